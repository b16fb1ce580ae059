"""Numbers as people read them: rounded to their errors and to the digits that are of use, and in everyday units.

A printed value ± its printed error always contains the true value ± its error. The error is left off only where the
value is all but exact, and all of that rounds to the printed value.
"""

import math
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import NamedTuple

from femroom.labels import Kind, Label
from femroom.result import Quantity

_PLAIN_DIGITS = 6  # more than an input usually has
_MOST_DIGITS = 15  # all that a double is sure to hold
_NOTHING = 1e-12  # a value and an error below this are the arithmetic's own
_ROUND_OFF = 1e-7  # an error this small, on a value that is smaller still, is only the arithmetic's
_EXACT = Decimal("1e-9")  # of a value; one that is this near to a shorter number is that number
_ALL_BUT_EXACT = Decimal("1e-6")  # of a value; a smaller error is that of rounding or of a search, and not of a mesh
_SMALLEST_IN_FULL = Decimal("1e-5")  # below it, the zeros are hard to count
_LONGEST_IN_FULL = 1e9  # and so they are above this
_MOST_WHOLE_DIGITS = 5  # up to here, whole numbers are shorter than their rounded form with an exponent
_JOULES_IN_A_KWH = 3.6e6
_DAY = 86400
_CLOCK_UNITS = (("d", _DAY), ("h", 3600), ("min", 60))
_CLOCK_STEPS = (3600, 60, 1)
_LONGEST_ON_A_CLOCK = 1e12  # s; a count of days would be no easier to read
_PER_CENT = (Kind.SHARE, Kind.RADIATION_SHARE, Kind.HUMIDITY, Kind.MOULD_HUMIDITY, Kind.PPD)


@dataclass(frozen=True)
class Digits:
    """How many digits are of use. Fewer are shown where the error leaves fewer."""

    significant: int = _PLAIN_DIGITS
    decimals: int | None = None
    """In place of those, for a quantity whose size says nothing of its precision, such as one in °C."""
    finer: int = 0
    """So many more than either these or the error would give, to tell a value from a limit."""


class Rounded(NamedTuple):
    value: str
    error: str
    """Empty where the value is exact to the digits shown."""
    unit: str
    lowest: float
    highest: float
    """The printed value less and plus the printed error, in the quantity's own unit."""

    @property
    def text(self) -> str:
        """Such as "21.81 ± 0.03 °C"."""
        number = f"{self.value} ± {self.error}" if self.error else self.value
        return f"{number} {self.unit}".strip()


class Scale(NamedTuple):
    """A unit in which to show a quantity."""

    unit: str
    size: float = 1.0
    """In the quantity's own unit."""


CLOCK = Scale("on a clock")
"""Days, hours, minutes and seconds."""


def own_scale(quantity: Quantity) -> Scale:
    return Scale(unit_of(quantity))


def everyday_scale(label: Label | None, quantity: Quantity) -> Scale:
    """Hours, kWh, grams or per cent; or its own unit, where that reads as well."""
    value = quantity.value
    if quantity.unit == "s" and (value is None or value >= 60):
        return CLOCK
    if quantity.unit == "J" and value is not None and abs(value) >= _JOULES_IN_A_KWH / 1000:
        return Scale("kWh", _JOULES_IN_A_KWH)
    if quantity.unit == "kg/m²" and value is not None and 0 < value < 1:
        return Scale("g/m²", 0.001)
    if label is not None and label.kind in _PER_CENT:
        return Scale("%", 0.01)
    return own_scale(quantity)


def rounded(value: float, error: float, scale: Scale, digits: Digits) -> Rounded:
    """A value and its error, in their own unit, to the same last digit in that of the scale."""
    if scale is CLOCK:
        return _on_a_clock(value, error, digits)
    if not math.isfinite(2 * error / scale.size):
        return Rounded(plain(value / scale.size), "∞", scale.unit, -math.inf, math.inf)
    is_noise = max(abs(value), error) < _NOTHING or abs(value) <= error < _ROUND_OFF
    if is_noise and not (digits.finer and (value or error)):
        return Rounded("0", "", scale.unit, 0.0, 0.0)
    size = _decimal(scale.size)
    true_value = _decimal(value) / size
    true_error = _decimal(error) / size
    last = _last_digit(true_value, true_error, size, digits)
    step = Decimal(1).scaleb(last)
    shown, shown_error = _to_step(true_value, true_error, step)
    if abs(shown - true_value) + true_error <= _EXACT * abs(shown) and not shown_error:
        last = _without_zeros(shown, last)
    has_exponent = abs(shown) >= 10**_MOST_WHOLE_DIGITS and last > 0
    return Rounded(
        value=_to_digit(shown, last, has_exponent),
        error=_to_digit(shown_error, last, has_exponent) if shown_error else "",
        unit=scale.unit,
        lowest=float((shown - shown_error) * size),
        highest=float((shown + shown_error) * size),
    )


def _last_digit(value: Decimal, error: Decimal, size: Decimal, digits: Digits) -> int:
    """The power of ten that the last digit counts, for a value and an error in a unit of this size."""
    first = (value or error).adjusted()
    if digits.decimals is not None and abs(value) < _LONGEST_IN_FULL:
        last = -digits.decimals - size.adjusted()
    else:
        last = first - digits.significant + 1
    if first < _MOST_WHOLE_DIGITS:
        last = min(last, 0)
    if error:
        last = max(last, (error / 3).adjusted())  # two digits of an error that begins with 1 or 2
    return max(last - digits.finer, first - _MOST_DIGITS + 1)


def _to_step(value: Decimal, error: Decimal, step: Decimal) -> tuple[Decimal, Decimal]:
    """Both as multiples of the step. The error takes in the value's rounding, unless the value is all but exact."""
    shown = round(value / step) * step
    reach = abs(shown - value) + error
    if reach <= step / 2 and error <= _ALL_BUT_EXACT * abs(value):
        return shown, Decimal(0)
    return shown, math.ceil(reach / step) * step


def _without_zeros(value: Decimal, last: int) -> int:
    """The last digit of an exact value, which needs no zeros at the end of its decimals."""
    while last < 0 and value % Decimal(1).scaleb(last + 1) == 0:
        last += 1
    return last


def _on_a_clock(seconds: float, error: float, digits: Digits) -> Rounded:
    fewest_steps = 10 ** (digits.significant - 1)  # of a unit, before the next smaller one is dropped
    too_coarse = [step for step in _CLOCK_STEPS[:-1] if error < 2 * step and seconds < fewest_steps * step]
    index = len(too_coarse) + digits.finer
    is_on_a_clock = 60 <= seconds <= _LONGEST_ON_A_CLOCK and math.isfinite(2 * error)
    if not is_on_a_clock or index >= len(_CLOCK_STEPS):
        finer = digits.finer if not is_on_a_clock else index - len(_CLOCK_STEPS)
        return rounded(seconds, error, Scale("s"), replace(digits, finer=finer))
    shown, shown_error = map(int, _to_step(_decimal(seconds), _decimal(error), Decimal(_CLOCK_STEPS[index])))
    error_text = _in_parts(shown_error) if shown_error else ""
    return Rounded(_in_parts(shown), error_text, "", shown - shown_error, shown + shown_error)


def plain(value: float, significant: int = _PLAIN_DIGITS) -> str:
    """A number that has no error."""
    text = f"{value + 0.0:.{significant}g}"
    return f"{float(text):.0f}" if "e+" in text and abs(float(text)) < _LONGEST_IN_FULL else _short_exponent(text)


def with_error(quantity: Quantity, significant: int = _PLAIN_DIGITS) -> str:
    """Such as "21.8106 ± 0.0022 °C": for where the digits themselves are of interest, as they converge."""
    if quantity.value is None:
        return "not reached"
    return rounded(quantity.value, quantity.error, own_scale(quantity), Digits(significant)).text


def unit_of(quantity: Quantity) -> str:
    return "" if quantity.unit == "1" else quantity.unit


def duration(seconds: float) -> str:
    """A time that has no error, such as "4 h 55 min 39 s"."""
    return _in_parts(round(seconds)) if 60 <= seconds <= _LONGEST_ON_A_CLOCK else f"{plain(seconds)} s"


def _in_parts(seconds: int) -> str:
    units = _CLOCK_UNITS if seconds >= 2 * _DAY else _CLOCK_UNITS[1:]
    parts: list[str] = []
    for unit, length in units:
        count, seconds = divmod(seconds, length)
        if count or (parts and seconds):  # "1 h 41 s" would be read as 1 h 41 min
            parts.append(f"{count} {unit}")
    if seconds or not parts:
        parts.append(f"{seconds} s")
    return " ".join(parts)


def _decimal(value: float) -> Decimal:
    """As JSON writes it, so that an error of 0.1 is not rounded up to 0.11."""
    return Decimal(repr(float(value)))


def _to_digit(value: Decimal, last: int, has_exponent: bool) -> str:
    """A multiple of 10**last, with all its digits down to that one."""
    if not value:
        return f"{0:.{-last}f}" if _SMALLEST_IN_FULL.adjusted() <= last < 0 else "0"
    if _SMALLEST_IN_FULL <= abs(value) < _LONGEST_IN_FULL and not has_exponent:
        return f"{value:.{max(-last, 0)}f}"
    return _short_exponent(f"{value:.{value.adjusted() - last}e}")


def _short_exponent(text: str) -> str:
    digits, _, exponent = text.partition("e")
    return f"{digits}e{int(exponent)}" if exponent else text

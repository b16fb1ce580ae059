"""Values, ranges and intervals as they are typed on the command line. Imports no numpy."""

import math
import re
import tomllib
from decimal import Decimal

from femroom.errors import CaseError

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_WITH_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?")
# In a list a comma separates, but nobody writes 0,05 or 0,1;0,2 to mean whole numbers.
_LIST_WITH_COMMAS = re.compile(r"(.*,)?[-+]?\d+,0\d+(,.*)?|[-+\d,\s]*\d,\d+[;\s]+[-+]?\d[-+\d,;\s]*")
_DATE_OR_FILE = re.compile(r"\d{4}-\d\d-\d\d.*|.*\.[A-Za-z]\w*")
_FORMS = "Write FIRST:LAST:COUNT, FIRST:LAST:COUNT:log, or a list such as 60,600"
_LOG_DIGITS = 14  # fewer than a float holds, so that 1:100:3:log gives 10 and not 9.999999999999998
_LARGEST_WHOLE = 2**53  # beyond it, every float is whole


def parse_value(text: str) -> object:
    """The TOML value that the text spells, or else the text itself, such as crank-nicolson or 2*k."""
    text = text.strip()
    if not text:
        raise CaseError("the value is empty. Write NAME=VALUE, as in k=0.25.")
    if _WITH_COMMA.fullmatch(text):
        raise _decimal_comma(text)
    try:
        document = tomllib.loads(f"value = {text}")
    except (ValueError, RecursionError):
        return float(text) if _NUMBER.fullmatch(text) else text
    return document["value"] if len(document) == 1 else text


def parse_range(text: str, most_points: float | None = None) -> list[object]:
    """The values of `A:B:N`, `A:B:N:log` or a list. `most_points` is the case's limits.sweep_points."""
    items = _split(text)
    if not text.strip():
        raise CaseError(f"the range is empty. {_FORMS}.")
    if any(_is_spaced(item) for item in items):
        return _spaced(text, most_points)
    if not all(items):
        raise CaseError(f'"{text:.60}": an item of the list is empty. {_FORMS}.')
    if _LIST_WITH_COMMAS.fullmatch(text.strip()):
        raise _decimal_comma(text)
    return [parse_value(item) for item in items]


def parse_interval(text: str) -> tuple[float, float]:
    """The ends of `LOW:HIGH`."""
    parts, fix = text.split(":"), "Write LOW:HIGH, as in 0.05:2"
    if len(parts) != 2:
        raise CaseError(f'"{text:.60}" is not an interval. {fix}.')
    low, high = (_number(part, text, fix) for part in parts)
    if low >= high:
        raise CaseError(f'"{text:.60}": {low:g} is not below {high:g}. {fix}.')
    return low, high


def too_many_points(count: str, most_points: float) -> CaseError:
    return CaseError(
        f"{count} points are more than the limit of {most_points:,.0f}. Take fewer, or raise limits.sweep_points."
    )


def _split(text: str) -> list[str]:
    """The items between the commas that are outside brackets and quotes."""
    items, depth = [""], 0
    for token in re.findall(r""""[^"]*"|'[^']*'|.""", text, re.DOTALL):
        depth += (token in ("(", "[", "{")) - (token in (")", "]", "}"))
        if token == "," and depth <= 0:
            items.append("")
        else:
            items[-1] += token
    return [item.strip() for item in items]


def _is_spaced(item: str) -> bool:
    """Whether its colons mean FIRST:LAST:COUNT, and are no part of a text, a time or a path."""
    return ":" in item and item[0] not in "\"'[{" and not _DATE_OR_FILE.fullmatch(item)


def _spaced(text: str, most_points: float | None) -> list[object]:
    """The values of `A:B:N` or `A:B:N:log`, as integers if all are whole."""
    parts = [part.strip() for part in text.split(":")]
    first, last = (_number(part, text, _FORMS) for part in parts[:2])
    if len(parts) < 3 or parts[3:] not in ([], ["log"]):
        raise CaseError(f'"{text:.60}" is not a range. {_FORMS}.')
    count = _number(parts[2], text, _FORMS)
    if not count.is_integer() or count < (1 if first == last else 2):
        raise CaseError(
            f'"{text:.60}": the third number is the count of points, not a step. Give a whole number of at least 2.'
        )
    if most_points is None:
        from femroom.case.schema import Limits

        most_points = float(Limits().sweep_points)
    if count > most_points:
        raise too_many_points(f'"{text:.60}": {count:,.15g}', most_points)
    steps = int(count) - 1
    if first == last:
        values = [first]
    elif parts[3:]:
        values = _geometric(first, last, steps, text)
    else:
        # In decimal, so that a third of the way from 0 to 0.9 is 0.3 to the last digit.
        start, end = Decimal(repr(first)), Decimal(repr(last))
        values = [float((start * (steps - step) + end * step) / steps) for step in range(steps + 1)]
    is_whole = all(value.is_integer() and abs(value) < _LARGEST_WHOLE for value in values)
    return [int(value) if is_whole else value for value in values]


def _geometric(first: float, last: float, steps: int, text: str) -> list[float]:
    if not (min(first, last) > 0 or max(first, last) < 0):
        raise CaseError(f'"{text:.60}": a log range can\'t reach or cross 0. Give two ends of one sign.')
    start = Decimal(repr(first))
    ratio = (Decimal(repr(last)) / start) ** (Decimal(1) / steps)
    return [first, *(float(f"{start * ratio**step:.{_LOG_DIGITS}g}") for step in range(1, steps)), last]


def _number(part: str, text: str, fix: str) -> float:
    part = part.strip()
    if _WITH_COMMA.fullmatch(part):
        raise _decimal_comma(text)
    if not _NUMBER.fullmatch(part) or not math.isfinite(float(part)):
        raise CaseError(f'"{text:.60}": "{part:.30}" is not a finite number. {fix}.')
    return float(part)


def _decimal_comma(text: str) -> CaseError:
    from femroom.case.formulas.expression import DECIMAL_COMMA

    return CaseError(f'"{text:.60}": {DECIMAL_COMMA}.')

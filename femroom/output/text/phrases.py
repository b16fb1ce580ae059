"""A case's values, lengths, shapes and names in a few words."""

from collections.abc import Iterable

from femroom.case.formulas.signals import Constant, Formula, Schedule, Value
from femroom.case.months import Monthly
from femroom.case.resolved import BaseCase, Shaped
from femroom.output.text.numbers import duration, plain

_MOST_NAMES = 6  # in one sentence; the tables list them all


def shown(value: Value | float | str | None, unit: str = "") -> str:
    """A value of a case, with its unit. None is empty."""
    if isinstance(value, Monthly):
        if value.source:
            return f"monthly means of {value.source}"
        highest = shown(max(value.months), unit)
        return f"{plain(min(value.months))} to {highest} by month"
    if isinstance(value, Schedule):
        period = f", every {duration(value.period)}" if value.period else ""
        return value.source or f"a table of {value.rows} rows{period}"
    if isinstance(value, Formula):
        value = value.expression.text
    elif isinstance(value, Constant):
        value = value.constant
    if value is None:
        return ""
    text = value if isinstance(value, str) else plain(value)
    return f"{text} {unit}".strip()


def joined(*parts: tuple[str, Value | float | str | None, str]) -> str:
    """Each (label, value, unit) whose value is given, with commas between them."""
    return ", ".join(f"{label} {shown(value, unit)}".strip() for label, value, unit in parts if value is not None)


def shown_length(case: BaseCase, metres: float | None) -> str:
    """In the case's length unit. None is empty."""
    return "" if metres is None else f"{metres / case.unit:.9g} {case.length_unit}"


def shown_point(case: BaseCase, x: float, y: float) -> str:
    """From metres to the case's length unit."""
    return f"({x / case.unit:.9g}, {y / case.unit:.9g})"


def shown_shape(case: BaseCase, part: Shaped) -> str:
    """Its rectangle, circle or polygon. Empty if it has none."""
    if part.rectangle is not None:
        x, y, width, height = part.rectangle
        return f"rectangle {width / case.unit:.9g} × {shown_length(case, height)} at {shown_point(case, x, y)}"
    if part.circle is not None:
        x, y, radius = part.circle
        return f"circle of radius {shown_length(case, radius)} at {shown_point(case, x, y)}"
    return f"polygon of {len(part.polygon)} points" if part.polygon else ""


def listed(names: Iterable[str]) -> str:
    """Such as '"a", "b" and "c"'."""
    words = [f'"{name}"' for name in names]
    if len(words) > _MOST_NAMES:
        kept = words[: _MOST_NAMES - 1]
        words = [*kept, f"{len(words) - len(kept)} more"]
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last

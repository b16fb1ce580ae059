"""A year as twelve steady months: the monthly means of a driver, and a case as it is in one month."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Self

import numpy as np

from femroom.arrays import Floats
from femroom.case.formulas.signals import Constant, Schedule
from femroom.case.resolved import Part
from femroom.errors import CaseError

MONTHS = (
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
)  # fmt: skip
DAY = 86400.0
MONTH_SECONDS = DAY * np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
YEAR = float(MONTH_SECONDS.sum())
_COMMON_NEW_YEAR = datetime(2001, 1, 1)
_LEAST_COVER = 0.9  # of a month; a log may begin a few days into its first


@dataclass(frozen=True, slots=True)
class Monthly(Constant):
    """A value for each month, from January. As a constant, it is their mean over the year."""

    months: tuple[float, ...]
    source: str = ""
    """The name of the file that they come from."""

    @classmethod
    def of(cls, months: Floats, source: str = "") -> Self:
        return cls(float(np.average(months, weights=MONTH_SECONDS)), tuple(months.tolist()), source)


def monthly_means(schedule: Schedule, start: datetime | None, most_rows: float) -> Floats:
    """Over time, for each calendar month. `start` is the date at t = 0, and 1 January if there is none."""
    end = schedule.end or YEAR
    first = np.datetime64((start or _COMMON_NEW_YEAR).replace(tzinfo=None), "s")
    month_count = int(min(end / MONTH_SECONDS.min(), most_rows)) + 2  # with those that it begins and ends in
    months = first.astype("datetime64[M]") + np.arange(month_count)
    edges = (months.astype("datetime64[s]") - first).astype(float)
    knots = np.unique(np.concatenate([np.clip(edges, 0, end), schedule.breaks(end, most_rows)]))
    middles = (knots[:-1] + knots[1:]) / 2
    widths = np.diff(knots)
    month = months.astype(np.int64)[np.searchsorted(edges, middles) - 1] % 12
    covered = np.bincount(month, widths, 12)
    short = np.flatnonzero(covered < _LEAST_COVER * MONTH_SECONDS)
    if len(short):
        raise CaseError(
            f"it covers only {covered[short[0]] / DAY:.3g} days of {MONTHS[short[0]]}. "
            "Give a whole year, or twelve monthly values.",
            key=schedule.place,
        )
    return np.bincount(month, widths * schedule.at(middles, 1), 12) / covered


def monthly_values(part: object) -> list[Monthly]:
    """Every `Monthly` within a resolved record, or within a list or a dict of records."""
    if isinstance(part, Monthly):
        return [part]
    items = part if isinstance(part, list) else _members(part).values()
    return [found for item in items for found in monthly_values(item)]


def with_constants(part: Any, values: Mapping[Monthly, float]) -> Any:
    """A copy of a record, or of a list or a dict of records, with these numbers in place of its monthly values."""
    if isinstance(part, Monthly):
        return Constant(values[part]) if part in values else part
    if isinstance(part, list):
        return [with_constants(item, values) for item in part]
    members = {name: with_constants(item, values) for name, item in _members(part).items()}
    if isinstance(part, dict):
        return members
    return dataclasses.replace(part, **members) if members else part


def _members(part: object) -> dict[str, Any]:
    if isinstance(part, dict):
        return part
    fields = dataclasses.fields(part) if isinstance(part, Part) else ()
    return {field.name: getattr(part, field.name) for field in fields}

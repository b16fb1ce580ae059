"""Lay weather that has months and days, but no year, on the calendar of a run."""

from calendar import isleap
from dataclasses import dataclass
from datetime import date, datetime, timedelta, tzinfo
from itertools import count
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from femroom.arrays import Floats, Ints
from femroom.errors import CaseError
from femroom.formats.series.dates import DAY, YEARS, calendar_of
from femroom.formats.series.types import ABSENT

MONTH_LENGTHS = (31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_MONTH_STARTS = np.cumsum((0, *MONTH_LENGTHS))
_LEAP_DAY = 59
_LEAP_YEAR = 2020
_LEAP_CYCLE_DAYS = 4 * 365 + 1


@dataclass(frozen=True)
class Intervals:
    """Consecutive intervals on the run's time axis."""

    edges: Floats
    rows: Ints
    """The file's row for each interval, or ABSENT."""
    period: float | None
    borrows_leap_day: bool
    """The run meets a 29 February that repeats the 28th."""

    def warnings(self, path: Path) -> list[str]:
        return [f"{path}: the file has no 29 February, so that day repeats the 28th."] * self.borrows_leap_day


@dataclass(frozen=True)
class TypicalYear:
    """The place of each row among the intervals of a leap year. The rows may run across New Year."""

    slots: Ints
    per_day: int

    @classmethod
    def from_rows(cls, months: Ints, days: Ints, intervals: Ints, per_day: int) -> Self:
        return cls((_MONTH_STARTS[months - 1] + days - 1) * per_day + intervals, per_day)

    @property
    def is_whole(self) -> bool:
        return bool(self._since_first[-1] == 366 * self.per_day - 1)

    @property
    def _since_first(self) -> Ints:
        since_first: Ints = (self.slots - self.slots[0]) % (366 * self.per_day)
        return since_first

    @property
    def _has_leap_day(self) -> bool:
        return bool((self.slots // self.per_day == _LEAP_DAY).any())

    def first_row_out_of_order(self) -> int | None:
        steps = np.diff(self.slots)
        # Only a turn of the year may step back, and then by more than half a year.
        is_back = (steps <= 0) & (steps > -183 * self.per_day)
        is_wrong = is_back | (np.diff(self._since_first) <= 0)
        return int(np.argmax(is_wrong)) + 1 if is_wrong.any() else None

    def midpoints(self) -> NDArray[np.datetime64]:
        """The middle of each row's interval, in a fixed year so that no result depends on the run's."""
        seconds = (self.slots + 0.5) * (DAY / self.per_day)
        return np.datetime64(f"{_LEAP_YEAR}-01-01") + seconds.astype("timedelta64[s]")

    def first_moment(self, label: int) -> datetime:
        """When the first row begins, in the first year from `label` whose February fits the file's."""
        first_day, interval = divmod(int(self.slots[0]), self.per_day)
        meets_leap_day = (_LEAP_DAY - first_day) % 366 <= self._since_first[-1] // self.per_day
        year = next(
            year
            for year in count(label if label in YEARS[:-8] else _LEAP_YEAR)
            if not meets_leap_day or isleap(year + (first_day > _LEAP_DAY)) == self._has_leap_day
        )
        return _midnight(year, first_day) + timedelta(days=interval / self.per_day)

    def lay_out(self, start: datetime, until: float | None, period: float | None) -> Intervals:
        """Put the rows on the dates around `start`, adding or dropping 29 February to fit."""
        first_day, first_interval = divmod(int(self.slots[0]), self.per_day)
        last_day, last_interval = divmod(int(self.slots[-1]), self.per_day)
        crosses_new_year = bool(self.slots[-1] < self.slots[0])
        year = start.year
        if crosses_new_year and start < _midnight(year, last_day) + timedelta(1):
            year -= 1
        begin = _midnight(year, first_day)
        day_count = (_midnight(year + crosses_new_year, last_day) - begin).days + 1
        run_end = (start - begin).total_seconds() + (np.inf if until is None else until)
        if self.is_whole and period in (365 * DAY, 366 * DAY):
            period = float((_midnight(year + 1, first_day) - begin).days * DAY)
            # One year can't repeat across a February of another length, but four can.
            next_leap_days = (_midnight(later, _LEAP_DAY) for later in range(year + 1, year + 6))
            if any(
                isleap(day.year) != (period == 366 * DAY) and (day - begin).total_seconds() < run_end
                for day in next_leap_days
            ):
                day_count += _LEAP_CYCLE_DAYS - round(period / DAY)
                period = float(_LEAP_CYCLE_DAYS * DAY)

        days = _days_of_leap_year(begin.date(), day_count)
        rows = self._rows_by_day()[days].ravel()
        rows = rows[first_interval : len(rows) - (self.per_day - 1 - last_interval)]
        step = DAY / self.per_day
        origin = (begin - start).total_seconds()
        leap_days = origin + DAY * np.flatnonzero(days == _LEAP_DAY)
        is_met = (leap_days > -DAY) & (leap_days < (np.inf if until is None else until))
        edges = origin + step * (first_interval + np.arange(len(rows) + 1, dtype=float))
        return Intervals(edges, rows, period, bool(is_met.any()) and not self._has_leap_day)

    def _rows_by_day(self) -> Ints:
        rows = np.full((366, self.per_day), ABSENT)
        rows.flat[self.slots] = np.arange(len(self.slots))
        if not self._has_leap_day:
            rows[_LEAP_DAY] = rows[_LEAP_DAY - 1]
        return rows


def has_mixed_years(days: Ints) -> bool:
    """Whether these days since 1970 change their year at the ends of months, while month and day run on."""
    years, months, days_of_month = calendar_of(days)
    is_new_year = (months[:-1] == 12) & (months[1:] == 1)
    jumps = np.flatnonzero(np.diff(years) != is_new_year)
    # From 28 February to 1 March is two days of a leap year. A change of time zone moves a seam by some hours.
    steps = np.diff(_MONTH_STARTS[months - 1] + days_of_month)[jumps] % 366
    is_seam = (steps <= 2) & ((days_of_month[jumps + 1] == 1) | (days_of_month[jumps + 1] >= 28))
    return bool(jumps.size and is_seam.all())


def in_standard_time(path: Path, start: datetime, zone: tzinfo) -> datetime:
    """The run's start on the file's clock, with no offset. A start that has none is on that clock already."""
    if start.year not in YEARS:
        raise CaseError(f"{path}: the run starts in the year {start.year}. Correct transient.start.")
    return start if start.utcoffset() is None else start.astimezone(zone).replace(tzinfo=None)


def _midnight(year: int, day_of_leap_year: int) -> datetime:
    """The start of that month and day in `year`; the 28th stands in for a 29 February that it lacks."""
    skipped = day_of_leap_year >= _LEAP_DAY and not isleap(year)
    return datetime(year, 1, 1) + timedelta(day_of_leap_year - skipped)


def _days_of_leap_year(first: date, day_count: int) -> Ints:
    days = (first + timedelta(i) for i in range(day_count))
    return np.array([_MONTH_STARTS[day.month - 1] + day.day - 1 for day in days])

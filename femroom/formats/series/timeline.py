"""What the time of each row of a log means, and where that puts it on the run's time axis."""

import re
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta, timezone
from itertools import takewhile

import numpy as np

from femroom.arrays import Floats, Ints
from femroom.errors import CaseError
from femroom.formats.cells import CellTable, Column, quote, words
from femroom.formats.numerals import read_numbers
from femroom.formats.series.dates import (
    DAY,
    EPOCH,
    Dates,
    calendar_of,
    is_clock,
    is_date,
    offset_in,
    read_clocks,
    read_dates,
)
from femroom.formats.series.header import in_brackets, without_unit
from femroom.formats.series.time_columns import NO_YEAR, UNIX_TICKS, UNIX_TIMES
from femroom.formats.series.types import ABSENT, SeriesOptions
from femroom.formats.series.typical_year import TypicalYear, has_mixed_years, in_standard_time
from femroom.formats.time_units import SECONDS_IN

DECIMAL_FIX = 'set decimal = "." or ","'
_SPREADSHEET_DAYS = (32874, 73051)  # 1990 to 2099
_UNCLEAR_UNITS = {"m", "month", "months", "y", "yr", "year", "years", "day"}
_LONGEST_TIME = 1e15
_STATED_ORDERS = {
    "day-first": r"\b(dd?|tt|jj)[-/.]mm?\b",
    "month-first": r"\bmm?[-/.]dd?\b",
    "year-first": r"\byy[-/.]mm",
}
_SHORT_STAMP = re.compile(r"\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])(?:[01]\d|2[0-4])[0-5]\d")
# A run of Unix times this long does not spell YYMMDDhhmm by chance.
_FEWEST_SHORT_STAMPS = 8
# A typical year is laid out as days × clock times, so a minute is the finest grid.
_MOST_CLOCK_TIMES = 1440


@dataclass(frozen=True)
class Stamps:
    """The time of each row, in the file's order."""

    column: Column
    seconds: Floats
    """Since 1970 if there are dates, and in UTC if those have offsets; or else since t = 0."""
    dates: Dates | None = None
    spelling: str = ""
    """How the cells were understood, where that is not plain to see."""


@dataclass(frozen=True)
class Timeline:
    """Rows of a log on the run's time axis. The fields are those of `Series`."""

    times: Floats
    rows: Ints
    start: datetime | None
    period: float | None
    zone: timezone | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    why_left_out: str = "with a neighbour's time"
    """What the rows that are not among `rows` have in common."""


def read_stamps(column: Column, body: CellTable, options: SeriesOptions, *, is_joined: bool) -> Stamps:
    """Dates, clock times or numbers. `is_joined` says that the cells were put together from a date's columns."""
    if is_joined or is_date(column.cells[0]):
        stated = [order for order, form in _STATED_ORDERS.items() if re.search(form, column.name, re.IGNORECASE)]
        dates = read_dates(column, options.date_order or next(reversed(stated), None))
        return Stamps(column, dates.local - (0 if dates.offsets is None else dates.offsets), dates, dates.order or "")
    if is_clock(column.cells[0]):
        seconds, start = read_clocks(column), options.start
        if re.search(r"(?<![h:])\bm+:ss", column.name.casefold()):
            return Stamps(column, seconds / 60, spelling="minutes and seconds")
        if start is not None:
            seconds -= (start - start.replace(hour=0, minute=0, second=0, microsecond=0)).total_seconds()
        return Stamps(column, seconds, spelling="clock times")
    return _read_numeric_stamps(column, body, options)


def _read_numeric_stamps(column: Column, body: CellTable, options: SeriesOptions) -> Stamps:
    if re.search(r"[^-+−\d\s.,'’eE]|\d-", column.cells[0]):
        raise column.error(
            0,
            "is neither seconds nor a date such as 2024-01-31 13:00. Give each date its year, month and day "
            "(the 1st for a whole month), or set time_column.",
        )
    numbers = read_numbers(column, body, options.decimal, DECIMAL_FIX)
    unit = _seconds_per_unit(column) or _seconds_per_shown_unit(column)
    # Rounding keeps 1.1 h at 3960 s, so that a run of that length fits the file.
    with np.errstate(over="ignore"):
        seconds = numbers if unit is None or unit == 1 else (numbers * unit).round(6)
    tick = next((tick for tick in UNIX_TICKS if UNIX_TIMES[0] < seconds[0] / tick < UNIX_TIMES[1]), None)
    if not (is_time := np.abs(seconds / (tick or 1)) < _LONGEST_TIME).all():
        raise column.error(int(np.argmin(is_time)), "is not a time. Give the row its time, or delete it.")
    if unit is None:
        # A compact date that was saved as a float, such as 2.024011500e+09.
        if (numbers % 1 == 0).all() and all(is_date(f"{number:.0f}") for number in numbers[[0, -1]]):
            return read_stamps(replace(column, cells=[f"{n:.0f}" for n in numbers]), body, options, is_joined=True)
        if len(numbers) >= _FEWEST_SHORT_STAMPS and all(map(_SHORT_STAMP.fullmatch, column.cells)):
            raise column.error(0, 'may be YYMMDDhhmm. Write years with 4 digits, or name the column "time (s)".')
        if _SPREADSHEET_DAYS[0] < numbers[0] < _SPREADSHEET_DAYS[1]:
            raise column.error(
                0,
                "looks like a spreadsheet's count of days. Format the cells as dates and save again, "
                'or name the column "time (s)".',
            )
    if tick is None:
        return Stamps(column, seconds, spelling="seconds" if unit in (None, 1) else f"units of {unit:g} s")
    days, clocks = np.divmod(seconds / tick, DAY)
    return Stamps(column, seconds / tick, Dates(days.astype(np.int64), clocks, np.zeros_like(clocks)), "Unix time")


def _seconds_per_unit(column: Column) -> float | None:
    """The unit that the column's name states, if any."""
    unit = words(" ".join(in_brackets(column.name)))
    # A change of case parts words too, as in timeHours.
    name = words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", without_unit(column.name)))
    # What follows "of" is no unit: "hour of day".
    for word in unit + list(takewhile(lambda word: word != "of", name)):
        if seconds := SECONDS_IN.get(word.removeprefix("time")):
            return seconds
    if set(name) & _UNCLEAR_UNITS or set(unit) - {"utc", "unix", "epoch", "elapsed"}:
        raise CaseError(
            f"{column.path}: the unit of the time column {quote(column.name)} is not known. "
            'Name it "time (s)", "time (min)", "time (h)" or "time (d)".'
        )
    return None


def _seconds_per_shown_unit(column: Column) -> float | None:
    """The unit that the cells' number format shows, if any."""
    units = {_seconds_per_unit(replace(column, name=f"{column.name} ({text})")) for text in column.format_units}
    if len(units) > 1:
        listed = " and in ".join(column.format_units)
        raise CaseError(f"{column.path}: column {quote(column.name)} has rows in {listed}. Convert them to one unit.")
    return next(iter(units), None)


def place_rows(stamps: Stamps, values: Floats, options: SeriesOptions, *, has_year: bool) -> Timeline:
    """Put the rows in order of time, in seconds from the run's start. `values` has NaN for no reading."""
    dates, rows = stamps.dates, np.arange(len(values))
    if dates is None:
        _check_order(stamps, rows)
        return Timeline(stamps.seconds, rows, options.start, options.period)
    offset = offset_in(stamps.column.name) if dates.offsets is None else dates.offsets[0]
    zone = None if offset is None else timezone(timedelta(seconds=offset))
    if not has_year:  # messages must not show the year that stands in
        cells = [cell.removeprefix(NO_YEAR).lstrip("/-") for cell in stamps.column.cells]
        stamps = replace(stamps, column=replace(stamps.column, cells=cells))
    year = _place_typical_year(stamps, dates, zone, options) if not has_year or has_mixed_years(dates.days) else None
    if not has_year:
        _check_no_design_days(stamps.column, dates, year, options)
    if year:
        return year

    is_reversed = stamps.seconds[-1] < stamps.seconds[0] and (np.diff(stamps.seconds) <= 0).all()
    rows = _without_copies(rows[::-1] if is_reversed else rows, stamps.seconds, values)
    _check_order(stamps, rows)
    local = dates.local[rows]
    offsets = np.full(len(rows), offset or 0.0) if dates.offsets is None else dates.offsets[rows]
    start = options.start
    if start is None:
        first_zone = None if dates.offsets is None else timezone(timedelta(seconds=offsets[0]))
        start = (EPOCH + timedelta(seconds=local[0])).replace(tzinfo=first_zone)
    times = local - (start.replace(tzinfo=None) - EPOCH).total_seconds()
    # Where either the start or the log has no offset, both are taken to be on the same clock.
    stated = None if zone is None else start.utcoffset()
    times += (offsets[np.argmin(np.abs(times))] if stated is None else stated.total_seconds()) - offsets
    return Timeline(times.round(6), rows, start, options.period, zone, ["newest first"] if is_reversed else [])


def _without_copies(rows: Ints, seconds: Floats, values: Floats) -> Ints:
    """Of neighbouring rows with one time, drop those that have no reading or repeat one."""
    is_first = np.diff(seconds[rows], prepend=np.nan) != 0
    moment, has_reading = np.cumsum(is_first) - 1, ~np.isnan(values[rows])
    rows = rows[has_reading | (is_first & (np.bincount(moment, has_reading) == 0)[moment])]
    with np.errstate(over="ignore"):
        is_new = (np.diff(seconds[rows], prepend=np.nan) != 0) | (np.diff(values[rows], prepend=np.nan) != 0)
    return np.asarray(rows[is_new])


def _place_typical_year(stamps: Stamps, dates: Dates, zone: timezone | None, options: SeriesOptions) -> Timeline | None:
    """Lay rows whose years don't count on the run's calendar. None if they are more than one year, or out of order."""
    years, months, days = calendar_of(dates.days)
    clocks, ranks = np.unique(dates.clocks, return_inverse=True)
    year = TypicalYear.from_rows(months, days, ranks, len(clocks))
    if year.slots[-1] == year.slots[0]:  # the last row closes the year
        year = replace(year, slots=year.slots[:-1])
    if len(clocks) > _MOST_CLOCK_TIMES or year.first_row_out_of_order() is not None:
        return None
    # The layout spaces the clock times evenly from midnight, and this moves each to its own.
    shifts = clocks - np.arange(len(clocks)) * (DAY / len(clocks))
    start = options.start or year.first_moment(int(years[0])) + timedelta(seconds=shifts[ranks[0]])
    start = start if options.start else start.replace(tzinfo=None if dates.offsets is None else zone)
    own_start = in_standard_time(stamps.column.path, start, zone or start.tzinfo or UTC)
    intervals = year.lay_out(own_start, options.until, options.period)
    rows = intervals.rows[intervals.rows != ABSENT]
    times = intervals.edges[:-1][intervals.rows != ABSENT] + shifts[ranks[rows]]
    if year.is_whole:  # its end leads back to its beginning
        length = intervals.edges[-1] - intervals.edges[0]
        around = np.arange(-1 if times[0] > 0 and intervals.period is None else 0, len(rows) + 1)
        times, rows = times[around % len(rows)] + length * (around // len(rows)), rows[around % len(rows)]
    warnings = intervals.warnings(stamps.column.path)
    why_left_out = "on a day that the run's year lacks or has already"
    return Timeline(times.round(3), rows, start, intervals.period, zone, ["one typical year"], warnings, why_left_out)


def _check_no_design_days(column: Column, dates: Dates, year: Timeline | None, options: SeriesOptions) -> None:
    """Refuse rows with no year whose first day stands alone, as a simulation's design days do.

    `year` holds the rows if they are in order. Then a run that keeps clear of the leap, or allows it, may go on.
    """
    local = dates.local
    steps = np.diff(local)
    # From 28 February to 1 March skips a day of the leap year that stands in.
    leaps = np.flatnonzero((steps < -DAY / 2) | (steps > 2 * DAY))
    leaps = leaps[steps[leaps] % (366 * DAY) > 2 * DAY]
    if not leaps.size or not DAY / 2 <= local[leaps[0]] - local[0] <= DAY:
        return
    last = int(leaps[0])
    if year is not None:
        begins, ends = (year.times[np.argmax(year.rows == row)] for row in (last, last + 1))
        is_met = ends > 0 and (options.until is None or options.until > begins)
        if not is_met or options.max_gap is not None:
            return
    bridge = "" if year is None else " Or set max_gap, to bridge the time between them."
    raise column.error(
        last + 1,
        f"does not follow on from {quote(column.cells[last])}, which ends a single day. These look like design days, "
        f"which are separate runs. Keep the rows of one design day, or of the run period alone.{bridge}",
    )


def _check_order(stamps: Stamps, rows: Ints) -> None:
    """Refuse a time that runs backward among these rows, or repeats."""
    column, has_dates = stamps.column, stamps.dates is not None
    steps = np.diff(stamps.seconds[rows], prepend=-np.inf)
    repeats = steps == 0
    # In seconds, the same time twice is a jump.
    is_wrong = (steps < 0) | (repeats if has_dates else repeats & np.roll(repeats, 1))
    if not is_wrong.any():
        return
    wrong = int(np.argmax(is_wrong))
    before = f"line {column.lines[rows[wrong - 1]]}"
    if steps[wrong] < 0:
        problem = f"runs backward from {quote(column.cells[rows[wrong - 1]])} on {before}."
        if not has_dates and ":" in column.cells[rows[wrong]]:
            problem += " If the log passes midnight, add the dates, or count the hours on, as in 25:00."
        else:
            problem += " Correct it, or sort the rows, oldest first."
    elif has_dates:
        problem = f"repeats the time of {before}, with another value. Delete one of the two rows."
    else:
        problem = "comes for the third time. Twice is a jump; delete the row between."
    if has_dates:
        problem += " If the clocks changed here, write the times in UTC or with their offset, such as +01:00."
    raise column.error(rows[wrong], problem)

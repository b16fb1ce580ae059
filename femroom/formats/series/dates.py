"""Dates and clock times in their common spellings."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np

from femroom.arrays import Floats, Ints, Mask
from femroom.errors import CaseError
from femroom.formats.cells import Column, quote, words

DAY = 86400
YEARS = range(1000, 9000)
EPOCH = datetime(1970, 1, 1)

# Hours ahead of UTC.
ZONES = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2, "eest": 3}
ZONES |= {"edt": -4, "est": -5, "cdt": -5, "cst": -6, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8}
# The clock's patterns don't tell one digit from another, so that one match serves all cells of a shape.
_OFFSET = r"(?P<sign>[-+−])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?(?!\d)"
_HALF_AND_ZONE = (
    rf"(?:\s*(?P<half>[ap])(?:\.?\s?m\b\.?|$))?(?:\s*(?:utc|gmt)?{_OFFSET})?(?:\s*(?P<zone>{'|'.join(ZONES)})\b)?"
)
_SECOND = r"(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?"
_CLOCK = re.compile(
    rf"(?<![\d:])(?P<clock>(?P<hour>\d{{1,4}})(?:[:h](?P<minute>\d\d)(?::{_SECOND})?(?![\d:])|(?=\s?[ap]\.?m\b))"
    rf"{_HALF_AND_ZONE})",
    re.IGNORECASE,
)
# After a whole date, a clock needs neither colons nor minutes: 2024011513, 20240115:1300, 15.01.24 13.00.
_CLOCK_AFTER_DATE = re.compile(
    r"(?:\d{8}(?:[T :_-]|(?=\d\d(?:\d\d){0,2}(?!\d)))|\d+(?P<mark>[-/. ])\w+(?P=mark)\d+[T _]+)"
    rf"(?P<clock>(?P<hour>\d\d?)(?:[:.h]?(?P<minute>\d\d)(?:[:.]?{_SECOND})?)?(?:\.0|h)?{_HALF_AND_ZONE})",
    re.IGNORECASE,
)
_DOTTED_CLOCK = re.compile(r"(?<=\d\s)(?P<clock>(?P<hour>\d\d?)\.(?P<minute>\d\d)(?:\.(?P<second>\d\d))?)$")
_COMPACT_DAY = re.compile(r"((?:18|19|20|21)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:\.0)?[T :_-]*")
_DIGITS_TO_ZERO = str.maketrans("123456789", "0" * 9)
# English, French, German and Spanish. Any beginning of three letters or more that fits one month will do.
_MONTHS = (
    "january janvier januar enero",
    "february fevrier februar febrero",
    "march mars marz mrz marzo",
    "april avril abril",
    "may mai mayo",
    "june juin juni junio",
    "july juillet juli julio",
    "august aout agosto",
    "september septembre septiembre",
    "october octobre oktober octubre",
    "november novembre noviembre",
    "december decembre dezember diciembre",
)
_FILLER = re.compile(r"t|at|of|de|st|nd|rd|th|er|uhr|(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?")
_FIRST_SHORT_YEAR = 1970
_ORDERS = ("day-first", "month-first", "year-first")
# Reading days as months leaves holes of at least February's length.
_SHORTEST_MONTH = 28
_NOT_A_DATE = (
    "is not a date. Write it as 2024-01-31 13:00, delete the row if it is a total or a note, "
    "or name the right column with time_column."
)


@dataclass(frozen=True)
class Dates:
    """One moment for each row, on the clock that the file keeps."""

    days: Ints
    """Days since 1970."""
    clocks: Floats
    """Seconds since that day's midnight, up to 24:00."""
    offsets: Floats | None
    """Seconds by which the clock is ahead of UTC, where the rows state it."""
    order: str | None = None
    """How day, month and year were told apart, where the spelling leaves that open."""
    warning: str | None = None

    @property
    def local(self) -> Floats:
        """Seconds since 1970 on the file's clock."""
        return self.days * float(DAY) + self.clocks


@dataclass(frozen=True)
class _Day:
    """A date's numbers: year, month and day, or as written where their order is open."""

    numbers: tuple[int, int, int]
    is_open: bool = False

    def resolve(self, order: str) -> int | None:
        """Days since 1970, if this is a date in that order."""
        year, month, day = self.numbers
        if self.is_open and order == "day-first":
            day, month, year = self.numbers
        elif self.is_open and order == "month-first":
            month, day, year = self.numbers
        if year < 100:
            year = _FIRST_SHORT_YEAR + (year - _FIRST_SHORT_YEAR) % 100
        try:
            return (date(year, month, day) - EPOCH.date()).days if year in YEARS else None
        except ValueError:
            return None


def is_date(cell: str) -> bool:
    """Whether this is a date, with or without a time of day."""
    return _parse_day(without_clock(cell)) is not None


def is_clock(cell: str) -> bool:
    """Whether this is a time of day alone."""
    return _CLOCK.fullmatch(cell) is not None


def is_day(cell: str) -> bool:
    """Whether this is a date with no time of day, or with the 00:00 that spreadsheets add to one."""
    clock = _find_clock(cell)
    return is_date(cell) and (clock is None or not re.search(r"[1-9]", clock["clock"]))


def without_clock(cell: str) -> str:
    """The part of a date that names its day."""
    clock = _find_clock(cell)
    return cell if clock is None else f"{cell[: clock.start('clock')]} {cell[clock.end('clock') :]}"


def calendar_of(days: Ints) -> tuple[Ints, Ints, Ints]:
    """The year, month and day of the month of these days since 1970."""
    months = days.astype("datetime64[D]").astype("datetime64[M]")
    years, month = np.divmod(months.astype(np.int64), 12)
    return years + EPOCH.year, month + 1, days - months.astype("datetime64[D]").astype(np.int64) + 1


def offset_in(name: str) -> float | None:
    """The seconds ahead of UTC that a header states, as in "Date Time, GMT+02:00" or "time(UTC)"."""
    stated = re.search(rf"(?<![a-z])(?:utc|gmt)(?![a-z])(?: ?{_OFFSET})?", name, re.IGNORECASE)
    if stated is None:
        return None
    seconds = 3600 * int(stated["hours"] or 0) + 60 * int(stated["minutes"] or 0)
    return None if seconds >= DAY else seconds if stated["sign"] == "+" else -seconds


def read_clocks(column: Column) -> Floats:
    """Seconds since 0:00. The hours may go on past 24."""
    seconds = np.full(len(column.cells), np.nan)
    for shape, rows, cells in _group_by_shape(column):
        if clock := _CLOCK.fullmatch(shape):
            seconds[rows] = _read_clock(clock, cells)[0]
    if np.isnan(seconds).any():
        row = int(np.argmax(np.isnan(seconds)))
        raise column.error(row, "is not a time such as 13:00. Write all the times in one way.")
    return seconds


def read_dates(column: Column, order: str | None) -> Dates:
    """The moment in each cell. `order` is a value of the key date_order, or None to take the one that fits."""
    count = len(column.cells)
    clocks, offsets, which = np.zeros(count), np.full(count, np.nan), np.zeros(count, dtype=np.int64)
    # A long log has few distinct days, so each is parsed once.
    days: list[_Day] = []
    for shape, rows, cells in _group_by_shape(column):
        if clock := _find_clock(shape):
            clocks[rows], offsets[rows] = _read_clock(clock, cells)
            begin, end = clock.span("clock")
            cells = [f"{cell[:begin]} {cell[end:]}" for cell in cells]
        distinct, inverse = _distinct(cells)
        which[rows] = len(days) + inverse
        for text in distinct:
            if (day := _parse_day(text)) is None:
                raise column.error(rows[cells.index(text)], _NOT_A_DATE)
            days.append(day)
    if not (is_valid := clocks <= DAY).all():
        raise column.error(int(np.argmin(is_valid)), "has no such time of day. Use 00:00 to 24:00.")
    is_local = np.isnan(offsets)
    if is_local.any() != is_local.all():
        raise column.error(
            int(np.argmax(is_local != is_local[0])),
            "differs from the first row in having an offset from UTC. Give one on every row, or on none.",
        )

    is_open = np.array([day.is_open for day in days])[which]
    orders = [order] if order else _ORDERS if is_open.any() else _ORDERS[:1]
    candidates = {each: np.array([day.resolve(each) for day in days], dtype=float)[which] for each in orders}
    order, warning = _choose_order(column, candidates, clocks, is_open)
    return Dates(
        days=candidates[order].astype(np.int64),
        clocks=clocks,
        offsets=None if is_local[0] else offsets,
        order=order if is_open.any() else None,
        warning=warning,
    )


def _distinct(texts: list[str]) -> tuple[list[str], Ints]:
    """The distinct texts in their order, and the index among them of each text."""
    indices = {text: i for i, text in enumerate(dict.fromkeys(texts))}
    return list(indices), np.fromiter(map(indices.__getitem__, texts), np.int64, len(texts))


def _group_by_shape(column: Column) -> Iterator[tuple[str, Ints, list[str]]]:
    """Each shape of cell, which is its text with every digit as 0, with its rows and their cells."""
    shapes, inverse = _distinct("\0".join(column.cells).translate(_DIGITS_TO_ZERO).split("\0"))
    groups = np.split(np.argsort(inverse, kind="stable"), np.cumsum(np.bincount(inverse))[:-1])
    for shape, rows in zip(shapes, groups):
        yield shape, rows, [column.cells[row] for row in rows.tolist()]


def _find_clock(text: str) -> re.Match[str] | None:
    return _CLOCK_AFTER_DATE.fullmatch(text) or _CLOCK.search(text) or _DOTTED_CLOCK.search(text)


def _read_clock(clock: re.Match[str], cells: list[str]) -> tuple[Floats, Floats]:
    """For cells of the matched shape: seconds since midnight, and seconds ahead of UTC. NaN where there are none."""
    characters = np.array(cells).view(np.uint32).reshape(len(cells), -1)
    parts = clock.groupdict()

    def number(part: str, below: float = np.inf) -> Floats:
        begin, end = clock.span(part) if parts.get(part) else (0, 0)
        digits = characters[:, begin:end][:, :9] - float(ord("0"))
        value = digits @ 10.0 ** np.arange(digits.shape[1])[::-1]
        return np.where((value < below) & (digits <= 9).all(axis=1), value, np.nan)

    hours = number("hour")
    if half := parts.get("half"):
        hours = number("hour", 13) % 12 + (12 if half in "pP" else 0)
    seconds = 3600 * hours + 60 * number("minute", 60) + number("second", 60)
    seconds += number("fraction") / 10 ** min(len(parts.get("fraction") or ""), 9)
    if sign := parts.get("sign"):
        offsets = (3600 * number("hours", 20) + 60 * number("minutes", 60)) * (1 if sign == "+" else -1)
        return np.where(np.isnan(offsets), np.nan, seconds), offsets
    return seconds, np.full(len(cells), 3600 * ZONES.get((parts.get("zone") or "").casefold(), np.nan))


def _parse_day(text: str) -> _Day | None:
    if compact := _COMPACT_DAY.fullmatch(text):
        return _Day((int(compact[1]), int(compact[2]), int(compact[3])))
    parts = [part for part in words(text) if not _FILLER.fullmatch(part)]
    digits = [part for part in parts if part.isdecimal() and len(part) <= 4]
    if len(parts) != 3 or len(digits) < 2:
        return None
    numbers = [int(part) for part in digits]
    is_year_first = len(digits[0]) == 4
    if len(digits) == 2:
        month = _month(next(part for part in parts if part not in digits))
        day, year = reversed(numbers) if is_year_first else numbers
        return None if month is None else _Day((year, month, day))
    first, second, third = numbers
    # These lengths also keep out numbers with separators, such as 1.234,5.
    if len(digits[1]) > 2 or len(digits[2]) not in ((1, 2) if is_year_first else (2, 4)):
        return None
    return _Day((first, second, third), is_open=not is_year_first)


def _month(word: str) -> int | None:
    months = [number for number, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}"]
    return months[0] if len(word) >= 3 and len(months) == 1 else None


def _choose_order(
    column: Column, candidates: dict[str, Floats], clocks: Floats, is_open: Mask
) -> tuple[str, str | None]:
    """The order of day, month and year, and a warning if it was inferred from the rows.

    `candidates` holds each row's day since 1970 for each order, with NaN where that gives no date.
    """
    valid = {order: days for order, days in candidates.items() if not np.isnan(days).any()}
    if len(candidates) == 1 and valid:
        return next(iter(valid)), None
    row = int(np.argmax(is_open))
    usual = [order for order in valid if order != "year-first"]
    is_dotted = "." in without_clock(column.cells[row])
    # Custom settles it where only one usual order fits, or both agree, or the dates have dots.
    customary = usual[0] if usual and (is_dotted or (valid[usual[0]] == valid[usual[-1]]).all()) else None
    longest = {order: np.abs(np.diff(days)).max(initial=0) for order, days in valid.items()}
    ordered = [order for order, days in valid.items() if (np.diff(days) >= 0).all() or (np.diff(days) <= 0).all()]
    if customary and (
        longest[customary] < _SHORTEST_MONTH or not any(2 * longest[order] < longest[customary] for order in ordered)
    ):
        return customary, None

    def inferred(order: str, reason: str) -> tuple[str, str]:
        return order, (
            f"{column.path}: dates such as {quote(column.cells[row])} are read {order}, as {reason}. "
            f'Set date_order = "{order}" to confirm it, or set another order.'
        )

    whole = [order for order in ordered if 0 < longest[order] < _SHORTEST_MONTH]
    if len(whole) == 1 and (ordered == whole or _runs_through_midnight(valid[whole[0]], clocks)):
        return inferred(whole[0], "any other order leaves holes of a month or more")
    if customary and (calendar_of(valid[customary].astype(np.int64))[2] == 1).all():
        return inferred(customary, "each is then the first of a month")
    if not usual:
        raise _no_date(column, candidates, is_open)
    if "year-first" in whole:
        raise column.error(row, 'may begin with its year. Set date_order = "year-first", or write years with 4 digits.')
    row = int(np.argmax(valid[usual[0]] != valid[usual[-1]]))
    choices = " or ".join(f'"{order}"' for order in valid)
    raise column.error(row, f"is ambiguous: its numbers make a date in several orders. Set date_order = {choices}.")


def _runs_through_midnight(days: Floats, clocks: Floats) -> bool:
    """Whether the rows pass from some day to the next at about the interval that they keep within a day."""
    steps, is_new_day = np.abs(np.diff(days * DAY + clocks)), np.diff(days) != 0
    return bool(steps[is_new_day].min() <= 2 * steps[~is_new_day].max(initial=0))


def _no_date(column: Column, candidates: dict[str, Floats], is_open: Mask) -> CaseError:
    # The order that holds out longer is the likelier one, so its first failure is the culprit.
    failures = {order: int(np.argmax(np.isnan(days))) for order, days in candidates.items()}
    likelier = max(list(failures)[:2], key=failures.__getitem__)
    if is_open[row := failures[likelier]]:
        return column.error(row, f"is not a date when read {likelier}. Correct it, or set date_order.")
    return column.error(row, "is not a day of the calendar. Correct it.")

"""The interval that a row of a log stands for, where its cells or its header say so."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from femroom.arrays import Floats, Mask
from femroom.errors import CaseError
from femroom.formats.cells import CellTable, Column, quote, words
from femroom.formats.series.dates import (
    DAY,
    calendar_of,
    is_clock,
    is_date,
    is_day,
    read_clocks,
    read_dates,
    without_clock,
)
from femroom.formats.series.spacing import TIME_RESOLUTION
from femroom.formats.series.time_columns import ZONE_WORDS
from femroom.formats.series.timeline import Stamps, read_stamps
from femroom.formats.series.types import SeriesOptions

_BEGIN_WORDS = {"start", "starting", "begin", "beginning", "from", "beginn", "von", "debut"}
_END_WORDS = {"end", "ending", "to", "until", "stop", "ende", "bis", "fin"}
_DURATION_WORDS = {"duration", "runtime", "dauer", "laufzeit", "duree", "duracion", "durata", "duur"}
_SEPARATOR = re.compile(r"\s*(?:--|[-–/]|\bto\b|\bbis\b)\s*")
_PLAIN_CLOCK = re.compile(r"\d\d?:\d\d(?::\d\d)?")
# An interval may be written as ending a minute early, as from 00:00 to 00:59.
_INCLUSIVE_END = 60.0
_HOUR = 3600.0


@dataclass(frozen=True)
class Bounds:
    """A second column of times, which bounds the rows' intervals."""

    name: str
    lengths: Floats
    """Seconds from each row's time to this one: negative if it holds the begins, and NaN for an empty cell."""
    is_sure: bool
    """Most of its times meet a neighbouring row's, or the two columns are named as start and end."""
    fit: float
    """The share of its times that lie between their own row's and its neighbour's."""


def split_periods(body: CellTable, names: list[str]) -> tuple[CellTable, dict[int, Column]]:
    """The table with only the begins in a column of cells such as "begin/end"; and the ends, by that column's index."""
    for index, name in enumerate(names):
        column = body.select(range(min(2, len(body.rows)))).column(index, name)
        if (place := _separator_place(column.cells)) is None:
            continue
        halves = [_halves(cell, place) for cell in body.column(index, name).cells]
        ends = Column(body.path, name, [end for _, end in halves], body.lines)
        return body.with_column(index, [begin for begin, _ in halves]), {index: ends}
    return body, {}


def _halves(cell: str, place: int) -> tuple[str, str]:
    """The cell before and after the separator that is at this place among those in it, counted from the last."""
    marks = list(_SEPARATOR.finditer(cell))
    if len(marks) < -place:
        return cell, ""
    return cell[: marks[place].start()], cell[marks[place].end() :]


def _separator_place(cells: list[str]) -> int | None:
    """Which of the separators parts a begin from an end, if these first cells of a column are periods."""
    if len(cells) < 2 or not all(cells):
        return None
    for place in range(-len(_SEPARATOR.findall(cells[0][:100])), 0):
        begin, end = _halves(cells[0], place)
        if is_date(begin) and is_date(end):
            return place
        # An offset from UTC, as in 10:00-05:00, stays the same from row to row, and is no later clock.
        later_begin, later_end = _halves(cells[1], place)
        if _PLAIN_CLOCK.fullmatch(end) and later_end != end and (later_begin.endswith(end) or " - " in cells[0]):
            return place
    return None


def find_bounds(
    body: CellTable, names: list[str], taken: Collection[int], stamps: Stamps, options: SeriesOptions
) -> Bounds | None:
    """The column whose times lie between each row's and its neighbour's, if there is one.

    Of several, the surest is taken, and then the one that fits most rows.
    """
    order = np.argsort(stamps.seconds, kind="stable")
    spacings = np.diff(stamps.seconds[order])
    # In a steady log of an hour or less, times that fall short of the next row are another clock's, such as the sun's.
    usual = np.median(spacings)
    may_pause = usual > _HOUR or not _is_mostly(np.abs(spacings - usual) <= _INCLUSIVE_END)
    found = []
    for column in _other_times(body, names, taken):
        side = _named_side(stamps.column.name, column.name)
        if (lengths := _lengths_to(column, side, body, stamps, options)) is None:
            continue
        in_order = lengths[order]
        # A clock alone that is past the next row's time is that of the day before.
        if is_clock(column.cells[0]) and (side == "begin" or (not side and _is_mostly(in_order[:-1] > spacings))):
            lengths = -(-lengths % DAY)
            in_order = lengths[order]
        spans = -in_order[1:] if _is_mostly(in_order < 0) else in_order[:-1]
        fits = (spans > 0) & (spans <= spacings + TIME_RESOLUTION)
        is_sure = bool(side) or _is_mostly(fits & meets(spans, spacings))
        if is_sure or (may_pause and _is_mostly(fits & (spans > _INCLUSIVE_END))):
            found.append(Bounds(column.name, lengths, is_sure, float(fits.mean())))
    return max(found, key=lambda bounds: (bounds.is_sure, bounds.fit), default=None)


def check_no_durations(
    body: CellTable, names: list[str], taken: Collection[int], stamps: Stamps, options: SeriesOptions
) -> list[str]:
    """Warn of a column that may say how long each row lasts, unless that is the time between the rows."""
    has_starts = _words(stamps.column.name) & _BEGIN_WORDS
    for i, name in enumerate(names):
        # Beside instants, a name such as "sunshine duration" is that of another reading.
        if i in taken or not _DURATION_WORDS & (_words(name) if has_starts else set(words(name)[:1])):
            continue
        with suppress(CaseError):
            lengths = read_stamps(body.column(i, name), body, replace(options, start=None), is_joined=False).seconds
            if np.allclose(lengths[:-1], np.abs(np.diff(stamps.seconds))):
                continue
        return [
            f"{body.path}: column {quote(name)} is not used, so the heat does not stop between the rows. "
            "If it should, give each row's interval in two columns named start and end."
        ]
    return []


def _named_side(time_name: str, name: str) -> str | None:
    """The bound that a column is named as, "begin" or "end", if the times are named as the other."""
    if _words(time_name) & _BEGIN_WORDS and _words(name) & _END_WORDS:
        return "end"
    if _words(time_name) & _END_WORDS and _words(name) & _BEGIN_WORDS:
        return "begin"
    return None


def meets(lengths: Floats, spacings: Floats) -> Mask:
    """Whether intervals of these lengths reach the next ones, which begin `spacings` seconds after them."""
    shortfalls = spacings - lengths
    return (shortfalls <= _INCLUSIVE_END) & (shortfalls < lengths / 2)


def _is_mostly(holds: Mask) -> bool:
    return bool(holds.mean() > 0.5)


def _other_times(body: CellTable, names: list[str], taken: Collection[int]) -> Iterator[Column]:
    """Each other column that may hold times; and before a column of days, those with the clocks that follow them."""
    first = body.select([0])
    cells = {i: first.column(i, "").cells[0] for i in range(len(names)) if i not in taken}
    for i, cell in cells.items():
        if not (is_date(cell) or is_clock(cell) or _words(names[i]) & (_BEGIN_WORDS | _END_WORDS)):
            continue
        column = body.column(i, names[i])
        if is_day(cell) and is_clock(cells.get(i + 1, "")):
            pairs = zip(column.cells, body.column(i + 1, "").cells)
            yield replace(column, cells=[f"{without_clock(day)} {clock}".strip() for day, clock in pairs])
        yield column


def _lengths_to(
    column: Column, side: str | None, body: CellTable, stamps: Stamps, options: SeriesOptions
) -> Floats | None:
    """Seconds from each row's time to that in the column, with NaN where that is unknown. None if it is no bound."""
    is_time = is_date(column.cells[0]) or is_clock(column.cells[0])
    # In an hourly log, the next time zone meets the next row too.
    is_other_zone = (_words(column.name) ^ _words(stamps.column.name)) & ZONE_WORDS
    if not side and (is_other_zone or not is_time):
        return None
    filled = replace(column, cells=[cell or column.cells[0] for cell in column.cells])
    try:
        if is_time:
            lengths = period_lengths(stamps, filled, may_repeat=bool(side))
        else:
            others = read_stamps(replace(filled, name=stamps.column.name), body, options, is_joined=False)
            if (others.dates is None) != (stamps.dates is None):
                return None
            lengths = others.seconds - stamps.seconds
    except CaseError:
        return np.full(len(column.cells), np.nan) if side and is_time else None
    return np.where(list(map(bool, column.cells)), lengths, np.nan)


def period_lengths(stamps: Stamps, ends: Column, *, may_repeat: bool = True) -> Floats:
    """Seconds from each row's time to its end. `ends` may hold more lines than the stamps.

    With `may_repeat`, ends that repeat the rows' own dates or clocks stand for a whole day.
    """
    by_line = dict(zip(ends.lines, ends.cells))
    ends = replace(ends, cells=[by_line[line] for line in stamps.column.lines], lines=stamps.column.lines)
    if stamps.dates is not None and is_date(ends.cells[0]):
        dates = read_dates(ends, stamps.dates.order)
        lengths = dates.local - stamps.dates.local
        if dates.offsets is not None and stamps.dates.offsets is not None:
            lengths -= dates.offsets - stamps.dates.offsets
        # From the 1st to the 31st, with no clock, includes the 31st.
        days_between = np.sort(stamps.dates.days)[1:] - np.sort(dates.days)[:-1]
        is_inclusive = not dates.clocks.any() and (days_between > 0).all() and _is_mostly(days_between == 1)
        return lengths + DAY if is_inclusive and (may_repeat or lengths.any()) else lengths
    begins = read_clocks(stamps.column) if stamps.dates is None else stamps.dates.clocks
    lengths = (read_clocks(ends) - begins) % DAY
    return np.where(lengths == 0, DAY, lengths) if may_repeat else lengths


def begins_interval(stamps: Stamps) -> bool:
    """Whether the rows' times begin their intervals: by their name, or as the dates of whole days or months do."""
    named = _words(stamps.column.name)
    if named & (_BEGIN_WORDS | _END_WORDS):
        return bool(named & _BEGIN_WORDS)
    if stamps.dates is None or stamps.dates.clocks.any():
        return False
    is_daily = np.median(np.abs(np.diff(stamps.dates.days))) == 1
    return bool(is_daily or (calendar_of(stamps.dates.days)[2] == 1).all())


def _words(name: str) -> set[str]:
    """A change of case parts words too, as in startTime."""
    return set(words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))

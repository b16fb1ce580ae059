"""The interval that a row of a log stands for, where its cells or its header say so."""

import re
from dataclasses import replace

import numpy as np

from femroom.arrays import Floats
from femroom.formats.cells import CellTable, Column, words
from femroom.formats.series.dates import DAY, calendar_of, is_clock, is_date, read_clocks, read_dates
from femroom.formats.series.timeline import Stamps

_BEGIN_WORDS = {"start", "starting", "begin", "beginning", "from", "beginn", "von", "debut"}
_END_WORDS = {"end", "ending", "to", "until", "stop", "ende", "bis", "fin"}
_SEPARATOR = re.compile(r"\s*(?:--|[-–/]|\bto\b|\bbis\b)\s*")
_PLAIN_CLOCK = re.compile(r"\d\d?:\d\d(?::\d\d)?")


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


def end_column(body: CellTable, names: list[str], time_name: str) -> Column | None:
    """The column of the intervals' ends, if the times are named as their begins."""
    if not _BEGIN_WORDS & _words(time_name):
        return None
    columns = (body.column(i, name) for i, name in enumerate(names) if _END_WORDS & _words(name))
    return next((column for column in columns if is_date(column.cells[0]) or is_clock(column.cells[0])), None)


def period_lengths(stamps: Stamps, ends: Column) -> Floats:
    """Seconds from each row's time to its end. `ends` may hold more lines than the stamps."""
    by_line = dict(zip(ends.lines, ends.cells))
    ends = replace(ends, cells=[by_line[line] for line in stamps.column.lines], lines=stamps.column.lines)
    if stamps.dates is not None and is_date(ends.cells[0]):
        dates = read_dates(ends, stamps.dates.order)
        lengths = dates.local - stamps.dates.local
        if dates.offsets is not None and stamps.dates.offsets is not None:
            lengths -= dates.offsets - stamps.dates.offsets
        # From the 1st to the 31st, with no clock, includes the 31st.
        is_inclusive = not dates.clocks.any() and (stamps.dates.days[1:] - dates.days[:-1] == 1).all()
        return lengths + DAY if is_inclusive else lengths
    begins = read_clocks(stamps.column) if stamps.dates is None else stamps.dates.clocks
    lengths = (read_clocks(ends) - begins) % DAY
    return np.where(lengths == 0, DAY, lengths)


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

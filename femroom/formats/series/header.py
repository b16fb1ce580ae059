"""Where a log's table begins and what its columns are called, among titles, comments and rows of units."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from femroom.errors import CaseError, suggest
from femroom.formats.cells import CellTable, fold, is_comment, is_number_or_date, quote, trimmed, words
from femroom.formats.heat_units import parse_unit
from femroom.formats.series.dates import is_clock, is_date
from femroom.formats.time_units import SECONDS_IN

MOST_OFFERED = 20
"""Columns in one message."""
_TIME_NAME = re.compile(
    r"(?:(?:date|time(?! zone)|datum|zeit|temps|tiempo|tempo|tijd|tid|czas|fecha|elapsed)(?:time|stamp)?"
    r"|hours?|minutes|seconds|secs?)\b"
    r"|.* time$"
)
_COUNTER_NAME = re.compile(
    r"no|nr|num|number|index|idx|id|row|line|record|rec|sample|scan|count|counter|unnamed 0"
    r"|stn|stations?|poste|wmo|serial|channel"
    r"|(?:stations?|sensor|device|entity|logger|node|site|location|serial|statistic|metadata|record|sample|row|entry)"
    r" ?(?:id|no|nr|number|code)"
)
# Brackets may hold another pair, as in [Btu/(h·ft²)].
_BRACKETS = re.compile(r"[(\[]((?:[^()\[\]]|\([^()\[\]]*\))*)[)\]]")
_UNIT = re.compile(r"|(?:deg|o)?[cf]|k|ts|utc|[ymdhs]{4,}")
# With a #, it is a place even where another column has that number for its name.
_PLACE = re.compile(r"#*([1-9][0-9]{0,5})")
# Simulators write names of nearly a line.
_LONGEST_NAME = 100
_MOST_LINES_ABOVE = 1000
# A table about the site has a row, or one for each month or station.
_LONGEST_SITE_TABLE = 50
# Below a header: a serial number, a type, a height, a least and a greatest value, and so on.
_MOST_LABELLED_ROWS = 20
_ROW_LABEL = re.compile(
    r"sn$|id$|seri|sensor|logger|device|channel|type|unit|einheit|height|hohe|depth|tiefe|position|lat|lon|alt|elev"
    r"|min|max|avg|average|mean|mittel|std|sum|total|count|scale|offset|interval"
)


class Layout(NamedTuple):
    """A log's table, taken apart."""

    preamble: list[str]
    """The lines above the header."""
    names: list[str]
    """With no header, these are 1, 2, ..."""
    body: CellTable
    set_aside: int
    """The number of rows below the header that are not in the body: units, comments and repeated headers."""
    head: CellTable
    """The rows of the preamble, the header and its rows of units. Empty if there is no header."""


def split_header(table: CellTable, wanted: str | None) -> Layout:
    """Find the header. `wanted` names a column, which picks among several tables."""
    top = [trimmed(row) for row in table.rows[:_MOST_LINES_ABOVE]]
    header = _choose_header(table, top, wanted)
    if header is None:
        first = next(i for i, row in enumerate(top) if is_number_or_date(row[0]) or _is_data(row))
        names = [str(i + 1) for i in range(max(map(len, top[first:])))]
        # A line that names a unit of time is a header whose meaning would be lost, not a title.
        if first and any(SECONDS_IN.get(word, 1) != 1 for word in words(" ".join(top[first - 1]))):
            raise _misfit(table, first - 1)
    else:
        first = _first_row(top, header)
        names = _names(table.rows[header], top[header + 1 : first])
    # Logs that were joined end to end repeat their header, with its rows of units.
    repeated = [] if header is None else table.rows[header:first]
    rows = enumerate(table.rows[first:], first)
    body = table.select([i for i, row in rows if row not in repeated and (row[0][:1].isdigit() or not is_comment(row))])
    body.check_width(names)
    if header is not None and table.delimiter == " " and all(len(trimmed(row)) < len(top[header]) for row in body.rows):
        raise _misfit(table, header)
    above = first if header is None else header
    below = len(table.rows) - (first if header is None else header + 1)
    head = table.select(range(0 if header is None else first))
    return Layout([table.line_text(i) for i in range(above)], names, body, below - len(body.rows), head)


def _first_row(top: list[list[str]], header: int) -> int:
    """The index of the first row of data, after those of units and those with a label, such as "Serial,123,456"."""
    with_numbers = [i for i in range(header + 1, len(top)) if any(map(is_number_or_date, top[i]))]
    unlabelled = (i for i in with_numbers[:_MOST_LABELLED_ROWS] if not _is_labelled(top[i], top[header]))
    return next(unlabelled, with_numbers[0] if with_numbers else len(top))


def _is_labelled(row: list[str], header: list[str]) -> bool:
    """Whether the row has a label in its first cell, and no time."""
    if not row[0] or is_number_or_date(row[0]) or any(is_date(cell) or is_clock(cell) for cell in row):
        return False
    time_index = next((i for i, name in enumerate(header) if is_time_name(name)), 0)
    if time_index > 0:
        return not any(map(is_number_or_date, row[time_index : time_index + 1]))
    # In the time's own column, any other word may be a mistyped time, whose reading must not be lost.
    return not header[0] or bool(_ROW_LABEL.match(fold(row[0])))


def _names(header: list[str], below: list[list[str]]) -> list[str]:
    """The header's cells, each with what the rows of units `below` hold for it, in brackets."""
    names = [cell.strip() for cell in header]
    for row in below:
        is_units = not is_comment(row) and not any(map(is_number_or_date, row))
        if is_units and (len(row) > 1 or fold(row[0]) in SECONDS_IN):
            for i, unit in enumerate(row[: len(names)]):
                names[i] += f" ({unit[1:-1] if unit[0] + unit[-1] in ('()', '[]') else unit})" if unit else ""
    return names


def _misfit(table: CellTable, header: int) -> CaseError:
    return CaseError(
        f"{table.path}, line {table.lines[header]}: the header {quote(' '.join(table.rows[header]))} does "
        "not fit the rows. Give each column one name, and use one delimiter throughout, such as a comma."
    )


def _is_data(row: list[str]) -> bool:
    if sum(map(is_number_or_date, row)) < 2 or is_comment(row):
        return False
    # A header may number its channels, as in "Time,1,2".
    return is_number_or_date(row[0]) or not any(map(is_time_name, row)) or any(map(is_date, row))


def _is_unit(cell: str) -> bool:
    return fold(cell) in SECONDS_IN or bool(_UNIT.fullmatch(fold(cell)) or parse_unit(cell.strip("[]")))


def _choose_header(table: CellTable, top: list[list[str]], wanted: str | None) -> int | None:
    """The header that messages offer their columns from, unless the wanted column is only in another."""
    usual = _find_header(table, top, None)
    if not wanted:
        return usual
    names = [] if usual is None else _names(top[usual], top[usual + 1 : _first_row(top, usual)])
    if _matches(names, wanted):
        return usual
    other = _find_header(table, top, wanted)
    # A column's place, such as "3", may also be a reading.
    if _PLACE.fullmatch(wanted) and (other is None or not any(map(is_time_name, top[other]))):
        return usual
    return other


def _find_header(table: CellTable, top: list[list[str]], wanted: str | None) -> int | None:
    """The index in `top` of the row that best serves as the header, or None if the data come first."""
    data = [i for i, row in enumerate(top) if _is_data(row)]
    if not data:
        raise CaseError(
            f"{table.path}: no row holds a time and a value. Give a header such as time,temperature "
            "and rows such as 0,20.5, with commas, semicolons or tabs between the cells."
        )

    def has_wanted(row: list[str]) -> bool:
        return bool(wanted and _matches(row, wanted))

    # Some logs put a small table about the site above the one with the wanted column.
    below = next((i for i, row in enumerate(top[: data[-1]]) if has_wanted(row)), None)
    below = _end_of_site_table(top, data) if below is None else below
    data = [i for i in data if i > below]
    first = next((i for i in data if is_number_or_date(top[i][0])), data[0])
    candidates = [i for i in range(max(below, 0), first) if len(top[i]) > 1 and not is_number_or_date(top[i][0])]

    def rank(i: int) -> tuple[bool, ...]:
        row = top[i]
        return (
            has_wanted(row),
            not any(map(is_date, row)),
            len(row) >= len(top[first]),
            not all(map(_is_unit, row)),
            any(map(is_time_name, row)),
            not is_comment(row),
        )

    return max(reversed(candidates), key=rank, default=None)


def _end_of_site_table(top: list[list[str]], data: list[int]) -> int:
    """The index of the first header of times, if rows of numbers stand above it; or else -1."""
    near = top[: min(data[-1], data[0] + _LONGEST_SITE_TABLE)]
    # Whatever it calls them, it stands right above the first dates, and is the only row there that is as wide.
    dated = next((i for i, row in enumerate(near) if is_date(row[0])), 0)
    as_wide = [i for i in range(dated) if len(top[i]) == len(top[dated])]
    if dated - 1 > data[0] and as_wide == [dated - 1]:
        row = top[dated - 1]
        if row[0] and not is_comment(row) and not any(is_number_or_date(cell) or _is_unit(cell) for cell in row):
            return dated - 1
    for i, row in enumerate(near):
        if len(row) < 2 or not any(map(is_time_name, row)):
            continue
        # Its channels may have numbers for names. Then it is told from a note among the rows by being wider.
        is_wider = len(row) > len(top[data[0]]) and not _is_data(row) and not any(map(is_date, row))
        if is_wider or not any(map(is_number_or_date, row)):
            return i if i > data[0] else -1
    return -1


def find_column(table: CellTable, names: Sequence[str], wanted: str, option: str) -> int:
    """The index of the one column called `wanted`. `option` is the key that named it, for messages."""
    matches = _matches(names, wanted)
    if len(matches) == 1:
        return matches[0]
    if not matches and (number := _PLACE.fullmatch(wanted)) and int(number[1]) <= len(names):
        return int(number[1]) - 1
    place = f"{table.path}: {option} = {quote(wanted)}"
    if matches:
        listed = ", ".join(offer(names, i) for i in matches)
        raise CaseError(f"{place} fits several columns. Give one of {listed}.")
    spellings = {i: _spelling(names, i) for i, name in enumerate(names) if name}
    by_place = [offer(names, i) for i, spelling in spellings.items() if spelling is None]
    hints = [suggest(wanted, filter(None, spellings.values()))] if len(by_place) < len(spellings) else []
    hints += [f"By their place: {', '.join(by_place[:MOST_OFFERED])}."] if by_place else []
    raise CaseError(f"{place} is not in the header. {' '.join(hints)}")


def _matches(names: Sequence[str], wanted: str) -> list[int]:
    """The columns of this name: as typed, or else in another spelling, or else with a unit added."""
    key = "" if _PLACE.fullmatch(wanted) else fold(wanted)
    return (
        [i for i, name in enumerate(names) if name == wanted.strip()]
        or [i for i, name in enumerate(names) if without_unit(name) == wanted.strip()]
        or [i for i, name in enumerate(names) if key and fold(name) == key]
        or [i for i, name in enumerate(names) if key and fold(without_unit(name)) == key]
        or [i for i, name in enumerate(names) if key and fold(re.split(r"[,(\[°]", name)[0]) == key]
    )


def _spelling(names: Sequence[str], index: int) -> str | None:
    """A name that picks the column at this index alone, and that can be typed between quotes as it is shown."""
    for spelling in (names[index], without_unit(names[index])):
        is_plain = spelling == " ".join(spelling.split()) and not set(spelling) & set('"\\')
        if spelling and is_plain and len(spelling) <= _LONGEST_NAME and _matches(names, spelling) == [index]:
            return spelling
    return None


def offer(names: Sequence[str], index: int) -> str:
    """For a message: a value of the key `column` that picks the column at this index."""
    if spelling := _spelling(names, index):
        return f'"{spelling}"'
    place = str(index + 1)
    while _matches(names, place):
        place = f"#{place}"
    return f'"{place}" for {quote(names[index])}'


def is_time_name(name: str) -> bool:
    bare = without_unit(name)
    # Capital T is a temperature.
    return bool(re.fullmatch(r"t(?:[_/ ](?:s|min|h))?", bare) or _TIME_NAME.match(" ".join(words(bare))))


def is_counter_name(name: str) -> bool:
    """Whether a column of this name numbers the rows, or the stations or sensors."""
    return name == "#" or bool(_COUNTER_NAME.fullmatch(" ".join(words(without_unit(name)))))


def without_unit(name: str) -> str:
    return _BRACKETS.sub("", name).strip()


def in_brackets(name: str) -> list[str]:
    """What the name has in each pair of brackets."""
    return _BRACKETS.findall(name)

"""The places outside its own header and cells where a log may state a column's unit, of whatever kind that is."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from femroom.errors import CaseError
from femroom.formats.cells import CellTable, Column, fold, is_number_or_date, quote, trimmed, words
from femroom.formats.heat_units import find_unit
from femroom.formats.series.header import Layout, is_counter_name, is_time_name, without_unit
from femroom.formats.series.types import SeriesOptions
from femroom.formats.temperature_units import unit_in

# Units of what else a meter or a weather station logs, and of powers that have several sizes.
OTHER_UNIT = re.compile(
    r"%.*|[km]?(?:V|A|Ah|VAh?|(?i:varh?))|k?Hz|[hkM]?Pa|m?bar|ppm|k?(?:lx|lux)|m[3³]|ft[3³]|[lL]|kg|(?i:hp|tons?|ccf)|PS"
    r"|\S{1,6} ?/ ?(?:s|min|h|m[2²].*)|.mol.*"
)
# Under such a header even a lone letter or an unknown word is a unit.
_UNIT_HEADER = re.compile(r"(?:temp\w*?|power|energy)?units?(?:ofmeasure(?:ment)?)?|einheit|uom")
# Before a legend's line, as in "# 7. GHI. Global irradiation".
_NUMBERING = re.compile(r"^\W*\d+[.)] ")
_NUMBER = re.compile(r"[-+−]?[\d.,]+(?:[eE][-+]?\d+)?")
# A whole number this long that never changes is that of a meter or an account.
_IDENTIFIER = re.compile(r"\d{5,}")
# A number beside the brackets makes a line a setting, as in "Power limit (kW): 5" or "Accuracy: 0.2 (K)".
SETTING = re.compile(r"[)\]]\W*\d[\d.,]*\W*$|[:=±] ?\d[\d.,]* ?[(\[]")
_SAMPLE_ROWS = 200
# A column with more distinct texts holds notes.
_MOST_TEXTS_OF_A_LABEL = 6


@dataclass(frozen=True)
class Label:
    """What another column says in the rows, or a title in the table's head. It may be a unit, or hold one."""

    place: str
    texts: list[str]
    """The distinct cells."""
    is_own: bool
    """False if it may as well speak of another column of values."""
    is_in_rows: bool = False
    """True for a column, which may hold the names of devices, places or people."""

    def __str__(self) -> str:
        return f"{quote(self.texts[0])} {self.place}"


@dataclass(frozen=True)
class UnitPlaces:
    """The texts that may state one column's unit."""

    unit_cells: list[str]
    """The distinct texts that can be nothing else: those of its number format, or of its column headed as units."""
    labels: list[Label]
    legend: list[str]
    """The remarks that begin with its name, those that spell it the same first."""
    remarks: list[str]
    """The lines around the table."""
    headers: list[str]

    @property
    def own_labels(self) -> list[str]:
        return [text for label in self.labels if label.is_own for text in label.texts]


def find_unit_places(
    layout: Layout, body: CellTable, index: int, times: Collection[int], footer: list[str], options: SeriesOptions
) -> UnitPlaces:
    """For the column at `index`. `body` holds the rows that are read, and `times` the indices of the time's columns."""
    names = layout.names
    sample = body.select(range(min(_SAMPLE_ROWS, len(body.rows))))
    others = {i: _distinct(sample.column(i, "")) for i in range(len(names)) if i != index and i not in times}
    values = sorted([index, *(i for i, cells in others.items() if _holds_values(names[i], cells))])
    headed = [i for i, cells in others.items() if cells and _UNIT_HEADER.fullmatch(fold(names[i]))]
    texts = {i: _distinct(body.column(i, "")) for i, cells in others.items() if i in headed or _may_be_label(cells)}
    with_units = [i for i, cells in texts.items() if i in headed or all(map(_holds_unit, cells))]

    labels = _titles(layout, index)
    unit_cells = list(body.column(index, "").format_units)
    sensors = {sensor.casefold() for sensor in options.sensors}
    for i, cells in texts.items():
        # A text in a few of the rows is a note.
        is_label = i in headed or body.column(i, "").cells.count("") < len(body.rows) / 2
        is_own = cells[0].casefold() in sensors or (is_label and _owner(i, names, values, with_units) == index)
        # A logger writes all its temperatures in one unit.
        is_shared = options.target_unit == "°C" and headed == [i] and unit_in(f"({cells[0]})")
        if i in headed and (is_own or is_shared):
            unit_cells += cells
        elif i in headed or _may_be_label(cells):
            labels.append(Label(f"in column {quote(names[i])}", cells, is_own, is_in_rows=True))
    remarks = layout.preamble + footer
    return UnitPlaces(unit_cells, labels, _legend(names[index], remarks), remarks, names)


def check_one_unit(column: Column, units: Sequence[str]) -> None:
    """Refuse a column whose rows state several of these distinct units."""
    if len(units) > 1:
        listed = " and in ".join(units[:2])
        raise CaseError(f"{column.path}: column {quote(column.name)} has rows in {listed}. Convert them to one unit.")


def _titles(layout: Layout, index: int) -> list[Label]:
    """The titles of the column's groups, and what fills its empty cells in the header and in the rows of units.

    A text to the left of an empty cell is in doubt, unless a workbook says that it is merged over it.
    """
    head = layout.head
    if not head.rows:
        return []
    corner = next(i for i, cell in enumerate(layout.body.rows[0]) if cell.strip())
    header = len(layout.preamble)
    begin = header
    # A title of the whole table, or a setting, begins above the first column. A group's title leaves that free.
    while begin > 0 and not any(map(is_number_or_date, head.rows[begin - 1])):
        cell = "".join(head.rows[begin - 1][: corner + 1]).strip()
        if cell and not is_time_name(cell):
            break
        begin -= 1
    titles = []
    for i, line in enumerate(head.lines[begin:], begin):
        cells = trimmed(head.rows[i][: index + 1])
        is_filled = len(cells) > index
        if text := head.merged.get((line, index)):
            titles.append(Label(f"on line {line}", [text], is_own=True))
        elif len(cells) > corner + 1 and (i < header or not is_filled):
            titles.append(Label(f"on line {line}", cells[-1:], is_own=is_filled))
    return titles


def _may_be_label(cells: list[str]) -> bool:
    """For a column with these distinct cells."""
    return len(cells) <= _MOST_TEXTS_OF_A_LABEL and not all(map(is_number_or_date, cells))


def _distinct(column: Column) -> list[str]:
    return list(filter(None, dict.fromkeys(column.cells)))


def _holds_values(name: str, cells: list[str]) -> bool:
    """For a column with these distinct cells."""
    is_identifier = is_counter_name(name) or (len(cells) == 1 and _IDENTIFIER.fullmatch(cells[0]))
    return not is_identifier and any(map(_NUMBER.fullmatch, cells))


def _holds_unit(text: str) -> bool:
    return bool(find_unit(text) or unit_in(f"({text})") or OTHER_UNIT.fullmatch(text))


def _owner(label: int, names: list[str], values: list[int], with_units: list[int]) -> int | None:
    """The one among the columns of `values` that the column at `label` speaks of, or None if that is unclear."""
    if len(values) == 1:
        return values[0]
    # As in "Power unit".
    named = [i for i in values if set() < set(words(names[i])) < set(words(names[label]))]
    if len(named) == 1:
        return named[0]
    # A unit follows its number, unless the first column of values has one before it and the last has none after it.
    is_before = values[0] - 1 in with_units and values[-1] + 1 not in with_units
    neighbour = label + 1 if is_before else label - 1
    return neighbour if neighbour in values and label in with_units else None


def _legend(name: str, remarks: list[str]) -> list[str]:
    wanted = words(without_unit(name))
    found = [line for line in remarks if wanted and words(_NUMBERING.sub("", line))[: len(wanted)] == wanted]
    return sorted(found, key=lambda line: name not in line)

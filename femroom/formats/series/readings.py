"""What the readers of a log's temperatures and of its powers share: codes, and the places where a unit may stand."""

import re
from dataclasses import dataclass

import numpy as np

from femroom.arrays import Floats, Mask
from femroom.formats.cells import CellTable, Column, fold, words
from femroom.formats.series.header import without_unit
from femroom.formats.series.types import SeriesOptions

_CODES = (-999, -999.9, -999.99, -6999, -7999, -9999, -9999.9, -99999, 9999, 9999.9, 99999, 999999)
_SMALLEST_FILL_VALUE = 1e20
_UNIT_COLUMN = re.compile(r"(?:temp\w*?|power|energy)?units?(?:ofmeasure(?:ment)?)?|einheit|uom")
# Before a legend's line, as in "# 7. GHI. Global irradiation".
_NUMBERING = re.compile(r"^\W*\d+[.)] ")


@dataclass(frozen=True)
class Values:
    """One value for each row, after unit, scale and offset, with NaN where there is no reading."""

    column: Column
    values: Floats
    notes: list[str]
    warnings: list[str]
    is_energy: bool = False
    """The values are joules in place of watts, and still lack the offset."""
    was_energy: bool = False
    """The file's unit is an energy, which the case's own scale has made a power."""


def is_code(readings: Floats, options: SeriesOptions) -> Mask:
    """Which numbers stand for "no reading", whatever is measured."""
    return np.isin(readings, [*_CODES, *options.missing_codes]) | (np.abs(readings) >= _SMALLEST_FILL_VALUE)


def legend_of(name: str, remarks: list[str]) -> list[str]:
    """Those of the lines around the table that begin with this column's name, those that spell it the same first."""
    wanted = words(without_unit(name))
    found = [line for line in remarks if wanted and words(_NUMBERING.sub("", line))[: len(wanted)] == wanted]
    return sorted(found, key=lambda line: name not in line)


def unit_cells(body: CellTable, names: list[str]) -> set[str]:
    """The distinct cells of the table's one column of units, if it has one."""
    found = [i for i, name in enumerate(names) if _UNIT_COLUMN.fullmatch(fold(name))]
    return set(body.column(found[0], "").cells) - {""} if len(found) == 1 else set()

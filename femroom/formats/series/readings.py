"""What the readers of a log's temperatures and of its powers share: their result, and the codes for "no reading"."""

from dataclasses import dataclass

import numpy as np

from femroom.arrays import Floats, Mask
from femroom.formats.cells import Column
from femroom.formats.heat_units import HeatUnit
from femroom.formats.series.types import SeriesOptions

_CODES = (-999, -999.9, -999.99, -6999, -7999, -9999, -9999.9, -99999, 9999, 9999.9, 99999, 999999)
_SMALLEST_FILL_VALUE = 1e20


@dataclass(frozen=True)
class Values:
    """One value for each row, after unit, scale and offset, with NaN where there is no reading."""

    column: Column
    values: Floats
    notes: list[str]
    warnings: list[str]
    is_energy: bool = False
    """The values are joules in place of watts, and still lack the offset."""
    unit: HeatUnit | None = None
    """The file's unit of power or energy. With an energy and not `is_energy`, the case's scale has made it a power."""


def is_code(readings: Floats, options: SeriesOptions) -> Mask:
    """Which numbers stand for "no reading", whatever is measured."""
    return np.isin(readings, [*_CODES, *options.missing_codes]) | (np.abs(readings) >= _SMALLEST_FILL_VALUE)

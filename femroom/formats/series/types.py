"""What the readers of logs and weather files take and give."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta, timezone

import numpy as np

from femroom.arrays import Floats, Ints
from femroom.formats.cells import Column

ABSENT = -1
"""In place of the index of a row that the file lacks."""
NO_ROW = "\0"
"""In place of the cell of such a row. No file's cell holds it."""


@dataclass(frozen=True)
class SeriesOptions:
    """The run that a file must serve, then the keys of a case's `Table` with their numbers evaluated."""

    max_bytes: float
    start: datetime | None
    """The date at t = 0; None takes the file's first."""
    until: float | None
    """The run's length in seconds; None runs to the file's end."""
    target_unit: str
    """The unit that the case needs, such as "°C" or "W". Empty for a share, or for what may be either."""
    unit: str | None
    """The unit of the file's values: "°C", "°F", "K", or one of power or energy."""
    cumulative: bool | None
    sheet: str | int | None
    sensors: Sequence[str]
    column: str | None
    time_column: str | None
    date_order: str | None
    decimal: str | None
    missing: Sequence[float | str]
    max_gap: float | None
    interpolation: str | None
    period: float | None
    tilt: float
    azimuth: float
    albedo: float
    scale: float
    offset: float
    has_scale: bool
    """The case gives scale, if only as 1, so it may hold an area."""

    @property
    def missing_words(self) -> list[str]:
        return [code for code in self.missing if isinstance(code, str)]

    @property
    def missing_codes(self) -> list[float]:
        """The numbers in `missing`, also those that were given in quotes."""
        texts = (str(code).strip().replace(",", ".") for code in self.missing)
        return [float(text) for text in texts if re.fullmatch(r"[-+]?\d+\.?\d*(?:e[-+]?\d+)?", text)]


@dataclass(frozen=True)
class Series:
    """A file's values on the run's time axis, in the case's unit, after scale and offset."""

    times: Floats
    """Seconds from t = 0, increasing. The same time twice is a jump."""
    values: Floats
    """NaN where there is no reading, until the gaps are bridged."""
    source: Column
    rows: Ints
    """The row of `source` that each value comes from."""
    is_step: bool
    """Each value holds until the next row, and the last row marks the end."""
    start: datetime | None
    """The date at t = 0. It has an offset from UTC if the given start has one, or else the log."""
    period: float | None
    """The rows repeat after this many seconds."""
    account: list[str]
    """How the file was read, in a few phrases."""
    warnings: list[str]
    zone: timezone | None = None
    """The clock that a log says it keeps, in its rows or its header."""
    is_schedule: bool = False
    """The rows state the times when something runs, so a long interval is no gap."""

    def line(self, index: int) -> int:
        """The line in the file of the value at this index."""
        return self.source.lines[int(self.rows[index])]

    def date(self, time: float) -> str | None:
        """The date at this time of the run, if there is one."""
        try:
            return f"{self.start + timedelta(seconds=time):%Y-%m-%d %H:%M}" if self.start else None
        except OverflowError:
            return None

    def moment(self, time: float) -> str:
        """A time for a message, with its date where there is one."""
        seconds = f"t = {time:.12g} s"
        return f"{date} ({seconds})" if (date := self.date(time)) else seconds


def with_absent_rows(source: Column, rows: Ints) -> tuple[Column, Ints]:
    """Give each ABSENT one of `rows` the cell NO_ROW, on the line before it. Returns the column and the rows."""
    is_absent = rows == ABSENT
    before = rows[np.maximum.accumulate(np.where(is_absent, 0, np.arange(len(rows))))][is_absent]
    cells = [*source.cells, *[NO_ROW] * len(before)]
    lines = [*source.lines, *(source.lines[row] for row in before)]
    extended_rows = np.where(is_absent, len(source.cells) + np.cumsum(is_absent) - 1, rows)
    return replace(source, cells=cells, lines=lines), extended_rows

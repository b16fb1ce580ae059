"""The sheets of an xlsx, ods or xls workbook as tables of text, with dates and numbers in one plain spelling."""

import io
import re
import zipfile
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from itertools import zip_longest
from pathlib import Path
from typing import Any

from femroom.errors import CaseError
from femroom.formats.cells import CellTable
from femroom.formats.heat_units import find_unit
from femroom.formats.workbook_xml import Mark, check_archive, find_marks

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# Spreadsheets keep times in days, and a column filled by adding 1/24 drifts by milliseconds.
_DRIFT = timedelta(milliseconds=50)
# An ods file keeps a time as a duration, which the library leaves as text from 24 h on.
_DURATION = re.compile(r"P(?:(\d{1,6})D)?T(\d{1,7})H(\d\d?)M(\d\d?(?:\.\d+)?)S")
# Day 0 of Excel's two calendars. That of 1900 has a 29 February, so its later days count from a day earlier.
_DAY_ZERO = {1900: datetime(1899, 12, 31), 1904: datetime(1904, 1, 1)}
_AFTER_FALSE_LEAP_DAY = datetime(1900, 3, 1)
# With no degree sign, a K in a number format stands for thousands.
_DEGREES = re.compile(r"(?:[°º˚]|deg) ?([CFK])|^(F)$", re.IGNORECASE)


def is_workbook(data: bytes) -> bool:
    """Whether a file's bytes begin as those of a workbook do."""
    return data.startswith((_ZIP, _XLS))


def read_workbook(path: Path, data: bytes, max_bytes: float) -> dict[str, CellTable]:
    """Each worksheet by its name. `max_bytes` limits the unpacked size, and that of each sheet in memory."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    try:
        marks = []
        if data.startswith(_ZIP):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                check_archive(path, archive, max_bytes)
                marks = list(find_marks(archive))
        with CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
            names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
            sheets = {}
            for name in names:
                sheet = book.get_sheet_by_name(name)
                sheets[name] = sheet.to_python(skip_empty_area=False)
                for (row, first), (_, last) in sheet.merged_cell_ranges or []:
                    marks.append(Mark(name, row, first, width=last - first + 1))
        return {
            name: _marked_table(path, rows, [mark for mark in marks if mark.sheet == name])
            for name, rows in sheets.items()
        }
    except (CaseError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the library's Rust code is no Exception
        raise CaseError(
            f"{path}: can't read this workbook ({error!s:.80}). Save it again as xlsx with no password, or as CSV."
        ) from None


def _marked_table(path: Path, rows: list[list[Any]], marks: list[Mark]) -> CellTable:
    """A sheet, with formulas in place of the results that they lack, and units of heat or temperature after numbers."""
    merged = {}
    format_units = {}
    for mark in marks:
        if mark.formula:  # the library leaves out empty cells at a sheet's edges
            rows.extend([] for _ in range(mark.row + 1 - len(rows)))
            rows[mark.row].extend([""] * (mark.column + 1 - len(rows[mark.row])))
            rows[mark.row][mark.column] = mark.formula
            continue
        if mark.row >= len(rows) or mark.column >= len(row := rows[mark.row]):
            continue
        cell = row[mark.column]
        if isinstance(cell, str):
            for column in range(mark.column + 1, min(mark.column + mark.width, len(row))):
                merged[mark.row + 1, column] = _as_text(cell)
        elif type(cell) in (int, float) and (unit := _known_unit(mark.unit)):
            row[mark.column] = f"{_as_text(cell)} {unit}"
        elif type(cell) in (int, float) and mark.unit[:1].isalpha() and mark.unit != "K":
            format_units[mark.row + 1, mark.column] = mark.unit
    return replace(_as_table(path, rows), merged=merged, format_units=format_units)


@lru_cache
def _known_unit(text: str) -> str:
    """The unit of temperature, power or energy in the text that a format puts beside its number. Empty if none."""
    text = text.replace("℃", "°C").replace("℉", "°F")
    if found := find_unit(text):
        return text[len(found[0]) :] if found[1] else text
    degrees = _DEGREES.search(text)
    return f"°{(degrees[1] or degrees[2]).upper()}" if degrees else ""


def _as_table(path: Path, rows: list[list[Any]]) -> CellTable:
    columns = [map(_as_text, _without_drift(_with_durations(column))) for column in zip_longest(*rows, fillvalue="")]
    table = CellTable(path, "\t", [list(row) for row in zip(*columns)], list(range(1, len(rows) + 1)))
    return table.select([i for i, row in enumerate(table.rows) if any(row)])


def _with_durations(column: Sequence[Any]) -> Sequence[Any]:
    """The column with its times from 24:00 on as durations. Among clock times, the library makes them dates."""
    has_clocks = any(isinstance(cell, time) for cell in column)

    def convert(cell: Any) -> Any:
        if isinstance(cell, str) and (parts := _DURATION.fullmatch(cell)):
            days, hours, minutes, seconds = (float(part or 0) for part in parts.groups())
            return timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
        if not (has_clocks and isinstance(cell, date) and cell.year in _DAY_ZERO):
            return cell
        moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        skipped = timedelta(days=1 if cell.year == 1900 and moment >= _AFTER_FALSE_LEAP_DAY else 0)
        return moment - _DAY_ZERO[cell.year] + skipped

    return list(map(convert, column))


def _without_drift(column: Sequence[Any]) -> Iterable[Any]:
    """The column with its dates rounded to seconds, if all of them are that near to a whole one."""
    moments = [cell for cell in column if isinstance(cell, datetime) and cell.microsecond and cell.year < 9999]
    rounded = {moment: (moment + _DRIFT).replace(microsecond=0) for moment in moments}
    if any(abs(moment - whole) > _DRIFT for moment, whole in rounded.items()):
        return column
    return (rounded.get(cell, cell) for cell in column)


def _as_text(cell: Any) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        # A fourth decimal says that the point of 1.234 does not set off thousands.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(cell, date | time):
        return str(cell)
    return str(int(cell) if isinstance(cell, bool) else cell).replace("\0", "").strip()

"""What the library leaves out of an xlsx or ods workbook: its size, formats, merges and missing results."""

import html
import re
import zipfile
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from femroom.errors import CaseError

# The library holds a sheet as a full rectangle, with this much for each cell, empty or not.
_BYTES_PER_CELL = 32
_XLSX_ADDRESS = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{0,7})(\d{1,10})["'][^<>/]*>""")
_ATTRIBUTE = re.compile(r"""([\w-]+)\s*=\s*(["'])(.*?)\2""")
_XLSX_FORMULA = re.compile(r"<(?:\w+:)?f(?=[\s/>])[^<>]*>([^<]*)")
_XLSX_VALUE = re.compile(r"<(?:\w+:)?v>([^<]+)")
_MAY_BE_UNIT = re.compile(r"[^\W\d_]|[℃℉]")
_ODS_TAG = re.compile(rb"<(?:\w+:)?(table|table-row|(?:covered-)?table-cell)(?=[\s/>])([^<>]*)>")
_ODS_REPEATS = re.compile(rb"""-repeated\s*=\s*["'](\d{1,18})""")


@dataclass(frozen=True)
class Mark:
    """What is known of a cell besides its value. Rows and columns count from 0."""

    sheet: str
    row: int
    column: int
    unit: str = ""
    """The text that its number format shows beside the number."""
    width: int = 1
    """The number of columns that it is merged over."""
    formula: str = ""
    """Its formula, from the =, if no spreadsheet has calculated it."""


def check_archive(path: Path, archive: zipfile.ZipFile, max_bytes: float) -> None:
    """Refuse a zip archive that is no workbook, or that would fill the memory."""
    if not {"xl/workbook.xml", "content.xml"} & set(archive.namelist()):
        raise CaseError(f"{path}: this is a zip archive, and no xlsx or ods workbook. Unpack it, or save as CSV.")
    size = sum(member.file_size for member in archive.infolist())
    for member in archive.infolist():
        if size > max_bytes:
            break
        # Reading stops at the stated size, so a member that understates it fails its checksum here.
        with archive.open(member) as stream:
            xml = stream.read(member.file_size + 1)
        corners = _ods_cells(xml) if member.filename == "content.xml" else _xlsx_cells(xml)
        size = max(size, _BYTES_PER_CELL * _rectangle(corners))
    if size > max_bytes:
        raise CaseError(
            f"{path}: unpacked, the workbook is larger than the limit of {max_bytes:,.0f} bytes. "
            "Raise limits.file_size, clear cells far from the table, or save the sheet as CSV."
        )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**i for i, letter in enumerate(reversed(letters)))


def _rectangle(cells: Iterable[tuple[int, int]]) -> int:
    """The number of cells from A1 to the last row and the last column of these."""
    height = width = 0
    for row, column in cells:
        height, width = max(height, row), max(width, column)
    return height * width


def _xlsx_cells(xml: bytes) -> Iterator[tuple[int, int]]:
    """The last filled row and the number of each column, from 1."""
    if addresses := _XLSX_ADDRESS.findall(xml):
        height = max(int(row) for _, row in addresses)
        for letters in {letters.upper() for letters, _ in addresses}:
            yield height, _column_number(letters)


def _ods_cells(xml: bytes) -> Iterator[tuple[int, int]]:
    """The row and column of each filled cell, from 1. The library holds all sheets at once, so their rows add up."""
    above = row = column = filled = 0
    for tag, attributes in _ODS_TAG.findall(xml):
        repeats = int(stated[1]) if (stated := _ODS_REPEATS.search(attributes)) else 1
        if tag == b"table":
            above, row, filled = above + filled, 0, 0
        elif tag == b"table-row":
            row, column = row + repeats, 0
        else:
            column += repeats
            if b"value" in attributes or b"formula" in attributes or not attributes.endswith(b"/"):
                filled = row
                yield above + row, column


def find_marks(archive: zipfile.ZipFile) -> Iterator[Mark]:
    """The cells of a checked archive that show a unit, lack their formula's result, or are merged in an ods file."""
    return _ods_marks(archive) if "content.xml" in archive.namelist() else _xlsx_marks(archive)


def _text(archive: zipfile.ZipFile, member: str) -> str:
    return archive.read(member).decode(errors="replace") if member in archive.namelist() else ""


def _elements(xml: str, names: str) -> Iterator[tuple[str, dict[str, str], str]]:
    """For each element of these names: its name, its attributes without prefixes, and the XML up to the next one."""
    pieces = re.split(rf"<(?:\w+:)?({names})(?=[\s/>])([^<]*)", xml)
    for name, tag, content in zip(pieces[1::3], pieces[2::3], pieces[3::3]):
        yield name, {key: html.unescape(value) for key, _, value in _ATTRIBUTE.findall(tag)}, content


def _tags(xml: str, name: str) -> Iterator[dict[str, str]]:
    return (attributes for _, attributes, _ in _elements(xml, name))


def _xlsx_marks(archive: zipfile.ZipFile) -> Iterator[Mark]:
    book = _text(archive, "xl/workbook.xml")
    units = _xlsx_style_units(_text(archive, "xl/styles.xml"))
    # A program that writes formulas and can't calculate them asks the next spreadsheet to.
    is_stale = any(each.get("fullCalcOnLoad") in ("1", "true") for each in _tags(book, "calcPr"))
    links = _tags(_text(archive, "xl/_rels/workbook.xml.rels"), "Relationship")
    targets = {link["Id"]: link["Target"] for link in links}
    for sheet in _tags(book, "sheet"):
        target = targets[sheet["id"]]
        xml = _text(archive, target[1:] if target.startswith("/") else f"xl/{target}")
        if units or _XLSX_FORMULA.search(xml):
            yield from _xlsx_sheet_marks(sheet["name"], xml, units, is_stale)


def _xlsx_sheet_marks(sheet: str, xml: str, units: dict[str, str], is_stale: bool) -> Iterator[Mark]:
    """In a stale workbook, a column whose formulas all give 0 holds placeholders."""
    zeros = defaultdict(list)
    calculated = set()
    for _, cell, content in _elements(xml.partition("sheetData")[2].rpartition("sheetData")[0], "c"):
        formula = _XLSX_FORMULA.search(content)
        unit = units.get(cell.get("s", ""))
        if not (formula or unit) or not (address := re.fullmatch(r"([A-Z]{1,7})(\d{1,10})", cell.get("r", ""))):
            continue
        row = int(address[2]) - 1
        column = _column_number(address[1].encode()) - 1
        if unit:
            yield Mark(sheet, row, column, unit=unit)
        if formula is None:
            continue
        # A formula that is shared has its text only in the first of its cells.
        mark = Mark(sheet, row, column, formula=f"={html.unescape(formula[1]) or '...'}")
        value = _XLSX_VALUE.search(content)
        if value is None and cell.get("t") != "str":
            yield mark
        elif value is not None and value[1] == "0":
            zeros[column].append(mark)
        else:
            calculated.add(column)
    if is_stale:
        yield from (mark for column, marks in zeros.items() if column not in calculated for mark in marks)


def _xlsx_style_units(styles: str) -> dict[str, str]:
    """The unit of each cell style that shows one, by the style's number."""
    units = {}
    for each in _tags(styles, "numFmt"):
        code = re.sub(r'\[[^\]]*\]|_.|["\\]', "", each["formatCode"].partition(";")[0])
        number = re.search(r"[0#?][0#?.,]*(?:[Ee][-+]0+)?|General", code)
        # A comma after the digits shows thousands, so the unit is not that of the number.
        if not number or number[0].endswith(","):
            continue
        unit = code.replace(number[0], " ", 1).strip()
        if _MAY_BE_UNIT.search(unit):
            units[each["numFmtId"]] = unit
    formats = [each.get("numFmtId") for each in _tags(styles.partition("cellXfs")[2], "xf")]
    return {str(style): units[number] for style, number in enumerate(formats) if number in units}


def _ods_marks(archive: zipfile.ZipFile) -> Iterator[Mark]:
    xml = _text(archive, "content.xml")
    units = _ods_style_units(_text(archive, "styles.xml") + xml.partition("office:body")[0])
    for sheet, rows, columns, cell, shown in _ods_walk(xml):
        if "number-columns-spanned" in cell:
            yield Mark(sheet, rows.start, columns.start, width=int(cell["number-columns-spanned"]))
        if "formula" in cell and not shown and _ods_lacks_result(cell):
            formula = "=" + (cell["formula"].partition("=")[2] or cell["formula"])
            yield Mark(sheet, rows.start, columns.start, formula=formula)
        elif "value" in cell:
            unit = units.get(cell["style-name"])
            if unit is None:
                unit = re.sub(r"^[-+−\d.,\s]*(?:E[-+]\d+)?", "", shown)
            if _MAY_BE_UNIT.search(unit):
                yield from (Mark(sheet, row, column, unit=unit) for row in rows for column in columns)


def _ods_walk(xml: str) -> Iterator[tuple[str, range, range, dict[str, str], str]]:
    """For each cell: its sheet, the rows and columns that it is repeated over, its attributes, and its text."""
    sheet = ""
    rows = columns = range(0)
    # The number of columns up to the end of each run of them, and the style of that run's cells.
    run_ends: list[int] = []
    run_styles: list[str] = []
    for name, element, content in _elements(xml, "table|table-row|table-column|(?:covered-)?table-cell"):
        width = int(element.get("number-columns-repeated", 1))
        if name == "table":
            sheet = element.get("name", "")
            rows = range(0)
            run_ends.clear()
            run_styles.clear()
        elif name == "table-column":
            run_ends.append(width + (run_ends[-1] if run_ends else 0))
            run_styles.append(element.get("default-cell-style-name", ""))
        elif name == "table-row":
            rows = range(rows.stop, rows.stop + int(element.get("number-rows-repeated", 1)))
            columns = range(0)
        else:
            columns = range(columns.stop, columns.stop + width)
            run = bisect_right(run_ends, columns.start)
            element.setdefault("style-name", run_styles[run] if run < len(run_styles) else "")
            # A reader's comment on the cell comes before its text.
            text = re.sub(r"<[^<>]*>", "", content.rpartition("annotation>")[2])
            yield sheet, rows, columns, element, html.unescape(text).strip()


def _ods_lacks_result(cell: dict[str, str]) -> bool:
    """For a formula's cell that shows nothing. A spreadsheet would show its 0; and IF may give an empty text."""
    if any(key.endswith("value") for key in cell):
        return cell.get("value") in ("0", "0.0")
    return '""' not in cell["formula"]


def _ods_style_units(styles: str) -> dict[str, str]:
    """The unit of each cell style whose number format has a text, by the style's name. Empty where that is none."""
    units = {}
    for _, style, content in _elements(styles, "number-style"):
        own = content.partition("number-style>")[0]
        if texts := re.findall(r"<(?:\w+:)?text>([^<]*)", own):
            # A format may show thousands, and then the unit is not that of the number.
            units[style.get("name")] = "" if "display-factor" in own else html.unescape(texts[-1]).strip()
    formats = {style.get("name", ""): style.get("data-style-name", "") for style in _tags(styles, "style")}
    return {name: units[number] for name, number in formats.items() if number in units}

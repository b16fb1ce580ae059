"""Delimited text as rows of cells, whichever spreadsheet or logger saved it."""

import csv
import io
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

from femroom.errors import CaseError

# In order of preference: a comma may be a decimal mark, and the others can't.
_DELIMITERS = "\t;|,"
_SAMPLE_LINES = 200
_LONGEST_QUOTE = 40
_DELIMITER_LINE = re.compile(r'\s*"?sep=(.)"?[,;\t ]*$', re.IGNORECASE | re.MULTILINE)
_NUMBER_OR_DATE = re.compile(r"(?:[^\W\d_]{3,9}\.?,? ){0,2}[-+−–]?[.,]?\d(?:[^;|\t]{0,40}[^;|\t,])?", re.IGNORECASE)
# Two dates with their clocks, such as ISO 8601's begin/end, which are too long for the above.
_PERIOD = re.compile(r"\d[-+–\d:./ TZ]{40,80}")
_FORMULA = re.compile(r"=[-+]?[\w$(\[.']")


@dataclass(frozen=True)
class Column:
    """Trimmed cells, with the line of each for messages."""

    path: Path
    name: str
    cells: list[str]
    lines: Sequence[int]
    kind: str = "column"
    format_units: Sequence[str] = ()
    """The distinct texts that its cells' number formats show, where the cells do not hold them."""

    def error(self, row: int, problem: str) -> CaseError:
        """An error whose sentence begins with the cell in this row."""
        place = f"{self.path}, line {self.lines[row]}, {self.kind} {quote(self.name)}"
        return CaseError(f"{place}: {quote(self.cells[row])} {problem}")


@dataclass(frozen=True)
class CellTable:
    """The rows of a file that are not empty, with the line of each."""

    path: Path
    delimiter: str
    rows: list[list[str]]
    lines: list[int]
    merged: Mapping[tuple[int, int], str] = field(default_factory=dict)
    """By line and column: the text of a workbook's merged cell, in the empty cells that it covers to its right."""
    format_units: Mapping[tuple[int, int], str] = field(default_factory=dict)
    """By line and column: what a number format shows, such as h or kVA, if it is no unit of temperature or heat."""
    _cells: dict[int, list[str]] = field(default_factory=dict, init=False, repr=False)

    def select(self, indices: Sequence[int]) -> "CellTable":
        """The table of the rows at these increasing indices."""
        if len(indices) == len(self.rows):
            return self
        return replace(self, rows=[self.rows[i] for i in indices], lines=[self.lines[i] for i in indices])

    def column(self, index: int, name: str) -> Column:
        """The column at this index, with empty cells for the rows that end before it."""
        if index not in self._cells:
            self._cells[index] = [row[index].strip() if index < len(row) else "" for row in self.rows]
        shown = {self.format_units.get((line, index), "") for line in self.lines} if self.format_units else set()
        return Column(self.path, name, self._cells[index], self.lines, format_units=sorted(shown - {""}))

    def with_column(self, index: int, cells: Sequence[str]) -> "CellTable":
        """The table with these cells in the column at this index."""
        padded = (row + [""] * (index - len(row)) for row in self.rows)
        rows = [[*row[:index], cell, *row[index + 1 :]] for row, cell in zip(padded, cells)]
        return replace(self, rows=rows)

    def filled_down(self, index: int) -> "CellTable":
        """The table with `fill_down` applied to the column at this index."""
        cells = self.column(index, "").cells
        return self if all(cells) else self.with_column(index, fill_down(cells))

    def line_text(self, index: int) -> str:
        """The row at this index as a line of prose."""
        return (" " if self.delimiter == " " else ": ").join(trimmed(self.rows[index]))

    def check_width(self, header: Sequence[str]) -> None:
        """Refuse numbers beyond the header: the cells before them may have shifted."""
        width = len(trimmed(header) if self.delimiter == "," else header)
        for row, line in zip(self.rows, self.lines):
            if len(row) > width and any(cell.strip()[:1].isdigit() for cell in row[width:]):
                raise CaseError(
                    f"{self.path}, line {line}: {quote(self.delimiter.join(row))} has more cells than the "
                    f"header's {width}. Name every column; with decimal commas, put semicolons between cells."
                )


def split_cells(path: Path, text: str) -> CellTable:
    """Cut text into cells at the delimiter that Excel's sep= line states, or that fits best."""
    if stated := _DELIMITER_LINE.match(text):
        delimiter = stated[1] if stated[1] in _DELIMITERS else " "
        text = "\n" * stated[0].count("\n") + text[stated.end() :]
    else:
        delimiter = _detect_delimiter(text)
    if delimiter == " ":
        # These spaces part no cells: indents, those after a comment's mark, and those before a unit.
        text = re.sub(r"(?m)^ +|(?<=^#) +|(?<=\w) (?=[(\[])", "", text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    swallowed = re.compile(rf"\n.*\d.*{re.escape(delimiter)}")
    rows, lines, line = [], [], 1
    try:
        for row in reader:
            # A header cell may hold a line break, but one with numbers on its next line has swallowed rows.
            if reader.line_num > line and any(swallowed.search(cell, 0, 1000) for cell in row):
                raise csv.Error
            if "".join(row).strip():
                rows.append(row)
                lines.append(line)
            line = reader.line_num + 1
    except csv.Error:
        raise CaseError(f'{path}, line {line}: a cell never ends. Close or remove its quotation mark (").') from None
    return CellTable(path, delimiter, rows, lines)


def _detect_delimiter(text: str) -> str:
    lines = [line[:10_000] for line in islice(filter(str.strip, io.StringIO(text)), _SAMPLE_LINES)]

    def count_values(delimiter: str) -> int:
        rows = (next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in lines)
        return sum(sum(map(is_number_or_date, row)) for row in rows if len(row) > 1)

    best = max(_DELIMITERS, key=count_values)
    # The prose above a table that spaces set out may hold a comma or two.
    delimited = sum(best in line and any(map(is_number_or_date, line.split(best))) for line in lines)
    spaced = sum(best not in line and _is_row_of_numbers(line.split()) for line in lines)
    return best if count_values(best) and delimited >= spaced else " "


def _is_row_of_numbers(cells: list[str]) -> bool:
    return len(cells) > 1 and all(map(is_number_or_date, cells))


def is_number_or_date(cell: str) -> bool:
    """A loose test that tells data from names and titles."""
    cell = cell.strip()
    if not _NUMBER_OR_DATE.fullmatch(cell):
        return is_formula(cell) or _PERIOD.fullmatch(cell) is not None
    # "Jan 5, 2024" has two numbers, and "Room 5" one.
    return not cell[0].isalpha() or len(re.findall(r"\d+", cell)) > 1


def fill_down(cells: list[str]) -> list[str]:
    """The cells with the last one above in each that is empty."""
    filled = cells[:1]
    for cell in cells[1:]:
        filled.append(cell or filled[-1])
    return filled


def is_formula(cell: str) -> bool:
    """Whether the cell holds a spreadsheet's formula in place of its result."""
    return _FORMULA.match(cell) is not None


def is_comment(row: Sequence[str]) -> bool:
    return row[0].lstrip().startswith(("#", "//"))


def trimmed(row: Sequence[str]) -> list[str]:
    """The cells without spaces around them, and without the empty ones that trailing delimiters leave."""
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def words(text: str) -> list[str]:
    """The words and numbers in a text, without case, accents or punctuation."""
    letters = unicodedata.normalize("NFKD", text).casefold()
    return re.findall(r"[^\W\d_]+|\d+", "".join(c for c in letters if not unicodedata.combining(c)))


def fold(name: str) -> str:
    """A name without case, accents, spaces or punctuation, by which its spellings compare equal."""
    return "".join(words(name))


def quote(text: str) -> str:
    """A cell for a message: in quotes, on one line, and cut short."""
    shown = " ".join(text.split())
    return f'"{shown}"' if len(shown) <= _LONGEST_QUOTE else f'"{shown[:_LONGEST_QUOTE]}..."'

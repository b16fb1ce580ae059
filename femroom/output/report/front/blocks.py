"""The blocks of the report's first pages, and how much of them fits on a sheet of A4.

Heights are in millimetres of print, as front.css lays the blocks out, for a font as wide as DejaVu Sans. The pictures
take up whatever room a narrower font leaves.
"""

import io
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar

from PIL import Image

from femroom.output.text.headlines import Headline
from femroom.output.text.screen import Listing

_PAGE_HEIGHT = 262.0  # A4 within its margins, less a little for rounding
_PAGE_WIDTH = 178.0
_FULL = 0.62  # of a page: with less, what follows moves up
_SMALLEST_SCALE = 0.75  # of a picture; its lettering then prints at 6 points or more
_LARGEST_SCALE = 1.15
_MILLIMETRES_AN_INCH = 25.4
_HEADING = 9.5
_LINE = 3.8
_ROW_PADDING = 1.0
_GAP = 2.0  # around a block
_CARD = 12.0  # without its remark
_LETTERS_A_LINE = 112
_LETTERS_BETWEEN_COLUMNS = 2
_ANSWER_WIDTH = 1.45  # of a letter in a card's answer, over one of the text
_FEWEST_ROWS = 4  # of a table that is cut short
_LONGEST_NAME = 36  # letters


def brief(text: str, longest: int = _LONGEST_NAME) -> str:
    """Cut in the middle, since names of one family differ at their ends. The appendix has it whole."""
    kept = (longest - 1) // 2
    return text if len(text) <= longest else f"{text[:kept]}…{text[-kept:]}"


def lines_height(texts: Iterable[str], letters: float = _LETTERS_A_LINE) -> float:
    """Of paragraphs, with so many letters to a line."""
    return _LINE * sum(math.ceil(len(line) / letters) for text in texts for line in text.splitlines())


@dataclass(frozen=True, kw_only=True)
class Block:
    kind: ClassVar[str]
    """Names its macro in front.html."""
    heading: str = ""
    note: str = ""
    """Stands below it."""
    is_optional: bool = False
    """Whether to leave it to the appendix where the page is short of room."""

    @property
    def height(self) -> float:
        """The least that it needs."""
        return (_HEADING if self.heading else 0.0) + self.body_height + lines_height([self.note]) + _GAP

    @property
    def body_height(self) -> float:
        raise NotImplementedError

    @property
    def stretch(self) -> float:
        """How much more it can fill."""
        return 0.0

    def shorter(self) -> "Block | None":
        """With a row left to the appendix, if it has one to spare."""
        return None


@dataclass(frozen=True, kw_only=True)
class Head(Block):
    kind: ClassVar[str] = "head"
    title: str
    fields: Mapping[str, str]

    @property
    def body_height(self) -> float:
        title = 1.8 * lines_height([self.title], _LETTERS_A_LINE / 2.1)  # its letters are twice as large
        return 2 * _LINE + title + lines_height(self.fields.values(), 0.85 * _LETTERS_A_LINE)


@dataclass(frozen=True, kw_only=True)
class Cards(Block):
    kind: ClassVar[str] = "cards"
    lines: Sequence[Headline]

    @property
    def body_height(self) -> float:
        rows: list[list[Headline]] = []
        room = 0.0
        for line in self.lines:
            letters = max(len(line.topic), _ANSWER_WIDTH * len(line.answer), len(line.remark))
            letters += 3 * _LETTERS_BETWEEN_COLUMNS
            if letters > room:
                rows.append([])
                room = _LETTERS_A_LINE
            rows[-1].append(line)
            room -= letters
        return sum(_CARD + _GAP + max(lines_height([line.remark]) for line in row) for row in rows)


@dataclass(frozen=True, kw_only=True)
class Sentences(Block):
    kind: ClassVar[str] = "sentences"
    items: Sequence[str]
    are_warnings: bool = False

    @property
    def body_height(self) -> float:
        return lines_height(self.items, 0.95 * _LETTERS_A_LINE) + _ROW_PADDING * len(self.items)


@dataclass(frozen=True, kw_only=True)
class Table(Block):
    kind: ClassVar[str] = "table"
    listing: Listing
    swatches: Sequence[str] = ()
    """A colour for each of the first rows."""
    marks: Mapping[int, str] = field(default_factory=dict)
    """By row: its class in front.css, such as "total" or "fail"."""
    may_be_cut: bool = False
    """Whether its last rows may be left to the appendix."""
    left_out: Sequence[list[str]] = ()
    """Those rows."""

    @property
    def _letters(self) -> int:
        """Across a row in which nothing wraps."""
        rows = [self.listing.header, *self.listing.rows]
        widths = [max(len(row[column]) for row in rows if column < len(row)) for column in range(len(rows[0]))]
        return sum(widths) + _LETTERS_BETWEEN_COLUMNS * (len(widths) + (2 if self.swatches else 0))

    @property
    def halves(self) -> list[range]:
        """The rows of each of the tables that stand side by side: two, where it is long and narrow."""
        count = len(self.listing.rows)
        if not self.may_be_cut or count < _FEWEST_ROWS or 2 * self._letters > _LETTERS_A_LINE:
            return [range(count)]
        middle = math.ceil(count / 2)
        return [range(middle), range(middle, count)]

    @property
    def body_height(self) -> float:
        lines = math.ceil(self._letters / _LETTERS_A_LINE)
        rows = 1 + len(self.halves[0])
        return rows * (lines * _LINE + _ROW_PADDING) + (_LINE if self.left_out else 0.0)

    def shorter(self) -> "Table | None":
        if not self.may_be_cut or len(self.listing.rows) <= _FEWEST_ROWS:
            return None
        *kept, last = self.listing.rows
        return replace(self, listing=replace(self.listing, rows=kept), left_out=[last, *self.left_out])

    @property
    def rest_of_key(self) -> "Table | None":
        """The rows that were left out, if it is the key to a picture's colours, which no other table is."""
        if not (self.swatches and self.left_out):
            return None
        rest = replace(self.listing, rows=list(self.left_out))
        return Table(listing=rest, swatches=self.swatches[len(self.listing.rows) :])


@dataclass(frozen=True, kw_only=True)
class Picture(Block):
    kind: ClassVar[str] = "picture"
    stem: str
    png: bytes

    @property
    def body_height(self) -> float:
        return self._height_at(_SMALLEST_SCALE)

    @property
    def stretch(self) -> float:
        return self._height_at(_LARGEST_SCALE) - self.body_height

    def _height_at(self, scale: float) -> float:
        width, height = printed_size(self.png)
        return height * min(scale, _PAGE_WIDTH / width)


def printed_size(png: bytes) -> tuple[float, float]:
    """The width and the height in millimetres at which a picture's lettering has the size that it was drawn with."""
    with Image.open(io.BytesIO(png)) as image:
        pixel = _MILLIMETRES_AN_INCH / image.info["dpi"][0]
        return image.width * pixel, image.height * pixel


@dataclass(frozen=True)
class Page:
    blocks: list[Block]
    is_full: bool
    """Whether it has a sheet to itself. Otherwise what follows begins on the same one."""


def pages(first: list[Block], second: list[Block]) -> list[Page]:
    """Two, or one where all fits on that."""
    if _fits(first + second):
        return [Page(first + second, _fills(first + second))]
    first = _fitted(first)
    second = _fitted(second)
    is_in_step = _fills(first) and _fits(first)  # so that the second begins at the top of a sheet
    return [Page(first, _fills(first)), Page(second, is_in_step and _fills(second))]


def _fits(blocks: list[Block]) -> bool:
    return sum(block.height for block in blocks) <= _PAGE_HEIGHT


def _fills(blocks: list[Block]) -> bool:
    return sum(block.height + block.stretch for block in blocks) >= _FULL * _PAGE_HEIGHT


def _fitted(blocks: list[Block]) -> list[Block]:
    """Cut short or left out: first the optional blocks, from the last, and then the highest table that may be cut."""
    kept = list(blocks)
    while not _fits(kept):
        optional = [index for index, block in enumerate(kept) if block.is_optional]
        long = [index for index, block in enumerate(kept) if block.shorter() is not None]
        if not optional and not long:
            break  # it runs on to a further sheet
        index = optional[-1] if optional else max(long, key=lambda each: kept[each].height)
        shorter = kept[index].shorter()
        kept[index : index + 1] = [] if shorter is None else [shorter]
    return kept

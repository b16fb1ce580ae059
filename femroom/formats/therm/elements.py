"""XML from strangers, alone or in a zip archive; and the U-factors, which both kinds of file hold alike."""

import io
import math
import re
import unicodedata
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from xml.etree import ElementTree

from femroom.errors import CaseError
from femroom.formats.text import decode_text
from femroom.formats.therm.model import SavedFactor

AGAIN = "Save the model again in THERM."
_MARKS_A_VERTEX = 100  # of tags and attributes; a vertex and its boundary segment take about 60
_LARGEST = 1e9  # no length, temperature or coefficient comes near; squares of numbers far past it overflow
_PROJECTIONS = {"projected x": "x", "projected y": "y", "total length": "total"}
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError, OverflowError)


@dataclass(frozen=True)
class Element:
    """An XML element. Its values are its attributes, and the texts of its descendants by their paths."""

    xml: ElementTree.Element
    place: str
    """What errors call it."""

    def all(self, path: str) -> list["Element"]:
        return [Element(each, f"{self.place}, {each.tag}") for each in self.xml.iterfind(path)]

    def first(self, path: str) -> "Element | None":
        return None if (found := self.xml.find(path)) is None else Element(found, self.place)

    def called(self, place: str) -> "Element":
        return Element(self.xml, place)

    def text(self, name: str) -> str:
        """Empty if there is none."""
        text = self.xml.get(name) or self.xml.findtext(name) or ""
        return " ".join(unicodedata.normalize("NFC", text).split())

    def number(self, name: str, default: float | None = None) -> float:
        if not (text := self.text(name)) and default is not None:
            return default
        if (value := _number(text)) is None:
            cause = f'is "{text:.40}", which is no usable number' if text else "is missing"
            raise CaseError(f"{self.place}: {name} {cause}. {AGAIN}")
        return value

    def optional(self, name: str) -> float | None:
        """None if it is missing or negative, which is how THERM writes "not set"."""
        return value if (value := self.number(name, -1.0)) >= 0 else None

    def flag(self, name: str, default: bool = False) -> bool:
        if (text := self.text(name).lower()) not in ("", "0", "1", "false", "true"):
            raise CaseError(f'{self.place}: {name} is "{text:.40}", and neither true nor false. {AGAIN}')
        return text in ("1", "true") if text else default

    def points(self, *paths: str) -> list[tuple[float, float]]:
        return [(point.number("x"), point.number("y")) for path in paths for point in self.all(path)]


def _number(text: str) -> float | None:
    try:
        value = float(text)
    except ValueError:
        return None
    return value if math.isfinite(value) and abs(value) < _LARGEST else None


def parse_xml(data: bytes, name: str, max_vertices: float) -> Element:
    """The root of the file called `name`, with namespaces taken off."""
    # THERM 7 writes Windows-1252 and does not say so. The parser sees only this text, so the search cannot be evaded.
    text = decode_text(Path(name), data).lstrip()
    if re.search(r"<!\s*(DOCTYPE|ENTITY)", text, re.IGNORECASE):
        raise CaseError(
            f"{name}: it has an XML document type or entity (DOCTYPE, ENTITY). THERM writes none, and they can fill "
            "the memory or read other files. Remove it."
        )
    if (marks := text.count("<") + text.count("=")) > _MARKS_A_VERTEX * max_vertices:
        raise CaseError(
            f"{name}: it has {marks:,} XML tags and attributes, too many for the limit of {max_vertices:,.0f} "
            "vertices. Simplify the model, or raise limits.vertices."
        )
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise CaseError(f"{name}: the XML is damaged or cut short ({error}). {AGAIN}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return Element(root, name)


class Archive:
    """The XML files of a zip archive. Nothing is written to disk."""

    def __init__(self, data: bytes, max_bytes: float, max_vertices: float) -> None:
        self._max_vertices = max_vertices
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        except _ZIP_FAULTS as error:
            raise CaseError(f"the zip archive is damaged or cut short ({error!s:.80}). {AGAIN}") from None
        if (size := sum(member.file_size for member in self._zip.infolist())) > max_bytes:
            raise CaseError(
                f"the archive unpacks to {size:,} bytes, more than the limit of {max_bytes:,.0f}. "
                "Save the model without its results, or raise limits.file_size."
            )
        self._members = {PurePosixPath(member.filename).name.lower(): member for member in self._zip.infolist()}

    def __contains__(self, name: str) -> bool:
        return name.lower() in self._members

    def root(self, name: str) -> Element:
        if name not in self:
            raise CaseError(f"the archive holds no {name}, as a steady-state model of THERM 8.1 does. {AGAIN}")
        member = self._members[name.lower()]
        # Only with these two does reading stop at the stated size.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise CaseError(f"{name}: it is compressed by a method that THERM does not use. {AGAIN}")
        try:
            with self._zip.open(member) as stream:
                data = stream.read(member.file_size + 1)
        except _ZIP_FAULTS as error:
            raise CaseError(f"{name}: it is damaged or has a password ({error!s:.80}). {AGAIN}") from None
        return parse_xml(data, name, self._max_vertices)


def without_project(name: str) -> str:
    """THERM writes PROJECT:NAME for what came with a model, and not from the user's library."""
    return name.split(":", 1)[-1].strip()


class Library:
    """The materials or the boundary conditions of a file."""

    def __init__(self, elements: list[Element]) -> None:
        self._by_name: dict[str, list[Element]] = {}
        self._by_short_name: dict[str, list[Element]] = {}
        for element in elements:
            own = element.text("Name")
            for name in (own, f"{element.text('ProjectNameTag')}:{own}"):
                self._by_name.setdefault(name, []).append(element)
            self._by_short_name.setdefault(without_project(own), []).append(element)

    def find(self, name: str) -> list[Element]:
        """All that have this name; or else all that have it but for a project's, on either of the two."""
        return self._by_name.get(name) or self._by_name.get(without_project(name)) or self._by_short_name.get(name, [])


def saved_results(results: Element) -> dict[tuple[str, str], dict[str, SavedFactor]]:
    """As `ThermModel.results`. Nothing depends on them, so what cannot be read is left out."""
    found: dict[tuple[str, str], dict[str, SavedFactor]] = {}
    for case in [*results.all("Case"), results]:
        if not case.text("ModelType").startswith("Cond"):  # the run for condensation resistance has other conditions
            factors = {factor.text("Tag"): _saved_factor(factor) for factor in case.all("U-factors")}
            if factors:
                found.setdefault((case.text("GlazingCase"), case.text("SpacerCase")), factors)
    return found


def _saved_factor(factor: Element) -> SavedFactor:
    lengths, values = {}, {}
    for projection in factor.all("Projection"):
        name = _PROJECTIONS.get(projection.text("Length-type").lower())
        length, value = _measure(projection, "Length", "mm"), _measure(projection, "U-factor", "W/m2-K")
        if name and length and value is not None:
            lengths[name] = length
            values[name] = abs(value)
    return SavedFactor(difference=_measure(factor, "DeltaT", "C"), lengths=lengths, values=values)


def _measure(parent: Element, name: str, unit: str) -> float | None:
    if (element := parent.first(name)) is None or element.text("units") not in ("", unit):
        return None
    return _number(element.text("value") or parent.text(name))

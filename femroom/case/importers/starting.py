"""A case file to start from, written for someone else's file."""

import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from femroom.arrays import Floats
from femroom.case.data import from_data
from femroom.case.importers import pair
from femroom.case.importers.therm import therm_case
from femroom.case.resolve import evaluate
from femroom.case.resolved import METRES, Limits
from femroom.case.toml_text import comment, disabled, document, table, value_text
from femroom.errors import CaseError
from femroom.formats import THERM_SUFFIXES
from femroom.formats.dxf import DrawingFile, Layer, read_dxf
from femroom.geometry.loops import STRAY, Tracing, doubts_in_words, extent_of, joining_reach, loose_ends_in_words, trace
from femroom.geometry.shapes import Shape
from femroom.physics.materials import find_material

_LARGEST_IN_METRES = 30
"""A drawing with no unit that measures more than this is taken to be in mm."""
_SYNONYMS = {
    "aluminium": "al alu alum aluminio alluminio",
    "pvc": "upvc pvcu",
    "epdm": "gasket gaskets rubber seal dichtung",
    "polyamide": "pa pa66 nylon polyamid",
    "glass": "glas glazing pane verre vidrio vetro",
    "softwood": "wood timber pine spruce holz bois",
    "hardwood": "oak beech",
    "steel": "stahl acier",
    "stainless-steel": "stainless inox edelstahl",
    "concrete": "beton",
    "brick": "bricks masonry ziegel",
    "mineral-wool": "insulation rockwool mineralwolle dämmung",
    "gypsum-board": "plasterboard drywall gypsum",
    "pur": "polyurethane",
}
"""Words in layers' names that suggest a material of the library, besides its own name."""
_EMPTY = {"air", "cavity", "cavities", "void", "gap", "luft", "hohlraum"}
_GASES = {"argon", "krypton", "xenon"}
_NOTABLE = 0.01  # of a layer's area; less comes of the chords of arcs, or is healed
_CHORD_SAG = 1e-5  # of a layer's diagonal, which leaves overlaps and voids far below what is notable
_DECIMALS = 6  # of the length unit, in the ends of the boundaries that are guessed
_NOTES = {"dim", "dims", "dimension", "dimensions", "text", "note", "notes", "anno", "title", "border", "axis"}


@dataclass(frozen=True, eq=False)
class TracedLayer:
    layer: Layer
    tracing: Tracing | None
    """In metres, by the unit that the drawing is taken to have."""
    fault: str
    """Why it cannot be a region; empty if it can."""
    warnings: list[str]
    """What is left out of it, or may be meant otherwise than it is read."""

    @property
    def why_left_out(self) -> str:
        """Why the case makes no region of it; empty if it does."""
        if not self.fault and not _NOTES.isdisjoint(_words(self.layer.name)):
            return "its name suggests notes"
        return self.fault


def import_case(path: Path, name: str | None = None, limits: Limits | None = None) -> str:
    """The text of a case file for a DXF drawing or a THERM model. Raises CaseError.

    It calls a drawing by `name`, or else by `path`.
    """
    if path.suffix.lower() in THERM_SUFFIXES:
        return therm_case(path, limits or limits_of({}))
    if path.suffix.lower() not in (".dxf", ".dwg"):
        raise CaseError(f"{path}: this kind of file cannot be imported. Give one that ends in .dxf, .thmx or .thmz.")
    return _drawing_case(path, name or path.as_posix(), limits or limits_of({}))


def limits_of(values: dict[str, object]) -> Limits:
    """The limits for a file that is read without a case, from `--set limits.NAME=VALUE`."""
    for name in values:
        if not name.startswith("limits."):
            raise CaseError(f"--set {name}: this file has no such setting. Set only its limits.")
    limits = {name.removeprefix("limits."): value for name, value in values.items()}
    return evaluate(from_data({"kind": "circuit", "limits": limits})).limits  # the least case that has limits


def likely_unit(drawing: DrawingFile) -> tuple[str, float, str]:
    """The name of a drawing's unit, the metres in it, and the grounds for that."""
    figures = drawing.layer(None).shown
    extent = extent_of(figures) if figures else 1.0
    if drawing.unit is not None:
        name, metres = drawing.unit
        if name != "m" or extent <= _LARGEST_IN_METRES:  # programs write "m" when they were told nothing
            return name, metres, f"the drawing's {drawing.unit_source} says {name}"
    name = "mm" if extent > _LARGEST_IN_METRES else "m"
    stated = "the header says m" if drawing.unit else "the file states no unit"
    return name, METRES[name], f"a guess: {stated}, and the drawing is {extent:.4g} across"


def traced_layers(drawing: DrawingFile, metres: float, limits: Limits) -> list[TracedLayer]:
    """What each layer encloses by itself, if a unit of the drawing is so many `metres`."""
    return [_traced_layer(layer, metres, limits) for layer in drawing.layers.values()]


def _traced_layer(layer: Layer, metres: float, limits: Limits) -> TracedLayer:
    if not layer.shown:
        fault = f"it has only {layer.unread_in_words}" if layer.remarks else "it is frozen or switched off"
        return TracedLayer(layer, None, fault, [])
    warnings = [f"it has {words}" for words in layer.remarks_in_words()]
    to_metres = metres * np.eye(3, 2)
    figures = [figure.mapped(to_metres) for figure in layer.shown]
    deviation = STRAY * joining_reach(extent_of(figures))
    try:
        tracing = trace(figures, deviation, np.inf, limits.vertices)
    except CaseError as error:
        return TracedLayer(layer, None, str(error).rstrip("."), warnings)
    if len(tracing.loose_ends):
        return TracedLayer(layer, tracing, loose_ends_in_words(tracing.loose_ends, metres), warnings)
    fault = "" if tracing.shape else "its lines enclose no area"
    return TracedLayer(layer, tracing, fault, warnings + doubts_in_words(tracing, metres))


def _drawing_case(path: Path, name: str, limits: Limits) -> str:
    drawing = read_dxf(path, limits.file_size, limits.entities)
    if not drawing.layers:
        raise CaseError(f"{path}: model space holds no lines. Draw the detail there, and not in a layout.")
    length_unit, metres, grounds = likely_unit(drawing)
    scale: dict[str, object] = {}
    if length_unit not in METRES:  # such as inches
        length_unit = "mm"
        scale["scale"] = metres / METRES[length_unit]
        grounds += ", so each drawing has a scale"

    layers = traced_layers(drawing, metres, limits)
    shapes = _shapes_of_regions(layers)
    # What lies within another layer's outline must be painted after it. Layers that are left out come last.
    largest_first = sorted(shapes, key=lambda traced: -shapes[traced].area)
    painted: dict[str, Any] = {}
    regions = []
    for traced in [*largest_first, *(traced for traced in layers if traced not in shapes)]:
        overlaps = []
        if traced in shapes:
            area = shapes[traced].polygon_within(_CHORD_SAG * extent_of(traced.layer.shown) * metres)
            overlaps = _overlaps(area, painted)
            painted[traced.layer.name] = area
        regions.append(overlaps + _region(traced, {"file": name, "layer": traced.layer.name, **scale}))

    rings = [shape.ring for shape in shapes.values()] or [np.eye(2)]  # with no region, a square metre
    return document(
        comment(f"A start from {path.name}. Settle each TODO and each guess, then try `femroom check`."),
        [pair("kind", "section"), pair("title", path.stem), pair("length_unit", length_unit, grounds)],
        *regions,
        _voids(list(painted.values())),
        *_boundaries(np.concatenate(rings) / METRES[length_unit]),
    )


def _shapes_of_regions(layers: list[TracedLayer]) -> dict[TracedLayer, Shape]:
    return {
        traced: traced.tracing.shape
        for traced in layers
        if traced.tracing and traced.tracing.shape and not traced.why_left_out
    }


def _words(name: str) -> list[str]:
    """The words of a layer's name in lower case, less what an external reference puts before it."""
    own = re.split(r"\$\d+\$|\|", name)[-1]
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", own)  # as in MineralWool
    return re.findall(r"[^\W\d_]+", spaced.casefold())


def _guessed_material(words: list[str]) -> str | None:
    """The library's material that some words suggest: by two of them, by one, or else by a synonym."""
    for phrase in [*map("-".join, pairwise(words)), *words]:
        if found := find_material(phrase):
            return found.name
    for word in words:
        for name, synonyms in _SYNONYMS.items():
            if word in synonyms.split():
                return name
    return None


def _region(traced: TracedLayer, drawing: dict[str, object]) -> list[str]:
    """The table of a layer's region, as comments if the layer is left out."""
    name = traced.layer.name
    lines = [table("regions", is_item=True), pair("name", name), pair("drawing", drawing), *_filling(_words(name))]
    todos = [line for warning in traced.warnings for line in comment(f"TODO: {warning}")]
    if traced.why_left_out:
        return comment(f"The layer {value_text(name)} is left out: {traced.why_left_out}.") + todos + disabled(lines)
    return todos + lines


def _filling(words: list[str]) -> list[str]:
    """The lines that say what a region holds, as guessed from the words of its layer's name."""
    gases = [word for word in words if word in _GASES]
    if gases:
        return [pair("gas", gases[0], "a guess from the layer's name. TODO: give emissivities, if a pane is coated")]
    if not _EMPTY.isdisjoint(words):
        advice = "TODO: its name suggests air. Give a material, or void = true, or:"
        return disabled(
            [
                pair("material", "", advice),
                pair("air", "horizontal", "as a layer in a wall"),
                pair("cavity", "unventilated", "in a frame"),
            ]
        )
    if material := _guessed_material(words):
        return [pair("material", material, "a guess from the layer's name")]
    return disabled([pair("material", "", "TODO: one that `femroom materials` lists, or one under [materials]")])


def _overlaps(area: Any, painted: dict[str, Any]) -> list[str]:
    """A comment on the layers that this shapely area covers a part of. `painted` has their areas by name."""
    covered = [value_text(name) for name, other in painted.items() if (area & other).area > _NOTABLE * area.area]
    if not covered:
        return []
    return comment(f"TODO: this overlaps {', '.join(covered)}. Of two regions, the later one holds.")


def _voids(areas: list[Any]) -> list[str]:
    """What to switch on, if the layers' shapely areas enclose empty space."""
    whole = areas[0] if len(areas) == 1 else shapely.union_all(areas)
    polygons = [part for part in shapely.get_parts(whole) if isinstance(part, shapely.Polygon)]
    voids = [shapely.Polygon(ring) for polygon in polygons for ring in polygon.interiors]
    if not any(void.area > _NOTABLE**2 * whole.area for void in voids):
        return []
    advice = (
        "TODO: the layers enclose voids, which pass no heat as they are. In a frame, make cavities of them. For Uf, "
        'also give the inside resistance = "Rsi_frame", and add a [bridge] as in `femroom examples window-frame`.'
    )
    return comment(advice) + disabled([table("cavities"), pair("fill", True)])


def _boundaries(corners: Floats) -> list[list[str]]:
    """Two to switch on, on the long sides of the box around the body's corners (n, 2)."""
    left, bottom = np.round(corners.min(axis=0), _DECIMALS).tolist()
    right, top = np.round(corners.max(axis=0), _DECIMALS).tolist()
    if right - left > top - bottom:
        outside = [[left, bottom], [right, bottom]]
        inside = [[right, top], [left, top]]
    else:
        outside = [[left, top], [left, bottom]]
        inside = [[right, bottom], [right, top]]
    advice = (
        "TODO: the boundaries. These two are a guess. from_to follows the outline from near one point to near the "
        "other, with the body on its left. Edges with no boundary are insulated."
    )
    return [
        comment(advice) + _boundary("outside", outside, ambient=0, resistance="Rse"),
        _boundary("inside", inside, ambient=20, resistance="Rsi"),
    ]


def _boundary(name: str, ends: list[list[float]], ambient: float, resistance: str) -> list[str]:
    keys = [pair("from_to", ends), pair("ambient", ambient), pair("resistance", resistance)]
    return disabled([table("boundaries", name), *keys])

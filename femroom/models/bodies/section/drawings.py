"""The shapes that a section takes from drawings."""

from dataclasses import dataclass, field, replace

import numpy as np

from femroom.case.resolved import Drawing, Hole, Region, Section
from femroom.case.slips import drawing_unit_warnings
from femroom.errors import CaseError, error_context
from femroom.formats.dxf import Layer, read_dxf
from femroom.geometry.layout import SNAP
from femroom.geometry.loops import (
    BETWEEN_LAYERS,
    STRAY,
    Tracing,
    doubts_in_words,
    extent_of,
    joining_reach,
    loose_ends_in_words,
    trace,
)
from femroom.geometry.noding import Repairs, join
from femroom.geometry.shapes import Shape, all_edges, shapes_from, show_point

_MOST_FITS = 4  # the error is about in proportion to the deviation, so the second fit nearly always holds


class OpenLoopError(CaseError):
    """A layer has loose ends. `tracing` lets them be drawn."""

    layer: str
    tracing: Tracing


@dataclass(frozen=True, eq=False)
class DrawnShapes:
    shapes: dict[Region | Hole, Shape] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    spline_error: float = 0.0
    """The largest relative error in a shape's area, from following its splines with arcs."""
    slack: float = 0.0
    """How far an edge may be from where it was meant, in metres."""


def drawn_shapes(case: Section, tolerance: float, size: float | None) -> DrawnShapes:
    """The shapes of the regions and holes that have a `drawing`, joined where they just miss each other.

    Splines are followed to a tenth of the `tolerance`, by arcs that are no longer than the mesh's `size`.
    """
    drawings = {part: part.drawing for part in _parts(case) if part.drawing is not None}
    if not drawings:
        return DrawnShapes()
    warnings: list[str] = []
    layers = {drawing: _layer(case, drawing, warnings) for drawing in drawings.values()}
    extent = extent_of([figure for layer in layers.values() for figure in layer.shown])
    reach, deviation = joining_reach(extent, BETWEEN_LAYERS), STRAY * joining_reach(extent)
    for _ in range(_MOST_FITS):
        tracings = {each: _traced(case, each, layer, deviation, size) for each, layer in layers.items()}
        shapes = [tracing.shape for tracing in tracings.values() if tracing.shape]
        reach = min(reach, *(shape.thickness / 4 for shape in shapes))
        error = max(tracing.spline_error for tracing in tracings.values())
        if not error or (error <= tolerance / 10 and deviation <= STRAY * reach):
            break
        deviation = min(STRAY * reach, deviation * min(tolerance / 20 / error, 1))

    edges, owners = all_edges(shapes)
    edges, repairs = join(edges, owners, reach, min(SNAP * extent, reach) / 100)
    repairs = repairs.wider_than(max(SNAP * extent, 2 * deviation if error else 0.0))
    for drawing, tracing in tracings.items():
        warnings += _repaired(case, f"{_place(drawing)}: ", tracing.repairs, "")
        warnings += [f"{_place(drawing)}: {words}" for words in doubts_in_words(tracing, case.unit)]
    warnings += _repaired(case, "regions: ", repairs, " between the drawing's layers")
    slack = max(reach, *(tracing.repairs.widths.max(initial=0) for tracing in tracings.values()))
    return DrawnShapes(dict(zip(drawings, shapes_from(edges, owners, len(shapes)))), warnings, error, slack)


def _parts(case: Section) -> list[Region | Hole]:
    return [*case.regions, *case.holes]


def _name(drawing: Drawing) -> str:
    return drawing.file.name + ("" if drawing.layer is None else f', layer "{drawing.layer}"')


def _place(drawing: Drawing) -> str:
    return f"{drawing.key}: {_name(drawing)}"


def _layer(case: Section, drawing: Drawing, warnings: list[str]) -> Layer:
    """With its figures in metres."""
    with error_context(key=drawing.key):
        found = read_dxf(drawing.file, case.limits.file_size, case.limits.entities, drawing.widths)
        with error_context(drawing.file):
            layer = found.layer(drawing.layer)
    remarks = layer.remarks_in_words(drawing.scale)
    if not layer.shown:
        cause = "it has only " + " It has ".join(remarks) if remarks else "it shows no lines in model space."
        raise CaseError(f"{_name(drawing)}: {cause}", key=drawing.key)
    warnings += [f"{_place(drawing)}: it has {words}" for words in remarks]
    first = next(part.drawing for part in _parts(case) if part.drawing and part.drawing.file == drawing.file)
    if found.unit is not None and (drawing is first or drawing.scale != first.scale):
        warnings += drawing_unit_warnings(case, drawing, *found.unit, found.unit_source)
    matrix = np.eye(3, 2) * case.unit * drawing.scale
    return replace(layer, shown=[figure.mapped(matrix) for figure in layer.shown])


def _traced(case: Section, drawing: Drawing, layer: Layer, deviation: float, size: float | None) -> Tracing:
    # A refusal takes the place of the warnings, and what was left out may be its cause.
    remarks = "".join(f" It has {words}" for words in layer.remarks_in_words(drawing.scale))
    with error_context(key=drawing.key), error_context(_name(drawing)):
        tracing = trace(layer.shown, deviation, size or np.inf, case.limits.vertices)
        if len(tracing.loose_ends):
            other = ", or name a layer" if drawing.layer is None else ""
            error = OpenLoopError(
                f"{loose_ends_in_words(tracing.loose_ends, case.unit)}. Close the outline there, or move lines that "
                f"are no part of it to another layer{other}. `femroom check` draws the ends.{remarks}"
            )
            error.layer, error.tracing = drawing.layer or drawing.file.name, tracing
            raise error
        if tracing.shape is None:
            raise CaseError(f"its lines enclose no area. Draw closed outlines in the x-y plane.{remarks}")
    return tracing


def _repaired(case: Section, place: str, repairs: Repairs, where: str) -> list[str]:
    if not len(repairs.widths):
        return []
    widest = repairs.widths.argmax()
    return [
        f"{place}{len(repairs.widths):,} small gap(s) or overlap(s){where} were healed. The widest, at "
        f"{show_point(repairs.places[widest], case.unit, digits=7)}, was {repairs.widths[widest] / case.unit:.2g} "
        f"{case.length_unit}."
    ]

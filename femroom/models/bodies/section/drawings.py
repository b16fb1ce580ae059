"""The shapes that a section takes from drawings.

Each layer's lines are traced into closed loops, with arcs in place of splines. The shapes of all layers are then joined
where they just miss each other.
"""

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
from femroom.geometry.shapes import SPARING, Shape, all_edges, shapes_from, show_point

_MOST_FITS = 4  # the error is about in proportion to the deviation, so the second fit nearly always holds
_SPLINE_DIVISOR = 10  # splines may take a tenth of the tolerance, which leaves most of it to the mesh
_FINEST_DIVISOR = 100  # points count as one at a hundredth of the mesh's snap, so that joining adds no error to it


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


@dataclass(frozen=True, eq=False, kw_only=True)
class _TracedLayers:
    """The layers as closed loops, each by itself."""

    tracings: dict[Drawing, Tracing]
    shapes: list[Shape]
    spline_error: float
    deviation: float
    """Metres by which an arc may stray from its spline."""
    reach: float
    """Metres within which the edges of two layers are meant to meet."""


def drawn_shapes(case: Section, tolerance: float, size: float | None) -> DrawnShapes:
    """The shapes of the regions and holes that have a `drawing`, in metres.

    Splines are followed to a tenth of the `tolerance`, by arcs that are no longer than the mesh's `size`.
    """
    drawings = _drawings(case)
    if not drawings:
        return DrawnShapes()
    warnings: list[str] = []
    layers = {drawing: _read_layer(case, drawing, warnings) for drawing in drawings.values()}
    extent = extent_of([figure for layer in layers.values() for figure in layer.shown])
    traced = _trace_layers(case, layers, extent, tolerance, size)
    shapes, repairs = _joined(traced, extent)

    slack = traced.reach
    for drawing, tracing in traced.tracings.items():
        warnings += _repair_warnings(case, _place(drawing), tracing.repairs)
        warnings += [f"{_place(drawing)}: {words}" for words in doubts_in_words(tracing, case.unit)]
        slack = max(slack, tracing.repairs.widths.max(initial=0))
    warnings += _repair_warnings(case, "regions", repairs, where=" between the drawing's layers")
    return DrawnShapes(dict(zip(drawings, shapes)), warnings, traced.spline_error, slack)


def _drawings(case: Section) -> dict[Region | Hole, Drawing]:
    parts: list[Region | Hole] = [*case.regions, *case.holes]
    return {part: part.drawing for part in parts if part.drawing is not None}


def _name(drawing: Drawing) -> str:
    if drawing.layer is None:
        return drawing.file.name
    return f'{drawing.file.name}, layer "{drawing.layer}"'


def _place(drawing: Drawing) -> str:
    return f"{drawing.key}: {_name(drawing)}"


def _read_layer(case: Section, drawing: Drawing, warnings: list[str]) -> Layer:
    """The layer that a drawing names, with its figures in metres."""
    with error_context(key=drawing.key):
        contents = read_dxf(drawing.file, case.limits.file_size, case.limits.entities, drawing.widths)
        with error_context(drawing.file):
            layer = contents.layer(drawing.layer)
    remarks = layer.remarks_in_words(drawing.scale)
    if not layer.shown:
        cause = "it has only " + " It has ".join(remarks) if remarks else "it shows no lines in model space."
        raise CaseError(f"{_name(drawing)}: {cause}", key=drawing.key)
    warnings += [f"{_place(drawing)}: it has {words}" for words in remarks]

    # A file's unit is doubted once, and again only for a layer that has a scale of its own.
    first = next(other for other in _drawings(case).values() if other.file == drawing.file)
    if contents.unit is not None and (drawing is first or drawing.scale != first.scale):
        warnings += drawing_unit_warnings(case, drawing, *contents.unit, contents.unit_source)

    to_metres = np.eye(3, 2) * case.unit * drawing.scale  # an affine map, whose last row is the shift
    return replace(layer, shown=[figure.mapped(to_metres) for figure in layer.shown])


def _trace_layers(
    case: Section, layers: dict[Drawing, Layer], extent: float, tolerance: float, size: float | None
) -> _TracedLayers:
    """Traces the layers, and again with closer arcs until those meet the tolerance and are close enough to join.

    The `extent` is the diagonal of all the layers, in metres.
    """
    allowed_error = tolerance / _SPLINE_DIVISOR
    aimed_error = tolerance / (2 * _SPLINE_DIVISOR)  # with a margin, so that one more fit is enough
    reach = joining_reach(extent, BETWEEN_LAYERS)
    deviation = STRAY * joining_reach(extent)
    for _ in range(_MOST_FITS):
        tracings = {drawing: _trace_layer(case, drawing, layer, deviation, size) for drawing, layer in layers.items()}
        shapes = [tracing.shape for tracing in tracings.values() if tracing.shape]
        thinnest = min(shape.thickness for shape in shapes)
        reach = min(reach, SPARING * thinnest)
        error = max(tracing.spline_error for tracing in tracings.values())
        has_splines = error > 0
        if not has_splines or (error <= allowed_error and deviation <= STRAY * reach):
            break
        deviation *= min(aimed_error / error, 1)
        deviation = min(deviation, STRAY * reach)
    return _TracedLayers(tracings=tracings, shapes=shapes, spline_error=error, deviation=deviation, reach=reach)


def _trace_layer(case: Section, drawing: Drawing, layer: Layer, deviation: float, size: float | None) -> Tracing:
    """Refuses a layer whose lines do not close, or enclose nothing."""
    # A refusal takes the place of the warnings, and what was left out may be its cause.
    remarks = "".join(f" It has {words}" for words in layer.remarks_in_words(drawing.scale))
    with error_context(key=drawing.key), error_context(_name(drawing)):
        tracing = trace(layer.shown, deviation, size or np.inf, case.limits.vertices)
        if len(tracing.loose_ends):
            other_fix = ", or name a layer" if drawing.layer is None else ""
            error = OpenLoopError(
                f"{loose_ends_in_words(tracing.loose_ends, case.unit)}. Close the outline there, or move lines that "
                f"are no part of it to another layer{other_fix}. `femroom check` draws the ends.{remarks}"
            )
            error.layer = drawing.layer or drawing.file.name
            error.tracing = tracing
            raise error
        if tracing.shape is None:
            raise CaseError(f"its lines enclose no area. Draw closed outlines in the x-y plane.{remarks}")
    return tracing


def _joined(traced: _TracedLayers, extent: float) -> tuple[list[Shape], Repairs]:
    """The layers' shapes, joined where they just miss each other; and those repairs that are worth a warning."""
    snap = SNAP * extent
    edges, owners = all_edges(traced.shapes)
    edges, repairs = join(edges, owners, traced.reach, min(snap, traced.reach) / _FINEST_DIVISOR)
    # The arcs of one spline on two layers may each stray, which is no flaw of the drawing.
    between_fits = 2 * traced.deviation if traced.spline_error else 0.0
    return shapes_from(edges, owners, len(traced.shapes)), repairs.wider_than(max(snap, between_fits))


def _repair_warnings(case: Section, place: str, repairs: Repairs, where: str = "") -> list[str]:
    if not len(repairs.widths):
        return []
    widest = repairs.widths.argmax()
    point = show_point(repairs.places[widest], case.unit, digits=7)
    return [
        f"{place}: {len(repairs.widths):,} small gap(s) or overlap(s){where} were healed. "
        f"The widest, at {point}, was {repairs.widths[widest] / case.unit:.2g} {case.length_unit}."
    ]

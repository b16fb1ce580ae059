"""The shapes that a section takes from drawings.

Each layer's lines are traced into closed loops, with arcs in place of splines. The shapes of the layers that are placed
alike are then joined where they just miss each other. All that is in the drawing's own coordinates, so that neither the
repairs nor their places depend on where it stands. Last, the shapes are placed, and joined to those placed otherwise.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from femroom.case.resolved import Drawing, Hole, Point, Region, Section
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
from femroom.geometry.plane import diagonal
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
    reach: float = 0.0
    """Metres within which the edges of two layers are meant to meet."""


class _Placement(NamedTuple):
    mirror: bool = False
    angle: float = 0.0
    offset: Point = (0.0, 0.0)

    @classmethod
    def of(cls, drawing: Drawing) -> "_Placement":
        return cls(drawing.mirror, drawing.angle % 360, drawing.offset or (0.0, 0.0))

    @property
    def remark(self) -> str:
        """What a message adds to a name, if its coordinates are not the case's."""
        return "" if self == _Placement() else ", before it is placed"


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
    alike: dict[_Placement, dict[Region | Hole, Drawing]] = {}
    for part, drawing in _drawings(case).items():
        alike.setdefault(_Placement.of(drawing), {})[part] = drawing
    groups = [_placed_shapes(case, drawings, placement, tolerance, size) for placement, drawings in alike.items()]
    if len(groups) > 1:
        return _joined_groups(case, groups)
    return groups[0] if groups else DrawnShapes()


def _placed_shapes(
    case: Section, drawings: dict[Region | Hole, Drawing], placement: _Placement, tolerance: float, size: float | None
) -> DrawnShapes:
    """Of drawings that all have this placement."""
    warnings: list[str] = []
    layers = {drawing: _read_layer(case, drawing, warnings) for drawing in drawings.values()}
    extent = extent_of([figure for layer in layers.values() for figure in layer.shown])
    traced = _trace_layers(case, layers, extent, tolerance, size)
    shapes, repairs = _joined(traced.shapes, traced.reach, extent)
    if traced.spline_error:  # the arcs of one spline on two layers may each stray, which is no flaw of the drawing
        repairs = repairs.wider_than(2 * traced.deviation)

    slack = traced.reach
    for drawing, tracing in traced.tracings.items():
        warnings += _repair_warnings(case, _place(drawing), tracing.repairs)
        warnings += [f"{_place(drawing)}: {words}" for words in doubts_in_words(tracing, case.unit)]
        slack = max(slack, tracing.repairs.widths.max(initial=0))
    layers_place = "regions" if not placement.remark else f"regions: {next(iter(layers)).file.name}{placement.remark}"
    warnings += _repair_warnings(case, layers_place, repairs, where=" between the drawing's layers")
    placed = [shape.placed(placement.mirror, placement.angle, np.array(placement.offset)) for shape in shapes]
    return DrawnShapes(dict(zip(drawings, placed)), warnings, traced.spline_error, slack, traced.reach)


def _joined_groups(case: Section, groups: list[DrawnShapes]) -> DrawnShapes:
    """Drawings that are placed differently, joined where they now just miss each other."""
    apart = {part: shape for group in groups for part, shape in group.shapes.items()}
    reach = min(group.reach for group in groups)
    extent = diagonal(np.concatenate([shape.ring for shape in apart.values()]))
    shapes, repairs = _joined(list(apart.values()), reach, extent)
    warnings = [warning for group in groups for warning in group.warnings]
    return DrawnShapes(
        shapes=dict(zip(apart, shapes)),
        warnings=warnings + _repair_warnings(case, "regions", repairs, where=" between the placed drawings"),
        spline_error=max(group.spline_error for group in groups),
        slack=max(group.slack for group in groups),
        reach=reach,
    )


def _drawings(case: Section) -> dict[Region | Hole, Drawing]:
    parts: list[Region | Hole] = [*case.regions, *case.holes]
    return {part: part.drawing for part in parts if part.drawing is not None}


def _name(drawing: Drawing) -> str:
    layer = "" if drawing.layer is None else f', layer "{drawing.layer}"'
    return f"{drawing.file.name}{layer}{_Placement.of(drawing).remark}"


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


def _joined(shapes: list[Shape], reach: float, extent: float) -> tuple[list[Shape], Repairs]:
    """The shapes, joined where they miss each other by up to `reach` metres; and the repairs that are no rounding."""
    snap = SNAP * extent
    edges, owners = all_edges(shapes)
    edges, repairs = join(edges, owners, reach, min(snap, reach) / _FINEST_DIVISOR)
    return shapes_from(edges, owners, len(shapes)), repairs.wider_than(snap)


def _repair_warnings(case: Section, place: str, repairs: Repairs, where: str = "") -> list[str]:
    if not len(repairs.widths):
        return []
    widest = repairs.widths.argmax()
    point = show_point(repairs.places[widest], case.unit, digits=7)
    return [
        f"{place}: {len(repairs.widths):,} small gap(s) or overlap(s){where} were healed. "
        f"The widest, at {point}, was {repairs.widths[widest] / case.unit:.2g} {case.length_unit}."
    ]

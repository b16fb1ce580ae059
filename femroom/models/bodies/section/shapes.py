"""The shapes of a section's regions and holes, whether they are typed or taken from drawings."""

from dataclasses import dataclass

from femroom.case.resolved import Hole, Region, Section
from femroom.case.shapes import shape_of
from femroom.errors import CaseError
from femroom.geometry.shapes import Shape

_CIRCLE_VERTICES = 16  # what a circle counts as toward the limit, since it is cut into arcs only later


@dataclass(frozen=True, eq=False)
class SectionShapes:
    shapes: list[Shape]
    """Of the regions, then of the holes, in metres."""
    warnings: list[str]
    spline_error: float = 0.0
    """The largest relative error in a drawn shape's area, from following its splines with arcs."""
    slack: float = 0.0
    """How far an edge of a drawn shape may be from where it was meant, in metres."""


def section_shapes(case: Section, tolerance: float, size: float | None = None) -> SectionShapes:
    """The shapes, typed or drawn. Splines are followed to the `tolerance`, by arcs no longer than `size` metres."""
    parts: list[Region | Hole] = [*case.regions, *case.holes]
    typed = [part for part in parts if part.drawing is None]
    typed_vertices = sum(_vertex_count(part) for part in typed)
    _check_vertices(case, typed_vertices)
    if len(typed) == len(parts):
        return SectionShapes([shape_of(part, case.unit) for part in parts], warnings=[])

    from femroom.models.bodies.section.drawings import drawn_shapes

    drawn = drawn_shapes(case, tolerance, size)
    drawn_vertices = sum(len(shape.ring) for shape in drawn.shapes.values())
    _check_vertices(case, typed_vertices + drawn_vertices)
    shapes = [drawn.shapes.get(part) or shape_of(part, case.unit) for part in parts]
    return SectionShapes(shapes, drawn.warnings, drawn.spline_error, drawn.slack)


def _vertex_count(part: Region | Hole) -> int:
    """Of a typed shape, counted before it is built."""
    if part.polygon:
        return len(part.polygon)
    return _CIRCLE_VERTICES if part.circle else 4


def _check_vertices(case: Section, count: int) -> None:
    if count > case.limits.vertices:
        raise CaseError(
            f"the shapes have {count:,} vertices, more than the limit of "
            f"{case.limits.vertices:,.0f}. Simplify them, or raise limits.vertices.",
            key="regions",
        )

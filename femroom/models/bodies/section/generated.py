"""The mesh of a section that is generated from its shapes."""

import numpy as np

from femroom.case.checks.bodies import check_unknowns
from femroom.case.resolved import Hole, Region, Section
from femroom.errors import MOST_PLACES_REPORTED
from femroom.geometry.arcs import arcs_for
from femroom.geometry.layout import PlanarGraph, lay_out
from femroom.geometry.plane import norm, spans
from femroom.geometry.shapes import Shape, show_point
from femroom.mesh.generate import default_size, generate
from femroom.models.bodies.section.shapes import section_shapes
from femroom.models.bodies.section.tagging import UntaggedMesh, boundary_ends
from femroom.models.frames.cavity_regions import empty_void_warnings, fill_voids

_AREA_PER_VERTEX = np.sqrt(3) / 2  # among equilateral triangles whose sides are 1


def generated_mesh(case: Section, size: float | None, order: int, tolerance: float) -> UntaggedMesh:
    """Paints the shapes in their order, fills the voids if the case asks for that, and triangulates what is left."""
    found = section_shapes(case, tolerance, size)
    regions = found.shapes[: len(case.regions)]
    holes = found.shapes[len(case.regions) :]
    parts: list[Region | Hole] = [*case.regions, *case.holes]
    turned = [index for index, part in enumerate(parts) if part.drawing is not None and part.drawing.angle % 90]
    graph = lay_out(regions, holes, case.painting_order, case.boundary_lines, arcs_for(tolerance), found.slack, turned)
    warnings = found.warnings + _hidden_shape_warnings(case, found.shapes, graph)

    filled: list[Region] = []
    if case.cavities.fill:
        graph, filled = fill_voids(case, graph, warnings)
    else:
        warnings += empty_void_warnings(case, graph)
    for point in boundary_ends(case):
        graph = graph.with_vertex_near(point)
    warnings += _gap_warnings(case, graph)

    if size is not None:
        length = float(norm(spans(graph.points[graph.segments])).sum())
        check_mesh_size(case, graph.area, length, size, order)
    mesh = generate(graph, size or default_size(graph), case.mesh.grading)
    return UntaggedMesh(
        mesh=mesh, snapping=graph.snapping, warnings=warnings, filled=filled, spline_error=found.spline_error
    )


def check_mesh_size(case: Section, area: float, edge_length: float, size: float, order: int) -> None:
    """Refuses a `size` that would pass the limit on unknowns, before such a mesh is made.

    The mesh is to cover `area` m², and to follow `edge_length` metres of edges.
    """
    inside = area / size / size / _AREA_PER_VERTEX
    on_edges = edge_length / size / 2  # the area has counted half of each of these
    check_unknowns(case, (inside + on_edges) * order**2, "mesh.size")


def _hidden_shape_warnings(case: Section, shapes: list[Shape], graph: PlanarGraph) -> list[str]:
    """About the regions and the holes of which painting has left no edge."""
    parts = [*case.regions, *case.holes]
    warnings = []
    for index in np.setdiff1d(np.arange(len(shapes)), graph.owners):
        is_region = index < len(case.regions)
        cause = "later regions or holes cover it wholly" if is_region else "it leaves no edge in the body"
        low = show_point(shapes[index].ring.min(axis=0), case.unit)
        high = show_point(shapes[index].ring.max(axis=0), case.unit)
        warnings.append(f"{parts[index].key}, from {low} to {high}: {cause}. Reorder, move or remove it.")
    return warnings


def _gap_warnings(case: Section, graph: PlanarGraph) -> list[str]:
    """About hairline gaps between regions."""
    unit = case.unit
    return [
        f"regions: a gap {width / unit:.2g} {case.length_unit} wide at {show_point(point, unit)} lets no heat "
        f"through. If the edges should touch, move them to within {graph.snap / unit:.1g} {case.length_unit}."
        for point, width in graph.gaps()[:MOST_PLACES_REPORTED]
    ]

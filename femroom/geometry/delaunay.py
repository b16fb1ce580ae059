"""Constrained Delaunay triangulation: the only module that calls pythoncdt."""

import numpy as np
import pythoncdt as cdt

from femroom.arrays import NONE, Floats, Ints, components, find_pairs
from femroom.errors import SolveError
from femroom.geometry.plane import SIDES


def triangulate(points: Floats, segments: Ints) -> tuple[Ints, Ints, Ints]:
    """Triangulate what the segments (s, 2) enclose, holes included.

    Returns counter-clockwise triangles (m, 3); the segment on each of their sides, or NONE (m, 3); and each
    triangle's face (m,), a label shared by the triangles that no segment parts.
    """
    triangulation = cdt.Triangulation(cdt.VertexInsertionOrder.AUTO, cdt.IntersectingConstraintEdges.NOT_ALLOWED, 0.0)
    try:
        triangulation.insert_vertices(np.ascontiguousarray(points))  # type: ignore[call-overload]
        triangulation.insert_edges(np.ascontiguousarray(segments, dtype=np.uintc))  # type: ignore[call-overload]
    except RuntimeError as error:
        raise SolveError(
            f"the shapes could not be meshed ({str(error).splitlines()[0]}). "
            "Move edges that almost coincide onto each other, or further apart.",
            key="regions",
        ) from None
    triangulation.erase_outer_triangles()
    found = triangulation.triangles_array()
    triangles = found["vertices"].astype(np.int64)
    on_segment = find_pairs(triangles[:, SIDES], segments)
    # pythoncdt's neighbour j lies across the side from corner j to corner j + 1.
    neighbours = found["neighbors"][:, [1, 2, 0]].astype(np.int64)
    cells, sides = np.nonzero((on_segment == NONE) & (neighbours != cdt.NO_NEIGHBOR))
    return triangles, on_segment, components(len(triangles), cells, neighbours[cells, sides])


def on_left(triangles: Ints, sides: Ints, starts: Ints) -> Ints:
    """For sides that lie on segments beginning at the points `starts`: 0 if the triangle is on the left, else 1."""
    return np.asarray((triangles[sides // 3, (sides + 1) % 3] != starts).astype(np.int64))

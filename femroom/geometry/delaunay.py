"""Constrained Delaunay triangulation: the only module that calls pythoncdt."""

from dataclasses import dataclass

import numpy as np
import pythoncdt as cdt

from femroom.arrays import NONE, Floats, Ints, components, find_pairs
from femroom.errors import SolveError
from femroom.geometry.plane import SIDES


@dataclass(frozen=True, eq=False)
class Triangulation:
    """Triangles whose sides follow some segments."""

    triangles: Ints
    """(m, 3) point indices, counter-clockwise."""
    faces: Ints
    """(m,): a label shared by the triangles that no segment parts."""
    sides: Ints
    """(k,): the sides that lie on a segment, as 3·triangle + j."""
    segments: Ints
    """(k,): the segment that each of those lies on."""
    hands: Ints
    """(k,): 0 where the side's triangle is on the left of that segment, and 1 where it is on the right."""


def triangulate(points: Floats, segments: Ints) -> Triangulation:
    """Triangulate what the segments (s, 2) between these points (n, 2) enclose, holes included."""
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
    is_open = (on_segment == NONE) & (neighbours != cdt.NO_NEIGHBOR)
    faces = components(len(triangles), np.nonzero(is_open)[0], neighbours[is_open])

    sides = np.flatnonzero(on_segment != NONE)
    side_segments = on_segment.ravel()[sides]
    # Run from corner j + 1, side j has its triangle on the left.
    side_starts = triangles[sides // 3, (sides + 1) % 3]
    hands = np.where(side_starts == segments[side_segments, 0], 0, 1)
    return Triangulation(triangles, faces, sides, side_segments, hands)

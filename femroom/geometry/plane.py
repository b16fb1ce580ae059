"""Vectors, segments and polygons in the plane, as arrays whose last axis is x and y."""

from typing import Any

import numpy as np
import shapely

from femroom.arrays import Floats, Ints, Mask

SIDES = np.array([[1, 2], [0, 2], [0, 1]])
"""Side j of a triangle lies opposite its corner j, and joins these two corners."""
_CLEAR = 0.01  # of a polygon's area over its perimeter, which is about half its thickness


def cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def dot(a: Floats, b: Floats) -> Floats:
    products: Floats = (a * b).sum(axis=-1)
    return products


def norm(vectors: Floats) -> Floats:
    return np.hypot(vectors[..., 0], vectors[..., 1])


def spans(segments: Floats) -> Floats:
    """(..., 2): the vector from the start to the end of each segment (..., 2, 2)."""
    return segments[..., 1, :] - segments[..., 0, :]


def diagonal(points: Floats) -> float:
    """The length of the diagonal of the bounding box of points (n, 2)."""
    return float(norm(np.ptp(points, axis=0)))


def used_points(points: Floats, indices: Ints) -> tuple[Floats, Ints]:
    """Only the points that the indices name, in their old order; and the indices into those."""
    used, renumbered = np.unique(indices, return_inverse=True)
    return points[used], renumbered.reshape(indices.shape)


def doubled_areas(corners: Floats) -> Floats:
    """Twice the area of triangles (..., 3, 2): positive where the corners run counter-clockwise."""
    return cross(corners[..., 1, :] - corners[..., 0, :], corners[..., 2, :] - corners[..., 0, :])


def inner_points(polygons: Any) -> Floats:
    """(n, 2): a point in each of shapely's polygons, clear of its rim."""
    points = np.asarray(shapely.point_on_surface(polygons))
    # GEOS takes a level line between two vertices' heights, which may differ by rounding alone, and so be an edge's.
    margins = _CLEAR * shapely.area(polygons) / shapely.length(polygons)
    on_rim = np.flatnonzero(shapely.dwithin(shapely.boundary(polygons), points, margins))
    cores = shapely.buffer(polygons[on_rim], -margins[on_rim])
    has_core = ~shapely.is_empty(cores)
    points[on_rim[has_core]] = shapely.point_on_surface(cores[has_core])
    return shapely.get_coordinates(points)


def feet_on(segments: Floats, point: Floats) -> Floats:
    """(s, 2): the point of each segment (s, 2, 2) that is nearest to this one."""
    starts = segments[:, 0]
    along = spans(segments)
    shares = np.clip(dot(point - starts, along) / dot(along, along), 0, 1)
    return np.asarray(starts + shares[:, None] * along)


def nearest_on(ends: Floats, point: Floats) -> Floats:
    """The point nearest to this one on some segments (s, 2, 2)."""
    feet = feet_on(ends, point)
    return np.asarray(feet[norm(feet - point).argmin()])


def is_sloped(along: Floats, snap: float) -> Mask:
    """Which of these vectors (..., 2) are parallel to neither axis."""
    return np.asarray((np.abs(along) > snap).all(axis=-1))


def projected_length(coordinates: Floats) -> float:
    """How much of an axis some lines cover, from their points' coordinates (lines, points) on it."""
    lows = coordinates.min(axis=1)
    highs = coordinates.max(axis=1)
    order = np.argsort(lows)
    starts = lows[order]
    covered_after = np.maximum.accumulate(highs[order])
    covered_before = np.concatenate([starts[:1], covered_after[:-1]])
    return float((covered_after - np.maximum(starts, covered_before)).sum())


def leftward(vectors: Floats) -> Floats:
    """Vectors (..., 2) turned by a right angle, counter-clockwise."""
    return np.asarray(vectors[..., ::-1] * [-1, 1])


def near_pairs(first: Any, second: Any, reach: Floats | float) -> tuple[Ints, Ints]:
    """The indices of all pairs of shapely geometries, one from each array, that lie within `reach`."""
    found = shapely.STRtree(second).query(first, "dwithin", reach)
    return found[0], found[1]

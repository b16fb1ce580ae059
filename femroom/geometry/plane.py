"""Vectors, segments and polygons in the plane, as arrays whose last axis is x and y."""

from typing import Any

import numpy as np
import shapely

from femroom.arrays import Floats, Mask

SIDES = np.array([[1, 2], [0, 2], [0, 1]])
"""Side j of a triangle lies opposite its corner j, and joins these two corners."""
_CLEAR = 0.01  # of a polygon's area over its perimeter, which is about half its thickness


def cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def norm(vectors: Floats) -> Floats:
    return np.hypot(vectors[..., 0], vectors[..., 1])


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


def nearest_shares(ends: Floats, point: Floats) -> Floats:
    """How far along each line segment (s, 2, 2) it is nearest to a point, from 0 to 1."""
    along = ends[:, 1] - ends[:, 0]
    return np.asarray(np.clip(((point - ends[:, 0]) * along).sum(axis=1) / (along**2).sum(axis=1), 0, 1))


def nearest_on(ends: Floats, point: Floats) -> Floats:
    """The point nearest to this one on some line segments (s, 2, 2)."""
    feet: Floats = ends[:, 0] + nearest_shares(ends, point)[:, None] * (ends[:, 1] - ends[:, 0])
    return np.asarray(feet[norm(feet - point).argmin()])


def is_sloped(along: Floats, snap: float) -> Mask:
    """Which of these vectors (..., 2) are parallel to neither axis."""
    return np.asarray((np.abs(along) > snap).all(axis=-1))


def projected_length(coordinates: Floats) -> float:
    """How much of an axis some lines cover, from their points' coordinates (lines, points) on it."""
    order = np.argsort(coordinates.min(axis=1))
    starts, ends = coordinates.min(axis=1)[order], np.maximum.accumulate(coordinates.max(axis=1)[order])
    return float((ends - np.maximum(starts, np.concatenate([starts[:1], ends[:-1]]))).sum())

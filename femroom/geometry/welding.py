"""Joins polygons from a program that takes points within a tolerance to be the same."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from femroom.arrays import Floats, Ints
from femroom.geometry.plane import norm
from femroom.geometry.shapes import point_clusters

_THIN = 3  # the reach is at most the thinnest polygon's thickness over this, so that a foil keeps both of its faces
_SQUARES_PER_REACH = 4  # any two points in a square this small are well within reach of each other


@dataclass(frozen=True, eq=False)
class Welded:
    rings: list[Floats]
    lines: list[Floats]
    furthest: float
    """The longest move of a point or an edge."""


def weld(rings: list[Floats], lines: list[Floats], tolerance: float, noise: float) -> Welded:
    """Merge close corners of rings and lines (p, 2), and bend each edge through the corners that just miss it.

    A line gains every corner along it; a ring, only if one misses it by more than `noise`. All lengths are in one unit.
    """
    polygons = [shapely.Polygon(ring) for ring in rings]
    thicknesses = [2 * polygon.area / polygon.length for polygon in polygons]
    reach = min(tolerance, min(thicknesses, default=np.inf) / _THIN)

    given = np.concatenate([*rings, *lines])
    corners, cluster = _clusters(given, reach)
    moves = [float(norm(corners[cluster] - given).max())]
    counts = [len(points) for points in [*rings, *lines]]
    merged = np.split(corners[cluster], np.cumsum(counts)[:-1])

    tree = shapely.STRtree(np.asarray(shapely.points(corners)))
    welded = []
    for index, points in enumerate(merged):
        is_ring = index < len(rings)
        path: Any = shapely.LineString(np.vstack([points, points[:1]]) if is_ring else points)
        near = tree.geometries[tree.query(path, "dwithin", reach)]
        miss = float(shapely.distance(near, path).max(initial=0))
        if miss > noise or not is_ring:
            path = shapely.snap(path, shapely.multipoints(near), reach)
            moves.append(miss)
        points = _without_repeats(path)
        welded.append(points[:-1] if is_ring else points)
    return Welded(welded[: len(rings)], welded[len(rings) :], max(moves))


def _clusters(points: Floats, reach: float) -> tuple[Floats, Ints]:
    """As `point_clusters`. One point stands for each small square, lest a heap of points make a pair of every two."""
    squares = np.floor(points / (reach / _SQUARES_PER_REACH))
    _, firsts, square = np.unique(squares, axis=0, return_index=True, return_inverse=True)
    corners, cluster = point_clusters(points[firsts], reach)
    return corners, cluster[square.ravel()]


def _without_repeats(path: Any) -> Floats:
    """(p, 2): the points of one of shapely's lines, but for those that equal the one before."""
    points = shapely.get_coordinates(path)
    is_new = norm(np.diff(points, axis=0)) > 0
    return np.asarray(points[np.append(True, is_new)])

"""Joins polygons from a program that takes points within a tolerance to be the same."""

from dataclasses import dataclass

import numpy as np
import shapely

from femroom.arrays import Floats
from femroom.geometry.plane import norm
from femroom.geometry.shapes import point_clusters

_THIN = 3  # the reach stays under this part of the thinnest polygon, so that a foil keeps both of its faces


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
    areas = [shapely.Polygon(ring) for ring in rings]
    reach = min([tolerance, *(2 * area.area / area.length / _THIN for area in areas)])
    given = np.concatenate([*rings, *lines])
    # One point stands for each small square, so that a heap of points does not make a pair of every two.
    _, firsts, square = np.unique(np.floor(given / (reach / 4)), axis=0, return_index=True, return_inverse=True)
    corners, cluster = point_clusters(given[firsts], reach)
    cluster = cluster[square.ravel()]
    moved = np.split(corners[cluster], np.cumsum([len(each) for each in [*rings, *lines]])[:-1])
    tree = shapely.STRtree(np.asarray(shapely.points(corners)))
    furthest, welded = float(norm(corners[cluster] - given).max()), []
    for index, points in enumerate(moved):
        is_ring = index < len(rings)
        line = shapely.LineString(np.vstack([points, points[:1]]) if is_ring else points)
        near = tree.geometries[tree.query(line, "dwithin", reach)]
        miss = float(shapely.distance(near, line).max(initial=0))
        if miss > noise or not is_ring:
            line = shapely.LineString(shapely.get_coordinates(shapely.snap(line, shapely.multipoints(near), reach)))
            furthest = max(furthest, miss)
        points = shapely.get_coordinates(line)
        points = points[np.append(True, norm(np.diff(points, axis=0)) > 0)]
        welded.append(points[:-1] if is_ring else points)
    return Welded(welded[: len(rings)], welded[len(rings) :], furthest)

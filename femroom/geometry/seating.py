"""Seats typed polygons against drawings that are turned off the axes, whose corners no typed number can hit.

The drawings stay as they are. A typed corner that just misses one moves onto it, and a typed edge that just misses a
drawn corner bends through it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from femroom.arrays import Floats
from femroom.geometry.plane import dot, near_pairs, nearest_on, norm
from femroom.geometry.rounding import Snapping
from femroom.geometry.shapes import SPARING, Shape, all_edges


def seat(shapes: list[Shape], turned: Sequence[int], snapping: Snapping) -> tuple[list[Shape], Snapping]:
    """The shapes with their typed polygons seated against the `turned` ones, and the `snapping` with those moves."""
    polygons = [index for index, shape in enumerate(shapes) if shape.curvatures is None]
    if not polygons or not turned:
        return shapes, snapping
    reach = min(snapping.reach, SPARING * min(shape.thickness for shape in shapes))
    edges, _ = all_edges([shapes[index] for index in turned])
    straight = edges.points[edges.ends[edges.curvatures == 0]]
    typed_corners = np.concatenate([shapes[index].ring for index in polygons])

    seated = list(shapes)
    typed = []
    moved = []
    for index in polygons:
        # Where a typed corner rests on an edge, the edge gets a corner too, so that the two move as one.
        ring = _with_feet(shapes[index].ring, typed_corners, snapping.snap)
        ring = _with_feet(ring, edges.points, reach)
        fitted = np.array([_seated_point(point, edges.points, straight, reach) for point in ring])
        is_moved = norm(fitted - ring) > snapping.snap
        if is_moved.any():
            seated[index] = Shape(fitted[norm(fitted - np.roll(fitted, 1, axis=0)) > 0])
            typed.append(ring[is_moved])
            moved.append(fitted[is_moved])
    if not typed:
        return shapes, snapping
    moves = replace(snapping, typed=np.vstack(typed), moved=np.vstack(moved))
    all_typed = np.vstack([snapping.typed, moves.typed])
    all_moved = np.vstack([moves.applied(snapping.moved), moves.moved])
    return seated, replace(snapping, typed=all_typed, moved=all_moved)


def _with_feet(ring: Floats, points: Floats, reach: float) -> Floats:
    """A ring (n, 2) with a corner at the foot of each point (p, 2) that is within `reach` of an edge, off its ends."""
    following = np.roll(ring, -1, axis=0)
    lines = shapely.linestrings(np.stack([ring, following], axis=1))
    point, edge = near_pairs(shapely.points(points), lines, reach)
    along = (following - ring)[edge]
    lengths = norm(along)
    distances = dot(points[point] - ring[edge], along) / lengths
    is_inner = (distances > reach) & (distances < lengths - reach)
    feet = ring[edge] + (distances / lengths)[:, None] * along
    # A place counts the edges before it, and the share of its own.
    places = np.concatenate([np.arange(len(ring)), (edge + distances / lengths)[is_inner]])
    _, order = np.unique(places, return_index=True)
    return np.vstack([ring, feet[is_inner]])[order]


def _seated_point(point: Floats, corners: Floats, segments: Floats, reach: float) -> Floats:
    """The nearest of the corners (c, 2) within `reach`, or else of the segments (s, 2, 2), or else the point itself."""
    targets = [corners[norm(corners - point).argmin()]]
    if len(segments):
        targets.append(nearest_on(segments, point))
    return next((target for target in targets if norm(target - point) <= reach), point)

"""Integration over a shape that the mesh does not follow, such as a sensor's."""

from typing import Any

import numpy as np
import shapely

from femroom.arrays import Floats, Ints
from femroom.fem.space import quadrature
from femroom.geometry.plane import doubled_areas
from femroom.geometry.shapes import Shape
from femroom.mesh.locate import Locator
from femroom.mesh.triangles import CORNERS, Mesh, barycentric, determinants

_CIRCLE_CORNERS = 64  # at the circle's area, such a polygon has its second moments to 1e-6
_CURVE_CHORDS = 16  # for each side of a curved cell that is clipped: they miss it by a 256th of its sag


def cover(locator: Locator, shape: Shape, degree: int) -> tuple[Ints, Floats, Floats]:
    """A quadrature of the part of a shape that is in the mesh, exact to this degree in straight cells.

    Returns cells (q,), reference coordinates (q, 2), and weights (q,) that add up to the share that is inside.
    """
    ring = _ring_of(shape.moved(-locator.mesh.origin))
    polygon = shapely.Polygon(ring)
    shapely.prepare(polygon)
    near = locator.overlapping(ring.min(axis=0), ring.max(axis=0))
    lows, highs = locator.boxes
    boxes = shapely.box(*lows[near].T, *highs[near].T)
    is_whole = shapely.contains_properly(polygon, boxes)
    cut = near[~is_whole & shapely.intersects(polygon, boxes)]
    is_curved = locator.sag[cut] > 0
    rules = [
        _whole(locator.mesh, near[is_whole], degree),
        _clip(locator, cut[~is_curved], polygon, 1, degree),
        _clip(locator, cut[is_curved], polygon, _CURVE_CHORDS, degree),
    ]
    cells, local, areas = (np.concatenate(parts) for parts in zip(*rules))
    return cells, local, areas / polygon.area


def _ring_of(shape: Shape) -> Floats:
    """(n, 2): its corners. A circle becomes a regular polygon of the same area."""
    if shape.circle is None:
        return shape.ring
    centre = shape.circle[:2]
    radius = shape.circle[2]
    step = 2 * np.pi / _CIRCLE_CORNERS
    angles = np.arange(_CIRCLE_CORNERS) * step
    inscribed = radius * np.column_stack([np.cos(angles), np.sin(angles)])
    return np.asarray(centre + inscribed * np.sqrt(step / np.sin(step)))


def _whole(mesh: Mesh, cells: Ints, degree: int) -> tuple[Ints, Floats, Floats]:
    """A quadrature of these cells, with areas as its weights."""
    if mesh.bulges is not None:
        degree += 2  # for the Jacobian of a curved cell
    local, weights = quadrature(2, degree)
    areas = np.abs(determinants(mesh.jacobians(cells, local))) * weights
    return np.repeat(cells, len(weights)), np.tile(local, (len(cells), 1)), areas.ravel()


def _clip(
    locator: Locator, cells: Ints, polygon: shapely.Polygon, points_a_side: int, degree: int
) -> tuple[Ints, Floats, Floats]:
    """A quadrature of the parts of these cells inside the polygon, with each side as so many chords."""
    shares = np.linspace(0, 1, points_a_side, endpoint=False)[:, None]
    around = CORNERS[:, None] + shares * (np.roll(CORNERS, -1, axis=0) - CORNERS)[:, None]
    outlines: Any = shapely.polygons(locator.mesh.positions(cells, around.reshape(-1, 2)))
    if points_a_side > 1:
        outlines = shapely.make_valid(outlines, method="structure")
    parts, part_cell = shapely.get_parts(shapely.intersection(outlines, polygon), return_index=True)
    rings, ring_part = shapely.get_rings(shapely.orient_polygons(parts), return_index=True)
    corners, corner_ring = shapely.get_coordinates(rings, return_index=True)

    # A fan of signed triangles integrates a polynomial over any ring, convex or not.
    # Each joins its ring's first corner, the hub, to one step from a corner to the next.
    steps = np.flatnonzero(np.diff(corner_ring) == 0)
    hubs = np.searchsorted(corner_ring, corner_ring[steps])
    fans = corners[np.column_stack([hubs, steps, steps + 1])]
    areas = doubled_areas(fans)
    fan_cells = cells[part_cell[ring_part[corner_ring[steps]]]]
    nodes, weights = quadrature(2, degree)
    found = np.repeat(fan_cells, len(weights))
    points = (barycentric(nodes) @ fans).reshape(-1, 2)
    return found, locator.local_coordinates(found, points), np.outer(areas, weights).ravel()

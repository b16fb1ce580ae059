"""Integration over a shape that the mesh does not follow, such as a sensor's."""

from typing import Any

import numpy as np
import shapely

from femroom.arrays import Floats, Ints
from femroom.fem.space import quadrature
from femroom.geometry.plane import doubled_areas
from femroom.geometry.shapes import Shape
from femroom.mesh.locate import Locator
from femroom.mesh.triangles import CORNERS, barycentric, determinants

_CIRCLE_CORNERS = 64  # at the circle's area, such a polygon has its second moments to 1e-6


def cover(locator: Locator, shape: Shape, degree: int) -> tuple[Ints, Floats, Floats]:
    """A quadrature of the part of a shape that is in the mesh, exact to this degree in straight cells.

    Returns cells (q,), reference coordinates (q, 2), and weights (q,) that add up to the share that is inside.
    """
    mesh = locator.mesh
    shape = shape.moved(-mesh.origin)
    ring = shape.ring
    if shape.circle is not None:
        step = 2 * np.pi / _CIRCLE_CORNERS
        angles = np.arange(_CIRCLE_CORNERS) * step
        ring = shape.circle[2] * np.column_stack([np.cos(angles), np.sin(angles)])
        ring = shape.circle[:2] + ring * np.sqrt(step / np.sin(step))  # of the circle's own area
    polygon, cells = shapely.Polygon(ring), locator.overlapping(ring.min(axis=0), ring.max(axis=0))
    shapely.prepare(polygon)
    boxes = shapely.box(*locator.boxes[0][cells].T, *locator.boxes[1][cells].T)
    is_whole = shapely.contains_properly(polygon, boxes)
    whole, cut = cells[is_whole], cells[~is_whole & shapely.intersects(polygon, boxes)]
    nodes, weights = quadrature(2, degree if mesh.bulges is None else degree + 2)
    areas = np.abs(determinants(mesh.jacobians(whole, nodes))) * weights
    inside = np.repeat(whole, len(weights)), np.tile(nodes, (len(whole), 1)), areas.ravel()
    is_curved = locator.sag[cut] > 0
    clipped = _clip(locator, cut[~is_curved], polygon, 1, degree), _clip(locator, cut[is_curved], polygon, 16, degree)
    found, local, shares = (np.concatenate(parts) for parts in zip(inside, *clipped))
    return found, local, shares / polygon.area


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
    steps = np.flatnonzero(np.diff(corner_ring) == 0)
    hubs = np.searchsorted(corner_ring, corner_ring[steps])
    fans = corners[np.column_stack([hubs, steps, steps + 1])]
    areas = doubled_areas(fans)
    nodes, weights = quadrature(2, degree)
    found = np.repeat(cells[part_cell[ring_part[corner_ring[steps]]]], len(weights))
    points = (barycentric(nodes) @ fans).reshape(-1, 2)
    return found, locator.local_coordinates(found, points), np.outer(areas, weights).ravel()

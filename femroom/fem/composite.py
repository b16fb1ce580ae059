"""Composite quadrature: the cells of a mesh that must stay as it is, integrated at the points of a finer one."""

import numpy as np
import shapely

from femroom.arrays import NONE, Floats, Ints, Mask
from femroom.fem.space import integration
from femroom.geometry.plane import dot, spans
from femroom.mesh.line import LineMesh
from femroom.mesh.locate import locate_points
from femroom.mesh.triangles import Mesh

FORMULA_DEGREE = 6
"""The degree of the Gauss rule for which a mesh is made to follow a formula."""


def composite_cells(
    mesh: Mesh | LineMesh, finer: Mesh | LineMesh, region: int, degree: int
) -> tuple[Ints, Floats, Floats, Floats]:
    """A region's cells (g,), some several times; and reference coordinates, absolute points and weights (g, q, ...).

    A finer mesh of triangles must have the vertices of `mesh` first.
    """
    if isinstance(mesh, Mesh) and isinstance(finer, Mesh):
        whole, parts = _whole_and_parts(mesh, finer, region)
    else:  # a wall has so few cells that all are taken from their parts
        whole = np.empty(0, np.int64)
        parts = np.flatnonzero(finer.region == region)

    rule, whole_points, whole_weights = integration(mesh, whole, degree)
    whole_local = np.broadcast_to(rule, (len(whole), *rule.shape))
    if not len(parts):
        return whole, whole_local, whole_points, whole_weights

    # A part may lie across several cells, so each of its points is located by itself.
    _, points, weights = integration(finer, parts, degree)
    points = points.reshape(-1, 2)
    cells, local = locate_points(mesh, points)
    inside = np.flatnonzero(cells != NONE)
    rows, is_padding = _rows(cells[inside], len(rule))
    rows = inside[rows]
    return (
        np.concatenate([whole, cells[rows[:, 0]]]),
        np.concatenate([whole_local, local[rows]]),
        np.concatenate([whole_points, points[rows]]),
        np.concatenate([whole_weights, np.where(is_padding, 0.0, weights.ravel()[rows])]),
    )


def _whole_and_parts(mesh: Mesh, finer: Mesh, region: int) -> tuple[Ints, Ints]:
    """In a region: the cells that the finer mesh has unchanged, and the finer mesh's other cells."""
    cells = np.flatnonzero(mesh.region == region)
    finer_cells = np.flatnonzero(finer.region == region)
    count = len(mesh.points)
    is_unmoved = np.zeros(len(finer.points), bool)
    is_unmoved[:count] = (finer.points[:count] == mesh.points).all(axis=1)
    # One number for each cell, with its three corners as the digits.
    digits = len(finer.points) ** np.arange(3)
    keys = mesh.cells[cells] @ digits
    finer_keys = finer.cells[finer_cells] @ digits
    is_whole = is_unmoved[finer.cells[finer_cells]].all(axis=1) & np.isin(finer_keys, keys)
    return cells[np.isin(keys, finer_keys[is_whole])], finer_cells[~is_whole]


def composite_sides(mesh: Mesh, sides: Ints, points: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """Shares along these sides, points and weights (s, q, ...), from the points and weights of their pieces."""
    lines = np.asarray(shapely.linestrings(mesh.side_curves(sides)))
    per_piece = points.shape[1]
    piece_sides = shapely.STRtree(lines).nearest(shapely.points(points[:, per_piece // 2]))
    point_sides = np.repeat(piece_sides, per_piece)
    rows, is_padding = _rows(point_sides, int(np.bincount(point_sides).max()))
    points = points.reshape(-1, 2)[rows]
    ends = mesh.origin + mesh.points[mesh.side_ends(sides)]
    chords = spans(ends)[:, None]
    shares = dot(points - ends[:, :1], chords) / dot(chords, chords)
    return shares, points, np.where(is_padding, 0.0, weights.ravel()[rows])


def _rows(owners: Ints, width: int) -> tuple[Ints, Mask]:
    """The indices of items in rows of this width, each row of one owner and in the owners' order; and the padding.

    An owner's last row is padded with its last item.
    """
    counts = np.bincount(owners)
    row_counts = (counts + width - 1) // width
    row_owners = np.repeat(np.arange(len(counts)), row_counts)
    first_rows = np.cumsum(row_counts) - row_counts
    rows_before = np.arange(len(row_owners)) - first_rows[row_owners]
    places = width * rows_before[:, None] + np.arange(width)  # among the owner's own items
    last_places = counts[row_owners, None] - 1
    first_items = np.cumsum(counts) - counts
    by_owner = np.argsort(owners, kind="stable")
    return by_owner[first_items[row_owners, None] + np.minimum(places, last_places)], places > last_places

"""Composite quadrature: the cells of a mesh that must stay as it is, integrated at the points of a finer one."""

import numpy as np
import shapely

from femroom.arrays import NONE, Floats, Ints
from femroom.fem.space import integration
from femroom.mesh.line import LineMesh
from femroom.mesh.locate import Locator
from femroom.mesh.triangles import Mesh

FORMULA_DEGREE = 6
"""The degree of the Gauss rule for which a mesh is made to follow a formula."""


def composite_cells(
    mesh: Mesh | LineMesh, finer: Mesh | LineMesh, region: int, degree: int
) -> tuple[Ints, Floats, Floats, Floats]:
    """A region's cells (g,), some several times; and reference coordinates, absolute points and weights (g, q, ...).

    A finer mesh of triangles must have the vertices of `mesh` first.
    """
    cells, parts = np.flatnonzero(mesh.region == region), np.flatnonzero(finer.region == region)
    if isinstance(mesh, Mesh) and isinstance(finer, Mesh):
        is_same = np.zeros(len(finer.points), bool)
        is_same[: len(mesh.points)] = (finer.points[: len(mesh.points)] == mesh.points).all(axis=1)
        ours, theirs = (each @ len(finer.points) ** np.arange(3) for each in (mesh.cells[cells], finer.cells[parts]))
        is_whole = is_same[finer.cells[parts]].all(axis=1) & np.isin(theirs, ours)
        cells, parts = cells[np.isin(ours, theirs[is_whole])], parts[~is_whole]
    else:
        cells = cells[:0]
    local, points, weights = integration(mesh, cells, degree)
    whole = cells, np.broadcast_to(local, (len(cells), *local.shape)), points, weights
    if not len(parts):
        return whole
    _, points, weights = integration(finer, parts, degree)
    points, weights = points.reshape(-1, 2), weights.ravel()
    owners, found = Locator(mesh).locate(points) if isinstance(mesh, Mesh) else mesh.locate(points[:, 0])
    inside = np.flatnonzero(owners != NONE)
    index, is_real = _rows(owners[inside], len(local))
    index = inside[index]
    cut = owners[index[:, 0]], found[index], points[index], weights[index] * is_real
    cells, local, points, weights = (np.concatenate(pair) for pair in zip(whole, cut))
    return cells, local, points, weights


def composite_sides(mesh: Mesh, sides: Ints, points: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """Shares along these sides, points and weights (s, q, ...), from the points and weights of their pieces."""
    lines = np.asarray(shapely.linestrings(mesh.side_curves(sides)))
    middles = shapely.points(points[:, points.shape[1] // 2])
    owners = np.repeat(shapely.STRtree(lines).nearest(middles), points.shape[1])
    index, is_real = _rows(owners, int(np.bincount(owners).max()))
    points = points.reshape(-1, 2)[index]
    ends = mesh.origin + mesh.points[mesh.side_ends(sides)]
    chords = ends[:, 1:] - ends[:, :1]
    shares = ((points - ends[:, :1]) * chords).sum(axis=-1) / (chords**2).sum(axis=-1)
    return shares, points, weights.ravel()[index] * is_real


def _rows(owners: Ints, width: int) -> tuple[Ints, Floats]:
    """Indices in rows of this width, each of one owner and in their order; and 1, or 0 where a row is padded."""
    order, counts = np.argsort(owners, kind="stable"), np.bincount(owners)
    rows = -(-counts // width)
    owner = np.repeat(np.arange(len(counts)), rows)
    places = width * (np.arange(len(owner)) - (np.cumsum(rows) - rows)[owner])[:, None] + np.arange(width)
    last = counts[owner, None] - 1
    return order[(np.cumsum(counts) - counts)[owner, None] + np.minimum(places, last)], (places <= last).astype(float)

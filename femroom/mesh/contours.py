"""Cuts a mesh along the curve on which a function is 0."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femroom.arrays import NONE, Floats, Ints, Mask
from femroom.geometry.plane import SIDES, norm
from femroom.mesh.line import LineMesh
from femroom.mesh.refine import refine, split_edges
from femroom.mesh.triangles import CORNERS, Mesh, determinants

_NEAR = 0.3  # a vertex within this share of an edge from the curve moves onto it, where a cut would leave a sliver
_CENTRAL = 0.2  # a boundary's side is cut no nearer to its ends than this, or its triangle would be a needle
_FLAT = 2e-3  # sag over length: a new vertex on such an arc moves by 1e-10 of the radius to reach the circle
_LEAST_JACOBIAN = 0.2  # what moving a vertex or bending a side must leave of a cell's Jacobian
_ANCHORS = {1: np.array([0.4817]), 2: np.array([0.3271, 0.3419])}  # off centre, so as to miss round numbers

Level = Callable[[Ints, Floats], Floats]
"""Values (n, q) from n positions among some simplices, and absolute points (n, q, 2) in or near them."""


@dataclass(frozen=True, eq=False)
class Simplices:
    """Some cells of a mesh, or with `are_sides` some sides of its triangles."""

    mesh: Mesh | LineMesh
    items: Ints
    are_sides: bool = False
    parts: Floats | None = None
    """(n, d + 1, d): the reference corners of a part of each, if only that is meant."""

    def __getitem__(self, chosen: Ints | Mask) -> "Simplices":
        return Simplices(self.mesh, self.items[chosen], self.are_sides)

    def divided(self, steps: int) -> "Simplices":
        """Each in turn as steps^d equal parts. The mesh stays as it is."""
        starts = np.indices((steps,) * self.dimension).reshape(self.dimension, -1).T[:, None]
        parts = (starts + self.corners)[starts.sum(axis=(1, 2)) < steps]
        if self.dimension == 2:
            parts = np.concatenate([parts, (starts + 1 - self.corners)[starts.sum(axis=(1, 2)) < steps - 1]])
        items = np.repeat(self.items, len(parts))
        return Simplices(self.mesh, items, self.are_sides, np.tile(parts / steps, (len(self), 1, 1)))

    def __len__(self) -> int:
        return len(self.items)

    @property
    def dimension(self) -> int:
        return 1 if self.are_sides else self.mesh.dimension

    @property
    def corners(self) -> Floats:
        """(d + 1, d) reference coordinates."""
        return CORNERS[: self.dimension + 1, : self.dimension]

    @property
    def anchor(self) -> Floats:
        """(d,): the reference coordinates of a point well inside."""
        return _ANCHORS[self.dimension]

    def _offsets(self, local: Floats) -> Floats:
        if self.parts is not None:
            local = self.parts[:, :1] + local @ (self.parts[:, 1:] - self.parts[:, :1])
        if self.are_sides and isinstance(self.mesh, Mesh):
            return self.mesh.positions(*self.mesh.along_sides(self.items, local[..., 0]))
        return self.mesh.positions(self.items, local)

    def points(self, local: Floats) -> Floats:
        """(n, q, 2), absolute, at reference coordinates (q, d) or (n, q, d)."""
        return self.mesh.origin + self._offsets(local)

    @cached_property
    def anchors(self) -> Floats:
        """(n, 2), absolute."""
        return self.points(self.anchor[None])[:, 0]

    @cached_property
    def tangents(self) -> Floats:
        """(d, n, d + 1, 2): how the position changes with each reference coordinate, at each corner."""
        # Central differences are exact for the parabolas.
        steps = np.eye(self.dimension) / 2
        return np.stack([self._offsets(self.corners + step) - self._offsets(self.corners - step) for step in steps])

    @cached_property
    def sizes(self) -> Floats:
        """(n,): lengths or areas, nearly."""
        tangents = self.tangents.mean(axis=2)
        return norm(tangents[0]) if self.dimension == 1 else np.abs(determinants(np.moveaxis(tangents, 0, -1))) / 2

    def halved(self) -> Mesh | LineMesh:
        """The mesh with these split, as far as its coordinates have the digits."""
        marked = np.zeros(len(self.mesh.cells), np.int64)
        marked[self.items // 3 if self.are_sides else self.items] = 1
        return refine(self.mesh, marked) if isinstance(self.mesh, Mesh) else self.mesh.refined(marked)


def crossings(lines: Simplices, owners: Ints, level: Level, noise: Floats) -> tuple[Ints, Floats]:
    """Which lines have a level beyond the `noise` at both ends and of unlike signs, and the share at which it is 0.

    `owners` are the positions that `level` takes for the lines.
    """
    ends = level(owners, lines.points(lines.corners))
    crossed = np.flatnonzero((ends.min(axis=1) < -noise) & (ends.max(axis=1) > noise))
    lines, rows = lines[crossed], np.arange(len(crossed))
    start, width = np.zeros(len(crossed)), 1.0
    for _ in range(5):  # to a millionth, where the last step's straight line is exact to rounding
        width /= 16
        values = level(owners[crossed], lines.points((start[:, None] + width * np.arange(17))[..., None]))
        step = np.argmax((values[:, 1:] > 0) != (values[:, :1] > 0), axis=1)
        start = start + width * step
    before, after = values[rows, step], values[rows, step + 1]
    return crossed, start + width * np.clip(np.nan_to_num(before / (before - after)), 0, 1)


def is_poor_cut(lines: Simplices, shares: Floats) -> Mask:
    """Which sides of triangles should be halved before they are cut at these shares."""
    mesh = lines.mesh
    if not isinstance(mesh, Mesh):
        return np.zeros(len(lines), bool)
    is_poor = np.minimum(shares, 1 - shares) < _CENTRAL
    if mesh.arcs is not None and mesh.bulges is not None:
        is_round = norm(mesh.bulges.reshape(-1, 2)[lines.items]) > _FLAT * lines.sizes
        is_poor |= is_round & (mesh.arcs.ravel()[lines.items] != NONE)
    return is_poor


def cut_lines(lines: Simplices, shares: Floats) -> Mesh | LineMesh:
    """The mesh with a vertex at a share of each of these cells of a wall, or sides of triangles."""
    mesh = lines.mesh
    if isinstance(mesh, Mesh):
        # All edges from the nearer end are cut alike. That ring keeps the angles, where one cut would make a needle.
        rings = np.zeros(len(mesh.points))
        rings[_nearer_ends(mesh, lines.items, shares)] = np.minimum(shares, 1 - shares)
        first, second = rings[mesh.edges].T
        around = np.where(second == 0, first, np.where(first == 0, 1 - second, 0.5))
        return _cut_sides(mesh, lines.items, shares, around)[0]
    x = mesh.x[lines.items] + shares * np.diff(mesh.x)[lines.items]
    return LineMesh(
        np.insert(mesh.x, lines.items + 1, x), np.insert(mesh.region, lines.items, mesh.region[lines.items])
    )


def _nearer_ends(mesh: Mesh, sides: Ints, shares: Floats) -> Ints:
    return np.asarray(mesh.side_ends(sides)[np.arange(len(sides)), (shares > 0.5).astype(np.int64)])


def _cut_sides(mesh: Mesh, sides: Ints, shares: Floats, others: Floats | None = None) -> tuple[Mesh, Ints]:
    """As `split_edges`. `others` has a share for each edge, which is 0 where it stays whole."""
    all_shares = np.zeros(len(mesh.edges)) if others is None else others.copy()
    is_cut = all_shares > 0
    is_cut[mesh.cell_edges.ravel()[sides]] = True
    all_shares[mesh.cell_edges.ravel()[sides]] = shares
    return split_edges(mesh, is_cut, np.where(is_cut, all_shares, 0.5))


def cut_triangles(cells: Simplices, level: Level, noise: Floats, tag: int) -> tuple[Mesh, Ints]:
    """The mesh with sides along the curve within these cells, and each new cell's position among them, or NONE.

    The level must be nearly linear in each cell, and counts as 0 within its `noise` (n,). The curve's sides get
    the `tag`. Tagged sides, the outline and the interfaces stay where they are.
    """
    mesh = cells.mesh
    assert isinstance(mesh, Mesh)
    sides, owners = (3 * cells.items[:, None] + np.arange(3)).ravel(), np.repeat(np.arange(len(cells)), 3)

    def crossed(mesh: Mesh) -> tuple[Ints, Floats]:
        found, shares = crossings(Simplices(mesh, sides, are_sides=True), owners, level, noise[owners])
        return sides[found], shares

    snapped = _snapped(mesh, *crossed(mesh))
    mesh, parents = _cut_sides(snapped, *crossed(snapped))
    positions = np.full(len(cells.mesh.cells), NONE)
    positions[cells.items] = np.arange(len(cells))
    owners = positions[parents]

    children = np.flatnonzero(owners != NONE)
    corners, within = mesh.cells[children], owners[children]
    is_on = np.abs(level(within, mesh.origin + mesh.points[corners])) <= noise[within, None]
    is_on |= corners >= len(snapped.points)  # a new vertex on a circle has since moved a little
    along = (3 * children[:, None] + np.arange(3))[is_on[:, SIDES].all(axis=2) & ~is_on]
    along = along[~_is_kept(mesh)[mesh.cell_edges.ravel()[along]]]
    edges, first = np.unique(mesh.cell_edges.ravel()[along], return_index=True)
    mesh = _bent(mesh, along[first], owners[along[first] // 3], level, noise)
    return dataclasses.replace(mesh, tags=np.where(np.isin(mesh.cell_edges, edges), tag, mesh.tags)), owners


def _is_kept(mesh: Mesh) -> Mask:
    """The edges that must stay where they are."""
    is_kept = np.zeros(len(mesh.edges), bool)
    is_kept[mesh.cell_edges.ravel()[np.concatenate([mesh.outline, mesh.interfaces])]] = True
    is_kept[mesh.cell_edges[mesh.tags != NONE]] = True
    return is_kept


def _spoiled(before: Mesh, after: Mesh, cells: Ints) -> Ints:
    """Those of the cells that a change has flattened or folded."""
    local = np.concatenate([CORNERS, CORNERS[SIDES].mean(axis=1)])
    ratios = determinants(after.jacobians(cells, local)) / determinants(before.jacobians(cells, local))
    return np.asarray(cells[~(ratios.min(axis=1) > _LEAST_JACOBIAN)])


def _snapped(mesh: Mesh, sides: Ints, shares: Floats) -> Mesh:
    """The mesh with free vertices moved to a crossing near them."""
    vertices = _nearer_ends(mesh, sides, shares)
    targets = mesh.positions(*mesh.along_sides(sides, shares[:, None]))[:, 0]
    near = np.flatnonzero((np.minimum(shares, 1 - shares) < _NEAR) & ~np.isin(vertices, mesh.edges[_is_kept(mesh)]))
    near = near[np.argsort(norm(targets - mesh.points[vertices])[near])]
    near = near[np.unique(vertices[near], return_index=True)[1]]
    while True:
        points = mesh.points.copy()
        points[vertices[near]] = targets[near]
        moved = dataclasses.replace(mesh, points=points)
        spoiled = _spoiled(mesh, moved, np.flatnonzero(np.isin(mesh.cells, vertices[near]).any(axis=1)))
        if not len(spoiled):
            return moved
        # In each such cell, the vertex that went furthest goes back.
        corners = mesh.cells[spoiled]
        furthest = corners[np.arange(len(corners)), norm(points - mesh.points)[corners].argmax(axis=1)]
        near = near[~np.isin(vertices[near], furthest)]


def _bent(mesh: Mesh, sides: Ints, owners: Ints, level: Level, noise: Floats) -> Mesh:
    """The mesh with the middles of these sides moved onto the curve, where their cells have the room."""
    ends = mesh.points[mesh.side_ends(sides)]
    middles, normals = ends.mean(axis=1), (ends[:, 1] - ends[:, 0])[:, ::-1] * [1, -1]
    sags = np.zeros(len(sides))
    for _ in range(4):  # Newton, in lengths of the side
        trials = mesh.origin + middles[:, None] + (sags[:, None] + [0, 1e-4])[..., None] * normals[:, None]
        here, beside = level(owners, trials).T
        sags -= np.where(np.abs(here) > noise[owners], np.nan_to_num(1e-4 * here / (beside - here)), 0).clip(-1, 1)
    if mesh.bulges is None and not sags.any():
        return mesh
    old = np.zeros((len(mesh.cells), 3, 2)) if mesh.bulges is None else mesh.bulges
    edges = mesh.cell_edges.ravel()[sides]
    bulges, is_bent = np.zeros((len(mesh.edges), 2)), np.zeros(len(mesh.edges), bool)
    bulges[edges] = sags[:, None] * normals
    is_bent[edges] = True
    while True:
        bent = dataclasses.replace(mesh, bulges=np.where(is_bent[mesh.cell_edges, None], bulges[mesh.cell_edges], old))
        spoiled = _spoiled(mesh, bent, np.flatnonzero(is_bent[mesh.cell_edges].any(axis=1)))
        if not len(spoiled):
            return bent
        is_bent[mesh.cell_edges[spoiled]] = False

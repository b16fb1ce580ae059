"""Cuts a mesh along the curve on which a function, the level, is 0.

A simplex is a line (a wall's cell, or a triangle's side) or a triangle, and d is its dimension. A side is numbered
3·cell + j. A share is a place along a line, from 0 to 1. A side's bulge runs from the middle of its chord to that of
its parabola. The noise is the size below which a level counts as 0, and an owner says in which simplex it is taken.
"""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femroom.arrays import NONE, Floats, Ints, Mask, least_of_each
from femroom.geometry.plane import SIDES, leftward, norm, spans
from femroom.mesh.line import LineMesh
from femroom.mesh.refine import refine, split_edges
from femroom.mesh.triangles import CORNERS, CORNERS_AND_MIDDLES, Mesh, determinants

_NEAR = 0.3  # a vertex within this share of an edge from the curve moves onto it, where a cut would leave a sliver
_CENTRAL = 0.2  # a boundary's side is cut no nearer to its ends than this, or its triangle would be a needle
_FLAT = 2e-3  # sag over length: a new vertex on such an arc moves by 1e-10 of the radius to reach the circle
_LEAST_JACOBIAN = 0.2  # what moving a vertex or bending a side must leave of a cell's Jacobian
_ANCHORS = {1: np.array([0.4817]), 2: np.array([0.3271, 0.3419])}  # by dimension; off centre, to miss round numbers
_BRACKETS = 16  # into which a root's bracket is cut at once, since a call of the level costs more than its points
_NARROWINGS = 5  # to a millionth, where a straight line through the last bracket is exact to rounding
_NEWTON_STEPS = 4  # enough, since the level is nearly linear in a cell
_DIFFERENCE = 1e-4  # of a side's length: the step over which the level's slope is taken

Level = Callable[[Ints, Floats], Floats]
"""Values (n, q) from owners (n,), which are indices into some simplices, and absolute points (n, q, 2) near those."""


@dataclass(frozen=True, eq=False)
class Simplices:
    """Some cells of a mesh, or with `are_sides` some sides of its triangles."""

    mesh: Mesh | LineMesh
    items: Ints
    """(n,): the numbers of the cells, or of the sides."""
    are_sides: bool = False
    parts: Floats | None = None
    """(n, d + 1, d): the reference corners of a part of each, if only that is meant."""

    def __getitem__(self, chosen: Ints | Mask) -> "Simplices":
        """The chosen ones, each whole: any `parts` are dropped."""
        return Simplices(self.mesh, self.items[chosen], self.are_sides)

    def divided(self, steps: int) -> "Simplices":
        """Each in turn as steps^d equal parts. The mesh stays as it is."""
        # Each square of a grid holds an upright part, and in two dimensions an inverted one too.
        squares = np.indices((steps,) * self.dimension).reshape(self.dimension, -1).T
        diagonals = squares.sum(axis=1)
        parts = squares[diagonals < steps, None] + self.corners
        if self.dimension == 2:
            inverted = squares[diagonals < steps - 1, None] + 1 - self.corners
            parts = np.concatenate([parts, inverted])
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

    @property
    def triangles(self) -> Mesh:
        """The mesh, for simplices that only a section has: sides and triangles."""
        assert isinstance(self.mesh, Mesh)
        return self.mesh

    def _offsets(self, local: Floats) -> Floats:
        """As `points`, from the mesh's origin."""
        if self.parts is not None:
            local = self.parts[:, :1] + local @ (self.parts[:, 1:] - self.parts[:, :1])
        if self.are_sides:
            return self.mesh.positions(*self.triangles.along_sides(self.items, local[..., 0]))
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
        if self.dimension == 1:
            return norm(tangents[0])
        return np.abs(determinants(np.moveaxis(tangents, 0, -1))) / 2

    def halved(self) -> Mesh | LineMesh:
        """The mesh with these split, as far as its coordinates have the digits."""
        splits = np.zeros(len(self.mesh.cells), np.int64)
        splits[self.items // 3 if self.are_sides else self.items] = 1
        if isinstance(self.mesh, LineMesh):
            return self.mesh.refined(splits)
        return refine(self.mesh, splits)


def crossings(lines: Simplices, owners: Ints, level: Level, noise: Floats) -> tuple[Ints, Floats]:
    """Which lines have a level beyond the `noise` at both ends and of unlike signs, and the share at which it is 0.

    `owners` are what `level` takes for the lines. Each root is bracketed ever more narrowly, and then interpolated.
    """
    at_ends = level(owners, lines.points(lines.corners))
    crossed = np.flatnonzero((at_ends.min(axis=1) < -noise) & (at_ends.max(axis=1) > noise))
    lines = lines[crossed]
    starts = np.zeros(len(crossed))
    width = 1.0
    for _ in range(_NARROWINGS):
        width /= _BRACKETS
        shares = starts[:, None] + width * np.arange(_BRACKETS + 1)
        values = level(owners[crossed], lines.points(shares[..., None]))
        has_changed_sign = (values[:, 1:] > 0) != (values[:, :1] > 0)
        bracket = has_changed_sign.argmax(axis=1)
        starts = starts + width * bracket
    rows = np.arange(len(crossed))
    before = values[rows, bracket]
    after = values[rows, bracket + 1]
    within_bracket = np.clip(np.nan_to_num(before / (before - after)), 0, 1)
    return crossed, starts + width * within_bracket


def is_poor_cut(lines: Simplices, shares: Floats) -> Mask:
    """Which lines should be halved before they are cut at these shares. Only the sides of triangles ever are."""
    if not lines.are_sides:
        return np.zeros(len(lines), bool)
    mesh = lines.triangles
    is_poor = np.minimum(shares, 1 - shares) < _CENTRAL
    if mesh.arcs is not None:
        is_arc = mesh.arcs.ravel()[lines.items] != NONE
        is_round = norm(mesh.side_bulges(lines.items)) > _FLAT * lines.sizes
        is_poor |= is_arc & is_round
    return is_poor


def cut_lines(lines: Simplices, shares: Floats) -> Mesh | LineMesh:
    """The mesh with a vertex at a share of each of these cells of a wall, or sides of triangles."""
    mesh = lines.mesh
    if isinstance(mesh, LineMesh):
        return mesh.cut(lines.items, shares)
    # All edges from the nearer end are cut alike. That ring keeps the angles, where one cut would make a needle.
    ring_shares = np.zeros(len(mesh.points))
    ring_shares[_nearer_ends(mesh, lines.items, shares)] = np.minimum(shares, 1 - shares)
    from_start, from_end = ring_shares[mesh.edges].T
    edge_shares = np.where(from_end > 0, 1 - from_end, from_start)
    edge_shares[(from_start > 0) & (from_end > 0)] = 0.5
    # The lines themselves keep their own shares.
    return _cut_sides(mesh, lines.items, shares, edge_shares)[0]


def _nearer_ends(mesh: Mesh, sides: Ints, shares: Floats) -> Ints:
    """The vertex of each side that is nearer to the point at its share."""
    starts, ends = mesh.side_ends(sides).T
    return np.asarray(np.where(shares > 0.5, ends, starts))


def _cut_sides(mesh: Mesh, sides: Ints, shares: Floats, others: Floats | None = None) -> tuple[Mesh, Ints]:
    """As `split_edges`, for these sides and `others`: a share for each edge, which is 0 where it stays whole."""
    edge_shares = np.zeros(len(mesh.edges)) if others is None else others.copy()
    is_cut = edge_shares > 0
    edges = mesh.side_edges(sides)
    is_cut[edges] = True
    edge_shares[edges] = shares
    return split_edges(mesh, is_cut, np.where(is_cut, edge_shares, 0.5))


def cut_triangles(cells: Simplices, level: Level, noise: Floats, tag: int) -> tuple[Mesh, Ints]:
    """The mesh with sides along the curve within these cells, and each new cell's parent among them, or NONE.

    The level must be nearly linear in each cell, and counts as 0 within its `noise` (n,). The curve's sides get
    the `tag`. Tagged sides, the outline and the interfaces stay where they are.

    Vertices near the curve move onto it, the sides that still cross it are cut, and the sides along it are bent.
    """
    sides = _sides_of(cells.items).ravel()
    side_owners = np.repeat(np.arange(len(cells)), 3)

    def crossed(mesh: Mesh) -> tuple[Ints, Floats]:
        found, shares = crossings(Simplices(mesh, sides, are_sides=True), side_owners, level, noise[side_owners])
        return sides[found], shares

    whole = cells.triangles
    snapped = _snapped(whole, *crossed(whole))
    mesh, parents = _cut_sides(snapped, *crossed(snapped))
    positions = np.full(len(whole.cells), NONE)
    positions[cells.items] = np.arange(len(cells))
    owners = positions[parents]

    children = np.flatnonzero(owners != NONE)
    corners = mesh.cells[children]
    values = level(owners[children], mesh.origin + mesh.points[corners])
    is_on_curve = np.abs(values) <= noise[owners[children], None]
    is_on_curve |= corners >= len(whole.points)  # a new vertex on a circle has since moved a little
    # A side lies along the curve if both its ends are on it, and the corner opposite is not.
    along = _sides_of(children)[is_on_curve[:, SIDES].all(axis=2) & ~is_on_curve]
    along = along[~_is_kept(mesh)[mesh.side_edges(along)]]
    edges, firsts = np.unique(mesh.side_edges(along), return_index=True)
    along = along[firsts]

    mesh = _bent(mesh, along, _bulges_onto_curve(mesh, along, owners[along // 3], level, noise))
    tags = np.where(np.isin(mesh.cell_edges, edges), tag, mesh.tags)
    return dataclasses.replace(mesh, tags=tags), owners


def _sides_of(cells: Ints) -> Ints:
    """(c, 3): the numbers of each cell's sides."""
    return 3 * cells[:, None] + np.arange(3)


def _is_kept(mesh: Mesh) -> Mask:
    """The edges that must stay where they are."""
    is_kept = np.zeros(len(mesh.edges), bool)
    is_kept[mesh.side_edges(mesh.outline)] = True
    is_kept[mesh.side_edges(mesh.interfaces)] = True
    is_kept[mesh.cell_edges[mesh.tags != NONE]] = True
    return is_kept


def _spoiled(before: Mesh, after: Mesh, cells: Ints) -> Ints:
    """Those of the cells that a change has flattened or folded."""
    old = determinants(before.jacobians(cells, CORNERS_AND_MIDDLES))
    new = determinants(after.jacobians(cells, CORNERS_AND_MIDDLES))
    is_sound = (new / old).min(axis=1) > _LEAST_JACOBIAN
    return np.asarray(cells[~is_sound])


def _snapped(mesh: Mesh, sides: Ints, shares: Floats) -> Mesh:
    """The mesh with free vertices moved to the nearest crossing, of those at these shares of these sides."""
    vertices = _nearer_ends(mesh, sides, shares)
    targets = mesh.positions(*mesh.along_sides(sides, shares[:, None]))[:, 0]
    distances = norm(targets - mesh.points[vertices])
    is_near = np.minimum(shares, 1 - shares) < _NEAR
    is_free = ~np.isin(vertices, mesh.edges[_is_kept(mesh)])
    moves = np.flatnonzero(is_near & is_free)
    moves = moves[least_of_each(vertices[moves], distances[moves])]
    while True:
        points = mesh.points.copy()
        points[vertices[moves]] = targets[moves]
        moved = dataclasses.replace(mesh, points=points)
        changed = np.flatnonzero(np.isin(mesh.cells, vertices[moves]).any(axis=1))
        spoiled = _spoiled(mesh, moved, changed)
        if not len(spoiled):
            return moved
        # In each such cell, the vertex that went furthest goes back.
        furthest_corners = norm(points - mesh.points)[mesh.cells[spoiled]].argmax(axis=1)
        moves = moves[~np.isin(vertices[moves], mesh.cells[spoiled, furthest_corners])]


def _bulges_onto_curve(mesh: Mesh, sides: Ints, owners: Ints, level: Level, noise: Floats) -> Floats:
    """(s, 2): from the middle of each side's chord to the curve, square to the chord, by Newton's method."""
    ends = mesh.points[mesh.side_ends(sides)]
    middles = mesh.origin + ends.mean(axis=1)
    normals = -leftward(spans(ends))  # as long as the side
    sags = np.zeros(len(sides))  # in lengths of the side
    for _ in range(_NEWTON_STEPS):
        trials = sags[:, None] + [0, _DIFFERENCE]
        here, beside = level(owners, middles[:, None] + trials[..., None] * normals[:, None]).T
        steps = np.clip(np.nan_to_num(_DIFFERENCE * here / (beside - here)), -1, 1)
        sags -= np.where(np.abs(here) > noise[owners], steps, 0)
    return sags[:, None] * normals


def _bent(mesh: Mesh, sides: Ints, bulges: Floats) -> Mesh:
    """The mesh with these bulges (s, 2) on the edges of these sides, where their cells have the room."""
    if mesh.bulges is None and not bulges.any():
        return mesh
    old_bulges = np.zeros((len(mesh.cells), 3, 2)) if mesh.bulges is None else mesh.bulges
    edges = mesh.side_edges(sides)
    edge_bulges = np.zeros((len(mesh.edges), 2))
    edge_bulges[edges] = bulges
    is_edge_bent = np.zeros(len(mesh.edges), bool)
    is_edge_bent[edges] = True
    while True:
        is_bent = is_edge_bent[mesh.cell_edges]
        bent = dataclasses.replace(mesh, bulges=np.where(is_bent[..., None], edge_bulges[mesh.cell_edges], old_bulges))
        spoiled = _spoiled(mesh, bent, np.flatnonzero(is_bent.any(axis=1)))
        if not len(spoiled):
            return bent
        is_edge_bent[mesh.cell_edges[spoiled]] = False

"""A triangle mesh with regions, boundary tags and curved edges."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from femroom.arrays import NONE, Floats, Ints, Mask, key_pairs, pair_keys
from femroom.geometry.plane import SIDES, cross, diagonal, doubled_areas, leftward, norm, spans

CORNERS = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])
"""The reference coordinates of a triangle's corners."""
CENTRE = np.full((1, 2), 1 / 3)
"""Those of its centre."""
CORNERS_AND_MIDDLES = np.concatenate([CORNERS, CORNERS[SIDES].mean(axis=1)])
"""Those of its corners and the middles of its sides, whose values settle a curved cell's quadratic Jacobian."""
_CURVE_POINTS = 7  # along a curved side, whose chords then miss it by a 36th of its sag


def barycentric(local: Floats) -> Floats:
    """(..., d + 1) barycentric coordinates from (..., d) reference coordinates."""
    first = 1 - local[..., :1]
    for axis in range(1, local.shape[-1]):
        first = first - local[..., axis, None]
    return np.concatenate([first, local], axis=-1)


@dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles whose sides are straight or parabolic.

    An edge is shared by the triangles on both hands of it; a side is one triangle's own, numbered 3·cell + j.
    Side j lies opposite corner j, so the same number names that corner in `cells.ravel()`. Arrays of shape (m, 3) hold
    a value for each side.

    At the share s of its way, a side lies 4 s (1 - s) times its bulge off its chord.
    """

    dimension: ClassVar[int] = 2

    origin: Floats
    """(2,) in metres."""
    points: Floats
    """(n, 2) in metres from `origin`, which keeps digits for small cells in far-off coordinates."""
    cells: Ints
    """(m, 3), each row ascending: scikit-fem needs that to match the unknowns of P3 and P4 along an edge."""
    region: Ints
    """(m,): the region that each triangle belongs to."""
    tags: Ints
    """(m, 3): the boundary that each side belongs to, or NONE."""
    bulges: Floats | None = None
    """(m, 3, 2): from the middle of each side's chord to the middle of its parabola. None if all are straight."""
    arcs: Ints | None = None
    """(m, 3): the circle that each side follows, or NONE."""
    circles: Floats = field(default_factory=lambda: np.empty((0, 3)))
    """(k, 3): x and y from `origin`, and the radius."""

    def sorted(self) -> "Mesh":
        """The same mesh with each triangle's corners, and so its sides, in ascending order."""
        index = np.arange(len(self.cells))[:, None], np.argsort(self.cells, axis=1)
        bulges = None if self.bulges is None else self.bulges[index]
        arcs = None if self.arcs is None else self.arcs[index]
        return replace(self, cells=self.cells[index], tags=self.tags[index], bulges=bulges, arcs=arcs)

    @cached_property
    def _topology(self) -> tuple[Ints, Ints]:
        keys, numbers = np.unique(pair_keys(self.cells[:, SIDES]), return_inverse=True)
        return key_pairs(keys), numbers.reshape(-1, 3)

    @property
    def edges(self) -> Ints:
        """(e, 2) point indices, each row ascending."""
        return self._topology[0]

    @property
    def cell_edges(self) -> Ints:
        """(m, 3): the edge that each side lies on."""
        return self._topology[1]

    @cached_property
    def edge_sides(self) -> Ints:
        """(e, 2): the sides on each edge, as 3·cell + side. On the outline both are the same."""
        side_edges = self.cell_edges.ravel()
        sides = np.arange(len(side_edges))
        # Of the values written to one place the last stays: the lower side going backward, and the higher forward.
        found = np.empty((len(self.edges), 2), np.int64)
        found[side_edges[::-1], 0] = sides[::-1]
        found[side_edges, 1] = sides
        return found

    @cached_property
    def outline(self) -> Ints:
        """The sides on the outline."""
        return np.asarray(self.edge_sides[self.edge_sides[:, 0] == self.edge_sides[:, 1], 0])

    @cached_property
    def interfaces(self) -> Ints:
        """One side for each edge between two regions."""
        regions = self.region[self.edge_sides // 3]
        return np.asarray(self.edge_sides[regions[:, 0] != regions[:, 1], 0])

    @cached_property
    def curved_cells(self) -> Ints:
        """The cells with a side that is not straight."""
        if self.bulges is None:
            return np.empty(0, np.int64)
        return np.flatnonzero(self.bulges.any(axis=(1, 2)))

    def tagged(self, tag: int) -> Ints:
        """One side for each edge of a boundary; for NONE, of the unclaimed outline."""
        sides = self.outline if tag == NONE else self.edge_sides[:, 0]
        return np.asarray(sides[self.tags.ravel()[sides] == tag])

    def side_ends(self, sides: Ints) -> Ints:
        """(s, 2) point indices."""
        return np.asarray(self.cells[sides[:, None] // 3, SIDES[sides % 3]])

    def side_edges(self, sides: Ints) -> Ints:
        """The edge that each of these sides lies on."""
        return np.asarray(self.cell_edges.ravel()[sides])

    def side_bulges(self, sides: Ints) -> Floats:
        """(..., 2): the bulges of these sides, which are 0 for straight ones."""
        if self.bulges is None:
            return np.zeros((*sides.shape, 2))
        return np.asarray(self.bulges.reshape(-1, 2)[sides])

    def opposite_points(self, sides: Ints) -> Floats:
        """(s, 2): the corner that lies opposite each side, in its cell."""
        return np.asarray(self.points[self.cells.ravel()[sides]])

    def side_lengths(self, sides: Ints) -> Floats:
        """The lengths of the sides' chords, in metres."""
        return norm(spans(self.points[self.side_ends(sides)]))

    def outward_normals(self, sides: Ints) -> Floats:
        """(s, 2): pointing out of each side's cell, and as long as its chord."""
        start, end = self.points[self.side_ends(sides).T]
        cell_hands = np.sign(cross(end - start, self.opposite_points(sides) - start))  # 1 for the left
        return np.asarray(-leftward(end - start) * cell_hands[:, None])

    @cached_property
    def extent(self) -> float:
        """The diagonal of the bounding box, in metres."""
        return diagonal(self.points)

    @cached_property
    def area(self) -> float:
        """In m², with curved sides taken as straight."""
        return float(np.abs(doubled_areas(self.points[self.cells])).sum() / 2)

    def unknowns(self, order: int) -> int:
        """The number of nodes of Lagrange elements of this order."""
        inner = (order - 1) * (order - 2) // 2
        return len(self.points) + (order - 1) * len(self.edges) + inner * len(self.cells)

    def positions(self, cells: Ints, local: Floats) -> Floats:
        """(c, q, 2) from the origin, for reference coordinates of shape (q, 2) or (c, q, 2)."""
        weights = barycentric(local)
        points: Floats = weights @ self.points[self.cells[cells]]
        if self.bulges is not None:
            points += 4 * (weights[..., SIDES[:, 0]] * weights[..., SIDES[:, 1]]) @ self.bulges[cells]
        return points

    def jacobians(self, cells: Ints, local: Floats) -> Floats:
        """(c, q, 2, 2), or (c, 1, 2, 2) if no side is curved: d position[i] / d local[j]."""
        corners = self.points[self.cells[cells]]
        straight: Floats = (corners[:, 1:] - corners[:, :1]).transpose(0, 2, 1)[:, None]
        if self.bulges is None:
            return straight
        # The three sides' bulges are weighted by 4bc, 4ac and 4ab, where b and c are the reference coordinates.
        a, b, c = np.moveaxis(barycentric(local), -1, 0)
        by_b = np.stack([c, -c, a - b], axis=-1) @ self.bulges[cells]
        by_c = np.stack([b, a - c, -b], axis=-1) @ self.bulges[cells]
        return straight + 4 * np.stack([by_b, by_c], axis=-1)

    def along_sides(self, sides: Ints, shares: Floats) -> tuple[Ints, Floats]:
        """The cells and the (s, q, 2) reference coordinates of points at shares (q,) or (s, q) along sides."""
        ends = CORNERS[SIDES[sides % 3]]
        return sides // 3, ends[:, :1] + shares[..., None] * (ends[:, 1:] - ends[:, :1])

    def side_curves(self, sides: Ints) -> Floats:
        """(s, q, 2): each side as a line of points, in absolute coordinates."""
        shares = np.linspace(0, 1, 2 if self.bulges is None else _CURVE_POINTS)
        return self.origin + self.positions(*self.along_sides(sides, shares))

    @cached_property
    def arc_errors(self) -> tuple[Ints, Floats]:
        """The sides that stand for arcs, and the area between each and its circle, over the area of its sector."""
        if self.arcs is None:
            return np.empty(0, np.int64), np.empty(0)
        sides = np.flatnonzero(self.arcs.ravel() != NONE)
        circles = self.circles[self.arcs.ravel()[sides], None]
        nodes, weights = np.polynomial.legendre.leggauss(3)  # a parabola's distance from its circle is quartic
        radii = norm(self.positions(*self.along_sides(sides, (nodes + 1) / 2)) - circles[..., :2])
        # The weights add up to 2, as a sector's area changes by twice the share that its radius does.
        return sides, np.abs(radii / circles[..., 2] - 1) @ weights

    def volume_error(self, chosen: Mask, axisymmetric: bool) -> float:
        """The relative error that arcs leave in the volume of these cells (m,). A cap has more than its circle."""
        sides, errors = self.arc_errors
        if self.arcs is None or not chosen[sides // 3].any():
            return 0.0
        circles = self.circles[self.arcs.ravel()[sides]]
        ends = self.points[self.side_ends(sides)]
        # A parabola runs inside its circle, so it takes from a cell on the centre's side, and adds to any other.
        cell_hands = cross(spans(ends), self.opposite_points(sides) - ends[:, 0])
        centre_hands = cross(spans(ends), circles[:, :2] - ends[:, 0])
        signs = np.where(chosen[sides // 3], np.sign(cell_hands * centre_hands), 0.0)
        slivers = signs * errors * circles[:, 2] * self.side_lengths(sides) / 2
        corners = self.points[self.cells[chosen]]
        volumes = np.abs(doubled_areas(corners)) / 2
        if axisymmetric:
            slivers *= self.origin[0] + ends[..., 0].mean(axis=1)
            volumes *= self.origin[0] + corners[..., 0].mean(axis=1)
        return float(abs(slivers.sum()) / volumes.sum())

    @cached_property
    def shape_error(self) -> float:
        """The largest relative error in the area of a circle, or of as much of it as the mesh follows."""
        sides, errors = self.arc_errors
        if self.arcs is None or not len(sides):
            return 0.0
        circle = self.arcs.ravel()[sides]
        lengths = self.side_lengths(sides)
        mean_errors = np.bincount(circle, errors * lengths)[circle] / np.bincount(circle, lengths)[circle]
        return float(mean_errors.max())


def determinants(jacobians: Floats) -> Floats:
    """(...) from Jacobians (..., d, d), with d = 1 or 2."""
    if jacobians.shape[-1] == 1:
        return jacobians[..., 0, 0]
    return cross(jacobians[..., 0], jacobians[..., 1])


def inverses(jacobians: Floats) -> Floats:
    """(..., d, d) from Jacobians of that shape, with d = 1 or 2."""
    if jacobians.shape[-1] == 1:
        return 1 / jacobians
    adjugate = jacobians[..., ::-1, ::-1].swapaxes(-1, -2) * np.array([[1, -1], [-1, 1]])
    inverse: Floats = adjugate / determinants(jacobians)[..., None, None]
    return inverse

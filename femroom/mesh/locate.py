"""Finds points in a mesh, and where a line crosses its edges."""

from functools import cached_property

import numpy as np
import shapely

from femroom.arrays import NONE, Floats, Ints
from femroom.geometry.layout import SNAP
from femroom.geometry.plane import cross, dot, norm, spans
from femroom.mesh.line import LineMesh
from femroom.mesh.triangles import CENTRE, Mesh, barycentric, inverses

_CHUNK = 20_000  # points at a time, which bounds the memory for their candidate cells
_OFF_CIRCLE = 0.02  # of the sag: a point on a true circle lies off the parabola that stands for it by less
_BOX_SAGS = 1.5  # the weights of a cell's three bulges add up to at most 4/3
_NEWTON_STEPS = 7  # a straight cell needs one, and a curved one three or four
_CONVERGED = 1e-9  # a step in reference coordinates, after which the next would be lost in rounding
_FURTHEST_OUT = 0.2  # in reference coordinates. Far outside a curved cell its map folds, and Newton would stray
_HAIR = 1e-9  # what rounding may do to a share, to a sine, or to a distance over the mesh's extent


class Locator:
    """Point location in one mesh. Points within the snap distance of a cell count as inside it."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self.sag = np.zeros(len(mesh.cells)) if mesh.bulges is None else norm(mesh.bulges).max(axis=1)
        """(m,): the largest bulge of each cell's sides, in metres."""
        self.slack = SNAP * mesh.extent + _OFF_CIRCLE * self.sag
        """(m,): how far outside each cell a point may lie, in metres."""

    @cached_property
    def boxes(self) -> tuple[Floats, Floats]:
        """The low and high corners (m, 2) of a box around each cell, with room for its curved sides."""
        corners = self.mesh.points[self.mesh.cells]
        margins = (self.slack + _BOX_SAGS * self.sag)[:, None]
        return corners.min(axis=1) - margins, corners.max(axis=1) + margins

    @cached_property
    def _tree(self) -> shapely.STRtree:
        lows, highs = self.boxes
        return shapely.STRtree(np.asarray(shapely.box(*lows.T, *highs.T)))

    def overlapping(self, low: Floats, high: Floats) -> Ints:
        """The cells whose boxes meet the box between these corners, which are from the mesh's origin."""
        lows, highs = self.boxes
        return np.flatnonzero(((lows <= high) & (highs >= low)).all(axis=1))

    def locate(self, points: Floats) -> tuple[Ints, Floats]:
        """The cell, or NONE if outside, and the reference coordinates of each point (absolute, in metres)."""
        points = points - self.mesh.origin
        cells = np.full(len(points), NONE)
        local = np.zeros((len(points), 2))
        for first in range(0, len(points), _CHUNK):
            if len(points) == 1:  # not worth building the tree
                tried = self.overlapping(points[0], points[0])
                which = np.zeros_like(tried)
            else:
                which, tried = self._tree.query(shapely.points(points[first : first + _CHUNK]))
                which += first
            found, misses = self._nearest_within(tried, points[which])
            # Assigned from the worst fit to the best, so that the best one stays.
            fits = np.flatnonzero(misses <= self.slack[tried])
            fits = fits[np.argsort(-misses[fits], kind="stable")]
            cells[which[fits]] = tried[fits]
            local[which[fits]] = found[fits]
        return cells, local

    def _nearest_within(self, cells: Ints, points: Floats) -> tuple[Floats, Floats]:
        """The reference coordinates of one point in each cell, pulled in if it is outside; and how far that is."""
        weights = np.maximum(barycentric(self.local_coordinates(cells, points)), 0)
        local = (weights / weights.sum(axis=1, keepdims=True))[:, 1:]
        return local, norm(self.mesh.positions(cells, local[:, None])[:, 0] - points)

    @np.errstate(all="ignore")  # outside a curved cell, its Jacobian may be singular
    def local_coordinates(self, cells: Ints, points: Floats) -> Floats:
        """The reference coordinates (p, 2) of one point in each of these cells: `Mesh.positions` inverted by Newton."""
        local = np.tile(CENTRE, (len(cells), 1, 1))
        moving = np.arange(len(cells))
        for _ in range(_NEWTON_STEPS):
            chosen = cells[moving]
            here = local[moving]
            misses = points[moving, None] - self.mesh.positions(chosen, here)
            steps = dot(inverses(self.mesh.jacobians(chosen, here)), misses[:, :, None])
            local[moving] = np.nan_to_num(here + steps)
            is_curved = self.sag[chosen] > 0
            moving = moving[is_curved & (np.abs(steps[:, 0]).max(axis=1) > _CONVERGED)]
            if not len(moving):
                break
            local[moving] = np.clip(local[moving], -_FURTHEST_OUT, 1 + _FURTHEST_OUT)
        return local[:, 0]


def locate_points(mesh: Mesh | LineMesh, points: Floats) -> tuple[Ints, Floats]:
    """The cell or NONE (p,), and the reference coordinates (p, d), of absolute points (p, 2) in either kind of mesh."""
    if isinstance(mesh, LineMesh):
        return mesh.locate(points[:, 0])
    return Locator(mesh).locate(points)


def line_crossings(mesh: Mesh, edges: Ints, start: Floats, end: Floats) -> tuple[Ints, Floats, Floats]:
    """Where the line between two absolute points crosses edges, each given by its two sides (e, 2).

    Returns the sides (n, 2) in the order that the line meets them, shares along them, and distances from `start`.
    """
    length = norm(end - start)
    direction = (end - start) / length
    # From the line's start, an edge is first + s chord + s (1 - s) bow, at the share s.
    ends = mesh.points[mesh.side_ends(edges[:, 0])]
    offsets = ends - (start - mesh.origin)
    firsts = offsets[:, 0]
    chords = spans(offsets)
    bows = 4 * mesh.side_bulges(edges[:, 0])
    roots = _quadratic_roots(cross(direction, -bows), cross(direction, chords + bows), cross(direction, firsts))
    edge, root = np.nonzero(np.abs(roots - 0.5) <= 0.5 + _HAIR)
    shares = roots[edge, root, None]
    distances = (firsts[edge] + shares * chords[edge] + shares * (1 - shares) * bows[edge]) @ direction

    # The line enters the first side's cell if it heads for the hand on which that cell lies.
    tangents = chords[edge] + (1 - 2 * shares) * bows[edge]
    sines = cross(tangents, direction) / norm(tangents)
    cell_hands = cross(chords[edge], mesh.opposite_points(edges[edge, 0]) - ends[edge, 0])
    enters_first = sines * cell_hands > 0
    sides = np.where(enters_first[:, None], edges[edge, ::-1], edges[edge])

    hair = _HAIR * mesh.extent
    kept = np.flatnonzero((distances > -hair) & (distances < length + hair) & (np.abs(sines) > _HAIR))
    kept = kept[np.argsort(distances[kept])]
    kept = kept[np.diff(distances[kept], prepend=-np.inf) > hair]  # at a vertex, two edges give the same point
    return sides[kept], shares[kept, 0], np.clip(distances[kept], 0, length)


@np.errstate(all="ignore")
def _quadratic_roots(a: Floats, b: Floats, c: Floats) -> Floats:
    """(n, 2): the roots of a s² + b s + c. One that does not exist, as the second where a = 0, is not finite."""
    pivot = -(b + np.copysign(np.sqrt(b**2 - 4 * a * c), b)) / 2
    return np.column_stack([c / pivot, pivot / a])

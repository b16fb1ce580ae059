"""Undoes the rounding of typed coordinates, so that sloped edges that were meant to coincide do.

Rounding keeps a corner that two shapes share, and a line parallel to an axis. It breaks a corner that lies partway
along a sloped edge, which then misses that edge by up to √2 steps and leaves a sliver. So this finds the edges that
run along each other within the rounding, and moves the corners as little as will make each such pair collinear.

A step is the decimal step that the coordinates were rounded to. A touch is three point indices: a corner, and the two
ends of the edge that it must lie on. A contact between two edges is two touches, one at each end of what they share.
A foil is a polygon only a few steps thick, and its faces are its two long edges. Points within `snap` count as one.
A drawn shape comes from a CAD file, and a typed one from the numbers in a case.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import shapely
from scipy import sparse

from femroom.arrays import Floats, Ints, Mask
from femroom.geometry.plane import cross, diagonal, dot, is_sloped, leftward, near_pairs, nearest_on, norm, spans
from femroom.geometry.shapes import Shape, point_clusters

COARSEST_STEP = 1e-3
"""In metres. Coordinates in whole centimetres are a design's own dimensions, and count as exact."""
_STEPS = COARSEST_STEP * 10.0 ** np.arange(1, -7, -1)
"""Those that are tried, from a centimetre, which is too round to tell, down to a nanometre."""
_WHOLE = 1e-6
"""A count of steps that is this near to a whole number is one."""
_WHOLE_SHARE = 1e-15
"""A large count may miss by this share of itself too, which is what floating point loses."""
_LEAST_STEPS = 100
"""A drawing under so many steps across is drawn on that grid, and not rounded to it."""
_SHORT = 4
"""In steps, or in a pair's tolerances. The direction of a shorter edge, such as a foil's end, is lost in rounding."""
_ASKEW = 0.35
"""The sine of 20°. A foil that meets an edge at a smaller angle lies on it, and does not end on it."""
_RIGID = 10
"""Corners within so many steps are tied by springs, the stiffer the closer, so that a foil keeps its thickness."""
_SHORTEST_SPRING = 0.1
"""In steps. The stiffer springs of closer corners would cost digits."""
_GIVE = 1e-9
"""The compliance of a touch, which keeps the system regular where contacts repeat each other."""
_FURTHEST_MOVE = 2
"""In steps. The true corners are within √2 / 2, so a fit that needs far more rests on a false contact."""
_NEWTON_STEPS = 12
"""Three are usual. Contacts that repeat each other slow it down."""
_CONVERGED = 100
"""A miss or a move of under snap / _CONVERGED counts as none."""
_CLOSED = 4
"""A touch that misses by under snap / _CLOSED counts as closed, since noding joins all within `snap`."""
_NO_LENGTH = 1e-300
"""Stands for the length of an edge that has none, so that it can be divided by."""


@dataclass(frozen=True, eq=False)
class Snapping:
    """How typed coordinates were read. Lengths are in metres."""

    snap: float
    """Points closer than this are the same."""
    step: float = 0.0
    """What the coordinates were evidently rounded to; 0 if they are exact, or no edge is sloped."""
    typed: Floats = field(default_factory=lambda: np.empty((0, 2)))
    """(k, 2): the points that were moved."""
    moved: Floats = field(default_factory=lambda: np.empty((0, 2)))
    """(k, 2): where each went."""
    slack: float = 0.0
    """How far the edges of drawn shapes may be from where they were meant."""

    @property
    def distances(self) -> Floats:
        """(k,): how far each point was moved."""
        return norm(self.moved - self.typed)

    @property
    def reach(self) -> float:
        """How far a typed point may be from the edge that it is meant to lie on."""
        return float(np.sqrt(2) * self.step + self.slack + self.distances.max(initial=0))

    def applied(self, points: Floats) -> Floats:
        """Typed points (p, 2), each where it was moved to, if it was."""
        points = points.copy()
        which, move = near_pairs(shapely.points(points), shapely.points(self.typed), self.snap)
        points[which] = self.moved[move]
        return points

    def onto(self, outline: Floats, lines: list[Floats]) -> "Snapping":
        """With further moves, which put typed lines (p, 2) on an outline (s, 2, 2) that their points just miss.

        A point goes to a corner if one is in reach.
        """
        if not lines or not len(outline):
            return self
        if not self.slack and not is_sloped(spans(outline), self.snap).any():
            return self
        corners = outline.reshape(-1, 2)
        coarser = self._allowing_for(lines, diagonal(corners))
        points = np.unique(np.concatenate(lines), axis=0)
        is_unmoved = (self.applied(points) == points).all(axis=1)
        typed = [self.typed]
        moved = [self.moved]
        for point in points[is_unmoved]:
            foot = nearest_on(outline, point)
            corner = corners[norm(corners - point).argmin()]
            to_corner = norm(corner - point)
            misses_edge = self.snap < norm(foot - point) <= coarser.reach
            misses_corner = self.snap < to_corner <= self.slack
            if misses_edge or misses_corner:
                typed.append(point)
                moved.append(corner if to_corner <= coarser.reach else foot)
        return replace(coarser, typed=np.vstack(typed), moved=np.vstack(moved))

    def onto_surface(self, chords: Floats, extent: float, point: Floats) -> Floats:
        """The nearest point of an outline, if rounding explains why this one misses it; or else the point itself.

        `chords` (s, 2, 2) are the outline's, and `extent` is its diagonal.
        """
        sloped = chords[is_sloped(spans(chords), self.snap)]
        if not len(sloped):
            return point
        foot = nearest_on(sloped, point)
        reach = self._allowing_for([point], extent).reach
        return foot if norm(foot - point) <= reach else point

    def _allowing_for(self, typed: list[Floats], extent: float) -> "Snapping":
        """With the coarsest step: its own, or that of any of these sets of typed points."""
        steps = [rounding_step(points, extent) for points in typed]
        return replace(self, step=float(np.nanmax([self.step, *steps])))


def rounding_step(points: Floats, extent: float) -> float:
    """The decimal step that coordinates were evidently rounded to, in metres.

    It is 0 if they carry all their digits, and NaN if they are too round to tell. `extent` is the drawing's diagonal.
    """
    coarsest = min(COARSEST_STEP, extent / _LEAST_STEPS)
    for step in _STEPS:
        counts = points / step
        is_whole = np.abs(counts - np.rint(counts)) <= _WHOLE + _WHOLE_SHARE * np.abs(counts)
        if is_whole.all():
            return float(step) if step <= coarsest else np.nan
    return 0.0


def unround(shapes: list[Shape], extent: float, snap: float) -> tuple[list[Shape], Snapping]:
    """The shapes with their contacts restored, and what was moved for that.

    Nothing moves if every contact already holds to within `snap`. Circles and drawn shapes never move.
    """
    polygons = [index for index, shape in enumerate(shapes) if shape.curvatures is None]
    rings = [shapes[index].ring for index in polygons]
    steps = np.array([rounding_step(ring, extent) for ring in rings])
    has_slope = any(is_sloped(np.diff(ring, axis=0, append=ring[:1]), snap).any() for ring in rings)
    step = float(np.nanmax(steps, initial=0)) if has_slope else 0.0
    if 2 * step <= snap:
        return shapes, Snapping(snap)

    edges = _PolygonEdges(rings, steps, snap)
    points = _restored_points(edges, step, snap)
    moves = norm(points - edges.points)
    fitted = list(shapes)
    for index, ring in zip(polygons, edges.rings):
        if moves[ring].any():
            fitted[index] = Shape(points[ring])
    is_moved = moves > snap / _CONVERGED
    return fitted, Snapping(snap, step, typed=edges.points[is_moved], moved=points[is_moved])


class _PolygonEdges:
    """The edges of some polygons, each with its polygon on the left. Shared corners are one point."""

    points: Floats
    rings: list[Ints]
    """Each polygon's corners, as point indices."""
    ends: Ints
    """(e, 2) point indices."""
    neighbours: Ints
    """(e, 2): the edge before and the edge after each, in its ring."""
    polygon: Ints
    """(e,): the polygon that each belongs to."""
    steps: Floats
    """(e,): that polygon's rounding step, as from `rounding_step`."""
    uncertainties: Floats
    """(e,): the step to which each edge's place is known, or NaN."""

    def __init__(self, rings: list[Floats], steps: Floats, snap: float) -> None:
        counts = [len(ring) for ring in rings]
        self.points, corners = point_clusters(np.concatenate(rings), snap)
        by_ring = np.split(np.arange(len(corners)), np.cumsum(counts)[:-1])
        self.rings = [corners[edges] for edges in by_ring]
        self.polygon = np.repeat(np.arange(len(rings)), counts)
        self.steps = steps[self.polygon]
        before = np.concatenate([np.roll(edges, 1) for edges in by_ring])
        after = np.concatenate([np.roll(edges, -1) for edges in by_ring])
        self.neighbours = np.column_stack([before, after])
        self.ends = np.column_stack([corners, corners[after]])
        is_clockwise = ~shapely.is_ccw([shapely.LinearRing(ring) for ring in rings])[self.polygon]
        self.ends[is_clockwise] = self.ends[is_clockwise, ::-1]

        along = spans(self.points[self.ends])
        self.lengths = norm(along)
        self.directions = along / np.maximum(self.lengths, snap)[:, None]
        self.is_sloped = is_sloped(along, snap)
        self.uncertainties = self._coarsest_steps(corners, snap)[self.ends].min(axis=1)

    def _coarsest_steps(self, corners: Ints, snap: float) -> Floats:
        """For each point, the coarsest step of any corner that lies within its own step of it.

        A foil is typed by adding its thickness to rounded corners. Its further digits place it no better.
        """
        dots = np.asarray(shapely.points(self.points))
        corner, point = near_pairs(dots[corners], dots, np.nan_to_num(self.steps) + snap)
        coarsest = np.full(len(self.points), np.nan)
        np.fmax.at(coarsest, point, self.steps[corner])
        return coarsest


class _EdgePairs:
    """The p pairs of edges that come within a few steps of each other, each a longer and a shorter one.

    The stretch that a pair shares has two ends. At each, a corner of one edge, the guest, is to touch the other, the
    host. Arrays of shape (p, 2) hold a value for each of those ends.
    """

    is_facing: Mask
    """(p,): whether the two run opposite ways, as those of neighbours do."""
    offsets: Floats
    """(p, 2, 2): from each end of the longer edge to the matching end of the shorter."""
    shared: Floats
    """(p,): the length of the stretch, which is negative if there is a gap in its place."""
    touches: Ints
    """(p, 2, 3)."""
    misses: Floats
    """(p, 2): how far each guest is from its host."""
    step: Floats
    """(p,): the finer of the two edges' steps, or 0."""
    tolerance: Floats
    """(p,): the largest miss that rounding explains."""

    def __init__(self, edges: _PolygonEdges, step: float, snap: float) -> None:
        self.edges = edges
        self.snap = snap
        lines = shapely.linestrings(edges.points[edges.ends])
        first, second = near_pairs(lines, lines, _SHORT * step)
        # Ranks by length break ties, so that each pair is listed once.
        rank = np.argsort(np.argsort(edges.lengths))
        is_pair = (rank[first] > rank[second]) & (edges.lengths[second] > 0)
        self.long = long = first[is_pair]
        self.short = short = second[is_pair]
        self.direction = edges.directions[long]
        self.sine = np.abs(cross(self.direction, edges.directions[short]))
        self.is_facing = dot(self.direction, edges.directions[short]) < 0

        long_ends = edges.ends[long]
        short_ends = np.where(self.is_facing[:, None], edges.ends[short, ::-1], edges.ends[short])
        self.offsets = edges.points[short_ends] - edges.points[long_ends]
        overhangs = dot(self.offsets, self.direction[:, None]) * [-1, 1]  # of the shorter, past the longer's ends
        self.shared = edges.lengths[long] + np.minimum(overhangs, 0).sum(axis=1)
        guests = np.where(overhangs > 0, long[:, None], short[:, None])
        hosts = np.where(overhangs > 0, short[:, None], long[:, None])
        guest_corners = np.where(overhangs > 0, long_ends, short_ends)
        self.touches = np.dstack([guest_corners, edges.ends[hosts]])
        self.misses = np.abs(_misses(edges.points, self.touches))

        self.step = np.nan_to_num(np.fmin(edges.steps[long], edges.steps[short]))
        tolerances = self._tolerances(guests, hosts)
        self.is_in_reach = (self.misses <= tolerances).all(axis=1)
        self.tolerance = tolerances.max(axis=1)
        self.long_has_direction = edges.lengths[long] > _SHORT * self.tolerance
        self.short_has_direction = edges.lengths[short] > _SHORT * self.tolerance

    def _tolerances(self, guests: Ints, hosts: Ints) -> Floats:
        """(p, 2): the miss that half a step in x and in y explains, for the guest's corner and for the host."""
        edges = self.edges
        guest_steps = np.where(np.isnan(edges.steps[guests]), self.step[:, None], edges.steps[guests])
        # A corner that is typed more finely than the edge is taken at its word.
        host_steps = np.fmin(guest_steps, edges.uncertainties[hosts])
        # Rounding keeps two edges that are parallel to an axis together.
        has_slope = edges.is_sloped[self.long] | edges.is_sloped[self.short]
        # A shift of one step in both x and y moves a point across the direction d by at most |dx| + |dy| steps.
        across_per_step = np.where(has_slope, np.abs(self.direction).sum(axis=1), 0.0)
        return np.asarray(across_per_step[:, None] * (guest_steps + host_steps) / 2 + self.snap)

    def are_in_contact(self) -> Mask:
        """Where the two run along each other, or the shorter is the end of a foil that butts against the longer."""
        edges = self.edges
        is_parallel = self.sine * edges.lengths[self.short] <= 2 * self.tolerance
        is_alongside = is_parallel & (self.shared > self.tolerance)
        foil_faces = edges.directions[edges.neighbours[self.short]]
        is_askew = (np.abs(cross(self.direction[:, None], foil_faces)) > _ASKEW).all(axis=1)
        is_butt = is_askew & (self.shared > 0) & self.long_has_direction
        is_near = self.is_in_reach & (edges.polygon[self.long] != edges.polygon[self.short])
        return np.asarray(is_near & np.where(self.short_has_direction, is_alongside, is_butt))

    def are_faces(self) -> Mask:
        """Where they are the two faces of a thin polygon."""
        is_same = self.edges.polygon[self.long] == self.edges.polygon[self.short]
        return np.asarray(is_same & self.is_facing & (self.sine < _ASKEW) & (self.shared > 0))

    def are_offset(self) -> Mask:
        """Where one edge is a copy of the other, shifted to one side.

        Such a gap is meant: had the two been the same edge, their ends would have been rounded to the same points.
        """
        has_same_ends = (norm(self.offsets) <= _SHORT * self.tolerance[:, None]).all(axis=1)
        across = cross(self.direction[:, None], self.offsets)
        is_to_one_side = across.prod(axis=1) > self.snap**2
        is_clear = np.abs(across.mean(axis=1)) > self.step / 2 + self.snap
        return np.asarray(has_same_ends & self.short_has_direction & is_to_one_side & is_clear)


def _restored_points(edges: _PolygonEdges, step: float, snap: float) -> Floats:
    """(n, 2): the edges' points, moved so that as many contacts hold as can.

    The fit is repeated without the contacts that stay open, move a point too far, or spoil a polygon.
    """
    contacts, is_fixed = _contacts(edges, step, snap)
    while len(contacts):
        points = _fit(edges.points, contacts.reshape(-1, 3), is_fixed, step, snap)
        moves = norm(points - edges.points)
        is_wrong = moves > _FURTHEST_MOVE * step
        is_open = np.abs(_misses(points, contacts)) > snap / _CLOSED
        is_wrong[contacts[is_open]] = True
        for ring in edges.rings:
            if moves[ring].any() and not _is_intact(points[ring], edges.points[ring]):
                is_wrong[ring] = True
        if not is_wrong.any():
            return points
        # Give up the contacts at fault. What is left open there gets the warning about gaps.
        is_at_fault = is_wrong[contacts].any(axis=(1, 2))
        if not is_at_fault.any():
            break
        contacts = contacts[~is_at_fault]
    return edges.points


def _is_intact(ring: Floats, typed: Floats) -> bool:
    """Whether a polygon is still simple, is not turned inside out, and keeps half of its area."""
    typed_area = _signed_area(typed)
    return _signed_area(ring) * typed_area > typed_area**2 / 2 and bool(shapely.Polygon(ring).is_valid)


def _signed_area(ring: Floats) -> float:
    spokes = ring - ring[0]
    return float(cross(spokes, np.roll(spokes, -1, axis=0)).sum() / 2)


def _contacts(edges: _PolygonEdges, step: float, snap: float) -> tuple[Ints, Mask]:
    """The contacts (c, 2, 3), or none if all hold already; and the coordinates (n, 2) that must not change."""
    pairs = _EdgePairs(edges, step, snap)
    pair_edges = np.column_stack([pairs.long, pairs.short])
    are_faces = pairs.are_faces()
    are_apart = are_faces | pairs.are_offset()
    chosen = np.flatnonzero(pairs.are_in_contact() & ~are_apart)
    is_fixed = np.zeros(edges.points.shape, bool)
    if (pairs.misses[chosen] <= snap).all():
        return pairs.touches[:0], is_fixed

    # Where both faces of a foil are in reach, an edge takes the one that faces it, unless the other is far nearer.
    faces_a_foil = pairs.is_facing & np.isin(pair_edges, pair_edges[are_faces]).any(axis=1)
    costs = pairs.misses.mean(axis=1) - np.where(faces_a_foil, pairs.tolerance / 2, 0.0)
    is_same_edge = ~pairs.offsets.any(axis=(1, 2))
    costs[is_same_edge] = -np.inf
    chosen = chosen[np.argsort(costs[chosen], kind="stable")]
    line = _join_lines(len(edges.ends), pair_edges[chosen], pair_edges[are_apart])
    is_joined = line[pairs.long[chosen]] == line[pairs.short[chosen]]

    # An edge stays parallel to its axis, unless it is a short piece of a gentle slope that rounding has levelled.
    is_level = ~np.isin(line, line[edges.is_sloped]) & (edges.lengths > _SHORT * step)
    axis_across = np.abs(edges.directions[is_level]).argmin(axis=1)
    is_fixed[edges.ends[is_level].T, axis_across] = True
    return pairs.touches[chosen[is_joined]], is_fixed


def _join_lines(count: int, links: Ints, apart: Ints) -> Ints:
    """A label for each edge's line. The links (k, 2) are taken in order, save those that would join a pair `apart`."""
    # Union-find. By a line's label, `members` has its edges, and `barred` the edges that must stay off it.
    line = np.arange(count)
    members = [[edge] for edge in range(count)]
    barred: list[list[int]] = [[] for _ in range(count)]
    for first, second in apart.tolist():
        barred[first].append(second)
        barred[second].append(first)
    for link in links:
        kept, joined = line[link]
        if kept != joined and kept not in line[barred[joined]]:
            line[members[joined]] = kept
            members[kept] += members[joined]
            barred[kept] += barred[joined]
    return line


def _misses(points: Floats, touches: Ints) -> Floats:
    """How far the corner of each touch (..., 3) lies to the left of its edge."""
    corner, start, end = np.moveaxis(points[touches], -2, 0)
    return cross(end - start, corner - start) / np.maximum(norm(end - start), _NO_LENGTH)


def _miss_jacobian(points: Floats, touches: Ints, snap: float) -> sparse.csr_array:
    """(t, 2n): the derivatives of `_misses` by each point's x and y."""
    corner, start, end = points[touches.T]
    along = end - start
    lengths = np.maximum(norm(along), snap)
    shares = dot(corner - start, along) / lengths**2
    normals = leftward(along) / lengths[:, None]
    # Only moves across the edge count: the corner's in full, and each end's by the lever rule.
    levers = np.column_stack([np.ones(len(shares)), shares - 1, -shares])
    slopes = levers[..., None] * normals[:, None]
    columns = 2 * touches[..., None] + np.arange(2)
    rows = np.indices(columns.shape)[0]
    return sparse.csr_array((slopes.ravel(), (rows.ravel(), columns.ravel())), shape=(len(touches), points.size))


def _stiffness(typed: Floats, step: float) -> sparse.csr_array:
    """(2n, 2n): of a unit spring from each point to where it was typed, and of stiffer ones between close points."""
    dots = shapely.points(typed)
    first, second = near_pairs(dots, dots, _RIGID * step)
    lengths = np.maximum(norm(typed[first] - typed[second]) / step, _SHORTEST_SPRING)
    springs = sparse.csr_array(((_RIGID / lengths) ** 2, (first, second)), shape=(len(typed), len(typed)))
    along_one_axis: Any = sparse.diags_array(1 + springs.sum(axis=1)) - springs
    return sparse.csr_array(sparse.kron(along_one_axis, sparse.eye_array(2), format="csr"))


def _fit(typed: Floats, touches: Ints, is_fixed: Mask, step: float, snap: float) -> Floats:
    """The points nearest the typed ones, by least squares, at which the touches hold: Gauss-Newton with multipliers.

    `is_fixed` (n, 2) marks the coordinates that keep their values.
    """
    from scipy.sparse.linalg import spsolve

    free = np.flatnonzero(~is_fixed.ravel())
    stiffness = _stiffness(typed, step)[free][:, free]
    give = _GIVE * sparse.eye_array(len(touches))
    points = typed.copy()
    for _ in range(_NEWTON_STEPS):
        misses = _misses(points, touches)
        if np.abs(misses).max() <= snap / _CONVERGED:
            break
        jacobian = _miss_jacobian(points, touches, snap)[:, free]
        system = sparse.block_array([[stiffness, jacobian.T], [jacobian, -give]], format="csc")
        # The least move, in the springs' energy, that cancels the linearised misses; then the multipliers.
        solution = spsolve(system, np.append(np.zeros(len(free)), -misses))
        points.flat[free] += solution[: len(free)]
    return points

"""Undoes the rounding of typed coordinates, so that sloped edges that were meant to coincide do.

Rounding keeps a corner that two shapes share, and a line parallel to an axis. It breaks a corner that lies partway
along a sloped edge, which then misses that edge by up to √2 steps and leaves a sliver. So this finds the edges that
run along each other within the rounding, and moves the corners as little as will make each such pair collinear.
"""

from dataclasses import dataclass, field, replace

import numpy as np
import shapely
from scipy import sparse

from femroom.arrays import Floats, Ints, Mask
from femroom.geometry.plane import cross, is_sloped, nearest_on, norm
from femroom.geometry.shapes import Shape, near_pairs, point_clusters

COARSEST_STEP = 1e-3
"""In metres. Coordinates in whole centimetres are a design's own dimensions, and count as exact."""
_LEAST_STEPS = 100
"""A drawing under so many steps across is drawn on that grid, and not rounded to it."""
_SHORT = 4
"""In tolerances. The direction of a shorter edge, such as the end of a foil, is lost in the rounding."""
_ASKEW = 0.35
"""The sine of 20°. A foil that meets an edge at a smaller angle lies on it, and does not end on it."""
_RIGID = 10
"""Corners within so many steps are tied by springs, the stiffer the closer, so that a foil keeps its thickness."""
_FURTHEST_MOVE = 2
"""In steps. The true corners are within 0.71, so a fit that needs far more rests on a false contact."""
_NEWTON_STEPS = 12
"""Three are usual. Contacts that repeat each other slow it down."""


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
        may_miss = len(outline) and (self.slack or is_sloped(outline[:, 1] - outline[:, 0], self.snap).any())
        if not lines or not may_miss:
            return self
        corners = outline.reshape(-1, 2)
        extent = float(norm(np.ptp(corners, axis=0)))
        coarser = replace(self, step=float(np.nanmax([self.step, *(rounding_step(line, extent) for line in lines)])))
        points = np.unique(np.concatenate(lines), axis=0)
        typed, moved = [self.typed], [self.moved]
        for point in points[(self.applied(points) == points).all(axis=1)]:
            foot, corner = nearest_on(outline, point), corners[norm(corners - point).argmin()]
            if self.snap < norm(foot - point) <= coarser.reach or self.snap < norm(corner - point) <= self.slack:
                typed.append(point)
                moved.append(corner if norm(corner - point) <= coarser.reach else foot)
        return replace(coarser, typed=np.vstack(typed), moved=np.vstack(moved))

    def onto_surface(self, chords: Floats, extent: float, point: Floats) -> Floats:
        """The nearest point of an outline, if rounding explains why this one misses it; or else the point itself.

        `chords` (s, 2, 2) are the outline's, and `extent` is its diagonal.
        """
        reach = replace(self, step=float(np.fmax(self.step, rounding_step(point, extent)))).reach
        sloped = chords[is_sloped(chords[:, 1] - chords[:, 0], self.snap)]
        foot = nearest_on(sloped, point) if len(sloped) else point
        return foot if norm(foot - point) <= reach else point


def rounding_step(points: Floats, extent: float) -> float:
    """The decimal step that coordinates were evidently rounded to, in metres.

    It is 0 if they carry all their digits, and NaN if they are too round to tell. `extent` is the drawing's diagonal.
    """
    for step in COARSEST_STEP * 10.0 ** np.arange(1, -7, -1):
        counts = points / step
        if (np.abs(counts - np.rint(counts)) <= 1e-6 + 1e-15 * np.abs(counts)).all():
            return float(step) if step <= min(COARSEST_STEP, extent / _LEAST_STEPS) else np.nan
    return 0.0


def unround(shapes: list[Shape], extent: float, snap: float) -> tuple[list[Shape], Snapping]:
    """The shapes with their contacts restored, and what was moved for that.

    Nothing moves if every contact already holds to within `snap`. Circles and drawn shapes never move.
    """
    polygons = [index for index, shape in enumerate(shapes) if shape.curvatures is None]
    rings = [shapes[index].ring for index in polygons]
    steps = np.array([rounding_step(ring, extent) for ring in rings])
    has_slope = [is_sloped(np.diff(ring, axis=0, append=ring[:1]), snap).any() for ring in rings]
    step = float(np.nanmax(steps, initial=0)) if any(has_slope) else 0.0
    if 2 * step <= snap:
        return shapes, Snapping(snap)

    edges = _Edges(rings, steps, snap)
    contacts, is_fixed = _contacts(edges, step, snap)
    while len(contacts):
        points = _fit(edges.points, contacts.reshape(-1, 3), is_fixed, step, snap)
        moves = norm(points - edges.points)
        is_wrong = moves > _FURTHEST_MOVE * step
        is_wrong[contacts[np.abs(_misses(points, contacts)) > snap / 4]] = True
        fitted = list(shapes)
        for index, ring in zip(polygons, edges.rings):
            if moves[ring].any():
                fitted[index] = Shape(points[ring])
                is_wrong[ring] |= not _is_intact(points[ring], edges.points[ring])
        if not is_wrong.any():
            is_moved = moves > snap / 100
            return fitted, Snapping(snap, step, typed=edges.points[is_moved], moved=points[is_moved])
        # Give up the contacts at fault. What is left open there gets the warning about gaps.
        is_at_fault = is_wrong[contacts].any(axis=(1, 2))
        contacts = contacts[~is_at_fault & is_at_fault.any()]
    return shapes, Snapping(snap, step)


def _is_intact(ring: Floats, typed: Floats) -> bool:
    """Whether a polygon is still simple, is not turned inside out, and keeps half of its area."""
    area, typed_area = (cross(each - each[0], np.roll(each - each[0], -1, axis=0)).sum() for each in (ring, typed))
    return bool(area * typed_area > typed_area**2 / 2 and shapely.Polygon(ring).is_valid)


class _Edges:
    """The edges of some polygons, each with its polygon on the left. Shared corners are one point."""

    def __init__(self, rings: list[Floats], steps: Floats, snap: float) -> None:
        counts = [len(ring) for ring in rings]
        self.points, numbers = point_clusters(np.concatenate(rings), snap)
        slots = np.split(np.arange(len(numbers)), np.cumsum(counts)[:-1])
        self.rings = [numbers[slot] for slot in slots]
        self.polygon = np.repeat(np.arange(len(rings)), counts)
        self.steps = steps[self.polygon]
        self.neighbours = np.concatenate([np.column_stack([np.roll(slot, 1), np.roll(slot, -1)]) for slot in slots])
        self.ends = np.column_stack([numbers, numbers[self.neighbours[:, 1]]])
        is_clockwise = ~shapely.is_ccw([shapely.LinearRing(ring) for ring in rings])[self.polygon]
        self.ends[is_clockwise] = self.ends[is_clockwise, ::-1]
        along = self.points[self.ends[:, 1]] - self.points[self.ends[:, 0]]
        self.lengths = norm(along)
        self.directions = along / np.maximum(self.lengths, snap)[:, None]
        self.is_sloped = is_sloped(along, snap)
        # A foil is typed by adding its thickness to rounded corners. Its further digits place it no better.
        corners, dots = shapely.points(self.points[numbers]), shapely.points(self.points)
        corner, point = near_pairs(corners, dots, np.nan_to_num(self.steps) + snap)
        coarsest = np.full(len(self.points), np.nan)
        np.fmax.at(coarsest, point, self.steps[corner])
        self.uncertainties = coarsest[self.ends].min(axis=1)


class _Pairs:
    """The pairs of edges that come within a few steps of each other, each a longer and a shorter one."""

    def __init__(self, edges: _Edges, step: float, snap: float) -> None:
        lines = shapely.linestrings(edges.points[edges.ends])
        long, short = near_pairs(lines, lines, _SHORT * step)
        rank = np.argsort(np.argsort(edges.lengths))
        is_pair = (rank[long] > rank[short]) & (edges.lengths[short] > 0)
        self.edges = edges
        self.snap = snap
        self.long, self.short = long, short = long[is_pair], short[is_pair]
        self.direction = edges.directions[long]
        self.sine = np.abs(cross(self.direction, edges.directions[short]))
        self.is_facing = (self.direction * edges.directions[short]).sum(axis=1) < 0

        # The stretch that a pair shares has two ends. Each is a corner of one edge, which is to touch the other.
        outer, inner = edges.ends[long], np.where(self.is_facing[:, None], edges.ends[short, ::-1], edges.ends[short])
        self.offsets = edges.points[inner] - edges.points[outer]
        beyond = (self.offsets * self.direction[:, None]).sum(axis=2) * [-1, 1]
        self.shared = edges.lengths[long] + np.minimum(beyond, 0).sum(axis=1)
        guest, host = (np.where(beyond > 0, a[:, None], b[:, None]) for a, b in ((long, short), (short, long)))
        self.touches = np.dstack([np.where(beyond > 0, outer, inner), edges.ends[host]])
        self.misses = np.abs(_misses(edges.points, self.touches))

        # Half a step in x and y, for the corner and for the edge. A corner that is typed more finely than the edge
        # is taken at its word, and two edges parallel to an axis have no excuse.
        self.step = np.nan_to_num(np.fmin(edges.steps[long], edges.steps[short]))
        own = np.where(np.isnan(edges.steps[guest]), self.step[:, None], edges.steps[guest])
        spread = np.abs(self.direction).sum(axis=1) * (edges.is_sloped[long] | edges.is_sloped[short])
        tolerances = spread[:, None] * (own + np.fmin(own, edges.uncertainties[host])) / 2 + snap
        self.is_in_reach = (self.misses <= tolerances).all(axis=1)
        self.tolerance = tolerances.max(axis=1)
        self.has_direction = edges.lengths[[long, short]] > _SHORT * self.tolerance

    def are_in_contact(self) -> Mask:
        """Where the two run along each other, or the shorter is the end of a foil that butts against the longer."""
        edges = self.edges
        is_alongside = (self.shared > self.tolerance) & (self.sine * edges.lengths[self.short] <= 2 * self.tolerance)
        sines = np.abs(cross(self.direction[:, None], edges.directions[edges.neighbours[self.short]]))
        is_butt = (sines > _ASKEW).all(axis=1) & (self.shared > 0) & self.has_direction[0]
        is_near = self.is_in_reach & (edges.polygon[self.long] != edges.polygon[self.short])
        return np.asarray(is_near & np.where(self.has_direction[1], is_alongside, is_butt))

    def are_faces(self) -> Mask:
        """Where they are the two faces of a thin polygon."""
        is_same = self.edges.polygon[self.long] == self.edges.polygon[self.short]
        return np.asarray(is_same & self.is_facing & (self.sine < _ASKEW) & (self.shared > 0))

    def are_offset(self) -> Mask:
        """Where one is the other, set off to one side. That is meant: a point typed twice is rounded the same way."""
        across = cross(self.direction[:, None], self.offsets)
        is_twin = (norm(self.offsets) <= _SHORT * self.tolerance[:, None]).all(axis=1) & self.has_direction[1]
        is_clear = (across.prod(axis=1) > self.snap**2) & (np.abs(across.mean(axis=1)) > self.step / 2 + self.snap)
        return np.asarray(is_twin & is_clear)


def _contacts(edges: _Edges, step: float, snap: float) -> tuple[Ints, Mask]:
    """The contacts between edges, or none if all hold already; and the coordinates (n, 2) that must not change.

    A contact (2, 3) is two touches, each a corner and the two ends of the edge that it must lie on.
    """
    pairs = _Pairs(edges, step, snap)
    numbers = np.column_stack([pairs.long, pairs.short])
    are_faces = pairs.are_faces()
    are_apart = are_faces | pairs.are_offset()
    chosen = np.flatnonzero(pairs.are_in_contact() & ~are_apart)
    is_fixed = np.zeros(edges.points.shape, bool)
    if (pairs.misses[chosen] <= snap).all():
        return pairs.touches[:0], is_fixed

    # Where both faces of a foil are in reach, an edge takes the one that faces it, unless the other is far nearer.
    faces_a_foil = pairs.is_facing & np.isin(numbers, numbers[are_faces]).any(axis=1)
    costs = pairs.misses.mean(axis=1) - faces_a_foil * pairs.tolerance / 2
    costs[~pairs.offsets.any(axis=(1, 2))] = -np.inf
    chosen = chosen[np.argsort(costs[chosen], kind="stable")]
    line = _join_lines(len(edges.ends), numbers[chosen], numbers[are_apart])

    # An edge stays parallel to its axis, unless it is a short piece of a gentle slope that rounding has levelled.
    is_level = ~np.isin(line, line[edges.is_sloped]) & (edges.lengths > _SHORT * step)
    is_fixed[edges.ends[is_level].T, np.abs(edges.directions[is_level]).argmin(axis=1)] = True
    return pairs.touches[chosen[line[pairs.long[chosen]] == line[pairs.short[chosen]]]], is_fixed


def _join_lines(count: int, links: Ints, apart: Ints) -> Ints:
    """A label for each edge's line. The links (k, 2) are taken in order, save those that would join a pair `apart`."""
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
    return cross(end - start, corner - start) / np.maximum(norm(end - start), 1e-300)


def _fit(typed: Floats, touches: Ints, is_fixed: Mask, step: float, snap: float) -> Floats:
    """The points nearest the typed ones, by least squares, at which the touches hold: Gauss-Newton with multipliers.

    `is_fixed` (n, 2) marks the coordinates that keep their values.
    """
    from scipy.sparse.linalg import spsolve

    dots = shapely.points(typed)
    near = near_pairs(dots, dots, _RIGID * step)
    apart = np.maximum(norm(typed[near[0]] - typed[near[1]]) / step, 0.1)  # stiffer springs would cost digits
    springs = sparse.csr_array(((_RIGID / apart) ** 2, near), shape=(len(typed),) * 2)
    free = np.flatnonzero(~is_fixed.ravel())
    stiffness = sparse.kron(sparse.diags_array(1 + springs.sum(axis=1)) - springs, sparse.eye_array(2), format="csr")
    # This much give keeps the system regular where contacts repeat each other.
    give = 1e-9 * sparse.eye_array(len(touches))
    places = np.repeat(np.arange(len(touches)), 6), (2 * touches[..., None] + np.arange(2)).ravel()
    points = typed.copy()
    for _ in range(_NEWTON_STEPS):
        misses = _misses(points, touches)
        if np.abs(misses).max() <= snap / 100:
            break
        corner, start, end = points[touches.T]
        lengths = np.maximum(norm(end - start), snap)
        shares = ((corner - start) * (end - start)).sum(axis=1) / lengths**2
        normals = (end - start)[:, ::-1] * [-1, 1] / lengths[:, None]
        slopes = np.column_stack([np.ones(len(shares)), shares - 1, -shares])[..., None] * normals[:, None]
        jacobian = sparse.csr_array((slopes.ravel(), places), shape=(len(touches), typed.size))[:, free]
        system = sparse.block_array([[stiffness[free][:, free], jacobian.T], [jacobian, -give]], format="csc")
        points.flat[free] += spsolve(system, np.append(np.zeros(len(free)), -misses))[: len(free)]
    return points

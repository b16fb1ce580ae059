"""Edges that are circular arcs or straight, and their cutting into chords that cross only where the edges do.

An arc's half angle is half of what it turns through, positive counter-clockwise. Its sag is the distance from its
middle to its chord. A share is a place along an edge, from 0 at its start to 1 at its end. Edges are noded if they
meet only at their ends, and points within `snap` metres count as one.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely

from femroom.arrays import NONE, Floats, Ints, Mask, pair_keys
from femroom.errors import CaseError
from femroom.geometry.plane import cross, dot, leftward, norm, spans, used_points

_MOST_ROUNDS = 8
"""Each round quarters a crowded arc's sag, so that 8 take it from 3 % of the radius to under the snap distance."""
_FLAT = 2e-6
"""An arc of a smaller half angle counts as straight: its centre is too far off to compute with."""
_SERIES_BELOW = 1e-3
"""A half angle under which the formula for the area between an arc and its chord cancels, and its series is used."""
_MOST_PAIRS = 3_000_000
"""Of edges near each other, beyond `_PAIRS_PER_EDGE`. More than these would fill the memory."""
_PAIRS_PER_EDGE = 20  # a detail has a few for each edge, however large it is
_BATCH = 500  # queries at a time, so that the pairs are counted before there are far too many
_CIRCLE_DIGITS = 9  # of the extent, to which the arcs of one circle agree on it
_JUST_OVER = 1e-6  # of a piece: a count that is over a whole number by no more than this is so by rounding
_EDGE_ROOM = 4  # in sags. An edge that passes nearer to an arc leaves no room for a curved triangle between them
_VERTEX_ROOM = 1.5  # the same for a vertex, in sags at its own place along the arc


def arcs_for(tolerance: float) -> int:
    """How many parabolas give a circle's area to a tenth of the tolerance: a multiple of 4, and at least 12.

    A parabola over the angle θ misses the share θ⁴/480 of its sector.
    """
    widest_angle = (48 * tolerance) ** 0.25  # from θ⁴/480 = tolerance/10
    per_quarter = int(np.ceil(np.pi / 2 / widest_angle))
    return 4 * max(per_quarter, 3)


def _sinc(angles: Floats) -> Floats:
    """sin(x) / x, which is an arc's chord over its length at the half angle x."""
    return np.asarray(np.sinc(angles / np.pi))


def arc_points(starts: Floats, ends: Floats, half_angles: Floats, shares: Floats | float) -> Floats:
    """(k, 2): a share of the way along each arc. A half angle is 0 for a straight edge."""
    # The chord to that point is shorter than the whole one, and turned by the rest of the half angle.
    scales = shares * _sinc(shares * half_angles) / _sinc(half_angles)
    turns = (shares - 1) * half_angles
    chords = (ends - starts) * scales[:, None]
    return np.asarray(starts + chords * np.cos(turns)[:, None] + leftward(chords) * np.sin(turns)[:, None])


def piece_counts(sizes: Floats) -> Ints:
    """Into how many equal pieces to cut things, from their sizes in units of the largest piece allowed."""
    return np.maximum(np.ceil(sizes - _JUST_OVER), 1).astype(np.int64)


def equal_cuts(counts: Ints) -> tuple[Ints, Floats]:
    """The cuts that make counts[i] equal pieces of edge i: each one's edge, and its share of the way along."""
    which = np.repeat(np.arange(len(counts)), counts - 1)
    pieces_before = np.arange(len(which)) - np.searchsorted(which, which) + 1
    return which, pieces_before / counts[which]


def split_segments(segments: Ints, which: Ints, shares: Floats, vertices: Ints) -> tuple[Ints, Ints]:
    """Cut segments (s, 2) at vertices, each a share of the way along one. Returns the pieces, and each one's parent."""
    # A piece starts at each segment's start, and at each cut.
    parents = np.concatenate([np.arange(len(segments)), which])
    starts = np.concatenate([segments[:, 0], vertices])
    start_shares = np.concatenate([np.zeros(len(segments)), shares])
    order = np.lexsort([start_shares, parents])
    parents = parents[order]
    starts = starts[order]
    is_last = np.diff(parents, append=NONE) != 0
    ends = np.where(is_last, segments[parents, 1], np.roll(starts, -1))
    return np.column_stack([starts, ends]), parents


class Twins(NamedTuple):
    """The sets of edges that are the same, but for their direction."""

    firsts: Ints
    """The first edge of each set."""
    sets: Ints
    """The set of each edge."""


class NearVertices(NamedTuple):
    """Pairs of an edge and a point that lies beside it, between its ends."""

    edges: Ints
    vertices: Ints
    shares: Floats
    distances: Floats


@dataclass(frozen=True, eq=False)
class Edges:
    """Arcs of at most about a quarter turn, and straight edges. Those of one source stay in order when they are cut."""

    points: Floats
    """(n, 2) in metres."""
    ends: Ints
    """(k, 2) point indices."""
    curvatures: Floats
    """(k,) in 1/m: positive where an edge turns left, and 0 where it is straight."""
    sources: Ints
    """(k,): what each edge came from, such as the number of its loop."""

    @classmethod
    def straight(cls, points: Floats, ends: Ints) -> "Edges":
        """Straight edges, each its own source."""
        return cls(points, ends, np.zeros(len(ends)), np.arange(len(ends)))

    @cached_property
    def segments(self) -> Floats:
        """(k, 2, 2): the start and the end of each chord."""
        return np.asarray(self.points[self.ends])

    @cached_property
    def lines(self) -> Any:
        """The chords, as shapely's lines."""
        return np.asarray(shapely.linestrings(self.segments))

    @cached_property
    def chords(self) -> Floats:
        """(k, 2): the vector from each start to its end."""
        return spans(self.segments)

    @cached_property
    def middles(self) -> Floats:
        """(k, 2): the middles of the chords."""
        return np.asarray((self.segments[:, 0] + self.segments[:, 1]) / 2)

    @cached_property
    def half_chords(self) -> Floats:
        return norm(self.chords) / 2

    @cached_property
    def normals(self) -> Floats:
        """(k, 2): unit vectors to the left of the chords."""
        return leftward(self.chords) / np.maximum(2 * self.half_chords, np.finfo(float).tiny)[:, None]

    @cached_property
    def half_angles(self) -> Floats:
        return np.asarray(np.arcsin(np.clip(self.curvatures * self.half_chords, -1, 1)))

    @cached_property
    def tangents(self) -> Floats:
        """(k, 2, 2): the unit direction of each edge at its start and at its end."""
        turns = self.half_angles[:, None, None] * [[-1], [1]]
        normals = self.normals[:, None]
        along = -leftward(normals)
        return np.asarray(normals * np.sin(turns) + along * np.cos(turns))

    @cached_property
    def sags(self) -> Floats:
        return np.asarray(self.half_chords * np.abs(np.tan(self.half_angles / 2)))

    @cached_property
    def lengths(self) -> Floats:
        return 2 * self.half_chords / _sinc(self.half_angles)

    @cached_property
    def areas(self) -> Floats:
        """What each edge adds to the area on the left of its loop: the shoelace formula, with the arcs' segments."""
        angles = self.half_angles
        is_flat = np.abs(angles) < _SERIES_BELOW
        exact = (1 - _sinc(2 * angles)) / np.where(is_flat, 1, angles)
        # An arc of length L and half angle α lies L²/4 · (1 - sin 2α / 2α) / α beyond its chord.
        beyond_chords = np.where(is_flat, 2 / 3 * angles, exact) * self.lengths**2 / 4
        return cross(self.middles - self.points[0], self.chords) / 2 + beyond_chords

    @cached_property
    def directions(self) -> Ints:
        """1 for an edge that runs to the higher point index, and -1 for one that runs back."""
        return np.asarray(np.sign(self.ends[:, 1] - self.ends[:, 0]))

    @cached_property
    def twins(self) -> Twins:
        """Edges are twins if they join the same two points, and bend to the same side by the very same curvature."""
        bends = self.curvatures * self.directions + 0.0  # which makes 0.0 of -0.0
        bend_numbers = np.unique(bends, return_inverse=True)[1]
        pair_numbers = np.unique(pair_keys(self.ends), return_inverse=True)[1]
        keys = pair_numbers * len(bends) + bend_numbers
        _, firsts, sets = np.unique(keys, return_index=True, return_inverse=True)
        return Twins(firsts, sets)

    def take(self, which: Ints | Mask) -> "Edges":
        """Only these edges, with all the points."""
        return Edges(self.points, self.ends[which], self.curvatures[which], self.sources[which])

    def moved(self, offset: Floats) -> "Edges":
        return replace(self, points=self.points + offset)

    def numbered(self) -> "Edges":
        """With each edge its own source."""
        return replace(self, sources=np.arange(len(self.ends)))

    def without_unused_points(self) -> "Edges":
        points, ends = used_points(self.points, self.ends)
        return replace(self, points=points, ends=ends)

    def at(self, which: Ints, shares: Floats | float) -> Floats:
        """(w, 2): the point a share of the way along each of these edges."""
        starts, ends = self.points[self.ends[which].T]
        return arc_points(starts, ends, self.half_angles[which], shares)

    def locate(self, which: Ints, points: Floats) -> tuple[Floats, Floats]:
        """Project one point (w, 2) onto each of these edges (w,). Returns the shares, and the distances in metres.

        A share is below 0 or above 1 where the point lies beyond an end. The distance is then that to the nearer end.
        """
        curvatures = self.curvatures[which]
        cosines = np.cos(self.half_angles[which])
        normals = self.normals[which]
        offsets = points - self.middles[which]
        along = -dot(offsets, leftward(normals))
        across = dot(offsets, normals)

        # The circle's equation, scaled so that it stays well conditioned as the arc flattens.
        # With the radius R and the point's distance r from the centre, it is ±(r² - R²) / 2R.
        level = curvatures / 2 * (along**2 + across**2 - self.half_chords[which] ** 2) - across * cosines
        radius_ratios = np.sqrt(np.maximum(1 + 2 * curvatures * level, 0))  # the point's radius over the circle's
        to_circle = 2 * np.abs(level) / (1 + radius_ratios)

        is_arc = curvatures != 0
        angles_from_middle = np.arctan2(curvatures * along, cosines - curvatures * across)
        along[is_arc] = angles_from_middle[is_arc] / curvatures[is_arc]
        shares = 0.5 + along / self.lengths[which]
        to_start, to_end = norm(self.segments[which] - points[:, None]).T
        return shares, np.where((shares > 0) & (shares < 1), to_circle, np.minimum(to_start, to_end))

    def near(self, others: Any, reach: Floats | float) -> tuple[Ints, Ints]:
        """The pairs of an edge and another geometry that may lie within the edge's `reach`; a few lie further.

        The others are shapely's points, or else its lines of two points. Pairs are found by their bounding boxes, and
        sifted by the distance from the chord's line. That is several times faster than shapely's own distances.
        """
        if not len(others):
            return np.empty(0, np.int64), np.empty(0, np.int64)
        other_points = shapely.get_coordinates(others).reshape(len(others), -1, 2)
        reaches = self.sags + reach
        starts, ends = self.segments.swapaxes(0, 1)
        lows = np.minimum(starts, ends) - reaches[:, None]
        highs = np.maximum(starts, ends) + reaches[:, None]
        tree = shapely.STRtree(others)
        found = [np.empty((2, 0), np.int64)]
        count = 0
        for first in range(0, len(reaches), _BATCH):
            batch = slice(first, first + _BATCH)
            box_diagonals = shapely.linestrings(np.stack([lows[batch], highs[batch]], axis=1))
            edge, other = tree.query(box_diagonals)
            edge += first
            across = np.einsum("kpi,ki->pk", other_points[other] - self.middles[edge, None], self.normals[edge])
            is_near = (across <= reaches[edge]).any(axis=0) & (across >= -reaches[edge]).any(axis=0)
            found.append(np.stack([edge[is_near], other[is_near]]))
            count += is_near.sum()
            if count > _MOST_PAIRS + _PAIRS_PER_EDGE * len(reaches):
                raise CaseError("its edges cross or crowd each other millions of times. Remove hatching and patterns.")
        edge, other = np.hstack(found)
        return edge, other

    def near_vertices(self, reach: Floats | float) -> NearVertices:
        """Those of its own points that lie within an edge's `reach`, between that edge's ends."""
        edge, vertex = self.near(shapely.points(self.points), reach)
        is_other = (self.ends[edge] != vertex[:, None]).all(axis=1)
        edge = edge[is_other]
        vertex = vertex[is_other]
        shares, distances = self.locate(edge, self.points[vertex])
        reaches = np.broadcast_to(reach, len(self.ends))[edge]
        is_near = (shares > 0) & (shares < 1) & (distances <= reaches)
        return NearVertices(edge[is_near], vertex[is_near], shares[is_near], distances[is_near])

    def split(self, which: Ints, shares: Floats, vertices: Ints) -> "Edges":
        """With edges cut at vertices, each a share of the way along one."""
        ends, parents = split_segments(self.ends, which, shares, vertices)
        return Edges(self.points, ends, self.curvatures[parents], self.sources[parents])

    def cut(self, which: Ints, shares: Floats) -> "Edges":
        """With edges cut at new points, each a share of the way along one."""
        points = np.concatenate([self.points, self.at(which, shares)])
        return replace(self, points=points).split(which, shares, np.arange(len(self.points), len(points)))

    def circles(self, extent: float) -> tuple[Floats, Ints]:
        """The circles (c, 3) as x, y and the radius, and each edge's circle or NONE."""
        arcs = np.flatnonzero(np.abs(self.half_angles) > _FLAT)
        signed_radii = self.half_chords[arcs] / np.sin(self.half_angles[arcs])
        to_centres = signed_radii * np.cos(self.half_angles[arcs])
        centres = self.middles[arcs] + self.normals[arcs] * to_centres[:, None]
        circles = np.column_stack([centres, np.abs(signed_radii)])
        rounded = np.round(circles / extent, _CIRCLE_DIGITS)
        _, firsts, numbers = np.unique(rounded, return_index=True, return_inverse=True, axis=0)
        edge_circles = np.full(len(self.ends), NONE)
        edge_circles[arcs] = numbers
        return circles[firsts], edge_circles

    def enclosing(self, points: Floats) -> tuple[Ints, Ints]:
        """The pairs of a source and the index of a point (n, 2) that its chords enclose. Each source is one loop."""
        has_area = np.bincount(self.sources)[self.sources] >= 3
        sources, numbers = np.unique(self.sources[has_area], return_inverse=True)
        if not len(sources):
            return sources, sources
        rings = shapely.linearrings(self.points[self.ends[has_area, 0]], indices=numbers)
        loops = np.asarray(shapely.polygons(rings))
        loop, point = shapely.STRtree(np.asarray(shapely.points(points))).query(loops)
        shapely.prepare(loops)
        is_inside = shapely.contains_xy(loops[loop], *points[point].T)
        return sources[loop[is_inside]], point[is_inside]


def cut_arcs(edges: Edges, count: int, snap: float) -> Edges:
    """Noded edges with their arcs in pieces: about `count` to a circle, and more where other edges come near.

    Twins are cut at the same points.
    """
    if not edges.curvatures.any():
        return edges
    distinct = edges.take(edges.twins.firsts)
    counts = piece_counts(np.abs(distinct.half_angles) * count / np.pi)
    # An arc must not collapse onto another edge between the same two points.
    _, pair, sharing = np.unique(pair_keys(distinct.ends), return_inverse=True, return_counts=True)
    counts[(sharing[pair] > 1) & (distinct.curvatures != 0) & (counts == 1)] = 2
    pieces = distinct.numbered().cut(*equal_cuts(counts))
    for _ in range(_MOST_ROUNDS):
        crowded = _crowded(pieces, distinct, snap)
        if not len(crowded):
            break
        pieces = pieces.cut(crowded, np.full(len(crowded), 0.5))
    return _cut_like_twins(edges, pieces)


def _cut_like_twins(edges: Edges, pieces: Edges) -> Edges:
    """Each edge cut as the first of its twins is. The sources of those `pieces` count the sets of twins."""
    firsts, sets = edges.twins
    counts = np.bincount(pieces.sources)
    first_pieces = np.cumsum(counts) - counts
    # Even shares serve although the pieces differ in length: they only put the cuts in order.
    which, shares = equal_cuts(counts[sets])
    pieces_before = np.rint(shares * counts[sets[which]]).astype(np.int64)
    vertices = pieces.ends[first_pieces[sets[which]] + pieces_before, 0]
    is_reversed = edges.directions != edges.directions[firsts[sets]]
    shares = np.where(is_reversed[which], 1 - shares, shares)
    return replace(edges, points=pieces.points).split(which, shares, vertices)


def _crowded(pieces: Edges, whole: Edges, snap: float) -> Ints:
    """The pieces of the `whole` edges to halve, since something lies about as close to them as their chords do."""
    curved = np.flatnonzero(pieces.sags > snap)
    arcs = pieces.take(curved)
    return np.asarray(curved[np.union1d(_crowded_by_edges(arcs, whole, snap), _crowded_by_vertices(arcs, snap))])


def _crowded_by_edges(arcs: Edges, whole: Edges, snap: float) -> Ints:
    """The indices of the arcs that one of the `whole` edges passes closely. Those that end on that edge do not count.

    The arcs are pieces of the `whole` edges, and their sources say of which.
    """
    by_own_sag = np.column_stack(arcs.near(whole.lines, _EDGE_ROOM * arcs.sags))
    by_other_sag = np.column_stack(whole.near(arcs.lines, 2 * whole.sags))[:, ::-1]
    pairs = np.concatenate([by_own_sag, by_other_sag])
    arc, other = pairs[arcs.sources[pairs[:, 0]] != pairs[:, 1]].T
    _, from_middle = whole.locate(other, arcs.at(arc, 0.5))
    is_close = from_middle < _EDGE_ROOM * arcs.sags[arc]
    arc = arc[is_close]
    other = other[is_close]
    _, from_start = whole.locate(other, arcs.segments[arc, 0])
    _, from_end = whole.locate(other, arcs.segments[arc, 1])
    return np.asarray(arc[np.minimum(from_start, from_end) > 2 * snap])


def _crowded_by_vertices(arcs: Edges, snap: float) -> Ints:
    """The arcs that a vertex lies close to, but not on."""
    near = arcs.near_vertices(2 * arcs.sags)
    # At the share s, the sag is 4 s (1 - s) times that at the middle.
    rooms = _VERTEX_ROOM * 4 * arcs.sags[near.edges] * near.shares * (1 - near.shares)
    return np.asarray(near.edges[(near.distances > snap) & (near.distances < rooms)])

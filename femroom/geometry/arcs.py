"""Edges that are circular arcs or straight, and their cutting into chords that cross only where the edges do."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from femroom.arrays import NONE, Floats, Ints, Mask, pair_keys
from femroom.errors import CaseError
from femroom.geometry.plane import cross, norm

_MOST_ROUNDS = 8
"""Each round quarters a crowded arc's sag, so that 8 take it from 3 % of the radius to under the snap distance."""
_FLAT = 2e-6
"""An arc of a smaller half angle counts as straight: its centre is too far off to compute with."""
_MOST_PAIRS = 3_000_000
"""Of edges near each other. A detail has a few for each edge; more than these would fill the memory."""
_BATCH = 500  # queries at a time, so that the pairs are counted before there are far too many


def arcs_for(tolerance: float) -> int:
    """How many parabolas give a circle's area to a tenth of the tolerance: a multiple of 4, and at least 12.

    A parabola over the angle θ misses the share θ⁴/480 of its sector.
    """
    return 4 * max(int(np.ceil(np.pi / 2 / (48 * tolerance) ** 0.25)), 3)


def leftward(vectors: Floats) -> Floats:
    """Vectors (..., 2) turned by a right angle, counter-clockwise."""
    return np.asarray(vectors[..., ::-1] * [-1, 1])


def _sinc(angles: Floats) -> Floats:
    return np.asarray(np.sinc(angles / np.pi))


def arc_points(starts: Floats, ends: Floats, half_angles: Floats, shares: Floats | float) -> Floats:
    """(k, 2): a share of the way along each arc. A half angle is positive counter-clockwise, and 0 if straight."""
    # The chord to that point is shorter than the whole one, and turned by the rest of the half angle.
    lengths, turns = shares * _sinc(shares * half_angles) / _sinc(half_angles), (shares - 1) * half_angles
    chords = (ends - starts) * lengths[:, None]
    return np.asarray(starts + chords * np.cos(turns)[:, None] + leftward(chords) * np.sin(turns)[:, None])


def equal_cuts(counts: Ints) -> tuple[Ints, Floats]:
    """The cuts that make counts[i] equal pieces of edge i: each one's edge, and its share of the way along."""
    which = np.repeat(np.arange(len(counts)), counts - 1)
    return which, (np.arange(len(which)) - np.searchsorted(which, which) + 1) / counts[which]


def split_segments(segments: Ints, which: Ints, shares: Floats, vertices: Ints) -> tuple[Ints, Ints]:
    """Cut segments at vertices, each a share of the way along one. Also returns each piece's segment."""
    parents = np.concatenate([np.arange(len(segments)), which])
    order = np.lexsort([np.concatenate([np.zeros(len(segments)), shares]), parents])
    starts, parents = np.concatenate([segments[:, 0], vertices])[order], parents[order]
    is_last = np.diff(parents, append=-1) != 0
    return np.column_stack([starts, np.where(is_last, segments[parents, 1], np.roll(starts, -1))]), parents


@dataclass(frozen=True, eq=False)
class Edges:
    """Arcs of at most about a quarter turn, and straight edges. Those of one source stay in order when they are cut."""

    points: Floats
    ends: Ints
    """(k, 2) point indices."""
    curvatures: Floats
    """1/m: positive where an edge turns left, and 0 where it is straight."""
    sources: Ints
    """What each edge came from, such as the number of its loop."""

    @cached_property
    def chords(self) -> Floats:
        return np.asarray(self.segments[:, 1] - self.segments[:, 0])

    @cached_property
    def middles(self) -> Floats:
        """Of the chords."""
        return np.asarray((self.segments[:, 0] + self.segments[:, 1]) / 2)

    @cached_property
    def half_chords(self) -> Floats:
        return norm(self.chords) / 2

    @cached_property
    def normals(self) -> Floats:
        """Unit vectors to the left of the chords."""
        return leftward(self.chords) / np.maximum(2 * self.half_chords, np.finfo(float).tiny)[:, None]

    @cached_property
    def half_angles(self) -> Floats:
        return np.asarray(np.arcsin(np.clip(self.curvatures * self.half_chords, -1, 1)))

    @cached_property
    def tangents(self) -> Floats:
        """(k, 2, 2): the unit direction of each edge at its start and at its end."""
        turns, normals = self.half_angles[:, None, None] * [[-1], [1]], self.normals[:, None]
        return np.asarray(normals * np.sin(turns) - leftward(normals) * np.cos(turns))

    @cached_property
    def sags(self) -> Floats:
        """How far the middle of each edge is from its chord."""
        return np.asarray(self.half_chords * np.abs(np.tan(self.half_angles / 2)))

    @cached_property
    def lengths(self) -> Floats:
        return 2 * self.half_chords / _sinc(self.half_angles)

    @cached_property
    def areas(self) -> Floats:
        """What each edge adds to the area on the left of its loop."""
        angles = self.half_angles
        # Between an arc and its chord; the series keeps the digits of a flat one.
        lens = np.where(np.abs(angles) < 1e-3, 2 / 3 * angles, (1 - _sinc(2 * angles)) / np.where(angles, angles, 1))
        return cross(self.middles - self.points[0], self.chords) / 2 + lens * self.lengths**2 / 4

    @cached_property
    def segments(self) -> Floats:
        """(k, 2, 2): the start and the end of each chord."""
        return np.asarray(self.points[self.ends])

    @cached_property
    def lines(self) -> Any:
        """The chords, as shapely's lines."""
        return np.asarray(shapely.linestrings(self.segments))

    @cached_property
    def directions(self) -> Ints:
        """1 for an edge that runs to the higher point index, and -1 for one that runs back."""
        return np.asarray(np.sign(self.ends[:, 1] - self.ends[:, 0]))

    @cached_property
    def twins(self) -> tuple[Ints, Ints]:
        """The first of each set of edges that are the same but for direction, and each edge's set."""
        bends = np.unique(self.curvatures * self.directions + 0.0, return_inverse=True)[1]
        pairs = np.unique(pair_keys(self.ends), return_inverse=True)[1]
        _, first, twin = np.unique(pairs * len(bends) + bends, return_index=True, return_inverse=True)
        return first, twin

    @classmethod
    def straight(cls, points: Floats, ends: Ints) -> "Edges":
        """Each its own source."""
        return cls(points, ends, np.zeros(len(ends)), np.arange(len(ends)))

    def take(self, which: Ints | Mask) -> "Edges":
        return Edges(self.points, self.ends[which], self.curvatures[which], self.sources[which])

    def at(self, which: Ints, shares: Floats | float) -> Floats:
        starts, ends = self.points[self.ends[which].T]
        return arc_points(starts, ends, self.half_angles[which], shares)

    def locate(self, which: Ints, points: Floats) -> tuple[Floats, Floats]:
        """For each edge and its point: the share along its line or circle that is nearest, and the edge's distance."""
        offsets, normals, curvatures = points - self.middles[which], self.normals[which], self.curvatures[which]
        along, across = -(offsets * leftward(normals)).sum(axis=1), (offsets * normals).sum(axis=1)
        cosines, is_arc = np.cos(self.half_angles[which]), curvatures != 0
        # The circle's equation, scaled so that it stays well conditioned as the arc flattens.
        level = curvatures / 2 * (along**2 + across**2 - self.half_chords[which] ** 2) - across * cosines
        distances = 2 * np.abs(level) / (1 + np.sqrt(np.maximum(1 + 2 * curvatures * level, 0)))
        along[is_arc] = np.arctan2(curvatures * along, cosines - curvatures * across)[is_arc] / curvatures[is_arc]
        shares = 0.5 + along / self.lengths[which]
        to_ends = np.minimum(*norm(self.segments[which] - points[:, None]).T)
        return shares, np.where((shares > 0) & (shares < 1), distances, to_ends)

    def near(self, others: Any, reach: Floats | float) -> tuple[Ints, Ints]:
        """The pairs of an edge and another geometry that may lie within the edge's `reach`; a few lie further.

        The others are shapely's points, or else its lines of two points. Pairs are found by their bounding boxes, and
        sifted by the distance from the chord's line. That is several times faster than shapely's own distances.
        """
        if not len(others):
            return np.empty(0, np.int64), np.empty(0, np.int64)
        corners = shapely.get_coordinates(others).reshape(len(others), -1, 2)
        reaches = self.sags + reach
        ends = self.segments
        lows = np.minimum(ends[:, 0], ends[:, 1]) - reaches[:, None]
        highs = np.maximum(ends[:, 0], ends[:, 1]) + reaches[:, None]
        tree = shapely.STRtree(others)
        found = [np.empty((2, 0), np.int64)]
        count = 0
        for start in range(0, len(reaches), _BATCH):
            batch = slice(start, start + _BATCH)
            edge, other = tree.query(shapely.linestrings(np.stack([lows[batch], highs[batch]], axis=1)))
            edge += start
            across = np.einsum("kpi,ki->pk", corners[other] - self.middles[edge, None], self.normals[edge])
            is_near = (across <= reaches[edge]).any(axis=0) & (across >= -reaches[edge]).any(axis=0)
            found.append(np.stack([edge[is_near], other[is_near]]))
            count += is_near.sum()
            if count > _MOST_PAIRS + 20 * len(reaches):
                raise CaseError("its edges cross or crowd each other millions of times. Remove hatching and patterns.")
        edge, other = np.hstack(found)
        return edge, other

    def near_vertices(self, reach: Floats | float) -> tuple[Ints, Ints, Floats, Floats]:
        """Points within reach of the inside of an edge: the edge, the point, the share along it, and the distance."""
        which, vertex = self.near(shapely.points(self.points), reach)
        is_other = (self.ends[which] != vertex[:, None]).all(axis=1)
        which, vertex = which[is_other], vertex[is_other]
        shares, distances = self.locate(which, self.points[vertex])
        found = (shares > 0) & (shares < 1) & (distances <= np.broadcast_to(reach, len(self.ends))[which])
        return which[found], vertex[found], shares[found], distances[found]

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
        arcs, which = np.full(len(self.ends), NONE), np.flatnonzero(np.abs(self.half_angles) > _FLAT)
        radii = self.half_chords[which] / np.sin(self.half_angles[which])
        centres = self.middles[which] + self.normals[which] * (radii * np.cos(self.half_angles[which]))[:, None]
        circles = np.column_stack([centres, np.abs(radii)])
        _, first, arcs[which] = np.unique(np.round(circles / extent, 9), return_index=True, return_inverse=True, axis=0)
        return circles[first], arcs

    def enclosing(self, points: Floats) -> tuple[Ints, Ints]:
        """The pairs of a source and a point that its chords enclose. Each source must be one loop."""
        is_loop = np.bincount(self.sources)[self.sources] >= 3
        sources, numbers = np.unique(self.sources[is_loop], return_inverse=True)
        if not len(sources):
            return sources, sources
        loops = np.asarray(shapely.polygons(shapely.linearrings(self.points[self.ends[is_loop, 0]], indices=numbers)))
        loop, point = shapely.STRtree(np.asarray(shapely.points(points))).query(loops)
        shapely.prepare(loops)
        inside = shapely.contains_xy(loops[loop], *points[point].T)
        return sources[loop[inside]], point[inside]


def cut_arcs(edges: Edges, count: int, snap: float) -> Edges:
    """Noded edges with their arcs in pieces: about `count` to a circle, and more where other edges come near.

    Twins are cut at the same points.
    """
    if not edges.curvatures.any():
        return edges
    first, twin = edges.twins
    whole = edges.take(first)
    counts = np.maximum(np.ceil(np.abs(whole.half_angles) * count / np.pi - 1e-6), 1).astype(np.int64)
    # An arc must not collapse onto another edge between the same two points.
    _, pair, sharing = np.unique(pair_keys(whole.ends), return_inverse=True, return_counts=True)
    counts[(sharing[pair] > 1) & (whole.curvatures != 0) & (counts == 1)] = 2
    pieces = replace(whole, sources=np.arange(len(first))).cut(*equal_cuts(counts))
    for _ in range(_MOST_ROUNDS):
        if not len(crowded := _crowded(pieces, whole, snap)):
            break
        pieces = pieces.cut(crowded, np.full(len(crowded), 0.5))

    # Each edge takes the cuts of the first of its twins.
    counts = np.bincount(pieces.sources)
    which, shares = equal_cuts(counts[twin])
    piece = (np.cumsum(counts) - counts)[twin[which]] + np.rint(shares * counts[twin[which]]).astype(np.int64)
    is_reversed = (edges.directions != whole.directions[twin])[which]
    return replace(edges, points=pieces.points).split(
        which, np.where(is_reversed, 1 - shares, shares), pieces.ends[piece, 0]
    )


def _crowded(pieces: Edges, whole: Edges, snap: float) -> Ints:
    """The pieces that must be halved, since something lies about as close to them as their chords do."""
    curved = np.flatnonzero(pieces.sags > snap)
    arcs = pieces.take(curved)
    # An edge that passes within a few sags would leave no room for the curved triangle between.
    arc, other = arcs.near(whole.lines, 4 * arcs.sags)
    bulging, near_arc = whole.near(arcs.lines, 2 * whole.sags)
    arc = np.concatenate([arc, near_arc])
    other = np.concatenate([other, bulging])
    is_other = arcs.sources[arc] != other
    arc = arc[is_other]
    other = other[is_other]
    is_close = whole.locate(other, arcs.at(arc, 0.5))[1] < 4 * arcs.sags[arc]
    arc = arc[is_close]
    start, end = (whole.locate(other[is_close], arcs.segments[arc, tip])[1] for tip in (0, 1))
    by_edges = arc[np.minimum(start, end) > 2 * snap]
    # So would a vertex within 1.5 times the local sag, which is 4 s (1 - s) times that at the middle.
    arc, _, shares, depths = arcs.near_vertices(2 * arcs.sags)
    by_vertices = arc[(depths > snap) & (depths < 6 * arcs.sags[arc] * shares * (1 - shares))]
    return np.asarray(curved[np.union1d(by_edges, by_vertices)])

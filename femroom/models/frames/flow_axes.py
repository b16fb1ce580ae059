"""The axis along which heat crosses each part of a section, read from its drawing as ISO 10077-2 does.

A frame, a wall or a roof is drawn mostly with edges in two directions. Heat crosses it along the one in which
straight lines lead from one space to another.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from femroom.arrays import Floats, Ints
from femroom.case.resolved import Section
from femroom.geometry.arcs import leftward
from femroom.geometry.layout import SNAP
from femroom.geometry.plane import norm
from femroom.mesh.outline import outline_sides
from femroom.mesh.triangles import Mesh

_ANGLE_BINS = 180  # over a quarter turn: edges within half a degree are parallel but for rounding
_RIVAL_BINS = 20  # 10°; a direction that is nearer to another would give much the same conductivity
_MOST_INDOOR_H = 10.0  # W/(m²·K), that of Rsi_up
_FRAME_DEPTH = 0.07  # m; a frame is about this deep, also where a step brings its two surfaces nearer
_REACHES = np.array([1, 2, 4])  # thicknesses; from any part of a frame, the last takes in its glazing
_FEW = 0.1  # of the lines through a cavity; fewer only graze it
UNCLEAR = 0.75
"""Where another direction does this well, as on a corner post, an axis is a guess."""


class Choice(NamedTuple):
    """What a drawing says of a cavity's axis."""

    axes: Floats
    """(2, 2): the two unit vectors along which the edges around it run. That of its element comes first."""
    is_square: bool
    """Whether those edges mostly run in these two directions, and not in more, as those of a honeycomb do."""
    is_shown: bool
    """Whether the lines through the cavity itself bear out the first. In a floor on the ground there are none."""


class _Chords(NamedTuple):
    """Strips along one axis, each through the body from one space to another."""

    along: Floats
    """(n, 2): the metres along the axis at which each begins and ends."""
    across: Floats
    """(n, 2): those of its two edges, across the axis."""


def direction(degrees: float) -> Floats:
    """The unit vector of an axis, signed so that its larger component is positive."""
    vector = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))]).round(15)
    return np.asarray(vector * np.sign(vector[np.abs(vector).argmax()]))


class FlowAxes:
    """Finds the axis at any part of one meshed section. Points are in metres from the mesh's origin."""

    def __init__(self, case: Section, mesh: Mesh) -> None:
        self.spaces = _spaces(case, mesh)
        self._mesh = mesh
        self._sides = np.concatenate([mesh.outline[:0], *self.spaces])
        self._owners = np.repeat(np.arange(len(self.spaces)), [len(sides) for sides in self.spaces])
        self._chords: dict[bytes, _Chords] = {}

    def thickness(self, points: Floats) -> float:
        """About how many metres thick the construction is around points (n, 2): to the two nearest spaces."""
        distances = np.sort(shapely.distance(self._surfaces, shapely.Point(points.mean(axis=0))))
        return float(distances[:2].sum()) if len(distances) > 1 else self._mesh.extent

    def around(self, points: Floats) -> Floats:
        """The axis of the element that a part belongs to, as a unit vector with either sign. It has points (n, 2)."""
        axes = self._edge_axes(points)[0]
        return np.asarray(axes[self._scores_around(axes, points).argmax()])

    def through(self, points: Floats) -> Choice:
        """The axis of a cavity that has these points (n, 2)."""
        axes, is_square = self._edge_axes(points)
        own = np.array([self._conduction(axis, points, 0.0) for axis in axes])
        around = self._scores_around(axes, points)
        order = np.argsort(-around, kind="stable")
        # Lines across a frame's step may pass through a chamber too, but the frame has one axis.
        has_rival = all(scores[order[1]] >= UNCLEAR * scores[order[0]] for scores in (own, around))
        return Choice(axes[order], is_square, is_shown=bool(own[order[0]] > _FEW * own.max()) and not has_rival)

    def _scores_around(self, axes: Floats, points: Floats) -> Floats:
        """How well each axis leads from space to space, around these points. Near lines count more than far ones."""
        reaches = max(self.thickness(points), _FRAME_DEPTH) * _REACHES
        scores = np.array([sum(self._conduction(axis, points, reach) for reach in reaches) for axis in axes])
        if scores.any():
            return scores
        return np.asarray(np.abs(self._mesh.outward_normals(self._sides) @ axes.T).sum(axis=0))  # as they face

    @cached_property
    def _surfaces(self) -> list[shapely.MultiLineString]:
        lines = (self._mesh.points[self._mesh.side_ends(sides)] for sides in self.spaces)
        return [shapely.MultiLineString(list(each)) for each in lines]

    @cached_property
    def _edges(self) -> tuple[Floats, Floats, Floats]:
        """The middles (n, 2) and the lengths of the drawing's edges, and their angles in quarter turns, modulo 1."""
        mesh = self._mesh
        ends = mesh.points[mesh.side_ends(np.concatenate([mesh.outline, mesh.interfaces]))]
        along = ends[:, 1] - ends[:, 0]
        return ends.mean(axis=1), norm(along), np.arctan2(along[:, 1], along[:, 0]) / (np.pi / 2) % 1

    def _edge_axes(self, points: Floats) -> tuple[Floats, bool]:
        """The two unit vectors (2, 2) along which most edges run, within a construction's thickness of these points.

        Also whether no other direction rivals those, as one does in a honeycomb.
        """
        middles, lengths, turns = self._edges
        around = shapely.LineString(points).convex_hull.buffer(self.thickness(points))
        is_near = shapely.intersects_xy(around, *middles.T)
        bins = np.rint(turns * _ANGLE_BINS).astype(np.int64) % _ANGLE_BINS
        totals = np.bincount(bins, lengths * is_near, _ANGLE_BINS)
        smoothed = np.roll(totals, 1) + 1.01 * totals + np.roll(totals, -1)  # the extra breaks a tie of neighbours
        peak = int(smoothed.argmax())
        is_common = (bins - peak + 1) % _ANGLE_BINS <= 2
        # The median, so that a few edges of a slight slope do not turn the axis. Far edges serve against rounding.
        offsets = (turns[is_common] - peak / _ANGLE_BINS + 0.5) % 1
        order = np.argsort(offsets)
        weights = np.cumsum(lengths[is_common][order])
        degrees = 90 * float(turns[is_common][order[np.searchsorted(weights, weights[-1] / 2)]])
        rival = np.roll(smoothed, -peak)[_RIVAL_BINS:-_RIVAL_BINS].max()
        return np.array([direction(degrees + 90), direction(degrees)]), bool(rival < UNCLEAR * smoothed[peak])

    def _conduction(self, axis: Floats, points: Floats, reach: float) -> float:
        """Σ width / length of the chords within `reach` of the points' box: their conductance in one material."""
        if (key := axis.tobytes()) not in self._chords:
            self._chords[key] = self._find_chords(axis)
        chords = self._chords[key]
        snap = SNAP * self._mesh.extent
        overlaps = []
        for spans, coordinates in ((chords.along, points @ axis), (chords.across, points @ leftward(axis))):
            clipped = np.clip(spans, coordinates.min() - reach, coordinates.max() + reach)
            overlaps.append(clipped[:, 1] - clipped[:, 0])
        passes = (overlaps[0] > snap) & (overlaps[1] > snap)
        return float((overlaps[1][passes] / np.diff(chords.along[passes])[:, 0]).sum())

    def _find_chords(self, axis: Floats) -> _Chords:
        """Cuts the plane into strips at each end of a surface's side, and follows the middle of each strip."""
        ends = self._mesh.points[self._mesh.side_ends(self._sides)]
        along = ends @ axis
        across = ends @ leftward(axis)
        edges = np.unique(across)
        first = np.searchsorted(edges, across.min(axis=1))
        counts = np.searchsorted(edges, across.max(axis=1)) - first
        side = np.repeat(np.arange(len(ends)), counts)
        strip = first[side] + np.arange(len(side)) - np.repeat(np.cumsum(counts) - counts, counts)
        shares = ((edges[strip] + edges[strip + 1]) / 2 - across[side, 0]) / np.diff(across[side])[:, 0]
        places = along[side, 0] + shares * np.diff(along[side])[:, 0]

        order = np.lexsort([places, strip])
        side, strip, places = side[order], strip[order], places[order]
        enters = self._mesh.outward_normals(self._sides)[side] @ axis < 0
        owners = self._owners[side]
        starts = np.flatnonzero((np.diff(strip) == 0) & enters[:-1] & ~enters[1:] & (np.diff(owners) != 0))
        return _Chords(along=places[starts[:, None] + [0, 1]], across=edges[strip[starts, None] + [0, 1]])


def _spaces(case: Section, mesh: Mesh) -> list[Ints]:
    """The sides that face each space, such as the room or the outdoors.

    Spaces differ in their temperature or zone. Where that is the same, the surface's h tells indoors from out.
    """
    groups: dict[object, list[str]] = {}
    for name, boundary in case.boundaries.items():
        if (environment := boundary.environment) is not None or boundary.zone or boundary.flux:
            level = None if environment is None else environment.constant
            drivers = (boundary.ambient, boundary.temperature, boundary.flux)
            space = (boundary.zone, *(each and each.identity for each in drivers)) if level is None else level
            groups.setdefault((space, (boundary.coefficient.constant or 0) <= _MOST_INDOOR_H), []).append(name)
    spaces = [outline_sides(mesh, case.tags_of(names)) for names in groups.values()]
    return [sides for sides in spaces if len(sides)]

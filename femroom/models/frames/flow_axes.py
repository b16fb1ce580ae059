"""The axis along which heat crosses each part of a section, read from its drawing as ISO 10077-2 does.

A frame, a wall or a roof is drawn mostly with edges in two directions at right angles, which a histogram of the edges'
angles finds. Heat crosses it along the one in which straight paths lead from one space to another, such as from the
room to the outdoors. Each direction is scored by the conductance that those paths would have in one material.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from femroom.arrays import Floats, Ints
from femroom.case.resolved import Boundary, Section
from femroom.geometry.layout import SNAP
from femroom.geometry.plane import leftward, norm, spans
from femroom.mesh.outline import outline_sides
from femroom.mesh.triangles import Mesh

RIVAL_SHARE = 0.75
"""Where another direction scores this share of the best one's, as on a corner post, an axis is a guess."""

_ANGLE_BINS = 180  # over a quarter turn: edges within half a degree are parallel but for rounding
_RIVAL_BINS = 20  # 10°; a direction that is nearer to another would give much the same conductivity
_OWN_BIN_WEIGHT = 1.01  # in the sum with its two neighbours, so that a lone bin wins over the empty ones beside it
_MOST_INDOOR_H = 10.0  # W/(m²·K), that of Rsi_up
_FRAME_DEPTH = 0.07  # m; a frame is about this deep, also where a step brings its two surfaces nearer
_REACHES = np.array([1, 2, 4])  # thicknesses; from any part of a frame, the last takes in its glazing
_GRAZING_SHARE = 0.1  # of the conductance through a cavity along its better axis; paths with less only graze it
_DECIMALS = 15  # of a unit vector, which makes cos 90° exactly 0


@dataclass(frozen=True, eq=False, kw_only=True)
class DrawnAxes:
    """What a drawing says of a cavity's axis."""

    axes: Floats
    """(2, 2): the two unit vectors along which the edges around it run. That of its frame or wall comes first."""
    is_square: bool
    """Whether those edges mostly run in these two directions, and not in more, as those of a honeycomb do."""
    is_decided: bool
    """Whether the paths through the cavity itself bear out the first. In a floor on the ground there are none."""


@dataclass(frozen=True, eq=False, kw_only=True)
class _Paths:
    """Straight strips along one axis, each through the body from one space to another."""

    along: Floats
    """(n, 2): the metres along the axis at which each begins and ends."""
    across: Floats
    """(n, 2): those of its two edges, across the axis."""


@dataclass(frozen=True, eq=False, kw_only=True)
class _DrawnEdges:
    """The edges of a mesh that were drawn: those of its outline, and those between its regions."""

    middles: Floats
    """(n, 2)."""
    lengths: Floats
    angles: Floats
    """In quarter turns, modulo 1, so that edges at right angles have the same."""


def direction(degrees: float) -> Floats:
    """The unit vector of an axis, signed so that its larger component is positive."""
    angle = np.radians(degrees)
    vector = np.array([np.cos(angle), np.sin(angle)]).round(_DECIMALS)
    larger = vector[np.abs(vector).argmax()]
    return np.asarray(vector * np.sign(larger))


class FlowAxes:
    """Finds the axis at any part of one meshed section. A part is given by points (n, 2), from the mesh's origin."""

    def __init__(self, case: Section, mesh: Mesh) -> None:
        self.spaces = _spaces(case, mesh)
        """For each space, the sides that face it."""
        self._mesh = mesh
        self._sides = np.concatenate([np.empty(0, np.int64), *self.spaces])
        self._space_of_side = np.repeat(np.arange(len(self.spaces)), [len(sides) for sides in self.spaces])
        self._paths_by_axis: dict[bytes, _Paths] = {}

    def thickness(self, points: Floats) -> float:
        """About how many metres thick the construction is at a part: the sum of its distances to two spaces."""
        if len(self.spaces) < 2:
            return self._mesh.extent
        distances = shapely.distance(self._surfaces, shapely.Point(points.mean(axis=0)))
        return float(np.sort(distances)[:2].sum())

    def around(self, points: Floats) -> Floats:
        """The axis of the frame or the wall that a part belongs to, as a unit vector with either sign."""
        axes, _ = self._edge_directions(points)
        return np.asarray(axes[self._scores_around(axes, points).argmax()])

    def through(self, points: Floats) -> DrawnAxes:
        """The axes that a cavity may have."""
        axes, is_square = self._edge_directions(points)
        within = np.array([self._conductance(axis, points, reach=0.0) for axis in axes])
        around = self._scores_around(axes, points)
        best, other = np.argsort(-around, kind="stable")
        is_crossed = within[best] > _GRAZING_SHARE * within.max()
        # Paths across a frame's step may pass through a chamber too, but the frame has one axis. So a rival must do
        # well both within the cavity and around it.
        has_rival = within[other] >= RIVAL_SHARE * within[best] and around[other] >= RIVAL_SHARE * around[best]
        return DrawnAxes(axes=axes[[best, other]], is_square=is_square, is_decided=bool(is_crossed and not has_rival))

    @cached_property
    def _surfaces(self) -> list[shapely.MultiLineString]:
        """The sides that face each space."""
        mesh = self._mesh
        return [shapely.MultiLineString(list(mesh.points[mesh.side_ends(sides)])) for sides in self.spaces]

    @cached_property
    def _edges(self) -> _DrawnEdges:
        mesh = self._mesh
        ends = mesh.points[mesh.side_ends(np.concatenate([mesh.outline, mesh.interfaces]))]
        along = spans(ends)
        quarter_turns = np.arctan2(along[:, 1], along[:, 0]) / (np.pi / 2)
        return _DrawnEdges(middles=ends.mean(axis=1), lengths=norm(along), angles=quarter_turns % 1)

    def _edge_directions(self, points: Floats) -> tuple[Floats, bool]:
        """The two unit vectors (2, 2) along which most edges run, within the construction's thickness of a part.

        Also whether no other direction rivals those, as one does in a honeycomb.
        """
        edges = self._edges
        neighbourhood = shapely.LineString(points).convex_hull.buffer(self.thickness(points))
        is_near = shapely.intersects_xy(neighbourhood, *edges.middles.T)

        # A histogram of their length by angle. It is smoothed, since rounding may spread one direction over two bins.
        bins = np.rint(edges.angles * _ANGLE_BINS).astype(np.int64) % _ANGLE_BINS
        totals = np.bincount(bins[is_near], edges.lengths[is_near], _ANGLE_BINS)
        smoothed = np.roll(totals, 1) + _OWN_BIN_WEIGHT * totals + np.roll(totals, -1)
        peak = int(smoothed.argmax())
        rival = np.roll(smoothed, -peak)[_RIVAL_BINS:-_RIVAL_BINS].max()
        is_square = bool(rival < RIVAL_SHARE * smoothed[peak])

        # Far edges count toward the exact angle too, which evens out the rounding of their coordinates.
        in_peak = np.isin(bins, np.array([peak - 1, peak, peak + 1]) % _ANGLE_BINS)
        degrees = 90 * _median_angle(edges.angles[in_peak], edges.lengths[in_peak], near=peak / _ANGLE_BINS)
        return np.array([direction(degrees + 90), direction(degrees)]), is_square

    def _scores_around(self, axes: Floats, points: Floats) -> Floats:
        """How well each axis leads from space to space around a part. Near paths count more often than far ones."""
        reaches = max(self.thickness(points), _FRAME_DEPTH) * _REACHES
        scores = np.array([sum(self._conductance(axis, points, reach) for reach in reaches) for axis in axes])
        if scores.any():
            return scores
        # With no path at all, each axis scores by the width of the surfaces that face along it.
        widths = np.abs(self._mesh.outward_normals(self._sides) @ axes.T)
        return np.asarray(widths.sum(axis=0))

    def _conductance(self, axis: Floats, points: Floats, reach: float) -> float:
        """Σ width / length of the paths along an axis that pass within `reach` metres of a part's bounding box."""
        paths = self._paths(axis)
        length_within = _overlaps(paths.along, points @ axis, reach)
        width_within = _overlaps(paths.across, points @ leftward(axis), reach)
        snap = SNAP * self._mesh.extent
        passes = (length_within > snap) & (width_within > snap)
        lengths = paths.along[passes, 1] - paths.along[passes, 0]
        return float((width_within[passes] / lengths).sum())

    def _paths(self, axis: Floats) -> _Paths:
        key = axis.tobytes()
        if key not in self._paths_by_axis:
            self._paths_by_axis[key] = _find_paths(self._mesh, self._sides, self._space_of_side, axis)
        return self._paths_by_axis[key]


def _median_angle(angles: Floats, lengths: Floats, near: float) -> float:
    """The median by length of angles that all lie `near` one, in quarter turns modulo 1.

    Unlike the mean, it is not turned by a few edges that have a slight slope.
    """
    order = np.argsort((angles - near + 0.5) % 1)  # with the wrap from 1 to 0 moved far from them
    cumulative = np.cumsum(lengths[order])
    middle = np.searchsorted(cumulative, cumulative[-1] / 2)
    return float(angles[order[middle]])


def _overlaps(intervals: Floats, coordinates: Floats, reach: float) -> Floats:
    """How much of each interval (n, 2) lies in the range of some coordinates, or within `reach` of it."""
    clipped = np.clip(intervals, coordinates.min() - reach, coordinates.max() + reach)
    return np.asarray(clipped[:, 1] - clipped[:, 0])


def _find_paths(mesh: Mesh, sides: Ints, space_of_side: Ints, axis: Floats) -> _Paths:
    """The paths along an axis between some sides of the outline, by a slab decomposition.

    The plane is cut into strips at each end of a side. Within a strip the sides keep their order, so it is enough to
    follow its middle line.
    """
    ends = mesh.points[mesh.side_ends(sides)]
    along = ends @ axis
    across = ends @ leftward(axis)
    cuts = np.unique(across)  # strip i lies between cuts i and i + 1

    # One crossing for each side and each strip that it spans.
    first_strips = np.searchsorted(cuts, across.min(axis=1))
    counts = np.searchsorted(cuts, across.max(axis=1)) - first_strips
    side = np.repeat(np.arange(len(sides)), counts)
    first_crossings = np.cumsum(counts) - counts
    strip = first_strips[side] + np.arange(len(side)) - first_crossings[side]
    middles = (cuts[strip] + cuts[strip + 1]) / 2
    shares = (middles - across[side, 0]) / (across[side, 1] - across[side, 0])
    positions = along[side, 0] + shares * (along[side, 1] - along[side, 0])

    # In the order in which each middle line meets them, a path is a way in that is followed by a way out.
    order = np.lexsort([positions, strip])
    side = side[order]
    strip = strip[order]
    positions = positions[order]
    enters = mesh.outward_normals(sides)[side] @ axis < 0
    is_same_strip = np.diff(strip) == 0
    is_other_space = np.diff(space_of_side[side]) != 0
    starts = np.flatnonzero(is_same_strip & enters[:-1] & ~enters[1:] & is_other_space)
    return _Paths(
        along=np.column_stack([positions[starts], positions[starts + 1]]),
        across=np.column_stack([cuts[strip[starts]], cuts[strip[starts] + 1]]),
    )


def _spaces(case: Section, mesh: Mesh) -> list[Ints]:
    """The sides that face each space, such as the room or the outdoors.

    Spaces differ in their temperature or zone. Where that is the same, the surface's h tells indoors from out.
    """
    groups: dict[tuple[Hashable, bool], list[str]] = {}
    for name, boundary in case.boundaries.items():
        if boundary.environment or boundary.zone or boundary.flux:
            is_indoors = (boundary.coefficient.constant or 0) <= _MOST_INDOOR_H
            groups.setdefault((_what_drives(boundary), is_indoors), []).append(name)
    spaces = [outline_sides(mesh, case.tags_of(names)) for names in groups.values()]
    return [sides for sides in spaces if len(sides)]


def _what_drives(boundary: Boundary) -> Hashable:
    """Equal for boundaries that have one constant temperature, be it fixed or ambient, or the same zone and drivers."""
    environment = boundary.environment
    if environment is not None and environment.constant is not None:
        return environment.constant
    drivers = (boundary.ambient, boundary.temperature, boundary.flux)
    identities = [None if driver is None else driver.identity for driver in drivers]
    return boundary.zone, *identities

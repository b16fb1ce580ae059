"""What ISO 10077-2 reads from a frame's outline: the axis of its heat flow, and its re-entrant corners."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from femroom.arrays import Floats, Ints, Mask
from femroom.case import schema
from femroom.case.resolved import Section
from femroom.mesh.layout import SNAP
from femroom.mesh.outline import with_vertex_near
from femroom.mesh.triangles import Mesh, norm
from femroom.models.cache import Cache

CORNER_RESISTANCE = 0.20
"""m²·K/W, where a step of the inside surface hinders radiation and convection."""
_CORNER_REACH = 0.030  # m from the step
_ANGLE_BINS = 180  # over a quarter turn: edges within half a degree are parallel but for rounding
_UNCLEAR = 0.75  # where the surfaces face across the axis this much as along it, as on a corner post, it is a guess
_MOST_INDOOR_H = 10.0  # W/(m²·K), that of Rsi_up
_NEAR = 2e-4  # m; more than a curved side strays from its chords, and less than a profile's wall is thick
_GENTLE = 0.7075  # the cosine of a slope that is clearly under 45°
_SAME_POINT = 1e-5  # m; a corner zone that ends this near a vertex ends there


def _surroundings(case: Section, mesh: Mesh) -> list[tuple[list[str], Ints]]:
    """For each space that the body faces: the names of its boundaries, and their sides.

    Spaces differ in their temperature or zone. Where that is the same, the surface coefficient tells indoors from out.
    """
    assert isinstance(case.given, schema.Section)
    groups: dict[object, list[str]] = {}
    for name, boundary in case.boundaries.items():
        if (environment := boundary.environment) is not None or boundary.zone or boundary.flux:
            written = case.given.boundaries[name]
            level = None if environment is None else environment.constant
            space = repr((written.ambient, written.temperature, written.flux)) if level is None else level
            groups.setdefault((space, (boundary.coefficient.constant or 0) <= _MOST_INDOOR_H), []).append(name)
    tags, order = mesh.tags.ravel()[mesh.outline], list(case.boundaries)
    return [(names, mesh.outline[np.isin(tags, [order.index(name) for name in names])]) for names in groups.values()]


def flow_axis(case: Section, mesh: Mesh) -> tuple[Floats, bool]:
    """The unit vector along which heat crosses a frame, with either sign; and whether that is clear.

    A frame is drawn mostly with edges in two directions. Of those, it is the one that its surfaces face.
    """
    if case.cavities.flow is not None:
        return direction(case.cavities.flow), True
    along = np.diff(mesh.points[mesh.side_ends(np.concatenate([mesh.outline, mesh.interfaces]))], axis=1)[:, 0]
    turns = np.exp(4j * np.arctan2(along[:, 1], along[:, 0]))  # the same for edges at right angles
    bins = np.rint(np.angle(turns) * _ANGLE_BINS / (2 * np.pi)).astype(np.int64) % _ANGLE_BINS
    lengths = np.bincount(bins, norm(along), _ANGLE_BINS)
    around = np.roll(lengths, 1) + 1.01 * lengths + np.roll(lengths, -1)
    is_common = (bins - around.argmax() + 1) % _ANGLE_BINS <= 2
    # The median, so that a few edges of a slight slope do not turn the axis.
    offsets = np.angle(turns[is_common] / turns[is_common][0])
    order = np.argsort(offsets)
    weights = np.cumsum(norm(along)[is_common][order])
    degrees = np.degrees(np.angle(turns[is_common][order[np.searchsorted(weights, weights[-1] / 2)]]) / 4)
    axes = np.array([direction(degrees + 90), direction(degrees)])

    facing = np.zeros(2)
    for _, sides in _surroundings(case, mesh):
        normals = mesh.outward_normals(sides) @ axes.T
        # Boundaries on opposite faces may count as one space, and then cancel. Their plain extent still tells.
        facing += np.abs(normals.sum(axis=0)) + 0.01 * np.abs(normals).sum(axis=0)
    chosen = int(facing.argmax())
    return axes[chosen], bool(facing[1 - chosen] < _UNCLEAR * facing[chosen])


def direction(degrees: float) -> Floats:
    """The unit vector of an axis, signed so that its larger component is positive."""
    vector = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))]).round(15)
    return np.asarray(vector * np.sign(vector[np.abs(vector).argmax()]))


@dataclass(frozen=True, eq=False)
class Corners:
    """The stretches of a frame's inside surface that have the higher resistance, in absolute coordinates."""

    shelter: Any
    """The area that steps shelter."""
    stretches: Any
    """Its part of the surface, as lines."""

    def contain(self, points: Floats) -> Mask:
        """Which points (n, 2) of the surface are in a corner."""
        is_near = shapely.dwithin(self.stretches, shapely.points(points), _NEAR)
        return np.asarray(is_near & shapely.contains_xy(self.shelter, *points.T))


def with_corners(case: Section, mesh: Mesh, cache: Cache) -> tuple[Mesh, dict[str, Corners]]:
    """The corners of each boundary that has Rsi_frame, and the mesh with a vertex wherever one ends."""
    axis = flow_axis(case, mesh)[0]
    found: dict[str, Corners] = {}
    for names, sides in _surroundings(case, mesh):
        if wanted := [name for name in names if name in case.frame_surfaces]:
            found |= dict.fromkeys(wanted, _corners(mesh, sides, axis))
    ends = shapely.get_coordinates([shapely.boundary(corners.stretches) for corners in found.values()])

    def cut() -> Mesh:
        finer = mesh
        for end in ends:
            finer = with_vertex_near(finer, end - mesh.origin, max(_SAME_POINT, SNAP * mesh.extent))
        return finer

    return cache.get("mesh", (mesh, "corners", ends.tobytes()), cut, lambda finer: len(finer.cells)), found


def _corners(mesh: Mesh, sides: Ints, axis: Floats) -> Corners:
    """Each point of the surface shelters what lies behind it, as far aside as that is behind, and at most 30 mm."""
    if not len(sides):
        return Corners(shelter=shapely.Polygon(), stretches=shapely.MultiLineString())
    normals = mesh.outward_normals(sides)
    inward = axis * (np.sign(normals.sum(axis=0) @ axis) or 1)
    aside, far = inward[::-1] * [1, -1], 2 * mesh.extent + _CORNER_REACH
    curves = with_extremes(mesh.side_curves(sides), inward + aside, inward - aside)  # a corner ends at 45°
    # A hair behind its tip, so that a flat face does not shelter itself; a hair wide, so that a slope of 45° does.
    behind = np.array([0, 0.9999 * _CORNER_REACH, far, far, 0.9999 * _CORNER_REACH]) + 1e-8
    wedge = np.outer([0, 1, 1, -1, -1], _CORNER_REACH * aside) - np.outer(behind, inward)
    chords = np.stack([curves[:, :-1], curves[:, 1:]], axis=2).reshape(-1, 2, 1, 2)
    shelter = shapely.union_all(shapely.convex_hull(shapely.linestrings((chords + wedge).reshape(len(chords), -1, 2))))

    curves[:, [0, -1]] = mesh.origin + mesh.points[mesh.side_ends(sides)]  # to the last digit, so that they join
    lines = shapely.linestrings(curves)
    parts = np.asarray(shapely.intersection(lines, shelter))
    has_part = shapely.length(parts) > _SAME_POINT / 10
    pieces = shapely.get_parts(parts[has_part])
    stretches = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(pieces[shapely.length(pieces) > 0])))
    steps = np.diff(curves, axis=1)
    is_gentle = (np.abs(steps @ aside) > _GENTLE * norm(steps)) & (normals @ inward > 0)[:, None]
    ledges = shapely.multilinestrings(np.asarray(shapely.linestrings(chords[:, :, 0]))[is_gentle.ravel()])
    kept = []
    for stretch in stretches:
        facing = (normals / norm(normals)[:, None])[has_part & shapely.intersects(parts, stretch)]
        feet = shapely.get_coordinates(shapely.intersection(ledges, stretch.buffer(_SAME_POINT / 10)))
        has_foot = (feet @ inward < (shapely.get_coordinates(stretch) @ inward).max() - _SAME_POINT).any()
        # A face that only falls away, with nothing at its foot and nothing opposite, is no corner.
        if has_foot or np.ptp(facing @ aside) > 1.4:
            kept.append(stretch)
    return Corners(shelter=shelter, stretches=shapely.MultiLineString(kept))


def with_extremes(curves: Floats, *directions: Floats) -> Floats:
    """Points (s, q, 2) along parabolas, with one moved to wherever a parabola reaches furthest along a direction.

    What is measured there then does not move with the mesh.
    """
    count = curves.shape[1]
    if count == 2:
        return curves
    start, middle, end = curves[:, 0], curves[:, count // 2], curves[:, -1]
    tangent, bend = 4 * middle - 3 * start - end, 2 * (start + end) - 4 * middle
    shares = np.tile(np.linspace(0, 1, count), (len(curves), 1))
    for normal in directions:
        first, last = tangent @ normal, (tangent + 2 * bend) @ normal
        turning = np.flatnonzero(first * last < 0)
        share = np.clip(first[turning] / (first - last)[turning], 1e-3, 1 - 1e-3)
        shares[turning, np.clip(np.rint(share * (count - 1)).astype(np.int64), 1, count - 2)] = share
    return np.asarray(start[:, None] + shares[..., None] * (tangent[:, None] + shares[..., None] * bend[:, None]))

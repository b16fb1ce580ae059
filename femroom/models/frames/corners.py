"""The re-entrant corners of a frame's inside surface, where ISO 10077-2 raises the surface resistance."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from femroom.arrays import Floats, Ints, Mask, components
from femroom.case.resolved import Section
from femroom.geometry.arcs import leftward
from femroom.geometry.layout import SNAP
from femroom.geometry.plane import cross, norm
from femroom.mesh.outline import outline_sides, with_vertex_near
from femroom.mesh.triangles import Mesh
from femroom.models.cache import Cache
from femroom.models.frames.flow_axes import FlowAxes, direction

_CORNER_REACH = 0.030  # m from the step
_NEIGHBOURHOOD = 0.1  # m; a reveal or a floor this near a frame may shelter it, and the wall opposite does not
_NEAR = 2e-4  # m; more than a curved side strays from its chords, and less than a profile's wall is thick
_GENTLE = 0.7075  # the cosine of a slope that is clearly under 45°
_OPPOSITE = 1.4  # between the sines of two faces that both slope by 45° or more, toward each other
_IN_LINE = 1e-6  # the sine of the angle between two sides of one straight face
_SAME_POINT = 1e-5  # m; a corner zone that ends this near a vertex ends there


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


def with_corners(case: Section, mesh: Mesh, cache: Cache) -> tuple[Mesh, list[Corners]]:
    """The corners of the boundaries that have Rsi_frame, and the mesh with a vertex wherever one ends."""
    axes = FlowAxes(case, mesh)
    found = [
        _corners(mesh, space, own, inward) for space in axes.spaces for own, inward in _frames(case, mesh, axes, space)
    ]
    ends = shapely.get_coordinates([shapely.boundary(corners.stretches) for corners in found])

    def cut() -> Mesh:
        finer = mesh
        for end in ends:
            finer = with_vertex_near(finer, end - mesh.origin, max(_SAME_POINT, SNAP * mesh.extent))
        return finer

    return cache.get("mesh", (mesh, "corners", ends.tobytes()), cut, lambda finer: len(finer.cells)), found


def _frames(case: Section, mesh: Mesh, axes: FlowAxes, space: Ints) -> Iterator[tuple[Ints, Floats]]:
    """A space's sides that have Rsi_frame, by the unit vector along which the heat's axis there points into it."""
    sides = space[np.isin(space, outline_sides(mesh, case.tags_of(case.frame_surfaces)))]
    lines = shapely.STRtree(np.asarray(shapely.linestrings(mesh.points[mesh.side_ends(space)])))
    normals = mesh.outward_normals(space)
    frames: dict[tuple[float, ...], list[Ints]] = {}
    for face in _straight_faces(mesh, sides):
        points = mesh.points[mesh.side_ends(face).ravel()]
        thickness = axes.thickness(points)
        axis = axes.around(points) if case.cavities.flow is None else direction(case.cavities.flow)
        around = lines.query(shapely.multipoints(points), "dwithin", thickness)
        inward = axis if normals[around].sum(axis=0) @ axis >= 0 else -axis
        frames.setdefault(tuple(inward.tolist()), []).append(face)
    for key, faces in frames.items():
        yield np.concatenate(faces), np.array(key)


def _straight_faces(mesh: Mesh, sides: Ints) -> list[Ints]:
    """These sides of the outline, in runs that do not bend. Unlike a side, a run is the same on every mesh."""
    vertices = mesh.side_ends(sides).ravel()
    order = np.argsort(vertices, kind="stable")
    shared = np.flatnonzero(np.diff(vertices[order]) == 0)
    first = order[shared] // 2
    second = order[shared + 1] // 2
    normals = mesh.outward_normals(sides) / mesh.side_lengths(sides)[:, None]
    in_line = np.abs(cross(normals[first], normals[second])) < _IN_LINE
    face = components(len(sides), first[in_line], second[in_line])
    return [sides[face == number] for number in np.unique(face)]


def _corners(mesh: Mesh, surface: Ints, own: Ints, inward: Floats) -> Corners:
    """Those on some sides of a surface, whose frame has this direction into the room.

    Each point of the surface shelters what lies behind it, as far aside as that is behind, and at most 30 mm.
    """
    frame = shapely.MultiLineString(list(mesh.side_curves(own)))
    shapely.prepare(frame)
    sides = surface[shapely.dwithin(frame, shapely.linestrings(mesh.side_curves(surface)), _NEIGHBOURHOOD)]
    normals = mesh.outward_normals(sides)
    aside = leftward(inward)
    far = 2 * mesh.extent + _CORNER_REACH
    curves = with_extremes(mesh.side_curves(sides), inward + aside, inward - aside)  # a corner ends at 45°
    # A hair behind its tip, so that a flat face does not shelter itself; a hair wide, so that a slope of 45° does.
    behind = np.array([0, 0.9999 * _CORNER_REACH, far, far, 0.9999 * _CORNER_REACH]) + 1e-8
    wedge = np.outer([0, 1, 1, -1, -1], _CORNER_REACH * aside) - np.outer(behind, inward)
    chords = np.stack([curves[:, :-1], curves[:, 1:]], axis=2).reshape(-1, 2, 1, 2)
    shelter = shapely.union_all(shapely.convex_hull(shapely.linestrings((chords + wedge).reshape(len(chords), -1, 2))))

    curves[:, [0, -1]] = mesh.origin + mesh.points[mesh.side_ends(sides)]  # to the last digit, so that they join
    lines = shapely.linestrings(curves)
    pieces, owners = shapely.get_parts(shapely.intersection(lines, shelter), return_index=True)
    is_line = shapely.length(pieces) > _SAME_POINT / 10
    pieces, owners = pieces[is_line], owners[is_line]
    steps = np.diff(curves, axis=1)
    is_gentle = (np.abs(steps @ aside) > _GENTLE * norm(steps)) & (normals @ inward > 0)[:, None]
    ledges = shapely.multilinestrings(np.asarray(shapely.linestrings(chords[:, :, 0]))[is_gentle.ravel()])
    is_kept = np.zeros(len(pieces), bool)
    for stretch in shapely.get_parts(_merged(pieces)):
        is_in = shapely.intersects(pieces, stretch)
        facing = (normals / norm(normals)[:, None])[owners[is_in]]
        feet = shapely.get_coordinates(shapely.intersection(ledges, stretch.buffer(_SAME_POINT / 10)))
        has_foot = (feet @ inward < (shapely.get_coordinates(stretch) @ inward).max() - _SAME_POINT).any()
        # A face that only falls away, with nothing at its foot and nothing opposite, is no corner.
        if has_foot or np.ptp(facing @ aside) > _OPPOSITE:
            is_kept |= is_in
    return Corners(shelter=shelter, stretches=_merged(pieces[is_kept & np.isin(sides[owners], own)]))


def _merged(lines: Any) -> Any:
    """These lines as one geometry, joined wherever they meet."""
    return shapely.line_merge(shapely.MultiLineString(list(lines)))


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

"""The re-entrant corners of a frame's inside surface, where ISO 10077-2 raises the surface resistance.

The standard raises it on the face of a step, and at the step's foot as far as the step is high, up to 30 mm. Here each
point of the surface shelters a wedge behind it, as seen from the room, which widens at 45° to 30 mm on either side.
A stretch of the surface is in a corner if it lies in such a wedge, and has a foot or faces another step.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from femroom.arrays import Floats, Ints, Mask, components
from femroom.case.resolved import Section
from femroom.geometry.layout import SNAP
from femroom.geometry.plane import cross, leftward, norm, spans
from femroom.mesh.outline import outline_sides, with_vertex_near
from femroom.mesh.triangles import Mesh
from femroom.models.cache import Cache
from femroom.models.frames.flow_axes import FlowAxes, direction

_CORNER_REACH = 0.030  # m from the step, by the standard
_WEDGE_DEPTH = 0.9999 * _CORNER_REACH  # m to its full width; a hair short, so that a slope of just 45° is sheltered
_WEDGE_SETBACK = 1e-8  # m from a point to its wedge's tip, so that a flat face does not shelter itself
_NEIGHBOURHOOD = 0.1  # m; a reveal or a floor this near a frame may shelter it, and the wall opposite does not
_NEAR = 2e-4  # m; more than a curved side strays from its chords, and less than a profile's wall is thick
_GENTLE = 0.7075  # the cosine of a slope that is clearly under 45°
_OPPOSITE = 1.4  # between the sines of two faces that both slope by 45° or more, toward each other
_IN_LINE = 1e-6  # the sine of the angle between two sides of one straight face
_SAME_POINT = 1e-5  # m; a corner that ends this near a vertex ends there
_TOUCH = _SAME_POINT / 10  # m; a shorter line is a mere point of contact, and lines this close touch
_END_MARGIN = 1e-3  # of a side; a point that is moved along it stays so far from its ends, and leaves no empty chord


@dataclass(frozen=True, eq=False)
class Corners:
    """The stretches of a frame's inside surface that have the higher resistance, in absolute coordinates."""

    shelter: Any
    """The area that steps shelter, as shapely's polygons."""
    stretches: Any
    """The part of the surface in it that counts as a corner, as shapely's lines."""

    def contain(self, points: Floats) -> Mask:
        """Which points (n, 2) of the surface are in a corner."""
        is_near = shapely.dwithin(self.stretches, shapely.points(points), _NEAR)
        is_sheltered = shapely.contains_xy(self.shelter, *points.T)
        return np.asarray(is_near & is_sheltered)


def with_corners(case: Section, mesh: Mesh, cache: Cache) -> tuple[Mesh, list[Corners]]:
    """The mesh with a vertex wherever a corner ends, and the corners of the boundaries that have Rsi_frame."""
    axes = FlowAxes(case, mesh)
    found = [
        _corners(mesh, surface, frame, inward)
        for surface in axes.spaces
        for frame, inward in _frames(case, mesh, axes, surface)
    ]
    ends = shapely.get_coordinates([shapely.boundary(corners.stretches) for corners in found])
    key = (mesh, "corners", ends.tobytes())
    return cache.get("mesh", key, lambda: _with_vertices(mesh, ends), lambda cut: len(cut.cells)), found


def _with_vertices(mesh: Mesh, points: Floats) -> Mesh:
    """The mesh with a vertex at each of these points (n, 2) of its outline, in absolute coordinates."""
    snap = max(_SAME_POINT, SNAP * mesh.extent)
    for point in points:
        mesh = with_vertex_near(mesh, point - mesh.origin, snap)
    return mesh


def _frames(case: Section, mesh: Mesh, axes: FlowAxes, surface: Ints) -> Iterator[tuple[Ints, Floats]]:
    """The frames on the surface of one space: the sides of each that have Rsi_frame, and its unit vector into the room.

    That vector is the axis of the heat flow. Faces that have the same one count as one frame.
    """
    frame_sides = surface[np.isin(surface, outline_sides(mesh, case.tags_of(case.frame_surfaces)))]
    chords = shapely.linestrings(mesh.points[mesh.side_ends(surface)])
    tree = shapely.STRtree(np.asarray(chords))
    normals = mesh.outward_normals(surface)
    frames: dict[tuple[float, ...], list[Ints]] = {}
    for face in _straight_faces(mesh, frame_sides):
        points = mesh.points[mesh.side_ends(face).ravel()]
        axis = axes.around(points) if case.cavities.flow is None else direction(case.cavities.flow)
        # The face of a step looks sideways, so the surface around it must tell on which side the room is.
        around = tree.query(shapely.multipoints(points), "dwithin", axes.thickness(points))
        mean_normal = normals[around].sum(axis=0)
        inward = axis if mean_normal @ axis >= 0 else -axis
        frames.setdefault(tuple(inward.tolist()), []).append(face)
    for vector, faces in frames.items():
        yield np.concatenate(faces), np.array(vector)


def _straight_faces(mesh: Mesh, sides: Ints) -> list[Ints]:
    """These sides of the outline, in runs that do not bend. Unlike a side, a run is the same on every mesh."""
    # Once the sides' ends are sorted, two sides that meet stand next to each other. End i belongs to side i // 2.
    ends = mesh.side_ends(sides).ravel()
    order = np.argsort(ends, kind="stable")
    shared = np.flatnonzero(np.diff(ends[order]) == 0)
    first = order[shared] // 2
    second = order[shared + 1] // 2

    normals = mesh.outward_normals(sides) / mesh.side_lengths(sides)[:, None]
    in_line = np.abs(cross(normals[first], normals[second])) < _IN_LINE
    face = components(len(sides), first[in_line], second[in_line])
    return [sides[face == number] for number in np.unique(face)]


def _corners(mesh: Mesh, surface: Ints, frame: Ints, inward: Floats) -> Corners:
    """The corners on the sides of one `frame`, which are among those of a `surface`. `inward` points into the room."""
    sides = _sides_near(mesh, surface, frame)
    normals = mesh.outward_normals(sides)
    aside = leftward(inward)
    # On a curve, a corner ends where the slope is 45°.
    curves = with_extremes(mesh.side_curves(sides), inward + aside, inward - aside)
    chords = np.stack([curves[:, :-1], curves[:, 1:]], axis=2)
    shelter = _shelter(chords.reshape(-1, 2, 2), inward, mesh.extent)

    curves[:, [0, -1]] = mesh.origin + mesh.points[mesh.side_ends(sides)]  # to the last digit, so that they join
    pieces, owners = _pieces_within(curves, shelter)
    ledges = _ledges(chords, normals, inward)
    unit_normals = normals / norm(normals)[:, None]

    # A face that only falls away, with nothing at its foot and nothing opposite, is no corner.
    is_corner = np.zeros(len(pieces), bool)
    for stretch in shapely.get_parts(_merged(pieces)):
        is_part = shapely.intersects(pieces, stretch)
        sines = unit_normals[owners[is_part]] @ aside
        is_groove = np.ptp(sines) > _OPPOSITE
        if is_groove or _has_foot(stretch, ledges, inward):
            is_corner |= is_part
    is_on_frame = np.isin(sides[owners], frame)
    return Corners(shelter=shelter, stretches=_merged(pieces[is_corner & is_on_frame]))


def _sides_near(mesh: Mesh, surface: Ints, frame: Ints) -> Ints:
    """The sides of a surface that are near enough to shelter a frame. The frame's own are among them."""
    frame_lines = shapely.MultiLineString(list(mesh.side_curves(frame)))
    shapely.prepare(frame_lines)
    lines = shapely.linestrings(mesh.side_curves(surface))
    return np.asarray(surface[shapely.dwithin(frame_lines, lines, _NEIGHBOURHOOD)])


def _shelter(chords: Floats, inward: Floats, extent: float) -> Any:
    """The area that chords (c, 2, 2) shelter: what a wedge sweeps as its tip moves along each of them."""
    far = 2 * extent + _CORNER_REACH  # beyond the mesh
    sideways = np.outer([0, 1, 1, -1, -1], _CORNER_REACH * leftward(inward))
    depths = np.array([0, _WEDGE_DEPTH, far, far, _WEDGE_DEPTH]) + _WEDGE_SETBACK
    wedge = sideways - np.outer(depths, inward)
    # The wedge is convex, so it sweeps the convex hull of its corners at a chord's two ends.
    corners = (chords[:, :, None] + wedge).reshape(len(chords), -1, 2)
    return shapely.union_all(shapely.convex_hull(shapely.linestrings(corners)))


def _pieces_within(curves: Floats, area: Any) -> tuple[Any, Ints]:
    """The pieces of curves (s, q, 2) that lie in an area, as shapely's lines; and the curve that each is part of."""
    within = shapely.intersection(shapely.linestrings(curves), area)
    pieces, owners = shapely.get_parts(within, return_index=True)
    is_line = shapely.length(pieces) > _TOUCH
    return pieces[is_line], owners[is_line]


def _ledges(chords: Floats, normals: Floats, inward: Floats) -> Any:
    """The chords (s, c, 2, 2) that face the room and slope by under 45°, as shapely's lines. `normals` are (s, 2)."""
    along = spans(chords)
    is_gentle = np.abs(along @ leftward(inward)) > _GENTLE * norm(along)
    faces_room = normals @ inward > 0
    lines = np.asarray(shapely.linestrings(chords))
    return shapely.multilinestrings(lines[is_gentle & faces_room[:, None]])


def _has_foot(stretch: Any, ledges: Any, inward: Floats) -> bool:
    """Whether a stretch of the surface touches a ledge anywhere but at its own top, which is nearest to the room."""
    top = (shapely.get_coordinates(stretch) @ inward).max()
    touching = shapely.intersection(ledges, stretch.buffer(_TOUCH))
    heights = shapely.get_coordinates(touching) @ inward
    return bool((heights < top - _SAME_POINT).any())


def _merged(lines: Any) -> Any:
    """These lines as one geometry, joined wherever they meet."""
    return shapely.line_merge(shapely.MultiLineString(list(lines)))


def with_extremes(curves: Floats, *directions: Floats) -> Floats:
    """Points (s, q, 2) along parabolas, with one moved to wherever a parabola reaches furthest along a direction.

    What is measured there then does not move with the mesh. The points are evenly spaced, and q is odd; or else q is 2,
    and the curves are straight.
    """
    count = curves.shape[1]
    if count == 2:
        return curves
    # At a share u of the way, a parabola is at start + u·tangent + u²·bend.
    start = curves[:, 0]
    middle = curves[:, count // 2]
    end = curves[:, -1]
    tangent = 4 * middle - 3 * start - end
    bend = 2 * (start + end) - 4 * middle

    shares = np.tile(np.linspace(0, 1, count), (len(curves), 1))
    for vector in directions:
        first_slope = tangent @ vector
        last_slope = (tangent + 2 * bend) @ vector
        turning = np.flatnonzero(first_slope * last_slope < 0)
        extreme = first_slope[turning] / (first_slope - last_slope)[turning]
        extreme = np.clip(extreme, _END_MARGIN, 1 - _END_MARGIN)
        nearest = np.rint(extreme * (count - 1)).astype(np.int64)
        shares[turning, np.clip(nearest, 1, count - 2)] = extreme  # the two ends stay
    u = shares[..., None]
    return np.asarray(start[:, None] + u * (tangent[:, None] + u * bend[:, None]))

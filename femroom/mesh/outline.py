"""The outline of a body: what it encloses, and which of its sides a typed line or two points mean.

A side is one triangle's own view of an edge, numbered 3·cell + j. A share is a place along it, from 0 to 1. Points
within `snap` metres count as one, and `reach` is how far the rounding of typed coordinates may have moved a line.
"""

from typing import Any

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from femroom.arrays import Floats, Ints, Mask, components, key_pairs, pair_keys
from femroom.geometry.layout import SNAP
from femroom.geometry.plane import (
    SIDES,
    cross,
    diagonal,
    dot,
    doubled_areas,
    inner_points,
    is_sloped,
    norm,
    spans,
    used_points,
)
from femroom.mesh.refine import split_edges
from femroom.mesh.triangles import Mesh

ON_AXIS = 1e-3 * SNAP
"""Of the extent: far under the snap distance, since a very thin wire's surface is no axis."""
_SLIVER = 1e-6
"""A face thinner than this share of the mesh's diagonal is the rounding of single precision."""
_SAMPLES = 17  # along a curved side, whose chords then miss it by a 256th of its sag; also starts for Newton's method
_NEWTON_STEPS = 5  # each doubles the digits
_ON_LINE = 2  # in snap distances: a side's end and the line's may each have moved by one
_COVERED = 8  # in snap distances: the sides on a stretch may fall short of it by so much, and leave none out
_SAME_LENGTH = 0.01  # in snap distances: two ways that differ by less differ by rounding


@np.errstate(all="ignore")  # a damaged file may hold coordinates that differ by 1e-300
def coverage(points: Floats, triangles: Ints) -> tuple[Any, Ints]:
    """The polygons that the outline of some triangles encloses, and how many triangles deep each is covered.

    That is the outline's winding number: 0 in a void, 1 in the body, and more where triangles overlap.
    """
    is_clockwise = doubled_areas(points[triangles]) < 0
    turned = np.where(is_clockwise[:, None], triangles[:, ::-1], triangles)
    sides = np.stack([turned, np.roll(turned, -1, axis=1)], axis=-1).reshape(-1, 2)
    # Between two triangles that lie side by side, an edge is run once each way, and cancels.
    keys, side_edges = np.unique(pair_keys(sides), return_inverse=True)
    net_runs = np.bincount(side_edges, np.sign(sides[:, 1] - sides[:, 0]))
    is_outline = net_runs != 0
    runs = net_runs[is_outline]
    ends = points[key_pairs(keys[is_outline])]
    lines = np.asarray(shapely.linestrings(ends))
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all(lines)]))
    # Twice the area over the perimeter is a strip's thickness.
    faces = faces[2 * shapely.area(faces) > _SLIVER * diagonal(points) * shapely.length(faces)]

    # Count the edges that pass upward to the right of a point in each face, less those that pass downward.
    inside = inner_points(faces)
    x, y = inside.T
    rays = shapely.box(x, y, np.full(len(x), points[:, 0].max()), y)
    face, edge = shapely.STRtree(lines).query(rays)
    start = ends[edge, 0] - inside[face]
    end = ends[edge, 1] - inside[face]
    rises = (end[:, 1] > 0).astype(float) - (start[:, 1] > 0)  # 1 up through the ray's line, and -1 down
    is_to_the_right = rises * cross(start, end) > 0
    passes = np.where(is_to_the_right, rises * runs[edge], 0.0)
    return faces, np.bincount(face, passes, len(faces)).astype(np.int64)


def with_vertex_near(mesh: Mesh, point: Floats, snap: float) -> Mesh:
    """The mesh with a vertex where its outline is nearest to a point from its origin. A new vertex comes last."""
    ends = mesh.points[mesh.side_ends(mesh.outline)]
    shares, feet = _nearest_on_parabolas(ends, mesh.side_bulges(mesh.outline), point)
    side = norm(feet - point).argmin()
    if norm(ends[side] - feet[side]).min() <= snap:
        return mesh
    is_cut = np.arange(len(mesh.edges)) == mesh.side_edges(mesh.outline[side])
    return split_edges(mesh, is_cut, np.full(len(is_cut), shares[side]))[0]


def _nearest_on_parabolas(ends: Floats, bulges: Floats, point: Floats) -> tuple[Floats, Floats]:
    """Where each side (s, 2, 2) with its bulge (s, 2) is nearest to a point: the share of the way, and the place."""
    # A side is start + linear·t + square·t², for t from 0 to 1.
    square = -4 * bulges
    linear = spans(ends) - square

    def offsets(shares: Floats) -> Floats:
        return np.asarray(ends[:, 0] - point + (linear + square * shares[..., None]) * shares[..., None])

    samples = np.linspace(0, 1, _SAMPLES)
    shares = samples[norm(offsets(samples[:, None])).argmin(axis=0)]
    for _ in range(_NEWTON_STEPS):
        away = offsets(shares)
        tangents = linear + 2 * square * shares[:, None]
        # The first and second derivatives of half the squared distance.
        slopes = dot(away, tangents)
        bends = (tangents**2 + 2 * away * square).sum(axis=1)
        # Beyond a side's centre of curvature the distance has no minimum inside it.
        shares = np.clip(shares - slopes / np.where(bends > 0, bends, np.inf), 0, 1)
    return shares, point + offsets(shares)


def fans(mesh: Mesh) -> Ints:
    """(m, 3): a label for each corner, shared by the corners at one vertex whose cells are joined by edges there."""
    # Each cell's corners ascend, so an edge's two sides list its ends in the same order.
    cells, sides = np.divmod(mesh.edge_sides, 3)
    corners = 3 * cells[..., None] + SIDES[sides]
    return components(mesh.cells.size, corners[:, 0].ravel(), corners[:, 1].ravel()).reshape(-1, 3)


def sides_between(mesh: Mesh, start: Floats, end: Floats, snap: float) -> Ints | None:
    """The way along the outline from the vertex nearest `start` to that nearest `end`, with the body on the left.

    Both points are from the mesh's origin. Returns indices into `mesh.outline`, in the order of the way; or None if the
    two lie on different loops.
    """
    start_points, following = _walk_of_outline(mesh)

    def starts_near(point: Floats) -> Mask:
        vertex = start_points[norm(start_points - point).argmin()]
        return norm(start_points - vertex) <= snap

    # Where the outline passes a point twice, the shortest way counts.
    is_goal = starts_near(end)
    ways = []
    for side in np.flatnonzero(starts_near(start)).tolist():
        way: list[int] = []
        while not is_goal[side] and len(way) < len(following):
            way.append(side)
            side = following[side]
        if is_goal[side]:
            ways.append(np.array(way, np.int64))
    return min(ways, key=lambda way: mesh.side_lengths(mesh.outline[way]).sum(), default=None)


def outline_loops(mesh: Mesh) -> list[tuple[Ints, Floats]]:
    """Each closed loop of the outline, with the body on the left: its sides (s,), and where each starts (s, 2)."""
    start_points, following = _walk_of_outline(mesh)
    is_passed = np.zeros(len(following), bool)
    loops = []
    for side in range(len(following)):
        loop = []
        while not is_passed[side]:
            is_passed[side] = True
            loop.append(side)
            side = following[side]
        if loop:
            loops.append((mesh.outline[loop], start_points[loop]))
    return loops


def _walk_of_outline(mesh: Mesh) -> tuple[Floats, Ints]:
    """With the body on the left: where each of the outline's sides starts (s, 2), and which of them follows it."""
    cells, sides = np.divmod(mesh.outline, 3)
    # Side 1 runs against the order of the corners, and the other two with it.
    is_counter_clockwise = doubled_areas(mesh.points[mesh.cells[cells]]) > 0
    is_forward = is_counter_clockwise == (sides != 1)
    start_corners, end_corners = np.where(is_forward[:, None], SIDES[sides], SIDES[sides, ::-1]).T
    # Fans stand for vertices, so that the walk keeps to its own part where two touch at a point.
    corner_fans = fans(mesh)
    leaving = np.empty(corner_fans.max() + 1, np.int64)
    leaving[corner_fans[cells, start_corners]] = np.arange(len(cells))
    return mesh.points[mesh.cells[cells, start_corners]], leaving[corner_fans[cells, end_corners]]


def sides_along(points: Floats, sides: Ints, start: Floats, end: Floats, reach: float, snap: float) -> Ints:
    """The indices of those `sides` (s, 2), as pairs of point indices, that make up the line from `start` to `end`.

    If those within `snap` of it leave some out, it takes the shortest way between its ends that stays within `reach`.
    """
    stretch = end - start
    length = float(norm(stretch))
    offsets = points[sides] - start
    along = offsets @ stretch / length
    across = cross(stretch / length, offsets)
    beyond_ends = np.abs(along - length / 2) - length / 2
    misses = np.maximum(np.abs(across), beyond_ends).max(axis=1)  # of each side's further end
    chords = spans(offsets)
    lengths = norm(chords)
    exact = np.flatnonzero(misses <= _ON_LINE * snap)
    near = np.flatnonzero(misses <= reach)

    is_covered = lengths[exact].sum() >= length - _COVERED * snap
    has_slope = is_sloped(stretch, snap) or is_sloped(chords[near], snap).any()  # else rounding explains no miss
    if is_covered or len(near) <= len(exact) or not has_slope:
        return exact
    is_chosen = _on_shortest_way(points, sides[near], lengths[near], start, end, _SAME_LENGTH * snap)
    if is_chosen is None:
        # The outline leaves the stretch and comes back. Take the sides that run with it, not those that turn away.
        is_chosen = np.ptp(along[near], axis=1) > np.ptp(across[near], axis=1)
    return np.asarray(near[is_chosen])


def _on_shortest_way(
    points: Floats, sides: Ints, lengths: Floats, start: Floats, end: Floats, slack: float
) -> Mask | None:
    """Which sides (s, 2) lie on a shortest way between their vertices nearest two points. None if there is no way."""
    points, sides = used_points(points, sides)
    first = int(norm(points - start).argmin())
    last = int(norm(points - end).argmin())
    links: Any = sparse.csr_array((lengths, (sides[:, 0], sides[:, 1])), shape=(len(points), len(points)))
    from_first, from_last = dijkstra(links, directed=False, indices=[first, last])
    shortest = from_first[last]
    if np.isinf(shortest):
        return None
    # The length of the shortest way that is made to pass through each side.
    through_each = from_first[sides].min(axis=1) + from_last[sides].min(axis=1) + lengths
    return np.asarray(through_each <= shortest + slack)


def axis_sides(mesh: Mesh) -> Ints:
    """The sides of the outline that lie on the axis of an axisymmetric section, x = 0."""
    radii = mesh.side_curves(mesh.outline)[..., 0]
    return np.asarray(mesh.outline[radii.max(axis=1) <= ON_AXIS * mesh.extent])


def outline_chords(mesh: Mesh) -> Floats:
    """(s, 2, 2): the outline in absolute coordinates, as chords that stray from it less than point location allows."""
    shares = np.linspace(0, 1, 2 if mesh.bulges is None else _SAMPLES)
    curves = mesh.origin + mesh.positions(*mesh.along_sides(mesh.outline, shares))
    return np.stack([curves[:, :-1], curves[:, 1:]], axis=2).reshape(-1, 2, 2)


def outline_sides(mesh: Mesh, tags: list[int]) -> Ints:
    """The sides of the outline that have any of these tags."""
    return np.asarray(mesh.outline[np.isin(mesh.tags.ravel()[mesh.outline], tags)])

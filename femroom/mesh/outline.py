"""The outline of a body: what it encloses, and which of its sides a typed line or two points mean."""

from typing import Any

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from femroom.arrays import Floats, Ints, components, key_pairs, pair_keys
from femroom.geometry.layout import SNAP
from femroom.geometry.plane import SIDES, cross, doubled_areas, inner_points, is_sloped, norm
from femroom.mesh.refine import split_edges
from femroom.mesh.triangles import Mesh

ON_AXIS = 1e-3 * SNAP
"""Of the extent: far under the snap distance, since a very thin wire's surface is no axis."""
_SLIVER = 1e-6
"""A face thinner than this share of the mesh's diagonal is the rounding of single precision."""
_SAMPLES = 17  # along a curved side, of which the nearest to a point starts Newton's method
_NEWTON_STEPS = 5  # each doubles the digits


@np.errstate(all="ignore")  # a damaged file may hold coordinates that differ by 1e-300
def coverage(points: Floats, triangles: Ints) -> tuple[Any, Ints]:
    """The polygons that the outline of some triangles encloses, and how many triangles deep each is covered.

    That is the outline's winding number: 0 in a void, 1 in the body, and more where triangles overlap.
    """
    turned = np.where(doubled_areas(points[triangles])[:, None] < 0, triangles[:, ::-1], triangles)
    sides = np.stack([turned, np.roll(turned, -1, axis=1)], axis=-1).reshape(-1, 2)
    # Between two triangles that lie side by side, an edge is run once each way, and cancels.
    keys, edge = np.unique(pair_keys(sides), return_inverse=True)
    runs = np.bincount(edge, np.sign(sides[:, 1] - sides[:, 0]))
    ends, runs = points[key_pairs(keys[runs != 0])], runs[runs != 0]
    lines = np.asarray(shapely.linestrings(ends))
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all(lines)]))
    faces = faces[2 * shapely.area(faces) > _SLIVER * norm(np.ptp(points, axis=0)) * shapely.length(faces)]

    # Count the edges that pass upward to the right of a point in each face, less those that pass downward.
    inside = inner_points(faces)
    rays = shapely.box(inside[:, 0], inside[:, 1], np.full(len(inside), points[:, 0].max()), inside[:, 1])
    face, edge = shapely.STRtree(lines).query(rays)
    start, end = ends[edge, 0] - inside[face], ends[edge, 1] - inside[face]
    rises = (end[:, 1] > 0).astype(float) - (start[:, 1] > 0)
    passes = rises * (rises * cross(start, end) > 0) * runs[edge]
    return faces, np.bincount(face, passes, len(faces)).astype(np.int64)


def with_vertex_near(mesh: Mesh, point: Floats, snap: float) -> Mesh:
    """The mesh with a vertex where its outline is nearest to a point from its origin. A new vertex comes last."""
    ends = mesh.points[mesh.side_ends(mesh.outline)]
    bulges = np.zeros((len(ends), 2)) if mesh.bulges is None else mesh.bulges.reshape(-1, 2)[mesh.outline]
    shares, feet = _nearest_on_parabolas(ends, bulges, point)
    side = norm(feet - point).argmin()
    if norm(ends[side] - feet[side]).min() <= snap:
        return mesh
    is_cut = np.arange(len(mesh.edges)) == mesh.cell_edges.ravel()[mesh.outline[side]]
    return split_edges(mesh, is_cut, np.full(len(is_cut), shares[side]))[0]


def _nearest_on_parabolas(ends: Floats, bulges: Floats, point: Floats) -> tuple[Floats, Floats]:
    """Where each side (s, 2, 2) with its bulge (s, 2) is nearest to a point: the share of the way, and the place."""
    # A side is start + linear·t + square·t², for t from 0 to 1.
    square = -4 * bulges
    linear = ends[:, 1] - ends[:, 0] - square

    def offsets(shares: Floats) -> Floats:
        return np.asarray(ends[:, 0] - point + (linear + square * shares[..., None]) * shares[..., None])

    samples = np.linspace(0, 1, _SAMPLES)
    shares = samples[norm(offsets(samples[:, None])).argmin(axis=0)]
    for _ in range(_NEWTON_STEPS):
        away = offsets(shares)
        tangents = linear + 2 * square * shares[:, None]
        slopes = (away * tangents).sum(axis=1)
        bends = (tangents**2 + 2 * away * square).sum(axis=1)
        # Beyond a side's centre of curvature the distance has no minimum inside it.
        shares = np.clip(shares - slopes / np.where(bends > 0, bends, np.inf), 0, 1)
    return shares, point + offsets(shares)


def fans(mesh: Mesh) -> Ints:
    """(m, 3): a label for each corner, shared by the corners at one vertex whose cells are joined by edges there."""
    corners = 3 * (mesh.edge_sides[..., None] // 3) + SIDES[mesh.edge_sides % 3]
    return components(mesh.cells.size, corners[:, 0].ravel(), corners[:, 1].ravel()).reshape(-1, 3)


def sides_between(mesh: Mesh, start: Floats, end: Floats, snap: float) -> Ints | None:
    """Which of the outline's sides lead from the vertex nearest `start` to that nearest `end`, body on the left.

    Both are from the mesh's origin. None if the two lie on different loops of the outline.
    """
    cells, sides = np.divmod(mesh.outline, 3)
    # Side 1 runs against the order of the corners, and the other two with it.
    is_forward = (doubled_areas(mesh.points[mesh.cells[cells]]) > 0) == (sides != 1)
    corners = cells[:, None], np.where(is_forward[:, None], SIDES[sides], SIDES[sides, ::-1])
    ends, starts = fans(mesh)[corners], mesh.points[mesh.cells[corners][:, 0]]
    # Where the outline passes a point twice, the shortest way counts.
    first, last = (norm(starts - starts[norm(starts - point).argmin()]) <= snap for point in (start, end))
    leaving = np.empty(ends.max() + 1, np.int64)
    leaving[ends[:, 0]] = np.arange(len(ends))
    following, ways = leaving[ends[:, 1]], []
    for side in np.flatnonzero(first).tolist():
        way: list[int] = []
        while not last[side] and len(way) < len(ends):
            way.append(side)
            side = following[side]
        if last[side]:
            ways.append(np.array(way, np.int64))
    return min(ways, key=lambda way: mesh.side_lengths(mesh.outline[way]).sum(), default=None)


def sides_along(points: Floats, sides: Ints, start: Floats, end: Floats, reach: float, snap: float) -> Ints:
    """Which of the sides (s, 2) make up the straight stretch from `start` to `end`.

    If those within `snap` of it leave some out, it takes the shortest way between its ends that stays within `reach`.
    """
    length = float(norm(end - start))
    offsets = points[sides] - start
    along, across = offsets @ (end - start) / length, cross((end - start) / length, offsets)
    # How far the further end of each side is from the stretch: across it, or beyond its ends.
    misses = np.maximum(np.abs(across), np.abs(along - length / 2) - length / 2).max(axis=1)
    lengths: Floats = norm(offsets[:, 1] - offsets[:, 0])
    exact, near = np.flatnonzero(misses <= 2 * snap), np.flatnonzero(misses <= reach)
    has_slope = is_sloped(end - start, snap) or is_sloped(offsets[near, 1] - offsets[near, 0], snap).any()
    if lengths[exact].sum() >= length - 8 * snap or len(near) <= len(exact) or not has_slope:
        return exact

    vertices, numbers = np.unique(sides[near], return_inverse=True)
    first, last = (int(norm(points[vertices] - point).argmin()) for point in (start, end))
    numbers = numbers.reshape(-1, 2)
    links: Any = sparse.csr_array((lengths[near], (numbers[:, 0], numbers[:, 1])), shape=(len(vertices), len(vertices)))
    distances = dijkstra(links, directed=False, indices=[first, last])
    if np.isinf(distances[0, last]):
        # The outline leaves the stretch and comes back. Take the sides that run with it, not those that turn away.
        return np.compress(np.ptp(along[near], axis=1) > np.ptp(across[near], axis=1), near)
    through = distances[:, numbers].min(axis=2).sum(axis=0) + lengths[near]
    return np.compress(through <= distances[0, last] + snap / 100, near)


def axis_sides(mesh: Mesh) -> Ints:
    """The sides of the outline that lie on the axis."""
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

"""Fills a planar graph with triangles.

The points follow a size field, with no bound on angles: such a bound would fill a thin layer with
millions of triangles, where a few stretched ones are as accurate.
"""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

from femroom.arrays import NONE, Floats, Ints
from femroom.geometry.arcs import Edges, equal_cuts, split_segments
from femroom.geometry.delaunay import on_left, triangulate
from femroom.geometry.layout import PlanarGraph
from femroom.geometry.plane import norm
from femroom.mesh.refine import follow_circles
from femroom.mesh.triangles import Mesh

_GROWTH = 0.7
"""The slope of the size field. Neighbouring cells then differ by less than a factor of 2, and keep sound angles."""
_MOST_MIRRORINGS = 12
"""Each round carries points across one more thin layer, or doubles those along one."""
_LATTICE = np.array([[1.0, 0.0], [0.5, np.sqrt(3) / 2]])

SizeField = Callable[[Floats], Floats]


def default_size(graph: PlanarGraph) -> float:
    """The size of the first mesh, in metres: some 60 triangles in a compact body, at most 40 along a slender one."""
    return max(float(np.sqrt(graph.area)) / 5, graph.extent / 40)


def generate(graph: PlanarGraph, size: float, graded: bool) -> Mesh:
    """Triangles with sides of about `size` metres; if `graded`, smaller near small features.

    The mesh's regions are the graph's. A side on a hole is tagged with the hole's number among the shapes.
    """
    size_at = _size_field(graph, size) if graded else lambda points: np.full(len(points), size)
    points, segments, source = _divide_outlines(graph, size, size_at)
    points = np.concatenate([points, _inner_points(graph, points[segments], source, size, size_at)])
    triangles, on_segment, faces = triangulate(points, segments)

    sides = np.flatnonzero(on_segment.ravel() != NONE)
    segment = on_segment.ravel()[sides]
    hand, owners = on_left(triangles, sides, segments[segment, 0]), graph.owners[source[segment]]
    face_owner = np.full(faces.max() + 1, NONE)
    face_owner[faces[sides // 3]] = owners[np.arange(len(sides)), hand]
    beyond = owners[np.arange(len(sides)), 1 - hand]
    tags, arcs = np.full((2, triangles.size), NONE)
    tags[sides] = np.where(beyond >= graph.region_count, beyond, NONE)
    arcs[sides] = graph.arcs[source[segment]]

    solid = graph.is_solid(face_owner[faces])
    used, cells = np.unique(triangles[solid], return_inverse=True)
    mesh = Mesh(graph.origin, points[used], cells.reshape(-1, 3), face_owner[faces][solid], tags.reshape(-1, 3)[solid])
    if (arcs == NONE).all():
        return mesh.sorted()
    curved = dataclasses.replace(
        mesh, bulges=np.zeros((len(mesh.cells), 3, 2)), arcs=arcs.reshape(-1, 3)[solid], circles=graph.circles
    )
    return follow_circles(curved.sorted())


def _size_field(graph: PlanarGraph, size: float) -> SizeField:
    """The wanted size at any points: twice a vertex's local feature size there, growing with the distance."""
    nearest_to = _neighbour_search(graph.points)
    clearance = np.sort(nearest_to(graph.points)[0], axis=1)[:, 1]
    lengths = norm(np.diff(graph.points[graph.segments], axis=1)[:, 0])
    _, vertices, _, distances = Edges.straight(graph.points, graph.segments).near_vertices(
        np.minimum(lengths, size / 2)
    )
    np.minimum.at(clearance, vertices, distances)
    local = np.minimum(2 * clearance, size)

    def size_at(points: Floats) -> Floats:
        distance, nearest = nearest_to(points)
        sizes: Floats = np.minimum((local[nearest] + _GROWTH * distance).min(axis=1), size)
        return sizes

    return size_at


def _neighbour_search(vertices: Floats) -> Callable[[Floats], tuple[Any, Any]]:
    """A function from points to the distances and the indices of the vertices around each."""
    if len(vertices) <= 48:  # fewer than would repay the import of a search tree
        return lambda points: (norm(points[:, None] - vertices), np.arange(len(vertices)))
    from scipy.spatial import KDTree

    tree = KDTree(vertices)
    # The size is nearly always set by one of the nearest few; a miss only makes a cell larger.
    return lambda points: tree.query(points, k=16)


def _divide_outlines(graph: PlanarGraph, size: float, size_at: SizeField) -> tuple[Floats, Ints, Ints]:
    """The graph's segments in pieces: points, pieces, and the segment that each piece came from."""
    points, segments, source = graph.points, graph.segments, np.arange(len(graph.segments))

    def lengths() -> Floats:
        return norm(points[segments[:, 1]] - points[segments[:, 0]])

    def cut(which: Ints, shares: Floats) -> None:
        nonlocal points, segments, source
        start, end = points[segments[which].T]
        new = start + shares[:, None] * (end - start)
        curved = graph.arcs[source[which]] != NONE
        circle = graph.circles[graph.arcs[source[which[curved]]]]
        radial = new[curved] - circle[:, :2]
        new[curved] = circle[:, :2] + radial * (circle[:, 2] / norm(radial))[:, None]
        segments, parents = split_segments(segments, which, shares, len(points) + np.arange(len(new)))
        points, source = np.concatenate([points, new]), source[parents]

    counts = np.maximum(np.ceil(lengths() / size - 1e-6), 1).astype(np.int64)
    cut(*equal_cuts(counts))
    # Halving at 1.2 times the size leaves pieces of 0.6 to 1.2 times it.
    while len(which := np.flatnonzero(lengths() > 1.2 * size_at(points[segments].mean(axis=1)))):
        cut(which, np.full(len(which), 0.5))
    # Across a thin layer, put points opposite each other, so that no triangle has an angle near 180°.
    for _ in range(_MOST_MIRRORINGS):
        which, _, shares, distances = Edges.straight(points, segments).near_vertices(lengths() / 4)
        clear = np.flatnonzero(np.minimum(shares, 1 - shares) * lengths()[which] > 1.5 * distances + graph.snap)
        if not len(clear):
            break
        clear = clear[np.argsort(distances[clear])]
        closest = clear[np.unique(which[clear], return_index=True)[1]]
        cut(which[closest], shares[closest])
    return points, segments, source


def _inner_points(graph: PlanarGraph, pieces: Floats, source: Ints, size: float, size_at: SizeField) -> Floats:
    """Points of nested triangular lattices, each as fine as the size field, clear of the outlines."""
    lines = np.asarray(shapely.linestrings(pieces))
    on_outline = graph.is_solid(graph.owners[source]).sum(axis=1) == 1
    body = shapely.build_area(shapely.multilinestrings(lines[on_outline]))
    shapely.prepare(body)
    centre = (graph.points.min(axis=0) + graph.points.max(axis=0)) / 2
    spacing = size * 2.0 ** max(np.ceil(np.log2(graph.extent / size / 16)), 0)
    reach = int(graph.extent / spacing) + 2
    nodes = np.stack(np.meshgrid(*2 * [np.arange(-reach, reach + 1)]), axis=-1).reshape(-1, 2)
    is_new, found = np.ones(len(nodes), bool), []
    around = np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1], [1, -1], [-1, 1]])
    while len(nodes):
        points = centre + spacing * nodes @ _LATTICE
        sizes = size_at(points)
        # A lattice gives the points where it is about as fine as wanted, and is halved where it is too coarse.
        found.append(points[is_new & (sizes < 1.5 * spacing + size * (spacing >= size))])
        finer = np.flatnonzero((spacing > size) | (spacing > 1.1 * sizes - 0.3 * spacing) & (sizes < size))
        finer = finer[shapely.dwithin(body, shapely.points(points[finer]), spacing)]
        nodes = (2 * nodes[finer, None] + around).reshape(-1, 2)
        nodes = nodes[np.unique(nodes[:, 0] + 1j * nodes[:, 1], return_index=True)[1]]
        is_new, spacing = (nodes % 2).any(axis=1), spacing / 2
    points = np.concatenate(found)
    points = points[shapely.contains_xy(body, *points.T)]
    # Nearer to a piece than about half its length, a point would make a flat triangle with it.
    reaches = 0.45 * np.maximum(norm(pieces[:, 1] - pieces[:, 0]), size_at(pieces.mean(axis=1)))
    crowded = shapely.STRtree(shapely.points(points)).query(lines, predicate="dwithin", distance=reaches)[1]
    return np.delete(points, crowded, axis=0)

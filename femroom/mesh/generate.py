"""Fills a planar graph with triangles.

The points follow a size field, with no bound on angles: such a bound would fill a thin layer with
millions of triangles, where a few stretched ones are as accurate.

The segments are cut into pieces, the inside is sown with the points of triangular lattices, and a constrained Delaunay
triangulation joins them. A size is the wanted length of a triangle's sides, and a spacing that of a lattice's.
"""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from femroom.arrays import NONE, Floats, Ints, least_of_each
from femroom.geometry.arcs import Edges, equal_cuts, piece_counts, split_segments
from femroom.geometry.delaunay import triangulate
from femroom.geometry.layout import PlanarGraph
from femroom.geometry.plane import norm, spans, used_points
from femroom.mesh.refine import follow_circles
from femroom.mesh.triangles import Mesh

_CELLS_ACROSS = 5  # a compact body's first mesh, which then has some 60 triangles
_MOST_CELLS_ALONG = 40  # a slender body's first mesh
_GROWTH = 0.7
"""The slope of the size field. Neighbouring cells then differ by less than a factor of 2, and keep sound angles."""
_FEW_VERTICES = 48  # fewer than would repay the import of a search tree
_NEIGHBOURS = 16  # the size is nearly always set by one of the nearest few vertices; a miss only makes a cell larger

_LONGEST_PIECE = 1.2  # in sizes. Halving those above it leaves pieces of 0.6 to 1.2 times the size
_MOST_MIRRORINGS = 12
"""Each round carries points across one more thin layer, or doubles those along one."""
_THIN_LAYER = 0.25  # of a piece's length: a point that is nearer to it lies across a thin layer
_MIRROR_CLEARANCE = 1.5  # in thicknesses of the layer. A point that lies nearer to a piece's end is opposite that end

_LATTICE = np.array([[1.0, 0.0], [0.5, np.sqrt(3) / 2]])
"""The two unit vectors of a lattice of equilateral triangles."""
_NODE_AND_NEIGHBOURS = np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1], [1, -1], [-1, 1]])
_FIRST_LATTICE_STEPS = 16  # across the extent at most, so that a slender body's empty bounding box costs little
_FINEST_LATTICE = 1.5  # a lattice gives a point where the size is under so many spacings; the coarser one serves above
_COARSEST_LATTICE = 1.1  # a lattice is halved where its spacing is over so many sizes
_SIZE_DROP = 0.3  # in spacings: by about this, the size may be less at the new nodes half a spacing away
_CLEARANCE = 0.45  # of a piece's length. A point that is nearer would make a flat triangle with it

SizeField = Callable[[Floats], Floats]
"""The wanted length (p,) of a triangle's sides at points (p, 2), in metres."""


def default_size(graph: PlanarGraph) -> float:
    """The size of the first mesh, in metres."""
    return max(float(np.sqrt(graph.area)) / _CELLS_ACROSS, graph.extent / _MOST_CELLS_ALONG)


def generate(graph: PlanarGraph, size: float, graded: bool) -> Mesh:
    """Triangles with sides of about `size` metres; if `graded`, smaller near small features.

    The mesh's regions are the graph's. A side on a hole is tagged with the hole's number among the shapes.
    """
    size_at = _graded_sizes(graph, size) if graded else _even_sizes(size)
    pieces = _mirrored(_divided(graph, size, size_at))
    points = np.concatenate([pieces.points, _inner_points(pieces, size, size_at)])
    found = triangulate(points, pieces.ends)

    # Each side on a segment takes its circle and its two owners from the graph.
    segments = pieces.segments[found.segments]
    # A face is a group of triangles that no segment parts. Its owner is a region, a hole or NONE.
    face_owners = np.full(found.faces.max() + 1, NONE)
    face_owners[found.faces[found.sides // 3]] = graph.owners[segments, found.hands]
    beyond = graph.owners[segments, 1 - found.hands]
    tags = np.full(found.triangles.shape, NONE)
    tags.flat[found.sides] = np.where(beyond >= graph.region_count, beyond, NONE)
    arcs = np.full(found.triangles.shape, NONE)
    arcs.flat[found.sides] = graph.arcs[segments]

    owners = face_owners[found.faces]
    is_solid = graph.is_solid(owners)
    points, cells = used_points(points, found.triangles[is_solid])
    mesh = Mesh(graph.origin, points, cells, owners[is_solid], tags[is_solid])
    if (arcs == NONE).all():
        return mesh.sorted()
    curved = dataclasses.replace(mesh, bulges=np.zeros((len(cells), 3, 2)), arcs=arcs[is_solid], circles=graph.circles)
    return follow_circles(curved.sorted())


def _even_sizes(size: float) -> SizeField:
    return lambda points: np.full(len(points), size)


def _graded_sizes(graph: PlanarGraph, size: float) -> SizeField:
    """Twice the local feature size at each vertex, growing with the distance up to `size`.

    A vertex's local feature size is its distance to the nearest other vertex, or to a segment that it is no end of.
    """
    nearest_to = _neighbour_search(graph.points)
    to_vertices, _ = nearest_to(graph.points)
    feature_sizes = np.sort(to_vertices, axis=1)[:, 1]  # the nearest is the vertex itself
    lengths = norm(spans(graph.points[graph.segments]))
    near = Edges.straight(graph.points, graph.segments).near_vertices(np.minimum(lengths, size / 2))
    np.minimum.at(feature_sizes, near.vertices, near.distances)
    at_vertices = np.minimum(2 * feature_sizes, size)

    def size_at(points: Floats) -> Floats:
        distances, vertices = nearest_to(points)
        sizes: Floats = (at_vertices[vertices] + _GROWTH * distances).min(axis=1)
        return np.minimum(sizes, size)

    return size_at


def _neighbour_search(vertices: Floats) -> Callable[[Floats], tuple[Any, Any]]:
    """A function from points (p, 2) to the distances (p, k) and the indices of the k vertices around each.

    The indices broadcast to (p, k), and are in no promised order.
    """
    if len(vertices) <= _FEW_VERTICES:
        return lambda points: (norm(points[:, None] - vertices), np.arange(len(vertices)))
    from scipy.spatial import KDTree

    tree = KDTree(vertices)
    return lambda points: tree.query(points, k=_NEIGHBOURS)


@dataclass(frozen=True, eq=False)
class _Pieces:
    """A graph's segments in pieces, which become sides of triangles."""

    graph: PlanarGraph
    points: Floats
    ends: Ints
    """(p, 2) point indices."""
    segments: Ints
    """(p,): the graph's segment that each is a piece of."""

    @cached_property
    def chords(self) -> Floats:
        """(p, 2, 2): the start and the end of each."""
        return np.asarray(self.points[self.ends])

    @cached_property
    def lengths(self) -> Floats:
        return norm(spans(self.chords))

    @property
    def middles(self) -> Floats:
        return np.asarray(self.chords.mean(axis=1))

    def cut(self, which: Ints, shares: Floats) -> "_Pieces":
        """With pieces cut at a share of their way. The new point of an arc's piece is put on its circle."""
        chords = self.chords[which]
        cuts = chords[:, 0] + shares[:, None] * spans(chords)
        arcs = self.graph.arcs[self.segments[which]]
        is_arc = arcs != NONE
        circles = self.graph.circles[arcs[is_arc]]
        radial = cuts[is_arc] - circles[:, :2]
        cuts[is_arc] = circles[:, :2] + radial * (circles[:, 2] / norm(radial))[:, None]
        ends, parents = split_segments(self.ends, which, shares, len(self.points) + np.arange(len(cuts)))
        return _Pieces(self.graph, np.concatenate([self.points, cuts]), ends, self.segments[parents])


def _divided(graph: PlanarGraph, size: float, size_at: SizeField) -> _Pieces:
    """The graph's segments in equal pieces of at most `size`, and those halved until they fit the size field."""
    pieces = _Pieces(graph, graph.points, graph.segments, np.arange(len(graph.segments)))
    pieces = pieces.cut(*equal_cuts(piece_counts(pieces.lengths / size)))
    while True:
        too_long = np.flatnonzero(pieces.lengths > _LONGEST_PIECE * size_at(pieces.middles))
        if not len(too_long):
            return pieces
        pieces = pieces.cut(too_long, np.full(len(too_long), 0.5))


def _mirrored(pieces: _Pieces) -> _Pieces:
    """With points put opposite each other across a thin layer, so that no triangle has an angle near 180°."""
    for _ in range(_MOST_MIRRORINGS):
        near = Edges.straight(pieces.points, pieces.ends).near_vertices(_THIN_LAYER * pieces.lengths)
        to_nearer_end = np.minimum(near.shares, 1 - near.shares) * pieces.lengths[near.edges]
        unmatched = np.flatnonzero(to_nearer_end > _MIRROR_CLEARANCE * near.distances + pieces.graph.snap)
        if not len(unmatched):
            break
        # One cut for each piece in a round, opposite the nearest point that has no partner yet.
        closest = unmatched[least_of_each(near.edges[unmatched], near.distances[unmatched])]
        pieces = pieces.cut(near.edges[closest], near.shares[closest])
    return pieces


def _inner_points(pieces: _Pieces, size: float, size_at: SizeField) -> Floats:
    """(n, 2): the lattices' points that are in the body, and clear of the pieces."""
    graph = pieces.graph
    lines = np.asarray(shapely.linestrings(pieces.chords))
    is_on_outline = graph.is_solid(graph.owners[pieces.segments]).sum(axis=1) == 1
    body = shapely.build_area(shapely.multilinestrings(lines[is_on_outline]))
    shapely.prepare(body)
    points = _lattice_points(graph, body, size, size_at)
    points = points[shapely.contains_xy(body, *points.T)]
    clearances = _CLEARANCE * np.maximum(pieces.lengths, size_at(pieces.middles))
    _, too_near = shapely.STRtree(shapely.points(points)).query(lines, predicate="dwithin", distance=clearances)
    return np.delete(points, too_near, axis=0)


def _lattice_points(graph: PlanarGraph, body: Any, size: float, size_at: SizeField) -> Floats:
    """(n, 2): points of nested triangular lattices over the body, which is shapely's polygon.

    Each lattice has half the spacing of the last, and covers only the places where that one is too coarse. A node is
    its two whole coordinates in the lattice, so those of the last lattice are the even ones.
    """
    centre = (graph.points.min(axis=0) + graph.points.max(axis=0)) / 2
    # The first lattice may be coarser than `size`. It then only finds the body, and is halved all over that.
    doublings = max(np.ceil(np.log2(graph.extent / size / _FIRST_LATTICE_STEPS)), 0)
    spacing = size * 2.0**doublings
    reach = int(graph.extent / spacing) + 2  # in nodes from the centre: enough for the skewed lattice to cover the body
    steps = np.arange(-reach, reach + 1)
    nodes = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    is_new = np.ones(len(nodes), bool)
    found = []
    while len(nodes):
        points = centre + spacing * nodes @ _LATTICE
        sizes = size_at(points)
        is_wanted = (spacing >= size) | (sizes < _FINEST_LATTICE * spacing)
        found.append(points[is_new & is_wanted])

        is_coarse_here = (sizes < size) & (spacing > _COARSEST_LATTICE * sizes - _SIZE_DROP * spacing)
        # These nodes go on to the next lattice, each with its six neighbours there.
        halved = np.flatnonzero((spacing > size) | is_coarse_here)
        halved = halved[shapely.dwithin(body, shapely.points(points[halved]), spacing)]
        nodes = (2 * nodes[halved, None] + _NODE_AND_NEIGHBOURS).reshape(-1, 2)
        # As complex numbers, pairs are sorted several times faster than as rows.
        _, distinct = np.unique(nodes[:, 0] + 1j * nodes[:, 1], return_index=True)
        nodes = nodes[distinct]
        is_new = (nodes % 2).any(axis=1)
        spacing /= 2
    return np.concatenate(found)

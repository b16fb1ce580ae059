"""From overlapping shapes to a planar straight-line graph: segments that meet only at their ends."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from femroom.arrays import NONE, Floats, Ints, Mask, components
from femroom.errors import CaseError
from femroom.geometry.arcs import Edges, cut_arcs, leftward, split_segments
from femroom.geometry.delaunay import on_left, triangulate
from femroom.geometry.noding import node
from femroom.geometry.plane import cross, doubled_areas, is_sloped, nearest_shares, norm
from femroom.geometry.rounding import COARSEST_STEP, Snapping, unround
from femroom.geometry.shapes import Shape, all_edges

SNAP = 2e-6
"""Edges closer than this share of the drawing's diagonal are joined: coordinates of 6 digits differ by less."""
HAIRLINE = 1e-3
"""A gap under this share of the diagonal is narrower than a pixel of a plot, so it gets a warning."""
_EVEN = 1.2
"""Along an arc, a gap is at most so many times as wide at one end as at the other."""
_PARALLEL = 0.995
"""The cosine of 6°: the walls of a gap are closer to parallel than that, and those of a notch are not."""


@dataclass(frozen=True, eq=False)
class PlanarGraph:
    """The outlines of the regions as they are left after painting: what the triangulation must follow."""

    origin: Floats
    points: Floats
    """(n, 2) in metres from `origin`."""
    segments: Ints
    """(s, 2) point indices."""
    owners: Ints
    """(s, 2): the shape left and right of each segment, or NONE. Holes are counted after the regions."""
    arcs: Ints
    """The circle that each segment is a chord of, or NONE."""
    circles: Floats
    region_count: int
    area: float
    snapping: Snapping

    @property
    def snap(self) -> float:
        return self.snapping.snap

    @cached_property
    def extent(self) -> float:
        return float(norm(np.ptp(self.points, axis=0)))

    def is_solid(self, owners: Ints) -> Mask:
        """Which of these owners are regions, and neither holes nor the outside."""
        return np.asarray((owners != NONE) & (owners < self.region_count))

    @cached_property
    def outline(self) -> Ints:
        """The segments with the body on one hand only."""
        return np.flatnonzero(self.is_solid(self.owners).sum(axis=1) == 1)

    def with_vertex_near(self, point: Floats) -> "PlanarGraph":
        """With a vertex where the outline, arcs included, is nearest to a point in absolute coordinates."""
        ends, arcs = self.points[self.segments[self.outline]], self.arcs[self.outline]
        point, is_arc = point - self.origin, arcs != NONE
        feet = ends[:, 0] + nearest_shares(ends, point)[:, None] * (ends[:, 1] - ends[:, 0])
        centres, radii = np.hsplit(self.circles[arcs[is_arc]], [2])
        first, last, ray = ends[is_arc, 0] - centres, ends[is_arc, 1] - centres, point - centres
        turn = cross(first, last)
        is_between = (cross(first, ray) * turn > 0) & (cross(ray, last) * turn > 0)
        on_circle = ray * radii / np.maximum(norm(ray), self.snap)[:, None]
        nearer_end = np.where((norm(ray - first) < norm(ray - last))[:, None], first, last)
        feet[is_arc] = centres + np.where(is_between[:, None], on_circle, nearer_end)
        nearest = norm(feet - point).argmin()
        distances = norm(ends[nearest] - feet[nearest])
        nearer = self.segments[self.outline[nearest], distances.argmin()]
        # A rounded point may mean a corner. The vertices along a curve move with the mesh, and are never meant.
        reach = 0.0 if is_arc[nearest] and self._is_smooth_at(nearer) else self.snapping.reach
        if distances.min() <= max(self.snap, reach):
            return self
        vertex = np.array([len(self.points)])
        segments, parents = split_segments(self.segments, self.outline[[nearest]], np.array([0.5]), vertex)
        points = np.vstack([self.points, feet[nearest]])
        return replace(self, points=points, segments=segments, owners=self.owners[parents], arcs=self.arcs[parents])

    def _is_smooth_at(self, vertex: int) -> bool:
        """Whether just two segments meet at a vertex, and their lines or circles have one tangent there."""
        meeting = np.flatnonzero((self.segments == vertex).any(axis=1))
        if len(meeting) != 2:
            return False
        tangents = np.diff(self.points[self.segments[meeting]], axis=1)[:, 0]
        arcs = self.arcs[meeting]
        tangents[arcs != NONE] = leftward(self.points[vertex] - self.circles[arcs[arcs != NONE], :2])
        return bool(abs(tangents[0] @ tangents[1]) > _PARALLEL * norm(tangents).prod())

    def gaps(self) -> list[tuple[Floats, float]]:
        """The place and the width of hairline gaps: slits that no hole made, too wide to be snapped."""
        is_free = (self.owners == NONE).any(axis=1)
        segments, outward = self.segments[is_free], np.where(self.owners[is_free, 0] == NONE, 1, -1)
        ends = self.points[segments]
        along = ends[:, 1] - ends[:, 0]
        normals = outward[:, None] * along[:, ::-1] * [-1, 1] / norm(along)[:, None]
        # From points on each free edge, look a short way outward for another one that faces it.
        eyes = (ends[:, 0] + np.array([0.02, 0.5, 0.98])[:, None, None] * along).reshape(-1, 2)
        # Rounding may have opened a wider one between sloped edges, unless the whole drawing is hardly larger.
        rounding = is_sloped(along, self.snap) * min(np.sqrt(2) * COARSEST_STEP, self.extent / 30)
        reach = np.tile(np.maximum(HAIRLINE * self.extent, rounding), 3)[:, None]
        normals = np.tile(normals, (3, 1))
        looks = shapely.linestrings(np.stack([eyes + normals * self.snap / 4, eyes + normals * reach], axis=1))
        lines = shapely.linestrings(ends)
        eye, seen = shapely.STRtree(lines).query(looks, predicate="intersects")
        facing = (normals[eye] * normals[seen]).sum(axis=1) < -_PARALLEL
        eye, seen = eye[facing], seen[facing]
        widths = shapely.distance(shapely.points(eyes[eye]), lines[seen])
        # Where an arc only touches an edge, the wedge between them widens fast, and is no gap.
        segment, is_straight = eye % len(segments), self.arcs[is_free] == NONE
        nearest = np.full(len(eyes), np.inf)
        np.minimum.at(nearest, eye, widths)
        is_even = nearest.reshape(3, -1).max(axis=0) < _EVEN * nearest.reshape(3, -1).min(axis=0)
        is_gap = is_even[segment] | (is_straight[segment] & is_straight[seen])
        eye, seen, widths = eye[is_gap], seen[is_gap], widths[is_gap]
        slit = components(len(segments), eye % len(segments), seen)[seen]
        first = np.unique(slit, return_index=True)[1]
        return [(self.origin + eyes[eye[index]], float(widths[index])) for index in first]


def lay_out(
    regions: list[Shape], holes: list[Shape], turns: Ints, lines: list[Floats], arcs_per_circle: int, slack: float = 0.0
) -> PlanarGraph:
    """Paint the regions and the holes, in the order in which `turns` lists them, with holes counted after regions.

    The outline gets a vertex at each point of the `lines` on it. `slack` is as in `Snapping`.
    """
    corners = np.concatenate([shape.ring for shape in regions])
    thinnest = min(shape.thickness for shape in regions + holes)
    extent = float(norm(np.ptp(corners, axis=0)))
    # A foil is never snapped away, however thin.
    snap = max(min(SNAP * extent, thinnest / 4), 1e-10 * extent)
    shapes, snapping = unround(regions + holes, extent, snap)
    origin = corners.min(axis=0)
    edges, owners = all_edges(shapes)
    edges, snapping = replace(edges, points=edges.points - origin), replace(snapping, slack=slack)
    if edges.curvatures.any():
        edges = cut_arcs(node(edges, snap), arcs_per_circle, snap)
    marks = np.concatenate([np.empty((0, 2)), *lines])
    # Among drawn shapes the marks wait, lest one that just misses a corner become a corner itself.
    first_marks = marks[:0] if slack else marks
    graph = _overlay(edges, owners, len(regions), turns, first_marks, origin, snapping)

    # Only now is the outline known, and a line that just misses it can be put on it.
    straight = graph.outline[graph.arcs[graph.outline] == NONE]
    snapping = snapping.onto(origin + graph.points[graph.segments[straight]], lines)
    if len(snapping.typed) == len(graph.snapping.typed) and len(first_marks) == len(marks):
        return replace(graph, snapping=snapping)
    return _overlay(edges, owners, len(regions), turns, marks, origin, snapping)


def _overlay(
    edges: Edges, shapes: Ints, region_count: int, turns: Ints, marks: Floats, origin: Floats, snapping: Snapping
) -> PlanarGraph:
    """Node the chords and the typed `marks`, and keep the segments that border a region. `shapes` has each loop's."""
    circles, arcs = edges.circles(float(np.ptp(edges.points)))
    points = np.concatenate([edges.points, snapping.applied(marks) - origin])
    chords = node(Edges.straight(points, edges.ends), snapping.snap)
    first = chords.twins[0]
    points, segments, arcs = chords.points, chords.ends[first], arcs[chords.sources[first]]

    triangles, on_segment, faces = triangulate(points, segments)
    if not len(triangles):
        raise CaseError("they are too thin to mesh. Give them an area.", key="regions")
    corners = points[triangles]
    areas = doubled_areas(corners) / 2
    owner = _paint(replace(chords, sources=edges.sources[chords.sources]), shapes, turns, corners, areas, faces)
    sides = np.flatnonzero(on_segment.ravel() != NONE)
    found, owners = on_segment.ravel()[sides], np.full((len(segments), 2), NONE)
    owners[found, on_left(triangles, sides, segments[found, 0])] = owner[sides // 3]

    kept = (owners[:, 0] != owners[:, 1]) & ((owners != NONE) & (owners < region_count)).any(axis=1)
    if not kept.any():
        raise CaseError("holes and voids cut away every region. Make them smaller than the body.", key="holes")
    points, segments = _used(points, segments[kept])
    area = float(areas[(owner != NONE) & (owner < region_count)].sum())
    return PlanarGraph(origin, points, segments, owners[kept], arcs[kept], circles, region_count, area, snapping)


def _paint(loops: Edges, shapes: Ints, turns: Ints, corners: Floats, areas: Floats, faces: Ints) -> Ints:
    """The last shape that covers each triangle, judged for a whole face at its roomiest triangle."""
    lengths = norm(corners - np.roll(corners, 1, axis=1)).max(axis=1)
    order = np.argsort(areas / lengths)
    roomiest = np.zeros(faces.max() + 1, np.int64)
    roomiest[faces[order]] = order
    loop, face = loops.enclosing(corners[roomiest].mean(axis=1))
    # A shape covers what an odd number of its loops enclose.
    pairs, counts = np.unique(face * len(turns) + np.argsort(turns)[shapes[loop]], return_counts=True)
    last = np.full(len(roomiest), NONE)
    np.maximum.at(last, *np.divmod(pairs[counts % 2 == 1], len(turns)))
    return np.asarray(np.append(turns, NONE)[last][faces])


def _used(points: Floats, segments: Ints) -> tuple[Floats, Ints]:
    """Drop the points that no segment ends at."""
    used, numbers = np.unique(segments, return_inverse=True)
    return points[used], numbers.reshape(-1, 2)

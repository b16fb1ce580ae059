"""From overlapping shapes to a planar straight-line graph: segments that meet only at their ends.

The segments are triangulated here only to find the faces between them, and what lies on each hand of a segment.
Those triangles are no mesh, and are not kept.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from femroom.arrays import NONE, Floats, Ints, Mask, components, take_or
from femroom.errors import CaseError
from femroom.geometry.arcs import Edges, cut_arcs, split_segments
from femroom.geometry.delaunay import triangulate
from femroom.geometry.noding import node
from femroom.geometry.plane import (
    cross,
    diagonal,
    dot,
    doubled_areas,
    feet_on,
    is_sloped,
    leftward,
    norm,
    spans,
    used_points,
)
from femroom.geometry.rounding import COARSEST_STEP, Snapping, unround
from femroom.geometry.seating import seat
from femroom.geometry.shapes import SPARING, Shape, all_edges

SNAP = 2e-6
"""Edges closer than this share of the drawing's diagonal are joined: coordinates of 6 digits differ by less."""
FINEST = 1e-10
"""Below this share of the diagonal, coordinates run out of digits."""
HAIRLINE = 1e-3
"""A gap under this share of the diagonal is narrower than a pixel of a plot, so it gets a warning."""
_EVEN = 1.2
"""Along an arc, a gap is at most so many times as wide at one end as at the other."""
_PARALLEL = 0.995
"""The cosine of 6°: the walls of a gap are closer to parallel than that, and those of a notch are not."""
_PROBES = np.array([0.02, 0.5, 0.98])
"""The shares along a segment at which a gap is looked for: its middle, and just clear of its corners."""
_PROBE_START = 0.25
"""In snap distances. A probe starts this far out, so as to miss its own segment."""
_FEWEST_GAPS_ACROSS = 30
"""In a drawing that is under so many times as large as a gap, the gap is a feature, and not of the rounding."""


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
    """(c, 3): x and y from `origin`, and the radius."""
    region_count: int
    area: float
    """Of the regions, in m², with arcs taken as their chords."""
    snapping: Snapping

    @property
    def snap(self) -> float:
        return self.snapping.snap

    @cached_property
    def extent(self) -> float:
        return diagonal(self.points)

    def is_solid(self, owners: Ints) -> Mask:
        """Which of these owners are regions, and neither holes nor the outside."""
        return _is_region(owners, self.region_count)

    @cached_property
    def outline(self) -> Ints:
        """The segments with the body on one hand only."""
        return np.flatnonzero(self.is_solid(self.owners).sum(axis=1) == 1)

    def with_vertex_near(self, point: Floats) -> "PlanarGraph":
        """With a vertex where the outline, arcs included, is nearest to a point in absolute coordinates."""
        point = point - self.origin
        ends = self.points[self.segments[self.outline]]
        arcs = self.arcs[self.outline]
        is_arc = arcs != NONE
        feet = feet_on(ends, point)
        feet[is_arc] = _feet_on_arcs(ends[is_arc], self.circles[arcs[is_arc]], point, self.snap)
        nearest = norm(feet - point).argmin()
        segment = self.outline[nearest]
        to_ends = norm(ends[nearest] - feet[nearest])
        nearer_end = self.segments[segment, to_ends.argmin()]

        # A rounded point may mean a corner. The vertices along a curve move with the mesh, and are never meant.
        is_along_curve = is_arc[nearest] and self._is_smooth_at(nearer_end)
        reach = self.snap if is_along_curve else max(self.snap, self.snapping.reach)
        if to_ends.min() <= reach:
            return self
        # With one cut, any share will do: the shares only put the cuts in order.
        vertex = len(self.points)
        segments, parents = split_segments(self.segments, np.array([segment]), np.array([0.5]), np.array([vertex]))
        points = np.vstack([self.points, feet[nearest]])
        return replace(self, points=points, segments=segments, owners=self.owners[parents], arcs=self.arcs[parents])

    def _is_smooth_at(self, vertex: int) -> bool:
        """Whether just two segments meet at a vertex, and their lines or circles have one tangent there."""
        meeting = np.flatnonzero((self.segments == vertex).any(axis=1))
        if len(meeting) != 2:
            return False
        tangents = spans(self.points[self.segments[meeting]])
        arcs = self.arcs[meeting]
        is_arc = arcs != NONE
        tangents[is_arc] = leftward(self.points[vertex] - self.circles[arcs[is_arc], :2])
        return bool(abs(tangents[0] @ tangents[1]) > _PARALLEL * norm(tangents).prod())

    def gaps(self) -> list[tuple[Floats, float]]:
        """The place and the width of hairline gaps: slits that no hole made, too wide to be snapped.

        Short probes run outward from each segment that borders the outside, and find the segments that face it.
        """
        free = np.flatnonzero((self.owners == NONE).any(axis=1))
        starts, probe, hit, widths = self._probed(free)
        segment = probe % len(free)

        # Where an arc only touches an edge, the wedge between them widens fast, and is no gap.
        narrowest = np.full(len(starts), np.inf)
        np.minimum.at(narrowest, probe, widths)
        by_segment = narrowest.reshape(len(_PROBES), -1)
        is_even = by_segment.max(axis=0) < _EVEN * by_segment.min(axis=0)
        is_straight = self.arcs[free] == NONE
        found = np.flatnonzero(is_even[segment] | (is_straight[segment] & is_straight[hit]))

        # Segments that face each other make one slit, which is named once.
        slits = components(len(free), segment[found], hit[found])[hit[found]]
        _, firsts = np.unique(slits, return_index=True)
        return [(self.origin + starts[probe[index]], float(widths[index])) for index in found[firsts]]

    def _probed(self, free: Ints) -> tuple[Floats, Ints, Ints, Floats]:
        """Where probes from these f segments meet others of them that face the other way.

        Returns the probes' starts, of which start i lies on segment i mod f; and for each hit its probe, the segment
        that it hits among the f, and the distance.
        """
        ends = self.points[self.segments[free]]
        along = spans(ends)
        outward = np.where(self.owners[free, 0] == NONE, 1, -1)
        normals = outward[:, None] * leftward(along) / norm(along)[:, None]
        # Rounding may have opened a gap between sloped edges that is wider than a hairline.
        by_rounding = min(np.sqrt(2) * COARSEST_STEP, self.extent / _FEWEST_GAPS_ACROSS)
        reaches = np.maximum(HAIRLINE * self.extent, np.where(is_sloped(along, self.snap), by_rounding, 0.0))

        starts = ends[:, 0] + _PROBES[:, None, None] * along
        near_ends = starts + normals * self.snap * _PROBE_START
        far_ends = starts + normals * reaches[:, None]
        probes = shapely.linestrings(np.stack([near_ends, far_ends], axis=2).reshape(-1, 2, 2))
        starts = starts.reshape(-1, 2)
        lines = np.asarray(shapely.linestrings(ends))
        probe, hit = shapely.STRtree(lines).query(probes, predicate="intersects")
        is_facing = dot(normals[probe % len(free)], normals[hit]) < -_PARALLEL
        probe = probe[is_facing]
        hit = hit[is_facing]
        distances = np.asarray(shapely.distance(shapely.points(starts[probe]), lines[hit]))
        return starts, probe, hit, distances


def _is_region(owners: Ints, region_count: int) -> Mask:
    return np.asarray((owners != NONE) & (owners < region_count))


def _feet_on_arcs(ends: Floats, circles: Floats, point: Floats, snap: float) -> Floats:
    """(k, 2): the point nearest to this one on each arc, from its ends (k, 2, 2) and its circle (k, 3)."""
    centres = circles[:, :2]
    radii = circles[:, 2:]
    first = ends[:, 0] - centres
    last = ends[:, 1] - centres
    ray = point - centres
    turn = cross(first, last)
    is_between = (cross(first, ray) * turn > 0) & (cross(ray, last) * turn > 0)
    on_circle = ray * radii / np.maximum(norm(ray), snap)[:, None]
    first_is_nearer = norm(ray - first) < norm(ray - last)
    nearer_end = np.where(first_is_nearer[:, None], first, last)
    return np.asarray(centres + np.where(is_between[:, None], on_circle, nearer_end))


def lay_out(
    regions: list[Shape],
    holes: list[Shape],
    turns: Ints,
    lines: list[Floats],
    arcs_per_circle: int,
    slack: float = 0.0,
    turned: Sequence[int] = (),
) -> PlanarGraph:
    """Paint the regions and the holes, in the order in which `turns` lists them, with holes counted after regions.

    The outline gets a vertex at each point of the typed `lines` (p, 2) on it. `slack` is as in `Snapping`.
    `turned` lists the drawn shapes that are turned off the axes, against which the typed ones are seated.
    """
    corners = np.concatenate([shape.ring for shape in regions])
    origin = corners.min(axis=0)
    extent = diagonal(corners)
    thinnest = min(shape.thickness for shape in regions + holes)
    snap = min(SNAP * extent, SPARING * thinnest)  # a foil is never snapped away, however thin
    snap = max(snap, FINEST * extent)
    shapes, snapping = unround(regions + holes, extent, snap)
    shapes, snapping = seat(shapes, turned, replace(snapping, slack=slack))

    edges, loop_shapes = all_edges(shapes)
    edges = edges.moved(-origin)
    if edges.curvatures.any():
        edges = cut_arcs(node(edges, snap), arcs_per_circle, snap)
    painting = _Painting(origin, edges, loop_shapes, turns, len(regions))

    marks = np.concatenate([np.empty((0, 2)), *lines])
    # Among drawn shapes the marks wait, lest one that just misses a corner become a corner itself.
    first_marks = marks[:0] if slack else marks
    graph = painting.graph(first_marks, snapping)

    # Only now is the outline known, and a line that just misses it can be put on it.
    straight = graph.outline[graph.arcs[graph.outline] == NONE]
    onto_outline = snapping.onto(origin + graph.points[graph.segments[straight]], lines)
    has_moved_marks = len(onto_outline.typed) > len(snapping.typed)
    if has_moved_marks or len(first_marks) < len(marks):
        return painting.graph(marks, onto_outline)
    return replace(graph, snapping=onto_outline)


@dataclass(frozen=True, eq=False)
class _Painting:
    """Shapes that are painted over each other, one after another."""

    origin: Floats
    edges: Edges
    """Measured from `origin`, with arcs already cut. Their sources count the loops."""
    loop_shapes: Ints
    """The shape of each loop."""
    turns: Ints
    """The shapes, in the order in which they are painted."""
    region_count: int

    def graph(self, marks: Floats, snapping: Snapping) -> PlanarGraph:
        """Node the chords and the typed points `marks` (p, 2), and keep the segments that border a region."""
        edges = self.edges
        circles, edge_circles = edges.circles(float(np.ptp(edges.points)))
        with_marks = np.concatenate([edges.points, snapping.applied(marks) - self.origin])
        chords = node(Edges.straight(with_marks, edges.ends), snapping.snap)
        distinct = chords.take(chords.twins.firsts)

        found = triangulate(distinct.points, distinct.ends)
        if not len(found.triangles):
            raise CaseError("they are too thin to mesh. Give them an area.", key="regions")
        corners = distinct.points[found.triangles]
        areas = doubled_areas(corners) / 2
        loops = replace(chords, sources=edges.sources[chords.sources])
        face_owners = self._last_shapes(loops, _face_points(corners, areas, found.faces))
        triangle_owners = face_owners[found.faces]
        owners = np.full((len(distinct.ends), 2), NONE)
        owners[found.segments, found.hands] = triangle_owners[found.sides // 3]

        is_kept = (owners[:, 0] != owners[:, 1]) & _is_region(owners, self.region_count).any(axis=1)
        if not is_kept.any():
            raise CaseError("holes and voids cut away every region. Make them smaller than the body.", key="holes")
        points, segments = used_points(distinct.points, distinct.ends[is_kept])
        return PlanarGraph(
            origin=self.origin,
            points=points,
            segments=segments,
            owners=owners[is_kept],
            arcs=edge_circles[distinct.sources[is_kept]],
            circles=circles,
            region_count=self.region_count,
            area=float(areas[_is_region(triangle_owners, self.region_count)].sum()),
            snapping=snapping,
        )

    def _last_shapes(self, loops: Edges, points: Floats) -> Ints:
        """The last shape that covers each point, or NONE. A shape covers what an odd number of its loops enclose."""
        loop, point = loops.enclosing(points)
        count = len(self.turns)
        loop_turns = np.argsort(self.turns)[self.loop_shapes]
        keys, depths = np.unique(point * count + loop_turns[loop], return_counts=True)
        covered, turn = np.divmod(keys[depths % 2 == 1], count)
        last_turns = np.full(len(points), NONE)
        np.maximum.at(last_turns, covered, turn)
        return take_or(self.turns, last_turns, NONE)


def _face_points(corners: Floats, areas: Floats, faces: Ints) -> Floats:
    """(f, 2): a point well inside each face: the centre of the widest of its triangles (m, 3, 2)."""
    longest_sides = norm(corners - np.roll(corners, 1, axis=1)).max(axis=1)
    order = np.argsort(areas / longest_sides)
    widest = np.zeros(faces.max() + 1, np.int64)
    widest[faces[order]] = order  # the last one written stays
    return np.asarray(corners[widest].mean(axis=1))

"""Finds the pockets of empty space in a planar graph, and makes regions of them.

A throat is a line across the void on which the distance between two walls is least. Throats cut the void into
faces. A face in which a disc wider than a throat fits is a chamber; the others join a chamber by their widest link.

A wall is an edge of the outline. A mouth is where a typed line crosses an opening. A cut is a throat or a mouth.
A slit is a throat between a pocket and void that stays empty. A claimed segment is one that a boundary acts on, so
that the space beside it is air of the surroundings. Lengths are in metres, and points from the graph's origin.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from femroom.arrays import NONE, Floats, Ints, Mask, any_by, take_or
from femroom.geometry.arcs import Edges
from femroom.geometry.layout import PlanarGraph
from femroom.geometry.plane import cross, dot, inner_points, leftward, near_pairs, norm, spans
from femroom.geometry.shapes import show_point

_SQUARE = 5e-3  # radians by which a throat may miss a right angle to a wall, as rounded coordinates do
_NEAR_VERTEX = 0.02  # of a throat's width: it ends at a vertex this near, and leaves no tiny edge
_ARC_POINTS = 13  # their chords miss an arc of 30° by 2e-4 of its radius
_DIGITS = 3  # to which widths and areas are compared, so that rounding does not decide between equals
_CORNER_DECIMALS = 7  # of a metre, to which pockets are ordered by their corners, for the same reason
_TIP = 0.01  # of a cut's length: this much of each end is left out when crossings are looked for
_TIP_REACHES = 4  # a typed line that crosses a mouth leaves the widened body within so many reaches of a vertex
_CLAIM_ON_ARC = 0.25  # of the throat: how far the chord of a claimed arc may be from the chords of its pieces
_MOST_VOIDS_NAMED = 5  # more make a warning too long to read


@dataclass(frozen=True, eq=False)
class Pockets:
    """A graph with its pockets filled."""

    graph: PlanarGraph
    """With the pockets as regions after its own, and the holes counted after those."""
    slits: Floats
    """For each pocket, the width in metres of its widest opening to the void that stays empty, or 0."""
    bounds: Floats
    """(p, 4): the lower left and the upper right corner of each, in absolute coordinates."""


def fill_pockets(graph: PlanarGraph, throat: float, is_claimed: Mask, mouths: Floats) -> Pockets:
    """Fill what is enclosed, or open only by a throat up to this wide, or closed by one of the `mouths` (m, 2, 2).

    Space that borders a claimed segment stays empty, as does the outside.
    """
    claimed = graph.points[graph.segments[is_claimed]]
    cuts = _uncrossed(np.concatenate([mouths, _throats(graph, throat)]))
    is_mouth = (cuts[:, None] == mouths).all(axis=(2, 3)).any(axis=1)
    fine = _Partition.of(graph, cuts)
    fine_pockets = fine.pockets(throat, claimed, is_mouth)

    # Again with only the cuts that part something, so that the others leave no vertices.
    left, right = fine_pockets[fine.beside_cuts].T
    coarse = _Partition.of(graph, cuts[left != right])
    inside = shapely.points(inner_points(fine.polygons))
    fine_face, coarse_face = shapely.STRtree(coarse.polygons).query(inside, "within")
    pockets = np.full(len(coarse.polygons), NONE)
    pockets[coarse_face] = fine_pockets[fine_face]
    return coarse.filled(pockets)


def voids_in_words(corners: Floats, unit: float) -> str:
    """Says that voids pass no heat, from their lower left and upper right corners (v, 2, 2). The largest come first."""
    areas = spans(corners).prod(axis=1)
    largest = corners[np.argsort(-areas, kind="stable")][:_MOST_VOIDS_NAMED]
    places = [f"from {show_point(low, unit, digits=6)} to {show_point(high, unit, digits=6)}" for low, high in largest]
    if len(corners) == 1:
        return f"no heat crosses the void {places[0]}"
    if len(corners) > len(largest):
        places.append(f"and {len(corners) - len(largest)} more")
    return f"no heat crosses {len(corners)} voids ({'; '.join(places)})"


def segments_on(graph: PlanarGraph, lines: list[Floats]) -> Mask:
    """Which of the graph's segments lie on any of these polylines (p, 2), given in absolute coordinates."""
    typed, reach = _stretches(graph, lines)
    band = shapely.union_all(shapely.buffer(typed, reach))
    shapely.prepare(band)
    return np.asarray(shapely.covers(band, _lines(graph.points[graph.segments])))


def mouths_along(graph: PlanarGraph, lines: list[Floats], widest: float) -> Floats:
    """(m, 2, 2): where polylines (p, 2) cross an opening up to this wide, from one vertex to another."""
    typed, reach = _stretches(graph, lines)
    outline = graph.segments[graph.outline]
    body = shapely.build_area(shapely.multilinestrings(_lines(graph.points[outline])))
    in_void = shapely.get_parts(shapely.difference(typed, body.buffer(reach / 2)))
    lengths = shapely.length(in_void)
    tips = shapely.get_coordinates(in_void[(lengths > reach) & (lengths <= widest)])

    corners = graph.points[np.unique(outline)]
    nearest = corners[norm(tips[:, None] - corners).argmin(axis=1)]
    is_at_corner = norm(nearest - tips) <= _TIP_REACHES * reach
    mouths = nearest.reshape(-1, 2, 2)[is_at_corner.reshape(-1, 2).all(axis=1)]
    widths = norm(spans(mouths))
    return np.asarray(mouths[(widths > 0) & (widths <= widest)])


def _stretches(graph: PlanarGraph, lines: list[Floats]) -> tuple[Any, float]:
    """The straight stretches of typed polylines, as shapely's lines; and how far rounding may put them off an edge."""
    placed = [graph.snapping.applied(line) - graph.origin for line in lines]
    stretches = [ends for line in placed for ends in pairwise(line)]
    return _lines(np.reshape(stretches, (-1, 2, 2))), 2 * max(graph.snap, graph.snapping.reach)


def _lines(segments: Floats) -> Any:
    """Segments (s, 2, 2) as an array of shapely's lines."""
    return shapely.linestrings(segments)


def _directed_outline(graph: PlanarGraph) -> Ints:
    """(s, 2) point indices, with the void on the left."""
    segments = graph.segments[graph.outline]
    has_body_on_left = graph.is_solid(graph.owners[graph.outline, 0])
    return np.where(has_body_on_left[:, None], segments[:, ::-1], segments)


def _walls(graph: PlanarGraph) -> tuple[Edges, Floats]:
    """The outline with the void on its left, and the centre (s, 2) of each of its edges that is an arc."""
    ends = _directed_outline(graph)
    arcs = graph.arcs[graph.outline]
    is_arc = arcs != NONE
    circles = graph.circles[arcs[is_arc]]
    centres = np.zeros((len(ends), 2))
    centres[is_arc] = circles[:, :2]
    chords = graph.points[ends]
    turns = np.sign(cross(spans(chords), centres - chords[:, 0]))
    curvatures = np.zeros(len(ends))
    curvatures[is_arc] = turns[is_arc] / circles[:, 2]
    return Edges(graph.points, ends, curvatures, np.arange(len(ends))), centres


def _up_to_arcs(void: Any, graph: PlanarGraph) -> Any:
    """The void with its true arcs as its border, from one that their chords bound. Both are shapely's geometries."""
    walls, _ = _walls(graph)
    # The void is on the left, so a wall that turns left is hollow, and the void goes on beyond its chord.
    hollow = np.flatnonzero(walls.curvatures > 0)
    if len(hollow):
        void = shapely.union(void, _beyond_chords(walls, hollow))
    bulging = np.flatnonzero(walls.curvatures < 0)
    if len(bulging):
        void = shapely.difference(void, _beyond_chords(walls, bulging))
    return void


def _beyond_chords(walls: Edges, arcs: Ints) -> Any:
    """The area between these arcs and their chords."""
    points = np.stack([walls.at(arcs, share) for share in np.linspace(0, 1, _ARC_POINTS)], axis=1)
    points[:, [0, -1]] = walls.segments[arcs]  # to the last digit, so that no crack is left
    return shapely.union_all(shapely.convex_hull(shapely.linestrings(points)))


def _walls_cut_at_throats(graph: PlanarGraph, widest: float) -> Edges:
    """With a vertex wherever an arc comes nearest to another wall, within `widest`."""
    walls, centres = _walls(graph)
    is_arc = walls.curvatures != 0
    among_arcs, other = walls.take(is_arc).near(walls.lines, widest + walls.sags.max())
    arc = np.flatnonzero(is_arc)[among_arcs]

    # There its radius is square to a straight wall, or points at another arc's centre.
    rays = np.where(is_arc[other, None], centres[other] - centres[arc], walls.normals[other])
    rays *= np.sign(dot(rays, walls.middles[arc] - centres[arc]))[:, None]
    rays /= np.maximum(norm(rays), graph.snap)[:, None]
    has_ray = norm(rays) > 0.5  # it is of unit length, or next to none if two arcs are concentric
    points = centres[arc] + rays / np.abs(walls.curvatures[arc, None])

    shares, _ = walls.locate(arc, points)
    other_shares, widths = walls.locate(other, points)
    is_inside_arc = np.minimum(shares, 1 - shares) * walls.lengths[arc] > graph.snap
    is_inside_other = (other_shares > 0) & (other_shares < 1)
    is_narrow = (widths > graph.snap) & (widths <= widest)
    found = np.flatnonzero(has_ray & is_inside_arc & is_inside_other & is_narrow)
    _, distinct = np.unique(np.rint(points[found] / graph.snap), axis=0, return_index=True)
    return walls.cut(arc[found[distinct]], shares[found[distinct]])


def _throats(graph: PlanarGraph, widest: float) -> Floats:
    """(t, 2, 2), narrowest first: lines from a vertex to a wall, that no shift of either end would shorten.

    They are measured on the arcs, since chords would make the cavities depend on the tolerance.
    """
    walls = _walls_cut_at_throats(graph, widest)
    # A candidate runs from the start of one wall to its foot on another.
    wall, start_wall = walls.near(shapely.points(walls.segments[:, 0]), widest)
    vertices = walls.ends[start_wall, 0]
    starts = walls.points[vertices]
    shares = np.clip(walls.locate(wall, starts)[0], 0, 1)
    feet = walls.at(wall, shares)
    widths = norm(feet - starts)
    across = (feet - starts) / np.maximum(widths, graph.snap)[:, None]

    nearer_ends = walls.ends[wall, np.rint(shares).astype(np.int64)]
    is_inside_wall = (shares > 0) & (shares < 1)
    # The width is least at a vertex if sliding along any wall from there would not shorten the line.
    is_least_at_start = _all_lead_away(walls, vertices, across)
    is_least_at_foot = is_inside_wall | _all_lead_away(walls, nearer_ends, -across)
    tangents = walls.tangents[wall, 0] * (1 - shares[:, None]) + walls.tangents[wall, 1] * shares[:, None]
    comes_from_void = dot(across, leftward(tangents)) < 0
    is_narrow = (widths > graph.snap) & (widths <= widest)
    is_throat = is_least_at_start & is_least_at_foot & comes_from_void & is_narrow

    # An arc's own vertices move with the tolerance, and so must not draw a throat to them.
    is_at_vertex = (norm(walls.points[nearer_ends] - feet) < _NEAR_VERTEX * widths) & (walls.curvatures[wall] == 0)
    feet = np.where(is_at_vertex[:, None], walls.points[nearer_ends], feet)
    throats = _unblocked(np.stack([starts, feet], axis=1)[is_throat], wall[is_throat], walls)
    return np.asarray(throats[np.argsort(norm(spans(throats)), kind="stable")])


def _all_lead_away(walls: Edges, vertices: Ints, directions: Floats) -> Mask:
    """Whether no wall leaves each vertex at an acute angle to its unit direction (v, 2)."""
    wall_ends = shapely.points(walls.segments.reshape(-1, 2))
    vertex, wall_end = near_pairs(shapely.points(walls.points[vertices]), wall_ends, 0.0)
    leaving = (walls.tangents * [[1], [-1]]).reshape(-1, 2)
    leads_toward = dot(leaving[wall_end], directions[vertex]) > _SQUARE
    return ~any_by(vertex, leads_toward, len(vertices))


def _unblocked(throats: Floats, end_walls: Ints, walls: Edges) -> Floats:
    """The throats (t, 2, 2) that cross no wall on the way to the one that each ends on."""
    throat, crossed = shapely.STRtree(walls.lines).query(_lines(_shortened(throats)), "intersects")
    # The chord of a hollow wall lies in the void, before the arc that the throat ends on.
    is_own_chord = (crossed == end_walls[throat]) & (walls.curvatures[crossed] > 0)
    return np.delete(throats, throat[~is_own_chord], axis=0)


def _shortened(segments: Floats) -> Floats:
    """Segments (n, 2, 2) without their very ends."""
    return np.asarray((1 - _TIP) * segments + _TIP * segments[:, ::-1])


def _uncrossed(cuts: Floats) -> Floats:
    """The cuts (c, 2, 2), without those that cross or double an earlier one that is kept."""
    lines = _lines(_shortened(cuts))
    reaches = _SQUARE * norm(spans(cuts))
    is_kept = np.ones(len(cuts), bool)
    for first, second in sorted(zip(*near_pairs(lines, lines, reaches))):
        if first < second and is_kept[first]:
            is_kept[second] = False
    return cuts[is_kept]


@dataclass(frozen=True, eq=False)
class _Partition:
    """The faces into which a graph's outline and some cuts part the plane. The last is the outside."""

    graph: PlanarGraph
    """With a vertex at each end of a cut."""
    cuts: Ints
    """(c, 2) point indices."""
    polygons: Any
    """Each face, as shapely's polygon."""
    left_of: dict[tuple[float, ...], int]
    """The face to the left of each directed segment, by its four coordinates."""

    @classmethod
    def of(cls, graph: PlanarGraph, cuts: Floats) -> "_Partition":
        """From cuts (c, 2, 2) that end on the outline."""
        tips = cuts.reshape(-1, 2)
        for tip in tips:
            if norm(graph.points - tip).min() > graph.snap:
                graph = graph.with_vertex_near(graph.origin + tip)
        outline = graph.segments[graph.outline]
        vertices = np.unique(outline)
        nearest = [norm(graph.points[vertices] - tip).argmin() for tip in tips]
        cut_ends = vertices[nearest].reshape(-1, 2)

        # A frame makes a face of the outside too, and that has the largest bounding box.
        low = graph.points.min(axis=0) - graph.extent
        high = graph.points.max(axis=0) + graph.extent
        lines = _lines(graph.points[np.concatenate([outline, cut_ends])])
        polygons = shapely.get_parts(shapely.polygonize([*lines, shapely.box(*low, *high).exterior]))
        polygons = polygons[np.argsort(shapely.area(shapely.envelope(polygons)), kind="stable")]
        left_of: dict[tuple[float, ...], int] = {}
        for face, polygon in enumerate(polygons):
            for ring in shapely.get_rings(shapely.geometry.polygon.orient(polygon)):
                left_of |= {(*start, *end): face for start, end in pairwise(ring.coords)}
        return cls(graph, cut_ends, polygons, left_of)

    def beside(self, segments: Ints) -> Ints:
        """(s, 2): the faces left and right of some segments. A cut to an island has NONE on both hands."""
        ends = self.graph.points[segments]
        both_ways = np.stack([ends, ends[:, ::-1]], axis=1).reshape(-1, 4)
        faces = [self.left_of.get(tuple(key), NONE) for key in both_ways.tolist()]
        return np.array(faces, np.int64).reshape(-1, 2)

    @cached_property
    def beside_cuts(self) -> Ints:
        return self.beside(self.cuts)

    @cached_property
    def widths(self) -> Floats:
        """The length of each cut."""
        return norm(spans(self.graph.points[self.cuts]))

    @cached_property
    def areas(self) -> Floats:
        return np.asarray(shapely.area(self.polygons))

    def pockets(self, throat: float, claimed: Floats, is_mouth: Mask) -> Ints:
        """The pocket that each face belongs to, or NONE. They count from left to right.

        `claimed` (s, 2, 2) are the segments beside which the void stays empty. `is_mouth` has a flag for each cut.
        """
        count = len(self.polygons)
        walls = _directed_outline(self.graph)
        void_faces, solid_faces = self.beside(walls).T
        is_empty = np.zeros(count, bool)
        is_empty[-1] = True
        is_empty[void_faces[self._claimed_walls(walls, claimed, throat)]] = True

        void = _up_to_arcs(shapely.union_all(np.delete(self.polygons, solid_faces)), self.graph)
        disc_centres = void.buffer(-throat / 2)  # where a disc as wide as the throat fits
        is_chamber = shapely.intersects(self.polygons, disc_centres)
        is_barrier = is_mouth | is_empty[self.beside_cuts].any(axis=1)
        group = self._grouped(throat, is_chamber, is_barrier)

        # A dent that is less deep than wide is part of the surface: its area is at most its widest slit's square.
        is_slit = is_barrier & ~is_mouth
        openings = np.zeros(count)
        np.maximum.at(openings, group[self.beside_cuts[is_slit]], self.widths[is_slit, None])
        is_pocket = np.bincount(group, self.areas, count) > openings**2 * (1 + _SQUARE)
        is_pocket[is_empty] = False
        is_pocket[solid_faces] = False
        return self._numbered(group, is_pocket)

    def _claimed_walls(self, walls: Ints, claimed: Floats, throat: float) -> Ints:
        """Which of the outline's segments (s, 2) are pieces of the claimed ones."""
        middles = shapely.points(self.graph.points[walls].mean(axis=1))
        is_straight = self.graph.arcs[self.graph.outline] == NONE
        reaches = np.where(is_straight, 2 * self.graph.snap, _CLAIM_ON_ARC * throat)
        return near_pairs(middles, _lines(claimed), reaches)[0]

    def _grouped(self, throat: float, is_chamber: Mask, is_barrier: Mask) -> Ints:
        """Each face's group, named by one of its faces. Faces join across the cuts that are no barriers.

        The widest cut comes first, and of equals the one between the larger faces. Two chambers never join.
        """
        widths = np.round(self.widths / throat, _DIGITS)
        # Rounded logarithms compare the areas to so many digits, whatever their scale.
        sizes = np.round(np.log(self.areas[self.beside_cuts].sum(axis=1)), _DIGITS)
        group = np.arange(len(self.polygons))
        has_chamber = is_chamber.copy()
        for cut in np.lexsort([-sizes, -widths]):
            left, right = group[self.beside_cuts[cut]]
            if is_barrier[cut] or (has_chamber[left] and has_chamber[right]):
                continue
            has_chamber[left] |= has_chamber[right]
            group[group == right] = left
        return group

    def _numbered(self, group: Ints, is_pocket: Mask) -> Ints:
        """Each face's pocket or NONE, from its group and which groups are pockets. The leftmost pocket is 0."""
        x, y = shapely.bounds(self.polygons)[:, :2].round(_CORNER_DECIMALS).T
        from_left = group[np.lexsort([y, x])]
        pockets = list(dict.fromkeys(from_left[is_pocket[from_left]]))
        numbers = np.full(len(group), NONE)
        numbers[pockets] = np.arange(len(pockets))
        return numbers[group]

    def filled(self, pockets: Ints) -> Pockets:
        """The graph with a region for each pocket, from the pocket that each face belongs to, or NONE."""
        graph = self.graph
        count = int(pockets.max()) + 1
        is_filled = pockets != NONE
        regions = np.where(is_filled, graph.region_count + pockets, NONE)
        is_hole = graph.owners >= graph.region_count
        owners = np.where(is_hole, graph.owners + count, graph.owners)
        beside_outline = take_or(regions, self.beside(graph.segments[graph.outline]), NONE)
        owners[graph.outline] = np.where(beside_outline == NONE, owners[graph.outline], beside_outline)
        with_pockets = replace(
            graph,
            segments=np.concatenate([graph.segments, self.cuts]),
            owners=np.concatenate([owners, take_or(regions, self.beside_cuts, NONE)]),
            arcs=np.append(graph.arcs, np.full(len(self.cuts), NONE)),
            region_count=graph.region_count + count,
            area=graph.area + float(self.areas[is_filled].sum()),
        )

        cut_pockets = pockets[self.beside_cuts]
        is_slit = (cut_pockets == NONE).sum(axis=1) == 1
        slits = np.zeros(count)
        np.maximum.at(slits, cut_pockets[is_slit].max(axis=1), self.widths[is_slit])
        bounds = [shapely.total_bounds(self.polygons[pockets == number]) for number in range(count)]
        return Pockets(with_pockets, slits, np.reshape(bounds, (-1, 4)) + np.tile(graph.origin, 2))

"""Finds the pockets of empty space in a planar graph, and makes regions of them.

A throat is a line across the void on which the distance between two walls is least. Throats cut the void into
faces. A face in which a disc wider than a throat fits is a chamber; the others join a chamber by their widest link.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from femroom.arrays import NONE, Floats, Ints, Mask
from femroom.geometry.arcs import Edges, leftward
from femroom.geometry.layout import PlanarGraph
from femroom.geometry.plane import cross, inner_points, norm
from femroom.geometry.shapes import near_pairs, show_point

_SQUARE = 5e-3  # radians by which a throat may miss a right angle to a wall, as rounded coordinates do
_NEAR_VERTEX = 0.02  # of a throat's width: it ends at a vertex this near, and leaves no tiny edge
_ARC_POINTS = 13  # their chords miss an arc of 30° by 2e-4 of its radius
_DIGITS = 3  # to which widths and areas are compared, so that rounding does not decide between equals
_MOST_VOIDS_NAMED = 5  # more make a warning too long to read


@dataclass(frozen=True, eq=False)
class Pockets:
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
    first = _Faces.of(graph, cuts)
    pocket = first.pockets(throat, claimed, is_mouth)
    # Again with only the cuts that part something, so that the others leave no vertices.
    is_kept = np.diff(pocket[first.beside_cuts], axis=1)[:, 0] != 0
    faces = _Faces.of(graph, cuts[is_kept])
    inside = shapely.points(inner_points(first.polygons))
    old, new = shapely.STRtree(faces.polygons).query(inside, "within")
    numbers = np.full(len(faces.polygons), NONE)
    numbers[new] = pocket[old]
    return faces.filled(numbers)


def voids_in_words(corners: Floats, unit: float) -> str:
    """Says that voids pass no heat, from their lower left and upper right corners (v, 2, 2). The largest come first."""
    largest = corners[np.argsort(-np.diff(corners, axis=1).prod(axis=(1, 2)), kind="stable")][:_MOST_VOIDS_NAMED]
    places = [f"from {show_point(low, unit, 6)} to {show_point(high, unit, 6)}" for low, high in largest]
    if len(corners) == 1:
        return f"no heat crosses the void {places[0]}"
    if len(corners) > len(largest):
        places.append(f"and {len(corners) - len(largest)} more")
    return f"no heat crosses {len(corners)} voids ({'; '.join(places)})"


def _stretches(graph: PlanarGraph, lines: list[Floats]) -> tuple[Any, float]:
    """The straight stretches of typed polylines, and how far each may be from the edge that it means."""
    stretches = [pair for line in lines for pair in pairwise(graph.snapping.applied(line) - graph.origin)]
    return _lines(np.reshape(stretches, (-1, 2, 2))), 2 * max(graph.snap, graph.snapping.reach)


def segments_on(graph: PlanarGraph, lines: list[Floats]) -> Mask:
    """Which segments lie on some polylines (p, 2)."""
    typed, reach = _stretches(graph, lines)
    band = shapely.union_all(shapely.buffer(typed, reach))
    shapely.prepare(band)
    return np.asarray(shapely.covers(band, _lines(graph.points[graph.segments])))


def mouths_along(graph: PlanarGraph, lines: list[Floats], widest: float) -> Floats:
    """(m, 2, 2): where polylines (p, 2) cross an opening up to this wide, from one vertex to another."""
    typed, reach = _stretches(graph, lines)
    outline = shapely.multilinestrings(_lines(graph.points[graph.segments[graph.outline]]))
    body = shapely.build_area(outline).buffer(reach / 2)
    pieces = shapely.get_parts(shapely.difference(typed, body))
    pieces = pieces[(shapely.length(pieces) > reach) & (shapely.length(pieces) <= widest)]
    tips = shapely.get_coordinates(pieces)
    corners = graph.points[np.unique(graph.segments[graph.outline])]
    nearest = corners[norm(tips[:, None] - corners).argmin(axis=1)]
    spans = (norm(nearest - tips) <= 4 * reach).reshape(-1, 2).all(axis=1)
    mouths = nearest.reshape(-1, 2, 2)[spans]
    widths = norm(mouths[:, 1] - mouths[:, 0])
    return np.asarray(mouths[(widths > 0) & (widths <= widest)])


def _lines(ends: Floats) -> Any:
    return shapely.linestrings(ends)


def _directed_outline(graph: PlanarGraph) -> Ints:
    """(s, 2) point indices, with the void on the left."""
    segments = graph.segments[graph.outline]
    return np.where(graph.is_solid(graph.owners[graph.outline, :1]), segments[:, ::-1], segments)


def _walls(graph: PlanarGraph) -> tuple[Edges, Floats]:
    """The outline with the void on its left, and the centre of each of its edges that is an arc."""
    sides, arcs = _directed_outline(graph), graph.arcs[graph.outline]
    starts, ends = graph.points[sides.T]
    is_arc, centres, curvatures = arcs != NONE, np.zeros((len(sides), 2)), np.zeros(len(sides))
    centres[is_arc] = graph.circles[arcs[is_arc], :2]
    curvatures[is_arc] = np.sign(cross(ends - starts, centres - starts))[is_arc] / graph.circles[arcs[is_arc], 2]
    return Edges(graph.points, sides, curvatures, np.arange(len(sides))), centres


def _up_to_arcs(space: Any, graph: PlanarGraph) -> Any:
    """The void as far as its arcs, from the area within their chords."""
    walls = _walls(graph)[0]
    for combine, bend in ((shapely.union, 1), (shapely.difference, -1)):
        if len(arcs := np.flatnonzero(bend * walls.curvatures > 0)):
            points = np.stack([walls.at(arcs, share) for share in np.linspace(0, 1, _ARC_POINTS)], axis=1)
            points[:, [0, -1]] = walls.points[walls.ends[arcs]]  # to the last digit, so that no crack is left
            space = combine(space, shapely.union_all(shapely.convex_hull(shapely.linestrings(points))))
    return space


def _walls_cut_at_throats(graph: PlanarGraph, widest: float) -> Edges:
    """With a vertex wherever an arc comes nearest to another wall, within `widest`."""
    walls, centres = _walls(graph)
    is_arc = walls.curvatures != 0
    # There its radius is square to a straight wall, or points at another arc's centre.
    arc, other = walls.take(is_arc).near(walls.lines, widest + walls.sags.max())
    arc = np.flatnonzero(is_arc)[arc]
    rays = np.where(is_arc[other, None], centres[other] - centres[arc], walls.normals[other])
    rays *= np.sign((rays * (walls.middles[arc] - centres[arc])).sum(axis=1))[:, None]
    rays /= np.maximum(norm(rays), graph.snap)[:, None]
    points = centres[arc] + rays / np.abs(walls.curvatures[arc, None])
    shares, (across, widths) = walls.locate(arc, points)[0], walls.locate(other, points)
    is_inner = (np.minimum(shares, 1 - shares) * walls.lengths[arc] > graph.snap) & (across > 0) & (across < 1)
    found = np.flatnonzero(is_inner & (norm(rays) > 0.5) & (widths > graph.snap) & (widths <= widest))
    found = found[np.unique(np.rint(points[found] / graph.snap), axis=0, return_index=True)[1]]
    return walls.cut(arc[found], shares[found])


def _throats(graph: PlanarGraph, widest: float) -> Floats:
    """(t, 2, 2), narrowest first: lines from a vertex to a wall, that no shift of either end would shorten.

    They are measured on the arcs, since chords would make the cavities depend on the tolerance.
    """
    walls = _walls_cut_at_throats(graph, widest)
    points, sides = walls.points, walls.ends
    wall, vertex = walls.near(shapely.points(points[sides[:, 0]]), widest)
    starts = points[sides[vertex, 0]]
    shares = np.clip(walls.locate(wall, starts)[0], 0, 1)
    feet = walls.at(wall, shares)
    widths = norm(feet - starts)
    across = (feet - starts) / np.maximum(widths, graph.snap)[:, None]

    def leads_away(vertices: Ints, directions: Floats) -> Mask:
        """Whether no edge at these vertices runs toward the far end."""
        line, side = near_pairs(shapely.points(points[vertices]), shapely.points(points[sides.ravel()]), 0.0)
        leaving = (walls.tangents * [[1], [-1]]).reshape(-1, 2)[side]
        return np.asarray(np.bincount(line, (leaving * directions[line]).sum(axis=1) > _SQUARE, len(vertices)) == 0)

    nearer = sides[wall, np.rint(shares).astype(np.int64)]
    is_least = leads_away(sides[vertex, 0], across) & (((shares > 0) & (shares < 1)) | leads_away(nearer, -across))
    # An arc's own vertices move with the tolerance, and so must not draw a throat to them.
    is_at_vertex = (norm(points[nearer] - feet) < _NEAR_VERTEX * widths) & (walls.curvatures[wall] == 0)
    feet = np.where(is_at_vertex[:, None], points[nearer], feet)
    tangents = walls.tangents[wall, 0] * (1 - shares[:, None]) + walls.tangents[wall, 1] * shares[:, None]
    faces_void = (across * leftward(tangents)).sum(axis=1) < 0
    is_found = is_least & faces_void & (widths > graph.snap) & (widths <= widest)
    found = np.stack([starts, feet], axis=1)[is_found]
    cut, crossed = shapely.STRtree(walls.lines).query(_lines(_shortened(found)), "intersects")
    # The chord of a hollow wall lies in the void, before the arc that the throat ends on.
    is_blocked = (crossed != wall[is_found][cut]) | (walls.curvatures[crossed] <= 0)
    found = np.delete(found, cut[is_blocked], axis=0)
    return np.asarray(found[np.argsort(norm(found[:, 1] - found[:, 0]), kind="stable")])


def _shortened(ends: Floats) -> Floats:
    """Lines (n, 2, 2) without their very ends."""
    return np.asarray(0.99 * ends + 0.01 * ends[:, ::-1])


def _uncrossed(cuts: Floats) -> Floats:
    """Without those that cross or double an earlier one."""
    lines, is_kept = _lines(_shortened(cuts)), np.ones(len(cuts), bool)
    reaches = _SQUARE * norm(cuts[:, 1] - cuts[:, 0])
    for earlier, later in sorted(zip(*near_pairs(lines, lines, reaches))):
        is_kept[later] &= earlier >= later or not is_kept[earlier]
    return cuts[is_kept]


@dataclass(frozen=True, eq=False)
class _Faces:
    """The areas into which a graph's outline and some cuts part the plane. The last is the outside."""

    graph: PlanarGraph
    """With a vertex at each end of a cut."""
    cuts: Ints
    polygons: Any
    left_of: dict[tuple[float, ...], int]
    """The face to the left of each directed edge, by its four coordinates."""

    @classmethod
    def of(cls, graph: PlanarGraph, cuts: Floats) -> "_Faces":
        tips = cuts.reshape(-1, 2)
        for tip in tips:
            if norm(graph.points - tip).min() > graph.snap:
                graph = graph.with_vertex_near(graph.origin + tip)
        on_outline = np.unique(graph.segments[graph.outline])
        pairs = np.array([on_outline[norm(graph.points[on_outline] - tip).argmin()] for tip in tips], np.int64)
        pairs = pairs.reshape(-1, 2)
        frame = shapely.box(*(graph.points.min(axis=0) - graph.extent), *(graph.points.max(axis=0) + graph.extent))
        lines = _lines(graph.points[np.concatenate([graph.segments[graph.outline], pairs])])
        polygons = shapely.get_parts(shapely.polygonize([*lines, frame.exterior]))
        polygons = polygons[np.argsort(shapely.area(shapely.envelope(polygons)), kind="stable")]
        left_of: dict[tuple[float, ...], int] = {}
        for face, polygon in enumerate(polygons):
            for ring in shapely.get_rings(shapely.geometry.polygon.orient(polygon)):
                left_of |= {(*start, *end): face for start, end in pairwise(ring.coords)}
        return cls(graph, pairs, polygons, left_of)

    def beside(self, pairs: Ints) -> Ints:
        """(s, 2): the faces left and right of some edges. A cut to an island has the same on both hands."""
        ends = self.graph.points[pairs]
        keys = np.stack([ends, ends[:, ::-1]], axis=1).reshape(-1, 4).tolist()
        return np.array([self.left_of.get(tuple(key), NONE) for key in keys], np.int64).reshape(-1, 2)

    @cached_property
    def beside_cuts(self) -> Ints:
        return self.beside(self.cuts)

    @cached_property
    def widths(self) -> Floats:
        return norm(np.diff(self.graph.points[self.cuts], axis=1)[:, 0])

    def pockets(self, throat: float, claimed: Floats, is_mouth: Mask) -> Ints:
        """The pocket that each face belongs to, or NONE. They count from left to right."""
        sides, count = _directed_outline(self.graph), len(self.polygons)
        void, solid = self.beside(sides).T
        middles = shapely.points(self.graph.points[sides].mean(axis=1))
        reaches = np.where(self.graph.arcs[self.graph.outline] == NONE, 2 * self.graph.snap, throat / 4)
        is_empty = np.zeros(count, bool)
        is_empty[[count - 1, *void[near_pairs(middles, _lines(claimed), reaches)[0]]]] = True
        space = _up_to_arcs(shapely.union_all(np.delete(self.polygons, solid)), self.graph)
        is_chamber = shapely.intersects(self.polygons, space.buffer(-throat / 2))

        areas, group = shapely.area(self.polygons), np.arange(count)
        sizes = np.round(np.log(areas[self.beside_cuts].sum(axis=1)), _DIGITS)
        for cut in np.lexsort([-sizes, -np.round(self.widths / throat, _DIGITS)]):
            pair = group[self.beside_cuts[cut]]
            if not (is_mouth[cut] or is_empty[pair].any() or is_chamber[pair].all()):
                is_chamber[pair[0]] = is_chamber[pair].any()
                group[group == pair[1]] = pair[0]

        # A dent that is less deep than wide is part of the surface.
        opening, areas = np.zeros(count), np.bincount(group, areas, count)
        is_slit = is_empty[self.beside_cuts].any(axis=1) & ~is_mouth
        np.maximum.at(opening, group[self.beside_cuts[is_slit]], self.widths[is_slit, None])
        is_empty[solid] = True
        is_pocket = ~is_empty[group] & (areas > opening**2 * (1 + _SQUARE))[group]
        corners = shapely.bounds(self.polygons)[:, :2].round(7)
        order = dict.fromkeys(group[face] for face in np.lexsort(corners.T[::-1]) if is_pocket[face])
        numbers = np.full(count, NONE)
        numbers[list(order)] = np.arange(len(order))
        return numbers[group]

    def filled(self, pockets: Ints) -> Pockets:
        """From the pocket that each face belongs to, or NONE."""
        graph, count = self.graph, int(pockets.max()) + 1
        is_filled, first = pockets != NONE, graph.region_count
        regions = np.append(np.where(is_filled, first + pockets, NONE), NONE)
        owners = np.where(graph.owners >= first, graph.owners + count, graph.owners)
        found = regions[self.beside(graph.segments[graph.outline])]
        owners[graph.outline] = np.where(found == NONE, owners[graph.outline], found)
        beside, slits = pockets[self.beside_cuts], np.zeros(count)
        is_slit = (beside == NONE).sum(axis=1) == 1
        np.maximum.at(slits, beside[is_slit].max(axis=1), self.widths[is_slit])
        whole = replace(
            graph,
            segments=np.concatenate([graph.segments, self.cuts]),
            owners=np.concatenate([owners, regions[self.beside_cuts]]),
            arcs=np.append(graph.arcs, np.full(len(self.cuts), NONE)),
            region_count=first + count,
            area=graph.area + float(shapely.area(self.polygons[is_filled]).sum()),
        )
        bounds = [shapely.total_bounds(self.polygons[pockets == number]) for number in range(count)]
        return Pockets(graph=whole, slits=slits, bounds=np.reshape(bounds, (-1, 4)) + np.tile(graph.origin, 2))

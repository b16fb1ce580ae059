"""Shapes: rectangles, circles and polygons, checked, and the loops of a drawing."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from femroom.arrays import NONE, Floats, Ints, components
from femroom.errors import CaseError
from femroom.geometry.arcs import Edges, equal_cuts
from femroom.geometry.plane import near_pairs, norm, spans

SPARING = 0.25
"""Points are merged within no more than this share of a shape's thickness, so that it keeps both of its faces."""
_CHORDS_PER_CIRCLE = 256  # which miss a ten-thousandth of its area
_SAME_CORNER = 1e-9  # of a polygon's size: a corner this near the one before repeats it
_SHOWN_DECIMALS = 7  # of a metre. What lies beyond them is the noise of the arithmetic


@dataclass(frozen=True, eq=False)
class Shape:
    """An area that straight edges and circular arcs enclose, in metres."""

    ring: Floats
    """(n, 2) corners, not closed: those of one loop, then of the next. A circle has four, counter-clockwise."""
    circle: Floats | None = None
    """x, y and the radius, if it was given as a circle."""
    curvatures: Floats | None = None
    """(n,) in 1/m, of the edge that leaves each corner, as in `Edges`. None for a polygon or a rectangle."""
    loops: Ints | None = None
    """(n,): each corner's loop, counted from 0. Every loop has the area on its left. None for a single ring."""

    def moved(self, offset: Floats) -> "Shape":
        circle = None if self.circle is None else self.circle + np.append(offset, 0)
        return replace(self, ring=self.ring + offset, circle=circle)

    def placed(self, mirror: bool, degrees: float, offset: Floats) -> "Shape":
        """Mirrored in x if asked, then turned counter-clockwise about the origin, then moved."""
        edges = self.edges
        shape = shape_from(edges)
        if mirror:  # each loop is also reversed, which keeps the area on its left, and so the curvatures' signs
            ring = edges.points[edges.ends[::-1, 1]] * [-1, 1]
            shape = Shape(ring, curvatures=edges.curvatures[::-1], loops=edges.sources[-1] - edges.sources[::-1])
        quarters, rest = divmod(degrees, 90)
        turn = 1j ** int(quarters % 4) * np.exp(1j * np.radians(rest))  # exact at right angles
        return replace(shape, ring=shape.ring @ np.array([[turn.real, turn.imag], [-turn.imag, turn.real]]) + offset)

    @cached_property
    def edges(self) -> Edges:
        """Its edges, whose sources count its loops."""
        corners = np.arange(len(self.ring))
        loops = np.zeros_like(corners) if self.loops is None else self.loops
        is_last = np.diff(loops, append=NONE) != 0
        first_of_loop = np.searchsorted(loops, loops)
        following = np.where(is_last, first_of_loop, corners + 1)
        curvatures = np.zeros(len(corners)) if self.curvatures is None else self.curvatures
        return Edges(self.ring, np.column_stack([corners, following]), curvatures, loops)

    @property
    def area(self) -> float:
        return float(abs(self.edges.areas.sum()))

    @property
    def thickness(self) -> float:
        """Twice the area over the perimeter: the width of a thin strip, or the radius of a circle."""
        return 2 * self.area / float(self.edges.lengths.sum())

    @cached_property
    def rings(self) -> list[Floats]:
        """The points (p, 2) of each loop, with its arcs as short chords: for pictures, not for meshing."""
        return self._rings_within(0.0)

    def _rings_within(self, deviation: float) -> list[Floats]:
        edges = self.edges
        counts = np.abs(edges.half_angles) * _CHORDS_PER_CIRCLE / np.pi
        if deviation:  # n chords leave an n²-th of the sag
            counts = np.minimum(counts, np.sqrt(edges.sags / deviation))
        fewest = np.where(edges.curvatures == 0, 1, 2)  # so that a lens of two arcs keeps an area
        whole_counts = np.maximum(np.ceil(counts).astype(np.int64), fewest)
        chords = edges.cut(*equal_cuts(whole_counts))
        loop_starts = np.flatnonzero(np.diff(chords.sources)) + 1
        return np.split(chords.points[chords.ends[:, 0]], loop_starts)

    @property
    def polygon(self) -> Any:
        """What its `rings` enclose, as a shapely geometry."""
        return self.polygon_within(0.0)

    def polygon_within(self, deviation: float) -> Any:
        """As `polygon`, with fewer chords on arcs where those stray by no more than `deviation`, in metres."""
        rings = self._rings_within(deviation)
        numbers = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
        loops = shapely.polygons(shapely.linearrings(np.vstack(rings), indices=numbers))
        return _enclosed_oddly(np.asarray(shapely.make_valid(loops)))


def _enclosed_oddly(polygons: Any) -> Any:
    """What an odd number of shapely's polygons cover, as a polygon or a multipolygon."""
    # Overlays are slow, and a polygon whose bounding box meets no other needs none.
    meeting, _ = shapely.STRtree(polygons).query(polygons)
    is_alone = np.bincount(meeting, minlength=len(polygons)) == 1
    rest = polygons[~is_alone]
    while len(rest) > 1:  # in pairs, since one by one takes quadratic time
        paired = len(rest) // 2 * 2
        rest = np.append(shapely.symmetric_difference(rest[:paired:2], rest[1::2]), rest[paired:])
    # Mending a ring may give a collection, of multipolygons and lines.
    pieces = shapely.get_parts(shapely.get_parts(np.append(polygons[is_alone], rest)))
    areas = pieces[shapely.area(pieces) > 0]
    return areas[0] if len(areas) == 1 else shapely.MultiPolygon(list(areas))


def all_edges(shapes: list[Shape]) -> tuple[Edges, Ints]:
    """The edges of some shapes, whose sources count all their loops; and the shape of each loop."""
    parts = [shape.edges for shape in shapes]
    corner_counts = np.array([len(part.points) for part in parts])
    loop_counts = np.array([part.sources[-1] + 1 for part in parts])
    first_corners = np.cumsum(corner_counts) - corner_counts
    first_loops = np.cumsum(loop_counts) - loop_counts
    edges = Edges(
        points=np.concatenate([part.points for part in parts]),
        ends=np.concatenate([part.ends + first for part, first in zip(parts, first_corners)]),
        curvatures=np.concatenate([part.curvatures for part in parts]),
        sources=np.concatenate([part.sources + first for part, first in zip(parts, first_loops)]),
    )
    return edges, np.repeat(np.arange(len(shapes)), loop_counts)


def shape_from(edges: Edges) -> Shape:
    """The shape on the left of edges that follow each other along loops, each loop a source."""
    _, loops = np.unique(edges.sources, return_inverse=True)
    return Shape(edges.points[edges.ends[:, 0]], curvatures=edges.curvatures, loops=loops)


def shapes_from(edges: Edges, owners: Ints, count: int) -> list[Shape]:
    """The inverse of `all_edges`, for `count` shapes."""
    return [shape_from(edges.take(owners[edges.sources] == index)) for index in range(count)]


def closest_pairs(points: Floats, reach: float) -> Ints:
    """(k, 2): each pair of points (n, 2) within `reach` of each other, lower index first. The closest pair leads."""
    dots = shapely.points(points)
    pairs = np.column_stack(near_pairs(dots, dots, reach))
    pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    return pairs[np.argsort(norm(spans(points[pairs])))]


def point_clusters(points: Floats, snap: float) -> tuple[Floats, Ints]:
    """Merge points within `snap` of each other: the first of each cluster, and each point's cluster."""
    dots = shapely.points(points)
    cluster = components(len(points), *near_pairs(dots, dots, snap))
    _, firsts = np.unique(cluster, return_index=True)
    return points[firsts], cluster


def show_point(point: Floats, unit: float, digits: int = 10) -> str:
    """A point in metres, as the user would write it in a length unit of `unit` metres."""
    x, y = np.round(point, _SHOWN_DECIMALS) / unit + 0.0  # which makes 0.0 of -0.0
    return f"({x:.{digits}g}, {y:.{digits}g})"


def circle(numbers: Floats, key: str, unit: float) -> Shape:
    """From x, y and the radius in metres. An error names `key`, with lengths in a unit of `unit` metres."""
    centre = numbers[:2]
    radius = numbers[2]
    if radius <= 0:
        raise CaseError(f"the radius is {radius / unit:g}. Give [x, y, radius], above 0.", key=key)
    ring = centre + radius * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])
    return Shape(ring, circle=numbers, curvatures=np.full(4, 1 / radius))


def rectangle(numbers: Floats, key: str, unit: float) -> Shape:
    """From x, y, the width and the height; otherwise as `circle`."""
    corner = numbers[:2]
    sizes = numbers[2:]
    if (corner + sizes <= corner).any():  # also where a size is lost in the corner's digits
        shown = f"{sizes[0] / unit:g} by {sizes[1] / unit:g}"
        raise CaseError(f"it measures {shown}. Give [x, y, width, height], with both sizes above 0.", key=key)
    return Shape(corner + sizes * np.array([[0, 0], [1, 0], [1, 1], [0, 1]]))


def polygon(numbers: Floats, key: str, unit: float) -> Shape:
    """From corners in either winding, which may repeat; otherwise as `circle`."""
    ring = numbers.reshape(-1, 2)
    if len(ring):
        lengths = norm(ring - np.roll(ring, 1, axis=0))
        ring = ring[lengths > _SAME_CORNER * np.ptp(ring, axis=0).max()]
    if len(ring) < 3 or shapely.MultiPoint(ring).convex_hull.area == 0:
        raise CaseError("it has no area. Give three or more corners that are not in one line.", key=key)
    area = shapely.Polygon(ring)
    if not area.is_valid:
        # GEOS words its reason as "Self-intersection[x y]".
        found = re.search(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(area))
        point = np.array(found.groups(), dtype=float) if found else ring[0]
        fix = "List the corners in order around the outline."
        raise CaseError(f"it crosses or touches itself at {show_point(point, unit)}. {fix}", key=key)
    return Shape(ring)


SHAPE_KEYS = {"rectangle": rectangle, "circle": circle, "polygon": polygon}
"""The kinds of shape, by their keys in a case."""

"""Shapes: rectangles, circles and polygons, checked, and the loops of a drawing."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from femroom.arrays import Floats, Ints, components
from femroom.errors import CaseError
from femroom.geometry.arcs import Edges, equal_cuts
from femroom.geometry.plane import norm

_CHORDS_PER_CIRCLE = 256  # which miss a ten-thousandth of its area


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

    @cached_property
    def edges(self) -> Edges:
        """Their sources count its loops."""
        corners = np.arange(len(self.ring))
        loops = 0 * corners if self.loops is None else self.loops
        following = np.where(np.diff(loops, append=-1) == 0, corners + 1, np.searchsorted(loops, loops))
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
        chords = edges.cut(*equal_cuts(np.maximum(np.ceil(counts).astype(np.int64), fewest)))
        return np.split(chords.points[chords.ends[:, 0]], np.flatnonzero(np.diff(chords.sources)) + 1)

    @property
    def polygon(self) -> Any:
        """What its `rings` enclose, as a shapely geometry."""
        return self.polygon_within(0.0)

    def polygon_within(self, deviation: float) -> Any:
        """As `polygon`, with fewer chords on arcs where those stray by no more than `deviation`, in metres."""
        rings = self._rings_within(deviation)
        numbers = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
        parts = np.asarray(shapely.make_valid(shapely.polygons(shapely.linearrings(np.vstack(rings), indices=numbers))))
        # Overlays are slow, and a loop whose bounding box meets no other needs none.
        is_alone = np.bincount(shapely.STRtree(parts).query(parts)[0], minlength=len(parts)) == 1
        rest = parts[~is_alone]
        while len(rest) > 1:  # in pairs, since one by one takes quadratic time
            paired = len(rest) // 2 * 2
            rest = np.append(shapely.symmetric_difference(rest[:paired:2], rest[1::2]), rest[paired:])
        # Mending a ring may give a collection, of multipolygons and lines.
        pieces = shapely.get_parts(shapely.get_parts(np.append(parts[is_alone], rest)))
        areas = pieces[shapely.area(pieces) > 0]
        return areas[0] if len(areas) == 1 else shapely.MultiPolygon(list(areas))


def all_edges(shapes: list[Shape]) -> tuple[Edges, Ints]:
    """The edges of some shapes, whose sources count all their loops; and the shape of each loop."""
    parts = [shape.edges for shape in shapes]
    corners, loops = np.array([[len(part.points), part.sources[-1] + 1] for part in parts]).T
    edges = Edges(
        points=np.concatenate([part.points for part in parts]),
        ends=np.concatenate([part.ends for part in parts]) + np.repeat(np.cumsum(corners) - corners, corners)[:, None],
        curvatures=np.concatenate([part.curvatures for part in parts]),
        sources=np.concatenate([part.sources for part in parts]) + np.repeat(np.cumsum(loops) - loops, corners),
    )
    return edges, np.repeat(np.arange(len(shapes)), loops)


def shapes_from(edges: Edges, owners: Ints, count: int) -> list[Shape]:
    """The inverse of `all_edges`, for `count` shapes."""
    parts = (edges.take(owners[edges.sources] == index) for index in range(count))
    return [
        Shape(edges.points[part.ends[:, 0]], None, part.curvatures, np.unique(part.sources, return_inverse=True)[1])
        for part in parts
    ]


def near_pairs(first: Any, second: Any, reach: Floats | float) -> tuple[Ints, Ints]:
    """The indices of all pairs of shapely geometries, one from each array, that lie within `reach`."""
    found = shapely.STRtree(second).query(first, "dwithin", reach)
    return found[0], found[1]


def point_clusters(points: Floats, snap: float) -> tuple[Floats, Ints]:
    """Merge points within `snap` of each other: the first of each cluster, and each point's cluster."""
    dots = shapely.points(points)
    cluster = components(len(points), *near_pairs(dots, dots, snap))
    return points[np.unique(cluster, return_index=True)[1]], cluster


def show_point(point: Floats, unit: float, digits: int = 10) -> str:
    """A point in metres, as the user would write it in a length unit of `unit` metres."""
    x, y = np.round(point, 7) / unit + 0.0
    return f"({x:.{digits}g}, {y:.{digits}g})"


def circle(numbers: Floats, key: str, unit: float) -> Shape:
    """From x, y and the radius in metres. An error names `key`, with lengths in a unit of `unit` metres."""
    if numbers[2] <= 0:
        raise CaseError(f"the radius is {numbers[2] / unit:g}. Give [x, y, radius], above 0.", key=key)
    ring = numbers[:2] + numbers[2] * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])
    return Shape(ring, circle=numbers, curvatures=np.full(4, 1 / numbers[2]))


def rectangle(numbers: Floats, key: str, unit: float) -> Shape:
    """From x, y, the width and the height; otherwise as `circle`."""
    if (numbers[:2] + numbers[2:] <= numbers[:2]).any():
        size = f"{numbers[2] / unit:g} by {numbers[3] / unit:g}"
        raise CaseError(f"it measures {size}. Give [x, y, width, height], with both sizes above 0.", key=key)
    return Shape(numbers[:2] + numbers[2:] * np.array([[0, 0], [1, 0], [1, 1], [0, 1]]))


def polygon(numbers: Floats, key: str, unit: float) -> Shape:
    """From corners in either winding, which may repeat; otherwise as `circle`."""
    ring = numbers.reshape(-1, 2)
    if len(ring):
        ring = ring[norm(ring - np.roll(ring, 1, axis=0)) > 1e-9 * np.ptp(ring, axis=0).max()]
    if len(ring) < 3 or shapely.MultiPoint(ring).convex_hull.area == 0:
        raise CaseError("it has no area. Give three or more corners that are not in one line.", key=key)
    if not (area := shapely.Polygon(ring)).is_valid:
        found = re.search(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(area))
        point = show_point(np.array(found.groups(), dtype=float) if found else ring[0], unit)
        fix = "List the corners in order around the outline."
        raise CaseError(f"it crosses or touches itself at {point}. {fix}", key=key)
    return Shape(ring)


SHAPE_KEYS = {"rectangle": rectangle, "circle": circle, "polygon": polygon}
"""The kinds of shape, by their keys in a case."""

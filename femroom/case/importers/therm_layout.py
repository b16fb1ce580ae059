"""The geometry of a THERM model: its polygons welded, what lies beside each segment, and its voids. In mm."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from femroom.arrays import Floats
from femroom.errors import CaseError
from femroom.formats.therm.model import USUAL_EMISSIVITY, Polygon, Segment, Solid, ThermModel
from femroom.geometry.layout import SNAP
from femroom.geometry.plane import near_pairs, norm
from femroom.geometry.welding import weld

NOISE = 1e-4  # mm; of THERM's coordinates, which have single precision
_FLOAT_TOLERANCE = 0.02  # mm; THERM's default for points that are the same
_NOISE_IN_SNAPS = 0.25  # at most: the mesher must still join what the noise leaves apart
_REACH_IN_NOISES = 3  # two lines may each be off by the noise
_SAME_AREA = 1e-3  # relative; welding changes an area by less


@dataclass(frozen=True, eq=False)
class SegmentEdge:
    """A straight piece of a boundary segment, from one corner of the welded polygons to the next."""

    segment: Segment
    points: Floats
    """(2, 2): its ends."""
    beside: list[Polygon]
    """One on the outline, and two within the body."""

    @property
    def solid(self) -> Solid | None:
        return next((polygon.filling for polygon in self.beside if isinstance(polygon.filling, Solid)), None)

    @property
    def emissivity(self) -> float:
        if self.segment.emissivity is not None:
            return self.segment.emissivity
        return self.solid.emissivity if self.solid else USUAL_EMISSIVITY


@dataclass(frozen=True, eq=False)
class Piece:
    """A simple part of a polygon, which may touch itself to go round islands."""

    polygon: Polygon
    outline: Floats
    islands: list[Floats]


@dataclass(frozen=True, eq=False)
class Layout:
    """A model after welding, in mm."""

    rings: dict[Polygon, Floats]
    """The corners (n, 2) of each polygon."""
    edges: list[SegmentEdge]
    furthest: float
    """The longest move of a point in welding."""
    reach: float
    """Lines that are this near each other touch."""

    @cached_property
    def _areas(self) -> Any:
        return _areas_of(list(self.rings.values()))

    def painting(self) -> list[Piece]:
        """The pieces in the order of painting, each with only the islands that later pieces do not cover."""
        pieces = [piece for polygon, ring in self.rings.items() for piece in _pieces(polygon, ring)]
        # Those with islands go first, from the largest, so that what stands in an island is painted over it.
        pieces.sort(key=lambda piece: -shapely.Polygon(piece.outline).area if piece.islands else 0.0)
        outlines = [shapely.Polygon(piece.outline) for piece in pieces]
        painted = []
        for turn, piece in enumerate(pieces, 1):
            islands = piece.islands
            if islands:
                later = shapely.union_all(outlines[turn:])
                islands = [island for island in islands if self._has_room(shapely.Polygon(island) - later)]
            painted.append(Piece(piece.polygon, piece.outline, islands))
        return painted

    def voids(self, boundaries: list[SegmentEdge]) -> Floats:
        """(v, 2, 2): the lower left and upper right corner of each enclosed void that none of these edges lies on."""
        # Grown a little, since polygons that meet at a corner, or within the noise, enclose a void too.
        body = shapely.union_all(shapely.buffer(self._areas, self.reach, join_style="mitre"))
        rings = [ring for part in shapely.get_parts(body) for ring in part.interiors]
        middles = shapely.multipoints(_middles(boundaries))
        voids = [shapely.Polygon(ring) for ring in rings if not shapely.dwithin(ring, middles, 2 * self.reach)]
        corners = np.reshape([void.bounds for void in voids if self._has_room(void)], (-1, 2, 2))
        growth_undone = np.array([[-self.reach], [self.reach]])
        return np.asarray(corners + growth_undone)

    def solids_beside(self, polygon: Polygon) -> list[Solid]:
        """Those that share a stretch of its outline."""
        ring = self.rings[polygon]
        middles = shapely.multipoints((ring + np.roll(ring, 1, axis=0)) / 2)
        is_beside = shapely.dwithin(self._areas, middles, self.reach)
        fillings = (other.filling for other, touches in zip(self.rings, is_beside) if touches)
        return list(dict.fromkeys(filling for filling in fillings if isinstance(filling, Solid)))

    def _has_room(self, area: Any) -> bool:
        """Whether a shapely area is more than a sliver between lines that touch."""
        return not area.buffer(-self.reach).is_empty


def lay_out_model(model: ThermModel) -> Layout:
    """Raises CaseError for polygons that have no area or that overlap, and for segments without two ends."""
    polygons = model.polygons
    for polygon in polygons:
        if len(polygon.points) < 3 or shapely.Polygon(polygon.points).area < NOISE**2:
            raise _no_area(polygon)
    for segment in model.segments:
        if len(segment.ends) != 2:
            raise CaseError(f"boundary segment {segment.number}: it needs two ends. In THERM, draw it again.")
    rings = [np.array(polygon.points) for polygon in polygons]
    lines = [np.array(segment.ends) for segment in model.segments]
    diagonal = float(norm(np.ptp(np.concatenate(rings), axis=0)))
    noise = min(NOISE, _NOISE_IN_SNAPS * SNAP * diagonal)
    welded = weld(rings, lines, _FLOAT_TOLERANCE, noise)
    for polygon, ring in zip(polygons, welded.rings):
        if len(ring) < 3:
            raise _no_area(polygon)
    _check_apart(polygons, welded.rings)
    edges = [
        SegmentEdge(segment, np.array(ends), [])
        for segment, line in zip(model.segments, welded.lines)
        for ends in pairwise(line)
    ]
    reach = _REACH_IN_NOISES * noise
    outlines = [shapely.LinearRing(ring) for ring in welded.rings]
    for edge, index in zip(*near_pairs(shapely.points(_middles(edges)), outlines, reach)):
        edges[edge].beside.append(polygons[index])
    return Layout(dict(zip(polygons, welded.rings)), edges, welded.furthest, reach)


def _no_area(polygon: Polygon) -> CaseError:
    return CaseError(f"polygon {polygon.number}: it has no area. In THERM, delete it or draw it again.")


def _middles(edges: list[SegmentEdge]) -> Floats:
    return np.reshape([edge.points.mean(axis=0) for edge in edges], (-1, 2))


def _areas_of(rings: list[Floats]) -> Any:
    return shapely.make_valid([shapely.Polygon(ring) for ring in rings], method="structure")


def _check_apart(polygons: list[Polygon], rings: list[Floats]) -> None:
    """Refuse polygons that overlap, which THERM does not solve."""
    areas = _areas_of(rings)
    sizes = shapely.area(areas)
    if sizes.sum() <= (1 + _SAME_AREA) * shapely.union_all(areas).area:
        return
    tree = shapely.STRtree(areas)
    for index, area in enumerate(areas):
        others = np.setdiff1d(tree.query(area), index)
        shared = shapely.area(shapely.intersection(area, areas[others]))
        if shared.sum() > _SAME_AREA * sizes[index]:
            first = polygons[index]
            second = polygons[others[shared.argmax()]]
            raise CaseError(
                f"polygons {first.number} and {second.number}: they overlap. In THERM, draw them side by side."
            )


def _pieces(polygon: Polygon, ring: Floats) -> list[Piece]:
    """A polygon's simple parts. Mending keeps the area of one that touches itself, but not of one that crosses."""
    area = shapely.Polygon(ring)
    if area.is_valid:
        return [Piece(polygon, ring, [])]
    mended = shapely.make_valid(area, method="structure", keep_collapsed=False)
    if mended.is_empty or not math.isclose(mended.area, area.area, rel_tol=_SAME_AREA):
        raise CaseError(f"polygon {polygon.number}: it crosses itself. In THERM, draw it again.")
    pieces = []
    for part in shapely.get_parts(mended):
        outline, *islands = (shapely.get_coordinates(each)[:-1] for each in shapely.get_rings(part))
        pieces.append(Piece(polygon, outline, islands))
    return pieces

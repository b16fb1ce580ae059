"""The length of a flank, from its cut end to its junction, in the three systems of dimensions of ISO 14683.

A flank ends where it meets its neighbour: the next flank along its inner face. At a corner, external dimensions go to
where their outer faces would meet, and the internal ones to where their inner faces do. Two flanks in line share the
distance between their cut ends, and part in the middle of what joins them. Internal dimensions leave out partitions.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import shapely

from femroom.arrays import Floats
from femroom.case.schema import Dimensions
from femroom.geometry.plane import cross, dot, spans
from femroom.geometry.shapes import show_point
from femroom.models.bodies.section.body import SectionBody
from femroom.models.derived.flanks.ends import SQUARE, End, Outline, Way
from femroom.models.derived.flanks.layers import Layers, is_same

_THICKEST_GLAZING = 0.06  # m, of three panes
_GLAZING_SHARE = 1 / 3  # of the wall beside it, which a pane stays under and a thin wall's niche does not
_THICKEST_HALF_PARTITION = 0.5  # m; what is cut off wider than that beside a plane of symmetry is soil
_WIDEST_HALF_STUD = 0.3  # m, as of a large column
_SHORTEST_WALL = 0.95  # m; ISO 10211 draws an element 1 m long, which may have been rounded
_THICK_HALF = 0.75  # of a flank; so thick a half partition may be a corner's other leg, with its boundary forgotten
_FLUSH = 0.03  # m: faces that differ by a coat of plaster or a board are in one plane
_DEEPEST_IN_SOIL = 0.5  # m of a wall's length; a slab's edge and a step up to the floor take less
_STATIONS = 100  # at which a flank's length is tested to run through the body


class UnmeasurableError(Exception):
    """Its text is a clause that says why the drawing does not tell a flank's length."""


class Lengths(NamedTuple):
    """Those of one flank, in metres."""

    external: float
    overall_internal: float
    internal: float

    def by(self, dimensions: Dimensions) -> float:
        return float(getattr(self, dimensions.replace("-", "_")))


@dataclass(frozen=True, eq=False)
class Ruler:
    """Measures the flanks of one drawing."""

    body: SectionBody
    outline: Outline
    layers: Layers
    floors: dict[End, End]
    """By the end that runs round the soil: the floor on that, as if it were cut square."""
    doubtful_planes: set[End] = field(default_factory=set)
    """The ends that it has taken for planes of symmetry, and that a slip in the drawing would explain too."""

    def lengths(self, end: End) -> Lengths:
        """For a square end between two environments. Raises UnmeasurableError."""
        self._check_no_frame()
        way = self.outline.way_from(end)
        neighbour = self.floors.get(way.stop, way.stop)
        if neighbour.direction is None:
            return self._to_plane_of_symmetry(end, way)
        if way.stop in self.floors:
            self._check_above_ground(end, self._to_corner(end, neighbour)[0])
        else:
            self._check_no_glazing(end, neighbour)
        if self.is_in_line(end, neighbour):
            external = self._to_middle_of_joint(end, neighbour, way.partitions)
            overall = external
        else:
            external, overall = self._to_corner(end, neighbour)
        self._check_solid(end, min(external, overall))
        in_partitions = sum(_overlap(_footprint(end, partition), overall) for partition in way.partitions)
        return Lengths(external, overall, overall - in_partitions)

    def plain_place(self, end: End) -> float:
        """The metres from a square end at which its flank has the layers that it has over most of its length.

        That is 0, unless the end runs down the middle of a stud or a column. Raises UnmeasurableError.
        """
        lengths = self.lengths(end)
        length = min(lengths.external, lengths.overall_internal)
        place = self._beside_stud(end, max(length, self._open_length(end)))
        if self.layers.resistance(end, place) is None:
            raise UnmeasurableError(f"the faces at the cut end at {self._place(end.middle)} are not parallel")
        other = 0.0 if place else self.layers.commonest(end, length)
        if other:
            assert end.direction is not None
            raise UnmeasurableError(
                f"the element from the cut end at {self._place(end.middle)} has other layers over most of its "
                f"length, as at {self._place(end.middle + other * end.direction)}"
            )
        return place

    def may_be_column(self, end: End) -> bool:
        """Whether a square end's flank is in line with an unlike one, and so short that it may be a detail of that."""
        distance = self._open_length(end)
        if not distance:
            return False
        pair = end, self.outline.way_from(end).stop
        own, theirs = (self.layers.resistance(each, self._beside_stud(each, distance)) for each in pair)
        return not is_same(own, theirs) and self.lengths(end).external < _SHORTEST_WALL

    def _open_length(self, end: End) -> float:
        """The metres to the cut end in line with this one, if no partition lies between them. Or else 0."""
        way = self.outline.way_from(end)
        if end.direction is None or way.partitions or not self.is_in_line(end, way.stop):
            return 0.0
        return float((way.stop.middle - end.middle) @ end.direction)

    def _beside_stud(self, end: End, length: float) -> float:
        """The place of the commonest layers within this length, if those at the end soon stop. Or else 0."""
        is_narrow = self.layers.stretches(end, length)[0].stop <= _WIDEST_HALF_STUD
        return self.layers.commonest(end, length) if is_narrow else 0.0

    @staticmethod
    def is_in_line(end: End, other: End) -> bool:
        """Whether both are square, and face each other along one direction."""
        if end.direction is None or other.direction is None:
            return False
        return bool(abs(cross(end.direction, other.direction)) <= SQUARE and dot(end.direction, other.direction) < 0)

    def _place(self, point: Floats) -> str:
        return show_point(point, self.body.case.unit)

    def _places(self, end: End, other: End) -> str:
        return f"{self._place(end.middle)} and {self._place(other.middle)}"

    def _check_no_frame(self) -> None:
        case = self.body.case
        has_width = case.bridge is not None and case.bridge.frame_width
        if has_width or case.frame_surfaces or any(region.gas for region in case.regions):
            raise UnmeasurableError("the drawing does not tell where a window's frame begins and ends")

    def _check_no_glazing(self, end: End, neighbour: End) -> None:
        thin, thick = sorted([end, neighbour], key=lambda each: each.thickness)
        if thin.thickness < _glazing_limit(thick):
            raise UnmeasurableError(
                f"the cut end at {self._place(thin.middle)} is as thin as a window's, "
                "and the drawing does not tell where a window's frame begins and ends"
            )

    def _to_corner(self, end: End, neighbour: End) -> tuple[float, float]:
        """To where the outer faces meet, and to where the faces toward this flank's inner environment do."""
        assert end.direction is not None and neighbour.direction is not None
        turn = float(cross(end.direction, neighbour.direction))
        if abs(turn) <= SQUARE:
            raise self._element_between(end, neighbour)
        shared = neighbour.between.index(end.between[0])
        steps = neighbour.points[[1, shared]] - end.points[[1, 0]]
        own = cross(steps, neighbour.direction) / turn
        theirs = cross(steps, end.direction) / turn
        if min(*own, *theirs) <= 0:
            raise self._element_between(end, neighbour)
        is_shallow = dot(end.direction, neighbour.direction) < 0
        if is_shallow and abs(own[0] - own[1]) > end.thickness + neighbour.thickness:
            places = self._places(end, neighbour)
            raise UnmeasurableError(f"the faces from the cut ends at {places} would meet far from their slight bend")
        return float(own[0]), float(own[1])

    def _element_between(self, end: End, neighbour: End) -> UnmeasurableError:
        places = self._places(end, neighbour)
        return UnmeasurableError(f"between the cut ends at {places} lies a further element, which has no cut end")

    def _to_middle_of_joint(self, end: End, neighbour: End, partitions: list[End]) -> float:
        """The joint lies between the two plain walls. Its middle is that of the partitions in it, if it has any."""
        assert end.direction is not None
        offsets = np.sort(neighbour.points @ end.normals[0]) - np.sort(end.points @ end.normals[0])
        if offsets.prod() > 0 and np.abs(offsets).min() > min(end.thickness, neighbour.thickness) / 2:
            raise self._element_between(end, neighbour)  # a step, whose soffit or top is an element of its own
        distance = float((neighbour.middle - end.middle) @ end.direction)
        first, last = self._joint(end, neighbour, distance)
        footprints = [_footprint(end, partition) for partition in partitions]
        in_joint = [each for each in footprints if _overlap(each, distance) and each[0] <= last and first <= each[1]]
        if in_joint:
            return (min(map(min, in_joint)) + max(map(max, in_joint))) / 2
        if last - first > self.outline.tolerance and np.abs(offsets).min() > _FLUSH:
            joint = self._place(end.middle + (first + last) / 2 * end.direction)
            raise UnmeasurableError(f"at {joint} two unlike elements are joined by a third, as by a window's frame")
        return (first + last) / 2

    def _joint(self, end: End, neighbour: End, distance: float) -> tuple[float, float]:
        """The metres from an end at which its plain wall stops, and at which that of its neighbour in line starts.

        Unlike walls each go on as far as they occur. One and the same wall is parted by all that interrupts it.
        """
        layers = self.layers
        own, theirs = (layers.resistance(each, self._beside_stud(each, distance)) for each in (end, neighbour))
        first = layers.stretches(end, distance)[0].stop
        last = distance - layers.stretches(neighbour, distance)[0].stop
        if is_same(own, theirs):
            return min(first, last), max(first, last)
        first = max([first, *(each.stop for each in layers.like(end, distance, own))])
        last = min([last, *(distance - each.stop for each in layers.like(neighbour, distance, theirs))])
        if first > last + 2 * self.outline.tolerance:
            places = self._places(end, neighbour)
            raise UnmeasurableError(f"the unlike walls from the cut ends at {places} take turns")
        return first, last

    def _to_plane_of_symmetry(self, end: End, way: Way) -> Lengths:
        """The drawing may stop on a straight line across the whole flank: mid-partition, or at a ridge or a mitre."""
        assert end.direction is not None
        stop = way.stop
        in_partitions = sum(_overlap(_footprint(end, partition), np.inf) for partition in way.partitions)
        if _is_mitre(stop, end, self.outline.tolerance):
            inner, outer = ((stop.points - end.points) @ end.direction).tolist()
            self._check_solid(end, min(inner, outer))
            self.doubtful_planes.add(stop)
            return Lengths(outer, inner, inner - in_partitions)
        if not _is_mid_partition(stop, end, self.outline.tolerance):
            raise UnmeasurableError(why_not_square(self.body, stop))
        distance = max(float((face.start - end.points[0]) @ end.direction) for face in stop.across)
        self._check_solid(end, distance)
        # The partition's own face is the last that looks back along the flank, and is longer than the half is thick.
        half = 0.0
        for face in way.faces:
            behind = distance - float((face.start - end.points[0]) @ end.direction)
            if dot(face.normal, end.direction) < SQUARE - 1 and face.length > 2 * behind:
                half = behind
        if half > _THICK_HALF * end.thickness:
            self.doubtful_planes.add(stop)
        return Lengths(distance, distance, distance - half - in_partitions)

    def _stations(self, end: End, length: float) -> Floats:
        """(n, 2, 2): lines across the flank, from its inner face to its outer one, evenly along this length."""
        assert end.direction is not None
        distances = (np.arange(_STATIONS) + 0.5) / _STATIONS * length
        return np.asarray(end.points + distances[:, None, None] * end.direction)

    def _check_solid(self, end: End, length: float) -> None:
        """Where a flank's length leaves the body, the construction goes another way, or holds a window."""
        lines = self._stations(end, length)
        solid = shapely.length(shapely.intersection(shapely.linestrings(lines), self.outline.shape))
        gaps = np.flatnonzero(solid < _glazing_limit(end))
        if len(gaps):
            raise UnmeasurableError(
                f"the element from the cut end at {self._place(end.middle)} does not go on at "
                f"{self._place(lines[gaps[0]].mean(axis=0))}. A bend, a step or a window there has no cut end"
            )

    def _check_above_ground(self, end: End, length: float) -> None:
        """A basement's wall has not the U-value of its cut end."""
        outside = self._stations(end, length)[:, 1] + end.thickness * end.normals[1]
        if shapely.contains_xy(self.outline.shape, *outside.T).mean() * length > _DEEPEST_IN_SOIL:
            raise UnmeasurableError(
                f"the wall from the cut end at {self._place(end.middle)} goes on below the ground, with another U-value"
            )


def _glazing_limit(wall: End) -> float:
    """Metres. Beside this wall, what is thinner is a window."""
    return min(_THICKEST_GLAZING, _GLAZING_SHARE * wall.thickness)


def _footprint(end: End, partition: End) -> tuple[float, float]:
    """The metres from a cut end at which a partition's two faces would meet its inner face. (0, 0) if they never do."""
    assert end.direction is not None and partition.direction is not None
    if dot(partition.direction, end.normals[0]) > -SQUARE:  # it runs along that face, or away from it
        return 0.0, 0.0
    distances = cross(partition.points - end.points[0], partition.direction) / cross(end.direction, partition.direction)
    return float(distances.min()), float(distances.max())


def _overlap(footprint: tuple[float, float], length: float) -> float:
    """The metres of a footprint that lie within a flank of this length."""
    return max(min(footprint[1], length) - max(footprint[0], 0.0), 0.0)


def _is_mitre(stop: End, flank: End, tolerance: float) -> bool:
    """Whether an end is one straight line from a flank's inner face to its outer one."""
    off_faces = np.abs(dot(stop.points - flank.points, flank.normals))
    return len(stop.across) == 1 and stop.between == flank.between and bool(off_faces.max() <= 2 * tolerance)


def _is_mid_partition(stop: End, flank: End, tolerance: float) -> bool:
    """Whether an end is one line square to a flank, but for the cut ends of the half partitions that lie on it."""
    if flank.direction is None or not stop.across:
        return False
    corners = np.array([[face.start, face.end] for face in stop.across])
    behind = (corners @ flank.direction).max() - corners @ flank.direction
    is_on_line = behind.max(axis=1) <= 2 * tolerance
    is_level = np.abs(cross(spans(corners), flank.direction)) <= 2 * tolerance
    # An insulated edge in the plane of one of the flank's own faces is a piece of that face, which lacks its boundary.
    off_faces = np.abs((corners[:, :1] - flank.points) @ flank.normals[0]).min(axis=1)
    is_half_end = is_level & (off_faces > 2 * tolerance) & (behind.max(axis=1) <= _THICKEST_HALF_PARTITION)
    if not (is_on_line | is_half_end).all() or is_on_line.sum() != 1:
        return False
    reached = np.sort(corners[is_on_line][0] @ flank.normals[0])
    faces = np.sort(flank.points @ flank.normals[0])
    return bool(reached[0] <= faces[0] + 2 * tolerance and faces[1] - 2 * tolerance <= reached[1])


def why_not_square(body: SectionBody, end: End) -> str:
    """A clause on an end between two environments that is no flank's."""
    first, second = (show_point(point, body.case.unit) for point in end.points)
    if not end.across:
        names = " and ".join(end.between)
        return f"{names} meet at {first}, with no insulated cut end between them: a cut end has no boundary"
    cause = f"the insulated edge from {first} to {second} is not one straight cut, square to the faces beside it"
    return f"{cause}: a boundary may stop short of the cut end" if len(end.across) > 1 else cause

"""The length of a flank, from its cut end to its junction, in the three systems of dimensions of ISO 14683.

A flank ends where it meets its neighbour: the next flank along its inner face. At a corner, external dimensions go to
where their outer faces would meet, and the internal ones to where their inner faces do. Two flanks in line share the
distance between their cut ends, and part in the middle of what joins them. Internal dimensions leave out partitions.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from femroom.arrays import Floats
from femroom.case.schema import Dimensions
from femroom.geometry.plane import cross, dot, norm, spans
from femroom.geometry.shapes import show_point
from femroom.models.bodies.section.body import SectionBody
from femroom.models.bodies.section.grading import at_centres
from femroom.models.derived.flanks.ends import SQUARE, End, Outline, Way

_THICKEST_GLAZING = 0.06  # m, of three panes
_GLAZING_SHARE = 1 / 3  # of the wall beside it, which a pane stays under and a thin wall's niche does not
_THICKEST_HALF_PARTITION = 0.5  # m; what is cut off wider than that beside a plane of symmetry is soil
_WIDEST_HALF_STUD = 0.15  # m, as of a column; half of the narrowest bay between two studs is wider
_FLUSH = 0.03  # m: faces that differ by a coat of plaster or a board are in one plane
_DEEPEST_IN_SOIL = 0.5  # m of a wall's length; a slab's edge and a step up to the floor take less
_STATIONS = 100  # at which a flank's length is tested to run through the body
_SAME_CONDUCTIVITY = 1e-9  # relative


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
    floors: dict[End, End]
    """By the end that runs round the soil: the floor on that, as if it were cut square."""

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

    def is_through_junction(self, end: End) -> bool:
        """Whether a square end runs down the middle of a stud or the like, with a plain wall in line beside it."""
        way = self.outline.way_from(end)
        if end.direction is None or way.partitions or not self.is_in_line(end, way.stop):
            return False
        distance = float((way.stop.middle - end.middle) @ end.direction)
        return self._plain_length(end, distance) < _WIDEST_HALF_STUD <= self._plain_length(way.stop, distance)

    @staticmethod
    def is_in_line(end: End, other: End) -> bool:
        """Whether both are square, and face each other along one direction."""
        if end.direction is None or other.direction is None:
            return False
        return bool(abs(cross(end.direction, other.direction)) <= SQUARE and dot(end.direction, other.direction) < 0)

    def _place(self, point: Floats) -> str:
        return show_point(point, self.body.case.unit)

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
        return float(own[0]), float(own[1])

    def _element_between(self, end: End, neighbour: End) -> UnmeasurableError:
        places = " and ".join(self._place(each.middle) for each in (end, neighbour))
        return UnmeasurableError(f"between the cut ends at {places} lies a further element, which has no cut end")

    def _to_middle_of_joint(self, end: End, neighbour: End, partitions: list[End]) -> float:
        """That is the middle of their partitions, or else of the stretch in which neither is as at its cut end."""
        assert end.direction is not None
        own = np.sort(end.points @ end.normals[0])
        theirs = np.sort(neighbour.points @ end.normals[0])
        if min(own[1], theirs[1]) <= max(own[0], theirs[0]):  # they pass each other, as at a step in a wall
            raise self._element_between(end, neighbour)
        distance = float((neighbour.middle - end.middle) @ end.direction)
        footprints = [_footprint(end, partition) for partition in partitions]
        edges = [edge for footprint in footprints if _overlap(footprint, distance) for edge in footprint]
        if edges:
            return (min(edges) + max(edges)) / 2
        if self.is_through_junction(neighbour):
            return distance
        first = self._plain_length(end, distance)
        last = distance - self._plain_length(neighbour, distance)
        if max(first, distance - last) < _WIDEST_HALF_STUD < (last - first) / 2:
            raise UnmeasurableError("both cut ends run through a stud or the like, and neither through the plain wall")
        if last - first > self.outline.tolerance and np.abs(own - theirs).min() > _FLUSH:
            joint = self._place(end.middle + (first + last) / 2 * end.direction)
            raise UnmeasurableError(f"at {joint} two unlike elements are joined by a third, as by a window's frame")
        return (first + last) / 2

    def _plain_length(self, end: End, most: float) -> float:
        """The metres from a cut end over which its layers and its faces stay as they are, up to `most`."""
        assert end.direction is not None
        tolerance = self.outline.tolerance
        offsets = self._edges - end.points[0]
        along = offsets @ end.direction
        depths = -offsets @ end.normals[0]
        is_across = np.abs(cross(spans(self._edges), end.direction)) > 2 * SQUARE * norm(spans(self._edges))
        is_within = (depths.max(axis=1) > -tolerance) & (depths.min(axis=1) < end.thickness + tolerance)
        starts = along.min(axis=1)[is_across & is_within]
        return float(starts[starts > 2 * tolerance].min(initial=most))

    @cached_property
    def _edges(self) -> Floats:
        """(e, 2, 2): those of the outline, and those between regions that conduct differently."""
        mesh = self.body.mesh
        conductivity = at_centres(mesh, self.body.solid.conductivity)
        one, other = conductivity[mesh.edge_sides[mesh.side_edges(mesh.interfaces)].T // 3]
        sides = np.append(mesh.outline, mesh.interfaces[np.abs(one - other) > _SAME_CONDUCTIVITY * one])
        return np.asarray(mesh.origin + mesh.points[mesh.side_ends(sides)])

    def _to_plane_of_symmetry(self, end: End, way: Way) -> Lengths:
        """The drawing may stop at the middle of a partition, on a straight line across the whole flank."""
        assert end.direction is not None
        if not is_plane_of_symmetry(way.stop, end, self.outline.tolerance):
            raise UnmeasurableError(why_not_square(self.body, way.stop))
        distance = max(float((face.start - end.points[0]) @ end.direction) for face in way.stop.across)
        self._check_solid(end, distance)
        # The partition's own face is the last that looks back along the flank, and is longer than the half is thick.
        half = 0.0
        for face in way.faces:
            behind = distance - float((face.start - end.points[0]) @ end.direction)
            if dot(face.normal, end.direction) < SQUARE - 1 and face.length > 2 * behind:
                half = behind
        in_partitions = sum(_overlap(_footprint(end, partition), distance) for partition in way.partitions)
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


def is_plane_of_symmetry(stop: End, flank: End, tolerance: float) -> bool:
    """Whether an end is one line square to a flank, but for the cut ends of the half partitions that lie on it."""
    if flank.direction is None or not stop.across:
        return False
    corners = np.array([[face.start, face.end] for face in stop.across])
    behind = (corners @ flank.direction).max() - corners @ flank.direction
    is_on_line = behind.max(axis=1) <= 2 * tolerance
    is_level = np.abs(cross(spans(corners), flank.direction)) <= 2 * tolerance
    is_half_end = is_level & (behind.max(axis=1) <= _THICKEST_HALF_PARTITION)
    if not (is_on_line | is_half_end).all() or is_on_line.sum() != 1:
        return False
    reached = np.sort(corners[is_on_line][0] @ flank.normals[0])
    faces = np.sort(flank.points @ flank.normals[0])
    return bool(reached[0] <= faces[0] + 2 * tolerance and faces[1] - 2 * tolerance <= reached[1])


def why_not_square(body: SectionBody, end: End) -> str:
    """A clause on an end between two environments that is no flank's."""
    first, second = (show_point(point, body.case.unit) for point in end.points)
    if not end.across:
        return f"{' and '.join(end.between)} meet at {first}, with no insulated cut end between them"
    return f"the insulated edge from {first} to {second} is not one straight cut, square to the faces beside it"

"""The outline of a bridge as straight faces, and the ends at which its drawing breaks off."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely

from femroom.arrays import Floats
from femroom.case.resolved import Bridge
from femroom.geometry.layout import SNAP
from femroom.geometry.plane import cross, dot, leftward, norm
from femroom.mesh.outline import outline_loops
from femroom.models.bodies.section.body import SectionBody
from femroom.models.derived.flanks.cuts import MOST_SLANT

SQUARE = float(np.sin(np.radians(MOST_SLANT)))
"""The sine of the angle within which two faces are parallel, or square to each other."""
_SHORTEST_STUB = 0.3  # m; a partition that is drawn for its ψ is longer
_SNAPS = 4  # by which a vertex may be off a straight face, since both of its ends may have been snapped too


@dataclass(frozen=True, eq=False)
class Face:
    """A straight piece of the outline, with the body on its left."""

    start: Floats
    end: Floats
    environment: str | None
    """None where it is insulated."""

    @cached_property
    def length(self) -> float:
        return float(norm(self.end - self.start))

    @cached_property
    def direction(self) -> Floats:
        return (self.end - self.start) / self.length

    @property
    def normal(self) -> Floats:
        """The unit vector out of the body."""
        return -leftward(self.direction)


@dataclass(frozen=True, eq=False, kw_only=True)
class End:
    """Where a piece of the construction stops, between two faces. Each pair has the inner environment's first."""

    between: tuple[str, str]
    """The environments of those faces. A partition has the same on both hands."""
    points: Floats
    """(2, 2): where each face stops."""
    normals: Floats
    """(2, 2): out of each face."""
    across: tuple[Face, ...] = ()
    """The faces that lead from one to the other. There is none where two environments meet at a point."""
    direction: Floats | None = None
    """If it is cut straight and square, as plane layers are: the unit vector along those, into the drawing."""

    @property
    def thickness(self) -> float:
        return float(abs((self.points[0] - self.points[1]) @ self.normals[0]))

    @property
    def middle(self) -> Floats:
        return np.asarray(self.points.mean(axis=0))

    @property
    def is_partition(self) -> bool:
        return self.between[0] == self.between[1]

    @property
    def is_cut(self) -> bool:
        """Whether it is insulated. Otherwise it is the tip of a stub, which has air all round."""
        return any(face.environment is None for face in self.across)


class Way(NamedTuple):
    """What lies along an end's inner face, as far as its environment goes."""

    faces: list[Face]
    partitions: list[End]
    stop: End
    """The next end between two environments."""


class Outline:
    """That of a section with a bridge."""

    def __init__(self, body: SectionBody, bridge: Bridge) -> None:
        mesh = body.mesh
        self.tolerance = _SNAPS * SNAP * mesh.extent + body.drawn.snapping.reach
        """Metres by which the drawing may be off what was meant."""
        self._bridge = bridge
        self.ends: list[End] = []
        self.patches: list[Face] = []
        """The insulated faces that belong to no end."""
        self._loops: list[list[Face]] = []
        self._places: dict[End, tuple[list[Face], int, int]] = {}
        """Each end's loop; the index there of its inner face; and the step, 1 or -1, that leads away along that."""
        self._touching: dict[tuple[Face, int], End] = {}
        """By a face and a step: the end that comes next."""
        environments = [*map(bridge.environment_of, body.case.boundaries), None]  # the last is for NONE
        for sides, starts in outline_loops(mesh):
            faced = [environments[tag] for tag in mesh.tags.flat[sides].tolist()]
            if len(set(faced)) > 1:  # else it is a void or a closed room, and nothing ends on it
                self._loops.append(_straight_faces(mesh.origin + starts, faced, self.tolerance))
                self._find_ends(self._loops[-1])

    @property
    def partings(self) -> list[End]:
        """The ends between two environments."""
        return [end for end in self.ends if not end.is_partition]

    @cached_property
    def shape(self) -> Any:
        """The body as a shapely geometry, with its voids filled."""
        rings = [shapely.Polygon([face.start for face in loop]) for loop in self._loops if len(loop) > 2]
        return shapely.union_all([shapely.make_valid(ring) for ring in rings if ring.exterior.is_ccw])

    def faces_of(self, environment: str) -> list[Face]:
        return [face for loop in self._loops for face in loop if face.environment == environment]

    def way_from(self, end: End) -> Way:
        """For an end between two environments. The way passes partitions, and insulated patches."""
        loop, index, step = self._places[end]
        faces = []
        partitions: list[End] = []
        while True:
            face = loop[index % len(loop)]
            faces.append(face)
            ahead = self._touching.get((face, step))
            if ahead is not None and not ahead.is_partition:
                return Way(faces, partitions, ahead)
            if ahead is not None:
                partitions.append(ahead)
            index += step

    def _find_ends(self, loop: list[Face]) -> None:
        count = len(loop)
        exposed = [index for index, face in enumerate(loop) if face.environment is not None]
        for before, after in zip(exposed, [*exposed[1:], exposed[0] + count]):
            across = tuple(loop[index % count] for index in range(before + 1, after))
            is_square = len(across) == 1 and self._is_square(loop, before + 1)
            if is_square or loop[before].environment != loop[after % count].environment:
                self._add_end(loop, before, after, is_square and not self._is_beside_stub(loop, before + 1))
            else:
                self.patches += across
        for index in exposed:
            if self._is_stub_tip(loop, index):
                self._add_end(loop, index - 1, index + 1, is_square=True)

    def _is_square(self, loop: list[Face], index: int) -> bool:
        """Whether a face cuts off the two beside it, at right angles."""
        before, face, after = _around(loop, index)
        is_convex = cross(before.direction, face.direction) > 0 and cross(face.direction, after.direction) > 0
        if not is_convex:
            return False
        for beside in (before, after):
            rounding = 2 * self.tolerance / min(face.length, beside.length)
            if abs(dot(face.direction, beside.direction)) > SQUARE + rounding:
                return False
        return True

    def _is_stub_tip(self, loop: list[Face], index: int) -> bool:
        """A stub is a partition if it sticks out further than it is thick, and than a shelf or a skirting does."""
        before, face, after = _around(loop, index)
        is_in_one_air = before.environment == face.environment == after.environment
        sticks_out = min(before.length, after.length) > max(face.length, _SHORTEST_STUB)
        return is_in_one_air and sticks_out and self._is_square(loop, index)

    def _is_beside_stub(self, loop: list[Face], index: int) -> bool:
        """Whether a square cut runs down the middle of a stub, and so through no plane layers."""
        cut = loop[index % len(loop)]
        for step in (-1, 1):
            tip = loop[(index + step) % len(loop)]
            flank = loop[(index + 2 * step) % len(loop)]
            is_exposed = flank.environment == tip.environment
            if is_exposed and tip.length < min(flank.length, cut.length) and self._is_square(loop, index + step):
                return True
        return False

    def _add_end(self, loop: list[Face], before: int, after: int, is_square: bool) -> None:
        """Between the faces of these indices."""
        count = len(loop)
        first = loop[before % count]
        last = loop[after % count]
        assert first.environment is not None and last.environment is not None
        between = self._bridge.in_order(first.environment, last.environment)
        is_first_inner = between[0] == first.environment
        order = [0, 1] if is_first_inner else [1, 0]
        # The longer face tells the direction better, where coordinates are rounded.
        along = -first.direction if first.length > last.length else last.direction
        end = End(
            between=between,
            points=np.array([first.end, last.start])[order],
            normals=np.array([first.normal, last.normal])[order],
            across=tuple(loop[index % count] for index in range(before + 1, after)),
            direction=along if is_square else None,
        )
        self.ends.append(end)
        self._places[end] = (loop, before, -1) if is_first_inner else (loop, after, 1)
        self._touching[first, 1] = end
        self._touching[last, -1] = end


def _around(loop: list[Face], index: int) -> Iterator[Face]:
    """The face of this index, between the two beside it."""
    return (loop[(index + step) % len(loop)] for step in (-1, 0, 1))


def _straight_faces(starts: Floats, environments: list[str | None], tolerance: float) -> list[Face]:
    """From the sides of one loop: where each starts (s, 2), and the environment that it faces."""
    count = len(starts)
    first = next(index for index in range(count) if environments[index] != environments[index - 1])
    faces = []
    for environment, run in groupby(range(first, first + count), key=lambda index: environments[index % count]):
        sides = np.array(list(run))
        line = shapely.LineString(starts[np.append(sides, sides[-1] + 1) % count])
        corners = shapely.get_coordinates(shapely.simplify(line, tolerance, preserve_topology=False))
        faces += [Face(start, end, environment) for start, end in pairwise(corners) if (start != end).any()]
    return faces

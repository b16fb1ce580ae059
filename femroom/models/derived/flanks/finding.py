"""A bridge's flanks on its drawing: those that the case lists, or one at each cut end."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import get_args

import numpy as np

from femroom.arrays import Floats
from femroom.case.resolved import Flank
from femroom.case.schema import Dimensions
from femroom.errors import CaseError
from femroom.geometry.plane import norm
from femroom.geometry.shapes import show_point
from femroom.labels import Label
from femroom.models.bodies.section.body import SectionBody
from femroom.models.derived.flanks.bounds import bound_warnings
from femroom.models.derived.flanks.cuts import ROUNDING, Cut, cut_through, environments_of, wall_u_value
from femroom.models.derived.flanks.dimensions import Lengths, Ruler, UnmeasurableError, why_not_square
from femroom.models.derived.flanks.ends import End, Outline
from femroom.models.derived.flanks.ground import Floor, floor_faults, floor_of, runs_round_soil, soil_warnings
from femroom.models.derived.flanks.layers import Layers, is_same
from femroom.result import DrawnFlank, Quantity

_KEY = "bridge.flanks"
_MARGIN = 0.005  # of a sum of lengths, for those that were typed in round numbers
_SAME_WALL = 0.05  # of a U-value, which may have been typed from a table
_IN_PLANE = 10  # tolerances, by which a cut's end may be off a face: it is drawn a hair from where it was typed
_SORTING_DECIMALS = 6  # of metres; flanks keep their numbers whatever the rounding
_AS_GIVEN = "lengths as given"
_ON_SOIL = (
    "the insulated edge runs round the soil, where no cut gives a U-value. List the flanks: the wall as "
    "{ cut = [[x, y], [x, y]] }, and the floor as { cut = [[x, y], [x, y]], ground = { size = B′, wall = THICKNESS } }."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class FoundFlank:
    """Its U-value is given, or that of its floor, or else that of its cut."""

    between: tuple[str, str]
    size: float | None
    """Metres, or about an axis m². None until it is measured."""
    listed: Flank | None = None
    cut: Cut | None = None
    floor: Floor | None = None
    end: End | None = None
    """The square end that it starts from, if that is known."""

    def u_value(self, body: SectionBody, results: dict[Label, Quantity]) -> tuple[float, float]:
        """In W/(m²·K), with its error."""
        if self.floor is not None:
            return self.floor.u_value(body, results)
        if self.cut is not None:
            return wall_u_value(body, self.cut, results)
        assert self.listed is not None and self.listed.u_value is not None
        return self.listed.u_value, ROUNDING * self.listed.u_value


class Flanks:
    """Those of one section, in the order of their numbers. Raises CaseError for any that cannot be found."""

    def __init__(self, body: SectionBody) -> None:
        assert body.case.bridge is not None
        self._body = body
        self._bridge = body.case.bridge
        self._wanted: Dimensions = self._bridge.dimensions or "external"
        self.outline = Outline(body, self._bridge)
        self._floors: dict[End, End] = {}
        listed = [self._listed(flank) for flank in self._bridge.flanks]
        self.layers = Layers(body, self.outline)
        self._ruler = Ruler(body, self.outline, self.layers, self._floors)
        self._is_measured = self._bridge.finds_flanks or any(flank.size is None for flank in listed)
        self._is_chosen = self._is_measured or self._bridge.dimensions is not None
        """Whether the case has chosen its system of dimensions, if only by leaving a length to be measured."""
        self.all = self._at_each_end() if self._bridge.finds_flanks else [self._sized(each, listed) for each in listed]

    # Flanks that find themselves.

    def _at_each_end(self) -> list[FoundFlank]:
        partings = self.outline.partings
        if any(runs_round_soil(self._body, end) for end in partings):
            raise CaseError(f'"auto" cannot tell them, since {_ON_SOIL}', key=_KEY)
        try:
            return [
                FoundFlank(between=end.between, size=lengths.by(self._wanted), cut=self._plain_cut(end), end=end)
                for end, lengths in self._measured_ends().items()
            ]
        except UnmeasurableError as why:
            raise CaseError(
                f'"auto" cannot tell them, since {why}. List them, each as {{ cut = [[x, y], [x, y]], length = L }} '
                "or { u_value = U, length = L }.",
                key=_KEY,
            ) from None

    def _plain_cut(self, end: End) -> Cut:
        return self.layers.cut(end, self._ruler.plain_place(end))

    def _measured_ends(self) -> dict[End, Lengths]:
        """Each square end, by its environments and then from left to right. Raises unless they are all there is."""
        partings = self.outline.partings
        square = [end for end in partings if end.direction is not None and end not in self._floors]
        square.sort(key=lambda end: (self._bridge.pairs.index(end.between), *end.middle.round(_SORTING_DECIMALS)))
        measured = {end: self._ruler.lengths(end) for end in square}
        reached = [self.outline.way_from(end).stop for end in square]
        for end in partings:
            # Two environments may meet on a flank's outer face, but then that flank would have two U-values.
            if end.direction is None and end not in reached:
                raise UnmeasurableError(why_not_square(self._body, end))
        for environment in self._bridge.environments:
            if not any(environment in end.between for end in square):
                raise UnmeasurableError(
                    f"no insulated cut end leads from {environment} to another environment: a cut end has no boundary"
                )
        return measured

    # Flanks that the case lists.

    def _listed(self, flank: Flank) -> FoundFlank:
        size = flank.size(self._body.case.axisymmetric)
        if flank.ground is not None:
            found = self._floor(flank, size or flank.ground.size / 2)
        elif flank.cut is not None:
            cut = cut_through(self._body, np.array(flank.cut, dtype=float), f"{flank.key}.cut")
            between = self._parted_by(cut)
            found = FoundFlank(between=between, size=size, listed=flank, cut=cut, end=self._end_of(cut, between))
        else:
            between = self._bridge.in_order(*flank.between or ("inside", "outside"))
            found = FoundFlank(between=between, size=size, listed=flank)
        if flank.between is not None and set(flank.between) != set(found.between):
            cause = f"its cut runs between {' and '.join(found.between)}. Move the cut, or remove this."
            raise CaseError(cause, key=f"{flank.key}.between")
        return found

    def _floor(self, flank: Flank, length: float) -> FoundFlank:
        floor = floor_of(self._body, flank, self.outline.tolerance)
        between = floor.environment, "outside"
        end = None
        for soil in self.outline.partings:
            if (
                runs_round_soil(self._body, soil)
                and soil.between == between
                and self._lies_on(soil, 0, floor.layers.ends[0])
            ):
                end = floor.as_end(soil)
                self._floors[soil] = end
        return FoundFlank(between=between, size=length, listed=flank, floor=floor, end=end)

    def _parted_by(self, cut: Cut) -> tuple[str, str]:
        first, last = environments_of(self._body, cut)
        if first is None or last is None or first == last:
            way = (
                "from one environment to another"
                if self._bridge.others
                else "from an inside boundary to an outside one"
            )
            raise CaseError(
                f"it must run {way}. Extend or move it. For a floor on the ground, give the flank "
                "`ground = { size = B′, wall = THICKNESS }`, which takes its U-value from ISO 13370.",
                key=cut.key,
            )
        return self._bridge.in_order(first, last)

    def _lies_on(self, end: End, face: int, point: Floats) -> bool:
        """Whether a point is in the plane of an end's inner (0) or outer (1) face."""
        return bool(abs((point - end.points[face]) @ end.normals[face]) <= _IN_PLANE * self.outline.tolerance)

    def _end_of(self, cut: Cut, between: tuple[str, str]) -> End | None:
        """The nearest square end whose faces are those of a cut."""
        candidates = [
            end
            for end in self.outline.partings
            if end.direction is not None and end.between == between
            if all(any(self._lies_on(end, face, point) for point in cut.ends) for face in (0, 1))
        ]
        return min(candidates, key=lambda end: norm(end.middle - cut.ends.mean(axis=0)), default=None)

    def _sized(self, flank: FoundFlank, listed: list[FoundFlank]) -> FoundFlank:
        """With its length measured, if the case gives none."""
        if flank.size is not None:
            return flank
        assert flank.listed is not None
        others = [other for other in listed if other is not flank]
        try:
            ends = self._ends_counted(flank, others)
            return replace(flank, size=sum(self._ruler.lengths(end).by(self._wanted) for end in ends))
        except UnmeasurableError as why:
            cause = f"it is missing, and cannot be measured, since {why}. Give it."
            raise CaseError(cause, key=f"{flank.listed.key}.length") from None

    def _ends_counted(self, flank: FoundFlank, others: list[FoundFlank]) -> list[End]:
        """Its own; and the one in line with that, if it has the same layers and no other flank may be its."""
        end = flank.end
        if end is None or flank.cut is None:
            raise UnmeasurableError("the faces of its cut lead to no straight, square and insulated cut end")
        for other in others:
            if other.end is end and other.listed is not None:
                raise UnmeasurableError(f"the cut of {other.listed.key} is nearest to the same cut end")
        neighbour = self.outline.way_from(end).stop
        if runs_round_soil(self._body, neighbour) and neighbour not in self._floors:
            raise UnmeasurableError("no flank with `ground` tells where the floor's layers end")
        if not is_same(self.layers.resistance_along(flank.cut), self.layers.resistance_along(self._plain_cut(end))):
            raise UnmeasurableError("its cut does not run through the layers that most of that element has")
        is_taken = any(other.between == end.between and other.end in (None, neighbour) for other in others)
        if is_taken or neighbour.between != end.between or not self._ruler.is_in_line(end, neighbour):
            return [end]
        own, theirs = (self._u_value_along(self._plain_cut(each)) for each in (end, neighbour))
        return [end, neighbour] if math.isclose(own, theirs, rel_tol=_MARGIN) else [end]

    def _u_value_along(self, cut: Cut) -> float:
        return wall_u_value(self._body, cut, self.layers.first_conductivities)[0]

    # What there is to say of them.

    def plain_ends(self) -> list[End]:
        """The cut ends at which the flow should be one-dimensional: those of partitions, and of a flank's own wall.

        Any other runs through the junction on purpose, as a plane of symmetry does, or the edge of a window's frame.
        """
        u_values = [flank.u_value(self._body, self.layers.first_conductivities)[0] for flank in self.all]
        ends = []
        for end in self.outline.ends:
            if end.direction is None or not end.is_cut:
                continue
            with suppress(CaseError):  # it has no plain layers, as in an enclosure
                own = self._u_value_along(self.layers.cut(end))
                if end.is_partition or any(math.isclose(own, other, rel_tol=_SAME_WALL) for other in u_values):
                    ends.append(end)
        return ends

    @cached_property
    def _sums(self) -> dict[Dimensions, dict[tuple[str, str], float]]:
        """In each system, the wanted one first: the metres of flanks between each pair. Empty if they are not known."""
        if self._body.case.axisymmetric:
            return {}
        with suppress(UnmeasurableError):
            measured = self._measured_ends()
            return {
                system: self._by_pair([(end.between, lengths.by(system)) for end, lengths in measured.items()])
                for system in dict.fromkeys([self._wanted, *get_args(Dimensions)])
            }
        return {}

    def _by_pair(self, lengths: list[tuple[tuple[str, str], float]]) -> dict[tuple[str, str], float]:
        return {pair: sum(length for between, length in lengths if between == pair) for pair in self._bridge.pairs}

    @cached_property
    def _listed_sums(self) -> dict[tuple[str, str], float]:
        """Without the floors on the ground, whose length is set by the standard."""
        return self._by_pair([(flank.between, flank.size or 0.0) for flank in self.all if flank.floor is None])

    def _misfit(self, system: Dimensions) -> float:
        """The largest share by which the flanks of a pair are off their length in this system."""
        lengths = [(self._listed_sums[pair], drawn) for pair, drawn in self._sums[system].items()]
        return max(abs(listed - drawn) / max(listed, drawn) for listed, drawn in lengths if listed or drawn)

    @cached_property
    def dimensions(self) -> Dimensions | None:
        """The system that the lengths are in: the one that the case names or measures by, or else the one they fit."""
        if not self._sums:
            return self._wanted if self._is_chosen else None
        if self._floors and not self._is_chosen:  # a floor's length is external, whatever the wall's is
            return "external" if self._misfit("external") <= _MARGIN else None
        best = self._wanted if self._is_chosen else min(self._sums, key=lambda system: round(self._misfit(system), 9))
        return best if self._misfit(best) <= _MARGIN else None

    @property
    def dimensions_in_words(self) -> str:
        return _AS_GIVEN if self.dimensions is None else f"{self.dimensions.replace('-', ' ')} dimensions"

    def warnings(self) -> list[str]:
        """Of what makes ψ mean something else than it seems to."""
        warnings = self._length_warnings()
        if self._is_measured:
            warnings += self._measuring_warnings()
        for flank in self.all:
            if flank.floor is not None and flank.listed is not None:
                wall = None if flank.end is None else self._wall_on(flank.end)
                system = self._wanted if self._is_chosen else None
                faults = floor_faults(self._body, self.outline, flank.floor, flank.size or 0.0, system, wall)
                key = f"{flank.listed.key}.ground"
                warnings += [f"{key}: ψ is not that of the standard, since {fault}." for fault in faults]
            elif flank.cut is not None:
                warnings += soil_warnings(self._body, flank.cut)
        return warnings

    def _wall_on(self, floor: End) -> End | None:
        """The square end of the wall that stands on a floor, if it has one."""
        walls = (end for end in self.outline.partings if end.direction is not None and end not in self._floors)
        return next((end for end in walls if self._floors.get(self.outline.way_from(end).stop) is floor), None)

    def _measuring_warnings(self) -> list[str]:
        """Of what has been read into the drawing, and may be a slip in it."""
        unit = self._body.case.unit
        ends = [flank.end for flank in self.all if flank.end is not None and flank.floor is None]
        in_studs = [end for end in ends if self._bridge.finds_flanks and self._ruler.plain_place(end)]
        warnings = [
            f"{_KEY}: the cut end at {show_point(end.middle, unit)} runs through a stud or the like, where the flow "
            "is not one-dimensional. It is taken as a plane of symmetry, so ψ holds half of that stud, and the "
            "flank's U-value is that of the plain wall. If it is none, draw that element longer."
            for end in in_studs
        ]
        warnings += [
            f"{_KEY}: the short element at the cut end at {show_point(end.middle, unit)} is taken as a wall with its "
            "own U-value, so its loss is not in ψ. If it is half a column, list one flank: a cut through the plain "
            "wall, with the whole length. If it is a wall, draw it 1 m long."
            for end in ends
            if self._bridge.finds_flanks and self._ruler.may_be_column(end)
        ]
        warnings += [
            f"{_KEY}: the insulated edge from {show_point(end.points[0], unit)} to {show_point(end.points[1], unit)} "
            "is taken as a plane of symmetry, so ψ is that of the half that is drawn. If it is none, cut it square, "
            "or give it the boundary that it lacks."
            for end in self.outline.partings
            if end in self._ruler.doubtful_planes
        ]
        for patch in self.outline.patches:
            faces = [(end, face) for end in ends for face in (0, 1)]
            if any(self._lies_on(*each, patch.start) and self._lies_on(*each, patch.end) for each in faces):
                warnings.append(
                    f"{_KEY}: a flank's face is insulated from {show_point(patch.start, unit)} to "
                    f"{show_point(patch.end, unit)}, but its U-value counts there too. Give that edge its boundary."
                )
        return warnings

    def _length_warnings(self) -> list[str]:
        case = self._body.case
        if self.all and self._sums and (self._is_chosen or not self._floors):
            return [] if self.dimensions is not None else [self._misfit_in_words()]
        if self._bridge.others:
            return []
        return bound_warnings(case, self._body.mesh, self.outline.partings, [flank.size or 0.0 for flank in self.all])

    def _misfit_in_words(self) -> str:
        case = self._body.case
        systems = [self._wanted] if self._is_chosen else list(self._sums)
        listed = self._listed_sums
        pair = max(listed, key=lambda each: abs(listed[each] - self._sums[self._wanted][each]))
        subject = f"those between {' and '.join(pair)}" if self._bridge.others else "they"
        if self._floors:
            subject = f"without the floor {subject}"
        drawn = ", ".join(f"{self._sums[system][pair] / case.unit:.5g} by {system}" for system in systems)
        return (
            f"{_KEY}: {subject} add up to {listed[pair] / case.unit:.5g} {case.length_unit}, but the drawing measures "
            f"{drawn} dimensions. The difference counts as part of the bridge. Add the flank that is missing, or "
            "leave a cut's length out, so that it is measured."
        )

    def drawn(self) -> list[DrawnFlank]:
        """Each for the pictures. One with only a U-value is drawn from a free cut end, if that has its length."""
        free = {}
        if self.dimensions is not None and self._sums:
            taken = [flank.end for flank in self.all]
            free = {end: each.by(self.dimensions) for end, each in self._measured_ends().items() if end not in taken}
        drawn = []
        for flank in self.all:
            end = flank.end
            if end is None and flank.cut is None and flank.size:
                fitting = [each for each, length in free.items() if abs(length / flank.size - 1) <= _MARGIN]
                end = next((each for each in fitting if each.between == flank.between), None)
                free = {each: length for each, length in free.items() if each is not end}
            drawn.append(self._drawn(flank, end))
        return drawn

    def _drawn(self, flank: FoundFlank, end: End | None) -> DrawnFlank:
        cut = flank.cut if flank.floor is None else flank.floor.layers
        line = None if cut is None else cut.ends
        if line is not None and cut is not None and environments_of(self._body, cut)[0] != flank.between[0]:
            line = line[::-1]
        length = None if self._body.case.axisymmetric else flank.size
        if end is None or end.direction is None or length is None:
            return DrawnFlank(between=flank.between, length=length, cut=line, span=None, side=None)
        # A floor's outer face is under the ground.
        face = 1 if self.dimensions in (None, "external") and flank.floor is None else 0
        span = end.points[face] + np.outer([0, length], end.direction)
        return DrawnFlank(between=flank.between, length=length, cut=line, span=span, side=end.normals[face])

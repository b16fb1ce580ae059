"""The layers along a flank: where they change, and which of them are its plain wall."""

import math
from contextlib import suppress
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from femroom.arrays import Floats
from femroom.errors import CaseError
from femroom.geometry.plane import cross, norm, spans
from femroom.labels import Kind, Label
from femroom.models.bodies.section.body import SectionBody
from femroom.models.bodies.section.grading import at_centres
from femroom.models.derived.flanks.cuts import Cut, cut_through, environments_of, layer_resistance
from femroom.models.derived.flanks.ends import SQUARE, End, Outline
from femroom.result import Quantity, quantities

_SAME_CONDUCTIVITY = 1e-9  # relative
_SAME_RESISTANCE = 0.02  # relative; layers that are rounded to millimetres on a slope differ by less
_SHORTEST_STRETCH = 0.02  # of the length that is searched; a shorter one is a detail, and there may be hundreds
_INSET = 4  # tolerances, by which a cut at an end lies within the drawing


class Stretch(NamedTuple):
    """A part of a flank over which its layers and its faces stay as they are, in metres from its cut end."""

    start: float
    stop: float

    @property
    def middle(self) -> float:
        return (self.start + self.stop) / 2


class Layers:
    """Of one drawing. A flank is known by its square end, and a place on it by the metres from there."""

    def __init__(self, body: SectionBody, outline: Outline) -> None:
        self._body = body
        self._tolerance = outline.tolerance
        self._resistances: dict[tuple[End, float], float | None] = {}

    @cached_property
    def first_conductivities(self) -> dict[Label, Quantity]:
        """Those that the cavities start from, as if they were results."""
        labels = {self._body.label(Kind.CAVITY_CONDUCTIVITY, each.name): each for each in self._body.cavities}
        return quantities({label: (cavity.conductivity, 0.0) for label, cavity in labels.items()})

    def cut(self, end: End, place: float = 0.0) -> Cut:
        """Across a flank, from its inner face. Raises CaseError if that misses the body."""
        assert end.direction is not None
        margin = 2 * self._tolerance
        inner = end.points[0] + max(place, _INSET * self._tolerance) * end.direction
        line = np.array([inner + margin * end.normals[0], inner - (end.thickness + margin) * end.normals[0]])
        return cut_through(self._body, line, "bridge.flanks")

    def resistance(self, end: End, place: float = 0.0) -> float | None:
        """m²·K/W across a flank. None where it has no plane layers between its own two environments."""
        if (end, place) not in self._resistances:
            self._resistances[end, place] = None
            with suppress(CaseError):
                cut = self.cut(end, place)
                if tuple(environments_of(self._body, cut)) == end.between:
                    self._resistances[end, place] = self.resistance_along(cut)
        return self._resistances[end, place]

    def resistance_along(self, cut: Cut) -> float:
        return layer_resistance(self._body, cut, self.first_conductivities)[0]

    def stretches(self, end: End, length: float) -> list[Stretch]:
        """Over this length, in order. The first is that at the cut end, and the others are no mere details."""
        assert end.direction is not None
        offsets = self._edges - end.points[0]
        depths = -offsets @ end.normals[0]
        is_across = np.abs(cross(spans(self._edges), end.direction)) > 2 * SQUARE * norm(spans(self._edges))
        is_within = (depths.max(axis=1) > -self._tolerance) & (depths.min(axis=1) < end.thickness + self._tolerance)
        changes = np.unique(offsets[is_across & is_within] @ end.direction)
        changes = changes[(changes > 2 * self._tolerance) & (changes < length)]
        first, *others = (Stretch(*each) for each in pairwise([0.0, *changes.tolist(), length]))
        return [first, *(each for each in others if each.stop - each.start > _SHORTEST_STRETCH * length)]

    def like(self, end: End, length: float, resistance: float | None) -> list[Stretch]:
        """Those of the `stretches` that have this resistance."""
        return [each for each in self.stretches(end, length) if is_same(self.resistance(end, each.middle), resistance)]

    def commonest(self, end: End, length: float) -> float:
        """A place whose layers take up more of this length than any others. 0 if those at the cut end do."""
        first, *others = self.stretches(end, length)
        if 2 * first.stop >= length:
            return 0.0

        def share(place: float) -> float:
            return sum(each.stop - each.start for each in self.like(end, length, self.resistance(end, place)))

        longest_first = sorted(others, key=lambda each: each.start - each.stop)
        return max([0.0, *(each.middle for each in longest_first)], key=share)

    @cached_property
    def _edges(self) -> Floats:
        """(e, 2, 2): those of the outline, and those between regions that conduct differently."""
        mesh = self._body.mesh
        conductivity = at_centres(mesh, self._body.solid.conductivity)
        one, other = conductivity[mesh.edge_sides[mesh.side_edges(mesh.interfaces)].T // 3]
        sides = np.append(mesh.outline, mesh.interfaces[np.abs(one - other) > _SAME_CONDUCTIVITY * one])
        return np.asarray(mesh.origin + mesh.points[mesh.side_ends(sides)])


def is_same(resistance: float | None, other: float | None) -> bool:
    """Whether both are those of plane layers, and alike."""
    return resistance is not None and other is not None and math.isclose(resistance, other, rel_tol=_SAME_RESISTANCE)

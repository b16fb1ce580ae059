"""The lowest and highest steady temperatures of a wall or a section: on each of its faces, and in all."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from femroom.arrays import NONE, Floats, Ints
from femroom.fem.extrema import Peak, peak_in_cells, peak_on_sides
from femroom.labels import Kind, Label
from femroom.models.bodies.meshed import MeshedBody
from femroom.models.drivers import evaluate
from femroom.models.equations import Block, Face
from femroom.solvers.system import Extremum, SteadyResult

LOWEST = -1
HIGHEST = 1
_ROUNDING = 1e-12  # relative; a peak that passes a fixed temperature by less is that temperature


class Candidate(NamedTuple):
    """A peak, on the body's own unknowns, and whether the case fixes its temperature."""

    peak: Peak
    is_fixed: bool = False


class Extrema:
    """Of one body, at the temperatures and the signals of a whole System. A sign is LOWEST or HIGHEST."""

    def __init__(self, body: MeshedBody, order: int, block: Block, state: Floats, signals: Floats) -> None:
        self.space = body.solid.space(order)
        self.temperatures = state[block.first : block.first + self.space.size]
        """The body's own."""
        self._body = body
        self._block = block
        self._state = state
        self._signals = signals
        self._unclaimed = body.surface(NONE, order).dofs
        self.on_faces = {sign: {face: self._on_face(face, sign) for face in block.faces} for sign in (LOWEST, HIGHEST)}
        self.overall = {sign: self._overall(sign) for sign in (LOWEST, HIGHEST)}

    def results(self) -> dict[Label, SteadyResult]:
        """The extrema, and with each face's whatever else its terms report of it."""
        found: dict[Label, SteadyResult] = {}
        for face in self._block.faces:
            searched = [self.dofs_of(face)]
            found[Kind.SURFACE_MIN.of(face.name)] = self.extremum(self.on_faces[LOWEST][face], searched)
            found[Kind.SURFACE_MAX.of(face.name)] = self.extremum(self.on_faces[HIGHEST][face], searched)
            for postprocess in face.postprocessors:
                found |= postprocess(self._state, self._signals)
        searched = [self.space.dofs] if self._is_heated else [self._unclaimed, *map(self.dofs_of, self._block.faces)]
        found[self._body.label(Kind.TEMPERATURE_MIN)] = self.extremum(self.overall[LOWEST], searched)
        found[self._body.label(Kind.TEMPERATURE_MAX)] = self.extremum(self.overall[HIGHEST], searched)
        return found

    def dofs_of(self, face: Face) -> Ints:
        """(sides, nodes): a face's unknowns, by the body's own numbers."""
        return face.quadrature.dofs - self._block.first

    def temperatures_of(self, face: Face) -> Floats:
        """(sides, nodes), °C. A fixed face has its own also where it meets another."""
        if face.fixed is None:
            return self.temperatures[self.dofs_of(face)]
        return evaluate(face.fixed, self._signals)

    def place_of(self, peak: Peak) -> Floats:
        """[x, y] in metres."""
        return np.asarray(peak.weights @ self.space.points[peak.dofs])

    def extremum(self, candidate: Candidate, searched: list[Ints]) -> Extremum:
        """As the solvers take it, on the System's unknowns. `searched` are the body's own."""
        peak = candidate.peak
        if candidate.is_fixed:
            return Extremum(peak.value)
        first = self._block.first
        search_dofs = np.concatenate([dofs.ravel() for dofs in searched])
        return Extremum(peak.value, (first + peak.dofs, peak.weights), first + search_dofs)

    def _on_face(self, face: Face, sign: int) -> Candidate:
        peak = peak_on_sides(self.dofs_of(face), self.temperatures_of(face), sign)
        return Candidate(peak, is_fixed=face.fixed is not None)

    @cached_property
    def _is_heated(self) -> bool:
        case = self._body.case
        has_source = any(part.source is not None or part.power is not None for part in case.parts)
        return has_source or any(zone.thermostat and zone.thermostat.heats for zone in case.zones.values())

    def _overall(self, sign: int) -> Candidate:
        """With no source inside, it lies on the outline, by the maximum principle.

        To search only there avoids the ripples of the elements beside a singular corner.
        """
        candidates = list(self.on_faces[sign].values())
        if self._is_heated:
            candidates.append(Candidate(peak_in_cells(self.space, self.temperatures, sign)))
        elif len(self._unclaimed):
            candidates.append(Candidate(peak_on_sides(self._unclaimed, self.temperatures[self._unclaimed], sign)))
        rounding = _ROUNDING * np.abs(self._state).max()

        def height(candidate: Candidate) -> float:
            return float(sign * candidate.peak.value + (rounding if candidate.is_fixed else 0.0))

        return max(candidates, key=height)

"""The coldest point of a thermal bridge's inside surface, and how far off its place may be."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from femroom.arrays import Floats, Ints, Mask, components
from femroom.errors import CaseError
from femroom.fem.extrema import Peak, peak_on_sides
from femroom.fem.space import lagrange
from femroom.labels import Kind, Label
from femroom.models.bodies.body import Body
from femroom.models.bodies.extrema import LOWEST, Extrema
from femroom.models.equations import Face
from femroom.solvers.solution import AtExtremum
from femroom.solvers.system import Extremum

_TIE = 0.1  # of the tolerance: the mesh, and not the case, decides between two places that differ by less
_SAME_PLACE = 1e-9  # of the body's extent
_SAME_TEMPERATURE = 1e-10  # of the largest on a surface; rounding leaves less than this along a plain wall
_SAMPLES = np.linspace(0, 1, 129)[:, None]  # along a side; a place between two is known to within 0.4 % of its length
_BOTH_ERRORS = 2  # the point that was found may be too cold by the error, and the true one too warm by as much


@dataclass(frozen=True, eq=False)
class SurfaceProfile:
    """The steady temperatures along s sides of a section's outline."""

    dofs: Ints
    """(s, nodes): the body's own unknowns, with each side's two ends first."""
    temperatures: Floats
    """(s, nodes), °C."""
    points: Floats
    """(unknowns, 2): where all of the body's unknowns are, in metres."""

    def _sampled(self, values: Floats) -> Floats:
        """(s, samples), in order along each side, from values (s, nodes)."""
        return np.asarray(values @ lagrange(1, self.dofs.shape[1] - 1).values(_SAMPLES).T)

    @cached_property
    def _samples(self) -> Floats:
        return self._sampled(self.temperatures)

    def place_of(self, peak: Peak) -> Floats:
        """[x, y] in metres."""
        return np.asarray(peak.weights @ self.points[peak.dofs])

    def _first(self, peaks: list[Peak]) -> Peak:
        """The lowest in y, and of those the one to the left."""
        places = np.array([self.place_of(peak) for peak in peaks])
        rounded = np.round(places / (_SAME_PLACE * np.ptp(self.points, axis=0).max()))
        return peaks[int(np.lexsort(rounded.T)[0])]

    def coldest(self, sides: Mask | slice = slice(None)) -> Peak:
        """The coldest point of these sides. Where they are evenly cold, the first of their ends."""
        dofs = self.dofs[sides]
        temperatures = self.temperatures[sides]
        peak = peak_on_sides(dofs, temperatures, LOWEST)
        is_as_cold = temperatures[:, :2] <= peak.value + _SAME_TEMPERATURE * np.abs(self.temperatures).max()
        ends = np.unique(dofs[:, :2][is_as_cold])
        return self._first([peak, *(Peak(peak.value, end, np.ones(1)) for end in ends[:, None])])

    def _stretches(self, level: float) -> list[Mask]:
        """The sides of each unbroken stretch that is at or below this many °C."""
        sides, ends = np.nonzero(self.temperatures[:, :2] <= level)
        count = len(self.dofs)  # the sides come first, and each is linked to those of its ends that are cold
        stretch_of = components(count + len(self.points), sides, count + self.dofs[sides, ends])[:count]
        return [stretch_of == each for each in np.unique(stretch_of[self._samples.min(axis=1) <= level])]

    def first_coldest(self, tie: float) -> Peak:
        """The coldest point. Of separate ones within `tie` kelvin, as in a symmetric body, the first."""
        return self._first([self.coldest(sides) for sides in self._stretches(self._samples.min() + tie)])

    def spread(self, field: Floats, peak: Peak, error: float) -> float:
        """How far a field is from its value at the coldest point, wherever it is as cold within `error` kelvin."""
        level = self._samples.min() + _BOTH_ERRORS * error
        return self._spread_below(field, peak, level, np.ones(len(self.dofs), bool))

    def place_error(self, axis: int, peak: Peak, tie: float, error: float) -> float:
        """As `spread`, for a coordinate of `first_coldest`. The separate points that tie with it do not count."""
        is_own = np.isin(self.dofs, peak.dofs).sum(axis=1) == len(peak.dofs)
        level = self._samples[is_own].min() + _BOTH_ERRORS * error
        counted = is_own.copy()
        for sides in self._stretches(level):
            if (sides & is_own).any() or self._samples[sides].min() > self._samples.min() + tie:
                counted |= sides
        return self._spread_below(self.points[:, axis], peak, level, counted)

    def _spread_below(self, field: Floats, peak: Peak, level: float, sides: Mask) -> float:
        """The furthest that a field is from its value at the peak, where these sides are at or below `level` °C."""
        excesses = self._samples[sides] - level
        offsets = self._sampled(field[self.dofs[sides]]) - peak.weights @ field[peak.dofs]
        is_cold = excesses <= 0
        crosses = is_cold[:, :-1] != is_cold[:, 1:]
        shares = -excesses[:, :-1][crosses] / np.diff(excesses)[crosses]
        at_level = offsets[:, :-1][crosses] + shares * np.diff(offsets)[crosses]
        return float(np.abs(np.append(offsets[is_cold], at_level)).max())


def coldest_results(
    body: Body, extrema: Extrema, faces: list[Face], tolerance: float
) -> dict[Label, Extremum | AtExtremum]:
    """The lowest temperature on a bridge's inside faces, and its place."""
    if not faces:
        cause = "other boundaries take all the edges of those listed here. Reorder the boundaries."
        raise CaseError(cause, key="bridge.inside")
    coldest = min((extrema.on_faces[LOWEST][face] for face in faces), key=lambda candidate: candidate.peak.value)
    searched = [extrema.dofs_of(face) for face in faces]
    temperatures = np.concatenate([extrema.temperatures_of(face) for face in faces])
    profile = SurfaceProfile(np.concatenate(searched), temperatures, extrema.space.points)
    tie = _TIE * tolerance * float(np.ptp(extrema.temperatures))
    peak = profile.first_coldest(tie)

    label = body.label(Kind.COLDEST_TEMPERATURE)
    found: dict[Label, Extremum | AtExtremum] = {label: extrema.extremum(coldest, searched)}
    for axis, coordinate in enumerate(profile.place_of(peak).tolist()):
        spread = partial(profile.place_error, axis, peak, tie)
        found[body.label(Kind.COLDEST_POSITION, "xy"[axis])] = AtExtremum(coordinate, label, spread)
    return found

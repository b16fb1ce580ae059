"""The coldest point of a thermal bridge's inside surface."""

import numpy as np

from femroom.arrays import Floats, Ints
from femroom.fem.extrema import Peak
from femroom.models.bodies.extrema import LOWEST, Extrema
from femroom.models.equations import Face
from femroom.solvers.system import Extremum

_TIE = 0.1  # of the tolerance: the mesh, and not the case, decides between two places that differ by less
_SAME_PLACE = 1e-9  # of the body's extent


def coldest_point(extrema: Extrema, faces: list[Face], tolerance: float) -> tuple[Extremum, Floats]:
    """The lowest temperature on these faces, and its place as [x, y] in metres."""
    coldest = min((extrema.on_faces[LOWEST][face] for face in faces), key=lambda candidate: candidate.peak.value)
    searched = [extrema.dofs_of(face) for face in faces]
    tie = _TIE * tolerance * np.ptp(extrema.temperatures)
    return extrema.extremum(coldest, searched), _first_place(extrema, coldest.peak, np.concatenate(searched), tie)


def _first_place(extrema: Extrema, peak: Peak, sides: Ints, tie: float) -> Floats:
    """The peak's place, or that of a corner within `tie` kelvin of it, as in a symmetric body: whichever is lowest.

    `sides` has the unknowns of each side that was searched, with its two ends first.
    """
    temperatures = extrema.temperatures
    points = extrema.space.points
    ends = sides[:, :2]
    is_tied = temperatures[ends] <= peak.value + tie
    is_no_minimum = temperatures[ends] > temperatures[sides].min(axis=1, keepdims=True)
    rivals = np.setdiff1d(ends[is_tied], np.append(ends[is_no_minimum], peak.dofs))
    places = np.vstack([extrema.place_of(peak), points[rivals]])
    rounded = np.round(places / (_SAME_PLACE * np.ptp(points, axis=0).max()))
    return np.asarray(places[np.lexsort(rounded.T)[0]])

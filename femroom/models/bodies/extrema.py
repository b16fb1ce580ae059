"""The lowest and highest steady temperatures: of each boundary, of the body, and inside a thermal bridge."""

import numpy as np

from femroom.arrays import NONE, Floats, Ints
from femroom.case.resolved import Section
from femroom.fem.extrema import Peak, peak_in_cells, peak_on_sides
from femroom.fem.space import Space
from femroom.labels import Kind, Label
from femroom.models.assembly import Face
from femroom.models.bodies.meshed import MeshedBody
from femroom.models.drivers import evaluate
from femroom.solvers.system import Extremum

_TIE = 0.1  # of the tolerance: the mesh, and not the case, decides between two places that differ by less
_SAME_PLACE = 1e-9  # of the body's extent


def find_extrema(
    body: MeshedBody, space: Space, faces: list[Face], state: Floats, signals: Floats
) -> dict[Label, Extremum | float]:
    found: dict[Label, Extremum | float] = {}
    # For the lowest (-1) and the highest (1): the peak of each face, and whether the case fixes it.
    on_faces: dict[int, dict[str, tuple[Peak, bool]]] = {-1: {}, 1: {}}
    for face in faces:
        dofs = face.quadrature.dofs
        values = state[dofs] if face.fixed is None else evaluate(face.fixed, signals)
        for sign, kind in ((-1, Kind.SURFACE_MIN), (1, Kind.SURFACE_MAX)):
            on_faces[sign][face.name] = peak_on_sides(dofs, values, sign), face.fixed is not None
            found[kind.of(face.name)] = _extremum(*on_faces[sign][face.name], [dofs])
        for postprocess in face.postprocessors:
            found |= postprocess(state, signals)

    # With no source inside, the extrema lie on the outline (the maximum principle); searching there avoids the
    # ripples of the elements beside a singular corner.
    is_heated = any(part.source is not None or part.power is not None for part in body.case.parts)
    is_heated |= any(zone.thermostat and zone.thermostat.heats for zone in body.case.zones.values())
    unclaimed, rounding = body.surface(NONE, space).dofs, 1e-12 * np.abs(state).max()
    searched = [space.dofs] if is_heated else [unclaimed, *(face.quadrature.dofs for face in faces)]
    for sign, kind in ((-1, Kind.TEMPERATURE_MIN), (1, Kind.TEMPERATURE_MAX)):
        candidates = list(on_faces[sign].values())
        if is_heated:
            candidates.append((peak_in_cells(space, state, sign), False))
        elif len(unclaimed):
            candidates.append((peak_on_sides(unclaimed, state[unclaimed], sign), False))
        peak, is_fixed = max(candidates, key=lambda each: sign * each[0].value + rounding * each[1])
        found[kind.of()] = _extremum(peak, is_fixed, searched)
    if space.mesh.dimension == 1:
        found[Kind.POSITION_MAX.of()] = float(peak.weights @ space.points[peak.dofs, 0])

    if isinstance(body.case, Section) and body.case.bridge is not None:
        inside = [face for face in faces if face.name in body.case.bridge.inside]
        peak, is_fixed = min((on_faces[-1][face.name] for face in inside), key=lambda each: each[0].value)
        found[Kind.COLDEST_TEMPERATURE.of()] = _extremum(peak, is_fixed, [face.quadrature.dofs for face in inside])
        tie = _TIE * body.case.accuracy.tolerance * np.ptp(state)
        place = _first_place(peak, np.concatenate([face.quadrature.dofs for face in inside]), state, tie, space)
        found.update(zip(map(Kind.COLDEST_POSITION.of, "xy"), place))
    return found


def _first_place(peak: Peak, sides: Ints, state: Floats, tie: float, space: Space) -> Floats:
    """Where the coldest point is. Of corners within `tie` kelvin of it, as in a symmetric body, the lowest counts.

    `sides` has the unknowns of each side that was searched, with its two ends first.
    """
    ends = sides[:, :2]
    is_passed = state[ends] > state[sides].min(axis=1, keepdims=True)
    corners = np.setdiff1d(ends[state[ends] <= peak.value + tie], np.append(ends[is_passed], peak.dofs))
    places = np.vstack([peak.weights @ space.points[peak.dofs], space.points[corners]])
    levels = np.round(places / (_SAME_PLACE * np.ptp(space.points, axis=0).max()))
    return np.asarray(places[np.lexsort(levels.T)[0]])


def _extremum(peak: Peak, is_fixed: bool, searched: list[Ints]) -> Extremum:
    if is_fixed:
        return Extremum(peak.value)
    return Extremum(peak.value, (peak.dofs, peak.weights), np.concatenate([dofs.ravel() for dofs in searched]))

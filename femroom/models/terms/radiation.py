"""Grey radiation between a surface and its ambient or its radiant temperature, by the Stefan–Boltzmann law."""

from dataclasses import replace
from functools import partial

import numpy as np

from femroom.arrays import Floats
from femroom.labels import Kind, Label
from femroom.models.equations import Equations, Face
from femroom.models.surfaces import linear_radiation
from femroom.models.terms.surface import SurfaceTerm
from femroom.models.terms.water_radiator import RadiatorTerm, radiant_heaters
from femroom.physics.radiation import black_body_slope, radiative_coefficient, radiative_flux

_LEAST_DIFFERENCE = 1e-12  # K, so that a face that exchanges nothing gets the share of its coefficients


def add_radiation(equations: Equations) -> None:
    for face in equations.faces:
        emissivity = face.boundary.emissivity
        if emissivity is None or face.boundary.enclosure is not None:
            continue
        seen = face
        if face.boundary.radiant is not None:
            seen = _add_radiant(equations, face, emissivity)
        elif emissivity and face.linear_radiation is None:
            equations.terms.append(SurfaceTerm(face, partial(_flux, emissivity), partial(_slopes, emissivity)))
        face.postprocessors.append(partial(_steady_results, face, seen, radiant_heaters(equations)))


def _add_radiant(equations: Equations, face: Face, emissivity: float) -> Face:
    """Returns the face with its radiant temperature in place of its ambient."""
    assert face.boundary.radiant is not None
    points = face.quadrature.points
    seen = replace(face, zone=None, ambient=equations.drivers.expand_temperature(face.boundary.radiant, points))
    if face.boundary.radiation == "linear":
        seen.linear_radiation = linear_radiation(face.boundary, points)
        h = seen.linear_radiation.ravel()
        term = SurfaceTerm(seen, lambda surface, radiant: h * (radiant - surface), lambda surface, radiant: (-h, h))
    else:
        term = SurfaceTerm(seen, partial(_flux, emissivity), partial(_slopes, emissivity))
    term.to_outputs.add(radiation_row(equations, face), np.arange(term.flow_count), 1.0)
    if face.zone is not None:  # it comes from outside, though the rest of the boundary's flow does not
        term.to_outputs.add(equations.outputs.add_inflow(), np.arange(term.flow_count), 1.0)
    equations.terms.append(term)
    return seen


def radiation_row(equations: Equations, face: Face) -> int:
    """The output of a face's net radiation, which already holds what it absorbs from radiators."""
    label = Kind.RADIATION.of(face.name)
    if label not in equations.outputs.rows:
        row = equations.outputs.add(label, face.boundary.key, is_series=True)
        for heater in radiant_heaters(equations):
            heater.count_absorbed(row, face.name)
    return equations.outputs.rows[label]


def _flux(emissivity: float, surface: Floats, ambient: Floats) -> Floats:
    return radiative_flux(emissivity, surface, ambient)


def _slopes(emissivity: float, surface: Floats, ambient: Floats) -> tuple[Floats, Floats]:
    return -emissivity * black_body_slope(surface), emissivity * black_body_slope(ambient)


def _steady_results(
    face: Face, seen: Face, heaters: list[RadiatorTerm], state: Floats, signals: Floats
) -> dict[Label, float]:
    """The mean radiative coefficient, radiation's share, and the net radiation where that is no output."""
    surface = face.quadrature.values(state)
    areas = face.quadrature.weights
    emissivity = face.boundary.emissivity or 0.0
    radiant = seen.ambient_at(state, signals)
    coefficient = seen.linear_radiation
    if coefficient is None:
        coefficient = radiative_coefficient(emissivity, surface, radiant)
    found = {Kind.H_RADIATION.of(face.name): float((areas * coefficient).sum() / areas.sum())}
    if seen is face:
        lit = sum(heater.irradiance_at(state, signals) for heater in heaters if face.name in heater.shares)
        net_flux = coefficient * (radiant - surface) + emissivity * lit
        found[Kind.RADIATION.of(face.name)] = float((areas * net_flux).sum())
    gross = float((areas * coefficient * (np.abs(radiant - surface) + _LEAST_DIFFERENCE)).sum())
    return found | radiation_share(face, gross, state, signals)


def radiation_share(face: Face, radiated: float, state: Floats, signals: Floats) -> dict[Label, float]:
    """Radiation's share of a face's exchange, given the watts that it exchanges, each point's without its sign."""
    convected = 0.0
    if face.ambient or face.zone is not None:
        excess = face.quadrature.values(state) - face.ambient_at(state, signals)
        conductances = face.quadrature.weights * face.convection(excess)
        convected = float((conductances * (np.abs(excess) + _LEAST_DIFFERENCE)).sum())
    return {Kind.RADIATION_SHARE.of(face.name): radiated / max(radiated + convected, 1e-300)}

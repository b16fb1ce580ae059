"""Grey radiation between a surface and its ambient or its radiant temperature, by the Stefan–Boltzmann law."""

from dataclasses import replace
from functools import partial

import numpy as np

from femroom.arrays import Floats
from femroom.labels import Kind, Label
from femroom.models.assembly import Assembly, Face
from femroom.models.surfaces import linear_radiation
from femroom.models.terms.surface import SurfaceTerm
from femroom.models.terms.water_radiator import RadiatorTerm, radiant_heaters
from femroom.physics.radiation import black_body_slope, radiative_coefficient, radiative_flux

_LEAST_DIFFERENCE = 1e-12  # K, so that a face that exchanges nothing gets the share of its coefficients


def add_radiation(assembly: Assembly) -> None:
    for face in assembly.faces:
        if (emissivity := face.boundary.emissivity) is None or face.boundary.enclosure is not None:
            continue
        seen, heaters = face, radiant_heaters(assembly)
        if face.boundary.radiant is not None:
            seen = _add_radiant(assembly, face, emissivity)
        elif emissivity and face.linear_radiation is None:
            assembly.terms.append(SurfaceTerm(face, partial(_flux, emissivity), partial(_slopes, emissivity)))
        face.postprocessors.append(partial(_steady_results, face, seen, heaters))


def _add_radiant(assembly: Assembly, face: Face, emissivity: float) -> Face:
    """Returns the face with its radiant temperature in place of its ambient."""
    assert face.boundary.radiant is not None
    drivers, points = assembly.drivers, face.quadrature.points
    seen = replace(face, zone=None, ambient=drivers.expand_temperature(face.boundary.radiant, points))
    if face.boundary.radiation == "linear":
        seen.linear_radiation = linear_radiation(face.boundary, points)
        h = seen.linear_radiation.ravel()
        term = SurfaceTerm(seen, lambda surface, radiant: h * (radiant - surface), lambda surface, radiant: (-h, h))
    else:
        term = SurfaceTerm(seen, partial(_flux, emissivity), partial(_slopes, emissivity))
    term.to_outputs.add(radiation_row(assembly, face), np.arange(term.flow_count), 1.0)
    if face.zone is not None:  # it comes from outside, though the rest of the boundary's flow does not
        term.to_outputs.add(assembly.output(None, inflow=1.0), np.arange(term.flow_count), 1.0)
    assembly.terms.append(term)
    return seen


def radiation_row(assembly: Assembly, face: Face) -> int:
    """The output of a face's net radiation, which already holds what it absorbs from radiators."""
    if (label := Kind.RADIATION.of(face.name)) not in assembly.rows:
        row = assembly.output(label, face.boundary.key, is_series=True)
        for heater in radiant_heaters(assembly):
            heater.count_absorbed(row, face.name)
    return assembly.rows[label]


def _flux(emissivity: float, surface: Floats, ambient: Floats) -> Floats:
    return radiative_flux(emissivity, surface, ambient)


def _slopes(emissivity: float, surface: Floats, ambient: Floats) -> tuple[Floats, Floats]:
    return -emissivity * black_body_slope(surface), emissivity * black_body_slope(ambient)


def _steady_results(
    face: Face, seen: Face, heaters: list[RadiatorTerm], state: Floats, signals: Floats
) -> dict[Label, float]:
    """The mean radiative coefficient, radiation's share, and the net radiation where that is no output."""
    surface, areas, emissivity = face.quadrature.values(state), face.quadrature.weights, face.boundary.emissivity or 0.0
    radiant, coefficient = seen.ambient_at(state, signals), seen.linear_radiation
    if coefficient is None:
        coefficient = radiative_coefficient(emissivity, surface, radiant)
    found = {Kind.H_RADIATION.of(face.name): float((areas * coefficient).sum() / areas.sum())}
    if seen is face:
        lit = sum(heater.irradiance_at(state, signals) for heater in heaters if face.name in heater.shares)
        found[Kind.RADIATION.of(face.name)] = float(
            (areas * (coefficient * (radiant - surface) + emissivity * lit)).sum()
        )
    gross = float((areas * coefficient * (np.abs(radiant - surface) + _LEAST_DIFFERENCE)).sum())
    return found | radiation_share(face, gross, state, signals)


def radiation_share(face: Face, radiated: float, state: Floats, signals: Floats) -> dict[Label, float]:
    """Radiation's share of a face's exchange, given the watts that it exchanges, each point's without its sign."""
    convected = 0.0
    if face.ambient or face.zone is not None:
        excess = face.quadrature.values(state) - face.ambient_at(state, signals)
        convected = float(
            (face.quadrature.weights * face.convection(excess) * (np.abs(excess) + _LEAST_DIFFERENCE)).sum()
        )
    return {Kind.RADIATION_SHARE.of(face.name): radiated / max(radiated + convected, 1e-300)}

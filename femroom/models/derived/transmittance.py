"""A wall's U-value (ISO 6946) and its periodic response (ISO 13786)."""

import numpy as np

from femroom.case.formulas.signals import LAST_TIME
from femroom.errors import CaseError
from femroom.fem.space import integration
from femroom.labels import Kind, Label
from femroom.models.bodies.wall import WallBody
from femroom.models.surfaces import ROOM_TEMPERATURE, surface_at, surface_temperatures
from femroom.physics.iso13786 import periodic_response
from femroom.result import Quantity, quantities


def wall_results(body: WallBody, results: dict[Label, Quantity]) -> dict[Label, Quantity]:
    """`body` must have a mesh that follows its coefficients."""
    # Twice, with fewer slices and with the surfaces' temperatures off by their errors: the difference is the error.
    fine, rough = (_values(body, results, degree, sign) for degree, sign in ((41, 0), (15, 1)))
    share = 1e-12 + body.data_error
    return quantities({label: (each, 2 * abs(each - rough[label]) + share * abs(each)) for label, each in fine.items()})


def _values(body: WallBody, results: dict[Label, Quantity], degree: int, sign: int) -> dict[Label, float]:
    case = body.case
    mesh = body.mesh
    cells = np.arange(len(mesh.region))
    is_uniform = not (body.conductivity.varying or body.capacity.varying)
    local, points, widths = integration(mesh, cells, 2 if is_uniform else degree)
    order = np.argsort(local[:, 0])
    conductivity, capacity = (
        each.on(mesh.region)(cells[:, None], points[..., 0], points[..., 1])
        for each in (body.conductivity, body.capacity)
    )
    layers = (widths / conductivity)[:, order].ravel()
    surfaces = _surface_resistances(body, results, float(layers.sum()), sign)
    if len(surfaces) < 2:
        if case.periodic is not None:
            raise CaseError(
                "it needs a temperature or an ambient on both faces. Add the missing boundary.", key="periodic"
            )
        return {}
    first, last = surfaces.values()
    resistances = np.concatenate([[first], layers, [last]])
    total = float(resistances.sum())
    values = {Kind.U_VALUE.of(): 1 / total, Kind.RESISTANCE.of(): total}
    if case.periodic is not None:
        capacities = np.pad((widths * capacity)[:, order].ravel(), 1)
        response = periodic_response(resistances, capacities, case.periodic.period)
        values[Kind.PERIODIC_TRANSMITTANCE.of()] = response.transmittance
        values[Kind.PERIODIC_DECREMENT.of()] = response.decrement
        values[Kind.PERIODIC_LAG.of()] = response.lag
        for name, admittance, areal in zip(surfaces, response.admittance, response.capacity):
            values[Kind.PERIODIC_ADMITTANCE.of(name)] = admittance
            values[Kind.PERIODIC_CAPACITY.of(name)] = areal
    return values


def _surface_resistances(body: WallBody, results: dict[Label, Quantity], layers: float, sign: int) -> dict[str, float]:
    """In m²·K/W by boundary, the start face first. One that leads to no temperature at a known rate is left out.

    They hold at the wall's steady state, with each surface `sign` errors further from its ambient. A wall that has
    none takes that of its `layers`, in m²·K/W, under the drivers' first values.
    """
    boundaries = sorted(body.case.boundaries.values(), key=lambda boundary: boundary.at != "start")
    if len(boundaries) < 2:
        return {}
    is_steady = Kind.SURFACE_MEAN.of(boundaries[0].label) in results
    surfaces = []
    for boundary, x in zip(boundaries, body.mesh.x[[0, -1]]):
        zone = results.get(Kind.TEMPERATURE.of(boundary.zone)) if boundary.zone else None
        time = LAST_TIME if is_steady else 0.0
        surfaces.append(surface_at(boundary, np.array([x, 0.0]), time=time, zone=float(zone or ROOM_TEMPERATURE)))
    if is_steady:
        means = [results[Kind.SURFACE_MEAN.of(boundary.label)] for boundary in boundaries]
        temperatures = [
            float(mean) + sign * np.copysign(mean.error, float(mean) - surface.ambient)
            for mean, surface in zip(means, surfaces)
        ]
    elif any(boundary.convection for boundary in boundaries):
        return {}  # its h may be anything from 0 up, so that of one moment says nothing of the wall
    else:
        temperatures = list(surface_temperatures(surfaces[0], layers, surfaces[1]))
    resistances = {each.boundary.label: each.resistance(at) for each, at in zip(surfaces, temperatures)}
    return {name: resistance for name, resistance in resistances.items() if np.isfinite(resistance)}

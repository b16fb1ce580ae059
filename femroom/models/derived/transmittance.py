"""A wall's U-value (ISO 6946) and its periodic response (ISO 13786)."""

import numpy as np

from femroom.case.formulas.signals import LAST_TIME
from femroom.errors import CaseError
from femroom.fem.space import integration
from femroom.labels import Kind, Label
from femroom.models.bodies.meshed import MeshPlan
from femroom.models.bodies.wall import WallBody, wall_body
from femroom.models.derived.findings import Derivation, Findings
from femroom.models.surfaces import ROOM_TEMPERATURE, surface_at, surface_temperatures
from femroom.physics.iso13786 import periodic_response
from femroom.result import Quantity, quantities

_FINE_DEGREE = 41  # of the Gauss rule whose points slice a cell in which a property varies
_ROUGH_DEGREE = 15
_UNIFORM_DEGREE = 2  # any slices of a uniform layer are exact
_ROUNDING = 1e-12  # relative, of a product over the slices


def _derive(wall: WallBody, findings: Findings) -> None:
    if wall.lumping != "none" or wall.fit.formulas:  # then its own mesh may not follow its coefficients
        wall = wall_body(wall.case, MeshPlan(tolerance=wall.case.accuracy.tolerance, order=1), wall.cache, wall.name)
    # Twice, with fewer slices and with the surfaces' temperatures off by their errors: the difference is the error.
    fine = _values(wall, findings.results, _FINE_DEGREE, shift=0)
    rough = _values(wall, findings.results, _ROUGH_DEGREE, shift=1)
    share = _ROUNDING + wall.fit.error
    found = {label: (value, 2 * abs(value - rough[label]) + share * abs(value)) for label, value in fine.items()}
    findings.lead_with(quantities(found))


def _values(body: WallBody, results: dict[Label, Quantity], degree: int, shift: int) -> dict[Label, float]:
    """From the wall as slices, one for each point of a Gauss rule. `shift` is as in `_surface_resistances`."""
    case = body.case
    mesh = body.mesh
    cells = np.arange(len(mesh.region))
    is_uniform = not (body.properties.conductivity.varying or body.properties.capacity.varying)
    local, points, widths = integration(mesh, cells, _UNIFORM_DEGREE if is_uniform else degree)
    order = np.argsort(local[:, 0])
    conductivity = body.solid.conductivity(cells[:, None], points[..., 0], points[..., 1])
    capacity = body.solid.capacity(cells[:, None], points[..., 0], points[..., 1])
    layers = (widths / conductivity)[:, order].ravel()
    surfaces = _surface_resistances(body, results, float(layers.sum()), shift)
    if len(surfaces) < 2:
        if case.periodic is not None:
            raise CaseError(
                "it needs a temperature or an ambient on both faces. Add the missing boundary.", key="periodic"
            )
        return {}
    first, last = surfaces.values()
    resistances = np.concatenate([[first], layers, [last]])
    total = float(resistances.sum())
    values = {body.label(Kind.U_VALUE): 1 / total, body.label(Kind.RESISTANCE): total}
    if case.periodic is not None:
        capacities = np.pad((widths * capacity)[:, order].ravel(), 1)
        response = periodic_response(resistances, capacities, case.periodic.period)
        values[body.label(Kind.PERIODIC_TRANSMITTANCE)] = response.transmittance
        values[body.label(Kind.PERIODIC_DECREMENT)] = response.decrement
        values[body.label(Kind.PERIODIC_LAG)] = response.lag
        for name, admittance, areal in zip(surfaces, response.admittance, response.capacity):
            values[body.label(Kind.PERIODIC_ADMITTANCE, name)] = admittance
            values[body.label(Kind.PERIODIC_CAPACITY, name)] = areal
    return values


def _surface_resistances(body: WallBody, results: dict[Label, Quantity], layers: float, shift: int) -> dict[str, float]:
    """In m²·K/W by boundary, the start face first. One that leads to no temperature at a known rate is left out.

    They hold at the wall's steady state, with each surface `shift` errors further from its ambient. A wall that has
    none takes that of its `layers`, in m²·K/W, under the drivers' first values.
    """
    boundaries = sorted(body.case.boundaries.values(), key=lambda boundary: boundary.at != "start")
    if len(boundaries) < 2:
        return {}
    is_steady = body.label(Kind.SURFACE_MEAN, boundaries[0].label) in results
    surfaces = []
    for boundary, x in zip(boundaries, body.mesh.x[[0, -1]]):
        zone = results.get(Kind.TEMPERATURE.of(boundary.zone)) if boundary.zone else None
        time = LAST_TIME if is_steady else 0.0
        surfaces.append(surface_at(boundary, np.array([x, 0.0]), time=time, zone=float(zone or ROOM_TEMPERATURE)))
    if is_steady:
        means = [results[body.label(Kind.SURFACE_MEAN, boundary.label)] for boundary in boundaries]
        temperatures = [
            float(mean) + shift * np.copysign(mean.error, float(mean) - surface.ambient)
            for mean, surface in zip(means, surfaces)
        ]
    elif any(boundary.convection for boundary in boundaries):
        return {}  # its h may be anything from 0 up, so that of one moment says nothing of the wall
    else:
        temperatures = list(surface_temperatures(surfaces[0], layers, surfaces[1]))
    resistances = {each.boundary.label: each.resistance(at) for each, at in zip(surfaces, temperatures)}
    return {name: resistance for name, resistance in resistances.items() if np.isfinite(resistance)}


DERIVATION = Derivation(_derive)

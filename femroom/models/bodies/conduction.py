"""The Galerkin discretisation of a wall or a section: conduction and storage, its sensors and its sources."""

from collections.abc import Callable
from functools import partial

import numpy as np

from femroom.arrays import Floats
from femroom.errors import CaseError
from femroom.fem.extrema import largest
from femroom.fem.quadrature import Quadrature, mean_over
from femroom.fem.space import Space
from femroom.geometry.shapes import show_point
from femroom.labels import Kind, Label
from femroom.models.bodies.body import AssembledBody, floating_error
from femroom.models.bodies.meshed import MeshedBody
from femroom.models.bodies.start import start_of
from femroom.models.equations import Block, Equations
from femroom.solvers.system import SteadyResult


def add_conduction(
    body: MeshedBody,
    equations: Equations,
    block: Block,
    steady_results: Callable[[Floats, Floats], dict[Label, SteadyResult]],
) -> AssembledBody:
    """All of `Body.assemble` that walls and sections share. `steady_results` is as in `AssembledBody`."""
    order = equations.order
    space = body.solid.space(order)
    dofs = block.first + space.dofs
    equations.stiffness.add(dofs[:, :, None], dofs[:, None, :], body.solid.conduction_matrices(order))
    if equations.case.transient is not None:
        equations.mass.add(dofs[:, :, None], dofs[:, None, :], body.solid.storage_matrices(order))
    sensors = _read_sensors(body, equations, block.first)
    _add_heaters(body, equations, block.first)
    _add_sources(body, equations, block.first)
    return AssembledBody(
        start=partial(start_of, body, order, equations.drivers, sensors),
        steady_results=steady_results,
        largest=partial(largest, space),
        from_linear=space.from_linear,
        floating_error=partial(_floating_error, body, space),
    )


def _read_sensors(body: MeshedBody, equations: Equations, first: int) -> dict[int, list[Quadrature]]:
    """Fill in the rows of the sensors in this body. Returns, by its row, what each is the mean over."""
    found = {}
    for name, sensor in (body.case.sensors | body.own_sensors).items():
        if sensor.zone is not None:
            continue
        if sensor.region is not None:
            parts = _regions_named(body, sensor.region, equations.order, f"{sensor.key}.region")
        else:
            parts = [body.probe(sensor, equations.order)]
        row = equations.outputs.rows[Kind.TEMPERATURE.of(name)]
        dofs, weights = mean_over(parts)
        equations.outputs.state.add(row, first + dofs, weights)
        found[row] = parts
    return found


def _regions_named(body: MeshedBody, name: str, order: int, key: str) -> list[Quadrature]:
    """Over all regions or layers of this name, which the case gives at `key`."""
    found = [body.interior(index, order) for index, part in enumerate(body.case.parts) if part.name == name]
    if not any(part.weights.size for part in found):
        raise CaseError(f'nothing is left of "{name}". Reorder the regions so that it shows.', key=key)
    return found


def _add_heaters(body: MeshedBody, equations: Equations, first: int) -> None:
    """Spread a thermostat's watts evenly over the region that it `heats`."""
    for name, zone in body.case.zones.items():
        thermostat = zone.thermostat
        if thermostat is None or thermostat.heats is None:
            continue
        controller = equations.controller_of(name)
        assert controller is not None
        dofs, shares = mean_over(_regions_named(body, thermostat.heats, equations.order, f"{thermostat.key}.heats"))
        equations.supply(controller.row, first + dofs, [(controller.column, shares)])


def _add_sources(body: MeshedBody, equations: Equations, first: int) -> None:
    """Regions of one name share one output."""
    outputs = equations.outputs
    for index, part in enumerate(body.case.parts):
        value = part.source or part.power
        if value is None:
            continue
        quadrature = body.interior(index, equations.order)
        if not quadrature.weights.size:
            raise CaseError("it releases heat, but later regions or holes cover it wholly. Reorder them.", key=part.key)
        label = body.label(Kind.SOURCE, part.label)
        if label not in outputs.rows:
            outputs.add_flow(label, part.key, inflow=1.0, energy=body.label(Kind.SOURCE_ENERGY, part.label))
        per_volume = 1.0 if part.power is None else 1 / quadrature.weights.sum()
        expansion = equations.drivers.expand(value, quadrature.points)
        loads = [(column, quadrature.load(per_volume * values)) for column, values in expansion]
        equations.supply(outputs.rows[label], first + quadrature.dofs, loads)


def _floating_error(body: MeshedBody, space: Space, unknown: int, has_anchor: bool, no_capacity: bool) -> CaseError:
    if not has_anchor:
        return floating_error("boundaries", "the body has only fluxes and insulated edges", no_capacity)
    cell = np.argmax((space.dofs == unknown).any(axis=1))
    part = body.case.parts[body.mesh.region[cell]]
    point = show_point(space.points[unknown], body.case.unit)
    place = f'{point} of "{body.name}"' if body.name else point
    return floating_error(part.key, f"the part at {place} is cut off from every known temperature", no_capacity)

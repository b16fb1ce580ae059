"""A meshed body, wall or section, to its System."""

from functools import partial

import numpy as np

from femroom.case.formulas.signals import Value
from femroom.case.resolved import Filled, Sensor, Zone
from femroom.errors import CaseError, suggest
from femroom.fem.extrema import largest
from femroom.fem.quadrature import Quadrature, mean_over
from femroom.fem.space import Space
from femroom.geometry.shapes import show_point
from femroom.labels import Kind
from femroom.models.assembly import Assembly
from femroom.models.bodies.extrema import find_extrema
from femroom.models.bodies.meshed import MeshedBody
from femroom.models.boundaries import add_boundaries, apply_dirichlet
from femroom.models.terms import add_terms
from femroom.models.zones import add_zones
from femroom.solvers.system import Start, System


def compile_body(body: MeshedBody, order: int) -> System:
    """The Galerkin discretisation on Lagrange elements of this order."""
    assembly = Assembly(body, order)
    case, space, drivers = body.case, assembly.space, assembly.drivers
    cell_rows, cell_columns = space.dofs[:, :, None], space.dofs[:, None, :]
    assembly.stiffness.add(cell_rows, cell_columns, body.conduction_matrices(order))
    if case.transient is not None:
        assembly.mass.add(cell_rows, cell_columns, body.storage_matrices(order))

    _add_contacts(assembly)
    sensors = _add_sensors(assembly)
    add_zones(assembly)
    for name, sensor in case.sensors.items():
        if sensor.target is not None:
            assembly.targets[name] = assembly.rows[Kind.TEMPERATURE.of(name)], sensor.target
    add_boundaries(assembly)
    fixed, fixed_values = apply_dirichlet(assembly)
    _add_sources(assembly)
    for label, unknown in body.landmarks(space).items():
        assembly.state.add(assembly.output(label, "layers"), unknown, 1.0)
    add_terms(assembly)

    size, start = assembly.size, _start(assembly, sensors)
    anchored = np.zeros(size, bool)
    anchored[np.concatenate([fixed, *assembly.anchors])] = True
    return System(
        stiffness=assembly.stiffness.matrix(size, size),
        mass=None if case.transient is None else assembly.mass.matrix(size, size),
        load=assembly.load.matrix(size, drivers.count),
        fixed=fixed,
        fixed_values=fixed_values.matrix(len(fixed), drivers.count),
        signals=drivers.signals,
        outputs=assembly.outputs(),
        anchored=anchored,
        levels=drivers.levels,
        floating_error=partial(_floating_error, body, space, bool(anchored.any() or assembly.terms)),
        start=start,
        targets=assembly.targets,
        terms=assembly.terms,
        controllers=assembly.controllers,
        postprocess=partial(find_extrema, body, space, assembly.faces),
        largest=partial(largest, space),
        from_linear=partial(space.from_linear, size) if order > 1 else None,
        warnings=assembly.warnings,
    )


def _add_contacts(assembly: Assembly) -> None:
    """∫ [T] [v] / R, where [T] is the jump across a contact."""
    if len(sides := assembly.body.contacts[0]):
        dofs = assembly.space.side_dofs(sides).reshape(len(sides), -1)
        matrices = assembly.body.contact_matrices(assembly.space.order)
        assembly.stiffness.add(
            dofs[:, :, None], dofs[:, None], np.block([[matrices, -matrices], [-matrices, matrices]])
        )


def _add_sensors(assembly: Assembly) -> dict[int, list[Quadrature]]:
    """Returns the quadrature of each sensor in the body, by its row."""
    body, zones, found = assembly.body, assembly.zones, {}
    for name, sensor in [*body.case.sensors.items(), *body.more_sensors().items()]:
        place = f"sensors.{name}"
        if sensor.zone is not None and sensor.zone not in zones:
            raise CaseError(f'there is no zone "{sensor.zone}". {suggest(sensor.zone, zones)}', key=f"{place}.zone")
        if sensor.zone == name:
            continue  # the zone's own temperature has this name
        row = assembly.output(Kind.TEMPERATURE.of(name), place, is_series=True)
        if sensor.zone is not None:
            assembly.state.add(row, zones[sensor.zone], 1.0)
        else:
            found[row] = _sensor_quadrature(body, assembly.space, sensor)
            assembly.state.add(row, *mean_over(found[row]))
    return found


def _sensor_quadrature(body: MeshedBody, space: Space, sensor: Sensor) -> list[Quadrature]:
    if sensor.region is not None:
        return body.named_interiors(sensor.region, space, f"{sensor.key}.region")
    cells, local, weights = body.probe(sensor)
    points = body.mesh.origin + body.mesh.positions(cells, local[:, None])
    if body.axisymmetric and sensor.point is None:
        weights = body.measures(weights, points[:, 0])
    return [Quadrature(space.dofs[cells], space.shapes.values(local)[:, None], weights[:, None], points, cells)]


def _add_sources(assembly: Assembly) -> None:
    for index, part in enumerate(assembly.body.case.parts):
        place, value = part.key, part.source or part.power
        if value is None:
            continue
        quadrature, label = assembly.body.interior(index, assembly.space), Kind.SOURCE.of(part.label)
        if not quadrature.weights.size:
            raise CaseError("it releases heat, but later regions or holes cover it wholly. Reorder them.", key=place)
        spread = 1.0 if part.power is None else 1 / quadrature.weights.sum()
        expansion = assembly.drivers.expand(value, quadrature.points)
        row = assembly.rows.get(label)
        if row is None:
            row = assembly.flow_output(label, place, inflow=1.0, energy=Kind.SOURCE_ENERGY.of(part.label))
        loads = [(column, quadrature.load(spread * values)) for column, values in expansion]
        assembly.supply(row, quadrature.dofs, loads)


def _start(assembly: Assembly, sensors: dict[int, list[Quadrature]]) -> Start | None:
    body, space = assembly.body, assembly.space
    transient, zones = body.case.transient, body.case.zones
    if transient is None:
        return None
    if transient.starts_from:
        owners: list[Filled | Zone] = [*body.case.parts, *zones.values()]
        for owner in owners:
            if owner.initial is not None:
                raise CaseError(
                    f'transient.initial is "{transient.starts_from}". Remove one of the two.',
                    key=f"{owner.key}.initial",
                )
        return None
    initials = [part.initial or transient.initial for part in body.case.parts]
    temperatures, heat = np.zeros((2, assembly.size))
    for index, zone in enumerate(zones.values(), space.size):
        level = _given(transient.initial).constant if zone.initial is None else zone.initial
        if level is None:
            raise CaseError(
                "it is missing, and transient.initial varies with position. Give it in °C.", key=f"{zone.key}.initial"
            )
        temperatures[index] = level
        heat[index] = zone.heat_capacity * level
    for index, (amount, other) in assembly.stores.items():
        temperatures[index] = temperatures[other]
        heat[index] = amount * temperatures[other]

    matrices, capacity = body.storage_matrices(space.order), body.capacity.on(body.mesh.region)
    is_set = np.arange(assembly.size) >= space.size
    for index in np.unique(body.mesh.region).tolist():
        cells = np.flatnonzero(body.mesh.region == index)
        if initials[index] is None and not matrices[cells].any():
            continue
        initial, dofs = _given(initials[index]), space.dofs[cells]
        values = temperatures[dofs] = initial.at_points(*np.moveaxis(space.points[dofs], -1, 0))
        is_set[dofs] = True
        assembly.drivers.include(values)
        amounts = (matrices[cells] @ values[..., None])[..., 0]
        if initial.variables and body.lumping == "none":
            quadrature = body.interior(index, space)
            x, y = np.moveaxis(quadrature.points, -1, 0)
            cells = cells if quadrature.cells is None else quadrature.cells
            amounts = quadrature.load(capacity(cells[:, None], x, y) * initial.at_points(x, y))
        heat += space.spread(cells, amounts, assembly.size)
    assembly.drivers.include(temperatures[space.size :])
    firsts = {row: _start_value(body, initials, parts) for row, parts in sensors.items()}
    known = {row: value for row, value in firsts.items() if value is not None}
    return Start(temperatures, heat, known, np.flatnonzero(~is_set))


def _given(initial: Value | None) -> Value:
    if initial is None:
        raise CaseError('it is missing. Give the start temperature in °C, or "steady".', key="transient.initial")
    return initial


def _start_value(body: MeshedBody, initials: list[Value | None], parts: list[Quadrature]) -> float | None:
    """A sensor's mean of the start temperatures, unless some of it has no capacity to hold them."""
    total, whole = 0.0, 0.0
    for quadrature in parts:
        if quadrature.cells is None or body.lumping == "centres":
            return None
        x, y = np.moveaxis(quadrature.points, -1, 0)
        if not body.capacity.on(body.mesh.region)(quadrature.cells[:, None], x, y).all():
            return None
        regions = body.mesh.region[quadrature.cells]
        for index in np.unique(regions).tolist():
            inside = regions == index
            total += (quadrature.weights[inside] * _given(initials[index]).at_points(x[inside], y[inside])).sum()
        whole += quadrature.weights.sum()
    return round(total / whole, 12)


def _floating_error(
    body: MeshedBody, space: Space, others_are_anchored: bool, unknown: int, no_capacity: bool
) -> CaseError:
    place, subject = "boundaries", "the body has only fluxes and insulated edges"
    if others_are_anchored and unknown >= space.size:
        place, subject = (f"zones.{list(body.case.zones)[unknown - space.size]}", "it reaches no known temperature")
    elif others_are_anchored:
        point = show_point(space.points[unknown], body.case.unit)
        place = body.case.parts[body.mesh.region[(space.dofs == unknown).any(axis=1).argmax()]].key
        subject = f"the part at {point} is cut off from every known temperature"
    if no_capacity:
        return CaseError(
            f"{subject}, and it has no heat capacity. Give it a density, or a boundary with a temperature.", key=place
        )
    return CaseError(
        f"{subject}, so it has no unique steady state. Give a boundary a `temperature`, "
        "or an `ambient` with `h`; or run a [transient] from a given start temperature.",
        key=place,
    )

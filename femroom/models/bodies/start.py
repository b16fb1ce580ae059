"""The start of a transient in a wall or a section, from the temperatures that the case gives."""

import numpy as np

from femroom.arrays import Floats, Ints
from femroom.case.formulas.signals import Value
from femroom.errors import CaseError
from femroom.fem.quadrature import Quadrature
from femroom.models.bodies.meshed import MeshedBody
from femroom.models.drivers import Drivers
from femroom.solvers.system import Start

_DIGITS = 12  # of a sensor's start; a mean of equal temperatures is then that very number, which a target may equal


def start_of(body: MeshedBody, order: int, drivers: Drivers, sensors: dict[int, list[Quadrature]]) -> Start:
    """On the body's own unknowns. `sensors` has, by its row, what each is the mean over.

    The temperatures count in the span of the `drivers`. A region that holds no heat needs none.
    """
    space = body.solid.space(order)
    matrices = body.solid.storage_matrices(order)
    temperatures = np.zeros(space.size)
    heat = np.zeros(space.size)
    is_set = np.zeros(space.size, bool)
    for region in np.unique(body.mesh.region).tolist():
        cells = np.flatnonzero(body.mesh.region == region)
        if _given(body, region) is None and not matrices[cells].any():
            continue
        initial = _required(body, region)
        dofs = space.dofs[cells]
        values = initial.at_points(space.points[dofs, 0], space.points[dofs, 1])
        temperatures[dofs] = values
        is_set[dofs] = True
        drivers.include(values)
        if initial.variables and body.lumping == "none":
            cells, amounts = _integrated_heat(body, region, order, cells)
        else:
            amounts = (matrices[cells] @ values[..., None])[..., 0]
        heat += space.spread(cells, amounts, space.size)
    readings = {row: _sensor_mean(body, parts) for row, parts in sensors.items()}
    known = {row: value for row, value in readings.items() if value is not None}
    return Start(temperatures, heat, known, unset=np.flatnonzero(~is_set))


def _given(body: MeshedBody, region: int) -> Value | None:
    """A region's own start temperature, or else the case's."""
    assert body.case.transient is not None
    return body.case.parts[region].initial or body.case.transient.initial


def _required(body: MeshedBody, region: int) -> Value:
    initial = _given(body, region)
    if initial is None:
        raise CaseError('it is missing. Give the start temperature in °C, or "steady".', key="transient.initial")
    return initial


def _integrated_heat(body: MeshedBody, region: int, order: int, cells: Ints) -> tuple[Ints, Floats]:
    """∫ ρc T φ of a start that is a formula, which its values at the nodes would miss: cells, and (cells, nodes)."""
    quadrature = body.interior(region, order)
    if quadrature.cells is not None:  # a composite rule lists a cell once for each of its pieces
        cells = quadrature.cells
    x, y = np.moveaxis(quadrature.points, -1, 0)
    density = body.solid.capacity(cells[:, None], x, y) * _required(body, region).at_points(x, y)
    return cells, quadrature.load(density)


def _sensor_mean(body: MeshedBody, parts: list[Quadrature]) -> float | None:
    """A sensor's mean of the start temperatures. None if some of it has no capacity to hold them."""
    total = 0.0
    volume = 0.0
    for quadrature in parts:
        if quadrature.cells is None or body.lumping == "centres":
            return None
        x, y = np.moveaxis(quadrature.points, -1, 0)
        if not body.solid.capacity(quadrature.cells[:, None], x, y).all():
            return None
        regions = body.mesh.region[quadrature.cells]
        for region in np.unique(regions).tolist():
            inside = regions == region
            total += (quadrature.weights[inside] * _required(body, region).at_points(x[inside], y[inside])).sum()
        volume += quadrature.weights.sum()
    return round(total / volume, _DIGITS)

"""A wall as a thermal circuit, and any circuit as its matrices.

A wall with `mesh.cells` is solved on the same finite volumes, from the same mesh. But it stays a wall, and so keeps its
zones, its non-linear surfaces and its field, while `wall_circuit` writes a case of plain nodes for the user to change.
"""

from itertools import pairwise
from typing import Any, cast

import numpy as np

from femroom.case import schema
from femroom.case.checks.circuits import check_network
from femroom.case.data import from_data, to_data
from femroom.case.formulas.signals import Formula, Schedule, Value
from femroom.case.resolve import evaluate, resolve
from femroom.case.resolved import Boundary, Circuit, Wall
from femroom.errors import CaseError, error_context
from femroom.models.bodies.meshed import MeshPlan
from femroom.models.bodies.wall import node_name, wall_body
from femroom.models.cache import Cache
from femroom.models.circuits.matrices import network_of
from femroom.models.drivers import Drivers
from femroom.models.surfaces import surface_at

_SHARED_KEYS = ("title", "parameters", "accuracy", "limits", "transient")  # of a wall and its circuit


def circuit_matrices(circuit: schema.Circuit) -> schema.Matrices:
    """A circuit as the matrices of C dθ/dt = Aᵀ q + f, with q = G (b - A θ), for its free nodes.

    Parameters
    ----------
    circuit : Circuit
        In any of its forms. Sources are taken at t = 0.

    Returns
    -------
    Matrices
        The sparse incidence matrix A; the vectors G (W/K), b (°C), f (W) and C (J/K); and the names.

    Raises
    ------
    CaseError
        If the circuit is not valid.

    Examples
    --------
    >>> import femroom
    >>> matrices = femroom.circuit_matrices(femroom.load("two-rooms"))
    >>> matrices.node_names, matrices.A.shape
    (['living', 'partition', 'bedroom'], (4, 3))
    """
    with error_context(circuit.origin):
        case = cast(Circuit, evaluate(circuit))
        check_network(case)
        drivers = Drivers(case)
        network = network_of(case, drivers)
    first = np.array([1.0, *(signal.first() for signal in drivers.signals.values())])
    return schema.Matrices(
        A=network.incidence,
        G=network.conductances,
        b=network.branch_sources.matrix(len(network.branches), drivers.count) @ first,
        f=network.node_sources.matrix(len(network.nodes), drivers.count) @ first,
        C=network.capacities,
        node_names=network.nodes,
        branch_names=network.branches,
    )


def wall_circuit(wall: schema.Wall, cells: int, interfaces: bool = False) -> schema.Circuit:
    """A wall as a thermal circuit of finite volumes.

    Parameters
    ----------
    wall : Wall
        A wall with no zones. Its sensors are left out.
    cells : int
        The number of cells in each layer. Each has a node at its centre: "glass.1", "glass.2" and so on.
    interfaces : bool, optional
        Whether there are nodes between the cells too.

    Returns
    -------
    Circuit
        Each boundary is a fixed node and a branch of its name, whose flow (W) is positive into the wall.

    Raises
    ------
    CaseError
        If the wall is not valid, or has something that a circuit cannot hold, such as a zone.

    Examples
    --------
    >>> import femroom
    >>> circuit = femroom.wall_circuit(femroom.load("layered-wall"), cells=2)
    >>> "plaster.2" in circuit.nodes
    True
    """
    with error_context(wall.origin):
        case = cast(Wall, resolve(wall))
        if case.zones or cells < 1:
            raise CaseError("a circuit is made of a wall with no zones, and one or more cells a layer.", key="zones")
        if case.condensation is not None:
            raise CaseError("a circuit carries no vapour. Remove this, and the humidities.", key="condensation")
        nodes, resistances = _chain(case, cells, interfaces)
        fixed, branches = _links(case, nodes, resistances)
        data = {key: value for key, value in to_data(wall).items() if key in _SHARED_KEYS}
        if case.transient is not None and case.transient.initial and case.transient.initial.variables:
            del data["transient"]["initial"]
        kept = {name: node for name, node in nodes if node is not None}
        circuit = from_data({**data, "kind": "circuit", "nodes": kept | fixed, "branches": branches})
    return cast(schema.Circuit, circuit)


def _scaled(value: Value, factor: float, x: float) -> object:
    """A value at one position, times a factor, as a case file would give it."""
    if isinstance(value, Schedule):
        return {"times": value.times.tolist(), "values": value.values.tolist(), "period": value.period, "scale": factor}
    if not isinstance(value, Formula) or "t" not in value.variables:
        return float(value.at_points(np.array(x), np.array(0.0))) * factor
    if value.variables != {"t"}:
        raise CaseError("a circuit's node cannot depend on both x and t. Use mesh.cells instead.", key=value.place)
    return f"({value.expression.text}) * {factor!r}"


def _chain(case: Wall, cells: int, interfaces: bool) -> tuple[list[tuple[str, dict[str, Any] | None]], list[float]]:
    """A place at each half cell, with its node if it has one, and the resistances in K/W between them."""
    body = wall_body(case, MeshPlan(tolerance=1.0, order=1, cells=cells, adapts=False), Cache())
    mesh = body.mesh
    names = body.geometry.region_names
    area = case.area
    middles = (mesh.x[:-1] + mesh.x[1:]) / 2
    at_middles = np.arange(len(middles)), middles, np.zeros(len(middles))
    conductivity = body.solid.conductivity(*at_middles)
    capacity = body.solid.capacity(*at_middles)
    places: list[tuple[str, dict[str, Any] | None]] = [("start.surface", None)]
    for index, (layer, name) in enumerate(zip(case.layers, names)):
        halves = np.flatnonzero(mesh.region == index).tolist()
        if not layer.is_solid and layer.power is not None:
            if halves or places[-1][1]:
                raise CaseError("in a circuit, give each heating plane a place of its own.", key=f"{layer.key}.power")
            places[-1] = name, {"power": _scaled(layer.power, 1.0, 0.0)}
        for count, cell in enumerate(halves, 1):
            if count == len(halves):
                is_last = cell == len(mesh.region) - 1
                places.append(
                    ("end.surface", None) if is_last else (f"{name}-{names[index + 1]}", {} if interfaces else None)
                )
            elif count % 2 == 0:
                places.append((node_name(name, count), {} if interfaces else None))
            else:
                x, volume = float(mesh.x[cell + 1]), 2 * area * float(mesh.lengths[cell])
                node: dict[str, Any] = {"capacity": volume * float(capacity[cell : cell + 2].mean())}
                if heat := layer.source or layer.power:
                    node["power"] = _scaled(heat, volume if layer.source else 1 / cells, x)
                if initial := layer.initial or (case.transient and case.transient.initial):
                    node["initial"] = _scaled(initial, 1.0, x)
                places.append((node_name(name, count), node))
    return places, (mesh.lengths / conductivity / area).tolist()


def _surface_resistance(boundary: Boundary, x: float) -> float:
    """In m²·K/W. Refuses a boundary that one branch cannot stand for."""
    if boundary.radiant is not None:
        raise CaseError("a circuit's boundary has one temperature. Use mesh.cells.", key=f"{boundary.key}.radiant")
    surface = surface_at(boundary, np.array([x, 0.0]))
    if not surface.is_linear:
        raise CaseError("a branch has a constant conductance. Use a plain h, or linear radiation.", key=boundary.key)
    return surface.resistance(surface.ambient)


def _links(
    case: Wall, places: list[tuple[str, dict[str, Any] | None]], resistances: list[float]
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """The fixed nodes and the branches. A face that takes a flux gets its node in `places`."""
    area, thickness = case.area, sum((layer.thickness or 0.0) for layer in case.layers)
    for boundary in case.boundaries.values():
        if boundary.flux is not None:
            end, x = (0, 0.0) if boundary.at == "start" else (-1, thickness)
            if places[end][1]:
                raise CaseError(
                    "in a circuit, a face cannot have both a flux and a heating plane. Add them up.", key="boundaries"
                )
            places[end] = places[end][0], {"power": _scaled(boundary.flux, area, x)}
    depth = np.concatenate([[0], np.cumsum(resistances)]).tolist()
    nodes = [(name, at) for (name, node), at in zip(places, depth) if node is not None]
    if not nodes:
        raise CaseError("there is no solid layer to cut into cells. Add one.", key="layers")
    branches = [{"between": [a, b], "resistance": far - near} for (a, near), (b, far) in pairwise(nodes)]
    fixed = {}
    for name, boundary in case.boundaries.items():
        temperature = boundary.environment
        if temperature is not None:
            is_start = boundary.at == "start"
            node, inner = nodes[0] if is_start else (nodes[-1][0], depth[-1] - nodes[-1][1])
            x = 0.0 if is_start else thickness
            fixed[name] = {"temperature": _scaled(temperature, 1.0, x)}
            resistance = inner + _surface_resistance(boundary, x) / area
            if not resistance:
                raise CaseError("a heating plane lies on this fixed face. Remove one of them.", key=boundary.key)
            branch = {"name": name, "between": [name, node], "conductance": 1 / resistance}
            branches.insert(0 if is_start else len(branches), branch)
    return fixed, branches

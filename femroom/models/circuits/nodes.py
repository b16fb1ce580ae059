"""A thermal circuit to its System."""

from functools import partial

import numpy as np
from scipy import sparse

from femroom.arrays import Entries, Sparse
from femroom.case.resolved import Circuit
from femroom.errors import CaseError, suggest
from femroom.labels import Kind
from femroom.models.circuits.matrices import CircuitMatrices, network_of
from femroom.models.drivers import Drivers
from femroom.solvers.outputs import Outputs
from femroom.solvers.system import Start, System

_MOST_SERIES = 2000


def compile_circuit(case: Circuit) -> System:
    drivers = Drivers(case)
    network = network_of(case, drivers)
    incidence, size = network.incidence, len(network.nodes)
    if size > case.limits.unknowns:
        raise CaseError(f"there are {size:,}, more than the limit. Raise limits.unknowns.", key="nodes")
    if not size and case.transient is not None:
        raise CaseError(
            "all are fixed, so nothing responds in time. Add a free node, or remove [transient].", key="nodes"
        )
    conducted = Sparse(sparse.diags_array(network.conductances) @ incidence)
    b = network.branch_sources.matrix(len(network.branches), drivers.count)
    f = network.node_sources.matrix(size, drivers.count)
    # A branch whose row does not add up to zero leads out of the circuit, to a known temperature.
    leads_out = incidence @ np.ones(size)
    outputs, targets, warnings = _outputs(case, network, conducted, b, f, leads_out)
    start = _start(case, network, drivers)
    return System(
        stiffness=Sparse(incidence.T @ conducted),
        mass=Sparse(sparse.diags_array(network.capacities)) if case.transient or network.capacities.any() else None,
        load=Sparse(conducted.T @ b + f),
        fixed=np.empty(0, np.int64),
        fixed_values=Sparse((0, drivers.count)),
        signals=drivers.signals,
        outputs=outputs,
        anchored=abs(conducted).T @ (np.abs(leads_out) > 1e-12) > 0,
        levels=drivers.levels,
        floating_error=partial(_floating_error, network.nodes),
        start=start,
        targets=targets,
        warnings=network.warnings + warnings,
    )


def _outputs(
    case: Circuit, network: CircuitMatrices, conducted: Sparse, b: Sparse, f: Sparse, leads_out: np.ndarray
) -> tuple[Outputs, dict[str, tuple[int, float]], list[str]]:
    size, signal_count = f.shape
    nodes = [*network.nodes, *network.fixed_nodes]
    row_of = {name: row for row, name in enumerate(nodes)} if case.sensors else {}
    read, targets, sensed = list(range(len(nodes))), {}, []
    for name, sensor in case.sensors.items():
        if sensor.node not in row_of:
            raise CaseError(
                f'there is no node "{sensor.node}". {suggest(sensor.node or "", row_of)}', key=f"{sensor.key}.node"
            )
        if name in row_of and name != sensor.node:
            raise CaseError("another node has this name. Rename the sensor.", key=sensor.key)
        if name not in row_of:
            nodes.append(name)
            read.append(row_of[sensor.node])
        sensed.append(row_of.get(name, len(nodes) - 1))
        if sensor.target is not None:
            targets[name] = sensed[-1], sensor.target

    fixed = Entries()
    for row, (column, factor) in enumerate(network.fixed_nodes.values(), size):
        fixed.add(row, column, factor)
    count = size + len(network.fixed_nodes)
    # Heat given and heat taken are tallied apart, so that they do not cancel in the heat exchanged.
    tallies = np.vstack([f.maximum(0).sum(axis=0), f.minimum(0).sum(axis=0)])
    state = [sparse.eye_array(count, size, format="csr")[read], -conducted, Sparse((2, size))]
    signals = [fixed.matrix(count, signal_count)[read], sparse.diags_array(network.conductances) @ b, Sparse(tallies)]
    labels = [*map(Kind.TEMPERATURE.of, nodes), *map(Kind.FLOW.of, network.branches), None, None]
    recorded, energies, warnings = np.arange(len(labels) - 2), {}, []
    if len(recorded) <= _MOST_SERIES:
        energies = {row: Kind.ENERGY.of(name) for row, name in enumerate(network.branches, len(nodes))}
    elif case.transient is not None:
        recorded = np.unique(np.array(sensed, np.int64))
        warnings.append(f"sensors: with over {_MOST_SERIES} nodes and branches, only sensors get series.")
    outputs = Outputs(
        labels=labels,
        state=Sparse(sparse.vstack(state)),
        signals=Sparse(sparse.vstack(signals)),
        inflow=np.concatenate([np.zeros(len(nodes)), leads_out, [1, 1]]),
        series=recorded,
        finals=np.arange(len(nodes)),
        energies=energies,
    )
    return outputs, targets, warnings


def _start(case: Circuit, network: CircuitMatrices, drivers: Drivers) -> Start | None:
    if case.transient is None:
        return None
    initial = case.transient.initial
    own = {name: node.initial for name, node in case.nodes.items() if node.initial is not None}
    if case.transient.starts_from:
        for name in own:
            raise CaseError(
                f'transient.initial is "{case.transient.starts_from}". Remove one of the two.',
                key=f"nodes.{name}.initial",
            )
        return None
    if initial is not None and initial.variables:
        raise CaseError("a circuit has no x or y. Give nodes their own `initial`.", key="transient.initial")
    level = np.nan if initial is None else initial.constant
    temperatures = np.array([own.get(name, level) for name in network.nodes], float)
    if np.isnan(temperatures[network.capacities > 0]).any():
        raise CaseError('it is missing. Give the start temperature in °C, or "steady".', key="transient.initial")
    drivers.include(temperatures[network.capacities > 0])
    unset = np.flatnonzero(np.isnan(temperatures))
    temperatures[unset] = 0
    return Start(temperatures, network.capacities * temperatures, unset=unset)


def _floating_error(nodes: list[str], unknown: int, no_capacity: bool) -> CaseError:
    lack = "and it has no capacity" if no_capacity else "so it has no steady state"
    return CaseError(
        f"it is connected to no fixed temperature, {lack}. Add a branch that leads to a node with a `temperature`.",
        key=f"nodes.{nodes[unknown]}",
    )

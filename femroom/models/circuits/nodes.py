"""A thermal circuit's free nodes as a body. It has no mesh, and so no error of its own."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from femroom.arrays import Entries, Floats, Ints, Sparse
from femroom.case.checks.circuits import check_sensor_nodes
from femroom.case.resolved import Circuit
from femroom.errors import CaseError
from femroom.labels import Kind
from femroom.models.bodies.body import AssembledBody, Body
from femroom.models.circuits.matrices import CircuitMatrices, network_of
from femroom.models.drivers import Drivers
from femroom.models.equations import Block, Equations
from femroom.solvers.system import Start

_MOST_SERIES = 2000  # nodes and branches; the series of more would fill the memory, and no table or plot shows them
_ROW_ROUNDING = 1e-12  # a row of A that adds up to less joins free nodes alone


@dataclass(frozen=True, eq=False, kw_only=True)
class CircuitBody(Body):
    """C dθ/dt = Aᵀ q + f s, with the flows q = G (b s - A θ), for the signals s."""

    case: Circuit
    network: CircuitMatrices
    drivers: Drivers
    """Those whose columns the network's sources have."""

    def size(self, order: int) -> int:
        return len(self.network.nodes)

    def assemble(self, equations: Equations, block: Block) -> AssembledBody:
        network = self.network
        size = len(network.nodes)
        unknowns = block.first + np.arange(size)
        columns = equations.drivers.adopt(self.drivers)
        conducted = Sparse(sparse.diags_array(network.conductances) @ network.incidence)
        b = network.branch_sources.matrix(len(network.branches), len(columns))
        f = network.node_sources.matrix(size, len(columns))
        _add(equations.stiffness, unknowns, unknowns, Sparse(network.incidence.T @ conducted))
        _add(equations.load, unknowns, columns, Sparse(conducted.T @ b + f))
        equations.mass.add(unknowns, unknowns, network.capacities)
        equations.has_mass |= bool(network.capacities.any())
        # A branch whose row does not add up to zero leads out of the circuit, to a known temperature.
        leads_out = network.incidence @ np.ones(size)
        equations.anchors.append(unknowns[abs(conducted).T @ (np.abs(leads_out) > _ROW_ROUNDING) > 0])

        outputs = equations.outputs
        temperatures, sensed = self._add_temperatures(equations, unknowns, columns)
        flows = outputs.add_many([self.label(Kind.FLOW, name) for name in network.branches], inflow=leads_out)
        _add(outputs.state, flows, unknowns, -conducted)
        _add(outputs.signals, flows, columns, Sparse(sparse.diags_array(network.conductances) @ b))
        # Heat given and heat taken are tallied apart, so that they do not cancel in the heat exchanged.
        for powers in (f.maximum(0), f.minimum(0)):
            outputs.signals.add(outputs.add_inflow(), columns, powers.sum(axis=0))
        self._record(equations, temperatures, flows, sensed)
        return AssembledBody(
            start=partial(self._start, equations.drivers),
            steady_results=lambda state, signals: {},
            largest=lambda state: float(state.max()),
            from_linear=lambda: Sparse(sparse.eye_array(size)),
            floating_error=self._floating_error,
        )

    def _add_temperatures(self, equations: Equations, unknowns: Ints, columns: Ints) -> tuple[Ints, list[int]]:
        """Of the free nodes, the fixed ones, and the sensors that are other names for them.

        Returns the rows of all these, and the row of each sensor.
        """
        network = self.network
        outputs = equations.outputs
        names = [*network.nodes, *network.fixed_nodes]
        count = len(names)
        read = list(range(count))
        places = {}
        nodes = dict(zip(names, read)) if self.case.sensors else {}
        for name, sensor in self.case.sensors.items():
            places[name] = nodes.get(name, len(names))
            if name not in nodes:
                names.append(name)
                read.append(nodes[str(sensor.node)])

        rows = outputs.add_many([self.label(Kind.TEMPERATURE, name) for name in names], inflow=np.zeros(len(names)))
        fixed = Entries()
        for node, (column, factor) in enumerate(network.fixed_nodes.values(), len(unknowns)):
            fixed.add(node, column, factor)
        _add(outputs.state, rows, unknowns, sparse.eye_array(count, len(unknowns), format="csr")[read])
        _add(outputs.signals, rows, columns, fixed.matrix(count, len(columns))[read])
        for name, sensor in self.case.sensors.items():
            if sensor.target is not None:
                outputs.targets[self.qualified(name)] = int(rows[places[name]]), sensor.target
        return rows, rows[list(places.values())].tolist()

    def _record(self, equations: Equations, temperatures: Ints, flows: Ints, sensed: list[int]) -> None:
        """Choose which of these rows a transient reports."""
        outputs = equations.outputs
        outputs.finals += temperatures.tolist()
        if len(temperatures) + len(flows) <= _MOST_SERIES:
            outputs.series += [*temperatures.tolist(), *flows.tolist()]
            energies = [self.label(Kind.ENERGY, name) for name in self.network.branches]
            outputs.energies.update(zip(flows.tolist(), energies))
        elif self.case.transient is not None:
            outputs.series += sorted(set(sensed))
            equations.warnings.append(f"sensors: with over {_MOST_SERIES} nodes and branches, only sensors get series.")

    def _start(self, drivers: Drivers) -> Start:
        """Each node starts at its own `initial`, or else at the case's. One with no capacity needs neither."""
        assert self.case.transient is not None
        initial = self.case.transient.initial
        shared = np.nan if initial is None else initial.constant
        own = {name: node.initial for name, node in self.case.nodes.items() if node.initial is not None}
        temperatures: Floats = np.array([own.get(name, shared) for name in self.network.nodes], float)
        capacities = self.network.capacities
        if np.isnan(temperatures[capacities > 0]).any():
            raise CaseError('it is missing. Give the start temperature in °C, or "steady".', key="transient.initial")
        drivers.include(temperatures[capacities > 0])
        unset = np.flatnonzero(np.isnan(temperatures))
        temperatures[unset] = 0
        return Start(temperatures, capacities * temperatures, unset=unset)

    def _floating_error(self, unknown: int, has_anchor: bool, no_capacity: bool) -> CaseError:
        lack = "and it has no capacity" if no_capacity else "so it has no steady state"
        return CaseError(
            f"it is connected to no fixed temperature, {lack}. Add a branch that leads to a node with a `temperature`.",
            key=f"nodes.{self.network.nodes[unknown]}",
        )

    def describe(self, order: int | None) -> dict[str, str]:
        """Once it is solved, the result's count of unknowns says the same."""
        return {"elements": f"{len(self.network.nodes):,} free nodes"} if order is None else {}


def circuit_body(case: Circuit, name: str = "") -> CircuitBody:
    """`name` is as in `Body`."""
    drivers = Drivers(case)
    network = network_of(case, drivers)
    if case.sensors and not case.nodes:  # those of matrices have their names only now
        check_sensor_nodes(case, dict.fromkeys(network.nodes))
    return CircuitBody(name=name, warnings=network.warnings, case=case, network=network, drivers=drivers)


def _add(entries: Entries, rows: Ints, columns: Ints, matrix: Sparse) -> None:
    """Put a matrix into these rows and columns of a larger one."""
    entries.add(np.repeat(rows, np.diff(matrix.indptr)), columns[matrix.indices], matrix.data)

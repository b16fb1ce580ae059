"""Small Systems written by hand, on which the solvers are tested without a case or a mesh."""

import numpy as np
from scipy.linalg import expm

from femroom.arrays import Sparse
from femroom.labels import Kind
from femroom.progress import no_progress
from femroom.solvers.analysis import Analysis
from femroom.solvers.control.controllers import Controller
from femroom.solvers.outputs import Outputs
from femroom.solvers.readings import solve_system
from femroom.solvers.system import Start, System
from femroom.solvers.terms import Term


def chain(capacities, links, start, outside=0.0, power=0.0, thermostat=None, signal=None, **more):
    """Nodes in a row. `links` are the conductances between them, and last from the end node to the outside.

    The first node, "a", gets `power` watts times the `signal`, and a `thermostat` (setpoint, band, power).
    Outputs: each end's temperature, the flow from outside, the heater's power, and the other power.
    """
    size = len(capacities)
    incidence = np.eye(size) - np.eye(size, k=1)
    load, state, signals = np.zeros((size, 3)), np.zeros((5, size)), np.zeros((5, 3))
    load[-1, 0] = signals[2, 0] = links[-1] * outside
    load[0, 1] = signals[3, 1] = 1
    load[0, 2 if signal else 0] += power
    signals[4, 2 if signal else 0] = power
    state[0, 0], state[1, -1], state[2, -1] = 1, 1, -links[-1]
    labels = [Kind.TEMPERATURE.of("a"), Kind.TEMPERATURE.of("z"), Kind.FLOW.of("out"), Kind.POWER.of("a"), None]
    energies = {2: Kind.ENERGY.of("out"), 3: Kind.ENERGY.of("a")}
    outputs = Outputs(
        labels, Sparse(state), Sparse(signals), np.array([0, 0, 1, 1, 1]), np.arange(4), np.arange(2), energies
    )
    temperatures = np.full(size, float(start))
    return System(
        stiffness=Sparse(incidence.T @ np.diag(links) @ incidence),
        mass=Sparse(np.diag(np.array(capacities, float))),
        load=Sparse(load),
        fixed=np.empty(0, int),
        fixed_values=Sparse((0, 3)),
        signals={2: signal} if signal else {},
        outputs=outputs,
        anchored=(np.arange(size) == size - 1) & (links[-1] > 0),
        levels=(min(start, outside), max(start, outside)),
        floating_error=lambda unknown, lacks_capacity: LookupError(unknown),
        start=Start(temperatures, capacities * temperatures),
        controllers=[Controller("a", 0, 1, 3, (0, thermostat[0]), *thermostat[1:], True)] if thermostat else [],
        **more,
    )


def solved(system, timing=None, accuracy=1e-6):
    return solve_system(Analysis(system, timing), timing, accuracy, no_progress)


def value(solution, name):
    return next(reading.value for label, reading in solution.readings.items() if label.name == name)


def by_matrix_exponential(system, time):
    """The temperatures of a linear System with constant signals."""
    stiffness = system.stiffness.toarray()
    steady = np.linalg.solve(stiffness, system.load.toarray()[:, 0])
    return steady + expm(-time * stiffness / system.mass.diagonal()[:, None]) @ (system.start.temperatures - steady)


class PowerLaw(Term):
    """A flow of factor·ΔT^exponent from one node to another, or to the outside of a `chain`."""

    def __init__(self, node, factor, exponent, outside=0.0, other=None):
        super().__init__(input_count=1, flow_count=1)
        self.factor, self.exponent = factor, exponent
        self.from_state.add(0, node, -1.0)
        self.to_unknowns.add(node, 0, 1.0)
        if other is None:
            self.from_signals.add(0, 0, outside)
            self.to_outputs.add(2, 0, 1.0)
        else:
            self.from_state.add(0, other, 1.0)
            self.to_unknowns.add(other, 0, -1.0)

    def flows(self, inputs):
        return self.factor * np.sign(inputs) * np.abs(inputs) ** self.exponent

    def tangent(self, inputs):
        return np.diag(self.exponent * self.factor * np.maximum(np.abs(inputs), 1e-6) ** (self.exponent - 1))

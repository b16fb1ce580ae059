"""A linear System between several environments, taken apart by superposition.

The unit field gⱼ is the steady state with the environment j at 1 °C and all others at 0. The coupling coefficient Lᵢⱼ
is the heat that leaves to i in gⱼ, and a point's weighting factor for j is gⱼ there. K is symmetric, so -gⱼ is also the
adjoint solution of the flow from j, and that flow's rows among the outputs hold all that is needed to find it.
"""

import numpy as np

from femroom.arrays import Floats
from femroom.labels import Label
from femroom.solvers.linear import ShiftedOperator
from femroom.solvers.solution import Reading
from femroom.solvers.system import Environments, System


def _unit_conditions(system: System, rows: list[int]) -> tuple[Floats, Floats]:
    """What 1 °C on the surfaces of these flows gives each unknown: its load in W, and its value if it is fixed."""
    outputs = system.outputs
    loads = -np.asarray(outputs.state[rows].sum(axis=0), float)
    if outputs.reaction is None:
        return loads, np.zeros(system.size)
    return loads, np.asarray(outputs.reaction[rows].sum(axis=0), float)


def unit_fields(system: System, environments: Environments, operator: ShiftedOperator) -> dict[str, Floats]:
    """That of each environment, from the factorisation of the steady state."""
    fields = {}
    for name, rows in environments.flows.items():
        loads, values = _unit_conditions(system, rows)
        fields[name] = operator.solve(0.0, loads, values[system.fixed])
    return fields


def coupling_readings(
    system: System, environments: Environments, fields: dict[str, Floats], rounding: float, least_share: float
) -> dict[Label, Reading]:
    """From the unit `fields`, whose flows have this `rounding` in W/K.

    A coupling below `least_share` of the largest is held to the tolerance of that share.
    """
    loads = {}
    fixed = {}
    for name, rows in environments.flows.items():
        loads[name], fixed[name] = _unit_conditions(system, rows)

    def flow(source: str, sink: str) -> float:
        """W/K: through the sink's surface resistances, and from the unknowns that it fixes."""
        field = fields[source]
        return float(loads[sink] @ field + fixed[sink] @ (loads[source] - system.stiffness @ field))

    gain = 1 / environments.depth
    readings = {}
    for label, (first, second) in environments.couplings.items():
        there = flow(first, second)
        back = flow(second, first)
        value = gain * (there + back) / 2
        readings[label] = Reading(
            value,
            scale=abs(value),
            rounding=gain * (rounding + abs(there - back)),  # they differ by what the solver has left
            goal=first,
            gain=gain,
            environment=second,
            is_unbounded=bool((fixed[first] * fixed[second]).any()),  # two fixed temperatures meet
        )
    least = least_share * max((each.scale for each in readings.values() if not each.is_unbounded), default=0.0)
    for reading in readings.values():
        reading.scale = max(reading.scale, least)
    return readings

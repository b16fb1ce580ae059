"""Checks of a circuit. Matrices are checked as they are converted to arrays, in `femroom.models.circuits`."""

from collections.abc import Collection

from femroom.case.checks.keys import check_sensor_places
from femroom.case.checks.transient import check_one_start, check_timing
from femroom.case.resolved import Circuit, Transient
from femroom.errors import CaseError, check_distinct, suggest


def check_circuit(case: Circuit) -> None:
    check_sensor_places(case)
    if case.transient is not None:
        check_timing(case.transient)
    check_network(case)
    if case.nodes:
        _check_named_nodes(case)
    if case.transient is not None:
        _check_start(case, case.transient)


def check_network(case: Circuit) -> None:
    """The circuit's form, its nodes and its branches: all that its matrices need, without sensors or [transient]."""
    forms = {"nodes": case.nodes or case.branches, "matrices": case.matrices, "file": case.file}
    given = [key for key, value in forms.items() if value]
    if len(given) != 1:
        has = " and ".join(given) or "no nodes"
        cause = f"the circuit has {has}. Give one of [nodes] with [[branches]], [matrices] and file."
        raise CaseError(cause, key="nodes")
    if given != ["nodes"]:
        return
    if case.sources:
        raise CaseError("only matrices and files have symbols. Give the nodes their values instead.", key="sources")
    _check_fixed_nodes(case)
    _check_branches(case)


def _check_fixed_nodes(case: Circuit) -> None:
    for node in case.nodes.values():
        if node.temperature is None:
            continue
        if node.capacity is not None or node.power is not None or node.initial is not None:
            cause = "a fixed node has no capacity, power or initial. Remove them, or `temperature`."
            raise CaseError(cause, key=node.key)


def _check_branches(case: Circuit) -> None:
    for branch in case.branches:
        first, second = branch.between
        if first == second:
            raise CaseError("this is no proper branch. Name two different nodes.", key=branch.key)
        if (branch.conductance is None) == (branch.resistance is None):
            cause = "this is no proper branch. Give one of conductance (W/K) and resistance (K/W)."
            raise CaseError(cause, key=branch.key)
        for name in branch.between:
            if name not in case.nodes:
                raise CaseError(f'there is no node "{name}". {suggest(name, case.nodes)}', key=f"{branch.key}.between")
    names = [branch.name or str(number) for number, branch in enumerate(case.branches, 1)]
    check_distinct(names, "branches")


def _check_named_nodes(case: Circuit) -> None:
    free = [name for name, node in case.nodes.items() if node.temperature is None]
    if len(free) > case.limits.unknowns:
        raise CaseError(f"there are {len(free):,}, more than the limit. Raise limits.unknowns.", key="nodes")
    if not free and case.transient is not None:
        cause = "all are fixed, so nothing responds in time. Add a free node, or remove [transient]."
        raise CaseError(cause, key="nodes")
    if case.sensors:
        fixed = [name for name, node in case.nodes.items() if node.temperature is not None]
        check_sensor_nodes(case, dict.fromkeys(free + fixed))


def check_sensor_nodes(case: Circuit, nodes: Collection[str]) -> None:
    """`nodes` has the names of all nodes. Those of matrices are known only once the matrices are converted."""
    for name, sensor in case.sensors.items():
        node = str(sensor.node)
        if node not in nodes:
            raise CaseError(f'there is no node "{node}". {suggest(node, nodes)}', key=f"{sensor.key}.node")
        if name in nodes and name != node:
            raise CaseError("another node has this name. Rename the sensor.", key=sensor.key)


def _check_start(case: Circuit, transient: Transient) -> None:
    check_one_start(transient, case.nodes.values())
    if transient.initial is not None and transient.initial.variables:
        raise CaseError("a circuit has no x or y. Give nodes their own `initial`.", key="transient.initial")

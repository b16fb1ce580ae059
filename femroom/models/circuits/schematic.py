"""A circuit's matrices as the boxes and links of a drawing."""

import numpy as np

from femroom.arrays import Entries, Floats
from femroom.case.resolved import Circuit
from femroom.models.circuits.nodes import CircuitBody
from femroom.models.drivers import Drivers
from femroom.result import Amount, Box, Link, Schematic

# More than these cannot be read on one page.
_MOST_NODES = 42
_MOST_BRANCHES = 60
_SIGNS = (-1, 1)  # in the incidence matrix: at a branch's first node, and at its second


def circuit_schematic(body: CircuitBody) -> Schematic:
    """The free nodes come first among its boxes. A circuit that is too large to draw costs nothing."""
    network = body.network
    counts = f"A circuit of {len(network.nodes):,} free nodes and {len(network.branches):,} branches"
    if not network.branches:
        return Schematic(note=f"{counts}: there is nothing to draw.")
    if len(network.nodes) > _MOST_NODES or len(network.branches) > _MOST_BRANCHES:
        return Schematic(note=f"{counts}: too large to draw.")
    incidence = network.incidence.toarray()
    if not _is_graph(incidence):
        return Schematic(note=f"{counts}: not every row of A joins two nodes, so it has no drawing.")

    powers = _amounts(network.node_sources, len(network.nodes), body.drivers)
    boxes = [
        Box(name, capacity=capacity, power=power)
        for name, capacity, power in zip(network.nodes, network.capacities.tolist(), powers)
    ]
    sources = _amounts(network.branch_sources, len(network.branches), body.drivers)
    links = []
    for branch, (row, source) in enumerate(zip(incidence.tolist(), sources)):
        ends = []
        for end, sign in enumerate(_SIGNS):
            if sign in row:
                ends.append(row.index(sign))
            else:
                ends.append(len(boxes))
                boxes.append(_fixed_box(body.case, branch, end, source))
        joins_free_nodes = max(ends) < len(network.nodes)
        in_line = source if joins_free_nodes else 0.0
        links.append(Link(network.branches[branch], (ends[0], ends[1]), float(network.conductances[branch]), in_line))
    return Schematic(boxes, links)


def _is_graph(incidence: Floats) -> bool:
    """Whether each row holds only zeros, and at most one -1 and one 1."""
    if not np.isin(incidence, (0, *_SIGNS)).all():
        return False
    return all(((incidence == sign).sum(axis=1) <= 1).all() for sign in _SIGNS)


def _fixed_box(case: Circuit, branch: int, end: int, source: Amount) -> Box:
    """For the first (0) or the second (1) end of a branch, where it has no free node."""
    if case.branches:
        name = case.branches[branch].between[end]
        given = case.nodes[name].temperature
        return Box(name, is_fixed=True, temperature=given.constant if given else None)
    # Matrices name no fixed nodes: the branch's source stands for the temperature at its open end.
    return Box("", is_fixed=True, temperature=None if source is None else -_SIGNS[end] * source)


def _amounts(entries: Entries, count: int, drivers: Drivers) -> list[Amount]:
    """The value of each of `count` sources. Signal 0 is the constant 1, and the others vary."""
    factors = entries.matrix(count, drivers.count).toarray()
    return [None if row[1:].any() else float(row[0]) for row in factors]

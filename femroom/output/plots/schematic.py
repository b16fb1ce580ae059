"""A circuit as the boxes and links of a drawing, and their places on a grid."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components, shortest_path

from femroom.arrays import Entries, Floats, Ints
from femroom.case.resolved import Circuit
from femroom.geometry.plane import cross, norm
from femroom.models.circuits.matrices import CircuitMatrices, network_of
from femroom.models.drivers import Drivers

_MOST_NODES, _MOST_BRANCHES = 42, 60
_MOST_COLUMNS = 6
_PASSES = 3
# Costs, in lengths of a link.
_THROUGH_A_NODE, _CROSSING, _SLANT = 30.0, 4.0, 0.3

Amount = float | None
"""None for one that varies in time."""


@dataclass(frozen=True)
class Box:
    """A node. A fixed one gets a box for each of its branches, as earth does in a wiring diagram."""

    name: str
    is_fixed: bool = False
    temperature: Amount = None
    capacity: float = 0.0
    power: Amount = 0.0


@dataclass(frozen=True)
class Link:
    name: str
    ends: tuple[int, int]
    conductance: float
    source: Amount = 0.0
    """A temperature source in line with it."""


def schematic_of(case: Circuit) -> tuple[list[Box], list[Link]] | str:
    """The boxes and links of a circuit, or a sentence that says why it cannot be drawn."""
    drivers = Drivers(case)
    network = network_of(case, drivers)
    counts = f"A circuit of {len(network.nodes):,} free nodes and {len(network.branches):,} branches"
    if len(network.nodes) > _MOST_NODES or not 0 < len(network.branches) <= _MOST_BRANCHES:
        return f"{counts}: too large to draw." if network.branches else f"{counts}: there is nothing to draw."
    incidence = network.incidence.toarray()
    if not np.isin(incidence, (-1, 0, 1)).all() or any(((incidence == s).sum(axis=1) > 1).any() for s in (-1, 1)):
        return f"{counts}: not every row of A joins two nodes, so it has no drawing."
    powers = _amounts(network.node_sources, len(network.nodes), drivers)
    boxes = [
        Box(name, capacity=capacity, power=power)
        for name, capacity, power in zip(network.nodes, network.capacities.tolist(), powers)
    ]
    links = []
    for index, source in enumerate(_amounts(network.branch_sources, len(network.branches), drivers)):
        ends = []
        for end, sign in enumerate((-1, 1)):
            free = np.flatnonzero(incidence[index] == sign)
            ends.append(int(free[0]) if len(free) else len(boxes))
            if not len(free):
                boxes.append(_fixed_box(case, network, index, end, source and -sign * source))
        in_line = source if np.count_nonzero(incidence[index]) == 2 else 0.0
        links.append(Link(network.branches[index], (ends[0], ends[1]), float(network.conductances[index]), in_line))
    return boxes, links


def _fixed_box(case: Circuit, network: CircuitMatrices, branch: int, end: int, temperature: Amount) -> Box:
    if not network.fixed_nodes:
        return Box("", True, temperature)
    name = case.branches[branch].between[end]
    given = case.nodes[name].temperature
    return Box(name, True, given.constant if given else None)


def _amounts(entries: Entries, count: int, drivers: Drivers) -> list[Amount]:
    return [None if row[1:].any() else float(row[0]) for row in entries.matrix(count, drivers.count).toarray()]


def place(count: int, links: Ints) -> Floats:
    """Grid positions, (count, 2), for a graph's nodes.

    The longest route winds along the rows, and each other node goes where it costs least.
    """
    graph = np.zeros((count, count))
    graph[links[:, 0], links[:, 1]] = 1
    distances, previous = shortest_path(graph, directed=False, unweighted=True, return_predecessors=True)
    parts = connected_components(graph, directed=False)[1]
    places, top = np.full((count, 2), np.nan), 0.0
    for part in np.unique(parts):
        nodes = np.flatnonzero(parts == part)
        within = distances[np.ix_(nodes, nodes)]
        ends = nodes[list(np.unravel_index(within.argmax(), within.shape))]
        found = _place_part(_route(ends, previous.astype(np.int64), links), nodes, distances, links)
        places[nodes] = found[nodes] - (found[nodes, 0].min(), found[nodes, 1].max() - top)
        top = places[nodes, 1].min() - 1
    return places


def _route(ends: Ints, previous: Ints, links: Ints) -> list[int]:
    """From the end that the links name first, so that the drawing reads as the file does."""
    first, last = sorted(ends.tolist(), key=lambda node: int((links.ravel() == node).argmax()))
    route = [first]
    while route[-1] != last:
        route.append(int(previous[last, route[-1]]))
    return route


def _place_part(route: list[int], nodes: Ints, distances: Floats, links: Ints) -> Floats:
    places = np.full((len(distances), 2), np.nan)
    rows = -(-len(route) // _MOST_COLUMNS)
    columns = -(-len(route) // rows)
    row, column = np.divmod(np.arange(len(route)), columns)
    places[route] = np.column_stack([np.where(row % 2, columns - 1 - column, column), -row])
    others = sorted(set(nodes.tolist()) - set(route), key=lambda node: (distances[node, route].min(), node))
    for node in others * _PASSES:
        places[node] = np.nan
        places[node] = _cheapest(node, places, links)
    return places


def _cheapest(node: int, places: Floats, links: Ints) -> Floats:
    taken = places[~np.isnan(places[:, 0])]
    low, high = taken.min(axis=0) - 1, taken.max(axis=0) + 1
    spots = np.array([(x, y) for y in np.arange(low[1], high[1] + 1) for x in np.arange(low[0], high[0] + 1)])
    spots = spots[norm(spots[:, None] - taken).min(axis=1) > 0]
    drawn = places[links]
    starts, stops = drawn[~np.isnan(drawn).any(axis=(1, 2))].transpose(1, 0, 2)
    costs = _THROUGH_A_NODE * _passes(starts, stops, spots[:, None]).sum(axis=1)
    costs += 0.01 * norm(spots - taken.mean(axis=0)) + 0.2 * ((spots == low) | (spots == high))[:, 0]
    for neighbour in places[links[(links == node).any(axis=1)].sum(axis=1) - node]:
        if not np.isnan(neighbour[0]):
            step = spots - neighbour
            costs += norm(step) + _SLANT * step.all(axis=1)
            costs += _THROUGH_A_NODE * _passes(neighbour, spots[:, None], taken).sum(axis=1)
            parts_them = cross(step[:, None], starts - neighbour) * cross(step[:, None], stops - neighbour) < 0
            is_parted = cross(stops - starts, neighbour - starts) * cross(stops - starts, spots[:, None] - starts) < 0
            costs += _CROSSING * (parts_them & is_parted).sum(axis=1)
    cheapest: Floats = spots[costs.argmin()]
    return cheapest


def _passes(start: Floats, stop: Floats, point: Floats) -> Floats:
    """1 where a link runs through or close by a point that is not one of its ends, else 0."""
    step, offset = stop - start, point - start
    length = norm(step)
    along = (offset * step).sum(axis=-1) / length**2
    passes: Floats = 1.0 * ((along > 1e-9) & (along < 1 - 1e-9) & (np.abs(cross(step, offset)) < 0.35 * length))
    return passes

"""The places of a schematic's boxes on a grid."""

import math

import numpy as np
from scipy.sparse.csgraph import connected_components, shortest_path

from femroom.arrays import Floats, Ints, Mask
from femroom.geometry.plane import cross, norm

_MOST_COLUMNS = 6  # as many as fit across a page
_PASSES = 3  # over the nodes beside the route, so that the first can make way for the later ones
_CLEARANCE = 0.35  # of the grid's pitch: a link that passes closer runs through a node's box
_ROUND_OFF = 1e-9  # of a link's length

# What a place costs, in lengths of a link.
_THROUGH_A_NODE = 30.0
_CROSSING = 4.0
_SLANT = 0.3
_NEW_COLUMN = 0.2
_OFF_CENTRE = 0.01  # for each step from the middle, which only settles ties


def place(count: int, links: Ints) -> Floats:
    """Grid positions, (count, 2), for a graph's nodes, from the two ends of each link.

    The longest route winds along the rows, and each other node goes where it costs least. Parts that no link joins
    stand below each other.
    """
    graph = np.zeros((count, count))
    graph[links[:, 0], links[:, 1]] = 1
    distances, previous = shortest_path(graph, directed=False, unweighted=True, return_predecessors=True)
    _, parts = connected_components(graph, directed=False)
    places = np.full((count, 2), np.nan)
    top = 0.0
    for part in np.unique(parts):
        nodes = np.flatnonzero(parts == part)
        within = distances[np.ix_(nodes, nodes)]
        farthest = nodes[list(np.unravel_index(within.argmax(), within.shape))]
        route = _route(farthest, previous.astype(np.int64), links)
        own = _place_part(route, nodes, distances, links)[nodes]
        places[nodes] = own - (own[:, 0].min(), own[:, 1].max() - top)
        top = places[nodes, 1].min() - 1
    return places


def _route(ends: Ints, previous: Ints, links: Ints) -> list[int]:
    """The shortest way between two nodes. It starts at the one that the links name first, to read as the file does."""
    first, last = sorted(ends.tolist(), key=lambda node: int((links.ravel() == node).argmax()))
    route = [first]
    while route[-1] != last:
        route.append(int(previous[last, route[-1]]))
    return route


def _place_part(route: list[int], nodes: Ints, distances: Floats, links: Ints) -> Floats:
    """The places of one connected part's nodes, and NaN for all others."""
    places = np.full((len(distances), 2), np.nan)
    rows = math.ceil(len(route) / _MOST_COLUMNS)
    columns = math.ceil(len(route) / rows)
    row, step = np.divmod(np.arange(len(route)), columns)
    column = np.where(row % 2, columns - 1 - step, step)
    places[route] = np.column_stack([column, -row])
    others = sorted(set(nodes.tolist()) - set(route), key=lambda node: (distances[node, route].min(), node))
    for _ in range(_PASSES):
        for node in others:
            places[node] = np.nan
            places[node] = _cheapest(node, places, links)
    return places


def _cheapest(node: int, places: Floats, links: Ints) -> Floats:
    """The best free spot for a node, among or just around those that are placed."""
    taken = places[~np.isnan(places[:, 0])]
    low = taken.min(axis=0) - 1
    high = taken.max(axis=0) + 1
    spots = np.array([(x, y) for y in np.arange(low[1], high[1] + 1) for x in np.arange(low[0], high[0] + 1)])
    spots = spots[norm(spots[:, None] - taken).min(axis=1) > 0]
    ends = places[links]
    is_drawn = ~np.isnan(ends).any(axis=(1, 2))
    starts, stops = ends[is_drawn].transpose(1, 0, 2)

    costs = _THROUGH_A_NODE * _passes(starts, stops, spots[:, None]).sum(axis=1)
    in_new_column = (spots[:, 0] == low[0]) | (spots[:, 0] == high[0])
    costs += _OFF_CENTRE * norm(spots - taken.mean(axis=0)) + np.where(in_new_column, _NEW_COLUMN, 0)
    own_links = links[(links == node).any(axis=1)]
    for neighbour in places[own_links.sum(axis=1) - node]:
        if np.isnan(neighbour[0]):
            continue
        steps = spots - neighbour
        costs += norm(steps) + np.where(steps.all(axis=1), _SLANT, 0)
        costs += _THROUGH_A_NODE * _passes(neighbour, spots[:, None], taken).sum(axis=1)
        crosses = _parts(neighbour, spots[:, None], starts, stops) & _parts(starts, stops, neighbour, spots[:, None])
        costs += _CROSSING * crosses.sum(axis=1)
    cheapest: Floats = spots[costs.argmin()]
    return cheapest


def _parts(start: Floats, stop: Floats, first: Floats, second: Floats) -> Mask:
    """Whether two points lie on opposite sides of the line from `start` through `stop`."""
    step = stop - start
    return cross(step, first - start) * cross(step, second - start) < 0


def _passes(start: Floats, stop: Floats, point: Floats) -> Mask:
    """Whether a link runs through or close by a point that is not one of its ends."""
    step = stop - start
    offset = point - start
    length = norm(step)
    along = (offset * step).sum(axis=-1) / length**2
    is_between = (along > _ROUND_OFF) & (along < 1 - _ROUND_OFF)
    passes: Mask = is_between & (np.abs(cross(step, offset)) < _CLEARANCE * length)
    return passes

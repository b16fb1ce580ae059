"""Makes edges meet only at their ends, and joins those of different shapes that just miss each other.

The first is noding. Twins are edges that coincide. An edge's source is the curve that it came from, and its owner the
shape that this belongs to. Points within `snap` count as one, and `reach` is the widest gap that is closed, in metres.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from femroom.arrays import Floats, Ints, Mask, pair_keys
from femroom.geometry.arcs import Edges
from femroom.geometry.plane import cross, dot, leftward, norm
from femroom.geometry.shapes import closest_pairs, point_clusters

_MOST_ROUNDS = 20
"""Noding takes three or four rounds; this only ends a cycle."""


@dataclass(frozen=True, eq=False)
class Repairs:
    """Gaps and overlaps that were closed: their places (k, 2) and widths (k,), in metres."""

    places: Floats = field(default_factory=lambda: np.empty((0, 2)))
    widths: Floats = field(default_factory=lambda: np.empty(0))

    def __add__(self, other: "Repairs") -> "Repairs":
        return Repairs(np.concatenate([self.places, other.places]), np.concatenate([self.widths, other.widths]))

    def take(self, is_kept: Mask) -> "Repairs":
        return Repairs(self.places[is_kept], self.widths[is_kept])

    def wider_than(self, width: float) -> "Repairs":
        return self.take(self.widths > width)


def node(edges: Edges, snap: float) -> Edges:
    """Merge points within `snap`, and cut edges where points touch them and where they cross or touch each other.

    Edges that then coincide all stay, as twins. Points that no edge ends at are dropped.
    """
    for _ in range(_MOST_ROUNDS):
        edges = _unified(_snapped(edges, snap), snap)
        near = edges.near_vertices(snap)
        if len(near.edges):
            edges = edges.split(near.edges, near.shares, near.vertices)
            continue
        crossings = _crossings(edges.take(edges.twins.firsts), snap)
        if not len(crossings):
            break
        # The next round finds these points on the edges, and cuts those.
        edges = replace(edges, points=np.concatenate([edges.points, crossings]))
    return edges.without_unused_points()


def join(edges: Edges, owners: Ints, reach: float, snap: float) -> tuple[Edges, Repairs]:
    """Make edges of different owners coincide where they are within `reach`. `owners` has one for each source.

    A point is merged with another owner's, or else that owner's edge is led through it.
    """
    edges = _snapped(edges, snap)
    point_owners: list[set[int]] = [set() for _ in edges.points]
    for ends, owner in zip(edges.ends.tolist(), owners[edges.sources].tolist()):
        for end in ends:
            point_owners[end].add(owner)

    targets = _merge_targets(edges.points, point_owners, reach)
    repairs = Repairs(edges.points, _moves_across(edges, targets))
    edges = _renumbered(edges, edges.points, targets)

    # Then each point that stayed cuts the nearest edge of each owner that it does not yet belong to.
    near = edges.near_vertices(reach)
    edge_owners = owners[edges.sources[near.edges]].tolist()
    chosen = []
    for index in np.argsort(near.distances):
        vertex = near.vertices[index]
        if targets[vertex] == vertex and edge_owners[index] not in point_owners[vertex]:
            point_owners[vertex].add(edge_owners[index])
            chosen.append(index)
    repairs += Repairs(edges.points[near.vertices[chosen]], near.distances[chosen])
    edges = edges.split(near.edges[chosen], near.shares[chosen], near.vertices[chosen])
    return _unified(edges, reach).without_unused_points(), repairs.wider_than(snap)


def _merge_targets(points: Floats, point_owners: list[set[int]], reach: float) -> Ints:
    """The point that each is merged into, or itself. That point's set in `point_owners` gains the other's.

    The closest pairs come first. Two points of one owner never merge, and no point moves twice.
    """
    targets = np.arange(len(points))
    is_target = np.zeros(len(points), bool)
    for kept, other in closest_pairs(points, reach).tolist():
        are_in_place = targets[kept] == kept and targets[other] == other
        if are_in_place and not is_target[other] and point_owners[kept].isdisjoint(point_owners[other]):
            targets[other] = kept
            is_target[kept] = True
            point_owners[kept] |= point_owners[other]
    return targets


def _moves_across(edges: Edges, targets: Ints) -> Floats:
    """How far each point moves across its edges, to reach its target. A move along a smooth curve closes no gap."""
    moves = edges.points[targets] - edges.points
    widths = np.zeros(len(edges.points))
    np.maximum.at(widths, edges.ends, np.abs(cross(edges.tangents, moves[edges.ends])))
    return widths


def _snapped(edges: Edges, snap: float) -> Edges:
    """With the points that lie within `snap` of each other merged."""
    points, cluster = point_clusters(edges.points, snap)
    return _renumbered(edges, points, cluster)


def _renumbered(edges: Edges, points: Floats, numbers: Ints) -> Edges:
    """With each point replaced by the one of its number among `points`, and without the edges that vanish."""
    ends = numbers[edges.ends]
    return replace(edges, points=points, ends=ends).take(ends[:, 0] != ends[:, 1])


def _unified(edges: Edges, reach: float) -> Edges:
    """Edges between the same two points whose middles are within `reach` become twins of the first of them."""
    if not edges.curvatures.any():
        return edges
    keys = pair_keys(edges.ends)
    bends = edges.curvatures * edges.directions  # as if each ran to its higher point index
    sags = edges.sags * np.sign(bends)
    # Sorted by their ends and then by their signed sags, the edges that are to be twins stand in runs.
    order = np.lexsort([sags, keys])
    has_other_ends = np.diff(keys[order], prepend=-1) != 0
    has_other_middle = np.diff(sags[order], prepend=0.0) > reach
    begins_set = has_other_ends | has_other_middle
    firsts = np.minimum.reduceat(order, np.flatnonzero(begins_set))
    bends[order] = bends[firsts][np.cumsum(begins_set) - 1]
    return replace(edges, curvatures=bends * edges.directions)


@np.errstate(all="ignore")  # parallel and concentric edges meet at infinity, and drop out
def _crossings(edges: Edges, snap: float) -> Floats:
    """The points (k, 2) inside two edges at which they cross, or touch to within `snap`."""
    rounder, flatter = _near_edges(edges, snap)
    closest, *meetings = _meeting_points(edges, rounder, flatter)

    def is_on_both(points: Floats) -> tuple[Mask, Mask]:
        """Whether each pair's point is within `snap` of both its edges; and whether it is between their ends."""
        shares, distances = np.stack([edges.locate(rounder, points), edges.locate(flatter, points)], axis=1)
        return (distances <= snap).all(axis=0), ((shares > 0) & (shares < 1)).all(axis=0)

    def to_ends(which: Ints, points: Floats) -> Floats:
        return norm(edges.segments[which] - points[:, None])

    # A pair that touches gets that one point, and not the two crossings that rounding may put beside it.
    touches, is_between = is_on_both(closest)
    to_nearest_end = np.minimum(to_ends(rounder, closest), to_ends(flatter, closest)).min(axis=1)
    # Nearer to an end than that, the point would double a vertex.
    found = [closest[touches & is_between & (to_nearest_end > 2 * snap)]]

    is_shared_end = (edges.ends[rounder, :, None] == edges.ends[flatter, None]).any(axis=2)
    for points in meetings:
        is_near, is_between = is_on_both(points)
        is_at_shared_end = (is_shared_end & (to_ends(rounder, points) <= snap)).any(axis=1)
        found.append(points[is_near & is_between & ~touches & ~is_at_shared_end])
    return np.concatenate(found)


def _near_edges(edges: Edges, snap: float) -> tuple[Ints, Ints]:
    """Each pair of edges that may cross, once: the more curved one, and the other."""
    pairs = np.column_stack(edges.near(edges.lines, edges.sags + snap))
    # Two edges with the same two ends meet nowhere else.
    keys = pair_keys(edges.ends)
    pairs = pairs[keys[pairs[:, 0]] != keys[pairs[:, 1]]]
    pairs = pairs[np.unique(pair_keys(pairs), return_index=True)[1]]
    by_curvature = np.argsort(-np.abs(edges.curvatures[pairs]), axis=1)
    rounder, flatter = np.take_along_axis(pairs, by_curvature, axis=1).T
    return rounder, flatter


def _meeting_points(edges: Edges, rounder: Ints, flatter: Ints) -> list[Floats]:
    """Three points (k, 2) for each pair's circles or lines: where they would touch, and the two where they cross.

    With p measured from the middle of its chord, an edge is κ/2 (|p|² - h²) = p·n cos α, for its curvature κ, half
    chord h, normal n and half angle α. That holds for a straight one too. The flatter one's equation less a multiple of
    the other's is linear: the radical axis, on which both crossings lie. It is then cut with the rounder edge.

    A point that does not exist, such as a second crossing of two lines, is not finite.
    """
    curvature = edges.curvatures[rounder]
    flatter_curvature = edges.curvatures[flatter]
    leans = edges.normals * np.cos(edges.half_angles)[:, None]  # n cos α
    squares = edges.half_chords**2  # h²
    apart = edges.middles[flatter] - edges.middles[rounder]

    # The axis is p·normal + offset = 0, or p = foot + t along.
    ratio = np.where(curvature == 0, 0, flatter_curvature / curvature)
    normal = ratio[:, None] * leans[rounder] - leans[flatter] - flatter_curvature[:, None] * apart
    offset = flatter_curvature / 2 * (norm(apart) ** 2 - squares[flatter] + squares[rounder])
    offset += dot(leans[flatter], apart)
    foot = -normal * (offset / norm(normal) ** 2)[:, None]
    along = leftward(normal) / norm(normal)[:, None]

    # On it the rounder edge is κ/2 t² + slope t + level = 0. The roots are in the form that avoids cancellation.
    slope = -dot(leans[rounder], along)
    level = curvature / 2 * (norm(foot) ** 2 - squares[rounder]) - dot(leans[rounder], foot)
    pivot = -slope - np.copysign(np.sqrt(slope**2 - 2 * curvature * level), slope)
    between_roots = -slope / curvature
    places = [between_roots, pivot / curvature, 2 * level / pivot]
    return [edges.middles[rounder] + foot + t[:, None] * along for t in places]

"""Makes edges meet only at their ends, and joins those of different shapes that just miss each other."""

from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from femroom.arrays import Floats, Ints, pair_keys
from femroom.geometry.arcs import Edges, leftward
from femroom.geometry.plane import cross, norm
from femroom.geometry.shapes import near_pairs, point_clusters

_MOST_ROUNDS = 20
"""Noding takes three or four rounds; this only ends a cycle."""


@dataclass(frozen=True, eq=False)
class Repairs:
    """Gaps and overlaps that were closed."""

    places: Floats = field(default_factory=lambda: np.empty((0, 2)))
    widths: Floats = field(default_factory=lambda: np.empty(0))

    def __add__(self, other: "Repairs") -> "Repairs":
        return Repairs(np.concatenate([self.places, other.places]), np.concatenate([self.widths, other.widths]))

    def wider_than(self, width: float) -> "Repairs":
        return Repairs(self.places[self.widths > width], self.widths[self.widths > width])


def node(edges: Edges, snap: float) -> Edges:
    """Merge points within `snap`, and cut edges where points touch them and where they cross or touch each other.

    Edges that then coincide all stay, as twins. Points that no edge ends at are dropped.
    """
    for _ in range(_MOST_ROUNDS):
        edges = _unified(_merged(edges, *point_clusters(edges.points, snap)), snap)
        which, vertices, shares, _ = edges.near_vertices(snap)
        if len(which):
            edges = edges.split(which, shares, vertices)
        elif len(crossings := _crossings(edges.take(edges.twins[0]), snap)):
            edges = replace(edges, points=np.concatenate([edges.points, crossings]))
        else:
            break
    used, ends = np.unique(edges.ends, return_inverse=True)
    return replace(edges, points=edges.points[used], ends=ends.reshape(-1, 2))


def join(edges: Edges, owners: Ints, reach: float, snap: float) -> tuple[Edges, Repairs]:
    """Make edges of different owners coincide where they are within `reach`. `owners` has one for each source.

    A point is merged with another owner's, or else that owner's edge is led through it.
    """
    edges = _merged(edges, *point_clusters(edges.points, snap))
    held: list[set[int]] = [set() for _ in edges.points]
    for ends, owner in zip(edges.ends.tolist(), owners[edges.sources].tolist()):
        for end in ends:
            held[end].add(owner)
    dots = np.asarray(shapely.points(edges.points))
    pairs = np.column_stack(near_pairs(dots, dots, reach))
    pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    target = np.arange(len(dots))
    has_taken = np.zeros(len(dots), bool)
    for kept, other in pairs[np.argsort(norm(np.diff(edges.points[pairs], axis=1)[:, 0]))].tolist():
        if target[kept] == kept and target[other] == other and not has_taken[other] and not held[kept] & held[other]:
            target[other], has_taken[kept] = kept, True
            held[kept] |= held[other]
    # A move along a smooth curve closes no gap.
    widths, moves = np.zeros(len(dots)), edges.points[target] - edges.points
    np.maximum.at(widths, edges.ends, np.abs(cross(edges.tangents, moves[edges.ends])))
    repairs = Repairs(edges.points, widths)
    edges = _merged(edges, edges.points, target)

    which, vertex, shares, distances = edges.near_vertices(reach)
    owner, nearest = owners[edges.sources[which]].tolist(), []
    for index in np.argsort(distances):
        if target[vertex[index]] == vertex[index] and owner[index] not in held[vertex[index]]:
            held[vertex[index]].add(owner[index])
            nearest.append(index)
    repairs += Repairs(edges.points[vertex[nearest]], distances[nearest])
    edges = _unified(edges.split(which[nearest], shares[nearest], vertex[nearest]), reach)
    used, ends = np.unique(edges.ends, return_inverse=True)
    return replace(edges, points=edges.points[used], ends=ends.reshape(-1, 2)), repairs.wider_than(snap)


def _merged(edges: Edges, points: Floats, numbers: Ints) -> Edges:
    """With each point replaced by the one of its number among `points`, and without the edges that vanish."""
    ends = numbers[edges.ends]
    return replace(edges, points=points, ends=ends).take(ends[:, 0] != ends[:, 1])


def _unified(edges: Edges, reach: float) -> Edges:
    """Edges between the same two points whose middles are within `reach` become twins of the first of them."""
    if not edges.curvatures.any():
        return edges
    keys, bends = pair_keys(edges.ends), edges.curvatures * edges.directions
    sags = edges.sags * np.sign(bends)
    order = np.lexsort([sags, keys])
    begins = (np.diff(keys[order], prepend=-1) != 0) | (np.diff(sags[order], prepend=0.0) > reach)
    bends[order] = bends[np.minimum.reduceat(order, np.flatnonzero(begins))][np.cumsum(begins) - 1]
    return replace(edges, curvatures=bends * edges.directions)


@np.errstate(all="ignore")  # parallel and concentric edges meet at infinity, and drop out
def _crossings(edges: Edges, snap: float) -> Floats:
    """The points (k, 2) inside two edges at which they cross, or touch to within `snap`."""
    pairs = np.column_stack(edges.near(edges.lines, edges.sags + snap))
    keys = pair_keys(edges.ends)
    pairs = pairs[keys[pairs[:, 0]] != keys[pairs[:, 1]]]
    pairs = pairs[np.unique(pair_keys(pairs), return_index=True)[1]]
    one, two = np.take_along_axis(pairs, np.argsort(-np.abs(edges.curvatures[pairs]), axis=1), axis=1).T

    # From the middle of its chord an edge is κ/2 (|p|² - h²) = p·n cos α. The flatter one less a multiple of the
    # other is linear: the line through both crossings, which is then cut with the more curved one.
    curvature, flatter = edges.curvatures[one], edges.curvatures[two]
    leans = edges.normals * np.cos(edges.half_angles)[:, None]
    apart, squares = edges.middles[two] - edges.middles[one], edges.half_chords**2
    ratio = np.where(curvature == 0, 0, flatter / curvature)
    normal = ratio[:, None] * leans[one] - leans[two] - flatter[:, None] * apart
    offset = flatter / 2 * (norm(apart) ** 2 - squares[two] + squares[one]) + (leans[two] * apart).sum(axis=1)
    foot, along = -normal * (offset / norm(normal) ** 2)[:, None], leftward(normal) / norm(normal)[:, None]
    slope = -(leans[one] * along).sum(axis=1)
    level = curvature / 2 * (norm(foot) ** 2 - squares[one]) - (leans[one] * foot).sum(axis=1)
    root = -slope - np.copysign(np.sqrt(slope**2 - 2 * curvature * level), slope)

    ends = edges.ends[one], edges.ends[two]
    is_shared = (ends[0][:, :, None] == ends[1][:, None]).any(axis=2)
    found, is_open = [], np.ones(len(one), bool)
    for is_touch, step in ((True, -slope / curvature), (False, root / curvature), (False, 2 * level / root)):
        points = edges.middles[one] + foot + step[:, None] * along
        shares, distances = np.stack([edges.locate(one, points), edges.locate(two, points)], axis=1)
        to_ends = norm(edges.points[np.hstack(ends)] - points[:, None])
        is_near = (distances <= snap).all(axis=0) & is_open
        is_clear = to_ends.min(axis=1) > 2 * snap if is_touch else ~(is_shared & (to_ends[:, :2] <= snap)).any(axis=1)
        found.append(points[is_near & is_clear & ((shares > 0) & (shares < 1)).all(axis=0)])
        is_open &= ~(is_near & is_touch)
    return np.concatenate(found)

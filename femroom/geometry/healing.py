"""Heals the loose ends that a drawing's open curves leave once they are noded.

Here `is_closed` says which sources of the edges are closed curves, and `reach` is the widest slip that is healed.
"""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from femroom.arrays import Floats, Ints, Mask, least_of_each
from femroom.geometry.arcs import Edges
from femroom.geometry.noding import Repairs, node
from femroom.geometry.plane import cross, dot, norm
from femroom.geometry.shapes import closest_pairs

_MOST_ROUNDS = 4  # trimming, pairing and attaching may each uncover work for the others
_FURTHEST_CORNER = 3  # in gaps between two ends. Edges that meet further off are too nearly parallel to tell


@dataclass(frozen=True, eq=False)
class LooseEnds:
    """The k ends of open curves at which no other edge ends."""

    edges: Ints
    """(k,): the edge that ends at each."""
    vertices: Ints
    """(k,): its own point."""
    roots: Ints
    """(k,): the point at the other end of its edge."""
    tips: Floats
    """(k, 2): where it is."""
    headings: Floats
    """(k, 2): the unit vector along which its edge would go on."""

    @classmethod
    def of(cls, edges: Edges, is_closed: Mask) -> "LooseEnds":
        distinct = edges.twins.firsts
        is_alone = _degrees(edges)[edges.ends[distinct]] == 1
        is_open = ~is_closed[edges.sources[distinct]]
        row, end = np.nonzero(is_alone & is_open[:, None])
        edge = distinct[row]
        vertices = edges.ends[edge, end]
        outward = np.where(end == 1, 1, -1)
        return cls(
            edges=edge,
            vertices=vertices,
            roots=edges.ends[edge, 1 - end],
            tips=edges.points[vertices],
            headings=edges.tangents[edge, end] * outward[:, None],
        )


def heal(edges: Edges, is_closed: Mask, reach: float, snap: float) -> tuple[Edges, Repairs]:
    """Noded edges with their loose ends healed, noded again; and what was repaired."""
    repairs = _overlaps(edges.take(~is_closed[edges.sources]), reach)
    for _ in range(_MOST_ROUNDS):
        healed, more = _healed_once(edges, LooseEnds.of(edges, is_closed), reach)
        if not len(more.widths):
            break
        edges = node(healed, snap)
        repairs += more
    return edges, repairs


def _overlaps(open_edges: Edges, reach: float) -> Repairs:
    """The short stretches that two open curves both cover. Noding has made twins of them, which is their repair."""
    firsts, sets = open_edges.twins
    short = firsts[(np.bincount(sets) > 1) & (open_edges.lengths[firsts] <= reach)]
    return Repairs(open_edges.middles[short], open_edges.lengths[short])


def _degrees(edges: Edges) -> Ints:
    """How many edges end at each point. Twins count once."""
    return np.bincount(edges.ends[edges.twins.firsts].ravel(), minlength=len(edges.points))


def _healed_once(edges: Edges, loose: LooseEnds, reach: float) -> tuple[Edges, Repairs]:
    """One step: trim short overshoots; or else close gaps between loose ends; or else attach those to edges."""
    # A short edge that merely goes on from one other is its curve's last, and no overshoot.
    is_overshoot = (edges.lengths[loose.edges] <= reach) & (_degrees(edges)[loose.roots] != 2)
    if is_overshoot.any():
        overshoots = loose.edges[is_overshoot]
        sets = edges.twins.sets
        trimmed = edges.take(~np.isin(sets, sets[overshoots]))
        return trimmed, Repairs(loose.tips[is_overshoot], edges.lengths[overshoots])
    pairs = closest_pairs(loose.tips, reach)
    if len(pairs):
        return _paired(edges, loose, pairs)
    return _attached(edges, loose, reach)


def _paired(edges: Edges, loose: LooseEnds, pairs: Ints) -> tuple[Edges, Repairs]:
    """Close the gaps of these pairs (p, 2) of loose ends, in their order, and each end once.

    Both ends move to their corner. If they have none, a straight edge bridges them.
    """
    points = edges.points.copy()
    widths = np.zeros(len(loose.tips))
    is_paired = np.zeros(len(loose.tips), bool)
    bridges = []
    for pair in pairs:
        if is_paired[pair].any():
            continue
        is_paired[pair] = True
        tips = loose.tips[pair]
        widths[pair[0]] = norm(tips[1] - tips[0])
        corner = _corner(tips, loose.headings[pair])
        if corner is None:
            bridges.append(pair)
        else:
            points[loose.vertices[pair]] = corner
    bridged = np.array(bridges, dtype=np.int64).reshape(-1, 2)
    healed = Edges(
        points=points,
        ends=np.vstack([edges.ends, loose.vertices[bridged]]),
        curvatures=np.append(edges.curvatures, np.zeros(len(bridged))),
        sources=np.append(edges.sources, edges.sources[loose.edges[bridged[:, 0]]]),
    )
    return healed, Repairs(loose.tips, widths).wider_than(0)


def _corner(tips: Floats, headings: Floats) -> Floats | None:
    """Where two loose ends should meet, so that neither edge tilts. None if they lie side by side, as a foil's do."""
    apart = tips[1] - tips[0]
    sine = cross(headings[0], headings[1])
    across = cross(apart, headings[1])  # from the first tip to the second edge's line
    if abs(across) < _FURTHEST_CORNER * norm(apart) * abs(sine):
        return np.asarray(tips[0] + headings[0] * across / sine)
    if headings[0] @ headings[1] > 0:
        return None
    return np.asarray(tips.mean(axis=0))


def _attached(edges: Edges, loose: LooseEnds, reach: float) -> tuple[Edges, Repairs]:
    """Move each loose end to the nearest point of another edge in reach."""
    other, end = edges.near(shapely.points(loose.tips), reach)
    tips = loose.tips[end]
    shares, distances = edges.locate(other, tips)
    feet = edges.at(other, np.clip(shares, 0, 1))
    # Behind a short last edge lies its own curve, so such an end looks only within 120° of its heading.
    is_ahead = dot(feet - tips, loose.headings[end]) > -distances / 2
    is_long = edges.lengths[loose.edges[end]] > reach
    is_other = (edges.ends[other] != loose.vertices[end, None]).all(axis=1)
    found = np.flatnonzero((is_ahead | is_long) & is_other & (distances <= reach))
    nearest = found[least_of_each(end[found], distances[found])]
    points = edges.points.copy()
    points[loose.vertices[end[nearest]]] = feet[nearest]
    return replace(edges, points=points), Repairs(tips[nearest], distances[nearest])

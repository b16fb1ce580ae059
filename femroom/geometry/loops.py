"""From the curves on a drawing's layer to the area that they enclose.

The curves are noded into one planar graph, whose loose ends are healed. `filling` says which of its faces are filled.
What a clipped block holds is traced by itself first, and what shows of that joins the other curves.
"""

from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from femroom.arrays import NONE, Floats, Ints, Mask
from femroom.errors import CaseError
from femroom.geometry.arcs import Edges
from femroom.geometry.curves import Clipped, Curve, Figure, Fill, Polyline, Spline, edges_of, points_of, polylines_of
from femroom.geometry.faces import Faces, clipped_area, clipped_lines, shows_through
from femroom.geometry.filling import Doubt, filled_faces
from femroom.geometry.garbage import collector_paused
from femroom.geometry.layout import HAIRLINE, SNAP
from femroom.geometry.noding import Repairs, join, node
from femroom.geometry.plane import cross, norm
from femroom.geometry.shapes import Shape, near_pairs, show_point

WITHIN_A_LAYER, BETWEEN_LAYERS = 1e-4, 5e-4
"""Separate curves are joined within these shares of the diagonal. The first is less, to spare a foil's two faces."""
_WIDEST_JOIN = 5e-5  # m: less than any gap that is meant
_SLIP, _SLIP_SHARE = 1e-4, 0.01
"""Loose ends are healed within a hairline; in a small part such as a gasket, within these metres, up to this share."""
STRAY = 0.25
"""How far the arcs of a spline may stray, as a share of the joining reach: two fits of one curve must still join."""
_THINNEST = 1e-8  # of the diagonal; a thinner area is a line that was drawn there and back
_MOST_ENDS_LISTED = 6
_HEALING_ROUNDS = 4  # trimming, pairing and attaching may each uncover work for the others


@dataclass(frozen=True, eq=False)
class Tracing:
    """What a layer encloses. Lengths are in metres."""

    shape: Shape | None
    """None if there is no closed loop."""
    strokes: Floats
    """(k, 2, 2): the chords of all its curves, for a picture."""
    loose_ends: Floats
    repairs: Repairs
    spline_error: float
    """The area between its splines and the arcs that stand for them, over its own."""
    doubts: list[tuple[Doubt, Floats]]
    """Each area that may be meant otherwise than it is read: why, and a point in it."""
    dangling: Edges
    """The edges that bound no area."""


@dataclass(eq=False)
class _Lines:
    """Figures as polylines with arcs of at most a quarter turn. Lengths are in metres."""

    deviation: float
    longest: float
    most_vertices: float
    heal: float
    polylines: list[Polyline] = field(default_factory=list)
    fills: dict[int, Fill] = field(default_factory=dict)
    """Each by the index of the polyline that is its first loop. Its other loops follow that."""
    vertex_count: int = 0
    stray_area: float = 0.0
    """Between splines and the arcs that stand for them."""
    repairs: Repairs = field(default_factory=Repairs)
    """Those within clipped blocks; so are the `doubts`."""
    doubts: list[tuple[Doubt, Floats]] = field(default_factory=list)

    def add(self, figure: Figure) -> None:
        if isinstance(figure, Clipped):
            self._add_clipped(figure)
        elif isinstance(figure, Fill):
            self.fills[len(self.polylines)] = figure
            self.polylines += [_closed([self._as_arcs(curve) for curve in loop], self.heal) for loop in figure.loops]
        else:
            self.polylines.append(self._as_arcs(figure))

    def _as_arcs(self, curve: Curve) -> Polyline:
        if isinstance(curve, Spline):
            curve, area = curve.fitted(self.deviation, self.longest)
            self.stray_area += area
        line = curve.in_quarters()
        self.vertex_count += len(line.bulges)
        _check_vertices(self.vertex_count, self.most_vertices)
        return line

    def _add_clipped(self, block: Clipped) -> None:
        """The area that the block encloses is cut, and not its curves, so that the window closes what it cuts."""
        whole = _traced(block.figures, self.deviation, self.longest, self.most_vertices)
        if whole is None:
            return
        snap = SNAP * extent_of([block])
        is_shown = shows_through(block, whole.repairs.places)
        self.repairs += Repairs(whole.repairs.places[is_shown], whole.repairs.widths[is_shown])
        self.doubts += [(doubt, point) for doubt, point in whole.doubts if shows_through(block, point)]
        shown: list[Figure] = [*clipped_lines(whole.dangling, block, snap)]
        if whole.shape and (part := clipped_area(whole.shape, block, min(snap, whole.shape.thickness / 4))):
            self.stray_area += whole.spline_error * whole.shape.area
            loops = polylines_of(part.edges)
            shown += [Fill([[loop] for loop in loops])] if _has_fill(block) else loops
        for figure in shown:
            self.add(figure)


def _by_window(figures: list[Figure]) -> list[Figure]:
    """With all that one window clips as one figure, since an outline may have its parts on several layers."""
    blocks: dict[tuple[bytes, bool], Clipped] = {}
    for figure in figures:
        if isinstance(figure, Clipped):
            key = figure.window.tobytes(), figure.is_inverted
            blocks.setdefault(key, replace(figure, figures=[])).figures.extend(figure.figures)
    return [*(figure for figure in figures if not isinstance(figure, Clipped)), *blocks.values()]


def _has_fill(figure: Figure) -> bool:
    return any(map(_has_fill, figure.figures)) if isinstance(figure, Clipped) else isinstance(figure, Fill)


def extent_of(figures: list[Figure]) -> float:
    """The diagonal of their bounding box; a rough one, which counts control points and misses the bulge of arcs."""
    return float(norm(np.ptp(points_of(figures), axis=0)))


def joining_reach(extent: float, share: float = WITHIN_A_LAYER) -> float:
    """How far apart two curves of a drawing may be and still be meant as one, in metres."""
    return max(min(share * extent, _WIDEST_JOIN), SNAP * extent)


def trace(figures: list[Figure], deviation: float, longest: float, most_vertices: float) -> Tracing:
    """Splines become arcs that stray by at most `deviation` and span at most `longest`. All is in metres."""
    with collector_paused():
        tracing = _traced(figures, deviation, longest, most_vertices)
    if tracing is not None:
        return tracing
    if all(isinstance(figure, Clipped) for figure in figures):
        raise CaseError("all that it holds is clipped away. Move the clipping boundary of its block, or remove it.")
    raise CaseError("its lines enclose no area. Draw closed outlines in the x-y plane.")


def _traced(figures: list[Figure], deviation: float, longest: float, most_vertices: float) -> Tracing | None:
    """As `trace`, but None where no line is left."""
    extent = extent_of(figures)
    if not extent:
        return None
    snap = SNAP * extent
    heal = max(HAIRLINE * extent, min(_SLIP, _SLIP_SHARE * extent))
    lines = _Lines(deviation, longest, most_vertices, heal)
    for figure in _by_window(figures):
        lines.add(figure)
    if not lines.polylines:
        return None
    edges = edges_of(lines.polylines)
    origin = edges.points[0]
    edges = replace(edges, points=edges.points - origin)
    firsts = np.flatnonzero(np.diff(edges.sources, prepend=NONE))
    lasts = np.flatnonzero(np.diff(edges.sources, append=NONE))
    is_closed = norm(edges.points[edges.ends[firsts, 0]] - edges.points[edges.ends[lasts, 1]]) <= snap
    # A thin closed curve is meant, and must survive.
    perimeters, areas = np.bincount(edges.sources, edges.lengths), np.abs(np.bincount(edges.sources, edges.areas))
    thinnest = min((2 * areas / np.maximum(perimeters, snap))[is_closed & (areas > 1e-9 * perimeters**2)], default=heal)
    snap, reach = min(snap, thinnest / 4), min(joining_reach(extent), thinnest / 4)

    edges, repairs = join(edges, np.where(is_closed, np.arange(len(is_closed)), NONE), reach, snap)
    if lines.stray_area:
        repairs = repairs.wider_than(2 * deviation)
    edges = node(edges, snap)
    _check_vertices(len(edges.points), most_vertices)
    repairs += _overlaps(edges.take(~is_closed[edges.sources]), heal)
    for _ in range(_HEALING_ROUNDS):
        healed, more = _healed(edges, is_closed, heal)
        if not len(more.widths):
            break
        edges, repairs = node(healed, snap), repairs + more

    if not len(edges.ends):
        return None
    faces = Faces.of(edges, snap)
    is_filled, doubts = filled_faces(faces, is_closed, lines.fills)
    shape = faces.shape(is_filled)
    if shape is not None and shape.thickness < _THINNEST * extent:
        shape = None
    return Tracing(
        shape=None if shape is None else shape.moved(origin),
        strokes=origin + faces.chords.segments,
        loose_ends=origin + edges.points[edges.ends[_loose_ends(edges, is_closed)]],
        repairs=lines.repairs + replace(repairs, places=origin + repairs.places),
        spline_error=lines.stray_area / shape.area if shape else 0.0,
        doubts=lines.doubts + [(doubt, origin + point) for doubt, point in doubts],
        dangling=replace(edges, points=origin + edges.points).take(faces.is_dangling & ~is_closed[edges.sources]),
    )


def doubts_in_words(tracing: Tracing, unit: float) -> list[str]:
    """Some sentences on each kind of doubt, with the first of its places in a unit of `unit` metres."""
    firsts = dict(reversed(tracing.doubts))
    return [doubt.value.format(show_point(firsts[doubt], unit, digits=7)) for doubt in Doubt if doubt in firsts]


def loose_ends_in_words(ends: Floats, unit: float) -> str:
    """The start of a message, with coordinates in a unit of `unit` metres."""
    listed = ", ".join(show_point(end, unit, digits=8) for end in ends[:_MOST_ENDS_LISTED])
    more = ", and more" * (len(ends) > _MOST_ENDS_LISTED)
    return f"it is open, with {len(ends):,} loose end{'s' * (len(ends) > 1)}, at {listed}{more}"


def _check_vertices(count: int, most: float) -> None:
    if count > most:
        raise CaseError(
            f"it has {count:,} vertices or more, past the limit of {most:,.0f}. Simplify it, or raise limits.vertices."
        )


def _closed(curves: list[Polyline], heal: float) -> Polyline:
    """One loop of curves that may be out of order or run backward. A gap wider than `heal` gets a straight edge."""
    tips = np.array([curve.points[[0, -1]] for curve in curves])
    chain, index = [curves[0]], 0
    for _ in curves[1:]:
        tips[index], end = np.inf, chain[-1].points[-1]
        index, is_backward = (index + 1) % len(curves), 0
        if norm(tips[index, 0] - end) > heal:
            index, is_backward = divmod(int(norm(tips - end).argmin()), 2)
        chain.append(curves[index].reversed() if is_backward else curves[index])
    points, bulges = [], []
    for curve, following in zip(chain, [*chain[1:], chain[0]]):
        has_gap = len(chain) == 1 or norm(following.points[0] - curve.points[-1]) > heal / 100
        points.append(curve.points if has_gap else curve.points[:-1])
        bulges.append(np.append(curve.bulges, 0) if has_gap else curve.bulges)
    return Polyline(np.concatenate([*points, chain[0].points[:1]]), np.concatenate(bulges))


def _overlaps(loose: Edges, heal: float) -> Repairs:
    """The short stretches that two loose curves both cover."""
    first, twin = loose.twins
    short = first[(np.bincount(twin) > 1) & (loose.lengths[first] <= heal)]
    return Repairs(loose.middles[short], loose.lengths[short])


def _degrees(edges: Edges) -> Ints:
    return np.bincount(edges.ends[edges.twins[0]].ravel(), minlength=len(edges.points))


def _loose_ends(edges: Edges, is_closed: Mask) -> tuple[Ints, Ints]:
    """The edges of open curves that end where no other does, and which of their two ends that is."""
    first = edges.twins[0]
    edge, end = np.nonzero((_degrees(edges)[edges.ends[first]] == 1) & ~is_closed[edges.sources[first], None])
    return first[edge], end


def _healed(edges: Edges, is_closed: Mask, heal: float) -> tuple[Edges, Repairs]:
    """One step: trim short overshoots; or else close gaps between loose ends; or else attach those to edges."""
    edge, end = _loose_ends(edges, is_closed)
    vertex, points = edges.ends[edge, end], edges.points.copy()
    tips = points[vertex]
    spurs = (edges.lengths[edge] <= heal) & (_degrees(edges)[edges.ends[edge, 1 - end]] != 2)
    if spurs.any():
        twin = edges.twins[1]
        return edges.take(~np.isin(twin, twin[edge[spurs]])), Repairs(tips[spurs], edges.lengths[edge[spurs]])

    headings = edges.tangents[edge, end] * np.where(end, 1, -1)[:, None]
    pairs = np.column_stack(near_pairs(shapely.points(tips), shapely.points(tips), heal))
    pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    gaps, widths, bridges = norm(tips[pairs[:, 0]] - tips[pairs[:, 1]]), np.zeros(len(tips)), []
    is_paired = np.zeros(len(tips), bool)
    for pair, gap in zip(pairs[np.argsort(gaps)], np.sort(gaps)):
        if not is_paired[pair].any():
            is_paired[pair], widths[pair[0]] = True, gap
            if (corner := _corner(tips[pair], headings[pair])) is None:
                bridges.append((*vertex[pair], edges.sources[edge[pair[0]]]))
            else:
                points[vertex[pair]] = corner
    if is_paired.any():
        added = np.array(bridges, dtype=np.int64).reshape(-1, 3)
        curvatures = np.append(edges.curvatures, np.zeros(len(added)))
        healed = Edges(points, np.vstack([edges.ends, added[:, :2]]), curvatures, np.append(edges.sources, added[:, 2]))
        return healed, Repairs(tips, widths).wider_than(0)

    other, tip = edges.near(shapely.points(tips), heal)
    shares, distances = edges.locate(other, tips[tip])
    feet = edges.at(other, np.clip(shares, 0, 1))
    # Behind a short last edge lies its own curve.
    is_ahead = (((feet - tips[tip]) * headings[tip]).sum(axis=1) > -distances / 2) | (edges.lengths[edge[tip]] > heal)
    found = np.flatnonzero(is_ahead & (distances <= heal) & (edges.ends[other] != vertex[tip, None]).all(axis=1))
    found = found[np.argsort(distances[found])]
    found = found[np.unique(tip[found], return_index=True)[1]]
    points[vertex[tip[found]]] = feet[found]
    return replace(edges, points=points), Repairs(tips[tip[found]], distances[found])


def _corner(tips: Floats, headings: Floats) -> Floats | None:
    """Where two loose ends should meet, so that neither edge tilts. None if they lie side by side, as a foil's do."""
    apart, sine = tips[1] - tips[0], cross(headings[0], headings[1])
    ahead = cross(apart, headings[1])
    if abs(ahead) < 3 * norm(apart) * abs(sine):  # further off, the edges are too nearly parallel to tell
        return np.asarray(tips[0] + headings[0] * ahead / sine)
    return None if headings[0] @ headings[1] > 0 else np.asarray(tips.mean(axis=0))

"""From the curves on a drawing's layer to the area that they enclose.

The curves are noded into one planar graph, and `healing` closes its loose ends. `filling` says which of its faces are
filled. What a clipped block holds is traced by itself first, and what shows of that joins the other curves.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from femroom.arrays import NONE, Floats, Mask
from femroom.errors import CaseError
from femroom.geometry.arcs import Edges
from femroom.geometry.curves import Clipped, Curve, Figure, Fill, Polyline, Spline, edges_of, points_of, polylines_of
from femroom.geometry.faces import Faces, clipped_area, clipped_lines, shows_through
from femroom.geometry.filling import Doubt, filled_faces
from femroom.geometry.healing import LooseEnds, heal
from femroom.geometry.layout import HAIRLINE, SNAP
from femroom.geometry.noding import Repairs, join, node
from femroom.geometry.plane import diagonal, norm
from femroom.geometry.shapes import SPARING, Shape, show_point
from femroom.progress import collector_paused

WITHIN_A_LAYER = 1e-4
"""The separate curves of a layer are joined within this share of the extent: little, to spare a foil's two faces."""
BETWEEN_LAYERS = 5e-4
"""The shapes of different layers are joined within this share of the extent."""
STRAY = 0.25
"""How far the arcs of a spline may stray, as a share of the joining reach: two fits of one curve must still join."""
_WIDEST_JOIN = 5e-5  # m: less than any gap that is meant
_SLIP = 1e-4  # m: loose ends are healed within a hairline, and in a small part such as a gasket within this,
_SLIP_SHARE = 0.01  # but within no more than this share of that part's extent
_THINNEST = 1e-8  # of the extent; a thinner area is a line that was drawn there and back
_NO_AREA = 1e-9  # of its perimeter squared: a closed curve with less area runs there and back
_SAME_END = 100  # two curves of a fill's loop share an end if they are within the healing reach over this
_MOST_ENDS_LISTED = 6  # more make a message too long to read


@dataclass(frozen=True, eq=False)
class Tracing:
    """What a layer encloses. Lengths are in metres."""

    shape: Shape | None
    """None if there is no closed loop."""
    strokes: Floats
    """(k, 2, 2): the chords of all its curves, for a picture."""
    loose_ends: Floats
    """(e, 2): those that could not be healed."""
    repairs: Repairs
    spline_error: float
    """The area between its splines and the arcs that stand for them, over its own."""
    doubts: list[tuple[Doubt, Floats]]
    """Each area that may be meant otherwise than it is read: why, and a point in it."""
    dangling: Edges
    """The edges that bound no area."""


def trace(figures: list[Figure], deviation: float, longest: float, most_vertices: float) -> Tracing:
    """What some figures enclose. Splines become arcs that stray by at most `deviation` and span at most `longest`.

    All lengths are in metres.
    """
    with collector_paused():
        tracing = _traced(figures, deviation, longest, most_vertices)
    if tracing is not None:
        return tracing
    if all(isinstance(figure, Clipped) for figure in figures):
        raise CaseError("all that it holds is clipped away. Move the clipping boundary of its block, or remove it.")
    raise CaseError("its lines enclose no area. Draw closed outlines in the x-y plane.")


def extent_of(figures: list[Figure]) -> float:
    """The diagonal of their bounding box; a rough one, which counts control points and misses the bulge of arcs."""
    return diagonal(points_of(figures))


def joining_reach(extent: float, share: float = WITHIN_A_LAYER) -> float:
    """How far apart two curves of a drawing may be and still be meant as one, in metres."""
    return max(min(share * extent, _WIDEST_JOIN), SNAP * extent)


def doubts_in_words(tracing: Tracing, unit: float) -> list[str]:
    """Some sentences on each kind of doubt, with the first of its places in a unit of `unit` metres."""
    firsts = dict(reversed(tracing.doubts))
    return [doubt.value.format(show_point(firsts[doubt], unit, digits=7)) for doubt in Doubt if doubt in firsts]


def loose_ends_in_words(ends: Floats, unit: float) -> str:
    """The start of a message, with coordinates in a unit of `unit` metres."""
    listed = ", ".join(show_point(end, unit, digits=8) for end in ends[:_MOST_ENDS_LISTED])
    if len(ends) > _MOST_ENDS_LISTED:
        listed += ", and more"
    noun = "ends" if len(ends) > 1 else "end"
    return f"it is open, with {len(ends):,} loose {noun}, at {listed}"


@dataclass(eq=False)
class _Polylines:
    """Collects figures as polylines with arcs of at most a quarter turn. The first three fields are as in `trace`."""

    deviation: float
    longest: float
    most_vertices: float
    healing_reach: float
    polylines: list[Polyline] = field(default_factory=list)
    fills: dict[int, Fill] = field(default_factory=dict)
    """Each by the index of the polyline that is its first loop. Its other loops follow that."""
    vertex_count: int = 0
    stray_area: float = 0.0
    """Between splines and the arcs that stand for them, in m²."""
    repairs: Repairs = field(default_factory=Repairs)
    """Those within clipped blocks; so are the `doubts`."""
    doubts: list[tuple[Doubt, Floats]] = field(default_factory=list)

    def add(self, figure: Figure) -> None:
        if isinstance(figure, Clipped):
            self._add_clipped(figure)
        elif isinstance(figure, Fill):
            self._add_fill(figure)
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

    def _add_fill(self, fill: Fill) -> None:
        self.fills[len(self.polylines)] = fill
        for loop in fill.loops:
            chain = _chained([self._as_arcs(curve) for curve in loop], self.healing_reach)
            self.polylines.append(_closed(chain, self.healing_reach / _SAME_END))

    def _add_clipped(self, block: Clipped) -> None:
        """The area that the block encloses is cut, and not its curves, so that the window closes what it cuts."""
        whole = _traced(block.figures, self.deviation, self.longest, self.most_vertices)
        if whole is None:
            return
        self.repairs += whole.repairs.take(shows_through(block, whole.repairs.places))
        self.doubts += [(doubt, point) for doubt, point in whole.doubts if shows_through(block, point)]
        snap = SNAP * extent_of([block])
        shown: list[Figure] = [*clipped_lines(whole.dangling, block, snap)]
        if whole.shape is not None:
            part = clipped_area(whole.shape, block, min(snap, SPARING * whole.shape.thickness))
            if part is not None:
                self.stray_area += whole.spline_error * whole.shape.area
                loops = polylines_of(part.edges)
                shown += [Fill([[loop] for loop in loops])] if _has_fill(block) else loops
        for figure in shown:
            self.add(figure)


def _traced(figures: list[Figure], deviation: float, longest: float, most_vertices: float) -> Tracing | None:
    """As `trace`, but None where no line is left."""
    extent = extent_of(figures)
    if not extent:
        return None
    healing_reach = max(HAIRLINE * extent, min(_SLIP, _SLIP_SHARE * extent))
    lines = _Polylines(deviation, longest, most_vertices, healing_reach)
    for figure in _by_window(figures):
        lines.add(figure)
    if not lines.polylines:
        return None

    # Measured from a point of its own, a drawing that lies far off keeps its digits.
    edges = edges_of(lines.polylines)
    origin = edges.points[0]
    edges = edges.moved(-origin)
    is_closed = _closed_sources(edges, SNAP * extent)
    # A thin closed curve is meant, and must survive.
    thinnest = min(_thicknesses(edges, is_closed, SNAP * extent), default=healing_reach)
    snap = min(SNAP * extent, SPARING * thinnest)
    reach = min(joining_reach(extent), SPARING * thinnest)

    # All open curves are one owner: their ends are left to the healing.
    owners = np.where(is_closed, np.arange(len(is_closed)), NONE)
    edges, repairs = join(edges, owners, reach, snap)
    if lines.stray_area:  # two fits of one spline differ by this much, which is no fault of the drawing
        repairs = repairs.wider_than(2 * deviation)
    edges = node(edges, snap)
    _check_vertices(len(edges.points), most_vertices)
    edges, healed = heal(edges, is_closed, healing_reach, snap)
    repairs += healed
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
        loose_ends=origin + LooseEnds.of(edges, is_closed).tips,
        repairs=lines.repairs + replace(repairs, places=origin + repairs.places),
        spline_error=0.0 if shape is None else lines.stray_area / shape.area,
        doubts=lines.doubts + [(doubt, origin + point) for doubt, point in doubts],
        dangling=edges.moved(origin).take(faces.is_dangling & ~is_closed[edges.sources]),
    )


def _closed_sources(edges: Edges, snap: float) -> Mask:
    """Which sources end where they start."""
    first_edges = np.flatnonzero(np.diff(edges.sources, prepend=NONE))
    last_edges = np.flatnonzero(np.diff(edges.sources, append=NONE))
    return norm(edges.segments[first_edges, 0] - edges.segments[last_edges, 1]) <= snap


def _thicknesses(edges: Edges, is_closed: Mask, snap: float) -> Floats:
    """Twice the area over the perimeter, for each closed source that has an area."""
    perimeters = np.bincount(edges.sources, edges.lengths)
    areas = np.abs(np.bincount(edges.sources, edges.areas))
    thicknesses: Floats = 2 * areas / np.maximum(perimeters, snap)
    return thicknesses[is_closed & (areas > _NO_AREA * perimeters**2)]


def _by_window(figures: list[Figure]) -> list[Figure]:
    """With all that one window clips as one figure, since an outline may have its parts on several layers."""
    unclipped: list[Figure] = []
    blocks: dict[tuple[bytes, bool], Clipped] = {}
    for figure in figures:
        if isinstance(figure, Clipped):
            window = (figure.window.tobytes(), figure.is_inverted)
            block = blocks.setdefault(window, replace(figure, figures=[]))
            block.figures.extend(figure.figures)
        else:
            unclipped.append(figure)
    return [*unclipped, *blocks.values()]


def _has_fill(figure: Figure) -> bool:
    if isinstance(figure, Clipped):
        return any(_has_fill(inner) for inner in figure.figures)
    return isinstance(figure, Fill)


def _check_vertices(count: int, most: float) -> None:
    if count > most:
        raise CaseError(
            f"it has {count:,} vertices or more, past the limit of {most:,.0f}. Simplify it, or raise limits.vertices."
        )


def _chained(curves: list[Polyline], reach: float) -> list[Polyline]:
    """The curves of one loop, which may be out of order or run backward, so that each follows the one before.

    That is the next in the list if it starts within `reach`, or else the one with the nearest end.
    """
    free_tips = np.array([curve.points[[0, -1]] for curve in curves])
    chain = [curves[0]]
    index = 0
    while len(chain) < len(curves):
        free_tips[index] = np.inf
        end = chain[-1].points[-1]
        index = (index + 1) % len(curves)
        tip = 0
        if norm(free_tips[index, 0] - end) > reach:
            index, tip = divmod(int(norm(free_tips - end).argmin()), 2)
        chain.append(curves[index] if tip == 0 else curves[index].reversed())
    return chain


def _closed(chain: list[Polyline], snap: float) -> Polyline:
    """One closed polyline from curves that follow each other. A gap wider than `snap` gets a straight edge."""
    points = []
    bulges = []
    for curve, following in zip(chain, [*chain[1:], chain[0]]):
        if len(chain) == 1 or norm(following.points[0] - curve.points[-1]) > snap:
            points.append(curve.points)
            bulges.append(np.append(curve.bulges, 0))
        else:
            points.append(curve.points[:-1])
            bulges.append(curve.bulges)
    return Polyline(np.concatenate([*points, chain[0].points[:1]]), np.concatenate(bulges))

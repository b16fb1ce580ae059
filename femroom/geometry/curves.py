"""The curves of a drawing, and their reduction to arcs and straight edges."""

import math
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from femroom.arrays import Floats, Ints
from femroom.errors import CaseError
from femroom.geometry.arcs import Edges, arc_points, equal_cuts, piece_counts
from femroom.geometry.plane import cross, dot, leftward, norm, spans

_SAMPLES = np.linspace(0, 1, 9)
"""Where a piece of a spline is compared with its arc, which passes through the first, the middle and the last."""
_MOST_HALVINGS = 30  # a cusp never fits, and its piece is then a billionth of its span
_MOST_PIECES = 100_000  # for one spline; far more than a mesh could follow
_NO_DIRECTION = 100  # half a piece that is shorter than the deviation over this has no direction but rounding's
_QUARTER_BULGE = math.tan(math.pi / 8) + 1e-7  # with room for rounding
_ROUND = 1e-9
"""A map whose two scales differ by less than this share keeps circles round."""


@dataclass(frozen=True, eq=False)
class Polyline:
    """Straight edges and arcs, one after another."""

    points: Floats
    """(n, 2). A closed one ends with its first point again."""
    bulges: Floats
    """(n - 1,): the tangent of a quarter of each edge's angle, positive counter-clockwise; 0 if it is straight."""

    def reversed(self) -> "Polyline":
        return Polyline(self.points[::-1], -self.bulges[::-1])

    def in_quarters(self) -> "Polyline":
        """With its arcs cut into equal pieces of at most a quarter turn."""
        if max(map(abs, self.bulges.tolist())) <= _QUARTER_BULGE:
            return self
        half_angles = 2 * np.arctan(self.bulges)
        counts = quarter_counts(self.bulges)
        which, shares = equal_cuts(counts)
        cuts = arc_points(self.points[which], self.points[which + 1], half_angles[which], shares)
        bulges = np.repeat(np.tan(half_angles / counts / 2), counts)
        return Polyline(np.insert(self.points, which + 1, cuts, axis=0), bulges)

    def mapped(self, matrix: Floats) -> "Polyline | Spline":
        """Under the affine map (3, 2) that takes a row [x, y, 1] to its image. Stretched arcs make a spline."""
        (a, b), (c, d) = matrix[:2].tolist()
        # The map is the sum of a scaled turn and a scaled reflection. Either alone keeps circles round.
        turning = math.hypot(a + d, b - c)
        reflecting = math.hypot(a - d, b + c)
        stretches = 2 * min(turning, reflecting) > _ROUND * max(turning, reflecting)
        if stretches and self.bulges.any():
            return self._as_spline().mapped(matrix)
        bulges = self.bulges if turning > reflecting else -self.bulges
        return Polyline(self.points @ matrix[:2] + matrix[2], bulges)

    def _as_spline(self) -> "Spline":
        """Exactly: each edge is a rational quadratic, whose middle control point is where its end tangents meet."""
        line = self.in_quarters()
        half_angles = 2 * np.arctan(line.bulges)
        chords = np.diff(line.points, axis=0)
        count = len(chords)
        apexes = line.points[:-1] + (chords - leftward(chords) * np.tan(half_angles)[:, None]) / 2
        controls = np.ones((2 * count + 1, 3))
        controls[::2, :2] = line.points
        controls[1::2, :2] = apexes
        controls[1::2] *= np.cos(half_angles)[:, None]
        # A double knot at each corner lets the curve turn there, and a third one clamps each end.
        doubled = np.repeat(np.arange(count + 1.0), 2)
        return Spline(np.concatenate([[0], doubled, [count]]), controls)


@dataclass(frozen=True, eq=False)
class Spline:
    """A rational B-spline, which also holds an ellipse exactly."""

    knots: Floats
    controls: Floats
    """(n, 3): w·x, w·y and the weight w."""

    @property
    def points(self) -> Floats:
        """The control points, whose hull holds the curve."""
        return self.controls[:, :2] / self.controls[:, 2:]

    def mapped(self, matrix: Floats) -> "Spline":
        return replace(self, controls=np.column_stack([self.controls @ matrix, self.controls[:, 2]]))

    def fitted(self, deviation: float, longest: float) -> tuple[Polyline, float]:
        """Arcs that stay within `deviation` of it and span at most `longest`; and the area between them and it."""
        from scipy.interpolate import BSpline

        degree = len(self.knots) - len(self.controls) - 1
        curve = BSpline(self.knots, self.controls, degree)
        breaks = np.unique(self.knots[degree:-degree])
        for _ in range(_MOST_HALVINGS):
            weighted = curve(breaks[:-1, None] + np.diff(breaks)[:, None] * _SAMPLES)
            samples = weighted[..., :2] / weighted[..., 2:]
            line = _arcs_through(samples, deviation / _NO_DIRECTION)
            arcs = edges_of([line])
            strays = _distances(arcs, samples[:, 1:-1])
            chords = norm(samples[:, -1] - samples[:, 0])
            is_coarse = (strays.max(axis=1) > deviation) | (chords > longest)
            if not is_coarse.any():
                break
            middles = (breaks[:-1] + breaks[1:]) / 2
            breaks = np.union1d(breaks, middles[is_coarse])
            if len(breaks) > _MOST_PIECES:
                raise CaseError(f"a spline needs over {_MOST_PIECES:,} arcs. Raise the tolerance, or the mesh's size.")
        return line, float(strays.mean(axis=1) @ arcs.lengths)


def _arcs_through(samples: Floats, shortest: float) -> Polyline:
    """An arc through the first, the middle and the last sample of each piece (pieces, samples, 2) of a curve.

    None turns by more than a quarter. A piece is straight if one of its halves is under `shortest`.
    """
    starts = samples[:, 0]
    middles = samples[:, samples.shape[1] // 2]
    ends = samples[:, -1]
    first_halves = middles - starts
    second_halves = ends - middles
    # By the inscribed angle, the turn at any point of an arc is half of the whole arc's.
    turns = np.arctan2(cross(first_halves, second_halves), dot(first_halves, second_halves))
    turns[np.minimum(norm(first_halves), norm(second_halves)) < shortest] = 0
    half_angles = np.clip(turns, -np.pi / 4, np.pi / 4)
    return Polyline(np.vstack([starts, ends[-1:]]), np.tan(half_angles / 2))


@np.errstate(invalid="ignore", divide="ignore")  # an arc may have no length
def _distances(arcs: Edges, points: Floats) -> Floats:
    """(k, q): how far each arc is from its own points (k, q, 2)."""
    which = np.repeat(np.arange(len(points)), points.shape[1])
    _, distances = arcs.locate(which, points.reshape(-1, 2))
    return distances.reshape(len(points), -1)


Curve = Polyline | Spline


class HatchStyle(Enum):
    """Which places a fill covers, by how many of its loops lie around them."""

    NORMAL = auto()
    """An odd number."""
    OUTER = auto()
    """Exactly one."""
    IGNORE = auto()
    """One or more."""


@dataclass(frozen=True, eq=False)
class Fill:
    """An area that a drawing shows as filled: a hatch, a solid, or the band of a wide polyline."""

    loops: list[list[Curve]]
    """Each is closed whatever its ends, and its curves may run either way."""
    style: HatchStyle = HatchStyle.NORMAL
    flagged: list[bool] | None = None
    """The loops that a hatch's flags pick for its style. Some programs go by these, and not by how the loops nest."""

    @property
    def points(self) -> Floats:
        return np.concatenate([curve.points for loop in self.loops for curve in loop])

    def mapped(self, matrix: Floats) -> "Fill":
        return replace(self, loops=[[curve.mapped(matrix) for curve in loop] for loop in self.loops])


@dataclass(frozen=True, eq=False)
class Clipped:
    """Figures that show only inside a polygon, or only outside it."""

    figures: list["Figure"]
    window: Floats
    """(n, 2): the polygon's corners."""
    is_inverted: bool

    @property
    def points(self) -> Floats:
        """Points whose bounding box holds what shows."""
        points = points_of(self.figures)
        if self.is_inverted:
            return points
        return np.clip(points, self.window.min(axis=0), self.window.max(axis=0))

    def mapped(self, matrix: Floats) -> "Clipped":
        figures = [figure.mapped(matrix) for figure in self.figures]
        return Clipped(figures, self.window @ matrix[:2] + matrix[2], self.is_inverted)


Figure = Curve | Fill | Clipped
"""What one entity of a drawing shows."""


def points_of(figures: list[Figure]) -> Floats:
    """(n, 2): their corners and control points."""
    return np.concatenate([figure.points for figure in figures])


def quarter_counts(bulges: Floats) -> Ints:
    """Into how many equal pieces of at most a quarter turn each edge must be cut."""
    angles = 4 * np.abs(np.arctan(bulges))
    return piece_counts(angles / (np.pi / 2))


def polylines_of(edges: Edges) -> list[Polyline]:
    """The inverse of `edges_of`: one for each run of edges that have the same source, and follow each other."""
    if not len(edges.ends):
        return []
    bulges = np.tan(edges.half_angles / 2)
    run_starts = np.flatnonzero(np.diff(edges.sources)) + 1
    lines = []
    for run in np.split(np.arange(len(bulges)), run_starts):
        corners = np.append(edges.ends[run, 0], edges.ends[run[-1], 1])
        lines.append(Polyline(edges.points[corners], bulges[run]))
    return lines


def edges_of(lines: list[Polyline]) -> Edges:
    """The edges of polylines whose arcs are at most a quarter turn. Their sources count the polylines."""
    counts = [len(line.bulges) for line in lines]
    sources = np.repeat(np.arange(len(lines)), counts)
    points = np.concatenate([line.points for line in lines])
    bulges = np.concatenate([line.bulges for line in lines])
    starts = np.arange(len(sources)) + sources  # each polyline has one point more than edges
    ends = np.column_stack([starts, starts + 1])
    chords = norm(spans(points[ends]))
    curvatures = 4 * bulges / (1 + bulges**2) / np.where(chords > 0, chords, np.inf)
    return Edges(points, ends, curvatures, sources)

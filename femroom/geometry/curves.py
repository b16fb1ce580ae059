"""The curves of a drawing, and their reduction to arcs and straight edges."""

import math
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from femroom.arrays import Floats, Ints
from femroom.errors import CaseError
from femroom.geometry.arcs import Edges, arc_points, equal_cuts
from femroom.geometry.plane import cross, norm

_SAMPLES = np.linspace(0, 1, 9)
"""Where a piece of a spline is compared with its arc, which passes through the first, the middle and the last."""
_MOST_HALVINGS = 30  # a cusp never fits, and its piece is then a billionth of its span
_MOST_PIECES = 100_000
_QUARTER_BULGE = math.tan(math.pi / 8) + 1e-7  # with room for rounding
_ROUND = 1e-9
"""A map whose two scales differ by less than this share keeps circles round."""


@dataclass(frozen=True, eq=False)
class Polyline:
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
        if 2 * min(turning, reflecting) > _ROUND * max(turning, reflecting) and self.bulges.any():
            return self._as_spline().mapped(matrix)
        return Polyline(self.points @ matrix[:2] + matrix[2], self.bulges if turning > reflecting else -self.bulges)

    def _as_spline(self) -> "Spline":
        """Exactly: each edge is a rational quadratic, whose middle control point is where its end tangents meet."""
        line = self.in_quarters()
        half_angles, chords = 2 * np.arctan(line.bulges), np.diff(line.points, axis=0)
        apexes = line.points[:-1] + (chords + chords[:, ::-1] * [1, -1] * np.tan(half_angles)[:, None]) / 2
        controls = np.ones((2 * len(chords) + 1, 3))
        controls[::2, :2], controls[1::2, :2] = line.points, apexes
        controls[1::2] *= np.cos(half_angles)[:, None]
        return Spline(np.r_[0, np.repeat(np.arange(len(chords) + 1.0), 2), len(chords)], controls)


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
            start, middle, end = samples[:, 0], samples[:, len(_SAMPLES) // 2], samples[:, -1]
            # By the inscribed angle, the turn at any point of an arc is half of the whole arc's.
            turns = np.arctan2(cross(middle - start, end - middle), ((middle - start) * (end - middle)).sum(axis=1))
            turns[np.minimum(norm(middle - start), norm(end - middle)) < deviation / 100] = 0
            half_angles = np.clip(turns, -np.pi / 4, np.pi / 4)
            line = Polyline(np.vstack([start, end[-1:]]), np.tan(half_angles / 2))
            arcs, inner = edges_of([line]), samples[:, 1:-1]
            which = np.repeat(np.arange(len(start)), inner.shape[1])
            with np.errstate(invalid="ignore", divide="ignore"):  # a piece may have no length
                strays = arcs.locate(which, inner.reshape(-1, 2))[1].reshape(len(start), -1)
            is_coarse = (strays.max(axis=1) > deviation) | (norm(end - start) > longest)
            if not is_coarse.any():
                break
            breaks = np.union1d(breaks, (breaks[:-1] + breaks[1:])[is_coarse] / 2)
            if len(breaks) > _MOST_PIECES:
                raise CaseError(f"a spline needs over {_MOST_PIECES:,} arcs. Raise the tolerance, or the mesh's size.")
        return line, float(strays.mean(axis=1) @ arcs.lengths)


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
        return points if self.is_inverted else np.clip(points, self.window.min(axis=0), self.window.max(axis=0))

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
    return np.maximum(np.ceil(np.abs(np.arctan(bulges)) * 8 / np.pi - 1e-6), 1).astype(np.int64)


def polylines_of(edges: Edges) -> list[Polyline]:
    """The inverse of `edges_of`: one for each run of edges that have the same source, and follow each other."""
    if not len(edges.ends):
        return []
    bulges = np.tan(edges.half_angles / 2)
    runs = np.split(np.arange(len(bulges)), np.flatnonzero(np.diff(edges.sources)) + 1)
    return [Polyline(edges.points[np.append(edges.ends[run, 0], edges.ends[run[-1], 1])], bulges[run]) for run in runs]


def edges_of(lines: list[Polyline]) -> Edges:
    """The edges of polylines whose arcs are at most a quarter turn. Their sources count the polylines."""
    counts = [len(line.bulges) for line in lines]
    sources = np.repeat(np.arange(len(lines)), counts)
    points, bulges = np.concatenate([line.points for line in lines]), np.concatenate([line.bulges for line in lines])
    ends = (np.arange(len(sources)) + sources)[:, None] + np.arange(2)
    chords = norm(points[ends[:, 1]] - points[ends[:, 0]])
    curvatures = 4 * bulges / (1 + bulges**2) / np.where(chords > 0, chords, np.inf)
    return Edges(points, ends, curvatures, sources)

"""Error indicators: where a mesh does not follow a formula in x and y, and by how much.

A formula is smooth between its edges, the curves on which it jumps or bends. `CrossedSimplices` finds the simplices
that an edge may pass through, and `QuadratureError` those in which Gauss rules miss some of a smooth branch. Both rest
on bounds from interval arithmetic, so no feature is too narrow for them.
"""

from functools import cached_property

import numpy as np

from femroom.arrays import Floats, Ints, Mask
from femroom.case.formulas.branches import Edge
from femroom.case.formulas.intervals import Interval
from femroom.fem.composite import FORMULA_DEGREE
from femroom.fem.space import lagrange, quadrature
from femroom.geometry.layout import FINEST
from femroom.mesh.contours import Simplices
from femroom.models.following.formulas import PiecewiseFormula, lattice

_STEEP = 12  # a smooth function changes by less than this many of its widths in a cell that a Gauss rule resolves

# Edges
_COORDINATE_ROUNDING = 1e-15  # of the distance to a mesh's origin: a few of a double's last digits
_FLAT_TAIL = 1e-7  # of a formula's largest range in a cell; where it varies less, a steep slope has died away
_MOST_BENDING = 2.2  # of a level's slopes in a cell, over the slopes: a circle is then cut into arcs of about 25°
_CLEAR_DEPTH = 1e-4  # of a level's range in a cell; a corner that is less far across lies on an earlier cut
_MISFIT_STEPS = 7  # along a side; an odd number, since a parabola meets its curve at the side's middle
_LEAST_MISFIT = 1e-4  # of a level's noise; less is the rounding of a cut that is exact
_MISFIT_MARGIN = 1.5  # a parabolic sliver takes 4/3 of its relative depth of a triangle; samples may miss some

# Smooth branches
_REFERENCE_DEGREE = 17  # of a Gauss rule so much finer than the solver's that their difference is that one's error
_RIM_STEPS = 3  # along a side, for samples on the rim, which the Gauss points leave out
_SLACK = 1.01  # bounds within so many times the samples' range hide nothing that is worth tighter ones
_PEAK_SHARE = 0.02  # of a formula's whole range: room for more than that between the samples and the bounds is searched
_UNSAMPLED = 0.04  # the share of a simplex that a feature can fill and still miss its samples
_ROUNDING = 1e-9  # of a formula's values: what evaluating and summing them may lose
_TINY = 1e-300  # so that a formula that is 0 everywhere has an error of 0, and not 0 / 0
_HIGHEST_ORDER = 4  # of the elements, whose nodes take a fixed temperature
_BACKGROUND_SHARE = 0.03  # of its background, below which a ripple is not followed for its own sake


class CrossedSimplices:
    """The n simplices that an edge of a formula may touch, where that can change the formula.

    The edge is the curve on which its level function is 0, or for one that repeats any whole number.
    """

    def __init__(self, piecewise: PiecewiseFormula, edge: Edge) -> None:
        bounds = piecewise.bounds(edge.level)
        noise = _level_noise(piecewise, edge)
        first, last = _edge_values(bounds.values, noise, edge)
        # A gradual edge needs a cut only where its step is too steep for a Gauss rule.
        least_change = _STEEP if edge.is_gradual else 2 * noise
        touched = np.flatnonzero((first <= last) & (bounds.values.width > least_change))
        ranges = piecewise[touched].ranges()
        least_range = _FLAT_TAIL * largest_finite(ranges) if edge.is_gradual else 0
        matters = ranges > least_range
        chosen = touched[matters]

        self.edge = edge
        self.piecewise = piecewise[chosen]
        self.simplices = self.piecewise.simplices
        self.ranges: Floats = ranges[matters]
        """By how much the formula can vary in each, jumps included."""
        self.noise: Floats = noise[chosen]
        """Within which the level counts as 0 in each."""
        self._offsets = np.nan_to_num(first[chosen])
        """The value that the level has on the edge in each."""

        slopes = Interval(bounds.slopes.low[:, chosen], bounds.slopes.high[:, chosen])
        is_repeated = first[chosen] < last[chosen]
        self.is_simple: Mask = _passes_once(slopes) & ~is_repeated
        """The edge passes at most once, and nearly straight, so the simplex can be cut along it."""
        below = self._offsets - bounds.values.low[chosen]
        above = bounds.values.high[chosen] - self._offsets
        may_cross = np.minimum(below, above) > self.noise
        self.is_tangled: Mask = ~self.is_simple & (may_cross | is_repeated)
        """The edge may pass in some other way, so the simplex must be halved first."""

    def level(self, owners: Ints, points: Floats) -> Floats:
        """(p, q): the level, which is 0 on the edge, at points (p, q, 2) in or near the simplices `owners` (p,)."""
        return self.piecewise.values(self.edge.level, points, owners) - self._offsets[owners, None]

    def is_uncut(self) -> bool:
        """Whether the edge passes between the corners of some simplex, and clearly so."""
        simplices = self.simplices
        levels = self.level(np.arange(len(simplices)), simplices.points(simplices.corners))
        depths = np.minimum(levels.max(axis=1), -levels.min(axis=1))
        is_clear = depths > _CLEAR_DEPTH * np.ptp(levels, axis=1) + self.noise
        return bool((self.is_simple & is_clear).any())

    def misfits(self, simplices: Simplices, owners: Ints) -> Floats:
        """The length or area of each of some simplices that lies on the wrong side of the edge, by samples.

        They lie within the crossed simplices `owners`, or are those.
        """
        points = simplices.points(lattice(simplices.dimension, _MISFIT_STEPS))
        levels = np.nan_to_num(self.level(owners, points))
        above = levels.max(axis=1)
        below = -levels.min(axis=1)
        depths = np.minimum(above, below)  # the wrong side is the one that it reaches less far into
        is_across = depths > _LEAST_MISFIT * self.noise[owners]
        shares = np.where(is_across, _MISFIT_MARGIN * depths / (above + below), 0.0)
        return np.asarray(np.minimum(shares, 1) * simplices.sizes)


def largest_finite(values: Floats) -> float:
    """Or 0, if none is finite."""
    return float(values[np.isfinite(values)].max(initial=0))


def _level_noise(piecewise: PiecewiseFormula, edge: Edge) -> Floats:
    """(n,): how much an edge's level changes over the shortest distance that the mesh can hold."""
    mesh = piecewise.simplices.mesh
    shortest = FINEST * mesh.extent + _COORDINATE_ROUNDING * np.abs(mesh.origin).max()
    steps = shortest * np.array([[0, 0], [1, 0], [0, 1]])
    levels = piecewise.values(edge.level, piecewise.simplices.anchors[:, None] + steps)
    return np.asarray(np.nan_to_num(np.ptp(levels, axis=1), posinf=0))


def _edge_values(levels: Interval, noise: Floats, edge: Edge) -> tuple[Floats, Floats]:
    """The first and the last value that the level has on the edge, within its bounds. If none is, first > last."""
    first = np.ceil(levels.low - noise)
    last = np.floor(levels.high + noise)
    if edge.repeats:
        return first, last
    return np.maximum(first, 0), np.minimum(last, 0)


def _passes_once(slopes: Interval) -> Mask:
    """(n,): whether a level with these bounds (d, n) on its slopes is 0 on one nearly straight piece at most."""
    is_monotone = ((slopes.low > 0) | (slopes.high < 0)).any(axis=0)
    if len(slopes.low) == 1:  # on a line the edge is a point
        return np.asarray(is_monotone)
    bending = slopes.width.sum(axis=0)
    steepest = np.abs(slopes.high + slopes.low).max(axis=0) / 2
    return np.asarray(is_monotone & (bending <= _MOST_BENDING * steepest))


class QuadratureError:
    """How well Gauss rules integrate the smooth branch of a formula in each of its n simplices.

    The error is the difference between two rules, and a share of what the bounds leave room for between the samples.
    All values are those of the formula as it is `measured`.
    """

    def __init__(self, piecewise: PiecewiseFormula) -> None:
        self.piecewise = piecewise
        self.simplices = simplices = piecewise.simplices
        smooth = piecewise.formula.branches.smooth

        points, weights = quadrature(simplices.dimension, FORMULA_DEGREE)
        means = piecewise.samples(smooth, points) @ weights / weights.sum()
        self._points, self._weights = quadrature(simplices.dimension, _REFERENCE_DEGREE)
        self._values = piecewise.samples(smooth, self._points)
        reference_means = self._values @ self._weights / self._weights.sum()

        on_rim = piecewise.samples(smooth, lattice(simplices.dimension, _RIM_STEPS))
        samples = np.hstack([self._values, on_rim])
        sampled_ranges = np.ptp(samples, axis=1)
        whole_range = np.ptp(samples)
        rounding = _ROUNDING * np.abs(samples).max() + _TINY

        is_steep, bounded_ranges = _steep_ranges(piecewise, sampled_ranges, whole_range)
        self.is_unbounded: Mask = ~np.isfinite(bounded_ranges)
        """Interval arithmetic finds no finite bound there, as at a pole."""
        hidden = np.where(self.is_unbounded, 0, np.maximum(bounded_ranges - sampled_ranges, 0))
        self.may_hide_peak: Mask = hidden > _PEAK_SHARE * whole_range + rounding
        """The bounds reach well beyond the samples."""

        # A step may also lie in the rim outside the Gauss points.
        only_in_rim = np.where(is_steep, sampled_ranges - np.ptp(self._values, axis=1), 0.0)
        mean_errors = np.abs(reference_means - means) + _UNSAMPLED * (hidden + only_in_rim)
        self.errors: Floats = simplices.sizes * np.maximum(mean_errors - rounding, 0)
        """In the integral over each simplex."""

        self.interpolation_errors: Floats = np.zeros(len(simplices))
        """Of a fixed temperature, which is interpolated and not integrated: the largest in each, over its range."""
        if piecewise.formula.role == "fixed":
            basis = lagrange(1, _HIGHEST_ORDER)
            interpolated = piecewise.samples(smooth, basis.nodes) @ basis.values(self._points).T
            misses = np.abs(interpolated - self._values).max(axis=1)
            self.interpolation_errors = np.maximum(misses - rounding, 0) / (whole_range + rounding)

    @cached_property
    def scale(self) -> float:
        """What the `errors` are relative to: the integral of the formula's departure from its median.

        So a large background cannot dwarf a small feature.
        """
        values = self._values.ravel()
        weights = (self.simplices.sizes[:, None] * self._weights / self._weights.sum()).ravel()
        order = np.argsort(values)
        middle = np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)
        median = values[order[middle]]
        departures = np.abs(values - median) + self._least_departure(median)
        return float(weights @ departures) + _TINY

    def _least_departure(self, median: float) -> float:
        """A faint ripple on a large background needs no following, except in a temperature, whose zero is arbitrary."""
        role = self.piecewise.formula.role
        if role == "conductivity":  # it is measured relative to its background already
            return _BACKGROUND_SHARE
        if role == "amount":
            return _BACKGROUND_SHARE * abs(median)
        return _ROUNDING * abs(median)


def _steep_ranges(piecewise: PiecewiseFormula, sampled_ranges: Floats, whole_range: float) -> tuple[Mask, Floats]:
    """Where the smooth branch may be too steep for its samples to show it, and a bound on its range there; else 0.

    The comparisons are negated so that a bound that is NaN counts as steep and as loose.
    """
    formula = piecewise.formula
    tree = formula.measured(formula.branches.smooth)
    bounds = piecewise.bounds(tree)
    steepest = bounds.slopes.magnitude.max(axis=0)
    is_steep = ~(steepest <= _STEEP * sampled_ranges)
    ranges = np.where(is_steep, bounds.values.width, 0.0)
    loose = np.flatnonzero(~(ranges <= _SLACK * sampled_ranges + _ROUNDING * whole_range))
    ranges[loose] = np.fmin(ranges[loose], piecewise[loose].tight_ranges(tree))
    return is_steep, ranges

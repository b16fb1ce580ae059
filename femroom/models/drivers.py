"""Driving values as sums of a shape in space times a signal in time.

A System's load is B s(t). Each signal, such as a schedule or a formula in t, is one entry of s, and so has one column
of B. A formula in both position and time is split into a few such products by cross approximation. Its landmarks are
the times at which it may jump, bend or peak.

The lowest and highest of the temperatures that the case gives are noted on the way, as the System's `levels`.
"""

from collections.abc import Hashable, Iterator

import numpy as np

from femroom.arrays import Floats, Ints, scattered
from femroom.case.formulas.expression import Expression, uses
from femroom.case.formulas.signals import LAST_TIME, Constant, Formula, Schedule, Value
from femroom.case.resolved import Network
from femroom.errors import CaseError
from femroom.solvers.signals import Signal

_MOST_PRODUCTS = 80  # of a shape and a signal, in one formula; each costs a solve wherever the signals are taken apart
_LEAST_PIVOT = 1e-8  # of a formula's largest value: what its products leave out is then far below any tolerance
_MOST_SAMPLE_POINTS = 3000  # with the sample times, a table of 16 MB
_SEARCH_TIMES = 40  # at which a part that moves is searched for
_LEVELS_A_PART = 16  # of its distinct values, at each of those times
_LANDMARK_POINTS = 4  # at which a formula's landmarks in time are found
_MOST_GAPS = 30  # beside each landmark: widths of a pulse that differ by a factor of two
_NARROWEST_PULSE = 1e-8  # of the time between two landmarks
_EVEN_TIMES = 600  # samples of a run; the times of its jumps and pulses are added to them
_EARLY_TIMES = 60  # ten for each factor of ten, from a millionth of the run
# A table of so many points by so many times is searched for short pulses in about 0.1 s.
_MOST_PULSE_POINTS = 128
_MOST_PULSE_TIMES = 20_000

Expansion = list[tuple[int, Floats]]
"""A value at points, as a sum over signals: each one's column, and its factor at each point."""


def evaluate(expansion: Expansion, signals: Floats) -> Floats:
    """The value at the expansion's points, from the values of all signals at one time."""
    return np.asarray(np.sum([signals[column] * factors for column, factors in expansion], axis=0))


class Drivers:
    """Gives each distinct signal of a case its column. Column 0 is the constant 1."""

    def __init__(self, case: Network) -> None:
        self.signals: dict[int, Signal] = {}
        self.count = 1
        self.lowest = np.inf
        self.highest = -np.inf
        self._columns: dict[Hashable, int] = {}
        self._until = None if case.transient is None else case.transient.until

    def reserve(self) -> int:
        """A new column. With no signal of its own, it is one that a controller sets."""
        self.count += 1
        return self.count - 1

    def adopt(self, other: "Drivers") -> Ints:
        """Take over the signals and the temperatures of another. Returns the column here of each of its own."""
        columns = np.zeros(other.count, np.int64)
        for identity, column in other._columns.items():
            columns[column] = self._column_of(identity, other.signals[column])
        self.lowest = min(self.lowest, other.lowest)
        self.highest = max(self.highest, other.highest)
        return columns

    def _column_of(self, identity: Hashable, signal: Signal) -> int:
        if identity not in self._columns:
            column = self.reserve()
            self._columns[identity] = column
            self.signals[column] = signal
        return self._columns[identity]

    def scalar(self, value: Value) -> tuple[int, float]:
        """The column and the factor of a value that does not depend on position."""
        if isinstance(value, Constant):
            return 0, value.constant
        return self._column_of(value.identity, value), 1.0

    def expand(self, value: Value, points: Floats) -> Expansion:
        """The value at points of shape (..., 2)."""
        if "t" not in value.variables:
            return [(0, value.at_points(points[..., 0], points[..., 1]))]
        if isinstance(value, Formula) and len(value.variables) > 1:
            return self._separate(value.expression, points)
        return [(self.scalar(value)[0], np.ones(points.shape[:-1]))]

    def expand_temperature(self, value: Value, points: Floats) -> Expansion:
        """As `expand`, and counted in the case's span of temperatures."""
        expansion = self.expand(value, points)
        self.include(self.sample(expansion, np.zeros(1)))
        if isinstance(value, Schedule):
            self.include(value.values)
        return expansion

    def temperature(self, value: Value) -> tuple[int, float]:
        """As `scalar`, and counted in the case's span of temperatures."""
        [(column, factor)] = self.expand_temperature(value, np.zeros(2))
        return column, float(factor)

    def include(self, temperatures: Floats) -> None:
        """Count these in the case's span of temperatures."""
        if temperatures.size:
            self.lowest = min(self.lowest, float(temperatures.min()))
            self.highest = max(self.highest, float(temperatures.max()))

    @property
    def levels(self) -> tuple[float, float]:
        """The lowest and the highest temperature so far, in °C. Both are 0 if there has been none."""
        return (self.lowest, self.highest) if self.lowest <= self.highest else (0.0, 0.0)

    def sample(self, expansion: Expansion, times: Floats) -> Floats:
        """(..., times): the value at its points, at these times in seconds."""
        parts = [
            factors[..., None] * (self.signals[column].at(times, 1) if column else np.ones(len(times)))
            for column, factors in expansion
        ]
        return np.asarray(np.sum(parts, axis=0))

    def sample_times(self) -> Floats:
        """Seconds, not sorted, that stand for the whole run. One with no end is sampled evenly in log t."""
        if self._until is None:
            return np.concatenate([[0], np.geomspace(1e-3, LAST_TIME, _EVEN_TIMES)])
        # Uneven, so that no period can hide between them.
        return self._until * np.concatenate([scattered(_EVEN_TIMES), np.geomspace(1e-6, 1, _EARLY_TIMES)])

    def _separate(self, expression: Expression, points: Floats) -> Expansion:
        """Cross approximation: f(x, t) = Σ shape_i(x) f(x_i, t), which is exact for a sum of products."""
        flat = points.reshape(-1, 2)
        times = self.sample_times()
        probes = flat[np.random.default_rng(0).permutation(len(flat))[:_MOST_SAMPLE_POINTS]]
        landmarks = Formula(expression, *flat[0]).landmarks(self._until)
        searched = np.append(times[:_SEARCH_TIMES], landmarks[:_SEARCH_TIMES])
        # Add the points and the times at which a narrow feature or a short pulse shows, lest the table miss those.
        distinct = np.concatenate([flat[:1], *_distinct_points(expression, flat, searched)])
        if len(flat) > len(probes):
            probes = np.concatenate([probes, distinct])
        times = np.concatenate([times, _distinct_times(expression, distinct, self._until)])
        table = expression(t=times, x=probes[:, :1], y=probes[:, 1:])
        rows, columns = _pivots(expression, table)
        if not rows:
            return [(0, np.zeros(points.shape[:-1]))]
        # The signals are f at the pivots' points. The shapes make the sum equal f at the pivots' times, everywhere.
        everywhere = expression(t=times[columns], x=flat[:, :1], y=flat[:, 1:])
        shapes = np.linalg.solve(table[np.ix_(rows, columns)].T, everywhere.T)
        return [
            (self.scalar(Formula(expression, x, y))[0], shape.reshape(points.shape[:-1]))
            for (x, y), shape in zip(probes[rows].tolist(), shapes)
        ]


def _pivots(expression: Expression, table: Floats) -> tuple[list[np.intp], list[np.intp]]:
    """The rows and the columns that span a table of a formula's values, by elimination with full pivoting."""
    left = table.copy()  # what the products so far leave unexplained
    rows: list[np.intp] = []
    columns: list[np.intp] = []
    small = _LEAST_PIVOT * np.abs(table).max(initial=0)
    while np.abs(left).max(initial=0) > small:
        if len(rows) == _MOST_PRODUCTS:
            raise CaseError(
                "it mixes position and time too finely, as a sharp moving front does. "
                "Write it as a sum of terms, each a function of position times one of time.",
                key=expression.place,
            )
        row, column = np.unravel_index(np.abs(left).argmax(), left.shape)
        left -= np.outer(left[:, column] / left[row, column], left[row])
        rows.append(row)
        columns.append(column)
    return rows, columns


def _distinct_times(expression: Expression, points: Floats, until: float | None) -> Floats:
    """Times at which a formula shows its distinct shapes on these points: a random choice may miss a short pulse."""
    points = np.unique(points, axis=0)
    points = points[:: len(points) // _MOST_PULSE_POINTS + 1]
    found = [Formula(expression, x, y).landmarks(until) for x, y in points[:: len(points) // _LANDMARK_POINTS + 1]]
    edges = np.unique(np.concatenate([[0, until or LAST_TIME], *found]))
    # A pulse lies at a landmark or just beside one, and may have any width.
    count = np.clip(_MOST_PULSE_TIMES // (2 * len(edges)), 1, _MOST_GAPS)
    gaps = np.outer(np.append(0, np.geomspace(0.5, _NARROWEST_PULSE, count)), np.diff(edges))
    times = np.unique([edges[:-1] + gaps, edges[1:] - gaps])
    return times[_pivots(expression, expression(t=times, x=points[:, :1], y=points[:, 1:]))[1]]


def _distinct_points(expression: Expression, points: Floats, times: Floats) -> Iterator[Floats]:
    """Points at which each part of a formula takes its distinct values: a random choice may miss a narrow one."""
    from femroom.case.formulas.branches import spatial_parts

    for part in spatial_parts(expression.tree):
        for time in times if uses(part, "t") else times[:1]:
            values = expression.evaluate(part, {"x": points[:, 0], "y": points[:, 1], "t": time})
            first = np.unique(values, return_index=True)[1]
            yield points[first[np.linspace(0, len(first) - 1, _LEVELS_A_PART).astype(np.int64)]]

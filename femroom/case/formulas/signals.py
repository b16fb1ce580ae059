"""The values that may vary in space or time: a Constant, a Schedule of rows, or a Formula.

Each has `variables`, those of t, x and y that it depends on; `constant`, its number or None; and `at_points`.
The two that can vary in time are signals, which a solver samples and steps through. A signal has:

- `at(times, side)`: its values just before (side -1) or just after (side 1) these times, in seconds.
- `first()`: its value at the start of a run.
- `breaks(end, most)`: the times between 0 and `end` at which it may jump or bend.
- `knots(end, most, accuracy)`: times between which straight lines follow it to within `accuracy` of its range.
- `amplitude(end, most)`: its highest less its lowest value until `end`.
- `settled`: the time from which it keeps one value for good, and that value; or None.

Each raises CaseError where it would need more than `most` times.
"""

import ast
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from textwrap import shorten

import numpy as np

from femroom.arrays import SAME_INSTANT, Floats, distinct_times
from femroom.case.formulas.expression import Expression, uses
from femroom.case.formulas.periods import AperiodicError, period_of
from femroom.errors import CaseError

LAST_TIME = 1e11
"""Seconds, or three thousand years: how far a signal is followed in a run with no end."""
_ALL_TIMES = np.concatenate([[0], np.geomspace(1e-6, LAST_TIME, 1700)])  # a hundred in each decade
_CLEARANCE = 10 * SAME_INSTANT  # relative: this far from a jump, a time is surely on one side of it
_SHORTEST_SCALE = 1e-3  # s: what a relative distance refers to near t = 0

# Finding a formula's breaks.
_BREAK_SAMPLES = 513  # over the run; a part that changes its label and back between two of them is not seen
_BREAK_WIDTH = 0.1 * SAME_INSTANT  # relative: a break is located well within an instant
_SPLIT_POINTS = 17  # a round cuts each interval that holds a break into 16
_MANY_BREAKS = 1000  # from this many on, a round only halves them, which takes fewer evaluations in all

# Finding its knots.
_FIRST_KNOTS = 17  # evenly spread, besides the breaks
_CHORD_PROBES = np.array([0.21, 0.5, 0.79])  # shares of an interval; uneven, so that no wave is 0 on all of them
_SHORTEST_CHORD = 1e3 * SAME_INSTANT  # of the run: halving ends here, as it must at a jump that no break marks
_ROUNDING = 1e-12  # of its largest value: a chord that misses by less is exact
_AMPLITUDE_ACCURACY = 0.1  # of its range; an amplitude only sets a scale
_LADDER = 0.5 / 3.0 ** np.arange(18)  # shares of an interval: a pulse of any width at its end covers one of them
_NEAR_AN_END = 0.4  # of an interval, from its middle; halving finds the pulses that lie further in
_INTERVALS_AT_ONCE = 10_000  # bounds the memory of the ladder's probes

# Finding when it settles.
_SETTLED = 1e-7  # of its range: how near its last value it must stay
_AFTER_A_LANDMARK = 0.025  # of its time: the gap between two of _ALL_TIMES
_LATEST_SETTLING = LAST_TIME / 10  # s; one that still changes in the last decade may go on for ever

# Finding its least period.
_MOST_KNOTS_A_PERIOD = 1e5  # at which two halves of a period are compared: a year by the hour has a tenth as many
_PERIOD_SAMPLING = 0.01  # of a formula's range, to which those knots follow it
_OFF_CENTRE = 0.382  # of the way between two knots, so that half a period later is seldom a jump
_SAME_VALUE = 1e-9  # relative; rounding leaves less
_MOST_HALVINGS = 3  # sin(t)⁴ + cos(t)⁴ takes two


def _beside(times: Floats, side: int) -> Floats:
    """Just before (side -1) or after (side 1) these times: clear of a jump there."""
    return times + side * _CLEARANCE * np.maximum(np.abs(times), _SHORTEST_SCALE)


def _too_many(place: str, most: float) -> CaseError:
    return CaseError(
        f"this changes more than {most:,.0f} times in the run. Shorten transient.until, or raise limits.steps.",
        key=place,
    )


@dataclass(frozen=True, slots=True)
class Constant:
    constant: float
    variables = frozenset[str]()

    @property
    def identity(self) -> Hashable:
        return self.constant

    def at_points(self, x: Floats, y: Floats) -> Floats:
        """The values at these coordinates in metres, at t = 0."""
        return np.full(np.shape(x), self.constant)


@dataclass(frozen=True, eq=False)
class Schedule:
    """Straight lines between rows, where the same time twice is a jump."""

    times: Floats
    values: Floats
    period: float | None = None
    ends: bool = False
    """It comes from a file, and says nothing of what follows its last row."""
    place: str = ""
    source: str = ""
    """The name of that file, with the column."""
    rows: int = 0
    """How many rows were given."""
    constant = None
    variables = frozenset("t")
    is_curved = False
    is_shared = True

    @classmethod
    def from_rows(
        cls, times: Floats, values: Floats, period: float | None, is_step: bool, place: str = "", source: str = ""
    ) -> "Schedule":
        """With `is_step`, each value holds until the next row. A period leads back to the first value."""
        rows = len(times)
        if period is not None and times[-1] < times[0] + period:
            times = np.append(times, times[0] + period)
            values = np.append(values, values[0])
        if is_step:
            times = np.repeat(times, 2)[1:]
            values = np.repeat(values, 2)[:-1]
        return cls(times, values, period, ends=bool(source) and period is None, place=place, source=source, rows=rows)

    @property
    def why_aperiodic(self) -> str:
        """What keeps it from repeating, and the cure."""
        return "has no period. Give it its `period` in seconds: 86400 for a day, or 31536000 for a year of weather"

    @property
    def end(self) -> float | None:
        return float(self.times[-1]) if self.ends else None

    @property
    def identity(self) -> Hashable:
        """Equal for signals that have the same values at all times."""
        return self.times.tobytes(), self.values.tobytes(), self.period

    def at_points(self, x: Floats, y: Floats) -> Floats:
        return np.full(np.shape(x), self.first())

    def at(self, times: Floats, side: int) -> Floats:
        """The values just before (side -1) or just after (side 1) these times."""
        probes = _beside(times, side)
        if self.period is not None:
            elapsed = np.floor((probes - self.times[0]) / self.period) * self.period
            times = times - elapsed
            probes = probes - elapsed
        following = np.searchsorted(self.times, probes)
        left = np.maximum(following - 1, 0)
        right = np.minimum(following, len(self.times) - 1)
        width = self.times[right] - self.times[left]
        share = np.clip((times - self.times[left]) / np.where(width > 0, width, np.inf), 0, 1)
        values: Floats = self.values[left] + share * (self.values[right] - self.values[left])
        return values

    def first(self) -> float:
        side = 1 if self.period else -1  # just before t = 0, a repeating one is at the end of its last period
        return float(self.at(np.zeros(1), side)[0])

    def amplitude(self, end: float, most: float) -> float:
        times = np.concatenate([[0, end], self.breaks(min(end, self.period or end), most)])
        return float(np.ptp(np.concatenate([self.at(times, -1), self.at(times, 1)])))

    def breaks(self, end: float, most: float) -> Floats:
        """The times at which it may jump or bend."""
        times = self.times
        if self.period is not None:
            first_cycle = np.floor(-times[0] / self.period)
            last_cycle = np.ceil((end - times[0]) / self.period)
            if (last_cycle - first_cycle - 1) * len(np.unique(times)) > most:
                raise _too_many(self.place, most)
            cycles = np.arange(first_cycle, last_cycle + 1)
            times = (times + self.period * cycles[:, None]).ravel()
        return times[(times > 0) & (times < end)]

    def knots(self, end: float, most: float, accuracy: float) -> Floats:
        return self.breaks(end, most)

    @cached_property
    def settled(self) -> tuple[float, float] | None:
        """The time from which it keeps one value for good, and that value."""
        changes = np.flatnonzero(self.values != self.values[-1])
        if self.ends or (self.period is not None and len(changes)):
            return None
        since = float(self.times[changes[-1] + 1]) if len(changes) else 0.0
        return max(since, 0.0), float(self.values[-1])


@dataclass(frozen=True, eq=False)
class Formula:
    """An expression in t, x or y. As a signal, it is taken at the point (x, y)."""

    expression: Expression
    x: float = 0.0
    y: float = 0.0
    constant = None
    end = None
    is_curved = True

    @property
    def place(self) -> str:
        return self.expression.place

    @property
    def variables(self) -> frozenset[str]:
        return self.expression.variables

    @property
    def period(self) -> float | None:
        """The seconds after which it repeats. None if it is constant, or does not repeat."""
        return self._repetition[0]

    @property
    def why_aperiodic(self) -> str:
        """What keeps it from repeating, and the cure."""
        part = shorten(self._repetition[1], 80, placeholder=" …")
        return (
            f'has "{part}", which does not repeat, or only after many cycles. '
            "State its period by writing mod(t, P) in place of each t, with the seconds of its longest cycle as P: "
            "86400 for a day, or 31536000 for a year"
        )

    @cached_property
    def _repetition(self) -> tuple[float | None, str]:
        """Its period, or else the part that has none."""
        try:
            period = period_of(self.expression.tree, self._constant_part)
        except AperiodicError as error:
            return None, str(error)
        return None if period is None else self._least_period(period), ""

    def _least_period(self, period: float) -> float:
        """A symmetry may halve the period that its structure shows, as it does that of sin(t)² or abs(sin(t))."""
        try:
            knots = np.sort(self.knots(period, _MOST_KNOTS_A_PERIOD, _PERIOD_SAMPLING))
        except CaseError:  # too many to compare, or a value that the run will refuse
            return period
        widths = np.diff(knots)
        times = (knots[:-1] + _OFF_CENTRE * widths)[widths > _SAME_VALUE * period]
        values = self.at(times, 1)
        for _ in range(_MOST_HALVINGS):
            mismatch = np.abs(self.at(times + period / 2, 1) - values).max()
            if mismatch >= _SAME_VALUE * np.ptp(values):
                break
            period /= 2
        return period

    def _constant_part(self, node: ast.expr) -> float | None:
        """The value of a part that keeps one from t = 0 on."""
        if not uses(node, "t"):
            return float(self._part(node, np.zeros(1))[0])
        settled = replace(self, expression=replace(self.expression, tree=node)).settled
        if settled is None:
            return None
        since, value = settled
        return value if since == 0 else None

    @property
    def is_shared(self) -> bool:
        return self.variables == {"t"}

    @property
    def identity(self) -> Hashable:
        return self.expression.text, self.x, self.y

    def at_points(self, x: Floats, y: Floats) -> Floats:
        return self.expression(x=x, y=y, t=0.0)

    def at(self, times: Floats, side: int) -> Floats:
        return self.expression(t=np.maximum(_beside(times, side), 0), x=self.x, y=self.y)

    def first(self) -> float:
        return float(self.at(np.zeros(1), -1)[0])

    def amplitude(self, end: float, most: float) -> float:
        return float(np.ptp(self.at(self.knots(end, most, _AMPLITUDE_ACCURACY), 1)))

    def breaks(self, end: float, most: float) -> Floats:
        found = self._landmarks(np.linspace(0, end, _BREAK_SAMPLES), most)
        return found[(found > SAME_INSTANT * end) & (found < end)]

    def landmarks(self, end: float | None) -> Floats:
        """The times at which it may jump, bend or peak. With no `end`, up to a hundred in each decade."""
        return self._landmarks(_ALL_TIMES, None) if end is None else self.breaks(end, np.inf)

    def knots(self, end: float, most: float, accuracy: float) -> Floats:
        """Found by halving each interval whose chord misses it by more than `accuracy` of its range. Not sorted."""
        times = distinct_times(np.concatenate([np.linspace(0, end, _FIRST_KNOTS), self.breaks(end, most)]))
        times = np.sort(np.concatenate([times, self._pulse_tops(times, accuracy)]))
        found = [times]
        left = times[:-1]
        right = times[1:]
        shares = _CHORD_PROBES[:, None]
        lowest = np.inf
        highest = -np.inf
        while len(left):
            first = self.at(left, 1)
            last = self.at(right, -1)
            inner = self.at(left + shares * (right - left), 1)
            lowest = min(lowest, first.min(), inner.min())
            highest = max(highest, first.max(), inner.max())
            miss = np.abs(inner - first - shares * (last - first)).max(axis=0)
            allowed = max(accuracy * (highest - lowest), _ROUNDING * max(highest, -lowest))
            is_coarse = (miss > allowed) & (right - left > _SHORTEST_CHORD * end)
            middle = (left[is_coarse] + right[is_coarse]) / 2
            left = np.concatenate([left[is_coarse], middle])
            right = np.concatenate([middle, right[is_coarse]])
            found.append(middle)
            if sum(map(len, found)) > most:
                raise _too_many(self.place, most)
        return np.concatenate(found)

    def _pulse_tops(self, times: Floats, accuracy: float) -> Floats:
        """Times near the tops of narrow pulses just beside these times, such as that of t·exp(-t) beside 0.

        Halving would miss them. So each interval is probed ever closer to both of its ends.
        """
        shares = np.concatenate([_LADDER[::-1], 1 - _LADDER[1:]])[:, None]
        is_near_an_end = np.abs(shares[1:-1] - 0.5) > _NEAR_AN_END
        found = []
        for batch in np.array_split(np.arange(len(times) - 1), len(times) // _INTERVALS_AT_ONCE + 1):
            left = times[batch]
            right = times[batch + 1]
            first = self.at(left, 1)
            last = self.at(right, -1)
            probes = left + shares * (right - left)
            values = self.at(probes, 1)
            miss = np.abs(values - first - shares * (last - first))
            allowed = max(accuracy * np.ptp(values), _ROUNDING * np.abs(values).max())
            is_top = (miss[1:-1] > np.maximum(miss[:-2], miss[2:])) & (miss[1:-1] > allowed)
            is_clear_of_jump = probes[1:-1] < _beside(_beside(right, -1), -1)
            found.append(probes[1:-1][is_top & is_near_an_end & is_clear_of_jump])
        return np.concatenate(found)

    @cached_property
    def settled(self) -> tuple[float, float] | None:
        """The time from which it keeps one value for good, and that value."""
        if self._settled_on(_ALL_TIMES) is None:  # which spares most formulas the search for landmarks
            return None
        # A late pulse may lie between those times, but then it lies just after a landmark.
        factors = np.append(1, 1 + _LADDER[_LADDER < _AFTER_A_LANDMARK])
        return self._settled_on(np.sort(np.append(_ALL_TIMES, np.outer(self.landmarks(None), factors))))

    def _settled_on(self, times: Floats) -> tuple[float, float] | None:
        """As `settled`, judged by these ascending times alone."""
        values = self._part(self.expression.tree, _beside(times, 1))
        if not np.isfinite(values).all():
            return None
        changes = np.flatnonzero(np.abs(values - values[-1]) > _SETTLED * np.ptp(values))
        since = float(times[changes[-1] + 1]) if len(changes) else 0.0
        return None if since > _LATEST_SETTLING else (since, float(values[-1]))

    def _part(self, node: ast.expr, times: Floats) -> Floats:
        """The values of a part of the expression, unchecked."""
        values = self.expression.evaluate(node, {"t": times, "x": self.x, "y": self.y})
        return np.broadcast_to(values, times.shape)

    def _landmarks(self, samples: Floats, most: float | None) -> Floats:
        """The times at which parts of the expression change their label, as in `Expression.landmarks`.

        Without `most`, only the first change between two of the `samples` is found.
        """
        found = np.empty(0)
        for node, label in self.expression.landmarks():
            # An outer part may change on either side of where an inner one does.
            times = np.sort(np.concatenate([samples, _beside(found, -1), _beside(found, 1)]))
            found = distinct_times(np.concatenate([found, self._changes(node, label, times, most)]))
        return found

    def _changes(self, node: ast.expr, label: Callable[[Floats], Floats], times: Floats, most: float | None) -> Floats:
        """The times at which one part changes its label: each interval in which it does is cut up, again and again."""
        grid = times[None, :]  # a row for each interval that is searched
        while True:
            labels = np.nan_to_num(label(self._part(node, grid)))
            differs = labels[:, 1:] != labels[:, :-1]
            is_first_round = grid.shape[1] == len(times)
            if most is None and not is_first_round:
                differs &= np.cumsum(differs, axis=1) == 1
            if most is not None and np.abs(np.diff(labels)).sum() > 2 * most:  # a sign changes by 2
                raise _too_many(self.place, most)
            left = grid[:, :-1][differs]
            right = grid[:, 1:][differs]
            if (right - left <= _BREAK_WIDTH * right + _SHORTEST_SCALE * SAME_INSTANT).all():
                return np.asarray(right)
            grid = np.linspace(left, right, _SPLIT_POINTS if len(left) < _MANY_BREAKS else 3, axis=1)


Signal = Schedule | Formula
Value = Constant | Signal


def at_time(value: Value, points: Floats, time: float) -> Floats:
    """The values at points (..., 2) in metres, just after a time in seconds."""
    x, y = np.moveaxis(points, -1, 0)
    if isinstance(value, Formula):
        return value.expression(t=_beside(np.array(time), 1), x=x, y=y)
    if isinstance(value, Schedule):
        return np.full(x.shape, value.at(np.array([time]), 1)[0])
    return value.at_points(x, y)

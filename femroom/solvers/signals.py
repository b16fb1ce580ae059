"""The signals s(t) that drive a System."""

from typing import Protocol

import numpy as np

from femroom.arrays import Floats, Ints, Mask, common_period, distinct_times, scattered
from femroom.solvers.faults import Cause, Fault

NO_JUMP = 1e-7
"""Relative and absolute: the steepest formula changes by less across one instant."""
_SAMPLES_A_PERIOD = 64  # for a typical value, which need not be an exact mean
_BESIDE = 1e-6  # of the gap to the next time: where a slope is measured
_LEAST_BEND = 1e-4  # of a signal's range, over that gap; a smooth signal's curvature shows a hundred times less


class Signal(Protocol):
    """A function of time in seconds. `most` limits how many times a method may return."""

    @property
    def place(self) -> str:
        """Where it comes from, for the layer above to tell the user."""

    @property
    def settled(self) -> tuple[float, float] | None:
        """The time from which it keeps one value for good, and that value."""

    @property
    def end(self) -> float | None:
        """The time after which it is unknown, as at the end of a log."""

    @property
    def is_curved(self) -> bool:
        """Whether it is anything but straight between its breaks."""

    @property
    def is_shared(self) -> bool:
        """Whether Systems of all orders have it. A driver in space and time is split anew for each."""

    @property
    def period(self) -> float | None:
        """The time after which it repeats, if it does."""

    def at(self, times: Floats, side: int) -> Floats:
        """The values just before (side -1) or just after (side 1) these times."""

    def first(self) -> float:
        """The value that holds before the run."""

    def amplitude(self, end: float, most: float) -> float:
        """About how far it moves by this time."""

    def breaks(self, end: float, most: float) -> Floats:
        """The times at which it may jump or bend."""

    def knots(self, end: float, most: float, accuracy: float) -> Floats:
        """Times between which straight lines follow it to within `accuracy` of its amplitude."""


class SignalVector:
    """s(t) as a whole. The columns that a System's control sets are left at 0."""

    def __init__(self, signals: dict[int, Signal], count: int) -> None:
        self.signals = signals
        self.count = count
        self.is_curved = any(signal.is_curved for signal in signals.values())

    def _constant(self, *shape: int) -> Floats:
        values = np.zeros((*shape, self.count))
        values[..., 0] = 1
        return values

    def at(self, times: Floats, side: int) -> Floats:
        """(times, signals), just before (side -1) or just after (side 1) each time."""
        values = self._constant(len(times))
        for column, signal in self.signals.items():
            values[:, column] = signal.at(times, side)
        return values

    def first(self) -> Floats:
        values = self._constant()
        values[list(self.signals)] = [signal.first() for signal in self.signals.values()]
        return values

    def typical(self) -> Floats:
        """Whatever a run's length: the mean of each signal that repeats, and else its last value or its first."""
        values = self.at(np.zeros(1), 1)[0]
        for column, signal in self.signals.items():
            if signal.settled is not None:
                values[column] = signal.settled[1]
            elif period := signal.period:
                values[column] = signal.at(period * scattered(_SAMPLES_A_PERIOD), 1).mean()
        return np.asarray(values)

    def bends_at(self, times: Floats, columns: Ints) -> Mask:
        """Whether the slope of one of these signals jumps, at each of these ascending times but the last."""
        gaps = np.diff(times, prepend=0)
        near = _BESIDE * np.minimum(gaps[:-1], gaps[1:])
        inner = times[:-1]
        before = self.at(inner, -1)
        bends = (self.at(inner + near, 1) - self.at(inner, 1)) - (before - self.at(inner - near, -1))
        ranges = np.ptp(np.vstack([before, self.first()]), axis=0)
        return np.append((np.abs(bends) > _LEAST_BEND * _BESIDE * ranges)[:, columns].any(axis=1), False)

    def unsteady_input(self) -> Signal | None:
        """A signal that never settles, if there is one."""
        return next((signal for signal in self.signals.values() if signal.settled is None), None)

    def settled(self) -> tuple[float, Floats]:
        """When the last signal settles, and the values for good."""
        since = 0.0
        values = self._constant()
        for column, signal in self.signals.items():
            assert signal.settled is not None
            since = max(since, signal.settled[0])
            values[column] = signal.settled[1]
        return since, values

    def period(self) -> float | None:
        """The least time after which all signals repeat. None if none of them changes."""
        changing = [signal for signal in self.signals.values() if signal.settled != (0, signal.first())]
        periods = []
        for signal in changing:
            if signal.period is None:
                raise Fault(Cause.NOT_PERIODIC, signal=signal)
            periods.append(signal.period)
        if not periods:
            return None
        if (period := common_period(periods)) is None:
            raise Fault(Cause.NO_COMMON_PERIOD, periods={signal.place: signal.period for signal in changing})
        return period

    def end(self) -> float | None:
        return min((signal.end for signal in self.signals.values() if signal.end is not None), default=None)

    def breaks(self, end: float, most: float) -> Floats:
        return distinct_times(np.concatenate([[], *(signal.breaks(end, most) for signal in self.signals.values())]))

    def knots(self, end: float, most: float, accuracy: float) -> Floats:
        """From 0 to `end`: the times between which all signals are straight."""
        inner = [signal.knots(end, most, accuracy) for signal in self.signals.values()]
        knots = distinct_times(np.concatenate([[0, end], *inner]))
        knots[-1] = end
        return knots

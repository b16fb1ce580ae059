"""What time stepping keeps: each step's polynomial of the outputs, and only a few whole fields."""

from collections import deque
from functools import cached_property

import numpy as np

from femroom.arrays import SAME_INSTANT, Floats, Ints
from femroom.solvers.signals import SignalVector
from femroom.solvers.system import System
from femroom.solvers.time.step import Point, Step, blend, lagrange_weights
from femroom.solvers.trajectory import MOST_SNAPSHOTS, Curve, decay_time

_STEPS_KEPT = 32  # whole, so that a run can be cut back to a round time; they span a good third of it
_RECENT_STEPS = 6  # an error may pass through 0 at one step, but not at all of these
_MARGIN = 1.5  # on the integrator's own estimate, which leaves out what its iterations and its network miss
_SCANS_A_STEP = 4  # of a curved step; its polynomial has at most one peak between two of them
_NO_JUMP = 1e-9  # relative and absolute; from one step to the next, rounding leaves less
BESIDE_A_JUMP = 3 * SAME_INSTANT
"""Relative: a time this close to a jump is read after it."""


class _Rows:
    """An array that grows by a row at a time."""

    def __init__(self, *shape: int) -> None:
        self._array = np.empty((64, *shape))
        self._count = 0

    def append(self, row: Floats | tuple[float, ...]) -> None:
        if self._count == len(self._array):
            self._array = np.concatenate([self._array, np.empty_like(self._array[: self._count // 2])])
        self._array[self._count] = row
        self._count += 1

    @property
    def array(self) -> Floats:
        return self._array[: self._count]


class SteppedTrajectory:
    """A Trajectory that grows by `record`."""

    def __init__(
        self,
        system: System,
        degree: int,
        heat: Floats,
        steady: Floats | None,
        snapshot_times: Floats,
        switches: dict[str, list[float]],
    ) -> None:
        """`degree` is the highest of the steps' polynomials, and `heat` is M T at the start.

        Fields are kept at the `snapshot_times`, thinned out if they are many.
        """
        self._system = system
        self._heat = heat
        self._steady = steady
        self.switches = switches
        self.end = 0.0
        self.steps = 0
        # Each step keeps its values at Chebyshev's points, between which a polynomial is read back soundly.
        self._shares = (1 - np.cos(np.linspace(0, np.pi, degree + 1))) / 2
        self._rows = system.outputs.recorded
        self._columns = system.control.columns
        self._stretches = _Rows(2)
        """When each step starts, and its length."""
        self._values = _Rows(degree + 1, len(self._rows) + len(self._columns) + 1)
        """The recorded outputs, the control's signals, and last the distance from the steady state."""
        self._errors = _Rows(len(self._rows) + 1)
        """Of the recorded outputs, and last of the field."""
        self._totals_errors = _Rows(len(self._rows))
        self._latest: deque[Step] = deque(maxlen=_STEPS_KEPT if degree > 1 else 1)
        self._point_values: dict[int, Floats] = {}
        self._due = deque(snapshot_times.tolist())
        self._snapshots: list[tuple[float, Floats]] = []
        self._snapshot_gap = 0.0

    def distance(self, state: Floats) -> float:
        """In kelvin, from the steady state at the furthest unknown. 0 if there is none."""
        return 0.0 if self._steady is None else float(np.abs(state - self._steady).max(initial=0))

    def _values_of(self, point: Point) -> Floats:
        if (values := self._point_values.get(id(point))) is not None:
            return values
        return np.concatenate([point.outputs[self._rows], point.signals[self._columns], [self.distance(point.state)]])

    def record(self, step: Step) -> None:
        # Steps share their points, and the latest step keeps those alive, so their identities stay theirs.
        self._point_values = {id(point): self._values_of(point) for point in step.points}
        self._latest.append(step)
        self._stretches.append((step.start, step.last.time - step.start))
        self._values.append(blend(step.weights(self._shares), list(self._point_values.values())))
        if step.errors is not None:
            self._errors.append(np.append(step.errors.outputs[self._rows], step.errors.field))
            self._totals_errors.append(step.errors.totals[self._rows])
        self.end = step.last.time
        self.steps += 1
        self._keep_snapshots(step)

    def _keep_snapshots(self, step: Step) -> None:
        while self._due and self._due[0] <= self.end * (1 + BESIDE_A_JUMP):
            time = self._due.popleft()
            if self._snapshots and time < self._snapshots[-1][0] + self._snapshot_gap:
                continue
            point = step.last if len(self._shares) == 2 else step.at(time)  # a fixed step has no values between
            self._snapshots.append((point.time, point.state))
            if len(self._snapshots) > 2 * MOST_SNAPSHOTS:
                self._snapshot_gap = time / MOST_SNAPSHOTS
                slots = [each[0] // self._snapshot_gap for each in self._snapshots]
                self._snapshots = [self._snapshots[index] for index in np.unique(slots, return_index=True)[1]]

    def cut(self, end: float) -> None:
        """End the run at this time, which must lie in one of its latest steps."""
        while self._latest[-1].start >= end:
            self._latest.pop()
        self._latest.append(self._latest.pop().until(end))
        self._snapshots = [each for each in self._snapshots if each[0] <= end]
        self.end = end

    @property
    def earliest_end(self) -> float:
        """The earliest time at which it can be cut."""
        return self._latest[0].last.time

    @cached_property
    def _starts(self) -> Floats:
        return np.ascontiguousarray(self._stretches.array[:, 0])

    def _steps_at(self, times: Floats) -> Ints:
        return np.maximum(np.searchsorted(self._starts, times * (1 + BESIDE_A_JUMP), side="right") - 1, 0)

    def _read(self, times: Floats, columns: slice) -> Floats:
        """(times, columns), just after any jump."""
        steps = self._steps_at(times)
        starts, lengths = self._stretches.array[steps].T
        weights = lagrange_weights(self._shares, np.clip((times - starts) / lengths, 0, 1))
        values = self._values.array[steps, :, columns]
        return np.asarray(values[:, -1] + np.einsum("tp,tpc->tc", weights, values - values[:, -1:]))

    def outputs(self, times: Floats) -> Floats:
        return self._read(times, slice(len(self._rows))).T

    def curve(self, index: int) -> Curve:
        return lambda times: self._read(times, slice(index, index + 1))[:, 0]

    def signals(self, times: Floats) -> Floats:
        signals = SignalVector(self._system.signals, self._system.load.shape[1]).at(times, 1)
        signals[:, self._columns] = self._read(times, slice(len(self._rows), -1))
        return signals

    def scan_times(self) -> Floats:
        starts, lengths = self._stretches.array.T
        count = _SCANS_A_STEP if len(self._shares) > 2 else 1
        inside = starts[:, None] + lengths[:, None] * np.arange(count) / count
        values = self._values.array
        jumps = starts[1:][~np.isclose(values[1:, 0], values[:-1, -1], _NO_JUMP, _NO_JUMP).all(axis=1)]
        times = np.concatenate([inside.ravel(), jumps * (1 - 3 * BESIDE_A_JUMP), [self.end]])
        return np.unique(times[times <= self.end])

    def settling_time(self, steady: Floats, distance: float, since: float) -> float | None:
        def distance_at(time: float) -> float:
            return float(self._read(np.array([time]), slice(-1, None))[0, 0])

        if distance_at(self.end) > distance:
            return None
        times = self.scan_times()
        far = np.flatnonzero(self._read(times, slice(-1, None))[:, 0] > distance)
        return decay_time(distance_at, distance, times[far[-1]], times[far[-1] + 1]) if len(far) else 0.0

    def totals(self, end: float) -> tuple[Floats, Floats]:
        last = self._latest[-1].last
        assert self._system.mass is not None
        return self._system.with_stored_heat(last.totals, self._system.mass @ last.state - self._heat), last.state

    def snapshots(self, times: Floats) -> tuple[Floats, Floats]:
        states = dict([*self._snapshots, (self.end, self._latest[-1].last.state)])
        kept = np.array(list(states))
        nearest = np.unique(kept[np.abs(kept - times[:, None]).argmin(axis=1)])
        return nearest, np.array([states[time] for time in nearest])

    def total_uncertainty(self, end: float) -> Floats:
        first, last = self._steps_at(np.array([end / 2, end]))  # the last alone may vanish by chance
        errors = np.zeros(len(self._system.outputs.labels))
        errors[self._rows] = _MARGIN * self._totals_errors.array[first : last + 1].max(axis=0, initial=0)
        return errors

    def uncertainty(self, index: int | None, time: float, later: Floats | None = None) -> float:
        if not len(errors := self._errors.array[:, -1 if index is None else index]):
            return 0.0
        [step] = self._steps_at(np.array([time]))
        largest = errors[max(step - _RECENT_STEPS, 0) : step + 1].max()
        return _MARGIN * float(largest if later is None else errors[self._steps_at(later)].max(initial=largest))

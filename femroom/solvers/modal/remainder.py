"""What a linearisation leaves of the non-linear terms, as a few more signals of the reduced model.

The remainder r = q - q_linear is held to a few shapes, r ≈ Φ c. Each amount c is straight over a step, and is
solved for at the step's end. With the modes' closed form, that is an implicit exponential integrator of order 2.
"""

from bisect import bisect
from dataclasses import dataclass
from typing import Any

import numpy as np

from femroom.arrays import Floats
from femroom.solvers.faults import Cause, Fault
from femroom.solvers.modal.motion import Motion
from femroom.solvers.modes import Modes
from femroom.solvers.terms import DIFFERENCE_STEP, Linearisation

_PERSISTENCE = 16  # a step's miss is weighed as if it lasted so many steps, since its neighbours miss alike
_ITERATION_SHARE = 0.2  # of the allowed error; the next step makes good what is left
_MOST_ITERATIONS = 8
_SLOW_CONVERGENCE = 0.25  # the ratio of two misses above which a fresh tangent pays


@dataclass(frozen=True, eq=False)
class StepControl:
    durations: list[float]
    effects: Floats
    """(durations, amounts): what a unit of each amount does in about that long, in units of the allowed error."""
    time_constant: float
    """Steps stay well within it, so that the approach to a steady state is timed closely. Or infinite."""
    most_steps: float


class ReducedRemainder:
    """The amounts c as a function of x, which holds the modes' amplitudes and then all signals."""

    def __init__(self, part: Linearisation, projection: Floats, modes: Modes) -> None:
        """`projection` takes r to c."""
        self._terms, self._projection = part.terms, projection
        fields, count = np.hstack([modes.shapes, modes.static]), len(modes.rates)
        own = slice(count, count + part.from_signals.shape[1])
        inputs, linear = part.terms.from_state @ fields, part.changes(fields)
        inputs[:, own] += part.terms.from_signals
        linear[:, own] += part.from_signals
        self._linear = projection @ linear
        # Many inputs are one and the same, such as a zone's temperature at each point of a wall.
        keys = inputs @ np.random.default_rng(0).random(fields.shape[1])
        _, distinct, self._copies = np.unique(keys, return_index=True, return_inverse=True)
        self.inputs = inputs[distinct]
        self._reaches = np.abs(self.inputs).max(axis=0)

    def amounts(self, x: Floats) -> Floats:
        return np.asarray(self._projection @ self._terms.flows_at((self.inputs @ x)[self._copies]) - self._linear @ x)

    def tangent(self, x: Floats) -> Floats:
        """dc/dx, by finite differences."""
        steps = DIFFERENCE_STEP / np.where(self._reaches > 0, self._reaches, 1)
        here = self.amounts(x)
        return np.transpose([self.amounts(x + step) - here for step in np.diag(steps)]) / steps


class RemainderStepper:
    """Advances a Motion as far as straight amounts serve."""

    def __init__(self, remainder: ReducedRemainder, control: StepControl, first_column: int) -> None:
        self._remainder, self._control, self.columns = remainder, control, slice(first_column, None)
        self.has_jumped = True
        """Set when another signal jumps or the control switches, which the amounts may follow at once."""
        self.lenience = 1.0
        """By how much the allowed error may be passed from now on."""
        self.records: list[tuple[Floats, Floats, Floats]] = []
        """For each stretch: the amounts at its start, their slopes, and their mean miss."""
        count = control.effects.shape[1]
        self._amounts, self._slopes, self._miss = np.zeros((3, count))
        self._units = np.eye(first_column + count)[first_column:]
        self._tangent: Floats | None = None
        self._time, self._last_length, self._length = 0.0, 0.0, control.durations[0] * 1e3

    def _size(self, miss: Floats, length: float) -> float:
        """Over the allowed error, if it stands for a step of this length."""
        index = min(bisect(self._control.durations, _PERSISTENCE * length), len(self._control.durations) - 1)
        return float(self._control.effects[index].dot(np.abs(miss))) / self.lenience

    def _miss_at(self, motion: Motion, state: Any, signals: Floats) -> Floats:
        return self._remainder.amounts(motion.regime.physical(state, signals)) - signals[self.columns]

    def _correction(
        self, motion: Motion, state: Any, signals: Floats, miss: Floats, length: float, is_slow: bool
    ) -> Floats:
        """To the amounts at a step's end: by fixed-point iteration until that is slow, and then by Newton's method."""
        if is_slow:
            self._tangent = self._remainder.tangent(motion.regime.physical(state, signals))
        if self._tangent is None:
            return miss
        ramps = self._units / (length or np.inf)
        moved = motion.regime.physical(
            motion.after(0.0, motion.coefficients(0.0, 0 * ramps, ramps), length).T, self._units.T
        )
        return np.asarray(np.linalg.solve(np.eye(len(miss)) - self._tangent @ moved, miss), float)

    def _follow_jump(self, motion: Motion, state: Any, signals: Floats) -> None:
        """Bring the amounts in `signals` into balance at one instant."""
        last = np.inf
        for _ in range(10 * _MOST_ITERATIONS):
            miss = self._miss_at(motion, state, signals)
            if (size := self._size(miss, self._length)) <= _ITERATION_SHARE:
                self._amounts, self._miss, self.has_jumped = signals[self.columns].copy(), miss, False
                return
            signals[self.columns] += self._correction(
                motion, state, signals, miss, 0.0, size > _SLOW_CONVERGENCE * last
            )
            last = size
        raise Fault(Cause.NO_CONVERGENCE)

    def advance(
        self, motion: Motion, state: Any, signals: Floats, slopes: Floats, longest: float
    ) -> tuple[Any, float, int | None]:
        """As `Motion.advance`, but it may stop short with no guard broken."""
        signals, slopes, control = signals.copy(), slopes.copy(), self._control
        signals[self.columns] = self._amounts
        if (guard := motion.broken_guard(state, signals)) is None and self.has_jumped:
            self._follow_jump(motion, state, signals)
            guard = motion.broken_guard(state, signals)
        if guard is not None or longest <= 0:
            self.has_jumped |= guard is not None
            return state, 0.0, guard
        while True:
            wanted = min(self._length, max(control.time_constant, self._time / 7) / 8)
            wanted = longest if longest <= 1.1 * wanted else min(wanted, longest / 2)
            if wanted < max(1e-13 * self._time, 1e-6 * control.durations[0]) or len(self.records) > control.most_steps:
                raise Fault(Cause.NO_CONVERGENCE)
            slopes[self.columns] = self._slopes * min(4 * self._last_length / wanted, 1) + self._miss / wanted
            if (step := self._solve_step(motion, state, signals, slopes, wanted)) is None:
                self._length = wanted / 4
                continue
            after, length, guard, miss = step
            middle = motion.after(state, motion.coefficients(state, signals, slopes), length / 2)
            bulge = self._miss_at(motion, middle, signals + length / 2 * slopes) - (self._miss + miss) / 2
            error = self._size(bulge, length)
            factor = 0.85 * max(error, 0.01) ** -0.4  # the bulge goes as length², and its effect as up to length
            if error <= 1:
                break
            self._length = length * max(factor, 0.1) if np.isfinite(error) else length / 10
        self._length = max(length * factor, self._length if factor > 1 else 0.0)
        self.records.append((self._amounts, slopes[self.columns], (self._miss + miss) / 2 + 2 / 3 * bulge))
        self._amounts, self._slopes, self._miss = (
            self._amounts + length * slopes[self.columns],
            slopes[self.columns],
            miss,
        )
        self._time, self._last_length = self._time + length, length
        self.has_jumped = guard is not None
        return after, length, guard

    def _solve_step(
        self, motion: Motion, state: Any, signals: Floats, slopes: Floats, wanted: float
    ) -> tuple[Any, float, int | None, Floats] | None:
        """Mends the amounts' `slopes` until they meet the remainder at the step's end. None if they do not."""
        last = np.inf
        for _ in range(_MOST_ITERATIONS):
            after, length, guard = motion.advance(state, signals, slopes, wanted)
            later = signals + length * slopes
            miss = self._miss_at(motion, after, later)
            if (size := self._size(miss, length)) <= _ITERATION_SHARE or length <= 1e-9 * wanted:
                return after, length, guard, miss
            if not size < 1e3 * last:
                break
            is_slow = size > _SLOW_CONVERGENCE * last
            slopes[self.columns] += self._correction(motion, after, later, miss, length, is_slow) / length
            last = size
        return None

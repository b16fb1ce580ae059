"""What a linearisation leaves of the non-linear terms, as a few more signals of the reduced model.

The remainder r = q - q_linear is held to a POD basis, r ≈ Φ c. Each coefficient in c is straight over a step, and is
solved for at the step's end. With the modes' closed form, that is an implicit exponential integrator of order 2.
"""

from bisect import bisect
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from femroom.arrays import Floats
from femroom.solvers.anderson import Anderson
from femroom.solvers.faults import Cause, Fault
from femroom.solvers.modal.motion import Motion
from femroom.solvers.modes import Modes
from femroom.solvers.terms import DIFFERENCE_STEP, Linearisation

_PERSISTENCE = 16  # a step's miss is weighed as if it lasted so many steps, since its neighbours miss alike
_ITERATION_SHARE = 0.2  # of the allowed error; the next step makes good what is left
_MOST_ITERATIONS = 10  # of a step, after which a shorter one is quicker
_MOST_AT_A_JUMP = 80  # where there is no shorter step to try
_DIVERGING = 1e3  # times the last miss
_FIRST_STEP = 1e-7  # of the run; steps grow fivefold, so that costs few
_SAFETY = 0.85  # of the length that the error allows, so that few steps are rejected
_ERROR_POWER = 0.4  # the bulge goes as length², and its effect as up to length
_TINY_ERROR = 0.01  # of what is allowed; a smaller one says no more about how long a step may be
_MOST_CUT = 0.1  # of a rejected step's length
_OF_TIME_CONSTANT = 1 / 8  # the longest step on the way to a steady state, which is then timed closely
_OF_TIME_SO_FAR = 1 / 56  # the same, once that way is behind it
_SHORTEST = 1e-13  # of the time; a shorter step would not move it
_NO_LENGTH = 1e-9  # of a step, within which a guard breaks at its very start


@dataclass(frozen=True, eq=False)
class StepControl:
    durations: list[float]
    effects: Floats
    """(durations, coefficients): what a unit of each does in about that long, in units of the allowed error."""
    time_constant: float
    """Steps stay well within it, so that the approach to a steady state is timed closely. Or infinite."""
    most_steps: float


class ReducedRemainder:
    """The coefficients c as a function of x, which holds the modes' amplitudes and then all signals."""

    def __init__(self, about: Linearisation, projection: Floats, modes: Modes) -> None:
        """`projection` takes r to c."""
        self._terms = about.terms
        self._projection = projection
        fields = np.hstack([modes.shapes, modes.static])
        own = slice(len(modes.rates), len(modes.rates) + about.from_signals.shape[1])
        inputs = about.terms.from_state @ fields
        inputs[:, own] += about.terms.from_signals
        linear = about.changes(fields)
        linear[:, own] += about.from_signals
        self._linear = projection @ linear
        # Many inputs are one and the same, such as a zone's temperature at each point of a wall.
        keys = inputs @ np.random.default_rng(0).random(fields.shape[1])
        _, distinct, self._copies = np.unique(keys, return_index=True, return_inverse=True)
        self._inputs = inputs[distinct]

    def coefficients(self, x: Floats) -> Floats:
        flows = self._terms.flows_at((self._inputs @ x)[self._copies])
        return np.asarray(self._projection @ flows - self._linear @ x)

    def slopes(self, x: Floats, directions: Floats) -> Floats:
        """The change in c for each column of changes in x, by finite differences."""
        reaches = np.abs(self._inputs @ directions).max(axis=0)
        steps = DIFFERENCE_STEP / np.where(reaches > 0, reaches, 1)
        here = self.coefficients(x)
        return np.asarray(np.transpose([self.coefficients(x + step) - here for step in (steps * directions).T]) / steps)


class _Solved(NamedTuple):
    """A step, with the coefficients in balance at its end."""

    state: Any
    length: float
    guard: int | None
    miss: Floats


class RemainderStepper:
    """Takes steps on the modes, as long as the POD coefficients stay linear in time within the tolerance."""

    def __init__(self, remainder: ReducedRemainder, control: StepControl, first_column: int) -> None:
        self._remainder = remainder
        self._control = control
        self.columns = slice(first_column, None)
        """The signals that are the coefficients."""
        self.has_jumped = True
        """Set when another signal jumps or the control switches, which the coefficients may follow at once."""
        self.lenience = 1.0
        """By how much the allowed error may be passed from now on."""
        self.records: list[tuple[Floats, Floats, Floats]] = []
        """For each stretch: the coefficients at its start, their slopes, and their mean miss."""
        count = control.effects.shape[1]
        self._coefficients = np.zeros(count)
        self._slopes = np.zeros(count)
        self._miss = np.zeros(count)
        self._time = 0.0
        self._last_length = 0.0
        self._length = _FIRST_STEP * control.durations[-1]

    def _effects(self, length: float) -> Floats:
        """Of a unit of each coefficient over the allowed error, if it is missed by a step of this length."""
        durations = self._control.durations
        index = min(bisect(durations, _PERSISTENCE * length), len(durations) - 1)
        return np.asarray(self._control.effects[index] / self.lenience)

    def _miss_at(self, motion: Motion, state: Any, signals: Floats) -> Floats:
        return self._remainder.coefficients(motion.regime.physical(state, signals)) - signals[self.columns]

    def _follow_jump(self, motion: Motion, state: Any, signals: Floats) -> None:
        """Bring the coefficients in `signals` into balance at one instant."""
        effects = self._effects(self._length)
        anderson = Anderson()
        for _ in range(_MOST_AT_A_JUMP):
            miss = self._miss_at(motion, state, signals)
            if effects.dot(np.abs(miss)) <= _ITERATION_SHARE:
                self._coefficients = signals[self.columns].copy()
                self._miss = miss
                self.has_jumped = False
                return
            signals[self.columns] = anderson.accelerated(signals[self.columns] + miss, effects * miss)
        raise Fault(Cause.NO_CONVERGENCE)

    def advance(
        self, motion: Motion, state: Any, signals: Floats, slopes: Floats, longest: float
    ) -> tuple[Any, float, int | None]:
        """As `Motion.advance`, but it may stop short with no guard broken."""
        signals = signals.copy()
        slopes = slopes.copy()
        signals[self.columns] = self._coefficients
        if self.has_jumped:  # first, since the guards read the coefficients
            self._follow_jump(motion, state, signals)
        if (guard := motion.broken_guard(state, signals)) is not None or longest <= 0:
            self.has_jumped = guard is not None
            return state, 0.0, guard
        while True:
            wanted = self._next_length(longest)
            # The last step's slopes are a guide for only a few times its length.
            slopes[self.columns] = self._slopes * min(4 * self._last_length / wanted, 1) + self._miss / wanted
            if (step := self._solve_step(motion, state, signals, slopes, wanted)) is None:
                self._length = wanted / 4
                continue
            length = step.length
            middle = motion.after(state, motion.coefficients(state, signals, slopes), length / 2)
            mean_miss = (self._miss + step.miss) / 2
            bulge = self._miss_at(motion, middle, signals + length / 2 * slopes) - mean_miss
            error = float(self._effects(length).dot(np.abs(bulge)))
            factor = _SAFETY * max(error, _TINY_ERROR) ** -_ERROR_POWER
            if error <= 1:
                break
            self._length = length * (max(factor, _MOST_CUT) if np.isfinite(error) else _MOST_CUT)
        self._length = max(length * factor, self._length) if factor > 1 else length * factor
        self._slopes = slopes[self.columns]
        self.records.append((self._coefficients, self._slopes, mean_miss + 2 / 3 * bulge))  # by Simpson's rule
        self._coefficients = self._coefficients + length * self._slopes
        self._miss = step.miss
        self._time += length
        self._last_length = length
        self.has_jumped = step.guard is not None
        return step.state, length, step.guard

    def _next_length(self, longest: float) -> float:
        control = self._control
        wanted = min(self._length, max(_OF_TIME_CONSTANT * control.time_constant, _OF_TIME_SO_FAR * self._time))
        wanted = longest if longest <= 1.1 * wanted else min(wanted, longest / 2)  # so that no sliver is left
        if wanted < _SHORTEST * max(self._time, control.durations[0]) or len(self.records) > control.most_steps:
            raise Fault(Cause.NO_CONVERGENCE)
        return wanted

    def _solve_step(self, motion: Motion, state: Any, signals: Floats, slopes: Floats, wanted: float) -> _Solved | None:
        """Mends the coefficients' `slopes` until they meet the remainder at the step's end. None if they do not."""
        effects = self._effects(wanted)
        anderson = Anderson()
        last = np.inf
        for _ in range(_MOST_ITERATIONS):
            after, length, guard = motion.advance(state, signals, slopes, wanted)
            miss = self._miss_at(motion, after, signals + length * slopes)
            size = effects.dot(np.abs(miss))
            if size <= _ITERATION_SHARE or length <= _NO_LENGTH * wanted:
                return _Solved(after, length, guard, miss)
            if not size < _DIVERGING * last:
                break
            slopes[self.columns] = anderson.accelerated(slopes[self.columns] + miss / length, effects * miss / length)
            last = size
        return None

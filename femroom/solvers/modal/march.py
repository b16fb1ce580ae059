"""Marches the reduced model from knot to knot and from switch to switch."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from femroom.arrays import SAME_INSTANT, Floats, Ints
from femroom.progress import Progress
from femroom.solvers.control.feedback import ModalControl
from femroom.solvers.control.switching import PREDICTABLE_SWITCHES, Setting
from femroom.solvers.modal.motion import Motion, recurrence
from femroom.solvers.modal.regimes import regime_of
from femroom.solvers.modal.remainder import RemainderStepper
from femroom.solvers.modes import Modes
from femroom.solvers.signals import NO_JUMP, SignalVector
from femroom.solvers.system import System

_GAUSS_POINTS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
_LOST_CYCLE = 10  # times the error of a step, once the place in the cycle will be lost, and only the energies count
_CHUNK = 256  # stretches at a time, which stay in the processor's cache
_KNOTS_A_REPORT = 64  # of progress; a few hundredths of a second


@dataclass(frozen=True, eq=False)
class Stretches:
    """A run as stretches of time, in each of which one regime holds and all signals are straight."""

    end: float
    times: Floats
    """When each begins. The arrays below hold a row for each, with the values then."""
    regimes: Ints
    """Its place in `motions`."""
    states: Any
    signals: Floats
    slopes: Floats
    misses: Floats | None
    """By how much the true signals lie above the straight ones, on average. None if they are straight."""
    motions: list[Motion]
    switches: dict[str, list[float]]


class March:
    def __init__(self, system: System, modes: Modes, knots: Floats, most_steps: float, progress: Progress) -> None:
        self._system = system
        self._modes = modes
        self._knots = knots
        self._progress = progress
        self._end = float(knots[-1])
        self._vector = SignalVector(system.signals, system.load.shape[1])
        self._firsts = self._vector.at(knots[:-1], 1)
        self._lasts = self._vector.at(knots[1:], -1)
        self._slopes = (self._lasts - self._firsts) / np.diff(knots)[:, None]
        self._control = ModalControl(system.control, modes, self._end, most_steps)
        self._settings: list[Setting] = []
        self._motions: list[Motion] = []
        self._regime(self._control.all_off)

    def _regime(self, setting: Setting) -> int:
        """The number of the regime under this setting."""
        if setting not in self._settings:
            self._settings.append(setting)
            regime = regime_of(self._system, self._modes, self._control.feedback(setting))
            self._motions.append(Motion(regime, self._end))
        return self._settings.index(setting)

    def _switch(self, number: int, guard: int, time: float, state: Any) -> tuple[int, Any]:
        """The regime that follows when this guard breaks, and the state in its coordinates."""
        setting = self._settings[number]
        self._control.logger(setting, guard)(time)
        following = self._regime(self._control.following(setting, guard))
        old = self._motions[number].regime
        new = self._motions[following].regime
        if old.has_feedback or new.has_feedback:
            state = new.from_modes @ (old.to_modes @ state).real
        return following, state

    def run(self, heat: Floats, remainder: RemainderStepper | None = None) -> Stretches:
        """From the start's M T. A `remainder` sets the last signals, which stand for the non-linear terms."""
        state = heat @ self._modes.shapes
        knots = self._knots
        states = None
        if remainder is None and not self._system.control:
            times = knots[:-1]
            knot = np.arange(len(times))
            regimes = np.zeros(len(times), np.int64)
        elif remainder is None and self._control.is_relay and not self._motions[0].has_still:
            times, knot, regimes = (np.array(column) for column in zip(*self._relay(state)))
        else:
            times, knot, regimes, states = (np.array(column) for column in zip(*self._walk(state, remainder)))
        slopes = self._slopes[knot]
        lengths = np.diff(times, append=self._end)
        signals = self._firsts[knot] + (times - knots[knot])[:, None] * slopes
        if states is None:
            states = self._states(state, regimes, signals, slopes, lengths[:, None])
        misses = self._misses(times, lengths, signals, slopes) if self._vector.is_curved else None
        if remainder is not None:
            misses = np.zeros(signals.shape) if misses is None else misses
            for array, own in zip((signals, slopes, misses), zip(*remainder.records)):
                array[:, remainder.columns] = own
        switches = self._control.log.times
        return Stretches(self._end, times, regimes, states, signals, slopes, misses, self._motions, switches)

    def _misses(self, times: Floats, lengths: Floats, signals: Floats, slopes: Floats) -> Floats:
        """The mean of each stretch's true signals less its straight ones, by Gauss's rule of two points."""
        means = sum(self._vector.at(times + share * lengths, 1) for share in _GAUSS_POINTS) / 2
        misses: Floats = means - signals - lengths[:, None] / 2 * slopes
        # Between two breaks that all but coincide, a signal is read on the far side of its jump.
        misses[lengths < 1e3 * SAME_INSTANT * times] = 0
        return misses

    def _states(self, first: Floats, regimes: Ints, signals: Floats, slopes: Floats, lengths: Floats) -> Floats:
        """At the start of each stretch, where all regimes have the same modes."""
        gains, factors = np.empty((2, len(regimes), len(first)))
        for number, motion in enumerate(self._motions):
            found = np.flatnonzero(regimes == number)
            for own in np.array_split(found, len(found) // _CHUNK + 1):
                gains[own] = motion.after(0.0, motion.coefficients(0.0, signals[own], slopes[own]), lengths[own])
                factors[own] = np.exp(lengths[own] * motion.exponents)
        return recurrence(factors, gains, first)[:-1]

    def _relay(self, state: Floats) -> list[tuple[float, int, int]]:
        """As `_walk` with no states, for two regimes that take turns. Their switches are most of a long run's work.

        Only the first one's guard is followed, with its decaying parts. The second's is a constant less that.
        """
        motion = self._motions[0]
        second = self._motions[self._regime(self._control.following(self._settings[0], 0))].regime
        log_switch = self._control.logger(self._settings[0], 0)
        (from_state,), (from_signals,) = motion.regime.guards
        both_guards = float(from_signals[0] + second.guards[1][0, 0])
        # How the guard, its speed and its decaying parts change at each knot, and on the way to the second regime.
        steps = self._firsts - np.vstack([0 * self._firsts[0], self._lasts[:-1]])
        bends = np.diff(self._slopes, axis=0, prepend=0)
        kicks = from_state * motion.coefficients(0.0, steps, bends)[0]
        jumps = (steps @ from_signals).tolist()
        speeds = motion.coefficients(0.0, 0 * bends, self._slopes)[1] @ from_state + self._slopes @ from_signals
        turn = from_state * (motion.regime.forcing - second.forcing)[:, 0] * motion.inverse
        value = float(from_state @ state)
        parts = from_state * state
        number = 0
        rows = []
        knots = self._knots.tolist()
        for knot, (time, end, speed) in enumerate(zip(knots, knots[1:], speeds.tolist())):
            if knot % _KNOTS_A_REPORT == 0:
                self._progress("time", time / self._end)
            value += jumps[knot]
            parts = parts + kicks[knot]
            while True:
                guard = (both_guards - value, -parts, -speed) if number else (value, parts, speed)
                length = 0.0 if guard[0] < 0 else None
                if length is None and time < end:
                    length = motion.first_zero(*guard, 0.0, end - time)
                if (taken := end - time if length is None else length) > 0:
                    rows.append((time, knot, number))
                    change = np.expm1(taken * motion.exponents)
                    value += float(parts.dot(change)) + speed * taken
                    parts = parts + parts * change
                if length is None:
                    break
                time = min(time + length, end)
                number = 1 - number
                parts = parts + turn if number else parts - turn
                log_switch(time)
        return rows

    def _walk(self, state: Any, remainder: RemainderStepper | None) -> list[tuple[float, int, int, Any]]:
        """For each stretch: when it begins, the knot before it, its regime, and the state."""
        advance: Callable[..., tuple[Any, float, int | None]] = (
            Motion.advance if remainder is None else remainder.advance
        )
        jumps = np.append(True, ~np.isclose(self._firsts[1:], self._lasts[:-1], NO_JUMP, NO_JUMP).all(axis=1))
        knots = self._knots.tolist()
        number = 0
        rows = []
        for knot, (begin, end, first, slopes) in enumerate(zip(knots, knots[1:], self._firsts, self._slopes)):
            time = begin
            signals = first
            if remainder is not None and jumps[knot]:
                remainder.has_jumped = True
            while True:
                after, length, guard = advance(self._motions[number], state, signals, slopes, end - time)
                if length > 0:
                    rows.append((time, knot, number, state))
                    state = after
                    if len(rows) % _KNOTS_A_REPORT == 0:
                        self._progress("time", time / self._end)
                if guard is None and length == end - time:
                    break
                time = min(time + length, end)
                signals = first + (time - begin) * slopes
                if guard is not None:
                    number, state = self._switch(number, guard, time, state)
                    if remainder is not None and self._control.log.expected(time, self._end) > PREDICTABLE_SWITCHES:
                        remainder.lenience = _LOST_CYCLE
        return rows

"""The closed form of one regime over one stretch of time, and when one of its guards breaks."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from femroom.arrays import Floats
from femroom.solvers.modal.regimes import Regime

# Guards are tried on a fixed ladder of times, so that its exponentials are computed once.
_RUNGS_AN_OCTAVE = 8
_OCTAVES = 48
_RUNGS_TRIED = 20 * _RUNGS_AN_OCTAVE
_STILL = 1e-7  # rate times the run's length; the polynomial then misses less than the exponential's rounding
_MOST_ITERATIONS = 60  # enough to bisect to rounding; one step from the secant nearly always serves
_LAST_STEP = 5e-4  # of a root's time; the method is cubic, so such a step leaves about 1e-10
_NO_BRACKET = 1e-14  # of its time, which is rounding

Coefficients = tuple[Any, Any, Any]
"""The factors of expm1(-λt), of t and of t²."""


class Motion:
    """v(t) = v(0) + decaying·expm1(-λt) + linear·t + square·t², for a forcing that is straight in t."""

    def __init__(self, regime: Regime, end: float) -> None:
        self.regime = regime
        self._end = end
        # A mode too slow to decay within the run is a polynomial; the other form would divide by zero.
        self._is_still = np.abs(regime.rates) * end < _STILL
        self.has_still = bool(self._is_still.any())
        self.inverse = np.where(self._is_still, 0, 1 / np.where(self._is_still, 1, regime.rates))
        self._forcing = np.ascontiguousarray(regime.forcing.T)
        self.exponents = -regime.rates
        self._derivatives = self.exponents ** np.arange(3)[:, None]
        self._factors = np.empty(len(regime.rates) + 2, regime.rates.dtype)
        self._guards = list(zip(*regime.guards))

    def coefficients(self, state: Any, signals: Floats, slopes: Floats) -> Coefficients:
        speed = signals.dot(self._forcing) + self.exponents * state
        ramp = slopes.dot(self._forcing)
        linear = ramp * self.inverse
        decaying = (linear - speed) * self.inverse
        if self.has_still:
            return decaying, linear + speed * self._is_still, ramp * self._is_still / 2
        return decaying, linear, 0.0

    def after(self, state: Any, coefficients: Coefficients, elapsed: Any) -> Any:
        decaying, linear, square = coefficients
        drift = linear + square * elapsed if self.has_still else linear
        return state + decaying * np.expm1(elapsed * self.exponents) + drift * elapsed

    @cached_property
    def _ladder(self) -> tuple[list[float], Any]:
        """The times, and for each the values of expm1(-λt), t and t²."""
        times = self._end * 2 ** (np.arange(-_OCTAVES * _RUNGS_AN_OCTAVE, 1) / _RUNGS_AN_OCTAVE)
        return times.tolist(), np.column_stack([np.expm1(np.outer(times, self.exponents)), times, times**2])

    def broken_guard(self, state: Any, signals: Floats) -> int | None:
        for guard, (from_state, from_signals) in enumerate(self._guards):
            if (from_state.dot(state) + from_signals.dot(signals)).real < 0:
                return guard
        return None

    def advance(self, state: Any, signals: Floats, slopes: Floats, length: float) -> tuple[Any, float, int | None]:
        """Go on for `length`, or until a guard breaks. Returns the state then, the time taken, and that guard."""
        found = None
        coefficients = self.coefficients(state, signals, slopes)
        for guard, (from_state, from_signals) in enumerate(self._guards):
            start = float((from_state.dot(state) + from_signals.dot(signals)).real)
            if start < 0:
                return state, 0.0, guard
            speed = float((from_state.dot(coefficients[1]) + from_signals.dot(slopes)).real)
            bend = float(from_state.dot(coefficients[2]).real) if self.has_still else 0.0
            if (
                length > 0
                and (time := self.first_zero(start, from_state * coefficients[0], speed, bend, length)) is not None
            ):
                length = time
                found = guard
        return self.after(state, coefficients, length), length, found

    def first_zero(self, start: float, weights: Any, speed: float, bend: float, length: float) -> float | None:
        """Of start + weights·expm1(-λt) + speed·t + bend·t², within `length`."""
        (times, table), factors = self._ladder, self._factors
        factors[:-2] = weights
        factors[-2] = speed
        factors[-1] = bend
        stop = max(math.ceil(_RUNGS_AN_OCTAVE * (_OCTAVES + math.log2(length / self._end))), 1)
        first = max(stop - _RUNGS_TRIED, 0)
        changes = table[first:stop].dot(factors).real
        index = int((changes < -start).argmax())
        late = min(times[first + index], length)
        below = start + changes.item(index)
        if below >= 0:
            index = len(changes)
            late = length
            below = start + late * (speed + late * bend) + float(weights.dot(np.expm1(late * self.exponents)).real)
            if below >= 0:
                return None
        early, above = (times[first + index - 1], start + changes.item(index - 1)) if index else (0.0, start)
        time = early + (late - early) * above / (above - below)
        _, first_rate, first_curve = self._derivatives.dot(weights).real.tolist()
        for _ in range(_MOST_ITERATIONS):  # of Halley's method, kept inside the bracket
            value, rate, curve = self._derivatives.dot(weights * np.expm1(time * self.exponents)).real.tolist()
            value += start + time * (speed + time * bend)
            rate += first_rate + speed + 2 * time * bend
            early, late = (time, late) if value >= 0 else (early, time)
            damped = rate - value * (curve + first_curve + 2 * bend) / (2 * rate) if rate < 0 else 0.0
            step = -value / damped if damped < 0 else math.inf
            time = time + step if early <= time + step <= late else (early + late) / 2
            if abs(step) <= _LAST_STEP * time or late - early <= _NO_BRACKET * late:
                break
        return float(time)


def recurrence(factors: Floats, gains: Floats, first: Floats) -> Floats:
    """x[0] = first and x[k + 1] = factors[k] x[k] + gains[k], by rows. Blocks of √n rows are walked side by side."""
    count, width = gains.shape
    if not width:
        return np.empty((count + 1, 0))
    size = math.isqrt(count - 1) + 1
    padding = ((0, -count % size), (0, 0))
    factors, gains = (np.pad(each, padding).reshape(-1, size, width) for each in (factors, gains))
    for row in range(1, size):
        gains[:, row] += factors[:, row] * gains[:, row - 1]
        factors[:, row] *= factors[:, row - 1]
    state = first
    for block_factors, block in zip(factors, gains):
        block += block_factors * state
        state = block[-1]
    return np.vstack([first, gains.reshape(-1, width)[:count]])

"""A transient on the reduced model, read from its stretches in closed form at any time."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from femroom.arrays import Floats, Ints
from femroom.solvers.modal.march import Stretches
from femroom.solvers.modal.motion import Coefficients, Motion, recurrence
from femroom.solvers.modal.reduction import Reduction
from femroom.solvers.modal.regimes import Regime
from femroom.solvers.modes import Modes, growth
from femroom.solvers.system import System
from femroom.solvers.trajectory import Curve, decay_time

_CHUNK = 1024  # stretches at a time, which keeps the work in the processor's cache
_STRETCHES_SAMPLED = 40  # about twice the shapes that a remainder needs
_PEAK_OVER_MEAN = 1.5  # of a parabola, which is what a straight line misses of a smooth signal


class ModalTrajectory:
    def __init__(
        self,
        reduction: Reduction,
        system: System,
        modes: Modes,
        heat: Floats,
        stretches: Stretches,
        feedback: float = 1.0,
    ) -> None:
        """`system` and `modes` are the reduction's, or have more signals. `feedback` amplifies their misses."""
        self._reduction = reduction
        self._system = system
        self.modes = modes
        self._heat = heat
        self._stretches = stretches
        self._times = stretches.times
        self._feedback = feedback
        self.end = stretches.end
        self.switches = stretches.switches
        self.steps = len(stretches.times)
        self._truncation = np.zeros(len(system.outputs.labels))

    def add_truncation(self, errors: Floats) -> None:
        """An error of each output that holds at all times."""
        self._truncation += errors

    def _groups(self, wanted: Ints) -> Iterator[tuple[Ints, Ints, Motion]]:
        """In chunks of one regime: positions in `wanted`, those stretches, and their motion."""
        for number, motion in enumerate(self._stretches.motions):
            found = np.flatnonzero(self._stretches.regimes[wanted] == number)
            for first in range(0, len(found), _CHUNK):
                yield found[first : first + _CHUNK], wanted[found[first : first + _CHUNK]], motion

    def _coefficients(self, motion: Motion, chosen: Ints) -> Coefficients:
        stretches = self._stretches
        return motion.coefficients(stretches.states[chosen], stretches.signals[chosen], stretches.slopes[chosen])

    def _evaluate(self, times: Floats, forms: Callable[[Regime], tuple[Any, ...]]) -> Floats:
        """(times, rows) of linear forms of v and s and, if there are four, of their rates of change."""
        stretches = self._stretches
        wanted = np.maximum(np.searchsorted(self._times, times * (1 + 3e-12), side="right") - 1, 0)
        values = np.empty((len(times), len(forms(stretches.motions[0].regime)[0])))
        for chunk, chosen, motion in self._groups(wanted):
            elapsed = np.maximum(times[chunk] - self._times[chosen], 0)[:, None]
            rates = motion.regime.rates
            state = stretches.states[chosen]
            slopes = stretches.slopes[chosen]
            weights = forms(motion.regime)
            total = (stretches.signals[chosen] + elapsed * slopes) @ weights[1].T
            if elapsed.any() or len(weights) == 4:
                decaying, linear, square = coefficients = self._coefficients(motion, chosen)
                state = motion.after(state, coefficients, elapsed)
            if len(weights) == 4:
                speed = linear + 2 * square * elapsed - rates * decaying * np.exp(-elapsed * rates)
                total = total + speed @ weights[2].T + slopes @ weights[3].T
            values[chunk] = (total + state @ weights[0].T).real
        return values

    def outputs(self, times: Floats) -> Floats:
        return self._evaluate(times, lambda regime: regime.outputs).T

    def signals(self, times: Floats) -> Floats:
        return self._evaluate(times, lambda regime: regime.signals)

    def curve(self, index: int) -> Curve:
        return lambda times: self._evaluate(
            times, lambda regime: tuple(form[index : index + 1] for form in regime.outputs[:2])
        )[:, 0]

    def times_of_extrema(self, unknowns: Ints) -> Floats:
        """Where stretches crowd, and where one of these temperatures, or a signal, is highest or lowest."""
        fields = self._evaluate(self._times, lambda regime: tuple(form[unknowns] for form in regime.temperatures))
        values = np.hstack([fields, self.signals(self._times)])
        evenly = np.arange(0, self.steps, self.steps // _STRETCHES_SAMPLED + 1)
        chosen = np.maximum(np.concatenate([values.argmin(axis=0) - 1, values.argmax(axis=0) - 1, evenly]), 0)
        return np.unique(np.append(self._times, self.end)[chosen + 1]) * (1 - 1e-9)  # their ends lie clear of jumps

    def scan_times(self) -> Floats:
        return self._scan_times

    @cached_property
    def _scan_times(self) -> Floats:
        lengths = np.diff(self._times, append=self.end)
        count = int(np.clip(4000 / len(lengths), 3, 100))
        shares = np.concatenate(
            [[0], np.geomspace(max(3.0**-count, 1e-7), 1, count, endpoint=False), np.arange(1, count) / count]
        )
        inside = self._times[:, None] + lengths[:, None] * np.unique(shares)
        just_before = (self._times + lengths) * (1 - 1e-11)
        early = np.geomspace(1e-9, 1, 60) * self.end
        return np.unique(np.concatenate([inside.ravel(), just_before, early]))

    def _temperatures(self, times: Floats) -> Floats:
        return self._evaluate(times, lambda regime: regime.temperatures)

    def settling_time(self, steady: Floats, distance: float, since: float) -> float | None:
        def distances(times: Floats) -> Floats:
            return np.asarray(np.abs(self._temperatures(times) - steady).max(axis=1))

        # While signals change, the field may come close and leave again. It is furthest near their knots.
        since = min(since, self.end)
        knots = np.append(self._times[self._times < since], since)
        inner = knots[:-1, None] + np.diff(knots)[:, None] * np.array([0, 0.01, 0.1, 0.5, 1 - 1e-9])
        times = np.append(inner, [since, self.end])
        for last in range(len(times) - 1, 0, -64):
            if len(far := np.flatnonzero(distances(times[max(last - 64, 0) : last]) > distance)):
                early, late = times[max(last - 64, 0) + far[-1] :][:2].tolist()
                break
        else:
            early = late = 0.0
        if distances(times[-1:])[0] > distance:
            return None
        return decay_time(lambda time: float(distances(np.array([time]))[0]), distance, early, late)

    def totals(self, end: float) -> tuple[Floats, Floats]:
        stretches = self._stretches
        wanted = np.flatnonzero(self._times < end)
        lengths = np.diff(self._times[wanted], append=end)[:, None]
        signals = np.zeros(stretches.slopes.shape[1])
        temperatures = np.zeros(self._system.size)
        for _, chosen, motion in self._groups(wanted):
            length = lengths[chosen]
            regime = motion.regime
            driven = (length * (stretches.signals[chosen] + length / 2 * stretches.slopes[chosen])).sum(axis=0)
            state = np.zeros(len(regime.rates))
            if self._reduction.shift or regime.signals[0].any():  # else the totals need no ∫v
                decaying, linear, square = self._coefficients(motion, chosen)
                decayed = decaying * (np.expm1(-length * regime.rates) * motion.inverse + length)
                moved = stretches.states[chosen] + length * (linear / 2 + square * length / 3)
                state = (length * moved - decayed).sum(axis=0)
                temperatures += (regime.temperatures[0] @ state + regime.temperatures[1] @ driven).real
            signals += (regime.signals[0] @ state + regime.signals[1] @ driven).real
        final = self._temperatures(np.array([end]))[0]
        return conserving_totals(self._reduction, self._system, self._heat, final, signals, temperatures), final

    def snapshots(self, times: Floats) -> tuple[Floats, Floats]:
        return times, self._temperatures(times)

    @cached_property
    def _sampling_errors(self) -> Floats:
        """(stretches, recorded outputs and last the field): the response to what straight signals miss."""
        misses = self._stretches.misses
        modes = self.modes
        rows = self._system.outputs.recorded
        if misses is None:
            return np.zeros((1, len(rows) + 1))
        lengths = np.diff(self._times, append=self.end)[:, None]
        probes = self._reduction.probes
        # The control is left out, but for the miss in what it aims at. It only shifts an error to its power.
        gains = growth(modes.rates, lengths) * (misses @ modes.forcing.T)
        amounts = recurrence(np.exp(-lengths * modes.rates), gains, np.zeros(len(modes.rates)))[1:]
        matrices = self._system.output_matrices
        from_modes = np.vstack([(matrices.state @ modes.shapes)[rows], modes.shapes[probes]])
        at_once = np.vstack([(matrices.state @ modes.static + matrices.signals)[rows], modes.static[probes]])
        errors = amounts @ from_modes.T + misses @ at_once.T
        is_temperature = np.append(self._system.outputs.is_temperature[rows], np.ones(len(probes), bool))
        errors[:, is_temperature] += self._system.control.aim_changes(misses)[:, None]
        return (
            _PEAK_OVER_MEAN
            * self._feedback
            * np.column_stack([errors[:, : len(rows)], np.abs(errors[:, len(rows) :]).max(axis=1)])
        )

    def uncertainty(self, index: int | None, time: float, later: Floats | None = None) -> float:
        until = time if later is None else later.max(initial=time)
        first, last = np.searchsorted(self._times, [0.98 * time, 1.02 * until], side="right")
        errors = np.abs(self._sampling_errors[:, -1 if index is None else index])
        sampling = float(errors[min(max(first - 2, 0), len(errors) - 1) : last + 1].max())
        if index is None:
            return sampling
        row = self._system.outputs.recorded[index]
        return sampling + self._reduction.uncertainty(index, time) + float(self._truncation[row])

    def total_uncertainty(self, end: float) -> Floats:
        errors = self._truncation * end
        if self._stretches.misses is not None:
            lengths = np.diff(np.minimum(self._times, end), append=end)
            sums = np.cumsum(lengths[:, None] * self._sampling_errors[:, :-1], axis=0)
            errors[self._system.outputs.recorded] += np.abs(sums).max(axis=0)  # the last alone may vanish by chance
        return errors


def conserving_totals(
    reduction: Reduction, system: System, heat: Floats, final: Floats, signals: Floats, temperatures: Floats
) -> Floats:
    """The outputs' integrals, given those of s and (roughly, and only under a shift) of T.

    ∫T comes from the full equations, K ∫T = B ∫s - ΔM T, so the fast start that the modes leave out counts.
    """
    operator = reduction.operator
    shift = reduction.shift
    stored = operator.mass @ final - heat
    loads = system.load @ signals - stored + shift * (operator.mass @ temperatures)
    temperatures = operator.solve(shift, loads, system.fixed_values @ signals)
    return system.with_stored_heat(system.read(temperatures, signals), stored)

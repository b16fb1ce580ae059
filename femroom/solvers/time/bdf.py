"""Backward differentiation formulas (BDF) of order 1 to 5, on steps of any length, under error control.

A step of order k makes the polynomial through its end and the k points before it obey the equations at its end. The
next higher divided difference gives its defect. Each defect is also passed on through the later steps, as an error
would be, and that sum is the run's estimate of its own error.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from femroom.arrays import Floats
from femroom.physics import KELVIN
from femroom.solvers.control.switching import Setting
from femroom.solvers.faults import Fault
from femroom.solvers.linear import rounded_shift
from femroom.solvers.nonlinear import NonlinearSolver
from femroom.solvers.time.dynamics import Dynamics
from femroom.solvers.time.step import Point, Step, StepErrors, blend, lagrange_weights

# By order: how much longer than the last a step may be. Much more, kept up, would make the formula unstable.
_MOST_GROWTH = {1: 4.0, 2: 2.4, 3: 1.8, 4: 1.45, 5: 1.25}
_HIGHEST_ORDER = max(_MOST_GROWTH)
_SAFETY = 0.8  # of the length that the defect allows, so that few steps are rejected
_MOST_CUT = 0.1  # of a rejected step's length; its defect is no guide to a shorter one
_TINY_DEFECT = 1e-4  # of what is allowed; a smaller one says no more about how long a step may be
_STEPS_A_REFRESH = 8  # of the terms' network, along which the run's error decays
_EVEN_STEPS = 3  # so many before a stop are made equally long, so that the last is no sliver
_SHORTEST = 1e-13  # of the time; a shorter step would not move it
_ITERATION_SHARE = 0.12  # of a step's allowed error, for the last correction; about a fifth of that is left
_REDUCTION = 0.05  # of the first correction, which is a few times the step's own error wherever that is
_LEAST_ERROR = 1e-11  # of the absolute temperature; divided differences magnify rounding to about this
_ENERGY_SHARE = 0.4  # of the accuracy, for one step's error in an energy, since those add up
_SMALL_ENERGY = 1e-3  # of the largest; a smaller one is held to the accuracy of this share
_FIRST_ORDER_WEIGHT = 8  # its errors have one sign, and come again after every switch
_FLOOR_SHARE = 0.3  # of a step's error, that each temperature is taken to keep
_BETWEEN_STEPS = 0.25  # of a defect: what the polynomial misses between its points


class _Defects(NamedTuple):
    """What a step adds to the run's error, in a row for each order that is judged."""

    state: Floats
    signals: Floats
    outputs: Floats
    totals: Floats
    excesses: Floats


class Spans(NamedTuple):
    """The kelvin that a step's accuracy is relative to."""

    field: float
    outputs: Floats
    """For each row; only the temperatures count."""
    sensed: float
    """For what the control senses."""


class ErrorNorm:
    """How large a step may err: in each temperature that is reported, in the field's mean, and in each energy."""

    def __init__(
        self, dynamics: Dynamics, accuracy: float, spans_at: Callable[[Point], Spans], duration: float, interval: float
    ) -> None:
        """`accuracy` is relative to what `spans_at` gives, and to the energies of a run of this duration.

        The field is looked at no sooner than an `interval` after a jump.
        """
        system = dynamics.system
        self._accuracy = accuracy
        self._spans_at = spans_at
        self._duration = duration
        self._interval = interval
        self._shares = dynamics.capacities / max(dynamics.capacities.sum(), 1e-300)
        recorded = system.outputs.recorded
        self._temperatures = recorded[system.outputs.is_temperature[recorded]]
        self._energies = np.array(list(system.outputs.energies), np.int64)
        self._conductance = float(system.stiffness.trace())
        self._exchanged = np.zeros(len(self._energies))
        self._time = 0.0
        self._least = 0.0
        self._allowed = np.empty(0)
        self.kelvin = 0.0
        """The least that any temperature is allowed."""
        self.last_jump = 0.0

    def follow(self, point: Point) -> None:
        """Take up the sizes at the end of a step."""
        self._exchanged += np.abs(point.outputs[self._energies]) * (point.time - self._time)
        self._time = point.time
        self._least = _LEAST_ERROR * (np.abs(point.state).max(initial=0) + KELVIN)
        field, outputs, sensed = self._spans_at(point)
        spans = np.concatenate([[field], outputs[self._temperatures], np.full(len(point.excesses), sensed)])
        self._allowed = np.maximum(self._accuracy * spans, self._least)
        self.kelvin = float(self._allowed.min())

    def _joules(self, point: Point) -> Floats:
        """What a step to this point may add to the error of each energy."""
        length = point.time - self._time
        flows = (self._exchanged + np.abs(point.outputs[self._energies]) * length) / point.time
        flows = np.maximum(flows, _SMALL_ENERGY * flows.max(initial=0))
        rounding = self._least * self._conductance * length
        return np.asarray(_ENERGY_SHARE * self._accuracy * self._duration * flows + rounding)

    def sizes(self, defects: _Defects, point: Point) -> Floats:
        """Of the defects of a step to this point, over what is allowed."""
        # A jump makes thin layers in the field, whose errors have mostly decayed by the time that it is looked at.
        mean = np.sqrt(defects.state**2 @ self._shares) * min((point.time - self.last_jump) / self._interval, 1)
        kelvin = np.column_stack([mean, defects.outputs[:, self._temperatures], defects.excesses])
        joules = defects.totals[:, self._energies]
        ratios = np.hstack([kelvin / self._allowed, joules / (self._joules(point) + 1e-300)])
        return np.asarray(np.abs(ratios).max(axis=1))

    def at_least(self, errors: StepErrors, size: float, point: Point) -> StepErrors:
        """These errors, raised to those of one step of this size. Defects of both signs may cancel by chance."""
        errors.outputs[self._temperatures] += _FLOOR_SHARE * size * self.kelvin
        errors.totals[self._energies] += size * self._joules(point) * point.time / self._duration
        return errors


class BackwardDifferences:
    """An Integrator. It needs a factorisation only for each rung of the ladder of shifts."""

    degree = _HIGHEST_ORDER
    locates_limits = True

    def __init__(self, dynamics: Dynamics, solver: NonlinearSolver, norm: ErrorNorm, first_length: float) -> None:
        self._dynamics = dynamics
        self._system = dynamics.system
        self._solver = solver
        self._norm = norm
        self._history: list[Point] = []
        self._order = 1
        self._length = first_length
        self._first_lengths = {False: first_length, True: first_length}
        """What the last restart could have taken, after a bend and after a jump."""
        self._has_jumped = True
        self._shift = 0.0
        """That of the latest factorisation."""
        self._state_error = np.zeros(self._system.size)
        self._totals_error = np.zeros(len(self._system.outputs.labels))
        self._outputs_error = np.full(len(self._totals_error), np.inf)
        self._steps = 0
        self._longest = first_length
        self._restart_time = 0.0
        self._offsets = np.zeros(dynamics.signals.count)
        """By how much the signals at the last restart were off the true ones. See `_signals_at`."""

    def restart(self, point: Point, has_jumped: bool) -> None:
        self._restart_time = point.time
        # At a jump, the point may be on either side of it.
        early, late = (point.signals - self._dynamics.signals_at(point.time, side, point.signals) for side in (-1, 1))
        self._offsets = np.where(np.abs(early) < np.abs(late), early, late)
        self._history = [point]
        self._has_jumped = has_jumped
        if has_jumped:
            self._norm.last_jump = point.time
        self._order = 1
        self._length = self._first_lengths[has_jumped]

    def shortened(self, step: Step, time: float) -> Step:
        return step.until(time)

    def may_end(self, time: float) -> bool:
        return True

    def advance(self, stop: float, setting: Setting) -> Step:
        start = self._history[-1].time
        self._norm.follow(self._history[-1])
        self._steps += 1
        if self._steps % _STEPS_A_REFRESH == 0:
            self._solver.refresh(self._history[-1].state, self._history[-1].signals)
        is_first = len(self._history) == 1
        while True:
            end = self._next_end(start, stop)
            is_shortest = end - start <= _SHORTEST * stop
            try:
                points = self._first_points(end, setting) if is_first else self._next_points(end, setting)
            except Fault:
                if is_shortest:
                    raise
                self._length = _MOST_CUT * (end - start)
                continue
            orders = [order for order in (self._order, self._order - 1, self._order + 1) if _is_judged(order, points)]
            defects = _defects(points, orders, end - start)
            sizes = dict(zip(orders, self._norm.sizes(self._without_control(defects), points[-1]).tolist()))
            if 1 in sizes:
                sizes[1] *= _FIRST_ORDER_WEIGHT
            if sizes[self._order] <= 1 or is_shortest:
                break
            self._order, factor = _best_order({order: sizes[order] for order in orders if order <= self._order})
            self._length = (end - start) * min(max(factor, _MOST_CUT), _SAFETY)
        errors = self._norm.at_least(self._errors(defects, setting), min(sizes[self._order], 1), points[-1])
        step = Step(start, points[-1], points[-max(self._order + 1, 3) :], errors)
        if is_first and start > 0 and end < stop:  # the start is far rougher than what follows
            self._first_lengths[self._has_jumped] = (end - start) * _SAFETY / math.sqrt(max(sizes[1], _TINY_DEFECT))
        self._longest = max(self._longest, end - start)
        self._prepare(points, sizes)
        return step

    def _without_control(self, defects: _Defects) -> _Defects:
        """A signal that holds a temperature follows dT/dt, so shorter steps would only make its rounding worse."""
        regulator = self._solver.regulator
        effects = None if regulator is None else regulator.direct_effects(defects.signals)
        return defects if effects is None else defects._replace(outputs=defects.outputs - effects)

    def _next_end(self, start: float, stop: float) -> float:
        count = math.ceil(_SAFETY**0.25 * (stop - start) / self._length)
        if count <= 1:
            return stop
        return start + max((stop - start) / count if count <= _EVEN_STEPS else self._length, _SHORTEST * stop / 2)

    def _prepare(self, points: list[Point], sizes: dict[int, float]) -> None:
        """Choose the order and the length of the next step."""
        self._history = points[-_HIGHEST_ORDER - 1 :]
        if self._order + 1 not in sizes and self._order < _HIGHEST_ORDER:
            # Soon after a restart, the next order cannot be judged yet. It is tried, since it is seldom worse.
            sizes[self._order + 1] = sizes[self._order] / 4
        self._order, factor = _best_order(sizes)
        self._length = (points[-1].time - points[-2].time) * factor

    def _first_points(self, end: float, setting: Setting) -> list[Point]:
        """Two half steps of backward Euler, which make the three points that show a defect."""
        [first] = self._history
        half = (end - first.time) / 2
        middle = self._solve([first], 1, first.time + half, setting)
        last = self._solve([first, middle], 1, end, setting)
        signals = self._dynamics.laws.after_restart(first.signals, first.excesses, 2 * middle.signals - last.signals)
        rate = (3 * (middle.state - first.state) - (last.state - first.state)) / half
        return [self._dynamics.point(first.time, first.state, signals, first.totals, rate), middle, last]

    def _next_points(self, end: float, setting: Setting) -> list[Point]:
        return [*self._history, self._solve(self._history, self._order, end, setting)]

    def _signals_at(self, time: float, latest: Floats) -> Floats:
        """A switch within a step lies on the polynomial of a curved signal, and not quite on the signal itself.

        A heater that follows it would close that gap in one burst, so the signal fades back over about a step.
        """
        fading = math.exp((self._restart_time - time) / self._longest)
        return self._dynamics.signals_at(time, -1, latest) + fading * self._offsets

    def _solve(self, history: list[Point], order: int, time: float, setting: Setting) -> Point:
        """The point at this time. There, dT/dt = shift·(T - known)."""
        dynamics = self._dynamics
        past = history[-order - 1 :]
        ages = np.array([time - point.time for point in past])
        shift = float((1 / ages[-order:]).sum())
        # The weights of the past points: in the prediction, and in `known`.
        weights = np.zeros((2, len(past)))
        weights[0] = lagrange_weights(ages, np.zeros(1))
        weights[1, -order:] = lagrange_weights(ages[-order:], np.zeros(1)) / (shift * ages[-order:])
        guess, known = blend(weights, [point.state for point in past])
        signals = self._signals_at(time, past[-1].signals)
        self._shift = rounded_shift(shift)
        state, signals, flows = self._solver.solve(
            shift,
            shift * (dynamics.mass @ known),
            signals,
            dynamics.with_fixed(guess, signals),
            tolerance=_ITERATION_SHARE * self._norm.kelvin,
            reduction=_REDUCTION,
            factorised=self._shift,
            setting=setting,
        )
        outputs = self._system.read(state, signals, flows=flows)
        totals = blend(weights[1], [point.totals for point in past]) + outputs / shift
        if (from_rate := self._system.output_matrices.rate) is not None:
            outputs += from_rate @ (shift * (state - known))
        return Point(time, state, signals, outputs, totals, dynamics.laws.excesses(state, signals, flows))

    def _errors(self, defects: _Defects, setting: Setting) -> StepErrors:
        """Add a step's defect to the run's error, and let that decay by a step of backward Euler.

        That step is as long as the factorisation at hand makes it: on average half the true one, which is safe.
        """
        solver = self._solver
        heat = self._dynamics.mass @ (self._state_error + defects.state[0])
        state = solver.operator.solve(self._shift, self._shift * heat)
        signals = np.zeros(self._dynamics.signals.count)
        if solver.regulator is not None:
            state, signals = solver.regulator.answer(self._shift, state, setting)
        flows = np.empty(0) if solver.linearisation is None else solver.linearisation.changes(state)
        if solver.regulator is not None:
            flows = solver.regulator.with_driven_flows(flows, signals)
        outputs = self._system.read(state, signals, flows=flows)
        self._state_error = state
        self._totals_error += outputs / self._shift + defects.totals[0]
        totals = self._totals_error
        if self._system.outputs.reaction is not None:
            totals = self._system.with_stored_heat(totals, self._dynamics.mass @ state)
        # What shows in one step alone is the control making up for an event's error in time, which the energies keep.
        lasting = np.minimum(np.abs(outputs), self._outputs_error)
        self._outputs_error = np.abs(outputs)
        between = _BETWEEN_STEPS * np.abs(defects.outputs[0])
        return StepErrors(lasting + between, np.abs(totals), float(np.abs(state).max(initial=0)))


def _is_judged(order: int, points: Sequence[Point]) -> bool:
    return 1 <= order <= min(_HIGHEST_ORDER, len(points) - 2)


def _defects(points: Sequence[Point], orders: list[int], length: float) -> _Defects:
    """For each order: by how much its formula misses the slope at the last point, times the step's length."""
    points = points[-max(orders) - 2 :]
    ages = [points[-1].time - point.time for point in points]
    weights = np.zeros((len(orders), len(points)))
    for row, order in zip(weights, orders):
        own = ages[-order - 2 :]
        factor = length * math.prod(own[1:-1])
        row[-order - 2 :] = [factor / math.prod(other - age for other in own if other != age) for age in own]

    def differences(values: list[Floats]) -> Floats:
        stacked = np.array(values)
        return np.asarray(weights @ (stacked - stacked[-1]))

    return _Defects(*(differences([getattr(point, name) for point in points]) for name in _Defects._fields))


def _growth(order: int, size: float) -> float:
    """The factor on a step's length, given the size of its defect."""
    if not size < np.inf:
        return _MOST_CUT
    return float(min(_SAFETY * max(size, 1e-12) ** (-1 / (order + 1)), _MOST_GROWTH[order]))


def _best_order(sizes: dict[int, float]) -> tuple[int, float]:
    """The order that allows the longest step, and the factor on the last one's length."""
    order = max(sizes, key=lambda order: _growth(order, sizes[order]))
    return order, _growth(order, sizes[order])

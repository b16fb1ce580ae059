"""The schemes with a fixed step: backward Euler, Crank–Nicolson and forward Euler."""

from functools import cached_property

import numpy as np

from femroom.arrays import Floats
from femroom.solvers.control.ideal import Regulator
from femroom.solvers.control.switching import Setting
from femroom.solvers.nonlinear import NonlinearSolver, Root
from femroom.solvers.time.dynamics import Dynamics
from femroom.solvers.time.step import Point, Step
from femroom.solvers.time.timing import RANNACHER_STEPS, Scheme, Timing

_ON_GRID = 1e-7  # of a step; what rounding may add up to over a long run
_ALL_RATES_UP_TO = 300  # unknowns for which a dense matrix is quicker than Lanczos's method
_RATE_PRECISION = 1e-4  # relative, of the fastest rate by Lanczos's method


class FixedStep:
    """An Integrator that keeps to the multiples of one length, and cuts a step short only to land on a stop."""

    degree = 1
    locates_limits = False

    def __init__(self, dynamics: Dynamics, solver: NonlinearSolver, timing: Timing, tolerance: float) -> None:
        """`tolerance` is what each iteration may leave, in kelvin."""
        self._dynamics = dynamics
        self._system = dynamics.system
        self._solver = solver
        self._timing = timing
        self._tolerance = tolerance
        self._last: Point
        self._steps_since_jump = 0

    def restart(self, point: Point, has_jumped: bool) -> None:
        self._last = point
        if has_jumped:
            self._steps_since_jump = 0

    def advance(self, stop: float, setting: Setting) -> Step:
        first = self._last
        length = self._timing.step
        slack = _ON_GRID * length
        on_grid = (np.floor(first.time / length + _ON_GRID) + 1) * length
        arrival = stop if on_grid > stop - slack else float(on_grid)
        if abs(arrival - first.time - length) >= slack:
            length = arrival - first.time
        self._steps_since_jump += 1
        self._last = self._take(first, length, arrival)
        return Step(first.time, self._last, [first, self._last])

    def shortened(self, step: Step, time: float) -> Step:
        first = step.points[0]
        last = self._take(first, time - first.time, time)
        return Step(first.time, last, [first, last])

    def may_end(self, time: float) -> bool:
        steps = time / self._timing.step
        return abs(steps - round(steps)) < _ON_GRID

    def _take(self, first: Point, length: float, arrival: float) -> Point:
        """`length` is the exact step wherever it can be, so that its factorisation is used again."""
        scheme = self._timing.scheme
        if scheme is Scheme.BACKWARD_EULER:
            take = self._backward_euler
        elif scheme is Scheme.FORWARD_EULER:
            take = self._forward_euler
        elif self._timing.damped_start and self._steps_since_jump <= RANNACHER_STEPS:
            take = self._half_steps
        else:
            take = self._crank_nicolson
        state, signals, integrals = take(first.state, first.signals, length, arrival)
        return self._dynamics.point(arrival, state, signals, first.totals + integrals, (state - first.state) / length)

    def _implicit(self, shift: float, heat: Floats, signals: Floats, state: Floats, weight: float = 1.0) -> Root:
        guess = self._dynamics.with_fixed(state, signals)
        return self._solver.solve(shift, heat, signals, guess, self._tolerance, weight=weight)

    def _gain(self, state: Floats, signals: Floats) -> tuple[Floats, Floats]:
        """The heat flow into each unknown without that which the control sets in a solve, and the terms' flows."""
        system = self._system
        signals = self._dynamics.laws.off(signals)
        flows = system.flows(state, signals)
        gain = system.load @ signals - system.conducted(state)
        return gain if system.nonlinear is None else gain + system.nonlinear.to_unknowns @ flows, flows

    # Each scheme gives the temperatures and the signals at the step's end, and the outputs' integrals over it.

    def _backward_euler(self, state: Floats, signals: Floats, length: float, end: float) -> tuple[Floats, ...]:
        later = self._dynamics.signals_at(end, -1, signals)
        root = self._implicit(1 / length, self._dynamics.mass @ state / length, later, state)
        return root.state, root.signals, length * self._system.read(root.state, root.signals, flows=root.flows)

    def _half_steps(self, state: Floats, signals: Floats, length: float, end: float) -> tuple[Floats, ...]:
        state, signals, first = self._backward_euler(state, signals, length / 2, end - length / 2)
        state, signals, second = self._backward_euler(state, signals, length / 2, end)
        return state, signals, first + second

    def _crank_nicolson(self, state: Floats, signals: Floats, length: float, end: float) -> tuple[Floats, ...]:
        """A power that the control sets holds for the whole step, so it counts twice at the step's end."""
        gain, flows = self._gain(state, signals)
        heat = 2 / length * (self._dynamics.mass @ state) + gain
        root = self._implicit(2 / length, heat, self._dynamics.signals_at(end, -1, signals), state, weight=2.0)
        signals = self._system.control.with_powers(signals, root.signals)
        doubled = self._system.read(state + root.state, signals + root.signals, flows=flows + root.flows)
        return root.state, root.signals, length / 2 * doubled

    def _forward_euler(self, state: Floats, signals: Floats, length: float, end: float) -> tuple[Floats, ...]:
        """For a lumped mass matrix."""
        dynamics = self._dynamics
        gain, flows = self._gain(state, signals)
        later = dynamics.signals_at(end, -1, signals)
        new = dynamics.with_fixed(state + self._explicit_changes(1 / length, gain[:, None])[:, 0], later)
        regulator, massless = self._explicit_control
        if regulator.laws.active:
            later = regulator.laws.off(later)
            if self._system.nonlinear is not None:
                regulator.follow(self._system.nonlinear.inputs(state, signals))
            excesses = dynamics.laws.excesses(new, later, flows)
            change, later, _ = regulator.regulate(1 / length, excesses, np.zeros(len(new)), later)
            new += change
            flows = regulator.with_driven_flows(flows, later)
        signals = self._system.control.with_powers(signals, later)
        if dynamics.is_massless.any():
            new, later, _ = massless.solve(0.0, 0.0, later, new)
        return new, later, length * self._system.read(state, signals, flows=flows)

    def _explicit_changes(self, shift: float, gains: Floats) -> Floats:
        """δT in a step of 1 / shift seconds, for each column of gains."""
        dynamics = self._dynamics
        return np.asarray(gains / np.where(dynamics.is_stored, shift * dynamics.capacities, np.inf)[:, None])

    @cached_property
    def _explicit_control(self) -> tuple[Regulator, NonlinearSolver]:
        """What sets the powers that act through a capacity, and what balances all that has none."""
        slow, instant = self._dynamics.laws.split(self._dynamics.is_stored)
        return Regulator(slow, self._explicit_changes, None), self._dynamics.massless_solver(instant)


def stability_limit(dynamics: Dynamics, state: Floats, signals: Floats) -> float:
    """The longest stable step of forward Euler about this state: 2 over the fastest rate, for a lumped mass matrix."""
    from scipy.sparse.linalg import LinearOperator, eigsh

    solver = dynamics.massless_solver(dynamics.laws)
    solver.linearise(state, signals)
    operator = solver.operator
    stored = np.flatnonzero(dynamics.is_stored)
    scales = 1 / np.sqrt(dynamics.capacities[stored])

    def apply(vector: Floats) -> Floats:
        field = np.zeros(len(state))
        field[stored] = scales * vector.ravel()
        if dynamics.is_massless.any():
            field = operator.solve(0.0, np.zeros(len(state)), field[operator.fixed])
        return np.asarray(scales * (operator.stiffness @ field)[stored])

    if not len(stored):
        return np.inf
    if len(stored) <= _ALL_RATES_UP_TO:
        fastest = np.linalg.eigvalsh(np.array([apply(unit) for unit in np.eye(len(stored))])).max()
    else:
        scaled = LinearOperator((len(stored),) * 2, apply, dtype=float)
        start = np.random.default_rng(0).standard_normal(len(stored))
        [found] = eigsh(scaled, 1, which="LA", tol=_RATE_PRECISION, v0=start, return_eigenvectors=False)
        fastest = (1 + _RATE_PRECISION) * found
    return float(2 / fastest) if fastest > 0 else np.inf

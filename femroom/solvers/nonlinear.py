"""Solves (K + shift·M) T = heat + B s + n(T, s): a steady state for no shift, and else an implicit step.

The matrix holds the terms only as a symmetric network, and may be that of another shift nearby. Each iteration
corrects T by a solve with it, and Anderson's acceleration makes up for the rest of the true Jacobian.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from femroom.arrays import Floats, Ints, Mask, Sparse, scattered
from femroom.physics import KELVIN
from femroom.solvers.anderson import Anderson
from femroom.solvers.control.ideal import ControlLaws, Regulation, Regulator
from femroom.solvers.control.switching import Setting
from femroom.solvers.faults import Cause, Fault
from femroom.solvers.linear import ShiftedOperator
from femroom.solvers.system import System
from femroom.solvers.terms import Linearisation

_MOST_ITERATIONS = 200  # ten times what a room's steady state takes to reach rounding
_PATIENCE = 4  # iterations, after which a matrix that does not halve the change in each is made anew
_FIRST_SHARE = 0.2  # of the tolerance: with another shift and no acceleration, the first change may be twice too long
_STALE = 3  # times too large or too small: slopes that are worth new factorisations
_ROUNDING = 1e-13  # of the absolute temperature: a change that is only rounding on a sound matrix
_STAGNATION = 1e-9  # the same on a poor one, where the changes have stopped falling
_AT_REST = 1e-12  # of another state's imbalance
_LEAK = 1e-9  # of a part's exchange, above which the terms anchor it


class Root(NamedTuple):
    state: Floats
    signals: Floats
    """With the powers that the control has set."""
    flows: Floats
    """The q with which the heat balances as a whole, however early the iteration stopped."""


class _Equation(NamedTuple):
    shift: float
    heat: Floats | float
    weight: float
    """How many times the powers that the control sets count."""


class NonlinearSolver:
    """It keeps one linearisation of the terms, with its factorisations, for as long as that serves."""

    def __init__(self, system: System, laws: ControlLaws | None = None, fixed: Ints | None = None) -> None:
        """`laws` set some of the signals in each solve. `fixed` replaces the System's fixed unknowns."""
        self.system = system
        self._laws = laws if laws is not None and laws.active else None
        self._fixed = fixed
        self.remainder = 0.0
        """What the latest iteration has left, in kelvin."""
        self.linearisation: Linearisation | None
        self.operator: ShiftedOperator
        self.regulator: Regulator | None
        self.use(system.operator(fixed=fixed), None)

    def use(self, operator: ShiftedOperator, about: Linearisation | None) -> None:
        """Iterate with this operator, which holds this linearisation."""
        self.operator = operator
        self.linearisation = about
        self.regulator = None if self._laws is None else Regulator(self._laws, operator.solve, about)

    def linearise(self, state: Floats, signals: Floats) -> None:
        """Put the terms' network at this state into the operator."""
        if (terms := self.system.nonlinear) is not None:
            about = Linearisation(terms, state, signals)
            self.use(self.system.operator(about, self._fixed), about)

    def refresh(self, state: Floats, signals: Floats) -> None:
        """Linearise again, if the terms' slopes at this state are far from those in the operator."""
        if (about := self.linearisation) is None:
            return
        ripple = _ripple(len(state))
        held = ripple @ about.terms.heat_slope(about.inputs, ripple)
        true = ripple @ about.terms.heat_slope(about.terms.inputs(state, signals), ripple)
        if max(abs(held), abs(true)) > _STALE * min(abs(held), abs(true)):
            self.linearise(state, signals)

    def solve(
        self,
        shift: float,
        heat: Floats | float,
        signals: Floats,
        guess: Floats,
        tolerance: float = 0.0,
        reduction: float = 0.0,
        factorised: float | None = None,
        setting: Setting | None = None,
        weight: float = 1.0,
    ) -> Root:
        """The root near `guess`, whose fixed unknowns stay as they are.

        It stops at a change of `tolerance` kelvin, or of the share `reduction` of the first change, or else at
        rounding. `factorised` is the shift of the matrix, if that is another.
        `setting` and `weight` are as in `Regulator.regulate`.
        """
        equation = _Equation(shift, heat, weight)
        factorised = shift if factorised is None else factorised
        if not self.system.terms and factorised == shift:
            return self._solve_linear(equation, signals, guess, setting)
        if self.system.terms and self.linearisation is None:
            self.linearise(guess + _ripple(len(guess)), signals)
        state = guess
        anderson = Anderson()
        is_holding: list[bool] = []
        changes: list[float] = []
        patience = _PATIENCE
        first = 0.0
        for count in range(_MOST_ITERATIONS):
            change, plain, holds = self._iterate(equation, factorised, state, signals, setting)
            if holds != is_holding:  # the control has met or left a limit, so the past iterates mislead
                anderson = Anderson()
                is_holding = holds
            mixed = anderson.accelerated(np.concatenate([state + change, plain]), change)
            previous = state
            state = mixed[: len(state)]
            signals = mixed[len(state) :]
            changes.append(max(np.abs(change).max(), np.abs(state - previous).max()))
            self.remainder = changes[-1]
            if _is_rounding(changes, np.abs(state).max() + KELVIN):
                return Root(state, signals, self._flows(equation, state, signals))
            first = first or changes[-1]
            enough = max(tolerance, reduction * first) if count else _FIRST_SHARE * tolerance
            if changes[-1] <= enough and (root := self._balanced(equation, state, signals, holds, tolerance)):
                return root
            if not self.system.terms:
                continue
            # A step overshoots by far where the slope starts small, and no law holds below 0 K.
            hottest = 2 * max(previous.max(), 0) + KELVIN
            is_wild = not -KELVIN <= state.min() <= state.max() <= hottest
            if is_wild or (len(changes) > patience and changes[-1] > changes[-1 - _PATIENCE] / 2**_PATIENCE):
                state = np.clip(previous + change, -KELVIN, hottest)
                signals = plain
                self.linearise(state, signals)
                anderson = Anderson()
                changes = []
                patience += not is_wild  # the matrix may be as good as it gets, and then only a longer memory helps
        raise Fault(Cause.NO_CONVERGENCE)

    def _solve_linear(self, equation: _Equation, signals: Floats, guess: Floats, setting: Setting | None) -> Root:
        no_flows = np.empty(0)
        loads = self._loads(equation, signals)
        state = self.operator.solve(equation.shift, loads, guess[self.operator.fixed])
        if self.regulator is None:
            return Root(state, signals, no_flows)
        excesses = self.regulator.laws.excesses(state, signals, no_flows)
        unmoved = np.zeros(len(state))
        change, signals, _ = self.regulator.regulate(
            equation.shift, excesses, unmoved, signals, setting, equation.weight
        )
        return Root(state + change, signals, no_flows)

    def _iterate(
        self, equation: _Equation, factorised: float, state: Floats, signals: Floats, setting: Setting | None
    ) -> Regulation:
        """One plain correction."""
        flows = np.empty(0)
        if (terms := self.system.nonlinear) is not None:
            inputs = terms.inputs(state, signals)
            flows = terms.flows_at(inputs, heat_only=True)
            if self.regulator is not None:
                self.regulator.follow(inputs)
        residual = self._residual(equation, state, signals, self._weighted(equation, flows, signals))
        change = self.operator.solve(factorised, residual)
        if self.regulator is None:
            return Regulation(change, signals, [])
        excesses = self.regulator.laws.excesses(state, signals, flows)
        return self.regulator.regulate(factorised, excesses, change, signals, setting, equation.weight)

    def _loads(self, equation: _Equation, signals: Floats) -> Floats:
        if self._laws is not None and equation.weight != 1:
            signals = signals + (equation.weight - 1) * (signals - self._laws.off(signals))
        return np.asarray(equation.heat + self.system.load @ signals)

    def _weighted(self, equation: _Equation, flows: Floats, signals: Floats) -> Floats:
        if self.regulator is None or equation.weight == 1:
            return flows
        return self.regulator.with_driven_flows(flows, (equation.weight - 1) * signals)

    def _flows(self, equation: _Equation, state: Floats, signals: Floats) -> Floats:
        return self._weighted(equation, self.system.flows(state, signals), signals)

    def _residual(self, equation: _Equation, state: Floats, signals: Floats, flows: Floats) -> Floats:
        """The heat in W that is out of balance at each unknown."""
        system = self.system
        residual = self._loads(equation, signals) - system.conducted(state)
        if equation.shift:
            residual -= equation.shift * (self.operator.mass @ state)
        if system.nonlinear is not None:
            residual += system.nonlinear.to_unknowns @ flows
        return np.asarray(residual)

    @cached_property
    def _free_sums(self) -> tuple[Floats, Floats, Floats, Floats]:
        """A 1 at each free unknown; and the sums of the columns of K, M and S over those."""
        system = self.system
        free = np.ones(system.size)
        free[self.operator.fixed] = 0
        leak = system.leak - system.stiffness @ (1 - free)
        capacities = np.zeros(system.size) if system.mass is None else system.mass @ free
        shares = np.empty(0) if system.nonlinear is None else system.nonlinear.across @ free
        return free, leak, capacities, shares

    def _balanced(
        self, equation: _Equation, state: Floats, signals: Floats, is_holding: Sequence[bool], tolerance: float
    ) -> Root | None:
        """With a last, uniform correction that conserves heat. None if that would exceed the tolerance."""
        free, leak, capacities, shares = self._free_sums
        flows = self._flows(equation, state, signals)
        losses = leak + equation.shift * capacities
        missing = free @ self._loads(equation, signals) + shares @ flows - losses @ state
        uniform = free.copy()
        if self.regulator is not None:
            uniform[self.regulator.held_unknowns(is_holding)] = 0
        slopes = flows if self.linearisation is None else self.linearisation.changes(uniform)
        conductance = losses @ uniform - shares @ slopes
        if not abs(missing) < tolerance * conductance:
            return None
        kelvin = missing / conductance
        return Root(state + kelvin * uniform, signals, flows + kelvin * slopes)

    def steady_state(self, signals: Floats, guess: Floats | None = None) -> tuple[Floats, Floats]:
        """The temperatures, and the signals with the powers that the control has set."""
        state = self._first_guess(signals) if guess is None else guess.copy()
        state[self.system.fixed] = self.system.fixed_values @ signals
        return self.solve(0.0, 0.0, signals, state)[:2]

    def _first_guess(self, signals: Floats) -> Floats:
        """A uniform field: the case's coldest temperature if that is at rest, and else its warmest."""
        system = self.system
        warm = _warm_guess(system)
        if not system.terms:
            return warm
        # A body that comes to rest at its ambient may have no slope there, and the iteration would crawl.
        cold = np.full(system.size, system.levels[0])
        steady = _Equation(0.0, 0.0, 1.0)
        at_cold, at_warm = (
            np.abs(self._residual(steady, each, signals, system.flows(each, signals))).sum() for each in (cold, warm)
        )
        return cold if at_cold < _AT_REST * at_warm else warm


def _is_rounding(changes: list[float], size: float) -> bool:
    """Whether the latest changes in kelvin are all that rounding leaves of temperatures of this size."""
    has_stalled = len(changes) > 2 and changes[-1] > changes[-3] / 2
    return changes[-1] <= (_STAGNATION if has_stalled else _ROUNDING) * size


def _warm_guess(system: System) -> Floats:
    """Slopes grow with the temperature, so the iteration comes down to a convex law's root without a miss."""
    return np.full(system.size, max(system.levels[1], 0.0))


def _ripple(count: int) -> Floats:
    """Differences of a kelvin or two all over, at which natural convection has its usual slope."""
    return 4 * scattered(count + 1)[1:]


def floating_parts(system: System, signals: Floats) -> list[Ints]:
    """The groups of unknowns that no chain of conductances joins to a known temperature."""
    links = abs(system.stiffness)
    parts = _unanchored(links, system.anchored)
    if not parts or (terms := system.nonlinear) is None:
        return parts
    warm = _warm_guess(system)
    about = Linearisation(terms, warm, signals)
    links = Sparse(sparse.hstack([links + abs(terms.to_unknowns @ about.direct), abs(about.hubs)]))
    links = Sparse(sparse.vstack([links, Sparse((about.hubs.shape[1], links.shape[1]))]))

    def is_anchored(unknowns: Ints) -> bool:
        """Whether the terms take heat from it for good when it is a kelvin warmer."""
        warmer = warm + np.isin(np.arange(system.size), unknowns)
        gains = terms.to_unknowns @ (terms.flows(warmer, signals) - about.flows)
        return bool(-gains.sum() > _LEAK * (np.abs(gains).sum() + about.conductances.sum()))

    return [unknowns for unknowns in _unanchored(links, system.anchored) if not is_anchored(unknowns)]


def _unanchored(links: Sparse, anchored: Mask) -> list[Ints]:
    """The groups of linked unknowns in which none is anchored. The links may lead through further nodes."""
    part = connected_components(links > 0, directed=False)[1][: len(anchored)]
    floating = np.flatnonzero(~np.isin(part, part[anchored]))
    floating = floating[np.argsort(part[floating], kind="stable")]
    return np.split(floating, np.flatnonzero(np.diff(part[floating])) + 1) if len(floating) else []

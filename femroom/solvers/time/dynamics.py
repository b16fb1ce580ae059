"""The full System at one instant: its outputs, and how it answers a jump in its signals."""

from functools import cached_property

import numpy as np

from femroom.arrays import Floats
from femroom.solvers.control.ideal import ControlLaws
from femroom.solvers.linear import ShiftedOperator
from femroom.solvers.nonlinear import NonlinearSolver
from femroom.solvers.signals import SignalVector
from femroom.solvers.system import System
from femroom.solvers.time.step import Point

_NO_HEAT = 1e-14  # of the heat that is stored: a change that is only rounding


class Dynamics:
    def __init__(self, system: System, laws: ControlLaws) -> None:
        assert system.mass is not None
        self.system = system
        self.laws = laws
        self.mass = system.mass
        self.signals = SignalVector(system.signals, system.load.shape[1])
        self.capacities = self.mass.diagonal()
        is_free = np.ones(system.size, bool)
        is_free[system.fixed] = False
        self.is_massless = is_free & (self.capacities == 0)
        self.is_stored = is_free & (self.capacities > 0)

    def signals_at(self, time: float, side: int, previous: Floats) -> Floats:
        """Just before (side -1) or just after (side 1) this time, with the control's signals as they were."""
        return self.system.control.with_powers(self.signals.at(np.array([time]), side)[0], previous)

    def with_fixed(self, state: Floats, signals: Floats) -> Floats:
        """These temperatures, with the fixed ones at their values."""
        state = state.copy()
        if len(self.system.fixed):
            state[self.system.fixed] = self.system.fixed_values @ signals
        return state

    def point(self, time: float, state: Floats, signals: Floats, totals: Floats, rate: Floats | None = None) -> Point:
        """`rate` is dT/dt, if known."""
        flows = self.system.flows(state, signals)
        outputs = self.system.read(state, signals, rate, flows)
        return Point(time, state, signals, outputs, totals, self.laws.excesses(state, signals, flows))

    def massless_solver(self, laws: ControlLaws) -> NonlinearSolver:
        """For what has no capacity, while all else is held."""
        return NonlinearSolver(self.system, laws, np.flatnonzero(~self.is_massless))

    @cached_property
    def _massless(self) -> NonlinearSolver:
        return self.massless_solver(self.laws)

    @cached_property
    def _storage(self) -> ShiftedOperator:
        """M alone, for the unknowns that store heat."""
        return ShiftedOperator(self.mass, self.mass, np.flatnonzero(~self.is_stored))

    def settle(self, state: Floats, signals: Floats) -> tuple[Floats, Floats]:
        """The temperatures and the signals, with what has no capacity in balance with the rest."""
        state = np.where(self.capacities == 0, self.with_fixed(state, signals), state)
        if not self.is_massless.any() and not self.laws.active:
            return state, signals
        return self._massless.solve(0.0, 0.0, signals, state)[:2]

    def after_jump(self, state: Floats, heat: Floats, signals: Floats) -> tuple[Floats, Floats]:
        """The temperatures and the signals just after a jump to these signals. The free unknowns keep their `heat`."""
        state = self.with_fixed(state, signals)
        missing = (heat - self.mass @ state) * self.is_stored
        if np.abs(missing).max(initial=0) > _NO_HEAT * np.abs(heat).max(initial=0):
            state += self._storage.solve(0.0, missing)
        return self.settle(state, signals)

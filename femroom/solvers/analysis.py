"""One System with its factorisations and modes, solved as often as a study asks."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from femroom.arrays import Floats, Ints
from femroom.labels import Label
from femroom.solvers import decay
from femroom.solvers.control.ideal import LinearModel, steady_laws, transient_laws
from femroom.solvers.environments import unit_fields
from femroom.solvers.faults import Cause, Fault
from femroom.solvers.linear import ShiftedOperator, rounded_shift
from femroom.solvers.modal.periodic import periodic_state
from femroom.solvers.modal.reduction import Reduction
from femroom.solvers.nonlinear import NonlinearSolver, floating_parts
from femroom.solvers.signals import SignalVector
from femroom.solvers.system import Start, SteadyResult, System
from femroom.solvers.terms import Linearisation
from femroom.solvers.time.dynamics import Dynamics
from femroom.solvers.time.timing import Timing

_VANISHING_SLOPE = 0.1  # of a term's typical slope, below which the start is no state to linearise about
_FORECAST_FROM = 1e-4  # of the time constant: a lag is longer than that
_FORECAST_ACCURACY = 1e-6  # so that a control law is the same at every tolerance
_LAST_INSTANT = 1e-30  # s; a reading at t = 0 still needs a shift


class Analysis:
    def __init__(self, system: System, timing: Timing | None, earlier: "Analysis | None" = None) -> None:
        """Refuses a System that has no unique answer. An `earlier` one of the same matrices lends its work."""
        self.system = system
        self._timing = timing
        self.signals = SignalVector(system.signals, system.load.shape[1])
        self._solver = NonlinearSolver(system, steady_laws(system.control))
        self.floating: list[Ints]
        self._earlier_reduction: Reduction | None = None
        self.adjoints: dict[Hashable, Floats] = {}
        """What the error estimator has found of adjoint solutions, which no load changes."""
        self.steady_remainder = 0.0
        """The kelvin that the iteration has left in the steady state."""
        if earlier is not None and _has_same_matrices(system, earlier.system):
            self._solver.use(earlier.operator, None)
            self.floating = earlier.floating
            self.adjoints = earlier.adjoints
            self._earlier_reduction = vars(earlier).get("reduction")
        else:
            self.floating = floating_parts(system, self.signals.first())
        for part in self.floating:
            if timing is None or system.start is None or system.mass is None:
                raise system.floating_error(int(part[0]), False)
            if not system.mass.diagonal()[part].any():
                raise system.floating_error(int(part[0]), True)
        self.unsteady_input = self.signals.unsteady_input()
        if self.unsteady_input is not None and timing is None:
            raise Fault(Cause.NO_STEADY_STATE, signal=self.unsteady_input)
        self.cycles = timing is not None and system.control.cycles
        self.period = self.signals.period() if timing is not None and timing.periodic_accuracy else None
        if timing is not None and self.period:
            self.system = replace(system, start=self._periodic_start(self.period, timing))

    def _periodic_start(self, period: float, timing: Timing) -> Start:
        system = self.system
        if system.terms or self.cycles:
            raise Fault(Cause.PERIODIC_NOT_LINEAR)
        no_heat = np.zeros(system.size)
        reduction = Reduction(system, self.operator, 0.0, [], no_heat, self.signals.first(), self._amplitudes(period))
        knots = self.signals.knots(period, timing.most_steps, timing.periodic_accuracy)
        temperatures = periodic_state(reduction, knots, timing.periodic_accuracy, timing.most_steps)
        return Start(temperatures, reduction.operator.mass @ temperatures)

    def end_of(self, timing: Timing) -> float | None:
        """When the run ends, or None if it goes on until it is steady."""
        end = timing.until or self.period or self.signals.end()
        if end is None and self.unsteady_input is not None:
            raise Fault(Cause.NO_END, signal=self.unsteady_input)
        if end is not None and timing.times is not None and timing.times[-1] > end * (1 + 1e-12):
            raise Fault(Cause.TIMES_PAST_INPUT, end=end)
        return end

    @cached_property
    def steady(self) -> tuple[Floats, Floats] | None:
        """The temperatures and the signals that the System settles to, if it does."""
        if self.floating or self.unsteady_input is not None or self.cycles:
            return None
        found = self._solver.steady_state(self.signals.settled()[1])
        self.steady_remainder = self._solver.remainder
        return found

    @cached_property
    def postprocessed(self) -> dict[Label, SteadyResult]:
        return {} if self.steady is None else self.system.postprocess(*self.steady)

    @cached_property
    def unit_fields(self) -> dict[str, Floats]:
        """For each of the System's environments: the steady state with that one at 1 °C, and the others at 0."""
        environments = self.system.environments
        return {} if environments is None else unit_fields(self.system, environments, self.operator)

    @cached_property
    def start(self) -> Start:
        if self.system.start is not None:
            return self.system.start
        assert self.system.mass is not None
        temperatures = self._steady_start[0]
        return Start(temperatures, self.system.mass @ temperatures)

    @cached_property
    def _steady_start(self) -> tuple[Floats, Floats]:
        return self._solver.steady_state(self.signals.first())

    @cached_property
    def first_signals(self) -> Floats:
        """Just after t = 0. A steady start finds its control at work already."""
        signals: Floats = self.signals.at(np.zeros(1), 1)[0]
        if self.system.start is None and self.system.control:
            return self.system.control.at_steady_start(signals, self._steady_start[1])
        return signals

    @cached_property
    def outputs_before(self) -> Floats:
        """The outputs just before t = 0, when nothing has acted on the start yet. NaN where that is not known."""
        system = self.system
        if (start := system.start) is None:
            return system.read(*self._steady_start)
        state = start.temperatures.copy()
        state[start.unset] = np.nan
        signals = self.signals.first()
        flows = None if system.nonlinear is None else system.nonlinear.flows_before(state, signals)
        values = system.read(state, signals, flows=flows)
        values[list(start.outputs)] = list(start.outputs.values())
        return values

    @cached_property
    def tangent(self) -> Linearisation | None:
        """The terms at the steady state; or else at the start, unless a slope all but vanishes there."""
        if (terms := self.system.nonlinear) is None:
            return None
        if self.steady is not None:
            return Linearisation(terms, *self.steady)
        first = Linearisation(terms, self.start.temperatures, self.first_signals)
        assert self.typical is not None
        return self.typical if (first.conductances < _VANISHING_SLOPE * self.typical.conductances).any() else first

    @cached_property
    def operator(self) -> ShiftedOperator:
        """With the `tangent`. Steps, error estimates and the time constant share its factorisations."""
        return self._solver.operator if self.tangent is None else self.system.operator(self.tangent)

    @cached_property
    def base_shift(self) -> float:
        return _base_shift(self.operator, self.floating)

    def shift_for(self, time: float | None) -> float:
        """The Laplace variable that stands for this time; 0 for the steady state."""
        if time is None:
            return 0.0
        if not self.floating and self.time_constant:
            time = min(time, self.time_constant)
        return rounded_shift(1 / max(time, _LAST_INSTANT))

    def conductance(self, unknown: int, time: float | None) -> float:
        """The watts that warm an unknown by a kelvin in about this time, or for None at the steady state."""
        load = np.zeros(self.system.size)
        load[unknown] = 1
        return float(1 / self.operator.solve(self.shift_for(time), load)[unknown])

    def transforms(self, shift: float, changes: Floats) -> Floats:
        """Roughly the temperatures after 1 / shift seconds: their Laplace transforms, times the shift.

        The first column is from the start, and the others are what each column of `changes` in the signals adds.
        """
        system = self.system
        signals = np.column_stack([self.first_signals, changes])
        loads = system.load @ signals
        loads[:, 0] += shift * self.start.heat
        if (about := self.tangent) is not None:
            flows = about.from_signals @ signals
            start = self.start.temperatures  # about which the network is made exact, so that a rest stays one
            flows[:, 0] = system.flows(start, self.first_signals) - about.changes(start)
            loads += about.terms.to_unknowns @ flows
        return self.operator.solve(shift, loads, system.fixed_values @ signals)

    def rise(self, time: float) -> float:
        """A high guess at the kelvin by which the start and the drivers move the temperatures in this time."""
        moved = self.transforms(self.shift_for(time), np.diag(self.system.control.off(self.amplitudes)))
        moved[:, 0] -= self.start.temperatures
        return float(np.abs(moved).max(initial=0))

    @cached_property
    def amplitudes(self) -> Floats:
        """How far each signal moves."""
        return self._amplitudes(None if self._timing is None else self._timing.until or self.period)

    def _amplitudes(self, until: float | None) -> Floats:
        amplitudes = np.zeros(self.signals.count)
        if self._timing is None:
            return amplitudes
        for column, signal in self.system.signals.items():
            end = until or (signal.settled or (0,))[0] or self.signals.end() or 1.0
            amplitudes[column] = signal.amplitude(end, self._timing.most_steps)
        amplitudes[self.system.control.columns] = self.system.control.limits
        return amplitudes

    @cached_property
    def typical(self) -> Linearisation | None:
        """The terms midway from the start to the steady state of typical signals, however long the run is."""
        if (terms := self.system.nonlinear) is None or self._timing is None:
            return None
        state = self.start.temperatures
        if self.steady is not None:
            state = (state + self.steady[0]) / 2
            signals = (self.first_signals + self.steady[1]) / 2
        else:
            signals = self.signals.typical()
            if not self.floating:
                with suppress(Fault):  # then the start alone has to serve
                    state = (state + self._solver.steady_state(signals)[0]) / 2
        # With the control off, what it never turns on gives no heat at all in the network either.
        return Linearisation(terms, state, self.system.control.off(signals))

    @cached_property
    def reduction(self) -> Reduction:
        """The reduced model, with the terms in their `typical` state."""
        system = self.system
        operator = self.operator
        if self._timing is None:  # only the time constants are wanted
            return Reduction(system, operator, 0.0, [], np.zeros(system.size), self.amplitudes, self.amplitudes)
        if self.typical is not None:
            operator = operator if self.typical is self.tangent else system.operator(self.typical)
            system = system.linearised(self.typical)
        shift = _base_shift(operator, self.floating)
        earlier = self._earlier_reduction
        self._earlier_reduction = None
        return Reduction(
            system, operator, shift, self.floating, self.start.heat, self.first_signals, self.amplitudes, earlier
        )

    @cached_property
    def slowest_decay(self) -> decay.Decay:
        if self.tangent is None or self.floating:
            return decay.Decay(self.reduction.time_constant, self.reduction.time_constant_error)
        return decay.slowest_decay(self.system, self.operator, self.tangent)

    @property
    def time_constant(self) -> float:
        """The longest, in seconds, or 0 if nothing decays."""
        return self.slowest_decay.time_constant

    def settled_start(self, signals: Floats) -> Floats:
        """The start temperatures, with what has no capacity in balance with the rest under these signals."""
        return self._uncontrolled.settle(self.start.temperatures, signals)[0]

    @cached_property
    def _uncontrolled(self) -> Dynamics:
        return Dynamics(self.system, replace(steady_laws(self.system.control), active=[]))

    @cached_property
    def dynamics(self) -> Dynamics:
        return Dynamics(self.system, transient_laws(self.system.control, self._linear_model))

    def _linear_model(self) -> LinearModel:
        reduction = self.reduction
        slowest = reduction.time_constant or 1.0
        modes = reduction.converge(_FORECAST_FROM * slowest, slowest, _FORECAST_ACCURACY)
        return LinearModel(modes, reduction.operator, reduction.shift, self.typical)


def _base_shift(operator: ShiftedOperator, floating: list[Ints]) -> float:
    """0, or where K is singular, a guess at the slowest rate of decay."""
    if not floating:
        return 0.0
    rate = operator.stiffness.trace() / operator.mass.trace() / operator.size
    return rounded_shift(rate) if rate > 0 else 1.0


def _has_same_matrices(system: System, other: System) -> bool:
    """Whether two Systems are linear, and differ in nothing but their loads, starts and signals."""

    def arrays(of: System) -> list[Any]:
        matrices = [each for each in (of.stiffness, of.mass, of.outputs.state, of.outputs.reaction) if each is not None]
        return [of.fixed, of.anchored, *(part for each in matrices for part in (each.indptr, each.indices, each.data))]

    if system.terms or other.terms:
        return False
    ours = arrays(system)
    theirs = arrays(other)
    return len(ours) == len(theirs) and all(map(np.array_equal, ours, theirs))

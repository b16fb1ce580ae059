"""Sets up a run that steps the full System: where its steps land, how accurate they are, and when they may stop."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from femroom.arrays import Floats, distinct_times, even_pick
from femroom.progress import Progress
from femroom.solvers.analysis import Analysis
from femroom.solvers.control.switching import Switching
from femroom.solvers.faults import Cause, Fault
from femroom.solvers.nonlinear import NonlinearSolver
from femroom.solvers.signals import NO_JUMP, SignalVector
from femroom.solvers.time.bdf import BackwardDifferences, ErrorNorm, Spans
from femroom.solvers.time.recording import BESIDE_A_JUMP, SteppedTrajectory
from femroom.solvers.time.schemes import FixedStep, stability_limit
from femroom.solvers.time.step import Integrator, Point
from femroom.solvers.time.stepping import Stepper, Stops
from femroom.solvers.time.timing import RunPlan, Scheme, Timing
from femroom.solvers.trajectory import AFTERMATH, MOST_SNAPSHOTS, SETTLED, SNAPSHOTS

_ITERATION_SHARE = 1e-3  # of the accuracy, for each fixed step's iteration, since those add up over many steps
_FIRST_STEP = 1e-2  # of the first output time; error control cuts it at once where that is too long
_KNOT_ACCURACY = 0.1  # of a formula's range; steps that land on such knots cannot pass over a hump
_ROOM_TO_ROUND = 1.1  # an end is rounded up by at most a tenth
_BREAKS_SHOWN = 20  # at which a field is kept, to show how far a pulse takes it
_OPEN_SNAPSHOTS = np.geomspace(1e-7, 1, 2000)  # of the horizon, where the end may come at any of these
_GAP_SPANS = 2.0  # an event needs the accuracy of about twice the kelvin that are left to go
_LAST_OF_THE_WAY = 0.25  # to a target; a curve that flattens there makes much time of a small error
_CYCLES_CLOSER = 5  # the errors of all cycles add up in the time of the last switch
# The steps that error control takes, as measured in rooms.
_STEPS_TO_START = 50
_STEPS_A_STOP = 3
_STEPS_A_JUMP = 40


class Worth(NamedTuple):
    """Up to how many steps for the signals, and how many switches, stepping is the best way to run."""

    steps: float = np.inf
    switches: float = np.inf


class TooManyStepsError(Exception):
    """Another way of running would be quicker."""


def expected_steps(signals: SignalVector, stops: Floats) -> float:
    """About how many steps error control takes to land on these times, if nothing switches."""
    jumps = ~np.isclose(signals.at(stops, -1), signals.at(stops, 1), NO_JUMP, NO_JUMP).all(axis=1)
    return float(_STEPS_TO_START + _STEPS_A_STOP * len(stops) + _STEPS_A_JUMP * jumps.sum())


@dataclass(frozen=True, eq=False)
class SteppedRun:
    analysis: Analysis
    timing: Timing
    plan: RunPlan
    targets: list[tuple[int, float]]
    """The row and the value of each target whose time is wanted."""

    @cached_property
    def _stops(self) -> Floats:
        timing = self.timing
        horizon = self.plan.horizon
        times = self.plan.breaks
        if timing.is_adaptive and self.analysis.signals.is_curved:
            times = self.analysis.signals.knots(horizon, timing.most_steps, _KNOT_ACCURACY)
        if not timing.is_adaptive and timing.times is not None:
            times = distinct_times(np.concatenate([times, timing.times]))
            # Of two times that are one instant, keep the user's own.
            times[np.searchsorted(times, timing.times * (1 + BESIDE_A_JUMP), side="right") - 1] = timing.times
        return np.append(times[(times > 0) & (times < horizon * (1 - BESIDE_A_JUMP))], horizon)

    def run(self, accuracy: float, span: float, progress: Progress, worth: Worth) -> SteppedTrajectory:
        """`accuracy` is relative to `span`, in kelvin. It gives up as soon as it expects more than it is `worth`."""
        if expected_steps(self.analysis.signals, self._stops) > worth.steps or (
            self.analysis.cycles and not worth.switches
        ):
            raise TooManyStepsError
        analysis = self.analysis
        system = analysis.system
        timing = self.timing
        if timing.scheme is Scheme.FORWARD_EULER:
            self._check_stability()
        needs = _Needs(analysis, timing, self.plan, self.targets, span)
        integrator = self._integrator(accuracy, needs)
        switching = Switching(system.control, self.plan.horizon, timing.most_steps)
        steady = None if analysis.steady is None else analysis.steady[0]
        trajectory = SteppedTrajectory(
            system, integrator.degree, analysis.start.heat, steady, self._snapshot_times(), switching.log.times
        )
        # A flow follows the slope of a temperature that is imposed, so it jumps where that bends. Other bends are mild.
        imposed = np.union1d(system.fixed_values.indices, system.control.aim_columns).astype(np.int64)
        stops = Stops(self._stops, analysis.signals.bends_at(self._stops, imposed))
        stepper = Stepper(analysis.dynamics, integrator, switching, trajectory, timing.most_steps)

        def is_done(point: Point) -> bool:
            if switching.log.expected(point.time, self.plan.expected) > worth.switches:
                raise TooManyStepsError
            return needs.is_done(point)

        stepper.run(analysis.start, analysis.first_signals, stops, is_done, progress)
        return trajectory

    def _integrator(self, accuracy: float, needs: "_Needs") -> Integrator:
        analysis = self.analysis
        dynamics = analysis.dynamics
        solver = NonlinearSolver(analysis.system, dynamics.laws)
        solver.use(analysis.operator, analysis.tangent)
        if not self.timing.is_adaptive:
            return FixedStep(dynamics, solver, self.timing, _ITERATION_SHARE * accuracy * needs.span)
        norm = ErrorNorm(dynamics, accuracy, needs.spans_at, self.plan.expected, self.plan.first_output)
        return BackwardDifferences(dynamics, solver, norm, _FIRST_STEP * min(self.plan.first_output, self._stops[0]))

    def _snapshot_times(self) -> Floats:
        """The user's own times if they are few, or else even ones; and those that the estimates read."""
        plan = self.plan
        given = self.timing.times
        if given is not None and len(given) > MOST_SNAPSHOTS:
            given = None
        if plan.is_open_ended and given is None:
            return plan.horizon * _OPEN_SNAPSHOTS
        times = [np.linspace(0, plan.horizon, SNAPSHOTS)[1:]]
        if given is not None:
            times.append(given[given > 0])
        if self.analysis.steady is not None:
            times.append(plan.breaks[even_pick(len(plan.breaks), _BREAKS_SHOWN)])
        return np.unique(np.concatenate(times))

    def _check_stability(self) -> None:
        analysis = self.analysis
        hottest = max(analysis.system.levels[1], -np.inf if analysis.steady is None else analysis.steady[0].max())
        limit = stability_limit(analysis.dynamics, np.full(analysis.system.size, hottest), analysis.first_signals)
        if self.timing.step > limit * (1 + 1e-9):
            raise Fault(Cause.STEP_UNSTABLE, step=self.timing.step, limit=limit)


class _Needs:
    """What the events that are still awaited ask of a run: the targets, and the steady state."""

    def __init__(
        self, analysis: Analysis, timing: Timing, plan: RunPlan, targets: list[tuple[int, float]], span: float
    ) -> None:
        self._timing = timing
        self._plan = plan
        self._steady = None if analysis.steady is None or not timing.finds_events else analysis.steady[0]
        self._rows = [row for row, _ in targets]
        self._targets = np.array([value for _, value in targets])
        self._final_gaps = np.zeros(len(targets))
        if analysis.steady is not None:
            self._final_gaps = self._targets - analysis.system.read(*analysis.steady)[self._rows]
        self._first_gaps: Floats | None = None
        """From each target's first value to it, or 0 once it is reached."""
        self._output_count = len(analysis.system.outputs.labels)
        self._cycles = analysis.cycles and not timing.is_pilot
        self.span = span
        self._lowest = np.inf
        self._highest = -np.inf
        self._done_since = np.inf

    def _distance(self, point: Point) -> float:
        return np.inf if self._steady is None else float(np.abs(point.state - self._steady).max(initial=0))

    def spans_at(self, point: Point) -> Spans:
        """For a step from this point.

        A time is as accurate as the way that is left to it: to a target, or to the steady state.
        """
        self._lowest = min(self._lowest, point.state.min(initial=np.inf))
        self._highest = max(self._highest, point.state.max(initial=-np.inf))
        span = max(self.span, self._highest - self._lowest)
        gaps = self._targets - point.outputs[self._rows]
        self._first_gaps = gaps if self._first_gaps is None else self._first_gaps * (self._first_gaps * gaps > 0)
        whole = np.abs(self._first_gaps)
        ways = np.where(whole == 0, np.inf, np.clip(np.abs(gaps), _LAST_OF_THE_WAY * whole, whole))
        ways = np.append(ways, self._distance(point))
        spans = np.clip(_GAP_SPANS * ways, _GAP_SPANS * SETTLED * span, span)
        outputs = np.full(self._output_count, spans[-1])
        np.minimum.at(outputs, self._rows, spans[:-1])
        return Spans(float(spans.min()), outputs, span / _CYCLES_CLOSER if self._cycles else span)

    def is_done(self, point: Point) -> bool:
        """Whether a run with no given end is steady, and past every target that it will reach."""
        if not self._plan.is_open_ended or self._steady is None:
            return False
        is_awaited = ((self._targets - point.outputs[self._rows]) * self._final_gaps < 0).any()
        if is_awaited or self._distance(point) > SETTLED * self.span:
            self._done_since = np.inf
        else:
            self._done_since = min(self._done_since, point.time)
        end = max(AFTERMATH * self._done_since, self._plan.least)
        return point.time >= (_ROOM_TO_ROUND * end if self._timing.is_adaptive else end)

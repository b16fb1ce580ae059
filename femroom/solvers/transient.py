"""Chooses how a transient is run and for how long, and runs it."""

from contextlib import suppress
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from femroom.arrays import Floats, even_pick
from femroom.progress import Progress
from femroom.solvers.analysis import Analysis
from femroom.solvers.control.switching import PREDICTABLE_SWITCHES
from femroom.solvers.faults import Fault
from femroom.solvers.modal.march import March
from femroom.solvers.modal.nonlinear import NonlinearRun
from femroom.solvers.modal.steps import ModalStepTrajectory
from femroom.solvers.modal.trajectory import ModalTrajectory
from femroom.solvers.modes import Modes
from femroom.solvers.settling import settling_of, span_on_the_way
from femroom.solvers.solution import TransientSolution
from femroom.solvers.stepped_run import SteppedRun, TooManyStepsError, Worth
from femroom.solvers.system import System
from femroom.solvers.time.recording import SteppedTrajectory
from femroom.solvers.time.timing import SERIES_ROWS, RunPlan, Scheme, Timing, nice_interval
from femroom.solvers.trajectory import AFTERMATH, SETTLED, CrossingSearch, Curve, Trajectory, first_crossing

WORTH_ALONE = Worth(steps=400, switches=0)
"""Past this, the modes are quicker where each term acts on its own place. Setting them up costs about as much."""
WORTH_WITH_HUBS = Worth(switches=PREDICTABLE_SWITCHES)
"""An enclosure makes a step on the modes as dear as a full one. They only keep the place in a cycle better."""
_SETTLING = -np.log(SETTLED)  # time constants
_LONGEST_SETTLING = 30  # time constants, after which nothing is left of the start but rounding
_MOST_SLOWING = 100  # from a typical state to the steady one; even a square law has settled by then
_ROWS_A_BREAK = 6  # of a formula: a dozen to a sine's period
_MOST_ROWS = 20_000  # which a plot or a spreadsheet still takes
_MOST_DOUBLINGS = 40  # of a run's length, which takes a second past the age of any building
_EARLY_TARGET = 0.01  # of the time constant: few targets are reached sooner
_MOST_EARLINESS = 1e-9  # of the run; modes for earlier times than that are lost in rounding
_AT_TARGET = 1e-9  # K; a start this close to its target is on it
_CROSSING_SHARE = 1e-2  # of the accuracy, for the bisection of a crossing
_SIGNALS_SAMPLED = 400  # times of a run, for how far the control moves its signals
_STEADY_DRIFT = 0.9  # of the last quarter's rise: a curve that keeps this much of it is not levelling off


def run_transient(
    analysis: Analysis,
    timing: Timing,
    accuracy: float,
    span: float,
    progress: Progress,
    like: TransientSolution | None = None,
) -> TransientSolution:
    """`accuracy` is relative to `span`. A run `like` another has its output times and its method."""
    runner = _Runner(analysis, timing, accuracy, span, progress, like)
    # A body with no steady state may drift to its target however late.
    for doublings in range(_MOST_DOUBLINGS + 1):
        run = runner.run(2**doublings)
        if not (runner.until is None and analysis.floating and runner.is_drifting(run)):
            break
    return run


def is_unresolved(system: System, sensor: str, crossing: CrossingSearch) -> bool:
    """Whether a time of 0 comes from a jump that the mesh or the modes smear. On a fixed surface it is true."""
    if not crossing.is_blurred:
        return False
    read = system.outputs.state[[system.targets[sensor][0]]].nonzero()[1]
    return not np.isin(read, system.fixed).all()


def _count(modes: Modes) -> str:
    return "1 mode" if len(modes.rates) == 1 else f"{len(modes.rates)} modes"


def _cycle_times(trajectory: Trajectory) -> list[float]:
    """The usual seconds between two switches, for each thing that switches often."""
    return [float(np.median(np.diff(times))) for times in trajectory.switches.values() if len(times) > 2]


class _Attempt(NamedTuple):
    """A trajectory, and what is found along it."""

    trajectory: Trajectory
    method: str
    start: Floats
    first: Floats
    crossings: dict[str, CrossingSearch]
    events: list[float]
    """The times of the crossings that need to be resolved."""


class _Runner:
    def __init__(
        self,
        analysis: Analysis,
        timing: Timing,
        accuracy: float,
        span: float,
        progress: Progress,
        like: TransientSolution | None,
    ) -> None:
        self.analysis = analysis
        self.system = analysis.system
        self.timing = timing
        self.accuracy = accuracy
        self.span = span
        self.like = like
        self.until = analysis.end_of(timing)
        self.progress: Progress = progress if self.until else lambda task, share: progress(task, None)
        self.targets = self.system.targets if timing.finds_events else {}

    def run(self, stretch: float) -> TransientSolution:
        """A run that has no given end is expected to take `stretch` times as long as its time constant suggests."""
        analysis = self.analysis
        plan = self._plan(stretch)
        timescale, increments = self._input_timescale(plan)
        attempt = self._attempt(plan, timescale)
        trajectory = attempt.trajectory
        settling = None
        end = trajectory.end
        interval = plan.interval
        if analysis.steady is not None and self.timing.finds_events:
            if self.like is None and self.system.signals:
                self.span = span_on_the_way(analysis, trajectory, plan.breaks, self.span)
            settling = settling_of(analysis, trajectory, SETTLED * self.span, self.timing.most_steps)
            if plan.is_open_ended:
                end, interval = self._round_end(plan, trajectory, [settling[0] if settling else 0, *attempt.events])
        if cycles := _cycle_times(trajectory):
            timescale = min(*cycles, timescale or np.inf)
        amplitudes = analysis.amplitudes.copy()
        if columns := self.system.control.columns:  # how far it has moved them, which may be far less than it could
            times = trajectory.scan_times()
            signals = trajectory.signals(times[even_pick(len(times), _SIGNALS_SAMPLED)])
            amplitudes[columns] = increments[columns] = np.abs(
                signals[:, columns] - analysis.first_signals[columns]
            ).max(axis=0)
        return TransientSolution(
            trajectory=trajectory,
            method=attempt.method,
            start=attempt.start,
            first=attempt.first,
            end=end,
            interval=interval,
            breaks=plan.breaks,
            input_timescale=timescale,
            increments=increments,
            amplitudes=amplitudes,
            crossings=attempt.crossings,
            span=self.span,
            settling=settling,
        )

    @cached_property
    def _slowest(self) -> float:
        """A tangent's time constant may be far longer than the run is slow, as where a term's slope vanishes."""
        return min(self.analysis.time_constant, self.analysis.reduction.time_constant)

    def _plan(self, stretch: float) -> RunPlan:
        analysis = self.analysis
        timing = self.timing
        if self.until is None:
            since = analysis.signals.settled()[0]
            longest = min(analysis.time_constant, _MOST_SLOWING * self._slowest)
            least = max(since + self._slowest, 0.0 if timing.times is None else float(timing.times[-1])) or 1.0
            horizon = expected = max(since + _SETTLING * longest, least) * stretch
            if analysis.steady is not None:
                horizon = max(since + _LONGEST_SETTLING * max(longest, timing.step), least)
        else:
            least = horizon = expected = self.until
        timing.check_steps(expected)
        breaks = analysis.signals.breaks(horizon, timing.most_steps)
        rows = SERIES_ROWS
        if analysis.signals.is_curved:
            rows = int(np.clip(_ROWS_A_BREAK * np.sum(breaks < expected), SERIES_ROWS, _MOST_ROWS))
        interval = timing.step
        if timing.is_adaptive:
            interval = nice_interval(expected / rows) if self.like is None else self.like.interval
        if self.until is None:
            horizon = interval * np.ceil(horizon / interval)
        first = min(interval, horizon)
        if self.until is None and self.system.terms and self._slowest:  # its interval is only settled at the end
            first = min(first, self._slowest)
        if timing.times is not None and timing.times.any():
            first = min(first, timing.times[timing.times > 0][0])
        return RunPlan(self.until is None, least, expected, float(horizon), float(interval), first, rows, breaks)

    def _round_end(self, plan: RunPlan, trajectory: Trajectory, events: list[float]) -> tuple[float, float]:
        """A round time just after these events, and the interval that suits a run of that length."""
        is_stepped = isinstance(trajectory, SteppedTrajectory)
        if is_stepped and not self.timing.is_adaptive:  # it has stopped on its own grid
            return trajectory.end, plan.interval
        last = max(AFTERMATH * max(events), plan.least)
        if isinstance(trajectory, SteppedTrajectory):
            last = max(last, trajectory.earliest_end)
        # With terms, the expected length may have been far off.
        fitting = nice_interval(last / plan.rows) if self.system.terms else plan.interval
        rounding = plan.interval if plan.interval < last / 10 else fitting
        end = min(float(rounding * np.ceil(last / rounding - 1e-7)), trajectory.end)
        if isinstance(trajectory, SteppedTrajectory):
            trajectory.cut(end)
        return end, fitting

    def _input_timescale(self, plan: RunPlan) -> tuple[float | None, Floats]:
        """The usual time between the signals' changes, and the largest change in that time."""
        increments = self.analysis.amplitudes.copy()
        if not self.system.signals:
            return None, increments
        times = np.concatenate([[0], plan.breaks, [plan.horizon]])
        changes = np.abs(np.diff(self.analysis.signals.at(times, 1), axis=0)).max(axis=0)
        increments[list(self.system.signals)] = changes[list(self.system.signals)]
        return float(np.median(np.diff(times[:-1]))) if len(plan.breaks) else plan.horizon / 4, increments

    def _attempt(self, plan: RunPlan, timescale: float | None) -> _Attempt:
        """A linear run is exact on the modes. A non-linear one is stepped, unless that is found to take too long."""
        stepped = SteppedRun(self.analysis, self.timing, plan, list(self.targets.values()))
        if not self._may_reduce(plan):
            return self._stepped(stepped, Worth())
        if not self.system.terms:
            return self._on_modes(plan, timescale)
        with suppress(TooManyStepsError):
            return self._stepped(stepped, self._worth_of_stepping())
        with suppress(Fault, np.linalg.LinAlgError):
            return self._on_modes(plan, timescale)
        # Where the modes cannot follow the terms, stepping either copes or finds the true cause.
        return self._stepped(stepped, Worth())

    def _worth_of_stepping(self) -> Worth:
        if self.like is not None:
            return Worth() if isinstance(self.like.trajectory, SteppedTrajectory) else Worth(steps=0)
        if self.analysis.operator.hubs is not None:
            return WORTH_WITH_HUBS
        return Worth(steps=0) if self.timing.is_pilot else WORTH_ALONE  # a pilot goes the way that its long run will

    def _stepped(self, stepped: SteppedRun, worth: Worth) -> _Attempt:
        trajectory = stepped.run(self.accuracy, self.span, self.progress, worth)
        scheme = "backward differences" if self.timing.is_adaptive else self._fixed_scheme
        return self._searched(trajectory, f"{scheme}, {trajectory.steps} steps")

    @property
    def _fixed_scheme(self) -> str:
        return f"{self.timing.scheme.value}, step {self.timing.step:g} s"

    def _may_reduce(self, plan: RunPlan) -> bool:
        timing = self.timing
        system = self.system
        if timing.is_adaptive or not timing.reduced:
            return timing.reduced
        # Fixed steps multiply each mode by a power, if nothing changes and nothing rings.
        is_smooth = timing.scheme is Scheme.BACKWARD_EULER or (
            timing.scheme is Scheme.CRANK_NICOLSON and timing.damped_start
        )
        if not is_smooth or system.signals or system.control or system.terms or self.analysis.steady is None:
            return False
        steps = np.append([] if timing.times is None else timing.times, plan.horizon) / timing.step
        return bool(np.abs(steps - np.rint(steps)).max() < 1e-9)

    def _on_modes(self, plan: RunPlan, timescale: float | None) -> _Attempt:
        """The modes must hold from before the first thing that happens. If that comes early, they are extended."""
        quickest = self.system.control.quickest_action(self.analysis.typical)
        earliest = min(plan.first_output, (timescale or np.inf) / 4, quickest / 4)
        if self.targets and self._slowest:
            earliest = min(earliest, _EARLY_TARGET * self._slowest)
        while True:
            attempt = self._searched(*self._modal_trajectory(plan.horizon, earliest, plan.first_output))
            soonest = min([*attempt.events, *_cycle_times(attempt.trajectory)], default=np.inf)
            is_resolved = soonest >= 2 * earliest or self.analysis.reduction.is_complete
            if is_resolved or earliest < _MOST_EARLINESS * plan.horizon:
                return attempt
            earliest = max(soonest / 4, 1e-3 * earliest)

    def _modal_trajectory(self, horizon: float, earliest: float, first_output: float) -> tuple[Trajectory, str]:
        analysis = self.analysis
        timing = self.timing
        reduction = analysis.reduction
        heat = analysis.start.heat
        if not timing.is_adaptive:
            # A step averages over earlier times too, but one far shorter than the time constant is lost on the mesh.
            modes = reduction.converge(min(earliest, first_output / 4), first_output / 2, self.accuracy)
            steps = ModalStepTrajectory(reduction, modes, heat, analysis.first_signals, timing, horizon)
            return steps, f"{self._fixed_scheme}, on {_count(modes)}"
        modes = reduction.converge(earliest, first_output, self.accuracy)
        knots = analysis.signals.knots(horizon, timing.most_steps, self.accuracy)
        march = partial(March, knots=knots, most_steps=timing.most_steps, progress=self.progress)
        if analysis.typical is None:
            run = ModalTrajectory(reduction, self.system, modes, heat, march(self.system, modes).run(heat))
            return run, f"exact in time, on {_count(modes)}"
        steady = analysis.steady if timing.finds_events else None
        nonlinear = NonlinearRun(analysis.typical, reduction, steady, self.span, horizon)
        run = nonlinear.run(march, heat, self.accuracy, timing.most_steps)
        return run, f"exponential steps on {_count(run.modes)}, {run.steps} steps"

    def _searched(self, trajectory: Trajectory, method: str) -> _Attempt:
        system = self.system
        start = self.analysis.start
        signals = self.analysis.first_signals
        if system.control:
            running = trajectory.signals(np.zeros(1))[0]
            signals = system.control.at_first_instant(signals, running, starts_steady=system.start is None)
        # The series begin before fixed temperatures have had time to act.
        temperatures = self.analysis.settled_start(signals)
        first = system.read(temperatures, signals)
        first[list(start.outputs)] = list(start.outputs.values())
        crossings = {
            name: self._crossing(trajectory, row, target, first[row]) for name, (row, target) in self.targets.items()
        }
        events = [
            crossing.time
            for name, crossing in crossings.items()
            if crossing.time is not None and (crossing.time or is_unresolved(system, name, crossing))
        ]
        return _Attempt(trajectory, method, temperatures, first[system.outputs.recorded], crossings, events)

    def _crossing(self, trajectory: Trajectory, row: int, target: float, first: float) -> CrossingSearch:
        """`first` is the output's value at t = 0."""
        before = self.analysis.outputs_before[row]
        if abs(before - target) < _AT_TARGET or (before - target) * (first - target) < 0:
            first = target  # it has leapt from it, or over it
        slack = max(self.system.control.slack, _AT_TARGET if abs(first - target) < _AT_TARGET else 0.0)
        curve = self._curve(trajectory, self.system.outputs.record_index(row), first)
        return first_crossing(curve, trajectory.scan_times(), first, target, slack, _CROSSING_SHARE * self.accuracy)

    def _curve(self, trajectory: Trajectory, index: int, first: float) -> Curve:
        """With a fixed step, it runs straight from the start value, not from the mesh's blurred copy."""
        curve = trajectory.curve(index)
        if self.timing.is_adaptive or self.system.control:
            return curve
        step = trajectory.scan_times()[1]
        blur = curve(np.zeros(1))[0] - first
        return lambda times: curve(times) - blur * np.maximum(1 - times / step, 0)

    def is_drifting(self, run: TransientSolution) -> bool:
        """Whether a sensor that has not reached its target is still heading for it at a steady rate."""
        for name, (row, target) in self.targets.items():
            if run.crossings[name].time is None:
                curve = run.trajectory.curve(self.system.outputs.record_index(row))
                values = curve(run.end * np.array([0.5, 0.75, 1]))
                earlier, later = np.diff(values) * np.sign(target - values[-1])
                if later > max(_STEADY_DRIFT * earlier, 1e-9 * self.span):
                    return True
        return False

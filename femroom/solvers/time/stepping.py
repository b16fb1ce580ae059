"""The loop that steps the full System. It joins an integrator, the control's switches and the recording."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from femroom.arrays import Floats, Mask
from femroom.progress import Progress
from femroom.solvers.control.switching import Switching
from femroom.solvers.faults import Cause, Fault
from femroom.solvers.signals import NO_JUMP
from femroom.solvers.system import Start
from femroom.solvers.time.dynamics import Dynamics
from femroom.solvers.time.recording import SteppedTrajectory
from femroom.solvers.time.step import Integrator, Point, Step

_STEP_ENDS = 1e-9  # of a step: a switch this close to one of its ends is taken no closer
_BLOWN_UP = 1e30  # K
_STEPS_A_REPORT = 16  # of progress; a few hundredths of a second

StopRule = Callable[[Point], bool]
"""Whether a run may end early, at this point."""


class Stops(NamedTuple):
    """The times on which steps must land. The last is the run's end."""

    times: Floats
    bends: Mask
    """Whether the integrator must restart at each. Jumps in the signals are found on arrival."""


class Stepper:
    def __init__(
        self,
        dynamics: Dynamics,
        integrator: Integrator,
        switching: Switching,
        trajectory: SteppedTrajectory,
        most_steps: float,
    ) -> None:
        self._dynamics = dynamics
        self._integrator = integrator
        self._switching = switching
        self._trajectory = trajectory
        self._most_steps = most_steps
        self._last: Point

    def run(self, start: Start, signals: Floats, stops: Stops, is_done: StopRule, progress: Progress) -> None:
        """Fill the trajectory, from this start under these first signals."""
        end = stops.times[-1]
        totals = np.zeros(len(self._dynamics.system.outputs.labels))
        self._jump(0.0, start.temperatures, start.heat, signals, totals)
        for stop, bends in zip(stops.times.tolist(), stops.bends.tolist()):
            while self._last.time < stop:
                self._advance(stop)
                if self._trajectory.steps % _STEPS_A_REPORT == 0:
                    progress("time", self._last.time / end)
                if self._integrator.may_end(self._last.time) and is_done(self._last):
                    return
            if stop < end:
                self._pass_stop(bends)

    def _pass_stop(self, bends: bool) -> None:
        last = self._last
        before, after = (self._dynamics.signals_at(last.time, side, last.signals) for side in (-1, 1))
        if not np.allclose(after, before, rtol=NO_JUMP, atol=NO_JUMP):
            signals = after + (last.signals - before)
            self._jump(last.time, last.state, self._dynamics.mass @ last.state, signals, last.totals)
        elif bends:
            self._restart(last, has_jumped=False)

    def _jump(self, time: float, state: Floats, heat: Floats, signals: Floats, totals: Floats) -> None:
        """Take up new signals at this time, with any switches that they set off."""
        self._switching.release()
        while True:
            state, signals = self._dynamics.after_jump(state, heat, signals)
            point = self._dynamics.point(time, state, signals, totals)
            if (index := self._switching.overdue(point.excesses, signals)) is None:
                break
            signals = self._switching.switch(index, time, signals)
        self._restart(point, has_jumped=True)

    def _restart(self, point: Point, has_jumped: bool) -> None:
        self._switching.release()
        self._integrator.restart(point, has_jumped)
        self._last = point

    def _advance(self, stop: float) -> None:
        """Take one step toward `stop`, or to the first switch on the way."""
        step = self._integrator.advance(stop, self._switching.setting)
        if (switch := self._switching.first_switch(step.controls)) is None:
            self._record(step)
            if self._integrator.locates_limits:
                self._switching.pin(step.last.signals)
            return
        share, index = switch
        time = step.start + max(share, _STEP_ENDS) * (step.last.time - step.start)
        if share < 1 - _STEP_ENDS and time > step.start:
            step = self._integrator.shortened(step, time)
        self._record(step)
        last = step.last
        signals = self._dynamics.signals_at(last.time, -1, last.signals)
        aims = self._dynamics.system.control.aim_columns
        signals[aims] = last.signals[aims]  # the switch was found with these
        signals = self._switching.switch(index, last.time, signals)
        self._jump(last.time, last.state, self._dynamics.mass @ last.state, signals, last.totals)

    def _record(self, step: Step) -> None:
        if self._trajectory.steps >= self._most_steps:
            raise Fault(Cause.TOO_MANY_STEPS, most=self._trajectory.steps)
        if not np.abs(step.last.state).max(initial=0) < _BLOWN_UP:
            raise Fault(Cause.BLOW_UP, time=step.start)
        self._trajectory.record(step)
        self._last = step.last

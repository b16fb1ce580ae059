"""What a run says of its controlled heaters, and what the errors of their results owe to the control."""

from collections.abc import Callable

import numpy as np

from femroom.arrays import Floats
from femroom.labels import Kind, Label
from femroom.solvers.control.controllers import Control, Controller
from femroom.solvers.outputs import Outputs
from femroom.solvers.solution import Reading, Solution, TransientSolution

_AT_A_LIMIT = 1e-5  # of a heater's power; the modes let a holding one pass its limits by a tenth of that
_TIMES_SAMPLED = 200  # of a run, for the share of it in which a controller holds its setpoint
_SOON = 0.03  # of a run: about the time from a change to the switch that it brings
_EASING = 1e-4  # of a crossing's time, by which an ideal controller's last approach to its setpoint may delay it
_MOST_EASING = 0.1  # s


def _controller_of(control: Control, row: int) -> Controller | None:
    """The one whose signal is itself this output's watts. A valve's is not."""
    if control.terms is not None and control.terms.to_outputs[[row]].nnz:
        return None
    return next((each for each in control.controllers if each.row == row), None)


def highest_power(control: Control, row: int) -> float:
    """The watts that an output can never exceed."""
    controller = _controller_of(control, row)
    return np.inf if controller is None else controller.power


def known_peak(control: Control, row: int, energy: float) -> float | None:
    """The peak of an output that needs no search: that of a heater which is either on or off."""
    controller = _controller_of(control, row)
    if controller is None or controller.is_ideal:
        return None
    return controller.power if energy > 0 else 0.0


def crossing_delay(control: Control, time: float) -> float:
    """The seconds by which the control may delay a crossing at this time."""
    return min(_EASING * time, _MOST_EASING) if control.slack else 0.0


def switch_counts(run: TransientSolution) -> dict[Label, Reading]:
    return {
        Kind.SWITCHES.of(zone): Reading(float(len(times)), 1.0, is_enforced=False)
        for zone, times in run.trajectory.switches.items()
    }


def link_to_zones(
    control: Control,
    outputs: Outputs,
    solution: Solution,
    steady_signals: Floats | None,
    conductance: Callable[[int, float | None], float],
) -> None:
    """Make the goal of each heater's readings the temperature of its zone, where it holds that.

    An error that would have moved the air moves the power instead, by the zone's conductance. `conductance` gives
    that in W/K, for an unknown and a time.
    """
    run = solution.transient
    for controller in control.controllers:
        shares: dict[Label, float] = {}
        if steady_signals is not None:
            shares[outputs.label(controller.row)] = float(_is_holding(controller, steady_signals))
        if run is not None:
            shares[outputs.energies[controller.row]] = _share_at_work(controller, run)
        if run is not None and controller.row in outputs.peaks:
            peak = outputs.peaks[controller.row]
            if controller.is_ideal and (time := solution.readings[peak].time) is not None:
                shares[peak] = float(_is_holding(controller, run.trajectory.signals(np.array([time]))[0]))
        for label, share in shares.items():
            if share:
                reading = solution.readings[label]
                reading.goal = outputs.labels.index(Kind.TEMPERATURE.of(controller.zone))
                reading.gain *= share * conductance(controller.unknown, reading.time)


def sensed_reading(control: Control, outputs: Outputs, run: TransientSolution) -> Reading | None:
    """What times the busiest controller's switches, if there is one: its zone's temperature soon after a change."""
    if not control:
        return None
    controller = max(control.controllers, key=lambda each: _share_at_work(each, run))
    row = outputs.labels.index(Kind.TEMPERATURE.of(controller.zone))
    return Reading(0.0, run.span, goal=row, time=min(run.input_timescale or np.inf, _SOON * run.end))


def _is_holding(controller: Controller, signals: Floats) -> Floats:
    """Whether its power is off its limits, in the signals (..., signals) at one time or many."""
    powers = signals[..., controller.column]
    return np.asarray((powers > _AT_A_LIMIT * controller.power) & (powers < (1 - _AT_A_LIMIT) * controller.power))


def _share_at_work(controller: Controller, run: TransientSolution) -> float:
    """The share of a run in which a controller keeps its zone at the setpoint, by holding it or by cycling."""
    if controller.is_ideal:
        times = run.end * (np.arange(_TIMES_SAMPLED) + 0.5) / _TIMES_SAMPLED
        return float(_is_holding(controller, run.trajectory.signals(times)).mean())
    switches = [time for time in run.trajectory.switches[controller.zone] if time]
    return (switches[-1] - switches[0]) / run.end if switches else 0.0

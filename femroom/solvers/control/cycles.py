"""The error from not knowing where in its cycle an on/off thermostat is.

An error in one switch does not decay: it shifts all later ones. So the run is taken to be right, but early or late by
the drift that has added up, and each result is as uncertain as it changes within that time.
"""

from bisect import bisect
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from femroom.arrays import Floats
from femroom.labels import Kind, Label, Phase
from femroom.solvers.control.controllers import Control, Controller
from femroom.solvers.control.switching import PREDICTABLE_SWITCHES
from femroom.solvers.outputs import Outputs
from femroom.solvers.signals import Signal
from femroom.solvers.solution import Reading, Solution, TransientSolution
from femroom.solvers.trajectory import Curve

_SHARES = np.linspace(0, 1, 65)  # of a stretch of time, at which the outputs are compared


def is_lost(run: TransientSolution, reading: Reading) -> bool:
    """Whether so many switches come before a reading that no mesh could make its place in the cycle certain."""
    time = run.end if reading.time is None else reading.time
    return sum(bisect(times, time) for times in run.trajectory.switches.values()) > PREDICTABLE_SWITCHES


class _Cycle(NamedTuple):
    switches: Floats
    """Their times, after t = 0."""
    drift: float
    """The seconds by which the last ones may be early or late."""
    due: float
    """The seconds from the run's end to the next switch, if the air goes on as it does. Infinite if unknown."""

    def drift_at(self, times: Floats) -> Floats:
        """It grows evenly from the first switch to the last."""
        first = self.switches[0]
        return np.asarray(self.drift * np.clip((times - first) / max(self.switches[-1] - first, 1e-300), 0, 1))

    @property
    def period(self) -> float:
        """The last one's; infinite if no cycle is complete."""
        return float(self.switches[-1] - self.switches[-3]) if len(self.switches) > 2 else np.inf


def cycle_errors(
    control: Control,
    outputs: Outputs,
    signals: Mapping[int, Signal],
    solutions: tuple[Solution, Solution],
    model_errors: Mapping[Label, float],
) -> dict[Label, float]:
    """For the readings of the first solution. The second is a rougher one, and both share the `model_errors`."""
    solution, other = solutions
    errors: dict[Label, float] = {}
    if (run := solution.transient) is None or other.transient is None:
        return errors
    for controller in control.controllers:
        if controller.is_ideal:
            continue
        if (cycle := _cycle_of(controller, outputs, solution, other.transient, model_errors)) is None:
            continue
        found = _shifted(outputs, run, cycle)
        setpoint = signals.get(controller.setpoint[0])
        changes = np.empty(0) if setpoint is None else setpoint.breaks(run.end, np.inf)
        found[Kind.SWITCHES.of(controller.zone)] = _count_error(cycle, np.append(changes, run.end))
        for owner, crossing in run.crossings.items():
            found[Kind.TIME_TO.of(owner)] = float(cycle.drift_at(np.array(crossing.time or 0.0)))
        for label, error in found.items():
            errors[label] = errors.get(label, 0.0) + error
    return {label: error for label, error in errors.items() if label in solution.readings}


def _cycle_of(
    controller: Controller,
    outputs: Outputs,
    solution: Solution,
    other: TransientSolution,
    model_errors: Mapping[Label, float],
) -> _Cycle | None:
    """None if it never switches after the start."""
    run = solution.transient
    assert run is not None
    ours, theirs = (np.array(each.trajectory.switches[controller.zone]) for each in (run, other))
    if not len(switches := ours[ours > 0]):
        return None
    shared = min(len(ours), len(theirs))
    seen = np.abs(ours[:shared] - theirs[:shared]).max(initial=0)
    # Both runs may err alike. A cycle's length is off by the same share as the heat, or as the way across the band.
    energy = outputs.energies[controller.row]
    in_heat = model_errors.get(energy, 0.0) / max(solution.readings[energy].scale, 1e-300)
    air = outputs.record_index(outputs.labels.index(Kind.TEMPERATURE.of(controller.zone)))
    in_air = run.trajectory.uncertainty(air, float(switches[-1])) / controller.band
    drift = float(seen + (in_heat + in_air) * (switches[-1] - switches[0]))
    return _Cycle(switches, drift, _time_to_next(run.trajectory.curve(air), switches, run.end))


def _time_to_next(air: Curve, switches: Floats, end: float) -> float:
    """It comes at the temperature of the last switch but one."""
    if len(switches) < 2:
        return np.inf
    moment = _SHARES[1] * (end - switches[-1])
    edge, earlier, now = air(np.array([switches[-2], end - moment, end]))
    return float(moment * (edge - now) / (now - earlier)) if (edge - now) * (now - earlier) > 0 else np.inf


def _shifted(outputs: Outputs, run: TransientSolution, cycle: _Cycle) -> dict[Label, float]:
    """How far each final value, series and energy moves if the run is early or late by the drift."""
    reach = min(cycle.drift, cycle.period, run.end)
    values = run.outputs(run.end - reach * _SHARES)
    finals = np.abs(values - values[:, :1]).max(axis=1)
    series = finals
    energies = np.zeros(len(finals))
    if cycle.due < cycle.drift:  # a switch as good as at the end changes as much as the last of its kind did
        around = run.outputs(np.clip(cycle.switches[-2] + reach * _SHARES - cycle.due, 0, run.end))
        finals = np.maximum(finals, np.abs(around - around[:, :1]).max(axis=1))
    if run.end - cycle.switches[-1] < cycle.period <= run.end:
        # What would follow the end is what followed the same place in the last cycle.
        start = run.end - cycle.period
        ahead = run.outputs(start + reach * _SHARES)
        finals = np.maximum(finals, np.abs(ahead - ahead[:, :1]).max(axis=1))
        times = start + cycle.period * _SHARES
        last = run.outputs(times)
        series = np.abs(last - run.outputs(np.maximum(times - reach, 0))).max(axis=1, initial=0)
        swings = last - last.mean(axis=1, keepdims=True)
        whole = np.ptp(np.cumsum(swings, axis=1), axis=1) * cycle.period * _SHARES[1]
        energies = np.minimum(reach * np.abs(swings).max(axis=1), whole)
    errors = {}
    for index, row in enumerate(outputs.recorded.tolist()):
        errors[outputs.label(row).at(Phase.FINAL)] = float(finals[index])
        errors[outputs.label(row).at(Phase.SERIES)] = float(max(series[index], finals[index]))
        if row in outputs.energies:
            errors[outputs.energies[row]] = float(energies[index])
    return errors


def _count_error(cycle: _Cycle, edges: Floats) -> float:
    """Whole half cycles of drift; and one for each edge, at which the cycle is cut off, that a switch lies close to."""
    times = cycle.switches
    before = np.searchsorted(times, edges * (1 - 1e-9))
    edges = edges[before > 0]
    before = before[before > 0]
    drifts = cycle.drift_at(edges)
    is_close = edges - times[before - 1] < drifts
    # The next switch is due a period after the last but one.
    last, second, third = (times[np.maximum(before - count, 0)] for count in (1, 2, 3))
    is_close |= (before > 2) & (np.abs(second + last - third - edges) < drifts)
    is_close[-1:] |= cycle.due < cycle.drift
    return float(min(is_close.sum() + np.floor(2 * cycle.drift / cycle.period), len(times)))

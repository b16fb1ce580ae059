"""The differences between two solutions of the same case."""

import dataclasses

import numpy as np

from femroom.arrays import Floats
from femroom.labels import Kind, Label, Measure, Phase
from femroom.progress import Progress, part_of
from femroom.solvers.analysis import Analysis
from femroom.solvers.readings import SMALL_FLOW, TIMES_SAMPLED, solve_system, usual_exchanges
from femroom.solvers.solution import Reading, Solution, TransientSolution
from femroom.solvers.system import System
from femroom.solvers.time.recording import SteppedTrajectory
from femroom.solvers.time.timing import Timing

_ROUGHER = 4  # the lower order also runs less accurately in time, so that the difference shows that error too
_FINE_WORK = 0.65  # of both runs', for the progress
_UNMATCHED = 0.02  # of a time that only one of the two runs has: its least error


def compare(
    fine: Analysis, rough: Analysis, timing: Timing | None, accuracy: float, progress: Progress
) -> tuple[Solution, Solution, dict[Label, float]]:
    """Both solutions, and the differences between their readings."""
    solution = solve_system(fine, timing, accuracy, part_of(progress, 0, _FINE_WORK))
    if timing is None or solution.transient is None:
        if rough is fine:
            return solution, solution, dict.fromkeys(solution.readings, 0.0)
        other = solve_system(rough, None, accuracy, progress, solution)
    else:
        as_long = dataclasses.replace(timing, until=solution.transient.end)
        # Where the errors of many steps add up, a rougher run would only pass its own off as the mesh's.
        adds_up = isinstance(solution.transient.trajectory, SteppedTrajectory) or (fine.cycles and fine.system.terms)
        if rough is fine or not adds_up:
            accuracy *= _ROUGHER
        other = solve_system(rough, as_long, accuracy, part_of(progress, _FINE_WORK, 1), solution)
    return solution, other, differences(fine.system, timing, solution, other)


def differences(system: System, timing: Timing | None, solution: Solution, other: Solution) -> dict[Label, float]:
    """For each reading of the solution, to which this adds one for each series."""
    run = solution.transient
    found = {}
    for label, reading in solution.readings.items():
        theirs = other.readings.get(label)
        if reading.value is None:
            found[label] = 0.0
        elif label.kind is Kind.MARGIN and run is not None and other.transient is not None:
            # At one time, since the two may have looked for the target over different stretches.
            index = system.outputs.record_index(system.targets[label.owner][0])
            ours, their = (each.trajectory.curve(index)(np.array([reading.time]))[0] for each in (run, other.transient))
            found[label] = abs(ours - their)
            if theirs is not None and theirs.value is not None:  # one may come just as close, a part of a cycle later
                found[label] = min(found[label], abs(reading.value - theirs.value))
        elif theirs is None or theirs.value is None:  # it falls after the other run's end, if at all
            found[label] = max(0.0 if run is None else run.end - reading.value, _UNMATCHED * reading.value)
        else:
            found[label] = max(abs(reading.value - theirs.value), reading.least_difference)
    if timing is None:
        return found
    settling = Kind.TIME_TO_STEADY.of()
    slowest = Kind.TIME_CONSTANT.of()
    if settling in found and slowest in found:  # whose own difference cannot vanish by chance
        count = (solution.readings[settling].value or 0.0) / solution.readings[slowest].scale
        found[settling] = max(found[settling], count * (found[slowest] - solution.readings[slowest].rounding))
    return found | _compare_series(system, timing, solution, other)


def compared_times(run: TransientSolution, timing: Timing) -> Floats:
    return run.regular_times(TIMES_SAMPLED) if timing.times is None else timing.times


def _compare_series(system: System, timing: Timing, solution: Solution, other: Solution) -> dict[Label, float]:
    run = solution.transient
    assert run is not None and other.transient is not None
    outputs = system.outputs
    times = compared_times(run, timing)
    values = run.outputs(times)
    gaps = np.abs(values - other.transient.outputs(times))
    small = SMALL_FLOW * np.abs(values[outputs.is_flow[outputs.recorded]]).max(initial=0)
    rounding = {
        label.kind.measure: each.rounding
        for label, each in solution.readings.items()
        if each.goal is not None and label.kind.measure in (Measure.TEMPERATURE, Measure.ENERGY)
    }
    is_switched = any(run.trajectory.switches.values())
    # A flow is infinite at a jump of a fixed temperature, so only times that the user chose are held.
    holds_flows = bool(timing.times is not None and times.any() and not np.isin(times, run.breaks).any())
    exchanges = usual_exchanges(system, run) if holds_flows else np.zeros(len(outputs.labels))
    found = {}
    for row, index in zip(outputs.series.tolist(), np.flatnonzero(outputs.is_series).tolist()):
        worst = int(gaps[index].argmax())
        time = float(times[worst]) or run.interval
        scale = outputs.scale(row, np.abs(values[index]).max())
        reading = Reading(float(values[index, worst]), scale, goal=row, time=time, is_enforced=not is_switched)
        if outputs.is_temperature[row]:
            reading.scale = solution.span
            reading.rounding = rounding.get(Measure.TEMPERATURE, 0)
        elif outputs.is_flow[row]:
            reading.scale = max(scale, exchanges[row], small)
            reading.rounding = rounding.get(Measure.ENERGY, 0) / run.end
            reading.is_enforced &= holds_flows and row not in system.control.rows
            reading.is_unbounded = row in outputs.unbounded
        reading.time_error = run.trajectory.uncertainty(
            index, float(times[times > 0].min(initial=time)), times[times > 0]
        )
        label = outputs.label(row).at(Phase.SERIES)
        solution.readings[label] = reading
        found[label] = float(gaps[index, worst])
    # A controlled power is not held, so its own estimate may vanish by chance. It is no closer than the temperatures.
    readings = solution.readings
    temperatures = [label for label in found if label.kind.measure is Measure.TEMPERATURE]
    kelvin = max((found[label] + readings[label].time_error for label in temperatures), default=0.0)
    for row in system.control.rows:
        if (label := outputs.label(row).at(Phase.SERIES)) in found:
            least = abs(readings[label].value or 0.0) * kelvin / solution.span
            readings[label].time_error = max(readings[label].time_error, least)
    return found

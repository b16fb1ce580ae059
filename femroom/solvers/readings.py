"""Solves one System, and reads every result from it."""

from typing import NamedTuple

import numpy as np

from femroom.arrays import Floats, Mask
from femroom.labels import Kind, Label, Phase
from femroom.progress import Progress
from femroom.solvers.analysis import Analysis
from femroom.solvers.control.results import crossing_delay, highest_power, known_peak, switch_counts
from femroom.solvers.control.switching import is_predictable
from femroom.solvers.decay import rate_change
from femroom.solvers.environments import coupling_readings
from femroom.solvers.linear import rounded_shift
from femroom.solvers.solution import AtExtremum, Reading, Solution, TransientSolution
from femroom.solvers.system import Extremum, System
from femroom.solvers.terms import DIFFERENCE_STEP
from femroom.solvers.time.timing import Timing
from femroom.solvers.trajectory import SETTLED, peak_of
from femroom.solvers.transient import is_unresolved, run_transient

SMALL_FLOW = 1e-3
"""A flow below this share of the largest is held to the tolerance of that share."""
TIMES_SAMPLED = 400
"""Of a run's regular times: a few for each row of a usual series."""
CLOSEST_MISS = 0.01
"""Of the span: a target that is missed by next to nothing is judged to the tolerance of this share."""
_LEAST_SPAN = 1e-6  # K; a case at rest still needs something for its tolerance to be relative to
_LEAST_SIZE = 1e-3  # °C, for the rounding of a case that is all at 0 °C
_LEAST_FLOW = 1e-3  # W, likewise
_RISE_SHARE = 0.1  # of a guess at how far the temperatures move, which takes every signal to last the whole run
_LAST_DIGIT = 4 * float(np.finfo(float).eps)  # what a row of K T is off by, over its diagonal term
_DIRECT_ROUNDING = 1e-12  # relative; the least that a factorisation leaves
_MULTIGRID_ROUNDING = 1e-9  # relative; a hundred times its own tolerance
_ROUNDING = 1e-9  # relative; of a number that takes a few hundred operations
_SEARCH_PRECISION = 1e-6  # relative; of a peak or a time of settling, which are searched for along a curve
_DERIVED_PRECISION = 1e-7  # relative; of a steady result that is no output
_BRIEF = 1e-3  # of the time constant: a run too short for rounding to build up as far as in the steady state
_FIRST_INSTANT = 1e-9  # of a run: the time at which a crossing at t = 0 is judged
_CLEAR_OF_ROUNDING = 1e3  # times the rounding, above which an exchange of heat is real
_ILL_CONDITIONED = 0.05  # relative rounding of a solve, at which a slope has in effect vanished
_NOT_EXPONENTIAL = 0.25  # relative change in the rate of decay within the last of the way
_EXCHANGE_SHARES = np.array([0.25, 0.5, 0.75])  # of a run, at which the parts of each flow are looked at


class _Rounding(NamedTuple):
    """How far rounding may move a steady temperature, one in a run, a flow, and any solve relative to its size."""

    temperature: float
    in_run: float
    flow: float
    conditioning: float


def solve_system(
    analysis: Analysis, timing: Timing | None, accuracy: float, progress: Progress, like: Solution | None = None
) -> Solution:
    """`accuracy` is that of time integration, relative to the span.

    With `like`, the span and the output times are that solution's, so that the two can be compared.
    """
    system = analysis.system
    steady = analysis.steady
    fields = [] if steady is None else [steady[0]]
    if timing is not None or steady is None:
        fields.append(analysis.start.temperatures[analysis.operator.capacities > 0])
    span = _span(system, fields) if like is None else like.span
    solution = Solution({}, span, 0.0, None if steady is None else steady[0])
    run = None
    if timing is not None:
        if steady is None:  # nothing has shown yet how far the temperatures move
            span = max(span, _RISE_SHARE * analysis.rise(analysis.end_of(timing) or analysis.time_constant or 1.0))
        run = run_transient(analysis, timing, accuracy, span, progress, None if like is None else like.transient)
        solution.transient = run
        totals, solution.final = run.trajectory.totals(run.end)
        sampled = run.outputs(run.regular_times(TIMES_SAMPLED))
        fields += [solution.final, sampled[system.outputs.is_sensed].ravel()]
        if steady is not None and system.signals:  # the steady state was judged by it
            solution.span = run.span
        elif like is None:
            solution.span = _span(system, fields)
    size = max(np.abs(np.concatenate(fields)).max(initial=0), *np.abs(system.levels), _LEAST_SIZE)
    rounding = _rounding_errors(analysis, size, run)
    if run is not None:
        solution.readings |= _crossing_readings(system, run, solution.span, rounding.in_run)
    if steady is not None:
        _read_steady_state(analysis, solution, steady, rounding)
        solution.readings |= _environment_readings(analysis, steady[0], rounding.flow / size, rounding.conditioning)
    if system.mass is not None and not analysis.floating and analysis.time_constant:
        _read_time_constant(analysis, solution, rounding)
    if timing is not None and run is not None:
        _read_end(analysis, solution, run, rounding.in_run)
        _read_energies(analysis, solution, run, totals, sampled, rounding.flow)
        solution.readings |= _peak_readings(system, run, totals, sampled, rounding.flow) | switch_counts(run)
        if timing.is_pilot:
            for label, reading in solution.readings.items():
                reading.is_enforced &= label.phase is not Phase.FINAL
        if analysis.period:
            _add_periodic_error(solution, timing.periodic_accuracy)
    return solution


def _span(system: System, fields: list[Floats]) -> float:
    temperatures = np.concatenate([*fields, system.levels if any(system.levels) else []])
    return max(float(np.ptp(temperatures)) if len(temperatures) else 0.0, _LEAST_SPAN)


def _rounding_errors(analysis: Analysis, size: float, run: TransientSolution | None) -> _Rounding:
    """Each row of K T, for temperatures of this size, is off by its last digit."""
    operator = analysis.operator
    stray = _LAST_DIGIT * operator.stiffness.diagonal()

    def moved(shift: float, rows: Mask | bool = True) -> float:
        if operator.is_iterative:
            return _MULTIGRID_ROUNDING
        return _DIRECT_ROUNDING + float(np.abs(operator.solve(shift, stray * rows)).max(initial=0))

    conditioning = moved(analysis.base_shift)
    temperature = in_run = conditioning * size
    flow = size * float(stray.sum())
    if analysis.tangent is not None and analysis.steady is not None:  # the non-linear solver takes K on differences
        temperature = conditioning * float(np.ptp(analysis.steady[0])) + analysis.steady_remainder
        temperature += moved(0.0, analysis.system.leak != 0) * size
        flow += temperature * float(analysis.tangent.conductances.sum())
    if run is not None and run.end < _BRIEF * analysis.time_constant:
        in_run = moved(rounded_shift(0.1 / run.end)) * size
    return _Rounding(temperature, in_run, flow, conditioning)


def _read_time_constant(analysis: Analysis, solution: Solution, rounding: _Rounding) -> None:
    """Where a term's slope vanishes, the last of the way is no exponential, and has none."""
    slowest, error, mode = analysis.slowest_decay
    error += (_ROUNDING + rounding.conditioning) * slowest
    if analysis.tangent is not None and mode is not None:
        last_of_the_way = max(SETTLED * solution.span, 10 * DIFFERENCE_STEP)
        change = rate_change(analysis.system, analysis.tangent, mode, last_of_the_way)
        if rounding.conditioning > _ILL_CONDITIONED or change > _NOT_EXPONENTIAL:
            return
        error += change * rounding.temperature / last_of_the_way * slowest
    solution.readings[Kind.TIME_CONSTANT.of()] = Reading(slowest, slowest, error, time=slowest)


def _imbalance(amounts: Floats, rounding: float) -> float:
    """The sum of amounts of heat that should cancel, relative to the heat exchanged."""
    exchanged = np.abs(amounts).sum() / 2
    return float(amounts.sum() / exchanged) if exchanged > _CLEAR_OF_ROUNDING * rounding else 0.0


def _read_steady_state(
    analysis: Analysis, solution: Solution, steady: tuple[Floats, Floats], rounding: _Rounding
) -> None:
    outputs = analysis.system.outputs
    readings = solution.readings
    values = analysis.system.read(*steady)
    inflows = outputs.inflow * values
    solution.balance = _imbalance(inflows, rounding.flow)
    flow_rounding = rounding.flow + abs(inflows.sum())
    sizes = np.maximum(np.abs(values), analysis.system.exchanges(*steady))
    sizes = np.maximum(sizes, SMALL_FLOW * np.abs(values[outputs.is_flow]).max(initial=0))
    columns = (each.tolist() for each in (values, sizes, outputs.is_flow, outputs.is_temperature))
    for row, (label, value, size, is_flow, is_temperature) in enumerate(zip(outputs.labels, *columns)):
        if label is None:
            continue
        if is_flow:
            readings[label] = Reading(value, size, flow_rounding, goal=row)
        elif is_temperature:
            readings[label] = Reading(value, solution.span, rounding.temperature, goal=row)
        else:
            scale = outputs.scale(row, value)
            readings[label] = Reading(value, scale, _ROUNDING * scale, goal=row)
    for row in outputs.unbounded:
        readings[outputs.label(row)].is_unbounded = True
    for label, found in analysis.postprocessed.items():
        if isinstance(found, Extremum):
            readings[label] = Reading(
                found.value, solution.span, rounding.temperature, goal=found.probe, search_dofs=found.search_dofs
            )
        elif isinstance(found, AtExtremum):
            size = abs(found.value)
            readings[label] = Reading(found.value, size, _DERIVED_PRECISION * size, is_enforced=False, place=found)
        else:
            readings[label] = Reading(float(found), abs(found), _DERIVED_PRECISION * abs(found), is_enforced=False)


def _environment_readings(
    analysis: Analysis, state: Floats, flow_rounding: float, rounding: float
) -> dict[Label, Reading]:
    """The couplings and the weighting factors. The roundings are of a unit field's flows in W/K, and of its values."""
    system = analysis.system
    if system.environments is None:
        return {}
    fields = analysis.unit_fields
    readings = coupling_readings(system, system.environments, fields, flow_rounding, SMALL_FLOW)
    for label, found in system.environments.weights(state, fields).items():
        readings[label] = Reading(
            found.value,
            scale=1.0,  # a unit field's span
            rounding=rounding,
            goal=found.probe,
            search_dofs=None if found.probe is None else found.probe[0],
            environment=found.environment,
            place=found,
        )
    return readings


def _crossing_readings(system: System, run: TransientSolution, span: float, rounding: float) -> dict[Label, Reading]:
    readings = {}
    for owner, crossing in run.crossings.items():
        row = system.targets[owner][0]
        index = system.outputs.record_index(row)
        reading = Reading(crossing.time, crossing.time or run.end)
        readings[Kind.TIME_TO.of(owner)] = reading
        if time := crossing.time:
            reading.goal = row
            reading.time = time
            reading.gain = 1 / crossing.slope
            reading.rounding = rounding / crossing.slope + _ROUNDING * time + crossing_delay(system.control, time)
            reading.time_error = run.trajectory.uncertainty(index, time) / crossing.slope
        elif is_unresolved(system, owner, crossing):
            reading.goal = row
            reading.time = _FIRST_INSTANT * run.end
            reading.scale = reading.least_difference = run.interval
        if np.isfinite(crossing.margin):
            time = min(crossing.margin_time, run.end)
            # Of many cycles, one is likely to come close, and none is where it will be found on another mesh.
            scale = CLOSEST_MISS * span if is_predictable(run.trajectory.switches) else span
            margin = Reading(crossing.margin, scale, rounding, goal=row, time=time)
            margin.time_error = run.trajectory.uncertainty(index, time)
            margin.slack = crossing.margin / 2  # it only has to be sure of its sign
            readings[Kind.MARGIN.of(owner)] = margin
    return readings


def _read_end(analysis: Analysis, solution: Solution, run: TransientSolution, rounding: float) -> None:
    assert solution.final is not None
    system = analysis.system
    outputs = system.outputs
    if run.settling is not None:
        time, error = run.settling
        scale = max(time, analysis.reduction.time_constant)
        solution.readings[Kind.TIME_TO_STEADY.of()] = Reading(time, scale, _SEARCH_PRECISION * time, error, time=scale)
    end = np.array([run.end])
    signals = system.control.with_powers(analysis.signals.at(end, -1)[0], run.trajectory.signals(end)[0])
    values = system.read(solution.final, signals).tolist()
    is_enforced = is_predictable(run.trajectory.switches)
    for row, index in zip(outputs.finals.tolist(), np.searchsorted(outputs.recorded, outputs.finals).tolist()):
        solution.readings[outputs.label(row).at(Phase.FINAL)] = Reading(
            values[row],
            scale=solution.span if outputs.is_temperature[row] else outputs.scale(row, values[row]),
            rounding=rounding,
            time_error=run.trajectory.uncertainty(index, run.end),
            goal=row,
            time=run.end,
            is_enforced=is_enforced,
        )


def usual_exchanges(system: System, run: TransientSolution) -> Floats:
    """The median of `System.exchanges` over a run, in W."""
    times, states = run.trajectory.snapshots(run.end * _EXCHANGE_SHARES)
    signals = run.trajectory.signals(times)[:, : system.load.shape[1]]
    return np.asarray(np.median([system.exchanges(*each) for each in zip(states, signals)], axis=0))


def _read_energies(
    analysis: Analysis, solution: Solution, run: TransientSolution, totals: Floats, sampled: Floats, rounding: float
) -> None:
    """`totals` are the outputs' integrals, `sampled` the series at regular times, and `rounding` that of a flow."""
    outputs = analysis.system.outputs
    heat = analysis.start.heat
    stored = analysis.operator.mass @ np.asarray(solution.final) - heat
    # Heat that goes in and comes out again is exchanged too. A flow may be infinite at a jump: the lesser end counts.
    sizes = np.abs(sampled)
    both_ways = np.minimum(sizes[:, 1:], sizes[:, :-1]) @ np.diff(run.regular_times(TIMES_SAMPLED))
    gross = np.abs(totals)
    gross[outputs.recorded] = np.maximum(gross[outputs.recorded], both_ways)
    scales = np.maximum(gross, run.end * usual_exchanges(analysis.system, run))
    scales = np.maximum(scales, SMALL_FLOW * gross[list(outputs.energies)].max(initial=0))
    amounts = np.append(outputs.inflow * totals, -stored.sum())
    rounding = rounding * run.end + _DIRECT_ROUNDING * np.abs(heat).sum()
    time_errors = run.trajectory.total_uncertainty(run.end)
    for row, label in outputs.energies.items():
        solution.readings[label] = Reading(
            float(totals[row]),
            scale=scales[row],
            rounding=rounding + abs(amounts.sum()),
            goal=row,
            gain=run.end,
            time_error=time_errors[row],
            time=run.end,
            is_enforced=bool(scales[row] > _CLEAR_OF_ROUNDING * rounding),
            is_unbounded=row in outputs.unbounded,
        )
    moved = max(np.abs(stored).sum(), np.abs(outputs.inflow) @ gross) / 2
    if moved > np.abs(amounts).sum():  # most of the heat only moves inside, or goes in and out again
        amounts = np.append(amounts, [moved, -moved])
    solution.balance = max(solution.balance, _imbalance(amounts, rounding), key=abs)


def _peak_readings(
    system: System, run: TransientSolution, totals: Floats, sampled: Floats, rounding: float
) -> dict[Label, Reading]:
    outputs = system.outputs
    small = SMALL_FLOW * np.abs(sampled[outputs.is_flow[outputs.recorded], 1:]).max(initial=_LEAST_FLOW)
    temperatures = np.flatnonzero(outputs.is_temperature[outputs.recorded]).tolist()
    readings = {}
    for row, label in outputs.peaks.items():
        index = outputs.record_index(row)
        reading = readings[label] = Reading(known_peak(system.control, row, totals[row]), small, rounding, time=run.end)
        if reading.value is None:
            times = run.trajectory.scan_times()
            time, peak = peak_of(run.trajectory.curve(index), times[times <= run.end])
            limit = highest_power(system.control, row)
            reading.value = min(peak, limit)
            if peak < limit:
                reading.goal = row
                reading.time = time or run.interval
                # Its own estimate may vanish by chance, but it is no closer than the temperatures that drive it.
                kelvin = max((run.trajectory.uncertainty(each, time) for each in temperatures), default=0.0)
                reading.time_error = max(run.trajectory.uncertainty(index, time), abs(peak) * kelvin / run.span)
        reading.scale = np.abs(sampled[index]).max(initial=max(abs(reading.value), small))
        reading.rounding += _SEARCH_PRECISION * abs(reading.value)
    return readings


def _add_periodic_error(solution: Solution, accuracy: float) -> None:
    """A periodic start is found to this accuracy, and all that follows from it is no closer."""
    for label, reading in solution.readings.items():
        if label.phase is not Phase.STEADY:
            reading.rounding += accuracy * (
                solution.span * reading.gain if label.kind is Kind.TIME_TO else reading.scale
            )

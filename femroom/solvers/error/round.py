"""One round of adaptive refinement: what one mesh gives, and what it lacks."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from femroom.arrays import Floats
from femroom.labels import Kind, Label, Phase
from femroom.progress import Progress
from femroom.solvers.analysis import Analysis
from femroom.solvers.control.results import sensed_reading
from femroom.solvers.error.discretisation import Discretisation
from femroom.solvers.error.estimate import Comparison, EstimatedSolution, allowed_error, compared, total_error
from femroom.solvers.error.estimator import GoalErrorEstimator, RunScales, shares
from femroom.solvers.solution import Reading
from femroom.solvers.time.timing import SERIES_ROWS, Timing, nice_interval

_MESH_SHARE = 0.3  # of the tolerance, which the mesh may always use: below it, refining would not show
_MODEL_SHARE = 0.01  # of a model error that cannot be had smaller; the mesh need not be closer than that
_TIME_AIM = 0.2  # of the tolerance, for the error from time on the next mesh
_TIME_MATTERS = 0.1  # of an error that is too large, from which its part from time is worth tightening
_REHEARSAL_AIM = 0.8  # of a reading's room, since the next run will not find quite the same times and sizes
_BOUND_OVER_DIFFERENCE = 0.2  # in a layer that the mesh does not resolve yet
_LEAST_SPAN = 1.0  # K; only a run can show that a case moves by less
_MOST_PAST_BOUND = 4  # times its bound; a difference beyond that has another cause
_NO_BOUND = 1e-9  # of a difference; such a bound is rounding, and would mark cells at random
_MEAN_OVER_WORST = 2  # in rooms, such a mean errs by up to about this many times the worst of the others
_SENSED = Kind.SWITCHES.of()  # stands for what times the switches, which is no result


@dataclass(frozen=True)
class Adaptivity:
    """What stays the same from mesh to mesh."""

    order: int
    """It is compared with the next lower one."""
    show_lower: bool
    """Whether the lower order gives the answer."""
    tolerance: float
    most_unknowns: float
    refine: bool


class Unmet(NamedTuple):
    """A reading that needs a finer mesh."""

    bound: Floats
    """Its error by cell."""
    ratio: float
    """Its error from the mesh, over the room for that."""
    time: float
    """The shortest time that the mesh must resolve for it, in seconds. Infinite at the steady state."""


class RunNeeds(NamedTuple):
    """What a run has asked of the mesh. The bounds need no run, so another mesh can be judged by it without one."""

    scales: RunScales
    readings: dict[Label, Reading]
    most_bounds: dict[Label, float]


@dataclass(frozen=True, eq=False)
class Verdict:
    estimate: EstimatedSolution
    excess: float
    """The largest error over what the tolerance allows it."""
    unmet: list[Unmet]
    model_excess: float
    """The largest model error over what the tolerance allows, among the readings that miss that."""
    time_excess: float
    """The largest error from time, over the share that time should take, where tightening would help. Or else 0."""
    run_needs: RunNeeds | None


def solve_round(
    model: Discretisation,
    analyses: Sequence[Analysis],
    settings: Adaptivity,
    timing: Timing | None,
    accuracy: float,
    progress: Progress,
    needs: RunNeeds | None = None,
) -> Verdict:
    """Solve on both orders. With no `timing` it is a rehearsal: no run is made, but an earlier one's `needs` count."""
    comparison = compared(analyses, timing, accuracy, model.model_error, progress)
    run = comparison.fine.transient
    scales = None if needs is None else needs.scales
    if run is not None:
        scales = RunScales.of(run)
    estimator = GoalErrorEstimator(model, settings.order, analyses, scales)
    awaited = {} if needs is None else needs.readings
    bounds, mesh_errors = _mesh_errors(estimator, settings, comparison, awaited)
    estimate = _estimate(model, analyses, settings, comparison, mesh_errors, accuracy)

    readings = comparison.fine.readings | awaited
    excesses = estimate.excesses(settings.tolerance)
    ratios = {}
    model_excess = time_excess = 0.0
    for label, excess in excesses.items():
        allowed = allowed_error(readings[label], settings.tolerance)
        model_error = comparison.model_errors.get(label, 0.0)
        left = allowed * (1 - excess) + mesh_errors[label]
        ratios[label] = mesh_errors[label] / max(left, _MESH_SHARE * allowed, _MODEL_SHARE * model_error)
        if excess > 1:
            model_excess = max(model_excess, model_error / allowed)
            in_time = readings[label].time_error / allowed
            if _differs_by_time(label, comparison, bounds, bool(analyses[0].system.control)):
                in_time += comparison.differences[label] / allowed
                ratios[label] = 0.0
            if in_time > _TIME_MATTERS * excess:
                time_excess = max(time_excess, in_time / _TIME_AIM)
    if needs is not None:
        for label, most in needs.most_bounds.items():
            ratios[label] = excesses[label] = bounds[label].sum() / most

    short = {label: readings[label] for label, ratio in ratios.items() if ratio > 1}
    system = analyses[0].system
    if short and run is not None and (sensed := sensed_reading(system.control, system.outputs, run)):
        # What its own bound cannot account for may have come to a reading through the control, by moving its switches.
        in_run = [label for label in short if label.phase is not Phase.STEADY]
        if unexplained := [label for label in in_run if mesh_errors[label] > _MOST_PAST_BOUND * bounds[label].sum()]:
            short[_SENSED] = sensed
            ratios[_SENSED] = max(ratios[label] for label in unexplained)
            bounds |= estimator.cell_bounds({_SENSED: sensed})
    short = {label: reading for label, reading in short.items() if bounds[label].any()}
    return Verdict(
        estimate,
        excess=float(max(excesses.values(), default=0.0)),
        unmet=[Unmet(bounds[label], ratios[label], estimator.shortest_time(label, short[label])) for label in short],
        model_excess=model_excess,
        time_excess=time_excess,
        run_needs=None if run is None else _run_needs(RunScales.of(run), short, bounds, ratios),
    )


def _differs_by_time(label: Label, comparison: Comparison, bounds: dict[Label, Floats], is_controlled: bool) -> bool:
    """Whether no finer mesh would shrink the difference between a reading's two runs."""
    reading = comparison.fine.readings[label]
    if label.phase is Phase.STEADY or reading.goal is None or label not in bounds:
        return False
    difference = comparison.differences[label]
    bound = bounds[label].sum()
    if not is_controlled and bound < _NO_BOUND * difference:
        return True
    rough = comparison.rough.readings.get(label)
    return bool(rough is not None and _MOST_PAST_BOUND * bound < difference <= rough.time_error)


def _mesh_errors(
    estimator: GoalErrorEstimator, settings: Adaptivity, comparison: Comparison, awaited: dict[Label, Reading]
) -> tuple[dict[Label, Floats], dict[Label, float]]:
    """The bounds by cell, of the readings that need them and of the `awaited` ones; and each reading's mesh error."""
    errors = dict(comparison.differences)
    for label, reading in comparison.fine.readings.items():
        # Each order has found an extremum of its own, and the way between the two counts as the error of the place.
        if reading.environment is not None and isinstance(reading.goal, tuple):
            errors[label] = estimator.difference_at(reading.goal, reading.environment)
    suspects = {
        label: reading
        for label, reading in comparison.fine.readings.items()
        if _needs_bound(label, reading, errors[label], settings.tolerance)
    }
    bounds = estimator.cell_bounds(suspects | awaited)
    for label, reading in suspects.items():
        if reading.goal is not None and estimator.can_bound(reading):
            elsewhere = estimator.extremum_error(reading)
            least = max(bounds[label].sum(), elsewhere.max())
            # Of `elsewhere` only the largest counts, so its sum must not take all the marking.
            bounds[label] = least * shares(bounds[label]) + elsewhere.max() * shares(elsewhere)
            errors[label] = errors[label] + least if settings.show_lower else max(errors[label], least)
    return bounds, errors


def _needs_bound(label: Label, reading: Reading, difference: float, tolerance: float) -> bool:
    """A series' difference is the largest over many times, so it does not vanish by chance."""
    if reading.value is None or reading.is_unbounded:
        return False
    is_suspect = reading.is_enforced and difference > _MESH_SHARE * allowed_error(reading, tolerance)
    return is_suspect or (reading.goal is not None and (reading.is_enforced or label.phase is not Phase.SERIES))


def _estimate(
    model: Discretisation,
    analyses: Sequence[Analysis],
    settings: Adaptivity,
    comparison: Comparison,
    mesh_errors: dict[Label, float],
    accuracy: float,
) -> EstimatedSolution:
    fine, rough, _, model_errors = comparison
    errors = {
        label: total_error(reading, mesh_errors[label] + model_errors.get(label, 0.0))
        for label, reading in fine.readings.items()
    }
    errors |= _surface_means(fine.readings, errors, settings.tolerance)
    if not settings.show_lower:
        return EstimatedSolution(analyses[0], fine, errors, accuracy, model=model, order=settings.order)
    shown = {}
    for label, reading in fine.readings.items():
        lower = rough.readings.get(label, reading)
        shown[label] = dataclasses.replace(reading, value=lower.value, place=lower.place)
    solution = dataclasses.replace(rough, readings=shown)
    return EstimatedSolution(analyses[1], solution, errors, accuracy, model=model, order=settings.order - 1)


def _surface_means(readings: dict[Label, Reading], errors: dict[Label, float], tolerance: float) -> dict[Label, float]:
    """The errors of means over |ΔT|, which have no bound, and whose differences may vanish by chance.

    Each follows at least the worst relative error of the steady results that are held.
    """
    excesses = [
        (errors[label] - reading.rounding) / allowed_error(reading, tolerance)
        for label, reading in readings.items()
        if label.phase is Phase.STEADY and reading.is_enforced and not reading.is_unbounded
    ]
    least = _MEAN_OVER_WORST * tolerance * max(excesses, default=0.0)
    means = [label for label in readings if label.kind in (Kind.H_CONVECTION, Kind.RADIATION_SHARE)]
    return {label: max(errors[label], least * readings[label].scale) for label in means}


def first_needs(analysis: Analysis, timing: Timing, tolerance: float) -> RunNeeds | None:
    """A guess at what a first run will ask for: its temperatures at the first output time, when layers are thinnest."""
    if analysis.cycles or (end := analysis.end_of(timing)) is None:
        return None
    time = nice_interval(end / SERIES_ROWS)
    if timing.times is not None and timing.times.any():
        time = float(timing.times[timing.times > 0][0])
    system = analysis.system
    reached = analysis.start.temperatures if analysis.steady is None else analysis.steady[0]
    span = max(float(np.ptp(np.append(system.levels, reached))), analysis.rise(end), _LEAST_SPAN)
    rows = system.outputs.recorded[system.outputs.is_sensed].tolist()
    readings = {system.outputs.label(row).at(Phase.SERIES): Reading(0.0, span, goal=row, time=time) for row in rows}
    most_bounds = dict.fromkeys(readings, _BOUND_OVER_DIFFERENCE * _REHEARSAL_AIM * tolerance * span)
    amplitudes = system.control.off(analysis.amplitudes)
    return RunNeeds(RunScales(end, None, amplitudes, amplitudes), readings, most_bounds)


def _run_needs(
    scales: RunScales, short: dict[Label, Reading], bounds: dict[Label, Floats], ratios: dict[Label, float]
) -> RunNeeds:
    """For the run's own readings that are short of room. Each one's error is taken to fall as its bound does."""
    readings = {
        label: reading
        for label, reading in short.items()
        if label.phase is not Phase.STEADY and reading.goal is not None
    }
    return RunNeeds(
        scales, readings, {label: _REHEARSAL_AIM * bounds[label].sum() / ratios[label] for label in readings}
    )

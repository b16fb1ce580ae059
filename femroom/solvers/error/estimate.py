"""A solution with the error of each reading, and the ways to it that refine no mesh."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from femroom.labels import Kind, Label, Phase
from femroom.progress import Progress
from femroom.solvers.analysis import Analysis
from femroom.solvers.control.cycles import cycle_errors, is_lost
from femroom.solvers.control.results import link_to_zones
from femroom.solvers.error.comparison import compare, compared_times, differences
from femroom.solvers.error.discretisation import Discretisation
from femroom.solvers.error.estimator import term_errors
from femroom.solvers.readings import solve_system
from femroom.solvers.solution import Reading, Solution
from femroom.solvers.system import System
from femroom.solvers.time.timing import Scheme, Timing

TIME_SHARE = 0.05
"""The share of the tolerance that integration in time is first allowed: it is cheap beside a finer mesh."""
_EVENT_PRECISION = 1e-10  # relative; how closely switches are located
_OVER_ROUNDING = 4  # times a reading's rounding, below which no tolerance is asked for
_MOST_TIGHTENINGS = 6  # each by ten, which ends near rounding


class Shortfall(Enum):
    """Why the tolerance may be unmet."""

    TIME = auto()
    MODEL = auto()
    NOT_REFINED = auto()
    OVER_LIMIT = auto()
    OVER_BUDGET = auto()
    STALLED = auto()
    FIXED = auto()


class Round(NamedTuple):
    """What one mesh gave."""

    unknowns: int
    excess: float
    results: dict[Label, tuple[float | None, float]]


@dataclass(frozen=True, eq=False)
class EstimatedSolution:
    analysis: Analysis
    solution: Solution
    errors: dict[Label, float]
    accuracy: float
    """Of its integration in time, relative to the span."""
    shortfall: Shortfall = Shortfall.TIME
    model: Discretisation | None = None
    order: int = 0
    rounds: tuple[Round, ...] = ()
    budget: float = 0.0
    """The unknowns at which refinement would stop."""

    def excesses(self, tolerance: float, above: float = -1.0) -> dict[Label, float]:
        """Each enforced error over what the tolerance allows it, where that is `above` this."""
        return {
            label: excess
            for label, reading in self.solution.readings.items()
            if reading.is_enforced and not reading.is_unbounded
            if (excess := (self.errors[label] - reading.cycle_error) / allowed_error(reading, tolerance)) > above
        }

    def results(self) -> dict[Label, tuple[float | None, float]]:
        """The value and the error of each reading that is reported."""
        return {
            label: (reading.value, float(self.errors[label]) + self._place_error(reading))
            for label, reading in self.solution.readings.items()
            if label.kind is not Kind.MARGIN and label.phase is not Phase.SERIES
        }

    def _place_error(self, reading: Reading) -> float:
        place = reading.place
        return 0.0 if place is None else place.spread(self.errors[place.extremum])


def allowed_error(reading: Reading, tolerance: float) -> float:
    return max(tolerance * reading.scale, reading.slack, _OVER_ROUNDING * reading.rounding, 1e-300)


def total_error(reading: Reading, known: float) -> float:
    """With the errors of time and of rounding added to the `known` ones of mesh and model."""
    if reading.value is None:
        return 0.0
    if reading.is_unbounded:
        return max(abs(reading.value), known)
    in_time = 0.0 if reading.time is None else reading.time_error + _EVENT_PRECISION * reading.scale
    return known + in_time + reading.cycle_error + reading.rounding


class Comparison(NamedTuple):
    """Two solutions of one case, and the errors of the first one's readings, as far as no cells come into it."""

    fine: Solution
    rough: Solution
    differences: dict[Label, float]
    model_errors: dict[Label, float]


def compared(
    analyses: Sequence[Analysis], timing: Timing | None, accuracy: float, model_error: float, progress: Progress
) -> Comparison:
    """Solve both. `model_error` is relative: that of the shapes and the coefficients, beside the terms' own."""
    analysis = analyses[0]
    system = analysis.system
    fine, rough, found = compare(analysis, analyses[1], timing, accuracy, progress)
    steady_signals = None if analysis.steady is None else analysis.steady[1]
    link_to_zones(system.control, system.outputs, fine, steady_signals, analysis.conductance)
    model_errors = term_errors(analysis, fine)
    for label, reading in fine.readings.items() if model_error else ():
        is_crossing = label.kind is Kind.TIME_TO and reading.goal is not None
        size = fine.span * reading.gain if is_crossing else reading.scale
        model_errors[label] = model_errors.get(label, 0.0) + model_error * size
    for label, error in cycle_errors(
        system.control, system.outputs, system.signals, (fine, rough), model_errors
    ).items():
        # The difference holds that error too. Where refining cannot remove it, it is taken out of the difference.
        assert fine.transient is not None
        whole = max(found[label], error)
        if is_lost(fine.transient, fine.readings[label]):
            found[label] = whole - error
            fine.readings[label].slack = max(fine.readings[label].slack, error / 2)  # closer would hardly show
        fine.readings[label].cycle_error = whole - found[label]
    return Comparison(fine, rough, found, model_errors)


def solve_unmeshed(system: System, timing: Timing | None, tolerance: float, progress: Progress) -> EstimatedSolution:
    """For a System with no mesh behind it, whose only errors are those of time, of its terms and of rounding."""
    analysis = Analysis(system, timing)
    accuracy = TIME_SHARE * tolerance
    for _ in range(_MOST_TIGHTENINGS):
        solution, _, found, model_errors = compared([analysis, analysis], timing, accuracy, 0.0, progress)
        errors = {label: total_error(reading, found[label]) for label, reading in solution.readings.items()}
        estimate = EstimatedSolution(analysis, solution, errors, accuracy)
        if timing is None or not estimate.excesses(tolerance, above=1):
            break
        accuracy /= 10
    for label, error in model_errors.items():
        errors[label] += error
    return estimate


def against_reference(
    analysis: Analysis, timing: Timing | None, reference: EstimatedSolution, progress: Progress
) -> EstimatedSolution:
    """For a mesh or a step that the user fixed: each error is the distance from a converged reference."""
    progress(f"solving for {analysis.system.size:,} unknowns", None)
    solution = solve_system(analysis, timing, reference.accuracy, progress)
    exact = reference.solution
    if timing is not None and solution.transient is not None:
        # Totals and series are compared over the same stretch of time.
        end = solution.transient.end
        times = compared_times(solution.transient, timing)
        again = dataclasses.replace(
            timing, scheme=Scheme.AUTO, step=0.0, reduced=True, until=end, times=times, finds_events=False
        )
        other = solve_system(reference.analysis, again, reference.accuracy, progress, exact)
        exact = dataclasses.replace(other, readings=exact.readings | other.readings)
    distances = differences(analysis.system, timing, solution, exact)
    errors = {}
    for label, reading in solution.readings.items():
        # A zero flow is known no better than the reference's.
        reading.rounding = max(reading.rounding, exact.readings.get(label, reading).rounding)
        errors[label] = total_error(reading, distances[label] + reference.errors.get(label, 0.0))
    return dataclasses.replace(
        reference, analysis=analysis, solution=solution, errors=errors, shortfall=Shortfall.FIXED
    )

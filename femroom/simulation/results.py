"""An estimated solution as a Result: its numbers with those derived from them, its series and its fields."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from femroom.arrays import Floats
from femroom.case.resolved import Circuit, Section, Wall
from femroom.labels import Kind, Label, Phase
from femroom.models.assembly import Assembly
from femroom.models.cache import Cache
from femroom.models.derived import derive
from femroom.models.derived.findings import Findings
from femroom.progress import Progress
from femroom.result import Crossing, Quantity, Refinement, Result, quantities
from femroom.simulation.drawable import schematic_of
from femroom.simulation.strategy import estimate_for, estimate_from, timing_of
from femroom.simulation.warnings import accuracy_warnings, model_warnings
from femroom.solvers.error.estimate import EstimatedSolution
from femroom.solvers.solution import TransientSolution
from femroom.solvers.time.timing import Timing
from femroom.solvers.trajectory import MOST_SNAPSHOTS, SNAPSHOTS

_MOST_SNAPSHOT_VALUES = 2e7  # 160 MB
_FEWEST_SNAPSHOTS = 5  # fewer would show no course
_CURVE_POINTS = 2000  # about a plot's width in pixels


@dataclass(frozen=True)
class _Variants:
    """The `VariantSolver` of one run."""

    cache: Cache
    progress: Progress

    def solve(self, case: Section | Wall, start: Assembly | None = None) -> EstimatedSolution:
        def progress(task: str, share: float | None) -> None:
            self.progress(f"for {case.variant}, {task}", share)

        if start is None:
            return estimate_for(case, self.cache, progress)
        return estimate_from(case, start, self.cache, progress)

    def accuracy_warnings(self, case: Section | Wall, estimate: EstimatedSolution) -> list[str]:
        return accuracy_warnings(case, estimate)


def by_name(results: dict[Label, Quantity]) -> dict[str, Quantity]:
    return {label.name: quantity for label, quantity in results.items()}


def result_of(
    case: Section | Wall | Circuit, estimate: EstimatedSolution, cache: Cache, progress: Progress, with_series: bool
) -> Result:
    """Without series, a result also has no snapshots, crossings, switches or schematic."""
    assembly = estimate.model
    assert isinstance(assembly, Assembly)
    solution = estimate.solution
    system = estimate.analysis.system
    run = solution.transient
    timing = timing_of(case)
    findings = Findings(
        assembly=assembly,
        estimate=estimate,
        states={},
        variants=_Variants(cache, progress),
        results=quantities(estimate.results()),
        details=assembly.describe(estimate.order),
        warnings=assembly.all_warnings + system.warnings,
    )
    series = []
    if run is not None:
        findings.details["time"] = run.method
    if run is not None and timing is not None and with_series:
        series = [system.outputs.label(row).at(Phase.SERIES) for row in system.outputs.series]
        findings.attributes |= _series_of(estimate, run, timing, series)
        if assembly.has_mesh:
            _add_snapshots(findings, run, timing)
    _add_field(findings)
    derive(findings)
    findings.results[Kind.BALANCE.of()] = Quantity(solution.balance, 0.0, Kind.BALANCE.unit)

    labels = {label.name: label for label in findings.results}
    results = dict(zip(labels, findings.results.values()))
    for label in series:
        labels.setdefault(label.name, label)
    return Result(
        case=case.given,
        results=results,
        unknowns=system.size,
        warnings=findings.warnings + accuracy_warnings(case, estimate) + model_warnings(assembly, estimate),
        details=findings.details,
        convergence=[Refinement(size, excess, by_name(quantities(found))) for size, excess, found in estimate.rounds],
        resolved=case,
        known_labels=labels,
        flanks=assembly.flanks,
        schematic=schematic_of(assembly) if with_series else None,
        **findings.attributes,
    )


def has_settled(estimate: EstimatedSolution, timing: Timing | None) -> bool:
    """Whether a transient has gone on to its steady state, so that a target which it has not reached never is."""
    analysis = estimate.analysis
    return timing is not None and timing.until is None and analysis.unsteady_input is None and not analysis.cycles


def _series_of(
    estimate: EstimatedSolution, run: TransientSolution, timing: Timing, series: list[Label]
) -> dict[str, Any]:
    """The attributes of a Result that follow its outputs through a transient."""
    system = estimate.analysis.system
    switches = {zone: list(times) for zone, times in run.trajectory.switches.items()}

    def series_at(times: Floats) -> dict[str, Floats]:
        values = run.outputs(times)[system.outputs.is_series]
        return {"time": times} | {label.name: each for label, each in zip(series, values)}

    regular = run.regular_times(math.inf if timing.times is None else _CURVE_POINTS)
    curves = series_at(np.unique(np.concatenate([regular, *switches.values()])))
    return {
        "series": curves if timing.times is None else series_at(timing.times),
        "series_errors": {label.name: estimate.errors[label] for label in series},
        "curves": curves,
        "switches": switches,
        "crossings": {
            name: Crossing(
                system.targets[name][1], found.brackets, has_settled(estimate, timing) and found.time is None
            )
            for name, found in run.crossings.items()
        },
    }


def _add_snapshots(findings: Findings, run: TransientSolution, timing: Timing) -> None:
    """At the case's own times, or at even ones where it has none or too many."""
    affordable = _MOST_SNAPSHOT_VALUES / findings.estimate.analysis.system.size
    wanted = timing.times
    if wanted is None or len(wanted) > min(MOST_SNAPSHOTS, affordable):
        wanted = np.linspace(0, run.end, int(np.clip(affordable, _FEWEST_SNAPSHOTS, SNAPSHOTS)))
    frames = [(0.0, run.start)] if wanted[0] == 0 else []
    if wanted.any():
        times, states = run.trajectory.snapshots(wanted[wanted > 0])
        frames += [(time, state) for time, state in zip(times.tolist(), states) if time]
    findings.attributes["snapshots"] = [_shown(findings, state, time) for time, state in frames]


def _add_field(findings: Findings) -> None:
    """The steady one, or else that at the run's end."""
    solution = findings.estimate.solution
    time = None
    if solution.steady is None and solution.transient is not None:
        time = solution.transient.end
    findings.states.pop(time, None)  # so that it comes last
    findings.attributes["field"] = _shown(findings, solution.state, time)


def _shown(findings: Findings, state: Floats, time: float | None) -> object:
    """The field of the case's own body. Its temperatures are noted for the derived results."""
    findings.states[time] = state
    estimate = findings.estimate
    return findings.assembly.bodies[0].field(estimate.analysis.system, estimate.order, state, time)

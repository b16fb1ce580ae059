"""An estimated solution as a Result: its numbers with those derived from them, its series and its fields.

What only some cases need is imported where it is used, to keep the start of the others short.
"""

import dataclasses
import math
from typing import Any

import numpy as np

from femroom.arrays import Floats
from femroom.case.resolved import Circuit, Section, Wall
from femroom.fem.field import SectionField, WallField
from femroom.labels import Kind, Label, Phase
from femroom.models.bodies.meshed import MeshedBody
from femroom.models.bodies.section.body import SectionBody
from femroom.models.bodies.wall import WallBody
from femroom.models.cache import Cache
from femroom.models.derived.shares import loss_shares
from femroom.models.derived.transmittance import wall_results
from femroom.progress import Progress
from femroom.result import Crossing, Quantity, Refinement, Result, quantities
from femroom.simulation.strategy import estimate_beside, first_body, timing_of
from femroom.simulation.warnings import accuracy_warnings, model_warnings
from femroom.solvers.error.estimate import EstimatedSolution
from femroom.solvers.solution import TransientSolution
from femroom.solvers.time.timing import Timing
from femroom.solvers.trajectory import MOST_SNAPSHOTS, SNAPSHOTS

_MOST_SNAPSHOT_VALUES = 2e7  # 160 MB
_CURVE_POINTS = 2000  # about a plot's width in pixels
_TIME_CONSTANTS_LISTED = 10


def by_name(results: dict[Label, Quantity]) -> dict[str, Quantity]:
    return {label.name: quantity for label, quantity in results.items()}


def result_of(
    case: Section | Wall | Circuit, estimate: EstimatedSolution, cache: Cache, progress: Progress, with_series: bool
) -> Result:
    """Without series, a transient's result also has no snapshots, crossings or switches."""
    solution, system, body = estimate.solution, estimate.analysis.system, estimate.model
    run, timing = solution.transient, timing_of(case)
    results = _with_derived(estimate, cache)
    warnings, details, parts = list(system.warnings), {}, dict[str, Any]()
    if isinstance(case, Section) and Kind.F_RSI.of() in results:
        mould, missed = _mould(case, estimate, cache, progress)
        first = (kind.of() for kind in (Kind.U_FRAME, Kind.COUPLING, Kind.PSI, Kind.RING_COUPLING, Kind.CHI))
        results = {label: results[label] for label in first if label in results} | mould | results
        warnings += missed
    if isinstance(body, SectionBody | WallBody):
        warnings = body.warnings + warnings
        details = describe(body, estimate.order)
        time = None if run is None or solution.steady is not None else run.end
        parts["field"] = _field(estimate, solution.state, time)
    if isinstance(case, Wall) and case.condensation:
        from femroom.simulation.condensation import condensation_results

        moisture = condensation_results(case, cache)
        results = moisture.results | results
        warnings += moisture.warnings
        details |= moisture.details
        parts["condensate"] = moisture.condensate
    labels = {label.name: label for label in results}
    if run is not None and timing is not None:
        details["time"] = run.method
        if with_series:
            series = [system.outputs.label(row).at(Phase.SERIES) for row in system.outputs.series]
            labels |= {label.name: label for label in series if label.name not in labels}
            parts |= _transient_parts(estimate, run, timing, series)
    if isinstance(body, SectionBody) and body.enclosures:
        from femroom.models.derived.comfort import comfort_warnings, enclosure_fields

        last, fields = parts["field"], parts.get("snapshots", [])
        states = {field.time: (field.values, _signals_at(estimate, field.time)) for field in [*fields, last]}
        parts["enclosures"] = enclosure_fields(system, states)
        details["patches"] = f"{sum(len(each.panels.uniform) for each in parts['enclosures']):,} for radiation"
        phase = Phase.STEADY if last.time is None else Phase.FINAL
        warnings += comfort_warnings(system, results, states[last.time], phase)
    return Result(
        case=case.given,
        results=dict(zip(labels, results.values())),
        unknowns=system.size,
        warnings=warnings + accuracy_warnings(case, estimate) + model_warnings(case, estimate),
        details=details,
        convergence=[Refinement(size, excess, by_name(quantities(found))) for size, excess, found in estimate.rounds],
        resolved=case,
        known_labels=labels,
        **parts,
    )


def _signals_at(estimate: EstimatedSolution, time: float | None) -> Floats:
    """At a time of the run, or else at the steady state."""
    if time is None:
        assert estimate.analysis.steady is not None
        return estimate.analysis.steady[1]
    assert estimate.solution.transient is not None
    return np.asarray(estimate.solution.transient.trajectory.signals(np.array([time]))[0])


def _with_derived(estimate: EstimatedSolution, cache: Cache) -> dict[Label, Quantity]:
    results, system, body = quantities(estimate.results()), estimate.analysis.system, estimate.model
    if isinstance(body, WallBody):
        is_exact = body.lumping == "none" and not body.profiles
        exact = body if is_exact else first_body(body.case, cache, body.case.accuracy.tolerance, as_given=False)
        assert isinstance(exact, WallBody)
        results = wall_results(exact, results) | results
    elif isinstance(body, SectionBody):
        if body.case.bridge is not None and estimate.solution.steady is not None:
            from femroom.models.derived.bridge import bridge_results

            results = bridge_results(body, results) | results
        if body.case.u_factors and estimate.solution.steady is not None:
            from femroom.models.derived.u_factors import u_factor_results

            results = u_factor_results(body, results) | results
    elif system.mass is not None and estimate.analysis.reduction.is_complete:
        results |= _spectrum(estimate.analysis.reduction.modes.rates)
    if isinstance(body, MeshedBody) and body.case.zones:
        results |= loss_shares(body.case, system.outputs, results)
    results[Kind.BALANCE.of()] = Quantity(estimate.solution.balance, 0.0, Kind.BALANCE.unit)
    return results


def _mould(
    case: Section, first: EstimatedSolution, cache: Cache, progress: Progress
) -> tuple[dict[Label, Quantity], list[str]]:
    """The results for mould from a second solve of the bridge, and a warning if they miss the tolerance."""
    from femroom.models.derived.mould import mould_case, mould_results

    second = mould_case(case)
    if second is case:
        return mould_results(case, quantities(first.results())), []
    assert isinstance(first.model, SectionBody)
    first = dataclasses.replace(first, model=dataclasses.replace(first.model, reports_cavities=False))
    estimate = estimate_beside(second, first, cache, lambda task, share: progress(f"for mould, {task}", share))
    coldest, label = Kind.COLDEST_TEMPERATURE.of(), Kind.MOULD_TEMPERATURE.of()
    solution = dataclasses.replace(estimate.solution, readings={label: estimate.solution.readings[coldest]})
    reported = dataclasses.replace(estimate, solution=solution, errors={label: estimate.errors[coldest]})
    return mould_results(second, quantities(estimate.results())), accuracy_warnings(second, reported)


def _spectrum(rates: Floats) -> dict[Label, Quantity]:
    """A small circuit's faster time constants, and the longest step that forward Euler could take."""
    decaying = rates[rates > 0].tolist()
    faster = enumerate(decaying[1:_TIME_CONSTANTS_LISTED], 2)
    times = {Kind.FASTER_TIME_CONSTANT.of(str(number)): 1 / rate for number, rate in faster}
    if decaying:
        times[Kind.STABLE_STEP.of()] = 2 / decaying[-1]
    return quantities({label: (time, 1e-12 * time + 1e-14 / decaying[0]) for label, time in times.items()})


def describe(body: SectionBody | WallBody, order: int | None = None) -> dict[str, str]:
    """The details of a meshed body."""
    details, count = {}, len(body.mesh.cells)
    if isinstance(body, WallBody):
        details["totals"] = f"for {body.breadth:g} m² of wall"
        insulated = {"start", "end"} - {boundary.at or "" for boundary in body.case.boundaries.values()}
        details["insulated"] = " and ".join(f"the {face} face" for face in sorted(insulated, reverse=True)) or "no face"
    else:
        details["totals"] = "for the whole ring" if body.axisymmetric else f"for {body.breadth:g} m of depth"
        length = body.insulated_length / body.case.unit
        details["insulated"] = f"{length:.4g} {body.case.length_unit} of unclaimed edges"
        if body.case.u_factors:
            from femroom.models.derived.u_factors import u_factor_details

            details |= u_factor_details(body)
    if body.lumping == "centres":
        details["elements"] = f"a circuit of {body.case.mesh.cells} cells a layer"
    else:
        shape = "line elements" if isinstance(body, WallBody) else "triangles"
        details["elements"] = f"{count:,} {shape}" + (f" of order {order}" if order else " before refinement")
    return details


def _field(estimate: EstimatedSolution, state: Floats, time: float | None) -> SectionField | WallField:
    body, order = estimate.model, estimate.order
    assert isinstance(body, MeshedBody)
    geometry = body.geometry
    if body.cavities:
        from femroom.models.terms.cavity import iterated_conductivities

        geometry = body.geometry_with(iterated_conductivities(estimate.analysis.system, state))
    kind = SectionField if isinstance(body, SectionBody) else WallField
    return kind(geometry, order, body.space(order).dofs, state, time)


def _transient_parts(
    estimate: EstimatedSolution, run: TransientSolution, timing: Timing, series: list[Label]
) -> dict[str, Any]:
    """The fields of a Result that only a transient has."""
    analysis, switches = estimate.analysis, {zone: list(times) for zone, times in run.trajectory.switches.items()}

    def series_at(times: Floats) -> dict[str, Floats]:
        values = run.outputs(times)[analysis.system.outputs.is_series]
        return {"time": times} | {label.name: each for label, each in zip(series, values)}

    regular = run.regular_times(math.inf if timing.times is None else _CURVE_POINTS)
    curves = series_at(np.unique(np.concatenate([regular, *switches.values()])))
    is_for_good = timing.until is None and analysis.unsteady_input is None and not analysis.cycles
    parts: dict[str, Any] = {
        "series": curves if timing.times is None else series_at(timing.times),
        "series_errors": {label.name: estimate.errors[label] for label in series},
        "curves": curves,
        "switches": switches,
        "crossings": {
            name: Crossing(analysis.system.targets[name][1], found.brackets, is_for_good and found.time is None)
            for name, found in run.crossings.items()
        },
    }
    if isinstance(estimate.model, MeshedBody):
        wanted, affordable = timing.times, _MOST_SNAPSHOT_VALUES / analysis.system.size
        if wanted is None or len(wanted) > min(MOST_SNAPSHOTS, affordable):
            wanted = np.linspace(0, run.end, int(np.clip(affordable, 5, SNAPSHOTS)))
        times, states = run.trajectory.snapshots(wanted[wanted > 0]) if wanted.any() else (wanted[:0], [])
        frames = [(0.0, run.start)] * bool(wanted[0] == 0) + [each for each in zip(times.tolist(), states) if each[0]]
        parts["snapshots"] = [_field(estimate, state, time) for time, state in frames]
    return parts

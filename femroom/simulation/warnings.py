"""What a user should know about a solution: where it misses the tolerance, and what in the case had no effect."""

from femroom.case.resolved import Network, Section
from femroom.labels import Kind, Label, Measure, Phase
from femroom.models.assembly import Assembly
from femroom.physics import KELVIN
from femroom.simulation.strategy import fixing_keys
from femroom.solvers.error.estimate import EstimatedSolution, Shortfall
from femroom.solvers.readings import CLOSEST_MISS

_SHORTFALLS = {
    Shortfall.TIME: "integration in time gets no closer",
    Shortfall.MODEL: "the shapes or the coefficients cannot be followed more closely",
    Shortfall.NOT_REFINED: "mesh.refine is off",
    Shortfall.OVER_LIMIT: "a finer mesh would have over {budget:,.0f} unknowns (limits.unknowns)",
    Shortfall.OVER_BUDGET: "a finer mesh would have over {budget:,.0f} unknowns",
    Shortfall.STALLED: "refining no longer helps{example}",
    Shortfall.FIXED: "it is set by {keys}",
}


def _key_of(case: Network, owner: str) -> str:
    """That of the sensor or the occupant that has a target."""
    is_sensor = owner in case.sensors and case.sensors[owner].target is not None
    return f"{'sensors' if is_sensor else 'occupants'}.{owner}"


def near_misses(case: Network, estimate: EstimatedSolution) -> list[Label]:
    """The margins of the targets that are missed by less than the error."""
    closest = 2 * case.accuracy.tolerance * CLOSEST_MISS * estimate.solution.span
    return [
        label
        for label, reading in estimate.solution.readings.items()
        if label.kind is Kind.MARGIN and estimate.errors[label] > max(reading.value or 0, closest, 8 * reading.rounding)
    ]


def accuracy_warnings(case: Network, estimate: EstimatedSolution) -> list[str]:
    warnings = []
    readings = estimate.solution.readings
    errors = estimate.errors
    tolerance = case.accuracy.tolerance
    excesses = estimate.excesses(tolerance, above=1)
    excesses = {label: excess for label, excess in excesses.items() if label.kind is not Kind.MARGIN}
    for label in near_misses(case, estimate):
        warnings.append(
            f"{_key_of(case, label.owner)}: it comes within {readings[label].value:.2g} K of its target "
            f"without reaching it, which is less than its error of {errors[label]:.2g} K. "
            "The exact solution may reach it there."
        )
    if excesses:
        worst = max(excesses, key=lambda label: (label.phase is not Phase.SERIES, excesses[label]))
        name = f"the series {worst.name}" if worst.phase is Phase.SERIES else worst.name
        others = f", as are those of {len(excesses) - 1} more" if len(excesses) > 1 else ""
        has_joints = isinstance(case, Section) and len(case.parts) > 1
        example = ", as at a point where two good conductors touch" if has_joints else ""
        keys = " and ".join(fixing_keys(case))
        reason = _SHORTFALLS[estimate.shortfall].format(budget=estimate.budget, keys=keys, example=example)
        warnings.append(
            f"accuracy.tolerance: the error of {name}, {errors[worst]:.3g} {worst.kind.unit}, is above "
            f"the tolerance of {tolerance:g}{others}; {reason}."
        )
    cycling = [label for label, each in readings.items() if each.cycle_error and label.phase is not Phase.SERIES]
    lost = [label for label in cycling if errors[label] > tolerance * readings[label].scale]
    if any(label.kind is not Kind.SWITCHES for label in lost):
        energies = (
            "" if any(label.kind.measure is Measure.ENERGY for label in lost) else "; the energies are hardly affected"
        )
        warnings.append(
            "accuracy.tolerance: the thermostat's place in its cycle is uncertain, as each switch hands its error on. "
            f"The final values, the series and the count of switches carry that in their errors{energies}."
        )
    return warnings


def model_warnings(assembly: Assembly, estimate: EstimatedSolution) -> list[str]:
    case = assembly.case
    analysis = estimate.analysis
    system = analysis.system
    solution = estimate.solution
    run = solution.transient
    warnings = []
    coldest = solution.state.min(initial=0)
    if coldest < -KELVIN:
        warnings.append(
            f"the temperature falls to {coldest:.4g} °C, below absolute zero. "
            "Check the sign and size of fluxes and sources."
        )
    for name, zone in assembly.zones.items():
        heat = (Kind.POWER if run is None else Kind.ENERGY).of(name)
        if zone.radiator is not None and (solution.readings[heat].value or 0.0) < -2 * estimate.errors[heat]:
            warnings.append(
                f"{zone.radiator.key}.supply: the water is colder than the air, so the radiator cools the zone. "
                "EN 442's law for heating is used for that too. Raise the supply if this is not meant."
            )
    if case.transient is None or run is None:
        warnings += [
            f"{_key_of(case, name)}.target: a time to it needs a [transient]. Add one." for name in system.targets
        ]
        return warnings + [
            f"{signal.place}: with no [transient], its last value is used." for signal in system.signals.values()
        ]
    if case.transient.scheme == "auto" and case.transient.step:
        warnings.append(
            'transient.step: the scheme "auto" chooses its own steps, so this is not used. Set transient.scheme.'
        )
    if solution.steady is None:
        if case.transient.until is None and analysis.unsteady_input is None:
            cause = "the air may rest anywhere in the band" if analysis.cycles else "nothing fixes the temperature"
            if any(run.trajectory.switches.values()):
                cause = "the thermostat keeps cycling"
            warnings.append(
                f"transient.until: there is no steady state, since {cause}. "
                f"The run stops at {run.end:g} s; give `until` to choose."
            )
        return warnings
    for name, (row, target) in system.targets.items():
        label = system.outputs.label(row)
        steady, final = (solution.readings[each].value or 0.0 for each in (label, label.at(Phase.FINAL)))
        if run.crossings[name].time is None and (steady - target) * (final - target) < 0:
            warnings.append(
                f"{_key_of(case, name)}: it reaches its target only after the run's end. Raise transient.until."
            )
    return warnings

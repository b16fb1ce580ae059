"""What follows from a solved enclosure: its radiation for the pictures, and where ISO 7730 does not hold."""

from collections.abc import Mapping

import numpy as np

from femroom.arrays import Floats
from femroom.case.schema import Occupant
from femroom.enclosures.field import EnclosureField, Moment
from femroom.labels import Kind, Label, Phase
from femroom.models.bodies.section.body import SectionBody
from femroom.models.derived.findings import Derivation, Findings
from femroom.models.terms.enclosure import EnclosureTerm
from femroom.models.terms.occupant import OccupantTerm
from femroom.models.terms.water_radiator import RadiatorTerm
from femroom.physics.comfort import RANGES, radiant_weight
from femroom.result import Quantity
from femroom.solvers.error.estimate import EstimatedSolution

_DIGITS = 6  # of a value that is held to a range: one that lies on a limit but for rounding is within it


def _derive(body: SectionBody, findings: Findings) -> None:
    system = findings.estimate.analysis.system
    enclosures = [
        term for term in system.terms if isinstance(term, EnclosureTerm) and term.enclosure in body.enclosures
    ]
    occupants = [term for term in system.terms if isinstance(term, OccupantTerm) and term.enclosure in enclosures]
    heaters = [term for term in system.terms if isinstance(term, RadiatorTerm) and term.shares]
    moments = {time: (state, _signals_at(findings.estimate, time)) for time, state in findings.states.items()}

    fields = [
        _field(term, [each for each in occupants if each.enclosure is term], heaters, moments) for term in enclosures
    ]
    findings.attributes.setdefault("enclosures", []).extend(fields)
    findings.details[body.qualified("patches")] = f"{sum(len(each.panels.uniform) for each in fields):,} for radiation"
    last = list(moments)[-1]
    phase = Phase.STEADY if last is None else Phase.FINAL
    for occupant in occupants:
        findings.warnings += _range_warnings(occupant, findings.results, moments[last], phase)


def _signals_at(estimate: EstimatedSolution, time: float | None) -> Floats:
    """At a time of the run, or else at the steady state."""
    if time is None:
        assert estimate.analysis.steady is not None
        return estimate.analysis.steady[1]
    assert estimate.solution.transient is not None
    return np.asarray(estimate.solution.transient.trajectory.signals(np.array([time]))[0])


def _field(
    term: EnclosureTerm,
    occupants: list[OccupantTerm],
    heaters: list[RadiatorTerm],
    states: dict[float | None, tuple[Floats, Floats]],
) -> EnclosureField:
    """`states` are the temperatures and the signals by their time. The air is that of the first occupant."""
    air = occupants[0].air if occupants else term.air
    speed = occupants[0].occupant.air_speed if occupants else Occupant.model_fields["air_speed"].default
    moments = {}
    for time, state in states.items():
        irradiances = {heater: heater.irradiance_at(*state) for heater in heaters}
        moments[time] = Moment(*term.moment(*state, irradiances), air=None if air is None else air.at(*state))
    return EnclosureField(
        outline=term.outline,
        panels=term.levels[0].panels,
        eyes=np.array([each.occupant.point for each in occupants]).reshape(-1, 2),
        radiant_weight=radiant_weight(speed),
        moments=moments,
    )


def _range_warnings(
    term: OccupantTerm, results: Mapping[Label, Quantity], state: tuple[Floats, Floats], phase: Phase
) -> list[str]:
    """A warning if ISO 7730 does not hold for an occupant, at the steady or the final `state`."""
    occupant = term.occupant
    values = {
        "air temperature": term.air.at(*state),
        "mean radiant temperature": float(results[Label(Kind.RADIANT, term.name, phase)]),
        "PMV": float(results[Label(Kind.PMV, term.name, phase)]),
        "air_speed": occupant.air_speed,
        "met": occupant.met,
        "clo": occupant.clo,
    }
    outside = []
    for what, (low, high) in RANGES.items():
        value = round(values[what], _DIGITS) + 0.0  # adding 0 drops the sign of -0
        if not low <= value <= high:
            outside.append(f"{what} is {value:.3g} (range {low:g} to {high:g})")
    if not outside:
        return []
    when = "at the end of the run, " if phase is Phase.FINAL else ""
    return [
        f"{occupant.key}: {when}its PMV and PPD are outside the range of ISO 7730, and only a rough "
        f"guide: {', '.join(outside)}. Its temperatures are sound."
    ]


DERIVATION = Derivation(_derive)

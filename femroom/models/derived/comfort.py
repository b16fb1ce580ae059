"""What follows from a solved enclosure: its radiation for the pictures, and where ISO 7730 does not hold."""

from collections.abc import Mapping

import numpy as np

from femroom.arrays import Floats
from femroom.case.schema import Occupant
from femroom.enclosures.field import EnclosureField, Moment
from femroom.labels import Kind, Label, Phase
from femroom.models.terms.enclosure import EnclosureTerm
from femroom.models.terms.occupant import OccupantTerm
from femroom.models.terms.water_radiator import RadiatorTerm
from femroom.physics.comfort import RANGES, radiant_weight
from femroom.result import Quantity
from femroom.solvers.system import System


def enclosure_fields(system: System, states: dict[float | None, tuple[Floats, Floats]]) -> list[EnclosureField]:
    """`states` are the temperatures and the signals by their time. The air is that of the first occupant."""
    heaters = [term for term in system.terms if isinstance(term, RadiatorTerm) and term.shares]
    everyone, fields = [term for term in system.terms if isinstance(term, OccupantTerm)], []
    for term in (term for term in system.terms if isinstance(term, EnclosureTerm)):
        occupants = [each for each in everyone if each.enclosure is term]
        air = occupants[0].air if occupants else term.air
        speed = occupants[0].occupant.air_speed if occupants else Occupant.model_fields["air_speed"].default
        moments = {
            time: Moment(
                *term.moment(*state, {heater: heater.irradiance_at(*state) for heater in heaters}),
                air=None if air is None else air.at(*state),
            )
            for time, state in states.items()
        }
        field = EnclosureField(
            outline=term.outline,
            panels=term.levels[0].panels,
            eyes=np.array([each.occupant.point for each in occupants]).reshape(-1, 2),
            radiant_weight=radiant_weight(speed),
            moments=moments,
        )
        fields.append(field)
    return fields


def comfort_warnings(
    system: System, results: Mapping[Label, Quantity], state: tuple[Floats, Floats], phase: Phase
) -> list[str]:
    """For the steady or the final `state`."""
    warnings = []
    for term in (term for term in system.terms if isinstance(term, OccupantTerm)):
        values = {
            "air temperature": term.air.at(*state),
            "mean radiant temperature": float(results[Label(Kind.RADIANT, term.name, phase)]),
            "PMV": float(results[Label(Kind.PMV, term.name, phase)]),
        } | {key: getattr(term.occupant, key) for key in ("air_speed", "met", "clo")}
        outside = [
            f"{what} is {round(values[what], 6) + 0.0:.3g} (range {low:g} to {high:g})"
            for what, (low, high) in RANGES.items()
            if not low <= round(values[what], 6) <= high
        ]
        if outside:
            when = "at the end of the run, " * (phase is Phase.FINAL)
            warnings.append(
                f"{term.occupant.key}: {when}its PMV and PPD are outside the range of ISO 7730, and only a rough "
                f"guide: {', '.join(outside)}. Its temperatures are sound."
            )
    return warnings

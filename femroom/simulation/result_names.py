"""The names that a case's results may have, known before it is solved, so that a slip in a check costs no solve.

The list errs on the long side: only a run tells whether it has a steady state, say, or whether a wall gets wet.
"""

from collections.abc import Collection, Iterable, Iterator
from difflib import get_close_matches
from itertools import pairwise

from femroom.case.resolved import BodyCase, Case, Circuit, Network, Radiator, Section, Wall
from femroom.errors import CaseError, suggest
from femroom.labels import Group, Kind, Label, Phase, label_of
from femroom.models.circuits.nodes import circuit_body

_ANY = "*"
"""Stands in a name for a part that only the model tells, such as a cavity's number."""
_MOST_NEAR_NAMES = 5  # they lead the list of known ones, which is cut short
_OF_BOUNDARIES = (
    Kind.FLOW, Kind.SURFACE_MEAN, Kind.SURFACE_MIN, Kind.SURFACE_MAX,
    Kind.RADIATION, Kind.H_CONVECTION, Kind.H_RADIATION, Kind.RADIATION_SHARE,
)  # fmt: skip
_OF_A_BRIDGE = (
    Kind.F_RSI, Kind.COLDEST_TEMPERATURE, Kind.MOULD_F_RSI, Kind.MOULD_HUMIDITY,
    Kind.MOULD_TEMPERATURE, Kind.MOULD_RESISTANCE, Kind.MOULD_X, Kind.MOULD_Y,
)  # fmt: skip
_WITH_FINAL_VALUES = (Kind.TEMPERATURE, Kind.RETURN_TEMPERATURE, Kind.CAVITY_CONDUCTIVITY)  # beside those of comfort


def possible_names(case: Case) -> list[str]:
    if isinstance(case, Radiator):
        labels = _each([Kind.RADIATOR_POWER, Kind.H, Kind.RAYLEIGH, Kind.NUSSELT])
        labels += _each([Kind.POWER], ["convection", "radiation"])
    else:
        labels = _each([Kind.TEMPERATURE], case.sensors) + _each([Kind.BALANCE])
        labels += _of_circuit(case) if isinstance(case, Circuit) else _of_body(case)
        if case.transient is not None:
            labels += list(_of_transient(case, labels))
    return list(dict.fromkeys(label.name for label in labels))


def is_among(name: str, names: Collection[str]) -> bool:
    if name in names:
        return True
    patterns = (other.partition(_ANY) for other in names if _ANY in other)
    return any(name.startswith(start) and name.endswith(end) for start, _, end in patterns)


def check_checked_names(case: Case, names: Collection[str] | None = None) -> None:
    """Raises CaseError if a check names a result that is none of these, or by default none that the case may have."""
    if not case.checks:
        return
    known = possible_names(case) if names is None else names
    for name in case.checks:
        if not is_among(name, known):
            raise no_such_result(case, name, known)


def no_such_result(case: Case, name: str, known: Collection[str]) -> CaseError:
    label = label_of(name)
    is_steady = isinstance(case, Network) and case.transient is None
    need = " It takes a [transient]." if is_steady and label and label.phase is not Phase.STEADY else ""
    near = get_close_matches(name, known, _MOST_NEAR_NAMES)
    first_word = name.partition(".")[0]
    akin = [other for other in known if other.partition(".")[0] == first_word]
    hint = suggest(name, dict.fromkeys([*near, *akin, *known]))
    return CaseError(f"this case has no such result.{need} {hint}", key=f"checks.{name}")


def _each(kinds: Iterable[Kind], owners: Collection[str] = ("",)) -> list[Label]:
    return [kind.of(owner) for kind in kinds for owner in owners]


def _of_circuit(case: Circuit) -> list[Label]:
    network = circuit_body(case).network
    labels = _each([Kind.TEMPERATURE], [*network.nodes, *network.fixed_nodes])
    labels += _each([Kind.FLOW], network.branches)
    return [*labels, Kind.TIME_CONSTANT.of(), Kind.FASTER_TIME_CONSTANT.of(_ANY), Kind.STABLE_STEP.of()]


def _of_body(case: Section | Wall) -> list[Label]:
    labels = _of_section(case) if isinstance(case, Section) else _of_wall(case)
    labels += _each(_OF_BOUNDARIES, case.boundaries)
    labels += _each([Kind.TEMPERATURE_MIN, Kind.TEMPERATURE_MAX])
    labels += _each([Kind.SOURCE], [part.label for part in case.parts])
    return labels + _of_zones(case)


def _of_zones(case: BodyCase) -> list[Label]:
    if not case.zones:
        return []
    losses = [f"{name}.{loss}" for name, zone in case.zones.items() for loss, _ in zone.all_losses]
    with_radiator = [name for name, zone in case.zones.items() if zone.radiator is not None]
    labels = _each([Kind.TEMPERATURE, Kind.POWER], case.zones)
    labels += _each([Kind.POWER], [f"{name}.gains" for name in case.zones])
    labels += _each([Kind.FLOW], losses + [f"{name}.radiator" for name in with_radiator])
    labels += _each([Kind.RETURN_TEMPERATURE], with_radiator)
    return labels + _each([Kind.SHARE], [*case.boundaries, *losses])


def _of_wall(case: Wall) -> list[Label]:
    layers = [layer.label for layer in case.layers]
    labels = _each([Kind.U_VALUE, Kind.RESISTANCE, Kind.POSITION_MAX])
    labels += _each([Kind.INTERFACE], [".".join(pair) for pair in pairwise(layers)])
    if case.mesh.cells:
        labels += _each([Kind.TEMPERATURE], [f"{layer}.{_ANY}" for layer in layers])
    if case.periodic is not None:
        labels += _each([Kind.PERIODIC_TRANSMITTANCE, Kind.PERIODIC_DECREMENT, Kind.PERIODIC_LAG])
        labels += _each([Kind.PERIODIC_ADMITTANCE, Kind.PERIODIC_CAPACITY], case.boundaries)
    if case.condensation is not None:
        labels += _each([Kind.CONDENSATE_PEAK, Kind.CONDENSATE_LEFT, Kind.CONDENSATE_POSITION])
    return labels


def _of_section(case: Section) -> list[Label]:
    labels = _of_bridge(case) + _each([Kind.U_FACTOR], case.u_factors)
    labels += _each([Kind.RADIANT, Kind.OPERATIVE, Kind.PMV, Kind.PPD], case.occupants)
    labels += _each([Kind.ASYMMETRY], [f"{name}.{axis}" for name in case.occupants for axis in "xy"])
    return [*labels, Kind.CAVITY_CONDUCTIVITY.of(_ANY)]


def _of_bridge(case: Section) -> list[Label]:
    bridge = case.bridge
    if bridge is None:
        return []
    pairs = [".".join(pair) for pair in bridge.pairs] if bridge.others else [""]
    labels = _each([Kind.COUPLING], pairs)
    if bridge.flanks or bridge.finds_flanks:
        numbers = [str(number) for number, _ in enumerate(bridge.flanks, 1)] or [_ANY]
        labels += _each([Kind.CHI if case.axisymmetric else Kind.PSI], pairs)
        labels += _each([Kind.FLANK_U_VALUE, Kind.FLANK_LENGTH, Kind.FLANK_AREA], numbers)
    if bridge.frame_width is not None:
        labels.append(Kind.U_FRAME.of())
    if bridge.others:
        labels += _each([Kind.WEIGHT], [f"{name}.{other}" for name in bridge.inside for other in bridge.environments])
    labels += _each(_OF_A_BRIDGE)
    labels += _each([Kind.BOUNDARY_MOULD_F_RSI, Kind.BOUNDARY_MOULD_TEMPERATURE], bridge.inside)
    return labels + _each([Kind.COLDEST_POSITION], "xy") + _each([Kind.HUMIDITY], ["condensation", "mould"])


def _of_transient(case: Network, steady: list[Label]) -> Iterator[Label]:
    occupants = case.occupants if isinstance(case, Section) else {}
    zones = case.zones if isinstance(case, BodyCase) else {}
    yield from (Kind.TIME_TO.of(name) for name, sensor in case.sensors.items() if sensor.target is not None)
    yield from (Kind.TIME_TO.of(name) for name, occupant in occupants.items() if occupant.target is not None)
    yield from _each([Kind.TIME_TO_STEADY, Kind.TIME_CONSTANT])
    yield from _each([Kind.PEAK_POWER, Kind.SWITCHES], zones)
    for label in steady:
        if label.kind in _WITH_FINAL_VALUES or label.group is Group.COMFORT:
            yield label.at(Phase.FINAL)
        elif label.kind is Kind.FLOW and label.owner in zones:
            yield Kind.ENERGY.of(f"{label.owner}.surface")
        elif label.kind in (Kind.FLOW, Kind.POWER):
            yield Kind.ENERGY.of(label.owner)
        elif label.kind is Kind.SOURCE:
            yield Kind.SOURCE_ENERGY.of(label.owner)

"""Thermal bridge results (ISO 10211): ψ or χ, fRsi, and the humidity that the coldest point can bear."""

from femroom.errors import MOST_PLACES_REPORTED
from femroom.geometry.shapes import show_point
from femroom.labels import Kind, Label
from femroom.models.assembly import Assembly
from femroom.models.bodies.section.body import SectionBody
from femroom.models.derived.couplings import coupling_label
from femroom.models.derived.findings import Derivation, Findings
from femroom.models.derived.flanks.finding import Flanks
from femroom.models.derived.flanks.nearness import lost_coupling
from femroom.physics.humidity import MOULD_HUMIDITY, critical_humidity
from femroom.result import Quantity, quantities

_NOTICEABLE_LOSS = (
    5e-4  # of L2D: two such ends make the default tolerance. At ISO 10211's metre, concrete loses a tenth
)

_Values = dict[Label, tuple[float, float]]
"""Each with its error."""


def _review(body: SectionBody, assembly: Assembly) -> None:
    flanks = Flanks(body)
    assembly.warnings.extend(flanks.warnings())
    assembly.flanks.extend(flanks.drawn())
    if flanks.all and not body.case.axisymmetric:
        assembly.details[body.qualified("dimensions")] = flanks.dimensions_in_words


def _derive(body: SectionBody, findings: Findings) -> None:
    if not findings.is_steady:
        return
    assert body.case.bridge is not None
    results = findings.results
    flanks = Flanks(body)
    own, excesses = _beside_flanks(body, flanks, results)
    findings.lead_with(quantities(excesses | _moisture(body, results) | own))
    couplings = [coupling_label(body, pair) for pair in body.case.bridge.pairs]
    findings.lead_with({label: results[label] for label in couplings})
    width = body.case.bridge.frame_width
    if width:
        rest = findings.results[next(iter(excesses), couplings[0])]
        findings.lead_with(quantities({body.label(Kind.U_FRAME): (float(rest) / width, rest.error / width)}))
    if flanks.all and not body.case.axisymmetric:
        findings.warnings += _near_end_warnings(body, flanks, findings, sum(float(results[each]) for each in couplings))


def _beside_flanks(body: SectionBody, flanks: Flanks, results: dict[Label, Quantity]) -> tuple[_Values, _Values]:
    """Each flank's U-value and size; and what they leave of each coupling, which is ψ or χ. Empty with no flanks."""
    case = body.case
    assert case.bridge is not None
    if not flanks.all:
        return {}, {}
    couplings = {pair: results[coupling_label(body, pair)] for pair in case.bridge.pairs}
    left = {pair: float(coupling) for pair, coupling in couplings.items()}
    errors = {pair: coupling.error for pair, coupling in couplings.items()}
    own = {}
    for number, flank in enumerate(flanks.all, 1):
        u_value, error = flank.u_value(body, results)
        size = flank.size or 0.0
        own[body.label(Kind.FLANK_U_VALUE, str(number))] = u_value, error
        own[body.label(Kind.FLANK_AREA if case.axisymmetric else Kind.FLANK_LENGTH, str(number))] = size, 0.0
        left[flank.between] -= u_value * size
        errors[flank.between] += error * size
    return own, {_excess_label(body, pair): (left[pair], errors[pair]) for pair in couplings}


def _excess_label(body: SectionBody, pair: tuple[str, str]) -> Label:
    """That of ψ or χ. It names its two environments only where there are more than two."""
    case = body.case
    assert case.bridge is not None
    if case.bridge.others:
        return body.label(Kind.PAIR_CHI if case.axisymmetric else Kind.PAIR_PSI, ".".join(pair))
    return body.label(Kind.CHI if case.axisymmetric else Kind.PSI)


def _near_end_warnings(body: SectionBody, flanks: Flanks, findings: Findings, coupling: float) -> list[str]:
    """Of the cut ends at which the flow is not yet one-dimensional. `coupling` is the sum of all, in W/(m·K)."""
    case = body.case
    estimate = findings.estimate
    state = findings.assembly.state_from(body, estimate.order, estimate.solution.state)
    field = body.field(estimate.analysis.system, estimate.order, state, None)
    temperatures = case.bridge_temperatures.values()
    span = max(temperatures) - min(temperatures)
    losses = {end: lost_coupling(body, field, flanks.layers.cut(end), span) for end in flanks.plain_ends()}
    near = [end for end, loss in losses.items() if loss > _NOTICEABLE_LOSS * coupling]
    return [
        f"bridge: at the cut end at {show_point(end.middle, case.unit)} the flow is not yet one-dimensional, which "
        f"changes ψ by about {losses[end]:.1g} W/(m·K). Unless it is a plane of symmetry, draw that element longer: "
        "ISO 10211 takes 1 m from the junction, or three thicknesses if that is more."
        for end in near[:MOST_PLACES_REPORTED]
    ]


def _moisture(body: SectionBody, results: dict[Label, Quantity]) -> _Values:
    """At the case's own surface resistances."""
    temperatures = body.case.bridge_temperatures
    inside = temperatures["inside"]
    coldest = results[body.label(Kind.COLDEST_TEMPERATURE)]
    return {
        body.label(Kind.F_RSI): temperature_factor(coldest, inside, temperatures["outside"]),
        body.label(Kind.HUMIDITY, "condensation"): bearable_humidity(coldest, inside, 1.0),
        body.label(Kind.HUMIDITY, "mould"): bearable_humidity(coldest, inside, MOULD_HUMIDITY),
    }


def temperature_factor(coldest: Quantity, inside: float, outside: float) -> tuple[float, float]:
    """fRsi and its error, from temperatures in °C."""
    return (float(coldest) - outside) / (inside - outside), coldest.error / abs(inside - outside)


def bearable_humidity(coldest: Quantity, inside: float, surface: float) -> tuple[float, float]:
    """The relative humidity inside at which the coldest point sees that of `surface`, and its error."""
    value = critical_humidity(float(coldest), inside, surface)
    return value, value - critical_humidity(float(coldest) - coldest.error, inside, surface)


DERIVATION = Derivation(_derive, _review)

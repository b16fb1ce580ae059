"""Thermal bridge results (ISO 10211): L2D, ψ or χ, fRsi, and the humidity that the coldest point can bear."""

from femroom.labels import Kind, Label
from femroom.models.assembly import Assembly
from femroom.models.bodies.section.body import SectionBody
from femroom.models.derived.dimensions import length_warnings
from femroom.models.derived.findings import Derivation, Findings
from femroom.models.derived.flanks import flank_u_value, soil_warnings
from femroom.physics.humidity import critical_humidity
from femroom.result import Quantity, quantities

MOULD_HUMIDITY = 0.8
"""The relative humidity at a surface from which ISO 13788 expects mould."""
# Of the whole, of what is left beside the flanks, and of a flank's size.
_PLANE_KINDS = Kind.COUPLING, Kind.PSI, Kind.FLANK_LENGTH
_RING_KINDS = Kind.RING_COUPLING, Kind.CHI, Kind.FLANK_AREA

_Values = dict[Label, tuple[float, float]]
"""Each with its error."""


def _derive(body: SectionBody, findings: Findings) -> None:
    if not findings.is_steady:
        return
    transmittances, flanks = _transmittances(body, findings.results)
    findings.lead_with(quantities(transmittances | _moisture(body, findings.results) | flanks))


def _transmittances(body: SectionBody, results: dict[Label, Quantity]) -> tuple[_Values, _Values]:
    """L2D and what is left of it beside the flanks; and the U-value and the size of each flank."""
    case = body.case
    assert case.bridge is not None
    inside, *_, outside = case.bridge_temperatures.values()
    flows = [results[body.label(Kind.FLOW, name)] for name in dict.fromkeys(case.bridge.inside)]
    if case.axisymmetric:
        whole, excess, size_kind = _RING_KINDS
        divisor = inside - outside
    else:
        whole, excess, size_kind = _PLANE_KINDS
        divisor = (inside - outside) * body.solid.breadth
    coupling = sum(map(float, flows)) / divisor
    error = sum(flow.error for flow in flows) / abs(divisor)
    found = {body.label(whole): (coupling, error)}
    flanks = {}
    rest = coupling  # once the flanks are taken off
    for number, flank in enumerate(case.bridge.flanks, 1):
        u_value, u_error = flank_u_value(body, flank, results)
        size = flank.size(case.axisymmetric)
        flanks[body.label(Kind.FLANK_U_VALUE, str(number))] = u_value, u_error
        flanks[body.label(size_kind, str(number))] = size, 0.0
        rest -= u_value * size
        error += u_error * size
    if flanks:
        found[body.label(excess)] = rest, error
    width = case.bridge.frame_width
    if width:
        found = {body.label(Kind.U_FRAME): (rest / width, error / width)} | found
    return found, flanks


def _moisture(body: SectionBody, results: dict[Label, Quantity]) -> _Values:
    """At the case's own surface resistances."""
    inside, *_, outside = body.case.bridge_temperatures.values()
    coldest = results[body.label(Kind.COLDEST_TEMPERATURE)]
    return {
        body.label(Kind.F_RSI): temperature_factor(coldest, inside, outside),
        body.label(Kind.HUMIDITY, "condensation"): bearable_humidity(coldest, inside, 1.0),
        body.label(Kind.HUMIDITY, "mould"): bearable_humidity(coldest, inside, MOULD_HUMIDITY),
    }


def _review(body: SectionBody, assembly: Assembly) -> None:
    """Warns of what makes a bridge's results mean something else than they seem to."""
    assert body.case.bridge is not None
    assembly.warnings.extend(length_warnings(body.case, body.mesh))
    for flank in body.case.bridge.flanks:
        assembly.warnings.extend(soil_warnings(body, flank))


def temperature_factor(coldest: Quantity, inside: float, outside: float) -> tuple[float, float]:
    """fRsi and its error, from temperatures in °C."""
    return (float(coldest) - outside) / (inside - outside), coldest.error / abs(inside - outside)


def bearable_humidity(coldest: Quantity, inside: float, surface: float) -> tuple[float, float]:
    """The relative humidity inside at which the coldest point sees that of `surface`, and its error."""
    value = critical_humidity(float(coldest), inside, surface)
    return value, value - critical_humidity(float(coldest) - coldest.error, inside, surface)


DERIVATION = Derivation(_derive, _review)

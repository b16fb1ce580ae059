"""Thermal bridge results (ISO 10211): L2D, ψ or χ, fRsi, and the humidity that the coldest point can bear."""

from femroom.labels import Kind, Label
from femroom.models.bodies.section.body import SectionBody
from femroom.models.derived.dimensions import length_warnings
from femroom.models.derived.flanks import flank_u_value, soil_warnings
from femroom.physics.humidity import critical_humidity
from femroom.result import Quantity, quantities

MOULD_HUMIDITY = 0.8  # at the surface


def bridge_results(body: SectionBody, results: dict[Label, Quantity]) -> dict[Label, Quantity]:
    case = body.case
    assert case.bridge is not None
    inside, outside = case.bridge_temperatures
    flows = [results[Kind.FLOW.of(name)] for name in dict.fromkeys(case.bridge.inside)]
    whole, excess = (Kind.RING_COUPLING, Kind.CHI) if case.axisymmetric else (Kind.COUPLING, Kind.PSI)
    divisor = (inside - outside) * (1.0 if case.axisymmetric else body.breadth)
    coupling = sum(map(float, flows)) / divisor
    error = sum(flow.error for flow in flows) / abs(divisor)
    found = {whole.of(): (coupling, error)}
    flanks = {}
    rest = coupling  # once the flanks are taken off
    for number, flank in enumerate(case.bridge.flanks, 1):
        u_value, u_error = flank_u_value(body, flank, results)
        size = flank.size(case.axisymmetric)
        flanks[Kind.FLANK_U_VALUE.of(str(number))] = u_value, u_error
        flanks[(Kind.FLANK_AREA if case.axisymmetric else Kind.FLANK_LENGTH).of(str(number))] = size, 0.0
        rest -= u_value * size
        error += u_error * size
    if flanks:
        found[excess.of()] = rest, error
    if width := case.bridge.frame_width:
        found[Kind.U_FRAME.of()] = rest / width, error / width
    coldest = results[Kind.COLDEST_TEMPERATURE.of()]
    found[Kind.F_RSI.of()] = temperature_factor(coldest, inside, outside)
    for name, surface in (("condensation", 1.0), ("mould", MOULD_HUMIDITY)):
        found[Kind.HUMIDITY.of(name)] = bearable_humidity(coldest, inside, surface)
    return quantities(found | flanks)


def bridge_warnings(body: SectionBody) -> list[str]:
    """What makes a bridge's results mean something else than they seem to."""
    assert body.case.bridge is not None
    warnings = length_warnings(body.case, body.mesh)
    for flank in body.case.bridge.flanks:
        warnings += soil_warnings(body, flank)
    return warnings


def temperature_factor(coldest: Quantity, inside: float, outside: float) -> tuple[float, float]:
    """fRsi and its error, from temperatures in °C."""
    return (float(coldest) - outside) / (inside - outside), coldest.error / abs(inside - outside)


def bearable_humidity(coldest: Quantity, inside: float, surface: float) -> tuple[float, float]:
    """The relative humidity inside at which the coldest point sees that of `surface`, and its error."""
    value, lower = (critical_humidity(float(coldest) - less, inside, surface) for less in (0, coldest.error))
    return value, value - lower

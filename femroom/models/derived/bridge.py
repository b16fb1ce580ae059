"""Thermal bridge results (ISO 10211): L2D, ψ or χ, fRsi, and the humidity that the coldest point can bear."""

from femroom.case.resolved import Section
from femroom.case.signals import Constant
from femroom.errors import CaseError, suggest
from femroom.labels import Kind, Label
from femroom.models.derived.dimensions import length_warnings
from femroom.models.derived.flanks import flank_u_value, soil_warnings
from femroom.models.section import SectionBody
from femroom.physics.humidity import critical_humidity
from femroom.result import Quantity, quantities

_NOTHING = (None, Constant(0.0))
MOULD_HUMIDITY = 0.8  # at the surface


def environments(case: Section) -> tuple[float, float]:
    """The inside and the outside temperature. Refuses a case for which L2D means nothing."""
    assert case.bridge is not None
    temperatures = []
    for side, names in (("inside", case.bridge.inside), ("outside", case.bridge.outside)):
        for name in names:
            if name not in case.boundaries:
                raise CaseError(
                    f'there is no boundary "{name}". {suggest(name, case.boundaries)}', key=f"bridge.{side}"
                )
        given = {value.constant if value else None for value in (case.boundaries[name].environment for name in names)}
        if len(given) != 1 or (temperature := given.pop()) is None:
            raise CaseError(
                "its boundaries need one constant ambient or temperature. Give them the same number.",
                key=f"bridge.{side}",
            )
        temperatures.append(temperature)
    for name in case.bridge.mould_resistance if isinstance(case.bridge.mould_resistance, dict) else ():
        if name not in case.bridge.inside:
            hint = suggest(name, case.bridge.inside)
            raise CaseError(f"no inside boundary has this name. {hint}", key=f"bridge.mould_resistance.{name}")
    if temperatures[0] == temperatures[1]:
        raise CaseError(
            "inside and outside have the same temperature. Give them different ones, such as 20 and 0.", key="bridge"
        )
    for name, boundary in case.boundaries.items():
        if boundary.flux not in _NOTHING:
            raise CaseError(
                "with a flux, the flow does not measure the bridge. Remove it, or [bridge].",
                key=f"boundaries.{name}.flux",
            )
        if boundary.radiant and (boundary.radiant.constant is None or boundary.radiant != boundary.environment):
            raise CaseError(
                "with a third temperature, the flow does not measure the bridge. Remove it, or [bridge].",
                key=f"boundaries.{name}.radiant",
            )
        if (boundary.environment or boundary.zone) and name not in case.bridge.inside + case.bridge.outside:
            raise CaseError(
                f"the boundary {name} exchanges heat, but is neither inside nor outside. Add it to one.", key="bridge"
            )
    if any(region.source not in _NOTHING or region.power not in _NOTHING for region in case.regions):
        raise CaseError(
            "with a heat source, the flow does not measure the bridge. Remove the source, or [bridge].", key="bridge"
        )
    return temperatures[0], temperatures[1]


def bridge_results(body: SectionBody, results: dict[Label, Quantity]) -> dict[Label, Quantity]:
    case = body.case
    assert case.bridge is not None
    inside, outside = environments(case)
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
    inside, outside = environments(body.case)
    if outside > inside:
        warnings.append(
            f"bridge: outside, at {outside:g} °C, is warmer than inside, at {inside:g} °C. The coldest point inside is "
            "then the best insulated one, so fRsi, the humidities and the results for mould say nothing of the "
            "bridge. Give winter's temperatures; for a cold store, name the warm side `inside`."
        )
    return warnings


def temperature_factor(coldest: Quantity, inside: float, outside: float) -> tuple[float, float]:
    """fRsi and its error, from temperatures in °C."""
    return (float(coldest) - outside) / (inside - outside), coldest.error / abs(inside - outside)


def bearable_humidity(coldest: Quantity, inside: float, surface: float) -> tuple[float, float]:
    """The relative humidity inside at which the coldest point sees that of `surface`, and its error."""
    value, lower = (critical_humidity(float(coldest) - less, inside, surface) for less in (0, coldest.error))
    return value, value - lower

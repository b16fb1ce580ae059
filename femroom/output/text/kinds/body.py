"""The words that sections and walls share: on their materials, boundaries and zones."""

from collections.abc import Collection, Iterator, Sequence

from femroom.case import resolved, schema
from femroom.output.text.numbers import plain
from femroom.output.text.phrases import joined, listed, shown
from femroom.output.text.screen import Listing
from femroom.output.text.tables import by_name

UNNAMED_IS_INSULATED = "A surface with no boundary condition is insulated."


def flow_sign(case: schema.BodyCase) -> str:
    return "positive into the body or the zone" if case.zones else "positive into the body"


def sweep_totals(key: str, size: float | str, unit: str, varied: Collection[str]) -> str:
    """For a body whose `key`, such as its depth, has this size. A formula may follow the varied inputs."""
    if key in varied or isinstance(size, str):
        return f"for each run's {key}"
    return f"for {size:g} {unit} of {key}"


def filling(part: resolved.Filled) -> str:
    """Its material or its gas. Empty if it has neither."""
    if part.emissivities is None:
        return part.filling
    return f"{part.filling}, emissivities {' and '.join(map(plain, part.emissivities))}"


def heat(part: resolved.Filled) -> str:
    return joined(("", part.source, "W/m³"), ("", part.power, "W"))


def materials(case: resolved.BodyCase) -> Listing:
    """Those that are used."""
    rows = {}
    for part in case.parts:
        if part.material in case.materials:
            material = case.materials[part.material]
            rows[part.material] = [
                _conductivity(material),
                shown(material.density, "kg/m³"),
                shown(material.specific_heat, "J/(kg·K)"),
                material.source,
            ]
    return by_name(["material", "conductivity", "density", "specific heat", "source"], rows)


def _conductivity(material: resolved.Material) -> str:
    if material.conductivity_across is None:
        return shown(material.conductivity, "W/(m·K)")
    pair = f"{shown(material.conductivity)} and {shown(material.conductivity_across, 'W/(m·K)')}"
    return f"{pair}, the first at {shown(material.angle or 0.0)}°"


def condition(boundary: resolved.Boundary) -> str:
    words = joined(
        ("fixed at", boundary.temperature, "°C"),
        ("ambient", _ambient(boundary) or None, ""),
        ("h", boundary.h, "W/(m²·K)"),
        ("resistance", boundary.resistance, "m²·K/W"),
        ("natural convection:", boundary.convection, ""),
        ("emissivity", boundary.emissivity, "(linearised)" if boundary.radiation == "linear" else ""),
        ("enclosure", boundary.enclosure, ""),
        ("radiant", boundary.radiant, "°C"),
        ("flux", boundary.flux, "W/m²"),
        ("humidity", boundary.humidity, ""),
    )
    return words or "insulated"


def _ambient(exchange: resolved.Exchange) -> str:
    return f"zone {exchange.zone}" if exchange.zone else shown(exchange.ambient, "°C")


def zone_listings(zones: dict[str, resolved.Zone]) -> list[Listing]:
    """The zones, their radiators and their losses."""
    rows = {}
    radiators = {}
    losses = {}
    for name, zone in zones.items():
        size = joined(("", zone.volume, "m³"), ("", zone.capacity, "J/K"))
        rows[name] = [size, shown(zone.power, "W"), _thermostat(zone)]
        if zone.radiator is not None:
            radiators[name] = _water_radiator(zone.radiator)
        for key, loss in zone.all_losses:
            rate = joined(("", loss.conductance, "W/K"), ("", loss.air_changes, "air changes an hour"))
            losses[f"{name}.{key}"] = [rate, _ambient(loss)]
    return [
        by_name(["zone", "size", "gains", "thermostat"], rows),
        by_name(["radiator in", "rating", "water", "capacity"], radiators),
        by_name(["loss", "rate", "to"], losses),
    ]


def _thermostat(zone: resolved.Zone) -> str:
    thermostat = zone.thermostat
    if thermostat is None:
        return ""
    return joined(
        ("setpoint", thermostat.setpoint, "°C"),
        ("band", thermostat.band or None, "K"),
        ("" if thermostat.band else "ideal up to", None if zone.radiator else thermostat.power, "W"),
        ("works", "the radiator's valve" if zone.radiator else None, ""),
        ("heats", thermostat.heats, ""),
    )


def _water_radiator(radiator: resolved.WaterRadiator) -> list[str]:
    rating = joined(
        ("", radiator.rating, "W"),
        ("exponent", radiator.exponent, ""),
        ("radiant share", radiator.radiant_share, ""),
    )
    water = joined(("", radiator.water_flow, "kg/s"), ("supply", radiator.supply, "°C"))
    return [rating, water, shown(radiator.capacity, "J/K")]


def assumed_of_parts(case: schema.BodyCase, parts: Sequence[schema.Filled], has_contacts: bool) -> Iterator[str]:
    """Of the regions or the layers: their solids, their contacts and their gas."""
    yield (
        "In the solids heat moves by conduction alone, and their properties do not change with temperature. "
        "Air leaks, moisture and changes of phase have no effect on it."
    )
    used = {part.material for part in parts}
    anisotropic = [
        name
        for name, material in case.materials.items()
        if name in used and isinstance(material.conductivity, tuple | list)
    ]
    if anisotropic:
        yield f"The conductivity of {listed(anisotropic)} is given along two axes."
    else:
        yield "The materials are isotropic."
    if has_contacts:
        yield "Where parts touch, only the resistances that are listed above lie between them."
    else:
        yield "Parts that touch are in perfect contact."
    if any(part.gas for part in parts):
        yield (
            "Each gas gap is a solid whose conductivity includes convection and radiation. It is that of EN 673, read "
            "second-hand, for vertical glazing at the standard's own temperatures."
        )


def assumed_of_boundaries(boundaries: dict[str, schema.Boundary]) -> Iterator[str]:
    """One sentence for each law of exchange, with the boundaries that follow it."""
    by_law: dict[str, list[str]] = {}
    for name, boundary in boundaries.items():
        for law in _laws(boundary):
            by_law.setdefault(law, []).append(name)
    for law, names in by_law.items():
        yield f"At {listed(names)}, {law}"


def _laws(boundary: schema.Boundary) -> Iterator[str]:
    """How a boundary exchanges heat, in sentences that go on from its name."""
    if boundary.convection:
        yield "natural convection comes from correlations, whose own scatter is not in the errors."
    if boundary.enclosure:
        yield (
            f'grey, diffuse radiation goes between the surfaces of the enclosure "{boundary.enclosure}", with shadows '
            "and reflections. Whatever else they see is black."
        )
    elif boundary.emissivity:
        surroundings = "the ambient" if boundary.radiant is None else "the radiant"
        law = "linearised radiation" if boundary.radiation == "linear" else "radiation"
        yield f"{law} goes to black surroundings at {surroundings} temperature, and not to other surfaces."
    elif boundary.convection:
        yield "there is no exchange by radiation."
    elif boundary.h or boundary.resistance:
        yield "the surface coefficient does not follow the temperatures, and stands for any radiation too."


def assumed_of_zones(zones: dict[str, schema.Zone]) -> Iterator[str]:
    if zones:
        yield "The air of each zone is well mixed, at one temperature."
    radiators = [zone.radiator for zone in zones.values() if zone.radiator]
    if radiators:
        yield "A water radiator follows the characteristic of EN 442, and has no position in its zone."
    if any(radiator.radiant_share for radiator in radiators):
        yield "A radiator's radiant share warms near and far surfaces alike."

"""The keys that make a case non-linear, for what needs a linear one."""

from collections.abc import Iterator

from femroom.case.resolved import BodyCase, Section


def nonlinear_keys(case: BodyCase) -> str:
    """Each of them in words, with what makes it linear again. Empty for a linear case."""
    return "; ".join(f"{key} ({cure})" for key, cure in _keys_and_cures(case))


def _keys_and_cures(case: BodyCase) -> Iterator[tuple[str, str]]:
    for boundary in case.boundaries.values():
        if boundary.convection:
            yield f"{boundary.key}.convection", "give h in its place"
        if boundary.enclosure:
            yield f"{boundary.key}.enclosure", 'remove it, and set radiation = "linear"'
        elif boundary.radiant:
            yield f"{boundary.key}.radiant", 'remove it, count it in the ambient, and set radiation = "linear"'
        elif boundary.emissivity and boundary.radiation != "linear":
            yield f"{boundary.key}.emissivity", 'set radiation = "linear"'
    for zone in case.zones.values():
        if zone.radiator:
            yield zone.radiator.key, "give the thermostat a power in its place"
        if zone.thermostat and zone.thermostat.band:
            yield f"{zone.thermostat.key}.band", "set band = 0"
    if isinstance(case, Section):
        yield from ((occupant.key, "remove it") for occupant in case.occupants.values())
        cavities = (region.cavity for region in case.regions if region.cavity)
        if case.cavities.iterate and (case.cavities.fill or any(each.temperatures is None for each in cavities)):
            yield "cavities.iterate", "set it to false"

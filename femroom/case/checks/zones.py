"""Checks of the zones of air, with their losses and their thermostats."""

from femroom.case.resolved import BodyCase, Exchange, Loss, Thermostat, Transient, Zone
from femroom.errors import CaseError


def check_zones(case: BodyCase) -> None:
    paths: list[Exchange] = [*case.boundaries.values()]
    paths += [loss for zone in case.zones.values() for _, loss in zone.all_losses]
    reached = {path.zone for path in paths}
    for name, zone in case.zones.items():
        if not zone.all_losses and name not in reached:
            raise CaseError(f'it touches nothing. Give a boundary ambient = "{name}".', key=zone.key)
        if case.transient is not None and zone.volume is None and zone.capacity is None:
            raise CaseError("it has no size. Give its volume in m³, or its capacity (0 is allowed).", key=zone.key)
        for _, loss in zone.all_losses:
            _check_loss(name, zone, loss)
        if zone.thermostat is not None:
            _check_thermostat(case, zone, zone.thermostat)


def check_zone_starts(case: BodyCase, transient: Transient) -> None:
    """Unless the start is found, each zone needs one temperature to start from."""
    if transient.starts_from is not None:
        return
    for zone in case.zones.values():
        if zone.initial is not None:
            continue
        if transient.initial is None:
            raise CaseError('it is missing. Give the start temperature in °C, or "steady".', key="transient.initial")
        if transient.initial.constant is None:
            cause = "it is missing, and transient.initial varies with position. Give it in °C."
            raise CaseError(cause, key=f"{zone.key}.initial")


def _check_loss(name: str, zone: Zone, loss: Loss) -> None:
    if (loss.conductance is None) == (loss.air_changes is None):
        raise CaseError("give one of conductance (W/K) and air_changes (an hour).", key=loss.key)
    if loss.conductance is None and zone.volume is None:
        raise CaseError("the zone has no volume. Give one, or use conductance.", key=f"{loss.key}.air_changes")
    if loss.zone == name:
        cause = "a zone cannot lose heat to itself. Give a temperature, or another zone."
        raise CaseError(cause, key=f"{loss.key}.ambient")


def _check_thermostat(case: BodyCase, zone: Zone, thermostat: Thermostat) -> None:
    if zone.radiator is None:
        if thermostat.power is None:
            cause = "it is missing. Give the heater's full power in W, or give the zone a radiator."
            raise CaseError(cause, key=f"{thermostat.key}.power")
        return
    if thermostat.heats is not None:
        raise CaseError(
            "this thermostat works the radiator's valve, so it cannot heat a region too. Remove heats or the radiator.",
            key=f"{thermostat.key}.heats",
        )
    if thermostat.power is not None:
        case.warnings.append(
            f"{thermostat.key}.power: this thermostat works the radiator's valve, so this is not used. Remove it."
        )

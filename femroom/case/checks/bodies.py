"""Checks that walls and sections share: what their sensors and heaters name, their runs in time, and their size."""

from collections.abc import Collection

from femroom.case.checks.transient import check_one_start, check_timing
from femroom.case.checks.zones import check_zone_starts
from femroom.case.resolved import BodyCase
from femroom.errors import CaseError, suggest


def check_references(case: BodyCase, holes: Collection[str | None] = ()) -> None:
    """The zones, regions and layers that sensors and thermostats name. `holes` has the names of holes and voids."""
    for sensor in case.sensors.values():
        if sensor.zone is not None and sensor.zone not in case.zones:
            hint = suggest(sensor.zone, case.zones)
            raise CaseError(f'there is no zone "{sensor.zone}". {hint}', key=f"{sensor.key}.zone")
        if sensor.region is not None:
            _check_part_name(case, sensor.region, holes, f"{sensor.key}.region")
    for zone in case.zones.values():
        if zone.thermostat is not None and zone.thermostat.heats is not None:
            _check_part_name(case, zone.thermostat.heats, holes, f"{zone.thermostat.key}.heats")


def _check_part_name(case: BodyCase, name: str, holes: Collection[str | None], key: str) -> None:
    names = [part.name for part in case.parts if part.name is not None]
    if name in names:
        return
    if name in holes:
        raise CaseError(f'"{name}" is empty. Name a region that has a material; air is a zone.', key=key)
    raise CaseError(f'no region or layer is named "{name}". {suggest(name, names)}', key=key)


def check_transient(case: BodyCase) -> None:
    """A part's missing `initial` is not refused here: only the mesh shows whether any of it holds heat."""
    transient = case.transient
    if transient is None:
        return
    check_timing(transient)
    if transient.scheme == "forward-euler" and (case.mesh.order or 1) > 1:
        raise CaseError("forward Euler lumps the mass, which needs linear elements. Set order = 1.", key="mesh.order")
    check_one_start(transient, [*case.parts, *case.zones.values()])
    check_zone_starts(case, transient)


def check_unknowns(case: BodyCase, count: float, key: str) -> None:
    """Refuse a mesh that is past the case's limit. `key` is what made it so fine."""
    if count > case.limits.unknowns:
        raise CaseError(
            f"this makes about {count:.3g} unknowns, more than the limit of {case.limits.unknowns:,.0f}. "
            "Make the mesh coarser, or raise limits.unknowns.",
            key=key,
        )

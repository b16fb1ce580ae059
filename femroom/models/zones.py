"""Zones of well-mixed air: one unknown each, with ventilation, gains and a thermostat. A radiator is a term."""

import numpy as np

from femroom.case.resolved import Loss, Thermostat, Zone
from femroom.fem.quadrature import mean_over
from femroom.labels import Kind
from femroom.models.assembly import Assembly
from femroom.physics.air import AIR_HEAT_CAPACITY
from femroom.solvers.control.controllers import Controller


def add_zones(assembly: Assembly) -> None:
    for name, zone in assembly.body.case.zones.items():
        place, unknown = zone.key, assembly.zones[name]
        assembly.mass.add(unknown, unknown, zone.heat_capacity)
        assembly.state.add(assembly.output(Kind.TEMPERATURE.of(name), place, is_series=True), unknown, 1.0)
        has_heater = zone.thermostat is not None or zone.radiator is not None
        if has_heater or zone.power is not None:
            row = assembly.flow_output(Kind.POWER.of(name), place, inflow=1.0)
            assembly.peaks[row] = Kind.PEAK_POWER.of(name)
        if zone.thermostat is not None:
            _add_thermostat(assembly, name, zone, zone.thermostat, row)
        if zone.power is not None:
            if has_heater:
                row = assembly.flow_output(Kind.POWER.of(f"{name}.gains"), place, inflow=1.0)
            assembly.supply(row, unknown, assembly.drivers.expand(zone.power, np.zeros(2)))
        for key, loss in zone.all_losses:
            _add_loss(assembly, f"{name}.{key}", zone, loss, unknown)


def _add_thermostat(assembly: Assembly, name: str, zone: Zone, thermostat: Thermostat, row: int) -> None:
    """It sets a heater's watts, or a radiator's valve from 0 to 1. `row` is the output of the heating."""
    unknown, column = assembly.zones[name], assembly.drivers.reserve()
    if (radiator := zone.radiator) is not None:
        power, heats_air = 1.0, not radiator.capacity and radiator.radiant_share < 1
    else:
        power, heats_air = thermostat.power or 0.0, thermostat.heats is None
        dofs, shares = np.array([unknown]), np.ones(1)
        if thermostat.heats is not None:
            parts = assembly.body.named_interiors(thermostat.heats, assembly.space, f"{thermostat.key}.heats")
            dofs, shares = mean_over(parts)
        assembly.supply(row, dofs, [(column, shares)])
    controller = Controller(
        zone=name,
        unknown=unknown,
        column=column,
        row=row,
        setpoint=assembly.drivers.temperature(thermostat.setpoint),
        band=thermostat.band,
        power=power,
        heats_air=heats_air,
    )
    assembly.controllers.append(controller)


def _add_loss(assembly: Assembly, name: str, zone: Zone, loss: Loss, unknown: int) -> None:
    conductance = loss.conductance or AIR_HEAT_CAPACITY * (zone.volume or 0.0) * (loss.air_changes or 0.0) / 3600
    row = assembly.flow_output(Kind.FLOW.of(name), loss.key, inflow=float(loss.zone is None))
    assembly.state.add(row, unknown, -conductance)
    if loss.ambient is not None:
        column, factor = assembly.drivers.temperature(loss.ambient)
        assembly.stiffness.add(unknown, unknown, conductance)
        assembly.supply(row, unknown, [(column, np.array(conductance * factor))])
        if conductance > 0:
            assembly.anchors.append(np.array([unknown]))
    else:
        other = assembly.zones[str(loss.zone)]
        pair = np.array([unknown, other])
        assembly.stiffness.add(pair[:, None], pair, conductance * np.array([[1, -1], [-1, 1]]))
        assembly.state.add(row, other, conductance)

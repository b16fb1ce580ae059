"""Zones of well-mixed air: one unknown each, with ventilation, gains and a thermostat. A radiator is a term."""

import numpy as np

from femroom.case.resolved import Loss, Thermostat, Transient, Zone
from femroom.labels import Kind
from femroom.models.equations import Equations
from femroom.physics.air import AIR_HEAT_CAPACITY
from femroom.solvers.control.controllers import Controller
from femroom.solvers.system import Start

_HOUR = 3600  # s


def add_zones(equations: Equations) -> None:
    for name, zone in equations.zones.items():
        air = equations.air[name]
        equations.mass.add(air, air, zone.heat_capacity)
        row = equations.outputs.add(Kind.TEMPERATURE.of(name), zone.key, is_series=True)
        equations.outputs.state.add(row, air, 1.0)
        _add_heating(equations, name, zone)
        for key, loss in zone.all_losses:
            _add_loss(equations, f"{name}.{key}", zone, loss, air)


def _add_heating(equations: Equations, name: str, zone: Zone) -> None:
    """A zone's `power` is its heating, unless it has a heater too. Then that power counts as its gains."""
    has_heater = zone.thermostat is not None or zone.radiator is not None
    if not has_heater and zone.power is None:
        return
    outputs = equations.outputs
    row = outputs.add_flow(Kind.POWER.of(name), zone.key, inflow=1.0)
    outputs.peaks[row] = Kind.PEAK_POWER.of(name)
    if zone.thermostat is not None:
        _add_thermostat(equations, name, zone, zone.thermostat, row)
    if zone.power is None:
        return
    if has_heater:
        row = outputs.add_flow(Kind.POWER.of(f"{name}.gains"), zone.key, inflow=1.0)
    equations.supply(row, equations.air[name], equations.drivers.expand(zone.power, np.zeros(2)))


def _add_thermostat(equations: Equations, name: str, zone: Zone, thermostat: Thermostat, row: int) -> None:
    """Its signal is a heater's watts, or a radiator's valve from 0 to 1. `row` is the output of the heating.

    A radiator's term takes that signal from here, and so does a body in which the thermostat `heats` a region.
    """
    air = equations.air[name]
    column = equations.drivers.reserve()
    if zone.radiator is not None:
        power = 1.0
        heats_air = not zone.radiator.capacity and zone.radiator.radiant_share < 1
    else:
        power = thermostat.power or 0.0
        heats_air = thermostat.heats is None
        if heats_air:
            equations.supply(row, air, [(column, np.ones(1))])
    controller = Controller(
        zone=name,
        unknown=air,
        column=column,
        row=row,
        setpoint=equations.drivers.temperature(thermostat.setpoint),
        band=thermostat.band,
        power=power,
        heats_air=heats_air,
    )
    equations.controllers.append(controller)


def _add_loss(equations: Equations, name: str, zone: Zone, loss: Loss, air: int) -> None:
    """A conductance from a zone's `air` to a given temperature, or to another zone."""
    conductance = loss.conductance or AIR_HEAT_CAPACITY * (zone.volume or 0.0) * (loss.air_changes or 0.0) / _HOUR
    outputs = equations.outputs
    row = outputs.add_flow(Kind.FLOW.of(name), loss.key, inflow=1.0 if loss.zone is None else 0.0)
    outputs.state.add(row, air, -conductance)
    if loss.ambient is not None:
        column, factor = equations.drivers.temperature(loss.ambient)
        equations.stiffness.add(air, air, conductance)
        equations.supply(row, air, [(column, np.array(conductance * factor))])
        if conductance > 0:
            equations.anchors.append(np.array([air]))
    else:
        other = equations.air[str(loss.zone)]
        pair = np.array([air, other])
        equations.stiffness.add(pair[:, None], pair, conductance * np.array([[1, -1], [-1, 1]]))
        outputs.state.add(row, other, conductance)


def start_of_zones(equations: Equations, transient: Transient) -> Start:
    """Each starts at its own `initial`, or else at the case's."""
    zones = equations.zones.values()
    shared = None if transient.initial is None else transient.initial.constant
    temperatures = np.array([shared if zone.initial is None else zone.initial for zone in zones], float)
    equations.drivers.include(temperatures)
    return Start(temperatures, temperatures * [zone.heat_capacity for zone in zones])

"""The thermostats of a System, and what the other solvers need to know about them as a whole."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from femroom.arrays import Floats, Sparse
from femroom.solvers.terms import Linearisation, StackedTerms

_LEAST_BAND = 0.5  # K; an ideal controller is taken to act as fast as one with this band
_AT_SETPOINT = 1e-6  # K; an ideal controller brings its zone this close, and no further


@dataclass(frozen=True, eq=False)
class Controller:
    """A thermostat: on/off with a band, or ideal without one."""

    zone: str
    unknown: int
    """The unknown that it keeps at the setpoint."""
    column: int
    """The signal that it sets, from 0 to `power`."""
    row: int
    """The output that is its power."""
    setpoint: tuple[int, float]
    """A signal, and the factor that makes the setpoint of it."""
    band: float
    power: float
    heats_air: bool
    """Whether its heat goes straight to the unknown that it senses."""
    leads: dict[int, float] = field(default_factory=dict)
    """By unknown: seconds. An ideal controller adds each one's dT/dt times these to the temperature that it senses."""

    @property
    def is_ideal(self) -> bool:
        return not self.band

    @property
    def forecasts(self) -> bool:
        """Whether its heat passes through a solid, so that it aims at the zone's temperature one lag ahead."""
        return self.is_ideal and not self.heats_air and not self.leads

    def setpoint_of(self, signals: Floats) -> Any:
        """°C, from the signals (..., signals) at one time or many."""
        return self.setpoint[1] * signals[..., self.setpoint[0]]


class Control:
    """The controllers of one System, with the matrices through which they act."""

    def __init__(
        self,
        controllers: Sequence[Controller],
        stiffness: Sparse,
        mass: Sparse | None,
        load: Sparse,
        terms: StackedTerms | None,
    ) -> None:
        self.controllers = controllers
        self.stiffness = stiffness
        self.load = load
        self.terms = terms
        self.capacities = np.empty(0) if mass is None or not controllers else mass.diagonal()
        self.columns = [each.column for each in controllers]
        """The signals that they set."""
        self.limits = np.array([each.power for each in controllers])
        """The highest value of each of those. The lowest is 0."""
        self.aim_columns = [each.setpoint[0] for each in controllers]
        """The signals that their setpoints follow."""
        self.rows = {each.row for each in controllers}
        """The outputs that are their heaters' powers."""
        self.cycles = any(each.band and each.power for each in controllers)
        """Whether one goes on and off for good, so that there is no steady state."""
        self.slack = _AT_SETPOINT if any(each.is_ideal for each in controllers) else 0.0
        """The kelvin within which a target counts as reached."""

    def __bool__(self) -> bool:
        return bool(self.controllers)

    def off(self, signals: Floats) -> Floats:
        """These signals with every heater off."""
        return self.with_powers(signals, np.zeros(len(signals)))

    def with_powers(self, signals: Floats, source: Floats) -> Floats:
        """These signals, with the powers of the `source` signals."""
        signals = signals.copy()
        signals[self.columns] = source[self.columns]
        return signals

    def at_steady_start(self, signals: Floats, steady: Floats) -> Floats:
        """These signals, with the ideal controllers at work as they are in the `steady` ones."""
        columns = [each.column for each in self.controllers if each.is_ideal]
        signals = signals.copy()
        signals[columns] = steady[columns]
        return signals

    def at_first_instant(self, signals: Floats, running: Floats, starts_steady: bool) -> Floats:
        """The signals that a series begins with, given those just after t = 0. A steady start shows its own power."""
        signals = signals.copy()
        for each in self.controllers:
            if not (each.is_ideal and starts_steady):
                signals[each.column] = np.clip(running[each.column], 0, each.power)
        return signals

    def aim_changes(self, changes: Floats) -> Any:
        """By how many kelvin these changes (..., signals) in the signals move the setpoints, summed."""
        return sum((each.setpoint_of(changes) for each in self.controllers), np.zeros(changes.shape[:-1]))

    def quickest_action(self, about: Linearisation | None) -> float:
        """About the least seconds in which a heater takes its air across its band. `about` has a valve's watts."""
        times = []
        for each in self.controllers:
            gains = self.load[:, [each.column]].sum()
            if about is not None:
                gains += (about.terms.to_unknowns @ about.from_signals[:, each.column]).sum()
            heat = (each.band or _LEAST_BAND) * self.capacities[each.unknown]
            if heat and (watts := each.power * gains) > 0:
                times.append(heat / watts)
        return min(times, default=np.inf)

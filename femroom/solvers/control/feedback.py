"""The controllers on the reduced model, where each setting of the heaters is a linear feedback."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from femroom.arrays import Floats
from femroom.solvers.control.controllers import Control, Controller
from femroom.solvers.control.switching import HeaterState, Setting, SwitchLog, guards_of
from femroom.solvers.faults import Cause, Fault
from femroom.solvers.modes import Modes, growth

_INSTANT = 1e-5  # of the air's own time constant: a horizon that no result can show
_LONGEST_INSTANT = 0.01  # s
_PULSE_TIMES = np.geomspace(1e-5, 5, 2000)  # in time constants; so close that a parabola finds a peak to six digits


def heater_lag(controller: Controller, modes: Modes) -> float:
    """The seconds after which a pulse from a heater inside the body warms the air most."""
    if not modes.time_constant:
        return 0.0
    times = _PULSE_TIMES * modes.time_constant
    weights = modes.shapes[controller.unknown] * modes.forcing[:, controller.column]
    pulse = np.exp(-np.outer(times, modes.rates)) @ weights
    peak = int(pulse.argmax())
    if not 0 < peak < len(times) - 1:
        return float(times[peak])
    before, top, after = pulse[peak - 1 : peak + 2]
    offset = (after - before) / (4 * top - 2 * before - 2 * after)
    return float(times[peak] * (times[1] / times[0]) ** offset)


def forecast(controller: Controller, modes: Modes, horizon: float) -> tuple[Floats, Floats]:
    """The weights of w and of s in a zone's temperature after `horizon` seconds, if nothing changes."""
    weights = modes.shapes[controller.unknown]
    from_signals = modes.static[controller.unknown] + (weights * growth(modes.rates, horizon)) @ modes.forcing
    return weights * np.exp(-modes.rates * horizon), from_signals


class Feedback(NamedTuple):
    """What one setting does. Each row is a linear form, with its weights for w followed by those for s."""

    signals: Floats
    """The signals, with the heaters' powers."""
    guards: Floats
    """Values that are positive while the setting lasts."""


class ModalControl:
    """The controllers through one run on these modes."""

    def __init__(self, control: Control, modes: Modes, end: float, most_steps: float) -> None:
        self._control = control
        self._controllers = control.controllers
        self._count = len(modes.rates)
        self._signals = np.eye(self._count + modes.forcing.shape[1])[self._count :]
        self._excesses = np.array([self._excess(each, modes) for each in self._controllers])
        self._exits: dict[Setting, list[tuple[int, HeaterState]]] = {}
        self.log = SwitchLog(control, end, most_steps)
        self.all_off: Setting = (HeaterState.OFF,) * len(self._controllers)
        self.is_relay = len(self._controllers) == 1 and control.cycles
        """Whether there are just two settings, whose guards add up to a constant."""

    def _excess(self, controller: Controller, modes: Modes) -> Floats:
        """The form of how far what a controller senses is above its setpoint."""
        from_modes, from_signals = forecast(controller, modes, self._horizon(controller, modes))
        for unknown, seconds in controller.leads.items():
            from_modes = from_modes - seconds * modes.shapes[unknown] * modes.rates
            from_signals = from_signals + seconds * modes.shapes[unknown] @ modes.forcing
        setpoint: Floats = controller.setpoint_of(self._signals.T)
        return np.append(from_modes, from_signals) - setpoint

    def _horizon(self, controller: Controller, modes: Modes) -> float:
        """How far ahead a controller looks, in seconds.

        No power can hold the air exactly through a floor's lag. Aiming at the temperature one lag ahead is stable,
        and settles at the setpoint. For heat to the air, an instant gives the power a hold on what is sensed.
        """
        if not controller.is_ideal:
            return 0.0
        if controller.forecasts:
            return heater_lag(controller, modes)
        zone = controller.unknown
        time_constant = self._control.capacities[zone] / max(self._control.stiffness[zone, zone], 1e-300)
        return float(min(_INSTANT * time_constant, _LONGEST_INSTANT))

    def feedback(self, setting: Setting) -> Feedback:
        one = self._signals[0]
        signals = self._signals.copy()
        for controller, state in zip(self._controllers, setting):
            signals[controller.column] = one * (controller.power if state is HeaterState.ON else 0.0)
        if holding := [index for index, state in enumerate(setting) if state is HeaterState.HOLDING]:
            columns = [self._controllers[index].column for index in holding]
            gains = self._excesses[holding, self._count :][:, columns]
            if np.linalg.matrix_rank(gains) < len(holding):
                raise Fault(Cause.UNCONTROLLABLE, zone=self._controllers[holding[-1]].zone)
            signals[columns] = -np.linalg.solve(gains, self._excesses_under(signals)[holding])
        powers = signals[self._control.columns]
        guards, self._exits[setting] = guards_of(self._controllers, setting, self._excesses_under(signals), powers, one)
        return Feedback(signals, np.reshape(guards, (len(guards), len(one))))

    def _excesses_under(self, signals: Floats) -> Floats:
        """The forms of the excesses, given those of the signals."""
        if not self._controllers:
            return self._excesses
        excesses = self._excesses[:, self._count :] @ signals
        excesses[:, : self._count] += self._excesses[:, : self._count]
        return np.asarray(excesses)

    def following(self, setting: Setting, guard: int) -> Setting:
        """The setting that follows when a guard of its feedback breaks."""
        index, state = self._exits[setting][guard]
        return (*setting[:index], state, *setting[index + 1 :])

    def logger(self, setting: Setting, guard: int) -> Callable[[float], None]:
        """What logs the time at which this guard breaks."""
        return partial(self.log.note, self._controllers[self._exits[setting][guard][0]])

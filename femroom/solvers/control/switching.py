"""When a heater changes its state: the guards of each setting, and the log of a run's switches."""

from collections.abc import Callable, Mapping, Sequence
from enum import IntEnum
from typing import Any

import numpy as np

from femroom.arrays import Floats
from femroom.solvers.control.controllers import Control, Controller
from femroom.solvers.faults import Cause, Fault

SLACK = 1e-9
"""Kelvin. It keeps rounding from switching an ideal controller back at once."""
PREDICTABLE_SWITCHES = 40
"""Beyond them, no affordable mesh fixes the place in the cycle."""
_POWER_SLACK = 1e-6  # of a heater's power, for the same purpose
_SWITCHES_SEEN = 4  # two cycles, which show how fast the next will be
_SWITCHES_A_CHECK = 200  # enough for their mean interval to stand for the run's
_STEPS_A_SWITCH = 5  # what a switch costs, against the limit on steps
_NO_TIME = 1e-12  # of the run: an interval that is only rounding
_FAR_PAST_THE_LIMIT = 3  # a spell of quick cycles passes; only this many times the limit is refused at once
_SCAN = np.linspace(0, 1, 65)  # of a step; a polynomial of degree 5 has no dip between these that would matter
_ZOOMS = 3  # scans of the last one's bracket, after which a straight line is exact to rounding


class HeaterState(IntEnum):
    OFF = 0
    ON = 1
    HOLDING = 2
    """An ideal controller gives just the power that keeps its setpoint."""
    UNKNOWN = 3
    """An ideal controller is in whichever of those each solve finds."""


Setting = tuple[HeaterState, ...]
"""The state of each heater."""


def guards_of(
    controllers: Sequence[Controller], setting: Setting, excesses: Any, powers: Any, one: Any
) -> tuple[list[Any], list[tuple[int, HeaterState]]]:
    """Values that are positive while a setting lasts; and for each, the controller that it switches, and to what.

    `excesses` has the kelvin that each controller senses above its setpoint, and `powers` its signal. They may be
    numbers, or linear forms; `one` is the number 1 in the same shape.
    """
    guards = []
    exits = []
    for index, (controller, state) in enumerate(zip(controllers, setting)):
        if state is HeaterState.UNKNOWN or not controller.power:
            continue
        if state is HeaterState.HOLDING:
            share = powers[index] / controller.power
            guards += [share + _POWER_SLACK * one, (1 + _POWER_SLACK) * one - share]
            exits += [(index, HeaterState.OFF), (index, HeaterState.ON)]
            continue
        margin = (controller.band / 2 or SLACK) * one
        guards.append(margin + excesses[index] if state is HeaterState.OFF else margin - excesses[index])
        exits.append((index, HeaterState.HOLDING if controller.is_ideal else HeaterState(1 - state)))
    return guards, exits


def is_predictable(switches: Mapping[str, Sequence[float]]) -> bool:
    """Whether the values after these switches can still be held to the tolerance."""
    return sum(map(len, switches.values())) <= PREDICTABLE_SWITCHES


class SwitchLog:
    """The times at which on/off thermostats switch. It stops one that would switch without end."""

    def __init__(self, control: Control, end: float, most_steps: float) -> None:
        self.times: dict[str, list[float]] = {each.zone: [] for each in control.controllers if each.band}
        self._end = end
        self._most = most_steps / _STEPS_A_SWITCH
        self._count = 0
        self._last_check = 0.0

    def expected(self, time: float, end: float) -> float:
        """How many there will be by the end, going by the latest cycles. 0 until there have been two."""
        cycling = [times for times in self.times.values() if len(times) > _SWITCHES_SEEN]
        rates = (_SWITCHES_SEEN / max(time - times[-1 - _SWITCHES_SEEN], 1e-300) for times in cycling)
        return sum(map(len, cycling)) + sum(rates) * (end - time)

    def note(self, controller: Controller, time: float) -> None:
        if controller.band:
            self.times[controller.zone].append(time)
        self._count += 1
        if self._count % _SWITCHES_A_CHECK:
            return
        interval = (time - self._last_check) / _SWITCHES_A_CHECK
        self._last_check = time
        if interval <= _NO_TIME * self._end:
            raise Fault(Cause.ENDLESS_CHATTER, zone=controller.zone, time=time)
        if self._count > self._most or (self._end - time) / interval > _FAR_PAST_THE_LIMIT * self._most:
            raise Fault(Cause.CHATTER, zone=controller.zone, interval=interval, most=self._most)


class Switching:
    """The heaters' states through one run of time steps.

    An ideal controller is first left to each solve, which clips its power. Once `pin` has fixed its state, the
    steps stay smooth past its limits, and the time at which it leaves that state is found as a switch is.
    """

    def __init__(self, control: Control, end: float, most_steps: float) -> None:
        self._control = control
        self._controllers = control.controllers
        self._states = [HeaterState.OFF] * len(self._controllers)
        self.log = SwitchLog(control, end, most_steps)
        self.release()

    @property
    def setting(self) -> Setting:
        return tuple(self._states)

    def release(self) -> None:
        """Leave the ideal controllers to each solve."""
        for index, controller in enumerate(self._controllers):
            if controller.is_ideal:
                self._states[index] = HeaterState.UNKNOWN

    def pin(self, signals: Floats) -> None:
        """Keep the released controllers in the states that they have in these signals."""
        for index, controller in enumerate(self._controllers):
            if self._states[index] is HeaterState.UNKNOWN:
                at_limits = {controller.power: HeaterState.ON, 0.0: HeaterState.OFF}
                self._states[index] = at_limits.get(signals[controller.column], HeaterState.HOLDING)

    def _guards(self, excesses: Floats, signals: Floats) -> tuple[Floats, list[tuple[int, HeaterState]]]:
        """From the excesses and the signals at one time, or in a row for each of many."""
        powers = signals[..., self._control.columns]
        guards, exits = guards_of(self._controllers, self.setting, excesses.T, powers.T, 1.0)
        return np.array(guards), exits

    def overdue(self, excesses: Floats, signals: Floats) -> int | None:
        """The controller that is furthest past its guard at one instant, if any is."""
        guards, exits = self._guards(excesses, signals)
        return exits[guards.argmin()][0] if guards.min(initial=0) < 0 else None

    def first_switch(self, within_step: Callable[[Floats], tuple[Floats, Floats]]) -> tuple[float, int] | None:
        """The share of a step at which a guard first breaks, and its controller.

        `within_step` gives the excesses and the signals at shares of the step, in rows.
        """
        shares = _SCAN
        for zoom in range(_ZOOMS if self._controllers else 0):
            guards, exits = self._guards(*within_step(shares))
            if not exits or guards[:, 1:].min() >= 0:
                return None
            late = 1 + int((guards[:, 1:].min(axis=0) < 0).argmax())
            broken = int(guards[:, late].argmin())
            if zoom == _ZOOMS - 1:
                above = max(guards[broken, late - 1], 0)
                fraction = above / (above - guards[broken, late])
                return float(shares[late - 1] + fraction * (shares[late] - shares[late - 1])), exits[broken][0]
            shares = (1 - _SCAN) * shares[late - 1] + _SCAN * shares[late]
        return None

    def switch(self, index: int, time: float, signals: Floats) -> Floats:
        """The signals after this controller's guard has broken. An ideal one's new power is left to the next solve."""
        controller = self._controllers[index]
        self.log.note(controller, time)
        if controller.is_ideal:
            return signals
        self._states[index] = HeaterState(1 - self._states[index])
        signals = signals.copy()
        signals[controller.column] = controller.power if self._states[index] is HeaterState.ON else 0.0
        return signals

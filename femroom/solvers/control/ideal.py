"""Ideal controllers on the full System: what each one senses, and the power that holds its setpoint."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from femroom.arrays import Floats, Mask
from femroom.solvers.control.controllers import Control, Controller
from femroom.solvers.control.feedback import forecast, heater_lag
from femroom.solvers.control.switching import SLACK, HeaterState, Setting
from femroom.solvers.linear import ShiftedOperator
from femroom.solvers.modes import Modes, growth
from femroom.solvers.terms import Linearisation

_MOST_SWEEPS = 10_000  # of Gauss–Seidel; zones that are all but one air need thousands
_SWEEP_PRECISION = 1e-13  # of a heater's power
_RESPONSES_KEPT = 12  # as many as there are factorisations
_HELD = 1e-7  # K from the setpoint, within which a zone is being held
# The range of a heater's signal in each state, over its power. A holding one may pass its limits, to show when it does.
_RANGES = {
    HeaterState.OFF: (0.0, 0.0),
    HeaterState.ON: (1.0, 1.0),
    HeaterState.HOLDING: (-1.0, 2.0),
    HeaterState.UNKNOWN: (0.0, 1.0),
}


class LinearModel(NamedTuple):
    """What a controller forecasts by."""

    modes: Modes
    operator: ShiftedOperator
    shift: float
    """That of the modes' static responses."""
    about: Linearisation | None


@dataclass(frozen=True, eq=False)
class ControlLaws:
    """How far what each controller senses is above its setpoint: from_state·T + from_signals·s + from_flows·q."""

    control: Control
    from_state: Floats
    from_signals: Floats
    from_flows: Floats
    active: list[int]
    """The controllers whose power a solve sets."""

    def excesses(self, state: Floats, signals: Floats, flows: Floats) -> Floats:
        """In kelvin, for every controller."""
        return np.asarray(self.from_state @ state + self.from_signals @ signals + self.from_flows @ flows)

    @cached_property
    def controllers(self) -> list[Controller]:
        """The active ones."""
        return [self.control.controllers[index] for index in self.active]

    @cached_property
    def columns(self) -> list[int]:
        """The signals that the active controllers set."""
        return [each.column for each in self.controllers]

    def off(self, signals: Floats) -> Floats:
        """These signals with the active controllers off."""
        signals = signals.copy()
        signals[self.columns] = 0
        return signals

    def split(self, is_stored: Mask) -> tuple["ControlLaws", "ControlLaws"]:
        """The laws of those that act through a heat capacity, and of those that hold air which has none."""
        pairs = zip(self.active, self.controllers)
        instant = [index for index, each in pairs if each.heats_air and not is_stored[each.unknown]]
        slow = [index for index in self.active if index not in instant]
        return replace(self, active=slow), replace(self, active=instant)

    def after_restart(self, signals: Floats, excesses: Floats, trend: Floats) -> Floats:
        """The signals at a restart, given their `trend` back from the first steps.

        The power that holds the air itself depends on dT/dt, so one instant does not show it.
        """
        signals = signals.copy()
        for index, each in zip(self.active, self.controllers):
            if each.heats_air and abs(excesses[index]) < _HELD:
                signals[each.column] = np.clip(trend[each.column], 0, each.power)
        return signals


def steady_laws(control: Control) -> ControlLaws:
    """Every controller holds its zone at the setpoint, as an on/off one does on average."""
    count = len(control.controllers)
    unknowns, signals = control.load.shape
    from_state = np.zeros((count, unknowns))
    from_signals = np.zeros((count, signals))
    from_flows = np.zeros((count, 0 if control.terms is None else control.terms.count))
    for index, controller in enumerate(control.controllers):
        from_state[index, controller.unknown] = 1
        from_signals[index] = -controller.setpoint_of(np.eye(signals))
    return ControlLaws(control, from_state, from_signals, from_flows, list(range(count)))


def transient_laws(control: Control, model: Callable[[], LinearModel]) -> ControlLaws:
    """The laws in a run. `model` is asked for only where a controller forecasts."""
    laws = steady_laws(control)
    for index, controller in enumerate(control.controllers):
        if controller.forecasts:
            laws.from_state[index], from_signals, laws.from_flows[index] = _forecasting(controller, model())
            laws.from_signals[index] += from_signals
        for unknown, seconds in controller.leads.items():
            # A node that holds its own heat has dT/dt = (B s - K T + S q) / C.
            weights = np.zeros(len(control.capacities))
            weights[unknown] = seconds / control.capacities[unknown]
            laws.from_state[index] -= weights @ control.stiffness
            laws.from_signals[index] += weights @ control.load
            if control.terms is not None:
                laws.from_flows[index] += weights @ control.terms.to_unknowns
    return replace(laws, active=[index for index, each in enumerate(control.controllers) if each.is_ideal])


def _forecasting(controller: Controller, model: LinearModel) -> tuple[Floats, Floats, Floats]:
    """The weights of T, s and q in the zone's temperature one lag ahead."""
    modes, operator, shift, about = model
    horizon = heater_lag(controller, modes)
    from_modes, from_signals = forecast(controller, modes, horizon)
    from_state = operator.mass @ (modes.shapes @ from_modes)
    if about is None:
        return from_state, from_signals, np.empty(0)
    # What the terms give beyond their linear part is taken to stay as it is. Its weights come from one adjoint solve.
    weights = modes.shapes[controller.unknown] * (growth(modes.rates, horizon) * (modes.rates + shift) - 1)
    goal = operator.mass @ (modes.shapes @ weights)
    goal[controller.unknown] += 1
    from_flows = operator.solve(shift, goal) @ about.terms.to_unknowns
    from_state -= about.gradients(from_flows[None]).toarray()[0]
    return from_state, from_signals - from_flows @ about.from_signals, from_flows


class Regulation(NamedTuple):
    """What the active controllers add to one iteration."""

    change: Floats
    """In T."""
    signals: Floats
    """With their new powers."""
    is_holding: list[bool]


class Regulator:
    """Finds the active controllers' powers, from the responses of one linear operator to their heaters."""

    def __init__(
        self, laws: ControlLaws, solve: Callable[[float, Floats], Floats], about: Linearisation | None
    ) -> None:
        """`solve` gives δT from a shift and columns of loads. `about` is the terms as it holds them."""
        self.laws = laws
        self._solve = solve
        self._limits = np.array([each.power for each in laws.controllers])
        self._sensing = laws.from_state[laws.active]
        if about is not None:
            self._sensing = self._sensing + about.gradients(laws.from_flows[laws.active])
        # A valve's heat has the same places at all temperatures, but not the same size. So each flow has a response.
        self._loads = laws.control.load[:, laws.columns]
        self._valves = None
        if (terms := laws.control.terms) is not None and len((valves := terms.driven_by(laws.columns)).rows):
            self._valves = valves
            self._to_outputs = terms.to_outputs[:, valves.rows].toarray()
            self._loads = sparse.csr_array(sparse.hstack([self._loads, terms.to_unknowns[:, valves.rows]]))
        self._responses: dict[float, tuple[Floats, Floats]] = {}
        self._mixing = np.eye(len(laws.columns))
        """(loads, controllers): how much of each load a unit of each signal gives."""
        self._at_once = laws.from_signals[laws.active][:, laws.columns]
        self._gains_at_once = self._at_once

    def follow(self, inputs: Floats) -> None:
        """Take up the heat that the valves have at these inputs of the terms."""
        if self._valves is not None:
            slopes = self._valves.slopes(inputs)
            self._mixing = np.vstack([self._mixing[: len(self._limits)], slopes])
            self._gains_at_once = self._at_once + self.laws.from_flows[:, self._valves.rows][self.laws.active] @ slopes

    def with_driven_flows(self, flows: Floats, signals: Floats) -> Floats:
        """q, with what the powers in these signals give through the terms added to it."""
        if self._valves is None:
            return flows
        flows = flows.copy()
        flows[self._valves.rows] += self._mixing[len(self._limits) :] @ signals[self.laws.columns]
        return flows

    def direct_effects(self, changes: Floats) -> Floats | None:
        """(rows, outputs): what rows of small changes in the signals do to the outputs, through the valves alone."""
        if self._valves is None:
            return None
        slopes = self._to_outputs @ self._mixing[len(self._limits) :]
        return np.asarray(changes[:, self.laws.columns] @ slopes.T)

    def _responses_at(self, shift: float) -> tuple[Floats, Floats]:
        """To each load: δT, and the change in what each controller senses."""
        if shift not in self._responses:
            responses = self._solve(shift, self._loads.toarray())
            latest = list(self._responses.items())[-_RESPONSES_KEPT:]
            self._responses = dict([*latest, (shift, (responses, self._sensing @ responses))])
        return self._responses[shift]

    def _ranges(self, setting: Setting | None) -> Floats:
        """(2, controllers): the lowest and the highest value of each signal."""
        states = [HeaterState.UNKNOWN if setting is None else setting[index] for index in self.laws.active]
        return np.asarray(np.transpose([_RANGES[state] for state in states]) * self._limits)

    def regulate(
        self,
        shift: float,
        excesses: Floats,
        change: Floats,
        signals: Floats,
        setting: Setting | None = None,
        weight: float = 1.0,
    ) -> Regulation:
        """Hold the setpoints, where the laws' `excesses` are about to be moved by a `change` in T.

        With no `setting`, each power is clipped to its limits. A change of power heats `weight` times.
        """
        responses, sensed = self._responses_at(shift)
        misses = excesses[self.laws.active] + self._sensing @ change
        gains = weight * sensed @ self._mixing + self._gains_at_once
        before = signals[self.laws.columns]
        lowest, highest = self._ranges(setting)
        powers = _projected_gauss_seidel(gains, misses, before, lowest, highest)
        signals = signals.copy()
        signals[self.laws.columns] = powers
        change = change + responses @ (weight * self._mixing @ (powers - before))
        return Regulation(change, signals, ((lowest < powers) & (powers < highest)).tolist())

    def held_unknowns(self, is_holding: Sequence[bool]) -> list[int]:
        return [each.unknown for each, holds in zip(self.laws.controllers, is_holding) if holds]

    def answer(self, shift: float, change: Floats, setting: Setting) -> tuple[Floats, Floats]:
        """δT and δs, once the holding controllers have made up for a small `change` in T."""
        signals = np.zeros(self.laws.from_signals.shape[1])
        holding = [place for place, index in enumerate(self.laws.active) if setting[index] is HeaterState.HOLDING]
        if not holding:
            return change, signals
        responses, sensed = self._responses_at(shift)
        gains = (sensed @ self._mixing + self._gains_at_once)[holding][:, holding]
        powers = np.zeros(len(self._limits))
        powers[holding] = -np.linalg.lstsq(gains, self._sensing[holding] @ change)[0]
        signals[self.laws.columns] = powers
        return change + responses @ (self._mixing @ powers), signals


def _projected_gauss_seidel(gains: Floats, misses: Floats, before: Floats, lowest: Floats, highest: Floats) -> Floats:
    """The powers within their ranges that bring misses + gains·(powers - before) to 0, as far as they can."""
    powers = before.copy()
    for _ in range(_MOST_SWEEPS):
        last = powers.copy()
        for index, gain in enumerate(gains.diagonal().tolist()):
            miss = misses[index] + gains[index] @ (powers - before)
            if gain > 0:
                wanted = powers[index] - miss / gain
            elif abs(miss) > SLACK:  # nothing that it does would show at once, so it acts as a relay
                wanted = -np.inf if miss > 0 else np.inf
            else:
                wanted = powers[index]
            powers[index] = min(max(wanted, lowest[index]), highest[index])
        if len(powers) == 1 or (np.abs(powers - last) <= _SWEEP_PRECISION * (highest - lowest)).all():
            break
    return powers

"""A water radiator in a zone, by EN 442, with its valve, its thermal mass and its radiant share.

Its heat is linear in the valve's signal, from 0 to 1. Its radiant share is a uniform irradiance on the surfaces
around the zone, which is exact for a source that is spread over them by emissivity times area.

An excess is a temperature less the air's. The mean is the logarithmic mean of the supply's and the return's excess,
and the output is a power of it. The capacity rate is the water's mass flow times its specific heat, in W/K.
"""

from abc import abstractmethod
from dataclasses import replace

import numpy as np

from femroom.arrays import Floats, Mask
from femroom.case.resolved import WaterRadiator
from femroom.errors import CaseError
from femroom.labels import Kind
from femroom.models.equations import Equations, Face
from femroom.physics.en442 import RATED_EXCESS, WATER_SPECIFIC_HEAT, Characteristic, return_excess
from femroom.solvers.control.controllers import Controller
from femroom.solvers.terms import Term

_LEAST_EXCESS = 1e-9  # K, below which the slope is held, since it vanishes with the difference
# How far ahead an ideal valve aims; see `_leads`.
_LEAD_SHARE = 0.05  # of the radiator's time constant, so that it is short beside a warm-up
_LEAST_LEAD = 20.0  # s, for a radiator that holds little heat
_AIR_OVER_RADIATOR = 0.05  # kelvin a kelvin: about how far air with no capacity follows a radiator at once
# The inputs; only a radiator with mass has the last.
_AIR, _SUPPLY, _VALVE, _MEAN = range(4)
# The flows: from the water, to the room, the radiant part of that, and the return temperature.
_SUPPLIED, _EMITTED, _RADIATED, _RETURN = range(4)


def add_radiators(equations: Equations) -> None:
    for name, zone in equations.zones.items():
        if zone.radiator is not None:
            has_mass = zone.radiator.capacity and equations.case.transient is not None
            kind = _WithMass if has_mass else _WithoutMass
            equations.terms.append(kind(equations, name, zone.radiator))


def radiant_heaters(equations: Equations) -> list["RadiatorTerm"]:
    """The radiators so far that have a radiant share."""
    return [term for term in equations.terms if isinstance(term, RadiatorTerm) and term.shares]


class RadiatorTerm(Term):
    """What radiators with and without mass share: their place in the System, and their radiation."""

    def __init__(self, equations: Equations, zone: str, radiator: WaterRadiator, mean: int | None) -> None:
        """`mean` is the unknown of its own temperature, if it has one."""
        super().__init__(input_count=3 if mean is None else 4, flow_count=4)
        self._law = Characteristic(radiator.rating, radiator.exponent)
        self._capacity_rate = WATER_SPECIFIC_HEAT * radiator.water_flow
        self._radiant_share = radiator.radiant_share
        air = equations.air[zone]
        thermostat = equations.controller_of(zone)
        valve = 0 if thermostat is None else thermostat.column  # column 0 is the constant 1: wide open
        self._unknowns = {_AIR: air} | ({} if mean is None else {_MEAN: mean})
        self._signals = {_SUPPLY: equations.drivers.temperature(radiator.supply), _VALVE: (valve, 1.0)}
        self.connect(self, 0)

        self.to_unknowns.add(air if mean is None else mean, _SUPPLIED, 1.0)
        if mean is not None:
            self.to_unknowns.add([mean, air], _EMITTED, [-1.0, 1.0])
        self.to_outputs.add(equations.outputs.rows[Kind.POWER.of(zone)], _SUPPLIED, 1.0)
        if radiator.capacity is not None:
            row = equations.outputs.add_flow(Kind.FLOW.of(f"{zone}.radiator"), radiator.key, inflow=0.0)
            self.to_outputs.add(row, _EMITTED, 1.0)
        row = equations.outputs.add(Kind.RETURN_TEMPERATURE.of(zone), radiator.key, is_series=True)
        self.to_outputs.add(row, _RETURN, 1.0)

        self.shares: dict[str, float] = {}
        """By boundary: the share of the radiation that it absorbs."""
        self.lit: dict[Face, Mask] = {}
        """By face: which of its sides the radiation falls on."""
        self._absorbing_area = np.inf
        if radiator.radiant_share:
            self.to_unknowns.add(air, _RADIATED, -1.0)
            self.lit = _lit_sides(equations, zone)
            self._spread(equations, f"{radiator.key}.radiant_share")

    def _spread(self, equations: Equations, key: str) -> None:
        """Share the radiation among the `lit` sides by emissivity times area. A face with no emissivity is black."""
        absorbing: dict[Face, Floats] = {
            face: np.where(sides[:, None], 1.0 if face.boundary.emissivity is None else face.boundary.emissivity, 0.0)
            for face, sides in self.lit.items()
        }
        loads = {face: face.quadrature.load(emissivities) for face, emissivities in absorbing.items()}
        self._absorbing_area = float(sum(load.sum() for load in loads.values()))
        if not self._absorbing_area:
            raise CaseError(
                "no surface can absorb it. Give a boundary this zone as its ambient, and an emissivity above 0 or "
                "none; or remove the share.",
                key=key,
            )
        for face, load in loads.items():
            self.shares[face.name] = float(load.sum()) / self._absorbing_area
            self.to_unknowns.add(face.quadrature.dofs, _RADIATED, load / self._absorbing_area)
            self.count_absorbed(face.row, face.name)
            if face.zone is None:  # its flow counts as heat from outside, as the radiator's power did already
                self.count_absorbed(equations.outputs.add_inflow(-1.0), face.name)

    def connect(self, term: Term, first: int) -> None:
        """Let a term read this radiator's inputs, as its own from `first` on."""
        for index, unknown in self._unknowns.items():
            term.from_state.add(first + index, unknown, 1.0)
        for index, (column, factor) in self._signals.items():
            term.from_signals.add(first + index, column, factor)

    def count_absorbed(self, row: int, boundary: str) -> None:
        """Add the watts that a boundary absorbs to an output."""
        self.to_outputs.add(row, _RADIATED, self.shares.get(boundary, 0.0))

    def irradiance(self, inputs: Floats) -> float:
        """W/m², by which it raises the radiosity of each side that is `lit`."""
        return float(self.flows(inputs)[_RADIATED]) / self._absorbing_area

    def irradiance_slopes(self, inputs: Floats) -> Floats:
        """The derivatives of `irradiance` by each input."""
        return np.asarray(self.tangent(inputs)[_RADIATED] / self._absorbing_area)

    def irradiance_at(self, state: Floats, signals: Floats) -> float:
        """As `irradiance`, from the System's temperatures and signals."""
        inputs = np.empty(self.input_count)
        inputs[list(self._unknowns)] = state[list(self._unknowns.values())]
        inputs[list(self._signals)] = [factor * signals[column] for column, factor in self._signals.values()]
        return self.irradiance(inputs)

    def flows(self, inputs: Floats) -> Floats:
        supplied, emitted, leaving = self._values(*inputs.tolist())
        return np.array([supplied, emitted, self._radiant_share * emitted, leaving])

    def tangent(self, inputs: Floats) -> Floats:
        supplied, emitted, leaving = self._slopes(*inputs.tolist())
        return np.array([supplied, emitted, self._radiant_share * emitted, leaving])

    @abstractmethod
    def _values(self, *inputs: float) -> tuple[float, float, float]:
        """The watts from the water and to the room, and the return temperature in °C."""

    @abstractmethod
    def _slopes(self, *inputs: float) -> tuple[Floats, Floats, Floats]:
        """The derivatives of those three by each input."""


class _WithoutMass(RadiatorTerm):
    """The valve's signal is the share of the wide-open output. The flow is throttled to what gives that."""

    def __init__(self, equations: Equations, zone: str, radiator: WaterRadiator) -> None:
        super().__init__(equations, zone, radiator, mean=None)

    def _values(self, *inputs: float) -> tuple[float, float, float]:
        air, supply, valve = inputs
        output = valve * (supply - air) * self._law.steady_conductance(supply - air, self._capacity_rate)[0]
        return output, output, air + return_excess(supply - air, self._law.mean_for(output))[0]

    def _slopes(self, *inputs: float) -> tuple[Floats, Floats, Floats]:
        air, supply, valve = inputs
        excess = _held(supply - air)
        secant, slope = self._law.steady_conductance(excess, self._capacity_rate)
        output = np.array([-valve * slope, valve * slope, secant * excess])
        mean = self._law.mean_for(valve * secant * excess)
        _, by_supply, by_mean = return_excess(excess, mean)
        leaving = np.array([1 - by_supply, by_supply, 0.0])
        if mean:  # the chain rule through the mean, whose slope by the output is 1 / (exponent × conductance)
            leaving += by_mean * output / (self._law.exponent * self._law.conductance(mean))
        return output, output, leaving


class _WithMass(RadiatorTerm):
    """One temperature, the air's plus the log mean, holds its heat. The valve's signal is the share of the flow."""

    def __init__(self, equations: Equations, zone: str, radiator: WaterRadiator) -> None:
        mean = equations.add_store(radiator.capacity or 0.0, starts_as=equations.air[zone])
        super().__init__(equations, zone, radiator, mean)
        equations.controllers = [
            replace(each, leads=_leads(equations, each, radiator, mean))
            if each.zone == zone and each.is_ideal
            else each
            for each in equations.controllers
        ]

    def _values(self, *inputs: float) -> tuple[float, float, float]:
        air, supply, valve, mean = inputs
        leaving = air + return_excess(supply - air, mean - air)[0]
        emitted = self._law.conductance(mean - air) * (mean - air)
        return valve * self._capacity_rate * (supply - leaving), emitted, leaving

    def _slopes(self, *inputs: float) -> tuple[Floats, Floats, Floats]:
        air, supply, valve, mean = inputs
        excess, by_supply, by_mean = return_excess(supply - air, mean - air)
        leaving = np.array([1 - by_supply - by_mean, by_supply, 0.0, by_mean])
        supplied = self._capacity_rate * (np.array([0.0, valve, supply - air - excess, 0.0]) - valve * leaving)
        slope = self._law.exponent * self._law.conductance(_held(mean - air))
        return supplied, np.array([-slope, 0.0, 0.0, slope]), leaving


def _leads(equations: Equations, valve: Controller, radiator: WaterRadiator, mean: int) -> dict[int, float]:
    """An ideal valve aims at the air's temperature a short time τ ahead: T + τ dT/dt + τ²/2 d²T/dt².

    A radiator that stores heat cannot hold the air exactly: a valve that tried would chatter. The last term is taken
    from the radiator's own rate of warming, at its rated slope.

    Returns, by unknown, the seconds that multiply its dT/dt in that sum. `mean` is the radiator's own unknown.
    """
    slope = radiator.exponent * radiator.rating / RATED_EXCESS
    ahead = max(_LEAD_SHARE * (radiator.capacity or 0.0) / slope, _LEAST_LEAD)
    air_capacity = equations.zones[valve.zone].heat_capacity
    # d²T/dt² is about slope / air_capacity times the radiator's dT/dt. The second part of the denominator keeps its
    # lead under _AIR_OVER_RADIATOR × τ as that capacity goes to 0.
    heat_per_kelvin = slope * ahead / 2
    leads = {mean: ahead * heat_per_kelvin / (air_capacity + heat_per_kelvin / _AIR_OVER_RADIATOR)}
    if air_capacity:
        leads[valve.unknown] = ahead
    return leads


def _held(excess: float) -> float:
    """The excess, kept away from 0, where the output's slope vanishes."""
    return excess if abs(excess) > _LEAST_EXCESS else _LEAST_EXCESS


def _lit_sides(equations: Equations, zone: str) -> dict[Face, Mask]:
    """The faces that a zone's radiator shines on, each with the sides of it that are in the radiator's space.

    They are those that have the zone as their ambient, and what radiation from those reaches in an enclosure.
    """
    own = [face for face in equations.faces if face.boundary.zone == zone]
    lit = {face: np.ones(len(face.quadrature.dofs), bool) for face in own}
    for face in equations.faces:
        if face.in_sight_of is not None and face.zone is None:
            lit[face] = face.in_sight_of([source.name for source in own])
    return {face: sides for face, sides in lit.items() if sides.any()}

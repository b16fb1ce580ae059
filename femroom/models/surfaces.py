"""The surface resistance of a boundary at one point, for all that takes a construction as plane layers."""

from dataclasses import dataclass

import numpy as np

from femroom.arrays import Floats
from femroom.case.formulas.signals import at_time
from femroom.case.resolved import Boundary
from femroom.physics.convection import FACING, natural_coefficient
from femroom.physics.radiation import radiative_coefficient

ROOM_TEMPERATURE = 20.0
"""°C, which a zone is taken to have where its own temperature is not known."""
_PRECISION = 1e-13  # K, of a surface temperature: a few times its last digit


@dataclass(frozen=True, kw_only=True)
class Surface:
    """How a boundary exchanges heat at one point and one time. Temperatures are in °C."""

    boundary: Boundary
    ambient: float
    """Of the air beside it, or the fixed temperature."""
    radiant: float
    h: float
    """W/(m²·K): its own coefficient, without radiation or natural convection."""
    linear_radiation: float
    """W/(m²·K): the radiative coefficient, if the boundary's radiation is linear."""
    facing: float
    """The upward component of the normal that points into the air."""

    @property
    def is_fixed(self) -> bool:
        return self.boundary.temperature is not None

    @property
    def is_linear(self) -> bool:
        """Whether its resistance is the same at every temperature."""
        radiates = bool(self.boundary.emissivity) and self.boundary.radiation == "nonlinear"
        return self.is_fixed or not (radiates or self.boundary.convection)

    def convection(self, temperature: float) -> float:
        """The convective coefficient in W/(m²·K), where the surface has this temperature."""
        if self.boundary.convection is None:
            return self.h
        facing = FACING.get(self.boundary.convection, self.facing)
        return float(natural_coefficient(temperature - self.ambient, facing))

    def radiation(self, temperature: float) -> float:
        """The radiative coefficient in W/(m²·K), where the surface has this temperature."""
        if self.boundary.radiation == "linear":
            return self.linear_radiation
        return radiative_coefficient(self.boundary.emissivity or 0.0, temperature, self.radiant)

    def resistance(self, temperature: float) -> float:
        """m²·K/W, where the surface has this temperature. Infinite if it exchanges no heat."""
        if self.is_fixed:
            return 0.0
        h = self.convection(temperature) + self.radiation(temperature)
        return 1 / h if h > 0 else np.inf

    def flux(self, temperature: float) -> float:
        """W/m² into the body by convection and radiation, where the surface has this temperature."""
        convected = self.convection(temperature) * (self.ambient - temperature)
        return convected + self.radiation(temperature) * (self.radiant - temperature)


def surface_at(
    boundary: Boundary, point: Floats, facing: float = 0.0, time: float = 0.0, zone: float = ROOM_TEMPERATURE
) -> Surface:
    """A boundary at a point [x, y] in metres, just after a time in seconds. `zone` is the °C of one that it faces."""
    ambient, radiant = _surroundings(boundary, point, time, zone)
    return Surface(
        boundary=boundary,
        ambient=float(ambient),
        radiant=float(radiant),
        h=float(at_time(boundary.coefficient, point, time)),
        linear_radiation=float(linear_radiation(boundary, point)),
        facing=facing,
    )


def linear_radiation(boundary: Boundary, points: Floats) -> Floats:
    """The coefficient of linear radiation in W/(m²·K) at points (..., 2): as if the surface had its first ambient."""
    ambient, radiant = _surroundings(boundary, points, 0.0, ROOM_TEMPERATURE)
    return radiative_coefficient(boundary.emissivity or 0.0, ambient, radiant)


def _surroundings(boundary: Boundary, points: Floats, time: float, zone: float) -> tuple[Floats, Floats]:
    """The ambient and the radiant temperature. Where a boundary has only one of them, it stands for both."""
    given = boundary.environment or boundary.radiant
    if boundary.zone is not None or given is None:
        ambient = np.full(points.shape[:-1], zone)
    else:
        ambient = at_time(given, points, time)
    return ambient, ambient if boundary.radiant is None else at_time(boundary.radiant, points, time)


def transmittance(first: Surface, resistance: float, last: Surface) -> float:
    """The U-value in W/(m²·K) of layers of this resistance in m²·K/W, by themselves between two surfaces."""
    temperatures = surface_temperatures(first, resistance, last)
    return 1 / (first.resistance(temperatures[0]) + resistance + last.resistance(temperatures[1]))


def surface_temperatures(first: Surface, resistance: float, last: Surface) -> tuple[float, float]:
    """Those at which two surfaces take their resistances, with layers of this many m²·K/W between them.

    They are the steady ones. Where both resistances are the same at every temperature, the ambients serve.
    """
    if first.is_linear and last.is_linear:
        return first.ambient, last.ambient
    if first.is_fixed:
        return surface_temperatures(last, resistance, first)[::-1]
    from scipy.optimize import brentq

    levels = (first.ambient, first.radiant, last.ambient, last.radiant)
    lowest = min(levels)
    highest = max(levels)

    def far_side(temperature: float) -> float:
        return temperature - resistance * first.flux(temperature)

    def imbalance(temperature: float) -> float:
        """Falls as the first surface gets warmer. No steady temperature lies beyond the surroundings' own."""
        if last.is_fixed:
            return last.ambient - far_side(temperature)
        return first.flux(temperature) + last.flux(min(max(far_side(temperature), lowest), highest))

    temperature = float(brentq(imbalance, lowest, highest, xtol=_PRECISION))
    return temperature, far_side(temperature)

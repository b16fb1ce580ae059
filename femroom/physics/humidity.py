"""Saturation, and moisture at a cold surface, by ISO 13788, read second-hand in public implementations of it."""

import math

import numpy as np

from femroom.arrays import Floats

MOULD_HUMIDITY = 0.8
"""The relative humidity at a surface from which ISO 13788 expects mould."""
# Pairs (a, b) of the Magnus formula, p = 610.5 exp(aθ/(b + θ)) Pa.
_OVER_WATER = (17.269, 237.3)
_OVER_ICE = (21.875, 265.5)


def saturation_pressure(temperature: float) -> float:
    """The pressure of saturated water vapour in Pa at `temperature` °C; over ice below 0 °C."""
    return float(saturation_pressures(np.array(temperature)))


def saturation_pressures(temperatures: Floats) -> Floats:
    """The same for an array."""
    slope, offset = (np.where(temperatures >= 0, water, ice) for water, ice in zip(_OVER_WATER, _OVER_ICE))
    # At the formula's pole the pressure has long since vanished.
    return np.asarray(610.5 * np.exp(slope * temperatures / np.maximum(offset + temperatures, 1.0)))


def critical_temperature(air: float, humidity: float, surface_humidity: float) -> float:
    """The °C at which a surface reaches `surface_humidity`, beside air of `air` °C and this relative humidity."""
    logarithm = math.log(humidity * saturation_pressure(air) / surface_humidity / saturation_pressure(0.0))
    slope, offset = _OVER_WATER if logarithm >= 0 else _OVER_ICE
    return offset * logarithm / (slope - logarithm)


def critical_humidity(surface: float, air: float, surface_humidity: float = 1.0) -> float:
    """The room's relative humidity, as a fraction up to 1, at which a surface reaches `surface_humidity`.

    `surface` and `air` are in °C. Water condenses at a surface humidity of 1, and mould grows from 0.8.
    """
    critical_pressure = surface_humidity * saturation_pressure(surface)
    highest_pressure = saturation_pressure(air)
    return critical_pressure / highest_pressure if critical_pressure < highest_pressure else 1.0

"""The surface temperature below which a thermal bridge risks mould, for its picture and its text."""

from typing import NamedTuple

from femroom.case.resolved import Section
from femroom.labels import Kind
from femroom.physics.humidity import MOULD_HUMIDITY, critical_temperature
from femroom.result import Result, labels_of

_ROOM_HUMIDITY = 0.5  # the customary one for judging a detail of a home


class MouldLimit(NamedTuple):
    temperature: float
    """°C."""
    reason: str
    """What makes it the limit, to follow the temperature in a sentence."""


def mould_limit(result: Result) -> MouldLimit:
    """That of the strictest check on fRsi or on the coldest surface; or else that for a room of the usual humidity."""
    case = result.resolved
    assert isinstance(case, Section)
    inside = case.bridge_temperatures["inside"]
    outside = case.bridge_temperatures["outside"]
    least = {name: check.at_least for name, check in case.checks.items() if check.at_least is not None}
    factors = labels_of(result, Kind.MOULD_F_RSI, Kind.BOUNDARY_MOULD_F_RSI)
    temperatures = labels_of(result, Kind.MOULD_TEMPERATURE, Kind.BOUNDARY_MOULD_TEMPERATURE)
    limits = [
        MouldLimit(outside + least[each.name] * (inside - outside), f"the required fRsi of {least[each.name]:g}")
        for each in factors
        if each.name in least
    ]
    limits += [MouldLimit(least[each.name], "as required") for each in temperatures if each.name in least]
    usual = critical_temperature(inside, _ROOM_HUMIDITY, MOULD_HUMIDITY)
    reason = f"where mould begins in air of {inside:g} °C and {100 * _ROOM_HUMIDITY:g} % humidity"
    return max(limits, default=MouldLimit(usual, reason))

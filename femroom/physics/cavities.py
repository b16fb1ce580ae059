"""The equivalent conductivity of an air cavity in a frame, by ISO 10077-2:2012 and ISO 15099.

Neither standard was opened. ISO 10077-2's rules were read in COMSOL's window models and in flixo's manual, and
ISO 15099's in LBNL-ETA/KeffCavity. That library also has THERM's CEN cavity: the air of the first standard, with the
radiation of the second. Each law is continuous in the temperatures, so an iteration has a fixed point.
"""

import math
from dataclasses import dataclass

from femroom.physics import KELVIN

WALL_EMISSIVITY = 0.9
DEFAULT_DIFFERENCE = 10.0  # K
DEFAULT_MEAN = 10.0  # °C
JAMB_HEIGHT = 1.0  # m
NARROW = 0.005
"""Metres. In a cavity less wide than this, ISO 10077-2 takes the air to be still."""
THROAT = 0.002
"""Metres. A link up to this wide parts two cavities, and a slit up to this wide leaves one unventilated."""
WIDEST_SLIT = 0.010
"""Metres, of a slightly ventilated cavity."""
CORNER_RESISTANCE = 0.20
"""m²·K/W, where a step of a frame's inside surface hinders radiation and convection."""

_STEFAN_BOLTZMANN = 5.67e-8  # W/(m²·K⁴), rounded as in the programs whose check values these laws meet
_ROUNDING = 5e-4  # a size within this share of one of the standard's limits is at that limit
_STILL_AIR = 0.025  # W/(m·K)
_DEFAULT_CONVECTION = 1.57  # W/(m²·K): 0.73 ΔT^⅓ at 10 K, as the standard rounds it
_DEFAULT_RADIATION = 2 * 2.11  # W/(m²·K): 4σT³E at 283 K between walls of 0.9, as the standard rounds it
_TALL = 0.2  # length over width, up to which a cavity counts as tall
_FLAT = 2.0  # and from which it counts as flat


@dataclass(frozen=True, kw_only=True)
class AirCavity:
    """A cavity as its equivalent rectangle. Heat flows from its first wall to its second, or back."""

    method: str
    length: float
    """Metres along the heat flow."""
    width: float
    """Metres across it."""
    emissivities: tuple[float, float] = (WALL_EMISSIVITY, WALL_EMISSIVITY)
    is_ventilated: bool = False
    rise: int = 0
    """ISO 15099: 1 if the second wall lies above the first, -1 if below, and 0 if beside it."""
    height: float | None = None
    """ISO 15099: in a jamb, its metres along gravity."""

    def conductivity(self, difference: float, mean: float) -> float:
        """W/(m·K), where the first wall is `difference` kelvin warmer than the second, about a `mean` in °C."""
        kelvin = max(mean + KELVIN, 1.0)
        black = 4 * _STEFAN_BOLTZMANN * kelvin**3
        emittance = _emittance(*self.emissivities)
        moving_air = 0.73 * abs(difference) ** (1 / 3)
        if self.method == "iso-10077":
            return self._iso_10077(moving_air, black * emittance * self._view_factor)
        radiation = black * emittance / (1 + emittance * (1 / self._view_factor - 1))
        if self.method == "therm-cen":
            return self._iso_10077(moving_air, radiation)
        air, rayleigh, prandtl = air_and_numbers(abs(difference), kelvin, self.length)
        if not self.rise:
            nusselt = sideways_nusselt(rayleigh, self.length / (self.height or self.width))
        else:
            nusselt = upward_nusselt(rayleigh, self.width / self.length, prandtl) if self.rise * difference > 0 else 1.0
        return (1 + self.is_ventilated) * (nusselt * air + self.length * radiation)

    def default_conductivity(self, sign: float = 1.0) -> float:
        """W/(m·K) with the standard's default constants. `sign` is that of the `difference`."""
        if self.method != "iso-10077":
            return self.conductivity(math.copysign(DEFAULT_DIFFERENCE, sign), DEFAULT_MEAN)
        share = _emittance(*self.emissivities) / _emittance(WALL_EMISSIVITY, WALL_EMISSIVITY)
        return self._iso_10077(_DEFAULT_CONVECTION, _DEFAULT_RADIATION * share * self._view_factor)

    def _iso_10077(self, convection: float, radiation: float) -> float:
        """From the coefficients in W/(m²·K) of moving air, and of radiation."""
        is_narrow = self.width < NARROW * (1 - _ROUNDING)
        air = _STILL_AIR if is_narrow else max(_STILL_AIR, convection * self.length)
        return (1 + self.is_ventilated) * (air + self.length * radiation)

    @property
    def _view_factor(self) -> float:
        """(1 + √(1 + r²) - r) / 2, in a form that does not cancel in a thin cavity."""
        ratio = self.length / self.width
        return (1 + 1 / (math.hypot(1, ratio) + ratio)) / 2


def follows_walls(method: str) -> bool:
    """Whether a method takes its temperatures from a cavity's two walls, as THERM does, and not from its extremes."""
    return method != "iso-10077"


def equivalent_rectangle(area: float, along: float, across: float) -> tuple[float, float]:
    """The length and the width of the rectangle that has this area, and the proportions of this bounding box."""
    return math.sqrt(area * along / across), math.sqrt(area * across / along)


def _emittance(first: float, second: float) -> float:
    """1 / (1/ε1 + 1/ε2 - 1)."""
    return first * second / (first + second - first * second) if first and second else 0.0


def air_and_numbers(difference: float, kelvin: float, length: float) -> tuple[float, float, float]:
    """The conductivity of ISO 15099's air in W/(m·K), and its Rayleigh and Prandtl numbers over `length` metres."""
    conductivity = 2.873e-3 + 7.76e-5 * kelvin
    viscosity = 3.723e-6 + 4.94e-8 * kelvin
    specific_heat = 1002.737 + 0.012324 * kelvin
    density = 101325 * 28.97 / (8314.46 * kelvin)
    rayleigh = 9.81 * density**2 * specific_heat * difference * length**3 / (kelvin * viscosity * conductivity)
    return conductivity, rayleigh, viscosity * specific_heat / conductivity


def sideways_nusselt(rayleigh: float, ratio: float) -> float:
    """For a horizontal flow, where `ratio` is the length over the height."""
    if ratio >= _FLAT:
        return flat_nusselt(rayleigh, ratio)
    if ratio <= _TALL:
        return tall_nusselt(rayleigh, ratio)
    # Linear in height over length, which is what matches the results in THERM's files.
    share = (1 / ratio - 1 / _FLAT) / (1 / _TALL - 1 / _FLAT)
    return (1 - share) * flat_nusselt(rayleigh, _FLAT) + share * tall_nusselt(rayleigh, _TALL)


def flat_nusselt(rayleigh: float, ratio: float) -> float:
    slow, fast = 2.756e-6 * rayleigh**2 / ratio**8, 0.623 * rayleigh**0.2 * ratio**0.4
    return 1 + float((slow**-0.386 + fast**-0.386) ** -2.59) if slow > 1e-30 else 1.0


def tall_nusselt(rayleigh: float, ratio: float) -> float:
    onset = 0.104 * rayleigh**0.293 * rayleigh**1.36 / (rayleigh**1.36 + 6310**1.36)
    return float(max((1 + onset**3) ** (1 / 3), 0.242 * (rayleigh * ratio) ** 0.273, 0.0605 * rayleigh ** (1 / 3)))


def upward_nusselt(rayleigh: float, aspect: float, prandtl: float) -> float:
    """For a cavity that is heated from below, where `aspect` is its width over its height."""
    is_wide = aspect > 5 * (1 + _ROUNDING)
    if aspect <= 1 + _ROUNDING or rayleigh <= (critical := 1708 if is_wide else math.exp(0.721 / aspect + 7.46)):
        return 1.0
    plumes = max(math.cbrt(rayleigh / 5830) - 1, 0)
    if is_wide:
        return 1 + 1.44 * (1 - critical / rayleigh) + plumes
    k1 = 1.44 / (1 + 0.018 / prandtl + 0.00136 / prandtl**2)
    k2 = math.cbrt(rayleigh) / (75 * math.exp(1.5 / math.sqrt(prandtl)))
    cells = (1 - critical / rayleigh) * (k1 + 2 * math.pow(k2, 1 - math.log(k2)))
    return 1 + cells + plumes * (1 - math.exp(-0.95 * (math.cbrt(rayleigh / critical) - 1)))

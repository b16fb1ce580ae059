"""Natural convection between a surface and still air, by Walton's correlations.

They were read second-hand, in programs that follow EnergyPlus.
"""

import numpy as np

from femroom.arrays import Floats

FACING = {"wall": 0.0, "floor": 1.0, "ceiling": -1.0}
"""The upward component of the normal that points into the air."""
_NO_EXCESS = 1e-7  # K; the cube root would make a visible h of what an iteration leaves
_UPRIGHT = 1e-6  # a tilt that only rounding gave; the three fits differ by 0.02 % where they meet


def natural_factors(facing: Floats | float) -> tuple[Floats, Floats]:
    """c in h = c |ΔT|^⅓, for a surface that is warmer than the air, and for one that is colder."""
    level = np.abs(facing)
    # Warmed air rises off a floor, and cooled air falls off a ceiling.
    unstable = np.where(level < _UPRIGHT, 1.31, 9.482 / (7.238 - level))
    stable = np.where(level < _UPRIGHT, 1.31, 1.810 / (1.382 + level))
    faces_up = np.greater(facing, 0)
    return np.where(faces_up, unstable, stable), np.where(faces_up, stable, unstable)


def coefficient_from(factors: tuple[Floats, Floats], excess: Floats | float) -> Floats:
    """h in W/(m²·K), from the `natural_factors` of a surface that is `excess` kelvin warmer than the air."""
    return np.asarray(np.where(np.greater(excess, 0), *factors) * np.cbrt(np.abs(excess)))


def natural_coefficient(excess: Floats | float, facing: Floats | float) -> Floats:
    """h in W/(m²·K), for a surface that is `excess` kelvin warmer than the air. `facing` is as in FACING."""
    return coefficient_from(natural_factors(facing), np.where(np.abs(excess) > _NO_EXCESS, excess, 0.0))

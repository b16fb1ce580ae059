"""A linear System as a few decaying modes: T = static·s + shapes·w, where dw/dt = -rates·w + forcing·s."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femroom.arrays import Floats


def growth(rates: Floats, times: Floats | float) -> Floats:
    """(1 - exp(-λt)) / λ, also for λ = 0."""
    safe = np.where(rates == 0, 1e-300, rates)
    return -np.expm1(-safe * times) / safe


@dataclass(frozen=True, eq=False)
class Modes:
    rates: Floats
    """λ in 1/s, ascending."""
    shapes: Floats
    """V, (unknowns, modes), orthonormal in M."""
    static: Floats
    """(unknowns, signals): the part of the response that the modes leave out, which follows at once."""
    forcing: Floats
    """(modes, signals)."""

    @cached_property
    def time_constant(self) -> float:
        """The slowest that decays, or 0 if nothing does."""
        decaying = self.rates[self.rates > 0]
        return float(1 / decaying[0]) if len(decaying) else 0.0

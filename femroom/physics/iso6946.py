"""Surface and air-layer resistances of ISO 6946:2007 in m²·K/W, read second-hand in SimoneAragno/becalib."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from femroom.errors import CaseError, suggest

# Rsi is inside, named by the direction of the heat flow; Rse is outside.
SURFACE_RESISTANCES: dict[str, float] = {
    "Rsi": 0.13,
    "Rsi_horizontal": 0.13,
    "Rsi_up": 0.10,
    "Rsi_down": 0.17,
    "Rsi_frame": 0.13,  # of ISO 10077-2, which raises it in a section's re-entrant corners
    "Rse": 0.04,
}

THICKEST_AIR_LAYER = 0.3  # m
_AIR_THICKNESSES = (0.0, 0.005, 0.007, 0.010, 0.015, 0.025, 0.050, 0.100, THICKEST_AIR_LAYER)
_AIR_RESISTANCES = {
    "up": (0.0, 0.11, 0.13, 0.15, 0.16, 0.16, 0.16, 0.16, 0.16),
    "horizontal": (0.0, 0.11, 0.13, 0.15, 0.17, 0.18, 0.18, 0.18, 0.18),
    "down": (0.0, 0.11, 0.13, 0.15, 0.17, 0.19, 0.21, 0.22, 0.23),
}


@dataclass(frozen=True)
class AirLayer:
    thickness: float  # m
    resistance: float  # m²·K/W

    @property
    def conductivity(self) -> float:
        """W/(m·K) of the solid that resists as much."""
        return self.thickness / self.resistance


def air_layer_resistance(thickness: float, direction: Literal["up", "horizontal", "down"]) -> float:
    """A closed air layer between faces of high emissivity, by its thickness (m) and the heat's direction."""
    if direction not in _AIR_RESISTANCES:
        raise CaseError(f'"{direction}" is no direction of heat flow. {suggest(direction, _AIR_RESISTANCES)}')
    if not 0 <= thickness <= THICKEST_AIR_LAYER:
        raise CaseError(
            f"ISO 6946 covers air layers from 0 to {THICKEST_AIR_LAYER} m thick, not {thickness:g} m. "
            "Check the thickness, or give the layer's resistance."
        )
    return float(np.interp(thickness, _AIR_THICKNESSES, _AIR_RESISTANCES[direction]))

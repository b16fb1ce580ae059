"""The U-value of a floor on the ground, by ISO 13370. The standard was not opened: it was read in furbnow/macquette."""

import math

from femroom.physics.iso6946 import SURFACE_RESISTANCES

FLOOR_RESISTANCE = SURFACE_RESISTANCES["Rsi_down"]
"""m²·K/W, of the floor's own surface."""
_WELL_INSULATED = 0.457  # of B′: the soil's share of the way, once the floor's layers count for more than B′


def floor_u_value(size: float, wall: float, resistance: float, conductivity: float) -> float:
    """In W/(m²·K), with no edge insulation.

    `size` is B′, twice the floor's area over its exposed perimeter, and `wall` the wall's thickness, both in metres.
    `resistance` is that of the floor's layers in m²·K/W, and `conductivity` the soil's in W/(m·K).
    """
    equivalent_thickness = wall + conductivity * (FLOOR_RESISTANCE + resistance + SURFACE_RESISTANCES["Rse"])
    if equivalent_thickness >= size:
        return conductivity / (_WELL_INSULATED * size + equivalent_thickness)
    arc = math.pi * size
    return 2 * conductivity * math.log(1 + arc / equivalent_thickness) / (arc + equivalent_thickness)

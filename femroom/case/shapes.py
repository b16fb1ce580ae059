"""The shapes that a case types: of its regions, its holes and its sensors."""

import numpy as np

from femroom.case.checks.keys import DRAWN_KEYS, TYPED_KEYS, one_shape_key
from femroom.case.resolved import Drawn, Shaped
from femroom.geometry.shapes import SHAPE_KEYS, Shape

__all__ = ["DRAWN_KEYS", "shape_key", "shape_of"]


def shape_of(part: Shaped, unit: float) -> Shape:
    """The typed shape of a region, a hole or a sensor. Errors give lengths in a unit of `unit` metres."""
    key = shape_key(part)
    numbers = np.array(getattr(part, key), dtype=float)
    return SHAPE_KEYS[key](numbers, f"{part.key}.{key}", unit)


def shape_key(part: Shaped) -> str:
    """The key of its one shape."""
    return one_shape_key(part, DRAWN_KEYS if isinstance(part, Drawn) else TYPED_KEYS)

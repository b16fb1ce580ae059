"""The shapes that a case types: of its regions, its holes and its sensors."""

import numpy as np

from femroom.case.checks import given_keys
from femroom.case.resolved import Drawn, Shaped
from femroom.errors import CaseError
from femroom.geometry.shapes import SHAPE_KEYS, Shape

DRAWN_KEYS = (*SHAPE_KEYS, "drawing")
"""The shapes of a region or a hole. A sensor has only the typed ones."""


def shape_of(part: Shaped, unit: float) -> Shape:
    """The typed shape of a region, a hole or a sensor. Errors give lengths in a unit of `unit` metres."""
    kind = shape_key(part)
    return SHAPE_KEYS[kind](np.array(getattr(part, kind), dtype=float), f"{part.key}.{kind}", unit)


def shape_key(part: Shaped) -> str:
    """The key of its one shape."""
    *keys, last = DRAWN_KEYS if isinstance(part, Drawn) else SHAPE_KEYS
    if len(given := given_keys(part, *keys, last)) != 1:
        has = " and ".join(given) or "no shape"
        raise CaseError(f"it has {has}. Give one of {', '.join(keys)} and {last}.", key=part.key)
    return given[0]

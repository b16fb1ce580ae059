"""Whether lines in space lie level, lie in a tilted plane, or have only a few ends at a stray height."""

from collections.abc import Iterable
from enum import Enum, auto
from typing import Any

import numpy as np

from femroom.mesh.triangles import components, norm

_NOISE = 1e-3  # a rise in z, or a distance from a plane, over the lines' size; it changes a length by under a millionth
_STEEPEST_NOISE = 0.02  # of a small part's own size, however large the drawing around it
_DECIMALS = 6  # that the coarsest exporters write


class Slant(Enum):
    LEVEL = auto()
    TILTED = auto()
    """In one plane that is not level, and so no part of the section."""
    UNEVEN = auto()
    """In no one plane, as where an end has snapped to something at another height."""


def slant_of(points: Any, size: float = 0.0) -> Slant:
    """Of points (x, y, z). A rise counts beside their own extent, or the `size` of all that they are drawn with."""
    if len({point[2] for point in points}) <= 1:
        return Slant.LEVEL
    spans = np.ptp(points, axis=0)
    own = float(norm(spans[:2]))
    if spans[2] <= min(_NOISE * max(own, size), _STEEPEST_NOISE * own):
        return Slant.LEVEL
    spreads = np.linalg.svd(np.array(points) - np.mean(points, axis=0), compute_uv=False)
    return Slant.TILTED if len(spreads) < 3 or spreads[2] <= _NOISE * spans[2] else Slant.UNEVEN


def line_slants(entities: Iterable[Any]) -> dict[Any, Slant]:
    """For the LINEs among these entities, each by the outline that it forms in plan with the others of its layer.

    A level line of a tilted outline is tilted too, but one of an uneven outline is level.
    """
    lines = [entity for entity in entities if entity.dxftype() == "LINE"]
    ends = np.array([(line.dxf.start.xyz, line.dxf.end.xyz) for line in lines]).reshape(-1, 2, 3)
    is_level = ends[:, 0, 2] == ends[:, 1, 2]
    slants = dict.fromkeys(lines, Slant.LEVEL)
    if is_level.all():
        return slants
    layers = np.unique([line.dxf.layer.casefold() for line in lines], return_inverse=True)[1]
    places = np.column_stack([np.repeat(layers, 2), ends[..., :2].reshape(-1, 2).round(_DECIMALS)])
    corners = np.unique(places, axis=0, return_inverse=True)[1].reshape(-1, 2)
    outlines = components(corners.max() + 1, corners[:, 0], corners[:, 1])[corners[:, 0]]
    size = float(norm(np.ptp(places[:, 1:], axis=0)))
    for outline in np.unique(outlines[~is_level]):
        members = np.flatnonzero(outlines == outline)
        slant = slant_of(ends[members].reshape(-1, 3), size)
        for index in members[~is_level[members]] if slant is Slant.UNEVEN else members:
            slants[lines[index]] = slant
    return slants

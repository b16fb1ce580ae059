"""What a section is made of, numbered alike in the report's drawing and in its table."""

from typing import NamedTuple

import numpy as np

from femroom.case.resolved import Section
from femroom.output.colours import EMPTY, part_colours
from femroom.result import Result


class Filling(NamedTuple):
    """A material, a gas, or a kind of cavity."""

    name: str
    colour: str
    regions: list[int]
    """The regions of the mesh that it fills. Empty if the result has no geometry."""


def fillings(result: Result) -> list[Filling]:
    """In the order of the case. What later regions cover wholly is left out, where a geometry tells."""
    case = result.resolved
    assert isinstance(case, Section)
    colours = dict(zip((region.filling for region in case.regions), part_colours(case)))
    if result.geometry is None:
        return [Filling(name, colour, []) for name, colour in colours.items()]
    regions: dict[str, list[int]] = {}
    for region in np.unique(result.geometry.triangles.region).tolist():
        regions.setdefault(result.geometry.materials[region], []).append(region)
    return [Filling(name, colours.get(name, EMPTY), each) for name, each in regions.items()]

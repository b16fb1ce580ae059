"""Gas layers and gas regions as solids that conduct as their gaps do by EN 673."""

import numpy as np
import shapely

from femroom.arrays import Floats, components
from femroom.case.formulas.signals import Constant
from femroom.case.resolved import Filled, Material, Section, Wall
from femroom.errors import CaseError
from femroom.geometry.plane import norm
from femroom.geometry.shapes import Shape
from femroom.physics.en673 import UNCOATED, Gap, Gas, gap_resistances

_LEAST_FILL = 0.9  # of the rectangle around a gap; a spacer's shoulders take less than the rest
_THICKEST_PANE = 0.03  # m, laminated; gaps further apart belong to two glazings
_SLIVER = 1e-3  # of a gap's area: what rounded coordinates leave beside a later region


def gas_layers(case: Wall) -> dict[int, Material]:
    """The equivalent material of each layer of gas, by its index. Together they are one glazing."""
    widths = {index: layer.thickness or 0.0 for index, layer in enumerate(case.layers) if layer.gas}
    return _glazing(case.parts, widths) if widths else {}


def gas_regions(case: Section, shapes: list[Shape]) -> dict[int, Material]:
    """The equivalent material of each region of gas, by its index. `shapes` are the regions', then the holes'."""
    indices = [index for index, region in enumerate(case.regions) if region.gas]
    boxes = [_box(case, shapes, index) for index in indices]
    pairs = [(i, j) for i, box in enumerate(boxes) for j in range(i + 1) if _lie_face_to_face(box, boxes[j])]
    glazing = components(len(boxes), *np.array(pairs).T)
    materials: dict[int, Material] = {}
    for number in np.unique(glazing):
        members = np.flatnonzero(glazing == number).tolist()
        widths = {indices[member]: float(norm(boxes[member][1] - boxes[member][0])) for member in members}
        materials |= _glazing(case.parts, widths)
    return materials


def _glazing(parts: list[Filled], widths: dict[int, float]) -> dict[int, Material]:
    """The gaps of one glazing share its temperature difference. `widths` has the metres of each, by its index."""
    resistances = gap_resistances([_gap(parts[index], width) for index, width in widths.items()])
    return {
        index: Material(conductivity=Constant(width / resistance))
        for (index, width), resistance in zip(widths.items(), resistances)
    }


def _gap(part: Filled, width: float) -> Gap:
    return Gap(width=width, gas=Gas.mixed(part.gas_shares), emissivities=part.emissivities or (UNCOATED, UNCOATED))


def _box(case: Section, shapes: list[Shape], index: int) -> Floats:
    """(4, 2): the rectangle that shows of a region of gas. Its first side is a short one."""
    region = case.regions[index]
    turns = case.painting_order.tolist()
    own, *later = (shapes[turn].polygon for turn in turns[turns.index(index) :])
    pieces = shapely.get_parts(own.difference(shapely.union_all(later)))
    pieces = pieces[shapely.area(pieces) > _SLIVER * own.area]
    box = shapely.oriented_envelope(pieces[0]) if len(pieces) == 1 else None
    if box is None or pieces[0].area < _LEAST_FILL * box.area:
        cause = "what shows of it is not one rectangle, so the gap has no width. Give each gap a region of its own."
        raise CaseError(cause, key=f"{region.key}.gas")
    corners = shapely.get_coordinates(box)[:4]
    return np.roll(corners, -int(norm(np.diff(corners[:3], axis=0)).argmin()), axis=0)


def _lie_face_to_face(box: Floats, other: Floats) -> bool:
    """Whether at most a pane parts two gaps, along most of the shorter one."""
    sides = box[[1, 3]] - box[0]
    width, length = norm(sides)
    across, along = (sides / [[width], [length]]) @ (other - box[0]).T
    overlap = min(along.max(), length) - max(along.min(), 0)
    is_parallel = np.ptp(across) < 2 * norm(other[1] - other[0])
    is_near = max(across.min() - width, -across.max()) <= _THICKEST_PANE
    return bool(is_parallel and is_near and overlap > min(length, np.ptp(along)) / 2)

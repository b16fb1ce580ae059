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
    if not widths:
        return {}
    return _equivalent_materials(case.parts, widths)


def gas_regions(case: Section, shapes: list[Shape]) -> dict[int, Material]:
    """The equivalent material of each region of gas, by its index. Gaps that lie face to face are one glazing.

    `shapes` are the regions', then the holes'.
    """
    regions = [index for index, region in enumerate(case.regions) if region.gas]
    rectangles = [_visible_rectangle(case, shapes, region) for region in regions]
    materials: dict[int, Material] = {}
    for gaps in _glazings(rectangles):
        widths = {regions[gap]: _width(rectangles[gap]) for gap in gaps}
        materials |= _equivalent_materials(case.parts, widths)
    return materials


def _equivalent_materials(parts: list[Filled], widths: dict[int, float]) -> dict[int, Material]:
    """For the gaps of one glazing, which share its temperature difference.

    `widths` has the metres of each gap, by its index among the `parts`.
    """
    gaps = [_gap(parts[index], width) for index, width in widths.items()]
    return {
        index: Material(conductivity=Constant(gap.width / resistance))
        for index, gap, resistance in zip(widths, gaps, gap_resistances(gaps))
    }


def _gap(part: Filled, width: float) -> Gap:
    return Gap(width=width, gas=Gas.mixed(part.gas_shares), emissivities=part.emissivities or (UNCOATED, UNCOATED))


def _visible_rectangle(case: Section, shapes: list[Shape], region: int) -> Floats:
    """(4, 2): the corners of what later shapes leave of a region of gas. The first side is a short one."""
    order = case.painting_order.tolist()
    whole = shapes[region].polygon
    later = [shapes[index].polygon for index in order[order.index(region) + 1 :]]
    pieces = shapely.get_parts(whole.difference(shapely.union_all(later)))
    pieces = pieces[shapely.area(pieces) > _SLIVER * whole.area]
    envelopes = shapely.oriented_envelope(pieces)
    if len(pieces) != 1 or pieces[0].area < _LEAST_FILL * envelopes[0].area:
        raise CaseError(
            "what shows of it is not one rectangle, so the gap has no width. Give each gap a region of its own.",
            key=f"{case.regions[region].key}.gas",
        )
    corners = shapely.get_coordinates(envelopes[0])[:4]
    first_two_sides = np.diff(corners[:3], axis=0)
    shorter = int(norm(first_two_sides).argmin())
    return np.roll(corners, -shorter, axis=0)


def _width(rectangle: Floats) -> float:
    return float(norm(rectangle[1] - rectangle[0]))


def _glazings(rectangles: list[Floats]) -> list[list[int]]:
    """The indices of the gaps, in one group for each glazing."""
    are_neighbours = np.zeros((len(rectangles), len(rectangles)), bool)
    for index, rectangle in enumerate(rectangles):
        are_neighbours[index, :index] = [_lie_face_to_face(rectangle, other) for other in rectangles[:index]]
    glazing = components(len(rectangles), *np.nonzero(are_neighbours))
    return [np.flatnonzero(glazing == number).tolist() for number in np.unique(glazing)]


def _lie_face_to_face(rectangle: Floats, other: Floats) -> bool:
    """Whether at most a pane parts two gaps, along most of the shorter one."""
    # The other's corners, in coordinates in which this gap runs from (0, 0) to (width, length).
    sides = rectangle[[1, 3]] - rectangle[0]
    width, length = norm(sides)
    unit_vectors = sides / [[width], [length]]
    across, along = unit_vectors @ (other - rectangle[0]).T

    is_parallel = np.ptp(across) < 2 * _width(other)  # it leans by less than its own width
    distance = max(across.min() - width, -across.max())
    overlap = min(along.max(), length) - max(along.min(), 0)
    shorter = min(length, np.ptp(along))
    return bool(is_parallel and distance <= _THICKEST_PANE and overlap > shorter / 2)

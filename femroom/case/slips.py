"""Warnings of values that are allowed, but more likely given in another unit than meant.

Each is judged by what stands beside it in the case. `limits.meant` lists the keys that get no such warning.
"""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from femroom.case.formulas.signals import Constant, Formula, Schedule, Value
from femroom.case.months import Monthly
from femroom.case.resolved import BodyCase, Case, Drawing, Filled, Layer, Radiator, Section, Wall
from femroom.physics import KELVIN
from femroom.physics.materials import find_material

_KELVIN_LIKE = (230.0, 400.0)  # from a hard frost to steam heating, in kelvin
_EVERYDAY_KELVIN = (263.0, 374.0)  # from -10 °C to boiling; an oven at 250 °C lies below
_GROUND = re.compile(r"(soil|ground|earth|rock|clay|silt|sand|gravel|granite)[\W\d_]*$", re.IGNORECASE)
_GROUND_CONDUCTIVITY = (0.25, 8.0)  # W/(m·K), from dry sand to quartzite; insulation lies below
_THICKEST = 10.0  # m, of a building's layer, or the height of a radiator: 10 mm is a thin board
_THICKEST_UNNAMED_GROUND = 50.0  # m; masonry in millimetres comes to more
_WIDEST = 150.0  # m, of a building: a detail in millimetres comes to more
_WIDEST_GROUND = 1000.0  # m
_NARROWEST_DRAWN, _WIDEST_DRAWN = 5e-3, 50.0  # m; a drawing's unit is more often wrong than a typed shape's
_NARROWEST = 1e-3  # m; a metre taken for a millimetre
_BEST_CONDUCTOR = 5000.0  # W/(m·K), twice diamond
_KILOJOULES = (0.1, 5.0)  # the specific heats from lead to water, in kJ/(kg·K)
_LIGHTEST_SOLID = 10.0  # kg/m³; a test problem with a density of 1 often has a specific heat of 1 too
_MOST_WATER = 5e-3  # kg/s for each watt of a radiator, 200 times the rated flow; one in kg/h comes to more
_SAME_SCALE = 1e-6  # relative; a scale such as 25.4 meets its unit to rounding
_DECIMALS = 6  # of a temperature, when it is tested for being round
_ROUND_DEGREES = 5  # hot things are given in multiples of this


class _Slip(NamedTuple):
    key: str
    value: str
    """In words, as the subject of "looks like a unit slip"."""
    question: str


def slip_warnings(case: Case, temperatures: Mapping[str, Value | float]) -> list[str]:
    """The warnings that need no mesh. `temperatures` holds every value of the case that is in °C, by its key."""
    slips = [slip for slip in _kelvin_slips(temperatures) if slip.key not in case.accounts]  # readers judge files
    for find_slips in _FINDERS[case.kind]:
        slips += find_slips(case)
    return _unless_meant(case, slips)


def extent_warnings(case: Section, extent: float) -> list[str]:
    """A warning if the section, which is `extent` metres across, has an unlikely size."""
    if any(region.drawing for region in case.regions):
        narrowest = _NARROWEST_DRAWN
        widest = _WIDEST_DRAWN
        fix = "Check length_unit, and the drawing's scale."
    else:
        narrowest = _NARROWEST
        widest = _WIDEST
        fix = "Check length_unit."
    if any(_is_ground(case, region) for region in case.regions):
        widest = _WIDEST_GROUND
    if narrowest < extent < widest:
        return []
    return _unless_meant(case, [_Slip("regions", f"the body measures {extent:.3g} m across, which", fix)])


def drawing_unit_warnings(case: Section, drawing: Drawing, name: str, metres: float, source: str) -> list[str]:
    """A warning if a drawing is read in another unit than it states.

    Its `source`, such as "header", states the unit of this `name`, which is so many `metres`.
    """
    if abs(drawing.scale * case.unit / metres - 1) < _SAME_SCALE:
        return []
    read = f"{drawing.scale:g} {case.length_unit}"
    value = f"the {source} of {drawing.file.name} says {name}, and a unit of it is read as {read}, which"
    fix = f"To follow the {source}, give scale = {metres / case.unit:g}."
    return _unless_meant(case, [_Slip(drawing.key, value, fix)])


def _unless_meant(case: Case, slips: list[_Slip]) -> list[str]:
    """The warnings for those slips that `limits.meant` does not list, by their own key or by their table's."""
    meant = tuple(f"{key}." for key in case.limits.meant)
    return [
        f'{key}: {value} looks like a unit slip. {question} If it is meant, add "{key}" to limits.meant.'
        for key, value, question in slips
        if not f"{key}.".startswith(meant)
    ]


def _kelvin_slips(temperatures: Mapping[str, Value | float]) -> Iterator[_Slip]:
    """The temperatures that may be in kelvin.

    A true 300 °C is a round number, and stands beside a cool room. So a value in the range of kelvin is suspect if
    nothing in the case is cool, if it is 273.15 above a whole number, or if it is an everyday one that is not round.
    """
    ranges = {key: _extremes(value) for key, value in temperatures.items()}
    has_cool = any(lowest < _KELVIN_LIKE[0] for lowest, _ in ranges.values())
    has_everyday = any(_is_between(highest, _EVERYDAY_KELVIN) for _, highest in ranges.values())
    all_are_kelvin = has_everyday and not has_cool
    for key, (lowest, highest) in ranges.items():
        if not (_KELVIN_LIKE[0] < lowest <= highest < _KELVIN_LIKE[1]):
            continue
        is_converted = round(highest - KELVIN, _DECIMALS).is_integer()
        is_round = round(highest, _DECIMALS) % _ROUND_DEGREES == 0
        if all_are_kelvin or is_converted or (_is_between(highest, _EVERYDAY_KELVIN) and not is_round):
            yield _Slip(key, f"{highest:g} °C", "Temperatures are in °C: is this one in kelvin?")


def _extremes(value: Value | float) -> tuple[float, float]:
    """The lowest and the highest value. A formula goes by its value at t = x = y = 0."""
    if isinstance(value, Schedule):
        return float(value.values.min()), float(value.values.max())
    if isinstance(value, Monthly):
        return min(value.months), max(value.months)
    if isinstance(value, Formula):
        origin = dict.fromkeys(value.variables, 0.0)
        value = float(value.expression.evaluate(value.expression.tree, origin))
    number = value.constant if isinstance(value, Constant) else value
    return number, number


def _material_slips(case: BodyCase) -> Iterator[_Slip]:
    for material in case.materials.values():
        conductivity = max(_number(material.conductivity), _number(material.conductivity_across))
        # A power of ten stands in for a perfect conductor.
        if conductivity > _BEST_CONDUCTOR and not math.log10(conductivity).is_integer():
            yield _Slip(f"{material.key}.conductivity", f"{conductivity:g} W/(m·K)", "No solid conducts that well.")
        specific_heat = _number(material.specific_heat)
        if _number(material.density) > _LIGHTEST_SOLID and _is_between(specific_heat, _KILOJOULES):
            yield _Slip(f"{material.key}.specific_heat", f"{specific_heat:g} J/(kg·K)", "Is it in kJ?")


def _number(value: Value | None) -> float:
    """0 for a property that is not given, or that varies."""
    if value is None or value.constant is None:
        return 0.0
    return value.constant


def _water_flow_slips(case: BodyCase) -> Iterator[_Slip]:
    for zone in case.zones.values():
        radiator = zone.radiator
        if radiator is not None and radiator.water_flow > _MOST_WATER * radiator.rating:
            yield _Slip(f"{radiator.key}.water_flow", f"{radiator.water_flow:g} kg/s", "Is it in kg/h or L/h?")


def _thickness_slips(case: Wall) -> Iterator[_Slip]:
    for layer in case.layers:
        if layer.thickness is not None and layer.thickness > _thickest(case, layer):
            question = 'Is it in millimetres? Then set length_unit = "mm".'
            yield _Slip(f"{layer.key}.thickness", f"{layer.thickness:g} m", question)


def _height_slips(case: Radiator) -> Iterator[_Slip]:
    if case.height > _THICKEST:
        yield _Slip("height", f"{case.height:g} m", "Check length_unit.")


_FINDERS: dict[str, list[Callable[[Any], Iterator[_Slip]]]] = {
    "section": [_material_slips, _water_flow_slips],
    "wall": [_material_slips, _water_flow_slips, _thickness_slips],
    "circuit": [],
    "radiator": [_height_slips],
}
"""What is looked for in each kind of case, besides temperatures in kelvin."""


def _thickest(case: Wall, layer: Layer) -> float:
    """The thickness in metres above which this layer is suspect."""
    if _is_ground(case, layer):
        return _WIDEST_GROUND
    may_be_ground = conducts_like_ground(case, layer) and find_material(layer.material or "") is None
    return _THICKEST_UNNAMED_GROUND if may_be_ground else _THICKEST


def _is_ground(case: BodyCase, part: Filled) -> bool:
    """Whether its name or its material's ends in a word for ground, and it conducts like that."""
    return conducts_like_ground(case, part) and any(_GROUND.search(name or "") for name in (part.name, part.material))


def conducts_like_ground(case: BodyCase, part: Filled) -> bool:
    material = case.materials.get(part.material or "")
    return material is not None and _is_between(material.conductivity.constant, _GROUND_CONDUCTIVITY)


def _is_between(value: float | None, ends: tuple[float, float]) -> bool:
    return value is not None and ends[0] <= value <= ends[1]

"""Checks of what fills a layer or a region: a material, or a gap of gas."""

from femroom.case.checks.keys import check_at_most_one
from femroom.case.resolved import BodyCase, Filled
from femroom.errors import CaseError, suggest
from femroom.physics.en673 import GASES
from femroom.physics.iso6946 import THICKEST_AIR_LAYER
from femroom.physics.materials import library

_STILL_AIR = 0.03  # W/(m·K); air that is given more has an equivalent conductivity
_ROUNDED_SHARES = 1e-3  # how far the shares of a mixture may miss 1, as three times 0.3333 does
_REAL_GAP = {
    "wall": 'air = "horizontal", "up" or "down"',
    "section": 'air = "horizontal", "up" or "down" for a layer, or else cavity = "unventilated",',
}
"""How each kind of case gives a gap of air that also convects and radiates."""


def check_material(case: BodyCase, part: Filled, stores_for: str | None) -> None:
    """`stores_for` names what needs its heat capacity, such as "transient". It is None if nothing does."""
    if part.material is None:
        raise CaseError('it has no material. Add material = "NAME".', key=part.key)
    material = case.materials.get(part.material)
    if material is None:
        own_names = [name for name, own in case.materials.items() if not own.source]
        hint = suggest(part.material, [*own_names, *library()])
        raise CaseError(
            f'"{part.material}" is not in [materials], nor in the library. {hint} '
            "`femroom materials` lists the library.",
            key=f"{part.key}.material",
        )
    if stores_for is not None and not (material.density and material.specific_heat):
        if material.source:
            raise CaseError(
                f'the library has no specific heat for "{part.material}", and a {stores_for} needs it. Give it under '
                f"[materials.{part.material}], with its conductivity, density and specific_heat.",
                key=f"{part.key}.material",
            )
        missing = "specific_heat" if material.density else "density"
        raise CaseError(
            f"it is missing, and a {stores_for} needs it. Give density (kg/m³) and specific_heat (J/(kg·K)).",
            key=f"{material.key}.{missing}",
        )


def check_gas(part: Filled) -> None:
    """For a part that may have `gas`, and `emissivities` only with that."""
    if part.gas is None:
        if part.emissivities is not None:
            raise CaseError("only a gap of `gas` has them. Add one, or remove them.", key=f"{part.key}.emissivities")
        return
    key = f"{part.key}.gas"
    check_at_most_one(part, "material", "gas")
    for name in part.gas_shares:
        if name not in GASES:
            raise CaseError(f'there is no gas "{name}". {suggest(name, GASES)}', key=key)
    total = sum(part.gas_shares.values())
    if abs(total - 1) > _ROUNDED_SHARES:
        raise CaseError(f"the shares add up to {total:g}. Make that 1, as in {{ argon = 0.9, air = 0.1 }}.", key=key)


def unused_emissivity_warnings(case: BodyCase) -> list[str]:
    """For a case that has no cavities: a warning for each material that has an emissivity."""
    return [
        f"{material.key}.emissivity: it counts only on the walls of cavities, and there are none. "
        "Give a boundary its own emissivity, or a gas its emissivities."
        for material in case.materials.values()
        if material.emissivity is not None
    ]


def still_air_warnings(case: BodyCase, widths: dict[int, float]) -> list[str]:
    """A warning for each layer or region that is a gap filled with still air. `widths` has metres by its index."""
    if all(is_still_air(case, part) for part in case.parts):
        return []
    fix = _REAL_GAP[case.kind]
    return [
        f"{case.parts[index].key}.material: still air only conducts, while a real gap passes most of its heat by "
        f"radiation and convection, so this insulates far too well. Give {fix} in place of the material."
        for index, width in widths.items()
        if is_still_air(case, case.parts[index]) and 0 < width <= THICKEST_AIR_LAYER  # wider air is a room
    ]


def is_still_air(case: BodyCase, part: Filled) -> bool:
    """Whether its material is named air, and conducts as air at rest does."""
    name = part.material or ""
    if name.lower() != "air" or name not in case.materials:
        return False
    conductivity = case.materials[name].conductivity.constant
    return conductivity is not None and conductivity < _STILL_AIR

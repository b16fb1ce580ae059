"""Checks of a section: its shapes, regions, contacts and cavities, and what an axis rules out."""

from femroom.case.checks.bodies import check_references, check_transient
from femroom.case.checks.boundaries import check_boundary, check_no_humidity
from femroom.case.checks.bridges import check_flanks, check_u_factors, plain_rsi_warnings
from femroom.case.checks.environments import check_environments
from femroom.case.checks.keys import (
    DRAWN_KEYS,
    check_at_most_one,
    check_foreign_keys,
    check_sensor_places,
    given_keys,
    one_shape_key,
)
from femroom.case.checks.materials import check_gas, check_material, unused_emissivity_warnings
from femroom.case.checks.zones import check_zones
from femroom.case.resolved import Region, Section
from femroom.errors import CaseError, suggest


def check_section(case: Section) -> None:
    for boundary in case.boundaries.values():
        check_boundary(case, boundary)
    check_zones(case)
    check_foreign_keys(case, case.mesh)
    for region in case.regions:
        _check_region(case, region)
    check_no_humidity(case)
    has_cavities = case.cavities.fill or any(region.cavity for region in case.regions)
    if not has_cavities:
        case.warnings.extend(unused_emissivity_warnings(case))
    _check_occupants(case)
    if case.axisymmetric:
        _check_axisymmetric(case)
    check_flanks(case)
    _check_contacts(case)
    _check_frame(case)
    case.warnings.extend(plain_rsi_warnings(case))
    check_u_factors(case)
    check_environments(case)
    case.warnings.extend(case.caveats)
    check_sensor_places(case)
    check_geometry(case)
    check_references(case, [hole.name for hole in case.holes])
    check_transient(case)


def check_geometry(case: Section) -> None:
    """All that meshing needs: the shapes and the boundaries' places. The rest of the case may be unfinished."""
    if case.mesh.file is None:
        for part in [*case.regions, *case.holes]:
            one_shape_key(part, DRAWN_KEYS)
    elif any(hole.after is None for hole in case.holes):
        raise CaseError("a mesh file cannot be cut. Remove them, and name the file's tags as boundaries.", key="holes")

    rests = [name for name, boundary in case.boundaries.items() if boundary.rest]
    if len(rests) > 1:
        raise CaseError(f"{rests[0]} already takes the rest. Keep one.", key=f"boundaries.{rests[1]}.rest")


def _check_region(case: Section, region: Region) -> None:
    check_at_most_one(region, "source", "power")
    if region.air is not None:
        _check_air_layer(region)
        return
    if region.cavity is not None:
        _check_cavity(region)
        return
    check_gas(region)
    if region.gas is None:
        check_material(case, region, stores_for=None if case.transient is None else "transient")
    elif case.mesh.file is not None:
        cause = "a mesh file does not give the gap's width. Give a material with the gap's equivalent conductivity."
        raise CaseError(cause, key=f"{region.key}.gas")


def _check_air_layer(region: Region) -> None:
    for other in ("material", "gas", "cavity"):
        check_at_most_one(region, "air", other)
    if region.emissivities is not None:
        cause = 'ISO 6946\'s table is for faces of high emissivity. Remove them, or give gas = "air" in place of air.'
        raise CaseError(cause, key=f"{region.key}.emissivities")


def _check_cavity(region: Region) -> None:
    others = given_keys(region, "material", "gas", "source", "power", "emissivities")
    if others:
        fix = "Give them as cavity = { emissivities = [0.9, 0.3] }" if others[0] == "emissivities" else "Keep one"
        raise CaseError(f"it has both cavity and {others[0]}. {fix}.", key=region.key)


def _check_occupants(case: Section) -> None:
    for name, occupant in case.occupants.items():
        namesake = case.sensors.get(name)
        if occupant.target is not None and namesake is not None and namesake.target is not None:
            raise CaseError(f"two results would be named time_to.{name}. Rename the sensor.", key=occupant.key)


def _check_axisymmetric(case: Section) -> None:
    if case.depth is not None:
        raise CaseError("an axisymmetric section has none: its totals are for the whole ring. Remove it.", key="depth")
    view_factor_keys = [f"{boundary.key}.enclosure" for boundary in case.boundaries.values() if boundary.enclosure]
    view_factor_keys += [occupant.key for occupant in case.occupants.values()]
    if view_factor_keys:
        raise CaseError(
            "its view factors are those of a plane section, so it cannot be used with axisymmetric = true. "
            "Remove it; an emissivity alone radiates to the ambient.",
            key=view_factor_keys[0],
        )


def _check_contacts(case: Section) -> None:
    contact_of: dict[frozenset[str], str] = {}
    for contact in case.contacts:
        key = f"{contact.key}.between"
        for name in contact.between:
            if not case.regions_named(name):
                hint = suggest(name, dict.fromkeys(region.label for region in case.regions))
                raise CaseError(f'no solid region is named "{name}". {hint}', key=key)
        pair = frozenset(contact.between)
        if len(pair) == 1:
            raise CaseError("it names one region twice. Give two different names.", key=key)
        if pair in contact_of:
            raise CaseError(f"{contact_of[pair]} is between the same regions. Keep one.", key=key)
        contact_of[pair] = contact.key


def _check_frame(case: Section) -> None:
    for boundary in case.boundaries.values():
        if "Rsi_frame" in boundary.resistance_names and not boundary.is_frame_surface:
            cause = "Rsi_frame varies along the surface, so it cannot be part of a formula. Give it alone."
            raise CaseError(cause, key=f"{boundary.key}.resistance")
    frame_keys = _frame_keys(case)
    if frame_keys and case.axisymmetric:
        raise CaseError(
            "the rules for frames and their cavities are for a plane section, not for axisymmetric = true. "
            "Remove it, and give a conductivity or a resistance as a number.",
            key=frame_keys[0],
        )
    if case.cavities.fill and case.mesh.file is not None:
        cause = "a mesh file has no cells in its voids. Mesh them too, and give their regions `cavity`."
        raise CaseError(cause, key="cavities.fill")


def _frame_keys(case: Section) -> list[str]:
    """The dotted keys by which the case asks for the rules of window frames."""
    keys = [f"{region.key}.cavity" for region in case.regions if region.cavity]
    if case.cavities.fill:
        keys.append("cavities.fill")
    keys += [f"boundaries.{name}.resistance" for name in case.frame_surfaces]
    if case.bridge is not None and case.bridge.frame_width:
        keys.append("bridge.frame_width")
    return keys

"""Refuses keys of a resolved case that do not go together, as far as that needs no mesh."""

import math

from femroom.case.formulas.signals import Constant
from femroom.case.resolved import BodyCase, Boundary, Case, Filled, Layer, Radiator, Region, Section, Sensor, Wall, Zone
from femroom.errors import CaseError, check_distinct, suggest
from femroom.physics.en673 import GASES
from femroom.physics.iso6946 import SURFACE_RESISTANCES
from femroom.physics.materials import library

_SENSOR_KEYS = {
    "section": ("point", "rectangle", "circle", "polygon", "region", "zone"),
    "wall": ("position", "region", "zone"),
    "circuit": ("node",),
}
OUTLINE_KEYS = ("along", "on", "from_to")
"""The keys by which a boundary picks a part of a section's outline."""
_COEFFICIENT_KEYS = ("h", "resistance", "convection")  # the ways to give a boundary's h
_FILLING_KEYS = ("material", "resistance", "air", "gas")  # of a layer
_ROUNDED_RSI = 0.05  # relative: h = 7.7 and h = 8 stand for Rsi too
_STILL_AIR = 0.03  # W/(m·K); air that is given more has an equivalent conductivity
_WIDEST_GAP = 0.3  # m, as in ISO 6946; wider air is a room
_NOTHING = (None, Constant(0.0))
_PLACES = ("rectangle", "circle", "polygon", "point", "region", "position", "node", "zone")


def check_keys(case: Case) -> None:
    """Raises CaseError. What is only suspect joins the case's warnings."""
    if isinstance(case, BodyCase):
        for boundary in case.boundaries.values():
            _check_boundary(boundary)
            _check_radiation(case, boundary)
        for name, zone in case.zones.items():
            _check_zone(case, name, zone)
            _check_thermostat(case, zone)
        if isinstance(case, Wall):
            _check_wall(case)
        elif case.mesh.cells is not None:
            raise CaseError("only a wall is cut into cells. Use mesh.size.", key="mesh.cells")
        for part in case.parts:
            _check_part(case, part)
        if isinstance(case, Wall):
            case.warnings.extend(still_air_warnings(case, dict(enumerate(it.thickness or 0.0 for it in case.layers))))
        _check_condensation(case)
        _check_emissivities(case)
    if isinstance(case, Section):
        _check_occupants(case)
        _check_axisymmetric(case)
        _check_flanks(case)
        _check_contacts(case)
        _check_frame(case)
        _check_frame_resistance(case)
        _check_u_factors(case)
        _check_bridge(case)
        case.warnings.extend(case.caveats)
    for sensor in () if isinstance(case, Radiator) else case.sensors.values():
        _check_sensor(sensor, case.kind)


def given_keys(part: object, *keys: str) -> list[str]:
    """Those of these keys that the part has a value for."""
    return [key for key in keys if getattr(part, key) is not None]


def _check_at_most_one(part: Boundary | Filled, *keys: str) -> None:
    if len(given := given_keys(part, *keys)) > 1:
        raise CaseError(f"it has both {given[0]} and {given[1]}. Keep one.", key=part.key)


def _check_boundary(boundary: Boundary) -> None:
    _check_at_most_one(boundary, *OUTLINE_KEYS)
    key, exchange = boundary.key, given_keys(boundary, *_COEFFICIENT_KEYS, "emissivity")
    has_ambient = bool(boundary.ambient or boundary.zone)
    if boundary.emissivity is None and (needy := given_keys(boundary, "enclosure", "radiant")):
        raise CaseError(f"it has {needy[0]} but no emissivity. Add one; most building surfaces have 0.9.", key=key)
    if boundary.temperature and boundary.radiant and not boundary.enclosure:
        raise CaseError(
            "it has both a fixed temperature and radiant. Remove one, or add an `enclosure` to get its radiation.",
            key=key,
        )
    if boundary.enclosure or (boundary.radiant and not has_ambient):  # its radiation needs no ambient
        exchange.remove("emissivity")
    if boundary.temperature and (others := given_keys(boundary, "flux") + ["ambient"] * has_ambient + exchange):
        raise CaseError(
            f"it has both a fixed temperature and {others[0]}. Keep `temperature` to fix the surface, "
            "or `ambient` with `h` for the air beside it.",
            key=key,
        )
    _check_at_most_one(boundary, *_COEFFICIENT_KEYS)
    if exchange and not has_ambient:
        raise CaseError(f"it has {exchange[0]} but no ambient. Add the ambient temperature or zone.", key=key)
    if has_ambient and not exchange and boundary.emissivity is None:
        raise CaseError('it has an ambient but no way to reach it. Add h, or resistance = "Rsi".', key=key)
    if boundary.radiation == "linear" and boundary.emissivity is None:
        raise CaseError("it has linear radiation but no emissivity. Add one.", key=key)


def _check_radiation(case: BodyCase, boundary: Boundary) -> None:
    key = boundary.key
    if boundary.enclosure and isinstance(case, Wall):
        raise CaseError(
            "a wall's faces cannot see each other. Give `radiant` for what this one sees, or use a section.",
            key=f"{key}.enclosure",
        )
    if boundary.enclosure and boundary.radiation == "linear":
        raise CaseError('an enclosure has no linear radiation. Remove radiation = "linear".', key=f"{key}.radiation")
    names = boundary.resistance_names
    if boundary.emissivity and (name := min(names & SURFACE_RESISTANCES.keys(), default=None)):
        fix = "h = 20" if name == "Rse" else 'convection = "auto", or h = 2.5 on a wall'
        case.warnings.append(
            f"{key}: {name} already holds radiation, so with an emissivity that counts twice. "
            f"Give the convection alone in place of the resistance: {fix}."
        )


def _check_zone(case: BodyCase, name: str, zone: Zone) -> None:
    losses = (loss for other in case.zones.values() for _, loss in other.all_losses)
    if not zone.all_losses and all(path.zone != name for path in [*case.boundaries.values(), *losses]):
        raise CaseError(f'it touches nothing. Give a boundary ambient = "{name}".', key=zone.key)
    if case.transient is not None and zone.volume is None and zone.capacity is None:
        raise CaseError("it has no size. Give its volume in m³, or its capacity (0 is allowed).", key=zone.key)
    for _, loss in zone.all_losses:
        if (loss.conductance is None) == (loss.air_changes is None):
            raise CaseError("give one of conductance (W/K) and air_changes (an hour).", key=loss.key)
        if loss.conductance is None and zone.volume is None:
            raise CaseError("the zone has no volume. Give one, or use conductance.", key=f"{loss.key}.air_changes")
        if loss.zone == name:
            raise CaseError(
                "a zone cannot lose heat to itself. Give a temperature, or another zone.", key=f"{loss.key}.ambient"
            )


def _check_thermostat(case: BodyCase, zone: Zone) -> None:
    if (thermostat := zone.thermostat) is None:
        return
    if zone.radiator is None:
        if thermostat.power is None:
            raise CaseError(
                "it is missing. Give the heater's full power in W, or give the zone a radiator.",
                key=f"{thermostat.key}.power",
            )
    elif thermostat.heats is not None:
        raise CaseError(
            "this thermostat works the radiator's valve, so it cannot heat a region too. Remove heats or the radiator.",
            key=f"{thermostat.key}.heats",
        )
    elif thermostat.power is not None:
        case.warnings.append(
            f"{thermostat.key}.power: this thermostat works the radiator's valve, so this is not used. Remove it."
        )


def _check_wall(case: Wall) -> None:
    taken: dict[str, str] = {}
    for name, boundary in case.boundaries.items():
        if boundary.at is None or given_keys(boundary, *OUTLINE_KEYS) or boundary.rest:
            cause = 'a wall\'s boundary needs at = "start" or "end", not along, on, from_to or rest.'
            raise CaseError(cause, key=boundary.key)
        if taken.setdefault(boundary.at, name) != name:
            cause = f"{taken[boundary.at]} is on that face too. Keep one; it may have both a flux and an ambient."
            raise CaseError(cause, key=f"{boundary.key}.at")
        if boundary.convection and case.periodic is not None:
            cause = "ISO 13786, which [periodic] asks for, needs a constant coefficient. Give h or resistance."
            raise CaseError(cause, key=f"{boundary.key}.convection")
    if case.mesh.file is not None:
        raise CaseError("a wall makes its own mesh. Use mesh.size or mesh.cells.", key="mesh.file")
    if case.mesh.cells is not None and (case.mesh.size is not None or (case.mesh.order or 1) > 1 or case.mesh.refine):
        raise CaseError("the cells fix the mesh. Remove size, order and refine.", key="mesh.cells")
    check_distinct((layer.name for layer in case.layers if layer.name), "layers")
    for layer in case.layers:
        _check_at_most_one(layer, *_FILLING_KEYS)
        is_foil = layer.sd is not None and not given_keys(layer, *_FILLING_KEYS)
        if layer.thickness is None and layer.resistance is None and not is_foil:
            raise CaseError(
                "it is missing. Give it, or 0 for a heating plane, or a resistance.", key=f"{layer.key}.thickness"
            )
        if layer.source is not None and not layer.thickness:
            raise CaseError("a layer with no thickness has no volume. Give `power` in W.", key=f"{layer.key}.source")


def _check_condensation(case: BodyCase) -> None:
    if not isinstance(case, Wall) or case.condensation is None:
        for boundary in case.boundaries.values():
            if boundary.humidity is not None:
                cause = "only a wall's [condensation] uses it. Add that, or remove the humidity."
                raise CaseError(cause, key=f"{boundary.key}.humidity")
        return
    if len(case.boundaries) < 2:
        raise CaseError("it needs air on both faces. Add the missing boundary, with its humidity.", key="condensation")
    for boundary in case.boundaries.values():
        if boundary.humidity is None:
            cause = "it is missing, and [condensation] needs it. Give the relative humidity, 0 to 1."
            raise CaseError(cause, key=f"{boundary.key}.humidity")
        if not (boundary.environment or boundary.zone):
            raise CaseError("its humidity needs a temperature. Add `ambient` or `temperature`.", key=boundary.key)
    for layer in case.layers:
        if case.sd_of(layer) is None:
            other = f", or materials.{layer.material}.vapour_resistance (μ)" if layer.material else ""
            cause = f"it has no vapour resistance, and [condensation] needs one. Give its sd in m{other}."
            raise CaseError(cause, key=layer.key)
    if not any(map(case.sd_of, case.layers)):
        raise CaseError("none resists vapour. Give at least one an sd above 0.", key="layers")


def _check_occupants(case: Section) -> None:
    for name, occupant in case.occupants.items():
        if occupant.target is not None and name in case.sensors and case.sensors[name].target is not None:
            raise CaseError(f"two results would be named time_to.{name}. Rename the sensor.", key=occupant.key)


def _check_axisymmetric(case: Section) -> None:
    if not case.axisymmetric:
        return
    if case.depth is not None:
        raise CaseError("an axisymmetric section has none: its totals are for the whole ring. Remove it.", key="depth")
    enclosed = [f"{each.key}.enclosure" for each in case.boundaries.values() if each.enclosure]
    if keys := [*enclosed, *(each.key for each in case.occupants.values())]:
        raise CaseError(
            "its view factors are those of a plane section, so it cannot be used with axisymmetric = true. "
            "Remove it; an emissivity alone radiates to the ambient.",
            key=keys[0],
        )


def _check_bridge(case: Section) -> None:
    """Refuses a case for which L2D means nothing."""
    if case.bridge is None:
        return
    temperatures = []
    for side, names in (("inside", case.bridge.inside), ("outside", case.bridge.outside)):
        for name in names:
            if name not in case.boundaries:
                raise CaseError(
                    f'there is no boundary "{name}". {suggest(name, case.boundaries)}', key=f"bridge.{side}"
                )
        given = {value.constant if value else None for value in (case.boundaries[name].environment for name in names)}
        if len(given) != 1 or (temperature := given.pop()) is None:
            raise CaseError(
                "its boundaries need one constant ambient or temperature. Give them the same number.",
                key=f"bridge.{side}",
            )
        temperatures.append(temperature)
    for name in case.bridge.mould_resistance if isinstance(case.bridge.mould_resistance, dict) else ():
        if name not in case.bridge.inside:
            hint = suggest(name, case.bridge.inside)
            raise CaseError(f"no inside boundary has this name. {hint}", key=f"bridge.mould_resistance.{name}")
    if temperatures[0] == temperatures[1]:
        raise CaseError(
            "inside and outside have the same temperature. Give them different ones, such as 20 and 0.", key="bridge"
        )
    for name, boundary in case.boundaries.items():
        if boundary.flux not in _NOTHING:
            raise CaseError(
                "with a flux, the flow does not measure the bridge. Remove it, or [bridge].",
                key=f"boundaries.{name}.flux",
            )
        if boundary.radiant and (boundary.radiant.constant is None or boundary.radiant != boundary.environment):
            raise CaseError(
                "with a third temperature, the flow does not measure the bridge. Remove it, or [bridge].",
                key=f"boundaries.{name}.radiant",
            )
        if (boundary.environment or boundary.zone) and name not in case.bridge.inside + case.bridge.outside:
            raise CaseError(
                f"the boundary {name} exchanges heat, but is neither inside nor outside. Add it to one.", key="bridge"
            )
    if any(region.source not in _NOTHING or region.power not in _NOTHING for region in case.regions):
        raise CaseError(
            "with a heat source, the flow does not measure the bridge. Remove the source, or [bridge].", key="bridge"
        )
    inside, outside = temperatures
    if outside > inside:
        case.warnings.append(
            f"bridge: outside, at {outside:g} °C, is warmer than inside, at {inside:g} °C. The coldest point inside is "
            "then the best insulated one, so fRsi, the humidities and the results for mould say nothing of the "
            "bridge. Give winter's temperatures; for a cold store, name the warm side `inside`."
        )


def _check_flanks(case: Section) -> None:
    flanks = case.bridge.flanks if case.bridge else []
    for flank in flanks:
        if (flank.u_value is None) == (flank.cut is None):
            raise CaseError("give one of u_value and cut.", key=flank.key)
        if case.axisymmetric:
            if (flank.length is None) == (flank.area is None):
                cause = "give one of area (m²) and length, the radius of a disc about the axis."
                raise CaseError(cause, key=flank.key)
        elif flank.area is not None:
            raise CaseError("only an axisymmetric bridge takes an area. Give length.", key=f"{flank.key}.area")
        elif flank.length is None:
            raise CaseError("this key is missing. Add it.", key=f"{flank.key}.length")
    if case.axisymmetric and len(discs := [flank for flank in flanks if flank.length is not None]) > 1:
        raise CaseError(
            f"it is the radius of a disc about the axis, where {discs[0].key} lies already. Give area in m².",
            key=f"{discs[1].key}.length",
        )


def _check_contacts(case: Section) -> None:
    taken: dict[frozenset[str], str] = {}
    for contact in case.contacts:
        key = f"{contact.key}.between"
        for name in contact.between:
            if not case.regions_named(name):
                hint = suggest(name, dict.fromkeys(region.label for region in case.regions))
                raise CaseError(f'no solid region is named "{name}". {hint}', key=key)
        if len(pair := frozenset(contact.between)) == 1:
            raise CaseError("it names one region twice. Give two different names.", key=key)
        if taken.setdefault(pair, contact.key) != contact.key:
            raise CaseError(f"{taken[pair]} is between the same regions. Keep one.", key=key)


def _check_emissivities(case: BodyCase) -> None:
    if not isinstance(case, Section) or not (case.cavities.fill or any(region.cavity for region in case.regions)):
        case.warnings.extend(
            f"{material.key}.emissivity: it counts only on the walls of cavities, and there are none. "
            "Give a boundary its own emissivity, or a gas its emissivities."
            for material in case.materials.values()
            if material.emissivity is not None
        )


def _check_frame(case: Section) -> None:
    for name, boundary in case.boundaries.items():
        if "Rsi_frame" in boundary.resistance_names and name not in case.frame_surfaces:
            cause = "Rsi_frame varies along the surface, so it cannot be part of a formula. Give it alone."
            raise CaseError(cause, key=f"boundaries.{name}.resistance")
    keys = [f"{region.key}.cavity" for region in case.regions if region.cavity] + ["cavities.fill"] * case.cavities.fill
    keys += [f"boundaries.{name}.resistance" for name in case.frame_surfaces]
    keys += ["bridge.frame_width"] * bool(case.bridge and case.bridge.frame_width)
    if keys and case.axisymmetric:
        cause = "the rules for frames and their cavities are for a plane section, not for axisymmetric = true."
        raise CaseError(f"{cause} Remove it, and give a conductivity or a resistance as a number.", key=keys[0])
    if case.cavities.fill and case.mesh.file is not None:
        cause = "a mesh file has no cells in its voids. Mesh them too, and give their regions `cavity`."
        raise CaseError(cause, key="cavities.fill")


def _check_frame_resistance(case: Section) -> None:
    """A case that types a frame's corners by hand, or follows another standard, has other resistances too."""
    if case.bridge is None or not case.bridge.frame_width or case.frame_surfaces:
        return
    inside = [case.boundaries[name] for name in case.bridge.inside if name in case.boundaries]
    if inside and all(_has_plain_rsi(boundary) for boundary in inside):
        case.warnings.append(
            f"{inside[0].key}: ISO 10077-2 raises the surface resistance in a frame's corners. Where there are any, "
            'a plain Rsi makes u_frame a few per cent too high. Give resistance = "Rsi_frame".'
        )


def _has_plain_rsi(boundary: Boundary) -> bool:
    h = boundary.coefficient.constant or 0.0
    return not boundary.emissivity and math.isclose(h * SURFACE_RESISTANCES["Rsi"], 1, rel_tol=_ROUNDED_RSI)


def still_air_warnings(case: BodyCase, widths: dict[int, float]) -> list[str]:
    """A warning for each layer or region, given with its width in metres, that is a gap filled with still air."""
    if all(is_still_air(case, part) for part in case.parts):
        return []
    fix = 'air = "horizontal", "up" or "down"' if isinstance(case, Wall) else 'cavity = "unventilated"'
    return [
        f"{case.parts[index].key}.material: still air only conducts, while a real gap passes most of its heat by "
        f"radiation and convection, so this insulates far too well. Give {fix} in place of the material."
        for index, width in widths.items()
        if is_still_air(case, case.parts[index]) and 0 < width <= _WIDEST_GAP
    ]


def is_still_air(case: BodyCase, part: Filled) -> bool:
    """Whether its material is named air, and conducts as air at rest does."""
    material = case.materials.get(str(part.material))
    if material is None or str(part.material).lower() != "air":
        return False
    return (material.conductivity.constant or math.inf) < _STILL_AIR


def _check_u_factors(case: Section) -> None:
    for factor in case.u_factors.values():
        for name in factor.boundaries:
            if name not in case.boundaries:
                hint = suggest(name, case.boundaries)
                raise CaseError(f'there is no boundary "{name}". {hint}', key=f"{factor.key}.boundaries")
        if case.axisymmetric:
            raise CaseError("it is for a plane section. Remove it, or axisymmetric.", key=factor.key)
        for each in case.boundaries.values():
            if each.zone or (each.environment and each.environment.constant is None):
                raise CaseError(f"it needs constant temperatures, and {each.key} has none. Give one.", key=factor.key)
        if not case.temperature_difference:
            raise CaseError("it needs boundaries at two different temperatures, such as 21 and -18.", key=factor.key)


def _check_part(case: BodyCase, part: Filled) -> None:
    _check_at_most_one(part, "source", "power")
    if isinstance(part, Region) and part.cavity is not None:
        for other in given_keys(part, "material", "gas", "source", "power", "emissivities"):
            fix = "Give them as cavity = { emissivities = [0.9, 0.3] }" if other == "emissivities" else "Keep one"
            raise CaseError(f"it has both cavity and {other}. {fix}.", key=part.key)
        return
    if part.gas is not None:
        _check_gas(part)
        if case.mesh.file is not None:
            cause = "a mesh file does not give the gap's width. Give a material with the gap's equivalent conductivity."
            raise CaseError(cause, key=f"{part.key}.gas")
        return
    if part.emissivities is not None:
        raise CaseError("only a gap of `gas` has them. Add one, or remove them.", key=f"{part.key}.emissivities")
    if isinstance(part, Layer) and not part.is_solid:
        return
    if part.material is None:
        raise CaseError('it has no material. Add material = "NAME".', key=part.key)
    if (material := case.materials.get(part.material)) is None:
        hint = suggest(part.material, [*(name for name, own in case.materials.items() if not own.source), *library()])
        raise CaseError(
            f'"{part.material}" is not in [materials], nor in the library. {hint} '
            "`femroom materials` lists the library.",
            key=f"{part.key}.material",
        )
    is_periodic = isinstance(case, Wall) and case.periodic is not None
    if not (material.density and material.specific_heat) and (case.transient is not None or is_periodic):
        raise CaseError(
            f"it is missing, and a {'periodic case' if is_periodic else 'transient'} needs it. "
            "Give density (kg/m³) and specific_heat (J/(kg·K)).",
            key=f"{material.key}.{'specific_heat' if material.density else 'density'}",
        )


def _check_gas(part: Filled) -> None:
    key = f"{part.key}.gas"
    _check_at_most_one(part, "material", "gas")
    if isinstance(part, Layer) and not part.thickness:
        raise CaseError("a gap of gas needs a width. Give one above 0.", key=f"{part.key}.thickness")
    for name in part.gas_shares:
        if name not in GASES:
            raise CaseError(f'there is no gas "{name}". {suggest(name, GASES)}', key=key)
    if abs((total := sum(part.gas_shares.values())) - 1) > 1e-3:
        raise CaseError(f"the shares add up to {total:g}. Make that 1, as in {{ argon = 0.9, air = 0.1 }}.", key=key)


def _check_sensor(sensor: Sensor, kind: str) -> None:
    given, allowed = given_keys(sensor, *_PLACES), _SENSOR_KEYS[kind]
    if len(given) != 1 or given[0] not in allowed:
        has = " and ".join(given) or "no place"
        raise CaseError(f"it has {has}. In a {kind}, give one of: {', '.join(allowed)}.", key=sensor.key)


def check_unknowns(case: BodyCase, count: float, key: str) -> None:
    """Refuse a mesh that is past the case's limit. `key` is what made it so fine."""
    if count > case.limits.unknowns:
        raise CaseError(
            f"this makes about {count:.3g} unknowns, more than the limit of {case.limits.unknowns:,.0f}. "
            "Make the mesh coarser, or raise limits.unknowns.",
            key=key,
        )

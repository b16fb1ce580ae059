"""Checks of a wall: its two faces, its layers, its mesh and its condensation."""

from femroom.case.checks.bodies import check_references, check_transient
from femroom.case.checks.boundaries import check_boundary, check_no_humidity
from femroom.case.checks.keys import (
    check_at_most_one,
    check_foreign_keys,
    check_sensor_places,
    foreign_keys,
    given_keys,
)
from femroom.case.checks.materials import check_gas, check_material, still_air_warnings, unused_emissivity_warnings
from femroom.case.checks.zones import check_zones
from femroom.case.resolved import Layer, Wall
from femroom.errors import CaseError, check_distinct, error_context
from femroom.physics.iso6946 import air_layer_resistance

_FILLING_KEYS = ("material", "resistance", "air", "gas")
_ROUNDING = 1e-9  # relative: a sensor on the end face may lie just past the sum of the thicknesses


def check_wall(case: Wall) -> None:
    for boundary in case.boundaries.values():
        check_boundary(case, boundary)
    check_zones(case)
    _check_faces(case)
    _check_mesh(case)
    _check_layers(case)
    if case.condensation is None:
        check_no_humidity(case)
    else:
        _check_condensation(case)
    check_sensor_places(case)
    _check_resistances(case)
    _check_sensor_positions(case)
    check_references(case)
    check_transient(case)

    thicknesses = {index: layer.thickness or 0.0 for index, layer in enumerate(case.layers)}
    case.warnings.extend(still_air_warnings(case, thicknesses))
    case.warnings.extend(unused_emissivity_warnings(case))


def _check_faces(case: Wall) -> None:
    name_at: dict[str, str] = {}
    for name, boundary in case.boundaries.items():
        if boundary.at is None or foreign_keys(case, boundary):
            cause = 'a wall\'s boundary needs at = "start" or "end", not along, on, from_to or rest.'
            raise CaseError(cause, key=boundary.key)
        if boundary.at in name_at:
            cause = f"{name_at[boundary.at]} is on that face too. Keep one; it may have both a flux and an ambient."
            raise CaseError(cause, key=f"{boundary.key}.at")
        name_at[boundary.at] = name
        if boundary.convection and case.periodic is not None:
            cause = "ISO 13786, which [periodic] asks for, needs a constant coefficient. Give h or resistance."
            raise CaseError(cause, key=f"{boundary.key}.convection")


def _check_mesh(case: Wall) -> None:
    mesh = case.mesh
    check_foreign_keys(case, mesh)
    asks_for_elements = mesh.size is not None or (mesh.order or 1) > 1 or mesh.refine
    if mesh.cells is not None and asks_for_elements:
        raise CaseError("the cells fix the mesh. Remove size, order and refine.", key="mesh.cells")


def _check_layers(case: Wall) -> None:
    check_distinct((layer.name for layer in case.layers if layer.name), "layers")
    for layer in case.layers:
        _check_thickness(layer)

    stores_for = None
    if case.periodic is not None:
        stores_for = "periodic case"
    elif case.transient is not None:
        stores_for = "transient"
    for layer in case.layers:
        check_at_most_one(layer, "source", "power")
        if layer.gas is not None and not layer.thickness:
            raise CaseError("a gap of gas needs a width. Give one above 0.", key=f"{layer.key}.thickness")
        check_gas(layer)
        if layer.is_solid:
            check_material(case, layer, stores_for)


def _check_thickness(layer: Layer) -> None:
    """Only a bare resistance and a foil need none."""
    check_at_most_one(layer, *_FILLING_KEYS)
    is_foil = layer.sd is not None and not given_keys(layer, *_FILLING_KEYS)
    if layer.thickness is None and layer.resistance is None and not is_foil:
        cause = "it is missing. Give it, or 0 for a heating plane, or a resistance."
        raise CaseError(cause, key=f"{layer.key}.thickness")
    if layer.source is not None and not layer.thickness:
        raise CaseError("a layer with no thickness has no volume. Give `power` in W.", key=f"{layer.key}.source")


def _check_resistances(case: Wall) -> None:
    """Whatever has a thickness must resist heat, and so must the wall as a whole."""
    for layer in case.layers:
        if layer.air is not None:
            with error_context(key=f"{layer.key}.thickness"):
                air_layer_resistance(layer.thickness or 0.0, layer.air)  # refuses one that the standard does not cover
        if layer.thickness and layer.resistance == 0:
            cause = "it is 0, though the layer has a thickness. Give a value above 0."
            raise CaseError(cause, key=f"{layer.key}.resistance")
    if not any(layer.thickness or layer.resistance for layer in case.layers):
        raise CaseError("none has a thickness or a resistance. Give at least one that does.", key="layers")


def _check_sensor_positions(case: Wall) -> None:
    thickness = sum(layer.thickness or 0.0 for layer in case.layers)
    for sensor in case.sensors.values():
        if sensor.position is not None and not 0 <= sensor.position <= thickness * (1 + _ROUNDING):
            raise CaseError(
                f"{sensor.position / case.unit:g} is outside the wall. "
                f"Give 0 to {thickness / case.unit:g} {case.length_unit}.",
                key=f"{sensor.key}.position",
            )


def _check_condensation(case: Wall) -> None:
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
    if not any(case.sd_of(layer) for layer in case.layers):
        raise CaseError("none resists vapour. Give at least one an sd above 0.", key="layers")

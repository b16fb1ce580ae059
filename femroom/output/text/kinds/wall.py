"""A wall in words."""

from collections.abc import Collection, Iterator

import numpy as np

from femroom.case import resolved, schema
from femroom.fem.field import Geometry
from femroom.labels import Kind
from femroom.mesh.line import LineMesh
from femroom.output.text.kinds import body, network
from femroom.output.text.phrases import shown, shown_length
from femroom.output.text.screen import Listing, Screen
from femroom.output.text.sketch import layers_sketch
from femroom.output.text.tables import by_name, capped
from femroom.physics.materials import find_material
from femroom.result import Run, labels_of


def key_names(case: schema.Wall, run: Run) -> list[str]:
    return network.key_names(case, run, case.zones)


def sweep_totals(case: schema.Wall, varied: Collection[str]) -> str:
    return body.sweep_totals("area", case.area, "m²", varied)


def listings(case: resolved.Wall, geometry: Geometry | None) -> list[Listing]:
    return [
        _layers(case),
        body.materials(case),
        _vapour_resistances(case),
        boundary_listing(case),
        *body.zone_listings(case.zones),
        network.sensors(case),
        network.timing(case),
        network.files(case),
    ]


def _layers(case: resolved.Wall) -> Listing:
    rows = [
        [layer.label, layer_filling(layer), shown_length(case, layer.thickness), body.heat(layer)]
        for layer in case.layers
    ]
    return capped(["layer", "material", "thickness", "heat"], rows, len(rows))


def layer_filling(layer: resolved.Layer) -> str:
    if filling := body.filling(layer):
        return filling
    if layer.air:
        return f"air, heat flow {layer.air}"
    return shown(layer.resistance, "m²·K/W") or ("a plane" if layer.sd is None else "a foil")


def _vapour_resistances(case: resolved.Wall) -> Listing:
    if case.condensation is None:
        return Listing([], [])
    rows = {}
    for layer in case.layers:
        factor, source = _vapour_factor(case, layer)
        rows[layer.label] = [shown(factor), shown(case.sd_of(layer), "m"), source]
    return by_name(["layer", "μ", "sd", "source"], rows)


def _vapour_factor(case: resolved.Wall, layer: resolved.Layer) -> tuple[float | None, str]:
    """The μ that gives a layer its sd, if any does; and its source, if it is the library's."""
    name = layer.material or ""
    material = case.materials.get(name)
    if material is None or layer.sd is not None:
        return None, ""
    factor = material.vapour_resistance
    in_library = find_material(name) if material.source else None
    if in_library is None or in_library.vapour_resistance != factor:
        return factor, ""
    return factor, in_library.vapour_source


def boundary_listing(case: resolved.Wall) -> Listing:
    rows = {name: [body.condition(boundary), boundary.at or ""] for name, boundary in case.boundaries.items()}
    return by_name(["boundary", "condition", "face"], rows)


def sketch(case: resolved.Wall, geometry: Geometry, screen: Screen) -> str:
    mesh = geometry.mesh
    assert isinstance(mesh, LineMesh)
    thicknesses = np.bincount(mesh.region, np.diff(mesh.x), len(geometry.region_names)).astype(float)
    return layers_sketch(geometry.region_names, thicknesses, screen)


def assumptions(case: schema.Wall, run: Run) -> Iterator[str]:
    yield "Heat flows across the layers only: there are no edges and no thermal bridges."
    if case.mesh.cells:
        yield "The wall is solved as a circuit of cells, each at one temperature."
    has_contacts = any(layer.resistance for layer in case.layers)
    yield from body.assumed_of_parts(case, case.layers, has_contacts)
    if any(layer.air for layer in case.layers):
        yield "Each air layer is closed, with a fixed resistance by ISO 6946 that includes its radiation."
    named_faces = {boundary.at for boundary in case.boundaries.values()}
    if len(named_faces) < 2:
        yield body.UNNAMED_IS_INSULATED
    yield from body.assumed_of_boundaries(case.boundaries)
    yield from body.assumed_of_zones(case.zones)
    if labels_of(run, Kind.PERIODIC_TRANSMITTANCE):
        yield "The results named periodic are for a sinusoidal swing of temperature, as in ISO 13786."

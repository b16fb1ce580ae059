"""The first pages for a wall: its layers with its U-value worked out, its temperatures, and its condensation."""

from collections.abc import Iterator
from decimal import Decimal
from functools import partial

import numpy as np

from femroom.case.resolved import Boundary, Layer, Wall
from femroom.fem.field import Geometry
from femroom.fem.space import integration
from femroom.labels import Kind
from femroom.output.colours import part_colours
from femroom.output.report.front import common
from femroom.output.report.front.blocks import Block, Table, brief
from femroom.output.report.front.common import Front, Pictures, first_picture, headed, if_room
from femroom.output.report.front.sums import figure, to_decimals, worked_to
from femroom.output.text.kinds.wall import boundary_listing, layer_filling
from femroom.output.text.numbers import plain
from femroom.output.text.phrases import shown
from femroom.output.text.readout import shown_result
from femroom.output.text.tables import capped
from femroom.result import Result, labels_of

_DEGREE = 21  # of the Gauss rule for a layer whose conductivity varies
_LONGEST_NAME = 26  # letters
_MOST_LAYERS = 16  # rows; more would crowd the picture off the page


def front(result: Result, pictures: Pictures) -> Front:
    case = result.resolved
    assert isinstance(case, Wall)
    methods = common.methods(result, _methods(result, case))
    moisture = first_picture(pictures, "glaser") + first_picture(pictures, "condensate")
    drawing = first_picture(pictures, "field", "geometry") if moisture else first_picture(pictures, "geometry")
    model = [*drawing, _layers(result, case), *common.tables([boundary_listing(case)])]
    first = [*headed("Construction and conditions", model), *common.zones(case)]
    if moisture:
        return first, [*headed("Condensation within the wall", moisture), methods]
    state = first_picture(pictures, "field")
    course = first_picture(pictures, "temperatures", "power")
    others = common.principal_results(result, [Kind.TEMPERATURE, Kind.FLOW] if state else [])
    findings = course + if_room(others + state) if course else state + if_room(others)
    return first, [*headed("Results", findings), methods]


def _layers(result: Result, case: Wall) -> Block:
    """From the start face to the end face. With a U-value, their resistances add up to its inverse."""
    header = ["layer", "material", f"d in {case.length_unit}", "λ in W/(m·K)", "sd in m", "R in m²·K/W"]
    rows = [[*_layer_cells(case, layer), ""] for layer in case.layers]
    colours = part_colours(case)
    name = Kind.U_VALUE.of().name
    worked = None
    if name in result and result.geometry is not None and len(rows) <= _MOST_LAYERS:
        resistances = _layer_resistances(result.geometry)
        surfaces = _surface_resistances(case, 1 / float(result[name]) - sum(resistances))
        worked = worked_to(shown_result(result, name), partial(_worked, [*resistances, *surfaces.values()]))
    if worked is None:
        return Table(listing=capped(header, rows, len(rows), range(2, len(header))), swatches=colours, may_be_cut=True)
    rows += [[label, "", "", "", "", ""] for label in [*surfaces, "total resistance RT"]]
    for row, resistance in zip(rows, worked):
        row[-1] = resistance
    listing = capped(header, rows, len(rows), range(2, len(header)))
    note = f"U = 1 / RT = {shown_result(result, name)}."
    return Table(listing=listing, swatches=colours, marks={len(rows) - 1: "total"}, note=note)


def _layer_cells(case: Wall, layer: Layer) -> list[str]:
    material = case.materials.get(layer.material or "")
    conductivity = ""
    if material is not None:
        conductivity = "varies" if material.conductivity.constant is None else shown(material.conductivity)
    return [
        brief(layer.label, _LONGEST_NAME),
        brief(layer_filling(layer), common.LONGEST_CELL),
        plain(layer.thickness / case.unit) if layer.thickness else "",
        conductivity,
        shown(case.sd_of(layer)) if case.condensation else "",
    ]


def _layer_resistances(geometry: Geometry) -> list[float]:
    """In m²·K/W, as the mesh has them: so also of air, of gas and of a bare resistance."""
    mesh = geometry.mesh
    cells = np.arange(len(mesh.region))
    _, points, widths = integration(mesh, cells, _DEGREE)
    of_cells = (widths / geometry.conductivity(cells[:, None], points[..., 0], points[..., 1])).sum(axis=1)
    return [float(each) for each in np.bincount(mesh.region, of_cells, len(geometry.region_names))]


def _surface_resistances(case: Wall, both: float) -> dict[str, float]:
    """In m²·K/W, by their rows' labels. Where one depends on the temperatures, they share a row, which holds `both`."""
    found = {}
    for name, boundary in case.boundaries.items():
        resistance = _constant_resistance(boundary)
        if resistance is None:
            return {"both surfaces": both}
        found[f"surface, {brief(name, _LONGEST_NAME)}"] = resistance
    return found


def _constant_resistance(boundary: Boundary) -> float | None:
    if boundary.temperature is not None:
        return 0.0
    h = boundary.coefficient.constant
    return 1 / h if h and not (boundary.convection or boundary.emissivity) else None


def _worked(resistances: list[float], decimals: int) -> tuple[list[str], Decimal]:
    """The resistances and their total as they are printed, and the U-value that follows from those."""
    terms = [to_decimals(each, decimals) for each in resistances]
    total = sum(terms, Decimal(0))
    return [figure(each) for each in [*terms, total]], 1 / total if total else total


def _methods(result: Result, case: Wall) -> Iterator[str]:
    yield common.elements(result, "across the layers, with no thermal bridges")
    standards = {
        Kind.U_VALUE: "The U-value is that of plane layers by ISO 6946, with no corrections for fasteners or air gaps.",
        Kind.PERIODIC_TRANSMITTANCE: "The response to a daily or other swing of temperature is that of ISO 13786.",
        Kind.CONDENSATE_PEAK: (
            "Condensation by Glaser's method, as in ISO 13788. It has only diffusion: no rain, capillarity, storage "
            "or air leaks."
        ),
    }
    used = [sentence for kind, sentence in standards.items() if labels_of(result, kind)]
    if any(layer.gas for layer in case.layers):
        used.append("A gas between panes conducts as in EN 673, with its convection and its radiation.")
    yield from used
    if used:
        yield common.SECOND_HAND

"""A section in words."""

from collections.abc import Collection, Iterator

import numpy as np

from femroom.arrays import Floats
from femroom.case import resolved, schema
from femroom.case.shapes import shape_of
from femroom.fem.field import Geometry
from femroom.geometry.plane import norm
from femroom.labels import Kind
from femroom.output.text.kinds import body, network
from femroom.output.text.numbers import plain
from femroom.output.text.phrases import joined, shown, shown_point, shown_shape
from femroom.output.text.screen import Listing, Screen
from femroom.output.text.sketch import filled_canvas
from femroom.output.text.tables import by_name, capped
from femroom.physics.cavities import CORNER_RESISTANCE
from femroom.result import Run, labels_of

_CHORDS_A_SIDE = 16  # enough to measure a curved side to the four digits that are shown
_CORNER_DECIMALS = 6  # so that rounding noise in a coordinate reads as 0
_CAVITY_STANDARDS = {"iso-10077": "ISO 10077-2:2012", "iso-15099": "ISO 15099", "therm-cen": "THERM's CEN model"}


def key_names(case: schema.Section, run: Run) -> list[str]:
    return network.key_names(case, run, case.zones, case.occupants)


def sweep_totals(case: schema.Section, varied: Collection[str]) -> str:
    if "axisymmetric" in varied:
        return "for the whole ring, or for the depth of a plane run"
    if case.axisymmetric:
        return "for the whole ring"
    if case.depth:
        return body.sweep_totals("depth", case.depth, case.length_unit, varied)
    return body.sweep_totals("depth", 1, "m", varied)


def listings(case: resolved.Section, geometry: Geometry | None) -> list[Listing]:
    return [
        _regions(case),
        _holes(case),
        body.materials(case),
        _air_layers(case, geometry),
        cavity_listing(case, geometry),
        _contacts(case),
        _boundaries(case, geometry),
        *body.zone_listings(case.zones),
        network.sensors(case),
        _occupants(case),
        network.timing(case),
        network.files(case),
    ]


def _regions(case: resolved.Section) -> Listing:
    """With the void ones, in the order of the case file."""
    rows = [[region.label, body.filling(region), _shape(case, region), body.heat(region)] for region in case.regions]
    for hole in reversed(case.holes):
        if hole.after is not None:
            rows.insert(hole.after, [hole.label, "void", _shape(case, hole), ""])
    return capped(["region", "material", "shape", "heat"], rows, len(rows))


def _holes(case: resolved.Section) -> Listing:
    rows = [[hole.label, _shape(case, hole)] for hole in case.holes if hole.after is None]
    return capped(["hole", "shape"], rows, len(rows))


def _shape(case: resolved.Section, part: resolved.Drawn) -> str:
    drawing = part.drawing
    if drawing is None:
        return shown_shape(case, part)
    layer = "" if drawing.layer is None else f'layer "{drawing.layer}" of '
    phrases = [f"{layer}{drawing.file.name}"]
    if drawing.scale != 1:
        phrases.append(f"scaled by {drawing.scale:g}")
    if drawing.mirror:
        phrases.append("mirrored")
    if drawing.angle:
        phrases.append(f"turned by {plain(drawing.angle)}°")
    if drawing.offset is not None:
        phrases.append(f"moved by {shown_point(case, *drawing.offset)}")
    return ", ".join(phrases)


def _air_layers(case: resolved.Section, geometry: Geometry | None) -> Listing:
    layers = {} if geometry is None else geometry.air_layers
    rows = [
        [
            case.regions[region].label,
            f"{_four_digits(layer.thickness / case.unit)} {case.length_unit}",
            f"{_four_digits(layer.resistance)} m²·K/W",
            f"{_four_digits(layer.conductivity)} W/(m·K)",
        ]
        for region, layer in layers.items()
    ]
    return capped(["air layer", "thickness", "resistance", "conductivity"], rows, len(rows))


def cavity_listing(case: resolved.Section, geometry: Geometry | None) -> Listing:
    if geometry is None:
        return Listing([], [])
    mesh = geometry.triangles
    rows = {}
    for region, (name, air) in geometry.cavities.items():
        cells = np.flatnonzero(mesh.region == region)
        corner = mesh.origin + mesh.points[mesh.cells[cells]].min(axis=(0, 1))
        x, y = (corner / case.unit).round(_CORNER_DECIMALS)
        ventilation = geometry.materials[region].removesuffix(" cavity")
        conductivity = geometry.conductivity(cells[:1], corner[:1], corner[1:])[0]
        rows[name] = [
            f"{ventilation}, {air.method.upper().replace('-', ' ')}",
            f"({_four_digits(x)}, {_four_digits(y)})",
            f"{_four_digits(air.length / case.unit)} × {_four_digits(air.width / case.unit)} {case.length_unit}",
            " and ".join(map(_four_digits, air.emissivities)),
            f"{_four_digits(conductivity)} W/(m·K)",
        ]
    return by_name(["cavity", "kind", "lower left", "along × across", "emissivities", "conductivity"], rows)


def _four_digits(value: float) -> str:
    return plain(float(f"{value:.4g}"))


def _contacts(case: resolved.Section) -> Listing:
    rows = [[*contact.between, shown(contact.resistance, "m²·K/W")] for contact in case.contacts]
    return capped(["contact between", "and", "resistance"], rows, len(rows))


def _boundaries(case: resolved.Section, geometry: Geometry | None) -> Listing:
    rows = {}
    for name, boundary in case.boundaries.items():
        length = ""
        if geometry is not None:
            length = f"{_four_digits(_boundary_length(geometry, name) / case.unit)} {case.length_unit}"
        rows[name] = [boundary_condition(boundary), length]
    return by_name(["boundary", "condition", "length"], rows)


def boundary_condition(boundary: resolved.Boundary) -> str:
    corners = f" ({CORNER_RESISTANCE:g} in corners)" if boundary.is_frame_surface else ""
    return body.condition(boundary) + corners


def _boundary_length(geometry: Geometry, name: str) -> float:
    """In metres."""
    mesh = geometry.triangles
    cells, local = mesh.along_sides(geometry.boundary_sides(name), np.linspace(0, 1, _CHORDS_A_SIDE + 1))
    chords = np.diff(mesh.positions(cells, local), axis=1)
    return float(norm(chords).sum())


def _occupants(case: resolved.Section) -> Listing:
    rows = {}
    for name, occupant in case.occupants.items():
        air = f"zone {occupant.zone}" if occupant.zone else shown(occupant.air, "°C")
        rows[name] = [
            f"point {shown_point(case, *occupant.point)}",
            joined(("", air, ""), ("", occupant.air_speed, "m/s"), ("humidity", occupant.humidity, "")),
            joined(("", occupant.met, "met"), ("", occupant.clo, "clo")),
            shown(occupant.target, "°C"),
        ]
    return by_name(["occupant", "place", "air", "activity and clothes", "target"], rows)


def sketch(case: resolved.Section, geometry: Geometry, screen: Screen) -> str:
    mesh = geometry.triangles
    canvas = filled_canvas(mesh, geometry.region_names, screen)
    canvas.draw_lines((name, mesh.side_curves(geometry.boundary_sides(name))) for name in geometry.boundary_names)
    places = [(f"sensor {name}", _centre(sensor)) for name, sensor in case.sensors.items()]
    places += [(f"occupant {name}", np.array(occupant.point)) for name, occupant in case.occupants.items()]
    canvas.draw_points((name, point) for name, point in places if point is not None)
    return canvas.text()


def _centre(sensor: resolved.Sensor) -> Floats | None:
    """[x, y] in metres. None for the sensor of a region or a zone."""
    if sensor.point is not None:
        return np.array(sensor.point, dtype=float)
    if sensor.rectangle or sensor.circle or sensor.polygon:
        return np.asarray(shape_of(sensor, 1.0).ring.mean(axis=0))
    return None


def assumptions(case: schema.Section, run: Run) -> Iterator[str]:
    if case.axisymmetric:
        yield "The body is the section turned about the y axis: x is the radius, and totals are for the whole ring."
    else:
        yield "Heat flows in the plane only: the body is the same throughout its depth."
    has_contacts = any(contact.resistance for contact in case.contacts)
    yield from body.assumed_of_parts(case, case.regions, has_contacts)
    if any(region.air for region in case.regions):
        yield (
            "Each air layer is closed, with a fixed resistance by ISO 6946 that includes its radiation. It is a solid "
            "that has this resistance across its thickness, conducts as well along it, and holds no heat."
        )
    yield from assumed_of_cavities(case, run)
    yield body.UNNAMED_IS_INSULATED
    yield from body.assumed_of_boundaries(case.boundaries)
    yield from body.assumed_of_zones(case.zones)
    if case.occupants:
        yield (
            "An occupant is a small black sphere that exchanges no heat, and that no sunlight reaches. PMV and PPD "
            "are Fanger's, as in ISO 7730, read second-hand."
        )
    if labels_of(run, Kind.MOULD_F_RSI):
        yield (
            "The results named mould hold at the inside surface resistance for mould, and come from "
            "a second solve if that is not the case's own. A headline's fRsi is one of them. All else holds at the "
            "case's own resistances."
        )


def assumed_of_cavities(case: schema.Section, run: Run) -> Iterator[str]:
    cavities = [region.cavity for region in case.regions if region.cavity]
    methods = {cavity.method or case.cavities.method for cavity in cavities}
    has_filled_voids = any(label.owner.startswith("fill") for label in labels_of(run, Kind.CAVITY_CONDUCTIVITY))
    if case.cavities.fill and has_filled_voids:
        methods.add(case.cavities.method)
    if methods:
        standards = " or ".join(_CAVITY_STANDARDS[method] for method in sorted(methods))
        yield (
            f"Each cavity is a solid with the equivalent conductivity of {standards}, read second-hand. "
            "The scatter of the correlations is not in the errors, and the result is no certification."
        )
    if not all(cavity.radiation for cavity in cavities):
        yield "Radiation is left out of the cavities that have radiation = false."

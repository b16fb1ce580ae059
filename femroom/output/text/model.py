"""What a case is made of, as tables of text."""

from typing import TYPE_CHECKING

import numpy as np

from femroom.case import resolved
from femroom.case.formulas.signals import Constant, Formula, Schedule, Value
from femroom.case.months import Monthly
from femroom.fem.field import Geometry
from femroom.geometry.plane import norm
from femroom.mesh.tagged import TaggedMesh
from femroom.output.text.listings import capped
from femroom.output.text.numbers import duration, plain
from femroom.output.text.screen import Listing
from femroom.physics.cavities import CORNER_RESISTANCE
from femroom.physics.materials import find_material

if TYPE_CHECKING:
    from femroom.case.importers.starting import TracedLayer


def model_listings(case: resolved.Case, geometry: Geometry | None) -> list[Listing]:
    listings = [
        _listing(["parameter", "value"], {name: [_shown(value)] for name, value in case.given.parameters.items()})
    ]
    if isinstance(case, resolved.Radiator):
        listings.append(_radiator(case))
    else:
        listings += _circuit(case) if isinstance(case, resolved.Circuit) else _body(case, geometry)
        sensors = {name: [_place(case, sensor), _shown(sensor.target, "°C")] for name, sensor in case.sensors.items()}
        listings += [_listing(["sensor", "reads", "target"], sensors), _occupants(case), _transient(case), _files(case)]
    return [listing for listing in listings if listing.rows]


def tag_listings(mesh: TaggedMesh) -> list[Listing]:
    """The tags of a mesh file, by which a case names its regions and boundaries."""
    cell_numbers, edge_numbers = (
        {name: number for number, name in numbers.items()} for numbers in (mesh.cell_numbers, mesh.edge_numbers)
    )
    cells = {name: [cell_numbers.get(name, ""), f"{len(group):,}"] for name, group in mesh.cell_groups.items()}
    edges = {
        name: [edge_numbers.get(name, ""), f"{len(group):,}", f"{norm(np.diff(mesh.points[group], axis=1)).sum():.4g}"]
        for name, group in mesh.edge_groups.items()
    }
    listings = [
        _listing(["region tag", "number", "triangles"], cells),
        _listing(["boundary tag", "number", "edges", "length"], edges),
    ]
    return [listing for listing in listings if listing.rows]


def layer_listing(layers: "list[TracedLayer]", unit: float) -> Listing:
    """The layers of a drawing, with areas in its own unit of `unit` metres."""
    rows = {}
    for each in layers:
        shape = each.tracing.shape if each.tracing else None
        healed = len(each.tracing.repairs.widths) if each.tracing else 0
        size = [f"{len(shape.rings):,}", f"{shape.area / unit**2:.6g}"] if shape else ["0", ""]
        repairs = f"{healed:,} gap(s) or overlap(s) healed" if healed else ""
        notes = each.fault, repairs, *(warning.rstrip(".") for warning in each.warnings)
        rows[each.layer.name] = [*size, "; ".join(filter(None, notes))]
    return _listing(["layer", "loops", "area", "remarks"], rows)


def _listing(header: list[str], rows: dict[str, list[str]]) -> Listing:
    return capped(header, ([name, *cells] for name, cells in rows.items()), len(rows))


def _files(case: resolved.Case) -> Listing:
    """How each log and weather file was read, one phrase a row."""
    rows = [
        ["" if index else key, phrase] for key, account in case.accounts.items() for index, phrase in enumerate(account)
    ]
    return capped(["driver", "how its file was read"], rows, len(rows))


def _body(case: resolved.Section | resolved.Wall, geometry: Geometry | None) -> list[Listing]:
    if isinstance(case, resolved.Section):
        header = ["region", "material", "shape", "heat"]
        extents = [_shape(case, region) for region in case.regions]
        holes = [[hole.label, _shape(case, hole)] for hole in case.holes if hole.after is None]
        voids = [hole for hole in case.holes if hole.after is not None]
    else:
        header = ["layer", "material", "thickness", "heat"]
        extents, holes, voids = [_length(case, layer.thickness) for layer in case.layers], [], []
    rows = [
        [part.label, _filling(part), extent, _joined(("", part.source, "W/m³"), ("", part.power, "W"))]
        for part, extent in zip(case.parts, extents)
    ]
    for void in reversed(voids):
        rows.insert(void.after or 0, [void.label, "void", _shape(case, void), ""])
    boundaries = {
        name: [_condition(boundary) + _corners(name, case), boundary.at or "", _boundary_length(name, case, geometry)]
        for name, boundary in case.boundaries.items()
    }
    zones = {name: _zone(zone) for name, zone in case.zones.items()}
    radiators = {name: _water_radiator(zone.radiator) for name, zone in case.zones.items() if zone.radiator}
    losses = {f"{name}.{key}": _loss(loss) for name, zone in case.zones.items() for key, loss in zone.all_losses}
    return [
        capped(header, rows, len(rows)),
        capped(["hole", "shape"], holes, len(holes)),
        _materials(case),
        _cavities(case, geometry),
        _vapour_resistances(case),
        _contacts(case),
        _listing(["boundary", "condition", "face", "length"], boundaries),
        _listing(["zone", "size", "gains", "thermostat"], zones),
        _listing(["radiator in", "rating", "water", "capacity"], radiators),
        _listing(["loss", "rate", "to"], losses),
    ]


def _filling(part: resolved.Filled) -> str:
    if part.emissivities is not None:
        return f"{part.filling}, emissivities {' and '.join(map(plain, part.emissivities))}"
    if isinstance(part, resolved.Layer) and not part.filling:
        return f"air, heat flow {part.air}" if part.air else _shown(part.resistance, "m²·K/W") or "a plane"
    return part.filling


def _materials(case: resolved.BodyCase) -> Listing:
    used = {name: case.materials[name] for part in case.parts if (name := part.material) and name in case.materials}
    rows = {
        name: [
            _conductivity(material),
            _shown(material.density, "kg/m³"),
            _shown(material.specific_heat, "J/(kg·K)"),
            material.source,
        ]
        for name, material in used.items()
    }
    return _listing(["material", "conductivity", "density", "specific heat", "source"], rows)


def _cavities(case: resolved.BodyCase, geometry: Geometry | None) -> Listing:
    def rounded(*values: float) -> list[str]:
        return [plain(float(f"{value:.4g}")) for value in values]

    rows = {}
    for region, (name, air) in geometry.cavities.items() if geometry else ():
        assert geometry is not None
        mesh = geometry.triangles
        cells = np.flatnonzero(mesh.region == region)
        corner = mesh.origin + mesh.points[mesh.cells[cells]].min(axis=(0, 1))
        rows[name] = [
            f"{geometry.materials[region].removesuffix(' cavity')}, {air.method.upper().replace('-', ' ')}",
            f"({', '.join(rounded(*(corner / case.unit).round(6)))})",
            f"{' × '.join(rounded(air.length / case.unit, air.width / case.unit))} {case.length_unit}",
            " and ".join(rounded(*air.emissivities)),
            f"{rounded(geometry.conductivity(cells[:1], *corner[:, None])[0])[0]} W/(m·K)",
        ]
    return _listing(["cavity", "kind", "lower left", "along × across", "emissivities", "conductivity"], rows)


def _occupants(case: resolved.Network) -> Listing:
    rows = {}
    for name, own in case.occupants.items() if isinstance(case, resolved.Section) else ():
        air = f"zone {own.zone}" if own.zone else _shown(own.air, "°C")
        rows[name] = [
            _place(case, resolved.Sensor(point=own.point)),
            _joined(("", air, ""), ("", own.air_speed, "m/s"), ("humidity", own.humidity, "")),
            _joined(("", own.met, "met"), ("", own.clo, "clo")),
            _shown(own.target, "°C"),
        ]
    return _listing(["occupant", "place", "air", "activity and clothes", "target"], rows)


def _vapour_resistances(case: resolved.BodyCase) -> Listing:
    if not isinstance(case, resolved.Wall) or case.condensation is None:
        return Listing([], [])
    rows = {}
    for layer in case.layers:
        material = case.materials.get(layer.material or "") if layer.sd is None else None
        factor = material.vapour_resistance if material else None
        listed = find_material(layer.material or "") if material and material.source else None
        source = listed.vapour_source if listed and listed.vapour_resistance == factor else ""
        rows[layer.label] = [_shown(factor), _shown(case.sd_of(layer), "m"), source]
    return _listing(["layer", "μ", "sd", "source"], rows)


def _conductivity(material: resolved.Material) -> str:
    if material.conductivity_across is None:
        return _shown(material.conductivity, "W/(m·K)")
    pair = f"{_shown(material.conductivity)} and {_shown(material.conductivity_across, 'W/(m·K)')}"
    return f"{pair}, the first at {_shown(material.angle or 0.0)}°"


def _contacts(case: resolved.BodyCase) -> Listing:
    contacts = case.contacts if isinstance(case, resolved.Section) else []
    rows = [[*contact.between, _shown(contact.resistance, "m²·K/W")] for contact in contacts]
    return capped(["contact between", "and", "resistance"], rows, len(rows))


def _ambient(exchange: resolved.Exchange) -> str:
    return f"zone {exchange.zone}" if exchange.zone else _shown(exchange.ambient, "°C")


def _condition(boundary: resolved.Boundary) -> str:
    condition = _joined(
        ("fixed at", boundary.temperature, "°C"),
        ("ambient", _ambient(boundary) or None, ""),
        ("h", boundary.h, "W/(m²·K)"),
        ("resistance", boundary.resistance, "m²·K/W"),
        ("natural convection:", boundary.convection, ""),
        ("emissivity", boundary.emissivity, "(linearised)" if boundary.radiation == "linear" else ""),
        ("enclosure", boundary.enclosure, ""),
        ("radiant", boundary.radiant, "°C"),
        ("flux", boundary.flux, "W/m²"),
        ("humidity", boundary.humidity, ""),
    )
    return condition or "insulated"


def _corners(name: str, case: resolved.BodyCase) -> str:
    is_frame = isinstance(case, resolved.Section) and name in case.frame_surfaces
    return f" ({CORNER_RESISTANCE:g} in corners)" * is_frame


def _boundary_length(name: str, case: resolved.BodyCase, geometry: Geometry | None) -> str:
    if geometry is None or not isinstance(case, resolved.Section):
        return ""
    mesh = geometry.triangles
    points = mesh.positions(*mesh.along_sides(geometry.boundary_sides(name), np.linspace(0, 1, 17)))
    length = norm(np.diff(points, axis=1)).sum() / case.unit
    return f"{plain(float(f'{length:.4g}'))} {case.length_unit}"


def _zone(zone: resolved.Zone) -> list[str]:
    control = ""
    if (thermostat := zone.thermostat) is not None:
        control = _joined(
            ("setpoint", thermostat.setpoint, "°C"),
            ("band", thermostat.band or None, "K"),
            ("" if thermostat.band else "ideal up to", None if zone.radiator else thermostat.power, "W"),
            ("works", "the radiator's valve" if zone.radiator else None, ""),
            ("heats", thermostat.heats, ""),
        )
    return [_joined(("", zone.volume, "m³"), ("", zone.capacity, "J/K")), _shown(zone.power, "W"), control]


def _water_radiator(radiator: resolved.WaterRadiator) -> list[str]:
    rating = _joined(
        ("", radiator.rating, "W"),
        ("exponent", radiator.exponent, ""),
        ("radiant share", radiator.radiant_share, ""),
    )
    water = _joined(("", radiator.water_flow, "kg/s"), ("supply", radiator.supply, "°C"))
    return [rating, water, _shown(radiator.capacity, "J/K")]


def _loss(loss: resolved.Loss) -> list[str]:
    rate = _joined(("", loss.conductance, "W/K"), ("", loss.air_changes, "air changes an hour"))
    return [rate, _ambient(loss)]


def _place(case: resolved.Network, sensor: resolved.Sensor) -> str:
    if sensor.point is not None:
        return f"point {_point(case, *sensor.point)}"
    if shape := _shape(case, sensor):
        return f"mean over a {shape}"
    return _joined(
        ("x =", _length(case, sensor.position) or None, ""),
        ("mean over", sensor.region, ""),
        ("node", sensor.node, ""),
        ("zone", sensor.zone, ""),
    )


def _transient(case: resolved.Network) -> Listing:
    if (transient := case.transient) is None:
        return Listing([], [])
    initial = f"the {transient.starts_from} state" if transient.starts_from else _shown(transient.initial, "°C")
    file_ends = [schedule.end for schedule in case.schedules if schedule.end is not None]
    if transient.until is not None:
        until = duration(transient.until)
    elif file_ends:
        until = f"{duration(min(file_ends))}, where a file ends"
    else:
        until = "one period" if transient.starts_from == "periodic" else "the steady state"
    row = [transient.scheme, _shown(transient.step, "s"), initial, until]
    return capped(["time scheme", "step", "from", "until"], [row], 1)


def _circuit(case: resolved.Circuit) -> list[Listing]:
    nodes = (
        [name, _shown(node.temperature, "°C"), _shown(node.capacity, "J/K"), _shown(node.power, "W")]
        for name, node in case.nodes.items()
    )
    branches = (
        [
            branch.name or str(number),
            *branch.between,
            _joined(("", branch.conductance, "W/K"), ("", branch.resistance, "K/W")),
        ]
        for number, branch in enumerate(case.branches, 1)
    )
    return [
        capped(["node", "fixed at", "capacity", "power"], nodes, len(case.nodes)),
        capped(["branch", "from", "to", "value"], branches, len(case.branches)),
        _listing(["source", "value"], {name: [_shown(value)] for name, value in case.sources.items()}),
    ]


def _radiator(case: resolved.Radiator) -> Listing:
    values = {
        "elements": _shown(case.elements),
        "height": _length(case, case.height),
        "element_depth": _length(case, case.element_depth),
        "length": _length(case, case.length),
        "temperature": _shown(case.temperature, "°C"),
        "ambient": _shown(case.ambient, "°C"),
        "emissivity": _shown(case.emissivity),
    }
    return _listing(["radiator", "value"], {name: [value] for name, value in values.items()})


def _shown(value: Value | float | str | None, unit: str = "") -> str:
    """A value of a case in words. None is empty."""
    if isinstance(value, Monthly):
        span = f"{plain(min(value.months))} to {plain(max(value.months))} {unit}".strip()
        return f"monthly means of {value.source}" if value.source else f"{span} by month"
    if isinstance(value, Schedule):
        period = f", every {duration(value.period)}" if value.period else ""
        return value.source or f"a table of {value.rows} rows{period}"
    if isinstance(value, Constant | Formula):
        value = value.expression.text if isinstance(value, Formula) else value.constant
    return "" if value is None else f"{value if isinstance(value, str) else plain(value)} {unit}".strip()


def _joined(*parts: tuple[str, Value | float | str | None, str]) -> str:
    """Each value that is given, between its label and its unit."""
    return ", ".join(f"{label} {_shown(value, unit)}".strip() for label, value, unit in parts if value is not None)


def _length(case: resolved.BaseCase, metres: float | None) -> str:
    return "" if metres is None else f"{metres / case.unit:.9g} {case.length_unit}"


def _point(case: resolved.BaseCase, x: float, y: float) -> str:
    return f"({x / case.unit:.9g}, {y / case.unit:.9g})"


def _shape(case: resolved.BaseCase, part: resolved.Shaped) -> str:
    if isinstance(part, resolved.Drawn) and (drawing := part.drawing) is not None:
        layer = "" if drawing.layer is None else f'layer "{drawing.layer}" of '
        return layer + drawing.file.name + f", scaled by {drawing.scale:g}" * (drawing.scale != 1)
    if part.rectangle is not None:
        x, y, width, height = part.rectangle
        return f"rectangle {width / case.unit:.9g} × {_length(case, height)} at {_point(case, x, y)}"
    if part.circle is not None:
        x, y, radius = part.circle
        return f"circle of radius {_length(case, radius)} at {_point(case, x, y)}"
    return f"polygon of {len(part.polygon)} points" if part.polygon else ""

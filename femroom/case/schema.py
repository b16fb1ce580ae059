"""The case classes: one definition for case files, Python objects and the JSON Schema."""

from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, Field, PrivateAttr, TypeAdapter, WithJsonSchema, WrapValidator

from femroom.case.values import (
    AreaResistance,
    Capacity,
    Conductance,
    Coordinate,
    Driver,
    DrivingTemperature,
    DrivingTemperatureField,
    Duration,
    Emissivity,
    FromArray,
    Length,
    Number,
    NumberByName,
    NumberOrPair,
    OnlyIn,
    Part,
    Plain,
    Point,
    Polyline,
    Power,
    Rule,
    Source,
    Temperature,
    TemperatureField,
    Thickness,
)

FORMAT = 1

# The checks, the JSON Schema and the editor's forms all read these marks.
IN_SECTION = OnlyIn(("section",))
IN_WALL = OnlyIn(("wall",))
IN_BODY = OnlyIn(("section", "wall"))
IN_CIRCUIT = OnlyIn(("circuit",))


def _tag_as_text(value: object) -> object:
    return str(value) if type(value) is int else value


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _as_polylines(value: Any) -> Any:
    try:
        return value if hasattr(value[0][0], "__len__") and not isinstance(value[0][0], str) else [value]
    except (TypeError, LookupError):
        return [value]


def _as_degrees(value: object) -> object:
    return {"x": 0.0, "y": 90.0}.get(value, value) if isinstance(value, str) else value


def _as_cavity(value: object) -> object:
    if isinstance(value, dict | Cavity) or value is None:
        return value
    if value not in get_args(Ventilation):
        raise ValueError(f'{value!r} is no kind of cavity. Give "unventilated" or "slightly-ventilated"')
    return {"ventilation": value}


def _date_as_text(value: object) -> object:
    return value.isoformat() if isinstance(value, date) else value


def _as_datetime(value: object) -> object:
    if isinstance(value, str):
        try:
            value = datetime.fromisoformat(value)
        except ValueError:
            raise ValueError(f"{value!r} is not a date. Write it as 2025-01-15 or 2025-01-15T06:00") from None
    if type(value) is date:
        return datetime(value.year, value.month, value.day)
    if not isinstance(value, datetime):
        raise ValueError(f"{value!r} is not a date. Write it as 2025-01-15 or 2025-01-15T06:00:00")
    return value


Name = Annotated[str, Field(min_length=1), BeforeValidator(_tag_as_text)]
Names = Annotated[list[Name], BeforeValidator(_as_list, json_schema_input_type=list[str] | str)]
Rectangle = Annotated[tuple[Coordinate, Coordinate, Coordinate, Coordinate], FromArray]
Circle = Annotated[tuple[Coordinate, Coordinate, Coordinate], FromArray]
Polylines = Annotated[list[Polyline], BeforeValidator(_as_polylines, json_schema_input_type=list[Polyline] | Polyline)]
Coating = Annotated[Number, Rule(above=0, at_least=0, at_most=1)]
Count = Annotated[Number, Rule(at_least=1)]
Direction = Annotated[Number, Rule("°"), BeforeValidator(_as_degrees, json_schema_input_type=float | str)]
Ventilation = Literal["unventilated", "slightly-ventilated"]
CavityMethod = Literal["iso-10077", "iso-15099", "therm-cen"]
AirFlow = Literal["up", "horizontal", "down"]
Dimensions = Literal["external", "internal", "overall-internal"]
Gravity = Literal["-y", "+y", "-x", "+x", "z"]


class Material(Part):
    """A material. A transient needs all three properties."""

    conductivity: Annotated[NumberOrPair, Rule("W/(m·K)", "xy", above=0)]
    """The thermal conductivity, W/(m·K); or [kx, ky], along the material's own two axes."""
    density: Annotated[Number, Rule("kg/m³", "xy", at_least=0)] | None = None
    """The density, kg/m³."""
    specific_heat: Annotated[Number, Rule("J/(kg·K)", "xy", at_least=0)] | None = None
    """The specific heat capacity, J/(kg·K)."""
    angle: Annotated[Number, Rule("°", "xy")] | None = None
    """The direction of kx, in ° counter-clockwise from the x axis. The default is 0."""
    vapour_resistance: Annotated[Number, Rule(above=0)] | None = None
    """The water vapour resistance factor μ, which is 1 for still air. Condensation needs it."""
    emissivity: Emissivity | None = None
    """Of its faces where they are the walls of a cavity, 0 to 1. The default is 0.9."""


class Shaped(Part):
    """Something that may have one shape."""

    rectangle: Annotated[Rectangle | None, IN_SECTION] = None
    """[x, y, width, height] from the lower left corner, in the case's length unit."""
    circle: Annotated[Circle | None, IN_SECTION] = None
    """[x, y, radius], in the case's length unit."""
    polygon: Annotated[Polyline | None, IN_SECTION] = None
    """[[x, y], ...] in either winding, in the case's length unit."""


class Drawing(Part):
    """The closed loops on a layer of a DXF file. Nested ones are holes."""

    file: str
    """A DXF file, relative to the case file."""
    layer: Name | None = None
    """The layer's name. The default is all visible layers, taken as one."""
    scale: Annotated[Number, Rule(at_least=1e-9, at_most=1e9)] = 1.0
    """Takes the drawing's coordinates to the case's length unit: 25.4 from inches to mm."""
    widths: bool | None = None
    """Whether a wide polyline is the band that it covers, or only a line. By default it is judged, with a warning."""
    mirror: bool = False
    """Mirrors the drawing first, so that x becomes -x."""
    angle: Annotated[Number, Rule("°")] = 0.0
    """Then turns it about its origin, in ° counter-clockwise."""
    offset: Point | None = None
    """Then moves it by [x, y], in the case's length unit."""


class Drawn(Shaped):
    """Something whose one shape may also come from a drawing."""

    drawing: Drawing | None = None
    """The closed loops on a layer of a DXF file, whose coordinates are in the case's length unit."""


class Filled(Part):
    """Something made of a material, which may release heat."""

    name: Name | None = None
    """Names it in results, sensors and dotted keys."""
    material: Name | None = None
    """One of [materials], or of the built-in library."""
    gas: Name | dict[Name, Annotated[Number, Rule(at_least=0, at_most=1)]] | None = None
    """In place of a material, a glazing gap by EN 673: air, argon, krypton or xenon, or their shares of the volume."""
    emissivities: Annotated[tuple[Coating, Coating], FromArray] | None = None
    """Those of the two faces of a gas gap. The default is 0.837, of uncoated glass."""
    source: Source | None = None
    """Heat released, W/m³."""
    power: Power | None = None
    """Heat released, W, spread evenly."""
    initial: TemperatureField | None = None
    """Its start temperature, °C, where that differs from transient.initial."""


class Cavity(Part):
    """The air in a frame's cavity. What is left out comes from [cavities], its shape, its walls and the field."""

    ventilation: Ventilation = "unventilated"
    """Unventilated is closed, or open by at most 2 mm. A slit of up to 10 mm doubles the conductivity."""
    method: CavityMethod | None = None
    """The standard that gives its equivalent conductivity."""
    flow: Direction | None = None
    """The axis of the heat flow: "x", "y", or an angle in ° counter-clockwise from the x axis."""
    gravity: Gravity | None = None
    """ISO 15099: the way down in the drawing; "z" is out of its plane, as in a jamb."""
    height: Length | None = None
    """ISO 15099: its extent along gravity in a jamb, in the case's length unit."""
    size: Annotated[tuple[Length, Length], FromArray] | None = None
    """Its equivalent rectangle, [along x, along y], in the case's length unit."""
    emissivities: Annotated[tuple[Emissivity, Emissivity], FromArray] | None = None
    """Those of the two walls that the heat flows between, 0 to 1."""
    temperatures: Annotated[tuple[Temperature, Temperature], FromArray] | None = None
    """Those of the same walls in °C, first the one at the lower x or y. Its conductivity then stays fixed."""
    radiation: bool = True
    """false leaves radiation out of its conductivity."""


class Cavities(Part):
    """How the cavities of a frame are found, and what they conduct."""

    method: CavityMethod = "iso-10077"
    """The standard that gives their equivalent conductivities. "therm-cen" is THERM's form of ISO 10077-2."""
    fill: bool = False
    """Make a cavity of each enclosed void that no boundary lies on, split at throats of at most 2 mm."""
    iterate: bool = True
    """Let the conductivities follow the temperatures. false keeps the standard's default constants."""
    flow: Direction | None = None
    """The axis of the heat flow: "x", "y", or an angle in ° counter-clockwise from x. By default it is found."""
    gravity: Gravity = "-y"
    """ISO 15099: the way down in the drawing; "z" is out of its plane, as in a jamb."""
    height: Length | None = None
    """ISO 15099: their extent along gravity in a jamb, in the case's length unit. The default is 1 m."""


class Region(Drawn, Filled):
    """An area of one material, or an empty one. A later region paints over an earlier one."""

    void: bool = False
    """Paints emptiness in place of a material. Later regions may stand in it, and its edge carries its name."""
    cavity: Annotated[Cavity | None, BeforeValidator(_as_cavity, json_schema_input_type=Ventilation | Cavity)] = None
    """In place of a material, a frame's air cavity: "unventilated", "slightly-ventilated", or a table."""
    air: AirFlow | None = None
    """In place of a material, a closed air layer by ISO 6946, with the direction of the heat flow."""


class Hole(Drawn):
    """A shape cut out of the regions. The edge that it leaves carries its name."""

    name: Name | None = None
    """Names the edge that it leaves, for the boundary of that name. Several holes may share one."""


class Contact(Part):
    """A thermal resistance wherever two regions touch. The temperature jumps across it."""

    between: tuple[Name, Name]
    """The names of the two regions."""
    resistance: AreaResistance
    """The contact resistance, m²·K/W. 0 is perfect contact."""


class Layer(Filled):
    """A layer of a wall: a material, a closed air layer, a gas, a bare resistance, a foil or a heating plane."""

    thickness: Thickness | None = None
    """Its thickness, in the case's length unit. 0, with a power, makes a heating plane."""
    resistance: AreaResistance | None = None
    """A bare thermal resistance, m²·K/W, with no heat capacity."""
    air: AirFlow | None = None
    """A closed air layer by ISO 6946, with the direction of the heat flow."""
    sd: Annotated[Number, Rule("m", at_least=0)] | None = None
    """Its vapour resistance as a thickness of still air, in m whatever the length unit. Alone, it makes a foil."""


class Boundary(Part):
    """A condition on an edge of a section or a face of a wall. Flows are positive into the body."""

    along: Annotated[Polylines | None, IN_SECTION] = None
    """Section: a polyline on the outline, or a list of polylines, in the case's length unit."""
    on: Annotated[Annotated[Names, Field(min_length=1)] | None, IN_SECTION] = None
    """Section: the part of the outline that this region, void or hole forms, or a list of their names."""
    from_to: Annotated[Annotated[tuple[Point, Point], FromArray] | None, IN_SECTION] = None
    """Section: the outline from nearest one [x, y] to nearest another, in the case's length unit, body on the left."""
    rest: Annotated[bool, IN_SECTION] = False
    """Section: all edges that no other boundary claims."""
    at: Annotated[Literal["start", "end"] | None, IN_WALL] = None
    """Wall: the face, which is "start" at x = 0."""
    temperature: DrivingTemperatureField | None = None
    """A fixed surface temperature, °C."""
    flux: Annotated[Driver, Rule("W/m²", "xyt")] | None = None
    """A heat flux into the body, W/m². It may accompany an ambient."""
    ambient: DrivingTemperatureField | None = None
    """The temperature of the surroundings, °C, or the name of a zone."""
    h: Annotated[Number, Rule("W/(m²·K)", "xy", at_least=0)] | None = None
    """The surface coefficient to the ambient, W/(m²·K)."""
    resistance: Annotated[Number, Rule("m²·K/W", above=0)] | None = None
    """1/h in m²·K/W, or an ISO 6946 name: Rsi, Rsi_up, Rsi_down, Rse. Rsi_frame adds ISO 10077-2's corners."""
    convection: Literal["wall", "floor", "ceiling", "auto"] | None = None
    """Natural convection in place of h. A floor faces up and a ceiling down; auto takes each edge's tilt, with y up."""
    emissivity: Emissivity | None = None
    """The surface's emissivity, 0 to 1. Adds radiation to the ambient, or within its enclosure."""
    enclosure: Annotated[Name | None, IN_SECTION] = None
    """Section: the boundaries that share this name exchange radiation, with shadows and reflections."""
    radiant: DrivingTemperature | None = None
    """The temperature that it radiates to, °C, such as a night sky's. The default is the ambient."""
    radiation: Literal["nonlinear", "linear"] = "nonlinear"
    """Radiation as T⁴, or linearised at the ambient temperature."""
    humidity: Annotated[Annotated[Driver, Rule("", "t", at_least=0, at_most=1)] | None, IN_WALL] = None
    """Wall with [condensation]: the air's relative humidity, 0 to 1. A number, twelve monthly values, or a file."""


class Sensor(Shaped):
    """A place whose temperature is reported. A shape or a region reports its mean."""

    point: Annotated[Point | None, IN_SECTION] = None
    """Section: [x, y], in the case's length unit."""
    region: Annotated[Name | None, IN_BODY] = None
    """The name of a region or a layer."""
    position: Annotated[Coordinate | None, IN_WALL] = None
    """Wall: the distance from the start face, in the case's length unit."""
    node: Annotated[Name | None, IN_CIRCUIT] = None
    """Circuit: the name of a node."""
    zone: Annotated[Name | None, IN_BODY] = None
    """The name of a zone."""
    target: Temperature | None = None
    """Report when it first reaches this temperature, °C."""


class Occupant(Part):
    """A person in an enclosure, as a small sphere, whose comfort is reported."""

    point: Point
    """[x, y], in the case's length unit."""
    air: DrivingTemperature
    """The temperature of the air, °C, or the name of a zone."""
    met: Annotated[Number, Rule("met", above=0, at_most=20)] = 1.2
    """The metabolic rate in met of 58.15 W/m². 1.2 is seated work."""
    clo: Annotated[Number, Rule("clo", at_least=0, at_most=10)] = 1.0
    """The clothes' insulation in clo of 0.155 m²·K/W. 1 is indoor winter wear."""
    air_speed: Annotated[Number, Rule("m/s", at_least=0, at_most=100)] = 0.1
    """The speed of the air past the body, m/s."""
    humidity: Annotated[Number, Rule(at_least=0, at_most=1)] = 0.5
    """The air's relative humidity, 0 to 1."""
    target: Temperature | None = None
    """Report when the operative temperature first reaches this, °C."""


class Loss(Part):
    """A conductance from a zone's air to an ambient or to another zone."""

    conductance: Conductance | None = None
    """The heat flow for each kelvin of difference, W/K."""
    air_changes: Annotated[Number, Rule("1/h", at_least=0)] | None = None
    """Zone volumes an hour, 1/h, in place of a conductance."""
    ambient: DrivingTemperature
    """The temperature on the other side, °C, or the name of a zone."""


class Thermostat(Part):
    """Heats to keep a zone at its setpoint."""

    setpoint: DrivingTemperature
    """The temperature to keep, °C."""
    band: Annotated[Number, Rule("K", at_least=0)] = 0.0
    """The dead band, K: on below setpoint - band/2, off above setpoint + band/2. 0 is an ideal controller."""
    power: Annotated[Number, Rule("W", at_least=0)] | None = None
    """The heater's full power, W. Not needed where it works the valve of the zone's radiator."""
    heats: Name | None = None
    """The region or layer that gets the heat, where that is not the air."""


class WaterRadiator(Part):
    """A radiator that heats a zone, by EN 442. The zone's thermostat works its valve."""

    rating: Annotated[Number, Rule("W", above=0)]
    """Its output in W, with the supply at 75 °C, the return at 65 °C and the air at 20 °C."""
    supply: DrivingTemperature
    """The temperature of the water that enters it, °C."""
    water_flow: Annotated[Number, Rule("kg/s", at_least=0)]
    """The flow of water with the valve wide open, kg/s."""
    exponent: Annotated[Number, Rule(at_least=1, at_most=2)] = 1.3
    """The power of the log mean temperature difference that its output follows."""
    capacity: Capacity | None = None
    """The heat capacity of its metal and its water, J/K. With none, it follows the supply and the valve at once."""
    radiant_share: Annotated[Number, Rule(at_least=0, at_most=1)] = 0.0
    """The share of its output that goes to the surfaces around the zone, and not to the air."""


class Zone(Part):
    """Well-mixed air. A boundary joins it by naming it as its ambient."""

    volume: Annotated[Number, Rule("m³", at_least=0)] | None = None
    """The volume of air, m³, whatever the length unit."""
    capacity: Capacity | None = None
    """The heat capacity, J/K, in place of that of the volume. May be 0."""
    power: Power | None = None
    """Internal gains, or a heater with no control, W."""
    initial: Temperature | None = None
    """Its start temperature, °C, where that differs from transient.initial."""
    ventilation: Loss | None = None
    """Air exchanged with an ambient or with another zone."""
    losses: dict[Name, Loss] = Field(default={})
    """More paths by name, such as a plan's floor and ceiling."""
    thermostat: Thermostat | None = None
    """A heater that keeps the zone at a setpoint."""
    radiator: WaterRadiator | None = None
    """A water radiator."""


class Transient(Part):
    """A run in time."""

    initial: TemperatureField | None = None
    """The start temperature, °C; "steady" under the drivers' first values; or "periodic", as they repeat."""
    until: Duration = "steady"
    """The end of the run in seconds, or "steady"."""
    times: Annotated[list[Annotated[Number, Rule("s", at_least=0)]], FromArray] | None = None
    """Output times in seconds, which the series then holds exactly."""
    scheme: Literal["auto", "backward-euler", "crank-nicolson", "forward-euler"] = "auto"
    """The time scheme. auto controls its own error; the others need a step."""
    step: Duration | None = None
    """The time step of a fixed scheme, in seconds."""
    damped_start: bool = True
    """Crank-Nicolson: follow each jump with backward Euler half steps, against ringing."""
    reduced: bool = True
    """Run on the modes where that is quicker. false always steps the full system."""
    start: Annotated[datetime, BeforeValidator(_as_datetime), WithJsonSchema({"type": "string"})] | None = None
    """The date and time at t = 0."""


class Accuracy(Part):
    """How accurate the answer must be."""

    tolerance: Annotated[Number, Rule(at_least=1e-9, at_most=0.5)] = 1e-3
    """Relative for times and flows; for temperatures, relative to the case's span."""


class Limits(Part):
    """Guards against a slip that would fill the memory, never end, or be in the wrong unit."""

    unknowns: Count = 3e6
    """The most unknowns, and nodes of a mesh file."""
    steps: Count = 2e6
    """The most time steps, rows of a driver, and thermostat switches."""
    vertices: Count = 2e4
    """The most vertices of all shapes together."""
    patches: Count = 3e3
    """The most patches of one enclosure."""
    entities: Count = 2e5
    """The most entities in a drawing, with its blocks expanded. Each edge of a polyline counts."""
    file_size: Count = 2e8
    """The most bytes in any one file."""
    expression_depth: Annotated[Number, Rule(at_least=1, at_most=250)] = 100.0
    """The deepest nesting in an expression."""
    sweep_points: Count = 1e5
    """The most runs in a sweep."""
    meant: Names = Field(default=[])
    """Dotted keys whose values are meant, and get no warning of a unit slip. A table's key covers all in it."""


class Meshing(Part):
    """The mesh. By default it is refined until the tolerance is met."""

    size: Length | None = None
    """The edge length of the elements, in the case's length unit. Fixes the mesh, unless refine = true."""
    order: Annotated[int, Field(ge=1, le=4)] | None = None
    """The polynomial degree of the elements, 1 to 4."""
    refine: bool | None = None
    """Refine until the tolerance is met. The default is true unless size is given."""
    grading: Annotated[bool, IN_SECTION] = True
    """Section: grade toward singular corners."""
    file: Annotated[str | None, IN_SECTION] = None
    """Section: a mesh file in place of shapes, in the case's length unit."""
    cells: Annotated[Annotated[int, Field(ge=1)] | None, IN_WALL] = None
    """Wall: solve it as a circuit with this many cells a layer."""
    interfaces: Annotated[bool, IN_WALL] = False
    """Wall with cells: also report nodes between the cells."""


class Ground(Part):
    """A floor on the ground, as ISO 13370 takes it."""

    size: Length
    """B′, twice the floor's area over its exposed perimeter, in the case's length unit."""
    wall: Thickness
    """The whole thickness of the wall around it, in the case's length unit."""
    conductivity: Annotated[Number, Rule("W/(m·K)", above=0)] = 2.0
    """That of the soil, W/(m·K)."""


class Flank(Part):
    """A plain building element beside a thermal bridge."""

    length: Length | None = None
    """Over which its U-value counts, in the case's length unit. By default it is measured. Axisymmetric: a radius."""
    u_value: Annotated[Number, Rule("W/(m²·K)", at_least=0)] | None = None
    """Its thermal transmittance, W/(m²·K). Give this or a cut."""
    cut: tuple[Point, Point] | None = None
    """[[x, y], [x, y]], in the case's length unit: a line through the element, from which its U-value is taken."""
    area: Annotated[Number, Rule("m²", above=0)] | None = None
    """Axisymmetric: the area over which its U-value counts, m², in place of a length."""
    between: tuple[Name, Name] | None = None
    """The two environments that it parts. A cut shows them by its ends, and otherwise they are inside and outside."""
    ground: Ground | None = None
    """Makes it a floor on the ground, whose cut runs through the floor's own layers."""


def _auto_or_list(value: object, _: object) -> object:
    """Chooses by the value, so that a slip is explained once and not for each alternative."""
    if not isinstance(value, str):
        return TypeAdapter(list[Flank]).validate_python(value)
    if value != "auto":
        raise ValueError(f'{value!r} is not allowed. Give "auto", or a list of flanks')
    return value


class Bridge(Part):
    """Adds the thermal bridge results of ISO 10211."""

    inside: Names
    """The names of the boundaries that face the inside."""
    outside: Names
    """The names of the boundaries that face the outside."""
    flanks: Annotated[list[Flank] | Literal["auto"], WrapValidator(_auto_or_list)] = Field(default=[])
    """The plain elements whose heat flow is taken off to give ψ, or χ around an axis. "auto" finds them."""
    mould_resistance: Annotated[NumberByName, Rule("m²·K/W", above=0)] | None = None
    """The inside surface resistance for mould, m²·K/W, or a table of it by boundary. Otherwise at least 0.25."""
    frame_width: Length | None = None
    """The projected width of a window frame, in the case's length unit. Adds its U-value, u_frame."""
    dimensions: Dimensions | None = None
    """How the flanks' lengths are measured, as in ISO 14683. The default is "external"."""
    others: dict[Name, Names] = Field(default={})
    """Further environments by name, such as a garage, each with the names of the boundaries that face it."""


class UFactor(Part):
    """A heat flow over a length, and over the span of the ambient temperatures, as THERM gives it for a tag."""

    boundaries: Annotated[Names, Field(min_length=1)]
    """The names of the boundaries whose flows are added up."""
    projection: Literal["y", "x", "total"] = "y"
    """The length is what they cover of this axis, or their total length."""
    length: Length | None = None
    """A length in place of the projection, in the case's length unit."""
    therm_result: Annotated[Number, Rule("W/(m²·K)", at_least=0)] | None = None
    """THERM's own U-factor, W/(m²·K). It is shown beside the result, and never used."""


class Periodic(Part):
    """Adds the periodic results of ISO 13786."""

    period: Duration = 86400.0
    """The period of the temperature swing, in seconds."""


class Condensation(Part):
    """Adds condensation inside a wall, by Glaser's method (ISO 13788)."""

    days: Annotated[Number, Rule("d", above=0)] | None = None
    """How long a constant climate lasts, in days. Without it, a year is followed month by month."""


class Node(Part):
    """A node of a circuit: fixed, or free."""

    temperature: DrivingTemperature | None = None
    """Fixes the node at this temperature, °C."""
    capacity: Capacity | None = None
    """The heat capacity of a free node, J/K. With none, it follows its neighbours at once."""
    power: Power | None = None
    """Heat released at a free node, W."""
    initial: Temperature | None = None
    """Its start temperature, °C, where that differs from transient.initial."""


class Branch(Part):
    """A branch of a circuit. Its flow is positive from the first node to the second."""

    name: Name | None = None
    """Names it in results and dotted keys."""
    between: tuple[Name, Name]
    """The names of its two nodes."""
    conductance: Conductance | None = None
    """Its thermal conductance, W/K. Give this or a resistance."""
    resistance: Annotated[Number, Rule("K/W", above=0)] | None = None
    """Its thermal resistance, K/W."""


Matrix = Annotated[Any, WithJsonSchema({"type": "array"})]


class Matrices(Part):
    """A circuit as C dθ/dt = Aᵀ q + f, with q = G (b - A θ). Lists, arrays or sparse matrices."""

    A: Matrix
    """Incidence: a row a branch, a column a node; 1 where the flow enters, -1 where it leaves."""
    G: Matrix
    """Conductances, W/K: a vector or a diagonal matrix."""
    b: Matrix = None
    """Temperature sources on the branches, °C: numbers, or names from [sources]."""
    f: Matrix = None
    """Heat sources at the nodes, W: numbers, or names from [sources]."""
    C: Matrix = None
    """Capacities, J/K: a vector or a diagonal matrix."""
    node_names: list[Name] | None = None
    """A name for each column of A. Without them, nodes count from 0."""
    branch_names: list[Name] | None = None
    """A name for each row of A. Without them, branches count from 0."""


class Air(Part):
    """The air around a radiator. What is left out is taken at the film temperature."""

    conductivity: Annotated[Number, Rule("W/(m·K)", above=0)] | None = None
    """The thermal conductivity, W/(m·K)."""
    viscosity: Annotated[Number, Rule("Pa·s", above=0)] | None = None
    """The dynamic viscosity, Pa·s."""
    density: Annotated[Number, Rule("kg/m³", above=0)] | None = None
    """The density, kg/m³."""
    specific_heat: Annotated[Number, Rule("J/(kg·K)", above=0)] | None = None
    """The specific heat capacity at constant pressure, J/(kg·K)."""
    expansion: Annotated[Number, Rule("1/K", above=0)] | None = None
    """The coefficient of thermal expansion, 1/K."""


class Check(Part):
    """A requirement on one result."""

    at_least: Plain | None = None
    """The lowest value that passes, in the result's own unit."""
    at_most: Plain | None = None
    """The highest value that passes, in the result's own unit."""


def _by_whole_name(checks: object) -> object:
    """A result's name that is written without its quotes makes nested tables. This joins their keys again."""
    if not isinstance(checks, dict):
        return checks
    joined: dict[object, Any] = {}

    def add(name: object, check: object) -> None:
        if isinstance(check, dict):
            inner = {key: item for key, item in check.items() if key not in Check.model_fields}
            inner = {key: item for key, item in inner.items() if isinstance(item, dict | Check)}
            for key, item in inner.items():
                add(f"{name}.{key}", item)
            check = {key: item for key, item in check.items() if key not in inner}
            if inner and not check:
                return
        if name in joined:
            raise ValueError(f'"{name}" is checked twice. Give both of its limits in one table')
        joined[name] = check

    for name, check in checks.items():
        add(name, check)
    return joined


class Report(Part):
    """Text for the head of the report."""

    project: str = ""
    """The building or the job."""
    author: str = ""
    """Who answers for the calculation."""
    date: Annotated[str, BeforeValidator(_date_as_text)] = ""
    """The report's date, as a date or as any text."""
    note: str = ""
    """Any further text."""


class BaseCase(Part):
    """What every kind of case has."""

    format: Literal[1] = 1
    """The version of the case file's format."""
    title: str = ""
    """Any text, shown above tables and plots."""
    length_unit: Literal["m", "cm", "mm"] = "m"
    """Scales every length, and nothing else."""
    parameters: dict[Name, Plain] = Field(default={})
    """Names for use in expressions."""
    accuracy: Accuracy = Field(default_factory=Accuracy)
    """The tolerance that the answer must meet."""
    limits: Limits = Field(default_factory=Limits)
    """The sizes past which the case is refused."""
    checks: Annotated[dict[Name, Check], BeforeValidator(_by_whole_name)] = Field(default={})
    """Requirements, each under the name of its result."""
    report: Report | None = None
    """Text for the head of the report."""

    _origin: Path | None = PrivateAttr(default=None)

    def model_post_init(self, context: object, /) -> None:
        self._origin = context if isinstance(context, Path) else None

    @property
    def origin(self) -> Path | None:
        """The file that the case was loaded from. The files that it names are relative to that."""
        return self._origin

    def _repr_html_(self) -> str:
        from femroom import _notebook

        return _notebook.case_html(self)  # type: ignore[arg-type]


class Network(BaseCase):
    """A case that becomes a system of temperatures."""

    sensors: dict[Name, Sensor] = Field(default={})
    """Places whose temperature is reported, by name."""
    transient: Transient | None = None
    """Adds a run in time."""


class BodyCase(Network):
    """What sections and walls share."""

    materials: dict[Name, Material] = Field(default={})
    """Materials by name. Any other name comes from the built-in library."""
    boundaries: dict[Name, Boundary] = Field(default={})
    """Boundary conditions by name. An edge or a face with none is insulated."""
    zones: dict[Name, Zone] = Field(default={})
    """Volumes of well-mixed air, by name."""
    mesh: Meshing = Field(default_factory=Meshing)
    """Settings of the mesh, which by default is refined until the tolerance is met."""


class Section(BodyCase):
    """A two-dimensional body: a plan, or a cut through a junction."""

    kind: Literal["section"] = "section"
    """Marks the case as a section."""
    depth: Length | None = None
    """Its extent out of the plane, in the case's length unit. The default is 1 m."""
    axisymmetric: bool = False
    """The body is the section turned about the y axis: x is the radius, and totals are for the whole ring."""
    regions: Annotated[list[Region], Field(min_length=1)]
    """The areas of material. A later one paints over an earlier one."""
    holes: list[Hole] = Field(default=[])
    """Shapes cut out of the regions."""
    contacts: list[Contact] = Field(default=[])
    """Resistances between regions, which otherwise touch perfectly."""
    cavities: Cavities = Field(default_factory=Cavities)
    """Settings that the air cavities of a frame share."""
    occupants: dict[Name, Occupant] = Field(default={})
    """People whose comfort is reported, by name."""
    bridge: Bridge | None = None
    """Adds the thermal bridge results of ISO 10211."""
    u_factors: dict[Name, UFactor] = Field(default={})
    """U-factors to report, by tag."""
    caveats: list[str] = Field(default=[])
    """Texts that are repeated as warnings with each answer, such as how a THERM model was read."""


class Wall(BodyCase):
    """Plane layers, from x = 0."""

    kind: Literal["wall"] = "wall"
    """Marks the case as a wall."""
    area: Annotated[Number, Rule("m²", above=0)] = 1.0
    """The area for which flows and powers are totals, m², whatever the length unit."""
    layers: Annotated[list[Layer], Field(min_length=1)]
    """The layers, from the start face to the end face."""
    periodic: Periodic | None = None
    """Adds the periodic results of ISO 13786."""
    condensation: Condensation | None = None
    """Adds condensation inside the wall, by Glaser's method (ISO 13788)."""


class Circuit(Network):
    """A thermal circuit: named nodes and branches, matrices, or a dm4bem CSV file."""

    kind: Literal["circuit"] = "circuit"
    """Marks the case as a circuit."""
    nodes: dict[Name, Node] = Field(default={})
    """The nodes, by name."""
    branches: list[Branch] = Field(default=[])
    """The conductances between the nodes."""
    matrices: Matrices | None = None
    """The circuit as matrices, in place of nodes and branches."""
    file: str | None = None
    """A dm4bem CSV file, relative to the case file."""
    sources: dict[Name, Annotated[Driver, Rule(variables="t")]] = Field(default={})
    """The values of the symbols in b (°C) and f (W)."""


class Radiator(BaseCase):
    """A radiator of vertical plates in still air."""

    kind: Literal["radiator"] = "radiator"
    """Marks the case as a radiator."""
    elements: Count
    """The number of vertical plates."""
    height: Length
    """The height of a plate, in the case's length unit."""
    element_depth: Length
    """The depth of a plate from front to back, in the case's length unit."""
    length: Length
    """The length over which the plates stand, in the case's length unit."""
    temperature: Temperature
    """The temperature of its surface, °C."""
    ambient: Temperature
    """The temperature of the air and the surroundings, °C."""
    emissivity: Emissivity
    """The emissivity of its surface, 0 to 1."""
    air: Air = Field(default_factory=Air)
    """Properties of the air, in place of those at the film temperature."""


Case = Section | Wall | Circuit | Radiator
KINDS: dict[str, type[Case]] = {"section": Section, "wall": Wall, "circuit": Circuit, "radiator": Radiator}

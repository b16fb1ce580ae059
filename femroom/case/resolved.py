"""A case in numbers: what models, solvers and output read.

Each class has the name and the keys of a class in `schema`, from which `resolve` fills it. Lengths are in metres,
and paths are whole. A key that may vary in space or time holds a `Value`, and any other number is a float.
"""

import math
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from itertools import combinations
from pathlib import Path
from typing import Literal, dataclass_transform

import numpy as np

from femroom.arrays import Floats, Ints
from femroom.case import schema
from femroom.case.formulas.signals import Constant, Schedule, Value
from femroom.physics.air import AIR_HEAT_CAPACITY

_ROUND_OFF = 1e-9  # of a result; the rounding of a solve stays below it, and no tolerance is tighter
_LAST_DIGITS = 1e-14  # of a result that states no error: what a few operations on doubles lose
METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001}
Point = tuple[float, float]


@dataclass_transform(frozen_default=True, kw_only_default=True)
class _Record:
    """Makes each subclass a frozen dataclass."""

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, eq=False, repr=False, kw_only=True)(cls)


class Part(_Record):
    """A table within a case."""

    key: str = ""
    """Its dotted key, such as "boundaries.window"."""

    @property
    def label(self) -> str:
        """Its name, or else its number from 1."""
        return self.key.partition(".")[2]


class Material(Part):
    conductivity: Value
    """Of an anisotropic material in a section, kx. In a wall, that across the layers."""
    conductivity_across: Value | None = None
    """ky, of an anisotropic material in a section."""
    angle: Value | None = None
    density: Value | None = None
    specific_heat: Value | None = None
    vapour_resistance: float | None = None
    emissivity: float | None = None
    source: str = ""
    """Where the library has its values from."""


class Shaped(Part):
    rectangle: tuple[float, float, float, float] | None = None
    circle: tuple[float, float, float] | None = None
    polygon: list[Point] | None = None


class Drawing(Part):
    file: Path
    layer: str | None
    scale: float
    widths: bool | None = None
    mirror: bool = False
    angle: float = 0.0
    offset: Point | None = None


class Drawn(Shaped):
    drawing: Drawing | None = None


class Filled(Part):
    name: str | None
    material: str | None
    gas: str | dict[str, float] | None
    emissivities: tuple[float, float] | None
    source: Value | None
    power: Value | None
    initial: Value | None

    @property
    def gas_shares(self) -> dict[str, float]:
        """Each gas's share of the volume."""
        if isinstance(self.gas, str):
            return {self.gas: 1.0}
        return self.gas or {}

    @property
    def filling(self) -> str:
        """Its material or its gas, in words. Empty if it has neither."""
        if isinstance(self.gas, dict):
            return " + ".join(f"{100 * share:g} % {name}" for name, share in self.gas.items())
        return self.gas or self.material or ""


class Cavity(Part):
    ventilation: schema.Ventilation = "unventilated"
    method: schema.CavityMethod | None = None
    flow: float | None = None
    gravity: schema.Gravity | None = None
    height: float | None = None
    size: tuple[float, float] | None = None
    emissivities: tuple[float, float] | None = None
    temperatures: tuple[float, float] | None = None
    radiation: bool = True


class Cavities(Part):
    method: schema.CavityMethod
    fill: bool
    iterate: bool
    flow: float | None
    gravity: schema.Gravity
    height: float | None


class Region(Drawn, Filled):
    void: bool = False
    cavity: Cavity | None = None
    air: schema.AirFlow | None = None

    @property
    def filling(self) -> str:
        if self.air:
            return f"air layer, heat flow {self.air}"
        return f"{self.cavity.ventilation.replace('-', ' ')} cavity" if self.cavity else super().filling


class Hole(Drawn):
    name: str | None
    after: int | None = None
    """For a void region: how many of the section's `regions` are painted before it. A hole proper is cut last."""


class Contact(Part):
    between: tuple[str, str]
    resistance: float


class Layer(Filled):
    thickness: float | None
    resistance: float | None
    air: schema.AirFlow | None
    sd: float | None

    @property
    def is_solid(self) -> bool:
        """Whether it is a thickness of a material, and no bare resistance, gap, foil or heating plane."""
        return self.resistance is None and self.air is None and self.gas is None and bool(self.thickness)


class Exchange(Part):
    """Something that may exchange heat with a given temperature, or else with a zone."""

    ambient: Value | None
    zone: str | None = None


class Boundary(Exchange):
    along: list[list[Point]] | None
    on: list[str] | None
    from_to: tuple[Point, Point] | None
    rest: bool
    at: Literal["start", "end"] | None
    temperature: Value | None
    flux: Value | None
    h: Value | None
    resistance: float | None
    convection: Literal["wall", "floor", "ceiling", "auto"] | None
    emissivity: float | None
    enclosure: str | None
    radiant: Value | None
    radiation: Literal["nonlinear", "linear"]
    humidity: Value | None
    resistance_names: frozenset[str] = frozenset()
    """The built-in names, such as Rsi, with which its resistance was written."""
    is_frame_surface: bool = False
    """Whether its resistance is Rsi_frame, and nothing else."""

    @property
    def coefficient(self) -> Value:
        """The surface coefficient in W/(m²·K), whether it is given as `h` or as `resistance`; else 0."""
        if self.h is not None:
            return self.h
        return Constant(0.0 if self.resistance is None else 1 / self.resistance)

    @property
    def environment(self) -> Value | None:
        """The temperature that it is fixed at, or that of its ambient."""
        return self.temperature or self.ambient

    @property
    def lines(self) -> list[Floats]:
        """The corners (p, 2) of each polyline of `along`, as typed."""
        return [np.array(line, dtype=float).reshape(-1, 2) for line in self.along or ()]


class Sensor(Shaped):
    point: Point | None = None
    region: str | None = None
    position: float | None = None
    node: str | None = None
    zone: str | None = None
    target: float | None = None


class Occupant(Part):
    point: Point
    air: Value | None
    zone: str | None = None
    """In place of `air`."""
    met: float
    clo: float
    air_speed: float
    humidity: float
    target: float | None


class Loss(Exchange):
    conductance: float | None
    air_changes: float | None


class Thermostat(Part):
    setpoint: Value
    band: float
    power: float | None
    heats: str | None


class WaterRadiator(Part):
    rating: float
    supply: Value
    water_flow: float
    exponent: float
    capacity: float | None
    radiant_share: float


class Zone(Part):
    volume: float | None
    capacity: float | None
    power: Value | None
    initial: float | None
    ventilation: Loss | None
    losses: dict[str, Loss]
    thermostat: Thermostat | None
    radiator: WaterRadiator | None

    @property
    def heat_capacity(self) -> float:
        """J/K, whether it is given as `capacity` or as `volume`."""
        if self.capacity is not None:
            return self.capacity
        return AIR_HEAT_CAPACITY * (self.volume or 0.0)

    @property
    def all_losses(self) -> list[tuple[str, Loss]]:
        """The ventilation and the other losses, with their names."""
        losses = list(self.losses.items())
        if self.ventilation is not None:
            losses.insert(0, ("ventilation", self.ventilation))
        return losses


class Transient(Part):
    initial: Value | None
    starts_from: Literal["steady", "periodic"] | None = None
    """The state that is found in place of `initial`."""
    until: float | None
    """None runs to the steady state."""
    times: list[float] | None
    scheme: str
    step: float | None
    damped_start: bool
    reduced: bool
    start: datetime | None


class Accuracy(Part):
    tolerance: float


class Limits(Part):
    unknowns: float
    steps: float
    vertices: float
    patches: float
    entities: float
    file_size: float
    expression_depth: float
    sweep_points: float
    meant: list[str]


class Meshing(Part):
    size: float | None
    order: int | None
    refine: bool | None
    grading: bool
    file: Path | None
    cells: int | None
    interfaces: bool


class Ground(Part):
    size: float
    wall: float
    conductivity: float


class Flank(Part):
    length: float | None
    area: float | None
    u_value: float | None
    cut: tuple[Point, Point] | None
    between: tuple[str, str] | None
    ground: Ground | None

    def size(self, axisymmetric: bool) -> float | None:
        """What its U-value counts over: metres, or about an axis m². None if that is left to be measured."""
        if axisymmetric and self.length is not None:
            return math.pi * self.length**2
        return self.area or self.length


class Bridge(Part):
    inside: list[str]
    outside: list[str]
    flanks: list[Flank]
    """Those that the case lists."""
    finds_flanks: bool = False
    """Whether they are "auto" in place of a list."""
    mould_resistance: float | dict[str, float] | None
    frame_width: float | None
    dimensions: schema.Dimensions | None
    others: dict[str, list[str]]

    @property
    def environments(self) -> dict[str, list[str]]:
        """The names of the boundaries that face each environment: inside, the others as listed, and outside."""
        return {"inside": self.inside, **self.others, "outside": self.outside}

    def environment_of(self, boundary: str) -> str | None:
        """The one that the boundary of this name faces, if any."""
        return next((environment for environment, names in self.environments.items() if boundary in names), None)

    def in_order(self, first: str, second: str) -> tuple[str, str]:
        """Two environments as they stand in `pairs`."""
        return (second, first) if (second, first) in self.pairs else (first, second)

    @property
    def pairs(self) -> list[tuple[str, str]]:
        """Each two environments, in that order."""
        return list(combinations(self.environments, 2))


class UFactor(Part):
    boundaries: list[str]
    projection: str
    length: float | None
    therm_result: float | None


class Periodic(Part):
    period: float


class Condensation(Part):
    days: float | None


class Node(Part):
    temperature: Value | None
    capacity: float | None
    power: Value | None
    initial: float | None


class Branch(Part):
    name: str | None
    between: tuple[str, str]
    conductance: float | None
    resistance: float | None


class Air(Part):
    conductivity: float | None
    viscosity: float | None
    density: float | None
    specific_heat: float | None
    expansion: float | None


class Check(Part):
    at_least: float | None
    at_most: float | None

    def verdict(self, lowest: float, highest: float) -> Literal["pass", "fail", "undecided"]:
        """For a result that is known to lie between these two. One that is exactly on a limit passes."""
        floor = -math.inf if self.at_least is None else self.at_least - _slack(self.at_least, highest - lowest)
        ceiling = math.inf if self.at_most is None else self.at_most + _slack(self.at_most, highest - lowest)
        if floor <= lowest and highest <= ceiling:
            return "pass"
        is_below = self.at_least is not None and highest < self.at_least
        is_above = self.at_most is not None and lowest > self.at_most
        return "fail" if is_below or is_above else "undecided"


def _slack(limit: float, width: float) -> float:
    """How far a result's range may reach past a limit that it is exactly on: its whole width, if that is rounding."""
    size = abs(limit) or 1.0
    return width + _LAST_DIGITS * size if width <= _ROUND_OFF * size else 0.0


class Report(Part):
    project: str
    author: str
    date: str
    note: str


class BaseCase(_Record):
    format: int
    kind: str
    title: str
    length_unit: str
    parameters: dict[str, float]
    accuracy: Accuracy
    limits: Limits
    checks: dict[str, Check]
    report: Report | None
    given: schema.Case
    """The case as it was written."""
    variant: str = ""
    """What it has been changed for since, such as "mould"."""
    start: datetime | None
    """The date at t = 0, from [transient] or else from the first file that has dates."""
    schedules: list[Schedule]
    accounts: dict[str, list[str]]
    """For the key of each driver from a file: the file's name, then how it was read, in a few phrases."""
    warnings: list[str]

    @property
    def unit(self) -> float:
        """Metres in the case's length unit."""
        return METRES[self.length_unit]


class Network(BaseCase):
    sensors: dict[str, Sensor]
    transient: Transient | None


class BodyCase(Network):
    materials: dict[str, Material]
    """The case's own, and those of the library that it uses."""
    boundaries: dict[str, Boundary]
    zones: dict[str, Zone]
    mesh: Meshing
    parts: list[Filled]
    """The regions or the layers."""

    def tags_of(self, names: list[str]) -> list[int]:
        """The numbers by which a mesh knows the boundaries of these names."""
        return [list(self.boundaries).index(name) for name in names]


class Section(BodyCase):
    depth: float | None
    axisymmetric: bool
    regions: list[Region]
    """Those that are not void."""
    holes: list[Hole]
    """The void regions, then the holes proper."""
    contacts: list[Contact]
    cavities: Cavities
    occupants: dict[str, Occupant]
    bridge: Bridge | None
    u_factors: dict[str, UFactor]
    caveats: list[str]

    @property
    def temperature_difference(self) -> float:
        """The highest less the lowest of the boundaries' constant ambient and fixed temperatures, K."""
        values = (boundary.environment for boundary in self.boundaries.values())
        constants = [value.constant for value in values if value and value.constant is not None]
        return max(constants, default=0.0) - min(constants, default=0.0)

    @property
    def frame_surfaces(self) -> list[str]:
        """The boundaries whose resistance is Rsi_frame, and so is higher in re-entrant corners."""
        return [name for name, boundary in self.boundaries.items() if boundary.is_frame_surface]

    @property
    def bridge_temperatures(self) -> dict[str, float]:
        """°C in each environment of its bridge, which is one constant."""
        assert self.bridge is not None
        temperatures = {}
        for environment, names in self.bridge.environments.items():
            value = self.boundaries[names[0]].environment
            assert isinstance(value, Constant)
            temperatures[environment] = value.constant
        return temperatures

    @property
    def boundary_lines(self) -> list[Floats]:
        """The corners (p, 2) of every polyline that a boundary runs `along`."""
        return [line for boundary in self.boundaries.values() for line in boundary.lines]

    @property
    def painting_order(self) -> Ints:
        """The regions and the holes, which are counted after them, in the order in which they are painted."""
        count = len(self.regions)
        turns: list[float] = list(range(count))
        for hole in self.holes:
            regions_before = count if hole.after is None else hole.after
            turns.append(regions_before - 0.5)  # between the last of those and the next
        return np.argsort(turns, kind="stable")

    def regions_named(self, name: str) -> list[int]:
        """The indices of the regions of this name. One with no name goes by its number."""
        return [index for index, region in enumerate(self.regions) if region.label == name]


class Wall(BodyCase):
    area: float
    layers: list[Layer]
    periodic: Periodic | None
    condensation: Condensation | None

    def sd_of(self, layer: Layer) -> float | None:
        """A layer's vapour resistance as metres of still air. None if the case does not give it."""
        if layer.sd is not None:
            return layer.sd
        if layer.resistance is not None:
            return None
        if not layer.is_solid:  # air, a gas, or a heating plane
            return layer.thickness
        material = self.materials.get(str(layer.material))
        if material is None or material.vapour_resistance is None:
            return None
        return material.vapour_resistance * (layer.thickness or 0.0)


class Circuit(Network):
    nodes: dict[str, Node]
    branches: list[Branch]
    matrices: schema.Matrices | None
    file: Path | None
    sources: dict[str, Value]

    @cached_property
    def file_matrices(self) -> schema.Matrices | None:
        """Those in `file`, which is read on first use and then kept."""
        if self.file is None:
            return None
        from femroom.formats.dm4bem import read_dm4bem

        return schema.Matrices(**read_dm4bem(self.file, self.limits.file_size))


class Radiator(BaseCase):
    elements: float
    height: float
    element_depth: float
    length: float
    temperature: float
    ambient: float
    emissivity: float
    air: Air


Case = Section | Wall | Circuit | Radiator

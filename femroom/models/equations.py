"""The equations of one System while an `Assembly` collects them from its zones, its bodies and their surfaces."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from femroom.arrays import Entries, Floats, Ints, Mask
from femroom.case.resolved import Boundary, Network, Zone
from femroom.fem.quadrature import Quadrature
from femroom.labels import Label
from femroom.models.drivers import Drivers, Expansion, evaluate
from femroom.models.outputs import OutputRows
from femroom.solvers.control.controllers import Controller
from femroom.solvers.system import Environments
from femroom.solvers.terms import Term


@dataclass(eq=False, kw_only=True)
class BodySurface:
    """The part of a body that one boundary acts on, as the body offers it. It has s sides, each with q points."""

    name: str
    """The owner of its results."""
    tag: int
    """Its place among the body's boundaries."""
    boundary: Boundary
    quadrature: Quadrature
    h: Floats
    """(s, q): the boundary's own coefficient in W/(m²·K), without radiation or natural convection."""
    facing: Floats | float = 0.0
    """(s, q): the upward component of the normal that points into the air, where natural convection asks for it."""
    nodes: Floats | None = None
    """(s, n, 2): where its unknowns are, if their temperature is fixed."""
    inset: float = 0.0
    """If that temperature jumps: the metres from a node toward the middle of a side, at which that side reads it."""
    in_sight_of: Callable[[list[str]], Mask] | None = None
    """In an enclosure: which of its sides (s,) the radiation from the surfaces of these names gets to."""


@dataclass(eq=False, kw_only=True)
class Face(BodySurface):
    """A body's surface once it is joined to its surroundings. Its quadrature has the System's unknowns."""

    row: int
    """The output that is its heat flow."""
    zone: int | None
    """The unknown of the zone that it faces."""
    fixed: Expansion | None = None
    """A fixed temperature, at its unknowns."""
    ambient: Expansion = field(default_factory=list)
    """At the quadrature points. Empty where it faces a zone, or nothing."""
    convection: Callable[[Floats], Floats] = np.zeros_like
    """From the surface's excess over its ambient to h in W/(m²·K), at the quadrature points."""
    linear_radiation: Floats | None = None
    """The radiative coefficient in W/(m²·K) at the quadrature points."""
    postprocessors: list[Callable[[Floats, Floats], dict[Label, float]]] = field(default_factory=list)
    """From the steady temperatures and signals to more results of this face."""

    def ambient_at(self, state: Floats, signals: Floats) -> Floats:
        """°C at the quadrature points, or of its zone."""
        if self.zone is not None:
            return np.asarray(state[self.zone])
        return evaluate(self.ambient, signals)


class Block(NamedTuple):
    """One body's place in the equations."""

    first: int
    """What turns the body's own numbers of its unknowns into the System's."""
    faces: list[Face]
    """Those of its surfaces that have any sides."""


class Store(NamedTuple):
    """An unknown that a term adds to hold heat, such as a radiator's water."""

    capacity: float
    """J/K."""
    starts_as: int
    """The unknown whose start temperature it shares."""


class Equations:
    """M dT/dt + K T = B s + terms, and the outputs. The unknowns are the bodies', then the zones', then the stores'."""

    def __init__(self, case: Network, zones: dict[str, Zone], order: int, body_unknowns: int) -> None:
        self.case = case
        self.zones = zones
        self.order = order
        """That of the elements, in every body."""
        self.air = {name: unknown for unknown, name in enumerate(zones, body_unknowns)}
        """The unknown of each zone."""
        self.size = body_unknowns + len(zones)
        self.stiffness = Entries()
        self.mass = Entries()
        self.load = Entries()
        self.has_mass = case.transient is not None
        """Whether M is kept. A steady case needs it only for its time constants."""
        self.anchors: list[Ints] = []
        """The unknowns that K ties to a known temperature."""
        self.stores: dict[int, Store] = {}
        self.faces: list[Face] = []
        """Of all bodies."""
        self.terms: list[Term] = []
        self.controllers: list[Controller] = []
        self.environments: Environments | None = None
        self.drivers = Drivers(case)
        self.outputs = OutputRows()
        self.warnings: list[str] = []

    def add_store(self, capacity: float, starts_as: int) -> int:
        """A new unknown that holds this many J/K, and starts at the temperature of another."""
        unknown = self.size
        self.size += 1
        self.mass.add(unknown, unknown, capacity)
        self.stores[unknown] = Store(capacity, starts_as)
        return unknown

    def supply(self, row: int, unknowns: Ints | int, loads: Expansion) -> None:
        """Heat in W that goes to these unknowns, and counts in this output."""
        for column, load in loads:
            self.load.add(unknowns, column, load)
            self.outputs.signals.add(row, column, load.sum())

    def controller_of(self, zone: str) -> Controller | None:
        """That of a zone's thermostat, if it has one."""
        return next((controller for controller in self.controllers if controller.zone == zone), None)

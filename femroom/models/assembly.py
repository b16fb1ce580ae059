"""The parts of a body's System while they are put together."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from femroom.arrays import Entries, Floats, Ints
from femroom.case.resolved import Boundary
from femroom.errors import CaseError
from femroom.fem.quadrature import Quadrature
from femroom.labels import Kind, Label, Measure
from femroom.models.bodies.meshed import MeshedBody
from femroom.models.drivers import Drivers, Expansion, evaluate
from femroom.solvers.control.controllers import Controller
from femroom.solvers.outputs import Outputs
from femroom.solvers.terms import Term


@dataclass(eq=False)
class Face:
    """A boundary on the mesh."""

    name: str
    boundary: Boundary
    quadrature: Quadrature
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
        return evaluate(self.ambient, signals) if self.zone is None else np.asarray(state[self.zone])


class Assembly:
    def __init__(self, body: MeshedBody, order: int) -> None:
        self.body, self.space, self.drivers = body, body.space(order), Drivers(body.case)
        self.size = self.space.size
        self.zones = {name: self.add_unknown() for name in body.case.zones}
        self.stiffness, self.mass, self.load = Entries(), Entries(), Entries()
        self.stores: dict[int, tuple[float, int]] = {}
        """By unknown: its heat capacity, and the unknown whose start temperature it shares."""
        self.faces: list[Face] = []
        self.anchors: list[Ints] = []
        self.terms: list[Term] = []
        self.controllers: list[Controller] = []
        self.warnings: list[str] = []

        # The outputs, as in `Outputs`.
        self.state, self.signals, self.reaction = Entries(), Entries(), Entries()
        self.rows: dict[Label, int] = {}
        self.peaks: dict[int, Label] = {}
        self.unbounded: set[int] = set()
        self.targets: dict[str, tuple[int, float]] = {}
        self._finals: list[int] = []
        self._scales: dict[int, float] = {}
        self._labels: list[Label | None] = []
        self._inflow: list[float] = []
        self._series: list[int] = []
        self._energies: dict[int, Label] = {}
        self._names: set[str] = set()

    def add_unknown(self) -> int:
        self.size += 1
        return self.size - 1

    def add_store(self, capacity: float, starts_as: int) -> int:
        """A new unknown that holds this many J/K, and starts at the temperature of another."""
        unknown = self.add_unknown()
        self.mass.add(unknown, unknown, capacity)
        self.stores[unknown] = capacity, starts_as
        return unknown

    def output(self, label: Label | None, key: str = "", is_series: bool = False, inflow: float = 0.0) -> int:
        """The row of a new output. `key` is its owner's, and `inflow` its weight in the heat from outside."""
        row = len(self._labels)
        self._labels.append(label)
        self._inflow.append(inflow)
        if label is not None:
            self.rows[self._unique(label, key)] = row
        if is_series:
            self._series.append(row)
        return row

    def final_output(self, label: Label, key: str, scale: float | None = None) -> int:
        """The row of an output that has no series, but a value at a run's end. `scale` is as in `Outputs.scales`."""
        self._finals.append(row := self.output(label, key))
        if scale is not None:
            self._scales[row] = scale
        return row

    def flow_output(self, label: Label, key: str, inflow: float, energy: Label | None = None) -> int:
        """The row of a heat flow that has a series and an energy."""
        row = self.output(label, key, is_series=True, inflow=inflow)
        self._energies[row] = self._unique(energy or Kind.ENERGY.of(label.owner), key)
        return row

    def _unique(self, label: Label, key: str) -> Label:
        if label.name in self._names:
            raise CaseError(f"two results would be named {label.name}. Rename one of their owners.", key=key)
        self._names.add(label.name)
        return label

    def supply(self, row: int, dofs: Ints | int, loads: Expansion) -> None:
        """Heat that goes to these unknowns, and counts in this output."""
        for column, load in loads:
            self.load.add(dofs, column, load)
            self.signals.add(row, column, load.sum())

    def outputs(self) -> Outputs:
        count, labels = len(self._labels), {row: label for label, row in self.rows.items()}
        finals = [row for row in self._series if labels[row].kind.measure is not Measure.FLOW] + self._finals
        return Outputs(
            labels=self._labels,
            state=self.state.matrix(count, self.size),
            signals=self.signals.matrix(count, self.drivers.count),
            inflow=np.array(self._inflow),
            series=np.array(self._series, np.int64),
            finals=np.array(sorted(finals), np.int64),
            energies=self._energies,
            peaks=self.peaks,
            scales=self._scales,
            reaction=self.reaction.matrix(count, self.size) if self.reaction else None,
            unbounded=frozenset(self.unbounded),
        )

"""The outputs of a System while they are collected: each is a row of a few matrices, as in `Outputs`."""

import numpy as np

from femroom.arrays import Entries, Floats, Ints
from femroom.errors import CaseError
from femroom.labels import Kind, Label, Measure
from femroom.solvers.outputs import Outputs


class OutputRows:
    """Hands out rows. Whoever asks for one fills it in `state`, `signals` or `reaction`, or from a term."""

    def __init__(self) -> None:
        self.state = Entries()
        """(outputs, unknowns)."""
        self.signals = Entries()
        """(outputs, signals)."""
        self.reaction = Entries()
        """(outputs, unknowns): its share of the heat that each fixed unknown must be given."""
        self.rows: dict[Label, int] = {}
        self.series: list[int] = []
        """The rows that are followed through a transient."""
        self.finals: list[int] = []
        """The rows that are reported at its end."""
        self.energies: dict[int, Label] = {}
        self.peaks: dict[int, Label] = {}
        self.unbounded: set[int] = set()
        self.targets: dict[str, tuple[int, float]] = {}
        """By owner: a row, and the value whose time is wanted."""
        self._scales: dict[int, float] = {}
        self._labels: list[Label | None] = []
        self._inflow: list[float] = []
        self._names: set[str] = set()

    def add(self, label: Label, key: str, is_series: bool = False, inflow: float = 0.0) -> int:
        """The row of a new result. `key` is its owner's, and `inflow` its weight in the heat from outside."""
        self._claim(label, key)
        row = self._append(label, inflow)
        self.rows[label] = row
        if is_series:
            self.series.append(row)
        if is_series and label.kind.measure is not Measure.FLOW:
            self.finals.append(row)
        return row

    def add_final(self, label: Label, key: str, scale: float | None = None) -> int:
        """The row of a result that has no series, but a value at a run's end. `scale` is as in `Outputs.scales`."""
        row = self.add(label, key)
        self.finals.append(row)
        if scale is not None:
            self._scales[row] = scale
        return row

    def add_flow(self, label: Label, key: str, inflow: float, energy: Label | None = None) -> int:
        """The row of a heat flow that has a series and an energy."""
        row = self.add(label, key, is_series=True, inflow=inflow)
        self.energies[row] = energy or Kind.ENERGY.of(label.owner)
        self._claim(self.energies[row], key)
        return row

    def add_inflow(self, weight: float = 1.0) -> int:
        """The row of a heat flow that is no result, and only enters the balance."""
        return self._append(None, weight)

    def add_many(self, labels: list[Label], inflow: Floats) -> Ints:
        """The rows of many results at once, with no series. Their names must be known to be distinct."""
        first = len(self._labels)
        self._labels += labels
        self._inflow += inflow.tolist()
        return np.arange(first, len(self._labels))

    def _append(self, label: Label | None, inflow: float) -> int:
        self._labels.append(label)
        self._inflow.append(inflow)
        return len(self._labels) - 1

    def _claim(self, label: Label, key: str) -> None:
        if label.name in self._names:
            raise CaseError(f"two results would be named {label.name}. Rename one of their owners.", key=key)
        self._names.add(label.name)

    def finish(self, unknowns: int, signals: int) -> Outputs:
        count = len(self._labels)
        return Outputs(
            labels=self._labels,
            state=self.state.matrix(count, unknowns),
            signals=self.signals.matrix(count, signals),
            inflow=np.array(self._inflow),
            series=np.array(self.series, np.int64),
            finals=np.array(self.finals, np.int64),
            energies=self.energies,
            peaks=self.peaks,
            scales=self._scales,
            reaction=self.reaction.matrix(count, unknowns) if self.reaction else None,
            unbounded=frozenset(self.unbounded),
        )

"""What is read from a System: its outputs, each a row of a few matrices."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from femroom.arrays import Floats, Ints, Mask, Sparse
from femroom.labels import Label, Measure


@dataclass(frozen=True, eq=False)
class Outputs:
    """y = state·T + signals·s + reaction·(the heat that the fixed unknowns must be given), plus the terms' part."""

    labels: list[Label | None]
    """What each row is. None is a heat flow that only enters the balance."""
    state: Sparse
    signals: Sparse
    inflow: Floats
    """The weight of each output in the heat that enters from outside."""
    series: Ints
    """The rows that are reported through a transient, ascending."""
    finals: Ints
    """The rows that are reported at its end."""
    energies: dict[int, Label] = field(default_factory=dict)
    """By row: its integral over a transient."""
    peaks: dict[int, Label] = field(default_factory=dict)
    """By row: its highest value in a transient."""
    scales: dict[int, float] = field(default_factory=dict)
    """By row, for an output that is no temperature or flow: the least size that its tolerance is relative to."""
    reaction: Sparse | None = None
    unbounded: frozenset[int] = frozenset()
    """Flows that are infinite in the exact solution."""

    def _measuring(self, measure: Measure) -> Mask:
        return np.array([label is not None and label.kind.measure is measure for label in self.labels], bool)

    @cached_property
    def is_temperature(self) -> Mask:
        return self._measuring(Measure.TEMPERATURE)

    @cached_property
    def is_flow(self) -> Mask:
        return self._measuring(Measure.FLOW)

    @cached_property
    def recorded(self) -> Ints:
        """The rows that a transient follows, ascending. A final value needs its past too, for its error."""
        return np.union1d(self.series, self.finals)

    @cached_property
    def is_series(self) -> Mask:
        """For each recorded row."""
        return np.isin(self.recorded, self.series)

    @cached_property
    def is_sensed(self) -> Mask:
        """For each recorded row: whether it is a series in °C, and so counts in the span."""
        return self.is_series & self.is_temperature[self.recorded]

    def label(self, row: int) -> Label:
        label = self.labels[row]
        assert label is not None
        return label

    def scale(self, row: int, value: float) -> float:
        return max(abs(value), self.scales.get(row, 1e-300))

    def record_index(self, row: int) -> int:
        """Where a row is among the recorded ones."""
        return int(np.searchsorted(self.recorded, row))


class OutputMatrices(NamedTuple):
    """The outputs with the reactions multiplied out: y = state·T + signals·s + rate·dT/dt + flows·q."""

    state: Sparse
    signals: Sparse
    rate: Sparse | None
    flows: Sparse | None

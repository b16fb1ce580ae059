"""What one System gives, before it is compared with another for its error."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from femroom.arrays import Floats, Ints
from femroom.labels import Label
from femroom.solvers.trajectory import CrossingSearch, Trajectory

Goal = int | str | tuple[Ints, Floats]
"""A linear functional of T: an output's row, the flow from an environment, or a temperature's unknowns and weights."""


class AtExtremum(NamedTuple):
    """A value at the place of an extremum, such as a coordinate. A flat extremum leaves that place uncertain."""

    value: float
    extremum: Label
    spread: Callable[[float], float]
    """From the extremum's error in kelvin, to how far off the value may be for that reason."""
    probe: tuple[Ints, Floats] | None = None
    """If it is the value of a unit field: the unknowns and the weights that read it."""
    environment: str | None = None
    """Whose unit field that is."""


@dataclass(slots=True)
class Reading:
    """One result of one System, with what is needed to estimate its error. A series has one, at its worst time."""

    value: float | None
    scale: float
    """What the tolerance is relative to."""
    rounding: float = 0.0
    time_error: float = 0.0
    """From integrating in time."""
    cycle_error: float = 0.0
    """From not knowing where in a cycle of switches the run is. It is stated, but refining is no cure for it."""
    goal: Goal | None = None
    """The functional whose error, times `gain`, is this reading's."""
    gain: float = 1.0
    time: float | None = None
    """When the goal is read, or None at the steady state."""
    is_enforced: bool = True
    """Whether the mesh is refined for it."""
    slack: float = 0.0
    """An error that it may have at any tolerance."""
    is_unbounded: bool = False
    least_difference: float = 0.0
    """Where both orders may agree on a wrong value: how far off the mesh is taken to leave it."""
    search_dofs: Ints | None = None
    """For an extremum: the unknowns of the part that was searched."""
    environment: str | None = None
    """The one in whose unit field the goal is read, in place of the System's own temperatures."""
    place: AtExtremum | None = None
    """If it is read at an extremum. The error from not knowing just where is stated, but not refined for."""


@dataclass(frozen=True, eq=False)
class TransientSolution:
    trajectory: Trajectory
    method: str
    start: Floats
    """The temperatures at t = 0."""
    first: Floats
    """The recorded outputs at t = 0."""
    end: float
    interval: float
    """Between the regular output times."""
    breaks: Floats
    """The times at which a signal jumps or bends."""
    input_timescale: float | None
    """How fast the signals change and the switches follow each other, in seconds."""
    increments: Floats
    """How far each signal moves in that time."""
    amplitudes: Floats
    """How far each moves in the whole run."""
    crossings: dict[str, CrossingSearch]
    span: float
    """In kelvin: that which the run's accuracy and the steady state are judged by."""
    settling: tuple[float, float] | None
    """When the steady state is established, and the error in that from integrating in time."""

    def outputs(self, times: Floats) -> Floats:
        """(recorded outputs, times)."""
        values = self.trajectory.outputs(times)
        values[:, times == 0] = self.first[:, None]
        return values

    def regular_times(self, most: float = np.inf) -> Floats:
        """Each multiple of the interval, each break, and the end; or at most about so many of them."""
        count = int(np.ceil(self.end / self.interval - 1e-7))
        breaks = self.breaks[self.breaks < self.end]
        breaks = breaks[np.abs(breaks / self.interval - np.rint(breaks / self.interval)) > 1e-7]
        steps = (
            np.arange(count) if count <= most else np.unique(np.rint(np.linspace(0, 1, int(most)) ** 2 * (count - 1)))
        )
        return np.unique(np.concatenate([self.interval * steps, breaks[:: int(len(breaks) / most) + 1], [self.end]]))


@dataclass(eq=False)
class Solution:
    readings: dict[Label, Reading]
    span: float
    """The range of all temperatures, in kelvin."""
    balance: float
    steady: Floats | None
    final: Floats | None = None
    transient: TransientSolution | None = None

    @property
    def state(self) -> Floats:
        """The steady temperatures, or else the final ones."""
        return np.asarray(self.final if self.steady is None else self.steady)

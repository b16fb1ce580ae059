"""What every way of stepping gives: the System at a few times, and the polynomial through them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from femroom.arrays import Floats
from femroom.solvers.control.switching import Setting


class Point(NamedTuple):
    """The System at one time."""

    time: float
    state: Floats
    signals: Floats
    outputs: Floats
    totals: Floats
    """The outputs' integrals since t = 0, without the heat that is stored at fixed temperatures."""
    excesses: Floats
    """What the control senses, as in `ControlLaws.excesses`."""


class StepErrors(NamedTuple):
    """What the whole run so far has left by the end of a step."""

    outputs: Floats
    totals: Floats
    field: float
    """The largest in any temperature, in kelvin."""


def lagrange_weights(nodes: Floats, places: Floats) -> Floats:
    """(places, nodes): the weight of each node's value in the polynomial through them all."""
    is_other = ~np.eye(len(nodes), dtype=bool)
    above = np.where(is_other, (places[:, None] - nodes)[:, None], 1.0).prod(axis=2)
    below = np.where(is_other, nodes[:, None] - nodes, 1.0).prod(axis=1)
    return np.asarray(above / below)


def blend(weights: Floats, values: Sequence[Floats]) -> Floats:
    """The weighted sum of arrays, for weights that add up to 1. It goes by differences, so a constant stays exact."""
    stacked = np.array(values)
    return np.asarray(stacked[-1] + weights @ (stacked - stacked[-1]))


@dataclass(frozen=True, eq=False)
class Step:
    """The run from `start` to `last`."""

    start: float
    last: Point
    points: Sequence[Point]
    """Those through which its polynomial goes, in order of time. They may lie before it, and after."""
    errors: StepErrors | None = None

    @cached_property
    def _nodes(self) -> Floats:
        return np.array([point.time for point in self.points]) - self.start

    def weights(self, shares: Floats) -> Floats:
        """(shares, points): for values at these shares of its length."""
        return lagrange_weights(self._nodes, shares * (self.last.time - self.start))

    def at(self, time: float) -> Point:
        [weights] = lagrange_weights(self._nodes, np.array([time - self.start]))
        _, *parts = zip(*self.points)
        return Point(time, *(blend(weights, values) for values in parts))

    def until(self, time: float) -> "Step":
        """Its first part. The polynomial conserves heat, as each of its points does."""
        return replace(self, last=self.at(time))

    def controls(self, shares: Floats) -> tuple[Floats, Floats]:
        """The excesses and the signals, in a row for each share of its length."""
        weights = self.weights(shares)
        excesses = blend(weights, [point.excesses for point in self.points])
        return excesses, blend(weights, [point.signals for point in self.points])


class Integrator(Protocol):
    """A scheme, with the choice of its steps."""

    degree: int
    """The highest of its steps' polynomials."""
    locates_limits: bool
    """Whether it wants the control's setting pinned, so that its steps stay smooth."""

    def restart(self, point: Point, has_jumped: bool) -> None:
        """Go on from a point at which the solution bends or jumps."""

    def advance(self, stop: float, setting: Setting) -> Step:
        """Take one step toward this time."""

    def shortened(self, step: Step, time: float) -> Step:
        """Its latest step, ending at an earlier time. A restart follows."""

    def may_end(self, time: float) -> bool:
        """Whether a run that ends by itself may do so at a time at which a step has arrived."""

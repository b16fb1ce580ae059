"""Integration over a part of a mesh."""

from dataclasses import dataclass

import numpy as np

from femroom.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Quadrature:
    """c groups of q points, each group with its n unknowns. A group lies in one cell, or on one side."""

    dofs: Ints
    """(c, n): the unknowns."""
    shapes: Floats
    """(q, n) or (c, q, n): their shape functions φ at the points."""
    weights: Floats
    """(c, q): volumes or areas."""
    points: Floats
    """(c, q, 2): absolute, in metres."""
    cells: Ints | None = None
    """(c,): the cell of each group, where that is needed."""

    def load(self, values: Floats | float) -> Floats:
        """(c, n): ∫ value φ, from values (c, q) at the points."""
        weighted = self.weights * values
        return (weighted[:, None] @ self.shapes)[:, 0]

    def matrices(self, values: Floats) -> Floats:
        """(c, n, n): ∫ value φ φ, from values (c, q) at the points."""
        weighted = self.weights * values
        return self.shapes.swapaxes(-1, -2) @ (weighted[..., None] * self.shapes)

    def mean(self) -> Floats:
        """(c, n): the weight of each unknown in the mean over all the groups."""
        return self.load(1 / self.weights.sum())

    def values(self, state: Floats) -> Floats:
        """(c, q): the field at the points, from the values of all unknowns."""
        return (self.shapes @ state[self.dofs, None])[..., 0]


def mean_over(parts: list[Quadrature]) -> tuple[Ints, Floats]:
    """The unknowns and the weights of the mean over all these parts."""
    total = sum(part.weights.sum() for part in parts)
    shares = [part.load(1 / total).ravel() for part in parts]
    return np.concatenate([part.dofs.ravel() for part in parts]), np.concatenate(shares)

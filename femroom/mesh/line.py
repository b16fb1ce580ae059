"""The mesh of a wall: cells in a row."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from femroom.arrays import Floats, Ints
from femroom.geometry.layout import FINEST

_SAME_PLACE = 1e-12  # of the thickness: a position that is a sum of layers may differ from a typed one by this


@dataclass(frozen=True, eq=False)
class LineMesh:
    """Cells along the x axis. A cell of no thickness is a bare resistance."""

    dimension: ClassVar[int] = 1
    origin: ClassVar[Floats] = np.zeros(2)
    curved_cells: ClassVar[Ints] = np.empty(0, np.int64)

    x: Floats
    """(m + 1,): the positions of the cells' ends, in metres, ascending from 0."""
    region: Ints
    """(m,): the layer that each cell belongs to."""

    @cached_property
    def points(self) -> Floats:
        """(m + 1, 2): the cells' ends, with y = 0."""
        return np.column_stack([self.x, np.zeros_like(self.x)])

    @cached_property
    def cells(self) -> Ints:
        """(m, 2) point indices."""
        return np.arange(len(self.region))[:, None] + np.arange(2)

    @property
    def extent(self) -> float:
        """The wall's thickness, in metres."""
        return float(self.x[-1])

    @cached_property
    def lengths(self) -> Floats:
        """For integration. A bare resistance has no thickness, so it gets a nominal one of 1."""
        thickness = np.diff(self.x)
        return np.where(thickness > 0, thickness, 1.0)

    def unknowns(self, order: int) -> int:
        """The number of nodes of Lagrange elements of this order."""
        return order * len(self.region) + 1

    def positions(self, cells: Ints, local: Floats) -> Floats:
        """(c, q, 2) for reference coordinates of shape (q, 1) or (c, q, 1), with y = 0."""
        x = self.x[cells, None] + local[..., 0] * np.diff(self.x)[cells, None]
        return np.stack([x, np.zeros_like(x)], axis=-1)

    def jacobians(self, cells: Ints, local: Floats) -> Floats:
        """(c, 1, 1, 1): d x / d local, which is the same all along a cell."""
        return self.lengths[cells, None, None, None]

    def locate(self, x: Floats) -> tuple[Ints, Floats]:
        """The cell (p,) and reference coordinate (p, 1) of each position.

        On a bare resistance that is its start side, unless it is the wall's end face.
        """
        slack = _SAME_PLACE * self.extent
        last = len(self.region) - 1
        cells = np.clip(np.searchsorted(self.x, x - slack) - 1, 0, last)
        local = np.clip((x - self.x[cells]) / self.lengths[cells], 0, 1)
        is_on_end_face = (x >= self.extent - slack) & (x > 0)
        return np.where(is_on_end_face, last, cells), np.where(is_on_end_face, 1.0, local)[:, None]

    def refined(self, splits: Ints) -> "LineMesh":
        """The mesh with cell i halved splits[i] times. A bare resistance stays whole."""
        thickness = np.diff(self.x)
        counts = np.where(thickness > FINEST * self.extent, 2**splits, 1)
        parents = np.repeat(np.arange(len(counts)), counts)
        pieces_before = np.arange(len(parents)) - np.searchsorted(parents, parents)
        starts = self.x[parents] + pieces_before / counts[parents] * thickness[parents]
        return LineMesh(np.append(starts, self.x[-1]), self.region[parents])

    def cut(self, cells: Ints, shares: Floats) -> "LineMesh":
        """The mesh with a vertex at a share of each of these cells."""
        cuts = self.x[cells] + shares * np.diff(self.x)[cells]
        return LineMesh(np.insert(self.x, cells + 1, cuts), np.insert(self.region, cells, self.region[cells]))

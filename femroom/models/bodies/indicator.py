"""The error of a body's elements, cell by cell, from the difference between two orders on one mesh.

The higher order is `fine` and the lower one `rough`. Their difference is about the rough one's error, and the fine
one is taken to keep a share of that.
"""

from dataclasses import dataclass

import numpy as np

from femroom.arrays import Floats, Ints, Mask
from femroom.models.bodies.solid import Solid

SURVIVING_SHARE = 0.25
"""How much of the lower order's error the higher order is taken to keep, where the field is smooth."""
_SURVIVING_AT_A_POINT = 1.5  # where a boundary ends, the error falls only as 1/order²
_ONE_SPLIT_CURES = 4  # times the error that is allowed


def splits(is_marked: Mask, excess: Floats) -> Ints:
    """How often to halve each cell. A round costs more than the cells do, so twice where once is too little."""
    needed = np.where(excess > _ONE_SPLIT_CURES, 2, 1)
    return np.where(is_marked, needed, 0)


@dataclass(frozen=True, eq=False)
class ElementIndicator:
    """What walls and sections share. It takes the field to be smooth within each cell."""

    solid: Solid
    is_transient: bool

    @property
    def cell_count(self) -> int:
        return len(self.solid.mesh.cells)

    def surviving_shares(self, order: int) -> Floats:
        """How much of the next lower order's error this order keeps, in each cell."""
        return np.full(self.cell_count, SURVIVING_SHARE)

    def cell_errors(self, order: int, fine: Floats, rough: Floats, shift: float) -> Floats:
        """(cells, k), for k fields: the energy norm, in K + shift·M, of the error that the fine ones keep."""
        energies = self._energies(order, self._differences(order, fine, rough), shift)
        return np.asarray(np.sqrt(energies * self.surviving_shares(order)[:, None]))

    def _energies(self, order: int, differences: Floats, shift: float) -> Floats:
        """(cells, k): dᵀ (K + shift·M) d in each cell."""
        matrices = self.solid.conduction_matrices(order)
        if shift and self.is_transient:
            matrices = matrices + shift * self.solid.storage_matrices(order)
        return np.asarray(np.abs((differences * (matrices @ differences)).sum(axis=1)))

    def extremum_error(self, order: int, fine: Floats, rough: Floats, search_dofs: Ints, extremum: float) -> Floats:
        """For each cell: by how many kelvin its error at the searched unknowns could take it past an extremum."""
        dofs = self.solid.space(order).dofs
        is_searched = np.zeros(len(fine), bool)
        is_searched[search_dofs] = True
        surviving = np.maximum(self.surviving_shares(order), _SURVIVING_AT_A_POINT)
        errors = surviving[:, None] * self._node_errors(order, fine, rough)
        beyond = errors - np.abs(fine[dofs] - extremum)
        return np.asarray(beyond.max(axis=1, initial=0, where=is_searched[dofs]))

    def _node_errors(self, order: int, fine: Floats, rough: Floats) -> Floats:
        """(cells, nodes): the kelvin by which one rough field is off."""
        return np.abs(self._differences(order, fine[:, None], rough[:, None])[..., 0])

    def lowered(self, order: int, dofs: Ints, weights: Floats) -> tuple[Ints, Floats]:
        """The unknowns and the weights that read, at the next lower order, the same point as these do."""
        cell_dofs = self.solid.space(order).dofs
        cell = np.isin(cell_dofs, dofs).sum(axis=1).argmax()
        on_nodes = weights @ (dofs[:, None] == cell_dofs[cell])
        return self.solid.space(order - 1).dofs[cell], on_nodes @ self._raising(order)

    def _differences(self, order: int, fine: Floats, rough: Floats) -> Floats:
        """(cells, nodes, k): k fields of this order, less those of the next lower one, at each cell's nodes."""
        raised = self._raising(order) @ rough[self.solid.space(order - 1).dofs]
        return fine[self.solid.space(order).dofs] - raised

    def _raising(self, order: int) -> Floats:
        """The matrix from a cell's unknowns of the next lower order to those of this one."""
        return self.solid.space(order - 1).shapes.values(self.solid.space(order).shapes.nodes)


class WallIndicator(ElementIndicator):
    def _node_errors(self, order: int, fine: Floats, rough: Floats) -> Floats:
        """Line elements are all but exact at their ends, so a difference there has come from another body.

        Only what a cell adds to that counts, since no finer wall would remove the rest.
        """
        differences = self._differences(order, fine[:, None], rough[:, None])[..., 0]
        shares = self.solid.space(order).shapes.nodes[:, 0]
        handed_in = differences[:, :1] * (1 - shares) + differences[:, 1:2] * shares
        return np.abs(differences - handed_in)

"""The error of a section's elements, where its field is not smooth: at corners, junctions and contacts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femroom.arrays import Floats, Ints
from femroom.case.resolved import Boundary
from femroom.fem.space import side_nodes
from femroom.mesh.triangles import Mesh, determinants
from femroom.models.bodies.indicator import SURVIVING_SHARE, ElementIndicator
from femroom.models.bodies.section.grading import SingularCorners, at_centres
from femroom.models.bodies.section.sides import Contacts, contact_matrices
from femroom.models.surfaces import linear_radiation

_CORNER_RATE = 3  # times λ: the power of the order with which a corner's error is taken to fall; in the limit it is 4λ
_MOST_ELONGATION = 10  # enough to keep the estimate honest in random layouts with k_max / k_min up to 1000
_RESOLVED_BIOT = 10  # a side of up to this many times k·R has a node of order 4 within a few k·R of its end
_HIDDEN_SHARE = 0.15  # of the range along a longer side; enough to cover the extremes of random junctions


@dataclass(frozen=True, eq=False)
class SectionIndicator(ElementIndicator):
    mesh: Mesh
    corners: SingularCorners
    contacts: Contacts
    boundaries: list[Boundary]

    @cached_property
    def _exponents(self) -> Floats:
        return self.corners.by_cell(self.mesh)

    def surviving_shares(self, order: int) -> Floats:
        # At a corner the error falls only as a power of the order, so the remainder is a geometric series.
        kept = ((order - 1) / order) ** (_CORNER_RATE * self._exponents)
        return np.maximum(kept / (1 - kept), SURVIVING_SHARE) * self._elongations

    @cached_property
    def _elongations(self) -> Floats | float:
        """√(k_max / k_min): to anisotropic conduction a cell is that much longer than wide, and converges slower."""
        if self.solid.stretch is None:
            return 1.0
        ratios = determinants(at_centres(self.mesh, self.solid.stretch))
        return np.minimum(np.maximum(ratios, 1 / ratios), _MOST_ELONGATION)

    def _energies(self, order: int, differences: Floats, shift: float) -> Floats:
        """With the energy of the jump across each contact, half of it to the cell on either hand."""
        energies = super()._energies(order, differences, shift)
        sides = self.contacts.sides
        if len(sides):
            on_both_hands = differences[sides[..., None] // 3, side_nodes(order)[sides % 3]]
            jumps = on_both_hands[:, 0] - on_both_hands[:, 1]
            matrices = contact_matrices(self.solid, self.mesh, self.contacts, order)
            across = np.abs((jumps * (matrices @ jumps)).sum(axis=1))
            np.add.at(energies, sides // 3, across[:, None] / 2)
        return energies

    def _node_errors(self, order: int, fine: Floats, rough: Floats) -> Floats:
        errors = super()._node_errors(order, fine, rough)
        # At a junction, which has no rings to begin with, both orders may be wrong alike; but not all over a cell.
        at_junction = self._exponents == 1
        errors[at_junction] = errors[at_junction].max(axis=1, keepdims=True)
        return np.maximum(errors, self._hidden_swings(order, fine)[:, None])

    def _hidden_swings(self, order: int, state: Floats) -> Floats:
        """Kelvin by which each cell's surface may differ from these temperatures, over lengths that no order sees.

        Beside a corner, a surface takes up its own temperature within about k·R, which is 1.5 mm for wool outdoors.
        """
        sides = self._unresolved_sides
        ranges = np.ptp(state[self.solid.space(order).side_dofs(sides)], axis=1)
        swings = np.zeros(self.cell_count)
        np.maximum.at(swings, sides // 3, _HIDDEN_SHARE * ranges)
        return swings

    @cached_property
    def _unresolved_sides(self) -> Ints:
        """The boundaries' sides at corners and junctions whose Biot number, their length over k·R, is large."""
        mesh = self.mesh
        conductivity = at_centres(mesh, self.solid.conductivity)
        found = [np.empty(0, np.int64)]
        for tag, boundary in enumerate(self.boundaries):
            sides = mesh.tagged(tag)
            sides = sides[np.isin(mesh.side_ends(sides), self.corners.vertices).any(axis=1)]
            middles = mesh.origin + mesh.points[mesh.side_ends(sides)].mean(axis=1)
            h = boundary.coefficient.at_points(*middles.T) + linear_radiation(boundary, middles)
            found.append(sides[h * mesh.side_lengths(sides) > _RESOLVED_BIOT * conductivity[sides // 3]])
        return np.concatenate(found)

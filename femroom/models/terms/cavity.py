"""Cavities whose conductivity λ follows their temperatures.

K holds each at its starting λ0. The term adds the rest, -(λ - λ0) K̂ T, where K̂ is the cavity's matrix for λ = 1.
Its last flows are the λ themselves, which go to no unknown.

λ depends on a mean temperature and on a difference. By THERM's methods (`follows_walls`), that is between the means of
the two walls that face each other along the heat flow. By the others, it is the highest less the lowest in the cavity.
"""

import numpy as np
from scipy import sparse

from femroom.arrays import NONE, Entries, Floats, Ints, Sparse
from femroom.fem.space import Space, lagrange, quadrature
from femroom.geometry.plane import norm
from femroom.mesh.triangles import Mesh
from femroom.models.equations import Equations
from femroom.models.frames.cavities import MeshedCavity, wall_shares, walls_of
from femroom.physics.cavities import follows_walls
from femroom.solvers.system import System
from femroom.solvers.terms import Term

# The steps of the finite differences that give λ's slopes.
_DIFFERENCE_STEP = 1e-4  # of the temperature difference
_LEAST_STEP = 1e-7  # K, added to that, for a difference of 0
_MEAN_STEP = 1e-4  # K


class CavityTerm(Term):
    """An input is a pair of a cavity and one of its unknowns, since neighbouring cavities share unknowns."""

    is_symmetric = True

    def __init__(self, cavities: list[MeshedCavity], mesh: Mesh, space: Space, matrices: Floats, first: int) -> None:
        """`matrices` (cells, n, n) are the section's for conduction, and its unknowns begin at `first`."""
        self.cavities = cavities
        self._start = np.array([cavity.conductivity for cavity in cavities])
        self._by_extremes = np.array([not follows_walls(cavity.air.method) for cavity in cavities])
        cavity_of_region = np.full(mesh.region.max() + 1, NONE)
        cavity_of_region[[cavity.region for cavity in cavities]] = np.arange(len(cavities))
        cells = np.flatnonzero(cavity_of_region[mesh.region] != NONE)
        owners = cavity_of_region[mesh.region[cells]]

        # One key for each pair, sorted by cavity: each cavity's inputs are then a run, which begins at its `_firsts`.
        pairs, inputs = np.unique(owners[:, None] * space.size + space.dofs[cells], return_inverse=True)
        self._owners, self._unknowns = np.divmod(pairs, space.size)
        self._firsts = np.searchsorted(self._owners, np.arange(len(cavities)))
        count = len(pairs)
        super().__init__(count, count + len(cavities))
        self.from_state.add(np.arange(count), first + self._unknowns, 1.0)
        self.to_unknowns.add(first + self._unknowns, np.arange(count), 1.0)

        inputs = inputs.reshape(len(cells), -1)
        unit = Entries()
        unit.add(inputs[:, :, None], inputs[:, None], matrices[cells] / self._start[owners, None, None])
        self._unit = unit.matrix(count, count)
        """K̂ of all the cavities, on the inputs."""
        self._means, self._differences = self._wall_readers(mesh, space, pairs)

    def _wall_readers(self, mesh: Mesh, space: Space, pairs: Ints) -> tuple[Sparse, Sparse]:
        """(cavities, inputs): for the mean temperature of each one's walls, and for the difference between its two."""
        walls = walls_of(mesh, [cavity.region for cavity in self.cavities])[0]
        shares, weights = quadrature(1, 2 * space.order)
        along_side = weights @ lagrange(1, space.order).values(shares)  # each node's weight in the mean over a side
        means = Entries()
        differences = Entries()
        for index, cavity in enumerate(self.cavities):
            sides = walls[mesh.region[walls // 3] == cavity.region]
            normals = mesh.outward_normals(sides)
            inputs = np.searchsorted(pairs, index * space.size + space.side_dofs(sides))
            mean = norm(normals) / norm(normals).sum()
            if follows_walls(cavity.air.method):
                first, second = wall_shares(normals, cavity.axis)
                mean = (first + second) / 2
                differences.add(index, inputs, np.outer(first - second, along_side))
            means.add(index, inputs, np.outer(mean, along_side))
        shape = len(self.cavities), self.input_count
        return means.matrix(*shape), differences.matrix(*shape)

    def _temperatures(self, inputs: Floats) -> tuple[Floats, Floats]:
        """Each cavity's temperature difference in K, and its mean temperature in °C."""
        spans = np.maximum.reduceat(inputs, self._firsts) - np.minimum.reduceat(inputs, self._firsts)
        return np.where(self._by_extremes, spans, self._differences @ inputs), self._means @ inputs

    def _difference_weights(self, inputs: Floats) -> Sparse:
        """(cavities, inputs): the slopes of their differences."""
        weights = Entries()
        parts = np.split(inputs, self._firsts[1:])
        for row in np.flatnonzero(self._by_extremes):
            weights.add(row, self._firsts[row] + np.array([parts[row].argmax(), parts[row].argmin()]), [1.0, -1.0])
        return Sparse(self._differences + weights.matrix(len(self.cavities), self.input_count))

    def _law(self, differences: Floats, means: Floats) -> Floats:
        """λ of each cavity, in W/(m·K)."""
        states = zip(self.cavities, differences.tolist(), means.tolist())
        return np.array([cavity.air.conductivity(difference, mean) for cavity, difference, mean in states])

    def conductivities(self, state: Floats) -> dict[int, float]:
        """W/(m·K) by region, at these temperatures of its section."""
        values = self._law(*self._temperatures(state[self._unknowns]))
        return {cavity.region: value for cavity, value in zip(self.cavities, values.tolist())}

    def _unit_flows(self, inputs: Floats) -> Floats:
        """K̂ T, taken on differences, so that a uniform temperature gives exactly none."""
        return np.asarray(self._unit @ (inputs - inputs[self._firsts][self._owners]))

    def flows(self, inputs: Floats) -> Floats:
        conductivities = self._law(*self._temperatures(inputs))
        return np.concatenate([(self._start - conductivities)[self._owners] * self._unit_flows(inputs), conductivities])

    def tangent(self, inputs: Floats) -> Sparse:
        """The heat flows at fixed λ, and the slopes of λ."""
        differences, means = self._temperatures(inputs)
        steps = np.copysign(_DIFFERENCE_STEP * np.abs(differences) + _LEAST_STEP, differences)
        values = self._law(differences, means)
        by_difference = (self._law(differences + steps, means) - values) / steps
        by_mean = (self._law(differences, means + _MEAN_STEP) - values) / _MEAN_STEP
        slopes = self._difference_weights(inputs) * by_difference[:, None] + self._means * by_mean[:, None]
        return Sparse(sparse.vstack([sparse.diags_array((self._start - values)[self._owners]) @ self._unit, slopes]))


def add_cavity_term(
    equations: Equations, first: int, mesh: Mesh, space: Space, matrices: Floats, cavities: list[MeshedCavity]
) -> CavityTerm | None:
    """For those of a section's cavities that follow the temperatures, if any do. The rest is as in `CavityTerm`."""
    iterated = [cavity for cavity in cavities if cavity.iterates]
    if not iterated:
        return None
    term = CavityTerm(iterated, mesh, space, matrices, first)
    equations.terms.append(term)
    return term


def report_conductivity(equations: Equations, row: int, cavity: MeshedCavity, term: CavityTerm | None) -> None:
    """Make a cavity's conductivity the output of this row. `term` is that of its section."""
    if term is not None and cavity.iterates:
        term.to_outputs.add(row, term.input_count + term.cavities.index(cavity), 1.0)
    else:
        equations.outputs.signals.add(row, 0, cavity.conductivity)


def iterated_conductivities(system: System, cavities: list[MeshedCavity], state: Floats) -> dict[int, float]:
    """W/(m·K) by region, of those of a section's cavities that follow its temperatures, with which `state` begins."""
    for term in system.terms:
        if isinstance(term, CavityTerm) and term.cavities[0] in cavities:
            return term.conductivities(state)
    return {}

"""Cavities whose conductivity λ follows their temperatures.

K holds each at its starting λ0. The term adds the rest, -(λ - λ0) K̂ T, where K̂ is the cavity's matrix for λ = 1.
Its last flows are the λ themselves, which go to no unknown.
"""

import numpy as np
from scipy import sparse

from femroom.arrays import Entries, Floats, Sparse
from femroom.fem.space import lagrange, quadrature
from femroom.geometry.plane import norm
from femroom.labels import Kind
from femroom.mesh.triangles import Mesh
from femroom.models.assembly import Assembly
from femroom.models.frames.cavities import MeshedCavity, wall_shares, walls_of
from femroom.physics.cavities import follows_walls
from femroom.solvers.system import System
from femroom.solvers.terms import Term

_STEP = 1e-4  # of a temperature difference, for slopes
_LEAST_STEP = 1e-7  # K


class CavityTerm(Term):
    is_symmetric = True

    def __init__(self, assembly: Assembly, cavities: list[MeshedCavity]) -> None:
        body, space, self.cavities = assembly.body, assembly.space, cavities
        mesh = body.mesh
        assert isinstance(mesh, Mesh)
        self._start = np.array([cavity.conductivity for cavity in cavities])
        number = np.full(len(body.case.parts), -1)
        number[[cavity.region for cavity in cavities]] = np.arange(len(cavities))
        cells = np.flatnonzero(number[mesh.region] >= 0)
        owners = number[mesh.region[cells]]
        # Neighbouring cavities share unknowns, so an input is a pair of a cavity and an unknown.
        pairs, inputs = np.unique(owners[:, None] * space.size + space.dofs[cells], return_inverse=True)
        self._owners, self._unknowns = np.divmod(pairs, space.size)
        self._firsts = np.searchsorted(self._owners, np.arange(len(cavities)))
        count, inputs = len(pairs), inputs.reshape(len(cells), -1)
        super().__init__(count, count + len(cavities))
        self.from_state.add(np.arange(count), self._unknowns, 1.0)
        self.to_unknowns.add(self._unknowns, np.arange(count), 1.0)
        unit = Entries()
        matrices = body.conduction_matrices(space.order)[cells] / self._start[owners, None, None]
        unit.add(inputs[:, :, None], inputs[:, None], matrices)
        self._unit = unit.matrix(count, count)

        walls = walls_of(mesh, [cavity.region for cavity in cavities])[0]
        shares, weights = quadrature(1, 2 * space.order)
        along_side = weights @ lagrange(1, space.order).values(shares)
        means, differences = Entries(), Entries()
        for index, cavity in enumerate(cavities):
            sides = walls[mesh.region[walls // 3] == cavity.region]
            normals, places = mesh.outward_normals(sides), index * space.size + space.side_dofs(sides)
            mean = norm(normals) / norm(normals).sum()
            if follows_walls(cavity.air.method):
                first, second = wall_shares(normals, cavity.axis)
                mean = (first + second) / 2
                differences.add(index, np.searchsorted(pairs, places), np.outer(first - second, along_side))
            means.add(index, np.searchsorted(pairs, places), np.outer(mean, along_side))
        self._means, self._differences = (each.matrix(len(cavities), count) for each in (means, differences))
        self._by_extremes = np.array([not follows_walls(cavity.air.method) for cavity in cavities])

    def _temperatures(self, inputs: Floats) -> tuple[Floats, Floats]:
        """Each cavity's difference and mean."""
        spans = np.maximum.reduceat(inputs, self._firsts) - np.minimum.reduceat(inputs, self._firsts)
        return np.where(self._by_extremes, spans, self._differences @ inputs), self._means @ inputs

    def _difference_weights(self, inputs: Floats) -> Sparse:
        """(cavities, inputs): the slopes of their differences."""
        weights, rows = Entries(), np.flatnonzero(self._by_extremes)
        parts = np.split(inputs, self._firsts[1:])
        for row in rows:
            weights.add(row, self._firsts[row] + np.array([parts[row].argmax(), parts[row].argmin()]), [1.0, -1.0])
        return Sparse(self._differences + weights.matrix(len(self.cavities), self.input_count))

    def _law(self, differences: Floats, means: Floats) -> Floats:
        states = zip(self.cavities, differences.tolist(), means.tolist())
        return np.array([cavity.air.conductivity(difference, mean) for cavity, difference, mean in states])

    def conductivities(self, state: Floats) -> dict[int, float]:
        """W/(m·K) by region, at these temperatures of the whole System."""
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
        steps = np.copysign(_STEP * np.abs(differences) + _LEAST_STEP, differences)
        values = self._law(differences, means)
        by_difference = (self._law(differences + steps, means) - values) / steps
        by_mean = (self._law(differences, means + _STEP) - values) / _STEP
        slopes = self._difference_weights(inputs) * by_difference[:, None] + self._means * by_mean[:, None]
        return Sparse(sparse.vstack([sparse.diags_array((self._start - values)[self._owners]) @ self._unit, slopes]))


def add_cavities(assembly: Assembly) -> None:
    body = assembly.body
    iterated = [cavity for cavity in body.cavities if cavity.iterates]
    terms = [CavityTerm(assembly, iterated)] if iterated else []
    assembly.terms += terms
    for cavity in body.cavities if body.reports_cavities else ():
        row = assembly.final_output(Kind.CAVITY_CONDUCTIVITY.of(cavity.name), body.case.parts[cavity.region].key)
        if cavity.iterates:
            terms[0].to_outputs.add(row, terms[0].input_count + iterated.index(cavity), 1.0)
        else:
            assembly.signals.add(row, 0, cavity.conductivity)


def iterated_conductivities(system: System, state: Floats) -> dict[int, float]:
    """W/(m·K) by region, of the cavities that follow the temperatures."""
    return next((term.conductivities(state) for term in system.terms if isinstance(term, CavityTerm)), {})

"""A rational Krylov space, and the modes that it holds."""

import numpy as np
from scipy.linalg import eigh

from femroom.arrays import Floats, Ints
from femroom.solvers.linear import ShiftedOperator

_MOST_VECTORS_FOR_SLOWEST = 80  # about ten serve, unless the slowest modes lie very close
_SAME_HEAT = 1e-9  # relative; less than any tolerance, and more than rounding
_NOTHING_NEW = 1e-11  # of a vector; what is left of it beside the basis is then rounding
_MASSLESS = 1e-13  # of the longest time constant; a shorter one cannot be told from 0
_SLOWEST_PRECISION = 1e-8  # relative; below the tightest tolerance


class KrylovSpace:
    """Its basis is orthonormal in K + shift·M, which, unlike M, is definite."""

    def __init__(self, operator: ShiftedOperator, shift: float, floating: list[Ints], heats: list[Floats]) -> None:
        """It begins with a uniform field on each floating part, and the response to each of the `heats`."""
        self._operator = operator
        self._shift = shift
        self.count = 0
        size = operator.size
        # Rows, so that each vector is contiguous: the basis, and its products with K + shift·M and with M.
        self._rows = np.empty((3, 32, size))
        for unknowns in floating:
            self._add(np.isin(np.arange(size), unknowns).astype(float))
        self.heats = self._frontier = np.array(heats)
        self.last_round: tuple[list[float], int]
        """The shifts of the latest extension, and the count of vectors before it."""
        self.extend([shift])

    def extend(self, shifts: list[float]) -> None:
        """Every chain must take every shift: each is orthogonalised against the others, and so needs them."""
        self.last_round = shifts, self.count
        for shift in shifts:
            first = self.count
            for heat in self._frontier:
                self._add(self._operator.solve(shift, heat))
            self._frontier = self._rows[2, first : self.count]

    def holds(self, heats: list[Floats]) -> bool:
        """Whether each of these is a sum of the heats that its chains began with."""
        wanted = np.transpose(heats)
        basis = np.linalg.qr(self.heats.T)[0]
        left = wanted - basis @ (basis.T @ wanted)
        return bool((np.abs(left).max(axis=0) <= _SAME_HEAT * np.abs(wanted).max(axis=0)).all())

    def _add(self, vector: Floats) -> None:
        basis, products, _ = self._rows[:, : self.count]
        size = np.abs(vector).max()
        for _ in range(2):
            vector = vector - (products @ vector) @ basis
        if not np.abs(vector).max() > _NOTHING_NEW * size:
            return
        if self.count == self._rows.shape[1]:
            self._rows = np.hstack([self._rows, np.empty_like(self._rows[:, : self.count // 2])])
        heat = self._operator.mass @ vector
        product = self._operator.matvec(0.0, vector) + self._shift * heat
        self._rows[:, self.count] = vector, product, heat
        self._rows[:, self.count] /= np.sqrt(vector @ product)
        self.count += 1

    def enriched(self, fields: Floats, tolerance: float) -> tuple[Floats, Floats]:
        """The basis and its mass matrix, with vectors added greedily until no row of `fields` is further from it.

        The space itself stays as it is, since its chains would not survive foreign vectors.
        """
        count = self.count
        fields = fields - (fields @ self._rows[1, :count].T) @ self.basis
        while len(fields := fields[(sizes := np.abs(fields).max(axis=1)) > tolerance]):
            before = self.count
            worst = sizes[sizes > tolerance].argmax()
            self._add(fields[worst])
            fields = np.delete(fields, worst, axis=0)
            if self.count > before:
                fields -= np.outer(fields @ self._rows[1, before], self._rows[0, before])
        basis = self.basis
        mass = self.mass
        self.count = count
        return basis, mass

    @property
    def basis(self) -> Floats:
        return self._rows[0, : self.count]

    @property
    def mass(self) -> Floats:
        return self.basis @ self._rows[2, : self.count].T


def decaying_modes(mass: Floats, stiffness: Floats | None, shift: float) -> tuple[Floats, Floats]:
    """Rayleigh–Ritz: the rates, ascending, and the vectors, orthonormal in the mass. `stiffness` includes the shift."""
    # Solved for 1/(λ + shift), which keeps the slow modes exact beside very fast or massless ones.
    inverses, vectors = np.linalg.eigh(mass) if stiffness is None or not len(mass) else eigh(mass, stiffness)
    kept = np.flatnonzero(inverses > _MASSLESS * inverses.max(initial=0))[::-1]
    return np.maximum(1 / inverses[kept] - shift, 0), vectors[:, kept] / np.sqrt(inverses[kept])


def slowest_decay(operator: ShiftedOperator, shift: float, floating: list[Ints]) -> tuple[float, float]:
    """The longest time constant, or 0 if nothing decays, and its error."""
    # A uniform field always holds some of the slowest mode, which the drivers may leave at rest.
    size = operator.size
    uniform = np.ones(size) + bool(floating) * np.linspace(0, 1, size)
    space = KrylovSpace(operator, shift, floating, [operator.mass @ uniform])
    before = 0.0
    while True:
        space.extend([shift] * 3)
        rates = decaying_modes(space.mass, None, shift)[0][len(floating) :]
        slowest = float(1 / rates[0]) if len(rates) and rates[0] else 0.0
        if abs(slowest - before) <= _SLOWEST_PRECISION * slowest or space.count > _MOST_VECTORS_FOR_SLOWEST:
            return slowest, abs(slowest - before)
        before = slowest

"""Linear solves with K + shift·M: a steady state for no shift, and else an implicit step."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
import qdldl
from scipy import sparse

from femroom.arrays import Floats, Ints, Sparse
from femroom.solvers.faults import Cause, Fault

Solve = Callable[[Floats], Floats]

MULTIGRID_FROM = 150_000
"""Unknowns from which a steady case is solved by multigrid, which is then the faster."""
SHIFT_RATIO = 8.0
"""Between the rungs of the ladder of shifts. One factorisation serves the rates within a factor of three."""
_MULTIGRID_TOLERANCE = 1e-11  # close enough for the heat balance to hold to rounding
_MOST_ITERATIONS = 150  # about five times what a sound mesh needs
_MOST_FACTORS = 12  # rungs that span from a millisecond to a year
_FEWEST_FACTORS = 3  # those that a run moves among at any one time
_UNKNOWNS_KEPT = 250_000  # summed over the factorisations, which then take about 200 MB


def rounded_shift(rate: float) -> float:
    """The nearest rung of the ladder of shifts, so that one factorisation serves many uses."""
    return math.pow(SHIFT_RATIO, round(math.log(rate, SHIFT_RATIO)))


def factorise(matrix: sparse.csc_array) -> Solve:
    """A direct solver, by LDLᵀ from the upper triangle of a symmetric matrix."""
    if matrix.shape[0] == 0:
        return np.copy
    try:
        solve: Solve = qdldl.Solver(matrix, upper=True).solve
    except (ValueError, RuntimeError):
        raise Fault(Cause.SINGULAR) from None
    return solve


def _with_short_indices(matrix: Sparse) -> Sparse:
    """pyamg takes 32-bit indices only, and scipy's products do not always keep them."""
    indices, starts = (part.astype(np.int32, copy=False) for part in (matrix.indices, matrix.indptr))
    return Sparse((matrix.data, indices, starts), shape=matrix.shape)


def multigrid(matrix: Sparse, from_linear: Sparse | None) -> Solve:
    """Conjugate gradients under algebraic multigrid, or a direct solver where that fails to converge.

    Classical multigrid is poor on high-order elements, so the first coarse level is the linear ones.
    """
    try:
        import pyamg
        from pyamg.relaxation.relaxation import gauss_seidel
    except ImportError:  # it has no wheel for some machines
        return factorise(sparse.triu(matrix, format="csc"))
    from scipy.sparse.linalg import LinearOperator, cg

    matrix = _with_short_indices(matrix)
    coarse = matrix if from_linear is None else _with_short_indices(Sparse(from_linear.T @ (matrix @ from_linear)))
    cycle = pyamg.ruge_stuben_solver(
        coarse, strength=("classical", {"theta": 0.25, "norm": "min"}), max_coarse=500, coarse_solver="splu"
    ).aspreconditioner()

    def precondition(residual: Floats) -> Floats:
        if from_linear is None:
            return np.asarray(cycle @ residual)
        correction = np.zeros_like(residual)
        gauss_seidel(matrix, correction, residual, sweep="forward")
        correction += from_linear @ (cycle @ (from_linear.T @ (residual - matrix @ correction)))
        gauss_seidel(matrix, correction, residual, sweep="backward")
        return correction

    preconditioner = LinearOperator(matrix.shape, precondition, dtype=float)
    direct: list[Solve] = []

    def solve(load: Floats) -> Floats:
        if not direct:
            solution, failed = cg(matrix, load, rtol=_MULTIGRID_TOLERANCE, maxiter=_MOST_ITERATIONS, M=preconditioner)
            if not failed:
                return np.asarray(solution)
            direct.append(factorise(sparse.triu(matrix, format="csc")))
        return direct[0](load)

    return solve


class ShiftedOperator:
    """K - H Hᵀ + shift·M with the fixed unknowns condensed out. It keeps the factorisations of the latest shifts."""

    def __init__(
        self,
        stiffness: Sparse,
        mass: Sparse | None,
        fixed: Ints,
        hubs: Sparse | None = None,
        from_linear: Callable[[], Sparse] | None = None,
    ) -> None:
        """`hubs` is H, (unknowns, hubs). `from_linear` gives the prolongation from linear elements, for multigrid."""
        self.stiffness = stiffness
        self.size = int(stiffness.shape[0])
        self.fixed = fixed
        self.free = np.delete(np.arange(self.size), fixed)
        self.hubs = hubs if hubs is not None and hubs.shape[1] else None
        self.is_iterative = mass is None and self.hubs is None and len(self.free) >= MULTIGRID_FROM
        self._factors_kept = min(max(_UNKNOWNS_KEPT // max(self.size, 1), _FEWEST_FACTORS), _MOST_FACTORS)
        self._mass = mass
        self._from_linear = from_linear
        self._solvers: dict[float, Solve] = {}

    @property
    def mass(self) -> Sparse:
        assert self._mass is not None
        return self._mass

    @cached_property
    def capacities(self) -> Floats:
        return self.mass.diagonal()

    def _condensed(self, matrix: Sparse) -> sparse.csc_array:
        """The upper triangle for the free unknowns, with room for the hubs after them.

        By symmetry, its columns are the lower triangle's rows.
        """
        number = np.full(self.size, -1, np.int32)
        number[self.free] = np.arange(len(self.free))
        matrix.sort_indices()
        rows = np.repeat(number, np.diff(matrix.indptr))
        columns = number[matrix.indices]
        kept = (columns >= 0) & (columns <= rows)
        count = len(self.free) + (0 if self.hubs is None else self.hubs.shape[1])
        starts = np.searchsorted(rows[kept], np.arange(count + 1))
        return sparse.csc_array((matrix.data[kept], columns[kept], starts), shape=(count, count))

    @cached_property
    def _free_stiffness(self) -> sparse.csc_array:
        """Each hub is one more node, which keeps the matrix sparse."""
        upper = self._condensed(self.stiffness)
        if self.hubs is None:
            return upper
        border = sparse.csc_array(sparse.vstack([-self.hubs[self.free], sparse.eye_array(self.hubs.shape[1])]))
        starts = np.append(upper.indptr[: len(self.free)], upper.nnz + border.indptr)
        parts = np.append(upper.data, border.data), np.append(upper.indices, border.indices), starts
        return sparse.csc_array(parts, shape=upper.shape)

    @cached_property
    def _free_mass(self) -> sparse.csc_array:
        return self._condensed(self.mass)

    def solver(self, shift: float) -> Solve:
        """For the free unknowns."""
        solve = self._solvers.pop(shift) if shift in self._solvers else self._new_solver(shift)
        self._solvers[shift] = solve
        if len(self._solvers) > self._factors_kept:
            del self._solvers[next(iter(self._solvers))]
        return solve

    def _new_solver(self, shift: float) -> Solve:
        if self.is_iterative:
            return multigrid(self.stiffness[self.free][:, self.free], self._free_prolongation())
        solve = factorise(self._free_stiffness + shift * self._free_mass if shift else self._free_stiffness)
        if self.hubs is None:
            return solve
        at_hubs = np.zeros(self.hubs.shape[1])
        return lambda load: solve(np.concatenate([load, at_hubs]))[: len(load)]

    def _free_prolongation(self) -> Sparse | None:
        if self._from_linear is None:
            return None
        prolongation = self._from_linear()
        is_fixed = np.asarray(abs(prolongation[self.fixed]).sum(axis=0)) > 0
        return prolongation[self.free][:, np.flatnonzero(~is_fixed)]

    def matvec(self, shift: float, vectors: Floats) -> Floats:
        product: Floats = self.stiffness @ vectors
        if self.hubs is not None:
            product -= self.hubs @ (self.hubs.T @ vectors)
        return product + shift * (self.mass @ vectors) if shift else product

    def solve(self, shift: float, loads: Floats, fixed_values: Floats | None = None) -> Floats:
        """The temperatures under these loads, with the fixed unknowns at their values, or 0. One or many columns."""
        solve = self.solver(shift)
        if loads.ndim == 1 and not len(self.fixed):
            return solve(loads)
        states = np.zeros(loads.shape)
        if fixed_values is not None and len(self.fixed):
            states[self.fixed] = fixed_values
            loads = loads - self.matvec(shift, states)
        if loads.ndim == 1:
            states[self.free] = solve(loads[self.free])
        elif loads.shape[1]:
            columns = np.ascontiguousarray(loads[self.free].T)
            states[self.free] = np.transpose([solve(load) if load.any() else load for load in columns])
        return states

"""Lagrange elements on a mesh of either dimension, and their matrices by scikit-fem."""

from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import numpy as np
import skfem
from scipy import sparse
from skfem.assembly import Dofs
from skfem.quadrature import get_quadrature
from skfem.refdom import RefLine

from femroom.arrays import Floats, Ints, components
from femroom.geometry.plane import SIDES
from femroom.mesh.line import LineMesh
from femroom.mesh.triangles import Mesh, barycentric, determinants, inverses

_TRIANGLES = {1: skfem.ElementTriP1, 2: skfem.ElementTriP2, 3: skfem.ElementTriP3, 4: skfem.ElementTriP4}
_CHUNK = 2048  # cells at a time: the basis of a whole large mesh would take gigabytes

Coefficient = Callable[[Ints, Floats, Floats], Floats]
"""Values from cells (c, 1) and the x and y (c, q) of points in them."""


def conduction(u: Any, v: Any, w: Any) -> Any:
    return w.coefficient * np.einsum("i...,i...", u.grad, v.grad)


def storage(u: Any, v: Any, w: Any) -> Any:
    return w.coefficient * u * v


class Lagrange:
    """The shape functions of one order on the reference line or triangle."""

    def __init__(self, dimension: int, order: int) -> None:
        if dimension == 2:
            self.element = _TRIANGLES[order]()
        else:
            self.element = _LineElement(order, self)
        self._order = order
        self.nodes: Floats = self.element.doflocs
        powers = np.indices((order + 1,) * dimension).reshape(dimension, -1).T
        self._powers = powers[powers.sum(axis=1) <= order]
        self._coefficients = np.linalg.inv(self._monomials(self.nodes, self._powers))

    def _monomials(self, local: Floats, powers: Ints) -> Floats:
        axes = local.reshape(-1, local.shape[-1]).T
        table = np.ones((self._order + 1, *axes.shape))
        for power in range(self._order):
            np.multiply(table[power], axes, out=table[power + 1])
        rows = table[powers[:, 0], 0] if len(axes) == 1 else table[powers[:, 0], 0] * table[powers[:, 1], 1]
        return np.reshape(rows.T, (*local.shape[:-1], len(powers)))

    def values(self, local: Floats) -> Floats:
        """(..., functions) at reference coordinates (..., dimension)."""
        return self._monomials(local, self._powers) @ self._coefficients

    def gradients(self, local: Floats) -> Floats:
        """(..., dimension, functions)."""
        parts = [
            self._monomials(local, np.maximum(self._powers - step, 0)) * (self._powers @ step)
            for step in np.eye(local.shape[-1], dtype=np.int64)
        ]
        return np.asarray(np.stack(parts, axis=-2) @ self._coefficients)


class _LineElement(skfem.ElementH1):  # type: ignore[misc]
    """scikit-fem's line elements above P2 are not nodal, and the rest of femroom counts on nodal values."""

    nodal_dofs = 1
    refdom = RefLine

    def __init__(self, order: int, shapes: Lagrange) -> None:
        self.interior_dofs, self.maxdeg, self.shapes = order - 1, order, shapes
        self.dofnames = ["u"] * order
        self.doflocs = np.concatenate([[0.0, 1.0], np.arange(1, order) / order])[:, None]

    def lbasis(self, X: Floats, i: int) -> tuple[Floats, Floats]:
        return self.shapes.values(X.T)[:, i], self.shapes.gradients(X.T)[..., i].T


lagrange = cache(Lagrange)


@cache
def side_nodes(order: int) -> Ints:
    """(3, order + 1): a triangle's nodes on each side, in the order of a line element's."""
    weights = barycentric(lagrange(2, order).nodes)
    along = lagrange(1, order).nodes
    wanted = np.eye(3)[SIDES[:, :1]] * (1 - along) + np.eye(3)[SIDES[:, 1:]] * along
    return np.asarray(np.abs(wanted[:, :, None] - weights).sum(axis=-1).argmin(axis=-1))


@cache
def quadrature(dimension: int, degree: int) -> tuple[Floats, Floats]:
    nodes, weights = get_quadrature(lagrange(dimension, 1).element.refdom, degree)
    return nodes.T, weights


def _shape_factors(mesh: Mesh | LineMesh, form: Callable[..., Any], stretch: Floats | None = None) -> Floats:
    """(cells, k): on a straight cell, a form's matrix is linear in these few numbers."""
    jacobians = mesh.jacobians(np.arange(len(mesh.cells)), np.full((1, mesh.dimension), 1 / 3))[:, 0]
    sizes: Floats = np.abs(determinants(jacobians))[:, None]
    if form is not conduction:
        return sizes
    inverse = inverses(jacobians) if stretch is None else inverses(jacobians) @ stretch
    metric: Floats = np.einsum("cik,cjk->cij", inverse, inverse)[:, *np.triu_indices(mesh.dimension)]
    return sizes * metric


@cache
def _matrices_by_factor(form: Callable[..., Any], dimension: int, order: int, corner: int | None = None) -> Floats:
    """(k, functions, functions), from the form's matrices on as many sample cells as there are factors.

    With a `corner`, the form is weighted by that corner's barycentric coordinate.
    """
    mesh: Mesh | LineMesh = LineMesh(np.array([0.0, 1.0]), np.zeros(1, np.int64))
    if dimension == 2:
        cells = np.array([[0, 1, 2], [0, 1, 3], [1, 2, 3]])
        mesh = Mesh(np.zeros(2), np.array([[0, 0], [1, 0], [0, 1], [1, 1.0]]), cells, cells[:, 0], cells)
    weights = 1.0 if corner is None else barycentric(quadrature(2, 2 * order + 2)[0])[:, corner]
    samples = Space(mesh, order).integrate(
        form, lambda cells, x, y: weights * np.ones(x.shape), np.arange(len(mesh.cells))
    )
    return np.tensordot(np.linalg.pinv(_shape_factors(mesh, form)), samples, 1)


def _one(cells: Ints, x: Floats, y: Floats) -> Floats:
    return np.ones(x.shape)


class _Mapping:
    """The geometry of some cells at one set of points, as scikit-fem asks for it. Gradients come out as Sᵀ∇."""

    def __init__(self, mesh: Mesh | LineMesh, cells: Ints, local: Floats, stretch: Coefficient | None) -> None:
        self.points = np.moveaxis(mesh.origin + mesh.positions(cells, local), 2, 0)
        jacobians, shape = mesh.jacobians(cells, local), (len(cells), len(local))
        self.determinants = np.broadcast_to(determinants(jacobians), shape)
        inverse = inverses(jacobians)
        if stretch is not None:
            inverse = inverse @ stretch(cells[:, None], *self.points)
        inverse = np.moveaxis(inverse, (2, 3), (0, 1))
        self.inverses = np.ascontiguousarray(np.broadcast_to(inverse, (*inverse.shape[:2], *shape)))

    def F(self, X: Floats, tind: object = None) -> Floats:
        return self.points

    def detDF(self, X: Floats, tind: object = None) -> Floats:
        return self.determinants

    def invDF(self, X: Floats, tind: object = None) -> Floats:
        return self.inverses


class _NumberedTriangles(skfem.MeshTri1):  # type: ignore[misc]
    """Takes its edges as given: scikit-fem's own search for them costs as much as the assembly."""

    def number_edges(self, mesh: Mesh) -> None:
        self._facets, self._t2f = mesh.edges.T, mesh.cell_edges[:, [2, 0, 1]].T


class Space:
    """The unknowns of one order on one mesh. Its functions may jump across the sides that are `cracks`."""

    def __init__(self, mesh: Mesh | LineMesh, order: int, cracks: Ints | None = None) -> None:
        self.cracks = cracks
        self.mesh, self.order, self.shapes = mesh, order, lagrange(mesh.dimension, order)
        connectivity = np.ascontiguousarray(mesh.cells.T)
        if isinstance(mesh, Mesh):
            self._topology = _NumberedTriangles(np.ascontiguousarray(mesh.points.T), connectivity, validate=False)
            self._topology.number_edges(mesh)
        else:
            self._topology = skfem.MeshLine1(np.arange(len(mesh.x), dtype=float)[None], connectivity, validate=False)
        self._numbering = Dofs(self._topology, self.shapes.element)
        self.dofs: Ints = np.ascontiguousarray(self._numbering.element_dofs.T)
        self.size = int(self._numbering.N)
        self.all_cells = np.arange(len(self.dofs))
        self._unit_matrices: dict[object, Floats] = {}
        if isinstance(mesh, Mesh) and cracks is not None and cracks.size:
            self._open(mesh, cracks)

    def _open(self, mesh: Mesh, cracks: Ints) -> None:
        """Cells share a node only if a path around it crosses no crack, so a crack's tip keeps one unknown."""
        joined = np.delete(mesh.edge_sides, mesh.cell_edges.flat[cracks], axis=0)
        nodes = self.dofs.shape[1] * (joined[..., None] // 3) + side_nodes(self.order)[joined % 3]
        unknowns = components(self.dofs.size, nodes[:, 0].ravel(), nodes[:, 1].ravel())
        self.dofs = unknowns.reshape(self.dofs.shape)
        self.size = int(unknowns.max()) + 1

    def side_dofs(self, sides: Ints) -> Ints:
        """(..., order + 1): the unknowns on triangles' sides, in the order of a line element's."""
        return np.asarray(self.dofs[sides[..., None] // 3, side_nodes(self.order)[sides % 3]])

    @cached_property
    def points(self) -> Floats:
        """(size, 2): where each unknown is, in absolute coordinates."""
        points = np.empty((self.size, 2))
        points[self.dofs] = self.mesh.origin + self.mesh.positions(self.all_cells, self.shapes.nodes)
        return points

    def cell_matrices(
        self,
        form: Callable[..., Any],
        coefficient: Floats | Coefficient,
        radial: bool = False,
        stretch: Coefficient | None = None,
    ) -> Floats:
        """(cells, functions, functions) of a weak form, with a coefficient a cell or one that varies.

        `radial` weights it by x. `stretch` gives matrices S (c, q, 2, 2) that make the coefficient the tensor
        k S Sᵀ; they may vary within a cell only if the coefficient is one that varies.
        """
        if callable(coefficient):
            return self.integrate(form, coefficient, self.all_cells, radial, stretch)
        if stretch is not None:  # not kept, since a sweep may vary it on one space
            return self._for_unit_coefficient(form, radial, stretch) * coefficient[:, None, None]
        if (form, radial) not in self._unit_matrices:
            self._unit_matrices[form, radial] = self._for_unit_coefficient(form, radial, None)
        return self._unit_matrices[form, radial] * coefficient[:, None, None]

    def _for_unit_coefficient(self, form: Callable[..., Any], radial: bool, stretch: Coefficient | None) -> Floats:
        mesh, anywhere = self.mesh, np.zeros(len(self.dofs))
        factors = _shape_factors(mesh, form, None if stretch is None else stretch(self.all_cells, anywhere, anywhere))
        if isinstance(mesh, Mesh) and radial:  # x is linear in a straight cell
            radii = np.maximum(mesh.origin[0] + mesh.points[mesh.cells, 0], 0)
            by_corner = np.array([_matrices_by_factor(form, 2, self.order, corner) for corner in range(3)])
            matrices = np.tensordot(radii[:, :, None] * factors[:, None], by_corner, 2)
        else:
            matrices = np.tensordot(factors, _matrices_by_factor(form, mesh.dimension, self.order), 1)
        if isinstance(mesh, Mesh) and mesh.bulges is not None:
            curved = np.flatnonzero(mesh.bulges.any(axis=(1, 2)))
            matrices[curved] = self.integrate(form, _one, curved, radial, stretch)
        return matrices

    def integrate(
        self,
        form: Callable[..., Any],
        coefficient: Coefficient,
        chosen: Ints,
        radial: bool = False,
        stretch: Coefficient | None = None,
    ) -> Floats:
        local, weights = quadrature(self.mesh.dimension, 2 * self.order + 2)
        count = self.dofs.shape[1]
        matrices = np.empty((len(chosen), count, count))
        for first in range(0, len(chosen), _CHUNK):
            cells = chosen[first : first + _CHUNK]
            mapping = _Mapping(self.mesh, cells, local, stretch)
            basis = skfem.CellBasis(
                self._topology,
                self.shapes.element,
                mapping,
                elements=cells,
                quadrature=(local.T, weights),
                dofs=self._numbering,
                disable_doflocs=True,
            )
            values = coefficient(cells[:, None], *mapping.points)
            if radial:
                values = values * np.maximum(mapping.points[0], 0)
            assembled = skfem.BilinearForm(form).elemental(basis, coefficient=values)
            matrices[first : first + _CHUNK] = assembled.tolocal()
        return matrices

    def integration(self, cells: Ints) -> tuple[Floats, Floats, Floats]:
        """A quadrature of cells: reference coordinates (q, d), absolute points (c, q, 2), weights (c, q)."""
        return integration(self.mesh, cells, 2 * self.order + 2)

    def spread(self, cells: Ints, amounts: Floats, size: int) -> Floats:
        """Sum amounts (c, functions) into a vector over the unknowns."""
        return np.bincount(self.dofs[cells].ravel(), amounts.ravel(), size).astype(float)

    def sampler(self, cells: Ints, local: Floats, size: int) -> sparse.csr_array:
        """The matrix from the unknowns to the values at one point in each of these cells."""
        values = self.shapes.values(local)
        # Rounding must not couple a point on a side to the unknowns off that side.
        values[np.abs(values) < 1e-12] = 0
        starts = np.arange(0, values.size + 1, self.dofs.shape[1])
        matrix = sparse.csr_array((values.ravel(), self.dofs[cells].ravel(), starts), shape=(len(cells), size))
        matrix.eliminate_zeros()
        return matrix

    def from_linear(self, size: int) -> sparse.csr_array:
        """The matrix from values at the vertices to the unknowns. Further unknowns (zones) pass through."""
        cell, node = np.zeros((2, self.size), np.int64)
        cell[self.dofs], node[self.dofs] = self.all_cells[:, None], np.arange(self.dofs.shape[1])
        linear = Space(self.mesh, 1, self.cracks)
        inside = linear.sampler(cell, self.shapes.nodes[node], linear.size)
        return sparse.csr_array(sparse.block_diag([inside, sparse.eye_array(size - self.size)]))


def integration(mesh: Mesh | LineMesh, cells: Ints, degree: int) -> tuple[Floats, Floats, Floats]:
    local, weights = quadrature(mesh.dimension, degree)
    areas = np.abs(determinants(mesh.jacobians(cells, local)))
    return local, mesh.origin + mesh.positions(cells, local), areas * weights

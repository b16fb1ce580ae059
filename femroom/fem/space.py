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

from femroom.arrays import NONE, Floats, Ints, components
from femroom.geometry.plane import SIDES, norm
from femroom.mesh.line import LineMesh
from femroom.mesh.triangles import CENTRE, CORNERS, Mesh, barycentric, determinants, inverses

_TRIANGLES = {1: skfem.ElementTriP1, 2: skfem.ElementTriP2, 3: skfem.ElementTriP3, 4: skfem.ElementTriP4}
_CHUNK = 2048  # cells at a time: the basis of a whole large mesh would take gigabytes
_NO_VALUE = 1e-12  # a shape function that is smaller at a point is 0 there, but for rounding

Form = Callable[[Any, Any, Any], Any]
"""The integrand of a weak form, as scikit-fem takes it: of the trial function, the test function and a coefficient."""

Coefficient = Callable[[Ints, Floats, Floats], Floats]
"""Values from cells (c, 1) and the x and y (c, q) of points in them."""


def conduction(u: Any, v: Any, w: Any) -> Any:
    """k ∇u·∇v."""
    return w.coefficient * np.einsum("i...,i...", u.grad, v.grad)


def storage(u: Any, v: Any, w: Any) -> Any:
    """ρc u v."""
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
        """(functions, dimension): the reference coordinates at which each function is 1, and the others 0."""
        # Each function is a sum of monomials, whose coefficients invert the Vandermonde matrix at the nodes.
        powers = np.indices((order + 1,) * dimension).reshape(dimension, -1).T
        self._powers = powers[powers.sum(axis=1) <= order]
        self._coefficients = np.linalg.inv(self._monomials(self.nodes, self._powers))

    def _monomials(self, local: Floats, powers: Ints) -> Floats:
        """(..., k): at reference coordinates (..., d), the product of those to each row of powers (k, d)."""
        axes = local.reshape(-1, local.shape[-1]).T
        table = np.ones((self._order + 1, *axes.shape))  # by power, axis and point
        for power in range(self._order):
            np.multiply(table[power], axes, out=table[power + 1])
        rows = table[powers[:, 0], 0]
        for axis in range(1, len(axes)):
            rows *= table[powers[:, axis], axis]
        return np.reshape(rows.T, (*local.shape[:-1], len(powers)))

    def values(self, local: Floats) -> Floats:
        """(..., functions) at reference coordinates (..., dimension)."""
        return self._monomials(local, self._powers) @ self._coefficients

    def gradients(self, local: Floats) -> Floats:
        """(..., dimension, functions): the derivatives by the reference coordinates."""
        derivatives = []
        for axis, step in enumerate(np.eye(local.shape[-1], dtype=np.int64)):
            lowered = np.maximum(self._powers - step, 0)
            derivatives.append(self._monomials(local, lowered) * self._powers[:, axis])
        return np.asarray(np.stack(derivatives, axis=-2) @ self._coefficients)


class _LineElement(skfem.ElementH1):  # type: ignore[misc]
    """scikit-fem's line elements above P2 are not nodal, and the rest of femroom counts on nodal values."""

    nodal_dofs = 1
    refdom = RefLine

    def __init__(self, order: int, shapes: Lagrange) -> None:
        self.interior_dofs = order - 1
        self.maxdeg = order
        self.shapes = shapes
        self.dofnames = ["u"] * order
        self.doflocs = np.concatenate([[0.0, 1.0], np.arange(1, order) / order])[:, None]

    def lbasis(self, X: Floats, i: int) -> tuple[Floats, Floats]:
        return self.shapes.values(X.T)[:, i], self.shapes.gradients(X.T)[..., i].T


lagrange = cache(Lagrange)


@cache
def side_nodes(order: int) -> Ints:
    """(3, order + 1): a triangle's nodes on each side, in the order of a line element's."""
    on_sides = barycentric(lagrange(1, order).nodes) @ CORNERS[SIDES]
    distances = norm(on_sides[:, :, None] - lagrange(2, order).nodes)
    return np.asarray(distances.argmin(axis=-1))


@cache
def quadrature(dimension: int, degree: int) -> tuple[Floats, Floats]:
    """A Gauss rule on the reference line or triangle, exact to this degree: its points (q, d) and weights (q,)."""
    nodes, weights = get_quadrature(lagrange(dimension, 1).element.refdom, degree)
    return nodes.T, weights


def _rule_degree(order: int) -> int:
    """That of the product of two shape functions, and two more for a curved cell's Jacobian or a coefficient."""
    return 2 * order + 2


def _shape_factors(mesh: Mesh | LineMesh, form: Form, stretch: Floats | None = None) -> Floats:
    """(cells, k): on a straight cell, a form's matrix is linear in these few numbers.

    For storage that is the cell's size. For conduction it is the size times each distinct entry of the metric J⁻¹ J⁻ᵀ.
    """
    jacobians = mesh.jacobians(np.arange(len(mesh.cells)), CENTRE[:, : mesh.dimension])[:, 0]
    sizes: Floats = np.abs(determinants(jacobians))[:, None]
    if form is not conduction:
        return sizes
    inverse = inverses(jacobians)
    if stretch is not None:
        inverse = inverse @ stretch
    metric: Floats = np.einsum("cik,cjk->cij", inverse, inverse)
    rows, columns = np.triu_indices(mesh.dimension)
    return sizes * metric[:, rows, columns]


def _sample_mesh(dimension: int) -> Mesh | LineMesh:
    """As many cells as there are shape factors, and unlike enough to tell those apart."""
    if dimension == 1:
        return LineMesh(np.array([0.0, 1.0]), np.zeros(1, np.int64))
    square = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]])
    cells = np.array([[0, 1, 2], [0, 1, 3], [1, 2, 3]])
    return Mesh(np.zeros(2), square, cells, region=np.zeros(3, np.int64), tags=np.full((3, 3), NONE))


@cache
def _matrices_by_factor(form: Form, dimension: int, order: int, corner: int | None = None) -> Floats:
    """(k, functions, functions): what each shape factor adds to a straight cell's matrix, fitted on sample cells.

    With a `corner`, the form is weighted by that corner's barycentric coordinate.
    """
    local, _ = quadrature(dimension, _rule_degree(order))
    weights = np.ones(len(local)) if corner is None else barycentric(local)[:, corner]
    space = Space(_sample_mesh(dimension), order)
    samples = space.integrate(form, lambda cells, x, y: weights * np.ones(x.shape), space.all_cells)
    return np.tensordot(np.linalg.pinv(_shape_factors(space.mesh, form)), samples, 1)


def _one(cells: Ints, x: Floats, y: Floats) -> Floats:
    return np.ones(x.shape)


class _Mapping:
    """The geometry of some cells at one set of points, as scikit-fem asks for it. Gradients come out as Sᵀ∇."""

    def __init__(self, mesh: Mesh | LineMesh, cells: Ints, local: Floats, stretch: Coefficient | None) -> None:
        self.points = np.moveaxis(mesh.origin + mesh.positions(cells, local), 2, 0)
        jacobians = mesh.jacobians(cells, local)
        shape = (len(cells), len(local))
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
        self._facets = mesh.edges.T
        self._t2f = mesh.cell_edges[:, [2, 0, 1]].T  # scikit-fem's sides join the corners 0-1, 1-2 and 0-2


def _topology(mesh: Mesh | LineMesh) -> Any:
    """The mesh as scikit-fem's, which serves only to number the unknowns: the geometry comes from `_Mapping`."""
    connectivity = np.ascontiguousarray(mesh.cells.T)
    if isinstance(mesh, LineMesh):
        return skfem.MeshLine1(np.arange(len(mesh.x), dtype=float)[None], connectivity, validate=False)
    triangles = _NumberedTriangles(np.ascontiguousarray(mesh.points.T), connectivity, validate=False)
    triangles.number_edges(mesh)
    return triangles


def _opened(mesh: Mesh, order: int, cracks: Ints) -> Ints:
    """(cells, functions): the unknowns of a mesh with cracks.

    Cells share a node only if a path around it crosses no crack, so a crack's tip keeps one unknown.
    """
    count = len(lagrange(2, order).nodes)
    cells, sides = np.divmod(np.delete(mesh.edge_sides, mesh.side_edges(cracks), axis=0), 3)
    nodes = count * cells[..., None] + side_nodes(order)[sides]  # by edge, its two sides, and their nodes
    return components(count * len(mesh.cells), nodes[:, 0].ravel(), nodes[:, 1].ravel()).reshape(-1, count)


class Space:
    """The unknowns of one order on one mesh. Its functions may jump across the sides that are `cracks`."""

    def __init__(self, mesh: Mesh | LineMesh, order: int, cracks: Ints | None = None) -> None:
        self.mesh = mesh
        self.order = order
        self.cracks = cracks
        self.shapes = lagrange(mesh.dimension, order)
        self._topology = _topology(mesh)
        self._numbering = Dofs(self._topology, self.shapes.element)
        self.dofs: Ints = np.ascontiguousarray(self._numbering.element_dofs.T)
        """(cells, functions): the unknown at each node of each cell."""
        self.size = int(self._numbering.N)
        """The number of unknowns."""
        if cracks is not None and cracks.size:
            assert isinstance(mesh, Mesh)
            self.dofs = _opened(mesh, order, cracks)
            self.size = int(self.dofs.max()) + 1
        self.all_cells = np.arange(len(self.dofs))
        self._unit_matrices: dict[tuple[Form, bool], Floats] = {}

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
        form: Form,
        coefficient: Floats | Coefficient,
        radial: bool = False,
        stretch: Coefficient | None = None,
    ) -> Floats:
        """(cells, functions, functions) of a weak form, with a coefficient for each cell or one that varies.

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

    def _for_unit_coefficient(self, form: Form, radial: bool, stretch: Coefficient | None) -> Floats:
        """As `cell_matrices`. Only curved cells are integrated: straight ones go by their shape factors."""
        mesh = self.mesh
        anywhere = np.zeros(len(self.dofs))
        cell_stretches = None if stretch is None else stretch(self.all_cells, anywhere, anywhere)
        factors = _shape_factors(mesh, form, cell_stretches)
        if radial:  # x is linear in a straight cell
            radii = np.maximum(mesh.origin[0] + mesh.points[mesh.cells, 0], 0)
            corners = range(mesh.dimension + 1)
            by_corner = np.array([_matrices_by_factor(form, mesh.dimension, self.order, corner) for corner in corners])
            matrices = np.tensordot(radii[:, :, None] * factors[:, None], by_corner, 2)
        else:
            matrices = np.tensordot(factors, _matrices_by_factor(form, mesh.dimension, self.order), 1)
        if len(mesh.curved_cells):
            matrices[mesh.curved_cells] = self.integrate(form, _one, mesh.curved_cells, radial, stretch)
        return matrices

    def integrate(
        self,
        form: Form,
        coefficient: Coefficient,
        chosen: Ints,
        radial: bool = False,
        stretch: Coefficient | None = None,
    ) -> Floats:
        """As `cell_matrices`, for the chosen cells alone, by a Gauss rule in each."""
        local, weights = quadrature(self.mesh.dimension, _rule_degree(self.order))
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
        return integration(self.mesh, cells, _rule_degree(self.order))

    def spread(self, cells: Ints, amounts: Floats, size: int) -> Floats:
        """Sum amounts (c, functions) into a vector over the unknowns."""
        return np.bincount(self.dofs[cells].ravel(), amounts.ravel(), size).astype(float)

    def sampler(self, cells: Ints, local: Floats, size: int) -> sparse.csr_array:
        """The matrix from the unknowns to the values at one point in each of these cells."""
        values = self.shapes.values(local)
        # Rounding must not couple a point on a side to the unknowns off that side.
        values[np.abs(values) < _NO_VALUE] = 0
        starts = np.arange(0, values.size + 1, self.dofs.shape[1])
        matrix = sparse.csr_array((values.ravel(), self.dofs[cells].ravel(), starts), shape=(len(cells), size))
        matrix.eliminate_zeros()
        return matrix

    def from_linear(self) -> sparse.csr_array:
        """The matrix from values at the vertices to the unknowns."""
        # Any one of the cells that hold an unknown will do.
        cell = np.zeros(self.size, np.int64)
        node = np.zeros(self.size, np.int64)
        cell[self.dofs] = self.all_cells[:, None]
        node[self.dofs] = np.arange(self.dofs.shape[1])
        linear = Space(self.mesh, 1, self.cracks)
        return linear.sampler(cell, self.shapes.nodes[node], linear.size)


def integration(mesh: Mesh | LineMesh, cells: Ints, degree: int) -> tuple[Floats, Floats, Floats]:
    """As `Space.integration`, by a Gauss rule of this degree."""
    local, weights = quadrature(mesh.dimension, degree)
    areas = np.abs(determinants(mesh.jacobians(cells, local)))
    return local, mesh.origin + mesh.positions(cells, local), areas * weights

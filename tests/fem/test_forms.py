"""The matrices of conduction and storage, against closed forms and orders of convergence."""

import numpy as np
import pytest

from femroom.fem.space import Space, conduction, storage
from meshes import disc, halved, line, square


def quadratic_form(space, matrices, nodal):
    by_cell = nodal[space.dofs]
    return np.einsum("ci,cij,cj", by_cell, matrices, by_cell)


def by_cell(space, value):
    return np.full(len(space.dofs), float(value))


def varying(value):
    """A constant that is given as a function, and so is integrated by Gauss rules."""
    return lambda cells, x, y: np.full(x.shape, float(value))


def test_the_textbook_matrices_of_a_quadratic_line_element():
    space = Space(line(0, 0.5), 2)  # its nodes: the two ends, then the middle
    stiffness = np.array([[7, 1, -8], [1, 7, -8], [-8, -8, 16]]) / (3 * 0.5)
    mass = np.array([[4, -1, 2], [-1, 4, 2], [2, 2, 16]]) * 0.5 / 30
    np.testing.assert_allclose(space.cell_matrices(conduction, by_cell(space, 3))[0], 3 * stiffness)
    np.testing.assert_allclose(space.cell_matrices(storage, by_cell(space, 5))[0], 5 * mass)


def test_a_cell_of_no_thickness_has_its_coefficient_as_its_conductance():
    matrices = Space(line(0, 0, 0.5), 1).cell_matrices(conduction, np.array([8.0, 1.0]))
    np.testing.assert_allclose(matrices[0], [[8, -8], [-8, 8]])


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("radial", [False, True])
def test_the_forms_of_a_power_of_x_are_exact(radial, order):
    def integral(power):
        """Of x to this power over the square from x = 1 to 2, and weighted by x if radial."""
        raised = power + (2 if radial else 1)
        return (2**raised - 1) / raised

    space = Space(square(2, origin=(1, 5)), order)
    nodal = space.points[:, 0] ** order
    for coefficient in by_cell(space, 3), varying(3):
        conducted = quadratic_form(space, space.cell_matrices(conduction, coefficient, radial), nodal)
        stored = quadratic_form(space, space.cell_matrices(storage, coefficient, radial), nodal)
        assert conducted == pytest.approx(3 * order**2 * integral(2 * order - 2), rel=1e-9)
        assert stored == pytest.approx(3 * integral(2 * order), rel=1e-9)


def test_a_coefficient_may_vary_within_a_cell():
    space = Space(square(2, origin=(1, 0)), 2)
    matrices = space.cell_matrices(conduction, lambda cells, x, y: x)
    # ∫ x (2y)² = 3/2 · 4/3
    assert quadratic_form(space, matrices, space.points[:, 1] ** 2) == pytest.approx(2)


def test_a_stretch_makes_the_conductivity_a_tensor():
    matrix = np.array([[2.0, 0.5], [-0.3, 1.0]])
    gradient = np.array([1.0, -2.0])

    def stretch(cells, x, y):
        return np.broadcast_to(matrix, (*x.shape, 2, 2))

    space = Space(square(2), 2)
    for coefficient in by_cell(space, 3), varying(3):
        matrices = space.cell_matrices(conduction, coefficient, stretch=stretch)
        found = quadratic_form(space, matrices, space.points @ gradient)
        assert found == pytest.approx(3 * gradient @ matrix @ matrix.T @ gradient)


@pytest.mark.parametrize(("radial", "exact"), [(False, np.pi), (True, 3 * np.pi)])
def test_curved_cells_give_a_discs_integrals_to_the_fourth_order(radial, exact):
    errors = []
    for halvings in (1, 2):
        space = Space(disc(halvings, origin=(3, 0)), 2)
        stored = space.cell_matrices(storage, by_cell(space, 1), radial).sum()
        matrices = space.cell_matrices(conduction, by_cell(space, 1), radial)
        assert quadratic_form(space, matrices, space.points[:, 1]) == pytest.approx(stored)
        errors.append(exact - stored)
    assert errors[0] / errors[1] == pytest.approx(16, rel=0.03)


def poisson_error(mesh, order):
    """The L² error of -∇²u = f with u = 0 on the rim of the unit line or square, where u is a product of sines."""

    def exact(points):
        return np.sin(np.pi * points[..., : mesh.dimension]).prod(axis=-1)

    space = Space(mesh, order)
    stiffness = np.zeros((space.size, space.size))
    places = (space.dofs[:, :, None], space.dofs[:, None])
    np.add.at(stiffness, places, space.cell_matrices(conduction, by_cell(space, 1)))
    local, points, weights = space.integration(space.all_cells)
    shapes = space.shapes.values(local)
    sources = mesh.dimension * np.pi**2 * exact(points)
    load = space.spread(space.all_cells, (weights * sources) @ shapes, space.size)
    free = np.flatnonzero(exact(space.points) > 1e-9)
    nodal = np.zeros(space.size)
    nodal[free] = np.linalg.solve(stiffness[np.ix_(free, free)], load[free])
    return np.sqrt((weights * (nodal[space.dofs] @ shapes.T - exact(points)) ** 2).sum())


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_the_error_falls_as_the_size_to_the_order_plus_one(order):
    wall = line(0, 0.2, 0.5, 0.7, 1)
    section = square(4)
    for coarse, fine in (wall, wall.refined(np.ones(4, int))), (section, halved(section)):
        rate = np.log2(poisson_error(coarse, order) / poisson_error(fine, order))
        assert rate == pytest.approx(order + 1, abs=0.2)

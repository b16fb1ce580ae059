"""Shape functions, and the numbering of their unknowns."""

import numpy as np
import pytest

from femroom.fem.space import Space, lagrange
from meshes import disc, line, sides_where, square

ORDERS = [1, 2, 3, 4]
MESHES = {"wall": line(0, 0.1, 0.45, 1), "section": square(3, origin=(2, -1))}


def inner_points(count, dimension):
    return np.random.default_rng(1).dirichlet(np.ones(dimension + 1), count)[:, 1:]


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("dimension", [1, 2])
def test_shape_functions_are_nodal_and_a_partition_of_unity(dimension, order):
    shapes = lagrange(dimension, order)
    local = inner_points(20, dimension)
    np.testing.assert_allclose(shapes.values(shapes.nodes), np.eye(len(shapes.nodes)), atol=1e-11)
    np.testing.assert_allclose(shapes.values(local).sum(axis=-1), 1, atol=1e-11)
    np.testing.assert_allclose(shapes.gradients(local).sum(axis=-1), 0, atol=1e-10)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("dimension", [1, 2])
def test_the_gradient_of_a_polynomial_of_the_order_is_exact(dimension, order):
    shapes = lagrange(dimension, order)
    slopes = np.array([0.7, -0.4])[:dimension]
    local = inner_points(20, dimension)
    nodal = (1 + shapes.nodes @ slopes) ** order
    exact = order * (1 + local @ slopes)[:, None] ** (order - 1) * slopes
    np.testing.assert_allclose(shapes.gradients(local) @ nodal, exact, atol=1e-10)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("name", MESHES)
def test_a_grid_has_one_unknown_at_each_node(name, order):
    mesh = MESHES[name]
    space = Space(mesh, order)
    assert space.size == mesh.unknowns(order) == (3 * order + 1) ** mesh.dimension
    assert np.array_equal(np.unique(space.dofs), np.arange(space.size))


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("name", MESHES)
def test_a_polynomial_of_the_order_is_sampled_exactly_in_every_cell(name, order):
    def polynomial(points):
        return (points @ [0.6, -0.3] - 0.2) ** order

    mesh = MESHES[name]
    space = Space(mesh, order)
    local = inner_points(len(mesh.cells), mesh.dimension)
    points = mesh.origin + mesh.positions(space.all_cells, local[:, None])[:, 0]
    sampled = space.sampler(space.all_cells, local, space.size) @ polynomial(space.points)
    np.testing.assert_allclose(sampled, polynomial(points), atol=1e-10)


@pytest.mark.parametrize("order", ORDERS)
def test_the_unknowns_of_a_side_are_in_the_order_of_a_line_element(order):
    mesh = disc(1)
    space = Space(mesh, order)
    sides = np.arange(mesh.cells.size)
    along = mesh.positions(*mesh.along_sides(sides, lagrange(1, order).nodes[:, 0]))
    np.testing.assert_allclose(space.points[space.side_dofs(sides)], along, atol=1e-12)


def test_a_point_on_a_side_reads_only_the_unknowns_of_that_side():
    space = Space(square(1), 4)
    sampler = space.sampler(np.array([0]), np.array([[0.37, 0.63]]), space.size)
    assert set(sampler.indices) == set(space.side_dofs(np.array(0)))


@pytest.mark.parametrize("order", ORDERS)
def test_a_crack_doubles_the_unknowns_on_it_but_for_its_tip(order):
    mesh = square(4, jitter=0)
    whole = (4 * order + 1) ** 2
    through = sides_where(mesh, lambda x, y: x == 0.5)
    halfway = sides_where(mesh, lambda x, y: (x == 0.5) & (y <= 0.5))
    assert Space(mesh, order, halfway[:, 0]).size == whole + 2 * order

    parted = Space(mesh, order, through[:, 0])
    assert parted.size == whole + 4 * order + 1
    is_left = mesh.points[mesh.cells, 0].mean(axis=1) < 0.5
    assert not set(parted.dofs[is_left].flat) & set(parted.dofs[~is_left].flat)


@pytest.mark.parametrize("order", [2, 4])
@pytest.mark.parametrize("name", MESHES)
def test_from_linear_keeps_a_linear_field(name, order):
    mesh = MESHES[name]
    space = Space(mesh, order)
    at_vertices = (mesh.origin + mesh.points) @ [3, -2]
    found = space.from_linear() @ at_vertices
    np.testing.assert_allclose(found, space.points @ [3, -2], atol=1e-11)


def test_from_linear_keeps_a_jump_across_a_crack():
    mesh = square(2, jitter=0)
    cracks = sides_where(mesh, lambda x, y: x == 0.5)[:, 0]
    linear = Space(mesh, 1, cracks)
    cubic = Space(mesh, 3, cracks)
    is_left = mesh.points[mesh.cells, 0].mean(axis=1) < 0.5
    step = np.zeros(linear.size)
    step[linear.dofs[is_left]] = 1
    found = cubic.from_linear() @ step
    np.testing.assert_allclose(found[cubic.dofs[is_left]], 1, atol=1e-12)
    np.testing.assert_allclose(found[cubic.dofs[~is_left]], 0, atol=1e-12)

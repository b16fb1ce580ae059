"""Gauss rules, composite rules, and the rule over a shape that the mesh does not follow."""

from dataclasses import replace
from math import factorial

import numpy as np
import pytest

from femroom.fem.composite import composite_cells, composite_sides
from femroom.fem.cover import cover
from femroom.fem.quadrature import Quadrature, mean_over
from femroom.fem.space import Space, quadrature
from femroom.geometry.shapes import circle, polygon, rectangle
from femroom.mesh.locate import Locator
from femroom.mesh.refine import refine
from meshes import disc, halved, line, sides_where, square


@pytest.mark.parametrize("degree", [2, 4, 6, 10, 17])
def test_a_gauss_rule_is_exact_to_its_degree(degree):
    local, weights = quadrature(1, degree)
    assert weights @ local[:, 0] ** degree == pytest.approx(1 / (degree + 1))
    local, weights = quadrature(2, degree)
    for power in range(degree + 1):
        exact = factorial(power) * factorial(degree - power) / factorial(degree + 2)
        assert weights @ (local[:, 0] ** power * local[:, 1] ** (degree - power)) == pytest.approx(exact, abs=1e-14)


def over_cells(space, cells):
    local, points, weights = space.integration(cells)
    return Quadrature(space.dofs[cells], space.shapes.values(local), weights, points)


def test_a_quadrature_gives_values_loads_matrices_and_means():
    space = Space(square(2, origin=(1, 0)), 2)
    rule = over_cells(space, space.all_cells)
    state = space.points[:, 0] ** 2
    nodal = state[rule.dofs]
    x, y = np.moveaxis(rule.points, -1, 0)
    np.testing.assert_allclose(rule.values(state), x**2)
    assert (rule.load(y) * nodal).sum() == pytest.approx(7 / 3 / 2)
    assert np.einsum("ci,cij,cj", nodal, rule.matrices(y), nodal) == pytest.approx(31 / 5 / 2)


def test_a_mean_weights_each_part_by_its_size():
    space = Space(line(0, 1, 3, 7), 2)
    state = space.points[:, 0] ** 2
    first = over_cells(space, np.array([0]))
    last = over_cells(space, np.array([2]))
    assert (last.mean() * state[last.dofs]).sum() == pytest.approx((7**3 - 3**3) / 3 / 4)
    dofs, weights = mean_over([first, last])
    assert weights @ state[dofs] == pytest.approx((1 + 7**3 - 3**3) / 3 / 5)


def assert_in_their_cells(mesh, cells, local, points):
    np.testing.assert_allclose(mesh.origin + mesh.positions(cells, local), points, atol=1e-12)


def test_a_composite_rule_integrates_a_kink_that_only_the_finer_mesh_follows():
    mesh = square(4, origin=(1, 0), jitter=0)
    is_left = mesh.points[mesh.cells, 0].mean(axis=1) < 0.25
    finer = refine(mesh, is_left.astype(int))
    cells, local, points, weights = composite_cells(mesh, finer, region=0, degree=4)
    assert (weights * np.abs(points[..., 0] - 1.125)).sum() == pytest.approx((0.125**2 + 0.875**2) / 2)
    assert_in_their_cells(mesh, cells, local, points)
    rows_by_cell = np.bincount(cells)
    assert (rows_by_cell[is_left] == 4).all()
    assert rows_by_cell.min() == 1


def test_a_composite_rule_keeps_to_its_region_where_a_vertex_has_moved():
    mesh = square(4, jitter=0)
    is_left = mesh.points[mesh.cells, 0].mean(axis=1) < 0.5
    mesh = replace(mesh, region=is_left.astype(int))
    moved = mesh.points.copy()
    moved[(moved == 0.25).all(axis=1)] += [0.11, 0.04]
    finer = replace(mesh, points=moved)
    cells, local, points, weights = composite_cells(mesh, finer, region=1, degree=4)
    assert (weights == 0).any()  # some rows are padded
    assert (weights * points[..., 0] ** 3).sum() == pytest.approx(0.5**4 / 4)
    assert_in_their_cells(mesh, cells, local, points)


def test_a_composite_rule_integrates_a_step_in_a_wall():
    mesh = line(0, 0.5, 1)
    cells, local, points, weights = composite_cells(mesh, line(0, 0.5, 0.62, 1), region=0, degree=2)
    assert weights[points[..., 0] < 0.62].sum() == pytest.approx(0.62)
    assert_in_their_cells(mesh, cells, local, points)


def test_a_composite_rule_gives_each_side_the_points_of_its_pieces():
    mesh = square(2, origin=(1, 0))
    sides = sides_where(mesh, lambda x, y: y == 0)[:, 0]
    cuts = np.array([1, 1.2, 1.3, 1.5, 2])
    nodes, rule = quadrature(1, 4)
    x = cuts[:-1, None] + np.diff(cuts)[:, None] * nodes[:, 0]
    shares, points, weights = composite_sides(mesh, sides, np.dstack([x, 0 * x]), np.outer(np.diff(cuts), rule))
    np.testing.assert_allclose(weights.sum(axis=1), 0.5)
    assert (weights * np.abs(points[..., 0] - 1.2)).sum() == pytest.approx((0.2**2 + 0.8**2) / 2)
    assert_in_their_cells(mesh, *mesh.along_sides(sides, shares), points)


def covered(mesh, make_shape, numbers):
    """The x, y and weights of the rule over a shape."""
    shape = make_shape(np.array(numbers, dtype=float), "shape", 1.0)
    cells, local, weights = cover(Locator(mesh), shape, degree=4)
    x, y = (mesh.origin + mesh.positions(cells, local[:, None])[:, 0]).T
    return x, y, weights


def test_the_cover_of_a_concave_polygon_is_exact():
    # An L: the rectangle from (1.1, 0.1) to (1.9, 0.9), without the one from (1.6, 0.55) on.
    corners = [[1.1, 0.1], [1.9, 0.1], [1.9, 0.55], [1.6, 0.55], [1.6, 0.9], [1.1, 0.9]]
    x, y, weights = covered(square(6, origin=(1, 0)), polygon, corners)
    whole = (1.9**4 - 1.1**4) / 4 * (0.9**2 - 0.1**2) / 2
    notch = (1.9**4 - 1.6**4) / 4 * (0.9**2 - 0.55**2) / 2
    assert weights @ (x**3 * y) == pytest.approx((whole - notch) / (0.8**2 - 0.3 * 0.35))


def test_the_cover_of_a_circle_has_its_second_moment():
    x, _, weights = covered(square(3), circle, [0.45, 0.5, 0.3])
    assert weights.sum() == pytest.approx(1)
    assert weights @ (x - 0.45) ** 2 == pytest.approx(0.3**2 / 4, rel=2e-6)


def test_a_covers_weights_add_up_to_the_share_inside():
    assert covered(halved(square(1)), rectangle, [0.75, 0.2, 1, 0.5])[2].sum() == pytest.approx(0.25)
    # A quarter of the disc, in a square that also cuts curved cells. Chords alone would miss 1 % of it.
    assert covered(disc(2), rectangle, [0, 0, 2, 2])[2].sum() == pytest.approx(np.pi / 16, rel=1e-4)

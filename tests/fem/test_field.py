"""Fields that hold a known polynomial, read at points and along lines."""

from dataclasses import replace

import numpy as np
import pytest

from femroom import CaseError, SectionField, WallField
from femroom.fem.field import Geometry
from femroom.geometry.plane import doubled_areas
from meshes import disc, line, sides_where, square


def field_of(kind, mesh, temperature, **more):
    """A quadratic field with the values of `temperature(x, y)`, in a body whose conductivity is 2 + x."""
    geometry = Geometry(mesh, ["body"], ["brick"], ["rim"], lambda cells, x, y: 2 + x, **more)
    space = geometry.space(2)
    return kind(geometry, 2, space.dofs, temperature(*space.points.T))


def test_a_walls_temperature_flux_and_profile():
    field = field_of(WallField, line(0, 0.1, 0.4), lambda x, y: x**2)
    x = np.array([[0, 0.03], [0.1, 0.4]])
    np.testing.assert_allclose(field.temperature(x), x**2, atol=1e-14)
    np.testing.assert_allclose(field.flux(x), -(2 + x) * 2 * x, atol=1e-13)
    profile = field.profile()
    assert profile.distance[[0, -1]] == pytest.approx([0, 0.4])
    np.testing.assert_allclose(profile.temperature, profile.distance**2, atol=1e-14)


@pytest.mark.parametrize("x", [-0.001, 0.401, np.nan])
def test_a_position_outside_a_wall_is_refused(x):
    with pytest.raises(CaseError, match=r"outside the wall. Give 0 to 0.4 m"):
        field_of(WallField, line(0, 0.4), lambda x, y: x).temperature(x)


def test_the_flux_in_an_anisotropic_section():
    stretch = np.array([[2.0, 0.5], [-0.3, 1.0]])
    field = field_of(SectionField, square(3, origin=(1, 2)), lambda x, y: x * y, stretch=lambda cells, x, y: stretch)
    points = np.random.default_rng(0).uniform([1, 2], [2, 3], (50, 2))
    np.testing.assert_allclose(field.temperature(points), points.prod(axis=1))
    np.testing.assert_allclose(field.flux(points), -(2 + points[:, :1]) * points[:, ::-1] @ stretch @ stretch.T)


def test_points_are_found_in_curved_cells_up_to_the_circle():
    field = field_of(SectionField, disc(1), lambda x, y: 3 * x - y)
    angles = np.linspace(0, 2 * np.pi, 50)
    rim = np.column_stack([np.cos(angles), np.sin(angles)])
    assert field.contains(rim).all()
    assert not field.contains(1.002 * rim).any()
    np.testing.assert_allclose(field.temperature(0.99 * rim), 0.99 * rim @ [3, -1], atol=1e-10)


def test_a_profile_is_blank_outside_and_has_both_values_at_a_contact():
    mesh = square(2, jitter=0)
    field = field_of(SectionField, mesh, lambda x, y: x, contacts=sides_where(mesh, lambda x, y: x == 0.5))
    is_right = mesh.points[mesh.cells, 0].mean(axis=1) > 0.5
    field.values[np.unique(field.dofs[is_right])] += 10
    expected = [0, 0.5, 10.5, 11, np.nan]
    forward = field.profile([0, 0.3], [1.5, 0.3], count=4)
    backward = field.profile([1.5, 0.3], [0, 0.3], count=4)
    np.testing.assert_allclose(forward.distance, [0, 0.5, 0.5, 1, 1.5])
    np.testing.assert_allclose(forward.temperature, expected, atol=1e-12)
    np.testing.assert_allclose(backward.temperature, expected[::-1], atol=1e-12)


def test_a_boundarys_profile_walks_each_stretch_and_breaks_between_them():
    mesh = square(3)
    tags = mesh.tags.copy()
    tags.flat[sides_where(mesh, lambda x, y: y == 0)] = 0
    tags.flat[sides_where(mesh, lambda x, y: y == 1)] = 0
    field = field_of(SectionField, replace(mesh, tags=tags), lambda x, y: x**2 + y)
    profile = field.boundary_profile("rim")
    (gap,) = np.flatnonzero(np.isnan(profile.temperature))
    assert profile.distance[[0, gap, -1]] == pytest.approx([0, 1, 2])
    for stretch in slice(gap), slice(gap + 1, None):
        x, y = profile.points[stretch].T
        np.testing.assert_allclose(np.abs(np.diff(x)), np.diff(profile.distance[stretch]), atol=1e-12)
        np.testing.assert_allclose(profile.temperature[stretch], x**2 + y, atol=1e-12)


def test_the_lattice_tiles_the_body_and_holds_the_field():
    field = field_of(SectionField, square(2), lambda x, y: x * y)
    lattice = field.lattice()
    corners = lattice.points[lattice.triangles]
    centres = corners.mean(axis=1)
    assert np.abs(doubled_areas(corners)).sum() / 2 == pytest.approx(1)
    np.testing.assert_allclose(lattice.temperature, lattice.points.prod(axis=1), atol=1e-12)
    np.testing.assert_allclose(field.lattice_flux(), -(2 + centres[:, :1]) * centres[:, ::-1], atol=1e-12)

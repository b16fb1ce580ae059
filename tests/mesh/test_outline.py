"""Voids that were never drawn, and outlines that are curved."""

import numpy as np
import pytest
from support import assert_honest, placed

import femroom
from femroom import Section
from femroom.formats.mesh import mesh_bytes, read_mesh
from femroom.mesh.refine import split_arcs
from femroom.mesh.triangles import determinants
from femroom.simulation.preview import preview, solved_mesh

BRICK = {"brick": {"conductivity": 0.8, "density": 1800, "specific_heat": 900}}
RING = [[0, 0, 100, 1000], [100, 0, 50, 100], [100, 900, 50, 100], [150, 0, 150, 1000]]
REST = {"outside": {"rest": True, "temperature": 0}}


def warnings_of(rectangles, boundaries=REST, **more):
    regions = [{"material": "brick", "rectangle": rectangle} for rectangle in rectangles]
    return preview(Section(length_unit="mm", materials=BRICK, regions=regions, boundaries=boundaries, **more)).warnings


def test_the_rest_inside_an_undrawn_void_is_reported_with_its_place():
    (warning,) = warnings_of(RING)
    assert warning.startswith(
        "boundaries.outside.rest: it also acts inside the closed void from (100, 100) to (150, 900)"
    )


def test_voids_that_are_drawn_claimed_or_open_are_not_reported():
    inner = [[100, 100], [150, 100], [150, 900], [100, 900], [100, 100]]
    assert not warnings_of(RING, holes=[{"rectangle": [100, 100, 50, 800]}])
    assert not warnings_of(RING, REST | {"cavity": {"along": inner, "flux": 0}})
    assert not warnings_of([RING[0], *RING[2:]])


def pipe(*radii, **more):
    regions = [{"material": "brick", "circle": [0, 0, radius]} for radius in radii[:-1]]
    holes = [{"name": "pipe", "circle": [0, 0, radii[-1]]}]
    return Section(materials=BRICK, regions=regions, holes=holes, boundaries=REST | {"pipe": {"flux": 300}}, **more)


def area(mesh):
    midpoints = np.array([[0.5, 0], [0.5, 0.5], [0, 0.5]])  # exact for the quadratic Jacobian of a curved cell
    return np.abs(determinants(mesh.jacobians(np.arange(len(mesh.cells)), midpoints))).sum() / 6


def test_the_shape_error_is_the_true_one_and_falls_as_arcs_are_split():
    disc = Section(materials=BRICK, regions=[{"material": "brick", "circle": [0, 0, 1]}], boundaries=REST)
    mesh = preview(disc).geometry.mesh
    for _ in range(3):
        assert mesh.shape_error == pytest.approx(1 - area(mesh) / np.pi, rel=0.01)
        finer = split_arcs(mesh)
        assert finer.shape_error == pytest.approx(mesh.shape_error / 16, rel=0.05)
        mesh = finer


@pytest.mark.parametrize("clearance", [-1e-3, 1e-4, 1e-2])
def test_arcs_close_to_an_edge_are_followed_too(clearance):
    square = {"material": "brick", "polygon": placed([[0, 0], [1, 0], [1, 1], [0, 1]], 0.4)}
    holes = [{"circle": [*placed([0.5, 0.1 + clearance], 0.4), 0.1]}]
    mesh = preview(Section(materials=BRICK, regions=[square], holes=holes, boundaries=REST)).geometry.mesh
    assert split_arcs(split_arcs(mesh)).shape_error < mesh.shape_error / 100


@pytest.mark.slow
def test_a_late_crossing_in_a_tube_meets_the_tolerance():
    # Near the steady temperature, the time is far more sensitive than the temperature.
    steady = 300 * 0.05 / 0.8 * np.log(0.2 / 0.1)
    sensors = {"s": {"point": [0.1, 0], "target": 0.999 * steady}}
    case = pipe(0.2, 0.05, sensors=sensors, transient={"initial": 0, "until": 4e5})
    result = femroom.solve(case)
    assert result.warnings == []
    assert result["time_to.s"].error <= 1e-3 * result["time_to.s"].value
    assert_honest(result["time_to.s"], _crossing_in_a_tube(0.05, 0.2, 0.1, 0.8 / 1.62e6, 0.001))


@pytest.mark.slow
def test_a_small_pipe_far_from_the_sensor_does_not_hold_the_error():
    # No result asks for finer cells at the pipe, so only the error of its outline can get it refined.
    case = Section(
        materials={"steel": {"conductivity": 50, "density": 7800, "specific_heat": 480}},
        regions=[{"material": "steel", "rectangle": [0, 0, 1, 0.4]}],
        holes=[{"name": "pipe", "circle": [0.5, 0.25, 0.05]}],
        boundaries={"pipe": {"flux": 300}, "air": {"rest": True, "ambient": -5, "h": 20}},
        sensors={"s": {"rectangle": [0, 0, 0.1, 0.1], "target": -3.3}},
        transient={"initial": 10, "until": 3e5},
    )
    result, close = (femroom.solve(case, {"accuracy.tolerance": tolerance}) for tolerance in (1e-3, 1e-5))
    assert result.warnings == []
    assert result["time_to.s"].error <= 1e-3 * result["time_to.s"].value
    assert_honest(result["time_to.s"], close["time_to.s"].value, close["time_to.s"].error)


def _crossing_in_a_tube(inner, outer, radius, diffusivity, left):
    """When the share `left` of the rise remains. By then one mode is left: insulated inside, and zero outside."""
    from scipy.integrate import quad
    from scipy.optimize import brentq
    from scipy.special import j0, j1, y0, y1

    def mode(r, root):
        return j0(root * r) * y1(root * inner) - y0(root * r) * j1(root * inner)

    root = brentq(lambda root: mode(outer, root), 5, 20)
    share = quad(lambda r: r * np.log(outer / r) * mode(r, root), inner, outer)[0]
    share /= quad(lambda r: r * mode(r, root) ** 2, inner, outer)[0]
    return np.log(share * mode(radius, root) / (left * np.log(outer / radius))) / (diffusivity * root**2)


@pytest.mark.slow
def test_thin_curved_layers_are_not_taken_for_overlaps(tmp_path):
    path = tmp_path / "pipe.msh"
    written = solved_mesh(pipe(0.1, 0.0501, 0.05))
    path.write_bytes(mesh_bytes(written, ".msh"))
    assert len(read_mesh(path, max_bytes=1e8, max_nodes=1e6).triangles) == len(written.triangles)

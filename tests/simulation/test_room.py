"""The reference room, against values computed by FreeFem++ and NGSolve on converged meshes."""

import numpy as np
import pytest
from support import assert_honest

import femroom

TIME_TO_19 = 17739.1
SPAN = 52
STEADY = {  # sensor, room mean, radiator, window
    "room": (21.81052, 21.85284, 10.22599, -6.85009),
    "room-cold-walls": (1.09520, 0.80124, 34.03617, -0.274937),  # the window by NGSolve at order 7
    "room-convective-walls": (5.89422, 5.86192, 49.18396, -0.97799),
}
BY_K = {
    0.025: (0.929, None),
    0.1: (18.330, None),
    0.125: (19.490, 61020),
    0.15: (20.264, 39028),
    0.5: (22.971, 7719),
    1: (23.551, 3641),
    2.5: (23.899, 1410),
}


@pytest.mark.parametrize("tolerance", [1e-3, 1e-4])
@pytest.mark.parametrize("name", STEADY)
def test_boundary_sets(name, tolerance):
    case = femroom.load(name, {"accuracy.tolerance": tolerance})
    sensors = case.sensors | {"mean": femroom.Sensor(region="room")}
    result = femroom.solve(case.model_copy(update={"sensors": sensors}))
    names = ["temperature.centre", "temperature.mean", "flow.radiator", "flow.window"]
    for key, reference in zip(names, STEADY[name]):
        assert result[key].value == pytest.approx(reference, rel=tolerance)
        assert_honest(result[key], reference, 1e-5 + 3e-6 * abs(reference))
        assert result[key].error <= tolerance * (SPAN if "temperature" in key else abs(reference))
    assert abs(result["balance"].value) < 1e-9
    assert not result.warnings


@pytest.mark.parametrize("tolerance", [1e-3, 1e-4])
def test_time_to_19(tolerance):
    result = femroom.solve("room", {"accuracy.tolerance": tolerance})
    time = result["time_to.centre"]
    assert time.value == pytest.approx(TIME_TO_19, rel=tolerance)
    assert time.error <= tolerance * TIME_TO_19
    assert_honest(time, TIME_TO_19, 0.3)
    assert_honest(result["time_constant"], 7807.2, 0.1)

    brackets = np.array(result.crossings["centre"].brackets)
    assert ((brackets[:, 0] <= time.value) & (time.value <= brackets[:, 1])).all()
    np.testing.assert_allclose(np.diff(np.log2(np.diff(brackets).ravel())), -1, atol=1e-5)


@pytest.mark.parametrize("k", BY_K)
def test_table_of_k(k):
    result, (temperature, time) = femroom.solve("room", {"k": k}), BY_K[k]
    assert_honest(result["temperature.centre"], temperature, 5e-4)
    if time is None:
        assert result["time_to.centre"].value is None
        assert result.crossings["centre"].never
    else:
        assert_honest(result["time_to.centre"], time, 0.5)
        assert result["time_to.centre"].error <= 1e-3 * time
    assert not result.warnings


@pytest.mark.slow
@pytest.mark.parametrize(("k", "is_reached"), [(0.1129, False), (0.1132, True)])
def test_either_side_of_the_k_below_which_it_never_happens(k, is_reached):
    result = femroom.solve("room", {"k": k})
    assert (result["time_to.centre"].value is not None) == is_reached
    assert not result.warnings


@pytest.mark.parametrize(
    ("values", "time"),
    [
        ({"transient.initial": 10}, 12190),
        ({"holes.radiator.rectangle": [0.15, 0.8, 0.5, 0.1]}, 13155),
        ({"boundaries.window.along": [[3.2, 0.87], [3.2, 1.68]]}, 17412),
    ],
)
def test_other_readings_of_the_problem(values, time):
    assert_honest(femroom.solve("room", values)["time_to.centre"], time, 0.5)


@pytest.mark.parametrize(("step", "time"), [(10, 17750), (60, 17807), (600, 18417)])
def test_backward_euler_owns_up_to_being_late(step, time):
    result = femroom.solve("room", {"transient.scheme": "backward-euler", "transient.step": step})
    found = result["time_to.centre"]
    assert found.value == pytest.approx(time, rel=1e-3)
    assert found.value - TIME_TO_19 <= found.error <= time - TIME_TO_19 + 1e-3 * time


@pytest.mark.slow
@pytest.mark.parametrize("mesh", [{"order": 1, "size": 0.1}, {"order": 2, "size": 0.3, "grading": False}])
def test_a_fixed_mesh_owns_up_to_its_error(mesh):
    result = femroom.solve("room", {"mesh": mesh})
    time = result["time_to.centre"]
    assert time.error == pytest.approx(abs(time.value - TIME_TO_19), rel=0.1)
    assert "set by mesh.size" in result.warnings[0]


def test_linear_elements_are_refined_to_the_tolerance():
    time = femroom.solve("room", {"mesh.order": 1, "accuracy.tolerance": 0.01})["time_to.centre"]
    assert time.error <= 0.01 * time.value
    assert_honest(time, TIME_TO_19)


def test_the_steady_state_is_established_within_a_thousandth_of_the_span():
    settled = femroom.solve("room")["time_to_steady"].value
    result = femroom.solve("room", {"transient.times": [settled]})
    points = np.random.default_rng(0).uniform([0.3, 0], [3.1, 2.55], (4000, 2))
    distance = np.abs(result.snapshots[0].temperature(points) - result.field.temperature(points)).max()
    assert distance == pytest.approx(1e-3 * SPAN, rel=0.01)


def test_a_tolerance_out_of_reach_says_why():
    result = femroom.solve("room-cold-walls", {"accuracy.tolerance": 1e-7, "limits.unknowns": 6000})
    assert result.unknowns <= 6000
    assert "limits.unknowns" in result.warnings[0]
    assert_honest(result["flow.radiator"], 34.03617, 1e-4)

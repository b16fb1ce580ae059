"""Fitted orders of convergence, in space and in time."""

import numpy as np
import pytest
from support import CONCRETE, slab, slope

import femroom
from femroom import Boundary, Region, Section, Sensor, Transient
from femroom.exact import slab_after_step


@pytest.mark.parametrize("order", [1, 2, 3])
def test_space(order):
    sizes, errors = [0.2, 0.1, 0.05], []
    points = np.random.default_rng(1).random((2000, 2))
    for size in sizes:
        case = Section(
            materials={"m": {"conductivity": 1}},
            regions=[Region(material="m", rectangle=[0, 0, 1, 1])],
            boundaries={"all": Boundary(rest=True, temperature="exp(2 * x) * sin(2 * y)")},
            mesh={"size": size, "order": order, "grading": False},
        )
        found = femroom.solve(case).field.temperature(points)
        errors.append(np.linalg.norm(found - np.exp(2 * points[:, 0]) * np.sin(2 * points[:, 1])))
    assert slope(sizes, errors) == pytest.approx(order + 1, abs=0.25)


@pytest.mark.parametrize("reduced", [True, False])
@pytest.mark.parametrize(("scheme", "order"), [("backward-euler", 1), ("crank-nicolson", 2)])
def test_time_on_a_slab(scheme, order, reduced):
    steps, errors = [900, 450, 225], []
    exact = slab_after_step(0, 36000, thickness=0.2, initial=0, temperature=20, **CONCRETE)
    for step in steps:
        transient = Transient(initial=0, until=36000, scheme=scheme, step=step, reduced=reduced)
        case = slab(end={"temperature": 20}, sensors={"far": Sensor(position=0)}, transient=transient)
        errors.append(femroom.solve(case, {"accuracy.tolerance": 1e-7})["final.temperature.far"].value - exact)
    assert slope(steps, errors) == pytest.approx(order, abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scheme", "damped", "order"),
    [("backward-euler", True, 1), ("crank-nicolson", True, 2), ("crank-nicolson", False, 2)],
)
def test_time_on_the_room(scheme, damped, order):
    def sensor(values):
        return femroom.solve("room", {"transient.until": 18000} | values)["final.temperature.centre"].value

    steps, exact = [300, 150, 75], sensor({})
    chosen = {"transient.scheme": scheme, "transient.damped_start": damped}
    errors = [sensor(chosen | {"transient.step": step}) - exact for step in steps]
    assert slope(steps, errors) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize(("scheme", "order"), [("backward-euler", 1), ("crank-nicolson", 2), ("forward-euler", 1)])
def test_time_under_a_sine(scheme, order):
    steps, errors = [0.04, 0.02, 0.01], []
    for step in steps:
        case = femroom.Circuit(
            nodes={"out": {"temperature": "sin(t)"}, "in": {"capacity": 1}},
            branches=[{"between": ["out", "in"], "conductance": 1}],
            transient=Transient(initial=0, until=2, scheme=scheme, step=step),
        )
        found = femroom.solve(case)["final.temperature.in"]
        errors.append(found.value - (np.sin(2) - np.cos(2) + np.exp(-2)) / 2)
        assert abs(errors[-1]) <= 2 * found.error
    assert slope(steps, errors) == pytest.approx(order, abs=0.05)


def test_crank_nicolson_rings_without_its_damped_start():
    def reversals(damped):
        transient = Transient(initial=0, until=72000, scheme="crank-nicolson", step=3600, damped_start=damped)
        case = slab(end={"temperature": 20}, sensors={"near": Sensor(position=0.195)}, transient=transient)
        return (np.diff(femroom.solve(case).series["temperature.near"]) < 0).sum()

    assert reversals(True) == 0
    assert reversals(False) >= 5

"""Non-linear transients on the reduced model, against full stepping of the same System and against closed forms."""

import dataclasses

import numpy as np
import pytest
from support import assert_honest, random_layout, slab

import femroom
from femroom.case.data import from_data, to_data
from femroom.case.resolve import resolve
from femroom.labels import Kind
from femroom.models.cache import Cache
from femroom.physics.radiation import STEFAN_BOLTZMANN
from femroom.progress import no_progress
from femroom.simulation.first_mesh import first_assembly
from femroom.simulation.strategy import timing_of
from femroom.solvers.analysis import Analysis
from femroom.solvers.error.estimate import solve_unmeshed
from femroom.solvers.readings import solve_system
from femroom.solvers.stepped_run import Worth


@pytest.fixture(autouse=True)
def always_on_the_modes(monkeypatch):
    monkeypatch.setattr("femroom.solvers.transient.WORTH_ALONE", Worth(steps=0))


def radiating_layout(seed):
    """A random layout that radiates on both sides: in turn from a furnace, as it cools, and in a heated room."""
    rng, data = np.random.default_rng(seed), to_data(random_layout(seed))
    until = 10 ** rng.uniform(3.5, 5.3)
    warm, cold = (data["boundaries"][name] for name in ("warm", "cold"))
    for boundary in (warm, cold):
        boundary.pop("temperature", None)
        boundary |= {"h": rng.uniform(0, 8), "emissivity": rng.uniform(0.3, 1)}
    cold["ambient"] = f"{rng.uniform(0, 15)} * sin(t / {until / 9})" if rng.random() < 0.5 else 0
    data["transient"] = {"initial": 5, "until": until}
    data["sensors"]["edge"]["target"] = 12
    if seed % 3 == 0:
        warm["ambient"] = {"times": [0, until / 2], "values": [rng.uniform(300, 800), 20], "interpolation": "step"}
    elif seed % 3 == 1:
        warm["ambient"], data["transient"]["initial"] = 20, rng.uniform(300, 800)
        data["sensors"]["edge"]["target"] = 250
    else:
        warm["ambient"] = "room"
        thermostat = {"setpoint": 20, "band": rng.choice([0, 2]), "power": rng.uniform(150, 400)}
        data["zones"] = {"room": {"capacity": 10 * until, "thermostat": thermostat}}
    return from_data(data | {"mesh": {"size": 0.15, "grading": False}})


def misses(seed):
    """Each result's true error over its estimate, on one mesh, so that no error of the mesh covers for time."""
    case = resolve(radiating_layout(seed))
    system, timing = first_assembly(case, Cache(), 1e-2).system(2), timing_of(case)
    fast = solve_unmeshed(system, timing, 1e-3, no_progress)
    stepping = dataclasses.replace(timing, reduced=False)
    true = solve_system(Analysis(system, stepping), stepping, 1e-7, no_progress).readings
    assert "exponential" in fast.solution.transient.method
    assert abs(fast.solution.balance) < 1e-9
    assert not fast.excesses(1e-3, above=1)
    return {
        label.name: abs(value - true[label].value) / (error + 1e-6 * true[label].scale)
        for label, (value, error) in fast.results().items()
        if value is not None and label in true and label.kind is not Kind.TIME_TO_STEADY
    }


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 2, 5, 7, 8])
def test_random_layouts_agree_with_full_stepping(seed):
    assert max(misses(seed).values()) <= 2


@pytest.mark.parametrize("ambient", [-273.15, -272.15])
def test_a_thin_plate_radiates_to_space(ambient):
    """C dT/dt = -εσT⁴, so 1/T³ grows by 3εσ/C a second."""
    copper = {"concrete": {"conductivity": 400, "density": 8900, "specific_heat": 385}}
    face, sensors = {"ambient": ambient, "h": 0, "emissivity": 0.5}, {"plate": {"region": "slab", "target": 20}}
    case = slab(face, thickness=0.001, materials=copper, sensors=sensors, transient={"initial": 500, "until": 3000})
    result, rate = femroom.solve(case), 1.5 * STEFAN_BOLTZMANN / 3426.5
    assert_honest(result["time_to.plate"], (293.15**-3 - 773.15**-3) / rate, 0.02)
    assert_honest(result["final.temperature.plate"], (773.15**-3 + 3000 * rate) ** (-1 / 3) - 273.15, 0.002)
    assert_honest(result["temperature.plate"], ambient)
    assert not result.warnings


@pytest.mark.slow
def test_an_open_ended_run_ends_where_full_stepping_does():
    oven = femroom.Wall(
        materials={
            "brick": {"conductivity": 0.8, "density": 1800, "specific_heat": 900},
            "wool": {"conductivity": 0.04, "density": 30, "specific_heat": 1000},
        },
        layers=[{"material": "brick", "thickness": 0.1}, {"material": "wool", "thickness": 0.05}],
        boundaries={
            "in": {"at": "start", "ambient": "oven", "h": 10, "emissivity": 0.9},
            "out": {"at": "end", "ambient": 20, "h": 5, "emissivity": 0.9},
        },
        zones={"oven": {"capacity": 2e4, "thermostat": {"setpoint": 250, "power": 3000}}},
        transient={"initial": 20},
    )
    fast, full = (femroom.solve(oven, {"transient.reduced": reduced}) for reduced in (True, False))
    assert fast.series["time"][-1] == full.series["time"][-1]
    assert_honest(fast["energy.oven"], full["energy.oven"].value, full["energy.oven"].error)

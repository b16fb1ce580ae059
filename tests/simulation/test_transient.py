"""Transients against closed forms, and the fast path against full stepping."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import erfcinv
from support import CONCRETE, assert_honest, slab, strip

import femroom
from femroom import CaseError, Circuit, Sensor, Table, Transient
from femroom.exact import slab_after_step

TIMES = [300, 3600, 20000, 86400]


def lump(transient, ambient=0, sensors=None, **node):
    """1000 J/K behind 1 W/K."""
    return Circuit(
        nodes={"out": {"temperature": ambient}, "in": {"capacity": 1000, **node}},
        branches=[{"name": "link", "between": ["out", "in"], "conductance": 1}],
        sensors=sensors or {},
        transient=transient,
    )


@pytest.mark.parametrize("reduced", [True, False])
@pytest.mark.parametrize("body", [slab, strip])
@pytest.mark.parametrize("step", [{"temperature": 30}, {"ambient": 30, "h": 8}, {"flux": 50}])
def test_each_boundary_type_after_a_step(step, body, reduced):
    positions = {"far": 0.0, "near": 0.18}
    sensors = {name: Sensor(position=x) if body is slab else Sensor(point=[x, 0.03]) for name, x in positions.items()}
    transient = Transient(initial=10, until=TIMES[-1], times=TIMES, reduced=reduced)
    result = femroom.solve(body(end=step, sensors=sensors, transient=transient))
    assert result.series["time"].tolist() == TIMES
    for name, x in positions.items():
        exact = slab_after_step(x, TIMES, thickness=0.2, initial=10, **CONCRETE, **step)
        error = np.abs(result.series[f"temperature.{name}"] - exact).max()
        assert error <= 2 * result.series_errors[f"temperature.{name}"] <= 2e-3 * 20
    x, weights = np.polynomial.legendre.leggauss(40)
    rise = slab_after_step(0.1 + 0.1 * x, TIMES[-1], thickness=0.2, initial=10, **CONCRETE, **step) - 10
    assert_honest(result["energy.end"], 2e6 * 0.1 * weights @ rise, 1e-3)
    assert abs(result["balance"].value) < 1e-9
    assert not result.warnings


@pytest.mark.slow
@pytest.mark.parametrize(
    "scheme", [{}, {"scheme": "backward-euler", "step": 20}, {"scheme": "crank-nicolson", "step": 20}]
)
def test_the_reduced_model_agrees_with_full_stepping_early_and_beside_the_radiator(scheme):
    sensors = {
        "beside": {"point": [0.27, 1.05], "target": 19},
        "centre": {"point": [1.65, 1.275], "target": -1.9},
    }
    values = {"sensors": sensors, "accuracy.tolerance": 3e-3}
    fast, full = (
        femroom.solve("room", values | {"transient": {"initial": -2, "until": 2000, "reduced": reduced, **scheme}})
        for reduced in (True, False)
    )
    assert "modes" in fast.details["time"]
    assert "steps" in full.details["time"]
    assert fast["time_to.beside"].value < 20
    for name in ("time_to.beside", "time_to.centre", "energy.radiator"):
        assert fast[name].value == pytest.approx(full[name].value, rel=3e-3)
    for name in ("temperature.beside", "temperature.centre"):
        np.testing.assert_allclose(fast.series[name], full.series[name], atol=3e-3 * 52)


@pytest.mark.slow
def test_the_reduced_model_follows_drivers_that_vary():
    driven = (
        {"temperature": "35 + 15 * sin(t / 900)"},
        {"temperature": Table(times=[0, 3000, 3000], values=[-2, 5, -9])},
    )
    values = {"boundaries.radiator": driven[0], "boundaries.window": driven[1], "transient.until": 9000}
    values["sensors.centre.circle.x"] = 2.9  # within reach of both
    fast, full = (femroom.solve("room", values | {"transient.reduced": reduced}) for reduced in (True, False))
    assert "modes" in fast.details["time"]
    np.testing.assert_allclose(fast.series["temperature.centre"], full.series["temperature.centre"], atol=0.02)


@pytest.mark.parametrize("how", [{}, {"reduced": False}, {"scheme": "backward-euler", "step": 600}])
@pytest.mark.parametrize(
    "pulse",
    [
        Table(times=[0, 5010, 5011], values=[0, 1000, 0], interpolation="step"),
        "where(5010 < t < 5011, 1000, 0)",
    ],
)
def test_a_short_pulse_is_never_skipped(pulse, how):
    result = femroom.solve(lump(Transient(initial=0, until=6000, **how), power=pulse))
    assert_honest(result["final.temperature.in"], 1000 * np.exp(-0.989) * -np.expm1(-1e-3))
    assert result["final.temperature.in"].value > 0.36


@pytest.mark.parametrize(("initial", "ambient", "target"), [(0, 20, 15), (20, 0, 5)])
def test_a_target_is_reached_from_below_or_from_above(initial, ambient, target):
    case = lump(Transient(initial=initial), ambient, {"in": Sensor(node="in", target=target)})
    assert femroom.solve(case)["time_to.in"].value == pytest.approx(1000 * np.log(4), rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("reduced", [True, False])
@pytest.mark.parametrize("target", [5.0, 7.3])
def test_a_sensor_that_passes_its_target_and_falls_back(target, reduced):
    # Under an ambient of 20 exp(-t/τ), the node follows 20 (t/τ) exp(-t/τ), which peaks at 7.358.
    transient = Transient(initial=0, reduced=reduced)
    result = femroom.solve(lump(transient, "20 * exp(-t / 1000)", {"in": Sensor(node="in", target=target)}))
    rising = np.linspace(0, 1, 100001)
    assert result["temperature.in"].value == pytest.approx(0, abs=1e-5)
    assert_honest(result["time_to.in"], 1000 * np.interp(target, 20 * rising * np.exp(-rising), rising))


@pytest.mark.parametrize("body", [slab, strip])
@pytest.mark.parametrize("depth", [0, 0.002, 0.02])
def test_a_sensor_just_inside_a_face_that_jumps(depth, body):
    sensor = {"position": depth} if body is slab else {"point": [depth, 0.05]}
    case = body({"temperature": 100}, None, 1, sensors={"s": sensor | {"target": 20}}, transient={"initial": 0})
    result = femroom.solve(case)
    exact = (depth / 2 / erfcinv(0.2)) ** 2 / 0.6e-6
    assert_honest(result["time_to.s"], exact)
    assert result["time_to.s"].error <= 1e-3 * exact


def test_a_travelling_wave_gives_the_manufactured_solution():
    # T = sin(3x - t), on which the heat equation with unit properties needs this source.
    face = {"temperature": "sin(3*x - t)"}
    layer = {"material": "unit", "thickness": 1, "source": "9 * sin(3*x - t) - cos(3*x - t)"}
    unit = {"unit": {"conductivity": 1, "density": 1, "specific_heat": 1}}
    more = {"sensors": {"s": {"position": 0.5}}, "transient": {"initial": "sin(3*x)", "until": 1}}
    case = slab(face, face, materials=unit, layers=[layer], **more)
    assert_honest(femroom.solve(case)["final.temperature.s"], np.sin(0.5))


@pytest.mark.slow
@pytest.mark.parametrize("width", [0.04, 0.05, 0.1])
def test_a_moving_patch_of_sun_brings_all_its_heat(width):
    # The two orders split such a driver into different numbers of signals.
    flux = f"100 * exp(-((y - 0.05 - 0.9 * t / 3600) / {width})**2)"
    regions = [{"material": "concrete", "rectangle": [0, -0.5, 0.1, 2]}]
    boundaries = {"sunny": {"along": [[0, -0.5], [0, 1.5]], "flux": flux}}
    case = strip(regions=regions, boundaries=boundaries, depth=1, transient={"initial": 0, "until": 3600})
    result = femroom.solve(case, {"accuracy.tolerance": 0.01})
    assert_honest(result["energy.sunny"], 3.6e5 * width * np.sqrt(np.pi))


def test_a_target_after_the_end_is_not_called_never():
    result = femroom.solve(lump(Transient(initial=0, until=100), 20, {"in": Sensor(node="in", target=15)}))
    assert result["time_to.in"].value is None
    assert not result.crossings["in"].never
    assert "only after the run's end" in result.warnings[0]


def test_a_body_with_only_fluxes_drifts_to_its_target():
    case = slab(end={"flux": 40}, sensors={"mean": Sensor(region="slab", target=60)}, transient={"initial": 10})
    result = femroom.solve(case)
    assert result["time_to.mean"].value == pytest.approx(50 * 4e5 / 40, rel=1e-6)
    assert "temperature.mean" not in result


@pytest.mark.parametrize("radiator", [-2, -2 + 1e-9])
def test_a_room_at_rest_needs_few_modes(radiator):
    result = femroom.solve("room", {"boundaries.radiator.temperature": radiator, "boundaries.walls.flux": 0})
    assert int(result.details["time"].split()[-2]) < 40
    assert result["final.temperature.centre"].value == pytest.approx(-2)
    assert not result.warnings


def test_an_output_time_of_zero_alone_refines_nothing():
    result = femroom.solve("room", {"transient.times": [0]})
    assert result.series["temperature.centre"].tolist() == [-2]
    assert len(result.convergence) == 1


def test_a_steady_start_takes_the_drivers_first_values():
    ambient = Table(times=[0, 0], values=[20, 0])
    result = femroom.solve(lump(Transient(initial="steady", until=1000), ambient, power=5))
    assert result["final.temperature.in"].value == pytest.approx(5 + 20 / np.e)


def test_a_start_that_varies_with_position_decays_as_its_mode():
    transient = Transient(initial="10 * sin(pi * x / 0.2)", until=5000)
    case = slab({"temperature": 0}, {"temperature": 0}, sensors={"middle": Sensor(position=0.1)}, transient=transient)
    result, rate = femroom.solve(case), 0.6e-6 * (np.pi / 0.2) ** 2
    assert_honest(result["final.temperature.middle"], 10 * np.exp(-rate * 5000))
    assert_honest(result["time_constant"], 1 / rate)


def test_a_source_in_space_and_time_gives_the_manufactured_solution():
    # T = sin(πx) sin(t) + x t
    layer = {"material": "unit", "thickness": 1, "source": "sin(pi*x) * (cos(t) + pi**2 * sin(t)) + x"}
    case = slab(
        {"temperature": 0},
        {"temperature": "t"},
        materials={"unit": {"conductivity": 1, "density": 1, "specific_heat": 1}},
        layers=[layer],
        sensors={"middle": Sensor(position=0.5)},
        transient=Transient(initial=0, until=2),
    )
    found = femroom.solve(case)["final.temperature.middle"]
    assert_honest(found, np.sin(2) + 1)
    assert found.error < 2e-3


def test_a_thin_sheet_cools_by_radiation_as_its_equation_says():
    case = slab(
        end={"ambient": 20, "emissivity": 1},
        thickness=1e-4,
        materials={"concrete": CONCRETE | {"conductivity": 400}},
        sensors={"mean": Sensor(region="slab", target=100)},
        transient=Transient(initial=500, until=60),
    )
    result = femroom.solve(case)
    time = quad(lambda kelvin: 200 / 5.670374e-8 / (kelvin**4 - 293.15**4), 373.15, 773.15)[0]
    assert_honest(result["time_to.mean"], time, 1e-3)
    assert result["time_to.mean"].error <= 1e-3 * time
    assert abs(result["balance"].value) < 1e-6


@pytest.mark.slow
def test_stepping_keeps_few_fields_however_many_steps_it_takes():
    transient = Transient(initial=0, until=3e4, scheme="backward-euler", step=10, reduced=False)
    result = femroom.solve(slab(end={"temperature": 20}, transient=transient))
    assert len(result.series["time"]) == 3001
    assert 10 < len(result.snapshots) <= 41


def test_forward_euler_is_refused_above_its_stability_limit():
    case = lump(Transient(initial=1, until=1e4, scheme="forward-euler", step=2001))
    with pytest.raises(CaseError, match=r"transient\.step: 2001 s is above .* limit, 2000 s"):
        femroom.solve(case)

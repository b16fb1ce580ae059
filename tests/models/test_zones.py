"""Well-mixed air and its control."""

import numpy as np
import pytest
from support import CONCRETE, assert_honest, slab, strip

import femroom
from femroom import Layer, Sensor, Table, Transient, Wall, Zone
from femroom.study.validation import CASES

HOW = [{}, {"reduced": False}]


def room(transient, target=19, **thermostat):
    """1e6 J/K that loses 50 W/K to 0 °C, half of it through a wall with no mass."""
    return Wall(
        layers=[Layer(resistance=0.5)],
        area=25,
        boundaries={
            "inside": {"at": "start", "ambient": "air", "h": 2},
            "outside": {"at": "end", "temperature": 0},
        },
        zones={
            "air": Zone(
                capacity=1e6,
                ventilation={"conductance": 25, "ambient": 0},
                thermostat={"setpoint": 20, "band": 1, "power": 2000} | thermostat,
            )
        },
        sensors={"air": Sensor(zone="air", target=target)},
        transient=transient,
    )


@pytest.mark.parametrize("how", [*HOW, {"scheme": "crank-nicolson", "step": 30}])
def test_a_thermostat_switches_at_the_exact_times(how):
    result = femroom.solve(room(Transient(initial=10, until=20000, **how)))
    assert result["time_to.air"].value == pytest.approx(7133.5, abs=0.5)
    switches = result.switches["air"]
    assert switches[1] == pytest.approx(2e4 * np.log(30 / 19.5), abs=0.5)
    np.testing.assert_allclose(np.diff(switches[1:]), 1000.2, atol=0.1)
    on = np.diff([*switches, 20000])[::2].sum()
    assert result["energy.air"].value == pytest.approx(2000 * on)
    assert result["peak_power.air"].value == 2000
    assert result["share.outside"].value == pytest.approx(0.5)
    assert abs(result["balance"].value) < 1e-9
    assert not result.warnings


@pytest.mark.slow
def test_full_stepping_owns_up_to_its_drift_over_many_switches():
    exact, stepped = (femroom.solve(room(Transient(initial=10, until=2e5, **how), band=0.5)) for how in HOW)
    assert stepped["switches.air"].value > 300
    for name in ("energy.air", "final.temperature.air"):
        assert_honest(stepped[name], exact[name].value)


@pytest.mark.slow
@pytest.mark.parametrize("how", [*HOW, {"scheme": "backward-euler", "step": 10}])
def test_an_ideal_controller_heats_at_full_power_and_then_holds(how):
    result = femroom.solve(room(Transient(initial=10, until=20000, **how), target=20, band=0))
    reached = 2e4 * np.log(30 / 20)
    assert_honest(result["time_to.air"], reached)
    assert_honest(result["energy.air"], 2000 * reached + 1000 * (20000 - reached))
    assert result["power.air"].value == pytest.approx(1000)
    assert result.series["temperature.air"].max() == pytest.approx(20, abs=1e-3)


@pytest.mark.parametrize(("power", "temperature"), [(2000, 20), (600, 12)])
def test_at_the_steady_state_a_thermostat_holds_what_its_power_allows(power, temperature):
    result = femroom.solve(room(None, target=None, power=power))
    assert result["temperature.air"].value == pytest.approx(temperature)
    assert result["power.air"].value == pytest.approx(50 * temperature)


@pytest.mark.parametrize("how", HOW)
def test_night_setback(how):
    setpoint = Table(times=[0, 3000], values=[20, 16], interpolation="step", period=20000)
    transient = Transient(initial="steady", until=21000, times=[2000, 5000, 15000, 21000], **how)
    series = femroom.solve(room(transient, band=0, setpoint=setpoint)).series
    assert series["temperature.air"] == pytest.approx([20, 20 * np.exp(-0.1), 16, 40 - 24 * np.exp(-0.05)], abs=2e-3)
    assert series["power.air"] == pytest.approx([1000, 0, 800, 2000], abs=1)


def test_iso_13791_with_air_that_has_capacity():
    series = femroom.solve(CASES / "iso-13791-light.toml", {"zones.air.capacity": 200}).series
    assert series["temperature.air"][:2] == pytest.approx([24.688, 29.513], abs=2e-3)


@pytest.mark.parametrize("body", [slab, strip])
def test_two_zones_either_side_of_a_wall(body):
    zones = {
        "warm": Zone(volume=30, power=100),
        "cool": Zone(volume=36, ventilation={"air_changes": 1, "ambient": 5}),
    }
    result = femroom.solve(body({"ambient": "warm", "h": 6}, {"ambient": "cool", "h": 6}, zones=zones))
    cool = result["temperature.cool"].value
    assert cool == pytest.approx(5 + 100 / 12, rel=0.01)  # a cubic metre of air holds about 1200 J/K
    assert result["temperature.warm"].value == pytest.approx(cool + 100 / 2)
    assert result["flow.cool.ventilation"].value == pytest.approx(-100)


@pytest.mark.parametrize("how", HOW)
def test_warm_air_between_cold_walls_settles_at_the_mean(how):
    case = slab(
        {"ambient": "air", "h": 8},
        zones={"air": Zone(capacity=1e5, initial=30)},
        sensors={"air": Sensor(zone="air", target=20)},
        transient=Transient(initial=5, until=2e6, **how),
    )
    result = femroom.solve(case)
    assert result["final.temperature.air"].value == pytest.approx(10, abs=1e-4)
    assert 1e5 / 8 * np.log(25 / 15) < result["time_to.air"].value < 1e4


@pytest.mark.slow
@pytest.mark.parametrize("band", [0, 1])
def test_heat_that_goes_to_a_floor(band):
    fast, full = (
        femroom.solve("heated-floor-warm-up", {"zones.room.thermostat.band": band, "transient.reduced": reduced})
        for reduced in (True, False)
    )
    assert fast.series["temperature.floor"][-1] > fast.series["temperature.room"][-1]
    assert fast["final.temperature.room"].value == pytest.approx(20, abs=0.02 + band)
    for name in ("time_to.room", "energy.room"):
        assert fast[name].value == pytest.approx(full[name].value, rel=1e-3)


def test_a_hole_as_the_zone_loses_through_a_ring_what_the_closed_form_gives():
    case = femroom.Section(
        materials={"concrete": CONCRETE},
        regions=[{"material": "concrete", "circle": [0, 0, 1.3]}],
        holes=[{"name": "air", "circle": [0, 0, 1]}],
        boundaries={"air": {"ambient": "air", "h": 8}, "outside": {"rest": True, "temperature": 0}},
        zones={"air": {"power": 500}},
        depth=2.5,
    )
    resistance = (1 / 8 + np.log(1.3) / 1.2) / (2 * np.pi * 2.5)
    found = femroom.solve(case)["temperature.air"]
    assert_honest(found, 500 * resistance)
    assert found.error <= 1e-3 * found.value


def test_weather_from_a_file_drives_the_run(tmp_path):
    rows = [f"2024-03-0{day} 00:00,{value}" for day, value in enumerate([50, 0, 10, 30], 1)]
    (tmp_path / "log.csv").write_text("\n".join(["time,Tout", *rows]))
    outside = {"ambient": Table(file=str(tmp_path / "log.csv"), column="Tout"), "h": 1}
    case = slab(outside, layers=[Layer(resistance=1)], transient=Transient(initial=0, start="2024-03-02"))
    result = femroom.solve(case, {"boundaries.end": {"at": "end", "temperature": 0}})
    assert result.series["time"][-1] == 2 * 86400
    assert result["energy.start"].value == pytest.approx(86400 * (5 + 20) / 2)

"""A water radiator in a zone, against EN 442's roots and an integration of the same two balances."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from support import assert_honest, slab

import femroom
from femroom import CaseError, Layer, Sensor, Table, Transient, Wall, WaterRadiator, Zone

RATED = 10 / np.log(55 / 45)
TYPICAL = 5.8 * 4186 + 26.3 * 500  # J/K a kW: water and steel
AIR = 3e5  # J/K


def room(transient=None, thermostat=None, loss=25, outside=0, gains=None, **radiator):
    """A zone that loses `loss` W/K, beside a wall that takes no part."""
    zone = Zone(
        capacity=AIR,
        power=gains,
        ventilation={"conductance": loss, "ambient": outside},
        thermostat=thermostat,
        radiator=WaterRadiator(**{"rating": 1000, "supply": 55, "water_flow": 50 / 4186} | radiator),
    )
    return Wall(
        layers=[Layer(resistance=1)],
        boundaries={"apart": {"at": "end", "temperature": 10}},
        zones={"air": zone},
        sensors={"air": Sensor(zone="air", target=18)} if transient else {},
        transient=transient,
    )


def emitted(mean, exponent=1.3):
    return np.sign(mean) * 1000 * (abs(mean) / RATED) ** exponent


def leaving(supply, mean):
    """Excesses over the air."""
    if supply < 0:
        return -leaving(-supply, -mean)
    if not 0 < mean < supply:
        return mean
    return supply * np.exp(-brentq(lambda x: -supply * np.expm1(-x) / x - mean, 1e-14, 1e30, maxiter=500))


def wide_open(supply, rate=50, exponent=1.3):
    mean = brentq(lambda mean: emitted(mean, exponent) - rate * (supply - leaving(supply, mean)), 0, supply, xtol=1e-13)
    return emitted(mean, exponent)


@pytest.mark.parametrize("mass", [{}, {"capacity": TYPICAL, "transient": Transient(initial=20, until=60)}])
@pytest.mark.parametrize(
    ("supply", "rate", "back", "power"),
    [
        (75, 100, 65, 1000),
        (55, 100, 49.356, 564.4),
        (55, 50, 44.828, 508.6),
        (55, 20, 35.630, 387.4),
        (40, 100, 37.227, 277.3),
    ],
)
def test_the_steady_state_is_en_442s(mass, supply, rate, back, power):
    result = femroom.solve(room(loss=1e8, outside=20, supply=supply, water_flow=rate / 4186, **mass))
    assert result["return_temperature.air"].value == pytest.approx(back, abs=5e-4)
    assert result["power.air"].value == pytest.approx(power, abs=0.05)


@pytest.mark.parametrize("seed", range(24))
def test_a_thermostat_throttles_the_flow_and_the_log_mean_still_holds(seed):
    rng = np.random.default_rng(seed)
    supply, rate, exponent = rng.uniform(25, 80), 10 ** rng.uniform(0.5, 3.5), rng.uniform(1, 1.5)
    loss, outside = 10 ** rng.uniform(0.5, 2), rng.uniform(-10, 24)
    mass = {"capacity": TYPICAL, "transient": Transient(initial="steady", until=60)} if seed % 2 else {}
    keys = {"supply": supply, "water_flow": rate / 4186, "exponent": exponent}
    result = femroom.solve(room(thermostat={"setpoint": 20}, loss=loss, outside=outside, **keys, **mass))
    warmest = brentq(lambda air: wide_open(supply - air, rate, exponent) - loss * (air - outside), -20, supply - 1e-6)
    air = np.clip(20, outside, warmest)
    power = loss * (air - outside)
    assert result["temperature.air"].value == pytest.approx(air, abs=1e-7)
    assert result["power.air"].value == pytest.approx(power, abs=1e-5)
    back = air + leaving(supply - air, RATED * (power / 1000) ** (1 / exponent))
    assert result["return_temperature.air"].value == pytest.approx(back, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("transient", [None, Transient(initial=15, until=3600), Transient(initial=15)])
@pytest.mark.parametrize("capacity", [None, TYPICAL])
@pytest.mark.parametrize("keys", [{"water_flow": 0}, {"supply": 12}, {"thermostat": {"setpoint": 5}}])
def test_no_flow_no_difference_or_a_shut_valve_gives_no_heat(transient, capacity, keys):
    result = femroom.solve(room(transient, outside=12, capacity=capacity, **keys))
    assert result["power.air"].value == pytest.approx(0, abs=1e-6)
    assert result["return_temperature.air"].value == pytest.approx(12, abs=1e-6)
    assert all("cools" in warning for warning in result.warnings)


@pytest.mark.parametrize("mass", [{}, {"capacity": TYPICAL, "transient": Transient(initial=30, until=3600)}])
def test_cold_water_cools_by_the_same_law_and_says_so(mass):
    result = femroom.solve(room(outside=30, supply=10, **mass))
    air = brentq(lambda air: wide_open(10 - air) - 25 * (air - 30), 11, 30)
    assert result["temperature.air"].value == pytest.approx(air)
    assert [warning.partition(":")[0] for warning in result.warnings] == ["zones.air.radiator.supply"]


def rates(time, state, supply, valve=1):
    """Of the air, the radiator, and the heat that the water has given."""
    air, mean, _ = state
    supplied = valve * 50 * (supply(time) - air - leaving(supply(time) - air, mean - air))
    return [(emitted(mean - air) - 25 * air) / AIR, (supplied - emitted(mean - air)) / TYPICAL, supplied]


def integrated(function, span, start, **options):
    return solve_ivp(function, span, start, "LSODA", rtol=1e-10, atol=1e-10, dense_output=True, **options)


def peak(run, supply):
    """It comes just after the start, since the air cools while the return is still at its temperature."""
    return max(rates(time, run.sol(time), supply)[2] for time in np.linspace(0, 200, 801))


@pytest.mark.slow
@pytest.mark.parametrize("how", [{}, {"reduced": False}, {"scheme": "backward-euler", "step": 100}])
def test_a_heavy_radiator_follows_a_supply_that_falls_below_the_air(how):
    times, values = [0, 14000, 15000, 20000], [70, 70, 5, 5]
    case = room(Transient(initial=10, until=20000, **how), supply=Table(times=times, values=values), capacity=TYPICAL)
    result = femroom.solve(case)
    run = integrated(
        rates, (0, 20000), [10, 10, 0], args=[lambda t: np.interp(t, times, values)], events=lambda t, y, _: y[0] - 18
    )
    air, mean, energy = run.y[:, -1]
    assert_honest(result["time_to.air"], run.t_events[0][0])
    assert_honest(result["final.temperature.air"], air)
    assert_honest(result["final.return_temperature.air"], air + leaving(5 - air, mean - air))
    assert_honest(result["energy.air"], energy)
    assert_honest(result["energy.air.radiator"], energy - TYPICAL * (mean - 10))
    assert_honest(result["peak_power.air"], peak(run, lambda t: 70))
    assert abs(result["balance"].value) < 1e-8
    water = 50 * (np.interp(result.series["time"], times, values) - result.series["return_temperature.air"])
    assert result.series["power.air"] == pytest.approx(water, abs=1)


@pytest.mark.slow
def test_an_on_off_thermostat_shuts_the_valve_and_the_radiator_gives_what_it_holds():
    result = femroom.solve(
        room(Transient(initial=19, until=12000), {"setpoint": 20, "band": 1}, supply=70, capacity=TYPICAL)
    )
    time, state, switches = 0.0, [19, 19, 0], []
    while time < 12000:
        valve = 1 - len(switches) % 2

        def switch(time, state, supply, valve):
            return state[0] - 19.5 - valve

        switch.terminal, switch.direction = True, 2 * valve - 1
        run = integrated(rates, (time, 12000), state, args=[lambda t: 70, valve], events=switch)
        time, state = run.t[-1], run.y[:, -1]
        switches += list(run.t_events[0])
    assert len(switches) > 2
    assert result.switches["air"][1:] == pytest.approx(switches, abs=5)
    assert_honest(result["energy.air"], state[2])
    assert_honest(
        result["peak_power.air"], peak(integrated(rates, (0, 200), [19, 19, 0], args=[lambda t: 70]), lambda t: 70)
    )
    assert result.series["temperature.air"].max() > 20.55


@pytest.mark.slow
@pytest.mark.parametrize(
    "how", [{}, {"reduced": False}, {"scheme": "crank-nicolson", "step": 100}, {"scheme": "forward-euler", "step": 20}]
)
def test_an_ideal_thermostat_opens_wide_and_then_holds_the_air(how):
    result = femroom.solve(room(Transient(initial=10, until=20000, **how), {"setpoint": 20}, supply=70))
    run = integrated(
        lambda t, y: [(wide_open(70 - y[0]) - 25 * y[0]) / AIR, wide_open(70 - y[0])],
        (0, 20000),
        [10, 0],
        events=[lambda t, y: y[0] - 18, lambda t, y: y[0] - 20],
    )
    assert_honest(result["time_to.air"], run.t_events[0][0])
    assert_honest(result["energy.air"], run.y_events[1][0, 1] + 500 * (20000 - run.t_events[1][0]))
    assert_honest(result["peak_power.air"], wide_open(60))
    assert result.series["power.air"][[0, -1]] == pytest.approx([wide_open(60), 500], rel=1e-3)
    assert_honest(result["final.return_temperature.air"], 20 + leaving(50, RATED * 0.5 ** (1 / 1.3)))


@pytest.mark.slow
def test_an_ideal_thermostat_brings_a_heavy_radiator_to_the_steady_state():
    result = femroom.solve(room(Transient(initial=10, until=60000), {"setpoint": 20}, supply=70, capacity=TYPICAL))
    assert result["final.temperature.air"].value == pytest.approx(20, abs=0.01)
    assert result.series["power.air"][-1] == pytest.approx(500, rel=0.01)
    assert result.series["temperature.air"].max() < 20.3
    assert abs(result["balance"].value) < 1e-8


@pytest.mark.parametrize("share", [0.30, 0.50, 0.35, 0.20, 0.15, 0.05, 1])
def test_the_radiant_share_warms_the_surface_and_not_the_air(share):
    radiator = {"rating": 1000, "supply": 55, "water_flow": 50 / 4186, "radiant_share": share}
    zones = {"air": Zone(radiator=radiator, thermostat={"setpoint": 20})}
    result = femroom.solve(slab({"ambient": "air", "h": 3}, {"temperature": 0}, 0.8, area=10, zones=zones))
    # All the heat goes through the wall, 15 W/K, and only the convected part through h, 30 W/K.
    power = 20 / (1 / 15 + (1 - share) / 30)
    assert result["power.air"].value == pytest.approx(power)
    assert result["flow.start"].value == pytest.approx(power)
    assert abs(result["balance"].value) < 1e-9


def test_surfaces_absorb_by_emissivity_times_area():
    radiator = {"rating": 1000, "supply": 55, "water_flow": 50 / 4186, "radiant_share": 0.3}
    dark, bright = ({"ambient": "air", "h": 1e5, "emissivity": each} for each in (0.9, 0.3))
    zones = {"air": Zone(radiator=radiator, ventilation={"conductance": 25, "ambient": 0})}
    result = femroom.solve(slab(dark, bright, 1.2, zones=zones))
    rises = [result[f"surface_mean.{face}"].value - result["temperature.air"].value for face in ("start", "end")]
    assert 1e5 * np.array(rises) == pytest.approx(0.3 * result["power.air"].value * np.array([0.75, 0.25]), rel=2e-4)


def test_gains_are_reported_beside_the_radiator():
    result = femroom.solve(room(thermostat={"setpoint": 20}, gains=150))
    assert [result[name].value for name in ("power.air", "power.air.gains")] == pytest.approx([350, 150])


def test_a_design_finds_the_supply_that_just_holds_the_air():
    found = femroom.design(room(), {"zones.air.radiator.supply": (30, 80)}, {"temperature.air": 20})
    assert found.design.value == pytest.approx(20 + brentq(lambda excess: wide_open(excess) - 500, 1, 60), abs=0.05)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"water_flow": -1}, "radiator.water_flow"),
        ({"rating": 0}, "radiator.rating"),
        ({"exponent": 0.5}, "radiator.exponent"),
        ({"radiant_share": 30}, "radiator.radiant_share"),
        ({"radiant_share": 0.3}, "radiator.radiant_share: no surface"),
        ({"thermostat": {"setpoint": 20, "heats": "slab"}}, "thermostat.heats: .* valve"),
    ],
)
def test_bad_input_is_refused_by_name(keys, words):
    with pytest.raises(CaseError, match=words):
        femroom.solve(room(**keys))


def test_a_thermostat_has_a_power_only_without_a_radiator():
    assert "not used" in femroom.solve(room(thermostat={"setpoint": 20, "power": 100})).warnings[0]
    with pytest.raises(CaseError, match=r"thermostat\.power: it is missing"):
        femroom.solve(slab({"ambient": "air", "h": 3}, zones={"air": {"thermostat": {"setpoint": 20}}}))


def test_a_flow_in_litres_an_hour_is_suspect():
    assert "kg/h" in femroom.solve(room(water_flow=43)).warnings[0]

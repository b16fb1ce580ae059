"""Whole rooms as users bring them: at rest, under a valve, in a cycle, and drawn at random."""

import numpy as np
import pytest
from ordinary_rooms import error_ratios, ordinary_room
from support import assert_honest, from_toml

import femroom

SETBACK = {"times": [21600, 79200], "values": [21, 16], "interpolation": "step", "period": 86400}
RADIATOR = {"rating": 1500, "supply": 55, "water_flow": 0.03, "radiant_share": 0.3}
ROUGH = {"accuracy.tolerance": 0.01}


def section(zone, transient=None, outside=-10, **occupant):
    """A brick room with one outside wall, whose surfaces radiate to each other."""
    case = from_toml("""
        kind = "section"
        depth = 4
        regions = [
          { material = "eps", rectangle = [-0.36, -0.2, 0.12, 2.9] },
          { material = "brick", rectangle = [-0.24, -0.2, 4.86, 2.9] },
          { name = "screed", material = "screed", rectangle = [0, -0.06, 4.5, 0.06] },
          { material = "eps", rectangle = [0, -0.1, 4.5, 0.04] },
          { name = "air", void = true, rectangle = [0, 0, 4.5, 2.5] },
        ]
        boundaries.inside = { on = "air", ambient = "room", convection = "auto", emissivity = 0.9, enclosure = "room" }
    """)
    boundaries = {"outside": {"along": [[-0.36, -0.2], [-0.36, 2.7]], "ambient": outside, "resistance": "Rse"}}
    keys = case.model_dump(exclude_unset=True) | {
        "zones": {"room": air(outside) | zone},
        "occupants": {"sofa": {"point": [1.2, 0.6], "air": "room"} | occupant},
        "transient": transient,
    }
    return femroom.Section(**keys | {"boundaries": keys["boundaries"] | boundaries})


def wall(zone, transient, outside=-5, target=20.5, area=40):
    return femroom.Wall(
        area=area,
        layers=[{"name": "brick", "material": "brick", "thickness": 0.2}, {"material": "eps", "thickness": 0.06}],
        boundaries={
            "inside": {"at": "start", "ambient": "room", "convection": "wall", "emissivity": 0.9},
            "outside": {"at": "end", "ambient": outside, "resistance": "Rse"},
        },
        zones={"room": air(outside) | zone},
        sensors={"air": {"zone": "room", "target": target}},
        transient=transient,
    )


def air(outside):
    return {"volume": 45, "capacity": 2e5, "ventilation": {"air_changes": 0.5, "ambient": outside}}


def steps(result):
    return int(result.details["time"].split()[-2])


@pytest.mark.parametrize("body", [wall, section])
@pytest.mark.parametrize(
    "zone",
    [
        {"thermostat": {"setpoint": 20, "power": 1500}},
        {"thermostat": {"setpoint": 12, "power": 1500}},
        {"radiator": RADIATOR | {"water_flow": 0, "capacity": 55000}},
        {"power": {"times": [0, 1e6], "values": [0, 900], "interpolation": "step"}},
    ],
)
def test_a_room_at_rest_stays_there_on_its_first_mesh(body, zone):
    result = femroom.solve(body(zone, {"initial": 20, "until": 86400}, outside=20))
    assert result.series["temperature.room"] == pytest.approx(20, abs=1e-8)
    assert len(result.convergence) == 1
    assert steps(result) < 30
    assert not [warning for warning in result.warnings if warning.startswith("accuracy")]


@pytest.mark.parametrize("band", [0, 1])
def test_a_room_at_rest_takes_few_steps_on_the_modes_too(band):
    thermostat = {"setpoint": SETBACK | {"values": [15, 10]}, "band": band, "power": 1500}
    result = femroom.solve(wall({"thermostat": thermostat}, {"initial": 20, "until": 100 * 86400}, outside=20))
    assert "modes" in result.details["time"]
    assert steps(result) < 500  # one for each of the schedule's changes
    assert result.series["temperature.room"] == pytest.approx(20, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("initial", "is_leapt"), [(17.7, True), (17, False)])
def test_a_radiator_may_lift_an_occupant_past_the_target_at_once(initial, is_leapt):
    result = femroom.solve(section({"radiator": RADIATOR}, {"initial": initial, "until": 1800}, target=18), ROUGH)
    assert (result.series["operative.sofa"][0] > 18) == is_leapt
    assert (result["time_to.sofa"].value == 0) == is_leapt
    assert result["time_to.sofa"].value is not None


def test_air_with_no_capacity_leaps_past_its_target():
    case = wall({"capacity": 0, "power": 2500}, {"initial": 15, "until": 600}, target=19)
    assert femroom.solve(case)["time_to.air"].value == 0


def test_air_that_leaps_away_from_its_target_was_on_it():
    case = wall({"capacity": 0, "power": 2500}, {"initial": 15, "until": 600}, target=15)
    assert femroom.solve(case)["time_to.air"].value == 0


def test_a_thermostat_that_never_switches_is_not_said_to_cycle():
    case = wall({"thermostat": {"setpoint": 20, "band": 1, "power": 1500}}, {"initial": 20}, outside=20)
    [warning] = femroom.solve(case).warnings
    assert "may rest anywhere in the band" in warning


def test_a_step_at_the_first_instant_takes_a_steady_start_past_its_target():
    power = {"times": [0, 0], "values": [0, 2500]}
    case = wall({"capacity": 0, "power": power}, {"initial": "steady", "until": 600}, target=-2)
    assert femroom.solve(case)["time_to.air"].value == 0


def garage(**boundaries):
    surface = {"convection": "auto", "emissivity": 0.9, "enclosure": "room"}
    return femroom.Section(
        depth=4,
        regions=[
            {"material": "aerated-concrete", "rectangle": [-0.3, -0.2, 8.9, 2.9]},
            {"name": "air", "void": True, "rectangle": [0, 0, 4, 2.5]},
            {"name": "garage", "void": True, "rectangle": [4.3, 0, 4, 2.5]},
        ],
        boundaries={
            "inside": {"on": "air", "ambient": "room"} | surface,
            "outside": {"along": [[-0.3, -0.2], [-0.3, 2.7]], "ambient": -10, "resistance": "Rse"},
        }
        | {name: surface | keys for name, keys in boundaries.items()},
        zones={"room": air(-10) | {"radiator": RADIATOR, "thermostat": {"setpoint": 21}}},
    )


@pytest.mark.parametrize("enclosure", ["room", "garage"])
def test_radiant_heat_does_not_pass_a_wall(enclosure):
    result = femroom.solve(garage(garage={"on": "garage", "ambient": 5, "enclosure": enclosure}))
    assert_honest(result["power.room"], 511.40, 0.01)
    assert result["radiation.garage"].value == pytest.approx(0, abs=1e-6)


def test_radiant_heat_falls_on_the_part_of_a_boundary_that_is_in_its_space():
    """One ceiling with no air of its own spans both spaces. The garage's half is then as if it had another name."""
    near, far = [[0, 2.5], [4, 2.5]], [[4.3, 2.5], [8.3, 2.5]]
    bare = {"convection": None}
    cold = {"on": "garage", "ambient": 5}
    joined = femroom.solve(garage(garage=cold, ceiling={"along": [near[0], far[1]]} | bare), ROUGH)
    cold |= {"enclosure": "garage"}
    apart = garage(garage=cold, ceiling={"along": near} | bare, other={"along": far, "enclosure": "garage"} | bare)
    assert joined["power.room"].value == pytest.approx(femroom.solve(apart, ROUGH)["power.room"].value, rel=1e-3)


def test_radiant_heat_does_not_go_round_an_open_wall():
    def power(enclosure):
        surface = {"h": 3, "emissivity": 0.9}
        case = femroom.Section(
            regions=[{"material": "brick", "rectangle": [0, 0, 0.2, 2.5]}],
            boundaries={
                "inside": {"along": [[0, 0], [0, 2.5]], "ambient": "room", "enclosure": "all"} | surface,
                "outside": {"along": [[0.2, 0], [0.2, 2.5]], "ambient": 0, "enclosure": enclosure} | surface,
            },
            zones={"room": {"radiator": RADIATOR, "thermostat": {"setpoint": 21}}},
        )
        return femroom.solve(case)["power.room"].value

    assert power("all") == pytest.approx(power("sky"), rel=1e-6)


def valve(until, band=0, **radiator):
    zone = {"radiator": RADIATOR | {"capacity": 55000} | radiator, "thermostat": {"setpoint": SETBACK, "band": band}}
    return wall(zone, {"initial": 17, "until": until}, area=12)


@pytest.mark.slow
@pytest.mark.parametrize("radiator", [{}, {"exponent": 1.1}, {"rating": 4000}, {"capacity": 2000, "rating": 2500}])
def test_an_ideal_valve_is_wide_open_until_the_air_is_nearly_warm(radiator):
    shut = {"zones.room.thermostat.setpoint.values": [21, 5]}  # so that both begin the morning alike
    ideal = femroom.solve(valve(50000, **radiator), shut)
    narrow = femroom.solve(valve(36000, 0.2, **radiator), ROUGH | shut)
    assert ideal["time_to.air"].value - 21600 < 1.05 * (narrow["time_to.air"].value - 21600)
    series = ideal.series
    is_cold = (series["time"] > 21600) & (series["temperature.room"] < 20)
    water = 0.03 * 4186 * (55 - series["return_temperature.room"])
    assert series["power.room"][is_cold] == pytest.approx(water[is_cold], rel=1e-3)
    assert series["temperature.room"][-20:] == pytest.approx(21, abs=0.01)


@pytest.mark.slow
def test_an_ideal_valve_does_the_same_however_long_and_by_whichever_method_it_is_run():
    short, long = (femroom.solve(valve(until), {"transient.times": [30000, 43200]}) for until in (43200, 8 * 86400))
    assert "differences" in short.details["time"]
    assert "modes" in long.details["time"]
    assert_honest(long["time_to.air"], short["time_to.air"].value, short["time_to.air"].error)
    assert long.series["temperature.room"] == pytest.approx(short.series["temperature.room"], abs=0.005)
    assert long["time_constant"].value == pytest.approx(short["time_constant"].value, rel=1e-5)


@pytest.mark.slow
def test_an_ideal_floor_does_the_same_however_long_it_is_run():
    zone = {"thermostat": {"setpoint": SETBACK, "power": 4000, "heats": "brick"}}
    cases = (wall(zone, {"initial": 15, "until": until, "times": [1e4, 2e4]}) for until in (2e4, 172800))
    short, long = (femroom.solve(case).series["power.room"] for case in cases)
    assert long == pytest.approx(short, abs=4)


@pytest.mark.slow
@pytest.mark.parametrize("tolerance", [0.05, 0.01, 0.001])
@pytest.mark.parametrize("heater", [{}, {"radiator": RADIATOR}])
def test_an_ideal_heater_has_no_burst_where_it_meets_a_curved_setpoint(heater, tolerance):
    thermostat = {"setpoint": "17 + 2 * sin(2 * pi * t / 14400)"} | ({} if heater else {"power": 5000})
    zone = {"capacity": 4e4, "thermostat": thermostat} | heater
    case = wall(zone, {"initial": 17, "until": 43200, "times": np.arange(30, 43200, 30).tolist()}, outside=5, area=20)
    result = femroom.solve(case, {"accuracy.tolerance": tolerance, "transient.times": None})
    curve = femroom.solve(case, ROUGH).series["power.room"]
    assert curve.min() < 1e-3 < 100 < curve.max() < 500
    assert result["peak_power.room"].value == pytest.approx(curve.max(), rel=0.02)


@pytest.mark.slow
def test_an_early_output_time_is_refined_for_while_a_heater_is_at_its_limit():
    case = wall({"thermostat": {"setpoint": 20, "power": 2000}}, {"initial": 12, "until": 600, "times": [1, 60]})
    result = femroom.solve(case)
    assert result.unknowns < 300
    assert not result.warnings


@pytest.mark.slow
def test_a_wide_tolerance_covers_the_peak_and_the_time_constant():
    zone = {"radiator": RADIATOR | {"capacity": 55000}, "thermostat": {"setpoint": SETBACK}}
    case = section(zone, {"initial": 19, "until": 25200})
    rough, close = femroom.solve(case, ROUGH), femroom.solve(case)
    assert_honest(rough["peak_power.room"], close["peak_power.room"].value, close["peak_power.room"].error)
    assert_honest(rough["time_constant"], 1_790_718, 100)


@pytest.mark.slow
def test_every_final_value_and_the_count_carry_the_place_in_the_cycle():
    """A run that ends just after a switch may as well have ended just before it."""
    case = section({"radiator": RADIATOR, "thermostat": {"setpoint": 19, "band": 1}}, {"initial": 18, "until": 6000})
    switch = femroom.solve(case, ROUGH).switches["room"][-1]
    switch = femroom.solve(case, ROUGH | {"transient.until": switch + 10}).switches["room"][-1]  # on the mesh of then
    before, after = (femroom.solve(case, ROUGH | {"transient.until": switch + shift}) for shift in (-0.2, 0.2))
    for name in ("final.pmv.sofa", "final.ppd.sofa", "final.asymmetry.sofa.x", "final.operative.sofa", "switches.room"):
        assert_honest(after[name], before[name].value)
        assert_honest(before[name], after[name].value)
    assert abs(after["final.pmv.sofa"].value - before["final.pmv.sofa"].value) > 0.03


def test_a_small_net_flow_is_held_to_the_tolerance_of_its_exchange():
    """The heat that a wall between two airs at 20 °C takes up from the sun comes out of the same face again."""
    case = femroom.Section(
        regions=[{"material": "brick", "polygon": [[0, 0], [2, 0], [2, 1], [1, 1], [1, 0.3], [0, 0.3]]}],
        boundaries={"all": {"rest": True, "ambient": "20 + 10 * x", "h": 8}},
    )
    result = femroom.solve(case)
    assert len(result.convergence) <= 2
    assert_honest(result["flow.all"], 0)


@pytest.mark.slow
def test_an_early_crossing_is_met_by_thin_layers():
    case = section({"radiator": RADIATOR}, {"initial": 17.4, "until": 3600}, target=18)
    result = femroom.solve(case)
    assert result["time_to.sofa"].error < 1e-3 * result["time_to.sofa"].value < 0.1
    assert result.unknowns < 10_000


@pytest.mark.slow
def test_a_long_run_tells_how_far_it_has_got():
    told = []
    femroom.solve(valve(172800), progress=lambda task, share: told.append((task, share)))
    shares = [share for task, share in told if task.startswith("mesh 1") and share is not None]
    assert len(shares) > 20
    assert 0.9 < max(shares) <= 1
    assert np.all(np.diff(shares[: np.argmax(shares) + 1]) >= 0)


@pytest.mark.slow
def test_the_means_over_a_floor_near_the_air_s_temperature_are_honest():
    case = short_room(49, 7200)
    rough, close = (femroom.solve(case, {"accuracy.tolerance": tolerance}) for tolerance in (1e-3, 4e-4))
    for name in ("radiation_share.floor", "h_convection.floor"):
        assert_honest(rough[name], close[name].value)


def short_room(seed, until):
    data = ordinary_room(seed)
    return femroom.Section(**data | {"transient": data["transient"] | {"until": until}})


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 2, 3, 26])
def test_an_ordinary_room_balances_and_is_honest_whenever_it_ends(seed):
    times = {"transient.times": [1800, 3600]}
    rough = femroom.solve(short_room(seed, 3600), {"accuracy.tolerance": 0.04} | times)
    close = femroom.solve(short_room(seed, 3600), {"accuracy.tolerance": 0.004} | times)
    longer = femroom.solve(short_room(seed, 10800), {"accuracy.tolerance": 0.04} | times)
    assert abs(rough["balance"].value) < 1e-9
    assert max(error_ratios(rough, close).values()) <= 2
    for name, error in longer.series_errors.items():
        assert longer.series[name] == pytest.approx(close.series[name], abs=2 * error + close.series_errors[name]), name

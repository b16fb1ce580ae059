import math

import pytest

import femroom
from femroom import CaseError, SolveError

FLOOR = {"surface_mean.floor": 24}
ABOVE = {"layers.above.thickness": (0.01, 1)}
# 24 °C sends 33.6 W/m² up, and the other 66.4 down through 75 mm of concrete and h = 3.6.
THICKNESS = 1.2 * (66.4 * (0.075 / 1.2 + 1 / 3.6) - 6) / 33.6


def solve_formula(formula, interval, target, **options):
    """Design a circuit whose node has the temperature that the formula gives."""
    case = femroom.Circuit(
        parameters={"a": interval[1]},
        nodes={"node": {"power": formula}, "ground": {"temperature": 0}},
        branches=[{"between": ["node", "ground"], "conductance": 1}],
    )
    return femroom.design(case, {"a": interval}, {"temperature.node": target}, **options)


@pytest.mark.slow
def test_the_room_s_conductivity_for_a_time_although_part_of_the_range_is_never():
    result = femroom.design("room", {"k": (0.05, 2)}, {"time_to.centre": 3641})
    found, time = result.design, result["time_to.centre"]
    assert abs(found.value - 1) <= found.error < 2e-3
    assert found.error == pytest.approx(time.error / 3850, rel=0.15)  # the slope of the published table
    assert time.value == pytest.approx(3641, rel=1e-4)
    assert found.iterates[0] == (0.05, None)
    assert len(found.iterates) <= 10
    assert result.case.parameters["k"] == found.value
    assert not result.warnings


@pytest.mark.parametrize("method", ["brent", "secant", "bisection"])
def test_each_method_finds_the_concrete_above_the_heating(method):
    result = femroom.design("heated-floor", ABOVE, FLOOR, method=method)
    assert abs(result.design.value - THICKNESS) <= result.design.error < 1e-9
    assert result.design.value == pytest.approx(0.59266, abs=5e-6)
    assert result.design.method == method
    assert not result.warnings


def test_the_secant_and_bisection_sequences():
    secant = femroom.design("heated-floor", ABOVE, FLOOR, method="secant", start=(0.075, 0.085)).design
    published = [0.075, 0.085, 0.3764, 0.5023, 0.5766, 0.5915, 0.5926]
    assert [value for value, _ in secant.iterates[:7]] == pytest.approx(published, abs=5e-5)
    assert secant.iterates[0][1] == pytest.approx(28.452, abs=5e-4)
    halving = solve_formula("a", (0, 8), 2.9, method="bisection").design
    assert [value for value, _ in halving.iterates[:6]] == [0, 8, 4, 2, 3, 2.5]


def test_a_secant_step_to_a_negative_thickness_is_not_taken():
    vary, target = {"layers.above.thickness": (0, 3)}, {"surface_mean.floor": 28.452218}
    result = femroom.design("heated-floor", vary, target, method="secant", start=(2, 3))
    assert result.design.value == pytest.approx(0.075, abs=1e-6)
    assert min(value for value, _ in result.design.iterates) >= 0
    assert "secant method did not converge" in result.warnings[0]


def test_the_floor_s_power():
    result = femroom.design("heated-floor", {"power": "0:200"}, FLOOR)
    assert result.design.value == pytest.approx(57.404, abs=5e-4)
    assert result["temperature.plane"].value == pytest.approx(26.10, abs=5e-3)


def test_the_depth_with_radiation():
    result = femroom.design("heated-floor-radiation", {"depth": (0, 0.15)}, FLOOR)
    assert result.design.value == pytest.approx(0.11582, abs=5e-6)
    rounder = {"air": 20, "boundaries.floor.h": 10.66, "boundaries.ceiling.h": 8.66}
    result = femroom.design("heated-floor", {"depth": (0, 0.15)}, FLOOR, values=rounder)
    assert result.design.value == pytest.approx(0.11752, abs=5e-6)
    assert result["flow.floor"].value == pytest.approx(-42.64, abs=5e-3)


@pytest.mark.parametrize("interval", [(0, 0.15), (-0.1, 1)])
def test_no_depth_inside_the_slab_will_do(interval):
    reach = "surface_mean.floor stays between 26.53 and 30.37 °C"
    with pytest.raises(SolveError, match=reach):
        femroom.design("heated-floor", {"depth": interval}, FLOOR)


@pytest.mark.slow
def test_the_insulation_that_halves_the_rise():
    result = femroom.design("insulation", {"c": (0, 2)}, {"final.temperature.far": 1 + 0.152084 / 2})
    assert result.design.value == pytest.approx(0.83141, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("time", [3600, 7133.5, 40_000])
def test_sizing_a_heater(time):
    thermostat = {"setpoint": 20, "band": 1, "power": 2000}
    case = femroom.Wall(
        materials={"light": {"conductivity": 1, "density": 0, "specific_heat": 0}},
        layers=[{"material": "light", "thickness": 0.01}],
        boundaries={
            "in": {"at": "start", "ambient": "room", "h": 100},
            "out": {"at": "end", "temperature": 0},
        },
        zones={"room": {"capacity": 1e6, "thermostat": thermostat}},
        sensors={"air": {"zone": "room", "target": 19}},
        transient={"initial": 10, "until": 50_000},
    )
    found = femroom.design(case, {"zones.room.thermostat.power": (0, 5000)}, {"time_to.air": time}).design
    left = math.exp(-time * 50 / 1e6)
    assert abs(found.value - 50 * (19 - 10 * left) / (1 - left)) <= found.error < 1e-3 * found.value


def test_a_coarse_step_s_error_is_passed_on_and_the_run_still_meets_the_target(cooling_node):
    result = femroom.design(cooling_node, {"g": (0.1, 5)}, {"final.temperature.mass": 0.3})
    assert result["final.temperature.mass"].value == pytest.approx(0.3, rel=1e-3)
    true_error = abs(result.design.value + math.log(0.3))
    assert true_error / 2 < result.design.error < 2 * true_error


@pytest.mark.slow
@pytest.mark.parametrize("interval", [(0, 1), (0, 1e4), (1e-7, 1e4)])
def test_an_invalid_end_and_ranges_over_decades(logged_wall, interval):
    found = femroom.design(logged_wall, {"k": interval}, {"energy.warm": 2e-4}).design
    assert found.value == pytest.approx(1e-5)
    assert len(found.iterates) < 35


def test_a_radiator_gets_whole_elements():
    result = femroom.design("radiator", {"elements": (0, 100)}, {"power": 1000})
    assert result.design.value == math.ceil((1000 - 425.2) / (472.9 / 20)) == 25
    assert "25 gives 1016 W, and 24 gives 992.7 W" in result.warnings[0]


@pytest.mark.parametrize(
    ("formula", "target", "lowest"),
    [
        ("(a - 4)**2", 1, 3),
        ("(a - 4.1)**2", 1e-4, 4.09),  # a dip that lies between two points of the scan
        ("(a - 1) * (a - 4) * (a - 9)", 0, 1),  # the ends bracket all three
    ],
)
def test_several_solutions_give_the_lowest_and_a_warning(formula, target, lowest):
    result = solve_formula(formula, (0, 10), target)
    assert result.design.value == pytest.approx(lowest)
    assert "several solutions" in result.warnings[0]


def test_the_reach_includes_a_peak_inside_the_range():
    with pytest.raises(SolveError, match=r"between -29.81 and 5 °C"):
        solve_formula("5 - (a - 4.1)**2", (0, 10), 6)


@pytest.mark.slow
def test_many_peaks_do_not_use_up_the_runs():
    with pytest.raises(SolveError, match="between -1 and 1 °C"):
        solve_formula("sin(a)", (0, 100), 2)


def test_a_time_that_is_too_short_for_the_range(cooling_node):
    values = {"transient.scheme": "auto", "sensors": {"mass": {"node": "mass", "target": 0.5}}}
    # The shortest is 100 ln 2 / 4 seconds.
    with pytest.raises(SolveError, match=r"never reached for g from 0.1 .* at least 17.33 s"):
        femroom.design(cooling_node, {"g": (0.1, 4)}, {"time_to.mass": 10}, values=values)


@pytest.mark.parametrize("method", ["brent", "secant", "bisection"])
def test_a_jump_is_no_solution(method):
    with pytest.raises(SolveError, match=r"jumps from 3.3 °C to 13.3 °C at a = 3.3"):
        solve_formula("a + where(a > 3.3, 10, 0)", (0, 10), 8, method=method)


def test_a_solution_beyond_a_jump_is_found():
    result = solve_formula("where(a > 3.3, 15 - a, a)", (0, 10), 8.1)
    assert result.design.value == pytest.approx(6.9)
    assert not result.warnings


def test_a_target_inside_an_invalid_part_is_no_solution():
    with pytest.raises(SolveError, match="no result for a from 3 to 4"):
        solve_formula("a + 0 * sqrt((a - 3) * (a - 4))", (0, 10), 3.5)


def test_an_input_that_changes_nothing_is_not_determined():
    result = solve_formula("5", (0, 10), 5)
    assert result.design.error >= 5
    assert "known only to" in result.warnings[0]


@pytest.mark.parametrize(
    ("vary", "target", "options", "message"),
    [
        ({"dept": (0, 1)}, FLOOR, {}, 'Did you mean "depth"'),
        ({"layers.above.thicknes": (0, 1)}, FLOOR, {}, 'Did you mean "thickness"'),
        (ABOVE, {"surface_mean.flor": 24}, {}, 'Did you mean "surface_mean.floor"'),
        ({"depth": (1, 0)}, FLOOR, {}, "depth: 1 is not below 0"),
        ({"depth": 1}, FLOOR, {}, "not two numbers"),
        ({"depth": (1, 2)}, FLOOR, {}, "no value tried from 1 to 2 can be solved.*negative"),
        (ABOVE | {"power": (0, 1)}, FLOOR, {}, "exactly one"),
        (ABOVE, {"surface_mean.floor": math.nan}, {}, "not a finite number"),
        (ABOVE, FLOOR, {"method": "bisect"}, 'Did you mean "bisection"'),
        (ABOVE, FLOOR, {"start": (0.1, 0.2)}, "only the secant method"),
        (ABOVE, FLOOR, {"start": (0.1, 2), "method": "secant"}, "lie in the range"),
    ],
)
def test_bad_input(vary, target, options, message):
    with pytest.raises(CaseError, match=message):
        femroom.design("heated-floor", vary, target, **options)

"""Mould at a bridge, judged at its own inside surface resistance."""

import dataclasses

import numpy as np
import pytest
from support import assert_honest, placed, strip

import femroom
from femroom.case.data import from_data, to_data
from femroom.output.report.page import report_html
from femroom.output.text.headlines import headlines

WALL = 0.2 / 1.2 + 0.04  # m²·K/W, from the inside surface of the strip to the outside air
RADIATION = 4 * 5.670374419e-8 * 293.15**3  # W/(m²·K), of a black surface at 20 °C


def plain_wall(inside, /, **bridge):
    return strip(inside, {"ambient": 0, "resistance": "Rse"}, bridge={"inside": "start", "outside": "end"} | bridge)


def with_resistances(**resistances):
    return {f"boundaries.{name}.resistance": value for name, value in resistances.items()}


@pytest.mark.parametrize(
    ("inside", "bridge", "resistance"),
    [
        ({"ambient": 20, "resistance": "Rsi"}, {}, 0.25),
        ({"ambient": 20, "resistance": 0.25}, {}, 0.25),
        ({"ambient": 20, "resistance": 0.5}, {}, 0.5),
        ({"ambient": 20, "h": 8}, {}, 0.25),
        ({"ambient": 20, "h": "8 + 10*y"}, {}, 0.25),
        ({"ambient": 20, "h": "2 + x"}, {}, 0.5),
        ({"temperature": 20}, {}, 0.25),
        ({"ambient": 20, "convection": "wall", "emissivity": 0.9}, {}, 0.25),
        ({"ambient": 20, "h": 2.5, "emissivity": 0.9}, {}, 0.25),
        ({"ambient": 20, "h": 2.5, "emissivity": 0.1, "radiation": "linear"}, {}, 1 / (2.5 + 0.1 * RADIATION)),
        ({"ambient": 20, "resistance": 0.5}, {"mould_resistance": "Rsi"}, 0.13),
        ({"temperature": 20}, {"mould_resistance": {"start": 0.35}}, 0.35),
    ],
)
def test_a_plain_wall_divides_the_difference_by_its_resistances(inside, bridge, resistance):
    result = femroom.solve(plain_wall(inside, **bridge))
    factor = WALL / (WALL + resistance)
    assert result["mould.resistance"].value == pytest.approx(resistance)
    assert_honest(result["mould.f_rsi"], factor, 1e-12)
    assert_honest(result["mould.temperature"], 20 * factor, 1e-11)
    magnus = np.exp(17.269 * 20 * factor / (237.3 + 20 * factor) - 17.269 * 20 / 257.3)
    assert result["mould.humidity"].value == pytest.approx(0.8 * magnus, abs=1e-3)


def test_the_balcony_bears_less_than_its_own_resistances_suggest():
    result = femroom.solve("balcony")
    assert result["humidity.mould"].value == pytest.approx(0.606, abs=5e-4)
    assert result["mould.humidity"].value == pytest.approx(0.547, abs=5e-4)
    line = headlines(result)[1]
    assert line.answer.startswith("0.760")
    assert "Rsi = 0.25 m²·K/W" in line.remark
    assert "mould above 54." in line.remark
    released = dataclasses.replace(result, results={k: v for k, v in result.results.items() if "mould." not in k})
    assert "mould above" not in headlines(released)[1].remark
    assert ["second solve" in report_html(each, {}) for each in (result, released)] == [True, False]


@pytest.fixture(scope="module")
def converged():
    """The balcony with 0.25 written into it, at a tight tolerance."""
    return femroom.solve("balcony", with_resistances(upstairs=0.25, downstairs=0.25) | {"accuracy.tolerance": 2e-5})


@pytest.mark.slow
@pytest.mark.parametrize(
    "values", [{}, {"accuracy.tolerance": 0.03}, {"mesh.order": 1, "accuracy.tolerance": 0.05}, {"mesh.size": 150}]
)
def test_the_errors_are_honest(converged, values):
    result = femroom.solve("balcony", values)
    for name, own in (("f_rsi", "f_rsi"), ("temperature", "coldest.temperature"), ("humidity", "humidity.mould")):
        assert_honest(result[f"mould.{name}"], converged[own].value, converged[own].error)
    is_met = result["mould.temperature"].error < 25 * values.get("accuracy.tolerance", 1e-3)
    assert is_met == ("mesh.size" not in values)
    assert is_met != any("the error of mould.temperature" in warning for warning in result.warnings)


def test_a_varying_h_is_capped_where_it_is_above_that_for_mould():
    result = femroom.solve(plain_wall({"ambient": 20, "h": "1 + 70*y"}))
    written = plain_wall({"ambient": 20, "h": "min(1 + 70*y, 4)"}, mould_resistance=1)
    reference = femroom.solve(written, {"accuracy.tolerance": 1e-5})["coldest.temperature"]
    assert_honest(result["mould.temperature"], reference.value, reference.error)
    assert result["mould.resistance"].value == pytest.approx(1)


def test_one_boundary_keeps_its_own_resistance():
    result = femroom.solve("balcony", {"bridge.mould_resistance": {"upstairs": 0.13}})
    written = femroom.solve("balcony", with_resistances(downstairs=0.25))
    assert_honest(result["mould.f_rsi"], written["f_rsi"].value, written["f_rsi"].error)
    assert result["mould.resistance"].value == 0.25


def window_in_a_wall(**resistances):
    """A pane in a frame, at the end of a wall whose reveal is 0.2 m deep."""
    lines = {
        "wall": [[-1, 0.3], [0, 0.3]],
        "reveal": [[0, 0.3], [0, 0.1]],
        "window": [[0, 0.1], [0.08, 0.1], [0.08, 0.06], [0.4, 0.06]],
    }
    resistances = {"wall": "Rsi", "reveal": "Rsi", "window": "Rsi_frame"} | resistances
    boundaries = {name: {"along": lines[name], "ambient": 20, "resistance": resistances[name]} for name in lines}
    outside = [[-1, 0], [0.08, 0], [0.08, 0.04], [0.4, 0.04]]
    parts = {
        "wall": (0.1, [-1, 0, 1, 0.3]),
        "frame": (0.13, [0, 0, 0.08, 0.1]),
        "pane": (0.1, [0.08, 0.04, 0.32, 0.02]),
    }
    return from_data(
        {
            "kind": "section",
            "materials": {name: {"conductivity": conductivity} for name, (conductivity, _) in parts.items()},
            "regions": [{"material": name, "rectangle": rectangle} for name, (_, rectangle) in parts.items()],
            "boundaries": boundaries | {"outside": {"along": outside, "ambient": -5, "resistance": "Rse"}},
            "bridge": {"inside": list(lines), "outside": "outside"},
        }
    )


@pytest.mark.slow
def test_a_window_does_not_hide_its_reveal():
    result = femroom.solve(window_in_a_wall())
    written = femroom.solve(window_in_a_wall(wall=0.25, reveal=0.25, window=0.13), {"bridge": None})
    for name in ("wall", "reveal", "window"):
        lowest = written[f"surface_min.{name}"]
        assert_honest(result[f"mould.temperature.{name}"], lowest.value, lowest.error)
        assert_honest(result[f"mould.f_rsi.{name}"], (lowest.value + 5) / 25, lowest.error / 25)
        assert result[f"mould.temperature.{name}"].error < 0.025
    assert result["mould.temperature"].value == result["mould.temperature.window"].value
    assert result["mould.temperature.reveal"].value > result["mould.temperature"].value + 1
    assert result["mould.resistance"].value == pytest.approx(0.13)
    assert result["mould.x"].value >= 0.08
    assert result["mould.y"].value == pytest.approx(0.06)


@pytest.mark.slow
def test_a_boundary_that_misses_the_tolerance_is_warned_of():
    result = femroom.solve(window_in_a_wall(), {"mesh.size": 0.2, "mesh.grading": False})
    missed = [name for name, each in result.results.items() if "mould.temperature" in name and each.error > 0.025]
    assert "mould.temperature.reveal" in missed
    [warning] = [each for each in result.warnings if "the error of mould." in each]
    assert f"as are those of {len(missed) - 1} more" in warning


@pytest.mark.parametrize("degrees", [0, 17, 200])
def test_an_evenly_cold_surface_is_placed_at_its_lower_end_and_covered_by_the_error(degrees):
    data = to_data(plain_wall({"ambient": 20, "h": 8}))
    turn = np.radians(degrees)
    data["regions"] = [{"material": "concrete", "polygon": placed([[0, 0], [0.2, 0], [0.2, 0.1], [0, 0.1]], turn)}]
    for name, x in (("start", 0), ("end", 0.2)):
        data["boundaries"][name]["along"] = placed([[x, 0], [x, 0.1]], turn)
    result = femroom.solve(from_data(data))
    lower, upper = sorted(data["boundaries"]["start"]["along"], key=lambda point: point[1])
    for name in ("coldest", "mould"):
        for axis, first, last in zip("xy", lower, upper):
            assert result[f"{name}.{axis}"].value == pytest.approx(first, abs=1e-9)
            assert result[f"{name}.{axis}"].error == pytest.approx(abs(last - first), abs=1e-6)


@pytest.mark.slow
def test_of_two_equal_corners_the_lower_is_placed_closely():
    result = femroom.solve("balcony")
    for name, value in (("mould.x", 0.34), ("mould.y", -0.1)):
        assert result[name].value == pytest.approx(value, abs=1e-3)
        assert result[name].error < 2e-3


def test_a_boundary_with_no_edges_has_no_mould():
    data = to_data(plain_wall({"ambient": 20, "h": 8}, inside=["covered", "start"]))
    data["boundaries"] = {"covered": data["boundaries"]["start"]} | data["boundaries"]
    names = femroom.solve(from_data(data)).results
    assert [name for name in names if name.startswith("mould.f_rsi.")] == ["mould.f_rsi.start"]
    data["bridge"] |= {"inside": "covered", "others": {"hall": "start"}}
    with pytest.raises(femroom.CaseError, match="inside: other boundaries take all the edges"):
        femroom.solve(from_data(data))


@pytest.mark.parametrize(
    "transient", [{}, {"scheme": "backward-euler", "step": 600}, {"scheme": "forward-euler", "step": 20}]
)
def test_a_transient_has_the_steady_risk(transient):
    case = plain_wall({"ambient": 20, "h": 8})
    result = femroom.solve(case, {"transient": {"initial": 0, "until": 1200} | transient, "mesh.size": 0.05})
    assert_honest(result["mould.f_rsi"], WALL / (WALL + 0.25), 1e-12)


def test_sweeps_and_designs_take_the_key_and_the_results():
    case = plain_wall({"ambient": 20, "h": 8})
    grid = femroom.sweep(case, {"bridge.mould_resistance": [0.13, 0.35]}, values={"mesh.size": 0.1})
    for row in grid.rows:
        assert row["mould.f_rsi"].value == pytest.approx(WALL / (WALL + row.set["bridge.mould_resistance"]))
        assert row["mould.f_rsi"].error < 1e-6
    assert headlines(grid)[0].remark == "at Rsi = 0.13 to 0.35 m²·K/W"
    found = femroom.design(case, {"materials.concrete.conductivity": (0.1, 2)}, {"mould.f_rsi": 0.7}).design
    assert found.value == pytest.approx(0.2 / (0.25 * 0.7 / 0.3 - 0.04))


@pytest.mark.parametrize(
    ("value", "key", "message"),
    [
        (0, "bridge.mould_resistance", "above 0"),
        ([0.25], "bridge.mould_resistance", "is not a number"),
        ({"upstair": 0.13}, "bridge.mould_resistance.upstair", 'Did you mean "upstairs"'),
        ({"upstairs": -1}, "bridge.mould_resistance.upstairs", "is negative"),
        ({"upstairs": True}, "bridge.mould_resistance", "is not a number"),
    ],
)
def test_a_bad_resistance_is_named(value, key, message):
    with pytest.raises(femroom.CaseError, match=message) as caught:
        femroom.solve("balcony", {"bridge.mould_resistance": value})
    assert caught.value.key == key
    assert "\n" not in str(caught.value)

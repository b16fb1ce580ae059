"""Mould at a bridge, judged at its own inside surface resistance."""

import dataclasses

import numpy as np
import pytest
from support import assert_honest, strip

import femroom
from femroom.output.report.page import report_html
from femroom.output.text.headlines import headlines

WALL = 0.2 / 1.2 + 0.04  # m²·K/W, from the inside surface of the strip to the outside air
RADIATION = 4 * 5.670374419e-8 * 293.15**3  # W/(m²·K), of a black surface at 20 °C


def plain_wall(inside, **bridge):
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
    assert line.answer.startswith("0.759")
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

"""[checks], from the case file to each place that shows a verdict."""

import csv
import json

import pytest
from support import from_toml

import femroom
from femroom.case.files import examples
from femroom.cli import execute
from femroom.output.files.spreadsheets import csv_files
from femroom.output.text.screen import Screen
from femroom.output.text.terminal import summary
from femroom.simulation.preview import preview
from femroom.simulation.result_names import is_among, possible_names

# U = 1 / (0.5 + 0.3 / 0.1 + 0.5) = 0.25 exactly, and 5 W flow in.
WALL = """kind = "wall"
parameters = { limit = 0.3, d = 0.3 }
materials.foam.conductivity = 0.1
layers = [{ material = "foam", thickness = "d" }]
boundaries.inside = { at = "start", ambient = 20, resistance = 0.5 }
boundaries.outside = { at = "end", ambient = 0, resistance = 0.5 }
[checks]
"""
# It warms as 20 (1 - exp(-t / 1000)), and reaches 10 °C after 693 s.
LUMP = """kind = "circuit"
nodes = { air = { temperature = 20 }, lump = { capacity = 1000 } }
branches = [{ between = ["air", "lump"], conductance = 1 }]
sensors.lump = { node = "lump", target = 10 }
transient = { initial = 0 }
"""
CLASH = """kind = "section"
regions = [{ material = "brick", rectangle = [0, 0, 1, 1] }]
boundaries.warm = { along = [[0, 0], [1, 0]], temperature = 20 }
boundaries.cold = { along = [[0, 0], [0, 1]], temperature = 0 }
accuracy.tolerance = 0.1
"""


def wall(checks):
    return from_toml(WALL + checks)


@pytest.mark.parametrize(
    ("limits", "verdict"),
    [
        ('at_most = "limit"', "pass"),
        ("at_least = 0.3", "fail"),
        ("at_least = 0.2, at_most = 0.24", "fail"),
        ("at_most = 0.25", "pass"),
        ("at_least = 0.25, at_most = 0.25", "pass"),
        ("at_most = 0.2499999", "fail"),
    ],
)
def test_an_exact_result_is_held_to_its_limits_and_passes_on_them(limits, verdict):
    assert femroom.solve(wall(f"u_value = {{ {limits} }}")).checks == {"u_value": verdict}


@pytest.mark.slow
def test_a_limit_within_the_error_is_undecided():
    psi = femroom.solve("wall-corner")["psi"]
    for errors, verdict in [(-1.5, "fail"), (-0.5, "undecided"), (0.5, "undecided"), (1.5, "pass")]:
        result = femroom.solve("wall-corner", {"checks.psi.at_most": psi.value + errors * psi.error})
        assert result.checks["psi"] == verdict


@pytest.mark.parametrize(
    ("values", "key", "limit", "verdict"),
    [
        ({}, "at_most", 700, "pass"),
        ({"transient.until": 600}, "at_most", 600, "fail"),
        ({"transient.until": 600}, "at_least", 600, "pass"),
        ({"transient.until": 600}, "at_most", 700, "undecided"),
        ({"transient.until": 600}, "at_least", 700, "undecided"),
        ({"sensors.lump.target": 25}, "at_most", 1e9, "fail"),
        ({"sensors.lump.target": 25}, "at_least", 1e9, "pass"),
    ],
)
def test_a_time_that_is_not_reached_lies_beyond_the_run(values, key, limit, verdict):
    result = femroom.solve(from_toml(LUMP), values | {f"checks.time_to.lump.{key}": limit})
    assert result.checks == {"time_to.lump": verdict}
    assert any("undecided" in warning for warning in result.warnings) == (verdict == "undecided")
    assert f"  {verdict} (" in summary(result, Screen(200))


@pytest.mark.slow
def test_an_infinite_flow_passes_no_limit():
    values = {"checks.flow.warm.at_most": 1e6, "checks.temperature_max.at_most": 30}
    assert femroom.solve(from_toml(CLASH), values).checks == {"flow.warm": "undecided", "temperature_max": "pass"}


@pytest.mark.parametrize(
    "text",
    ['"flow.inside" = { at_most = 4 }', "flow.inside = { at_most = 4 }", "[checks.flow.inside]\nat_most = 4"],
)
@pytest.mark.parametrize("key", ["checks.flow.inside.at_most", 'checks."flow.inside".at_most'])
def test_the_quotes_may_be_left_off_and_a_limit_can_be_set(text, key, tmp_path):
    (tmp_path / "wall.toml").write_text(WALL + text)
    assert femroom.solve(tmp_path / "wall.toml").checks == {"flow.inside": "fail"}
    assert femroom.solve(tmp_path / "wall.toml", {key: 6}).checks == {"flow.inside": "pass"}


def test_a_name_may_go_on_from_another():
    case = wall("mould.f_rsi.at_least = 0.5\nmould.f_rsi.reveal.at_least = 0.7")
    limits = {name: check.at_least for name, check in case.checks.items()}
    assert limits == {"mould.f_rsi": 0.5, "mould.f_rsi.reveal": 0.7}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("u_value = {}", "checks.u_value: it has no limit"),
        ("u_value = { at_least = 2, at_most = 1 }", "checks.u_value: at_least, 2, is above at_most, 1"),
        ("u_value = 0.3", "checks.u_value: .* A check reads"),
        ("u_value = { at_mots = 1 }", 'Did you mean "at_most"'),
        ("flow.insde = { at_most = 1 }", 'checks.flow.insde: .* Did you mean "flow.inside"'),
        ("energy.inside = { at_most = 1 }", r"It takes a \[transient\]"),
        ('"flow.inside".at_most = 1\nflow.inside.at_least = 0', "checked twice"),
    ],
)
def test_a_bad_check_is_refused_before_any_solve(text, message):
    with pytest.raises(femroom.CaseError, match=message):
        preview(wall(text))


def test_a_result_that_only_the_run_shows_to_be_missing_is_refused_after_it():
    with pytest.raises(femroom.CaseError, match=r"checks\.h_convection\.inside: this case has no such result"):
        femroom.solve(wall("h_convection.inside.at_most = 5"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["radiator", "layered-wall", "inside-insulation", "two-rooms", "radiator-room", "plinth", "window-frame"]
)
def test_any_result_may_be_checked(name):
    result = femroom.solve(examples()[name], {"accuracy.tolerance": 0.3})
    names = possible_names(result.resolved)
    assert [name for name in result.results if not is_among(name, names)] == []


def test_a_study_refuses_an_unknown_name_before_its_first_run():
    def progress(text, share):
        raise AssertionError(text)

    case = wall("flow.insde.at_most = 1")
    with pytest.raises(femroom.CaseError, match="Did you mean"):
        femroom.sweep(case, {"d": [-1, 0.1, 0.2]}, progress=progress)
    with pytest.raises(femroom.CaseError, match="Did you mean"):
        femroom.design(case, {"d": (0.1, 1)}, {"u_value": 0.2}, progress=progress)


def test_a_point_that_lacks_a_result_keeps_its_row():
    case = from_toml(LUMP + "checks.time_to.lump.at_most = 700")
    sweep = femroom.sweep(case, {"sensors.lump": [{"node": "lump"}, {"node": "lump", "target": 10}]})
    assert [(row.failure, row.checks) for row in sweep.rows] == [(None, {}), (None, {"time_to.lump": "pass"})]
    assert "no verdict" in sweep.rows[0].warnings[0]


def test_a_sweep_has_its_verdicts_in_its_table_its_files_and_its_journal(tmp_path):
    case = wall('u_value.at_most = "limit"')
    vary = {"limit": [0.2, 0.3]}
    femroom.sweep(case, vary, out=tmp_path)
    femroom.save(femroom.sweep(case, vary, out=tmp_path), tmp_path / "resumed.json")
    sweep = femroom.load_result(tmp_path / "resumed.json")
    assert [row.checks for row in sweep.rows] == [{"u_value": "fail"}, {"u_value": "pass"}]
    rows = csv.DictReader(csv_files(sweep)["sweep.csv"].decode().splitlines())
    assert [row["check.u_value"] for row in rows] == ["fail", "pass"]
    lead, table, _ = summary(sweep, Screen(80)).split("\n\n")
    assert "pass in 1, fail in 1 of 2 runs" in lead
    assert [line.split()[-1] for line in table.splitlines()] == ["checks", "fail", "pass"]


def test_a_design_has_the_verdicts_of_its_answer():
    result = femroom.design(wall("flow.inside.at_most = 3"), {"d": (0.1, 1)}, {"u_value": 0.125})
    assert result.checks == {"flow.inside": "pass"}


def test_a_failed_check_is_a_result(tmp_path, capsys):
    assert execute(["run", "radiator", "--set", "checks.power.at_least=1000", "--json"]) == 0
    text = capsys.readouterr().out
    assert json.loads(text)["checks"] == {"power": "fail"}
    (tmp_path / "result.json").write_text(text)
    lead = summary(femroom.load_result(tmp_path), Screen(200))
    assert "fail (898.1 W; must be at least 1000 W)" in lead

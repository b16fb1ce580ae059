import csv
import json
import re
from pathlib import Path

import pytest

import femroom
from femroom.cli import solving


def test_run_leads_with_the_answer_and_writes_no_files(femroom_cli):
    code, out, _ = femroom_cli("run", "room")
    assert code == 0
    assert re.search(r"19 °C after 4 h 55 min", out.splitlines()[1])
    assert re.search(r"^flow\.radiator +[\d.]+ +± [\d.]+ +W", out, re.MULTILINE)
    assert "for 1 m of depth" in out
    assert re.search(r"insulated +0 m", out)
    assert not list(Path().iterdir())


def test_a_target_out_of_reach_is_an_answer(femroom_cli):
    code, out, _ = femroom_cli("run", "two-rooms", "--set", "sensors.living.target=40")
    assert code == 0
    assert "never reaches 40 °C: it settles at 23.08 °C" in out


def test_json_is_alone_on_standard_output_and_follows_set(femroom_cli):
    code, out, err = femroom_cli("run", "radiator", "--json", "--set", "temperature=343")
    expected = femroom.solve("radiator", {"temperature": 343})["power"]
    assert code == 0
    assert json.loads(out)["results"]["power"] == {
        "value": expected.value,
        "error": expected.error,
        "unit": "W",
    }
    assert "warning: temperature: 343 °C looks like a unit slip" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run rom", 'Did you mean "room"?'),
        ("run room --set k", "--set k=0.5"),
        ("run room --set k=0,25", "decimal"),
        ("run room --set k=1 --set k=2", "twice"),
        ("run room --set k=-1", "negative"),
        ("run room --jsno", "--json"),
        ("sweep room", "--vary"),
        ("sweep room --vary k=1:2", "k"),
        ("sweep room --vary k=1,2 --jobs 0", "jobs"),
        ("design room --vary k=1:2 --vary depth=1:2 --target psi=1", "--vary once"),
        ("design room --vary k=1:2 --target time_to.centre=soon", "not a number"),
        ("design room --vary k=1:2 --target time_to.centre=1 --start 1", "two numbers"),
        ("design room --vary k=1:2 --target time_to.centre=1 --method newton", "brent"),
    ],
)
def test_bad_input_exits_2_with_the_cause(femroom_cli, arguments, message):
    code, out, err = femroom_cli(*arguments.split())
    assert (code, out) == (2, "")
    assert message in err


def test_an_unwritable_folder_is_found_before_the_solve(femroom_cli, monkeypatch):
    monkeypatch.setattr(solving, "solve", lambda *_, **__: pytest.fail("it began to solve"))
    Path("taken").touch()
    code, _, err = femroom_cli("run", "room", "--out", "taken/results")
    assert code == 2
    assert "a file is in the way" in err


def test_a_fault_is_one_message_and_no_traceback(femroom_cli, monkeypatch):
    monkeypatch.setattr(solving, "solve", lambda *_, **__: 1 / 0)
    code, _, err = femroom_cli("run", "radiator")
    assert code == 1
    assert "ZeroDivisionError" in err
    assert len(err.splitlines()) == 1


def test_a_sweep_keeps_going_past_a_failed_row(femroom_cli):
    code, out, err = femroom_cli("sweep", "radiator", "--vary", "emissivity=0,2,0.5", "--out", "grid")
    assert code == 0
    assert re.search(r"^ +2 +failed: .*emissivity", out, re.MULTILINE)
    assert "100%" in err
    rows = list(csv.DictReader(Path("grid/sweep.csv").read_text("utf-8-sig").splitlines()))
    assert [bool(row["failure"]) for row in rows] == [False, True, False]
    assert float(rows[2]["power"]) == femroom.solve("radiator", {"emissivity": 0.5})["power"].value
    assert "--vary emissivity=0,2,0.5" in Path("grid/report.html").read_text("utf-8")


def test_design_prints_the_input_that_meets_the_target(femroom_cli):
    arguments = "design", "radiator", "--vary", "temperature=30:90", "--target", "power=500"
    found = json.loads(femroom_cli(*arguments, "--json", "--method", "secant", "--start", "40,50").out)
    assert found["results"]["power"]["value"] == pytest.approx(500, rel=1e-3)
    assert [tried for tried, _ in found["design"]["iterates"][:2]] == [40, 50]
    assert re.search(r"temperature .*for power = 500 W", femroom_cli(*arguments).out.splitlines()[1])


def test_a_design_out_of_reach_exits_3(femroom_cli):
    code, out, _ = femroom_cli("design", "radiator", "--vary", "temperature=30:90", "--target", "power=1e6")
    assert (code, out) == (3, "")

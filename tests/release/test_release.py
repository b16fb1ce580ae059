"""What was released keeps working. Each folder here was written by pin.py under that release: never edit one."""

import dataclasses
import json
import math
import shutil
from datetime import datetime
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from release import pin

import femroom

HERE = Path(__file__).parent
ROUNDING = 1e-9  # of a value that is stored to 12 digits, and whose stated error may be 0

current_names = cache(pin.names)
current_calls = cache(pin.calls)


def pinned(name):
    return [
        pytest.param(key, value, id=f"{path.parent.name}-{key}")
        for path in sorted(HERE.glob(f"*/{name}.json"))
        for key, value in json.loads(path.read_text(encoding="utf-8")).items()
    ]


def assert_within_errors(result, released):
    for name, (value, error, unit) in released.items():
        now = result[name]
        assert now.unit == unit, name
        if value is None:
            assert now.value is None, name
        else:
            assert now.value == pytest.approx(value, abs=error + now.error + ROUNDING * max(1, abs(value))), name


def assert_holds(loaded, stored, place):
    """Everything in the JSON `stored` is in `loaded`, under the same name."""
    if isinstance(stored, dict):
        for key, item in stored.items():
            assert_holds(loaded[key] if isinstance(loaded, dict) else getattr(loaded, key), item, f"{place}.{key}")
    elif isinstance(stored, list):
        assert len(loaded) == len(stored), place
        for index, item in enumerate(stored):
            assert_holds(loaded[index], item, f"{place}.{index}")
    elif isinstance(loaded, datetime):
        assert loaded == datetime.fromisoformat(stored), place
    else:
        assert loaded == stored or (stored is None and loaded == math.inf), place


@pytest.mark.slow
@pytest.mark.parametrize(("owner", "names"), pinned("names"))
def test_no_name_command_or_flag_is_gone(owner, names):
    assert set(names) <= set(current_names()[owner])


@pytest.mark.parametrize(("name", "released"), pinned("calls"))
def test_each_released_call_is_still_valid(name, released):
    now = current_calls()[name]
    for parameter, default in released.items():
        assert parameter in now
        assert default in (pin.REQUIRED, now[parameter]), f"the default of {parameter} has changed"
    assert {key for key in now if now[key] == pin.REQUIRED} <= released.keys()


def test_results_and_matrices_are_read_as_before():
    result = femroom.solve("layered-wall")
    assert "u_value" in result
    assert float(result["u_value"]) == result.results["u_value"].value
    assert dataclasses.asdict(result["u_value"]).keys() >= {"value", "error", "unit"}
    matrices = femroom.circuit_matrices(femroom.wall_circuit(femroom.load("layered-wall"), cells=2))
    assert matrices.A.shape == (len(matrices.branch_names), len(matrices.node_names))
    assert np.shape(matrices.G) == np.shape(matrices.b) == (len(matrices.branch_names),)
    assert np.shape(matrices.C) == np.shape(matrices.f) == (len(matrices.node_names),)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "released"), pinned("examples"))
def test_each_example_and_its_released_file_give_the_released_answers(name, released, tmp_path):
    shutil.copytree(pin.EXAMPLES, tmp_path, dirs_exist_ok=True)  # for its mesh or weather
    path = tmp_path / f"{name}.toml"
    is_unchanged = path.read_text(encoding="utf-8") == released["file"]
    path.write_text(released["file"], encoding="utf-8")
    for source in [path] if is_unchanged else [path, name]:
        result = femroom.solve(source)
        assert_within_errors(result, released["results"])
        assert set(released["series"]) <= set(result.series)


@pytest.mark.parametrize("path", sorted(HERE.glob("*/saved/*.json")), ids=lambda path: f"{path.parts[-3]}-{path.stem}")
def test_a_saved_result_opens_whole_and_its_case_solves(path):
    stored = json.loads(path.read_text(encoding="ascii"))
    loaded = femroom.load_result(path)
    for key in stored.keys() - {"format", "version", "case_file"}:
        assert_holds(getattr(loaded, key), stored[key], key)

    first = stored["rows"][0] if "rows" in stored else stored
    released = {name: (each["value"], each["error"] or 0, each["unit"]) for name, each in first["results"].items()}
    assert_within_errors(femroom.solve(loaded.case, first.get("set")), released)


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(HERE.glob("*/saved/run-*.json")), ids=lambda path: path.stem)
def test_a_saved_run_is_plotted_and_saved_again(path, tmp_path):
    loaded = femroom.load_result(path)
    femroom.save(loaded, tmp_path)
    assert {"report.html", "results.csv", "series.csv", "temperatures.png"} <= {
        each.name for each in tmp_path.iterdir()
    }
    assert femroom.load_result(tmp_path).results == loaded.results

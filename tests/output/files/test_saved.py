import dataclasses
import json
import math
from pathlib import Path

import numpy as np
import pytest

import femroom
from femroom import CaseError, Quantity, load_result
from femroom.output.files.saved import to_json
from femroom.result import Design, Row, Sweep

NOT_SAVED = {"field", "snapshots", "resolved", "geometry", "schematic", "flanks", "mould_boundaries", "mould_field"}
SAMPLES = Path(__file__).parent / "samples"


def reloaded(subject, folder):
    text = to_json(subject)
    json.loads(text, parse_constant=pytest.fail)
    (folder / "result.json").write_text(text, encoding="ascii")
    return load_result(folder)


def assert_same(loaded, given):
    for field in dataclasses.fields(given):
        name = "labels" if field.name == "known_labels" else field.name
        if name not in NOT_SAVED:
            np.testing.assert_equal(getattr(loaded, name), getattr(given, name), name)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("heated-floor-warm-up", {"transient.start": "2025-01-15T06:00", "title": "Salle à manger"}),
        ("two-rooms", {"transient.times": [0, 600], "sensors.living.target": 40}),
        ("wall-corner", {}),
        ("radiator", {}),
    ],
)
def test_a_result_loads_back_whole(tmp_path, name, values):
    result = femroom.solve(name, values)
    assert_same(reloaded(result, tmp_path), result)


def test_an_unbounded_error_is_null_and_loads_as_infinite(tmp_path):
    design = Design("k", 1.0, math.inf, "power", 5.0, "brent", [(0.5, None), (1.0, 5.0)])
    result = dataclasses.replace(femroom.solve("radiator"), design=design)
    assert reloaded(result, tmp_path).design == design


def test_a_sweep_loads_back_whole(tmp_path):
    rows = [
        Row({"k": np.float64(1)}, {"a": Quantity(None, 0, "s")}, 3, ["w"]),
        Row({"k": "2*3"}, {}, failure="no"),
    ]
    sweep = Sweep(femroom.load("room"), {"k": [np.float64(1), "2*3"]}, rows)
    assert_same(reloaded(sweep, tmp_path), sweep)


def test_files_of_format_1_load_for_good():
    result, sweep = (load_result(SAMPLES / f"{name}-format-1.json") for name in ("design", "sweep"))
    assert (result.design.name, result.design.target) == ("nodes.air.capacity", 100)
    assert result["time_to.air"].value == pytest.approx(100, rel=1e-3)
    assert result.series["time"].tolist() == [0, 60, 120]
    assert result.crossings["air"].target == 10
    assert femroom.solve(result.case)["time_to.air"].value == pytest.approx(100, rel=1e-3)
    assert sweep.varied == {"nodes.air.capacity": [100, -1]}
    assert sweep.rows[0]["time_to.air"].value == pytest.approx(100 * math.log(2), rel=1e-3)
    assert "negative" in sweep.rows[1].failure


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[: len(text) // 2], "cut short"),
        (lambda text: "[" * 100_000, "not JSON"),
        (lambda text: "[1, 2]", "not a result of femroom"),
        (lambda text: '{"format": 1, "name": "other"}', "not a result of femroom"),
        (lambda text: text.replace('"format": 1', '"format": 2', 1), "Upgrade femroom"),
        (lambda text: text.replace('"unit"', '"unti"', 1), r"results\..*unit: this part is damaged"),
        (lambda text: text.replace('"time": [', '"time": [NaN, ', 1), "NaN"),
        (lambda text: text.replace('"time": [', '"time": [1, ', 1), "one value for each time"),
        (lambda text: text.replace('"circuit"', '"cube"'), "case.kind"),
    ],
)
def test_a_bad_file_gets_a_message(tmp_path, damage, message):
    (path := tmp_path / "result.json").write_text(damage((SAMPLES / "design-format-1.json").read_text()))
    with pytest.raises(CaseError, match=message):
        load_result(path)

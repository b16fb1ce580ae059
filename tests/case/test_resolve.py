import dataclasses
import os
import pickle

import numpy as np
import pytest

import femroom
from femroom import CaseError
from femroom.case import resolved, schema
from femroom.case.formulas.signals import Constant
from femroom.case.resolve import resolve
from femroom.case.values import Part
from femroom.formats.series import read as reading

ADDED = {
    "key",
    "zone",
    "after",
    "finds_flanks",
    "conductivity_across",
    "starts_from",
    "source",
    "parts",
    "given",
    "start",
    "schedules",
    "accounts",
    "warnings",
    "variant",
    "resistance_names",
    "is_frame_surface",
    "kind",
}
MIRRORED = [
    model
    for model in vars(schema).values()
    if isinstance(model, type) and issubclass(model, Part) and model.__module__ == schema.__name__
    if model is not schema.Matrices
]


@pytest.mark.parametrize("model", MIRRORED)
def test_each_key_of_the_schema_has_its_resolved_field(model):
    fields = {field.name for field in dataclasses.fields(getattr(resolved, model.__name__))}
    assert set(model.model_fields) <= fields <= set(model.model_fields) | ADDED


def test_a_resolved_value_says_what_it_is():
    case = resolve(
        femroom.Wall(
            length_unit="mm",
            parameters={"d": 50, "warm": 20},
            layers=[{"material": "Brick", "thickness": "2 * d", "source": "10 * x"}],
            boundaries={
                "in": {"at": "start", "ambient": "room", "resistance": "Rsi", "flux": "t / 4"},
                "out": {"at": "end", "ambient": "warm", "h": 25, "flux": {"times": [0, 8], "values": [1, 3]}},
            },
            zones={"room": {"volume": 1}},
            transient={"initial": "steady"},
        )
    )
    (layer,), (inside, outside) = case.layers, case.boundaries.values()
    assert (layer.key, layer.thickness, layer.source.variables) == ("layers.1", 0.1, {"x"})
    assert layer.source.at_points(np.array([0.5]), np.zeros(1)) == [5]
    assert case.materials["Brick"].conductivity.constant > 0
    assert (inside.zone, inside.ambient, inside.coefficient) == ("room", None, Constant(1 / 0.13))
    assert (outside.zone, outside.ambient, outside.coefficient) == (None, Constant(20), Constant(25))
    assert [face.flux.at(np.array([4.0]), 1)[0] for face in (inside, outside)] == pytest.approx([1, 2])
    assert (case.transient.until, case.transient.initial, case.transient.starts_from) == (None, None, "steady")


@pytest.mark.parametrize(
    ("example", "name", "value", "key"),
    [
        ("room", "depth", -1, None),
        ("room", "depth", "1 +", None),
        ("room", "depth", "0 - 1", None),
        ("room", "depth", [1], None),
        ("room", "dept", 1, None),
        ("room", "mesh.sise", 1, None),
        ("room", "transient.initial", "log(x - 99)", None),
        ("room", "transient.scheme", "backward-euler", "transient.step"),
        ("room", "boundaries.window.temperature", {"file": "absent.csv"}, None),
        ("room", "boundaries.window.h", 5, "boundaries.window"),
        ("room", "regions.1.material", "cheese", "regions.room.material"),
        ("imported-mesh", "mesh.file", "absent.msh", None),
        ("two-rooms", "branches.1.between", ["a", "b"], "branches.living-wall.between"),
        ("night-setback", "transient.initial", "20 - x", "zones.room.initial"),
    ],
)
def test_an_error_carries_its_key_past_the_file_name_and_a_pickle(example, name, value, key):
    with pytest.raises(CaseError) as raised:
        femroom.solve(example, {name: value})
    error = pickle.loads(pickle.dumps(raised.value))
    assert error.key == (key or name)
    assert str(error).startswith(f"{example}.toml: {error.key}")


def test_an_error_in_a_class_has_the_key_within_that_class():
    with pytest.raises(CaseError, match=r"^Wall\.layers\.1\.air: ") as raised:
        femroom.Wall(layers=[{"air": "sideways"}])
    assert raised.value.key == "layers.1.air"


def test_a_case_may_lack_a_key_that_a_sweep_sets():
    case = femroom.load("layered-wall", {"boundaries.inside": {"at": "start", "ambient": 20}})
    swept = femroom.sweep(case, {"boundaries.inside.h": [5, 10]})
    assert swept.rows[0]["u_value"].value < swept.rows[1]["u_value"].value


def test_a_log_is_parsed_once_until_its_bytes_change(tmp_path, monkeypatch):
    parsed, read = [], reading.read_series
    monkeypatch.setattr(reading, "read_series", lambda *arguments: parsed.append(1) or read(*arguments))
    log = tmp_path / "log.csv"
    log.write_text("t,T\n0,5\n60,5\n")
    case = femroom.load("two-rooms", {"nodes.outdoors.temperature": {"file": str(log)}, "transient.until": 60})
    assert (femroom.solve(case)["final.temperature.outdoors"].value, len(parsed)) == (5, 1)
    before = log.stat()
    log.write_text("t,T\n0,7\n60,7\n")
    os.utime(log, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert femroom.solve(case)["final.temperature.outdoors"].value == 7

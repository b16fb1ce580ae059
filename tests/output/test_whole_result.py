"""Output needs a Result and nothing else."""

import dataclasses
import shutil
from typing import get_args

import pytest
from matplotlib.figure import Figure

import femroom
from femroom.case.resolve import EXAMPLES
from femroom.case.schema import Case
from femroom.labels import Kind, Phase
from femroom.output.files.saved import to_json
from femroom.output.plots import kinds as plot_kinds
from femroom.output.plots.figures import figures
from femroom.output.report.page import report_html
from femroom.output.text import kinds as text_kinds
from femroom.output.text.headlines import headlines

CIRCUIT = "A,n,G,b\nq,1,10,To\nC,1000,,\nf,50,,\n"


def case_with_file(kind, file):
    if kind == "mesh":
        shutil.copy(EXAMPLES / "wall-corner.msh", file)
        return femroom.load("imported-mesh", {"mesh.file": str(file)})
    if kind == "dm4bem":
        file.write_text(CIRCUIT)
        return femroom.Circuit(file=str(file), sources={"To": 5})
    if kind == "weather":
        shutil.copy(EXAMPLES / "synthetic-year.epw", file)
    else:
        file.write_text("t,T\n0,5\n7200,9\n")
    values = {"nodes.outdoors.temperature": {"file": str(file)}, "transient.until": 7200}
    if kind == "weather":
        return femroom.load("two-rooms", values)
    wall = {
        "boundaries.outside.ambient": {"file": str(file)},
        "transient": {"initial": 10, "until": 7200, "times": [7200]},
    }
    return femroom.load("layered-wall", wall)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "name"), [("log", "log.csv"), ("weather", "year.epw"), ("mesh", "corner.msh"), ("dm4bem", "house.csv")]
)
def test_output_is_the_same_once_the_case_s_file_is_gone(tmp_path, kind, name):
    case = case_with_file(kind, tmp_path / name)
    page = report_html(femroom.solve(case), {})
    result = femroom.solve(case)
    (tmp_path / name).unlink()
    assert {"geometry.png", "field.png"} <= {path.name for path in femroom.save(result, tmp_path / "out")}
    assert report_html(result, {}) == page
    assert "<img" in result._repr_html_()


def test_a_loaded_result_is_drawn_and_described_without_its_log(tmp_path):
    (tmp_path / "result.json").write_text(to_json(femroom.solve(case_with_file("log", tmp_path / "log.csv"))))
    (tmp_path / "log.csv").unlink()
    loaded = femroom.load_result(tmp_path)
    assert tmp_path / "out" / "geometry.png" in femroom.save(loaded, tmp_path / "out")
    assert "ambient log.csv" in report_html(loaded, {})


def loaded_copy(result, folder):
    (folder / "result.json").write_text(to_json(result))
    return femroom.load_result(folder)


def test_a_loaded_circuit_gets_the_pictures_of_its_run(tmp_path):
    result = femroom.solve(case_with_file("dm4bem", tmp_path / "house.csv"))
    loaded = loaded_copy(result, tmp_path)
    femroom.save(result, tmp_path / "fresh")
    femroom.save(loaded, tmp_path / "loaded")
    for name in ("geometry.png", "field.png"):
        assert (tmp_path / "loaded" / name).read_bytes() == (tmp_path / "fresh" / name).read_bytes()
    assert "<img" in loaded._repr_html_()
    drawn = femroom.plot.field(loaded, ax=Figure().subplots())
    assert "n\n10 °C" in [text.get_text() for text in drawn.texts]  # 5 °C + 50 W / (10 W/K)


def test_a_loaded_circuit_whose_file_is_gone_loses_only_its_drawings(tmp_path):
    loaded = loaded_copy(femroom.solve(case_with_file("dm4bem", tmp_path / "house.csv")), tmp_path)
    (tmp_path / "house.csv").unlink()
    assert {path.name for path in femroom.save(loaded, tmp_path / "out")} == {
        "report.html",
        "result.json",
        "results.csv",
    }
    with pytest.raises(femroom.CaseError, match=r"house\.csv"):
        femroom.plot.field(loaded)


@pytest.mark.parametrize("example", ["two-rooms", "layered-wall"])
def test_a_copy_with_another_case_does_not_draw_the_old_one(example):
    result = femroom.solve(example)
    assert "geometry" in figures(result)
    assert "geometry" not in figures(dataclasses.replace(result, case=femroom.load(example), field=None))


def test_every_kind_of_case_has_its_words_and_its_plots():
    kinds = {each.model_fields["kind"].default for each in get_args(Case)}
    assert set(text_kinds._WORDINGS) == set(plot_kinds._PLOTS) == kinds


def test_a_loaded_result_has_the_labels_of_its_run(tmp_path):
    result = femroom.solve("night-setback", {"transient.until": 86400})
    (tmp_path / "result.json").write_text(to_json(result))
    labels = femroom.load_result(tmp_path).labels
    assert labels["final.temperature.room"] == (Kind.TEMPERATURE, "room", Phase.FINAL)
    assert labels["power.room"][:2] == (Kind.POWER, "room")
    assert {name: result.labels[name] for name in result.results} == {name: labels[name] for name in result.results}


def test_a_result_of_an_unknown_kind_is_still_listed():
    result = femroom.solve("layered-wall")
    later = dataclasses.replace(result, results={"novel.x": femroom.Quantity(3.0, 0.0, "Pa")}, known_labels=None)
    assert headlines(later) == [("novel.x", "3 Pa", "")]
    assert "novel.x" in report_html(later, {})

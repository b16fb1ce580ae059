"""`femroom import` and `femroom check` on drawings."""

import tomllib
from pathlib import Path

import pytest
from drafting import add_lines, box, case_of, draft, saved

import femroom
from femroom.case.toml_text import comment, document, pair, table
from femroom.cli import execute


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def imported(drawing, capsys):
    assert execute(["import", str(saved(drawing, Path()))]) == 0
    return capsys.readouterr().out


@pytest.mark.parametrize(("units", "per_unit"), [(4, 1), (1, 25.4), (0, 1), (6, 1)])
def test_an_imported_wall_conducts_once_its_boundaries_are_switched_on(units, per_unit, capsys):
    drawing, space = draft(units=units)
    for layer, x, width in (("A-Mineral_Wool", 100, 50), ("Holz 01", 0, 150), ("DIMS", -50, 20)):
        add_lines(space, box(x / per_unit, 0, width / per_unit, 1000 / per_unit), layer=layer)
    text = imported(drawing, capsys)
    assert text.count("a guess from the layer's name") == 2
    head, boundaries = text.split("# [boundaries.outside]")
    Path("wall.toml").write_text(head + "[boundaries.outside]" + boundaries.replace("\n# ", "\n"), encoding="utf-8")
    result = femroom.solve("wall.toml")
    wool = result.resolved.materials["mineral-wool"].conductivity.constant
    assert result["flow.inside"].value == pytest.approx(20 / (0.17 + 0.1 / 0.13 + 0.05 / wool), rel=1e-5)


def test_what_the_user_must_give_is_marked(capsys):
    drawing, space = draft()
    add_lines(space, box(0, 0, 50, 50), layer="Part 7 [x] #'")
    space.add_line((0, 0), (9, 9), dxfattribs={"layer": "steel"})
    text = imported(drawing, capsys)
    (region,) = tomllib.loads(text)["regions"]
    assert region == {"name": "Part 7 [x] #'", "drawing": {"file": "detail.dxf", "layer": "Part 7 [x] #'"}}
    assert '# material = ""  # TODO' in text and '"steel" is left out: it is open, with 2 loose ends' in text


@pytest.mark.parametrize("name", ['a"\n[limits]\nb = "', "\\", "x\r\x00\x7f\u2028\x85y", "é.ж", "😀" * 200])
def test_names_stay_text(name):
    text = document(comment(name), [table("materials", name), pair(name, {name: [name]}, name)])
    assert tomllib.loads(text) == {"materials": {name: {name: {name: [name]}}}}


def test_check_draws_loose_ends(capsys):
    drawing, space = draft()
    space.add_lwpolyline(box(0, 0, 100, 50), dxfattribs={"layer": "PVC"})
    space.add_circle((50, 25), 10, dxfattribs={"layer": "steel"})
    saved(drawing, Path())
    region = 'material = "pvc"\ndrawing = { file = "detail.dxf", layer = "PVC" }'
    Path("open.toml").write_text(f'kind = "section"\nlength_unit = "mm"\n[[regions]]\n{region}')
    assert execute(["check", "open.toml", "--out", "case"]) == 2
    output = capsys.readouterr()
    assert output.out.count("*") == 3 and "(0, 0), (0, 50)" in output.err
    assert execute(["check", "detail.dxf", "--out", "file"]) == 0
    assert "314.159" in capsys.readouterr().out
    assert Path("case/geometry.png").exists() and Path("file/geometry.png").exists()


def test_check_and_import_name_what_is_left_out(capsys):
    drawing, space = draft()
    add_lines(space, box(0, 0, 50, 50), layer="steel")
    for layer in ("steel", "faces"):
        space.add_3dface(box(2, 2, 2, 4), dxfattribs={"layer": layer})
    text = imported(drawing, capsys)
    assert "TODO: it has 1 3DFACE at (3, 4)" in text and '"faces" is left out: it has only 1 3DFACE at (3, 4)' in text
    assert execute(["check", "detail.dxf"]) == 0
    assert " ".join(capsys.readouterr().out.split()).count("1 3DFACE at (3, 4)") == 2


def test_check_names_an_area_that_is_in_doubt(capsys):
    drawing, space = draft()
    space.add_solid([(0, 0), (30, 0), (0, 30), (30, 30)])
    add_lines(space, box(10, 10, 10, 10))
    assert execute(["check", str(saved(drawing, Path()))]) == 0
    assert "covers the loop around (15, 15)" in " ".join(capsys.readouterr().out.split())


def test_the_wrong_kind_of_file_gets_advice(capsys):
    saved(draft()[0], Path())
    for arguments, advice in (
        (["run", "detail.dxf"], "femroom import"),
        (["import", "detail.dxf"], "holds no lines"),
        (["check", "detail.dxf"], "no layer can be a region"),
        (["import", "notes.txt"], "ends in .dxf"),
    ):
        assert execute(arguments) == 2
        assert advice in capsys.readouterr().err


def test_the_smaller_layer_is_painted_last_and_an_overlap_is_marked(capsys):
    drawing, space = draft()
    for x in (0, 560):
        add_lines(space, box(x, -10, 40, 110), layer="timber")
    add_lines(space, box(0, 0, 600, 100), layer="insulation")
    text = imported(drawing, capsys)
    assert [region["name"] for region in tomllib.loads(text)["regions"]] == ["insulation", "timber"]
    assert text.count('overlaps "insulation"') == 1 and "[cavities]" not in text


def test_voids_cavities_and_gases_are_pointed_out(capsys):
    drawing, space = draft()
    for layer, place in (("PVC", (0, 0, 50, 50)), ("PVC", (5, 5, 40, 40)), ("Argon gap", (50, 0, 90, 16))):
        add_lines(space, box(*place), layer=layer)
    add_lines(space, box(5, 5, 10, 10), layer="cavity")
    text = imported(drawing, capsys)
    assert "# [cavities]\n# fill = true" in text and '# cavity = "unventilated"' in text and "overlaps" not in text
    assert tomllib.loads(text)["regions"][0]["gas"] == "argon"


def test_dimensions_in_feet_and_inches_outweigh_the_header(capsys):
    drawing, space = draft()
    add_lines(space, box(0, 0, 192, 96), layer="brick")
    drawing.dimstyles.new("plan", dxfattribs={"dimlunit": 4, "dimlfac": 1})
    space.add_linear_dim((0, -9), (0, 0), (192, 0), dimstyle="plan").render()
    text = imported(drawing, capsys)
    assert tomllib.loads(text)["regions"][0]["drawing"]["scale"] == pytest.approx(25.4)
    (warning,) = femroom.solve(case_of(Path("detail.dxf"), "brick")).warnings
    assert "the dimensioning of detail.dxf says inches" in warning and "scale = 25.4" in warning

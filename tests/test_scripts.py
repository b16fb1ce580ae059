"""Each script runs, and prints or writes its answer."""

import runpy
import sys
from pathlib import Path

import pytest
from support import assert_honest

import femroom
from femroom.case.resolve import EXAMPLES

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parent.parent
ANSWERS = {
    "boundary_sets": "radiator  34.03",
    "warm_up": "19 °C after 177",
    "glass": "20.100 (+0.05 %)",
    "heated_floor": "0.3764, 0.5023, 0.5766, 0.5915, 0.5926",
    "radiator": "898.1 W",
    "insulation": "c = 0.83141",
    "study_k": "never below k = 0.1130",
    "study_step": "crank-nicolson: order 2.0",
    "study_mesh": "uniform, order 2: slope -0.6",
}


@pytest.fixture
def run_script(monkeypatch, capsys):
    def run(name, argument):
        monkeypatch.syspath_prepend(ROOT / "scripts")
        monkeypatch.setattr(sys, "argv", [name, str(argument)])
        runpy.run_path(str(ROOT / "scripts" / f"{name}.py"), run_name="__main__")
        return capsys.readouterr().out

    return run


@pytest.mark.parametrize("name", ANSWERS)
def test_the_answer(name, run_script, tmp_path):
    assert ANSWERS[name] in run_script(name, tmp_path)
    assert all((ROOT / "docs" / "figures" / figure.name).exists() for figure in tmp_path.iterdir())


def test_the_manual_compares_the_emitters_as_the_script_does(run_script, tmp_path):
    rows = [line.split() for line in run_script("radiator_or_floor", tmp_path).splitlines()[1:]]
    manual = (ROOT / "docs" / "comfort.md").read_text(encoding="utf-8").replace("−", "-")
    assert [row[0] for row in rows] == ["radiator", "floor"]
    for *cells, x, y in rows:
        assert f"| {' | '.join(cells)} | {x}, {y} |" in manual


def test_the_room_runs_from_the_stored_meshes_and_from_fresh_ones(run_script, tmp_path):
    run_script("write_meshes", tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {path.name for path in (ROOT / "meshes").glob("*.msh")}
    for mesh in (ROOT / "meshes" / "room.msh", ROOT / "meshes" / "room-fine.msh", tmp_path / "room-uniform.msh"):
        result = femroom.solve(ROOT / "meshes" / "room.toml", {"mesh.file": str(mesh)})
        assert_honest(result["time_to.centre"], 17739.1, 0.3)


def test_the_shipped_weather_is_the_scripts(run_script, tmp_path):
    run_script("write_weather", tmp_path / "year.epw")
    assert (tmp_path / "year.epw").read_text() == (EXAMPLES / "synthetic-year.epw").read_text()


def test_the_shipped_drawing_is_the_scripts_and_gives_the_manual_s_uf(run_script, tmp_path):
    run_script("write_frame", tmp_path / "frame.dxf")
    fresh = {
        f"regions.{name}.drawing.file": str(tmp_path / "frame.dxf")
        for name in ("profiles", "steel", "gaskets", "panel")
    }
    u_frame = float(femroom.solve("window-frame", fresh)["u_frame"])
    assert u_frame == pytest.approx(float(femroom.solve("window-frame")["u_frame"]))
    assert f"Uf = {u_frame:.3f} W" in (ROOT / "docs" / "frames.md").read_text(encoding="utf-8")

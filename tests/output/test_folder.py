import hashlib
import json
import os

import pytest

import femroom
from femroom import CaseError
from femroom.output.plots import animation, figures
from femroom.output.plots.builder import offscreen_figure


@pytest.fixture
def no_plots(monkeypatch):
    """Drawing takes most of a save's time."""
    monkeypatch.setattr(figures, "picture_jobs", lambda subject: {})
    monkeypatch.setattr(animation, "animation_gif", lambda result: None)


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.slow
def test_a_transient_section_leaves_every_kind_of_file(tmp_path):
    result = femroom.solve("room", {"transient.times": [0, 600, 20000], "accuracy.tolerance": 0.05})
    paths = femroom.save(result, tmp_path)
    wanted = {"result.json", "results.csv", "series.csv", "report.html", "field.png", "animation.gif"}
    assert wanted <= {path.name for path in paths}
    assert {".vtu", ".pvd"} <= {path.suffix for path in paths}
    (tmp_path / "ordinary").touch()
    assert {path.stat().st_mode for path in paths} == {(tmp_path / "ordinary").stat().st_mode}


def test_stale_outputs_go_and_the_users_files_stay(tmp_path, no_plots):
    femroom.save(femroom.solve("insulation"), tmp_path)
    femroom.save(femroom.solve("wall-corner"), tmp_path)
    assert not (tmp_path / "series.csv").exists()
    for name in ("field.vtu", "series.csv", "notes.txt"):
        (tmp_path / name).write_text("mine")
    femroom.save(femroom.solve("radiator"), tmp_path)
    assert [contents(tmp_path)[name] for name in ("field.vtu", "series.csv", "notes.txt")] == [b"mine"] * 3


def test_a_log_that_the_case_reads_is_not_overwritten(tmp_path, no_plots):
    (log := tmp_path / "series.csv").write_text("time,outside\n0,1\n100,2\n")
    values = {"nodes.outdoors.temperature": {"file": str(log)}, "transient.until": 100}
    with pytest.raises(CaseError, match="not overwritten"):
        femroom.save(femroom.solve("two-rooms", values), tmp_path)
    assert list(contents(tmp_path)) == ["series.csv"]


def test_a_full_disk_leaves_the_earlier_run_whole(tmp_path, no_plots, monkeypatch):
    femroom.save(femroom.solve("two-rooms"), tmp_path)
    before, room = contents(tmp_path), [1, 2]

    def fill_up(descriptor):
        if not room:
            raise OSError(28, "No space left on device")
        room.pop()

    monkeypatch.setattr(os, "fsync", fill_up)
    with pytest.raises(CaseError, match="No space left"):
        femroom.save(femroom.solve("radiator"), tmp_path)
    assert contents(tmp_path) == before


def test_no_name_leaves_the_folder_or_takes_anothers_file(tmp_path, monkeypatch):
    stems = ["sweep.flow./../../x", "../x", "..\\x", "sweep.A", "sweep.a", "sweep." + "é" * 300]
    picture = figures.png(offscreen_figure())
    monkeypatch.setattr(figures, "picture_jobs", lambda subject: dict.fromkeys(stems, lambda: picture))
    paths = femroom.save(femroom.solve("radiator"), tmp_path / "out")
    assert {path.resolve().parent for path in paths} == {(tmp_path / "out").resolve()}
    assert len({path.name.lower() for path in paths if path.suffix == ".png"}) == len(stems)


def test_a_damaged_list_of_outputs_deletes_nothing_outside(tmp_path, no_plots):
    (tmp_path / "out").mkdir()
    (tmp_path / "mine").touch()
    listed = {"../mine": hashlib.sha256(b"").hexdigest()}
    (tmp_path / "out/.femroom-outputs.json").write_text(json.dumps(listed))
    femroom.save(femroom.solve("radiator"), tmp_path / "out")
    assert (tmp_path / "mine").exists()

"""The commands under imitations of what Windows does differently."""

import errno
import io
import json
import os
import random
import sys
import tempfile
import tomllib
from pathlib import Path

import pytest
from drafting import add_lines, box, draft
from therm_files import slab, write

import femroom
from femroom.case.files import examples
from femroom.cli import streams
from femroom.editor.folder import Folder
from femroom.output.files import writing
from femroom.output.plots import animation, figures

WALL = """kind = "wall"
parameters.d = 0.1
layers = [{ material = "brick", thickness = "d" }]
boundaries.inside = { at = "start", ambient = 20, resistance = "Rsi" }
boundaries.outside = { at = "end", ambient = 0, resistance = "Rse" }
"""
WRITERS = {
    "run wall.toml --out o": "o/results.csv",
    "sweep wall.toml --vary d=0.1,0.2 --out o": "o/sweep.csv",
    "design wall.toml --vary d=0.01:1 --target u_value=2 --out o": "o/results.csv",
    "check wall.toml --out o": "o/geometry.png",
    "mesh slab.thmx o/slab.msh": "o/slab.msh",
    "import slab.thmx --out o/slab.toml": "o/slab.toml",
}
PRINTERS = ["--help", "run -h", "--version", "examples", "examples room", "materials", "import slab.thmx"]


@pytest.fixture(autouse=True)
def inputs(femroom_cli, monkeypatch):
    """In the command's folder. Drawing and waiting would take most of the time."""
    Path("wall.toml").write_text(WALL, encoding="utf-8")
    write(Path("slab.thmx"), slab())
    monkeypatch.setattr(figures, "picture_jobs", lambda subject: {})
    monkeypatch.setattr(figures, "geometry_figure", lambda preview: None)
    monkeypatch.setattr(figures, "png", lambda figure: b"picture")
    monkeypatch.setattr(animation, "animation_gif", lambda result: None)
    monkeypatch.setattr(writing, "_WAITS", (0, 0))


def contents(folder):
    return {path.relative_to(folder): path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")}


def deny(monkeypatch, is_denied, *, opening):
    """No file for which `is_denied(path)` is replaced, renamed or deleted; with `opening`, nor opened to write."""

    def guard(module, name, paths_of):
        real = getattr(module, name)

        def guarded(*arguments, **options):
            paths = (each for each in paths_of(*arguments, **options) if not isinstance(each, int))
            if any(is_denied(Path(path).absolute()) for path in paths):
                raise PermissionError(errno.EACCES, "Access is denied")
            return real(*arguments, **options)

        monkeypatch.setattr(module, name, guarded)

    for name in ("replace", "rename", "unlink"):
        guard(os, name, lambda *paths, **_: paths)
    if opening:
        guard(io, "open", lambda path, mode="r", *_, **__: [path] if set(mode) & set("wax+") else [])
        guard(os, "open", lambda path, flags, *_, **__: [path] if flags & (os.O_WRONLY | os.O_RDWR) else [])


def hold_open(monkeypatch, name, *, opening=True):
    """As Excel does. Without `opening`, as if it opened the file only after the solve."""
    deny(monkeypatch, Path(name).absolute().__eq__, opening=opening)


class Nul(io.TextIOWrapper):
    def isatty(self):
        return True


class Refusing(io.TextIOWrapper):
    number = errno.EINVAL  # as for a closed pipe

    def write(self, text):
        raise OSError(self.number, os.strerror(self.number))


@pytest.mark.parametrize("kind", [Nul, Refusing])
@pytest.mark.parametrize("command", [*WRITERS, *PRINTERS])
def test_output_that_nobody_reads_stops_no_command(femroom_cli, monkeypatch, kind, command):
    with monkeypatch.context() as patch, kind(Path(os.devnull).open("wb")) as stream:
        patch.delenv("TERM", raising=False)
        patch.setattr(sys, "stdout", stream)
        outcome = femroom_cli(*command.split())
    assert outcome.code == 0 and "error" not in outcome.err
    assert command in PRINTERS or Path(WRITERS[command]).exists()


def test_a_full_standard_output_is_an_error_that_loses_no_files(femroom_cli, monkeypatch):
    with monkeypatch.context() as patch, Refusing(Path(os.devnull).open("wb")) as stream:
        stream.number = errno.ENOSPC
        patch.setattr(sys, "stdout", stream)
        outcome = femroom_cli("run", "wall.toml", "--out", "o")
    assert outcome.code == 2 and "standard output" in outcome.err and Path("o/results.csv").exists()


@pytest.mark.parametrize("command", WRITERS)
def test_a_folder_that_denies_writing_is_refused_at_the_first_try(femroom_cli, monkeypatch, command):
    """On Windows, tempfile takes the refusal for a name that is taken, and tries two billion more."""
    folder = Path("o").absolute()
    folder.mkdir()
    monkeypatch.setattr(tempfile, "_get_candidate_names", lambda: pytest.fail("tempfile would hang"))
    monkeypatch.setattr(tempfile, "_O_TMPFILE_WORKS", False, raising=False)
    deny(monkeypatch, lambda path: path.parent == folder, opening=True)
    outcome = femroom_cli(*command.split())
    assert (outcome.code, contents("o")) == (2, {}) and "o: can't write here" in outcome.err


@pytest.mark.parametrize("command", [each for each in WRITERS if not each.startswith("import")])
def test_a_file_that_is_open_elsewhere_is_named_before_any_work(femroom_cli, monkeypatch, command):
    Path("o").mkdir()
    (held := Path(WRITERS[command])).write_text("old")
    before = contents(".")
    hold_open(monkeypatch, held)
    outcome = femroom_cli(*command.split())
    assert (outcome.code, outcome.out, contents(".")) == (2, "", before)
    assert f"{held}: this file seems to be open in another program" in outcome.err


def test_a_sweep_names_its_journal_if_that_is_open_elsewhere(femroom_cli, monkeypatch):
    Path("o").mkdir()
    Path("o/sweep-journal.jsonl").touch()
    hold_open(monkeypatch, "o/sweep-journal.jsonl")
    outcome = femroom_cli("sweep", "wall.toml", "--vary", "d=0.1,0.2", "--out", "o")
    assert outcome.code == 2 and "sweep-journal.jsonl: this file seems to be open" in outcome.err


@pytest.mark.parametrize("name", ["results.csv", "result.json", ".femroom-outputs.json", "series.csv"])
def test_a_file_that_is_opened_during_the_solve_mixes_no_runs_and_loses_none(femroom_cli, monkeypatch, name):
    """The second run would delete series.csv, and add field.vtu."""
    femroom_cli("run", "two-rooms", "--out", "o")
    femroom_cli("run", "wall.toml", "--out", "o-2")
    before = contents("o")
    hold_open(monkeypatch, Path("o", name), opening=False)
    outcome = femroom_cli("run", "wall.toml", "--out", "o")
    assert outcome.code == 2 and f"{name}: this file seems to be open" in outcome.err and "in o-3" in outcome.err
    assert contents("o") == before and contents("o-3").keys() == contents("o-2").keys()
    assert femroom.load_result("o-3").results == femroom.load_result("o-2").results


@pytest.mark.parametrize("seed", range(20))
def test_files_change_all_together_or_not_at_all(monkeypatch, seed):
    chance = random.Random(seed)
    paths = [Path("o", folder, name) for folder in (".", "frames") for name in "abc"]
    old = chance.sample(paths, chance.randint(1, 4))
    new = dict.fromkeys(chance.sample(paths, chance.randint(1, 4)), b"new")
    stale = [path for path in old if path not in new]
    writing.write_files({path: path.name.encode() for path in old}, [])
    before = contents("o")
    with monkeypatch.context() as patch:
        hold_open(patch, held := chance.choice(old), opening=False)
        with pytest.raises(femroom.CaseError, match=f"{held.name}: this file seems"):
            writing.write_files(new, [], stale)
    assert contents("o") == before
    writing.write_files(new, [], stale)
    assert {"o" / path: data for path, data in contents("o").items() if data} == new


def test_a_file_that_a_virus_scanner_holds_for_a_moment_is_written(monkeypatch):
    refusals = iter([True, True])
    deny(monkeypatch, lambda path: path.name == "a" and next(refusals, False), opening=False)
    writing.write_files({Path("a"): b"new"}, [])
    assert Path("a").read_bytes() == b"new"


def test_a_file_that_cannot_be_put_back_is_named(monkeypatch):
    files = dict.fromkeys([Path("a"), Path("b")], b"new")
    deny(monkeypatch, lambda path: path.name == "b" or (path.name == "a" and path.exists()), opening=False)
    with pytest.raises(femroom.CaseError, match=r"could not be put back as they were: a\."):
        writing.write_files(files, [])


def test_the_editor_names_a_case_that_is_open_elsewhere(monkeypatch):
    folder = Folder("wall.toml")
    before = contents(".")
    hold_open(monkeypatch, folder.path / "wall.toml")
    with pytest.raises(femroom.CaseError, match="open in another program"):
        folder.save("wall.toml", WALL + "area = 2\n", folder.open(folder.first)["version"])
    assert contents(".") == before


@pytest.fixture
def drawing():
    document, space = draft()
    add_lines(space, box(0, 0, 50, 200), layer="Dämmung")
    Path("plans").mkdir()
    document.saveas("plans/Tür.dxf")
    return "plans/Tür.dxf"


@pytest.mark.parametrize(
    ("out", "name"), [("a.toml", "plans/Tür.dxf"), ("plans/a.toml", "Tür.dxf"), ("b/c/a.toml", "../../plans/Tür.dxf")]
)
def test_import_writes_utf8_with_the_drawing_s_path_as_seen_from_the_case(femroom_cli, drawing, out, name):
    assert femroom_cli("import", drawing, "--out", out)[:2] == (0, "")
    assert f'{{ file = "{name}", layer = "Dämmung" }}'.encode() in Path(out).read_bytes()
    assert Path(out).parent.joinpath(name).samefile(drawing)


def test_import_names_a_drawing_on_another_drive_in_full(femroom_cli, monkeypatch, drawing):
    def refuse(path, start):
        raise ValueError("path is on mount 'D:', start on mount 'C:'")

    with monkeypatch.context() as patch:
        patch.setattr(os.path, "relpath", refuse)
        femroom_cli("import", drawing, "--out", "a.toml")
    (region,) = tomllib.loads(Path("a.toml").read_text(encoding="utf-8"))["regions"]
    assert Path(region["drawing"]["file"]) == Path(drawing).resolve()


@pytest.mark.parametrize(("out", "words"), [("wall.toml", "exists already"), ("o", "End it with .toml")])
def test_import_overwrites_nothing(femroom_cli, out, words):
    before = contents(".")
    outcome = femroom_cli("import", "slab.thmx", "--out", out)
    assert outcome.code == 2 and words in outcome.err and contents(".") == before


def test_a_printed_case_survives_powershell_s_redirection(femroom_cli, monkeypatch, drawing):
    commands = [("import", drawing), *(("examples", name) for name in examples())]
    meant = [tomllib.loads(femroom_cli(*command).out) for command in commands]
    monkeypatch.setattr(streams, "_IS_WINDOWS", True)
    assert [tomllib.loads(femroom_cli(*command).out.encode().decode("cp850")) for command in commands] == meant
    printed = femroom_cli("run", "wall.toml", "--json").out
    assert json.loads(printed.encode().decode("cp850")) == json.loads(printed)

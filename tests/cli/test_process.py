"""What only a real process shows: imports, encodings, pipes and signals."""

import os
import signal
import subprocess
import sys

import pytest

import femroom

_AT_EXIT = """
import atexit, os, sys
@atexit.register
def report():
    print(*sys.modules, "threads=" + os.environ.get("OPENBLAS_NUM_THREADS", ""), file=sys.stderr)
from femroom.cli import main
main()
"""
_CTRL_C_WHILE_IMPORTING = """
import signal, sys
class Interrupter:
    def find_spec(self, name, *_):
        if name == {module!r}:
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                raise {raised}
sys.meta_path.insert(0, Interrupter())
from femroom.cli import main
main()
"""
on_posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and pipes")


def python(*arguments, stdout=subprocess.PIPE, **environment):
    inherited = {name: value for name, value in os.environ.items() if not name.endswith("_THREADS")}
    return subprocess.run(
        [sys.executable, *arguments], stdout=stdout, stderr=subprocess.PIPE, env=inherited | environment
    )


@pytest.mark.parametrize(("option", "shown"), [("--help", "sweep"), ("--version", femroom.__version__)])
def test_help_and_version_import_nothing_heavy(option, shown):
    done = python("-c", _AT_EXIT, option)
    assert done.returncode == 0
    assert shown in done.stdout.decode()
    assert not {"numpy", "pydantic", "rich"} & set(done.stderr.decode().split())


@pytest.mark.slow
def test_a_run_imports_only_what_it_needs_and_takes_one_thread():
    done = python("-c", _AT_EXIT, "run", "room", "--json")
    words = set(done.stderr.decode().split())
    assert {"skfem", "threads=1"} <= words
    assert not {"matplotlib", "meshio", "pyamg", "scipy.optimize", "rich", "jinja2"} & words
    unused = ("femroom.enclosures", "femroom.models.terms.", "femroom.models.derived.bridge", "femroom.physics.glaser")
    assert not [word for word in words if word.startswith(unused)]


def test_the_users_thread_count_stands():
    assert "threads=" in python("-c", _AT_EXIT, "--version", OMP_NUM_THREADS="4").stderr.decode().split()


@pytest.mark.slow
def test_an_ascii_terminal_gets_every_sign_spelled_out():
    done = python("-m", "femroom", "run", "wall-corner", PYTHONIOENCODING="ascii")
    text = done.stdout.decode("ascii")
    assert all(word in text for word in ("psi", "+/-", "degC", "W/(m*K)"))
    assert "\\" not in text


@pytest.mark.slow
def test_a_redirected_example_is_utf8_whatever_the_terminal():
    assert "W/(m·K)".encode() in python("-m", "femroom", "examples", "room", PYTHONIOENCODING="cp1252").stdout


@on_posix
@pytest.mark.parametrize("command", ["--help", "materials"])
def test_a_closed_pipe_is_quiet(command):
    reader, writer = os.pipe()
    os.close(reader)
    done = python("-m", "femroom", command, stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.parametrize(("module", "raised"), [("typer", ""), ("numpy", ""), ("numpy", "ImportError")])
def test_ctrl_c_during_imports_exits_130(module, raised):
    done = python("-c", _CTRL_C_WHILE_IMPORTING.format(module=module, raised=raised), "run", "room")
    assert (done.returncode, done.stderr.split()) == (130, [b"interrupted"])


@pytest.mark.slow
@on_posix
def test_ctrl_c_during_a_solve_exits_130_and_leaves_nothing(tmp_path):
    settings = ["scheme=backward-euler", "step=0.1", "until=1e5", "reduced=false"]
    command = [sys.executable, "-m", "femroom", "run", "room", "--out", str(tmp_path / "out")]
    command += [f"--set=transient.{setting}" for setting in settings]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        process.stderr.readline()  # the first line of progress
        process.send_signal(signal.SIGINT)
        out, err = process.communicate()
    assert (process.returncode, out, err.splitlines()[-1]) == (130, "", "interrupted")
    assert "Traceback" not in err
    assert not list(tmp_path.iterdir())

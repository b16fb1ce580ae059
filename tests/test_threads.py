"""Calls from several threads give the serial answers, and leave the process as they found it."""

import gc
import pickle
import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import femroom
from femroom.case.resolve import evaluate
from femroom.formats.mesh import mesh_bytes
from femroom.simulation.preview import solved_mesh
from femroom.simulation.threads import one_blas_thread

# Run in a new process, since imports, pydantic's models and caches are all made on first use.
CALLS = """
import femroom

def saved(name, folder):
    return {path.name: path.read_bytes() for path in femroom.save(femroom.solve(name), folder) if path.suffix == ".png"}

def calls(folder):
    return [
        lambda: femroom.solve("room").results,
        lambda: femroom.sweep("heated-floor", {"air": [18, 22]}).rows,
        lambda: femroom.design("layered-wall", {"layers.insulation.thickness": (50, 400)}, {"u_value": 0.2}).design,
        lambda: femroom.solve("imported-mesh", {"mesh.file": f"{folder}/../corner.vtu"}).results,
        lambda: femroom.solve(femroom.wall_circuit(femroom.load("layered-wall"), cells=3)).results,
        lambda: femroom.load("real-room").model_dump(),
        lambda: saved("layered-wall", f"{folder}/wall"),
        lambda: saved("radiator", f"{folder}/radiator"),
    ]
"""
AT_ONCE = """
import pickle, sys
from concurrent.futures import ThreadPoolExecutor
sys.setswitchinterval(1e-4)
with ThreadPoolExecutor(8) as pool:
    pickle.dump(list(pool.map(lambda call: call(), calls(sys.argv[1]))), sys.stdout.buffer)
"""


def blas_threads():
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


def process_state():
    return blas_threads(), gc.isenabled(), list(warnings.filters), np.geterr(), sys.stdout, sys.stderr


@pytest.fixture
def calls(tmp_path):
    (tmp_path / "corner.vtu").write_bytes(mesh_bytes(solved_mesh(femroom.load("imported-mesh")), ".vtu"))
    (tmp_path / "out").mkdir()
    names = {}
    exec(CALLS, names)
    return names["calls"](tmp_path / "out")


@pytest.fixture
def two_blas_threads():
    """Set from a thread that then ends, since threadpoolctl lets only one live thread set a limit."""

    def set_to(count):
        with ThreadPoolExecutor(1) as pool:
            pool.submit(threadpool_limits, count, "blas").result()

    with one_blas_thread():  # loads scipy's BLAS
        pass
    before = max(blas_threads(), default=1)
    set_to(2)
    if blas_threads() != {2}:
        pytest.skip("this BLAS has no thread count for the whole process")
    yield
    set_to(before)


@pytest.mark.slow
def test_first_calls_at_once_give_the_serial_answers(calls, tmp_path):
    command = [sys.executable, "-c", CALLS + AT_ONCE, tmp_path / "out"]
    done = subprocess.run(command, capture_output=True, timeout=120)
    assert done.returncode == 0, done.stderr.decode()
    assert pickle.loads(done.stdout) == [call() for call in calls]


@pytest.mark.slow
def test_only_drawing_touches_the_warning_filters(calls, monkeypatch):
    """Whatever swaps one of these and swaps it back can leave it swapped, if two threads do so at once."""
    for call in calls[:-2]:
        call()  # imports may
    swaps = []
    monkeypatch.setattr(warnings.catch_warnings, "__enter__", lambda self: swaps.append(sys._getframe(1)))
    monkeypatch.setattr(warnings.catch_warnings, "__exit__", lambda *_: None)
    for call in calls[:-2]:
        call()
    monkeypatch.undo()
    assert swaps == []
    source = "".join(path.read_text(encoding="utf-8") for path in Path(femroom.__file__).parent.rglob("*.py"))
    assert [
        word
        for word in ("catch_warnings(", "redirect_stderr(", "redirect_stdout(", "seterr(", "rc_context(")
        if word in source
    ] == []


@pytest.mark.slow
def test_threads_leave_the_process_as_it_was(calls, two_blas_threads):
    quick = 3 * calls[1:5]
    serial = [call() for call in quick]
    before = process_state()
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda call: call(), quick)) == serial
        assert process_state() == before  # while the threads still live


def test_expressions_are_parsed_at_once():
    """Python 3.11.7 raises SystemError if a collection lets another thread in while it builds a syntax tree."""

    def load(depth):
        return load(depth - 1) if depth else evaluate(case).parameters["sum"]

    def switch(*_):
        time.sleep(0)

    case = femroom.Circuit(parameters={"k": 1, "sum": "+".join("k" * 30)})
    thresholds = gc.get_threshold()
    gc.set_threshold(20)
    gc.callbacks.append(switch)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert set(pool.map(load, 10 * list(range(7)))) == {30}
    finally:
        gc.callbacks.remove(switch)
        gc.set_threshold(*thresholds)


def test_the_blas_limit_lasts_until_the_last_thread_leaves(two_blas_threads):
    first, second = one_blas_thread(), one_blas_thread()
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
        one.submit(first.__enter__).result()
        other.submit(second.__enter__).result()
        one.submit(first.__exit__, None, None, None).result()
        assert blas_threads() == {1}
        other.submit(second.__exit__, None, None, None).result()
        assert blas_threads() == {2}

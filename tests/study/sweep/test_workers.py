import multiprocessing
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import pytest
from threadpoolctl import threadpool_info

import femroom
from femroom import CaseError
from femroom.case.files import examples
from femroom.study import worker
from femroom.study.sweep import task
from femroom.study.sweep.journal import JOURNAL_NAME

FILES = {"boundaries.warm.temperature.file": ["log.csv", "other.csv"], "k": [1, 2]}
ENERGIES = [20, 40, 60, 120]

# Stands in for another machine: the process can open nothing in the folder.
BLINDFOLD = """
import sys
def refuse(event, arguments):
    if event == "open" and str(arguments[0]).startswith(folder):
        raise FileNotFoundError(arguments[0])
sys.addaudithook(refuse)
"""

# With no __main__ guard. The middle point takes a million full steps.
SCRIPT = """
import sys, femroom
femroom.sweep(
    "insulation", {"transient.step": [0.5, 1e-6, 0.25]}, jobs=2, out=sys.argv[1],
    values={"transient.scheme": "backward-euler", "transient.reduced": False},
    progress=lambda text, share: print(text, flush=True),
)
"""


def blindfold(folder):
    return partial(exec, BLINDFOLD, {"folder": str(folder)})


def energies(grid):
    return [row.failure or row["energy.warm"].value for row in grid.rows]


@pytest.mark.slow
def test_jobs_give_the_same_rows_as_one_process(cooling_node):
    vary = {"dt": [10, 20, -1], "g": [1, 2, 3]}
    assert femroom.sweep(cooling_node, vary, jobs=2).rows == femroom.sweep(cooling_node, vary).rows


@pytest.mark.slow
def test_a_worker_that_dies_costs_one_row(logged_wall, monkeypatch):
    calls = []

    def call(process, request, real=worker._call):
        calls.append(process)
        if len(calls) == 1:
            process.kill()
        return real(process, request)

    monkeypatch.setattr(worker, "_call", call)
    failures = [row.failure for row in femroom.sweep(logged_wall, {"k": "1:8:8"}, jobs=2).rows if row.failure]
    assert len(failures) == 1
    assert "worker process died" in failures[0]
    assert all(process.poll() is not None for process in calls)


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_a_stopped_script_leaves_its_rows_and_no_workers(tmp_path, name):
    script = tmp_path / "script.py"
    script.write_text(SCRIPT)
    command = [sys.executable, script, tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as parent:
        assert any(line.startswith("2 of 3") for line in parent.stdout)
        parent.send_signal(getattr(signal, name))
        # The workers share the parent's standard error, which ends only when they all have.
        parent.communicate(timeout=20)
    assert len((tmp_path / JOURNAL_NAME).read_text().splitlines()) == 2


def test_threads_have_a_cache_each_and_one_blas_thread(cooling_node, monkeypatch):
    owners, blas_threads, both = {}, set(), threading.Barrier(2, timeout=20)

    def simulate(case, cache, real=task.simulate, **options):
        owners.setdefault(cache, set()).add(threading.get_ident())
        blas_threads.update(library["num_threads"] for library in threadpool_info())
        both.wait()
        return real(case, cache, **options)

    monkeypatch.setattr(task, "simulate", simulate)
    with ThreadPoolExecutor(2) as pool:
        grid = femroom.sweep(cooling_node, {"g": [1, 2]}, executor=pool)
    assert [row["final.temperature.mass"].value for row in grid.rows] == pytest.approx([1.1**-10, 1.2**-10])
    assert [len(threads) for threads in owners.values()] == [1, 1]
    assert blas_threads == {1}


@pytest.mark.slow
def test_files_reach_an_executor_that_cannot_see_them(logged_wall):
    folder = logged_wall.parent
    shutil.copy(examples()["room"].with_name("wall-corner.msh"), folder)
    (folder / "bad.csv").write_text("time,U\n0,1\n")
    studies = [
        ("imported-mesh", {"mesh.file": [folder / "wall-corner.msh"]}),
        (logged_wall, {"boundaries.warm.temperature": [{"file": "bad.csv", "column": "T"}]}),
    ]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), blindfold(folder)) as pool:
        assert energies(femroom.sweep(logged_wall, FILES, executor=pool)) == pytest.approx(ENERGIES)
        for case, vary in studies:
            assert femroom.sweep(case, vary, executor=pool).rows == femroom.sweep(case, vary).rows
        (folder / "log.csv").write_text("time,T\n0,5\n60,5\n")
        assert energies(femroom.sweep(logged_wall, {"k": [1]}, executor=pool)) == pytest.approx([10])


def test_an_executor_that_refuses_work_gives_failed_rows(logged_wall):
    pool = ThreadPoolExecutor(1)
    pool.shutdown()
    assert all("shutdown" in failure for failure in energies(femroom.sweep(logged_wall, FILES, executor=pool)))


def cluster(workers):
    return pytest.importorskip("distributed").LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )


@pytest.mark.slow
def test_files_reach_a_cluster_that_cannot_see_them(logged_wall):
    with cluster(2) as running, running.get_client() as client:
        client.run(blindfold(logged_wall.parent))
        grid = femroom.sweep(logged_wall, FILES, scheduler=running.scheduler_address)
    assert energies(grid) == pytest.approx(ENERGIES)


@pytest.mark.slow
def test_a_cluster_with_no_workers(logged_wall):
    with cluster(0) as running, pytest.raises(CaseError, match="has no workers"):
        femroom.sweep(logged_wall, FILES, scheduler=running.scheduler_address)


def test_an_unreachable_scheduler(logged_wall, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("femroom.study.sweep.slots._CONNECT_SECONDS", 0.3)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        with pytest.raises(CaseError, match=f"no dask scheduler answers at {address}"):
            femroom.sweep(logged_wall, FILES, scheduler=address)


def test_a_missing_extra_says_how_to_install_it(logged_wall, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(CaseError, match=r"femroom\[cluster\]"):
        femroom.sweep(logged_wall, FILES, scheduler="unused")

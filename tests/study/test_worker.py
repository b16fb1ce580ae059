import os
import sys
import time
from pathlib import Path

import pytest

import femroom
from femroom.study.worker import Worker


@pytest.fixture
def worker():
    with Worker() as running:
        yield running


def run(worker, function, *arguments):
    return worker.submit(function, *arguments).result(timeout=30)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_no_read_can_be_pending_on_a_standard_handle(worker):
    """On Windows, such a read hangs the import of numpy."""
    handles = Path("/proc", str(run(worker, os.getpid)), "fd")
    pipes = {f"pipe:[{os.fstat(end.fileno()).st_ino}]" for end in (worker._process.stdin, worker._process.stdout)}
    targets = {int(handle.name): str(handle.readlink()) for handle in handles.iterdir()}
    assert targets[0] == os.devnull
    assert [number > 2 for number, target in targets.items() if target in pipes] == [True, True]
    assert not run(worker, eval, "'numpy' in __import__('sys').modules")


def test_a_call_that_reads_or_prints_does_not_touch_the_pipes(worker):
    assert run(worker, os.read, 0, 100) == b""
    assert run(worker, os.write, 1, b"stray") == 5
    assert run(worker, bytes, 1_000_000) == bytes(1_000_000)


@pytest.mark.slow
def test_an_error_comes_back_and_the_process_stays_warm(worker):
    process = run(worker, os.getpid)
    with pytest.raises(femroom.CaseError, match="no-such-example"):
        run(worker, femroom.load, "no-such-example")
    assert run(worker, os.getpid) == process


def test_killing_ends_a_call_and_the_next_gets_a_new_process(worker):
    process = run(worker, os.getpid)
    asleep = worker.submit(time.sleep, 600)
    worker.kill()
    with pytest.raises(femroom.SolveError, match="worker process died"):
        asleep.result(timeout=30)
    assert run(worker, os.getpid) != process

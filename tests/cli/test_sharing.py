"""Each script runs in a process of its own, since one with threads, as a test's may be, is never forked."""

import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import femroom
from femroom.cli import sharing

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2, reason="only Linux with two cores has a helper"
)

_START = """
import os, signal, time
from femroom.cli.sharing import shared

parent = os.getpid()
has_begun, begun = os.pipe()

def job(in_helper):
    '''The parent waits until the helper has taken a job too.'''
    if os.getpid() == parent:
        os.read(has_begun, 1)
        return "parent"
    os.write(begun, bytes(9))
    return in_helper()

def run(in_helper):
    with shared([lambda: job(in_helper)] * 2) as finish:
        return finish()
"""


def printed(script):
    done = subprocess.run([sys.executable, "-c", _START + script], capture_output=True, text=True, timeout=60)
    assert done.stderr == ""
    return done.stdout.strip()


def test_the_helper_takes_its_share_and_the_answers_keep_their_order():
    script = """
print("helper" in run(lambda: "helper"))
with shared([lambda number=number: number for number in range(300)]) as finish:
    print(finish() == list(range(300)))
"""
    assert printed(script).split() == ["True", "True"]


@pytest.mark.parametrize("fate", ["1 / 0", "os.kill(os.getpid(), signal.SIGKILL)"])
def test_what_the_helper_fails_at_is_done_again(fate):
    assert printed(f"print(*run(lambda: {fate}))") == "parent parent"


def test_ctrl_c_ends_the_helper():
    script = """
try:
    run(lambda: (os.kill(parent, signal.SIGINT), time.sleep(100)))
except KeyboardInterrupt:
    try:
        os.wait()
    except ChildProcessError:
        print("none is left")
"""
    assert printed(script) == "none is left"


def test_there_is_no_fork_beside_a_thread_or_on_another_system(monkeypatch):
    ended = threading.Event()
    thread = threading.Thread(target=ended.wait)
    thread.start()
    try:
        assert not sharing.can_share()
    finally:
        ended.set()
        thread.join()
    script = """
import sys
from femroom.cli.sharing import can_share
print(can_share())
sys.platform = "darwin"
print(can_share())
sys.platform = "linux"
os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
print(can_share())
"""
    assert printed(script).split() == ["True", "False", "False"]


@pytest.mark.slow
def test_the_command_writes_the_files_that_one_process_does(tmp_path):
    command = [sys.executable, "-m", "femroom", "run", "layered-wall", "--out", str(tmp_path / "two")]
    same_copy = Path(femroom.__file__).parents[1]  # since a result names the path of its example
    subprocess.run(command, check=True, capture_output=True, timeout=120, cwd=same_copy)
    for path in femroom.save(femroom.solve("layered-wall"), tmp_path / "one"):
        assert path.read_bytes() == (tmp_path / "two" / path.relative_to(tmp_path / "one")).read_bytes(), path.name

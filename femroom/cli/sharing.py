"""Shares a list of jobs with a copy of this process, where it is safe to make one.

The copy is forked, since a Result cannot be pickled and a new process would spend longer on its imports than it saves.
"""

import os
import pickle
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, NoReturn, TypeVar

T = TypeVar("T")

_MOST_SHARED = 256  # each job's ticket is one byte


def can_share() -> bool:
    """Whether there is a second core, and a fork is safe: on Linux, in a process with no other thread of any kind."""
    if sys.platform != "linux":
        return False
    try:
        return len(os.sched_getaffinity(0)) > 1 and len(list(Path("/proc/self/task").iterdir())) == 1
    except OSError:
        return False


@contextmanager
def shared(jobs: Sequence[Callable[[], T]]) -> Iterator[Callable[[], list[T]]]:
    """Start a helper on the jobs, and give a function that joins in and returns all their answers, in order.

    The jobs must have no side effects, and answers that can be pickled. Whatever the helper does not deliver is done
    again here, so that a job's error is raised here. The helper ends with the block.
    """
    with ExitStack() as stack:
        pipes = None
        if len(jobs) > 1 and can_share():
            with suppress(OSError):  # the system has no process or no memory to spare
                pipes = _start_helper(jobs, stack)

        def finish() -> list[T]:
            answers: dict[int, T] = {}
            if pipes is not None:
                tickets, replies = pipes
                answers = _work(jobs, tickets)
                with suppress(EOFError, pickle.UnpicklingError):  # the helper died
                    answers |= pickle.load(replies)
            return [answers[index] if index in answers else job() for index, job in enumerate(jobs)]

        yield finish


def _start_helper(jobs: Sequence[Callable[[], object]], stack: ExitStack) -> tuple[BinaryIO, BinaryIO] | None:
    """Returns the pipe from which both take the jobs' numbers, and that of the helper's answers."""
    if sys.platform != "linux":
        return None
    tickets, dispenser = _pipe(stack)
    with dispenser:
        dispenser.write(bytes(range(min(len(jobs), _MOST_SHARED))))
    replies, outbox = _pipe(stack)
    # Ctrl-C waits until the helper is sure to be ended, and never reaches the helper itself.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        helper = os.fork()
        if helper == 0:
            _help(jobs, tickets, replies, outbox)
        stack.callback(_end, helper)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    outbox.close()
    return tickets, replies


def _pipe(stack: ExitStack) -> tuple[BinaryIO, BinaryIO]:
    """The end to read and the end to write."""
    reading, writing = os.pipe()
    return stack.enter_context(os.fdopen(reading, "rb")), stack.enter_context(os.fdopen(writing, "wb"))


def _work(jobs: Sequence[Callable[[], T]], tickets: BinaryIO) -> dict[int, T]:
    """Do one job after another until none is left."""
    answers = {}
    while ticket := os.read(tickets.fileno(), 1):  # past the buffer, which would take them all
        answers[ticket[0]] = jobs[ticket[0]]()
    return answers


def _help(jobs: Sequence[Callable[[], object]], tickets: BinaryIO, replies: BinaryIO, outbox: BinaryIO) -> NoReturn:
    """The helper's whole life. It leaves without the clean-up and the buffered output, which are its parent's."""
    try:
        replies.close()  # so that writing fails, and does not wait, if the parent was killed
        pickle.dump(_work(jobs, tickets), outbox)
        outbox.close()
    finally:
        os._exit(0)


def _end(helper: int) -> None:
    assert sys.platform == "linux"
    with suppress(ProcessLookupError, ChildProcessError):  # where SIGCHLD is ignored, it is gone once it has ended
        os.kill(helper, signal.SIGKILL)
        os.waitpid(helper, 0)

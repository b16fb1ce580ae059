"""What long work does beside its job: it reports its progress, and may pause the garbage collector."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Progress = Callable[[str, float | None], None]
"""Told what is being done, and what share of that is finished, if known."""


def no_progress(task: str, share: float | None) -> None:
    return


def part_of(progress: Progress, start: float, end: float) -> Progress:
    """For work that takes the whole from one share to another."""
    return lambda task, share: progress(task, None if share is None else start + share * (end - start))


@contextmanager
def collector_paused() -> Iterator[None]:
    """For a large drawing or circuit, searching its millions of objects for cycles adds a third to the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()

"""How long work reports on itself."""

from collections.abc import Callable

Progress = Callable[[str, float | None], None]
"""Told what is being done, and what share of that is finished, if known."""


def no_progress(task: str, share: float | None) -> None:
    return


def part_of(progress: Progress, start: float, end: float) -> Progress:
    """For work that takes the whole from one share to another."""
    return lambda task, share: progress(task, None if share is None else start + share * (end - start))

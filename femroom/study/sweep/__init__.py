"""A grid of runs of one case."""

import os
import uuid
from collections.abc import Generator, Iterable, Mapping
from concurrent.futures import Executor
from contextlib import ExitStack, closing
from pathlib import Path

from femroom.case.files import as_case
from femroom.case.schema import Case
from femroom.models.cache import Cache
from femroom.progress import Progress
from femroom.result import Row, Sweep
from femroom.simulation.threads import one_blas_thread
from femroom.study.inputs import check_checked_results
from femroom.study.sweep.dispatch import dispatch
from femroom.study.sweep.grid import axes_of, groups_of, points_of
from femroom.study.sweep.journal import open_journal
from femroom.study.sweep.slots import WorkerSlots, check_workers, open_slots
from femroom.study.sweep.task import Attachments, Task, solve_point
from femroom.version import __version__


def sweep(
    case: Case | str | os.PathLike[str],
    vary: Mapping[str, Iterable[object] | str],
    *,
    values: Mapping[str, object] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    executor: Executor | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Solve a case, a case file or an example at every combination of the varied values.

    A point that fails becomes a row with a `failure`, and the rest go on. The points run in this process, or where
    one of `jobs`, `scheduler` and `executor` says.

    Parameters
    ----------
    case : case, str or path
        A case, a case file, or the name of an example.
    vary : mapping
        Parameters or dotted keys, each with its values in the key's unit, or with text such as "0.1:1:10".
    values : mapping, optional
        Other parameters or dotted keys, set first.
    jobs : int
        The number of local processes.
    scheduler : str, optional
        The address of a dask scheduler, as tcp://HOST:PORT.
    executor : concurrent.futures.Executor, optional
        A pool of your own.
    out : str or path, optional
        A folder for a journal of the solved rows. A later call with it solves only what is missing.
    progress : callable, optional
        Called with a text, and the share of the points that is done, from 0 to 1.

    Returns
    -------
    Sweep
        A row for each point. The last name in `vary` changes fastest.

    Raises
    ------
    CaseError
        If the case, a name, a range or an argument is bad.

    Examples
    --------
    >>> import femroom
    >>> grid = femroom.sweep("layered-wall", {"boundaries.inside.ambient": [18, 22]})
    >>> [row.set for row in grid.rows]
    [{'boundaries.inside.ambient': 18}, {'boundaries.inside.ambient': 22}]
    """
    check_workers(jobs, scheduler, executor)
    base = as_case(case, values)
    axes = axes_of(base, vary)
    points, attachments = points_of(axes), Attachments(base)
    check_checked_results(base, points)
    with ExitStack() as stack:
        journal = None if out is None else stack.enter_context(open_journal(Path(out), base, attachments))
        kept = map(journal.find, points) if journal else ()
        rows = {index: row for index, row in enumerate(kept) if row is not None}
        resumed = f" ({len(rows):,} resumed)" if rows else ""

        def report() -> None:
            if progress is not None:
                progress(f"{len(rows):,} of {len(points):,} points{resumed}", len(rows) / len(points))

        report()
        waiting = ([index for index in group if index not in rows] for group in groups_of(base, axes))
        if groups := [group for group in waiting if group]:
            stack.enter_context(one_blas_thread())
            slots = open_slots(stack, min(jobs, len(points) - len(rows)), scheduler, executor)
            for index, row in stack.enter_context(closing(_solved(base, points, groups, attachments, slots))):
                rows[index] = row
                if journal:
                    journal.add(row)
                report()
    return Sweep(base, axes, [rows[index] for index in range(len(points))])


def _solved(
    case: Case,
    points: list[dict[str, object]],
    groups: list[list[int]],
    attachments: Attachments,
    slots: WorkerSlots | None,
) -> Generator[tuple[int, Row], None, None]:
    """Each grouped point's index and row, from the slots or else from this process."""
    if slots is None:
        cache = Cache()
        return ((index, solve_point(case, points[index], cache)) for group in groups for index in group)
    sweep_id = uuid.uuid4().hex

    def task_at(index: int) -> Task:
        return Task(sweep_id, __version__, case, points[index], attachments.of(points[index]))

    return dispatch(groups, task_at, slots)

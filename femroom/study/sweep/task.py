"""One point of a sweep to its Row, in this process or on a worker that may not see the case's files.

A task names each file by its SHA-256. A worker that finds no such file asks for the task again, with the contents.
"""

import dataclasses
import hashlib
import shutil
import tempfile
import threading
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from femroom.case.data import file_names, from_data, set_values, to_data
from femroom.case.resolve import path_of
from femroom.case.schema import Case
from femroom.errors import FemroomError, SolveError, error_context
from femroom.formats.text import locate
from femroom.models.cache import Cache
from femroom.result import Row
from femroom.simulation.solve import simulate
from femroom.version import __version__


@dataclass(frozen=True)
class Attachment:
    """A file that a case refers to, known by its contents."""

    path: Path
    """Where it is on the machine that started the sweep."""
    digest: str | None
    """None if it can't be read; the run that needs it then says why."""


def _attachment_at(path: Path) -> Attachment:
    """Read the file at this path for its digest."""
    try:
        path = locate(path)
        if not path.is_file():  # a pipe may never end
            return Attachment(path, None)
        with path.open("rb") as stream:
            return Attachment(path, hashlib.file_digest(stream, "sha256").hexdigest())
    except (OSError, ValueError):
        return Attachment(path, None)


class Attachments:
    """Finds the files of each point of a sweep, and reads each only once."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._names_in_case = list(file_names(to_data(case)))
        self._found: dict[str, Attachment] = {}

    def of(self, point: Mapping[str, object]) -> dict[str, Attachment]:
        """The files that this point needs, by the names that the case and the point's values give them."""
        names = list(self._names_in_case)
        for key, value in point.items():
            names += file_names({key.rpartition(".")[2]: value})
        for name in names:
            if name not in self._found:
                self._found[name] = _attachment_at(path_of(self._case, name).absolute())
        return {name: self._found[name] for name in names}


def _with_files_at(data: Any, places: Mapping[str, Path]) -> Any:
    """A copy of a case's data in which these files have other places."""
    if isinstance(data, list):
        return [_with_files_at(item, places) for item in data]
    if not isinstance(data, dict):
        return data
    moved = {key: _with_files_at(item, places) for key, item in data.items()}
    if isinstance(name := data.get("file"), str) and name in places:
        moved["file"] = str(places[name])
    return moved


def solve_point(case: Case, point: dict[str, object], cache: Cache, places: Mapping[str, Path] | None = None) -> Row:
    """Solve the case with the point's values set; any failure gives a failed row.

    `places` maps file names in the case to other paths at which they are read.
    """
    try:
        with error_context(case.origin):
            # Sorted, so that a table is set before a key inside it.
            data = set_values(to_data(case), dict(sorted(point.items())))
            changed = from_data(_with_files_at(data, places) if places else data, case.origin)
        result = simulate(changed, cache, with_series=False)
    except Exception as error:
        return failed_row(point, error)
    return Row(
        point, result.results, result.unknowns, result.warnings, checks=result.checks, known_labels=result.known_labels
    )


def failed_row(point: dict[str, object], error: BaseException) -> Row:
    """A row with no results, and the error as its reason."""
    reason = str(error) if isinstance(error, FemroomError) else f"{type(error).__name__}: {error}"
    return Row(point, {}, failure=reason.removesuffix(": "))


@dataclass(frozen=True)
class Task:
    """All that a worker needs for one point."""

    sweep_id: str
    version: str
    case: Case
    point: dict[str, object]
    files: dict[str, Attachment]
    contents: dict[Attachment, bytes] | None = None
    """Sent only to a worker that has asked for them."""

    def with_contents(self) -> "Task":
        contents = {file: file.path.read_bytes() for file in self.files.values() if file.digest}
        return dataclasses.replace(self, contents=contents)


@dataclass
class _Workspace:
    """What a worker keeps between the points of one sweep."""

    sweep_id: str
    cache: Cache = field(default_factory=Cache)
    on_disk: set[Attachment] = field(default_factory=set)
    received: dict[Attachment, bytes] = field(default_factory=dict)
    folder: Path = field(default_factory=lambda: Path(tempfile.gettempdir(), f"femroom-{uuid.uuid4().hex}"))

    def has(self, file: Attachment) -> bool:
        """Whether the worker can do without being sent the file."""
        if file.digest is None or file in self.on_disk or file in self.received:
            return True
        if _attachment_at(file.path) == file:
            self.on_disk.add(file)
        return file in self.on_disk


_THREAD = threading.local()  # a Cache is not thread-safe


def run_task(task: Task) -> Row | None:
    """The task's row, or None to ask for it again with its files' contents."""
    if task.version != __version__:
        raise SolveError(f"a worker has femroom {__version__}, and the sweep {task.version}. Install the same on both.")
    workspace: _Workspace | None = getattr(_THREAD, "workspace", None)
    if workspace is None or workspace.sweep_id != task.sweep_id:
        workspace = _THREAD.workspace = _Workspace(task.sweep_id)
    workspace.received |= task.contents or {}
    return _solve_with_copies(task, workspace) if all(map(workspace.has, task.files.values())) else None


def _solve_with_copies(task: Task, workspace: _Workspace) -> Row:
    """Solve with the received files written to a temporary folder.

    The copies last for one point, since nobody tells a worker when the sweep is over.
    """
    copies = {
        file: workspace.folder / str(file.digest) / file.path.name
        for file in task.files.values()
        if file in workspace.received
    }
    places = {name: copies.get(file, file.path) for name, file in task.files.items()}
    if not copies:
        return solve_point(task.case, task.point, workspace.cache, places)
    workspace.folder.mkdir(mode=0o700)
    try:
        for file, copy in copies.items():
            copy.parent.mkdir(exist_ok=True)
            copy.write_bytes(workspace.received[file])
        row = solve_point(task.case, task.point, workspace.cache, places)
    finally:
        shutil.rmtree(workspace.folder, ignore_errors=True)

    def with_own_paths(message: str) -> str:
        for file, copy in copies.items():
            message = message.replace(str(copy), str(file.path))
        return message

    failure = row.failure and with_own_paths(row.failure)
    return dataclasses.replace(row, warnings=list(map(with_own_paths, row.warnings)), failure=failure)

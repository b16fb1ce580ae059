"""Writes files whole or not at all, and never over a case's own inputs."""

import os
import secrets
import shutil
import stat
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

from femroom.case.data import file_names, to_data
from femroom.case.resolve import path_of
from femroom.case.schema import Case
from femroom.errors import CaseError
from femroom.formats.write_errors import WriteError, explained

_WAITS = (0.02, 0.2)  # seconds; on Windows, a virus scanner holds each new file for a moment
_T = TypeVar("_T")


def inputs_of(case: Case) -> list[Path]:
    """The case file, and the files that it names."""
    return [*filter(None, [case.origin]), *(path_of(case, file) for file in named_files(case))]


def named_files(case: Case) -> list[str]:
    return list(dict.fromkeys(file_names(to_data(case) | {"parameters": {}})))


def is_among(path: Path, others: Iterable[Path]) -> bool:
    """By identity and not by name, which links and case-blind disks would fool."""
    for other in others:
        with suppress(OSError, ValueError):
            if path.samefile(other):
                return True
    return False


def check_writable(paths: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Raise what writing these files would raise. It leaves nothing behind."""
    paths = list(paths)
    inputs = list(inputs)
    for folder in dict.fromkeys(path.parent for path in paths):
        with _folders([folder]), explained(folder):
            # Not by tempfile, which on Windows tries name after name in a folder that denies writing.
            probe = _passing_name(folder)
            probe.touch(exist_ok=False)
            _discard(probe)
    for path in paths:
        if is_among(path, inputs):
            raise CaseError(f"{path}: the case reads this file, so it is not overwritten. Write elsewhere.")
        with explained(path, is_changed=True):
            if path.is_dir():
                raise CaseError(f"{path}: a folder has this name. Move it, or write elsewhere.")
            if path.is_file() and os.access(path, os.R_OK | os.W_OK):
                _patiently(partial(path.open, "r+b")).close()  # Windows refuses this while Excel holds the file


def write_files(files: Mapping[Path, bytes], inputs: Iterable[Path], stale: Iterable[Path] = ()) -> None:
    """Write the `files` and delete the `stale` ones; or else raise CaseError, and leave all as it was."""
    check_writable(files, inputs)
    drafts = {path: _passing_name(path.parent) for path in files}
    with _folders(path.parent for path in files):
        try:
            for path, draft in drafts.items():
                with explained(path):
                    _write_new(draft, files[path])
            _commit(dict.fromkeys(stale) | drafts)
        finally:
            for draft in drafts.values():
                _discard(draft)


def write_new_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    """Make a folder with these files, by their relative paths. Raises CaseError if it exists, or cannot be written."""
    with explained(folder):
        folder.mkdir()
        try:
            for name, data in files.items():
                (folder / name).parent.mkdir(exist_ok=True)
                _write_new(folder / name, data)
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise


def _write_new(path: Path, data: bytes) -> None:
    with path.open("xb") as stream:  # tempfile's files could be read by their owner only
        stream.write(data)
        stream.flush()
        os.fsync(stream.fileno())


def _commit(drafts: Mapping[Path, Path | None]) -> None:
    """Put each draft in its file's place, or delete a file that has none. If one fails, the others are undone."""
    # Copies, since to move a file aside would leave a moment without it.
    backups = {path: _passing_name(path.parent) for path in drafts if os.path.lexists(path)}
    done: list[Path] = []
    try:
        for path, backup in backups.items():
            with explained(path, is_changed=True):
                shutil.copy2(path, backup, follow_symlinks=False)
        for path, draft in drafts.items():
            with explained(path, is_changed=True):
                _put(draft, path)
            done.append(path)
    except BaseException as error:
        if stuck := _undo(done, backups):
            raise WriteError(f"{error}\nThese could not be put back as they were: {', '.join(stuck)}.") from None
        raise
    finally:
        for backup in backups.values():
            _discard(backup)


def _undo(done: list[Path], backups: Mapping[Path, Path]) -> list[str]:
    """Put the backups back, and delete the files that have none. Returns the paths for which that fails."""
    stuck = []
    for path in done:
        try:
            _put(backups.get(path), path)
        except OSError:
            stuck.append(str(path))
    return stuck


def _put(source: Path | None, path: Path) -> None:
    """Move `source` onto `path`, or with None delete that."""
    _patiently(path.unlink if source is None else partial(source.replace, path))


def _patiently(action: Callable[[], _T]) -> _T:
    for wait in _WAITS:
        with suppress(PermissionError):
            return action()
        time.sleep(wait)
    return action()


def _passing_name(folder: Path) -> Path:
    return folder / f".femroom-{secrets.token_hex(8)}.tmp"


def _discard(path: Path) -> None:
    with suppress(OSError):
        try:
            _put(None, path)
        except PermissionError:
            path.chmod(stat.S_IWRITE)  # the backup of a read-only file is one too, which Windows does not delete
            path.unlink()


@contextmanager
def _folders(folders: Iterable[Path]) -> Iterator[None]:
    """Make those that are missing, and afterwards remove them again if they are empty."""
    missing: list[Path] = []
    try:
        for folder in dict.fromkeys(folders):
            with explained(folder):
                missing[:0] = [level for level in (folder, *folder.parents) if not level.exists()]
                folder.mkdir(parents=True, exist_ok=True)
        yield
    finally:
        for level in missing:
            with suppress(OSError):
                level.rmdir()

"""Says why the system refuses to write a file, and what to do about it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from femroom.errors import CaseError


class WriteError(CaseError):
    """The system refuses to write, replace or delete a file."""


@contextmanager
def explained(path: Path, *, is_changed: bool = False) -> Iterator[None]:
    """Turn an OSError into a WriteError that names `path`. `is_changed` is for a file that may exist already."""
    try:
        yield
    except (FileExistsError, NotADirectoryError):
        cause = "can't write here: a file is in the way of this folder. Give another folder."
        raise WriteError(f"{path}: {cause}") from None
    except (OSError, ValueError) as error:  # the second is for a name that no file can have
        if isinstance(error, CaseError):
            raise
        raise WriteError(f"{path}: {_cause(path, error, is_changed)}") from None


def _cause(path: Path, error: Exception, is_changed: bool) -> str:
    reason = getattr(error, "strerror", None) or error
    if not (is_changed and isinstance(error, PermissionError)):
        return f"can't write here ({reason}). Check the permissions and the free space, or write elsewhere."
    if os.path.lexists(path) and not os.access(path, os.W_OK):
        return "this file is read-only. Make it writable, or write elsewhere."
    # Windows gives the same error for a file that is held open as for one that its access list protects.
    return f"this file seems to be open in another program, such as Excel ({reason}). Close it, or write elsewhere."

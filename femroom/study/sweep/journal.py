"""The finished rows of sweeps into one folder, a line of JSON each, from which a sweep resumes."""

import dataclasses
import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from femroom.case.data import to_data
from femroom.case.schema import Case
from femroom.formats.write_errors import explained
from femroom.result import Quantity, Row
from femroom.study.sweep.task import Attachments
from femroom.version import __version__

JOURNAL_NAME = "sweep-journal.jsonl"


class Journal:
    """Each row is filed under a digest of all that it depends on, so a stale one is never found."""

    def __init__(self, stream: BinaryIO, case: Case, attachments: Attachments) -> None:
        self._stream = stream
        self._attachments = attachments
        self._case_digest = _digest((__version__, to_data(case)))
        self._rows: dict[str, Row] = {}
        stream.seek(0)
        text = stream.read()
        for line in text.split(b"\n"):
            with suppress(ValueError, LookupError, TypeError, AttributeError):  # torn by a kill
                entry = json.loads(line)
                results = {name: Quantity(*parts) for name, parts in entry["results"].items()}
                self._rows[entry["key"]] = Row(
                    {}, results, unknowns=entry["unknowns"], warnings=entry["warnings"], checks=entry.get("checks", {})
                )
        if text and not text.endswith(b"\n"):
            self._write("\n")

    def find(self, point: dict[str, object]) -> Row | None:
        """The row that an earlier sweep solved for this point, if any."""
        row = self._rows.get(self._key(point))
        return row and dataclasses.replace(row, set=point)

    def add(self, row: Row) -> None:
        """Append a row. A failed one is left out, to be tried again: the memory may have been full."""
        if row.failure is None:
            entry = {
                "key": self._key(row.set),
                "set": row.set,
                "results": {name: [found.value, found.error, found.unit] for name, found in row.results.items()},
                "unknowns": int(row.unknowns),
                "warnings": row.warnings,
                "checks": row.checks,
            }
            self._write(json.dumps(entry, default=repr) + "\n")

    def _key(self, point: Mapping[str, object]) -> str:
        files = {name: file.digest for name, file in self._attachments.of(point).items()}
        return _digest((self._case_digest, sorted(point.items()), sorted(files.items())))

    def _write(self, text: str) -> None:
        with explained(Path(self._stream.name)):
            self._stream.write(text.encode())


@contextmanager
def open_journal(folder: Path, case: Case, attachments: Attachments) -> Iterator[Journal]:
    path = folder / JOURNAL_NAME
    with explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
    with explained(path, is_changed=os.path.lexists(path)):
        stream = path.open("a+b", buffering=0)  # unbuffered, so a kill loses nothing
    with stream:
        yield Journal(stream, case, attachments)


def _digest(data: object) -> str:
    return hashlib.sha256(repr(data).encode()).hexdigest()

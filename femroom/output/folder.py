"""Everything that a run or a sweep leaves in its output folder."""

import hashlib
import json
import os
import re
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from itertools import count
from pathlib import Path

from femroom.case.resolve import path_of
from femroom.case.schema import BodyCase, Case, Network
from femroom.formats.write_errors import explained
from femroom.output.files.saved import to_json
from femroom.output.files.spreadsheets import csv_files
from femroom.output.files.writing import check_writable, inputs_of, is_among, write_files, write_new_folder
from femroom.result import Result, Sweep

Files = dict[str, bytes]
"""By their paths within the folder."""

# Lists what femroom last wrote here, with a digest of each file. Only those are ever deleted.
_MANIFEST = ".femroom-outputs.json"
_DRAWING = threading.Lock()  # matplotlib is not thread-safe: it shares a parser, and swaps the warning filters
_ANIMATION = "animation"
_LONGEST_STEM = 100  # bytes; most disks take 255 in a name


def check_folder(case: Case, folder: Path, is_sweep: bool) -> None:
    """Raise before the solve what `write_folder` would raise after it."""
    names = [_MANIFEST, "result.json", "report.html", "sweep.csv" if is_sweep else "results.csv"]
    if not is_sweep and isinstance(case, Network) and case.transient is not None:
        names.append("series.csv")
    if not is_sweep and isinstance(case, BodyCase):
        names.append("field.vtu")
    check_writable([folder / name for name in names], inputs_of(case))


def _contents(subject: Result | Sweep) -> Files:
    """Its files, all made in this process."""
    with _DRAWING:
        jobs = drawing_jobs(subject)
        return with_drawings(subject, list(jobs), lambda: [job() for job in jobs.values()])


def drawing_jobs(subject: Result | Sweep) -> dict[str, Callable[[], bytes | None]]:
    """By stem. The animation takes longest, so it comes first. A job that does not apply gives None."""
    # These bring matplotlib, which a run without --out does not wait for.
    from femroom.output.plots.animation import animation_gif
    from femroom.output.plots.figures import picture_jobs

    if isinstance(subject, Sweep):
        return picture_jobs(subject)
    return {_ANIMATION: partial(animation_gif, subject), **picture_jobs(subject)}


def with_drawings(subject: Result | Sweep, stems: list[str], drawings: Callable[[], list[bytes | None]]) -> Files:
    """All its files, where `drawings` gives the answers of the `drawing_jobs` of these stems.

    What needs no picture is made first, while a second process may be drawing.
    """
    from femroom.output.files.vtu import field_files
    from femroom.output.plots.figures import FRONT
    from femroom.output.report.page import prepare_report, report_html

    prepare_report()
    tables = csv_files(subject)
    fields = field_files(subject) if isinstance(subject, Result) else {}
    saved = f"{to_json(subject)}\n".encode()
    pictures = {stem: drawn for stem, drawn in zip(stems, drawings()) if drawn is not None}
    animation = pictures.pop(_ANIMATION, None)
    plots = {stem: picture for stem, picture in pictures.items() if not stem.startswith(FRONT)}
    files = {"report.html": report_html(subject, pictures).encode("utf-8", "backslashreplace")} | tables
    files |= {f"{stem}.png": picture for stem, picture in zip(_file_stems(plots), plots.values())}
    if animation is not None:
        files[f"{_ANIMATION}.gif"] = animation
    return files | fields | {"result.json": saved}


def write_folder(subject: Result | Sweep, folder: Path, files: Files | None = None) -> list[Path]:
    """Write all its files or none, remove those left from an earlier call, and return their paths. Raises CaseError.

    `files` are those of `with_drawings`, if they are made already.
    """
    inputs = _inputs(subject)
    check_folder(subject.case, folder, isinstance(subject, Sweep))
    files = _listed(files or _contents(subject))
    paths = [folder / name for name in files if name != _MANIFEST]
    earlier = {folder / name: digest for name, digest in _earlier_outputs(folder).items() if name not in files}
    stale = [path for path, digest in earlier.items() if _is_ours(path, digest, folder)]
    stale = [path for path in stale if not is_among(path, inputs + paths)]
    write_files({folder / name: data for name, data in files.items()}, inputs, stale)
    for emptied in {path.parent for path in stale} - {folder}:
        with suppress(OSError):
            emptied.rmdir()
    return paths


def write_beside(files: Files, folder: Path) -> Path:
    """Write these files to a new folder, such as results-2 for results, and return that. Raises CaseError."""
    stem = folder / "results" if folder.name in ("", "..") else folder
    names = (stem.with_name(f"{stem.name}-{number}") for number in count(2))
    spare = next(name for name in names if not os.path.lexists(name))
    write_new_folder(spare, _listed(files))
    return spare


def _listed(files: Files) -> Files:
    """With the manifest that lists them, last."""
    manifest = json.dumps({name: _digest(data) for name, data in files.items()}, indent=1)
    return files | {_MANIFEST: manifest.encode()}


def _inputs(subject: Result | Sweep) -> list[Path]:
    """The files that its case reads, in any of its runs."""
    varied = subject.varied if isinstance(subject, Sweep) else {}
    files = (file for name, values in varied.items() if name.split(".")[-1] == "file" for file in values)
    return inputs_of(subject.case) + [path_of(subject.case, str(file)) for file in files]


def _file_stems(names: Iterable[str]) -> list[str]:
    """Stems that every disk takes, that stay in the folder, and that differ by more than their case."""
    stems: dict[str, str] = {}
    for name in names:
        safe = re.sub(r"[^\w.-]|\.{2,}|^\.", "_", name)
        safe = safe.encode()[:_LONGEST_STEM].decode(errors="ignore")
        stem = safe
        number = 1
        while stem.casefold() in stems:
            number += 1
            stem = f"{safe}-{number}"
        stems[stem.casefold()] = stem
    return list(stems.values())


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _earlier_outputs(folder: Path) -> dict[str, object]:
    with suppress(OSError, ValueError, RecursionError):
        manifest = json.loads((folder / _MANIFEST).read_bytes())
        if isinstance(manifest, dict):
            return manifest
    return {}


def _is_ours(path: Path, digest: object, folder: Path) -> bool:
    """Whether a file is in the folder as femroom wrote it. One that has changed since is the user's now."""
    try:
        if not (path.resolve().is_relative_to(folder.resolve()) and path.is_file()):
            return False
    except (OSError, ValueError):  # a damaged manifest may hold any name
        return False
    with explained(path, is_changed=True):
        return _digest(path.read_bytes()) == digest

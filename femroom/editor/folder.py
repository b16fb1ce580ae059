"""The case's folder: the only place that the page may read and write."""

import hashlib
import json
import os
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any, TypedDict

from femroom.case.files import LARGEST_CASE_FILE, examples, parse_toml
from femroom.case.resolve import EXAMPLES, SHIPPED
from femroom.editor.document import KeyPath, dotted, texts_of, value_at
from femroom.errors import CaseError, suggest
from femroom.formats.text import decode_text, encoding_of, locate, read_bytes
from femroom.output.files.writing import is_among, write_files

_IMPORTED = (".dxf", ".thmx", ".thmz")
_BLANK = {
    "section": 'format = 1\nkind = "section"\n',
    "section-mm": 'format = 1\nkind = "section"\nlength_unit = "mm"\n',
    "wall": """format = 1
kind = "wall"
length_unit = "mm"

[[layers]]
material = "brick"
thickness = 240

[boundaries.inside]
at = "start"
ambient = 20
resistance = "Rsi"

[boundaries.outside]
at = "end"
ambient = -5
resistance = "Rse"
""",
}


class Source(TypedDict):
    """What the page has open."""

    kind: str
    """"file", "example" or "new"."""
    name: str


class Conflict(CaseError):
    """Saving would overwrite something that the page has not seen."""


class Folder:
    def __init__(self, case: str | None) -> None:
        """`case` is a file or the name of an example. For an example, or none, it is the current folder."""
        self.first: Source | None = None
        self.path = Path.cwd().resolve()
        self._granted: set[Path] = set()
        """Files outside the folder that the user's own command or case file has named."""
        self._writing = threading.Lock()
        if case is not None and os.path.isfile(case):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
            self.path = Path(case).absolute().parent.resolve()
            self.first = Source(kind="file", name=Path(case).name)
            self._granted.add(Path(case).resolve())
        elif case in examples():
            self.first = Source(kind="example", name=str(case))
        elif case is not None:
            hint = suggest(case, examples()).replace("Known", "Examples")
            raise CaseError(f"{case}: no case file or example has this name. Leave it out for an empty sheet. {hint}")

    def origin(self, source: Source) -> Path:
        """Where the case stands, for the files that it names and for its title."""
        return self.path / f"{Path(source['name']).stem}.toml"

    def files(self) -> list[str]:
        """The names of those that the page can open."""
        found = (path for path in self.path.iterdir() if path.suffix.lower() in (".toml", *_IMPORTED))
        return sorted(path.name for path in found if self._may_read(path) and path.is_file())

    def unsaved(self) -> list[Source]:
        """What there is unsaved work on."""
        names = {"new": [*_BLANK], "file": self.files(), "example": [*examples()]}
        sources = (Source(kind=kind, name=name) for kind in names for name in names[kind])
        return [source for source in sources if self._draft_path(source).exists()]

    def open(self, source: Source) -> dict[str, Any]:
        """Its `text`, and its `version` if it is a case file that saving may replace."""
        kind, name, version = source["kind"], source["name"], None
        if kind == "new":
            return {"text": _BLANK[name], "version": None}
        path = examples()[name] if kind == "example" else self._entry(name)
        if kind != "example" and not (self._may_read(path) and self._opens(name)):
            raise CaseError(f"{name}: the editor opens only cases and drawings in {self.path}.")
        if path.suffix.lower() in (*_IMPORTED, ".dwg", ".thm"):  # the last two get advice
            from femroom.case.importers.starting import import_case  # which brings the readers of drawings

            return {"text": import_case(path, name), "version": None}
        data = read_bytes(path, LARGEST_CASE_FILE)
        text = decode_text(path, data)
        if kind != "example" and self.path != EXAMPLES.resolve() and path.suffix.lower() == ".toml":
            version = _version(data)
        with suppress(CaseError):
            self._granted.update(filter(None, map(_real, _named(parse_toml(text), self.path).values())))
        return {"text": text, "version": version}

    def _opens(self, name: str) -> bool:
        return Source(kind="file", name=name) == self.first or name in self.files()

    def check_reads(self, data: dict[str, Any]) -> None:
        """Refuse a case that names a file which the page may not read."""
        for key, path in _named(data, self.path).items():
            if not self._may_read(path):
                raise CaseError(
                    f'"{value_at(data, key)}" is outside the case\'s folder, so the editor does not read it. '
                    f"Copy it into {self.path}.",
                    key=dotted(key),
                )

    def save(self, name: str, text: str, version: str | None) -> str:
        """Write a case file whole or not at all, and return its new version.

        `version` is that of the file to be replaced, or None if there should be none yet.
        """
        path = _real(self._entry(name))
        if path is None or not path.is_relative_to(self.path):
            raise CaseError(f"{name}: this leads out of the case's folder. Choose another name.")
        if Path(name).suffix.lower() != ".toml" or path.suffix.lower() != ".toml":
            raise CaseError(f"{name}: only case files are written. End the name with .toml.")
        if path.is_relative_to(EXAMPLES.resolve()):
            raise CaseError(f"{name}: the examples' folder is not written to. Download the case file instead.")
        with self._writing:
            old = read_bytes(path, LARGEST_CASE_FILE) if path.exists() else None
            if old is not None and _version(old) != version:
                raise Conflict(f"{name} has changed on disk." if version else f"{name} exists already.", _version(old))
            if old is not None and decode_text(path, old) == text:
                return _version(old)
            new, data = _encoded_like(text, old or b""), {}
            with suppress(CaseError):  # unfinished work may be saved
                data = parse_toml(decode_text(path, new))
            self.check_reads(data)  # or opening the file again would grant what it names
            if is_among(path, _named(data, self.path).values()):
                raise CaseError(f"{name}: the case reads this file, so it is not overwritten. Choose another name.")
            mode = path.stat().st_mode if old is not None else None
            if mode is not None and not os.access(path, os.W_OK):
                raise CaseError(f"{name}: this file is read-only. Choose another name.")
            write_files({path: new}, [])
            if mode is not None:
                with suppress(OSError):
                    path.chmod(mode)
        return _version(new)

    def draft(self, source: Source) -> Any:
        """The unsaved work that `keep_draft` was last given, or None."""
        with suppress(CaseError, ValueError):
            if not (path := self._draft_path(source)).is_symlink():
                return json.loads(read_bytes(path, LARGEST_CASE_FILE))
        return None

    def keep_draft(self, source: Source, draft: object) -> None:
        """None removes it."""
        path = self._draft_path(source)
        with self._writing:
            if draft is None:
                with suppress(OSError):
                    path.unlink()
            else:
                write_files({path: json.dumps(draft).encode()}, [])

    def _draft_path(self, source: Source) -> Path:
        digest = _version(json.dumps([source["kind"], source["name"]]).encode())
        return self.path / f".femroom-unsaved-{digest[:12]}.json"

    def _entry(self, name: str) -> Path:
        if not name or name == ".." or any(character in name for character in "/\\\0") or Path(name).name != name:
            raise CaseError(f"{name}: give the name of a file in {self.path}, with no folder.")
        return self.path / name

    def _may_read(self, path: Path) -> bool:
        real = _real(path)
        return real is not None and (real.is_relative_to(self.path) or real in self._granted)


def file_times(data: dict[str, Any], origin: Path) -> str:
    """A text that changes whenever one of the files that a case names does. Empty if it names none."""
    times = []
    for path in _named(data, origin.parent).values():
        with suppress(OSError, ValueError):
            times.append(str(path.stat().st_mtime_ns))
    return " ".join(times)


def _named(data: dict[str, Any], folder: Path) -> dict[KeyPath, Path]:
    """The user's files that a case names, by their keys. All of the data is searched, since it may not be valid."""
    return {
        key: folder / text.replace("\\", "/")
        for key, text in texts_of(data)
        if key[-1] == "file" and key[0] != "parameters" and not text.startswith(SHIPPED)
    }


def _real(path: Path) -> Path | None:
    """The file that a reader would open, with links and .. followed. None if the path can lead nowhere."""
    with suppress(OSError, ValueError):
        path = locate(path)
    try:
        return path.resolve()
    except (OSError, ValueError, RuntimeError):
        return None


def _version(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _encoded_like(text: str, old: bytes) -> bytes:
    """With the line endings of the file that it replaces, and its encoding if that has every character."""
    if b"\r\n" in old.replace(b"\0", b""):
        text = text.replace("\n", "\r\n")
    with suppress(UnicodeError):
        return text.encode(encoding_of(old))
    return text.encode(errors="replace")

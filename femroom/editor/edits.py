"""What the page can ask to have changed in a case file."""

import re
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

from femroom.editor import boundaries
from femroom.editor.document import Document, KeyPath, dotted, texts_of, typed_value, value_at
from femroom.editor.shapes import Numbers, added, areas_of, items_at, tidy
from femroom.errors import CaseError

_NAMED_BY = {
    "boundaries": {"inside", "outside", "others", "boundaries"},
    "materials": {"material"},
    "zones": {"ambient", "zone", "air"},
    "nodes": {"node", "between"},
    "regions": {"region", "heats", "on", "between"},
    "layers": {"region", "heats"},
    "holes": {"on"},
}
"""For each kind of thing, the keys that refer to one by its name."""


class Edits:
    """Each public method is a change that the page may ask for. `notes` tell the user what else it brought about."""

    def __init__(self, document: Document, origin: Path) -> None:
        self.document = document
        self.origin = origin
        self.notes: list[str] = []

    def set(self, path: KeyPath, value: Any) -> None:
        self.document.set(path, value)

    def type(self, path: KeyPath, text: str) -> None:
        self.document.set(path, typed_value(text))

    def append(self, path: KeyPath, value: Any) -> None:
        """A word that stands in place of the list, such as "auto", gives way to it."""
        if isinstance(value_at(self.document.data, path), str):
            self.document.remove(path)
        self.document.append(path, value)

    def reorder(self, path: KeyPath, place: int) -> None:
        self.document.move(path, place)

    def remove(self, path: KeyPath) -> None:
        """A shape takes along the boundaries that lay on it alone."""
        item = value_at(self.document.data, path)
        if len(path) == 2 and path[0] == "boundaries":
            boundaries.remove_boundary(self.document, str(path[1]))
            return
        self.document.remove(path)
        name = item.get("name") if len(path) == 2 and path[0] in ("regions", "holes") else None
        if name is None or name in self._shape_names():
            return
        for place, boundary in list(items_at(self.document.data, ("boundaries",))):
            names = boundaries.texts_in(boundary.get("on")) or [str(place[1])] * _goes_by_name(boundary)
            if names == [name]:
                boundaries.remove_boundary(self.document, str(place[1]))
                self.notes.append(f'The boundary "{place[1]}" went with its shape. Undo brings both back.')
            elif name in names:
                self.document.set((*place, "on"), [other for other in names if other != name])

    def place(self, path: KeyPath, numbers: Any) -> None:
        """Give a shape new coordinates. A formula stays, and gets the difference added."""
        evaluated = Numbers(self.document.data).of

        def moved(written: Any, new: Any) -> Any:
            if isinstance(new, list):
                return [moved(*pair) for pair in zip(written, new, strict=True)]
            if not (shift := tidy(new - evaluated(written))):
                return written
            if not isinstance(written, str):
                return tidy(new)
            self.notes[:] = [f'The formula "{written}" was kept, as "{added(written, shift)}".']
            return added(written, shift)

        self.document.set(path, moved(value_at(self.document.data, path), numbers))

    def rename(self, path: KeyPath, name: str) -> None:
        """Also wherever the old name is used. A hole and the boundary of its name are renamed together."""
        document, group = self.document, str(path[0])
        if group == "checks" and len(path) > 2:  # a result's name without its quotes, which is nested tables
            self._rename_nested_check(path, name)
            return
        if isinstance(path[-1], str):
            old = path[-1]
            self._rename_key(path, name)
        else:
            old = value_at(document.data, (*path, "name"))
            document.set((*path, "name"), name)
            if old is None or any(item.get("name") == old for _, item in items_at(document.data, path[:-1])):
                return
        if len(path) > 2:
            return
        self._replace_uses(_NAMED_BY.get(group, ()), old, name)
        boundary = value_at(document.data, ("boundaries", name if group == "boundaries" else old))
        if not isinstance(boundary, dict) or not _goes_by_name(boundary):
            return
        if group == "boundaries" and old not in self._shape_names():  # the tag of a mesh file
            document.set(("boundaries", name, "on"), old)
        elif group == "boundaries":
            for place, item in areas_of(document.data):
                if item.get("name") == old:
                    document.set((*place, "name"), name)
            self._replace_uses({"on"}, old, name)
        elif group in ("regions", "holes") and old not in self._shape_names():
            self._rename_key(("boundaries", old), name)
            self._replace_uses(_NAMED_BY["boundaries"], old, name)

    def assign(self, boundary: str | None, picks: list[Any], keys: dict[str, Any]) -> None:
        self.notes += boundaries.assign(self.document, self.origin, boundary, picks, keys)

    def _rename_key(self, path: KeyPath, name: str) -> None:
        used = re.compile(rf"(?<![\w.]){re.escape(str(path[-1]))}\b")
        if path[0] == "parameters" and any(
            used.search(text) and place[-1] not in ("name", "title") and place[0] != "report"
            for place, text in texts_of(self.document.data)
        ):
            raise CaseError("formulas use this name. Rename it in the text.", key=dotted(path))
        self.document.rename(path, name)

    def _rename_nested_check(self, path: KeyPath, name: str) -> None:
        if value_at(self.document.data, ("checks", name)) is not None:
            raise CaseError(f'the name "{name}" is taken. Choose another.', key=dotted(path))
        limits = value_at(self.document.data, path)
        self.document.remove(path)
        self.document.set(("checks", name), limits)

    def _shape_names(self) -> list[Any]:
        return [item.get("name") for _, item in areas_of(self.document.data)]

    def _replace_uses(self, keys: Collection[str], old: str, new: str) -> None:
        for path, text in list(texts_of(self.document.data)):
            if text == old and _referring_key(path) in keys:
                self.document.set(path, new)
        resistance = ("bridge", "mould_resistance", old)
        if "boundaries" in keys and value_at(self.document.data, resistance) is not None:
            self.document.rename(resistance, new)


def _referring_key(path: KeyPath) -> str | None:
    """The key of the schema that holds the text at this path. None where it has a namesake that names other things."""
    if path[:2] == ("bridge", "others"):
        return "others"
    key = next(key for key in reversed(path) if isinstance(key, str))
    is_environment = path[0] == "bridge" and key == "between"
    is_direction = path[0] in ("regions", "layers") and key == "air"
    return None if is_environment or is_direction else key


def edited(
    document: Document,
    origin: Path,
    changes: list[dict[str, Any]],
    check: Callable[[Any], None],
    before: dict[str, Any] | None = None,
) -> list[str]:
    """Make the changes, each {"do": a method of `Edits`, and its arguments}. Returns notes for the user.

    `check` is given the case's data before any file that it names is read. Boundaries follow their shapes from where
    the data `before` has them, if the document's own shapes make no outline.
    """
    edits, before = Edits(document, origin), before or document.data
    for change in changes:
        arguments = {key: tuple(value) if key == "path" else value for key, value in change.items() if key != "do"}
        if change["do"].startswith("_") or change["do"] not in vars(Edits):
            raise ValueError(f"no change is called {change['do']!r}")
        if change["do"] == "assign":
            check(document.data)
        getattr(edits, change["do"])(**arguments)
    try:
        check(before)
        check(document.data)
    except CaseError:  # which the sketch of the new text reports
        return edits.notes
    return edits.notes + boundaries.follow(document, origin, before)


def _goes_by_name(boundary: dict[str, Any]) -> bool:
    return not any(boundary.get(key) for key in ("along", "on", "from_to", "rest", "at"))

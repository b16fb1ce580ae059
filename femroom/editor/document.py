"""Changes to the text of a case file that keep its comments, its order and its layout.

The text is cut at its table headers, and tomlkit edits only the block that a change falls in. On a whole file it
would gather [[regions]] that alternate with [[holes]], and leave a table's comment behind when the table moves.
All new text comes from `toml_text`.
"""

import copy
import re
import tomllib
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import InlineTable

from femroom.case import toml_text
from femroom.case.files import parse_toml
from femroom.errors import CaseError

KeyPath = tuple[str | int, ...]
"""The way to a value: names of keys, and places in lists from 0."""

_HEADER = re.compile(r"""[ \t]*\[\[?(?P<name>(?:[\w.\- \t]|"(?:[^"\\\n]|\\.)*"|'[^'\n]*')+)\]\]?[ \t]*(#.*)?\n""")
_NOTES: KeyPath = (-1,)
"""The path of a block of comments, which no key has."""


@dataclass
class _Block:
    path: KeyPath
    comment: str = ""
    """The comment lines directly above the header."""
    header: str = ""
    body: str = ""

    def is_under(self, path: KeyPath) -> bool:
        return self.path[: len(path)] == path


def value_at(data: Any, path: Sequence[str | int]) -> Any:
    """None if there is no such key."""
    try:
        for key in path:
            data = None if isinstance(data, str) else data[key]
    except (LookupError, TypeError):
        return None
    return data


def texts_of(data: Any, path: KeyPath = ()) -> Iterator[tuple[KeyPath, str]]:
    """Each text in some data, with its path."""
    if isinstance(data, str):
        yield path, data
    elif isinstance(data, dict | list):
        for key, item in data.items() if isinstance(data, dict) else enumerate(data):
            yield from texts_of(item, (*path, key))


class Document:
    """A case file's `text`, and the `data` that it holds. A change that raises leaves both as they were."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.data = parse_toml(text)

    def set(self, path: KeyPath, value: Any) -> None:
        """Give a key a value, or add an item at the place just past a list's end. Missing tables are made."""
        if value_at(self.data, path) == value:
            return
        wanted = copy.deepcopy(self.data)
        _put(wanted, path, value)
        self._commit(_with_value(_blocks(self.text), path, value), wanted, path)

    def append(self, path: KeyPath, value: Any) -> None:
        self.set((*path, len(value_at(self.data, path) or [])), value)

    def remove(self, path: KeyPath) -> None:
        if value_at(self.data, path) is None:
            return
        wanted = copy.deepcopy(self.data)
        del value_at(wanted, path[:-1])[path[-1]]
        blocks = [block for block in _blocks(self.text) if not block.is_under(path)]
        owner = _owner(blocks, path)
        table = tomlkit.parse(owner.body)
        rest = path[len(owner.path) :]
        if value_at(table, rest) is not None:
            del value_at(table, rest[:-1])[rest[-1]]
            owner.body = table.as_string()
        self._commit(blocks, wanted, path)

    def move(self, path: KeyPath, place: int) -> None:
        """Move an item of a list to another place in it."""
        *parent, start = path
        assert isinstance(start, int)
        wanted = copy.deepcopy(self.data)
        blocks = _blocks(self.text)
        items = value_at(wanted, parent)
        if place == start or not 0 <= place < len(items):
            return
        items.insert(place, items.pop(start))
        if moved := [block for block in blocks if block.is_under(path)]:
            blocks = [block for block in blocks if not block.is_under(path)]
            passed = [index for index, block in enumerate(blocks) if block.is_under((*parent, place))]
            at = passed[-1] + 1 if place > start else passed[0]
            self._commit(_inserted(blocks, at, moved), wanted, path)
        else:
            self.set(tuple(parent), items)

    def rename(self, path: KeyPath, name: str) -> None:
        """Give a key another name."""
        renamed = (*path[:-1], name)
        if value_at(self.data, renamed) is not None:
            raise CaseError(f'the name "{name}" is taken. Choose another.', key=dotted(path))
        blocks = _blocks(self.text)
        if not any(block.is_under(path) for block in blocks):
            self.set(renamed, value_at(self.data, path))
            self.remove(path)
            return
        for block in blocks:
            if block.is_under(path) and (match := _HEADER.fullmatch(block.header)):
                block.path = renamed + block.path[len(path) :]
                block.header = block.header.replace(match["name"], _header_name(block.path), 1)
        wanted = copy.deepcopy(self.data)
        _put(wanted, renamed, value_at(wanted, path[:-1]).pop(path[-1]))
        self._commit(blocks, wanted, path)

    def _commit(self, blocks: list[_Block], wanted: dict[str, Any], path: KeyPath) -> None:
        """Take the new text only if it says what was meant."""
        text = "".join(block.comment + block.header + block.body for block in blocks).rstrip("\n") + "\n"
        with suppress(CaseError):
            data = parse_toml(text)
            if _comparable(data) == _comparable(wanted):
                self.text = text
                self.data = data
                return
        raise CaseError("the file's layout does not allow this change. Make it in the text.", key=dotted(path))


def dotted(path: KeyPath) -> str:
    return ".".join(key if isinstance(key, str) else str(key + 1) for key in path)


def typed_value(text: str) -> Any:
    """What was typed into a field: a TOML value if it is one, and else text, such as a formula."""
    if re.fullmatch(r"-?(\.\d+|\d+\.)", text):  # .5 and 5. are no TOML
        return float(text)
    with suppress(ValueError, RecursionError):
        (value,) = tomllib.loads(f"value = {text}").values()
        return value
    return text


def _comparable(data: Any) -> Any:
    """Less the empty tables that go with their last block; with accents as they are read, and NaN equal to NaN."""
    if isinstance(data, str):
        return unicodedata.normalize("NFC", data)
    if isinstance(data, dict):
        items = {key: _comparable(item) for key, item in data.items()}
        return {_comparable(key): item for key, item in items.items() if item not in ({}, [])}
    if isinstance(data, list):
        return [_comparable(item) for item in data]
    is_nan = data != data
    return repr(data) if is_nan else data


def _put(data: Any, path: KeyPath, value: Any) -> None:
    """Set a value in plain data, or in tomlkit's."""
    key = path[0]
    rest = path[1:]
    is_there = key in data if isinstance(data, dict) else isinstance(key, int) and key < len(data)
    if not is_there:
        _store(data, key, _nested(rest, value), is_new=True)
        return
    old = data[key]
    if rest and isinstance(old, InlineTable) and rest[0] not in old:
        _store(data, key, old.unwrap() | _nested(rest, value))  # written anew, since tomlkit would drop a space
    elif rest:
        _put(old, rest, value)
    elif old == value:
        return
    elif isinstance(old, list) and isinstance(value, list) and len(old) == len(value):
        for index, item in enumerate(value):  # one by one, which keeps line breaks and comments between them
            _put(old, (index,), item)
    else:
        _store(data, key, value)


def _store(data: Any, key: str | int, value: Any, is_new: bool = False) -> None:
    """tomlkit gets the value as our own text, which it keeps."""
    if hasattr(data, "as_string"):
        value = tomlkit.value(
            toml_text.wrapped_value_text(value) if isinstance(key, str) else toml_text.value_text(value)
        )
    if is_new and isinstance(data, list):
        data.append(value)
    else:
        data[key] = value


def _nested(path: KeyPath, value: Any) -> Any:
    for key in reversed(path):
        value = [value] if isinstance(key, int) else {key: value}
    return value


def _blocks(text: str) -> list[_Block]:
    """The keys above the first header, then each table. Joined, they are the text."""
    blocks = [_Block(())]
    latest: dict[KeyPath, int] = {}
    for line in re.findall(r".*\n", text.removesuffix("\n") + "\n"):
        last = blocks[-1]
        if not (_HEADER.fullmatch(line) and _is_toml(line) and _is_toml(last.body)):  # or it is inside a value
            last.body += line
            continue
        above = re.search(r"(?m)(^[ \t]*#.*\n)*\Z", last.body)
        # A comment at the very top is about the file.
        comment = above[0] if above and (above.start() or last.header) else ""
        last.body = last.body.removesuffix(comment)
        blocks.append(_Block(_path_of_header(line, latest), comment, line))
    return [part for block in blocks for part in _without_notes(block)]


def _path_of_header(line: str, latest: dict[KeyPath, int]) -> KeyPath:
    """`latest` has the place of the last item so far in each list of tables. A header [[...]] advances it."""
    path: KeyPath = ()
    level: Any = tomllib.loads(line)
    while level and isinstance(level, dict):
        ((key, level),) = level.items()
        path += (key,)
        if isinstance(level, list):
            latest[path] = latest.get(path, -1) + 1
        if path in latest:
            path += (latest[path],)
    return path


def _without_notes(block: _Block) -> list[_Block]:
    """The block, and then as one of their own any comments that a blank line parts from its last key."""
    lines = block.body.splitlines(keepends=True)
    end = max((at + 1 for at, line in enumerate(lines) if line.strip()[:1] not in ("", "#")), default=0)
    start = next((at for at in range(end + 1, len(lines)) if lines[at].strip() and not lines[at - 1].strip()), None)
    if start is None or not _is_toml(keys := "".join(lines[:start])):
        return [block]
    return [replace(block, body=keys), _Block(_NOTES, body="".join(lines[start:]))]


def _is_toml(text: str) -> bool:
    try:
        tomllib.loads(text)
    except ValueError:
        return False
    return True


def _owner(blocks: list[_Block], path: KeyPath) -> _Block:
    """The innermost table that has a header and holds this key."""
    holders = (block for block in blocks if path[:-1][: len(block.path)] == block.path)
    return max(holders, key=lambda block: len(block.path))


def _header_name(path: KeyPath) -> str:
    return toml_text.key_text(*_names(path))


def _names(path: KeyPath) -> list[str]:
    """A header leaves out the places in lists."""
    return [key for key in path if isinstance(key, str)]


def _with_value(blocks: list[_Block], path: KeyPath, value: Any) -> list[_Block]:
    """The blocks with this value set: within the block that holds its key, or else as a new one."""
    blocks = [block for block in blocks if not block.is_under(path)]
    owner = _owner(blocks, path)
    rest = path[len(owner.path) :]
    keys = owner.body.rstrip("\n")
    if keys:
        keys += "\n"
    blank_lines = owner.body[len(keys) :]
    try:
        table = tomlkit.parse(keys)
    except TOMLKitError as error:
        raise CaseError(f"this table can't be edited here ({error}). Change it in the text.") from None
    siblings_have_headers = any(block.is_under((*owner.path, rest[0])) for block in blocks)
    is_top_level_table = not owner.path and (isinstance(value, dict) or len(rest) > 1)
    if rest[0] not in table and (siblings_have_headers or is_top_level_table):
        return _with_new_block(blocks, path, value)
    owner.body = _text_with(table, rest, value) + blank_lines
    return blocks


def _text_with(table: tomlkit.TOMLDocument, path: KeyPath, value: Any) -> str:
    """The text of a block's keys, with the value at this path within it."""
    # A new key is a new line, also among dotted keys, where tomlkit would begin a table in mid-block.
    appended = f"{table.as_string()}{_header_name(path)} = {toml_text.wrapped_value_text(value)}\n"
    if all(isinstance(key, str) for key in path) and _is_toml(appended):
        return appended
    _put(table, path, value)
    return table.as_string()


def _with_new_block(blocks: list[_Block], path: KeyPath, value: Any) -> list[_Block]:
    """It follows the last of the blocks that share the most of its path."""
    if not isinstance(value, dict):
        value = {path[-1]: value}
        path = path[:-1]
    header = toml_text.table(*_names(path), is_item=isinstance(path[-1], int))
    body = "".join(f"{toml_text.pair(key, item)}\n" for key, item in value.items())
    block = _Block(path, header=f"{header}\n", body=body)
    kin = [[at for at, other in enumerate(blocks) if other.is_under(path[:depth])] for depth in range(len(path))]
    nearest_kin = next(places for places in reversed(kin) if places)
    return _inserted(blocks, nearest_kin[-1] + 1, [block])


def _inserted(blocks: list[_Block], at: int, new: list[_Block]) -> list[_Block]:
    """With a blank line before and after the new blocks."""
    for block in (blocks[at - 1], new[-1]):
        if block.header or block.body.strip():
            lines = block.body.rstrip("\n")
            block.body = f"{lines}\n\n" if lines else "\n"
    return [*blocks[:at], *new, *blocks[at:]]

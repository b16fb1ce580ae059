"""Writes TOML: a whole case, or the lines of one that is imported or edited. A user's text always stays text.

A paragraph is a list of lines. This needs no library, so importing a model or writing a report loads none.
"""

import numbers
import re
import textwrap
import unicodedata
from collections.abc import Iterator, Mapping
from datetime import date, time
from typing import Any

_COMMENT_WIDTH = 118  # with "# " before it, a line of 120
_LIST_WIDTH = 110
_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")
_ESCAPES = {'"': '\\"', "\\": "\\\\", "\n": "\\n", "\t": "\\t"}
_JOINERS = "\u200c\u200d"  # invisible, but part of how Persian and emoji are spelled
_EXACT = ""
"""The format of a float that reads back as the same number."""


def value_text(value: object, float_format: str = _EXACT) -> str:
    """A value as TOML on one line."""
    match value:
        case float():
            return format(float(value), float_format)
        case str():
            return _quoted(value)
        case bool():
            return str(value).lower()
        case list() | tuple():
            items = [value_text(item, float_format) for item in value]
            return f"[{', '.join(items)}]"
        case numbers.Integral():
            return str(value)
        case Mapping():
            pairs = [f"{key_text(key)} = {value_text(item, float_format)}" for key, item in value.items()]
            return f"{{ {', '.join(pairs)} }}" if pairs else "{}"
        case date() | time():
            return value.isoformat()
    raise TypeError(f"TOML cannot hold {value!r}")


def wrapped_value_text(value: object, float_format: str = _EXACT) -> str:
    """A value as TOML, where it stands alone after its key. A long list fills as many lines as it needs."""
    if not isinstance(value, list | tuple):
        return value_text(value, float_format)
    items = [value_text(item, float_format) for item in value]
    one_line = f"[{', '.join(items)}]"
    if len(one_line) <= _LIST_WIDTH:
        return one_line
    lines = [f"  {items[0]},"]
    for item in items[1:]:
        if len(lines[-1]) + len(item) > _LIST_WIDTH:
            lines.append(f"  {item},")
        else:
            lines[-1] += f" {item},"
    return "\n".join(["[", *lines, "]"])


def key_text(*keys: str) -> str:
    """A key, or several as a dotted one, each in quotes if it needs them."""
    return ".".join(key if _BARE_KEY.fullmatch(key) else _quoted(key) for key in keys)


def pair(key: str, value: object, remark: str = "", float_format: str = _EXACT) -> str:
    """A key with its value, which may end with a comment."""
    text = f"{key_text(key)} = {wrapped_value_text(value, float_format)}"
    return f"{text}  # {_printable(remark)}" if remark else text


def table(*keys: str, is_item: bool = False) -> str:
    """The header of a table, or with `is_item` of one in a list."""
    header = f"[{key_text(*keys)}]"
    return f"[{header}]" if is_item else header


def comment(text: str) -> list[str]:
    """Lines that stay a comment, whatever is in the text."""
    return [f"# {line}" for line in textwrap.wrap(_printable(text), _COMMENT_WIDTH, break_long_words=False)]


def disabled(lines: list[str]) -> list[str]:
    """TOML as comments, for the user to complete and switch on."""
    return [f"# {line}" for text in lines for line in text.split("\n")]


def document(*paragraphs: list[str]) -> str:
    """The text of a file, with a blank line between its paragraphs. Empty ones are left out."""
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines) + "\n"


def data_text(data: Mapping[str, Any]) -> str:
    """The text of a file that holds exactly this data, with a header for each table."""
    return document(*_paragraphs(data, ()))


def _paragraphs(data: Mapping[str, Any], path: tuple[str, ...], is_item: bool = False) -> Iterator[list[str]]:
    """The table at this path with its own keys, and then the tables within it."""
    inner = {key: value for key, value in data.items() if _holds_tables(value)}
    lines = [pair(key, value) for key, value in data.items() if key not in inner]
    is_implied = bool(inner) and not lines and not is_item  # by the headers of the tables within
    if path and not is_implied:
        lines.insert(0, table(*path, is_item=is_item))
    yield lines
    for key, value in inner.items():
        if isinstance(value, dict):
            yield from _paragraphs(value, (*path, key))
        else:
            for item in value:
                yield from _paragraphs(item, (*path, key), is_item=True)


def _holds_tables(value: object) -> bool:
    """Whether it is a table, or a list of them."""
    if isinstance(value, list):
        return bool(value) and all(isinstance(item, dict) for item in value)
    return isinstance(value, dict)


def _quoted(text: str) -> str:
    escaped = "".join(_ESCAPES.get(character, character) for character in text)
    return f'"{_printable(escaped)}"'


def _printable(text: str) -> str:
    """With escapes for what could end a line, or act on a terminal."""
    return text if text.isprintable() else "".join(map(_printable_character, text))


def _printable_character(character: str) -> str:
    category = unicodedata.category(character)
    is_space = category == "Zs"
    if character.isprintable() or is_space or character in _JOINERS:
        return character
    is_surrogate = category == "Cs"  # a byte of a file's name that is no UTF-8; TOML has no escape for it
    return "\ufffd" if is_surrogate else f"\\U{ord(character):08X}"

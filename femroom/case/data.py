"""Cases to and from plain data, and changes to that data by dotted key."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from femroom.case.messages import explain
from femroom.case.schema import FORMAT, KINDS, Case, Material
from femroom.case.values import Part
from femroom.errors import CaseError, error_context, suggest
from femroom.physics.materials import find_material

_COMPONENTS = {
    "rectangle": ["x", "y", "width", "height"],
    "circle": ["x", "y", "radius"],
    "point": ["x", "y"],
    "offset": ["x", "y"],
    "conductivity": ["x", "y"],
}
_BY_NAME = {"parameters", "materials", "boundaries", "sensors", "occupants", "zones", "nodes", "losses", "u_factors"}
_LISTS = {"regions", "holes", "layers", "branches", "flanks", "contacts"}


def from_data(data: Mapping[str, Any], origin: Path | None = None) -> Case:
    """The case that this data describes. Its files are relative to `origin`, the case file."""
    version = data.get("format", FORMAT)
    kind = data.get("kind")
    if isinstance(version, int) and version > FORMAT:
        raise CaseError(f"{version} is newer than this femroom reads ({FORMAT}). Upgrade femroom.", key="format")
    if kind is None:
        raise CaseError(f'this key is missing. Add kind = "section", or one of: {", ".join(KINDS)}.', key="kind")
    if not isinstance(kind, str) or kind not in KINDS:
        raise CaseError(f'there is no kind "{kind}". {suggest(str(kind), KINDS)}', key="kind")
    try:
        return KINDS[kind].model_validate(data, context=origin)
    except ValidationError as error:
        raise explain(error, KINDS[kind], data) from None


def to_data(case: Case) -> dict[str, Any]:
    """What was given for the case, as data that JSON and TOML can hold."""
    return {"format": case.format, "kind": case.kind, **_plain(case)}


def _plain(value: Any) -> Any:
    if isinstance(value, Part):
        given = value.model_fields_set
        return {name: _plain(item) for name, item in value if name in given and item is not None}
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, datetime):
        return value.isoformat()
    if hasattr(value, "tocoo"):
        entries = value.tocoo()
        return _plain({"shape": value.shape, "rows": entries.row, "columns": entries.col, "values": entries.data})
    return value.tolist() if hasattr(value, "tolist") else value


def file_names(data: object) -> Iterator[str]:
    """The files that plain data refers to. Lists of numbers, which may be long, are not searched."""
    if isinstance(data, dict):
        for key, value in data.items():
            if key == "file" and isinstance(value, str):
                yield value
            else:
                yield from file_names(value)
    elif isinstance(data, list) and data and isinstance(data[0], dict):
        for item in data:
            yield from file_names(item)


def with_values(case: Case, values: Mapping[str, object]) -> Case:
    """A copy of the case with these parameters or dotted keys set."""
    if not values:
        return case
    with error_context(case.origin):
        return from_data(set_values(to_data(case), values), case.origin)


def set_values(data: dict[str, Any], values: Mapping[str, object]) -> dict[str, Any]:
    """Set parameters or dotted keys in the data itself, and return it."""
    parameters = data.get("parameters", {})
    kind = KINDS.get(str(data.get("kind")))
    for name, value in values.items():
        if isinstance(parameters, dict) and name in parameters:
            parameters[name] = _plain(value)
        elif kind is not None and name.split(".")[0] not in kind.model_fields:
            hint = suggest(name.split(".")[0], [*parameters, *kind.model_fields])
            raise CaseError(f"no parameter or key has this name. {hint}", key=name)
        elif name.startswith("checks."):
            _set(data, "", name.replace('"', ""), _plain(value), name)  # the file has a result's name in quotes
        else:
            _set(data, "", name, _plain(value), name)
    return data


def path_of_key(data: Any, key: str) -> list[str | int]:
    """A dotted key as the way through the data: names, and places in lists from 0. What the data lacks stays words."""
    steps = _steps(data, "") if isinstance(data, dict | list) else {}
    word = _first_word(key, steps)
    if word is None:
        return [word for word in key.split(".") if word]
    step = steps[word]
    return [step, *path_of_key(data[step], key[len(word) + 1 :])]


def _steps(container: dict[str, Any] | list[Any], owner: str) -> dict[str, Any]:
    """The words that lead into the value of the key `owner`, each with its key or its index there.

    An item of a list goes by its name, or else by its number from 1. Of items that share a name, the first counts.
    """
    if isinstance(container, dict):
        return {key: key for key in container}
    steps: dict[str, Any] = {}
    for index, name in enumerate(_COMPONENTS.get(owner) or map(_name_of, container)):
        if name is not None:
            steps.setdefault(name, index)
    for index in range(len(container)):
        steps.setdefault(str(index + 1), index)
    return steps


def _name_of(item: object) -> str | None:
    name = item.get("name") if isinstance(item, dict) else None
    return None if name is None else str(name)


def _first_word(key: str, words: Iterable[str]) -> str | None:
    """The word that a dotted key begins with. It is the longest that fits, since a name may itself hold a dot."""
    return max((word for word in words if f"{key}.".startswith(f"{word}.")), key=len, default=None)


def _set(container: Any, owner: str, rest: str, value: object, name: str) -> None:
    """Follow the `rest` of the dotted key `name` into the container, which is the value of the key `owner`."""
    if not isinstance(container, dict | list):
        raise CaseError(f'"{owner}" is a single value, with no "{rest}" in it. Set "{owner}" itself.', key=name)
    steps = _steps(container, owner)
    word = _first_word(rest, steps)
    if word is None:
        word = rest.split(".")[0]
        _admit(container, owner, word, is_whole_table=word == rest and isinstance(value, dict), name=name)
    _refuse_twins(container, owner, word, name)
    step = steps.get(word, word)
    rest = rest[len(word) + 1 :]
    if not rest:
        container[step] = value
        return
    # Such a name is no key of the schema, whatever it reads.
    is_users_name = owner in _BY_NAME | _LISTS or name.startswith("checks.")
    if isinstance(container, dict):
        if (owner, word) == ("drawing", "offset"):
            container.setdefault(step, [0, 0])
        container.setdefault(step, [] if word in _LISTS and not is_users_name else {})
    _set(container[step], "" if is_users_name else word, rest, value, name)


def _admit(container: dict[str, Any] | list[Any], owner: str, word: str, is_whole_table: bool, name: str) -> None:
    """Allow or refuse a word that the container lacks. A material of the library is copied in, to be changed."""
    if isinstance(container, list):
        hint = suggest(word, _steps(container, owner))
        raise CaseError(f'there is no "{word}" in {owner}. {hint} Items without a name are counted from 1.', key=name)
    material = find_material(word) if owner == "materials" else None
    if material is not None:
        container[word] = {key: value for key, value in vars(material).items() if key in Material.model_fields}
    elif owner in _BY_NAME and not is_whole_table:
        raise CaseError(f'there is no "{word}" in {owner}. {suggest(word, container)}', key=name)


def _refuse_twins(container: dict[str, Any] | list[Any], owner: str, word: str, name: str) -> None:
    """Regions and holes may share a name, and to set only one of them would mislead."""
    twins = [f"{owner}.{number}" for number, item in enumerate(container, 1) if _name_of(item) == word]
    if len(twins) > 1:
        raise CaseError(
            f'{len(twins)} {owner} are named "{word}". Use a parameter, or pick {" or ".join(twins)}.', key=name
        )

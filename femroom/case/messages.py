"""Turns pydantic's validation errors into messages with the place, the cause and the fix."""

from collections.abc import Iterator, Sequence
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from femroom.errors import CaseError, suggest

_MOST_PROBLEMS_SHOWN = 5
_MOST_PROBLEMS_READ = 100  # a long list may have a problem in each item
_FORMS = {
    "rectangle": "[x, y, width, height]",
    "circle": "[x, y, radius]",
    "point": "[x, y]",
    "polygon": "[[x, y], [x, y], ...]",
    "along": "[[x, y], [x, y], ...]",
    "cut": "[[x, y], [x, y]]",
    "between": '["first name", "second name"]',
}
_WRONG_LENGTH = {"missing", "too_long", "too_short", "tuple_type", "list_type"}


def item_place(place: str, index: int, name: object) -> str:
    """Where an item of a list is: by its name if it has one, or else counted from 1."""
    return f"{place}.{name}" if isinstance(name, str) and name else f"{place}.{index + 1}"


def explain(error: ValidationError, model: type[BaseModel], data: object, prefix: str = "") -> CaseError:
    """A line for each of the first problems in `data`, after `prefix`. The error's key is that of the first."""
    # A mistyped key is also a missing one, and the first of these says more.
    problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    mistyped = {problem["loc"][:-1] for problem in problems if problem["type"] == "extra_forbidden"}
    found = dict.fromkeys(
        _describe(problem, model)
        for problem in problems[:_MOST_PROBLEMS_READ]
        if problem["type"] != "missing" or problem["loc"][:-1] not in mistyped
    )
    lines = [f"{_place(path, data, prefix)}: {cause}" for path, cause in list(found)[:_MOST_PROBLEMS_SHOWN]]
    explained = CaseError("\n".join(lines))
    explained.key = _place(next(iter(found))[0], data, "") or None
    return explained


def _describe(problem: ErrorDetails, model: type[BaseModel]) -> tuple[tuple[int | str, ...], str]:
    """The path to the key at fault, and the cause with the fix."""
    path = problem["loc"]
    kind = problem["type"]
    given = problem["input"]
    last = max((index for index, key in enumerate(path) if isinstance(key, str)), default=0)
    if kind in _WRONG_LENGTH and path and path[last] in _FORMS:
        comma = " Write decimals with a point: a comma separates numbers." if kind == "too_long" else ""
        return path[: last + 1], f"give it as {_FORMS[str(path[last])]}.{comma}"
    if kind == "extra_forbidden":
        cause = f"unknown key. {suggest(str(path[-1]), _keys_at(model, path[:-1]))}"
    elif kind == "missing":
        cause = "this key is missing. Add it."
    elif kind == "value_error":
        cause = f"{problem['ctx']['error']}."
    elif kind == "too_short":
        cause = "this is empty. Give at least one."
    elif kind == "list_type" and isinstance(given, dict):
        cause = f"this is a list of tables. Start each with [[{path[-1]}]], in double brackets."
    elif kind == "dict_type" and isinstance(given, list):
        cause = f"these go by name. Start each with [{path[-1]}.NAME], in single brackets."
    elif kind in ("model_type", "dict_type"):
        cause = f"{given!r:.60} is not a table. Give keys and values."
    else:
        cause = f"{given!r:.60} is not allowed. {problem['msg'].replace('Input should', 'It must')}."
    if path[:1] == ("checks",) and kind in ("extra_forbidden", "model_type", "dict_type"):
        cause += ' A check reads "mould.f_rsi" = { at_least = 0.7 }, under [checks].'
    return path, cause


def _place(path: Sequence[int | str], data: Any, prefix: str) -> str:
    place = prefix
    for key in path:
        try:
            data = data[key]
        except (LookupError, TypeError):
            data = None
        if isinstance(key, int):
            place = item_place(place, key, data.get("name") if isinstance(data, dict) else None)
        else:
            place = f"{place}.{key}" if place else key
    return place


def _keys_at(model: type[BaseModel], path: Sequence[int | str]) -> list[str]:
    is_name = False
    for key in path:
        if is_name or isinstance(key, int):
            is_name = False
            continue
        annotation = model.model_fields[key].annotation
        is_name = getattr(annotation, "__origin__", None) is dict
        model = next(_models_in(annotation), model)
    return list(model.model_fields)


def _models_in(annotation: object) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)

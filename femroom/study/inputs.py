"""The names that a study varies: whether they exist, and which keys of the case they reach."""

from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import ValidationError

from femroom.case.data import set_values, to_data
from femroom.case.formulas.expression import names_in
from femroom.case.messages import explain
from femroom.case.schema import Case
from femroom.errors import CaseError, error_context

Key = tuple[str, ...]
"""The way to a value in a case, such as ("transient", "step")."""


def check_names(case: Case, values: Mapping[str, object]) -> None:
    """Raise if a name is no parameter or key. A bad value passes: it spoils only its own run."""
    for name, value in values.items():
        if not isinstance(name, str):
            raise CaseError(f'{name!r} is not a name. Give a parameter or a dotted key as text, such as "k".')
        with error_context(case.origin):
            data = set_values(to_data(case), {name: value})
            try:
                type(case).model_validate(data)
            except ValidationError as error:
                if not isinstance(value, dict) and _is_about_a_key(error):
                    raise explain(error, type(case), data) from None


def _is_about_a_key(error: ValidationError) -> bool:
    # A key below a single value, such as transient.step.size, turns that value into a table.
    return any(
        problem["type"] == "extra_forbidden" or (problem["type"] != "missing" and isinstance(problem["input"], dict))
        for problem in error.errors()
    )


def _texts_in(data: Any, key: Key = ()) -> Iterator[tuple[Key, str]]:
    """Each string in plain data, with its key. The items of a list share the list's key."""
    if isinstance(data, str):
        yield key, data
    elif isinstance(data, dict):
        for name, item in data.items():
            yield from _texts_in(item, (*key, name))
    elif isinstance(data, list):
        for item in data:
            yield from _texts_in(item, key)


def keys_reached(case: Case, name: str) -> set[Key]:
    """The keys whose values change with this dotted key or parameter, also through other parameters."""
    if name not in case.parameters and not name.startswith("parameters."):
        return {tuple(name.split("."))}
    uses = [(key, names_in(text)) for key, text in _texts_in(to_data(case)) if key != ("title",)]
    parameters = {name.removeprefix("parameters.")}
    while True:
        keys = {key for key, used in uses if used & parameters}
        derived = {key[1] for key in keys if key[0] == "parameters"}
        if derived <= parameters:
            return {key for key in keys if key[0] != "parameters"}
        parameters |= derived

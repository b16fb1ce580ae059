"""The names that a study varies or checks: whether they exist, and which keys of the case they reach."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from pydantic import ValidationError

from femroom.case.data import set_values, to_data, with_values
from femroom.case.formulas.expression import names_in
from femroom.case.messages import explain
from femroom.case.resolve import resolve
from femroom.case.schema import Case
from femroom.errors import CaseError, FemroomError, error_context
from femroom.simulation.result_names import is_among, no_such_result, possible_names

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


def check_checked_results(case: Case, points: Iterable[Mapping[str, object]]) -> None:
    """Raise if a check names a result that the case can have at none of these points.

    A number changes no result's name, so of the points that differ only in numbers, the first valid one serves.
    """
    seen: set[str] = set()
    found: set[str] = set()
    unknown = {}
    for point in points:
        varies_checks = any(name.startswith("checks") for name in point)
        if not varies_checks and found.issuperset(case.checks):
            return
        choices = repr([value for value in point.values() if type(value) not in (int, float)])
        if choices in seen:
            continue
        try:
            resolved = resolve(with_values(case, dict(sorted(point.items()))))
            names = possible_names(resolved)
        except FemroomError:  # its own run says why
            continue
        seen.add(choices)
        for name in resolved.checks:
            if is_among(name, names):
                found.add(name)
            elif name not in unknown:
                unknown[name] = no_such_result(resolved, name, names)
    with error_context(case.origin):
        for name, error in unknown.items():
            if name not in found:
                raise error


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
    uses = [(key, names_in(text)) for key, text in _texts_in(to_data(case)) if key[0] not in ("title", "report")]
    parameters = {name.removeprefix("parameters.")}
    while True:
        keys = {key for key, used in uses if used & parameters}
        derived = {key[1] for key in keys if key[0] == "parameters"}
        if derived <= parameters:
            return {key for key in keys if key[0] != "parameters"}
        parameters |= derived

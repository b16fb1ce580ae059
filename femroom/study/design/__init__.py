"""The input that gives a wanted result."""

import dataclasses
import math
import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from femroom.case.files import as_case
from femroom.case.schema import Case, Radiator
from femroom.errors import CaseError, error_context, suggest
from femroom.progress import Progress, no_progress
from femroom.result import Design, Result
from femroom.study.design.interval import Interval
from femroom.study.design.search import Search, plateau_edge, secant
from femroom.study.design.trials import Trials
from femroom.study.design.verdict import input_error, no_solution, warnings_about
from femroom.study.inputs import check_checked_results, check_names
from femroom.study.ranges import parse_interval

T = TypeVar("T")

METHODS = ("brent", "secant", "bisection")


def design(
    case: Case | str | os.PathLike[str],
    vary: Mapping[str, Sequence[float] | str],
    target: Mapping[str, float],
    *,
    values: Mapping[str, object] | None = None,
    method: str = "brent",
    start: Sequence[float] | None = None,
    progress: Progress | None = None,
) -> Result:
    """Vary one input of a case, a case file or an example until one result meets its target.

    Parameters
    ----------
    case : case, str or path
        A case, a case file, or the name of an example.
    vary : mapping
        One parameter or dotted key, with its range in the key's unit: (low, high), or "LOW:HIGH".
    target : mapping
        One result's name, with the wanted value in that result's unit.
    values : mapping, optional
        Other parameters or dotted keys, set first.
    method : {"brent", "secant", "bisection"}
        The root finder.
    start : pair of float, optional
        The secant method's first two inputs, in the key's unit. The default is the ends of the range.
    progress : callable, optional
        Called before each run with a text, and None for the share done, which is not known.

    Returns
    -------
    Result
        The run at the input found. Its `design` holds that input, its error, and every input tried.

    Raises
    ------
    CaseError
        If the case, a name, the range or an argument is bad.
    SolveError
        If the range holds no solution. The message says what each part of it gives.

    Examples
    --------
    >>> import femroom
    >>> result = femroom.design("layered-wall", {"layers.insulation.thickness": (50, 400)}, {"u_value": 0.2})
    >>> round(result["u_value"].value, 3)
    0.2
    """
    if method not in METHODS:
        raise CaseError(f'method: there is no method "{method}". {suggest(str(method), METHODS)}')
    base = as_case(case, values)
    name, given = _only(vary, "vary", '{"k": (0.05, 2)}')
    target_name, wanted = _only(target, "target", '{"time_to.centre": 3600}')
    with error_context(key=name):
        interval = _interval(given, _is_whole(base, name))
    check_names(base, {name: interval.high})
    check_checked_results(base, [{name: interval.high}, {name: interval.low}])
    first_two = _start(start, method, interval)
    trials = Trials(base, name, target_name, _finite(wanted, target_name), progress or no_progress)
    return _solve(trials, interval, method, first_two)


def _solve(trials: Trials, interval: Interval, method: str, start: tuple[float, float]) -> Result:
    """Find the root, and return its run with the design and the search's warnings added."""
    found, warnings = None, []
    if method == "secant" and (interval.is_whole or (found := secant(trials, interval, start)) is None):
        cause = "takes no whole numbers" if interval.is_whole else "did not converge inside the range"
        warnings.append(f"method: the secant method {cause}, so a bracketing search took over.")
        method = "brent"
    if interval.is_whole:
        method = "bisection"
    search = Search(trials, interval, interpolate=method == "brent")
    if (found := found or search.run()) is None:
        raise no_solution(trials, interval, search.jumps)
    edge = plateau_edge(trials, interval, found)
    found = edge or found
    iterates = [(trial.input, trial.value) for trial in trials.tried.values()]
    error = input_error(trials, interval, found, is_edge=edge is not None)
    warnings += warnings_about(trials, interval, found, error, search.jumps)
    result = trials.result_at(found.input)
    record = Design(
        trials.name, found.input, error, trials.target_name, target=trials.target, method=method, iterates=iterates
    )
    return dataclasses.replace(result, warnings=result.warnings + warnings, design=record)


def _only(given: Mapping[str, T], place: str, example: str) -> tuple[str, T]:
    if not isinstance(given, Mapping) or len(given) != 1:
        raise CaseError(f"{place}: a design takes exactly one. Give it as in {example}.")
    return next(iter(given.items()))


def _finite(value: Any, place: str) -> float:
    try:
        if math.isfinite(number := float(value)):
            return number
    except (TypeError, ValueError, OverflowError):
        pass
    raise CaseError(f"{place}: {value!r:.60} is not a finite number. Give an ordinary number.")


def _pair(given: Any, place: str) -> tuple[float, float]:
    try:
        first, second = given.split() if isinstance(given, str) else given
    except (TypeError, ValueError):
        raise CaseError(f"{place}: {given!r:.60} is not two numbers. Give them as in (0.05, 2).") from None
    return _finite(first, place), _finite(second, place)


def _interval(given: Sequence[float] | str, is_whole: bool) -> Interval:
    low, high = parse_interval(given) if isinstance(given, str) else _pair(given, "the range")
    if low >= high:
        raise CaseError(f"{low:g} is not below {high:g}. Give the low end of the range first.")
    if not is_whole:
        return Interval(low, high)
    if math.ceil(low) >= math.floor(high):
        raise CaseError(f"it is a whole number, and {low:g} to {high:g} leaves no choice. Widen the range.")
    return Interval(math.ceil(low), math.floor(high), is_whole)


def _is_whole(case: Case, name: str) -> bool:
    """Whether this input takes whole numbers only."""
    if isinstance(case, Radiator):
        return name.removeprefix("parameters.") in ("elements", case.elements)
    return name in ("mesh.cells", "mesh.order")


def _start(start: Sequence[float] | None, method: str, interval: Interval) -> tuple[float, float]:
    if start is None:
        return interval.low, interval.high
    if method != "secant":
        raise CaseError(f"start: only the secant method takes one, not {method}. Remove it, or choose secant.")
    first, second = _pair(start, "start")
    if first == second or first not in interval or second not in interval:
        raise CaseError(
            f"start: {first:g} and {second:g} must differ, and lie in the range. "
            f"Give two inputs from {interval.low:g} to {interval.high:g}."
        )
    return first, second

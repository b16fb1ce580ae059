"""A case to its Result."""

import dataclasses
import os
from collections.abc import Mapping
from contextlib import nullcontext

import numpy as np

from femroom.case import schema
from femroom.case.files import as_case
from femroom.case.resolve import resolve
from femroom.case.resolved import Radiator
from femroom.errors import SolveError, error_context
from femroom.models.cache import Cache
from femroom.models.derived.radiator import radiator_results
from femroom.progress import Progress, collector_paused, no_progress
from femroom.result import Result
from femroom.simulation.faults import OUT_OF_RANGE, faults_explained
from femroom.simulation.result_names import check_checked_names
from femroom.simulation.results import by_name, result_of
from femroom.simulation.strategy import estimate_for
from femroom.simulation.threads import one_blas_thread
from femroom.simulation.verdicts import verdicts


def solve(
    case: schema.Case | str | os.PathLike[str],
    values: Mapping[str, object] | None = None,
    *,
    progress: Progress | None = None,
) -> Result:
    """Solve a case, refining until its tolerance is met.

    Several threads may call it at once.

    Parameters
    ----------
    case : Section, Wall, Circuit, Radiator, str or path
        A case, the path of a case file, or the name of an example.
    values : mapping, optional
        Parameters or dotted keys to set first, as `--set` does, in the units of the case file:
        `{"k": 0.5, "transient.until": 3600}`.
    progress : callable, optional
        Called with a text that says what is being done, and the share of that which is done, from 0 to 1, or None.
        The last call has the share 1. An exception that it raises ends the solve.

    Returns
    -------
    Result
        Each result with its unit and error estimate, the verdicts, the series, the fields and the warnings.

    Raises
    ------
    CaseError
        If the case is not valid, or passes one of its `limits`.
    SolveError
        If the case is valid but has no answer, as where an iteration does not converge.

    Examples
    --------
    >>> import femroom
    >>> time = femroom.solve("room")["time_to.centre"]
    >>> print(f"{time.value:.3g} {time.unit}", time.error < 20)
    1.77e+04 s True
    """
    given = as_case(case, values)
    progress = progress or no_progress
    progress("preparing", None)
    result = simulate(given, Cache(is_for_one_run=True), progress, needs_every_verdict=True)
    progress("done", 1.0)
    return result


def simulate(
    case: schema.Case,
    cache: Cache,
    progress: Progress = no_progress,
    with_series: bool = True,
    needs_every_verdict: bool = False,
) -> Result:
    """Without series, a result also has no snapshots, crossings, switches or schematic.

    A check of a result that the run lacks is an error if it `needs_every_verdict`. Else, as for one point of a study,
    it is a warning.
    """
    pause = collector_paused() if isinstance(case, schema.Circuit) else nullcontext()  # a few objects for each node
    with error_context(case.origin), faults_explained(case), one_blas_thread(), pause:
        resolved = resolve(case)
        if needs_every_verdict:
            check_checked_names(resolved)
        if isinstance(resolved, Radiator):
            estimate = None
            results, details, warnings = radiator_results(resolved)
            result = Result(case, by_name(results), warnings=warnings, details=details, resolved=resolved)
        else:
            estimate = estimate_for(resolved, cache, progress)
            result = result_of(resolved, estimate, cache, progress, with_series)
        numbers = np.array([(quantity.value or 0.0) + quantity.error for quantity in result.results.values()])
        if not all(np.isfinite(values).all() for values in (numbers, *result.series.values())):
            raise SolveError(OUT_OF_RANGE)
        if needs_every_verdict:
            check_checked_names(resolved, result.results)
    checks, check_warnings = verdicts(result, estimate)
    warnings = list(dict.fromkeys(resolved.warnings + result.warnings + check_warnings))
    return dataclasses.replace(result, warnings=warnings, start=resolved.start, checks=checks)

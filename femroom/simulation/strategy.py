"""Chooses the meshes, orders and references with which a resolved case is solved."""

import dataclasses
from collections.abc import Hashable
from functools import partial

import numpy as np

from femroom.case.checks import check_unknowns
from femroom.case.data import to_data
from femroom.case.resolved import Circuit, Network, Section, Wall
from femroom.errors import CaseError
from femroom.models.bodies.properties import has_spatial_formulas
from femroom.models.bodies.section.body import SectionBody, section_body
from femroom.models.bodies.wall import WallBody, wall_body
from femroom.models.cache import Cache
from femroom.models.circuits.nodes import compile_circuit
from femroom.progress import Progress
from femroom.solvers.analysis import Analysis
from femroom.solvers.error.adaptive import converge
from femroom.solvers.error.estimate import EstimatedSolution, against_reference, solve_unmeshed
from femroom.solvers.error.round import Adaptivity
from femroom.solvers.system import System
from femroom.solvers.time.timing import Scheme, Timing

STEPPING_KEYS = ("scheme", "step", "damped_start")
"""Runs that differ only in these keys of [transient] share their reference and its reduced model."""
_PERIODIC_SHARE = 0.02  # of the tolerance, for a periodic start, which is found once for each mesh
_HIGHEST_ORDER = 4
_MOST_UNKNOWNS = {4: 60_000, 3: 250_000}  # a first mesh that would have more gets the next lower order
_ORDER_FOR_A_SIZE = 2  # of a section whose element size is fixed
_MOST_INHERITED = 2.5  # times the first mesh's cells; one hard point must not slow all those that follow
_EXPLICIT_CELLS = 10  # a layer, for forward Euler where no size is given


def first_body(case: Section | Wall, cache: Cache, tolerance: float, as_given: bool = True) -> SectionBody | WallBody:
    """The case on its first mesh: the one that it asks for, or else the one that refinement starts from."""
    mesh, is_explicit = case.mesh, as_given and _is_explicit(case)
    if is_explicit and (mesh.order or 1) > 1:
        raise CaseError("forward Euler lumps the mass, which needs linear elements. Set order = 1.", key="mesh.order")
    size = mesh.size if as_given else None
    cells = mesh.cells if as_given else None
    order, adapt = _given_order(case), not as_given or not (is_explicit or _is_fixed(case))
    body: SectionBody | WallBody
    if isinstance(case, Wall):
        count = _EXPLICIT_CELLS if is_explicit else 2 if case.transient is None else 4
        body = wall_body(case, size, 2 * cells if cells else count, order, tolerance, cache, adapt)
    else:
        if not as_given:
            case = dataclasses.replace(case, mesh=dataclasses.replace(mesh, grading=True))
        body = section_body(case, size, order, tolerance, cache, adapt)
        if case.bridge is not None:
            from femroom.models.derived.bridge import bridge_warnings

            body.warnings.extend(bridge_warnings(body))
    return dataclasses.replace(body, lumping="centres" if cells else "nodes" if is_explicit else "none")


def _given_order(case: Section | Wall) -> int:
    """The order on a mesh that is solved as it is."""
    if case.mesh.cells or _is_explicit(case):
        return 1
    return case.mesh.order or (_ORDER_FOR_A_SIZE if isinstance(case, Section) and case.mesh.size else _HIGHEST_ORDER)


def _is_explicit(case: Section | Wall | Circuit) -> bool:
    return case.transient is not None and case.transient.scheme == "forward-euler"


def _is_fixed(case: Section | Wall) -> bool:
    mesh = case.mesh
    return mesh.cells is not None or mesh.refine is False or (mesh.size is not None and not mesh.refine)


def timing_of(case: Network) -> Timing | None:
    """What [transient] asks of the solvers. None for a steady case."""
    if (transient := case.transient) is None:
        return None
    until, times = transient.until, None if transient.times is None else np.unique(transient.times)
    if times is not None and not len(times):
        raise CaseError("this is empty. Give at least one time, or remove it.", key="transient.times")
    if times is not None and until is not None and times[-1] > until * (1 + 1e-12):
        raise CaseError(f"{times[-1]:g} s is after the run's end, {until:g} s. Raise `until`.", key="transient.times")
    if transient.scheme != "auto" and transient.step is None:
        raise CaseError(f"it is missing, and {transient.scheme} needs it. Give it in seconds.", key="transient.step")
    return Timing(
        until=until,
        times=times,
        scheme=Scheme(transient.scheme),
        step=transient.step or 0.0,
        damped_start=transient.damped_start,
        reduced=transient.reduced,
        most_steps=case.limits.steps,
        periodic_accuracy=_PERIODIC_SHARE * case.accuracy.tolerance * (transient.starts_from == "periodic"),
    )


def fixing_keys(case: Section | Wall | Circuit) -> list[str]:
    """The keys by which the user has fixed the step or the mesh."""
    keys = ["transient.step"] if case.transient is not None and case.transient.scheme != "auto" else []
    if not isinstance(case, Circuit) and _needs_reference_mesh(case):
        keys.append("mesh.cells" if case.mesh.cells else "mesh.size")
    return keys


def estimate_for(case: Section | Wall | Circuit, cache: Cache, progress: Progress) -> EstimatedSolution:
    """A mesh or a step that the user fixed is solved as it is, and measured against a converged reference."""
    timing, tolerance = timing_of(case), case.accuracy.tolerance
    if timing is not None:
        timing.check_steps(timing.until or 0.0)
    if not fixing_keys(case):
        estimate = _converged(case, timing, tolerance, cache, progress)
        if timing is not None and estimate.solution.transient is not None:
            timing.check_steps(estimate.solution.transient.end)  # "auto" uses no step, but one past the limit is a slip
        return estimate
    if isinstance(case, Circuit) or not _needs_reference_mesh(case):
        reference = cache.get(
            "reference", _key(case), lambda: _converged(case, timing, tolerance, cache, progress), _size
        )
        return against_reference(reference.analysis, timing, reference, progress)
    body, order = first_body(case, cache, tolerance), _given_order(case)
    check_unknowns(case, body.unknowns(order), "mesh")
    progress(f"assembling {body.unknowns(order):,} unknowns", None)
    analysis = Analysis(body.system(order), timing)
    # The finer the user's mesh, the closer the reference has to be to show its error.
    closer = max(tolerance / (100 if analysis.system.size > 20_000 else 10), 1e-9)
    reference = cache.get(
        "reference", (_key(case), closer), lambda: _converged(case, timing, closer, cache, progress, False), _size
    )
    estimate = against_reference(analysis, timing, reference, progress)
    return dataclasses.replace(estimate, model=body, order=order, rounds=())


def estimate_beside(case: Section, first: EstimatedSolution, cache: Cache, progress: Progress) -> EstimatedSolution:
    """For a steady case that differs from the `first` one only in its boundaries' values, and may start on its mesh."""
    assert isinstance(first.model, SectionBody)
    has_formula = any(boundary.h and boundary.h.variables for boundary in case.boundaries.values())
    if has_formula or _needs_reference_mesh(first.model.case):  # a formula's mesh has to follow that formula
        return estimate_for(case, cache, progress)
    start = dataclasses.replace(first.model, case=case, warnings=[])
    return _refined(case, start, first.order, None, case.accuracy.tolerance, progress)


def _needs_reference_mesh(case: Section | Wall) -> bool:
    """An imported mesh that is kept as it is has no finer one to be measured by, unless a formula needs one."""
    if _is_fixed(case) and case.mesh.file is not None and case.mesh.size is None:
        return _is_explicit(case) or has_spatial_formulas(case)
    return _is_explicit(case) or _is_fixed(case)


def _key(case: Section | Wall | Circuit) -> Hashable:
    """The same for cases that differ only in how they step through time."""
    data = to_data(case.given)
    for key in STEPPING_KEYS:
        data.get("transient", {}).pop(key, None)
    return repr(data), case.variant, *(schedule.identity for schedule in case.schedules)


def _size(estimate: EstimatedSolution) -> int:
    return 4 * estimate.analysis.system.size


def _converged(
    case: Section | Wall | Circuit,
    timing: Timing | None,
    tolerance: float,
    cache: Cache,
    progress: Progress,
    as_given: bool = True,
) -> EstimatedSolution:
    if timing is not None and not timing.is_adaptive:
        timing = dataclasses.replace(timing, scheme=Scheme.AUTO, reduced=True)
    timing = timing and dataclasses.replace(timing, step=0.0)
    if isinstance(case, Circuit):
        return solve_unmeshed(compile_circuit(case), timing, tolerance, progress)
    body = first_body(case, cache, tolerance, as_given)
    order = case.mesh.order if as_given else None
    if cache.is_for_one_run or not isinstance(body, SectionBody) or body.followed is not None:
        return _refined(case, body, order, timing, tolerance, progress, as_given)
    # A study's next point mostly needs what its last one did. On the same mesh, it also keeps the factorisations.
    latest = cache.get("refined", (body.mesh, order, tolerance), list[SectionBody], lambda _: len(body.mesh.cells))
    start = body
    if latest and len(latest[0].mesh.cells) <= _MOST_INHERITED * len(body.mesh.cells):
        start = dataclasses.replace(body, mesh=latest[0].mesh, patch_refinements=latest[0].patch_refinements)
    estimate = _refined(case, start, order, timing, tolerance, progress, as_given)
    assert isinstance(estimate.model, SectionBody)
    latest[:] = [estimate.model]
    return estimate


def _refined(
    case: Section | Wall,
    body: SectionBody | WallBody,
    asked: int | None,
    timing: Timing | None,
    tolerance: float,
    progress: Progress,
    as_given: bool = True,
) -> EstimatedSolution:
    """Refine from this body's mesh, with elements of the order asked for, or else the highest that is affordable."""
    affordable = [order for order, most in _MOST_UNKNOWNS.items() if body.unknowns(order) <= most]
    order = asked or max(affordable, default=2)
    # The order below a low one is too poor to measure it by, so where it is affordable the one above does.
    show_lower = order == 1 or (order == 2 and 3 in affordable)
    check_unknowns(case, body.unknowns(order + show_lower), "mesh")
    refine = not as_given or case.mesh.refine is not False
    settings = Adaptivity(order + show_lower, show_lower, tolerance, case.limits.unknowns, refine)
    return converge(body, settings, timing, progress, partial(_analysis, body.cache))


def _analysis(cache: Cache, system: System, timing: Timing | None) -> Analysis:
    """With the factorisations and the modes of the last one of its size, if only loads have changed since."""
    if cache.is_for_one_run or system.terms:
        return Analysis(system, timing)
    latest = cache.get("analysis", (system.size, system.stiffness.nnz), list[Analysis], lambda _: 12 * system.size)
    latest[:] = [Analysis(system, timing, *latest)]
    return latest[0]

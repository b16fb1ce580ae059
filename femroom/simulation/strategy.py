"""Chooses the orders, the refinement and the references with which a resolved case is solved."""

import dataclasses
from collections.abc import Hashable
from functools import partial

import numpy as np

from femroom.case.checks import check_unknowns
from femroom.case.data import to_data
from femroom.case.resolved import BodyCase, Circuit, Network, Section, Wall
from femroom.models.assembly import Assembly
from femroom.models.bodies.section.body import SectionBody
from femroom.models.cache import Cache
from femroom.models.following.fit import has_spatial_formulas
from femroom.progress import Progress
from femroom.simulation.first_mesh import first_assembly, given_order, has_fixed_mesh, is_explicit
from femroom.solvers.analysis import Analysis
from femroom.solvers.error.adaptive import converge
from femroom.solvers.error.estimate import EstimatedSolution, against_reference, solve_unmeshed
from femroom.solvers.error.round import Adaptivity
from femroom.solvers.system import System
from femroom.solvers.time.timing import Scheme, Timing

STEPPING_KEYS = ("scheme", "step", "damped_start")
"""Runs that differ only in these keys of [transient] share their reference and its reduced model."""
_PERIODIC_SHARE = 0.02  # of the tolerance, for a periodic start, which is found once for each mesh
_MOST_UNKNOWNS = {4: 60_000, 3: 250_000}  # by order: a first mesh that would have more gets the next lower one
_MOST_INHERITED = 2.5  # times the first mesh's cells; one hard point must not slow all those that follow
# The finer a user's own mesh, the closer the reference has to be to show its error.
_FINE_MESH = 20_000  # unknowns
_REFERENCE_CLOSER = 10
_FINE_REFERENCE_CLOSER = 100
_CLOSEST = 1e-9  # the closest tolerance that a solve can meet
# What each unknown weighs in the cache, with all that is kept beside it.
_ESTIMATE_WEIGHT = 4
_ANALYSIS_WEIGHT = 12


def timing_of(case: Network) -> Timing | None:
    """What [transient] asks of the solvers. None for a steady case."""
    transient = case.transient
    if transient is None:
        return None
    is_periodic = transient.starts_from == "periodic"
    return Timing(
        until=transient.until,
        times=None if transient.times is None else np.unique(transient.times),
        scheme=Scheme(transient.scheme),
        step=transient.step or 0.0,
        damped_start=transient.damped_start,
        reduced=transient.reduced,
        most_steps=case.limits.steps,
        periodic_accuracy=_PERIODIC_SHARE * case.accuracy.tolerance if is_periodic else 0.0,
    )


def fixing_keys(case: Network) -> list[str]:
    """The keys by which the user has fixed the step or the mesh."""
    keys = []
    if case.transient is not None and case.transient.scheme != "auto":
        keys.append("transient.step")
    if isinstance(case, BodyCase) and _needs_reference_mesh(case):
        keys.append("mesh.cells" if case.mesh.cells else "mesh.size")
    return keys


def _needs_reference_mesh(case: BodyCase) -> bool:
    """An imported mesh that is kept as it is has no finer one to be measured by, unless a formula needs one."""
    if has_fixed_mesh(case) and case.mesh.file is not None and case.mesh.size is None:
        return is_explicit(case) or has_spatial_formulas(case)
    return is_explicit(case) or has_fixed_mesh(case)


def estimate_for(case: Section | Wall | Circuit, cache: Cache, progress: Progress) -> EstimatedSolution:
    """A mesh or a step that the user fixed is solved as it is, and measured against a converged reference.

    The estimate's model is an `Assembly`.
    """
    timing = timing_of(case)
    tolerance = case.accuracy.tolerance
    if timing is not None:
        timing.check_steps(timing.until or 0.0)
    if not isinstance(case, Circuit) and _needs_reference_mesh(case):
        return _on_fixed_mesh(case, timing, cache, progress)
    converged = partial(_converged, case, tolerance, cache, progress)
    if fixing_keys(case):
        reference = cache.get("reference", _key(case), converged, _weight)
        return against_reference(reference.analysis, timing, reference, progress)
    estimate = converged()
    if timing is not None and estimate.solution.transient is not None:
        timing.check_steps(estimate.solution.transient.end)  # "auto" uses no step, but one past the limit is a slip
    return estimate


def estimate_from(case: Section | Wall, start: Assembly, cache: Cache, progress: Progress) -> EstimatedSolution:
    """As `estimate_for`, but for a steady case on the mesh of `start`, where that serves it."""
    has_formula = any(boundary.h and boundary.h.variables for boundary in case.boundaries.values())
    if has_formula or _needs_reference_mesh(case):  # a formula's mesh has to follow that formula
        return estimate_for(case, cache, progress)
    return refine(start, _adaptivity(case, start, case.accuracy.tolerance), cache, progress)


def _on_fixed_mesh(case: Section | Wall, timing: Timing | None, cache: Cache, progress: Progress) -> EstimatedSolution:
    assembly = first_assembly(case, cache, case.accuracy.tolerance)
    order = given_order(case)
    check_unknowns(case, assembly.unknowns(order), "mesh")
    progress(f"assembling {assembly.unknowns(order):,} unknowns", None)
    analysis = Analysis(assembly.system(order), timing)

    closer = _FINE_REFERENCE_CLOSER if analysis.system.size > _FINE_MESH else _REFERENCE_CLOSER
    tolerance = max(case.accuracy.tolerance / closer, _CLOSEST)
    converged = partial(_converged, case, tolerance, cache, progress, as_given=False)
    reference = cache.get("reference", (_key(case), tolerance), converged, _weight)
    estimate = against_reference(analysis, timing, reference, progress)
    return dataclasses.replace(estimate, model=assembly, order=order, rounds=())


def _key(case: Network) -> Hashable:
    """The same for cases that differ only in how they step through time."""
    data = to_data(case.given)
    for key in STEPPING_KEYS:
        data.get("transient", {}).pop(key, None)
    return repr(data), case.variant, *(schedule.identity for schedule in case.schedules)


def _weight(estimate: EstimatedSolution) -> int:
    return _ESTIMATE_WEIGHT * estimate.analysis.system.size


def _converged(
    case: Section | Wall | Circuit, tolerance: float, cache: Cache, progress: Progress, as_given: bool = True
) -> EstimatedSolution:
    """To this tolerance, in space and in time, whatever step the case fixes. `as_given` is as in `first_assembly`."""
    assembly = first_assembly(case, cache, tolerance, as_given)
    if isinstance(case, Circuit):
        estimate = solve_unmeshed(assembly.system(1), _adaptive_timing(case), tolerance, progress)
        return dataclasses.replace(estimate, model=assembly, order=1)
    last = _last_meshes(assembly, (case.mesh.order if as_given else None, tolerance), cache)
    start = _on_last_mesh(assembly, last)
    estimate = refine(start, _adaptivity(case, start, tolerance, as_given), cache, progress)
    assert isinstance(estimate.model, Assembly)
    last[:] = [body for body in estimate.model.bodies[:1] if isinstance(body, SectionBody)]
    return estimate


def _last_meshes(assembly: Assembly, settings: Hashable, cache: Cache) -> list[SectionBody]:
    """Where a study keeps the section that its last point ended on, if that began on the same mesh as this one."""
    section = assembly.bodies[0]
    if cache.is_for_one_run or not isinstance(section, SectionBody) or section.fit.formulas:
        return []
    return cache.get("refined", (section.mesh, settings), list[SectionBody], lambda _: len(section.mesh.cells))


def _on_last_mesh(assembly: Assembly, last: list[SectionBody]) -> Assembly:
    """A study's next point mostly needs what its last one did. On the same mesh, it also keeps the factorisations."""
    if not last:
        return assembly
    section, *others = assembly.bodies
    assert isinstance(section, SectionBody)
    if len(last[0].mesh.cells) > _MOST_INHERITED * len(section.mesh.cells):
        return assembly
    section = dataclasses.replace(section, mesh=last[0].mesh, patch_refinements=last[0].patch_refinements)
    return dataclasses.replace(assembly, bodies=[section, *others])


def _adaptive_timing(case: Network) -> Timing | None:
    """With steps that are chosen by their error, in place of any that the case fixes."""
    timing = timing_of(case)
    if timing is None:
        return None
    if not timing.is_adaptive:
        timing = dataclasses.replace(timing, scheme=Scheme.AUTO, reduced=True)
    return dataclasses.replace(timing, step=0.0)


def _adaptivity(case: BodyCase, assembly: Assembly, tolerance: float, as_given: bool = True) -> Adaptivity:
    """Elements of the order that the case asks for, or else of the highest that is affordable."""
    affordable = [order for order, most in _MOST_UNKNOWNS.items() if assembly.unknowns(order) <= most]
    asked = case.mesh.order if as_given else None
    order = asked or max(affordable, default=2)
    # The order below a low one is too poor to measure it by, so where it is affordable the one above does.
    show_lower = order == 1 or (order == 2 and 3 in affordable)
    if show_lower:
        order += 1
    check_unknowns(case, assembly.unknowns(order), "mesh")
    refines = not as_given or case.mesh.refine is not False
    return Adaptivity(order, show_lower, tolerance, case.limits.unknowns, refines)


def refine(assembly: Assembly, settings: Adaptivity, cache: Cache, progress: Progress) -> EstimatedSolution:
    """Solve an assembly, and refine its bodies until the tolerance is met."""
    return converge(assembly, settings, _adaptive_timing(assembly.case), progress, partial(_analysis, cache))


def _analysis(cache: Cache, system: System, timing: Timing | None) -> Analysis:
    """With the factorisations and the modes of the last one of its size, if only loads have changed since."""
    if cache.is_for_one_run or system.terms:
        return Analysis(system, timing)
    key = system.size, system.stiffness.nnz
    latest = cache.get("analysis", key, list[Analysis], lambda _: _ANALYSIS_WEIGHT * system.size)
    latest[:] = [Analysis(system, timing, *latest)]
    return latest[0]

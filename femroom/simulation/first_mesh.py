"""A resolved case as an assembly on its first mesh: that which it asks for, or that which refinement starts from."""

import dataclasses

from femroom.arrays import Floats
from femroom.case.resolved import BodyCase, Circuit, Network, Section, Wall
from femroom.models.assembly import Assembly
from femroom.models.bodies.meshed import MeshPlan
from femroom.models.bodies.section.body import SectionBody
from femroom.models.bodies.section.building import section_body
from femroom.models.bodies.solid import Lumping
from femroom.models.bodies.wall import wall_body
from femroom.models.cache import Cache
from femroom.models.circuits.nodes import circuit_body
from femroom.models.derived import review
from femroom.solvers.control.ideal import steady_laws
from femroom.solvers.faults import Fault
from femroom.solvers.nonlinear import NonlinearSolver, floating_parts
from femroom.solvers.signals import SignalVector

_HIGHEST_ORDER = 4  # scikit-fem's highest on triangles, and the cheapest way to a given error
_ORDER_FOR_A_SIZE = 2  # of a section whose element size is fixed: a user who fixes that expects a fine mesh


def first_assembly(case: Section | Wall | Circuit, cache: Cache, tolerance: float, as_given: bool = True) -> Assembly:
    """Unless it is `as_given`, a mesh that the case fixes is set aside, for a reference to measure that by."""
    match case:
        case Circuit():
            assembly = Assembly(case, {}, [circuit_body(case)])
        case Wall():
            assembly = Assembly(case, case.zones, [wall_body(case, _plan(case, tolerance, as_given), cache)])
        case Section():
            plan = _plan(case, tolerance, as_given)
            if not as_given:
                case = dataclasses.replace(case, mesh=dataclasses.replace(case.mesh, grading=True))
            assembly = Assembly(case, case.zones, [section_body(case, plan, cache, first_steady_state)])
    review(assembly)
    return assembly


def _plan(case: Section | Wall, tolerance: float, as_given: bool) -> MeshPlan:
    if not as_given:
        return MeshPlan(tolerance=tolerance, order=given_order(case))
    lumping: Lumping = "none"
    if case.mesh.cells:
        lumping = "centres"
    elif is_explicit(case):
        lumping = "nodes"
    return MeshPlan(
        tolerance=tolerance,
        order=given_order(case),
        size=case.mesh.size,
        cells=case.mesh.cells,
        adapts=not (is_explicit(case) or has_fixed_mesh(case)),
        lumping=lumping,
    )


def given_order(case: BodyCase) -> int:
    """The order on a mesh that is solved as it is."""
    if case.mesh.cells or is_explicit(case):
        return 1
    if case.mesh.order:
        return case.mesh.order
    return _ORDER_FOR_A_SIZE if isinstance(case, Section) and case.mesh.size else _HIGHEST_ORDER


def is_explicit(case: Network) -> bool:
    return case.transient is not None and case.transient.scheme == "forward-euler"


def has_fixed_mesh(case: BodyCase) -> bool:
    mesh = case.mesh
    return mesh.cells is not None or mesh.refine is False or (mesh.size is not None and not mesh.refine)


def first_steady_state(body: SectionBody, order: int) -> Floats | None:
    """The temperatures of a section by itself, under the drivers' first values. None if it has no such state."""
    system = Assembly(body.case, body.case.zones, [body]).system(order)
    signals = SignalVector(system.signals, system.load.shape[1]).first()
    if floating_parts(system, signals):
        return None
    try:
        return NonlinearSolver(system, steady_laws(system.control)).steady_state(signals)[0]
    except Fault:
        return None

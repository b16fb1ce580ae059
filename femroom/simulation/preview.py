"""A case checked and meshed but not solved, and the mesh on which it is solved."""

from dataclasses import dataclass

import numpy as np

from femroom.case import schema
from femroom.case.resolve import resolve
from femroom.case.resolved import Case, Circuit, Radiator, Section
from femroom.errors import CaseError, error_context
from femroom.fem.field import Geometry
from femroom.mesh.tagged import TaggedMesh
from femroom.models.bodies.section.body import SectionBody
from femroom.models.cache import Cache
from femroom.models.circuits.nodes import compile_circuit
from femroom.models.derived.radiator import radiator_results
from femroom.progress import no_progress
from femroom.simulation.faults import faults_explained
from femroom.simulation.results import describe
from femroom.simulation.strategy import estimate_for, first_body, timing_of
from femroom.solvers.analysis import Analysis


@dataclass(frozen=True, eq=False)
class Preview:
    case: Case
    geometry: Geometry | None
    details: dict[str, str]
    warnings: list[str]


def preview(given: schema.Case) -> Preview:
    """Raises what a run would raise for bad input, short of what only solving can show."""
    with error_context(given.origin), faults_explained(given):
        case, geometry = resolve(given), None
        if isinstance(case, Radiator):
            _, details, warnings = radiator_results(case)
            return Preview(case, None, details, case.warnings + warnings)
        if isinstance(case, Circuit):
            system = compile_circuit(case)
            details, warnings = {"elements": f"{system.size:,} free nodes"}, []
        else:
            body = first_body(case, Cache(), case.accuracy.tolerance)
            system, geometry = body.system(1), body.geometry
            details, warnings = describe(body), body.warnings
        timing = timing_of(case)
        analysis = Analysis(system, timing)
        if timing is not None:
            timing.check_steps(analysis.end_of(timing) or 0.0)
    return Preview(case, geometry, details, list(dict.fromkeys(case.warnings + warnings + system.warnings)))


def solved_mesh(given: schema.Case) -> TaggedMesh:
    """The mesh that meets the case's tolerance, or that the case fixes, in the case's length unit."""
    with error_context(given.origin), faults_explained(given):
        case = resolve(given)
        if not isinstance(case, Section):
            raise CaseError(f'a {case.kind} has no mesh to write. Give a case of kind = "section".', key="kind")
        if case.mesh.size is not None and not case.mesh.refine:
            body: object = first_body(case, Cache(), case.accuracy.tolerance)
        else:
            body = estimate_for(case, Cache(), no_progress).model
    assert isinstance(body, SectionBody)
    mesh, unit, names = body.mesh, case.unit, np.array(body.geometry.region_names)
    cells = {name: np.flatnonzero(names[mesh.region] == name) for name in body.geometry.region_names}
    edges = {name: mesh.side_ends(mesh.tagged(tag)) for tag, name in enumerate(case.boundaries)}
    sides = mesh.edge_sides[:, 0]
    sides = sides[:0] if mesh.bulges is None else sides[mesh.bulges.reshape(-1, 2)[sides].any(axis=1)]
    middles = mesh.origin + mesh.positions(*mesh.along_sides(sides, np.array([0.5])))[:, 0]
    return TaggedMesh(
        (mesh.origin + mesh.points) / unit,
        mesh.cells,
        {name: group for name, group in cells.items() if len(group)},
        {name: group for name, group in edges.items() if len(group)},
        mesh.side_ends(sides),
        middles / unit,
    )

"""A case checked and meshed but not solved, and the mesh on which it is solved."""

import numpy as np

from femroom.case import schema
from femroom.case.resolve import resolve
from femroom.case.resolved import Radiator, Section
from femroom.errors import CaseError, error_context
from femroom.mesh.tagged import TaggedMesh
from femroom.models.assembly import Assembly
from femroom.models.bodies.section.body import SectionBody
from femroom.models.cache import Cache
from femroom.models.derived.radiator import radiator_results
from femroom.progress import no_progress
from femroom.result import Preview
from femroom.simulation.drawable import geometry_of, schematic_of
from femroom.simulation.faults import faults_explained
from femroom.simulation.first_mesh import first_assembly
from femroom.simulation.result_names import check_checked_names
from femroom.simulation.strategy import estimate_for, timing_of
from femroom.solvers.analysis import Analysis


def preview(given: schema.Case) -> Preview:
    """Raises what a run would raise for bad input, short of what only solving can show."""
    with error_context(given.origin), faults_explained(given):
        case = resolve(given)
        check_checked_names(case)
        if isinstance(case, Radiator):
            _, details, warnings = radiator_results(case)
            return Preview(given, case, details, case.warnings + warnings)
        assembly = first_assembly(case, Cache(), case.accuracy.tolerance)
        system = assembly.system(1)
        timing = timing_of(case)
        analysis = Analysis(system, timing)
        if timing is not None:
            timing.check_steps(analysis.end_of(timing) or 0.0)
    warnings = case.warnings + assembly.all_warnings + system.warnings
    return Preview(
        case=given,
        resolved=case,
        details=assembly.describe(None),
        warnings=list(dict.fromkeys(warnings)),
        geometry=geometry_of(assembly),
        schematic=schematic_of(assembly),
        flanks=assembly.flanks,
    )


def solved_mesh(given: schema.Case) -> TaggedMesh:
    """The mesh that meets the case's tolerance, or that the case fixes, in the case's length unit."""
    with error_context(given.origin), faults_explained(given):
        case = resolve(given)
        if not isinstance(case, Section):
            raise CaseError(f'a {case.kind} has no mesh to write. Give a case of kind = "section".', key="kind")
        if case.mesh.size is not None and not case.mesh.refine:
            assembly: object = first_assembly(case, Cache(), case.accuracy.tolerance)
        else:
            assembly = estimate_for(case, Cache(), no_progress).model
    assert isinstance(assembly, Assembly)
    body = assembly.bodies[0]
    assert isinstance(body, SectionBody)
    mesh = body.mesh
    unit = case.unit
    names = np.array(body.geometry.region_names)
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

"""From a resolved section to its body on a first mesh.

The mesh follows, in turn: the shapes, the cavities, the corners of Rsi_frame, the axis, and the formulas in x and y.
Then it is graded toward its singular corners.
"""

import copy
import dataclasses
from collections.abc import Callable

import numpy as np

from femroom.arrays import Floats
from femroom.case.checks import is_still_air, still_air_warnings
from femroom.case.formulas.signals import Constant
from femroom.case.resolved import Material, Region, Section
from femroom.geometry.plane import doubled_areas
from femroom.mesh.triangles import Mesh
from femroom.models.bodies.meshed import MeshPlan
from femroom.models.bodies.properties import Properties
from femroom.models.bodies.section.axis import layered, with_free_axis
from femroom.models.bodies.section.body import SectionBody
from femroom.models.bodies.section.contacts import check_contacts
from femroom.models.bodies.section.grading import find_corners, first_grading
from femroom.models.bodies.section.meshing import SectionMesh, geometry_key, mesh_section, split_to_size
from femroom.models.bodies.section.shapes import section_shapes
from femroom.models.cache import Cache
from femroom.models.frames.cavities import MeshedCavity, find_cavities, walls_of
from femroom.models.frames.cavity_regions import parted, with_regions
from femroom.models.frames.corners import Corners, with_corners
from femroom.models.frames.glazing import gas_regions
from femroom.physics.iso6946 import AirLayer

_TRIAL_ORDER = 2  # of the solution that shows which way heat crosses the cavities
_SIMPSON = np.array([1, 1, 4]) / 6  # the mean along a side, from its ends and its middle

SteadySolver = Callable[[SectionBody, int], Floats | None]
"""From a body and an order to its steady temperatures under the drivers' first values. None if it has none."""


def section_body(case: Section, plan: MeshPlan, cache: Cache, solve: SteadySolver, name: str = "") -> SectionBody:
    """`solve` is called only where a cavity's axis has to be read from a first solution. `name` is as in `Body`."""
    body = _ungraded_body(case, plan, cache)
    if any(cavity.awaits_field for cavity in body.cavities):
        cavities = find_cavities(body.case, body.mesh, body.warnings, _side_temperatures(body, solve))
        properties = _properties(case, body.case, cavities, body.air_layers)
        body = dataclasses.replace(body, cavities=cavities, properties=properties)
    if plan.adapts:
        body = body.following(plan.tolerance)
    corners = find_corners(case, body.mesh, body.solid, body.fit, body.contacts.sides)
    body = dataclasses.replace(body, name=name, corners=corners, lumping=plan.lumping)
    if _is_graded(case):
        body = body.refined_by(first_grading(body.mesh, corners, plan.tolerance))
    if not plan.adapts:
        body = body.following(plan.tolerance, adapts=False)
    return body


def _is_graded(case: Section) -> bool:
    """Whether its first mesh is. An imported one is solved as it is, until an estimate asks for more."""
    return case.mesh.grading and case.mesh.file is None


def _ungraded_body(case: Section, plan: MeshPlan, cache: Cache) -> SectionBody:
    drawn = cache.get(
        "mesh",
        (geometry_key(case), plan.size, plan.order, plan.tolerance),
        lambda: mesh_section(case, plan.size, plan.order, plan.tolerance),
        lambda found: len(found.mesh.cells),
    )
    warnings = list(drawn.warnings)
    mesh = drawn.mesh
    if case.mesh.file is not None and plan.size is not None:
        mesh = split_to_size(mesh, plan.size)

    mesh, pieces = _with_cavities_parted(case, mesh, len(case.regions) + len(drawn.filled), cache)
    whole = with_regions(case, [*drawn.filled, *pieces])
    frame_corners: list[Corners] = []
    if case.frame_surfaces:
        mesh, frame_corners = with_corners(case, mesh, cache)
    cavities = find_cavities(whole, mesh, warnings)
    warnings += still_air_warnings(case, _air_widths(case, mesh))
    layers = _air_layers(case, drawn, warnings)
    properties = _properties(case, whole, cavities, layers)

    if case.axisymmetric:
        mesh = with_free_axis(case, mesh, cache, warnings)
    if case.axisymmetric and _is_graded(case):
        unlayered = mesh
        mesh = cache.get("mesh", (unlayered, "layers"), lambda: layered(unlayered), lambda found: len(found.cells))
    check_contacts(whole, mesh)
    return SectionBody(
        case=whole,
        listed_case=case,
        mesh=mesh,
        properties=properties,
        cache=cache,
        warnings=warnings,
        drawn=drawn,
        cavities=cavities,
        air_layers=layers,
        frame_corners=frame_corners,
    )


def _with_cavities_parted(case: Section, mesh: Mesh, count: int, cache: Cache) -> tuple[Mesh, list[Region]]:
    """Each separate piece of a cavity becomes a region of its own, numbered from `count`. Also returns those."""
    regions = tuple(index for index, region in enumerate(case.regions) if region.cavity and not region.cavity.size)
    if not regions:
        return mesh, []
    finer, sources = cache.get(
        "mesh", (mesh, "cavities", regions), lambda: parted(mesh, regions, count), lambda found: len(found[0].cells)
    )
    return finer, [copy.copy(case.regions[index]) for index in sources]


def _air_layers(case: Section, drawn: SectionMesh, warnings: list[str]) -> dict[int, AirLayer]:
    if not any(region.air for region in case.regions):
        return {}
    from femroom.models.bodies.section.air_layers import air_layers

    return air_layers(case, drawn.mesh, drawn.snapping.step, warnings)


def _properties(case: Section, whole: Section, cavities: list[MeshedCavity], layers: dict[int, AirLayer]) -> Properties:
    """Of the material that each region names, or of one that stands for its gas, its cavity or its layer of air.

    `whole` is the `case` with the cavities that it does not list.
    """
    computed: dict[int, Material] = {}
    if any(region.gas for region in case.regions):
        computed |= gas_regions(case, section_shapes(case, case.accuracy.tolerance).shapes)
    for index, region in enumerate(whole.regions):
        if region.cavity or region.air:  # one that later regions cover has no cells, so any conductivity serves
            computed[index] = Material(conductivity=Constant(1.0))
    computed |= {cavity.region: cavity.material for cavity in cavities}
    computed |= {index: Material(conductivity=Constant(layer.conductivity)) for index, layer in layers.items()}
    return Properties.of(
        [computed.get(index) or case.materials[str(region.material)] for index, region in enumerate(whole.regions)]
    )


def _air_widths(case: Section, mesh: Mesh) -> dict[int, float]:
    """For each region of still air, twice its area over its perimeter: the width of a slot, in metres."""
    widths = {}
    for index, region in enumerate(case.regions):
        if not is_still_air(case, region):
            continue
        cells = mesh.cells[mesh.region == index]
        if len(cells):
            perimeter = mesh.side_lengths(walls_of(mesh, [index])[0]).sum()
            widths[index] = float(np.abs(doubled_areas(mesh.points[cells])).sum() / perimeter)
    return widths


def _side_temperatures(body: SectionBody, solve: SteadySolver) -> Floats:
    """(cells, 3): the mean °C of each side in a rough solution, with the cavities held at their first conductivity."""
    held = [dataclasses.replace(cavity, iterates=False) for cavity in body.cavities]
    trial = dataclasses.replace(body, cavities=held, warnings=[])
    sides = np.arange(body.mesh.cells.size).reshape(-1, 3)
    state = solve(trial, _TRIAL_ORDER)
    if state is None:  # the solve proper says why
        return np.zeros(sides.shape)
    return np.asarray(state[trial.solid.space(_TRIAL_ORDER).side_dofs(sides)] @ _SIMPSON)

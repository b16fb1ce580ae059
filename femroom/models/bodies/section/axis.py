"""The axis of an axisymmetric section, at x = 0. It has no area, so no boundary acts on it."""

import dataclasses

import numpy as np

from femroom.arrays import NONE
from femroom.case.formulas.signals import Constant
from femroom.case.resolved import Section
from femroom.errors import CaseError
from femroom.geometry.layout import SNAP
from femroom.geometry.shapes import show_point
from femroom.mesh.outline import ON_AXIS, axis_sides
from femroom.mesh.refine import RING_RATIO, split_edges
from femroom.mesh.triangles import Mesh
from femroom.models.cache import Cache

_WIDEST_RATIO = 8  # of the radii at the ends of an edge; over twice the step of a layer, so that none is a sliver


def layered(mesh: Mesh) -> Mesh:
    """With thin layers of cells around each narrow bore or rod, where the temperature goes as ln r."""
    while True:
        first, last = (mesh.origin[0] + mesh.points[mesh.edges, 0]).T
        inner, outer = np.minimum(first, last), np.maximum(first, last)
        cut = (inner > ON_AXIS * mesh.extent) & (outer > _WIDEST_RATIO * inner)
        if not cut.any():
            return mesh
        shares = np.divide(inner / RING_RATIO - first, last - first, out=np.full(len(cut), 0.5), where=cut)
        mesh = split_edges(mesh, cut, shares)[0]


def with_free_axis(case: Section, mesh: Mesh, cache: Cache, warnings: list[str]) -> Mesh:
    """The mesh with no boundary on the axis. Refuses a body that reaches across it."""
    points = mesh.side_curves(mesh.outline).reshape(-1, 2)
    furthest = points[points[:, 0].argmin()]
    if furthest[0] < -SNAP * mesh.extent:
        raise CaseError(
            f"x is the radius, but the body reaches x < 0 at {show_point(furthest, case.unit)}. "
            "Draw only the half with x ≥ 0; a hole over x < 0 cuts a circle in two.",
            key="axisymmetric",
        )
    sides = axis_sides(mesh)
    tags = mesh.tags.copy()
    tags.flat[sides] = NONE
    for tag, boundary in enumerate(case.boundaries.values()):
        acts = (
            boundary.environment or boundary.zone or boundary.emissivity or boundary.flux not in (None, Constant(0.0))
        )
        if not acts or tag in tags or tag not in mesh.tags.flat[sides]:
            continue
        if not boundary.rest:
            raise CaseError(
                "it lies on the axis, which has no area and needs no boundary. "
                "Remove it, or give the body an inner radius above 0.",
                key=boundary.key,
            )
        warnings.append(f"{boundary.key}: only the axis is left for it, so it has no effect. Remove it.")
    return cache.get("mesh", (mesh, "axis"), lambda: dataclasses.replace(mesh, tags=tags), lambda _: len(mesh.cells))

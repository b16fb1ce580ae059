"""The axis of an axisymmetric section, at x = 0. It has no area, so no boundary acts on it."""

import dataclasses

import numpy as np

from femroom.arrays import NONE
from femroom.case.formulas.signals import Constant
from femroom.case.resolved import Boundary, Section
from femroom.errors import CaseError
from femroom.geometry.layout import SNAP
from femroom.geometry.shapes import show_point
from femroom.mesh.outline import ON_AXIS, axis_sides
from femroom.mesh.refine import RING_RATIO, split_edges
from femroom.mesh.triangles import Mesh
from femroom.models.cache import Cache

_WIDEST_RATIO = 8  # of the radii at the ends of an edge; over twice the step of a layer, so that none is a sliver


def layered(mesh: Mesh) -> Mesh:
    """The mesh with thin layers of cells around each narrow bore or rod, where the temperature goes as ln r.

    Each round cuts the edges that span a wide ratio of radii, so the layers' radii grow geometrically.
    """
    while True:
        radii = mesh.origin[0] + mesh.points[mesh.edges, 0]
        inner = radii.min(axis=1)
        outer = radii.max(axis=1)
        is_off_axis = inner > ON_AXIS * mesh.extent
        is_cut = is_off_axis & (outer > _WIDEST_RATIO * inner)
        if not is_cut.any():
            return mesh
        start, end = radii[is_cut].T
        next_layer = inner[is_cut] / RING_RATIO
        shares = np.full(len(mesh.edges), 0.5)
        shares[is_cut] = (next_layer - start) / (end - start)
        mesh, _ = split_edges(mesh, is_cut, shares)


def with_free_axis(case: Section, mesh: Mesh, cache: Cache, warnings: list[str]) -> Mesh:
    """The mesh with no boundary on the axis. Refuses a body that reaches across it, and a boundary wholly on it."""
    _check_radii(case, mesh)
    tags = mesh.tags.copy()
    tags.flat[axis_sides(mesh)] = NONE
    for tag, boundary in enumerate(case.boundaries.values()):
        is_wholly_on_axis = tag in mesh.tags and tag not in tags
        if not (is_wholly_on_axis and _passes_heat(boundary)):
            continue
        if not boundary.rest:
            raise CaseError(
                "it lies on the axis, which has no area and needs no boundary. "
                "Remove it, or give the body an inner radius above 0.",
                key=boundary.key,
            )
        warnings.append(f"{boundary.key}: only the axis is left for it, so it has no effect. Remove it.")
    # From the cache, since later work on a mesh is found again by the mesh's identity.
    return cache.get("mesh", (mesh, "axis"), lambda: dataclasses.replace(mesh, tags=tags), lambda _: len(mesh.cells))


def _check_radii(case: Section, mesh: Mesh) -> None:
    points = mesh.side_curves(mesh.outline).reshape(-1, 2)
    leftmost = points[points[:, 0].argmin()]
    if leftmost[0] < -SNAP * mesh.extent:
        raise CaseError(
            f"x is the radius, but the body reaches x < 0 at {show_point(leftmost, case.unit)}. "
            "Draw only the half with x ≥ 0; a hole over x < 0 cuts a circle in two.",
            key="axisymmetric",
        )


def _passes_heat(boundary: Boundary) -> bool:
    has_flux = boundary.flux not in (None, Constant(0.0))
    return bool(boundary.environment or boundary.zone or boundary.emissivity or has_flux)

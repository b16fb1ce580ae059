"""The mesh of a section that is read from its mesh file."""

import dataclasses
from pathlib import Path

import numpy as np

from femroom.arrays import NONE, Ints, find_pairs, find_sorted
from femroom.case.checks.keys import DRAWN_KEYS, given_keys
from femroom.case.resolved import Hole, Region, Section
from femroom.errors import CaseError, error_context, suggest
from femroom.geometry.layout import SNAP
from femroom.geometry.plane import SIDES
from femroom.geometry.rounding import Snapping
from femroom.geometry.shapes import show_point
from femroom.mesh.outline import with_vertex_near
from femroom.mesh.refine import unfolded
from femroom.mesh.tagged import TaggedMesh
from femroom.mesh.triangles import Mesh
from femroom.models.bodies.section.generated import check_mesh_size
from femroom.models.bodies.section.tagging import UntaggedMesh, boundary_ends

_SPLITTING_EXCESS = 2  # splitting halves the sides, so it leaves about this many times the cells that a size needs

_EdgeGroups = dict[str, Ints]
"""For each of the file's tags of edges: the two points (e, 2) of each edge."""


def imported_mesh(case: Section, file: Path, size: float | None, order: int) -> UntaggedMesh:
    """The file's triangles without those of void regions, and with a vertex at each end of a boundary's `from_to`.

    The `size` is only checked here. `split_to_size` applies it.
    """
    contents = _read(case, file)
    regions = _cell_regions(case, contents)
    warnings = contents.warnings + _hidden_region_warnings(case, regions)
    mesh = _in_metres(contents, regions, case.unit)
    if size is not None:
        perimeter = mesh.side_lengths(mesh.outline).sum()
        check_mesh_size(case, _SPLITTING_EXCESS * mesh.area, perimeter, size, order)

    mesh, groups = _without_voids(mesh, len(case.regions), contents.edge_groups)
    mesh, groups = _with_boundary_ends(case, mesh, groups)
    outline = mesh.origin + mesh.points[mesh.side_ends(mesh.outline)]
    return UntaggedMesh(
        mesh=mesh,
        snapping=Snapping(SNAP * mesh.extent).onto(outline, case.boundary_lines),
        warnings=warnings,
        imported=contents,
        file_edges=_edges_by_name(case, mesh, groups, contents.edge_numbers),
    )


def _read(case: Section, file: Path) -> TaggedMesh:
    from femroom.formats.mesh import read_mesh

    with error_context(key="mesh.file"):
        return read_mesh(file, max_bytes=case.limits.file_size, max_nodes=case.limits.unknowns)


def _cell_regions(case: Section, contents: TaggedMesh) -> Ints:
    """For each triangle, the last region that names one of its tags. Void regions are counted after the others."""
    parts: list[Region | Hole] = [*case.regions, *case.holes]
    regions = np.full(len(contents.triangles), NONE)
    for index in case.painting_order:
        regions[_cells_of(parts[index], contents)] = index

    is_left = regions == NONE
    if is_left.any():
        tags = [name for name, cells in contents.cell_groups.items() if is_left[cells].any()]
        fix = f"Add [[regions]] for {', '.join(tags)}" if tags else "Tag every surface, and export again"
        corners = contents.points[np.sort(contents.triangles[is_left][0])]
        point = show_point(corners.mean(axis=0), 1)  # in the file's own unit
        raise CaseError(f"{is_left.sum()} cells have no material, such as at {point}. {fix}.", key="regions")
    return regions


def _cells_of(part: Region | Hole, contents: TaggedMesh) -> Ints:
    """The triangles of the tag that a region names, by the tag's name or else by its number."""
    groups = contents.cell_groups
    if not part.name or given_keys(part, *DRAWN_KEYS):
        cause = f"with a mesh file, a region has no shape. Give it one of the names {', '.join(groups)}."
        raise CaseError(cause, key=part.key)
    name = part.name
    if name not in groups:
        name = contents.cell_numbers.get(name, name)
    if name not in groups:
        raise CaseError(f"the mesh has no cells with this tag. {suggest(name, groups)}", key=part.key)
    return groups[name]


def _hidden_region_warnings(case: Section, regions: Ints) -> list[str]:
    parts = [*case.regions, *case.holes]
    hidden = np.setdiff1d(np.arange(len(parts)), regions)
    return [f"{parts[index].key}: later regions cover it wholly." for index in hidden]


def _in_metres(contents: TaggedMesh, regions: Ints, unit: float) -> Mesh:
    """The file's triangles as a mesh, with their curved sides. The file's unit is `unit` metres."""
    origin = contents.points.min(axis=0)
    cells = np.sort(contents.triangles, axis=1)
    straight = Mesh(
        origin=origin * unit,
        points=(contents.points - origin) * unit,
        cells=cells,
        region=regions,
        tags=np.full(cells.shape, NONE),
    )
    if not len(contents.curved_edges):
        return straight
    chord_middles = contents.points[contents.curved_edges].mean(axis=1)
    curve_bulges = (contents.curve_midpoints - chord_middles) * unit
    curve_of_side = find_pairs(cells[:, SIDES], contents.curved_edges)
    is_curved = curve_of_side != NONE
    bulges = np.zeros((len(cells), 3, 2))
    bulges[is_curved] = curve_bulges[curve_of_side[is_curved]]
    return unfolded(dataclasses.replace(straight, bulges=bulges), straight)


def _without_voids(mesh: Mesh, region_count: int, groups: _EdgeGroups) -> tuple[Mesh, _EdgeGroups]:
    """Drops the cells of the regions from `region_count` on, and numbers the points anew.

    A side that faced such a cell is tagged with its region, as in a generated mesh.
    """
    is_solid = mesh.region < region_count
    if is_solid.all():
        return mesh, groups
    if not is_solid.any():
        raise CaseError("voids cover every cell of the mesh. Give a tag a material.", key="regions")
    # Voids have the higher numbers, so the higher of the two regions at an edge is a void if either is.
    higher_region = mesh.region[mesh.edge_sides // 3].max(axis=1)
    edge_tags = np.where(higher_region < region_count, NONE, higher_region)
    kept_points = np.unique(mesh.cells[is_solid])
    solid = Mesh(
        origin=mesh.origin,
        points=mesh.points[kept_points],
        cells=find_sorted(kept_points, mesh.cells[is_solid]),
        region=mesh.region[is_solid],
        tags=edge_tags[mesh.cell_edges[is_solid]],
        bulges=None if mesh.bulges is None else mesh.bulges[is_solid],
    )
    kept_groups = {}
    for name, pairs in groups.items():
        is_kept = np.isin(pairs, kept_points).all(axis=1)
        kept_groups[name] = find_sorted(kept_points, pairs[is_kept])
    return solid, kept_groups


def _with_boundary_ends(case: Section, mesh: Mesh, groups: _EdgeGroups) -> tuple[Mesh, _EdgeGroups]:
    """With a vertex at each end of a `from_to`. Where that cuts an edge of a group, the halves join the group."""
    for point in boundary_ends(case):
        cut = with_vertex_near(mesh, point - mesh.origin, SNAP * mesh.extent)
        if cut is not mesh:
            mesh = cut
            groups = _with_halves(groups, cut)
    return mesh, groups


def _with_halves(groups: _EdgeGroups, mesh: Mesh) -> _EdgeGroups:
    """The groups, where the mesh's last point has just cut an edge of the outline in two."""
    # Each side has its lower point first, so the new point is the second of both halves.
    outline = mesh.side_ends(mesh.outline)
    halves = outline[outline[:, 1] == len(mesh.points) - 1]
    whole = halves[:, 0]
    return {
        name: pairs if find_pairs(whole, pairs) == NONE else np.vstack([pairs, halves])
        for name, pairs in groups.items()
    }


def _edges_by_name(case: Section, mesh: Mesh, groups: _EdgeGroups, numbers: dict[str, str]) -> dict[str, Ints]:
    """The mesh's edges in each group. `numbers` has the name of each group that also has a number."""
    edges = {}
    for name, pairs in groups.items():
        found = find_pairs(pairs, mesh.edges)
        edges[name] = found[found != NONE]

    # A group goes by its number only where the case asks for that, so that errors list each group once.
    asked_for = set(case.boundaries)
    for boundary in case.boundaries.values():
        asked_for.update(boundary.on or ())
    for number, name in numbers.items():
        if number in asked_for and number not in groups and name in groups:
            edges[number] = edges[name]
    return edges

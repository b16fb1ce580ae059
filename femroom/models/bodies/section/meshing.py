"""The mesh of a section, from its shapes or its mesh file, with each boundary's edges tagged."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from femroom.arrays import NONE, Floats, Ints, components, find_pairs, find_sorted
from femroom.case.checks import OUTLINE_KEYS, check_unknowns, given_keys
from femroom.case.resolved import Hole, Region, Section
from femroom.case.shapes import DRAWN_KEYS, shape_key, shape_of
from femroom.case.slips import extent_warnings
from femroom.errors import MOST_PLACES_REPORTED, CaseError, error_context, suggest
from femroom.geometry.arcs import arcs_for
from femroom.geometry.layout import SNAP, PlanarGraph, lay_out
from femroom.geometry.plane import SIDES, norm
from femroom.geometry.rounding import Snapping
from femroom.geometry.shapes import SHAPE_KEYS, Shape, show_point
from femroom.geometry.voids import voids_in_words
from femroom.mesh.generate import default_size, generate
from femroom.mesh.outline import fans, with_vertex_near
from femroom.mesh.refine import refine, unfolded
from femroom.mesh.tagged import TaggedMesh
from femroom.mesh.triangles import Mesh
from femroom.models.bodies.section.tagging import tag_boundaries
from femroom.models.frames.cavities import fill_voids, with_regions


@dataclass(frozen=True, eq=False)
class SectionMesh:
    mesh: Mesh
    """Its regions count the case's regions, and its tags the case's boundaries."""
    warnings: list[str]
    imported: TaggedMesh | None
    """What the case's mesh file holds."""
    snapping: Snapping
    filled: list[Region]
    """The cavities that `fill` has made of voids. They are counted after the case's regions."""
    spline_error: float = 0.0
    """The relative error in area that comes of following a drawing's splines with arcs."""


@dataclass(frozen=True, eq=False)
class SectionShapes:
    shapes: list[Shape]
    """Of the regions, then of the holes."""
    warnings: list[str]
    spline_error: float = 0.0
    slack: float = 0.0
    """As in `Snapping`."""


def section_shapes(case: Section, tolerance: float, size: float | None = None) -> SectionShapes:
    """The shapes, typed or drawn. Splines are followed to the `tolerance`, by arcs no longer than `size`."""
    parts: list[Region | Hole] = [*case.regions, *case.holes]
    typed = [part for part in parts if shape_key(part) != "drawing"]
    vertices = sum(len(part.polygon or ()) or (16 if part.circle else 4) for part in typed)
    _check_vertices(case, vertices)
    if len(typed) == len(parts):
        return SectionShapes([shape_of(part, case.unit) for part in parts], [])
    from femroom.models.bodies.section.drawings import drawn_shapes

    drawn = drawn_shapes(case, tolerance, size)
    _check_vertices(case, vertices + sum(len(shape.ring) for shape in drawn.shapes.values()))
    shapes = [drawn.shapes.get(part) or shape_of(part, case.unit) for part in parts]
    return SectionShapes(shapes, drawn.warnings, drawn.spline_error, drawn.slack)


def _check_vertices(case: Section, count: int) -> None:
    if count > case.limits.vertices:
        raise CaseError(
            f"the shapes have {count:,} vertices, more than the limit of "
            f"{case.limits.vertices:,.0f}. Simplify them, or raise limits.vertices.",
            key="regions",
        )


def geometry_key(case: Section) -> str:
    """All of a case that its `SectionMesh` depends on, to tell when a sweep can use one again."""
    shapes = [[getattr(part, key) for key in ("key", "name", *SHAPE_KEYS)] for part in [*case.regions, *case.holes]]
    places = [[getattr(each, key) for key in ("key", "rest", "at", *OUTLINE_KEYS)] for each in case.boundaries.values()]
    settings = case.mesh.file, case.mesh.grading, case.cavities.fill, case.length_unit, vars(case.limits)
    drawings = [part.drawing and vars(part.drawing) for part in [*case.regions, *case.holes]]
    return repr((shapes, drawings, [hole.after for hole in case.holes], places, settings))


def mesh_section(case: Section, size: float | None, order: int, tolerance: float) -> SectionMesh:
    warnings: list[str] = []
    if case.mesh.file is not None and any(hole.after is None for hole in case.holes):
        raise CaseError("a mesh file cannot be cut. Remove them, and name the file's tags as boundaries.", key="holes")
    imported = _read(case.mesh.file, case) if case.mesh.file else None
    filled: list[Region] = []
    spline_error = 0.0
    if imported is None:
        shapes = section_shapes(case, tolerance, size)
        warnings, spline_error = shapes.warnings, shapes.spline_error
        mesh, snapping, filled = _from_shapes(case, shapes, size, order, arcs_for(tolerance), warnings)
        case = with_regions(case, filled)
        named: dict[str, Ints] = {}
    else:
        mesh, named = _from_file(case, imported, size, order, warnings)
        snapping = Snapping(SNAP * mesh.extent).onto(
            mesh.origin + mesh.points[mesh.side_ends(mesh.outline)], _lines(case)
        )
    for tag, hole in enumerate(case.holes, len(case.regions)):
        if hole.name is not None:
            named[hole.name] = np.union1d(named.get(hole.name, mesh.tags[:0, 0]), mesh.cell_edges[mesh.tags == tag])
    warnings += _snapped(case, snapping)
    loose_parts = _loose_parts(case, mesh)
    mesh = _parted_at_points(tag_boundaries(case, mesh, named, snapping, warnings))
    warnings += loose_parts + extent_warnings(case, mesh.extent)
    return SectionMesh(mesh, warnings, imported, snapping, filled, spline_error)


def _lines(case: Section) -> list[Floats]:
    return [line for boundary in case.boundaries.values() for line in boundary.lines]


def _boundary_ends(case: Section) -> list[Floats]:
    """The points of each `from_to`. The outline needs a vertex where it is nearest to them."""
    return [np.array(point) for boundary in case.boundaries.values() for point in boundary.from_to or ()]


def _check_size(case: Section, area: float, outline: float, size: float, order: int) -> None:
    unknowns = (area / size / size / (np.sqrt(3) / 2) + outline / size / 2) * order**2
    check_unknowns(case, unknowns, "mesh.size")


def _from_shapes(
    case: Section, found: SectionShapes, size: float | None, order: int, arcs_per_circle: int, warnings: list[str]
) -> tuple[Mesh, Snapping, list[Region]]:
    unit, parts = case.unit, [*case.regions, *case.holes]
    shapes, count = found.shapes, len(case.regions)
    graph = lay_out(shapes[:count], shapes[count:], case.painting_order, _lines(case), arcs_per_circle, found.slack)
    for index in np.setdiff1d(np.arange(len(shapes)), graph.owners):
        cause = "later regions or holes cover it wholly" if index < count else "it leaves no edge in the body"
        low, high = (show_point(corner(shapes[index].ring, axis=0), unit) for corner in (np.min, np.max))
        warnings.append(f"{parts[index].key}, from {low} to {high}: {cause}. Reorder, move or remove it.")
    graph, filled = fill_voids(case, graph, warnings) if case.cavities.fill else (graph, [])
    warnings += _empty_voids(case, graph)
    for point in _boundary_ends(case):
        graph = graph.with_vertex_near(point)
    warnings.extend(
        f"regions: a gap {width / unit:.2g} {case.length_unit} wide at {show_point(point, unit)} lets no heat "
        f"through. If the edges should touch, move them to within {graph.snap / unit:.1g} {case.length_unit}."
        for point, width in graph.gaps()[:MOST_PLACES_REPORTED]
    )
    if size is not None:
        length = float(norm(np.diff(graph.points[graph.segments], axis=1)).sum())
        _check_size(case, graph.area, length, size, order)
    return generate(graph, size or default_size(graph), case.mesh.grading), graph.snapping, filled


def _empty_voids(case: Section, graph: PlanarGraph) -> list[str]:
    """A warning about the voids that `fill` would take, in a case that asks for a frame's U-value or a U-factor."""
    is_frame = case.bridge is not None and case.bridge.frame_width is not None
    has_rest = any(boundary.rest for boundary in case.boundaries.values())  # which acts in the voids too
    if case.cavities.fill or not (is_frame or (case.u_factors and not has_rest)):
        return []
    filled = fill_voids(case, graph, [])[0]
    regions = range(graph.region_count, filled.region_count)
    if not regions:
        return []
    outlines = (filled.points[filled.segments[(filled.owners == region).any(axis=1)]] for region in regions)
    corners = filled.origin + np.array([[each.min(axis=(0, 1)), each.max(axis=(0, 1))] for each in outlines])
    key, result = ("bridge.frame_width", "the frame's U-value") if is_frame else ("u_factors", "the U-factor")
    return [
        f"{key}: {voids_in_words(corners, case.unit)}, so {result} is too low. "
        "Set cavities.fill = true, or give such empty chambers a cavity or a material."
    ]


def _read(file: Path, case: Section) -> TaggedMesh:
    from femroom.formats.mesh import read_mesh

    with error_context(key="mesh.file"):
        return read_mesh(file, max_bytes=case.limits.file_size, max_nodes=case.limits.unknowns)


def _from_file(
    case: Section, found: TaggedMesh, size: float | None, order: int, warnings: list[str]
) -> tuple[Mesh, dict[str, Ints]]:
    """The mesh, with sides that face a void tagged as `generate` does; and the edges of each of the file's tags."""
    unit = case.unit
    parts: list[Region | Hole] = [*case.regions, *case.holes]
    warnings.extend(found.warnings)
    cells = np.sort(found.triangles, axis=1)
    region = np.full(len(cells), NONE)
    for index in case.painting_order:
        place, name = parts[index].key, parts[index].name or ""
        if not name or given_keys(parts[index], *DRAWN_KEYS):
            tags = ", ".join(found.cell_groups)
            raise CaseError(f"with a mesh file, a region has no shape. Give it one of the names {tags}.", key=place)
        name = name if name in found.cell_groups else found.cell_numbers.get(name, name)
        if name not in found.cell_groups:
            raise CaseError(f"the mesh has no cells with this tag. {suggest(name, found.cell_groups)}", key=place)
        region[found.cell_groups[name]] = index
    if (region == NONE).any():
        missing = [name for name, group in found.cell_groups.items() if (region[group] == NONE).any()]
        point = show_point(found.points[cells[region == NONE][0]].mean(axis=0), 1)
        fix = f"Add [[regions]] for {', '.join(missing)}" if missing else "Tag every surface, and export again"
        raise CaseError(f"{(region == NONE).sum()} cells have no material, such as at {point}. {fix}.", key="regions")
    warnings.extend(
        f"{parts[index].key}: later regions cover it wholly." for index in np.setdiff1d(np.arange(len(parts)), region)
    )

    origin = found.points.min(axis=0)
    mesh = Mesh(origin * unit, (found.points - origin) * unit, cells, region, np.full(cells.shape, NONE))
    if len(found.curved_edges):
        offsets = (found.curve_midpoints - found.points[found.curved_edges].mean(axis=1)) * unit
        bulges = np.vstack([offsets, [0, 0]])[find_pairs(cells[:, SIDES], found.curved_edges)]
        mesh = unfolded(dataclasses.replace(mesh, bulges=bulges), mesh)
    if size is not None:
        _check_size(case, 2 * mesh.area, mesh.side_lengths(mesh.outline).sum(), size, order)
    mesh, pairs = _without_voids(mesh, len(case.regions), found.edge_groups)
    for end in _boundary_ends(case):
        finer = with_vertex_near(mesh, end - mesh.origin, SNAP * mesh.extent)
        if finer is not mesh:
            mesh, pairs = finer, _with_halves(pairs, finer)
    edges = {name: find_pairs(group, mesh.edges) for name, group in pairs.items()}
    named = {name: group[group != NONE] for name, group in edges.items()}
    used = {*case.boundaries, *(name for boundary in case.boundaries.values() for name in boundary.on or ())}
    return mesh, named | {
        number: named[name]
        for number, name in found.edge_numbers.items()
        if name in named and number in used and number not in named
    }


def _without_voids(mesh: Mesh, region_count: int, pairs: dict[str, Ints]) -> tuple[Mesh, dict[str, Ints]]:
    """Drop the cells of regions past `region_count`, and tag the sides that faced them. Points are numbered anew."""
    is_solid = mesh.region < region_count
    if is_solid.all():
        return mesh, pairs
    if not is_solid.any():
        raise CaseError("voids cover every cell of the mesh. Give a tag a material.", key="regions")
    beyond = mesh.region[mesh.edge_sides // 3].max(axis=1)[mesh.cell_edges]
    used = np.unique(mesh.cells[is_solid])
    solid = Mesh(
        origin=mesh.origin,
        points=mesh.points[used],
        cells=find_sorted(used, mesh.cells[is_solid]),
        region=mesh.region[is_solid],
        tags=np.where(beyond < region_count, NONE, beyond)[is_solid],
        bulges=None if mesh.bulges is None else mesh.bulges[is_solid],
    )
    return solid, {name: find_sorted(used, group[np.isin(group, used).all(axis=1)]) for name, group in pairs.items()}


def _with_halves(pairs: dict[str, Ints], mesh: Mesh) -> dict[str, Ints]:
    """Groups of edges (e, 2), where the mesh's last point has just cut an edge of the outline in two."""
    ends = mesh.side_ends(mesh.outline)
    halves = ends[ends[:, 1] == len(mesh.points) - 1]
    return {
        name: group if find_pairs(halves[:, 0], group) == NONE else np.vstack([group, halves])
        for name, group in pairs.items()
    }


def split_to_size(mesh: Mesh, size: float) -> Mesh:
    while (coarse := mesh.side_lengths(np.arange(mesh.cells.size)).reshape(-1, 3).max(axis=1) > 1.001 * size).any():
        mesh = refine(mesh, coarse.astype(np.int64))
    return mesh


def _snapped(case: Section, snapping: Snapping) -> list[str]:
    """A warning that says which points were moved, if any."""
    if not len(snapping.typed):
        return []
    furthest, unit = snapping.distances.argmax(), case.unit
    if snapping.distances[furthest] <= snapping.slack:  # only a line typed to fewer digits than a drawing has
        return []
    return [
        f"{'regions' if case.mesh.file is None else 'boundaries'}: coordinates look rounded to "
        f"{snapping.step / unit:g} {case.length_unit}, so {len(snapping.typed):,} point(s) were snapped to make sloped "
        f"edges meet. The furthest, {show_point(snapping.typed[furthest], unit)}, moved by "
        f"{snapping.distances[furthest] / unit:.2g} {case.length_unit}. If edges are meant to be that close and not "
        "touch, give more digits."
    ]


def _parted_at_points(mesh: Mesh) -> Mesh:
    """No heat passes through a single point, so parts that touch only there get a vertex each."""
    if np.bincount(mesh.side_ends(mesh.outline).ravel()).max() <= 2:
        return mesh
    vertex = fans(mesh).ravel()
    points = np.empty((vertex.max() + 1, 2))
    points[vertex] = mesh.points[mesh.cells.ravel()]
    return dataclasses.replace(mesh, points=points, cells=vertex.reshape(-1, 3)).sorted()


def _loose_parts(case: Section, mesh: Mesh) -> list[str]:
    """Warnings about parts that share no edge with the rest, unless a void region is meant to set them apart."""
    part = components(len(mesh.cells), *(mesh.edge_sides.T // 3))
    sizes, unit = np.bincount(part), case.unit
    voids = [tag for tag, hole in enumerate(case.holes, len(case.regions)) if hole.after is not None]
    cells, sides = np.nonzero(np.isin(mesh.tags, voids))
    nodes = len(sizes) + len(case.regions) + len(case.holes)
    group = components(nodes, part[cells], len(sizes) + mesh.tags[cells, sides])
    largest_first, warnings = np.argsort(-sizes, kind="stable"), []
    for label in largest_first[group[largest_first] != group[largest_first[0]]][:MOST_PLACES_REPORTED]:
        points, region = (mesh.origin + mesh.points[mesh.cells[part == label].ravel()], mesh.region[part == label][0])
        warnings.append(
            f"{case.regions[region].key}: the part from "
            f"{show_point(points.min(axis=0), unit)} to {show_point(points.max(axis=0), unit)} is cut off from "
            "the rest. If heat should pass, make them share an edge."
        )
    return warnings

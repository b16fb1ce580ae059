"""Which edges of a section's mesh each of its boundaries lies on."""

import dataclasses
from dataclasses import dataclass, field

import numpy as np
import shapely

from femroom.arrays import NONE, Floats, Ints
from femroom.case.resolved import Boundary, Region, Section
from femroom.errors import MOST_PLACES_REPORTED, CaseError, suggest
from femroom.geometry.plane import near_pairs, nearest_on, norm
from femroom.geometry.rounding import Snapping
from femroom.geometry.shapes import show_point
from femroom.mesh.outline import coverage, sides_along, sides_between
from femroom.mesh.tagged import TaggedMesh
from femroom.mesh.triangles import Mesh

_SHORTFALL_SNAPS = 8  # by which the edges along a stretch may fall short of it: snapping moves each end by a few
_ON_RIM = 1e-12  # of the mesh's extent; the middle of a void's side is on its rim but for rounding


@dataclass(frozen=True, eq=False, kw_only=True)
class UntaggedMesh:
    """A section's mesh before its boundaries are put on it, and what was learnt in making it."""

    mesh: Mesh
    """A side that faces a hole or a void region has that one's number as its tag, counted after the regions."""
    snapping: Snapping
    warnings: list[str]
    filled: list[Region] = field(default_factory=list)
    """The cavities that `fill` has made of voids. They are counted after the case's regions, and before its holes."""
    spline_error: float = 0.0
    """The relative error in area that comes of following a drawing's splines with arcs."""
    imported: TaggedMesh | None = None
    """What the case's mesh file holds."""
    file_edges: dict[str, Ints] = field(default_factory=dict)
    """The mesh's edges that have each of that file's tags."""


def boundary_ends(case: Section) -> list[Floats]:
    """The points (2,) of each `from_to`. The outline needs a vertex where it is nearest to them."""
    return [np.array(point) for boundary in case.boundaries.values() for point in boundary.from_to or ()]


def tag_boundaries(case: Section, untagged: UntaggedMesh, warnings: list[str]) -> Mesh:
    """The mesh with each side tagged by the number of its boundary, or NONE.

    A later boundary takes edges from an earlier one. The one with `rest` then takes what is left of the outline.
    """
    mesh = untagged.mesh
    named = _named_edges(case, untagged)
    edge_tags = np.full(len(mesh.edges), NONE)
    for tag, (name, boundary) in enumerate(case.boundaries.items()):
        if boundary.along is not None:
            edges = _along(case, mesh, boundary, untagged.snapping, warnings)
        elif boundary.on is not None:
            edges = _on(case, mesh, boundary, named)
        elif boundary.from_to is not None:
            edges = _from_to(case, mesh, boundary, untagged.snapping.snap)
        else:
            edges = _of_own_name(case, name, named)
        edge_tags[edges] = tag

    for tag, boundary in enumerate(case.boundaries.values()):
        if boundary.rest:
            left = mesh.outline[edge_tags[mesh.side_edges(mesh.outline)] == NONE]
            edge_tags[mesh.side_edges(left)] = tag
            warnings += _undrawn_void_warnings(case, mesh, boundary, left, named)

    for tag, name in enumerate(case.boundaries):
        if tag not in edge_tags:
            warnings.append(
                f"boundaries.{name}: other boundaries take all of its edges, so it has no effect. Reorder or remove it."
            )
    return dataclasses.replace(mesh, tags=edge_tags[mesh.cell_edges])


def _no_edges() -> Ints:
    return np.empty(0, np.int64)


def _named_edges(case: Section, untagged: UntaggedMesh) -> dict[str, Ints]:
    """The edges of each tag of a mesh file, and of each hole and void region that has a name."""
    mesh = untagged.mesh
    named = dict(untagged.file_edges)
    for tag, hole in enumerate(case.holes, len(case.regions)):
        if hole.name is not None:
            namesakes = named.get(hole.name, _no_edges())
            named[hole.name] = np.union1d(namesakes, mesh.cell_edges[mesh.tags == tag])
    return named


def _along(case: Section, mesh: Mesh, boundary: Boundary, snapping: Snapping, warnings: list[str]) -> Ints:
    """The edges of the outline that lie on a boundary's polylines."""
    key = f"{boundary.key}.along"
    outline = mesh.side_ends(mesh.outline)
    edges = []
    no_points = np.empty((0, 2))  # so that an empty list is refused as an empty line is
    for line in boundary.lines or [no_points]:
        corners = snapping.applied(line) - mesh.origin
        lengths = norm(np.diff(corners, axis=0))
        stretches = np.flatnonzero(lengths > snapping.snap)
        if not len(stretches):
            raise CaseError("a line needs two different points. Give [[x, y], [x, y], ...].", key=key)
        for index in stretches:
            start, end = corners[index : index + 2]
            sides = mesh.outline[sides_along(mesh.points, outline, start, end, snapping.reach, snapping.snap)]
            stretch = f"from {show_point(line[index], case.unit)} to {show_point(line[index + 1], case.unit)}"
            if not len(sides):
                nearest = _show_nearest(case, mesh, (start + end) / 2)
                raise CaseError(
                    f"the stretch {stretch} misses the outline, which is nearest at {nearest}. "
                    "Give points on straight edges of the outline, with every corner between them. "
                    "A curved edge goes by the name of its hole, or by `rest`.",
                    key=key,
                )
            covered = mesh.side_lengths(sides).sum()
            if covered < lengths[index] - _SHORTFALL_SNAPS * snapping.snap:
                warnings.append(f"{key}: {_shortfall_in_words(case, stretch, covered, lengths[index])}")
            edges.append(mesh.side_edges(sides))
    return np.concatenate(edges)


def _shortfall_in_words(case: Section, stretch: str, covered: float, length: float) -> str:
    words = (
        f"only {covered / case.unit:.6g} of the {length / case.unit:.6g} {case.length_unit} {stretch} "
        "lies on whole edges of the outline. The rest is left out."
    )
    if case.mesh.file is not None:
        words += " In a mesh file, begin and end at nodes."
    return words


def _show_nearest(case: Section, mesh: Mesh, point: Floats) -> str:
    """Where the outline is nearest to a point from the mesh's origin, in the case's own coordinates."""
    outline = mesh.points[mesh.side_ends(mesh.outline)]
    return show_point(mesh.origin + nearest_on(outline, point), case.unit)


def _on(case: Section, mesh: Mesh, boundary: Boundary, named: dict[str, Ints]) -> Ints:
    """For each name in `on`: the edges of the outline that its regions form, or else those of its hole or tag."""
    key = f"{boundary.key}.on"
    found = [_no_edges()]
    for name in boundary.on or ():
        regions = [index for index, region in enumerate(case.regions) if region.name == name]
        if regions:
            is_theirs = np.isin(mesh.region[mesh.outline // 3], regions)
            edges = mesh.side_edges(mesh.outline[is_theirs])
        elif name in named:
            edges = named[name]
        else:
            region_names = [region.name for region in case.regions if region.name]
            known = dict.fromkeys([*region_names, *named])
            raise CaseError(f'no region or hole is named "{name}". {suggest(name, known)}', key=key)
        if not len(edges):
            fix = "Name one that reaches the outside, a hole or a void; a void must come before what stands in it."
            raise CaseError(f'"{name}" forms no part of the outline. {fix}', key=key)
        found.append(edges)
    return np.concatenate(found)


def _from_to(case: Section, mesh: Mesh, boundary: Boundary, snap: float) -> Ints:
    """The edges of the outline between a boundary's two points. The mesh has vertices there."""
    start, end = np.array(boundary.from_to) - mesh.origin
    way = sides_between(mesh, start, end, snap)
    if way is not None and len(way):
        return mesh.side_edges(mesh.outline[way])

    near_start = _show_nearest(case, mesh, start)
    near_end = _show_nearest(case, mesh, end)
    if way is None:
        cause = (
            f"the outline does not lead from {near_start} to {near_end}, where it is nearest to the two points: they "
            "are on different parts or holes. Move them to the same one."
        )
    else:
        cause = f"both points are nearest to {near_start}. Move them apart; for a whole outline, use `on` or `rest`."
    raise CaseError(cause, key=f"{boundary.key}.from_to")


def _of_own_name(case: Section, name: str, named: dict[str, Ints]) -> Ints:
    """The edges of the hole or the tag that has a boundary's name. A boundary with `rest` needs none."""
    boundary = case.boundaries[name]
    edges = named.get(name, _no_edges())
    if len(edges) or boundary.rest:
        return edges
    if name in named:
        raise CaseError("the hole of this name leaves no edge. Move it so that it cuts the body.", key=boundary.key)
    if any(region.name == name for region in case.regions):
        hint = f'For the surface of that region, add on = "{name}".'
    elif named:
        hint = suggest(name, named)
    else:
        hint = "Give it `along`, `on`, `from_to`, or `rest = true`."
    raise CaseError(f"no hole or edge has this name. {hint}", key=boundary.key)


def _undrawn_void_warnings(case: Section, mesh: Mesh, rest: Boundary, sides: Ints, named: dict[str, Ints]) -> list[str]:
    """About closed voids that are neither holes nor tagged, where the boundary `rest` has taken these sides."""
    faces_hole = mesh.tags.ravel()[sides] != NONE
    has_name = np.isin(mesh.side_edges(sides), np.concatenate([_no_edges(), *named.values()]))
    undrawn = sides[~faces_hole & ~has_name]
    middles = shapely.points(mesh.points[mesh.side_ends(undrawn)].mean(axis=1))

    polygons, depths = coverage(mesh.points, mesh.cells)
    voids = polygons[depths == 0]
    _, touched = near_pairs(middles, voids, _ON_RIM * mesh.extent)
    reported = voids[np.unique(touched)[:MOST_PLACES_REPORTED]]
    fix = "draw it as a hole" if case.mesh.file is None else "tag its edges"
    return [
        f"{rest.key}.rest: it also acts inside the closed void from {show_point(low, case.unit)} to "
        f"{show_point(high, case.unit)}, which no region fills. Fill the void with a region, or {fix} if it is meant."
        for low, high in mesh.origin + shapely.bounds(reported).reshape(-1, 2, 2)
    ]

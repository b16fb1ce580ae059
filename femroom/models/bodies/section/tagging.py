"""Which edges of a section's mesh each of its boundaries lies on."""

import dataclasses

import numpy as np
import shapely

from femroom.arrays import NONE, Ints
from femroom.case.resolved import Boundary, Section
from femroom.errors import MOST_PLACES_REPORTED, CaseError, suggest
from femroom.geometry.plane import nearest_on, norm
from femroom.geometry.rounding import Snapping
from femroom.geometry.shapes import near_pairs, show_point
from femroom.mesh.outline import coverage, sides_along, sides_between
from femroom.mesh.triangles import Mesh


def tag_boundaries(case: Section, mesh: Mesh, named: dict[str, Ints], snapping: Snapping, warnings: list[str]) -> Mesh:
    """The mesh with its sides tagged by boundary. `named` has the edges of each hole, void and tag of a mesh file."""
    tags, outline = np.full(len(mesh.edges), NONE), mesh.cell_edges.ravel()[mesh.outline]
    rests = [name for name, boundary in case.boundaries.items() if boundary.rest]
    if len(rests) > 1:
        raise CaseError(f"{rests[0]} already takes the rest. Keep one.", key=f"boundaries.{rests[1]}.rest")
    for index, (name, boundary) in enumerate(case.boundaries.items()):
        place = boundary.key
        if boundary.at is not None:
            raise CaseError("only a wall has faces. Use along, on, from_to, rest, or a hole's name.", key=f"{place}.at")
        if boundary.along is not None:
            tags[outline[_along(case, mesh, boundary, snapping, warnings)]] = index
        elif boundary.on is not None:
            for part in boundary.on:
                tags[_on(case, mesh, named, part, f"{place}.on")] = index
        elif boundary.from_to is not None:
            tags[outline[_from_to(case, mesh, boundary, snapping.snap)]] = index
        elif name in named and len(named[name]):
            tags[named[name]] = index
        elif name in named and not boundary.rest:
            raise CaseError("the hole of this name leaves no edge. Move it so that it cuts the body.", key=place)
        elif not boundary.rest:
            hint = suggest(name, named) if named else "Give it `along`, `on`, `from_to`, or `rest = true`."
            if any(region.name == name for region in case.regions):
                hint = f'For the surface of that region, add on = "{name}".'
            raise CaseError(f"no hole or edge has this name. {hint}", key=place)
    if rests:
        is_left = tags[outline] == NONE
        tags[outline[is_left]] = list(case.boundaries).index(rests[0])
        is_drawn = (mesh.tags.ravel()[mesh.outline] != NONE) | np.isin(outline, np.concatenate([[], *named.values()]))
        warnings += _undrawn_voids(case, mesh, mesh.outline[is_left & ~is_drawn], case.boundaries[rests[0]])
    warnings.extend(
        f"boundaries.{name}: other boundaries take all of its edges, so it has no effect. Reorder or remove it."
        for index, name in enumerate(case.boundaries)
        if not (tags == index).any()
    )
    return dataclasses.replace(mesh, tags=tags[mesh.cell_edges])


def _along(case: Section, mesh: Mesh, boundary: Boundary, snapping: Snapping, warnings: list[str]) -> Ints:
    """Which of the outline's sides lie on a boundary's polylines."""
    unit, key, snap = case.unit, f"{boundary.key}.along", snapping.snap
    sides = mesh.side_ends(mesh.outline)
    claimed = []
    for line in boundary.lines or [np.empty((0, 2))]:
        corners = snapping.applied(line) - mesh.origin
        stretches = np.flatnonzero(norm(np.diff(corners, axis=0)) > snap)
        if not len(stretches):
            raise CaseError("a line needs two different points. Give [[x, y], [x, y], ...].", key=key)
        for index in stretches:
            start, end = corners[index : index + 2]
            claimed.append(sides_along(mesh.points, sides, start, end, snapping.reach, snap))
            stretch = f"from {show_point(line[index], unit)} to {show_point(line[index + 1], unit)}"
            if not len(claimed[-1]):
                nearest = show_point(mesh.origin + nearest_on(mesh.points[sides], (start + end) / 2), unit)
                raise CaseError(
                    f"the stretch {stretch} misses the outline, which is nearest at {nearest}. "
                    "Give points on straight edges of the outline, with every corner between them. "
                    "A curved edge goes by the name of its hole, or by `rest`.",
                    key=key,
                )
            length = float(norm(end - start))
            if (covered := mesh.side_lengths(mesh.outline[claimed[-1]]).sum()) < length - 8 * snap:
                warnings.append(
                    f"{key}: only {covered / unit:.6g} of the {length / unit:.6g} {case.length_unit} "
                    f"{stretch} lies on whole edges of the outline. The rest is left out."
                    + " In a mesh file, begin and end at nodes."
                    * (case.mesh.file is not None)
                )
    return np.concatenate(claimed)


def _on(case: Section, mesh: Mesh, named: dict[str, Ints], name: str, key: str) -> Ints:
    """The edges of the outline that the regions of this name form; or else those of a hole or a tag."""
    regions = [index for index, region in enumerate(case.regions) if region.name == name]
    if not regions and name not in named:
        known = dict.fromkeys([*(region.name for region in case.regions if region.name), *named])
        raise CaseError(f'no region or hole is named "{name}". {suggest(name, known)}', key=key)
    sides = mesh.outline[np.isin(mesh.region[mesh.outline // 3], regions)]
    edges = mesh.cell_edges.ravel()[sides] if regions else named[name]
    if not len(edges):
        fix = "Name one that reaches the outside, a hole or a void; a void must come before what stands in it."
        raise CaseError(f'"{name}" forms no part of the outline. {fix}', key=key)
    return edges


def _from_to(case: Section, mesh: Mesh, boundary: Boundary, snap: float) -> Ints:
    """Which of the outline's sides lie between a boundary's two points. The mesh has vertices there."""
    points, key = np.array(boundary.from_to) - mesh.origin, f"{boundary.key}.from_to"
    way = sides_between(mesh, points[0], points[1], snap)
    if way is not None and len(way):
        return way
    sides = mesh.points[mesh.side_ends(mesh.outline)]
    start, end = (show_point(mesh.origin + nearest_on(sides, point), case.unit) for point in points)
    if way is None:
        raise CaseError(
            f"the outline does not lead from {start} to {end}, where it is nearest to the two points: they are on "
            "different parts or holes. Move them to the same one.",
            key=key,
        )
    raise CaseError(
        f"both points are nearest to {start}. Move them apart; for a whole outline, use `on` or `rest`.", key=key
    )


def _undrawn_voids(case: Section, mesh: Mesh, sides: Ints, rest: Boundary) -> list[str]:
    """Warnings about closed voids that these sides border, which the boundary `rest` takes."""
    faces, depths = coverage(mesh.points, mesh.cells)
    voids = faces[depths == 0]
    middles = shapely.points(mesh.points[mesh.side_ends(sides)].mean(axis=1))
    voids = voids[np.unique(near_pairs(middles, voids, 1e-12 * mesh.extent)[1])]
    fix = "draw it as a hole" if case.mesh.file is None else "tag its edges"
    return [
        f"{rest.key}.rest: it also acts inside the closed void from {show_point(low, case.unit)} to "
        f"{show_point(high, case.unit)}, which no region fills. Fill the void with a region, or {fix} if it is meant."
        for low, high in mesh.origin + shapely.bounds(voids[:MOST_PLACES_REPORTED]).reshape(-1, 2, 2)
    ]

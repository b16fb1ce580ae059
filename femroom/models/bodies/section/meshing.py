"""The first mesh of a section, with each boundary's edges tagged.

It is generated from the section's shapes (`generated.py`) or read from its mesh file (`imported.py`). Either gives an
`UntaggedMesh`, and from there on both are treated alike.
"""

import dataclasses
from dataclasses import dataclass

import numpy as np

from femroom.arrays import Ints, components
from femroom.case.checks.keys import OUTLINE_KEYS
from femroom.case.resolved import Hole, Region, Section
from femroom.case.slips import extent_warnings
from femroom.errors import MOST_PLACES_REPORTED
from femroom.geometry.rounding import Snapping
from femroom.geometry.shapes import SHAPE_KEYS, show_point
from femroom.mesh.outline import fans
from femroom.mesh.refine import refine
from femroom.mesh.tagged import TaggedMesh
from femroom.mesh.triangles import Mesh
from femroom.models.bodies.section.generated import generated_mesh
from femroom.models.bodies.section.imported import imported_mesh
from femroom.models.bodies.section.tagging import tag_boundaries
from femroom.models.frames.cavity_regions import with_regions

_SIZE_MARGIN = 1.001  # a side of just the size that is asked for stays whole, despite rounding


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


def mesh_section(case: Section, size: float | None, order: int, tolerance: float) -> SectionMesh:
    """The section's first mesh. A generated one has cells of about `size` metres, and curves to suit the `tolerance`.

    The elements' `order` serves only to refuse a `size` that would need too many unknowns.
    """
    if case.mesh.file is None:
        untagged = generated_mesh(case, size, order, tolerance)
    else:
        untagged = imported_mesh(case, case.mesh.file, size, order)
    case = with_regions(case, untagged.filled)
    warnings = untagged.warnings + _snapping_warnings(case, untagged.snapping)
    mesh = tag_boundaries(case, untagged, warnings)
    mesh = _parted_at_points(mesh)
    warnings += _loose_part_warnings(case, untagged.mesh)
    warnings += extent_warnings(case, mesh.extent)
    return SectionMesh(mesh, warnings, untagged.imported, untagged.snapping, untagged.filled, untagged.spline_error)


def geometry_key(case: Section) -> str:
    """All of a case that its `SectionMesh` depends on, to tell when a sweep can use one again."""

    def values(part: object, *keys: str) -> list[object]:
        return [getattr(part, key) for key in keys]

    parts: list[Region | Hole] = [*case.regions, *case.holes]
    shapes = [values(part, "key", "name", *SHAPE_KEYS) for part in parts]
    drawings = [None if part.drawing is None else vars(part.drawing) for part in parts]
    painting_order = [hole.after for hole in case.holes]
    places = [values(boundary, "key", "rest", "at", *OUTLINE_KEYS) for boundary in case.boundaries.values()]
    settings = [case.mesh.file, case.mesh.grading, case.cavities.fill, case.length_unit, vars(case.limits)]
    return repr((shapes, drawings, painting_order, places, settings))


def split_to_size(mesh: Mesh, size: float) -> Mesh:
    """The mesh with its cells split until no side is longer than `size` metres."""
    while True:
        lengths = mesh.side_lengths(np.arange(mesh.cells.size)).reshape(-1, 3)
        is_coarse = lengths.max(axis=1) > _SIZE_MARGIN * size
        if not is_coarse.any():
            return mesh
        mesh = refine(mesh, is_coarse.astype(np.int64))


def _parted_at_points(mesh: Mesh) -> Mesh:
    """No heat passes through a single point, so parts that touch only there get a vertex each."""
    # Two sides of the outline meet at each of its vertices, and more only at such a point.
    meeting = np.bincount(mesh.side_ends(mesh.outline).ravel())
    if meeting.max() <= 2:
        return mesh
    cells = fans(mesh)
    points = np.empty((cells.max() + 1, 2))
    points[cells] = mesh.points[mesh.cells]
    return dataclasses.replace(mesh, points=points, cells=cells).sorted()


def _snapping_warnings(case: Section, snapping: Snapping) -> list[str]:
    """A warning that says which points were moved, if any."""
    if not len(snapping.typed):
        return []
    furthest = snapping.distances.argmax()
    distance = snapping.distances[furthest]
    if distance <= snapping.slack:  # only a line typed to fewer digits than a drawing has
        return []
    key = "regions" if case.mesh.file is None else "boundaries"
    return [
        f"{key}: coordinates look rounded to {snapping.step / case.unit:g} {case.length_unit}, so "
        f"{len(snapping.typed):,} point(s) were snapped to make sloped edges meet. The furthest, "
        f"{show_point(snapping.typed[furthest], case.unit)}, moved by {distance / case.unit:.2g} {case.length_unit}. "
        "If edges are meant to be that close and not touch, give more digits."
    ]


def _loose_part_warnings(case: Section, untagged: Mesh) -> list[str]:
    """About the parts that share no edge with the largest, unless a void region is meant to set them apart."""
    cells, neighbours = untagged.edge_sides.T // 3
    part_of_cell = components(len(untagged.cells), cells, neighbours)
    largest_first = np.argsort(-np.bincount(part_of_cell), kind="stable")
    groups = _groups_across_voids(case, untagged, part_of_cell)[largest_first]
    loose = largest_first[groups != groups[0]]

    warnings = []
    for part in loose[:MOST_PLACES_REPORTED]:
        cells = np.flatnonzero(part_of_cell == part)
        region = case.regions[untagged.region[cells[0]]]
        points = untagged.origin + untagged.points[untagged.cells[cells].ravel()]
        low = show_point(points.min(axis=0), case.unit)
        high = show_point(points.max(axis=0), case.unit)
        warnings.append(
            f"{region.key}: the part from {low} to {high} is cut off from the rest. "
            "If heat should pass, make them share an edge."
        )
    return warnings


def _groups_across_voids(case: Section, untagged: Mesh, part_of_cell: Ints) -> Ints:
    """A label for each connected part of the mesh. Parts that face one void region share theirs."""
    voids = [tag for tag, hole in enumerate(case.holes, len(case.regions)) if hole.after is not None]
    cells, sides = np.nonzero(np.isin(untagged.tags, voids))
    # The graph has a node for each part, and then one for each tag.
    part_count = int(part_of_cell.max()) + 1
    tag_count = len(case.regions) + len(case.holes)
    void_nodes = part_count + untagged.tags[cells, sides]
    return components(part_count + tag_count, part_of_cell[cells], void_nodes)[:part_count]

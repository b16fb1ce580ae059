"""The regions of the cavities that a case does not list one by one.

They are the voids that `cavities.fill` fills, and the separate pieces of a region that is a cavity. Both are numbered
after the case's own regions.
"""

import dataclasses

import numpy as np
import shapely

from femroom.arrays import Floats, Mask, components
from femroom.case.resolved import Cavity, Region, Section
from femroom.errors import MOST_PLACES_REPORTED
from femroom.geometry.layout import PlanarGraph
from femroom.geometry.shapes import show_point
from femroom.geometry.voids import fill_pockets, mouths_along, segments_on, voids_in_words
from femroom.mesh.triangles import Mesh
from femroom.models.frames.cavities import SLOPED_ROUNDING
from femroom.physics.cavities import THROAT, WIDEST_SLIT

# ISO 10077-2's limits, so wide that an opening which is drawn at one of them, on a slope, is still within it.
_THROAT = THROAT + SLOPED_ROUNDING
_WIDEST_SLIT = WIDEST_SLIT + SLOPED_ROUNDING
_SORTED_DECIMALS = 7  # of a metre, so that rounding does not decide the order of two pieces that begin at one x


def with_regions(case: Section, added: list[Region]) -> Section:
    """The case with these regions after its own, unless it has them already."""
    if not added or case.regions[-1] is added[-1]:
        return case
    return dataclasses.replace(case, regions=[*case.regions, *added], parts=[*case.parts, *added])


def fill_voids(case: Section, graph: PlanarGraph, warnings: list[str]) -> tuple[PlanarGraph, list[Region]]:
    """The graph with a cavity in each void that no boundary lies on, and the regions that those cavities are.

    A void is filled if it is enclosed, if it is open by no more than a throat, or if a boundary runs across its slit.
    """
    mouths = mouths_along(graph, case.boundary_lines, _WIDEST_SLIT)
    pockets = fill_pockets(graph, _THROAT, _claimed_segments(case, graph), mouths)
    warnings += _open_groove_warnings(case, pockets.graph)
    regions = [_filled_region(number, slit) for number, slit in enumerate(pockets.slits, 1)]
    return pockets.graph, regions


def _filled_region(number: int, slit: float) -> Region:
    """The cavity in a void that is open by `slit` metres."""
    return Region(
        key=f"cavities.fill{number}",
        cavity=Cavity(ventilation="slightly-ventilated" if slit > _THROAT else "unventilated"),
        name=None,
        material=None,
        gas=None,
        emissivities=None,
        source=None,
        power=None,
        initial=None,
    )


def _claimed_segments(case: Section, graph: PlanarGraph) -> Mask:
    """The segments that a boundary asks for: by `along`, by the name of their hole, or by an end of `from_to`."""
    is_claimed = segments_on(graph, case.boundary_lines)

    names = set(case.boundaries)
    for boundary in case.boundaries.values():
        names.update(boundary.on or ())
    holes = [owner for owner, hole in enumerate(case.holes, graph.region_count) if hole.name in names]
    is_claimed |= np.isin(graph.owners, holes).any(axis=1)

    outline = shapely.linestrings(graph.origin + graph.points[graph.segments[graph.outline]])
    for boundary in case.boundaries.values():
        for point in boundary.from_to or ():
            distances = shapely.distance(outline, shapely.Point(point))
            nearest = graph.outline[distances <= distances.min() + graph.snap]
            # A point at a vertex claims neither segment: it may be the lip of a slit, with one of them in the void.
            if len(nearest) == 1:
                is_claimed[nearest] = True
    return is_claimed


def _open_groove_warnings(case: Section, filled: PlanarGraph) -> list[str]:
    """About the voids that are left after filling, although their slit is narrow enough for a cavity."""
    no_mouths = np.empty((0, 2, 2))
    grooves = fill_pockets(filled, _WIDEST_SLIT, _claimed_segments(case, filled), no_mouths)
    boxes = grooves.bounds.reshape(-1, 2, 2)
    return [
        f"cavities.fill: the void from {show_point(low, case.unit, 6)} to {show_point(high, case.unit, 6)} is open "
        f"by {1000 * slit:.2g} mm, so it stays empty. ISO 10077-2 takes such a groove as a cavity: run a "
        'boundary `along` its mouth, or give it a region with cavity = "slightly-ventilated".'
        for slit, (low, high) in zip(grooves.slits[:MOST_PLACES_REPORTED], boxes)
    ]


def empty_void_warnings(case: Section, graph: PlanarGraph) -> list[str]:
    """About the voids that `fill` would take, in a case without it that asks for a frame's U-value or a U-factor."""
    has_rest = any(boundary.rest for boundary in case.boundaries.values())  # which acts in the voids too
    if case.bridge is not None and case.bridge.frame_width is not None:
        key = "bridge.frame_width"
        result = "the frame's U-value"
    elif case.u_factors and not has_rest:
        key = "u_factors"
        result = "the U-factor"
    else:
        return []
    filled, _ = fill_voids(case, graph, warnings=[])
    boxes = [_bounding_box(filled, region) for region in range(graph.region_count, filled.region_count)]
    if not boxes:
        return []
    return [
        f"{key}: {voids_in_words(np.array(boxes), case.unit)}, so {result} is too low. "
        "Set cavities.fill = true, or give such empty chambers a cavity or a material."
    ]


def _bounding_box(graph: PlanarGraph, region: int) -> Floats:
    """(2, 2): the lower left and the upper right corner of a region, in absolute coordinates."""
    segments = graph.segments[(graph.owners == region).any(axis=1)]
    points = graph.points[segments.ravel()]
    return np.asarray(graph.origin + np.array([points.min(axis=0), points.max(axis=0)]))


def parted(mesh: Mesh, regions: tuple[int, ...], count: int) -> tuple[Mesh, list[int]]:
    """The mesh with each separate piece of these regions as a region of its own; and the parent of each new one.

    The leftmost piece keeps its region's number. The others are numbered from `count`.
    """
    cells, neighbours = mesh.edge_sides.T // 3
    is_inner = mesh.region[cells] == mesh.region[neighbours]
    piece_of_cell = components(len(mesh.cells), cells[is_inner], neighbours[is_inner])

    def lower_left(piece: Mask) -> tuple[float, ...]:
        corners = mesh.points[mesh.cells[piece].ravel()]
        return tuple(corners.min(axis=0).round(_SORTED_DECIMALS))

    numbers = mesh.region.copy()
    parents: list[int] = []
    for region in regions:
        pieces = [piece_of_cell == label for label in np.unique(piece_of_cell[mesh.region == region])]
        for piece in sorted(pieces, key=lower_left)[1:]:
            numbers[piece] = count + len(parents)
            parents.append(region)
    if not parents:
        return mesh, []
    return dataclasses.replace(mesh, region=numbers), parents

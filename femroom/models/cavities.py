"""The cavities of a section: which cells each has, and the equivalent rectangle that stands for it."""

import dataclasses
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from femroom.arrays import Floats, Ints, Mask
from femroom.case.resolved import Cavity, Material, Region, Section
from femroom.case.signals import Constant
from femroom.fem.space import integration
from femroom.mesh.layout import PlanarGraph
from femroom.mesh.shapes import show_point
from femroom.mesh.triangles import Mesh, components
from femroom.mesh.voids import fill_pockets, mouths_along, segments_on
from femroom.models.flow_axes import FlowAxes, direction, square_to
from femroom.models.frames import with_extremes
from femroom.models.tagging import MOST_PLACES_REPORTED, typed_lines
from femroom.physics.air import AIR_HEAT_CAPACITY
from femroom.physics.cavities import (
    JAMB_HEIGHT,
    NARROW,
    THROAT,
    WALL_EMISSIVITY,
    WIDEST_SLIT,
    AirCavity,
    equivalent_rectangle,
    follows_walls,
)

_DOWN = {"-y": (0, -1), "+y": (0, 1), "-x": (-1, 0), "+x": (1, 0), "z": (0, 0)}
_SLOPED_ROUNDING = 1.5e-5  # m by which a width on a slope may be off, where coordinates are in hundredths of a mm
_SAME_DROP = 1e-9  # K; two differences of temperature that are closer are equal but for rounding
_OPEN_SHARE = 1e-9  # a mouth or a throat counts toward a wall's emissivity only where that has nothing solid


@dataclass(frozen=True, eq=False, kw_only=True)
class MeshedCavity:
    name: str
    region: int
    axis: Floats
    """The unit vector from its first wall to its second."""
    air: AirCavity
    conductivity: float
    """W/(m·K): the one that it keeps, or that it starts from."""
    iterates: bool

    @property
    def material(self) -> Material:
        return Material(
            conductivity=Constant(self.conductivity), density=Constant(1.0), specific_heat=Constant(AIR_HEAT_CAPACITY)
        )


def with_regions(case: Section, added: list[Region]) -> Section:
    """The case with these regions after its own, unless it has them already."""
    if not added or case.regions[-1] is added[-1]:
        return case
    return dataclasses.replace(case, regions=[*case.regions, *added], parts=[*case.parts, *added])


def fill_voids(case: Section, graph: PlanarGraph, warnings: list[str]) -> tuple[PlanarGraph, list[Region]]:
    """The graph with a cavity in each void that no boundary lies on, and the regions that those are."""
    throat, widest = THROAT + _SLOPED_ROUNDING, WIDEST_SLIT + _SLOPED_ROUNDING
    lines = [line for boundary in case.boundaries.values() for line in typed_lines(boundary)]
    mouths = mouths_along(graph, lines, widest)
    found = fill_pockets(graph, throat, _claimed(case, graph, lines), mouths)
    grooves = fill_pockets(found.graph, widest, _claimed(case, found.graph, lines), mouths[:0])
    for slit, (low, high) in list(zip(grooves.slits, grooves.bounds.reshape(-1, 2, 2)))[:MOST_PLACES_REPORTED]:
        warnings.append(
            f"cavities.fill: the void from {show_point(low, case.unit, 6)} to {show_point(high, case.unit, 6)} is open "
            f"by {1000 * slit:.2g} mm, so it stays empty. ISO 10077-2 takes such a groove as a cavity: run a "
            'boundary `along` its mouth, or give it a region with cavity = "slightly-ventilated".'
        )
    empty: Any = dict.fromkeys(("name", "material", "gas", "emissivities", "source", "power", "initial"))
    return found.graph, [
        Region(
            key=f"cavities.fill{number}",
            cavity=Cavity(ventilation="slightly-ventilated" if slit > throat else "unventilated"),
            **empty,
        )
        for number, slit in enumerate(found.slits, 1)
    ]


def _claimed(case: Section, graph: PlanarGraph, lines: list[Floats]) -> Mask:
    """The segments that a boundary asks for: along them, from or to them, or by the name of their hole."""
    boundaries = case.boundaries.values()
    names = {*case.boundaries, *(name for boundary in boundaries for name in boundary.on or ())}
    holes = [tag for tag, hole in enumerate(case.holes, graph.region_count) if hole.name in names]
    is_claimed = np.isin(graph.owners, holes).any(axis=1) | segments_on(graph, lines)
    sides = shapely.linestrings(graph.origin + graph.points[graph.segments[graph.outline]])
    for point in (point for boundary in boundaries for point in boundary.from_to or ()):
        distances = shapely.distance(sides, shapely.Point(point))
        if (is_nearest := distances <= distances.min() + graph.snap).sum() == 1:  # a vertex may be a slit's lip
            is_claimed[graph.outline[is_nearest]] = True
    return np.asarray(is_claimed)


def parted(mesh: Mesh, regions: tuple[int, ...], count: int) -> tuple[Mesh, list[int]]:
    """Give the separate pieces of these regions numbers of their own, from `count`. Also the region of each such."""
    first, second = mesh.edge_sides.T // 3
    is_inner = mesh.region[first] == mesh.region[second]
    piece = components(len(mesh.cells), first[is_inner], second[is_inner])
    numbers, sources = mesh.region.copy(), list[int]()
    for region in regions:
        pieces = [piece == label for label in np.unique(piece[mesh.region == region])]
        pieces.sort(key=lambda cells: mesh.points[mesh.cells[cells]].min(axis=(0, 1)).round(7).tolist())
        for cells in pieces[1:]:
            numbers[cells] = count + len(sources)
            sources.append(region)
    return dataclasses.replace(mesh, region=numbers) if sources else mesh, sources


def walls_of(mesh: Mesh, regions: list[int]) -> tuple[Ints, Ints]:
    """The sides that enclose these regions, from within; and the region beyond each, or its own on the outline."""
    sides = np.concatenate([mesh.outline, mesh.edge_sides[mesh.cell_edges.flat[mesh.interfaces]].ravel()])
    sides = sides[np.isin(mesh.region[sides // 3], regions)]
    opposite = mesh.edge_sides[mesh.cell_edges.flat[sides]].sum(axis=1) - sides
    return sides, mesh.region[opposite // 3]


def wall_shares(normals: Floats, axis: Floats) -> Floats:
    """(2, s): each side's share of a cavity's first and of its second wall, as seen along the axis."""
    seen = np.maximum(np.outer([-1, 1], normals @ axis), 0)
    return np.asarray(seen / seen.sum(axis=1, keepdims=True))


def find_cavities(
    case: Section, mesh: Mesh, warnings: list[str], temperatures: Floats | None = None
) -> list[MeshedCavity]:
    """In the order of their regions. `temperatures` (m, 3) on the mesh's sides tell ISO 15099 which way heat flows."""
    present = np.unique(mesh.region).tolist()
    regions = [index for index in present if case.regions[index].cavity]
    if not regions:
        return []
    axes = FlowAxes(case, mesh)
    sides, beyond = walls_of(mesh, regions)
    materials = [case.materials.get(str(region.material)) for region in case.regions]
    emissivities = np.array([WALL_EMISSIVITY if not it or it.emissivity is None else it.emissivity for it in materials])
    solid = np.array([1.0 if material else _OPEN_SHARE for material in materials])
    labels, seen, found = Counter(case.regions[index].label for index in regions), Counter[str](), []
    for index in regions:
        label, settings = case.regions[index].label, _settings(case, case.regions[index])
        seen[label] += 1
        name = label if labels[label] == 1 else f"{label}.{seen[label]}"
        is_own = mesh.region[sides // 3] == index
        normals = mesh.outward_normals(sides[is_own])
        if settings.flow is not None:
            axis = direction(settings.flow)
        elif _seeks_axis(settings):
            axis = direction(0)  # its flows are horizontal or vertical, however the frame's edges run
        else:
            corners = mesh.points[mesh.side_ends(sides[is_own]).ravel()]
            axis, is_clear = axes.at(corners)
            if not is_clear:
                warnings.append(_unclear_axis(case, name, mesh.origin + corners.mean(axis=0), axis))
        difference = 1.0
        if temperatures is not None and follows_walls(str(settings.method)):
            axis, difference = _steepest(settings, axis, normals, temperatures.flat[sides[is_own]])
        weights = wall_shares(normals, axis) * solid[beyond[is_own]]
        first, second = weights @ emissivities[beyond[is_own]] / weights.sum(axis=1)
        outline = with_extremes(mesh.side_curves(sides[is_own]), axis, square_to(axis)).reshape(-1, 2)
        area = float(integration(mesh, np.flatnonzero(mesh.region == index), 2)[2].sum())
        air = _air(settings, axis, outline, area, (float(first), float(second)))
        conductivity = air.default_conductivity(difference)
        if (given := settings.temperatures) is not None:
            conductivity = air.conductivity(given[0] - given[1], sum(given) / 2)
        found.append(
            MeshedCavity(
                name=name,
                region=index,
                axis=axis,
                air=air,
                conductivity=conductivity,
                iterates=case.cavities.iterate and given is None,
            )
        )
    return found


def needs_field(case: Section) -> bool:
    """Whether the way that heat flows through some cavity has to be read from a first solution."""
    return any(
        follows_walls(str(settings.method)) and settings.temperatures is None
        for settings in (_settings(case, region) for region in case.regions if region.cavity)
        if settings.flow is None or not case.cavities.iterate
    )


def _seeks_axis(settings: Cavity) -> bool:
    """Whether a first solution chooses its axis."""
    return follows_walls(str(settings.method)) and settings.flow is None and settings.temperatures is None


def _steepest(settings: Cavity, axis: Floats, normals: Floats, temperatures: Floats) -> tuple[Floats, float]:
    """A cavity's axis, and the kelvin by which its first wall is the warmer, from the temperatures of its sides."""
    axes = [axis, direction(90)] if _seeks_axis(settings) else [axis]
    drops = [-float(np.diff(wall_shares(normals, each) @ temperatures)[0]) for each in axes]
    chosen = int(abs(drops[-1]) > abs(drops[0]) + _SAME_DROP)
    return axes[chosen], drops[chosen]


def _unclear_axis(case: Section, name: str, point: Floats, axis: Floats) -> str:
    return (
        f"cavities: the boundaries leave open which way heat crosses {name}, around {show_point(point, case.unit)}; "
        f"{np.degrees(np.arctan2(axis[1], axis[0])):.4g}° from the x axis was taken. "
        'Give cavities.flow, or its own cavity.flow, as "x", "y" or an angle.'
    )


def _settings(case: Section, region: Region) -> Cavity:
    """A region's own, with those of [cavities] for what it leaves out."""
    own, shared = region.cavity, case.cavities
    assert own is not None
    return dataclasses.replace(
        own,
        method=own.method or shared.method,
        flow=shared.flow if own.flow is None else own.flow,
        gravity=own.gravity or shared.gravity,
        height=own.height or shared.height or JAMB_HEIGHT,
    )


def _air(settings: Cavity, axis: Floats, outline: Floats, area: float, emissivities: tuple[float, float]) -> AirCavity:
    """From points (p, 2) of a cavity's outline, its area in m² and the emissivities of its walls."""
    length, width = equivalent_rectangle(area, np.ptp(outline @ axis), np.ptp(outline @ square_to(axis)))
    if np.abs(axis).min() > 1e-6 and NARROW - _SLOPED_ROUNDING < width < NARROW:
        width = NARROW
    if settings.size is not None:
        length, width = settings.size if abs(axis[0]) > abs(axis[1]) else settings.size[::-1]
    fall = float(axis @ _DOWN[str(settings.gravity)])
    return AirCavity(
        method=str(settings.method),
        length=length,
        width=width,
        emissivities=(settings.emissivities or emissivities) if settings.radiation else (0.0, 0.0),
        is_ventilated=settings.ventilation == "slightly-ventilated",
        rise=-int(np.sign(fall)) if abs(fall) > np.sqrt(0.5) + 1e-9 else 0,
        height=settings.height if settings.gravity == "z" else None,
    )

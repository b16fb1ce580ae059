"""The cavities of a section: which cells each has, and the equivalent rectangle that stands for it."""

import dataclasses
from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely

from femroom.arrays import Floats, Ints, Mask, components
from femroom.case.formulas.signals import Constant
from femroom.case.resolved import Cavity, Material, Region, Section
from femroom.errors import MOST_PLACES_REPORTED
from femroom.fem.space import integration
from femroom.geometry.arcs import leftward
from femroom.geometry.layout import PlanarGraph
from femroom.geometry.shapes import show_point
from femroom.geometry.voids import fill_pockets, mouths_along, segments_on
from femroom.mesh.triangles import Mesh
from femroom.models.frames.corners import with_extremes
from femroom.models.frames.flow_axes import UNCLEAR, FlowAxes, direction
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
_LARGEST_CHAMBER = 0.15  # m along the flow; in a frame, the standards' rectangle holds for a chamber of any shape
_LEAST_FILL = 0.3  # of a larger cavity's bounding box; an L round a corner fills about a tenth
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
    awaits_field: bool
    """Whether the way that heat flows through it has yet to be read from a first solution."""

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
    lines = [line for boundary in case.boundaries.values() for line in boundary.lines]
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
    """In the order of their regions. `temperatures` (m, 3) on the mesh's sides tell which way heat flows."""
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
        points = mesh.points[mesh.side_ends(sides[is_own]).ravel()]
        on_sides = None if temperatures is None else temperatures.flat[sides[is_own]]
        heading = _heading(settings, axes, points, normals, on_sides)
        axis = heading.axis
        weights = wall_shares(normals, axis) * solid[beyond[is_own]]
        first, second = weights @ emissivities[beyond[is_own]] / weights.sum(axis=1)
        outline = with_extremes(mesh.side_curves(sides[is_own]), axis, leftward(axis)).reshape(-1, 2)
        area = float(integration(mesh, np.flatnonzero(mesh.region == index), 2)[2].sum())
        air = _air(settings, axis, outline, area, (float(first), float(second)))
        conductivity = air.default_conductivity(heading.difference)
        if (given := settings.temperatures) is not None:
            conductivity = air.conductivity(given[0] - given[1], sum(given) / 2)
        iterates = case.cavities.iterate and given is None
        needs_sign = follows_walls(air.method) and given is None and not iterates
        awaits_field = temperatures is None and (heading.awaits_field or needs_sign)
        if not awaits_field:
            place = f'the cavity "{name}" around {show_point(mesh.origin + points.mean(axis=0), case.unit, 4)}'
            warnings += _shape_warnings(place, settings, heading, outline, area)
        found.append(
            MeshedCavity(
                name=name,
                region=index,
                axis=axis,
                air=air,
                conductivity=conductivity,
                iterates=iterates,
                awaits_field=awaits_field,
            )
        )
    return found


class _Heading(NamedTuple):
    """Which way heat flows through a cavity."""

    axis: Floats
    difference: float = 1.0
    """K by which its first wall is the warmer. Only the sign counts."""
    is_clear: bool = True
    awaits_field: bool = False


def _heading(
    settings: Cavity, axes: FlowAxes, points: Floats, normals: Floats, temperatures: Floats | None
) -> _Heading:
    """From the ends of a cavity's sides, their normals (s, 2), and perhaps their temperatures in a first solution."""
    by_walls = follows_walls(str(settings.method))
    is_clear = True
    if settings.flow is not None:
        candidates = np.array([direction(settings.flow)])
    elif by_walls and settings.temperatures is None:
        candidates = np.eye(2)  # its flows are horizontal or vertical, however the frame's edges run
    else:
        choice = axes.through(points)
        candidates = choice.axes[:1] if choice.is_shown else choice.axes
        is_clear = choice.is_square
    if temperatures is None:
        # Along its length, a long cavity would conduct so well that the first solution bore that out.
        first = candidates[0 if by_walls else np.ptp(points @ candidates.T, axis=0).argmin()]
        return _Heading(first, is_clear=is_clear, awaits_field=len(candidates) > 1)

    drops = np.array([-np.diff(wall_shares(normals, each) @ temperatures)[0] for each in candidates])
    pulls = np.abs(drops)  # which THERM compares
    if not by_walls:  # the heat that crosses it goes as the difference, times its width over its length
        pulls *= [np.ptp(points @ leftward(each)) / np.ptp(points @ each) for each in candidates]
    chosen = int(pulls[-1] > pulls[0] + _SAME_DROP)
    if len(candidates) > 1 and not by_walls:
        is_clear &= bool(pulls[1 - chosen] + _SAME_DROP < UNCLEAR * pulls[chosen])
    return _Heading(candidates[chosen], float(drops[chosen]), is_clear)


def _shape_warnings(place: str, settings: Cavity, heading: _Heading, outline: Floats, area: float) -> list[str]:
    """Where one rectangle along one axis may not stand for a cavity that has this outline (p, 2), and area in m²."""
    length = np.ptp(outline @ heading.axis)
    fill = area / (length * np.ptp(outline @ leftward(heading.axis)))
    if settings.size is None and length > _LARGEST_CHAMBER and fill < _LEAST_FILL:
        return [
            f"cavities: {place} bends or slopes, so the rectangle that stands for it conducts far too well. "
            "Give each straight part a region of its own; and to one that slopes, its cavity.flow as an angle."
        ]
    if heading.is_clear:
        return []
    return [
        f"cavities: the boundaries leave open which way heat crosses {place}; "
        f"{np.degrees(np.arctan2(heading.axis[1], heading.axis[0])):.4g}° from the x axis was taken. "
        'Give cavities.flow, or its own cavity.flow, as "x", "y" or an angle.'
    ]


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
    length, width = equivalent_rectangle(area, np.ptp(outline @ axis), np.ptp(outline @ leftward(axis)))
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

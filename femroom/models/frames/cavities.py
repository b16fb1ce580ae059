"""The equivalent rectangle of each air cavity in a section, by ISO 10077-2 or ISO 15099.

A cavity is meshed as a solid. It conducts as the air does in a rectangle that has its area, and the proportions of its
bounding box along and across the heat flow. Seen along that axis, the sides that face back are its first wall, and
those that face forward its second.
"""

import dataclasses
from collections import Counter
from dataclasses import dataclass

import numpy as np

from femroom.arrays import Floats, Ints
from femroom.case.formulas.signals import Constant
from femroom.case.resolved import Cavity, Material, Region, Section
from femroom.fem.space import integration
from femroom.geometry.plane import leftward
from femroom.geometry.shapes import show_point
from femroom.mesh.triangles import Mesh
from femroom.models.frames.corners import with_extremes
from femroom.models.frames.flow_axes import RIVAL_SHARE, FlowAxes, direction
from femroom.physics.air import AIR_HEAT_CAPACITY
from femroom.physics.cavities import (
    JAMB_HEIGHT,
    NARROW,
    WALL_EMISSIVITY,
    AirCavity,
    equivalent_rectangle,
    follows_walls,
)

SLOPED_ROUNDING = 1.5e-5
"""Metres by which a width on a slope may be off, where coordinates are in hundredths of a millimetre."""

_DOWN = {"-y": (0, -1), "+y": (0, 1), "-x": (-1, 0), "+x": (1, 0), "z": (0, 0)}  # in the plane, for each `gravity`
_STEEP = np.sqrt(0.5) + 1e-9  # the sine of 45°, and so much more that a flow at just 45° counts as sideways
_LEAST_SLOPE = 1e-6  # the sine of an axis's angle to x or y; less is rounding
_SAME_DIFFERENCE = 1e-9  # K; two differences of temperature that are closer are equal but for rounding
_LARGEST_CHAMBER = 0.15  # m along the flow; in a frame, the standards' rectangle holds for a chamber of any shape
_LEAST_FILL = 0.3  # of a larger cavity's bounding box; an L round a corner fills about a tenth
_OPEN_WEIGHT = 1e-9  # a mouth or a throat counts toward a wall's emissivity only where that has nothing solid


@dataclass(frozen=True, eq=False, kw_only=True)
class MeshedCavity:
    """A region of a mesh that is a cavity, and the rectangle of air that stands for it."""

    name: str
    region: int
    axis: Floats
    """The unit vector from its first wall to its second."""
    air: AirCavity
    conductivity: float
    """W/(m·K): the one that it keeps, or that it starts from."""
    iterates: bool
    """Whether its conductivity follows its temperatures."""
    awaits_field: bool
    """Whether the way that heat flows through it has yet to be read from a first solution."""

    @property
    def material(self) -> Material:
        return Material(
            conductivity=Constant(self.conductivity), density=Constant(1.0), specific_heat=Constant(AIR_HEAT_CAPACITY)
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class _Enclosing:
    """The s sides that enclose one cavity."""

    sides: Ints
    ends: Floats
    """(2s, 2), in metres from the mesh's origin."""
    normals: Floats
    """(s, 2): out of the cavity, and as long as the sides."""
    emissivities: Floats
    """(s,): of what lies beyond each side."""
    weights: Floats
    """(s,): 1 where that is a solid, and next to nothing where it is air."""


@dataclass(frozen=True, eq=False, kw_only=True)
class _Flow:
    """Which way heat flows through a cavity."""

    axis: Floats
    """The unit vector from the first wall to the second."""
    difference: float = 1.0
    """K by which the first wall is the warmer. Only the sign counts."""
    is_clear: bool
    """Whether no other axis would do about as well."""
    is_provisional: bool = False
    """Whether a first solution has yet to choose between two axes."""


@dataclass(frozen=True, eq=False, kw_only=True)
class _Size:
    """A cavity's bounding box in metres, along and across its axis, and its own area in m²."""

    along: float
    across: float
    area: float


def walls_of(mesh: Mesh, regions: list[int]) -> tuple[Ints, Ints]:
    """The sides that enclose these regions, from within; and the region beyond each, or its own on the outline."""
    interface_edges = mesh.side_edges(mesh.interfaces)
    sides = np.concatenate([mesh.outline, mesh.edge_sides[interface_edges].ravel()])
    sides = sides[np.isin(mesh.region[sides // 3], regions)]
    pairs = mesh.edge_sides[mesh.side_edges(sides)]
    opposite = np.where(pairs[:, 0] == sides, pairs[:, 1], pairs[:, 0])
    return sides, mesh.region[opposite // 3]


def wall_shares(normals: Floats, axis: Floats) -> Floats:
    """(2, s): each side's share of a cavity's first and of its second wall, by its width as seen along the axis.

    The `normals` (s, 2) point out of the cavity, and are as long as the sides.
    """
    forward = normals @ axis
    widths = np.maximum([-forward, forward], 0)
    return np.asarray(widths / widths.sum(axis=1, keepdims=True))


def find_cavities(
    case: Section, mesh: Mesh, warnings: list[str], temperatures: Floats | None = None
) -> list[MeshedCavity]:
    """The cavities that have cells in the mesh, in the order of their regions.

    `temperatures` (m, 3) are those of the mesh's sides in a first solution, and tell which way heat flows. Without
    them, a cavity that needs them is marked `awaits_field`, and its warnings are kept back.
    """
    regions = [index for index in np.unique(mesh.region).tolist() if case.regions[index].cavity]
    if not regions:
        return []
    axes = FlowAxes(case, mesh)
    cavities = []
    for region, name, enclosing in zip(regions, _names(case, regions), _enclosing_sides(case, mesh, regions)):
        settings = _settings(case, case.regions[region])
        flow = _flow(settings, axes, enclosing, temperatures)
        size = _size(mesh, region, enclosing.sides, flow.axis)
        air = _rectangle(settings, flow.axis, size, _wall_emissivities(enclosing, flow.axis))

        is_given = settings.temperatures is not None
        iterates = case.cavities.iterate and not is_given
        # By THERM's methods, a conductivity that is fixed at the start depends on which wall is the warmer.
        needs_sign = follows_walls(air.method) and not is_given and not iterates
        awaits_field = temperatures is None and (flow.is_provisional or needs_sign)
        if not awaits_field:
            centre = show_point(mesh.origin + enclosing.ends.mean(axis=0), case.unit, 4)
            warnings += _rectangle_warnings(f'the cavity "{name}" around {centre}', settings, flow, size)
        cavities.append(
            MeshedCavity(
                name=name,
                region=region,
                axis=flow.axis,
                air=air,
                conductivity=_first_conductivity(settings, air, flow),
                iterates=iterates,
                awaits_field=awaits_field,
            )
        )
    return cavities


def _names(case: Section, regions: list[int]) -> list[str]:
    """The regions' labels. Those that share one are numbered, as in "chamber.1" and "chamber.2"."""
    labels = [case.regions[region].label for region in regions]
    totals = Counter(labels)
    so_far = Counter[str]()
    names = []
    for label in labels:
        so_far[label] += 1
        names.append(label if totals[label] == 1 else f"{label}.{so_far[label]}")
    return names


def _settings(case: Section, region: Region) -> Cavity:
    """A region's own settings, with those of [cavities] for what it leaves out."""
    own = region.cavity
    assert own is not None
    shared = case.cavities
    return dataclasses.replace(
        own,
        method=own.method or shared.method,
        flow=shared.flow if own.flow is None else own.flow,
        gravity=own.gravity or shared.gravity,
        height=own.height or shared.height or JAMB_HEIGHT,
    )


def _enclosing_sides(case: Section, mesh: Mesh, regions: list[int]) -> list[_Enclosing]:
    """For each of these regions."""
    materials = [case.materials.get(str(region.material)) for region in case.regions]
    emissivities = np.array([_emissivity(material) for material in materials])
    weights = np.array([_OPEN_WEIGHT if material is None else 1.0 for material in materials])
    sides, beyond = walls_of(mesh, regions)
    found = []
    for region in regions:
        is_own = mesh.region[sides // 3] == region
        found.append(
            _Enclosing(
                sides=sides[is_own],
                ends=mesh.points[mesh.side_ends(sides[is_own]).ravel()],
                normals=mesh.outward_normals(sides[is_own]),
                emissivities=emissivities[beyond[is_own]],
                weights=weights[beyond[is_own]],
            )
        )
    return found


def _emissivity(material: Material | None) -> float:
    if material is None or material.emissivity is None:
        return WALL_EMISSIVITY
    return material.emissivity


def _wall_emissivities(enclosing: _Enclosing, axis: Floats) -> tuple[float, float]:
    """The mean emissivity of the first wall, and of the second."""
    weights = wall_shares(enclosing.normals, axis) * enclosing.weights
    first, second = weights @ enclosing.emissivities / weights.sum(axis=1)
    return float(first), float(second)


def _flow(settings: Cavity, axes: FlowAxes, enclosing: _Enclosing, temperatures: Floats | None) -> _Flow:
    """The flow through a cavity, by the `temperatures` (m, 3) of a first solution if there is one."""
    by_walls = follows_walls(str(settings.method))
    candidates, is_clear = _candidate_axes(settings, axes, enclosing.ends)
    if temperatures is None:
        axis = candidates[0] if by_walls else _shortest_way(candidates, enclosing.ends)
        return _Flow(axis=axis, is_clear=is_clear, is_provisional=len(candidates) > 1)

    on_sides = temperatures.flat[enclosing.sides]
    differences = np.array([_wall_difference(enclosing.normals, axis, on_sides) for axis in candidates])
    if len(candidates) == 1:
        return _Flow(axis=candidates[0], difference=float(differences[0]), is_clear=is_clear)

    # THERM takes the axis with the larger difference. Otherwise it is the one along which more heat crosses.
    scores = np.abs(differences)
    if not by_walls:
        scores *= [_width_over_length(enclosing.ends, axis) for axis in candidates]
    best = 1 if scores[1] > scores[0] + _SAME_DIFFERENCE else 0
    if not by_walls and scores[1 - best] + _SAME_DIFFERENCE >= RIVAL_SHARE * scores[best]:
        is_clear = False
    return _Flow(axis=candidates[best], difference=float(differences[best]), is_clear=is_clear)


def _candidate_axes(settings: Cavity, axes: FlowAxes, points: Floats) -> tuple[Floats, bool]:
    """The one or two unit vectors that a cavity's axis may be, and whether no third direction rivals them."""
    if settings.flow is not None:
        return np.array([direction(settings.flow)]), True
    if follows_walls(str(settings.method)) and settings.temperatures is None:
        return np.eye(2), True  # THERM's flows are horizontal or vertical, however the frame's edges run
    drawn = axes.through(points)
    candidates = drawn.axes[:1] if drawn.is_decided else drawn.axes
    return candidates, drawn.is_square


def _shortest_way(axes: Floats, points: Floats) -> Floats:
    """The axis along which the points reach least far.

    It is the safe guess: along its length, a long cavity would conduct so well that the first solution bore that out.
    """
    lengths = np.ptp(points @ axes.T, axis=0)
    return np.asarray(axes[lengths.argmin()])


def _width_over_length(points: Floats, axis: Floats) -> float:
    """Of the points' bounding box. The heat that crosses it along the axis is in proportion to this."""
    return float(np.ptp(points @ leftward(axis)) / np.ptp(points @ axis))


def _wall_difference(normals: Floats, axis: Floats, temperatures: Floats) -> float:
    """K by which the first wall is warmer than the second, from the temperatures (s,) of the sides."""
    first, second = wall_shares(normals, axis) @ temperatures
    return -float(second - first)


def _size(mesh: Mesh, region: int, sides: Ints, axis: Floats) -> _Size:
    """Of a region that these sides enclose, with its curved sides followed."""
    across = leftward(axis)
    outline = with_extremes(mesh.side_curves(sides), axis, across).reshape(-1, 2)
    _, _, weights = integration(mesh, np.flatnonzero(mesh.region == region), 2)  # a curved cell's Jacobian is quadratic
    return _Size(along=float(np.ptp(outline @ axis)), across=float(np.ptp(outline @ across)), area=float(weights.sum()))


def _rectangle(settings: Cavity, axis: Floats, size: _Size, wall_emissivities: tuple[float, float]) -> AirCavity:
    """The rectangle of air that stands for a cavity. What the settings give takes the place of what was measured."""
    length, width = _length_and_width(settings, axis, size)
    emissivities = settings.emissivities or wall_emissivities
    return AirCavity(
        method=str(settings.method),
        length=length,
        width=width,
        emissivities=emissivities if settings.radiation else (0.0, 0.0),
        is_ventilated=settings.ventilation == "slightly-ventilated",
        rise=_rise(axis, str(settings.gravity)),
        height=settings.height if settings.gravity == "z" else None,
    )


def _length_and_width(settings: Cavity, axis: Floats, size: _Size) -> tuple[float, float]:
    """The rectangle's metres along the axis, and across it."""
    if settings.size is not None:
        in_x, in_y = settings.size
        is_horizontal = abs(axis[0]) > abs(axis[1])
        return (in_x, in_y) if is_horizontal else (in_y, in_x)
    length, width = equivalent_rectangle(size.area, size.along, size.across)
    # The law jumps at NARROW, so a sloped cavity that is drawn just that wide must not fall short by rounding.
    is_sloped = np.abs(axis).min() > _LEAST_SLOPE
    if is_sloped and NARROW - SLOPED_ROUNDING < width < NARROW:
        return length, NARROW
    return length, width


def _rise(axis: Floats, gravity: str) -> int:
    """1 if the second wall lies above the first, -1 if below, and 0 if beside it."""
    fall = axis @ _DOWN[gravity]
    if abs(fall) <= _STEEP:
        return 0
    return -1 if fall > 0 else 1


def _first_conductivity(settings: Cavity, air: AirCavity, flow: _Flow) -> float:
    """W/(m·K) at the walls' given temperatures, or else at the standard's default ones."""
    if settings.temperatures is None:
        return air.default_conductivity(flow.difference)
    first, second = settings.temperatures
    return air.conductivity(first - second, (first + second) / 2)


def _rectangle_warnings(place: str, settings: Cavity, flow: _Flow, size: _Size) -> list[str]:
    """Where one rectangle along one axis may not stand for a cavity."""
    fill = size.area / (size.along * size.across)
    if settings.size is None and size.along > _LARGEST_CHAMBER and fill < _LEAST_FILL:
        return [
            f"cavities: {place} bends or slopes, so the rectangle that stands for it conducts far too well. "
            "Give each straight part a region of its own; and to one that slopes, its cavity.flow as an angle."
        ]
    if flow.is_clear:
        return []
    degrees = np.degrees(np.arctan2(flow.axis[1], flow.axis[0]))
    return [
        f"cavities: the boundaries leave open which way heat crosses {place}; "
        f"{degrees:.4g}° from the x axis was taken. "
        'Give cavities.flow, or its own cavity.flow, as "x", "y" or an angle.'
    ]

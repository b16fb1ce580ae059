"""A section's geometry on an Axes: its outline, materials, boundaries and sensors."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, PathPatch, Polygon
from matplotlib.path import Path

from femroom.arrays import NONE, Floats, Ints, Mask, components
from femroom.case.checks import given_keys
from femroom.case.resolved import Section, Sensor
from femroom.case.shapes import shape_of
from femroom.fem.field import Geometry
from femroom.geometry.plane import cross, norm
from femroom.geometry.shapes import SHAPE_KEYS
from femroom.mesh.outline import axis_sides
from femroom.mesh.triangles import Mesh
from femroom.output.colours import part_colours
from femroom.output.plots import style
from femroom.output.plots.builder import Size
from femroom.output.plots.style import literal, short

_ROOM: Size = (7.0, 4.2)  # two such pictures print on a page
_FLAT_ROOM: Size = (8.0, 2.0)  # wider, its lettering would print too small
_FLATTEST = 14.0  # past this ratio of its sides, a section is stretched to be seen
_HATCHES = {False: "///", True: "xxx"}  # of a cavity, by whether it is ventilated
_MARGIN = 0.012
_WIDE = 10.0  # m; a section this wide, such as the ground, draws a wall under 3 mm thick
_CRAMPED = 0.025  # of the extent: corners this close together are hard to tell apart
_NEIGHBOURING = 0.06  # of the extent: corners this close together belong to one detail
_STRAIGHT = np.cos(np.radians(35))  # a circle's arcs turn by at most 30°


@dataclass(frozen=True, eq=False)
class MeshView:
    """Sets up Axes for a mesh, and draws its parts on them, in the case's length unit."""

    mesh: Mesh
    unit: float = 1.0
    """Metres in one unit of the axes."""
    unit_name: str = ""
    axisymmetric: bool = False
    also_shown: tuple[Floats, ...] = ()
    """Points (n, 2) beside the mesh that the axes must hold, in their unit."""
    window: Floats | None = None
    """The low and the high corner of the part to show, in metres. The default is all of it."""

    def including(self, points: Floats) -> "MeshView":
        return replace(self, also_shown=(*self.also_shown, points))

    @cached_property
    def close_up(self) -> "MeshView | None":
        """A square around the busiest cluster of corners, if the section is too wide to show them."""
        mesh = self.mesh
        if np.ptp(mesh.points, axis=0).max() < _WIDE:
            return None
        from scipy.spatial import KDTree

        corners = drawn_corners(mesh)
        pairs = KDTree(corners).query_pairs(_NEIGHBOURING * mesh.extent, output_type="ndarray")
        cramped = pairs[norm(np.diff(corners[pairs], axis=1))[:, 0] < _CRAMPED * mesh.extent]
        if not len(cramped):
            return None
        cluster = components(len(corners), *pairs.T)
        chosen = corners[cluster == np.bincount(cluster[cramped[:, 0]]).argmax()]
        half = 0.5 * np.ptp(chosen, axis=0).max() + _CRAMPED * mesh.extent
        centre = (chosen.min(axis=0) + chosen.max(axis=0)) / 2
        is_closer = half < 0.15 * mesh.extent
        return replace(self, window=centre + np.array([[-half], [half]])) if is_closer else None

    @cached_property
    def body(self) -> Path:
        return area_path(self.mesh, self.unit)

    @cached_property
    def bounds(self) -> Floats:
        """The low and the high corner of what it shows, in the unit of the axes."""
        if self.window is not None:
            return self.window / self.unit
        vertices = np.vstack([np.asarray(self.body.vertices), *self.also_shown])
        return np.array([vertices.min(axis=0), vertices.max(axis=0)])

    @cached_property
    def _stretch(self) -> Floats:
        """How much x and y are stretched, so that a very flat section can be seen."""
        extent = self.bounds[1] - self.bounds[0]
        ratios = extent.max() / extent
        return np.where(ratios > _FLATTEST, np.ceil(ratios / 8), 1.0)

    @property
    def stretches(self) -> list[str]:
        """A phrase for each axis that is not to scale."""
        return [f"{name} is stretched {by:g}×" for name, by in zip("xy", self._stretch) if by > 1]

    @cached_property
    def _limits(self) -> Floats:
        margin = _MARGIN * (self.bounds[1] - self.bounds[0]).max() / self._stretch * (self.window is None)
        return np.array([self.bounds[0] - margin, self.bounds[1] + margin])

    def size(self, room: Size | None = None) -> Size:
        """Inches of the largest Axes that have the mesh's proportions and fit in `room`."""
        extent = (self._limits[1] - self._limits[0]) * self._stretch
        width, height = extent * max((each / extent).min() for each in ([room] if room else [_ROOM, _FLAT_ROOM]))
        return float(width), float(height)

    def set_up(self, ax: Axes, labelled: bool = True) -> None:
        ax.set(xlim=self._limits[:, 0], ylim=self._limits[:, 1], aspect=self._stretch[1] / self._stretch[0])
        ax.apply_aspect()
        if not labelled:
            ax.set_axis_off()
            ax.set(xticks=[], yticks=[])
            return
        unit = f" ({self.unit_name})" if self.unit_name else ""
        names = ("radius x" if self.axisymmetric else "x", "y")
        x, y = (name + unit + f"\nstretched {by:g}×" * bool(by > 1) for name, by in zip(names, self._stretch))
        style.label_axes(ax, x, y, grid=False)
        ax.ticklabel_format(useOffset=False, scilimits=(-5, 10))
        if np.abs(self._limits[:, 0]).max() > 100 * np.ptp(self._limits[:, 0]):  # its labels are long
            ax.locator_params(axis="x", nbins=4)

    def draw_outline(self, ax: Axes) -> list[Artist]:
        interfaces = sides_path(self.mesh, self.unit, self.mesh.interfaces)
        return [stroke(ax, interfaces, style.INK, 0.5, alpha=0.7), stroke(ax, self.body, style.INK, 0.8)]

    def draw_cells(self, ax: Axes) -> None:
        edges = self.mesh.edge_sides[:, 0]
        width = float(np.clip(25 / np.sqrt(len(edges)), 0.06, 0.45))
        stroke(ax, sides_path(self.mesh, self.unit, edges), style.GREY, width, zorder=2)

    def draw_area(self, ax: Axes, cells: Ints, colour: str, label: str) -> Artist:
        path = area_path(self.mesh, self.unit, cells)
        return ax.add_artist(PathPatch(path, facecolor=colour, edgecolor=style.GREY, linewidth=0.4, label=label))

    def draw_sides(self, ax: Axes, sides: Ints, colour: str, label: str, width: float = 2.6) -> Artist:
        stroke(ax, sides_path(self.mesh, self.unit, sides), colour, width, zorder=5, label=label)
        return Line2D([], [], color=colour, linewidth=width, label=label)


def drawn_corners(mesh: Mesh) -> Floats:
    """(n, 2) in metres: where the outline and the interfaces turn or meet, and where a boundary ends."""
    sides = np.concatenate([mesh.outline, mesh.interfaces])
    ends = mesh.side_ends(sides)
    rays = mesh.points[ends[:, ::-1]] - mesh.points[ends]
    order = np.argsort(ends.ravel(), kind="stable")
    vertices, tags = ends.ravel()[order], np.repeat(mesh.tags.flat[sides], 2)[order]
    rays = (rays / norm(rays)[..., None]).reshape(-1, 2)[order]
    differs = ((rays[1:] * rays[:-1]).sum(axis=1) > -_STRAIGHT) | (tags[1:] != tags[:-1])
    return np.asarray(mesh.origin + mesh.points[np.unique(vertices[1:][differs & (np.diff(vertices) == 0)])])


def stroke(ax: Axes, path: Path, colour: str, width: float, **more: Any) -> Artist:
    # add_patch would walk every segment in Python, to find limits that are already set.
    look: dict[str, Any] = {"zorder": 4, "capstyle": "round", "snap": False} | more
    return ax.add_artist(PathPatch(path, fill=False, edgecolor=colour, linewidth=width, **look))


class SectionView:
    """A resolved section on its mesh. Each `draw_` method returns its entries for a legend."""

    def __init__(self, case: Section, geometry: Geometry) -> None:
        self.case, self.geometry = case, geometry
        self.mesh_view = MeshView(geometry.triangles, case.unit, case.length_unit, case.axisymmetric)

    def draw_materials(self, ax: Axes) -> list[Artist]:
        mesh, handles = self.mesh_view.mesh, []
        names = list(dict.fromkeys(self.geometry.materials))
        of_cells = np.array([names.index(name) for name in self.geometry.materials])[mesh.region]
        colours = dict(zip((region.filling for region in self.case.regions), part_colours(self.case)))
        for index, name in enumerate(names):
            if len(cells := np.flatnonzero(of_cells == index)):
                label = literal(self._material_label(name, cells))
                is_cavity = mesh.region[cells[0]] in self.geometry.cavities
                colour = "white" if is_cavity else colours[name]
                handles.append(self.mesh_view.draw_area(ax, cells, colour, label))
                if is_cavity:
                    handles[-1].set(hatch=_HATCHES[self.geometry.cavities[mesh.region[cells[0]]][1].is_ventilated])
        return handles

    def draw_cavities(self, ax: Axes) -> list[Artist]:
        """Hatch them, over the colours of a field."""
        handles, cavities = [], self.geometry.cavities
        for is_ventilated, hatch in _HATCHES.items():
            if regions := [region for region, (_, air) in cavities.items() if air.is_ventilated == is_ventilated]:
                cells = np.flatnonzero(np.isin(self.mesh_view.mesh.region, regions))
                handles.append(self.mesh_view.draw_area(ax, cells, "none", self.geometry.materials[regions[0]]))
                handles[-1].set(hatch=hatch, zorder=3)
        return handles

    def name_cavities(self, ax: Axes, placer: style.LabelPlacer) -> None:
        """Write its name in the largest circle that each holds, where no other label is."""
        mesh = self.mesh_view.mesh
        for region, (name, _) in self.geometry.cavities.items():
            area: Any = shapely.union_all(shapely.polygons(mesh.points[mesh.cells[mesh.region == region]]))
            centre = (mesh.origin + shapely.maximum_inscribed_circle(area).coords[0]) / self.mesh_view.unit
            if placer.admits(centre, label := literal(name, 16)):
                style.annotate(ax, label, centre, (0, 0), bbox=style.PLATE)

    def _material_label(self, name: str, cells: Ints) -> str:
        mesh, some = self.mesh_view.mesh, cells[:: 1 + len(cells) // 500]
        x, y = (mesh.origin + mesh.points[mesh.cells[some]].mean(axis=1)).T
        values = self.geometry.conductivity(some, x, y)
        if self.case.mesh.file is not None:
            tags = [self.geometry.region_names[region] for region in np.unique(mesh.region[cells])]
            name = name if tags == [name] else f"{', '.join(tags)}: {name}"
        material = self.case.materials.get(self.geometry.materials[mesh.region[cells[0]]])
        if mesh.region[cells[0]] in self.geometry.cavities:
            values = self.geometry.conductivity(cells, *np.zeros((2, len(cells))))
            return f"{name}, k = " + " to ".join(dict.fromkeys(short(end(values)) for end in (np.min, np.max)))
        if material is None or material.conductivity_across is None:
            return f"{name}, k = {short(values.min())}" if np.ptp(values) == 0 else f"{name}, k varies"
        across, angle = material.conductivity_across.constant, material.angle.constant if material.angle else 0.0
        if np.ptp(values) or across is None or angle is None:
            return f"{name}, k varies"
        return f"{name}, k = {short(values.min())} at {short(angle)}°, {short(across)} across"

    def draw_boundaries(self, ax: Axes, remarks: dict[str, str] | None = None) -> list[Artist]:
        handles = []
        for name, colour in boundary_colours(self.case).items():
            if len(sides := self.geometry.boundary_sides(name)):
                label = ": ".join(filter(None, [literal(name), (remarks or {}).get(name)]))
                handles.append(self.mesh_view.draw_sides(ax, sides, colour, label))
        mesh = self.mesh_view.mesh
        axis = axis_sides(mesh) if self.case.axisymmetric else ()
        if len(mesh.tagged(NONE)) > len(axis):
            handles.append(Line2D([], [], color=style.INK, linewidth=0.8, label="insulated"))
        if len(axis):
            handles.append(ax.axvline(0, color=style.INK, linewidth=1.6, linestyle="-.", zorder=5, label="axis"))
        if len(contacts := self.geometry.contacts):
            handles.append(self.mesh_view.draw_sides(ax, contacts[:, 0], style.INK, "contact resistance", 1.8))
        return handles

    def draw_sensors(self, ax: Axes, placer: style.LabelPlacer, remarks: dict[str, str] | None = None) -> None:
        for name, sensor in self.case.sensors.items():
            top = self._draw_sensor(ax, sensor)
            label = ": ".join(filter(None, [literal(name, 30), (remarks or {}).get(name)]))
            if top is not None:
                placer.write_inside(label, top)
        self.draw_occupants(ax, placer)

    def draw_occupants(self, ax: Axes, placer: style.LabelPlacer, remarks: dict[str, str] | None = None) -> None:
        for name, occupant in self.case.occupants.items():
            x, y = np.array(occupant.point) / self.mesh_view.unit
            ax.plot(x, y, "D", color=style.INK, markersize=6, markeredgecolor="white", zorder=7)
            placer.write_inside(": ".join(filter(None, [literal(name, 30), (remarks or {}).get(name)])), (x, y))

    def _draw_sensor(self, ax: Axes, sensor: Sensor) -> tuple[float, float] | None:
        """Returns the place for its label. A region's or a zone's sensor has no place of its own."""
        unit = self.mesh_view.unit
        if sensor.point is not None:
            x, y = np.array(sensor.point, dtype=float) / unit
            ax.plot(x, y, "o", color=style.INK, markersize=5.5, markeredgecolor="white", zorder=7, clip_on=False)
            return x, y
        if not given_keys(sensor, *SHAPE_KEYS):
            return None
        shape = shape_of(sensor, unit)
        ring = shape.ring / unit
        patch = Polygon(ring) if shape.circle is None else Circle(ring.mean(axis=0), shape.circle[2] / unit)
        patch.set(fill=False, edgecolor=style.INK, linewidth=1.1, linestyle=(0, (3, 1.5)), zorder=7)
        ax.add_artist(patch)
        return ring[:, 0].mean(), ring[:, 1].max()


def boundary_colours(case: Section) -> dict[str, str]:
    """Red for the warmest boundary and blue for the coldest, so that no colour misleads."""
    given = {name: boundary.environment for name, boundary in case.boundaries.items()}
    levels = {name: value.constant for name, value in given.items() if value and value.constant is not None}
    ranked = sorted(levels, key=levels.__getitem__)
    ends = {ranked[0]: style.COLD, ranked[-1]: style.WARM} if len(set(levels.values())) > 1 else {}
    others = [name for name in case.boundaries if name not in ends]
    return {name: ends.get(name) or style.cycled(style.NEUTRALS, others.index(name)) for name in case.boundaries}


def runs_backward(mesh: Mesh, sides: Ints) -> Mask:
    """Whether each side, from its first end to its second, has its triangle on the right."""
    ends, opposite = mesh.points[mesh.side_ends(sides)], mesh.points[mesh.cells.ravel()[sides]]
    return cross(ends[:, 1] - ends[:, 0], opposite - ends[:, 0]) < 0


def rings(mesh: Mesh, sides: Ints) -> list[Ints]:
    """The sides of an outline in walking order, with the triangles on the left."""
    ends = mesh.side_ends(sides)
    starts, stops = np.where(runs_backward(mesh, sides)[:, None], ends[:, ::-1], ends).T
    # As many sides leave each vertex as reach it, so sorting pairs them up.
    following = dict(zip(np.argsort(stops).tolist(), np.argsort(starts).tolist()))
    found = []
    while following:
        first, step = following.popitem()
        ring = [first]
        while step != first:
            ring.append(step)
            step = following.pop(step)
        found.append(sides[ring])
    return found


def sides_around(mesh: Mesh, cells: Ints) -> Ints:
    """The sides of these cells that no other of them shares."""
    sides = (3 * cells[:, None] + np.arange(3)).ravel()
    edges = mesh.cell_edges.ravel()[sides]
    return np.asarray(sides[np.bincount(edges)[edges] == 1])


def area_path(mesh: Mesh, unit: float, cells: Ints | None = None) -> Path:
    """These cells, or all, as one shape with its holes: it is quick to draw, and shows no seams."""
    sides = mesh.outline if cells is None else sides_around(mesh, cells)
    paths = []
    for ring in rings(mesh, sides):
        curves = mesh.side_curves(ring)
        points = np.where(runs_backward(mesh, ring)[:, None, None], curves[:, ::-1], curves)[:, :-1]
        points = points.reshape(-1, 2) / unit
        paths.append(Path(np.vstack([points, points[:1]]), closed=True))
    return Path.make_compound_path(*paths)


def sides_path(mesh: Mesh, unit: float, sides: Ints) -> Path:
    """Many sides as one path, which draws far faster than a collection of lines."""
    curves = mesh.side_curves(sides) / unit
    codes = np.full(curves.shape[:2], Path.LINETO)
    codes[:, 0] = Path.MOVETO
    return Path(curves.reshape(-1, 2), codes.ravel())

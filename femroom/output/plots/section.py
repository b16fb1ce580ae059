"""The plots of a section."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from femroom.arrays import NONE, Floats, find_pairs
from femroom.case.resolved import Hole, Section
from femroom.case.shapes import shape_of
from femroom.fem.field import Profile, SectionField
from femroom.geometry.plane import norm
from femroom.labels import Kind
from femroom.mesh.tagged import TaggedMesh
from femroom.mesh.triangles import Mesh
from femroom.output.plots import style
from femroom.output.plots.builder import FigureBuilder, NotApplicable, Size, inches_of
from femroom.output.plots.clock import Clock
from femroom.output.plots.flow_lines import flow_lines
from femroom.output.plots.section_view import MeshView, SectionView
from femroom.output.plots.shading import Shading
from femroom.output.plots.style import literal, short
from femroom.output.plots.subject import (
    Field,
    condition_of,
    degrees,
    field_of,
    field_title,
    section_field_of,
    temperature_range,
    values_in_words,
)
from femroom.output.text.headlines import title_of
from femroom.result import Result

_FLOW_LINES = 24
_NARROW_PANEL = 1.1  # inches; its title has to slant
_CLOSE_UP = 3.8  # inches
_MOST_CELLS_DRAWN = 60_000  # more than these are a grey blur


def section_view(result: Result) -> SectionView:
    case = result.resolved
    assert isinstance(case, Section)
    return SectionView(case, field_of(result, "field").geometry)


def _section_axes(builder: FigureBuilder, mesh_view: MeshView, title: str) -> Axes:
    ax = builder.axes(mesh_view.size())
    mesh_view.set_up(ax)
    mesh_view.draw_outline(ax)
    style.set_title(ax, title)
    return ax


def _close_ups(builder: FigureBuilder, ax: Axes, view: MeshView, gap: float = 0.5) -> Iterator[tuple[Axes, MeshView]]:
    """Axes `gap` inches to the right for the view's close-up, if it has one and the figure is ours to widen."""
    if not builder.is_own or (close := view.close_up) is None:
        return
    width, height = inches_of(ax)
    beside = ax.inset_axes((1 + gap / width, 1 - _CLOSE_UP / height, _CLOSE_UP / width, _CLOSE_UP / height))
    close.set_up(beside)
    close.draw_outline(beside)
    beside.set(ylabel="")
    style.set_title(beside, "Close-up")
    (left, right), (bottom, top) = beside.get_xlim(), beside.get_ylim()
    frame = Rectangle((left, bottom), right - left, top - bottom, fill=False, linestyle=":", color=style.INK, zorder=6)
    ax.add_artist(frame)
    yield beside, close


def draw_geometry(builder: FigureBuilder, view: SectionView) -> None:
    ax = _section_axes(builder, view.mesh_view, title_of(view.case.given))
    conditions = {name: condition_of(boundary) for name, boundary in view.case.boundaries.items()}
    handles = view.draw_materials(ax) + view.draw_boundaries(ax, conditions)
    for beside, _ in _close_ups(builder, ax, view.mesh_view):
        view.draw_materials(beside)
        view.draw_boundaries(beside)
    if view.geometry.imported is not None:
        handles += _draw_unused_tags(ax, view.case, view.geometry.imported)
    placer = style.LabelPlacer(ax)
    view.draw_sensors(ax, placer)
    view.name_cavities(ax, placer)
    _name_holes(ax, view, placer, {hole.name: literal(hole.name, 30) for hole in view.case.holes if hole.name})
    style.legend(ax, handles)


def _name_holes(ax: Axes, view: SectionView, placer: style.LabelPlacer, labels: dict[str, str]) -> None:
    """Write its label in each hole that has room for it. The legend names the others' edges."""
    limits = np.array([ax.get_xlim(), ax.get_ylim()]).T
    for hole in view.case.holes if view.geometry.imported is None else ():
        # A saved result must be drawn without its files.
        if hole.drawing or (hole.after is not None and any(part.drawing for part in view.case.regions[hole.after :])):
            room = _room_within_boundary(view, hole)
        else:
            room = _room_in(view.case, hole)
        if not len(room):
            continue
        ring = np.clip(room / view.mesh_view.unit, *limits)
        centre, label = (ring.min(axis=0) + ring.max(axis=0)) / 2, labels.get(hole.name or "", "")
        inches = np.ptp(ring, axis=0) / np.ptp(limits, axis=0) * inches_of(ax)
        fits = inches.max() > style.text_width(label) and inches.min() > 0.13
        if label and fits and placer.admits(centre, label):
            is_upright = inches[0] < style.text_width(label)
            style.annotate(ax, label, centre, (0, 0), rotation=90 * is_upright, color=style.GREY)


def _room_within_boundary(view: SectionView, hole: Hole) -> Floats:
    """Points (p, 2) of the largest circle that the boundary of a hole's name encloses; none if there is none."""
    mesh, boundaries = view.mesh_view.mesh, view.case.boundaries
    names = [name for name, boundary in boundaries.items() if hole.name in (boundary.on or [name])]
    lines = [line for name in names for line in mesh.points[mesh.side_ends(view.geometry.boundary_sides(name))]]
    if len(names) != 1 or len(boundaries[names[0]].on or ()) > 1:
        return np.empty((0, 2))
    free: Any = shapely.build_area(shapely.MultiLineString(lines))
    if free.is_empty:
        return np.empty((0, 2))
    radius = shapely.maximum_inscribed_circle(free)
    return np.asarray(mesh.origin + shapely.get_coordinates(shapely.Point(radius.coords[0]).buffer(radius.length)))


def _room_in(case: Section, hole: Hole) -> Floats:
    """Points (p, 2) around the room for a label: the hole, or the largest circle clear of what stands in it."""
    standing = [] if hole.after is None else case.regions[hole.after :]
    whole, *others = (shape_of(part, case.unit).polygon for part in [hole, *standing])
    free: Any = whole.difference(shapely.union_all(others))
    if 0 < free.area < 0.999 * whole.area:
        radius = shapely.maximum_inscribed_circle(free)
        whole = shapely.Point(radius.coords[0]).buffer(radius.length)
    return np.asarray(shapely.get_coordinates(whole))


def _draw_unused_tags(ax: Axes, case: Section, found: TaggedMesh) -> list[Artist]:
    mesh_view, handles = _view_of_tags(found), []
    used = [*case.boundaries, *(name for boundary in case.boundaries.values() for name in boundary.on or ())]
    edges = {*used, *map(found.edge_numbers.get, used)}
    for index, name in enumerate(name for name in found.edge_groups if name not in edges):
        colour = style.cycled(style.NEUTRALS[::-1], index)
        handles.append(_draw_edge_tag(ax, mesh_view, found, name, colour, f"{literal(name)} (not used)", 1.5))
    names = [part.name for part in case.regions] + [void.name for void in case.holes]
    cells = {tag for name in names for tag in (name, found.cell_numbers.get(name or ""))}
    labels = [f"cells {literal(name)} (not used)" for name in found.cell_groups if name not in cells]
    return handles + [Line2D([], [], linestyle="none", label=label) for label in labels]


def _view_of_tags(found: TaggedMesh) -> MeshView:
    cells = np.sort(found.triangles, axis=1)
    return MeshView(Mesh(np.zeros(2), found.points, cells, np.zeros(len(cells), np.int64), np.full(cells.shape, NONE)))


def _draw_edge_tag(
    ax: Axes, mesh_view: MeshView, found: TaggedMesh, name: str, colour: str, label: str, width: float = 2.6
) -> Artist:
    edges = find_pairs(found.edge_groups[name], mesh_view.mesh.edges)
    return mesh_view.draw_sides(ax, mesh_view.mesh.edge_sides[edges[edges != NONE], 0], colour, label, width)


def draw_tags(builder: FigureBuilder, found: TaggedMesh) -> None:
    mesh_view = _view_of_tags(found)
    ax = _section_axes(builder, mesh_view, f"The tags of a mesh of {len(found.triangles):,} triangles")
    handles = [
        mesh_view.draw_area(ax, cells, style.cycled(style.FILLS, index), f"cells {literal(name)}")
        for index, (name, cells) in enumerate(found.cell_groups.items())
    ]
    handles += [
        _draw_edge_tag(ax, mesh_view, found, name, style.cycled(style.LINE_COLOURS, index), f"edges {literal(name)}")
        for index, name in enumerate(found.edge_groups)
    ]
    if len(found.triangles) <= _MOST_CELLS_DRAWN:
        mesh_view.draw_cells(ax)
    style.legend(ax, handles)


def draw_mesh(builder: FigureBuilder, result: Result, title: str) -> None:
    view = section_view(result)
    is_drawn = len(view.mesh_view.mesh.cells) <= _MOST_CELLS_DRAWN
    ax = _section_axes(builder, view.mesh_view, title if is_drawn else f"{title}; too fine to draw")
    handles = view.draw_materials(ax)
    if is_drawn:
        view.mesh_view.draw_cells(ax)
        for beside, close in _close_ups(builder, ax, view.mesh_view):
            view.draw_materials(beside)
            close.draw_cells(beside)
    style.legend(ax, handles)


def draw_field(builder: FigureBuilder, result: Result, field: SectionField) -> None:
    view = section_view(result)
    ax = _section_axes(builder, view.mesh_view, field_title(result, field.time))
    shading, placer = Shading(view.mesh_view, field, temperature_range([field]), inches_of(ax)), style.LabelPlacer(ax)
    shading.draw_colours(ax, field)
    view.draw_sensors(ax, placer, values_in_words(result, Kind.TEMPERATURE, view.case.sensors, field.time))
    zones = values_in_words(result, Kind.TEMPERATURE, view.case.zones, field.time)
    facing = {name: boundary.zone for name, boundary in view.case.boundaries.items()}
    airs = {name: f"{literal(zone, 30)}: {zones[zone]}" for name, zone in facing.items() if zone and zone in zones}
    _name_holes(ax, view, placer, airs)
    shading.draw_isotherms(ax, field, placer, style.INK)
    for beside, close in _close_ups(builder, ax, view.mesh_view, gap=1.4):  # past the colour bar
        closer = Shading(close, field, temperature_range([field]), inches_of(beside))
        closer.draw_colours(beside, field)
        closer.draw_isotherms(beside, field, style.LabelPlacer(beside), style.INK)
        view.draw_boundaries(beside)
    handles = view.draw_boundaries(ax, values_in_words(result, Kind.FLOW, view.case.boundaries, field.time))
    handles += view.draw_cavities(ax)
    style.legend(ax, handles, drop=36 + shading.draw_scale(builder, [ax]))


def draw_snapshots(builder: FigureBuilder, result: Result, fields: list[Field]) -> None:
    view, clock = section_view(result), Clock.of(result)
    columns, size = _panels(view.mesh_view, len(fields))
    views = {"": view.mesh_view}
    if builder.is_own and (close := view.mesh_view.close_up) is not None:
        views[", close-up"] = close
    count, first = len(fields) * len(views), fields[0]
    assert isinstance(first, SectionField)
    panels = builder.grid(count, columns, size)[:count]
    for index, (remark, mesh_view) in enumerate(views.items()):
        own = panels[index * len(fields) :]
        shading = Shading(mesh_view, first, temperature_range(fields), inches_of(own[0]))
        for ax, field in zip(own, fields):
            assert isinstance(field, SectionField)
            mesh_view.set_up(ax, labelled=False)
            shading.draw_colours(ax, field)
            mesh_view.draw_outline(ax)
            title = ax.set_title(clock.moment(field.time) + remark, y=1, pad=4, fontsize=style.NORMAL, color=style.INK)
            if inches_of(ax)[0] < _NARROW_PANEL:
                title.set(rotation=45, ha="left", va="bottom", x=0.2)
    shading.draw_scale(builder, panels)


def _panels(mesh_view: MeshView, count: int) -> tuple[int, Size]:
    """The number of columns that makes the panels largest, and their size."""
    options = [
        (columns, mesh_view.size((8 / columns, 5 / (count // columns))))
        for columns in range(1, count + 1)
        if count % columns == 0
    ]
    return max(options, key=lambda option: option[1][0])


def draw_heat_flow(builder: FigureBuilder, result: Result) -> None:
    field, view = section_field_of(result, "heat_flow"), section_view(result)
    ax = _section_axes(builder, view.mesh_view, f"Heat flow, {Clock.of(result).moment(field.time)}")
    handles = view.draw_materials(ax)
    shading = Shading(view.mesh_view, field, temperature_range([field]), inches_of(ax))
    if len(shading.isotherms):
        shading.draw_isotherms(ax, field, style.LabelPlacer(ax), style.COLD)
        lines = [line / view.mesh_view.unit for line in flow_lines(field, _FLOW_LINES)]
        drawn = LineCollection(lines, colors=style.WARM, linewidths=0.8, zorder=3, label="heat-flow lines")
        handles += [Line2D([], [], color=style.COLD, linewidth=0.7, label="isotherms"), drawn]
        ax.add_collection(drawn, autolim=False)
        _draw_arrows(ax, lines)
        for beside, close in _close_ups(builder, ax, view.mesh_view):
            view.draw_materials(beside)
            closer = Shading(close, field, temperature_range([field]), inches_of(beside))
            closer.draw_isotherms(beside, field, style.LabelPlacer(beside), style.COLD)
            beside.add_collection(LineCollection(lines, colors=style.WARM, linewidths=0.8, zorder=3), autolim=False)
    style.legend(ax, handles)


def _draw_arrows(ax: Axes, lines: list[Floats]) -> None:
    """One halfway along each line that is long enough to carry it."""
    scale = np.divide(inches_of(ax), [np.ptp(ax.get_xlim()), np.ptp(ax.get_ylim())])
    arrows = []
    for line in lines:
        inches = np.cumsum(norm(np.diff(line, axis=0, prepend=line[:1]) * scale))
        if inches[-1] > 0.25:
            tail, head = np.transpose([np.interp(inches[-1] / 2 + np.array([-0.04, 0.04]), inches, x) for x in line.T])
            wing = ((head - tail) * scale)[::-1] * (0.35, -0.35) / scale
            arrows.append([tail + wing, head, tail - wing])
    ax.add_collection(LineCollection(arrows, colors=style.WARM, linewidths=0.9, zorder=3), autolim=False)


def draw_surface_temperature(builder: FigureBuilder, result: Result, boundary: str | None = None) -> None:
    field, case = section_field_of(result, "surface_temperature"), result.resolved
    assert isinstance(case, Section)
    if boundary is None and case.bridge is None:
        known = ", ".join(case.boundaries) or "none"
        raise NotApplicable(
            f"surface_temperature: with no [bridge] there is no inside. Name a boundary. Known: {known}."
        )
    names = case.bridge.inside if boundary is None and case.bridge else [boundary or ""]
    profiles = {name: field.boundary_profile(name) for name in names if len(field.geometry.boundary_sides(name))}
    if not profiles:
        raise NotApplicable(f"boundaries.{names[0]}: other boundaries take all of its edges. Name another.")
    ax, unit = builder.axes(), case.unit
    for index, (name, profile) in enumerate(profiles.items()):
        colour = style.cycled(style.LINE_COLOURS, index)
        style.curve(ax, profile.distance / unit, profile.temperature, colour, literal(name))
    ax.margins(x=0, y=0.14)
    style.widen_if_flat(ax, np.concatenate([profile.temperature for profile in profiles.values()]))
    _mark_coldest(ax, min(profiles.values(), key=lambda profile: np.nanmin(profile.temperature)), case)
    style.label_axes(ax, f"distance along the surface ({case.length_unit})", style.TEMPERATURE_LABEL)
    surface = "Inside surface" if boundary is None else "Surface"
    title = f"{surface} temperature, {Clock.of(result).moment(field.time)}"
    if boundary is None and (f_rsi := result.results.get(Kind.F_RSI.of().name)):
        title += f": fRsi = {float(f_rsi):.3f} (Rsi as given)"
    style.set_title(ax, title)
    style.legend(ax)


def _mark_coldest(ax: Axes, profile: Profile, case: Section) -> None:
    unit, index = case.unit, int(np.nanargmin(profile.temperature))
    point = profile.distance[index] / unit, profile.temperature[index]
    digits = 3 - int(np.floor(np.log10(profile.distance[-1] / unit)))
    x, y = (short(round(value, digits), 12) for value in profile.points[index] / unit)
    ax.plot(*point, "o", color=style.INK, markeredgecolor="white", clip_on=False, zorder=5)
    side = 1 if point[0] < np.mean(ax.get_xlim()) else -1
    label = f"coldest: {degrees(point[1])} at ({x}, {y}) {case.length_unit}"
    style.annotate(ax, label, point, (5 * side, -5), path_effects=style.HALO)

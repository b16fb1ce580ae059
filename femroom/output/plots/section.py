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
from femroom.output.plots.dimensions import draw_flanks, flank_entries, with_room_for_flanks
from femroom.output.plots.flow_lines import flow_lines
from femroom.output.plots.section_view import MeshView, SectionView
from femroom.output.plots.shading import Shading
from femroom.output.plots.style import literal, short
from femroom.output.plots.subject import (
    SNAPSHOTS,
    Painter,
    condition_of,
    degrees,
    field_of,
    field_title,
    geometry_of,
    mesh_title,
    snapshots_of,
    some_snapshots,
    temperature_range,
    values_in_words,
)
from femroom.output.text.headlines import title_of
from femroom.result import Preview, Result

_FLOW_LINES = 24
_MOST_CELLS_DRAWN = 60_000  # more than these are a grey blur
_NEARLY_EMPTY = 0.999  # a hole that keeps this share of its area has nothing but rounding standing in it

# In inches.
_SNAPSHOTS_ROOM: Size = (8, 5)
_ANIMATION_ROOM: Size = (5.4, 3.6)
_NARROW_PANEL = 1.1  # its title has to slant
_CLOSE_UP = 3.2  # and the section beside it, so that both print across a page with legible lettering
_PAST_THE_BAR = 1.4  # from a section to its close-up, with a colour bar between them
_LINE_OF_TEXT = 0.13
_SHORTEST_WITH_ARROW = 0.25
_HALF_ARROW = 0.04

_ARROW_WING = 0.35  # of an arrow's length


def section_view(subject: Preview | Result) -> SectionView:
    assert isinstance(subject.resolved, Section)
    return SectionView(subject.resolved, geometry_of(subject))


def section_field_of(result: Result, plot: str) -> SectionField:
    """For the plots that only a section has, which refuse any other result here."""
    if not isinstance(result.resolved, Section):
        raise NotApplicable(f'{plot}: this is a {result.case.kind}. Give the result of kind = "section".')
    return field_of(result, plot, SectionField)


def section_axes(builder: FigureBuilder, mesh_view: MeshView, title: str, room: Size | None = None) -> Axes:
    """Axes of the mesh's proportions, with its outline."""
    ax = builder.axes(mesh_view.size(room))
    mesh_view.set_up(ax)
    mesh_view.draw_outline(ax)
    style.set_title(ax, title)
    return ax


def _axes_beside_close_up(builder: FigureBuilder, mesh_view: MeshView, title: str) -> Axes:
    """As `section_axes`, but smaller where a close-up is to stand beside them."""
    room = None if mesh_view.close_up is None else (_CLOSE_UP, _CLOSE_UP)
    return section_axes(builder, mesh_view, title, room)


def _close_ups(builder: FigureBuilder, ax: Axes, view: MeshView, gap: float = 0.5) -> Iterator[tuple[Axes, MeshView]]:
    """Axes `gap` inches to the right for the view's close-up, if it has one and the figure is ours to widen."""
    close = view.close_up if builder.is_own else None
    if close is None:
        return
    width, height = inches_of(ax)
    beside = ax.inset_axes((1 + gap / width, 1 - _CLOSE_UP / height, _CLOSE_UP / width, _CLOSE_UP / height))
    close.set_up(beside)
    close.draw_outline(beside)
    beside.set(ylabel="")
    style.set_title(beside, "Close-up")
    left, right = beside.get_xlim()
    bottom, top = beside.get_ylim()
    frame = Rectangle((left, bottom), right - left, top - bottom, fill=False, linestyle=":", color=style.INK, zorder=6)
    ax.add_artist(frame)
    yield beside, close


def draw_geometry(builder: FigureBuilder, subject: Preview | Result) -> None:
    view = section_view(subject)
    view.mesh_view = with_room_for_flanks(view.mesh_view, subject.flanks)
    ax = _axes_beside_close_up(builder, view.mesh_view, title_of(subject.case))
    conditions = {name: condition_of(boundary) for name, boundary in view.case.boundaries.items()}
    handles = view.draw_materials(ax) + view.draw_boundaries(ax, conditions)
    placer = style.LabelPlacer(ax)
    has_close_up = False
    for beside, close in _close_ups(builder, ax, view.mesh_view):
        view.draw_materials(beside)
        view.draw_boundaries(beside)
        draw_flanks(beside, close, subject.flanks, style.LabelPlacer(beside))
        has_close_up = True
    if not has_close_up:
        draw_flanks(ax, view.mesh_view, subject.flanks, placer)
    handles = flank_entries(subject, view.mesh_view) + handles
    if view.geometry.imported is not None:
        handles += _draw_unused_tags(ax, view.case, view.geometry.imported)
    view.draw_sensors(ax, placer)
    view.name_cavities(ax, placer)
    name_holes(ax, view, placer)
    style.legend(ax, handles)


def name_holes(ax: Axes, view: SectionView, placer: style.LabelPlacer) -> None:
    _label_holes(ax, view, placer, {hole.name: literal(hole.name, 30) for hole in view.case.holes if hole.name})


def _label_holes(ax: Axes, view: SectionView, placer: style.LabelPlacer, labels: dict[str, str]) -> None:
    """Write its label in each hole that has room for it. The legend names the others' edges."""
    if view.geometry.imported is not None:
        return
    limits = np.array([ax.get_xlim(), ax.get_ylim()]).T
    for hole in view.case.holes:
        label = labels.get(hole.name or "")
        if not label:
            continue
        room = _room_for_label(view, hole)
        if not len(room):
            continue
        ring = np.clip(room / view.mesh_view.unit, *limits)
        centre = (ring.min(axis=0) + ring.max(axis=0)) / 2
        inches = np.ptp(ring, axis=0) / np.ptp(limits, axis=0) * inches_of(ax)
        fits = inches.max() > style.text_width(label) and inches.min() > _LINE_OF_TEXT
        if fits and placer.admits(centre, label):
            fits_level = inches[0] >= style.text_width(label)
            style.annotate(ax, label, centre, (0, 0), rotation=0 if fits_level else 90, color=style.GREY)


def _room_for_label(view: SectionView, hole: Hole) -> Floats:
    """Points (p, 2) in metres around the hole, or around the largest circle that is clear of what stands in it."""
    standing = [] if hole.after is None else view.case.regions[hole.after :]
    if any(part.drawing for part in [hole, *standing]):  # a result must be drawn without its case's files
        return _room_within_boundary(view, hole)
    whole = shape_of(hole, view.case.unit).polygon
    occupied = shapely.union_all([shape_of(part, view.case.unit).polygon for part in standing])
    free: Any = whole.difference(occupied)
    if 0 < free.area < _NEARLY_EMPTY * whole.area:
        return _largest_circle(free)
    return np.asarray(shapely.get_coordinates(whole))


def _room_within_boundary(view: SectionView, hole: Hole) -> Floats:
    """Points (p, 2) of the largest circle that the hole's own boundary encloses; none if it has no such boundary."""
    boundaries = view.case.boundaries
    names = [name for name, boundary in boundaries.items() if hole.name in (boundary.on or [name])]
    if len(names) != 1 or len(boundaries[names[0]].on or ()) > 1:
        return np.empty((0, 2))
    mesh = view.mesh_view.mesh
    lines = mesh.points[mesh.side_ends(view.geometry.boundary_sides(names[0]))]
    free: Any = shapely.build_area(shapely.MultiLineString(list(lines)))
    if free.is_empty:
        return np.empty((0, 2))
    return np.asarray(mesh.origin + _largest_circle(free))


def _largest_circle(area: Any) -> Floats:
    """Points (p, 2) around the largest circle within a shapely area."""
    radius = shapely.maximum_inscribed_circle(area)
    circle = shapely.Point(radius.coords[0]).buffer(radius.length)
    return np.asarray(shapely.get_coordinates(circle))


def _draw_unused_tags(ax: Axes, case: Section, found: TaggedMesh) -> list[Artist]:
    """The tags of a mesh file that the case names nowhere, neither by name nor by number."""
    mesh_view = _view_of_tags(found)
    edge_tags = [*case.boundaries, *(name for boundary in case.boundaries.values() for name in boundary.on or ())]
    used_edges = {*edge_tags, *map(found.edge_numbers.get, edge_tags)}
    unused_edges = [name for name in found.edge_groups if name not in used_edges]
    handles = []
    for index, name in enumerate(unused_edges):
        colour = style.cycled(style.NEUTRALS[::-1], index)
        handles.append(_draw_edge_tag(ax, mesh_view, found, name, colour, f"{literal(name)} (not used)", 1.5))
    cell_tags = [part.name for part in case.regions] + [void.name for void in case.holes]
    used_cells = {*cell_tags, *(found.cell_numbers.get(name or "") for name in cell_tags)}
    labels = [f"cells {literal(name)} (not used)" for name in found.cell_groups if name not in used_cells]
    return handles + [Line2D([], [], linestyle="none", label=label) for label in labels]


def _view_of_tags(found: TaggedMesh) -> MeshView:
    cells = np.sort(found.triangles, axis=1)
    one_region = np.zeros(len(cells), np.int64)
    return MeshView(Mesh(np.zeros(2), found.points, cells, one_region, np.full(cells.shape, NONE)))


def _draw_edge_tag(
    ax: Axes, mesh_view: MeshView, found: TaggedMesh, name: str, colour: str, label: str, width: float = 2.6
) -> Artist:
    edges = find_pairs(found.edge_groups[name], mesh_view.mesh.edges)
    return mesh_view.draw_sides(ax, mesh_view.mesh.edge_sides[edges[edges != NONE], 0], colour, label, width)


def draw_tags(builder: FigureBuilder, found: TaggedMesh) -> None:
    mesh_view = _view_of_tags(found)
    ax = section_axes(builder, mesh_view, f"The tags of a mesh of {len(found.triangles):,} triangles")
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


def draw_mesh(builder: FigureBuilder, result: Result) -> None:
    field_of(result, "mesh", SectionField)  # without one, its geometry is not that of the solve
    view = section_view(result)
    title = mesh_title(result)
    is_drawn = len(view.mesh_view.mesh.cells) <= _MOST_CELLS_DRAWN
    ax = _axes_beside_close_up(builder, view.mesh_view, title if is_drawn else f"{title}; too fine to draw")
    handles = view.draw_materials(ax)
    if is_drawn:
        view.mesh_view.draw_cells(ax)
        for beside, close in _close_ups(builder, ax, view.mesh_view):
            view.draw_materials(beside)
            close.draw_cells(beside)
    style.legend(ax, handles)


def _shading(view: MeshView, field: SectionField, ax: Axes) -> Shading:
    """On the scale of this field alone."""
    return Shading(view, field, temperature_range([field]), inches_of(ax))


def draw_field(builder: FigureBuilder, result: Result, time: float | None) -> None:
    field = field_of(result, "field", SectionField, time)
    view = section_view(result)
    ax = _axes_beside_close_up(builder, view.mesh_view, field_title(result, field.time))
    placer = style.LabelPlacer(ax)
    shading = _shading(view.mesh_view, field, ax)
    shading.draw_colours(ax, field)
    view.draw_sensors(ax, placer, values_in_words(result, Kind.TEMPERATURE, view.case.sensors, field.time))
    _label_holes(ax, view, placer, _zone_labels(result, view.case, field.time))
    shading.draw_isotherms(ax, field, placer, style.INK)
    for beside, close in _close_ups(builder, ax, view.mesh_view, _PAST_THE_BAR):
        closer = _shading(close, field, beside)
        closer.draw_colours(beside, field)
        closer.draw_isotherms(beside, field, style.LabelPlacer(beside), style.INK)
        view.draw_boundaries(beside)
    handles = view.draw_boundaries(ax, values_in_words(result, Kind.FLOW, view.case.boundaries, field.time))
    handles += view.draw_cavities(ax)
    taken_by_bar = shading.draw_scale(builder, [ax])
    style.legend(ax, handles, drop=36 + taken_by_bar)


def _zone_labels(result: Result, case: Section, time: float | None) -> dict[str, str]:
    """For each boundary that faces a zone: that zone's name and temperature."""
    temperatures = values_in_words(result, Kind.TEMPERATURE, case.zones, time)
    return {
        name: f"{literal(boundary.zone, 30)}: {temperatures[boundary.zone]}"
        for name, boundary in case.boundaries.items()
        if boundary.zone in temperatures
    }


def draw_snapshots(builder: FigureBuilder, result: Result) -> None:
    """One panel for each, on one scale; and as many again for a close-up."""
    fields = some_snapshots(result, SectionField, len(builder.panels) or SNAPSHOTS)
    whole = section_view(result).mesh_view
    clock = Clock.of(result)
    views = {"": whole}
    if builder.is_own and whole.close_up is not None:
        views[", close-up"] = whole.close_up
    columns, size = _panels(whole, len(fields))
    count = len(fields) * len(views)
    panels = builder.grid(count, columns, size)[:count]
    for index, (remark, view) in enumerate(views.items()):
        own = panels[index * len(fields) :]
        shading = Shading(view, fields[0], temperature_range(fields), inches_of(own[0]))
        for ax, field in zip(own, fields):
            view.set_up(ax, labelled=False)
            shading.draw_colours(ax, field)
            view.draw_outline(ax)
            title = ax.set_title(clock.moment(field.time) + remark, y=1, pad=4, fontsize=style.NORMAL, color=style.INK)
            if inches_of(ax)[0] < _NARROW_PANEL:
                title.set(rotation=45, ha="left", va="bottom", x=0.2)
    shading.draw_scale(builder, panels)
    for spare in builder.panels[len(fields) :]:
        spare.set_axis_off()


def _panels(mesh_view: MeshView, count: int) -> tuple[int, Size]:
    """The number of columns that makes the panels largest, and their size."""
    width, height = _SNAPSHOTS_ROOM
    sizes = {}
    for columns in range(1, count + 1):
        rows, left_over = divmod(count, columns)
        if not left_over:
            sizes[columns] = mesh_view.size((width / columns, height / rows))
    best = max(sizes, key=lambda columns: sizes[columns][0])
    return best, sizes[best]


def start_animation(builder: FigureBuilder, result: Result) -> Painter:
    fields = snapshots_of(result, "animation", SectionField)
    view = section_view(result).mesh_view
    ax = builder.axes(view.size(_ANIMATION_ROOM))
    view.set_up(ax)
    style.set_title(ax, title_of(result.case))
    shading = Shading(view, fields[0], temperature_range(fields), inches_of(ax))
    shading.draw_scale(builder, [ax])
    bands = shading.draw_pixels(ax)
    outline = view.draw_outline(ax)

    def paint(index: int) -> list[Artist]:
        bands.values = shading.banded(fields[index])
        return [bands, *outline]

    return paint


def draw_heat_flow(builder: FigureBuilder, result: Result) -> None:
    field = section_field_of(result, "heat_flow")
    view = section_view(result)
    ax = _axes_beside_close_up(builder, view.mesh_view, f"Heat flow, {Clock.of(result).moment(field.time)}")
    handles = view.draw_materials(ax)
    shading = _shading(view.mesh_view, field, ax)
    if len(shading.isotherms):
        shading.draw_isotherms(ax, field, style.LabelPlacer(ax), style.COLD)
        lines = [line / view.mesh_view.unit for line in flow_lines(field, _FLOW_LINES)]
        handles.append(Line2D([], [], color=style.COLD, linewidth=0.7, label="isotherms"))
        handles.append(_draw_flow_lines(ax, lines))
        _draw_arrows(ax, lines)
        for beside, close in _close_ups(builder, ax, view.mesh_view):
            view.draw_materials(beside)
            _shading(close, field, beside).draw_isotherms(beside, field, style.LabelPlacer(beside), style.COLD)
            _draw_flow_lines(beside, lines)
    style.legend(ax, handles)


def _draw_flow_lines(ax: Axes, lines: list[Floats]) -> Artist:
    drawn = LineCollection(lines, colors=style.WARM, linewidths=0.8, zorder=3, label="heat-flow lines")
    return ax.add_collection(drawn, autolim=False)


def _draw_arrows(ax: Axes, lines: list[Floats]) -> None:
    """One halfway along each line that is long enough to carry it."""
    inches_a_unit = np.divide(inches_of(ax), [np.ptp(ax.get_xlim()), np.ptp(ax.get_ylim())])
    arrows = []
    for line in lines:
        steps = np.diff(line, axis=0, prepend=line[:1]) * inches_a_unit
        distances = np.cumsum(norm(steps))
        if distances[-1] <= _SHORTEST_WITH_ARROW:
            continue
        ends = distances[-1] / 2 + np.array([-_HALF_ARROW, _HALF_ARROW])
        tail, head = np.transpose([np.interp(ends, distances, coordinate) for coordinate in line.T])
        # At right angles on the page, where x and y may have different scales.
        dx, dy = (head - tail) * inches_a_unit
        wing = _ARROW_WING * np.array([dy, -dx]) / inches_a_unit
        arrows.append([tail + wing, head, tail - wing])
    ax.add_collection(LineCollection(arrows, colors=style.WARM, linewidths=0.9, zorder=3), autolim=False)


def draw_surface_temperature(builder: FigureBuilder, result: Result, boundary: str | None = None) -> None:
    """Along one boundary, or else along the inside of the case's bridge."""
    field = section_field_of(result, "surface_temperature")
    case = section_view(result).case
    names = _inside_of(case) if boundary is None else [boundary]
    profiles = {name: field.boundary_profile(name) for name in names if len(field.geometry.boundary_sides(name))}
    if not profiles:
        raise NotApplicable(f"boundaries.{names[0]}: other boundaries take all of its edges. Name another.")
    ax = builder.axes()
    for index, (name, profile) in enumerate(profiles.items()):
        colour = style.cycled(style.LINE_COLOURS, index)
        style.curve(ax, profile.distance / case.unit, profile.temperature, colour, literal(name))
    ax.margins(x=0, y=0.14)
    style.widen_if_flat(ax, np.concatenate([profile.temperature for profile in profiles.values()]))
    coldest = min(profiles.values(), key=lambda profile: np.nanmin(profile.temperature))
    _mark_coldest(ax, coldest, case)
    style.label_axes(ax, f"distance along the surface ({case.length_unit})", style.TEMPERATURE_LABEL)
    surface = "Inside surface" if boundary is None else "Surface"
    title = f"{surface} temperature, {Clock.of(result).moment(field.time)}"
    f_rsi = result.results.get(Kind.F_RSI.of().name)
    if boundary is None and f_rsi is not None:
        title += f": fRsi = {float(f_rsi):.3f} (Rsi as given)"
    style.set_title(ax, title)
    style.legend(ax)


def _inside_of(case: Section) -> list[str]:
    if case.bridge is None:
        known = ", ".join(case.boundaries) or "none"
        raise NotApplicable(
            f"surface_temperature: with no [bridge] there is no inside. Name a boundary. Known: {known}."
        )
    return case.bridge.inside


def _mark_coldest(ax: Axes, profile: Profile, case: Section) -> None:
    index = int(np.nanargmin(profile.temperature))
    distance = profile.distance[index] / case.unit
    temperature = profile.temperature[index]
    decimals = 3 - int(np.floor(np.log10(profile.distance[-1] / case.unit)))  # four digits of the surface's length
    x, y = (short(round(value, decimals), 12) for value in profile.points[index] / case.unit)
    ax.plot(distance, temperature, "o", color=style.INK, markeredgecolor="white", clip_on=False, zorder=5)
    side = 1 if distance < np.mean(ax.get_xlim()) else -1
    label = f"coldest: {degrees(temperature)} at ({x}, {y}) {case.length_unit}"
    style.annotate(ax, label, (distance, temperature), (5 * side, -5), path_effects=style.HALO)

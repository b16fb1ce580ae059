"""The pictures of a section for the first pages of the report. Each fits across a page; the page has their keys."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from femroom.arrays import Floats
from femroom.fem.field import SectionField
from femroom.labels import Kind
from femroom.output.fillings import fillings
from femroom.output.mould import mould_limit
from femroom.output.plots import style
from femroom.output.plots.builder import FigureBuilder, NotApplicable, Size, inches_of
from femroom.output.plots.comfort import draw_comfort
from femroom.output.plots.dimensions import draw_chains, draw_flanks, flank_room, with_room_for_flanks
from femroom.output.plots.section import draw_field, name_holes, section_axes, section_view
from femroom.output.plots.section_view import MeshView, SectionView, drawn_corners, sides_around
from femroom.output.plots.shading import Shading
from femroom.output.plots.subject import temperature_range
from femroom.result import Result

_DRAWING_ROOM: Size = (6.3, 4.0)
# A long key leaves the drawing less of its page.
_USUAL_MATERIALS = 10
_HEIGHT_A_MATERIAL = 0.09  # inches: half a row of the key
_LOWEST_DRAWING = 2.4  # inches
_FIELD_ROOM: Size = (5.7, 4.0)
_END_ROOM: Size = (5.7, 2.8)  # it shares its page with a chart
_MOULD_COLOUR = "#00802b"  # the scale of temperatures has no green
_NUMBER = {"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": style.GREY, "linewidth": 0.5}
_LEADER = {"arrowstyle": "-", "color": style.INK, "linewidth": 0.6, "shrinkA": 0, "shrinkB": 0}
_NUMBER_RADIUS = 0.07  # inches; a part with less room gets its number beside it
_LEADER_STEPS = 0.24 * np.array([(1, 1), (-1, 1), (1, -1), (-1, -1), (0, 1), (0, -1), (1, 0), (-1, 0)])  # inches
_GOLDEN_RATIO = 1.618  # its multiples spread the numbers of thin layers along them
_CLEAR_OF_ENDS = 0.15  # of a thin part's length
_POINTS_AN_INCH = 72

# In metres, for a junction in the ground.
_REACH = 4.5  # from the junction: half of the usual floor, with its wall
_SURROUND = 0.7  # of soil around the building's parts

_MARGIN = 0.012  # of what is shown, so that a line on the section's edge is whole
_CLOSER = 0.6  # of the whole section's size: a wider window would show little more clearly


def junction_view(result: Result, view: SectionView) -> MeshView:
    """The whole section, or the part with the building in it, where the rest would dwarf that."""
    whole = view.mesh_view
    bridge = view.case.bridge
    if bridge is None:
        return whole.close_up or whole
    mesh = whole.mesh
    sides = np.concatenate([view.geometry.boundary_sides(name) for name in bridge.inside])
    inside = mesh.origin + mesh.points[mesh.side_ends(sides).ravel()]
    centre = _coldest_point(result)
    if centre is None:
        centre = inside.mean(axis=0)
    low, high = whole.bounds * whole.unit
    corners = drawn_corners(mesh)
    is_inner = ((corners > low + _SURROUND) & (corners < high - _SURROUND)).all(axis=1)
    near = corners[is_inner & (np.abs(corners - centre) < _REACH).all(axis=1)]
    points = np.vstack([np.clip(inside, centre - _REACH, centre + _REACH), near])
    window = np.array([points.min(axis=0) - _SURROUND, points.max(axis=0) + _SURROUND])
    shown = float(np.ptp(np.clip(window, low, high), axis=0).max())
    if shown > _CLOSER * (high - low).max() or (high - low).min() < shown / 2:
        return whole
    margin = _MARGIN * shown
    drawn = np.vstack([low - margin, high + margin, flank_room(result.flanks, shown)])
    return replace(whole, window=np.clip(window, drawn.min(axis=0), drawn.max(axis=0)))


def _coldest_point(result: Result) -> Floats | None:
    """[x, y] in metres, at the resistances for mould."""
    names = [Kind.MOULD_X.of().name, Kind.MOULD_Y.of().name]
    return np.array([float(result[name]) for name in names]) if all(name in result for name in names) else None


def draw_drawing(builder: FigureBuilder, result: Result) -> None:
    """With its dimensions, its flanks, and the number of each material."""
    view = section_view(result)
    shown = junction_view(result, view)
    if shown.window is None:
        shown = with_room_for_flanks(shown, result.flanks)
    view.mesh_view = shown
    found = fillings(result)
    width, height = _DRAWING_ROOM
    height = max(height - _HEIGHT_A_MATERIAL * max(len(found) - _USUAL_MATERIALS, 0), _LOWEST_DRAWING)
    ax = builder.axes(shown.size((width, height)))
    shown.set_up(ax, labelled=False)
    shown.draw_outline(ax)
    view.draw_materials(ax)
    view.draw_boundaries(ax)
    placer = style.LabelPlacer(ax)
    draw_flanks(ax, shown, result.flanks, placer)
    view.draw_sensors(ax, placer)
    name_holes(ax, view, placer)
    for number, filling in enumerate(found, 1):
        _write_number(ax, shown, filling.regions, number, placer)
    draw_chains(ax, shown)
    remarks = [f"Dimensions in {shown.unit_name}", *shown.stretches]
    if shown.window is not None:
        whole = " × ".join(style.short(each / shown.unit, 4) for each in np.ptp(shown.mesh.points, axis=0))
        remarks.append(f"a close-up of a section of {whole} {shown.unit_name}")
    style.annotate(ax, "; ".join(remarks), (0.5, 1), (0, 4), xycoords="axes fraction", color=style.GREY)


def _write_number(ax: Axes, view: MeshView, regions: list[int], number: int, placer: style.LabelPlacer) -> None:
    """In the largest circle that these regions hold within the picture, or else beside it on a line."""
    mesh = view.mesh
    corner = np.array([ax.get_xlim()[0], ax.get_ylim()[0]])
    size = np.array(inches_of(ax))
    inch = np.array([np.ptp(ax.get_xlim()), np.ptp(ax.get_ylim())]) / size
    sides = sides_around(mesh, np.flatnonzero(np.isin(mesh.region, regions)))
    lines = ((mesh.origin + mesh.points[mesh.side_ends(sides)]) / view.unit - corner) / inch
    area: Any = shapely.build_area(shapely.multilinestrings(lines)).intersection(shapely.box(0, 0, *size))
    parts = [part for part in shapely.get_parts(area) if part.area]
    if not parts:
        return
    radius = shapely.maximum_inscribed_circle(shapely.MultiPolygon(parts), _NUMBER_RADIUS / 10)
    label = str(number)
    point = corner + radius.coords[0] * inch
    if radius.length >= _NUMBER_RADIUS and placer.admits(point, label):
        style.annotate(ax, label, point, (0, 0), bbox=_NUMBER)
        return
    anchor = _along(max(parts, key=lambda part: part.area), number * _GOLDEN_RATIO % 1)
    point = corner + anchor * inch
    steps = (step for reach in (1, 2, 3) for step in reach * _LEADER_STEPS if (anchor + step).min() > 0)
    step = next((step for step in steps if placer.admits(point + step * inch, label)), _LEADER_STEPS[0])
    ax.plot(*point, "o", color=style.INK, markersize=2, zorder=7)
    offset = tuple(_POINTS_AN_INCH * step)
    style.annotate(ax, label, point, offset, ha="center", va="center", bbox=_NUMBER, arrowprops=_LEADER)


def _along(part: Any, share: float) -> Floats:
    """A point within a shapely polygon, about this share of the way along its longer extent."""
    low, high = np.reshape(part.bounds, (2, 2))
    axis = np.argmax(high - low)
    ends = np.array([low, high])
    ends[:, axis] = np.interp(share, (-_CLEAR_OF_ENDS, 1 + _CLEAR_OF_ENDS), ends[:, axis])
    across = max(shapely.get_parts(part.intersection(shapely.LineString(ends))), key=lambda piece: piece.length)
    return np.array(across.centroid.coords[0])


def draw_mould(builder: FigureBuilder, result: Result) -> None:
    """The field at the resistances for mould, with the coldest point and the isotherm of the limit."""
    field = result.mould_field
    coldest = _coldest_point(result)
    if field is None or coldest is None:
        raise NotApplicable("mould: this needs a solved section with a [bridge].")
    view = section_view(result)
    shown = junction_view(result, view)
    title = "Steady state, at the resistances for mould"
    ax = section_axes(builder, shown, title if shown.window is None else f"{title}, close-up", _FIELD_ROOM)
    shading = Shading(replace(shown, mesh=field.geometry.triangles), field, temperature_range([field]), inches_of(ax))
    shading.draw_colours(ax, field)
    placer = style.LabelPlacer(ax)
    point = coldest / shown.unit
    ring: dict[str, Any] = {"markersize": 9, "markerfacecolor": "white", "markeredgewidth": 2, "clip_on": False}
    handles: list[Artist] = [*ax.plot(*point, "o", color=style.INK, zorder=7, label="coldest point", **ring)]
    placer.admits(point.tolist(), "O")  # so that no isotherm's label covers it
    shading.draw_isotherms(ax, field, placer, style.INK)
    handles.append(_draw_limit(ax, result, field, shading))
    style.legend(ax, handles, drop=36 + shading.draw_scale(builder, [ax]))


def _draw_limit(ax: Axes, result: Result, field: SectionField, shading: Shading) -> Artist:
    """Returns its entry for a legend."""
    limit = mould_limit(result)
    label = f"{limit.temperature:.1f} °C, {limit.reason}"
    if not shading.draw_isotherm(ax, field, limit.temperature, _MOULD_COLOUR):
        label += " (not in this picture)"
    return Line2D([], [], color=_MOULD_COLOUR, linewidth=2, label=label)


def draw_end(builder: FigureBuilder, result: Result) -> None:
    """The comfort, or else the field, at the end of a run that stops short of the steady state that the plots show."""
    view = section_view(result)
    transient = view.case.transient
    if transient is None or transient.until is None or result.field is None or result.field.time is not None:
        raise NotApplicable("end: the other plots show the end of the run.")
    if not result.snapshots or result.mould_field is not None:
        raise NotApplicable("end: the run kept no field, or that for mould takes its place.")
    if view.mesh_view.close_up is None:
        builder.axes(view.mesh_view.size(_END_ROOM))
    try:
        draw_comfort(builder, result, result.snapshots[-1].time)
    except NotApplicable:
        draw_field(builder, result, result.snapshots[-1].time)

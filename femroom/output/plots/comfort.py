"""The plots of an enclosure: the operative temperature across it, and the net radiation along its surfaces."""

from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colorbar import Colorbar
from matplotlib.colors import BoundaryNorm, Normalize
from matplotlib.lines import Line2D
from matplotlib.path import Path
from scipy import ndimage

from femroom.arrays import Floats
from femroom.enclosures.field import EnclosureField
from femroom.fem.field import SectionField
from femroom.labels import Kind
from femroom.output.plots import style
from femroom.output.plots.builder import FigureBuilder, NotApplicable, inches_of
from femroom.output.plots.clock import Clock
from femroom.output.plots.section import section_axes, section_field_of, section_view
from femroom.output.plots.shading import Shading
from femroom.output.plots.style import literal
from femroom.output.plots.subject import degrees, field_of, temperature_range, values_at, values_in_words
from femroom.result import Result

OPERATIVE_COLOURS = colormaps["PuOr_r"]
"""Unlike those of the walls, whose scale is many times wider."""
_GRID_POINTS = 4000  # over all maps; each costs a look round the room
_OUTLYING = 2  # per cent at each end, so that the hand's breadth round a radiator does not take up the scale
_LEAST_SPAN = 0.5  # K, about what people notice
_FEWEST_GRID_POINTS = 200  # of one map
_FEWEST_ACROSS = 4  # grid points, however flat the room
_LEAST_REACH = 0.1  # of the body's extent: how far a map outdoors reaches at least
_OUTDOOR_MARGIN = 1.3  # times the reach of the occupants
_INSET = 0.3  # of the grid's pitch; the outermost points would lie on the walls, and see single patches
_OVERRUN = 2  # grid points; a map runs on into the solids by less than this
_BAR = 0.14  # inches
_BAR_DROP = 0.68  # inches
_POINTS_AN_INCH = 72
_LEAST_FLUX = 1e-3  # W/m², at the ends of the scale
_FLUX_TICKS = (0.04, 0.2, 0.65)  # of the largest flux; about evenly spread on a scale of roots


@dataclass(frozen=True, eq=False)
class ComfortMap:
    """The operative temperature in one enclosure, on a regular grid in metres."""

    x: Floats
    y: Floats
    values: Floats
    """°C, (times, y, x). It runs on a little into the solids, for clipping, and is NaN further off."""
    border: Floats | None
    """(n, 2): the outline round its space, unless that is outdoors."""


def comfort_maps(result: Result, times: list[float | None]) -> list[ComfortMap]:
    """One for each enclosure whose air is known."""
    enclosures = [each for each in result.enclosures if each.has_air]
    if not enclosures:
        return []
    count = max(_GRID_POINTS // len(enclosures), _FEWEST_GRID_POINTS)
    maps = [_comfort_map(each, times, count) for each in enclosures]
    return [each for each in maps if not np.isnan(each.values).all()]


def _comfort_map(enclosure: EnclosureField, times: list[float | None], count: int) -> ComfortMap:
    """On a grid of about `count` points."""
    border = enclosure.outline.border
    points = _outdoor_points(enclosure) if border is None else enclosure.outline.mesh.origin + border
    low = points.min(axis=0)
    extent = np.ptp(points, axis=0)
    points_a_metre = np.sqrt(count / extent.prod())
    counts = np.clip(extent * points_a_metre, _FEWEST_ACROSS, count // _FEWEST_ACROSS).astype(int)
    x, y = (start + size * np.linspace(0, 1, number) for start, size, number in zip(low, extent, counts))
    inset = _INSET * extent / counts
    grid = np.clip(np.stack(np.meshgrid(x, y), axis=-1), low + inset, low + extent - inset)
    values = enclosure.operative_temperatures(grid.reshape(-1, 2), times).reshape(len(times), len(y), len(x))
    to_air, (rows, columns) = ndimage.distance_transform_edt(np.isnan(values[0]), return_indices=True)
    filled = np.where(to_air < _OVERRUN, values[:, rows, columns], np.nan)
    return ComfortMap(x, y, filled, None if border is None else points)


def _outdoor_points(enclosure: EnclosureField) -> Floats:
    """What a map outdoors must cover, (n, 2) in metres: the body, what stands in front of it, and as much behind."""
    mesh = enclosure.outline.mesh
    points = mesh.origin + mesh.points
    centre = points.mean(axis=0)
    reach = _OUTDOOR_MARGIN * np.abs(enclosure.eyes - centre).max(axis=0, initial=_LEAST_REACH * mesh.extent)
    return np.vstack([points, centre + reach, centre - reach])


def operative_bands(maps: list[ComfortMap]) -> Floats:
    """The edges of the colour bands, °C, for all these maps at all their times."""
    values = np.hstack([each.values.reshape(len(each.values), -1) for each in maps])
    ends = np.nanpercentile(values, [_OUTLYING, 100 - _OUTLYING], axis=1)
    slack = max(_LEAST_SPAN - np.ptp(ends), 0) / 2
    return style.temperature_bands(ends.min() - slack, ends.max() + slack)


def _field_at(result: Result, plot: str, time: float | None) -> SectionField:
    section_field_of(result, plot)
    if not result.enclosures:
        raise NotApplicable(f"{plot}: the case has no enclosure. Give the boundaries of the room an `enclosure`.")
    return field_of(result, plot, SectionField, time)


def _bar_below(builder: FigureBuilder, ax: Axes, colours: ScalarMappable, drop: float, extend: str) -> Colorbar:
    """`drop` is the points that are taken already."""
    height = inches_of(ax)[1]
    place = ax.inset_axes((0, -(_BAR_DROP + drop / _POINTS_AN_INCH) / height, 1, _BAR / height))
    return builder.figure.colorbar(colours, cax=place, orientation="horizontal", extend=extend)


def draw_comfort(builder: FigureBuilder, result: Result, time: float | None = None) -> None:
    field = _field_at(result, "comfort", time)
    maps = comfort_maps(result, [field.time])
    if not maps:
        raise NotApplicable("comfort: no enclosure has one air temperature. Add an occupant, who names it.")
    view = section_view(result)
    unit = view.mesh_view.unit
    bands = operative_bands(maps)
    norm = BoundaryNorm(bands, OPERATIVE_COLOURS.N, extend="both")
    corners = np.concatenate([np.column_stack([each.x[[0, -1]], each.y[[0, -1]]]) for each in maps]) / unit
    view.mesh_view = view.mesh_view.including(corners)
    ax = section_axes(builder, view.mesh_view, f"Operative temperature, {Clock.of(result).moment(field.time)}")
    for each in maps:
        grid = each.x / unit, each.y / unit, each.values[0]
        drawn = ax.contourf(*grid, bands, cmap=OPERATIVE_COLOURS, norm=norm, extend="both", zorder=-1)
        drawn.set_in_layout(False)
        if each.border is not None:
            drawn.set_clip_path(Path(each.border / unit), ax.transData)
    shading = Shading(view.mesh_view, field, temperature_range([field]), inches_of(ax))
    shading.draw_colours(ax, field)
    felt = values_at(result, Kind.OPERATIVE, view.case.occupants, field.time)
    view.draw_occupants(ax, style.LabelPlacer(ax), {name: degrees(value) for name, value in felt.items()})
    taken_by_bar = shading.draw_scale(builder, [ax])
    bar = _bar_below(builder, ax, ScalarMappable(norm, OPERATIVE_COLOURS), taken_by_bar, "both")
    style.label_bar(bar, "operative temperature (°C)")
    bar.set_ticks(list(style.roundest(bands, 10)))


def draw_radiation(builder: FigureBuilder, result: Result, time: float | None = None) -> None:
    field = _field_at(result, "radiation", time)
    view = section_view(result)
    ax = section_axes(builder, view.mesh_view, f"Net radiation, {Clock.of(result).moment(field.time)}")
    view.mesh_view.draw_area(ax, np.arange(len(view.mesh_view.mesh.cells)), style.FAINT, "")
    surfaces = [enclosure.net_fluxes(field.time) for enclosure in result.enclosures]
    lines = np.concatenate([lines for lines, _ in surfaces])
    fluxes = np.concatenate([fluxes for _, fluxes in surfaces])
    most = max(float(np.abs(fluxes).max()), _LEAST_FLUX)
    colours = ScalarMappable(Normalize(-1, 1), style.TEMPERATURE_COLOURS)
    shades = colours.to_rgba(_signed_root(fluxes / most))
    drawn = LineCollection(list(lines / view.mesh_view.unit), colors=shades, linewidths=4.5, zorder=3, capstyle="round")
    ax.add_collection(drawn, autolim=False)
    bar = _bar_below(builder, ax, colours, 0, "neither")
    style.label_bar(bar, "net radiation into the surface (W/m²)")
    ticks = np.array([float(f"{most * share:.1g}") for share in _FLUX_TICKS])
    ticks = np.concatenate([-ticks[::-1], [0], ticks])
    bar.set_ticks(list(_signed_root(ticks / most)), labels=[style.short(tick) for tick in ticks])
    names = [name for name, boundary in view.case.boundaries.items() if boundary.enclosure]
    totals = values_in_words(result, Kind.RADIATION, names, field.time)
    entries = [Line2D([], [], linestyle="none", label=f"{literal(name)}: {total}") for name, total in totals.items()]
    style.legend(ax, entries, drop=84)


def _signed_root(shares: Floats) -> Floats:
    """The scale of the net radiation, since a radiator gives off ten times what a wall takes up."""
    return np.asarray(np.sign(shares) * np.sqrt(np.abs(shares)))

"""The plots of a wall."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from femroom.arrays import Floats
from femroom.case.resolved import Layer, Wall
from femroom.fem.field import WallField
from femroom.labels import Kind
from femroom.mesh.line import LineMesh
from femroom.output.colours import part_colours
from femroom.output.plots import style
from femroom.output.plots.builder import CHART, FigureBuilder, Size, inches_of
from femroom.output.plots.clock import Clock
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

_GEOMETRY: Size = (CHART[0], 2.3)
_MESH: Size = (CHART[0], 1.5)
_ANIMATION: Size = (5.4, 3.0)
_SIDE = 0.07  # of the thickness: the room for a boundary's name
_NARROWEST_NAMED = 0.13  # inches: a line of text
_NAME_MARGIN = 0.05  # inches
# More marks than these run together.
_MOST_NODES_MARKED = 200
_MOST_ENDS_MARKED = 5000

# Heights, in shares of the Axes'.
_SENSOR_HEIGHT = 0.15
_ENDS_HEIGHT = 0.25
_LOW_NAME = 0.26
_HIGH_NAME = 0.72

# In shares of the span of temperatures.
_WARM_FACE = 0.55  # a face that is warmer has its name below its temperature
_ROOM_BELOW = 0.1
_ROOM_ABOVE = 0.32  # for the layers' names

_UNIFORM = 1e-6  # K; a smaller span is rounding
_UNIFORM_SPAN = 5.0  # K, shown in its place
_LABEL_REACH = 0.03  # of the thickness: half the width of a temperature's label
_STEEP = 0.01  # of the Axes' height: a curve that rises more over that reach would run through the label


class WallView:
    """A resolved wall on its mesh."""

    def __init__(self, subject: Preview | Result) -> None:
        geometry = geometry_of(subject)
        assert isinstance(subject.resolved, Wall) and isinstance(geometry.mesh, LineMesh)
        self.case = subject.resolved
        self.mesh = geometry.mesh
        self.names = geometry.region_names
        self.unit = self.case.unit
        thicknesses = [layer.thickness or 0.0 for layer in self.case.layers]
        self.edges: Floats = np.cumsum([0.0, *thicknesses]) / self.unit

    def draw(
        self,
        ax: Axes,
        title: str,
        remarks: dict[str, str] | None = None,
        y: str = "",
        heights: Sequence[float] = (0.5, 0.5),
    ) -> list[Artist]:
        """The layers and the faces. Returns each layer's entry for a legend.

        `remarks` go behind the boundaries' names, which stand at `heights`. `y` is the label of the y axis, if any.
        """
        side = _SIDE * (self.edges[-1] or 1)
        ax.set_xlim(-side, self.edges[-1] + side)
        style.label_axes(ax, f"x ({self.case.length_unit})", y, grid=False)
        style.set_title(ax, title)
        if not y:
            ax.set(yticks=[], ylim=(0, 1))
            ax.spines["left"].set_visible(False)
        boundaries = {str(boundary.at): name for name, boundary in self.case.boundaries.items()}
        places = {"start": (-side / 2, heights[0]), "end": (self.edges[-1] + side / 2, heights[1])}
        for face, place in places.items():
            name = boundaries.get(face, "")
            label = literal(name, 20) or "insulated"
            if remark := (remarks or {}).get(name):
                label += f": {remark}"
            _write(ax, label, place, (0, 0), rotation=90, color=style.GREY)
        return [self._draw_layer(ax, index, fill) for index, fill in enumerate(part_colours(self.case))]

    def _draw_layer(self, ax: Axes, index: int, fill: str) -> Artist:
        layer = self.case.layers[index]
        start, end = self.edges[index : index + 2]
        label = f"{literal(self.names[index], 30)}: {self._description(layer)}"
        if start == end:
            is_heating = layer.resistance is None and layer.sd is None
            colour = style.WARM if is_heating else style.INK
            dashes = "--" if is_heating else ":"
            return ax.axvline(start, color=colour, linestyle=dashes, linewidth=1.3, label=label, zorder=1.5)
        inches = (end - start) / np.ptp(ax.get_xlim()) * inches_of(ax)[0]
        if inches > _NARROWEST_NAMED:
            name = literal(self.names[index], 24)
            fits_level = inches >= style.text_width(name) + _NAME_MARGIN
            _write(ax, name, ((start + end) / 2, 1), (0, -5), rotation=0 if fits_level else 90)
        return ax.axvspan(start, end, facecolor=fill, edgecolor="white", linewidth=0.6, label=label, zorder=0)

    def _description(self, layer: Layer) -> str:
        if layer.resistance is not None:
            return f"{short(layer.resistance)} m²·K/W"
        if not layer.thickness:
            return "heating plane" if layer.sd is None else f"foil, sd {short(layer.sd)} m"
        thickness = f"{short(layer.thickness / self.unit, 4)} {self.case.length_unit}"
        return thickness if layer.filling == layer.name else f"{thickness} of {literal(layer.filling or 'air', 30)}"

    def draw_profile(self, ax: Axes, field: WallField, **look: object) -> Line2D:
        profile = field.profile()
        (line,) = ax.plot(profile.distance / self.unit, profile.temperature, color=style.INK, linewidth=1.8)
        line.set(**look)
        return line

    def cell_nodes(self, interfaces: bool) -> Floats:
        """Where a wall that is solved as a circuit has its nodes, in metres. Its mesh is of half cells."""
        every = 1 if interfaces else 2
        starts = self.mesh.x[:-1]
        return np.concatenate([starts[self.mesh.region == layer][1::every] for layer in range(len(self.names))])


def _write(ax: Axes, text: str, place: tuple[float, float], offset: tuple[float, float], **look: object) -> None:
    """`place` is an x, and a share of the Axes' height."""
    style.annotate(ax, text, place, offset, xycoords=ax.get_xaxis_transform(), **look)


def _fit_temperatures(ax: Axes, lowest: float, highest: float) -> None:
    span = highest - lowest if highest - lowest > _UNIFORM else _UNIFORM_SPAN
    ax.set_ylim(lowest - _ROOM_BELOW * span, highest + _ROOM_ABOVE * span)
    ax.ticklabel_format(axis="y", useOffset=False)


def _unnamed(layers: list[Artist]) -> list[Artist]:
    """The planes and bare resistances, which have no room for a name."""
    return [layer for layer in layers if isinstance(layer, Line2D)]


def draw_geometry(builder: FigureBuilder, subject: Preview | Result) -> None:
    view = WallView(subject)
    ax = builder.axes(_GEOMETRY)
    conditions = {name: condition_of(boundary) for name, boundary in view.case.boundaries.items()}
    handles = view.draw(ax, title_of(subject.case), conditions)
    placer = style.LabelPlacer(ax)
    for name, sensor in view.case.sensors.items():
        if sensor.position is None:
            continue
        place = (sensor.position / view.unit, _SENSOR_HEIGHT)
        ax.plot(*place, "o", color=style.INK, markersize=5.5, markeredgecolor="white")
        label = literal(name, 30)
        if placer.admits(place, label):
            style.annotate(ax, label, place, (0, -5), path_effects=style.HALO)
    style.legend(ax, handles)


def draw_mesh(builder: FigureBuilder, result: Result) -> None:
    field_of(result, "mesh", WallField)  # without one, its geometry is not that of the solve
    view = WallView(result)
    ax = builder.axes(_MESH)
    handles = _unnamed(view.draw(ax, mesh_title(result)))
    ends = view.mesh.x
    if view.case.mesh.cells is not None:
        ends = np.setdiff1d(ends, view.cell_nodes(interfaces=False))
    x = ends[:: 1 + len(ends) // _MOST_ENDS_MARKED] / view.unit
    y = np.full(len(x), _ENDS_HEIGHT)
    handles += ax.plot(x, y, "|-", color=style.INK, linewidth=0.8, markersize=12, label="ends of the elements")
    style.legend(ax, handles)


def draw_field(builder: FigureBuilder, result: Result, time: float | None) -> None:
    field = field_of(result, "field", WallField, time)
    view = WallView(result)
    ax = builder.axes()
    temperatures = field.profile().temperature
    is_warm = temperatures[[0, -1]] - temperatures.min() > _WARM_FACE * np.ptp(temperatures)
    heights = np.where(is_warm, _LOW_NAME, _HIGH_NAME).tolist()
    flows = values_in_words(result, Kind.FLOW, view.case.boundaries, field.time)
    handles = _unnamed(view.draw(ax, field_title(result, field.time), flows, style.TEMPERATURE_LABEL, heights))
    view.draw_profile(ax, field)
    _fit_temperatures(ax, temperatures.min(), temperatures.max())
    if view.case.mesh.cells is not None:
        handles += _mark_nodes(ax, view, field)
    _write_temperatures(ax, view, field)
    style.legend(ax, handles)


def _mark_nodes(ax: Axes, view: WallView, field: WallField) -> list[Line2D]:
    """Those of a wall that is solved as a circuit."""
    x = view.cell_nodes(view.case.mesh.interfaces)
    if len(x) > _MOST_NODES_MARKED:
        return []
    return ax.plot(x / view.unit, field.temperature(x), "o", color=style.WARM, markersize=5, label="circuit nodes")


def _write_temperatures(ax: Axes, view: WallView, field: WallField) -> None:
    """At the hottest point, the faces and the interfaces, each on the side where the curve is lower."""
    placer = style.LabelPlacer(ax)
    start, *interfaces, end = view.edges * view.unit
    profile = field.profile()
    places = [profile.distance[profile.temperature.argmax()], start, end, *interfaces]
    reach = end * np.array([-_LABEL_REACH, _LABEL_REACH])
    for x, temperature in zip(places, field.temperature(places)):
        point = (x / view.unit, temperature)
        label = degrees(temperature).removesuffix(" °C")
        if not placer.admits(point, label):
            continue
        ax.plot(*point, "o", color=style.INK, markersize=3.5)
        before, after = field.temperature(np.clip(x + reach, 0, end))
        is_steep = max(before, after) - temperature > _STEEP * np.ptp(ax.get_ylim())
        side = np.sign(before - after) if is_steep else 0
        style.annotate(ax, label, point, (2 * side, 5), bbox=style.PLATE)


def draw_snapshots(builder: FigureBuilder, result: Result) -> None:
    """All on one Axes."""
    fields = some_snapshots(result, WallField, SNAPSHOTS)
    view = WallView(result)
    clock = Clock.of(result)
    ax = builder.axes()
    planes = _unnamed(view.draw(ax, "Profiles through time", y=style.TEMPERATURE_LABEL))
    colours = colormaps["plasma"](np.linspace(0.75, 0, len(fields)))  # its last quarter is too pale for a line
    lines = [
        view.draw_profile(ax, field, color=colour, linewidth=1.5, label=clock.moment(field.time))
        for field, colour in zip(fields, colours)
    ]
    temperatures = np.concatenate([line.get_ydata() for line in lines])
    _fit_temperatures(ax, temperatures.min(), temperatures.max())
    style.legend(ax, [*lines, *planes])
    for spare in builder.panels[1:]:
        spare.set_axis_off()


def start_animation(builder: FigureBuilder, result: Result) -> Painter:
    fields = snapshots_of(result, "animation", WallField)
    view = WallView(result)
    ax = builder.axes(_ANIMATION)
    view.draw(ax, title_of(result.case), y=style.TEMPERATURE_LABEL)
    line = view.draw_profile(ax, fields[0])
    _fit_temperatures(ax, *temperature_range(fields))

    def paint(index: int) -> list[Artist]:
        line.set_ydata(fields[index].profile().temperature)
        return [line]

    return paint

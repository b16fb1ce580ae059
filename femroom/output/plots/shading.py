"""Temperatures over a section, as bands of colour and isotherms.

They are drawn from a regular grid, so that the cost does not grow with the mesh.
"""

from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm
from matplotlib.contour import QuadContourSet
from numpy.typing import NDArray
from scipy import ndimage, sparse

from femroom.arrays import Floats, Ints
from femroom.fem.field import Geometry, Lattice, SectionField
from femroom.geometry.plane import cross
from femroom.mesh.triangles import CORNERS, barycentric
from femroom.output.plots import style
from femroom.output.plots.builder import FigureBuilder, Size
from femroom.output.plots.section_view import MeshView
from femroom.output.plots.style import short

_POINTS_AN_INCH = 75
_LABEL_ROOM = 0.11  # inches to the outline, and to the next isotherm
_BAR = 0.14  # inches
_LOWEST_FOR_A_BAR = 1.6  # inches; a lower section gets its colour bar below
_FINE_MESH = 40_000  # cells; past this, they are too small for their curvature to show
_RASTERS: "WeakKeyDictionary[Geometry, dict[tuple[int, int, int, bytes | None], Raster]]" = WeakKeyDictionary()
"""Plots of one size share their raster, for as long as the result lives."""


class Shading:
    """Draws the fields of one run on one scale, at a resolution that suits Axes of this size."""

    def __init__(self, mesh_view: MeshView, field: SectionField, span: tuple[float, float], size: Size) -> None:
        self.mesh_view, self.levels, self._size = mesh_view, style.temperature_bands(*span), mesh_view.size(size)
        columns, rows = (max(int(inches * _POINTS_AN_INCH), 40) for inches in self._size)
        window = mesh_view.window
        rasters = _RASTERS.setdefault(field.geometry, {})
        key = (field.order, columns, rows, None if window is None else window.tobytes())
        if key not in rasters:
            rasters[key] = Raster(field, columns, rows, window)
        self._raster = rasters[key]
        self._x, self._y = self._raster.x / mesh_view.unit, self._raster.y / mesh_view.unit
        self._norm = BoundaryNorm(self.levels, style.TEMPERATURE_COLOURS.N)
        inner = self.levels[(self.levels > span[0]) & (self.levels < span[1])]
        self.isotherms = style.roundest(inner[~np.isclose(inner[:, None], span, 0, 1e-3 * np.ptp(span)).any(axis=1)])

    def banded(self, field: SectionField) -> Floats:
        """The field on the grid, within the range of the bands."""
        # A field that rests on a level, as a start often does, must not flicker between two bands.
        nudge = 1e-4 * (self.levels[-1] - self.levels[0])
        return np.asarray(np.clip(self._raster.sample(field) + nudge, self.levels[0] + nudge, self.levels[-1]))

    def draw_pixels(self, ax: Axes) -> "PixelBands":
        """The same bands for an animation, which sets their `values` for each frame."""
        colours = style.TEMPERATURE_COLOURS(self._norm((self.levels[:-1] + self.levels[1:]) / 2))
        bands = PixelBands(self._x, self._y, self.levels, np.rint(255 * np.asarray(colours)).astype(np.uint8))
        ax.add_artist(bands)
        bands.set_clip_path(self.mesh_view.body, ax.transData)
        bands.set_in_layout(False)
        return bands

    def draw_colours(self, ax: Axes, field: SectionField) -> QuadContourSet:
        values = self.banded(field)
        bands = ax.contourf(
            self._x, self._y, values, self.levels, cmap=style.TEMPERATURE_COLOURS, norm=self._norm, algorithm="serial"
        )
        bands.set_clip_path(self.mesh_view.body, ax.transData)
        bands.set_in_layout(False)
        return bands

    def draw_isotherms(self, ax: Axes, field: SectionField, placer: style.LabelPlacer, colour: str) -> None:
        if not len(self.isotherms):
            return
        values = self._raster.sample(field)
        lines = ax.contour(
            self._x, self._y, values, self.isotherms, colors=colour, algorithm="serial", negative_linestyles="solid"
        )
        lines.set(linewidth=0.55, alpha=0.75, zorder=3, in_layout=False)
        lines.set_clip_path(self.mesh_view.body, ax.transData)
        room = self._room_for_labels(values)
        for level, path in zip(self.isotherms, lines.get_paths()):
            points, label = np.asarray(path.vertices)[::4], f"{short(level, 9)}°"
            rooms = room[np.searchsorted(self._y[:-1], points[:, 1]), np.searchsorted(self._x[:-1], points[:, 0])]
            for index in np.argsort(-rooms)[:60:3]:
                if rooms[index] >= _LABEL_ROOM and placer.admits(points[index], label):
                    style.annotate(ax, label, points[index], (0, 0), fontsize=8, color=colour, path_effects=style.HALO)
                    break

    def draw_isotherm(self, ax: Axes, field: SectionField, level: float, colour: str) -> bool:
        """One that stands out, at `level` °C. Returns whether it is in the picture."""
        values = self._raster.sample(field)
        if not values.min() < level < values.max():
            return False
        line = ax.contour(self._x, self._y, values, [level], colors=colour, algorithm="serial", linestyles="solid")
        line.set(linewidth=2, zorder=4, in_layout=False)
        line.set_clip_path(self.mesh_view.body, ax.transData)
        return True

    def _room_for_labels(self, values: Floats) -> Floats:
        """Inches around each grid point. clabel would put labels outside the body, and on each other."""
        pitch = np.divide(self._size[::-1], values.shape)
        to_outline = ndimage.distance_transform_edt(np.pad(self._raster.inside, 1), pitch)[1:-1, 1:-1]
        step = np.diff(self.isotherms).min(initial=np.ptp(self.levels))
        room: Floats = np.minimum(to_outline, step / (np.hypot(*np.gradient(values, *pitch)) + 1e-12))
        return room

    def draw_scale(self, builder: FigureBuilder, panels: list[Axes]) -> float:
        """The colour bar. Returns the points that it takes up below the x axis."""
        colours, (width, height) = ScalarMappable(self._norm, style.TEMPERATURE_COLOURS), self._size
        is_below = len(panels) == 1 and height < min(_LOWEST_FOR_A_BAR, width / 3)
        if is_below:
            place = panels[0].inset_axes((0, -0.68 / height, 1, _BAR / height))
            bar = builder.figure.colorbar(colours, cax=place, orientation="horizontal")
        elif len(panels) == 1 and builder.is_own:
            bar = builder.figure.colorbar(colours, cax=panels[0].inset_axes((1 + 0.15 / width, 0, _BAR / width, 1)))
        else:
            bar = builder.figure.colorbar(colours, ax=panels, fraction=0.04, pad=0.03, aspect=28)
        ticks = [self.levels.mean()] if len(self.levels) == 2 else style.roundest(self.levels)
        style.label_bar(bar, style.TEMPERATURE_LABEL)
        bar.set_ticks(list(ticks))
        return 48 * is_below


class PixelBands(Artist):
    """Bands of colour, found pixel by pixel from `values` on a grid. That is far quicker than tracing them."""

    def __init__(self, x: Floats, y: Floats, levels: Floats, colours: NDArray[np.uint8]) -> None:
        super().__init__()
        self._corners, self._levels = np.array([[x[0], y[0]], [x[-1], y[-1]]]), levels
        self._colours = np.ascontiguousarray(colours).view(np.uint32)[:, 0]
        self.values: Floats = np.zeros((len(y), len(x)))

    def draw(self, renderer: RendererBase) -> None:
        scale = renderer.get_image_magnification()
        low, high = self.get_transform().transform(self._corners) * scale
        window = self.axes.bbox.get_points() * scale if self.axes else np.array([low, high])
        first, last = np.floor(np.maximum(low, window[0])), np.ceil(np.minimum(high, window[1]))
        if not self.get_visible() or (last <= first).any():
            return
        x, y = ((np.arange(a, b) + 0.5 - start) / (end - start) for a, b, start, end in zip(first, last, low, high))
        values = _rows_at(_rows_at(self.values.T, x).T, y)
        pixels = self._colours[np.searchsorted(self._levels[1:-1], values)]
        context = renderer.new_gc()
        context.set_clip_path(self.get_clip_path())  # type: ignore[arg-type]
        renderer.draw_image(context, first[0] / scale, first[1] / scale, pixels[..., None].view(np.uint8))
        context.restore()


def _rows_at(values: Floats, shares: Floats) -> Floats:
    """Interpolated at these shares of the way from the first row to the last."""
    places = np.clip(shares, 0, 1) * (len(values) - 1)
    below = np.minimum(places.astype(np.int64), len(values) - 2)
    values = np.ascontiguousarray(values)
    rows = np.diff(values, axis=0).take(below, axis=0)
    rows *= (places - below)[:, None]  # in place, since this is much of an animation's time
    rows += values.take(below, axis=0)
    return np.asarray(rows)


def lattice_of(field: SectionField) -> Lattice:
    """The field on straight triangles: its own lattice, or the cells themselves where they are very fine."""
    mesh = field.geometry.triangles
    if len(mesh.cells) < _FINE_MESH:
        return field.lattice()
    space = field.geometry.space(1)
    temperature = np.empty(space.size)
    temperature[space.dofs] = field.cell_temperature(space.all_cells, CORNERS)
    return Lattice(space.points, space.dofs.astype(np.int64), mesh.region, temperature)


def lattice_flux(field: SectionField) -> Floats:
    """The heat flux in W/m² at the centre of each triangle of `lattice_of`."""
    count = len(field.geometry.mesh.cells)
    if count < _FINE_MESH:
        return field.lattice_flux()
    return field.cell_flux(np.arange(count), np.full((1, 2), 1 / 3))[:, 0]


class Raster:
    """Samples the fields of one run. Outside the body it repeats the nearest value, for clipping."""

    def __init__(self, field: SectionField, columns: int, rows: int, window: Floats | None = None) -> None:
        lattice = lattice_of(field)
        low, high = (lattice.points.min(axis=0), lattice.points.max(axis=0)) if window is None else window
        self.x, self.y = np.linspace(low[0], high[0], columns), np.linspace(low[1], high[1], rows)
        points = (lattice.points - low) / (high - low) * (columns - 1, rows - 1)
        corners, weights = np.zeros((rows, columns, 3), np.int64), np.zeros((rows, columns, 3))
        # First the nearest vertices, which stand in where a part is too thin to cover any grid point.
        nearest = np.rint(points).astype(np.int64)
        shown = np.flatnonzero(((nearest >= 0) & (nearest < (columns, rows))).all(axis=1))
        column, row = nearest[shown].T
        corners[row, column, 0], weights[row, column, 0] = shown, 1
        triangle, (column, row), shares = _covered(points[lattice.triangles], (columns - 1, rows - 1))
        corners[row, column], weights[row, column] = lattice.triangles[triangle], shares
        self.inside = np.zeros((rows, columns), bool)
        self.inside[row, column] = True
        source = ndimage.distance_transform_edt(
            np.asarray(weights @ np.ones(3) == 0), return_distances=False, return_indices=True
        )
        nearest = (source[0] * columns + source[1]).ravel()
        entries = (each.reshape(-1, 3).take(nearest, axis=0).ravel() for each in (weights, corners))
        self._matrix = sparse.csr_array((*entries, 3 * np.arange(len(nearest) + 1)), (len(nearest), len(points)))

    def sample(self, field: SectionField) -> Floats:
        """(rows, columns) of °C."""
        values: Floats = (self._matrix @ lattice_of(field).temperature).reshape(self.inside.shape)
        return values


def _covered(corners: Floats, most: tuple[int, int]) -> tuple[Ints, Ints, Floats]:
    """Each point with whole coordinates from 0 to `most` in a triangle: the triangle, (2, n) points, and weights."""
    a, b, c = corners.transpose(1, 0, 2)
    first = np.maximum(np.ceil(np.minimum(np.minimum(a, b), c) - 1e-9), 0).astype(np.int64)
    last = np.minimum(np.floor(np.maximum(np.maximum(a, b), c) + 1e-9), most).astype(np.int64)
    counts = np.maximum(last - first + 1, 0)
    along, across = b - a, c - a
    area = cross(along, across)
    sizes = counts[:, 0] * counts[:, 1] * (area != 0)
    triangle = np.repeat(np.arange(len(sizes)), sizes)
    row, column = np.divmod(np.arange(len(triangle)) - (np.cumsum(sizes) - sizes)[triangle], counts[triangle, 0])
    # The weights are linear in the column and the row. Flat arrays are several times quicker here than pairs.
    start = first - a
    u, v = (
        (np.repeat(cross(start, side), sizes) + column * side[triangle, 1] - row * side[triangle, 0]) / area[triangle]
        for side in (across, -along)
    )
    inside = np.flatnonzero((u >= -1e-9) & (v >= -1e-9) & (u + v <= 1 + 1e-9))
    points = first[triangle[inside]].T + np.array([column[inside], row[inside]])
    return triangle[inside], points, barycentric(np.column_stack([u[inside], v[inside]]))

"""Every plot that applies to a result or a sweep, as a figure and as a PNG file. None needs a display."""

import io
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from femroom.geometry.loops import Tracing
from femroom.mesh.tagged import TaggedMesh
from femroom.output.plots import condensation, searches, section, series
from femroom.output.plots.builder import DPI, FigureBuilder, NotApplicable, sheet
from femroom.output.plots.comfort import draw_comfort, draw_radiation
from femroom.output.plots.drawing import draw_layers
from femroom.output.plots.kinds import plots_of
from femroom.output.plots.sweeps import draw_sweep
from femroom.output.text.headlines import sweep_columns
from femroom.result import Preview, Result, Sweep

FRONT = "front."
"""Begins the stem of a picture that is drawn for the first pages of the report, and gets no file."""
_SLOWEST = ("field", "comfort", "snapshots", "heat_flow")  # drawn first, so that two processes finish together
_FRONT_DPI = 190  # they are printed at their full size
_COMPRESSION = 3  # of zlib's 9 levels; the higher ones are slow, and save little


def draw_geometry(builder: FigureBuilder, subject: Preview | Result) -> None:
    plots_of(subject.case).geometry(builder, subject)


def draw_field(builder: FigureBuilder, result: Result, time: float | None = None) -> None:
    plots_of(result.case).field(builder, result, time)


def draw_mesh(builder: FigureBuilder, result: Result) -> None:
    plots_of(result.case).mesh(builder, result)


def draw_snapshots(builder: FigureBuilder, result: Result) -> None:
    plots_of(result.case).snapshots(builder, result)


_BY_STEM: dict[str, Callable[[FigureBuilder, Result], None]] = {
    "geometry": draw_geometry,
    "field": draw_field,
    "glaser": condensation.draw_glaser,
    "condensate": condensation.draw_condensate,
    "comfort": draw_comfort,
    "radiation": draw_radiation,
    "mesh": draw_mesh,
    "snapshots": draw_snapshots,
    "temperatures": series.draw_temperatures,
    "power": series.draw_power,
    "bisection": searches.draw_bisection,
    "heat_flow": section.draw_heat_flow,
    "surface_temperature": section.draw_surface_temperature,
    "convergence": searches.draw_convergence,
    "iterates": searches.draw_iterates,
}


def figures(subject: Result | Sweep) -> dict[str, Figure]:
    """By file stem. A sweep's stems hold names of results, which may be unsafe as file names."""
    found = {}
    for stem, draw in _plots(subject).items():
        with suppress(NotApplicable):
            found[stem] = _figure(draw)
    return found


def pictures(subject: Result | Sweep) -> dict[str, bytes]:
    """All that the report shows, as PNG files by their stems."""
    return {stem: picture for stem, job in picture_jobs(subject).items() if (picture := job()) is not None}


def picture_jobs(subject: Result | Sweep) -> dict[str, Callable[[], bytes | None]]:
    """For each of `pictures`, a function that draws it, or gives None where it does not apply."""
    jobs: dict[str, Callable[[], bytes | None]] = {}
    if isinstance(subject, Result):
        for name, draw in plots_of(subject.case).front.items():
            jobs[FRONT + name] = partial(_picture, _of(subject, draw), _FRONT_DPI)
    plots = sorted(_plots(subject).items(), key=lambda plot: plot[0] not in _SLOWEST)
    return jobs | {stem: partial(_picture, draw, DPI) for stem, draw in plots}


def _plots(subject: Result | Sweep) -> dict[str, Callable[[FigureBuilder], None]]:
    if isinstance(subject, Sweep):
        return {f"sweep.{name}": partial(draw_sweep, sweep=subject, name=name) for name in sweep_columns(subject)}
    return {stem: _of(subject, draw) for stem, draw in _BY_STEM.items()}


def _of(result: Result, draw: Callable[[FigureBuilder, Result], None]) -> Callable[[FigureBuilder], None]:
    return lambda builder: draw(builder, result)


def _picture(draw: Callable[[FigureBuilder], None], dpi: float) -> bytes | None:
    try:
        return png(_figure(draw), dpi)
    except NotApplicable:
        return None


def figure_of(stem: str, result: Result) -> Figure:
    return _figure(_BY_STEM[stem], result)


def geometry_figure(preview: Preview) -> Figure:
    return _figure(draw_geometry, preview)


def tags_figure(mesh: TaggedMesh) -> Figure:
    return _figure(section.draw_tags, mesh)


def drawing_figure(layers: dict[str, Tracing], unit: float, unit_name: str) -> Figure:
    return _figure(draw_layers, layers, unit, unit_name)


def png(figure: Figure, dpi: float = DPI) -> bytes:
    """Drawn on the shared sheet where it fits, since that has measured the figure's text already."""
    file = io.BytesIO()
    renderer = sheet()
    width, height = figure.canvas.get_width_height()
    if dpi == figure.dpi == DPI and width <= renderer.width and height <= renderer.height:
        renderer.clear()  # type: ignore[no-untyped-call]
        figure.draw(renderer)
        pixels = np.asarray(renderer.buffer_rgba())[-height:, :width]  # type: ignore[no-untyped-call]
        Image.fromarray(pixels).convert("RGB").save(file, "PNG", dpi=(dpi, dpi), compress_level=_COMPRESSION)
    else:
        figure.savefig(file, format="png", dpi=dpi, pil_kwargs={"compress_level": _COMPRESSION})
    return file.getvalue()


def _figure(draw: Callable[..., None], *arguments: Any) -> Figure:
    builder = FigureBuilder()
    draw(builder, *arguments)
    return builder.finish()

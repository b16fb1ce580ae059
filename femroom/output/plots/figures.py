"""Picks each plot's drawing by the kind of case, and makes every plot that applies. None needs a display."""

import io
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from femroom.case.resolved import Case, Circuit, Network, Radiator, Section, Wall
from femroom.errors import CaseError
from femroom.fem.field import Geometry, SectionField
from femroom.geometry.loops import Tracing
from femroom.labels import Kind, Phase
from femroom.mesh.tagged import TaggedMesh
from femroom.output.plots import condensation, searches, section, series, wall
from femroom.output.plots.builder import DPI, FigureBuilder, NotApplicable, sheet
from femroom.output.plots.circuit import draw_circuit
from femroom.output.plots.clock import Clock
from femroom.output.plots.comfort import draw_comfort, draw_radiation
from femroom.output.plots.drawing import draw_layers
from femroom.output.plots.radiator import draw_radiator
from femroom.output.plots.section_view import SectionView
from femroom.output.plots.subject import field_of, field_title, nearest, snapshots_of
from femroom.output.plots.sweeps import draw_sweep
from femroom.output.text.headlines import labels_of, sweep_columns, title_of
from femroom.result import Result, Sweep
from femroom.simulation.preview import Preview, preview

_SNAPSHOTS = 6


def draw_geometry(builder: FigureBuilder, case: Case, geometry: Geometry | None) -> None:
    if isinstance(case, Radiator):
        draw_radiator(builder, case)
    elif isinstance(case, Circuit):
        draw_circuit(builder, case, title_of(case.given))
    else:
        assert geometry is not None
        if isinstance(case, Section):
            section.draw_geometry(builder, SectionView(case, geometry))
        else:
            wall.draw_geometry(builder, wall.WallView(case, geometry))


def draw_solved_geometry(builder: FigureBuilder, result: Result) -> None:
    case, geometry = result.resolved, None if result.field is None else result.field.geometry
    try:
        if geometry is None and isinstance(case, Section | Wall):
            geometry = preview(result.case).geometry
        draw_geometry(builder, case, geometry)
    except CaseError as error:  # a saved result may have been moved away from its files
        raise NotApplicable(str(error)) from None


def draw_field(builder: FigureBuilder, result: Result, time: float | None = None) -> None:
    if isinstance(result.resolved, Circuit):
        _draw_circuit_state(builder, result.resolved, result, time)
        return
    field = field_of(result, "field")
    if time is not None:
        fields = snapshots_of(result, "time")
        field = fields[nearest([each.time or 0.0 for each in fields], time)]
    if isinstance(field, SectionField):
        section.draw_field(builder, result, field)
    else:
        wall.draw_field(builder, result, field)


def _draw_circuit_state(builder: FigureBuilder, case: Circuit, result: Result, time: float | None) -> None:
    if time is not None:
        if not result.series:
            raise NotApplicable("time: the case is steady. Leave the time out, or add a [transient].")
        times = np.union1d(result.series["time"], result.curves.get("time", [])).tolist()
        time = times[nearest(times, time)]
    elif result.series and all(label.phase is Phase.FINAL for label in labels_of(result, Kind.TEMPERATURE)):
        time = Clock.of(result).end
    draw_circuit(builder, case, field_title(result, time), result, time)


def draw_mesh(builder: FigureBuilder, result: Result) -> None:
    draw = section.draw_mesh if isinstance(field_of(result, "mesh"), SectionField) else wall.draw_mesh
    draw(builder, result, f"Mesh: {result.details.get('elements', 'elements')}, {result.unknowns:,} unknowns")


def draw_snapshots(builder: FigureBuilder, result: Result) -> None:
    fields, case = snapshots_of(result, "snapshots"), result.resolved
    assert isinstance(case, Network) and case.transient is not None
    is_section = isinstance(fields[0], SectionField)
    count = min(len(fields), (is_section and len(builder.panels)) or _SNAPSHOTS)
    # A run that settles changes most at its start.
    shares = np.linspace(1, 0, count)[::-1] ** (2.5 if case.transient.until is None else 1)
    chosen = np.arange(count) + np.rint(shares * (len(fields) - count)).astype(int)
    (section if is_section else wall).draw_snapshots(builder, result, [fields[index] for index in chosen])
    for spare in builder.panels[count if is_section else 1 :]:
        spare.set_axis_off()


_PLOTS: dict[str, Callable[[FigureBuilder, Result], None]] = {
    "geometry": draw_solved_geometry,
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
    if isinstance(subject, Sweep):
        return {f"sweep.{name}": _figure(draw_sweep, subject, name) for name in sweep_columns(subject)}
    found = {}
    for stem in _PLOTS:
        with suppress(NotApplicable):
            found[stem] = figure_of(stem, subject)
    return found


def figure_of(stem: str, result: Result) -> Figure:
    return _figure(_PLOTS[stem], result)


def geometry_figure(preview: Preview) -> Figure:
    return _figure(draw_geometry, preview.case, preview.geometry)


def tags_figure(mesh: TaggedMesh) -> Figure:
    return _figure(section.draw_tags, mesh)


def drawing_figure(layers: dict[str, Tracing], unit: float, unit_name: str) -> Figure:
    return _figure(draw_layers, layers, unit, unit_name)


def png(figure: Figure, dpi: float = DPI) -> bytes:
    file, renderer, (width, height) = io.BytesIO(), sheet(), figure.canvas.get_width_height()
    if dpi == figure.dpi == DPI and width <= renderer.width and height <= renderer.height:
        renderer.clear()  # type: ignore[no-untyped-call]
        figure.draw(renderer)
        pixels = np.asarray(renderer.buffer_rgba())[-height:, :width]  # type: ignore[no-untyped-call]
        Image.fromarray(pixels).convert("RGB").save(file, "PNG", dpi=(dpi, dpi), compress_level=3)
    else:
        figure.savefig(file, format="png", dpi=dpi, pil_kwargs={"compress_level": 3})
    return file.getvalue()


def _figure(draw: Callable[..., None], *arguments: Any) -> Figure:
    builder = FigureBuilder()
    draw(builder, *arguments)
    return builder.finish()

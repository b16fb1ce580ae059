"""How an answer was closed in on: a crossing's bisection, the mesh's refinement, a design's iterates."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullLocator

from femroom.arrays import Floats
from femroom.errors import CaseError, suggest
from femroom.labels import Kind
from femroom.output.plots import style
from femroom.output.plots.builder import FigureBuilder, NotApplicable
from femroom.output.plots.clock import axis_for
from femroom.output.plots.style import literal, short
from femroom.output.plots.subject import degrees, timed_case
from femroom.output.text.headlines import key_names
from femroom.output.text.readout import readout_of, shown_result
from femroom.result import Result, Row

_SMALLEST_RATIO = 1e-6  # an exact answer has an error of 0, which a log axis can't show
_MOST_TICKS_A_SIDE = 5


def draw_bisection(builder: FigureBuilder, result: Result, sensor: str | None = None) -> None:
    crossings = result.crossings
    if not crossings:
        raise NotApplicable("bisection: no time to a target was sought. Give a sensor a target, and a [transient].")
    if sensor is None:
        sensor = max(crossings, key=lambda name: bool(crossings[name].brackets))
    if sensor not in crossings:
        raise CaseError(f"{sensor}: no sensor with a target has this name. {suggest(sensor, crossings)}")
    crossing = crossings[sensor]
    time = result[Kind.TIME_TO.of(sensor).name]
    if time.value is None or not any(end > start for start, end in crossing.brackets):
        cause = "does not reach its target" if time.value is None else "is at its target without a search"
        table = "sensors" if sensor in timed_case(result).sensors else "occupants"
        raise NotApplicable(f"{table}.{sensor}: it {cause}, so nothing was bisected. Use plot.temperatures.")
    ax = builder.axes()
    offsets = np.array(crossing.brackets) - time.value
    steps = np.arange(len(offsets))
    ax.hlines(steps, offsets[:, 0], offsets[:, 1], color=style.COLD, linewidth=4, label="bracket", zorder=3)
    ax.axvspan(-time.error, time.error, color=style.WARM, alpha=0.12, linewidth=0, label="error of the answer")
    ax.axvline(0, color=style.WARM, linewidth=0.9, zorder=4)
    _scale_to_brackets(ax, np.diff(offsets)[:, 0])
    ax.set_ylim(len(steps) - 0.3, -0.7)
    ax.yaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    style.label_axes(ax, "seconds from the answer", "halvings")
    answer = f"{degrees(crossing.target)} after {shown_result(result, Kind.TIME_TO.of(sensor).name)}"
    style.set_title(ax, f"Bisection for {sensor}: {answer}")
    style.legend(ax)


def _scale_to_brackets(ax: Axes, widths: Floats) -> None:
    """A log scale to both sides of 0: each bracket is half of the last, so a linear one would hide most."""
    finest = int(np.floor(np.log10(widths[widths > 0].min())))
    widest = int(np.ceil(np.log10(widths.max())))
    ax.set_xscale("symlog", linthresh=10.0**finest)
    decades_a_tick = 1 + (widest - finest - 1) // _MOST_TICKS_A_SIDE
    powers = 10.0 ** np.arange(widest, finest, -decades_a_tick)
    ticks = [*-powers, 0, *powers[::-1]]
    ax.set_xticks(ticks, [short(tick) for tick in ticks])
    ax.set_xlim(-(10.0**widest), 10.0**widest)
    ax.xaxis.set_minor_locator(NullLocator())


def draw_convergence(builder: FigureBuilder, result: Result) -> None:
    meshes = result.convergence
    if len(meshes) < 2:
        raise NotApplicable("convergence: no mesh was refined. Lower accuracy.tolerance, or leave mesh.size out.")
    ax = builder.axes()
    unknowns = np.array([mesh.unknowns for mesh in meshes], dtype=float)
    ratios = np.clip([mesh.error_ratio for mesh in meshes], _SMALLEST_RATIO, 1 / _SMALLEST_RATIO)
    name = next(iter(key_names(result.case, Row({}, meshes[-1].results))), "")
    label = f"largest error estimate, with {literal(name)} beside it" if name else "largest error estimate"
    ax.plot(unknowns, ratios, "o-", color=style.COLD, label=label)
    ax.axhline(1, color=style.WARM, linestyle=style.DASHES, linewidth=1, label="tolerance")
    style.logarithmic(ax, "x", unknowns, (0.12, 0.4))
    style.logarithmic(ax, "y", np.append(ratios, 1), (0.1, 0.14))
    placer = style.LabelPlacer(ax)
    for mesh, point in reversed(list(zip(meshes, zip(unknowns, ratios)))):
        if name not in mesh.results:
            continue
        text = readout_of(result).converging(mesh.results[name])
        if placer.admits(point, text):
            style.annotate(ax, text, point, (6, 3), path_effects=style.HALO)
    style.label_axes(ax, "unknowns", "error ÷ tolerance")
    style.set_title(ax, f"Convergence over {len(meshes)} meshes")
    style.legend(ax)


def draw_iterates(builder: FigureBuilder, result: Result) -> None:
    design = result.design
    if design is None:
        raise NotApplicable("iterates: this result is of a single run. Give the result of femroom.design.")
    ax = builder.axes()
    inputs, values = np.array(design.iterates, dtype=float).reshape(-1, 2).T
    unit = result[design.target_name].unit if design.target_name in result else ""
    label, factor = axis_for(design.target_name, unit, np.append(values, design.target))
    values = values / factor
    target = design.target / factor
    order = np.argsort(inputs)
    ax.plot(inputs[order], values[order], "o-", color=style.COLD, linewidth=0.8, ms=5, label="runs, numbered in order")
    style.mark_missing(ax, inputs[np.isnan(values)], "no result")
    ax.axhline(target, color=style.WARM, linestyle=style.DASHES, linewidth=1, label="target")
    ax.plot(design.value, target, "o", color=style.WARM, ms=10, fillstyle="none", markeredgewidth=1.5, label="answer")
    ax.margins(0.06, 0.12)
    ax.ticklabel_format(useOffset=False)
    ax.autoscale_view()
    placer = style.LabelPlacer(ax)
    for number, point in enumerate(zip(inputs, values), 1):
        if not np.isnan(point[1]) and placer.admits(point, str(number)):
            style.annotate(ax, str(number), point, (0, 7), path_effects=style.HALO)
    style.label_axes(ax, literal(design.name), label)
    answer = readout_of(result).found_input(design)
    style.set_title(ax, f"{design.name} = {answer}, in {len(inputs)} runs ({design.method})")
    style.legend(ax)

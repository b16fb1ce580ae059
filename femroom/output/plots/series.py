"""Temperatures and heat flows through time."""

from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from femroom.arrays import Floats, even_pick
from femroom.labels import Kind, Label
from femroom.output.plots import style
from femroom.output.plots.builder import FigureBuilder, NotApplicable, Size
from femroom.output.plots.clock import DAY, Clock
from femroom.output.plots.kinds import plots_of
from femroom.output.plots.style import literal
from femroom.output.plots.subject import degrees, timed_case, watts
from femroom.output.text.readout import shown_result
from femroom.result import Result

_MOST_CURVES = len(style.LINE_COLOURS)
_LONG_RUN = 30 * DAY  # past this, the swings within a day blur into a band
_MOST_SWITCHES = 40  # and so do more switches than these
_START = 0.02  # the share of a run in which a flow may still be spiking after a jump
_DWARFED = 0.07  # of the largest flow: a few line widths
_NEGLIGIBLE = 1e-3  # of the largest flow: the default tolerance
_OFF = 1e-9  # of a heater's largest power: less is rounding
_LONGEST_STRETCH = 4  # in usual cycles, for one mean
_POINTS_A_DAY = 4  # a curve with more than these follows the days
_SETTLING_POINTS = 250  # as many as a curve may have without any swings
_SPIKE_ROOM = 0.3  # of the span of the settled values: how much of a spike is shown
_MARGIN = 0.05  # of that span
_HALF_CHART: Size = (6.4, 2.4)


class _Flow(NamedTuple):
    times: Floats
    values: Floats
    settled: Floats
    """The values after any spike at the start."""
    colour: str
    label: str


def _curves(result: Result, plot: str, kinds: tuple[Kind, ...], fix: str) -> tuple[Floats, dict[Label, Floats]]:
    """The times, and the curves of these kinds. `fix` is the advice where there is none."""
    curves = result.curves or result.series
    if not curves:
        raise NotApplicable(f"{plot}: the case is steady, so nothing changes in time. Add a [transient].")
    labels = [label for name in curves if (label := result.labels.get(name))]
    found = {kind.of(label.owner): curves[label.name] for kind in kinds for label in labels if label.kind is kind}
    if not found:
        raise NotApplicable(f"{plot}: the run recorded none. {fix}.")
    return curves["time"], found


def _thinned(labels: list[Label], first: list[Label]) -> list[Label]:
    """The curves to draw, one for each colour: those in `first`, then an even pick of the others."""
    kept = [label for label in first if label in labels][:_MOST_CURVES]
    others = [label for label in labels if label not in kept]
    return kept + [others[index] for index in even_pick(len(others), _MOST_CURVES - len(kept))]


def _finish(ax: Axes, clock: Clock, title: str, y: str, shown: int, total: int) -> None:
    style.label_axes(ax, clock.mark(ax), y)
    style.set_title(ax, title if shown == total else f"{title} ({shown} of {total:,} curves)")
    style.legend(ax)


def draw_temperatures(builder: FigureBuilder, result: Result) -> None:
    times, curves = _curves(result, "temperatures", (Kind.TEMPERATURE, Kind.OPERATIVE), "Add a sensor")
    ax = builder.axes()
    clock = Clock.of(result)
    sensors = [Kind.TEMPERATURE.of(name) for name in dict.fromkeys([*result.crossings, *timed_case(result).sensors])]
    occupants = [label for label in curves if label.kind is Kind.OPERATIVE]
    shown = {label: curves[label] for label in _thinned(list(curves), occupants + sensors)}
    days = _days(result, clock)
    is_busy = days is not None or _cycles(result, clock) is not None
    for (label, values), colour in zip(shown.items(), style.LINE_COLOURS):
        x = times
        if days is not None:
            _draw_daily_ranges(ax, clock, times, values, days, colour)
            x, values = _means(times, values, days)
        name = f"{label.owner}, operative" if label.kind is Kind.OPERATIVE else label.owner
        look = {"linewidth": 1.0 if is_busy else 1.7, "marker": "o" if len(x) == 1 else ""}
        style.curve(ax, clock.positions(x), values, colour, literal(name), **look)
    ax.margins(y=0.08)
    sought = [_curve_sought(result, name) for name in result.crossings]
    for label, colour in zip(shown, style.LINE_COLOURS):
        if label in sought:
            _draw_crossing(ax, result, label.owner, clock, colour)
    targets = [crossing.target for crossing in result.crossings.values()]
    style.widen_if_flat(ax, np.concatenate([targets, *shown.values()]))
    title = "Temperatures" if days is None else "Temperatures, daily means and ranges"
    _finish(ax, clock, title, style.TEMPERATURE_LABEL, len(shown), len(curves))


def _curve_sought(result: Result, name: str) -> Label:
    """The curve that has this name's target. A sensor and an occupant may share a name, but only one has a target."""
    sensor = timed_case(result).sensors.get(name)
    is_sensors = sensor is not None and sensor.target is not None
    return Kind.TEMPERATURE.of(name) if is_sensors else Kind.OPERATIVE.of(name)


def _draw_daily_ranges(ax: Axes, clock: Clock, times: Floats, values: Floats, days: Floats, colour: str) -> None:
    firsts = np.searchsorted(times, days[:-1])
    x, lowest = _staircase(days, np.minimum.reduceat(values, firsts))
    _, highest = _staircase(days, np.maximum.reduceat(values, firsts))
    ax.fill_between(clock.positions(x), lowest, highest, color=colour, alpha=0.18, linewidth=0)


def _cycles(result: Result, clock: Clock) -> Floats | None:
    """Where a thermostat's cycles begin, if there are too many to tell apart."""
    switches = max(result.switches.values(), key=len, default=[])
    if len(switches) <= _MOST_SWITCHES:
        return None
    # A long stretch, such as the first warm-up, is cut up so that its course still shows.
    starts = np.unique([0, *switches[::2], clock.end])
    usual = np.median(np.diff(starts))
    if starts[-1] - starts[-2] < 2 * usual:  # the mean of an unfinished cycle would mislead
        starts = starts[:-1]
    pieces = np.ceil(np.diff(starts) / (_LONGEST_STRETCH * usual)).astype(int)
    stretches = (np.linspace(*ends, count, endpoint=False) for ends, count in zip(pairwise(starts), pieces))
    return np.concatenate([*stretches, starts[-1:]])


def _days(result: Result, clock: Clock) -> Floats | None:
    """Where the days begin, in a long run that follows them. A slow approach to a steady state does not."""
    points = len((result.curves or result.series)["time"])
    if clock.end <= _LONG_RUN or points <= _POINTS_A_DAY * clock.end / DAY + _SETTLING_POINTS:
        return None
    return np.append(np.arange(0, clock.end - DAY / 2, DAY), clock.end)


def _draw_crossing(ax: Axes, result: Result, name: str, clock: Clock, colour: str) -> None:
    crossing = result.crossings[name]
    time = result[Kind.TIME_TO.of(name).name]
    sensor = literal(name, 30)
    target = degrees(crossing.target)
    line = ax.axhline(crossing.target, color=colour, linestyle=style.DASHES, linewidth=0.9)
    if time.value is None:
        line.set_label(f"{sensor} {'never reaches' if crossing.never else 'does not reach'} {target}")
        return
    label = f"{sensor} at {target} after {shown_result(result, Kind.TIME_TO.of(name).name)}"
    point = clock.positions([time.value]), [crossing.target]
    ax.plot(*point, "o", color=colour, markersize=8, markeredgecolor="white", label=label, zorder=5, clip_on=False)


def draw_power(builder: FigureBuilder, result: Result) -> None:
    times, curves = _curves(result, "power", (Kind.POWER, Kind.FLOW), "Add a boundary, or a zone with a heater")
    clock = Clock.of(result)
    heating = [label for label in curves if label.kind is Kind.POWER]
    shown = {label: curves[label] for label in _thinned(list(curves), heating)}
    periods, remark = _averaging(result, clock)
    lines = _flows(result, times, shown, periods)
    small = _dwarfed(lines) if builder.is_own else []
    panels = builder.grid(2, 1, _HALF_CHART) if small else [builder.axes()]
    width = 1.5 if periods is None else 1.1
    _draw_flows(panels[0], clock, lines, width)
    title = "Heating and heat flows" if heating else "Heat flows"
    _finish(panels[0], clock, title + remark, plots_of(result.case).flow_label, len(shown), len(curves))
    if small:
        upper, lower = panels
        _draw_flows(lower, clock, small, width)
        style.label_axes(lower, clock.mark(lower), "heat flow (W)")
        style.set_title(lower, "The smaller ones, on their own scale")
        # The two share the legend and the time axis of the lower one.
        style.legend(lower, upper.get_legend_handles_labels()[0])
        upper.legend().remove()
        upper.set(xlabel="")
        upper.tick_params(labelbottom=False)


def _averaging(result: Result, clock: Clock) -> tuple[Floats | None, str]:
    """The edges of the periods over which flows are averaged, if they are; and the words for that in a title."""
    if (days := _days(result, clock)) is not None:
        return days, ", daily means"
    if (cycles := _cycles(result, clock)) is not None:
        return cycles, ", mean of each cycle"
    return None, ""


def _flows(result: Result, times: Floats, curves: dict[Label, Floats], periods: Floats | None) -> list[_Flow]:
    """The lines to draw. With the edges of periods, they hold the mean over each."""
    spike_end = _START * Clock.of(result).end
    lines = []
    for (label, values), colour in zip(curves.items(), (style.WARM, style.COLD, *style.NEUTRALS)):
        is_heating = label.kind is Kind.POWER
        switches = result.switches.get(label.owner, []) if is_heating else []
        x, y = _squared(times, values, switches)
        if periods is not None:
            x, y = _means(x, y, periods)
        name = literal(label.owner)
        if is_heating:
            lines.append(_Flow(x, y, settled=y, colour=colour, label=f"heating of {name}"))
        else:
            lines.append(_Flow(x, y, settled=y[x >= spike_end], colour=colour, label=name))
    return lines


def _draw_flows(ax: Axes, clock: Clock, lines: list[_Flow], width: float) -> None:
    for line in lines:
        style.curve(ax, clock.positions(line.times), line.values, line.colour, line.label, linewidth=width)
    ax.axhline(0, color=style.GREY, linewidth=0.8, zorder=1)
    settled = np.concatenate([[0], *(line.settled for line in lines)])
    whole = np.concatenate([[0], *(line.values for line in lines)])
    _leave_out_spike(ax, settled, whole)


def _dwarfed(lines: list[_Flow]) -> list[_Flow]:
    """Those that are too small to be read beside the largest. None if they are only rounding."""
    sizes = np.array([np.abs(line.settled).max(initial=0) for line in lines])
    is_small = sizes < _DWARFED * sizes.max()
    return list(compress(lines, is_small)) if (sizes[is_small] > _NEGLIGIBLE * sizes.max()).any() else []


def _squared(times: Floats, values: Floats, switches: list[float]) -> tuple[Floats, Floats]:
    """A heater's curve with an upright edge at each switch, where a plain line would slope."""
    if not switches or len(times) < 2 or not values.any():
        return times, values
    edges = np.union1d(times, switches)
    is_on = np.searchsorted(switches, edges[:-1], side="right") % 2 == 1
    # A radiator's power varies while it is on, so each end of a stretch takes the nearest value from its own side.
    on = np.flatnonzero(np.abs(values) > _OFF * np.abs(values).max())
    first_within = np.searchsorted(times[on], edges[:-1])
    last_within = np.searchsorted(times[on], edges[1:], "right") - 1
    at_ends = values[on].take(np.column_stack([first_within, last_within]), mode="clip")
    return np.repeat(edges, 2)[1:-1], np.where(is_on[:, None], at_ends, 0.0).ravel()


def _means(times: Floats, values: Floats, edges: Floats) -> tuple[Floats, Floats]:
    """The mean between each two edges, by the trapezoidal rule, as a staircase."""
    areas = np.diff(times) * (values[1:] + values[:-1]) / 2
    integral = np.concatenate([[0], np.cumsum(areas)])
    return _staircase(edges, np.diff(np.interp(edges, times, integral)) / np.diff(edges))


def _staircase(edges: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """The x and y of a curve that holds one level between each two edges."""
    return np.repeat(edges, 2)[1:-1], np.repeat(levels, 2)


def _leave_out_spike(ax: Axes, settled: Floats, whole: Floats) -> None:
    """After a jump in a surface temperature, the flow starts from a value that only the mesh limits."""
    span = np.ptp(settled)
    if not 0 < 2 * span < np.ptp(whole):
        style.widen_if_flat(ax, np.concatenate([settled, whole]))
        return
    low = max(whole.min(), settled.min() - _SPIKE_ROOM * span)
    high = min(whole.max(), settled.max() + _SPIKE_ROOM * span)
    ax.set_ylim(low - _MARGIN * span, high + _MARGIN * span)
    peak = whole[np.abs(whole).argmax()]
    marker = "^" if peak > 0 else "v"
    edge = 1 if peak > 0 else 0
    label = f"off the scale at the start: {watts(peak)}"
    ax.plot(0, edge, marker, color=style.GREY, transform=ax.transAxes, clip_on=False, label=label)

"""The drawing of a circuit: nodes, resistors, capacities and sources."""

from collections import Counter
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Polygon
from matplotlib.ticker import EngFormatter

from femroom.arrays import Floats
from femroom.case.resolved import Circuit
from femroom.geometry.plane import norm
from femroom.labels import Kind
from femroom.output.plots import style
from femroom.output.plots.builder import FigureBuilder, inches_of
from femroom.output.plots.schematic import Amount, Box, Link, place, schematic_of
from femroom.output.plots.style import literal, literal_lines, short
from femroom.output.plots.subject import degrees, values_at, watts
from femroom.result import Result

# The drawing is in inches, at its natural size.
_PITCH = np.array([1.85, 1.6])
_BORDER = np.array([0.6, 0.85])
_PARALLEL_GAP = 0.75
_STUB = 0.44  # from a node to its capacity or its source
_DIRECTIONS = np.array([[0, -1], [0, 1], [1, 0], [-1, 0], [1, -1], [-1, -1], [1, 1], [-1, 1]])


def draw_circuit(
    builder: FigureBuilder, case: Circuit, title: str, result: Result | None = None, time: float | None = None
) -> None:
    """With a result, it shows the temperatures and the flows at this time."""
    schematic = schematic_of(case)
    if isinstance(schematic, str):
        ax = builder.axes((6.4, 0.6))
        ax.set_axis_off()
        ax.text(0, 0.5, schematic, transform=ax.transAxes, va="center", fontsize=style.NORMAL, color=style.GREY)
        style.set_title(ax, title)
        return
    boxes, links = schematic
    places = place(len(boxes), np.array([link.ends for link in links])) * _PITCH
    if len(links) > len(boxes) + 1:  # loops bring slanted links, whose labels need more room
        places *= 1.4
    low, high = places.min(axis=0) - _BORDER, places.max(axis=0) + _BORDER
    ax = builder.axes(tuple(high - low))
    pen = _Pen(ax, min(1.0, *(inches_of(ax) / (high - low))))
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect=1, xticks=[], yticks=[])
    ax.set_axis_off()
    style.set_title(ax, title)

    temperatures = {} if result is None else values_at(result, Kind.TEMPERATURE, (box.name for box in boxes), time)
    flows = {} if result is None else values_at(result, Kind.FLOW, (link.name for link in links), time)
    taken: list[list[Floats]] = [[] for _ in boxes]
    routes = np.array(
        [_route(places[link.ends[0]], places[link.ends[1]], shift) for link, shift in zip(links, _shifts(links))]
    )
    for link, route in zip(links, routes):
        _draw_link(pen, link, route, _roomier_side(route, routes), flows.get(link.name))
        taken[link.ends[0]].append(route[1] - route[0])
        taken[link.ends[1]].append(route[-2] - route[-1])
    shown = [temperatures.get(box.name, box.temperature) for box in boxes]
    known = [temperature for temperature in shown if temperature is not None] or [0.0]
    for box, centre, temperature, directions in zip(boxes, places, shown, taken):
        fill: object = style.FAINT if box.is_fixed else "white"
        if result is not None and temperature is not None:
            # Only the middle of the scale is pale enough to write on.
            share = (temperature - (min(known) + max(known)) / 2) / max(np.ptp(known), 1e-3)
            fill = style.TEMPERATURE_COLOURS(0.5 + 0.45 * share)
        _draw_box(pen, box, centre, temperature, fill)
        if box.capacity:
            _draw_capacity(pen, centre, _free_direction(directions), box.capacity)
        if box.power != 0:
            _draw_source(pen, centre, _free_direction(directions), box.power)


class _Pen:
    """Shrinks the lettering with the drawing, on Axes that are too small for it."""

    def __init__(self, ax: Axes, scale: float) -> None:
        self.ax, self.scale = ax, scale

    def line(self, *points: Floats, colour: str = style.INK, width: float = 1.0) -> None:
        layer = 2 if colour == style.INK else 4  # wires pass under the symbols
        self.ax.plot(*np.transpose(points), color=colour, linewidth=width * self.scale, clip_on=False, zorder=layer)

    def arrow(self, tail: Floats, head: Floats) -> None:
        step = 0.075 * _unit(head - tail)
        self.line(tail, head - step, colour=style.WARM, width=1.2)
        corners = [head, head - step + 0.45 * _left(step), head - step - 0.45 * _left(step)]
        self.ax.add_artist(Polygon(corners, color=style.WARM, linewidth=0, zorder=4))

    def write(self, text: str, point: Floats, toward: Floats, **look: Any) -> None:
        offset = 2 * self.scale * np.sign(np.round(toward, 1))
        size = style.SMALL * self.scale
        style.annotate(self.ax, text, tuple(point), tuple(offset), fontsize=size, annotation_clip=False, **look)


def _unit(vector: Floats) -> Floats:
    return vector / norm(vector)


def _left(vector: Floats) -> Floats:
    return np.array([-vector[1], vector[0]])


def _shifts(links: list[Link]) -> list[float]:
    """How far to its left each link steps, to clear others between the same nodes."""
    totals, shifts = Counter(frozenset(link.ends) for link in links), []
    seen: Counter[frozenset[int]] = Counter()
    for link in links:
        pair = frozenset(link.ends)
        shift = _PARALLEL_GAP * (seen[pair] - (totals[pair] - 1) / 2)
        shifts.append(shift if link.ends[0] < link.ends[1] else -shift)
        seen[pair] += 1
    return shifts


def _route(start: Floats, end: Floats, shift: float) -> Floats:
    along = _unit(end - start)
    aside = shift * _left(along)
    return np.array([start, start + 0.45 * along + aside, end - 0.45 * along + aside, end])


def _roomier_side(route: Floats, routes: Floats) -> Floats:
    """Above a level link; beside any other, away from the nearest link."""
    side, offsets = _left(_unit(route[2] - route[1])), routes.mean(axis=1) - route.mean(axis=0)
    if abs(side[0]) < 1e-9:
        return np.abs(side)
    closest = offsets[np.argsort(norm(offsets))[:2][-1]]  # the closest of all is the link itself
    return -side if closest @ side > 0 else side


def _draw_link(pen: _Pen, link: Link, route: Floats, above: Floats, flow: float | None) -> None:
    middle, along = route[1:3].mean(axis=0), _unit(route[2] - route[1])
    pen.line(*route)
    corners = [middle + 0.22 * x * along + 0.07 * y * above for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1))]
    pen.ax.add_artist(Polygon(corners, facecolor="white", edgecolor=style.INK, linewidth=pen.scale, zorder=3))
    label = f"{short(link.conductance)} W/K"
    if link.source != 0:
        label += ", varying source" if link.source is None else f", source {short(link.source)} K"
    pen.write(f"{literal(link.name, 18)}\n{label}", middle + 0.09 * above, above, color=style.GREY)
    if flow is not None:
        if round(flow, 9):
            pen.arrow(*(middle + reach * np.sign(flow) * along for reach in (-0.15, 0.16)))
        pen.write(watts(abs(flow)), middle - 0.1 * above, -above, color=style.WARM)


def _draw_box(pen: _Pen, box: Box, centre: Floats, temperature: Amount, fill: object) -> None:
    value = degrees(temperature) if temperature is not None else "varies" * box.is_fixed
    frame = {
        "boxstyle": "square,pad=0.35" if box.is_fixed else "round,pad=0.35,rounding_size=0.7",
        "facecolor": fill,
        "edgecolor": style.INK,
        "linewidth": pen.scale * (1.6 if box.is_fixed else 0.9),
    }
    pen.write("\n".join(filter(None, [literal_lines(box.name, 12, 2), value])), centre, np.zeros(2), bbox=frame)


def _free_direction(taken: list[Floats]) -> Floats:
    """The first direction that is well clear of those taken, which it then joins."""
    options = _DIRECTIONS / norm(_DIRECTIONS)[:, None]
    closeness = np.max([np.full(len(options), 0.3), *(options @ _unit(other) for other in taken)], axis=0)
    taken.append(options[closeness.round(2).argmin()])
    return taken[-1]


def _stub_end(centre: Floats, direction: Floats) -> Floats:
    """Farther out to the sides, since a box is wider than it is high."""
    end: Floats = centre + (_STUB + 0.16 * abs(direction[0])) * direction
    return end


def _draw_capacity(pen: _Pen, centre: Floats, direction: Floats, capacity: float) -> None:
    end, plate = _stub_end(centre, direction), 0.12 * _left(direction)
    pen.line(centre, end - 0.06 * direction)
    for middle in (end - 0.06 * direction, end):
        pen.line(middle - plate, middle + plate, colour=style.COLD, width=2)
    pen.write(f"{_prefixed(capacity)}J/K", end + 0.04 * direction, direction, color=style.COLD)


def _draw_source(pen: _Pen, centre: Floats, direction: Floats, power: Amount) -> None:
    end = _stub_end(centre, direction)
    pen.line(centre, end)
    pen.ax.add_artist(Circle(tuple(end), 0.11, facecolor="white", edgecolor=style.WARM, linewidth=pen.scale, zorder=3))
    pen.arrow(end + 0.075 * direction, end - 0.085 * direction)
    pen.write("varies" if power is None else watts(power), end + 0.12 * direction, direction, color=style.WARM)


def _prefixed(value: float) -> str:
    text = EngFormatter(usetex=False, useMathText=False).format_eng(float(f"{value:.3g}"))
    return text if " " in text else f"{text} "

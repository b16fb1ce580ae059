"""The drawing of a circuit: nodes, resistors, capacities and sources."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Polygon
from matplotlib.ticker import EngFormatter

from femroom.arrays import Floats
from femroom.geometry.plane import norm
from femroom.labels import Kind, Phase
from femroom.output.plots import style
from femroom.output.plots.builder import FigureBuilder, NotApplicable, Size, inches_of
from femroom.output.plots.clock import Clock
from femroom.output.plots.schematic import place
from femroom.output.plots.style import literal, literal_lines, short
from femroom.output.plots.subject import degrees, field_title, has_direction, nearest, values_at, watts
from femroom.output.text.headlines import title_of
from femroom.result import Amount, Box, Link, Preview, Result, Schematic, labels_of

# The drawing is in inches, at its natural size.
_PITCH = np.array([1.85, 1.6])
_BORDER = np.array([0.6, 0.85])
_PARALLEL_GAP = 0.75  # between two links that join the same nodes
_SHOULDER = 0.45  # along which such a link steps aside
_STUB = 0.44  # from a node to its capacity or its source
_STUB_SIDEWAYS = 0.16  # more, since a box is wider than it is high
_HALF_RESISTOR = (0.22, 0.07)  # along its link, and across it
_HALF_PLATE = 0.12  # of a capacitor
_PLATE_GAP = 0.06
_SOURCE_RADIUS = 0.11
_ARROW_HEAD = 0.075
_NOTE: Size = (6.4, 0.6)

_ROOM_FOR_LOOPS = 1.4  # times the pitch: loops bring slanted links, whose labels need more room
_PALE = 0.45  # only this share of the colour scale, around its middle, is pale enough to write on
_LEAST_SPAN = 1e-3  # K; smaller differences get no full colours
_CLEAR = 0.3  # the cosine of the angle, about 73°, past which two directions are clear of each other
_LEVEL = 1e-9  # a link that slopes less is level
# Where a capacity or a source may stand, the best first.
_DIRECTIONS = np.array([[0, -1], [0, 1], [1, 0], [-1, 0], [1, -1], [-1, -1], [1, 1], [-1, 1]])


def draw_geometry(builder: FigureBuilder, subject: Preview | Result) -> None:
    _draw(builder, _schematic_of(subject), title_of(subject.case))


def draw_field(builder: FigureBuilder, result: Result, time: float | None) -> None:
    """With the temperatures and the flows at a time in seconds, or else in the steady or the last state."""
    time = _moment_shown(result, time)
    schematic = _schematic_of(result)
    temperatures = values_at(result, Kind.TEMPERATURE, (box.name for box in schematic.boxes), time)
    flows = values_at(result, Kind.FLOW, (link.name for link in schematic.links), time)
    _draw(builder, schematic, field_title(result, time), _State(temperatures, flows))


class _State(NamedTuple):
    temperatures: dict[str, float]
    """°C, by the name of the node."""
    flows: dict[str, float]
    """W, by the name of the branch."""


def _schematic_of(subject: Preview | Result) -> Schematic:
    if subject.schematic is None:
        raise NotApplicable("geometry: a saved result holds no schematic. Draw its case: plot.geometry(result.case).")
    return subject.schematic


def _moment_shown(result: Result, time: float | None) -> float | None:
    """The recorded time that is nearest to the one asked for. None is the steady state."""
    if time is None:
        has_steady_state = any(label.phase is not Phase.FINAL for label in labels_of(result, Kind.TEMPERATURE))
        return None if has_steady_state or not result.series else Clock.of(result).end
    if not result.series:
        raise NotApplicable("time: the case is steady. Leave the time out, or add a [transient].")
    times: list[float] = np.union1d(result.series["time"], result.curves.get("time", [])).tolist()
    return times[nearest(times, time)]


def _draw(builder: FigureBuilder, schematic: Schematic, title: str, state: _State | None = None) -> None:
    if schematic.note:
        ax = builder.axes(_NOTE)
        ax.set_axis_off()
        ax.text(0, 0.5, schematic.note, transform=ax.transAxes, va="center", fontsize=style.NORMAL, color=style.GREY)
        style.set_title(ax, title)
        return
    places = place(len(schematic.boxes), np.array([link.ends for link in schematic.links])) * _PITCH
    if len(schematic.links) > len(schematic.boxes) + 1:
        places *= _ROOM_FOR_LOOPS
    low = places.min(axis=0) - _BORDER
    high = places.max(axis=0) + _BORDER
    ax = builder.axes(tuple(high - low))
    pen = _Pen(ax, min(1.0, *(inches_of(ax) / (high - low))))
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect=1, xticks=[], yticks=[])
    ax.set_axis_off()
    style.set_title(ax, title)
    taken = _draw_links(pen, schematic.links, places, {} if state is None else state.flows)
    _draw_boxes(pen, schematic.boxes, places, taken, state)


def _draw_links(pen: "_Pen", links: Sequence[Link], places: Floats, flows: dict[str, float]) -> list[list[Floats]]:
    """Returns, for each box, the directions in which links leave it."""
    routes = np.array(
        [_route(places[link.ends[0]], places[link.ends[1]], shift) for link, shift in zip(links, _shifts(links))]
    )
    taken: list[list[Floats]] = [[] for _ in places]
    for link, route in zip(links, routes):
        _draw_link(pen, link, route, _roomier_side(route, routes), flows.get(link.name))
        taken[link.ends[0]].append(route[1] - route[0])
        taken[link.ends[1]].append(route[-2] - route[-1])
    return taken


def _draw_boxes(
    pen: "_Pen", boxes: Sequence[Box], places: Floats, taken: list[list[Floats]], state: _State | None
) -> None:
    """With their capacities and sources, in directions that are not `taken`. In a state, they are coloured."""
    solved = {} if state is None else state.temperatures
    temperatures = [solved.get(box.name, box.temperature) for box in boxes]
    known = [temperature for temperature in temperatures if temperature is not None] or [0.0]
    middle = (min(known) + max(known)) / 2
    span = max(np.ptp(known), _LEAST_SPAN)
    for box, centre, temperature, directions in zip(boxes, places, temperatures, taken):
        fill: object = style.FAINT if box.is_fixed else "white"
        if state is not None and temperature is not None:
            share = (temperature - middle) / span
            fill = style.TEMPERATURE_COLOURS(0.5 + _PALE * share)
        _draw_box(pen, box, centre, temperature, fill)
        if box.capacity:
            _draw_capacity(pen, centre, _free_direction(directions), box.capacity)
        if box.power != 0:
            _draw_source(pen, centre, _free_direction(directions), box.power)


@dataclass(frozen=True)
class _Pen:
    """Shrinks the lettering with the drawing, on Axes that are too small for it."""

    ax: Axes
    scale: float

    def line(self, *points: Floats, colour: str = style.INK, width: float = 1.0) -> None:
        layer = 2 if colour == style.INK else 4  # wires pass under the symbols
        self.ax.plot(*np.transpose(points), color=colour, linewidth=width * self.scale, clip_on=False, zorder=layer)

    def arrow(self, tail: Floats, head: Floats) -> None:
        step = _ARROW_HEAD * _unit(head - tail)
        neck = head - step
        wing = 0.45 * _left(step)
        self.line(tail, neck, colour=style.WARM, width=1.2)
        corners = [head, neck + wing, neck - wing]
        self.ax.add_artist(Polygon(corners, color=style.WARM, linewidth=0, zorder=4))

    def write(self, text: str, point: Floats, toward: Floats, **look: Any) -> None:
        offset = 2 * self.scale * np.sign(np.round(toward, 1))
        size = style.SMALL * self.scale
        style.annotate(self.ax, text, tuple(point), tuple(offset), fontsize=size, annotation_clip=False, **look)


def _unit(vector: Floats) -> Floats:
    return vector / norm(vector)


def _left(vector: Floats) -> Floats:
    return np.array([-vector[1], vector[0]])


def _shifts(links: Sequence[Link]) -> list[float]:
    """How far to its left each link steps, to clear others between the same nodes."""
    totals = Counter(frozenset(link.ends) for link in links)
    shifts = []
    seen: Counter[frozenset[int]] = Counter()
    for link in links:
        pair = frozenset(link.ends)
        shift = _PARALLEL_GAP * (seen[pair] - (totals[pair] - 1) / 2)
        shifts.append(shift if link.ends[0] < link.ends[1] else -shift)
        seen[pair] += 1
    return shifts


def _route(start: Floats, end: Floats, shift: float) -> Floats:
    """The four corners of a link's wire."""
    along = _unit(end - start)
    aside = shift * _left(along)
    return np.array([start, start + _SHOULDER * along + aside, end - _SHOULDER * along + aside, end])


def _roomier_side(route: Floats, routes: Floats) -> Floats:
    """Above a level link; beside any other, away from the nearest link."""
    side = _left(_unit(route[2] - route[1]))
    if abs(side[0]) < _LEVEL:
        return np.abs(side)
    offsets = routes.mean(axis=1) - route.mean(axis=0)
    closest = offsets[np.argsort(norm(offsets))[:2][-1]]  # the closest of all is the link itself
    return -side if closest @ side > 0 else side


def _draw_link(pen: _Pen, link: Link, route: Floats, above: Floats, flow: float | None) -> None:
    middle = route[1:3].mean(axis=0)
    along = _unit(route[2] - route[1])
    pen.line(*route)
    half_length, half_width = _HALF_RESISTOR
    corners = [
        middle + half_length * x * along + half_width * y * above for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1))
    ]
    pen.ax.add_artist(Polygon(corners, facecolor="white", edgecolor=style.INK, linewidth=pen.scale, zorder=3))
    label = f"{short(link.conductance)} W/K"
    if link.source != 0:
        label += ", varying source" if link.source is None else f", source {short(link.source)} K"
    pen.write(f"{literal(link.name, 18)}\n{label}", middle + 0.09 * above, above, color=style.GREY)
    if flow is not None:
        if has_direction(flow):
            downstream = np.sign(flow) * along
            pen.arrow(middle - 0.15 * downstream, middle + 0.16 * downstream)
        pen.write(watts(abs(flow)), middle - 0.1 * above, -above, color=style.WARM)


def _draw_box(pen: _Pen, box: Box, centre: Floats, temperature: Amount, fill: object) -> None:
    lines = [literal_lines(box.name, 12, 2)]
    if temperature is not None:
        lines.append(degrees(temperature))
    elif box.is_fixed:
        lines.append("varies")
    frame = {
        "boxstyle": "square,pad=0.35" if box.is_fixed else "round,pad=0.35,rounding_size=0.7",
        "facecolor": fill,
        "edgecolor": style.INK,
        "linewidth": pen.scale * (1.6 if box.is_fixed else 0.9),
    }
    pen.write("\n".join(filter(None, lines)), centre, np.zeros(2), bbox=frame)


def _free_direction(taken: list[Floats]) -> Floats:
    """The first direction that is well clear of those taken, which it then joins."""
    options = _DIRECTIONS / norm(_DIRECTIONS)[:, None]
    cosines = [options @ _unit(other) for other in taken]
    closeness = np.max([np.full(len(options), _CLEAR), *cosines], axis=0)
    taken.append(options[closeness.round(2).argmin()])  # rounded, so that the first of equals wins
    return taken[-1]


def _stub_end(centre: Floats, direction: Floats) -> Floats:
    end: Floats = centre + (_STUB + _STUB_SIDEWAYS * abs(direction[0])) * direction
    return end


def _draw_capacity(pen: _Pen, centre: Floats, direction: Floats, capacity: float) -> None:
    end = _stub_end(centre, direction)
    inner = end - _PLATE_GAP * direction
    plate = _HALF_PLATE * _left(direction)
    pen.line(centre, inner)
    for middle in (inner, end):
        pen.line(middle - plate, middle + plate, colour=style.COLD, width=2)
    pen.write(f"{_prefixed(capacity)}J/K", end + 0.04 * direction, direction, color=style.COLD)


def _draw_source(pen: _Pen, centre: Floats, direction: Floats, power: Amount) -> None:
    end = _stub_end(centre, direction)
    pen.line(centre, end)
    ring = Circle(tuple(end), _SOURCE_RADIUS, facecolor="white", edgecolor=style.WARM, linewidth=pen.scale, zorder=3)
    pen.ax.add_artist(ring)
    pen.arrow(end + 0.075 * direction, end - 0.085 * direction)
    pen.write("varies" if power is None else watts(power), end + 0.12 * direction, direction, color=style.WARM)


def _prefixed(value: float) -> str:
    """Such as "2.4 k" or "50 ", to go before a unit."""
    text = EngFormatter(usetex=False, useMathText=False).format_eng(float(f"{value:.3g}"))
    return text if " " in text else f"{text} "

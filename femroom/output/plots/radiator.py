"""A sketch of a radiator."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from femroom.arrays import Floats
from femroom.case.resolved import Radiator
from femroom.output.plots import style
from femroom.output.plots.builder import FigureBuilder, Size
from femroom.output.plots.style import short
from femroom.output.plots.subject import degrees
from femroom.output.text.headlines import title_of
from femroom.result import Preview, Result

_SIZE: Size = (5.0, 3.6)
_MOST_PLATES = 60  # more run together
_SLANT = np.array([0.6, 0.45])  # how a unit of depth lies on the page
_PIPE_LEVELS = (0.08, 0.92)  # of the height
_DIMENSION_GAP = 0.05  # of the longer side, between the radiator and its dimension lines
_PLATE_COLOUR = "#f0a58c"


def draw_geometry(builder: FigureBuilder, subject: Preview | Result) -> None:
    """Seen at a slant, in the case's length unit."""
    case = subject.resolved
    assert isinstance(case, Radiator)
    length = case.length / case.unit
    height = case.height / case.unit
    depth = case.element_depth / case.unit
    back = depth * _SLANT
    ax = builder.axes(_SIZE)
    _draw_plates(ax, int(np.clip(case.elements, 1, _MOST_PLATES)), length, height, back)
    _draw_dimensions(ax, length, height, case.length_unit)
    facts = [
        f"{short(case.elements, 6)} plates, {short(depth, 4)} {case.length_unit} deep",
        f"surface at {degrees(case.temperature)}",
        f"air at {degrees(case.ambient)}",
        f"emissivity {short(case.emissivity)}",
    ]
    right_side = (length + back[0], height / 2)
    style.annotate(ax, "\n".join(facts), right_side, (14, 0), linespacing=1.7, fontsize=style.NORMAL)
    ax.set(aspect=1, anchor="W", xticks=[], yticks=[])
    ax.set_axis_off()
    style.set_title(ax, title_of(subject.case))


def _draw_plates(ax: Axes, count: int, length: float, height: float, back: Floats) -> None:
    """With the pipes that join them. `back` leads from a plate's front edge to its back one."""
    for level in _PIPE_LEVELS:
        ends = np.array([[0, level * height], [length, level * height]]) + back / 2
        ax.plot(*ends.T, color=style.GREY, linewidth=5, solid_capstyle="projecting", zorder=1)
    first = np.array([(0, 0), back, back + np.array([0, height]), (0, height)])
    plates = [first + np.array([x, 0]) for x in np.linspace(0, length, count)]
    ax.add_collection(PolyCollection(plates, facecolors=_PLATE_COLOUR, edgecolors=style.WARM, linewidths=0.7, zorder=2))


def _draw_dimensions(ax: Axes, length: float, height: float, unit_name: str) -> None:
    gap = _DIMENSION_GAP * max(length, height)
    ax.plot([0, length], [-gap, -gap], color=style.GREY, linewidth=0.8, marker="|")
    style.annotate(ax, f"length {short(length, 4)} {unit_name}", (length / 2, -gap), (0, -4))
    ax.plot([-gap, -gap], [0, height], color=style.GREY, linewidth=0.8, marker="_")
    style.annotate(ax, f"height {short(height, 4)} {unit_name}", (-gap, height / 2), (-4, 0), rotation=90)

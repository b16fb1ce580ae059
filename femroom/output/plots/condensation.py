"""The plots of condensation in a wall."""

from itertools import pairwise

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from femroom.arrays import Floats
from femroom.case.months import MONTHS
from femroom.case.resolved import Wall
from femroom.errors import CaseError
from femroom.output.colours import part_colours
from femroom.output.plots import style
from femroom.output.plots.builder import FigureBuilder, NotApplicable, inches_of
from femroom.output.plots.style import literal, short
from femroom.output.text.headlines import place_in_words
from femroom.result import Condensate, GlaserDiagram, Result

_LEAST_SHARE = 0.02  # of the total sd; a layer that is narrower on that axis cannot be seen
_FOIL_SHARE = 0.04  # of the thickness: the width at which a layer with none is drawn


def _condensate_of(result: Result, plot: str) -> Condensate:
    if result.condensate is None:
        raise NotApplicable(f"{plot}: this needs a wall with [condensation]. Add that to the case.")
    return result.condensate


def _diagram_of(condensate: Condensate, month: int | None) -> GlaserDiagram:
    if month is None:
        return condensate.worst
    if len(condensate.diagrams) == 1:
        raise CaseError("month: the climate is constant. Leave the month out.")
    if month not in range(1, 13):
        raise CaseError(f"month: there is no month {month!r}. Give 1 to 12.")
    return next(diagram for diagram in condensate.diagrams if diagram.period == MONTHS[int(month) - 1])


def _abscissa(ax: Axes, case: Wall, condensate: Condensate) -> Floats:
    """Each point's sd, as is usual; or its position, where a tight layer would leave no room for the others."""
    sd, edges = np.array(condensate.sd), condensate.interfaces
    if np.diff(sd[edges]).min() >= _LEAST_SHARE * sd[-1]:
        style.label_axes(ax, "equivalent air thickness sd (m)", "pressure (Pa)", grid=False)
        return sd
    x = np.array(condensate.position)[edges] / case.unit
    widths = np.maximum(np.diff(x), _FOIL_SHARE * (x[-1] or 1))
    drawn = np.concatenate([[0.0], np.cumsum(widths)])
    remark = ", with thin layers widened" * bool((widths > np.diff(x)).any())
    style.label_axes(ax, f"x ({case.length_unit}){remark}", "pressure (Pa)", grid=False)
    labels, free = list[str](), -np.inf
    for inches, text in zip(drawn / drawn[-1] * inches_of(ax)[0], (short(each, 4) for each in x)):
        half = style.text_width(text) / 2 + 0.03
        labels.append(text if inches - half > free and text not in labels else "")
        free = inches + half if labels[-1] else free
    ax.set_xticks(drawn, labels)
    shares = [(sd[low + 1 : high + 1] - sd[low]) / ((sd[high] - sd[low]) or 1) for low, high in pairwise(edges)]
    return np.concatenate([[0.0], *(start + width * share for start, width, share in zip(drawn, widths, shares))])


def draw_glaser(builder: FigureBuilder, result: Result, month: int | None = None) -> None:
    condensate, case = _condensate_of(result, "glaser"), result.resolved
    assert isinstance(case, Wall)
    diagram, ax = _diagram_of(condensate, month), builder.axes()
    x = _abscissa(ax, case, condensate)
    style.set_title(ax, f"Glaser diagram: {diagram.period}")
    vapour, saturation = np.array(diagram.vapour_pressure), np.array(diagram.saturation_pressure)
    handles: list[Artist] = [
        *ax.plot(x, saturation, color=style.WARM, linewidth=1.6, label="saturation pressure", path_effects=style.HALO),
        *ax.plot(x, vapour, color=style.INK, linewidth=1.6, linestyle=style.DASHES, label="vapour pressure"),
    ]
    for place in diagram.places:
        wet = slice(place.first, place.last + 1)
        label = f"{short(1000 * place.amount)} g/m² {literal(place_in_words(place))}"
        look = {"marker": "o", "markevery": [0, -1], "markersize": 7, "linewidth": 5}
        handles += ax.plot(x[wet], vapour[wet], color=style.COLD, label=label, **look)  # type: ignore[arg-type]
    edges = x[condensate.interfaces]
    for layer, fill, start, end in zip(case.layers, part_colours(case), edges, edges[1:]):
        ax.axvspan(start, end, facecolor=fill, edgecolor="white", linewidth=0.6, zorder=0)
        name = literal(layer.label, 24)
        is_upright = (end - start) / x[-1] * inches_of(ax)[0] < style.text_width(name) + 0.1
        top = ax.get_xaxis_transform()
        style.annotate(ax, name, ((start + end) / 2, 1), (0, -5), xycoords=top, rotation=90 * is_upright)
    ax.set(xlim=(-0.01 * x[-1], 1.01 * x[-1]), ylim=(0, 1.3 * saturation.max() or 1))
    style.legend(ax, handles)


def draw_condensate(builder: FigureBuilder, result: Result) -> None:
    diagrams = _condensate_of(result, "condensate").diagrams
    if len(diagrams) == 1:
        raise NotApplicable("condensate: the climate is constant. Remove condensation.days for a year.")
    ax, grams = builder.axes(), [1000 * diagram.held * bool(diagram.places) for diagram in diagrams]
    style.label_axes(ax, "", "water held (g/m²)")
    style.set_title(ax, "Water in the wall at the end of each month")
    bars = ax.bar([diagram.period[:3] for diagram in diagrams], grams, color=style.COLD, width=0.7)
    ax.bar_label(bars, [short(each) for each in grams], padding=2, fontsize=style.SMALL, color=style.INK)
    ax.set_ylim(0, 1.1 * max(grams) or 1)
    ax.grid(False, axis="x")

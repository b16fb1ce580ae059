"""The layers of a drawing, before it has a mesh."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from femroom.geometry.loops import Tracing
from femroom.output.plots import style
from femroom.output.plots.builder import FigureBuilder
from femroom.output.plots.style import literal

_ROOM = np.array([7.0, 4.8])  # inches
_MARGIN = 0.03  # of the longer side: room for the ring around a loose end


def draw_layers(builder: FigureBuilder, layers: dict[str, Tracing], unit: float, unit_name: str) -> None:
    """Each layer's lines, what they enclose, and their loose ends, in a unit of `unit` metres."""
    points = np.concatenate([each.strokes.reshape(-1, 2) for each in layers.values()]) / unit
    margin = _MARGIN * np.ptp(points, axis=0).max()
    low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
    width, height = (high - low) * (_ROOM / (high - low)).min()
    ax, handles = builder.axes((width, height)), list[Artist]()
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    ax.ticklabel_format(useOffset=False)
    for index, (name, tracing) in enumerate(layers.items()):
        colour = style.cycled(style.LINE_COLOURS, index)
        if tracing.shape is not None:
            loops = (Path(np.vstack([ring, ring[:1]]) / unit, closed=True) for ring in tracing.shape.rings)
            ax.add_artist(PathPatch(Path.make_compound_path(*loops), facecolor=colour, alpha=0.2, linewidth=0))
        ax.add_collection(LineCollection(list(tracing.strokes / unit), colors=colour, linewidths=0.8), autolim=False)
        handles.append(Line2D([], [], color=colour, label=literal(name)))
    if len(ends := np.concatenate([each.loose_ends for each in layers.values()]) / unit):
        handles += ax.plot(*ends.T, "o", color=style.INK, markersize=8, fillstyle="none", label="loose ends")
    style.label_axes(ax, f"x ({unit_name})", f"y ({unit_name})", grid=False)
    style.set_title(ax, f"The drawing, with {len(ends):,} loose end(s)")
    style.legend(ax, handles)

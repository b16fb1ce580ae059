"""The look and the lettering that all plots share. Both are set on each artist, never in matplotlib's settings."""

import textwrap
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any, Literal

import numpy as np
from matplotlib import colormaps, font_manager, rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colorbar import Colorbar
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from matplotlib.transforms import offset_copy

from femroom.arrays import Floats
from femroom.output.plots.builder import inches_of

_LONGEST_NAME = 60
_ZERO_WIDTH_SPACE = "\u200b"
INK, GREY, FAINT = "#22272e", "#69717c", "#e3e6ea"
WARM, COLD = "#c9302c", "#1f66b3"
NEUTRALS = ("#1b8a5a", "#8250b5", "#dd8a0b", "#129aa8", "#c2478f", "#7d5a3c", "#8a941c", "#4a5568")
LINE_COLOURS = (COLD, WARM, *NEUTRALS)
FILLS = ("#f3e3b0", "#e6bba8", "#c9ced6", "#bcd9c0", "#bcd6ec", "#d9c7e6", "#dccbb0", "#f2cfdc", "#b5dedb")
"""For the tags of a mesh file, which are no materials yet. Those have their colours in `output/colours.py`."""
TEMPERATURE_COLOURS = colormaps["RdYlBu_r"]
SMALL, NORMAL = 8.5, 9.5
HALO = [withStroke(linewidth=2.2, foreground="white", alpha=0.85)]
"""Keeps a label legible over colours and lines."""
PLATE = {"boxstyle": "round,pad=0.18", "facecolor": "white", "alpha": 0.8, "linewidth": 0}
"""Does the same on the darkest colours."""
TEMPERATURE_LABEL = "temperature (°C)"
DASHES = (0, (4, 3))

_BANDS = 28  # at most: more look like a gradient, and no longer show isotherms
_UNIFORM = 1e-6  # K; a smaller span is rounding
_LOG_STEPS = ((1,), (1, 2, 5), (1, 1.5, 2, 3, 5, 7))
_SIDES = np.array([(0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1), (1, 0), (-1, 0)])
_MOST_IN_A_LEGEND = 24
_LETTER = 0.068  # inches, at the small size


def literal(text: str, longest: int = _LONGEST_NAME) -> str:
    """One line that is not read as maths, not dropped from a legend, and that the font can draw."""
    return _escaped(_shortened(_drawable(text), longest))


def literal_lines(text: str, width: int, most: int = 3) -> str:
    """The same, wrapped to lines of so many characters."""
    return _escaped("\n".join(textwrap.wrap(_drawable(text), width, max_lines=most, placeholder=" …")))


def short(value: float, digits: int = 3) -> str:
    """A number for a label: a few digits, with no exponent at everyday sizes."""
    mantissa, _, exponent = f"{value + 0.0:.{digits}g}".partition("e")
    if exponent and 0 <= int(exponent) < 6:
        mantissa, exponent = f"{value:.0f}", ""
    return (f"{mantissa}e{int(exponent)}" if exponent else mantissa).replace("-", "−")


def _shortened(text: str, longest: int) -> str:
    """Cut in the middle, since names of one family differ at their ends."""
    kept = (longest - 1) // 2
    return text if len(text) <= longest else f"{text[:kept]}…{text[-kept:]}"


def _escaped(text: str) -> str:
    return _ZERO_WIDTH_SPACE * text.startswith("_") + text.replace("$", r"\$")


def _drawable(text: str) -> str:
    """A character that no font in use has is written by its code, so that names stay distinct."""
    text = " ".join(text.split())
    if text.isascii() and text.isprintable():
        return text
    families = (font_manager.FontProperties(family=[family]) for family in rcParams["font.family"])
    fonts = [_characters(font_manager.findfont(family)) for family in families]
    return "".join(
        character if any(ord(character) in font for font in fonts) else ascii(character)[1:-1] for character in text
    )


@cache
def _characters(font_file: str) -> frozenset[int]:
    return frozenset(font_manager.get_font(font_file).get_charmap())


def temperature_bands(lowest: float, highest: float) -> Floats:
    """The edges of the colour bands in plots and the report: round temperatures that enclose these.

    A uniform field gets one band.
    """
    if highest - lowest < _UNIFORM:
        return round(lowest, 4) + np.array([-0.5, 0.5])
    slack = 1e-3 * (highest - lowest)  # so that 50.0001 °C does not open another band
    return np.asarray(MaxNLocator(_BANDS, steps=[1, 2, 5, 10]).tick_values(lowest + slack, highest - slack))


def roundest(levels: Floats, most: int = 15) -> Floats:
    """Of evenly spaced levels: all, or else each second or fifth, to leave no more than `most`."""
    if len(levels) <= most:
        return levels
    every = 2 if len(levels) <= 2 * most else 5
    return np.asarray(levels[np.rint(levels / (levels[1] - levels[0])) % every == 0])


def cycled(colours: Sequence[str], index: int) -> str:
    return colours[index % len(colours)]


def text_width(text: str) -> float:
    """About how many inches a small label takes."""
    return _LETTER * max(map(len, text.split("\n")))


def set_title(ax: Axes, text: str) -> None:
    width = max(int(inches_of(ax)[0] * 11.5), 40)
    ax.set_title(literal_lines(text, width), y=1, pad=8, fontsize=11, color=INK)


def label_axes(ax: Axes, x: str, y: str, grid: bool = True) -> None:
    ax.set_xlabel(x, fontsize=NORMAL, color=INK)
    ax.set_ylabel(y, fontsize=NORMAL, color=INK)
    ax.tick_params(labelsize=SMALL, color=GREY, labelcolor=INK, length=3)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.set_axisbelow(True)
    if grid:
        ax.grid(color=FAINT, linewidth=0.7)


def label_bar(bar: Colorbar, label: str) -> None:
    bar.set_label(label, fontsize=NORMAL, color=INK)
    bar.formatter = FuncFormatter(lambda value, _: short(round(value, 12), 9))
    bar.minorticks_off()
    bar.ax.tick_params(labelsize=SMALL, color=GREY, labelcolor=INK, length=3)
    bar.ax.spines[:].set_visible(False)


def annotate(ax: Axes, text: str, point: Sequence[float], offset: tuple[float, float], **style: Any) -> Artist:
    """A label that lies `offset` points from its place, and runs on away from it."""
    horizontal = ("center", "left", "right")[int(np.sign(offset[0]))]
    vertical = ("center", "bottom", "top")[int(np.sign(offset[1]))]
    defaults: dict[str, Any] = {"ha": horizontal, "va": vertical, "fontsize": SMALL, "color": INK, "zorder": 8}
    return ax.annotate(text, (point[0], point[1]), offset, textcoords="offset points", **(defaults | style))


def legend(ax: Axes, handles: Iterable[Artist] | None = None, drop: float = 36, title: str = "") -> None:
    """Below the plot, `drop` points down, where it hides nothing."""
    entries = list(ax.get_legend_handles_labels()[0] if handles is None else handles)
    if not entries:
        return
    if len(entries) > _MOST_IN_A_LEGEND:
        title = f"the first {_MOST_IN_A_LEGEND} of {len(entries)}"
    labels = [str(entry.get_label()) for entry in entries[:_MOST_IN_A_LEGEND]]
    widths, room = np.array([text_width(label) + 0.5 for label in labels]), max(inches_of(ax)[0] + 0.4, 3.5)
    columns = max(
        count
        for count in range(1, len(labels) + 1)
        if count == 1 or sum(column.max() for column in np.array_split(widths, count)) <= room
    )
    assert ax.figure is not None
    ax.legend(
        entries[: len(labels)],
        labels,
        loc="upper left",
        bbox_to_anchor=(0, 0),
        bbox_transform=offset_copy(ax.transAxes, ax.figure.figure, y=-drop, units="points"),
        ncols=columns,
        frameon=False,
        borderaxespad=0,
        borderpad=0,
        columnspacing=1.4,
        handlelength=1.7,
        fontsize=SMALL,
        title=title or None,
        title_fontsize=SMALL,
        alignment="left",
    )


def logarithmic(ax: Axes, which: Literal["x", "y"], values: Floats, pad: tuple[float, float] = (0.05, 0.05)) -> None:
    """A log axis with plain numbers, however few decades the values span. `pad` is in shares of that span."""
    ratio = max(values.max() / values.min(), 1.2)
    low, high = values.min() / ratio ** pad[0], values.max() * ratio ** pad[1]
    ax.set(**{f"{which}scale": "log", f"{which}lim": (low, high)})
    locators = [*(LogLocator(subs=steps, numticks=9) for steps in _LOG_STEPS), MaxNLocator(6)]
    choices = [[tick for tick in locator.tick_values(low, high) if low <= tick <= high] for locator in locators]
    ticks = next((ticks for ticks in choices if len(ticks) >= 4), choices[-1])
    axis = ax.xaxis if which == "x" else ax.yaxis
    axis.set_ticks(ticks, [short(tick, 6) for tick in ticks])
    axis.set_minor_locator(NullLocator())


def curve(ax: Axes, x: Floats, y: Floats, colour: str, label: str, **look: Any) -> None:
    """Dashed if it would hide an earlier one, as the flows in a chain and mirrored surfaces do."""
    slack = 0.005 * (np.nanmax(y) - np.nanmin(y))
    earlier = [np.asarray(line.get_ydata()) for line in ax.lines]
    hides = any(len(other) == len(y) and np.allclose(other, y, 0, slack, equal_nan=True) for other in earlier)
    ax.plot(x, y, color=colour, label=label, linestyle=DASHES if hides else "-", **look)


def widen_if_flat(ax: Axes, values: Floats) -> None:
    """Keeps rounding noise on a constant from being blown up to fill the plot."""
    ax.ticklabel_format(axis="y", useOffset=False)
    if np.nanmax(values) - np.nanmin(values) < 1e-8 * max(np.nanmax(np.abs(values)), 1):
        ax.set_ylim(np.nanmin(values) - 1, np.nanmax(values) + 1)


def mark_missing(ax: Axes, x: Floats, label: str, marker: str = "^", colour: str = GREY, row: int = 0) -> None:
    """Inputs that gave no value, along the top edge."""
    if len(x):
        heights, place = np.full(len(x), 0.975 - 0.035 * row), ax.get_xaxis_transform()
        ax.plot(x, heights, linestyle="none", marker=marker, color=colour, transform=place, label=label)


class LabelPlacer:
    """Admits each label only where it keeps clear of those before it. The Axes' limits must be final."""

    def __init__(self, ax: Axes) -> None:
        self._ax, self._boxes = ax, np.empty((0, 4))

    def admits(self, point: Sequence[float], text: str) -> bool:
        """For a label that is centred on the point."""
        return self._claim(self._inches(point), _half_size(text))

    def write_inside(self, text: str, point: Sequence[float]) -> None:
        """On the first side of the point that is free and within the Axes; above it if they are too small."""
        half, size, place = _half_size(text), np.array(inches_of(self._ax)), self._inches(point)
        centres = place + _SIDES * (half + 0.04)
        fits = ((centres > half - 0.03) & (centres < size - half + 0.03)).all(axis=1)
        for index in np.flatnonzero(fits) if fits.any() else [0]:
            if self._claim(centres[index], half):
                annotate(self._ax, text, point, tuple(5 * _SIDES[index]), bbox=PLATE)
                return

    def _inches(self, point: Sequence[float]) -> Floats:
        shares: Floats = (self._ax.transData - self._ax.transAxes).transform(np.array(point))
        return shares * inches_of(self._ax)

    def _claim(self, centre: Floats, half: Floats) -> bool:
        if (np.abs(self._boxes[:, :2] - centre) < self._boxes[:, 2:] + half).all(axis=1).any():
            return False
        self._boxes = np.vstack([self._boxes, [*centre, *half]])
        return True


def _half_size(text: str) -> Floats:
    return np.array([text_width(text) / 2 + 0.03, 0.08 * (1 + text.count("\n"))])

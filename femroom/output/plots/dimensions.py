"""Dimension lines on a section: one for each flank of a bridge, and chains along the edges of a drawing."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from femroom.arrays import Floats
from femroom.geometry.plane import norm
from femroom.output.plots import style
from femroom.output.plots.builder import inches_of
from femroom.output.plots.section_view import MeshView
from femroom.output.plots.style import literal, short
from femroom.result import DrawnFlank, Preview, Result

_FLANK_COLOUR = "#6b2fa0"  # unlike any material, and neither warm nor cold
_CUT: dict[str, Any] = {"color": _FLANK_COLOUR, "linewidth": 1.3, "linestyle": (0, (4, 1.5, 1, 1.5)), "zorder": 6}
_LENGTH_DIGITS = 5  # a tenth of a millimetre in some metres
_FLANK_ROOM = 0.11  # of the longer side of what is shown: beside a face, for a dimension line and its label
_LABEL_PLACES = (0.5, 0.25, 0.75)  # along a flank's line, of which the first that is clear of the body is taken
_ALIGNED = 1e-6  # of the extent: an edge whose ends differ by less runs along an axis

# In inches.
_FLANK_GAP = 0.2  # from a face to its dimension line
_CHAIN_GAP = 0.12  # from the axes to the first chain
_TICK = 0.04
_TEXT_HEIGHT = 0.135
_DIGIT_HEIGHT = 0.1  # the least that a link of a chain must measure
_POINTS_AN_INCH = 72


def with_room_for_flanks(view: MeshView, flanks: Sequence[DrawnFlank]) -> MeshView:
    """Wide enough for their dimension lines. One with a close-up has those in the close-up."""
    if not flanks or view.close_up is not None:
        return view
    return view.including(flank_room(flanks, float(np.ptp(view.bounds, axis=0).max()) * view.unit) / view.unit)


def flank_room(flanks: Sequence[DrawnFlank], shown: float) -> Floats:
    """Points (n, 2) in metres that enclose their dimension lines, in a picture `shown` metres across."""
    lines = [
        each.span + _FLANK_ROOM * shown * each.side
        for each in flanks
        if each.span is not None and each.side is not None
    ]
    return np.vstack([np.empty((0, 2)), *lines])


def flank_entries(subject: Preview | Result, view: MeshView) -> list[Artist]:
    """For a legend: each flank with its length, and the system of dimensions."""
    labels = [_flank_label(number, flank, view) for number, flank in enumerate(subject.flanks, 1)]
    entries: list[Artist] = [Line2D([], [], label=label, **_CUT) for label in labels]
    if system := subject.details.get("dimensions"):
        entries.append(Line2D([], [], linestyle="none", label=f"by {literal(system)}"))
    return entries


def _flank_label(number: int, flank: DrawnFlank, view: MeshView) -> str:
    if flank.length is None:
        return f"flank {number}"
    return f"flank {number}: {short(flank.length / view.unit, _LENGTH_DIGITS)} {view.unit_name}"


def draw_flanks(ax: Axes, view: MeshView, flanks: Sequence[DrawnFlank], placer: style.LabelPlacer) -> None:
    """Each one's cut, and its number and length on a dimension line; or at its cut, if it has no such line."""
    for number, flank in enumerate(flanks, 1):
        label = _flank_label(number, flank, view)
        if flank.cut is not None:
            ax.add_artist(Line2D(*flank.cut.T / view.unit, **_CUT))
        if flank.span is not None and flank.side is not None:
            _draw_span(ax, view, flank.span / view.unit, flank.side, label, placer)
        elif flank.cut is not None and len(cut := _visible(ax, flank.cut / view.unit)):
            placer.write_inside(label, cut.mean(axis=0))


def _draw_span(ax: Axes, view: MeshView, span: Floats, side: Floats, label: str, placer: style.LabelPlacer) -> None:
    """A dimension line beside a face. An end that lies outside the picture gets no mark."""
    inch = _inch(ax)
    line = span + _FLANK_GAP * side * inch
    shown = _visible(ax, line)
    if not len(shown):
        return
    look: dict[str, Any] = {"color": _FLANK_COLOUR, "linewidth": 0.8, "zorder": 6}
    ax.add_artist(Line2D(*line.T, marker="o", markersize=3, **look))
    for end in span:
        ax.add_artist(Line2D(*np.array([end, end + (_FLANK_GAP + _TICK) * side * inch]).T, **look))
    along = (line[1] - line[0]) / inch
    angle = 90 - (90 - np.degrees(np.arctan2(along[1], along[0])).round()) % 180  # to be read from below or the right
    places = [shown[0] + share * (shown[1] - shown[0]) + 0.8 * _TEXT_HEIGHT * side * inch for share in _LABEL_PLACES]
    place = next((each for each in places if not view.body.contains_point(each)), places[0])
    reach = style.text_width(label) / 2
    for distance in np.arange(-reach, reach, _TEXT_HEIGHT):  # the placer knows only level labels
        placer.admits(place + distance * along / norm(along) * inch, "0")
    style.annotate(
        ax, label, place, (0, 0), rotation=angle, color=_FLANK_COLOUR, bbox=style.PLATE, annotation_clip=False
    )


def _inch(ax: Axes) -> Floats:
    """An inch along x and along y, in the units of the Axes."""
    return np.asarray(np.divide([np.ptp(ax.get_xlim()), np.ptp(ax.get_ylim())], inches_of(ax)))


def _visible(ax: Axes, line: Floats) -> Floats:
    """The ends (2, 2) of the part of a straight line that is within the Axes, or none."""
    left, right = ax.get_xlim()
    bottom, top = ax.get_ylim()
    part = shapely.LineString(line).intersection(shapely.box(left, bottom, right, top))
    return np.asarray(shapely.get_coordinates(part)) if part.length else np.empty((0, 2))


def draw_chains(ax: Axes, view: MeshView) -> None:
    """Below and to the left: the distances between the longest edges that run along the axes, and their sum."""
    for axis in (0, 1):
        stops = _stops(view, axis, _DIGIT_HEIGHT * _inch(ax)[axis])
        if len(stops) < 2:
            continue
        taken = _draw_chain(ax, axis, stops, _CHAIN_GAP)
        if len(stops) > 2:
            _draw_chain(ax, axis, stops[[0, -1]], taken + _CHAIN_GAP)


def _stops(view: MeshView, axis: int, closest: float) -> Floats:
    """The coordinates along an axis to measure between, ascending, in the view's unit and at least `closest` apart."""
    mesh = view.mesh
    ends = (mesh.origin + mesh.points[mesh.side_ends(np.concatenate([mesh.outline, mesh.interfaces]))]) / view.unit
    noise = _ALIGNED * mesh.extent / view.unit
    low, high = view.bounds
    is_shown = ((ends.max(axis=1) >= low - noise) & (ends.min(axis=1) <= high + noise)).all(axis=1)
    square = ends[is_shown & (np.ptp(ends[..., axis], axis=1) < noise)]
    _, firsts, line = np.unique(np.rint(square[:, 0, axis] / noise), return_index=True, return_inverse=True)
    lengths = np.bincount(line, norm(square[:, 1] - square[:, 0]))
    extremes = replace(view, window=None, also_shown=()).bounds[:, axis]
    stops: list[float] = []
    for place in [*extremes, *square[firsts, 0, axis][np.argsort(-lengths, kind="stable")]]:
        if low[axis] - noise <= place <= high[axis] + noise and all(abs(place - stop) >= closest for stop in stops):
            stops.append(place)
    return np.sort(stops)


def _draw_chain(ax: Axes, axis: int, stops: Floats, gap: float) -> float:
    """`gap` inches outside the Axes. Returns how many inches outside them its labels end."""
    transform = ax.get_yaxis_transform() if axis else ax.get_xaxis_transform()
    level = -gap / inches_of(ax)[1 - axis]
    order = slice(None, None, -1 if axis else 1)
    points = np.array([stops, np.full(len(stops), level)])[order]
    marker = "_" if axis else "|"
    look: dict[str, Any] = {"color": style.GREY, "linewidth": 0.7, "markersize": 2 * _TICK * _POINTS_AN_INCH}
    ax.add_artist(Line2D(*points, marker=marker, transform=transform, clip_on=False, **look))
    depth = _TEXT_HEIGHT
    for start, end in pairwise(stops):
        label = short(end - start, _LENGTH_DIGITS - 1)
        fits_along = style.text_width(label) + _TICK < (end - start) / _inch(ax)[axis]
        if not fits_along:
            depth = max(depth, style.text_width(label))
        is_upright = fits_along == bool(axis)
        place = [(start + end) / 2, level][order]
        offset = (-4, 0) if axis else (0, -4)
        style.annotate(ax, label, place, offset, xycoords=transform, rotation=90 if is_upright else 0)
    return gap + depth + _TICK

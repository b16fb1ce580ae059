"""Writes where boundaries lie: when edges are clicked, and when the shapes under them change."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from femroom.case.checks import OUTLINE_KEYS
from femroom.editor.document import Document, KeyPath, value_at
from femroom.editor.outline import Edge, any_outline, chains, corners_of, outline_of
from femroom.editor.shapes import Numbers, items_at, shapes_of, tidy
from femroom.editor.sheet import Sheet, carried_edges
from femroom.errors import CaseError
from femroom.geometry.plane import norm

_LONGEST_ALONG = 8
"""A run of more edges is written by its two ends."""


def assign(document: Document, origin: Path, name: str | None, picks: list[Any], keys: dict[str, Any]) -> list[str]:
    """Give edges to a boundary, which is made with these `keys` if it is new; or to none. Returns notes for the user.

    Each pick is [start, middle, end] of an edge, or of a stretch of one.
    """
    edges = list(any_outline(document.data, origin))
    picked: list[Edge] = []
    for start, middle, end in picks:
        index = int(shapely.distance([edge.line for edge in edges], shapely.Point(middle)).argmin())
        pieces = edges[index].cut(edges[index].line.project(shapely.points([start, end]), normalized=True))
        edges[index : index + 1] = pieces
        picked.append(min(pieces, key=lambda piece: piece.line.distance(shapely.Point(middle))))
    boundaries = {str(path[-1]): item for path, item in items_at(document.data, ("boundaries",))}
    rest = next((other for other, item in boundaries.items() if item.get("rest")), None)
    if name is None and rest is not None:  # or the edges would fall to the rest
        name, keys = "insulated", {"flux": 0}
    if name is not None and name not in boundaries:
        document.set(("boundaries", name), keys)
    sheet = Sheet(document.data, [replace(edge, boundary=name) if edge in picked else edge for edge in edges])
    middles = shapely.points([edge.middle for edge in picked])
    # Also those that lie under another one there, which would now come to light.
    touched = {edge.boundary for edge in picked} | {name}
    touched |= {other for other, item in boundaries.items() if _covers(item, document.data, middles, sheet.near)}
    order = [*boundaries, *[name] * (name not in boundaries)]
    return [note for other in order if other in touched and other for note in _place(document, sheet, other)]


def follow(document: Document, origin: Path, before: dict[str, Any]) -> list[str]:
    """Move the lines of boundaries with the shapes that they lay on `before`. Returns notes for the user."""
    names = [
        str(path[-1])
        for path, item in items_at(document.data, ("boundaries",))
        if item.keys() & {"along", "from_to"} and item == value_at(before, path)
    ]
    if not names or _painted(before) == _painted(document.data):
        return []
    try:
        old = Sheet(before, outline_of(before, origin))
        new = Sheet(document.data, outline_of(document.data, origin, with_boundaries=False))
    except CaseError:  # the solve says what is wrong
        return []
    new.edges = carried_edges(old, new)
    if value_at(before, ("cavities", "fill")):  # a line across a groove's mouth makes an edge that no shape has
        as_written = any_outline(document.data, origin)
        names = [
            name for name in names if not _is_same(_lines_of(old.edges, name), _lines_of(as_written, name), new.near)
        ]
    notes = []
    for name in names:
        was, now = (_lines_of(sheet.edges, name) for sheet in (old, new))
        written = _written_lines(document.data["boundaries"][name], document.data)
        if was.is_empty or _is_untouched_curve(old, new, name):
            continue
        if not _is_same(was, now, new.near) and not _is_same(written, now, new.near):
            notes += _place(document, new, name)
    return notes


def _is_untouched_curve(old: Sheet, new: Sheet, name: str) -> bool:
    """Whether it has curved edges, which can't be parted where it ends, and all its edges are still there."""
    edges = [edge for edge in old.edges if edge.boundary == name]
    outline = shapely.MultiLineString([edge.points for edge in new.edges])
    stays = (shapely.dwithin(outline, shapely.points(edge.points), new.near + edge.sag).all() for edge in edges)
    return any(edge.is_curved for edge in edges) and all(stays)


def _painted(data: dict[str, Any]) -> list[Any]:
    shapes = [
        (shape.path, shape.numbers.tolist()) for shape in shapes_of(data) if shape.path[0] in ("regions", "holes")
    ]
    return [*shapes, *(bool(item.get("void")) for _, item in items_at(data, ("regions",)))]


def _lines_of(edges: Sequence[Edge], name: str) -> shapely.MultiLineString:
    return shapely.MultiLineString([edge.points for edge in edges if edge.boundary == name])


def _polylines(item: dict[str, Any]) -> list[Any]:
    """The lines of `along`, as written."""
    along = item.get("along", [])
    return list(along) if isinstance(value_at(along, (0, 0)), list) else [along] * bool(along)


def _written_lines(item: dict[str, Any], data: dict[str, Any]) -> shapely.MultiLineString:
    with suppress(ValueError, TypeError, shapely.errors.ShapelyError):
        return shapely.MultiLineString(Numbers(data).of(_polylines(item)))
    return shapely.MultiLineString()


def _covers(item: dict[str, Any], data: dict[str, Any], points: Any, near: float) -> bool:
    return bool(shapely.dwithin(_written_lines(item, data), points, near).any())


def _is_same(first: Any, second: Any, near: float) -> bool:
    if first.is_empty or second.is_empty:
        return False
    return bool(first.buffer(near, 1).covers(second) and second.buffer(near, 1).covers(first))


def _place(document: Document, sheet: Sheet, name: str) -> list[str]:
    """Write a boundary's place so that it has just those of the sheet's edges that carry its name."""
    path, edges = ("boundaries", name), [edge for edge in sheet.edges if edge.boundary == name]
    old = value_at(document.data, path)
    if old.get("rest") and not old.keys() & set(OUTLINE_KEYS):
        return []
    if not edges and not old.get("rest"):
        remove_boundary(document, name)
        return [f'The boundary "{name}" has no edge left, so it was removed. Undo brings it back.']
    place, *others = _places(sheet, name, edges, old) if edges else [{}]
    for key in OUTLINE_KEYS:
        if key in place:
            document.set((*path, key), place[key])
        else:
            document.remove((*path, key))
    notes = [_add_twin(document, name, other) for other in others]
    kept = texts_in([list(keys.values()) for keys in (place, *others)])
    lost = [text for text in texts_in([old.get("along"), old.get("from_to")]) if not any(text in it for it in kept)]
    return notes + [f'"{name}" no longer has the formula "{formula}" among its points.' for formula in lost[:1]]


def _add_twin(document: Document, name: str, place: dict[str, Any]) -> str:
    """Add a boundary with the same condition in another place, and say so."""
    boundaries = document.data["boundaries"]
    twin = next(f"{name}-{number}" for number in count(2) if f"{name}-{number}" not in boundaries)
    condition = {key: value for key, value in boundaries[name].items() if key not in (*OUTLINE_KEYS, "rest")}
    document.set(("boundaries", twin), place | condition)
    for path, names in _lists_naming(document.data, name):
        document.set(path, [*names, twin])
    return f'A boundary follows one curved run, so "{twin}" has another, with a copy of the values of "{name}".'


def _places(sheet: Sheet, name: str, edges: list[Edge], old: dict[str, Any]) -> list[dict[str, Any]]:
    """The keys that pick these edges: one table, or several if no one boundary can.

    By name where that is exact, since a name follows every change; or else by points.
    """
    hollows = {edge: sheet.hollow_of(edge) for edge in sheet.edges}
    names = list(dict.fromkeys(hollows[edge] for edge in edges))
    if None not in names and sum(hollow in names for hollow in hollows.values()) == len(edges):
        return [{} if names == [name] else {"on": names if len(names) > 1 else names[0]}]
    runs = chains(edges)
    curved = [run for run in runs if any(edge.is_curved for edge in run)]
    regions = list(dict.fromkeys(edge.region for edge in edges))
    named = {f"regions.{item.get('name')}" for _, item in items_at(sheet.data, ("regions",))}
    if curved and named >= set(regions) and sum(edge.region in regions for edge in sheet.edges) == len(edges):
        return [{"on": [region.partition(".")[2] for region in regions]}]
    is_long = "along" not in old and len(corners_of(runs[0])) > _LONGEST_ALONG + 1
    is_one_way = len(runs) == 1 and len(_ends_of(runs[0], sheet.near)) == 1
    by_ends = runs if is_one_way and (is_long or "from_to" in old) else curved
    lines = [_with_formulas(sheet, corners_of(run), old) for run in runs if run not in by_ends]
    places = [{"along": lines if len(lines) > 1 else lines[0]}] if lines else []
    pairs = [ends for run in by_ends for ends in _ends_of(run, sheet.near)]
    return places + [{"from_to": _with_formulas(sheet, ends, old)} for ends in pairs]


def _ends_of(run: list[Edge], near: float) -> list[list[list[float]]]:
    """The two ends of a run; or of each half of a loop, which has none."""
    points = np.vstack([edge.points for edge in run])
    start, middle, end = ([tidy(x), tidy(y)] for x, y in points[[0, len(points) // 2, -1]])
    return [[start, end]] if norm(points[-1] - points[0]) > near else [[start, middle], [middle, end]]


def _with_formulas(sheet: Sheet, points: list[list[float]], old: dict[str, Any]) -> list[list[Any]]:
    """Each coordinate as the formula that gives it, if the boundary had one, or a shape's corner there has."""
    numbers = Numbers(sheet.data)
    own = [point for line in [*_polylines(old), old.get("from_to", [])] for point in line]
    corners = [
        pair
        for shape in sheet.shapes
        if texts_in(shape.written)
        for pair in zip(shape.corners(), shape.written_corners())
    ]
    written = []
    for point in points:
        there = [corner for at, corner in corners if norm(at - np.array(point)) <= sheet.near]
        written.append(list[Any](point))
        for axis in (0, 1):
            for formula in texts_in([value_at(candidate, [axis]) for candidate in there + own]):
                with suppress(CaseError):
                    if abs(numbers.of(formula) - point[axis]) <= sheet.near:
                        written[-1][axis] = formula
    return written


def texts_in(written: Any) -> list[str]:
    if isinstance(written, list):
        return [formula for item in written for formula in texts_in(item)]
    return [written] if isinstance(written, str) else []


def remove_boundary(document: Document, name: str) -> None:
    document.remove(("boundaries", name))
    for path, names in _lists_naming(document.data, name):
        document.set(path, [other for other in names if other != name])


def _lists_naming(data: dict[str, Any], name: str) -> list[tuple[KeyPath, list[str]]]:
    """The lists of boundaries that hold this one, with their paths."""
    paths: list[KeyPath] = [("bridge", "inside"), ("bridge", "outside")]
    if isinstance(others := value_at(data, ("bridge", "others")), dict):
        paths += [("bridge", "others", environment) for environment in others]
    paths += [(*path, "boundaries") for path, _ in items_at(data, ("u_factors",))]
    return [(path, names) for path in paths if name in (names := texts_in(value_at(data, path)))]

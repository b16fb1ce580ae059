"""Which side of which shape each edge of the outline lies on, and so where it goes when the shapes change."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from femroom.arrays import Floats
from femroom.editor.document import value_at
from femroom.editor.outline import Edge, chains
from femroom.editor.shapes import Shape, shapes_of
from femroom.geometry.plane import norm

_NEAR = 1e-5
"""Within this share of the outline's diagonal, a point is on a line: a few times what the mesher snaps."""
_ARC_REACH = 2e-3
"""The outline's parabolas keep within this share of the radius of their circle."""

Side = tuple[int, int]
"""A shape's place among those painted, and which of its sides."""


class Sheet:
    """The painted shapes of a case, and the outline that they make."""

    def __init__(self, data: dict[str, Any], edges: Sequence[Edge]) -> None:
        self.data = data
        self.shapes = [shape for shape in shapes_of(data) if shape.path[0] in ("regions", "holes")]
        self.near = _NEAR * float(norm(np.ptp(np.vstack([edge.points for edge in edges]), axis=0)))
        corners = [shape.corners() for shape in self.shapes]
        self._sides = [(index, side) for index, ring in enumerate(corners) for side in range(len(ring))]
        ends = [np.stack([ring, np.roll(ring, -1, axis=0)], axis=1) for ring in corners]
        self._ends = np.concatenate([np.empty((0, 2, 2)), *ends])
        self._tree = shapely.STRtree(np.asarray(shapely.linestrings(self._ends)))
        self.edges = [piece for edge in edges for piece in _cut_at(edge, self._corners_near(edge), self.near)]
        """Parted at the shapes' corners, so that each lies on one side."""

    def _corners_near(self, edge: Edge) -> Floats:
        return np.asarray(self._ends[self._tree.query(edge.line, "dwithin", self.near), 0])

    def side_under(self, edge: Edge) -> Side | None:
        """That of the last shape to be painted, of those that the edge lies on."""
        if not edge.is_curved:
            found = self._tree.query(shapely.Point(edge.middle), "dwithin", self.near)
            return self._sides[found.max()] if len(found) else None
        for index, shape in reversed(list(enumerate(self.shapes))):
            if (
                shape.kind == "circle"
                and abs(norm(edge.middle - shape.numbers[:2]) / shape.numbers[2] - 1) < _ARC_REACH
            ):
                return index, 0
        return None

    def span(self, side: Side, edge: Edge) -> Floats:
        """From where to where an edge runs along a straight side, in shares of its length."""
        corners = self.shapes[side[0]].corners()
        start, along = corners[side[1]], corners[(side[1] + 1) % len(corners)] - corners[side[1]]
        return np.asarray((edge.points - start) @ along / (along @ along))

    def hollow_of(self, edge: Edge) -> str | None:
        """The name of the hole or the void that leaves this edge."""
        if (side := self.side_under(edge)) is None:
            return None
        item = value_at(self.data, path := self.shapes[side[0]].path)
        return item.get("name") if path[0] == "holes" or item.get("void") else None


def carried_edges(old: Sheet, new: Sheet) -> list[Edge]:
    """The new edges, each with the boundary that its side of its shape had."""
    by_side = defaultdict(list)
    for edge in old.edges:
        by_side[old.side_under(edge)].append(edge)
    earlier = _earlier_shapes(old.shapes, new.shapes)
    lines = shapely.STRtree([edge.line for edge in old.edges])
    carried: list[Edge] = []
    exposed: list[Edge] = []
    for edge in new.edges:
        side = new.side_under(edge)
        index = side and earlier.get(side[0])
        is_alike = side and index is not None and old.shapes[index].numbers.shape == new.shapes[side[0]].numbers.shape
        if side and index is not None and is_alike and (had := by_side.get((index, side[1]))):
            if edge.is_curved:
                shift = new.shapes[side[0]].numbers[:2] - old.shapes[index].numbers[:2]
                nearest = min(had, key=lambda other: other.line.distance(shapely.Point(edge.middle - shift)))
                carried.append(replace(edge, boundary=nearest.boundary))
            else:
                spans = np.sort([old.span((index, side[1]), other) for other in had], axis=1)
                carried += _by_spans(edge, new.span(side, edge), spans, [other.boundary for other in had])
            continue
        # A new shape or a new side takes what lay in its place, and a side that lost a vertex what lay nearest.
        under = lines.query(edge.line, "dwithin", new.near)
        for piece in _cut_at(edge, np.reshape([old.edges[at].points[[0, -1]] for at in under], (-1, 2)), new.near):
            middle = shapely.Point(piece.middle)
            found = [old.edges[at] for at in lines.query(middle, "dwithin", new.near + piece.sag)]
            if not found and index is not None and not is_alike:
                found = [other for key, others in by_side.items() if key and key[0] == index for other in others]
            closest = min(found, key=lambda other: other.line.distance(middle), default=piece)
            carried.append(replace(piece, boundary=closest.boundary))
            exposed += carried[-1:] * (not found)
    return _bridged(carried, exposed, new.near)


def _bridged(edges: list[Edge], exposed: list[Edge], near: float) -> list[Edge]:
    """Newly exposed edges that interrupt a boundary join it, as those of a slab that is drawn through a wall."""
    known = [edge for edge in edges if edge not in exposed]
    given: dict[Edge, str | None] = {}
    for run in chains(exposed):
        before = {edge.boundary for edge in known if norm(edge.points[-1] - run[0].points[0]) <= near}
        after = {edge.boundary for edge in known if norm(edge.points[0] - run[-1].points[-1]) <= near}
        if len(before) == 1 and before == after and not any(edge.is_curved for edge in run):
            given |= dict.fromkeys(run, before.pop())
    return [replace(edge, boundary=given[edge]) if edge in given else edge for edge in edges]


def _cut_at(edge: Edge, points: Floats, near: float) -> list[Edge]:
    """In pieces, parted at those of the points (n, 2) that lie on it and are not its ends."""
    dots = np.asarray(shapely.points(points[norm(points[:, None] - edge.points[[0, -1]]).min(axis=1) > near]))
    return edge.cut(edge.line.project(dots[shapely.dwithin(dots, edge.line, near)], normalized=True))


def _by_spans(edge: Edge, span: Floats, spans: Floats, names: list[str | None]) -> list[Edge]:
    """A straight edge, parted where two boundaries met on its side. A piece takes the one that it shares most with."""
    meetings = [low for low in spans[:, 0] if np.isclose(spans[:, 1], low).any()]
    pieces = edge.cut((np.array(meetings) - span[0]) / (span[1] - span[0]))
    lengths = np.cumsum([0, *(piece.line.length for piece in pieces)])
    ends = span[0] + (span[1] - span[0]) * lengths / lengths[-1]
    shared = [np.minimum(spans[:, 1], max(pair)) - np.maximum(spans[:, 0], min(pair)) for pair in pairwise(ends)]
    return [replace(piece, boundary=names[overlap.argmax()]) for piece, overlap in zip(pieces, shared)]


def _earlier_shapes(old: list[Shape], new: list[Shape]) -> dict[int, int]:
    """For each new shape that was there before, its place among the old."""
    places = {(shape.path[0], shape.numbers.tobytes()): index for index, shape in enumerate(old)}
    paths = {shape.path: index for index, shape in enumerate(old)} if len(old) == len(new) else {}
    found = (places.get((shape.path[0], shape.numbers.tobytes()), paths.get(shape.path)) for shape in new)
    return {index: place for index, place in enumerate(found) if place is not None}

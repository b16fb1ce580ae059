"""The faces into which noded edges part the plane, the shape that some of them make, and clipping by a polygon."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from femroom.arrays import NONE, Floats, Ints, Mask, any_by, find_pairs
from femroom.errors import CaseError
from femroom.geometry.arcs import Edges, cut_arcs
from femroom.geometry.curves import Clipped, Polyline, edges_of, polylines_of
from femroom.geometry.noding import node
from femroom.geometry.plane import inner_points
from femroom.geometry.shapes import Shape, shape_from

_ARCS_PER_CIRCLE = 12  # enough to tell inside from outside


@dataclass(frozen=True, eq=False)
class Faces:
    """The faces that noded edges enclose. A side is a chord as one face sees it, with that face on its left."""

    edges: Edges
    chords: Edges
    """Straight pieces of the edges. Their sources count the edges."""
    polygons: Any
    """Each face, as shapely's polygon of chords."""
    sides: Ints
    """(s, 2) indices of the chords' points."""
    side_faces: Ints
    """(s,): the face of each side."""
    is_outer: Mask
    """Which sides are on the outer rim of their face."""

    @classmethod
    def of(cls, edges: Edges, snap: float) -> "Faces":
        """From edges that are noded to within `snap`."""
        chords = edges.numbered()
        if edges.curvatures.any():
            arcs = cut_arcs(chords, _ARCS_PER_CIRCLE, snap)
            chords = node(replace(arcs, curvatures=np.zeros(len(arcs.ends))), snap)
        lines = chords.take(chords.twins.firsts).lines
        polygons = shapely.orient_polygons(shapely.get_parts(shapely.polygonize(lines)))

        # A side joins two corners that follow each other in one ring. A face's first ring is its outer one.
        rings, ring_faces = shapely.get_rings(polygons, return_index=True)
        corners, corner_rings = shapely.get_coordinates(rings, return_index=True)
        vertices = _indices_among(chords.points, corners)
        is_side = np.diff(corner_rings) == 0
        sides = np.column_stack([vertices[:-1], vertices[1:]])[is_side]
        side_rings = corner_rings[:-1][is_side]
        is_outer_ring = np.diff(ring_faces, prepend=NONE) != 0
        return cls(edges, chords, polygons, sides, ring_faces[side_rings], is_outer_ring[side_rings])

    @cached_property
    def inside(self) -> Floats:
        """(f, 2): a point in each face."""
        return inner_points(self.polygons)

    @cached_property
    def side_chords(self) -> Ints:
        """The set of twin chords that each side lies on."""
        return find_pairs(self.sides, self.chords.ends[self.chords.twins.firsts])

    @cached_property
    def chord_curves(self) -> Ints:
        """The source of each chord's edge."""
        return self.edges.sources[self.chords.sources]

    @property
    def is_dangling(self) -> Mask:
        """Which edges bound no face."""
        is_side = np.isin(self.chords.twins.sets, self.side_chords)
        return ~any_by(self.chords.sources, is_side, len(self.edges.ends))

    def hands(self, is_filled: Mask) -> Floats:
        """Which hand of each set of twin chords is filled, as it runs to its higher point index.

        That is 1 for the left alone, -1 for the right alone, and 0 for both or neither.
        """
        directions = np.sign(self.sides[:, 1] - self.sides[:, 0])
        votes = np.where(is_filled[self.side_faces], directions, 0)
        return np.asarray(np.bincount(self.side_chords, votes, len(self.chords.twins.firsts)), dtype=float)

    def shape(self, is_filled: Mask) -> Shape | None:
        """What these faces cover together, with its arcs; or None if that is nothing."""
        # An edge's chords vote on its filled hand by their lengths, since a few may lie on those of a close edge.
        chords = self.chords
        votes = self.hands(is_filled)[chords.twins.sets] * chords.directions * chords.lengths
        distinct = self.edges.twins.firsts
        hands = np.sign(np.bincount(chords.sources, votes, len(self.edges.ends)))[distinct]
        if not hands.any():
            return None
        rim = self.edges.take(distinct[hands != 0])
        is_backward = hands[hands != 0] < 0
        ends = np.where(is_backward[:, None], rim.ends[:, ::-1], rim.ends)
        curvatures = np.where(is_backward, -rim.curvatures, rim.curvatures)
        return shape_from(_in_loops(replace(rim, ends=ends, curvatures=curvatures)))


def _indices_among(points: Floats, wanted: Floats) -> Ints:
    """The index of each wanted point (w, 2) among the points (n, 2), which hold it to the last digit."""
    keys = points @ [1, 1j]  # complex numbers sort by x, and then by y
    order = np.argsort(keys)
    return np.asarray(order[np.searchsorted(keys[order], wanted @ [1, 1j])])


def _in_loops(rim: Edges) -> Edges:
    """Edges of which as many leave each point as reach it, put in order along loops. Each loop is a source."""
    starts, ends = rim.ends.T
    if (np.sort(starts) != np.sort(ends)).any():
        raise CaseError("some of its curves run too close together to tell inside from outside. Merge or remove them.")
    # The i-th edge to reach a point is followed by the i-th to leave it.
    following = np.empty(len(starts), np.int64)
    following[np.argsort(ends, kind="stable")] = np.argsort(starts, kind="stable")
    loops = np.full(len(following), NONE)
    order = []
    for first in range(len(following)):
        edge = first
        while loops[edge] == NONE:
            loops[edge] = first
            order.append(edge)
            edge = following[edge]
    return replace(rim, sources=loops).take(np.array(order))


def shows_through(block: Clipped, points: Floats) -> Mask:
    """Which points (..., 2) its window lets show."""
    is_inside = shapely.contains_xy(shapely.Polygon(block.window), points[..., 0], points[..., 1])
    return np.asarray(is_inside != block.is_inverted)


def clipped_area(shape: Shape, block: Clipped, snap: float) -> Shape | None:
    """The part of a shape that a block's window lets show. Points within `snap` count as one."""
    loops = polylines_of(shape.edges)
    faces = Faces.of(_cut_by_window(loops, block, snap), snap)
    loop, face = replace(faces.chords, sources=faces.chord_curves).enclosing(faces.inside)
    is_of_shape = loop < len(loops)  # and not the window
    depths = np.bincount(face[is_of_shape], minlength=len(faces.polygons))
    return faces.shape((depths % 2 == 1) & shows_through(block, faces.inside))


def clipped_lines(edges: Edges, block: Clipped, snap: float) -> list[Polyline]:
    """The parts of some edges that a block's window lets show, each as a polyline."""
    if not len(edges.ends):
        return []
    pieces = _cut_by_window(polylines_of(edges.numbered()), block, snap)
    pieces = pieces.take(pieces.sources < len(edges.ends))
    middles = pieces.at(np.arange(len(pieces.ends)), 0.5)
    is_on_window = shapely.dwithin(shapely.LinearRing(block.window), shapely.points(middles), snap)
    shown = pieces.take(shows_through(block, middles) | is_on_window)
    return polylines_of(shown.numbered())


def _cut_by_window(lines: list[Polyline], block: Clipped, snap: float) -> Edges:
    """The noded edges of the lines and of the window, which is the last source."""
    window = Polyline(np.vstack([block.window, block.window[:1]]), np.zeros(len(block.window)))
    return node(edges_of([*lines, window]), snap)

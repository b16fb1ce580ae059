"""The faces into which noded edges part the plane, the shape that some of them make, and clipping by a polygon."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from femroom.arrays import NONE, Floats, Ints, Mask, find_pairs
from femroom.errors import CaseError
from femroom.geometry.arcs import Edges, cut_arcs
from femroom.geometry.curves import Clipped, Polyline, edges_of, polylines_of
from femroom.geometry.noding import node
from femroom.geometry.plane import inner_points
from femroom.geometry.shapes import Shape, shapes_from

_ARCS_PER_CIRCLE = 12  # enough to tell inside from outside


@dataclass(frozen=True, eq=False)
class Faces:
    """A side is a chord as one face sees it, with that face on its left."""

    edges: Edges
    chords: Edges
    """Straight pieces of the edges. Their sources count the edges."""
    polygons: Any
    """Each face, as shapely's polygon of chords."""
    sides: Ints
    """(s, 2) indices of the chords' points."""
    side_faces: Ints
    is_outer: Mask
    """Which sides are on the outer rim of their face."""

    @classmethod
    def of(cls, edges: Edges, snap: float) -> "Faces":
        """From edges that are noded to within `snap`."""
        chords = replace(edges, sources=np.arange(len(edges.ends)))
        if edges.curvatures.any():
            chords = cut_arcs(chords, _ARCS_PER_CIRCLE, snap)
            chords = node(replace(chords, curvatures=np.zeros(len(chords.ends))), snap)
        lines = chords.take(chords.twins[0]).lines
        polygons = shapely.orient_polygons(shapely.get_parts(shapely.polygonize(lines)))
        rings, ring_faces = shapely.get_rings(polygons, return_index=True)
        corners, ring = shapely.get_coordinates(rings, return_index=True)
        places = chords.points @ [1, 1j]
        order = np.argsort(places)
        vertices = order[np.searchsorted(places[order], corners @ [1, 1j])]
        is_side = np.diff(ring) == 0
        sides = np.column_stack([vertices[:-1], vertices[1:]])[is_side]
        side_rings = ring[:-1][is_side]
        is_first_ring = np.diff(ring_faces, prepend=NONE) != 0
        return cls(edges, chords, polygons, sides, ring_faces[side_rings], is_first_ring[side_rings])

    @cached_property
    def inside(self) -> Floats:
        """(f, 2): a point in each face."""
        return inner_points(self.polygons)

    @cached_property
    def side_chords(self) -> Ints:
        """The set of twin chords that each side lies on."""
        return find_pairs(self.sides, self.chords.ends[self.chords.twins[0]])

    @cached_property
    def chord_curves(self) -> Ints:
        """The source of each chord's edge."""
        return self.edges.sources[self.chords.sources]

    @property
    def is_dangling(self) -> Mask:
        """Which edges bound no face."""
        is_side = np.isin(self.chords.twins[1], self.side_chords)
        return np.asarray(np.bincount(self.chords.sources, is_side, len(self.edges.ends)) == 0)

    def hands(self, is_filled: Mask) -> Floats:
        """For each set of twin chords, run to the higher point index: 1 if only its left is filled, -1 if its right."""
        runs = np.where(is_filled[self.side_faces], np.sign(self.sides[:, 1] - self.sides[:, 0]), 0)
        return np.asarray(np.bincount(self.side_chords, runs, len(self.chords.twins[0])), dtype=float)

    def shape(self, is_filled: Mask) -> Shape | None:
        """What these faces cover together, with its arcs."""
        chords = self.chords
        votes = self.hands(is_filled)[chords.twins[1]] * chords.directions * chords.lengths
        first = self.edges.twins[0]
        hands = np.sign(np.bincount(chords.sources, votes, len(self.edges.ends)))[first]
        if not hands.any():
            return None
        rim = self.edges.take(first[hands != 0])
        is_backward = hands[hands != 0] < 0
        ends = np.where(is_backward[:, None], rim.ends[:, ::-1], rim.ends)
        rim = replace(rim, ends=ends, curvatures=np.where(is_backward, -rim.curvatures, rim.curvatures))
        return shapes_from(_in_loops(rim), np.zeros(len(ends), np.int64), 1)[0]


def _in_loops(rim: Edges) -> Edges:
    """Edges of which as many leave each point as reach it, in order along loops, which their sources count."""
    if (np.sort(rim.ends[:, 0]) != np.sort(rim.ends[:, 1])).any():
        raise CaseError("some of its curves run too close together to tell inside from outside. Merge or remove them.")
    following = np.empty(len(rim.ends), np.int64)
    following[np.argsort(rim.ends[:, 1], kind="stable")] = np.argsort(rim.ends[:, 0], kind="stable")
    loops = np.full(len(following), NONE)
    order = []
    for start in range(len(following)):
        edge = start
        while loops[edge] == NONE:
            loops[edge] = start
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
    is_in_shape = np.bincount(face[loop < len(loops)], minlength=len(faces.polygons)) % 2 == 1
    return faces.shape(is_in_shape & shows_through(block, faces.inside))


def clipped_lines(edges: Edges, block: Clipped, snap: float) -> list[Polyline]:
    """The parts of some edges that a block's window lets show, each as a polyline."""
    if not len(edges.ends):
        return []
    pieces = _cut_by_window(polylines_of(_each_apart(edges)), block, snap)
    pieces = pieces.take(pieces.sources < len(edges.ends))
    middles = pieces.at(np.arange(len(pieces.ends)), 0.5)
    is_on_window = shapely.dwithin(shapely.LinearRing(block.window), shapely.points(middles), snap)
    return polylines_of(_each_apart(pieces.take(shows_through(block, middles) | is_on_window)))


def _each_apart(edges: Edges) -> Edges:
    return replace(edges, sources=np.arange(len(edges.ends)))


def _cut_by_window(lines: list[Polyline], block: Clipped, snap: float) -> Edges:
    """The noded edges of the lines and of the window, which is the last source."""
    window = Polyline(np.vstack([block.window, block.window[:1]]), np.zeros(len(block.window)))
    return node(edges_of([*lines, window]), snap)

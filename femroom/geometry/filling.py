"""Which faces of a drawing's layer belong to the body.

What a fill covers is filled, and its islands are empty. Elsewhere the loops decide. A loop is a closed curve, or the
outer rim of a face that loose curves help to enclose. A loop inside another is a hole in it; loops that only overlap or
adjoin add up.

A face is an area that the layer's curves enclose and do not cross. A fill is a hatch, a solid or a wide polyline, and
its islands are the places within its loops that it leaves blank. A loose curve is an open one. An outline is a loop
that belongs to no fill. A hatch's flags mark which of its loops the file says to use.
"""

from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from scipy import sparse

from femroom.arrays import NONE, Floats, Ints, Mask, any_by, take_or
from femroom.errors import CaseError
from femroom.geometry.arcs import Edges
from femroom.geometry.curves import Fill, HatchStyle
from femroom.geometry.faces import Faces

_MOST_NESTINGS = 1_000_000
"""Pairs of a loop and a face in it. So many mean a thousand loops inside each other."""
_SLIVER = 0.01
"""A face under this share of its outline's area comes of a hatch that follows the outline's arcs by chords."""


class Doubt(Enum):
    """Why an area may be meant otherwise than it is read. Each value is a message, with room for a point."""

    LOOSE = (
        "loose lines part the area around {} from those beside it, and it is filled as they are. If it is empty, "
        "remove the lines that lead to it, or close each part."
    )
    HATCHED_OVER = (
        "a hatch or a solid covers the loop around {}, so it is filled. If it is a hole, make it an island of the "
        "hatch, or move the hatch to another layer."
    )
    UNHATCHED = (
        "the area around {} is filled, though only another part of its outline is hatched. If it is empty, move "
        "the outline to another layer."
    )
    ISLAND = (
        "CAD programs differ on whether a hatch covers the area around {}, since its loops are repeated, or flagged "
        "otherwise than they nest. It is read by its style and their nesting. Check it, or draw the hatch again."
    )


@dataclass(frozen=True, eq=False)
class _Loops:
    """The loops of a layer. There is a row for each curve, and after those one for each face's outer rim.

    The row of an open curve is empty, as is that of a rim which closed curves alone make up.
    """

    faces: sparse.csr_array
    """(loops, faces): 1 where a loop encloses a face."""
    chords: sparse.csr_array
    """(loops, sets of twin chords): 1 where a loop runs along a chord."""
    fills: Ints
    """The number of the fill that each belongs to, or NONE."""
    curve_count: int

    @cached_property
    def sizes(self) -> Ints:
        """How many faces each encloses."""
        return np.asarray(self.faces.sum(axis=1))

    @cached_property
    def nesting(self) -> tuple[Ints, Ints, Mask]:
        """The pairs of an inner and an outer loop, and whether they enclose the same faces. Each is its own too."""
        common = (self.faces @ self.faces.T).tocoo()  # how many faces each two loops share
        is_within = common.data == self.sizes[common.row]
        inner = common.row[is_within].astype(np.int64)
        outer = common.col[is_within].astype(np.int64)
        return inner, outer, self.sizes[inner] == self.sizes[outer]

    def is_same_as(self, is_chosen: Mask) -> Mask:
        """Which loops enclose the same faces as one of the chosen."""
        inner, outer, is_same = self.nesting
        return any_by(inner[is_same], is_chosen[outer[is_same]], len(self.fills))

    def innermost(self, is_chosen: Mask) -> Ints:
        """The smallest chosen loop around each face, or NONE."""
        loop, face = self.faces.nonzero()
        entries = np.flatnonzero(is_chosen[loop])
        smallest_first = entries[np.argsort(self.sizes[loop[entries]], kind="stable")]
        enclosed, firsts = np.unique(face[smallest_first], return_index=True)
        found = np.full(self.faces.shape[1], NONE)
        found[enclosed] = loop[smallest_first[firsts]]
        return found

    def is_solid(self) -> Mask:
        """Which faces the nesting of the loops alone would fill: those whose deepest loop is at an even depth."""
        deepest = np.full(self.faces.shape[1], -1)  # odd, so that a face in no loop is empty
        loop, face = self.faces.nonzero()
        np.maximum.at(deepest, face, self._depths()[loop])
        return np.asarray(deepest % 2 == 0)

    def _depths(self) -> Ints:
        """How deep each loop lies: 0 for an outermost one, 1 for a hole in that, 2 for an island in the hole."""
        inner, outer, is_same = self.nesting
        inner = inner[~is_same]
        outer = outer[~is_same]
        is_deeper = self._is_hole_in(inner, outer)
        depths = [0] * len(self.fills)
        # A loop is larger than those in it, so in this order its depth is final before theirs is taken from it.
        largest_first = np.argsort(-self.sizes[inner])
        for loop, around, step in np.column_stack([inner, outer, is_deeper])[largest_first].tolist():
            depths[loop] = max(depths[loop], depths[around] + step)
        return np.array(depths)

    def _is_hole_in(self, inner: Ints, outer: Ints) -> Mask:
        """Whether each inner loop is a hole in its outer one.

        A hatch, or a face of loose lines, that runs along the loop around it is a part of that, and no hole.
        """
        count = len(self.fills)
        touching = (self.chords @ self.chords.T).tocoo()
        touches = np.isin(inner * count + outer, touching.row.astype(np.int64) * count + touching.col)
        is_island = (self.fills[inner] == self.fills[outer]) & (self.fills[inner] != NONE)
        is_curve = np.arange(count) < self.curve_count
        is_outline = self.is_same_as(is_curve & (self.fills == NONE))
        return np.asarray(~touches | is_island | (is_outline[inner] & is_outline[outer]))


class _Hatching(NamedTuple):
    """What the fills say of each face."""

    is_covered: Mask
    is_blank: Mask
    """It lies in an island of a fill."""
    is_disputed: Mask
    """A fill's flags say otherwise than its style and its nesting."""


def filled_faces(faces: Faces, is_closed: Mask, fills: dict[int, Fill]) -> tuple[Mask, list[tuple[Doubt, Floats]]]:
    """Which faces are filled; and a point in each that is in doubt.

    The sources of the faces' edges count the curves, of which some are closed. `fills` has each by its first curve.
    """
    if not len(faces.polygons):
        return np.zeros(0, bool), []
    loops = _loops(faces, is_closed, fills)
    is_covered, is_blank, is_disputed = _hatching(loops, fills)
    is_solid = loops.is_solid()
    # An outline that repeats a loop of a fill says nothing of its own.
    is_of_fill = loops.is_same_as(loops.fills != NONE)
    innermost = loops.innermost(np.ones_like(is_of_fill))
    is_left_to_fill = take_or(is_of_fill, innermost, False)
    is_filled = is_covered | (is_solid & ~(is_blank & is_left_to_fill))

    outline = loops.innermost(~is_of_fill)
    areas = shapely.area(faces.polygons)
    loop_areas = loops.faces @ areas
    is_notable = (outline != NONE) & (areas > _SLIVER * loop_areas[outline])
    is_loose = loops.sizes[loops.curve_count :] > 0  # by face: loose curves help to enclose it
    # Whether it reaches the edge of the filled area. One that does not may be a void with lines that lead to it.
    is_on_rim = any_by(faces.side_faces, faces.hands(is_filled)[faces.side_chords] != 0)
    shares_outline_with_hatch = np.isin(outline, outline[is_covered])
    doubts = {
        Doubt.LOOSE: is_filled & ~is_covered & is_loose & ~is_on_rim,
        Doubt.HATCHED_OVER: is_covered & ~is_solid & ~is_left_to_fill & is_notable,
        Doubt.UNHATCHED: is_filled & ~is_covered & shares_outline_with_hatch & is_notable,
        Doubt.ISLAND: is_disputed,
    }
    return is_filled, [(doubt, point) for doubt, is_so in doubts.items() for point in faces.inside[is_so]]


def _loops(faces: Faces, is_closed: Mask, fills: dict[int, Fill]) -> _Loops:
    """Find the loops, and the faces that each encloses. The arguments are as in `filled_faces`."""
    curve_count = len(is_closed)
    face_count = len(faces.polygons)
    count = curve_count + face_count
    twins = faces.chords.twins
    is_closed_chord = is_closed[faces.chord_curves]
    is_loose_side = faces.is_outer & ~np.isin(faces.side_chords, twins.sets[is_closed_chord])
    is_rim_side = faces.is_outer & np.isin(faces.side_faces, faces.side_faces[is_loose_side])

    # One entry for each chord of a closed curve, and then for each side of a rim that is a loop.
    loop = np.concatenate([faces.chord_curves[is_closed_chord], curve_count + faces.side_faces[is_rim_side]])
    ends = np.vstack([faces.chords.ends[is_closed_chord], faces.sides[is_rim_side]])
    chord_sets = np.concatenate([twins.sets[is_closed_chord], faces.side_chords[is_rim_side]])
    enclosing, enclosed = Edges(faces.chords.points, ends, np.zeros(len(loop)), loop).enclosing(faces.inside)
    if len(enclosing) > _MOST_NESTINGS:
        raise CaseError("hundreds of its loops lie inside each other. Remove hatching and patterns.")

    loop_fills = np.full(count, NONE)
    for number, (first, fill) in enumerate(fills.items()):
        loop_fills[first : first + len(fill.loops)] = number
    return _Loops(
        faces=_incidence(enclosing, enclosed, (count, face_count)),
        chords=_incidence(loop, chord_sets, (count, len(twins.firsts))),
        fills=loop_fills,
        curve_count=curve_count,
    )


def _incidence(rows: Ints, columns: Ints, shape: tuple[int, int]) -> sparse.csr_array:
    """1 at each of these places, however often it is named."""
    return sparse.csr_array((np.ones(len(rows), bool), (rows, columns)), shape=shape).astype(np.int64)


def _hatching(loops: _Loops, fills: dict[int, Fill]) -> _Hatching:
    """A fill covers a face by its style, and by how many of its loops lie around that. A repeated loop counts once."""
    loop_count, face_count = loops.faces.shape
    inner, outer, is_same = loops.nesting
    repeats_earlier = is_same & (outer < inner) & (loops.fills[inner] == loops.fills[outer])
    is_repeat = any_by(inner, repeats_earlier, loop_count)
    is_flagged = np.zeros(loop_count, bool)
    for first, fill in fills.items():
        if fill.flagged:
            is_flagged[first : first + len(fill.loops)] = fill.flagged

    # One pair for each fill and each face that a loop of it encloses.
    loop, face = loops.faces.nonzero()
    is_of_fill = loops.fills[loop] != NONE
    loop = loop[is_of_fill]
    face = face[is_of_fill]
    keys, pair = np.unique(loops.fills[loop] * face_count + face, return_inverse=True)
    pair_fills, pair_faces = np.divmod(keys, face_count)

    depths = np.bincount(pair, ~is_repeat[loop])
    styles = np.array([fill.style for fill in fills.values()])[pair_fills]
    covers = np.where(styles == HatchStyle.OUTER, depths == 1, depths % 2 == 1)
    covers |= styles == HatchStyle.IGNORE
    has_flags = np.isin(pair_fills, loops.fills[is_flagged])
    covers_by_flags = np.bincount(pair, is_flagged[loop]) % 2 == 1
    return _Hatching(
        is_covered=any_by(pair_faces, covers, face_count),
        is_blank=any_by(pair_faces, ~covers, face_count),
        is_disputed=any_by(pair_faces, has_flags & (covers != covers_by_flags), face_count),
    )

"""Which faces of a drawing's layer belong to the body.

What a fill covers is filled, and its islands are empty. Elsewhere the loops decide. A loop is a closed curve, or the
outer rim of a face that loose curves help to enclose. A loop inside another is a hole in it; loops that only overlap or
adjoin add up.
"""

from dataclasses import dataclass
from enum import Enum
from functools import cached_property

import numpy as np
import shapely
from scipy import sparse

from femroom.arrays import NONE, Floats, Ints, Mask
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
    """The closed curves, by the numbers of all curves; and after them the rims of faces, by the faces' numbers."""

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
        """The pairs of an inner and an outer loop, and whether the two enclose the same faces."""
        common = (self.faces @ self.faces.T).tocoo()
        is_within = common.data == self.sizes[common.row]
        inner = common.row[is_within].astype(np.int64)
        outer = common.col[is_within].astype(np.int64)
        return inner, outer, self.sizes[inner] == self.sizes[outer]

    def is_same_as(self, is_chosen: Mask) -> Mask:
        """Which loops enclose the same faces as one of the chosen."""
        inner, outer, is_same = self.nesting
        return np.asarray(np.bincount(inner[is_same], is_chosen[outer[is_same]], len(self.fills)) > 0)

    def innermost(self, is_chosen: Mask) -> Ints:
        """The smallest chosen loop around each face, or NONE."""
        loop, face = self.faces.nonzero()
        order = np.flatnonzero(is_chosen[loop])
        order = order[np.argsort(self.sizes[loop[order]], kind="stable")]
        enclosed, first = np.unique(face[order], return_index=True)
        found = np.full(self.faces.shape[1], NONE)
        found[enclosed] = loop[order[first]]
        return found

    def is_solid(self) -> Mask:
        """Which faces the nesting of the loops alone would fill."""
        count = len(self.fills)
        inner, outer, is_same = self.nesting
        inner = inner[~is_same]
        outer = outer[~is_same]
        is_outline = self.is_same_as((self.fills == NONE) & (np.arange(count) < self.curve_count))
        is_island = (self.fills[inner] == self.fills[outer]) & (self.fills[inner] != NONE)
        # A hatch, or a face of loose lines, that runs along the loop around it is a part of that, and no hole.
        touching = (self.chords @ self.chords.T).tocoo()
        touches = np.isin(inner * count + outer, touching.row.astype(np.int64) * count + touching.col)
        steps = ~touches | is_island | (is_outline[inner] & is_outline[outer])
        depths = [0] * count
        for loop, around, step in np.column_stack([inner, outer, steps])[np.argsort(-self.sizes[inner])].tolist():
            depths[loop] = max(depths[loop], depths[around] + step)
        deepest = np.full(self.faces.shape[1], -1)
        loop, face = self.faces.nonzero()
        np.maximum.at(deepest, face, np.array(depths)[loop])
        return np.asarray(deepest % 2 == 0)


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
    is_fills_own = np.append(is_of_fill, False)[loops.innermost(np.ones(len(is_of_fill), bool))]
    is_filled = is_covered | (is_solid & ~(is_blank & is_fills_own))

    outline = loops.innermost(~is_of_fill)
    areas = shapely.area(faces.polygons)
    is_notable = (outline != NONE) & (areas > _SLIVER * (loops.faces @ areas)[outline])
    is_loose = loops.sizes[loops.curve_count :] > 0
    is_on_rim = np.bincount(faces.side_faces, faces.hands(is_filled)[faces.side_chords] != 0) > 0
    doubts = {
        Doubt.LOOSE: is_filled & ~is_covered & is_loose & ~is_on_rim,
        Doubt.HATCHED_OVER: is_covered & ~is_solid & ~is_fills_own & is_notable,
        Doubt.UNHATCHED: is_filled & ~is_covered & np.isin(outline, outline[is_covered]) & is_notable,
        Doubt.ISLAND: is_disputed,
    }
    return is_filled, [(doubt, point) for doubt, is_so in doubts.items() for point in faces.inside[is_so]]


def _loops(faces: Faces, is_closed: Mask, fills: dict[int, Fill]) -> _Loops:
    first, twin = faces.chords.twins
    on_closed = is_closed[faces.chord_curves]
    is_loose = faces.is_outer & ~np.isin(faces.side_chords, twin[on_closed])
    is_rim = faces.is_outer & np.isin(faces.side_faces, faces.side_faces[is_loose])
    loop = np.concatenate([faces.chord_curves[on_closed], len(is_closed) + faces.side_faces[is_rim]])
    ends = np.vstack([faces.chords.ends[on_closed], faces.sides[is_rim]])
    enclosing = Edges(faces.chords.points, ends, np.zeros(len(loop)), loop).enclosing(faces.inside)
    if len(enclosing[0]) > _MOST_NESTINGS:
        raise CaseError("hundreds of its loops lie inside each other. Remove hatching and patterns.")
    count = len(is_closed) + len(faces.polygons)
    owners = np.full(count, NONE)
    for number, (start, fill) in enumerate(fills.items()):
        owners[start : start + len(fill.loops)] = number
    return _Loops(
        faces=_incidence(*enclosing, (count, len(faces.polygons))),
        chords=_incidence(loop, np.concatenate([twin[on_closed], faces.side_chords[is_rim]]), (count, len(first))),
        fills=owners,
        curve_count=len(is_closed),
    )


def _incidence(rows: Ints, columns: Ints, shape: tuple[int, int]) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(rows), bool), (rows, columns)), shape=shape).astype(np.int64)


def _hatching(loops: _Loops, fills: dict[int, Fill]) -> tuple[Mask, Mask, Mask]:
    """Which faces a fill covers; which lie in an island of one; and which the flags of one would read otherwise."""
    loop_count, face_count = loops.faces.shape
    inner, outer, is_same = loops.nesting
    is_repeat = np.zeros(loop_count, bool)
    is_repeat[inner[is_same & (outer < inner) & (loops.fills[inner] == loops.fills[outer])]] = True
    is_flagged = np.zeros(loop_count, bool)
    for start, fill in fills.items():
        is_flagged[start : start + len(fill.loops)] = fill.flagged or False

    # One entry for each fill and each face that a loop of it encloses.
    loop, face = loops.faces.nonzero()
    is_of_fill = loops.fills[loop] != NONE
    loop = loop[is_of_fill]
    pairs, entry = np.unique(loops.fills[loop] * face_count + face[is_of_fill], return_inverse=True)
    owner, enclosed = np.divmod(pairs, face_count)
    depths = np.bincount(entry, ~is_repeat[loop])
    styles = np.array([fill.style for fill in fills.values()])[owner]
    covers = (styles == HatchStyle.IGNORE) | np.where(styles == HatchStyle.OUTER, depths == 1, depths % 2 == 1)
    has_flags = np.isin(owner, loops.fills[is_flagged])
    differs = has_flags & (covers != (np.bincount(entry, is_flagged[loop]) % 2 == 1))
    is_covered, is_blank, is_disputed = (
        np.bincount(enclosed, is_so, face_count) > 0 for is_so in (covers, ~covers, differs)
    )
    return is_covered, is_blank, is_disputed

"""The empty spaces of a mesh, and their outlines cut into patches.

Patches follow the shape alone, and not the mesh, whose graded corners would make thousands. They are small where
another surface is near and faces them. Up to three in a row form a panel, on which radiation is one polynomial.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from femroom.arrays import NONE, Floats, Ints, Mask
from femroom.enclosures.view_factors import Polygons
from femroom.fem.space import quadrature
from femroom.geometry.plane import SIDES, cross, norm
from femroom.mesh.triangles import CORNERS, Mesh

PATCHES_A_PANEL = 3
_KINK = np.radians(3)  # a sharper bend ends a panel; the parabolas of a circle meet at under 1°
# The sizes of patches at level 0. Level 1 then comes near 0.1 % at the worst point of a room with a radiator.
_LARGEST = 1 / 24  # of the length of all that radiates
_SMALLEST = 1 / 400
_OF_THE_GAP = 0.4  # to the nearest surface that faces it
_MOST_TURN = np.radians(15)
_MOST_SAMPLES = 1500  # of the outline, which are compared in pairs


@dataclass(frozen=True, eq=False)
class Outline:
    """The sides round one empty space, loop by loop, each with that space on its left.

    A place on it is the distance along all these sides, in metres.
    """

    mesh: Mesh
    sides: Ints
    is_reversed: Mask
    """Whether it passes the side against the side's own direction."""
    loops: Ints
    """The loop of each side, ascending. In a space that is bounded, loop 0 goes round the others."""
    is_bounded: bool

    @cached_property
    def tags(self) -> Ints:
        return np.asarray(self.mesh.tags.ravel()[self.sides])

    @cached_property
    def breaks(self) -> Floats:
        """The places at which the sides begin, and the last one ends."""
        index = np.arange(len(self.sides))
        return np.concatenate([[0], np.cumsum(self._arc_lengths(index, np.ones(len(index))))])

    def _velocities(self, index: Ints, shares: Floats) -> Floats:
        """(c, q, 2): d position / d share, at shares (c, q) of the sides in their own direction."""
        sides = self.sides[index]
        directions = np.diff(CORNERS[SIDES[sides % 3]], axis=1)
        velocities = (self.mesh.jacobians(*self.mesh.along_sides(sides, shares)) * directions[:, :, None]).sum(axis=-1)
        return np.broadcast_to(velocities, (*shares.shape, 2))

    def _arc_lengths(self, index: Ints, shares: Floats) -> Floats:
        nodes, weights = quadrature(1, 9)
        return np.asarray(shares * (norm(self._velocities(index, shares[:, None] * nodes[:, 0])) @ weights))

    def locate(self, places: Floats) -> tuple[Ints, Floats]:
        """The index of the side at each place, and the share of that side in its own direction."""
        index = np.minimum(np.searchsorted(self.breaks, places, side="right"), len(self.sides)) - 1
        wanted = np.abs(places - self.breaks[index + self.is_reversed[index]])
        shares = wanted / np.diff(self.breaks)[index]
        for _ in range(0 if self.mesh.bulges is None else 3):  # Newton's method, from within a few per cent
            speeds = norm(self._velocities(index, shares[:, None]))[:, 0]
            shares = shares + (wanted - self._arc_lengths(index, shares)) / speeds
        return index, shares

    def points(self, places: Floats) -> Floats:
        """(n, 2), from the mesh's origin."""
        index, shares = self.locate(places)
        return self.mesh.positions(*self.mesh.along_sides(self.sides[index], shares[:, None]))[:, 0]

    def tangents(self, index: Ints, shares: Floats) -> Floats:
        """(n, 2): unit vectors along the outline."""
        velocities = self._velocities(index, shares[:, None])[:, 0] * (1 - 2 * self.is_reversed[index, None])
        return np.asarray(velocities / norm(velocities)[:, None])

    @cached_property
    def _rings(self) -> list[shapely.Polygon]:
        curves = self.mesh.side_curves(self.sides) - self.mesh.origin
        curves[self.is_reversed] = curves[self.is_reversed, ::-1]
        return [shapely.Polygon(curves[self.loops == loop, :-1].reshape(-1, 2)) for loop in range(self.loops[-1] + 1)]

    @property
    def border(self) -> Floats | None:
        """(n, 2), from the mesh's origin: a polygon round the space, if it is bounded."""
        return shapely.get_coordinates(self._rings[0].simplify(1e-5 * self.mesh.extent)) if self.is_bounded else None

    def surrounds(self, points: Floats) -> Mask:
        """Whether points (n, 2), from the mesh's origin, are in the space and not on its edge."""
        inside = shapely.contains_xy(self._rings[0], *points.T) if self.is_bounded else np.ones(len(points), bool)
        for ring in self._rings[self.is_bounded :]:
            inside &= ~shapely.intersects_xy(ring, *points.T)
        return np.asarray(inside)


def outlines_of(mesh: Mesh) -> list[Outline]:
    """One for each hole in the mesh, with the bodies that stand in it, and one for the space outside."""
    sides = mesh.outline
    ends = mesh.side_ends(sides)
    first, second, third = (mesh.points[each] for each in (ends[:, 0], ends[:, 1], mesh.cells.ravel()[sides]))
    is_reversed = cross(second - first, third - first) > 0
    ends[is_reversed] = ends[is_reversed, ::-1]
    corners = mesh.points[ends]
    loops = _loops(corners)
    offsets = [corners[loop] - corners[loop[0], 0] for loop in loops]
    areas = np.array([cross(each[:, 0], each[:, 1]).sum() for each in offsets])
    holes = [index for index in np.argsort(areas).tolist() if areas[index] > 0]
    rings = [shapely.Polygon(corners[loops[index], 0]) for index in holes]
    spaces: dict[int, list[Ints]] = {index: [loops[index]] for index in holes}
    for index in np.flatnonzero(areas <= 0).tolist():
        around = np.flatnonzero(shapely.contains_xy(np.array(rings, object), *corners[loops[index][0]].mean(axis=0)))
        spaces.setdefault(holes[around[0]] if len(around) else NONE, []).append(loops[index])
    return [
        Outline(
            mesh=mesh,
            sides=sides[np.concatenate(own)],
            is_reversed=is_reversed[np.concatenate(own)],
            loops=np.repeat(np.arange(len(own)), [len(loop) for loop in own]),
            is_bounded=index != NONE,
        )
        for index, own in spaces.items()
    ]


def _loops(corners: Floats) -> list[Ints]:
    """Directed edges (e, 2, 2) joined into loops. Each begins at its sharpest corner, which refinement leaves alone."""
    # By position, since bodies that touch at a point have a vertex each, and no ray passes between them.
    ends = np.unique(corners[..., 0] + 1j * corners[..., 1], return_inverse=True)[1].reshape(-1, 2)
    order = np.argsort(ends[:, 0], kind="stable")
    low, high = (np.searchsorted(ends[order, 0], ends[:, 1], side=side) for side in ("left", "right"))
    following, along = order[low], corners[:, 1] - corners[:, 0]
    bearings = np.arctan2(along[:, 1], along[:, 0])
    for edge in np.flatnonzero(high - low > 1):  # the loop turns as far left as it can
        choices = order[low[edge] : high[edge]]
        following[edge] = choices[((bearings[edge] + np.pi + 1e-9 - bearings[choices]) % (2 * np.pi)).argmin()]
    bends = np.empty(len(ends))
    bends[following] = np.round(np.cos(bearings[following] - bearings), 6)
    loops, onward, is_used = [], following.tolist(), np.zeros(len(ends), bool)
    for edge in np.lexsort((ends[:, 0], bends)).tolist():
        loop = []
        while not is_used[edge]:
            is_used[edge] = True
            loop.append(edge)
            edge = onward[edge]
        if len(loop) > 2:  # and not the two faces of a crack
            loops.append(np.array(loop))
    return loops


@dataclass(frozen=True, eq=False)
class Patches:
    """An outline in pieces. Those that do not radiate only cast shadows."""

    polygons: Polygons
    """A side for each piece, from the mesh's origin."""
    radiating: Ints
    """(n,): the pieces that are patches."""
    places: Floats
    """(n, 2): where on the outline each patch begins and ends."""
    tags: Ints
    """(n,): its boundary."""
    panels: Ints
    """(p + 1,): the first patch of each panel, and then n. The patches of a panel are equally long."""
    is_convex: Mask
    """(n,): whether the surface bulges from the patch's chord into the space."""

    @property
    def identity(self) -> Hashable:
        """The same on every mesh of one shape."""
        lengths = np.append(self.polygons.points, self.places) / self.places.max()
        parts = np.rint(1e11 * lengths).astype(np.int64), self.polygons.following, self.tags, self.panels
        return f"{self.places.max():.11e}", *(part.tobytes() for part in parts)


class PatchLayout:
    """How the patches are spread over an outline, at any level. Each level has twice as many as the one before."""

    def __init__(self, outline: Outline, members: Ints) -> None:
        """`members` are the tags of the boundaries that radiate."""
        self.outline, index = outline, np.arange(len(outline.sides))
        tags = np.where(np.isin(outline.tags, members), outline.tags, NONE)
        entering, leaving = (outline.tangents(index, 1.0 * (outline.is_reversed == end)) for end in (False, True))
        is_smooth = (leaving[:-1] * entering[1:]).sum(axis=1) > np.cos(_KINK)
        # A stretch is a smooth part of one boundary.
        firsts = np.flatnonzero(np.append(True, ~is_smooth | (np.diff(tags) != 0) | (np.diff(outline.loops) != 0)))
        self._ends = outline.breaks[np.append(firsts, len(index))]
        self._tags, self._loops = tags[firsts], outline.loops[firsts]
        bends = _angles(entering, leaving) + np.append(0, _angles(leaving[:-1], entering[1:]) * is_smooth)
        bends[firsts] = _angles(entering, leaving)[firsts]
        self._turned = np.concatenate([[0], np.cumsum(bends)])

    @property
    def stretches(self) -> int:
        """Each takes a piece at least. Unlike `count`, this costs nothing."""
        return len(self._tags)

    @cached_property
    def _demand(self) -> tuple[Floats, Floats]:
        """Places, and how many pieces level 0 should have up to each."""
        outline, lengths, radiates = self.outline, np.diff(self._ends), self._tags != NONE
        whole = lengths[radiates].sum()
        spacing = np.where(radiates, 1, max(lengths[~radiates].sum() / whole / _SMALLEST / _MOST_SAMPLES, 1))
        counts = np.ceil(lengths / (spacing * _SMALLEST * whole) - 1e-6).astype(np.int64).clip(1)
        places = np.append(_subdivided(self._ends[:-1], self._ends[1:], counts), self._ends[-1])
        middles, is_patch = (places[:-1] + places[1:]) / 2, np.repeat(radiates, counts)
        points, tangents = outline.points(middles), outline.tangents(*outline.locate(middles))
        nearness = np.zeros(len(middles))
        for own in np.array_split(np.flatnonzero(is_patch), len(middles) // 200 + 1):
            # The square root of cos·cos/d²: 1/gap between plates, and 1/diameter inside a circle.
            offsets = points - points[own, None]
            facing = np.maximum(cross(tangents[own, None], offsets), 0) * np.maximum(cross(offsets, tangents), 0)
            nearness[own] = (np.sqrt(facing) / np.maximum(norm(offsets) ** 2, 1e-300)).max(axis=1)
        density = is_patch * np.clip(nearness / _OF_THE_GAP, 1 / (_LARGEST * whole), 1 / (_SMALLEST * whole))
        turns = np.diff(np.interp(places, outline.breaks, self._turned))
        wanted = np.maximum(np.diff(places) * (density + 1e-9 / self._ends[-1]), turns / _MOST_TURN)
        return places, np.concatenate([[0], np.cumsum(wanted)])

    def _counts(self, level: int) -> tuple[Ints, Ints]:
        """For each stretch: its panels, and the pieces in each."""
        wanted = np.diff(np.interp(self._ends, *self._demand))
        pieces = np.ceil(np.maximum(wanted, self._tags != NONE) * 2**level - 1e-6).clip(1)
        panels = np.ceil(pieces / PATCHES_A_PANEL)
        return panels.astype(np.int64), np.ceil(pieces / panels).astype(np.int64)

    def count(self, level: int) -> int:
        """The pieces, with those that only cast shadows."""
        return int(np.dot(*self._counts(level)))

    def level_for(self, size: float) -> int:
        """The first level at which no patch is longer than this, in metres."""
        whole = np.diff(self._ends)[self._tags != NONE].sum()
        return int(np.ceil(np.log2(_LARGEST * whole / size)))

    def patches(self, level: int) -> Patches:
        (panels, pieces), (places, demand) = self._counts(level), self._demand
        at_ends = np.interp(self._ends, places, demand)
        starts = np.interp(_subdivided(at_ends[:-1], at_ends[1:], panels), demand, places)
        starts[np.cumsum(panels) - panels] = self._ends[:-1]
        sizes = np.repeat(pieces, panels)
        cuts = np.append(_subdivided(starts, np.append(starts[1:], self._ends[-1]), sizes), self._ends[-1])
        tags, loops = (np.repeat(each, panels * pieces) for each in (self._tags, self._loops))
        following = np.arange(1, len(loops) + 1)
        lasts = np.flatnonzero(np.diff(loops, append=NONE))
        following[lasts] = np.searchsorted(loops, loops[lasts])
        points, middles = self.outline.points(cuts[:-1]), self.outline.points((cuts[:-1] + cuts[1:]) / 2)
        radiating = np.flatnonzero(tags != NONE)
        return Patches(
            polygons=Polygons(points, following),
            radiating=radiating,
            places=np.column_stack([cuts[:-1], cuts[1:]])[radiating],
            tags=tags[radiating],
            panels=np.append(0, np.cumsum(sizes[np.repeat(self._tags != NONE, panels)])),
            is_convex=(cross(points[following] - points, middles - points) > 0)[radiating],
        )


def _angles(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.abs(np.arctan2(cross(first, second), (first * second).sum(axis=-1))))


def _subdivided(starts: Floats, ends: Floats, counts: Ints) -> Floats:
    """Where the parts begin, when each interval is cut into so many equal ones."""
    steps = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return np.asarray(np.repeat(starts, counts) + steps * np.repeat((ends - starts) / counts, counts))

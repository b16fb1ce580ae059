"""The emissivities of the walls of a THERM model's cavities.

THERM may give one to each segment of a wall. A case gives one to each material, or a pair to a cavity.
"""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import shapely

from femroom.arrays import Floats
from femroom.case.importers.therm_layout import Layout, SegmentEdge
from femroom.formats.therm.model import USUAL_EMISSIVITY, FrameCavity, Polygon, Solid
from femroom.geometry.plane import norm

_NOTABLE_EMISSIVITY = 0.07  # more than between glass and paint
_SQUARE = 1e-3  # of a wall's length: one that faces a side by less is square to it
_FALLBACK_WEIGHT = 1e-9  # of a wall's length, on every side: a side that no wall faces so gets the mean of all
_DECIMALS = 4  # of a mean emissivity in the case file


class CavityWalls:
    """The segments between a model's cavities and its solids. What may be read wrongly joins `caveats`."""

    def __init__(self, layout: Layout, caveats: list[str]) -> None:
        self._layout = layout
        self._caveats = caveats
        walls = [edge for edge in layout.edges if edge.segment.condition is None and edge.solid]
        self._usual = _usual_emissivities(walls)
        self._around: dict[Polygon, list[SegmentEdge]] = defaultdict(list)
        for wall in walls:
            for polygon in wall.beside:
                self._around[polygon].append(wall)

    def emissivity_of(self, solid: Solid) -> float:
        """The one that the case gives this material: that of most of its walls, or else its own."""
        return self._usual.get(solid, solid.emissivity)

    def emissivities_of(self, polygon: Polygon, cavity: FrameCavity) -> Sequence[float] | None:
        """Those of a cavity's two walls, or None where the materials around it give the same.

        The cavity's own come first, then a segment's, and then the cavity material's. But where those are left at
        THERM's default, the solid beside a wall holds, as THERM gives it to the segments that it makes. A CEN cavity
        may have no segments.
        """
        if cavity.emissivities:
            return cavity.emissivities
        walls = self._around[polygon]
        fallback = cavity.material_emissivities
        gets_segments = bool(walls) or cavity.method == "iso-15099"
        if fallback is None or (gets_segments and set(fallback) == {USUAL_EMISSIVITY}):
            if all(wall.emissivity == self._usual[wall.solid] for wall in walls):
                return None
            return self._left_and_right(polygon, walls, None)
        stated = [wall for wall in walls if wall.segment.emissivity is not None]
        if stated:
            return self._left_and_right(polygon, stated, fallback)
        return self._of_cavity_material(polygon, cavity.name, fallback)

    def _of_cavity_material(self, polygon: Polygon, name: str, pair: tuple[float, float]) -> list[float] | None:
        """The `pair` of the cavity's material, with a caveat for each solid beside it that is unlike them."""
        solids = self._layout.solids_beside(polygon)
        if len({*pair, *map(self.emissivity_of, solids)}) == 1:
            return None
        for solid in solids:
            nearest = min(abs(emissivity - solid.emissivity) for emissivity in (USUAL_EMISSIVITY, *pair))
            if nearest > _NOTABLE_EMISSIVITY:
                self._caveats.append(
                    f"polygon {polygon.number}: no segment gives its walls an emissivity, so it takes those of "
                    f'"{name}", {list(pair)}, and not the {solid.emissivity:g} of "{solid.name}" beside it. '
                    "For that one, give it to the cavity's material."
                )
        return list(pair)

    def _left_and_right(
        self, polygon: Polygon, walls: list[SegmentEdge], fallback: tuple[float, float] | None
    ) -> list[float]:
        """The means on a cavity's left and right, with a caveat if those below and above it differ."""
        sideways, upright = _side_means(self._layout.rings[polygon], walls, fallback)
        if not np.allclose(sorted(sideways), sorted(upright), atol=_NOTABLE_EMISSIVITY):
            self._caveats.append(
                f"polygon {polygon.number}: its walls have emissivities of their own, and those on the left and "
                f"the right are used. If heat crosses it vertically, give its cavity emissivities = {upright}."
            )
        return sideways


def _usual_emissivities(walls: list[SegmentEdge]) -> dict[Solid | None, float]:
    """For each material, the one that the greatest length of its cavity walls has. It need not be the material's."""
    lengths: dict[tuple[Solid | None, float], float] = defaultdict(float)
    for wall in walls:
        lengths[wall.solid, wall.emissivity] += math.dist(*wall.points)
    shortest_first = sorted(lengths, key=lambda solid_and_emissivity: lengths[solid_and_emissivity])
    return dict(shortest_first)  # of the pairs with one solid, the last stays


def _side_means(
    ring: Floats, walls: list[SegmentEdge], fallback: tuple[float, float] | None
) -> tuple[list[float], list[float]]:
    """The mean emissivities of a cavity's left and right walls, and of its lower and upper ones.

    Each wall counts with the length by which it faces that side. A side that has none of the `walls` takes its one
    of the pair `fallback`, or else the mean of them all.
    """
    starts = np.array([wall.points[0] for wall in walls])
    steps = np.array([wall.points[1] - wall.points[0] for wall in walls])
    lengths = norm(steps)
    normals = _outward_normals(ring, starts, steps)
    facing = np.maximum(np.stack([-normals, normals], axis=1), 0)  # (axis, low or high side, wall)
    weights = facing + _FALLBACK_WEIGHT * lengths
    means = weights @ [wall.emissivity for wall in walls] / weights.sum(axis=2)
    if fallback is not None:
        has_wall = (facing > _SQUARE * lengths).any(axis=2)
        means = np.where(has_wall, means, fallback)
    sideways, upright = means.round(_DECIMALS).tolist()
    return sideways, upright


def _outward_normals(ring: Floats, starts: Floats, steps: Floats) -> Floats:
    """(2, w), each as long as its wall, for walls on a ring that lead from `starts` (w, 2) by `steps` (w, 2)."""
    outline = shapely.LinearRing(ring)
    # The order of two inner points of a wall along the ring tells which way the ring runs there.
    first = shapely.line_locate_point(outline, shapely.points(starts + 0.25 * steps))
    second = shapely.line_locate_point(outline, shapely.points(starts + 0.75 * steps))
    along_ring = np.sign(second - first)
    counter_clockwise = along_ring if outline.is_ccw else -along_ring
    to_the_right = np.stack([steps[:, 1], -steps[:, 0]])
    return np.asarray(to_the_right * counter_clockwise)

"""The enclosures of a section on its mesh, and how finely each is cut into patches."""

from dataclasses import dataclass

import numpy as np

from femroom.arrays import Ints, components
from femroom.case.resolved import BodyCase
from femroom.enclosures.patches import PatchLayout, outlines_of
from femroom.enclosures.radiosity import Panels
from femroom.errors import CaseError
from femroom.geometry.shapes import show_point
from femroom.mesh.triangles import Mesh
from femroom.models.cache import Cache

FIRST_LEVEL = 1
"""Level 0 serves only to measure its error."""
_MOST_FOR_A_SIZE = 1000  # patches that mesh.size may ask for; more take seconds
_NO_VIEW = 1e-9  # a view factor that is only rounding
_NUMBERS_AN_UNKNOWN = 25  # the entries of a dense matrix that weigh in the cache as one unknown does


@dataclass(frozen=True, eq=False)
class Enclosure:
    """The boundaries of one `enclosure` that face one empty space. Those of another space cannot see them."""

    name: str
    tags: list[int]
    layout: PatchLayout
    lowest_level: int
    """What the case's mesh size asks for."""
    highest_level: int
    """What limits.patches allows."""

    def level(self, refinements: int) -> int:
        return min(self.lowest_level + refinements, self.highest_level)

    def panels(self, level: int, cache: Cache) -> Panels:
        patches = self.layout.patches(level)
        weight = len(patches.tags) ** 2 // _NUMBERS_AN_UNKNOWN
        return cache.get("panels", patches.identity, lambda: Panels(patches), lambda _: weight)

    def reached_from(self, tags: list[int], cache: Cache) -> Ints:
        """The sides of the mesh that radiation from these boundaries gets to, at once or by way of others."""
        outline = self.layout.outline
        panels = self.panels(self.lowest_level, cache)
        patches = panels.patches
        part = components(len(patches.tags), *np.nonzero(np.abs(panels.exchange[0]) > _NO_VIEW))
        is_reached = np.isin(part, part[np.isin(patches.tags, tags)])
        middles = (outline.breaks[:-1] + outline.breaks[1:]) / 2
        patch = np.searchsorted(patches.places[:, 0], middles) - 1
        # A panel's first coefficient is its mean, which is what sees and is seen.
        firsts = np.repeat(patches.panels[:-1], np.diff(patches.panels))
        return outline.sides[is_reached[firsts[patch]] & np.isin(outline.tags, self.tags)]


def find_enclosures(case: BodyCase, mesh: Mesh) -> list[Enclosure]:
    members: dict[str, list[int]] = {}
    for tag, boundary in enumerate(case.boundaries.values()):
        if boundary.enclosure is None:
            continue
        members.setdefault(boundary.enclosure, []).append(tag)
        if len(inner := np.setdiff1d(mesh.tagged(tag), mesh.outline)):
            point = show_point(mesh.origin + mesh.points[mesh.side_ends(inner)[0, 0]], case.unit)
            raise CaseError(
                f"the boundary runs inside the body at {point}, where nothing radiates. Keep it to the outline.",
                key=f"{boundary.key}.enclosure",
            )
    return [
        _enclosure(case, name, present, PatchLayout(outline, np.array(present)))
        for outline in (outlines_of(mesh) if members else [])
        for name, tags in members.items()
        if (present := np.intersect1d(tags, outline.tags).tolist())
    ]


def _enclosure(case: BodyCase, name: str, tags: list[int], layout: PatchLayout) -> Enclosure:
    most = case.limits.patches
    if (count := layout.stretches) > most or (count := layout.count(FIRST_LEVEL)) > most:
        raise CaseError(
            f'"{name}" needs {count:,} patches or more, and the limit is {most:,.0f}. Each corner takes some: '
            "simplify its outline, or raise limits.patches. Time grows with the cube of their number.",
            key=f"{list(case.boundaries.values())[tags[0]].key}.enclosure",
        )
    highest = _highest_level(layout, most)
    wanted = FIRST_LEVEL if case.mesh.size is None else layout.level_for(case.mesh.size)
    lowest = max(min(wanted, _highest_level(layout, _MOST_FOR_A_SIZE)), FIRST_LEVEL)
    return Enclosure(name, tags, layout, lowest, highest)


def _highest_level(layout: PatchLayout, most: float) -> int:
    level = FIRST_LEVEL
    while layout.count(level + 1) <= min(most, 1e9):
        level += 1
    return level

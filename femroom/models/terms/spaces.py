"""The enclosures of a section on its mesh, and how finely each is cut into patches."""

from dataclasses import dataclass, field

import numpy as np

from femroom.arrays import Floats, Ints, components
from femroom.case.resolved import Section
from femroom.enclosures.patches import PatchLayout, outlines_of
from femroom.enclosures.radiosity import Panels
from femroom.errors import CaseError
from femroom.geometry.shapes import show_point
from femroom.mesh.triangles import Mesh
from femroom.models.cache import Cache

_FIRST_LEVEL = 1  # level 0 serves only to measure its error
_MOST_FOR_A_SIZE = 1000  # patches that mesh.size may ask for; more take seconds
_MOST_EVER = 1e9  # patches, so that the search for a level ends under any limit
_NO_VIEW = 1e-9  # a view factor that is only rounding
_NUMBERS_AN_UNKNOWN = 25  # the entries of a dense matrix that weigh in the cache as one unknown does


@dataclass(frozen=True, eq=False, kw_only=True)
class Enclosure:
    """The boundaries of one `enclosure` that face one empty space. Those of another space cannot see them."""

    name: str
    tags: list[int]
    emissivities: Floats
    """By tag, of all the section's boundaries."""
    layout: PatchLayout
    level: int
    """Of its patches. Each level has twice as many as the last."""
    lowest_level: int
    """What the case's mesh size asks for."""
    highest_level: int
    """What limits.patches allows."""
    cache: Cache
    _reached: dict[tuple[int, ...], Ints] = field(default_factory=dict, init=False)

    @property
    def can_be_refined(self) -> bool:
        return self.level < self.highest_level

    def panels(self, level: int) -> Panels:
        patches = self.layout.patches(level)
        weight = len(patches.tags) ** 2 // _NUMBERS_AN_UNKNOWN
        return self.cache.get("panels", patches.identity, lambda: Panels(patches), lambda _: weight)

    def reached_from(self, tags: list[int]) -> Ints:
        """The sides of the mesh that radiation from these boundaries gets to, at once or by way of others."""
        key = tuple(tags)
        if key not in self._reached:
            self._reached[key] = self._reached_from(tags)
        return self._reached[key]

    def _reached_from(self, tags: list[int]) -> Ints:
        outline = self.layout.outline
        panels = self.panels(self.lowest_level)
        patches = panels.patches
        group = components(len(patches.tags), *np.nonzero(np.abs(panels.exchange[0]) > _NO_VIEW))
        is_reached = np.isin(group, group[np.isin(patches.tags, tags)])
        middles = (outline.breaks[:-1] + outline.breaks[1:]) / 2
        patch = np.searchsorted(patches.places[:, 0], middles) - 1
        # A panel's first coefficient is its mean, which is what sees and is seen.
        firsts = np.repeat(patches.panels[:-1], np.diff(patches.panels))
        return outline.sides[is_reached[firsts[patch]] & np.isin(outline.tags, self.tags)]


def find_enclosures(case: Section, mesh: Mesh, refinements: int, cache: Cache) -> list[Enclosure]:
    """With their patches doubled so many times, as far as the limit allows."""
    members: dict[str, list[int]] = {}
    for tag, boundary in enumerate(case.boundaries.values()):
        if boundary.enclosure is not None:
            _check_on_outline(case, mesh, tag, boundary.key)
            members.setdefault(boundary.enclosure, []).append(tag)
    enclosures = []
    for outline in outlines_of(mesh):
        for name, tags in members.items():
            present = np.intersect1d(tags, outline.tags)
            if len(present):
                layout = PatchLayout(outline, present)
                enclosures.append(_enclosure(case, name, present.tolist(), layout, refinements, cache))
    return enclosures


def _check_on_outline(case: Section, mesh: Mesh, tag: int, key: str) -> None:
    inner = np.setdiff1d(mesh.tagged(tag), mesh.outline)
    if len(inner):
        point = show_point(mesh.origin + mesh.points[mesh.side_ends(inner)[0, 0]], case.unit)
        raise CaseError(
            f"the boundary runs inside the body at {point}, where nothing radiates. Keep it to the outline.",
            key=f"{key}.enclosure",
        )


def _enclosure(
    case: Section, name: str, tags: list[int], layout: PatchLayout, refinements: int, cache: Cache
) -> Enclosure:
    boundaries = list(case.boundaries.values())
    most = case.limits.patches
    # Each stretch takes a patch or more. With too many of those, even counting the patches would be slow.
    count = layout.stretches if layout.stretches > most else layout.count(_FIRST_LEVEL)
    if count > most:
        raise CaseError(
            f'"{name}" needs {count:,} patches or more, and the limit is {most:,.0f}. Each corner takes some: '
            "simplify its outline, or raise limits.patches. Time grows with the cube of their number.",
            key=f"{boundaries[tags[0]].key}.enclosure",
        )
    wanted = _FIRST_LEVEL if case.mesh.size is None else layout.level_for(case.mesh.size)
    lowest = max(min(wanted, _highest_level(layout, _MOST_FOR_A_SIZE)), _FIRST_LEVEL)
    highest = _highest_level(layout, most)
    return Enclosure(
        name=name,
        tags=tags,
        emissivities=np.array([boundary.emissivity or 0.0 for boundary in boundaries]),
        layout=layout,
        level=min(lowest + refinements, highest),
        lowest_level=lowest,
        highest_level=highest,
        cache=cache,
    )


def _highest_level(layout: PatchLayout, most: float) -> int:
    """The one with at most so many patches, or else the first."""
    level = _FIRST_LEVEL
    while layout.count(level + 1) <= min(most, _MOST_EVER):
        level += 1
    return level

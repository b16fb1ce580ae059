"""A THERM model as the text of a case file. `load` reads that same text, so both give one answer."""

import math
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import TypeVar

import numpy as np
import shapely

from femroom.case.importers import pair
from femroom.case.importers.therm_layout import NOISE, SegmentEdge, lay_out_model
from femroom.case.importers.therm_walls import CavityWalls
from femroom.case.resolved import Limits
from femroom.case.toml_text import comment, disabled, document, table
from femroom.errors import CaseError, error_context
from femroom.formats.therm import read_therm
from femroom.formats.therm.cma import settled
from femroom.formats.therm.model import (
    USUAL_EMISSIVITY,
    Condition,
    FrameCavity,
    Polygon,
    SavedFactor,
    Segment,
    Solid,
    ThermModel,
    unsupported,
)
from femroom.geometry.plane import norm, projected_length
from femroom.geometry.voids import voids_in_words

_EDGE_ON = 0.01  # of a tag's length; one that covers less of y belongs to a section that lies flat
_SAME = 1e-3  # relative, for a length or a height that THERM has rounded
_SAME_MODEL = 1e-2  # relative: a saved result whose length and difference are this near is of the model as it stands
_NOTABLE_MOVE = 10 * NOISE  # mm; welding that moves points less only mends rounding
_DEFAULT_HEIGHT = 1000.0  # mm, of a cavity in a jamb, where the case gives none
_Key = TypeVar("_Key")


def therm_case(path: Path, limits: Limits) -> str:
    """The whole case of a .thmx or .thmz file. Raises CaseError, also for anything that it cannot hold."""
    model = read_therm(path, limits.file_size, limits.vertices)
    with error_context(path):
        return _Conversion(model).text(path)


class _Conversion:
    """Writes a model's tables one by one, and gathers the caveats on how it was read. Lengths are in mm."""

    def __init__(self, model: ThermModel) -> None:
        self.model, self.cma_case, self.saved = settled(model)
        self.caveats = list(self.model.caveats)
        self.layout = lay_out_model(self.model)
        if self.layout.furthest > _NOTABLE_MOVE:
            self.caveats.append(f"points that miss each other by up to {self.layout.furthest:.2g} mm were joined.")

        fillings = [polygon.filling for polygon in self.model.polygons]
        solids = [filling for filling in fillings if isinstance(filling, Solid)]
        self.materials = _distinct({solid: solid.name or "material" for solid in solids})
        methods = Counter(filling.method for filling in fillings if isinstance(filling, FrameCavity))
        self.has_cavities = bool(methods)
        self.method = methods.most_common(1)[0][0] if methods else "iso-15099"
        self.walls = CavityWalls(self.layout, self.caveats)

        self.boundaries = _boundaries(edge for edge in self.layout.edges if _is_boundary(edge.segment))
        self.conditions = [_condition_of(edges[0]) for edges in self.boundaries.values()]
        self.voids = self.layout.voids([edge for edges in self.boundaries.values() for edge in edges])

    def text(self, path: Path) -> str:
        tags = dict.fromkeys(edges[0].segment.tag for edges in self.boundaries.values())
        factors = [self._u_factor(tag) for tag in tags if tag]
        boundaries = [_boundary(name, edges) for name, edges in self.boundaries.items()]
        regions = self._regions()
        cavities = self._cavities(has_factors=any(factors))
        materials = [table("materials"), *(self._material(solid, name) for solid, name in self.materials.items())]
        self._note_radiation()
        self._note_tags_on_walls()
        return document(
            comment(f"The THERM model {path.name}. Its adiabatic edges need no boundary."),
            self._head(path),
            materials,
            cavities,
            *factors,
            *boundaries,
            *regions,
        )

    def _head(self, path: Path) -> list[str]:
        """The keys above the first table. They hold the caveats, so they are written last."""
        title = self.model.title or path.stem
        if self.cma_case:
            title += f" ({self.cma_case})"
        lines = [pair("kind", "section"), pair("title", title), pair("length_unit", "mm")]
        if self.caveats:
            lines.append(pair("caveats", self.caveats))
        return lines

    def _cavities(self, has_factors: bool) -> list[str]:
        """The table [cavities], which can also fill the voids."""
        if not (self.has_cavities or len(self.voids)):
            return []
        lines = [table("cavities"), pair("method", self.method), pair("gravity", self.model.gravity)]
        if len(self.voids):
            advice = (
                f"{voids_in_words(self.voids, 1.0)}, unless cavities.fill = true. Set that, or in THERM fill each "
                "with a frame cavity or a material."
            )
            lines += comment(f"TODO: {advice}") + disabled([pair("fill", True)])
            if not has_factors:  # a case with U-factors warns of its voids by itself
                self.caveats.append(advice)
        return lines

    def _material(self, solid: Solid, name: str) -> str:
        keys = {"conductivity": solid.conductivity}
        emissivity = self.walls.emissivity_of(solid)
        # Only cavities use it, and those that may fill the voids.
        if self.has_cavities or (len(self.voids) and emissivity != USUAL_EMISSIVITY):
            keys["emissivity"] = emissivity
        return pair(name, keys)

    def _regions(self) -> list[list[str]]:
        """A polygon that goes round an island by a slit is painted whole, and the island is then emptied."""
        numbers = {polygon: polygon.number or number for number, polygon in enumerate(self.layout.rings, 1)}
        fillings = {polygon: self._filling(polygon) for polygon in self.layout.rings}
        header = table("regions", is_item=True)
        regions = []
        for piece in self.layout.painting():
            name = pair("name", f"polygon-{numbers[piece.polygon]}")
            regions.append([header, name, fillings[piece.polygon], pair("polygon", piece.outline.tolist())])
            for island in piece.islands:
                regions.append([header, pair("void", True), pair("polygon", island.tolist())])
        return regions

    def _filling(self, polygon: Polygon) -> str:
        """The line that gives a polygon its material, or makes it a cavity."""
        filling = polygon.filling
        if isinstance(filling, Solid):
            return pair("material", self.materials[filling])
        assert isinstance(filling, FrameCavity)
        return pair("cavity", self._cavity(polygon, filling), filling.name)

    def _cavity(self, polygon: Polygon, cavity: FrameCavity) -> object:
        """The value of its key `cavity`: a table of what differs from the defaults, or else one word."""
        ventilation = "slightly-ventilated" if cavity.is_ventilated else "unventilated"
        keys: dict[str, object] = {}
        if cavity.method != self.method:
            keys["method"] = cavity.method
        is_jamb = self.model.gravity == "z"
        if is_jamb and cavity.height and not math.isclose(cavity.height, _DEFAULT_HEIGHT, rel_tol=_SAME):
            keys["height"] = cavity.height
        if not self.model.cavities_radiate:
            keys["radiation"] = False
        elif emissivities := self.walls.emissivities_of(polygon, cavity):
            keys["emissivities"] = emissivities
        return {"ventilation": ventilation, **keys} if keys else ventilation

    def _note_radiation(self) -> None:
        radiants = sorted({condition.radiant for condition in self.conditions if condition.radiation == "enclosure"})
        if len(radiants) > 1:
            listed = " and ".join(f"{radiant:g}" for radiant in radiants)
            self.caveats.append(
                f"it has automatic enclosures at {listed} °C, and here each "
                "radiates to its own temperature. THERM has been seen to give them all one radiant temperature, so "
                "its U-factors may differ widely. For the outside, choose black body radiation."
            )
        boundaries_radiate = any(condition.radiation for condition in self.conditions)
        cavities_radiate = self.has_cavities and self.model.cavities_radiate
        clear = [f'"{name}"' for solid, name in self.materials.items() if solid.transmittance > 0]
        if clear and (boundaries_radiate or cavities_radiate):
            self.caveats.append(
                f"the infrared transmittance (Tir) of {', '.join(clear)} is not supported: here all solids are opaque."
            )

    def _note_tags_on_walls(self) -> None:
        tags = dict.fromkeys(segment.tag for segment in self.model.segments if segment.tag and not segment.condition)
        for tag in tags:
            self.caveats.append(f'the tag "{tag}" on a cavity\'s wall is not supported: no U-factor counts that wall.')

    def _u_factor(self, tag: str) -> list[str]:
        """The table of a tag's U-factor, with THERM's own result where that can be compared."""
        difference = _temperature_difference(self.conditions)
        if not difference:
            self.caveats.append(f'the tag "{tag}" has no U-factor, since no two conditions differ in temperature.')
            return []
        names = [name for name, edges in self.boundaries.items() if edges[0].segment.tag == tag]
        ends = np.array([edge.points for name in names for edge in self.boundaries[name]])
        total = float(norm(ends[:, 1] - ends[:, 0]).sum())
        axis = "y" if projected_length(ends[..., 1]) > _EDGE_ON * total else "x"
        lines = [table("u_factors", tag), pair("boundaries", names), pair("projection", axis)]

        saved = self.saved.get(tag)
        if saved is None or axis not in saved.values:
            return lines
        if not _is_of_this_model(saved, total, difference):
            self.caveats.append(
                f'THERM\'s U-factor for "{tag}", {saved.values[axis]:.5g}, is for another length or temperature '
                "difference than the model has, so the two cannot be compared."
            )
            return lines
        projected = projected_length(ends[..., "xy".index(axis)])
        if not math.isclose(saved.lengths[axis], projected, rel_tol=_SAME):
            lines.append(pair("length", saved.lengths[axis], "as THERM projects these segments"))
        return [*lines, pair("therm_result", saved.values[axis], "only shown")]


def _is_boundary(segment: Segment) -> bool:
    """An adiabatic segment needs a boundary only for its tag, and a cavity's wall has no condition."""
    return segment.condition is not None and bool(segment.tag or not segment.condition.is_adiabatic)


def _condition_of(edge: SegmentEdge) -> Condition:
    """For an edge of a boundary, which always has one."""
    assert edge.segment.condition is not None
    return edge.segment.condition


def _temperature_difference(conditions: list[Condition]) -> float:
    """Kelvin between the warmest and the coldest of the surroundings that the model exchanges heat with."""
    temperatures = []
    for condition in conditions:
        if condition.is_fixed or condition.film:
            temperatures.append(condition.temperature)
        elif condition.radiation:
            temperatures.append(condition.radiant)
    return max(temperatures, default=0) - min(temperatures, default=0)


def _is_of_this_model(saved: SavedFactor, length: float, difference: float) -> bool:
    """Whether THERM's result is for this total length and temperature difference, as far as it says."""
    pairs = (saved.lengths.get("total"), length), (saved.difference, difference)
    return all(theirs is None or math.isclose(theirs, ours, rel_tol=_SAME_MODEL) for theirs, ours in pairs)


def _boundaries(edges: Iterable[SegmentEdge]) -> dict[str, list[SegmentEdge]]:
    """The edges that share a condition, a tag and an emissivity, by the shortest name that tells them apart."""
    groups: dict[tuple[Condition, str, float], list[SegmentEdge]] = {}
    for edge in edges:
        condition = _condition_of(edge)
        emissivity = edge.emissivity if condition.radiation else 0.0
        groups.setdefault((condition, edge.segment.tag, emissivity), []).append(edge)

    count_by_condition = Counter(condition for condition, _, _ in groups)
    count_by_tag = Counter((condition, tag) for condition, tag, _ in groups)
    names = {}
    for condition, tag, emissivity in groups:
        words = [condition.name or "boundary"]
        if tag and count_by_condition[condition] > 1:
            words.append(tag)
        if count_by_tag[condition, tag] > 1:
            words.append(f"e {emissivity:g}")
        names[condition, tag, emissivity] = " / ".join(words)
    return {name: groups[key] for key, name in _distinct(names).items()}


def _boundary(name: str, edges: list[SegmentEdge]) -> list[str]:
    """The table of one boundary."""
    condition = _condition_of(edges[0])
    for edge in edges:
        place = f'boundary segment {edge.segment.number}, "{condition.name}"'
        if len(edge.beside) > 1:
            raise unsupported(place, "a condition or a tag between two polygons", "keep it to the outline")
        if not edge.beside:
            raise CaseError(f"{place}: it lies on no polygon. In THERM, generate the boundary conditions again.")
    keys = _condition_keys(condition, edges[0].emissivity)
    merged = shapely.line_merge(shapely.MultiLineString([edge.points for edge in edges]))
    polylines = [shapely.get_coordinates(line).tolist() for line in shapely.get_parts(merged)]
    keys["along"] = polylines[0] if len(polylines) == 1 else polylines
    return [table("boundaries", name), *(pair(key, value) for key, value in keys.items())]


def _condition_keys(condition: Condition, emissivity: float) -> dict[str, object]:
    """A boundary's keys for one of THERM's conditions, on a surface of this emissivity."""
    keys: dict[str, object] = {}
    if condition.is_fixed:
        keys["temperature"] = condition.temperature
    if condition.film:
        keys["ambient"] = condition.temperature
        keys["h"] = condition.film
    if condition.flux:
        keys["flux"] = condition.flux
    if condition.radiation:
        keys["emissivity"] = emissivity * condition.view_factor
        if not condition.film:
            keys["ambient"] = condition.radiant
        elif condition.radiant != condition.temperature:
            keys["radiant"] = condition.radiant
    if condition.radiation == "enclosure":
        keys["enclosure"] = f"at {condition.radiant:g} °C"
    return keys


def _distinct(names: dict[_Key, str]) -> dict[_Key, str]:
    """With a number after each name that is taken: "glass", "glass (2)"."""
    found = {}
    taken = set()
    repeats = Counter[str]()
    for key, name in names.items():
        unique = name
        while unique in taken:
            repeats[name] += 1
            unique = f"{name} ({repeats[name] + 1})"
        taken.add(unique)
        found[key] = unique
    return found

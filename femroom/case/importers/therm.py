"""A THERM model as the text of a case file. `load` reads that same text, so both give one answer."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import TypeVar

import numpy as np
import shapely

from femroom.arrays import Floats
from femroom.case.importers.therm_layout import NOISE, SegmentEdge, lay_out_model
from femroom.case.resolved import Limits
from femroom.case.toml_text import comment, disabled, document, pair, table, value_text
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
_SAME = 1e-3  # relative, for a length or a difference in THERM's results
_NOTABLE_EMISSIVITY = 0.07  # more than between glass and paint
_SQUARE = 1e-3  # of a wall's length: one that faces a side by less is square to it
_WIDTH = 110
_Key = TypeVar("_Key")


def therm_case(path: Path, limits: Limits) -> str:
    """The whole case of a .thmx or .thmz file. Raises CaseError, also for anything that it cannot hold."""
    model = read_therm(path, limits.file_size, limits.vertices)
    with error_context(path):
        return _Conversion(model).text(path)


class _Conversion:
    def __init__(self, model: ThermModel) -> None:
        self.model, self.cma_case, self.saved = settled(model)
        self.caveats = list(self.model.caveats)
        self.layout = lay_out_model(self.model)
        if self.layout.furthest > 10 * NOISE:
            self.caveats.append(f"points that miss each other by up to {self.layout.furthest:.2g} mm were joined.")
        solids = (polygon.filling for polygon in self.model.polygons if isinstance(polygon.filling, Solid))
        self.materials = _distinct({solid: solid.name or "material" for solid in solids})
        self.walls = [edge for edge in self.layout.edges if edge.segment.condition is None and edge.solid]
        self.emissivities = _usual_emissivities(self.walls)
        self.boundaries = _boundaries(edge for edge in self.layout.edges if _is_boundary(edge.segment))
        self.conditions = [condition for edges in self.boundaries.values() if (condition := edges[0].segment.condition)]
        methods = Counter(each.filling.method for each in self.model.polygons if isinstance(each.filling, FrameCavity))
        self.voids = self.layout.voids([edge for edges in self.boundaries.values() for edge in edges])
        self.has_cavities = bool(methods)
        self.method = methods.most_common(1)[0][0] if methods else "iso-15099"

    def text(self, path: Path) -> str:
        tags = dict.fromkeys(edges[0].segment.tag for edges in self.boundaries.values())
        factors = [self._u_factor(tag) for tag in tags if tag]
        boundaries = [self._boundary(name, edges) for name, edges in self.boundaries.items()]
        regions = self._regions()
        cavities = self._cavities(has_factors=any(factors))
        self._note_radiation()
        self.caveats += [
            f'the tag "{tag}" on a cavity\'s wall is not supported: no U-factor counts that wall.'
            for tag in dict.fromkeys(each.tag for each in self.model.segments if each.tag and not each.condition)
        ]
        title = (self.model.title or path.stem) + f" ({self.cma_case})" * bool(self.cma_case)
        head = [pair("kind", "section"), pair("title", title), pair("length_unit", "mm")]
        if self.caveats:
            head += ["caveats = [", *(f"  {value_text(caveat)}," for caveat in self.caveats), "]"]
        return document(
            comment(f"The THERM model {path.name}. Its adiabatic edges need no boundary."),
            head,
            [table("materials"), *(self._material(*item) for item in self.materials.items())],
            cavities,
            *factors,
            *boundaries,
            *regions,
        )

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
        emissivity = self.emissivities.get(solid, solid.emissivity)
        # Only cavities use it, and those that may fill the voids.
        if self.has_cavities or (len(self.voids) and emissivity != USUAL_EMISSIVITY):
            keys["emissivity"] = emissivity
        return pair(name, keys)

    def _regions(self) -> list[list[str]]:
        """A polygon that goes round an island by a slit is painted whole, and the island is then emptied."""
        walls: dict[Polygon, list[SegmentEdge]] = {}
        for edge in self.walls:
            for polygon in edge.beside:
                walls.setdefault(polygon, []).append(edge)
        numbers = {polygon: polygon.number or number for number, polygon in enumerate(self.layout.rings, 1)}
        fillings = {
            polygon: pair("material", self.materials[polygon.filling])
            if isinstance(polygon.filling, Solid)
            else pair("cavity", self._cavity(polygon, walls.get(polygon, [])), polygon.filling.name)
            for polygon in self.layout.rings
        }
        heading = table("regions", is_item=True)
        regions = []
        for piece in self.layout.painting():
            name = pair("name", f"polygon-{numbers[piece.polygon]}")
            regions.append([heading, name, fillings[piece.polygon], *_points("polygon", piece.outline.tolist())])
            regions += [[heading, pair("void", True), *_points("polygon", each.tolist())] for each in piece.islands]
        return regions

    def _cavity(self, polygon: Polygon, walls: list[SegmentEdge]) -> object:
        cavity = polygon.filling
        assert isinstance(cavity, FrameCavity)
        keys: dict[str, object] = {"ventilation": "slightly-ventilated" if cavity.is_ventilated else "unventilated"}
        if cavity.method != self.method:
            keys["method"] = cavity.method
        if self.model.gravity == "z" and cavity.height and not math.isclose(cavity.height, 1000, rel_tol=_SAME):
            keys["height"] = cavity.height
        if not self.model.cavities_radiate:
            keys["radiation"] = False
        elif emissivities := cavity.emissivities or self._emissivities(polygon, cavity, walls):
            keys["emissivities"] = emissivities
        return keys if len(keys) > 1 else keys["ventilation"]

    def _emissivities(self, polygon: Polygon, cavity: FrameCavity, walls: list[SegmentEdge]) -> list[float] | None:
        """Those of a cavity's two walls, or None where the materials around it give the same.

        A segment's own comes first, and then the cavity material's. But where that is left at THERM's default,
        the solid beside a wall holds, as THERM gives it to the segments that it makes. A CEN cavity may have none.
        """
        unstated = cavity.material_emissivities
        gets_segments = bool(walls) or cavity.method == "iso-15099"
        if unstated is None or (gets_segments and set(unstated) == {USUAL_EMISSIVITY}):
            if all(wall.emissivity == self.emissivities[wall.solid] for wall in walls):
                return None
            return self._side_emissivities(polygon, walls, None)
        if stated := [wall for wall in walls if wall.segment.emissivity is not None]:
            return self._side_emissivities(polygon, stated, unstated)
        solids = self.layout.solids_beside(polygon)
        if len({*unstated, *(self.emissivities.get(solid, solid.emissivity) for solid in solids)}) == 1:
            return None
        for solid in solids:
            if np.abs(np.subtract([USUAL_EMISSIVITY, *unstated], solid.emissivity)).min() > _NOTABLE_EMISSIVITY:
                self.caveats.append(
                    f"polygon {polygon.number}: no segment gives its walls an emissivity, so it takes those of "
                    f'"{cavity.name}", {list(unstated)}, and not the {solid.emissivity:g} of "{solid.name}" beside it. '
                    "For that one, give it to the cavity's material."
                )
        return list(unstated)

    def _side_emissivities(
        self, polygon: Polygon, walls: list[SegmentEdge], unstated: tuple[float, float] | None
    ) -> list[float]:
        """The means on a cavity's left and right, with a caveat if those below and above it differ."""
        sideways, upright = _wall_emissivities(self.layout.rings[polygon], walls, unstated)
        if not np.allclose(sorted(sideways), sorted(upright), atol=_NOTABLE_EMISSIVITY):
            self.caveats.append(
                f"polygon {polygon.number}: its walls have emissivities of their own, and those on the left and "
                f"the right are used. If heat crosses it vertically, give its cavity emissivities = {upright}."
            )
        return sideways

    def _boundary(self, name: str, edges: list[SegmentEdge]) -> list[str]:
        condition = edges[0].segment.condition
        assert condition is not None
        for edge in edges:
            place = f'boundary segment {edge.segment.number}, "{condition.name}"'
            if len(edge.beside) > 1:
                raise unsupported(place, "a condition or a tag between two polygons", "keep it to the outline")
            if not edge.beside:
                raise CaseError(f"{place}: it lies on no polygon. In THERM, generate the boundary conditions again.")
        keys: dict[str, object] = {"temperature": condition.temperature} if condition.is_fixed else {}
        if condition.film:
            keys |= {"ambient": condition.temperature, "h": condition.film}
        if condition.flux:
            keys["flux"] = condition.flux
        if condition.radiation:
            keys["emissivity"] = edges[0].emissivity * condition.view_factor
            if condition.radiant != condition.temperature or not condition.film:
                keys["radiant" if condition.film else "ambient"] = condition.radiant
        if condition.radiation == "enclosure":
            keys["enclosure"] = f"at {condition.radiant:g} °C"
        merged = shapely.line_merge(shapely.MultiLineString([edge.points for edge in edges]))
        lines = [shapely.get_coordinates(line).tolist() for line in shapely.get_parts(merged)]
        along = _points("along", lines[0] if len(lines) == 1 else lines)
        return [table("boundaries", name), *(pair(*item) for item in keys.items()), *along]

    def _note_radiation(self) -> None:
        radiants = sorted({each.radiant for each in self.conditions if each.radiation == "enclosure"})
        if len(radiants) > 1:
            self.caveats.append(
                f"it has automatic enclosures at {' and '.join(f'{each:g}' for each in radiants)} °C, and here each "
                "radiates to its own temperature. THERM has been seen to give them all one radiant temperature, so "
                "its U-factors may differ widely. For the outside, choose black body radiation."
            )
        radiates = any(each.radiation for each in self.conditions) or (
            self.has_cavities and self.model.cavities_radiate
        )
        if radiates and (clear := [f'"{name}"' for solid, name in self.materials.items() if solid.transmittance > 0]):
            self.caveats.append(
                f"the infrared transmittance (Tir) of {', '.join(clear)} is not supported: here all solids are opaque."
            )

    def _u_factor(self, tag: str) -> list[str]:
        names = [name for name, edges in self.boundaries.items() if edges[0].segment.tag == tag]
        temperatures = [_environment(each) for each in self.conditions if each.is_fixed or each.film or each.radiation]
        if not (difference := max(temperatures, default=0) - min(temperatures, default=0)):
            self.caveats.append(f'the tag "{tag}" has no U-factor, since no two conditions differ in temperature.')
            return []
        ends = np.array([edge.points for name in names for edge in self.boundaries[name]])
        total = float(norm(ends[:, 1] - ends[:, 0]).sum())
        axis = "y" if projected_length(ends[..., 1]) > _EDGE_ON * total else "x"
        lines = [table("u_factors", tag), pair("boundaries", names), pair("projection", axis)]
        if (saved := self.saved.get(tag)) is None or axis not in saved.values:
            return lines
        if not _is_of_this_model(saved, total, difference):
            self.caveats.append(
                f'THERM\'s U-factor for "{tag}", {saved.values[axis]:.5g}, is for another length or temperature '
                "difference than the model has, so the two cannot be compared."
            )
            return lines
        if not math.isclose(saved.lengths[axis], projected_length(ends[..., "xy".index(axis)]), rel_tol=_SAME):
            lines.append(pair("length", saved.lengths[axis], "as THERM projects these segments"))
        return [*lines, pair("therm_result", saved.values[axis], "only shown")]


def _is_boundary(segment: Segment) -> bool:
    return segment.condition is not None and bool(segment.tag or not segment.condition.is_adiabatic)


def _environment(condition: Condition) -> float:
    return condition.temperature if condition.is_fixed or condition.film else condition.radiant


def _is_of_this_model(saved: SavedFactor, length: float, difference: float) -> bool:
    pairs = (saved.lengths.get("total"), length), (saved.difference, difference)
    return all(theirs is None or math.isclose(theirs, ours, rel_tol=10 * _SAME) for theirs, ours in pairs)


def _boundaries(edges: Iterable[SegmentEdge]) -> dict[str, list[SegmentEdge]]:
    """Segments that share a condition, a tag and an emissivity, by a name that says as much as tells them apart."""
    groups: dict[tuple[Condition, str, float], list[SegmentEdge]] = {}
    for edge in edges:
        condition = edge.segment.condition
        assert condition is not None
        groups.setdefault((condition, edge.segment.tag, edge.emissivity * bool(condition.radiation)), []).append(edge)
    by_condition, by_tag, names = Counter(key[0] for key in groups), Counter(key[:2] for key in groups), {}
    for condition, tag, emissivity in groups:
        words = [tag] * bool(tag and by_condition[condition] > 1) + [f"e {emissivity:g}"] * (by_tag[condition, tag] > 1)
        names[condition, tag, emissivity] = " / ".join([condition.name or "boundary", *words])
    return {name: groups[key] for key, name in _distinct(names).items()}


def _distinct(names: dict[_Key, str]) -> dict[_Key, str]:
    """With a number after each name that is taken."""
    found, taken, counts = {}, set(), Counter[str]()
    for key, name in names.items():
        unique = name
        while unique in taken:
            counts[name] += 1
            unique = f"{name} ({counts[name] + 1})"
        taken.add(unique)
        found[key] = unique
    return found


def _usual_emissivities(walls: list[SegmentEdge]) -> dict[Solid | None, float]:
    """For each material, the one that the greatest length of its cavity walls has. It need not be the material's."""
    lengths: dict[tuple[Solid | None, float], float] = defaultdict(float)
    for wall in walls:
        lengths[wall.solid, wall.emissivity] += math.dist(*wall.points)
    return dict(sorted(lengths, key=lengths.__getitem__))


def _wall_emissivities(
    ring: Floats, walls: list[SegmentEdge], unstated: tuple[float, float] | None
) -> tuple[list[float], list[float]]:
    """The means over a cavity's left and right walls, and over its lower and upper ones.

    A side that has none of the `walls` takes its one of the pair `unstated`, or else the mean of them all.
    """
    outline = shapely.LinearRing(ring)
    steps = np.array([wall.points[1] - wall.points[0] for wall in walls])
    # The order of two points of a wall along the ring tells which way the ring runs there.
    first, second = (
        shapely.line_locate_point(outline, shapely.points([wall.points[0] for wall in walls] + share * steps))
        for share in (0.25, 0.75)
    )
    normals = steps[:, ::-1].T * [[1], [-1]] * np.sign(second - first) * (1 if outline.is_ccw else -1)
    facing = np.maximum(np.stack([-normals, normals], axis=1), 0)
    weights = facing + 1e-9 * norm(steps)
    means = weights @ [wall.emissivity for wall in walls] / weights.sum(axis=2)
    if unstated is not None:
        means = np.where((facing > _SQUARE * norm(steps)).any(axis=2), means, unstated)
    sideways, upright = means.round(4).tolist()
    return sideways, upright


def _points(key: str, items: list[object]) -> list[str]:
    """A long list, on as many lines as it needs."""
    if len(whole := pair(key, items)) <= _WIDTH:
        return [whole]
    lines = [" "]
    for text in map(value_text, items):
        if len(lines[-1]) + len(text) > _WIDTH and lines[-1].strip():
            lines.append(" ")
        lines[-1] += f" {text},"
    return [f"{key} = [", *lines, "]"]

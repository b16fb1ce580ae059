"""A section's outline as edges that can be clicked, each with its boundary.

It is read from a coarse mesh, so it is the outline that a solve sees. Only the geometry has to be valid.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from femroom.arrays import NONE, Floats
from femroom.case.checks import OUTLINE_KEYS
from femroom.case.checks.sections import check_geometry
from femroom.case.data import from_data
from femroom.case.resolve import evaluate
from femroom.case.resolved import Section
from femroom.editor.folder import file_times
from femroom.editor.shapes import Numbers, items_at, tidy
from femroom.errors import CaseError
from femroom.geometry.plane import SIDES, cross, doubled_areas, norm
from femroom.models.bodies.section.meshing import mesh_section
from femroom.simulation.faults import faults_explained

_CASE_KEYS = ("kind", "length_unit", "limits", "cavities")
_SHAPE_KEYS = ("name", "void", "cavity", "drawing", "rectangle", "circle", "polygon")
_COORDINATES = ("rectangle", "circle", "polygon", "along", "from_to")
_TOLERANCE = 1e-3  # the default, at which splines and arcs look smooth
_STRAIGHT = 1e-7  # radians: a smaller turn is rounding
_SMOOTH = 0.3  # radians: curved sides that meet at a smaller turn are one curve


@dataclass(frozen=True, eq=False)
class Edge:
    points: Floats
    """(n, 2) in the case's length unit, with the body on the left. A straight edge has two."""
    boundary: str | None
    region: str
    """The dotted key of the region behind it."""

    @property
    def is_curved(self) -> bool:
        return len(self.points) > 2

    @property
    def middle(self) -> Floats:
        return np.asarray(self.points[len(self.points) // 2] if self.is_curved else self.points.mean(axis=0))

    @property
    def sag(self) -> float:
        """More than its points' chords can stray from the curve, however the mesh parts it. 0 if it is straight."""
        return float(norm(np.diff(self.points, axis=0)).max() / 10 * self.is_curved)

    @property
    def line(self) -> shapely.LineString:
        return shapely.LineString(self.points)

    def cut(self, shares: Iterable[float]) -> list["Edge"]:
        """A straight edge in pieces, parted at these shares of its length."""
        inner = sorted({share for share in shares if 1e-7 < share < 1 - 1e-7 and not self.is_curved})
        start, end = self.points[[0, -1]]
        points = np.array([start, *(np.round(start + share * (end - start), 9) for share in inner), end])
        return [replace(self, points=points[at : at + 2]) for at in range(len(inner) + 1)] if inner else [self]


def outline_of(data: dict[str, Any], origin: Path, with_boundaries: bool = True) -> Sequence[Edge]:
    """Raises CaseError if the shapes make no body, or if a boundary has no place on it."""
    numbers = Numbers(data)

    def only(item: dict[str, Any], keys: Sequence[str]) -> dict[str, Any]:
        return {key: numbers.of(item[key]) if key in _COORDINATES else item[key] for key in keys if key in item}

    bare = only(data, _CASE_KEYS)
    bare |= {group: [only(item, _SHAPE_KEYS) for _, item in items_at(data, (group,))] for group in ("regions", "holes")}
    if isinstance(mesh := data.get("mesh"), dict):
        bare["mesh"] = only(mesh, ["file"])
    if with_boundaries:
        found = items_at(data, ("boundaries",))
        bare["boundaries"] = {path[-1]: only(item, (*OUTLINE_KEYS, "rest")) for path, item in found}
    changed = file_times(bare, origin)
    if changed or "limits" in bare or "cavities" in bare:  # which may hold formulas of their own
        bare["parameters"] = numbers.parameters
    return _outline(json.dumps(bare, default=lambda date: None), origin, changed)


def any_outline(data: dict[str, Any], origin: Path) -> Sequence[Edge]:
    """With those of the boundaries that can be placed."""
    with suppress(CaseError):
        return outline_of(data, origin)
    outline_of(data, origin, with_boundaries=False)
    kept: dict[Any, Any] = {}
    for path, item in items_at(data, ("boundaries",)):
        with suppress(CaseError):
            outline_of(data | {"boundaries": {path[-1]: item}}, origin)
            kept[path[-1]] = item
    return outline_of(data | {"boundaries": kept}, origin)


@lru_cache(maxsize=16)  # an edit asks for the outline before it and after it, with boundaries and without
def _outline(bare: str, origin: Path, files_changed: str) -> Sequence[Edge]:
    data = json.loads(bare)
    data["mesh"] = data.get("mesh", {}) | {"grading": False}
    case = evaluate(from_data(data, origin))
    if not isinstance(case, Section):
        raise CaseError("only a section has an outline.", key="kind")
    check_geometry(case)
    with faults_explained():
        meshed = mesh_section(case, None, 1, _TOLERANCE)
    mesh, regions = meshed.mesh, [*case.regions, *meshed.filled]
    cells, sides = np.divmod(mesh.outline, 3)
    # Side 1 runs against the order of a triangle's corners, and the other two with it.
    is_forward = (doubled_areas(mesh.points[mesh.cells[cells]]) > 0) == (sides != 1)
    ends = mesh.cells[cells[:, None], np.where(is_forward[:, None], SIDES[sides], SIDES[sides, ::-1])]
    corners = (mesh.origin + mesh.points[ends]) / case.unit
    is_curved = np.zeros(len(ends), bool) if mesh.bulges is None else norm(mesh.bulges[cells, sides]) > 0
    curves = mesh.side_curves(mesh.outline) / case.unit
    names = list(case.boundaries)
    edges = [
        Edge(
            points=np.round(
                curves[index, :: 1 if is_forward[index] else -1] if is_curved[index] else corners[index], 9
            ),
            boundary=None if tag == NONE else names[tag],
            region=regions[mesh.region[cell]].key,
        )
        for index, (cell, tag) in enumerate(zip(cells, mesh.tags[cells, sides]))
    ]
    return [edge for chain in chains(edges) for edge in _joined(chain)]


def chains(edges: Sequence[Edge]) -> list[list[Edge]]:
    """The edges in runs in which each begins where the last ends. A loop begins at a corner, if it has one."""
    leaving = defaultdict(list)
    for edge in edges:
        leaving[_spot(edge.points[0])].append(edge)
    arrivals = {_spot(edge.points[-1]): edge for edge in edges}

    def rank(edge: Edge) -> int:
        before = arrivals.get(_spot(edge.points[0]))
        return 0 if before is None else 1 + _continues(before, edge)

    found = []
    for first in sorted(edges, key=rank):
        chain, spot = [], _spot(first.points[0])
        while leaving[spot]:
            chain.append(leaving[spot].pop())
            spot = _spot(chain[-1].points[-1])
        found += [chain] * bool(chain)
    return found


def corners_of(chain: Sequence[Edge]) -> list[list[float]]:
    """The points of a run of straight edges at which it begins, turns and ends."""
    turns = [after.points[0] for before, after in pairwise(chain) if _turn(before, after) > _STRAIGHT]
    return [[tidy(x), tidy(y)] for x, y in (chain[0].points[0], *turns, chain[-1].points[-1])]


def _spot(point: Floats) -> tuple[float, ...]:
    return tuple(np.round(point, 7).tolist())


def _turn(before: Edge, after: Edge) -> float:
    first, second = before.points[-1] - before.points[-2], after.points[1] - after.points[0]
    # Points are rounded to 1e-9, which turns a short side by itself.
    return float(abs(np.arctan2(cross(first, second), first @ second)) - 4e-9 / min(norm(first), norm(second)))


def _continues(before: Edge, after: Edge) -> bool:
    is_alike = (before.boundary, before.region, before.is_curved) == (after.boundary, after.region, after.is_curved)
    return is_alike and _turn(before, after) < (_SMOOTH if before.is_curved else _STRAIGHT)


def _joined(chain: list[Edge]) -> list[Edge]:
    edges = chain[:1]
    for edge in chain[1:]:
        if not _continues(last := edges[-1], edge):
            edges.append(edge)
        else:
            kept = last.points if last.is_curved else last.points[:1]
            edges[-1] = replace(last, points=np.vstack([kept, edge.points[1:]]))
    return edges

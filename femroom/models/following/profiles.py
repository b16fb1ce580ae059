"""A case's formulas in x and y, and what is known of each on the cells or sides where it applies."""

import ast
import dataclasses
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Literal

import numpy as np

from femroom.arrays import Floats, Ints
from femroom.case.formulas.branches import Branches, spatial_parts
from femroom.case.formulas.expression import Expression, uses
from femroom.case.formulas.intervals import Bounds, Interval, enclose
from femroom.case.formulas.signals import Formula, Value
from femroom.case.resolved import BodyCase, Section, Wall
from femroom.mesh.contours import Simplices
from femroom.mesh.line import LineMesh
from femroom.mesh.triangles import Mesh

_STEPS = 5  # along each side of a simplex whose bounds are narrowed: they overshoot 25 times less

Role = Literal["conductivity", "temperature", "fixed", "amount"]
"""What a formula gives: "fixed" is a boundary's temperature, and "amount" a source, flux, h or capacity."""


@dataclass(frozen=True, eq=False)
class SpatialFormula:
    """How a formula varies in space: all of it, or a part that it scales or switches in time."""

    expression: Expression
    tree: ast.expr
    role: Role
    regions: tuple[int, ...] = ()
    tag: int | None = None
    """The boundary that it applies to, in place of regions."""
    time: float = 0.0
    """At which a profile that moves is taken."""
    typical: float | None = None
    """A conductivity k is judged as k/k₀ - k₀/k with this k₀, since a bridge and a barrier both matter."""

    @cached_property
    def branches(self) -> Branches:
        return Branches(self.expression, self.tree)

    @property
    def identity(self) -> Hashable:
        expression = self.expression
        return expression.place, expression.text, *expression.constants.items(), self.regions, self.tag

    @property
    def moves(self) -> bool:
        return uses(self.tree, "t")

    @property
    def jumps(self) -> bool:
        """Whether it may jump or bend anywhere."""
        return any(not edge.is_gradual for edge in self.branches.edges)

    def judged(self, node: ast.expr) -> ast.expr:
        if self.typical is None:
            return node
        ratio = ast.BinOp(node, ast.Div(), ast.Constant(self.typical))
        return ast.BinOp(ratio, ast.Sub(), ast.BinOp(ast.Constant(1), ast.Div(), ratio))

    def scaled_to(self, mesh: Mesh | LineMesh) -> "SpatialFormula":
        """With the typical value that a conductivity has on this mesh."""
        if self.role != "conductivity":
            return self
        x, y = self.on(mesh).simplices.anchors.T
        return dataclasses.replace(self, typical=float(np.median(self.expression(x=x, y=y))))

    def on(self, mesh: Mesh | LineMesh) -> "Patch":
        if self.tag is not None and isinstance(mesh, Mesh):
            return Patch(self, Simplices(mesh, mesh.tagged(self.tag), are_sides=True))
        return Patch(self, Simplices(mesh, np.flatnonzero(np.isin(mesh.region, self.regions))))


@dataclass(frozen=True, eq=False)
class Patch:
    """A profile on some simplices, each with the branch that holds at its anchor."""

    profile: SpatialFormula
    simplices: Simplices

    def __getitem__(self, chosen: Ints) -> "Patch":
        return Patch(self.profile, self.simplices[chosen])

    @cached_property
    def _choices(self) -> dict[str, Floats]:
        return {}

    def _chosen(self, node: ast.expr) -> dict[str, Floats]:
        """The values (n,) of the choices that a tree uses."""
        profile, (x, y) = self.profile, self.simplices.anchors.T
        names = _names(node) & profile.branches.choices.keys()
        for name in names - self._choices.keys():
            values = profile.expression.evaluate(profile.branches.choices[name], {"x": x, "y": y, "t": profile.time})
            self._choices[name] = np.broadcast_to(values, x.shape)
        return {name: self._choices[name] for name in names}

    def values(self, node: ast.expr, points: Floats, owners: Ints | slice = slice(None)) -> Floats:
        """(n, q): a tree at points (n, q, 2), with the branches of these simplices."""
        names = {name: values[owners, None] for name, values in self._chosen(node).items()}
        where: dict[str, Floats | float] = {"x": points[..., 0], "y": points[..., 1], "t": self.profile.time}
        return np.broadcast_to(self.profile.expression.evaluate(node, {**names, **where}), points.shape[:-1])

    def enclose(self, node: ast.expr) -> Bounds:
        """Bounds on a tree in each simplex, with slopes by reference coordinate."""
        return self._enclose(node, self.simplices, self._chosen(node))

    def close_widths(self, node: ast.expr) -> Floats:
        """By how much a tree can vary in each simplex. Bounds on its parts overshoot far less, at a greater cost."""
        parts, count = self.simplices.divided(_STEPS), _STEPS**self.simplices.dimension
        chosen = {name: np.repeat(values, count) for name, values in self._chosen(node).items()}
        values = self._enclose(node, parts, chosen).values
        return np.asarray(values.high.reshape(-1, count).max(axis=1) - values.low.reshape(-1, count).min(axis=1))

    def _enclose(self, node: ast.expr, simplices: Simplices, chosen: dict[str, Floats]) -> Bounds:
        low, high = simplices.tangents.min(axis=2), simplices.tangents.max(axis=2)
        variables = {
            name: Bounds(Interval(anchors, anchors), Interval(low[..., axis], high[..., axis]))
            for axis, (name, anchors) in enumerate(zip("xy", simplices.anchors.T))
        }
        given = {**chosen, "t": self.profile.time}
        return enclose(self.profile.expression, node, variables, given, simplices.corners - simplices.anchor)

    def widths(self) -> Floats:
        """By how much the whole profile can vary in each simplex, jumps included."""
        widths = self.enclose(self.profile.judged(self.profile.tree)).values.width
        return np.where(np.isnan(widths), np.inf, widths)

    def samples(self, node: ast.expr, local: Floats) -> Floats:
        """(n, q): a tree as the profile is judged, and 0 where it is undefined."""
        values = self.values(self.profile.judged(node), self.simplices.points(local))
        return np.where(np.isfinite(values), values, 0.0)


def _names(node: ast.expr) -> set[str]:
    return {part.id for part in ast.walk(node) if isinstance(part, ast.Name)}


@cache
def lattice(dimension: int, steps: int) -> Floats:
    """(q, d): evenly spaced reference coordinates, the corners among them."""
    points = np.indices((steps + 1,) * dimension).reshape(dimension, -1).T
    return np.asarray(points[points.sum(axis=1) <= steps] / steps)


def spatial_formulas(case: BodyCase) -> list[SpatialFormula]:
    """Of each formula in x or y that the case uses: first those inside the body, then those on its boundaries."""
    inside: list[tuple[int, Value | None, Role]] = []
    for index, part in enumerate(case.parts):
        material = case.materials.get(str(part.material))
        if material is not None:
            inside.append((index, material.conductivity, "conductivity"))
            if material.conductivity_across is not None:
                inside += [(index, material.conductivity_across, "conductivity"), (index, material.angle, "amount")]
        inside.append((index, part.source, "amount"))
        if case.transient is not None:
            inside.append((index, part.initial or case.transient.initial, "temperature"))
        if material and (case.transient is not None or (isinstance(case, Wall) and case.periodic is not None)):
            inside += [(index, material.density, "amount"), (index, material.specific_heat, "amount")]
    regions: dict[tuple[Expression, Role], list[int]] = {}
    for index, value, role in inside:
        if isinstance(value, Formula):
            regions.setdefault((value.expression, role), []).append(index)
    found = [
        SpatialFormula(expression, tree, role, regions=tuple(indices))
        for (expression, role), indices in regions.items()
        for tree in spatial_parts(expression.tree)
    ]
    for tag, boundary in enumerate(case.boundaries.values()) if isinstance(case, Section) else ():
        on_it: list[tuple[Value | None, Role]] = [
            (boundary.temperature, "fixed"),
            (boundary.ambient, "temperature"),
            (boundary.flux, "amount"),
            (boundary.h, "amount"),
        ]
        found += [
            SpatialFormula(value.expression, tree, role, tag=tag)
            for value, role in on_it
            if isinstance(value, Formula)
            for tree in spatial_parts(value.expression.tree)
        ]
    return found

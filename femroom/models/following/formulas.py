"""A case's formulas in x and y, and their values and bounds on the cells or sides where they apply."""

import ast
import dataclasses
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Literal

import numpy as np

from femroom.arrays import Floats, Ints
from femroom.case.formulas.branches import Branches, spatial_parts
from femroom.case.formulas.expression import Expression, uses
from femroom.case.formulas.intervals import Bounds, Interval, enclose
from femroom.case.formulas.signals import Formula, Value
from femroom.case.resolved import BodyCase, Filled, Wall
from femroom.mesh.contours import Simplices
from femroom.mesh.line import LineMesh
from femroom.mesh.triangles import Mesh

_DIVISIONS = 5  # along each side of a simplex whose bounds are narrowed: they overshoot 25 times less

Role = Literal["conductivity", "temperature", "fixed", "amount"]
"""What a formula gives, which decides how its error is measured.

"fixed" is a boundary's fixed temperature, and "temperature" an ambient or a start. "amount" is anything else that has a
true zero, such as a source, a flux, an h or a density.
"""


@dataclass(frozen=True, eq=False)
class SpatialFormula:
    """How a formula varies in space: all of it, or a part that it scales or switches in time."""

    expression: Expression
    """The whole formula, with its text and its constants."""
    tree: ast.expr
    """The part of it that is meant."""
    role: Role
    regions: tuple[int, ...] = ()
    """The regions or the layers that it applies to."""
    tag: int | None = None
    """The boundary that it applies to, in place of regions."""
    time: float = 0.0
    """The seconds at which a formula that moves is taken."""
    typical: float | None = None
    """Of a conductivity: its median, k₀."""

    @cached_property
    def branches(self) -> Branches:
        return Branches(self.expression, self.tree)

    @property
    def identity(self) -> Hashable:
        """Equal for formulas that a mesh follows alike, as in two runs of a sweep."""
        expression = self.expression
        return expression.place, expression.text, *expression.constants.items(), self.regions, self.tag

    @property
    def moves(self) -> bool:
        """Whether its shape in space changes with time."""
        return uses(self.tree, "t")

    @property
    def jumps(self) -> bool:
        """Whether it may jump or bend anywhere."""
        return any(not edge.is_gradual for edge in self.branches.edges)

    def measured(self, tree: ast.expr) -> ast.expr:
        """The quantity in which the error of a tree of this formula is measured.

        For a conductivity k that is k/k₀ - k₀/k, since a bridge and a barrier both matter. Otherwise it is the tree.
        """
        if self.typical is None:
            return tree
        ratio = ast.BinOp(tree, ast.Div(), ast.Constant(self.typical))
        inverse = ast.BinOp(ast.Constant(1), ast.Div(), ratio)
        return ast.BinOp(ratio, ast.Sub(), inverse)

    def scaled_to(self, mesh: Mesh | LineMesh) -> "SpatialFormula":
        """With the typical value that a conductivity has on this mesh."""
        if self.role != "conductivity":
            return self
        x, y = self.on(mesh).simplices.anchors.T
        return dataclasses.replace(self, typical=float(np.median(self.expression(x=x, y=y))))

    def on(self, mesh: Mesh | LineMesh) -> "PiecewiseFormula":
        """The formula on the cells of its regions, or on the sides of its boundary."""
        if self.tag is not None and isinstance(mesh, Mesh):
            return PiecewiseFormula(self, Simplices(mesh, mesh.tagged(self.tag), are_sides=True))
        cells = np.flatnonzero(np.isin(mesh.region, self.regions))
        return PiecewiseFormula(self, Simplices(mesh, cells))


@dataclass(frozen=True, eq=False)
class PiecewiseFormula:
    """A formula on n simplices, each with the smooth branch that holds at its anchor, a point well inside it.

    A `tree` is the formula's own, or one from its `Branches`: the smooth branch, or the level of an edge.
    """

    formula: SpatialFormula
    simplices: Simplices
    _evaluated_choices: dict[str, Floats] = field(default_factory=dict, init=False, repr=False)

    def __getitem__(self, chosen: Ints) -> "PiecewiseFormula":
        return PiecewiseFormula(self.formula, self.simplices[chosen])

    def values(self, tree: ast.expr, points: Floats, owners: Ints | slice = slice(None)) -> Floats:
        """(p, q): a tree at points (p, q, 2). Each row takes the branch of its simplex among the `owners` (p,)."""
        choices = {name: values[owners, None] for name, values in self._choices(tree).items()}
        variables: dict[str, Floats | float] = {"x": points[..., 0], "y": points[..., 1], "t": self.formula.time}
        values = self.formula.expression.evaluate(tree, {**choices, **variables})
        return np.broadcast_to(values, points.shape[:-1])

    def samples(self, tree: ast.expr, local: Floats) -> Floats:
        """(n, q): a tree as it is `measured`, at reference coordinates (q, d); and 0 where it is undefined."""
        values = self.values(self.formula.measured(tree), self.simplices.points(local))
        return np.where(np.isfinite(values), values, 0.0)

    def bounds(self, tree: ast.expr) -> Bounds:
        """By interval arithmetic: on a tree's values (n,), and on its slopes (d, n) by reference coordinate."""
        return self._bounds(tree, self.simplices, self._choices(tree))

    def ranges(self) -> Floats:
        """(n,): by how much the whole formula, as it is `measured`, can vary in each simplex. Jumps count."""
        ranges = self.bounds(self.formula.measured(self.formula.tree)).values.width
        return np.where(np.isnan(ranges), np.inf, ranges)

    def tight_ranges(self, tree: ast.expr) -> Floats:
        """(n,): by how much a tree can vary in each simplex, from bounds on its parts: tighter, at a greater cost."""
        parts = self.simplices.divided(_DIVISIONS)
        parts_each = _DIVISIONS**self.simplices.dimension
        choices = {name: np.repeat(values, parts_each) for name, values in self._choices(tree).items()}
        values = self._bounds(tree, parts, choices).values
        highest = values.high.reshape(-1, parts_each).max(axis=1)
        lowest = values.low.reshape(-1, parts_each).min(axis=1)
        return np.asarray(highest - lowest)

    def _choices(self, tree: ast.expr) -> dict[str, Floats]:
        """The values (n,) at the anchors of the choices between branches that a tree uses."""
        definitions = self.formula.branches.choices
        names = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name) and node.id in definitions}
        x, y = self.simplices.anchors.T
        for name in names - self._evaluated_choices.keys():
            values = self.formula.expression.evaluate(definitions[name], {"x": x, "y": y, "t": self.formula.time})
            self._evaluated_choices[name] = np.broadcast_to(values, x.shape)
        return {name: self._evaluated_choices[name] for name in names}

    def _bounds(self, tree: ast.expr, simplices: Simplices, choices: dict[str, Floats]) -> Bounds:
        # A simplex is at most quadratic, so the slopes of x and y are extreme at its corners.
        least_slopes = simplices.tangents.min(axis=2)
        greatest_slopes = simplices.tangents.max(axis=2)
        variables = {}
        for axis, name in enumerate("xy"):
            at_anchors = simplices.anchors[:, axis]
            slopes = Interval(least_slopes[..., axis], greatest_slopes[..., axis])
            variables[name] = Bounds(Interval(at_anchors, at_anchors), slopes)
        constants = {**choices, "t": self.formula.time}
        to_corners = simplices.corners - simplices.anchor
        return enclose(self.formula.expression, tree, variables, constants, to_corners)


@cache
def lattice(dimension: int, steps: int) -> Floats:
    """(q, d): evenly spaced reference coordinates in a simplex, with so many steps along a side."""
    points = np.indices((steps + 1,) * dimension).reshape(dimension, -1).T
    is_inside = points.sum(axis=1) <= steps
    return np.asarray(points[is_inside] / steps)


def spatial_formulas(case: BodyCase) -> list[SpatialFormula]:
    """Of each formula in x or y that the case uses: first those inside the body, then those on its boundaries."""
    is_transient = case.transient is not None
    if isinstance(case, Wall):  # its faces are points, along which nothing can vary
        return _in_body(case, stores_heat=is_transient or case.periodic is not None)
    return _in_body(case, stores_heat=is_transient) + _on_boundaries(case)


def _in_body(case: BodyCase, stores_heat: bool) -> list[SpatialFormula]:
    """A formula that several regions or layers share is listed once, for all of them."""
    regions: dict[tuple[Expression, Role], list[int]] = {}
    for index, part in enumerate(case.parts):
        for value, role in _values_of(case, part, stores_heat):
            if isinstance(value, Formula):
                regions.setdefault((value.expression, role), []).append(index)
    return [
        SpatialFormula(expression, tree, role, regions=tuple(indices))
        for (expression, role), indices in regions.items()
        for tree in spatial_parts(expression.tree)
    ]


def _values_of(case: BodyCase, part: Filled, stores_heat: bool) -> Iterator[tuple[Value | None, Role]]:
    """The values of a region or a layer that the run uses."""
    material = case.materials.get(str(part.material))
    if material is not None:
        yield material.conductivity, "conductivity"
        if material.conductivity_across is not None:
            yield material.conductivity_across, "conductivity"
            yield material.angle, "amount"
    yield part.source, "amount"
    if case.transient is not None:
        yield part.initial or case.transient.initial, "temperature"
    if material is not None and stores_heat:
        yield material.density, "amount"
        yield material.specific_heat, "amount"


def _on_boundaries(case: BodyCase) -> list[SpatialFormula]:
    formulas = []
    for tag, boundary in enumerate(case.boundaries.values()):
        values: list[tuple[Value | None, Role]] = [
            (boundary.temperature, "fixed"),
            (boundary.ambient, "temperature"),
            (boundary.flux, "amount"),
            (boundary.h, "amount"),
        ]
        for value, role in values:
            if isinstance(value, Formula):
                expression = value.expression
                formulas += [SpatialFormula(expression, tree, role, tag=tag) for tree in spatial_parts(expression.tree)]
    return formulas

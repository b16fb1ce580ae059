"""A section's singular corners, and the grading of its mesh toward them.

Near a corner the temperature varies as r^λ, with the distance r. Where λ < 1 its gradient is infinite, and elements of
any order converge slowly. Rings of ever smaller cells around the corner cure that.
"""

import dataclasses
from typing import NamedTuple

import numpy as np

from femroom.arrays import Floats, Ints
from femroom.case.resolved import Section
from femroom.fem.space import Coefficient
from femroom.mesh.corners import singular_corners, surface_junctions
from femroom.mesh.refine import RING_RATIO, grade, layer, refine
from femroom.mesh.triangles import Mesh
from femroom.models.bodies.indicator import splits
from femroom.models.bodies.solid import Solid
from femroom.models.following.fit import FormulaFit
from femroom.solvers.error.discretisation import Marking

_DEFAULT_TOLERANCE = 1e-3
_MOST_FIRST_RINGS = 7  # at the default tolerance; the estimate asks for more where a result needs them
_MOST_RINGS_A_ROUND = 5  # cells 400 times smaller: further than that, the last estimate is no guide
_CORNER_AIM = 0.1  # of the error that is allowed, for one corner, since several share it
_LAYER_DEPTHS = 5  # of √(αt): the deepest cell in which a quartic still follows a change that has got that far
_LEAST_JUMP = 1.5  # in a formula's conductivity across an edge; a smaller one makes a corner that needs no rings
_TINY = 1e-300  # J/(m³·K), which keeps a cell with no capacity from dividing by 0


class SingularCorners(NamedTuple):
    vertices: Ints
    exponents: Floats
    """λ of each. It is 1 at a junction: a point of a smooth outline where the boundary or the material changes."""

    @classmethod
    def none(cls) -> "SingularCorners":
        return cls(np.empty(0, np.int64), np.empty(0))

    def by_cell(self, mesh: Mesh) -> Floats:
        """The lowest exponent at each cell's vertices. Infinite where it has no such corner."""
        exponents = np.full(len(mesh.points), np.inf)
        exponents[self.vertices] = self.exponents
        return np.asarray(exponents[mesh.cells].min(axis=1))


def at_centres(mesh: Mesh, coefficient: Coefficient) -> Floats:
    """(cells, ...): its value at the centre of each cell."""
    cells = np.arange(len(mesh.cells))
    centres = mesh.origin + mesh.positions(cells, np.full((1, 2), 1 / 3))
    return coefficient(cells[:, None], centres[..., 0], centres[..., 1])[:, 0]


def find_corners(case: Section, mesh: Mesh, solid: Solid, fit: FormulaFit, contacts: Ints) -> SingularCorners:
    """Those of the outline, of the interfaces and of the contacts, and where the edges of a formula meet.

    `contacts` (s, 2) has the two sides of each edge across which the temperature jumps.
    """
    conductivity = at_centres(mesh, solid.conductivity)
    stretch = None if solid.stretch is None else at_centres(mesh, solid.stretch)
    exponents = np.full(len(mesh.points), np.inf)
    exponents[surface_junctions(mesh, conductivity)] = 1

    # One more tag stands for the edges at which a formula's conductivity jumps. They count as interfaces.
    is_fixed = np.array([*(boundary.temperature is not None for boundary in case.boundaries.values()), False])
    if fit.fitted is not None and fit.fitted.edges is not None and solid.properties.conductivity.varying:
        mesh = _with_jumps_tagged(mesh, fit.fitted.edges, conductivity, tag=len(case.boundaries))
    vertices, found = singular_corners(mesh, conductivity, is_fixed, stretch)
    exponents[vertices] = found
    if len(contacts):
        # From within about k·R a contact looks like an insulated crack, and from further off like a perfect joint.
        vertices, found = singular_corners(mesh, conductivity, is_fixed, stretch, contacts)
        exponents[vertices] = np.minimum(exponents[vertices], found)
    vertices = np.flatnonzero(exponents <= 1)
    return SingularCorners(vertices, exponents[vertices])


def _with_jumps_tagged(mesh: Mesh, sides: Ints, conductivity: Floats, tag: int) -> Mesh:
    """The mesh with this tag on those of the sides across which the conductivity (cells,) jumps."""
    on_both_hands = conductivity[mesh.edge_sides[mesh.cell_edges.flat[sides]] // 3]
    jumps = on_both_hands.max(axis=1) > _LEAST_JUMP * on_both_hands.min(axis=1)
    tags = mesh.tags.copy()
    tags.flat[sides[jumps]] = tag
    return dataclasses.replace(mesh, tags=tags)


class Refinement(NamedTuple):
    """How a mesh is made finer."""

    halvings: Ints
    """Of each cell."""
    vertices: Ints
    rings: Ints
    """Around each of the `vertices`."""
    depths: Floats | None = None
    """The metres that each cell may reach in from a surface. Deeper ones are cut into layers."""

    @property
    def identity(self) -> tuple[bytes, ...]:
        return tuple(each.tobytes() for each in self if each is not None)

    def applied(self, mesh: Mesh) -> Mesh:
        halvings = self.halvings
        if self.depths is not None:
            # Layers take most of a cell's error, at a fraction of the cells that halving would add.
            mesh, parents = layer(mesh, self.depths)
            is_unlayered = (np.bincount(parents) == 1) | np.isinf(self.depths)
            halvings = np.where(is_unlayered, halvings, 0)[parents]
        return grade(refine(mesh, halvings), self.vertices, self.rings)


def first_grading(mesh: Mesh, corners: SingularCorners, tolerance: float) -> Refinement:
    """The rings that a first mesh gets, before anything is solved."""
    errors = (1 - corners.exponents) ** 2  # about those of corners with no rings
    most = _MOST_FIRST_RINGS - np.log10(tolerance / _DEFAULT_TOLERANCE)
    rings = _rings(errors / tolerance, corners.exponents, most)
    return Refinement(np.zeros(len(mesh.cells), np.int64), corners.vertices, rings)


def next_refinement(
    mesh: Mesh, solid: Solid, corners: SingularCorners, marking: Marking, is_graded: bool
) -> Refinement:
    """What the marking asks for: halved cells, and in a graded mesh also rings and layers."""
    if not is_graded:
        no_rings = np.zeros(len(corners.vertices), np.int64)
        return Refinement(splits(marking.is_marked, marking.excess), corners.vertices, no_rings)
    at_vertices = np.bincount(mesh.cells.ravel(), np.repeat(marking.excess, 3), len(mesh.points))
    rings = _rings(at_vertices[corners.vertices] / _CORNER_AIM, corners.exponents, _MOST_RINGS_A_ROUND)
    is_smooth = np.isinf(corners.by_cell(mesh))  # at a corner, the rings do more than a second halving would
    halvings = splits(marking.is_marked, np.where(is_smooth, marking.excess, 0.0))
    return Refinement(halvings, corners.vertices, rings, _layer_depths(mesh, solid, marking.times))


def _rings(reductions: Floats, exponents: Floats, most: float) -> Ints:
    """The rings of cells that cut each corner's error by so much. It falls as the innermost size to the power 2λ."""
    wanted = np.log(np.maximum(reductions, 1)) / (-2 * exponents * np.log(RING_RATIO))
    return np.asarray(np.minimum(np.rint(wanted), most).astype(np.int64))


def _layer_depths(mesh: Mesh, solid: Solid, times: Floats) -> Floats | None:
    """The metres that each cell may reach in from a surface, if a change has had only so many seconds to get in."""
    if np.isinf(times).all():
        return None
    conductivity = at_centres(mesh, solid.conductivity)
    capacity = np.maximum(at_centres(mesh, solid.capacity), _TINY)
    return np.asarray(_LAYER_DEPTHS * np.sqrt(conductivity * times / capacity))

"""Integration along the sides of a section's triangles: over its boundaries, and across its contacts."""

from typing import NamedTuple

import numpy as np

from femroom.arrays import Floats, Ints
from femroom.fem.composite import FORMULA_DEGREE, composite_sides
from femroom.fem.quadrature import Quadrature
from femroom.fem.space import lagrange, quadrature
from femroom.geometry.plane import SIDES, norm
from femroom.mesh.triangles import CORNERS, Mesh
from femroom.models.bodies.solid import Solid

_LENGTH_DEGREE = 10  # of the Gauss rule for a curved side's length, which is then exact to far more digits than shown
_BARYCENTRIC_SLOPES = np.array([[-1.0, -1.0], [1.0, 0.0], [0.0, 1.0]])  # on the reference triangle


class Contacts(NamedTuple):
    """The edges across which the temperature jumps."""

    sides: Ints
    """(s, 2): the two sides of each, which run the same way."""
    resistances: Floats
    """(s,) in m²·K/W."""


class _SideRule(NamedTuple):
    """A quadrature rule of q points on each of s sides."""

    shares: Floats
    """(q,) or (s, q): how far along its side each point is, from 0 to 1."""
    points: Floats
    """(s, q, 2), absolute."""
    lengths: Floats
    """(s, q): the weights, in metres."""


def _gauss_rule(mesh: Mesh, sides: Ints, degree: int) -> _SideRule:
    shares, weights = quadrature(1, degree)
    cells, local = mesh.along_sides(sides, shares[:, 0])
    directions = np.diff(CORNERS[SIDES[sides % 3]], axis=1)
    tangents = (mesh.jacobians(cells, local) * directions[:, :, None]).sum(axis=-1)
    return _SideRule(shares[:, 0], mesh.origin + mesh.positions(cells, local), norm(tangents) * weights)


def length_of(mesh: Mesh, sides: Ints) -> float:
    """Metres along these sides, curved ones too."""
    return float(_gauss_rule(mesh, sides, _LENGTH_DEGREE).lengths.sum())


def boundary_quadrature(solid: Solid, mesh: Mesh, tag: int, order: int, finer: Mesh | None) -> Quadrature:
    """Over the sides with this tag. It is composed on the sides of a `finer` mesh, if there is one."""
    sides = mesh.tagged(tag)
    degree = 2 * order + 2
    rule = _gauss_rule(mesh, sides, degree)
    if finer is not None and len(sides):
        pieces = _gauss_rule(finer, finer.tagged(tag), max(degree, FORMULA_DEGREE))
        rule = _SideRule(*composite_sides(mesh, sides, pieces.points, pieces.lengths))
    return Quadrature(
        dofs=solid.space(order).side_dofs(sides),
        shapes=lagrange(1, order).values(rule.shares[..., None]),
        weights=solid.measures(rule.lengths, rule.points),
        points=rule.points,
    )


def normal_rises(mesh: Mesh, tag: int, order: int, boundary: Quadrature) -> Floats:
    """(s, q): the y component of the outward normal, at the points of the quadrature of this tag's `boundary`."""
    sides = mesh.tagged(tag)
    shares = boundary.shapes @ lagrange(1, order).nodes[:, 0]
    # The barycentric coordinate of the corner opposite a side grows straight inward from it.
    inverses = np.linalg.inv(mesh.jacobians(*mesh.along_sides(sides, shares)))
    inward = (_BARYCENTRIC_SLOPES[sides % 3, None, None] @ inverses)[:, :, 0]
    return np.asarray(-inward[..., 1] / norm(inward))


def contact_matrices(solid: Solid, mesh: Mesh, contacts: Contacts, order: int) -> Floats:
    """(s, n, n): ∫ φ φ / R on each edge of the contacts, in W/K. It acts on the jump across that edge."""
    rule = _gauss_rule(mesh, contacts.sides[:, 0], 2 * order + 2)
    shapes = lagrange(1, order).values(rule.shares[:, None])
    conductances = solid.measures(rule.lengths, rule.points) / contacts.resistances[:, None]
    return np.asarray(shapes.T @ (conductances[..., None] * shapes))

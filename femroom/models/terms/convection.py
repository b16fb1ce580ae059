"""Natural convection between a surface and its ambient, with h from the local difference and its sign."""

from functools import partial

import numpy as np

from femroom.arrays import Floats
from femroom.fem.space import lagrange
from femroom.geometry.plane import norm
from femroom.labels import Kind, Label
from femroom.mesh.triangles import Mesh
from femroom.models.assembly import Assembly, Face
from femroom.models.terms.surface import SurfaceTerm
from femroom.physics.convection import FACING, coefficient_from, natural_coefficient, natural_factors

_LEAST_EXCESS = 1e-9  # K, below which the slope is held, since it vanishes with the difference
_BARYCENTRIC_SLOPES = np.array([[-1.0, -1.0], [1.0, 0.0], [0.0, 1.0]])  # on the reference triangle


def add_convection(assembly: Assembly) -> None:
    for face in assembly.faces:
        if (kind := face.boundary.convection) is None:
            continue
        rise = _normal_rise(assembly, face) if kind == "auto" else FACING[kind]
        facing = np.broadcast_to(rise, face.quadrature.weights.shape)
        factors = natural_factors(facing.ravel())
        assembly.terms.append(SurfaceTerm(face, partial(_flux, factors), partial(_slopes, factors)))
        face.convection = partial(natural_coefficient, facing=facing)
        face.postprocessors.append(partial(_mean_coefficient, face))


def _normal_rise(assembly: Assembly, face: Face) -> Floats | float:
    """The y component of the outward normal, at the quadrature points. A wall stands upright."""
    mesh = assembly.body.mesh
    if not isinstance(mesh, Mesh):
        return 0.0
    sides = mesh.tagged(list(assembly.body.case.boundaries).index(face.name))
    shares = face.quadrature.shapes @ lagrange(1, assembly.space.order).nodes[:, 0]
    # The barycentric coordinate of the corner opposite a side grows straight inward from it.
    inverses = np.linalg.inv(mesh.jacobians(*mesh.along_sides(sides, shares)))
    inward = (_BARYCENTRIC_SLOPES[sides % 3, None, None] @ inverses)[:, :, 0]
    return np.asarray(-inward[..., 1] / norm(inward))


def _flux(factors: tuple[Floats, Floats], surface: Floats, ambient: Floats) -> Floats:
    excess = surface - ambient
    return -coefficient_from(factors, excess) * excess


def _slopes(factors: tuple[Floats, Floats], surface: Floats, ambient: Floats) -> tuple[Floats, Floats]:
    excess = surface - ambient
    slope = 4 / 3 * coefficient_from(factors, np.where(np.abs(excess) > _LEAST_EXCESS, excess, _LEAST_EXCESS))
    return -slope, slope


def _mean_coefficient(face: Face, state: Floats, signals: Floats) -> dict[Label, float]:
    coefficient = face.convection(face.quadrature.values(state) - face.ambient_at(state, signals))
    return {Kind.H_CONVECTION.of(face.name): float(np.average(coefficient, weights=face.quadrature.weights))}

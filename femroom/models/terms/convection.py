"""Natural convection between a surface and its ambient, with h from the local difference and its sign."""

from functools import partial

import numpy as np

from femroom.arrays import Floats
from femroom.labels import Kind, Label
from femroom.models.equations import Equations, Face
from femroom.models.terms.surface import SurfaceTerm
from femroom.physics.convection import FACING, coefficient_from, natural_coefficient, natural_factors

_LEAST_EXCESS = 1e-9  # K, below which the slope is held, since it vanishes with the difference


def add_convection(equations: Equations) -> None:
    for face in equations.faces:
        kind = face.boundary.convection
        if kind is None:
            continue
        facing = np.broadcast_to(FACING.get(kind, face.facing), face.quadrature.weights.shape)
        factors = natural_factors(facing.ravel())
        equations.terms.append(SurfaceTerm(face, partial(_flux, factors), partial(_slopes, factors)))
        face.convection = partial(natural_coefficient, facing=facing)
        face.postprocessors.append(partial(_mean_coefficient, face))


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

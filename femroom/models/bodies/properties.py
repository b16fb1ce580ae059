"""The conductivity and the heat capacity of each region of a body."""

from dataclasses import dataclass

import numpy as np

from femroom.arrays import Floats, Ints
from femroom.case.formulas.signals import Constant, Formula, Value
from femroom.case.resolved import BodyCase, Material
from femroom.fem.space import Coefficient


@dataclass(frozen=True, eq=False)
class Property:
    """For each region, the factors whose product is the property there."""

    factors: list[tuple[Value, ...]]

    @property
    def varying(self) -> list[tuple[int, Value]]:
        """Each factor that depends on position, with its region."""
        return [(index, value) for index, values in enumerate(self.factors) for value in values if value.variables]

    def replaced(self, values: dict[int, float]) -> "Property":
        """With these constants in some regions."""
        return Property([(Constant(values[i]),) if i in values else old for i, old in enumerate(self.factors)])

    def _constant_parts(self) -> Floats:
        return np.array([np.prod([f.constant for f in factors if f.constant is not None]) for factors in self.factors])

    def on(self, region: Ints) -> Coefficient:
        constants, varying = self._constant_parts(), self.varying

        def values(cells: Ints, x: Floats, y: Floats) -> Floats:
            regions = np.broadcast_to(region[cells], x.shape)
            result = constants[regions]
            for index, factor in varying:
                inside = regions == index
                result[inside] *= factor.at_points(x[inside], y[inside])
            return result

        return values

    def for_assembly(self, region: Ints) -> Floats | Coefficient:
        return self.on(region) if self.varying else self._constant_parts()[region]


@dataclass(frozen=True, eq=False)
class Anisotropy:
    """For each region: kx, ky, and the direction of kx in degrees."""

    along: Property
    across: Property
    angle: Property

    @property
    def varies(self) -> bool:
        return bool(self.along.varying or self.across.varying or self.angle.varying)

    def stretch(self, region: Ints) -> Coefficient:
        """Gives matrices S (..., 2, 2) with which the conductivity tensor is kx S Sᵀ."""
        along, across, angle = (each.on(region) for each in (self.along, self.across, self.angle))

        def matrices(cells: Ints, x: Floats, y: Floats) -> Floats:
            ratio, turn = np.sqrt(across(cells, x, y) / along(cells, x, y)), np.radians(angle(cells, x, y))
            cos, sin = np.cos(turn), np.sin(turn)
            return np.stack([cos, -ratio * sin, sin, ratio * cos], axis=-1).reshape(*x.shape, 2, 2)

        return matrices


def anisotropy_of(materials: list[Material]) -> Anisotropy | None:
    """None if all are isotropic."""
    if not any(each.conductivity_across for each in materials):
        return None
    return Anisotropy(
        along=Property([(each.conductivity,) for each in materials]),
        across=Property([(each.conductivity_across or each.conductivity,) for each in materials]),
        angle=Property([((each.conductivity_across and each.angle) or Constant(0.0),) for each in materials]),
    )


def properties_of(materials: list[Material]) -> tuple[Property, Property]:
    """The conductivity, and the heat capacity of a cubic metre."""
    return (
        Property([(material.conductivity,) for material in materials]),
        Property([(each.density or Constant(0.0), each.specific_heat or Constant(0.0)) for each in materials]),
    )


def has_spatial_formulas(case: BodyCase) -> bool:
    """Whether any value is a formula in x or y. A case with none need not import what follows them."""
    owners = [*case.materials.values(), *case.parts, *case.boundaries.values(), *filter(None, [case.transient])]
    values = (value for owner in owners for value in vars(owner).values())
    return any(isinstance(value, Formula) and value.variables != {"t"} for value in values)

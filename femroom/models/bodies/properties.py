"""The conductivity and the heat capacity of each region of a body."""

from dataclasses import dataclass

import numpy as np

from femroom.arrays import Floats, Ints
from femroom.case.formulas.signals import Constant, Value
from femroom.case.resolved import Material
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
        constants = [[each.constant for each in factors if each.constant is not None] for factors in self.factors]
        return np.array([np.prod(each) for each in constants])

    def on(self, region: Ints) -> Coefficient:
        """The property at points of cells, where `region` has each cell's."""
        constants = self._constant_parts()
        varying = self.varying

        def values(cells: Ints, x: Floats, y: Floats) -> Floats:
            regions = np.broadcast_to(region[cells], x.shape)
            result = constants[regions]
            for index, factor in varying:
                inside = regions == index
                result[inside] *= factor.at_points(x[inside], y[inside])
            return result

        return values

    def for_assembly(self, region: Ints) -> Floats | Coefficient:
        """A number for each cell where that will do, since their matrices then need no quadrature."""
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
        along = self.along.on(region)
        across = self.across.on(region)
        angle = self.angle.on(region)

        def matrices(cells: Ints, x: Floats, y: Floats) -> Floats:
            ratio = np.sqrt(across(cells, x, y) / along(cells, x, y))
            turn = np.radians(angle(cells, x, y))
            cos = np.cos(turn)
            sin = np.sin(turn)
            return np.stack([cos, -ratio * sin, sin, ratio * cos], axis=-1).reshape(*x.shape, 2, 2)

        return matrices


@dataclass(frozen=True, eq=False)
class Properties:
    conductivity: Property
    """W/(m·K). Of an anisotropic material, kx."""
    capacity: Property
    """J/(m³·K)."""
    anisotropy: Anisotropy | None
    """None if all materials are isotropic."""

    @classmethod
    def of(cls, materials: list[Material]) -> "Properties":
        """From the material of each region."""
        zero = Constant(0.0)
        return cls(
            conductivity=Property([(each.conductivity,) for each in materials]),
            capacity=Property([(each.density or zero, each.specific_heat or zero) for each in materials]),
            anisotropy=_anisotropy(materials),
        )


def _anisotropy(materials: list[Material]) -> Anisotropy | None:
    if not any(each.conductivity_across for each in materials):
        return None
    angles = [each.angle if each.conductivity_across else None for each in materials]
    return Anisotropy(
        along=Property([(each.conductivity,) for each in materials]),
        across=Property([(each.conductivity_across or each.conductivity,) for each in materials]),
        angle=Property([(angle or Constant(0.0),) for angle in angles]),
    )

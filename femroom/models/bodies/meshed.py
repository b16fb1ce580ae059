"""What a wall and a section share as bodies: a resolved case on a mesh that follows its formulas."""

import dataclasses
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from femroom.case.resolved import BodyCase, Sensor
from femroom.fem.field import Geometry
from femroom.fem.quadrature import Quadrature
from femroom.mesh.line import LineMesh
from femroom.mesh.triangles import Mesh
from femroom.models.bodies.body import Body, keys_to_place
from femroom.models.bodies.properties import Properties
from femroom.models.bodies.solid import Lumping, Solid
from femroom.models.cache import Cache
from femroom.models.equations import BodySurface
from femroom.models.following.fit import FormulaFit, fit_formulas

_LEAST_FORMULA_SHARE = 0.3  # of the model error; below it, following the formulas more closely could gain little
_PAST_A_JUMP = 1e-9  # of the body's size: further than a mesh may misplace the jump of a formula


@dataclass(frozen=True, kw_only=True)
class MeshPlan:
    """How a body is first meshed. The defaults give the mesh that refinement starts from."""

    tolerance: float
    order: int
    """Of the elements, by which a mesh is held to the limit on unknowns before it is made."""
    size: float | None = None
    """Of the cells, in metres."""
    cells: int | None = None
    """Finite volumes in each layer of a wall."""
    adapts: bool = True
    """Whether the mesh itself follows the formulas in x and y, or else only the quadrature does."""
    lumping: Lumping = "none"


@dataclass(frozen=True, eq=False, kw_only=True)
class MeshedBody(Body):
    """`conduction.py` assembles it, and its `solid` has the matrices."""

    case: BodyCase
    """Its sensors are those of the assembly that lie in this body."""
    mesh: Mesh | LineMesh
    properties: Properties
    cache: Cache
    lumping: Lumping = "none"
    fit: FormulaFit = dataclasses.field(default_factory=FormulaFit)

    @cached_property
    @abstractmethod
    def solid(self) -> Solid: ...

    @abstractmethod
    def surface(self, tag: int, order: int) -> Quadrature:
        """Over a boundary, or for NONE the unclaimed outline. Unknowns come in the order of a line element's."""

    @abstractmethod
    def probe(self, sensor: Sensor, order: int) -> Quadrature:
        """Over a sensor that is given by its place."""

    def interior(self, region: int, order: int) -> Quadrature:
        """Over the region or the layer of this index."""
        return self.solid.interior(region, order, self.fit.mesh_for_region(region))

    @property
    def placed_keys(self) -> list[str]:
        return keys_to_place(self.case.sensors, self.case.zones)

    def size(self, order: int) -> int:
        return self.solid.space(order).size

    def surfaces(self, order: int) -> list[BodySurface]:
        surfaces = []
        for tag, (name, boundary) in enumerate(self.case.boundaries.items()):
            quadrature = self.surface(tag, order)
            h = boundary.coefficient.at_points(quadrature.points[..., 0], quadrature.points[..., 1])
            surface = BodySurface(name=self.qualified(name), tag=tag, boundary=boundary, quadrature=quadrature, h=h)
            if boundary.temperature is not None:
                points = self.solid.space(order).points
                surface.nodes = points[quadrature.dofs]
                if self.fit.jumps_on(tag):
                    surface.inset = _PAST_A_JUMP * (points.max(axis=0) - points.min(axis=0)).max()
            surfaces.append(surface)
        return surfaces

    @cached_property
    def geometry(self) -> Geometry:
        """What its fields are drawn on."""
        return self._plain_geometry()

    def _plain_geometry(self) -> Geometry:
        return Geometry(
            mesh=self.mesh,
            region_names=[part.label for part in self.case.parts],
            materials=[part.filling for part in self.case.parts],
            boundary_names=list(self.case.boundaries),
            conductivity=self.solid.conductivity,
        )

    @property
    def model_error(self) -> float:
        return self.fit.error

    def following(self, tolerance: float, adapts: bool = True) -> Self:
        """With the formulas in x and y followed by its mesh if it `adapts`, or else only by its quadrature."""
        fit = fit_formulas(self.case, self.mesh, tolerance, self.cache, adapts)
        if fit.fitted is None:
            return self
        mesh = fit.fitted.mesh if adapts else self.mesh
        return dataclasses.replace(self, mesh=mesh, fit=fit, warnings=[*self.warnings, *fit.fitted.warnings])

    def refined_model(self) -> Self:
        """With its formulas followed more closely, where that halves their error."""
        fitted = self.fit.fitted
        if fitted is None or fitted.warnings or fitted.error <= _LEAST_FORMULA_SHARE * self.model_error:
            return self
        closer = self.following(fitted.error)
        return closer if closer.fit.error < fitted.error / 2 else self

    def _elements_in_words(self, shape: str, order: int | None) -> str:
        stage = f"of order {order}" if order else "before refinement"
        return f"{len(self.mesh.cells):,} {shape} {stage}"

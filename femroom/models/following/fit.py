"""How a body's mesh follows the formulas in x and y of its case. A case with none imports nothing else from here."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from femroom.case.formulas.signals import Formula
from femroom.case.resolved import BodyCase
from femroom.mesh.line import LineMesh
from femroom.mesh.triangles import Mesh
from femroom.models.cache import Cache

if TYPE_CHECKING:
    from femroom.models.following.fitting import FittedMesh
    from femroom.models.following.formulas import SpatialFormula


@dataclass(frozen=True, eq=False)
class FormulaFit:
    """With no arguments, that of a case with no such formulas."""

    formulas: "list[SpatialFormula]" = field(default_factory=list)
    fitted: "FittedMesh | None" = None
    """The mesh as it was made to follow them."""
    quadrature_mesh: Mesh | LineMesh | None = None
    """That same mesh, if the body keeps a coarser one of its own and only integrates the formulas on this."""

    @property
    def error(self) -> float:
        """The relative error in integrating the formulas."""
        return 0.0 if self.fitted is None else self.fitted.error

    def mesh_for_region(self, index: int) -> Mesh | LineMesh | None:
        """The finer mesh on which a region is integrated, if it needs one."""
        return self.quadrature_mesh if any(index in each.regions for each in self.formulas) else None

    def mesh_for_boundary(self, tag: int) -> Mesh | LineMesh | None:
        """The finer mesh on which a boundary is integrated, if it needs one."""
        return self.quadrature_mesh if any(each.tag == tag for each in self.formulas) else None

    def jumps_on(self, tag: int) -> bool:
        """Whether a formula of this boundary may jump."""
        return any(each.tag == tag and each.jumps for each in self.formulas)


def has_spatial_formulas(case: BodyCase) -> bool:
    """Whether any value is a formula in x or y."""
    owners: list[object] = [*case.materials.values(), *case.parts, *case.boundaries.values()]
    if case.transient is not None:
        owners.append(case.transient)
    values = (value for owner in owners for value in vars(owner).values())
    return any(isinstance(value, Formula) and value.variables != {"t"} for value in values)


def formulas_of(case: BodyCase) -> "list[SpatialFormula]":
    """Those that a mesh has to follow."""
    if not has_spatial_formulas(case):
        return []
    from femroom.models.following.formulas import spatial_formulas

    return spatial_formulas(case)


def fit_formulas(case: BodyCase, mesh: Mesh | LineMesh, tolerance: float, cache: Cache, adapts: bool) -> FormulaFit:
    """Follow them from this mesh. Unless the body `adapts` its own mesh to that, it serves for quadrature alone."""
    formulas = formulas_of(case)
    if not formulas:
        return FormulaFit()
    from femroom.models.following.fitting import follow

    run = None if case.transient is None else (case.transient.until,)  # a formula that moves is followed through it
    fitted = cache.get(
        "formulas",
        (mesh, tolerance, run, *(each.identity for each in formulas)),
        lambda: follow(case, mesh, formulas, tolerance),
        lambda found: len(found.mesh.cells),
    )
    is_finer = len(fitted.mesh.cells) > len(mesh.cells)
    return FormulaFit(formulas, fitted, fitted.mesh if is_finer and not adapts else None)

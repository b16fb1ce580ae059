"""What walls and sections share: a meshed body, and integration over its parts."""

import dataclasses
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Literal, Self

import numpy as np

from femroom.arrays import Floats, Ints, Mask
from femroom.case.resolved import BodyCase, Section, Sensor
from femroom.errors import CaseError, suggest
from femroom.fem.composite import FORMULA_DEGREE, composite_cells
from femroom.fem.field import Geometry
from femroom.fem.quadrature import Quadrature
from femroom.fem.space import Coefficient, Space, conduction, side_nodes, storage
from femroom.labels import Label
from femroom.mesh.line import LineMesh
from femroom.mesh.tagged import TaggedMesh
from femroom.mesh.triangles import Mesh
from femroom.models.bodies.properties import Anisotropy, Property, has_spatial_formulas
from femroom.models.cache import Cache

if TYPE_CHECKING:
    from femroom.models.following.features import FittedMesh
    from femroom.models.following.profiles import SpatialFormula
    from femroom.models.frames.cavities import MeshedCavity
    from femroom.models.terms.spaces import Enclosure

SURVIVING_SHARE = 0.25
"""How much of the lower order's error the higher order is taken to keep, where the field is smooth."""
_SURVIVING_AT_A_POINT = 1.5  # where a boundary ends, the error falls only as 1/order²
_LEAST_DATA_SHARE = 0.3  # of the model error; below it, following the formulas more closely could gain little

Lumping = Literal["none", "nodes", "centres"]


def splits(marked: Mask, excess: Floats) -> Ints:
    """How often to halve each cell. A round costs more than the cells do, so twice where once is too little."""
    return marked * (1 + (excess > 4).astype(np.int64))


@dataclass(frozen=True, eq=False)
class MeshedBody(ABC):
    """A resolved case on one mesh."""

    case: BodyCase
    mesh: Mesh | LineMesh
    conductivity: Property
    capacity: Property
    breadth: float
    """A section's depth or a wall's area: what turns the mesh's measures into volumes. About an axis, 2π."""
    cache: Cache
    warnings: list[str]
    imported: TaggedMesh | None = None
    """What the case's mesh file holds."""
    lumping: Lumping = "none"
    anisotropy: Anisotropy | None = None
    followed: "FittedMesh | None" = None
    """The mesh as it was made to follow the case's formulas in x and y, if it has any."""
    quadrature_mesh: Mesh | LineMesh | None = None
    """Where the mesh is fixed and does not follow them: the one on which they are integrated."""
    cavities: "list[MeshedCavity]" = field(default_factory=list)
    reports_cavities: bool = True
    """Whether their conductivities are results. The error of each costs a solve."""
    patch_refinements: int = 0
    """How often the patches of its enclosures have been doubled."""
    _spaces: dict[int, Space] = field(default_factory=dict, init=False)
    _matrices: dict[tuple[int, str], Floats] = field(default_factory=dict, init=False)

    @abstractmethod
    def surface(self, tag: int, space: Space) -> Quadrature:
        """A boundary, or for NONE the unclaimed outline. Unknowns come in the order of a line element's."""

    @abstractmethod
    def probe(self, sensor: Sensor) -> tuple[Ints, Floats, Floats]:
        """The cells, reference coordinates and weights of a sensor that is given by its position."""

    @abstractmethod
    def cell_weights(self, order: int) -> Floats:
        """How much of the next lower order's error this order keeps, in each cell."""

    @property
    def junction_cells(self) -> Ints:
        """Those at a point of a smooth outline where the boundary or the material changes."""
        return np.empty(0, np.int64)

    def hidden_swings(self, order: int, state: Floats) -> Floats:
        """Kelvin by which each cell's surface may differ from these temperatures, over lengths that no order sees."""
        return np.zeros(len(self.mesh.cells))

    def landmarks(self, space: Space) -> dict[Label, int]:
        """More steady temperatures to report, each with its unknown."""
        return {}

    def surface_coefficient(self, name: str, points: Floats) -> Floats:
        """A boundary's own h in W/(m²·K), at the points (s, q, 2) of its `surface`."""
        return self.case.boundaries[name].coefficient.at_points(points[..., 0], points[..., 1])

    def more_sensors(self) -> dict[str, Sensor]:
        """Sensors that the body reports beside those of the case."""
        return {}

    @property
    def axisymmetric(self) -> bool:
        return isinstance(self.case, Section) and self.case.axisymmetric

    def measures(self, weights: Floats, points: Floats) -> Floats:
        """Volumes or areas, from the weights (...) of a quadrature on the mesh and its absolute points (..., 2)."""
        return self.breadth * (weights * np.maximum(points[..., 0], 0) if self.axisymmetric else weights)

    @cached_property
    def contacts(self) -> tuple[Ints, Floats]:
        """The two sides (s, 2) of each edge across which the temperature jumps, and its resistance in m²·K/W."""
        return np.empty((0, 2), np.int64), np.empty(0)

    def contact_matrices(self, order: int) -> Floats:
        """(s, n, n): ∫ φ φ / R on each edge of the `contacts`, which acts on the jump across it."""
        return np.empty((0, order + 1, order + 1))

    @cached_property
    def stretch(self) -> Coefficient | None:
        """Gives the matrices S of the conductivity tensor kx S Sᵀ. None where every material is isotropic."""
        return None if self.anisotropy is None else self.anisotropy.stretch(self.mesh.region)

    def space(self, order: int) -> Space:
        if order not in self._spaces:
            cracks = self.contacts[0][:, 0]
            build, key = partial(Space, self.mesh, order, cracks), (self.mesh, order, cracks.tobytes())
            self._spaces[order] = self.cache.get("matrices", key, build, lambda space: space.size)
        return self._spaces[order]

    def unknowns(self, order: int) -> int:
        return self.mesh.unknowns(order) + order * len(self.contacts[0]) + len(self.case.zones)

    @property
    def model_error(self) -> float:
        """The relative error that no order of elements removes: that of the shapes and the formulas."""
        return self.data_error + (self.mesh.shape_error if isinstance(self.mesh, Mesh) else 0.0)

    @property
    def data_error(self) -> float:
        """The relative error in integrating the formulas in x and y."""
        return 0.0 if self.followed is None else self.followed.error

    @cached_property
    def profiles(self) -> "list[SpatialFormula]":
        if not has_spatial_formulas(self.case):
            return []
        from femroom.models.following.profiles import spatial_formulas

        return spatial_formulas(self.case)

    def following(self, tolerance: float, adapt: bool = True) -> Self:
        """With the formulas in x and y followed by its mesh, or without `adapt` only by its quadrature."""
        if not self.profiles:
            return self
        from femroom.models.following.features import follow

        transient = self.case.transient
        followed = self.cache.get(
            "formulas",
            (self.mesh, tolerance, transient and (transient.until,), *(each.identity for each in self.profiles)),
            lambda: follow(self.case, self.mesh, self.profiles, tolerance),
            lambda found: len(found.mesh.cells),
        )
        body = dataclasses.replace(self, followed=followed, warnings=[*self.warnings, *followed.warnings])
        if adapt:
            return dataclasses.replace(body, mesh=followed.mesh)
        is_same = len(followed.mesh.cells) == len(self.mesh.cells)
        return body if is_same else dataclasses.replace(body, quadrature_mesh=followed.mesh)

    @cached_property
    def enclosures(self) -> "list[Enclosure]":
        if not isinstance(self.mesh, Mesh) or not any(each.enclosure for each in self.case.boundaries.values()):
            return []
        from femroom.models.terms.spaces import find_enclosures

        return find_enclosures(self.case, self.mesh)

    def refined_model(self) -> Self:
        """With a smaller `model_error`: more patches, and formulas followed more closely where that halves theirs."""
        body, count = self, self.patch_refinements
        if any(each.level(count + 1) > each.level(count) for each in self.enclosures):
            body = dataclasses.replace(self, patch_refinements=count + 1)
        if self.followed is None or self.followed.warnings or self.data_error <= _LEAST_DATA_SHARE * self.model_error:
            return body
        closer = body.following(self.data_error)
        return closer if closer.data_error < self.data_error / 2 else body

    @cached_property
    def geometry(self) -> Geometry:
        return Geometry(
            self.mesh,
            [part.label for part in self.case.parts],
            [part.filling for part in self.case.parts],
            list(self.case.boundaries),
            self.conductivity.on(self.mesh.region),
            self.imported,
            stretch=self.stretch,
            contacts=self.contacts[0],
            axisymmetric=self.axisymmetric,
            cavities={each.region: (each.name, each.air) for each in self.cavities},
        )

    def geometry_with(self, conductivities: dict[int, float]) -> Geometry:
        """With these conductivities, by region, in place of those that its cavities start from."""
        if not conductivities:
            return self.geometry
        return self.geometry.with_conductivity(self.conductivity.replaced(conductivities).on(self.mesh.region))

    def conduction_matrices(self, order: int) -> Floats:
        """(cells, n, n): ∫ ∇φ·k∇φ over each cell, in W/K."""
        if (order, "conduction") not in self._matrices:
            varies = self.anisotropy is not None and self.anisotropy.varies
            conductivity = (self.conductivity.on if varies else self.conductivity.for_assembly)(self.mesh.region)
            matrices = self.space(order).cell_matrices(conduction, conductivity, self.axisymmetric, self.stretch)
            self._matrices[order, "conduction"] = self.breadth * matrices
        return self._matrices[order, "conduction"]

    def storage_matrices(self, order: int) -> Floats:
        """(cells, n, n): ∫ ρc φ φ over each cell, in J/K, lumped as the body asks."""
        if (order, "storage") not in self._matrices:
            capacity = self.capacity.for_assembly(self.mesh.region)
            matrices = self.breadth * self.space(order).cell_matrices(storage, capacity, self.axisymmetric)
            if self.lumping != "none":
                lumps = matrices.sum(axis=2)
                if self.lumping == "centres":
                    lumps = lumps.sum(axis=1, keepdims=True) * self._toward_centres
                matrices = lumps[:, :, None] * np.eye(lumps.shape[1])
            self._matrices[order, "storage"] = matrices
        return self._matrices[order, "storage"]

    @cached_property
    def _toward_centres(self) -> Floats:
        """A wall as a circuit has two elements a cell, which give all that they hold to the node between."""
        region = self.mesh.region
        is_second = (np.arange(len(region)) - np.searchsorted(region, region)) % 2
        return np.column_stack([is_second, 1 - is_second]).astype(float)

    def interior(self, index: int, space: Space) -> Quadrature:
        """The quadrature over the region or the layer of this index."""
        if self.quadrature_mesh is not None and any(index in each.regions for each in self.profiles):
            degree = max(2 * space.order + 2, FORMULA_DEGREE)
            cells, local, points, weights = composite_cells(self.mesh, self.quadrature_mesh, index, degree)
        else:
            cells = np.flatnonzero(self.mesh.region == index)
            local, points, weights = space.integration(cells)
        shapes = space.shapes.values(local)
        if self.lumping == "centres":
            shapes = np.repeat(self._toward_centres[cells, None], weights.shape[1], axis=1)
        return Quadrature(space.dofs[cells], shapes, self.measures(weights, points), points, cells)

    def named_interiors(self, name: str, space: Space, key: str) -> list[Quadrature]:
        """All regions or layers of this name, which the case gives at `key`."""
        names = [part.name for part in self.case.parts]
        if name not in names and isinstance(self.case, Section) and any(name == hole.name for hole in self.case.holes):
            raise CaseError(f'"{name}" is empty. Name a region that has a material; air is a zone.', key=key)
        if name not in names:
            raise CaseError(f'no region or layer is named "{name}". {suggest(name, filter(None, names))}', key=key)
        found = [self.interior(index, space) for index, other in enumerate(names) if other == name]
        if not any(part.weights.size for part in found):
            raise CaseError(f'nothing is left of "{name}". Reorder the regions so that it shows.', key=key)
        return found

    def _raising(self, order: int) -> Floats:
        """From a cell's unknowns of the next lower order to those of this one."""
        return self.space(order - 1).shapes.values(self.space(order).shapes.nodes)

    def lowered(self, order: int, unknowns: Ints, weights: Floats) -> tuple[Ints, Floats]:
        dofs = self.space(order).dofs
        cell = np.isin(dofs, unknowns).sum(axis=1).argmax()
        return self.space(order - 1).dofs[cell], weights @ (unknowns[:, None] == dofs[cell]) @ self._raising(order)

    def _differences(self, order: int, fine: Floats, rough: Floats) -> Floats:
        """(cells, nodes, k): k solutions of this order, less those of the next lower one, at each cell's nodes."""
        return fine[self.space(order).dofs] - self._raising(order) @ rough[self.space(order - 1).dofs]

    def extremum_error(self, order: int, fine: Floats, rough: Floats, search_dofs: Ints, extremum: float) -> Floats:
        dofs, is_searched = self.space(order).dofs, np.zeros(len(fine), bool)
        is_searched[search_dofs] = True
        errors = np.abs(self._differences(order, fine[:, None], rough[:, None])[..., 0])
        # At a junction, which has no rings to begin with, both orders may be wrong alike; but not all over a cell.
        errors[self.junction_cells] = errors[self.junction_cells].max(axis=1, keepdims=True)
        errors = np.maximum(errors, self.hidden_swings(order, fine)[:, None])
        surviving = np.maximum(self.cell_weights(order), _SURVIVING_AT_A_POINT)[:, None]
        beyond = surviving * errors - np.abs(fine[dofs] - extremum)
        return np.asarray((beyond * is_searched[dofs]).max(axis=1, initial=0))

    def cell_errors(self, order: int, fine: Floats, rough: Floats, shift: float) -> Floats:
        matrices = self.conduction_matrices(order)
        if shift and self.case.transient is not None:
            matrices = matrices + shift * self.storage_matrices(order)
        differences = self._differences(order, fine, rough)
        energies = np.abs((differences * (matrices @ differences)).sum(axis=1))
        if len(sides := self.contacts[0]):
            ends = differences[sides[..., None] // 3, side_nodes(order)[sides % 3]]
            jumps = ends[:, 0] - ends[:, 1]
            across = np.abs((jumps * (self.contact_matrices(order) @ jumps)).sum(axis=1))
            np.add.at(energies, sides // 3, across[:, None] / 2)
        return np.asarray(np.sqrt(energies * self.cell_weights(order)[:, None]))

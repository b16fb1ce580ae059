"""A mesh that is filled with materials: its finite-element spaces, its cell matrices, and integration over it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from femroom.arrays import Floats, Ints
from femroom.fem.composite import FORMULA_DEGREE, composite_cells
from femroom.fem.quadrature import Quadrature
from femroom.fem.space import Coefficient, Space, conduction, storage
from femroom.mesh.line import LineMesh
from femroom.mesh.triangles import Mesh
from femroom.models.bodies.properties import Properties
from femroom.models.cache import Cache

Lumping = Literal["none", "nodes", "centres"]
"""Where heat is stored: as the elements have it; at their nodes; or at the centres of a wall's finite volumes."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Solid:
    mesh: Mesh | LineMesh
    properties: Properties
    breadth: float
    """A section's depth or a wall's area: what turns the mesh's measures into volumes. About an axis, 2π."""
    cache: Cache
    lumping: Lumping = "none"
    axisymmetric: bool = False
    cracks: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    """A side of each edge across which the temperature jumps."""
    _spaces: dict[int, Space] = field(default_factory=dict, init=False)
    _conduction: dict[int, Floats] = field(default_factory=dict, init=False)
    _storage: dict[int, Floats] = field(default_factory=dict, init=False)

    @cached_property
    def conductivity(self) -> Coefficient:
        return self.properties.conductivity.on(self.mesh.region)

    @cached_property
    def capacity(self) -> Coefficient:
        return self.properties.capacity.on(self.mesh.region)

    @cached_property
    def stretch(self) -> Coefficient | None:
        """Gives the matrices S of the conductivity tensor kx S Sᵀ. None where every material is isotropic."""
        anisotropy = self.properties.anisotropy
        return None if anisotropy is None else anisotropy.stretch(self.mesh.region)

    def space(self, order: int) -> Space:
        if order not in self._spaces:
            self._spaces[order] = self.cache.get(
                "matrices",
                (self.mesh, order, self.cracks.tobytes()),
                lambda: Space(self.mesh, order, self.cracks),
                lambda space: space.size,
            )
        return self._spaces[order]

    def measures(self, weights: Floats, points: Floats) -> Floats:
        """Volumes or areas, from the weights (...) of a quadrature on the mesh and its absolute points (..., 2)."""
        if self.axisymmetric:
            weights = weights * np.maximum(points[..., 0], 0)
        return self.breadth * weights

    def conduction_matrices(self, order: int) -> Floats:
        """(cells, n, n): ∫ ∇φ·k∇φ over each cell, in W/K."""
        if order not in self._conduction:
            anisotropy = self.properties.anisotropy
            conductivity = self.properties.conductivity.for_assembly(self.mesh.region)
            if anisotropy is not None and anisotropy.varies:  # then no cell has one tensor
                conductivity = self.conductivity
            matrices = self.space(order).cell_matrices(conduction, conductivity, self.axisymmetric, self.stretch)
            self._conduction[order] = self.breadth * matrices
        return self._conduction[order]

    def storage_matrices(self, order: int) -> Floats:
        """(cells, n, n): ∫ ρc φ φ over each cell, in J/K, and then lumped."""
        if order not in self._storage:
            capacity = self.properties.capacity.for_assembly(self.mesh.region)
            matrices = self.space(order).cell_matrices(storage, capacity, self.axisymmetric)
            self._storage[order] = self._lumped(self.breadth * matrices)
        return self._storage[order]

    def _lumped(self, matrices: Floats) -> Floats:
        if self.lumping == "none":
            return matrices
        lumps = matrices.sum(axis=2)
        if self.lumping == "centres":
            lumps = lumps.sum(axis=1, keepdims=True) * self._toward_centres
        return np.asarray(lumps[:, :, None] * np.eye(lumps.shape[1]))

    @cached_property
    def _toward_centres(self) -> Floats:
        """(cells, 2). A finite volume is two linear elements, which give all that they hold to the node between."""
        region = self.mesh.region
        place_in_layer = np.arange(len(region)) - np.searchsorted(region, region)
        is_second = place_in_layer % 2
        return np.column_stack([is_second, 1 - is_second]).astype(float)

    def interior(self, region: int, order: int, finer: Mesh | LineMesh | None) -> Quadrature:
        """The quadrature over a region or a layer. It is composed on the cells of a `finer` mesh, if there is one."""
        space = self.space(order)
        if finer is None:
            cells = np.flatnonzero(self.mesh.region == region)
            local, points, weights = space.integration(cells)
        else:
            degree = max(2 * order + 2, FORMULA_DEGREE)
            cells, local, points, weights = composite_cells(self.mesh, finer, region, degree)
        shapes = space.shapes.values(local)
        if self.lumping == "centres":
            shapes = np.repeat(self._toward_centres[cells, None], weights.shape[1], axis=1)
        return Quadrature(space.dofs[cells], shapes, self.measures(weights, points), points, cells)

"""A wall on its mesh."""

import dataclasses
from dataclasses import dataclass
from typing import Self

import numpy as np

from femroom.arrays import NONE, Floats, Ints
from femroom.case.checks import check_unknowns
from femroom.case.formulas.signals import Constant
from femroom.case.resolved import Layer, Material, Sensor, Wall
from femroom.errors import CaseError, error_context
from femroom.fem.quadrature import Quadrature
from femroom.fem.space import Space
from femroom.labels import Kind, Label
from femroom.mesh.line import LineMesh
from femroom.models.bodies.conduction import compile_body
from femroom.models.bodies.meshed import SURVIVING_SHARE, MeshedBody, splits
from femroom.models.bodies.properties import properties_of
from femroom.models.cache import Cache
from femroom.models.frames.glazing import gas_layers
from femroom.physics.iso6946 import air_layer_resistance
from femroom.solvers.error.discretisation import Marking
from femroom.solvers.system import System

_MOST_NODES_REPORTED = 500


@dataclass(frozen=True, eq=False)
class WallBody(MeshedBody):
    case: Wall
    mesh: LineMesh

    def system(self, order: int) -> System:
        return compile_body(self, order)

    def _vertex(self, vertices: list[int]) -> Quadrature:
        dofs = np.array(vertices, np.int64)[:, None]
        points = np.stack([self.mesh.x[dofs], np.zeros(dofs.shape)], axis=-1)
        return Quadrature(dofs, np.ones((1, 1)), np.full(dofs.shape, self.breadth), points)

    def surface(self, tag: int, space: Space) -> Quadrature:
        faces = [boundary.at for boundary in self.case.boundaries.values()]
        ends = {"start": 0, "end": len(self.mesh.region)}
        if tag == NONE:
            return self._vertex([vertex for at, vertex in ends.items() if at not in faces])
        return self._vertex([ends[str(faces[tag])]])

    def interior(self, index: int, space: Space) -> Quadrature:
        if index in self.mesh.region:
            return super().interior(index, space)
        return self._vertex([int(np.searchsorted(self.mesh.region, index))])

    def probe(self, sensor: Sensor) -> tuple[Ints, Floats, Floats]:
        position, unit = sensor.position or 0.0, self.case.unit
        if not 0 <= position <= self.mesh.x[-1] * (1 + 1e-9):
            raise CaseError(
                f"{position / unit:g} is outside the wall. "
                f"Give 0 to {self.mesh.x[-1] / unit:g} {self.case.length_unit}.",
                key=f"{sensor.key}.position",
            )
        return *self.mesh.locate(np.array([position])), np.ones(1)

    def landmarks(self, space: Space) -> dict[Label, int]:
        names = self.geometry.region_names
        vertices = np.searchsorted(self.mesh.region, np.arange(1, len(names))).tolist()
        return {
            Kind.INTERFACE.of(f"{before}.{after}"): vertex for before, after, vertex in zip(names, names[1:], vertices)
        }

    def more_sensors(self) -> dict[str, Sensor]:
        """The nodes of a wall that is solved as a circuit."""
        cells = self.case.mesh.cells
        if cells is None or cells * len(self.case.layers) > _MOST_NODES_REPORTED:
            return {}
        sensors, start = {}, 0.0
        for layer, name in zip(self.case.layers, self.geometry.region_names):
            thickness = layer.thickness or 0.0
            for half in range(1, 2 * cells, 1 if self.case.mesh.interfaces else 2) if layer.is_solid else ():
                sensors[node_name(name, half)] = Sensor(position=start + thickness * half / (2 * cells))
            start += thickness
        return sensors

    def cell_weights(self, order: int) -> Floats:
        return np.full(len(self.mesh.region), SURVIVING_SHARE)

    def refined(self, marking: Marking) -> Self:
        return dataclasses.replace(self, mesh=self.mesh.refined(splits(marking.is_marked, marking.excess)))


def node_name(layer: str, half_cells: int) -> str:
    """The node so many half cells into a layer: "glass.2" is a cell's centre, "glass.2-3" lies between two."""
    cell = (half_cells + 1) // 2
    return f"{layer}.{cell}" if half_cells % 2 else f"{layer}.{cell}-{cell + 1}"


def _material(case: Wall, layer: Layer) -> Material | None:
    """A layer's own, or one with its resistance. None for a heating plane, which takes up no cell."""
    if layer.is_solid:
        return case.materials[str(layer.material)]
    with error_context(key=f"{layer.key}.thickness"):
        resistance = air_layer_resistance(layer.thickness or 0.0, layer.air) if layer.air else layer.resistance
    if not resistance and layer.thickness:
        raise CaseError(
            "it is 0, though the layer has a thickness. Give a value above 0.", key=f"{layer.key}.resistance"
        )
    # The mesh gives a cell with no thickness a nominal one of 1.
    return Material(conductivity=Constant((layer.thickness or 1.0) / resistance)) if resistance else None


def wall_body(
    case: Wall, size: float | None, count: int, order: int, tolerance: float, cache: Cache, adapt: bool
) -> WallBody:
    """The wall on cells of this size, or else on `count` cells in each solid layer."""
    computed = gas_layers(case)
    materials = [computed.get(index) or _material(case, layer) for index, layer in enumerate(case.layers)]
    thicknesses = np.array([layer.thickness or 0.0 for layer in case.layers])
    wanted = count if size is None else np.maximum(np.ceil(thicknesses / size - 1e-6), 1)
    takes_a_cell = [material is not None for material in materials]
    counts = np.where([layer.is_solid for layer in case.layers], wanted, takes_a_cell).astype(float)
    check_unknowns(case, counts.sum() * order, "mesh.cells" if size is None else "mesh.size")
    if not counts.any():
        raise CaseError("none has a thickness or a resistance. Give at least one that does.", key="layers")

    starts = np.cumsum(thicknesses) - thicknesses
    x = [start + thickness * np.arange(n) / max(n, 1) for start, thickness, n in zip(starts, thicknesses, counts)]
    positions = np.maximum.accumulate(np.concatenate([*x, [thicknesses.sum()]]))
    region = np.repeat(np.arange(len(materials)), counts.astype(np.int64))
    # Rounding must not give a bare resistance a sliver of thickness.
    for cell in np.flatnonzero(thicknesses[region] == 0):
        positions[cell + 1] = positions[cell]
    conductivity, capacity = properties_of([each or Material(conductivity=Constant(1.0)) for each in materials])
    body = WallBody(case, LineMesh(positions, region), conductivity, capacity, case.area, cache, warnings=[])
    if adapt and body.profiles:
        # The periodic response is a product over slices, one for each Gauss point, and needs many.
        body = dataclasses.replace(body, mesh=body.mesh.refined(np.full(len(region), 4)))
    return body.following(tolerance, adapt)

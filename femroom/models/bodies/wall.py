"""A wall as a body: layers in a row, between a start face and an end face."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from typing import Self

import numpy as np

from femroom.arrays import NONE, Floats, Ints
from femroom.case.checks import check_unknowns
from femroom.case.formulas.signals import Constant
from femroom.case.resolved import Layer, Material, Sensor, Wall
from femroom.fem.field import WallField
from femroom.fem.quadrature import Quadrature
from femroom.labels import Kind, Label
from femroom.mesh.line import LineMesh
from femroom.models.bodies.body import AssembledBody
from femroom.models.bodies.conduction import add_conduction
from femroom.models.bodies.extrema import HIGHEST, Extrema
from femroom.models.bodies.indicator import WallIndicator, splits
from femroom.models.bodies.meshed import MeshedBody, MeshPlan
from femroom.models.bodies.properties import Properties
from femroom.models.bodies.solid import Solid
from femroom.models.cache import Cache
from femroom.models.equations import Block, Equations
from femroom.models.following.fit import formulas_of
from femroom.models.frames.glazing import gas_layers
from femroom.physics.iso6946 import air_layer_resistance
from femroom.solvers.error.discretisation import Marking
from femroom.solvers.system import SteadyResult, System

_MOST_NODES_REPORTED = 500  # of finite volumes; more would bury the other results
# Elements in each solid layer of a first mesh.
_STEADY_CELLS = 2
_TRANSIENT_CELLS = 4  # a change at a face is steeper than any steady profile
_EXPLICIT_CELLS = 10  # linear ones, which are not refined
_FORMULA_HALVINGS = 4  # the periodic response is a product over slices, one for each Gauss point, and needs many
_WHOLE_CELLS = 1e-6  # of a cell: a layer that is a whole number of them but for rounding gets no further one


@dataclass(frozen=True, eq=False, kw_only=True)
class WallBody(MeshedBody):
    """The unknowns at the ends of its cells come first, and are numbered as those are."""

    case: Wall
    mesh: LineMesh

    @cached_property
    def solid(self) -> Solid:
        return Solid(
            mesh=self.mesh, properties=self.properties, breadth=self.case.area, cache=self.cache, lumping=self.lumping
        )

    def unknowns(self, order: int) -> int:
        return self.mesh.unknowns(order)

    def _planes(self, vertices: list[int]) -> Quadrature:
        """Over the planes through the wall at these vertices."""
        dofs = np.array(vertices, np.int64)[:, None]
        points = np.stack([self.mesh.x[dofs], np.zeros(dofs.shape)], axis=-1)
        return Quadrature(dofs, np.ones((1, 1)), np.full(dofs.shape, self.case.area), points)

    def _first_vertex(self, layer: int) -> int:
        return int(np.searchsorted(self.mesh.region, layer))

    def surface(self, tag: int, order: int) -> Quadrature:
        vertices = {"start": 0, "end": len(self.mesh.region)}
        if tag == NONE:
            return self._planes([vertices[face] for face in self._insulated_faces])
        boundary = list(self.case.boundaries.values())[tag]
        return self._planes([vertices[str(boundary.at)]])

    @property
    def _insulated_faces(self) -> list[str]:
        claimed = [boundary.at for boundary in self.case.boundaries.values()]
        return [face for face in ("start", "end") if face not in claimed]

    def interior(self, region: int, order: int) -> Quadrature:
        if region in self.mesh.region:
            return super().interior(region, order)
        return self._planes([self._first_vertex(region)])  # a heating plane

    def probe(self, sensor: Sensor, order: int) -> Quadrature:
        space = self.solid.space(order)
        cells, local = self.mesh.locate(np.array([sensor.position or 0.0]))
        points = self.mesh.positions(cells, local[:, None])
        return Quadrature(space.dofs[cells], space.shapes.values(local)[:, None], np.ones((1, 1)), points, cells)

    @cached_property
    def own_sensors(self) -> dict[str, Sensor]:
        """The nodes of a wall that is solved as a circuit."""
        cells = self.case.mesh.cells
        if cells is None or cells * len(self.case.layers) > _MOST_NODES_REPORTED:
            return {}
        half_cells = range(1, 2 * cells, 1 if self.case.mesh.interfaces else 2)
        sensors = {}
        start = 0.0
        for layer in self.case.layers:
            thickness = layer.thickness or 0.0
            if layer.is_solid:
                for count in half_cells:
                    name = self.qualified(node_name(layer.label, count))
                    sensors[name] = Sensor(position=start + thickness * count / (2 * cells))
            start += thickness
        return sensors

    def assemble(self, equations: Equations, block: Block) -> AssembledBody:
        assembled = add_conduction(self, equations, block, partial(self._steady_results, equations.order, block))
        for index, (before, after) in enumerate(pairwise(self.case.layers), 1):
            row = equations.outputs.add(self.label(Kind.INTERFACE, f"{before.label}.{after.label}"), "layers")
            equations.outputs.state.add(row, block.first + self._first_vertex(index), 1.0)
        return assembled

    def _steady_results(self, order: int, block: Block, state: Floats, signals: Floats) -> dict[Label, SteadyResult]:
        extrema = Extrema(self, order, block, state, signals)
        warmest = extrema.place_of(extrema.overall[HIGHEST].peak)
        return extrema.results() | {self.label(Kind.POSITION_MAX): float(warmest[0])}

    @cached_property
    def indicator(self) -> WallIndicator:
        return WallIndicator(self.solid, is_transient=self.case.transient is not None)

    def refined(self, marking: Marking) -> Self:
        return dataclasses.replace(self, mesh=self.mesh.refined(splits(marking.is_marked, marking.excess)))

    def field(self, system: System, order: int, state: Floats, time: float | None) -> WallField:
        return WallField(self.geometry, order, self.solid.space(order).dofs, state, time)

    def describe(self, order: int | None) -> dict[str, str]:
        elements = self._elements_in_words("line elements", order)
        if self.lumping == "centres":
            elements = f"a circuit of {self.case.mesh.cells} cells a layer"
        return {
            "totals": f"for {self.case.area:g} m² of wall",
            "insulated": " and ".join(f"the {face} face" for face in self._insulated_faces) or "no face",
            "elements": elements,
        }


def node_name(layer: str, half_cells: int) -> str:
    """The node so many half cells into a layer: "glass.2" is a cell's centre, "glass.2-3" lies between two."""
    cell = (half_cells + 1) // 2
    return f"{layer}.{cell}" if half_cells % 2 else f"{layer}.{cell}-{cell + 1}"


def wall_body(case: Wall, plan: MeshPlan, cache: Cache, name: str = "") -> WallBody:
    """The wall on its first mesh. `name` is as in `Body`."""
    gases = gas_layers(case)
    materials = [gases.get(index) or _material(case, layer) for index, layer in enumerate(case.layers)]
    counts = [
        0 if material is None else _cell_count(case, layer, plan) for layer, material in zip(case.layers, materials)
    ]
    check_unknowns(case, sum(counts) * plan.order, "mesh.cells" if plan.size is None else "mesh.size")
    mesh = _line_mesh(case, np.array(counts, np.int64))
    if plan.adapts and formulas_of(case):
        mesh = mesh.refined(np.full(len(mesh.region), _FORMULA_HALVINGS))
    unused = Material(conductivity=Constant(1.0))  # for a heating plane, which has no cell
    properties = Properties.of([material or unused for material in materials])
    body = WallBody(name=name, case=case, mesh=mesh, properties=properties, cache=cache, lumping=plan.lumping)
    return body.following(plan.tolerance, plan.adapts)


def _material(case: Wall, layer: Layer) -> Material | None:
    """A layer's own, or one with its resistance. None for a heating plane."""
    if layer.is_solid:
        return case.materials[str(layer.material)]
    resistance = air_layer_resistance(layer.thickness or 0.0, layer.air) if layer.air else layer.resistance
    if not resistance:
        return None
    # The mesh gives a cell with no thickness a nominal one of 1.
    return Material(conductivity=Constant((layer.thickness or 1.0) / resistance))


def _cell_count(case: Wall, layer: Layer, plan: MeshPlan) -> float:
    """The elements in a layer. It is a float, since a slip in the size may ask for more than an integer holds."""
    if not layer.is_solid:  # a resistance, across which the temperature is linear
        return 1
    if plan.size is not None:
        return max(float(np.ceil((layer.thickness or 0.0) / plan.size - _WHOLE_CELLS)), 1)
    if plan.cells is not None:  # each finite volume is two elements, with its node between them
        return 2 * plan.cells
    if plan.lumping == "nodes":
        return _EXPLICIT_CELLS
    return _STEADY_CELLS if case.transient is None else _TRANSIENT_CELLS


def _line_mesh(case: Wall, counts: Ints) -> LineMesh:
    """With so many equal cells in each layer."""
    thicknesses = np.array([layer.thickness or 0.0 for layer in case.layers])
    starts = np.cumsum(thicknesses) - thicknesses
    x = [start + thickness * np.arange(n) / max(n, 1) for start, thickness, n in zip(starts, thicknesses, counts)]
    # Rounding must neither put an end before the last one, nor give a bare resistance a sliver of thickness.
    ends = np.maximum.accumulate(np.concatenate([*x, [thicknesses.sum()]]))
    region = np.repeat(np.arange(len(counts)), counts)
    for cell in np.flatnonzero(thicknesses[region] == 0):
        ends[cell + 1] = ends[cell]
    return LineMesh(ends, region)

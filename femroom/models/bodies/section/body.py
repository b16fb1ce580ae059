"""A section as a body."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Self

import numpy as np

from femroom.arrays import NONE, Floats, Mask
from femroom.case.resolved import Section, Sensor
from femroom.fem.field import Geometry, SectionField
from femroom.fem.quadrature import Quadrature
from femroom.labels import Kind, Label
from femroom.mesh.outline import axis_sides
from femroom.mesh.refine import split_arcs
from femroom.mesh.triangles import Mesh
from femroom.models.bodies.body import AssembledBody
from femroom.models.bodies.conduction import add_conduction
from femroom.models.bodies.extrema import Extrema
from femroom.models.bodies.meshed import MeshedBody
from femroom.models.bodies.section.coldest import coldest_results
from femroom.models.bodies.section.contacts import contact_sides
from femroom.models.bodies.section.environments import environments_of
from femroom.models.bodies.section.grading import Refinement, SingularCorners, next_refinement
from femroom.models.bodies.section.indicator import SectionIndicator
from femroom.models.bodies.section.meshing import SectionMesh
from femroom.models.bodies.section.probes import locate_sensor, sensor_warnings
from femroom.models.bodies.section.sides import Contacts, boundary_quadrature, contact_matrices, length_of, normal_rises
from femroom.models.bodies.solid import Solid
from femroom.models.equations import Block, BodySurface, Equations
from femroom.models.frames.cavities import MeshedCavity
from femroom.models.frames.cavity_regions import with_regions
from femroom.models.frames.corners import Corners
from femroom.physics.cavities import CORNER_RESISTANCE
from femroom.physics.iso6946 import AirLayer
from femroom.solvers.error.discretisation import Marking
from femroom.solvers.system import SteadyResult, System

if TYPE_CHECKING:
    from femroom.models.terms.spaces import Enclosure

_VOLUME_MARGIN = 1.1  # the slivers are measured along their chords, which are a little short
_LEAST_SHAPE_ERROR = 1e-6  # of the tolerance; a late crossing magnifies it thousands of times, but nothing this much
_LEAST_SHAPE_SHARE = 0.1  # of the formulas' error; below it, finer arcs would not show
_WORTH_SPLITTING = 0.9  # of the shapes' error, which halved arcs must get below


@dataclass(frozen=True, eq=False, kw_only=True)
class SectionBody(MeshedBody):
    case: Section
    """Its regions end with any cavities that the `listed_case` does not list one by one."""
    listed_case: Section
    mesh: Mesh
    drawn: SectionMesh
    """The mesh of its shapes or its file, before anything was refined."""
    corners: SingularCorners = dataclasses.field(default_factory=SingularCorners.none)
    cavities: list[MeshedCavity] = dataclasses.field(default_factory=list)
    air_layers: dict[int, AirLayer] = dataclasses.field(default_factory=dict)
    """By region."""
    frame_corners: list[Corners] = dataclasses.field(default_factory=list)
    patch_refinements: int = 0
    """How often the patches of its enclosures have been doubled."""

    def under(self, case: Section) -> Self:
        """On the same mesh, for a variant of its `listed_case` that has the same shapes."""
        unlisted = self.case.regions[len(case.regions) :]
        return dataclasses.replace(self, case=with_regions(case, unlisted), listed_case=case, warnings=[])

    @cached_property
    def contacts(self) -> Contacts:
        return Contacts(*contact_sides(self.case, self.mesh))

    @cached_property
    def solid(self) -> Solid:
        return Solid(
            mesh=self.mesh,
            properties=self.properties,
            breadth=2 * np.pi if self.case.axisymmetric else self.case.depth or 1.0,
            cache=self.cache,
            lumping=self.lumping,
            axisymmetric=self.case.axisymmetric,
            cracks=self.contacts.sides[:, 0],
        )

    @cached_property
    def enclosures(self) -> "list[Enclosure]":
        if not any(boundary.enclosure for boundary in self.case.boundaries.values()):
            return []
        from femroom.models.terms.spaces import find_enclosures

        return find_enclosures(self.case, self.mesh, self.patch_refinements, self.cache)

    # It assembles, and offers its surfaces.

    def unknowns(self, order: int) -> int:
        return self.mesh.unknowns(order) + order * len(self.contacts.sides)

    def surface(self, tag: int, order: int) -> Quadrature:
        finer = self.fit.mesh_for_boundary(tag)
        assert finer is None or isinstance(finer, Mesh)
        return boundary_quadrature(self.solid, self.mesh, tag, order, finer)

    def surfaces(self, order: int) -> list[BodySurface]:
        surfaces = super().surfaces(order)
        for surface in surfaces:
            if surface.boundary.is_frame_surface:
                surface.h = np.where(self._is_in_frame_corner(surface)[:, None], 1 / CORNER_RESISTANCE, surface.h)
            if surface.boundary.convection == "auto":
                surface.facing = normal_rises(self.mesh, surface.tag, order, surface.quadrature)
            if surface.boundary.enclosure:
                surface.in_sight_of = partial(self._in_sight_of, surface.tag)
        return surfaces

    def _is_in_frame_corner(self, surface: BodySurface) -> Mask:
        """For each of its sides. The mesh has a vertex wherever a corner ends, so a side's middle tells."""
        points = surface.quadrature.points
        middles = points[:, points.shape[1] // 2]
        is_inside = np.zeros(len(middles), bool)
        for corners in self.frame_corners:
            is_inside |= corners.contain(middles)
        return is_inside

    def _in_sight_of(self, tag: int, names: list[str]) -> Mask:
        sources = [source for source, name in enumerate(self.case.boundaries) if self.qualified(name) in names]
        reached = [enclosure.reached_from(sources) for enclosure in self.enclosures]
        return np.isin(self.mesh.tagged(tag), np.concatenate(reached))

    def probe(self, sensor: Sensor, order: int) -> Quadrature:
        place = (sensor.point, sensor.rectangle, sensor.circle, tuple(sensor.polygon or ()))
        probe = self.cache.get(
            "sensor",
            (self.mesh, place, self.case.axisymmetric),
            lambda: locate_sensor(self.case, self.geometry, self.drawn.snapping, sensor),
            lambda _: len(self.mesh.cells),
        )
        self.warnings.extend(sensor_warnings(self.case, self.geometry, sensor, probe))
        cells, local, weights = probe
        points = self.mesh.origin + self.mesh.positions(cells, local[:, None])
        if self.case.axisymmetric and sensor.point is None:  # a mean over the volume of a ring
            weights = self.solid.measures(weights, points[:, 0])
        space = self.solid.space(order)
        return Quadrature(space.dofs[cells], space.shapes.values(local)[:, None], weights[:, None], points, cells)

    def assemble(self, equations: Equations, block: Block) -> AssembledBody:
        order = equations.order
        assembled = add_conduction(self, equations, block, partial(self._steady_results, order, block))
        sides = self.contacts.sides
        if len(sides):  # ∫ [T] [v] / R, where [T] is the jump across a contact
            dofs = block.first + self.solid.space(order).side_dofs(sides).reshape(len(sides), -1)
            across = contact_matrices(self.solid, self.mesh, self.contacts, order)
            equations.stiffness.add(dofs[:, :, None], dofs[:, None], np.block([[across, -across], [-across, across]]))
        bridge = self.case.bridge
        if bridge is not None and bridge.others and not self.case.variant:  # a variant's couplings are no results
            equations.environments = environments_of(self, bridge, equations, block)
        return assembled

    def add_terms(self, equations: Equations, block: Block) -> None:
        """Each file is imported only by a case that needs it."""
        enclosures = []
        if self.enclosures:
            from femroom.models.terms.enclosure import add_enclosures

            enclosures = add_enclosures(equations, block, self.enclosures, self.solid.breadth)
        if self.case.occupants:
            from femroom.models.terms.occupant import add_occupants

            add_occupants(equations, self.case, self.geometry, enclosures)
        if self.cavities:
            self._add_cavities(equations, block)

    def _add_cavities(self, equations: Equations, block: Block) -> None:
        from femroom.models.terms.cavity import add_cavity_term, report_conductivity

        space = self.solid.space(equations.order)
        matrices = self.solid.conduction_matrices(equations.order)
        term = add_cavity_term(equations, block.first, self.mesh, space, matrices, self.cavities)
        if self.case.variant:  # such as that for mould, of which they are no results; each one's error costs a solve
            return
        for cavity in self.cavities:
            label = self.label(Kind.CAVITY_CONDUCTIVITY, cavity.name)
            row = equations.outputs.add_final(label, self.case.parts[cavity.region].key)
            report_conductivity(equations, row, cavity, term)

    def _steady_results(self, order: int, block: Block, state: Floats, signals: Floats) -> dict[Label, SteadyResult]:
        extrema = Extrema(self, order, block, state, signals)
        found = extrema.results()
        if self.case.bridge is not None:
            inside = [face for face in block.faces if face.boundary.label in self.case.bridge.inside]
            found |= coldest_results(self, extrema, inside, self.case.accuracy.tolerance)
        return found

    # It refines.

    @cached_property
    def indicator(self) -> SectionIndicator:
        return SectionIndicator(
            solid=self.solid,
            is_transient=self.case.transient is not None,
            mesh=self.mesh,
            corners=self.corners,
            contacts=self.contacts,
            boundaries=list(self.case.boundaries.values()),
        )

    @property
    def model_error(self) -> float:
        return self.fit.error + max(self.mesh.shape_error, self._volume_error) + self.drawn.spline_error

    @cached_property
    def _volume_error(self) -> float:
        """The largest that arcs leave in the whole body, or in a region with a source."""
        heated = [self.mesh.region == index for index, region in enumerate(self.case.regions) if region.source]
        parts = [np.ones(len(self.mesh.cells), bool), *heated]
        return _VOLUME_MARGIN * max(self.mesh.volume_error(cells, self.case.axisymmetric) for cells in parts)

    def refined(self, marking: Marking) -> Self:
        return self.refined_by(next_refinement(self.mesh, self.solid, self.corners, marking, self.case.mesh.grading))

    def refined_by(self, refinement: Refinement) -> Self:
        key = (self.mesh, *refinement.identity)
        mesh = self.cache.get("mesh", key, lambda: refinement.applied(self.mesh), lambda found: len(found.cells))
        return dataclasses.replace(self, mesh=mesh)

    def refined_model(self) -> Self:
        """Also with more patches in its enclosures, and with finer arcs."""
        body = super().refined_model()
        if any(enclosure.can_be_refined for enclosure in self.enclosures):
            body = dataclasses.replace(body, patch_refinements=self.patch_refinements + 1)
        return body._with_halved_arcs()

    def _with_halved_arcs(self) -> Self:
        """If they hold a fair part of the model error, and that lessens it. Or else itself."""
        mesh = self.mesh
        least = max(_LEAST_SHAPE_SHARE * self.fit.error, _LEAST_SHAPE_ERROR * self.case.accuracy.tolerance)
        if mesh.shape_error <= least:
            return self
        finer = self.cache.get("mesh", (mesh, "arcs"), lambda: split_arcs(mesh), lambda found: len(found.cells))
        return (
            dataclasses.replace(self, mesh=finer) if finer.shape_error < _WORTH_SPLITTING * mesh.shape_error else self
        )

    # It gives its field and its description.

    @cached_property
    def geometry(self) -> Geometry:
        return dataclasses.replace(
            self._plain_geometry(),
            imported=self.drawn.imported,
            stretch=self.solid.stretch,
            contacts=self.contacts.sides,
            axisymmetric=self.case.axisymmetric,
            cavities={cavity.region: (cavity.name, cavity.air) for cavity in self.cavities},
            air_layers=self.air_layers,
        )

    def geometry_with(self, conductivities: dict[int, float]) -> Geometry:
        """With these conductivities, by region, in place of those that its cavities start from."""
        if not conductivities:
            return self.geometry
        conductivity = self.properties.conductivity.replaced(conductivities)
        return self.geometry.with_conductivity(conductivity.on(self.mesh.region))

    def field(self, system: System, order: int, state: Floats, time: float | None) -> SectionField:
        geometry = self.geometry
        if self.cavities:
            from femroom.models.terms.cavity import iterated_conductivities

            geometry = self.geometry_with(iterated_conductivities(system, self.cavities, state))
        return SectionField(geometry, order, self.solid.space(order).dofs, state, time)

    def describe(self, order: int | None) -> dict[str, str]:
        case = self.case
        insulated = self.mesh.tagged(NONE)
        if case.axisymmetric:  # the axis is no surface
            insulated = np.setdiff1d(insulated, axis_sides(self.mesh))
        return {
            "totals": "for the whole ring" if case.axisymmetric else f"for {self.solid.breadth:g} m of depth",
            "insulated": f"{length_of(self.mesh, insulated) / case.unit:.4g} {case.length_unit} of unclaimed edges",
            "elements": self._elements_in_words("triangles", order),
        }

"""A section on its mesh."""

import copy
import dataclasses
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Self

import numpy as np

from femroom.arrays import NONE, Floats, Ints
from femroom.case.checks import is_still_air, still_air_warnings
from femroom.case.formulas.signals import Constant
from femroom.case.resolved import Material, Region, Section, Sensor
from femroom.case.shapes import shape_of
from femroom.errors import CaseError
from femroom.fem.composite import FORMULA_DEGREE, composite_sides
from femroom.fem.cover import cover
from femroom.fem.quadrature import Quadrature
from femroom.fem.space import Space, lagrange, quadrature
from femroom.geometry.plane import SIDES, doubled_areas, norm
from femroom.geometry.rounding import Snapping
from femroom.geometry.shapes import show_point
from femroom.mesh.corners import singular_corners, surface_junctions
from femroom.mesh.outline import axis_sides, outline_chords
from femroom.mesh.refine import RING_RATIO, grade, layer, refine, split_arcs
from femroom.mesh.triangles import CORNERS, Mesh, determinants
from femroom.models.bodies.conduction import compile_body
from femroom.models.bodies.meshed import SURVIVING_SHARE, MeshedBody, splits
from femroom.models.bodies.properties import anisotropy_of, properties_of
from femroom.models.bodies.section.axis import layered, with_free_axis
from femroom.models.bodies.section.contacts import check_contacts, contact_sides, resistance_table
from femroom.models.bodies.section.meshing import geometry_key, mesh_section, split_to_size
from femroom.models.bodies.section.shapes import section_shapes
from femroom.models.cache import Cache
from femroom.models.frames.cavities import MeshedCavity, find_cavities, walls_of
from femroom.models.frames.cavity_regions import parted, with_regions
from femroom.models.frames.corners import Corners, with_corners
from femroom.models.frames.glazing import gas_regions
from femroom.models.surfaces import linear_radiation
from femroom.physics.cavities import CORNER_RESISTANCE
from femroom.solvers.control.ideal import steady_laws
from femroom.solvers.error.discretisation import Marking
from femroom.solvers.faults import Fault
from femroom.solvers.nonlinear import NonlinearSolver, floating_parts
from femroom.solvers.signals import SignalVector
from femroom.solvers.system import System

_MOST_FIRST_RINGS = 7  # at the default tolerance; the estimate asks for more where a result needs them
_VOLUME_MARGIN = 1.1  # the slivers are measured along their chords, which are a little short
_LEAST_SHAPE_ERROR = 1e-6  # of the tolerance; a late crossing magnifies it thousands of times, but nothing this much
_MOST_ELONGATION = 10  # enough to keep the estimate honest in random layouts with k_max / k_min up to 1000
_SENSOR_DEGREE = 4  # that of the highest elements; the radius adds one
_LAYER_DEPTHS = 5  # of √(αt): the deepest cell in which a quartic still follows a change that has got that far
_RESOLVED_BIOT = 10  # a side of up to this many times k·R has a node of order 4 within a few k·R of its end
_HIDDEN_SHARE = 0.15  # of the range along a longer side; enough to cover the extremes of random junctions
_MOST_RINGS_A_ROUND = 5  # cells 400 times smaller: further than that, the last estimate is no guide


def _centres(mesh: Mesh) -> tuple[Ints, Floats, Floats]:
    """Each cell with the x and y of its centre, all (m, 1), as a `Coefficient` takes them."""
    cells = np.arange(len(mesh.cells))
    x, y = np.moveaxis(mesh.origin + mesh.positions(cells, np.full((1, 2), 1 / 3)), -1, 0)
    return cells[:, None], x, y


def _along_sides(mesh: Mesh, sides: Ints, degree: int) -> tuple[Floats, Floats, Floats]:
    """A Gauss rule on sides: shares along them (q,), absolute points (s, q, 2), and weights (s, q) in metres."""
    shares, weights = quadrature(1, degree)
    cells, local = mesh.along_sides(sides, shares[:, 0])
    directions = np.diff(CORNERS[SIDES[sides % 3]], axis=1)
    speeds = norm((mesh.jacobians(cells, local) * directions[:, :, None]).sum(axis=-1))
    return shares[:, 0], mesh.origin + mesh.positions(cells, local), speeds * weights


def _rings(reductions: Floats, exponents: Floats, most: float) -> Ints:
    """The rings of cells that cut each corner's error by so much. It falls as the innermost size to the power 2λ."""
    wanted = np.log(np.maximum(reductions, 1)) / (-2 * exponents * np.log(RING_RATIO))
    return np.asarray(np.minimum(np.rint(wanted), most).astype(np.int64))


@dataclass(frozen=True, eq=False)
class SectionBody(MeshedBody):
    case: Section
    mesh: Mesh
    corners: tuple[Ints, Floats] = field(default=(np.empty(0, np.int64), np.empty(0)))
    """The singular vertices, and their exponents."""
    snapping: Snapping = field(kw_only=True)
    spline_error: float = field(default=0.0, kw_only=True)
    """As in `SectionMesh`."""
    added_regions: list[Region] = field(default_factory=list, kw_only=True)
    """For cavities that the case does not list one by one. They follow its own, in any case that the body is given."""
    frame_corners: list[Corners] = field(default_factory=list, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "case", with_regions(self.case, self.added_regions))

    @property
    def model_error(self) -> float:
        return max(super().model_error, self.data_error + self._volume_error) + self.spline_error

    @cached_property
    def _volume_error(self) -> float:
        """The largest that arcs leave in the whole body, or in a region with a source."""
        heated = [self.mesh.region == index for index, region in enumerate(self.case.regions) if region.source]
        parts = [np.ones(len(self.mesh.cells), bool), *heated]
        return _VOLUME_MARGIN * max(self.mesh.volume_error(cells, self.axisymmetric) for cells in parts)

    def system(self, order: int) -> System:
        return compile_body(self, order)

    def surface(self, tag: int, space: Space) -> Quadrature:
        sides = self.mesh.tagged(tag)
        shares, points, lengths = _along_sides(self.mesh, sides, 2 * space.order + 2)
        finer = self.quadrature_mesh
        if isinstance(finer, Mesh) and len(sides) and any(each.tag == tag for each in self.profiles):
            pieces = _along_sides(finer, finer.tagged(tag), max(2 * space.order + 2, FORMULA_DEGREE))
            shares, points, lengths = composite_sides(self.mesh, sides, *pieces[1:])
        return Quadrature(
            space.side_dofs(sides),
            lagrange(1, space.order).values(shares[..., None]),
            self.measures(lengths, points),
            points,
        )

    def surface_coefficient(self, name: str, points: Floats) -> Floats:
        h = super().surface_coefficient(name, points)
        if name not in self.case.frame_surfaces:
            return h
        for corners in self.frame_corners:
            in_corner = corners.contain(points[:, points.shape[1] // 2])
            h = np.where(in_corner[:, None], 1 / CORNER_RESISTANCE, h)
        return h

    @property
    def insulated_length(self) -> float:
        """Metres of the outline that no boundary claims. An axis is no surface, and does not count."""
        sides = self.mesh.tagged(NONE)
        if self.axisymmetric:
            sides = np.setdiff1d(sides, axis_sides(self.mesh))
        return float(_along_sides(self.mesh, sides, 10)[2].sum())

    @cached_property
    def contacts(self) -> tuple[Ints, Floats]:
        return contact_sides(self.case, self.mesh)

    def contact_matrices(self, order: int) -> Floats:
        sides, resistances = self.contacts
        shares, points, lengths = _along_sides(self.mesh, sides[:, 0], 2 * order + 2)
        shapes = lagrange(1, order).values(shares[:, None])
        return shapes.T @ ((self.measures(lengths, points) / resistances[:, None])[..., None] * shapes)

    def probe(self, sensor: Sensor) -> tuple[Ints, Floats, Floats]:
        key = (self.mesh, sensor.point, sensor.rectangle, sensor.circle, tuple(sensor.polygon or ()), self.axisymmetric)
        found = self.cache.get("sensor", key, lambda: self._locate(sensor), lambda _: len(self.mesh.cells))
        is_sphere = self.axisymmetric and sensor.circle is not None and sensor.circle[0] == 0
        if found[2].sum() < 0.995 / (1 + is_sphere):
            self.warnings.append(
                f"{sensor.key}: only {found[2].sum():.0%} of it is in the body, and its mean is over that part."
            )
        if sensor.point is not None:
            cells, local, _ = found
            miss = norm(self.mesh.origin + self.mesh.positions(cells, local) - sensor.point).item()
            if miss > self.geometry.locator.slack[cells[0]]:
                distance = f"{miss / self.case.unit:.2g} {self.case.length_unit}"
                self.warnings.append(
                    f"{sensor.key}: it lies {distance} outside a sloped face, and was snapped onto it."
                )
            if self._is_on_contact(cells[0], np.array(sensor.point, dtype=float)):
                region = self.case.regions[self.mesh.region[cells[0]]].label
                self.warnings.append(
                    f"{sensor.key}: it lies on a contact, where the temperature jumps, and reads one side of it. "
                    f"Move it a little into {region}, or into the region across."
                )
        return found

    def _is_on_contact(self, cell: int, point: Floats) -> bool:
        if not len(self.contacts[0]):
            return False
        locator = self.geometry.locator
        reach = 1e-10 * self.mesh.extent + 1e-3 * locator.sag[cell]  # about how far a parabola is off its circle
        around = locator.locate(point + reach * np.array([[1, 0.5], [-0.5, 1], [-1, -0.5], [0.5, -1]]))[0]
        regions = self.mesh.region[around[around != NONE]]
        return bool(resistance_table(self.case)[np.ix_(regions, regions)].any())

    def _locate(self, sensor: Sensor) -> tuple[Ints, Floats, Floats]:
        unit, place = self.case.unit, sensor.key
        if sensor.point is not None:
            point = np.array(sensor.point, dtype=float)
            cells, local = self.geometry.locator.locate(point[None])
            if cells[0] == NONE:
                snapped = self.snapping.onto_surface(outline_chords(self.mesh), self.mesh.extent, point)
                cells, local = self.geometry.locator.locate(snapped[None])
            weights = (cells != NONE).astype(float)
        else:
            shape = shape_of(sensor, unit)
            point = shape.ring.mean(axis=0)
            cells, local, weights = cover(self.geometry.locator, shape, _SENSOR_DEGREE + self.axisymmetric)
        if weights.sum() < 1e-3:
            low, high = (show_point(self.mesh.origin + end(self.mesh.points, axis=0), unit) for end in (np.min, np.max))
            raise CaseError(
                f"{show_point(point, unit)} is outside the body, or in a hole. "
                f"Move it into the body, which lies between {low} and {high}.",
                key=place,
            )
        return cells, local, weights

    @cached_property
    def _cell_exponents(self) -> Floats:
        exponents = np.full(len(self.mesh.points), np.inf)
        exponents[self.corners[0]] = self.corners[1]
        return np.asarray(exponents[self.mesh.cells].min(axis=1))

    @property
    def junction_cells(self) -> Ints:
        return np.flatnonzero(self._cell_exponents == 1)

    def hidden_swings(self, order: int, state: Floats) -> Floats:
        # Beside a corner, a surface takes up its own temperature within about k·R, which is 1.5 mm for wool outdoors.
        sides = self._unresolved_sides
        swings = np.zeros(len(self.mesh.cells))
        np.maximum.at(swings, sides // 3, _HIDDEN_SHARE * np.ptp(state[self.space(order).side_dofs(sides)], axis=1))
        return swings

    @cached_property
    def _unresolved_sides(self) -> Ints:
        """The boundaries' sides at corners and junctions whose Biot number, their length over k·R, is large."""
        mesh = self.mesh
        conductivity = self.conductivity.on(mesh.region)(*_centres(mesh))[:, 0]
        found = [np.empty(0, np.int64)]
        for tag, boundary in enumerate(self.case.boundaries.values()):
            sides = mesh.tagged(tag)
            sides = sides[np.isin(mesh.side_ends(sides), self.corners[0]).any(axis=1)]
            middles = mesh.origin + mesh.points[mesh.side_ends(sides)].mean(axis=1)
            h = boundary.coefficient.at_points(*middles.T) + linear_radiation(boundary, middles)
            found.append(sides[h * mesh.side_lengths(sides) > _RESOLVED_BIOT * conductivity[sides // 3]])
        return np.concatenate(found)

    def cell_weights(self, order: int) -> Floats:
        # At a corner the error falls only as a power of the order, so the remainder is a geometric series.
        kept = ((order - 1) / order) ** (3 * self._cell_exponents)
        return np.maximum(kept / (1 - kept), SURVIVING_SHARE) * self._elongations

    @cached_property
    def _elongations(self) -> Floats | float:
        """√(k_max / k_min): to anisotropic conduction a cell is that much longer than wide, and converges slower."""
        if self.stretch is None:
            return 1.0
        ratios = determinants(self.stretch(*_centres(self.mesh))[:, 0])
        return np.minimum(np.maximum(ratios, 1 / ratios), _MOST_ELONGATION)

    def refined(self, marking: Marking) -> Self:
        vertices, exponents = self.corners
        grading = self.case.mesh.grading
        around = np.bincount(self.mesh.cells.ravel(), np.repeat(marking.excess, 3), len(self.mesh.points))[vertices]
        rings = _rings(10 * around.astype(float), exponents, _MOST_RINGS_A_ROUND) * grading
        is_smooth = np.isinf(self._cell_exponents) | (not grading)  # elsewhere the rings do more
        cuts = splits(marking.is_marked, marking.excess * is_smooth)
        return self._with_mesh(cuts, rings, self._layer_depths(marking.times) if grading else None)

    def _layer_depths(self, times: Floats) -> Floats | None:
        """The metres that each cell may reach in from a surface, if a change has had only so many seconds to get in."""
        if np.isinf(times).all():
            return None
        centres = _centres(self.mesh)
        conductivity = self.conductivity.on(self.mesh.region)(*centres)[:, 0]
        capacity = self.capacity.on(self.mesh.region)(*centres)[:, 0]
        return np.asarray(_LAYER_DEPTHS * np.sqrt(conductivity * times / np.maximum(capacity, 1e-300)))

    def refined_model(self) -> Self:
        """Also with its arcs halved, if they hold a fair part of the model error and that lessens it."""
        body = super().refined_model()
        mesh = body.mesh
        if mesh.shape_error <= max(body.data_error / 10, _LEAST_SHAPE_ERROR * self.case.accuracy.tolerance):
            return body
        finer = self.cache.get("mesh", (mesh, "arcs"), lambda: split_arcs(mesh), lambda found: len(found.cells))
        return dataclasses.replace(body, mesh=finer) if finer.shape_error < 0.9 * mesh.shape_error else body

    def _with_mesh(self, cuts: Ints, rings: Ints, depths: Floats | None = None) -> Self:
        def build() -> Mesh:
            if depths is None:
                return grade(refine(self.mesh, cuts), self.corners[0], rings)
            # Layers take most of a cell's error, at a fraction of the cells that splitting would add.
            mesh, parents = layer(self.mesh, depths)
            is_left = (np.bincount(parents) == 1) | np.isinf(depths)
            return grade(refine(mesh, (cuts * is_left)[parents]), self.corners[0], rings)

        key = (self.mesh, *(each.tobytes() for each in (cuts, self.corners[0], rings, depths) if each is not None))
        return dataclasses.replace(self, mesh=self.cache.get("mesh", key, build, lambda mesh: len(mesh.cells)))


def _materials(case: Section, added: list[Region], cavities: list[MeshedCavity]) -> list[Material]:
    """For each region: the material that it names, or one whose conductivity is computed from its shape."""
    regions = [*case.regions, *added]
    # A cavity that later regions cover has no cells, so any conductivity serves.
    covered = {index: Material(conductivity=Constant(1.0)) for index, it in enumerate(regions) if it.cavity}
    has_gas = any(region.gas for region in case.regions)
    gases = gas_regions(case, section_shapes(case, case.accuracy.tolerance).shapes) if has_gas else {}
    computed = gases | covered | {cavity.region: cavity.material for cavity in cavities}
    return [computed.get(index) or case.materials[str(region.material)] for index, region in enumerate(regions)]


def section_body(
    case: Section, size: float | None, order: int, tolerance: float, cache: Cache, adapt: bool
) -> SectionBody:
    """The section on its first mesh. With `adapt`, that mesh also follows its formulas in x and y."""
    body = _ungraded_body(case, size, order, tolerance, cache)
    if any(cavity.awaits_field for cavity in body.cavities):
        body = _with_found_flows(case, body)
    if adapt:
        body = body.following(tolerance)
    body = dataclasses.replace(body, corners=_corners(body))
    if case.mesh.grading and case.mesh.file is None:
        exponents = body.corners[1]
        excess = (1 - exponents) ** 2 / tolerance  # a corner's error starts near (1 - λ)²
        rings = _rings(excess, exponents, _MOST_FIRST_RINGS - np.log10(tolerance / 1e-3))
        body = body._with_mesh(np.zeros(len(body.mesh.cells), np.int64), rings)
    return body if adapt else body.following(tolerance, adapt=False)


def _ungraded_body(case: Section, size: float | None, order: int, tolerance: float, cache: Cache) -> SectionBody:
    """The section on a mesh that follows its shapes, its cavities, the corners of Rsi_frame and its axis."""
    meshed = cache.get(
        "mesh",
        (geometry_key(case), size, order, tolerance),
        lambda: mesh_section(case, size, order, tolerance),
        lambda found: len(found.mesh.cells),
    )
    mesh = meshed.mesh if case.mesh.file is None or size is None else split_to_size(meshed.mesh, size)
    added = list(meshed.filled)
    if regions := tuple(index for index, it in enumerate(case.regions) if it.cavity and not it.cavity.size):
        build = partial(parted, mesh, regions, len(case.regions) + len(added))
        mesh, sources = cache.get("mesh", (mesh, "cavities", regions), build, lambda found: len(found[0].cells))
        added += [copy.copy(case.regions[index]) for index in sources]
    frame_corners: list[Corners] = []
    if case.frame_surfaces:
        mesh, frame_corners = with_corners(case, mesh, cache)
    breadth, warnings = case.depth or 1.0, list(meshed.warnings)
    whole = with_regions(case, added)
    cavities = find_cavities(whole, mesh, warnings)
    warnings += still_air_warnings(case, _air_widths(case, mesh))
    materials = _materials(case, added, cavities)
    conductivity, capacity = properties_of(materials)
    if case.axisymmetric:
        breadth = 2 * np.pi
        mesh = with_free_axis(case, mesh, cache, warnings)
        if case.mesh.grading and case.mesh.file is None:
            mesh = cache.get("mesh", (mesh, "layers"), partial(layered, mesh), lambda found: len(found.cells))
    check_contacts(whole, mesh)
    return SectionBody(
        case=case,
        mesh=mesh,
        conductivity=conductivity,
        capacity=capacity,
        breadth=breadth,
        cache=cache,
        warnings=warnings,
        imported=meshed.imported,
        anisotropy=anisotropy_of(materials),
        cavities=cavities,
        snapping=meshed.snapping,
        spline_error=meshed.spline_error,
        added_regions=added,
        frame_corners=frame_corners,
    )


def _air_widths(case: Section, mesh: Mesh) -> dict[int, float]:
    """For each region of still air, twice its area over its perimeter: the width of a slot, in metres."""
    widths = {}
    for index, region in enumerate(case.regions):
        if is_still_air(case, region) and len(cells := mesh.cells[mesh.region == index]):
            perimeter = mesh.side_lengths(walls_of(mesh, [index])[0]).sum()
            widths[index] = float(np.abs(doubled_areas(mesh.points[cells])).sum() / perimeter)
    return widths


def _with_found_flows(case: Section, body: SectionBody) -> SectionBody:
    """With its cavities set up again, now that a first solution shows which way heat flows through them."""
    cavities = find_cavities(body.case, body.mesh, body.warnings, _side_temperatures(body))
    materials = _materials(case, body.added_regions, cavities)
    conductivity, anisotropy = properties_of(materials)[0], anisotropy_of(materials)
    return dataclasses.replace(body, cavities=cavities, conductivity=conductivity, anisotropy=anisotropy)


def _side_temperatures(body: SectionBody) -> Floats:
    """(m, 3): roughly, the mean of each side at the steady state of the drivers' first values, cavities held fixed."""
    held = [dataclasses.replace(cavity, iterates=False) for cavity in body.cavities]
    body = dataclasses.replace(body, cavities=held, warnings=[])
    system, sides = body.system(2), np.arange(body.mesh.cells.size).reshape(-1, 3)
    signals = SignalVector(system.signals, system.load.shape[1]).first()
    if floating_parts(system, signals):
        return np.zeros(sides.shape)
    try:
        state = NonlinearSolver(system, steady_laws(system.control)).steady_state(signals)[0]
    except Fault:  # the solve itself says why
        return np.zeros(sides.shape)
    return np.asarray(state[body.space(2).side_dofs(sides)] @ [1, 1, 4] / 6)  # Simpson's rule


def _corners(body: SectionBody) -> tuple[Ints, Floats]:
    """The singular vertices and their exponents, also where the edges of a formula meet."""
    mesh, boundaries = body.mesh, body.case.boundaries.values()
    centres = _centres(mesh)
    conductivity = body.conductivity.on(mesh.region)(*centres)[:, 0]
    if body.followed is not None and body.followed.edges is not None and body.conductivity.varying:
        # Of the sides that follow a formula, those across which the conductivity jumps count as interfaces.
        edges = body.followed.edges
        hands = conductivity[mesh.edge_sides[mesh.cell_edges.ravel()[edges]] // 3]
        tags = mesh.tags.copy()
        tags.flat[edges[hands.max(axis=1) > 1.5 * hands.min(axis=1)]] = len(boundaries)
        mesh = dataclasses.replace(mesh, tags=tags)
    is_fixed = np.array([*(boundary.temperature is not None for boundary in boundaries), False])
    stretch = None if body.stretch is None else body.stretch(*centres)[:, 0]
    exponents = np.full(len(mesh.points), np.inf)
    exponents[surface_junctions(body.mesh, conductivity)] = 1
    vertices, found = singular_corners(mesh, conductivity, is_fixed, stretch)
    exponents[vertices] = found
    if len(cracks := body.contacts[0]):
        # From within about k·R a contact looks like an insulated crack, and from further off like a perfect joint.
        vertices, found = singular_corners(mesh, conductivity, is_fixed, stretch, cracks)
        exponents[vertices] = np.minimum(exponents[vertices], found)
    return np.flatnonzero(exponents <= 1), exponents[exponents <= 1]

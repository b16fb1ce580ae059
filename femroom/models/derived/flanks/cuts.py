"""A cut through plane layers, and the U-value of that plain wall, by itself between two environments."""

from typing import NamedTuple

import numpy as np
import shapely

from femroom.arrays import NONE, Floats, Ints
from femroom.errors import CaseError
from femroom.fem.field import Geometry
from femroom.fem.space import quadrature
from femroom.geometry.layout import SNAP
from femroom.geometry.plane import is_sloped, leftward, norm
from femroom.geometry.shapes import show_point
from femroom.labels import Kind, Label
from femroom.mesh.locate import line_crossings
from femroom.mesh.triangles import Mesh
from femroom.models.bodies.section.body import SectionBody
from femroom.models.bodies.section.contacts import resistance_table
from femroom.models.surfaces import Surface, surface_at, transmittance
from femroom.result import Quantity

MOST_SLANT = 1.0
"""Degrees by which a cut may be off square. That changes U by 0.015 %."""
ROUNDING = 1e-12
"""Relative, of a sum over layers."""
_DEGREES = (21, 9)  # of two Gauss rules along a cut; their difference is the error


class Cut(NamedTuple):
    """A straight line through the body, from one surface to another."""

    key: str
    start: Floats
    """[x, y] in metres."""
    direction: Floats
    """A unit vector."""
    crossings: Floats
    """Metres from the start to each surface and interface that it crosses, ascending."""

    def at(self, distances: Floats) -> Floats:
        """The points (..., 2) that lie these metres from the start."""
        return np.asarray(self.start + distances[..., None] * self.direction)

    @property
    def ends(self) -> Floats:
        """(2, 2): its first and its last crossing."""
        return self.at(self.crossings[[0, -1]])


def wall_u_value(body: SectionBody, cut: Cut, results: dict[Label, Quantity]) -> tuple[float, float]:
    """In W/(m²·K), with its error. A cavity on the cut conducts as it does in the section's `results`."""
    resistance, error = layer_resistance(body, cut, results)
    first, last = surfaces_of(body, cut)
    u_value = transmittance(first, resistance, last)
    return u_value, u_value - transmittance(first, resistance + error, last) + ROUNDING * u_value


def cut_through(body: SectionBody, line: Floats, key: str) -> Cut:
    """Along a line (2, 2) in absolute metres, which may reach past the body. `key` is where the case gives it."""
    mesh = body.mesh
    start, end = line - mesh.origin
    length = float(norm(end - start))
    snap = SNAP * mesh.extent
    if length <= snap:
        raise CaseError("its two points are the same. Give a line from inside to outside.", key=key)

    direction = (end - start) / length
    if body.case.axisymmetric and abs(direction[0]) > np.sin(np.radians(MOST_SLANT)):
        raise CaseError("it is not parallel to the axis, so its layers are curved. Give u_value and area.", key=key)
    edges = shapely.linestrings(mesh.points[mesh.side_ends(np.concatenate([mesh.outline, mesh.interfaces]))])
    # Shifted a hair to either side, since a cut often runs along the model's edge.
    hair = 4 * snap + (body.drawn.snapping.reach if is_sloped(end - start, snap) else 0.0)
    for offset in np.array([[-1], [1]]) * hair * leftward(direction):
        shifted = shapely.LineString([start + offset - hair * direction, end + offset + hair * direction])
        crossings = np.unique((shapely.get_coordinates(shapely.intersection(edges, shifted)) - start) @ direction)
        if len(crossings) > 1:
            return Cut(key=key, start=mesh.origin + start + offset, direction=direction, crossings=crossings)
    raise CaseError("it does not pass through the body. Give a line from inside to outside.", key=key)


def cells_at(body: SectionBody, cut: Cut, points: Floats) -> Ints:
    """The cell of each point (..., 2) of a cut."""
    cells = body.geometry.locator.locate(points.reshape(-1, 2))[0].reshape(points.shape[:-1])
    if (cells == NONE).any():
        gap = show_point(points[cells == NONE][0], body.case.unit)
        raise CaseError(f"it leaves the body at {gap}. Cut through solid layers only, or give u_value.", key=cut.key)
    return cells


def regions_along(body: SectionBody, cut: Cut) -> Ints:
    """The region of each layer along a cut."""
    middles = (cut.crossings[:-1] + cut.crossings[1:]) / 2
    return np.asarray(body.mesh.region[cells_at(body, cut, cut.at(middles))])


def layer_resistance(body: SectionBody, cut: Cut, results: dict[Label, Quantity]) -> tuple[float, float]:
    """∫ ds / k along a cut, with the contacts that it crosses, in m²·K/W; and its error."""
    regions = regions_along(body, cut)
    contacts = resistance_table(body.case)[regions[:-1], regions[1:]].sum() if body.case.contacts else 0.0
    cavities = {each.region: results[body.label(Kind.CAVITY_CONDUCTIVITY, each.name)] for each in body.cavities}
    conductivities = {region: float(each) for region, each in cavities.items()}
    pieces = smooth_pieces(body, cut)
    geometry = body.geometry_with(conductivities)
    fine, rough = (piece_resistances(body, geometry, cut, pieces, degree).sum() for degree in _DEGREES)
    error = 2 * abs(fine - rough) + body.fit.error * fine
    for region, width in zip(regions.tolist(), np.diff(cut.crossings)):
        if region in cavities:
            error += width * cavities[region].error / conductivities[region] ** 2
    return float(fine + contacts), float(error)


def smooth_pieces(body: SectionBody, cut: Cut) -> Floats:
    """Metres along a cut, between which its conductivity is smooth: the mesh follows the formulas' features."""
    if body.fit.fitted is None:
        return cut.crossings
    mesh = body.fit.fitted.mesh
    assert isinstance(mesh, Mesh)
    start, end = cut.ends
    distances = cut.crossings[0] + line_crossings(mesh, mesh.edge_sides, start, end)[2]
    is_new = np.abs(distances[:, None] - cut.crossings).min(axis=1) > ROUNDING * mesh.extent
    return np.union1d(cut.crossings, distances[is_new])


def piece_resistances(body: SectionBody, geometry: Geometry, cut: Cut, pieces: Floats, degree: int) -> Floats:
    """∫ ds / k between each two of these distances along a cut, by a Gauss rule. `geometry` has the conductivities."""
    shares, weights = quadrature(1, degree)
    widths = np.diff(pieces)
    points = cut.at(pieces[:-1, None] + widths[:, None] * shares[:, 0])
    cells = cells_at(body, cut, points)
    conducted = geometry.conducted(cells, points[..., 0], points[..., 1], cut.direction)
    return np.asarray(widths * (weights / (conducted @ cut.direction)).sum(axis=1))


def environments_of(body: SectionBody, cut: Cut) -> list[str | None]:
    """At the two ends of a cut. None where it ends on no boundary of the bridge."""
    assert body.case.bridge is not None
    names = [boundary_at(body, cut, point) for point in cut.ends]
    return [body.case.bridge.environment_of(name) for name in names]


def surfaces_of(body: SectionBody, cut: Cut) -> list[Surface]:
    """At the two ends of a cut, each of which lies on a boundary."""
    points = cut.ends
    names = [boundary_at(body, cut, point) for point in points]
    boundaries = [body.case.boundaries[name] for name in names]
    for boundary in boundaries:
        if boundary.enclosure and boundary.emissivity and boundary.temperature is None:
            cause = f"{boundary.key} is in an enclosure, so it has no one resistance. Give u_value instead."
            raise CaseError(cause, key=cut.key)
    rise = float(cut.direction[1])
    return [surface_at(*each) for each in zip(boundaries, points, (-rise, rise))]


def boundary_at(body: SectionBody, cut: Cut, point: Floats) -> str:
    """The name of the boundary that a cut crosses at this point. Empty if there is none."""
    mesh = body.mesh
    sides = shapely.linestrings(mesh.points[mesh.side_ends(mesh.outline)])
    distances = shapely.distance(sides, shapely.Point(point - mesh.origin))
    side = mesh.outline[distances.argmin(), None]
    tag = mesh.tags.ravel()[side[0]]
    if tag == NONE or distances.min() > SNAP * mesh.extent:
        return ""
    first, second = mesh.points[mesh.side_ends(side)[0]]
    slant = np.degrees(np.arcsin(min(abs((second - first) @ cut.direction) / norm(second - first), 1)))
    if slant > MOST_SLANT:
        raise CaseError(
            f"it is {slant:.2g}° off square to the face, so the layers would count too thick. "
            "Cut at a right angle through plane layers, or give u_value.",
            key=cut.key,
        )
    return list(body.case.boundaries)[int(tag)]

"""The U-value of a flank: that of the plain wall along its cut, by itself between the bridge's two temperatures."""

from typing import NamedTuple

import numpy as np
import shapely

from femroom.arrays import NONE, Floats, Ints
from femroom.case.resolved import Flank
from femroom.case.slips import conducts_like_ground
from femroom.errors import CaseError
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

_MOST_SLANT = 1.0  # degrees; it changes U by 0.015 %
_ROUNDING = 1e-12  # relative, of a sum over layers
_DEGREES = (21, 9)  # of two Gauss rules along a cut; their difference is the error
_DEEPEST_SOIL = 1.5  # m of soil, stone or concrete; a planted roof or an old wall has less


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


def flank_u_value(body: SectionBody, flank: Flank, results: dict[Label, Quantity]) -> tuple[float, float]:
    """In W/(m²·K), with its error. A cavity on the cut conducts as it does in the section's `results`."""
    if flank.u_value is not None:
        return flank.u_value, _ROUNDING * flank.u_value
    cut = _cut_through(body, flank)
    resistance, error = _layer_resistance(body, cut, results)
    first, last = _surfaces(body, cut)
    u_value = transmittance(first, resistance, last)
    return u_value, u_value - transmittance(first, resistance + error, last) + _ROUNDING * u_value


def soil_warnings(body: SectionBody, flank: Flank) -> list[str]:
    """A warning if the flank's cut runs through so much soil that it stands for a floor on the ground."""
    if flank.cut is None:
        return []
    cut = _cut_through(body, flank)
    is_soil = [conducts_like_ground(body.case, body.case.regions[index]) for index in _regions(body, cut)]
    if (depth := np.diff(cut.crossings)[is_soil].sum()) <= _DEEPEST_SOIL:
        return []
    return [
        f"{cut.key}: it runs through {depth:.3g} m of soil or the like, where heat does not flow in straight lines, "
        "so its U-value depends on how deep that is drawn. Give the floor's u_value by ISO 13370 in place of the cut."
    ]


def _cut_through(body: SectionBody, flank: Flank) -> Cut:
    mesh = body.mesh
    key = f"{flank.key}.cut"
    start, end = np.array(flank.cut, dtype=float) - mesh.origin
    length = float(norm(end - start))
    snap = SNAP * mesh.extent
    if length <= snap:
        raise CaseError("its two points are the same. Give a line from inside to outside.", key=key)

    direction = (end - start) / length
    if body.case.axisymmetric and abs(direction[0]) > np.sin(np.radians(_MOST_SLANT)):
        raise CaseError("it is not parallel to the axis, so its layers are curved. Give u_value and area.", key=key)
    edges = shapely.linestrings(mesh.points[mesh.side_ends(np.concatenate([mesh.outline, mesh.interfaces]))])
    # Shifted a hair to either side, since a cut often runs along the model's edge.
    hair = 4 * snap + (body.drawn.snapping.reach if is_sloped(end - start, snap) else 0.0)
    for offset in np.array([[-1], [1]]) * hair * leftward(direction):
        line = shapely.LineString([start + offset - hair * direction, end + offset + hair * direction])
        crossings = np.unique((shapely.get_coordinates(shapely.intersection(edges, line)) - start) @ direction)
        if len(crossings) > 1:
            return Cut(key=key, start=mesh.origin + start + offset, direction=direction, crossings=crossings)
    raise CaseError("it does not pass through the body. Give a line from inside to outside.", key=key)


def _cells_at(body: SectionBody, cut: Cut, points: Floats) -> Ints:
    """The cell of each point (..., 2) of a cut."""
    cells = body.geometry.locator.locate(points.reshape(-1, 2))[0].reshape(points.shape[:-1])
    if (cells == NONE).any():
        gap = show_point(points[cells == NONE][0], body.case.unit)
        raise CaseError(f"it leaves the body at {gap}. Cut through solid layers only, or give u_value.", key=cut.key)
    return cells


def _regions(body: SectionBody, cut: Cut) -> Ints:
    """The region of each layer along a cut."""
    middles = (cut.crossings[:-1] + cut.crossings[1:]) / 2
    return np.asarray(body.mesh.region[_cells_at(body, cut, cut.at(middles))])


def _layer_resistance(body: SectionBody, cut: Cut, results: dict[Label, Quantity]) -> tuple[float, float]:
    """∫ ds / k along a cut, with the contacts that it crosses, in m²·K/W; and its error."""
    regions = _regions(body, cut)
    contacts = resistance_table(body.case)[regions[:-1], regions[1:]].sum() if body.case.contacts else 0.0
    cavities = {each.region: results[body.label(Kind.CAVITY_CONDUCTIVITY, each.name)] for each in body.cavities}
    conductivities = {region: float(each) for region, each in cavities.items()}
    pieces = _smooth_pieces(body, cut)
    fine, rough = (_integral(body, cut, pieces, conductivities, degree) for degree in _DEGREES)
    error = 2 * abs(fine - rough) + body.fit.error * fine
    for region, width in zip(regions.tolist(), np.diff(cut.crossings)):
        if region in cavities:
            error += width * cavities[region].error / conductivities[region] ** 2
    return float(fine + contacts), float(error)


def _smooth_pieces(body: SectionBody, cut: Cut) -> Floats:
    """Metres along a cut, between which its conductivity is smooth: the mesh follows the formulas' features."""
    if body.fit.fitted is None:
        return cut.crossings
    mesh = body.fit.fitted.mesh
    assert isinstance(mesh, Mesh)
    start, end = cut.at(cut.crossings[[0, -1]])
    distances = cut.crossings[0] + line_crossings(mesh, mesh.edge_sides, start, end)[2]
    is_new = np.abs(distances[:, None] - cut.crossings).min(axis=1) > _ROUNDING * mesh.extent
    return np.union1d(cut.crossings, distances[is_new])


def _integral(body: SectionBody, cut: Cut, pieces: Floats, cavities: dict[int, float], degree: int) -> float:
    """∫ ds / k by a Gauss rule on each piece. `cavities` has the conductivity of each, by its region."""
    shares, weights = quadrature(1, degree)
    widths = np.diff(pieces)
    points = cut.at(pieces[:-1, None] + widths[:, None] * shares[:, 0])
    cells = _cells_at(body, cut, points)
    conducted = body.geometry_with(cavities).conducted(cells, points[..., 0], points[..., 1], cut.direction)
    return float(widths @ (weights / (conducted @ cut.direction)).sum(axis=1))


def _surfaces(body: SectionBody, cut: Cut) -> list[Surface]:
    """At the two ends of a cut."""
    bridge = body.case.bridge
    assert bridge is not None
    points = cut.at(cut.crossings[[0, -1]])
    names = [_boundary_at(body, cut, point) for point in points]
    if sorted(name in bridge.inside for name in names if name in bridge.inside + bridge.outside) != [False, True]:
        raise CaseError(
            "it must run from an inside boundary to an outside one. Extend or move it. "
            "For a floor on the ground, give its u_value by ISO 13370 in place of the cut.",
            key=cut.key,
        )
    boundaries = [body.case.boundaries[name] for name in names]
    for boundary in boundaries:
        if boundary.enclosure and boundary.emissivity and boundary.temperature is None:
            cause = f"{boundary.key} is in an enclosure, so it has no one resistance. Give u_value instead."
            raise CaseError(cause, key=cut.key)
    rise = float(cut.direction[1])
    return [surface_at(*each) for each in zip(boundaries, points, (-rise, rise))]


def _boundary_at(body: SectionBody, cut: Cut, point: Floats) -> str:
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
    if slant > _MOST_SLANT:
        raise CaseError(
            f"it is {slant:.2g}° off square to the face, so the layers would count too thick. "
            "Cut at a right angle through plane layers, or give u_value.",
            key=cut.key,
        )
    return list(body.case.boundaries)[int(tag)]

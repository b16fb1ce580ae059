"""How singular the temperature is at each corner: it varies there as the distance to a power below 1.

Around a vertex, T = r^λ f(θ). Each cell at the vertex is a wedge, and f and k f' are continuous from one wedge to the
next. A fan is a run of wedges: an open one lies between two ends, which are sides on the outline or at a fixed
temperature, and a closed one goes all the way round. The exponent λ is the least at which f fits its fan's ends.

An end is fixed (f = 0) or free (f' = 0), and two ends are alike if they are of one kind. A surface resistance counts
as free, since it passes next to no heat over a short enough length. k is the conductivity.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femroom.arrays import NONE, Floats, Ints, Mask, take_or
from femroom.geometry.plane import SIDES, cross, dot, norm
from femroom.mesh.triangles import Mesh, determinants, inverses

_EXPONENTS = np.geomspace(0.004, 0.93, 120)
"""The values of λ that are tried, 5 % apart. Above the last, a corner is too mild to need grading."""
_LIKE_CONDUCTIVITY = 1.05  # a ratio of k that leaves λ above the last exponent
# The widest fans of one material whose λ is above the last exponent.
_PLAIN_BETWEEN_LIKE = 1.05 * np.pi  # between like ends, λ = π / angle
_PLAIN_BETWEEN_UNLIKE = 0.52 * np.pi  # between a fixed end and a free one, λ = π / (2 angle)
_LEAST_JUMP = 0.2  # in ln k; a smaller one, or a formula's change from cell to cell, does not show
_STRAIGHT = np.sin(np.radians(20))  # an outline that bends by less is as good as straight


@dataclass(frozen=True, eq=False)
class _Fans:
    """w wedges, in order counter-clockwise around each vertex, and the f fans that they make.

    Arrays of shape (w, 2) hold a value for a wedge's first side and for its second.
    """

    wedge_vertices: Ints
    rays: Floats
    """(w, 2, 2): the tangents of its sides at the vertex, mapped so that the wedge is isotropic."""
    conductivity: Floats
    is_fixed: Mask
    """(w, 2): whether the side has a fixed temperature."""
    is_end: Mask
    """(w, 2): whether a fan ends at the side."""

    @cached_property
    def angles(self) -> Floats:
        """(w,): each wedge's opening, in radians."""
        first, second = self.rays.swapaxes(0, 1)
        return np.asarray(np.arctan2(cross(first, second), dot(first, second)))

    @cached_property
    def firsts(self) -> Ints:
        """(f,): each fan's first wedge."""
        is_new_vertex = np.diff(self.wedge_vertices, prepend=NONE) != 0
        return np.flatnonzero(is_new_vertex | self.is_end[:, 0])

    @cached_property
    def counts(self) -> Ints:
        """(f,): how many wedges each fan has."""
        return np.diff(self.firsts, append=len(self.rays))

    @property
    def is_open(self) -> Mask:
        return np.asarray(self.is_end[self.firsts, 0])

    def by_fan(self, values: Floats, padding: float) -> Floats:
        """The wedges' values (w,) with a row for each fan, padded to the longest."""
        rows = np.full((len(self.firsts), self.counts.max()), padding)
        rows[np.arange(rows.shape[1]) < self.counts[:, None]] = values
        return rows

    def exponents(self) -> Floats:
        """(f,): the least λ of each fan, or 1."""
        # A wedge of no angle changes nothing.
        angles = self.by_fan(self.angles, padding=0.0)
        conductivity = self.by_fan(self.conductivity, padding=1.0)
        starts_fixed = self.is_fixed[self.firsts, 0]
        ends_fixed = self.is_fixed[self.firsts + self.counts - 1, 1]

        # Most fans are plain, and need no search: of one material, and closed or not too wide.
        highest = np.maximum.reduceat(self.conductivity, self.firsts)
        lowest = np.minimum.reduceat(self.conductivity, self.firsts)
        widest_plain = np.where(starts_fixed == ends_fixed, _PLAIN_BETWEEN_LIKE, _PLAIN_BETWEEN_UNLIKE)
        is_wide = self.is_open & (angles.sum(axis=1) > widest_plain)
        tried = np.flatnonzero(is_wide | (highest > _LIKE_CONDUCTIVITY * lowest))

        exponents = np.ones(len(self.firsts))
        exponents[tried] = _least_exponents(
            angles[tried], conductivity[tried], self.is_open[tried], starts_fixed[tried], ends_fixed[tried]
        )
        return exponents

    def spiral_exponents(self) -> Floats:
        """(f,): Re λ of each closed fan whose mapped wedges do not close, or 1.

        One turn then spans the angle θ and scales r by exp(g), so that Re λ = 2πθ / (θ² + g²).
        """
        turns = self.by_fan(self.angles, padding=0.0).sum(axis=1)
        lengths = norm(self.rays)
        growths = np.add.reduceat(np.log(lengths[:, 1] / lengths[:, 0]), self.firsts)
        exponents = 2 * np.pi * turns / (turns**2 + growths**2)
        return np.where(~self.is_open & (exponents < _EXPONENTS[-1]), exponents, 1.0)


def singular_corners(
    mesh: Mesh, conductivity: Floats, is_fixed: Mask, stretch: Floats | None = None, cracks: Ints | None = None
) -> tuple[Ints, Floats]:
    """The singular vertices and their exponents, given each cell's conductivity and which tags are fixed.

    With a `stretch` S (m, 2, 2), the conductivity is k S Sᵀ, and a wedge is isotropic once S⁻¹ has mapped it.
    The sides that are `cracks` count as insulated.
    """
    fans = _fans(mesh, conductivity, is_fixed, stretch, cracks)
    by_fan = fans.exponents()
    if stretch is not None:
        by_fan = np.minimum(by_fan, fans.spiral_exponents())
    exponents = np.ones(len(mesh.points))
    np.minimum.at(exponents, fans.wedge_vertices[fans.firsts], by_fan)
    singular = np.flatnonzero(exponents < 1)
    return singular, exponents[singular]


def _fans(mesh: Mesh, conductivity: Floats, is_fixed: Mask, stretch: Floats | None, cracks: Ints | None) -> _Fans:
    """Those at the vertices of the outline, of interfaces and of boundaries. No other vertex can be singular."""
    features = np.concatenate([mesh.outline, mesh.interfaces, np.flatnonzero(mesh.tags != NONE)])
    is_candidate = np.zeros(len(mesh.points), bool)
    is_candidate[mesh.side_ends(features)] = True
    cells, corners = np.nonzero(is_candidate[mesh.cells])
    vertices = mesh.cells[cells, corners]
    sides, rays = _leaving_sides(mesh, cells, corners)

    is_side_fixed = take_or(is_fixed, mesh.tags.ravel()[sides], False)
    free_ends = mesh.outline if cracks is None else np.append(mesh.outline, cracks)
    is_end = is_side_fixed | np.isin(sides, free_ends)

    # Order each vertex's wedges, starting from an end if it has one.
    bearings = np.arctan2(rays[:, 0, 1], rays[:, 0, 0])
    start_bearings = np.zeros(len(mesh.points))
    start_bearings[vertices[is_end[:, 0]]] = bearings[is_end[:, 0]]
    order = np.lexsort([(bearings - start_bearings[vertices]) % (2 * np.pi), vertices])

    if stretch is not None:
        conductivity = conductivity * determinants(stretch)  # the map divides areas by det S, and keeps the heat flows
        directions = rays / norm(rays)[..., None]
        rays = directions @ inverses(stretch[cells]).swapaxes(1, 2)
    return _Fans(vertices[order], rays[order], conductivity[cells[order]], is_side_fixed[order], is_end[order])


def _leaving_sides(mesh: Mesh, cells: Ints, corners: Ints) -> tuple[Ints, Floats]:
    """The two sides (w, 2) that leave a corner of each cell, counter-clockwise, and their tangents (w, 2, 2) there."""
    far_corners = SIDES[corners]
    sides = 3 * cells[:, None] + far_corners[:, ::-1]  # the side to one far corner lies opposite the other
    chords = mesh.points[mesh.cells[cells[:, None], far_corners]] - mesh.points[mesh.cells[cells, corners], None]
    rays = chords + 4 * mesh.side_bulges(sides)  # the slope of s·chord + 4 s (1 - s)·bulge at s = 0
    is_clockwise = cross(rays[:, 0], rays[:, 1]) < 0
    rays[is_clockwise] = rays[is_clockwise, ::-1]
    sides[is_clockwise] = sides[is_clockwise, ::-1]
    return sides, rays


def _least_exponents(
    angles: Floats, conductivity: Floats, is_open: Mask, starts_fixed: Mask, ends_fixed: Mask
) -> Floats:
    """The least exponent of each fan, or 1, by transfer matrices over its wedges' angles and conductivities.

    Both have a row for each fan, and the masks a flag for each. In a wedge, f = a cos λθ + b sin λθ.

    For each λ, this carries the value f and the flux k f'/λ through the wedges, from two starts: row 0 with a value
    and no flux, as at a free end, and row 1 with a flux and no value, as at a fixed one.
    """
    value = np.zeros((2, len(angles), len(_EXPONENTS)))
    flux = np.zeros_like(value)
    value[0] = 1
    flux[1] = 1
    for angle, k in zip(angles.T[..., None], conductivity.T[..., None]):
        cos = np.cos(angle * _EXPONENTS)
        sin = np.sin(angle * _EXPONENTS)
        next_value = cos * value + sin / k * flux
        flux = cos * flux - sin * k * value
        value = next_value

    # What must vanish at a fan's far end. Each is positive for small λ, and first changes sign at the exponent.
    at_fixed_end = np.where(starts_fixed[:, None], value[1], value[0])
    at_free_end = np.where(starts_fixed[:, None], flux[1], -flux[0])
    if_open = np.where(ends_fixed[:, None], at_fixed_end, at_free_end)
    if_closed = 2 - value[0] - flux[1]  # a periodic f needs a transfer matrix whose trace is 2
    is_passed = np.where(is_open[:, None], if_open, if_closed) <= 0
    return np.where(is_passed.any(axis=1), _EXPONENTS[is_passed.argmax(axis=1)], 1.0)


def surface_junctions(mesh: Mesh, conductivity: Floats) -> Ints:
    """The vertices at which a boundary ends, or the conductivity under it jumps, unless the body juts out there.

    The gradient across the surface jumps there, so T goes as r ln r at best: the mildest singularity, with λ = 1.
    """
    # Sorted by vertex, the ends of the outline's sides come in pairs.
    ends = mesh.side_ends(mesh.outline)
    first_ends, second_ends = np.argsort(ends.ravel(), kind="stable").reshape(-1, 2).T
    vertices = ends.ravel()[first_ends]
    first_sides = mesh.outline[first_ends // 2]
    second_sides = mesh.outline[second_ends // 2]

    # Over all cells at a vertex, since a wedge may touch the surface with its tip alone.
    highest = np.zeros(len(mesh.points))
    lowest = np.full(len(mesh.points), np.inf)
    np.maximum.at(highest, mesh.cells, conductivity[:, None])
    np.minimum.at(lowest, mesh.cells, conductivity[:, None])
    jumps = np.log(highest[vertices] / lowest[vertices]) > _LEAST_JUMP
    tags = mesh.tags.ravel()
    changes = (tags[first_sides] != tags[second_sides]) | ((tags[first_sides] != NONE) & jumps)

    normals = mesh.outward_normals(first_sides)
    next_vertices = ends[:, ::-1].ravel()[second_ends]
    onward = mesh.points[next_vertices] - mesh.points[vertices]
    juts = dot(normals, onward) < -_STRAIGHT * norm(normals) * norm(onward)
    return np.unique(vertices[changes & ~juts])

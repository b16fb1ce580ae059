"""How singular the temperature is at each corner: it varies there as the distance to a power below 1."""

import numpy as np

from femroom.arrays import NONE, Floats, Ints, Mask
from femroom.geometry.plane import SIDES, cross, norm
from femroom.mesh.triangles import Mesh, determinants, inverses

_EXPONENTS = np.geomspace(0.004, 0.93, 120)
"""The values of λ that are tried, 5 % apart. Above the last, a corner is too mild to need grading."""
_LEAST_JUMP = 0.2  # in ln k; a smaller one, or a formula's change from cell to cell, does not show
_STRAIGHT = np.sin(np.radians(20))  # an outline that bends by less is as good as straight


def singular_corners(
    mesh: Mesh, conductivity: Floats, is_fixed: Mask, stretch: Floats | None = None, cracks: Ints | None = None
) -> tuple[Ints, Floats]:
    """The singular vertices and their exponents, given each cell's conductivity and which tags are fixed.

    T = r^λ f(θ), with f and k f' continuous from wedge to wedge. This carries (f, k f'/λ) around each
    vertex for many λ, and keeps the least λ that fits the conditions at both ends.

    With a `stretch` S (m, 2, 2), the conductivity is k S Sᵀ, and a wedge is isotropic once S⁻¹ has mapped it.
    The sides that are `cracks` count as insulated.
    """
    features = np.concatenate([mesh.outline, mesh.interfaces, np.flatnonzero(mesh.tags.ravel() != NONE)])
    is_candidate = np.zeros(len(mesh.points), bool)
    is_candidate[mesh.side_ends(features)] = True
    cells, corner = np.nonzero(is_candidate[mesh.cells])
    vertices, vertex = np.unique(mesh.cells[cells, corner], return_inverse=True)

    # The two sides that leave each corner, counter-clockwise, and their tangents there.
    far = SIDES[corner]
    sides = 3 * cells[:, None] + far[:, ::-1]
    rays = mesh.points[mesh.cells[cells[:, None], far]] - mesh.points[vertices[vertex], None]
    if mesh.bulges is not None:
        rays += 4 * mesh.bulges.reshape(-1, 2)[sides]
    clockwise = cross(rays[:, 0], rays[:, 1]) < 0
    rays[clockwise], sides[clockwise] = rays[clockwise, ::-1], sides[clockwise, ::-1]
    mapped = rays
    if stretch is not None:
        conductivity = conductivity * determinants(stretch)
        mapped = rays / norm(rays)[..., None] @ inverses(stretch[cells]).swapaxes(1, 2)
    angles = np.arctan2(cross(mapped[:, 0], mapped[:, 1]), (mapped[:, 0] * mapped[:, 1]).sum(axis=1))
    held = np.append(is_fixed, False)[mesh.tags.ravel()[sides]]
    is_end = held | np.isin(sides, mesh.outline if cracks is None else np.append(mesh.outline, cracks))

    # Order each vertex's wedges, starting from an end if it has one. A fan stops at the next end.
    bearing = np.arctan2(rays[:, 0, 1], rays[:, 0, 0])
    start = np.zeros(len(vertices))
    start[vertex[is_end[:, 0]]] = bearing[is_end[:, 0]]
    order = np.lexsort([(bearing - start[vertex]) % (2 * np.pi), vertex])
    vertex, angles, held, is_end = vertex[order], angles[order], held[order], is_end[order]
    begins = (np.diff(vertex, prepend=-1) != 0) | is_end[:, 0]
    fan, first = np.cumsum(begins) - 1, np.flatnonzero(begins)
    last = np.append(first[1:], len(fan)) - 1
    wedges = np.zeros((2, len(first), (last - first).max() + 1))
    wedges[1] = 1
    wedges[:, fan, np.arange(len(fan)) - first[fan]] = angles, conductivity[cells[order]]

    # Most fans are plain: one material over at most a half turn, between like conditions.
    # Between unlike ones, a quarter turn. Margins of 5 % in k or in angle leave λ above the last exponent.
    total, ks = wedges[0].sum(axis=1), conductivity[cells[order]]
    mixed = np.maximum.reduceat(ks, first) > 1.05 * np.minimum.reduceat(ks, first)
    is_open = is_end[first, 0]
    suspect = mixed | (is_open & (total > np.where(held[first, 0] == held[last, 1], 1.05, 0.52) * np.pi))
    exponents = np.ones(len(vertices))
    ends = held[first[suspect], 0], held[last[suspect], 1]
    least = _least_exponents(wedges[0, suspect], wedges[1, suspect], is_open[suspect], *ends)
    np.minimum.at(exponents, vertex[first[suspect]], least)
    if stretch is not None:
        # Mapped wedges need not close: a turn spans θ and scales r by exp(g), so that Re λ = 2πθ / (θ² + g²).
        growth = np.add.reduceat(np.log(norm(mapped[order, 1]) / norm(mapped[order, 0])), first)
        spiral = 2 * np.pi * total / (total**2 + growth**2)
        is_spiral = ~is_open & (spiral < _EXPONENTS[-1])
        np.minimum.at(exponents, vertex[first[is_spiral]], spiral[is_spiral])
    return vertices[exponents < 1], exponents[exponents < 1]


def surface_junctions(mesh: Mesh, conductivity: Floats) -> Ints:
    """The vertices at which a boundary ends, or the conductivity under it jumps, unless the body juts out there.

    The gradient across the surface jumps there, so T goes as r ln r at best: the mildest singularity, with λ = 1.
    """
    ends = mesh.side_ends(mesh.outline)
    order = np.argsort(ends.ravel(), kind="stable")
    vertices = ends.ravel()[order[::2]]
    first, second = mesh.outline[order // 2].reshape(-1, 2).T
    tags = mesh.tags.ravel()
    # Over all cells at a vertex, since a wedge may touch the surface with its tip alone.
    highest = np.zeros(len(mesh.points))
    lowest = np.full(len(mesh.points), np.inf)
    np.maximum.at(highest, mesh.cells, conductivity[:, None])
    np.minimum.at(lowest, mesh.cells, conductivity[:, None])
    jumps = np.log(highest[vertices] / lowest[vertices]) > _LEAST_JUMP
    differs = (tags[first] != tags[second]) | ((tags[first] != NONE) & jumps)
    normals = mesh.outward_normals(first)
    onward = mesh.points[ends[:, ::-1].ravel()[order[1::2]]] - mesh.points[vertices]
    juts = (normals * onward).sum(axis=1) < -_STRAIGHT * norm(normals) * norm(onward)
    return np.unique(vertices[differs & ~juts])


def _least_exponents(angles: Floats, conductivity: Floats, is_open: Mask, held_first: Mask, held_last: Mask) -> Floats:
    """The least exponent of each fan, or 1, by transfer matrices over its wedges' angles and conductivities (f, w).

    An open fan ends on the outline or a fixed boundary, and `held_first` and `held_last` say which ends are
    Dirichlet. A closed one goes all the way round its vertex.
    """
    shape = (len(angles), len(_EXPONENTS))
    value, flux = np.zeros((2, 2, *shape))
    value[0], flux[1] = 1, 1
    for angle, k in zip(angles.T[..., None], conductivity.T[..., None]):
        cos, sin = np.cos(angle * _EXPONENTS), np.sin(angle * _EXPONENTS)
        value, flux = cos * value + sin / k * flux, cos * flux - sin * k * value
    fans, first = np.arange(len(angles)), held_first.astype(int)
    at_end = np.where(held_last[:, None], value[first, fans], flux[first, fans] * np.where(first, 1, -1)[:, None])
    # Each of these is positive for small λ, and first changes sign at the exponent.
    passed = np.where(is_open[:, None], at_end, 2 - value[0] - flux[1]) <= 0
    return np.where(passed.any(axis=1), _EXPONENTS[passed.argmax(axis=1)], 1.0)

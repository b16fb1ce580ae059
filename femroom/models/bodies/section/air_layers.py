"""A section's closed air layers, as solids that have ISO 6946's resistance across their thickness.

The thickness is measured on the mesh, so it is that of what shows of a region, however that was drawn. Rays run from
the region's walls, square to them, to the wall opposite. Those of one length and direction are a candidate. Of a
rectangle's two, the layer's is the one that heat can cross, or else the one along which its pieces line up.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from femroom.arrays import NONE, Floats, Ints, Mask
from femroom.case.resolved import Region, Section
from femroom.errors import CaseError
from femroom.geometry.plane import cross, dot, leftward, norm, spans
from femroom.geometry.rays import first_hits
from femroom.geometry.shapes import show_point
from femroom.mesh.triangles import Mesh
from femroom.models.frames.cavities import walls_of
from femroom.physics.iso6946 import THICKEST_AIR_LAYER, AirLayer, air_layer_resistance

_RAYS = 500  # at least, so that a stretch of a hundredth of the walls has several
_CHORDS = 16  # on a curved side. Each then turns by under 2°, so that a ray is square to the curve too
_SAME_THICKNESS = 0.05  # as a share. It changes a layer's resistance by about 0.01 m²·K/W at most
_FACING = np.cos(np.radians(10))  # the walls of a taper are closer to parallel than that, and those of a corner are not
_SAME_DIRECTION = np.cos(np.radians(30))  # which takes in a good part of a curved layer, and never both axes of a piece
_LEAST_COVER = 0.1  # of a region's area: a candidate that covers less is a detail of it
_STATIONS = (0.1, 0.5, 0.9)  # shares along a ray at which the width is taken; a batten may narrow it at one of them
_CORNER_REACH = 1.5  # in thicknesses: how far a corner, or an end that is cut on the slant, reaches past the last ray
_UPRIGHT = np.sin(np.radians(29))  # heat that flows within 30° of level is horizontal; a degree is left for rounding
_NOTABLE = 0.01  # of a layer's faces: more of another thickness or direction gets a warning
_TOO_MUCH = 0.2  # and more than this is refused. A stud that reaches into a layer takes less
_ROUNDING = 1e-9  # as a share of a length


@dataclass(frozen=True, eq=False, kw_only=True)
class _Rays:
    """r rays across a region, in metres from the mesh's origin."""

    walls: Floats
    """(s, 2, 2): the segments that enclose the region, with it on their left."""
    starts: Floats
    """(r, 2)."""
    directions: Floats
    """(r, 2), of length 1."""
    lengths: Floats
    widths: Floats
    """(r,): the length of wall that each stands for."""
    is_square: Mask
    """(r,): whether it also meets the far wall about squarely."""

    def at(self, share: float) -> Floats:
        return self.starts + share * self.lengths[:, None] * self.directions


def air_layers(case: Section, mesh: Mesh, step: float, warnings: list[str]) -> dict[int, AirLayer]:
    """The layer of each region with `air` that has cells, by its index. Raises CaseError for one that is no layer.

    The `mesh` has its boundaries tagged, and `step` is the metres to which sloped edges were rounded.
    """
    return {
        index: _air_layer(case, region, mesh, _rays_across(mesh, index), step, warnings)
        for index, region in enumerate(case.regions)
        if region.air and (mesh.region == index).any()
    }


def _air_layer(case: Section, region: Region, mesh: Mesh, rays: _Rays, step: float, warnings: list[str]) -> AirLayer:
    assert region.air is not None
    key = f"{region.key}.air"
    fix = 'Give each layer a region of its own, and any other space cavity = "unventilated".'
    candidates = _candidates(rays, step)
    if not candidates:
        raise CaseError(f"what shows of it has no two parallel faces, so it has no one thickness. {fix}", key=key)
    chosen = max(candidates, key=lambda candidate: _rank(mesh, rays, candidate))
    thickness = float(np.average(rays.lengths[chosen], weights=rays.widths[chosen]))

    def words(ray: int) -> str:
        point = show_point(mesh.origin + rays.at(0.5)[ray], case.unit, digits=4)
        return f"{rays.lengths[ray] / case.unit:.4g} {case.length_unit} thick at {point}"

    is_across, is_odd = _sorted_rays(rays, chosen, thickness, step)
    odd_share = rays.widths[is_odd].sum() / rays.widths[is_across | is_odd].sum()
    if odd_share > _NOTABLE:
        both = f"it is {words(_typical(rays, chosen))}, but {words(_typical(rays, is_odd))}"
        if odd_share > _TOO_MUCH:
            raise CaseError(f"{both}, so it has no one thickness. {fix}", key=key)
        warnings.append(f"{key}: {both}. All of it conducts as the first, so the resistance is off there. {fix}")
    if thickness > THICKEST_AIR_LAYER * (1 + _ROUNDING) + step:
        raise CaseError(
            f"it is {words(_typical(rays, chosen))}, and ISO 6946 covers air layers up to "
            f"{THICKEST_AIR_LAYER / case.unit:g} {case.length_unit}. Check its shape and length_unit, or make it "
            "a void whose boundary faces a zone.",
            key=key,
        )
    if region.air != "horizontal":  # which any layer may have, since the section may be a plan
        warnings += _direction_warnings(case, region, mesh, rays, is_across)
    return AirLayer(thickness, air_layer_resistance(min(thickness, THICKEST_AIR_LAYER), region.air))


def _direction_warnings(case: Section, region: Region, mesh: Mesh, rays: _Rays, is_across: Mask) -> list[str]:
    """For a flow up or down. A layer that is wholly upright may be drawn on its side, but not one that also lies."""
    key = f"{region.key}.air"
    is_upright = is_across & (np.abs(rays.directions[:, 1]) < _UPRIGHT)
    share = rays.widths[is_upright].sum() / rays.widths[is_across].sum()
    if share <= _NOTABLE:
        return []
    point = show_point(mesh.origin + rays.at(0.5)[_typical(rays, is_upright)], case.unit, digits=4)
    cause = f'at {point} it is steeper than 60°, so heat does not cross it "{region.air}" there.'
    if _TOO_MUCH < share < 1 - _TOO_MUCH:
        raise CaseError(f'{cause} Give that part a region of its own, with air = "horizontal".', key=key)
    return [f'{key}: {cause} Unless the section is drawn on its side, give that part air = "horizontal".']


def _rays_across(mesh: Mesh, region: int) -> _Rays:
    chords = _wall_chords(mesh, walls_of(mesh, [region])[0])
    walls = chords[:, ::2]
    along = spans(walls)
    sizes = norm(along)
    normals = leftward(along) / sizes[:, None]
    sags = dot(walls.mean(axis=1) - chords[:, 1], normals)

    def beyond(wall: Ints, points: Floats) -> Floats:
        """How far a curved wall lies behind these points of its chords."""
        shares = norm(points - walls[wall, 0]) / sizes[wall]
        return 4 * shares * (1 - shares) * sags[wall]

    counts = np.ceil(_RAYS * sizes / sizes.sum()).astype(np.int64)
    near = np.repeat(np.arange(len(walls)), counts)
    places = np.arange(len(near)) - (np.cumsum(counts) - counts)[near]
    starts = walls[near, 0] + ((places + 0.5) / counts[near])[:, None] * along[near]
    lengths, far = first_hits(starts, normals[near], walls)
    near, far, starts, lengths = (each[far != NONE] for each in (near, far, starts, lengths))
    ends = starts + lengths[:, None] * normals[near]
    return _Rays(
        walls=walls,
        starts=starts,
        directions=normals[near],
        lengths=lengths + beyond(near, starts) + beyond(far, ends),
        widths=(sizes / counts)[near],
        is_square=dot(normals[near], normals[far]) < -_FACING,
    )


def _wall_chords(mesh: Mesh, sides: Ints) -> Floats:
    """(s, 3, 2): the start, the middle and the end of these sides, each with its cell on the left.

    A curved one comes in several parts, whose points are on its circle if it follows one.
    """
    is_curved = mesh.side_bulges(sides).any(axis=1)
    chords = []
    for some, count in ((sides[~is_curved], 1), (sides[is_curved], _CHORDS)):
        points = mesh.positions(*mesh.along_sides(some, np.linspace(0, 1, 2 * count + 1)))
        if mesh.arcs is not None:
            arcs = mesh.arcs.ravel()[some]
            circles = mesh.circles[arcs[arcs != NONE], None]
            radial = points[arcs != NONE] - circles[..., :2]
            points[arcs != NONE] = circles[..., :2] + radial * (circles[..., 2] / norm(radial))[..., None]
        is_backward = cross(points[:, -1] - points[:, 0], mesh.outward_normals(some)) > 0
        points[is_backward] = points[is_backward, ::-1]
        chords.append(np.stack([points[:, :-1:2], points[:, 1::2], points[:, 2::2]], axis=2).reshape(-1, 3, 2))
    return np.concatenate(chords)


def _matches(lengths: Floats, thickness: float, step: float) -> Mask:
    return np.abs(lengths - thickness) <= _SAME_THICKNESS * thickness + step


def _candidates(rays: _Rays, step: float) -> list[Mask]:
    """The sets of rays of one length and direction that cover a fair part of the region, side by side."""
    area = cross(rays.walls[:, 0], rays.walls[:, 1]).sum() / 2
    candidates = []
    is_left = rays.is_square.copy()
    while is_left.any():
        seed = _typical(rays, is_left)
        is_parallel = np.abs(rays.directions @ rays.directions[seed]) > _SAME_DIRECTION
        alike = is_left & is_parallel & _matches(rays.lengths, rays.lengths[seed], step)
        is_left &= ~alike
        # The rays of a disc cover it too, but they all meet at its centre.
        if min(_covered(rays, alike), _span(rays, alike) * rays.lengths[seed]) > _LEAST_COVER * area:
            candidates.append(alike)
    return candidates


def _typical(rays: _Rays, some: Mask) -> int:
    """Of some rays, the one of median length, by the wall that they stand for."""
    order = np.flatnonzero(some)[np.argsort(rays.lengths[some], kind="stable")]
    passed = np.cumsum(rays.widths[order])
    return int(order[np.searchsorted(passed, passed[-1] / 2)])


def _covered(rays: _Rays, some: Mask) -> float:
    """The m² that some rays sweep. Each place is swept from both of its faces."""
    return float(rays.lengths[some] @ rays.widths[some] / 2)


def _span(rays: _Rays, some: Mask) -> float:
    """The metres over which some parallel rays are spread, across their direction."""
    sideways = leftward(rays.directions[_typical(rays, some)])
    return float(np.ptp(rays.at(0.5)[some] @ sideways) + rays.widths[some].max())


def _rank(mesh: Mesh, rays: _Rays, candidate: Mask) -> tuple[int, float]:
    """How many ends of a line through it lie on boundaries, and so pass heat; then its area times its slenderness."""
    outline = mesh.points[mesh.side_ends(mesh.outline)]
    is_boundary = mesh.tags.ravel()[mesh.outline] != NONE
    ends = np.zeros(candidate.sum())
    for sign in (1, -1):
        _, sides = first_hits(rays.at(0.5)[candidate], sign * rays.directions[candidate], outline)
        ends += is_boundary[sides] & (sides != NONE)
    slenderness = _span(rays, candidate) / rays.lengths[candidate].mean()
    return round(np.average(ends, weights=rays.widths[candidate])), _covered(rays, candidate) * slenderness


def _sorted_rays(rays: _Rays, chosen: Mask, thickness: float, step: float) -> tuple[Mask, Mask]:
    """The rays that cross the layer, and those that cross a part of another thickness.

    The rest run along the layer, or lie in its corners and ends.
    """
    is_along = np.zeros(len(chosen), bool)
    sideways = leftward(rays.directions)
    for share in _STATIONS:
        left, _ = first_hits(rays.at(share), sideways, rays.walls)
        right, _ = first_hits(rays.at(share), -sideways, rays.walls)
        is_along |= _matches(left + right, thickness, step)
    fits = _matches(rays.lengths, thickness, step)
    is_across = chosen | (rays.is_square & fits & ~is_along)

    distances, _ = KDTree(rays.at(0.5)[is_across]).query(rays.starts)
    is_in_corner = ~rays.is_square & (distances < _CORNER_REACH * thickness + rays.widths.max())
    return is_across, ~(is_across | fits | is_along | is_in_corner)

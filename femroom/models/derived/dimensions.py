"""The lengths that a bridge's flanks may add up to, by the inside or the outside of its drawing."""

from typing import NamedTuple

import numpy as np
import shapely

from femroom.arrays import Floats, Ints
from femroom.case.resolved import Section
from femroom.mesh.triangles import Mesh, components, cross, norm

_MARGIN = 0.02  # of a length: joints, and lengths that were typed in round numbers
_PARALLEL = np.cos(np.radians(20))  # faces that turn by less have no corner that can be placed
_PARTITIONS = 0.15  # of a room's perimeter: the most that internal dimensions leave out


class _CutEnd(NamedTuple):
    """Where the drawing breaks off, between the end of its inside surface and that of its outside."""

    points: Floats
    """(2, 2): where the inside and the outside end, in metres."""
    normals: Floats
    """(2, 2): their unit normals there, both turned toward the inside."""

    @property
    def alignment(self) -> float:
        """1 if its two faces lie back to back, as a wall's do, and -1 if side by side, as a floor and the ground."""
        return float(self.normals[0] @ self.normals[1])

    @property
    def thickness(self) -> float:
        """Metres between its two faces. 0 if they do not lie back to back."""
        return float(abs((self.points[0] - self.points[1]) @ self.normals[0])) if self.alignment > _PARALLEL else 0.0


def length_warnings(case: Section, mesh: Mesh) -> list[str]:
    """A warning if the flanks, with the frame, are together shorter or longer than any dimensions would make them."""
    bridge = case.bridge
    assert bridge is not None
    sizes = [flank.size(case.axisymmetric) for flank in bridge.flanks]
    if bridge.frame_width:
        sizes.append(bridge.frame_width)
    tags = mesh.tags.ravel()[mesh.outline]
    surfaces = [
        mesh.outline[np.isin(tags, [list(case.boundaries).index(name) for name in names])]
        for names in (bridge.inside, bridge.outside)
    ]
    if not sizes or not all(map(len, surfaces)):
        return []
    least, most = _area_range(mesh, surfaces) if case.axisymmetric else _length_range(mesh, surfaces, len(sizes))
    total = sum(sizes)
    if (1 - _MARGIN) * least <= total <= (1 + _MARGIN) * most:
        return []

    def shown(size: float) -> str:
        return f"{size:.4g} m²" if case.axisymmetric else f"{size / case.unit:.4g} {case.length_unit}"

    subject = "with frame_width they" if bridge.frame_width else "they"
    if total < least:
        measure, fix = f"at least {shown(least)}", "Add the flank that is missing, or correct a length"
    else:
        measure, fix = f"at most {shown(most)}", "Give each only the length that is drawn"
    return [
        f"bridge.flanks: {subject} add up to {shown(total)}, but the drawing measures {measure}, inside or outside. "
        f"The difference counts as part of the bridge. {fix}."
    ]


def _area_range(mesh: Mesh, surfaces: list[Ints]) -> tuple[float, float]:
    """In m², of a body of revolution: from the area that shows along the axis to the whole area."""
    shown, whole = [], []
    for sides in surfaces:
        radii = mesh.origin[0] + mesh.points[mesh.side_ends(sides), 0].mean(axis=1)
        normals = 2 * np.pi * radii[:, None] * mesh.outward_normals(sides)
        shown.append(abs(normals[:, 1].sum()))
        whole.append(norm(normals).sum())
    return min(shown), max(whole)


def _length_range(mesh: Mesh, surfaces: list[Ints], count: int) -> tuple[float, float]:
    """In metres, for so many flanks. `surfaces` has the sides of the inside, then those of the outside.

    A balcony or a partition is no flank. Its two faces cancel where normals are summed, or ends are subtracted.
    """
    lengths = [float(mesh.side_lengths(sides).sum()) for sides in surfaces]
    ends = _cut_ends(mesh, surfaces)
    if not ends:
        return _least_round(mesh, surfaces, np.zeros(2)), max(lengths)
    if len(ends) != 2:
        return 0.0, max(lengths)

    steps = ends[1].points - ends[0].points  # from end to end, inside and outside
    thickness = max(end.thickness for end in ends)
    # At a half partition or a stepped frame the faces are askew, and the other end tells how the flank lies.
    normals = [end.normals[0] for end in ends if abs(end.alignment) > _PARALLEL]
    if not normals:
        return 0.0, max(lengths)
    turn = float(normals[0] @ normals[-1])
    if turn < -_PARALLEL:
        return _least_round(mesh, surfaces, norm(steps)), max(lengths)
    if turn > _PARALLEL:
        normal = (normals[0] + normals[-1]) / norm(normals[0] + normals[-1])
        least = min(_width_in_line(mesh, sides, ends, normal) for sides in surfaces)
        most = (np.abs(cross(steps, normal)) + np.abs(steps @ normal)).max()
    else:
        # The two legs of a corner, each from its end to where the faces' lines meet.
        legs = np.abs(steps @ np.transpose(normals)).sum(axis=1) / abs(cross(normals[0], normals[1]))
        least = min(*legs, *lengths) - thickness
        most = legs.max() + thickness
    # More flanks than ends lie between those, in directions that are not known.
    is_known = count <= len(normals) == len(ends)
    return float(least), float(most if is_known else max(most, *lengths))


def _width_in_line(mesh: Mesh, sides: Ints, ends: list[_CutEnd], normal: Floats) -> float:
    """Metres that a surface shows along the `normal` of two flanks in line, without the far end of a partition."""
    levels = np.array([end.points for end in ends]) @ normal
    reach = max(end.thickness for end in ends)
    heights = mesh.points[mesh.side_ends(sides)].mean(axis=1) @ normal
    is_near = (levels.min() - reach <= heights) & (heights <= levels.max() + reach)
    return float(abs(mesh.outward_normals(sides[is_near]).sum(axis=0) @ normal))


def _least_round(mesh: Mesh, surfaces: list[Ints], openings: Floats) -> float:
    """Metres of flanks that go round a room, each surface with an opening of so many metres."""
    hulls = [shapely.LineString(mesh.points[mesh.side_ends(sides).ravel()]).convex_hull for sides in surfaces]
    return (1 - _PARTITIONS) * float((shapely.length(hulls) - openings).min())


def _cut_ends(mesh: Mesh, surfaces: list[Ints]) -> list[_CutEnd]:
    """The runs of the outline, of any length, that lead from the inside surface to the outside one."""
    others = mesh.side_ends(np.setdiff1d(mesh.outline, np.concatenate(surfaces)))
    run = components(len(mesh.points), others[:, 0], others[:, 1])
    vertices = [mesh.side_ends(sides).ravel() for sides in surfaces]
    ends = []
    for number in np.intersect1d(run[vertices[0]], run[vertices[1]]):
        points, normals = np.zeros((2, 2, 2))
        for index, (sides, own) in enumerate(zip(surfaces, vertices)):
            first = np.flatnonzero(run[own] == number)[:1]
            points[index] = mesh.points[own[first[0]]]
            normals[index] = mesh.outward_normals(sides[first // 2])[0]
        ends.append(_CutEnd(points, normals / norm(normals)[:, None] * [[1], [-1]]))
    return ends

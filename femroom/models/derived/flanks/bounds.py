"""Bounds on what a bridge's flanks may add up to, where their lengths cannot be measured: at a frame, a bay or soil."""

import numpy as np
import shapely

from femroom.arrays import Floats, Ints
from femroom.case.resolved import Section
from femroom.geometry.layout import SNAP
from femroom.geometry.plane import cross, dot, norm
from femroom.mesh.outline import outline_sides
from femroom.mesh.triangles import Mesh
from femroom.models.derived.flanks.ends import End

_MARGIN = 0.02  # of a length: joints, and lengths that were typed in round numbers
_PARALLEL = np.cos(np.radians(20))  # faces that turn by less have no corner that can be placed
_DEEPEST_REVEAL = 0.5  # m


def bound_warnings(case: Section, mesh: Mesh, ends: list[End], sizes: list[float]) -> list[str]:
    """A warning if flanks of these sizes, with the frame, are shorter or longer than any dimensions would make them.

    The bridge has two environments, and the drawing breaks off between them at the `ends`.
    """
    bridge = case.bridge
    assert bridge is not None
    if bridge.frame_width:
        sizes = [*sizes, bridge.frame_width]
    surfaces = [outline_sides(mesh, case.tags_of(names)) for names in (bridge.inside, bridge.outside)]
    if not sizes or not all(map(len, surfaces)):
        return []
    normals = [_measured_normals(mesh, sides, case.axisymmetric) for sides in surfaces]
    wholes = [float(norm(each).sum()) for each in normals]
    if case.axisymmetric:  # from what shows along the axis
        least = min(abs(each[:, 1].sum()) for each in normals)
        most = max(wholes)
    else:
        least, most = _length_range(mesh, surfaces, wholes, ends, len(sizes))
    total = sum(sizes)
    ranges = [(least, most)]
    if not bridge.frame_width:  # which is projected; but a bay or a curved wall is measured along its whole surface
        ranges += [(whole, whole) for whole in wholes]
    if any((1 - _MARGIN) * low <= total <= (1 + _MARGIN) * high for low, high in ranges):
        return []

    def shown(size: float) -> str:
        return f"{size:.4g} m²" if case.axisymmetric else f"{size / case.unit:.5g} {case.length_unit}"

    subject = "with frame_width they" if bridge.frame_width else "they"
    if total < least:
        measure = f"at least {shown(least)}"
        fix = "Add the flank that is missing, or correct a length"
    else:
        measure = f"at most {shown(most)}"
        fix = "Give each only the length that is drawn"
    return [
        f"bridge.flanks: {subject} add up to {shown(total)}, but the drawing measures {measure}, inside or outside. "
        f"The difference counts as part of the bridge. {fix}."
    ]


def _measured_normals(mesh: Mesh, sides: Ints, axisymmetric: bool) -> Floats:
    """(s, 2): outward, each as long as its side in metres, or about an axis as its ring's area in m²."""
    radii = mesh.origin[0] + mesh.points[mesh.side_ends(sides), 0].mean(axis=1, keepdims=True)
    return np.asarray(mesh.outward_normals(sides) * (2 * np.pi * radii if axisymmetric else 1.0))


def _length_range(
    mesh: Mesh, surfaces: list[Ints], lengths: list[float], ends: list[End], count: int
) -> tuple[float, float]:
    """In metres, for so many flanks. `surfaces` has the sides of the inside and of the outside, of these `lengths`.

    A balcony or a partition is no flank. Its two faces cancel where normals are summed, or ends are subtracted.
    """
    if not ends:
        return _least_round(mesh, surfaces), max(lengths)
    if len(ends) != 2:
        return 0.0, max(lengths)

    steps = ends[1].points - ends[0].points  # from end to end, inside and outside
    # At a half partition or a stepped frame the faces are askew, and the other end tells how the flank lies.
    normals = [end.normals[0] for end in ends if abs(dot(*end.normals)) > _PARALLEL]
    if not normals:
        return 0.0, max(lengths)
    turn = float(normals[0] @ normals[-1])
    if turn < -_PARALLEL:
        return _least_round(mesh, surfaces), max(lengths)
    if turn > _PARALLEL:
        normal = (normals[0] + normals[-1]) / norm(normals[0] + normals[-1])
        least = min(_width_in_line(mesh, sides, ends, normal) for sides in surfaces)
        most = np.abs(cross(steps, normal)).max()
    else:
        # The two legs of a corner, each from its end to where the faces' lines meet.
        legs = np.abs(steps @ np.transpose(normals)).sum(axis=1) / abs(cross(normals[0], normals[1]))
        # A pane's faces are set back from those of its wall, by which it is measured.
        reveal = min(abs(_thickness(ends[0]) - _thickness(ends[1])), _DEEPEST_REVEAL)
        least = min(*legs, *lengths) - reveal
        most = legs.max() + reveal
    # More flanks than ends lie between those, in directions that are not known.
    is_known = count <= len(normals)
    return float(least), float(most if is_known else max(most, *lengths))


def _thickness(end: End) -> float:
    """Metres between its two faces. 0 unless they lie back to back, as a wall's do and a floor and the ground don't."""
    return end.thickness if dot(*end.normals) < -_PARALLEL else 0.0


def _width_in_line(mesh: Mesh, sides: Ints, ends: list[End], normal: Floats) -> float:
    """Metres that a surface shows along the `normal` of two flanks in line, without the far end of a partition."""
    levels = np.array([end.points for end in ends]) @ normal
    reach = max(map(_thickness, ends))
    heights = (mesh.origin + mesh.points[mesh.side_ends(sides)].mean(axis=1)) @ normal
    is_near = (levels.min() - reach <= heights) & (heights <= levels.max() + reach)
    return float(abs(mesh.outward_normals(sides[is_near]).sum(axis=0) @ normal))


def _least_round(mesh: Mesh, surfaces: list[Ints]) -> float:
    """Metres of flanks that go round a room: the part of the inner surface that lies on its convex hull."""
    hulls = [shapely.LineString(mesh.points[mesh.side_ends(sides).ravel()]).convex_hull for sides in surfaces]
    inner = int(shapely.length(hulls).argmin())
    middles = shapely.points(mesh.points[mesh.side_ends(surfaces[inner])].mean(axis=1))
    is_on_hull = shapely.dwithin(hulls[inner].boundary, middles, SNAP * mesh.extent)
    return float(mesh.side_lengths(surfaces[inner][is_on_hull]).sum())

"""What an entity is by the outline that it forms with others: level or tilted, and a bold line or a band."""

from collections import defaultdict
from collections.abc import Iterable
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from femroom.arrays import Floats, components
from femroom.geometry.plane import norm

_NOISE = 1e-3  # a rise in z, or a distance from a plane, over the size; it changes a length by under a millionth
_STEEPEST_NOISE = 0.02  # of a small part's own size, however large the drawing around it
_BOLDEST = 0.005  # of an outline's diagonal: a pen's width is less, and a tube's wall more
_DECIMALS = 6  # that the coarsest exporters write
_CURVES = {"LINE", "ARC", "ELLIPSE", "SPLINE", "LWPOLYLINE", "POLYLINE"}


class Slant(Enum):
    LEVEL = auto()
    TILTED = auto()
    """In one plane that is not level, and so no part of the section."""
    UNEVEN = auto()
    """In no one plane, as where an end has snapped to something at another height."""


class Role(NamedTuple):
    slant: Slant = Slant.LEVEL
    is_bold: bool = False
    """It is part of a closed outline, and its width is that of a pen."""


def roles_of(entities: Iterable[Any]) -> dict[Any, Role]:
    """For the curves among the entities of one block. Those that are plain are left out."""
    layers = defaultdict(list)
    for entity in entities:
        if entity.dxftype() in _CURVES and not _is_mesh(entity):
            layers[entity.dxf.layer.casefold()].append(entity)
    roles: dict[Any, Role] = {}
    for curves in layers.values():
        if any(_width(curve) or _rises(curve) for curve in curves):
            roles |= _layer_roles(curves)
    return roles


def _is_mesh(entity: Any) -> bool:
    return entity.dxftype() == "POLYLINE" and not (entity.is_2d_polyline or entity.is_3d_polyline)


def has_plane(entity: Any) -> bool:
    """Whether its points are given in a plane of its own, and not in space."""
    kind = entity.dxftype()
    return kind not in ("LINE", "SPLINE") and not (kind == "POLYLINE" and entity.is_3d_polyline)


def _points(curve: Any) -> Floats:
    """(n, 3): some that show where a curve runs, from its start to its end."""
    from ezdxf.path import make_path

    if curve.dxftype() == "LINE":
        return np.array([curve.dxf.start.xyz, curve.dxf.end.xyz])
    if curve.dxftype() == "SPLINE":
        points = list(curve.control_points) or list(curve.fit_points)
    else:
        points = [vertex.xyz for vertex in make_path(curve).control_vertices()]
    return np.array(points, dtype=float).reshape(-1, 3)


def _rises(curve: Any) -> bool:
    """Whether its points are given in space, and differ in height."""
    if curve.dxftype() == "LINE":  # by far the most common, so it is spared an array
        return bool(curve.dxf.start.z != curve.dxf.end.z)
    return not has_plane(curve) and len(set(_points(curve)[:, 2])) > 1


def _width(curve: Any) -> float:
    """The greatest of a polyline's widths. 0 for any other curve."""
    if curve.dxftype() == "LWPOLYLINE":
        widths = [curve.dxf.const_width] if curve.dxf.const_width else np.ravel(curve.get_points("se")).tolist()
    elif curve.dxftype() == "POLYLINE" and curve.is_2d_polyline:
        widths = [curve.dxf.default_start_width, curve.dxf.default_end_width]
        widths += [width for vertex in curve.vertices for width in (vertex.dxf.start_width, vertex.dxf.end_width)]
    else:
        return 0.0
    return float(max(map(abs, widths), default=0.0))


def _layer_roles(curves: list[Any]) -> dict[Any, Role]:
    """Curves whose ends meet in plan are one outline, and are judged together."""
    points = {curve: found for curve in curves if len(found := _points(curve))}
    if not points:
        return {}
    ends = np.array([each[[0, -1], :2] for each in points.values()]).reshape(-1, 2).round(_DECIMALS)
    corners = np.unique(ends, axis=0, return_inverse=True)[1].reshape(-1, 2)
    numbers = components(corners.max() + 1, corners[:, 0], corners[:, 1])
    is_open = np.bincount(numbers, np.bincount(corners.ravel()) == 1) > 0
    outlines = defaultdict(list)
    for curve, number in zip(points, numbers[corners[:, 0]].tolist()):
        outlines[number].append(curve)
    size = _diagonal(np.concatenate(list(points.values())))

    slants = {}
    pens: dict[float, float] = defaultdict(float)  # by width: the diagonal of the largest outline that has it
    for number, members in outlines.items():
        together = np.concatenate([points[curve] for curve in members])
        slant = _slant(together, size)
        for curve in members:
            slants[curve] = slant if slant is not Slant.UNEVEN or _rises(curve) else Slant.LEVEL
            if not is_open[number]:
                pens[_width(curve)] = max(pens[_width(curve)], _diagonal(together))
    return {
        curve: Role(slants[curve], is_bold=not is_open[number] and _width(curve) < _BOLDEST * pens[_width(curve)])
        for number, members in outlines.items()
        for curve in members
    }


def _diagonal(points: Floats) -> float:
    return float(norm(np.ptp(points[:, :2], axis=0)))


def _slant(points: Floats, size: float) -> Slant:
    """Of points (n, 3). A rise counts beside their own extent, or the `size` of all that they are drawn with."""
    rise = np.ptp(points[:, 2])
    if rise <= min(_NOISE * size, _STEEPEST_NOISE * _diagonal(points)):
        return Slant.LEVEL
    spreads = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    return Slant.TILTED if len(spreads) < 3 or spreads[2] <= _NOISE * rise else Slant.UNEVEN

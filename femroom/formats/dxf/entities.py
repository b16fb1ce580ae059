"""The figures that each kind of DXF entity shows, and the remarks on those that cannot be read as they are meant."""

import math
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any

import numpy as np

from femroom.arrays import Floats
from femroom.errors import CaseError
from femroom.formats.dxf.layers import Remark, Treatment
from femroom.formats.dxf.outlines import Role, Slant, has_plane
from femroom.geometry.bands import band_of
from femroom.geometry.curves import Curve, Figure, Fill, HatchStyle, Polyline, Spline
from femroom.geometry.plane import norm

NOTES = {
    "TEXT", "MTEXT", "RTEXT", "ARCALIGNEDTEXT", "ATTDEF", "ATTRIB", "ACAD_TABLE", "TOLERANCE",
    "DIMENSION", "ARC_DIMENSION", "LARGE_RADIAL_DIMENSION", "LEADER", "MLEADER", "MULTILEADER",
    "POINT", "VIEWPORT", "LIGHT",
}  # fmt: skip
"""Entities that are never a part of the body. Any other that is not read gets a remark."""
FURTHEST = 1e13  # beyond this a coordinate has no digits left for a detail
_HIGHEST_DEGREE = 25
_MOST_FIT_POINTS = 2000  # of a spline that has no control points: ezdxf finds them with a full matrix
_EXTERNAL, _TEXT_BOX, _OUTERMOST = 1, 8, 16  # flags of a hatch's path
_SPLINE_FRAME = 16  # the flag of a vertex that is off its polyline
_HATCH_STYLES = {1: (HatchStyle.OUTER, _EXTERNAL | _OUTERMOST), 2: (HatchStyle.IGNORE, _EXTERNAL)}
"""By their numbers in a file, with the flags of the paths that they use. Any other is normal, and uses all."""
_FROM_BEHIND = np.array([[-1.0, 0.0], [0.0, 1.0], [0.0, 0.0]])


def read_entity(entity: Any, widths: bool | None, role: Role) -> tuple[list[Figure], list[Remark]]:
    """What an entity other than an INSERT shows, in the coordinates of its block; and what to say of it.

    `widths` is as in `read_dxf`. `role` is the one that the entity has in its outline.
    """
    kind = entity.dxftype()
    if kind == "WIPEOUT":
        return [], [remark_on(entity, kind, Treatment.NO_MASK)]
    if kind not in _READERS:
        return [], [remark_on(entity, kind)]
    if kind == "POLYLINE" and not (entity.is_2d_polyline or entity.is_3d_polyline):
        return [], [remark_on(entity, "POLYLINE mesh")]
    if role.slant is Slant.TILTED or (has_plane(entity) and not is_flat(entity)):
        return [], [remark_on(entity, f"tilted {kind}")]
    figures: list[Figure] = list(_READERS[kind](entity))
    remarks = [remark_on(entity, kind, Treatment.FLATTENED)] if role.slant is Slant.UNEVEN else []
    if kind.endswith("POLYLINE") and figures and isinstance(line := figures[0], Polyline):
        figures, treatment = _with_widths(entity, line, widths if has_plane(entity) else False, role)
        remarks += [remark_on(entity, f"wide {kind}", treatment)] if treatment else []
    if has_plane(entity) and kind != "ELLIPSE" and entity.dxf.extrusion.z < 0:  # an ellipse has the block's coordinates
        figures = [figure.mapped(_FROM_BEHIND) for figure in figures]
    return figures, remarks


def is_flat(entity: Any) -> bool:
    """Whether the plane of an entity that has one is parallel to the x-y plane."""
    x, y, z = entity.dxf.extrusion.xyz
    return bool(math.hypot(x, y) <= 1e-6 * abs(z))


def remark_on(entity: Any, kind: str, treatment: Treatment = Treatment.LEFT_OUT) -> Remark:
    try:
        points = xy(_landmarks(entity))
    except Exception:  # ezdxf cannot measure every entity, and the handle still finds it
        points = xy([])
    return Remark(kind, treatment, points if (np.abs(points) < FURTHEST).all() else xy([]), entity.dxf.handle)


def _landmarks(entity: Any) -> list[Any]:
    """The corners of an entity's bounding box, or else the point that it starts from."""
    from ezdxf import bbox

    if entity.dxftype() == "INSERT":
        return [entity.ocs().to_wcs(entity.dxf.insert)]
    if hasattr(entity, "xtags"):  # a type that ezdxf does not know
        return [tag.value for tag in entity.xtags if tag.code == 10][:1]
    if (box := bbox.extents([entity], fast=True)).has_data:
        return list(box.rect_vertices())
    return [entity.dxf.get(name) for name in ("start", "insert") if entity.dxf.hasattr(name)]


def xy(points: Iterable[Any]) -> Floats:
    """(n, 2), from points that may have more numbers."""
    return np.array([(point[0], point[1]) for point in points], dtype=float).reshape(-1, 2)


def _line(start: Any, end: Any) -> list[Polyline]:
    return [Polyline(np.array([(start.x, start.y), (end.x, end.y)]), np.zeros(1))]


def _polyline(points: Iterable[Any], bulges: Iterable[float] = (), is_closed: bool = False) -> list[Polyline]:
    """One polyline, or none if there are too few points."""
    corners = xy(points)
    bends = np.array(list(bulges) or np.zeros(len(corners)), dtype=float)
    if len(corners) < 2:
        return []
    if not np.abs(bends).max() < FURTHEST:
        raise ValueError("a bulge is infinite or huge")
    return [Polyline(np.vstack([corners, corners[:1]]), bends) if is_closed else Polyline(corners, bends[:-1])]


def _vertices(entity: Any) -> list[tuple[float, ...]]:
    """A polyline's rows of x, y, the widths at the start and at the end of the edge that follows, and its bulge."""
    if entity.dxftype() == "LWPOLYLINE":
        width = entity.dxf.const_width
        return [(x, y, width or start, width or end, bulge) for x, y, start, end, bulge in entity]
    start = entity.dxf.default_start_width
    end = entity.dxf.default_end_width
    return [
        (*each.location.vec2, each.get("start_width", start), each.get("end_width", end), each.bulge)
        for each in (vertex.dxf for vertex in entity.vertices)
        if not each.flags & _SPLINE_FRAME
    ]


def _centre_line(entity: Any) -> list[Polyline]:
    vertices = _vertices(entity)
    return _polyline(vertices, [vertex[4] for vertex in vertices], entity.is_closed)


def _with_widths(entity: Any, line: Polyline, widths: bool | None, role: Role) -> tuple[list[Figure], Treatment | None]:
    """What a polyline with this centre line shows; and how its width is taken, where the case leaves that open."""
    sizes = np.abs([vertex[2:4] for vertex in _vertices(entity)[: len(line.bulges)]])
    if widths is False or not sizes.any():
        return [line.in_quarters()], None
    if widths:
        return band_of(line, sizes), None
    if role.is_bold:
        return [line.in_quarters()], Treatment.BOLD
    return band_of(line, sizes), Treatment.BAND


@lru_cache(maxsize=256)  # a drawing repeats a few angles
def _unit_arc(start: float, end: float) -> Polyline | None:
    """On the unit circle, counter-clockwise between two angles in radians. None if it has no length."""
    span = (end - start) % (2 * np.pi)
    if min(span, 2 * np.pi - span) < 1e-9:
        span = 2 * np.pi if abs(end - start) > 1 else 0.0
    count = math.ceil(span * 2 / np.pi - 1e-6)
    if count < 1:
        return None
    angles = start + np.arange(count + 1) * (span / count)
    return Polyline(np.column_stack([np.cos(angles), np.sin(angles)]), np.full(count, math.tan(span / count / 4)))


def _conic(centre: Any, first: Any, second: Any, start: float, end: float, is_forward: bool = True) -> list[Curve]:
    """centre + first·cos t + second·sin t, with t rising from `start` to `end` in radians; or the same backward."""
    line = _unit_arc(start, end)
    if line is None or not (first[0] or first[1]):
        return []
    return [(line if is_forward else line.reversed()).mapped(xy([first, second, centre]))]


def _arc(centre: Any, radius: float, start: float = 0, end: float = 360, is_forward: bool = True) -> list[Curve]:
    return _conic(centre, (abs(radius), 0), (0, abs(radius)), math.radians(start), math.radians(end), is_forward)


def _ellipse(entity: Any) -> list[Curve]:
    dxf = entity.dxf
    minor = dxf.major_axis.orthogonal() * dxf.ratio * float(np.sign(dxf.extrusion.z))
    end = dxf.end_param + 2 * np.pi if dxf.end_param == dxf.start_param else dxf.end_param
    return _conic(dxf.center, dxf.major_axis, minor, dxf.start_param, end)


def _spline(entity: Any, is_closed: bool) -> list[Curve]:
    """From a SPLINE or a hatch's edge. One that has only fit points gets the curve that CAD programs draw."""
    if len(entity.control_points) < 2 and len(entity.fit_points) < 2:
        return []
    if not len(entity.control_points):
        if len(entity.fit_points) > _MOST_FIT_POINTS:
            raise CaseError(f"a spline has more than {_MOST_FIT_POINTS:,} fit points. Convert it to a polyline.")
        if is_closed:
            return _periodic_spline(xy(entity.fit_points))
    curve = entity.construction_tool()
    points, knots = xy(curve.control_points), np.array(curve.knots(), dtype=float)
    weights = np.array(curve.weights() or np.ones(len(points)), dtype=float)
    degree = len(knots) - len(points) - 1
    is_sound = 0 < degree <= _HIGHEST_DEGREE and (weights > 0).all() and (np.diff(knots) >= 0).all()
    if not (is_sound and knots[degree] < knots[-degree - 1] < FURTHEST):
        raise ValueError("a spline has impossible knots or weights")
    return [Spline(knots, np.column_stack([points * weights[:, None], weights]))]


def _periodic_spline(points: Floats) -> list[Curve]:
    """The closed cubic through fit points that is smooth all round, with the chords' lengths as its parameter."""
    from scipy.interpolate import make_interp_spline

    chords = norm(np.roll(points, -1, axis=0) - points)
    is_distinct = chords > 1e-9 * chords.sum()
    if is_distinct.sum() < 3:
        return [*_polyline(points)]
    ring = np.vstack([points[is_distinct], points[is_distinct][:1]])
    curve = make_interp_spline(np.append(0, np.cumsum(chords[is_distinct])), ring, k=3, bc_type="periodic")
    return [Spline(np.asarray(curve.t, dtype=float), np.column_stack([curve.c, np.ones(len(curve.c))]))]


def _solid(entity: Any) -> list[Figure]:
    return [Fill([[line]]) for line in _polyline(entity.vertices(), is_closed=True)]


def _hatch(entity: Any, style_number: int) -> list[Figure]:
    style, used = _HATCH_STYLES.get(style_number, (HatchStyle.NORMAL, None))
    loops = []
    flagged = []
    for path in entity.paths:
        if not path.path_type_flags & _TEXT_BOX and (loop := _hatch_loop(path)):
            loops.append(loop)
            flagged.append(used is None or bool(path.path_type_flags & used))
    return [Fill(loops, style, flagged)] if loops else []


def _multipolygon(entity: Any) -> list[Figure]:
    """An MPOLYGON has no style, and its paths count from an offset."""
    shift = np.vstack([np.eye(2), xy([entity.dxf.offset_vector])])
    return [figure.mapped(shift) for figure in _hatch(entity, 0)]


def _hatch_loop(path: Any) -> list[Curve]:
    if hasattr(path, "edges"):
        return [curve for edge in path.edges for curve in _hatch_edge(edge)]
    return [line.in_quarters() for line in _polyline(path.vertices, [each[2] for each in path.vertices], True)]


def _hatch_edge(edge: Any) -> list[Curve]:
    """ezdxf gives the angles of every arc counter-clockwise, and says apart which way it runs."""
    match edge.type.name:
        case "LINE":
            return [*_line(edge.start, edge.end)]
        case "ARC":
            return _arc(edge.center, edge.radius, edge.start_angle, edge.end_angle, edge.ccw)
        case "ELLIPSE":
            start = edge.start_param
            end = edge.end_param
            if abs(end - start) < 1e-9 and abs(edge.end_angle - edge.start_angle) > 180:
                end += 2 * np.pi
            return _conic(edge.center, edge.major_axis, edge.major_axis.orthogonal() * edge.ratio, start, end, edge.ccw)
    return _spline(edge, bool(edge.periodic))


_READERS: dict[str, Callable[[Any], Iterable[Figure]]] = {
    "LINE": lambda entity: _line(entity.dxf.start, entity.dxf.end),
    "ARC": lambda entity: _arc(entity.dxf.center, entity.dxf.radius, entity.dxf.start_angle, entity.dxf.end_angle),
    "CIRCLE": lambda entity: _arc(entity.dxf.center, entity.dxf.radius),
    "LWPOLYLINE": _centre_line,
    "POLYLINE": _centre_line,
    "ELLIPSE": _ellipse,
    "SPLINE": lambda entity: _spline(entity, bool(entity.dxf.flags & (entity.CLOSED | entity.PERIODIC))),
    "HATCH": lambda entity: _hatch(entity, entity.dxf.hatch_style),
    "MPOLYGON": _multipolygon,
    "SOLID": _solid,
    "TRACE": _solid,
}
"""For each kind of entity, a function that gives its figures in the coordinates of its own plane."""

"""The temperature fields as data for viewer.js, bounded in size whatever the mesh."""

import base64
from datetime import timedelta
from typing import Any

import numpy as np
from matplotlib.colors import to_hex
from numpy.typing import ArrayLike

from femroom.arrays import NONE, Floats, Ints, even_pick
from femroom.case.resolved import Section, Wall
from femroom.fem.field import Geometry, SectionField, WallField
from femroom.fem.space import lagrange
from femroom.mesh.line import LineMesh
from femroom.output.colours import part_colours
from femroom.output.plots.comfort import OPERATIVE_COLOURS, ComfortMap, comfort_maps, operative_bands
from femroom.output.plots.section_view import MeshView
from femroom.output.plots.style import TEMPERATURE_COLOURS, roundest, temperature_bands
from femroom.output.text.numbers import duration
from femroom.result import Result

_MOST_VALUES = 500_000  # over all frames, at two bytes each
# A finer mesh is sampled on a grid, since the page holds its indices in two bytes each.
_MOST_UNKNOWNS = 45_000
_MOST_CELLS = 30_000
_GRID_POINTS_IN_BODY = 25_000
_MOST_GRID_POINTS = 400_000  # within and around a slender body
_MOST_WALL_POINTS = 3000
_MOST_OUTLINE_SEGMENTS = 15_000
_MOST_TICKS = 9  # fit under the picture on a telephone
_LEVELS = 2**16 - 1  # the steps between the lowest and the highest temperature, in two bytes
_BAND_DECIMALS = 9  # so that the edge of a band reads 0.3, and not 0.30000000000000004
_READING_DIGITS = 4  # of the span of temperatures, in a reading under the pointer
_MOST_DECIMALS = 6


def field_data(result: Result, with_comfort: bool = True) -> dict[str, Any] | None:
    """None for a result with no field. The frames are the snapshots, then the steady state."""
    last = result.field
    if last is None:
        return None
    fields: list[Any] = [*result.snapshots]  # of the same class as the last
    if not fields or fields[-1].time != last.time:
        fields.append(last)
    shape, values = _wall(result, fields) if isinstance(last, WallField) else _section(fields)
    kept = even_pick(len(fields), _MOST_VALUES // len(values[0]))
    temperatures = np.array([values[index] for index in kept])
    low = float(temperatures.min())
    high = float(temperatures.max())
    step = (high - low) / _LEVELS or 1.0
    bands = np.round(temperature_bands(low, high), _BAND_DECIMALS)
    colours = TEMPERATURE_COLOURS(np.linspace(0, 1, len(bands) - 1) if len(bands) > 2 else [0.5])
    times = [fields[index].time for index in kept]
    maps = comfort_maps(result, times) if with_comfort else []
    if maps:
        shape["comfort"] = _comfort(result, maps, np.array(shape["origin"]))
    return shape | {
        "unit": result.case.length_unit,
        "metres": result.resolved.unit,
        "times": times,
        "labels": [_label(time, result) for time in times],
        "frames": [_packed(np.rint((frame - low) / step), "<u2") for frame in temperatures],
        "low": low,
        "step": step,
        "decimals": _decimals(high - low),
        "bands": bands.tolist(),
        "ticks": roundest(bands, _MOST_TICKS).tolist(),
        "colours": [to_hex(colour) for colour in colours],
    }


def _decimals(span: float) -> int:
    """Those of a reading, in a field whose temperatures span so many kelvin."""
    if span == 0:
        return _MOST_DECIMALS
    return int(np.clip(_READING_DIGITS - 1 - np.floor(np.log10(span)), 0, _MOST_DECIMALS))


def _comfort(result: Result, maps: list[ComfortMap], origin: Floats) -> dict[str, Any]:
    """Lengths are from the section's `origin`. Level 0 of a frame is off the map."""
    assert isinstance(result.resolved, Section)
    bands = np.round(operative_bands(maps), _BAND_DECIMALS)
    low = min(float(np.nanmin(each.values)) for each in maps)
    high = max(float(np.nanmax(each.values)) for each in maps)
    step = (high - low) / (_LEVELS - 1) or 1.0
    return {
        "maps": [
            {
                "box": [each.x[0] - origin[0], each.y[0] - origin[1], np.ptp(each.x), np.ptp(each.y)],
                "columns": len(each.x),
                "rows": len(each.y),
                "border": None if each.border is None else (each.border - origin).tolist(),
                "frames": [_packed(np.nan_to_num(np.rint((frame - low) / step) + 1), "<u2") for frame in each.values],
            }
            for each in maps
        ],
        "low": low,
        "step": step,
        "bands": bands.tolist(),
        "ticks": roundest(bands, _MOST_TICKS).tolist(),
        "colours": [to_hex(colour) for colour in OPERATIVE_COLOURS(np.linspace(0, 1, len(bands) - 1))],
        "occupants": [
            {"name": name, "point": (each.point - origin).tolist()} for name, each in result.resolved.occupants.items()
        ],
    }


def _label(time: float | None, result: Result) -> str:
    if time is None:
        return "steady state"
    if result.start is None:
        return f"after {duration(time)}"
    return f"{result.start + timedelta(seconds=time):%d %b %H:%M}, after {duration(time)}"


def _packed(array: ArrayLike, dtype: str) -> str:
    """Its bytes in base 64."""
    return base64.b64encode(np.asarray(array).astype(dtype).tobytes()).decode()


def _wall(result: Result, fields: list[WallField]) -> tuple[dict[str, Any], list[Floats]]:
    """The wall's points and layers, and each field's °C at those points."""
    profiles = [field.profile() for field in fields]
    x = profiles[0].distance
    geometry = fields[0].geometry
    mesh = geometry.mesh
    assert isinstance(mesh, LineMesh) and isinstance(result.resolved, Wall)
    fills = part_colours(result.resolved)
    starts = np.flatnonzero(np.diff(mesh.region, prepend=-1))
    kept = even_pick(len(x), _MOST_WALL_POINTS)
    layers = [
        {"name": geometry.region_names[region], "start": start, "end": end, "fill": fills[region]}
        for region, start, end in zip(mesh.region[starts], mesh.x[starts], [*mesh.x[starts[1:]], mesh.x[-1]])
    ]
    shape = {"kind": "wall", "x": _packed(x[kept], "<f8"), "layers": layers}
    return shape, [profile.temperature[kept] for profile in profiles]


def _section(fields: list[SectionField]) -> tuple[dict[str, Any], list[Floats]]:
    """The elements themselves, so that the page evaluates the same polynomials as `field.temperature`."""
    field = fields[0]
    mesh = field.geometry.triangles
    corner = mesh.points.min(axis=0)
    is_sampled = len(field.values) > _MOST_UNKNOWNS or len(mesh.cells) > _MOST_CELLS
    if is_sampled:
        points, cells, values = _on_a_grid(field.geometry, fields)
        order = 1
        dofs = bulges = None
    else:
        points = mesh.points
        cells = mesh.cells
        values = [frame.nodal for frame in fields]
        order = field.order
        dofs = field.dofs
        bulges = mesh.bulges
    curves = mesh.side_curves(np.concatenate([mesh.outline, mesh.interfaces])) - mesh.origin - corner
    if (curves.shape[1] - 1) * len(curves) > _MOST_OUTLINE_SEGMENTS:
        curves = curves[:_MOST_OUTLINE_SEGMENTS, [0, -1]]
    shape = {
        "kind": "section",
        "sampled": is_sampled,
        "origin": (mesh.origin + corner).tolist(),
        "extent": np.ptp(mesh.points, axis=0).tolist(),
        "points": _packed(points - corner, "<f8"),
        "cells": _packed(cells, "<u2"),
        "bulges": None if bulges is None else _packed(bulges, "<f4"),
        "dofs": None if dofs is None else _packed(dofs, "<u2"),
        "order": order,
        "nodes": np.rint(lagrange(2, order).nodes * order).astype(int).tolist(),
        "outline": _packed(np.stack([curves[:, :-1], curves[:, 1:]], axis=2), "<f4"),
    }
    close = None if is_sampled else MeshView(mesh).close_up
    if close is not None and close.window is not None:
        low, high = close.window - mesh.origin - corner
        shape["closeUp"] = [*low.tolist(), *(high - low).tolist()]
    return shape, values


def _on_a_grid(geometry: Geometry, fields: list[SectionField]) -> tuple[Floats, Ints, list[Floats]]:
    """Linear triangles between those points of a regular grid that are in the body."""
    mesh = geometry.triangles
    extent = np.ptp(mesh.points, axis=0)
    spacing = np.sqrt(max(mesh.area / _GRID_POINTS_IN_BODY, extent.prod() / _MOST_GRID_POINTS))
    counts = np.clip(extent / spacing, 2, _GRID_POINTS_IN_BODY // 2).astype(int)
    shares = np.stack(np.meshgrid(*(np.linspace(0, 1, count) for count in counts)), axis=-1)
    # One point of the mesh itself, so that even a body that slips between the grid's points has a value.
    points = np.vstack([mesh.points.min(axis=0) + shares.reshape(-1, 2) * extent, mesh.points[:1]])
    cells, local = geometry.locator.locate(mesh.origin + points)
    inside = np.flatnonzero(cells != NONE)[:_MOST_UNKNOWNS]
    number = np.full(len(points), NONE)
    number[inside] = np.arange(len(inside))
    grid = number[:-1].reshape(shares.shape[:2])
    lower = (grid[:-1, :-1], grid[:-1, 1:], grid[1:, :-1])
    upper = (grid[1:, 1:], grid[1:, :-1], grid[:-1, 1:])
    triangles = np.concatenate([np.stack(half, axis=-1).reshape(-1, 3) for half in (lower, upper)])
    values = [field.cell_temperature(cells[inside], local[inside, None])[:, 0] for field in fields]
    return points[inside], triangles[(triangles != NONE).all(axis=1)], values

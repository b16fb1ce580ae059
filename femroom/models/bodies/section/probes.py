"""Where a sensor lies on a section's mesh: at a point, or over a shape."""

from typing import NamedTuple

import numpy as np

from femroom.arrays import NONE, Floats, Ints
from femroom.case.resolved import Section, Sensor
from femroom.case.shapes import shape_of
from femroom.errors import CaseError
from femroom.fem.cover import cover
from femroom.fem.field import Geometry
from femroom.geometry.plane import norm
from femroom.geometry.rounding import Snapping
from femroom.geometry.shapes import show_point
from femroom.mesh.outline import outline_chords
from femroom.models.bodies.section.contacts import resistance_table

_DEGREE = 4  # of a rule over a shape: that of the highest elements. About an axis, the radius adds one
_LEAST_INSIDE = 1e-3  # of a shape; with less in the body it has missed
_ALL_INSIDE = 0.995  # of a shape; what is missing from that would be shown as 0 %
_BESIDE = 1e-10  # of the mesh's extent: clear of the rounding in an edge's place
_OFF_CIRCLE = 1e-3  # of a curved side's sag: about how far its parabola is off its circle
_AROUND = np.array([[1, 0.5], [-0.5, 1], [-1, -0.5], [0.5, -1]])  # four directions that few edges run along


class Probe(NamedTuple):
    """The p points that a sensor reads."""

    cells: Ints
    local: Floats
    """(p, 2): their reference coordinates."""
    weights: Floats
    """(p,): they add up to the share of the sensor that is in the body."""


def locate_sensor(case: Section, geometry: Geometry, snapping: Snapping, sensor: Sensor) -> Probe:
    """Refuses one that is outside the body."""
    mesh = geometry.triangles
    if sensor.point is not None:
        point = np.array(sensor.point, dtype=float)
        probe = _at_point(geometry, snapping, point)
    else:
        shape = shape_of(sensor, case.unit)
        point = shape.ring.mean(axis=0)
        probe = Probe(*cover(geometry.locator, shape, _DEGREE + 1 if case.axisymmetric else _DEGREE))
    if probe.weights.sum() < _LEAST_INSIDE:
        low = show_point(mesh.origin + mesh.points.min(axis=0), case.unit)
        high = show_point(mesh.origin + mesh.points.max(axis=0), case.unit)
        raise CaseError(
            f"{show_point(point, case.unit)} is outside the body, or in a hole. "
            f"Move it into the body, which lies between {low} and {high}.",
            key=sensor.key,
        )
    return probe


def _at_point(geometry: Geometry, snapping: Snapping, point: Floats) -> Probe:
    """A point that misses a sloped face by its rounding alone is put on that face."""
    cells, local = geometry.locator.locate(point[None])
    if cells[0] == NONE:
        mesh = geometry.triangles
        snapped = snapping.onto_surface(outline_chords(mesh), mesh.extent, point)
        cells, local = geometry.locator.locate(snapped[None])
    return Probe(cells, local, np.where(cells == NONE, 0.0, 1.0))


def sensor_warnings(case: Section, geometry: Geometry, sensor: Sensor, probe: Probe) -> list[str]:
    """Where a sensor does not read quite what it seems to."""
    if sensor.point is None:
        is_sphere = case.axisymmetric and sensor.circle is not None and sensor.circle[0] == 0
        drawn = 0.5 if is_sphere else 1.0  # a circle on the axis is meant to be half outside
        share = probe.weights.sum()
        if share >= _ALL_INSIDE * drawn:
            return []
        return [f"{sensor.key}: only {share:.0%} of it is in the body, and its mean is over that part."]

    warnings = []
    mesh = geometry.triangles
    point = np.array(sensor.point, dtype=float)
    cell = probe.cells[0]
    miss = norm(mesh.origin + mesh.positions(probe.cells, probe.local) - point).item()
    if miss > geometry.locator.slack[cell]:
        distance = f"{miss / case.unit:.2g} {case.length_unit}"
        warnings.append(f"{sensor.key}: it lies {distance} outside a sloped face, and was snapped onto it.")
    if _is_on_contact(case, geometry, cell, point):
        region = case.regions[mesh.region[cell]].label
        warnings.append(
            f"{sensor.key}: it lies on a contact, where the temperature jumps, and reads one side of it. "
            f"Move it a little into {region}, or into the region across."
        )
    return warnings


def _is_on_contact(case: Section, geometry: Geometry, cell: int, point: Floats) -> bool:
    """Whether two regions with a resistance between them lie right around a point of this cell."""
    if not len(geometry.contacts):
        return False
    mesh = geometry.triangles
    reach = _BESIDE * mesh.extent + _OFF_CIRCLE * geometry.locator.sag[cell]
    around = geometry.locator.locate(point + reach * _AROUND)[0]
    regions = mesh.region[around[around != NONE]]
    return bool(resistance_table(case)[np.ix_(regions, regions)].any())

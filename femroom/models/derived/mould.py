"""The risk of mould at a thermal bridge, which ISO 13788 judges at a higher inside surface resistance than ψ."""

import dataclasses

import numpy as np

from femroom.case.formulas.signals import Constant, Formula, Value
from femroom.case.resolved import Boundary, Bridge, Section
from femroom.labels import Kind, Label
from femroom.models.derived.bridge import MOULD_HUMIDITY, bearable_humidity, temperature_factor
from femroom.models.surfaces import linear_radiation, surface_at
from femroom.result import Quantity, quantities

MOULD_RESISTANCE = 0.25
"""m²·K/W, for opaque surfaces. It stands for corners, furniture and curtains, and includes radiation."""
WINDOW_RESISTANCE = 0.13
"""m²·K/W, for windows and doors, in their corners too."""
_MOST_RESISTANCE = 1e30  # m²·K/W; keeps that of an insulated surface finite


def mould_case(case: Section) -> Section:
    """The steady bridge with the surface resistances for mould inside. The case itself, if it has those already."""
    assert case.bridge is not None
    changed = {}
    for name in case.bridge.inside:
        boundary = case.boundaries[name]
        h = _coefficient(case.bridge, boundary)
        is_plain = not (boundary.temperature or boundary.emissivity or boundary.convection or boundary.is_frame_surface)
        if not is_plain or h != boundary.coefficient:
            changed[name] = _with_plain_coefficient(boundary, h)
    if not changed:
        return case
    # Forward Euler's mesh is not graded, for the sake of its step. A steady case has no such reason.
    is_explicit = case.transient is not None and case.transient.scheme == "forward-euler"
    return dataclasses.replace(
        case,
        variant="mould",
        boundaries=case.boundaries | changed,
        mesh=dataclasses.replace(case.mesh, grading=case.mesh.grading or is_explicit),
        transient=None,
        sensors={},
        occupants={},
        zones={},
    )


def _coefficient(bridge: Bridge, boundary: Boundary) -> Value:
    """An inside boundary's h for mould, in W/(m²·K). Unless the case says otherwise, a lower one of its own stays."""
    chosen = bridge.mould_resistance
    if isinstance(chosen, dict):
        chosen = chosen.get(boundary.label)
    if chosen:
        return Constant(1 / chosen)
    is_window = boundary.is_frame_surface or bridge.frame_width is not None
    most = 1 / (WINDOW_RESISTANCE if is_window else MOULD_RESISTANCE)
    if boundary.temperature or boundary.convection:  # neither has a coefficient of its own
        return Constant(most)
    radiation = float(linear_radiation(boundary, np.zeros(2)))  # at the inside temperature, which is one number
    convection = boundary.coefficient
    if isinstance(convection, Formula):
        return Formula(convection.expression.capped(radiation, most))
    assert convection.constant is not None
    return Constant(min(convection.constant + radiation, most))


def _with_plain_coefficient(boundary: Boundary, h: Value) -> Boundary:
    """The boundary with its temperature as its ambient, and with `h` as its only way to that."""
    return dataclasses.replace(
        boundary,
        ambient=boundary.environment,
        h=h,
        temperature=None,
        resistance=None,
        resistance_names=frozenset(),
        is_frame_surface=False,
        convection=None,
        emissivity=None,
        enclosure=None,
        radiant=None,
        radiation="nonlinear",
    )


def mould_results(case: Section, results: dict[Label, Quantity]) -> dict[Label, Quantity]:
    """From a `mould_case` and the results of solving it."""
    assert case.bridge is not None
    inside, outside = case.bridge_temperatures
    coldest = results[Kind.COLDEST_TEMPERATURE.of()]
    lowest = {
        name: float(results[label]) for name in case.bridge.inside if (label := Kind.SURFACE_MIN.of(name)) in results
    }
    point = np.array([float(results[Kind.COLDEST_POSITION.of(axis)]) for axis in "xy"])
    surface = surface_at(case.boundaries[min(lowest, key=lowest.__getitem__)], point)
    return quantities(
        {
            Kind.MOULD_F_RSI.of(): temperature_factor(coldest, inside, outside),
            Kind.MOULD_HUMIDITY.of(): bearable_humidity(coldest, inside, MOULD_HUMIDITY),
            Kind.MOULD_TEMPERATURE.of(): (float(coldest), coldest.error),
            Kind.MOULD_RESISTANCE.of(): (min(surface.resistance(float(coldest)), _MOST_RESISTANCE), 0.0),
        }
    )

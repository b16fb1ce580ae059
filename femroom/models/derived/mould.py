"""The risk of mould at a thermal bridge, which ISO 13788 judges at a higher inside surface resistance than ψ."""

import dataclasses

import numpy as np

from femroom.case.formulas.signals import Constant, Formula, Value
from femroom.case.resolved import Boundary, Bridge, Section
from femroom.labels import Kind, Label
from femroom.models.assembly import Assembly
from femroom.models.bodies.section.body import SectionBody
from femroom.models.derived.bridge import MOULD_HUMIDITY, bearable_humidity, temperature_factor
from femroom.models.derived.findings import Derivation, Findings
from femroom.models.surfaces import linear_radiation, surface_at
from femroom.result import Quantity, quantities
from femroom.solvers.error.estimate import EstimatedSolution

MOULD_RESISTANCE = 0.25
"""m²·K/W, for opaque surfaces. It stands for corners, furniture and curtains, and includes radiation."""
WINDOW_RESISTANCE = 0.13
"""m²·K/W, for windows and doors, in their corners too."""
_BEFORE_MOULD = (Kind.U_FRAME, Kind.COUPLING, Kind.PSI, Kind.RING_COUPLING, Kind.CHI)  # in the list of results
_MOST_RESISTANCE = 1e30  # m²·K/W; keeps that of an insulated surface finite


def _derive(body: SectionBody, findings: Findings) -> None:
    """From a second solve, unless the case has the resistances for mould already."""
    if not findings.is_steady:
        return
    case = mould_case(body.listed_case)
    results = findings.results
    if case is not body.listed_case:
        # Only the boundaries' values differ, so it may start on the same mesh.
        estimate = findings.variants.solve(case, Assembly(case, {}, [body.under(case)]))
        results = quantities(estimate.results())
        findings.warnings += findings.variants.accuracy_warnings(case, _of_coldest_alone(body, estimate))
    findings.lead_with(_results(body, case, results))
    headlines = [body.label(kind) for kind in _BEFORE_MOULD]
    findings.lead_with({label: findings.results[label] for label in headlines if label in findings.results})


def _of_coldest_alone(body: SectionBody, estimate: EstimatedSolution) -> EstimatedSolution:
    """With the one reading that is reported, under the name that it is reported by."""
    coldest = body.label(Kind.COLDEST_TEMPERATURE)
    label = body.label(Kind.MOULD_TEMPERATURE)
    solution = dataclasses.replace(estimate.solution, readings={label: estimate.solution.readings[coldest]})
    return dataclasses.replace(estimate, solution=solution, errors={label: estimate.errors[coldest]})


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


def _results(body: SectionBody, case: Section, results: dict[Label, Quantity]) -> dict[Label, Quantity]:
    """From a body's `mould_case` and the results of solving it."""
    assert case.bridge is not None
    inside, *_, outside = case.bridge_temperatures.values()
    coldest = results[body.label(Kind.COLDEST_TEMPERATURE)]
    minima = {name: body.label(Kind.SURFACE_MIN, name) for name in case.bridge.inside}
    lowest = {name: float(results[label]) for name, label in minima.items() if label in results}
    boundary = case.boundaries[min(lowest, key=lowest.__getitem__)]
    point = np.array([float(results[body.label(Kind.COLDEST_POSITION, axis)]) for axis in "xy"])
    resistance = min(surface_at(boundary, point).resistance(float(coldest)), _MOST_RESISTANCE)
    return quantities(
        {
            body.label(Kind.MOULD_F_RSI): temperature_factor(coldest, inside, outside),
            body.label(Kind.MOULD_HUMIDITY): bearable_humidity(coldest, inside, MOULD_HUMIDITY),
            body.label(Kind.MOULD_TEMPERATURE): (float(coldest), coldest.error),
            body.label(Kind.MOULD_RESISTANCE): (resistance, 0.0),
        }
    )


DERIVATION = Derivation(_derive)

"""The risk of mould at a thermal bridge, which ISO 13788 judges at a higher inside surface resistance than ψ."""

import dataclasses
from collections.abc import Container

import numpy as np

from femroom.case.formulas.signals import Constant, Formula, Value
from femroom.case.resolved import Boundary, Bridge, Section
from femroom.labels import Kind, Label
from femroom.models.assembly import Assembly
from femroom.models.bodies.section.body import SectionBody
from femroom.models.derived.bridge import bearable_humidity, temperature_factor
from femroom.models.derived.findings import Derivation, Findings
from femroom.models.surfaces import linear_radiation, surface_at
from femroom.physics.humidity import MOULD_HUMIDITY
from femroom.result import Quantity, quantities
from femroom.solvers.error.estimate import EstimatedSolution

MOULD_RESISTANCE = 0.25
"""m²·K/W, for opaque surfaces. It stands for corners, furniture and curtains, and includes radiation."""
WINDOW_RESISTANCE = 0.13
"""m²·K/W, for windows and doors, in their corners too."""
# In the list of results.
_BEFORE_MOULD = (
    Kind.U_FRAME,
    Kind.COUPLING,
    Kind.PSI,
    Kind.RING_COUPLING,
    Kind.CHI,
    Kind.PAIR_COUPLING,
    Kind.PAIR_PSI,
    Kind.PAIR_RING_COUPLING,
    Kind.PAIR_CHI,
)
_MOST_RESISTANCE = 1e30  # m²·K/W; keeps that of an insulated surface finite


def _derive(body: SectionBody, findings: Findings) -> None:
    """From a second solve, unless the case has the resistances for mould already."""
    if not findings.is_steady:
        return
    case = mould_case(body.listed_case)
    results = findings.results
    estimate = findings.estimate
    if case is not body.listed_case:
        # Only the boundaries' values differ, so it may start on the same mesh.
        estimate = findings.variants.solve(case, Assembly(case, {}, [body.under(case)]))
        results = quantities(estimate.results())
        findings.warnings += findings.variants.accuracy_warnings(case, _of_coldest_alone(body, estimate))
    if findings.assembly.bodies[0] is body:  # that of `Result.field`
        findings.attributes |= {"mould_boundaries": case.boundaries, "mould_field": _field(estimate)}
    findings.lead_with(_results(body, case, results))
    headlines = [label for kind in _BEFORE_MOULD for label in findings.results if label.kind is kind]
    findings.lead_with({label: findings.results[label] for label in headlines})


def _field(estimate: EstimatedSolution) -> object:
    """The steady one of its first body."""
    assert isinstance(estimate.model, Assembly)
    return estimate.model.bodies[0].field(estimate.analysis.system, estimate.order, estimate.solution.state, None)


def _of_coldest_alone(body: SectionBody, estimate: EstimatedSolution) -> EstimatedSolution:
    """With only the temperatures that are reported, under the names that they are reported by."""
    sources = {body.label(Kind.MOULD_TEMPERATURE): body.label(Kind.COLDEST_TEMPERATURE)}
    for name, label in _minima(body, estimate.errors).items():
        sources[body.label(Kind.BOUNDARY_MOULD_TEMPERATURE, name)] = label
    readings = {label: estimate.solution.readings[source] for label, source in sources.items()}
    errors = {label: estimate.errors[source] for label, source in sources.items()}
    solution = dataclasses.replace(estimate.solution, readings=readings)
    return dataclasses.replace(estimate, solution=solution, errors=errors)


def _minima(body: SectionBody, found: Container[Label]) -> dict[str, Label]:
    """By inside boundary: the label of its lowest temperature. One that has no edges is not among those `found`."""
    assert body.case.bridge is not None
    labels = {name: body.label(Kind.SURFACE_MIN, name) for name in body.case.bridge.inside}
    return {name: label for name, label in labels.items() if label in found}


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
    inside, *_, outside = case.bridge_temperatures.values()
    coldest = results[body.label(Kind.COLDEST_TEMPERATURE)]
    lowest = {name: results[label] for name, label in _minima(body, results).items()}
    boundary = case.boundaries[min(lowest, key=lambda name: float(lowest[name]))]
    x, y = (results[body.label(Kind.COLDEST_POSITION, axis)] for axis in "xy")
    surface = surface_at(boundary, np.array([float(x), float(y)]))
    found = {
        body.label(Kind.MOULD_F_RSI): temperature_factor(coldest, inside, outside),
        body.label(Kind.MOULD_HUMIDITY): bearable_humidity(coldest, inside, MOULD_HUMIDITY),
        body.label(Kind.MOULD_TEMPERATURE): (float(coldest), coldest.error),
        body.label(Kind.MOULD_RESISTANCE): (min(surface.resistance(float(coldest)), _MOST_RESISTANCE), 0.0),
        body.label(Kind.MOULD_X): (float(x), x.error),
        body.label(Kind.MOULD_Y): (float(y), y.error),
    }
    for name, temperature in lowest.items():
        found[body.label(Kind.BOUNDARY_MOULD_F_RSI, name)] = temperature_factor(temperature, inside, outside)
        found[body.label(Kind.BOUNDARY_MOULD_TEMPERATURE, name)] = float(temperature), temperature.error
    return quantities(found)


DERIVATION = Derivation(_derive)

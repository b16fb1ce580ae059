"""The thermal coupling coefficients of a bridge (ISO 10211): L2D, or about an axis L3D.

Between two environments there is one, which follows from the flows. Between more, the solvers have read them.
"""

from femroom.case.resolved import Section
from femroom.labels import Kind, Label
from femroom.models.bodies.section.body import SectionBody
from femroom.models.bodies.section.environments import pair_label
from femroom.models.derived.findings import Derivation, Findings
from femroom.result import quantities


def coupling_label(body: SectionBody, pair: tuple[str, str]) -> Label:
    """That of the coupling between two environments. It names them only where there are more than two."""
    case: Section = body.case
    assert case.bridge is not None
    if case.bridge.others:
        return pair_label(body, pair)
    return body.label(Kind.RING_COUPLING if case.axisymmetric else Kind.COUPLING)


def _derive(body: SectionBody, findings: Findings) -> None:
    if not findings.is_steady:
        return
    assert body.case.bridge is not None
    if body.case.bridge.others:
        _lead_with_pairs(body, findings)
    else:
        _add_from_flows(body, findings)


def _lead_with_pairs(body: SectionBody, findings: Findings) -> None:
    """Warns of an infinite coupling that the case's own flows do not show."""
    assert body.case.bridge is not None
    temperatures = body.case.bridge_temperatures
    labels = {pair: pair_label(body, pair) for pair in body.case.bridge.pairs}
    findings.lead_with({label: findings.results[label] for label in labels.values()})
    for (first, second), label in labels.items():
        if findings.estimate.solution.readings[label].is_unbounded and temperatures[first] == temperatures[second]:
            findings.warnings.append(
                f"bridge.others: fixed temperatures of {first} and {second} meet, so {label.name} is infinite, and "
                "the value given for it depends on the mesh. Give one of them a surface resistance."
            )


def _add_from_flows(body: SectionBody, findings: Findings) -> None:
    case = body.case
    assert case.bridge is not None
    temperatures = case.bridge_temperatures
    flows = [findings.results[body.label(Kind.FLOW, name)] for name in dict.fromkeys(case.bridge.inside)]
    divisor = temperatures["inside"] - temperatures["outside"]
    if not case.axisymmetric:
        divisor *= body.solid.breadth
    coupling = sum(map(float, flows)) / divisor
    error = sum(flow.error for flow in flows) / abs(divisor)
    findings.lead_with(quantities({coupling_label(body, ("inside", "outside")): (coupling, error)}))


DERIVATION = Derivation(_derive)

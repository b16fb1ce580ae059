"""The thermal coupling coefficients of a bridge (ISO 10211): L2D, or about an axis L3D."""

from femroom.case.resolved import Section
from femroom.labels import Kind, Label
from femroom.models.bodies.section.body import SectionBody
from femroom.models.derived.findings import Derivation, Findings
from femroom.result import quantities


def coupling_label(body: SectionBody, pair: tuple[str, str]) -> Label:
    """That of the coupling between two environments. It names them only where there are more than two."""
    case: Section = body.case
    assert case.bridge is not None
    if case.bridge.others:
        return body.label(Kind.PAIR_RING_COUPLING if case.axisymmetric else Kind.PAIR_COUPLING, ".".join(pair))
    return body.label(Kind.RING_COUPLING if case.axisymmetric else Kind.COUPLING)


def _derive(body: SectionBody, findings: Findings) -> None:
    if not findings.is_steady:
        return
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

"""U-factors as THERM and NFRC 100 give them: the flow through some boundaries, over a length and a difference."""

import numpy as np

from femroom.case.resolved import Section, UFactor
from femroom.errors import CaseError
from femroom.geometry.plane import projected_length
from femroom.labels import Kind
from femroom.mesh.triangles import Mesh
from femroom.models.assembly import Assembly
from femroom.models.bodies.section.body import SectionBody
from femroom.models.derived.findings import Derivation, Findings
from femroom.result import quantities

_EDGE_ON = 1e-5  # of the true length; a projection under this is rounding


def _derive(body: SectionBody, findings: Findings) -> None:
    findings.details |= _details(body)  # the length of an arc is now that of the last mesh
    if not findings.is_steady:
        return
    case = body.case
    found = {}
    for tag, factor in case.u_factors.items():
        flows = [findings.results[body.label(Kind.FLOW, name)] for name in dict.fromkeys(factor.boundaries)]
        divisor = _length(case, body.mesh, factor) * body.solid.breadth * case.temperature_difference
        value = abs(sum(map(float, flows))) / divisor
        found[body.label(Kind.U_FACTOR, tag)] = value, sum(flow.error for flow in flows) / divisor
    findings.lead_with(quantities(found))


def _review(body: SectionBody, assembly: Assembly) -> None:
    assembly.details.update(_details(body))


def _details(body: SectionBody) -> dict[str, str]:
    """What each is divided by, in words. Raises CaseError for one that has no length."""
    case = body.case
    details = {}
    for tag, factor in case.u_factors.items():
        how = "in all" if factor.projection == "total" else f"projected on {factor.projection}"
        length = f"{_length(case, body.mesh, factor) / case.unit:.5g} {case.length_unit}"
        words = f"over {length} {'as given' if factor.length else how}, and {case.temperature_difference:.5g} K"
        if factor.therm_result is not None:
            words += f"; THERM's own is {factor.therm_result:.5g}"
        details[body.label(Kind.U_FACTOR, tag).name] = words
    return details


def _length(case: Section, mesh: Mesh, factor: UFactor) -> float:
    """In metres."""
    if factor.length is not None:
        return factor.length
    sides = np.concatenate([mesh.tagged(tag) for tag, name in enumerate(case.boundaries) if name in factor.boundaries])
    total = float(mesh.side_lengths(sides).sum())
    length = total
    if factor.projection != "total":
        length = projected_length(mesh.side_curves(sides)[..., "xy".index(factor.projection)])
    if length <= _EDGE_ON * total:
        raise CaseError(
            f'its boundaries have no length by "{factor.projection}". Choose another projection, or give a length.',
            key=f"{factor.key}.projection",
        )
    return length


DERIVATION = Derivation(_derive, _review)

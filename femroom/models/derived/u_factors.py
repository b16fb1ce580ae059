"""U-factors as THERM and NFRC 100 give them: the flow through some boundaries, over a length and a difference."""

import numpy as np

from femroom.case.resolved import Section, UFactor
from femroom.errors import CaseError
from femroom.geometry.plane import projected_length
from femroom.labels import Kind, Label
from femroom.mesh.triangles import Mesh
from femroom.models.bodies.section.body import SectionBody
from femroom.result import Quantity, quantities

_EDGE_ON = 1e-5  # of the true length; a projection under this is rounding


def u_factor_results(body: SectionBody, results: dict[Label, Quantity]) -> dict[Label, Quantity]:
    case, found = body.case, {}
    for tag, factor in case.u_factors.items():
        flows = [results[Kind.FLOW.of(name)] for name in dict.fromkeys(factor.boundaries)]
        divisor = _length(case, body.mesh, factor) * body.breadth * case.temperature_difference
        value = abs(sum(map(float, flows))) / divisor
        found[Kind.U_FACTOR.of(tag)] = value, sum(flow.error for flow in flows) / divisor
    return quantities(found)


def u_factor_details(body: SectionBody) -> dict[str, str]:
    """What each is divided by, in words. Raises CaseError for one that has no length."""
    case, details = body.case, {}
    for tag, factor in case.u_factors.items():
        how = "in all" if factor.projection == "total" else f"projected on {factor.projection}"
        length = f"{_length(case, body.mesh, factor) / case.unit:.5g} {case.length_unit}"
        words = f"over {length} {'as given' if factor.length else how}, and {case.temperature_difference:.5g} K"
        if factor.therm_result is not None:
            words += f"; THERM's own is {factor.therm_result:.5g}"
        details[Kind.U_FACTOR.of(tag).name] = words
    return details


def _length(case: Section, mesh: Mesh, factor: UFactor) -> float:
    """In metres."""
    if factor.length is not None:
        return factor.length
    sides = np.concatenate([mesh.tagged(tag) for tag, name in enumerate(case.boundaries) if name in factor.boundaries])
    length = total = float(mesh.side_lengths(sides).sum())
    if factor.projection != "total":
        length = projected_length(mesh.side_curves(sides)[..., "xy".index(factor.projection)])
    if length <= _EDGE_ON * total:
        raise CaseError(
            f'its boundaries have no length by "{factor.projection}". Choose another projection, or give a length.',
            key=f"{factor.key}.projection",
        )
    return length

"""The share of a heated room's losses that each path to the outside carries."""

from femroom.case.resolved import Boundary
from femroom.labels import Kind
from femroom.models.assembly import Assembly
from femroom.models.bodies.meshed import MeshedBody
from femroom.models.derived.findings import Derivation, Findings
from femroom.result import Quantity, quantities

_LEAST_LOSS = 10  # times its error; a smaller loss has no shares to speak of


def _derive(assembly: Assembly, findings: Findings) -> None:
    """Of the energy over a transient, or else of the steady flow. A path that gains heat has none.

    There are none where heat leaves by radiation alone, since no flow measures that path.
    """
    boundaries = {
        body.qualified(name): boundary
        for body in assembly.bodies
        if isinstance(body, MeshedBody)
        for name, boundary in body.case.boundaries.items()
    }
    results = findings.results
    if any(_radiates_away(each, results.get(Kind.RADIATION.of(name))) for name, each in boundaries.items()):
        return
    inner = {name for name, each in boundaries.items() if each.enclosure and not (each.environment or each.radiant)}
    outputs = findings.estimate.analysis.system.outputs
    losses = {}
    for row, label in enumerate(outputs.labels):
        if outputs.inflow[row] and label is not None and label.kind is Kind.FLOW and label.owner not in inner:
            losses[label.owner] = results.get(outputs.energies[row]) or results[label]

    total = sum(max(-float(loss), 0) for loss in losses.values())
    total_error = sum(loss.error for loss in losses.values())
    if total <= _LEAST_LOSS * total_error:
        return
    for name, loss in losses.items():
        share = max(-float(loss), 0) / total
        error = (1 - share) * loss.error + share * (total_error - loss.error)
        findings.results |= quantities({Kind.SHARE.of(name): (share, error / total)})


def _radiates_away(boundary: Boundary, radiation: Quantity | None) -> bool:
    """Whether a boundary takes heat that is in no flow to the outside. `radiation` is what it gains by that."""
    if boundary.zone and boundary.radiant:
        return True
    return bool(boundary.temperature and boundary.enclosure and (radiation is None or float(radiation) > 0))


DERIVATION = Derivation(_derive)

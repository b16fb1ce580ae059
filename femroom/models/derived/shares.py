"""The share of a heated room's losses that each path to the outside carries."""

from femroom.case.resolved import BodyCase
from femroom.labels import Kind, Label
from femroom.result import Quantity, quantities
from femroom.solvers.outputs import Outputs


def loss_shares(case: BodyCase, outputs: Outputs, results: dict[Label, Quantity]) -> dict[Label, Quantity]:
    """Of the energy over a transient, or else of the steady flow. A path that gains heat has none.

    There are none where heat leaves by radiation alone, since no flow measures that path.
    """
    for name, boundary in case.boundaries.items():
        radiation = results.get(Kind.RADIATION.of(name))
        is_sink = boundary.temperature and boundary.enclosure and (radiation is None or float(radiation) > 0)
        if is_sink or (boundary.zone and boundary.radiant):
            return {}
    inner = {
        name for name, each in case.boundaries.items() if each.enclosure and not (each.environment or each.radiant)
    }
    losses = {}
    for row, label in enumerate(outputs.labels):
        if outputs.inflow[row] and label is not None and label.kind is Kind.FLOW and label.owner not in inner:
            losses[label.owner] = results.get(outputs.energies[row]) or results[label]
    total = sum(max(-float(loss), 0) for loss in losses.values())
    error = sum(loss.error for loss in losses.values())
    if total <= 10 * error:
        return {}
    shares = {name: max(-float(loss), 0) / total for name, loss in losses.items()}
    errors = {name: (1 - shares[name]) * own.error + shares[name] * (error - own.error) for name, own in losses.items()}
    return quantities({Kind.SHARE.of(name): (shares[name], errors[name] / total) for name in losses})

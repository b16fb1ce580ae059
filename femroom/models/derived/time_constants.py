"""A small circuit's faster time constants, and the longest step that forward Euler could take."""

from femroom.labels import Kind
from femroom.models.circuits.nodes import CircuitBody
from femroom.models.derived.findings import Derivation, Findings
from femroom.result import quantities

_MOST_LISTED = 10  # with the slowest, which the solvers give; more would bury the other results
_ROUNDING = 1e-12  # relative, of each
_ROUNDING_OF_SLOWEST = 1e-14  # the modes are found together, so each also errs by a share of the slowest


def _derive(circuit: CircuitBody, findings: Findings) -> None:
    analysis = findings.estimate.analysis
    if analysis.system.mass is None or not analysis.reduction.is_complete:
        return
    rates = analysis.reduction.modes.rates
    decaying = rates[rates > 0].tolist()
    if not decaying:
        return
    faster = enumerate(decaying[1:_MOST_LISTED], 2)
    times = {Kind.FASTER_TIME_CONSTANT.of(str(number)): 1 / rate for number, rate in faster}
    times[Kind.STABLE_STEP.of()] = 2 / decaying[-1]
    least_error = _ROUNDING_OF_SLOWEST / decaying[0]
    findings.results |= quantities({label: (time, _ROUNDING * time + least_error) for label, time in times.items()})


DERIVATION = Derivation(_derive)

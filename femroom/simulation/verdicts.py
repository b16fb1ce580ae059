"""Holds a run's results to the case's checks."""

import math

from femroom.case.resolved import Network
from femroom.labels import Group, Kind, Label
from femroom.result import CheckVerdict, Result
from femroom.simulation.results import has_settled
from femroom.simulation.strategy import timing_of
from femroom.simulation.warnings import near_misses
from femroom.solvers.error.estimate import EstimatedSolution

_JUST_AFTER = 1 + 1e-12  # times the run's end, which a target that is not reached by then lies beyond
_FROM_FLOWS = (Group.TRANSMITTANCE, Group.SHARE)
_OF_FLANKS = (Kind.FLANK_U_VALUE, Kind.FLANK_LENGTH, Kind.FLANK_AREA)


def verdicts(result: Result, estimate: EstimatedSolution | None) -> tuple[dict[str, CheckVerdict], list[str]]:
    """The verdict of each check whose result the run has, and warnings. A radiator has no estimate."""
    found: dict[str, CheckVerdict] = {}
    warnings = []
    for name, check in result.resolved.checks.items():
        if name not in result:
            warnings.append(f"{check.key}: this run has no such result, so the check has no verdict.")
            continue
        quantity = result[name]
        if estimate is not None and _rests_on_infinite_flow(result.labels[name], estimate):
            found[name] = "undecided"
            warnings.append(f"{check.key}: it is undecided, since a heat flow is infinite. Add a surface resistance.")
        elif quantity.value is not None:
            found[name] = check.verdict(quantity.value - quantity.error, quantity.value + quantity.error)
        else:
            assert estimate is not None  # only a transient has targets
            earliest = _earliest_time(result, result.labels[name].owner, estimate)
            found[name] = check.verdict(earliest, math.inf)
            if found[name] == "undecided" and earliest:
                cause = "the run ends before the limit, with the target not reached"
                warnings.append(f"{check.key}: it is undecided, since {cause}. Raise transient.until.")
    return found, warnings


def _rests_on_infinite_flow(label: Label, estimate: EstimatedSolution) -> bool:
    """Such a result depends on the mesh without bound, whatever its stated error."""
    readings = estimate.solution.readings
    if label in readings:
        return readings[label].is_unbounded
    is_from_flows = label.group in _FROM_FLOWS and label.kind not in _OF_FLANKS
    return is_from_flows and bool(estimate.analysis.system.outputs.unbounded)


def _earliest_time(result: Result, owner: str, estimate: EstimatedSolution) -> float:
    """The seconds before which a target that the run does not reach is surely not reached. Infinite for never."""
    case = result.resolved
    run = estimate.solution.transient
    assert isinstance(case, Network) and run is not None
    if Kind.MARGIN.of(owner) in near_misses(case, estimate):
        return 0.0
    return math.inf if has_settled(estimate, timing_of(case)) else _JUST_AFTER * run.end

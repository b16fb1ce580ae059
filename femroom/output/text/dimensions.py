"""The system of dimensions of a thermal bridge, without which its ψ or χ means nothing."""

from femroom.case.schema import Section
from femroom.result import Result, Sweep

_PHRASES = {
    "external": "external dimensions",
    "internal": "internal dimensions",
    "overall-internal": "overall internal dimensions",
}


def dimensions_of(subject: Result | Sweep) -> str:
    """Such as "external dimensions", or "lengths as given". Empty for a case with no bridge."""
    if isinstance(subject, Result) and "dimensions" in subject.details:
        return subject.details["dimensions"]
    case = subject.case
    if not isinstance(case, Section) or case.bridge is None:
        return ""
    if case.bridge.dimensions is not None:
        return _PHRASES[case.bridge.dimensions]
    flanks = case.bridge.flanks
    if flanks == "auto" or any(flank.cut and flank.length is None and flank.ground is None for flank in flanks):
        return _PHRASES["external"]
    return "lengths as given"

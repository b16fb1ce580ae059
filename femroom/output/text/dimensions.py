"""The system of dimensions of a thermal bridge, without which its ψ or χ means nothing."""

from femroom.case.data import with_values
from femroom.case.schema import Case, Section
from femroom.labels import Kind, Label
from femroom.result import Result, Sweep

NEED_DIMENSIONS = (Kind.PSI, Kind.CHI, Kind.PAIR_PSI, Kind.PAIR_CHI)
_PHRASES = {
    "external": "external dimensions",
    "internal": "internal dimensions",
    "overall-internal": "overall internal dimensions",
}


def dimensions_of(subject: Result | Sweep) -> str:
    """Such as "external dimensions", or "lengths as given". Empty for a case with no bridge."""
    if isinstance(subject, Result):
        return subject.details.get("dimensions") or _of_case(subject.case)
    keys = sorted(name for name in subject.varied if name.partition(".")[0] == "bridge")
    points = [{key: row.set[key] for key in keys} for row in subject.rows if row.results]
    distinct = {repr(point): point for point in points}.values()
    phrases = dict.fromkeys(_of_case(with_values(subject.case, point)) for point in distinct)
    return f"{' or '.join(phrases)}, by row" if len(phrases) > 1 else next(iter(phrases), _of_case(subject.case))


def dimensions_beside(subject: Result | Sweep, label: Label | None) -> str:
    """The same for a ψ or a χ, and empty for any other result."""
    return dimensions_of(subject) if label is not None and label.kind in NEED_DIMENSIONS else ""


def _of_case(case: Case) -> str:
    if not isinstance(case, Section) or case.bridge is None:
        return ""
    if case.bridge.dimensions is not None:
        return _PHRASES[case.bridge.dimensions]
    flanks = case.bridge.flanks
    if flanks == "auto":
        return _PHRASES["external"]
    unsized = [flank for flank in flanks if flank.length is None and flank.area is None]
    is_measured = any(flank.cut is not None and flank.ground is None for flank in unsized)
    return _PHRASES["external"] if is_measured else "lengths as given"

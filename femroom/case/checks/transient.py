"""Checks of [transient]: its times, its step, and the start temperatures."""

from collections.abc import Iterable

from femroom.case.resolved import Filled, Node, Transient, Zone
from femroom.errors import CaseError

_ROUNDING = 1e-12  # relative: the last time and `until` may be the same number, by different arithmetic


def check_timing(transient: Transient) -> None:
    if transient.times is not None:
        if not transient.times:
            raise CaseError("this is empty. Give at least one time, or remove it.", key="transient.times")
        last = max(transient.times)
        if transient.until is not None and last > transient.until * (1 + _ROUNDING):
            cause = f"{last:g} s is after the run's end, {transient.until:g} s. Raise `until`."
            raise CaseError(cause, key="transient.times")
    if transient.scheme != "auto" and transient.step is None:
        raise CaseError(f"it is missing, and {transient.scheme} needs it. Give it in seconds.", key="transient.step")


def check_one_start(transient: Transient, owners: Iterable[Filled | Zone | Node]) -> None:
    """A steady or a periodic start sets every temperature, so nothing may have an `initial` of its own."""
    if transient.starts_from is None:
        return
    for owner in owners:
        if owner.initial is not None:
            cause = f'transient.initial is "{transient.starts_from}". Remove one of the two.'
            raise CaseError(cause, key=f"{owner.key}.initial")

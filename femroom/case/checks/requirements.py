"""The checks of a case's [checks]: each needs a limit that a result could meet."""

from femroom.case.resolved import BaseCase
from femroom.errors import CaseError


def check_requirements(case: BaseCase) -> None:
    for check in case.checks.values():
        if check.at_least is None and check.at_most is None:
            raise CaseError("it has no limit. Give at_least, at_most or both.", key=check.key)
        if check.at_least is not None and check.at_most is not None and check.at_least > check.at_most:
            cause = f"at_least, {check.at_least:.10g}, is above at_most, {check.at_most:.10g}, so nothing could pass."
            raise CaseError(f"{cause} Swap them.", key=check.key)

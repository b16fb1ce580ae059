"""Refuses keys of a resolved case that do not go together, as far as that needs no mesh.

`check_keys` chooses by the kind of case. Each module holds the checks of one subject.
"""

from collections.abc import Callable
from typing import Any

from femroom.case.checks.bodies import check_unknowns
from femroom.case.checks.circuits import check_circuit
from femroom.case.checks.keys import OUTLINE_KEYS, given_keys
from femroom.case.checks.materials import is_still_air, still_air_warnings
from femroom.case.checks.requirements import check_requirements
from femroom.case.checks.sections import check_section
from femroom.case.checks.walls import check_wall
from femroom.case.resolved import Case

__all__ = ["OUTLINE_KEYS", "check_keys", "check_unknowns", "given_keys", "is_still_air", "still_air_warnings"]

_CHECKS: dict[str, Callable[[Any], None]] = {
    "section": check_section,
    "wall": check_wall,
    "circuit": check_circuit,
    "radiator": lambda case: None,  # any of its keys goes with any other
}


def check_keys(case: Case) -> None:
    """Raises CaseError for the first fault. What is only suspect joins the case's warnings."""
    _CHECKS[case.kind](case)
    check_requirements(case)

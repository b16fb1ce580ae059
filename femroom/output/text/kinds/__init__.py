"""What the text and the report say of each kind of case: one entry here, and one module beside this one.

`network.py` holds what all kinds with sensors and a time share, and `body.py` what sections and walls share.
"""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from femroom.case.schema import Case
from femroom.fem.field import Geometry
from femroom.output.text.kinds import body, circuit, network, radiator, section, wall
from femroom.output.text.screen import Listing, Screen
from femroom.result import Run

_Given = TypeVar("_Given")
_Resolved = TypeVar("_Resolved")


def _nothing(*_: object) -> str:
    return ""


@dataclass(frozen=True, kw_only=True)
class Wording(Generic[_Given, _Resolved]):
    """The parts of the text that differ by kind. Those that a sweep needs take the case as it is given."""

    key_names: Callable[[_Given, Run], list[str]]
    """The names of the results that answer the case, the most telling first."""
    assumptions: Callable[[_Given, Run], Iterable[str]]
    """What the model assumes, in sentences."""
    listings: Callable[[_Resolved, Geometry | None], list[Listing]]
    """What the case is made of. Without a geometry, what only a mesh tells is left out."""
    sketch: Callable[[_Resolved, Geometry, Screen], str] = _nothing
    """Its geometry, drawn in characters."""
    flow_sign: Callable[[_Given], str] = _nothing
    """Which way a positive flow goes."""
    sweep_totals: Callable[[_Given, Collection[str]], str] = _nothing
    """What the totals refer to, in a sweep over these inputs."""
    has_balance: bool = True
    """Whether the report sets its flows apart, with the heat balance."""


_WORDINGS: dict[str, Wording[Any, Any]] = {
    "section": Wording(
        key_names=section.key_names,
        assumptions=section.assumptions,
        listings=section.listings,
        sketch=section.sketch,
        flow_sign=body.flow_sign,
        sweep_totals=section.sweep_totals,
    ),
    "wall": Wording(
        key_names=wall.key_names,
        assumptions=wall.assumptions,
        listings=wall.listings,
        sketch=wall.sketch,
        flow_sign=body.flow_sign,
        sweep_totals=wall.sweep_totals,
    ),
    "circuit": Wording(
        key_names=network.key_names,
        assumptions=circuit.assumptions,
        listings=circuit.listings,
        flow_sign=circuit.flow_sign,
    ),
    "radiator": Wording(
        key_names=radiator.key_names,
        assumptions=radiator.assumptions,
        listings=radiator.listings,
        has_balance=False,
    ),
}


def wording_of(case: Case) -> Wording[Any, Any]:
    return _WORDINGS[case.kind]

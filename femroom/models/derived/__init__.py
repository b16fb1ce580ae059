"""Results that follow from others, each in a module of its own, behind one hook.

A module is listed here with the kind of body that it is for and the keys that ask for it, and is imported only then.
It holds a `Derivation` named DERIVATION.
"""

from collections.abc import Callable, Iterator
from importlib import import_module
from typing import Any, Generic, NamedTuple

from femroom.models.assembly import Assembly
from femroom.models.bodies.section.body import SectionBody
from femroom.models.bodies.wall import WallBody
from femroom.models.circuits.nodes import CircuitBody
from femroom.models.derived.findings import Derivation, Findings, Subject


class _Listing(NamedTuple, Generic[Subject]):
    module: str
    subject: type[Subject]
    """A kind of body, or the assembly as a whole."""
    applies: Callable[[Subject], object] = lambda subject: True


_LISTED: list[_Listing[Any]] = [
    _Listing("transmittance", WallBody),
    _Listing("condensation", WallBody, lambda wall: wall.case.condensation),
    _Listing("couplings", SectionBody, lambda section: section.case.bridge),
    _Listing("bridge", SectionBody, lambda section: section.case.bridge),
    _Listing("u_factors", SectionBody, lambda section: section.case.u_factors),
    _Listing("mould", SectionBody, lambda section: section.case.bridge),
    _Listing("comfort", SectionBody, lambda section: section.enclosures),
    _Listing("time_constants", CircuitBody),
    _Listing("shares", Assembly, lambda assembly: assembly.zones),
]
"""Each may read the results of those before it."""


def _derivations(assembly: Assembly) -> Iterator[tuple[Derivation[Any], object]]:
    """Those that apply, each with its subject."""
    for subject in [*assembly.bodies, assembly]:
        for listing in _LISTED:
            if isinstance(subject, listing.subject) and listing.applies(subject):
                yield import_module(f"{__name__}.{listing.module}").DERIVATION, subject


def review(assembly: Assembly) -> None:
    """Add to an assembly's details and warnings what its first mesh shows already. Raises CaseError."""
    for derivation, subject in _derivations(assembly):
        if derivation.review is not None:
            derivation.review(subject, assembly)


def derive(findings: Findings) -> None:
    """Add to the findings all that follows from them."""
    for derivation, subject in _derivations(findings.assembly):
        derivation.derive(subject, findings)

"""The hook of a derived result: what it is given, and where it puts what it finds."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, Protocol, TypeVar

from femroom.arrays import Floats
from femroom.case.resolved import Section, Wall
from femroom.labels import Label
from femroom.models.assembly import Assembly
from femroom.result import Quantity
from femroom.solvers.error.estimate import EstimatedSolution

Subject = TypeVar("Subject")


class VariantSolver(Protocol):
    """Solves a case that a derived result has made from the user's."""

    def solve(self, case: Section | Wall, start: Assembly | None = None) -> EstimatedSolution:
        """Refinement begins on the mesh of `start`, where the case lets it."""

    def accuracy_warnings(self, case: Section | Wall, estimate: EstimatedSolution) -> list[str]:
        """Where the estimate misses the tolerance."""


@dataclass(eq=False, kw_only=True)
class Findings:
    """A solved case on its way to a `Result`."""

    assembly: Assembly
    """On its last mesh."""
    estimate: EstimatedSolution
    states: dict[float | None, Floats]
    """The temperatures of each field that the Result shows, by its time. Last comes that of `Result.field`."""
    variants: VariantSolver
    results: dict[Label, Quantity]
    details: dict[str, str]
    warnings: list[str]
    attributes: dict[str, Any] = field(default_factory=dict)
    """Further fields of the Result, by their names."""

    @property
    def is_steady(self) -> bool:
        """Whether the case has a steady state, and so its results."""
        return self.estimate.solution.steady is not None

    def lead_with(self, results: dict[Label, Quantity]) -> None:
        """Add results that the case was solved for. They are listed before the rest."""
        self.results = results | self.results


@dataclass(frozen=True)
class Derivation(Generic[Subject]):
    """The subject is a body, or the assembly."""

    derive: Callable[[Subject, Findings], None]
    """Adds to the findings. Each result comes with its error."""
    review: Callable[[Subject, Assembly], None] | None = None
    """Before anything is solved: refuses what cannot be derived, and adds to the assembly's details and warnings."""

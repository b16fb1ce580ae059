"""The one interface between an `Assembly` and what conducts heat: a section, a wall or a circuit's nodes."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from dataclasses import field as dataclass_field
from typing import NamedTuple, Protocol, Self

from femroom.arrays import Floats, Ints, Sparse
from femroom.case.resolved import Sensor, Zone
from femroom.errors import CaseError
from femroom.fem.field import SectionField, WallField
from femroom.labels import Kind, Label
from femroom.models.equations import Block, BodySurface, Equations
from femroom.solvers.error.discretisation import Marking
from femroom.solvers.system import Start, SteadyResult, System


class AssembledBody(NamedTuple):
    """What a System may later ask about a body. Unknowns are the body's own, but in `steady_results`."""

    start: Callable[[], Start]
    """The start temperatures that the case gives."""
    steady_results: Callable[[Floats, Floats], dict[Label, SteadyResult]]
    """Those that are no outputs, such as extrema, from the System's temperatures and signals."""
    largest: Callable[[Floats], float]
    """The highest value of a field, also between its unknowns."""
    from_linear: Callable[[], Sparse]
    """The prolongation from linear elements, for multigrid."""
    floating_error: Callable[[int, bool, bool], CaseError]
    """For an unknown that nothing fixes; whether anything else is fixed; and whether it lacks capacity too."""


class Indicator(Protocol):
    """Where on a body's mesh two orders of elements differ. Each method is as in `Discretisation`."""

    @property
    def cell_count(self) -> int: ...

    def cell_errors(self, order: int, fine: Floats, rough: Floats, shift: float) -> Floats: ...

    def extremum_error(self, order: int, fine: Floats, rough: Floats, search_dofs: Ints, extremum: float) -> Floats: ...

    def lowered(self, order: int, dofs: Ints, weights: Floats) -> tuple[Ints, Floats]: ...


@dataclass(frozen=True, eq=False, kw_only=True)
class Body(ABC):
    """It numbers its own unknowns from 0, and knows nothing of other bodies."""

    name: str = ""
    """What sets its results apart, as in "u_value.south". Empty for the body that the case itself describes."""
    warnings: list[str] = dataclass_field(default_factory=list)

    def qualified(self, owner: str) -> str:
        """The name of one of its parts, among those of all bodies."""
        return f"{self.name}.{owner}" if self.name and owner else self.name or owner

    def label(self, kind: Kind, owner: str = "") -> Label:
        """Of a result of one of its parts, or of itself as a whole."""
        return kind.of(self.qualified(owner))

    # It assembles, and offers its surfaces.

    @abstractmethod
    def size(self, order: int) -> int:
        """The number of its unknowns."""

    def unknowns(self, order: int) -> int:
        """About its `size`, with nothing built to count it."""
        return self.size(order)

    @property
    def own_sensors(self) -> dict[str, Sensor]:
        """Places whose temperature it reports beside the case's sensors."""
        return {}

    @property
    def placed_keys(self) -> list[str]:
        """The keys of the assembly's sensors and heaters that lie in it. Each must lie in just one body."""
        return []

    def surfaces(self, order: int) -> list[BodySurface]:
        """One for each of its boundaries. The assembly joins them to its zones and its drivers."""
        return []

    @abstractmethod
    def assemble(self, equations: Equations, block: Block) -> AssembledBody:
        """Add its matrices, its sources and its outputs."""

    def add_terms(self, equations: Equations, block: Block) -> None:  # noqa: B027 (most bodies have none)
        """Add its own non-linear terms, after those of the zones and the faces."""

    # It refines.

    @property
    def indicator(self) -> Indicator | None:
        """None for a body that has no mesh."""
        return None

    @property
    def model_error(self) -> float:
        """The relative error that no order of elements removes: that of its shapes and its formulas."""
        return 0.0

    def refined(self, marking: Marking) -> Self:
        """With the marked ones of its cells split."""
        return self

    def refined_model(self) -> Self:
        """With a smaller model error, its own or its terms'; or itself, if there is none to be had."""
        return self

    # It gives its field and its description. Its results are its outputs, and those in `derived`.

    def field(self, system: System, order: int, state: Floats, time: float | None) -> SectionField | WallField | None:
        """From temperatures that begin with its own. None for a body that has no shape."""
        return None

    @abstractmethod
    def describe(self, order: int | None) -> dict[str, str]:
        """Facts in words, each under a heading. `order` is None before the case is solved."""


def keys_to_place(sensors: dict[str, Sensor], zones: dict[str, Zone]) -> list[str]:
    """The keys of those sensors, and of those thermostats' `heats`, that name a place in a wall or a section."""
    keys = [f"sensors.{name}" for name, sensor in sensors.items() if sensor.zone is None and sensor.node is None]
    for zone in zones.values():
        if zone.thermostat is not None and zone.thermostat.heats is not None:
            keys.append(f"{zone.thermostat.key}.heats")
    return keys


def floating_error(key: str, subject: str, no_capacity: bool) -> CaseError:
    """For a part whose temperature nothing fixes. `subject` is a clause that says which, and why."""
    if no_capacity:
        return CaseError(
            f"{subject}, and it has no heat capacity. Give it a density, or a boundary with a temperature.", key=key
        )
    return CaseError(
        f"{subject}, so it has no unique steady state. Give a boundary a `temperature`, "
        "or an `ambient` with `h`; or run a [transient] from a given start temperature.",
        key=key,
    )

"""What error estimation asks of a case on a mesh."""

from typing import NamedTuple, Protocol, Self

from femroom.arrays import Floats, Ints, Mask
from femroom.solvers.system import System


class Marking(NamedTuple):
    """Where to refine. Each array has a value for every cell."""

    is_marked: Mask
    excess: Floats
    """Its error over all that is allowed."""
    times: Floats
    """The seconds in which its error arises: infinite at the steady state, and where it is not marked."""


class Discretisation(Protocol):
    """Systems of any order on one mesh, and what is needed to refine where they differ."""

    @property
    def model_error(self) -> float:
        """The relative error in shapes and coefficients, which elements of all orders share."""

    def unknowns(self, order: int) -> int: ...

    def system(self, order: int) -> System: ...

    def cell_errors(self, order: int, fine: Floats, rough: Floats, shift: float) -> Floats:
        """(cells, k): the energy norm, in K + shift·M, of the difference between k fields of this order and
        of the next lower one, weighted by how much of it the higher order is expected to keep."""

    def extremum_error(self, order: int, fine: Floats, rough: Floats, search_dofs: Ints, extremum: float) -> Floats:
        """For each cell: by how many kelvin its error at the searched unknowns could take it past an extremum."""

    def lowered(self, order: int, dofs: Ints, weights: Floats) -> tuple[Ints, Floats]:
        """Restrict a point functional (dofs, weights) from the space of this order to that of order - 1."""

    def refined(self, marking: Marking) -> Self:
        """With the marked cells split."""

    def refined_model(self) -> Self:
        """With a smaller model error, its own or its terms'; or itself, if there is none to be had."""

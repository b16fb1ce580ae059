"""What every kind of case compiles to, and all that the solvers see of it:

    M dT/dt + K T = B s(t) + Σ nᵢ(T, s),    T[fixed] = G s(t)

`s` holds the signals: first the constant 1, then those that vary in time, and those that its control sets. The nᵢ
are the non-linear terms.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from femroom.arrays import Floats, Ints, Mask, Sparse
from femroom.labels import Label
from femroom.solvers.control.controllers import Control, Controller
from femroom.solvers.linear import ShiftedOperator
from femroom.solvers.outputs import OutputMatrices, Outputs
from femroom.solvers.signals import Signal
from femroom.solvers.solution import AtExtremum
from femroom.solvers.terms import Linearisation, StackedTerms, Term

_ROW_ROUNDING = 1e-14  # of the sizes in a row of K; a sum below that is no leak


class Extremum(NamedTuple):
    """The lowest or highest temperature of a part of the steady field."""

    value: float
    probe: tuple[Ints, Floats] | None = None
    """The unknowns and the weights that read it where it was found. None where the case fixes it."""
    search_dofs: Ints | None = None
    """The unknowns of the part that was searched."""


SteadyResult = Extremum | AtExtremum | float
"""One that is no output."""


class Environments(NamedTuple):
    """The surroundings of a linear System, each at one temperature. `environments.py` says what follows from them."""

    flows: dict[str, list[int]]
    """By environment: the outputs that are the flows from it."""
    couplings: dict[Label, tuple[str, str]]
    """The two environments of each coupling coefficient."""
    depth: float
    """The metres that the flows are for, if the couplings are per metre. Or else 1."""
    weights: Callable[[Floats, dict[str, Floats]], dict[Label, AtExtremum]]
    """The weighting factors, from the steady temperatures and the unit fields."""


@dataclass(frozen=True, eq=False)
class Start:
    temperatures: Floats
    heat: Floats
    """∫ ρc T φ, which, unlike the values at the nodes, is exact for a start that jumps between regions."""
    outputs: dict[int, float] = field(default_factory=dict)
    """By row: outputs at t = 0 that the values at the nodes would blur."""
    unset: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    """The unknowns that were given no temperature, since they hold no heat."""


@dataclass(frozen=True, eq=False)
class System:
    stiffness: Sparse
    mass: Sparse | None
    load: Sparse
    fixed: Ints
    """The unknowns under a Dirichlet condition."""
    fixed_values: Sparse
    signals: dict[int, Signal]
    """The signals that vary in time, by column."""
    outputs: Outputs
    anchored: Mask
    """The unknowns that K or a Dirichlet condition ties to a known temperature."""
    levels: tuple[float, float]
    """The lowest and the highest temperature that the case gives."""
    floating_error: Callable[[int, bool], Exception]
    """For an unknown whose temperature nothing fixes, and whether it lacks capacity too."""
    start: Start | None = None
    """None starts a transient from the steady state."""
    targets: dict[str, tuple[int, float]] = field(default_factory=dict)
    """By owner: an output's row, and the value whose time is wanted."""
    terms: list[Term] = field(default_factory=list)
    controllers: list[Controller] = field(default_factory=list)
    postprocess: Callable[[Floats, Floats], dict[Label, SteadyResult]] = lambda state, signals: {}
    """The steady results that are no outputs, from T and s."""
    largest: Callable[[Floats], float] = lambda state: float(state.max())
    """The highest value of a field, also between its unknowns."""
    from_linear: Callable[[], Sparse] | None = None
    """The prolongation from linear elements, for multigrid."""
    environments: Environments | None = None
    """Only where their couplings and weighting factors are wanted."""
    warnings: list[str] = field(default_factory=list)

    @property
    def size(self) -> int:
        return int(self.stiffness.shape[0])

    @cached_property
    def leak(self) -> Floats:
        """K·1 in W/K, with what is only the rounding of a row's sum set to 0."""
        sums = self.stiffness.sum(axis=1)
        return np.where(np.abs(sums) > _ROW_ROUNDING * abs(self.stiffness).sum(axis=1), sums, 0.0)

    def conducted(self, state: Floats) -> Floats:
        """K T in W, taken on differences. K's rounding on the mean would swamp a faint flow, as of radiation at 1 K."""
        mean = state.sum() / len(state)
        return np.asarray(self.stiffness @ (state - mean) + self.leak * mean)

    @cached_property
    def nonlinear(self) -> StackedTerms | None:
        return StackedTerms(self.terms, *self.load.shape, self.outputs.inflow) if self.terms else None

    @cached_property
    def control(self) -> Control:
        return Control(self.controllers, self.stiffness, self.mass, self.load, self.nonlinear)

    def operator(self, about: Linearisation | None = None, fixed: Ints | None = None) -> ShiftedOperator:
        """K + shift·M, with the terms as they are linearised in `about`. `fixed` replaces its own fixed unknowns."""
        fixed = self.fixed if fixed is None else fixed
        if about is None:
            return ShiftedOperator(self.stiffness, self.mass, fixed, from_linear=self.from_linear)
        stiffness = self.stiffness - about.terms.to_unknowns @ about.direct
        if not len(fixed) and 0 < about.conductances.sum() < _ROW_ROUNDING * stiffness.trace():
            # A slope below K's rounding would leave it singular. The residual still sets the answer.
            stiffness = Sparse(stiffness + sparse.diags_array(_ROW_ROUNDING * stiffness.diagonal()))
        return ShiftedOperator(Sparse(stiffness), self.mass, fixed, about.hubs, self.from_linear)

    @cached_property
    def output_matrices(self) -> OutputMatrices:
        outputs = self.outputs
        reaction = outputs.reaction
        terms = self.nonlinear
        flows = None if terms is None else terms.to_outputs
        if reaction is None:
            return OutputMatrices(outputs.state, outputs.signals, None, flows)
        return OutputMatrices(
            state=outputs.state + reaction @ self.stiffness,
            signals=outputs.signals - reaction @ self.load,
            rate=None if self.mass is None else reaction @ self.mass,
            flows=None if terms is None else terms.to_outputs - reaction @ terms.to_unknowns,
        )

    def flows(self, state: Floats, signals: Floats) -> Floats:
        """q: the flows of all terms."""
        return np.empty(0) if self.nonlinear is None else self.nonlinear.flows(state, signals)

    def read(self, state: Floats, signals: Floats, rate: Floats | None = None, flows: Floats | None = None) -> Floats:
        """All outputs, given T, s, dT/dt and q. They are linear in these, so integrals give integrals."""
        matrices = self.output_matrices
        values: Floats = matrices.state @ state + matrices.signals @ signals
        if rate is not None and matrices.rate is not None:
            values += matrices.rate @ rate
        if matrices.flows is not None:
            values += matrices.flows @ (self.flows(state, signals) if flows is None else flows)
        return values

    def with_stored_heat(self, totals: Floats, stored: Floats) -> Floats:
        """The integrals of all outputs over a run, from those that leave out dT/dt, and the change in M T."""
        return totals if self.outputs.reaction is None else totals + self.outputs.reaction @ stored

    def exchanges(self, state: Floats, signals: Floats) -> Floats:
        """For each flow in W: all that it takes in or all that it gives off, whichever is more.

        That is the flow's own size, unless its parts cancel: those at the points of a surface, or convection and
        radiation.
        """
        outputs = self.outputs
        linear = outputs.state @ state + outputs.signals @ signals
        parts = _local_exchanges(outputs.state, state, linear)
        if (terms := self.nonlinear) is not None:
            flows = terms.flows(state, signals)
            linear += terms.to_outputs @ flows
            parts += abs(terms.to_outputs) @ np.abs(flows)
        return np.asarray((parts + np.abs(linear)) / 2)

    def linearised(self, about: Linearisation) -> "System":
        """The linear System that has this network in place of the terms. Its stiffness leaves out the hubs."""
        terms = about.terms
        outputs = self.outputs
        state = outputs.state + about.gradients(terms.to_outputs)
        if outputs.reaction is not None:
            state -= (outputs.reaction @ about.hubs) @ about.hubs.T
        signals = outputs.signals + terms.to_outputs @ about.from_signals
        return replace(
            self,
            stiffness=Sparse(self.stiffness - terms.to_unknowns @ about.direct),
            load=Sparse(self.load + terms.to_unknowns @ about.from_signals),
            outputs=replace(outputs, state=Sparse(state), signals=Sparse(signals)),
            terms=[],
        )


def _local_exchanges(weights: Sparse, state: Floats, net: Floats) -> Floats:
    """Σ |h (Tₐ - T)| over each row's surface, whose weights on T are -h. Tₐ is the ambient that gives its `net`."""
    rows = np.repeat(np.arange(len(net)), np.diff(weights.indptr))
    h = np.maximum(-weights.data, 0)
    surface = state[weights.indices]
    conductances = np.bincount(rows, h, len(net))
    ambients = (net + np.bincount(rows, h * surface, len(net))) / np.where(conductances > 0, conductances, 1)
    return np.maximum(np.bincount(rows, h * np.abs(ambients[rows] - surface), len(net)), np.abs(net))

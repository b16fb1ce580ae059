"""Non-linear terms. Each reads a few values, and answers with heat flows:

    u = P T + Q s,    q = f(u),    n = S q,    outputs += R q

The matrices say where it sits in the System, and f is its physics.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse

from femroom.arrays import Entries, Floats, Ints, Mask, Sparse

DIFFERENCE_STEP = 1e-4
"""Kelvin, for slopes by finite differences. Rounding then leaves nine digits, and curvature as many."""
_NO_SHARE = 1e-9  # of a flow; only rounding leaves so little unbalanced


class Term(ABC):
    """A subclass fills the four matrices with `add(rows, columns, values)`, and gives f and its tangent.

    An entry of q that goes to no unknown is a plain non-linear output, such as a radiant temperature.
    """

    is_symmetric = False
    """Whether its tangent joins the unknowns symmetrically and conserves heat, as conduction does."""

    def __init__(self, input_count: int, flow_count: int) -> None:
        self.input_count = input_count
        self.flow_count = flow_count
        self.from_state = Entries()
        """P, (inputs, unknowns)."""
        self.from_signals = Entries()
        """Q, (inputs, signals)."""
        self.to_unknowns = Entries()
        """S, (unknowns, flows): the share of each flow that an unknown gains."""
        self.to_outputs = Entries()
        """R, (outputs, flows)."""

    @abstractmethod
    def flows(self, inputs: Floats) -> Floats:
        """q in W."""

    @abstractmethod
    def tangent(self, inputs: Floats) -> Sparse | Floats:
        """dq/du, (flows, inputs), sparse or dense.

        Only `flows` sets the answer, so it may be rough. Flows that balance only as a whole, as in an enclosure,
        need no more than the slope of what each gives off. Where the true slope vanishes, keep it a little above
        zero, or the matrix may be singular.
        """

    def flow_errors(self, inputs: Floats) -> Floats:
        """Its share of the model error: about how far q is, with signs, from that of the exact physics."""
        return np.zeros(self.flow_count)

    def flows_before(self, inputs: Floats) -> Floats:
        """q from the start temperatures alone, before any driver acts. It is needed only where it has a target."""
        return np.full(self.flow_count, np.nan)


def _end_to_end(counts: list[int]) -> list[slice]:
    return [slice(start, end) for start, end in pairwise(np.cumsum([0, *counts]).tolist())]


class StackedTerms:
    """All terms of a System as one, with their inputs and their flows end to end."""

    def __init__(self, terms: list[Term], unknowns: int, signals: int, inflow: Floats) -> None:
        """`inflow` is the weight of each output in the heat that enters from outside."""
        flow_counts = [term.flow_count for term in terms]
        input_counts = [term.input_count for term in terms]
        self._parts = list(zip(terms, _end_to_end(input_counts), _end_to_end(flow_counts)))
        self.count = sum(flow_counts)
        self.from_state = Sparse(sparse.vstack([term.from_state.matrix(term.input_count, unknowns) for term in terms]))
        self.from_signals = np.vstack([term.from_signals.matrix(term.input_count, signals).toarray() for term in terms])
        self.to_unknowns = Sparse(sparse.hstack([term.to_unknowns.matrix(unknowns, term.flow_count) for term in terms]))
        self.to_outputs = Sparse(
            sparse.hstack([term.to_outputs.matrix(len(inflow), term.flow_count) for term in terms])
        )
        self.across = Sparse(self.to_unknowns.T)
        """Sᵀ: the temperature that each flow goes to, less the one that it comes from."""
        self.owners = np.repeat(np.arange(len(terms)), flow_counts)
        self.is_symmetric = np.repeat([term.is_symmetric for term in terms], flow_counts)
        self.is_heat = abs(self.across).sum(axis=1) > 0
        unbalanced = self.across.sum(axis=1) - inflow @ self.to_outputs
        self.unbalanced: Floats = np.where(np.abs(unbalanced) > _NO_SHARE, unbalanced, 0.0)
        """The share of each flow that neither an unknown nor the outside gives, but other flows of its term."""
        self._heating = [part for part in self._parts if self.is_heat[part[2]].any()]

    def inputs(self, state: Floats, signals: Floats) -> Floats:
        return np.asarray(self.from_state @ state + self.from_signals @ signals)

    def flows_at(self, inputs: Floats, heat_only: bool = False) -> Floats:
        """q. With `heat_only`, the terms that are nothing but outputs are left at 0."""
        flows = np.zeros(self.count)
        for term, own_inputs, own_flows in self._heating if heat_only else self._parts:
            flows[own_flows] = term.flows(inputs[own_inputs])
        return flows

    def flows(self, state: Floats, signals: Floats) -> Floats:
        return self.flows_at(self.inputs(state, signals))

    def tangent_at(self, inputs: Floats) -> Sparse:
        blocks = [(Sparse(term.tangent(inputs[own])), own.start) for term, own, _ in self._parts]
        # By hand, since scipy's block_diag takes longer than all the tangents.
        values = np.concatenate([block.data for block, _ in blocks])
        columns = np.concatenate([block.indices + first for block, first in blocks])
        starts = np.cumsum(np.concatenate([[0], *(np.diff(block.indptr) for block, _ in blocks)]))
        return Sparse((values, columns, starts), (self.count, len(inputs)))

    def flow_errors(self, state: Floats, signals: Floats) -> Floats:
        inputs = self.inputs(state, signals)
        return np.concatenate([term.flow_errors(inputs[own]) for term, own, _ in self._parts])

    def flows_before(self, state: Floats, signals: Floats) -> Floats:
        inputs = self.inputs(state, signals)
        return np.concatenate([term.flows_before(inputs[own]) for term, own, _ in self._parts])

    def heat_slope(self, inputs: Floats, direction: Floats, kelvin: float = DIFFERENCE_STEP) -> Floats:
        """The true change in the unknowns' gains in W, for this change in their temperatures, by a step of `kelvin`."""
        change = self.from_state @ direction
        step = kelvin / max(np.abs(change).max(), 1e-300)
        above = self.flows_at(inputs + step * change, heat_only=True)
        below = self.flows_at(inputs - step * change, heat_only=True)
        return np.asarray(self.to_unknowns @ (above - below) / (2 * step))

    def driven_by(self, columns: Sequence[int]) -> "DrivenFlows":
        """The flows of the terms that read these signals and give heat."""
        readings = self.from_signals[:, columns]
        return DrivenFlows([(*part, readings[part[1]]) for part in self._heating if readings[part[1]].any()])


class DrivenFlows:
    """The few flows that some signals act on directly, and their slopes by those signals."""

    def __init__(self, parts: list[tuple[Term, slice, slice, Floats]]) -> None:
        """For each term: where its inputs and its flows are, and its part of Q."""
        self._parts = parts
        self.rows: Ints = np.array([row for _, _, own, _ in parts for row in range(own.start, own.stop)], np.int64)

    def slopes(self, inputs: Floats) -> Floats:
        """(rows, signals). There must be some rows."""
        return np.vstack([term.tangent(inputs[own]) @ readings for term, own, _, readings in self._parts])


class Linearisation:
    """The terms about one state, as a network of conductances: q ≈ changes(T) + from_signals·s.

    The network is symmetric and conserves heat, so one LDLᵀ factorisation holds it. Flows that balance only as a
    whole, as in an enclosure, all lead to one hub: the star network of a room. It is close to the true tangent, but
    not equal to it.
    """

    def __init__(self, terms: StackedTerms, state: Floats, signals: Floats) -> None:
        self.terms = terms
        self.state = state
        self.signals = signals
        self.inputs = terms.inputs(state, signals)
        self._tangent = terms.tangent_at(self.inputs)
        by_state = Sparse(self._tangent @ terms.from_state)
        is_fitted = terms.is_heat & ~terms.is_symmetric
        self.conductances = np.where(is_fitted, _fitted_conductances(by_state, terms.across), 0.0)
        """g ≥ 0 in W/K for each flow, such that δq ≈ -g Sᵀ δT."""
        self.direct = Sparse(_scaled_rows(by_state, ~is_fitted) - _scaled_rows(terms.across, self.conductances))
        """(flows, unknowns): dq/dT with the hubs held still."""
        self._shares, self.spokes = self._star_networks()
        self.hubs = Sparse(terms.to_unknowns @ self.spokes)
        """H, (unknowns, hubs). The hubs add spokes·Hᵀ T to the flows."""
        self._from_unknowns = Sparse(self.hubs.T)

    def _star_networks(self) -> tuple[Sparse, Sparse]:
        """Both (flows, hubs): the unbalanced shares, and those times the conductances, over the root of their sum."""
        terms = self.terms
        # What goes to no unknown, such as the sky or a fixed surface, is joined by the slope of what it gives off.
        conductances = np.where(terms.is_heat, self.conductances, np.abs(self._tangent.sum(axis=1)))
        weights = conductances * terms.unbalanced**2
        joined = np.flatnonzero(weights)
        hubs = np.unique(terms.owners[joined], return_inverse=True)[1]
        totals = np.bincount(hubs, weights[joined])
        shares = Sparse((terms.unbalanced[joined] / np.sqrt(totals[hubs]), (joined, hubs)), (terms.count, len(totals)))
        return shares, _scaled_rows(shares, conductances)

    @cached_property
    def flows(self) -> Floats:
        """q at its own state."""
        return self.terms.flows_at(self.inputs)

    @cached_property
    def from_signals(self) -> Floats:
        """(flows, signals). The column of the constant 1 makes the network exact at its own state."""
        slopes = self._tangent @ self.terms.from_signals
        slopes -= self.spokes @ (self._shares.T @ slopes)
        slopes[:, 0] += self.flows - self.changes(self.state) - slopes @ self.signals
        return np.asarray(slopes)

    def changes(self, states: Floats) -> Floats:
        """δq for one or many columns of δT."""
        return np.asarray(self.direct @ states + self.spokes @ (self._from_unknowns @ states))

    def gradients(self, weights: Sparse | Floats) -> Sparse:
        """Of these rows of weights on q, with respect to T."""
        rows = Sparse(weights)
        return Sparse(rows @ self.direct + (rows @ self.spokes) @ self._from_unknowns)


def _scaled_rows(matrix: Sparse, factors: Floats | Mask) -> Sparse:
    values = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    return Sparse((values, matrix.indices, matrix.indptr), matrix.shape)


def _fitted_conductances(by_state: Sparse, across: Sparse) -> Floats:
    """By least squares, the g ≥ 0 with which -g times each row of `across` is closest to that of `by_state`."""
    products = by_state.multiply(across).sum(axis=1)
    squares = across.multiply(across).sum(axis=1)
    return np.asarray(np.maximum(-products / np.maximum(squares, 1e-300), 0))

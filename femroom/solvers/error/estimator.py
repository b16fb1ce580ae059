"""Where on the mesh each result's error comes from, by dual-weighted differences between two orders.

The difference between two orders can vanish by chance. But by Galerkin orthogonality, an output's error is
also the sum over the cells of the field's error times the error of the output's adjoint solution, and the
sizes of those cannot cancel. In time the same holds for the Laplace transform, at a shift of about 1/t.
"""

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from femroom.arrays import Floats, Ints, scattered
from femroom.labels import Kind, Label, Measure, Phase
from femroom.solvers.analysis import Analysis
from femroom.solvers.error.discretisation import Discretisation
from femroom.solvers.linear import SHIFT_RATIO
from femroom.solvers.solution import Goal, Reading, Solution, TransientSolution

_STATES_SAMPLED = np.array([0.01, 0.1, 0.4, 0.7, 1])  # shares of a run, at which the terms' own errors are found
_SPAN_OVER_RISE = 3  # a supply's temperature may make the span so much wider than the way that the body has to go
_BY_CHANCE = 0.3  # of its fellows' relative error; a term's finer model keeps about so much of its rougher one's
_GOALS_AT_ONCE = 32  # bounds the memory of their fields
_TIMES_SAMPLED = 12  # of a driver in space and time; each costs a solve


class RunScales(NamedTuple):
    """All that the bounds need of a run, as in `TransientSolution`."""

    end: float
    input_timescale: float | None
    increments: Floats
    amplitudes: Floats

    @classmethod
    def of(cls, run: TransientSolution) -> "RunScales":
        return cls(run.end, run.input_timescale, run.increments, run.amplitudes)


class GoalErrorEstimator:
    def __init__(self, model: Discretisation, order: int, analyses: Sequence[Analysis], run: RunScales | None) -> None:
        """The analyses are those of this order and of the next lower one."""
        self._model = model
        self._order = order
        self._analyses = analyses
        self._run = run
        self._fields: dict[tuple[float, bool], Floats] = {}

    def can_bound(self, reading: Reading) -> bool:
        """Under multigrid, an adjoint solution would cost as much as the answer, unless it is a unit field."""
        return isinstance(reading.goal, str) or not self._analyses[0].operator.is_iterative

    def _parts(self, label: Label, reading: Reading) -> list[tuple[float, bool]]:
        """The shifts at which a reading's error arises, and whether from the signals' quick changes alone."""
        if label.phase is Phase.STEADY:  # the time constant too: its mode is close to the response to even heating
            return [(0.0, False)]
        shift = self._analyses[0].shift_for(reading.time)
        if reading.time is None or self._run is None or label.kind.measure is Measure.ENERGY:
            return [(shift, False)]
        quick = self._analyses[0].shift_for(self._run.input_timescale)
        return [(shift, False), (quick, True)] if quick > shift else [(shift, False)]

    def shortest_time(self, label: Label, reading: Reading) -> float:
        """The seconds in which a reading's error arises, at the least. Infinite at the steady state."""
        shift = self._parts(label, reading)[-1][0]
        return 1 / shift if shift else np.inf

    def _field_errors(self, shift: float, is_quick: bool) -> Floats:
        if (shift, is_quick) not in self._fields:
            fine, rough = (self._field(analysis, shift, is_quick) for analysis in self._analyses)
            errors = self._model.cell_errors(self._order, fine, rough, shift)
            self._fields[shift, is_quick] = np.sqrt((errors**2).sum(axis=1))
        return self._fields[shift, is_quick]

    def _field(self, analysis: Analysis, shift: float, is_quick: bool) -> Floats:
        """(unknowns, k): the steady field, or the transforms of the start and of the signals' changes."""
        if not shift and analysis.steady is not None:
            return analysis.steady[0][:, None]
        if self._run is None:
            return analysis.transforms(shift, np.empty((analysis.signals.count, 0)))
        transforms = analysis.transforms(shift, _changes(analysis, self._run, is_quick) / 2)
        return transforms[:, 1:] if is_quick else transforms

    @cached_property
    def _unit_errors(self) -> dict[str, Floats]:
        """By cell, for each environment's unit field. They are also those of the adjoint solution of its flow."""
        names = self._analyses[0].unit_fields
        fine, rough = (np.column_stack(list(each.unit_fields.values())) for each in self._analyses)
        return dict(zip(names, self._model.cell_errors(self._order, fine, rough, 0.0).T))

    def _errors_read_by(self, reading: Reading, shift: float, is_quick: bool) -> Floats:
        """By cell: those of the field that a reading is taken from."""
        if reading.environment is None:
            return self._field_errors(shift, is_quick)
        return self._unit_errors[reading.environment]

    def difference_at(self, probe: tuple[Ints, Floats], environment: str) -> float:
        """Between the two orders of a unit field, at the point that these unknowns and weights read in the higher."""
        fine, rough = (analysis.unit_fields[environment] for analysis in self._analyses)
        dofs, weights = probe
        lower_dofs, lower_weights = self._model.lowered(self._order, dofs, weights)
        return float(abs(weights @ fine[dofs] - lower_weights @ rough[lower_dofs]))

    def cell_bounds(self, readings: dict[Label, Reading]) -> dict[Label, Floats]:
        """Each reading's error by cell. For a reading with no goal, only the proportions mean something."""
        bounds: dict[Label, Floats] = {}
        wanted: dict[float, list[tuple[Label, bool]]] = {}
        for label, reading in readings.items():
            if not self.can_bound(reading):
                bounds[label] = self._errors_read_by(reading, 0.0, False) ** 2
                continue
            for shift, is_quick in self._parts(label, reading):
                wanted.setdefault(shift, []).append((label, is_quick))
        for shift, items in wanted.items():
            for first in range(0, len(items), _GOALS_AT_ONCE):
                chunk = items[first : first + _GOALS_AT_ONCE]
                goals = {_key(readings[label].goal): readings[label].goal for label, _ in chunk}
                errors = self._adjoint_errors(goals, shift)
                for label, is_quick in chunk:
                    reading = readings[label]
                    field = self._errors_read_by(reading, shift, is_quick)
                    adjoint = errors[_key(reading.goal)]
                    if label.kind is Kind.TIME_CONSTANT:  # an eigenvalue errs by the energy of its mode's error
                        bound = shares(adjoint**2)
                    elif reading.goal is None:
                        bound = shares(field**2) + shares(adjoint**2)
                    else:
                        bound = reading.gain * field * adjoint
                    bounds[label] = bounds.get(label, 0) + bound
        return bounds

    def _adjoint_errors(self, goals: dict[Hashable, Goal | None], shift: float) -> dict[Hashable, Floats]:
        """By cell, for each goal. Those of outputs are kept for later runs of the same matrices."""
        kept = self._analyses[0].adjoints
        errors = {key: kept[key, shift] for key in goals if (key, shift) in kept}
        errors |= {key: self._unit_errors[goal] for key, goal in goals.items() if isinstance(goal, str)}
        if new := {key: goal for key, goal in goals.items() if key not in errors}:
            fine = _adjoint_solutions(self._analyses[0], list(new.values()), shift)
            rough = _adjoint_solutions(self._analyses[1], [self._lowered(goal) for goal in new.values()], shift)
            errors.update(zip(new, self._model.cell_errors(self._order, fine, rough, shift).T))
        kept.update({(key, shift): errors[key] for key, goal in new.items() if not isinstance(goal, tuple)})
        return errors

    def extremum_error(self, reading: Reading) -> Floats:
        """An extremum may lie elsewhere than where it was found. By how much it may be passed, in each cell."""
        fine, rough = (analysis.steady for analysis in self._analyses)
        if reading.search_dofs is None or reading.value is None or fine is None or rough is None:
            return np.zeros(1)
        fields = [fine[0], rough[0]]
        if reading.environment is not None:  # it is no extremum of that field, but errs as one does around its point
            fields = [analysis.unit_fields[reading.environment] for analysis in self._analyses]
        return self._model.extremum_error(self._order, fields[0], fields[1], reading.search_dofs, reading.value)

    def _lowered(self, goal: Goal | None) -> Goal | None:
        return self._model.lowered(self._order, *goal) if isinstance(goal, tuple) else goal


def term_errors(analysis: Analysis, solution: Solution) -> dict[Label, float]:
    """What the terms' own model errors do to each reading, to first order, at the states that a run passes."""
    if (about := analysis.tangent) is None:
        return {}
    terms = about.terms
    states = [(about.state, about.signals)]
    if (run := solution.transient) is not None:
        times, fields = run.trajectory.snapshots(run.end * _STATES_SAMPLED)
        states += zip(fields, run.trajectory.signals(times)[:, : analysis.signals.count])
    flows = np.column_stack([terms.flow_errors(*state) for state in states])
    if not flows.any():
        return {}
    matrices = analysis.system.output_matrices
    assert matrices.flows is not None
    responses = {}
    errors = {}
    for label, reading in solution.readings.items():
        is_steady = label.phase is Phase.STEADY
        shift = 0.0
        if run is not None and not is_steady:
            shift = analysis.shift_for(reading.time or run.end) / SHIFT_RATIO  # a rung lower errs on the safe side
        if (shift, is_steady) not in responses:
            own = flows[:, :1] if is_steady else flows[:, 1:]
            moved = analysis.operator.solve(shift, terms.to_unknowns @ own)
            responses[shift, is_steady] = moved, matrices.state @ moved + matrices.flows @ (own + about.changes(moved))
        moved, outputs = responses[shift, is_steady]
        goal = reading.goal
        if goal is None:
            errors[label] = abs(reading.value or 0.0) * _typical_size(analysis, moved) / solution.span
        elif isinstance(goal, int):
            errors[label] = reading.gain * np.abs(outputs[goal]).max()
        else:
            assert isinstance(goal, tuple)  # a System with environments has no terms
            errors[label] = reading.gain * np.abs(goal[1] @ moved[goal[0]]).max()
    return _beyond_chance(errors, solution.readings)


def _beyond_chance(errors: dict[Label, float], readings: dict[Label, Reading]) -> dict[Label, float]:
    """Signed errors may cancel in one flow by chance. So each is at least a share of the worst of its kind, by size."""
    fellows: dict[tuple[Kind, Phase], list[Label]] = {}
    for label, error in errors.items():
        if error and label.kind.measure in (Measure.FLOW, Measure.ENERGY):
            fellows.setdefault((label.kind, label.phase), []).append(label)
    raised = dict(errors)
    for labels in fellows.values():
        worst = max(errors[label] / max(readings[label].scale, 1e-300) for label in labels)
        for label in labels:
            raised[label] = max(errors[label], _BY_CHANCE * worst * readings[label].scale)
    return raised


def _typical_size(analysis: Analysis, changes: Floats) -> float:
    """The kelvin of (unknowns, k) changes that a reading with no goal is taken to feel, over the whole span.

    In a transient those are the times of decay, which follow the heat that is stored.
    """
    if analysis.system.mass is None or not (capacities := analysis.operator.capacities).any():
        return float(np.abs(changes).max())
    return _SPAN_OVER_RISE * float(np.sqrt(shares(capacities) @ changes**2).max())


def _adjoint_solutions(analysis: Analysis, goals: list[Goal | None], shift: float) -> Floats:
    """(unknowns, goals): how a watt at each unknown moves each goal. For None, the mean temperature."""
    system = analysis.system
    operator = analysis.operator
    outputs = system.outputs
    loads, lifts = np.zeros((2, system.size, len(goals)))
    columns = [column for column, goal in enumerate(goals) if isinstance(goal, int)]
    if rows := [goal for goal in goals if isinstance(goal, int)]:
        loads[:, columns] = outputs.state[rows].toarray().T
        if outputs.reaction is not None:
            lifts[:, columns] = outputs.reaction[rows].toarray().T
        if (about := analysis.tangent) is not None:
            loads[:, columns] += about.gradients(about.terms.to_outputs[rows]).toarray().T
    for column, goal in enumerate(goals):
        if goal is None:
            loads[:, column] = operator.mass @ np.ones(system.size)
        elif isinstance(goal, tuple):
            loads[goal[0], column] = goal[1]
    return operator.solve(shift, loads, -lifts[system.fixed])


def _changes(analysis: Analysis, run: RunScales, is_quick: bool) -> Floats:
    """(signals, k): typical changes of the signals, which mean the same for both orders."""
    system = analysis.system
    if all(signal.is_shared for signal in system.signals.values()):
        sizes = run.increments if is_quick else run.amplitudes
        return np.diag(sizes)[:, sizes > 0]
    # Each order has signals of its own, so only their sums at a time compare.
    times = run.end * scattered(_TIMES_SAMPLED + 1)
    values = analysis.signals.at(times, 1)
    controlled = np.diag(analysis.amplitudes)[:, system.control.columns]
    return np.column_stack([(values[1:] - values[0]).T * 2 / np.sqrt(_TIMES_SAMPLED), controlled])


def _key(goal: Goal | None) -> Hashable:
    return (goal[0].tobytes(), goal[1].tobytes()) if isinstance(goal, tuple) else goal


def shares(values: Floats) -> Floats:
    return np.asarray(values / max(values.sum(), 1e-300))

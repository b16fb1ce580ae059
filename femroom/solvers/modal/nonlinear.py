"""A non-linear transient on the reduced model: finds the shapes of the terms' remainder, and checks them.

A first run is linear. The remainder along it gives shapes, by proper orthogonal decomposition, and the run is
repeated with them. That goes on until what the shapes leave out of the full remainder no longer matters.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from femroom.arrays import Floats, Sparse, scattered
from femroom.physics import KELVIN
from femroom.solvers.faults import Cause, Fault
from femroom.solvers.linear import SHIFT_RATIO, rounded_shift
from femroom.solvers.modal.march import March
from femroom.solvers.modal.reduction import Reduction
from femroom.solvers.modal.remainder import ReducedRemainder, RemainderStepper, StepControl
from femroom.solvers.modal.trajectory import ModalTrajectory
from femroom.solvers.modes import Modes, growth
from femroom.solvers.system import System
from femroom.solvers.terms import Linearisation

_MOST_RUNS = 9  # one serves in a room, and three or four from a red-hot start
_FEW_FLOWS = 8  # up to so many, as on a wall, each is a shape of its own
_MARGIN = 0.2  # of the allowed error that new shapes may leave, so that they hold along the next run too
_MOST_SHAPES = 120  # a room with an enclosure takes about 40
_LENIENCE = 5  # the check takes each miss to last the whole run; what it lets pass still enters the estimate
_FAR_OFF = 0.1  # of the span
_ROUGHER = 100  # than the wanted accuracy, which takes a tenth of the steps
_WATCHED_INPUTS = 8


class NonlinearRun:
    def __init__(
        self, part: Linearisation, reduction: Reduction, steady: tuple[Floats, Floats] | None, span: float, end: float
    ) -> None:
        """`reduction` is of the System with this `part` of its terms, and has converged."""
        self._part, self._reduction, self._steady, self._end = part, reduction, steady, end
        self._own = part.from_signals.shape[1]  # signals, after which the amounts come
        self._span = self._least_span = span
        system, terms = reduction.system, part.terms
        reaction = system.outputs.reaction
        self._to_outputs = terms.to_outputs if reaction is None else terms.to_outputs - reaction @ terms.to_unknowns
        # A flow counts by the energy that it would put into its unknowns alone.
        self._weights = np.sqrt(terms.to_unknowns.power(2).T @ (1 / np.maximum(system.stiffness.diagonal(), 1e-300)))
        is_short = reduction.shift or end < reduction.time_constant / SHIFT_RATIO
        self._shift = rounded_shift(1 / end) / SHIFT_RATIO if is_short else 0.0
        self._scales, self._mean_over_peak = np.zeros(len(system.outputs.labels)), 1.0

    def run(
        self, march: Callable[[System, Modes], March], heat: Floats, accuracy: float, most_steps: float
    ) -> ModalTrajectory:
        """`accuracy` is relative to the span. Raises a Fault if it cannot be had."""
        reduction = self._reduction
        stretches = march(reduction.system, reduction.modes).run(heat)
        trajectory = ModalTrajectory(reduction, reduction.system, reduction.modes, heat, stretches)
        snapshots = self._snapshots(trajectory)
        # A linear run that is far off shows the shapes poorly, so they are first sought in rough runs.
        is_rough = np.abs(self._effects(snapshots[:, ::4])[0]).max() > _FAR_OFF * self._span
        feedback = 1.0
        for count in range(_MOST_RUNS):
            allowed = accuracy * self._span
            shapes, projection = self._shapes(snapshots, _MARGIN * allowed / feedback)
            system = self._with_signals(shapes)
            modes = reduction.extended(system, np.abs(projection @ snapshots).max(axis=1), allowed)
            remainder = ReducedRemainder(self._part, projection, modes)
            feedback = self._feedback(remainder, modes, trajectory)
            control = self._step_control(system, modes, allowed * (_ROUGHER if is_rough else 1) / feedback, most_steps)
            stretches = march(system, modes).run(heat, RemainderStepper(remainder, control, self._own))
            trajectory = ModalTrajectory(reduction, system, modes, heat, stretches, feedback)
            latest = self._snapshots(trajectory)
            fields, outputs = self._effects(feedback * (latest - shapes @ (projection @ latest)))
            excess = self._largest(fields, outputs) / (accuracy * self._span)
            if excess <= _LENIENCE and not is_rough and allowed <= 2 * accuracy * self._span:
                trajectory.add_truncation(np.abs(outputs).max(axis=1))
                return trajectory
            snapshots = np.hstack([snapshots, latest]) if count or not is_rough else latest
            is_rough &= excess > _ROUGHER
        raise Fault(Cause.NO_CONVERGENCE)

    def _remainder(self, state: Floats, signals: Floats) -> Floats:
        part = self._part
        linear = part.changes(state) + part.from_signals @ signals
        return np.asarray(part.terms.flows(state, signals) - linear)

    def _snapshots(self, trajectory: ModalTrajectory) -> Floats:
        """(flows, times): the full remainder, spread over the run and at the extremes of its inputs and signals."""
        read = np.unique(self._part.terms.from_state.indices)
        watched = read[:: len(read) // _WATCHED_INPUTS + 1].astype(np.int64)
        times = np.append(
            self._end * np.append(scattered(17)[1:], np.geomspace(1e-4, 1, 13)), trajectory.times_of_extrema(watched)
        )
        signals = trajectory.signals(times)[:, : self._own]
        states = trajectory.snapshots(times)[1]
        if states[:, watched].min(initial=0) < -2 * KELVIN:  # no law holds there, and steps would dwindle
            raise Fault(Cause.NO_CONVERGENCE)
        self._span = max(self._least_span, float(np.ptp(states[:, watched], axis=0).max(initial=0)))  # as after a pulse
        self._weigh_outputs(trajectory, times)
        # The modes only hold from some time on. Before it, a load's effect grows as the root of its age.
        weights = np.sqrt(np.minimum(times / self._reduction.earliest, 1))
        return weights * np.column_stack([self._remainder(*each) for each in zip(states, signals)])

    def _weigh_outputs(self, trajectory: ModalTrajectory, times: Floats) -> None:
        """Sets how many kelvin a unit of each output's error counts as. A flow goes by the largest mean flow."""
        outputs = self._reduction.system.outputs
        rows, sizes = outputs.recorded, np.abs(trajectory.outputs(times))
        scan = trajectory.scan_times()[:: len(trajectory.scan_times()) // 1000 + 1]
        largest = np.abs(trajectory.outputs(scan)[outputs.is_flow[rows]]).max(axis=0, initial=0)
        mean = float(np.minimum(largest[1:], largest[:-1]) @ np.diff(scan)) / self._end
        mean = max(mean, 1e-4 * float(np.abs(self._part.flows[self._part.terms.is_heat]).sum()))  # all may cancel
        self._mean_over_peak = mean / max(largest.max(), mean, 1e-300)
        scales = np.where(
            outputs.is_flow[rows], mean or np.inf, list(map(outputs.scale, rows.tolist(), sizes.max(axis=1)))
        )
        self._scales[rows] = np.where(outputs.is_temperature[rows], 1, self._span / scales)

    def _effects(self, flows: Floats) -> tuple[Floats, Floats]:
        """What each column of flows would do to the temperatures and the outputs, if it lasted the whole run."""
        reduction = self._reduction
        fields = reduction.operator.solve(self._shift, self._part.terms.to_unknowns @ flows)
        return fields, reduction.system.output_matrices.state @ fields + self._to_outputs @ flows

    def _largest(self, fields: Floats, outputs: Floats) -> float:
        return float(max(np.abs(fields).max(initial=0), np.abs(self._scales[:, None] * outputs).max(initial=0)))

    def _shapes(self, snapshots: Floats, allowed: float) -> tuple[Floats, Floats]:
        """The fewest shapes Φ that leave out less than `allowed` kelvin, and the projection from r to c."""
        is_heat = self._part.terms.is_heat
        if is_heat.sum() <= _FEW_FLOWS:
            return np.eye(len(is_heat)), np.eye(len(is_heat))
        weighted = self._weights[:, None] * snapshots
        if self._steady is not None:  # it leads by far, so that the run ends at the exact steady state
            last = self._weights * self._remainder(*self._steady)
            weighted = np.column_stack([weighted, 1e4 * np.abs(weighted).max() / (np.abs(last).max() or 1) * last])
        basis = np.linalg.svd(weighted, full_matrices=False)[0][:, :_MOST_SHAPES]
        shapes, projection = basis / np.where(is_heat, self._weights, np.inf)[:, None], basis.T * self._weights
        amounts, (fields, outputs) = projection @ snapshots, self._effects(shapes)
        fields = fields[np.unique(np.abs(fields).argmax(axis=0))]  # each shape's effect is watched where it peaks
        left, count = [fields @ amounts, outputs @ amounts], 0
        while count < len(amounts) and (not count or self._largest(*left) > allowed):
            left = [
                each - np.outer(effects[:, count], amounts[count]) for each, effects in zip(left, (fields, outputs))
            ]
            count += 1
        plain = sparse.eye_array(len(is_heat), format="csr")[np.flatnonzero(~is_heat)].toarray()
        return np.hstack([shapes[:, :count], plain.T]), np.vstack([projection[:count], plain])

    def _with_signals(self, shapes: Floats) -> System:
        """The linear System, with a further signal for the amount of each shape."""
        system, terms = self._reduction.system, self._part.terms

        def widened(matrix: Sparse, columns: Floats) -> Sparse:
            return Sparse(sparse.hstack([matrix, Sparse(columns)]))

        return replace(
            system,
            load=widened(system.load, terms.to_unknowns @ shapes),
            fixed_values=widened(system.fixed_values, np.zeros((len(system.fixed), shapes.shape[1]))),
            outputs=replace(system.outputs, signals=widened(system.outputs.signals, terms.to_outputs @ shapes)),
        )

    def _step_control(self, system: System, modes: Modes, allowed: float, most_steps: float) -> StepControl:
        """From the response to a step of each amount, at the terms' inputs and in the outputs."""
        own, matrices = slice(self._own, None), system.output_matrices
        durations, read = self._end * np.geomspace(1e-10, 1, 41), np.unique(self._part.terms.from_state.indices)
        read = read[:: len(read) // 64 + 1]
        amounts = growth(modes.rates, durations[:, None])[..., None] * modes.forcing[:, own]
        inputs = modes.static[read, own] + modes.shapes[read] @ amounts
        outputs = (
            matrices.state @ modes.static[:, own] + matrices.signals[:, own] + (matrices.state @ modes.shapes) @ amounts
        )
        # A brief error in a flow adds little to its energy, and shows only beside its peak.
        brevity = np.clip(4 * durations / self._end, self._mean_over_peak, 1)[:, None]
        scales = self._scales * np.where(system.outputs.is_flow, brevity, 1)
        effects = np.abs(np.hstack([inputs, scales[..., None] * outputs])).max(axis=1)
        time_constant = self._reduction.time_constant if self._steady is not None else 0.0
        return StepControl(
            durations.tolist(), np.maximum.accumulate(effects) / allowed, time_constant or np.inf, most_steps
        )

    def _feedback(self, remainder: ReducedRemainder, modes: Modes, earlier: ModalTrajectory) -> float:
        """By how much the remainder amplifies its own errors, where the linearisation is stiffer than the truth."""
        times, own, count = np.array([self._end]), self._own, modes.static.shape[1]
        signals = np.pad(earlier.signals(times)[0, :own], (0, count - own))
        heat = self._reduction.operator.mass @ (earlier.snapshots(times)[1][0] - modes.static @ signals)
        tangent = remainder.tangent(np.append(heat @ modes.shapes, signals))
        moved = np.vstack([growth(modes.rates, self._end)[:, None] * modes.forcing[:, own:], np.eye(count)[:, own:]])
        return float(1 / np.clip(1 - np.linalg.eigvals(tangent @ moved).real.max(), 1 / 30, 1))

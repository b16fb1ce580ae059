"""A non-linear transient on the reduced model: finds a POD basis for the terms' remainder, and checks it.

A first run is linear. The remainder along it gives the basis, by proper orthogonal decomposition (POD), and the run is
repeated with that. This goes on until what the basis leaves out of the full remainder no longer matters.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from femroom.arrays import Floats, Ints, Sparse, even_pick, scattered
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
_FEW_FLOWS = 8  # up to so many, as on a wall, each is a basis vector of its own
_MARGIN = 0.2  # of the allowed error that a new basis may leave, so that it holds along the next run too
_LEAST_ERROR = 1e-9  # K; in a case at rest, steps that aim lower would follow the remainder's rounding
_MOST_VECTORS = 120  # a room with an enclosure takes about 40
_LENIENCE = 5  # the check takes each miss to last the whole run; what it lets pass still enters the estimate
_FAR_OFF = 0.1  # of the span
_ROUGHER = 100  # than the wanted accuracy, which takes a tenth of the steps
_MOST_FEEDBACK = 30  # a stronger one is a slope that vanishes, where the remainder is small too
_STEADY_WEIGHT = 1e4  # on the steady state's remainder: it leads by far, so that the run ends exactly there
_INPUTS_WATCHED = 8  # for their extrema, at which the remainder is sampled
_INPUTS_WEIGHED = 64  # for the effect of a step's miss
_SCAN_TIMES = 1000  # enough for the size of a mean flow
_LEAST_MEAN = 1e-4  # of the terms' own heat flows, since the outputs' flows may all cancel
_SAMPLED = np.append(scattered(17)[1:], np.geomspace(1e-4, 1, 13))  # shares of a run: all over it, and its start
_DURATIONS = np.geomspace(1e-10, 1, 41)  # shares of a run, for which a miss may last


class NonlinearRun:
    def __init__(
        self, about: Linearisation, reduction: Reduction, steady: tuple[Floats, Floats] | None, span: float, end: float
    ) -> None:
        """`reduction` is of the System with its terms as they are in `about`, and has converged."""
        self._about = about
        self._reduction = reduction
        self._steady = steady
        self._end = end
        self._own = about.from_signals.shape[1]
        """The number of the System's own signals. The coefficients come after them."""
        self._least_span = span
        self._span = span
        self._span_at_rest = 0.0
        system = reduction.system
        terms = about.terms
        reaction = system.outputs.reaction
        self._to_outputs = terms.to_outputs if reaction is None else terms.to_outputs - reaction @ terms.to_unknowns
        # A flow counts by the energy that it would put into its unknowns alone.
        self._weights = np.sqrt(terms.across.power(2) @ (1 / np.maximum(system.stiffness.diagonal(), 1e-300)))
        is_short = reduction.shift or end < reduction.time_constant / SHIFT_RATIO
        self._shift = rounded_shift(1 / end) / SHIFT_RATIO if is_short else 0.0
        self._scales = np.zeros(len(system.outputs.labels))
        """How many kelvin a unit of each output's error counts as."""
        self._mean_over_peak = 1.0

    def run(
        self, march: Callable[[System, Modes], March], heat: Floats, accuracy: float, most_steps: float
    ) -> ModalTrajectory:
        """`accuracy` is relative to the span. Raises a Fault if it cannot be had."""
        reduction = self._reduction
        self._span_at_rest = _LEAST_ERROR / accuracy
        self._least_span = max(self._least_span, self._span_at_rest)
        stretches = march(reduction.system, reduction.modes).run(heat)
        trajectory = ModalTrajectory(reduction, reduction.system, reduction.modes, heat, stretches)
        snapshots = self._snapshots(trajectory)
        # A linear run that is far off shows the basis poorly, so that is first sought in rough runs.
        is_rough = np.abs(self._effects(snapshots[:, ::4])[0]).max() > _FAR_OFF * self._span
        feedback = 1.0
        for count in range(_MOST_RUNS):
            allowed = accuracy * self._span
            basis, projection = self._basis(snapshots, _MARGIN * allowed / feedback)
            system = self._with_signals(basis)
            modes = reduction.extended(system, np.abs(projection @ snapshots).max(axis=1), allowed)
            remainder = ReducedRemainder(self._about, projection, modes)
            feedback = self._feedback(remainder, modes, trajectory)
            in_a_step = _ROUGHER * allowed if is_rough else allowed
            control = self._step_control(system, modes, in_a_step / feedback, most_steps)
            stretches = march(system, modes).run(heat, RemainderStepper(remainder, control, self._own))
            trajectory = ModalTrajectory(reduction, system, modes, heat, stretches, feedback)
            latest = self._snapshots(trajectory)
            fields, outputs = self._effects(feedback * (latest - basis @ (projection @ latest)))
            excess = self._largest(fields, outputs) / (accuracy * self._span)
            has_kept_span = allowed <= 2 * accuracy * self._span
            if excess <= _LENIENCE and not is_rough and has_kept_span:
                trajectory.add_truncation(np.abs(outputs).max(axis=1))
                return trajectory
            snapshots = np.hstack([snapshots, latest]) if count or not is_rough else latest
            is_rough &= excess > _ROUGHER
        raise Fault(Cause.NO_CONVERGENCE)

    def _remainder(self, state: Floats, signals: Floats) -> Floats:
        about = self._about
        return np.asarray(about.terms.flows(state, signals) - about.changes(state) - about.from_signals @ signals)

    def _read_unknowns(self, most: int) -> Ints:
        """At most so many of the unknowns that the terms read."""
        read = np.unique(self._about.terms.from_state.indices)
        return read[even_pick(len(read), most)].astype(np.int64)

    def _snapshots(self, trajectory: ModalTrajectory) -> Floats:
        """(flows, times): the full remainder, spread over the run and at the extrema of its inputs and signals."""
        watched = self._read_unknowns(_INPUTS_WATCHED)
        times = np.append(self._end * _SAMPLED, trajectory.times_of_extrema(watched))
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
        """A flow's error counts against the mean of the largest flow, and another output's against its own size."""
        outputs = self._reduction.system.outputs
        rows = outputs.recorded
        scan = trajectory.scan_times()
        scan = scan[:: len(scan) // _SCAN_TIMES + 1]
        largest = np.abs(trajectory.outputs(scan)[outputs.is_flow[rows]]).max(axis=0, initial=0)
        mean = float(np.minimum(largest[1:], largest[:-1]) @ np.diff(scan)) / self._end
        mean = max(mean, _LEAST_MEAN * float(np.abs(self._about.flows[self._about.terms.is_heat]).sum()))
        mean = max(mean, self._span_at_rest * float(self._about.conductances.sum()))
        self._mean_over_peak = mean / max(largest.max(), mean, 1e-300)
        sizes = list(map(outputs.scale, rows.tolist(), np.abs(trajectory.outputs(times)).max(axis=1)))
        scales = np.where(outputs.is_flow[rows], mean or np.inf, sizes)
        self._scales[rows] = np.where(outputs.is_temperature[rows], 1, self._span / scales)

    def _effects(self, flows: Floats) -> tuple[Floats, Floats]:
        """What each column of flows would do to the temperatures and the outputs, if it lasted the whole run."""
        reduction = self._reduction
        fields = reduction.operator.solve(self._shift, self._about.terms.to_unknowns @ flows)
        return fields, reduction.system.output_matrices.state @ fields + self._to_outputs @ flows

    def _largest(self, fields: Floats, outputs: Floats) -> float:
        """Of such effects, in kelvin."""
        return float(max(np.abs(fields).max(initial=0), np.abs(self._scales[:, None] * outputs).max(initial=0)))

    def _basis(self, snapshots: Floats, allowed: float) -> tuple[Floats, Floats]:
        """The smallest basis Φ that leaves out less than `allowed` kelvin, and the projection from r to c."""
        is_heat = self._about.terms.is_heat
        if is_heat.sum() <= _FEW_FLOWS:
            return np.eye(len(is_heat)), np.eye(len(is_heat))
        weighted = self._weights[:, None] * snapshots
        if self._steady is not None:
            last = self._weights * self._remainder(*self._steady)
            weight = _STEADY_WEIGHT * np.abs(weighted).max() / (np.abs(last).max() or 1)
            weighted = np.column_stack([weighted, weight * last])
        vectors = np.linalg.svd(weighted, full_matrices=False)[0][:, :_MOST_VECTORS]
        basis = vectors / np.where(is_heat, self._weights, np.inf)[:, None]
        projection = vectors.T * self._weights
        count = self._vectors_needed(basis, projection @ snapshots, allowed)
        plain = sparse.eye_array(len(is_heat), format="csr")[np.flatnonzero(~is_heat)].toarray()
        return np.hstack([basis[:, :count], plain.T]), np.vstack([projection[:count], plain])

    def _vectors_needed(self, basis: Floats, coefficients: Floats, allowed: float) -> int:
        fields, outputs = self._effects(basis)
        fields = fields[np.unique(np.abs(fields).argmax(axis=0))]  # each vector's effect is watched where it peaks
        for count in range(1, len(coefficients)):
            left = coefficients[count:]
            if self._largest(fields[:, count:] @ left, outputs[:, count:] @ left) <= allowed:
                return count
        return len(coefficients)

    def _with_signals(self, basis: Floats) -> System:
        """The linear System, with a further signal for each coefficient."""
        system = self._reduction.system
        terms = self._about.terms

        def widened(matrix: Sparse, columns: Floats) -> Sparse:
            return Sparse(sparse.hstack([matrix, Sparse(columns)]))

        return replace(
            system,
            load=widened(system.load, terms.to_unknowns @ basis),
            fixed_values=widened(system.fixed_values, np.zeros((len(system.fixed), basis.shape[1]))),
            outputs=replace(system.outputs, signals=widened(system.outputs.signals, terms.to_outputs @ basis)),
        )

    def _step_control(self, system: System, modes: Modes, allowed: float, most_steps: float) -> StepControl:
        """From the response to a step of each coefficient, at the terms' inputs and in the outputs."""
        further = slice(self._own, None)
        matrices = system.output_matrices
        read = self._read_unknowns(_INPUTS_WEIGHED)
        amplitudes = growth(modes.rates, self._end * _DURATIONS[:, None])[..., None] * modes.forcing[:, further]
        inputs = modes.static[read, further] + modes.shapes[read] @ amplitudes
        at_once = matrices.state @ modes.static[:, further] + matrices.signals[:, further]
        outputs = at_once + (matrices.state @ modes.shapes) @ amplitudes
        # A brief error in a flow adds little to its energy, and shows only beside its peak.
        brevity = np.clip(4 * _DURATIONS, self._mean_over_peak, 1)[:, None]
        scales = self._scales * np.where(system.outputs.is_flow, brevity, 1)
        effects = np.abs(np.hstack([inputs, scales[..., None] * outputs])).max(axis=1)
        time_constant = self._reduction.time_constant if self._steady is not None else 0.0
        durations = (self._end * _DURATIONS).tolist()
        return StepControl(durations, np.maximum.accumulate(effects) / allowed, time_constant or np.inf, most_steps)

    def _feedback(self, remainder: ReducedRemainder, modes: Modes, earlier: ModalTrajectory) -> float:
        """By how much the remainder amplifies its own errors, where the linearisation is stiffer than the truth.

        An error builds up only for as long as the run stays in one state: here, that since its last switch.
        """
        since = max((times[-1] for times in earlier.switches.values() if times), default=0.0)
        times = np.array([self._end])
        own = self._own
        count = modes.static.shape[1]
        signals = np.pad(earlier.signals(times)[0, :own], (0, count - own))
        heat = self._reduction.operator.mass @ (earlier.snapshots(times)[1][0] - modes.static @ signals)
        amplitudes = growth(modes.rates, self._end - since)[:, None] * modes.forcing[:, own:]
        loop = remainder.slopes(
            np.append(heat @ modes.shapes, signals), np.vstack([amplitudes, np.eye(count)[:, own:]])
        )
        return float(1 / np.clip(1 - np.linalg.eigvals(loop).real.max(), 1 / _MOST_FEEDBACK, 1))

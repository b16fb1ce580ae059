"""Backward Euler and Crank–Nicolson on the reduced model, where n steps multiply each mode by a power."""

import numpy as np

from femroom.arrays import Floats
from femroom.solvers.modal.reduction import Reduction
from femroom.solvers.modal.trajectory import conserving_totals
from femroom.solvers.modes import Modes
from femroom.solvers.time.timing import RANNACHER_STEPS, Scheme, Timing
from femroom.solvers.trajectory import Curve, decay_time

_CHUNK = 4096


class ModalStepTrajectory:
    """For constant signals, no control, and a System that has a steady state."""

    def __init__(
        self, reduction: Reduction, modes: Modes, heat: Floats, signals: Floats, timing: Timing, end: float
    ) -> None:
        self._reduction = reduction
        self._modes = modes
        self._heat = heat
        self._signals = signals
        self._step = timing.step
        self.end = end
        self.switches: dict[str, list[float]] = {}
        system = reduction.system
        scaled = modes.rates * timing.step
        self._factor = self._first_factor = 1 / (1 + scaled)
        if timing.scheme is Scheme.CRANK_NICOLSON:
            self._factor = (2 - scaled) / (2 + scaled)
            self._first_factor = 4 / (2 + scaled) ** 2
        final = modes.forcing @ signals / modes.rates
        self._steady = modes.static @ signals + modes.shapes @ final
        self._shapes = modes.shapes * (heat @ modes.shapes - final)
        matrices = system.output_matrices
        rows = system.outputs.recorded
        self._constant = system.read(self._steady, signals)[rows]
        self._weights = (matrices.state @ self._shapes)[rows]
        self._rate_weights = (
            0 * self._weights if matrices.rate is None else (matrices.rate @ self._shapes)[rows] / timing.step
        )

    def _left_after(self, steps: Floats) -> Floats:
        """(steps, modes): what is left of each mode."""
        later = np.maximum(steps - RANNACHER_STEPS, 0)[:, None]
        # Cut off before the numbers become subnormal, which is slow.
        left = np.exp(np.maximum(later * np.log(np.abs(self._factor) + 1e-300), -200))
        if (self._factor < 0).any():
            left *= np.where((later % 2 == 1) & (self._factor < 0), -1.0, 1.0)
        firsts = self._first_factor ** np.arange(RANNACHER_STEPS + 1)[:, None]
        return np.asarray(left * firsts[np.clip(steps, 0, RANNACHER_STEPS).astype(np.int64)])

    def _left_at(self, times: Floats) -> Floats:
        """Straight between steps."""
        steps = np.floor(times / self._step + 1e-9)
        share = (times / self._step - steps)[:, None]
        return np.asarray((1 - share) * self._left_after(steps) + share * self._left_after(steps + 1))

    def outputs(self, times: Floats) -> Floats:
        """At whole steps."""
        values = np.empty((len(self._constant), len(times)))
        for first in range(0, len(times), _CHUNK):
            steps = np.rint(times[first : first + _CHUNK] / self._step)
            needed, positions = np.unique(np.concatenate([steps, steps - 1]), return_inverse=True)
            left = self._left_after(needed).T
            now = ((self._weights + self._rate_weights) @ left)[:, positions[: len(steps)]]
            values[:, first : first + _CHUNK] = now - (self._rate_weights @ left)[:, positions[len(steps) :]]
        return values + self._constant[:, None]

    def curve(self, index: int) -> Curve:
        return lambda times: self._constant[index] + self._left_at(times) @ self._weights[index]

    def scan_times(self) -> Floats:
        last = max(self.end / self._step, 1)
        return self._step * np.unique(np.rint(np.append(np.arange(min(last, 20)), np.geomspace(1, last, 120))))

    def _temperatures(self, times: Floats) -> Floats:
        return self._steady + self._left_at(times) @ self._shapes.T

    def settling_time(self, steady: Floats, distance: float, since: float) -> float | None:
        def distance_at(time: float) -> float:
            return float(np.abs(self._temperatures(np.array([time]))[0] - steady).max())

        return decay_time(distance_at, distance, since, self.end)

    def totals(self, end: float) -> tuple[Floats, Floats]:
        final = self._temperatures(np.array([end]))[0]
        return conserving_totals(
            self._reduction, self._reduction.system, self._heat, final, self._signals * end, 0 * final
        ), final

    def snapshots(self, times: Floats) -> tuple[Floats, Floats]:
        times = self._step * np.unique(np.rint(times / self._step))
        return times, self._temperatures(times)

    def signals(self, times: Floats) -> Floats:
        return np.tile(self._signals, (len(times), 1))

    def uncertainty(self, index: int | None, time: float, later: Floats | None = None) -> float:
        return 0.0 if index is None else self._reduction.uncertainty(index, time)

    def total_uncertainty(self, end: float) -> Floats:
        return np.zeros(len(self._reduction.system.outputs.labels))

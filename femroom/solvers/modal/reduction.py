"""The reduced model: a few decaying modes that stand for a linear System at all times.

It is a Galerkin projection on a rational Krylov space, with a static correction. With X the static
response to each signal and V the modes, T = (X - V P) s + V w and P = Vᵀ M X, so

    dw/dt = -λ w + (λ + shift) P s.

The static part makes the steady state exact whatever the number of modes, and carries the unknowns
that have no capacity.
"""

import numpy as np

from femroom.arrays import Floats, Ints, Mask
from femroom.solvers.linear import SHIFT_RATIO, ShiftedOperator, rounded_shift
from femroom.solvers.modal.krylov import KrylovSpace, decaying_modes, slowest_decay
from femroom.solvers.modes import Modes, growth
from femroom.solvers.system import System

ALL_MODES_UP_TO = 150
"""Unknowns up to which every mode is computed, which is exact."""
_MOST_VECTORS = 1500  # beyond it the basis outgrows the memory before it gains
_MOST_ADI_CYCLES = 3  # each leaves about a third, and the chains' own vectors hold most of the rest
_PROBES = 24  # unknowns that are watched beside the outputs
_LEFT_OF_A_CHANGE = 0.3  # a round of vectors cuts the error by well over 4, which leaves under a third of its change
_LEAST_SPAN = 1e-9  # K; a System at rest has none
_SMALL_FLOW = 1e-3  # of the largest; a smaller one is held to the accuracy of this share
_ROUNDING = 1e-11  # relative; what a solve and two orthogonalisations leave


class Reduction:
    """Grows a rational Krylov space until the outputs' step responses stop changing."""

    def __init__(
        self,
        system: System,
        operator: ShiftedOperator,
        shift: float,
        floating: list[Ints],
        heat: Floats,
        signals: Floats,
        amplitudes: Floats,
        earlier: "Reduction | None" = None,
    ) -> None:
        """`heat` and `signals` are those of the start; `amplitudes` is how far each signal moves from there.

        An `earlier` reduction of the same operator lends its space, if that was built for the same kinds of load.
        """
        self.system = system
        mass = operator.mass
        self.operator = operator
        self.shift = shift
        self._still_modes = len(floating)
        self._heat = heat
        self._first = signals
        self._amplitudes = amplitudes
        self._static = operator.solve(shift, system.load.toarray(), system.fixed_values.toarray())
        self._static_heat = mass @ self._static
        self._checked = (np.inf, np.inf, np.inf)
        self._shifts: list[float] = []
        self._space: KrylovSpace
        self._lesser: Modes
        """The modes before the space's latest round of shifts."""
        self.time_constant: float
        self.time_constant_error: float
        self.modes: Modes
        self.probes = operator.free[
            np.linspace(0, len(operator.free) - 1, _PROBES * bool(len(operator.free))).astype(np.int64)
        ]
        self._changes: tuple[Floats, Floats] | None = None
        self.is_complete = len(operator.free) <= ALL_MODES_UP_TO
        if self.is_complete:
            basis = np.eye(system.size)[operator.free]
            self.modes = self._modes(
                basis, basis @ (mass @ basis.T), basis @ operator.matvec(shift, basis.T), self._static
            )
            self.time_constant = self.modes.time_constant
            self.time_constant_error = 0.0
            return
        driven = [heat - self._static_heat @ signals, *self._static_heat.T[amplitudes > 0]]
        if shift:
            driven.append(self._static_heat @ signals)
        if earlier is None:
            self.time_constant, self.time_constant_error = slowest_decay(operator, shift, floating)
        else:
            self.time_constant = earlier.time_constant
            self.time_constant_error = earlier.time_constant_error
            if earlier._space.holds(driven):
                self._space = earlier._space
                self.modes = self._with_static(earlier.modes.rates, earlier.modes.shapes, self._static)
                self._lesser = earlier._lesser
                return
            # The start is straight in any one load, so two starts span all that a sweep of it will bring.
            driven.append(earlier._space.heats[0])
        self._space = KrylovSpace(operator, shift, floating, driven)
        self._space.extend([shift])
        self.modes = self._lesser = self._modes(self._space.basis, self._space.mass, None, self._static)

    @property
    def earliest(self) -> float:
        """The time from which the modes are known to hold."""
        return 1e-300 if self.is_complete else self._checked[0]

    def _advance(self, shifts: list[float]) -> None:
        self._space.extend(shifts)
        self._lesser = self.modes
        self.modes = self._modes(self._space.basis, self._space.mass, None, self._static)

    def _modes(self, basis: Floats, mass: Floats, stiffness: Floats | None, static: Floats) -> Modes:
        rates, vectors = decaying_modes(mass, stiffness, self.shift)
        rates[: self._still_modes] = 0
        return self._with_static(rates, basis.T @ vectors, static)

    def _with_static(self, rates: Floats, shapes: Floats, static: Floats) -> Modes:
        projected = shapes.T @ (self.operator.mass @ static)
        return Modes(rates, shapes, static - shapes @ projected, (rates + self.shift)[:, None] * projected)

    def converge(self, earliest: float, earliest_flow: float, accuracy: float) -> Modes:
        """Modes that give temperatures from `earliest` on, and flows from `earliest_flow` on, to this accuracy."""
        wanted = (earliest, earliest_flow, accuracy)
        if self.is_complete or all(new >= old for new, old in zip(wanted, self._checked)):
            return self.modes
        self._checked = earliest, earliest_flow, accuracy = tuple(np.minimum(wanted, self._checked).tolist())
        slowest = max(self.time_constant, earliest)
        shifts = [self.shift]
        rate = rounded_shift(3 / earliest)
        while rate * slowest > 10 or len(shifts) == 1:
            shifts = [*shifts, rate, rate]
            rate = rate / SHIFT_RATIO**2
        self._shifts = shifts
        times = np.geomspace(earliest, 8 * slowest, 4 + int(4 * np.log10(8 * slowest / earliest)))
        outputs = self.system.outputs
        is_flow = np.append(~outputs.is_temperature[outputs.recorded], np.zeros(_PROBES, bool))
        # The probes watch the field as a whole, at the times that snapshots show.
        is_watched = (times >= earliest_flow / 2) | np.append(~is_flow[:-_PROBES], np.zeros(_PROBES, bool))[:, None]
        if max(self._space.last_round[0]) < max(shifts):  # else the latest round shows already what is left
            if self._lesser is self.modes:  # the first few vectors are never enough
                self._advance(shifts * (12 // len(shifts)))
            self._advance(shifts)
        before = self._responses(self._with_static(self._lesser.rates, self._lesser.shapes, self._static), times)
        while True:
            after = self._responses(self.modes, times)
            changes = np.abs(after - before).sum(axis=1)
            flows = np.abs(after[is_flow]).max(axis=(0, 1), initial=0)
            span = max(np.ptp(after[~is_flow], axis=(0, 2)).max(), _LEAST_SPAN)
            allowed = accuracy * np.where(is_flow[:, None], np.maximum(flows, _SMALL_FLOW * flows.max()), span)
            if ((changes <= allowed + self._noise(is_flow)) | ~is_watched).all():
                break
            if self._space.count == self._space.last_round[1] or self._space.count > _MOST_VECTORS:
                break
            before = after
            self._advance(shifts)
        self._changes = times, changes
        return self.modes

    def extended(self, system: System, amplitudes: Floats, tolerance: float) -> Modes:
        """Modes for the System with further signals, whose responses they hold to about `tolerance` kelvin.

        Most such signals are faint, so they get no chains of their own, but the few vectors that matter of
        their ADI iterates, which keep their true size.
        """
        operator = self.operator
        own = self._static.shape[1]
        more = operator.solve(self.shift, system.load[:, own:].toarray())
        static = np.hstack([self._static, more])
        shapes = self.modes.shapes
        rates = self.modes.rates
        if self.is_complete:
            return self._with_static(rates, shapes, static)
        left = more * amplitudes
        fields = [left]
        for shift in self._shifts[1:] * _MOST_ADI_CYCLES:
            if not (left := left[:, np.abs(left).max(axis=0) > tolerance]).size:
                break
            fields.append(operator.solve(shift, shift * (operator.mass @ left)))
            left = left - 2 * fields[-1]
        return self._modes(*self._space.enriched(np.hstack(fields).T, tolerance), None, static)

    def _noise(self, is_flow: Mask) -> Floats:
        """What rounding alone changes. A System that starts at rest shows nothing else, however many modes."""
        kelvin = _ROUNDING * float(np.abs(self._static @ self._first).max())
        return np.where(is_flow[:, None], kelvin * float(self.operator.stiffness.trace()), kelvin)

    def _responses(self, modes: Modes, times: Floats) -> Floats:
        """(recorded outputs and probes, inputs, times): to the start, and to a step of each signal."""
        system = self.system
        steps = np.vstack([self._first, np.diag(self._amplitudes)[self._amplitudes > 0]]).T
        starts = np.zeros((len(modes.rates), steps.shape[1]))
        starts[:, 0] = self._heat @ modes.shapes
        slopes = (modes.forcing @ steps - modes.rates[:, None] * starts)[..., None]
        amounts = starts[..., None] + slopes * growth(modes.rates[:, None, None], times)
        matrices = system.output_matrices
        rows = system.outputs.recorded
        probes = self.probes
        from_modes = np.vstack([(matrices.state @ modes.shapes)[rows], modes.shapes[probes]])
        direct = np.vstack(
            [(matrices.state @ (modes.static @ steps) + matrices.signals @ steps)[rows], modes.static[probes] @ steps]
        )
        values: Floats = direct[..., None] + np.tensordot(from_modes, amounts, 1)
        if matrices.rate is not None:
            speeds = slopes * np.exp(-modes.rates[:, None, None] * times)
            values[: len(rows)] += np.tensordot((matrices.rate @ modes.shapes)[rows], speeds, 1)
        return values

    def uncertainty(self, index: int, time: float) -> float:
        """What the last vectors still changed in a recorded output, from about this time on."""
        if self._changes is None:
            return 0.0
        times, changes = self._changes
        return _LEFT_OF_A_CHANGE * float(changes[index, times >= min(time / 2, times[-1])].max())

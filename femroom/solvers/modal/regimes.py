"""The reduced model under one setting of its control. That is linear, and so has a closed form."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from femroom.arrays import Floats
from femroom.solvers.control.feedback import Feedback
from femroom.solvers.modes import Modes
from femroom.solvers.system import System


@dataclass(frozen=True, eq=False)
class Regime:
    """dv/dt = -rates·v + forcing·s, in coordinates v of its own. They are complex if its modes oscillate."""

    system: System
    modes: Modes
    rates: Any
    forcing: Any
    to_modes: Any
    from_modes: Any
    signals: tuple[Any, Floats]
    """From v and from s: the signals, with those that the control sets."""
    guards: tuple[Any, Floats]
    """From v and from s: values that are positive while this regime lasts."""

    @cached_property
    def has_feedback(self) -> bool:
        """Whether a signal follows the state. If none does, v is the modes' own amplitudes."""
        return bool(self.signals[0].any())

    @cached_property
    def _to_physical(self) -> Any:
        return np.block([[self.to_modes, np.zeros(self.signals[0].shape[::-1])], [*self.signals]])

    def physical(self, state: Any, signals: Floats) -> Floats:
        """The modes' amplitudes, followed by the signals with those that the control sets."""
        return np.asarray(self._to_physical.dot(np.concatenate([state, signals])).real)

    @cached_property
    def temperatures(self) -> tuple[Any, Floats]:
        """From v and from s."""
        static = self.modes.static
        from_modes = self.modes.shapes @ self.to_modes if self.has_feedback else self.modes.shapes
        return from_modes + static @ self.signals[0], static @ self.signals[1]

    @cached_property
    def outputs(self) -> tuple[Any, ...]:
        """The recorded outputs, from v and s, and from their rates of change where a reaction needs those."""
        matrices = self.system.output_matrices
        rows = self.system.outputs.recorded
        values = [
            (matrices.state @ temperatures + matrices.signals @ signals)[rows]
            for temperatures, signals in zip(self.temperatures, self.signals)
        ]
        if matrices.rate is None:
            return tuple(values)
        return *values, *((matrices.rate @ part)[rows] for part in self.temperatures)


def regime_of(system: System, modes: Modes, feedback: Feedback) -> Regime:
    count = len(modes.rates)
    signals, guards = feedback
    rates: Any = modes.rates
    vectors: Any = np.eye(count)
    inverse = vectors
    if signals[:, :count].any():
        rates, vectors = np.linalg.eig(np.diag(modes.rates) - modes.forcing @ signals[:, :count])
        inverse = np.linalg.inv(vectors)
    return Regime(
        system,
        modes,
        rates,
        forcing=inverse @ modes.forcing @ signals[:, count:],
        to_modes=vectors,
        from_modes=inverse,
        signals=(signals[:, :count] @ vectors, signals[:, count:]),
        guards=(guards[:, :count] @ vectors, guards[:, count:]),
    )

"""The state that a linear System returns to in each period of its signals, found without running up to it."""

import numpy as np

from femroom.arrays import Floats
from femroom.progress import no_progress
from femroom.solvers.anderson import Anderson
from femroom.solvers.faults import Cause, Fault
from femroom.solvers.modal.march import March
from femroom.solvers.modal.reduction import Reduction
from femroom.solvers.modal.trajectory import ModalTrajectory

_MOST_SHOTS = 60  # two serve with no control, and about ten with one
_SHARES = np.array([0.3, 0.6, 1])  # of a period: the fields that show its range, and last the one at its end
_LEAST_MISS = 1e-9  # K, for a case that hardly moves


def periodic_state(reduction: Reduction, knots: Floats, accuracy: float, most_steps: float) -> Floats:
    """The temperatures at the end of a period that lasts over these knots, to `accuracy` of their range.

    By shooting: each mode's miss over a period is divided by the share of it that decays in one. That is exact
    for free modes, and Anderson's acceleration makes up for a control that hastens the decay.
    """
    system = reduction.system
    period = float(knots[-1])
    mass = reduction.operator.mass
    modes = reduction.converge(float(np.median(np.diff(knots))) / 4, period, accuracy)
    state = np.zeros(len(modes.rates))
    anderson = Anderson()
    for _ in range(_MOST_SHOTS):
        heat = mass @ (modes.shapes @ state)
        stretches = March(system, modes, knots, most_steps, no_progress).run(heat)
        _, fields = ModalTrajectory(reduction, system, modes, heat, stretches).snapshots(period * _SHARES)
        miss = ((mass @ fields[-1]) @ modes.shapes - state) / -np.expm1(-period * modes.rates)
        if np.abs(modes.shapes @ miss).max(initial=0) <= accuracy * np.ptp(fields) + _LEAST_MISS:
            return np.asarray(fields[-1])
        state = anderson.accelerated(state + miss, miss)
    raise Fault(Cause.NO_PERIODIC_STATE)

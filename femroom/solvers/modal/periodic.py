"""The state that a linear System returns to in each period of its signals, found without running up to it."""

import numpy as np

from femroom.arrays import Floats
from femroom.progress import no_progress
from femroom.solvers.faults import Cause, Fault
from femroom.solvers.modal.march import March
from femroom.solvers.modal.reduction import Reduction
from femroom.solvers.modal.trajectory import ModalTrajectory

_MOST_SHOTS = 60  # two serve with no control, and about ten with one


def periodic_state(reduction: Reduction, knots: Floats, accuracy: float, most_steps: float) -> Floats:
    """The temperatures at the end of a period that lasts over these knots, to `accuracy` of their range.

    By shooting: each mode's miss over a period is divided by the share of it that decays in one. That is exact
    for free modes, and Anderson's acceleration makes up for a control that hastens the decay.
    """
    system = reduction.system
    period = float(knots[-1])
    mass = reduction.operator.mass
    modes = reduction.converge(float(np.median(np.diff(knots))) / 4, period, accuracy)
    states = [np.zeros(len(modes.rates))]
    misses = []
    for _ in range(_MOST_SHOTS):
        heat = mass @ (modes.shapes @ states[-1])
        stretches = March(system, modes, knots, most_steps, no_progress).run(heat)
        fields = ModalTrajectory(reduction, system, modes, heat, stretches).snapshots(period * np.array([0.3, 0.6, 1]))[
            1
        ]
        misses.append(((mass @ fields[-1]) @ modes.shapes - states[-1]) / -np.expm1(-period * modes.rates))
        if np.abs(modes.shapes @ misses[-1]).max(initial=0) <= accuracy * np.ptp(fields) + 1e-9:
            return np.asarray(fields[-1])
        changes = np.diff(misses, axis=0).T
        steps = np.diff(states, axis=0).T
        weights = np.linalg.lstsq(changes[:, -20:], misses[-1])[0]
        states.append(states[-1] + misses[-1] - (steps + changes)[:, -20:] @ weights)
    raise Fault(Cause.NO_PERIODIC_STATE)

"""The slowest decay of a non-linear System near one state. Its true tangent is known only by finite differences."""

from typing import NamedTuple

import numpy as np

from femroom.arrays import Floats
from femroom.solvers.linear import ShiftedOperator
from femroom.solvers.system import System
from femroom.solvers.terms import DIFFERENCE_STEP, Linearisation

_MOST_VECTORS = 80  # about twenty serve, unless the slowest modes lie very close
_PRECISION = 1e-8  # relative; finite differences allow little more
_NOTHING_NEW = 1e-11  # of a vector, which is left when the basis already holds it
_STEP_ERROR = 4  # times what doubling the step changes; that covers even a slope that grows as a cube root


class Decay(NamedTuple):
    time_constant: float
    """In seconds, or 0 if nothing decays."""
    error: float
    mode: Floats | None = None


def slowest_decay(system: System, operator: ShiftedOperator, about: Linearisation) -> Decay:
    """The largest τ with M v = τ J v, by Davidson's method. The `operator` holds `about`, and so is close to J."""
    vectors = np.empty((3, _MOST_VECTORS, system.size))
    vector = operator.solve(0.0, operator.mass @ np.ones(system.size))
    found = [0.0]
    mode = vector
    for count in range(_MOST_VECTORS):
        size = np.linalg.norm(vector)
        for _ in range(2):
            vector = vector - (vectors[0, :count] @ vector) @ vectors[0, :count]
        if not np.linalg.norm(vector) > _NOTHING_NEW * size:
            found += found[-1:] * 2
            break
        vector /= np.linalg.norm(vector)
        vectors[:, count] = vector, _losses(system, about, about.inputs, vector), operator.mass @ vector
        basis, losses, heats = vectors[:, : count + 1]
        times, shapes = np.linalg.eig(np.linalg.solve(basis @ losses.T, basis @ heats.T))
        shape = shapes[:, times.real.argmax()].real
        found.append(float(times.real.max()))
        mode = shape @ basis
        if np.ptp(found[-3:]) <= _PRECISION * found[-1]:
            break
        vector = operator.solve(0.0, found[-1] * shape @ losses - shape @ heats)
    if not found[-1] > 0:
        return Decay(0.0, 0.0)
    rate = mode @ _losses(system, about, about.inputs, mode)
    coarser = mode @ _losses(system, about, about.inputs, mode, 2 * DIFFERENCE_STEP)
    return Decay(found[-1], float(np.ptp(found[-3:]) + _STEP_ERROR * abs(coarser / rate - 1) * found[-1]), mode)


def rate_change(system: System, about: Linearisation, mode: Floats, kelvin: float) -> float:
    """The relative change in a mode's rate of decay within these kelvin of the state, by Rayleigh's quotient."""
    terms = about.terms
    moved = terms.inputs(about.state + kelvin * np.sign(terms.to_unknowns.sum(axis=1)), about.signals)
    here, there = (mode @ _losses(system, about, inputs, mode) for inputs in (about.inputs, moved))
    return float(abs(there / here - 1))


def _losses(
    system: System, about: Linearisation, inputs: Floats, change: Floats, step: float = DIFFERENCE_STEP
) -> Floats:
    """J v in W: what each unknown loses for this change in the temperatures, at these inputs of the terms."""
    return system.conducted(change) - about.terms.heat_slope(inputs, change, step)

"""What a transient run is asked to do."""

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np

from femroom.arrays import Floats
from femroom.solvers.faults import Cause, Fault

RANNACHER_STEPS = 2
"""Rannacher's start: after a jump, Crank–Nicolson takes this many steps as pairs of backward Euler half steps."""
SERIES_ROWS = 150
"""The least number of output times. A round interval gives up to 2.5 times as many."""
_NICE_SECONDS = np.array([1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400])


class Scheme(Enum):
    AUTO = "auto"
    """Under error control: on the reduced model, or by backward differences."""
    BACKWARD_EULER = "backward-euler"
    CRANK_NICOLSON = "crank-nicolson"
    FORWARD_EULER = "forward-euler"


@dataclass(frozen=True, eq=False)
class Timing:
    until: float | None
    """Seconds. None runs to the steady state."""
    times: Floats | None = None
    """Output times, ascending."""
    scheme: Scheme = Scheme.AUTO
    step: float = 0.0
    damped_start: bool = True
    """Whether Crank–Nicolson follows each jump with Rannacher's half steps."""
    reduced: bool = True
    """Whether the reduced model may be used."""
    most_steps: float = np.inf
    finds_events: bool = True
    """Whether the times to the targets and to the steady state are wanted."""
    is_pilot: bool = False
    """Whether it is only the beginning of a longer run, so that nothing at its end matters."""
    periodic_accuracy: float = 0.0
    """Above 0, a System with no start begins in its periodic state, found to this share of its range."""

    @property
    def is_adaptive(self) -> bool:
        return self.scheme is Scheme.AUTO

    def check_steps(self, duration: float) -> None:
        if self.step and duration / self.step > self.most_steps:
            raise Fault(Cause.STEP_TOO_SHORT, step=self.step, count=duration / self.step, most=self.most_steps)


class RunPlan(NamedTuple):
    """How long one run is, in seconds, and what lies on its way."""

    is_open_ended: bool
    """Whether it ends by itself, between `least` and `horizon`."""
    least: float
    expected: float
    horizon: float
    interval: float
    """Between the regular output times."""
    first_output: float
    rows: int
    """How many output times are wanted, at least."""
    breaks: Floats
    """The times at which a signal jumps or bends."""


def nice_interval(longest: float) -> float:
    """A round number of seconds, minutes, hours or days, no longer than this."""
    if 1 <= longest < 2 * 86400:
        return float(_NICE_SECONDS[longest >= _NICE_SECONDS][-1])
    unit = 86400 if longest > 1 else 1
    decade = 10.0 ** np.floor(np.log10(longest / unit))
    return float(unit * decade * max(factor for factor in (0.5, 1, 2, 5) if factor * decade <= longest / unit))

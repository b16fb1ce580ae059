"""When a transient has reached its steady state."""

import numpy as np

from femroom.arrays import Floats
from femroom.solvers.analysis import Analysis
from femroom.solvers.trajectory import Trajectory

_BREAKS_SEEN = 32  # and as many even times, at which the field is looked at for a pulse
_SCAN_TIMES = 2000  # at which the sensors are
_JUST_BEFORE = 1 - 1e-9  # of a break's time, where a pulse has taken the field furthest
_RIPPLE = 1.1  # of the span; less than this may be the elements' ripple after a jump
_KNOT_ACCURACY = 1e-4  # a tenth of what counts as settled


def span_on_the_way(analysis: Analysis, trajectory: Trajectory, breaks: Floats, span: float) -> float:
    """The span in kelvin, widened where a pulse takes the temperatures well past the start and the steady state."""
    assert analysis.steady is not None
    last = min(analysis.signals.settled()[0], trajectory.end)
    early = breaks[breaks < last][:: len(breaks) // _BREAKS_SEEN + 1]
    times = _JUST_BEFORE * np.append(early, np.linspace(0, last, _BREAKS_SEEN + 1)[1:])
    scan = trajectory.scan_times()
    sensed = trajectory.outputs(np.append(times, scan[:: len(scan) // _SCAN_TIMES + 1]))
    parts = analysis.steady[0], trajectory.snapshots(times)[1], sensed[analysis.system.outputs.is_sensed]
    reached = float(np.ptp(np.concatenate([part.ravel() for part in parts])))
    return reached if last and reached > _RIPPLE * span else span


def settling_of(
    analysis: Analysis, trajectory: Trajectory, distance: float, most_steps: float
) -> tuple[float, float] | None:
    """From when on every point stays within `distance` kelvin of steady, and the error from time integration."""
    assert analysis.steady is not None
    steady = analysis.steady[0]
    since = analysis.signals.settled()[0]
    if since > trajectory.end and _later_drift(analysis, trajectory.end, most_steps) > distance:
        return None
    if not (time := trajectory.settling_time(steady, distance, since)):
        return None if time is None else (time, 0.0)
    # That was judged at the unknowns, and the last point to settle lies between them.
    left = trajectory.snapshots(np.array([time]))[1][0] - steady
    if left.any():
        distance /= analysis.system.largest(left / left[np.abs(left).argmax()])
    time = trajectory.settling_time(steady, distance, since) or time
    if not (error := trajectory.uncertainty(None, time)):
        return time, 0.0
    return time, abs(time - (trajectory.settling_time(steady, distance + error, since) or 0.0))


def _later_drift(analysis: Analysis, end: float, most_steps: float) -> float:
    """How many kelvin from the steady state the signals could still hold the field after this time."""
    signals = analysis.signals
    since, settled = signals.settled()
    times = signals.knots(since, most_steps, _KNOT_ACCURACY)
    times = np.append(times[times > end], end)
    away = np.abs(np.vstack([signals.at(times, 1), signals.at(times, -1)]) - settled).max(axis=0)
    modes = analysis.reduction.modes
    gains = modes.static + modes.shapes @ (modes.forcing / modes.rates[:, None])
    return float((np.abs(gains) @ away).max() + abs(analysis.system.control.aim_changes(away)))

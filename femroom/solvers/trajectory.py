"""What every way of running a transient gives, and the searches along its curves: crossings, decay, peaks."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from femroom.arrays import Floats

SETTLED = 1e-3
"""The steady state is established when no point is further from it than this share of the span."""
AFTERMATH = 1.02
"""A run that ends by itself goes on to this multiple of the time of its last event."""
SNAPSHOTS = 41
"""Fields that a run shows at even times: enough for a smooth animation."""
MOST_SNAPSHOTS = 64
"""Output times up to which each has its field."""
_LEVELS_AT_ONCE = 5  # of the bisection: 33 values of a curve cost hardly more than one
_CLOSE_SCAN = 129  # values around a peak; what lies between them is 4,000 times less than between two of the scan
_PEAKS_EXAMINED = 8  # the nearest misses; a run that cycles makes thousands
_FIRST_PIECE = 256  # values of a scan that cost hardly more than one
_LONGEST_PIECE = 8192  # bounds the memory
_TURNED = 0.01  # of the gap to a target, by which a curve must fall back; less is a ripple on its way there
_SHORTEST = 1e-13  # of a run; a narrower bracket is rounding
_SLOPE_REACH = 1e-3  # of a crossing's time: long beside the last bracket, and short beside any bend
_LEAST_DISTANCE = 1e-6  # of the wanted one, so that a logarithm of rounding does not steer the search
_MOST_GUESSES = 60  # about ten serve
_BISECT_EVERY = 4  # guesses, since regula falsi alone may creep in from one side
_DECAY_PRECISION = 1e-7  # of the time constant

Curve = Callable[[Floats], Floats]


class Trajectory(Protocol):
    end: float
    switches: dict[str, list[float]]

    def outputs(self, times: Floats) -> Floats:
        """(recorded outputs, times): just after any jump."""

    def curve(self, index: int) -> Curve:
        """One recorded output."""

    def scan_times(self) -> Floats:
        """Times so close that an output has at most one peak between two of them."""

    def settling_time(self, steady: Floats, distance: float, since: float) -> float | None:
        """From when on every temperature is within `distance` of the steady state. Signals change until `since`."""

    def totals(self, end: float) -> tuple[Floats, Floats]:
        """The integral of every output up to `end`, and the temperatures then."""

    def snapshots(self, times: Floats) -> tuple[Floats, Floats]:
        """Times near these, and the temperatures at them as (times, unknowns)."""

    def signals(self, times: Floats) -> Floats:
        """(times, signals), with those that the control sets."""

    def uncertainty(self, index: int | None, time: float, later: Floats | None = None) -> float:
        """What integrating in time may have left in a recorded output, or for None in the field.

        It is the largest at this time, and at any `later` ones.
        """

    def total_uncertainty(self, end: float) -> Floats:
        """The same for the integral of every output."""


@dataclass(frozen=True)
class CrossingSearch:
    """What the search for a curve's first crossing of its target found."""

    time: float | None
    brackets: list[tuple[float, float]]
    slope: float
    """In K/s, toward the target."""
    margin: float
    """How close the curve came to the target, without reaching it, before it turned back."""
    margin_time: float
    is_blurred: bool = False
    """The curve begins past the target, though the start temperature is short of it."""


def first_crossing(
    curve: Curve, times: Floats, start: float, target: float, slack: float, precision: float
) -> CrossingSearch:
    """When a curve first comes within `slack` of the target: bracket that on the scan, then bisect."""
    if abs(start - target) <= slack:
        return CrossingSearch(0.0, [(0.0, 0.0)], np.inf, np.inf, 0.0)
    sign = np.sign(target - start)

    def gap(at: Floats) -> Floats:
        return np.asarray(sign * (target - curve(at)) - slack)

    gaps = np.empty(0)
    while len(gaps) < len(times) and gaps.min(initial=1) > 0:  # in growing pieces, since most targets come early
        gaps = np.append(gaps, gap(times[len(gaps) : len(gaps) + _FIRST_PIECE + min(len(gaps), _LONGEST_PIECE)]))
    reached = int(np.argmax(gaps <= 0)) if gaps.min() <= 0 else len(gaps)
    if reached == 0:
        return CrossingSearch(float(times[0]), [(0.0, float(times[0]))], np.inf, np.inf, 0.0, is_blurred=True)
    bracket = (times[reached - 1], times[reached]) if reached < len(gaps) else None

    # A peak may touch the target between two scanned times.
    inner = np.arange(1, min(reached, len(gaps) - 1))
    turned = np.maximum.accumulate(gaps[:reached][::-1])[::-1][inner] - gaps[inner] > _TURNED * gaps[inner]
    peaks = inner[(gaps[inner] < gaps[inner - 1]) & (gaps[inner] <= gaps[inner + 1]) & turned]
    margin, margin_time = (np.inf, 0.0) if bracket else (gaps[-1], times[-1])
    for peak in np.sort(peaks[np.argsort(gaps[peaks])[:_PEAKS_EXAMINED]]):
        close = np.linspace(times[peak - 1], times[peak + 1], _CLOSE_SCAN)
        near = gap(close)
        if near.min() <= 0:
            bracket = close[np.argmax(near <= 0) - 1], close[np.argmax(near <= 0)]
            break
        margin, margin_time = min((margin, margin_time), (near.min(), close[near.argmin()]))
    if bracket is None:
        return CrossingSearch(None, [], 0.0, float(margin), float(margin_time))

    brackets = [(float(bracket[0]), float(bracket[1]))]
    while True:
        grid = np.linspace(*brackets[-1], 2**_LEVELS_AT_ONCE + 1)
        values = gap(grid)
        low = 0
        high = 2**_LEVELS_AT_ONCE
        for _ in range(_LEVELS_AT_ONCE):
            middle = (low + high) // 2
            low, high = (low, middle) if values[middle] <= 0 else (middle, high)
            brackets.append((float(grid[low]), float(grid[high])))
        if grid[high] - grid[low] <= max(precision * grid[high], _SHORTEST * times[-1]):
            break
    drop = values[low] - values[high]
    time = grid[low] + (grid[high] - grid[low]) * (np.clip(values[low] / drop, 0, 1) if drop > 0 else 1)
    earlier = time * (1 - _SLOPE_REACH)
    slope = (gap(np.array([earlier]))[0] - values[high]) / (grid[high] - earlier)
    return CrossingSearch(float(time), brackets, max(float(slope), 1e-300), float(margin), float(margin_time))


def decay_time(distance_at: Callable[[float], float], distance: float, since: float, end: float) -> float | None:
    """When a distance that decays about exponentially falls to the given one, if by `end`: regula falsi on its log."""
    early = since
    late = end
    above = np.log(max(distance_at(early), 1e-300) / distance)
    if above <= 0:
        return since
    below = np.log(max(distance_at(late), _LEAST_DISTANCE * distance) / distance)
    if below > 0:
        return None
    for count in range(_MOST_GUESSES):
        time = early + (late - early) * (0.5 if count % _BISECT_EVERY == _BISECT_EVERY - 1 else above / (above - below))
        miss = np.log(max(distance_at(time), _LEAST_DISTANCE * distance) / distance)
        if abs(miss) < _DECAY_PRECISION:
            break
        if miss > 0:
            early = time
            above = miss
        else:
            late = time
            below = miss
    return float(time)


def peak_of(curve: Curve, times: Floats) -> tuple[float, float]:
    """When a curve is highest, and its value then, from a scan at these times."""
    highest = int(curve(times).argmax())
    close = np.linspace(times[max(highest - 1, 0)], times[min(highest + 1, len(times) - 1)], _CLOSE_SCAN)
    close = np.append(times[highest], close)
    values = curve(close)
    return float(close[values.argmax()]), float(values.max())

"""How far apart the rows of a series are."""

import numpy as np

from femroom.arrays import Floats, Mask
from femroom.formats.series.types import Series

TIME_RESOLUTION = 1e-6
"""Seconds. Dates are rounded to this, so a run may overhang a file by as much."""
UNUSUAL_RATIO = 1.5
"""Halfway between a regular interval and one that lacks a row."""
FEWEST_REGULAR_INTERVALS = 6
"""Fewer rows in seconds are a schedule, whose intervals are meant."""
_FEWEST_REGULAR_DATED_INTERVALS = 3


def usual_interval(series: Series) -> float | None:
    """The seconds between the rows of a regular log; None for a schedule, or a log that records only changes."""
    intervals = np.diff(series.times)
    spacings = intervals[intervals > 0]
    if len(spacings) < (_FEWEST_REGULAR_DATED_INTERVALS if series.start else FEWEST_REGULAR_INTERVALS):
        return None
    short, usual = np.quantile(spacings, [0.25, 0.75], method="lower")
    return None if usual > UNUSUAL_RATIO * short else float(usual)


def too_long(length: float, max_gap: float) -> str:
    """The end of a message about a gap of `length` seconds."""
    return (
        f"a gap of {length:.12g} s, and max_gap is {max_gap:.12g} s. "
        "Fill the gap, keep the run clear of it, or raise max_gap to bridge it."
    )


def meets_run(begins: Floats, ends: Floats, until: float, period: float | None) -> Mask:
    """Which of these spans, in seconds, a run of `until` seconds passes through."""
    # With a period, take each span's first repetition that ends after t = 0.
    shift = 0.0 if period is None else (np.floor(-ends / period) + 1) * period
    return (ends + shift > 0) & (begins + shift < until)

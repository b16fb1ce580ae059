"""How far apart the rows of a series are."""

import numpy as np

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

"""A meter's running total: how it is told from the energies of intervals, and the power that it stands for."""

import re
from dataclasses import replace

import numpy as np

from femroom.arrays import Floats, Mask
from femroom.errors import CaseError
from femroom.formats.cells import fold, quote
from femroom.formats.series.means import hold
from femroom.formats.series.types import Series, SeriesOptions

_METER_NAME = re.compile(r"cumul|kumul|zahlerstand|meterstand|meterreading|register|counter|lifetime|today|sofar")
# The energies of intervals fall about as often as they rise. A meter falls only when it is reset.
_RISES_FOR_EACH_FALL = 5
# The sun of one morning rises for fewer hours than this.
_FEWEST_RISES_OF_A_METER = 12
# A meter that has run for long stands at many times what it gains during a log.
_METER_HEAD_START = 10
# Correlation with time. A meter that also runs backward keeps to its trend, where a load comes back each day.
_TREND_OF_A_METER = 0.9
# Watts. Few loads above this never vary, but an idle meter's total that is taken for one interval's gives far more.
_LARGEST_STEADY_LOAD = 20e3
# Share of the old level. A meter that also runs backward may come back from a glitch a little lower.
_BACK_AT_LEVEL = 0.9
# No load is this many times the usual one for a single row.
_LEAP = 100


def check_no_meter(series: Series, labels: list[str], *, is_energy: bool, may_refuse: bool) -> list[str]:
    """Refuse energies that surely are a meter's running total, and warn of those that may be.

    `labels` holds the column's other names. The values are joules if `is_energy`, and else watts.
    """
    times, readings = _readings(series)
    if len(readings) < 2:
        return []
    steps = np.diff(readings)
    rises = int((steps > 0).sum())
    is_named = any(_METER_NAME.search(fold(name)) for name in [series.source.name, *labels])
    is_high = readings[0] > _METER_HEAD_START * np.ptp(readings)
    is_sure = is_named or (is_high and rises > 0) or _only_rises(readings)
    keeps_rising = rises >= _RISES_FOR_EACH_FALL * (steps < 0).sum() and (is_sure or rises > 1)
    trend = np.corrcoef(times, readings)[0, 1] if rises >= _FEWEST_RISES_OF_A_METER and np.ptp(times) else 0
    has_trend = (abs(trend) if is_high else trend) > _TREND_OF_A_METER
    seconds = np.median(np.diff(times)) if is_energy else 1
    is_too_steady = is_high and (is_named or readings[0] > _LARGEST_STEADY_LOAD * seconds)

    subject = f"{series.source.path}: column {quote(series.source.name)}"
    fix = "Set cumulative = true if it is one, or false if each row holds the energy of its own interval."
    if may_refuse and ((keeps_rising and is_sure) or (has_trend and is_named and is_high)):
        raise CaseError(f"{subject} looks like the running total of a meter. {fix}")
    if keeps_rising or has_trend or is_too_steady:
        return [f"{subject} may be the running total of a meter, but is not read as one. {fix}"]
    return []


def check_no_bare_meter(series: Series) -> list[str]:
    """Warn of a dated column with no unit that keeps rising, unless by equal steps, as a ramp does."""
    _, readings = _readings(series)
    if series.start is None or not _only_rises(readings) or np.allclose(np.diff(readings, 2), 0):
        return []
    return [
        f"{series.source.path}: column {quote(series.source.name)} keeps rising, as the running total of a meter does, "
        'but is read as a power. If it is a total, set cumulative = true and its unit, such as unit = "kWh". '
        "If not, set cumulative = false."
    ]


def _readings(series: Series) -> tuple[Floats, Floats]:
    """The times that have a reading, and the sizes of those."""
    has_reading = ~np.isnan(series.values)
    return series.times[has_reading], np.abs(series.values[has_reading])


def _only_rises(readings: Floats) -> bool:
    """Whether the readings rise many times, and fall only seldom and by a reset."""
    steps = np.diff(readings)
    falls = steps < 0
    is_often = (steps > 0).sum() >= max(_FEWEST_RISES_OF_A_METER, _RISES_FOR_EACH_FALL * falls.sum())
    return bool(is_often and _is_reset(readings)[falls].all())


def _is_reset(readings: Floats) -> Mask:
    """For each step between readings, whether it falls nearer to zero than to where it was."""
    return np.abs(readings[1:]) < np.abs(readings[:-1]) / 2


def _is_glitch(readings: Floats) -> Mask:
    """Which readings drop toward zero and then leap back, by more than the meter gains in any other step."""
    sizes = np.abs(readings)
    gains = np.diff(sizes)
    # Each fall, with the last reading before the meter is above half its old level again.
    dips = {}
    fall = None
    for i, is_reset in enumerate(_is_reset(readings).tolist()):
        if fall is not None and sizes[i + 1] >= sizes[fall] / 2:
            if sizes[i + 1] >= _BACK_AT_LEVEL * sizes[fall]:
                dips[fall] = i
            fall = None
        elif is_reset and (fall is None or sizes[i] > sizes[fall + 1]):  # it has counted on since a true reset
            fall = i
    largest_gain = np.delete(gains, list(dips.values())).max(initial=0)
    is_glitch = np.zeros(len(readings), dtype=bool)
    for before, last in dips.items():
        is_glitch[before + 1 : last + 1] = sizes[before] > largest_gain
    return is_glitch


def from_meter(series: Series, options: SeriesOptions) -> tuple[Series, str]:
    """The mean power between a meter's readings, which are in joules; and how they were read, in words."""
    kept = np.flatnonzero(~np.isnan(series.values))
    if len(kept) < 2:
        raise series.source.error(series.rows[0], "begins a meter's column with fewer than two readings. Add more.")
    warnings = []

    def warn(index: int, problem: str) -> None:
        warnings.append(str(series.source.error(series.rows[index], problem)))

    is_glitch = _is_glitch(series.values[kept])
    if is_glitch.any():
        problem = f"is a drop from which the meter comes straight back. Such rows are left out ({is_glitch.sum():,})."
        warn(kept[np.argmax(is_glitch)], problem)
    kept = kept[~is_glitch]
    times = series.times[kept]
    readings = series.values[kept]
    gains = np.diff(readings)
    falls = np.flatnonzero(gains * np.sign(options.scale) < 0)
    resets = falls[_is_reset(readings)[falls]]
    gains[resets] = readings[resets + 1]
    if falls.size:
        warn(
            kept[falls[0] + 1],
            f"is below the reading before it. A fall to below half is taken as a reset to zero ({resets.size:,} in "
            f"all), and any other as energy that flows back ({falls.size - resets.size:,}). "
            "If it means no reading, list it in missing.",
        )
    sizes = np.abs(gains)
    usual = np.quantile(sizes[sizes > 0], 0.5, method="lower") if sizes.any() else 0
    if (is_leap := (sizes > _LEAP * usual) & (sizes > np.abs(readings[:-1]))).any():
        warn(
            kept[np.argmax(is_leap) + 1],
            "is far above the reading before it, and all of that gain counts. If either is false, list it in missing.",
        )
    note = "each interval has what the meter gains in it"
    if skipped := len(series.rows) - len(kept):
        note += f", past {skipped:,} {'row' if skipped == 1 else 'rows'} with no reading"
    series = replace(series, values=gains, rows=series.rows[kept[1:]], warnings=series.warnings + warnings)
    return hold(series, times[:-1], times[1:], options, is_energy=True), note

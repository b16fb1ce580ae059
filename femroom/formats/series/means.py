"""Rows that stand for an interval and not for an instant: means, energies, and a meter's readings."""

import re
from dataclasses import replace

import numpy as np

from femroom.arrays import Floats, Ints, Mask
from femroom.errors import CaseError
from femroom.formats.cells import fold, quote
from femroom.formats.series.spacing import TIME_RESOLUTION, UNUSUAL_RATIO, usual_interval
from femroom.formats.series.types import ABSENT, Series, SeriesOptions, with_absent_rows

_METER_NAME = re.compile(r"cumul|kumul|zahlerstand|meterstand|meterreading|register|counter|lifetime|today|sofar")
# The energies of intervals fall about as often as they rise. A meter falls only when it is reset.
_RISES_FOR_EACH_FALL = 5
# The sun of one morning rises for fewer hours than this.
_FEWEST_RISES_OF_A_METER = 12
# A meter that has run for long stands at many times what it gains during a log.
_METER_HEAD_START = 10
# Two readings are evenly spread whatever lies between them.
_FEWEST_SPARSE_READINGS = 3
# An interval may be written as ending a minute early, as from 00:00 to 00:59.
_INCLUSIVE_END = 60.0
# Enough for a line across a gap, where each missing row would fill the memory.
_MOST_PIECES_OF_A_GAP = 100


def check_no_meter(series: Series, *, may_refuse: bool) -> list[str]:
    """Refuse energies that surely are a meter's running total, and warn of those that may be."""
    readings = np.abs(series.values[~np.isnan(series.values)])
    steps = np.diff(readings)
    rises = int((steps > 0).sum())
    falls = steps < 0
    is_named = bool(_METER_NAME.search(fold(series.source.name)))
    has_run_long = rises > 0 and readings[0] > _METER_HEAD_START * np.ptp(readings)
    if rises < _RISES_FOR_EACH_FALL * falls.sum() or not (is_named or has_run_long or rises > 1):
        return []
    subject = f"{series.source.path}: column {quote(series.source.name)}"
    fix = "Set cumulative = true if it is one, or false if each row holds the energy of its own interval."
    only_resets = _is_reset(readings)[falls].all()
    if may_refuse and (is_named or has_run_long or (only_resets and rises >= _FEWEST_RISES_OF_A_METER)):
        raise CaseError(f"{subject} looks like the running total of a meter. {fix}")
    return [f"{subject} keeps rising, as the running total of a meter does, but is not read as one. {fix}"]


def _is_reset(readings: Floats) -> Mask:
    """For each step between readings, whether it falls nearer to zero than to where it was."""
    return np.abs(readings[1:]) < np.abs(readings[:-1]) / 2


def from_meter(series: Series, options: SeriesOptions) -> tuple[Series, str]:
    """The mean power between a meter's readings, which are in joules; and how they were read, in words."""
    has_reading = ~np.isnan(series.values)
    times = series.times[has_reading]
    rows = series.rows[has_reading]
    readings = series.values[has_reading]
    if len(readings) < 2:
        raise series.source.error(series.rows[0], "begins a meter's column with fewer than two readings. Add more.")
    gains = np.diff(readings)
    falls = np.flatnonzero(gains * np.sign(options.scale) < 0)
    resets = falls[_is_reset(readings)[falls]]
    gains[resets] = readings[resets + 1]
    warnings = []
    if falls.size:
        problem = (
            f"is below the reading before it. A fall to below half is taken as a reset to zero ({resets.size:,} in "
            f"all), and any other as energy that flows back ({falls.size - resets.size:,}). "
            "If it means no reading, list it in missing."
        )
        warnings.append(str(series.source.error(rows[falls[0] + 1], problem)))
    note = "each interval has what the meter gains in it"
    if skipped := int((~has_reading).sum()):
        note += f", past {skipped:,} {'row' if skipped == 1 else 'rows'} with no reading"
    series = replace(series, values=gains, rows=rows[1:], warnings=series.warnings + warnings)
    return _held(series, times[:-1], times[1:], options, is_energy=True), note


def from_stated_intervals(
    series: Series, lengths: Floats, options: SeriesOptions, *, is_energy: bool
) -> tuple[Series, str]:
    """Each value over the interval that begins at its time and lasts `lengths` seconds; and that in words."""
    begins = series.times
    ends = begins + lengths
    shortfalls = begins[1:] - ends[:-1]
    if (overlaps := shortfalls < -TIME_RESOLUTION).any():
        raise series.source.error(
            series.rows[np.argmax(overlaps)], "has an interval that ends after the next one begins. Correct the times."
        )
    is_closed = (shortfalls <= _INCLUSIVE_END) & (shortfalls < lengths[:-1] / 2)
    if is_closed.any():
        ends[-1] += np.median(shortfalls[is_closed])
    ends[:-1][is_closed] = begins[1:][is_closed]
    return _held(series, begins, ends, options, is_energy=is_energy), "each row states its interval"


def from_energies(series: Series, options: SeriesOptions, *, begins_interval: bool) -> tuple[Series, str]:
    """The mean power of energies in joules, whose times end or begin their intervals; and how, in words."""
    series, blank_rows = _without_rows_between(series)
    edges = _edges(series, begins_interval)
    side = slice(None, len(edges) - 1) if begins_interval else slice(1 - len(edges), None)
    whole = series
    series = replace(series, values=series.values[side], rows=series.rows[side])
    if options.interpolation == "step" and series.period is None:  # as in any table, the last row marks the end
        edges = edges[:-1]
        series = replace(series, values=series.values[:-1], rows=series.rows[:-1])
    note = f"each row {'begins' if begins_interval else 'ends'} its interval"
    if len(series.rows) < len(whole.rows):
        note += f"; 1 row only marks the {'end' if begins_interval else 'start'}"
    elif not begins_interval and whole.times[0] == 0 and series.period is None:
        note += "; the energy of 1 row comes before the run"
    if blank_rows:
        note += f"; {blank_rows:,} rows between them have no reading"

    begins = edges[:-1]
    ends = edges[1:]
    lengths = ends - begins
    usual = usual_interval(whole)
    if usual is not None and (is_long := lengths > UNUSUAL_RATIO * usual).any():
        if _covers_gaps(series.values, edges, is_long, usual):
            note += "; a row at a gap holds the energy of all of it"
        elif begins_interval:
            ends = np.where(is_long, begins + usual, ends)
        else:
            begins = np.where(is_long, ends - usual, begins)
    return _held(series, begins, ends, options, is_energy=True), note


def _without_rows_between(series: Series) -> tuple[Series, int]:
    """Only the rows with readings if those are evenly spread, as daily sums among hourly rows are; and how many go."""
    kept = np.flatnonzero(~np.isnan(series.values))
    strides = np.unique(np.diff(kept))
    if len(strides) != 1 or strides[0] == 1 or len(kept) < _FEWEST_SPARSE_READINGS:
        return series, 0
    sparse = replace(series, times=series.times[kept], values=series.values[kept], rows=series.rows[kept])
    return sparse, len(series.rows) - len(kept)


def _edges(series: Series, begins_interval: bool) -> Floats:
    """The rows' times, with the far end of the first or the last row's interval, unless that row closes a period."""
    times = series.times
    if series.period is not None:
        length = times[0] + series.period - times[-1]
        if length < TIME_RESOLUTION:
            return times
    elif begins_interval:
        length = _outer_length(series, np.diff(times)[::-1])
    elif series.start is None and times[0] > 0:
        length = times[0]
    else:
        length = _outer_length(series, np.diff(times))
    return np.append(times, times[-1] + length) if begins_interval else np.append(times[0] - length, times)


def _outer_length(series: Series, lengths: Floats) -> float:
    """Seconds: the length of the interval beside `lengths[0]`, which is the same unless that is a gap."""
    usual = usual_interval(series)
    return usual if usual is not None and lengths[0] > UNUSUAL_RATIO * usual else float(lengths[0])


def _covers_gaps(energies: Floats, edges: Floats, is_long: Mask, usual: float) -> bool:
    """Whether the rows at the long intervals hold the energy of all that time, and not of one usual interval.

    A logger that was off loses energy, and one that reads a counter does not. The reading that puts the power of
    these rows nearer to that of their neighbours is taken.
    """
    lengths = np.diff(edges)
    middles = edges[:-1] + lengths / 2
    is_known = ~is_long & ~np.isnan(energies) & (lengths > 0)
    if not is_known.any():
        return False
    expected = np.interp(middles[is_long], middles[is_known], energies[is_known] / lengths[is_known])
    spread = np.nansum(np.abs(energies[is_long] / lengths[is_long] - expected))
    single = np.nansum(np.abs(energies[is_long] / usual - expected))
    return bool(spread < single)


def _held(series: Series, begins: Floats, ends: Floats, options: SeriesOptions, *, is_energy: bool) -> Series:
    """The series with each value held from its begin to its end, and with no reading between the intervals."""
    lengths = ends - begins
    if (is_empty := lengths <= 0).any():
        raise series.source.error(
            series.rows[np.argmax(is_empty)], "belongs to an interval that has no length. Correct the row's time."
        )
    values = series.values / lengths + options.offset if is_energy else series.values
    times, picks = _with_gaps(begins, ends)
    is_step = options.interpolation != "linear"
    if is_step:
        picks = np.append(picks, picks[-1])
    elif is_energy and np.ptp(np.diff(times)) > TIME_RESOLUTION:
        raise CaseError(
            f"{series.source.path}: the intervals differ in length, so lines between their means would change the "
            "energy. Remove interpolation."
        )
    else:
        times = np.concatenate([times[:1], (times[:-1] + times[1:]) / 2, times[-1:]])
        picks = np.concatenate([picks[:1], picks, picks[-1:]])
    rows = np.where(picks == ABSENT, ABSENT, series.rows[picks])
    source, rows = with_absent_rows(series.source, rows)
    values = np.where(picks == ABSENT, np.nan, values[picks])
    return replace(series, times=times, values=values, source=source, rows=rows, is_step=is_step)


def _with_gaps(begins: Floats, ends: Floats) -> tuple[Floats, Ints]:
    """The edges of these intervals and of as many as fill the gaps between them; and the index of each, or ABSENT."""
    gaps = np.flatnonzero(begins[1:] - ends[:-1] > TIME_RESOLUTION)
    widths = begins[gaps + 1] - ends[gaps]
    counts = np.clip(np.round(widths / np.median(ends - begins)), 1, _MOST_PIECES_OF_A_GAP).astype(int)
    fillers = [np.linspace(ends[gap], begins[gap + 1], count, endpoint=False) for gap, count in zip(gaps, counts)]
    places = np.repeat(gaps + 1, counts)
    times = np.insert(begins, places, np.concatenate([np.empty(0), *fillers]))
    return np.append(times, ends[-1]), np.insert(np.arange(len(begins)), places, ABSENT)

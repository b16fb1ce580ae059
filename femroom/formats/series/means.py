"""Rows that stand for an interval and not for an instant: means and energies."""

from dataclasses import replace

import numpy as np

from femroom.arrays import Floats, Ints, Mask
from femroom.errors import CaseError
from femroom.formats.cells import quote
from femroom.formats.series.periods import meets
from femroom.formats.series.spacing import TIME_RESOLUTION, UNUSUAL_RATIO, meets_run, too_long, usual_interval
from femroom.formats.series.types import ABSENT, Series, SeriesOptions, with_absent_rows

# Two readings are evenly spread whatever lies between them.
_FEWEST_SPARSE_READINGS = 3
# Enough for a line across a gap, where each missing row would fill the memory.
_MOST_PIECES_OF_A_GAP = 100
# Seconds. Rows that repeat each day or week are a schedule, and no logger's record.
_LONGEST_SCHEDULE = 7 * 86400


def from_stated_intervals(
    series: Series, lengths: Floats, options: SeriesOptions, *, is_energy: bool, is_heat: bool
) -> tuple[Series, str]:
    """Each value over `lengths` seconds from its time, or up to its time if they are negative; and that in words."""
    if (is_unknown := np.isnan(lengths)).any():
        raise series.source.error(
            series.rows[np.argmax(is_unknown)], "has an interval that lacks a readable start or end. Correct the times."
        )
    if np.median(lengths) < 0:
        lengths = -lengths
        begins = series.times - lengths
    else:
        begins = series.times
    ends = begins + lengths
    shortfalls = begins[1:] - ends[:-1]
    if (overlaps := shortfalls < -TIME_RESOLUTION).any():
        raise series.source.error(
            series.rows[np.argmax(overlaps)], "has an interval that ends after the next one begins. Correct the times."
        )
    is_closed = meets(lengths[:-1], np.diff(begins))
    if is_closed.any():
        ends[-1] += np.median(shortfalls[is_closed])
    ends[:-1][is_closed] = begins[1:][is_closed]
    held = hold(series, begins, ends, options, is_energy=is_energy)
    is_cycle = held.is_step and series.period is not None and series.period <= _LONGEST_SCHEDULE
    # Rows that mostly stand apart are the times when something runs. Elsewhere rows are lost, but no energy is made up.
    held = replace(held, is_schedule=is_cycle or bool(is_closed.mean() < 0.5))
    is_idle = is_energy or (is_heat and held.is_schedule)
    return _with_pauses_filled(held, series, begins, ends, options, is_idle=is_idle), "each row states its interval"


def _with_pauses_filled(
    held: Series, series: Series, begins: Floats, ends: Floats, options: SeriesOptions, *, is_idle: bool
) -> Series:
    """`held` with no heat between the intervals of `series` if `is_idle`, or else bridged; and with a warning."""
    following = np.append(begins[1:], ends[-1] if series.period is None else begins[0] + series.period)
    pauses = np.where(meets_run(ends, following, options.until or np.inf, series.period), following - ends, 0)
    rows = np.flatnonzero(pauses > TIME_RESOLUTION)
    is_known = ~np.isnan(held.values)
    if not is_known.any():
        return held
    source = series.source
    if options.max_gap is not None and pauses.max() > options.max_gap:
        raise CaseError(
            f"{source.path}, line {series.line(int(np.argmax(pauses)))}: this row is followed by "
            f"{too_long(pauses.max(), options.max_gap)}"
        )
    is_between = held.rows >= len(source.cells)
    if is_idle:
        is_between[-1] = held.is_step and pauses[-1] > TIME_RESOLUTION
        values = np.where(is_between, options.offset, held.values)
        outcome = "No heat flows in them. If it does, add the missing rows."
    else:
        values = np.where(is_between, np.interp(held.times, held.times[is_known], held.values[is_known]), held.values)
        outcome = "They are bridged. If they should be zero, add rows for them."
    if not rows.size:
        return replace(held, values=values)
    warning = (
        f"{source.path}, column {quote(source.name)}: the rows' intervals leave gaps ({rows.size:,} of up to "
        f"{pauses.max():.12g} s), the first after line {series.line(rows[0])}. {outcome}"
    )
    return replace(held, values=values, warnings=[*held.warnings, warning])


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
    return hold(series, begins, ends, options, is_energy=True), note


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


def hold(series: Series, begins: Floats, ends: Floats, options: SeriesOptions, *, is_energy: bool) -> Series:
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

"""A driving value from a log or a weather file: checked to cover the run, with its gaps bridged or refused."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from femroom.arrays import Mask
from femroom.errors import CaseError, suggest
from femroom.formats.cells import CellTable, fold, is_number_or_date, quote, split_cells
from femroom.formats.series.epw import is_epw, read_epw
from femroom.formats.series.header import find_column, split_header
from femroom.formats.series.log import read_log
from femroom.formats.series.spacing import (
    FEWEST_REGULAR_INTERVALS,
    TIME_RESOLUTION,
    UNUSUAL_RATIO,
    meets_run,
    too_long,
    usual_interval,
)
from femroom.formats.series.types import NO_ROW, Series, SeriesOptions
from femroom.formats.text import decode_text, read_bytes
from femroom.formats.workbook import is_workbook, read_workbook

# A straight line across more than a quarter of a day misses much of the daily swing.
_DEFAULT_MAX_GAP = 6 * 3600.0
_INTERVALS_ALWAYS_BRIDGED = 3
# A sensor that reports only changes is often silent for several of its usual intervals.
_IRREGULAR_RATIO = 10
_WHY_NO_ROWS = "Are rows missing, or did the clocks change?"


def read_series(path: Path, options: SeriesOptions) -> Series:
    """One column of a log or one field of an EPW file, as finite values that cover the run."""
    data, source = read_bytes(path, options.max_bytes), path.name
    if is_workbook(data):
        sheets = read_workbook(path, data, options.max_bytes)
        sheet = _choose_sheet(path, sheets, options)
        table, source = sheets[sheet], f"{source}, sheet {quote(sheet)}"
    elif options.sheet is not None:
        raise CaseError(f"{path}: this is no workbook, so it has no sheets. Remove the key sheet.")
    else:
        table = split_cells(path, decode_text(path, data))
    series = read_epw(table, options) if is_epw(table) else read_log(table, options)
    account = [source, *series.account, *_describe(series, options)]
    if series.period is None:
        _check_covers_run(series, options.until)
        end = series.times[-1]
    else:
        series = _close_cycle(series, series.period)
        end = np.inf
    series = _bridge_gaps(series, end if options.until is None else options.until, options.max_gap)
    return replace(series, account=account)


def _choose_sheet(path: Path, sheets: dict[str, CellTable], options: SeriesOptions) -> str:
    """The name of the wanted sheet, or of the only one that may hold the log."""
    if (wanted := options.sheet) is not None:
        names = [name for name in sheets if name == str(wanted)]
        names = names or [name for name in sheets if fold(name) == fold(str(wanted))]
        names = names or [name for place, name in enumerate(sheets, 1) if place == wanted]
        if not names:
            raise CaseError(
                f"{path}: sheet = {quote(str(wanted))} is not in the workbook. {suggest(str(wanted), sheets)}"
            )
        return names[0]

    def has_column(table: CellTable) -> bool:
        try:
            layout = split_header(table, options.column)
            if options.column is not None:
                find_column(layout.body, layout.names, options.column, "column")
        except CaseError:
            return False
        return len(layout.body.rows) > 1

    filled = [
        name for name, table in sheets.items() if any(is_number_or_date(cell) for row in table.rows for cell in row)
    ]
    names = filled if len(filled) < 2 else [name for name in filled if has_column(sheets[name])] or filled
    if len(names) == 1:
        return names[0]
    if not names:
        raise CaseError(f"{path}: no sheet holds numbers. Give a workbook with a column of times and one of values.")
    raise CaseError(f"{path}: several sheets may hold the log. Set sheet to one of {', '.join(map(quote, names))}.")


def _describe(series: Series, options: SeriesOptions) -> list[str]:
    """The span, the range and the gaps of the whole file, in words."""
    is_valid = ~np.isnan(series.values)
    if not is_valid.any():
        raise series.source.error(
            series.rows[0], "means no reading, and so does the rest of the column. Choose another column."
        )
    first, last = (series.date(time) or f"{time:.12g} s" for time in series.times[[0, -1]])
    zone = series.start and series.start.tzinfo
    lines = np.unique(np.asarray(series.source.lines)[series.rows])
    span = f"{len(lines):,} rows from {first} to {last}" + (f" {zone}" if zone else "")
    values = series.values[is_valid]
    extent = f"{values.min():.6g} to {values.max():.6g} {options.target_unit}".strip()
    changes = [f"scale {options.scale:g}"] if options.scale != 1 else []
    changes += [f"offset {options.offset:g}"] if options.offset else []
    extent += f" after {' and '.join(changes)}" if changes else ""

    intervals, usual = np.diff(series.times[is_valid]), usual_interval(series)
    count = int((intervals > UNUSUAL_RATIO * usual).sum()) if usual else 0
    missing = len(np.unique(series.rows[~is_valid]))
    gaps = [f"{missing:,} missing {'reading' if missing == 1 else 'readings'}"] if missing else []
    if count:
        gaps.append(f"{count:,} {'gap' if count == 1 else 'gaps'} of up to {intervals.max():.12g} s")
    spacing = f"every {usual:.12g} s" if usual else f"at most {intervals.max(initial=0):.12g} s apart"
    spacing += ", repeated" if series.period else ""
    return [f"{span}, {spacing}", extent, ", ".join(gaps) or ("no gaps" if usual else "no missing readings")]


def _check_covers_run(series: Series, until: float | None) -> None:
    first, last = series.times[[0, -1]]
    path, moment = series.source.path, series.moment
    repeat = "or set period to repeat the file (period = 31536000 for a typical year)."
    if first > TIME_RESOLUTION:
        fix = "Set a later transient.start" if series.start else "Add a row for t = 0"
        raise CaseError(
            f"{path}, line {series.line(0)}: the file starts at {moment(first)}, "
            f"after the run does at {moment(0)}. {fix}, {repeat}"
        )
    ends = f"{path}, line {series.line(-1)}: the file ends at {moment(last)}"
    if last <= 0:
        fix = "Set an earlier transient.start" if series.start else "Add later rows"
        raise CaseError(f"{ends}, and the run only starts at {moment(0)}. {fix}, {repeat}")
    if until is not None and until > last + TIME_RESOLUTION:
        raise CaseError(
            f"{ends}, before the run does at {moment(until)}. Shorten transient.until to {last:.12g}, {repeat}"
        )


def _close_cycle(series: Series, period: float) -> Series:
    """End the rows one period after the first, leading back to its value."""
    span = series.times[-1] - series.times[0]
    if span > period + TIME_RESOLUTION:
        raise CaseError(
            f"{series.source.path}, line {series.line(-1)}: the rows span {span:.12g} s, more than "
            f"period = {period:.12g}. Raise period, or cut the file to one period."
        )
    if span > period - TIME_RESOLUTION:
        return series
    return replace(
        series,
        times=np.append(series.times, series.times[0] + period),
        values=np.append(series.values, series.values[0]),
        rows=np.append(series.rows, series.rows[0]),
    )


def _bridge_gaps(series: Series, until: float, max_gap: float | None) -> Series:
    """Interpolate the missing readings, and warn of the gaps that a run of `until` seconds meets."""
    is_valid = ~np.isnan(series.values)
    warnings = _check_missing_readings(series, is_valid, until, max_gap)
    if not series.is_schedule:
        warnings += _check_missing_rows(series, until, max_gap)
    bridged = np.interp(series.times, series.times[is_valid], series.values[is_valid])
    return replace(series, values=np.where(is_valid, series.values, bridged), warnings=series.warnings + warnings)


def _check_missing_readings(series: Series, is_valid: Mask, until: float, max_gap: float | None) -> list[str]:
    times = series.times
    missing = np.flatnonzero(~is_valid)
    # The readings on either side of each missing one; the file's ends stand in where there is none.
    anchors = np.concatenate([[0], np.flatnonzero(is_valid), [len(times) - 1]])
    after = np.searchsorted(np.flatnonzero(is_valid), missing) + 1
    lengths = times[anchors[after]] - times[anchors[after - 1]]
    # A value acts up to the next row and, unless it is a step, back to the row before.
    acts_from = times[missing if series.is_step else np.maximum(missing - 1, 0)]
    is_met = meets_run(acts_from, times[np.minimum(missing + 1, len(times) - 1)], until, series.period)
    missing, lengths = missing[is_met], lengths[is_met]
    if not missing.size:
        return []
    if max_gap is None:
        max_gap = max(_DEFAULT_MAX_GAP, _INTERVALS_ALWAYS_BRIDGED * float(np.median(np.diff(times))))
    source = series.source
    if (is_long := lengths > max_gap).any():
        first = np.argmax(is_long)
        row = series.rows[missing[first]]
        gap = too_long(lengths[first], max_gap)
        if source.cells[row] == NO_ROW:
            raise CaseError(f"{source.path}, line {source.lines[row]}: this row is followed by {gap}")
        raise source.error(row, f"means no reading, in {gap}")
    rows = np.unique(series.rows[missing])
    line = source.lines[rows[0]]
    cell = source.cells[rows[0]]
    place = f"after line {line}. {_WHY_NO_ROWS}" if cell == NO_ROW else f"on line {line} ({quote(cell)})."
    return [
        f"{source.path}, column {quote(source.name)}: {len(rows)} missing "
        f"{'reading is' if len(rows) == 1 else 'readings are'} bridged by interpolation, the first {place}"
    ]


def _check_missing_rows(series: Series, until: float, max_gap: float | None) -> list[str]:
    """Refuse a stretch without rows that is longer than `max_gap`, and warn of those that stand out."""
    times, usual = series.times, usual_interval(series)
    intervals = np.diff(times)
    if usual is not None:
        ordinary, spacing = UNUSUAL_RATIO * usual, f"are {usual:.12g} s apart"
    elif max_gap is not None:
        ordinary, spacing = max_gap, ""
    elif len(intervals) >= FEWEST_REGULAR_INTERVALS and not series.is_step:
        most = float(np.quantile(intervals, 0.75))
        ordinary = max(_DEFAULT_MAX_GAP, _IRREGULAR_RATIO * most)
        spacing = f"are mostly up to {most:.12g} s apart"
    else:
        return []
    # Rows with no reading after the last one, such as a logger's events, are judged as missing readings.
    is_inside = times[1:] <= times[~np.isnan(series.values)][-1]
    gaps = np.flatnonzero(meets_run(times[:-1], times[1:], until, series.period) & is_inside & (intervals > ordinary))
    if not gaps.size:
        return []
    path, longest = series.source.path, gaps[np.argmax(intervals[gaps])]
    if max_gap is not None and intervals[longest] > max_gap:
        raise CaseError(
            f"{path}, line {series.line(longest)}: this row is followed by {too_long(intervals[longest], max_gap)}"
        )
    return [
        f"{path}: the rows {spacing}, but {len(gaps)} "
        f"{'gap' if len(gaps) == 1 else 'gaps'} of up to {intervals[longest]:.12g} s had to be bridged, "
        f"the first after line {series.line(gaps[0])}. {_WHY_NO_ROWS} Set max_gap to refuse long gaps."
    ]

"""One column of a log against its time."""

import re
from dataclasses import replace

import numpy as np

from femroom.arrays import Floats
from femroom.errors import CaseError
from femroom.formats.cells import CellTable, Column, fold, is_formula, is_number_or_date, quote
from femroom.formats.heat_units import find_unit, parse_unit
from femroom.formats.series.dates import is_clock, is_date
from femroom.formats.series.header import MOST_OFFERED, find_column, is_counter_name, offer, split_header, without_unit
from femroom.formats.series.means import from_energies, from_stated_intervals
from femroom.formats.series.meters import check_no_bare_meter, check_no_meter, from_meter
from femroom.formats.series.periods import (
    Bounds,
    begins_interval,
    check_no_durations,
    find_bounds,
    meets,
    period_lengths,
    split_periods,
)
from femroom.formats.series.powers import read_powers
from femroom.formats.series.readings import Values
from femroom.formats.series.sensors import check_one_sensor, check_one_series, pick_sensors
from femroom.formats.series.temperatures import read_temperatures
from femroom.formats.series.time_columns import TimeColumns, find_time_columns, has_year, join_time_columns
from femroom.formats.series.timeline import Stamps, place_rows, read_stamps
from femroom.formats.series.types import Series, SeriesOptions
from femroom.formats.series.unit_places import UnitPlaces, find_unit_places
from femroom.formats.temperature_units import unit_in


def read_log(table: CellTable, options: SeriesOptions) -> Series:
    """The column that `options` names against its times, with NaN where there is no reading."""
    layout = split_header(table, options.column or options.time_column)
    names = layout.names
    _check_length(layout.body)
    below, period_ends = split_periods(layout.body, names)
    time_columns, warnings = find_time_columns(below, names, options.time_column)
    time_indices = list(time_columns.values())
    index = _find_value_column(below, names, time_indices, options.column)
    timed, footer, footer_warnings = _without_footer(below, time_columns, index)
    _check_length(timed)
    taken = {index, *time_indices}
    _check_calculated([timed.column(i, names[i]) for i in sorted(taken)])
    body = pick_sensors(_with_days_filled(timed, time_columns), names, taken, options.sensors)
    _check_length(body)

    time_column = join_time_columns(body, names, time_columns)
    stamps = read_stamps(time_column, body, options, is_joined="time" not in time_columns)
    check_one_sensor(body, names, taken, stamps)
    places = find_unit_places(layout, body, index, time_indices, footer, options)
    values = _read_values(body.column(index, names[index]), body, places, options, stamps)
    if options.target_unit == "°C":  # a power may well jump from row to row
        check_one_series(body, names, taken, values.values)
    timeline = place_rows(stamps, values.values, options, has_year=has_year(time_columns))
    if stamps.dates is not None and stamps.dates.warning:
        warnings.append(stamps.dates.warning)

    series = Series(
        times=timeline.times,
        values=values.values[timeline.rows],
        source=values.column,
        rows=timeline.rows,
        is_step=options.interpolation == "step",
        start=timeline.start,
        zone=timeline.zone,
        period=timeline.period,
        account=[],
        warnings=warnings + footer_warnings + values.warnings + timeline.warnings,
    )
    ends = next((period_ends[i] for i in time_indices if i in period_ends), None)
    bounds = None
    if ends is None and _may_be_means(values, options):
        bounds = find_bounds(body, names, taken, stamps, options)
    has_intervals = ends is not None or (bounds is not None and bounds.is_sure)
    if _is_heat(values, options) and not (has_intervals or options.cumulative):
        series = replace(series, warnings=series.warnings + check_no_durations(body, names, taken, stamps, options))
    series = _check_meter(series, values, places, options, has_intervals=has_intervals)
    if bounds is None:
        lengths = None if ends is None else period_lengths(stamps, ends)[series.rows]
        series, interval_note = _over_intervals(series, values, stamps, lengths, options)
    else:
        series, interval_note = _between_bounds(series, values, stamps, bounds, options)

    sensors = [f"sensor {quote(sensor)}" for sensor in options.sensors]
    times = ["times from " + ", ".join(quote(names[i]) for i in time_indices), stamps.spelling, *timeline.notes]
    left_out = {
        "above the header": len(layout.preamble),
        "of units, comments or repeated headers": layout.set_aside,
        "with no time": len(below.rows) - len(timed.rows),
        "of other sensors": len(timed.rows) - len(body.rows),
        timeline.why_left_out: len(body.rows) - len(np.unique(timeline.rows)),
    }
    account = [
        ", ".join([f"column {quote(names[index])}", *sensors, *values.notes]),
        ", ".join(filter(None, times)),
        interval_note,
        _count_left_out(left_out),
    ]
    return replace(series, account=list(filter(None, account)))


def _count_left_out(counts: dict[str, int]) -> str:
    """In words, from the number of rows for each reason. Empty if there are none."""
    total = sum(counts.values())
    reasons = ", ".join(f"{count:,} {reason}" for reason, count in counts.items() if count)
    return f"{total:,} {'row' if total == 1 else 'rows'} left out: {reasons}" if total else ""


def _check_length(body: CellTable) -> None:
    if len(body.rows) < 2:
        raise CaseError(f"{body.path}: a log needs two rows of data or more. For a constant, give a number.")


def _check_calculated(columns: list[Column]) -> None:
    for column in columns:
        if formulas := [row for row, cell in enumerate(column.cells) if cell[:1] == "=" and is_formula(cell)]:
            raise column.error(
                formulas[0],
                "is a formula that no spreadsheet has calculated. Open the file in a spreadsheet, recalculate it "
                "and save it.",
            )


def _find_value_column(body: CellTable, names: list[str], time_indices: list[int], wanted: str | None) -> int:
    """The index of the wanted column, or of the only one that holds numbers and no time."""
    if wanted is not None:
        index = find_column(body, names, wanted, "column")
        if index in time_indices:
            raise CaseError(
                f"{body.path}: column = {quote(wanted)} is the time column. Name another, or set time_column."
            )
        return index

    def holds_values(i: int) -> bool:
        first = next(filter(is_number_or_date, (row[i] for row in body.rows if i < len(row))), "").strip()
        return bool(first) and not (is_date(first) or is_clock(first) or is_counter_name(names[i]))

    # Where the first column has no name, the rows of units below the header have their labels in it.
    others = [i for i, name in enumerate(names) if fold(name if i else without_unit(name)) and i not in time_indices]
    others = list(filter(holds_values, others)) or [i for i in others if i > 0 or not is_counter_name(names[i])]
    if len(others) != 1:
        listed = ", ".join(offer(names, i) for i in others[:MOST_OFFERED])
        fix = f"Set column to one of {listed}" if others else "Add one, with a name in the header"
        raise CaseError(f"{body.path}: there are {len(others)} columns of values. {fix}.")
    return others[0]


def _without_footer(body: CellTable, columns: TimeColumns, value_index: int) -> tuple[CellTable, list[str], list[str]]:
    """Drop the rows that hold neither a time nor a value, and totals or notes after the last time.

    Returns the rest, the lines after the last time, and a warning if readings are among those.
    """
    days = body.column(next(iter(columns.values())), "").cells
    clocks = body.column(columns.get("clock", columns.get("hour", next(iter(columns.values())))), "").cells
    times = [day or clock for day, clock in zip(days, clocks)]
    values = body.column(value_index, "").cells
    # A month may be given by its name.
    is_time = is_number_or_date if is_number_or_date(times[0]) else bool
    end = next((i + 1 for i in reversed(range(len(times))) if is_time(times[i])), len(times))
    lost = [
        i for i in range(end, len(times)) if re.fullmatch(r"[-+−]?[\d.,]+(?:e[-+]?\d+)?(?: ?[^-\d].{0,9})?", values[i])
    ]
    warnings = []
    if lost:
        more = f", as are {len(lost) - 1:,} more after it" if len(lost) > 1 else ""
        warnings.append(
            f"{body.path}, line {body.lines[lost[0]]}: this row has no time, "
            f"so its {quote(values[lost[0]])} is left out{more}."
        )
    footer = [body.line_text(i) for i in range(end, len(times))]
    return body.select([i for i in range(end) if times[i] or values[i]]), footer, warnings


def _with_days_filled(body: CellTable, columns: TimeColumns) -> CellTable:
    """The table with a date that is written once for its day, as a merged cell is, on each of the day's rows."""
    if "clock" in columns or "hour" in columns:
        for part in columns.keys() & {"date", "year", "month", "day", "day_of_year"}:
            body = body.filled_down(columns[part])
    return body


def _read_values(column: Column, body: CellTable, places: UnitPlaces, options: SeriesOptions, stamps: Stamps) -> Values:
    if _is_temperature(column, places, options):
        return read_temperatures(column, body, places, options, has_dates=stamps.dates is not None)
    spacings = np.diff(np.unique(stamps.seconds))
    return read_powers(column, body, places, options, float(np.median(spacings)) if spacings.size else 1.0)


def _is_temperature(column: Column, places: UnitPlaces, options: SeriesOptions) -> bool:
    """By the key's unit. A circuit's source has none, and counts as one where it needs conversion to °C."""
    if options.target_unit:
        return options.target_unit == "°C"
    if options.unit is not None:
        return parse_unit(options.unit) is None
    stated = " ".join([column.name, column.cells[0], *(f"({cell})" for cell in places.unit_cells), *places.own_labels])
    return unit_in(stated) in ("°F", "K") and find_unit(stated) is None


def _is_heat(values: Values, options: SeriesOptions) -> bool:
    """Whether the file's unit or the key's is one of power or energy."""
    return values.unit is not None or parse_unit(options.target_unit) is not None


def _may_be_means(values: Values, options: SeriesOptions) -> bool:
    """Whether a second column of times counts. An energy that scale converts is read as a table of instants."""
    return values.is_energy if values.unit and values.unit.is_energy else _is_heat(values, options)


def _check_meter(
    series: Series, values: Values, places: UnitPlaces, options: SeriesOptions, *, has_intervals: bool
) -> Series:
    """The series, with a warning if it may be a meter's total and the case does not say."""
    if options.cumulative and not values.is_energy:
        raise CaseError(
            f"{values.column.path}: cumulative is for an energy, and column {quote(values.column.name)} is not read "
            'as one. Set unit, such as "kWh", or remove cumulative.'
        )
    if options.cumulative is not None or not _is_heat(values, options):
        return series
    doubts = []
    if values.unit is None:
        doubts = check_no_bare_meter(series)
    elif values.unit.is_energy:
        may_refuse = values.is_energy and not has_intervals
        doubts = check_no_meter(series, places.own_labels, is_energy=values.is_energy, may_refuse=may_refuse)
    return replace(series, warnings=series.warnings + doubts)


def _between_bounds(
    series: Series, values: Values, stamps: Stamps, bounds: Bounds, options: SeriesOptions
) -> tuple[Series, str]:
    """As `_over_intervals`, with a second column of times. A power that does not fit those does without them."""
    lengths = bounds.lengths[series.rows]
    # With a period, the first row follows the last.
    spacings = np.diff(series.times, append=[series.times[0] + options.period] if options.period else [])
    if options.interpolation and not values.is_energy and meets(lengths[: len(spacings)], spacings).all():
        return series, ""  # the case says how to join the rows, and the ends add nothing to that
    subject = f"{series.source.path}: column {quote(bounds.name)}"
    doubt = f"{subject} may bound the rows' intervals, but is not used. If it does, name the two columns start and end."
    if bounds.is_sure:
        try:
            held, note = _over_intervals(series, values, stamps, lengths, options)
            return held, f"{note}, with column {quote(bounds.name)}"
        except CaseError as error:
            if values.is_energy:
                raise
            doubt = f"{error} Until then, column {quote(bounds.name)} is not used."
    return _over_intervals(replace(series, warnings=[*series.warnings, doubt]), values, stamps, None, options)


def _over_intervals(
    series: Series, values: Values, stamps: Stamps, lengths: Floats | None, options: SeriesOptions
) -> tuple[Series, str]:
    """The series as means over intervals where its rows stand for such, and how in words; or else as it is.

    `lengths` holds the seconds from each time to the other bound of its interval, where the file states that.
    """
    if options.cumulative:  # a meter is read at the interval's end
        delays = 0 if lengths is None else np.fmax(lengths, 0)
        return from_meter(replace(series, times=series.times + delays), options)
    if lengths is not None:
        is_heat = _is_heat(values, options)
        return from_stated_intervals(series, lengths, options, is_energy=values.is_energy, is_heat=is_heat)
    if values.is_energy:
        return from_energies(series, options, begins_interval=series.is_step or begins_interval(stamps))
    return series, ""

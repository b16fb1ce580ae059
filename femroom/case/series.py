"""A case's tables of times and values, typed or in files, as schedules or as monthly means."""

import dataclasses
import hashlib
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from femroom.arrays import Floats
from femroom.case.formulas.signals import Schedule
from femroom.case.months import YEAR, Monthly, monthly_means
from femroom.case.resolved import Limits
from femroom.case.values import Rule, Table
from femroom.errors import CaseError, error_context
from femroom.formats.heat_units import UNIT_EXAMPLES, parse_unit
from femroom.formats.series.types import Series, SeriesOptions

_FILE_KEYS = ("unit", "cumulative", "sheet", "sensor")  # of a table, which typed rows cannot have
_DEGREES = {"C": "°C", "F": "°F"}
_ROUNDING = 1e-9  # relative: rows that end exactly one period after their start may seem to span more
_MEAN_DECIMALS = 12  # so that the mean of a constant humidity of 1 is not just above 1

Fields = dict[str, Any]
"""The keys of a `Table` with their resolved values: numbers in place of formulas, and a whole path."""


@dataclass(eq=False)
class TableReader:
    """Reads the tables of one case, in the order of its keys. In each method, `key` is the table's dotted key."""

    limits: Limits
    read_files: bool
    """If not, a table from a file has NaN for its value."""
    warnings: list[str]
    """The case's own list, which those of the files join."""
    start: datetime | None = None
    """The date at t = 0. If the case gives none, the first file that has dates sets it."""
    until: float | None = None
    is_periodic: bool = False
    time_zone: tzinfo | None = None
    """The clock of the file that set the start, which places the files after it."""
    accounts: dict[str, list[str]] = field(default_factory=dict)
    """As in the resolved case."""

    def schedule(self, table: Table, fields: Fields, rule: Rule, key: str) -> Schedule:
        path: Path | None = fields["file"]
        source = _source_name(path, table.column)
        if path is None:
            times, values = _typed_rows(fields, key)
            period = fields["period"]
            is_step = table.interpolation == "step"
        elif self.read_files:
            series = self._read(fields | {"has_scale": "scale" in table.model_fields_set}, rule, key)
            times = series.times
            values = series.values
            period = series.period
            is_step = series.is_step
        else:
            return Schedule(np.zeros(1), np.full(1, np.nan), place=key, source=source)
        _check_rows(times, values, period, key)
        with error_context(key=key):
            rule.check(values.min(), values.max())
        return Schedule.from_rows(times, values, period, is_step, key, source)

    def monthly(self, table: Table, fields: Fields, rule: Rule, key: str) -> Monthly:
        """The table's mean over each month, for a year of condensation."""
        # Only the means must be in range: a weather file may hold a humidity of 103 %.
        schedule = self.schedule(table, fields, dataclasses.replace(rule, at_most=np.inf), key)
        start = self.start
        # Each file keeps its own calendar.
        self.start = None
        self.time_zone = None
        if table.file and not self.read_files:
            return Monthly.of(np.full(12, np.nan), schedule.source)
        if is_weather(table) and (np.diff(schedule.times) > 0).all():  # a row stands for the hour that it ends
            held = np.roll(schedule.values, -1)
            schedule = Schedule.from_rows(
                schedule.times, held, schedule.period, is_step=True, place=key, source=schedule.source
            )
        means = monthly_means(schedule, start, self.limits.steps).round(_MEAN_DECIMALS)
        with error_context(key=key):
            rule.check(means.min(), means.max())
        return Monthly.of(means, schedule.source)

    def _read(self, fields: Fields, rule: Rule, key: str) -> Series:
        if fields["times"] is not None or fields["values"] is not None:
            raise CaseError("it has both rows and a file. Keep one.", key=key)
        if fields["unit"]:
            _check_unit_fits(fields["unit"], rule, f"{key}.unit")
        options = self._options(fields, rule)
        with error_context(key=key):
            # Equal instants may differ in their time zone, so the start counts as text too.
            version = _digest(fields["file"], options.max_bytes), str(options.start)
            series = _read_series(fields["file"], options, version)
        if self.start is None:
            self.start = series.start
            self.time_zone = series.zone
        self.accounts[key] = series.account
        self.warnings.extend(f"{key}: {warning}" for warning in series.warnings)
        return series

    def _options(self, fields: Fields, rule: Rule) -> SeriesOptions:
        """What the file's reader needs to know. Most of that is in keys of the table with the same names."""
        start = self.start
        if start is not None and self.time_zone is not None:
            start = start.replace(tzinfo=self.time_zone)
        known = fields | {
            "max_bytes": self.limits.file_size,
            "start": start,
            "until": self.until,
            "target_unit": rule.unit,
            "unit": _DEGREES.get(fields["unit"], fields["unit"]),
            "sensors": _labels(fields["sensor"]),
            "missing": tuple(fields["missing"]),
        }
        if self.is_periodic and fields["period"] is None and fields["file"].suffix.lower() == ".epw":
            known |= {"period": YEAR, "until": self.until or YEAR}
        return SeriesOptions(**{option.name: known[option.name] for option in dataclasses.fields(SeriesOptions)})


def is_weather(table: Table) -> bool:
    return table.file is not None and table.file.lower().endswith(".epw")


def _source_name(path: Path | None, column: str | None) -> str:
    if path is None:
        return ""
    return f"{path.name} ({column})" if column else path.name


def _labels(sensor: str | int | list[str | int] | None) -> tuple[str, ...]:
    if sensor is None:
        return ()
    return tuple(map(str, sensor)) if isinstance(sensor, list) else (str(sensor),)


def _typed_rows(fields: Fields, key: str) -> tuple[Floats, Floats]:
    """The times in seconds, and the values with their scale and offset."""
    for name in _FILE_KEYS:
        if fields[name] is not None:
            raise CaseError("this applies to a file, and the table has none. Remove it.", key=f"{key}.{name}")
    times = np.array(fields["times"] or [], dtype=float)
    values = np.array(fields["values"] or [], dtype=float)
    return times, values * fields["scale"] + fields["offset"]


def _check_rows(times: Floats, values: Floats, period: float | None, key: str) -> None:
    if not len(times) or len(times) != len(values):
        counts = f"{len(times)} times and {len(values)} values"
        raise CaseError(f"there are {counts}. Give one value for each time, or a file.", key=key)
    backward = np.flatnonzero(np.diff(times) < 0)
    if len(backward):
        row = backward[0]
        cause = f"time runs backward from {times[row]:g} to {times[row + 1]:g} s. Sort the rows."
        raise CaseError(cause, key=f"{key}.times")
    span = times[-1] - times[0]
    if period is not None and span > period * (1 + _ROUNDING):
        cause = f"the rows span {span:g} s, more than the period. Give the rows of one period."
        raise CaseError(cause, key=f"{key}.period")


def _check_unit_fits(unit: str, rule: Rule, key: str) -> None:
    """Refuse a temperature's unit for a power, and the reverse. A circuit's source has no unit, and takes either."""
    if not rule.unit and rule.at_most == 1:
        raise CaseError("this key takes a share, which has no unit. Remove it, and for % set scale = 0.01.", key=key)
    is_temperature = parse_unit(unit) is None
    if rule.unit and is_temperature != (rule.unit == "°C"):
        fitting = UNIT_EXAMPLES if is_temperature else '"C", "F" or "K"'
        raise CaseError(f'"{unit}" does not fit a key that takes {rule.unit}. Give a unit such as {fitting}.', key=key)


def _digest(path: Path, max_bytes: float) -> object:
    """A hash of a file's bytes. A pipe, or a file that the reader will refuse, gets something that equals nothing."""
    with suppress(OSError, ValueError):
        if path.is_file() and path.stat().st_size <= max_bytes:
            return hashlib.sha256(path.read_bytes()).digest()
    return object()


@lru_cache(maxsize=8)  # more drivers from files than a case usually has
def _read_series(path: Path, options: SeriesOptions, version: object) -> Series:
    """Parses a file again only if `version` is new, as it seldom is from `load` to `solve`, or along a sweep."""
    from femroom.formats.series.read import read_series

    return read_series(path, options)

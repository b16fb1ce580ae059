"""EnergyPlus weather (EPW) files. Each row closes an interval: hour 1 runs from 00:00 to 01:00."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, timedelta, timezone

import numpy as np

from femroom.arrays import Floats, Ints
from femroom.errors import CaseError, suggest
from femroom.formats.cells import CellTable, Column, fold, is_comment, quote, trimmed
from femroom.formats.heat_units import HeatUnit
from femroom.formats.numerals import read_numbers
from femroom.formats.series.powers import check_extent
from femroom.formats.series.types import ABSENT, Series, SeriesOptions, with_absent_rows
from femroom.formats.series.typical_year import MONTH_LENGTHS, TypicalYear, in_standard_time


@dataclass(frozen=True)
class _Field:
    index: int
    unit: str
    lowest: float
    missing_from: float
    other_names: str
    is_mean: bool = False
    """Over the interval before the row, where the others hold at its end."""


@dataclass(frozen=True)
class _Site:
    """Degrees north and east, and the hours by which standard time is ahead of UTC."""

    latitude: float
    longitude: float
    utc_offset: float


_IRRADIANCE = "W/m²"
_FIELDS = {
    "dry_bulb": _Field(6, "°C", -90, 99.9, "drybulbtemperature tempair airtemperature temperature"),
    "dew_point": _Field(7, "°C", -90, 99.9, "dewpointtemperature tempdew"),
    "relative_humidity": _Field(8, "%", 0, 999, "rh humidity"),
    "infrared": _Field(12, _IRRADIANCE, 0, 9999, "ghiinfrared horizontalinfraredradiationintensity", is_mean=True),
    "ghi": _Field(13, _IRRADIANCE, 0, 9999, "globalhorizontal globalhorizontalradiation", is_mean=True),
    "dni": _Field(14, _IRRADIANCE, 0, 9999, "directnormal directnormalradiation", is_mean=True),
    "dhi": _Field(15, _IRRADIANCE, 0, 9999, "diffusehorizontal diffusehorizontalradiation", is_mean=True),
    "wind_speed": _Field(21, "m/s", 0, 999, "wind"),
}
_SUN = "sun"
_MOST_HEADER_ROWS = 20
_LATITUDE_FIELD = 6
_TIME_OFFSET = re.compile(r"irradiance time offset[^-+−\d]*([-+−]?\d+(?:[.,]\d+)?)", re.IGNORECASE)
# Files with the sun in its place miss their own beam by about 1 %, and half an hour's shift makes that 8 to 10 %.
_LARGEST_MISFIT = 0.05
# The sun climbs at most 7.5° in half an hour, so from this far down it shines in no part of a row's hour.
_NIGHT = np.cos(np.radians(98))
# Sound files have no direct sun at night; a shift of one hour puts up to 3 % of it there.
_LARGEST_NIGHT_SHARE = 0.01
_DECIMAL_FIX = "save the file with decimal points"


def is_epw(table: CellTable) -> bool:
    """Whether the rows begin with the header of a weather file."""
    return any(_header_row(table, keyword) is not None for keyword in ("designconditions", "dataperiods"))


def read_epw(table: CellTable, options: SeriesOptions) -> Series:
    """The field that `options.column` names, laid on the run's calendar, with NaN where it is missing."""
    name = _field_name(table, options.column or "dry_bulb")
    notes, doubts = _check_fit(table, name, options)
    body, rows_per_hour = _split_header(table)
    year = _read_calendar(body, rows_per_hour)
    if name == _SUN:
        values, source, account, warnings = _read_sun(table, body, year, options)
    else:
        values, source = _read_field(body, name, options)
        account, warnings = [f"field {name}"], []

    # A typical year is made of months from different years, so the year of a row only serves as a label.
    start = options.start or year.first_moment(int(_read_integers(body.select([0]), 0, "year", 0, 9999)[0]))
    zone = UTC if start.tzinfo is None else timezone(timedelta(hours=_read_sites(table)[0].utc_offset))
    intervals = year.lay_out(in_standard_time(table.path, start, zone), options.until, options.period)
    is_mean = name == _SUN or _FIELDS[name].is_mean
    is_step = options.interpolation == "step" if options.interpolation else is_mean
    times, rows = intervals.edges, intervals.rows
    if is_mean and is_step:
        rows = np.append(rows, rows[-1])
    elif is_mean:
        times = np.concatenate([times[:1], (times[:-1] + times[1:]) / 2, times[-1:]])
        rows = np.concatenate([rows[:1], rows, rows[-1:]])
    else:
        rows = np.append(rows[-1] if year.is_whole else rows[0], rows)
    values = np.where(rows == ABSENT, np.nan, values[rows])
    source, rows = with_absent_rows(source, rows)
    return Series(
        times=times,
        values=values * options.scale + options.offset,
        source=source,
        rows=rows,
        is_step=is_step,
        start=start,
        period=intervals.period,
        account=account + notes,
        warnings=doubts + warnings + intervals.warnings(table.path),
    )


def _check_fit(table: CellTable, name: str, options: SeriesOptions) -> tuple[list[str], list[str]]:
    """Notes and warnings if the field's unit is not the key's. Then scale must convert it."""
    unit = _IRRADIANCE if name == _SUN else _FIELDS[name].unit
    target = options.target_unit
    subject = f"{table.path}: field {quote(name)}"
    if options.sensors or options.unit not in (None, unit):
        raise CaseError(f"{subject} has one station, and is in {unit}. Remove the keys sensor and unit.")
    if unit == target or not target:
        return [], []
    if unit == _IRRADIANCE and target != "°C":
        return check_extent(subject, HeatUnit(unit, 1.0, is_energy=False, per_metres=2), options, unit)
    if not options.has_scale:
        raise CaseError(f"{subject} is in {unit}, and the key takes {target}. Set another column, or convert by scale.")
    return [f"in {unit}, which scale converts"], []


def _header_row(table: CellTable, keyword: str) -> int | None:
    """The index of the header row whose first cell folds to `keyword`."""
    return next((i for i, row in enumerate(table.rows[:_MOST_HEADER_ROWS]) if fold(row[0]) == keyword), None)


def _field_name(table: CellTable, wanted: str) -> str:
    key = fold(wanted)
    for name, field in _FIELDS.items():
        if key in (fold(name), *field.other_names.split()):
            return name
    if key == _SUN:
        return _SUN
    raise CaseError(
        f"{table.path}: column = {quote(wanted)} is not a field of a weather file. {suggest(wanted, [*_FIELDS, _SUN])}"
    )


def _split_header(table: CellTable) -> tuple[CellTable, int]:
    """The rows of weather, and how many of them make an hour."""
    last = _header_row(table, "dataperiods")
    first = len(table.rows) if last is None else last + 1
    body = table.select([i for i in range(first, len(table.rows)) if not is_comment(table.rows[i])])
    if last is None or not body.rows:
        raise CaseError(
            f"{table.path}: this weather file has no DATA PERIODS line with rows below it. Get a whole copy."
        )
    header = table.select([last])
    rows_per_hour = int(_read_integers(header, 2, "records per hour", 1, 60)[0])
    if 60 % rows_per_hour:
        raise header.column(2, "records per hour").error(0, "does not divide 60 minutes. Correct it.")
    return body, rows_per_hour


def _read_calendar(body: CellTable, rows_per_hour: int) -> TypicalYear:
    """The place of each row in the year, from its month, day, hour and minute."""
    months = _read_integers(body, 1, "month", 1, 12)
    days = _read_integers(body, 2, "day", 1, 31)
    if (is_beyond := days > np.array(MONTH_LENGTHS)[months - 1]).any():
        raise body.column(2, "day").error(int(np.argmax(is_beyond)), "is not in its month. Correct it.")
    intervals = (_read_integers(body, 3, "hour", 1, 24) - 1) * rows_per_hour
    if rows_per_hour > 1:
        minutes = _read_integers(body, 4, "minute", 0, 60)
        # Minutes run 15, 30, 45, 60 (or 0); a few writers count 0, 15, 30, 45.
        intervals += (minutes - (minutes[0] != 0)) % 60 * rows_per_hour // 60
    year = TypicalYear.from_rows(months, days, intervals, 24 * rows_per_hour)
    if (row := year.first_row_out_of_order()) is not None:
        raise CaseError(
            f"{body.path}, line {body.lines[row]}: {quote(','.join(body.rows[row][:5]))} repeats an earlier "
            f"time or runs backward. Give at most one year, in order, with the {rows_per_hour} "
            "records per hour that DATA PERIODS states."
        )
    return year


def _read_bounded(table: CellTable, index: int, name: str, lowest: int, highest: int) -> Floats:
    column = table.column(index, name)
    numbers = read_numbers(column, table, None, _DECIMAL_FIX)
    is_within = (numbers >= lowest) & (numbers <= highest)
    if not is_within.all():
        raise column.error(int(np.argmin(is_within)), f"is not from {lowest} to {highest}. Correct it.")
    return numbers


def _read_integers(table: CellTable, index: int, name: str, lowest: int, highest: int) -> Ints:
    return _read_bounded(table, index, name, lowest, highest).astype(np.int64)


def _read_sites(table: CellTable) -> list[_Site]:
    """The sites that the LOCATION line may mean, the likeliest first.

    A comma in the place's name shifts the numbers, and some writers add a field after them.
    """
    location = table.select([_header_row(table, "location") or 0])

    def site_at(index: int) -> _Site:
        return _Site(
            latitude=_read_bounded(location, index, "latitude", -90, 90)[0],
            longitude=_read_bounded(location, index + 1, "longitude", -180, 180)[0],
            utc_offset=_read_bounded(location, index + 2, "time zone", -12, 14)[0],
        )

    sites = []
    # The elevation follows the three.
    for index in range(_LATITUDE_FIELD, min(len(trimmed(location.rows[0])) - 3, _MOST_HEADER_ROWS)):
        with suppress(CaseError):
            _read_bounded(location, index + 3, "elevation", -1000, 10_000)
            sites.append(site_at(index))
    # A time zone lies near the sun's own time, which is an hour ahead for each 15° east.
    sites.sort(key=lambda site: abs((site.utc_offset - site.longitude / 15 + 12) % 24 - 12))
    return sites or [site_at(_LATITUDE_FIELD)]


def _read_time_offset(table: CellTable) -> float | None:
    """The hours from a row's stamp to the instant of its irradiance, where a comment states them, as PVGIS does."""
    for row in table.rows[:_MOST_HEADER_ROWS]:
        if fold(row[0]).startswith("comments") and (stated := _TIME_OFFSET.search(table.delimiter.join(row))):
            hours = float(stated[1].replace(",", ".").replace("−", "-"))
            if abs(hours) > 24:
                raise CaseError(f"{table.path}: the irradiance time offset of {hours:g} h is over a day. Correct it.")
            return hours
    return None


def _read_field(body: CellTable, name: str, options: SeriesOptions) -> tuple[Floats, Column]:
    """One field's value for each row, with NaN for the format's missing codes; and its cells."""
    field = _FIELDS[name]
    column = body.column(field.index, name)
    # No field groups its thousands, so a comma in a cell is a decimal mark.
    decimal = "," if any("," in cell for cell in column.cells) else "."
    values = read_numbers(column, body, decimal, _DECIMAL_FIX, missing=options.missing_words)
    is_valid = (values >= field.lowest) & (values < field.missing_from) & ~np.isin(values, options.missing_codes)
    return np.where(is_valid, values, np.nan), column


def _read_sun(
    table: CellTable, body: CellTable, year: TypicalYear, options: SeriesOptions
) -> tuple[Floats, Column, list[str], list[str]]:
    """Sunlight on the surface for each row in W/m², under an isotropic sky; its cells, its account, and warnings."""
    stated, offset = _read_sites(table), _read_time_offset(table)
    try:
        import pandas as pd
        import pvlib
    except ImportError:
        raise CaseError(
            f'{body.path}: column = "sun" needs pvlib, the extra femroom[sun]. '
            'In the checkout, run: pip install ".[sun]"'
        ) from None
    (ghi, dni, dhi), columns = zip(*(_read_field(body, name, options) for name in ("ghi", "dni", "dhi")))
    cells = [", ".join(row) for row in zip(*(column.cells for column in columns))]
    # A stated offset counts from the end of the row's interval.
    hours_from_middle = 0 if offset is None else offset + 12 / year.per_day
    # PVGIS, which states one, writes its rows in UTC whatever time zone it names.
    sites = stated if offset is None else stated + [replace(site, utc_offset=0) for site in stated]

    trials = []
    for site in sites:
        utc = year.midpoints() + np.timedelta64(round(3600 * (hours_from_middle - site.utc_offset)), "s")
        position = pvlib.solarposition.get_solarposition(pd.DatetimeIndex(utc, tz="UTC"), site.latitude, site.longitude)
        zenith, azimuth = position["apparent_zenith"].to_numpy(), position["azimuth"].to_numpy()
        trials.append((site, zenith, azimuth, _disagreement(zenith, ghi, dni, dhi)))
        if trials[-1][-1] is None:
            break
    site, zenith, azimuth, problem = trials[-1] if trials[-1][-1] is None else trials[0]
    components = pvlib.irradiance.get_total_irradiance(
        surface_tilt=options.tilt,
        surface_azimuth=options.azimuth,
        solar_zenith=zenith,
        solar_azimuth=azimuth,
        dni=dni,
        ghi=ghi,
        dhi=dhi,
        albedo=options.albedo,
        model="isotropic",
    )
    place = f"latitude {site.latitude:g}°, longitude {site.longitude:g}°, rows in UTC{site.utc_offset:+g}"
    place += "" if offset is None else f", irradiance at {offset:+g} h"
    account = [f"sun on tilt {options.tilt:g}°, azimuth {options.azimuth:g}°", place]
    warnings = []
    if problem:
        warnings.append(
            f"{body.path}: the sun's position ({place}) disagrees with the file's radiation: {problem}. "
            "Check the site and the time zone on the LOCATION line, and that each row ends its hour."
        )
    elif site not in stated:
        warnings.append(
            f"{body.path}: the radiation fits rows in UTC, not in the UTC{stated[0].utc_offset:+g} of the LOCATION "
            "line, so the sun is placed in UTC. Give schedules in UTC too. To confirm it, set that time zone to 0."
        )
    source = replace(columns[0], name="ghi, dni, dhi", cells=cells)
    return np.asarray(components["poa_global"], dtype=float), source, account, warnings


def _disagreement(zenith: Floats, ghi: Floats, dni: Floats, dhi: Floats) -> str | None:
    """How the radiation contradicts a sun at these zenith angles in degrees, if it does."""
    height = np.cos(np.radians(zenith))
    if (at_night := np.nansum(dni[height < _NIGHT])) > _LARGEST_NIGHT_SHARE * np.nansum(dni):
        return f"{100 * at_night / np.nansum(dni):.0f} % of the direct sun falls while the sun is below the horizon"
    beam = dni * np.maximum(height, 0)
    # Under cloud there is hardly a beam, and the rounding of the other two must not count as a misfit.
    scale = max(np.nansum(beam), np.nansum(ghi - dhi), 0.2 * np.nansum(ghi))
    if (misfit := np.nansum(np.abs(ghi - dhi - beam))) > _LARGEST_MISFIT * scale:
        return f"global less diffuse misses the direct sun on the ground by {100 * misfit / scale:.0f} %"
    return None

"""A log's temperatures in °C: what the file says of their unit, and whether the readings bear that out."""

import re
from dataclasses import replace

import numpy as np

from femroom.arrays import Floats, Mask
from femroom.errors import CaseError
from femroom.formats.cells import CellTable, Column, fold, quote
from femroom.formats.heat_units import parse_unit
from femroom.formats.numerals import read_numbers
from femroom.formats.series.header import in_brackets, without_unit
from femroom.formats.series.readings import Values, is_code
from femroom.formats.series.timeline import DECIMAL_FIX
from femroom.formats.series.types import SeriesOptions
from femroom.formats.series.unit_places import SETTING, Label, UnitPlaces, check_one_unit
from femroom.formats.temperature_units import AFTER_NAME, PLAIN_DEGREES, SPELLED, SYMBOLS, unit_in
from femroom.physics import KELVIN

# A heater may well draw 999 W.
_TEMPERATURE_CODES = (-99.9, -99.99, 999, 999.9, 999.99)
_CODES_NEAR_BOILING = (99.9, 99.99)
_NEAR_BOILING = 90
_CODES_IN_FROST = (-99, -127)
_FROST_IN_TENTHS = -70
_TENTH = 0.1

# The case's value is (reading - zero) × factor.
_ZERO_AND_FACTOR = {"°C": (0.0, 1.0), "°F": (32.0, 5 / 9), "K": (KELVIN, 1.0)}

_SUFFIX = re.compile(r"(?<=\d) ?(?:[°º˚]|deg)? ?([CFK])$|(?<=\d) ?([℃℉])$", re.MULTILINE)
_TENTHS = re.compile(r"(?:\bin |[(\[])(?:0[.,]1|1/10) ?(?:°|deg|grad|c\b)|tenths", re.IGNORECASE)
_FACTOR = re.compile(
    r"(?:(?<=[cf (])x|[×*]) ?10{1,3}(?![\d.])|(?<=[(\[])(?:0[.,]00?1 ?|1/1000? ?|m)°[CF]|hundredths", re.IGNORECASE
)
# NOAA's hourly files: tenths of °C, then a mark of quality.
_NOAA_CELL = re.compile(r"([-+]\d{4}),\w")

_TEMPERATURE_WORD = re.compile(r"(?i:temp|tmp|dwp|dew|bulb)|\b[Tt](?:in|out|air|amb|ext|int|avg|min|max|a)?(?![a-z])")
_PLAINLY_POWER = re.compile(r"(?<![A-Za-z])(?:kWh?|kwh|Wh|(?i:btu)|W/m[2²])(?![A-Za-z])")
# In a device's name, as in "Heater 2 kW".
_RATING = re.compile(r"\b[\d.,]+ ?[A-Za-z]+")
# The end of a name after which a W is surely watts.
_POWER_NAME = re.compile(r"(?:power|heat|heater|heating|load|gains?|leistung|^[pq])$")
_LETTERED = re.compile(
    r"(?:room|zone|sensor|probe|type|channel|ch|point|flat|wall|block|unit)[ .-]?[a-z]$", re.IGNORECASE
)
_OUTDOORS = re.compile(r"outdoor|outside|drybulb|aussen|exterieur|weather|(?<!\d)2m(?!m)")
_HOT_THINGS = re.compile(r"water|supply|flow|return|boiler|tank|oven|sauna|sol|pipe|radiator|vorlauf|surface")
# Weather and rooms in kelvin, from -53 to 107 °C. An oven's log passes through this range, but does not stay in it.
_KELVIN_RANGE = (220, 380)
# Where the header says °C or °F: from -13 to 57 °C, which leaves out the usual settings of an oven.
_KELVIN_MEDIAN = (260, 330)
_COLDEST_KELVIN = 150
# The hottest weather on record is 57 °C, or 135 °F.
_HOTTEST_WEATHER = (57, 135)
_HOTTEST_ROOM = 45
# Weather that stays below this is more likely in °C than in °F or in tenths.
_WARM_DAY = 30
# Low, median and high quantiles: a stray reading must not hide what the rest are.
_WITHOUT_STRAYS = (0.02, 0.5, 0.98)
# Kelvin: the 85 °C that a common digital sensor reads at power-up is this far from a warm room.
_STRAY_DISTANCE = 40
_FEWEST_FOR_STRAYS = 12
_TENTHS_OR_UNIT = "For tenths set scale = 0.1, or else set"


def _is_temperature_code(readings: Floats, options: SeriesOptions, is_scaled_down: bool) -> Mask:
    """Also the codes that only temperatures have, short of those that the other readings come near."""
    found = is_code(readings, options) | np.isin(readings, _TEMPERATURE_CODES)
    others = readings[~found & ~np.isin(readings, _CODES_NEAR_BOILING + _CODES_IN_FROST)]
    if not (others > _NEAR_BOILING).any():
        found |= np.isin(readings, _CODES_NEAR_BOILING)
    if not (is_scaled_down and (others < _FROST_IN_TENTHS).any()):
        found |= np.isin(readings, _CODES_IN_FROST)
    return found


def read_temperatures(
    column: Column, body: CellTable, places: UnitPlaces, options: SeriesOptions, *, has_dates: bool
) -> Values:
    """The column in °C."""
    names = places.headers
    legend = places.legend[:1]
    in_column = places.unit_cells
    in_legend = [text for line in legend if not SETTING.search(line) for text in in_brackets(line)]
    doubts = _check_no_other_unit(column, names, in_column + in_legend, options)
    bare, in_rows = _split_suffixes(column)
    in_rows = in_rows or {unit for cell in in_column if (unit := unit_in(f"({cell})"))}
    check_one_unit(column, sorted(in_rows))
    is_tenths = any(map(_TENTHS.search, [column.name, *legend]))
    if all(map(_NOAA_CELL.fullmatch, column.cells)):
        bare, in_rows, is_tenths = replace(column, cells=[cell[:5] for cell in column.cells]), {"°C"}, True
    is_scaled_down = abs(options.scale) <= _TENTH
    readings = read_numbers(
        bare, body, options.decimal, DECIMAL_FIX, missing=options.missing_words, is_small=not is_scaled_down
    )
    readings[_is_temperature_code(readings, options, is_scaled_down or is_tenths)] = np.nan
    is_raw = options.scale == 1 and bool(np.nansum(readings % 1) == 0)
    is_tenths = is_tenths and is_raw
    if options.scale == 1 and not is_tenths and (stated := _FACTOR.search(column.name) or _TENTHS.search(column.name)):
        subject = f"{column.path}: column {quote(column.name)} states a factor, {quote(stated[0])}"
        fix = "scale to match, such as 0.1 for tenths of a degree or 0.01 for hundredths."
        if is_raw:
            raise CaseError(f"{subject}. Set {fix}")
        doubts.append(f"{subject}, but has decimals, so it is read as it stands. If the factor applies, set {fix}")
    scaled = readings * (_TENTH if is_tenths else options.scale)

    unit, warnings, known = options.unit, [], scaled[scaled > -KELVIN]
    if _converts(options):
        if unit not in (None, "°C"):
            raise CaseError(f"{column.path}: scale and offset convert the unit, and so does unit. Keep one of the two.")
    elif unit is None and known.size:
        unit = _stated_unit(column, places, next(iter(in_rows), None), known)
        doubts += _check_labels(column, places, unit, known)
        if unit == "K" and options.offset and known.max() < _COLDEST_KELVIN:
            unit = None  # a difference, which the offset makes a temperature
        is_explained = is_tenths or (options.scale, options.offset) != (1, 0)
        _check_plausible(column, unit, known, has_dates)
        warnings = [] if unit or is_explained else _check_unstated(column, names, known, has_dates)
    zero, factor = _ZERO_AND_FACTOR[unit or "°C"]
    values = (scaled - zero) * factor + options.offset
    values[values < -KELVIN] = np.nan
    warnings = doubts + warnings
    if has_dates:  # a log in seconds may be a pulse that is meant
        warnings += _check_strays(column, values)
    if unit:
        return Values(column, values, [f"in tenths of {unit}" if is_tenths else f"in {unit}"], warnings)
    return Values(column, values, [] if _converts(options) else ["taken as °C"], warnings)


def _check_strays(column: Column, values: Floats) -> list[str]:
    """Warn of readings that leap far beyond all the others and back, as a sensor's own code for a fault does."""
    rows = np.flatnonzero(~np.isnan(values))
    if len(rows) < _FEWEST_FOR_STRAYS:
        return []
    known = values[rows]
    low, high = np.quantile(known, [0.1, 0.9])
    beyond = np.maximum(low - known, known - high)
    far = max(_STRAY_DISTANCE, 3 * (high - low))
    # A real peak has readings on its flanks.
    is_stray = beyond > far
    if not is_stray.any() or (beyond[~is_stray] > far / 2).any() or len(np.unique(known[is_stray])) > 2:
        return []
    first = rows[np.argmax(is_stray)]
    return [
        f"{column.path}, line {column.lines[first]}: {quote(column.cells[first])} is far from the other readings, and "
        f"is used as it stands. If it means no reading, set missing = [{quote(column.cells[first])}]."
    ]


def _converts(options: SeriesOptions) -> bool:
    """Whether the case's own scale and offset turn °F or K into °C, perhaps from tenths."""
    digits = abs(options.scale) / 10 ** np.floor(np.log10(abs(options.scale) or 1))
    is_from_fahrenheit = 5.4 < digits < 5.7 or (0.49 < options.scale < 0.61 and options.offset < -10)
    return bool(is_from_fahrenheit or options.offset < -100)


def _split_suffixes(column: Column) -> tuple[Column, set[str]]:
    """The column without the units that follow its numbers, as in 41 °F; and those units."""
    text = "\0".join(column.cells)
    if not any(letter in text for letter in "CFK℃℉"):
        return column, set()
    matches = {cell: _SUFFIX.search(cell) for cell in set(column.cells)}
    cells = [cell[: match.start()] if (match := matches[cell]) else cell for cell in column.cells]
    letters = {(match[1] or match[2]).translate(PLAIN_DEGREES)[-1] for match in matches.values() if match}
    return replace(column, cells=cells), {SYMBOLS[letter.lower()] for letter in letters}


def _check_no_other_unit(column: Column, names: list[str], beside: list[str], options: SeriesOptions) -> list[str]:
    """Refuse a power or a percentage for a temperature, unless scale may convert it.

    `beside` holds what a column of units or a legend says of this column.
    """
    if options.unit or unit_in(column.name):
        return []
    stated = [column.cells[0].lstrip("-+−0123456789., ")]
    name = without_unit(column.name)
    if not _TEMPERATURE_WORD.search(name):
        # Beside the other points of the compass, a W is the west.
        has_compass = any({"N", "S", "E"} & set(in_brackets(header)) for header in names)
        stated += _PLAINLY_POWER.findall(column.name) + beside
        stated += [text for text in in_brackets(column.name) if not (text == "W" and has_compass)]
    other = next((text for text in stated if text.strip() == "%" or parse_unit(text)), None)
    if other is None:
        return []
    problem = f"{column.path}: column {quote(column.name)} is in {other}, and the key takes °C"
    if options.has_scale:
        return [f'{problem}. It is taken as °C after scale. To confirm it, set unit = "C".']
    # A lone letter after a place may be the west, or count the rooms.
    if other in ("W", "J") and other not in [stated[0], *beside] and not _POWER_NAME.search(fold(name)):
        return [str(_ask(column, f"may be in {other}, but is taken as a temperature", "To settle it, set"))]
    raise CaseError(f'{problem}. Choose another column, or set unit = "C", "F" or "K".')


def _stated_unit(column: Column, places: UnitPlaces, in_rows: str | None, readings: Floats) -> str | None:
    """The unit that the rows, the header, a label or a line near the table states. Raises if it is left in doubt."""
    names = places.headers
    remarks = places.remarks
    in_header = unit_in(column.name)
    if in_rows and in_header and in_rows != in_header:
        raise _ask(column, f"has {in_header} in its header and {in_rows} in its rows")
    unit_lines = [line for line in remarks if re.search(r"\bunit|einheit|\bin (?:°|deg|fah|kel|cel)", line, re.I)]
    # A logger shows its settings in the degrees that it logs, but an accuracy may be in K beside °C.
    is_cold = readings.min() < _COLDEST_KELVIN
    legend = [line for line in places.legend if not (is_cold and SETTING.search(line) and unit_in(line) == "K")]
    if unit := in_rows or in_header or next(filter(None, map(unit_in, legend[:1])), None):
        return unit
    for label in places.labels:
        unit, is_sure = _unit_of_label(label, readings)
        if unit and is_sure and label.is_own:
            check_one_unit(column, sorted(set(filter(None, map(unit_in, label.texts)))))
            return unit

    # A letter after the name may as well count the sensors, or be a thermocouple's type.
    name = re.sub(r"\bAirT(?=[CF]\b)", "Air temp ", without_unit(column.name).replace("_", " "))  # Campbell's AirTF_Avg
    letter = unit_in(name, [AFTER_NAME])
    has_sibling = any(re.fullmatch(rf"{re.escape(name[:-1])}[ABDEabde]", other.replace("_", " ")) for other in names)
    if letter == "K" and readings.min() > _COLDEST_KELVIN:
        return letter
    if letter == "°F" and not has_sibling and not (_LETTERED.search(name) and readings.max() < _HOTTEST_ROOM):
        # A small f after a lone T is a subscript: the temperature of a fluid, or of a floor.
        if _TEMPERATURE_WORD.search(name) and not _LETTERED.search(name) and name not in ("T f", "t f"):
            return letter
        raise _ask(column, "ends in a letter that may stand for °F")
    if letter == "°C" and not has_sibling:
        return letter

    if len(units := set(filter(None, map(unit_in, unit_lines)))) == 1:
        return units.pop()
    if {unit_in(text, [SPELLED]) for text in [*remarks, *names]} - {None} == {"°F"}:
        raise _ask(column, "states no unit, and the file speaks of °F elsewhere")
    return None


def _unit_of_label(label: Label, readings: Floats) -> tuple[str | None, bool]:
    """The unit of temperature in a label, and whether it surely is one. A lone letter may be a flag or a room."""
    if not all(unit_in(f"({text})") or unit_in(text, [AFTER_NAME]) for text in label.texts):
        return None, False
    text = label.texts[0]
    unit = unit_in(f"({text})") or unit_in(text, [AFTER_NAME])
    if unit == "K" and readings.min() < _COLDEST_KELVIN:
        return None, False
    is_named = _TEMPERATURE_WORD.search(text) and not _LETTERED.search(text.replace("_", " "))
    return unit, bool(is_named or unit_in(text, [SPELLED]) or (unit_in(text) and not _LETTERED.search(fold(text))))


def _check_labels(column: Column, places: UnitPlaces, unit: str | None, readings: Floats) -> list[str]:
    """Warn of a label that may give the column another unit than `unit`, which is None if none is stated."""
    for label in places.labels:
        other, is_sure = _unit_of_label(label, readings)
        is_heat = label.is_own and _PLAINLY_POWER.search(_RATING.sub("", label.texts[0]))
        may_state = unit is None and (is_heat or other not in (None, "°C"))
        contradicts = label.is_own and is_sure and other != unit
        if may_state or contradicts:
            problem = f"is taken as {unit or '°C'}, but {label} may give its unit"
            return [str(_ask(column, problem, "To settle it, set"))]
    return []


def _summary(unit: str | None, readings: Floats) -> str:
    return f"{f'is in {unit}' if unit else 'states no unit'} and reads {readings.min():g} to {readings.max():g}"


def _check_plausible(column: Column, unit: str | None, readings: Floats, has_dates: bool) -> None:
    """Refuse readings that do not fit the stated unit, or °C if none is stated."""
    low, median, high = np.quantile(readings, _WITHOUT_STRAYS, method="nearest")
    reads, name = _summary(unit, readings), fold(column.name)
    if unit == "K":
        if median < _COLDEST_KELVIN:
            raise _ask(column, f"{reads}, which is very cold for kelvin")
        return
    is_in_range = _KELVIN_RANGE[0] < low and high < _KELVIN_RANGE[1]
    if is_in_range and (unit is None or _KELVIN_MEDIAN[0] < median < _KELVIN_MEDIAN[1]):
        raise _ask(column, f"{reads}, which looks like kelvin")
    # Without dates, the outside may be that of a fire test.
    is_weather = _OUTDOORS.search(name) and not _HOT_THINGS.search(name) and (has_dates or high < _HOTTEST_WEATHER[1])
    if is_weather and unit != "°F" and high > _HOTTEST_WEATHER[0]:
        raise _ask(column, f"{reads}, which is too hot for weather in °C", _TENTHS_OR_UNIT)


def _check_unstated(column: Column, names: list[str], readings: Floats, has_dates: bool) -> list[str]:
    """Warn of readings with no unit that may not be in °C, and refuse those that likely are not."""
    low, _, high = np.quantile(readings, _WITHOUT_STRAYS, method="nearest")
    reads = _summary(None, readings)
    if doubt := _service_doubt(column, {fold(name) for name in names}):
        error = _ask(column, f"{reads}, and {doubt}", _TENTHS_OR_UNIT)
        if max(high, -low) > _WARM_DAY:
            raise error
        return [str(error)]
    # A log in seconds that climbs from room temperature is an experiment.
    is_warm = (high if has_dates else low) > _HOTTEST_ROOM and high < _HOTTEST_WEATHER[1]
    if is_warm and not _HOT_THINGS.search(fold(column.name)):
        return [str(_ask(column, f"{reads}. That is taken as °C, but would suit °F", "To settle it, set"))]
    return []


def _service_doubt(column: Column, headers: set[str]) -> str | None:
    """Why a column may not be in °C, if the folded headers are those of a service that leaves its units unsaid."""
    if "frshtt" in headers:
        return "NOAA's daily summaries are in °F"
    if any("." in cell or "," in cell for cell in column.cells):
        return None
    if {"stn", "yyyymmdd"} <= headers:
        return "KNMI writes tenths of °C"
    if {"station", "date"} <= headers and re.fullmatch(r"hourly.*|tavg|tmin|tmax|tobs", fold(column.name)):
        return "NOAA writes °F, °C or tenths of °C"
    return None


def _ask(column: Column, problem: str, lead: str = "Set") -> CaseError:
    return CaseError(f'{column.path}: column {quote(column.name)} {problem}. {lead} unit = "C", "F" or "K".')

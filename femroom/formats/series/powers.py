"""A log's powers, fluxes and energies, converted to the unit of the key that they drive."""

import math

import numpy as np

from femroom.errors import CaseError
from femroom.formats.cells import CellTable, Column, quote
from femroom.formats.heat_units import UNIT_EXAMPLES, HeatUnit, parse_unit
from femroom.formats.numerals import read_numbers
from femroom.formats.series.power_statements import (
    Statement,
    contradiction,
    doubt_about,
    find_statement,
    is_word,
    split_suffixes,
    stated_in_rows,
)
from femroom.formats.series.readings import Values, is_code
from femroom.formats.series.timeline import DECIMAL_FIX
from femroom.formats.series.types import SeriesOptions
from femroom.formats.series.unit_places import UnitPlaces
from femroom.formats.temperature_units import unit_in

# A factor that was typed with two digits, such as 0.29 for Btu/h, is this near to the true one.
_ROUNDING = 0.02
# No share, area or count of heaters is this large or, inverted, this small and equal to a unit's factor by chance.
_UNMISTAKABLE_FACTOR = 100
# m², m or m³: a window or a wall. A scale that must hold an extent is judged by how near it puts that to this.
_USUAL_EXTENT = 5
# A scale was worked out with the unit's factor if dividing by that leaves a number with this many digits fewer.
_DIGITS_SAVED = 2
_MOST_DIGITS = 12
_JOULES_IN_WH = 3600
_EXTENTS = {1: "the length in m", 2: "the area in m²", 3: "the volume in m³"}


def read_powers(column: Column, body: CellTable, places: UnitPlaces, options: SeriesOptions, interval: float) -> Values:
    """The column in the key's unit, or in joules for each interval.

    `interval` is the usual number of seconds between the rows.
    """
    bare, suffixes = split_suffixes(column)
    readings = read_numbers(bare, body, options.decimal, DECIMAL_FIX, missing=options.missing_words)
    readings[is_code(readings, options)] = np.nan
    scaled = readings * options.scale
    subject = f"{column.path}: column {quote(column.name)}"

    in_rows = stated_in_rows(column, suffixes, places)
    if options.unit:
        stated: Statement | None = Statement(options.unit, parse_unit(options.unit))
    else:
        stated = find_statement(column, in_rows, places)
    if stated is None or stated.unit is None or not stated.is_sure:
        doubts = _check_unknown(subject, stated, doubt_about(column, places), options)
        notes = [f"taken as {options.target_unit}"] if options.target_unit else []
        return Values(column, scaled + options.offset, notes, doubts)

    unit = stated.unit
    to_watts = unit.factor / interval if unit.is_energy else unit.factor
    is_in_scale = _scale_converts(subject, unit, to_watts, options)
    # The key unit always converts, so it must name watts where scale has done that.
    confirming = _in_watts(unit) if is_in_scale else unit.text
    notes, warnings = check_extent(subject, unit, options, confirming)
    if not stated.is_plain and unit != _key_unit(options):
        warnings.append(
            f"{subject} is taken as {unit.text}, by {stated.label}. "
            f"Set unit = {quote(confirming)} to confirm it, or set another unit."
        )
    if not options.unit and (other := contradiction(column, places, unit)):
        warnings.append(f"{subject} is taken as {unit.text}, but has {other.label}. Set unit to the right one.")
    if is_in_scale:
        warnings += _check_scale(subject, unit, to_watts, options, is_converted=False)
        notes = [f"in {unit.text}, which scale converts", *notes]
        return Values(column, scaled + options.offset, notes, warnings, unit=unit)
    warnings += _check_scale(subject, unit, to_watts, options, is_converted=True)
    is_changed = unit.is_energy or unit.factor != 1
    note = f"in {unit.text}, converted to {_in_watts(unit)}" if is_changed else f"in {_in_watts(unit)}"
    offset = 0 if unit.is_energy else options.offset
    return Values(column, scaled * unit.factor + offset, [note, *notes], warnings, unit.is_energy, unit)


def _key_unit(options: SeriesOptions) -> HeatUnit:
    """A circuit's source has no unit of its own, and takes a power in W."""
    unit = parse_unit(options.target_unit or "W")
    assert unit is not None
    return unit


def _in_watts(unit: HeatUnit) -> str:
    return ("W", "W/m", "W/m²", "W/m³")[unit.per_metres]


def _check_unknown(subject: str, stated: Statement | None, doubt: str | None, options: SeriesOptions) -> list[str]:
    """Refuse a unit that is no power or energy, unless scale may convert it; and warn of what may be a unit."""
    if not options.target_unit and not (stated and _may_be_power(stated)):
        return []
    target = _in_watts(_key_unit(options))
    taken = f"It is taken as {target}{' after scale' if options.has_scale else ''}"
    fix = f"Set unit = {quote(target)} to confirm it, or set another unit"
    if stated is None:
        return [f"{subject} states no unit, and {doubt}. {taken}. {fix}."] if doubt and not options.has_scale else []
    if stated.unit == _key_unit(options):
        return []
    if stated.label:
        return [f"{subject}: {stated.label} may give its unit. {taken}. {fix}."]
    if not stated.is_sure:
        return [f"{subject}: {quote(stated.text)} may be its unit, or part of its name. {taken}. {fix}."]
    problem = f"{subject} is in {quote(stated.text)}, which is no known unit of power or energy"
    if options.has_scale:
        return [f"{problem}. {taken}. {fix}."]
    raise CaseError(f"{problem}. Choose another column, or set unit and any factor as scale. Units: {UNIT_EXAMPLES}.")


def _may_be_power(stated: Statement) -> bool:
    """For a key with no unit of its own, which may as well take a humidity or a temperature."""
    if not stated.is_sure:
        return stated.unit is not None and (stated.label is not None or not is_word(stated.unit))
    return not stated.text.startswith("%") and unit_in(f"({stated.text})") != "°C"


def check_extent(subject: str, unit: HeatUnit, options: SeriesOptions, confirming: str) -> tuple[list[str], list[str]]:
    """Notes and warnings if the unit and the key differ by a length, an area or a volume. Then scale must hold it.

    `confirming` is the value of the key unit that leaves the numbers as they are.
    """
    wanted = _key_unit(options)
    surplus = _surplus(unit, options)
    if surplus == 0:
        return [], []
    extent = _EXTENTS[surplus] if surplus > 0 else f"1 over {_EXTENTS[-surplus]}"
    problem = f"{subject} is in {unit.text}, and the key takes {_in_watts(wanted)}"
    if not options.has_scale:
        fix = f"Set scale to {extent}, or choose another column or key."
        if unit.is_energy or unit.factor != 1 or {unit.per_metres, wanted.per_metres} != {0, 2}:
            raise CaseError(f"{problem}. {fix}")
        # As they stand, such numbers are right for a wall of 1 m², which is the default.
        return [f"with 1 as {extent}"], [f"{problem}, so its numbers are taken as they stand. {fix}"]
    # Sun times a window's area is what scale is for.
    is_meant = options.unit is not None or (unit.per_metres, wanted.per_metres) == (2, 0)
    doubt = f"{problem}, so scale is taken to hold {extent}. To confirm it, set unit = {quote(confirming)}."
    return [f"with {extent} in scale"], [] if is_meant else [doubt]


def _is_same(scale: float, factor: float) -> bool:
    return math.isclose(abs(scale), factor, rel_tol=_ROUNDING)


def _is_unmistakable(factor: float) -> bool:
    return max(factor, 1 / factor) >= _UNMISTAKABLE_FACTOR


def _surplus(unit: HeatUnit, options: SeriesOptions) -> int:
    """The power of the metres that scale must hold, such as 2 for an area and -2 for 1 over an area."""
    return unit.per_metres - _key_unit(options).per_metres


def _scale_converts(subject: str, unit: HeatUnit, to_watts: float, options: SeriesOptions) -> bool:
    """Whether scale already holds `to_watts`, the unit's factor. Raises if a key says that it must not."""
    scale = abs(options.scale)
    if options.unit is not None or options.cumulative:
        # An energy may also have been scaled to J or to Wh.
        factors = [to_watts, unit.factor, unit.factor / _JOULES_IN_WH] if unit.is_energy else [to_watts]
        if any(_is_same(scale, factor) and _is_unmistakable(factor) for factor in factors):
            fix = "Keep one of the two." if options.unit else "Remove scale."
            key = "unit" if options.unit else "cumulative"
            raise CaseError(f"{subject}: scale converts {unit.text}, and so does {key}. {fix}")
        return False
    if scale in (0, 1) or _is_same(1, to_watts):
        return False
    surplus = _surplus(unit, options)
    if math.isclose(scale, to_watts):
        return True
    if surplus < 0 and scale > 1 and to_watts > 1:
        return True  # dividing by an area alone would give a scale below 1
    if not _is_unmistakable(to_watts):
        if _is_worked_out(scale, to_watts, is_divided=surplus < 0):
            return True
        if surplus:
            return False  # an area explains such a scale as well without the factor
    size = math.log(scale) - np.sign(surplus) * math.log(_USUAL_EXTENT)
    return bool(abs(size - math.log(to_watts)) < abs(size))


def _is_worked_out(scale: float, factor: float, *, is_divided: bool) -> bool:
    """Whether scale is plainly the factor times a round number, or divided by one, as 5.56 is 2 × 10000/3600."""
    if math.isclose(1 / scale, round(1 / scale)):
        return False  # a third has many digits too
    digits = _digits(scale, 0)
    rounding = 0.5 * 10.0 ** (math.floor(math.log10(scale)) + 1 - digits) / scale
    return _digits(factor / scale if is_divided else scale / factor, rounding) + _DIGITS_SAVED <= digits


def _digits(number: float, rounding: float) -> int:
    """The fewest significant digits that give the number within this relative error."""
    tolerance = rounding + 10.0**-_MOST_DIGITS
    fits = (n for n in range(1, _MOST_DIGITS) if math.isclose(float(f"{number:.{n}g}"), number, rel_tol=tolerance))
    return next(fits, _MOST_DIGITS)


def _check_scale(
    subject: str, unit: HeatUnit, to_watts: float, options: SeriesOptions, *, is_converted: bool
) -> list[str]:
    """Warn of a scale that may or may not hold the unit's factor."""
    if options.unit is not None or abs(options.scale) in (0, 1) or _is_same(1, to_watts):
        return []
    # A whole number of a few units may as well be an area or a count.
    is_plain = _is_unmistakable(to_watts) or options.scale % 1
    if not is_converted and _is_same(options.scale, to_watts) and is_plain:
        return []
    taken = "apply after" if is_converted else "hold"
    return [
        f"{subject} is in {unit.text}, and scale = {options.scale:g} is taken to {taken} the conversion, which is a "
        f"factor of {to_watts:.6g}. To convert and then scale, set unit = {quote(unit.text)}; "
        f"to scale alone, set unit = {quote(_in_watts(unit))}."
    ]

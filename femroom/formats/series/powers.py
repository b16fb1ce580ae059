"""A log's powers, fluxes and energies, converted to the unit of the key that they drive."""

import math

import numpy as np

from femroom.errors import CaseError
from femroom.formats.cells import CellTable, Column, quote
from femroom.formats.heat_units import UNIT_EXAMPLES, HeatUnit, parse_unit
from femroom.formats.numerals import read_numbers
from femroom.formats.series.power_statements import (
    Statement,
    doubt_about,
    find_statement,
    split_suffixes,
    stated_in_rows,
)
from femroom.formats.series.readings import Values, is_code
from femroom.formats.series.temperatures import unit_in
from femroom.formats.series.timeline import DECIMAL_FIX
from femroom.formats.series.types import SeriesOptions

# A factor that was typed with two digits, such as 0.29 for Btu/h, is this near to the true one.
_ROUNDING = 0.02
# No share, area or count of heaters is this large or, inverted, this small and equal to a unit's factor by chance.
_UNMISTAKABLE_FACTOR = 100
_EXTENTS = {1: "the length in m", 2: "the area in m²", 3: "the volume in m³"}


def read_powers(
    column: Column, body: CellTable, names: list[str], remarks: list[str], options: SeriesOptions, interval: float
) -> Values:
    """The column in the key's unit, or in joules for each interval.

    `remarks` holds the lines around the table, and `interval` is the usual number of seconds between the rows.
    """
    bare, suffixes = split_suffixes(column)
    readings = read_numbers(bare, body, options.decimal, DECIMAL_FIX, missing=options.missing_words)
    readings[is_code(readings, options)] = np.nan
    scaled = readings * options.scale
    subject = f"{column.path}: column {quote(column.name)}"

    in_rows = stated_in_rows(column, suffixes, body, names)
    if options.unit:
        stated: Statement | None = Statement(options.unit, parse_unit(options.unit))
    else:
        stated = find_statement(column, in_rows, remarks)
    if stated is None or stated.unit is None or not stated.is_sure:
        doubts = _check_unknown(subject, stated, doubt_about(column, names, remarks), options)
        notes = [f"taken as {options.target_unit}"] if options.target_unit else []
        return Values(column, scaled + options.offset, notes, doubts)

    unit = stated.unit
    notes, warnings = check_extent(subject, unit, options)
    to_watts = unit.factor / interval if unit.is_energy else unit.factor
    if _scale_converts(subject, unit, to_watts, options):
        warnings += _check_scale(subject, unit, to_watts, options, is_converted=False)
        notes = [f"in {unit.text}, which scale converts", *notes]
        return Values(column, scaled + options.offset, notes, warnings, was_energy=unit.is_energy)
    warnings += _check_scale(subject, unit, to_watts, options, is_converted=True)
    is_changed = unit.is_energy or unit.factor != 1
    note = f"in {unit.text}, converted to {_in_watts(unit)}" if is_changed else f"in {_in_watts(unit)}"
    offset = 0 if unit.is_energy else options.offset
    return Values(column, scaled * unit.factor + offset, [note, *notes], warnings, unit.is_energy)


def _key_unit(options: SeriesOptions) -> HeatUnit:
    """A circuit's source has no unit of its own, and takes a power in W."""
    unit = parse_unit(options.target_unit or "W")
    assert unit is not None
    return unit


def _in_watts(unit: HeatUnit) -> str:
    return ("W", "W/m", "W/m²", "W/m³")[unit.per_metres]


def _check_unknown(subject: str, stated: Statement | None, doubt: str | None, options: SeriesOptions) -> list[str]:
    """Refuse a unit that is no power or energy, unless scale may convert it; and warn of what may be a unit."""
    if not options.target_unit and not (stated and stated.is_sure and _may_be_power(stated.text)):
        return []
    target = _in_watts(_key_unit(options))
    taken = f"It is taken as {target}{' after scale' if options.has_scale else ''}"
    fix = f"Set unit = {quote(target)} to confirm it, or set another unit"
    if stated is None:
        return [f"{subject} states no unit, and {doubt}. {taken}. {fix}."] if doubt and not options.has_scale else []
    if stated.unit == _key_unit(options):
        return []
    if not stated.is_sure:
        return [f"{subject}: {quote(stated.text)} may be its unit, or part of its name. {taken}. {fix}."]
    problem = f"{subject} is in {quote(stated.text)}, which is no known unit of power or energy"
    if options.has_scale:
        return [f"{problem}. {taken}. {fix}."]
    raise CaseError(f"{problem}. Choose another column, or set unit and any factor as scale. Units: {UNIT_EXAMPLES}.")


def _may_be_power(text: str) -> bool:
    """For a key with no unit of its own, which may as well take a humidity or a temperature."""
    return not text.startswith("%") and unit_in(f"({text})") != "°C"


def check_extent(subject: str, unit: HeatUnit, options: SeriesOptions) -> tuple[list[str], list[str]]:
    """Notes and warnings if the unit and the key differ by a length, an area or a volume. Then scale must hold it."""
    wanted = _key_unit(options)
    surplus = unit.per_metres - wanted.per_metres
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
    doubt = f"{problem}, so scale is taken to hold {extent}. To confirm it, set unit = {quote(unit.text)}."
    return [f"with {extent} in scale"], [] if is_meant else [doubt]


def _is_same(scale: float, factor: float) -> bool:
    return math.isclose(abs(scale), factor, rel_tol=_ROUNDING)


def _is_unmistakable(factor: float) -> bool:
    return max(factor, 1 / factor) >= _UNMISTAKABLE_FACTOR


def _scale_converts(subject: str, unit: HeatUnit, to_watts: float, options: SeriesOptions) -> bool:
    """Whether scale already holds `to_watts`, the unit's factor: if it is nearer to that than to 1 on a log scale."""
    if options.unit is not None:
        if _is_same(options.scale, to_watts) and _is_unmistakable(to_watts):
            raise CaseError(f"{subject}: scale converts {unit.text}, and so does unit. Keep one of the two.")
        return False
    if options.cumulative or options.scale == 0 or _is_same(1, to_watts):
        return False
    if abs(options.scale) > 1 and to_watts > 1 and unit.per_metres < _key_unit(options).per_metres:
        return True  # dividing by an area alone would give a scale below 1
    size = math.log(abs(options.scale))
    return abs(size - math.log(to_watts)) < abs(size)


def _check_scale(
    subject: str, unit: HeatUnit, to_watts: float, options: SeriesOptions, *, is_converted: bool
) -> list[str]:
    """Warn of a scale that may or may not hold the unit's factor."""
    if options.unit is not None or abs(options.scale) in (0, 1) or _is_same(1, to_watts):
        return []
    # A whole number of a few units may as well be an area or a count.
    if _is_same(options.scale, to_watts) and (_is_unmistakable(to_watts) or options.scale % 1):
        return []
    taken = "apply after" if is_converted else "hold"
    return [
        f"{subject} is in {unit.text}, and scale = {options.scale:g} is taken to {taken} the conversion, which is a "
        f"factor of {to_watts:.6g}. To convert and then scale, set unit = {quote(unit.text)}; "
        f"to scale alone, set unit = {quote(_in_watts(unit))}."
    ]

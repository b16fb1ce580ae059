"""What a log says of a power's unit: after its numbers, in a column, in the header, or on a line near the table."""

import re
from dataclasses import dataclass, replace

from femroom.errors import CaseError
from femroom.formats.cells import CellTable, Column, fold, quote, words
from femroom.formats.heat_units import HeatUnit, find_unit, parse_unit
from femroom.formats.series.header import in_brackets, without_unit
from femroom.formats.series.readings import legend_of, unit_cells
from femroom.formats.series.temperatures import unit_in

_SUFFIX = re.compile(r"(?<=\d)\s?(?![eE][-+]?\d)((?:[^\W\d_]|[°%℃℉]).*)")
# Units of what else a meter or a weather station logs, and of powers that have several sizes.
_OTHER_UNIT = re.compile(
    r"%.*|[km]?(?:V|A|Ah|VAh?|(?i:varh?))|k?Hz|[hkM]?Pa|m?bar|ppm|k?(?:lx|lux)|m[3³]|ft[3³]|[lL]|kg|(?i:hp|tons?|ccf)|PS"
    r"|\S{1,6} ?/ ?(?:s|min|h|m[2²].*)|.mol.*"
)
# In brackets, these say how a value was sampled, or of what it is a function, as in G(h). j and w are units.
_NO_UNIT = re.compile(
    r"(?i:hourly|daily|monthly|timestep|each call|runperiod|avg|average|mean|min|max|sum|tot|total|smp)|[a-ik-vx-z]|\d*"
)
# Outside brackets, these may be a side of the house, a water heater, the wind's speed, or the end of "peak W".
_MAY_BE_A_WORD = re.compile(r"[WwJj]|WH|[MG][WJ]|[mg][wj]|MBH")
# These are far more often short for calibrated, thermal and so on.
_NEVER_BARE = re.compile(r"cal|therm|ws|jh|js|ly", re.IGNORECASE)
# Even in brackets, as in "Power (therm)".
_MAY_BE_ADJECTIVES = ("cal", "therm")
# Before a unit, as in "2 kW heater".
_RATING = re.compile(r"(?:^|\s)[\d.,]+ ?$|[_-][\d.]+$")
_QUANTITY = re.compile(r"power|energ|heat(?!er)|load|gain|demand|leistung|consum|usage|^[pqe]$")
_UNIT_LINE = re.compile(r"\b(?:units?|einheit|values in|werte in)\b", re.IGNORECASE)
_ENERGY_NAME = re.compile(r"energ|consum|verbrauch|irradiation|usage")


@dataclass(frozen=True)
class Statement:
    """What a file says of a column's unit."""

    text: str
    unit: HeatUnit | None
    """None if the text is no unit of power or of energy that is understood."""
    is_sure: bool = True
    """False if the text may be no unit at all."""


def split_suffixes(column: Column) -> tuple[Column, set[str]]:
    """The column without the units that follow its numbers, as in 1.2 kW; and those units."""
    matches = {cell: _SUFFIX.search(cell) for cell in set(column.cells) if not cell.replace(".", "").isdecimal()}
    cuts = {cell: match for cell, match in matches.items() if match and _judge(match[1]).is_sure}
    cells = [cell[: cuts[cell].start()] if cell in cuts else cell for cell in column.cells]
    return replace(column, cells=cells), {match[1] for match in cuts.values()}


def stated_in_rows(column: Column, suffixes: set[str], body: CellTable, names: list[str]) -> list[Statement]:
    """What follows the numbers, or else what a column of units holds. Raises if the rows differ in their unit."""
    stated = {each.unit or each.text: each for each in map(_judge, sorted(suffixes or unit_cells(body, names)))}
    if len(stated) > 1 and any(each.is_sure for each in stated.values()):
        listed = " and in ".join(each.text for each in list(stated.values())[:2])
        raise CaseError(f"{column.path}: column {quote(column.name)} has rows in {listed}. Convert them to one unit.")
    return list(stated.values())


def find_statement(column: Column, in_rows: list[Statement], remarks: list[str]) -> Statement | None:
    """The unit that the file gives the column, or else a text that may be one. Raises if it gives two."""
    in_header = [_judge(text) for text in in_brackets(column.name) if not _NO_UNIT.fullmatch(text.strip())]
    if not _ENERGY_NAME.search(fold(column.name)):
        in_header = [replace(each, is_sure=False) if each.text in _MAY_BE_ADJECTIVES else each for each in in_header]
    if not any(each.unit and each.is_sure for each in in_header):
        in_header = _in_name(without_unit(column.name)) + in_header
    sure = [each for each in in_rows + in_header if each.is_sure]
    known = {each.unit: each for each in sure if each.unit}
    if len(known) > 1:
        listed = " and ".join(each.text for each in known.values())
        raise CaseError(f"{column.path}: column {quote(column.name)} states both {listed}. Set unit to the right one.")
    # What is not understood is named before a W that changes nothing.
    unsure = sorted(in_rows + in_header, key=lambda each: each.text == "W")
    return next(iter([*known.values(), *sure, *_in_remarks(column.name, remarks), *unsure]), None)


def doubt_about(column: Column, names: list[str], remarks: list[str]) -> str | None:
    """Why a column that states no unit may not be in watts."""
    if _ENERGY_NAME.search(fold(column.name)):
        return "is named as an energy"
    if {"yyyymmdd", "messdatum"} & set(map(fold, names)):
        return "KNMI and DWD write radiation in J/cm²"
    for _, unit in filter(None, map(find_unit, remarks)):
        if unit and (unit.factor != 1 or unit.is_energy) and not _is_word(unit):
            return f"the file speaks of {unit.text} elsewhere"
    return None


def _is_word(unit: HeatUnit) -> bool:
    return bool(_MAY_BE_A_WORD.fullmatch(unit.text) or _NEVER_BARE.fullmatch(unit.text))


def _judge(text: str) -> Statement:
    """A text that stands where units do, such as in brackets."""
    text = text.strip()
    if unit := parse_unit(text):
        return Statement(text, unit)
    if found := find_unit(text):
        before, unit = found
        # A number before it is a factor or a rating, and a stroke divides something else by it.
        if unit is None or re.search(r"\d[ _]*$|/ ?$", before):
            return Statement(text, None)
        return Statement(unit.text, unit, is_sure=before.strip() == "in" or not _is_word(unit))
    return Statement(text, None, is_sure=bool(unit_in(f"({text})") or _OTHER_UNIT.fullmatch(text)))


def _in_name(name: str) -> list[Statement]:
    """The unit among the words of a name, as in power_kW."""
    if (found := find_unit(name)) is None:
        if temperature := unit_in(name):
            return [Statement(temperature, None)]
        last = re.search(r"[ _,/](%|\w\w+)$", name.replace("_", " "))
        return [Statement(last[1], None, is_sure=False)] if last and _OTHER_UNIT.fullmatch(last[1]) else []
    before, unit = found
    if unit is None:
        return [Statement(name[len(before) :], None)]
    if _NEVER_BARE.fullmatch(unit.text):
        return []
    if _RATING.search(before):
        return [Statement(unit.text, unit, is_sure=False)]
    is_glued = before[-1:].isalnum() and unit.text[0].islower()
    is_named = any(map(_QUANTITY.search, words(before)))
    is_whole_name = unit.text == name and unit.text != "W"
    return [Statement(unit.text, unit, is_sure=is_named or is_whole_name or not (is_glued or _is_word(unit)))]


def _in_remarks(name: str, remarks: list[str]) -> list[Statement]:
    """The unit in the column's line of a legend, or else the one unit on lines such as "Unit: kWh"."""
    for line in legend_of(name, remarks):
        # A number after the brackets makes the line a setting, as in "Power limit (kW): 5".
        stated = [] if re.search(r"[)\]]\W*\d[\d.,]*\W*$", line) else list(map(_judge, in_brackets(line)))
        if sure := [each for each in stated if each.is_sure]:
            return sorted(sure, key=lambda each: each.unit is None)[:1]
    found = [find_unit(line) for line in remarks if _UNIT_LINE.search(line)]
    units = {each[1] for each in found if each and each[1] and not re.search(r"\d\W*$", each[0])}
    return [Statement(unit.text, unit) for unit in units] if len(units) == 1 else []

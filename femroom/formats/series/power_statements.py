"""What a log says of a power's unit: after its numbers, in the header, in a label, or on a line near the table."""

import re
from dataclasses import dataclass, replace

from femroom.errors import CaseError
from femroom.formats.cells import Column, fold, quote, words
from femroom.formats.heat_units import HeatUnit, find_unit, parse_unit
from femroom.formats.series.header import in_brackets, without_unit
from femroom.formats.series.unit_places import OTHER_UNIT, SETTING, Label, UnitPlaces, check_one_unit
from femroom.formats.temperature_units import unit_in

_SUFFIX = re.compile(r"(?<=\d)\s?(?![eE][-+]?\d)((?:[^\W\d_]|[°%℃℉]).*)")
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
# As a whole cell: initials such as KW, or a name such as Langley.
_MAY_BE_A_NAME = re.compile(r"[A-Z]{2}|[a-z]{2}|[A-Z][a-z]{3,}")
# Run together with a word or a number, as in powerkw and kW1, but not in brickwall.
_BURIED_UNIT = re.compile(r"kwh|^kw|kw(?![a-z])", re.IGNORECASE)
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
    """False if the text may be no unit at all, or that of another column."""
    label: Label | None = None
    """The label that it is in, if any."""
    is_plain: bool = True
    """False if it is only a word of a label in the rows, as in heater_power_kw."""


def split_suffixes(column: Column) -> tuple[Column, set[str]]:
    """The column without the units that follow its numbers, as in 1.2 kW; and those units."""
    matches = {cell: _SUFFIX.search(cell) for cell in set(column.cells) if not cell.replace(".", "").isdecimal()}
    cuts = {cell: match for cell, match in matches.items() if match and _judge(match[1]).is_sure}
    cells = [cell[: cuts[cell].start()] if cell in cuts else cell for cell in column.cells]
    return replace(column, cells=cells), {match[1] for match in cuts.values()}


def stated_in_rows(column: Column, suffixes: set[str], places: UnitPlaces) -> list[Statement]:
    """What follows the numbers, or else what its column of units holds. Raises if the rows differ in their unit."""
    return _distinct(column, list(map(_judge, sorted(suffixes) or places.unit_cells)))


def find_statement(column: Column, in_rows: list[Statement], places: UnitPlaces) -> Statement | None:
    """The unit that the file gives the column, or else a text that may be one. Raises if it gives two."""
    in_header = _in_header(column.name)
    sure = [each for each in in_rows + in_header if each.is_sure]
    known = {each.unit: each for each in sure if each.unit}
    if len(known) > 1:
        listed = " and ".join(each.text for each in known.values())
        raise CaseError(f"{column.path}: column {quote(column.name)} states both {listed}. Set unit to the right one.")
    if sure:
        return next(iter(known.values()), sure[0])
    in_labels = _in_labels(column, places)
    # What is not understood is named before a W that changes nothing.
    rest = [*_in_remarks(places), *in_rows, *in_header, *in_labels]
    return min(rest, key=lambda each: (not each.is_sure, not each.is_sure and each.text == "W"), default=None)


def contradiction(column: Column, places: UnitPlaces, unit: HeatUnit) -> Statement | None:
    """A label of the column's own that states another unit than this."""
    return next((each for each in _in_labels(column, places) if each.is_sure and each.unit != unit), None)


def doubt_about(column: Column, places: UnitPlaces) -> str | None:
    """Why a column that states no unit may not be in watts."""
    if any(_ENERGY_NAME.search(fold(name)) for name in [column.name, *places.own_labels]):
        return "is named as an energy"
    if {"yyyymmdd", "messdatum"} & set(map(fold, places.headers)):
        return "KNMI and DWD write radiation in J/cm²"
    for _, unit in filter(None, map(find_unit, places.remarks)):
        if unit and (unit.factor != 1 or unit.is_energy) and not is_word(unit):
            return f"the file speaks of {unit.text} elsewhere"
    return None


def _distinct(column: Column, statements: list[Statement]) -> list[Statement]:
    """One statement for each unit among those of the rows. Raises if there surely are several."""
    distinct = list({each.unit or each.text: each for each in statements}.values())
    if any(each.is_sure for each in distinct):
        check_one_unit(column, [each.text for each in distinct])
    return distinct


def _in_header(name: str) -> list[Statement]:
    """What a name has in brackets, and else among its words."""
    found = [_judge(text) for text in in_brackets(name) if not _NO_UNIT.fullmatch(text.strip())]
    if not _ENERGY_NAME.search(fold(name)):
        found = [replace(each, is_sure=False) if each.text in _MAY_BE_ADJECTIVES else each for each in found]
    return found if any(each.unit and each.is_sure for each in found) else _in_name(without_unit(name)) + found


def _in_labels(column: Column, places: UnitPlaces) -> list[Statement]:
    """The unit of each label that has one in all its texts."""
    found = []
    for label in places.labels:
        stated = list(filter(None, (_in_label(text, label) for text in label.texts)))
        if len(stated) == len(label.texts):
            found += _distinct(column, stated)
    return found


def _in_label(text: str, label: Label) -> Statement | None:
    """A label is read as a header is. It says much else, so only a power or an energy is sure, and only its own."""
    unit = parse_unit(text)
    found = [Statement(text, unit, is_sure=len(text) > 1)] if unit else _in_header(text)
    if known := [each for each in found if each.unit]:
        best = max(known, key=lambda each: each.is_sure)
        is_price = re.search(rf"(?:/|\bper) ?{re.escape(best.text)}", text)
        best = replace(best, is_sure=best.is_sure and label.is_own and not is_price, label=label)
        return _unless_a_name(best, text) if label.is_in_rows else best
    is_unit = any(each.is_sure for each in found) or (len(text) > 1 and _judge(text).is_sure)
    return Statement(text, None, is_sure=False, label=label) if is_unit and label.is_own else None


def _unless_a_name(stated: Statement, cell: str) -> Statement:
    """A cell's unit stays sure in brackets, after its quantity, or alone if it cannot be initials or a name."""
    if not stated.is_sure or any(_judge(text).unit for text in in_brackets(cell)):
        return stated
    if unit := parse_unit(cell):
        return replace(stated, is_sure=not (is_word(unit) or _MAY_BE_A_NAME.fullmatch(cell)))
    before, _ = find_unit(cell) or ("", None)
    last_word = [word for word in words(before) if word != "in"][-1:]
    return replace(stated, is_sure=any(map(_QUANTITY.search, last_word)), is_plain=False)


def is_word(unit: HeatUnit) -> bool:
    """Whether the unit, as it is spelled, may as well be a word or an abbreviation."""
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
        return Statement(unit.text, unit, is_sure=before.strip() == "in" or not is_word(unit))
    return Statement(text, None, is_sure=bool(unit_in(f"({text})") or OTHER_UNIT.fullmatch(text)))


def _in_name(name: str) -> list[Statement]:
    """The unit among the words of a name, as in power_kW."""
    if (found := find_unit(name)) is None:
        if temperature := unit_in(name):
            return [Statement(temperature, None)]
        if buried := _BURIED_UNIT.search(name):
            return [Statement(buried[0], parse_unit(buried[0]), is_sure=False)]
        last = re.search(r"[ _,/](%|\w\w+)$", name.replace("_", " "))
        return [Statement(last[1], None, is_sure=False)] if last and OTHER_UNIT.fullmatch(last[1]) else []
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
    return [Statement(unit.text, unit, is_sure=is_named or is_whole_name or not (is_glued or is_word(unit)))]


def _in_remarks(places: UnitPlaces) -> list[Statement]:
    """The unit in the column's line of a legend, or else the one unit on lines such as "Unit: kWh"."""
    for line in places.legend:
        if sure := [each for each in map(_judge, in_brackets(line)) if each.is_sure and not SETTING.search(line)]:
            return sorted(sure, key=lambda each: each.unit is None)[:1]
    found = [find_unit(line) for line in places.remarks if _UNIT_LINE.search(line)]
    units = {each[1] for each in found if each and each[1] and not re.search(r"\d\W*$", each[0])}
    return [Statement(unit.text, unit) for unit in units] if len(units) == 1 else []

"""Units of power and of energy, perhaps for a length, an area or a volume, as people spell them."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field

from femroom.formats.time_units import SECONDS_IN

UNIT_EXAMPLES = '"W", "kW", "Btu/h", "J", "kWh", "W/m²" or "J/cm²"'

# Joules. The Btu and the calorie are those of the International Table.
_BTU = 1055.05585262
_JOULES = {"j": 1.0, "joule": 1.0, "btu": _BTU, "therm": 1e5 * _BTU, "cal": 4.1868, "calorie": 4.1868}
# A langley is a thermochemical calorie for each cm².
_LANGLEYS = {"ly": 41840.0, "langley": 41840.0}
_JOULES |= _LANGLEYS
_WATTS = {"w": 1.0, "watt": 1.0, "mbh": 1000 * _BTU / 3600}
_PREFIXES = {"": 1.0, "k": 1e3, "kilo": 1e3, "mega": 1e6, "giga": 1e9, "g": 1e9, "milli": 1e-3, "μ": 1e-6}
# Only these spellings: beside a unit of heat, "j" is a joule, "ms" metres and "std" a standard deviation.
_TIME_WORDS = ("s", "sec", "second", "min", "minute", "h", "hr", "hour", "stunde", "d", "day")
_SECONDS = {word: SECONDS_IN[word] for word in _TIME_WORDS}
_METRES = {"m": 1.0, "meter": 1.0, "metre": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "foot": 0.3048, "feet": 0.3048}


def _any_of(*tables: dict[str, float]) -> str:
    return "|".join(sorted((word for table in tables for word in table), key=len, reverse=True))


_HEAD = re.compile(
    rf"(?P<prefix>{_any_of(_PREFIXES)}|mm|m)(?P<base>{_any_of(_JOULES, _WATTS)})(?:(?<=[a-z]{{3}})s)?", re.IGNORECASE
)
# What follows the head, such as the h of kWh, "/m2", " m-2", " per sq ft" or "/15min".
_TERM = re.compile(
    r"(?P<mark>(?:[ _.·⋅*(/-]|per(?=[ _]))*)(?:"
    rf"(?P<square>sq(?:uare)?[ ._]*|q(?=m))?(?P<length>{_any_of(_METRES)})(?!in)s?"
    r"(?:(?:\^|\*\*)?(?P<power>-?[123])(?!\d))?"
    rf"|(?P<count>\d{{1,4}} ?)?(?P<time>{_any_of(_SECONDS)})(?:(?<=[a-z]{{2}})[sn])?(?P<inverse>(?:\^|\*\*)?-1)?"
    r"|(?P<interval>interval|timestep|th|el))",
    re.IGNORECASE,
)
# A unit begins a word, or a capital in one such as PowerKW. A kW may also be glued on, as in powerkW.
_BEGINNING = re.compile(r"(?<![^\W_])(?=[^\W\d_])|(?<=[a-z])(?=[A-Z])|(?=kW|kwh)")
_END = re.compile(r"\)?(?![^\W_])|(?<=[a-z\d])(?=[A-Z][a-z])")
# What makes it another unit, as in W/K, W m-2 K-1, kW x10 or k Wh.
_GOES_ON = re.compile(r" ?(?:/|[x×*] ?\d)|[ _]per[ _]|[ _.·*-]+(?:K|°|sr|nm|kg)(?![a-z])")
_LOOSE_PREFIX = re.compile(r"(?<![^\W_])(?:[kKMG]|(?i:kilo|mega|thousands?|millions?))(?:[ -]| of )$")


@dataclass(frozen=True)
class HeatUnit:
    """A power or an energy, divided by metres to the power `per_metres`."""

    text: str = field(compare=False)
    factor: float
    """Its size in W or in J, for each m, m² or m³."""
    is_energy: bool
    per_metres: int


def parse_unit(text: str) -> HeatUnit | None:
    """The unit that the whole of this text spells."""
    text = _plain(text).strip()
    return next((unit for end, unit in _readings(text, 0) if text[end:] in ("", ")")), None)


def find_unit(text: str) -> tuple[str, HeatUnit | None] | None:
    """The last unit among the words of a text: the text before it, and the unit, or None if that is not understood."""
    text = _plain(text)
    found = None
    covered = 0
    for beginning in _BEGINNING.finditer(text):
        start = beginning.start()
        readings = [(end, unit) for end, unit in _readings(text, start) if _END.match(text, end)]
        if start < covered or not readings:
            continue
        covered, unit = readings[-1]
        is_whole = not (_GOES_ON.match(text, covered) or _LOOSE_PREFIX.search(text, 0, start))
        found = text[:start], unit if is_whole else None
    return found


def _plain(text: str) -> str:
    """With superscripts as digits, also where a wrong code page has damaged them."""
    text = re.sub(r"(?<=m)[?\ufffd]", "2", text.replace("Â", "").replace("&sup2;", "2"))
    return unicodedata.normalize("NFKC", text).replace("−", "-")


def _readings(text: str, start: int) -> Iterator[tuple[int, HeatUnit | None]]:
    """Each unit that may begin at `start`, from the shortest, with the index of its end. None if it is unclear."""
    if (head := _HEAD.match(text, start)) is None:
        return
    terms: list[re.Match[str]] = []
    end = head.end()
    while True:
        spelled = text[start:end]
        yield end, _combine(spelled + ")" * spelled.count("("), head, terms)
        if (term := _TERM.match(text, end)) is None or _is_plain_word(term, head, terms):
            return
        terms.append(term)
        end = term.end()


def _divides(term: re.Match[str]) -> bool:
    return bool(re.search("/|per", term["mark"], re.IGNORECASE) or term["inverse"] or "-" in (term["power"] or ""))


def _is_plain_word(term: re.Match[str], head: re.Match[str], before: list[re.Match[str]]) -> bool:
    """Whether a term is no part of the unit, as in kW_min, kWh_day or "kW M"."""
    if _divides(term) or term["power"] or term["square"] or term["interval"]:
        return False
    if not term["time"] or term["count"]:
        return True
    if any(map(_divides, before)):
        return False
    is_hour = _SECONDS[term["time"].lower()] == _SECONDS["h"]
    takes_time = not before and head["base"].lower() in ("w", "watt", "btu")
    return not (takes_time and (is_hour or not term["mark"].strip("·⋅*")))


def _prefix(head: re.Match[str]) -> float | None:
    """None where it is ambiguous: mw may be mW or MW, and MBtu a thousand or a million."""
    prefix = head["prefix"]
    base = head["base"]
    if base.lower() == "btu" and prefix.lower() in ("m", "mm"):
        return _PREFIXES["mega"] if len(prefix) == 2 else None
    if prefix == "M":
        return _PREFIXES["mega"]
    if prefix == "m" and base[0].isupper():
        return _PREFIXES["milli"]
    return _PREFIXES.get(prefix.lower())


def _combine(text: str, head: re.Match[str], terms: list[re.Match[str]]) -> HeatUnit | None:
    """The unit of a head and its terms, if that is a power or an energy."""
    base = head["base"].lower()
    lengths = [term for term in terms if term["length"]]
    if (prefix := _prefix(head)) is None or len(lengths) > (0 if base in _LANGLEYS else 1):
        return None
    factor = prefix * (_JOULES | _WATTS)[base]
    per_seconds = 1 if base in _WATTS else 0
    for term in terms:
        if not term["time"]:
            continue
        seconds = _SECONDS[term["time"].lower()] * max(int(term["count"] or 1), 1)
        # Btuh is Btu/h, but Wh is W·h.
        if term is terms[0] and base in _WATTS and not _divides(term):
            factor *= seconds
            per_seconds -= 1
        else:
            factor /= seconds
            per_seconds += 1
    per_metres = 2 if base in _LANGLEYS else 0
    for term in lengths:
        per_metres = 2 if term["square"] else abs(int(term["power"] or 1))
        factor /= _METRES[term["length"].lower()] ** per_metres
    return HeatUnit(text, factor, per_seconds == 0, per_metres) if per_seconds <= 1 else None

"""Which columns of a log hold its time, and their cells joined into one spelling."""

import re
from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise

from femroom.errors import CaseError
from femroom.formats.cells import CellTable, Column, fold, words
from femroom.formats.series.dates import ZONES, is_clock, is_date, is_day, without_clock
from femroom.formats.series.header import (
    MOST_OFFERED,
    find_column,
    is_counter_name,
    is_time_name,
    offer,
    without_unit,
)
from femroom.formats.time_units import SECONDS_IN

TimeColumns = dict[str, int]
"""The index of the column for each part of the time: "time" for all of it, or "date", "year", "hour" and so on."""

NO_YEAR = "2020"
"""Stands in for the year of a log that has none. It is a leap year, so that every day fits."""
UNIX_TIMES = (6e8, 4e9)
"""Seconds, from 1989 to 2096: no log that counts from its own start begins there."""
UNIX_TICKS = (1, 1e3, 1e6, 1e9)

_PART_NAMES = {
    "year": "year yr yyyy yy y jahr annee an ano anno jaar",
    "month": "month mo mon mn mm m monat mois mes mese maand",
    "day": "day dy dd da d dayofmonth tag jour dia giorno dag",
    "day_of_year": "doy dayofyear julianday jday yday day",
    "hour": "hour hh hhmm hhmmss hourofday hourending hrmn stunde heure hora ora uur",
    "minute": "minute minutes min mi mn mm minuto",
    "second": "second seconds sec ss sekunde",
}
# These may also be a humidity, a duration, or seconds from the start.
_DOUBTFUL_HOUR_NAMES = ("h", "hr", "he", "hours", "std", "time", "zeit", "uhrzeit", "tijd")
ZONE_WORDS = {*ZONES, "lst", "lt", "local", "ut", "hst", "akst", "ast", "wet", "ist", "jst", "aest", "nzst"}
_HOUR = re.compile(r"(?P<hours>\d{1,6})(?:[.,](?P<decimals>\d+))?", re.ASCII)
# As EnergyPlus writes it: month/day, two spaces, and the time.
_WITHOUT_YEAR = re.compile(r"\d\d/\d\d  ?\d\d:\d\d:\d\d")
# Enough rows to pass midnight, and the short step with which some loggers begin.
_SAMPLE_ROWS = 30


def find_time_columns(body: CellTable, names: list[str], wanted: str | None) -> tuple[TimeColumns, list[str]]:
    """The columns of the time, which include the one called `wanted` if given; and warnings."""
    sample = body.select(range(min(_SAMPLE_ROWS, len(body.rows))))
    cells = [sample.filled_down(i).column(i, "").cells for i in range(len(names))]
    chosen = None if wanted is None else find_column(body, names, wanted, "time_column")
    named = [i for i, name in enumerate(names) if is_time_name(name)]
    # A serial number may look like a compact date, but it never changes.
    dates = sorted(
        (i for i in range(len(names)) if is_date(cells[i][0]) and not is_counter_name(names[i])),
        key=lambda i: len(set(cells[i])) == 1 and i not in named,
    )
    days = [i for i in dates if all(is_day(cell) for cell in cells[i] if is_date(cell))]

    if calendar := _calendar_columns(names, cells):
        calendar |= _clock_columns(body, names, cells, calendar)
        is_complete = "year" in calendar and not _has_repeats(cells, calendar)
        if chosen in calendar.values() or (chosen is None and (is_complete or not (dates or _leads(named, calendar)))):
            return calendar, []
    first = chosen if chosen is not None else 0 if 0 in named else next(iter(dates + named), None)
    if first is None:
        return _unnamed_time(body, names, cells)
    if days and (first in days or first not in dates):
        columns = {"date": first if first in days else days[0]}
        columns |= _clock_columns(body, names, cells, columns, first)
        if len(columns) > 1 and first in columns.values():
            return columns, []
    return {"month and time" if _WITHOUT_YEAR.fullmatch(cells[first][0]) else "time": first}, []


def has_year(columns: TimeColumns) -> bool:
    """Whether the columns state the year, if they hold dates."""
    return "year" in columns or not {"month", "month and time"} & columns.keys()


def _leads(named: list[int], calendar: TimeColumns) -> bool:
    """Whether the first column is a time of its own."""
    return 0 in named and 0 not in calendar.values()


def _has_repeats(cells: list[list[str]], columns: TimeColumns) -> bool:
    """Whether these columns leave two neighbouring rows with one time."""
    return any(a == b and all(a) for a, b in pairwise(zip(*(cells[i] for i in columns.values()))))


def _part_name(name: str) -> str:
    return "".join(word for word in words(without_unit(name)) if word not in ZONE_WORDS)


def _is_zone(name: str) -> bool:
    """Whether the name is only that of a time zone, such as MST or UTC+1."""
    letters = {word for word in words(without_unit(name)) if not word.isdecimal()}
    return bool(letters) and letters <= ZONE_WORDS


def _is_within(cell: str, lowest: int, highest: int) -> bool:
    whole = cell.removesuffix(".0")
    return whole.isdecimal() and len(whole) <= 4 and lowest <= int(whole) <= highest


def _calendar_columns(names: list[str], cells: list[list[str]]) -> TimeColumns:
    """The columns of year, month and day; of year and day of the year; or of month and day. Empty if there are none."""
    if names[0] == "1":  # no header
        for i in range(min(2, len(names) - 3)):
            limits = zip(cells[i:], (1900, 1, 1), (2100, 12, 31))
            if all(_is_within(cell, lowest, highest) for column, lowest, highest in limits for cell in column[:3]):
                return {"year": i, "month": i + 1, "day": i + 2}
    folded = [_part_name(name) for name in names]
    found = {
        part: next((i for i, name in enumerate(folded) if name in spellings.split()), -1)
        for part, spellings in _PART_NAMES.items()
    }
    for parts in (("year", "month", "day"), ("year", "day_of_year"), ("month", "day")):
        columns = {part: found[part] for part in parts}
        places = sorted(columns.values())
        # Short names count only side by side: KNMI's DD, M and Y are the wind, fog and ice.
        is_clear = all(len(folded[i]) > 2 for i in places) or places[-1] - places[0] == len(parts) - 1
        if places[0] >= 0 and is_clear and _is_within(cells[found[parts[-1]]][0], 1, 366):
            return columns
    return {}


def _clock_columns(
    body: CellTable, names: list[str], cells: list[list[str]], day: TimeColumns, preferred: int | None = None
) -> TimeColumns:
    """The columns that give the time of day to the columns `day`: a clock, or the hour and its parts; and AM or PM."""
    others = sorted((i for i in range(len(names)) if i not in day.values()), key=lambda i: i != preferred)
    halves = [i for i in others if fold(cells[i][0]) in ("am", "pm")]
    found = {"half": halves[0]} if halves else {}
    if clocks := [i for i in others if is_clock(cells[i][0])]:
        return {"clock": clocks[0]} | found

    def follows(i: int, columns: TimeColumns) -> bool:
        return i == max(columns.values()) + 1

    for i in others:
        name = _part_name(names[i])
        is_named = name in _PART_NAMES["hour"].split() or (name == "hr" and follows(i, day) and len(day) > 1)
        is_likely = name in _DOUBTFUL_HOUR_NAMES or _is_zone(names[i]) or (names[0] == "1" and follows(i, day))
        if (is_named or (is_likely and _has_repeats(cells, day))) and _is_hour_of_day(body.column(i, names[i]), day, i):
            found["hour"] = i
            break
    else:
        return {}
    if "max" in map(_part_name, names):  # then "min" is a minimum
        others = [i for i in others if _part_name(names[i]) != "min"]
    for part in ("minute", "second"):
        for i in others:
            name = _part_name(names[i])
            is_likely = follows(i, day | found) and (
                name in _PART_NAMES[part].split() or (names[0] == "1" and _has_repeats(cells, day | found))
            )
            if (name == part or is_likely) and _is_within(cells[i][0], 0, 59):
                found[part] = i
                break
    return found


def _is_hour_of_day(column: Column, day: TimeColumns, index: int) -> bool:
    """Whether the column holds hours up to 24, or hhmm, and not a time since the start."""
    if not _HOUR.fullmatch(column.cells[0]) or re.search(r"[(\[](?:s|sec|min|ms|%)[)\]]", column.name):
        return False
    numbers = [float(cell.replace(",", ".")) for cell in dict.fromkeys(column.cells) if _HOUR.fullmatch(cell)]
    if max(numbers) <= 24:
        return True
    if all(len(cell) == 6 for cell in column.cells[:_SAMPLE_ROWS]) and max(numbers) <= 240000:
        numbers = [number // 100 for number in numbers]  # hhmmss
    is_hhmm = max(numbers) >= 100 and all(number <= 2400 and number % 100 < 60 for number in numbers)
    return is_hhmm and (index > max(day.values()) or len(column.cells[0]) == 4)


def _unnamed_time(body: CellTable, names: list[str], cells: list[list[str]]) -> tuple[TimeColumns, list[str]]:
    """The time of a log with no dates and no header that names one: its first column, unless that counts the rows."""
    filled = [i for i, name in enumerate(names) if name or cells[i][0]]
    first, steps = filled[0], {i: _steps(cells[i]) for i in filled}
    has_unit = [i for i in filled if set(words(names[i])[-1:]) & SECONDS_IN.keys() and min(steps[i], default=0) > 0]
    # An index with no name, as data frames write it, may have lost some rows.
    counts = steps[first] in ({0}, {1}, {-1}) or (not names[first] and 1 in steps[first])
    is_counter = counts or is_counter_name(names[first]) or not re.search(r"\d", cells[first][0])
    unix = [
        i for i in filled if any(UNIX_TIMES[0] < _number(cells[i][0]) / tick < UNIX_TIMES[1] for tick in UNIX_TICKS)
    ]
    unix = [i for i in unix if steps[i] != {0}]
    if first in has_unit + unix or is_clock(cells[first][0]) or not (is_counter or (unix and not steps[first])):
        return {"time": first}, []
    if others := unix + has_unit:
        return {"time": others[0]}, []
    has_rival = any(len(steps[i]) == 1 and min(steps[i]) > 1 for i in filled[1:] if len(filled) > 2)
    if names[0] == "1" and steps[first] == {1} and not has_rival:
        return {"time": first}, [
            f"{body.path}: the first column is read as seconds, but may count the rows. "
            'Set time_column = "1" to confirm it.'
        ]
    listed = ", ".join(offer(names, i) for i in filled[:MOST_OFFERED] if steps[i])
    fix = f"Set time_column to one of {listed}, or add" if listed else "Add"
    raise CaseError(
        f"{body.path}: no column holds dates or is called time, and the first looks like a row's number or a label. "
        f'{fix} a column such as "time (s)".'
    )


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return float("nan")


def _steps(cells: list[str]) -> set[float]:
    """The distinct differences between neighbouring numbers."""
    return {step for a, b in pairwise(map(_number, cells)) if abs(step := b - a) < float("inf")}


def join_time_columns(body: CellTable, names: list[str], columns: TimeColumns) -> Column:
    """One column whose cells hold each row's whole time."""
    parts = {part: body.column(index, names[index]) for part, index in columns.items()}
    if "time" in parts:
        return parts["time"]
    if column := parts.get("month and time"):
        return replace(column, cells=[f"{NO_YEAR}/{cell}" for cell in column.cells])
    name = ", ".join(part.name for part in parts.values())
    cells = _day_texts(parts)
    if "clock" in parts or "hour" in parts:
        clocks = parts["clock"].cells if "clock" in parts else _clock_texts(parts)
        cells = [f"{day} {clock or '?'}" for day, clock in zip(cells, clocks)]
    if "half" in parts:
        cells = [f"{cell} {half}" for cell, half in zip(cells, parts["half"].cells)]
    return replace(next(iter(parts.values())), name=name, cells=cells)


def _whole(cell: str) -> str:
    """A whole number without the .0 of a table of floats."""
    return cell.removesuffix(".0")


def _day_texts(parts: dict[str, Column]) -> list[str]:
    if "date" in parts:
        texts = {cell: without_clock(cell).strip() if is_day(cell) else cell for cell in set(parts["date"].cells)}
        return [texts[cell] for cell in parts["date"].cells]

    def spell(year: str, *rest: str) -> str:
        year = {1: "200", 2: "20" if year < "70" else "19"}.get(len(year), "") + year
        if len(rest) == 1 and _is_within(year, 1000, 9000) and _is_within(rest[0], 1, 366):
            return str(date(int(year), 1, 1) + timedelta(int(rest[0]) - 1))
        return "-".join([year, *rest])

    columns = [parts[part].cells for part in ("month", "day", "day_of_year") if part in parts]
    rows = list(zip(parts["year"].cells if "year" in parts else [NO_YEAR] * len(columns[0]), *columns))
    spelled = {row: spell(*map(_whole, row)) for row in set(rows)}
    return [spelled[row] for row in rows]


def _clock_texts(parts: dict[str, Column]) -> list[str]:
    """Each row's time of day as h:mm:ss, from hours with their minutes, or hhmm, or h.mm, or decimal hours."""
    hours = {cell: match for cell in set(parts["hour"].cells) if (match := _HOUR.fullmatch(cell))}
    is_hhmm = any(len(match["hours"]) > 2 for match in hours.values())
    decimals = {match["decimals"] or "" for match in hours.values()}
    # 13.30 is half past one, where no row has 60 hundredths or more, and the rows are not all at .00 or .50.
    is_dotted = all(len(each) == 2 and each < "60" for each in decimals) and not decimals <= {"00", "50"}

    def spell(hour: str, minute: str = "0", second: str = "0") -> str:
        if hour not in hours:
            return hour
        whole, fraction = int(hours[hour]["hours"]), hours[hour]["decimals"] or "0"
        if len(hour) == 6 and hour.isdecimal():
            return f"{hour[:2]}:{hour[2:4]}:{hour[4:]}"
        if is_hhmm:
            return f"{whole // 100}:{whole % 100:02}:{second:0>2}"
        if is_dotted:
            return f"{whole}:{fraction}"
        if share := float(f"0.{fraction}"):
            # A rounded share such as .17 or .3333 means the minute that it is nearest to.
            is_minute = abs(share - round(60 * share) / 60) <= 0.5 / 10 ** len(fraction)
            seconds = 3600 * whole + (60 * round(60 * share) if is_minute else round(3600 * share))
            return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
        return f"{whole}:{_whole(minute) or '?':0>2}:{_whole(second):0>2}"

    count = len(parts["hour"].cells)
    rows = list(zip(*(parts[part].cells if part in parts else ["0"] * count for part in ("hour", "minute", "second"))))
    spelled = {row: spell(*row) for row in set(rows)}
    return [spelled[row] for row in rows]

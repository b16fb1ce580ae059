"""Where a log's table begins and ends: what is left out is counted, and what a message offers can be chosen."""

import random
import re
from datetime import datetime, timedelta

import pytest

from femroom.errors import CaseError

START = datetime(2024, 1, 15, 22)
TIMES = [START + timedelta(minutes=30 * i) for i in range(8)]
VALUES = [5.0, 2.5, 0.5, 12.5, 7.5, 10.0, 2.5, 5.0]


def rows(template):
    """`template` may use: i the index; t the time; hhmm its clock as a number; v the value."""
    return "".join(
        template.format(i=i, t=time, hhmm=100 * time.hour + time.minute, v=value) + "\n"
        for i, (time, value) in enumerate(zip(TIMES, VALUES))
    )


def once_a_day(text, day):
    """With each match of the pattern `day` blanked, save the first of its kind."""
    seen = set()

    def blank(match):
        is_new = match[0] not in seen
        seen.add(match[0])
        return match[0] if is_new else re.sub("[^,]", "", match[0])

    return re.sub(day, blank, text)


CHANNELS = ",Time,1,2\nS/N,,123456,123456\nType,,Logger,Logger\n" + rows("{i},{t},{v},50")
LAYOUTS = {
    **{zone: (f"Year,DOY,{zone},T\n" + rows("{t:%Y,%j},{hhmm},{v}"), None) for zone in ("MST", "HST", "UTC+1")},
    "date and zone": ("DATE,PST,T\n" + rows("{t:%m/%d/%Y},{hhmm},{v}"), None),
    "numbered channels": (CHANNELS, "1"),
    "numbers for names": ("Site,time,101,102\n" + rows("north,{t},{v},50"), "101"),
    "labelled rows": ("time,T\nHeight,2\nSerial,4711\n" + rows("{t},{v}"), None),
    "date once a day": ("Date,Time,T\n" + once_a_day(rows("{t:%Y-%m-%d,%H:%M},{v}"), r"2024-01-\d\d"), None),
    "day once a day": ("Year,Month,Day,hhmm,T\n" + once_a_day(rows("{t:%Y,%m,%d,%H%M},{v}"), r"2024,01,\d\d"), None),
    "prose with commas": ("Shed, north\nFormat: (i4,1x,i2)\ndate time T\n" + rows("{t:%Y-%m-%d %H:%M} {v}"), None),
    "a period that is not the time": ("time,T,shift\n" + rows("{t},{v},0{i}:00 - 0{i}:45"), "T"),
    "joined, with units": ("time,T\n,°C\n" + rows("{t},{v}").replace("0.5\n", "0.5\ntime,T\n,°C\n"), None),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts_give_the_clean_series(read, name):
    text, column = LAYOUTS[name]
    series = read(text, column=column, is_temperature=True)
    assert (series.start.replace(tzinfo=None), series.times.tolist()) == (START, [1800 * i for i in range(8)])
    assert (series.values.tolist(), series.warnings) == (VALUES, [])


def test_a_merged_label_holds_for_its_rows(read):
    text = "Room,time,T\n" + once_a_day(rows("hall,{t},1") + rows("attic,{t},{v}"), "hall|attic")
    assert read(text, sensors=["attic"]).values.tolist() == VALUES


def test_a_test_reference_year_is_read_below_its_preamble(read):
    preamble = (
        "Testjahr, erfunden\nZeitraum 1 : 1995-2012\n1988 - 2007\nFormat: (i4,1x,i2,1x,i2)\n"
        "DD Tag {1..28,30,31}\nt  Temperatur in 2m Hoehe [GradC]\nB  Strahlung (horiz. Ebene) [kW/m^2] abwaerts\n"
        "  RW MM DD HH    t    B\n*** \n"
    )
    text = preamble + "".join(f"4000  1  1 {hour:2} {hour - 3.5:4} {hour:4}\n" for hour in range(1, 7))
    assert read(text, column="t", is_temperature=True).values.tolist() == [-2.5, -1.5, -0.5, 0.5, 1.5, 2.5]
    assert read(text, column="B", target_unit="W/m²").values[0] == 1000


def days(*dates):
    hours = (f" {date}  {hour:02}:00:00,{i}\n" for i, date in enumerate(dates) for hour in range(1, 25))
    return "Date/Time,T\n" + "".join(hours)


@pytest.mark.parametrize(
    "dates", [("12/21", "07/21"), ("01/21", "07/21"), ("07/21", "07/21"), ("07/21", "01/21", "01/01", "01/02")]
)
def test_design_days_are_named(read, dates):
    with pytest.raises(CaseError, match=rf'line 26.*"{dates[1]} 01:00:00".*design days') as refusal:
        read(days(*dates))
    assert "2020" not in str(refusal.value).partition("line 26")[2]


def test_days_that_follow_on_are_no_design_days(read):
    for dates in (("12/31", "01/01"), ("02/28", "03/01")):
        assert read(days(*dates)).times[-1] == 47 * 3600
    assert read(days("01/21", "07/21"), until=23 * 3600).warnings == []


def test_readings_with_no_time_are_counted_in_the_warning(read):
    [warning] = read("t,T\n0,1\n60,2\nlater,3\nlater,4\nlater,5\nCopyright,2001-2025\n").warnings
    assert 'line 4: this row has no time, so its "3" is left out, as are 2 more' in warning


def test_a_mistyped_first_time_is_no_label(read):
    with pytest.raises(CaseError, match=r'line 2.*"noon" is neither'):
        read("time,T\nnoon,1\n" + rows("{t},{v}"))


@pytest.mark.slow
def test_every_row_is_used_or_counted(read):
    rng = random.Random(8)
    for _ in range(100):
        body = rows("{t},a,{v}").splitlines()
        for _ in range(rng.randrange(5)):
            place = rng.randrange(1, len(body))
            extra = ["# a note", "time,sensor,T", ",,,checked", f"{START},b,1", body[place - 1], "#REF!,a,3"]
            body.insert(place, rng.choice(extra))
        above = rng.choice([[], ["Shed"], ["lat,lon", "45.0,8.0"]])
        below = rng.choice([[], [",,°C"], ["Serial,,4711"]])
        lines = [*above, "time,sensor,T", *below, *body, *rng.choice([[], ["Mean,,5.7", "End of data"]])]
        series = read("\n".join(lines), column="T", sensors=["a"])
        counts = re.findall(r"(?m)^(\d+) rows? (?:left out|from)", "\n".join(series.account))
        assert series.values.tolist() == VALUES
        assert sum(map(int, counts)) == len(lines) - 1, lines


NAMES = ["1", "2", "3", "4", "101", "T", "T", "t", "T (°C)", "T (K)", "Temp, in", 'Pipe 1/2"', "a\\b", "Outside\nair"]
NAMES += ["#2", "Ch 1", "°C", "Zone Mean Air Temperature of the Room that Faces North [C](Hourly)", "x" * 120]


def random_table(rng):
    """A log whose column at each place holds that place's number, in a random layout."""
    lead, cells = rng.choice([(["time"], "{t}"), (["", "Time"], "{i},{t}"), (["Date", "Time"], "{t:%Y-%m-%d,%H:%M}")])
    lead, cells = rng.choice([(lead, cells), (["site", "time (s)"], "north,{i}0")])
    names = rng.choices(NAMES, k=rng.randint(2, 5))
    places = range(len(lead) + 1, len(lead) + len(names) + 1)
    head = [",".join('"' + name.replace('"', '""') + '"' for name in lead + names)]
    for label, cell in rng.sample([("S/N", "4711"), ("Type", "Logger")], rng.randrange(3)):
        head.append(",".join([label, *[""] * (len(lead) - 1), *[cell] * len(names)]))
    title = rng.choice(["", "Shed\n", "lat,lon\n45.0,8.0\n"])
    return title + "\n".join(head) + "\n" + rows(",".join([cells, *map(str, places)])), list(places)


def offers(message):
    """The values for `column` that a message lists."""
    listed = re.split(r"one of |By their place: ", message)[1]
    return re.findall(r'(?:^|, )"([^"]*)"(?: for ".*?"(?=, "|\.$))?', listed)


@pytest.mark.slow
def test_each_column_that_a_message_offers_can_be_chosen(read):
    rng = random.Random(9)
    for _ in range(150):
        text, places = random_table(rng)
        with pytest.raises(CaseError, match="Set column to one of") as refusal:
            read(text)
        chosen = [read(text, column=offer, unit="W").values.tolist() for offer in offers(str(refusal.value))]
        assert chosen == [[place] * len(TIMES) for place in places], (text, refusal.value)


def test_the_columns_offered_for_an_unknown_name_or_for_the_time_can_be_chosen(read):
    text = "time,T,T,3\n" + rows("{t},2,3,4")
    with pytest.raises(CaseError, match="Known: time, 3") as refusal:
        read(text, column="wind")
    assert [read(text, column=offer).values[0] for offer in offers(str(refusal.value))] == [2, 3]
    text = "No,x,x,note,T\n" + rows("{i},{i}0,{i}00,ok,{v}")
    with pytest.raises(CaseError, match="Set time_column") as refusal:
        read(text, column="T")
    assert [read(text, column="T", time_column=offer).times[1] for offer in offers(str(refusal.value))[:3]] == [
        1,
        10,
        100,
    ]

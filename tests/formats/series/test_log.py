from datetime import UTC, datetime

import pytest

from femroom.errors import CaseError


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("time,T\n0,-1.5\n3600,1200.25\n", None),
        ("0,-1.5\n3600,1200.25", None),
        ("time;T;\n\n0;−1,5;\n;;\n3 600;1.200,25;\n", None),
        ('sep=,\n"time","T"\n"0","-1.5"\n"3,600","1,200.25"\n', None),
        ("Room 5, north\nSerial,1234\n\ntime\tT\n0\t-1.5\n# a note\n3600\t1200.25\n", None),
        ("# time, T\n0.0e+00, -1.5e+00\n3.6e+03, 1.20025e+03\n", "T"),
        ("time  T\n   0  -1.5\n3600  1200.25\n", None),
        (
            "time,RH, TEMPERATURE Exterieure (°C)\n0,50,-1.5 °C\n3600,60,1200.25 °C\n",
            "température_extérieure",
        ),
        ('time,"Outside\nair",note\n0,-1.5,a;b\n3600,1200.25,\n', None),
        ("# time (h) T (°C)\n0 -1.5\n1 1200.25\n", "T"),
        ("time,T\nh,°C\n0,-1.5\n1,1200.25\n", None),
        ("time,T\n0,-1.5\ntime,T\n3600,1200.25\nEnd of data\n", None),
        ("No,t_s,T\n1,0,-1.5\n2,3600,1200.25\n", "T"),
        (",time,T\n0,0,-1.5\n1,3600,1200.25\n", None),
        ("T,t\n-1.5,0\n1200.25,3600\n", "T"),
        ("lat,lon\n52.5,13.4\n\ntime,T\n0,-1.5\n3600,1200.25\n", "T"),
        ("time,T\n0:00,-1.5\n1:00,1200.25\n", None),
    ],
)
def test_layouts_give_the_same_series(read, text, column):
    series = read(text, column=column)
    assert (series.times.tolist(), series.values.tolist()) == ([0, 3600], [-1.5, 1200.25])
    assert (series.start, series.period, series.is_step, series.warnings) == (None, None, False, [])


@pytest.mark.parametrize(
    ("name", "seconds"),
    [("time (h)", 3960), ("t [min]", 66), ("Hours", 3960), ("time_h", 3960), ("timeHours", 3960),
     ("Zeit/Std", 3960), ("hour of day", 3960), ("days", 95040), ("time (ms)", 0.0011), ("time (s)", 1.1)],
)  # fmt: skip
def test_the_unit_in_the_header_is_honoured(read, name, seconds):
    assert read(f"{name},T\n0,1\n1.1,2\n").times.tolist() == [0, seconds]


@pytest.mark.parametrize(
    "cells",
    [
        "2024-01-13T23:30:00|2024-01-14T00:00:00.000",
        "2024-01-13 23:30|2024-01-13 24:00",
        "2024/1/13 23:30|2024/1/14",
        "13/01/2024 23:30|14/01/2024 00:00",
        "1/13/24 11:30 PM|1/14/24 12:00:00 a.m.",
        "1/13/24 11:30 p|1/14/24 12:00a",
        "13.01.24 23.30|14.01.24 00.00",
        "13-Jan-24 23:30|14 janv. 2024 0h00",
        "January 13th, 2024 11:30pm|Sun Jan 14 00:00:00 2024",
        "20240113T233000|202401140000",
    ],
)
def test_date_spellings(read, cells):
    first, second = cells.split("|")
    series = read(f"when;T\n{first};1\n{second};2\n")
    assert (series.start, series.times.tolist()) == (datetime(2024, 1, 13, 23, 30), [0, 1800])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Date,Time,T\n2024-02-01,23:30,1\n2024-02-02,00:00,2\n", {}),
        ("T,Time,Date\n1,23:30,01.02.2024\n2,00:00,02.02.2024\n", {"time_column": "time"}),
        ("Year,Month,Day,Hour,Minute,T\n2024,2,1,23,30,1\n2024,2,2,0,0,2\n", {}),
        ('Plot Title: 7\n"#","Date Time",T\n1,2024-02-01 23:30,1\n2,2024-02-02 00:00,2\n', {}),
        ("when,T\n01/02/2024 23:30,1\n02/02/2024 00:00,2\n", {"date_order": "day-first"}),
        ("when,T\n02/01/2024 23:30,1\n02/02/2024 00:00,2\n", {"date_order": "month-first"}),
    ],
)
def test_date_columns(read, text, options):
    series = read(text, **options)
    assert series.start == datetime(2024, 2, 1, 23, 30)
    assert (series.times.tolist(), series.values.tolist()) == ([0, 1800], [1, 2])


def test_offsets_carry_a_log_across_a_change_of_clocks(read):
    text = "time,T\n2024-10-27T02:30+02:00,1\n2024-10-27T02:30+01:00,2\n2024-10-27T03:30+0100,3\n"
    assert read(text).times.tolist() == [0, 3600, 7200]
    assert read(text).start == datetime(2024, 10, 27, 0, 30, tzinfo=UTC)
    assert read(text, start=datetime(2024, 10, 27, 1, tzinfo=UTC)).times[0] == -1800
    assert read(text, start=datetime(2024, 10, 27, 3, 15)).times[-1] == 900


@pytest.mark.parametrize("zeros", ["", "000"])
def test_unix_time(read, zeros):
    series = read(f"timestamp,T\n1704067200{zeros},1\n1704067260{zeros},2\n")
    assert (series.start, series.times.tolist()) == (datetime(2024, 1, 1, tzinfo=UTC), [0, 60])


def test_clock_times_follow_the_start(read):
    series = read("time,T\n00:00,16\n07:00,20\n", start=datetime(2024, 1, 1, 6), period=86400)
    assert series.times.tolist() == [-21600, 3600, 64800]
    assert read("time (mm:ss),T\n00:00,1\n01:30,2\n").times.tolist() == [0, 90]


def test_a_time_in_seconds_may_come_twice(read):
    series = read("time,P\n0,0\n60,0\n60,500\n120,500\n")
    assert (series.times.tolist(), series.values.tolist()) == ([0, 60, 60, 120], [0, 0, 500, 500])


@pytest.mark.parametrize(
    ("text", "decimal", "value"),
    [
        ("t;P\n0;1,234\n1;5\n", ",", 1.234),
        ("t;P\n0;1,234\n1;5\n", ".", 1234),
        ("t;P\n0;1.234\n1;0,5\n", None, 1234),
        ("t;P\n0;1,234\n0,5;5\n", None, 1.234),
        ("t,P\n0,1.234\n1,5\n", None, 1.234),
    ],
)
def test_the_decimal_mark_comes_from_the_option_or_the_other_cells(read, text, decimal, value):
    assert read(text, decimal=decimal).values[0] == value


def test_a_total_gets_a_warning(read):
    series = read("time,P\n0,1\n60,2\nTotal,3\n")
    assert series.values.tolist() == [1, 2]
    assert "line 4" in series.warnings[0]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "no row holds a time and a value"),
        ("t,T\n0,1\n", {}, "two rows"),
        ("t,A,B\n0,1,2\n1,1,2\n", {}, 'Set column to one of "A", "B"'),
        ("t,Tout\n0,1\n1,2\n", {"column": "Tuot"}, 'Did you mean "Tout"'),
        ("t,T,T\n0,1,2\n1,1,2\n", {"column": "T"}, "fits several columns"),
        ("t,T\n0,1\n1,2\n", {"column": "t"}, "is the time column"),
        ("t,T\n0,1\n1,warm\n", {}, 'line 3, column "T": "warm" is not a number'),
        ("t,T\n0,20,5\n1,21,5\n", {}, "line 2.*more cells.*decimal commas"),
        ('t,T\n0,"1\n1,2\n2,3\n', {}, "line 2.*quotation mark"),
        ("t;P\n0;5\n1;1,234\n", {}, 'line 3.*"1,234" is ambiguous.*decimal'),
        ("t;P\n0;5\n1;1.234\n", {}, 'line 3.*"1.234" is ambiguous.*decimal'),
        ("t;P\n0;1.5\n1;2,5\n", {}, "line 3.*does not fit the decimal mark"),
        ("t,T\n0,1\n,2\n2,3\n", {}, "line 3.*is not a time"),
        ("t,T\n0,1\n9,2\n5,3\n", {}, 'line 4.*"5" runs backward from "9"'),
        ("t,T\n0,1\n0,2\n0,3\n", {}, "line 4.*third time"),
        ("time (moons),T\n0,1\n1,2\n", {}, "unit of the time column"),
        ("time (h);T\n0,1\n1,2\n", {}, "line 1.*does not fit the rows"),
        ("time in hours T\n0 1\n1 2\n", {}, "line 1.*does not fit the rows"),
        ("time of day,T\n0,1\n1,2\n", {}, "unit of the time column"),
        ("time,T\n45303.5,1\n45304,2\n", {}, "line 2.*Format the cells as dates"),
        ("d,T\n01/02/2024,1\n02/02/2024,2\n", {}, 'line 2.*"01/02/2024" is ambiguous.*date_order'),
        ("d,T\n13/01/2024,1\n01/14/2024,2\n", {}, "line 3.*not a date when read day-first"),
        ("d,T\n24/01/15,1\n24/01/16,2\n", {}, "line 2.*year-first.*4 digits"),
        ("d,T\n2023-02-28,1\n2023-02-29,2\n", {}, "line 3.*not a day of the calendar"),
        ("d,T\n2024-01-01 23:00,1\n2024-01-01 25:00,2\n", {}, "line 3.*no such time"),
        ("d,T\n2024-01-01 01:00Z,1\n2024-01-01 02:00,2\n", {}, "line 3.*offset"),
        ("d,T\n2024-10-27 02:00,1\n2024-10-27 02:00,2\n", {}, "line 3.*repeats.*clocks changed"),
    ],
)
def test_bad_logs_are_explained(read, text, options, message):
    with pytest.raises(CaseError, match=rf"data\.csv.*{message}"):
        read(text, **options)

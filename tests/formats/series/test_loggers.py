"""Logs in the layouts of real loggers and weather services, and in random mixes of their spellings."""

import random
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest
from support import slab

import femroom
from femroom.case.resolve import resolve
from femroom.cli import execute
from femroom.errors import CaseError

DAY = 86400
YEAR = 365 * DAY
START = datetime(2024, 1, 15, 22)
CELSIUS = [5.0, -2.5, 0.0, 12.5, 7.5, 10.0, 2.5, 5.0]


def log(head, row, *, start=START, step=3600, values=CELSIUS):
    """`row` is a template of: i the index; t the time; e the time as an hour from 1 to 24 of the day d; c, f, k."""
    lines = [head] if head else []
    for i, c in enumerate(values):
        t = start + timedelta(seconds=step * i)
        d, u = t - timedelta(hours=1), t.replace(tzinfo=UTC).timestamp()
        numbers = {"c": c, "f": c * 1.8 + 32, "k": c + 273.15, "tenths": round(10 * c), "u": round(u)}
        lines.append(row.format(i=i, t=t, d=d, e=d.hour + 1, comma=f"{c}".replace(".", ","), **numbers))
    return "\n".join(lines) + "\n"


def assert_clean(series, step=3600):
    assert series.start.replace(tzinfo=None) == START
    assert series.times.tolist() == [step * i for i in range(len(CELSIUS))]
    assert series.values == pytest.approx(CELSIUS, abs=1e-9)


SERVICES = {
    "HOBOware": (
        '"Plot Title: 1"\n"#","Date Time, GMT-05:00","Temp, °F (LGR S/N: 1, SEN S/N: 1)","Stopped (LGR S/N: 1)"',
        "{i},{t:%m/%d/%y %I:%M:%S %p},{f:.3f},",
        None,
    ),
    "HOBOconnect": (
        "#,Date-Time (CET),Ch: 1 - Temperature   (°C),Ch: 2 - RH   (%)",
        "{i},{t:%m/%d/%Y %H:%M:%S},{c},50",
        "Ch: 1 - Temperature",
    ),
    "Govee": (
        "Timestamp for sample frequency every 1 min min, Temperature_Fahrenheit,Relative_Humidity",
        "{t},{f},50",
        "Temperature_Fahrenheit",
    ),
    "Lascar": ("Shed,Time,Fahrenheit(°F),Serial Number", "{i},{t},{f},", "Fahrenheit"),
    "Campbell": (
        '"TOA5","Site","CR1000","1234"\n"TIMESTAMP","RECORD","AirT_Avg"\n"TS","RN","Deg F"\n"","","Avg"',
        '"{t}",{i},{f}',
        None,
    ),
    "Campbell array": ("Year,DOY,HHMM,T", "{t:%Y},{t:%j},{t.hour}00,{c}", None),
    "iButton": ("Part Number: DS1921G\n\nDate/Time,Unit,Value", "{t:%m/%d/%y %I:%M:%S %p},F,{f}", None),
    "Home Assistant": ("entity_id,state,last_changed", "sensor.out,{c},{t:%Y-%m-%dT%H:%M:%S}.000Z", None),
    "its database": ("entity_id,state,last_updated_ts", "sensor.out,{c},{u}.0", "state"),
    "InfluxDB": ("name,time,value", "°C,{u}000000000,{c}", None),
    "ThingSpeak": ("created_at,entry_id,field1", "{t} UTC,{i},{c}", None),
    "Wunderground": ("Date,Time,Temperature", "{t:%Y/%m/%d},{t:%I:%M %p},{f} °F", None),
    "OpenWeather": ("dt,dt_iso,temp (K),weather_id", "{u},{t} +0000 UTC,{k},80{e}", "temp"),
    "DWD": ("STATIONS_ID;MESS_DATUM;QN_9;TT_TU;eor", "   433;{t:%Y%m%d%H};    3;{c:6};eor", "TT_TU"),
    "DWD, 10 minutes": ("STATIONS_ID;MESS_DATUM;TT_10;eor", "433;{t:%Y%m%d%H%M};{c};eor", None),
    "DWD, solar": ("STATIONS_ID;MESS_DATUM;T;eor", "433;{t:%Y%m%d%H:%M};{c};eor", None),
    "Météo-France": ("NUM_POSTE;NOM_USUEL;AAAAMMJJHH;T", "20004002;AJACCIO;{t:%Y%m%d%H};{comma}", "T"),
    "KNMI": (
        "# BRON: KNMI\n# STN   LON(east)   LAT(north)\n# 260   5.180   52.100\n"
        "# T : Temperatuur (in 0.1 graden Celsius) op 1.50 m\n# STN,YYYYMMDD,   HH,   DD,    T,M,Y\n#",
        "  260,{d:%Y%m%d},{e:5},   20,{tenths:5},0,0",
        "T",
    ),
    "PVGIS": (
        "Latitude (decimal degrees): 45.000\nmonth,year\n1,2024\n2,2007\ntime(UTC),T2m",
        "{t:%Y%m%d:%H%M},{c}",
        None,
    ),
    "Open-Meteo": ("latitude,longitude\n45.0,5.0\n\ntime,temperature_2m (°F)", "{t:%Y-%m-%dT%H:%M},{f}", None),
    "Meteostat": ("year,month,day,hour,temp,temp_source", "{t:%Y,%m,%d,%H},{c},dwd_{e}", "temp"),
    "Meteostat, bulk": ("", "{t:%Y-%m-%d,%H},{c},80", "3"),
    "NASA POWER": (
        "-BEGIN HEADER-\nT2M   Temperature at 2 Meters (C)\n-END HEADER-\nYEAR,MO,DY,HR,T2M",
        "{t:%Y,%m,%d,%H},{c}",
        None,
    ),
    "NOAA ISD": ('"STATION","DATE","TMP"', '"72530094846","{t:%Y-%m-%dT%H:%M:%S}","{tenths:+05},1"', None),
    "NOAA NDBC": ("#YY  MM DD hh mm ATMP\n#yr  mo dy hr mn degC", "{t:%Y %m %d %H %M} {c}", "ATMP"),
    "TMY3": (
        '725300,"CHICAGO",IL,-6.0,41.9\nDate (MM/DD/YYYY),Time (HH:MM),Dry-bulb (C)',
        "{d:%m/%d/%Y},{e:02}:00,{c}",
        None,
    ),
    "Iowa ASOS": ("station,valid,tmpf", "ORD,{t:%Y-%m-%d %H:%M},{f}", None),
    "FMI": ("Year,m,d,Time,Time zone,Air temperature (degC)", "{t.year},{t.month},{t.day},{t:%H:%M},UTC,{c}", None),
    "INMET": ("Data;Hora UTC;TEMPERATURA (°C)", "{t:%Y/%m/%d;%H%M};{comma}", None),
    "pandas": (",year,month,day,hour,T", "{i},{t.year}.0,{t.month}.0,{t.day}.0,{t.hour}.0,{c}", None),
    "numpy": ("# stamp,T", "{t:%Y%m%d%H}e0,{c:e}", None),
    "Excel": ("Date,Time,T", "{t:%Y-%m-%d} 00:00:00,{t:%H:%M:%S},{c}", None),
    "by hand": ("Datum;Uhrzeit;T", "{t:%d.%m.%Y;%H.%M};{comma}", None),
    "halves": ("Date,Hour,AM/PM,T", "{t:%d %b %Y,%I,%p},{c}", None),
    "extremes": ("Year,Month,Day,Hour,Min,Max,T", "{t:%Y,%m,%d,%H},1,30,{c}", "T"),
    "hhmmss": ("date,time,T", "{t:%Y%m%d,%H%M%S},{c}", None),
    "hour first": ("hour,date,T", "{t:%H,%Y-%m-%d},{c}", None),
    "month by name": ("Year,Month,Day,Hour,T", "{t:%Y,%b,%d,%H},{c}", None),
    "no header": ("", "{t:%Y %m %d %H} {c} 80", "5"),
}


@pytest.mark.parametrize("name", SERVICES)
def test_real_layouts_give_the_clean_series(read, name):
    head, row, column = SERVICES[name]
    series = read(log(head, row), column=column, is_temperature=True)
    assert_clean(series)
    assert series.warnings == []


FAHRENHEIT = [
    "T (°F)",
    "T [degF]",
    "T (F°)",
    "T (F)",
    "Temp, (*F)",
    "T ºF",
    "T℉",
    "T (Â°F)",
    "T (\ufffdF)",
    "T (oF)",
    "TempF",
    "T_F",
]
FAHRENHEIT += [
    "temp_f",
    "Tout_F",
    "T in F",
    "T/F",
    "deg. F",
    "air_degrees_fahrenheit",
    "TempDegF",
    "Outdoor Temperature F",
]
KELVIN = ["T (K)", "T [K]", "T_K", "T/K", "Kelvin", "temp_k", "T (°K)", "t2m_K"]
NO_UNIT = ["T", "Temp (°C)", "Type K", "Temp K", "K-Type (°C)", "Room F", "Temperature of air", "Tf", "Roof", "Tank"]


@pytest.mark.parametrize(
    ("name", "cell"),
    [(name, cell) for names, cell in [(FAHRENHEIT, "f"), (KELVIN, "k"), (NO_UNIT, "c")] for name in names],
)
def test_units_in_the_header(read, name, cell):
    assert_clean(read(log(f'time,"{name}"', f"{{t}},{{{cell}}}"), is_temperature=True))


@pytest.mark.parametrize(
    ("head", "row", "options"),
    [
        ("time,T\n,°F", "{t},{f}", {}),
        ("time,T\nUTC,K", "{t},{k}", {}),
        ("Unit: Fahrenheit\ntime,T", "{t},{f}", {}),
        ("Unit,F\ntime,T", "{t},{f}", {}),
        ("time,T", "{t},{f}", {"unit": "°F"}),
        ("time,T (°F)", "{t},{c}", {"unit": "°C"}),
        ("time,T (°F)", "{t},{f}", {"scale": 5 / 9, "offset": -160 / 9}),
        ("time,T (K)", "{t},{k}", {"offset": -273.15}),
        ("time,T", "{t},{k}", {"offset": -273.15}),
        ("time,T (0.1 °C)", "{t},{tenths}", {"scale": 0.1}),
        ("time,T (0.1 °C)", "{t},{tenths}", {}),
        ("time,T", "{t},{f}e1", {"scale": 0.1, "unit": "°F"}),
    ],
)
def test_a_unit_is_converted_once(read, head, row, options):
    series = read(log(head, row), is_temperature=True, **options)
    assert_clean(series)
    assert series.warnings == []


def test_an_offset_corrects_the_converted_reading(read):
    assert read(log("time,T (°F)", "{t},{f}"), is_temperature=True, offset=-0.5).values[0] == pytest.approx(4.5)


@pytest.mark.parametrize(
    ("head", "row", "options"),
    [
        ("time,T", "{t},{k}", {}),
        ("time,T (°C)", "{t},{k}", {}),
        ("time,T (K)", "{t},{c}", {}),
        ("time,Outdoor", "{t},8{e:02}e-1", {}),
        ("time,outside_F", "{t},{f}", {}),
        ("time,T (°C)", "{t},{f} °F", {}),
        ("time,T,Dew point (°F)", "{t},{f},{f}", {"column": "T"}),
        ("# STN,YYYYMMDD,HH,T", "260,{d:%Y%m%d},{e},{tenths}", {}),
        ("STATION,DATE,HourlyDryBulbTemperature", "7,{t},{f:.0f}", {}),
        ("time,T", "{t},{f}", {"unit": "°F", "scale": 0.5556, "offset": -17.78}),
    ],
)
def test_a_unit_in_doubt_is_asked_for(read, head, row, options):
    with pytest.raises(CaseError, match=r"data\.csv.* unit"):
        read(log(head, row), is_temperature=True, **options)


def test_released_uses_of_scale_and_offset_keep_their_values(read):
    rise = read("t,dT (K)\n0,0\n60,5\n", is_temperature=True, offset=20)
    assert (rise.values.tolist(), rise.warnings) == ([20, 25], [])
    rounded = read("t,T (°F)\n0,41\n60,50\n", is_temperature=True, scale=0.55556, offset=-17.778)
    assert rounded.values.tolist() == [41 * 0.55556 - 17.778, 50 * 0.55556 - 17.778]


def test_frost_in_tenths_is_no_code(read):
    assert read("t,T\n0,-80\n1,-99\n2,-80\n", is_temperature=True, scale=0.1).values[1] == pytest.approx(-9.9)
    assert read("t,T\n0,50\n1,-99\n2,50\n", is_temperature=True, scale=0.1).values[1] == 5


def test_hot_things_are_in_celsius(read):
    for name, values in [("T", [20, 120, 250]), ("Oven (°C)", [250, 251, 250]), ("supply", [70, 75, 72])]:
        series = read(log(f"time,{name}", "{t},{c}", values=values), is_temperature=True)
        assert (series.values.tolist(), series.warnings) == (values, [])
    for experiment in ("t,T\n0,20\n60,100\n", "t,outside\n0,20\n60,900\n"):
        assert read(experiment, is_temperature=True).warnings == []
    assert "unit" in read(log("time,T", "{t},{c}", values=[68, 72]), is_temperature=True).warnings[0]


@pytest.mark.parametrize("mark", ".,")
def test_three_decimals_of_a_temperature_are_no_thousand(read, mark):
    assert read(f"t;T\n0;18{mark}771\n60;19\n", is_temperature=True).values.tolist() == [18.771, 19]
    assert read(f"t;T;A;B\n0;18{mark}771;0,5;\n60;19;;0.5\n", is_temperature=True, column="T").values[0] == 18.771
    with pytest.raises(CaseError, match="ambiguous"):
        read(f"t;T\n0;950\n60;1{mark}200\n", is_temperature=True)


@pytest.mark.parametrize(
    "text",
    [
        ",T\n0,5\n1,6\n2,7\n",
        "#,T\n1,5\n2,6\n3,7\n",
        "STN,T\n260,5\n260,6\n",
        "Record,T\n10,5\n20,6\n",
        "1,0,5\n2,60,6\n3,120,9\n",
    ],
)
def test_a_count_or_a_station_is_not_taken_for_seconds(read, text):
    with pytest.raises(CaseError, match="Set time_column"):
        read(text)


def test_seconds_need_no_usual_name(read):
    assert read("x,T\n0,5\n1,6\n", time_column="x").times.tolist() == [0, 1]
    assert read("x,T\n0,5\n60,6\n").times.tolist() == read("No,x (min),T\n1,0,5\n2,1,6\n").times.tolist() == [0, 60]
    assert "time_column" in read("0,5\n1,6\n2,7\n").warnings[0]
    assert read(log("time,Date,T", "{i}00,2024-01-15,{c}")).times[1] == 100


@pytest.mark.parametrize(("step", "row"), [(900, "{t.hour},{t.minute}"), (900, "{t:%H%M},0"), (600, "{t:%H.%M},0")])
def test_minutes_beside_a_date(read, step, row):
    assert_clean(read(log("date,hour,minute,T", f"{{t:%Y-%m-%d}},{row},{{c}}", step=step)), step)


def test_decimal_hours_beside_a_date(read):
    rows = "".join(f"2024-01-15,{hour},5\n" for hour in ("0", "0.17", "0.33", "0.5", "1.75"))
    assert read(f"date,hour,T\n{rows}").times.tolist() == [0, 600, 1200, 1800, 6300]


def test_a_daily_humidity_is_no_hour(read):
    assert read("date,HR,T\n2024-01-15,20,5\n2024-01-16,10,6\n", column="T").times.tolist() == [0, DAY]


@pytest.mark.parametrize(
    ("spelling", "order"),
    [("%m.%d.%y", "month-first"), ("%y.%m.%d", "year-first"), ("%d/%m/%Y", "day-first"), ("%m/%d/%y", "month-first")],
)
def test_the_order_of_a_date_follows_from_its_passing_midnight(read, spelling, order):
    start = datetime(2021, 4, 8, 22)
    text = log("time,T", f"{{t:{spelling} %H:%M}},{{c}}", start=start)
    series = read(text)
    assert (series.start, series.times[-1]) == (start, 7 * 3600)
    assert f'date_order = "{order}"' in series.warnings[0]
    assert read(text, date_order=order).warnings == []


def test_days_with_dots_and_no_evidence(read):
    daily = {"start": datetime(2021, 4, 2), "step": DAY}
    assert read(log("d,T", "{t:%d.%m.%y},{c}", **daily)).warnings == []
    assert read(log("Date (MM.DD.YY),T", "{t:%m.%d.%y},{c}", **daily)).times[1] == DAY
    with pytest.raises(CaseError, match="date_order"):
        read(log("d,T", "{t:%m.%d.%y},{c}", **daily))
    monthly = read("d,T\n01.01.2023,1\n01.02.2023,2\n01.03.2023,3\n")
    assert monthly.times.tolist() == [0, 31 * DAY, 59 * DAY]
    assert "date_order" in monthly.warnings[0]


def test_newest_first_and_copied_rows(read):
    head, *rows = log("time,T", "{t},{c}").splitlines()
    assert_clean(read("\n".join([head, *reversed(rows)])))
    assert_clean(read("\n".join([head, *rows[:3], rows[2], rows[3].split(",")[0] + ",", *rows[3:]])))


def test_a_zone_in_the_header_places_the_log_against_a_start_with_an_offset(read):
    text = log('"Date Time, GMT+02:00",T', "{t},{c}")
    assert (read(text).start, read(text).zone) == (START, timezone(timedelta(hours=2)))
    assert read(text, start=START.replace(tzinfo=UTC)).times[0] == -7200
    assert read("time,T\n2024-10-27 02:30 CEST,1\n2024-10-27 02:30 CET,2\n").times.tolist() == [0, 3600]


def typical_year(row):
    """Four rows a day whose value is month.day, with each month from another year."""
    lines = []
    for i in range(4 * 365):
        t = datetime(2023, 1, 1) + timedelta(hours=6 * i)
        lines.append(row.format(y=2005 + 7 * t.month % 12, t=t, e=t.hour + 6) + f",{t.month}.{t.day:02}\n")
    return "".join(lines)


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("time(UTC)", "{y}{t:%m%d:%H%M}"),
        ("Date,Time", "{t:%m/%d}/{y},{e}:00"),
        ("Year,Month,Day,Hour,Minute", "{y},{t:%m,%d,%H},30"),
        ("Date/Time", " {t:%m/%d}  {e:02}:00:00"),
        ("Month,Day,Hour", "{t:%m,%d},{e}"),
    ],
)
def test_a_typical_year_is_one_year(read, head, row):
    text = f"{head},T\n{typical_year(row)}"
    whole = read(text, until=YEAR)
    assert (np.diff(whole.times) == 6 * 3600).all()
    assert (whole.times[0], whole.times[-1], whole.warnings) == (0, YEAR, [])
    assert read(text, start=datetime(2030, 1, 1), until=YEAR).times[0] <= 0
    winter = read(text, start=datetime(2023, 10, 1), until=200 * DAY, period=YEAR)
    for day, value in [(datetime(2023, 12, 31), 12.31), (datetime(2024, 2, 29), 2.28), (datetime(2024, 3, 1), 3.01)]:
        assert np.interp((day - winter.start).total_seconds() + DAY / 2, winter.times, winter.values) == value


def test_a_real_hole_of_a_year_is_no_typical_year(read):
    assert read("time,T\n2022-01-15 23:00,1\n2023-01-16 00:00,2\n").times[-1] == YEAR + 3600


@pytest.mark.parametrize(
    ("head", "first", "second"),
    [
        ("entity_id,state,last_changed", "a,{c},{t}", "b,20,{t:%Y-%m-%d %H}:10"),
        ("entity_id,state,last_changed", "a,{c},{t}", "b,on,{t}"),
        ("where,state,time", "a,{c},{t}", "b,20,{t}"),
        ("source,state,time", "a,{c},{t}", "b,20,{t:%Y-%m-%d %H}:10"),
        ("Room,state,time", "a,{c},{t}", "b,20,{t:%Y-%m-%d %H}:10"),
    ],
)
@pytest.mark.parametrize("is_interleaved", [True, False])
def test_a_long_table_needs_a_sensor(read, head, first, second, is_interleaved):
    text = log(head, f"{first}\n{second}") if is_interleaved else log(head, first) + log("", second)
    with pytest.raises(CaseError, match=r'2 sensors: "a", "b".*sensor = "a"'):
        read(text, column="state")
    assert_clean(read(text, column="state", sensors=["a"]))
    with pytest.raises(CaseError, match=r"no row.*Known: a, b"):
        read(text, column="state", sensors=["c"])


def test_sensors_by_number_and_in_seconds(read):
    with pytest.raises(CaseError, match='"1", "2"'):
        read(log("time,sensor,T", "{i}0,1,{c}\n{i}0,2,20"), column="T")
    text = log("STATIONS_ID,time,element,value", "7,{t},T,{c}\n7,{t},RH,50\n8,{t},T,1\n8,{t},RH,60")
    with pytest.raises(CaseError, match='"T", "RH"'):
        read(text, sensors=["7"])
    assert_clean(read(text, sensors=["7", "T"]))


def test_a_status_column_is_no_sensor(read):
    assert read(log("time,T,mode", "{t},20,day\n{t:%Y-%m-%d %H}:30,16,night")).warnings == []
    assert read("t,P,mode\n0,0,off\n60,0,off\n60,9,on\n120,9,on\n120,0,off\n180,0,off\n").warnings == []
    assert read(log("time,room,sky,T", "{t},{t.day},{t:%A},{c}"), column="T").warnings == []


@pytest.mark.parametrize("word", ["unavailable", "unknown", "M", "---", "Kaputt", "-40"])
def test_words_are_missing_readings(read, word):
    text = log("entity_id,state,last_changed", "sensor.a,{c},{t}").replace(",5.0,", f",{word},", 1)
    series = read(text, missing=["kaputt", "-40"])
    assert series.values[:2].tolist() == [-2.5, -2.5]
    assert word in series.warnings[0]


def test_an_unknown_word_names_its_key(read):
    with pytest.raises(CaseError, match=r'missing = \["Kaputt"\]'):
        read("t,T\n0,1\n60,Kaputt\n120,3\n")


def test_max_gap_holds_for_an_irregular_log(read):
    minutes = [0, 3, 20, 24, 60, 67, 130, 135, 14400, 14405]
    text = "time,T\n" + "".join(f"{START + timedelta(minutes=minute)},5\n" for minute in minutes)
    with pytest.raises(CaseError, match=r"line 9.*gap of 855900 s.*max_gap is 7200 s"):
        read(text, max_gap=7200)
    assert read(text, max_gap=7200, until=8000).warnings == read(text, max_gap=1e6).warnings == []
    assert "1 gap of up to 855900 s" in read(text).warnings[0]


def test_columns_are_offered_from_the_table_itself_and_can_be_picked(read):
    with pytest.raises(CaseError, match=r"Known: time, T2m\.$"):
        read(log("latitude,longitude\n45.0,5.0\n\ntime,T2m", "{t},{c}"), column="wind")
    twins = log("time,Temp,Temp", "{t},1,{c}")
    with pytest.raises(CaseError, match='"2" for "Temp", "3" for "Temp"'):
        read(twins, column="Temp")
    assert_clean(read(twins, column="3"))
    assert read(log("entity_id,state,time", "a,{i},{t}"), column="2").values.tolist() == list(range(8))


def test_the_account_shows_how_the_file_was_read(read):
    text = log("#,Date,Temp (°F)", "{i},{t:%m/%d/%y %H:%M},{f}").replace("32.0", "")
    assert read(text, is_temperature=True).account == [
        "data.csv",
        'column "Temp (°F)", in °F',
        'times from "Date", month-first',
        "8 rows from 2024-01-15 22:00 to 2024-01-16 05:00, every 3600 s",
        "-2.5 to 12.5 °C",
        "1 missing reading, 1 gap of up to 7200 s",
    ]


WALL = """
kind = "wall"
layers = [{{ resistance = 0.83 }}, {{ material = "glass", thickness = 1e-9 }}]
boundaries.inside = {{ at = "start", ambient = 20, resistance = 0.13 }}
boundaries.outside = {{ at = "end", ambient = {{ file = "log.csv", {keys} }}, resistance = 0.04 }}
transient.initial = "steady"
"""


@pytest.mark.slow
def test_the_keys_reach_the_answer_and_the_account_reaches_the_user(tmp_path, capsys):
    text = log("entity_id,state,last_changed", "out,41,{t}\nin,68,{t}", values=[0] * 25).replace(",41,", ",off,", 1)
    (tmp_path / "log.csv").write_text(text)
    (case := tmp_path / "wall.toml").write_text(WALL.format(keys='sensor = "out", unit = "degF", missing = ["off"]'))
    # U = 1 W/(m²·K), for a day at 15 K.
    assert femroom.solve(femroom.load(case))["energy.inside"].value == pytest.approx(15 * DAY)
    assert execute(["check", str(case)]) == execute(["run", str(case), "--out", str(tmp_path / "out")]) == 0
    for page in (capsys.readouterr().out, (tmp_path / "out" / "report.html").read_text(encoding="utf-8")):
        assert "25 rows from 2024-01-15 22:00 to 2024-01-16 22:00" in page


def test_two_loggers_on_different_clocks_are_aligned(tmp_path):
    faces = []
    for hours in (2, 0):
        path = tmp_path / f"{hours}.csv"
        path.write_text(log(f'"Time, GMT+0{hours}:00",T', "{t},{c}", start=START + timedelta(hours=hours)))
        faces.append({"temperature": {"file": str(path)}})
    case = resolve(slab(*faces, transient={"initial": 5}))
    assert case.schedules[0].times.tolist() == case.schedules[1].times.tolist()
    assert case.start == START + timedelta(hours=2)


@pytest.mark.parametrize(
    "face", [{"flux": {"file": "log.csv", "unit": "F"}}, {"temperature": {"times": [0], "values": [41], "unit": "F"}}]
)
def test_a_unit_that_would_be_ignored_is_refused(face):
    with pytest.raises(CaseError, match=r"boundaries\.start\.\w+\.unit"):
        resolve(slab(face, transient={"initial": 5}))


TIME_SPELLINGS = [
    *[("time", f"{{t:{form}}}") for form in ("%Y%m%d%H%M", "%Y%m%d%H%M%S", "%Y%m%d:%H%M", "%Y-%m-%dT%H:%M:%S.000Z")],
    *[("Date", f"{{t:{day} %H:%M}}") for day in ("%d.%m.%Y", "%m.%d.%y", "%y.%m.%d", "%d/%m/%y", "%d-%b-%Y")],
    ("Date Time", "{t:%m/%d/%y %I:%M:%S %p}"),
    ("Date|Time", "{t:%m/%d/%Y|%I:%M %p}"),
    ("MESS_DATUM", "{t:%Y%m%d%H}"),
    ("YYYYMMDD|HH", "{d:%Y%m%d}|{e}"),
    ("date|hour", "{t:%Y-%m-%d|%H}"),
    ("YEAR|MO|DY|HR", "{t.year}|{t.month}|{t.day}|{t.hour}"),
    ("Jahr|Monat|Tag|Stunde", "{d:%Y|%m|%d}|{e}"),
    ("ts", "{u}"),
]


def random_log(rng):
    """A known series in a random mix of spellings: its text, the column's name, and its start, step and values."""
    start = datetime(rng.randint(2001, 2030), 1, 1) + timedelta(hours=rng.randrange(8760))
    step, values = rng.choice([3600, 3 * 3600]), [rng.randint(-80, 120) / 4 for _ in range(rng.randint(26, 40))]
    name, cell = rng.choice([(rng.choice(FAHRENHEIT), "f"), (rng.choice(KELVIN), "k"), ("T", "c"), ("T", "k")])
    lead = rng.choice([("", ""), ("|", "{i}|"), ("#|", "{i}|"), ("STATIONS_ID|", "433|"), ("entity_id|", "sensor.a|")])
    names, cells = rng.choice(TIME_SPELLINGS)
    title = rng.choice(["", "Plot Title: 7\n", "lat|lon\n45.0|8.0\n\n"])
    text = log(
        f'{title}{lead[0]}{names}|"{name}"|RH',
        f"{lead[1]}{cells}|{{{cell}:.3f}}|50",
        start=start,
        step=step,
        values=values,
    )
    head, rows = text.split("|RH\n")
    rows = "\n".join(rows.splitlines()[:: rng.choice([1, 1, -1])])
    return f"{head}|RH\n{rows}".replace("|", rng.choice(",;\t")), name, start, step, values


@pytest.mark.slow
def test_random_spellings_give_the_same_series_or_a_refusal(read):
    rng, accepted = random.Random(5), 0
    for _ in range(400):
        text, column, start, step, values = random_log(rng)
        try:
            series = read(text, column=column, is_temperature=True)
        except CaseError as error:
            assert "Set unit" in str(error) or "date_order" in str(error), text
            continue
        accepted += 1
        assert series.start.replace(tzinfo=None) == start, text
        assert series.times.tolist() == [step * i for i in range(len(values))], text
        assert series.values == pytest.approx(values, abs=1e-3), text
    assert accepted > 260


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_damaged_real_layouts_give_a_finite_series_or_an_explanation(is_accepted, mutate):
    rng, accepted = random.Random(6), 0
    seam = ("time,T", "{t:%Y%m%d:%H%M},{c}", None)
    for _ in range(1000):
        head, row, column = rng.choice([*SERVICES.values(), seam])
        text = log(head, row, start=datetime(2024, 1, 31, 22)).replace("202402", rng.choice(["202402", "200702"]))
        accepted += is_accepted(
            mutate(rng, text.encode()), column=column, is_temperature=True, period=rng.choice([None, YEAR])
        )
    assert accepted > 100


WAVE = [round(3 + 6 * np.sin(hour / 4), 1) for hour in range(48)]


@pytest.mark.parametrize(("name", "labels"), [("ch", "12"), ("depth_cm", ["10", "50"]), ("source", "ab")])
def test_sensors_show_by_their_readings_when_rows_are_lost(read, name, labels):
    rows = log(f"time,{name},T", f"{{t}},{labels[0]},{{c}}\n{{t:%Y-%m-%d %H}}:00:07,{labels[1]},21", values=WAVE)
    text = "".join(row for place, row in enumerate(rows.splitlines(True)) if place != 10)
    with pytest.raises(CaseError, match=f'2 sensors: "{labels[0]}", "{labels[1]}"'):
        read(text, column="T", is_temperature=True)
    assert read(text, column="T", sensors=[labels[0]], is_temperature=True).values.tolist() == WAVE


def test_a_row_at_each_switch_is_one_sensor(read):
    text = log("time,heater,T", "{t},1,19.5{i}\n{t:%Y-%m-%d %H}:20:00,0,20.5{i}", values=WAVE)
    assert read(text, column="T", is_temperature=True).warnings == []


@pytest.mark.parametrize("code", [85, 327.67, 888.8, 6553.5, -55])
def test_a_stray_reading_gets_a_warning_whose_advice_works(read, code):
    text = log("time,T (°C)", "{t},{c}", values=[*WAVE[:13], code, *WAVE[14:]])
    [warning] = read(text, is_temperature=True).warnings
    assert f'line 15: "{code}" is far' in warning
    assert read(text, is_temperature=True, missing=[str(code)]).values.max() == max(WAVE)


def test_a_firing_is_no_stray(read):
    values = [20] * 60 + [90, 180, 250, 120, 70] + [20] * 60
    assert read(log("time,Oven (°C)", "{t},{c}", values=values), is_temperature=True).warnings == []


@pytest.mark.parametrize("name", ["T (°C x10)", "Temp*10", "T (0.01 °C)", "T [m°C]"])
def test_a_stated_factor_needs_a_scale(read, name):
    text = log(f"time,{name}", "{t},{tenths}")
    with pytest.raises(CaseError, match="Set scale"):
        read(text, is_temperature=True)
    assert_clean(read(text, is_temperature=True, scale=0.1))


@pytest.mark.parametrize("name", ["T (°C x100)", "T (0.1 °C)"])
def test_a_stated_factor_over_decimals_is_warned_of(read, name):
    (warning,) = read(log(f"time,{name}", "{t},{c}", values=[12.5, 13.5, 14.5]), is_temperature=True).warnings
    assert "states a factor" in warning


@pytest.mark.parametrize("name", ["Temp (&deg;F)", "Temp 'F", "AirTF_Avg"])
def test_rarer_spellings_of_fahrenheit(read, name):
    assert_clean(read(log(f"time,{name}", "{t},{f}"), is_temperature=True))


def test_clock_times_past_midnight_are_not_to_be_sorted(read):
    with pytest.raises(CaseError, match="passes midnight"):
        read(log("time,T", "{t:%H:%M},{c}"))
    assert read("time,T\n0:00,1\n25:00,2\n").times[-1] == 25 * 3600

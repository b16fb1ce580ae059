import random
import sys
from datetime import UTC, datetime, timedelta
from functools import cache
from importlib.resources import files

import numpy as np
import pytest

from femroom.errors import CaseError

DAY = 86400
YEAR = 365 * DAY
SYNTHETIC = files("femroom") / "examples" / "synthetic-year.epw"


@cache
def weather(first=datetime(2023, 1, 1), days=365, per_hour=1, last_minute=60):
    """An EPW file whose dry bulb is month.day, and whose wind and radiation are the hour's number."""
    lines = [
        "LOCATION,Nowhere,-,-,Test,0,45.0,15.0,1.0,0",
        "DESIGN CONDITIONS,0",
        f"DATA PERIODS,1,{per_hour},Data,Sunday,1/1,12/31",
    ]
    for i in range(days * 24 * per_hour):
        at = first + timedelta(hours=i / per_hour)
        minute, hour = (at.minute + 60 // per_hour) % 60 or last_minute, at.hour + 1
        lines.append(
            f"{2003 + at.month},{at.month},{at.day},{hour},{minute},?,{at.month}.{at.day:02},0,50,,,,,"
            f"{hour},{hour},{hour},,,,,,{hour}"
        )
    return "\n".join(lines) + "\n"


def noon_value(series, day):
    time = (day + timedelta(hours=12) - series.start).total_seconds()
    if series.period:
        time = series.times[0] + (time - series.times[0]) % series.period
    return np.interp(time, series.times, series.values)


def test_rows_end_their_hour_and_a_whole_year_joins_up(read):
    series = read(weather(), until=YEAR)
    assert np.array_equal(series.times, 3600 * np.arange(8761))
    assert series.values[[0, 1, 24, 25, -1]].tolist() == [12.31, 1.01, 1.01, 1.02, 12.31]
    # The file's first row says 2004, but it has no 29 February.
    assert (series.start, series.is_step, series.warnings) == (datetime(2005, 1, 1), False, [])


@pytest.mark.parametrize("last_minute", [0, 60])
@pytest.mark.parametrize("per_hour", [1, 4])
def test_part_of_a_year_holds_its_first_row(read, per_hour, last_minute):
    series = read(weather(datetime(2023, 7, 1), 2, per_hour, last_minute), column="Wind Speed")
    assert series.start == datetime(2010, 7, 1)
    assert np.array_equal(series.times, np.arange(0, 2 * DAY + 1, 3600 / per_hour))
    assert series.values[: per_hour + 2].tolist() == [1] * (per_hour + 1) + [2]


def test_radiation_is_the_mean_of_the_hour_before(read):
    steps = read(weather(days=1), column="GHI")
    assert (steps.is_step, steps.times[-1], steps.values[:3].tolist()) == (True, DAY, [1, 2, 3])
    line = read(weather(days=1), column="ghi", interpolation="linear")
    assert (line.is_step, line.times[:3].tolist(), line.values[:3].tolist()) == (
        False,
        [0, 1800, 5400],
        [1, 1, 2],
    )


@pytest.mark.parametrize("name", ["dry bulb", "temp_air", "DryBulb"])
def test_a_file_saved_by_a_spreadsheet(read, name):
    text = weather(days=1).replace(",", ";").replace(".", ",").replace("\n", ";;\r\n")
    assert read(text, column=name).values.tolist() == [1.01] * 25


@pytest.mark.parametrize(
    ("file_year", "start", "period", "leap_day"),
    [
        (2023, datetime(2024, 1, 1), None, 2.28),
        (2023, datetime(2024, 2, 29), None, 2.28),
        (2023, datetime(2023, 10, 1), YEAR, 2.28),
        (2023, datetime(2024, 10, 1), YEAR, None),
        (2024, datetime(2024, 1, 1), None, 2.29),
        (2024, datetime(2023, 1, 1), None, None),
        (2024, datetime(2023, 10, 1), YEAR, 2.29),
    ],
)
def test_dates_and_weather_stay_aligned_around_leap_days(read, file_year, start, period, leap_day):
    text = weather(datetime(file_year, 1, 1), 366 if file_year == 2024 else 365)
    series = read(text, start=start, until=200 * DAY, period=period)
    for day in (start + timedelta(i) for i in range(200)):
        expected = leap_day if (day.month, day.day) == (2, 29) else day.month + day.day / 100
        assert noon_value(series, day) == pytest.approx(expected)
    assert len(series.warnings) == (leap_day == 2.28)


def test_a_winter_needs_a_period_or_a_file_across_new_year(read):
    autumn = datetime(2021, 10, 1)
    with pytest.raises(CaseError, match=r"ends at 2022-01-01.*period = 31536000"):
        read(weather(), start=autumn, until=200 * DAY)
    series = read(weather(), start=autumn, until=200 * DAY, period=YEAR)
    assert (series.period, series.times[0]) == (YEAR, -273 * DAY)
    across = read(weather(datetime(2023, 12, 30), 4), start=datetime(2030, 1, 1))
    assert (across.times[0], noon_value(across, datetime(2030, 1, 2))) == (-2 * DAY, 1.02)


def test_a_start_with_an_offset_is_moved_to_standard_time(read):
    assert read(weather(days=1), start=datetime(2023, 1, 1, tzinfo=UTC)).times[0] == -3600


def test_codes_and_absent_rows_are_gaps(read):
    lines = weather(days=1).splitlines(keepends=True)
    series = read("".join(lines).replace("1,1,5,60,?,1.01", "1,1,5,60,?,99.9"))
    assert series.values.tolist() == [1.01] * 25
    assert 'line 8 ("99.9")' in series.warnings[0]
    series = read("".join(lines[:6] + lines[8:]), column="wind_speed")
    assert series.values[1:].tolist() == list(range(1, 25))
    assert "2 missing readings" in series.warnings[0]
    with pytest.raises(CaseError, match=r"line 6: this row is followed by a gap.*max_gap"):
        read("".join(lines[:6] + lines[16:]))


@pytest.mark.parametrize(
    ("old", "new", "column", "message"),
    [
        ("", "", "drybolb", 'Did you mean "dry_bulb"'),
        ("DATA PERIODS", "DATA", None, "no DATA PERIODS"),
        ("2004,1,1,2,", "2004,1,1,1,", None, "line 5.*repeats an earlier time"),
        ("2004,1,1,2,", "2004,1,1,0,", None, 'line 5, column "hour": "0" is not from 1 to 24'),
        ("2004,1,1,2,", "2004,2,30,2,", None, "line 5.*not in its month"),
        ("45.0", "145.0", "sun", "line 1.*latitude"),
    ],
)
def test_bad_weather_files_are_explained(read, old, new, column, message):
    with pytest.raises(CaseError, match=message):
        read(weather(days=1).replace(old, new), column=column)


def test_the_sun_needs_its_extra(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pvlib", None)
    with pytest.raises(CaseError, match=r'pip install "\.\[sun\]"'):
        read(weather(days=1), column="sun")


def test_the_sun_is_placed_at_mid_hour_in_standard_time(read):
    pytest.importorskip("pvlib")
    # On 13 June a sundial on the zone's meridian is right, and the declination is 23.2°.
    text = weather(datetime(2023, 6, 13), 1)
    east = read(text, column="sun", azimuth=90, albedo=0.4)
    hours = np.arange(7, 19)
    beam = np.maximum(np.cos(np.radians(23.2)) * np.sin(np.radians(15 * (12 - (hours - 0.5)))), 0)
    assert east.is_step
    assert east.values[hours - 1] / hours == pytest.approx(beam + 0.5 + 0.4 / 2, abs=2e-3)


def clear_day(location="Town,-,X,Test,0,45.0,15.0,1,4", comment="", instant=-0.5):
    """13 June at 45° N on the zone's meridian, with a beam of 800 W/m² at `instant` hours from each row's stamp.

    Returns the file, and the closed form of the beam on an east wall.
    """
    declination, latitude = np.radians([23.2, 45])
    angle = np.radians(15 * (np.arange(1, 25) + instant - 12))
    height = np.sin(declination) * np.sin(latitude) + np.cos(declination) * np.cos(latitude) * np.cos(angle)
    beam = np.where(height > 0, 800, 0)
    rows = [f"2023,6,13,{i + 1},0,?,10,0,50,,,,,{b * h:.0f},{b},0\n" for i, (b, h) in enumerate(zip(beam, height))]
    head = f"LOCATION,{location}\nCOMMENTS 2,{comment}\nDATA PERIODS,1,1,Data,Sunday,6/13,6/13\n"
    return head + "".join(rows), beam * np.maximum(-np.cos(declination) * np.sin(angle), 0)


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ({}, None),
        ({"location": "Town,-,X,Test,0,45.0,15.0,1,4,Cfb"}, None),
        ({"location": "Town,-,X,Test,0,45.0,15.0,1,4,5"}, None),
        ({"location": "Town,North,-,X,Test,0,45.0,15.0,1,4"}, None),
        ({"location": "Town,North,-,X,Test,0,45.0,15.0,1,250,Cfb"}, None),
        ({"comment": "Irradiance Time Offset (h):-0.82", "instant": -0.82}, None),
        ({"comment": "Irradiance Time Offset (h): 0.2", "instant": 0.2}, None),
        ({"comment": "Irradiance Time Offset (h):-0.82", "instant": 0.18}, "fits rows in UTC"),
    ],
)
def test_the_site_and_a_stated_offset_place_the_sun(read, options, warning):
    pytest.importorskip("pvlib")
    text, east = clear_day(**options)
    series = read(text, column="sun", azimuth=90, albedo=0)
    assert series.values[:-1] == pytest.approx(east, abs=4)
    assert [warning in each for each in series.warnings] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("options", "problem"),
    [({"instant": 0}, "global less diffuse"), ({"location": "Town,-,X,Test,0,45.0,-15.0,1,4"}, "below the horizon")],
)
def test_a_sun_that_contradicts_the_radiation_gets_a_warning(read, options, problem):
    pytest.importorskip("pvlib")
    (warning,) = read(clear_day(**options)[0], column="sun").warnings
    assert problem in warning


def test_the_synthetic_year_is_labelled_and_temperate(read):
    assert "SYNTHETIC" in SYNTHETIC.read_text()
    series = read(SYNTHETIC.read_bytes(), until=YEAR)
    assert (len(series.values), series.warnings) == (8761, [])
    assert (series.values.mean(), series.values.min()) == pytest.approx((10, -8), abs=0.5)


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_damaged_weather_gives_a_finite_series_or_an_explanation(read, mutate):
    rng = random.Random(3)
    accepted = 0
    sunny = clear_day(comment="Irradiance Time Offset (h):-0.5")[0]
    for _ in range(300):
        text, column = rng.choice([(weather(days=1), None), (weather(days=1), "ghi"), (sunny, "sun")])
        try:
            series = read(mutate(rng, text.encode()), column=column)
        except CaseError as error:
            assert "data.csv" in str(error)
            continue
        accepted += 1
        assert np.isfinite([series.times, series.values]).all()
        assert (np.diff(series.times) > 0).all()
    assert accepted > 50

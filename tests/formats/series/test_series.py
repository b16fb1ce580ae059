import random
from datetime import datetime, timedelta

import pytest

from femroom.errors import CaseError

NEW_YEAR = datetime(2024, 1, 1)


def hourly(cells):
    """A dated log from New Year. None leaves that row out."""
    rows = (f"{NEW_YEAR + timedelta(hours=i)},{cell}\n" for i, cell in enumerate(cells) if cell is not None)
    return "time,T\n" + "".join(rows)


def test_the_start_places_a_dated_log(read):
    series = read(hourly([1, 2, 3]), start=NEW_YEAR + timedelta(hours=1), until=3600, interpolation="step")
    assert (series.times.tolist(), series.is_step) == ([-3600, 0, 3600], True)
    assert series.start == NEW_YEAR + timedelta(hours=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"until": 7201}, r"line 4.*ends at 2024-01-01 02:00 \(t = 7200 s\).*7201 s.*until to 7200.*period"),
        ({"start": datetime(2023, 12, 31)}, "line 2.*starts at 2024-01-01 00:00.*2023-12-31.*period"),
        ({"start": datetime(2024, 6, 1)}, "ends at 2024-01-01 02:00.*2024-06-01.*earlier transient.start"),
        ({"period": 3600}, "span 7200 s, more than period = 3600"),
    ],
)
def test_a_file_must_cover_the_run(read, options, message):
    with pytest.raises(CaseError, match=message):
        read(hourly([1, 2, 3]), **options)


def test_a_period_leads_back_to_the_first_row(read):
    series = read("t,T\n100,16\n400,20\n", period=1000, until=1e6)
    assert (series.times.tolist(), series.values.tolist()) == ([100, 400, 1100], [16, 20, 16])
    assert series.period == 1000


@pytest.mark.parametrize("code", ["", "NA", "NaN", "#N/A", "-", "inf", "1e999", "-999", "-9999.0", "9999", "77"])
def test_a_missing_reading_is_bridged_and_reported(read, code):
    series = read(hourly([1, code, code, 4]), missing=[77])
    assert series.values.tolist() == [1, 2, 3, 4]
    (warning,) = series.warnings
    assert "2 missing readings" in warning
    assert f'line 3 ("{code}")' in warning


@pytest.mark.parametrize("code", [999.9, 99.9, -99, -500])
def test_some_codes_are_readings_unless_they_are_temperatures(read, code):
    assert read(hourly([1, code, 3])).values[1] == code
    assert read(hourly([1, code, 3]), is_temperature=True).values[1] == 2


def test_water_may_boil(read):
    assert read(hourly([98, 99.9, 97]), is_temperature=True).values[1] == 99.9


def test_a_long_gap_matters_only_within_the_run(read):
    log = hourly([0, 1, *["NA"] * 6, 8, 9])
    with pytest.raises(CaseError, match=r"line 4.*gap of 25200 s.*max_gap is 21600 s"):
        read(log)
    assert read(log, max_gap=25200).values.tolist() == list(range(10))
    late = NEW_YEAR + timedelta(hours=8)
    assert read(log, until=3600).warnings == read(log, start=late).warnings == []
    assert read(log, start=late, period=36000, until=10800).warnings == []
    with pytest.raises(CaseError, match="max_gap"):
        read(log, start=late, period=36000, until=10801)


def test_missing_readings_at_the_ends_hold_the_nearest(read):
    series = read(hourly(["NA", 1, 2, ""]))
    assert series.values.tolist() == [1, 1, 2, 2]
    assert "line 2" in series.warnings[0]


def test_a_column_of_codes_is_refused(read):
    with pytest.raises(CaseError, match="rest of the column"):
        read(hourly([-999, -999]))


def test_missing_rows_are_reported_in_a_regular_log_only(read):
    log = hourly([0, 1, 2, None, None, 5, 6])
    assert "1 gap of up to 10800 s" in read(log).warnings[0]
    assert "after line 4" in read(log).warnings[0]
    assert read(log, until=7200).warnings == []
    with pytest.raises(CaseError, match=r"line 4.*max_gap"):
        read(log, max_gap=7200)
    assert read("t,P\n0,1\n60,2\n120,3\n180,4\n86400,5\n").warnings == []


def write_in_a_random_dialect(rng, moments, values):
    delimiter, mark = rng.choice([",.", ";.", ";,", "\t.", "\t,", ",,"])
    spelling = rng.choice(
        ["%Y-%m-%dT%H:%M:%S", "%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p", "%d.%m.%Y|%H:%M", "%d %b %Y|%H:%M:%S"]
    )
    is_quoted = delimiter == mark or rng.random() < 0.3
    ending = rng.choice(["", delimiter]) + rng.choice(["\n", "\r\n", "\r", "\n\n"])
    minus, grouping = rng.choice("-−"), rng.choice(["", ","])
    header = ["Date", "Time"] if "|" in spelling else ["time"]
    rows = rng.choice([[], [["Flat 12"]], [["# exported", "by hand"], ["Serial", "4711"]]])
    rows.append([*header, "RH", rng.choice(["Énergie", " energie ", "ENERGIE (W)"])])
    marks = str.maketrans({".": mark, ",": "," if mark == "." else ".", "-": minus})
    for moment, value in zip(moments, values):
        rows.append([*moment.strftime(spelling).split("|"), "50", f"{value:{grouping}.2f}".translate(marks)])
    lines = (
        delimiter.join(f'"{cell}"' if is_quoted or delimiter in cell else cell for cell in row) + ending for row in rows
    )
    return "".join(lines).encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))


def random_log(rng):
    start = datetime(2024, rng.randint(1, 12), rng.randint(13, 28), rng.randrange(24))
    step = rng.choice([60, 900, 3600, 86400])
    times = [step * i for i in range(rng.randint(2, 12))]
    values = [rng.randint(-90_000, 500_000) / 100 for _ in times]
    content = write_in_a_random_dialect(rng, [start + timedelta(seconds=t) for t in times], values)
    return content, (start, times, values, [])


@pytest.mark.slow
def test_random_dialects_give_the_clean_result(read):
    rng = random.Random(1)
    for _ in range(200):
        content, expected = random_log(rng)
        series = read(content, column="énergie")
        assert (series.start, series.times.tolist(), series.values.tolist(), series.warnings) == expected


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_damaged_logs_give_a_finite_series_or_an_explanation(is_accepted, mutate):
    rng = random.Random(2)
    accepted = 0
    for _ in range(600):
        content, column = rng.choice([(random_log(rng)[0], "energie"), (b"t,T\n0,1\n5,2.5\n9,3\n20,4\n", None)])
        accepted += is_accepted(mutate(rng, content), column=column, period=rng.choice([None, 1e7]))
    assert accepted > 50

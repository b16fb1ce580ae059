import io
import random
import re
import zipfile
from datetime import datetime, time, timedelta

import numpy as np
import openpyxl
import pytest

from femroom.errors import CaseError

START = datetime(2024, 2, 1)
LOG = [["Time", "Temp (°F)"], *([START + timedelta(hours=i), 41.018 + 9 * i] for i in range(3))]


def xlsx(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def archive(members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as files:
        for name, content in members.items():
            files.writestr(name, content)
    return stream.getvalue()


def ods(rows, more=""):
    def cell(value):
        if isinstance(value, datetime):
            return f'<table:table-cell office:value-type="date" office:date-value="{value.isoformat()}"/>'
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    table = f'<table:table table:name="Data">{body}{more}</table:table>'
    return archive(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f"<office:document-content><office:spreadsheet>{table}</office:spreadsheet>"
            "</office:document-content>",
        }
    )


def empty_rows(count):
    cells = '<table:table-cell table:number-columns-repeated="1024"/>'
    return f'<table:table-row table:number-rows-repeated="{count}">{cells}</table:table-row>'


@pytest.mark.parametrize(
    "content",
    [
        xlsx(Data=LOG),
        xlsx(Details=[["Serial", 4711], ["Interval", 3600]], Data=[["Shed"], [], *([None, *row] for row in LOG)]),
        xlsx(Data=[["Date", "Time", "Temp (°F)"], *([START, time(row[0].hour), row[1]] for row in LOG[1:])]),
        xlsx(Data=[["Date", "Temp (°F)"], *([int(f"{row[0]:%Y%m%d%H}"), row[1]] for row in LOG[1:])]),
        xlsx(Data=[*LOG[:3], [LOG[3][0] - timedelta(milliseconds=4), LOG[3][1]]]),
        ods(LOG, empty_rows(1_048_000)),
    ],
    ids=["plain", "details", "two columns", "compact", "drift", "ods"],
)
def test_workbooks_give_the_clean_series(read, content):
    series = read(content, is_temperature=True)
    assert (series.start, series.times.tolist(), series.warnings) == (START, [0, 3600, 7200], [])
    assert series.values == pytest.approx([5.01, 10.01, 15.01])
    assert series.account[0] == 'data.csv, sheet "Data"'


def test_durations_pass_a_day(read):
    rows = [["time", "P"], [timedelta(0), 1], [timedelta(hours=30, seconds=1), 2]]
    assert read(xlsx(Data=rows)).times.tolist() == [0, 108001]


def test_one_of_several_logs_is_picked_by_its_sheet(read):
    content = xlsx(North=LOG, South=[["t", "P"], [0, 1], [60, 2]])
    with pytest.raises(CaseError, match='Set sheet to one of "North", "South"'):
        read(content)
    for options in ({"sheet": "south"}, {"sheet": 3}, {"column": "P"}):
        assert read(content, **options).values.tolist() == [1, 2]
    with pytest.raises(CaseError, match='Did you mean "South"'):
        read(content, sheet="Suoth")
    with pytest.raises(CaseError, match="no workbook"):
        read("t,P\n0,1\n60,2\n", sheet="South")


def test_a_bad_cell_is_named_by_its_row(read):
    with pytest.raises(CaseError, match=r'line 6.*"warm" is not a number'):
        read(xlsx(Data=[[], *LOG, [START + timedelta(1), "warm"]]))


def test_the_unpacked_size_is_limited(read):
    far_cell = '<table:table-cell table:number-columns-repeated="999" office:value-type="float" office:value="1"/>'
    for content in (
        archive({"xl/workbook.xml": " " * 2_000_000}),
        xlsx(Data=[*LOG, *[[]] * 1000, {"ZZ": 1}]),
        ods(LOG, f"{empty_rows(1000)}<table:table-row>{far_cell}</table:table-row>"),
    ):
        with pytest.raises(CaseError, match=r"unpacked.*limits\.file_size"):
            read(content, max_bytes=1e6)


def test_other_archives_are_explained(read):
    with pytest.raises(CaseError, match="Unpack it"):
        read(archive({"log.csv": "t,T"}))
    with pytest.raises(CaseError, match="can't read this workbook"):
        read(b"\xd0\xcf\x11\xe0 cut short")


@pytest.mark.slow
def test_damaged_workbooks_give_a_finite_series_or_an_explanation(read, mutate):
    rng, accepted = random.Random(7), 0
    books = [zipfile.ZipFile(io.BytesIO(content)) for content in (xlsx(Data=LOG), ods(LOG))]
    for _ in range(200):
        book = rng.choice(books)
        members = {name: book.read(name) for name in book.namelist()}
        name = rng.choice([name for name in members if name.endswith(("sheet2.xml", "content.xml", "workbook.xml"))])
        try:
            series = read(archive(members | {name: mutate(rng, members[name])}))
        except CaseError as error:
            assert "data.csv" in str(error)
            continue
        accepted += 1
        assert np.isfinite([series.times, series.values]).all()
    assert accepted > 10


@pytest.mark.parametrize(
    ("shown", "first"),
    [('0.0"°F"', 5), (r"0\ \°\F", 5), ('0.0" ℉"', 5), ('0 "deg F"', 5), ('"°F "0', 5), ('0.0" °C"', 41), ('0"K"', 41)],
)
def test_a_unit_that_only_the_number_format_holds_is_read(read, shown, first):
    rows = [["Time", "Level", "Water"], *([row[0], 3, 41 + i / 8] for i, row in enumerate(LOG[1:]))]
    book = openpyxl.load_workbook(io.BytesIO(xlsx(Notes=[["Shed"]], Data=rows)))
    for cell in book["Data"]["C"]:
        cell.number_format = shown
    book.save(stream := io.BytesIO())
    step = 1 / 8 if first == 41 else 5 / 72
    water = read(stream.getvalue(), column="Water", target_unit="°C")
    assert water.values == pytest.approx(first + step * np.arange(3))
    assert read(stream.getvalue(), column="Level", target_unit="°C").values == pytest.approx([3, 3, 3])


def formatted(rows, column, shown, merged=()):
    """An xlsx file whose column of this letter has this number format."""
    book = openpyxl.load_workbook(io.BytesIO(xlsx(Data=rows)))
    for cell in book["Data"][column]:
        cell.number_format = shown
    for cells in merged:
        book["Data"].merge_cells(cells)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def edited(content, old, new):
    with zipfile.ZipFile(io.BytesIO(content)) as book:
        return archive({name: re.sub(old, new, book.read(name).decode()) for name in book.namelist()})


HOURS = [["time", "P"], [0, 20], [1, 21], [2, 22]]
NUMBER = r'office:value="(2\d)"/>'
KILOWATT_STYLE = (
    '<number:number-style style:name="N1"><number:number/><number:text> kW</number:text></number:number-style>'
    '<style:style style:name="ce1" style:data-style-name="N1"/><office:body/><office:spreadsheet>'
)


def shown_in_ods(text):
    return edited(ods(HOURS), NUMBER, rf'office:value="\1"><text:p>{text}</text:p></table:table-cell>')


def test_ods_and_xlsx_formats_show_temperatures_and_powers(read):
    assert read(shown_in_ods(r"\1,0<text:s/>°F"), is_temperature=True).values[0] == pytest.approx(-20 / 3)
    styled = edited(ods(HOURS), NUMBER, r'office:value="\1" table:style-name="ce1"/>')
    styled = edited(styled, "<office:spreadsheet>", KILOWATT_STYLE)
    for content in (shown_in_ods(r"\1 kW"), styled, formatted(HOURS, "B", r'#,##0.0\ "kW";-0.0\ "kW"')):
        assert read(content, target_unit="W").values.tolist() == [20_000, 21_000, 22_000]


def test_a_format_may_show_hours_or_an_unknown_unit(read):
    in_ods = edited(ods(HOURS), r'office:value="(\d)"/>', r'office:value="\1"><text:p>\1 h</text:p></table:table-cell>')
    for content in (formatted(HOURS, "A", '0 "h"'), in_ods):
        assert read(content).times.tolist() == [0, 3600, 7200]
    for content in (formatted(HOURS, "B", '0 "kVA"'), shown_in_ods(r"\1 kVA")):
        with pytest.raises(CaseError, match='is in "kVA"'):
            read(content, target_unit="W")
    assert "Stk" in read(formatted(HOURS, "B", '0 "Stk"'), target_unit="W").warnings[0]
    for shown in ("0.00E+00", "#,##0_);(#,##0)", "[Red]0.0"):
        assert read(formatted(HOURS, "B", shown), target_unit="W").warnings == []


@pytest.mark.parametrize(
    ("head", "merged"),
    [
        ([["time", "Cooling", "Heating"], ["", "kW", ""]], "B2:C2"),
        ([["", "Power (kW)", ""], ["time", "Cooling", "Heating"]], "B1:C1"),
        ([["time", "Power (kW)", ""], ["", "Cooling", "Heating"]], "B1:C1"),
    ],
)
def test_a_merged_unit_holds_for_all_its_columns(read, head, merged):
    rows = [*head, *([START + timedelta(hours=i), 1, 2] for i in range(3))]
    in_ods = edited(ods(rows), r"(><text:p>[^<]*kW)", r' table:number-columns-spanned="2"\1')
    for content in (formatted(rows, "B", "0", merged=[merged]), in_ods):
        series = read(content, column="Heating", target_unit="W")
        assert (series.values.tolist(), series.warnings) == ([2000] * 3, [])


def test_a_format_that_shows_thousands_does_not_name_the_numbers_unit(read):
    style = KILOWATT_STYLE.replace("<number:number/>", '<number:number number:display-factor="1000"/>')
    column = '<table:table-column/><table:table-column table:default-cell-style-name="ce1"/>'
    scaled = edited(edited(shown_in_ods("0.02 kW"), "<office:spreadsheet>", style), '"Data">', f'"Data">{column}')
    for content in (scaled, formatted(HOURS, "B", '0.00,"kW"')):
        assert read(content, target_unit="W").values[0] == 20


def test_a_comment_on_a_cell_is_not_its_unit(read):
    comment = "<office:annotation><text:p>Rated 2 kW, on</text:p></office:annotation><text:p>20</text:p>"
    content = edited(ods(HOURS), 'office:value="20"/>', f'office:value="20">{comment}</table:table-cell>')
    assert read(content, target_unit="W").values.tolist() == [20, 21, 22]


def test_times_pass_24_hours_in_any_format(read):
    hours = [0, 12, 24, 36, 1500]
    rows = [["time", "P"], *([hour / 24, 1] for hour in hours)]
    durations = ods([["time", "P"], *([f"PT{hour:02}H00M00S", 1] for hour in hours)])
    durations = edited(durations, r'"string"><text:p>(PT\w+)</text:p>', r'"time" office:time-value="\1">')
    for content in (formatted(rows, "A", "hh:mm"), durations):
        assert read(content).times.tolist() == [3600 * hour for hour in hours]


def test_a_merged_date_and_24_00_are_read(read):
    day = datetime(2024, 2, 1)
    rows = [["Date", "Time", "P"], [day, 0.5, 1], [None, 1, 2], [day + timedelta(1), 0.5, 3], [None, 1, 4]]
    series = read(formatted(rows, "B", "hh:mm", merged=["A2:A3", "A4:A5"]))
    assert (series.times.tolist(), series.values.tolist()) == ([0, 43200, 86400, 129600], [1, 2, 3, 4])


FORMULAS = [["time", "raw", "P"], [0, 10, "=B2/10"], [60, 0, "=B3/10"], [120, 30, "=B4/10"]]


@pytest.mark.parametrize(
    "content",
    [
        xlsx(Data=FORMULAS),
        edited(xlsx(Data=FORMULAS), r"<v ?/>|<v></v>", "<v>0</v>"),
        xlsx(Data=[["time", "raw", "P"], [0, 10, 1], [60, 0, 0], ["=A3+60", 30, 3]]),
        edited(ods(FORMULAS), r'office:value-type="string"><text:p>(=.*?)</text:p>', r'table:formula="of:\1">'),
    ],
    ids=["empty", "zero", "last time", "ods"],
)
def test_a_formula_with_no_result_is_refused_where_it_is_used(read, content):
    with pytest.raises(CaseError, match=r'line \d.*"=.*no spreadsheet has calculated. Open .* save'):
        read(content, column="P")


def test_formulas_with_results_and_those_of_other_columns_do_no_harm(read):
    assert read(xlsx(Data=FORMULAS), column="raw").values.tolist() == [10, 0, 30]
    zeros = edited(xlsx(Data=FORMULAS), r"<v ?/>|<v></v>", "<v>0</v>")
    assert read(edited(zeros, "(B2/10</f><v>)0", r"\g<1>1"), column="P").values.tolist() == [1, 0, 0]
    assert read(edited(zeros, 'fullCalcOnLoad="1"', ""), column="P").values.tolist() == [0, 0, 0]

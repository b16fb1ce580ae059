"""Powers, fluxes and energies in a log: their units, and the intervals that their rows stand for."""

import math
import random
import re
from datetime import datetime, timedelta

import numpy as np
import pytest
from scipy import constants
from support import slab

import femroom
from femroom.case.resolve import resolve
from femroom.cli import execute
from femroom.errors import CaseError

START = datetime(2024, 1, 15)
HOUR = 3600
READINGS = [2, 3, 1, 2, 4, 1]


def log(head, row="{t},{v}", *, values=READINGS, step=HOUR):
    """`row` is a template of: t the time; e a step later; z a minute before that; v the value, or None for no row."""
    lines = [head]
    for i, value in enumerate(values):
        time = START + timedelta(seconds=step * i)
        end = time + timedelta(seconds=step)
        if value is not None:
            lines.append(row.format(t=time, e=end, z=end - timedelta(minutes=1), v=value))
    return "\n".join(lines) + "\n"


def energies(series):
    """Joules in each interval of a series that holds its values."""
    assert series.is_step
    return series.values[:-1] * np.diff(series.times)


SQUARE_FOOT = constants.foot**2
# The watts of a reading of 1, with rows 15 minutes apart.
UNITS = {
    "W": {
        1: ["P (W)", "power_w", "Watts", "P [J/s]", "Gain (W) [Zone 1]", "Heater 2 kW [W]", "P", "Q_therm", "P(t)"],
        1e3: ["P (kW)", "PowerKW", "P/kW", "Leistung in kW", "Power, kW (S/N: 1)", "kW_min", "P (avg kW)", "P [kWth]"],
        1e6: ["P (MW)", "load_MW"],
        1e-3: ["P (mW)"],
        constants.Btu / HOUR: ["Q [Btu/h]", "Q (BTU/hr)", "Btuh"],
        1e3 * constants.Btu / HOUR: ["Q (kBtu/h)", "Q (MBH)"],
        1 / 900: ["Electricity:Facility [J](TimeStep)", "Energy_J", "E (Ws)"],
        1e6 / 900: ["E [MJ]"],
        4: ["E (Wh)", "EnergyWh", "E (watt hours)"],
        4e3: ["kWh", "USAGE (KWH)", "E (kW·h)", "E (kWh/15min)", "kwh_import"],
        1e6 * constants.Btu / 900: ["E (MMBtu)"],
        1e3 * constants.calorie_IT / HOUR: ["Q (kcal/h)"],
    },
    "W/m²": {
        1: ["q (W/m²)", "q [W m-2]", "ghi_wm2", "q (W/mÂ²)", "q (W·m⁻²)", "q (watts per square meter)", "G(h)"],
        10: ["q (mW/cm2)"],
        1e4 / 900: ["Q (in J/cm2)"],
        4: ["GHI (Wh/m^2)"],
        1e6 / 86400: ["Rs (MJ m-2 d-1)"],
        constants.calorie * 1e4 / 60: ["Solar (Ly/min)"],
        constants.Btu / HOUR / SQUARE_FOOT: ["q [Btu/(h·ft²)]", "q (Btu/h-ft2)", "q (BTU/hr/sq ft)"],
    },
    "W/m³": {1e3: ["s (kW/m³)"], 1 / constants.foot**3: ["s (W/ft3)"]},
}


@pytest.mark.parametrize(
    ("target", "name", "watts"),
    [(target, name, watts) for target, sizes in UNITS.items() for watts, names in sizes.items() for name in names],
)
def test_a_unit_in_the_header_is_converted(read, target, name, watts):
    series = read(log(f'time,"{name}"', step=900), target_unit=target)
    assert series.values[:6] == pytest.approx(watts * np.array(READINGS), rel=1e-9)
    assert series.warnings == []


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (log("time,P\n,kW"), {}),
        (log("time,P", "{t},{v} kW"), {}),
        (log("time,P,Units", "{t},{v},kW"), {}),
        (log("Unit: kW\ntime,P"), {}),
        (log("# 2. Peak P. Highest (MW)\n# 3. P. Mean of the hour (kW)\ntime,P"), {}),
        (log("time,P") + "P: electric power (kW)\n", {}),
        (log("time,P (W)"), {"unit": "kW"}),
        (log("time,P (kVA)"), {"unit": "kW"}),
    ],
    ids=["row", "suffix", "column", "line", "legend", "footer", "key", "key for another"],
)
@pytest.mark.parametrize("target", ["W", ""])
def test_a_unit_may_stand_elsewhere(read, text, options, target):
    series = read(text, target_unit=target, **options)
    assert (series.values[0], series.warnings) == (2000, [])
    assert "in kW, converted to W" in series.account[1]


KINDS = [("W", "kW", 2000), ("W", "kWh", 2000), ("°C", "°F", -50 / 3), ("", "kW", 2000), ("", "°F", -50 / 3)]


@pytest.mark.parametrize(("target", "unit", "first"), KINDS)
@pytest.mark.parametrize(
    ("head", "row", "options"),
    [
        ("time,X,Eenheid", "{t},{v},@", {}),
        ("Nummer,Tyyppi,time,X,Laatu", "643007,@,{t},{v},OK", {}),
        ("time,X,Read type", "{t},{v},Interval (@)", {}),
        ("time,parameter,X", "{t},Hall (@),{v}\n{t},RH (%),40", {"sensors": ["Hall (@)"]}),
        ("time,Y,a,X,b", "{t},7.5,%,{v},@", {}),
        ("time,a,X,b,Y", "{t},@,{v},W,7.5", {}),
        ("time,X,Y,X enhet,Y enhet", "{t},{v},7.5,@,W", {}),
        (",Hall (@)\ntime,X", "{t},{v}", {}),
    ],
    ids=["column", "before", "label", "sensor", "pairs", "units first", "by name", "title"],
)
def test_a_unit_is_found_by_its_content(read, head, row, options, target, unit, first):
    sensors = [sensor.replace("@", unit) for sensor in options.get("sensors", [])]
    series = read(log(head, row).replace("@", unit), target_unit=target, column="X", sensors=sensors)
    assert (series.values[0], series.warnings) == (pytest.approx(first), [])


@pytest.mark.parametrize(
    ("text", "target", "count"),
    [
        (log("time,X,Y,Unit", "{t},{v},7.5,kWh"), "W", 1),
        (log("time,X,Y,Enhet", "{t},{v},7.5,°F"), "°C", 1),
        (log("time,Y,X\n,kW,", "{t},7.5,{v}"), "W", 1),
        (log("time,X,Flag", "{t},{v},F"), "°C", 1),
        (log("time,X,Room", "{t},{v},Flat (F)"), "°C", 1),
        (log("time,X,Type", "{t},{v},kVA"), "W", 1),
        (log("time,X,Type", "{t},{v},kW"), "°C", 1),
        (log("time,X,Tariff", "{t},{v},EUR/kWh"), "W", 1),
        (log("time,X,Device", "{t},{v},Boiler 24 kW"), "W", 1),
        (log("time,X (W),Billing", "{t},{v},kWh"), "W", 1),
        (log("time,X,Note", "{t},{v},").replace(",4,", ",4,display set to kW"), "W", 1),
        *[
            (log("time,X,Device", "{t},{v}," + name), "W", 1)
            for name in ("kWh meter", "Heat pump kWh meter", "KW", "MJ", "Flat KW", "therm", "Langley")
        ],
        (log("time,X,Device", "{t},{v},Heater 2 kW"), "°C", 0),
        (log("time,X,Y,Unit", "{t},{v},7.5,°C"), "W", 0),
        (log("time,X,Y,Unit", "{t},{v},7.5,kW"), "°C", 0),
        (log("time,X,Wind,Phase", "{t},{v},W,A"), "W", 0),
        (log("time,X,Type", "{t},{v},K"), "°C", 0),
    ],
)
def test_a_unit_that_may_be_anothers_or_none_is_not_applied(read, text, target, count):
    series = read(text, target_unit=target, column="X")
    assert (series.values.tolist(), len(series.warnings)) == (READINGS, count)


@pytest.mark.parametrize("label", ["sensor.heater_power_kw", "Load in kW"])
def test_a_unit_after_its_quantity_in_a_label_is_applied_with_a_warning(read, label):
    series = read(log("time,name,value", "{t}," + label + ",{v}"), target_unit="W")
    assert series.values[0] == 2000
    assert label in series.warnings[0]


def test_a_site_table_ends_where_dates_begin(read):
    text = log("PRM;Date de debut;Pas\n123456;15/01/2024;60\nHorodate;Valeur", "{t};{v}")
    assert read(text, target_unit="W").values.tolist() == READINGS


@pytest.mark.parametrize(
    ("name", "target"),
    [
        *[
            (f"P ({unit})", "W")
            for unit in ("kVA", "°C", "%", "W/K", "0.1 kW", "MBtu", "K Wh", "mw", "kW/h", "hp", "W/m³")
        ],
        *[(f"q ({unit})", "W/m²") for unit in ("kW", "kWh", "lx", "W/m2K", "W/m")],
        *[(f"Heater ({unit})", "°C") for unit in ("W", "kWh", "%")],
        ("heater_kW", "°C"),
    ],
)
def test_a_unit_that_does_not_fit_is_refused_and_with_a_scale_warned_of(read, name, target):
    text = log(f"time,{name}")
    with pytest.raises(CaseError, match=r"data\.csv: column .* is in .*(unit|scale)"):
        read(text, target_unit=target)
    assert "unit = " in read(text, target_unit=target, scale=2).warnings[0]
    series = read(text, target_unit=target, unit=target)
    assert (series.values.tolist(), series.warnings) == (READINGS, [])


@pytest.mark.parametrize(
    "head",
    ["powerkw", "kW1", "P [foo]", "Room J", "P (therm)", "2 kW heater", "PeakW", "power_hp", "Energy", "P\nAll in kWh"],
)
def test_what_may_be_a_unit_is_warned_of(read, head):
    name, _, title = head.partition("\n")
    series = read(log(f"{title}\ntime,{name}"), target_unit="W")
    assert series.values.tolist() == READINGS
    assert 'unit = "W"' in series.warnings[0]


def test_a_setting_is_no_legend_and_the_west_is_no_watt(read):
    assert read(log("Power limit (kW): 5\ntime,Power"), target_unit="W").values[0] == 2
    assert read(log("time,Temp (cal)"), is_temperature=True).warnings == []
    assert read(log("time,Wall (N),Wall (W)", "{t},1,{v}"), column="3", is_temperature=True).warnings == []
    west = read(log("time,Wall (W)"), is_temperature=True)
    assert (west.values.tolist(), len(west.warnings)) == (READINGS, 1)


@pytest.mark.parametrize("setting", ["accuracy (K): 0.2", "accuracy: 0.2 [K]", "battery (%): 80", "heater (W),5"])
def test_a_setting_gives_a_temperature_no_other_unit(read, setting):
    series = read(log("time,Outdoor") + f"Outdoor sensor {setting}\n", is_temperature=True)
    assert series.values.tolist() == READINGS


def test_a_setting_may_show_the_degrees_of_the_readings(read):
    for unit, reading in (("°F", 50), ("K", 283.15)):
        text = log(f"Outdoor alarm ({unit}): 5\ntime,Outdoor", values=[reading] * 2)
        assert read(text, is_temperature=True).values == pytest.approx(10)


@pytest.mark.slow
def test_a_unit_that_confirms_a_warning_changes_no_number(read):
    rng = random.Random(6)
    units = ["W", "kW", "Btu/h", "kWh", "J", "W/m²", "kW/m²", "J/cm²", "kW/m³", "kVA", "foo"]
    layouts = [("time,X (@)", "{t},{v}"), ("time,name,X", "{t},power @,{v}"), ("time,X,Device", "{t},{v},Flat @")]
    confirmed = 0
    for _ in range(500):
        text = log(*rng.choice(layouts), step=rng.choice([900, HOUR])).replace("@", rng.choice(units))
        options = {"target_unit": rng.choice(["W", "W/m²", "W/m³", "°C", ""])}
        options |= rng.choice([{}, *({"scale": scale} for scale in (0.05, 2.5, 1000 / 12, 1000, 1 / HOUR))])
        try:
            series = read(text, **options)
        except CaseError:
            continue
        for advice in re.finditer(r'confirm it, set unit = "(.+?)"|unit = "(\S+)" to confirm', str(series.warnings)):
            settled = read(text, unit=(advice[1] or advice[2]).replace("C", "°C"), **options)
            assert settled.times.tolist() == series.times.tolist()
            assert settled.values == pytest.approx(series.values)
            assert "confirm it" not in str(settled.warnings)
            confirmed += 1
    assert confirmed > 100


@pytest.mark.parametrize(
    ("text", "message"),
    [(log("time,P (W)", "{t},{v} kW"), "both kW and W"), ("t,P\n0,900 W\n60,1.1 kW\n", "rows in W and in kW")],
)
def test_two_units_are_refused(read, text, message):
    with pytest.raises(CaseError, match=message):
        read(text, target_unit="W")


@pytest.mark.parametrize(
    ("unit", "scale"), [("kW", 1000), ("kW", -1000), ("kWh", 1000), ("J", 1 / 3600), ("Btu/h", 0.293), ("W/m²", 2.5)]
)
def test_a_scale_that_converts_keeps_its_values(read, unit, scale):
    series = read(log(f"time,P ({unit})"), target_unit="W", scale=scale)
    assert series.values.tolist() == [scale * reading for reading in READINGS]
    assert (series.times[0], series.is_step, series.warnings) == (0, False, [])


@pytest.mark.parametrize(("scale", "first"), [(600, 1200), (0.6, 1200), (3, 6000)])
def test_a_scale_that_may_convert_is_warned_of_until_unit_settles_it(read, scale, first):
    text = log("time,P (kW)")
    series = read(text, target_unit="W", scale=scale)
    assert series.values[0] == pytest.approx(first)
    assert 'unit = "kW"' in series.warnings[0]
    for unit, watts in (("kW", 1000), ("W", 1)):
        series = read(text, target_unit="W", scale=scale, unit=unit, offset=5)
        assert (series.values[0], series.warnings) == (pytest.approx(2 * watts * scale + 5), [])


def test_a_scale_that_converts_and_divides_by_an_area_keeps_its_values(read):
    assert read(log("time,P (kW)"), target_unit="W/m²", scale=1000 / 50).values[0] == 40
    assert read(log("time,P (kW)"), target_unit="W/m²", scale=1 / 50).values[0] == pytest.approx(40)


@pytest.mark.parametrize(
    ("unit", "scale", "watts"),
    [
        *[("J/cm²", area, area * 1e4 / HOUR) for area in (2, 2.5, 2.8, 12, 1 / 3)],
        *[("J/cm²", scale, scale) for scale in (2e4 / HOUR, 1.5e4 / HOUR, 5.56)],
        ("kW/m²", 50, 50e3),
        ("kW/m²", 2500, 2500),
        ("J/m²", 100 / HOUR, 100 / HOUR),
    ],
)
def test_an_area_in_scale_holds_the_units_factor_only_if_it_plainly_does(read, unit, scale, watts):
    series = read(log(f"time,Sun ({unit})"), target_unit="W", scale=scale)
    assert series.values[0] == pytest.approx(2 * watts)
    assert "unit = " in series.warnings[0]


def test_a_unit_is_not_converted_twice(read):
    meter = log("time,E (kWh)", values=[50, 51, 53], step=900)
    with pytest.raises(CaseError, match="Remove scale"):
        read(meter, target_unit="W", cumulative=True, scale=1000)
    with pytest.raises(CaseError, match="Keep one"):
        read(log("time,P"), target_unit="W", unit="kW", scale=1000)


def test_a_circuits_source_may_be_a_temperature(read):
    for text in (log("time,To (°F)", values=[41, 50]), log("time,To", "{t},{v} °F", values=[41, 50])):
        assert read(text).values == pytest.approx([5, 10])


@pytest.mark.parametrize(
    ("head", "row", "first"),
    [
        ("time,E (Wh)", "{t},{v}", -900),
        ("Interval start,E (Wh)", "{t},{v}", 0),
        ("E (Wh),Start,End", "{v},{t},{e}", 0),
        ("DATE,START TIME,END TIME,E,UNITS", "{t:%Y-%m-%d,%H:%M},{z:%H:%M},{v},Wh", 0),
        ("Van,Tot,E (Wh)", "{t},{e},{v}", 0),
        ("Dag,Van,Dag,Tot,E (Wh)", "{t:%d.%m.%Y,%H:%M},{e:%d.%m.%Y,%H:%M},{v}", 0),
        ("Dag,Van,Tot,E (Wh)", "{t:%d.%m.%Y,%H:%M},{z:%H:%M},{v}", 0),
        ("time (UTC),time (local),E (Wh)", "{t},{e},{v}", -900),
        ("# period;E (Wh)", "{t:%Y-%m-%dT%H:%M:%S}.0/{e:%Y-%m-%dT%H:%M:%S}.0;{v}", 0),
        ("period,E (Wh)", "{t}-05:00/{e}-05:00,{v}", 0),
        ("period,E (Wh)", "{t:%d.%m.%Y %H:%M} - {e:%d.%m.%Y %H:%M},{v}", 0),
        ("period,E (Wh)", "{t:%Y-%m-%d %H:%M}-{e:%H:%M},{v}", 0),
        ("Date,Time,E (Wh)", "{t:%Y-%m-%d,%H:%M} - {z:%H:%M},{v}", 0),
    ],
)
def test_each_energy_lies_in_its_own_interval(read, head, row, first):
    series = read(log(head, row, step=900), target_unit="W")
    assert series.start.replace(tzinfo=None) == START
    assert series.times.tolist() == [first + 900 * i for i in range(7)]
    assert (energies(series) / HOUR, series.warnings) == (pytest.approx(READINGS), [])


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("Start,End", "{t},{e}"),
        ("Desde,Hasta", "{t},{e}"),
        ("Til,Fra", "{e},{t}"),
        ("Dag,Tot,Van", "{e:%F,%R},{t:%R}"),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_a_power_holds_between_two_columns_of_times(read, head, row, order):
    header, *rows = log(f"{head},P (kW)", row + ",{v}").splitlines()
    series = read("\n".join([header, *rows[::order]]), target_unit="W", start=START)
    assert (series.times[0], series.warnings) == (0, [])
    assert energies(series) == pytest.approx(1000 * HOUR * np.array(READINGS))


def test_start_and_end_may_be_numbers(read):
    series = read("start (h),end (h),P\n0,1,5\n1,4,7\n", target_unit="W", column="P")
    assert energies(series).tolist() == [5 * HOUR, 21 * HOUR]


@pytest.mark.parametrize(
    ("text", "options", "count"),
    [
        (log("Start,End,P", "{t},{e},{v}"), {"interpolation": "step"}, 0),
        (log("time,received,P", "{t},{t:%F %R}:05,{v}"), {}, 0),
        (log("time,solar time,P", "{t},{t:%F %H}:40,{v}"), {}, 0),
        (log("date,day,P", "{t:%F},{t:%d.%m.%Y},{v}", step=86400), {}, 0),
        (log("Start,End,P", "{t},2025-01-01 00:00,{v}"), {}, 1),
        (log("Van,Tot,P", "{t},{t:%F %H}:40,{v}", step=6 * HOUR), {}, 1),
    ],
    ids=["step", "delay", "other clock", "same day", "overlap", "unnamed pauses"],
)
def test_other_times_leave_a_power_as_it_is(read, text, options, count):
    series = read(text, target_unit="W", **options)
    assert (series.values.tolist(), len(series.warnings)) == (READINGS, count)


def test_nothing_flows_between_random_sessions(read):
    rng = random.Random(5)
    for _ in range(30):
        minutes = np.cumsum([0, *(rng.randint(5, 2000) for _ in range(11))])
        times = [START + timedelta(minutes=int(minute)) for minute in minutes]
        rows = [f"{begin:%F,%R},{end:%F,%R},{value}" for begin, end, value in zip(times[::2], times[1::2], READINGS)]
        for unit, joules in (("Wh", HOUR * sum(READINGS)), ("W", 60 * np.diff(minutes)[::2] @ READINGS)):
            text = "\n".join([f"Start date,Start time,End date,End time,{unit}", *rows])
            series = read(text, target_unit="W", period=rng.choice([None, 30 * 86400]))
            assert energies(series).sum() == pytest.approx(joules)
            assert "No heat flows" in series.warnings[0]


@pytest.mark.parametrize("interpolation", [None, "step"])
@pytest.mark.parametrize(("by_day", "watt_hours"), [("", 4500), ("08:00,17:00,100\n", 5400)])
def test_a_daily_schedule_is_idle_at_night(read, by_day, watt_hours, interpolation):
    text = f"From,To,P (W)\n06:00,08:00,1000\n{by_day}17:00,22:00,500\n"
    series = read(text, target_unit="W", period=86400, interpolation=interpolation)
    assert energies(series).sum() == pytest.approx(watt_hours * HOUR)
    (warning,) = series.warnings
    assert "No heat flows" in warning


@pytest.mark.parametrize(
    ("head", "cell", "count"),
    [
        ("Start,Duration (min)", "20", 1),
        ("Start,Burner runtime", "00:20", 1),
        ("time,Dauer", "20 min", 1),
        ("Start,Duration (min)", "60", 0),
        ("time,Sunshine duration (min)", "20", 0),
    ],
)
def test_durations_that_are_not_used_are_warned_of(read, head, cell, count):
    series = read(log(f"{head},P (W)", "{t}," + cell + ",{v}"), target_unit="W", column="P")
    assert (series.values.tolist(), len(series.warnings)) == (READINGS, count)


def test_an_hour_that_the_clocks_skip_is_named(read):
    stated = log("From,To,P", "{t},{e},{v}", values=[1, 1, None, 1, 1, 1]).replace("02:00:00,1", "03:00:00,1")
    assert "clocks" in read(stated, target_unit="W").warnings[0]
    (warning,) = read(log("time,E (Wh)", values=[1, 1, None, 1, 1, 1]), target_unit="W").warnings
    assert warning.endswith("after line 3. Are rows missing, or did the clocks change?")


def test_a_date_stands_for_its_day_or_its_month(read):
    daily = read(log("date,E (kWh)", "{t:%Y-%m-%d},{v}", step=86400), target_unit="W")
    assert (daily.times[0], daily.values[0]) == (0, pytest.approx(2000 / 24))
    for dates in (["2024-01-01", "2024-02-01"], ["2024-01-01/2024-01-31", "2024-02-01/2024-02-29"]):
        monthly = read(f"date,E (kWh)\n{dates[0]},744\n{dates[1]},696\n", target_unit="W")
        assert monthly.values[0] == pytest.approx(1000)
    assert monthly.values[1] == pytest.approx(1000)


def test_interpolation_places_the_energies_too(read):
    text = log("time,E (Wh)")
    held = read(text, target_unit="W", interpolation="step")
    assert (held.times[0], energies(held) / HOUR) == (0, pytest.approx(READINGS[:-1]))
    lines = read(text, target_unit="W", interpolation="linear")
    assert (lines.is_step, np.trapezoid(lines.values, lines.times)) == (False, pytest.approx(HOUR * sum(READINGS)))
    with pytest.raises(CaseError, match="Remove interpolation"):
        read("t,E (J)\n10,5\n20,1\n50,3\n", target_unit="W", interpolation="linear")


def test_a_period_holds_the_energy_of_every_row(read):
    series = read(log("time,E (J)"), target_unit="W", period=6 * HOUR)
    assert (np.ptp(series.times), energies(series)) == (6 * HOUR, pytest.approx(READINGS))


def test_random_intervals_conserve_the_energy(read):
    rng = random.Random(3)
    for _ in range(100):
        lengths = [60, 600, 6000] * rng.randint(1, 5)
        rng.shuffle(lengths)
        edges = np.cumsum([0, *lengths])
        amounts = [rng.randint(0, 900) for _ in lengths]
        is_meter = rng.random() < 0.5
        rows = zip(edges, np.cumsum([5000, *amounts])) if is_meter else zip(edges[1:], amounts)
        text = "time (s),E (kJ)\n" + "".join(f"{time},{value}\n" for time, value in rows)
        series = read(text, target_unit="W", cumulative=is_meter, unit="kJ", scale=0.5)
        assert series.times.tolist() == edges.tolist()
        assert energies(series) == pytest.approx(500 * np.array(amounts))


@pytest.mark.parametrize(
    "values", [[1, 1, 1, None, None, 1, 1, 1], [1, 1, 1, None, None, 3, 1, 1], [1, 1, 1, "", -999, 1, 1, 1]]
)
@pytest.mark.parametrize("name", ["time", "start"])
def test_a_gap_changes_no_power_and_is_warned_of(read, values, name):
    text = log(f"{name},E (kWh)", values=values[::-1] if name == "start" else values)
    series = read(text, target_unit="W")
    assert series.values == pytest.approx(1000)
    assert "bridged" in series.warnings[0]
    with pytest.raises(CaseError, match="max_gap"):
        read(text, target_unit="W", max_gap=2 * HOUR)


def test_daily_sums_among_hourly_rows_hold_for_their_days(read):
    values = [24 if hour % 24 == 23 else "" for hour in range(72)]
    series = read(log("time,E (kWh)", values=values), target_unit="W")
    assert (series.values, series.warnings) == (pytest.approx(1000), [])


def test_stated_intervals_may_leave_a_gap_but_not_overlap(read):
    series = read(log("period,P", "{t}/{e},{v}", values=[1, 2, None, 4]))
    assert (series.values.tolist(), len(series.warnings)) == ([1, 2, 3, 4, 4], 1)
    late_gap = log("period,P", "{t}/{e},{v}", values=[1, 2, None, 4])
    assert read(late_gap, until=HOUR).warnings == []
    with pytest.raises(CaseError, match=r"line 2.*ends after the next"):
        read(log("period,P", "{t}/{e:%Y-%m-%d %H}:30,{v}"))


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("E", [8150, 8151, 8151, 8153]),
        ("E", range(24)),
        ("E", [hour % 24 for hour in range(72)]),
        ("Zählerstand", [7, 7, 7]),
    ],
)
def test_a_meter_is_not_taken_for_the_energies_of_intervals(read, name, values):
    text = log(f"time,{name} (kWh)", values=values)
    with pytest.raises(CaseError, match="cumulative = true"):
        read(text, target_unit="W")
    assert read(text, target_unit="W", cumulative=False).values[1] == pytest.approx(1000 * values[1])
    assert read(text, target_unit="W", cumulative=True).values[0] == pytest.approx(1000 * (values[1] - values[0]))
    assert "cumulative" in read(text, target_unit="W", scale=1000).warnings[0]


def test_a_short_rise_may_be_a_meter(read):
    assert "cumulative" in read(log("time,E (Wh)", values=[0, 2, 5]), target_unit="W").warnings[0]


NET_METER = np.cumsum([-1 if 10 <= hour % 24 < 16 else 1 for hour in range(96)])


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("E (kWh)", 5000 + NET_METER),
        ("E (kWh)", 5000 - NET_METER),
        ("E (kWh)", NET_METER),
        ("E (MWh)", [41.23] * 24),
        ("state", np.cumsum(READINGS * 4)),
    ],
    ids=["net", "export", "from zero", "idle", "no unit"],
)
def test_what_may_be_a_meter_is_warned_of(read, name, values):
    text = log(f"time,{name}", values=values)
    assert "cumulative = true" in read(text, target_unit="W").warnings[0]
    assert read(text, target_unit="W", cumulative=False).warnings == []


def test_a_ramp_and_a_steady_load_are_no_meters(read):
    assert read(log("time,P", values=range(0, 2400, 100)), target_unit="W").warnings == []
    assert read(log("time,E (Wh)", values=[500 + v for v in READINGS * 4]), target_unit="W").warnings == []


@pytest.mark.parametrize(
    ("values", "total", "warning"),
    [
        ([900, 902, 0, 905, 906], 6, "comes straight back"),
        ([900, 902, 0, 0, 0, 902, 0, 906], 6, "comes straight back"),
        ([0, 2, 4, 6, 0, 2, 4, 7], 13, "reset"),
        ([1, 2, 0, 3, 8], 9, "reset"),
        ([0, 900, 902, 905], 905, "far above"),
    ],
)
def test_a_glitch_of_a_meter_is_told_from_a_reset(read, values, total, warning):
    series = read(log("time,E (J)", values=values), target_unit="W", cumulative=True)
    assert energies(series).sum() == pytest.approx(total)
    assert warning in series.warnings[0]


def test_a_meter_is_followed_across_a_lost_reading_and_a_reset(read):
    series = read(log("time,E (J)", values=[10, 12, "", 18, 1, 4]), target_unit="W", cumulative=True)
    assert energies(series) == pytest.approx([2, 6, 1, 3])
    assert "line 6" in series.warnings[0]
    with pytest.raises(CaseError, match="cumulative is for an energy"):
        read(log("time,P (W)"), target_unit="W", cumulative=True)


def test_joules_in_each_hour_warm_a_room(tmp_path):
    rows = "".join(f" 01/15  {hour:02}:00:00,360000\n" for hour in range(1, 25))
    (path := tmp_path / "gains.csv").write_text(f"Date/Time,ROOM:Total Heating Energy [J](Hourly)\n{rows}")
    case = femroom.Circuit(
        nodes={"out": {"temperature": 0}, "room": {"capacity": 1e6, "power": {"file": str(path)}}},
        branches=[{"between": ["room", "out"], "conductance": 50}],
        transient={"initial": 0},
    )
    exact = 100 / 50 * (1 - math.exp(-23 * HOUR * 50 / 1e6))
    assert femroom.solve(case)["final.temperature.room"].value == pytest.approx(exact, rel=1e-4)


def test_sun_in_joules_reaches_a_wall_and_the_user_is_told(tmp_path, capsys):
    (tmp_path / "sun.csv").write_text(log("time,Sun [J/cm2]", values=[30] * 13, step=600))
    (case := tmp_path / "wall.toml").write_text(
        'kind = "wall"\nlayers = [{ material = "concrete", thickness = 0.1 }]\ntransient.initial = 20\n'
        'boundaries.a = { at = "start", flux = { file = "sun.csv" } }\n'
    )
    assert femroom.solve(femroom.load(case))["energy.a"].value == pytest.approx(12 * 30e4)
    assert execute(["check", str(case)]) == 0
    shown = capsys.readouterr().out
    assert "in J/cm2, converted to W/m²" in shown
    assert "where a file ends" in shown


WEATHER = "femroom:synthetic-year.epw"


@pytest.mark.parametrize(
    ("face", "message"),
    [
        ({"flux": {"file": "log.csv", "unit": "furlongs"}}, r"flux\.unit.*no known unit"),
        ({"temperature": {"file": "log.csv", "unit": "kW"}}, r"temperature\.unit.*does not fit"),
        ({"flux": {"times": [0], "values": [1], "cumulative": True}}, r"flux\.cumulative"),
        ({"flux": {"file": WEATHER}}, "dry_bulb.* is in °C, and the key takes W/m²"),
        ({"temperature": {"file": WEATHER, "column": "ghi"}}, "is in W/m², and the key takes °C"),
    ],
)
def test_keys_that_do_not_fit_are_refused(face, message):
    with pytest.raises(CaseError, match=message):
        resolve(slab(face, transient={"initial": 5}))


def test_sun_as_a_power_asks_for_its_area():
    def room(**keys):
        power = {"file": WEATHER, "column": "ghi", **keys}
        return femroom.Circuit(nodes={"room": {"capacity": 1e6, "power": power}}, transient={"initial": 0})

    (warning,) = resolve(room()).warnings
    assert "scale to the area in m²" in warning
    assert resolve(room(scale=1)).warnings == []


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_damaged_logs_of_energy_give_a_finite_series_or_an_explanation(is_accepted, mutate):
    rng = random.Random(4)
    texts = [log("time,E (kWh)"), log("p;E [Btu/(h·ft²)]", "{t}/{e};{v}"), log("From,To,E", "{t},{e},{v} Wh")]
    texts += [log("Date,Time,E_kWh", "{t:%Y-%m-%d,%H:%M}-{e:%H:%M},{v}"), "t,E (J)\n0,1\n5,2\n9,1\n"]
    texts += [log(",,a (kW),\nVan,Tot,E,u", "{t:%F %R},{e:%R},{v},Wh"), "start,end,E (J)\n0,1,5\n2,4,0\n4,5,6\n"]
    accepted = 0
    for _ in range(700):
        options = {"cumulative": rng.choice([None, None, True]), "period": rng.choice([None, 86400])}
        accepted += is_accepted(mutate(rng, rng.choice(texts).encode()), target_unit="W", scale=1, **options)
    assert accepted > 50

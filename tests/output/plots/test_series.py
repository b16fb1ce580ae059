from datetime import datetime

import numpy as np
import pytest
from matplotlib import dates

import femroom
from femroom import plot

DAY = 86400


def recorded(times, switches=None, **curves):
    series = {"time": times, **{name.replace("_", "."): values for name, values in curves.items()}}
    return femroom.Result(femroom.load("night-setback"), {}, series=series, switches=switches or {})


def test_a_sensors_curve_crosses_its_target_at_the_answer(solved, ax, labelled):
    result = solved("room")
    x, y = plot.temperatures(result, ax=ax).lines[0].get_data()
    assert ax.get_xlabel() == "time (h)"
    assert x == pytest.approx(result.curves["time"] / 3600)
    assert y == pytest.approx(result.curves["temperature.centre"])
    crossing = labelled(ax, "centre at 19 °C after 4 h 55 min").get_xydata()[0]
    assert crossing == pytest.approx([result["time_to.centre"].value / 3600, 19])


def test_a_target_out_of_reach_is_in_view_and_says_never(ax, legend):
    plot.temperatures(femroom.solve("two-rooms", {"sensors.living.target": 40}), ax=ax)
    assert "living never reaches 40 °C" in legend(ax)
    assert ax.get_ylim()[1] > 40


def test_a_start_date_gives_a_date_axis(solved, ax):
    plot.temperatures(solved("night-setback"), ax=ax).figure.canvas.draw()
    assert ax.get_xlim() == pytest.approx(dates.date2num([datetime(2026, 1, 12), datetime(2026, 1, 19)]))
    assert "14 Jan" in [tick.get_text() for tick in ax.get_xticklabels()]


def test_of_many_nodes_the_sensors_are_kept_and_the_title_says_so(ax, legend):
    times = np.arange(3.0)
    curves = {f"temperature_{number}": times * number for number in range(30)}
    result = recorded(times, **curves)
    result = femroom.Result(result.case.model_copy(update={"sensors": {"17": {}}}), {}, series=result.series)
    assert legend(plot.temperatures(result, ax=ax))[0] == "17"
    assert "10 of 30 curves" in ax.get_title()


def test_a_spike_at_the_start_is_left_off_the_scale(ax, legend):
    times = np.linspace(0, 1000, 101)
    plot.power(recorded(times, flow_wall=np.where(times == 0, 5e4, 10.0)), ax=ax)
    assert 10 < ax.get_ylim()[1] < 20
    assert "off the scale at the start: 50000 W" in legend(ax)


def test_a_thermostats_curve_is_square_and_holds_its_energy(solved, ax, labelled):
    result = solved("heated-floor-warm-up")
    hours, watts = labelled(plot.power(result, ax=ax), "heating of room").get_data()
    assert set(watts) == {0, 1600}
    assert np.trapezoid(watts, 3600 * hours) == pytest.approx(result["energy.room"].value)


def test_a_radiators_power_keeps_its_course_between_switches(ax):
    result = recorded(np.arange(7.0), {"room": [0, 2.5, 4.5]}, power_room=np.array([900.0, 700, 600, 0, 0, 800, 650]))
    watts = plot.power(result, ax=ax).lines[0].get_ydata()
    assert watts.tolist() == [900, 700, 700, 600, 600, 600, 0, 0, 0, 0, 0, 0, 800, 800, 800, 650]


def test_many_cycles_are_shown_as_their_means(ax):
    switches = np.add.outer(100.0 * np.arange(50), [0, 25]).ravel()
    result = recorded(switches, {"room": switches.tolist()}, power_room=np.tile([800.0, 0.0], 50))
    assert plot.power(result, ax=ax).lines[0].get_ydata() == pytest.approx(200)
    assert "mean of each cycle" in ax.get_title()


def test_a_year_is_shown_as_daily_means_and_ranges(ax):
    times = 3600.0 * np.arange(365 * 24 + 1)
    plot.temperatures(recorded(times, temperature_room=18 + 2 * np.cos(2 * np.pi * times / DAY)), ax=ax)
    assert ax.lines[0].get_ydata() == pytest.approx(np.full(2 * 365, 18))
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max()) == pytest.approx((16, 20))


def test_a_curve_that_would_hide_another_is_dashed(solved, ax, labelled):
    plot.power(solved("two-rooms"), ax=ax)
    assert [labelled(ax, name).is_dashed() for name in ("into-partition", "out-of-partition")] == [
        False,
        True,
    ]

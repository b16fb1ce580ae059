"""The periodic start, against a closed form and against runs that are long enough to forget their start."""

import numpy as np
import pytest
from support import assert_honest, slab, strip

import femroom

DAY = 86400
WAVE = "10 * cos(2 * pi * t / 86400)"


@pytest.mark.parametrize("body", [slab, strip])
def test_a_wave_runs_into_a_thick_slab(body):
    """T = 10 Re[cosh(κ (L - x)) / cosh(κ L)] at t = 0 and after whole periods, with κ² = iω/a."""
    sensor = {"position": 0.1} if body is slab else {"point": [0.1, 0.05]}
    case = body({"temperature": WAVE}, thickness=2, sensors={"s": sensor}, transient={"initial": "periodic"})
    result, kappa = femroom.solve(case), np.sqrt(2j * np.pi / DAY / 6e-7)
    exact = 10 * np.cosh(1.9 * kappa) / np.cosh(2 * kappa) * np.exp(2j * np.pi * result.series["time"] / DAY)
    assert result.series["time"][-1] == pytest.approx(DAY)
    assert np.abs(result.series["temperature.s"] - exact.real).max() <= 2 * result.series_errors["temperature.s"] < 0.04
    assert_honest(result["final.temperature.s"], exact.real[-1])
    assert_honest(result["energy.start"], 0)


def heated_room(band=0, **transient):
    setpoint = {"times": [0, 6 * 3600, 22 * 3600], "values": [16, 21, 16], "interpolation": "step", "period": DAY}
    thermostat = {"setpoint": setpoint, "power": 90, "band": band}
    return slab(
        {"ambient": "room", "h": 8},
        {"ambient": "5 * sin(pi * t / 86400)", "h": 25},
        thickness=0.4,
        zones={"room": {"capacity": 2e4, "thermostat": thermostat}},
        sensors={"core": {"position": 0.2}},
        transient=transient,
    )


@pytest.mark.slow
def test_an_ideal_thermostat_under_two_periods_ends_where_a_long_run_does():
    periodic = femroom.solve(heated_room(initial="periodic"))
    long, longer = (femroom.solve(heated_room(initial=0, until=days * DAY)) for days in (40, 42))
    assert periodic.series["time"][-1] == pytest.approx(2 * DAY)
    assert_honest(periodic["final.temperature.core"], long["final.temperature.core"].value, 2e-4)
    assert_honest(periodic["energy.room"], longer["energy.room"].value - long["energy.room"].value, 300)


def test_a_year_of_weather_repeats_by_itself():
    outside = {"ambient": {"file": "femroom:synthetic-year.epw"}, "h": 25}
    result = femroom.solve(
        slab(outside, thickness=10, sensors={"s": {"position": 3}}, transient={"initial": "periodic"})
    )
    series = result.series["temperature.s"]
    assert (result.series["time"][-1], series[-1]) == pytest.approx((365 * DAY, series[0]), abs=0.01)
    assert np.ptp(series) > 3


def test_constant_drivers_start_steady():
    result = femroom.solve(
        slab({"temperature": 7}, sensors={"s": {"position": 0.1}}, transient={"initial": "periodic"})
    )
    assert_honest(result["final.temperature.s"], 7)


def test_a_schedule_by_the_hour_has_the_period_of_a_day():
    """Over a period nothing is stored, so the energy is U times the mean difference of 19 K."""
    hour = "mod(floor(t/3600), 24)"
    inside = {"ambient": f"where({hour} >= 6 and {hour} < 22, 21, 15)", "h": 8}
    result = femroom.solve(slab(inside, {"ambient": 0, "h": 25}, transient={"initial": "periodic", "until": DAY}))
    assert_honest(result["energy.start"], 19 * DAY / (1 / 8 + 0.2 / 1.2 + 1 / 25))
    assert result["energy.start"].error < 1e-3 * result["energy.start"].value


PERIODIC = {"transient": {"initial": "periodic"}}
SKY = {"ambient": WAVE, "h": 20, "emissivity": 0.9, "radiant": -20, "radiation": "linear"}
GAP = [{"cavity": "unventilated", "rectangle": [0, 0, 0.2, 0.1]}]


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (
            slab({"temperature": "sin(t / 100) + t / 1e9"}, **PERIODIC),
            r'boundaries.start.temperature has "t / 1000000000.0".*mod\(t, P\)',
        ),
        (slab({"temperature": "where(t < 21600, 15, 21)"}, **PERIODIC), 'has "t < 21600"'),
        (slab({"temperature": {"times": [0, 9], "values": [0, 5]}}, **PERIODIC), "Give it its `period`"),
        (
            slab({"temperature": WAVE}, {"temperature": "sin(t / 5000)"}, **PERIODIC),
            "start.temperature every 86400 s, boundaries.end.temperature every 31415.9",
        ),
        (slab({"ambient": WAVE, "emissivity": 0.9}, **PERIODIC), r'start.emissivity \(set radiation = "linear"\)\.'),
        (slab({"ambient": WAVE, "convection": "wall"}, **PERIODIC), r"start.convection \(give h"),
        (slab(SKY, **PERIODIC), r"start.radiant \(remove it"),
        (strip({"ambient": WAVE, "h": 8}, regions=GAP, **PERIODIC), r"cavities.iterate \(set it to false"),
        (heated_room(band=1, initial="periodic"), r"room.thermostat.band \(set band = 0"),
    ],
)
def test_what_has_no_periodic_start_is_refused_by_name(case, words):
    with pytest.raises(femroom.CaseError, match=words) as raised:
        femroom.solve(case)
    assert raised.value.key == "transient.initial"

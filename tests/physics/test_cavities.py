import numpy as np
import pytest

from femroom.physics.cavities import (
    AirCavity,
    air_and_numbers,
    equivalent_rectangle,
    flat_nusselt,
    sideways_nusselt,
    tall_nusselt,
    upward_nusselt,
)


@pytest.mark.parametrize(
    ("across", "along", "area", "width", "length", "is_ventilated", "conductivity"),
    [
        (76, 6, 456, 76, 6, False, 0.0494),
        (10, 22, 220, 10, 22, False, 0.0910),
        (30, 27, 589, 25.58, 23.02, False, 0.1064),
        (13, 15, 181, 12.52, 14.45, False, 0.0669),
        (5, 26, 130, 5, 26, False, 0.1009),
        (51, 77, 1047, 26.33, 39.76, False, 0.1716),
        (6, 54, 324, 6, 54, False, 0.2050),
        (5, 34, 170, 5, 34, False, 0.1304),
        (5, 18, 90, 5, 18, True, 0.1428),
    ],
)
def test_the_cavities_of_the_standard_frames(across, along, area, width, length, is_ventilated, conductivity):
    found = equivalent_rectangle(area * 1e-6, along * 1e-3, across * 1e-3)
    assert np.multiply(found, 1000) == pytest.approx([length, width], abs=0.005)
    air = AirCavity(method="iso-10077", length=found[0], width=found[1], is_ventilated=is_ventilated)
    assert air.default_conductivity() == pytest.approx(conductivity, abs=5e-5)
    assert air.conductivity(10, 10) == pytest.approx(conductivity, rel=3e-3)


def test_air_is_still_below_five_millimetres_but_not_at_them():
    def convection(width):
        return AirCavity(method="iso-10077", length=0.03, width=width, emissivities=(0, 0)).default_conductivity()

    assert [convection(width) for width in (0.00499, 0.005 - 1e-9, 0.005)] == pytest.approx([0.025, 0.0471, 0.0471])


@pytest.mark.parametrize(
    ("length", "width", "first", "second", "height", "conductivity"),
    [
        (75.6, 67.5, 275.1543, 278.7715, None, 0.354857),
        (75.6, 67.5, 274.8213, 279.0344, 1.0, 0.314463),
        (16.1, 193.2, 272.5621, 276.1058, 1.0, 0.083861),
        (275.6, 70.3, 271.4768, 275.7409, 1.0, 0.990379),
    ],
)
def test_the_check_values_of_keff_cavity(length, width, first, second, height, conductivity):
    """That library interpolates in length over height, so its Nusselt number takes the place of ours."""
    air = AirCavity(method="iso-15099", length=length / 1000, width=width / 1000, height=height)
    kelvin, ratio = (first + second) / 2, air.length / (height or air.width)
    still, rayleigh, _ = air_and_numbers(second - first, kelvin, air.length)
    theirs = np.interp(ratio, [0.2, 2], [tall_nusselt(rayleigh, min(ratio, 0.2)), flat_nusselt(rayleigh, 2)])
    ours = air.conductivity(first - second, kelvin - 273.15)
    assert ours + still * (theirs - sideways_nusselt(rayleigh, ratio)) == pytest.approx(conductivity, abs=1.5e-6)


@pytest.mark.parametrize(
    ("length", "width", "first", "second", "conductivity"),
    [(75.6, 67.5, 275.1543, 278.7715, 0.377186), (200, 200, 284.348, 269.031, 1.1328)],
)
def test_interpolation_as_in_therm(length, width, first, second, conductivity):
    air = AirCavity(method="iso-15099", length=length / 1000, width=width / 1000)
    assert air.conductivity(first - second, (first + second) / 2 - 273.15) == pytest.approx(conductivity, rel=5e-5)


def test_air_heated_from_above_is_still_and_from_below_turns_over():
    air = AirCavity(method="iso-15099", length=0.05, width=0.4, emissivities=(0, 0), rise=1)
    still, rayleigh, _ = air_and_numbers(10, 283.15, 0.05)
    hollands = 1 + 1.44 * (1 - 1708 / rayleigh) + (rayleigh / 5830) ** (1 / 3) - 1
    assert [air.conductivity(difference, 10) for difference in (-10, 10)] == pytest.approx([still, hollands * still])
    assert upward_nusselt(1e6, 1.0, 0.71) == upward_nusselt(2400, 2.0, 0.71) == 1
    assert upward_nusselt(1e6, 5.0, 0.71) == pytest.approx(upward_nusselt(1e6, 6.0, 0.71), rel=0.02)


@pytest.mark.parametrize("method", ["iso-10077", "iso-15099", "therm-cen"])
def test_no_law_jumps_with_the_temperatures(method):
    random, differences = np.random.default_rng(1), np.geomspace(1e-6, 100, 1500)
    for length, width in 10 ** random.uniform(-4, -0.5, (12, 2)):
        air = AirCavity(method=method, length=length, width=width, emissivities=(0.1, 0.1), rise=random.integers(2))
        values = np.array([air.conductivity(difference, 10) for difference in [0, *differences]])
        assert values.min() > 0.024 and np.abs(np.diff(np.log(values[1:]))).max() < 0.025


@pytest.mark.parametrize(
    ("length", "width", "kelvins", "expected"),
    [(0.0756, 0.0675, (274.7788, 279.068), 0.307709), (0.0734, 0.2246, (271.7405, 274.8692), 0.324369)],
)
def test_therms_cen_cavity_meets_the_check_values_of_keffcavity(length, width, kelvins, expected):
    air = AirCavity(method="therm-cen", length=length, width=width)
    found = air.conductivity(kelvins[0] - kelvins[1], sum(kelvins) / 2 - 273.15)
    assert found == pytest.approx(expected, abs=1e-6)

"""U-factors by tag, against the series resistance of a plane slab."""

import numpy as np
import pytest

import femroom
from femroom.geometry.plane import projected_length

U = 1 / (1 / 8 + 0.1 / 0.5 + 1 / 25)


def slab(degrees=0, **factor):
    """100 mm thick and 300 mm long, turned counter-clockwise. Its warm face is in two parts."""
    turn = np.exp(1j * np.radians(degrees))

    def points(*corners):
        return [[(corner * turn).real, (corner * turn).imag] for corner in corners]

    return femroom.Section(
        length_unit="mm",
        depth=2500,
        materials={"m": {"conductivity": 0.5}},
        regions=[{"material": "m", "polygon": points(0j, 100 + 0j, 100 + 300j, 300j)}],
        boundaries={
            "out": {"along": points(0j, 300j), "ambient": -18, "h": 25},
            "low": {"along": points(100 + 0j, 100 + 120j), "ambient": 21, "h": 8},
            "high": {"along": points(100 + 120j, 100 + 300j), "ambient": 21, "h": 8},
            "end": {"along": points(0j, 100 + 0j)},
        },
        u_factors={"Tag": femroom.UFactor(**{"boundaries": ["low", "high"]} | factor)},
    )


@pytest.mark.parametrize(
    ("degrees", "keys", "expected"),
    [
        (0, {}, U),
        (0, {"boundaries": "low"}, U),
        (0, {"boundaries": "out"}, U),
        (0, {"length": 150}, 2 * U),
        (0, {"boundaries": "end", "projection": "x"}, 0),
        (0, {"therm_result": 9}, U),
        (60, {}, 2 * U),
        (30, {"projection": "x"}, 2 * U),
        (30, {"projection": "total"}, U),
    ],
)
def test_a_slab(degrees, keys, expected):
    found = femroom.solve(slab(degrees, **keys))["u_factor.Tag"]
    assert (found.value, found.unit) == (pytest.approx(expected, abs=1e-9), "W/(m²·K)")


def test_it_follows_the_temperatures():
    result = femroom.solve(slab(), {"boundaries.out.ambient": 1})
    assert result["u_factor.Tag"].value == pytest.approx(U)
    assert result.details["u_factor.Tag"] == "over 300 mm projected on y, and 20 K"


def test_a_projection_counts_overlaps_once_and_gaps_not_at_all():
    assert projected_length(np.array([[7.0, 9], [5, 0], [1, 2], [4, 6], [8, 8]])) == 8


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"u_factors.Tag.boundaries": "lwo"}, 'Did you mean "low"'),
        ({"u_factors.Tag.projection": "x"}, "no length"),
        ({"boundaries.out.ambient": 21}, "two different temperatures"),
        ({"boundaries.out.ambient": "-18 + y"}, "constant temperatures"),
    ],
)
def test_what_has_no_u_factor_is_refused(values, words):
    with pytest.raises(femroom.CaseError, match=f"u_factors.Tag.*{words}"):
        femroom.solve(slab(), values)


def test_caveats_are_warnings():
    assert femroom.solve(slab(), {"caveats": ["Mind this."]}).warnings == ["Mind this."]

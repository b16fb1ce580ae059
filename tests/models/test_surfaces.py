"""One surface resistance, whatever asks for it; and the extremes of a surface."""

import pytest
from support import slab

import femroom
from femroom.simulation.preview import preview

ALMOST_STEADY = "-15 + 1e-9 * sin(t / 1000)"


@pytest.mark.parametrize(
    "law",
    [
        {"h": 4, "emissivity": 0.84, "radiation": "linear"},
        {"h": 4, "emissivity": 0.84},
        {"h": "4 + 10 * x", "emissivity": 0.84},
    ],
)
@pytest.mark.parametrize("inside", [{"ambient": 20, "h": 7.7}, {"temperature": 20}, {"ambient": 20, "emissivity": 0.9}])
def test_a_wall_with_no_steady_state_has_the_u_value_of_its_own_flow(law, inside):
    transient = {"initial": "steady", "until": 3600}
    result = femroom.solve(slab(inside, {"ambient": ALMOST_STEADY} | law, transient=transient))
    assert "flow.start" not in result
    assert result["u_value"].value == pytest.approx(result["energy.start"].value / 3600 / 35, rel=1e-6)


def test_a_wall_that_settles_has_the_u_value_of_its_last_drivers():
    ambient = {"times": [0, 100], "values": [10, 400]}
    zones = {"room": {"capacity": 1, "ventilation": {"conductance": 5, "ambient": 0}}}
    case = slab({"ambient": ambient, "emissivity": 0.9}, {"ambient": "room", "convection": "wall"}, zones=zones)
    result = femroom.solve(case)
    difference = 400 - result["temperature.room"].value
    assert result["u_value"].value == pytest.approx(result["flow.start"].value / difference, rel=1e-6)


def test_a_circuit_takes_linear_radiation_as_its_wall_does():
    outside = {"ambient": {"times": [0, 100], "values": [-15, 5]}, "h": 4, "emissivity": 0.84, "radiation": "linear"}
    wall = slab({"ambient": 20, "h": 8}, outside)
    expected = 15 / (1 / 8 + 0.2 / 1.2 + 1 / (4 + 4 * 0.84 * 5.670374419e-8 * 258.15**3))
    for case in (wall, femroom.wall_circuit(wall, cells=2)):
        assert femroom.solve(case)["flow.start"].value == pytest.approx(expected, rel=1e-9)


@pytest.mark.slow
def test_the_error_of_an_extreme_covers_a_dip_beside_a_junction():
    """Wool shows beside render on a reveal. Its surface is coldest within millimetres of the joint."""
    case = femroom.Section(
        length_unit="mm",
        regions=[
            {"material": "aerated-concrete", "rectangle": [-1200, 0, 1200, 100]},
            {"material": "mineral-wool", "rectangle": [-1200, 100, 1200, 300]},
            {"material": "render", "rectangle": [-1200, 400, 1200, 20]},
            {"material": "softwood", "rectangle": [0, 60, 100, 70]},
        ],
        boundaries={
            "i": {"from_to": [[-1200, 0], [100, 60]], "ambient": 20, "resistance": "Rsi"},
            "o": {"from_to": [[100, 130], [-1200, 420]], "ambient": 0, "resistance": "Rse"},
        },
    )
    found = femroom.solve(case)["surface_min.o"]
    closer = femroom.solve(case, {"accuracy.tolerance": 3e-6})["surface_min.o"]
    assert abs(found.value - closer.value) < found.error


@pytest.mark.slow
def test_the_error_of_an_extreme_covers_the_tip_of_a_wedge():
    case = femroom.Section(
        length_unit="mm",
        regions=[
            {"material": "brick", "rectangle": [0, 0, 1000, 100]},
            {"material": "eps", "rectangle": [0, 100, 1000, 100]},
            {"material": "pur", "polygon": [[90, 5], [143, 5], [53, 200]]},
            {"material": "eps", "polygon": [[541, 12], [604, 12], [510, 200]]},
        ],
        boundaries={
            "i": {"from_to": [[0, 0], [1000, 0]], "ambient": 20, "resistance": "Rsi"},
            "o": {"from_to": [[1000, 200], [0, 200]], "ambient": 0, "resistance": "Rse"},
        },
        bridge={"inside": "i", "outside": "o"},
    )
    found = femroom.solve(case)["surface_min.o"]
    closer = femroom.solve(case, {"accuracy.tolerance": 1e-6})["surface_min.o"]
    assert abs(found.value - closer.value) < found.error


def test_still_air_in_a_gap_gets_a_warning():
    layers = [{"material": name, "thickness": 0.05} for name in ("brick", "air", "brick")]
    (warning,) = femroom.solve(slab({"temperature": 0}, layers=layers)).warnings
    assert warning.startswith("layers.2.material: still air") and 'air = "horizontal"' in warning
    assert not femroom.solve(slab({"temperature": 0}, layers=layers[1:2])).warnings

    def warnings(width):
        regions = [
            {"material": "brick", "rectangle": [0, 0, 3, 3]},
            {"name": "gap", "material": "air", "rectangle": [0.1, 0.1, width, 2.5]},
        ]
        boundaries = {"all": {"rest": True, "temperature": 0}}
        return preview(femroom.Section(regions=regions, boundaries=boundaries)).warnings

    assert [warning[:31] for warning in warnings(0.05)] == ["regions.gap.material: still air"]
    assert not warnings(2.5)

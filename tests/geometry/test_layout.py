"""Shapes as users draw them, judged by the heat that flows through them."""

import numpy as np
import pytest
from support import assert_honest, placed, random_layout, strip

import femroom
from femroom import Boundary, Region, Section

FACES = {"temperature": 20}, {"temperature": 0}


def square(regions, conductivities, **placing):
    """Polygons in a unit square that has 1 °C on the left and 0 °C on the right."""
    return Section(
        materials={name: {"conductivity": k} for name, k in conductivities.items()},
        regions=[Region(material=name, polygon=placed(ring, **placing)) for name, ring in regions],
        boundaries={
            "left": Boundary(along=placed([[0, 0], [0, 1]], **placing), temperature=1),
            "right": Boundary(along=placed([[1, 0], [1, 1]], **placing), temperature=0),
        },
    )


def box(x, y, width, height):
    return [[x, y], [x + width, y], [x + width, y + height], [x, y + height]]


@pytest.mark.parametrize("seed", range(10))
def test_random_layouts_balance_stay_in_bounds_and_ignore_their_placing(seed):
    rng = np.random.default_rng(seed)
    placing = {
        "angle": rng.uniform(0, 7),
        "scale": 10 ** rng.uniform(-1, 1),
        "shift": rng.uniform(-1e4, 1e4, 2),
    }
    result, moved = (femroom.solve(random_layout(seed, **how)) for how in ({}, placing | {"warmer": 100}))
    assert abs(result["balance"].value) < 1e-8
    assert -0.02 <= result["temperature_min"].value <= result["temperature_max"].value <= 20.02
    assert result.convergence[-1].error_ratio <= 1
    for name, quantity in result.results.items():
        if name != "balance":
            assert_honest(quantity, moved[name].value - 100 * (quantity.unit == "°C"), moved[name].error)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "transient"), [(20, False), (21, False), (22, False), (14, True), (23, True), (24, True)]
)
def test_estimates_hold_on_random_layouts(seed, transient):
    case = random_layout(seed, transient)
    result, close = (femroom.solve(case, {"accuracy.tolerance": tolerance}) for tolerance in (3e-3, 1e-4))
    for name, quantity in result.results.items():
        if name != "balance" and quantity.value is not None:
            assert_honest(quantity, close[name].value, close[name].error)


@pytest.mark.parametrize("angle", [0, 0.3, 1.0])
@pytest.mark.parametrize(
    ("foil", "flow"), [(box(0, 0.5, 1, 1e-4), 0.04 * 0.9999 + 0.02), (box(0.5, 0, 1e-4, 1), 0.04 / 0.9999)]
)
def test_a_foil_along_or_across_the_flow(foil, flow, angle):
    result = femroom.solve(
        square([("wool", box(0, 0, 1, 1)), ("foil", foil)], {"wool": 0.04, "foil": 200}, angle=angle)
    )
    assert result["flow.left"].value == pytest.approx(flow, rel=1e-5)
    assert result.unknowns < 20_000


@pytest.mark.parametrize("rise", [0.01, 0.3, 0.8])
def test_a_slanted_foil_needs_few_unknowns(rise):
    thickness = 1e-4 * np.hypot(1, rise)
    foil = [[0, 0.1], [1, 0.1 + rise], [1, 0.1 + rise + thickness], [0, 0.1 + thickness]]
    result = femroom.solve(square([("wool", box(0, 0, 1, 1)), ("foil", foil)], {"wool": 0.04, "foil": 200}))
    assert result["flow.left"].value == pytest.approx(0.04 + 0.02 / np.hypot(1, rise), rel=1e-3)
    assert result.unknowns < 20_000
    assert not result.warnings


@pytest.mark.parametrize("contrast", [4, 20])
def test_a_checkerboard_conducts_as_the_geometric_mean(contrast):
    regions = [("a", box(0, 0, 1, 1)), ("b", box(0, 0, 0.5, 0.5)), ("b", box(0.5, 0.5, 0.5, 0.5))]
    flow = femroom.solve(square(regions, {"a": 1, "b": contrast}))["flow.left"]
    assert_honest(flow, np.sqrt(contrast))
    assert flow.error <= 1e-3 * flow.value


def test_conductors_that_touch_at_a_point_own_up_to_their_error():
    regions = [("a", box(0, 0, 1, 1)), ("b", box(0, 0, 0.5, 0.5)), ("b", box(0.5, 0.5, 0.5, 0.5))]
    result = femroom.solve(square(regions, {"a": 0.02, "b": 200}))
    assert_honest(result["flow.left"], 2)
    assert "above the tolerance" in result.warnings[0]


def test_no_heat_passes_between_parts_that_touch_at_one_corner():
    case = square([("a", box(0, 0, 0.5, 0.5)), ("a", box(0.5, 0.5, 0.5, 0.5))], {"a": 1})
    assert femroom.solve(case)["flow.left"].value == pytest.approx(0, abs=1e-9)


def test_t_junctions_repeated_vertices_and_either_winding():
    first = box(0, 0, 0.5, 1)
    regions = [
        ("a", [first[0], *first, first[0]]),
        ("b", box(0.5, 0, 0.5, 0.37)[::-1]),
        ("b", box(0.5, 0.37, 0.5, 0.63)),
    ]
    result = femroom.solve(square(regions, {"a": 0.03, "b": 300}, angle=0.5, shift=(6e5, 5e6)))
    assert result["flow.left"].value == pytest.approx(1 / (0.5 / 0.03 + 0.5 / 300), rel=1e-6)
    assert not result.warnings


@pytest.mark.parametrize("tolerance", [1e-3, 1e-5])
def test_a_pipe_as_nested_circles_in_millimetres(tolerance):
    case = Section(
        length_unit="mm",
        materials={"foam": {"conductivity": 0.035}, "copper": {"conductivity": 380}},
        regions=[Region(material="foam", circle=[0, 0, 30]), Region(material="copper", circle=[0, 0, 11])],
        holes=[{"name": "water", "circle": [0, 0, 10]}],
        boundaries={"water": {"temperature": 60}, "air": {"rest": True, "ambient": 20, "h": 10}},
        accuracy={"tolerance": tolerance},
    )
    flow = femroom.solve(case)["flow.water"]
    assert_honest(flow, 80 * np.pi / (np.log(1.1) / 380 + np.log(30 / 11) / 0.035 + 1 / 0.3))
    assert flow.error <= tolerance * flow.value


def test_edges_that_nearly_touch_are_joined_and_a_hairline_gap_is_reported():
    def with_gap(gap):
        return femroom.solve(square([("a", box(0, 0, 0.5, 1)), ("a", box(0.5 + gap, 0, 0.5 - gap, 1))], {"a": 1}))

    assert with_gap(1e-6)["flow.left"].value == pytest.approx(1, rel=1e-5)
    warnings = " ".join(with_gap(1e-4).warnings)
    assert "a gap 0.0001 m wide at (0.5" in warnings
    assert "cut off" in warnings


def test_a_region_painted_over_is_reported():
    result = femroom.solve(square([("a", box(0.2, 0.3, 0.1, 0.1)), ("a", box(0, 0, 1, 1))], {"a": 1}))
    assert result.warnings[0].startswith("regions.1, from (0.2, 0.3) to (0.3, 0.4): later regions")


def test_splitting_a_boundary_changes_no_total_and_the_later_one_wins():
    case = strip(*FACES)
    part = Boundary(along=[[0, 0], [0, 0.03]], temperature=20)
    result = femroom.solve(case.model_copy(update={"boundaries": case.boundaries | {"part": part}}))
    assert result["flow.start"].value + result["flow.part"].value == pytest.approx(120)
    assert_honest(result["flow.part"], 36)


def test_where_fixed_temperatures_meet_the_flow_is_called_infinite():
    case = strip(
        FACES[0],
        boundaries={
            "a": {"along": [[0, 0], [0, 0.1]], "temperature": 20},
            "b": {"rest": True, "temperature": 0},
        },
    )
    result = femroom.solve(case)
    assert "infinite" in result.warnings[0]
    assert result["flow.a"].error >= result["flow.a"].value
    assert result.unknowns < 20_000


@pytest.mark.parametrize(
    ("sensor", "x"),
    [
        ({"point": [0.2, 0.1]}, 0.2),
        ({"rectangle": [0.01, 0.02, 0.06, 0.05]}, 0.04),
        ({"circle": [0.13, 0.05, 0.03]}, 0.13),
        ({"polygon": [[0, 0], [0.18, 0], [0.03, 0.1]]}, 0.07),
        ({"region": "slab"}, 0.1),
    ],
)
def test_a_sensor_reads_the_mean_over_its_shape(sensor, x):
    result = femroom.solve(strip(*FACES, sensors={"s": sensor}))
    assert result["temperature.s"].value == pytest.approx(20 - 100 * x, abs=1e-8)

"""A flank's U-value, and the warnings of a bridge."""

from itertools import pairwise

import numpy as np
import pytest
from support import assert_honest, placed

import femroom
from femroom.simulation.preview import preview

INSIDE = {"ambient": 20, "resistance": "Rsi"}
OUTSIDE = {"ambient": 0, "resistance": "Rse"}


def random_plain_wall(seed):
    """Layers of any kind, between surfaces of any kind, turned by any angle."""
    rng = np.random.default_rng(seed)
    angle = rng.choice([0, np.pi / 2, rng.uniform(0, 2 * np.pi)])
    depth = f"(x * {np.cos(angle):.17g} + y * {np.sin(angle):.17g})"
    faces = np.cumsum([0, *rng.uniform(0.01, 0.1, 3)])
    materials = {}
    regions = []
    for index, (near, far) in enumerate(pairwise(faces)):
        spot = rng.uniform(near, far)
        conductivities = [
            float(10 ** rng.uniform(-1.5, 0.5)),
            f"where({depth} < {spot}, 0.04, 0.7)",
            f"0.05 + 3 * abs({depth} - {spot})",
            f"1 / (1 + 40 * exp(-(({depth} - {spot}) / 0.03) ** 2))",
        ]
        fillings = [{"material": f"m{index}"}] * 3 + [{"cavity": "unventilated"}, {"gas": "argon"}] * (index == 1)
        materials[f"m{index}"] = {"conductivity": conductivities[rng.integers(4)]}
        if rng.random() < 0.2:
            materials[f"m{index}"] = {"conductivity": [0.2, 2], "angle": float(np.degrees(angle))}
        corners = placed([[near, 0], [far, 0], [far, 0.3], [near, 0.3]], angle)
        regions.append({"name": f"r{index}", "polygon": corners} | rng.choice(fillings))
    boundaries = {}
    for name, face, ambient in (("in", 0, rng.uniform(15, 60)), ("out", faces[-1], rng.uniform(-20, 5))):
        laws = [
            {"temperature": ambient},
            {"ambient": ambient, "resistance": "Rsi_frame"},
            {"ambient": ambient, "h": f"4 + 100 * {depth}"},
            {"ambient": ambient, "h": 2.5, "emissivity": 0.9},
            {"ambient": ambient, "h": 2.5, "emissivity": 0.9, "radiation": "linear"},
            {"ambient": ambient, "convection": "auto", "emissivity": 0.3},
        ]
        boundaries[name] = {"along": placed([[face, 0], [face, 0.3]], angle)} | rng.choice(laws)
    cut = placed([[0, 0.1], [faces[-1], 0.1]][:: rng.choice([1, -1])], angle)
    return femroom.Section(
        materials=materials,
        regions=regions,
        boundaries=boundaries,
        contacts=[{"between": ["r0", "r1"], "resistance": rng.choice([0, 0.05])}],
        bridge={"inside": "in", "outside": "out", "flanks": [{"cut": cut, "length": 0.3}]},
    )


@pytest.mark.parametrize("seed", range(12))
def test_a_plain_wall_of_anything_has_no_psi(seed):
    result = femroom.solve(random_plain_wall(seed))
    assert_honest(result["psi"], 0)
    assert result["psi"].error < 2e-3 * result["coupling"].value
    assert not result.warnings
    assert {type(number) for each in result.results.values() for number in (each.value, each.error)} == {float}


def test_a_jump_in_a_formula_counts_where_it_is():
    case = femroom.Section(
        materials={"m": {"conductivity": "where(x < 0.037, 0.04, 0.2)"}},
        regions=[{"material": "m", "rectangle": [0, 0, 0.1, 1]}],
        boundaries={"i": {"along": [[0, 0], [0, 1]]} | INSIDE, "o": {"along": [[0.1, 0], [0.1, 1]]} | OUTSIDE},
        bridge={"inside": "i", "outside": "o", "flanks": [{"cut": [[0, 0.9], [0.1, 0.9]], "length": 1}]},
    )
    for mesh in ({}, {"size": 0.5}):
        u_value = femroom.solve(case, {"mesh": mesh})["flank.1.u_value"]
        assert u_value.value == pytest.approx(1 / (0.17 + 0.037 / 0.04 + 0.063 / 0.2), rel=1e-8)


def test_each_flank_radiates_at_its_own_temperature():
    """Each has the U-value of its own wall, so ψ does not change with the pane's length."""
    inside = {"ambient": 20, "h": 2.5, "emissivity": 0.9}
    outside = {"ambient": -10, "resistance": "Rse"}
    results = []
    for pane in (0.5, 1):
        top = 1.5 + pane
        case = femroom.Section(
            regions=[
                {"material": "brick", "rectangle": [0, 0, 0.24, 1.5]},
                {"material": "glass", "rectangle": [0.1, 1.5, 0.004, pane]},
            ],
            boundaries={
                "i": {"from_to": [[0.1, top], [0, 0]]} | inside,
                "o": {"from_to": [[0.24, 0], [0.104, top]]} | outside,
            },
            bridge={
                "inside": "i",
                "outside": "o",
                "flanks": [
                    {"cut": [[0, 0], [0.24, 0]], "length": 1.5},
                    {"cut": [[0.1, top], [0.104, top]], "length": pane},
                ],
            },
        )
        results.append(femroom.solve(case))
        assert_honest(results[-1]["psi"], 0.2375, 1e-4)
    for number, (material, thickness) in enumerate([("brick", 0.24), ("glass", 0.004)], 1):
        boundaries = {"i": {"at": "start"} | inside, "o": {"at": "end"} | outside}
        wall = femroom.Wall(layers=[{"material": material, "thickness": thickness}], boundaries=boundaries)
        flow = femroom.solve(wall)["flow.i"].value
        assert results[0][f"flank.{number}.u_value"].value == pytest.approx(flow / 30, rel=1e-7)


def junction(inside, outside, lengths, **bridge):
    """A body between two lines that run side by side, in mm. A None in a line stands for an insulated edge."""
    runs = {}
    for name, line in (("in", inside), ("out", outside)):
        runs[name] = [[]]
        for point in line:
            if point is None:
                runs[name].append([])
            else:
                runs[name][-1].append(point)
        runs[name] = [run for run in runs[name] if len(run) > 1]
    return femroom.Section(
        length_unit="mm",
        regions=[{"material": "brick", "polygon": [point for point in inside + outside[::-1] if point]}],
        boundaries={"in": {"along": runs["in"]} | INSIDE, "out": {"along": runs["out"]} | OUTSIDE},
        bridge={"inside": "in", "outside": "out", "flanks": [{"u_value": 1, "length": each} for each in lengths]}
        | bridge,
    )


SLAB = [[0, 0], [1000, 0], [1000, 1000], [1200, 1000], [1200, 0], [2200, 0]]
BALCONY = [[0, -300], [1000, -300], [1000, -1500], [1200, -1500], [1200, -300], [2200, -300]]
# The inside, the outside, lengths that are right, and lengths that are wrong.
JUNCTIONS = {
    "wall": ([[0, 0], [3000, 0]], [[0, -240], [3000, -240]], [[3000], [1000, 2000]], [[2000], [2800], [3200]]),
    "balcony": ([*SLAB[:3], None, *SLAB[3:]], BALCONY, [[2200], [1000, 1000]], [[1100], [3000], [2200, 2200]]),
    "balcony with its end inside": (SLAB, BALCONY, [[2200], [1000, 1000]], [[1100], [3000]]),
    "half a partition": ([*SLAB[:3], None, [1100, 1000]], [[0, -300], [1100, -300]], [[1000], [1100]], [[500], [1500]]),
    "corner": (
        [[0, 1000], [0, 0], [3000, 0]],
        [[-300, 1000], [-300, -300], [3000, -300]],
        [[1000, 3000], [1300, 3300]],
        [[3300], [1300], [3300, 3300]],
    ),
    "thick corner": (
        [[0, 1000], [0, 0], [1000, 0]],
        [[-500, 1000], [-500, -500], [1000, -500]],
        [[1000, 1000], [1500, 1500]],
        [[1500]],
    ),
    "bay": (
        [[0, 0], [1300, 0], [1300, -500], [2700, -500], [2700, 0], [4000, 0]],
        [[0, -300], [1000, -300], [1000, -800], [3000, -800], [3000, -300], [4000, -300]],
        [[5000], [2000, 1000, 2000]],
        [[1000], [6000]],
    ),
    "corner with a fin": (
        [[0, 1000], [0, 0], [1000, 0]],
        [[-300, 1000], [-300, 0], [-1500, 0], [-1500, -300], [1000, -300]],
        [[1000, 1000], [1300, 1300]],
        [[1300], [1300, 2500]],
    ),
    "oblique corner": (
        [[-1000, 1000], [0, 0], [1400, 0]],
        [[-1212, 788], [-124, -300], [1400, -300]],
        [[1414, 1400], [1539, 1524]],
        [[1524]],
    ),
    "window": (
        [[0, 0], [1200, 0], [1200, -100], [1300, -100], [1300, -120], [1490, -120]],
        [[0, -400], [1240, -400], [1240, -170], [1300, -170], [1300, -144], [1490, -144]],
        [[1200, 290], [1240, 250], [1200, 90, 190]],
        [[1200], [1200, 190], [1200, 490]],
    ),
    "floor, wall and roof": (
        [[2000, 2500], [0, 2500], [0, 0], [2000, 0]],
        [[2000, 2800], [-300, 2800], [-300, -300], [2000, -300]],
        [[2000, 2500, 2000], [2300, 3100, 2300]],
        [[2300, 2300], [2300, 3100], [2800, 3100]],
    ),
    "ground floor": (
        [[0, 1200], [0, 0], [4000, 0], None, [4000, -10000]],
        [[-250, 1200], [-250, 0], [-10000, 0], None, [-10000, -10000]],
        [[1200, 4000], [1400, 4250]],
        [[1200], [4250]],
    ),
}


def length_warnings(case):
    return [warning for warning in preview(case).warnings if warning.startswith("bridge.flanks:")]


@pytest.mark.parametrize("name", JUNCTIONS)
@pytest.mark.parametrize("is_swapped", [False, True])
def test_lengths_that_fit_no_dimensions_get_a_warning(name, is_swapped):
    inside, outside, right, wrong = JUNCTIONS[name]
    if is_swapped:
        inside, outside = outside, inside
    if is_swapped and name == "half a partition":  # then it is half a balcony, which no dimensions leave out
        right, wrong = [[1100]], [[1000], *wrong]
    for lengths in right + wrong:
        found = length_warnings(junction(inside, outside, lengths))
        assert len(found) == (lengths in wrong), lengths
        assert all(f"add up to {sum(lengths)} mm" in warning for warning in found)


def test_a_frames_width_counts_among_the_lengths():
    inside, outside = JUNCTIONS["wall"][:2]
    assert not length_warnings(junction(inside, outside, [2000], frame_width=1000))
    assert length_warnings(junction(inside, outside, [], frame_width=1000))


@pytest.mark.parametrize(("radius", "warns"), [(500, False), (400, True), (600, True)])
def test_a_disc_must_have_the_drawings_radius(radius, warns):
    case = junction([[0, 0], [500, 0]], [[0, -240], [500, -240]], [radius]).model_copy(update={"axisymmetric": True})
    assert bool(length_warnings(case)) == warns


@pytest.mark.parametrize(("depth", "warns"), [(0.4, False), (5, True)])
def test_a_cut_through_metres_of_soil_gets_a_warning(depth, warns):
    case = femroom.Section(
        regions=[
            {"material": "soil", "rectangle": [0, -depth, 2, depth]},
            {"material": "eps", "rectangle": [0, 0, 2, 1.5]},
        ],
        boundaries={
            "i": {"along": [[0, 1.5], [2, 1.5]]} | INSIDE,
            "o": {"along": [[0, -depth], [2, -depth]], "temperature": 10},
        },
        bridge={"inside": "i", "outside": "o", "flanks": [{"cut": [[1, 2], [1, -9]], "length": 2}]},
    )
    assert ["5 m of soil" in warning for warning in femroom.solve(case).warnings] == [True] * warns


@pytest.mark.parametrize(("resistance", "warns"), [("Rsi", True), (0.13, True), ("Rsi_frame", False)])
def test_uf_with_a_plain_rsi_gets_a_warning(resistance, warns):
    case = femroom.load("window-frame", {"boundaries.inside.resistance": resistance})
    assert ['"Rsi_frame"' in warning for warning in preview(case).warnings] == [True] * warns


def test_a_summers_day_gets_a_warning():
    (warning,) = femroom.solve("wall-corner", {"boundaries.outside.ambient": 35}).warnings
    assert warning.startswith("bridge: outside, at 35 °C, is warmer than inside")


@pytest.mark.slow
def test_a_contact_can_be_designed():
    case = femroom.load("wall-corner", {"contacts": [{"between": ["insulation", "masonry"], "resistance": 0.1}]})
    found = femroom.design(case, {"contacts.1.resistance": (0.01, 1)}, {"flank.1.u_value": 0.28})
    assert found.design.value == pytest.approx(1 / 0.28 - 0.17 - 0.1 / 0.0355 - 0.2 / 0.895, abs=5e-3)

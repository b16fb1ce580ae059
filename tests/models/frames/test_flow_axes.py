"""The axis of the heat flow through each cavity and each frame."""

import numpy as np
import pytest
from support import assert_honest, placed

import femroom
from femroom import Section
from femroom.case.resolve import resolve
from femroom.models.cache import Cache
from femroom.simulation.first_mesh import first_assembly

INSIDE = {"ambient": 20, "resistance": "Rsi"}
OUTSIDE = {"ambient": 0, "resistance": "Rse"}


def body_of(**data):
    return first_assembly(resolve(Section(**data)), Cache(), 1e-2).bodies[0]


def test_a_floor_does_not_turn_a_walls_cavity():
    case = Section(
        regions=[
            {"material": "soil", "rectangle": [-4, -10, 14.25, 10]},
            {"material": "concrete", "rectangle": [-4, -0.15, 4, 0.15]},
            {"material": "brick", "rectangle": [0, -0.6, 0.25, 1.8]},
            {"name": "gap", "cavity": "unventilated", "rectangle": [0.1, 0, 0.05, 1.2]},
        ],
        boundaries={
            "floor": {"along": [[-4, 0], [0, 0]], "ambient": 20, "resistance": "Rsi_down"},
            "wall": {"along": [[0, 0], [0, 1.2]]} | INSIDE,
            "outside": {"along": [[0.25, 1.2], [0.25, 0], [10.25, 0]]} | OUTSIDE,
        },
        bridge={
            "inside": ["floor", "wall"],
            "outside": "outside",
            "flanks": [{"cut": [[0, 1.1], [0.25, 1.1]], "length": 1.2}, {"u_value": 0.61, "length": 4}],
        },
    )
    result = femroom.solve(case)
    assert_honest(result["flank.1.u_value"], 1.730, 5e-4)
    assert_honest(result["mould.f_rsi"], 0.628, 5e-4)
    assert not result.warnings


@pytest.mark.parametrize("seed", range(6))
def test_each_leg_of_a_corner_has_its_own_axis(seed):
    """Each leg holds a long cavity, and a slot that runs across the leg."""
    rng = np.random.default_rng(seed)
    angles = rng.uniform(0, 2 * np.pi) + np.array([0, np.radians(rng.choice([90, 120, 145]))])
    lengths = rng.uniform(1.2, 5, 2)
    mitre = -0.3 / np.tan((angles[1] - angles[0]) / 2)
    regions, inner, outer = [], [], []
    for number, (angle, length, side) in enumerate(zip(angles, lengths, (-1, 1))):
        leg = placed([[0, 0], [length, 0], [length, 0.3 * side], [mitre, 0.3 * side]], angle)
        regions.append({"material": "brick", "polygon": leg})
        inner.append(leg[:2])
        outer.append(leg[2:])
        for name, (start, end, near, far) in {"long": (0.1, 0.8, 0.1, 0.15), "slot": (0.9, 0.92, 0.05, 0.25)}.items():
            box = [[start, near * side], [end, near * side], [end, far * side], [start, far * side]]
            regions.append({"name": f"{name}{number}", "cavity": "unventilated", "polygon": placed(box, angle)})
    body = body_of(regions=regions, boundaries={"in": {"along": inner} | INSIDE, "out": {"along": outer} | OUTSIDE})
    assert len(body.cavities) == 4 and not body.warnings
    for cavity in body.cavities:
        angle = angles[int(cavity.name[-1])]
        assert cavity.axis @ [np.cos(angle), np.sin(angle)] == pytest.approx(0, abs=1e-6)
        assert cavity.air.length == pytest.approx(0.05 if "long" in cavity.name else 0.2, rel=1e-5)


# A frame that stands upright, with its inside to the right: a step of 20 mm, and a chamber.
FACE = [[70, 0], [70, 80], [50, 80], [50, 200]]
FRAME = [
    {"material": "softwood", "polygon": [[0, 0], *FACE, [0, 200]]},
    {"cavity": "unventilated", "rectangle": [10, 20, 40, 10]},
]


def millimetres_in_corners(body):
    frame = body.surfaces(2)[0]
    return 1000 * frame.quadrature.weights[frame.h == 5].sum()


@pytest.mark.parametrize("below", [[0, -300], [4000, -300]], ids=["on the ground", "over the outdoors"])
def test_a_floor_beside_a_frame_turns_neither_its_cavity_nor_its_corners(below):
    body = body_of(
        length_unit="mm",
        regions=[*FRAME, {"material": "concrete", "rectangle": [0, -300, 4000, 300]}],
        boundaries={
            "frame": {"along": FACE, "ambient": 20, "resistance": "Rsi_frame"},
            "floor": {"along": [[70, 0], [4000, 0]], "ambient": 20, "resistance": "Rsi_down"},
            "outside": {"from_to": [[0, 200], below]} | OUTSIDE,
        },
    )
    assert body.cavities[0].axis.tolist() == [1, 0]
    assert millimetres_in_corners(body) == pytest.approx(20 + 20 + 30, abs=0.02)  # the step, its foot, the floor's
    assert not body.warnings


def test_two_frames_at_a_corner_have_their_own_steps():
    first = [[x, y + 70] for x, y in FACE]
    face = [*first[::-1], *([y, x] for x, y in first[1:])]
    body = body_of(
        length_unit="mm",
        regions=[{"material": "softwood", "polygon": [[0, 0], [0, 270], *face, [270, 0]]}],
        boundaries={
            "frame": {"along": face, "ambient": 20, "resistance": "Rsi_frame"},
            "outside": {"along": [[0, 270], [0, 0], [270, 0]]} | OUTSIDE,
        },
    )
    assert millimetres_in_corners(body) == pytest.approx(2 * (20 + 20 + 30), abs=0.04)


def test_the_wall_opposite_shelters_no_frame():
    body = body_of(
        length_unit="mm",
        regions=[
            *FRAME,
            {"material": "brick", "polygon": [[0, 0], [3000, 0], [3000, 900], [3300, 900], [3300, -300], [0, -300]]},
        ],
        boundaries={
            "frame": {"along": FACE, "ambient": 20, "resistance": "Rsi_frame"},
            "room": {"along": [[70, 0], [3000, 0], [3000, 900]]} | INSIDE,
            "outside": {"along": [[[0, 200], [0, -300]], [[3300, -300], [3300, 900]]]} | OUTSIDE,
        },
    )
    assert millimetres_in_corners(body) == pytest.approx(20 + 20 + 30, abs=0.02)


def test_a_honeycomb_asks_for_its_axis():
    left = [[0, 0], [-7, 13], [0, 26]]
    right = [[6, 26], [13, 13], [6, 0]]
    body = body_of(
        length_unit="mm",
        regions=[{"name": "cell", "cavity": "unventilated", "polygon": left + right}],
        boundaries={"in": {"along": left} | INSIDE, "out": {"along": right} | OUTSIDE},
    )
    (warning,) = body.warnings
    assert 'which way heat crosses the cavity "cell" around' in warning


def test_cavities_against_the_ground_follow_the_field():
    """No straight line leads through soil from the room to the outdoors."""
    body = body_of(
        regions=[
            {"material": "soil", "rectangle": [-3, -6, 9, 6]},
            {"material": "concrete", "rectangle": [-3, -2.3, 3.25, 3.5]},
            {"name": "floor", "cavity": "unventilated", "rectangle": [-1.4, -2.08, 0.5, 0.05]},
            {"name": "lining", "cavity": "unventilated", "rectangle": [0.02, -1.2, 0.04, 0.5]},
        ],
        holes=[{"name": "room", "rectangle": [-3, -2, 3, 3.2]}],
        boundaries={"room": INSIDE, "out": {"along": [[0.25, 1.2], [0.25, 0], [6, 0]]} | OUTSIDE},
    )
    assert {each.name: each.axis.tolist() for each in body.cavities} == {"floor": [0, 1], "lining": [1, 0]}
    assert not body.warnings


def test_a_cavity_round_a_corner_asks_to_be_split():
    body = body_of(
        regions=[
            {"material": "brick", "polygon": [[0, 0], [3, 0], [3, 0.3], [0.3, 0.3], [0.3, 1.3], [0, 1.3]]},
            {
                "cavity": "unventilated",
                "polygon": [[0.1, 0.1], [3, 0.1], [3, 0.15], [0.15, 0.15], [0.15, 1.3], [0.1, 1.3]],
            },
        ],
        boundaries={
            "in": {"along": [[3, 0.3], [0.3, 0.3], [0.3, 1.3]]} | INSIDE,
            "out": {"along": [[3, 0], [0, 0], [0, 1.3]]} | OUTSIDE,
        },
    )
    (warning,) = body.warnings
    assert "Give each straight part a region of its own" in warning


def test_a_stepped_frame_keeps_one_axis():
    """Its sash lies wholly inward of its frame, so short lines lead sideways from the room to the outdoors."""
    data = {
        "length_unit": "mm",
        "regions": [
            {"material": "pvc", "rectangle": [0, 0, 70, 70]},
            {"material": "pvc", "rectangle": [50, 70, 70, 70]},
            {"cavity": "unventilated", "rectangle": [3, 36, 44, 31]},
            {"cavity": "unventilated", "rectangle": [53, 73, 20, 64]},
            {"material": "mineral-wool", "rectangle": [120, 90, 190, 28]},
        ],
        "boundaries": {
            "frame": {"from_to": [[310, 118], [0, 70]], "ambient": 20, "resistance": "Rsi_frame"},
            "outside": {"from_to": [[0, 0], [310, 90]]} | OUTSIDE,
        },
    }
    body = body_of(**data)
    assert [cavity.axis.tolist() for cavity in body.cavities] == [[0, 1], [0, 1]]
    assert millimetres_in_corners(body) == pytest.approx(70 + 30 + 22 + 22, abs=0.02)

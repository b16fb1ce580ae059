import numpy as np
import pytest

import femroom
from femroom import CaseError, Section
from femroom.case.resolve import resolve
from femroom.models.cache import Cache
from femroom.simulation.first_mesh import first_assembly
from tests.frames import box, frame, moved


def stepped(surface, **more):
    """A wooden block whose inside, at the top, is this polyline."""
    (left, _), (right, _) = surface[0], surface[-1]
    return {
        "length_unit": "mm",
        "regions": [{"material": "softwood", "polygon": [[left, 0], *surface, [right, 0]]}],
        "boundaries": {
            "outside": {"along": [[left, 0], [right, 0]], "ambient": 0, "resistance": "Rse"},
            "inside": {"along": surface, "ambient": 20, "resistance": "Rsi_frame"},
        },
    } | more


def millimetres_in_corners(data, tolerance=1e-3):
    body = first_assembly(resolve(Section(**data)), Cache(), tolerance).bodies[0]
    inside = body.surfaces(2)[1]
    return 1000 * inside.quadrature.weights[inside.h == 5].sum()


@pytest.mark.parametrize(
    ("surface", "expected"),
    [
        ([[0, 50], [200, 50]], 0),
        ([[0, 70], [80, 70], [80, 50], [200, 50]], 20 + 20),
        ([[0, 95], [80, 95], [80, 50], [200, 50]], 45 + 30),
        ([[0, 70], [80, 70], [80, 50], [90, 50]], 20 + 10),
        ([[0, 70], [80, 70], [80, 50], [95, 50], [95, 70], [200, 70]], 20 + 15 + 20),
        ([[0, 90], [80, 90], [90, 50], [200, 50]], np.hypot(10, 40) + 30 - 30 / 4),
        ([[0, 60], [80, 60], [140, 50], [200, 50]], 0),
        ([[0, 70], [200, 70], [200, 40]], 0),
        ([[0, 70], [190, 70], [200, 60], [200, 40]], 0),
        ([[0, 60], [190, 70], [200, 40]], 0),
    ],
    ids=[
        "flat", "step", "high step", "short foot", "groove", "steep slope", "gentle slope", "outer corner", "chamfer",
        "ridge",
    ],
)  # fmt: skip
@pytest.mark.parametrize("how", [(0, False, "mm"), (90, True, "m"), (211, False, "cm")])
def test_corners_are_found(surface, expected, how):
    assert millimetres_in_corners(moved(stepped(surface), *how)) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(("inside", "outside"), [(5, 5), ("20 + sin(t)", "sin(t)")])
def test_corners_do_not_depend_on_the_temperatures(inside, outside):
    data = stepped([[0, 70], [80, 70], [80, 50], [200, 50]], transient={"initial": 0, "until": 1})
    data["boundaries"]["inside"]["ambient"], data["boundaries"]["outside"]["ambient"] = inside, outside
    assert millimetres_in_corners(moved(data, 180)) == pytest.approx(40, abs=0.02)


def test_an_emissivity_with_no_cavity_is_reported():
    (warning,) = resolve(
        femroom.load("layered-wall", {"materials.foil": {"conductivity": 1, "emissivity": 0.1}})
    ).warnings
    assert warning.startswith("materials.foil.emissivity: it counts only")


@pytest.mark.parametrize("tolerance", [1e-2, 1e-3, 1e-4, 2e-5])
def test_a_rounded_outer_corner_is_none(tolerance):
    data = stepped([[0, 50], [200, 50]])
    data["regions"].append({"material": "softwood", "circle": [200, 40, 10]})
    data["boundaries"]["inside"] |= {"along": None, "from_to": [[210, 40], [0, 50]]}
    assert millimetres_in_corners(data, tolerance) == 0


@pytest.mark.parametrize("sunk", [0, 1.3, 3])
def test_a_round_step_shelters_its_foot(sunk):
    data = stepped([[0, 50], [200, 50]])
    data["regions"].append({"material": "softwood", "circle": [100, 50 - sunk, 10]})
    data["boundaries"]["inside"] |= {"along": None, "from_to": [[200, 50], [0, 50]]}
    # Each side's quarter circle up to 45°, and the foot out to where its tangent there lands.
    arc, foot = 10 * (np.pi / 4 - np.arcsin(sunk / 10)), 10 * np.sqrt(2) - sunk - np.sqrt(100 - sunk**2)
    assert millimetres_in_corners(data) == pytest.approx(2 * (arc + foot), rel=3e-3)


def test_they_give_what_corners_typed_in_do_and_mould_takes_the_plain_resistance():
    surface, bridge = [[0, 70], [80, 70], [80, 50], [200, 50]], {"inside": "inside", "outside": "outside"}
    found = femroom.solve(Section(**stepped(surface, bridge=bridge)))
    typed = stepped(surface, bridge=bridge)
    typed["boundaries"]["inside"]["resistance"] = 0.13
    plain = femroom.solve(Section(**typed))
    typed["boundaries"]["corner"] = {"along": [[80, 70], [80, 50], [100, 50]], "ambient": 20, "resistance": 0.2}
    expected = femroom.solve(Section(**typed | {"bridge": None}))["flow.outside"]
    assert float(found["flow.outside"]) == pytest.approx(float(expected), rel=5e-5)
    assert float(found["mould.resistance"]) == pytest.approx(0.13)
    assert float(found["mould.f_rsi"]) == pytest.approx(float(plain["f_rsi"]), abs=1e-3)
    assert float(plain["mould.resistance"]) == pytest.approx(0.25)


def test_u_frame_is_the_coupling_less_the_panel():
    result, panel = femroom.solve(Section(**frame("d4"))), 1 / (0.13 + 0.028 / 0.035 + 0.04)
    assert float(result["u_frame"]) == pytest.approx((float(result["coupling"]) - 0.19 * panel) / 0.11)
    assert result["u_frame"].error == pytest.approx(result["coupling"].error / 0.11, rel=1e-3)


def test_an_unclear_axis_is_reported():
    boundaries = {
        "first": {"along": [[0, 20], [0, 0], [20, 0]], "ambient": 20, "h": 8},
        "second": {"along": [[0, 20], [20, 20], [20, 0]], "ambient": 0, "h": 8},
    }
    assert "Give cavities.flow" in femroom.solve(box(20, 20, boundaries=boundaries)).warnings[0]
    assert not femroom.solve(box(20, 20, boundaries=boundaries, cavities={"flow": 45})).warnings


def test_the_resistance_is_no_part_of_a_formula():
    with pytest.raises(CaseError, match=r"inside\.resistance: Rsi_frame varies"):
        femroom.solve(Section(**frame("d4")), {"boundaries.inside.resistance": "2 * Rsi_frame"})


@pytest.mark.slow
@pytest.mark.parametrize("fill", [False, True])
def test_a_frame_with_empty_chambers_warns(fill):
    result = femroom.solve("window-frame", {"cavities.fill": fill, "accuracy.tolerance": 0.05})
    assert any("empty chambers" in warning for warning in result.warnings) != fill

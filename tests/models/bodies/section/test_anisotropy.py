import numpy as np
import pytest

import femroom
from femroom import Boundary, Bridge, CaseError, Contact, Flank, Hole, Material, Region, Section, Sensor, Transient
from femroom.case.resolve import resolve
from femroom.models.cache import Cache
from femroom.simulation.first_mesh import first_assembly
from tests.support import assert_honest, placed, random_layout, slab, strip

WARM, COLD = {"temperature": 20}, {"temperature": 0}


def tensor(along, across, degrees):
    turn = np.array(placed(np.eye(2), np.radians(degrees)))
    return turn.T @ np.diag([along, across]) @ turn


@pytest.mark.parametrize("axes", [(3, 0.5, 30), (0.1, 2, -70)])
def test_a_line_source_off_the_axes_has_elliptic_isotherms(axes):
    (a, b), (_, c) = np.linalg.inv(tensor(*axes)).tolist()
    exact = f"-log({a} * x**2 + 2 * {b} * x * y + {c} * y**2)"
    case = Section(
        materials={"wood": Material(conductivity=axes[:2], angle=axes[2])},
        regions=[Region(material="wood", rectangle=[-1, -1, 2, 2])],
        holes=[Hole(name="pipe", circle=[0, 0, 0.3])],
        boundaries={"pipe": Boundary(temperature=exact), "far": Boundary(rest=True, temperature=exact)},
        sensors={"probe": Sensor(point=[0.5, 0.4])},
    )
    result, flow = femroom.solve(case), 4 * np.pi * np.sqrt(axes[0] * axes[1])
    square = a * 0.25 + 2 * b * 0.2 + c * 0.16
    assert result["flow.pipe"].value == pytest.approx(flow, rel=1e-3)
    assert_honest(result["flow.pipe"], flow)
    assert_honest(result["temperature.probe"], -np.log(square))
    assert result.field.flux([0.5, 0.4]) == pytest.approx(2 * np.array([0.5, 0.4]) / square, rel=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_turning_the_body_and_the_angle_together_changes_nothing(seed):
    def solved(turn):
        case, rng = random_layout(seed, angle=np.radians(turn)), np.random.default_rng(seed)
        materials = {
            name: Material(conductivity=each.conductivity * rng.uniform(0.2, 3, 2), angle=rng.uniform(0, 180) + turn)
            for name, each in case.materials.items()
        }
        return femroom.solve(case.model_copy(update={"materials": materials}))

    upright, turned = solved(0), solved(37)
    for name in ("flow.warm", "temperature.edge", "temperature.disc"):
        assert_honest(upright[name], turned[name].value, 2 * turned[name].error)


@pytest.mark.slow
def test_the_estimate_allows_for_the_slower_convergence():
    pairs = [[24.159, 3.308], [0.143, 1.616], [4.022, 0.224], [0.434, 2.261], [0.846, 4.407]]
    case = random_layout(4)
    materials = {
        name: each.model_copy(update={"conductivity": tuple(pair), "angle": angle})
        for (name, each), pair, angle in zip(case.materials.items(), pairs, [176.0, 68.0, 157.0, 86.0, 177.0])
    }
    contacts = [Contact(between=(1, 2), resistance=6.993), Contact(between=(1, 4), resistance=0.1107)]
    transient = Transient(initial=2, until=1e5)
    case = case.model_copy(update={"materials": materials, "contacts": contacts, "transient": transient})
    closer = femroom.solve(case, {"accuracy.tolerance": 2e-4})["final.temperature.edge"]
    assert_honest(femroom.solve(case)["final.temperature.edge"], closer.value)


def test_a_corner_is_as_singular_as_its_mapped_angle():
    case = Section(
        materials={"wood": Material(conductivity=[1, 9], angle=45)},
        regions=[Region(material="wood", polygon=[[0, 0], [1, 0], [1, 1], [-1, 1], [-1, -1], [0, -1]])],
        boundaries={"top": Boundary(along=[[1, 1], [-1, 1]], **WARM)},
    )
    body = first_assembly(resolve(case), Cache(), 1e-3).bodies[0]
    at_origin = ~(body.mesh.origin + body.mesh.points[body.corners[0]]).any(axis=1)
    # The notch opens along ky, which the mapping shortens three times.
    assert body.corners[1][at_origin] == pytest.approx([np.pi / (2 * np.pi - 2 * np.arctan(3))], rel=0.05)


def test_grain_may_follow_the_rings_of_a_log():
    case = Section(
        materials={"wood": Material(conductivity=[0.2, 0.9], angle="atan2(y, x) * 180 / pi")},
        regions=[Region(material="wood", circle=[0, 0, 0.2])],
        holes=[Hole(name="bore", circle=[0, 0, 0.1])],
        boundaries={"bore": Boundary(**WARM), "bark": Boundary(rest=True, **COLD)},
    )
    flow, exact = femroom.solve(case)["flow.bore"], 2 * np.pi * 0.2 * 20 / np.log(2)
    assert flow.value == pytest.approx(exact, rel=1e-3)
    assert_honest(flow, exact)


@pytest.mark.parametrize(
    "material",
    [
        {"conductivity": [1, "where(abs(x - 0.0731) < 5e-5, 1e-3, 1)"], "angle": 90},
        {"conductivity": [1, 1e-3], "angle": "90 * (abs(x - 0.0731) < 5e-5)"},
    ],
    ids=["ky", "angle"],
)
def test_a_narrow_stripe_in_a_formula_is_found(material):
    flow = femroom.solve(strip(WARM, COLD, materials={"concrete": material}))["flow.start"]
    assert flow.value == pytest.approx(20 / (0.1999 + 0.1), rel=1e-3)


def test_a_sweep_varies_either_value_and_the_angle():
    case = strip(WARM, COLD, materials={"concrete": {"conductivity": [1, 2]}})
    varied = {"materials.concrete.conductivity.y": [2, 5], "materials.concrete.angle": [0, 90]}
    assert [row["flow.start"].value for row in femroom.sweep(case, varied).rows] == pytest.approx([100, 200, 100, 500])


def test_plane_layers_conduct_by_the_tensor_across_them():
    materials = {"concrete": {"conductivity": [1, 3], "angle": 60}}
    assert femroom.solve(slab(WARM, COLD, materials=materials))["flow.start"].value == pytest.approx(250)
    bridge = Bridge(inside="start", outside="end", flanks=[Flank(cut=[[0, 0.05], [0.2, 0.05]], length=0.1)])
    assert femroom.solve(strip(WARM, COLD, materials=materials, bridge=bridge))[
        "flank.1.u_value"
    ].value == pytest.approx(12.5)


@pytest.mark.parametrize(
    ("material", "message"),
    [
        ({"conductivity": [1, 2, 3]}, r"conductivity: this has 3 values.*\[kx, ky\]"),
        ({"conductivity": [1, -2]}, "conductivity: -2 .* is negative"),
        ({"conductivity": [1, "1 + x"], "angle": 5}, "conductivity: in a wall"),
    ],
)
def test_a_bad_pair_is_refused(material, message):
    with pytest.raises(CaseError, match=message):
        femroom.solve(slab(WARM, COLD, materials={"concrete": material}))


def test_an_angle_without_a_pair_gets_a_warning():
    warnings = femroom.solve(strip(WARM, COLD, materials={"concrete": {"conductivity": 1, "angle": 5}})).warnings
    assert len(warnings) == 1 and warnings[0].startswith("materials.concrete.angle: with one conductivity")

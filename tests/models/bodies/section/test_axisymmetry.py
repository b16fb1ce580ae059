import numpy as np
import pytest
from scipy import special

import femroom
from femroom import Boundary, Bridge, CaseError, Flank, Hole, Meshing, Region, Section, Sensor, Transient
from femroom.output.plots.flow_lines import flow_lines
from tests.support import CONCRETE, assert_honest

K = CONCRETE["conductivity"]
DIFFUSIVITY = K / CONCRETE["density"] / CONCRETE["specific_heat"]


def ring(regions, boundaries, **more):
    given = {"axisymmetric": True, "materials": {"concrete": CONCRETE}, "regions": regions, "boundaries": boundaries}
    return Section(**given | more)


def cylinder(inner, outer, outside, bore=None, region=None, **more):
    """0.1 m long, with the keys of the boundaries on its curved faces."""
    faces = {"outside": (outer, outside), "bore": (inner, bore)}
    return ring(
        [Region(name="rod", material="concrete", rectangle=[inner, 0, outer - inner, 0.1], **region or {})],
        {name: Boundary(along=[[x, 0], [x, 0.1]], **keys) for name, (x, keys) in faces.items() if keys},
        **more,
    )


def assert_close(quantity, exact, rel=1e-3):
    assert quantity.value == pytest.approx(exact, rel=rel)
    assert_honest(quantity, exact, 1e-10 * abs(exact))


@pytest.mark.parametrize("inner", [0.1, 1e-3, 1e-7])
def test_a_hollow_cylinder_follows_the_logarithm(inner):
    result = femroom.solve(cylinder(inner, 0.3, {"temperature": 10}, {"temperature": 30}))
    assert_close(result["flow.bore"], 2 * np.pi * K * 0.1 * 20 / np.log(0.3 / inner))
    assert result.details["totals"] == "for the whole ring" and result.unknowns < 10_000


def test_a_spherical_shell_leaves_its_axis_out_of_the_rest():
    holes = [Hole(name="core", circle=[0, 0, 0.1]), Hole(rectangle=[-1, -1, 1, 2])]
    boundaries = {"core": Boundary(temperature=30), "skin": Boundary(rest=True, temperature=10)}
    result = femroom.solve(ring([Region(material="concrete", circle=[0, 0, 0.25])], boundaries, holes=holes))
    assert_close(result["flow.core"], 4 * np.pi * K * 20 / (1 / 0.1 - 1 / 0.25))
    assert result.warnings == [] and result.details["insulated"].startswith("0 m")


def test_a_circle_on_the_axis_reads_the_mean_of_a_sphere():
    ball, skin = Region(material="concrete", circle=[0, 0, 0.1], source=1000), Boundary(rest=True, temperature=0)
    holes, sensors = [Hole(rectangle=[-1, -1, 1, 2])], {"core": Sensor(circle=[0, 0, 0.05])}
    result = femroom.solve(ring([ball], {"skin": skin}, holes=holes, sensors=sensors))
    assert_close(result["temperature.core"], 1000 / (6 * K) * (0.1**2 - 0.6 * 0.05**2))
    assert result.warnings == []


@pytest.mark.parametrize("heat", [{"source": 5000}, {"power": 5000 * np.pi * 0.2**2 * 0.1}])
def test_a_heated_rod_has_its_means_weighted_by_the_radius(heat):
    sensors = {
        "axis": Sensor(point=[0, 0.05]),
        "all": Sensor(region="rod"),
        "core": Sensor(rectangle=[0, 0, 0.1, 0.03]),
    }
    result = femroom.solve(cylinder(0, 0.2, {"temperature": 0}, region=heat, sensors=sensors))
    peak = 5000 * 0.2**2 / (4 * K)
    found = [result[f"temperature.{name}"].value for name in sensors]
    assert found == pytest.approx([peak, peak / 2, peak * 7 / 8], rel=1e-9)
    assert result["flow.outside"].value == pytest.approx(-5000 * np.pi * 0.2**2 * 0.1)


def test_an_isothermal_disc_on_a_half_space_gives_four_k_r():
    exact = "20 / pi * asin(2 / (hypot(x - 1, y) + hypot(x + 1, y)))"
    boundaries = {
        "disc": Boundary(along=[[0, 0], [1, 0]], temperature=10),
        "far": Boundary(along=[[0, -4], [4, -4], [4, 0]], temperature=exact),
    }
    result = femroom.solve(ring([Region(material="concrete", rectangle=[0, -4, 4, 4])], boundaries))
    assert_close(result["flow.disc"], 4 * K * 10)


@pytest.mark.parametrize(
    ("stepping", "mesh"), [({}, {}), ({"scheme": "forward-euler", "step": 4}, {"size": 0.01})], ids=["auto", "explicit"]
)
def test_a_quenched_rod_follows_the_bessel_series(stepping, mesh):
    transient, sensors = Transient(initial=20, until=3000, **stepping), {"axis": Sensor(point=[0, 0.05])}
    case = cylinder(0, 0.1, {"temperature": 0}, transient=transient, sensors=sensors, mesh=Meshing(**mesh))
    result, roots = femroom.solve(case), special.jn_zeros(0, 30)
    decays = np.exp(-(roots**2) * DIFFUSIVITY * 3000 / 0.1**2)
    assert_close(result["final.temperature.axis"], 40 * (decays / roots / special.j1(roots)).sum(), rel=0.02)
    stored = 20 * K / DIFFUSIVITY * np.pi * 0.1**3
    assert_close(result["energy.outside"], -stored * (1 - 4 * (decays / roots**2).sum()), rel=0.02)


def test_a_zone_and_natural_convection_act_on_the_whole_ring():
    outside, bore = {"ambient": 0, "convection": "auto"}, {"ambient": "water", "h": 50}
    result = femroom.solve(cylinder(0.1, 0.2, outside, bore, zones={"water": {"power": 10}}))
    skin = 10 / (2 * np.pi * 0.2 * 0.1) / result["h_convection.outside"].value
    assert result["surface_mean.outside"].value == pytest.approx(skin, rel=1e-4)
    inward = 10 / (2 * np.pi * 0.1) * (np.log(2) / K + 1 / (50 * 0.1))
    assert result["temperature.water"].value == pytest.approx(skin + inward, rel=1e-4)


def fixing(*flanks, **more):
    """A steel pin of 3 mm radius through 0.1 m of insulation, between isothermal faces."""
    regions = [
        Region(material="wool", rectangle=[0, 0, 0.3, 0.1]),
        Region(material="pin", rectangle=[0, 0, 0.003, 0.1]),
    ]
    boundaries = {
        "warm": Boundary(along=[[0, 0], [0.3, 0]], temperature=20),
        "cold": Boundary(along=[[0, 0.1], [0.3, 0.1]], temperature=0),
    }
    materials = {"wool": {"conductivity": 0.04}, "pin": {"conductivity": 50}}
    bridge = Bridge(inside="warm", outside="cold", flanks=list(flanks))
    return ring(regions, boundaries, materials=materials, bridge=bridge, **more)


@pytest.mark.parametrize("flank", [Flank(cut=[[0.3, 0], [0.3, 0.1]], length=0.3), Flank(u_value=0.4, area="0.09 * pi")])
def test_a_pin_adds_its_own_conductance_as_chi(flank, tmp_path):
    result = femroom.solve(fixing(flank))
    assert_close(result["chi"], (50 - 0.04) * np.pi * 0.003**2 / 0.1)
    assert result["coupling"].value == pytest.approx(result["chi"].value + 0.4 * 0.09 * np.pi)
    assert result["coupling"].unit == result["chi"].unit == "W/K" and "psi" not in result


def test_flow_lines_share_the_heat_of_the_whole_ring():
    boundaries = {name: Boundary(along=[[0, y], [1, y]], temperature=y) for name, y in (("top", 1), ("base", 0))}
    field = femroom.solve(ring([Region(material="concrete", rectangle=[0, 0, 1, 1])], boundaries)).field
    radii = sorted(line[:, 0].mean() for line in flow_lines(field, 4))
    assert np.diff(np.square(radii)) == pytest.approx([0.25] * 3, abs=0.01)


def test_a_sweep_does_not_mix_up_plane_and_ring():
    case = cylinder(0.1, 0.3, {"temperature": 10}, {"temperature": 30})
    flows = [row["flow.bore"].value for row in femroom.sweep(case, {"axisymmetric": [False, True, False]}).rows]
    assert flows == pytest.approx([10 * K, 4 * np.pi * K / np.log(3), 10 * K], rel=1e-3)


HELD = {"temperature": 0}


@pytest.mark.parametrize(
    ("case", "message"),
    [
        (cylinder(-0.1, 0.2, HELD), r"axisymmetric: x is the radius.*\(-0.1, "),
        (cylinder(0, 0.2, HELD, HELD), "boundaries.bore: it lies on the axis"),
        (cylinder(0, 0.2, HELD, depth=2), "depth: an axisymmetric section has none"),
        (cylinder(0.1, 0.2, HELD, {"enclosure": "e", "emissivity": 0.9}), "bore.enclosure: .*axisymmetric"),
        (fixing(Flank(u_value=1)), "flanks.1: give one of area"),
        (fixing(Flank(u_value=1, length=0.1), Flank(u_value=1, length=0.2)), "flanks.2.length: it is the radius"),
        (fixing(Flank(cut=[[0, 0.05], [0.3, 0.05]], area=1)), "cut: it is not parallel to the axis"),
        (fixing(Flank(u_value=1, area=1), axisymmetric=False), "area: only an axisymmetric bridge"),
    ],
)
def test_what_has_no_meaning_about_an_axis_is_refused(case, message):
    with pytest.raises(CaseError, match=message):
        femroom.solve(case)


@pytest.mark.parametrize(
    ("centre", "axisymmetric", "volume"),
    [
        (0, True, 4 / 3 * np.pi),
        (1, True, 2 * np.pi**2),
        (-0.5, True, 2 * np.pi * (0.75**1.5 * 2 / 3 - 0.5 * (np.pi / 3 - 0.75**0.5 / 2))),
        (-0.5, False, np.pi / 3 - 0.75**0.5 / 2),
    ],
    ids=["sphere", "torus", "spindle", "segment"],
)
def test_the_error_covers_the_volume_that_arcs_leave_out(centre, axisymmetric, volume):
    case = femroom.Section(
        axisymmetric=axisymmetric,
        regions=[{"material": "brick", "circle": [centre, 0, 1], "source": 1}],
        holes=[{"rectangle": [-3, -3, 3, 6]}] * (centre < 1),
        boundaries={"skin": {"rest": True, "temperature": 0}},
    )
    flow = femroom.solve(case)["flow.skin"]
    assert abs(flow.value + volume) < flow.error < 1e-4 * volume

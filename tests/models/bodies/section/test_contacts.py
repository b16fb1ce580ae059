import meshio
import numpy as np
import pytest

import femroom
from femroom import Boundary, Bridge, CaseError, Contact, Flank, Hole, Meshing, Region, Section, Sensor, Transient
from femroom.formats.mesh import mesh_bytes
from femroom.output.files.vtu import field_files
from femroom.output.plots.flow_lines import flow_lines
from femroom.simulation.preview import solved_mesh
from tests.support import assert_honest

MATERIALS = {name: {"conductivity": k, "density": 1000, "specific_heat": 1000} for name, k in (("a", 1), ("b", 4))}
LEFT = Region(name="a", material="a", rectangle=[0, 0, 1, 1])
RIGHT = Region(name="b", material="b", rectangle=[1, 0, 1, 1])
ENDS = {
    "warm": Boundary(along=[[0, 0], [0, 1]], temperature=20),
    "cold": Boundary(along=[[2, 0], [2, 1]], temperature=0),
}


def joint(resistance=0.75, between=("a", "b"), **more):
    """At the default resistance, 10 W pass, and the temperature jumps from 10 to 2.5 °C."""
    contacts = [Contact(between=between, resistance=resistance)]
    return Section(
        **{"materials": MATERIALS, "regions": [LEFT, RIGHT], "boundaries": ENDS, "contacts": contacts} | more
    )


def test_a_contact_is_in_series_and_zero_is_perfect():
    resistances = [0.75, 0, 1e-14, 1e-9, 1e6, 0.75]
    rows = femroom.sweep(joint(), {"contacts.1.resistance": resistances}).rows
    assert [row["flow.warm"].value for row in rows] == pytest.approx(20 / (1.25 + np.array(resistances)), rel=1e-5)


def test_profiles_files_and_flow_lines_show_both_sides(tmp_path):
    result = femroom.solve(joint(transient=Transient(initial="steady", until=10)))
    for start, end, jump in (([0, 0.3], [2, 0.6], [10, 2.5]), ([2, 0], [0, 0], [2.5, 10])):
        profile = result.field.profile(start, end, count=5)
        assert profile.temperature[2:4] == pytest.approx(jump) and len(profile.distance) == 6
    files = field_files(result)
    for name in ("field.vtu", "frames/0001.vtu"):
        (tmp_path / "one.vtu").write_bytes(files[name])
        grid = meshio.read(tmp_path / "one.vtu")
        assert set(grid.point_data["temperature"][np.isclose(grid.points[:, 0], 1)].round(4)) == {10, 2.5}
    assert [np.ptp(line[:, 0]) for line in flow_lines(result.field, 3)] == pytest.approx([2] * 3)


def test_a_contact_on_an_arc_also_from_a_mesh_file(tmp_path):
    case = joint(
        0.05,
        regions=[
            Region(name="b", material="b", circle=[0, 0, 0.3]),
            Region(name="a", material="a", circle=[0, 0, 0.2]),
        ],
        holes=[Hole(name="bore", circle=[0, 0, 0.1])],
        boundaries={"bore": Boundary(temperature=20), "skin": Boundary(rest=True, temperature=0)},
    )
    flow = 2 * np.pi * 20 / (np.log(2) + 0.05 / 0.2 + np.log(1.5) / 4)
    result = femroom.solve(case)
    assert_honest(result["flow.bore"], flow)
    profile = result.field.profile([0.1, 0.05], [0.25, 0.1], count=2)
    assert -np.diff(profile.temperature)[1] == pytest.approx(0.05 * flow / (2 * np.pi * 0.2), rel=2e-3)
    (tmp_path / "pipe.msh").write_bytes(mesh_bytes(solved_mesh(case), ".msh"))
    regions = [Region(name=name, material=name) for name in "ab"]
    imported = case.model_copy(
        update={"regions": regions, "holes": [], "mesh": Meshing(file=str(tmp_path / "pipe.msh"))}
    )
    assert femroom.solve(imported)["flow.bore"].value == pytest.approx(flow, rel=1e-3)


def test_about_an_axis_a_contact_has_the_area_of_its_ring():
    regions = [Region(name=name, material=name, rectangle=[x, 0, 1, 1]) for name, x in (("a", 1), ("b", 2))]
    boundaries = {
        name: Boundary(along=[[x, 0], [x, 1]], temperature=t) for name, x, t in (("in", 1, 20), ("out", 3, 0))
    }
    result = femroom.solve(joint(regions=regions, boundaries=boundaries, axisymmetric=True))
    assert result["flow.in"].value == pytest.approx(40 * np.pi / (np.log(2) + 0.75 / 2 + np.log(1.5) / 4), rel=1e-4)


HALVES = [
    LEFT,
    Region(name="b", material="a", rectangle=[1, 0, 1, 0.5]),
    Region(name="c", material="a", rectangle=[1, 0.5, 1, 0.5]),
]


def test_an_insulating_contact_that_ends_inside_is_a_constriction():
    # By conformal mapping, a long strip closed to half its width is longer by (4/π) ln(1/sin(π/4)) widths.
    regions = [
        Region(name="a", material="a", rectangle=[-3, 0, 8, 1]),
        Region(name="b", material="a", rectangle=[1, 0, 4, 0.5]),
    ]
    regions.append(Region(name="c", material="a", rectangle=[1, 0.5, 4, 0.5]))
    boundaries = {
        name: Boundary(along=[[x, 0], [x, 1]], temperature=t) for name, x, t in (("warm", -3, 1), ("cold", 5, 0))
    }
    result = femroom.solve(joint(1e9, regions=regions, boundaries=boundaries))
    exact = 1 / (8 + 2 / np.pi * np.log(2))
    assert result["flow.warm"].value == pytest.approx(exact, rel=1e-3) and result.warnings == []
    assert_honest(result["flow.warm"], exact)


def test_three_regions_may_all_be_parted():
    contacts = [Contact(between=pair, resistance=r) for pair, r in ((("a", "b"), 2), (("c", "a"), 2), (("b", "c"), 5))]
    assert femroom.solve(joint(regions=HALVES, contacts=contacts))["flow.warm"].value == pytest.approx(5)


def test_a_contact_is_the_limit_of_a_thin_layer():
    sensors = {"behind": Sensor(point=[1.1, 0.3])}
    result = femroom.solve(joint(regions=HALVES, sensors=sensors))
    film = Region(material="film", rectangle=[1 - 5e-5, 0, 1e-4, 0.5])
    materials = MATERIALS | {"film": {"conductivity": 1e-4 / 0.75}}
    layer = femroom.solve(joint(regions=[*HALVES, film], contacts=[], materials=materials, sensors=sensors))
    for name in ("flow.warm", "temperature.behind"):
        assert result[name].value == pytest.approx(layer[name].value, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("stepping", [{}, {"scheme": "forward-euler", "step": 0.01}], ids=["auto", "explicit"])
def test_two_good_conductors_even_out_through_their_contact(stepping):
    materials = {name: {"conductivity": 1e3, "density": 1000, "specific_heat": 1} for name in "ab"}
    regions = [LEFT.model_copy(update={"initial": 20.0}), RIGHT]
    transient = Transient(initial=0, until=50, **stepping)
    case = joint(
        0.5, materials=materials, regions=regions, boundaries={}, transient=transient, sensors={"a": Sensor(region="a")}
    )
    mesh = Meshing(size=0.5) if stepping else Meshing()
    found = femroom.solve(case.model_copy(update={"mesh": mesh}))["final.temperature.a"].value
    assert found == pytest.approx(10 + 10 * np.exp(-2 * 50 / (1000 * 0.5)), rel=1e-3)


def test_a_flank_counts_the_contacts_that_it_cuts():
    bridge = Bridge(inside="warm", outside="cold", flanks=[Flank(cut=[[0, 0], [2, 0]], length=1)])
    result = femroom.solve(joint(bridge=bridge))
    assert result["flank.1.u_value"].value == pytest.approx(0.5) and abs(result["psi"].value) < 1e-9


def test_a_sensor_on_a_contact_gets_a_warning():
    sensors = {
        "on": Sensor(point=[1, 0.4]),
        "before": Sensor(point=[1 - 1e-7, 0.4]),
        "after": Sensor(point=[1 + 1e-7, 0.4]),
    }
    result = femroom.solve(joint(sensors=sensors))
    assert [warning[:32] for warning in result.warnings] == ["sensors.on: it lies on a contact"]
    assert [result[f"temperature.{name}"].value for name in ("before", "after")] == pytest.approx([10, 2.5], rel=1e-5)


@pytest.mark.parametrize(
    ("case", "message"),
    [
        (joint(between=("a", "bb")), 'contacts.1.between: no solid region is named "bb"'),
        (joint(between=("a", "a")), "contacts.1.between: it names one region twice"),
        (joint(-1), "contacts.1.resistance: -1 .* is negative"),
        (
            joint(contacts=[Contact(between=pair, resistance=1) for pair in (("a", "b"), ("b", "a"))]),
            "contacts.2.between: contacts.1",
        ),
        (joint(0, regions=[LEFT, RIGHT, Region(material="a", rectangle=[0.9, 0, 0.2, 1])]), '"a" and "b" do not touch'),
    ],
)
def test_a_bad_contact_is_refused(case, message):
    with pytest.raises(CaseError, match=message):
        femroom.solve(case)

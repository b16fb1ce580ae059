"""Void regions, and boundaries by `on` and `from_to`."""

import numpy as np
import pytest
from support import assert_honest, placed

import femroom
from femroom import Boundary, CaseError, Hole, Region, Section, Sensor
from femroom.formats.mesh import mesh_bytes
from femroom.simulation.preview import preview, solved_mesh

MATERIALS = {"m": {"conductivity": 2.0}}


def solid(name=None, **shape):
    return Region(name=name, material="m", **shape)


def room(boundaries, **more):
    """Walls 0.5 m thick around a void of 3 by 2 m, with a radiator standing in it and a pane in one wall."""
    regions = [
        solid("wall", rectangle=[0, 0, 4, 3]),
        solid("pane", rectangle=[0, 1, 0.5, 1]),
        Region(name="air", void=True, rectangle=[0.5, 0.5, 3, 2]),
        solid("radiator", rectangle=[1, 1, 0.25, 1]),
    ]
    return Section(**{"materials": MATERIALS, "regions": regions, "boundaries": boundaries} | more)


def lengths(case):
    """Each boundary's length, and its centre."""
    geometry, found = preview(case).geometry, {}
    for name in case.boundaries:
        mesh = geometry.triangles
        points = mesh.origin + mesh.positions(*mesh.along_sides(geometry.boundary_sides(name), np.linspace(0, 1, 201)))
        steps = np.linalg.norm(np.diff(points, axis=1), axis=-1)
        middles = (points[:, 1:] + points[:, :-1]) / 2
        found[name] = steps.sum(), *((steps[..., None] * middles).sum(axis=(0, 1)) / steps.sum())
    return found


def held(**place):
    return Boundary(temperature=0, **place)


def imported(case, tmp_path, regions, boundaries):
    path = tmp_path / "body.msh"
    path.write_bytes(mesh_bytes(solved_mesh(case), ".msh"))
    return Section(materials=MATERIALS, regions=regions, boundaries=boundaries, mesh={"file": str(path)})


def test_rings_painted_with_voids_conduct_as_the_closed_form_says():
    regions = [
        solid("sleeve", circle=[0, 0, 4]),
        Region(name="gap", void=True, circle=[0, 0, 3]),
        solid("pipe", circle=[0, 0, 2]),
        Region(name="bore", void=True, circle=[0, 0, 1]),
    ]
    boundaries = {
        "outside": held(on="sleeve"),
        "gap": Boundary(temperature=10),
        "skin": Boundary(on="pipe", temperature=20),
        "bore": Boundary(temperature=50),
    }
    result = femroom.solve(Section(materials=MATERIALS, regions=regions, boundaries=boundaries))
    assert_honest(result["flow.gap"], 4 * np.pi * 10 / np.log(4 / 3))
    assert_honest(result["flow.bore"], 4 * np.pi * 30 / np.log(2))
    assert not result.warnings


def test_a_void_takes_in_what_stands_in_it_unless_a_later_boundary_does():
    assert lengths(room({"air": held()}))["air"][0] == pytest.approx(12.5)
    found = lengths(room({"air": held(), "hot": held(on="radiator"), "glass": held(on="pane")}))
    assert [found[name][0] for name in ("air", "hot", "glass")] == pytest.approx([9, 2.5, 2])
    assert lengths(room({"both": held(on=["radiator", "pane"])}))["both"][0] == pytest.approx(4.5)
    assert lengths(room({"inside": held(on="air")}))["inside"][0] == pytest.approx(12.5)


def test_a_hole_is_cut_after_what_stands_in_a_void():
    case = room({"air": held(), "bore": held()}, holes=[Hole(name="bore", rectangle=[1.1, 1.2, 0.1, 0.1])])
    assert lengths(case)["bore"][0] == pytest.approx(0.4)


def test_only_a_part_that_no_void_sets_apart_is_called_cut_off():
    case = room({"air": held(), "far": held(on="far")})
    case = case.model_copy(update={"regions": [*case.regions, solid("far", rectangle=[5, 0, 1, 1])]})
    assert [warning.split(":")[0] for warning in preview(case).warnings] == ["regions.far"]


@pytest.mark.parametrize(
    ("points", "length"),
    [
        ([[1, -1], [5, 2]], 5),
        ([[5, 2], [1, -1]], 9),
        ([[-1, -1], [9, 9]], 7),
        ([[2, 2.4], [3.4, 2]], 2),
        ([[3.4, 2], [2, 2.4]], 8),
        ([[1.25, 1.5], [1, 1.5]], 1.25),
    ],
)
def test_from_to_keeps_the_body_on_its_left(points, length):
    assert lengths(room({"b": held(from_to=points), "other": held(rest=True)}))["b"][0] == pytest.approx(length)


@pytest.mark.parametrize("seed", range(6))
def test_from_to_ends_anywhere_on_an_arc(seed, tmp_path):
    rng = np.random.default_rng(seed)
    start, turn = rng.uniform(0, 2 * np.pi), rng.uniform(0.05, 6)
    boundaries = {
        "rim": held(from_to=[placed([2.2, 0], start), placed([1.9, 0], start + turn)]),
        "bore": held(from_to=[placed([0.5, 0], start + turn), placed([1.1, 0], start)]),
    }
    shapes = {"materials": MATERIALS, "regions": [solid("ring", circle=[0, 0, 2])], "holes": [Hole(circle=[0, 0, 1])]}
    coarse = Section(**shapes, boundaries={"all": held(rest=True)}, mesh={"size": 0.3})
    from_file = imported(coarse, tmp_path, [solid("ring")], boundaries)
    for case, within in ((Section(**shapes, boundaries=boundaries), 3e-4), (from_file, 3e-3)):
        found = lengths(case)
        for name, radius in (("rim", 2), ("bore", 1)):
            centre = placed([radius * np.sinc(turn / 2 / np.pi), 0], start + turn / 2)
            assert found[name] == pytest.approx([radius * turn, *centre], abs=within * radius)


@pytest.mark.parametrize("seed", range(4))
def test_from_to_ends_square_to_a_curved_side_of_a_mesh_file(seed, tmp_path):
    """The triangle (-1, 1), (1, 1), (0, 3), whose lower side is the parabola y = x²."""
    nodes = "1 -1 1 0\n2 1 1 0\n3 0 3 0\n4 0 0 0\n5 0.5 2 0\n6 -0.5 2 0"
    path = tmp_path / "cup.msh"
    path.write_text(
        f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n6\n{nodes}\n$EndNodes\n"
        "$Elements\n1\n1 9 2 1 1 1 2 3 4 5 6\n$EndElements\n"
    )
    x = np.random.default_rng(seed).uniform(-0.5, 0.5)
    boundaries = {"lip": held(from_to=[[-1, 1], [x + 4 * x, x**2 - 2]])}  # out along the normal (2x, -1)
    case = Section(materials=MATERIALS, regions=[solid("1")], boundaries=boundaries, mesh={"file": str(path)})
    geometry = preview(case).geometry
    mesh = geometry.triangles
    ends = mesh.origin + mesh.points[mesh.side_ends(geometry.boundary_sides("lip"))]
    assert ends[..., 0].max() == pytest.approx(x, abs=1e-9)


def test_half_of_a_pipe_between_radial_cuts_conducts_half():
    boundaries = {"rim": held(from_to=[[2, 0], [-2, 0]]), "bore": Boundary(from_to=[[-1, 0], [1, 0]], temperature=10)}
    holes = [Hole(circle=[0, 0, 1]), Hole(rectangle=[-3, -3, 6, 3])]
    case = Section(materials=MATERIALS, regions=[solid(circle=[0, 0, 2])], holes=holes, boundaries=boundaries)
    assert_honest(femroom.solve(case)["flow.bore"], 2 * np.pi * 10 / np.log(2))


def test_from_to_stays_with_its_part_where_two_touch_at_a_point():
    regions = [solid(rectangle=[0, 0, 1, 1]), solid(rectangle=[1, 1, 2, 2])]
    boundaries = {"small": held(from_to=[[1, 0], [0, 1]]), "large": held(from_to=[[1, 1], [3, 3]])}
    found = lengths(Section(materials=MATERIALS, regions=regions, boundaries=boundaries))
    assert (found["small"][0], found["large"][0]) == pytest.approx((2, 4))


def test_a_mesh_file_takes_voids_on_and_from_to(tmp_path):
    case = room({"outer": held(rest=True)}, mesh={"size": 0.4})
    filled = [solid("air", rectangle=part.rectangle) if part.void else part for part in case.regions]
    regions = [solid("wall"), solid("pane"), Region(name="air", void=True), solid("radiator")]
    boundaries = {
        "outer": held(),
        "air": held(),
        "hot": held(on="radiator"),
        "corner": held(from_to=[[3.0123, -1], [4, 0.777]]),
    }
    found = lengths(imported(case.model_copy(update={"regions": filled}), tmp_path, regions, boundaries))
    corner = 4 - 3.0123 + 0.777
    assert [found[name][0] for name in boundaries] == pytest.approx([14 - corner, 10, 2.5, corner])


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("boundaries.heat.from_to", [[[1, 0], [2, 0]], [[1, 0], [3.5, 0]]]),
        ("boundaries.more.on", ["pane", "radiator"]),
    ],
)
def test_a_sweep_meshes_again_when_a_boundary_moves(key, values):
    boundaries = {
        "air": held(),
        "heat": Boundary(from_to=[[1, 0], [2, 0]], flux=1),
        "more": Boundary(on="pane", flux=1),
    }
    boundaries["cool"] = held(from_to=[[1.25, 1], [1.25, 1.25]])
    rows = femroom.sweep(room(boundaries), {key: values}).rows
    assert [row.results["flow." + key.split(".")[1]].value for row in rows] == pytest.approx(
        [1, 2.5] if "heat" in key else [2, 2.25]
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"boundaries": {"b": held(on="radiater")}}, 'boundaries.b.on: .* Did you mean "radiator"'),
        ({"boundaries": {"radiator": held()}}, 'add on = "radiator"'),
        ({"boundaries": {"b": held(on="wall", from_to=[[0, 0], [1, 0]])}}, "both on and from_to"),
        ({"boundaries": {"b": held(from_to=[[0, 0], [1, 1]])}}, r"does not lead from \(0, 0\) to \(1, 1\)"),
        ({"boundaries": {"b": held(from_to=[[-1, -1], [-2, -1]])}}, r"both points are nearest to \(0, 0\)"),
        ({"sensors": {"s": Sensor(region="air")}}, '"air" is empty'),
        ({"regions": [Region(void=True, rectangle=[0, 0, 1, 1])]}, "every region is void"),
        ({"regions": [solid(void=True, rectangle=[0, 0, 1, 1])]}, "regions.1.material: a void holds nothing"),
        ({"regions": [Region(void=True, rectangle=[0, 0, 1, 1], gas="argon")]}, "regions.1.gas: a void holds"),
        ({"regions": [Region(void=True, circle=[0, 0, 1], emissivities=[0.1, 0.9])]}, "1.emissivities: a void holds"),
        ({"regions": [Region(void=True, circle=[0, 0, 1], cavity="unventilated")]}, "regions.1.cavity: a void holds"),
        (
            {
                "regions": [solid(circle=[0, 0, 2]), solid("core", circle=[0, 0, 1])],
                "boundaries": {"b": held(on="core")},
            },
            '"core" forms no part of the outline',
        ),
    ],
)
def test_what_cannot_be_placed_is_refused(changes, message):
    with pytest.raises(CaseError, match=message):
        preview(room(**{"boundaries": {"air": held()}} | changes))

"""Sloped details typed to 0.1 mm or to whole millimetres, against the same details with all their digits."""

import numpy as np
import pytest
import shapely
from support import placed

import femroom
from femroom import CaseError, Section
from femroom.formats.mesh import mesh_bytes
from femroom.geometry.rounding import rounding_step, unround
from femroom.geometry.shapes import Shape
from femroom.simulation.preview import preview, solved_mesh

CONDUCTIVITIES = {"wool": 0.04, "wood": 0.13, "concrete": 2, "membrane": 0.2, "aluminium": 200}
MATERIALS = {name: {"conductivity": k} for name, k in CONDUCTIVITIES.items()}


def box(x, y, width, height):
    return [[x, y], [x + width, y], [x + width, y + height], [x, y + height]]


def typed(angle, step, unit="m", shift=(0, 0)):
    """A function that turns points in metres, and rounds them to a step in metres, or not at all for None."""
    scale = {"m": 1, "cm": 100, "mm": 1000}[unit]

    def place(points):
        points = scale * np.array(placed(points, angle, shift=shift))
        return (points if step is None else points.round(round(-np.log10(step * scale)))).tolist()

    return place


def roof(place, boxes, lines, **more):
    """Boxes of materials, and boundaries along lines: the first at 20 °C, the others at 0 °C."""
    return Section(
        materials=MATERIALS,
        regions=[{"material": name, "polygon": place(box(*sizes))} for name, *sizes in boxes],
        boundaries={
            name: {"along": place(line), "temperature": 0 if index else 20}
            for index, (name, line) in enumerate(lines.items())
        },
        **more,
    )


def random_roof(seed, step, is_rounded):
    """Layers that are whole, have a stud painted in, or come in three pieces, with membranes two steps thick."""
    rng = np.random.default_rng(seed)
    angle = [rng.uniform(0, 7), np.radians(15 * rng.integers(24)), rng.normal(0, 0.02) + np.pi / 2 * seed][seed % 3]
    unit = str(rng.choice(["m", "cm", "mm"]))
    length, y, boxes = rng.uniform(0.6, 2), 0, []
    for kind in rng.choice(["whole", "stud", "pieces"], rng.integers(2, 5)):
        x, width, thickness = rng.uniform([0.1 * length, 0.04, 0.05], [0.7 * length, 0.12, 0.2])
        if kind == "pieces":
            boxes += [("wool", 0, y, x, thickness), ("wool", x + width, y, length - x - width, thickness)]
        else:
            boxes.append(("wool", 0, y, length, thickness))
        boxes += [("wood", x, y, width, thickness)] * (kind != "whole")
        y += thickness
        if rng.random() < 0.4:
            boxes.append(("membrane", 0, y, length, 2 * step))
            y += 2 * step
    cut = rng.uniform(0.2, 0.8) * length
    lines = {"inside": [[0, 0], [length, 0]], "eaves": [[0, y], [cut, y]], "ridge": [[cut, y], [length, y]]}
    place = typed(angle, step if is_rounded else None, unit, rng.uniform(-2, 2, 2))
    return roof(place, boxes, lines, length_unit=unit), y


def contact_lengths(case):
    """How long each region borders each other region, each boundary, and the insulated outline."""
    mesh = preview(case).geometry.mesh
    first, second = np.sort(mesh.region[mesh.edge_sides // 3], axis=1).T
    sides, count = mesh.edge_sides[:, 0], len(case.regions)
    second = np.where(sides == mesh.edge_sides[:, 1], count + 1 + mesh.tags.ravel()[sides], second)
    lengths = np.zeros((count, count + 1 + len(case.boundaries)))
    np.add.at(lengths, (first, second), mesh.side_lengths(sides) * (first != second))
    return lengths


def other_warnings(result):
    return [warning for warning in result.warnings if "snapped" not in warning]


@pytest.mark.slow
@pytest.mark.parametrize("step", [1e-4, 1e-3])
@pytest.mark.parametrize("seed", range(12))
def test_rounding_keeps_every_contact_and_boundary(seed, step):
    (rounded, thickness), (exact, _) = (random_roof(seed, step, is_rounded) for is_rounded in (True, False))
    np.testing.assert_allclose(contact_lengths(rounded), contact_lengths(exact), atol=5 * step)
    if seed < 4:
        result, expected = femroom.solve(rounded), femroom.solve(exact)
        assert result["flow.inside"].value == pytest.approx(expected["flow.inside"].value, rel=1e-3 + step / thickness)
        assert (other_warnings(result), expected.warnings) == ([], [])


STUD = [("wool", 0, 0, 1.2, 0.2), ("wood", 0.55, 0, 0.1, 0.2)]
FACES = {"inside": [[0, 0], [1.2, 0]], "outside": [[0, 0.2], [1.2, 0.2]]}


def test_a_roof_with_a_rafter_conducts_as_two_paths_and_says_what_was_snapped():
    result = femroom.solve(roof(typed(np.radians(35), 1e-4), STUD, FACES))
    assert result["flow.inside"].value == pytest.approx(20 * (1.1 * 0.04 + 0.1 * 0.13) / 0.2, rel=3e-4)
    (warning,) = result.warnings
    assert "rounded to 0.0001 m" in warning
    assert "(0.4177, 0.5367), moved by 5.7e-05 m" in warning


@pytest.mark.parametrize("angle", [0.1, 0.6, 1.0, 2.2])
def test_a_foil_of_one_step_still_insulates_a_stud_from_the_layer_above(angle):
    boxes = [*STUD, ("membrane", 0, 0.2, 1.2, 1e-3), ("wool", 0, 0.201, 1.2, 0.05)]
    lengths = contact_lengths(roof(typed(angle, 1e-3), boxes, {"inside": FACES["inside"]}))
    assert lengths[1, 2:4] == pytest.approx([0.1, 0], abs=2e-3)
    assert lengths[2, 3] == pytest.approx(1.2, abs=2e-3)


@pytest.mark.slow
def test_a_foil_added_with_more_digits_to_a_roof_in_millimetres_is_not_pierced():
    for angle in np.linspace(0.05, 6, 20):
        place, across = typed(angle, 1e-3), np.round(placed([0, 2e-4], angle), 4)
        face = np.array(place([[0, 0], [1.2, 0]]))
        layer = [*(face + across), *place([[1.2, 0.06], [0, 0.06]])]
        rings = [place(box(0, -0.2, 1.2, 0.2)), [*face, *(face + across)[::-1]], layer, place(box(0.4, 0, 0.06, 0.06))]
        rings.insert(1, place(box(0.407, -0.2, 0.06, 0.2)))
        regions = [{"material": "wool", "polygon": np.array(ring).tolist()} for ring in rings]
        case = Section(materials=MATERIALS, regions=regions, boundaries={"all": {"rest": True, "temperature": 0}})
        assert contact_lengths(case)[:3, 4] == pytest.approx([0, 0, 0.06], abs=2e-3)


@pytest.mark.parametrize("angle", [0.1, 0.6, 1.0, 2.2])
def test_a_foil_along_the_flow_keeps_its_ends_on_the_faces(angle):
    place, foil = typed(angle, 1e-4), (0.5, 0, 5e-4, 0.2)
    thickness = shapely.Polygon(place(box(*foil))).area / 0.2
    result = femroom.solve(roof(place, [STUD[0], ("aluminium", *foil)], FACES))
    assert result["flow.inside"].value == pytest.approx(20 * (1.2 * 0.04 + 200 * thickness) / 0.2, rel=0.01)
    assert not other_warnings(result)


@pytest.mark.parametrize(
    "rings",
    [
        [box(0, 0, 1, 0.1), box(0, 0.102, 1, 0.1)],
        [box(0, 0, 1, 0.1), box(0.3, 0.103, 0.2, 0.1)],
        [box(0, 0, 0.2, 0.1), box(0.002, 0.002, 0.196, 0.096)],
    ],
    ids=["between layers", "under a block", "the wall of a tube"],
)
def test_a_distance_of_a_few_steps_is_meant(rings):
    for angle in np.linspace(0.01, 6, 40):
        _, snapping = unround([Shape(np.array(typed(angle, 1e-3)(ring))) for ring in rings], extent=1, snap=2e-6)
        assert not len(snapping.typed)


def test_a_sliver_in_a_drawing_too_small_to_snap_is_reported():
    rings = [[0, 0], [70, 0], [70, 40]], [[20, 12], [50, 29], [30, 40]]
    regions = [{"material": "wool", "polygon": ring} for ring in rings]
    boundaries = {"all": {"rest": True, "temperature": 0}}
    case = Section(length_unit="mm", materials=MATERIALS, regions=regions, boundaries=boundaries)
    assert "lets no heat through" in preview(case).warnings[0]


def test_edges_parallel_to_the_axes_stay_as_typed():
    wall, step = box(0, -1, 0.301, 1), box(0.302, -0.7, 0.2, 0.333)
    rafter, batten = [[0, 0], [0.301, 0], [1.301, 0.577], [1, 0.577]], box(0.5, 0, 0.1, 0.03)
    rings = [wall, step, rafter, typed(np.pi / 6, 1e-3)(batten)]
    shapes, snapping = unround([Shape(np.array(ring, float)) for ring in rings], extent=2, snap=4e-6)
    assert len(snapping.typed)
    assert shapes[0].ring.tolist() == wall
    assert shapes[1].ring.tolist() == step


@pytest.mark.parametrize("angle", [0.004, 0.5, 2.0])
def test_a_bond_of_bricks_is_left_without_a_sliver(angle):
    place = typed(angle, 1e-3)
    bricks = [("concrete", 0.24 * i + 0.1 * (j % 2), 0.07 * j, 0.24, 0.07) for i in range(5) for j in range(5)]
    case = roof(place, bricks, {"inside": [[0, 0], [1.2, 0]]})
    assert contact_lengths(case)[:, 25:].sum(axis=0) == pytest.approx([1.2 + 0.7 + 0.8, 1.2], abs=5e-3)


@pytest.mark.parametrize(
    ("points", "step"),
    [([0.983, 0.6883], 1e-4), ([5e6 + 0.123, 0.1 + 0.2], 1e-3), ([0.25, 1], np.nan), ([1 / 3, 1], 0)],
)
def test_the_evident_step(points, step):
    assert rounding_step(np.array([points]), extent=1) == pytest.approx(step, nan_ok=True)


@pytest.mark.parametrize("from_file", [False, True])
def test_rounded_lines_find_an_exact_outline(from_file, tmp_path):
    data = roof(typed(0.6, None), STUD[:1], FACES).model_dump(exclude_unset=True)
    if from_file:
        (tmp_path / "roof.msh").write_bytes(mesh_bytes(solved_mesh(Section(**data)), ".msh"))
        data |= {"mesh": {"file": str(tmp_path / "roof.msh")}, "regions": [{"name": "1", "material": "wool"}]}
    for name, line in FACES.items():
        data["boundaries"][name]["along"] = typed(0.6, 1e-3)(line)
    result = femroom.solve(Section(**data))
    assert result["flow.inside"].value == pytest.approx(20 * 1.2 * 0.04 / 0.2, rel=1e-9)
    assert "3 point(s) were snapped" in result.warnings[0]


def test_a_line_that_finds_only_part_of_a_sloped_outline_says_so():
    boxes = [("wool", 0, 0, 0.5, 0.2), ("wood", 0.5, 0.05, 0.2, 0.15), ("wool", 0.7, 0, 0.5, 0.2)]
    case = roof(typed(0.6, 1e-3), boxes, FACES)
    assert contact_lengths(case)[:, 4].sum() == pytest.approx(1, abs=3e-3)
    assert "inside.along: only" in other_warnings(preview(case))[0]
    with pytest.raises(CaseError, match="misses the outline"):
        preview(roof(typed(0.6, 1e-3), STUD, {"inside": [[0, -0.005], [1.2, -0.005]]}))


@pytest.mark.parametrize("angle", [0.3, 0.6, 1.0])
def test_sensors_on_a_sloped_face_are_on_it(angle):
    place = typed(angle, 1e-3)
    sensors = {f"s{i}": {"point": place([x, 0])} for i, x in enumerate(np.linspace(0, 1.2, 9))}
    result = femroom.solve(roof(place, STUD, FACES, sensors=sensors))
    assert [result[f"temperature.{name}"].value for name in sensors] == pytest.approx([20] * 9, abs=0.15)
    assert result.warnings[1].startswith("sensors.s0: it lies")
    with pytest.raises(CaseError, match="outside the body"):
        femroom.solve(roof(place, STUD, FACES, sensors={"s": {"point": place([0.3, -0.01])}}))


@pytest.mark.parametrize("x", [0, 0.2, 1.2])
@pytest.mark.parametrize("angle", [0.3, 0.6, 1.0])
def test_a_cut_across_a_sloped_flank_finds_both_faces(angle, x):
    place = typed(angle, 1e-4)
    flanks = [{"cut": place([[x, 0], [x, 0.2]]), "length": 1.2}]
    result = femroom.solve(
        roof(place, STUD, FACES, bridge={"inside": ["inside"], "outside": ["outside"], "flanks": flanks})
    )
    assert result["psi"].value == pytest.approx(0.1 * (0.13 - 0.04) / 0.2, abs=2e-4)

"""Flanks that find themselves, against lengths that are worked out on paper."""

import numpy as np
import pytest
from support import assert_honest, placed

import femroom
from femroom.formats.mesh import mesh_bytes
from femroom.simulation.preview import preview, solved_mesh

SYSTEMS = ["external", "overall-internal", "internal"]
AMBIENTS = {"in": (20, "Rsi"), "out": (0, "Rse"), "garage": (8, "Rsi")}


def drawn(outline, inserts=(), move=lambda points: points, **bridge):
    """Brick within an outline, in mm. A word in that is the boundary from the next point on, or "cut" for none.

    Each of the `inserts` is a material and a polygon.
    """
    points = [each for each in outline if not isinstance(each, str)]
    lines = {}
    index = 0
    for each in outline:
        if isinstance(each, str):
            name = each
            continue
        index += 1
        lines.setdefault(name, []).append(move([each, points[index % len(points)]]))
    lines.pop("cut", None)
    boundaries = {
        name: {"along": along, "ambient": AMBIENTS[name][0], "resistance": AMBIENTS[name][1]}
        for name, along in lines.items()
    }
    others = {"garage": "garage"} if "garage" in lines else {}
    return femroom.Section(
        length_unit="mm",
        materials={"brick": {"conductivity": 0.6}, "foam": {"conductivity": 0.04}, "wood": {"conductivity": 0.13}},
        regions=[{"material": name, "polygon": move(polygon)} for name, polygon in [("brick", points), *inserts]],
        boundaries=boundaries,
        bridge={"inside": "in", "outside": "out", "others": others, "flanks": "auto"} | bridge,
    )


def box(material, left, bottom, right, top):
    return material, [[left, bottom], [right, bottom], [right, top], [left, top]]


def lengths_of(case):
    return sorted(1000 * flank.length for flank in preview(case).flanks)


WALL = ["out", [0, 0], "cut", [3000, 0], "in", [3000, 300], "cut", [0, 300]]
CORNER = ["out", [0, 1500], [0, 0], "cut", [2000, 0], "in", [2000, 300], [200, 300], "cut", [200, 1500]]
SLAB = ["in", [3000, 300], [1400, 300], "cut", [1400, 1300], "in", [1200, 1300], [1200, 300], "cut", [0, 300]]
BALCONY = ["out", [0, 0], [1200, 0], [1200, -1500], [1400, -1500], [1400, 0], "cut", [3000, 0]]
ROOT = 2**0.5
# The outline, what is painted into it, and the sorted lengths in each of the SYSTEMS.
JUNCTIONS = {
    "wall": (WALL, [], [[1500, 1500]] * 3),
    "corner": (CORNER, [], [[1500, 2000], [1200, 1800], [1200, 1800]]),
    "re-entrant corner": (
        ["in", [0, 1500], [0, 0], "cut", [2000, 0], "out", [2000, 300], [200, 300], "cut", [200, 1500]],
        [],
        [[1200, 1800], [1500, 2000], [1500, 2000]],
    ),
    "balcony": (BALCONY + SLAB, [], [[1300, 1700], [1300, 1700], [1200, 1600]]),
    "partition": (WALL[:4] + SLAB, [], [[1300, 1700], [1300, 1700], [1200, 1600]]),
    "partition with air all round": (
        WALL[:4] + SLAB[:3] + SLAB[4:],
        [],
        [[1300, 1700], [1300, 1700], [1200, 1600]],
    ),
    "two partitions": (
        [*WALL[:6], [1700, 300], "cut", [1700, 1300], "in", [1600, 1300], [1600, 300], *SLAB[2:]],
        [],
        [[1450, 1550], [1450, 1550], [1250, 1450]],
    ),
    "half a partition": (
        ["out", [0, 0], "cut", [1300, 0], [1300, 1300], *SLAB[5:]],
        [],
        [[1300], [1300], [1200]],
    ),
    "half a partition with air at its end": (
        ["out", [0, 0], "cut", [1300, 0], "in", [1300, 1300], *SLAB[6:]],
        [],
        [[1300], [1300], [1200]],
    ),
    "pilaster": (
        [*WALL[:6], [1400, 300], [1400, 400], [1000, 400], [1000, 300], *WALL[6:]],
        [],
        [[1200, 1800]] * 3,
    ),
    "stud": (WALL, [box("wood", 1100, 20, 1160, 280)], [[1130, 1870]] * 3),
    "half a stud": (WALL, [box("wood", 0, 20, 30, 280)], [[30, 2970]] * 3),
    "half a ridge": ([*WALL[:5], [2800, 300], *WALL[6:]], [], [[3000], [2800], [2800]]),
    "shelf beside a change of wall": (
        [*WALL[:6], [2030, 300], [2030, 400], [2000, 400], [2000, 300], *WALL[6:]],
        [box("foam", 0, 0, 1100, 100)],
        [[1100, 1900]] * 3,
    ),
    "batten beside a change of wall": (
        WALL,
        [box("foam", 0, 0, 1100, 100), box("wood", 2000, 0, 2050, 50)],
        [[1100, 1900]] * 3,
    ),
    "change of wall": (WALL, [box("foam", 0, 0, 1100, 100)], [[1100, 1900]] * 3),
    "thinner wall upstairs": (
        [*WALL[:5], [3000, 200], [1400, 200], *SLAB[3:]],
        [],
        [[1300, 1700], [1300, 1700], [1200, 1600]],
    ),
    "parapet": (
        ["out", [0, 1500], [0, -700], [200, -700], [200, 0], *CORNER[3:]],
        [],
        [[1500, 2000], [1200, 1800], [1200, 1800]],
    ),
    "corner with a partition": (
        [*CORNER[:7], [1000, 300], "cut", [1000, 1500], "in", [900, 1500], [900, 300], *CORNER[7:]],
        [],
        [[1500, 2000], [1200, 1800], [1200, 1700]],
    ),
    "eaves": (  # a roof of 45°, whose underside meets the wall's inner face at (300, 0)
        [
            *["out", [1100, 1200], [-600, -500], [-600, -900], [0, -300], "cut", [0, -1500]],
            *["in", [300, -1500], [300, 0], "cut", [1300, 1000]],
        ],
        [],
        [[1100 * ROOT, 1600], [1000 * ROOT, 1500], [1000 * ROOT, 1500]],
    ),
    "wall, floor and garage": (
        [
            *["out", [0, 0], "cut", [3000, 0], "in", [3000, 300], [1400, 300], "cut", [1400, 1300]],
            *["garage", [1200, 1300], [1200, 300], "cut", [0, 300]],
        ],
        [],
        [[1200, 1300, 1800], [1000, 1200, 1600], [1000, 1200, 1600]],
    ),
}


@pytest.mark.parametrize("name", JUNCTIONS)
def test_each_flank_has_its_length_however_the_drawing_is_placed(name):
    outline, inserts, expected = JUNCTIONS[name]
    rng = np.random.default_rng(len(name))
    for system, lengths in zip(SYSTEMS, expected):
        angle = rng.uniform(0, 2 * np.pi)
        mirror = rng.choice([1, -1])

        def move(points, angle=angle, mirror=mirror):
            return placed(np.array(points) * [mirror, 1], angle, shift=(5e4, -7e3))

        assert lengths_of(drawn(outline, inserts, move, dimensions=system)) == pytest.approx(lengths, abs=1e-3), system


@pytest.mark.parametrize("name", ["corner", "balcony", "stud", "eaves"])
@pytest.mark.parametrize("degrees", [17, 62])
def test_coordinates_may_be_rounded(name, degrees):
    outline, inserts, expected = JUNCTIONS[name]
    case = drawn(outline, inserts, lambda points: np.round(placed(points, np.radians(degrees))).tolist())
    assert lengths_of(case) == pytest.approx(expected[0], abs=3)


@pytest.mark.parametrize("degrees", [30, 60, 120, 170, 200, 300])
def test_a_corner_of_any_angle(degrees):
    """Each leg has 2 m of inner face. Its outer face is longer by its thickness times cot(half the room's angle)."""
    half = np.radians(degrees) / 2
    inner = np.array([np.cos(half), np.sin(half)]) * 2000
    outer = inner + 300 * np.array([-np.sin(half), np.cos(half)])
    tip = [-300 / np.sin(half), 0]
    outline = ["out", outer.tolist(), tip, "cut", (outer * [1, -1]).tolist()]
    outline += ["in", (inner * [1, -1]).tolist(), [0, 0], "cut", inner.tolist()]
    assert lengths_of(drawn(outline)) == pytest.approx([2000 + 300 / np.tan(half)] * 2)
    assert lengths_of(drawn(outline, dimensions="internal")) == pytest.approx([2000] * 2)


def test_psi_changes_between_systems_as_the_lengths_do():
    inserts = [box("foam", 0, 0, 2000, 100), box("foam", 0, 0, 50, 1500)]
    external, internal = (femroom.solve(drawn(CORNER, inserts, dimensions=system)) for system in SYSTEMS[::2])
    upright = 1 / (0.17 + 0.05 / 0.04 + 0.15 / 0.6)
    level = 1 / (0.17 + 0.1 / 0.04 + 0.2 / 0.6)
    assert [external[f"flank.{number}.u_value"].value for number in (1, 2)] == pytest.approx([upright, level])
    assert external["psi"].value == pytest.approx(external["coupling"].value - 1.5 * upright - 2 * level)
    assert internal["psi"].value == pytest.approx(external["psi"].value + 0.3 * upright + 0.2 * level)
    assert (external.details["dimensions"], internal.details["dimensions"]) == (
        "external dimensions",
        "internal dimensions",
    )
    assert not external.warnings


def test_a_cut_end_through_a_stud_is_taken_as_a_plane_of_symmetry():
    half = femroom.solve(drawn(WALL, [box("foam", 0, 20, 30, 280)]))
    whole = femroom.solve(drawn(WALL, [box("foam", 1470, 20, 1530, 280)]))
    assert_honest(half["psi"], whole["psi"].value / 2, whole["psi"].error)
    assert ["taken as a plane of symmetry" in warning for warning in half.warnings] == [True]


@pytest.mark.parametrize(
    ("outline", "studs", "loss", "warnings"),
    [
        (WALL, [box("wood", 0, 20, 200, 280), box("wood", 2800, 20, 3000, 280)], 3 / 0.67, 2),
        (CORNER, [box("wood", 1970, 20, 2000, 280)], 2 / 0.67 + 1.5 / (0.17 + 0.2 / 0.6), 1),
    ],
)
def test_a_flank_has_the_u_value_of_its_plain_wall_and_not_of_the_stud_at_its_end(outline, studs, loss, warnings):
    result = femroom.solve(drawn(outline, studs))
    assert result["coupling"].value - result["psi"].value == pytest.approx(loss)
    assert ["runs through a stud" in warning for warning in result.warnings] == [True] * warnings


@pytest.mark.parametrize(("width", "warnings"), [(400, 1), (900, 1), (1200, 0)])
def test_a_wall_so_short_that_it_may_be_half_a_column_gets_a_warning(width, warnings):
    found = preview(drawn(WALL, [box("foam", width, 0, 3000, 100)]))
    assert ["half a column" in warning for warning in found.warnings] == [True] * warnings


def test_a_flank_has_one_wall():
    with pytest.raises(femroom.CaseError, match="other layers over most of its length"):
        preview(drawn(CORNER, [box("foam", 1500, 0, 2000, 100)]))
    with pytest.raises(femroom.CaseError, match="take turns"):
        preview(drawn(WALL, [box("foam", 0, 0, 1000, 100), box("foam", 1500, 0, 2000, 100)]))
    with pytest.raises(femroom.CaseError, match="not run through the layers that most"):
        preview(drawn(WALL, [box("wood", 400, 0, 600, 300)], flanks=[LEFT]))


@pytest.mark.parametrize(
    ("outline", "words"),
    [
        (
            ["cut", [0, 1500], "out", [0, 0], "cut", [2000, 0], "in", [2000, 200], [200, 200], "cut", [200, 1500]],
            "symmetry",
        ),
        (["out", [0, 0], "cut", [500, 0], "out", [1000, 0], *WALL[2:]], "face is insulated from (500, 0) to (1000, 0)"),
    ],
)
def test_a_forgotten_boundary_gets_a_warning(outline, words):
    assert [words in warning for warning in preview(drawn(outline)).warnings] == [True]


def test_a_plain_wall_has_no_psi():
    assert_honest(femroom.solve(drawn(WALL))["psi"], 0)


@pytest.mark.slow
def test_each_pair_of_environments_has_the_psi_of_its_own_flank():
    result = femroom.solve(drawn(JUNCTIONS["wall, floor and garage"][0]))
    losses = {"inside.garage": 1.3 / (0.26 + 0.2 / 0.6), "inside.outside": 1.8 / 0.67, "garage.outside": 1.2 / 0.67}
    for pair, loss in losses.items():
        assert result[f"psi.{pair}"].value == pytest.approx(result[f"coupling.{pair}"].value - loss)
    assert "psi" not in result and not result.warnings


@pytest.mark.slow
def test_a_mesh_file_gives_the_same_flanks(tmp_path):
    case = drawn(*JUNCTIONS["balcony"][:2], dimensions="internal")
    (tmp_path / "balcony.msh").write_bytes(mesh_bytes(solved_mesh(case), ".msh"))
    imported = femroom.Section(
        length_unit="mm",
        mesh={"file": str(tmp_path / "balcony.msh")},
        materials=case.materials,
        regions=[{"name": "1", "material": "brick"}],
        boundaries={name: each.model_copy(update={"along": None}) for name, each in case.boundaries.items()},
        bridge=case.bridge,
    )
    assert lengths_of(imported) == pytest.approx([1200, 1600])


PANE = [[1490, 150], "in", [1490, 174], [1300, 174], [1300, 200], [1200, 200], [1200, 300]]
REFUSED = {
    "as thin as a window's": ["out", [0, 0], [1200, 0], [1200, 130], [1300, 130], [1300, 150], "cut", *PANE, *WALL[6:]],
    "does not go on at": [
        *["out", [0, 0], [1000, 0], [1000, 140], [2000, 140], [2000, 0], *WALL[2:6]],
        *[[2000, 300], [2000, 164], [1000, 164], [1000, 300], *WALL[6:]],
    ],
    "joined by a third": [
        *["out", [0, 0], [1200, 0], [1200, 50], [1300, 50], [1300, 100], "cut", [2300, 100]],
        *["in", [2300, 200], [1300, 200], [1300, 250], [1200, 250], [1200, 300], *WALL[6:]],
    ],
    "lies a further element": [
        *["out", [0, 0], [1500, 0], [1500, 1000], "cut", [3000, 1000]],
        *["in", [3000, 1300], [1200, 1300], [1200, 300], *WALL[6:]],
    ],
    "A bend, a step or a window": [
        *["out", [0, 3000], [0, 1000], [1000, 0], "cut", [3000, 0]],
        *["in", [3000, 300], [1124, 300], [300, 1124], "cut", [300, 3000]],
    ],
    "not one straight cut": [*WALL[:4], [3000, 100], [2800, 100], "in", [2800, 200], [2700, 300], *WALL[6:]],
    "further element": [
        *["out", [0, 0], [1200, 0], [1200, 200], "cut", [3000, 200], "in", [3000, 500], [1400, 500]],
        *SLAB[3:],
    ],
    "far from their slight bend": [
        *["out", [0, 0], [3000, 0], "cut", [5988.584, 261.467], "in", [5973.332, 435.801]],
        *[[3000, 175.669], [3000, 300], *WALL[6:]],
    ],
    "a boundary may stop short": ["out", [0, 0], "cut", [2600, 0], *WALL[3:]],
    "may stop short of the cut end": [*WALL[:4], [3000, 300], "in", [2999, 300], *WALL[6:]],
    "with no insulated cut end": [*WALL[:2], *WALL[3:]],
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_the_drawing_does_not_tell_is_refused(cause):
    with pytest.raises(femroom.CaseError, match=f"{cause}.*List them") as caught:
        preview(drawn(REFUSED[cause]))
    assert caught.value.key == "bridge.flanks"


HELD_BELOW = {"inside": ["floor", "wall"], "outside": ["outside", "deep"], "flanks": "auto"}


@pytest.mark.parametrize(
    ("example", "values", "key", "cause"),
    [
        ("window-frame", {"bridge.flanks": "auto"}, "bridge.flanks", "window's frame"),
        ("slab-on-ground", {"bridge": HELD_BELOW}, "bridge.flanks", "soil.*ground = "),
        ("plinth", {"bridge.flanks": "auto"}, "bridge.flanks", "soil.*ground = "),
        ("plinth", {"bridge.flanks": [{"cut": [[0, 1], [0.3, 1]]}]}, "bridge.flanks.1.length", "`ground`"),
        ("wall-corner", {"bridge.flanks": "auto", "axisymmetric": True}, "bridge.flanks", "axisymmetric"),
        ("wall-corner", {"bridge.flanks": [{"u_value": 1}]}, "bridge.flanks.1.length", "missing"),
        ("wall-corner", {"bridge.flanks": [{"cut": [[1, 0], [1, 1]]}] * 2}, "bridge.flanks.1.length", "same cut end"),
        ("wall-corner", {"bridge.flanks.1.between": ["inside", "loft"]}, "bridge.flanks.1.between", "no environment"),
        ("wall-corner", {"bridge.flanks.1.between": ["inside", "inside"]}, "bridge.flanks.1.between", "twice"),
    ],
)
def test_a_refusal_names_its_key(example, values, key, cause):
    with pytest.raises(femroom.CaseError, match=cause) as caught:
        preview(femroom.load(example, values))
    assert caught.value.key == key


def test_a_cut_must_part_what_the_flank_says():
    flanks = [{"cut": [[2500, -10], [2500, 400]], "between": ["garage", "outside"]}]
    with pytest.raises(femroom.CaseError, match="its cut runs between inside and outside"):
        preview(drawn(JUNCTIONS["wall, floor and garage"][0], flanks=flanks))


LEFT = {"cut": [[500, -10], [500, 400]]}
RIGHT = {"cut": [[2900, 400], [2900, -10]]}


@pytest.mark.parametrize(
    ("name", "flanks", "lengths", "warns"),
    [
        ("balcony", [LEFT, RIGHT], [1200, 1600], False),
        ("balcony", [LEFT], [2800], False),  # the same wall goes on beyond the slab
        ("balcony", [LEFT, {"u_value": 1, "length": 1600}], [1200, 1600], False),
        ("change of wall", [LEFT], [1100], True),
        ("corner", [LEFT], [1800], True),
    ],
)
def test_a_cut_with_no_length_is_measured(name, flanks, lengths, warns):
    case = drawn(*JUNCTIONS[name][:2], flanks=flanks, dimensions="internal")
    assert lengths_of(case) == pytest.approx(lengths)
    assert len(preview(case).warnings) == warns


@pytest.mark.parametrize(
    ("lengths", "dimensions", "words"),
    [
        ([1500, 2000], None, "external dimensions"),
        ([1200, 1800], None, "internal dimensions"),
        ([1200, 1800], "overall-internal", "overall internal dimensions"),
        ([1400, 1900], None, "lengths as given"),  # stale, and between the two
        ([1200, 1800], "external", "lengths as given"),
    ],
)
def test_typed_lengths_are_named_by_the_system_that_they_fit(lengths, dimensions, words):
    flanks = [{"u_value": 1, "length": length} for length in lengths]
    found = preview(drawn(CORNER, flanks=flanks, dimensions=dimensions))
    assert found.details["dimensions"] == words
    assert len(found.warnings) == (words == "lengths as given")


def test_a_flank_is_drawn_along_the_face_that_it_is_measured_on():
    for flanks in ("auto", [{"u_value": 1, "length": 1500}, {"u_value": 1, "length": 2000}]):
        upright, level = preview(drawn(CORNER, flanks=flanks)).flanks
        np.testing.assert_allclose([upright.span, level.span], [[[0, 1.5], [0, 0]], [[2, 0], [0, 0]]], atol=1e-9)
        np.testing.assert_allclose([upright.side, level.side], [[-1, 0], [0, -1]], atol=1e-9)
    upright, _ = preview(drawn(CORNER, dimensions="internal")).flanks
    np.testing.assert_allclose(
        [upright.span, upright.cut], [[[0.2, 1.5], [0.2, 0.3]], [[0.2, 1.5], [0, 1.5]]], atol=1e-4
    )


@pytest.mark.slow
def test_lengths_follow_a_sweep():
    rows = femroom.sweep(femroom.load("wall-corner", {"bridge.flanks": "auto"}), {"leg": [1.3, 2]}).rows
    assert [row["flank.1.length"].value for row in rows] == pytest.approx([1.3, 2])
    assert rows[0]["psi"].value == pytest.approx(rows[1]["psi"].value, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("leg", "warns"), [(0.4, True), (0.6, True), (1.3, False)])
def test_a_near_cut_end_gets_a_warning_that_says_what_it_costs(leg, warns):
    values = {"bridge.flanks": "auto", "accuracy.tolerance": 1e-5}
    result = femroom.solve("wall-corner", values | {"leg": leg})
    assert len(result.warnings) == 2 * warns
    if warns:
        said = sum(float(warning.partition("by about ")[2].split()[0]) for warning in result.warnings)
        lost = femroom.solve("wall-corner", values | {"leg": 3})["psi"].value - result["psi"].value
        assert lost / 2 < said < 2 * lost

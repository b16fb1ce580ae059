"""Closed air layers in sections, against ISO 6946's table and against solids with the same resistance."""

import numpy as np
import pytest
import tomlkit
from drafting import box, draft, saved
from support import assert_honest, placed

import femroom
from femroom.cli import execute
from femroom.output.report.assumptions import assumptions
from femroom.output.text.model import model_listings
from femroom.simulation.preview import preview

TABLE = {("horizontal", 10): 0.15, ("horizontal", 300): 0.18, ("up", 50): 0.16, ("down", 100): 0.22, ("down", 20): 0.18}
WARM = {"ambient": 20, "resistance": 0.13}
COLD = {"ambient": 0, "resistance": 0.04}


def solid(*rectangle):
    return {"material": "softwood", "rectangle": list(rectangle)}


def air(*rectangle, flow="horizontal", **shape):
    return {"name": "gap", "air": flow} | (shape or {"rectangle": list(rectangle)})


def wall(*regions, height=600, **more):
    """200 mm of wood from x = 0, with these regions painted over it."""
    faces = {"in": {"along": [[0, 0], [0, height]]} | WARM, "out": {"along": [[200, 0], [200, height]]} | COLD}
    given = {"length_unit": "mm", "regions": [solid(0, 0, 200, height), *regions], "boundaries": faces}
    return femroom.Section(**given | more)


def corner(*regions, leg=1000):
    """A plan, with the outside on the axes and walls of 200 mm."""
    faces = {
        "in": {"along": [[leg, 200], [200, 200], [200, leg]]} | WARM,
        "out": {"along": [[leg, 0], [0, 0], [0, leg]]} | COLD,
    }
    room = {"void": True, "rectangle": [200, 200, leg, leg]}
    return femroom.Section(length_unit="mm", regions=[solid(0, 0, leg, leg), *regions, room], boundaries=faces)


def ell(first, second, leg=1000):
    """From 50 mm within the outside, with legs of these thicknesses."""
    x = 50 + first
    y = 50 + second
    return [[50, 50], [leg, 50], [leg, y], [x, y], [x, leg], [50, leg]]


def thicknesses(case):
    checked = preview(case)
    assert not checked.warnings
    return [1000 * layer.thickness for layer in checked.geometry.air_layers.values()]


@pytest.mark.parametrize("seed", range(10))
def test_a_plain_strip_has_the_u_of_the_table_at_any_angle_height_and_unit(seed):
    rng = np.random.default_rng(seed)
    (flow, thickness), resistance = list(TABLE.items())[seed % len(TABLE)]
    unit, scale = [("mm", 1), ("m", 1e-3), ("cm", 0.1)][seed % 3]
    angle = rng.choice([0, np.pi / 2, rng.uniform(0, 7), rng.uniform(0, 7)])
    height = rng.choice([0.2, 0.97, 1, 30]) * thickness
    regions = [
        {"material": "softwood", "polygon": placed(box(0, 0, thickness + 130, height), angle, scale)},
        {"air": flow, "polygon": placed(box(30, 0, thickness, height), angle, scale)},
    ]
    faces = {
        name: {"along": placed([[x, 0], [x, height]], angle, scale)} | keys
        for name, x, keys in (("in", 0, WARM), ("out", thickness + 130, COLD))
    }
    result = femroom.solve(femroom.Section(length_unit=unit, regions=regions, boundaries=faces))
    assert result["flow.in"].value == pytest.approx(20 * height / 1000 / (1.17 + resistance), rel=1e-9)


LAYERS = {
    "studs": wall(air(50, 0, 50, 600), solid(50, 275, 50, 50)),
    "narrow pieces": wall(air(50, 0, 50, 600), *(solid(50, y, 50, 70) for y in range(0, 600, 100))),
    "pieces about as wide as thick": wall(air(50, 0, 50, 600), *(solid(50, y, 50, 52) for y in range(0, 600, 100))),
    "one narrow piece": wall(air(50, 0, 50, 120), solid(50, 0, 50, 50), solid(50, 70, 50, 50), height=120),
    "narrow pieces with no insulated end": wall(
        air(50, 0, 50, 600),
        *(solid(50, y, 50, 70) for y in range(0, 600, 100)),
        boundaries={"all": {"rest": True} | WARM},
    ),
    "half covered": wall(air(50, 0, 150, 600), solid(100, 0, 100, 600)),
    "two layers": wall(air(20, 0, 150, 600), solid(70, 0, 50, 600)),
    "an L": corner(air(polygon=ell(50, 50))),
    "a short L": corner(air(polygon=ell(50, 50, 280)), leg=280),
    "a covered square": corner(air(50, 50, 950, 950), solid(100, 100, 900, 900)),
    "a covered square with studs": corner(
        air(50, 50, 950, 950), solid(100, 100, 900, 900), solid(50, 120, 50, 60), solid(500, 50, 60, 50)
    ),
    "a bend of 45°": corner(
        air(polygon=[[50, 1000], [50, 150], [150, 50], [1000, 50], [1000, 100],
                     [170.7107, 100], [100, 170.7107], [100, 1000]])
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", LAYERS)
def test_the_thickness_is_that_of_what_shows(name):
    assert thicknesses(LAYERS[name]) == pytest.approx([50], rel=1e-6)


@pytest.mark.parametrize("pitch", [10, 30, 45, 60])
def test_a_roof_with_a_ridge_and_plumb_ends(pitch):
    rise = 1500 * np.tan(np.radians(pitch))

    def layer(low, high):
        bottom, top = np.array([low, high]) / np.cos(np.radians(pitch))
        return [[0, bottom], [1500, bottom + rise], [3000, bottom], [3000, top], [1500, top + rise], [0, top]]

    outline = layer(0, 200)
    regions = [{"material": "softwood", "polygon": outline}, air(polygon=layer(100, 140), flow="up")]
    faces = {"in": {"along": outline[:3]} | WARM, "out": {"along": outline[3:]} | COLD}
    assert thicknesses(femroom.Section(length_unit="mm", regions=regions, boundaries=faces)) == pytest.approx([40])


@pytest.mark.slow
def test_a_ring_conducts_as_its_closed_form():
    regions = [{"material": "softwood", "circle": [0, 0, 600]}, air(circle=[0, 0, 550])]
    regions.append({"material": "softwood", "circle": [0, 0, 525]})
    faces = {"out": {"rest": True, "temperature": 0}, "in": {"temperature": 20}}
    holes = [{"name": "in", "circle": [0, 0, 500]}]
    result = femroom.solve(femroom.Section(length_unit="mm", regions=regions, holes=holes, boundaries=faces))
    resistance = np.log(600 / 550 * 525 / 500) / 0.13 + np.log(550 / 525) * 0.18 / 0.025
    assert_honest(result["flow.in"], 2 * np.pi * 20 / resistance)


@pytest.mark.slow
def test_between_studs_it_is_an_isotropic_solid_also_from_a_drawing_and_a_mesh_file(tmp_path):
    stud = {"name": "stud", "material": "steel", "rectangle": [50, 20, 50, 560]}
    same = {"name": "gap", "material": "same", "rectangle": [50, 0, 50, 600]}
    reference = femroom.solve(wall(same, stud, materials={"same": {"conductivity": 0.05 / 0.18}}))["flow.in"]

    document, space = draft()
    space.add_lwpolyline(box(50, 0, 50, 600), close=True)
    drawn = wall(air(drawing={"file": str(saved(document, tmp_path))}), stud)
    (tmp_path / "drawn.toml").write_text(
        tomlkit.dumps(drawn.model_dump(mode="json", exclude_unset=True) | {"kind": "section"})
    )
    assert execute(["mesh", str(tmp_path / "drawn.toml"), str(tmp_path / "wall.msh")]) == 0
    regions = [{"name": "1", "material": "softwood"}, {"name": "gap", "air": "horizontal"}]
    regions.append({"name": "stud", "material": "steel"})
    meshed = femroom.Section(
        length_unit="mm",
        regions=regions,
        mesh={"file": str(tmp_path / "wall.msh")},
        boundaries={"in": WARM, "out": COLD},
    )
    for case in (drawn, meshed):
        assert_honest(femroom.solve(case)["flow.in"], reference.value, reference.error)


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (corner(air(polygon=ell(50, 25))), "no one thickness"),
        (corner(air(polygon=ell(50, 25, 280)), leg=280), "no one thickness"),
        (wall(air(polygon=[[50, 0], [70, 0], [110, 600], [50, 600]])), "no one thickness"),
        (wall(air(polygon=[[50, 0], [70, 0], [90, 200], [50, 200]]), height=200), "no one thickness"),
        (wall(air(polygon=[[50, 100], [150, 100], [50, 300]])), "no one thickness"),
        (wall(air(circle=[100, 300, 40])), "no one thickness"),
        (wall(air(20, 0, 150, 600), solid(40, 0, 80, 600)), "no one thickness"),
        (wall(air(50, 0, 50, 600), length_unit="cm"), "50 cm thick .* up to 30 cm"),
        (wall(air(50, 0, 50, 10), height=10, length_unit="cm"), "50 cm thick"),
        (corner(air(polygon=ell(50, 50), flow="up")), "steeper than 60°"),
        (wall(air(50, 0, 50, 600) | {"material": "air"}), "both air and material"),
        (wall(air(50, 0, 50, 600) | {"cavity": "unventilated"}), "both air and cavity"),
        (wall(air(50, 0, 50, 600) | {"emissivities": [0.9, 0.1]}), "high emissivity"),
        (wall(air(50, 0, 50, 600) | {"void": True}), "a void holds nothing"),
    ],
)
def test_what_is_no_layer_is_refused_by_name(case, words):
    with pytest.raises(femroom.CaseError, match=f"regions.gap.*{words}"):
        preview(case)


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (wall(air(50, 0, 50, 600), solid(50, 275, 30, 50)), "but 20 mm thick at (90, "),
        (wall(air(50, 0, 50, 600), {"material": "copper", "circle": [75, 300, 10]}), "it is 50 mm thick"),
        (wall(air(50, 0, 50, 600, flow="down")), "drawn on its side"),
        (wall(air(50, 0, 50, 600), solid(0, 0, 200, 600)), "cover it wholly"),
        (wall({"name": "gap", "material": "air", "rectangle": [50, 0, 50, 600]}), 'air = "horizontal"'),
    ],
)
def test_a_doubt_gets_a_warning(case, words):
    assert any(words in warning for warning in preview(case).warnings if warning.startswith("regions.gap"))


def test_the_listing_and_the_assumptions_know_of_it():
    case = wall(air(50, 0, 50, 600))
    checked = preview(case)
    rows = [row for listing in model_listings(checked, checked.geometry) for row in listing.rows]
    assert ["gap", "50 mm", "0.18 m²·K/W", "0.2778 W/(m·K)"] in rows
    assert any("air layer is closed" in sentence for sentence in assumptions(femroom.solve(case)))

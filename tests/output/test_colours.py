import colorsys
import math
from itertools import combinations

import numpy as np
import pytest
from support import from_toml

from femroom.case.resolve import resolve
from femroom.editor.folder import Folder
from femroom.editor.sketch import sketch_of
from femroom.output.colours import material_colours, part_colours
from femroom.physics.materials import library


def rgb(colour):
    return list(bytes.fromhex(colour[1:]))


def alone(name, conductivity=None):
    return material_colours({name: conductivity})[name]


def closest(colours):
    return min(math.dist(rgb(first), rgb(second)) for first, second in combinations(colours, 2))


@pytest.mark.parametrize(("name", "hue"), [("brick", 15), ("softwood", 35), ("mineral-wool", 50), ("glass", 200)])
def test_a_material_has_its_natural_hue(name, hue):
    assert 360 * colorsys.rgb_to_hsv(*rgb(alone(name)))[0] == pytest.approx(hue, abs=8)


def test_each_material_of_the_library_has_its_own_colour_in_any_company():
    colours = material_colours(dict.fromkeys([*library(), "a brick", "Wood"]))
    assert all(colours[name] == alone(name) for name in library())
    assert closest(colours.values()) > 20


@pytest.mark.parametrize(
    ("name", "conductivity", "like"),
    [
        ("Oak", 50, "hardwood"),
        ("timber frame insulation", 1, "mineral-wool"),
        ("glass_wool 032", 1, "glass-wool"),
        ("Stahlbeton", 0.03, "concrete"),
        ("stair", 50, "steel"),
        ("m1", 0.03, "mineral-wool"),
        ("", None, "concrete"),
    ],
)
def test_an_own_material_goes_by_its_words_or_else_its_conductivity(name, conductivity, like):
    assert alone(name, conductivity) == alone(like)


@pytest.mark.parametrize("seed", range(3))
def test_the_materials_of_one_case_differ_whatever_their_order(seed):
    names = ["mineral-wool", "Mineral Wool", "eps", *(f"m{number}" for number in range(20))]
    shuffled = np.random.default_rng(seed).permutation(names).tolist()
    colours = material_colours(dict.fromkeys(shuffled, 0.04))
    assert colours == material_colours(dict.fromkeys(names, 0.04))
    assert closest(colours.values()) >= 30


def test_the_editor_has_the_colours_of_the_plots(tmp_path):
    text = """
        kind = "wall"
        parameters.k = 0.04
        materials = { a.conductivity = "k", b.conductivity = "1 + x", c.conductivity = [0.1, 2] }
        layers = [
          { material = "a", thickness = 0.1 },
          { material = "b", thickness = 0.1 },
          { material = "c", thickness = 0.1 },
          { material = "mineral-wool", thickness = 0.1 },
        ]
        boundaries.in = { at = "start", temperature = 0 }
    """
    path = tmp_path / "case.toml"
    path.write_text(text)
    fills = dict(sketch_of(text, Folder(str(path)), path)["fills"])
    assert [fills[name] for name in ("a", "b", "c", "mineral-wool")] == part_colours(resolve(from_toml(text)))

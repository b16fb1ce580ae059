import numpy as np
import pytest
from support import placed

import femroom
from femroom import CaseError, Section, Wall

PANE = {"material": "glass", "thickness": 4}
MIXTURE = {"gas": {"argon": 0.9, "air": 0.1}, "thickness": 16, "emissivities": [0.837, 0.037]}
GLAZINGS = {
    "single": [PANE],
    "air": [PANE, {"gas": "air", "thickness": 16}, PANE],
    "coated": [PANE, {"gas": "argon", "thickness": 16, "emissivities": [0.837, 0.03]}, PANE],
    "triple": [PANE, MIXTURE, PANE, MIXTURE, PANE],
    "uneven": [PANE, {"gas": "krypton", "thickness": 20}, PANE, MIXTURE | {"gas": "xenon"}, PANE],
}


def wall(layers, films=(25, 7.7)):
    faces = {at: {"at": at, "ambient": air, "h": h} for at, air, h in zip(("start", "end"), (0, 20), films)}
    return Wall(length_unit="mm", layers=layers, boundaries=faces)


def section(layers, angle=0.0, copies=1):
    """Strips of the glazing, 100 mm high, with 10 mm between them."""
    edges, regions, lows = np.cumsum([0, *(layer["thickness"] for layer in layers)]), [], 110 * np.arange(copies)
    for low in lows:
        for layer, left, right in zip(layers, edges, edges[1:]):
            corners = placed([[left, low], [right, low], [right, low + 100], [left, low + 100]], angle)
            regions.append({key: layer[key] for key in layer.keys() - {"thickness"}} | {"polygon": corners})
    faces = {
        name: {"along": [placed([[x, low], [x, low + 100]], angle) for low in lows], "ambient": air, "h": h}
        for name, x, air, h in (("start", 0, 0, 25), ("end", edges[-1], 20, 7.7))
    }
    return Section(length_unit="mm", regions=regions, boundaries=faces)


@pytest.mark.parametrize(
    ("name", "standard", "older"),
    [("single", 5.751, 5.798), ("air", 2.732, 2.742), ("coated", 1.064, 1.066), ("triple", 0.578, 0.579)],
)
def test_u_values_agree_with_the_table(name, standard, older):
    for films, expected in (((25, 7.7), standard), ((23, 8), older)):
        assert femroom.solve(wall(GLAZINGS[name], films))["u_value"].value == pytest.approx(expected, abs=6e-4)


@pytest.mark.parametrize(("name", "published"), [("single", 5.80), ("air", 2.74), ("coated", 1.07)])
def test_u_values_agree_with_another_program(name, published):
    assert femroom.solve(wall(GLAZINGS[name], (23, 8)))["u_value"].value == pytest.approx(published, abs=0.005)


def test_unlike_gaps_share_15_kelvin_by_their_resistances():
    result = femroom.solve(wall(GLAZINGS["uneven"]))
    faces = result.field.temperature([0.004, 0.024, 0.028, 0.044])
    first, second = np.diff(faces)[::2] / result["flow.end"].value
    rayleigh = 9.81 * 0.02**3 * (15 * first / (first + second)) * 3.56**2 * 245 / (283 * 2.4e-5 * 0.009)
    radiation = 4 * 5.670374e-8 * 283**3 / (2 / 0.837 - 1)
    assert 1 / first == pytest.approx(radiation + 0.035 * rayleigh**0.38 * 0.009 / 0.02, rel=1e-6)


@pytest.mark.parametrize(("name", "angle", "copies"), [("coated", 0, 2), ("uneven", 0.5, 1), ("triple", np.pi / 2, 1)])
def test_a_section_of_glazing_conducts_as_the_wall(name, angle, copies):
    flow = femroom.solve(section(GLAZINGS[name], angle, copies))["flow.end"].value
    assert flow == pytest.approx(0.1 * copies * femroom.solve(wall(GLAZINGS[name]))["flow.end"].value, rel=1e-6)


def test_a_gap_is_as_wide_as_what_shows_of_it():
    case = section(GLAZINGS["coated"])
    first, _, last = case.regions
    gas = {"gas": "argon", "emissivities": [0.837, 0.03], "rectangle": [0, 0, 24, 100]}
    painted = femroom.solve(case, {"regions": [gas, first, last]})
    assert painted["flow.end"].value == pytest.approx(femroom.solve(case)["flow.end"].value)
    with pytest.raises(CaseError, match=r"regions.1.gas: .*not one rectangle"):
        femroom.solve(case, {"regions": [gas, {"material": "glass", "rectangle": [10, 0, 4, 100]}]})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"gas": "argn"}, 'Did you mean "argon"'),
        ({"gas": {"argon": 0.9}}, "add up to 0.9"),
        ({"gas": {"argon": 90, "air": 10}}, "write 0.9"),
        ({"gas": "air", "material": "glass"}, "both material and gas"),
        ({"gas": "air", "thickness": 0}, "needs a width"),
        ({"gas": "air", "emissivities": [0.8, 0]}, "emissivities: 0 is too small"),
        ({"material": "glass", "emissivities": [0.8, 0.1]}, "only a gap"),
    ],
)
def test_a_bad_gap_is_refused_by_name(keys, message):
    with pytest.raises(CaseError, match=rf"layers.2.*{message}"):
        femroom.solve(wall([PANE, {"thickness": 16} | keys, PANE]))

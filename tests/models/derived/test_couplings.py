"""Bridges between three or more environments: their couplings, and the weighting factors at their coldest points."""

import numpy as np
import pytest
from support import assert_honest, random_layout

import femroom
from femroom.case.data import from_data, to_data
from femroom.formats.mesh import mesh_bytes
from femroom.simulation.preview import solved_mesh
from femroom.solvers import linear

PAIRS = [("inside", "garage"), ("inside", "outside"), ("garage", "outside")]
FACED = {"inside": ["room", "floor"], "garage": ["garage"], "outside": ["outside"]}
TEMPERATURES = {"inside": 20, "garage": 5, "outside": -10}


def junction(temperatures=TEMPERATURES, **more):
    """A floor over a garage, through the insulation of the outer wall."""
    data = {
        "kind": "section",
        "materials": {"brick": {"conductivity": 0.8}, "wool": {"conductivity": 0.04}, "slab": {"conductivity": 2}},
        "regions": [
            {"name": "wall", "material": "brick", "rectangle": [1, -1, 0.3, 2.2]},
            {"material": "wool", "rectangle": [1, 0.2, 0.1, 1]},
            {"name": "slab", "material": "slab", "rectangle": [1.1, 0, 1.2, 0.2]},
        ],
        "boundaries": {
            "room": {"along": [[1.3, 1.2], [1.3, 0.2]], "resistance": 0.13},
            "floor": {"along": [[1.3, 0.2], [2.3, 0.2]], "resistance": 0.17},
            "garage": {"along": [[2.3, 0], [1.3, 0], [1.3, -1]], "resistance": 0.13},
            "outside": {"along": [[1, -1], [1, 1.2]], "resistance": 0.04},
        },
        "bridge": {"inside": FACED["inside"], "outside": "outside", "others": {"garage": "garage"}},
    }
    for material in data["materials"].values():
        material |= {"density": 1000, "specific_heat": 1000}
    changes = more.pop("boundaries", {})
    for environment, names in FACED.items():
        for name in names:
            boundary = data["boundaries"][name] | changes.get(name, {})
            is_fixed = boundary["resistance"] == 0
            boundary["temperature" if is_fixed else "ambient"] = temperatures[environment]
            data["boundaries"][name] = {key: value for key, value in boundary.items() if value or key != "resistance"}
    return from_data(data | more)


def two_walls(garage=5):
    """Two plain walls that do not touch, of 0.5 and 1 m²·K/W and 0.1 m high: to the outside, and to a garage."""
    faces = {"a": (0, 0, 20), "outside": (0.2, 0, 0), "b": (0, 1, 20), "garage": (0.7, 1, garage)}
    return from_data(
        {
            "kind": "section",
            "depth": 3,
            "materials": {"m": {"conductivity": 1}},
            "regions": [{"material": "m", "rectangle": each} for each in ([0, 0, 0.2, 0.1], [0, 1, 0.7, 0.1])],
            "boundaries": {
                name: {"along": [[x, y], [x, y + 0.1]], "ambient": ambient, "resistance": 0.15}
                for name, (x, y, ambient) in faces.items()
            },
            "bridge": {"inside": ["a", "b"], "outside": "outside", "others": {"garage": "garage"}},
        }
    )


def shared_wall():
    """A plain wall that is evenly cold inside, although half of its other face is to a garage."""
    lines = {"room": [[0, 0], [0, 2]], "outside": [[0.2, 0], [0.2, 1]], "garage": [[0.2, 1], [0.2, 2]]}
    return from_data(
        {
            "kind": "section",
            "materials": {"m": {"conductivity": 1}},
            "regions": [{"name": "wall", "material": "m", "rectangle": [0, 0, 0.2, 2]}],
            "boundaries": {
                name: {"along": line, "ambient": 20 if name == "room" else 0, "resistance": 0.15}
                for name, line in lines.items()
            },
            "bridge": {"inside": "room", "outside": "outside", "others": {"garage": "garage"}},
        }
    )


def random_bridge(seed):
    """A random layout with a garage along a part of its top, at times as warm as one of its sides."""
    rng = np.random.default_rng(seed)
    data = to_data(random_layout(seed))
    height = data["boundaries"]["cold"]["along"][0][1][1]
    start = rng.choice([0, 0.3])
    garage = {"along": [[start, height], [start + 0.7, height]], "ambient": float(rng.choice([0, 7, 20])), "h": 10}
    data["boundaries"]["garage"] = garage
    data["boundaries"]["warm"] = {"along": data["boundaries"]["warm"]["along"], "ambient": 20, "h": 8}
    others = {name: name for name in ("garage", "pipe") if name in data["boundaries"]}
    return from_data(data | {"sensors": {}, "bridge": {"inside": "warm", "outside": "cold", "others": others}})


def own_results(result):
    return {name: each for name, each in result.results.items() if name.startswith(("coupling.", "weight."))}


@pytest.mark.parametrize("garage", [5, 0, 20])
def test_plain_walls_couple_by_their_u_values(garage):
    result = femroom.solve(two_walls(garage))
    exact = {
        "coupling.inside.garage": 0.1 / 1,
        "coupling.inside.outside": 0.1 / 0.5,
        "coupling.garage.outside": 0,
        "weight.a.inside": 0.7,
        "weight.a.garage": 0,
        "weight.a.outside": 0.3,
        "weight.b.inside": 0.85,
        "weight.b.garage": 0.15,
        "weight.b.outside": 0,
    }
    assert list(own_results(result)) == list(exact)
    for name, value in exact.items():
        assert_honest(result[name], value)
        assert result[name].error < 1e-8
    assert result["mould.f_rsi.a"].value == pytest.approx(0.35 / 0.6)
    assert result["mould.temperature.b"].value == pytest.approx(20 - (20 - garage) * 0.25 / 1.1)


VARIANTS = {
    "plain": {},
    "deep": {"depth": 2.5},
    "ring": {"axisymmetric": True},
    "contact": {"contacts": [{"between": ["wall", "slab"], "resistance": 0.05}]},
    "fixed": {"boundaries": {"floor": {"resistance": 0}, "outside": {"resistance": 0}}},
    "radiating": {"boundaries": {"outside": {"emissivity": 0.9, "radiation": "linear"}}},
    "transient": {"transient": {"initial": 0, "until": 600}},
}


@pytest.mark.slow
@pytest.mark.parametrize("variant", VARIANTS)
def test_the_couplings_give_back_the_flows_of_other_temperatures(variant):
    """On one fixed mesh that holds to rounding. One coupling serves both directions, so it is symmetric."""
    mesh = {"mesh": {"size": 0.3, "grading": False}, "accuracy": {"tolerance": 0.2}}
    result = femroom.solve(junction(**VARIANTS[variant], **mesh))
    other = {"inside": 3, "garage": 31, "outside": -10}  # linear radiation is that of the outside's temperature
    changed = femroom.solve(junction(other, **VARIANTS[variant], **mesh, bridge=None))
    flows = dict.fromkeys(FACED, 0.0)
    for first, second in PAIRS:
        coupling = result[f"coupling.{first}.{second}"]
        assert coupling.unit == ("W/K" if variant == "ring" else "W/(m·K)")
        flow = coupling.value * VARIANTS[variant].get("depth", 1) * (other[first] - other[second])
        flows[first] += flow
        flows[second] -= flow
    for environment, names in FACED.items():
        assert flows[environment] == pytest.approx(sum(changed[f"flow.{name}"].value for name in names), rel=1e-8)
    for name in FACED["inside"]:
        weights = np.array([result[f"weight.{name}.{environment}"].value for environment in FACED])
        assert weights.sum() == pytest.approx(1, abs=1e-9)
        assert weights @ list(TEMPERATURES.values()) == pytest.approx(result[f"surface_min.{name}"].value, abs=1e-7)


@pytest.mark.slow
def test_the_weights_give_the_coldest_point_its_temperature_under_others():
    result = femroom.solve(junction())
    other = {"inside": 3, "garage": 31, "outside": 12}
    corner = {"corner": {"point": [result["coldest.x"].value, result["coldest.y"].value]}}
    there = femroom.solve(junction(other, bridge=None, sensors=corner))["temperature.corner"]
    name = min(FACED["inside"], key=lambda name: result[f"surface_min.{name}"].value)
    weights = [(result[f"weight.{name}.{environment}"], value) for environment, value in other.items()]
    error = sum(weight.error * value for weight, value in weights)
    assert sum(weight.value * value for weight, value in weights) == pytest.approx(there.value, abs=error + there.error)
    assert error < 0.1


def test_the_unit_fields_need_no_factorisation_of_their_own(monkeypatch):
    sizes = []
    factorise = linear.factorise
    monkeypatch.setattr(linear, "factorise", lambda matrix: sizes.append(matrix.shape[0]) or factorise(matrix))
    result = femroom.solve(two_walls(), {"bridge.mould_resistance": 0.15})  # so that mould needs no second solve
    assert len(sizes) == 2 * len(result.convergence)


@pytest.mark.slow
def test_the_couplings_are_refined_for_where_the_own_field_is_plain():
    result = femroom.solve(shared_wall(), {"accuracy.tolerance": 1e-5})
    assert len(result.convergence) > 1
    for first, second in PAIRS:
        coupling = result[f"coupling.{first}.{second}"]
        assert coupling.error < 1e-5 * coupling.value
    assert_honest(result["coupling.inside.garage"], 1 / 0.5)  # half of the wall's, by symmetry
    assert not result.warnings


def test_the_weights_of_an_evenly_cold_surface_cover_all_of_it():
    weight = femroom.solve(shared_wall())["weight.room.garage"]
    assert weight.value == pytest.approx(0, abs=0.002)  # at its lower end
    assert weight.error == pytest.approx(0.3, abs=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_errors_are_honest_in_random_layouts(seed):
    case = random_bridge(seed)
    tight = femroom.solve(case, {"accuracy.tolerance": 3e-5, "bridge.mould_resistance": 0.125})
    for values in ({}, {"mesh.order": 1, "accuracy.tolerance": 0.05}):
        result = femroom.solve(case, values | {"bridge.mould_resistance": 0.125})
        for name in [*own_results(result), "coldest.x", "coldest.y"]:
            assert_honest(result[name], tight[name].value, tight[name].error)


@pytest.mark.slow
def test_a_fixed_mesh_states_its_distance_from_the_answer():
    tight = femroom.solve(junction(), {"accuracy.tolerance": 1e-4})
    result = femroom.solve(junction(mesh={"size": 0.3, "grading": False, "order": 1}))
    for name, quantity in own_results(result).items():
        assert_honest(quantity, tight[name].value, tight[name].error)
    assert result["coupling.garage.outside"].error < 0.1 * result["coupling.garage.outside"].value


@pytest.mark.slow
def test_fixed_temperatures_that_meet_have_no_finite_coupling():
    fixed = {name: {"along": shared_wall().boundaries[name].along, "temperature": 0} for name in ("garage", "outside")}
    result = femroom.solve(shared_wall(), {f"boundaries.{name}": keys for name, keys in fixed.items()})
    assert result["coupling.garage.outside"].error >= result["coupling.garage.outside"].value
    assert_honest(result["coupling.inside.garage"], 1 / 0.35)
    [warning] = result.warnings
    assert "coupling.garage.outside is infinite" in warning


@pytest.mark.slow
def test_multigrid_finds_the_same_couplings(monkeypatch):
    direct = femroom.solve(shared_wall(), {"accuracy.tolerance": 1e-5})
    monkeypatch.setattr(linear, "MULTIGRID_FROM", 0)
    for name, quantity in own_results(femroom.solve(shared_wall())).items():
        assert_honest(quantity, direct[name].value, direct[name].error)


@pytest.mark.slow
def test_an_imported_mesh_has_the_couplings_of_its_shapes(tmp_path):
    drawn = femroom.solve(shared_wall())
    (tmp_path / "wall.msh").write_bytes(mesh_bytes(solved_mesh(shared_wall()), ".msh"))
    data = to_data(shared_wall()) | {"mesh": {"file": str(tmp_path / "wall.msh")}}
    data["regions"] = [{"name": "wall", "material": "m"}]
    for boundary in data["boundaries"].values():
        del boundary["along"]
    for name, quantity in own_results(femroom.solve(from_data(data))).items():
        assert_honest(quantity, drawn[name].value, drawn[name].error)


def test_a_sweep_of_a_temperature_keeps_the_couplings():
    grid = femroom.sweep(two_walls(), {"boundaries.garage.ambient": [0, 10]})
    assert [row["coupling.inside.garage"].value for row in grid.rows] == pytest.approx([0.1, 0.1])


@pytest.mark.parametrize(
    ("values", "key", "message"),
    [
        ({"bridge.others": {}}, "bridge", 'others = { garage = \\["garage"\\] }'),
        ({"bridge.others": {"garage": "garag"}}, "bridge.others.garage", 'Did you mean "garage"'),
        ({"bridge.others": {"garage": []}}, "bridge.others.garage", "lists no boundary"),
        ({"bridge.others": {"garage": "garage", "hall": "floor"}}, "bridge.others.hall", "in bridge.inside too"),
        ({"bridge.others": {"inside": "garage"}}, "bridge.others.inside", "every bridge has"),
        ({"bridge.others": {"a.b": "garage"}}, "bridge.others", "has a dot"),
        ({"boundaries.garage.ambient": "5 + x"}, "bridge.others.garage", "one constant"),
        ({"bridge.frame_width": 0.1}, "bridge.frame_width", "between two environments"),
        ({"boundaries.room.emissivity": 0.9}, "bridge.others", r'room.emissivity \(set radiation = "linear"\)'),
        ({"cavities": {"fill": True, "iterate": True}}, "bridge.others", r"cavities.iterate \(set it to false\)"),
    ],
)
def test_what_has_no_couplings_is_refused(values, key, message):
    with pytest.raises(femroom.CaseError, match=message) as caught:
        femroom.solve(junction(), values)
    assert caught.value.key == key

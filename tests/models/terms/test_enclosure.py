import tomllib

import numpy as np
import pytest
from rooms import SIDES, SIGMA, cavity, emission, grey, hollow, rectangle, section
from scipy.integrate import solve_ivp
from support import assert_honest, slab, strip

import femroom
from femroom import Boundary, CaseError, Section
from femroom.study.validation import CASES


@pytest.mark.parametrize(
    ("emissivity", "losses", "digits"),
    [
        (1, [202.7236, -178.4084, -31.5757, 7.2605], 1e-4),
        (0.9, [176.061, -156.155, -24.625, 4.720], 5e-4),
        (0.5, [86.282, -78.627, -7.402, -0.253], 5e-4),
    ],
)
def test_a_rectangle_has_its_known_losses(emissivity, losses, digits):
    result = femroom.solve(rectangle(emissivity))
    for name, loss in zip(SIDES, losses):
        assert_honest(result[f"radiation.{name}"], -loss, digits)
        assert result[f"radiation.{name}"].error < 1e-3 * abs(loss)
    assert sum(result[f"radiation.{name}"].value for name in SIDES) == pytest.approx(0, abs=1e-11)


def test_a_black_rectangle_is_exact():
    diagonal, floor = np.hypot(3.3, 2.55), femroom.solve(rectangle(1))["radiation.floor"]
    to_wall = (3.3 + 2.55 - diagonal) / 2
    loss = to_wall * (emission(28) - emission(10)) + (3.3 - to_wall) * (emission(28) - emission(20))
    assert floor.value == pytest.approx(-loss, rel=1e-12)


@pytest.mark.slow
def test_the_error_of_the_patches_is_in_the_estimate_and_falls():
    rough, fine, finest = (
        femroom.solve(rectangle(0.2, accuracy={"tolerance": tolerance}))["radiation.left"]
        for tolerance in (0.1, 1e-5, 1e-6)
    )
    assert 0 < abs(rough.value - finest.value) < rough.error
    assert abs(fine.value - finest.value) < fine.error < 1e-5 * abs(fine.value) < rough.error


@pytest.mark.parametrize(("wave", "cosine", "amplitude"), [(1, "x", 57.14286), (2, "(x*x - y*y)", 51.61290)])
def test_a_wave_of_emission_inside_a_circle(wave, cosine, amplitude):
    temperature = f"((400 + 100 * {cosine} / (x*x + y*y)**{wave / 2}) / {SIGMA})**0.25 - 273.15"
    holes = [{"name": "rest", "circle": [0, 0, 1]}]
    case = section([{"circle": [0, 0, 1.2]}], holes, {"rest": grey(0.5, temperature=temperature)})
    result = femroom.solve(case)
    [enclosure] = result.enclosures
    places = np.linspace(0, enclosure.outline.breaks[-1], 5000, endpoint=False)
    x, y = (enclosure.outline.mesh.origin + enclosure.outline.points(places)).T
    net = enclosure.panels.at(places) @ enclosure.moments[None].net
    assert -2 * np.mean(net * np.cos(wave * np.arctan2(y, x))) == pytest.approx(amplitude, rel=1e-4)


@pytest.mark.slow
def test_close_plates_exchange_as_infinite_ones_do():
    """Mirrors close the gap, which is far narrower than the patches."""
    regions = [{"rectangle": [0, 0, 2, 0.021]}]
    holes = [{"name": "ends", "rectangle": [0.5, 0.01, 1, 0.001]}]
    boundaries = {
        "ends": grey(0),
        "low": grey(0.05, along=[[0.5, 0.01], [1.5, 0.01]], temperature=30),
        "high": grey(0.1, along=[[0.5, 0.011], [1.5, 0.011]], temperature=10),
    }
    found = femroom.solve(section(regions, holes, boundaries, accuracy={"tolerance": 0.01}))["radiation.high"]
    assert found.value == pytest.approx((emission(30) - emission(10)) / (20 + 10 - 1), rel=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_an_isothermal_enclosure_exchanges_nothing(seed):
    rng = np.random.default_rng(seed)
    angles = (np.arange(9) + 0.8 * rng.random(9)) * 2 * np.pi / 9
    star = rng.uniform(0.3, 0.9, (9, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    boundaries = {
        "star": grey(rng.random()),
        "side": grey(rng.random(), along=star[:3].tolist()),
        "outside": grey(rng.random(), rest=True, ambient=35, h=3),
    }
    result = femroom.solve(section([{"circle": [0, 0, 1]}], [{"name": "star", "polygon": star}], boundaries))
    assert [result[f"radiation.{name}"].value for name in boundaries] == pytest.approx([0] * 3, abs=1e-8)
    assert result["temperature_max"].value - result["temperature_min"].value < 1e-9


def test_a_cavity_carries_heat_by_radiation_alone_however_it_is_turned():
    mirrors, first, turned = (femroom.solve(cavity(*given)) for given in ([0], [0.9], [0.9, 0.7]))
    assert first["flow.warm"].value > 1.5 * mirrors["flow.warm"].value
    assert_honest(first["flow.warm"], turned["flow.warm"].value, turned["flow.warm"].error)
    assert abs(first["radiation.cavity"].value) < 1e-10 and abs(first["balance"].value) < 1e-10
    assert first["radiation_share.cavity"].value == 1 and not first.warnings


def test_a_flat_enclosure_sees_only_its_radiant_temperature():
    inside, roof = {"ambient": 20, "h": 8}, {"ambient": 0, "h": 5, "emissivity": 0.9, "radiant": -20}
    surface = 0.0
    for _ in range(200):
        gain = (20 - surface) / (1 / 8 + 0.2 / 1.2) - 5 * surface + 0.9 * (emission(-20) - emission(surface))
        surface += gain / 20
    for case in (slab(inside, roof), strip(inside, roof), strip(inside, roof | {"enclosure": "sky"})):
        result = femroom.solve(case)
        assert result["surface_mean.end"].value == pytest.approx(surface, abs=1e-8)
        radiation = 0.9 * (emission(-20) - emission(surface))
        assert result["radiation.end"].value == pytest.approx(radiation)
        assert result["radiation_share.end"].value == pytest.approx(-radiation / (5 * abs(surface) - radiation))


def test_linear_radiation_to_a_sky_takes_the_secant_from_the_ambient():
    roof = {"ambient": 0, "h": 5, "emissivity": 0.9, "radiant": -20, "radiation": "linear"}
    result, h = femroom.solve(slab({"temperature": 20}, roof)), 0.9 * (emission(0) - emission(-20)) / 20
    assert result["h_radiation.end"].value == pytest.approx(h)
    assert result["surface_mean.end"].value == pytest.approx((6 * 20 - 20 * h) / (6 + 5 + h))


def test_a_black_groove_radiates_as_its_mouth_would():
    regions = [{"polygon": [[0, 0], [1, 0], [1, 1], [0.8, 1], [0.5, 0.2], [0.2, 1], [0, 1]]}]
    groove = grey(1, along=[[0.8, 1], [0.5, 0.2], [0.2, 1]], temperature=80, radiant=10)
    result = femroom.solve(section(regions, [], {"groove": groove}))
    assert result["radiation.groove"].value == pytest.approx(0.6 * (emission(10) - emission(80)), rel=1e-10)


@pytest.mark.parametrize("keys", [{}, {"radiant": -10}, {"radiant": -10, "enclosure": None}])
def test_heat_balances_between_a_zone_its_surfaces_and_the_sky(keys):
    regions = [{"polygon": [[0, 0], [1, 0], [1, 0.2], [0.2, 0.2], [0.2, 1], [0, 1]]}]
    given = {"along": [[1, 0.2], [0.2, 0.2], [0.2, 1]], "ambient": "air", "h": 3, "enclosure": "room"}
    boundaries = {
        "inside": Boundary(emissivity=0.8, **given | keys),
        "outside": Boundary(along=[[0, 1], [0, 0], [1, 0]], ambient=0, h=25),
    }
    result = femroom.solve(section(regions, [], boundaries, zones={"air": {"power": 100}}))
    to_sky = result["radiation.inside"].value * bool(keys)
    assert result["flow.outside"].value + to_sky == pytest.approx(-100, rel=1e-9)
    assert abs(result["balance"].value) < 1e-10
    assert ("share.outside" in result) == (not keys)


def test_radiation_alone_fixes_no_temperature():
    with pytest.raises(CaseError, match="no unique steady state"):
        femroom.solve(hollow(grey(flux=10)))


@pytest.mark.parametrize(
    ("case", "message"),
    [
        (hollow(Boundary(enclosure="room")), "has enclosure but no emissivity"),
        (hollow(Boundary(radiant=0, ambient=0, h=3)), "has radiant but no emissivity"),
        (hollow(grey(h=3)), "has h but no ambient"),
        (hollow(grey(ambient=0, radiation="linear")), "enclosure has no linear radiation"),
        (hollow(Boundary(temperature=5, emissivity=1, radiant=0)), "fixed temperature and radiant"),
        (hollow(Boundary(temperature=5), grey(rest=True)), 'boundaries.outside: the enclosure "room" is not closed'),
        (hollow(Boundary(temperature=5), grey(rest=True, ambient="10 * y")), "varies with position. Give `radiant`"),
        (hollow(grey(temperature=5), limits={"patches": 20}), "patches or more, and the limit is 20"),
        (slab({"emissivity": 1, "enclosure": "a", "ambient": 0}), "a wall's faces cannot see each other"),
        (
            strip({"ambient": 20, "h": 8}, {"ambient": 0, "emissivity": 1, "radiant": -9}).model_copy(
                update={"bridge": femroom.Bridge(inside="start", outside="end")}
            ),
            "boundaries.end.radiant: with a third temperature",
        ),
    ],
)
def test_what_has_no_answer_is_refused_by_name(case, message):
    with pytest.raises(CaseError, match=message):
        femroom.solve(case)


def test_a_named_surface_resistance_beside_an_emissivity_brings_a_warning():
    def warnings(resistance):
        return femroom.solve(slab({"ambient": 20, "resistance": resistance, "emissivity": 0.9})).warnings

    [warning] = warnings("Rsi")
    assert "boundaries.start: Rsi already holds radiation" in warning and "convection" in warning
    assert not warnings(0.3)


@pytest.mark.parametrize("values", [{}, {"accuracy.tolerance": 1e-5}, {"mesh.size": 0.05, "mesh.order": 1}])
def test_concentric_cylinders(values):
    found = femroom.solve(CASES / "concentric-cylinders.toml", values)["radiation.outer"]
    exact = 0.2 * np.pi * (emission(50) - emission(20)) / (1 / 0.9 + 1 / 3)
    assert exact == pytest.approx(86.8133, abs=5e-5)
    assert_honest(found, exact)
    assert "mesh.size" in values or found.error < values.get("accuracy.tolerance", 1e-3) * exact


def test_an_imported_mesh_with_a_body_inside(tmp_path):
    """A black square in a black room loses what its perimeter emits, wherever it stands."""
    grid = np.array([[x, y] for y in range(8) for x in range(8)])
    solid = [(x, y) for x in range(7) for y in range(7) if {x, y} & {0, 6} or (x, y) == (2, 3)]
    triangles = [np.array(half) + x + 8 * y + 1 for x, y in solid for half in ([0, 1, 9], [0, 9, 8])]
    ring = [np.array([26, 27, 35, 34, 26][index : index + 2]) + 1 for index in range(4)]
    lines = [f"64 {len(triangles)} 4", *(f"{x} {y} 0" for x, y in grid)]
    lines += ["{} {} {} 1".format(*each) for each in triangles] + ["{} {} 5".format(*each) for each in ring]
    (tmp_path / "room.msh").write_text("\n".join(lines))
    boundaries = {"walls": grey(1, rest=True, temperature=20, radiant=20), "5": grey(1, temperature=60)}
    result = femroom.solve(section([{"name": "1"}], [], boundaries, mesh={"file": str(tmp_path / "room.msh")}))
    assert result["radiation.5"].value == pytest.approx(4 * (emission(20) - emission(60)), rel=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize(
    "stepping",
    [{}, {"reduced": False}, {"scheme": "backward-euler", "step": 50}, {"scheme": "crank-nicolson", "step": 200}],
)
def test_a_good_conductor_cools_by_radiation_as_one_lump(stepping):
    def rate(time, celsius):
        return 2 / (0.1 * 2e5) * (emission(20) - emission(celsius)) / (1 / 0.9 + 1 / 3)

    data = tomllib.loads((CASES / "concentric-cylinders.toml").read_text("utf-8"))
    data["materials"]["solid"] = {"conductivity": 4000, "density": 200, "specific_heat": 1000}
    data["regions"][2]["initial"] = 200
    del data["boundaries"]["inner"]["temperature"]
    data |= {"sensors": {"core": {"region": "core"}}, "accuracy": {"tolerance": 0.01}}
    result = femroom.solve(Section(**data, transient={"initial": 20, "until": 2000} | stepping))
    exact = solve_ivp(rate, (0, 2000), [200], rtol=1e-9).y[0, -1]
    assert_honest(result["final.temperature.core"], exact, 0.01)
    assert result["final.temperature.core"].error < 1.8
    assert abs(result["balance"].value) < (1e-9 if stepping else 1e-6)  # the reduced model iterates to a tolerance


def test_an_insulated_box_keeps_its_heat_while_radiation_evens_it_out():
    regions = [
        {"rectangle": [0, 0, 0.1, 0.1]},
        {"name": "gap", "void": True, "material": None, "rectangle": [0.01, 0.01, 0.08, 0.08]},
        {"name": "core", "rectangle": [0.03, 0.03, 0.02, 0.02], "initial": 120},
    ]
    boundaries, sensors = {"gap": grey(on=["gap", "core"])}, {"core": {"region": "core"}}
    run = {"transient": {"initial": 20, "until": 40000}, "accuracy": {"tolerance": 0.01}}
    result = femroom.solve(section(regions, [], boundaries, sensors=sensors, **run))
    assert_honest(result["final.temperature.core"], 30, 1e-3)


@pytest.mark.slow
def test_a_sweep_and_a_design_vary_the_emissivity():
    case, key = femroom.load(CASES / "concentric-cylinders.toml"), "boundaries.outer.emissivity"

    def exact(emissivity):
        return 0.2 * np.pi * (emission(50) - emission(20)) / (1 / 0.9 + (1 / emissivity - 1) / 3)

    for row in femroom.sweep(case, {key: [0.1, 1]}, jobs=1).rows:
        assert_honest(row["radiation.outer"], exact(row.set[key]))
    design = femroom.design(case, {key: (0.05, 1)}, {"radiation.outer": exact(0.3)}).design
    assert abs(design.value - 0.3) <= 2 * design.error < 0.01


def test_a_contact_that_ends_on_the_enclosure_leaves_it_closed():
    regions = [{"name": "low", "rectangle": [0, 0, 1, 0.5]}, {"name": "high", "rectangle": [0, 0.5, 1, 0.5]}]
    boundaries = {"inside": grey(), "bottom": Boundary(along=[[0, 0], [1, 0]], temperature=30)}
    boundaries["top"] = Boundary(along=[[0, 1], [1, 1]], temperature=0)
    holes, contacts = [{"name": "inside", "rectangle": [0.1, 0.1, 0.8, 0.8]}], {"between": ["low", "high"]}
    tight, none = (
        femroom.solve(section(regions, holes, boundaries, contacts=each))["flow.top"]
        for each in ([contacts | {"resistance": 1e-6}], [])
    )
    assert_honest(tight, none.value, none.error)

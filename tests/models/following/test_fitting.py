"""Narrow features of formulas in x and y, against closed forms and against the same features drawn as regions."""

import numpy as np
import pytest
from scipy.special import erf

import femroom
from femroom import Boundary, Hole, Material, Region, Section, Sensor, Transient
from femroom.case.resolve import resolve
from femroom.fem.space import integration
from femroom.formats.mesh import mesh_bytes
from femroom.models.cache import Cache
from femroom.simulation.first_mesh import first_assembly
from femroom.simulation.preview import solved_mesh
from tests.support import assert_honest, from_toml, slab

WIDTH, HEIGHT = 3.0, 2.0
WAVES = np.pi / WIDTH * np.arange(1, 2001)


def plate(bottom=None, material=None, point=(2.0, 1.5), region=None, **more):
    """3 m by 2 m with k = 1, at 0 °C on the left and the right. `bottom` holds the keys of that boundary."""
    sides = {"left": 0, "right": WIDTH}
    boundaries = {name: Boundary(along=[[x, 0], [x, HEIGHT]], temperature=0) for name, x in sides.items()}
    if bottom:
        boundaries["bottom"] = Boundary(along=[[0, 0], [WIDTH, 0]], **bottom)
    given = {
        "materials": {"a": Material(**{"conductivity": 1, "density": 1, "specific_heat": 1} | (material or {}))},
        "regions": [Region(name="plate", material="a", rectangle=[0, 0, WIDTH, HEIGHT], **(region or {}))],
        "boundaries": boundaries,
        "sensors": {"p": Sensor(point=list(point))},
    }
    return Section(**given | more)


def green(point, source):
    """The plate's temperature at a point from 1 W at another, by images in the insulated edges."""
    (x, y), (a, b) = point, source
    images = 2 * HEIGHT * np.arange(-12, 13)
    apart = np.sinh(np.pi / 2 / WIDTH * np.concatenate([y - b + images, y + b + images])) ** 2
    far, near = (np.sin(np.pi / 2 / WIDTH * (x + sign * a)) ** 2 for sign in (1, -1))
    return np.log((apart + far) / (apart + near)).sum() / (4 * np.pi)


def assert_close(result, expected):
    assert not result.warnings
    for name, value in expected.items():
        assert_honest(result[name], value, 1e-9 * abs(value))


# A round source of 1 W/m³ at most: its power over w², and what it adds to ln(1/w) at its centre.
SPOTS = [
    ("(hypot(x - a, y - b) < w)", np.pi, 1 / 2),
    ("where((x - a)**2 + (y - b)**2 >= w**2, 0, 1)", np.pi, 1 / 2),
    ("exp(-((x - a)**2 + (y - b)**2) / w**2)", np.pi, np.euler_gamma / 2),
    ("max(0, 1 - hypot(x - a, y - b) / w)", np.pi / 3, 5 / 6),
]
# A profile across a line: its integral over w.
STRIPS = [
    ("(abs(x - a) < w)", 2),
    ("(x > a - w) * (x <= a + w)", 2),
    ("((x - a)**2 < w**2)", 2),
    ("(mod(x - a + w, 4) < 2 * w)", 2),
    ("exp(-((x - a) / w)**2)", np.sqrt(np.pi)),
    ("max(0, min(x - a + w, a + w - x)) / w", 1),
    ("(tanh((x - a) / w + 1) - tanh((x - a) / w - 1))", 4),
]


def random_place(seed):
    rng = np.random.default_rng(seed)
    return {"a": rng.uniform(0.3, 2.7), "b": rng.uniform(0.3, 1.2), "w": 10 ** rng.uniform(-5.5, -1.7)}


@pytest.mark.parametrize("seed", range(8))
def test_a_random_spot_heats_as_a_point_source(seed):
    (text, area, centre), place = SPOTS[seed % len(SPOTS)], random_place(seed)
    a, b, w = place.values()
    sensors = {"far": Sensor(point=[2, 1.5]), "centre": Sensor(point=[a, b])}
    result = femroom.solve(plate(region={"source": f"{text} / w**2"}, parameters=place, sensors=sensors))
    regular = (green((a + 1e-5, b), (a, b)) + green((a - 1e-5, b), (a, b))) / 2 + np.log(1e-5) / (2 * np.pi)
    expected = {
        "source.plate": area,
        "flow.right": -area * a / WIDTH,
        "temperature.far": area * green((2, 1.5), (a, b)),
        "temperature.centre": area * (regular + (centre - np.log(w)) / (2 * np.pi)),
    }
    assert_close(result, expected)


@pytest.mark.parametrize("seed", range(12))
def test_a_random_slanted_box_releases_its_power(seed):
    rng = np.random.default_rng(seed)
    place = {"a": rng.uniform(0.8, 2.2), "b": rng.uniform(0.8, 1.2), "w": 10 ** rng.uniform(-4, -0.5), "q": seed}
    text = "abs((x - a) * cos(q) + (y - b) * sin(q)) < 0.6 and abs((y - b) * cos(q) - (x - a) * sin(q)) < w"
    power = 2.4 * place["w"]
    result = femroom.solve(plate(region={"source": text}, parameters=place))
    assert_close(result, {"source.plate": power, "flow.right": -power * place["a"] / WIDTH})


@pytest.mark.parametrize("seed", range(len(STRIPS)))
def test_a_random_strip_of_source_or_of_flux(seed):
    (text, total), place = STRIPS[seed % len(STRIPS)], random_place(100 + seed)
    a, w = place["a"], place["w"]
    heated = femroom.solve(plate(region={"source": f"{text} / w"}, parameters=place, point=(2.95, 1)))
    flow = total * a / WIDTH
    assert_close(heated, {"source.plate": HEIGHT * total, "flow.right": -HEIGHT * flow, "temperature.p": 0.05 * flow})

    lit = femroom.solve(plate({"flux": f"{text} / w"}, parameters=place))
    assert_close(lit, {"flow.bottom": total, "flow.right": -flow})
    assert_honest(lit["temperature.p"], total * green((2, 1.5), (a, 0)), w**2)

    wall = slab({"temperature": 0}, {"temperature": 0}, WIDTH, parameters=place)
    assert_close(femroom.solve(wall, {"layers.slab.source": f"{text} / w"}), {"source.slab": total, "flow.end": -flow})


@pytest.mark.parametrize("seed", range(3))
def test_the_peak_under_a_narrow_flux(seed):
    place = random_place(200 + seed)
    a, w = place["a"], place["w"]
    result = femroom.solve(plate({"flux": "(abs(x - a) < w) / (2 * w)"}, parameters=place))
    regular = (green((a + 1e-5, 0), (a, 0)) + green((a - 1e-5, 0), (a, 0))) / 2 + np.log(1e-5) / np.pi
    assert_honest(result["temperature_max"], regular + (1 - np.log(w)) / np.pi, w**2)


@pytest.mark.parametrize("w", [0.1, 1e-4])
@pytest.mark.parametrize("is_bell", [False, True])
def test_a_narrow_fixed_temperature(w, is_bell):
    text = "exp(-((x - 1.3) / w)**2)" if is_bell else "abs(x - 1.3) < w"
    result = femroom.solve(plate({"temperature": text}, parameters={"w": w}, point=(1.3, 0.02)))
    spectrum = np.sqrt(np.pi) * w * np.exp(-((WAVES * w) ** 2) / 4) if is_bell else 2 * np.sin(WAVES * w) / WAVES
    decay = (np.exp(-0.02 * WAVES) + np.exp((0.02 - 2 * HEIGHT) * WAVES)) / (1 + np.exp(-2 * HEIGHT * WAVES))
    expected = {
        "temperature.p": 2 / WIDTH * (spectrum * np.sin(1.3 * WAVES) ** 2 * decay).sum(),
        "surface_mean.bottom": w * (np.sqrt(np.pi) if is_bell else 2) / WIDTH,
        "surface_max.bottom": 1,
    }
    assert_close(result, expected)


@pytest.mark.parametrize(
    "keys", [{"ambient": "where(STRIP, 900, 20)", "h": 8}, {"ambient": 20, "h": "8 + 1e4 * STRIP"}]
)
def test_a_narrow_ambient_or_h_equals_a_boundary_of_its_own(keys):
    def keys_with(strip):
        return {key: str(value).replace("STRIP", strip) for key, value in keys.items()}

    drawn = plate(keys_with("0"), accuracy={"tolerance": 1e-4})
    drawn.boundaries["strip"] = Boundary(along=[[1.299, 0], [1.301, 0]], **keys_with("1"))
    result, reference = femroom.solve(plate(keys_with("(abs(x - 1.3) < 0.001)"))), femroom.solve(drawn)
    for name in ("flow.left", "temperature.p", "temperature_max"):
        assert_honest(result[name], reference[name].value, reference[name].error)


@pytest.mark.parametrize(
    ("text", "flow"),
    [
        ("where(abs(x - 1.3) < 1e-6, 1e-6, 1)", HEIGHT / (WIDTH + 2 - 2e-6)),
        ("where(abs(y - 0.7) < 1e-4, 1e4, 1)", (HEIGHT + 2 - 2e-4) / WIDTH),
        ("1 + 1e3 * (mod(y, 0.25) < 1e-3)", (HEIGHT + 8) / WIDTH),
        ("1 / (1 + 1e4 * exp(-((x - 1.3) / 1e-4)**2))", HEIGHT / (WIDTH + np.sqrt(np.pi))),
    ],
)
def test_thin_barriers_and_bridges_add_in_series_and_in_parallel(text, flow):
    case = plate(material={"conductivity": text})
    assert_close(femroom.solve(case, {"boundaries.left.temperature": 1}), {"flow.left": flow})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "shape"),
    [
        ("hypot(x - 1.3, y - 0.7) < 0.4", {"circle": [1.3, 0.7, 0.4]}),
        ("abs(x - 1.3) < 0.5 and abs(y - 0.7) < 0.002", {"rectangle": [0.8, 0.698, 1, 0.004]}),
        ("abs(x - 1 - y / 2) < 0.001", {"polygon": [[0.999, 0], [1.001, 0], [2.001, 2], [1.999, 2]]}),
    ],
)
def test_a_conductivity_equals_the_same_shape_as_a_region(text, shape):
    bottom = {"ambient": 20, "h": 8}
    drawn = plate(bottom, accuracy={"tolerance": 1e-4})
    drawn.materials["b"] = Material(conductivity=500)
    drawn.regions.append(Region(material="b", **shape))
    result, reference = femroom.solve(plate(bottom, {"conductivity": f"where({text}, 500, 1)"})), femroom.solve(drawn)
    assert not result.warnings
    for name in ("flow.left", "temperature.p", "surface_max.bottom"):
        assert_honest(result[name], reference[name].value, reference[name].error)


def test_a_steel_web_through_insulation():
    """The value is that of the web drawn as a region."""
    case = from_toml("""
        kind = "section"
        regions = [{material = "m", rectangle = [0, 0, 0.6, 0.2]}]
        materials.m = {conductivity = "where(abs(x - 0.31) < 0.001, 50, 0.04)"}
        boundaries.out = {along = [[0, 0], [0.6, 0]], ambient = -10, h = 25}
        boundaries.in = {along = [[0, 0.2], [0.6, 0.2]], ambient = 20, h = 8}
    """)
    result = femroom.solve(case)
    assert not result.warnings
    assert_honest(result["surface_max.out"], 0.3778, 1e-4)
    assert result.unknowns < 20_000


@pytest.mark.parametrize("seed", range(3))
def test_the_peak_under_a_narrow_flux_on_a_pipe_meets_the_tolerance(seed):
    rng = np.random.default_rng(seed)
    a, w = rng.uniform(-0.3, 0.3), 10 ** rng.uniform(-6, -3)
    case = plate(holes=[Hole(name="pipe", circle=[1, 1, 0.4])])
    case.boundaries["pipe"] = Boundary(flux=f"(abs(y - {1 + a}) < {w}) / {w}")
    assert_close(femroom.solve(case), {"flow.pipe": 4 / np.sqrt(1 - (a / 0.4) ** 2)})


@pytest.mark.slow
def test_a_hot_spot_spreads_as_in_an_endless_plate():
    start = Transient(initial="1e6 * (hypot(x - 1.3, y - 0.9) < 1e-3)", until=0.005)
    result = femroom.solve(plate(point=(1.3, 0.9), transient=start))
    assert_honest(result["final.temperature.p"], -1e6 * np.expm1(-1e-6 / 0.02))
    assert result["final.temperature.p"].value == pytest.approx(50, rel=0.02)


def test_a_narrow_capacity_stores_its_heat():
    heavy = {"density": "1 + 1e6 * (abs(x - 1.3) < 1e-3) * (abs(y - 0.7) < 1e-3)"}
    result = femroom.solve(plate(material=heavy, transient=Transient(initial=1, until=1000)))
    assert result["energy.left"].value + result["energy.right"].value == pytest.approx(-(6 + 4), rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "energy"),
    [
        ("1e6 * (t < 0.1) * (hypot(x - 1.3, y - 0.7) < 1e-3)", 0.1 * np.pi),
        ("where(t < 0.1 and abs(x - 1.3) < 1e-3 and abs(y - 0.7) < 1e-3, 1e6, 0)", 0.4),
        ("1e6 * exp(-t - ((x - 1.3)**2 + (y - 0.7)**2) / 1e-6)", np.pi * (1 - np.exp(-1))),
        ("1e3 * (abs(x - where(t < 0.5, 1, 2)) < 1e-3)", 4),
    ],
)
def test_a_narrow_source_that_changes_in_time(text, energy):
    result = femroom.solve(plate(region={"source": text}, transient=Transient(initial=0, until=1)))
    assert_honest(result["energy.source.plate"], energy, 1e-9)
    assert result["energy.source.plate"].value == pytest.approx(energy, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("mesh", [{}, {"size": 0.5}])
def test_features_on_a_curved_edge(mesh):
    case = plate(region={"source": "abs(y - 1) < 1e-3"}, holes=[Hole(name="pipe", circle=[1, 1, 0.4])], mesh=mesh)
    case.boundaries["pipe"] = Boundary(flux="abs(atan2(y - 1, x - 1) - 1) < 1e-3")
    result = femroom.solve(case)
    for name, value in {"flow.pipe": 0.4 * 2e-3, "source.plate": 2e-3 * (WIDTH - 0.8 + 1e-6 / 1.2)}.items():
        assert_honest(result[name], value)
        assert result[name].value == pytest.approx(value, rel=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    "mesh", [{"size": 0.5}, {"size": 0.5, "order": 1}, {"file": True}, {"file": True, "refine": False}]
)
def test_fixed_and_imported_meshes(mesh, tmp_path):
    def case(**region):
        found = plate({"flux": "1e3 * (abs(x - 1.3) < 1e-3)" if region else 0}, region=region, mesh=settings)
        if "file" in mesh:
            found.regions[0] = Region(name="plate", material="a", **region)
        return found

    settings = dict(mesh)
    if "file" in mesh:
        settings["file"] = str(tmp_path / "plate.msh")
        (tmp_path / "plate.msh").write_bytes(mesh_bytes(solved_mesh(plate({"flux": 0}, mesh={"size": 0.5})), ".msh"))
    result = femroom.solve(case(source="1e6 * (hypot(x - 1.3, y - 0.7) < 1e-3)"))
    assert result["source.plate"].value == pytest.approx(np.pi, rel=1e-4)
    assert result["flow.bottom"].value == pytest.approx(2, rel=1e-9)
    assert_honest(result["temperature.p"], np.pi * green((2, 1.5), (1.3, 0.7)) + 2 * green((2, 1.5), (1.3, 0)), 1e-6)
    if "size" in mesh or "refine" in mesh:
        assert result.unknowns == femroom.solve(case()).unknowns


def test_a_wall_with_a_hidden_barrier_or_a_hidden_start():
    faces = {"ambient": 0, "resistance": 0.1}, {"ambient": 20, "resistance": 0.1}
    barrier = slab(*faces, materials={"concrete": {"conductivity": "where(abs(x - 0.07) < 1e-7, 1e-7, 1)"}})
    assert_close(femroom.solve(barrier), {"u_value": 1 / (2.4 - 2e-7), "flow.end": 20 / (2.4 - 2e-7)})
    start = Transient(initial="1e4 * (abs(x - 0.1) < 1e-5)", until=100)
    result = femroom.solve(slab(transient=start, sensors={"p": Sensor(position=0.1)}))
    assert_honest(result["final.temperature.p"], 1e4 * erf(1e-5 / np.sqrt(4 * 6e-7 * 100)))


def test_a_curved_edge_is_followed_more_closely_on_request():
    case = resolve(plate(region={"source": "hypot(x - 1.3, y - 0.9) < 0.5"}))
    body = first_assembly(case, Cache(), 1e-2).bodies[0]
    closer = body.refined_model()
    _, points, weights = integration(closer.mesh, np.arange(len(closer.mesh.cells)), 6)
    area = (case.parts[0].source.at_points(points[..., 0], points[..., 1]) * weights).sum()
    assert abs(area / (np.pi / 4) - 1) <= closer.model_error < body.model_error / 2


def test_what_cannot_be_followed_is_in_the_error_and_gets_a_warning():
    wall = slab({"temperature": 0}, {"temperature": 0}, mesh={"order": 2}, limits={"unknowns": 20_000})
    result = femroom.solve(wall, {"layers.slab.source": "mod(x, 1e-6) < 1e-7"})
    assert_honest(result["source.slab"], 0.02)
    assert any("more finely than the mesh can follow" in each and "a layer" in each for each in result.warnings)


def test_what_cannot_be_bounded_gets_a_warning():
    result = femroom.solve(plate({"flux": "1e13 * (abs(x - 1.3) < 1e-13)"}))
    assert any("no bound was found for it near (1." in each and "`along`" in each for each in result.warnings)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pulse", "heat"),
    [
        ("exp(-((x - 0.4) / 0.1)^2) * exp(-((t - 700) / 0.05)^2)", np.pi * 0.1 * 0.05),
        ("exp(-((x - 0.4) / 0.001)^2 - ((t - 700) / 0.05)^2)", np.pi * 0.001 * 0.05),
        ("exp(-0.5 * (((x - 0.4) / 0.05)^2 + ((t - 700) / 0.05)^2))", 2 * np.pi * 0.05 * 0.05),
        ("(x < 0.3) * ((t - 700) / 0.05)^2 * exp(-((t - 700) / 0.05)^2)", 0.3 * 0.05 * np.sqrt(np.pi) / 2),
        ("(x < 0.3) * (abs(t - 700) < 0.05)", 0.3 * 0.1),
        ("where(t > 700, exp(-x / 0.01 - (t - 700) / 0.5), 0)", 0.01 * 0.5),
    ],
)
@pytest.mark.parametrize("until", [2000, "steady"])
def test_a_short_pulse_with_a_shape_of_its_own(pulse, heat, until):
    wall = femroom.Wall(
        materials={"a": Material(conductivity=1000, density=1000, specific_heat=1000)},
        layers=[{"name": "a", "material": "a", "thickness": 1, "source": f"100 * x * (t < 1000) + 1e7 * {pulse}"}],
        boundaries={"face": Boundary(at="end", temperature=0)},
        transient=Transient(initial=0, until=until),
    )
    assert_close(femroom.solve(wall), {"energy.source.a": 5e4 + 1e7 * heat})

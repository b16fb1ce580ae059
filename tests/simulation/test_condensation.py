import numpy as np
import pytest
from scipy.linalg import solve_banded
from support import assert_honest

import femroom
from femroom import CaseError, Wall
from femroom.case.resolve import EXAMPLES
from femroom.output.report.page import report_html
from femroom.output.text.headlines import headlines
from femroom.study.validation import CASES

DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
WINTER = np.cos(2 * np.pi * (np.arange(12) - 0.3) / 12)
EXAMPLE = "inside-insulation"


def saturation(t):
    return 610.5 * np.exp(np.where(t >= 0, 17.269 * t / (237.3 + t), 21.875 * t / (265.5 + t)))


def wall(layers, inside=(20, 0.5), outside=(-5, 0.8), days=None, **more):
    """Each layer is (thickness, conductivity, μ), from the inside."""
    faces = zip(("inside", "outside"), ("start", "end"), (inside, outside), (0.13, 0.04))
    given = {
        "materials": {f"m{i}": {"conductivity": k, "vapour_resistance": mu} for i, (_, k, mu) in enumerate(layers)},
        "layers": [{"material": f"m{i}", "thickness": d} for i, (d, _, _) in enumerate(layers)],
        "boundaries": {
            name: {"at": at, "ambient": air[0], "humidity": air[1], "resistance": film} for name, at, air, film in faces
        },
        "condensation": {} if days is None else {"days": days},
    }
    return Wall(**given | more)


def marched(layers, inside, outside, months, cells=300, steps=3):
    """The water after each month, by finite volumes: each step finds its saturated nodes by an active set."""
    d, k, mu = np.repeat(np.array(layers, float), cells, axis=0).T
    conductance, resistance = 2e-10 * cells / (mu * d), 0.13 + np.concatenate([[0], np.cumsum(d / k / cells)])
    water, held = np.zeros(len(resistance)), []
    wet = water > 0
    for month in months:
        (ti, hi), (te, he) = ([np.broadcast_to(each, 12)[month] for each in air] for air in (inside, outside))
        ceiling = saturation(ti + (te - ti) * resistance / (resistance[-1] + 0.04))
        ceiling[[0, -1]] = np.minimum(ceiling[[0, -1]], [hi * saturation(ti), he * saturation(te)])
        flow = conductance * DAYS[month] * 86400 / steps
        for _ in range(steps):
            while True:
                wet[[0, -1]] = True
                left, right = np.append(0, flow) * ~wet, np.append(flow, 0) * ~wet
                bands = [np.roll(-right, 1), left + right + wet, np.roll(-left, -1)]
                pressure = solve_banded((1, 1), bands, np.where(wet, ceiling, water))
                after = water + np.pad(np.diff(flow * np.diff(pressure)), 1)
                again = np.where(wet, after > -1e-11, pressure > ceiling + 1e-7)
                if (again == wet).all():
                    break
                wet = again
            water = after * wet
        held.append(water.sum())
    return np.array(held)


def random_wall(seed):
    rng = np.random.default_rng(seed)
    layers = [
        (rng.uniform(0.01, 0.2), 10 ** rng.uniform(-1.5, 0), 10 ** rng.uniform(0, 2)) for _ in range(rng.integers(1, 6))
    ]
    inside = (20 - 2 * WINTER, rng.uniform(0.5, 0.8))
    return layers, inside, (rng.uniform(0, 10) - rng.uniform(8, 16) * WINTER, rng.uniform(0.7, 0.85) + 0.1 * WINTER)


def held(result):
    return np.array([diagram.held for diagram in result.condensate.diagrams])


def months_of(result):
    names = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec"
    return [names.index(diagram.period[:3]) // 4 for diagram in result.condensate.diagrams]


@pytest.mark.parametrize("seed", range(8))
def test_random_walls_agree_with_finite_volumes(seed):
    layers, inside, outside = random_wall(seed)
    result = femroom.solve(wall(layers, inside, outside))
    expected = marched(layers, inside, outside, months_of(result), cells=200, steps=2)
    assert held(result) == pytest.approx(expected, abs=2e-3 * expected.max() + 1e-9)
    finest = femroom.solve(result.case, {"accuracy.tolerance": 1e-7})
    for name in ("condensate.peak", "condensate.left"):
        assert_honest(result[name], finest[name].value, finest[name].error)
        assert result[name].error <= 1e-3 * expected.max() + 1e-6


def test_a_year_under_a_membrane_has_its_known_months():
    result = femroom.solve(CASES / "glaser-year.toml")
    grams = [1.22, 14.51, 35.89, 60.52, 81.31, 97.12, 101.00, 89.26, 62.29, 29.82, 0, 0]
    assert months_of(result)[0] == 9
    assert 1000 * held(result) == pytest.approx(grams, abs=0.006)
    assert headlines(result)[0].answer == "the wall gets wet, and dries out in August"


@pytest.mark.parametrize(
    ("layers", "grams"),
    [
        (
            {
                "plaster": (0.015, 0.57, 6),
                "aerated-concrete": (0.3, 0.19, 6),
                "render": (0.015, 0.8, 10),
                "ceramic-tile": (0.008, 1.3, 1e30),
            },
            795,
        ),
        ({"gypsum-board": (0.0125, 0.25, 4), "mineral-wool": (0.14, 0.036, 1), "plywood": (0.018, 0.13, 70)}, 7241),
        ({"eps": (0.06, 0.0355, 20), "concrete": (0.2, 2.0, 80)}, 1107),
    ],
    ids=["tiles", "plywood", "concrete"],
)
def test_a_wall_of_library_materials_holds_the_water_that_the_catalogues_values_give(layers, grams):
    inside = (20, 0.55)
    outside = ([-1, 0, 4, 9, 14, 18, 19, 19, 15, 10, 5, 1], 0.8)
    stated = list(layers.values())
    named = [{"material": name, "thickness": thickness} for name, (thickness, _, _) in layers.items()]
    result = femroom.solve(wall(stated, inside, outside), {"layers": named})
    expected = marched(stated, inside, outside, months_of(result), cells=100, steps=1)
    assert 1000 * expected.max() == pytest.approx(grams, abs=1)
    assert held(result) == pytest.approx(expected, abs=1e-3 * expected.max())


def test_a_zone_in_one_layer_lies_between_the_tangents_however_the_layer_is_split():
    x = np.linspace(0, 0.3, 300_001)
    ceiling = saturation(20 - 19 * (0.13 + x / 0.1) / 3.17)
    inflow = (0.85 * saturation(np.array(20.0)) - ceiling[1:]) / (5 * x[1:])
    outflow = (ceiling[:-1] - 0.95 * saturation(np.array(1.0))) / (5 * (0.3 - x[:-1]))
    for thicknesses in ([0.3], [0.17, 0.13]):
        result = femroom.solve(wall([(d, 0.1, 5) for d in thicknesses], (20, 0.85), (1, 0.95), days=10))
        assert_honest(result["condensate.peak"], 2e-10 * 864000 * (inflow.max() - outflow.min()))
        [place] = result.condensate.worst.places
        ends = [result.condensate.position[index] for index in (place.first, place.last)]
        assert ends == pytest.approx([x[inflow.argmax()], x[outflow.argmin()]], abs=0.01)


def test_two_planes_apart_are_two_places():
    layers = [(0.05, 0.04, 1), (0.01, 1, 30), (0.05, 0.04, 1), (0.01, 1, 300)]
    result = femroom.solve(wall(layers, (20, 0.6), (-10, 0.8), days=30))
    assert [place.layers for place in result.condensate.worst.places] == [["1", "2"], ["3", "4"]]


def test_two_planes_with_a_damp_layer_between_have_their_own_amounts():
    condensate = femroom.solve(CASES / "glaser-two-planes.toml").condensate
    first, between, second = condensate.worst.places
    assert [first.layers, between.layers, second.layers] == [["1", "2"], ["2"], ["2", "3"]]
    assert 1000 * condensate.worst.held == pytest.approx(31.3975, abs=1e-4)
    # The source sees only the interfaces, so it shares the layer's water between them.
    pressure, sd = (np.take(each, condensate.interfaces) for each in (condensate.worst.vapour_pressure, condensate.sd))
    grams = 1000 * 2e-10 * 30 * 86400 * np.diff(np.diff(pressure) / np.diff(sd))
    assert grams == pytest.approx([15.8649, 15.5326, 0, 0], abs=1e-4)


def test_a_mirrored_wall_holds_the_same_water():
    case = femroom.load(EXAMPLE)
    swapped = {"boundaries.inside.at": "end", "boundaries.outside.at": "start", "layers": case.layers[::-1]}
    result, mirrored = femroom.solve(case), femroom.solve(case, swapped)
    assert held(mirrored) == pytest.approx(held(result))
    assert mirrored["condensate.position"].value == pytest.approx(0.3525 - 0.0925)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"layers.barrier.sd": 100}, "the wall stays dry"),
        ({"layers.board.material": "steel"}, "the wall stays dry"),
        ({"layers.render.material": "steel", "boundaries.inside.humidity": 0.7}, "gathers water year on year"),
        ({"boundaries.outside.ambient": -5, "boundaries.outside.humidity": 0.8}, "gathers water year on year"),
    ],
)
def test_the_headline_gives_the_verdict(values, words):
    assert words in headlines(femroom.solve(EXAMPLE, values))[0].answer


def test_a_wet_surface_is_told_of_and_not_counted():
    result = femroom.solve(wall([(0.1, 2, 70)], (20, 0.9), (-10, 0.8), days=30))
    assert result.warnings[0].startswith("boundaries.inside: vapour condenses on this surface")
    assert "inside" in headlines(result)[0].remark
    assert result["condensate.peak"].value < 0.1


@pytest.mark.parametrize(
    "values",
    [
        {"layers.brick.source": 20},
        {"boundaries.outside.emissivity": 0.9},
        {"boundaries.outside.emissivity": 0.9, "boundaries.outside.radiation": "linear"},
        {"materials.brick.conductivity": "0.3 + 4 * x"},
        {"boundaries.outside.flux": 30, "mesh.cells": 1},
        {"layers.render": {"air": "horizontal", "thickness": 20}},
        {"zones": {"room": {"power": 8}}, "boundaries.inside.ambient": "room", "boundaries.inside.humidity": 0.5},
    ],
)
def test_each_month_has_the_temperatures_of_its_own_steady_state(values):
    year = femroom.solve(EXAMPLE, values)
    constant = {"boundaries.outside.ambient": 4, "boundaries.outside.humidity": 0.78, "condensation.days": 31}
    march = femroom.solve(EXAMPLE, values | constant | {"mesh": {}})
    diagram, inner = year.condensate.diagrams[months_of(year).index(2)], year.condensate.position[1:]
    assert diagram.saturation_pressure[1:] == pytest.approx(saturation(march.field.temperature(inner)), rel=1e-4)
    air = march["temperature.room"].value if "zones" in values else 20.0
    assert diagram.vapour_pressure[0] == pytest.approx(values.get("boundaries.inside.humidity", 0.55) * saturation(air))


def test_the_other_results_are_those_of_the_mean_climate():
    result = femroom.solve(EXAMPLE)
    mean = np.average(result.case.boundaries["outside"].ambient, weights=DAYS)
    assert result["flow.inside"].value == pytest.approx(result["u_value"].value * (20 - mean))


def test_a_weather_file_gives_the_means_of_its_rows():
    rows = np.loadtxt(EXAMPLES / "synthetic-year.epw", delimiter=",", skiprows=8, usecols=(1, 6, 8))
    temperature, humidity = np.transpose([rows[rows[:, 0] == month, 1:].mean(axis=0) for month in range(1, 13)])
    file, keys = {"file": "femroom:synthetic-year.epw"}, ("boundaries.outside.ambient", "boundaries.outside.humidity")
    expected = femroom.solve(EXAMPLE, dict(zip(keys, (temperature, humidity / 100))))
    assert held(expected).max() > 0.01
    for table in (file, file | {"column": "relative_humidity", "scale": 0.01, "period": 31536000}):
        assert held(femroom.solve(EXAMPLE, dict(zip(keys, (file, table))))) == pytest.approx(held(expected))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "span", "target", "wetter"),
    [
        ("layers.barrier.sd", (0, 100), "condensate.peak", 0.999),
        ("boundaries.inside.humidity", (0, 0.8), "condensate.peak", 1.001),
    ],
)
def test_a_target_of_no_water_gives_the_input_at_which_the_wall_just_stays_dry(name, span, target, wetter):
    result = femroom.design(EXAMPLE, {name: span}, {target: 0})
    found = result.design
    assert result[target].value == 0 < femroom.solve(EXAMPLE, {name: wetter * found.value})[target].value
    assert 0 < found.error < 1e-3 * found.value and not result.warnings


@pytest.mark.parametrize(("material", "source"), [("cellulose", "paper flakes"), ("sand-lime-brick", "MASEA")])
def test_the_report_gives_the_source_of_each_vapour_resistance(material, source):
    page = report_html(femroom.solve(EXAMPLE, {"layers.insulation.material": material}), {})
    assert source in page and "CTE" in page


@pytest.mark.slow
def test_a_design_finds_the_least_barrier():
    found = femroom.design(EXAMPLE, {"layers.barrier.sd": (0, 100)}, {"condensate.peak": 0.1}).design.value
    thinner, thicker = (femroom.solve(EXAMPLE, {"layers.barrier.sd": found * share}) for share in (0.99, 1.01))
    assert thicker["condensate.peak"].value < 0.1 < thinner["condensate.peak"].value


@pytest.mark.slow
def test_a_saved_result_keeps_its_diagrams_and_the_report_shows_them(tmp_path):
    result = femroom.solve(EXAMPLE, {"boundaries.outside.humidity": {"file": "femroom:synthetic-year.epw"}})
    names = {path.name for path in femroom.save(result, tmp_path)}
    assert {"glaser.png", "condensate.png"} <= names
    assert 'alt="The Glaser diagram' in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert femroom.load_result(tmp_path).condensate == result.condensate


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"boundaries.inside.humidity": 55}, r"inside.humidity: .*write 0.55"),
        ({"boundaries.inside.humidity": [55] * 12}, r"inside.humidity: .*write 0.55"),
        ({"boundaries.inside.humidity": None}, "inside.humidity: it is missing"),
        ({"boundaries.inside.ambient": [20] * 11}, "11 values"),
        ({"boundaries.inside.ambient": "20 + sin(t)"}, "inside.ambient: .*no formula in t"),
        ({"layers.insulation.material": "water"}, "layers.insulation: it has no vapour resistance"),
        ({"layers.barrier": {"name": "gap", "resistance": 0.1}}, "layers.gap: it has no vapour resistance"),
        ({"condensation.days": 30}, "outside.ambient: .*constant climate"),
        ({"transient": {"initial": 5}}, "condensation: .*transient"),
        ({"condensation": None}, "outside.ambient: monthly values"),
        ({"condensation": None, "boundaries.outside": {"at": "end"}}, "inside.humidity: only a wall's"),
        ({"boundaries.outside": {"at": "end", "flux": 1, "humidity": 0.5}}, "outside: its humidity needs"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(values, message):
    with pytest.raises(CaseError, match=message):
        femroom.solve(EXAMPLE, values)

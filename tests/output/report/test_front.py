"""The first pages, read from the HTML as a client would read them: with a pocket calculator."""

import html
import re
import subprocess
from decimal import ROUND_HALF_UP, Decimal

import numpy as np
import pytest
from matplotlib.contour import QuadContourSet
from support import chromium_command

import femroom
from femroom.output.files.saved import to_json
from femroom.output.mould import mould_limit
from femroom.output.plots import front
from femroom.output.plots.builder import FigureBuilder
from femroom.output.plots.figures import figure_of, pictures
from femroom.output.plots.section import section_view
from femroom.output.report.page import report_html
from femroom.physics.humidity import critical_humidity, critical_temperature
from femroom.simulation.drawable import drawable

ROUGH = {"accuracy.tolerance": 0.02}


def first_pages(result):
    page = report_html(result, {})
    return page[page.index("<body>") : page.index('id="appendix"')]


def rows_of(text):
    """The cells of each row of its tables, by the first."""
    rows = [re.findall(r"<td.*?>(.*?)</td>", row, re.DOTALL) for row in re.findall("<tr.*?</tr>", text, re.DOTALL)]
    cells = [[html.unescape(re.sub("<.*?>", "", cell)) for cell in row] for row in rows if row]
    return {row[0]: row[1:] for row in cells}


def number(cell):
    return Decimal(re.search(r"-?\d[\d.]*", cell.replace("− ", "").replace("−", "-"))[0])


def rounds_to(value, printed):
    return value.quantize(printed, ROUND_HALF_UP) == printed


def left_by(rows, coupling, flanks):
    left = number(rows[coupling][2])
    for flank in flanks:
        u_value, length, loss = map(number, rows[flank][:3])
        assert rounds_to(u_value * length, loss)
        left -= loss
    return left


def strip(rooms):
    """A plain wall 1 m long for each inside boundary, which faces these °C."""
    boundaries = {"outside": {"along": [[0, 0], [0, len(rooms)]], "ambient": 0, "resistance": 0.04}}
    for index, (name, ambient) in enumerate(rooms.items()):
        boundaries[name] = {"along": [[0.2, index], [0.2, index + 1]], "ambient": ambient, "resistance": 0.13}
    regions = [{"material": "board", "rectangle": [0, 0, 0.2, len(rooms)]}]
    return {"materials": {"board": {"conductivity": 0.4}}, "regions": regions, "boundaries": boundaries}


def solved(data):
    return femroom.solve(femroom.Section(**data), ROUGH)


def loaded(result, folder):
    (folder / "result.json").write_text(to_json(result))
    return femroom.load_result(folder)


@pytest.mark.parametrize("seed", range(5))
def test_psi_adds_up_as_printed(seed):
    sizes = np.random.default_rng(seed).uniform(0.1, 3, (4, 2)).tolist()
    flanks = [{"u_value": u_value, "length": length} for u_value, length in sizes]
    result = solved(strip({"room": 20}) | {"bridge": {"inside": "room", "outside": "outside", "flanks": flanks}})
    text = first_pages(result)
    rows = rows_of(text)
    left = left_by(rows, "L2D, of the whole section", [name for name in rows if name.startswith("flank")])
    assert left == number(rows["ψ"][2])
    assert rounds_to(left, number(rows["ψ"][3]))
    assert float(left) == pytest.approx(1 / 0.67 - np.prod(sizes, axis=1).sum(), abs=0.005)
    assert "by lengths as given" in text


def test_each_pair_has_its_own_sum_also_when_loaded(tmp_path):
    flanks = [{"cut": [[0, 0.1], [0.2, 0.1]], "length": 1}, {"cut": [[0, 1.9], [0.2, 1.9]], "length": 1}]
    bridge = {"inside": "room", "outside": "outside", "others": {"garage": ["bay"]}, "flanks": flanks}
    result = solved(strip({"room": 20, "bay": 5}) | {"bridge": bridge})
    for each in (result, drawable(loaded(result, tmp_path))):
        rows = rows_of(first_pages(each))
        for pair, own in {
            "inside to outside": ["flank 1"],
            "garage to outside": ["flank 2"],
            "inside to garage": [],
        }.items():
            assert left_by(rows, f"L2D, {pair}, of the whole section", own) == number(rows[f"ψ, {pair}"][2])
    assert "ψ, garage to outside" in first_pages(loaded(result, tmp_path))
    assert "It is not θsi above" in first_pages(result)


def test_a_verdict_on_the_coldest_point_is_told_apart_from_that_for_mould():
    checks = {"surface_min.room": {"at_least": 10}}
    result = solved(strip({"room": 20}) | {"bridge": {"inside": "room", "outside": "outside"}, "checks": checks})
    [row] = (cells for name, cells in rows_of(first_pages(result)).items() if "its own surface resistance" in name)
    assert float(number(row[0])) == pytest.approx(20 * (1 - 0.13 / 0.67), abs=0.01)


@pytest.mark.slow
def test_a_junctions_transient_gives_the_end_of_its_run_before_the_steady_state():
    data = {"bridge": {"inside": "room", "outside": "outside"}, "transient": {"initial": 20, "until": 600}}
    data["materials"] = {"board": {"conductivity": 0.4, "density": 800, "specific_heat": 1000}}
    assert "Results of the run" not in first_pages(solved(strip({"room": 20}) | data))
    text = first_pages(solved(strip({"room": 20}) | data | {"sensors": {"middle": {"point": [0.1, 0.5]}}}))
    assert text.index("at the end of the run") < text.index("Heat loss")


def test_a_sweeps_columns_have_plain_labels_beside_their_names():
    case = femroom.Section(**strip({"room": 20}), bridge={"inside": "room", "outside": "outside"})
    text = first_pages(femroom.sweep(case, {"boundaries.outside.resistance": [0.04, 0.13]}))
    assert "fRsi (mould.f_rsi)" in text


def test_a_glazing_has_its_gas_whole_and_its_standard():
    pane = {"material": "glass", "thickness": 0.004}
    layers = [pane, {"gas": "argon", "thickness": 0.016, "emissivities": [0.837, 0.03]}, pane]
    boundaries = {
        "in": {"at": "start", "ambient": 20, "resistance": 0.13},
        "out": {"at": "end", "ambient": 0, "resistance": 0.04},
    }
    text = first_pages(femroom.solve(femroom.Wall(layers=layers, boundaries=boundaries)))
    assert "0.837 and 0.03" in text
    assert "EN 673" in text


def test_uf_is_what_is_left_over_the_frames_width():
    bridge = {"inside": "room", "outside": "outside", "flanks": [{"u_value": 1.1, "length": 0.7}], "frame_width": 0.3}
    rows = rows_of(first_pages(solved(strip({"room": 20}) | {"bridge": bridge})))
    left = left_by(rows, "L2D, of the whole section", ["flank 1, with its U as given"])
    _, width, _, u_frame = rows["Uf, over the frame's width bf"]
    assert rounds_to(left / number(width), number(u_frame))


@pytest.mark.parametrize("outside", [{"resistance": 0.04}, {"h": 20, "emissivity": 0.9}])
def test_a_walls_resistances_add_up_to_its_u_value(outside):
    layers = [
        {"name": "leaf", "material": "board", "thickness": 0.1},
        {"name": "gap", "air": "horizontal", "thickness": 0.05},
        {"name": "mat", "resistance": 1.2345},
    ]
    boundaries = {
        "in": {"at": "start", "ambient": 20, "resistance": 0.13},
        "out": {"at": "end", "ambient": 0} | outside,
    }
    wall = femroom.Wall(materials={"board": {"conductivity": 0.3}}, layers=layers, boundaries=boundaries)
    text = first_pages(femroom.solve(wall))
    rows = rows_of(text[: text.index("U = 1 / RT")])
    *terms, total = (number(cells[-1]) for cells in rows.values())
    assert [float(term) for term in terms[:3]] == pytest.approx([1 / 3, 0.18, 1.2345], abs=0.005)
    assert sum(terms) == total
    assert rounds_to(1 / total, number(text.partition("U = 1 / RT = ")[2]))


def test_each_inside_boundary_has_its_resistance_and_its_factor_also_when_loaded(tmp_path):
    bridge = {"inside": ["wall", "pane"], "outside": "outside", "mould_resistance": {"wall": 0.35, "pane": 0.13}}
    result = solved(strip({"pane": 20, "wall": 20}) | {"bridge": bridge})
    for each in (result, drawable(loaded(result, tmp_path))):
        rows = rows_of(first_pages(each))
        assert [rows["wall"][0], rows["pane"][0]] == ["0.35 m²·K/W", "0.13 m²·K/W"]
        assert float(number(rows["wall"][2])) == pytest.approx(1 - 0.35 / 0.89, abs=0.005)


def test_the_temperature_for_mould_is_the_inverse_of_the_humidity():
    assert critical_temperature(20, 0.5, 0.8) == pytest.approx(12.6, abs=0.05)
    for air, humidity in np.random.default_rng(1).uniform((-20, 0.1), (35, 0.79), (20, 2)):
        assert critical_humidity(critical_temperature(air, humidity, 0.8), air, 0.8) == pytest.approx(humidity)


@pytest.mark.slow
def test_the_isotherm_is_that_of_the_check_in_the_field_for_mould():
    bridge = {"inside": "room", "outside": "outside"}
    result = solved(strip({"room": 20}) | {"bridge": bridge, "checks": {"mould.f_rsi": {"at_least": 0.6}}})
    assert mould_limit(result).temperature == pytest.approx(12)
    builder = FigureBuilder()
    front.draw_mould(builder, result)
    (line,) = (each for each in builder.panels[0].findobj(QuadContourSet) if len(each.levels) == 1)
    resistance = 0.04 + 0.2 / 0.4 + 0.25
    np.testing.assert_allclose(line.get_paths()[0].vertices[:, 0], 0.4 * (0.6 * resistance - 0.04), atol=1e-4)


@pytest.mark.slow
def test_a_ground_floor_is_shown_close_up_with_its_flanks_and_its_method():
    result = femroom.solve("plinth", ROUGH)
    low, high = front.junction_view(result, section_view(result)).window
    assert (high - low).max() < 6
    for flank in result.flanks:
        assert ((low - 1e-6 <= flank.span) & (flank.span <= high + 1e-6)).all()
    assert re.search("option A of ISO 10211.*ISO 13370 for B′\u00a0=\u00a08 m", first_pages(result))


def test_the_geometry_draws_each_flank_with_its_length():
    ax = figure_of("geometry", femroom.solve("balcony", ROUGH)).axes[0]
    assert "flank 1: 2200 mm" in [text.get_text() for text in ax.texts]
    assert "by external dimensions" in [text.get_text() for text in ax.get_legend().get_texts()]
    (line,) = (line for line in ax.lines if line.get_marker() == "o")
    assert sorted(line.get_ydata()) == pytest.approx([-1100, 1100])
    assert ax.get_xlim()[0] < line.get_xdata()[0] < 0


def test_the_end_of_a_run_and_the_steady_state_are_told_apart():
    text = first_pages(femroom.solve("two-rooms", {"transient.until": 3600}))
    assert "<th>at the end of the run</th><th>in the steady state</th>" in text


def crowded():
    """Thirty materials, with long names and markup wherever the user has a say."""
    names = [f"<b>layer {index}</b> & $x^{index}$ " + "of a very long name " * 5 for index in range(30)]
    case = strip({"room_" * 20: 20})
    case["materials"] = {name: {"conductivity": 0.03 * 1.2**index} for index, name in enumerate(names)}
    case["regions"] = [
        {"material": name, "rectangle": [index / 150, 0, 1 / 150, 1]} for index, name in enumerate(names)
    ]
    return case | {
        "title": "<script>alert(1)</script> " + "a long title " * 10,
        "report": {"project": "<i>House</i> & garden", "author": "x" * 150, "note": "A note. " * 30},
        "bridge": {"inside": "room_" * 20, "outside": "outside", "flanks": "auto"},
        "checks": {"psi": {"at_most": 0.1}, "mould.f_rsi": {"at_least": 0.99}},
    }


_MEASURE = """<script>
for (const sheet of document.styleSheets) {
  for (const rule of sheet.cssRules) {
    if (rule.media) rule.media.mediaText = rule.media.mediaText === "print" ? "all" : "not all";
  }
}
document.body.style.width = "178mm";
const pages = [...document.querySelectorAll(".front")].map((page) => [page.scrollWidth, page.scrollHeight]);
pages.push(document.body.scrollWidth);
document.body.textContent = pages.flat().join(" ");
</script></body>"""


@pytest.mark.slow
def test_a_crowded_case_keeps_to_two_sheets_and_its_names_stay_text(tmp_path):
    result = solved(crowded())
    page = report_html(result, pictures(result))
    assert not re.search("<b>|<i>|<script>alert", page)
    assert "&lt;i&gt;House&lt;/i&gt; &amp; garden" in first_pages(result)
    assert {str(count) for count in range(1, 31)} <= set(rows_of(page[: page.index('id="field"')]))
    (tmp_path / "report.html").write_text(page.replace("</body>", _MEASURE), "utf-8")
    command = [*chromium_command(tmp_path), "--dump-dom", (tmp_path / "report.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, timeout=120).stdout.decode()
    millimetres = np.array(re.search(r"<body.*?>([\d ]+)", shown)[1].split(), float) * 25.4 / 96
    assert millimetres == pytest.approx([178, 264, 178, 264, 178], abs=0.9)

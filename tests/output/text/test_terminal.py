import dataclasses
import re

import pytest

import femroom
from femroom.case.files import examples
from femroom.output.text.headlines import headlines
from femroom.output.text.listings import results_listing
from femroom.output.text.screen import Listing, Screen
from femroom.output.text.terminal import summary

_NUMBER = r"-?\d[\d.,]*(?:e-?\d+)?"


@pytest.fixture(scope="module")
def corner():
    return femroom.solve("wall-corner")


@pytest.mark.parametrize("width", [10, 30, 45, 60, 80])
def test_a_narrow_terminal_loses_no_digit(corner, width):
    narrow, wide = summary(corner, Screen(width)), summary(corner, Screen(1000))
    assert sorted(re.findall(_NUMBER, narrow)) == sorted(re.findall(_NUMBER, wide))
    assert all(len(line) <= width or len(line.split()) == 1 for line in narrow.splitlines())


def test_windows_1252_keeps_the_signs_that_it_has(corner):
    text = summary(corner, Screen(100, "cp1252"))
    assert text.splitlines()[1].startswith("  psi ")
    assert "±".encode("cp1252") in text.encode("cp1252")


def test_markup_and_control_characters_stay_text():
    result = femroom.solve("radiator", {"title": "[red]hot[/red] \x1b[2J\r\u202e"})
    assert summary(result, Screen(80)).splitlines()[0] == r"[red]hot[/red] \x1b[2J\r\u202e"


@pytest.mark.parametrize(
    ("encoding", "lines"),
    [("utf-8", ["ψ   1", "窓  2", "e\u0302   3"]), ("ascii", ["psi     1", r"\u7a93  2", "e       3"])],
)
def test_columns_line_up_after_wide_or_respelled_letters(encoding, lines):
    listing = Listing(["ψ", "1"], [["窓", "2"], ["e\u0302", "3"]])
    assert Screen(80, encoding).table(listing).splitlines() == lines


@pytest.mark.parametrize(
    ("name", "lead"),
    [
        ("layered-wall", r"U-value +0\.25"),
        ("night-setback", r"heating energy of room .* kWh \(over 7 d\)"),
        ("sunlit-glass", r"hottest point +20\.25 °C \(at x = 0\.0025 m\)"),
        ("floor-with-pipes", r"heat flow through water"),
    ],
)
def test_each_kind_of_case_leads_with_its_own_answer(name, lead):
    assert re.search(lead, summary(femroom.solve(examples()[name]), Screen(100)).splitlines()[1])


def test_results_stand_once_under_the_heading_of_their_kind():
    result = femroom.solve("night-setback")
    blocks = [block.splitlines() for block in summary(result, Screen(200)).split("\n\n")[2:-1]]
    groups = {heading: [row.split()[0] for row in rows] for heading, *rows in blocks}
    assert "final.temperature.room" in groups["At the end of the run"]
    assert "energy.room" in groups["Energies"]
    assert groups["Check"] == ["balance"]
    assert sorted(name for names in groups.values() for name in names) == sorted(result.results)


@pytest.mark.slow
def test_a_saved_result_is_grouped_alike_and_keeps_a_name_of_no_known_kind(corner, tmp_path):
    femroom.save(corner, tmp_path / "corner.json")
    saved = femroom.load_result(tmp_path / "corner.json")
    assert results_listing(saved) == results_listing(corner)
    later = dataclasses.replace(saved, results=saved.results | {"novel": femroom.Quantity(1.0, 0.0, "W")})
    assert "\n\nOther\nnovel " in summary(later, Screen(100))


def test_a_large_circuit_stays_a_short_table():
    nodes = {"0": femroom.Node(temperature=0)} | {str(n): femroom.Node(power=1) for n in range(1, 500)}
    branches = [femroom.Branch(between=(str(n), str(n + 1)), conductance=1e4) for n in range(499)]
    text = summary(femroom.solve(femroom.Circuit(nodes=nodes, branches=branches)), Screen(100))
    assert len(text.splitlines()) < 100
    assert "499" in text.splitlines()[1]  # the warmest node
    assert "more, which are all in the JSON" in text


def test_a_sweep_gives_up_results_before_it_gives_up_its_columns():
    sweep = femroom.sweep("wall-corner", {"boundaries.inside.resistance": [0.1, 0.25]})
    _, table, notes = summary(sweep, Screen(80)).split("\n\n")
    assert len(table.splitlines()) == 3
    assert table.split()[:2] == ["boundaries.inside.resistance", "psi"]
    assert "for 1 m of depth" in notes


def test_a_transient_leads_with_its_own_results_and_names_the_steady_state():
    result = femroom.solve("two-rooms")
    headings = list(results_listing(result).headings.values())
    assert headings[:3] == ["Times", "At the end of the run", "Energies"]
    assert "Heat flows in the steady state" in headings


@pytest.mark.parametrize(
    ("bridge", "phrase"),
    [
        ({"flanks": "auto"}, "external dimensions"),
        ({"flanks": "auto", "dimensions": "overall-internal"}, "overall internal dimensions"),
        ({"flanks": [{"cut": [[0, 1], [0.3, 1]]}]}, "external dimensions"),
        ({"flanks": [{"u_value": 0.3, "length": 1}]}, "lengths as given"),
    ],
)
def test_each_psi_of_a_result_or_a_sweep_names_its_dimensions(corner, bridge, phrase):
    values = {f"bridge.{key}": value for key, value in bridge.items()} | {"checks.psi.at_most": 1}
    case = femroom.load("wall-corner", values)
    result = femroom.Result(case, corner.results, checks={"psi": "pass"})
    lines = [line for line in summary(result, Screen(200)).splitlines() if re.search(r"ψ|\bpsi\b", line)]
    assert len(lines) == 3
    assert all(phrase in line for line in lines)
    sweep = femroom.Sweep(case, {"depth": [1]}, [femroom.Row({"depth": 1}, corner.results)])
    assert phrase in summary(sweep, Screen(200)).splitlines()[1]


def test_the_headline_of_a_loaded_bridge_has_each_pair_and_each_inside_boundary(corner):
    pairs = ["inside.garage", "inside.outside", "garage.outside"]
    results = {f"psi.{pair}": corner["psi"] for pair in pairs}
    results |= {name: corner[name] for name in corner.results if name.startswith("mould.")}
    for boundary in ("glass", "frame", "reveal"):
        results[f"mould.f_rsi.{boundary}"] = corner["mould.f_rsi"]
        results[f"mould.temperature.{boundary}"] = corner["mould.temperature"]
    results.pop("mould.f_rsi.inside", None)
    assert [line.topic for line in headlines(femroom.Result(corner.case, results))] == [
        "ψ, inside to garage",
        "ψ, inside to outside",
        "ψ, garage to outside",
        "fRsi",
        "fRsi of glass",
        "fRsi of frame",
        "fRsi of reveal",
    ]


def test_a_sweep_is_shown_though_each_point_replaces_a_bad_value():
    case = femroom.load("two-rooms").model_copy(update={"transient": femroom.Transient(initial=0, until="-1")})
    sweep = femroom.sweep(case, {"transient.until": [600]})
    assert "failed" not in summary(sweep, Screen(100))

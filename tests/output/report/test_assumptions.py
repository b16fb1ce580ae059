"""A report says what is true of its case, and nothing else."""

import html
import re
import shlex
import tomllib

import pytest

import femroom
from femroom.case.data import from_data, with_values
from femroom.case.files import examples
from femroom.output.report.assumptions import assumptions
from femroom.output.report.page import command_for, report_html
from femroom.result import Result, Row, Sweep

INSIDE = "boundaries.inside"
WALL = {
    "kind": "wall",
    "layers": [{"material": "brick", "thickness": 0.1}, {"material": "brick", "thickness": 0.1}],
    "boundaries": {"inside": {"at": "start", "ambient": 20, "h": 8}, "outside": {"at": "end", "temperature": 0}},
}
SECTION = {
    "kind": "section",
    "materials": {"board": {"conductivity": 0.1}},
    "regions": [
        {"name": "a", "material": "board", "rectangle": [0, 0, 0.1, 0.1]},
        {"name": "b", "material": "board", "rectangle": [0.1, 0, 0.02, 0.1]},
    ],
    "boundaries": {"inside": {"on": "a", "ambient": 20, "h": 8}},
}
FIXED = "stands for any radiation"
GAP = {"name": "b", "rectangle": [0.1, 0, 0.02, 0.1]}
RADIATOR = {"rating": 1000, "supply": 50, "water_flow": 0.02}


def said(data, values=None):
    """The assumptions need no run, but for those about its results."""
    case = with_values(from_data(data), values or {})
    return " ".join(assumptions(Result(case, {})))


@pytest.mark.parametrize(
    ("data", "values", "comes", "goes"),
    [
        (WALL, {f"{INSIDE}.emissivity": 0.9}, "radiation goes to black surroundings at the ambient", FIXED),
        (WALL, {f"{INSIDE}.emissivity": 0.9, f"{INSIDE}.radiant": 5}, "at the radiant temperature", FIXED),
        (WALL, {f"{INSIDE}.emissivity": 0.9, f"{INSIDE}.radiation": "linear"}, "linearised", FIXED),
        (WALL, {INSIDE: {"at": "start", "ambient": 20, "convection": "wall"}}, "no exchange by radiation", FIXED),
        (WALL, {"boundaries": {"inside": WALL["boundaries"]["inside"]}}, "is insulated", None),
        (WALL, {"layers.2": {"gas": "argon", "thickness": 0.016}}, "EN 673", None),
        (WALL, {"layers.2": {"air": "up", "thickness": 0.02}}, "ISO 6946", None),
        (WALL, {"layers.2": {"resistance": 0.1}}, "resistances that are listed", "perfect contact"),
        (WALL, {"mesh.cells": 3}, "circuit of cells", None),
        (WALL, {"zones": {"room": {"volume": 30}}}, "well mixed", None),
        (WALL, {"zones": {"room": {"radiator": RADIATOR}}}, "EN 442", None),
        (WALL, {"zones": {"room": {"radiator": RADIATOR | {"radiant_share": 0.3}}}}, "radiant share", None),
        (SECTION, {f"{INSIDE}.emissivity": 0.9, f"{INSIDE}.enclosure": "room"}, "between the surfaces", FIXED),
        (SECTION, {"axisymmetric": True}, "whole ring", "in the plane only"),
        (SECTION, {"materials.board.conductivity": [0.1, 0.2]}, '"board" is given along two axes', "isotropic"),
        (SECTION, {"contacts": [{"between": ["a", "b"], "resistance": 0.1}]}, "resistances that", "perfect contact"),
        (SECTION, {"regions.b": GAP | {"gas": "air"}}, "EN 673", None),
        (SECTION, {"regions.b": GAP | {"cavity": "unventilated"}}, "of ISO 10077-2:2012, read", None),
        (SECTION, {"regions.b": GAP | {"cavity": {"method": "iso-15099"}}}, "of ISO 15099, read", None),
        (SECTION, {"regions.b": GAP | {"cavity": {"radiation": False}}}, "Radiation is left out", None),
    ],
)
def test_a_sentence_comes_and_goes_with_its_feature(data, values, comes, goes):
    plain, changed = said(data), said(data, values)
    assert comes in changed and comes not in plain
    assert goes is None or (goes in plain and goes not in changed)


@pytest.mark.parametrize("name", examples())
def test_each_example_is_told_the_truth_about_its_radiation(name):
    case = femroom.load(name)
    sentences = assumptions(Result(case, {}))
    for own, boundary in getattr(case, "boundaries", {}).items():
        about = " ".join(each for each in sentences if each.startswith("At ") and f'"{own}"' in each.split(", grey")[0])
        assert ("between the surfaces" in about) == bool(boundary.enclosure)
        assert ("not to other surfaces" in about) == bool(boundary.emissivity and not boundary.enclosure)
    assert ("black sphere" in " ".join(sentences)) == bool(getattr(case, "occupants", None))
    assert ("conduction" in " ".join(sentences)) == (case.kind in ("wall", "section"))


@pytest.mark.parametrize("iterate", [True, False])
def test_fill_brings_the_sentence_on_cavities_only_if_it_finds_one(iterate):
    case = from_data(SECTION | {"cavities": {"fill": True, "iterate": iterate}, "accuracy": {"tolerance": 0.1}})
    hole = {"holes": [{"rectangle": [0.102, 0.03, 0.01, 0.02]}]}
    assert ["Each cavity" in " ".join(assumptions(femroom.solve(case, each))) for each in ({}, hole)] == [False, True]


def test_periodic_results_are_explained_where_there_are_any():
    case = with_values(from_data(WALL), {"boundaries.outside": {"at": "end", "ambient": 0, "h": 25}})
    runs = (femroom.solve(case, each) for each in ({}, {"periodic": {}}))
    assert ["ISO 13786" in " ".join(assumptions(run)) for run in runs] == [False, True]


def test_a_sweep_marks_what_holds_for_some_runs_only():
    found = assumptions(femroom.sweep(from_data(WALL), {f"{INSIDE}.emissivity": [0, 0.5, 0.9]}))
    marked = [each for each in found if each.startswith("In some runs only")]
    assert len(marked) == 2 and FIXED in marked[0] and "black surroundings" in marked[1]
    found = assumptions(femroom.sweep(from_data(WALL), {f"{INSIDE}.emissivity": [0.5, 0.9]}))
    assert " ".join(found) == said(WALL, {f"{INSIDE}.emissivity": 0.5})


def test_the_page_holds_the_assumptions_and_counts_the_warnings_that_it_leaves_out():
    result = femroom.solve(from_data(WALL))
    result.warnings.extend(f"slip {number}" for number in range(32))
    page = report_html(result, {})
    appendix = page.partition('id="appendix"')[2]
    assert [html.unescape(each) for each in re.findall("<li>(.*)</li>", appendix)] == assumptions(result)
    assert "slip 29" in page and "and 2 more warnings" in page


def test_a_design_s_report_holds_the_input_that_was_found():
    result = femroom.design(from_data(WALL), {f"{INSIDE}.h": (1, 20)}, {"flow.inside": 40})
    page = report_html(result, {})
    case = tomllib.loads(html.unescape(re.search(r'<pre id="case-file">(.*)</pre>', page, re.DOTALL)[1]))
    assert "not the search" in page and case["boundaries"]["inside"]["h"] == pytest.approx(result.design.value)


def test_the_reader_is_not_asked_for_files_that_come_with_femroom():
    assert "files that it names" not in report_html(Sweep(femroom.load("imported-mesh"), {}, []), {})


@pytest.mark.parametrize(("name", "quote"), [("Butyl Rubber", '"'), ("a $b", "'")])
def test_the_command_is_quoted_for_windows_too_where_it_can_be(name, quote):
    command = command_for(Sweep(from_data(WALL), {name: [1, 2]}, [Row({}, {})]), "a.toml")
    assert shlex.split(command)[-1] == f"{name}=1,2" and command.endswith(quote)

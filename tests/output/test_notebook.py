import pytest

import femroom


@pytest.mark.slow
def test_a_case_shows_its_geometry_and_a_result_its_table_and_field():
    case = femroom.load("wall-corner", {"title": "<b>corner"})
    shown, solved = case._repr_html_(), femroom.solve(case)._repr_html_()
    assert all("data:image/png" in html and "&lt;b&gt;corner" in html for html in (shown, solved))
    assert solved.index(">Heat flows</th>") < solved.index("flow.inside") < solved.index(">Check</th>")
    assert "flow.inside" not in shown


def test_a_case_that_is_not_valid_shows_why():
    assert "outside the body" in femroom.load("room", {"sensors.centre.circle.x": 99})._repr_html_()


def test_a_sweep_shows_its_rows():
    assert ">0.125<" in femroom.sweep("radiator", {"emissivity": [0.125, 0.5]})._repr_html_()


@pytest.mark.slow
def test_the_kinds_with_no_field_show_too():
    for name in ("radiator", "two-rooms"):
        assert "<table" in femroom.load(name)._repr_html_()
        assert "<table" in femroom.solve(name)._repr_html_()

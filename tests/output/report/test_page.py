import html
import re
import tomllib

import numpy as np
import pytest
from matplotlib.colors import to_rgba_array
from matplotlib.contour import QuadContourSet

import femroom
from femroom.case.data import to_data
from femroom.output.plots.figures import figures, pictures
from femroom.output.report.field_data import field_data
from femroom.output.report.page import report_html


@pytest.mark.slow
def test_the_rooms_report_is_small_offline_and_in_order():
    result = femroom.solve("room")
    drawn = pictures(result)
    page = report_html(result, drawn)
    assert len(page.encode()) < 3e6
    assert page.count("data:image/png") == len(drawn)
    assert not re.search(r'(src|href)="(?!data:)|https?://', page)
    parts = [
        "19 °C after 4 h",
        'id="field"',
        'id="curves"',
        'id="flows"',
        'id="model"',
        'id="convergence"',
        "<pre",
    ]
    assert sorted(parts, key=page.index) == parts


@pytest.mark.parametrize("name", ["night-setback", "wall-corner", "two-rooms", "radiator"])
def test_the_case_file_in_the_report_gives_the_same_case(name):
    result = femroom.solve(name, {"accuracy.tolerance": 0.01, "title": "a,\n ] <b> [\n 1"})
    text = re.search(r'<pre id="case-file">(.*)</pre>', report_html(result, {}), re.DOTALL)[1]
    assert tomllib.loads(html.unescape(text)) == to_data(result.case)


def test_a_script_in_a_name_stays_text():
    script = "</script><script>alert(1)</script>"
    page = report_html(femroom.solve("sunlit-glass", {"title": script, "layers.1.name": script}), {})
    assert "<script>alert" not in page
    assert page.count("</script>") == 2
    assert f"<h1>{html.escape(script)}</h1>" in page


@pytest.mark.slow
def test_a_long_table_in_the_case_does_not_swell_the_page():
    rows = {"times": list(range(100_000)), "values": [20.123456] * 100_000}
    page = report_html(femroom.solve("sunlit-glass", {"boundaries.inside.temperature": rows}), {})
    assert len(page) < 100_000
    assert "load_result" in page


@pytest.mark.slow
def test_the_viewer_has_the_bands_and_colours_of_the_picture():
    result = femroom.solve("wall-corner")
    bands, data = figures(result)["field"].axes[0].findobj(QuadContourSet)[0], field_data(result)
    assert data["bands"] == pytest.approx(bands.levels)
    np.testing.assert_allclose(to_rgba_array(data["colours"]), bands.get_facecolor(), atol=0.02)

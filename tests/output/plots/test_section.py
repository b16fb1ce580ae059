import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.contour import ContourSet

import femroom
from femroom import plot
from femroom.case.resolve import resolve
from femroom.output.colours import part_colours
from femroom.output.plots import shading, style
from femroom.output.plots.figures import figures
from femroom.output.plots.flow_lines import flow_lines


def contours(ax, filled):
    return [each for each in ax.collections if isinstance(each, ContourSet) and each.filled == filled]


def colour_at(ax, point):
    ax.figure.canvas.draw()
    pixels, (x, y) = np.asarray(ax.figure.canvas.buffer_rgba()), ax.transData.transform(point)
    return pixels[len(pixels) - 1 - int(y), int(x), :3] / 255


def test_geometry_names_materials_boundaries_holes_and_sensors(ax, legend, words):
    assert plot.geometry("room", ax=ax) is ax
    assert legend(ax) == ["air, k = 0.25", "radiator: 50 °C", "window: −2 °C", "walls: −0.31 W/m²"]
    assert {"centre", "radiator"} <= set(words(ax))


def test_materials_fill_their_regions_and_leave_holes_open(ax):
    plot.geometry("floor-with-pipes", ax=ax)
    assert ax.get_xlabel() == "x (mm)"
    colours = part_colours(resolve(femroom.load("floor-with-pipes")))
    assert colour_at(ax, (150, 75)) == pytest.approx(to_rgb(colours[0]), abs=0.01)
    assert colour_at(ax, (150, 230)) == pytest.approx(to_rgb(colours[2]), abs=0.01)
    assert colour_at(ax, (75, 215)) == pytest.approx([1, 1, 1])


def test_a_boundary_is_drawn_on_its_edges_and_the_warmest_in_red(ax, labelled):
    radiator = labelled(plot.geometry("room", ax=ax), "radiator")
    assert radiator.get_path().get_extents().bounds == pytest.approx((0.15, 0.8, 0.1, 0.5))
    assert radiator.get_edgecolor()[:3] == to_rgb(style.WARM)


def test_an_imported_mesh_shows_the_tags_that_the_case_leaves_out(ax, legend):
    case = femroom.load("imported-mesh")
    plot.geometry(case.model_copy(update={"boundaries": {"inside": case.boundaries["inside"]}}), ax=ax)
    assert "outside (not used)" in legend(ax)
    assert "inside (not used)" not in legend(ax)


def test_isotherms_lie_where_the_field_has_their_temperature(solved, ax, words, legend):
    result = solved("room")
    (lines,) = contours(plot.field(result, ax=ax), filled=False)
    assert len(lines.levels) > 8
    for level, path in zip(lines.levels, lines.get_paths()):
        points = path.vertices[result.field.contains(path.vertices)]
        assert np.median(np.abs(result.field.temperature(points) - level)) < 0.02
    assert f"centre: {result['temperature.centre'].value:.2f} °C" in words(ax)
    assert f"window: {-result['flow.window'].value:.2f} W out" in legend(ax)


def test_colours_span_the_field_and_stay_out_of_holes(solved, ax):
    (bands,) = contours(plot.field(solved("room"), ax=ax), filled=True)
    assert (bands.levels[0], bands.levels[-1]) == (-2, 50)
    assert colour_at(ax, (0.2, 1.05)) == pytest.approx([1, 1, 1])
    red, _, blue = colour_at(ax, (0.35, 1.05))
    assert red > 2 * blue


def test_a_time_shows_the_nearest_snapshot(ax):
    result = femroom.solve("room", {"transient.times": [600, 3600, 7200], "accuracy.tolerance": 0.02})
    assert plot.field(result, 3500, ax=ax).get_title().endswith("after 1 h")
    with pytest.raises(femroom.CaseError, match=r"outside the run\. Give 0 to 7200 s"):
        plot.field(result, 9000, ax=ax)


def test_snapshots_share_one_scale_on_the_callers_axes(solved, ax):
    figure = ax.figure
    figure.clear()
    panels = figure.subplots(2, 2)
    assert plot.snapshots(solved("room"), axes=panels) is figure
    levels = [contours(panel, filled=True)[0].levels for panel in panels.flat]
    assert all(np.array_equal(each, levels[0]) for each in levels)
    assert levels[0][0] <= -2 and levels[0][-1] == 50
    assert panels[0, 0].get_title() == "at the start"
    assert len({panel.get_title() for panel in panels.flat}) == 4


def test_the_mesh_has_every_edge(solved, ax):
    result = solved("wall-corner")
    counts = [len(patch.get_path()) // 2 for patch in plot.mesh(result, ax=ax).patches]
    assert len(result.field.geometry.triangles.edges) in counts
    assert f"{result.unknowns:,} unknowns" in ax.get_title().replace("\n", " ")


@pytest.mark.parametrize("fine_mesh", [1, 10**9])
def test_far_from_the_origin_isotherms_and_ticks_keep_their_digits(slab, ax, monkeypatch, fine_mesh):
    monkeypatch.setattr(shading, "_FINE_MESH", fine_mesh)
    (lines,) = contours(plot.field(femroom.solve(slab(5e5, 5.4e6)), ax=ax), filled=False)
    for level, path in zip(lines.levels, lines.get_paths()):
        assert path.vertices[:, 0] - 5e5 == pytest.approx(1 - level / 20, abs=1e-5)
    ax.figure.canvas.draw()
    assert "5400000.2" in [tick.get_text() for tick in ax.get_yticklabels()]


def test_a_uniform_field_has_one_colour_and_no_lines(slab):
    drawn = figures(femroom.solve(slab(hot=1e-9)))
    assert list(contours(drawn["field"].axes[0], filled=True)[0].levels) == [-0.5, 0.5]
    assert not contours(drawn["field"].axes[0], filled=False)
    assert not drawn["heat_flow"].axes[0].collections


@pytest.mark.slow
@pytest.mark.parametrize(("height", "label"), [(47.5, "y (mm)"), (2.5, "y (mm)\nstretched 25×")])
def test_a_flat_section_fills_its_figure(slab, height, label):
    figure = figures(femroom.solve(slab(width=500, height=height, length_unit="mm")))["field"]
    box = figure.axes[0].get_position()
    assert box.width > 0.85 and box.height > 0.25
    assert figure.axes[0].get_ylabel() == label


@pytest.mark.parametrize("fine_mesh", [1, 10**9])
def test_heat_flow_lines_share_a_uniform_flow_equally(slab, monkeypatch, fine_mesh):
    monkeypatch.setattr(shading, "_FINE_MESH", fine_mesh)
    lines = sorted(flow_lines(femroom.solve(slab()).field, 5), key=lambda line: line[0, 1])
    for line, y in zip(lines, [0.05, 0.15, 0.25, 0.35, 0.45]):
        assert line[[0, -1], 0] == pytest.approx([0, 1], abs=1e-9)
        assert line[:, 1] == pytest.approx(y, abs=1e-6)


def test_heat_flow_lines_end_on_each_boundary_in_proportion_to_its_flow(solved, ax, labelled):
    result = solved("floor-with-pipes")
    lines = labelled(plot.heat_flow(result, ax=ax), "heat-flow lines").get_segments()
    ends = np.array([line[-1, 1] for line in lines]).round(3)
    assert set(ends) == {0, 275}
    share = -result["flow.ceiling"].value / result["flow.water"].value
    assert (ends == 0).mean() == pytest.approx(share, abs=1.5 / len(lines))


def test_heat_flow_lines_run_from_a_source_to_where_its_heat_leaves(slab):
    heated = [femroom.Region(material="brick", rectangle=(0, 0, 1, 0.5), source=100)]
    lines = flow_lines(femroom.solve(slab(hot=0.0).model_copy(update={"regions": heated})).field, 6)
    assert sorted(round(line[-1, 0], 6) for line in lines) == [0, 0, 0, 1, 1, 1]
    assert [line[0, 0] for line in lines] == pytest.approx([0.5] * 6, abs=0.1)


def test_the_inside_surface_has_its_coldest_point(solved, ax, labelled, words):
    result = solved("wall-corner")
    x, y = labelled(plot.surface_temperature(result, ax=ax), "inside").get_data()
    coldest = result["coldest.temperature"].value
    assert (x[-1], y.min()) == pytest.approx((2, coldest), abs=0.005)
    assert words(ax) == [f"coldest: {coldest:.2f} °C at (0.3, 0.3) m"]
    assert f"fRsi = {result['f_rsi'].value:.3f}" in ax.get_title()

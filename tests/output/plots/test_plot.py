import dataclasses

import matplotlib
import pytest
from PIL import Image

import femroom
from femroom import plot


@pytest.fixture
def pyplot():
    matplotlib.use("agg")
    from matplotlib import pyplot

    yield pyplot
    pyplot.close("all")


def test_without_axes_pyplot_gets_a_figure(solved, pyplot):
    assert plot.field(solved("sunlit-glass")) is pyplot.gca()
    assert pyplot.gca().get_title() == "Glass that absorbs sunlight: steady state"


def test_a_legend_stays_within_a_callers_figure(solved, ax):
    plot.temperatures(solved("two-rooms"), ax=ax).figure.canvas.draw()
    assert 0 < ax.get_legend().get_window_extent().y0 < ax.bbox.y0


@pytest.mark.parametrize(
    ("draw", "example", "message"),
    [
        (plot.field, "radiator", "a radiator has no field. Use plot.geometry"),
        (plot.mesh, "two-rooms", "a circuit has no field"),
        (plot.snapshots, "layered-wall", r"steady.*Add a \[transient\]"),
        (plot.animation, "layered-wall", r"steady.*Add a \[transient\]"),
        (plot.temperatures, "layered-wall", r"steady.*Add a \[transient\]"),
        (plot.power, "radiator", r"steady.*Add a \[transient\]"),
        (plot.bisection, "night-setback", "Give a sensor a target"),
        (plot.heat_flow, "layered-wall", "this is a wall"),
        (plot.surface_temperature, "room", "Name a boundary. Known: radiator, window, walls"),
        (plot.convergence, "two-rooms", "no mesh was refined"),
        (plot.iterates, "two-rooms", "femroom.design"),
        (plot.sweep, "two-rooms", "is not a Sweep"),
        (lambda result: plot.field(result.case), "two-rooms", "is not a Result"),
        (lambda result: plot.bisection(result, "livng"), "two-rooms", 'Did you mean "living"'),
        (lambda result: plot.surface_temperature(result, "windw"), "room", 'Did you mean "window"'),
        (lambda result: plot.field(dataclasses.replace(result, field=None)), "room", "Solve its case again"),
    ],
)
def test_a_plot_that_does_not_apply_says_why_and_leaves_no_figure(solved, pyplot, draw, example, message):
    with pytest.raises(femroom.CaseError, match=message):
        draw(solved(example))
    assert not pyplot.get_fignums()


@pytest.mark.slow
def test_an_animation_plays_to_the_last_snapshot(ax, tmp_path):
    result = femroom.solve("heated-floor-warm-up", {"transient.times": [0, 3600, 7200]})
    plot.animation(result, ax=ax).save(tmp_path / "floor.gif", writer="pillow", dpi=40)
    with Image.open(tmp_path / "floor.gif") as gif:
        assert gif.n_frames == 3
    assert ax.lines[-1].get_ydata() == pytest.approx(result.snapshots[-1].profile().temperature)
    assert ax.texts[-1].get_text() == "after 2 h"

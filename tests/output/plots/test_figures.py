import dataclasses
import io
import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from PIL import Image

import femroom
from femroom.case.resolve import EXAMPLES
from femroom.formats.mesh import read_mesh
from femroom.output.plots.animation import animation_gif
from femroom.output.plots.builder import FigureBuilder
from femroom.output.plots.figures import figures, png, tags_figure
from femroom.output.plots.section import section_view
from femroom.output.plots.shading import Shading
from femroom.simulation.drawable import drawable

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("example", "stems"),
    [
        ("room", "geometry field mesh snapshots temperatures power bisection heat_flow"),
        ("layered-wall", "geometry field mesh"),
        ("two-rooms", "geometry field temperatures power bisection"),
        ("radiator", "geometry"),
    ],
)
def test_each_kind_gets_what_applies_and_nothing_is_cut_off(solved, example, stems):
    drawn = figures(solved(example))
    assert list(drawn) == stems.split()
    for figure in drawn.values():
        ink = np.asarray(Image.open(io.BytesIO(png(figure, 50))).convert("L")) < 250
        assert ink.any() and not ink[[0, -1]].any() and not ink[:, [0, -1]].any()


@pytest.mark.slow
def test_the_shared_renderer_draws_what_matplotlib_saves(solved):
    for figure in figures(solved("layered-wall")).values():
        figure.savefig(saved := io.BytesIO(), format="png")
        ours, theirs = (np.asarray(Image.open(file).convert("RGB")) for file in (io.BytesIO(png(figure)), saved))
        np.testing.assert_array_equal(ours, theirs)


def test_bands_found_by_pixel_are_those_that_are_traced(solved):
    result, pictures = solved("room"), []
    view, field = section_view(result).mesh_view, result.field
    for is_traced in (True, False):
        builder = FigureBuilder()
        view.set_up(ax := builder.axes(view.size()))
        shading = Shading(view, field, (-2, 50), view.size())
        if is_traced:
            shading.draw_colours(ax, field)
        else:
            shading.draw_pixels(ax).values = shading.banded(field)
        pictures.append(np.asarray(Image.open(io.BytesIO(png(builder.finish())))))
    assert (pictures[0] != pictures[1]).any(axis=-1).mean() < 0.03


def test_a_saved_result_gets_what_needs_no_field(solved):
    saved = dataclasses.replace(solved("heated-floor-warm-up"), field=None, geometry=None, snapshots=(), curves={})
    assert list(figures(drawable(saved))) == ["geometry", "temperatures", "power", "bisection"]
    assert animation_gif(saved) is None


def test_a_saved_result_whose_mesh_file_is_gone_loses_only_its_drawings(solved):
    result = solved("imported-mesh")
    case = result.case.model_copy(update={"mesh": femroom.Meshing(file="gone.msh")})
    moved = dataclasses.replace(result, case=case, field=None, convergence=solved("balcony").convergence)
    assert list(figures(drawable(moved))) == ["convergence"]


def test_a_bare_mesh_shows_its_tags(legend):
    mesh = read_mesh(EXAMPLES / "wall-corner.msh", max_bytes=1e6, max_nodes=1e4)
    labels = set(legend(tags_figure(mesh).axes[0]))
    assert {"cells insulation", "cells masonry", "edges inside", "edges outside"} <= labels


def test_a_gif_shows_the_body_warming_on_a_white_page(slab):
    transient = femroom.Transient(initial=0, until=1e6, times=[0, 1e5, 1e6])
    gif = Image.open(io.BytesIO(animation_gif(femroom.solve(slab(transient=transient)))))
    redness = []
    for frame in range(gif.n_frames):
        gif.seek(frame)
        pixels = np.asarray(gif.convert("RGB"), dtype=float)
        redness.append((pixels[..., 0] - pixels[..., 2]).mean())
        assert list(pixels[0, 0]) == [255] * 3
    assert len(redness) == 3 and redness[0] < redness[1] < redness[2]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["section", "wall", "circuit"])
def test_users_text_stays_text(slab, kind):
    maths, hidden, foreign, before = r"$x_$ \frac", "_hidden", "壁\x07", dict(matplotlib.rcParams)
    shared = {"title": maths + foreign, "transient": femroom.Transient(initial=0, until=1e5, times=[0, 1e5])}
    if kind == "section":
        sensors = {name: femroom.Sensor(point=(0.1, 0.2), target=1) for name in (maths, foreign)}
        case = slab(names=(hidden, maths), sensors=sensors, accuracy={"tolerance": 0.1}, **shared)
    elif kind == "wall":
        layers = [{"name": name, "material": "brick", "thickness": 0.1} for name in (maths, foreign)]
        case = femroom.Wall(layers=layers, boundaries={hidden: {"at": "end", "temperature": 5}}, **shared)
    else:
        nodes = {maths: {"temperature": 5}, foreign: {"capacity": 1e4}}
        branch = {"name": hidden, "between": (maths, foreign), "conductance": 1}
        case = femroom.Circuit(nodes=nodes, branches=[branch], **shared)
    drawn, page = figures(femroom.solve(case)), io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        for stem in ("geometry", "power"):
            drawn[stem].savefig(page, format="svg")
    assert rf">{maths}\u58c1\x07</text>" in page.getvalue()
    assert drawn["power"].axes[-1].get_legend().get_texts()[0].get_text().endswith(hidden)
    assert dict(matplotlib.rcParams) == before


@pytest.mark.slow
def test_figures_are_made_without_pyplot():
    program = (
        "import sys, femroom; from femroom.output.plots.figures import figures, png;"
        "[png(figure) for figure in figures(femroom.solve('sunlit-glass')).values()];"
        "sys.exit('matplotlib.pyplot' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)

"""From a layer's curves to loops, and from drawn shapes to answers."""

import numpy as np
import pytest
from drafting import add_lines, box, case_of, draft, saved, traced
from pytest import approx
from scipy.special import ellipe
from support import assert_honest, placed

import femroom
from femroom import Boundary, CaseError, Hole, Region
from femroom.output.plots.figures import figures
from femroom.simulation.preview import preview

KEYHOLE = [(0, 0), (30, 0), (30, 30), (0, 30), (0, 0), (10, 10), (10, 20), (20, 20), (20, 10), (10, 10)]


@pytest.mark.parametrize(
    ("closed", "loose", "hatched", "area"),
    [
        ([box(0, 0, 30, 30), box(5, 5, 20, 20), box(10, 10, 10, 10)], [], [], 600),
        ([box(0, 0, 20, 20), box(10, 10, 20, 20)], [], [], 700),
        ([box(0, 0, 30, 10), box(0, 20, 30, 10), box(0, 10, 10, 10), box(20, 10, 10, 10)], [], [], 800),
        ([KEYHOLE], [], [], 800),
        ([box(0, 0, 30, 30), [(0, 15), (10, 10), (10, 20)]], [], [], 850),
        ([box(0, 0, 30, 30)] * 2, [box(0, 0, 30, 30), *[box(10, 10, 10, 10)] * 2], [], 800),
        ([], [box(0, 0, 30, 30), [(10, 0), (10, 30)], box(15, 10, 10, 10)], [], 800),
        ([box(0, 0, 30, 30)], [box(30, 10, 10, 10)], [], 1000),
        ([box(0, 0, 30, 30)], [], [box(0.001, -0.001, 30, 30)], 900),
        ([box(0, 0, 10, 30), box(10, 0, 20, 30)], [], [box(0, 0, 30, 30)], 900),
        ([box(0, 0, 30, 30)], [], [box(0, 0, 10, 30)], 900),
        ([box(0, 0, 1000, 0.02)], [], [], 20),
    ],
    ids=[
        "nested", "overlapping", "adjoining", "keyhole", "touching hole", "doubled", "T-junctions", "annex",
        "hatch a little off", "hatch over two", "hatch over a part", "foil",
    ],
)  # fmt: skip
def test_loops_add_up_and_nested_ones_are_holes(closed, loose, hatched, area, tmp_path):
    document, space = draft()
    for corners in closed:
        space.add_lwpolyline([*corners, corners[0]])
    for corners in loose:
        add_lines(space, corners)
    for corners in hatched:
        space.add_hatch().paths.add_polyline_path(corners)
    assert traced(document, tmp_path)[0] == approx(area, rel=1e-9)


def test_a_face_that_may_be_a_hole_gets_a_warning(tmp_path):
    document, space = draft()
    for corners in (box(0, 0, 30, 30), box(10, 10, 10, 10), *zip(box(0, 0, 30, 30), box(10, 10, 10, 10))):
        add_lines(space, corners)
    assert "around (15, 15)" in traced(document, tmp_path)[3][0]


@pytest.mark.parametrize("seed", range(10))
def test_lines_that_fall_short_or_overshoot_are_healed_where_they_would_meet(seed, tmp_path):
    rng, (document, space) = np.random.default_rng(seed), draft()
    corners = [(0, 0), (40, 0), (100, 0), (100, 30), (60, 30), (60, 80), (0, 80)]
    lines = [*zip(corners, [*corners[1:], corners[0]]), ((20, 0), (20, 80))]
    turn, shift = rng.uniform(0, 6) * (seed % 2), rng.uniform(-1e9, 1e9, 2) * (seed % 3 == 0)
    for index in rng.permutation(len(lines)):
        ends = np.array(placed(lines[index], turn))[:: rng.choice([-1, 1])]
        along = (ends[1] - ends[0]) / np.linalg.norm(ends[1] - ends[0])
        space.add_line(*(shift + ends + rng.choice([-0.03, -0.01, 0.02, 0.04], (2, 1)) * along))
    area, loops, _, warnings = traced(document, tmp_path)
    assert (area, loops) == (approx(6000, rel=1e-7), 1)
    assert len(warnings) == 1 and "were healed" in warnings[0]


def test_a_foil_that_lacks_an_end_keeps_its_thickness(tmp_path):
    document, space = draft()
    space.add_lwpolyline(box(0, 0, 1000, 0.2))
    assert traced(document, tmp_path)[0] == approx(200)


def test_an_open_loop_is_refused_with_its_layer_and_its_ends(tmp_path):
    document, space = draft()
    space.add_lwpolyline([*box(0, 0, 100, 50), (0, 2)], dxfattribs={"layer": "PVC"})
    with pytest.raises(CaseError, match=r'layer "PVC": it is open, with 2 loose ends, at \(0, 0\), \(0, 2\)') as error:
        traced(document, tmp_path, "PVC")
    assert error.value.key == "regions.PVC.drawing"


def test_rings_that_share_an_arc_conduct_as_the_closed_form_says(tmp_path):
    document, space = draft()
    space.add_circle((0, 0), 10, dxfattribs={"layer": "bore"})
    space.add_lwpolyline([(12, 16, 1), (-12, -16, 1)], format="xyb", close=True, dxfattribs={"layer": "pipe"})
    for start, end in ((10, 250), (250, 10)):
        space.add_arc((0, 0), 20.001, start, end, dxfattribs={"layer": "lagging"})
    space.add_circle((0, 0), 40, dxfattribs={"layer": "lagging"})
    path = saved(document, tmp_path)
    holes = [Hole(name="bore", drawing={"file": str(path), "layer": "bore"})]
    boundaries = {"out": Boundary(rest=True, temperature=0), "bore": Boundary(temperature=10)}
    result = femroom.solve(case_of(path, "pipe", "lagging", holes=holes, boundaries=boundaries))
    assert_honest(result["flow.bore"], 20 * np.pi / np.log(4))
    assert result["flow.bore"].error < 1e-3 * result["flow.bore"].value
    assert len(result.warnings) == 1 and "between the drawing's layers" in result.warnings[0]


@pytest.mark.parametrize("seed", range(5))
def test_layers_that_share_parts_of_a_spline_meet_with_no_sliver(seed, tmp_path):
    rng, (document, space) = np.random.default_rng(seed), draft()
    controls = np.column_stack([np.linspace(0, 100, 7), [30, *rng.uniform(10, 50, 5), 30]])
    whole = space.add_open_spline(controls, dxfattribs={"layer": "below"}).construction_tool()
    space.add_lwpolyline([(0, 30), (0, 0), (100, 0), (100, 30)], dxfattribs={"layer": "below"})
    first, second = whole.split(cut := rng.uniform(0.2, 0.8) * whole.max_t)
    x, y, _ = whole.point(cut)
    for layer, part, side in (("left", first.reverse(), 0), ("right", second, 100)):
        space.add_spline(dxfattribs={"layer": layer}).apply_construction_tool(part)
        space.add_lwpolyline([(side, 30), (side, 60), (x, 60), (x, y)], dxfattribs={"layer": layer})
    boundaries = {
        "cold": Boundary(along=[[0, 0], [100, 0]], temperature=0),
        "warm": Boundary(along=[[0, 60], [100, 60]], temperature=6),
    }
    result = femroom.solve(case_of(saved(document, tmp_path), "below", "left", "right", boundaries=boundaries))
    mesh = result.field.geometry.triangles
    assert mesh.side_lengths(mesh.outline).sum() == approx(0.32)
    assert (result["flow.warm"].value, result.warnings) == (approx(10, rel=1e-8), [])


@pytest.mark.slow
def test_the_error_of_an_ellipse_is_in_the_estimate_and_falls(tmp_path):
    document, space = draft()
    space.add_ellipse((0, 0), (600, 800), 0.3)
    path, perimeter, errors = saved(document, tmp_path), 4 * ellipe(1 - 0.3**2), []
    boundaries = {"rim": Boundary(rest=True, temperature=0)}
    regions = [Region(material="m", source=1, drawing={"file": str(path)})]
    for tolerance in (1e-2, 1e-4, 1e-6):
        result = femroom.solve(case_of(path, regions=regions, boundaries=boundaries, accuracy={"tolerance": tolerance}))
        assert_honest(result["flow.rim"], -0.3 * np.pi)
        errors.append(result["flow.rim"].error)
        assert errors[-1] < tolerance
    assert errors[0] > errors[1] > errors[2]
    mesh = result.field.geometry.triangles
    assert np.linalg.norm(np.diff(mesh.side_curves(mesh.outline), axis=1), axis=-1).sum() == approx(perimeter, rel=1e-5)


def plates(tmp_path, units=4):
    document, space = draft(units=units)
    add_lines(space, box(0, 0, 100, 20.12345), layer="thin")
    add_lines(space, box(0, 0, 100, 50), layer="thick")
    return saved(document, tmp_path)


def test_a_unit_that_looks_wrong_gets_a_warning(tmp_path):
    def warnings(units, **more):
        return " ".join(preview(case_of(plates(tmp_path, units), "thick", **more)).warnings)

    assert warnings(4) == warnings(0) == warnings(1, limits={"meant": "regions"}) == ""
    assert "says inches" in warnings(1) and "scale = 25.4" in warnings(1)
    assert "112 m across" in warnings(0, length_unit="m")


def test_a_line_typed_to_fewer_digits_finds_a_drawn_edge(tmp_path):
    top = Boundary(along=[[0, 20.123], [100, 20.123]], flux=10)
    result = femroom.solve(
        case_of(plates(tmp_path), "thin", boundaries={"top": top, "air": {"rest": True, "temperature": 0}})
    )
    assert result["flow.top"].value == approx(1)


@pytest.mark.parametrize(
    ("key", "values", "ratio"), [("layer", ["thin", "thick"], 50 / 20.12345), ("scale", [1, 2], 4)]
)
def test_a_sweep_meshes_again_when_the_drawing_changes(key, values, ratio, tmp_path):
    path = plates(tmp_path)
    regions = [Region(material="m", source=1e3, drawing={"file": str(path), "layer": "thin"})]
    first, second = femroom.sweep(case_of(path, regions=regions), {f"regions.1.drawing.{key}": values}).rows
    assert second.results["flow.air"].value == approx(ratio * first.results["flow.air"].value)


@pytest.mark.slow
def test_a_result_is_drawn_without_its_drawing(tmp_path):
    path = plates(tmp_path)
    result = femroom.solve(
        case_of(path, "thick", holes=[Hole(name="cut", drawing={"file": str(path), "layer": "thin"})])
    )
    path.unlink()
    assert {"geometry", "field"} <= figures(result).keys()


def test_a_drawn_gas_gap_conducts_as_a_typed_one(tmp_path):
    document, space = draft()
    add_lines(space, box(0, 0, 16, 200))
    path = saved(document, tmp_path)
    faces = {
        "a": Boundary(along=[[0, 0], [0, 200]], temperature=0),
        "b": Boundary(along=[[16, 0], [16, 200]], temperature=9),
    }
    drawn, typed = (
        femroom.solve(case_of(path, regions=[Region(gas="argon", **shape)], boundaries=faces))["flow.b"].value
        for shape in ({"drawing": {"file": str(path)}}, {"rectangle": [0, 0, 16, 200]})
    )
    assert drawn == approx(typed)


@pytest.mark.parametrize(("centre", "radius", "is_gap"), [(0, 19.92, True), (5, 15, False)])
def test_a_gap_along_an_arc_that_is_too_wide_to_heal_gets_a_warning(centre, radius, is_gap, tmp_path):
    document, space = draft()
    space.add_circle((centre, 0), radius, dxfattribs={"layer": "core"})
    for rim in (20, 40):
        space.add_circle((0, 0), rim, dxfattribs={"layer": "ring"})
    warnings = preview(case_of(saved(document, tmp_path), "core", "ring")).warnings
    assert any("lets no heat through" in warning for warning in warnings) == is_gap


def test_a_line_drawn_there_and_back_has_no_area(tmp_path):
    document, space = draft()
    space.add_open_spline([(0, 0), (10, 10), (30, 30), (0, 0)])
    with pytest.raises(CaseError, match="no area"):
        traced(document, tmp_path)


def test_a_drawn_hole_has_its_name_in_the_plot(tmp_path):
    document, space = draft()
    add_lines(space, box(0, 0, 100, 60), layer="wall")
    space.add_circle((30, 30), 20, dxfattribs={"layer": "duct"})
    path = saved(document, tmp_path)
    holes = [Hole(name="duct", drawing={"file": str(path), "layer": "duct"})]
    result = femroom.solve(case_of(path, "wall", holes=holes, boundaries={"duct": Boundary(temperature=5)}))
    (label,) = (text for text in figures(result)["geometry"].axes[0].texts if text.get_text() == "duct")
    assert label.xy == approx((30, 30), abs=1)


@pytest.mark.parametrize("seed", range(6))
def test_an_end_of_from_to_on_a_small_fillet_does_not_move_with_the_mesh(seed, tmp_path):
    document, space = draft()
    outline = [(0, 0, 0), (100, 0, 0), (100, 59.7, np.tan(np.pi / 8)), (99.7, 60, 0), (0, 60, 0)]
    space.add_lwpolyline(outline, format="xyb", close=True)
    angle = (seed + np.random.default_rng(seed).uniform(0.1, 0.9)) * np.pi / 12
    ray = np.array([np.cos(angle), np.sin(angle)])
    boundaries = {"sun": Boundary(from_to=[([99.7, 59.7] + 30 * ray).tolist(), [0, 60]], temperature=0)}
    for tolerance in (1e-2, 1e-5):
        case = case_of(saved(document, tmp_path), boundaries=boundaries, accuracy={"tolerance": tolerance})
        geometry = preview(case).geometry
        mesh = geometry.triangles
        ends = 1e3 * (mesh.origin + mesh.points[mesh.side_ends(geometry.boundary_sides("sun")).ravel()])
        assert ends[ends[:, 1].argmin()] == approx([99.7, 59.7] + 0.3 * ray, abs=1e-6)

"""Drawings that are mirrored, turned and moved."""

import numpy as np
import pytest
import shapely
from drafting import box, case_of, draft, saved
from support import assert_honest, placed

import femroom
from femroom.case.resolve import resolve
from femroom.editor.drawings import drawn_outlines
from femroom.models.bodies.section.shapes import section_shapes
from femroom.simulation.preview import preview

FRAME = {"PVC": "pvc", "STEEL": "steel", "EPDM": "epdm", "PANEL": "eps"}


def moved(points, mirror=False, angle=0, offset=(0, 0)):
    return np.array(placed(np.array(points) * [-1 if mirror else 1, 1], np.radians(angle), 1, offset))


def with_drawings(path, *drawings, **more):
    regions = [{"material": "m", "drawing": {"file": str(path)} | drawing} for drawing in drawings]
    return case_of(path, regions=regions, **more)


def frame_in_wall(digits=12, **placement):
    """The example's frame against the reveal of an insulated wall, whose corners are typed to so many decimals."""

    def typed(points):
        return moved(points, **placement).round(digits).tolist()

    regions = [
        {"material": "brick", "polygon": typed(box(-400, 30, 400, 170))},
        {"material": "mineral-wool", "polygon": typed(box(-400, -60, 400, 90))},
    ]
    for layer, material in FRAME.items():
        drawing = {"file": "femroom:window-frame.dxf", "layer": layer} | placement
        regions.append({"material": material, "drawing": drawing})
    order = -1 if placement.get("mirror") else 1
    boundaries = {
        "outside": {"from_to": typed([[-400, -60], [302, 34]])[::order], "ambient": 0, "resistance": "Rse"},
        "inside": {"from_to": typed([[302, 62], [-400, 200]])[::order], "ambient": 20, "resistance": "Rsi_frame"},
    }
    return femroom.Section(length_unit="mm", regions=regions, boundaries=boundaries, cavities={"fill": True})


@pytest.fixture(scope="module")
def unplaced():
    return femroom.solve(frame_in_wall())


def cavities(result):
    return sorted(result[name].value for name in result.results if "fill" in name)


@pytest.mark.parametrize("seed", range(4))
def test_a_shape_is_scaled_mirrored_turned_and_moved_with_its_arcs_exact(tmp_path, seed):
    rng = np.random.default_rng(seed)
    placement = {"mirror": seed % 2 == 1, "angle": rng.uniform(-400, 400), "offset": rng.uniform(-500, 500, 2).tolist()}
    document, space = draft()
    space.add_lwpolyline([(0, 0, 0), (40, 0, 1), (40, 20, 0), (0, 20, 0)], format="xyb", close=True)
    space.add_circle((10, 12), 4)
    case = with_drawings(saved(document, tmp_path), {"scale": 2} | placement)
    (shape,) = section_shapes(resolve(case), 1e-3).shapes
    assert 1e6 * shape.edges.areas.sum() == pytest.approx(4 * (800 + 50 * np.pi - 16 * np.pi), rel=1e-10)
    points = moved(2 * np.array([[49, 10], [1, 1], [10, 12], [51, 10]]), **placement) / 1000
    assert shapely.contains_xy(shape.polygon, *points.T).tolist() == [True, True, False, False]


@pytest.mark.slow
@pytest.mark.parametrize(
    "placement",
    [
        {"mirror": True, "offset": [1000, -250]},
        {"angle": 90, "offset": [35.5, 0]},
        {"angle": 30, "mirror": True, "offset": [100, 200]},
    ],
)
def test_a_frame_in_a_wall_gives_the_same_wherever_it_stands(unplaced, placement):
    result = femroom.solve(frame_in_wall(**placement))
    assert not result.warnings
    assert_honest(result["flow.inside"], unplaced["flow.inside"].value, unplaced["flow.inside"].error)
    assert cavities(result) == pytest.approx(cavities(unplaced), rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("angle", "digits"), [(30, 1), (30, 2), (-72, 1), (161, 1)])
def test_a_wall_with_rounded_corners_touches_a_turned_frame(unplaced, angle, digits):
    checked = preview(frame_in_wall(digits, angle=angle, offset=[12.34, 56.78]))
    assert all("look rounded" in warning for warning in checked.warnings)
    assert len(checked.geometry.cavities) == len(cavities(unplaced))
    mesh = checked.geometry.triangles
    straight = unplaced.geometry.triangles
    lengths = [each.side_lengths(each.outline).sum() for each in (mesh, straight)]
    assert lengths[0] == pytest.approx(lengths[1], abs=1e-3)  # a crack would add twice the frame's 70 mm


def two_layers(folder, gap):
    document, space = draft()
    space.add_lwpolyline(box(0, 0, 100, 100), close=True, dxfattribs={"layer": "A"})
    space.add_lwpolyline(box(100 + gap, 0, 100, 100), close=True, dxfattribs={"layer": "B"})
    return saved(document, folder)


def test_layers_that_are_placed_alike_are_healed_at_the_drawing_s_own_coordinates(tmp_path):
    placement = {"angle": 30, "offset": [5000, 0]}
    case = with_drawings(two_layers(tmp_path, 0.02), {"layer": "A"} | placement, {"layer": "B"} | placement)
    (warning,) = preview(case).warnings
    assert "before it is placed" in warning and "were healed" in warning and "at (100" in warning


def test_one_layer_may_stand_in_two_places_and_is_healed_where_they_meet(tmp_path):
    case = with_drawings(two_layers(tmp_path, 0), {"layer": "A"}, {"layer": "A", "mirror": True, "offset": [-0.02, 0]})
    checked = preview(case)
    (warning,) = checked.warnings
    assert "between the placed drawings" in warning
    mesh = checked.geometry.triangles
    assert mesh.side_lengths(mesh.outline).sum() == pytest.approx(0.6, abs=1e-4)


@pytest.mark.slow
def test_a_sweep_moves_and_turns_it_anew(tmp_path):
    drawing = {"file": str(two_layers(tmp_path, 0)), "layer": "B", "angle": "turn", "offset": ["shift", 0]}
    regions = [{"material": "eps", "rectangle": [-300, -300, 600, 600]}, {"material": "steel", "drawing": drawing}]
    faces = {"in": {"along": [[-300, -300], [-300, 300]], "temperature": 20}}
    faces["out"] = {"along": [[300, -300], [300, 300]], "temperature": 0}
    case = femroom.Section(length_unit="mm", parameters={"turn": 0, "shift": 0}, regions=regions, boundaries=faces)
    rows = femroom.sweep(case, {"turn": [0, 45], "shift": [0, 90]}).rows
    for row in rows:
        alone = femroom.solve(case.model_copy(update={"parameters": row.set}))
        assert row.results["flow.in"].value == pytest.approx(alone["flow.in"].value, rel=1e-6)
    assert len({round(row.results["flow.in"].value, 4) for row in rows}) == 4


def test_a_dotted_key_sets_one_coordinate_of_an_offset_that_the_file_leaves_out():
    case = femroom.load("window-frame", {"regions.panel.drawing.offset.y": 2})
    assert resolve(case).regions[3].drawing.offset == (0, 0.002)


def test_the_editor_draws_it_where_its_formulas_put_it(tmp_path):
    drawing = {"file": two_layers(tmp_path, 0).name, "layer": "A", "angle": 90, "offset": ["shift", 0]}
    data = {"kind": "section", "length_unit": "mm", "parameters": {"shift": 7}, "regions": [{"drawing": drawing}]}
    (shape,) = drawn_outlines(data, tmp_path / "case.toml")
    assert shapely.Polygon(shape["numbers"][0]).bounds == pytest.approx((-93, 0, 7, 100))

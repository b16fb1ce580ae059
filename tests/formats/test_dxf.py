"""What CAD programs write, against areas in closed form."""

import subprocess
import sys

import ezdxf.bbox
import numpy as np
import pytest
from drafting import add_lines, box, case_of, draft, saved, traced
from pytest import approx

from femroom import CaseError
from femroom.case.importers.starting import import_case
from femroom.simulation.preview import preview

# A 20 by 10 plate with a half disc on its right end.
TONGUE = [(0, 0, 0), (20, 0, 1), (20, 10, 0), (0, 10, 0)]
TONGUE_AREA = 200 + 12.5 * np.pi
BEHIND = {"extrusion": (0, 0, -1)}


@pytest.mark.parametrize("encoding", ["asc", "bin"])
@pytest.mark.parametrize("version", ["R12", "R2000", "R2018"])
def test_every_version_is_read_as_text_and_as_binary(version, encoding, tmp_path):
    document, space = draft(version, units=0 if version == "R12" else 4)
    space.add_polyline2d(TONGUE, format="xyb", close=True, dxfattribs={"layer": "Dämmung Ж"})
    space.add_circle((10, 5), 2, dxfattribs={"layer": "Dämmung Ж"})
    area, loops, bounds, warnings = traced(document, tmp_path, "DÄMMUNG ж", fmt=encoding)
    assert (area, loops, warnings) == (approx(TONGUE_AREA - 4 * np.pi, rel=1e-12), 2, [])
    assert bounds == approx((0, 0, 25, 10), abs=1e-3)


def test_entities_seen_from_behind_are_mirrored(tmp_path):
    document, space = draft()
    space.add_lwpolyline(TONGUE, format="xyb", close=True, dxfattribs=BEHIND | {"layer": "a"})
    space.add_arc((20, 5), 5, -90, 90, dxfattribs=BEHIND | {"layer": "b"})
    space.add_line((-20, 0), (-20, 10), dxfattribs=BEHIND | {"layer": "b"})
    space.add_ellipse((0, 0), (10, 0), 0.5, 0, np.pi, dxfattribs=BEHIND | {"layer": "c"})
    space.add_line((-10, 0), (10, 0), dxfattribs={"layer": "c"})
    assert traced(document, tmp_path, "a")[2] == approx((-25, 0, 0, 10), abs=1e-3)
    assert traced(document, tmp_path, "b")[2] == approx((-25, 0, -20, 10), abs=1e-3)
    assert traced(document, tmp_path, "c")[2] == approx((-10, -5, 10, 0), abs=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_nested_inserts_land_where_ezdxf_explodes_them(seed, tmp_path):
    rng, (document, space) = np.random.default_rng(seed), draft()
    inner, outer = (document.blocks.new(name, base_point=rng.uniform(-9, 9, 2)) for name in ("inner", "outer"))
    inner.add_lwpolyline(TONGUE, format="xyb", close=True)
    scales = rng.uniform(0.5, 2, (2, 1)) * rng.choice([-1, 1], (2, 2)) * [[1, 1 + seed % 2], [1, 1]]
    for host, name, (x, y), layer in ((outer, "inner", scales[0], "0"), (space, "outer", scales[1], "steel")):
        placing = {"xscale": x, "yscale": y, "rotation": rng.uniform(0, 360), "extrusion": (0, 0, rng.choice([-1, 1]))}
        host.add_blockref(name, rng.uniform(-50, 50, 2), dxfattribs=placing | {"layer": layer})
    area, _, bounds, _ = traced(document, tmp_path, "steel")
    expected = ezdxf.bbox.extents(space)
    assert area == approx(TONGUE_AREA * abs(scales.prod()), rel=1e-6)
    assert bounds == approx((*expected.extmin.vec2, *expected.extmax.vec2), abs=0.05)


def test_a_grid_of_inserts_is_turned_and_not_scaled(tmp_path):
    document, space = draft()
    document.blocks.new("pin").add_circle((0, 0), 1)
    space.add_blockref("pin", (0, 0), {"rotation": 90, "xscale": 2, "yscale": 2}).grid((2, 3), (10, 20))
    area, loops, bounds, _ = traced(document, tmp_path)
    assert (area, loops, bounds) == (approx(24 * np.pi), 6, approx((-12, -2, 2, 42), abs=1e-3))


@pytest.mark.parametrize("is_clockwise", [False, True])
def test_a_hatch_follows_arcs_and_ellipses_either_way_and_keeps_its_islands(is_clockwise, tmp_path):
    document, space = draft()
    paths = space.add_hatch().paths
    rim = paths.add_edge_path()
    way = -1 if is_clockwise else 1
    steps = [
        lambda: rim.add_line(*[(0, 0), (20, 0)][::way]),
        lambda: rim.add_arc((20, 5), 5, -90, 90, ccw=not is_clockwise),
        lambda: rim.add_line(*[(20, 10), (0, 10)][::way]),
        lambda: rim.add_ellipse((0, 5), (0, 5), 0.4, 0, 180, ccw=not is_clockwise),
    ]
    for step in steps[::way]:
        step()
    paths.add_polyline_path(box(2, 2, 6, 6), flags=0)
    paths.add_edge_path(flags=0).add_arc((5, 5), 1, 0, 360, ccw=not is_clockwise)
    paths.add_edge_path(flags=0).add_ellipse((15, 5), (2, 0), 0.5, 0, 360, ccw=not is_clockwise)
    area, loops, bounds, _ = traced(document, tmp_path)
    assert (area, loops) == (approx(TONGUE_AREA + 5 * np.pi - 36 + np.pi - 2 * np.pi, rel=1e-6), 4)
    assert bounds == approx((-2, 0, 25, 10), abs=1e-3)


def test_splines_are_read_by_control_points_weights_or_fit_points(tmp_path):
    document, space = draft()
    arch = [(-10, 0), (0, 20), (10, 0)]
    space.add_open_spline(arch, degree=2, dxfattribs={"layer": "parabola"})
    space.add_rational_spline([(-10, 0), (0, 10), (10, 0)], [1, 0.5**0.5, 1], degree=2, dxfattribs={"layer": "arc"})
    fitted = space.add_spline([(-10, 0), (-4, 7), (3, 9), (10, 0)], dxfattribs={"layer": "fitted"})
    edges = space.add_hatch(dxfattribs={"layer": "hatched"}).paths.add_edge_path()
    edges.add_spline(control_points=arch, knot_values=[0, 0, 0, 1, 1, 1], degree=2)
    edges.add_line((10, 0), (-10, 0))
    for layer in ("parabola", "arc", "fitted"):
        space.add_line((-10, 0), (10, 0), dxfattribs={"layer": layer})
    x, y, _ = np.array(list(fitted.construction_tool().approximate(20000))).T
    expected = {"parabola": 400 / 3, "hatched": 400 / 3, "arc": 50 * np.pi - 100, "fitted": np.trapezoid(y, x)}
    assert {layer: traced(document, tmp_path, layer)[0] for layer in expected} == approx(expected, rel=1e-6)


def test_notes_paper_space_and_hidden_layers_are_left_out(tmp_path):
    document, space = draft()
    add_lines(space, box(0, 0, 20, 10))
    space.add_text("PVC")
    space.add_linear_dim((0, 15), (0, 10), (20, 10)).render()
    space.add_line((0, 0), (-9, -9), dxfattribs={"invisible": 1})
    document.paperspace().add_line((0, 0), (-9, -9))
    document.layers.add("frozen").freeze()
    document.layers.add("off").off()
    space.add_circle((5, 5), 2, dxfattribs={"layer": "off"})
    document.blocks.new("pin").add_circle((0, 0), 1, dxfattribs={"layer": "shown"})
    space.add_blockref("pin", (15, 5), {"layer": "frozen"})
    assert traced(document, tmp_path)[:2] == (approx(200), 1)
    assert traced(document, tmp_path, "off")[0] == approx(4 * np.pi)


def test_what_cannot_be_read_is_named(tmp_path):
    document, space = draft()
    add_lines(space, box(0, 0, 20, 10))
    space.add_circle((5, 5), 2, dxfattribs={"extrusion": (1, 0, 1)})
    space.add_3dface(box(0, 0, 1, 1), dxfattribs={"layer": "faces"})
    assert "1 tilted CIRCLE at (-3.535534, 5), which cannot be read" in traced(document, tmp_path, "0")[3][0]
    with pytest.raises(CaseError, match="only 1 3DFACE"):
        traced(document, tmp_path, "faces")
    with pytest.raises(CaseError, match=r'regions.face.drawing: detail.dxf: .* Did you mean "faces"'):
        traced(document, tmp_path, "face")


TILTED = [(40, 0, 0), (50, 0, 10), (50, 8, 10), (40, 8, 0)]


def add_tilted_insert(space, attributes):
    space.doc.blocks.new("leaning").add_circle((0, 0), 1, dxfattribs=attributes)
    space.add_blockref("leaning", (4, 0), {"extrusion": (1, 0, 0), "layer": "other"})


def add_faces_in_a_block(space, attributes):
    space.doc.blocks.new("face").add_3dface(box(0, 0, 2, 4))
    space.add_blockref("face", (50, 0), attributes | {"rotation": 90}).grid((1, 5), (0, 10))


@pytest.mark.parametrize(
    ("add", "words"),
    [
        (lambda space, on: add_lines(space, TILTED, **on), "4 tilted LINE at (45, 0) and (50, 4) and (45, 8) and"),
        (lambda space, on: space.add_polyline3d(TILTED, close=True, dxfattribs=on), "1 tilted POLYLINE at (45, 4)"),
        (lambda space, on: space.add_open_spline(TILTED, dxfattribs=on), "1 tilted SPLINE at (45, 4)"),
        (lambda space, on: space.add_xline((3, 4), (1, 0), dxfattribs=on), "1 XLINE at (3, 4)"),
        (lambda space, on: space.add_wipeout([(2, 2), (4, 6)]), "1 WIPEOUT at (3, 4), read as hiding nothing"),
        (add_tilted_insert, "1 tilted INSERT at (0, 4)"),
        (add_faces_in_a_block, "5 3DFACE at (48, 1) and (48, 11) and (48, 21) and elsewhere"),
    ],
    ids=["lines", "polyline", "spline", "xline", "wipeout", "insert", "in a block"],
)
def test_what_is_left_out_is_named_with_its_layer_and_place(add, words, tmp_path):
    document, space = draft()
    add_lines(space, box(0, 0, 20, 10), layer="wall")
    add(space, {"layer": "wall"})
    area, _, _, (warning,) = traced(document, tmp_path, "wall")
    assert area == approx(200) and f'layer "wall": it has {words}' in warning


def test_a_type_that_ezdxf_does_not_know_is_named(tmp_path):
    document, space = draft()
    add_lines(space, box(0, 0, 20, 10))
    space.add_point((3, 4), dxfattribs={"layer": "walls"})
    path = saved(document, tmp_path)
    path.write_bytes(path.read_bytes().replace(b"POINT", b"AEC_WALL"))
    (warning,) = preview(case_of(path)).warnings
    assert '1 AEC_WALL on layer "walls" at (3, 4), which cannot be read' in warning


def test_height_alone_is_no_tilt_and_a_stray_one_is_flattened(tmp_path):
    document, space = draft()
    add_lines(space, [(0, 0, 7), (20, 0, 7), (20, 10, 7.001), (0, 10, 7)], layer="raised")
    add_lines(space, [(0, 0, 0), (20, 0, 0), (20, 10, 5), (0, 10, 0)], layer="bent")
    area, _, _, warnings = traced(document, tmp_path, "raised")
    assert (area, warnings) == (approx(200), [])
    area, _, _, (warning,) = traced(document, tmp_path, "bent")
    assert area == approx(200)
    assert "2 LINE at (20, 5) and (10, 10), whose points differ in height" in warning


def test_noise_in_the_height_of_a_short_line_is_passed_over(tmp_path):
    document, space = draft()
    add_lines(space, [(0, 0, 0), (100, 0, 0), (100, 49.5, 0), (99.5, 50, 0.001), (0, 50, 0)])
    area, _, _, warnings = traced(document, tmp_path)
    assert (area, warnings) == (approx(5000 - 0.125), [])


@pytest.mark.parametrize("repeats_its_start", [False, True])
def test_a_closed_spline_of_fit_points_is_smooth_all_round(repeats_its_start, tmp_path):
    document, space = draft()
    corners = box(0, 0, 100, 100)
    space.add_spline([*corners, corners[0]] if repeats_its_start else corners).closed = True
    area, _, bounds, _ = traced(document, tmp_path)
    # By symmetry each side is a cubic whose end tangents are 75·(1, ∓1). It bulges by 75/4, and adds 1312.5.
    assert (area, bounds) == (approx(15_250, rel=1e-6), approx((-18.75, -18.75, 118.75, 118.75), abs=0.01))


def test_a_file_with_no_header_states_no_unit(tmp_path):
    path = tmp_path / "bare.dxf"
    path.write_text("0 SECTION 2 ENTITIES 0 CIRCLE 8 0 10 0 20 0 40 50 0 ENDSEC 0 EOF ".replace(" ", "\n"))
    assert preview(case_of(path)).warnings == []
    assert "the file states no unit" in import_case(path)


def chain_of_blocks(depth, copies):
    document, space = draft()
    document.blocks.new("b0").add_circle((0, 0), 1)
    for level in range(1, depth + 1):
        block = document.blocks.new(f"b{level}")
        for _ in range(copies):
            block.add_blockref(f"b{level - 1}", (0, 0))
    space.add_blockref(f"b{depth}", (0, 0))
    return document


@pytest.mark.slow
def test_blocks_that_would_never_end_are_refused(tmp_path):
    looped, grid = chain_of_blocks(3, 1), chain_of_blocks(0, 1)
    looped.blocks["b0"].add_blockref("B2", (0, 0))
    grid.modelspace()[0].grid((30000, 30000), (5, 5))
    refusals = [
        (looped, '"b2" inserts itself'),
        (chain_of_blocks(30, 10), "limits.entities"),
        (grid, "limits.entities"),
        (chain_of_blocks(1200, 1), "nested more than 50 deep"),
    ]
    for document, message in refusals:
        with pytest.raises(CaseError, match=message):
            traced(document, tmp_path)


@pytest.mark.parametrize("limit", ["entities", "vertices", "file_size"])
def test_a_limit_is_named(limit, tmp_path):
    document, space = draft()
    add_lines(space, [(np.cos(angle), np.sin(angle)) for angle in np.arange(60) / 10])
    with pytest.raises(CaseError, match=f"limits.{limit}"):
        preview(case_of(saved(document, tmp_path), limits={limit: 50}))


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["asc", "bin"])
def test_damage_ends_in_a_case_error(encoding, tmp_path):
    document, space = draft()
    block = document.blocks.new("part")
    block.add_lwpolyline(TONGUE, format="xyb", close=True)
    space.add_blockref("part", (1, 1), {"xscale": 2})
    space.add_ellipse((9, 5), (3, 0), 0.5)
    space.add_open_spline([(20, 3), (30, 3), (30, 9), (20, 3)])
    space.add_hatch().paths.add_edge_path().add_arc((16, 5), 2)
    path, rng, refused = saved(document, tmp_path, fmt=encoding), np.random.default_rng(1), 0
    whole = path.read_bytes()
    for trial in range(40):
        at = rng.integers(whole.index(b"BLOCKS"), whole.index(b"OBJECTS"))
        junk = [b"9e300", b"nan", b"-", b"\n", rng.bytes(3), b"0"][trial % 6]
        path.write_bytes(whole[:at] + (junk + whole[at + len(junk) :]) * (trial % 10 > 0))
        try:
            preview(case_of(path))
        except CaseError:
            refused += 1
    assert 4 <= refused < 40
    for content, message in ((b"", "no DXF file"), (b"AC1032\0\0", "DWG file")):
        path.write_bytes(content)
        with pytest.raises(CaseError, match=message):
            preview(case_of(path))


@pytest.mark.slow
def test_ezdxf_is_imported_only_for_a_drawing_and_prints_nothing(tmp_path):
    document, space = draft()
    add_lines(space, box(0, 0, 20, 10))
    space[1].dxf.handle = space[0].dxf.handle  # which ezdxf logs a warning about
    program = (
        "import sys, femroom; femroom.solve('wall-corner'); assert 'ezdxf' not in sys.modules;"
        "from femroom.formats.dxf import read_dxf; from pathlib import Path;"
        "assert read_dxf(Path(sys.argv[1]), 1e9, 1e9).layers"
    )
    run = subprocess.run([sys.executable, "-c", program, saved(document, tmp_path)], capture_output=True, text=True)
    assert (run.returncode, run.stdout, run.stderr) == (0, "", "")

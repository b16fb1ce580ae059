"""What is read of a drawing is what a CAD program shows: against closed forms, and ezdxf's own drawing front end."""

import re
from functools import reduce

import numpy as np
import pytest
import shapely
from drafting import add_lines, box, case_of, clipped, draft, saved, traced
from ezdxf.addons.drawing import Frontend, RenderContext, recorder
from ezdxf.addons.drawing.config import Configuration
from ezdxf.math import Matrix44
from pytest import approx

from femroom import CaseError
from femroom.case.resolve import resolve
from femroom.models.bodies.section.shapes import section_shapes

EXTERNAL, OUTERMOST, INNER = 1, 16, 0
LEVELS = [EXTERNAL, OUTERMOST, INNER, INNER]  # the flags of loops that lie within each other
NORMAL, OUTER, IGNORE = range(3)
CHORD_SAG = 1e-3  # mm


def shown_by_ezdxf(document):
    """What its front end fills, in mm."""
    backend = recorder.Recorder()
    settings = Configuration(max_flattening_distance=CHORD_SAG, circle_approximation_count=1024)
    Frontend(RenderContext(document), backend, settings).draw_layout(document.modelspace())
    areas = []
    for record, _ in backend.player().recordings():
        if isinstance(record, recorder.FilledPathsRecord):
            rings = [list(part.flattening(CHORD_SAG)) for path in record.paths for part in path.sub_paths()]
            areas.append(reduce(shapely.symmetric_difference, map(area_within, rings)))
        elif isinstance(record, recorder.PointsRecord) and len(record.points) > 2:
            areas.append(area_within(record.points.vertices()))
    return shapely.union_all(areas, grid_size=1e-9)


def area_within(points):
    if len(points) < 3:
        return shapely.Polygon()
    ring = shapely.Polygon([(point.x, point.y) for point in points])
    return shapely.make_valid(ring, method="structure", keep_collapsed=False)


def read_by_femroom(document, folder):
    (shape,) = section_shapes(resolve(case_of(saved(document, folder))), tolerance=1e-4).shapes
    return shapely.transform(shape.polygon, lambda points: 1e3 * points)


def assert_same_area(read, shown):
    # The front end follows a circle by Bézier curves, which make it 0.03 % too large.
    assert (read ^ shown).area < 1e-3 * shown.area


def star(rng, centre, radius, bulge=0.0):
    """Rows of x, y and a bulge, for a loop between 0.6 and 1.1 of the radius from its centre."""
    angles = rng.uniform(0, 6) + (np.arange(7) + rng.uniform(-0.15, 0.15, 7)) * 2 * np.pi / 7
    points = centre + radius * rng.uniform(0.85, 1, (7, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    return np.column_stack([points, bulge * rng.uniform(-1, 1, 7) * rng.integers(0, 2, 7)]).tolist()


def add_random_fill(rng, layout):
    centre = rng.uniform(-15, 15, 2)
    plane = {"extrusion": (0, 0, rng.choice([-1, 1]))}
    kind = rng.choice(["hatch", "hatch", "mpolygon", "solid", "band"])
    if kind == "solid":
        layout.add_solid([(x, y, 3) for x, y, _ in star(rng, centre, 30)[:6:2]], dxfattribs=plane)
    elif kind == "band":
        corners = [(x, y) for x, y, _ in star(rng, centre, 30)]
        width = {"const_width": rng.uniform(2, 6), "elevation": 7}
        layout.add_lwpolyline(corners[:5], dxfattribs=plane | width)
    else:
        if kind == "hatch":
            fill = layout.add_hatch(dxfattribs=plane | {"hatch_style": rng.integers(3), "elevation": (0, 0, 5)})
        else:
            fill = layout.add_mpolygon(fill_color=1, dxfattribs=plane | {"offset_vector": rng.uniform(-9, 9, 2)})
        for level, flags in enumerate(LEVELS[: rng.integers(1, 5)]):
            fill.paths.add_polyline_path(star(rng, centre, 30 / 2**level, bulge=0.2), flags=flags)


def add_random_insert(rng, layout, name, is_stretched):
    scales = rng.uniform(0.7, 1.5) * rng.choice([-1, 1], 2) * [1, 1.4 if is_stretched else 1]
    placing = {"xscale": scales[0], "yscale": scales[1], "rotation": rng.uniform(0, 360)}
    placing["extrusion"] = (0, 0, rng.choice([-1, 1]))
    return layout.add_blockref(name, rng.uniform(-9, 9, 3), dxfattribs=placing)


def add_random_clip(rng, insert):
    kind = rng.choice(["none", "off", "rectangle", "convex", "concave", "inverted"])
    corners = np.array(star(rng, rng.uniform(-5, 5, 2), 25))[:, :2]
    if kind == "rectangle":
        corners = np.array([corners.min(axis=0), corners.max(axis=0)])
    elif kind == "concave":
        corners[1] = (corners[1] + 2 * corners.mean(axis=0)) / 3
    if kind != "none":
        clipped(insert, corners.tolist(), is_inverted=kind == "inverted", is_enabled=kind != "off")


def random_drawing(seed):
    """Fills that overlap, in two levels of blocks that may be clipped."""
    rng = np.random.default_rng(seed)
    document, space = draft()
    inner, outer = (document.blocks.new(name, base_point=rng.uniform(-9, 9, 2)) for name in ("inner", "outer"))
    for layout in (inner, inner, outer, space):
        add_random_fill(rng, layout)
    # ezdxf neither stretches a width, nor moves an MPOLYGON's offset with its block.
    for entity in [*inner.query("MPOLYGON"), *outer.query("MPOLYGON")]:
        entity.dxf.offset_vector = (0, 0)
    is_stretched = not inner.query("LWPOLYLINE") and rng.random() < 0.5
    # It stretches a path by turning it into edges, and would lose its flags on the way.
    for hatch in inner.query("HATCH") if is_stretched else ():
        hatch.paths.polyline_to_edge_paths()
        for path, flags in zip(hatch.paths, LEVELS):
            path.path_type_flags |= flags
    for layout, name, stretches in ((outer, "inner", is_stretched), (space, "outer", False)):
        add_random_clip(rng, add_random_insert(rng, layout, name, stretches))
    return document


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10, 30))
def test_random_fills_in_clipped_blocks_cover_what_the_front_end_fills(seed, tmp_path):
    """The front end's own clipping fails in about one drawing in thirty, as for the seeds 7 and 8."""
    document = random_drawing(seed)
    assert_same_area(read_by_femroom(document, tmp_path), shown_by_ezdxf(document))


@pytest.mark.parametrize("seed", range(8))
def test_a_random_wide_polyline_covers_what_the_front_end_fills(seed, tmp_path):
    rng = np.random.default_rng(seed)
    document, space = draft()
    if seed % 2:  # arcs that follow their tangents; at a kink the front end leaves a notch
        turns = rng.uniform(0.3, 1.2, 5) * [0, 1, -1, 0, 1]
        chords = 30 * np.exp(1j * (np.cumsum(turns) - turns / 2))
        places = np.cumsum([0, *chords])
        rows = np.column_stack([places.real, places.imag, [*np.tan(turns / 4), 0]])
    else:
        rows = np.array(star(rng, np.zeros(2), 60))
    widths = rng.uniform(2, 6, len(rows))
    vertices = np.column_stack([rows[:, :2], widths, np.roll(widths, -1), rows[:, 2]]).tolist()
    add = space.add_lwpolyline if seed % 4 < 2 else space.add_polyline2d
    add(vertices, format="xyseb", close=seed % 2 == 0)
    assert_same_area(read_by_femroom(document, tmp_path), shown_by_ezdxf(document))


@pytest.mark.parametrize(
    ("vertices", "is_closed", "area"),
    [
        ([(x, y, 4, 4, 0) for x, y in box(0, 0, 100, 100)], True, 1600),
        ([(x, y, 4, 4, 0) for x, y in [*box(0, 0, 100, 100), (0, 0)]], True, 1600),
        ([(-9, 0, 2, 2, 1), (9, 0, 2, 2, 1)], True, 36 * np.pi),
        ([(-1, 0, 2, 2, 1), (1, 0, 2, 2, 1)], True, 4 * np.pi),
        ([(-9, 0, 0, 4, -1), (9, 0, 0, 0, 0)], False, 18 * np.pi),
        ([(0, 0, 2, 2, 0), (10, 0, 6, 0, 0), (20, 0, 0, 0, 0)], False, 50),
        ([(0, 0, 4, 4, 0), (10, 0, 4, 4, 0), (10, 3, 4, 4, 0)], False, 52),
        ([(0, 0, 0.2, 0.2, 0), (1000, 0, 0.2, 0.2, 0), (1000, 500, 0, 0, 0)], False, 300),
    ],
    ids=["tube", "repeated end", "ring", "dot", "tapering arc", "arrow", "short leg", "foil"],
)
def test_a_wide_polyline_is_its_band_and_says_so(vertices, is_closed, area, tmp_path):
    document, space = draft()
    space.add_lwpolyline(vertices, close=is_closed, dxfattribs={"layer": "tube"})
    found, _, _, (warning,) = traced(document, tmp_path, "tube")
    assert found == approx(area, rel=1e-6)
    assert 'layer "tube": it has 1 wide LWPOLYLINE at (' in warning


def test_an_old_polyline_gives_its_width_to_its_vertices(tmp_path):
    document, space = draft("R12", units=0)
    widths = {"default_start_width": 4, "default_end_width": 4}
    space.add_polyline2d(box(0, 0, 100, 100), close=True, dxfattribs=widths)
    assert traced(document, tmp_path)[:2] == (approx(1600), 2)


def add_plate_block(document):
    """Loose lines around a 40 by 20 plate, with a bore of radius 5 at (20, 10), and a stray line at its left."""
    block = document.blocks.new("plate")
    add_lines(block, box(0, 0, 40, 20))
    block.add_circle((20, 10), 5)
    block.add_line((-9, 0), (-5, 9))


@pytest.mark.parametrize(
    ("corners", "is_inverted", "area"),
    [
        ([(-1, -1), (20, 30)], False, 400 - 12.5 * np.pi),
        ([(0, 0), (40, 20)], False, 800 - 25 * np.pi),
        ([(1, 1), (9, 9)], False, 64),
        ([(0, 0), (40, 0), (40, 20)], False, 400 - 12.5 * np.pi),
        (box(-20, -5, 40, 15), True, 600 - 18.75 * np.pi),
    ],
    ids=["through the bore", "along the edges", "within", "diagonal", "inverted"],
)
def test_a_clip_closes_the_outlines_that_it_cuts_and_keeps_their_arcs(corners, is_inverted, area, tmp_path):
    document, space = draft()
    add_plate_block(document)
    insert = space.add_blockref("plate", (7, 3), {"rotation": 30, "xscale": -2, "yscale": 2})
    clipped(insert, corners, is_inverted=is_inverted)
    found, _, _, warnings = traced(document, tmp_path)
    assert (found, warnings) == (approx(4 * area, rel=1e-9), [])


def test_a_clip_that_shows_nothing_or_a_loose_end_is_refused(tmp_path):
    document, space = draft()
    add_plate_block(document)
    insert = space.add_blockref("plate", (0, 0))
    for corners, message in (([(19, 9), (21, 11)], "clipped away"), ([(-7, -1), (9, 30)], r"ends, at .*\(-7, 4.5\)")):
        clipped(insert, corners)
        with pytest.raises(CaseError, match=message):
            traced(document, tmp_path)


def test_clipped_lines_join_those_outside_their_block(tmp_path):
    document, space = draft()
    faces = document.blocks.new("faces")
    for x in (0, 20):
        faces.add_line((x, -500), (x, 500))
    clipped(space.add_blockref("faces", (0, 0)), [(-5, 0), (25, 30)])
    for y in (0, 30):
        space.add_line((0, y), (20, y))
    space.add_circle((10, 10), 2)
    assert traced(document, tmp_path)[0] == approx(600 - 4 * np.pi)


def test_a_clipped_outline_may_lie_on_several_layers(tmp_path):
    document, space = draft()
    block = document.blocks.new("plate")
    block.add_lwpolyline([(0, 0), (40, 0), (40, 20)])
    block.add_lwpolyline([(40, 20), (0, 20), (0, 0)], dxfattribs={"layer": "WALL"})
    clipped(space.add_blockref("plate", (0, 0), {"layer": "wall"}), [(-1, -1), (10, 30)])
    assert traced(document, tmp_path, "wall")[0] == approx(200)


def test_a_rectangular_clip_has_the_axes_in_which_it_was_drawn(tmp_path):
    """AutoCAD stores the boundary as it lay in the world, with the inverse of the insert's matrix."""
    document, space = draft()
    document.blocks.new("disc", base_point=(3, 4)).add_circle((3, 4), 10)
    insert = space.add_blockref("disc", (50, 0), {"rotation": 30})
    spatial = clipped(insert, [(50, 0), (90, 20)]).get_spatial_filter()
    inverse = insert.matrix44()
    inverse.inverse()
    spatial.set_inverse_insert_matrix(inverse)
    area, _, bounds, warnings = traced(document, tmp_path)
    assert (area, bounds, warnings) == (approx(25 * np.pi), approx((50, 0, 60, 10), abs=1e-6), [])
    spatial.set_transform_matrix(Matrix44.translate(1, 0, 0))
    assert 'INSERT on layer "0" at (50, 0), which CAD programs clip in' in traced(document, tmp_path)[3][0]


def add_hatch(space, style, *loops):
    hatch = space.add_hatch(dxfattribs={"hatch_style": style})
    for corners, flags in zip(loops, LEVELS):
        hatch.paths.add_polyline_path(corners, flags=flags)
    return hatch


@pytest.mark.parametrize("outlined", [0, 1, 3])
@pytest.mark.parametrize("left", [0, 5], ids=["touching", "apart"])
@pytest.mark.parametrize(("style", "area"), [(NORMAL, 6500), (OUTER, 6400), (IGNORE, 10_000)])
def test_islands_follow_the_style_whether_or_not_they_touch_or_are_outlined(style, area, left, outlined, tmp_path):
    document, space = draft()
    loops = [box(0, 0, 100, 100), box(left, 20, 60, 60), box(2 * left, 30, 10, 10)]
    add_hatch(space, style, *loops)
    for corners in loops[:outlined]:
        add_lines(space, corners)
    found, _, _, warnings = traced(document, tmp_path)
    assert (found, warnings) == (approx(area), [])


def test_a_hatch_within_a_hatch_is_no_hole(tmp_path):
    document, space = draft()
    add_hatch(space, NORMAL, box(0, 0, 30, 30))
    add_hatch(space, NORMAL, box(10, 10, 10, 10))
    found, _, _, warnings = traced(document, tmp_path)
    assert (found, warnings) == (approx(900), [])


@pytest.mark.parametrize(
    ("hatched", "outlined", "words"),
    [
        (box(0, 0, 30, 30), box(10, 10, 10, 10), "covers the loop around (15, 15)"),
        (box(0, 0, 10, 30), box(0, 0, 30, 30), "the area around (20, 15) is filled, though only another part"),
    ],
)
def test_a_hatch_that_disagrees_with_an_outline_gets_a_warning(hatched, outlined, words, tmp_path):
    document, space = draft()
    add_hatch(space, NORMAL, hatched)
    space.add_lwpolyline(outlined, close=True)
    found, _, _, (warning,) = traced(document, tmp_path)
    assert found == approx(900) and words in warning


def test_an_island_whose_flags_disagree_with_the_style_gets_a_warning(tmp_path):
    document, space = draft()
    add_hatch(space, OUTER, box(0, 0, 30, 30)).paths.add_polyline_path(box(10, 10, 10, 10), flags=INNER)
    found, _, _, (warning,) = traced(document, tmp_path)
    assert found == approx(800) and "differ on whether a hatch covers the area around (15, 15)" in warning


@pytest.mark.parametrize(
    ("width", "widths", "area", "words"),
    [
        (0.35, None, 10_000, ["a bold outline"]),
        (4, None, 1600, ["the band that the width covers"]),
        (0.35, True, 140, []),
        (4, False, 10_000, []),
    ],
)
def test_a_width_is_a_pens_or_a_walls(width, widths, area, words, tmp_path):
    document, space = draft()
    space.add_lwpolyline(box(0, 0, 100, 100), close=True, dxfattribs={"const_width": width})
    region = {"material": "m", "drawing": {"file": str(saved(document, tmp_path)), "widths": widths}}
    found = section_shapes(resolve(case_of(None, regions=[region])), 1e-3)
    assert 1e6 * found.shapes[0].area == approx(area)
    assert [re.search("read as ([a-z ]+)", warning)[1] for warning in found.warnings] == words


def test_one_pen_draws_a_whole_layer(tmp_path):
    """The outline is two open polylines, and beside its own size the hole's width would be a wall's."""
    document, space = draft()
    pen = {"const_width": 0.35}
    space.add_lwpolyline([(0, 0), (100, 0), (100, 60)], dxfattribs=pen)
    space.add_lwpolyline([(100, 60), (0, 60), (0, 0)], dxfattribs=pen)
    space.add_lwpolyline(box(20, 20, 40, 20), close=True, dxfattribs=pen)
    area, _, _, (warning,) = traced(document, tmp_path)
    assert area == approx(5200)
    assert "3 wide LWPOLYLINE" in warning


def test_a_line_with_a_stray_height_closes_a_polyline(tmp_path):
    document, space = draft()
    space.add_lwpolyline([(0, 0), (100, 0), (100, 60), (0, 60)])
    space.add_line((0, 60, 2), (0, 0, 0))
    area, _, _, (warning,) = traced(document, tmp_path)
    assert area == approx(6000)
    assert "differ in height" in warning

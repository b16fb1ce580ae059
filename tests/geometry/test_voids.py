import numpy as np
import pytest
import shapely

import femroom
from femroom import CaseError, Section
from femroom.case.files import as_case
from femroom.simulation.preview import preview
from tests.frames import box, conductivities, frame, moved


def emptied(name, kept=()):
    """A standard frame with voids where its cavities were."""
    data = frame(name, cavities={"fill": True})
    for region in data["regions"]:
        if "cavity" in region and region["name"] not in kept:
            region |= {"cavity": None, "void": True}
    return data


def block(*voids, **more):
    """100 × 60 mm of PVC, with voids that are rectangles or tables of keys."""
    holes = [void if isinstance(void, dict) else {"rectangle": void} for void in voids]
    regions = [{"material": "pvc", "rectangle": [0, 0, 100, 60]}]
    return box(100, 60, **{"regions": regions, "holes": holes, "cavities": {"fill": True}} | more)


def areas(case):
    return [round(1e6 * air.length * air.width, 1) for _, air in preview(case).geometry.cavities.values()]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "kept", "how"), [("d4", (), (0,)), ("d10", (), (57, True, "m")), ("d2", ("gap1",), (90, True, "cm"))]
)
def test_filled_frames_are_the_declared_ones(name, kept, how):
    """D.2 has a cavity that is open by a slit of 2 mm, and D.4 a groove that its boundary runs across."""
    declared, filled = (femroom.solve(Section(**moved(data, *how))) for data in (frame(name), emptied(name, kept)))
    assert float(filled["coupling"]) == pytest.approx(float(declared["coupling"]), rel=1e-4)
    assert sorted(conductivities(filled).values()) == pytest.approx(sorted(conductivities(declared).values()), rel=5e-4)
    assert not filled.warnings


LEFT, RIGHT = [10, 10, 30, 30], [50, 10, 20, 20]


@pytest.mark.parametrize(
    ("voids", "expected"),
    [
        ([], []),
        ([LEFT, RIGHT], [900, 400]),
        ([LEFT, RIGHT, [40, 15, 10, 2]], [920, 400]),
        ([LEFT, RIGHT, [40, 15, 10, 2.1]], [1321]),
        ([LEFT, RIGHT, [40, 12, 10, 1], [40, 22, 10, 1.5]], [925, 400]),
        ([LEFT, RIGHT, [40, 12, 10, 1], [40, 22, 10, 3]], [1340]),
        ([LEFT, [40, 15, 30, 1]], [930]),
        ([[10, 10, 50, 0.5]], [25]),
        ([LEFT, [20, 40, 2, 20]], [940]),
        ([LEFT, [20, 40, 12, 20]], []),
        ([[20, 59.5, 2, 0.5]], []),
        ([{"circle": [50, 30, 5]}], [78.5]),
    ],
    ids=[
        "solid", "apart", "throat", "wide link", "two throats", "throat beside a link", "dead end", "hairline", "slit",
        "open", "dent", "round",
    ],
)  # fmt: skip
def test_what_is_filled_and_where_it_is_split(voids, expected):
    assert areas(block(*voids)) == expected


def test_a_throat_between_arcs_and_an_island():
    pinched = [{"void": True, "rectangle": [10, 20, 80, 20]}]
    pinched += [{"material": "epdm", "circle": [40, y, 9.2]} for y in (20, 40)]
    pinched += [{"material": "steel", "rectangle": [70, 21, 5, 5]}]
    case = block(regions=[{"material": "pvc", "rectangle": [0, 0, 100, 60]}, *pinched])
    assert areas(case) == pytest.approx(np.array([600, 1000 - 25]) - np.pi * 9.2**2 / 2, abs=0.2)


@pytest.mark.parametrize(
    "place", [{}, {"on": "pipe"}, {"along": [[10, 10], [40, 10]]}, {"from_to": [[30, 10], [20, 10]]}]
)
def test_a_void_with_a_boundary_stays_empty(place):
    case = block({"name": "pipe", "rectangle": LEFT}, RIGHT)
    assert areas(as_case(case, {f"boundaries.{'other' if place else 'pipe'}": place | {"ambient": 9, "h": 5}})) == [400]


def test_an_open_groove_is_reported():
    (warning,) = preview(block([20, 40, 6, 20])).warnings
    assert "from (20, 40) to (26, 60) is open by 6 mm" in warning


@pytest.mark.slow
def test_random_voids_are_filled_whole_however_they_are_turned():
    random = np.random.default_rng(3)
    for _ in range(12):
        corners = random.integers([3, 3], [70, 30], (9, 2)) + random.integers(0, 2, (9, 2)) / 2
        boxes = shapely.box(*corners.T, *(corners + random.choice([1, 2, 3, 8, 25], (9, 2))).T)
        data = block().model_dump(exclude_unset=True) | {
            "regions": [{"material": "pvc", "polygon": [[0, 0], [100, 0], [100, 60], [0, 60]]}],
            "holes": [{"polygon": each.exterior.coords[:4]} for each in boxes],
        }
        plain, turned = (sorted(areas(Section(**each))) for each in (data, moved(data, random.uniform(0, 360), True)))
        assert sum(plain) == pytest.approx(shapely.union_all(boxes).area, abs=0.5)
        assert turned == pytest.approx(plain, abs=0.11)


def test_a_mesh_file_cannot_be_filled():
    with pytest.raises(CaseError, match=r"cavities\.fill: a mesh file"):
        femroom.solve("imported-mesh", {"cavities.fill": True})


@pytest.mark.slow
@pytest.mark.parametrize("degrees", range(7, 90, 9))
def test_rounding_on_a_slope_moves_no_cavity_past_the_standard_s_limits(degrees):
    """D.2 has a cavity that is 5 mm wide, and a slit of 2 mm."""
    found = preview(Section(**moved(emptied("d2", ["gap1"]), degrees, digits=2))).geometry.cavities.values()
    defaults = sorted(air.default_conductivity() for _, air in found)
    assert defaults == pytest.approx([0.0494, 0.0669, 0.0910, 0.1009, 0.1064, 0.1716], rel=0.02)


def test_a_gas_gap_keeps_its_width_beside_a_filled_void():
    regions = [{"material": "pvc", "rectangle": [0, 0, 100, 60]}, {"gas": "argon", "rectangle": [60, 0, 16, 60]}]
    assert areas(block(LEFT, regions=regions)) == [900]


def turned_block(degrees, *parts, **more):
    """PVC with (is it void, circle or rectangle) painted over it, all turned, while arcs keep their vertices."""
    regions = []
    for is_void, shape in [(False, [0, 0, 100, 60]), *parts]:
        points = (
            [shape[:2]] if len(shape) == 3 else shapely.box(*shape[:2], *np.add(shape[:2], shape[2:])).exterior.coords
        )
        points = moved({"polygon": list(points)[:4]}, degrees)["polygon"]
        keys = {"circle": [*points[0], shape[2]]} if len(shape) == 3 else {"polygon": points}
        regions.append(keys | ({"void": True} if is_void else {"material": "pvc"}))
    boundaries = {"air": {"rest": True, "ambient": 0, "h": 8}}
    return block(regions=regions, boundaries=boundaries, cavities={"fill": True, "flow": degrees}, **more)


@pytest.mark.parametrize("tolerance", [1e-2, 3e-5])
@pytest.mark.parametrize(("width", "count"), [(1.9, 2), (2, 2), (2.05, 1)])
@pytest.mark.parametrize("other", ["bead", "wall"])
def test_a_throat_between_curves_is_measured_on_the_curves(other, width, count, tolerance):
    """A round bead on a chamber's floor, below a second bead or the ceiling."""
    top = 30 + width
    above = [30, top + 13, 13] if other == "bead" else [5, top, 70, 20]
    parts = (True, [10, 10, 60, 40]), (False, [30, 17, 13]), (False, above)
    found = areas(turned_block(11, *parts, accuracy={"tolerance": tolerance}))
    assert len(found) == count
    assert count == 1 or found[1] - found[0] == pytest.approx(20 * (40 if other == "bead" else top - 10), abs=0.2)


@pytest.mark.parametrize("degrees", [0, 3, 17])
def test_a_round_cavity_has_the_bounding_box_of_its_curve(degrees):
    case = turned_block(degrees, (True, [50, 30, 20]), (False, [20, 5, 17, 50]), mesh={"size": 50})
    ((_, air),) = preview(case).geometry.cavities.values()
    assert air.length / air.width == pytest.approx(33 / 40, rel=1e-4)


@pytest.mark.parametrize("tolerance", [1e-2, 3e-5])
def test_a_chamber_is_measured_on_its_curves(tolerance):
    """Between three beads, 1 mm apart, a disc of 1.9 mm fits: too little for a cavity of its own."""
    radius = (1.9 * np.sqrt(3) / 2 - 1) / (2 - np.sqrt(3))
    angles = np.radians([90, 210, 330])
    beads = [(False, [50 + (radius + 0.95) * np.cos(a), 30 + (radius + 0.95) * np.sin(a), radius]) for a in angles]
    assert len(areas(turned_block(15, (True, [30, 10, 40, 40]), *beads, accuracy={"tolerance": tolerance}))) == 1

"""Ground floors, by ISO 10211's option A. The example `plinth` is a case that finite volumes have been run on."""

import pytest
from support import assert_honest

import femroom
from femroom.physics.iso13370 import floor_u_value
from femroom.simulation.preview import preview

GROUND = {"size": 8, "wall": 0.3}
WALL = {"cut": [[0, 1], [0.3, 1]]}
FLOOR = {"cut": [[-3, 0.25], [-3, 0]], "ground": GROUND}
# The English building regulations' table, as read in furbnow/macquette: by P/A, for Rf of 0, 0.5, 1 and 2.
PUBLISHED = {0.1: [0.22, 0.18, 0.16, 0.13], 0.25: [0.44, 0.34, 0.28, 0.22], 0.5: [0.70, 0.50, 0.40, 0.28]}


@pytest.mark.parametrize("ratio", PUBLISHED)
def test_the_published_table(ratio):
    found = [floor_u_value(2 / ratio, 0.3, resistance, 1.5) for resistance in (0, 0.5, 1, 2)]
    assert found == pytest.approx(PUBLISHED[ratio], abs=0.005)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("values", "psi", "words"),
    [
        ({}, 0.1180, "external dimensions"),
        ({"bridge.flanks": [WALL | {"length": 1}, FLOOR]}, 0.2036, "lengths as given"),
        ({"bridge.dimensions": "internal", "bridge.flanks.2.length": 3.7}, 0.2680, "internal dimensions"),
    ],
)
def test_the_worked_case(values, psi, words):
    result = femroom.solve("plinth", values)
    assert_honest(result["coupling"], 1.40493, 1e-5)
    assert_honest(result["f_rsi"], 0.8124, 1e-4)
    assert_honest(result["flank.1.u_value"], 0.342466, 1e-6)
    assert_honest(result["flank.2.u_value"], 0.214719, 1e-6)
    assert_honest(result["psi"], psi, 1e-4)
    assert result.details["dimensions"] == words
    assert not result.warnings


@pytest.mark.slow
@pytest.mark.parametrize(("size", "psi"), [(6, 0.223), (12, 0.189)])
def test_other_sizes_of_floor(size, psi):
    assert_honest(femroom.solve("plinth", {"size": size, "bridge.flanks.1.length": 1})["psi"], psi, 5e-4)


@pytest.mark.parametrize("cut", [[[-3, 0], [-3, 0.25]], [[-1, 2], [-1, -0.3]], [[-3.7, -30], [-3.7, 1]]])
def test_a_cut_may_run_either_way_and_on_into_the_soil(cut):
    found = preview(femroom.load("plinth", {"bridge.flanks.2.cut": cut}))
    assert found.flanks[1].cut[:, 1] == pytest.approx([0.25, 0])
    assert [flank.length for flank in found.flanks] == pytest.approx([1.25, 4])
    assert not found.warnings


@pytest.mark.slow
def test_a_floor_may_have_no_layers():
    regions = [
        {"material": "soil", "rectangle": [-3.7, -20, 24, 20]},
        {"material": "masonry", "rectangle": [0, 0, 0.3, 1]},
    ]
    values = {
        "regions": regions,
        "boundaries.floor.along": [[-3.7, 0], [0, 0]],
        "boundaries.wall.along": [[0, 0], [0, 1]],
        "boundaries.outside.along": [[0.3, 1], [0.3, 0], [20.3, 0]],
        "materials.soil.conductivity": 1.5,
        "bridge.flanks": [WALL, {"cut": [[-3, 0], [-3, -0.1]], "ground": GROUND | {"conductivity": 1.5}}],
    }
    result = femroom.solve("plinth", values)
    assert result["flank.2.u_value"].value == pytest.approx(0.44, abs=0.005)
    assert result["flank.1.length"].value == pytest.approx(1)


@pytest.mark.parametrize(
    ("values", "fault"),
    [
        ({"bridge.flanks.2.ground.size": 6}, "the floor reaches 3.7 m in"),
        ({"bridge.dimensions": "internal"}, "counts over 4 m, but measures 3.7 m by internal"),
        ({"bridge.flanks.2.ground.wall": 0.003}, "`wall` is 0.003 m"),
        ({"soil": 10}, "the soil reaches 10 m out"),
        ({"materials.soil.conductivity": 1.5}, "`conductivity = 1.5`"),
        ({"boundaries.floor.resistance": "Rsi"}, '"Rsi_down"'),
        ({"bridge.flanks.2.cut": [[-3, 0.25], [-3, 0.1]]}, "ends above regions.floor-insulation"),
        (
            {
                "boundaries.deep": {"along": [[-3.7, -20], [20.3, -20]], "temperature": -5},
                "bridge.outside": ["outside", "deep"],
                "bridge.flanks.1.length": 1.25,
            },
            "the soil's bottom has the boundary deep",
        ),
    ],
)
def test_a_domain_that_is_not_the_standards_gets_a_warning(values, fault):
    warnings = [each for each in preview(femroom.load("plinth", values)).warnings if ".ground:" in each]
    assert [fault in warning for warning in warnings] == [True]


@pytest.mark.parametrize(
    ("flank", "cause"),
    [
        (FLOOR | {"cut": [[-3, 0.25], [-3, 0.05]]}, "stops within regions.floor-insulation"),
        (FLOOR | {"cut": [[5, 1], [5, -1]]}, "from the floor's surface"),
        (FLOOR | {"cut": [[-3, 0.25], [-2.9, 0]]}, "off square"),
        ({"ground": GROUND, "u_value": 0.2}, "no u_value"),
        ({"cut": FLOOR["cut"], "length": 4}, "`ground = "),
    ],
)
def test_a_floor_that_cannot_be_read_is_refused(flank, cause):
    with pytest.raises(femroom.CaseError, match=cause):
        preview(femroom.load("plinth", {"bridge.flanks": [WALL, flank]}))


@pytest.mark.parametrize(("material", "bottom", "top"), [("insulation", -0.1, 0), ("concrete", -0.3, 0.25)])
def test_a_cut_through_edge_insulation_or_a_thickened_edge_gets_a_warning(material, bottom, top):
    case = femroom.load("plinth", {"bridge.flanks.2.cut": [[-0.5, 0.25], [-0.5, bottom]]})
    edge = femroom.Region(material=material, rectangle=[-1, bottom, 1, top - bottom])
    [warning] = preview(case.model_copy(update={"regions": [*case.regions, edge]})).warnings
    assert "other layers at (-3.7, 0.25)" in warning


def test_a_basements_wall_is_not_measured():
    values = {
        "regions.soil": {
            "material": "soil",
            "polygon": [[-3.7, 0], [-3.7, -20], [20.3, -20], [20.3, 1], [0.3, 1], [0.3, 0]],
        },
        "boundaries.outside.along": [[0.3, 1.25], [0.3, 1], [20.3, 1]],
        "bridge.flanks.1.cut": [[0, 1.2], [0.3, 1.2]],
    }
    with pytest.raises(femroom.CaseError, match="goes on below the ground"):
        preview(femroom.load("plinth", values))

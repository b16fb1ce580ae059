"""Edits of shapes and boundaries, judged by the outline that the mesher then finds."""

import random
from pathlib import Path

import pytest

from femroom.case.files import examples
from femroom.editor.document import Document
from femroom.editor.edits import edited
from femroom.editor.outline import outline_of
from femroom.editor.shapes import Numbers, added

ORIGIN = Path("case.toml")
PLATE = 'kind = "section"\n[[regions]]\nname = "plate"\nmaterial = "brick"\nrectangle = [0, 0, 4, 2]\n'


def example(name):
    return Document(examples()[name].read_text(encoding="utf-8"))


def change(document, do, **arguments):
    return edited(document, ORIGIN, [{"do": do, **arguments}], lambda data: None)


def assign(document, name, *points):
    """Click the edges nearest to these points."""
    edges = outline_of(document.data, ORIGIN)
    nearest = [min(edges, key=lambda edge: abs(edge.middle - point).sum()) for point in points]
    picks = [[edge.points[0], edge.middle, edge.points[-1]] for edge in nearest]
    return change(document, "assign", boundary=name, picks=picks, keys={"temperature": 1})


def lengths(document):
    found = {}
    for edge in outline_of(document.data, ORIGIN):
        found[edge.boundary] = found.get(edge.boundary, 0) + edge.line.length
    return pytest.approx(found, rel=2e-3)


def test_clicked_edges_join_into_one_line_and_leave_their_old_boundary():
    document = Document(PLATE)
    assign(document, "a", (2, 0), (4, 1), (2, 2))
    assert document.data["boundaries"]["a"]["along"] == [[0, 0], [4, 0], [4, 2], [0, 2]]
    assign(document, "b", (4, 1), (0, 1))
    assert lengths(document) == {"a": 8, "b": 4}
    assign(document, "a", (0, 1))
    assert lengths(document) == {"a": 10, "b": 2}
    assert "removed" in assign(document, None, (4, 1))[0]
    assert lengths(document) == {"a": 10, None: 2}


def test_a_stretch_of_an_edge_keeps_its_share_when_the_shape_grows():
    document = Document(PLATE)
    change(document, "assign", boundary="a", picks=[[[1, 0], [1.5, 0], [2, 0]]], keys={"flux": 1})
    change(document, "place", path=["regions", 0, "rectangle"], numbers=[1, 1, 8, 2])
    assert document.data["boundaries"]["a"]["along"] == [[3, 1], [5, 1]]


def test_the_rest_gives_up_and_takes_back_edges():
    document = example("room")
    assign(document, None, (1.65, 0))
    assign(document, "walls", (0.15, 1.05))
    assert lengths(document) == {"insulated": 3.3, "walls": 7.59 + 0.5, "radiator": 0.7, "window": 1.01}


def test_whole_holes_go_by_name_and_part_of_a_circle_by_its_ends():
    holes = "".join(f'[[holes]]\nname = "{name}"\ncircle = [{x}, {y}, 0.5]\n' for name, x, y in ("p11", "q31", "r20"))
    document = Document(PLATE + holes)
    around = {
        edge.middle[0] > 2: edge.middle
        for edge in outline_of(document.data, ORIGIN)
        if edge.middle[1] > 0.51 and edge.is_curved
    }
    assign(document, "water", *around.values())
    assign(document, "sole", (0.75, 0), (2, 0.5))
    assert sorted(document.data["boundaries"]["water"]["on"]) == ["p", "q"]
    assert document.data["boundaries"]["sole"]["from_to"] == [[0, 0], [2.5, 0]]
    change(document, "place", path=["holes", 2, "circle"], numbers=[2.25, 0, 0.5])
    assert document.data["boundaries"]["sole"]["from_to"] == [[0, 0], [2.75, 0]]


def test_curved_runs_that_no_one_boundary_can_take_get_twins():
    document = Document(PLATE + '[[holes]]\ncircle = [2, 1, 0.5]\n[bridge]\ninside = "a"\n')
    assert '"a-2" has another' in assign(document, "a", (2, 1), (2, 2))[0]
    assert lengths(document) == {"a": 4, "a-2": 1.5708, "a-3": 1.5708, None: 8}
    assert document.data["bridge"]["inside"] == ["a", "a-2", "a-3"]


@pytest.mark.parametrize("seed", range(4))
def test_boundaries_follow_the_slab_of_a_balcony(seed):
    document, draw = example("balcony"), random.Random(seed)
    left, bottom, height = draw.randint(-1500, -200), draw.randint(-900, 700), draw.randint(50, 300)
    change(document, "place", path=["regions", 2, "rectangle"], numbers=[left, bottom, 2540, height])
    inside = left + 2540 - 340
    assert lengths(document) == {
        "outside": 2200 - 2 * left,
        "upstairs": 1100 - bottom - height + inside,
        "downstairs": 1100 + bottom + inside,
        None: 680 + height,
    }


def test_a_boundary_survives_vertices_that_come_and_go():
    document, path = (
        Document(PLATE.replace("rectangle = [0, 0, 4, 2]", "polygon = [[0, 0], [8, 0], [0, 6]]")),
        ["regions", 0, "polygon"],
    )
    assign(document, "a", (4, 0))
    change(document, "set", path=path, value=[[0, 0], [4, 0], [8, 0], [0, 6]])
    change(document, "place", path=path, numbers=[[0, 0], [4, -3], [8, 0], [0, 6]])
    assert lengths(document) == {"a": 10, None: 16}
    change(document, "set", path=path, value=[[0, 0], [8, 0], [0, 6]])
    assert lengths(document) == {"a": 8, None: 16}


def test_formulas_stay_formulas_when_their_shape_moves():
    document = example("floor-with-pipes")
    before = document.text
    change(document, "set", path=["parameters", "spacing"], value=200)
    assert document.text == before.replace("spacing = 150", "spacing = 200")
    notes = change(document, "place", path=["regions", 3, "rectangle"], numbers=[0, 265, 430, 20])
    assert document.data["regions"][3]["rectangle"] == [0, 265, "2 * spacing + 30", 20]
    assert document.data["boundaries"]["floor"]["along"] == [["2 * spacing + 30", 285], [0, 285]]
    assert '"2 * spacing" was kept' in notes[0]


@pytest.mark.parametrize(
    "formula", ["a", "a - 1", "a * -1", "2 * (a - 1)", "a > 1", "(a) > (1)", "1e-3 - 2", "a ^ 2 + 3"]
)
def test_adding_to_a_formula_adds_to_its_value(formula):
    value = Numbers({"parameters": {"a": 3}}).of
    assert value(added(added(formula, 0.5), -2)) == pytest.approx(value(formula) - 1.5)


def test_a_new_name_is_used_wherever_the_old_one_was():
    room, balcony = example("room"), example("balcony")
    change(room, "rename", path=["holes", 0], name="stove")
    change(room, "rename", path=["boundaries", "window"], name="door")
    change(room, "rename", path=["materials", "air"], name="gas")
    assert lengths(room) == {"stove": 1.2, "door": 1.01, "walls": 10.89}
    assert room.data["regions"][0]["material"] == "gas"
    change(balcony, "rename", path=["boundaries", "upstairs"], name="above")
    assert balcony.data["bridge"]["inside"] == ["above", "downstairs"]


def test_a_hole_takes_its_boundary_with_it():
    document = example("room")
    assert "went with its shape" in change(document, "remove", path=["holes", 0])[0]
    assert list(document.data["boundaries"]) == ["window", "walls"]


def test_a_boundary_that_ends_on_an_arc_is_left_alone_when_another_shape_moves():
    disc = 'kind = "section"\n[[regions]]\ncircle = [0, 0, 1]\n[[holes]]\ncircle = [0, 0, 0.2]\n'
    document = Document(disc + "[boundaries.a]\nfrom_to = [[1, 0.1], [0.1, 1]]\n")
    before = document.text
    change(document, "place", path=["holes", 0, "circle"], numbers=[0.1, 0, 0.2])
    assert document.text == before.replace("[0, 0, 0.2]", "[0.1, 0, 0.2]")


def test_a_line_across_a_grooves_mouth_stays_when_another_shape_moves():
    holes = "[[holes]]\nrectangle = [10, 0, 5, 8]\n[[holes]]\nrectangle = [25, 5, 5, 8]\n[cavities]\nfill = true\n"
    frame = 'length_unit = "mm"\n' + PLATE.replace("4, 2]", "40, 20]") + holes
    document = Document(frame + "[boundaries.a]\nalong = [[0, 0], [40, 0]]\n")
    change(document, "place", path=["holes", 1, "rectangle"], numbers=[27, 5, 5, 8])
    assert lengths(document) == {"a": 40, None: 80}


JUNCTION = f"""{PLATE}
[boundaries.slab]
along = [[0, 0], [4, 0]]

[bridge]
others = {{ plate = ["slab"] }}
mould_resistance = {{ slab = 0.25 }}
flanks = [{{ between = ["inside", "plate"] }}]
"""


def test_a_bridge_follows_its_boundaries_and_no_namesake_of_an_environment():
    document = Document(JUNCTION)
    change(document, "rename", path=["boundaries", "slab"], name="ceiling")
    change(document, "rename", path=["regions", 0], name="deck")
    assert document.data["bridge"] == {
        "others": {"plate": ["ceiling"]},
        "mould_resistance": {"ceiling": 0.25},
        "flanks": [{"between": ["inside", "plate"]}],
    }
    change(document, "remove", path=["boundaries", "ceiling"])
    assert document.data["bridge"]["others"] == {"plate": []}


def test_a_flank_that_is_added_takes_the_place_of_auto():
    document = Document(f'{PLATE}[bridge]\nflanks = "auto"\n')
    change(document, "append", path=["bridge", "flanks"], value={"u_value": 1})
    assert document.data["bridge"]["flanks"] == [{"u_value": 1}]

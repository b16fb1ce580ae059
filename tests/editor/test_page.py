"""The editor in Chromium, worked with the mouse and the keyboard."""

import json
import os
import signal
import subprocess
import sys
import tomllib

import pytest
from drafting import box, draft, saved
from editing import Server
from playwright.sync_api import expect

import femroom
from femroom.case.files import examples
from femroom.output.text.readout import shown_result

pytestmark = pytest.mark.slow

ROOM = examples()["room"].read_text(encoding="utf-8")
SLAB = """kind = "section"
regions = [{ material = "brick", rectangle = [0, 0, 3, 1] }]
boundaries.top = { along = [[0, 1], [3, 1]], temperature = 20 }
"""
TIME_TO_19 = 17739.1  # s, as in docs/room.md


@pytest.fixture
def edit(server, visit, request):
    """Opens a text as a file that is named after the test."""

    def opened(text, suffix=".toml", **size):
        path = server.folder / f"{request.node.name}{suffix}"
        path.write_text(text, "utf-8")
        user = visit(f"{server.address}#kind=file&name={path.name}", **size)
        user.path = path
        user.page.get_by_role("heading", name=path.name).wait_for()
        return user

    return opened


def data_of(user):
    return tomllib.loads(user.text())


def test_the_reference_room_from_an_empty_sheet(server, visit):
    user = visit(server.address)
    page = user.page
    page.get_by_role("button", name="Empty sheet A room").click()
    page.get_by_text("Drag on the sheet").wait_for()
    user.drag((0, 0), (3.3, 2.55))
    page.get_by_label("Material", exact=True).click()
    user.press("New material…")
    for name, value in {"name": "air", "conductivity": 0.25, "density": 1.2, "specific_heat": 1000}.items():
        page.locator(f"dialog [name={name}]").fill(str(value))
    user.press("Make it")
    user.press("Rectangle")
    user.press("Hole")
    user.drag((0.15, 0.8), (0.25, 1.3))
    user.fill(Name="radiator")
    user.press("Rectangle")
    user.drag((3.2, 0.9), (3.3, 1.7))
    user.fill(Name="window", y=0.87, height=0.81)

    user.press("Edges")
    for point, temperature in (((0.25, 1), 50), ((3.2, 1.2), -2)):
        user.click(point)
        user.press("Fixed temperature")
        user.fill(Temperature=temperature)
    user.press("Pick all insulated edges")
    user.press("Heat flux")
    user.fill(Flux=-0.31)
    user.press("Sensor")
    user.drag((1.65, 1.3), (1.85, 1.3))
    user.fill(y=1.275, Target=19)
    user.press("Add transient")
    user.fill(Initial=-2)

    value, _, error = user.result("time_to.sensor").split()[:3]
    assert abs(float(value) - TIME_TO_19) <= float(error) < 20
    user.press("Save")
    user.fill(File_name="drawn")
    page.get_by_text("Saved drawn.toml").wait_for()
    line = [sys.executable, "-m", "femroom", "run", server.folder / "drawn.toml", "--json"]
    run = json.loads(subprocess.run(line, capture_output=True, check=True).stdout)
    assert f"{run['results']['time_to.sensor']['value']:.0f}" == value


def test_a_dxf_to_psi(server, visit):
    """The example's balcony, with its slab running through and a rounded tip that ψ hardly feels."""
    document, space = draft()
    for layer, corners in {"A": box(0, -1100, 140, 2200), "B": box(140, -1100, 200, 2200)}.items():
        space.add_lwpolyline(corners, close=True, dxfattribs={"layer": layer})
    slab = [(-1200, -100, 0), (1340, -100, 0), (1340, 100, 0), (-1200, 100, 1)]
    space.add_lwpolyline(slab, "xyb", close=True, dxfattribs={"layer": "C"})
    drawing = saved(document, server.folder)
    before, user = drawing.read_bytes(), visit(server.address)
    page = user.page
    user.press(drawing.name)
    page.get_by_text("give it a material. 3 to go").wait_for()
    for point, material in (((70, 600), "mineral-wool"), ((240, 600), "sand-lime"), ((800, 0), "reinforced")):
        user.click(point)
        page.get_by_label("Material", exact=True).click()
        page.get_by_label("Search the library").fill(material)
        page.keyboard.press("Enter")
    user.settle()
    for _ in range(2):
        page.keyboard.press("]")  # the slab goes over the wall

    user.press("Edges")
    for point in ((340, 600), (800, 100), (800, -100), (340, -600)):
        user.click(point)
    user.press("Inside air")
    for point in ((0, 600), (-1300, 0), (0, -600)):
        user.click(point)
        page.keyboard.down("Shift")
    page.keyboard.up("Shift")
    user.press("Outside air")
    user.press("Add bridge")
    user.press("+ Flank, by a cut on the sheet")
    user.drag((0, 800), (340, 800))
    user.fill(Length=2200)
    assert float(user.answer().split()[0]) == pytest.approx(femroom.solve("balcony")["psi"].value, abs=0.001)

    user.press("Save")
    page.get_by_label("File name").press("Enter")
    page.get_by_text("Saved detail.toml").wait_for()
    assert drawing.read_bytes() == before
    assert user.answer() == shown_result(femroom.solve(server.folder / "detail.toml"), "psi")

    space.add_circle((240, 800), 50, dxfattribs={"layer": "B"})  # a hole in the flank, made in another program
    saved(document, server.folder)
    page.locator("#status:not([data-status=full])").wait_for()


def test_drag_undo_save_and_reload(edit):
    user = edit(ROOM)
    page, first = user.page, user.answer()
    page.evaluate("""() => {
        window.seen = [];
        const find = (selector) => document.querySelector(selector);
        const note = () => seen.push([find("#status").dataset.status, find(".headlines dd").textContent]);
        new MutationObserver(note).observe(find("#answer"), { subtree: true, attributes: true, characterData: true });
    }""")
    user.drag((0.2, 1), (0.7, 1.5))
    moved = user.answer()
    seen = [(status, text.replace("\xa0", " ")) for status, text in page.evaluate("seen")]
    assert seen[0] == ("outdated", first) and {text for status, text in seen if status == "full"} == {moved} != {first}
    assert user.text() == ROOM.replace("[0.15, 0.8,", "[0.65, 1.3,")

    page.keyboard.press("Control+z")
    assert (user.text(), user.answer()) == (ROOM, first)
    page.keyboard.press("Control+y")
    user.settle()
    page.reload()
    assert (user.answer(), user.path.read_text("utf-8")) == (moved, ROOM)
    page.keyboard.press("Control+s")
    page.get_by_text("Saved").first.wait_for()
    expect(page.locator(".unsaved")).to_have_count(0)
    assert user.path.read_text("utf-8") == user.text()
    page.reload()
    assert user.answer() == moved


def test_the_pointer_and_the_time_slider_read_the_fields(edit):
    user, result = edit(ROOM), femroom.solve("room")
    user.answer()
    for frame, field in ((None, result.field), (5, result.snapshots[5])):
        if frame:
            user.page.get_by_label("Time", exact=True).fill(str(frame))
        user.page.mouse.move(*user.screen((0.7, 2)))
        user.settle()
        shown = float(user.page.locator("#readout strong").inner_text().split()[0])
        assert shown == pytest.approx(field.temperature((0.7, 2)), abs=0.1)


def test_a_copy_of_the_radiator_is_a_radiator(edit):
    user = edit(ROOM)
    user.click((0.2, 1))
    for key in ("Control+c", "Control+v", "Shift+ArrowRight"):
        user.settle()
        user.page.keyboard.press(key)
    assert data_of(user)["holes"][2] == {"name": "radiator", "rectangle": [0.75, 0.7, 0.1, 0.5]}
    assert user.module("state", "it.state.edges.filter((edge) => edge.boundary === 'radiator').length") == 8


def test_a_bad_value_shows_at_its_field_and_the_last_picture_stays(edit):
    user = edit(ROOM)
    page, first = user.page, user.answer()
    user.click((0.2, 1))
    user.fill(width="wide")
    expect(page.locator(".components .problem")).to_contain_text("holes.radiator.rectangle")
    expect(page.locator("#status")).to_have_text("Outdated")
    assert len(user.module("state", "it.state.shapes")) == 4 and user.module("state", "it.state.answer.field.kind")
    user.fill(width="k - 0.15")
    assert user.answer() == first

    page.get_by_role("tab", name="Text").click()
    page.get_by_label("The case file").fill(ROOM.replace("= 50", "= 5,0"))
    expect(page.locator(".code mark")).to_have_text(str(ROOM.splitlines().index("temperature = 50") + 1))
    page.get_by_label("The case file").fill(ROOM.replace("0.25 ", "0.5 "))
    assert user.answer() != first
    page.get_by_role("tab", name="Model").click()
    page.get_by_label("k slider").fill("0.25")
    assert (user.text(), user.answer()) == (ROOM, first)


def test_a_boundary_follows_its_shape_past_a_slip_and_a_field_shows_the_cases_value(edit):
    user = edit(SLAB)
    user.click((1, 0.5))
    user.fill(width="4,0")
    user.fill(width="4.00")
    assert data_of(user)["boundaries"]["top"]["along"] == [[4, 1], [0, 1]]
    for _ in range(2):
        user.page.keyboard.press("Control+z")
    expect(user.page.get_by_label("width", exact=True)).to_have_value("3")


def test_polygons_circles_voids_and_the_keys(edit):
    user = edit('kind = "section"\n\n[[regions]]\nmaterial = "eps"\nrectangle = [0, 0, 4.03, 3]\n')
    keys = user.page.keyboard
    user.press("Polygon")
    for point in ((1, 1), (4.04, 2.99), (1, 2.5), (4.02, 1), (1, 1)):
        user.click(point)
        if point == (1, 2.5):
            keys.press("Backspace")
    assert data_of(user)["regions"][1]["polygon"] == [[1, 1], [4.03, 3], [4.03, 1]]  # the grid, a vertex, an edge
    user.drag((1, 1), (2, 0.5))
    user.page.mouse.dblclick(*user.screen((4.03, 2)))
    assert data_of(user)["regions"][1]["polygon"] == [[2, 0.5], [4.03, 3], [4.03, 2], [4.03, 1]]
    keys.press("c")
    user.press("Void")
    user.drag((1, 2), (1.5, 2))
    user.settle()
    user.module("editing", "void it.inTurn(() => new Promise((done) => setTimeout(done, 500)))")  # a slow server
    for key in ("Control+d", "ArrowUp", "[", "["):
        keys.press(key)
    expect(user.page.locator(".item .name").nth(1)).to_have_text("void-2")
    regions = data_of(user)["regions"]
    assert [region.get("name") for region in regions] == [None, "void-2", "region", "void"]
    assert regions[1] == {"name": "void-2", "void": True, "circle": [1.1, 1.95, 0.5]}
    keys.press("Delete")
    user.click((0.5, 0.5))
    user.drag((0, 1.5), (-0.2, 1.7))
    keys.press("o")
    user.click((1, 2))
    data = data_of(user)
    assert (len(data["regions"]), data["regions"][0]["rectangle"]) == (3, [-0.2, 0, 4.23, 3])
    assert data["occupants"]["occupant"]["point"] == [1, 2]


def test_a_killed_worker_is_reported_and_replaced(server, edit):
    user = edit(ROOM + 'scheme = "backward-euler"\nreduced = false\nstep = 0.05\nuntil = 90000\n')
    page = user.page
    expect(page.locator("#status")).to_have_text("Rough answer", timeout=60_000)
    page.get_by_role("progressbar").wait_for()
    for worker in server.workers():
        os.kill(worker, signal.SIGKILL)
    page.get_by_text("process ended").wait_for()
    page.get_by_role("button", name="Transient").click()
    page.get_by_label("Scheme").select_option("auto")
    user.settle()  # that edit draws the form anew
    page.get_by_label("Reduced").click()
    assert user.answer().startswith("19 °C after 4 h 55 min")


def test_a_file_that_changed_on_disk_is_not_overwritten_unasked(edit):
    user = edit(ROOM)
    user.fill(k=0.5)
    user.path.write_text(theirs := ROOM + "# theirs\n", "utf-8")
    user.press("Save")
    user.press("Load that file")
    user.page.get_by_text("loaded again").wait_for()
    assert user.path.read_text("utf-8") == user.text() == theirs


def test_the_page_follows_the_disk_and_unsaved_work_outlives_its_file(edit):
    user = edit(SLAB.replace("20", '{ file = "later.csv" }') + "transient.initial = 5\n")
    user.page.get_by_text("there is no such file").first.wait_for()
    user.path.with_name("later.csv").write_text("time,T\n0,5\n10,5\n")
    user.answer()
    user.path.write_text(SLAB, "utf-8")
    user.page.get_by_text("loaded again").wait_for()
    user.click((1, 0.5))
    with user.page.expect_response(lambda reply: reply.url.endswith("/draft") and "3, 2]" in reply.request.post_data):
        user.fill(height=2)
    user.path.unlink()
    user.page.reload()
    user.page.get_by_text("Your unsaved work is back").wait_for()
    assert data_of(user)["regions"][0]["rectangle"] == [0, 0, 3, 2]


def test_unsaved_work_survives_a_stopped_server(tmp_path, visit):
    with Server(tmp_path, "room") as server:
        user = visit(server.address)
        user.answer()
        with user.page.expect_response("**/api/draft"):
            user.fill(k=0.5)
    user.page.get_by_text("Your work is kept").wait_for()
    with Server(tmp_path, "room") as server:
        user = visit(server.address)
        user.page.get_by_text("Your unsaved work is back").wait_for()
        assert data_of(user)["parameters"] == {"k": 0.5}
        user.press("Save")
        with user.page.expect_response("**/api/draft"):
            user.fill(File_name="mine.toml")
    assert [path.name for path in tmp_path.iterdir()] == ["mine.toml"]


def test_names_stay_text_and_the_buttons_give_files(edit):
    name = "<img src=x onerror=alert(1)>"
    text = f'kind = "wall"\ntitle = "{name}"\n[[layers]]\nname = "{name}"\nmaterial = "brick"\nthickness = 0.1\n'
    user = edit(text + f'[boundaries."{name}"]\nat = "start"\ntemperature = 5\n', width=390, height=800)
    assert user.result(f"surface_mean.{name}") == "5 °C"
    assert user.page.locator("main img").count() == 0
    assert user.page.evaluate("document.documentElement.scrollWidth") == 390
    for button, start in (("Case file", b"kind ="), ("Picture", b"\x89PNG"), ("Report", b"<!DOCTYPE html>")):
        with user.page.expect_download() as download:
            user.press(button)
        assert download.value.path().read_bytes().lstrip().startswith(start)


def test_a_wall_has_a_table_of_layers(server, visit):
    user = visit(f"{server.address}#kind=new&name=wall")
    user.answer()
    user.press("Add a layer")
    user.press("Material of layer 2")
    user.page.get_by_label("Search the library").fill("wool min")
    user.page.keyboard.press("Enter")
    user.fill(Thickness_of_layer_2=180)
    assert user.result("u_value").split()[0] == f"{1 / (0.17 + 0.24 / 0.895 + 0.18 / 0.036):.4f}"


def test_flanks_are_found_and_a_check_without_quotes_is_changed_in_the_forms(edit):
    corner = examples()["wall-corner"].read_text(encoding="utf-8")
    user = edit(f"{corner}\n[checks]\nmould.f_rsi = {{ at_least = 0.7 }}\n")
    user.answer()
    expect(user.page.locator(".headlines .pass")).to_be_visible()
    expect(user.page.locator("table.results")).to_contain_text("heat flow through inside")
    user.press("mould.f_rsi ≥ 0.7")
    user.fill(Result="f_rsi", At_least=0.95)
    expect(user.page.locator(".headlines .fail")).to_be_visible()
    user.press("Bridge")
    box = user.page.get_by_label("Flanks: auto")
    box.set_checked(False)
    user.settle()
    box.click()
    assert data_of(user)["bridge"]["flanks"] == "auto"
    assert data_of(user)["checks"] == {"f_rsi": {"at_least": 0.95}}
    assert user.answer().startswith("-0.071")

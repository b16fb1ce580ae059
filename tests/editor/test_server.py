"""The guards, the files and the processes, against a server that each test starts on the loopback address."""

import json
import os
import socket
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from drafting import draft, saved
from editing import Server
from therm_files import slab, write

from femroom.case.files import LARGEST_CASE_FILE, examples
from femroom.editor.folder import Folder
from femroom.errors import CaseError

NEW = {"kind": "new", "name": "wall"}
ROOM = examples()["room"].read_text(encoding="utf-8")
SLOW = ROOM + 'scheme = "backward-euler"\nreduced = false\nstep = 0.05\nuntil = 90000\n'
LOG = "time,T\n0,11.5\n10,11.5\n"


def reading(file):
    return f"""kind = "circuit"
nodes.a.temperature = {{ file = {json.dumps(str(file))} }}
nodes.b.capacity = 1
branches = [{{ between = ["a", "b"], conductance = 1 }}]
transient.initial = 11.5
"""


@pytest.fixture(scope="module")
def private(server):
    """The folder beside the server's, with links into it."""
    folder = server.folder.parent / "private"
    (folder / "log.csv").write_text(LOG)
    (folder / "case.toml").write_text(ROOM)
    (server.folder / "log.csv").write_text(LOG)
    for link, target in {
        "link.csv": "log.csv",
        "link.toml": "case.toml",
        "door": ".",
        "loose.toml": "new.toml",
    }.items():
        (server.folder / link).symlink_to(folder / target)
    return folder


@pytest.mark.slow
def test_every_request_needs_the_token(server):
    wrong = "x" * len(server.token)
    for path in ("/", f"/?token={wrong}", "/main.js", f"/{wrong}/main.js", "/%C3%A9", f"/{server.token}x/main.js"):
        assert server.request(path).status == 403, path
    for path in ("/api/start", f"/{wrong}/api/start"):
        assert server.request(path, "{}").status == 403
    assert server.request(f"/?token={server.token}").status == server.request(f"/{server.token}/main.js").status == 200


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "example.test"},
        {"Host": "127.0.0.1:1"},
        {"Origin": "http://example.test"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
    ],
)
def test_a_foreign_host_or_origin_is_refused_even_with_the_token(server, headers):
    assert server.request(f"/?token={server.token}", headers=headers).status == 403
    assert server.request(f"/{server.token}/api/files", "{}", headers).status == 403


@pytest.mark.skipif(sys.platform != "linux", reason="it reads Linux's table of sockets")
def test_it_listens_on_the_loopback_address_only(server):
    rows = [line.split() for table in Path("/proc/net").glob("tcp*") for line in table.read_text().splitlines()]
    listening = [row[1] for row in rows if row[3] == "0A" and row[1].endswith(f":{server.port:04X}")]
    assert listening == [f"0100007F:{server.port:04X}"]


def test_a_body_must_state_a_size_within_the_limit(server):
    path = f"/{server.token}/api/files"
    assert server.request(path, "", {"Content-Length": str(int(LARGEST_CASE_FILE) + 1)}).status == 413
    assert server.request(path, "0\r\n\r\n", {"Transfer-Encoding": "chunked"}).status == 411


@pytest.mark.parametrize(("name", "body"), [("edit", "{"), ("edit", "[]"), ("open", '{"source": 1}'), ("app", "{}")])
def test_a_malformed_request_is_refused(server, name, body):
    assert server.request(f"/{server.token}/api/{name}", body).status == 400


def test_the_policy_allows_nothing_from_outside_and_only_the_pages_files_are_served(server):
    policy = server.request(f"/?token={server.token}").getheader("Content-Security-Policy")
    assert policy.startswith("default-src 'none'")
    assert {source for rule in policy.split(";") for source in rule.split()[1:]} == {"'none'", "'self'", "data:"}
    for path in ("../routes.py", "..%2Froutes.py", "report.html"):
        assert server.request(f"/{server.token}/{path}").status == 404


@pytest.mark.parametrize(
    "file", ["../private/log.csv", "..\\private\\log.csv", "link.csv", "door/log.csv", "{}/log.csv"]
)
def test_an_edited_case_cannot_name_a_file_outside_the_folder(server, private, file):
    text = reading(file.format(private))
    replies = [server.call(job, source=NEW, text=text) for job in ("answer", "report", "picture")]
    replies += [server.call("edit", source=NEW, text=text, changes=[])["sketch"]]
    replies += [server.call("save", name="kept.toml", text="\ufeff" + text, version=None)]
    assert all("outside the case's folder" in reply["problem"]["message"] for reply in replies)
    assert replies[3]["problem"]["path"] == ["nodes", "a", "temperature", "file"]


@pytest.mark.parametrize("others", ["", "1, "])
def test_a_drawing_outside_the_folder_is_not_sketched_even_in_a_malformed_case(server, tmp_path, others):
    document, space = draft()
    space.add_circle((0, 0), 1)
    text = f"kind = 'section'\nregions = [{others}{{ drawing = {{ file = '{saved(document, tmp_path)}' }} }}]"
    sketch = server.call("edit", source=NEW, text=text, changes=[])["sketch"]
    assert "outside the case's folder" in sketch["problem"]["message"]
    assert not sketch["shapes"] and "edges" not in sketch


@pytest.mark.slow
def test_a_frames_empty_chambers_are_counted(server):
    frame = examples()["window-frame"].read_text(encoding="utf-8")
    filled, empty, named = (
        server.call("edit", source=NEW, text=text, changes=[])["sketch"]["chambers"]
        for text in (frame, frame.replace("fill = true", "fill = false"), ROOM.partition("[boundaries")[0])
    )
    assert filled == named == 0 < empty


def test_a_file_in_the_folder_is_read(server, private):
    assert "11.5" in json.dumps(server.call("answer", source=NEW, text=reading("log.csv"))["full"]["headlines"])


@pytest.mark.parametrize(
    "name", ["../private/case.toml", "{}/case.toml", "link.toml", "door/case.toml", "loose.toml", "log.csv"]
)
def test_the_page_opens_and_writes_only_cases_in_the_folder(server, private, name):
    name = name.format(private)
    assert "problem" in server.call("open", source={"kind": "file", "name": name})
    assert "problem" in server.call("save", name=name, text="kind = 1", version=None)
    assert name not in server.call("files")["files"]
    assert sorted(path.name for path in private.iterdir()) == ["case.toml", "log.csv"]


def test_files_that_the_opened_case_names_stay_readable(tmp_path):
    (tmp_path / "cases").mkdir()
    (tmp_path / "cases" / "a.toml").write_text(reading("../log.csv"))
    folder = Folder(str(tmp_path / "cases" / "a.toml"))
    folder.open(folder.first)
    folder.check_reads({"mesh": {"file": "../log.csv"}})
    with pytest.raises(CaseError, match="outside"):
        folder.check_reads({"mesh": {"file": "../other.csv"}})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_opening_and_saving_changes_no_byte(tmp_path, encoding, newline):
    path, data = tmp_path / "a.toml", ROOM.rstrip().replace("\n", newline).encode(encoding)
    path.write_bytes(data)
    path.chmod(0o640)
    folder = Folder(str(path))
    opened = folder.open(folder.first)
    folder.save("a.toml", **opened)
    assert path.read_bytes() == data
    folder.save("a.toml", opened["text"].replace("0.25", "0.5"), opened["version"])
    assert path.read_bytes() == data.decode(encoding).replace("0.25", "0.5").encode(encoding)
    assert path.stat().st_mode & 0o777 == 0o640


def test_a_save_that_fails_leaves_the_old_file(tmp_path, monkeypatch):
    (path := tmp_path / "a.toml").write_text(ROOM, "utf-8")
    folder = Folder(str(path))
    monkeypatch.setattr(os, "fsync", lambda descriptor: os.close(-1))
    with pytest.raises(CaseError, match="can't write"):
        folder.save("a.toml", "kind = 1", folder.open(folder.first)["version"])
    assert [each.read_text("utf-8") for each in tmp_path.iterdir()] == [ROOM]


def test_an_example_is_not_overwritten_even_when_opened_by_its_path():
    folder = Folder(str(examples()["room"]))
    assert folder.open(folder.first)["version"] is None
    with pytest.raises(CaseError, match="examples' folder"):
        folder.save("room.toml", ROOM, None)


@pytest.mark.parametrize("name", ["sill.thmx", "sill.thmz"])
def test_a_therm_model_opens_as_a_new_case_whose_boundaries_can_be_renamed(server, name):
    before, source = write(server.folder / name, slab()).read_bytes(), {"kind": "file", "name": name}
    opened = server.call("open", source=source)
    old = next(iter(tomllib.loads(opened["text"])["u_factors"].values()))["boundaries"][0]
    rename = {"do": "rename", "path": ["boundaries", old], "name": "warm"}
    text = server.call("edit", source=source, text=opened["text"], changes=[rename])["text"]
    first, second = (server.call("answer", source=source, text=each)["full"] for each in (opened["text"], text))
    assert first["headlines"][0] == second["headlines"][0] and "U-factor" in first["headlines"][0]["topic"]
    assert opened["version"] is None and "problem" in server.call("save", name=name, text=text, version=None)
    assert (server.folder / name).read_bytes() == before


def test_a_new_solve_ends_the_one_that_runs(server):
    with server.begin("answer", source=NEW, text=SLOW) as slow:
        assert slow.readline()
        assert "full" in server.call("answer", source=NEW, text=ROOM)
        assert all("full" not in json.loads(line) for line in slow)


@pytest.mark.slow
def test_a_port_in_use_gets_a_clear_message(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        line = [sys.executable, "-m", "femroom", "edit", "--no-browser", f"--port={port}"]
        done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith(f"error: --port {port}: this port is in use.")


@pytest.mark.slow
def test_ctrl_c_in_mid_solve_leaves_no_process_and_no_file(tmp_path):
    with Server(tmp_path, "room") as server, server.begin("answer", source=NEW, text=SLOW) as events:
        assert events.readline()
        workers = server.workers()
        assert server.stop().splitlines()[1:] == ["interrupted"]
    assert workers and not list(tmp_path.iterdir())
    for worker in workers:
        with pytest.raises(ProcessLookupError):
            os.kill(worker, 0)

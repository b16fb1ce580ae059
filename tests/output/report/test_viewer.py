"""Drives the report in headless Chromium, and compares what it shows with the result's own fields."""

import html
import json
import re
import subprocess

import numpy as np
import pytest
from rooms import grey, hollow
from support import chromium_command

import femroom
from femroom.output.report import field_data
from femroom.output.report.page import report_html

_USER = """<script>
const canvas = document.querySelector("canvas"), slider = document.querySelector("#time input"), seen = [];
for (const frame of FRAMES) {
  slider.value = frame < 0 ? slider.max : frame;
  slider.dispatchEvent(new Event("input"));
  const box = canvas.getBoundingClientRect(), readings = [];
  for (let count = 1; count <= 60; count++) {
    const [type, pointerType] = count % 2 ? ["pointermove", "mouse"] : ["pointerdown", "touch"];
    const [across, down] = [(count * 0.7549) % 1, (count * 0.5698) % 1];
    const place = { clientX: box.left + across * box.width, clientY: box.top + down * box.height };
    canvas.dispatchEvent(new PointerEvent(type, { pointerType, ...place }));
    readings.push({ across, down, text: document.getElementById("reading").textContent });
  }
  const time = document.querySelector("#time output").textContent;
  seen.push({ readings, time, picture: canvas.toDataURL() });
}
document.body.innerHTML = "<pre></pre>";
document.querySelector("pre").textContent = JSON.stringify(seen);
</script></body>"""


def browse(result, frames, folder):
    page = folder / "report.html"
    page.write_text(report_html(result, {}).replace("</body>", _USER.replace("FRAMES", str(frames))), "utf-8")
    done = subprocess.run([*chromium_command(folder), "--dump-dom", page.as_uri()], capture_output=True, timeout=120)
    return json.loads(html.unescape(re.search("<body><pre>(.*)</pre>", done.stdout.decode())[1]))


def compare_section(frame, field, corner, extent, tolerance):
    """Returns how many of the readings were in the body."""
    inside = 0
    for reading in frame["readings"]:
        point = np.array(corner) + np.multiply([reading["across"], 1 - reading["down"]], extent)
        if not reading["text"].startswith("outside"):
            inside += 1
            assert float(reading["text"].split()[0]) == pytest.approx(field.temperature(point), abs=tolerance)
    return inside


@pytest.mark.slow
def test_slider_and_pointer_read_the_rooms_fields(tmp_path):
    result = femroom.solve("room")
    early, steady = browse(result, [3, -1], tmp_path)
    assert (early["time"][:5], steady["time"]) == ("after", "steady state")
    assert early["picture"] != steady["picture"]
    assert compare_section(early, result.snapshots[3], (0, 0), (3.3, 2.55), 0.007) > 55
    assert compare_section(steady, result.field, (0, 0), (3.3, 2.55), 0.007) > 55


def ring():
    return femroom.Section(
        regions=[femroom.Region(material="brick", circle=(10, 20, 1))],
        holes=[femroom.Hole(name="pipe", circle=(10, 20, 0.5))],
        boundaries={
            "pipe": femroom.Boundary(temperature=60),
            "skin": femroom.Boundary(rest=True, temperature=0),
        },
    )


@pytest.mark.slow
@pytest.mark.parametrize("is_sampled", [False, True])
def test_a_curved_body_reads_true_also_when_it_is_too_fine_to_embed(tmp_path, monkeypatch, is_sampled):
    if is_sampled:
        monkeypatch.setattr(field_data, "_MOST_CELLS", 0)
    result = femroom.solve(ring())
    (frame,) = browse(result, [0], tmp_path)
    low, high = np.array([end(result.field.geometry.mesh.points, axis=0) for end in (np.min, np.max)])
    corner = result.field.geometry.mesh.origin + low
    assert 28 < compare_section(frame, result.field, corner, high - low, 0.012) < 42  # it fills 59 % of its box


@pytest.mark.slow
def test_slider_and_pointer_read_a_walls_fields(tmp_path):
    result = femroom.solve("heated-floor-warm-up")
    (frame,) = browse(result, [10], tmp_path)
    metres, thickness = {"m": 1, "cm": 0.01, "mm": 0.001}, result.field.profile().distance[-1]
    found = [re.match(r"(\S+) °C at x = (\S+)\s(\w+)", reading["text"]) for reading in frame["readings"]]
    positions = np.minimum([float(match[2]) * metres[match[3]] for match in found], thickness)
    assert np.ptp(positions) == pytest.approx(thickness)
    shown = [float(match[1]) for match in found]
    assert shown == pytest.approx(result.snapshots[10].temperature(positions), abs=0.03)


@pytest.mark.slow
def test_the_air_of_a_room_shows_its_operative_temperature_at_each_time(tmp_path):
    occupants = {"chair": femroom.Occupant(point=(0.5, 0.5), air="10 + t / 100")}
    run = femroom.Transient(initial=20, until=1000)
    result = femroom.solve(hollow(grey(temperature=20), occupants=occupants, transient=run))
    first, last = browse(result, [0, -1], tmp_path)
    assert first["picture"] != last["picture"]
    for frame, expected in ((first, "operative 15.0 °C"), (last, "operative 20.0 °C")):
        for reading in frame["readings"]:
            reach = max(abs(reading["across"] - 0.5), abs(reading["down"] - 0.5))
            assert abs(reach - 0.4) < 0.01 or reading["text"].startswith(expected) == (reach < 0.4)

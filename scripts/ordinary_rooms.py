"""Seeded ordinary rooms, and the worst time, memory and error among many of them.

Usage: python scripts/ordinary_rooms.py [COUNT [FIRST]] [--jobs N] [--no-reference]

Each room is solved in a process of its own at the default tolerance, and once more at a fifth of it. A result's error
ratio is its distance from that reference over its stated error.
"""

import argparse
import json
import resource
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

import femroom

HOUR = 3600
REFERENCE_TOLERANCE = 2e-4
HEATERS = ("radiator", "heavy radiator", "convector", "panel", "floor")
CONTROLS = ("ideal", "on/off", "none")
PANE = {"conductivity": 0.035, "density": 800, "specific_heat": 750}
WEATHER = {"file": "femroom:synthetic-year.epw"}

Case = dict[str, Any]


def box(name: str, material: str | None, *rectangle: float) -> Case:
    filling = {"void": True} if material is None else {"material": material}
    return {"name": name, "rectangle": [round(each, 4) for each in rectangle]} | filling


def ordinary_room(seed: int) -> Case:
    """The data of a case file: a vertical section through a heated room, with its outside wall on the left."""
    random = np.random.default_rng(seed)

    def pick(*choices: Any) -> Any:
        return choices[random.integers(len(choices))]

    def between(low: float, high: float) -> float:
        return round(float(random.uniform(low, high)), 2)

    def chance(share: float) -> bool:
        return bool(random.random() < share)

    length = between(3, 5.5)
    height = between(2.4, 2.9)
    wall = between(0.15, 0.35)
    insulation = between(0.05, 0.2)
    beyond = between(2, 3.5) if chance(0.25) else 0.0
    right = length + 0.12 + (beyond + 0.12 if beyond else 0)
    outer = round(-wall - insulation, 2)
    # Under a slope, the ceiling leaves the outside wall above the window.
    corners = [[0, height]] if chance(0.7) else [[between(0.5, 1.2), height], [0, 2.25]]
    regions = [
        box("insulation", pick("eps", "mineral-wool"), outer, -0.2, insulation, height + 0.4),
        box("masonry", pick("brick", "aerated-concrete", "concrete"), -wall, -0.2, wall + right, height + 0.4),
        box("underlay", "eps", 0, -0.1, length, 0.04),
        box("screed", "screed", 0, -0.06, length, 0.06),
        {"name": "air", "void": True, "polygon": [[0, 0], [length, 0], [length, height], *corners]},
    ]
    sill = between(0.7, 1)
    glass = between(0.8, 1.2)
    reveal = between(0.05, wall - 0.04) if chance(0.7) else 0.0
    regions += [
        box("opening", None, outer, sill, -outer, glass),
        box("pane", "pane", -reveal - 0.03, sill, 0.03, glass),
    ]
    if reveal and chance(0.6):
        regions.append(box("sill", "marble", -reveal, sill - 0.03, reveal + 0.04, 0.03))

    has_enclosure = chance(0.85)
    surface = {"convection": "auto", "emissivity": 0.9, "enclosure": "room"} if has_enclosure else {"resistance": "Rsi"}
    outside = WEATHER if chance(0.3) else between(-12, 5)
    boundaries = {
        "inside": {"from_to": [[0, 0], [length, 0]], "ambient": "room"} | surface,
        "floor": {"along": [[0, 0], [length, 0]], "ambient": "room"} | surface,
        "outside": {"from_to": [[outer, height + 0.2], [outer, -0.2]], "ambient": outside, "resistance": "Rse"},
    }
    free = []
    if chance(0.3):
        regions.append(box("table", "hardwood", length - 1.2, 0.72, 0.8, 0.03))
        free.append("table")

    volume = round(4 * length * height)
    room = {
        "volume": volume,
        "capacity": round(volume * between(2500, 7000)),
        "ventilation": {"air_changes": between(0.3, 1), "ambient": outside},
    }
    zones = {"room": room}
    if beyond:
        regions.append(box("beyond", None, length + 0.12, 0, beyond, height))
        boundaries["beyond"] = {"on": "beyond", "ambient": "store"} | surface
        zones["store"] = {"volume": round(4 * beyond * height), "ventilation": {"air_changes": 1, "ambient": outside}}

    heater = pick(*HEATERS)
    control = pick(*CONTROLS)
    watts = round(between(900, 2200))
    if "radiator" in heater:
        room["radiator"] = {
            "rating": watts,
            "supply": between(40, 70),
            "water_flow": between(0.02, 0.05),
            "radiant_share": between(0.1, 0.4),
        }
    if heater == "heavy radiator":
        room["radiator"]["capacity"] = 37 * watts
    if heater == "panel":
        regions.append(box("panel", "concrete", 0.1, 0.12, 0.02, 0.5))
        free.append("panel")
    if free:
        boundaries["furniture"] = {"on": free, "ambient": "room"} | surface
    heated = {"panel": "panel", "floor": "screed"}.get(heater)
    if control != "none":
        setback = {"times": [6 * HOUR, 22 * HOUR], "values": [21, 17], "interpolation": "step", "period": 24 * HOUR}
        room["thermostat"] = {"setpoint": pick(20, 21, setback), "band": 0 if control == "ideal" else pick(0.5, 1, 2)}
        if "radiator" not in heater:
            room["thermostat"] |= {"power": watts} | ({"heats": heated} if heated else {})
    elif heated:
        next(region for region in regions if region["name"] == heated)["power"] = watts // 2
    elif heater == "convector":
        room["power"] = watts // 2

    until = HOUR * pick(1, 2, 4, 8, 12, 24, 48, 72)
    case = {
        "kind": "section",
        "title": f"{heater}, control {control}, {until // HOUR} h",
        "depth": 4,
        "materials": {"pane": PANE},
        "regions": regions,
        "boundaries": boundaries,
        "zones": zones,
        "sensors": {"air": {"zone": "room", "target": 19}},
        "transient": {"initial": "steady" if chance(0.15) else between(10, 18), "until": until},
    }
    if has_enclosure:
        case["occupants"] = {"chair": {"point": [between(0.8, 1.5), 0.6], "air": "room", "target": 18.5}}
    return case


def solve(seed: int, values: dict[str, object] | None = None) -> femroom.Result:
    return femroom.solve(femroom.Section(**ordinary_room(seed)), values)


def error_ratios(result: femroom.Result, reference: femroom.Result) -> dict[str, float]:
    """Each result's distance from the reference, over its stated error, or the reference's if that is larger."""
    ratios = {}
    for name, found in result.results.items():
        true = reference.results.get(name)
        if name != "balance" and true is not None and found.value is not None and true.value is not None:
            ratios[name] = abs(found.value - true.value) / max(found.error, true.error, 1e-300)
    return ratios


def measure(seed: int, with_reference: bool) -> dict[str, Any]:
    started = time.process_time()
    result = solve(seed)
    found = {
        "seconds": time.process_time() - started,
        "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
        "balance": abs(result["balance"].value),
        "misses": [warning for warning in result.warnings if "is above the tolerance" in warning],
        "ratio": 0.0,
        "name": "",
    }
    if with_reference:
        ratios = error_ratios(result, solve(seed, {"accuracy.tolerance": REFERENCE_TOLERANCE}))
        found["name"] = max(ratios, key=ratios.__getitem__)
        found["ratio"] = ratios[found["name"]]
    return found


def measured_apart(seed: int, with_reference: bool) -> dict[str, Any]:
    """In a process of its own, whose peak memory is that room's."""
    line = [sys.executable, __file__, "--one", str(seed), *([] if with_reference else ["--no-reference"])]
    found = json.loads(subprocess.run(line, stdout=subprocess.PIPE, text=True, check=True).stdout)
    print(
        f"{seed:3} {found['seconds']:5.1f} s {found['megabytes']:5.0f} MB  ratio {found['ratio']:4.2f} "
        f"{found['name']:28} {ordinary_room(seed)['title']}",
        *found["misses"],
        flush=True,
    )
    return found | {"seed": seed}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("count", type=int, nargs="?", default=100)
    parser.add_argument("first", type=int, nargs="?", default=0)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--no-reference", dest="with_reference", action="store_false")
    parser.add_argument("--one", type=int, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.one is not None:
        print(json.dumps(measure(given.one, given.with_reference)))
        return
    seeds = range(given.first, given.first + given.count)
    with ThreadPoolExecutor(given.jobs) as pool:
        rooms = list(pool.map(lambda seed: measured_apart(seed, given.with_reference), seeds))
    for key in ("seconds", "megabytes", "ratio", "balance"):
        worst = max(rooms, key=lambda room: room[key])
        median = np.median([room[key] for room in rooms])
        print(f"{key}: median {median:.3g}, worst {worst[key]:.3g} in room {worst['seed']}")
    print(f"{sum(bool(room['misses']) for room in rooms)} of {len(rooms)} rooms miss the tolerance")


if __name__ == "__main__":
    main()

"""The benchmark's rooms as users bring them: with a window reveal, a sill, furniture or pipes, for hours or weeks."""

import resource
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial

from ordinary_rooms import HOUR, PANE, WEATHER, Case, box

import femroom

DAY = 24 * HOUR
SURFACE = {"ambient": "room", "convection": "auto", "emissivity": 0.9, "enclosure": "room"}
RADIATOR = {"rating": 1500, "supply": "supply", "water_flow": 0.03, "radiant_share": 0.3}
HEAVY_RADIATOR = RADIATOR | {"capacity": 55000}
SETBACK = {"times": [6 * HOUR, 22 * HOUR], "values": [21, 16], "interpolation": "step", "period": DAY}
WARM_UP = {"initial": 14, "until": 4 * HOUR}
FURNITURE = [
    box("seat", "wood-fibre", 3.5, 0.1, 0.95, 0.35),
    box("back", "wood-fibre", 4.25, 0.45, 0.2, 0.4),
    box("table", "hardwood", 1.8, 0.72, 0.9, 0.03),
    box("leg", "hardwood", 2.22, 0, 0.06, 0.72),
]


def reveal_room(heating: Case, transient: Case | None = None, outside: object = -10, target: float = 18) -> Case:
    """A brick room, 4.5 by 2.5 m, whose framed window sits 19 cm deep in its wall, above a marble sill."""
    regions = [
        box("insulation", "eps", -0.42, -0.2, 0.16, 2.9),
        box("wall", "brick", -0.26, -0.2, 0.26, 2.9),
        box("slabs", "concrete", 0, -0.2, 4.62, 2.9),
        box("partition", "sand-lime-brick", 4.5, 0, 0.12, 2.5),
        box("screed", "screed", 0, -0.06, 4.5, 0.06),
        box("underlay", "eps", 0, -0.1, 4.5, 0.04),
        box("air", None, 0, 0, 4.5, 2.5),
        box("opening", None, -0.42, 0.9, 0.42, 1.3),
        box("frame", "softwood", -0.26, 0.9, 0.07, 0.1),
        box("head", "softwood", -0.26, 2.1, 0.07, 0.1),
        box("glass", "pane", -0.24, 1, 0.028, 1.1),
        box("sill", "marble", -0.19, 0.87, 0.24, 0.03),
    ]
    boundaries = {
        "inside": {"from_to": [[2, 0], [2.5, 0]]} | SURFACE,
        "floor": {"along": [[0, 0], [4.5, 0]]} | SURFACE,
        "window": {"along": [[-0.212, 1], [-0.212, 2.1]]} | SURFACE | {"emissivity": 0.84},
        "outside": {"from_to": [[-0.42, 2.7], [-0.42, -0.2]], "ambient": outside, "resistance": "Rse"},
    }
    air = {"volume": 45, "capacity": 2e5, "ventilation": {"air_changes": 0.5, "ambient": outside}}
    return {
        "depth": 4,
        "parameters": {"supply": 55},
        "materials": {"pane": PANE},
        "regions": regions,
        "boundaries": boundaries,
        "zones": {"room": air | heating},
        "occupants": {"sofa": {"point": [1.2, 0.6], "air": "room", "target": target}},
        "transient": transient,
    }


def with_valve(transient: Case | None = None, target: float = 18) -> Case:
    return reveal_room({"radiator": RADIATOR, "thermostat": {"setpoint": 21}}, transient, target=target)


def under_weather(days: int) -> Case:
    heating = {"thermostat": {"setpoint": SETBACK, "power": 2000}}
    return reveal_room(heating, {"initial": 19, "until": days * DAY}, WEATHER)


def with_setback() -> Case:
    heating = {"radiator": HEAVY_RADIATOR, "thermostat": {"setpoint": SETBACK}}
    return reveal_room(heating, {"initial": "steady", "until": DAY})


def furnished() -> Case:
    case = reveal_room({"radiator": HEAVY_RADIATOR}, WARM_UP)
    case["regions"] += FURNITURE
    case["boundaries"]["furniture"] = {"on": [each["name"] for each in FURNITURE]} | SURFACE
    return case


def with_pipes() -> Case:
    case = reveal_room({}, {"initial": 15, "until": 12 * HOUR}, target=19)
    case["holes"] = [{"name": "pipes", "circle": [0.15 * count, -0.045, 0.008]} for count in range(1, 30)]
    case["boundaries"]["pipes"] = {"ambient": 35, "h": 200}
    return case


def solve(case: Case) -> object:
    return femroom.solve(femroom.Section(**case))


def design() -> object:
    return femroom.design(femroom.Section(**with_valve()), {"supply": (30, 70)}, {"return_temperature.room": 30})


WORKS: dict[str, Callable[[], object]] = {
    "steady": partial(solve, with_valve()),
    "a design of its supply": design,
    "four hours of warm-up": partial(solve, with_valve(WARM_UP)),
    "a target met in two minutes": partial(solve, with_valve({"initial": 17.4, "until": HOUR})),
    "a day with setback": partial(solve, with_setback()),
    "a week of weather": partial(solve, under_weather(7)),
    "ten weeks": partial(solve, under_weather(70)),
    "furnished, four hours": partial(solve, furnished()),
    "29 pipes, twelve hours": partial(solve, with_pipes()),
}


def time_rooms() -> None:
    print("A room with a window reveal, in process")
    for name in WORKS:
        subprocess.run([sys.executable, __file__, name], check=True)


def time_one(name: str) -> None:
    """Its process has done nothing larger, so the peak memory is its own."""
    femroom.solve("radiator-room", {"accuracy.tolerance": 0.1})  # imports all that a room needs
    started = time.perf_counter()
    WORKS[name]()
    seconds = time.perf_counter() - started
    print(f"  {name:32} {seconds:8.1f} s, {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    time_one(sys.argv[1])

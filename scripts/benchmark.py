"""femroom's speed, beside FreeFem++ and NGSolve where those are installed.

Usage: python scripts/benchmark.py [PART ...], with the parts listed in PARTS below; by default, all.

Run it on an idle machine, with femroom installed by pip and not in editable mode: without compiled
bytecode, every start is slower. Each figure is the best of several runs, taken in turn with its peer's.
"""

import importlib.util
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for us and for the peers; it must precede numpy

import numpy as np
from scipy import sparse

import femroom
from femroom.case.toml_text import data_text
from femroom.enclosures.view_factors import Polygons, exchange_lengths
from femroom.study.validation import CASES

PEERS = Path(__file__).parent / "peers"
FREEFEM = shutil.which("FreeFem++-nw")
HAS_NGSOLVE = importlib.util.find_spec("ngsolve") is not None
TIME_TO_19 = 17739.1
YEAR = 365 * 86400
# A child's peak memory starts at its parent's, so a small process in between does the measuring.
MEASURE = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


class Process(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def process(*arguments: object) -> str:
    return subprocess.run(list(map(str, arguments)), capture_output=True, text=True, check=True).stdout


def femroom_line(*arguments: object, **values: object) -> list[object]:
    """`mesh__size=0.1` stands for `--set mesh.size=0.1`."""
    settings = [f"--set={name.replace('__', '.')}={value}" for name, value in values.items()]
    return [sys.executable, "-m", "femroom", *arguments, *settings, "--json"]


def command(*arguments: object, **values: object) -> Process:
    started = time.perf_counter()
    output, kilobytes = process(sys.executable, "-c", MEASURE, *femroom_line(*arguments, **values)).rsplit(maxsplit=1)
    return Process(time.perf_counter() - started, int(kilobytes) / 1024, output)


def freefem(*arguments: object) -> str:
    return process(FREEFEM, "-v", 0, PEERS / "room.edp", *arguments)


def best(works: dict[str, Callable[[], object]], repeats: int) -> dict[str, float]:
    seconds = dict.fromkeys(works, np.inf)
    for _ in range(repeats):
        for name, work in works.items():
            started = time.perf_counter()
            work()
            seconds[name] = min(seconds[name], time.perf_counter() - started)
    return seconds


def report(title: str, seconds: dict[str, float]) -> None:
    print(title)
    for name, spent in seconds.items():
        ratio = f"  femroom takes {seconds['femroom'] / spent:.2f} times this" if "femroom" in seconds else ""
        print(f"  {name:32} {spent:8.3f} s{ratio * (name != 'femroom')}")


def room() -> None:
    answers = {"femroom": lambda: femroom.solve("room")["time_to.centre"].value}
    if HAS_NGSOLVE:
        from peers.room_ngsolve import crossing_time

        answers["NGSolve"] = lambda: crossing_time(2, 0.4, 3, 400)[1]
    report("The room, in process", best(answers, 30))
    if FREEFEM:
        answers["FreeFem++"] = lambda: float(freefem().split()[-1])
    print("  errors:", ", ".join(f"{name} {answer() / TIME_TO_19 - 1:+.3%}" for name, answer in answers.items()))


def whole_command() -> None:
    imports = "import skfem, shapely, pythoncdt; from pydantic import BaseModel"
    works = {
        "femroom": partial(process, *femroom_line("run", "room")),
        "importing the dependencies": partial(process, sys.executable, "-c", imports),
        "femroom --help": partial(process, sys.executable, "-m", "femroom", "--help"),
    }
    if HAS_NGSOLVE:
        works["NGSolve"] = partial(process, sys.executable, PEERS / "room_ngsolve.py")
    if FREEFEM:
        works["FreeFem++"] = freefem
    report(f"The room, whole process ({command('run', 'room').megabytes:.0f} MB)", best(works, 10))


def sweep() -> None:
    ks, steps = [0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.75, 1], [10, 30, 60, 120, 300, 600]
    vary = [f"--vary={name}={','.join(map(str, values))}" for name, values in (("k", ks), ("transient.step", steps))]
    works = {"femroom": partial(process, *femroom_line("sweep", "room", *vary, transient__scheme="backward-euler"))}
    if FREEFEM:
        works["FreeFem++"] = lambda: [freefem("-euler", 1, "-k", k, "-dt", step) for k in ks for step in steps]
    report("Backward Euler for 8 values of k by 6 steps, whole process", best(works, 3))


def million() -> None:
    print("The steady room, whole process")
    for size in (0.0196, 0.0061):
        run = min(command("run", "room-convective-walls", mesh__size=size) for _ in range(2))
        print(f"  {json.loads(run.output)['unknowns']:9,} unknowns {run.seconds:6.1f} s {run.megabytes:6.0f} MB")


def steps() -> None:
    print("Memory of the room, stepping the full system")
    for step in (100, 2):
        full = {"transient__scheme": "backward-euler", "transient__reduced": "false", "transient__step": step}
        run = command("run", "room", transient__until=40000, **full)
        print(f"  {40000 // step:9,} steps {run.megabytes:6.0f} MB")


def small() -> None:
    count = 100_000
    incidence = sparse.eye_array(count + 1, count) - sparse.eye_array(count + 1, count, k=-1)
    chain = femroom.Circuit(matrices={"A": incidence, "G": np.ones(count + 1), "f": np.full(count, 1e-8)})
    named = femroom.wall_circuit(femroom.load("sunlit-glass"), count)
    roof = Path(femroom.__file__).parent / "study" / "validation" / "cases" / "iso-10211-2.toml"
    points = np.random.default_rng(0).uniform([0.3, 0], [3.1, 2.55], (count, 2))
    works = {
        "layered-wall": partial(femroom.solve, "layered-wall"),
        "a year of condensation": partial(femroom.solve, "inside-insulation"),
        "slab-on-ground": partial(femroom.solve, "slab-on-ground"),
        "ISO 10211 case 2": partial(femroom.solve, roof),
        "100,000 nodes, as matrices": partial(femroom.solve, chain),
        "100,000 nodes, by name": partial(femroom.solve, named),
        "100,000 points of a field": partial(femroom.solve("room").field.temperature, points),
    }
    report("In process", best(works, 5))


def view_factors() -> None:
    angles = np.linspace(0, 2 * np.pi, 600, endpoint=False)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    rings = [(3 + np.cos(5 * angles))[:, None] * circle, *(0.4 * circle[::-3] + [x, 0] for x in (-1, 1))]
    starts = np.cumsum([0, *map(len, rings)])
    following = np.concatenate([start + np.roll(np.arange(len(ring)), -1) for start, ring in zip(starts, rings)])
    work = partial(exchange_lengths, Polygons(np.concatenate(rings), following))
    report("View factors in a room of five bays, with two bodies", best({"1,000 patches": work}, 3))


def drawing() -> None:
    import ezdxf

    from femroom.case.importers.starting import import_case, limits_of

    print("Reading a drawing of loose lines and arcs, and finding its loops")
    limits = limits_of({"limits.vertices": 1e6})
    with tempfile.TemporaryDirectory() as folder:
        for slots in (100, 1000, 10_000):
            document, path = ezdxf.new(units=4), Path(folder) / f"{slots}.dxf"
            space = document.modelspace()
            for index in range(slots):
                x, y = 10 * (index % 100), 5 * (index // 100)
                for side, turn in ((-1, 90), (1, -90)):
                    space.add_line((x - 2, y + side), (x + 2, y + side))
                    space.add_arc((x + 2 * side, y), 1, turn, turn + 180)
            document.saveas(path)
            started = time.process_time()
            import_case(path, limits=limits)
            print(f"  {4 * slots:9,} entities {time.process_time() - started:6.2f} s")


def comfort() -> None:
    warm_up = femroom.load("radiator-room")
    works = {
        "steady": partial(femroom.solve, warm_up.model_copy(update={"transient": None})),
        "its warm-up": partial(femroom.solve, warm_up),
        "at a tolerance of 0.01": partial(femroom.solve, warm_up, {"accuracy.tolerance": 0.01}),
        "at 0.05": partial(femroom.solve, warm_up, {"accuracy.tolerance": 0.05}),
    }
    report(f"radiator-room, in process ({command('run', 'radiator-room').megabytes:.0f} MB)", best(works, 2))


def rooms() -> None:
    from benchmark_rooms import time_rooms

    time_rooms()


def year() -> None:
    run = min(command("run", "slab-on-ground-year") for _ in range(2))
    print(f"slab-on-ground-year, whole process: {run.seconds:.1f} s, {run.megabytes:.0f} MB")
    run = min(command("run", "real-room", transient__until=YEAR) for _ in range(2))
    switches = json.loads(run.output)["results"]["switches.room"]["value"]
    print(f"A year of real-room, {switches:,.0f} switches, whole process: {run.seconds:.1f} s, {run.megabytes:.0f} MB")
    # Full stepping is compared over the first day, since a year of it takes hours.
    for reduced in ("true", "false"):
        run = command("run", "real-room", transient__until=86400, transient__reduced=reduced)
        energy = json.loads(run.output)["results"]["energy.room"]
        print(f"  one day, reduced = {reduced:5} {run.seconds:6.1f} s: {energy['value']:.6g} ± {energy['error']:.1g} J")


def nonlinear() -> None:
    radiating = {"boundaries.inside.emissivity": 0.9, "boundaries.inside.resistance": 0.4}
    steel = {"steel": {"conductivity": 45, "density": 7800, "specific_heat": 480}}
    pulse = femroom.Wall(
        materials=steel,
        layers=[{"material": "steel", "thickness": 0.003}],
        boundaries={
            "a": {"at": "start", "flux": "5e5*exp(-((t-1000)/2)^2)"},
            "b": {"at": "end", "ambient": 20, "h": 10, "emissivity": 0.8},
        },
        sensors={"back": {"position": 0.003, "target": 100}},
        transient={"initial": 20, "until": 7200},
    )
    report("A radiating plate, in process", best({"a pulse of 4 s in two hours": partial(femroom.solve, pulse)}, 3))
    works = {
        "femroom": partial(femroom.solve, "real-room", radiating),
        "the linear one": partial(femroom.solve, "real-room"),
    }
    report("real-room with T⁴ inside, in process", best(works, 5))
    for days in (36.5, 365):
        run = command("run", "real-room", **radiating, zones__room__thermostat__band=0, transient__until=days * 86400)
        print(f"{days:g} days of that with band = 0, whole process: {run.seconds:.1f} s, {run.megabytes:.0f} MB")


def studies() -> None:
    powers = list(range(1000, 2401, 200))
    works = {
        "femroom": partial(femroom.sweep, "real-room", {"heater": powers}),
        "one run": partial(femroom.solve, "real-room"),
        "the same 8 runs, one by one": lambda: [femroom.solve("real-room", {"heater": power}) for power in powers],
    }
    report("A sweep of real-room over 8 heater powers, in process", best(works, 3))
    with tempfile.TemporaryDirectory() as folder:
        line = femroom_line("run", "room")
        works = {"femroom": partial(process, *line, "--out", folder), "with no --out": partial(process, *line)}
        report("The room with --out, whole process", best(works, 3))

        def logged_wall() -> float:
            """Each run gets new readings, so that the file is read anew."""
            times = 60 * np.arange(100_000)
            readings = 5 + 8 * np.sin(times / 13751) + np.random.default_rng().normal(0, 0.2, len(times))
            log = Path(folder) / "log.csv"
            np.savetxt(log, np.column_stack([times, readings]), "%d,%.2f", header="seconds,outside", comments="")
            started = time.perf_counter()
            femroom.solve("layered-wall", {"boundaries.outside.ambient": {"file": str(log)}, "transient.initial": 15})
            return time.perf_counter() - started

        print(f"A wall under a log of 100,000 rows, in process: {min(logged_wall() for _ in range(3)):.2f} s")


def chambered_frame() -> dict[str, object]:
    """100 polygons, no two alike: a profile and its panel, 60 cavities, and 38 ribs of metal or rubber in them."""
    random, cavities, ribs = np.random.default_rng(0), [], []
    for column, row in np.ndindex(10, 6):
        x, y, width, height, cut = random.uniform([1, 1, 9.5, 11.5, 1], [1.5, 1.5, 10.2, 12.2, 4]).round(4).tolist()
        x, y = x + 12 * column, y + 14 * row
        corners = np.array([[0, 0], [width, 0], [width, height - cut], [width - cut, height], [0, height]])
        cavities.append({"cavity": "unventilated", "polygon": np.add(corners, [x, y]).tolist()})
        ribs += [{"material": ("aluminium", "epdm")[row % 2], "rectangle": [x, y + 3, 4, 1.5]}] * (row % 3 < 2)
    solids = [{"material": "pvc", "rectangle": [0, 0, 120, 84]}, {"material": "eps", "rectangle": [120, 24, 190, 36]}]
    return {
        "kind": "section",
        "length_unit": "mm",
        "regions": solids + cavities + ribs[:38],
        "boundaries": {
            "outside": {"from_to": [[0, 0], [310, 24]], "ambient": 0, "resistance": "Rse"},
            "inside": {"from_to": [[310, 60], [0, 84]], "ambient": 20, "resistance": "Rsi_frame"},
        },
        "bridge": {"inside": "inside", "outside": "outside"},
    }


def therm_frame() -> str:
    """A .thmx of 10 × 10 polygons, no two alike: 16 cavities among PVC and aluminium, with an automatic enclosure."""
    random, polygons, segments = np.random.default_rng(0), [], []
    nodes = 9.0 * np.stack(np.mgrid[:11, :11], axis=-1)
    nodes[1:, 1:-1] += random.uniform(-2, 2, (10, 9, 2)).round(3)

    def element(tag: str, attributes: str, points: np.ndarray) -> str:
        return f"<{tag} {attributes}>" + "".join(f'<Point x="{x}" y="{y}"/>' for x, y in points) + f"</{tag}>"

    for x, y in np.ndindex(10, 10):
        material = "air" if x % 2 and y % 2 and max(x, y) < 9 else "aluminium" if x in (0, 9) else "pvc"
        corners = nodes[[x, x + 1, x + 1, x], [y, y, y + 1, y + 1]]
        polygons.append(element("Polygon", f'ID="{10 * x + y + 1}" Material="{material}"', corners))
    for y in range(10):
        segments.append(element("BCPolygon", 'BC="outside"', nodes[0, y : y + 2]))
        segments.append(element("BCPolygon", 'BC="inside" UFactorTag="Frame"', nodes[10, y : y + 2]))
    return (
        '<THERM-XML><Materials><Material Name="air" Type="1" CavityModel="4"/>'
        '<Material Name="pvc" Conductivity="0.17"/>'
        '<Material Name="aluminium" Conductivity="160"/></Materials><BoundaryConditions>'
        '<BoundaryCondition Name="outside" Type="1" H="26" Temperature="-18" RadiationModel="1"/>'
        '<BoundaryCondition Name="inside" Type="1" H="3" Temperature="21" RadiationModel="3"/></BoundaryConditions>'
        f"<Polygons>{''.join(polygons)}</Polygons><Boundaries>{''.join(segments)}</Boundaries></THERM-XML>"
    )


def frames() -> None:
    print("Frames with iterated cavities, whole process")
    with tempfile.TemporaryDirectory() as folder:
        large = Path(folder) / "100-polygons.toml"
        large.write_text(data_text(chambered_frame()), encoding="utf-8")
        model = Path(folder) / "100-polygons-therm.thmx"
        model.write_text(therm_frame(), encoding="utf-8")
        for case in [*sorted(CASES.glob("iso-10077-*.toml")), Path("window-frame"), large, model]:
            run = min(command("run", case) for _ in range(2))
            print(f"  {case.stem:32} {run.seconds:8.1f} s, {run.megabytes:.0f} MB")


def editor() -> None:
    from editor_timing import time_editor

    time_editor()


PARTS = {
    "room": room,
    "command": whole_command,
    "sweep": sweep,
    "million": million,
    "steps": steps,
    "small": small,
    "drawing": drawing,
    "views": view_factors,
    "comfort": comfort,
    "rooms": rooms,
    "year": year,
    "nonlinear": nonlinear,
    "studies": studies,
    "frames": frames,
    "editor": editor,
}

if unknown := set(sys.argv[1:]) - PARTS.keys():
    sys.exit(f"{', '.join(unknown)}: no such part. Known: {', '.join(PARTS)}.")
for peer, is_there in (("FreeFem++ (apt install freefem++)", FREEFEM), ("NGSolve (pip install ngsolve)", HAS_NGSOLVE)):
    if not is_there:
        print(f"{peer} is not installed, and is left out.")
for part in sys.argv[1:] or PARTS:
    PARTS[part]()

"""What many tests share: small cases, random layouts, and the check that an error estimate is honest."""

import os
import shutil
import tomllib

import numpy as np
import pytest

import femroom
from femroom import Boundary, Hole, Layer, Material, Region, Section, Sensor, Transient, Wall
from femroom.case.data import from_data

CONCRETE = {"conductivity": 1.2, "density": 2000, "specific_heat": 1000}


def from_toml(text):
    return from_data(tomllib.loads(text))


def assert_honest(quantity, reference, uncertainty=0.0):
    """The true error is at most twice the estimate. `uncertainty` is the reference's own."""
    assert abs(quantity.value - reference) <= 2 * quantity.error + uncertainty, (quantity, reference)


def slope(x, y):
    return np.polyfit(np.log(x), np.log(np.abs(y)), 1)[0]


def steady(name, values=None):
    return femroom.load(name, values).model_copy(update={"transient": None})


def slab(start=None, end=None, thickness=0.2, **more):
    """A concrete wall of 1 m², with the keys of the boundary on each face."""
    faces = {at: Boundary(at=at, **keys) for at, keys in (("start", start), ("end", end)) if keys}
    layers = [Layer(name="slab", material="concrete", thickness=thickness)]
    return Wall(**{"materials": {"concrete": CONCRETE}, "layers": layers, "boundaries": faces} | more)


def strip(start=None, end=None, thickness=0.2, **more):
    """The same slab as a section, 0.1 m high and 10 m deep."""
    faces = {
        name: Boundary(along=[[x, 0], [x, 0.1]], **keys)
        for name, x, keys in (("start", 0, start), ("end", thickness, end))
        if keys
    }
    regions = [Region(name="slab", material="concrete", rectangle=[0, 0, thickness, 0.1])]
    given = {"materials": {"concrete": CONCRETE}, "regions": regions, "boundaries": faces, "depth": 10}
    return Section(**given | more)


def placed(points, angle=0.0, scale=1.0, shift=(0.0, 0.0)):
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    return (scale * np.array(points, dtype=float) @ turn + shift).tolist()


def random_layout(seed, transient=False, angle=0.0, scale=1.0, shift=(0.0, 0.0), warmer=0.0):
    """Random shapes in a plate between 0 and 20 °C. Scaled, it keeps its flows and temperatures."""
    rng = np.random.default_rng(seed)
    height = rng.uniform(0.3, 1.2)

    def place(points):
        return placed(points, angle, scale, shift)

    def inside():
        return rng.uniform([0.15, 0.1 * height], [0.85, 0.9 * height])

    regions = [Region(material="m0", polygon=place([[0, 0], [1, 0], [1, height], [0, height]]))]
    for index in range(1, rng.integers(2, 6)):
        centre, kind = inside(), rng.choice(["circle", "box", "triangle"])
        reach = min(centre[0], 1 - centre[0]) * rng.uniform(0.3, 0.95)
        if kind == "circle":
            shape = {"circle": [*place(centre), scale * reach]}
        else:
            first, opening = rng.uniform(0, 2 * np.pi), rng.uniform(0.1, 1.5)
            turns = [0, opening, np.pi, np.pi + opening] if kind == "box" else [0, 1 + opening, 4]
            shape = {"polygon": place([centre + placed([reach, 0], first + turn) for turn in turns])}
        regions.append(Region(material=f"m{index}", **shape))
    materials = {
        region.material: Material(
            conductivity=10 ** rng.uniform(-1.5, 1.5), density=10 ** rng.uniform(1.5, 3.4), specific_heat=1000
        )
        for region in regions
    }

    def condition(temperature):
        if rng.random() < 0.4:
            return {"temperature": temperature + warmer}
        return {"ambient": temperature + warmer, "h": rng.uniform(3, 30) / scale}

    boundaries = {
        "warm": Boundary(along=place([[0, 0], [0, height * rng.choice([0.4, 1])]]), **condition(20)),
        "cold": Boundary(along=place([[1, 0], [1, height]]), **condition(0)),
    }
    holes = []
    if rng.random() < 0.4:
        holes = [Hole(name="pipe", circle=[*place(inside()), scale * 0.02])]
        boundaries["pipe"] = Boundary(**condition(12))
    sensors = {
        "edge": Sensor(point=place([0.03, height / 2]), target=warmer + 6 if transient else None),
        "disc": Sensor(circle=[*place([0.5, height / 2]), scale * 0.1]),
    }
    return Section(
        materials=materials,
        regions=regions,
        holes=holes,
        boundaries=boundaries,
        sensors=sensors,
        transient=Transient(initial=warmer + 2) if transient else None,
    )


def chromium_command(folder):
    """The start of a command for a headless Chromium, with its profile in this folder. Skips the test without one."""
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if program is None:
        pytest.skip("chromium is not on PATH")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update", f"--user-data-dir={folder / 'user'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    return [program, *flags]

"""Record what a release promises, through the public API alone.

Run it with the released femroom installed: `python tests/release/pin.py` writes the folder tests/release/VERSION.
"""

import dataclasses
import inspect
import json
import re
import subprocess
import sys
import tempfile
from importlib.resources import files
from pathlib import Path

import femroom

EXAMPLES = Path(files("femroom") / "examples")
REQUIRED = "required"
# Open to femroom's own output, and no promise to users.
INTERNAL = {
    "cell_flux", "cell_temperature", "dofs", "enclosures", "geometry", "known_labels", "labels", "lattice",
    "lattice_flux", "mould_boundaries", "mould_field", "nodal", "order", "resolved", "schematic", "flanks", "values",
}  # fmt: skip


def parameters(function):
    """Each parameter with its default. One that may be given by position has that position in front."""
    return {
        name if each.kind is each.KEYWORD_ONLY else f"{position}:{name}": (
            REQUIRED if each.default is each.empty else repr(each.default)
        )
        for position, (name, each) in enumerate(inspect.signature(function).parameters.items())
        if not (inspect.isclass(function) and name in INTERNAL)
    }


def keys(part):
    """The keys of a case class, with their defaults."""
    return {
        name: REQUIRED if field.is_required() else "optional" if field.default_factory else repr(field.default)
        for name, field in part.model_fields.items()
    }


def calls():
    """What each public function, class and method takes."""
    found = {}
    for module in (femroom, femroom.plot, femroom.exact):
        for name in module.__all__:
            value = getattr(module, name)
            if hasattr(value, "model_fields"):
                found[f"{module.__name__}.{name}"] = keys(value)
            elif inspect.isfunction(value) or dataclasses.is_dataclass(value):
                found[f"{module.__name__}.{name}"] = parameters(value)
    for label, value in returned().items():
        for name in public(dir(value)):
            if inspect.ismethod(method := getattr(value, name)):
                found[f"{label}.{name}"] = parameters(method)
    return found


def names():
    """The names in each public module, in each object that a function returns, and in each command's help."""
    modules = {module.__name__: sorted(module.__all__) for module in (femroom, femroom.plot, femroom.exact)}
    errors = (femroom.FemroomError, femroom.CaseError, femroom.SolveError)
    bases = {error.__name__: [base.__name__ for base in error.__mro__] for error in errors}
    return modules | bases | {label: public(dir(value)) for label, value in returned().items()} | commands()


def public(attributes):
    return [name for name in attributes if not name.startswith("_") and name not in INTERNAL]


def returned():
    room = femroom.solve("room", {"accuracy.tolerance": 0.05})
    grid = femroom.sweep("heated-floor", {"power": [50]})
    found = femroom.design("heated-floor", {"power": (0, 100)}, {"temperature.floor": 24})
    return {
        "result": room,
        "quantity": room["flow.window"],
        "crossing": room.crossings["centre"],
        "refinement": room.convergence[0],
        "section field": room.field,
        "wall field": found.field,
        "profile": found.field.profile(),
        "design": found.design,
        "sweep": grid,
        "row": grid.rows[0],
        "layered wall": femroom.exact.layered_wall(
            0, thicknesses=[0.2], conductivities=[0.8], ambients=(20, -5), h=(8, 25)
        ),
        "slab with source": femroom.exact.slab_with_source(0, thickness=1, conductivity=1, source=1, faces=(0, 0)),
    }


def commands():
    def help_of(*words):
        command = [sys.executable, "-m", "femroom", *words, "--help"]
        return subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout

    def flags(text):
        return sorted(set(re.findall(r"(?:^  |, )(--?[a-z-]+)", text.partition("Options:")[2], re.M)))

    top = help_of()
    listed = re.findall(r"^  ([a-z]+) ", top.partition("Commands:")[2], re.M)
    return {"command": [*listed, *flags(top)]} | {f"command {name}": flags(help_of(name)) for name in listed}


def example(path):
    result = femroom.solve(path)
    return {
        "file": path.read_text(encoding="utf-8"),
        "series": list(result.series),
        "results": {
            name: [each.value and float(f"{each.value:.12g}"), float(f"{each.error:.3g}"), each.unit]
            for name, each in result.results.items()
        },
    }


def saved():
    times = {"transient.times": [0, 3600, 7200], "transient.until": 7200, "transient.start": "2025-01-15T06:00"}
    stepped = {"transient.scheme": "backward-euler", "transient.step": 3600, "transient.until": 21600}
    return {
        "run-section": femroom.solve("room", stepped | {"accuracy.tolerance": 0.02}),
        "run-wall": femroom.solve(
            "heated-floor-warm-up", stepped | times | {"transient.step": 600, "transient.initial": 18.9}
        ),
        "sweep": femroom.sweep("radiator", {"elements": [10, -1], "temperature": [50, "2 * 30"]}),
        "design": femroom.design("heated-floor", {"power": (0, 100)}, {"temperature.floor": 24}),
    }


def write(path, entries):
    lines = (f"{json.dumps(key)}: {json.dumps(value, ensure_ascii=False)}" for key, value in entries.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def main():
    folder = Path(__file__).parent / femroom.__version__
    (folder / "saved").mkdir(parents=True)
    write(folder / "names.json", names())
    write(folder / "calls.json", calls())
    write(folder / "examples.json", {path.stem: example(path) for path in sorted(EXAMPLES.glob("*.toml"))})
    for name, subject in saved().items():
        with tempfile.TemporaryDirectory() as scratch:
            femroom.save(subject, scratch)
            text = Path(scratch, "result.json").read_text(encoding="ascii")
        (folder / "saved" / f"{name}.json").write_text(text.replace(str(EXAMPLES), "examples"), encoding="ascii")


if __name__ == "__main__":
    main()

"""Each public function explains itself in numpydoc form, and its example runs."""

import dataclasses
import doctest
import gc
import inspect
import re
import typing

import matplotlib
import pytest
from matplotlib import pyplot
from release.pin import public

import femroom

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (femroom, femroom.plot, femroom.exact)
    for name in module.__all__
}
RECORDS = {name: value for name, value in PUBLIC.items() if dataclasses.is_dataclass(value)}
FUNCTIONS = {name: value for name, value in PUBLIC.items() if inspect.isfunction(value)} | {
    f"{owner}.{name}": method
    for owner, record in RECORDS.items()
    for name in public(dir(record))
    if inspect.isfunction(method := getattr(record, name))
}
UNIT = re.compile(r"°C|\bW/|\bJ/|\bkg/|, m\b|metres|[Ss]econds|\bunits?\b")
each_function = pytest.mark.parametrize("name", FUNCTIONS)


def sections(function):
    _, *rest = re.split(r"^(\w+)\n-{3,}\n", inspect.getdoc(function), flags=re.M)
    return dict(zip(rest[::2], rest[1::2]))


def entries(text):
    found = re.findall(r"^(\w.*?) : .+\n((?:    .+\n)+)", text, re.M)
    return {name: meaning for names, meaning in found for name in names.split(", ")}


@each_function
def test_the_docstring_has_each_section_and_each_parameter_with_its_unit(name):
    found = sections(FUNCTIONS[name])
    parameters = {key: each for key, each in inspect.signature(FUNCTIONS[name]).parameters.items() if key != "self"}
    assert found.keys() >= {"Returns", "Examples", *(["Parameters", "Raises"] if parameters else [])}
    described = entries(found.get("Parameters", ""))
    assert list(described) == list(parameters)
    for key, parameter in parameters.items():
        if re.search(r"float|ArrayLike", str(parameter.annotation)) and "Callable" not in str(parameter.annotation):
            assert UNIT.search(described[key]), f"{key} has no unit"


@pytest.mark.slow
@each_function
@pytest.mark.filterwarnings("ignore:Animation was deleted without rendering")
def test_the_example_calls_the_function_and_prints_what_it_says(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    text = sections(FUNCTIONS[name])["Examples"]
    assert f".{FUNCTIONS[name].__name__}(" in text
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, None)
    try:
        assert doctest.DocTestRunner(verbose=False).run(example).failed == 0
    finally:
        if pyplot.get_fignums():
            pyplot.close("all")
            gc.collect()  # an animation warns when it is collected


@pytest.mark.parametrize("name", RECORDS)
def test_each_record_lists_its_attributes(name):
    record = RECORDS[name]
    names = {field.name for field in dataclasses.fields(record)} | set(dir(record))
    attributes = {key for key in public(names) if f"{name}.{key}" not in FUNCTIONS}
    assert entries(sections(record)["Attributes"] + "\n").keys() == attributes


def test_each_type_that_a_function_returns_or_a_result_holds_is_exported():
    def classes(annotation):
        yield annotation
        for part in typing.get_args(annotation):
            yield from classes(part)

    exported = {name.rpartition(".")[2]: value for name, value in PUBLIC.items()}
    internal = dict.fromkeys(["EnclosureField", "Geometry"], object)
    hints = [typing.get_type_hints(function, localns=exported)["return"] for function in FUNCTIONS.values()]
    for record in RECORDS.values():
        held = typing.get_type_hints(record, localns=exported | internal)
        hints += [held[key] for key in public(held)]
    ours = {each for hint in hints for each in classes(hint) if getattr(each, "__module__", "").startswith("femroom")}
    assert femroom.Row in ours
    assert ours <= set(PUBLIC.values())

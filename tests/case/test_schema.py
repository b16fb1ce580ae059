"""Each key says what it means and in which unit, and says the same in help(), the JSON Schema and the manual."""

import json
import pydoc
import re
from pathlib import Path
from typing import Literal, get_args, get_origin

import pytest

import femroom
from femroom.case.values import Part, Rule
from femroom.cli import execute

DOCS = Path(__file__).parents[2] / "docs"
CASE_FILE = (DOCS / "case-file.md").read_text(encoding="utf-8")
INPUT_FILES = (DOCS / "input-files.md").read_text(encoding="utf-8")
IN_WORDS = {"s": "seconds", "m": "length unit"}
# The manual gives these once for all keys.
GENERAL_UNITS = {"°C", "m", "s", "°"}


def within(annotation):
    """An annotation, and everything that it is made of."""
    yield annotation
    for part in get_args(annotation):
        yield from within(part)


def pieces(field):
    return [*field.metadata, *within(field.annotation)]


def units(field):
    return {piece.unit for piece in pieces(field) if isinstance(piece, Rule) and piece.unit}


def parts_of(part):
    yield part
    for field in part.model_fields.values():
        for piece in pieces(field):
            if get_origin(piece) is None and isinstance(piece, type) and issubclass(piece, Part):
                yield from parts_of(piece)


KINDS = (femroom.Section, femroom.Wall, femroom.Circuit, femroom.Radiator)
PARTS = list(dict.fromkeys(part for kind in KINDS for part in parts_of(kind)))
each_part = pytest.mark.parametrize("part", PARTS, ids=lambda part: part.__name__)


def code_words(text):
    return {word for code in re.findall(r"`([^`\n]+)`", text) for word in re.findall(r"[\w-]+", code)}


@each_part
def test_each_key_has_a_description_with_its_unit(part):
    for key, field in part.model_fields.items():
        assert field.description, f"{key} needs a docstring below it"
        for unit in units(field):
            assert IN_WORDS.get(unit, unit) in field.description, key


@each_part
def test_each_class_is_exported_and_its_help_shows_each_key(part):
    assert getattr(femroom, part.__name__) is part
    text = pydoc.render_doc(part, renderer=pydoc.plaintext).partition("Method resolution order")[0]
    for key, field in part.model_fields.items():
        assert re.search(rf"\b{key} : .*\n[ |]+{re.escape(field.description)}\n", text), key


def test_the_json_schema_has_the_same_descriptions(capsys):
    execute(["schema"])
    classes = json.loads(capsys.readouterr().out)["$defs"]
    for part in PARTS:
        shown = {key: entry.get("description") for key, entry in classes[part.__name__]["properties"].items()}
        # pydantic leaves out a key's description where it only repeats that of the key's class.
        assert shown == {key: field.description for key, field in part.model_fields.items()}
        assert "Parameters" not in classes[part.__name__]["description"]


@each_part
def test_the_manual_has_each_key_with_its_unit_its_choices_and_its_default(part):
    manual = CASE_FILE + INPUT_FILES if part is femroom.Table else CASE_FILE
    for key, field in part.model_fields.items():
        lines = "\n".join(line for line in manual.splitlines() if key in code_words(line))
        assert lines, f"docs/case-file.md does not name `{key}`"
        for unit in units(field) - GENERAL_UNITS:
            assert unit in lines, f"no line that names `{key}` gives its unit"
        choices = [choice for piece in pieces(field) if get_origin(piece) is Literal for choice in get_args(piece)]
        for choice in choices:
            assert json.dumps(choice) in lines, f"no line that names `{key}` gives this choice"
        if isinstance(field.default, float):
            numbers = re.findall(r"\d+(?:\.\d+)?(?:e-?\d+)?", lines)
            assert field.default in map(float, numbers), f"no line that names `{key}` gives its default"


def test_the_tables_of_the_manual_name_only_keys_that_exist():
    keys = {key for part in PARTS for key in part.model_fields}
    first_cells = "\n".join(re.findall(r"^\| (.*?) \|", CASE_FILE + INPUT_FILES, re.M))
    assert set(re.findall(r"`\[*([a-z]\w*)", first_cells)) <= keys


def test_a_users_own_subclass_keeps_the_descriptions():
    class Concrete(femroom.Material):
        density: float = 2400

    assert "W/(m·K)" in Concrete.model_fields["conductivity"].description
    assert "default 2400" in Concrete.__doc__
    assert Concrete.model_json_schema()["description"] == "Concrete"


def test_the_json_schema_states_the_kind_that_a_description_begins_with(capsys):
    execute(["schema"])
    classes = json.loads(capsys.readouterr().out)["$defs"]
    assert classes["Sensor"]["properties"]["zone"]["x-kinds"] == ["section", "wall"]
    for table in classes.values():
        for key, entry in table["properties"].items():
            if named := re.match(r"(Section|Wall|Circuit)\b[^:.]*:", entry["description"]):
                assert entry["x-kinds"] == [named[1].lower()], key

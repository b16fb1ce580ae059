"""The schema as the page's forms need it, so that a new key gets its field with no work here."""

from collections.abc import Iterator
from typing import Any

from pydantic import TypeAdapter

from femroom.case import schema
from femroom.case.resolve import rules_of
from femroom.case.values import Part


def forms() -> dict[str, Any]:
    """For each case class by its name: its description, and the field of each key."""
    found = {}
    for name, table in TypeAdapter(schema.Case).json_schema()["$defs"].items():
        model: type[Part] | None = getattr(schema, name, None)
        keys = [
            {
                "key": key,
                "description": given.get("description", ""),
                "default": given.get("default"),
                "required": key in table.get("required", []),
                "kinds": given.get("x-kinds"),
                **_control(given),
                **_unit(model, key),
            }
            for key, given in table.get("properties", {}).items()
        ]
        found[name] = {"description": table.get("description", ""), "keys": keys}
    return found


def _control(given: dict[str, Any]) -> dict[str, Any]:
    """How a key is entered. A "value" is a number, a formula, or anything else as TOML writes it."""
    choices = [choice for choice in _choices(given) if choice.get("type") != "null"]
    for choice in choices:
        if len(choices) > 1 and "$ref" in choice.get("items", {}):  # a list of tables, or a word in its place
            words = [other["const"] for other in choices if "const" in other]
            return {"control": "list", "form": _form(choice["items"]), "options": words}
    first, types = choices[0], {choice.get("type") for choice in choices}
    if len(choices) == 1:
        if "$ref" in first:
            return {"control": "table", "form": _form(first), "isOptional": "anyOf" in given}
        if "enum" in first or "const" in first:
            return {"control": "choice", "options": first.get("enum") or [first["const"]]}
        for control, place in (("tables", "additionalProperties"), ("list", "items")):
            if isinstance(item := first.get(place), dict) and "$ref" in item:
                return {"control": control, "form": _form(item)}
        if types <= {"boolean", "string"}:
            return {"control": "flag" if "boolean" in types else "text"}
    if types == {"array", "string"} and any(choice.get("items", {}).get("type") == "string" for choice in choices):
        return {"control": "names"}
    return {"control": "value", "options": [option for choice in choices for option in choice.get("enum", [])]}


def _choices(given: dict[str, Any]) -> Iterator[dict[str, Any]]:
    if "anyOf" not in given:
        yield given
    for choice in given.get("anyOf", []):
        yield from _choices(choice)


def _form(reference: dict[str, Any]) -> str:
    return str(reference["$ref"].rpartition("/")[2])


def _unit(model: type[Part] | None, key: str) -> dict[str, Any]:
    rule = rules_of(model)[key] if model else None
    return {"unit": rule.unit, "isLength": rule.is_length} if rule else {}

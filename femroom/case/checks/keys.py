"""Which keys a part of a case has been given: one of several, and only those that its kind of case has."""

from femroom.case import schema
from femroom.case.resolved import Network, Part
from femroom.case.values import kinds_by_key
from femroom.errors import CaseError

OUTLINE_KEYS = ("along", "on", "from_to")
"""The keys by which a boundary picks a part of a section's outline."""
TYPED_KEYS = ("rectangle", "circle", "polygon")
"""The shapes that are typed as numbers."""
DRAWN_KEYS = (*TYPED_KEYS, "drawing")
"""The shapes of a region or a hole. A sensor has only the typed ones."""
_PLACES = ("point", "position", "node", *TYPED_KEYS, "region", "zone")  # of a sensor, as a message offers them
_WHY_FOREIGN = {
    "at": "only a wall has faces. Use along, on, from_to, rest, or a hole's name.",
    "enclosure": "a wall's faces cannot see each other. Give `radiant` for what this one sees, or use a section.",
    "cells": "only a wall is cut into cells. Use mesh.size.",
    "file": "a wall makes its own mesh. Use mesh.size or mesh.cells.",
}
"""The cause and the fix, for keys of a boundary or of [mesh] that the schema gives to another kind of case."""


def given_keys(part: object, *keys: str) -> list[str]:
    """Those of these keys that the part has a value for."""
    return [key for key in keys if getattr(part, key) is not None]


def check_at_most_one(part: Part, *keys: str) -> None:
    given = given_keys(part, *keys)
    if len(given) > 1:
        raise CaseError(f"it has both {given[0]} and {given[1]}. Keep one.", key=part.key)


def one_shape_key(part: Part, keys: tuple[str, ...]) -> str:
    """Which of these shapes the part has. Refuses a part that has none, or several."""
    given = given_keys(part, *keys)
    if len(given) != 1:
        has = " and ".join(given) or "no shape"
        raise CaseError(f"it has {has}. Give one of {', '.join(keys[:-1])} and {keys[-1]}.", key=part.key)
    return given[0]


def foreign_keys(case: Network, part: Part) -> list[str]:
    """The keys that the part gives a value, or switches on, though the schema has them for other kinds of case only."""
    model = getattr(schema, type(part).__name__)
    others = [key for key, kinds in kinds_by_key(model).items() if case.kind not in kinds]
    return [key for key in given_keys(part, *others) if getattr(part, key) is not False]


def check_foreign_keys(case: Network, part: Part) -> None:
    """Refuse those that have a message of their own. Some others, as mesh.grading in a wall, just have no effect."""
    for key in foreign_keys(case, part):
        if key in _WHY_FOREIGN:
            raise CaseError(_WHY_FOREIGN[key], key=f"{part.key}.{key}")


def check_sensor_places(case: Network) -> None:
    """Each sensor needs one place, of a sort that this kind of case has."""
    kinds = kinds_by_key(schema.Sensor)
    allowed = [key for key in _PLACES if case.kind in kinds[key]]
    places = [key for key in schema.Sensor.model_fields if key in _PLACES]
    for sensor in case.sensors.values():
        given = given_keys(sensor, *places)
        if len(given) != 1 or given[0] not in allowed:
            has = " and ".join(given) or "no place"
            raise CaseError(f"it has {has}. In a {case.kind}, give one of: {', '.join(allowed)}.", key=sensor.key)

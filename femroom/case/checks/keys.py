"""Which keys a part of a case has been given, and choices of one key among several."""

from femroom.case.resolved import Network, Part
from femroom.errors import CaseError

OUTLINE_KEYS = ("along", "on", "from_to")
"""The keys by which a boundary picks a part of a section's outline."""
TYPED_KEYS = ("rectangle", "circle", "polygon")
"""The shapes that are typed as numbers."""
DRAWN_KEYS = (*TYPED_KEYS, "drawing")
"""The shapes of a region or a hole. A sensor has only the typed ones."""
_PLACES = (*TYPED_KEYS, "point", "region", "position", "node", "zone")
_SENSOR_KEYS = {
    "section": ("point", "rectangle", "circle", "polygon", "region", "zone"),
    "wall": ("position", "region", "zone"),
    "circuit": ("node",),
}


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


def check_sensor_places(case: Network) -> None:
    """Each sensor needs one place, of a sort that this kind of case has."""
    allowed = _SENSOR_KEYS[case.kind]
    for sensor in case.sensors.values():
        given = given_keys(sensor, *_PLACES)
        if len(given) != 1 or given[0] not in allowed:
            has = " and ".join(given) or "no place"
            raise CaseError(f"it has {has}. In a {case.kind}, give one of: {', '.join(allowed)}.", key=sensor.key)

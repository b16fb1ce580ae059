"""Checks of the conditions on a wall's faces and a section's edges."""

from femroom.case.checks.keys import OUTLINE_KEYS, check_at_most_one, check_foreign_keys, given_keys
from femroom.case.resolved import BodyCase, Boundary
from femroom.errors import CaseError
from femroom.physics.iso6946 import SURFACE_RESISTANCES

_COEFFICIENT_KEYS = ("h", "resistance", "convection")  # the ways to give a boundary's h


def check_boundary(case: BodyCase, boundary: Boundary) -> None:
    check_at_most_one(boundary, *OUTLINE_KEYS)
    _check_radiant_keys(boundary)
    _check_exchange(boundary)
    check_foreign_keys(case, boundary)
    _check_linear_radiation(boundary)
    _warn_of_double_radiation(case, boundary)


def check_no_humidity(case: BodyCase) -> None:
    """For a case that has no [condensation]."""
    for boundary in case.boundaries.values():
        if boundary.humidity is not None:
            cause = "only a wall's [condensation] uses it. Add that, or remove the humidity."
            raise CaseError(cause, key=f"{boundary.key}.humidity")


def _check_radiant_keys(boundary: Boundary) -> None:
    radiant_keys = given_keys(boundary, "enclosure", "radiant")
    if radiant_keys and boundary.emissivity is None:
        cause = f"it has {radiant_keys[0]} but no emissivity. Add one; most building surfaces have 0.9."
        raise CaseError(cause, key=boundary.key)
    if boundary.temperature and boundary.radiant and not boundary.enclosure:
        raise CaseError(
            "it has both a fixed temperature and radiant. Remove one, or add an `enclosure` to get its radiation.",
            key=boundary.key,
        )


def _check_exchange(boundary: Boundary) -> None:
    """An ambient needs a way to the surface, and the reverse. A fixed temperature goes with neither."""
    has_ambient = bool(boundary.ambient or boundary.zone)
    exchange_keys = given_keys(boundary, *_COEFFICIENT_KEYS, "emissivity")
    radiates_elsewhere = boundary.enclosure or (boundary.radiant and not has_ambient)
    if radiates_elsewhere:
        exchange_keys.remove("emissivity")

    conflicts = given_keys(boundary, "flux")
    if has_ambient:
        conflicts.append("ambient")
    conflicts += exchange_keys
    if boundary.temperature and conflicts:
        raise CaseError(
            f"it has both a fixed temperature and {conflicts[0]}. Keep `temperature` to fix the surface, "
            "or `ambient` with `h` for the air beside it.",
            key=boundary.key,
        )

    check_at_most_one(boundary, *_COEFFICIENT_KEYS)
    if exchange_keys and not has_ambient:
        cause = f"it has {exchange_keys[0]} but no ambient. Add the ambient temperature or zone."
        raise CaseError(cause, key=boundary.key)
    if has_ambient and not exchange_keys and boundary.emissivity is None:
        raise CaseError('it has an ambient but no way to reach it. Add h, or resistance = "Rsi".', key=boundary.key)


def _check_linear_radiation(boundary: Boundary) -> None:
    if boundary.radiation != "linear":
        return
    if boundary.emissivity is None:
        raise CaseError("it has linear radiation but no emissivity. Add one.", key=boundary.key)
    if boundary.enclosure:
        cause = 'an enclosure has no linear radiation. Remove radiation = "linear".'
        raise CaseError(cause, key=f"{boundary.key}.radiation")


def _warn_of_double_radiation(case: BodyCase, boundary: Boundary) -> None:
    standard_names = boundary.resistance_names & SURFACE_RESISTANCES.keys()
    if not (boundary.emissivity and standard_names):
        return
    name = min(standard_names)
    fix = "h = 20" if name == "Rse" else 'convection = "auto", or h = 2.5 on a wall'
    case.warnings.append(
        f"{boundary.key}: {name} already holds radiation, so with an emissivity that counts twice. "
        f"Give the convection alone in place of the resistance: {fix}."
    )

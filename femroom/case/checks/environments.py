"""Checks that a [bridge] lies between environments of one constant temperature each, and gets no other heat."""

from femroom.case.checks.bridges import check_boundary_names
from femroom.case.checks.nonlinear import nonlinear_keys
from femroom.case.formulas.signals import Constant, Value
from femroom.case.resolved import Boundary, Bridge, Section
from femroom.errors import CaseError, suggest

_SIDES = ("inside", "outside")  # the environments that every bridge has


def check_environments(case: Section) -> None:
    """Refuses a case for which the coupling coefficients mean nothing."""
    bridge = case.bridge
    if bridge is None:
        return
    _check_others(bridge)
    for environment, names in bridge.environments.items():
        _check_environment(case, names, _key_of(environment))
    _check_listed_once(bridge)
    _check_mould_names(bridge)
    inside, *_, outside = case.bridge_temperatures.values()
    if inside == outside:
        cause = "inside and outside have the same temperature. Give them different ones, such as 20 and 0."
        raise CaseError(cause, key="bridge")
    for name, boundary in case.boundaries.items():
        _check_boundary(bridge, name, boundary)
    if any(_releases_heat(region.source) or _releases_heat(region.power) for region in case.regions):
        cause = "with a heat source, the flow does not measure the bridge. Remove the source, or [bridge]."
        raise CaseError(cause, key="bridge")
    if bridge.others and (keys := nonlinear_keys(case)):
        cause = f"the couplings between three or more environments need a linear case. In the way: {keys}."
        raise CaseError(cause, key="bridge.others")
    if outside > inside:
        case.warnings.append(
            f"bridge: outside, at {outside:g} °C, is warmer than inside, at {inside:g} °C. The coldest point inside is "
            "then the best insulated one, so fRsi, the humidities and the results for mould say nothing of the "
            "bridge. Give winter's temperatures; for a cold store, name the warm side `inside`."
        )


def _key_of(environment: str) -> str:
    return f"bridge.{environment}" if environment in _SIDES else f"bridge.others.{environment}"


def _check_others(bridge: Bridge) -> None:
    for name in bridge.others:
        if name in _SIDES:
            cause = f"every bridge has this environment. List its boundaries in bridge.{name}, or give it another name."
            raise CaseError(cause, key=f"bridge.others.{name}")
        if "." in name:
            cause = f'"{name}" has a dot, which parts the two names in a result such as coupling.A.B. Rename it.'
            raise CaseError(cause, key="bridge.others")
    if bridge.others and bridge.frame_width:
        cause = "a frame's U-value is between two environments, and this bridge has `others`. Remove one of the two."
        raise CaseError(cause, key="bridge.frame_width")


def _check_environment(case: Section, names: list[str], key: str) -> None:
    """Refuses boundaries that do not share one constant temperature."""
    if not names:
        raise CaseError("it lists no boundary. Name those that face this environment.", key=key)
    check_boundary_names(case, names, key)
    values = [case.boundaries[name].environment for name in names]
    constants = {None if value is None else value.constant for value in values}
    if len(constants) > 1 or None in constants:
        raise CaseError("its boundaries need one constant ambient or temperature. Give them the same number.", key=key)


def _check_listed_once(bridge: Bridge) -> None:
    faced: dict[str, str] = {}
    for environment, names in bridge.environments.items():
        for name in names:
            first = faced.setdefault(name, environment)
            if first != environment:
                cause = f'the boundary "{name}" is in {_key_of(first)} too. Keep it in one.'
                raise CaseError(cause, key=_key_of(environment))


def _check_mould_names(bridge: Bridge) -> None:
    if not isinstance(bridge.mould_resistance, dict):
        return
    for name in bridge.mould_resistance:
        if name not in bridge.inside:
            hint = suggest(name, bridge.inside)
            raise CaseError(f"no inside boundary has this name. {hint}", key=f"bridge.mould_resistance.{name}")


def _check_boundary(bridge: Bridge, name: str, boundary: Boundary) -> None:
    if _releases_heat(boundary.flux):
        cause = "with a flux, the flow does not measure the bridge. Remove it, or [bridge]."
        raise CaseError(cause, key=f"{boundary.key}.flux")
    if boundary.radiant and (boundary.radiant.constant is None or boundary.radiant != boundary.environment):
        cause = "with a third temperature, the flow does not measure the bridge. Remove it, or [bridge]."
        raise CaseError(cause, key=f"{boundary.key}.radiant")
    is_listed = any(name in names for names in bridge.environments.values())
    if (boundary.environment or boundary.zone) and not is_listed:
        raise CaseError(
            f"the boundary {name} exchanges heat, but is neither inside nor outside. Add it to one, or to a further "
            f'environment, as in others = {{ garage = ["{name}"] }}.',
            key="bridge",
        )


def _releases_heat(value: Value | None) -> bool:
    return value is not None and value != Constant(0.0)

"""Checks of a [bridge]'s flanks and frame, and that [u_factors] measure a flow between constant temperatures."""

import math

from femroom.case.resolved import Boundary, Bridge, Flank, Section
from femroom.errors import CaseError, suggest
from femroom.physics.iso6946 import SURFACE_RESISTANCES

_ROUNDED_RSI = 0.05  # relative: h = 7.7 and h = 8 stand for Rsi too


def check_boundary_names(case: Section, names: list[str], key: str) -> None:
    for name in names:
        if name not in case.boundaries:
            raise CaseError(f'there is no boundary "{name}". {suggest(name, case.boundaries)}', key=key)


def check_flanks(case: Section) -> None:
    if case.bridge is None:
        return
    if case.axisymmetric and case.bridge.finds_flanks:
        cause = '"auto" measures plane sections, not one with axisymmetric = true. List them, each with its area.'
        raise CaseError(cause, key="bridge.flanks")
    for flank in case.bridge.flanks:
        _check_flank(case.bridge, flank, case.axisymmetric)
    with_length = [flank for flank in case.bridge.flanks if flank.length is not None]
    if case.axisymmetric and len(with_length) > 1:
        raise CaseError(
            f"it is the radius of a disc about the axis, where {with_length[0].key} lies already. Give area in m².",
            key=f"{with_length[1].key}.length",
        )


def _check_flank(bridge: Bridge, flank: Flank, axisymmetric: bool) -> None:
    if flank.ground is not None and (flank.cut is None or flank.u_value is not None):
        cause = "its U-value follows from `ground` and the floor's layers. Give a cut through those, and no u_value."
        raise CaseError(cause, key=flank.key)
    if (flank.u_value is None) == (flank.cut is None):
        raise CaseError("give one of u_value and cut.", key=flank.key)
    if flank.between is not None:
        _check_between(bridge, flank.between, f"{flank.key}.between")
    if axisymmetric:
        _check_round_flank(flank)
    elif flank.area is not None:
        raise CaseError("only an axisymmetric bridge takes an area. Give length.", key=f"{flank.key}.area")
    elif flank.length is None and flank.cut is None:
        cause = "this key is missing. Add it, or give a cut in place of u_value, so that it is measured."
        raise CaseError(cause, key=f"{flank.key}.length")


def _check_between(bridge: Bridge, between: tuple[str, str], key: str) -> None:
    for name in between:
        if name not in bridge.environments:
            raise CaseError(f'there is no environment "{name}". {suggest(name, bridge.environments)}', key=key)
    if between[0] == between[1]:
        raise CaseError("it names one environment twice. Give two different names.", key=key)


def _check_round_flank(flank: Flank) -> None:
    if flank.ground is not None:
        cause = "ISO 10211's ground floor is a plane section. Remove it or axisymmetric, or give u_value."
        raise CaseError(cause, key=f"{flank.key}.ground")
    if (flank.length is None) == (flank.area is None):
        raise CaseError("give one of area (m²) and length, the radius of a disc about the axis.", key=flank.key)


def plain_rsi_warnings(case: Section) -> list[str]:
    """A warning if a frame has a plain Rsi on all of its inside.

    A case that types the frame's corners by hand, or follows another standard, has other resistances too.
    """
    if case.bridge is None or not case.bridge.frame_width or case.frame_surfaces:
        return []
    inside = [case.boundaries[name] for name in case.bridge.inside if name in case.boundaries]
    if not inside or not all(_has_plain_rsi(boundary) for boundary in inside):
        return []
    return [
        f"{inside[0].key}: ISO 10077-2 raises the surface resistance in a frame's corners. Where there are any, "
        'a plain Rsi makes u_frame a few per cent too high. Give resistance = "Rsi_frame".'
    ]


def _has_plain_rsi(boundary: Boundary) -> bool:
    h = boundary.coefficient.constant or 0.0
    return not boundary.emissivity and math.isclose(h * SURFACE_RESISTANCES["Rsi"], 1, rel_tol=_ROUNDED_RSI)


def check_u_factors(case: Section) -> None:
    for factor in case.u_factors.values():
        check_boundary_names(case, factor.boundaries, f"{factor.key}.boundaries")
        if case.axisymmetric:
            raise CaseError("it is for a plane section. Remove it, or axisymmetric.", key=factor.key)
        for boundary in case.boundaries.values():
            varies = boundary.environment is not None and boundary.environment.constant is None
            if boundary.zone or varies:
                cause = f"it needs constant temperatures, and {boundary.key} has none. Give one."
                raise CaseError(cause, key=factor.key)
        if not case.temperature_difference:
            raise CaseError("it needs boundaries at two different temperatures, such as 21 and -18.", key=factor.key)

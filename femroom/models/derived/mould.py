"""The risk of mould at a thermal bridge, which ISO 13788 judges at a higher inside surface resistance than ψ."""

import numpy as np

from femroom.case import schema
from femroom.case.resolve import resolve
from femroom.case.resolved import Boundary, Section
from femroom.labels import Kind, Label
from femroom.models.derived.bridge import MOULD_HUMIDITY, bearable_humidity, environments, temperature_factor
from femroom.models.surfaces import linear_radiation, surface_at
from femroom.result import Quantity, quantities

MOULD_RESISTANCE = 0.25
"""m²·K/W, for opaque surfaces. It stands for corners, furniture and curtains, and includes radiation."""
WINDOW_RESISTANCE = 0.13
"""m²·K/W, for windows and doors, in their corners too."""
_EXCHANGE_KEYS = ("temperature", "resistance", "convection", "emissivity", "enclosure", "radiant")
_MOST_RESISTANCE = 1e30  # m²·K/W; keeps that of an insulated surface finite


def mould_case(case: Section) -> Section:
    """The steady bridge with the surface resistances for mould inside. The case itself, if it has those already."""
    assert case.bridge is not None and isinstance(case.given, schema.Section)
    inside = environments(case)[0]
    chosen = case.bridge.mould_resistance or {}
    if not isinstance(chosen, dict):
        chosen = dict.fromkeys(case.bridge.inside, chosen)
    boundaries = dict(case.given.boundaries)
    for name in case.bridge.inside:
        boundary = case.boundaries[name]
        is_window = name in case.frame_surfaces or case.bridge.frame_width is not None
        least = WINDOW_RESISTANCE if is_window else MOULD_RESISTANCE
        h = 1 / chosen[name] if name in chosen else _default_h(boundary, boundaries[name].h, least)
        is_plain = not (
            boundary.temperature or boundary.emissivity or boundary.convection or name in case.frame_surfaces
        )
        if not is_plain or h != boundary.coefficient.constant:
            dropped = dict.fromkeys(_EXCHANGE_KEYS) | {"radiation": "nonlinear"}
            boundaries[name] = boundaries[name].model_copy(update=dropped | {"ambient": inside, "h": h})
    if boundaries == case.given.boundaries:
        return case
    left_out: dict[str, object] = {"transient": None, "sensors": {}, "occupants": {}, "zones": {}}
    steady = resolve(case.given.model_copy(update=left_out | {"boundaries": boundaries}))
    assert isinstance(steady, Section)
    return steady


def _default_h(boundary: Boundary, written: float | str | None, least: float) -> float | str:
    """The surface coefficient for mould in W/(m²·K), as a case file gives it. A resistance above `least` stays."""
    most = 1 / least
    if boundary.temperature or boundary.convection:  # neither has a coefficient of its own
        return most
    radiation = float(linear_radiation(boundary, np.zeros(2)))  # at the inside temperature, which is one number
    if (convection := boundary.coefficient.constant) is None:
        return f"min(({written}) + {radiation!r}, {most!r})"
    return min(convection + radiation, most)


def mould_results(case: Section, results: dict[Label, Quantity]) -> dict[Label, Quantity]:
    """From a `mould_case` and the results of solving it."""
    assert case.bridge is not None
    inside, outside = environments(case)
    coldest = results[Kind.COLDEST_TEMPERATURE.of()]
    lowest = {
        name: float(results[label]) for name in case.bridge.inside if (label := Kind.SURFACE_MIN.of(name)) in results
    }
    point = np.array([float(results[Kind.COLDEST_POSITION.of(axis)]) for axis in "xy"])
    surface = surface_at(case.boundaries[min(lowest, key=lowest.__getitem__)], point)
    return quantities(
        {
            Kind.MOULD_F_RSI.of(): temperature_factor(coldest, inside, outside),
            Kind.MOULD_HUMIDITY.of(): bearable_humidity(coldest, inside, MOULD_HUMIDITY),
            Kind.MOULD_TEMPERATURE.of(): (float(coldest), coldest.error),
            Kind.MOULD_RESISTANCE.of(): (min(surface.resistance(float(coldest)), _MOST_RESISTANCE), 0.0),
        }
    )

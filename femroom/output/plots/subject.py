"""What a plot takes from a result: its fields, its values at a time, and the words for them."""

import textwrap
from collections.abc import Iterable

import numpy as np

from femroom.case.formulas.signals import Value
from femroom.case.months import Monthly
from femroom.case.resolved import Boundary
from femroom.errors import CaseError
from femroom.fem.field import SectionField, WallField
from femroom.labels import Kind
from femroom.output.plots.builder import NotApplicable
from femroom.output.plots.clock import Clock
from femroom.output.plots.style import literal, short
from femroom.output.text.headlines import title_of
from femroom.result import Result

Field = SectionField | WallField


def field_of(result: Result, plot: str) -> Field:
    if result.case.kind not in ("section", "wall"):
        raise NotApplicable(f"{plot}: a {result.case.kind} has no field. Use plot.geometry for a drawing of it.")
    if result.field is None:
        raise NotApplicable(f"{plot}: a saved result holds no field. Solve its case again: solve(result.case).")
    return result.field


def section_field_of(result: Result, plot: str) -> SectionField:
    if result.case.kind != "section":
        raise NotApplicable(f'{plot}: this is a {result.case.kind}. Give the result of kind = "section".')
    field = field_of(result, plot)
    assert isinstance(field, SectionField)
    return field


def snapshots_of(result: Result, plot: str) -> list[Field]:
    field_of(result, plot)
    if not result.snapshots:
        raise NotApplicable(f"{plot}: the case is steady, so it has no field through time. Add a [transient].")
    return list(result.snapshots)


def nearest(times: list[float], time: float) -> int:
    if not 0 <= time <= times[-1] * (1 + 1e-9):
        raise CaseError(f"time: {time:g} s is outside the run. Give 0 to {times[-1]:g} s.")
    return int(np.abs(np.subtract(times, time)).argmin())


def temperature_range(fields: list[Field]) -> tuple[float, float]:
    """The lowest and the highest °C at the nodes: between them, a start that jumps at a boundary overshoots."""
    return float(min(field.nodal.min() for field in fields)), float(max(field.nodal.max() for field in fields))


def field_title(result: Result, time: float | None) -> str:
    moment = "the year's mean" if "climate" in result.details else Clock.of(result).moment(time)
    return f"{textwrap.shorten(title_of(result.case), 90, placeholder=' …')}: {moment}"


def degrees(value: float) -> str:
    return f"{short(round(value, 2), 4)} °C"


def watts(value: float) -> str:
    return f"{short(round(value, 9))} W"


def condition_of(boundary: Boundary) -> str:
    """A boundary in a few words."""

    def shown(value: Value, unit: str, otherwise: str) -> str:
        return (
            otherwise if value.constant is None or isinstance(value, Monthly) else f"{short(value.constant, 4)} {unit}"
        )

    parts = []
    if boundary.temperature is not None:
        parts.append(shown(boundary.temperature, "°C", "varying temperature"))
    if boundary.zone is not None:
        parts.append(f"to {literal(boundary.zone, 24)}")
    elif boundary.ambient is not None:
        parts.append("to " + shown(boundary.ambient, "°C", "varying ambient"))
    if boundary.flux is not None:
        parts.append(shown(boundary.flux, "W/m²", "varying flux"))
    return ", ".join(parts)


def values_at(result: Result, kind: Kind, names: Iterable[str], time: float | None) -> dict[str, float]:
    """The results of one kind for these owners, where there are any, at `time` in seconds or the steady state."""
    keys = {name: kind.of(name).name for name in names}
    if time is None:
        return {name: float(result[key]) for name, key in keys.items() if key in result}
    series = result.series if time in result.series.get("time", ()) else result.curves or result.series
    return {name: float(np.interp(time, series["time"], series[key])) for name, key in keys.items() if key in series}


def values_in_words(result: Result, kind: Kind, names: Iterable[str], time: float | None) -> dict[str, str]:
    """`values_at` in words, with a boundary's flow as going in or out."""
    return {
        name: degrees(value) if kind is Kind.TEMPERATURE else _exchange(value)
        for name, value in values_at(result, kind, names, time).items()
    }


def _exchange(flow: float) -> str:
    return f"{watts(abs(flow))} {'out' if flow < 0 else 'in'}" if round(flow, 9) else watts(0)

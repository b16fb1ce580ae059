"""What a plot takes from a result: its geometry, its fields, its values at a time, and the words for them."""

import textwrap
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import numpy as np
from matplotlib.artist import Artist

from femroom.case.formulas.signals import Value
from femroom.case.months import Monthly
from femroom.case.resolved import Boundary, Network
from femroom.errors import CaseError
from femroom.fem.field import Geometry, SectionField, WallField
from femroom.labels import Kind
from femroom.output.plots.builder import NotApplicable
from femroom.output.plots.clock import Clock
from femroom.output.plots.style import literal, short
from femroom.output.text.headlines import title_of
from femroom.result import Preview, Result

_Field = TypeVar("_Field", bound=SectionField | WallField)

Painter = Callable[[int], list[Artist]]
"""Shows the snapshot of this index, and returns what has to be drawn again for it, lowest first."""

SNAPSHOTS = 6  # in one figure
_SETTLING_POWER = 2.5  # crowds the snapshots towards the start, where a run that settles changes most
_ROUND_OFF = 1e-9  # of a run's length: a time this far past its end is its end
_WATT_DECIMALS = 9  # a smaller flow is rounding noise
_LONGEST_TITLE = 90  # characters, which leave room for the moment within a title's lines


def geometry_of(subject: Preview | Result) -> Geometry:
    if subject.geometry is None:
        raise NotApplicable("geometry: a saved result holds no mesh. Draw its case: plot.geometry(result.case).")
    return subject.geometry


def timed_case(result: Result) -> Network:
    """The resolved case of a result that has run in time."""
    assert isinstance(result.resolved, Network)
    return result.resolved


def field_of(result: Result, plot: str, kind: type[_Field], time: float | None = None) -> _Field:
    """The result's own field, or else the snapshot nearest to a time in seconds. `plot` is named in a refusal."""
    if result.field is None:
        raise NotApplicable(f"{plot}: a saved result holds no field. Solve its case again: solve(result.case).")
    if time is None:
        assert isinstance(result.field, kind)
        return result.field
    fields = snapshots_of(result, "time", kind)
    return fields[nearest([field.time or 0.0 for field in fields], time)]


def snapshots_of(result: Result, plot: str, kind: type[_Field]) -> list[_Field]:
    field_of(result, plot, kind)
    if not result.snapshots:
        raise NotApplicable(f"{plot}: the case is steady, so it has no field through time. Add a [transient].")
    return [field for field in result.snapshots if isinstance(field, kind)]


def some_snapshots(result: Result, kind: type[_Field], most: int) -> list[_Field]:
    """At most so many, spread over the run and ending with the last."""
    fields = snapshots_of(result, "snapshots", kind)
    count = min(len(fields), most)
    shares = np.linspace(1, 0, count)[::-1]  # so that a single one is the last
    transient = timed_case(result).transient
    if transient is not None and transient.until is None:
        shares = shares**_SETTLING_POWER
    skipped = np.rint(shares * (len(fields) - count)).astype(int)
    return [fields[index] for index in np.arange(count) + skipped]


def nearest(times: list[float], time: float) -> int:
    """The index of the nearest of these rising times."""
    if not 0 <= time <= times[-1] * (1 + _ROUND_OFF):
        raise CaseError(f"time: {time:g} s is outside the run. Give 0 to {times[-1]:g} s.")
    return int(np.abs(np.subtract(times, time)).argmin())


def temperature_range(fields: Sequence[SectionField | WallField]) -> tuple[float, float]:
    """The lowest and the highest °C at the nodes: between them, a start that jumps at a boundary overshoots."""
    lowest = min(field.nodal.min() for field in fields)
    highest = max(field.nodal.max() for field in fields)
    return float(lowest), float(highest)


def field_title(result: Result, time: float | None) -> str:
    moment = "the year's mean" if "climate" in result.details else Clock.of(result).moment(time)
    return f"{textwrap.shorten(title_of(result.case), _LONGEST_TITLE, placeholder=' …')}: {moment}"


def mesh_title(result: Result) -> str:
    return f"Mesh: {result.details.get('elements', 'elements')}, {result.unknowns:,} unknowns"


def degrees(value: float) -> str:
    return f"{short(round(value, 2), 4)} °C"


def watts(value: float) -> str:
    return f"{short(round(value, _WATT_DECIMALS))} W"


def has_direction(flow: float) -> bool:
    """Whether a flow in W is more than rounding noise."""
    return round(flow, _WATT_DECIMALS) != 0


def condition_of(boundary: Boundary) -> str:
    """A boundary in a few words."""
    parts = []
    if boundary.temperature is not None:
        parts.append(_if_constant(boundary.temperature, "°C", "varying temperature"))
    if boundary.zone is not None:
        parts.append(f"to {literal(boundary.zone, 24)}")
    elif boundary.ambient is not None:
        parts.append("to " + _if_constant(boundary.ambient, "°C", "varying ambient"))
    if boundary.flux is not None:
        parts.append(_if_constant(boundary.flux, "W/m²", "varying flux"))
    return ", ".join(parts)


def _if_constant(value: Value, unit: str, otherwise: str) -> str:
    if value.constant is None or isinstance(value, Monthly):
        return otherwise
    return f"{short(value.constant, 4)} {unit}"


def values_at(result: Result, kind: Kind, names: Iterable[str], time: float | None) -> dict[str, float]:
    """The results of one kind for these owners, where there are any, at `time` in seconds or the steady state."""
    keys = {name: kind.of(name).name for name in names}
    if time is None:
        return {name: float(result[key]) for name, key in keys.items() if key in result}
    series = result.curves or result.series
    if time in result.series.get("time", ()):  # the curves may have no point just there
        series = result.series
    return {name: float(np.interp(time, series["time"], series[key])) for name, key in keys.items() if key in series}


def values_in_words(result: Result, kind: Kind, names: Iterable[str], time: float | None) -> dict[str, str]:
    """`values_at` in words, with a boundary's flow as going in or out."""
    in_words = degrees if kind is Kind.TEMPERATURE else _exchange
    return {name: in_words(value) for name, value in values_at(result, kind, names, time).items()}


def _exchange(value: float) -> str:
    if not has_direction(value):
        return watts(0)
    return f"{watts(abs(value))} {'out' if value < 0 else 'in'}"

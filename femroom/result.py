"""The answer to a case, and the preview of one that is not solved: all that output reads."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING, Literal

from femroom.arrays import Floats
from femroom.case.resolve import evaluate
from femroom.case.resolved import Boundary
from femroom.case.resolved import Case as ResolvedCase
from femroom.case.schema import Case
from femroom.errors import CaseError, suggest
from femroom.labels import Kind, Label, Phase, label_of

if TYPE_CHECKING:
    from femroom.enclosures.field import EnclosureField
    from femroom.fem.field import Geometry, SectionField, WallField


@dataclass(frozen=True, slots=True)
class Quantity:
    """A number with an estimate of its distance from the model's exact answer.

    Attributes
    ----------
    value : float or None
        None for a target that is not reached.
    error : float
        The estimated absolute error, in the same unit.
    unit : str
        Such as "W" or "°C"; "1" for a pure number.
    """

    value: float | None
    error: float
    unit: str

    def __post_init__(self) -> None:
        # numpy's own floats print otherwise, and compare to booleans that are none of Python's.
        if self.value is not None and type(self.value) is not float:
            object.__setattr__(self, "value", float(self.value))
        if type(self.error) is not float:
            object.__setattr__(self, "error", float(self.error))

    def __float__(self) -> float:
        if self.value is None:
            raise ValueError("this target is not reached, so it has no time. Test for `.value is None`.")
        return self.value


def quantities(found: Mapping[Label, tuple[float | None, float]]) -> dict[Label, Quantity]:
    """Each value and its error as a Quantity, in the unit of its kind."""
    return {label: Quantity(value, error, label.kind.unit) for label, (value, error) in found.items()}


@dataclass(frozen=True)
class Crossing:
    """How a sensor's time to its target was found.

    Attributes
    ----------
    target : float
        The temperature to reach, °C.
    brackets : list of (float, float)
        The intervals of the bisection in seconds, widest first. Empty if the target is not reached.
    never : bool
        The target is out of reach for good, not only within this run.
    """

    target: float
    brackets: list[tuple[float, float]]
    never: bool = False


@dataclass(frozen=True)
class Refinement:
    """One mesh on the way to the answer.

    Attributes
    ----------
    unknowns : int
        The size of its system.
    error_ratio : float
        The largest error estimate over what the tolerance allows; at most 1 when it is met.
    results : dict of str to Quantity
        The results on this mesh.
    """

    unknowns: int
    error_ratio: float
    results: dict[str, Quantity]


@dataclass(frozen=True)
class Design:
    """The input that gives a wanted result.

    Attributes
    ----------
    name : str
        The parameter or dotted key that was varied.
    value, error : float
        The input found and its estimated error, in the units of the case file.
    target_name : str
        The result that was to be met.
    target : float
        Its wanted value, in that result's unit.
    method : str
        The root finder that found it.
    iterates : list of (float, float or None)
        Each input that was tried, with its result.
    """

    name: str
    value: float
    error: float
    target_name: str
    target: float
    method: str
    iterates: list[tuple[float, float | None]]


CheckVerdict = Literal["pass", "fail", "undecided"]
"""A check is undecided where its limit lies within the result's error."""

Verdict = Literal["dry", "dries", "gathers", "wet"]


@dataclass(frozen=True)
class WetPlace:
    """A plane or a zone in a wall that holds water.

    Attributes
    ----------
    first, last : int
        Its first and last point, as indices into `Condensate.position`. A plane has one point.
    layers : list of str
        The layers that it lies in or touches.
    amount : float
        kg/m².
    """

    first: int
    last: int
    layers: list[str]
    amount: float


@dataclass(frozen=True)
class GlaserDiagram:
    """A wall in one month, or over the days of a constant climate.

    Attributes
    ----------
    period : str
        Such as "January" or "90 days".
    held : float
        The water in the wall at the end of the period, kg/m².
    places : list of WetPlace
        Where that water is.
    saturation_pressure, vapour_pressure : list of float
        Pa, at each point of `Condensate.position`. The vapour pressure is the mean over the period.
    """

    period: str
    held: float
    places: list[WetPlace]
    saturation_pressure: list[float]
    vapour_pressure: list[float]


@dataclass(frozen=True)
class Condensate:
    """Where and when water condenses inside a wall.

    Attributes
    ----------
    verdict : {"dry", "dries", "gathers", "wet"}
        The wall stays dry; dries out within the year; gathers water year on year; or else ends wet.
    wet_surfaces : list of str
        The boundaries on whose surface vapour condenses. That water is not counted.
    position, sd : list of float
        Points through the wall: their distance from the start face, and that as a thickness of still air, m.
    interfaces : list of int
        The index of the point at which each layer starts, and then of the last point.
    diagrams : list of GlaserDiagram
        One for each month, from the first that condenses; or one for a constant climate.
    worst : GlaserDiagram
        The one with the most water, or for a dry wall the one that comes nearest to saturation.
    """

    verdict: Verdict
    wet_surfaces: list[str]
    position: list[float]
    sd: list[float]
    interfaces: list[int]
    diagrams: list[GlaserDiagram]

    @property
    def worst(self) -> GlaserDiagram:
        def humidity(diagram: GlaserDiagram) -> float:
            pairs = zip(diagram.vapour_pressure[1:-1], diagram.saturation_pressure[1:-1])
            return max((vapour / saturation for vapour, saturation in pairs if saturation), default=0.0)

        if self.verdict == "dry":
            return max(self.diagrams, key=humidity)
        return max(self.diagrams, key=lambda diagram: diagram.held)


Amount = float | None
"""In a schematic, None stands for one that varies in time."""


@dataclass(frozen=True)
class Box:
    """A node in a schematic. A fixed one gets a box for each of its branches, as earth does in a wiring diagram."""

    name: str
    is_fixed: bool = False
    temperature: Amount = None
    """°C, of a fixed node."""
    capacity: float = 0.0
    """J/K."""
    power: Amount = 0.0
    """W."""


@dataclass(frozen=True)
class Link:
    """A branch in a schematic."""

    name: str
    ends: tuple[int, int]
    """The indices of its boxes. Its flow is positive from the first to the second."""
    conductance: float
    """W/K."""
    source: Amount = 0.0
    """K, of a temperature source in line with it."""


@dataclass(frozen=True)
class Schematic:
    """A circuit as it is drawn."""

    boxes: Sequence[Box] = ()
    links: Sequence[Link] = ()
    note: str = ""
    """In place of those: a sentence that says why it cannot be drawn."""


@dataclass(frozen=True, eq=False, kw_only=True)
class DrawnFlank:
    """Where a flank of a thermal bridge lies. Points are [x, y] in metres."""

    between: tuple[str, str]
    """The two environments that it parts, in the order of the bridge's."""
    length: float | None
    """In metres. None for one that counts over an area."""
    cut: Floats | None
    """(2, 2): the line through its layers, from the first environment. None for one that has only a U-value."""
    span: Floats | None
    """(2, 2): its length along the face that it is measured on, from its cut end. None if the drawing cannot tell."""
    side: Floats | None
    """With `span`: the unit vector from that face into the air, where a dimension line has room."""


@dataclass(frozen=True, eq=False)
class Preview:
    """A case that is checked and meshed, but not solved. Each attribute is that of a `Result`."""

    case: Case
    resolved: ResolvedCase
    details: dict[str, str]
    warnings: list[str]
    geometry: Geometry | None = None
    schematic: Schematic | None = None
    flanks: Sequence[DrawnFlank] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Everything that a run found. `result["flow.window"]` is a Quantity.

    Attributes
    ----------
    case : Section, Wall, Circuit or Radiator
        As it was given.
    results : dict of str to Quantity
        Each result, by its name.
    unknowns : int
        The size of the system that was solved.
    warnings : list of str
        What to know before trusting the answer.
    details : dict of str to str
        Facts about the model in words, such as the elements, the scheme and what the totals refer to.
    series : dict of str to array
        "time" in seconds, then temperature.* (°C), flow.* and power.* (W) at those times.
    series_errors : dict of str to float
        The estimated largest error in each series.
    curves : dict of str to array
        The series at enough times to plot. They differ from `series` only where the case gives `times`.
    start : datetime or None
        The date and time at t = 0.
    crossings : dict of str to Crossing
        For each sensor that has a target.
    switches : dict of str to list of float
        For each on/off thermostat, the times in seconds at which its heater goes on, off, on, and so forth.
    convergence : list of Refinement
        The meshes on the way to the answer.
    design : Design or None
        The input that `design` found.
    field : SectionField, WallField or None
        The steady field, or the last one where there is no steady state. Not saved in result.json.
    snapshots : sequence of SectionField or WallField
        Fields through a transient, each with its `time`. Not saved in result.json.
    condensate : Condensate or None
        For a wall with `condensation`: the verdict, and the data of each month's Glaser diagram.
    checks : dict of str to str
        For each of the case's `checks`, by its result's name: "pass", "fail" or "undecided".
    """

    case: Case
    results: dict[str, Quantity]
    unknowns: int = 0
    warnings: list[str] = dataclasses.field(default_factory=list)
    details: dict[str, str] = dataclasses.field(default_factory=dict)
    series: dict[str, Floats] = dataclasses.field(default_factory=dict)
    series_errors: dict[str, float] = dataclasses.field(default_factory=dict)
    curves: dict[str, Floats] = dataclasses.field(default_factory=dict)
    start: datetime | None = None
    crossings: dict[str, Crossing] = dataclasses.field(default_factory=dict)
    switches: dict[str, list[float]] = dataclasses.field(default_factory=dict)
    convergence: list[Refinement] = dataclasses.field(default_factory=list)
    design: Design | None = None
    field: SectionField | WallField | None = None
    snapshots: Sequence[SectionField | WallField] = ()
    enclosures: Sequence[EnclosureField] = ()
    """Internal. The radiation in each enclosure, at the times of `field` and the snapshots."""
    condensate: Condensate | None = dataclasses.field(default=None, kw_only=True)
    checks: dict[str, CheckVerdict] = dataclasses.field(default_factory=dict, kw_only=True)
    resolved: ResolvedCase = None  # type: ignore[assignment]
    """Internal. The case in numbers, which plots and the report read. Without a run, it is made from `case` alone."""
    known_labels: Mapping[str, Label] | None = None
    """Internal. From the run itself. A saved result has none."""
    geometry: Geometry | None = dataclasses.field(default=None, kw_only=True)
    """Internal. The mesh on which the case is drawn: that of `field`, if there is one. Not saved."""
    schematic: Schematic | None = dataclasses.field(default=None, kw_only=True)
    """Internal. How a circuit is drawn. Not saved."""
    flanks: Sequence[DrawnFlank] = dataclasses.field(default=(), kw_only=True)
    """Internal. Those of a thermal bridge, in the order of their numbers. Not saved."""
    mould_boundaries: Mapping[str, Boundary] = dataclasses.field(default_factory=dict, kw_only=True)
    """Internal. A thermal bridge's boundaries, with the surface resistances for mould. Not saved."""
    mould_field: SectionField | None = dataclasses.field(default=None, kw_only=True)
    """Internal. The steady field with those boundaries. Not saved."""

    def __post_init__(self) -> None:
        if self.resolved is None or self.resolved.given is not self.case:
            # It was loaded, or is a copy with another case, so nothing that was made from a case holds.
            object.__setattr__(self, "resolved", evaluate(self.case, read_files=False))
            object.__setattr__(self, "geometry", None)
            object.__setattr__(self, "schematic", None)
            object.__setattr__(self, "flanks", ())
            object.__setattr__(self, "mould_boundaries", {})
            object.__setattr__(self, "mould_field", None)
        if self.field is not None:
            object.__setattr__(self, "geometry", self.field.geometry)

    @cached_property
    def labels(self) -> Mapping[str, Label]:
        """Internal. The kind, the owner and the phase of each result and each series, by its name."""
        return self.known_labels or _read_labels(self.results, [*self.series, *self.curves])

    def __getitem__(self, name: str) -> Quantity:
        return _named(self.results, name)

    def __contains__(self, name: str) -> bool:
        return name in self.results

    def __repr__(self) -> str:
        return f"<Result of {self.case.title or self.case.kind!r}: {len(self.results)} results>"

    def _repr_html_(self) -> str:
        from femroom import _notebook

        return _notebook.answer_html(self)


@dataclass(frozen=True)
class Row:
    """One point of a sweep. `row["flow.window"]` is a Quantity.

    Attributes
    ----------
    set : dict
        The value of each varied input at this point.
    results : dict of str to Quantity
        Each result, by its name.
    unknowns : int
        The size of the system that was solved.
    warnings : list of str
        Those of this point's run.
    failure : str or None
        Why the point has no results, if it failed.
    checks : dict of str to str
        For each of the case's `checks` whose result this point has: "pass", "fail" or "undecided".
    """

    set: dict[str, object]
    results: dict[str, Quantity]
    unknowns: int = 0
    warnings: list[str] = dataclasses.field(default_factory=list)
    failure: str | None = None
    checks: dict[str, CheckVerdict] = dataclasses.field(default_factory=dict, kw_only=True)
    known_labels: Mapping[str, Label] | None = dataclasses.field(default=None, compare=False, repr=False)
    """Internal. From the run itself. A saved row has none."""

    @cached_property
    def labels(self) -> Mapping[str, Label]:
        """Internal. The kind, the owner and the phase of each result, by its name."""
        return self.known_labels or _read_labels(self.results)

    def __getitem__(self, name: str) -> Quantity:
        return _named(self.results, name)


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """A grid of runs.

    Attributes
    ----------
    case : Section, Wall, Circuit or Radiator
        The case that was varied.
    varied : dict of str to list
        The values of each varied input.
    rows : list of Row
        In grid order, in which the last input changes fastest.
    """

    case: Case
    varied: dict[str, list[object]]
    rows: list[Row]

    @cached_property
    def resolved(self) -> ResolvedCase | None:
        """Internal. The case in numbers, for the report. None if it has a bad value, which each point then replaces."""
        with suppress(CaseError):
            return evaluate(self.case, read_files=False)
        return None

    def __repr__(self) -> str:
        return f"<Sweep of {', '.join(self.varied)}: {len(self.rows)} rows>"

    def _repr_html_(self) -> str:
        from femroom import _notebook

        return _notebook.answer_html(self)


Run = Result | Row
"""One solve of a case: alone, or as a point of a sweep."""


def labels_of(run: Run, *kinds: Kind) -> list[Label]:
    """The labels of a run's results of these kinds, in the results' order."""
    labels = map(run.labels.get, run.results)
    return [label for label in labels if label is not None and label.kind in kinds]


def plain_label(run: Run, name: str) -> str:
    """What the result or the series of this name is, in plain words. One of no known kind goes by its name."""
    label = run.labels.get(name)
    return name if label is None else label.words


def _read_labels(results: dict[str, Quantity], series: Sequence[str] = ()) -> dict[str, Label]:
    """From names alone. One that no kind fits, as from a later version, is left out."""
    labels = {}
    for name, quantity in results.items():
        if label := label_of(name, quantity.unit):
            labels[name] = label
    for name in series:
        label = None if name in results else label_of(name)
        if label is not None:
            labels[name] = label.at(Phase.SERIES)
    return labels


def _named(results: dict[str, Quantity], name: str) -> Quantity:
    if name not in results:
        raise KeyError(f"{name}: no such result. {suggest(name, results)}")
    return results[name]

"""The jobs that the worker runs: a case's answer as data for the page, and the files to download."""

import base64
import gc
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from femroom.case.data import from_data, with_values
from femroom.case.files import load
from femroom.case.resolve import evaluate
from femroom.case.schema import BodyCase, Case, Section
from femroom.editor.jobs import Event
from femroom.editor.problems import problem_of
from femroom.errors import FemroomError
from femroom.labels import Measure
from femroom.output.plots.builder import NotApplicable
from femroom.output.plots.figures import figure_of, pictures, png
from femroom.output.report.field_data import field_data
from femroom.output.report.page import report_html
from femroom.output.text import listings
from femroom.output.text.headlines import headlines
from femroom.progress import Progress
from femroom.result import Result
from femroom.simulation.solve import solve

_ROUGH_TOLERANCE = 0.05  # which the first mesh nearly always meets
_MOST_WARNINGS = 30
_MOST_CURVES = 10  # in a chart; the report has the others
_CURVE_BUCKETS = 300  # about one for each pixel of a chart
_CHARTS = {Measure.TEMPERATURE: ("Temperatures", "°C"), Measure.FLOW: ("Heat flows", "W")}


@dataclass(frozen=True)
class _Showing:
    """How the page shows the answer to one kind of case."""

    figures: tuple[str, ...] = ()
    """The plots that it shows as pictures."""
    picture: str = "field"
    """The plot that it offers to download."""
    rough_values: Callable[[Any], dict[str, object]] | None = None
    """From a case to the settings for a quick first answer. None where the full one is as quick."""


def _rough_body(case: BodyCase) -> dict[str, object]:
    values: dict[str, object] = {"accuracy.tolerance": _ROUGH_TOLERANCE}
    if case.transient is not None:
        values |= {"transient.scheme": "auto", "transient.reduced": True}
    return values


def _rough_section(case: Section) -> dict[str, object]:
    """Without the settings that may fix a fine mesh."""
    return _rough_body(case) | {"mesh": {"file": case.mesh.file} if case.mesh.file else {}}


_SHOWINGS = {
    "section": _Showing(rough_values=_rough_section),
    "wall": _Showing(figures=("glaser", "condensate"), rough_values=_rough_body),
    "circuit": _Showing(figures=("field",)),
    "radiator": _Showing(figures=("geometry",), picture="geometry"),
}


def warm_up() -> None:
    """Do once what only a first solve has to: imports, and building the case classes."""
    warnings.simplefilter("ignore")
    _shown(solve(load("room", {"accuracy.tolerance": _ROUGH_TOLERANCE})))
    gc.freeze()  # or every few solves would wait a tenth of a second for a collection


def answer(progress: Progress, data: dict[str, Any], origin: Path) -> Iterator[Event]:
    """A rough answer, the full one, and then its pictures; or the problem."""
    try:
        case = from_data(data, origin)
        with suppress(FemroomError):  # only the case as it is written can be at fault
            if rough := _rough_values(case):
                yield {"rough": _shown(solve(with_values(case, rough), progress=progress), is_rough=True)}
        result = solve(case, progress=progress)
    except FemroomError as error:
        yield {"problem": problem_of(error, data, origin)}
        return
    yield {"full": _shown(result)}
    for stem in _SHOWINGS[case.kind].figures:
        progress("drawing", None)
        with suppress(NotApplicable):
            yield {"figure": {"name": stem, "png": _encoded(png(figure_of(stem, result)))}}


def report(progress: Progress, data: dict[str, Any], origin: Path) -> Iterator[Event]:
    result = solve(from_data(data, origin), progress=progress)
    yield {"file": _encoded(report_html(result, pictures(result)).encode("utf-8", "backslashreplace"))}


def picture(progress: Progress, data: dict[str, Any], origin: Path) -> Iterator[Event]:
    result = solve(from_data(data, origin), progress=progress)
    yield {"file": _encoded(png(figure_of(_SHOWINGS[result.case.kind].picture, result)))}


def _encoded(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _rough_values(case: Case) -> dict[str, object]:
    """The settings for a quick answer. Empty where the full one is as quick."""
    values_for = _SHOWINGS[case.kind].rough_values
    if values_for is None or evaluate(case, read_files=False).accuracy.tolerance >= _ROUGH_TOLERANCE:
        return {}
    return values_for(case)


def _shown(result: Result, is_rough: bool = False) -> dict[str, Any]:
    table = listings.results_listing(result, with_labels=True)
    return {
        "headlines": [line._asdict() for line in headlines(result)],
        "warnings": result.warnings[:_MOST_WARNINGS],
        "table": {"header": table.header, "rows": table.rows, "headings": table.headings, "note": table.note},
        "facts": listings.facts(result),
        "field": field_data(result, with_comfort=not is_rough),
        "charts": list(_charts(result)),
    }


def _charts(result: Result) -> Iterator[dict[str, Any]]:
    series = result.curves or result.series
    for measure, (title, unit) in _CHARTS.items():
        labels = [label for name in series if (label := result.labels.get(name)) and label.kind.measure is measure]
        curves = [
            {"name": label.name, "owner": label.owner, "points": _thinned(series["time"], series[label.name])}
            for label in labels[:_MOST_CURVES]
            if label.name in series
        ]
        targets = [each.target for each in result.crossings.values()] if measure is Measure.TEMPERATURE else []
        if curves:
            yield {"title": title, "unit": unit, "curves": curves, "targets": targets}


def _thinned(times: Any, values: Any) -> Any:
    """[time, value] pairs that keep the lowest and the highest of each stretch, as a thermostat's cycles need."""
    kept = {0, len(times) - 1}
    for rows in np.array_split(np.arange(len(times)), min(_CURVE_BUCKETS, len(times))):
        kept |= {rows[values[rows].argmin()], rows[values[rows].argmax()]}
    return np.column_stack([times, values])[sorted(kept)].tolist()

"""The jobs that the worker runs: a case's answer as data for the page, and the files to download."""

import base64
import gc
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from femroom.case.data import from_data, with_values
from femroom.case.files import load
from femroom.case.resolve import evaluate
from femroom.case.schema import BodyCase, Case, Radiator
from femroom.editor.jobs import Event
from femroom.editor.problems import problem_of
from femroom.errors import FemroomError
from femroom.labels import Measure
from femroom.output.plots.builder import NotApplicable
from femroom.output.plots.figures import figure_of, figures, png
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
_FIGURES = {"circuit": ["field"], "radiator": ["geometry"], "wall": ["glaser", "condensate"]}
"""The plots that the page shows as pictures, by the kind of case."""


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
    for stem in _FIGURES.get(case.kind, []):
        progress("drawing", None)
        with suppress(NotApplicable):
            yield {"figure": {"name": stem, "png": _encoded(png(figure_of(stem, result)))}}


def report(progress: Progress, data: dict[str, Any], origin: Path) -> Iterator[Event]:
    result = solve(from_data(data, origin), progress=progress)
    pictures = {stem: png(figure) for stem, figure in figures(result).items()}
    yield {"file": _encoded(report_html(result, pictures).encode("utf-8", "backslashreplace"))}


def picture(progress: Progress, data: dict[str, Any], origin: Path) -> Iterator[Event]:
    result = solve(from_data(data, origin), progress=progress)
    yield {"file": _encoded(png(figure_of("geometry" if isinstance(result.case, Radiator) else "field", result)))}


def _encoded(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _rough_values(case: Case) -> dict[str, object]:
    """The settings for a quick answer. None where the full one is as quick."""
    if not isinstance(case, BodyCase) or evaluate(case, read_files=False).accuracy.tolerance >= _ROUGH_TOLERANCE:
        return {}
    values: dict[str, object] = {"accuracy.tolerance": _ROUGH_TOLERANCE}
    if case.kind == "section":
        values["mesh"] = {"file": case.mesh.file} if case.mesh.file else {}
    if case.transient is not None:
        values |= {"transient.scheme": "auto", "transient.reduced": True}
    return values


def _shown(result: Result, is_rough: bool = False) -> dict[str, Any]:
    table = listings.results_listing(result)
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

"""Results as CSV files. The columns have the results' names, and their errors add "error." before them."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta
from itertools import chain

import numpy as np

from femroom.output.text.listings import shown_input
from femroom.output.text.verdicts import checked_names
from femroom.result import Quantity, Result, Sweep

_FORMULA_STARTS = ("=", "+", "-", "@")


def csv_files(subject: Result | Sweep) -> dict[str, bytes]:
    if isinstance(subject, Sweep):
        return {"sweep.csv": _csv(_sweep_rows(subject))}
    files = {"results.csv": _csv(_result_rows(subject))}
    if subject.series:
        files["series.csv"] = _csv(_series_rows(subject))
    return files


def _result_rows(result: Result) -> Iterator[Sequence[object]]:
    yield "name", "value", "error", "unit"
    if (design := result.design) is not None:
        yield _text(design.name), design.value, design.error, ""
    for name, quantity in result.results.items():
        yield _text(name), *_numbers(quantity), quantity.unit


def _series_rows(result: Result) -> Iterator[Sequence[object]]:
    rows = (row.tolist() for row in np.column_stack(list(result.series.values())))
    header = [_text(name) for name in result.series]
    if (start := result.start) is None:
        return chain([header], rows)
    dates = (start + timedelta(seconds=round(time)) for time in result.series["time"].tolist())
    return chain([[*header, "date"]], ([*row, date.isoformat(" ")] for row, date in zip(rows, dates)))


def _sweep_rows(sweep: Sweep) -> Iterator[Sequence[object]]:
    names = list(dict.fromkeys(name for row in sweep.rows for name in row.results))
    # A parameter may have the name of a result, as h does.
    inputs = [f"set.{name}" if name in names else name for name in sweep.varied]
    columns = chain.from_iterable((name, f"error.{name}") for name in names)
    checked = checked_names(sweep)
    yield [_text(name) for name in (*inputs, *columns, *(f"check.{name}" for name in checked), "failure")]
    for row in sweep.rows:
        numbers = chain.from_iterable(_numbers(row.results.get(name)) for name in names)
        verdicts = (row.checks.get(name) for name in checked)
        yield [*(_input(row.set.get(name)) for name in sweep.varied), *numbers, *verdicts, _text(row.failure or "")]


def _numbers(quantity: Quantity | None) -> tuple[float | None, float | None]:
    return (None, None) if quantity is None or quantity.value is None else (quantity.value, quantity.error)


def _input(value: object) -> object:
    is_number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
    return value if is_number else _text(shown_input(value))


def _text(text: str) -> str:
    """A spreadsheet would run text that begins like a formula, but not after an apostrophe."""
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def _csv(rows: Iterable[Sequence[object]]) -> bytes:
    stream = io.StringIO()
    csv.writer(stream).writerows(rows)
    text = stream.getvalue()
    # Excel takes a file for UTF-8 only by its byte-order mark, which plainer readers trip over.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "backslashreplace")

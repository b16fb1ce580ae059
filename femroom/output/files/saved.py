"""A Result or a Sweep as JSON, and back. Files of format 1 must load for good: add keys, never change one."""

import dataclasses
import json
import math
import os
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, FiniteFloat, ValidationError

from femroom.case.data import from_data, to_data
from femroom.errors import CaseError
from femroom.formats.text import read_text
from femroom.result import CheckVerdict, Condensate, Crossing, Design, Quantity, Refinement, Result, Row, Sweep
from femroom.version import __version__

FORMAT = 1
_LARGEST_FILE = 4e9
_AGAIN = "Write it again with femroom run --out, or with femroom.save."


def to_json(subject: Result | Sweep) -> str:
    """Strict JSON in ASCII. An error that has no bound is null."""
    origin = subject.case.origin
    data: dict[str, Any] = {"format": FORMAT, "version": __version__}
    if isinstance(subject, Sweep):
        data |= {"varied": subject.varied, "rows": subject.rows}
    else:
        data |= {name: getattr(subject, name) for name in _SavedRun.model_fields if name not in _Saved.model_fields}
        if subject.curves is subject.series:
            del data["curves"]
        for name in ("design", "condensate"):
            if data[name] is None:
                del data[name]
    return json_text(data | {"case_file": origin and str(origin), "case": to_data(subject.case)})


def json_text(data: dict[str, Any]) -> str:
    """One line for each result, series or row: short enough to read, and quick to write."""
    return "{\n" + ",\n".join(f" {json_line(key)}: {_block(value)}" for key, value in data.items()) + "\n}"


def json_line(value: object) -> str:
    return json.dumps(_plain(value), allow_nan=False)


def _block(value: object) -> str:
    if isinstance(value, dict) and value:
        lines = (f"  {json_line(key)}: {json_line(item)}" for key, item in value.items())
        return "{\n" + ",\n".join(lines) + "\n }"
    if isinstance(value, list) and value:
        return "[\n" + ",\n".join(f"  {json_line(item)}" for item in value) + "\n ]"
    return json_line(value)


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        is_ready = value.dtype.kind == "f" and np.isfinite(value).all()
        return value.tolist() if is_ready else _plain(value.tolist())
    if dataclasses.is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name)) for field in dataclasses.fields(value) if field.compare}
    if isinstance(value, BaseModel):
        return {name: _plain(item) for name, item in value if name in value.model_fields_set}
    return value.isoformat() if isinstance(value, datetime) else str(value)


class _Saved(BaseModel):
    # Unknown keys are ignored, so that a later version may add some.
    model_config = ConfigDict(defer_build=True)

    case: dict[str, Any]
    case_file: str | None = None


class _SavedRun(_Saved):
    unknowns: int
    warnings: list[str]
    design: Design | None = None
    checks: dict[str, CheckVerdict] = {}
    results: dict[str, Quantity]
    details: dict[str, str] = {}
    start: datetime | None = None
    series: dict[str, list[FiniteFloat]]
    series_errors: dict[str, float | None] = {}
    curves: dict[str, list[FiniteFloat]] | None = None
    """Left out where they are the series."""
    crossings: dict[str, Crossing] = {}
    switches: dict[str, list[float]] = {}
    convergence: list[Refinement] = []
    condensate: Condensate | None = None


class _SavedSweep(_Saved):
    varied: dict[str, list[Any]]
    rows: list[Row]


def load_result(path: str | os.PathLike[str]) -> Result | Sweep:
    """Load a saved run or sweep. It holds everything but the temperature fields.

    Parameters
    ----------
    path : str or path
        A result.json, or the folder that holds it.

    Returns
    -------
    Result or Sweep
        Whichever was saved.

    Raises
    ------
    CaseError
        If the file is missing or damaged, or of a newer format.

    Examples
    --------
    >>> import tempfile, femroom
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     paths = femroom.save(femroom.solve("radiator"), folder)
    ...     femroom.load_result(folder)["power"].unit
    'W'
    """
    file = Path(path, "result.json") if os.path.isdir(path) else Path(path)  # noqa: PTH112 (never raises)
    text = read_text(file, _LARGEST_FILE)
    try:
        data = _parse(text)
        return _rebuild((_SavedSweep if "rows" in data else _SavedRun).model_validate(data))
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        raise CaseError(f"{file}: {place}: this part is damaged ({first['msg']}). {_AGAIN}") from None
    except CaseError as error:
        raise CaseError(f"{file}: {error}") from None


def _parse(text: str) -> dict[str, Any]:
    def refuse(constant: str) -> None:
        raise ValueError(f"it holds {constant}")

    def restore_unbounded(entry: dict[str, Any]) -> dict[str, Any]:
        return entry | {key: math.inf for key in ("error", "error_ratio") if entry.get(key, 0) is None}

    try:
        data = json.loads(text, parse_constant=refuse, object_hook=restore_unbounded)
    except (ValueError, RecursionError) as error:
        raise CaseError(f"this is not JSON, or it is damaged or cut short ({error}). {_AGAIN}") from None
    version = data.get("format") if isinstance(data, dict) else None
    if type(version) is int and version > FORMAT:
        raise CaseError(f"format {version} is newer than this femroom reads ({FORMAT}). Upgrade femroom.")
    if version != FORMAT or not data.keys() & {"results", "rows"}:
        raise CaseError("this is not a result of femroom. Give the result.json that --out writes.")
    return dict(data)


def _rebuild(saved: _Saved) -> Result | Sweep:
    try:
        case = from_data(saved.case, Path(saved.case_file) if saved.case_file else None)
    except CaseError as error:
        raise CaseError(f"case.{error}") from None
    parts = {name: value for name, value in saved if name not in _Saved.model_fields}
    if not isinstance(saved, _SavedRun):
        return Sweep(case, **parts)
    parts["series"] = _arrays("series", saved.series)
    parts["curves"] = parts["series"] if saved.curves is None else _arrays("curves", saved.curves)
    parts["series_errors"] = {name: math.inf if error is None else error for name, error in saved.series_errors.items()}
    return Result(case, **parts)


def _arrays(key: str, series: dict[str, list[float]]) -> dict[str, Any]:
    for name, values in series.items():
        if "time" not in series or len(values) != len(series["time"]):
            raise CaseError(f"{key}.{name}: this part is damaged (it needs one value for each time). {_AGAIN}")
    return {name: np.array(values) for name, values in series.items()}

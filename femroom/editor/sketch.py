"""What the page needs to draw a case and fill its forms, with no solve."""

import math
from contextlib import suppress
from datetime import date, time
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from femroom.case.data import from_data
from femroom.case.files import parse_toml
from femroom.case.resolve import evaluate
from femroom.editor.document import value_at
from femroom.editor.drawings import drawn_outlines
from femroom.editor.folder import Folder, file_times
from femroom.editor.outline import any_outline, chains
from femroom.editor.problems import problem_of
from femroom.editor.shapes import Numbers, areas_of, items_at, shapes_of
from femroom.editor.sheet import Sheet
from femroom.errors import CaseError, FemroomError
from femroom.output.colours import material_colours
from femroom.physics.materials import find_material


def sketch_of(text: str, folder: Folder, origin: Path) -> dict[str, Any]:
    """Its `data`, `parameters`, `fills`, `shapes`, `edges`, `chambers`, `fileTimes` and first `problem`, if known."""
    sketch: dict[str, Any] = {"problem": None}
    data: dict[str, Any] = {}
    try:
        data = parse_toml(text)
        sketch |= {"data": _for_json(data), "parameters": Numbers(data).parameters, "fills": _fills(data)}
        sketch["shapes"] = [
            {"path": shape.path, "kind": shape.kind, "numbers": shape.numbers.tolist()} for shape in shapes_of(data)
        ]
        folder.check_reads(data)
        sketch["fileTimes"] = file_times(data, origin)
        if data.get("kind") == "section":
            sketch["shapes"] += drawn_outlines(data, origin)
            sketch["shapes"].sort(key=_turn)
            with suppress(FemroomError):  # the solve names what is wrong with the geometry
                sheet = Sheet(data, any_outline(data, origin))
                sketch |= {"edges": _edges(sheet), "chambers": _chambers(sheet)}
        evaluate(from_data(data, origin), read_files=False)
    except CaseError as error:
        sketch["problem"] = problem_of(error, data, origin)
    return sketch


def _fills(data: dict[str, Any]) -> list[tuple[str, str]]:
    """Each material's name and its colour, as the plots will have it."""
    numbers = Numbers(data)
    conductivities: dict[str, float | None] = {}
    for _, part in [*areas_of(data), *items_at(data, ("layers",))]:
        name = part.get("material")
        if isinstance(name, str) and (found := find_material(name)):
            conductivities[name] = found.conductivity
    for path, material in items_at(data, ("materials",)):
        written = material.get("conductivity")
        conductivities[str(path[-1])] = None
        with suppress(CaseError):  # it varies, or is not typed yet
            first = written[0] if isinstance(written, list) and written else written
            if not isinstance(first, list):
                conductivities[str(path[-1])] = numbers.of(first)
    return list(material_colours(conductivities).items())


def _turn(shape: dict[str, Any]) -> tuple[int, int]:
    """Regions are painted in their order, then holes, then all that marks a place."""
    group, place = shape["path"][0], shape["path"][-1]
    return {"regions": 0, "holes": 1}.get(group, 2), place if isinstance(place, int) else 0


def _chambers(sheet: Sheet) -> int:
    """The number of enclosed spaces with no boundary and no name, which `cavities.fill` would make cavities."""
    if value_at(sheet.data, ("mesh", "file")):
        return 0
    bare = [edge for edge in sheet.edges if edge.boundary is None and sheet.hollow_of(edge) is None]
    lines = [shapely.LineString(np.vstack([edge.points for edge in run])) for run in chains(bare)]
    return sum(line.is_closed and not shapely.is_ccw(line) for line in lines)  # the body is on an edge's left


def _edges(sheet: Sheet) -> list[dict[str, Any]]:
    return [
        {"points": edge.points.tolist(), "boundary": edge.boundary, "hollow": sheet.hollow_of(edge)}
        for edge in sheet.edges
    ]


def _for_json(data: Any) -> Any:
    """With dates, infinities and NaN as text."""
    if isinstance(data, dict):
        return {key: _for_json(item) for key, item in data.items()}
    if isinstance(data, list):
        return [_for_json(item) for item in data]
    if isinstance(data, date | time):
        return data.isoformat()
    return str(data) if isinstance(data, float) and not math.isfinite(data) else data

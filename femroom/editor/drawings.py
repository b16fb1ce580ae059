"""The outlines of the shapes that a case takes from drawings, for the sheet to show and to be clicked."""

import json
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from femroom.case.data import from_data
from femroom.case.resolve import evaluate
from femroom.case.resolved import Section
from femroom.editor.folder import file_times
from femroom.editor.shapes import areas_of
from femroom.errors import CaseError

_TOLERANCE = 1e-3  # as for the outline


def drawn_outlines(data: dict[str, Any], origin: Path) -> list[dict[str, Any]]:
    """Each as a shape of the sketch, whose numbers are its loops. One that can't be traced is left out."""
    shapes = []
    settings = {key: data[key] for key in ("length_unit", "limits") if key in data}
    for path, item in areas_of(data):
        if "drawing" in item:
            alone = settings | {"kind": "section", "regions": [{"drawing": item["drawing"]}]}
            if _has_formula(item["drawing"]):
                alone["parameters"] = data.get("parameters", {})
            with suppress(CaseError):
                loops = _loops(json.dumps(alone, default=lambda date: None), origin, file_times(alone, origin))
                shapes.append({"path": path, "kind": "drawing", "numbers": loops})
    return shapes


def _has_formula(drawing: Any) -> bool:
    """Only then does a change of the parameters make it be traced anew."""
    if not isinstance(drawing, dict):
        return False
    offset = drawing.get("offset")
    numbers = [drawing.get("scale"), drawing.get("angle"), *(offset if isinstance(offset, list) else [])]
    return any(isinstance(number, str) for number in numbers)


@lru_cache(maxsize=256)  # more layers than a drawing usually has
def _loops(alone: str, origin: Path, files_changed: str) -> list[Any]:
    from femroom.models.bodies.section.drawings import drawn_shapes

    case = evaluate(from_data(json.loads(alone), origin))
    assert isinstance(case, Section)
    (shape,) = drawn_shapes(case, _TOLERANCE, None).shapes.values()
    return [np.round(ring / case.unit, 9).tolist() for ring in shape.rings]

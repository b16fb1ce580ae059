"""The things on the sheet, in numbers: regions, holes, sensors, occupants and the cuts through flanks."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from femroom.arrays import Floats
from femroom.case.data import from_data
from femroom.case.formulas.expression import parse
from femroom.case.resolve import evaluate
from femroom.case.values import Rule
from femroom.editor.document import KeyPath, value_at
from femroom.errors import CaseError

_GROUPS: list[KeyPath] = [("regions",), ("holes",), ("sensors",), ("occupants",), ("bridge", "flanks")]
# None stands for any count above 0.
_ARRAY_SHAPES = {"rectangle": (4,), "circle": (3,), "point": (2,), "polygon": (None, 2), "cut": (2, 2)}
_DIGITS = 9  # decimals of the length unit: finer than any drawing, and coarser than the noise of arithmetic


@dataclass(frozen=True, eq=False)
class Shape:
    path: KeyPath
    """Of the table that has it, such as ("regions", 0)."""
    kind: str
    """Its key in that table, such as "rectangle"."""
    written: Any
    """As in the file, formulas and all."""
    numbers: Floats
    """In the case's length unit."""

    def corners(self) -> Floats:
        """(n, 2), for a rectangle or a polygon. Any other kind has none."""
        if self.kind == "rectangle":
            return np.asarray(self.numbers[:2] + self.numbers[2:] * np.array([[0, 0], [1, 0], [1, 1], [0, 1]]))
        return self.numbers if self.kind == "polygon" else np.empty((0, 2))

    def written_corners(self) -> list[Any]:
        """The same corners, with formulas where the file has any."""
        if self.kind != "rectangle":
            return list(self.written) if self.kind == "polygon" else []
        x, y, width, height = self.written
        right, top = added(x, width), added(y, height)
        return [[x, y], [right, y], [right, top], [x, top]]


class Numbers:
    """Evaluates a case's formulas one by one, so that a slip in one shape leaves the others standing."""

    def __init__(self, data: dict[str, Any]) -> None:
        self.parameters: dict[str, float] = {}
        with suppress(CaseError):
            least = from_data({"kind": "circuit", "parameters": data.get("parameters", {})})
            self.parameters = evaluate(least).parameters

    def of(self, written: Any) -> Any:
        """A number, or nested lists of them. Raises CaseError for anything else."""
        if isinstance(written, list):
            return [self.of(item) for item in written]
        if isinstance(written, str):
            expression = parse(written, self.parameters, Rule(), "", 100)
            written = float(expression.evaluate(expression.tree, {}))
        if type(written) not in (int, float) or not abs(written) < 1e30:
            raise CaseError("this is not a number.")
        return written


def items_at(data: dict[str, Any], path: KeyPath) -> Iterator[tuple[KeyPath, dict[str, Any]]]:
    """Each table in a list of tables or in a table of tables, with its path."""
    group = value_at(data, path)
    pairs: Any = group.items() if isinstance(group, dict) else enumerate(group) if isinstance(group, list) else ()
    return (((*path, key), item) for key, item in pairs if isinstance(item, dict))


def areas_of(data: dict[str, Any]) -> list[tuple[KeyPath, dict[str, Any]]]:
    """The regions and then the holes, each with its path."""
    return [*items_at(data, ("regions",)), *items_at(data, ("holes",))]


def shapes_of(data: dict[str, Any]) -> list[Shape]:
    """Those whose numbers can be worked out, in the order of painting."""
    numbers, shapes = Numbers(data), []
    for path, item in (pair for group in _GROUPS for pair in items_at(data, group)):
        for kind in [kind for kind in _ARRAY_SHAPES if kind in item][:1]:
            with suppress(ValueError):
                found, wanted = np.array(numbers.of(item[kind]), dtype=float), _ARRAY_SHAPES[kind]
                if found.ndim == len(wanted) and all(size in (None, has) for size, has in zip(wanted, found.shape)):
                    shapes.append(Shape(path, kind, item[kind], found))
    return shapes


def tidy(number: float) -> float | int:
    """As one would type it."""
    number = round(float(number), _DIGITS)
    return int(number) if number.is_integer() else number


def added(written: float | str, more: float | str) -> float | str:
    """The sum, as a formula if either is one. A number joins the number that the formula ends in."""
    if not isinstance(written, str):
        return added(more, written) if isinstance(more, str) else tidy(written + more)
    if isinstance(more, str):
        return f"{_as_term(written)} + {_as_term(more)}"
    written = _as_term(written)
    if ending := re.fullmatch(r"(.*[\w)]) ([-+]) (\d+\.?\d*)", written):
        written, more = ending[1], more + float(ending[2] + ending[3])
    return f"{written} {'+' if more > 0 else '-'} {tidy(abs(more))}" if tidy(more) else written


def _as_term(formula: str) -> str:
    """In brackets if it has an operator that binds less tightly than +."""
    outside, count = formula, 1
    while count:
        outside, count = re.subn(r"\([^()]*\)", " ", outside)
    return f"({formula})" if re.search(r"[<>=]|\b(and|or|not)\b", outside) else formula

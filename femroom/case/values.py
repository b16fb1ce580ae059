"""The kinds of value in a case, each with its unit, its range and the variables that it may use."""

import ast
import inspect
import math
import numbers
import re
import sys
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any, Literal, cast

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    StrictBool,
    ValidationError,
)

from femroom.case.messages import explain
from femroom.errors import CaseError
from femroom.formats.heat_units import UNIT_EXAMPLES, parse_unit
from femroom.physics import KELVIN

_LARGEST = 1e30  # beyond any quantity, and a product of ten such numbers is still finite
_LEAST_PER_CENT = 2  # a share just above 1 is more likely too large than in per cent


@dataclass(frozen=True)
class Rule:
    """What a number may be."""

    unit: str = ""
    variables: str = ""
    above: float = -math.inf
    at_least: float = -math.inf
    at_most: float = math.inf
    is_length: bool = False

    def is_ordinary(self, value: float) -> bool:
        """A quick test for the numbers of a large case: allowed, and with nothing to convert."""
        is_allowed = self.above < value <= self.at_most and self.at_least <= value and abs(value) <= _LARGEST
        return is_allowed and not self.is_length

    def check(self, lowest: float, highest: float) -> None:
        """Raise unless all values from `lowest` to `highest` are allowed. An `error_context` names the place."""
        if not (math.isfinite(lowest) and math.isfinite(highest)) or max(-lowest, highest) > _LARGEST:
            raise CaseError(
                f"the value is infinite, undefined or beyond {_LARGEST:g}. "
                "Look for a division by zero, the root of a negative number, or a huge power."
            )
        if lowest < self.at_least and self.unit == "°C":
            raise CaseError(f"{lowest:g} °C is below absolute zero. Give at least {-KELVIN} °C.")
        if lowest <= self.above or lowest < self.at_least:
            bound = f"above {self.above:g}" if lowest <= self.above else f"of at least {self.at_least:g}"
            cause = "is negative" if lowest < 0 else "is too small"
            raise CaseError(f"{self.show(lowest)} {cause}. Give a value {bound}.")
        if highest > self.at_most:
            fix = f"Give a value between {self.at_least:g} and {self.at_most:g}."
            is_share = self.at_most == 1 and not self.unit
            if is_share and _LEAST_PER_CENT <= highest <= 100:
                fix += f" For {highest:g} %, write {highest / 100:g}."
            raise CaseError(f"{self.show(highest)} is above {self.at_most:g}. {fix}")

    def show(self, value: float) -> str:
        return f"{value:g} {self.unit}".strip()


@dataclass(frozen=True)
class OnlyIn:
    """Marks a key of a shared class, such as Boundary, that only these kinds of case have."""

    kinds: tuple[str, ...]


@cache
def kinds_by_key(model: type[BaseModel]) -> dict[str, tuple[str, ...]]:
    """For each key of a case class that is marked with `OnlyIn`: the kinds of case that have it."""
    return {
        key: mark.kinds
        for key, field in model.model_fields.items()
        for mark in field.metadata
        if isinstance(mark, OnlyIn)
    }


if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


class _PlainErrors(ModelMetaclass):
    # Only a direct call from Python passes here; pydantic builds nested parts without it.
    def __call__(cls, **fields: Any) -> Any:
        try:
            return super().__call__(**fields)
        except ValidationError as error:
            raise explain(error, cast(type[BaseModel], cls), fields, prefix=cls.__name__) from None


_KEYS_HEADING = "\n\nParameters\n----------\n"


@cache
def _key_docstrings(module: str) -> dict[tuple[str, str], str]:
    """The docstring below each key in a module of ours, by class and key.

    pydantic's use_attribute_docstrings reads the same, but parses the module again for each class.
    """
    loader: Any = sys.modules[module].__loader__ if module.startswith("femroom.") else None
    return {
        (node.name, ast.unparse(key.target)): " ".join(ast.literal_eval(below.value).split())
        for node in ast.parse((loader and loader.get_source(module)) or "").body
        if isinstance(node, ast.ClassDef)
        for key, below in pairwise(node.body)
        if isinstance(key, ast.AnnAssign) and isinstance(below, ast.Expr)
    }


def _finish_json_schema(schema: dict[str, Any], model: type[BaseModel]) -> None:
    """Drop the list of keys from a class's description, since each has its own, and state the keys' kinds."""
    schema["description"] = schema["description"].partition(_KEYS_HEADING)[0]
    for key, kinds in kinds_by_key(model).items():
        schema["properties"][key]["x-kinds"] = list(kinds)


class Part(BaseModel, metaclass=_PlainErrors):
    """Base of the case classes: frozen, and strict about unknown keys.

    The docstring below a key becomes its `description`, in `help()` and in the JSON Schema.
    """

    model_config = ConfigDict(
        frozen=True, extra="forbid", defer_build=True, allow_inf_nan=False, json_schema_extra=_finish_json_schema
    )

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        cls.__doc__ = inspect.cleandoc(cls.__doc__ or cls.__name__) + _KEYS_HEADING
        for key, field in cls.model_fields.items():
            field.description = _key_docstrings(cls.__module__).get((cls.__name__, key), field.description)
            need = f"default {field.default!r}" if isinstance(field.default, float | int | str) else "optional"
            cls.__doc__ += f"{key} : {'required' if field.is_required() else need}\n    {field.description}\n"


def _number(value: object) -> float | str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool) or not isinstance(value, float | numbers.Real):
        raise ValueError(f"{value!r} is not a number. Give a number, or arithmetic in quotes")
    try:
        if math.isfinite(number := float(value)):
            return number
    except OverflowError:
        pass
    raise ValueError("this is not a finite number. Give an ordinary number")


def _listed(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else value


def _unit(value: Any) -> str:
    """The letter F for "°F", "degF" or "Fahrenheit", and likewise for °C and K; a power's or an energy's as it is."""
    if spelled := re.fullmatch(r"(?:[°º]|deg(?:rees?)?)?[ _]?(c|f|k|celsius|fahrenheit|kelvin)", str(value).lower()):
        return spelled[1][0].upper()
    if isinstance(value, str) and parse_unit(value):
        return value
    raise ValueError(f'{value!r:.40} is no known unit. Give "C", "F" or "K", or a power or an energy: {UNIT_EXAMPLES}')


Number = Annotated[float | str, PlainValidator(_number, json_schema_input_type=float | str)]
FromArray = BeforeValidator(_listed)
Plain = Annotated[Number, Rule()]
Duration = Annotated[Number, Rule("s", above=0)]


class Table(Part):
    """A value that changes in time: rows given here, a log, or an EPW weather file."""

    times: Annotated[list[Plain], FromArray] | None = None
    """The times of the rows in seconds, increasing. The same time twice is a jump."""
    values: Annotated[list[Plain], FromArray] | None = None
    """One value for each time, in the unit of the key that the table drives."""
    interpolation: Literal["linear", "step"] | None = None
    """Between rows: linear (the default), or each value held until the next row."""
    period: Duration | None = None
    """Repeat the table after this many seconds."""
    file: str | None = None
    """A log (CSV, xlsx, ods or xls) or an EPW weather file, relative to the case file."""
    sheet: str | int | None = None
    """The name of a workbook's sheet, or its place from 1."""
    column: str | None = None
    """The header of a log's column; for an EPW file, dry_bulb (the default), sun, or another field."""
    time_column: str | None = None
    """The header of the column of seconds or dates, where the file leaves it open."""
    sensor: str | int | list[str | int] | None = None
    """In a table that holds several sensors, the label of the rows to read; or one label from each column."""
    unit: Annotated[str, BeforeValidator(_unit)] | None = None
    """A log's unit, whatever the file says: C, F, K, or one such as kW, Btu/h, kWh or J/cm². `offset` is added last."""
    cumulative: StrictBool | None = None
    """True if a log's energies are a meter's running total, and false if each is that of its own interval."""
    date_order: Literal["day-first", "month-first", "year-first"] | None = None
    """How to read dates such as 01/02/03."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where the file leaves it open."""
    missing: list[float | str] = Field(default=[])
    """More numbers or words that mean "no reading"."""
    max_gap: Duration | None = None
    """The longest gap in the readings, in seconds, to bridge by interpolation."""
    tilt: Annotated[Number, Rule("°", at_least=0, at_most=180)] = 90.0
    """For the sun: the slope of the surface, from 0° (a flat roof) to 90° (a wall)."""
    azimuth: Annotated[Number, Rule("°", at_least=0, at_most=360)] = 180.0
    """For the sun: where the surface faces, clockwise from north, so 180° is south."""
    albedo: Annotated[Number, Rule(at_least=0, at_most=1)] = 0.2
    """For the sun: the share that the ground reflects, 0 to 1."""
    scale: Plain = 1.0
    """Multiplies every value, such as by an absorptance or a window's area."""
    offset: Plain = 0.0
    """Added to every value, after `scale`."""


def _driver(value: object) -> float | str | list[float | str] | Table:
    if isinstance(months := _listed(value), list | tuple):
        if len(months) != 12:
            raise ValueError(
                f"this list has {len(months)} values. Give twelve, from January, or a table of times and values"
            )
        return [_number(month) for month in months]
    if isinstance(value, dict):
        return Table.model_validate(value)
    return value if isinstance(value, Table) else _number(value)


Driver = Annotated[
    float | str | list[float | str] | Table,
    PlainValidator(_driver, json_schema_input_type=float | str | list[float | str] | Table),
    PlainSerializer(lambda value: value),
]


def _number_or_table(value: object) -> float | str | dict[str, float | str]:
    return {str(name): _number(item) for name, item in value.items()} if isinstance(value, dict) else _number(value)


NumberByName = Annotated[
    float | str | dict[str, float | str],
    PlainValidator(_number_or_table, json_schema_input_type=float | str | dict[str, float | str]),
]
"""One number for all, or a table of numbers by name."""


def _number_or_pair(value: object) -> float | str | tuple[float | str, float | str]:
    if not isinstance(value := _listed(value), list | tuple):
        return _number(value)
    if len(value) != 2:
        raise ValueError(f"this has {len(value)} values. Give one number, or two as [kx, ky]")
    return _number(value[0]), _number(value[1])


NumberOrPair = Annotated[
    float | str | tuple[float | str, float | str],
    PlainValidator(_number_or_pair, json_schema_input_type=float | str | tuple[float | str, float | str]),
    PlainSerializer(lambda value: value),
]


def _temperature(variables: str) -> Rule:
    return Rule("°C", variables, at_least=-KELVIN)


Coordinate = Annotated[Number, Rule("m", is_length=True)]
Length = Annotated[Number, Rule("m", above=0, is_length=True)]
Thickness = Annotated[Number, Rule("m", at_least=0, is_length=True)]
Point = Annotated[tuple[Coordinate, Coordinate], FromArray]
Polyline = Annotated[list[Point], FromArray]
Temperature = Annotated[Number, _temperature("")]
TemperatureField = Annotated[Number, _temperature("xy")]
DrivingTemperature = Annotated[Driver, _temperature("t")]
DrivingTemperatureField = Annotated[Driver, _temperature("xyt")]
Power = Annotated[Driver, Rule("W", "t")]
Source = Annotated[Driver, Rule("W/m³", "xyt")]
Capacity = Annotated[Number, Rule("J/K", at_least=0)]
Conductance = Annotated[Number, Rule("W/K", at_least=0)]
AreaResistance = Annotated[Number, Rule("m²·K/W", at_least=0)]
Emissivity = Annotated[Number, Rule(at_least=0, at_most=1)]

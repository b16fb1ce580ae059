"""A case as written to its resolved form: expressions evaluated, lengths in metres, drivers' files read."""

import dataclasses
import hashlib
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, tzinfo
from functools import cache, lru_cache
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any, get_args

import numpy as np

from femroom.case import resolved, schema
from femroom.case.checks import check_keys, given_keys
from femroom.case.formulas.expression import VARIABLES, names_in, parse, quoted
from femroom.case.formulas.signals import Constant, Formula, Schedule, Value
from femroom.case.messages import item_place
from femroom.case.months import YEAR, Monthly, monthly_means
from femroom.case.slips import slip_warnings
from femroom.case.values import Part, Rule, Table
from femroom.errors import CaseError, error_context, suggest
from femroom.formats.heat_units import UNIT_EXAMPLES, parse_unit
from femroom.formats.series.types import Series, SeriesOptions
from femroom.physics.iso6946 import SURFACE_RESISTANCES
from femroom.physics.materials import find_material

EXAMPLES = Path(__file__).parent.parent / "examples"
SHIPPED = "femroom:"
"""Begins the name of a file that comes with the package, so that a copy of an example still runs."""
_MAY_BE_ZONES = ("ambient", "air")
_LIBRARY_KEYS = ("conductivity", "density", "specific_heat")


def resolve(case: schema.Case) -> resolved.Case:
    """The case in numbers. Raises CaseError for a bad value, and for keys that do not go together."""
    found = evaluate(case)
    check_keys(found)
    return found


def evaluate(case: schema.Case, read_files: bool = True) -> resolved.Case:
    """As `resolve`, but each value is checked only by itself: the case may still lack a key that a sweep sets.

    Without `read_files`, a driver from a file has NaN for its value. That serves to describe a case, not to solve it.
    """
    return _Resolver(case, read_files).whole()


def path_of(case: schema.Case, file: str) -> Path:
    """Where a file that the case names is. Either kind of slash serves, so that cases travel."""
    if file.startswith(SHIPPED):
        return EXAMPLES / Path(file.removeprefix(SHIPPED)).name
    folder = case.origin.parent if case.origin else Path()
    return folder / Path(file.replace("\\", "/"))


def _rules_in(annotation: object) -> Iterator[Rule]:
    if isinstance(annotation, Rule):
        yield annotation
    for argument in get_args(annotation):
        yield from _rules_in(argument)


@cache
def rules_of(model: type[Part]) -> dict[str, Rule | None]:
    return {
        name: next((rule for part in (*field.metadata, field.annotation) for rule in _rules_in(part)), None)
        for name, field in model.model_fields.items()
    }


@cache
def _counterpart(model: type) -> Any:
    """The resolved class of this class of the schema. None for anything else, which stays as it is."""
    names = (base.__name__ for base in model.__mro__ if base.__module__ == schema.__name__)
    return getattr(resolved, next(names, ""), None)


def _digest(path: Path, max_bytes: float) -> object:
    """Of a file's bytes. A pipe, or a file that the reader will refuse, gets something that equals nothing."""
    with suppress(OSError, ValueError):
        if path.is_file() and path.stat().st_size <= max_bytes:
            return hashlib.sha256(path.read_bytes()).digest()
    return object()


@lru_cache(maxsize=8)  # more drivers from files than a case usually has
def _read_series(path: Path, options: SeriesOptions, version: object) -> Series:
    """Parses a file again only if `version` is new, as it seldom is from `load` to `solve`, or along a sweep."""
    from femroom.formats.series.read import read_series

    return read_series(path, options)


def _check_unit_fits(unit: str, rule: Rule, key: str) -> None:
    """Refuse a temperature's unit for a power, and the reverse. A circuit's source has no unit, and takes either."""
    if not rule.unit and rule.at_most == 1:
        raise CaseError("this key takes a share, which has no unit. Remove it, and for % set scale = 0.01.", key=key)
    is_temperature = parse_unit(unit) is None
    if rule.unit and is_temperature != (rule.unit == "°C"):
        fitting = UNIT_EXAMPLES if is_temperature else '"C", "F" or "K"'
        raise CaseError(f'"{unit}" does not fit a key that takes {rule.unit}. Give a unit such as {fitting}.', key=key)


def _solids_and_voids(regions: list[resolved.Region]) -> tuple[list[resolved.Region], list[resolved.Hole]]:
    """The regions that hold a material, and the void ones as holes that know their turn."""
    solids, voids = [], []
    kept = [field.name for field in dataclasses.fields(resolved.Hole) if field.name != "after"]
    contents = [field.name for field in dataclasses.fields(resolved.Region) if field.name not in (*kept, "void")]
    for region in regions:
        if not region.void:
            solids.append(region)
        elif given := given_keys(region, *contents):
            raise CaseError(f"a void holds nothing. Remove {given[0]}, or void.", key=f"{region.key}.{given[0]}")
        else:
            voids.append(resolved.Hole(after=len(solids), **{name: getattr(region, name) for name in kept}))
    if not solids:
        raise CaseError("every region is void. Add one with a material before them.", key="regions")
    return solids, voids


class _Resolver:
    def __init__(self, case: schema.Case, read_files: bool) -> None:
        self.case = case
        self.read_files = read_files
        self.zones = case.zones if isinstance(case, schema.BodyCase) else {}
        self.warnings: list[str] = []
        self.schedules: list[Schedule] = []
        self.accounts: dict[str, list[str]] = {}
        self.zone: tzinfo | None = None
        """The clock of the log that gave the start, which places the files after it."""
        self.temperatures: dict[str, Value | float] = {}
        self.parameters: dict[str, float] = {}
        self.limits: resolved.Limits = self.value(schema.Limits(), None, "limits")
        self.limits = self.value(case.limits, None, "limits")
        self._evaluate_parameters()
        transient = self.value(getattr(case, "transient", None), None, "transient")
        self.condensation: schema.Condensation | None = getattr(case, "condensation", None)
        if self.condensation and transient:
            raise CaseError("Glaser's method takes steady states, not a [transient]. Remove one.", key="condensation")
        self.start: datetime | None = transient and transient.start
        self.until: float | None = transient and transient.until
        self.is_periodic = bool(transient and transient.starts_from == "periodic")

    def _evaluate_parameters(self) -> None:
        given = self.case.parameters
        for name in given:
            if name in (*VARIABLES, "pi") or name in self.zones:
                raise CaseError("t, x, y, pi and the zones' names are taken. Rename it.", key=f"parameters.{name}")
        needs = {
            name: names_in(value) & given.keys() if isinstance(value, str) else set() for name, value in given.items()
        }
        try:
            for name in TopologicalSorter(needs).static_order():
                self.parameters[name] = self.number(given[name], Rule(), f"parameters.{name}")
        except CycleError as error:
            cycle = error.args[1]
            raise CaseError(
                f"it depends on itself ({', '.join(cycle)}). Give one of these a number.", key=f"parameters.{cycle[0]}"
            ) from None

    def whole(self) -> resolved.Case:
        case, fields = self.case, self.fields(self.case, "")
        if isinstance(case, schema.Section):
            fields["regions"], voids = _solids_and_voids(fields["regions"])
            fields["holes"] = voids + fields["holes"]
        if isinstance(case, schema.BodyCase):
            fields["parts"] = fields["regions" if isinstance(case, schema.Section) else "layers"]
            for part in fields["parts"]:
                if part.material and part.material not in case.materials and (found := find_material(part.material)):
                    properties: Any = {key: Constant(getattr(found, key)) for key in _LIBRARY_KEYS}
                    fields["materials"][part.material] = resolved.Material(
                        source=found.source, vapour_resistance=found.vapour_resistance, **properties
                    )
            # Forward Euler's step is bound by the smallest cell, so it gets graded corners only on request.
            is_explicit = case.transient is not None and case.transient.scheme == "forward-euler"
            if is_explicit and "grading" not in case.mesh.model_fields_set:
                fields["mesh"] = dataclasses.replace(fields["mesh"], grading=False)
        fields["accounts"] = self.accounts
        fields |= {"start": self.start, "schedules": self.schedules, "warnings": list(dict.fromkeys(self.warnings))}
        whole: resolved.Case = _counterpart(type(case))(given=case, **fields)
        whole.warnings.extend(slip_warnings(whole, self.temperatures))
        return whole

    def fields(self, part: Part, place: str) -> dict[str, Any]:
        """The resolved values of a part, by their names. `place` is its dotted key and a dot, or empty."""
        fields, rules = part.__dict__.copy(), rules_of(type(part))
        for name, value in part.__dict__.items():
            if value is None:
                continue
            if (rule := rules[name]) is None:
                if name == "file":
                    fields[name] = path_of(self.case, value)
                elif not isinstance(value, str | tuple):
                    fields[name] = self.value(value, None, place + name)
            elif type(value) is float and rule.is_ordinary(value):
                fields[name] = Constant(value) if rule.variables else value
            elif name in _MAY_BE_ZONES and isinstance(value, str) and value in self.zones:
                fields |= {name: None, "zone": value}
            elif name == "gas" and isinstance(value, str):
                pass  # a name, where a mixture has numbers
            elif isinstance(part, schema.Transient) and (meaning := self._keyword(name, value)):
                fields |= meaning
            else:
                fields[name] = self.value(value, rule, place + name)
            if rule is not None and rule.unit == "°C" and fields[name] is not None:
                self.temperatures[place + name] = max(fields[name]) if isinstance(value, tuple) else fields[name]
        if isinstance(part, schema.Boundary) and isinstance(part.resistance, str):
            built_in = frozenset(names_in(part.resistance) - self.case.parameters.keys())
            fields["resistance_names"] = built_in
            fields["is_frame_surface"] = part.resistance.strip() == "Rsi_frame" and "Rsi_frame" in built_in
        if isinstance(part, schema.Material) and isinstance(part.conductivity, tuple):
            along, across = fields["conductivity"]
            fields |= self._anisotropic(along, across, fields["angle"], f"{place}conductivity")
        elif isinstance(part, schema.Material) and part.angle is not None:
            self.warnings.append(f"{place}angle: with one conductivity it has no effect. Give [kx, ky], or remove it.")
        return fields

    def _keyword(self, name: str, value: object) -> dict[str, str | None]:
        """The fields that a word stands for, where [transient] has one in place of a number. Else empty."""
        if name == "until" and value == "steady":
            return {"until": None}
        if name == "initial" and (value == "steady" or (value == "periodic" and value not in self.case.parameters)):
            return {"initial": None, "starts_from": str(value)}
        return {}

    def _anisotropic(self, along: Value, across: Value, angle: Value | None, key: str) -> dict[str, Value]:
        """A material's fields from [kx, ky]. Nothing varies along a wall, so only the tensor's xx counts there."""
        if not isinstance(self.case, schema.Wall):
            return {"conductivity": along, "conductivity_across": across}
        degrees = 0.0 if angle is None else angle.constant
        if degrees == 0:
            return {"conductivity": along}
        if degrees is None or along.constant is None or across.constant is None:
            raise CaseError("in a wall, [kx, ky] at an angle cannot vary with x. Give one formula.", key=key)
        share = float(np.cos(np.radians(degrees))) ** 2
        return {"conductivity": Constant(share * along.constant + (1 - share) * across.constant)}

    def value(self, value: Any, rule: Rule | None, key: str) -> Any:
        if (kind := _counterpart(value.__class__)) is not None:
            record = object.__new__(kind)  # a frozen dataclass's own __init__ would slow a large circuit by 5 %
            record.__dict__.update(self.fields(value, f"{key}."), key=key)
            return record
        if isinstance(value, dict):
            return {name: self.value(item, rule, f"{key}.{name}") for name, item in value.items()}
        if rule is not None and "t" in rule.variables and isinstance(value, list | Table):
            return self.driver(value, rule, key)
        if isinstance(value, list):
            return [
                self.value(item, rule, item_place(key, index, getattr(item, "name", None)))
                for index, item in enumerate(value)
            ]
        if rule is None:
            return value
        if isinstance(value, tuple):
            return tuple(self.value(item, rule, key) for item in value)
        return self.number(value, rule, key)

    def driver(self, value: list[float | str] | Table, rule: Rule, key: str) -> Schedule | Monthly:
        """A table as it is; or in a year of condensation, twelve values or a table's monthly means."""
        if self.condensation is None and isinstance(value, Table):
            self.schedules.append(self.table(value, rule, key))
            return self.schedules[-1]
        if self.condensation is None:
            cause = "monthly values serve a wall's [condensation]. Add that, or give a table of times and values."
            raise CaseError(cause, key=key)
        if self.condensation.days is not None:
            raise CaseError("condensation.days is for a constant climate. Give one number, or remove days.", key=key)
        if isinstance(value, list):
            plain = dataclasses.replace(rule, variables="")
            return Monthly.of(np.array([self.number(month, plain, key) for month in value]))
        return self._monthly(value, rule, key)

    def _monthly(self, table: Table, rule: Rule, key: str) -> Monthly:
        is_weather = (table.file or "").lower().endswith(".epw")
        if is_weather and key.endswith(".humidity"):
            given = table.model_dump(exclude_unset=True, exclude_none=True)
            table = Table(**{"column": "relative_humidity", "scale": 0.01} | given)
        # Only the means must be in range: a weather file may hold a humidity of 103 %.
        schedule = self.table(table, dataclasses.replace(rule, at_most=np.inf), key)
        start, self.start, self.zone = self.start, None, None  # each file keeps its own calendar
        if table.file and not self.read_files:
            return Monthly.of(np.full(12, np.nan), schedule.source)
        if is_weather and (np.diff(schedule.times) > 0).all():  # a row stands for the hour that it ends
            rows = schedule.times, np.roll(schedule.values, -1), schedule.period
            schedule = Schedule.from_rows(*rows, is_step=True, place=key, source=schedule.source)
        means = monthly_means(schedule, start, self.limits.steps).round(12)
        with error_context(key=key):
            rule.check(means.min(), means.max())
        return Monthly.of(means, schedule.source)

    def number(self, value: float | str, rule: Rule, key: str) -> Any:
        """A float, or where the rule lets it vary, a Constant or a Formula."""
        place = key
        if isinstance(value, str):
            is_name = key.rpartition(".")[2] in _MAY_BE_ZONES and self.zones and value.isidentifier()
            if is_name and value not in self.parameters and value not in VARIABLES:
                hint = suggest(value, [*self.zones, *self.parameters])
                raise CaseError(f'"{value}" is no zone or parameter. {hint}', key=key)
            constants = (SURFACE_RESISTANCES if rule.unit == "m²·K/W" else {}) | self.parameters
            expression = parse(value, constants, rule, key, self.limits.expression_depth)
            if "t" in expression.variables and self.condensation:
                raise CaseError("[condensation] takes no formula in t. Give a number, or twelve monthly ones.", key=key)
            if expression.variables:
                return Formula(expression)
            place = quoted(key, value)
            value = float(expression.evaluate(expression.tree, {}))
        if rule.is_length:
            value *= resolved.METRES[self.case.length_unit]
        with error_context(place, key=key):
            rule.check(value, value)
        return Constant(value) if rule.variables else value

    def table(self, table: Table, rule: Rule, key: str) -> Schedule:
        fields = self.fields(table, f"{key}.")
        path, period, is_step = fields["file"], fields["period"], table.interpolation == "step"
        times, values = (np.array(fields[name] or [], dtype=float) for name in ("times", "values"))
        source = path.name + f" ({table.column})" * bool(table.column) if path else ""
        if path and not self.read_files:
            return Schedule(np.zeros(1), np.full(1, np.nan), place=key, source=source)
        if path:
            series = self._read(fields | {"has_scale": "scale" in table.model_fields_set}, rule, key)
            times, values, period, is_step = series.times, series.values, series.period, series.is_step
        elif given := [name for name in ("unit", "cumulative", "sheet", "sensor") if fields[name] is not None]:
            raise CaseError("this applies to a file, and the table has none. Remove it.", key=f"{key}.{given[0]}")
        else:
            values = values * fields["scale"] + fields["offset"]
        if not len(times) or len(times) != len(values):
            counts = f"{len(times)} times and {len(values)} values"
            raise CaseError(f"there are {counts}. Give one value for each time, or a file.", key=key)
        if len(backward := np.flatnonzero(np.diff(times) < 0)):
            earlier, later = times[backward[0] : backward[0] + 2]
            raise CaseError(f"time runs backward from {earlier:g} to {later:g} s. Sort the rows.", key=f"{key}.times")
        if period is not None and (span := times[-1] - times[0]) > period * (1 + 1e-9):
            raise CaseError(
                f"the rows span {span:g} s, more than the period. Give the rows of one period.", key=f"{key}.period"
            )
        with error_context(key=key):
            rule.check(values.min(), values.max())
        return Schedule.from_rows(times, values, period, is_step, key, source)

    def _read(self, fields: dict[str, Any], rule: Rule, key: str) -> Series:
        """The file of a table that has these resolved fields."""
        if fields["times"] is not None or fields["values"] is not None:
            raise CaseError("it has both rows and a file. Keep one.", key=key)
        if fields["unit"]:
            _check_unit_fits(fields["unit"], rule, f"{key}.unit")
        sensors = [] if fields["sensor"] is None else fields["sensor"]
        start = self.start.replace(tzinfo=self.zone) if self.start and self.zone else self.start
        known = fields | {
            "max_bytes": self.limits.file_size,
            "start": start,
            "until": self.until,
            "target_unit": rule.unit,
            "unit": {"C": "°C", "F": "°F"}.get(fields["unit"], fields["unit"]),
            "sensors": tuple(map(str, sensors if isinstance(sensors, list) else [sensors])),
            "missing": tuple(fields["missing"]),
        }
        if self.is_periodic and fields["period"] is None and fields["file"].suffix.lower() == ".epw":
            known |= {"period": YEAR, "until": self.until or YEAR}
        options = SeriesOptions(**{option.name: known[option.name] for option in dataclasses.fields(SeriesOptions)})
        with error_context(key=key):
            # Equal instants may differ in their time zone, so the start counts as text too.
            series = _read_series(fields["file"], options, (_digest(fields["file"], options.max_bytes), str(start)))
        if self.start is None:
            self.start, self.zone = series.start, series.zone
        self.accounts[key] = series.account
        self.warnings.extend(f"{key}: {warning}" for warning in series.warnings)
        return series

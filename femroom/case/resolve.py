"""A case as written to its resolved form: expressions evaluated, lengths in metres, drivers' files read."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any, get_args

import numpy as np

from femroom.case import resolved, schema
from femroom.case.checks import check_keys, given_keys
from femroom.case.formulas.expression import VARIABLES, Expression, names_in, parse, quoted
from femroom.case.formulas.signals import Constant, Formula, Schedule, Value
from femroom.case.messages import item_place
from femroom.case.months import Monthly
from femroom.case.series import TableReader, is_weather
from femroom.case.slips import slip_warnings
from femroom.case.values import Part, Rule, Table
from femroom.errors import CaseError, error_context, suggest
from femroom.physics.iso6946 import SURFACE_RESISTANCES
from femroom.physics.materials import find_material

EXAMPLES = Path(__file__).parent.parent / "examples"
SHIPPED = "femroom:"
"""Begins the name of a file that comes with the package, so that a copy of an example still runs."""
_MAY_BE_ZONES = ("ambient", "air")
_WEATHER_HUMIDITY = {"column": "relative_humidity", "scale": 0.01}  # an EPW file gives it in per cent

_Fields = dict[str, Any]
"""The resolved values of a part or of a whole case, by their names."""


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


def requirements_of(case: schema.Case) -> tuple[float, dict[str, resolved.Check]]:
    """Its tolerance and its checks in numbers, without the work of resolving the rest."""
    resolver = _Resolver(case, read_files=False)
    return resolver.value(case.accuracy, None, "accuracy").tolerance, resolver.value(case.checks, None, "checks")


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
    """For each key of a case class, the rule for its numbers. None for a key that holds none of its own."""
    return {
        name: next((rule for part in (*field.metadata, field.annotation) for rule in _rules_in(part)), None)
        for name, field in model.model_fields.items()
    }


@cache
def _counterpart(model: type) -> Any:
    """The resolved class of this class of the schema. None for anything else, which stays as it is."""
    names = (base.__name__ for base in model.__mro__ if base.__module__ == schema.__name__)
    return getattr(resolved, next(names, ""), None)


class _Resolver:
    """Walks a case once, and gives each part of it the resolved class of the same name.

    In each method, `key` is the dotted key of the value, and `rule` says what its numbers may be.
    """

    def __init__(self, case: schema.Case, read_files: bool) -> None:
        self.case = case
        given = vars(case)  # a key that this kind of case lacks counts as not given
        self.zones: dict[str, schema.Zone] = given.get("zones", {})
        self.condensation: schema.Condensation | None = given.get("condensation")
        self.warnings: list[str] = []
        self.schedules: list[Schedule] = []
        self.temperatures: dict[str, Value | float] = {}
        """Each value in °C by its key, for the warnings of unit slips."""
        self.parameters: dict[str, float] = {}

        # The limits bound the depth of formulas, so those in the case's own limits go by the defaults.
        self.limits: resolved.Limits = self.value(schema.Limits(), None, "limits")
        self.limits = self.value(case.limits, None, "limits")
        self._evaluate_parameters()

        self.tables = TableReader(self.limits, read_files, self.warnings)
        transient: resolved.Transient | None = self.value(given.get("transient"), None, "transient")
        if transient is not None:
            if self.condensation is not None:
                cause = "Glaser's method takes steady states, not a [transient]. Remove one."
                raise CaseError(cause, key="condensation")
            self.tables.start = transient.start
            self.tables.until = transient.until
            self.tables.is_periodic = transient.starts_from == "periodic"

    def _evaluate_parameters(self) -> None:
        """Each after those that its formula uses."""
        given = self.case.parameters
        needs: dict[str, set[str]] = {}
        for name, value in given.items():
            if name in (*VARIABLES, "pi") or name in self.zones:
                raise CaseError("t, x, y, pi and the zones' names are taken. Rename it.", key=f"parameters.{name}")
            needs[name] = names_in(value) & given.keys() if isinstance(value, str) else set()
        try:
            order = list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            cycle = error.args[1]
            cause = f"it depends on itself ({', '.join(cycle)}). Give one of these a number."
            raise CaseError(cause, key=f"parameters.{cycle[0]}") from None
        for name in order:
            self.parameters[name] = self.number(given[name], Rule(), f"parameters.{name}")

    def whole(self) -> resolved.Case:
        fields = self.fields(self.case, "")
        case: resolved.Case = _counterpart(type(self.case))(
            given=self.case,
            start=self.tables.start,
            schedules=self.schedules,
            accounts=self.tables.accounts,
            warnings=list(dict.fromkeys(self.warnings)),
            **fields,
        )
        case.warnings.extend(slip_warnings(case, self.temperatures))
        return case

    def fields(self, part: Part, prefix: str) -> _Fields:
        """The resolved values of a part. `prefix` is its dotted key and a dot, or empty for the case itself."""
        fields = part.__dict__.copy()
        rules = rules_of(type(part))
        for name, value in part.__dict__.items():
            if value is None:
                continue
            rule = rules[name]
            if rule is None:
                if name == "file":
                    fields[name] = path_of(self.case, value)
                elif not isinstance(value, str | tuple):  # which are names, and stay
                    fields[name] = self.value(value, None, prefix + name)
                continue
            if type(value) is float and rule.is_ordinary(value):  # the quick way, for a large circuit
                fields[name] = Constant(value) if rule.variables else value
            elif isinstance(value, str) and (meaning := self._word(part, name, value)):
                fields |= meaning
            else:
                fields[name] = self.value(value, rule, prefix + name)
            if rule.unit == "°C" and fields[name] is not None:
                self.temperatures[prefix + name] = max(fields[name]) if isinstance(value, tuple) else fields[name]
        complete = _COMPLETIONS.get(_counterpart(type(part)))
        if complete is not None:
            complete(self, part, fields, prefix)
        return fields

    def _word(self, part: Part, name: str, text: str) -> _Fields:
        """The fields that a word stands for, where the key `name` takes one in place of a number. Else empty."""
        if name in _MAY_BE_ZONES and text in self.zones:
            return {name: None, "zone": text}
        if name == "gas":  # one gas, where a mixture has numbers
            return {"gas": text}
        if name == "until" and text == "steady":
            return {"until": None}
        if name == "initial" and isinstance(part, schema.Transient):
            is_periodic = text == "periodic" and text not in self.case.parameters
            if text == "steady" or is_periodic:
                return {"initial": None, "starts_from": text}
        return {}

    def value(self, value: Any, rule: Rule | None, key: str) -> Any:
        """Any value resolved: a part, a dict, a list or a tuple item by item, a driver, or a number."""
        counterpart = _counterpart(value.__class__)
        if counterpart is not None:
            record = object.__new__(counterpart)  # a frozen dataclass's own __init__ would slow a large circuit by 5 %
            record.__dict__.update(self.fields(value, f"{key}."), key=key)
            return record
        if isinstance(value, dict):
            return {name: self.value(item, rule, f"{key}.{name}") for name, item in value.items()}
        if rule is not None and "t" in rule.variables and isinstance(value, list | Table):
            return self._schedule(value, rule, key) if self.condensation is None else self._monthly(value, rule, key)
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

    def _schedule(self, value: list[float | str] | Table, rule: Rule, key: str) -> Schedule:
        """A driver in a case without [condensation]."""
        if isinstance(value, list):
            cause = "monthly values serve a wall's [condensation]. Add that, or give a table of times and values."
            raise CaseError(cause, key=key)
        schedule = self.tables.schedule(value, self.fields(value, f"{key}."), rule, key)
        self.schedules.append(schedule)
        return schedule

    def _monthly(self, value: list[float | str] | Table, rule: Rule, key: str) -> Monthly:
        """A driver in a year of condensation: twelve values, or a table's monthly means."""
        assert self.condensation is not None
        if self.condensation.days is not None:
            raise CaseError("condensation.days is for a constant climate. Give one number, or remove days.", key=key)
        if isinstance(value, list):
            constant = dataclasses.replace(rule, variables="")
            return Monthly.of(np.array([self.number(month, constant, key) for month in value]))
        if is_weather(value) and key.endswith(".humidity"):
            value = Table(**_WEATHER_HUMIDITY | value.model_dump(exclude_unset=True, exclude_none=True))
        return self.tables.monthly(value, self.fields(value, f"{key}."), rule, key)

    def number(self, value: float | str, rule: Rule, key: str) -> Any:
        """A float, or where the rule lets it vary, a Constant or a Formula."""
        place = key
        if isinstance(value, str):
            expression = self._parse(value, rule, key)
            if expression.variables:
                return Formula(expression)
            place = quoted(key, value)
            value = float(expression.evaluate(expression.tree, {}))
        if rule.is_length:
            value *= resolved.METRES[self.case.length_unit]
        with error_context(place, key=key):
            rule.check(value, value)
        return Constant(value) if rule.variables else value

    def _parse(self, text: str, rule: Rule, key: str) -> Expression:
        may_be_zone = self.zones and key.rpartition(".")[2] in _MAY_BE_ZONES and text.isidentifier()
        if may_be_zone and text not in self.parameters and text not in VARIABLES:
            hint = suggest(text, [*self.zones, *self.parameters])
            raise CaseError(f'"{text}" is no zone or parameter. {hint}', key=key)
        constants = self.parameters
        if rule.unit == "m²·K/W":
            constants = SURFACE_RESISTANCES | constants
        expression = parse(text, constants, rule, key, self.limits.expression_depth)
        if "t" in expression.variables and self.condensation is not None:
            raise CaseError("[condensation] takes no formula in t. Give a number, or twelve monthly ones.", key=key)
        return expression

    # Each of these gives one class the fields that do not follow from a single key.

    def complete_boundary(self, boundary: schema.Boundary, fields: _Fields, prefix: str) -> None:
        if isinstance(boundary.resistance, str):
            built_in = frozenset(names_in(boundary.resistance) - self.case.parameters.keys())
            fields["resistance_names"] = built_in
            fields["is_frame_surface"] = boundary.resistance.strip() == "Rsi_frame" and "Rsi_frame" in built_in

    def complete_bridge(self, bridge: schema.Bridge, fields: _Fields, prefix: str) -> None:
        if bridge.flanks == "auto":
            fields |= {"flanks": [], "finds_flanks": True}

    def complete_material(self, material: schema.Material, fields: _Fields, prefix: str) -> None:
        if isinstance(material.conductivity, tuple):
            fields["conductivity"], fields["conductivity_across"] = fields["conductivity"]
        elif material.angle is not None:
            self.warnings.append(f"{prefix}angle: with one conductivity it has no effect. Give [kx, ky], or remove it.")

    def complete_section(self, section: schema.Section, fields: _Fields, prefix: str) -> None:
        solids, voids = _solids_and_voids(fields["regions"])
        fields["regions"] = solids
        fields["holes"] = voids + fields["holes"]
        _complete_body(section, fields, solids)

    def complete_wall(self, wall: schema.Wall, fields: _Fields, prefix: str) -> None:
        fields["materials"] = {name: _across_layers(material) for name, material in fields["materials"].items()}
        _complete_body(wall, fields, fields["layers"])


_COMPLETIONS: dict[type, Callable[[_Resolver, Any, _Fields, str], None]] = {
    resolved.Boundary: _Resolver.complete_boundary,
    resolved.Bridge: _Resolver.complete_bridge,
    resolved.Material: _Resolver.complete_material,
    resolved.Section: _Resolver.complete_section,
    resolved.Wall: _Resolver.complete_wall,
}


def _complete_body(case: schema.BodyCase, fields: _Fields, parts: Sequence[resolved.Filled]) -> None:
    """Add the regions or layers as `parts`, the library's materials that they use, and the default of grading."""
    fields["parts"] = parts
    for part in parts:
        if part.material is None or part.material in case.materials:
            continue
        found = find_material(part.material)
        if found is not None:
            fields["materials"][part.material] = resolved.Material(
                conductivity=Constant(found.conductivity),
                density=Constant(found.density),
                specific_heat=None if found.specific_heat is None else Constant(found.specific_heat),
                vapour_resistance=found.vapour_resistance,
                source=found.source,
            )
    # Forward Euler's step is bound by the smallest cell, so it gets graded corners only on request.
    is_explicit = case.transient is not None and case.transient.scheme == "forward-euler"
    if is_explicit and "grading" not in case.mesh.model_fields_set:
        fields["mesh"] = dataclasses.replace(fields["mesh"], grading=False)


def _solids_and_voids(regions: list[resolved.Region]) -> tuple[list[resolved.Region], list[resolved.Hole]]:
    """The regions that hold a material, and the void ones as holes that know their turn."""
    hole_keys = [field.name for field in dataclasses.fields(resolved.Hole) if field.name != "after"]
    region_keys = [field.name for field in dataclasses.fields(resolved.Region)]
    content_keys = [key for key in region_keys if key not in (*hole_keys, "void")]
    solids = []
    voids = []
    for region in regions:
        if not region.void:
            solids.append(region)
            continue
        contents = given_keys(region, *content_keys)
        if contents:
            raise CaseError(f"a void holds nothing. Remove {contents[0]}, or void.", key=f"{region.key}.{contents[0]}")
        voids.append(resolved.Hole(after=len(solids), **{key: getattr(region, key) for key in hole_keys}))
    if not solids:
        raise CaseError("every region is void. Add one with a material before them.", key="regions")
    return solids, voids


def _across_layers(material: resolved.Material) -> resolved.Material:
    """A material as a wall has it. Nothing varies along a wall, so of a conductivity tensor only xx counts."""
    if material.conductivity_across is None:
        return material
    degrees = 0.0 if material.angle is None else material.angle.constant
    if degrees == 0:
        return dataclasses.replace(material, conductivity_across=None)
    kx = material.conductivity.constant
    ky = material.conductivity_across.constant
    if degrees is None or kx is None or ky is None:
        cause = "in a wall, [kx, ky] at an angle cannot vary with x. Give one formula."
        raise CaseError(cause, key=f"{material.key}.conductivity")
    share = float(np.cos(np.radians(degrees))) ** 2
    return dataclasses.replace(material, conductivity=Constant(share * kx + (1 - share) * ky), conductivity_across=None)

"""Any circuit as the matrices A, G, b, f and C, checked."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from femroom.arrays import Entries, Floats, Sparse
from femroom.case.formulas.expression import DECIMAL_COMMA
from femroom.case.formulas.signals import Constant
from femroom.case.resolved import Circuit
from femroom.case.schema import Matrices
from femroom.case.values import Rule
from femroom.errors import CaseError, check_distinct, error_context, suggest
from femroom.models.drivers import Drivers
from femroom.physics import KELVIN


@dataclass(frozen=True, eq=False)
class CircuitMatrices:
    """C dθ/dt = Aᵀ q + f s, with q = G (b s - A θ), for the free nodes."""

    incidence: Sparse
    conductances: Floats
    capacities: Floats
    branch_sources: Entries
    node_sources: Entries
    nodes: list[str]
    branches: list[str]
    fixed_nodes: dict[str, tuple[int, float]]
    """The signal and the factor of each node that has a fixed temperature."""
    warnings: list[str]


def network_of(case: Circuit, drivers: Drivers) -> CircuitMatrices:
    forms = {"nodes": case.nodes or case.branches, "matrices": case.matrices, "file": case.file}
    given = [key for key, value in forms.items() if value]
    if len(given) != 1:
        has = " and ".join(given) or "no nodes"
        raise CaseError(
            f"the circuit has {has}. Give one of [nodes] with [[branches]], [matrices] and file.", key="nodes"
        )
    if (matrices := case.matrices or case.file_matrices) is not None:
        return _from_matrices(case, matrices, given[0], drivers)
    if case.sources:
        raise CaseError("only matrices and files have symbols. Give the nodes their values instead.", key="sources")
    return _from_names(case, drivers)


def _from_names(case: Circuit, drivers: Drivers) -> CircuitMatrices:
    fixed, free, capacities, powers = {}, dict[str, int](), [], []
    for name, node in case.nodes.items():
        if node.temperature is None:
            if node.power is not None:
                powers.append((len(free), *drivers.scalar(node.power)))
            free[name] = len(free)
            capacities.append(node.capacity or 0.0)
        elif node.capacity is not None or node.power is not None or node.initial is not None:
            raise CaseError(
                "a fixed node has no capacity, power or initial. Remove them, or `temperature`.", key=node.key
            )
        else:
            fixed[name] = drivers.temperature(node.temperature)

    links, sources, conductances, names = [], [], [], []
    for index, branch in enumerate(case.branches):
        first, second = branch.between
        if first == second:
            raise CaseError("this is no proper branch. Name two different nodes.", key=branch.key)
        if (branch.conductance is None) == (branch.resistance is None):
            fix = "Give one of conductance (W/K) and resistance (K/W)"
            raise CaseError(f"this is no proper branch. {fix}.", key=branch.key)
        conductances.append((branch.conductance or 0.0) if branch.resistance is None else 1 / branch.resistance)
        names.append(branch.name or str(index + 1))
        for name, sign in ((first, -1.0), (second, 1.0)):
            if name in free:
                links.append((index, free[name], sign))
            elif name in fixed:
                sources.append((index, fixed[name][0], -sign * fixed[name][1]))
            else:
                raise CaseError(f'there is no node "{name}". {suggest(name, case.nodes)}', key=f"{branch.key}.between")
    check_distinct(names, "branches")
    return CircuitMatrices(
        incidence=_entries(links).matrix(len(names), len(free)),
        conductances=np.array(conductances),
        capacities=np.array(capacities),
        branch_sources=_entries(sources),
        node_sources=_entries(powers),
        nodes=list(free),
        branches=names,
        fixed_nodes=fixed,
        warnings=[],
    )


def _entries(triples: list[tuple[int, int, float]]) -> Entries:
    entries = Entries()
    entries.add(*np.array(triples, dtype=float).reshape(-1, 3).T)
    return entries


def _numbers(value: Any, place: str) -> Any:
    """A sparse matrix or an array of finite floats."""
    try:
        if isinstance(value, dict):
            value = sparse.coo_array((value["values"], (value["rows"], value["columns"])), shape=tuple(value["shape"]))
        is_sparse = bool(sparse.issparse(value))
        array: Any = sparse.coo_array(value, dtype=float) if is_sparse else np.array(value, dtype=float)
    except (KeyError, TypeError, ValueError, OverflowError):
        raise CaseError("this is not a matrix. Give numbers, in rows of equal length.", key=place) from None
    entries = array.data if is_sparse else array
    with error_context(key=place):
        Rule().check(np.min(entries, initial=0), np.max(entries, initial=0))
    return array


def _shape_error(place: str, shape: tuple[int, ...], count: int, what: str) -> CaseError:
    size = " × ".join(map(str, shape)) or "1"
    return CaseError(
        f"its shape is {size}, which disagrees with the {count} {what} of A. Give {count} values.", key=place
    )


def _vector(array: Any, count: int, place: str, what: str) -> Floats:
    if array.shape not in ((count,), (count, 1), (1, count)):
        raise _shape_error(place, array.shape, count, what)
    return np.ravel(array if isinstance(array, np.ndarray) else array.toarray())


def _diagonal(value: Any, count: int, place: str, what: str, unit: str) -> Floats:
    array = _numbers(value, place)
    if array.shape == (count, count) and count > 1:
        matrix = sparse.coo_array(array)
        if matrix.data[matrix.row != matrix.col].any():
            raise CaseError("it has entries off its diagonal. Give a diagonal matrix, or a vector.", key=place)
        array = matrix.diagonal()
    values = _vector(array, count, place, what)
    with error_context(key=place):
        Rule(unit, at_least=0).check(values.min(initial=0), 0)
    return values


def _from_matrices(case: Circuit, matrices: Matrices, place: str, drivers: Drivers) -> CircuitMatrices:
    array = _numbers(matrices.A, f"{place}.A")
    if array.ndim != 2 or 0 in array.shape:
        raise CaseError(
            "this is not a matrix. Give a row for each branch, with a column for each node.", key=f"{place}.A"
        )
    branch_count, node_count = array.shape
    if max(array.shape) > case.limits.unknowns:
        raise CaseError(
            f"its shape, {branch_count} × {node_count}, is past the limit. Raise limits.unknowns.", key=f"{place}.A"
        )
    incidence, rows, columns = Sparse(array), "rows (branches)", "columns (nodes)"
    conductances = _diagonal(matrices.G, branch_count, f"{place}.G", rows, "W/K")
    capacities = np.zeros(node_count)
    if matrices.C is not None:
        capacities = _diagonal(matrices.C, node_count, f"{place}.C", columns, "J/K")
    nodes = matrices.node_names or [str(index) for index in range(node_count)]
    branches = matrices.branch_names or [str(index) for index in range(branch_count)]
    for key, names, count, what in (("node", nodes, node_count, columns), ("branch", branches, branch_count, rows)):
        if len(names) != count:
            raise _shape_error(f"{place}.{key}_names", (len(names),), count, what)
        check_distinct(names, f"{place}.{key}_names")

    symbols = _Symbols(case, drivers)
    b = symbols.entries(matrices.b, branch_count, f"{place}.b", rows, is_temperature=True)
    f = symbols.entries(matrices.f, node_count, f"{place}.f", columns, is_temperature=False)
    for name in case.sources.keys() - symbols.used:
        raise CaseError(f"the circuit has no such symbol. {suggest(name, sorted(symbols.used))}", key=f"sources.{name}")
    unset = sorted(symbols.used - case.sources.keys() - case.parameters.keys())
    warnings = [f"sources: {', '.join(unset)} have no value, and are taken as 0."] if unset else []
    return CircuitMatrices(incidence, conductances, capacities, b, f, nodes, branches, {}, warnings)


class _Symbols:
    def __init__(self, case: Circuit, drivers: Drivers) -> None:
        self.case, self.drivers = case, drivers
        self.used: set[str] = set()

    def entries(self, value: Any, count: int, place: str, what: str, is_temperature: bool) -> Entries:
        entries = Entries()
        if value is None:
            return entries
        symbols = {}
        if isinstance(value, list | tuple):
            symbols = {index: item for index, item in enumerate(value) if isinstance(item, str)}
            value = [0.0 if index in symbols else item for index, item in enumerate(value)] if symbols else value
        values = _vector(_numbers(value, place), count, place, what)
        entries.add(np.flatnonzero(values), 0, values[values != 0])
        for index, text in symbols.items():
            entries.add(index, *self._value(text, place, is_temperature))
        return entries

    def _value(self, text: str, place: str, is_temperature: bool) -> tuple[int, float]:
        name = text.strip().lstrip("+-").strip()
        if name[:1].isdigit() or not name:
            fix = DECIMAL_COMMA if "," in name else "give a number without quotes, or a name from [sources]"
            raise CaseError(f'"{text}": {fix}.', key=place)
        self.used.add(name)
        value = self.case.sources.get(name) or Constant(self.case.parameters.get(name, 0.0))
        if is_temperature and value.constant is not None:
            with error_context(key=f"sources.{name}"):
                Rule("°C", at_least=-KELVIN).check(value.constant, value.constant)
        column, factor = self.drivers.scalar(value)
        return column, -factor if text.strip().startswith("-") else factor

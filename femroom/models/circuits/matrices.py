"""Any circuit as the matrices A, G, b, f and C of the dm4bem convention.

A circuit is given by named nodes and branches, or as those matrices. Matrices are checked here, as they become arrays.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from femroom.arrays import Entries, Floats, Sparse
from femroom.case.formulas.expression import DECIMAL_COMMA
from femroom.case.formulas.signals import Constant
from femroom.case.resolved import Branch, Circuit
from femroom.case.schema import Matrices
from femroom.case.values import Rule
from femroom.errors import CaseError, check_distinct, error_context, suggest
from femroom.models.drivers import Drivers
from femroom.physics import KELVIN


@dataclass(frozen=True, eq=False, kw_only=True)
class CircuitMatrices:
    """C dθ/dt = Aᵀ q + f s, with q = G (b s - A θ).

    θ are the temperatures of the free nodes, q the heat flows in the branches, and s the signals of the `Drivers`.
    """

    incidence: Sparse
    """A, (branches, nodes): -1 where a branch leaves a node, and 1 where it enters one."""
    conductances: Floats
    """The diagonal of G, in W/K."""
    capacities: Floats
    """The diagonal of C, in J/K."""
    branch_sources: Entries
    """b, (branches, signals): the temperature sources."""
    node_sources: Entries
    """f, (nodes, signals): the heat sources."""
    nodes: list[str]
    branches: list[str]
    fixed_nodes: dict[str, tuple[int, float]]
    """The signal and the factor of each node that has a fixed temperature."""
    warnings: list[str]


def network_of(case: Circuit, drivers: Drivers) -> CircuitMatrices:
    """The matrices of a circuit that has passed `check_network`. Its sources join the `drivers`."""
    if case.matrices is not None:
        return _from_matrices(case, case.matrices, "matrices", drivers)
    if case.file_matrices is not None:
        return _from_matrices(case, case.file_matrices, "file", drivers)
    return _from_nodes(case, drivers)


def _from_nodes(case: Circuit, drivers: Drivers) -> CircuitMatrices:
    """From named nodes and branches. A fixed node becomes a temperature source in each of its branches."""
    fixed: dict[str, tuple[int, float]] = {}
    free: dict[str, int] = {}
    powers = []
    for name, node in case.nodes.items():
        if node.temperature is not None:
            fixed[name] = drivers.temperature(node.temperature)
            continue
        free[name] = len(free)
        if node.power is not None:
            signal, factor = drivers.scalar(node.power)
            powers.append((free[name], signal, factor))

    links = []
    temperatures = []
    for row, branch in enumerate(case.branches):
        for name, sign in zip(branch.between, (-1.0, 1.0)):
            if name in free:
                links.append((row, free[name], sign))
            else:
                signal, factor = fixed[name]
                temperatures.append((row, signal, -sign * factor))

    return CircuitMatrices(
        incidence=_entries(links).matrix(len(case.branches), len(free)),
        conductances=np.array([_conductance(branch) for branch in case.branches]),
        capacities=np.array([case.nodes[name].capacity or 0.0 for name in free]),
        branch_sources=_entries(temperatures),
        node_sources=_entries(powers),
        nodes=list(free),
        branches=[branch.name or str(number) for number, branch in enumerate(case.branches, 1)],
        fixed_nodes=fixed,
        warnings=[],
    )


def _conductance(branch: Branch) -> float:
    """W/K, whether it is given as `conductance` or as `resistance`."""
    if branch.resistance is not None:
        return 1 / branch.resistance
    return branch.conductance or 0.0


def _entries(triples: list[tuple[int, int, float]]) -> Entries:
    """From the row, the column and the value of each. They are added at once, which is much faster than singly."""
    rows, columns, values = np.array(triples, dtype=float).reshape(-1, 3).T
    entries = Entries()
    entries.add(rows, columns, values)
    return entries


@dataclass(frozen=True)
class _Dimension:
    """The rows or the columns of A, with which the lengths of the other arrays must agree."""

    count: int
    words: str

    def check(self, shape: tuple[int, ...], key: str) -> None:
        """Refuses a shape other than that of a list, a row or a column of this length."""
        if shape in ((self.count,), (self.count, 1), (1, self.count)):
            return
        size = " × ".join(map(str, shape)) or "1"
        raise CaseError(
            f"its shape is {size}, which disagrees with the {self.count} {self.words} of A. Give {self.count} values.",
            key=key,
        )


def _from_matrices(case: Circuit, matrices: Matrices, key: str, drivers: Drivers) -> CircuitMatrices:
    """From matrices as they were given under this `key`: as lists, arrays, sparse matrices or tables of entries."""
    incidence = _incidence(case, matrices.A, f"{key}.A")
    rows = _Dimension(incidence.shape[0], "rows (branches)")
    columns = _Dimension(incidence.shape[1], "columns (nodes)")
    conductances = _diagonal(matrices.G, rows, f"{key}.G", "W/K")
    capacities = np.zeros(columns.count)
    if matrices.C is not None:
        capacities = _diagonal(matrices.C, columns, f"{key}.C", "J/K")
    nodes = _names(matrices.node_names, columns, f"{key}.node_names")
    branches = _names(matrices.branch_names, rows, f"{key}.branch_names")

    sources = _SourceReader(case, drivers)
    branch_sources = sources.read(matrices.b, rows, f"{key}.b", are_temperatures=True)
    node_sources = sources.read(matrices.f, columns, f"{key}.f", are_temperatures=False)
    _check_sources_are_used(case, sources.symbols)
    return CircuitMatrices(
        incidence=incidence,
        conductances=conductances,
        capacities=capacities,
        branch_sources=branch_sources,
        node_sources=node_sources,
        nodes=nodes,
        branches=branches,
        fixed_nodes={},
        warnings=_unset_symbol_warnings(case, sources.symbols),
    )


def _numbers(given: Any, key: str) -> Any:
    """What was given, as a sparse matrix or an array of finite floats."""
    try:
        if isinstance(given, dict):
            places = (given["rows"], given["columns"])
            given = sparse.coo_array((given["values"], places), shape=tuple(given["shape"]))
        is_sparse = bool(sparse.issparse(given))
        array: Any = sparse.coo_array(given, dtype=float) if is_sparse else np.array(given, dtype=float)
    except (KeyError, TypeError, ValueError, OverflowError):
        raise CaseError("this is not a matrix. Give numbers, in rows of equal length.", key=key) from None
    values = array.data if is_sparse else array
    with error_context(key=key):
        Rule().check(np.min(values, initial=0), np.max(values, initial=0))
    return array


def _incidence(case: Circuit, given: Any, key: str) -> Sparse:
    array = _numbers(given, key)
    if array.ndim != 2 or 0 in array.shape:
        raise CaseError("this is not a matrix. Give a row for each branch, with a column for each node.", key=key)
    if max(array.shape) > case.limits.unknowns:
        rows, columns = array.shape
        raise CaseError(f"its shape, {rows} × {columns}, is past the limit. Raise limits.unknowns.", key=key)
    return Sparse(array)


def _vector(array: Any, dimension: _Dimension, key: str) -> Floats:
    """A list, a row or a column, be it sparse or dense, as a flat array."""
    dimension.check(array.shape, key)
    return np.ravel(array if isinstance(array, np.ndarray) else array.toarray())


def _diagonal(given: Any, dimension: _Dimension, key: str, unit: str) -> Floats:
    """The diagonal of G or C, which may be given whole or as a vector. No entry is negative."""
    array = _numbers(given, key)
    if dimension.count > 1 and array.shape == (dimension.count, dimension.count):
        matrix = sparse.coo_array(array)
        if matrix.data[matrix.row != matrix.col].any():
            raise CaseError("it has entries off its diagonal. Give a diagonal matrix, or a vector.", key=key)
        array = matrix.diagonal()
    values = _vector(array, dimension, key)
    with error_context(key=key):
        Rule(unit, at_least=0).check(values.min(initial=0), 0)
    return values


def _names(given: Sequence[str] | None, dimension: _Dimension, key: str) -> list[str]:
    """The names of the nodes or of the branches. With none given, they are numbered from 0."""
    if not given:
        return [str(index) for index in range(dimension.count)]
    dimension.check((len(given),), key)
    check_distinct(given, key)
    return list(given)


class _SourceReader:
    """Reads the vectors b and f. An item is a number, or a symbol such as "To" or "-To"."""

    def __init__(self, case: Circuit, drivers: Drivers) -> None:
        self.symbols: set[str] = set()
        """Those that it has met, without their signs."""
        self._case = case
        self._drivers = drivers

    def read(self, given: Any, dimension: _Dimension, key: str, are_temperatures: bool) -> Entries:
        """(items, signals). Numbers multiply signal 0, which is always 1."""
        entries = Entries()
        if given is None:
            return entries
        texts = {}
        if isinstance(given, list | tuple):
            texts = {index: item for index, item in enumerate(given) if isinstance(item, str)}
            given = [0.0 if index in texts else item for index, item in enumerate(given)]
        numbers = _vector(_numbers(given, key), dimension, key)
        nonzero = np.flatnonzero(numbers)
        entries.add(nonzero, 0, numbers[nonzero])
        for index, text in texts.items():
            signal, factor = self._signal(text, key, are_temperatures)
            entries.add(index, signal, factor)
        return entries

    def _signal(self, text: str, key: str, is_temperature: bool) -> tuple[int, float]:
        """The signal and the factor of a symbol. Its value is in [sources], or else in [parameters], or else 0."""
        name = text.strip().lstrip("+-").strip()
        if not name or name[0].isdigit():
            fix = DECIMAL_COMMA if "," in name else "give a number without quotes, or a name from [sources]"
            raise CaseError(f'"{text}": {fix}.', key=key)
        self.symbols.add(name)
        value = self._case.sources.get(name) or Constant(self._case.parameters.get(name, 0.0))
        if is_temperature and value.constant is not None:
            with error_context(key=f"sources.{name}"):
                Rule("°C", at_least=-KELVIN).check(value.constant, value.constant)
        signal, factor = self._drivers.scalar(value)
        if text.strip().startswith("-"):
            return signal, -factor
        return signal, factor


def _check_sources_are_used(case: Circuit, symbols: set[str]) -> None:
    for name in case.sources:
        if name not in symbols:
            raise CaseError(f"the circuit has no such symbol. {suggest(name, sorted(symbols))}", key=f"sources.{name}")


def _unset_symbol_warnings(case: Circuit, symbols: set[str]) -> list[str]:
    unset = sorted(symbols - case.sources.keys() - case.parameters.keys())
    if not unset:
        return []
    return [f"sources: {', '.join(unset)} have no value, and are taken as 0."]

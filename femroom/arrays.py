"""The array types that the package passes around, and the few helpers that all layers need for them."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
Sparse = sparse.csr_array
_Scalar = TypeVar("_Scalar", bound=np.generic)

NONE = -1
"""In an array of indices: no item."""
SAME_INSTANT = 1e-12
"""Times closer than this, relatively, are one instant."""
_MOST_PERIODS = 28  # of the longest, within which the others must fit: weeks and leap years take as many years
_WHOLE = 1e-5  # of a period, by which it may miss: a frequency is often typed in rounded digits


def distinct_times(times: Floats) -> Floats:
    """Ascending, with each instant once."""
    times = np.sort(times)
    gaps = np.diff(times, prepend=-np.inf)
    return times[gaps > 2 * SAME_INSTANT * np.abs(times)]


def even_pick(count: int, most: int) -> list[int]:
    """The indices of at most `most` of `count` items, evenly spread from the first to the last."""
    return [round(place) for place in np.linspace(0, count - 1, min(count, most))]


class Entries:
    """Collects the entries of a sparse matrix whose shape is known only at the end."""

    def __init__(self) -> None:
        self._parts: list[tuple[Any, ...]] = []

    def add(self, rows: Any, columns: Any, values: Any) -> None:
        """Numbers, or arrays that broadcast. Entries at one place add up."""
        self._parts.append(tuple(part.ravel() for part in np.broadcast_arrays(rows, columns, values)))

    def extend(self, other: "Entries") -> None:
        self._parts += other._parts

    def __bool__(self) -> bool:
        return bool(self._parts)

    def matrix(self, rows: int, columns: int) -> Sparse:
        if not self._parts:
            return Sparse((rows, columns))
        i, j, values = (np.concatenate(part) for part in zip(*self._parts))
        return Sparse((values.astype(float), (i.astype(np.int32), j.astype(np.int32))), shape=(rows, columns))


def scattered(count: int) -> Floats:
    """Shares from 0 to 1, by the golden ratio: evenly spread, and in step with no period."""
    return np.asarray(np.arange(count) * (np.sqrt(5) - 1) / 2 % 1)


def common_period(periods: list[float]) -> float | None:
    """The least time into which each of these fits a whole number of times. None if that is over 28 of the longest."""
    multiples = max(periods) * np.arange(1, _MOST_PERIODS + 1)
    counts = multiples[:, None] / periods
    fits = (np.abs(counts - np.rint(counts)) < _WHOLE).all(axis=1)
    return float(multiples[fits.argmax()]) if fits.any() else None


def pair_keys(pairs: Ints) -> Ints:
    """One sortable integer for each pair of point indices (..., 2), the same in either direction."""
    first = pairs[..., 0].astype(np.int64)
    second = pairs[..., 1].astype(np.int64)
    return np.minimum(first, second) << 32 | np.maximum(first, second)


def key_pairs(keys: Ints) -> Ints:
    """The inverse of `pair_keys`: (n, 2) pairs, each ascending."""
    return np.column_stack([keys >> 32, keys & 0xFFFFFFFF])


def find_sorted(known: Ints, wanted: Ints) -> Ints:
    """The index of each wanted number in the ascending `known`, or NONE."""
    if not len(known):
        return np.full(wanted.shape, NONE)
    found = np.minimum(np.searchsorted(known, wanted), len(known) - 1)
    return np.where(known[found] == wanted, found, NONE)


def find_pairs(wanted: Ints, among: Ints) -> Ints:
    """The index of each wanted pair (..., 2) among the others (n, 2), in either direction; or NONE."""
    known = pair_keys(among)
    order = np.argsort(known)
    return take_or(order, find_sorted(known[order], pair_keys(wanted)), NONE)


def take_or(values: NDArray[_Scalar], indices: Ints, missing: int | bool) -> NDArray[_Scalar]:
    """`values[indices]`, with `missing` where an index is NONE."""
    return np.asarray(np.append(values, missing)[indices])


def least_of_each(groups: Ints, costs: Floats) -> Ints:
    """The index of the item with the least cost in each group, in the order of the groups' numbers."""
    order = np.argsort(costs)
    return order[np.unique(groups[order], return_index=True)[1]]


def any_by(groups: Ints, flags: Mask, count: int = 0) -> Mask:
    """For each of at least `count` groups, whether any of its items is flagged."""
    return np.asarray(np.bincount(groups, flags, count) > 0)


def components(count: int, first: Ints, second: Ints) -> Ints:
    """The connected component of each of `count` items, where item first[i] is linked to second[i]."""
    from scipy.sparse.csgraph import connected_components  # it brings scipy.linalg, which `load` does without

    links = sparse.csr_array((np.ones(len(first), bool), (first, second)), shape=(count, count))
    return connected_components(links, directed=False)[1].astype(np.int64)

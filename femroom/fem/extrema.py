"""The highest or lowest value of a finite-element field, also between its nodes."""

from functools import cache
from typing import NamedTuple

import numpy as np

from femroom.arrays import Floats, Ints
from femroom.fem.space import Space, lagrange

_CELLS_SEARCHED = 24  # those with the highest nodes; a peak lies beside one of them
_LATTICE_STEPS = 24  # along a cell's side, six between two nodes of order 4
_CELLS_ZOOMED = 2  # since the peak may lie just across an edge
_ZOOMS = {1: (128, 2), 2: (5, 3)}
"""By dimension: how much finer each grid is than the last, and how many there are. A line's points are cheap."""


class Peak(NamedTuple):
    """The highest or the lowest value of a field."""

    value: float
    dofs: Ints
    weights: Floats
    """With `dofs`, the functional that reads the field there."""


@cache
def _lattice(dimension: int, order: int) -> tuple[Floats, Floats]:
    """Points all over the reference cell, and the shape functions at them."""
    steps = np.indices((_LATTICE_STEPS + 1,) * dimension).reshape(dimension, -1).T
    local = steps[steps.sum(axis=1) <= _LATTICE_STEPS] / _LATTICE_STEPS
    return local, lagrange(dimension, order).values(local)


def _peak(dimension: int, order: int, dofs: Ints, values: Floats, sign: int) -> Peak:
    """Over elements, each a row of unknowns and their values. `sign` is 1 for the highest.

    The elements with the highest nodes are sampled on a lattice, and the best of those on ever finer grids.
    """
    signed = sign * values
    if order <= 1 or not np.ptp(values):
        index = signed.argmax()
        return Peak(float(values.flat[index]), dofs.ravel()[index : index + 1], np.ones(1))
    searched = np.argsort(-signed.max(axis=1))[:_CELLS_SEARCHED]
    local, shapes = _lattice(dimension, order)
    sampled = signed[searched] @ shapes.T
    best = np.argsort(-sampled.max(axis=1))[:_CELLS_ZOOMED]
    cells = searched[best]
    centres = local[sampled[best].argmax(axis=1)]

    factor, zooms = _ZOOMS[dimension]
    grid = np.indices((2 * factor + 1,) * dimension).reshape(dimension, -1).T / factor - 1  # from -1 to 1
    reach = 1 / _LATTICE_STEPS
    for _ in range(zooms):
        local = _into_cell(centres[:, None] + reach * grid)
        shapes = lagrange(dimension, order).values(local)
        sampled = (shapes @ signed[cells, :, None])[..., 0]
        centres = local[np.arange(len(cells)), sampled.argmax(axis=1)]
        reach /= factor
    cell, point = np.unravel_index(sampled.argmax(), sampled.shape)
    return Peak(sign * float(sampled.max()), dofs[cells[cell]], shapes[cell, point])


def _into_cell(local: Floats) -> Floats:
    """Reference coordinates (..., d), with those outside the reference cell moved onto its rim."""
    local = np.maximum(local, 0)
    sums = local @ np.ones((local.shape[-1], 1))  # faster than a sum over so short an axis
    return np.asarray(local / np.maximum(sums, 1))


def peak_on_sides(dofs: Ints, values: Floats, sign: int) -> Peak:
    """Along sides, from their unknowns and values (s, order + 1). `sign` is as in `peak_in_cells`."""
    return _peak(1, dofs.shape[1] - 1, dofs, values, sign)


def peak_in_cells(space: Space, state: Floats, sign: int) -> Peak:
    """Over all cells, from the values of the unknowns. `sign` is 1 for the highest, and -1 for the lowest."""
    return _peak(space.mesh.dimension, space.order, space.dofs, state[space.dofs], sign)


def largest(space: Space, state: Floats) -> float:
    """The highest value of a field, also between its nodes."""
    return peak_in_cells(space, state, 1).value

"""Anderson's acceleration of a fixed-point iteration."""

import numpy as np
from scipy.linalg.lapack import dposv

from femroom.arrays import Floats

_MEMORY = 12  # iterates that are combined; more gain nothing in a room
_DAMPING = 1e-12  # of the least squares, against iterates that have become dependent


class Anderson:
    """For x ← x + correction(x), it takes the mix of the latest iterates with the least correction."""

    def __init__(self) -> None:
        self._last: tuple[Floats, Floats] | None = None
        self._corrections: list[Floats] = []
        self._iterates: list[Floats] = []

    def accelerated(self, iterate: Floats, correction: Floats) -> Floats:
        """The next x, from the plain iterate x + correction. That may have more entries, which are mixed alike."""
        last = self._last
        self._last = iterate, correction
        if last is None:
            return iterate
        difference = correction - last[1]
        if size := np.sqrt(difference @ difference):
            self._corrections = [*self._corrections[1 - _MEMORY :], difference / size]
            self._iterates = [*self._iterates[1 - _MEMORY :], (iterate - last[0]) / size]
        if not self._corrections:
            return iterate
        differences = np.array(self._corrections)
        gram = differences @ differences.T
        np.fill_diagonal(gram, 1 + _DAMPING)
        _, weights, failed = dposv(gram, differences @ correction)
        return iterate if failed else iterate - np.dot(weights, self._iterates)

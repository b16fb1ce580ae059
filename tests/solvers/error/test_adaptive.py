"""The estimator and the refinement loop, on -T'' = f with linear and quadratic elements written here."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from femroom.arrays import Sparse
from femroom.labels import Kind
from femroom.progress import no_progress
from femroom.solvers.error.adaptive import converge
from femroom.solvers.error.estimate import Shortfall
from femroom.solvers.error.round import Adaptivity
from femroom.solvers.outputs import Outputs
from femroom.solvers.system import System

MEAN = Kind.TEMPERATURE.of("mean")
EXACT_MEAN = (1 - np.exp(-30)) / 30 - (1 + np.exp(-30)) / 2


@dataclass(frozen=True)
class Rod:
    """T = e^(-30x) less its chord on [0, 1]. The unknowns are the vertices, then at order 2 a bubble a cell."""

    x: np.ndarray
    model_error: float = 0.0

    def unknowns(self, order):
        return order * (len(self.x) - 1) + 1

    def system(self, order):
        h, count = np.diff(self.x), len(self.x)
        shares, weights = np.polynomial.legendre.leggauss(30)
        shares = (shares + 1) / 2
        shapes = np.array([1 - shares, shares, 4 * shares * (1 - shares)])
        dofs = np.arange(count - 1)[:, None] + [0, 1, count]
        stiffness, (load, mean) = np.zeros((2 * count - 1,) * 2), np.zeros((2, 2 * count - 1))
        np.add.at(
            stiffness,
            (dofs[:, :, None], dofs[:, None]),
            np.array([[1, -1, 0], [-1, 1, 0], [0, 0, 16 / 3]]) / h[:, None, None],
        )
        measure = h[:, None] * weights / 2
        np.add.at(load, dofs, (-900 * np.exp(-30 * (self.x[:-1, None] + h[:, None] * shares)) * measure) @ shapes.T)
        np.add.at(mean, dofs, measure @ shapes.T)
        size = self.unknowns(order)
        return System(
            stiffness=Sparse(stiffness[:size, :size]),
            mass=None,
            load=Sparse(load[:size, None]),
            fixed=np.array([0, count - 1]),
            fixed_values=Sparse((2, 1)),
            signals={},
            outputs=Outputs([MEAN], Sparse(mean[None, :size]), Sparse((1, 1)), np.zeros(1), np.arange(1), np.arange(1)),
            anchored=np.ones(size, bool),
            levels=(0, 0),
            floating_error=None,
        )

    def cell_errors(self, order, fine, rough, shift):
        return np.abs(fine[len(self.x) :]) * np.sqrt(16 / 3 / np.diff(self.x))[:, None]

    def refined(self, marking):
        return replace(self, x=np.union1d(self.x, (self.x[1:] + self.x[:-1])[marking.is_marked] / 2))

    def refined_model(self):
        return replace(self, model_error=self.model_error / 4) if self.model_error < 0.1 else self


def refined(model, tolerance, most_unknowns=1e4):
    return converge(model, Adaptivity(2, True, tolerance, most_unknowns, refine=True), None, no_progress)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4])
def test_refinement_meets_the_tolerance_honestly_and_where_the_field_bends(tolerance):
    estimate = refined(Rod(np.linspace(0, 1, 5)), tolerance)
    value, error = estimate.results()[MEAN]
    assert error / 4 < abs(value - EXACT_MEAN) <= error <= tolerance
    assert np.median(estimate.model.x) < 0.2


def test_the_limit_on_unknowns_stops_it_with_the_error_still_honest():
    estimate = refined(Rod(np.linspace(0, 1, 5)), 1e-6, most_unknowns=30)
    value, error = estimate.results()[MEAN]
    assert estimate.shortfall is Shortfall.OVER_LIMIT
    assert 1e-6 < abs(value - EXACT_MEAN) <= error


def test_a_model_error_is_refined_away_or_else_reported():
    assert refined(Rod(np.linspace(0, 1, 5), 0.05), 1e-3).errors[MEAN] <= 1e-3
    stuck = refined(Rod(np.linspace(0, 1, 5), 0.2), 1e-3)
    assert stuck.shortfall is Shortfall.MODEL
    assert stuck.errors[MEAN] > 0.1

"""Backward differences against closed forms: their accuracy, their own estimate of it, and their cost."""

import numpy as np
import pytest
from handmade import PowerLaw, by_matrix_exponential, chain, solved

from femroom.case.formulas.signals import Schedule
from femroom.labels import Kind, Phase
from femroom.solvers import linear
from femroom.solvers.time.timing import Timing


def stiff_chain(seed):
    rng = np.random.default_rng(seed)
    return chain(
        10 ** rng.uniform(-2, 1, 12), 10 ** rng.uniform(0, 2, 12), start=20, outside=-5, power=rng.uniform(-9, 9)
    )


@pytest.mark.parametrize("accuracy", [1e-3, 1e-5, 1e-7])
@pytest.mark.parametrize("seed", range(5))
def test_a_run_knows_its_own_error(seed, accuracy):
    system = stiff_chain(seed)
    solution = solved(system, Timing(30.0, reduced=False), accuracy)
    exact = by_matrix_exponential(system, 30)
    final = solution.readings[Kind.TEMPERATURE.of("a").at(Phase.FINAL)]
    assert abs(final.value - exact[0]) <= 2 * final.time_error < 60 * accuracy * solution.span
    energy = solution.readings[Kind.ENERGY.of("out")]
    stored = system.mass.diagonal() @ (exact - 20) - 30 * system.load[0, 0]
    assert abs(energy.value - stored) <= 2 * energy.time_error + 1e-9


def test_values_between_the_steps_are_as_good_as_those_at_them():
    system = stiff_chain(0)
    run = solved(system, Timing(30.0, reduced=False), 1e-6).transient
    times = np.linspace(0.1, 30, 500)
    assert run.trajectory.steps < len(times) / 2
    assert run.outputs(times)[0] == pytest.approx([by_matrix_exponential(system, time)[0] for time in times], abs=2e-4)


def test_the_order_rises_so_that_accuracy_is_cheap():
    """At order 5, ten thousand times the accuracy takes under five times the steps. At order 2 it would take 22."""
    rough, close = (solved(stiff_chain(1), Timing(30.0, reduced=False), accuracy) for accuracy in (1e-4, 1e-8))
    assert close.transient.trajectory.steps < 6 * rough.transient.trajectory.steps


def test_one_factorisation_serves_many_steps(monkeypatch):
    made, factorise = [], linear.factorise
    monkeypatch.setattr(linear, "factorise", lambda matrix: made.append(1) or factorise(matrix))
    steps = solved(stiff_chain(2), Timing(30.0, reduced=False), 1e-7).transient.trajectory.steps
    assert len(made) < 12 < steps / 8


def test_a_pulse_between_long_steps_brings_all_its_heat():
    pulse = Schedule(np.array([500, 500, 500.01, 500.01]), np.array([0, 1, 1, 0.0]))
    system = chain([1.0], [0], start=0, power=100, signal=pulse, terms=[PowerLaw(0, 1e-12, 1.25)])
    assert solved(system, Timing(1000.0), 1e-4).final == pytest.approx([1], rel=1e-6)


@pytest.mark.parametrize("nudge", [0, 1e-12, 1e-6])
def test_the_time_of_settling_holds_where_the_slope_vanishes(nudge):
    """dθ/dt = -θ^(4/3), so θ^(-1/3) grows by a third a second."""
    system = chain([1.0], [0], start=40 + nudge, terms=[PowerLaw(0, 1.0, 4 / 3)])
    reading = solved(system, Timing(None), 5e-5).readings[Kind.TIME_TO_STEADY.of()]
    exact = 3 * (0.04 ** (-1 / 3) - 40 ** (-1 / 3))
    assert abs(reading.value - exact) <= 2 * reading.time_error < 5e-3 * exact

"""Each scheme against the matrix exponential."""

import numpy as np
import pytest
from handmade import by_matrix_exponential, chain, solved
from support import slope

from femroom.solvers.faults import Cause, Fault
from femroom.solvers.time.timing import Scheme, Timing

SYSTEM = chain([4.0, 1.0, 2.0], [1, 2, 0.5], start=30, outside=5, power=3)


@pytest.mark.parametrize(
    ("scheme", "order"),
    [(Scheme.BACKWARD_EULER, 1), (Scheme.FORWARD_EULER, 1), (Scheme.CRANK_NICOLSON, 2)],
)
def test_the_order_of_convergence(scheme, order):
    counts = np.array([32, 64, 128])
    timings = [Timing(4.0, scheme=scheme, step=4 / count, damped_start=False, reduced=False) for count in counts]
    errors = [np.abs(solved(SYSTEM, timing).final - by_matrix_exponential(SYSTEM, 4)).max() for timing in timings]
    assert slope(counts, errors) == pytest.approx(-order, abs=0.1)


@pytest.mark.parametrize("scheme", Scheme)
def test_a_run_conserves_heat_to_rounding(scheme):
    assert abs(solved(SYSTEM, Timing(10.0, scheme=scheme, step=0.3, reduced=False)).balance) < 1e-12


@pytest.mark.parametrize("accuracy", [1e-4, 1e-7])
def test_step_control_holds_the_error(accuracy):
    final = solved(SYSTEM, Timing(10.0, reduced=False), accuracy).final
    assert np.abs(final - by_matrix_exponential(SYSTEM, 10)).max() < 25 * accuracy


def test_forward_euler_is_stopped_past_twice_the_time_constant():
    node = chain([3.0], [1], start=10)
    solved(node, Timing(60.0, scheme=Scheme.FORWARD_EULER, step=5.9))
    with pytest.raises(Fault) as raised:
        solved(node, Timing(60.0, scheme=Scheme.FORWARD_EULER, step=6.1))
    assert (raised.value.cause, raised.value.facts["limit"]) == (Cause.STEP_UNSTABLE, pytest.approx(6))

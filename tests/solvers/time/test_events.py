"""Switches and crossings of one node, whose curves are plain exponentials."""

import numpy as np
import pytest
from handmade import chain, solved, value

from femroom.solvers.faults import Cause, Fault
from femroom.solvers.time.timing import Timing
from femroom.solvers.trajectory import first_crossing

BOTH_WAYS = pytest.mark.parametrize("reduced", [True, False])


@BOTH_WAYS
def test_a_thermostat_switches_at_the_edges_of_its_band(reduced):
    system = chain([100.0], [1], start=10, thermostat=(20, 2, 40.0))
    switches = solved(system, Timing(100.0, reduced=reduced), 1e-8).transient.trajectory.switches["a"]
    warm_up, cool, heat = 100 * np.log([30 / 19, 21 / 19, 21 / 19])
    assert switches[:4] == pytest.approx(np.cumsum([0, warm_up, cool, heat]), abs=1e-4)


@BOTH_WAYS
def test_an_ideal_thermostat_runs_at_full_power_and_then_holds(reduced):
    solution = solved(chain([100.0], [1], start=10, thermostat=(20, 0, 40.0)), Timing(100.0, reduced=reduced))
    arrival = 100 * np.log(30 / 20)
    assert value(solution, "energy.a") == pytest.approx(40 * arrival + 20 * (100 - arrival), rel=1e-5)


@BOTH_WAYS
def test_a_crossing_is_timed(reduced):
    solution = solved(chain([100.0], [1], start=10, targets={"a": (0, 4.0)}), Timing(None, reduced=reduced))
    assert value(solution, "time_to.a") == pytest.approx(100 * np.log(10 / 4), rel=1e-5)


def test_a_peak_between_two_scanned_times_is_the_first_crossing():
    def curve(times):
        return np.exp(-((times - 2.4) ** 2)) + np.maximum(times - 8, 0)

    found = first_crossing(curve, np.arange(11.0), start=0.0, target=0.99, slack=0.0, precision=1e-9)
    assert found.time == pytest.approx(2.4 - np.sqrt(-np.log(0.99)))


@BOTH_WAYS
def test_a_node_without_capacity_chatters(reduced):
    with pytest.raises(Fault) as raised:
        solved(chain([0.0, 100.0], [1, 1], start=15, thermostat=(20, 1, 40.0)), Timing(100.0, reduced=reduced))
    assert raised.value.cause is Cause.ENDLESS_CHATTER

"""A study that changes only loads or limits keeps its factorisations and modes, and its answers."""

import pytest
from support import assert_honest, strip

import femroom
from femroom.solvers import linear
from femroom.solvers.modal.krylov import KrylovSpace


@pytest.fixture
def work(monkeypatch):
    """Counts the factorisations and the Krylov spaces."""
    counts, factorise, build = [], linear.factorise, KrylovSpace.__init__
    monkeypatch.setattr(linear, "factorise", lambda *given: counts.append(1) or factorise(*given))
    monkeypatch.setattr(KrylovSpace, "__init__", lambda *given: counts.append(1) or build(*given))
    return counts


@pytest.mark.slow
@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("zones.room.thermostat.power", [340, 330, 320, 310, 300]),
        ("zones.room.thermostat.setpoint", [20, 20.5, 21, 21.5, 22]),
        ("boundaries.end.ambient", [0, -1, -2, -3, -4]),
    ],
)
def test_later_points_build_nothing(work, key, values):
    case = strip(
        {"ambient": "room", "h": 8},
        {"ambient": 0, "h": 25},
        zones={"room": {"capacity": 2e5, "thermostat": {"setpoint": 20, "power": 300}}},
        transient={"initial": 10, "until": 86400},
        accuracy={"tolerance": 0.01},
    )
    femroom.sweep(case, {key: values[:2]})
    for_two = len(work)
    rows = femroom.sweep(case, {key: values}).rows
    assert len(work) == 2 * for_two
    true = femroom.solve(case, {key: values[-1], "accuracy.tolerance": 1e-4})
    for name in ("energy.room", "energy.end", "final.temperature.room"):
        assert_honest(rows[-1][name], true[name].value, true[name].error)

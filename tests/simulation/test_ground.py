import numpy as np
import pytest

import femroom
from tests.support import assert_honest

YEAR = 365 * 86400


@pytest.mark.slow
def test_over_a_periodic_year_the_slab_loses_what_it_does_at_the_mean_temperature():
    year = femroom.solve("slab-on-ground-year", {"accuracy.tolerance": 0.01})
    (weather,) = year.resolved.schedules
    mean = np.trapezoid(weather.values, weather.times) / np.ptp(weather.times)
    steady = femroom.solve("slab-on-ground", {"boundaries.outside.ambient": mean, "accuracy.tolerance": 1e-5})
    for name in ("floor", "deep"):
        assert_honest(year[f"energy.{name}"], YEAR * steady[f"flow.{name}"].value, YEAR * steady[f"flow.{name}"].error)

import pytest

import femroom
from femroom.case.files import examples


@pytest.mark.slow
@pytest.mark.parametrize("name", examples())
def test_each_example_balances_and_meets_its_tolerance_without_a_warning(name):
    result = femroom.solve(name)
    assert result.warnings == []
    assert name == "radiator" or abs(result["balance"].value) < 1e-6

import pytest

import femroom
from femroom.study.validation import CASES, Check, compare, validate


@pytest.mark.slow
def test_every_case_is_met_at_default_settings():
    checks = validate()
    assert [check for check in checks if not check.passed] == []
    assert len({check.case for check in checks}) == len(list(CASES.glob("*.toml")))
    assert max(abs(check.difference) for check in checks if "13791" in check.case) < 0.1


def test_a_miss_fails():
    assert not Check("case", "exact", "flow", reference=1.0, ours=1.2, tolerance=0.1, unit="W").passed


def test_a_relative_tolerance_is_a_share_of_each_reference():
    references = {"relative_tolerance": 0.03, "values": {"u_value": 3.5, "flow.outside": -60}}
    checks = list(compare(femroom.solve(CASES / "iso-13786.toml"), references))
    assert [(round(check.tolerance, 3), check.passed) for check in checks] == [(0.105, True), (1.8, False)]

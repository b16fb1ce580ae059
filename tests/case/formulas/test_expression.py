import math
import random

import numpy as np
import pytest

from femroom import CaseError
from femroom.case.formulas.expression import parse
from femroom.case.formulas.signals import Formula, Schedule
from femroom.case.values import Rule


def expression(text, variables="xyt"):
    return parse(text, {"k": 2.0, "lambda": 3.0}, Rule(variables=variables), "here", 100)


def random_term(rng, depth):
    """Its text and its value, built side by side."""
    if depth == 0:
        return rng.choice([("k", 2.0), ("x", 0.5), ("pi", math.pi), ("1.5e-1", 0.15), ("7", 7.0)])
    (left, a), (right, b) = random_term(rng, depth - 1), random_term(rng, rng.randrange(depth))
    return rng.choice(
        [
            (f"({left} + {right})", a + b),
            (f"({left} - {right})", a - b),
            (f"({left} * -{right})", a * -b),
            (f"({left} / (1 + {right}^2))", a / (1 + b**2)),
            (f"sin({left})", math.sin(a)),
            (f"sqrt(abs({left}))", math.sqrt(abs(a))),
            (f"max({left}, {right}, 0)", max(a, b, 0)),
            (f"where({left} < {right} + 0.1234, {left}, 1)", a if a < b + 0.1234 else 1),
        ]
    )


def test_random_expressions_have_their_values():
    rng = random.Random(0)
    for _ in range(300):
        text, value = random_term(rng, 4)
        assert expression(text)(x=0.5) == pytest.approx(value, abs=1e-9), text


def test_random_text_gives_a_finite_number_or_a_case_error():
    rng, accepted = random.Random(1), 0
    pieces = [*"+-*/%^()[]{},.<=:'\"\\ \n\0x19", "**", "k", "exp", "1e308", "if", "not", "j", "_", "é"]
    for _ in range(5000):
        try:
            assert np.isfinite(expression("".join(rng.choices(pieces, k=rng.randint(0, 6))))(x=1.0))
            accepted += 1
        except CaseError as error:
            assert str(error).startswith("here")
    assert accepted > 50


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "k.real",
        "(1).__class__",
        "[1][0]",
        "open('x')",
        "(lambda: 1)()",
        "'a' * 9",
        "f'{k}'",
        "(k := 1)",
    ],
)
def test_an_expression_cannot_reach_python(text):
    with pytest.raises(CaseError):
        expression(text)


def test_a_parameter_may_be_named_lambda():
    assert expression("lambda / k")() == 1.5


def test_a_value_may_use_only_its_own_variables():
    with pytest.raises(CaseError, match="cannot depend on t"):
        expression("1 + t", "xy")


def test_a_formula_finds_its_jumps():
    breaks = Formula(expression("where(t % 1000 < 0.5, 1, 0)")).breaks(2500, 1e6)
    assert breaks == pytest.approx([0.5, 1000, 1000.5, 2000, 2000.5])


@pytest.mark.parametrize("seed", range(5))
def test_random_tables_are_straight_between_rows_and_held_or_repeated_outside(seed):
    rng = np.random.default_rng(seed)
    times, values, at = np.sort(rng.uniform(0, 100, 6)), rng.normal(size=6), rng.uniform(0, 400, 200)

    def read(period=None, is_step=False):
        return Schedule.from_rows(times, values, period, is_step).at(at, 1)

    np.testing.assert_allclose(read(), np.interp(at, times, values), atol=1e-9)
    np.testing.assert_allclose(read(period=120), np.interp(at, times, values, period=120), atol=1e-9)
    np.testing.assert_allclose(read(is_step=True, period=120), values[np.searchsorted(times, at % 120) - 1])

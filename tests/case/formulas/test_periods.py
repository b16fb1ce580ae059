"""The period of a formula in t."""

import numpy as np
import pytest

from femroom.case.formulas.expression import parse
from femroom.case.formulas.signals import Formula
from femroom.case.values import Rule

DAY = 86400


def formula(text):
    return Formula(parse(text, {"off": 0.0, "day": DAY}, Rule(variables="txy"), "key", 100), x=2.0)


@pytest.mark.parametrize(
    ("text", "period"),
    [
        ("where(mod(floor(t/3600), 24) < 6, 15, 21)", DAY),
        ("where(floor(t/day) % 7 < 5 and t % day > 8 * 3600, 21, 15)", 7 * DAY),
        ("t - day * floor(t / day)", DAY),
        ("ceil(t / 3600) - t / 3600", 3600),
        ("cos(2 * pi * floor(t / 3600) / 24)", DAY),
        ("mod(floor(t / 7200), 5) + sin(pi * t / 43200)", 5 * DAY),
        ("sin(2 * pi * t / day + sin(2 * pi * t / day / 2))", 2 * DAY),
        ("mod(-t + 5, day) ** 2", DAY),
        ("mod(mod(t, 7 * day), 2 * day)", 7 * DAY),
        ("sin(max(t, 0)) + cos(abs(t) + 1)", 2 * np.pi),
        ("sin(2 * pi * where(mod(t, 7 * day) < 5 * day, t, t - 7200) / day)", 7 * DAY),
        ("tan(t / x)", 2 * np.pi),
        ("sin(t) + off * exp(-t) + off * t", 2 * np.pi),
        ("where(off, t, sin(t))", 2 * np.pi),
        ("(t >= 0) * sin(t)", 2 * np.pi),
        ("sin(t)" + " * cos(t)" * 60, 2 * np.pi),
        ("sin(pi * t / day) ** 2", DAY),
        ("abs(sin(pi * t / day)) + (mod(t, 2 * day) < 1)", 2 * DAY),
        ("sin(0.2618 * t / 3600) + (mod(t, day) < 9000)", DAY),
    ],
)
def test_the_period_is_found(text, period):
    assert formula(text).period == pytest.approx(period, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "part"),
    [
        ("20 + 1e-12 * t + sin(t)", "1e-12 * t"),
        ("floor(t / day)", "floor(t / day)"),
        ("sin(t) * exp(-t)", "exp(-t)"),
        ("sin(min(t, 1000))", "min(t, 1000)"),
        ("sin(t * t)", "t * t"),
        ("where(t < 300 * day, sin(t), 0)", "t < 300 * day"),
        ("sin(t) + sin(pi * t)", "sin(t) + sin(pi * t)"),
        ("sin(floor(t / 3600))", "sin(floor(t / 3600))"),
    ],
)
def test_the_part_that_does_not_repeat_is_named(text, part):
    assert formula(text).period is None
    assert f'"{part}"' in formula(text).why_aperiodic


def random_text(rng, depth):
    if not depth:
        return rng.choice(["t / 2", "t / 3", "-t", "t / 4 + 0.37"])
    first, second = (random_text(rng, rng.integers(depth)) for _ in range(2))
    jumps = ["floor({} + 0.0123)", "mod({} + 0.0123, 3)"]  # off the whole numbers, where rounding would decide
    forms = [*jumps, "sin(pi * ({}))", "({}) - ({})", "({}) * ({})", "max({}, {})", "abs({})", "2 * ({})"]
    return rng.choice(forms).format(first, second)


@pytest.mark.slow
def test_a_formula_repeats_after_any_period_that_is_found():
    rng = np.random.default_rng(1)
    formulas = [formula(f"mod({random_text(rng, 3)} + 0.0123, 5.5)") for _ in range(100)]
    periodic = [each for each in formulas if each.period]
    assert len(periodic) > 40
    for each in periodic:
        times = rng.uniform(0, 100, 200)
        misses = np.abs(each.at(times + each.period, 1) - each.at(times, 1))
        assert np.percentile(misses, 90) < 1e-6, each.expression.text  # a few times may lie on a jump

import random
import re
from decimal import Decimal

import pytest

import femroom
from femroom.labels import Kind
from femroom.output.text.numbers import duration, with_error
from femroom.output.text.readout import shown_result
from femroom.output.text.verdicts import verdict_rows
from femroom.result import Quantity, Result

SIZES = {"d": "86400", "h": "3600", "min": "60", "s": "1", "kWh": "3.6e6", "%": "0.01", "g/m²": "0.001"}
UNITS = {
    "temperature.a": "°C",
    "flow.a": "W",
    "energy.a": "J",
    "time_to.a": "s",
    "psi": "W/(m·K)",
    "pmv.a": "1",
    "share.a": "1",
    "condensate.peak": "kg/m²",
    "switches.a": "1",
}
NUMBER = r"-?\d[\d.]*(?:e-?\d+)?"
RADIATOR = femroom.load("radiator")


def result_with(name, value, error, tolerance=1e-3, **limits):
    checks = {name: femroom.Check(**limits)} if limits else {}
    case = RADIATOR.model_copy(update={"checks": checks, "accuracy": femroom.Accuracy(tolerance=tolerance)})
    return Result(case, {name: Quantity(value, error, UNITS[name])}, checks=dict.fromkeys(checks, "pass"))


def read(text):
    """As a person would: the value, its error or None, and what its last digit counts, in the result's own unit."""
    last_word = text.split()[-1]

    def amount(part):
        terms = [
            (Decimal(number), Decimal(SIZES.get(unit or last_word, 1)))
            for number, unit in re.findall(rf"({NUMBER})(?: ([^\s\d]+))?", part)
        ]
        number, size = terms[-1]
        return sum(number * size for number, size in terms), size * Decimal(10) ** number.as_tuple().exponent

    value, _, error = text.partition(" ± ")
    shown, step = amount(value)
    return shown, amount(error)[0] if error else None, step


def random_result(rng):
    name = rng.choice(list(UNITS))
    value = 10 ** rng.uniform(-5, 11) * (1 if name == "time_to.a" else rng.choice([-1, 1]))
    if rng.random() < 0.3:
        value = float(f"{value:.{rng.randint(1, 5)}g}")  # among them, ties of rounding
    return name, value, rng.choice([0, abs(value) * 10 ** rng.uniform(-8, 0.5), abs(value) * 10 ** rng.uniform(-5, -2)])


@pytest.mark.slow
def test_what_is_printed_contains_the_value_and_its_error():
    rng = random.Random(1)
    for _ in range(4000):
        name, value, error = random_result(rng)
        text = shown_result(result_with(name, value, error, rng.choice([1e-3, 1e-3, 1e-6])), name)
        shown, shown_error, step = read(text)
        reach = abs(shown - Decimal(repr(value))) + Decimal(repr(error))
        assert reach <= (step / 2 if shown_error is None else shown_error), (value, error, text)
        # No error is printed smaller than one of the last digit, and none that is more than rounding is left off.
        assert shown_error is None or shown_error < 2 * reach or shown_error <= step, (value, error, text)
        assert shown_error is not None or error <= 1e-6 * abs(value), (value, error, text)


@pytest.mark.slow
def test_a_reader_of_the_printed_value_and_limit_reaches_the_true_verdict():
    def verdict(value, error, limit):
        return "pass" if value - error >= limit else "fail" if value + error < limit else "undecided"

    rng = random.Random(2)
    seen = set()
    for _ in range(2000):
        name, value, error = random_result(rng)
        limit = value * (1 + rng.choice([-1, 1]) * 10 ** rng.uniform(-7, -1))
        (row,) = verdict_rows(result_with(name, value, error, at_least=limit))
        shown, shown_error, _ = read(row.value)
        true = verdict(value, error, limit)
        assert verdict(shown, shown_error or 0, read(row.limit)[0]) == true, (value, error, limit, row)
        seen.add(true)
    assert len(seen) == 3


@pytest.mark.parametrize(
    ("name", "value", "error", "text"),
    [
        ("pmv.a", -0.217263, 1e-5, "-0.22 ± 0.01"),
        ("pmv.a", -0.001, 1e-5, "0.00 ± 0.01"),
        ("temperature.a", 21.81063, 0.002, "21.81 ± 0.01 °C"),
        ("temperature.a", 21.8149, 0.002, "21.81 ± 0.01 °C"),
        ("temperature.a", 20, 1e-13, "20 °C"),
        ("psi", 0.91462, 2e-5, "0.915 ± 0.001 W/(m·K)"),
        ("flow.a", 1234.567, 1e-3, "1235 W"),
        ("flow.a", 3e-15, 1e-14, "0 W"),
        ("energy.a", 3.6e7, 1.8e5, "10.00 ± 0.05 kWh"),
        ("share.a", 0.123456, 1e-6, "12.3 ± 0.1 %"),
        ("time_to.a", 17759.2, 5.1, "4 h 55 min 59 s ± 6 s"),
        ("time_to.a", 89759.2, 5.1, "24 h 56 min ± 1 min"),
        ("time_to.a", 18420, 680, "5 h 7 min ± 12 min"),
        ("time_to.a", 876.2, 5.1, "14 min 36 s ± 6 s"),
        ("time_to.a", 12.34, 0.4, "12.3 ± 0.5 s"),
    ],
)
def test_each_kind_has_the_digits_that_are_of_use(name, value, error, text):
    assert shown_result(result_with(name, value, error), name) == text


def test_a_tight_tolerance_brings_its_digits():
    assert shown_result(result_with("temperature.a", 21.810632, 1e-6, 1e-6), "temperature.a") == "21.81063 °C"
    assert shown_result(result_with("time_to.a", 17739.2, 0.1, 1e-5), "time_to.a") == "4 h 55 min 39 s ± 1 s"


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (21.81063, 0.00201, "21.8106 ± 0.0021"),
        (17735.4, 41, "17740 ± 50"),
        (-0.00004, 0.02, "0.000 ± 0.021"),
        (1.23456e12, 4e10, "1.23e12 ± 5e10"),
        (1.5, float("inf"), "1.5 ± ∞"),
    ],
)
def test_a_value_ends_where_its_error_does_and_the_error_rounds_up(value, error, text):
    assert with_error(Quantity(value, error, "1")) == text


@pytest.mark.parametrize(("seconds", "text"), [(3599.7, "1 h"), (3 * 86400 + 60, "3 d 0 h 1 min"), (12.5, "12.5 s")])
def test_times_read_as_on_a_clock(seconds, text):
    assert duration(seconds) == text


def test_every_kind_has_a_plain_label_that_takes_its_owner():
    for kind in Kind:
        words = kind.of("first.second" if kind.slot else "").words
        assert "{" not in words
        assert ("first" in words and "second" in words) == bool(kind.slot)

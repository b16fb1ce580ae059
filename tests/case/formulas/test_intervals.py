"""Interval arithmetic encloses what sampling finds, and a formula's smooth branch equals it at the anchor."""

import ast

import numpy as np
import pytest

from femroom.case.formulas.branches import Branches
from femroom.case.formulas.expression import parse
from femroom.case.formulas.intervals import Bounds, Interval, bounds, enclose
from femroom.case.values import Rule

ONE = ["abs", "sqrt", "exp", "log", "log10", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"]
FORMS = [
    *(f"{name}(A)" for name in [*ONE, "floor", "ceil"]),
    *(f"{name}(A, B)" for name in ("min", "max", "mod", "atan2", "hypot")),
    *(f"(A {sign} B)" for sign in ("+", "-", "*", "/", "%", "<", "<=", ">", ">=", "==", "!=", "and", "or", "&", "|")),
    *("(A * A)", "A ** 2", "A ** 3", "A ** -2", "A ** -1", "A ** 0.5", "abs(A) ** B", "(-A)", "(not A)"),
    *("where(A < B, A, y)", "(0 < A < B)", "max(A, B, x)"),
]


def expression(text):
    return parse(text, {}, Rule("", "xy"), "source", 100)


def random_text(rng, depth, form=None):
    if not depth:
        return f"({rng.uniform(-2, 2):.2f} * {rng.choice(['x', 'y'])} + {rng.uniform(-1, 1):.2f})"
    form = form or rng.choice(FORMS)
    return "(" + form.replace("A", random_text(rng, depth - 1)).replace("B", random_text(rng, 0)) + ")"


def is_defined(formula, points):
    """Where every part of it is finite: a comparison would hide an undefined part."""
    parts = [node for node in ast.walk(formula.tree) if isinstance(node, ast.Call | ast.BinOp)]
    return np.all([np.isfinite(formula.evaluate(node, points) + points["x"]) for node in parts], axis=0)


def within(values, interval):
    slack = 1e-9 * (1 + np.abs(np.nan_to_num(values, posinf=0, neginf=0)))
    return (interval.low - slack <= values) & (values <= interval.high + slack)


@pytest.mark.parametrize("seed", range(len(FORMS)))
def test_bounds_hold_the_values_and_the_slopes(seed):
    rng = np.random.default_rng(seed)
    for depth in (1, 2, 2, 3):
        formula = expression(random_text(rng, depth, FORMS[seed]))
        starts, sizes = rng.uniform(-1, 1, (2, 40)), 10 ** rng.uniform(-3, 0.3, (2, 40))
        points = dict(zip("xy", starts[:, None] + sizes[:, None] * rng.random((2, 50, 1)) / 2))
        values, defined = formula.evaluate(formula.tree, points), is_defined(formula, points)
        box = {name: Interval(start, start + size) for name, start, size in zip("xy", starts, sizes)}
        assert within(values, bounds(formula, formula.tree, box))[defined].all(), formula.text

        # The triangles with corners at the starts, and a size further along each axis.
        slopes = np.eye(2)[..., None] * sizes
        anchors = starts + sizes / 3
        variables = {
            name: Bounds(Interval(anchor, anchor), Interval(slope, slope))
            for name, anchor, slope in zip("xy", anchors, slopes)
        }
        found = enclose(formula, formula.tree, variables, {}, np.array([[0, 0], [1, 0], [0, 1]]) - 1 / 3)
        whole = defined.all(axis=0) & is_defined(formula, dict(zip("xy", anchors)))
        assert within(values, found.values)[:, whole].all(), formula.text
        with np.errstate(all="ignore"):
            moved = formula.evaluate(formula.tree, {"x": points["x"] + 1e-3 * sizes[0], "y": points["y"]})
            quotients, slack = (moved - values) / 1e-3, 1e-9 * np.abs(values)
            along_x = Interval(found.slopes.low[0] - slack, found.slopes.high[0] + slack)
            assert within(quotients, along_x)[whole & np.isfinite(quotients)].all(), formula.text


def test_bounds_find_a_peak_of_any_width_and_rule_it_out_elsewhere():
    formula = expression("5 * exp(-((x - 0.3) / 1e-9) ** 2) + (abs(x - 0.8) < 1e-12)")
    found = bounds(formula, formula.tree, {"x": Interval(np.arange(4) / 4, np.arange(1, 5) / 4)})
    assert found.low.tolist() == [0, 0, 0, 0]
    assert found.high.tolist() == [0, 5, 0, 1]


@pytest.mark.parametrize("seed", range(len(FORMS)))
def test_a_branch_equals_its_formula_up_to_the_next_edge(seed):
    rng = np.random.default_rng(seed)
    formula = expression(random_text(rng, 2, FORMS[seed]))
    branches, anchors = Branches(formula, formula.tree), dict(zip("xy", rng.uniform(-1, 1, (2, 200))))
    choices = {name: formula.evaluate(node, anchors) for name, node in branches.choices.items()}
    path = {name: start + np.linspace(0, 1, 200)[:, None] * rng.normal(0, 0.3, 200) for name, start in anchors.items()}
    same_side = is_defined(formula, path)
    for edge in branches.edges:
        sides = (np.floor if edge.repeats else np.sign)(formula.evaluate(edge.level, choices | path))
        same_side &= (sides == sides[0]) | edge.is_gradual
    reached = np.cumprod(same_side, axis=0).astype(bool)
    ours, whole = formula.evaluate(branches.smooth, choices | path), formula.evaluate(formula.tree, path)
    assert np.allclose(np.broadcast_to(ours, reached.shape)[reached], whole[reached], atol=1e-9), formula.text

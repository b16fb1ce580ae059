"""The period of a formula in t, proved from its structure.

Each part of a formula that repeats obeys f(t + P) = f(t) + drift · P. The time itself has a drift of 1 and any P.
Sums, multiples and `floor` pass a drift on; `mod`, `sin`, `cos` and `tan` take it away; and all else needs none.
"""

import ast
import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from femroom.arrays import common_period
from femroom.case.formulas.expression import uses

_TURNS = {"sin": 2 * math.pi, "cos": 2 * math.pi, "tan": math.pi}  # by which the argument rises in one cycle
_CANCELLED = 1e-12  # of two drifts: what rounding leaves of their difference


class AperiodicError(Exception):
    """A part of a formula does not repeat."""

    def __init__(self, part: ast.expr) -> None:
        super().__init__(ast.unparse(part))


class _Repetition(NamedTuple):
    drift: float = 0.0
    """Per second."""
    period: float | None = None
    """Seconds. None for a part that is straight in t."""

    @property
    def is_constant(self) -> bool:
        return not self.drift and self.period is None


def period_of(tree: ast.expr, constant: Callable[[ast.expr], float | None]) -> float | None:
    """The seconds after which a formula repeats, or None if it is constant. Raises AperiodicError.

    `constant` gives the value of a part that keeps one from t = 0 on, and None for any other.
    """

    @cache
    def of(node: ast.expr) -> _Repetition:
        if not uses(node, "t"):
            return _Repetition()
        try:
            return _by_structure(node, of, constant)
        except AperiodicError:
            if constant(node) is None:
                raise
            return _Repetition()  # as a term that a parameter of 0 switches off

    if of(tree).drift:
        raise AperiodicError(_drifting_term(tree, of))
    return of(tree).period


def _by_structure(
    node: ast.expr, of: Callable[[ast.expr], _Repetition], constant: Callable[[ast.expr], float | None]
) -> _Repetition:
    """How a part repeats, from what `of` says of its own parts. Raises AperiodicError."""

    def number(part: ast.expr) -> float | None:
        """Its value, if it is constant."""
        return constant(part) if of(part).is_constant else None

    match node:
        case ast.Name():  # t itself
            return _Repetition(drift=1.0)
        case ast.UnaryOp(ast.UAdd(), operand):
            return of(operand)
        case ast.UnaryOp(ast.USub(), operand):
            return _scaled(of(operand), -1)
        case ast.BinOp(left, ast.Add(), right):
            return _sum(node, of(left), of(right))
        case ast.BinOp(left, ast.Sub(), right):
            return _difference(node, of(left), of(right))
        case ast.BinOp(left, ast.Mult(), right) if (factor := number(left)) is not None:
            return _scaled(of(right), factor) if factor else _Repetition()
        case ast.BinOp(left, ast.Mult(), right) if factor := number(right):
            return _scaled(of(left), factor)
        case ast.BinOp(left, ast.Div(), right) if divisor := number(right):
            return _scaled(of(left), 1 / divisor)
        case ast.BinOp(left, ast.Mod(), right) | ast.Call(ast.Name("mod"), [left, right]) if modulus := number(right):
            return _Repetition(period=_wrapped(node, of(left), modulus))
        case ast.Call(ast.Name(name), [argument]) if name in _TURNS:
            return _Repetition(period=_wrapped(node, of(argument), _TURNS[name]))
        case ast.Call(ast.Name("floor" | "ceil"), [argument]):
            inner = of(argument)
            return _Repetition(inner.drift, _wrapped(node, inner, 1.0))
        case ast.Call(ast.Name("where"), [condition, if_true, if_false]) if (holds := number(condition)) is not None:
            return of(if_true if holds else if_false)
        case ast.Call(ast.Name("where"), [condition, if_true, if_false]) if not of(condition).drift:
            return _either(node, of(if_true), of(if_false), of(condition).period)
        case ast.Call(ast.Name("abs"), [argument]) if of(argument).drift:
            return of(ast.Call(ast.Name("max"), [argument, ast.UnaryOp(ast.USub(), argument)], []))
        case ast.Call(ast.Name("min" | "max" as name), [first, second]) if of(first).drift or of(second).drift:
            beats = ast.GtE() if name == "max" else ast.LtE()
            first_wins = constant(ast.Compare(first, [beats], [second]))
            if first_wins is None:  # they take turns
                return _either(node, of(first), of(second))
            return of(first if first_wins else second)
        case ast.Compare(left, _, [right]):
            operands = [_difference(node, of(left), of(right))]
        case ast.Call(_, arguments):
            operands = list(map(of, arguments))
        case _:
            operands = [of(part) for part in ast.iter_child_nodes(node) if isinstance(part, ast.expr)]
    # Any other function repeats only if all of its operands do.
    if any(operand.drift for operand in operands):
        raise AperiodicError(node)
    return _Repetition(period=_together(node, *(operand.period for operand in operands)))


def _scaled(found: _Repetition, factor: float) -> _Repetition:
    return _Repetition(factor * found.drift, found.period)


def _sum(node: ast.expr, first: _Repetition, second: _Repetition) -> _Repetition:
    drift = first.drift + second.drift
    if abs(drift) <= _CANCELLED * abs(first.drift):
        drift = 0.0
    return _Repetition(drift, _together(node, first.period, second.period))


def _difference(node: ast.expr, first: _Repetition, second: _Repetition) -> _Repetition:
    return _sum(node, first, _scaled(second, -1))


def _either(node: ast.expr, first: _Repetition, second: _Repetition, period: float | None = None) -> _Repetition:
    """Of a part that switches between two others, perhaps by a condition of this period. They must drift alike."""
    difference = _difference(node, first, second)
    if difference.drift:
        raise AperiodicError(node)
    return _Repetition(first.drift, _together(node, difference.period, period))


def _wrapped(node: ast.expr, argument: _Repetition, turn: float) -> float | None:
    """The period of a function of this argument that repeats each time the argument has risen by a `turn`."""
    seconds_a_turn = abs(turn / argument.drift) if argument.drift else None
    return _together(node, argument.period, seconds_a_turn)


def _together(node: ast.expr, *periods: float | None) -> float | None:
    """The common multiple of a node's periods, or None if all are None. Raises AperiodicError if they do not fit."""
    given = [period for period in periods if period is not None]
    if not given:
        return None
    common = common_period(given)
    if common is None:
        raise AperiodicError(node)
    return common


def _drifting_term(node: ast.expr, of: Callable[[ast.expr], _Repetition]) -> ast.expr:
    """The first term of a sum that drifts."""
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
        return _drifting_term(node.left if of(node.left).drift else node.right, of)
    return node

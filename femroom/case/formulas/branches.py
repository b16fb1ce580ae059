"""A formula in x and y as smooth branches, and the edges at which it passes from one to the next."""

import ast
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from femroom.case.formulas.expression import VARIABLES, Expression, uses

# Where a steep function is divided, in its own widths and from the middle outward. Between two such lines a
# Gauss rule integrates it closely, and beyond the last it is constant to ten digits, or no longer steep.
_BELL_LEVELS = (0.0, 1.3, -1.3, 2.7, -2.7, 5.0, -5.0)
_STEP_LEVELS = (0.0, 1.2, -1.2, 4.0, -4.0, 12.0, -12.0)
_TAIL_LEVELS = (0.0, *(sign * 3.0**power for power in range(8) for sign in (1, -1)))
_STEP_SCALES = {"tanh": 1.0, "cosh": 1.0, "exp": 0.5}  # 1 / (1 + exp(u)) is as steep as tanh(u / 2)


class _Power(NamedTuple):
    base: ast.expr
    exponent: float


@dataclass(frozen=True, eq=False)
class Edge:
    """The curve on which a smooth `level` is 0, or with `repeats` any whole number."""

    level: ast.expr
    repeats: bool = False
    is_gradual: bool = False
    """The formula is only steep here, and changes while the level does by about 1."""


class Branches:
    """A tree without jumps or kinks that equals a formula around an anchor point, up to the nearest edges.

    `smooth` and the levels of the `edges` use the names in `choices`, which are to be evaluated at the anchor.
    Edges come innermost first, so that each level is smooth between the earlier ones.
    """

    def __init__(self, expression: Expression, tree: ast.expr) -> None:
        self._expression = expression
        self._edges: dict[str, Edge] = {}
        self.choices: dict[str, ast.expr] = {}
        self.smooth = self._rewrite(tree)
        self.edges = list(self._edges.values())

    def _choice(self, node: ast.expr) -> ast.expr:
        """A new name, for a part that keeps the value which it has at the anchor."""
        name = f"choice {len(self.choices)}"  # no parameter has a space in its name
        self.choices[name] = node
        return ast.Name(name)

    def _add(self, edge: Edge) -> None:
        if uses(edge.level, "xy"):
            self._edges.setdefault(f"{edge.repeats} {ast.dump(edge.level)}", edge)

    def _rewrite(self, node: ast.expr) -> ast.expr:
        """The smooth form of a part. Its edges and its choices are noted on the way."""
        if not uses(node, "xy"):
            return node
        smooth = [self._rewrite(operand) for operand in _operands(node)]
        match node:
            case ast.Compare(_, ops, _):
                for op, left, right in zip(ops, smooth, smooth[1:]):
                    if not isinstance(op, ast.Eq | ast.NotEq):  # which differ only on a line
                        self._add_comparison(left, right)
                return self._choice(node)
            case ast.BoolOp() | ast.UnaryOp(ast.Not()) | ast.BinOp(_, ast.BitAnd() | ast.BitOr(), _):
                return self._choice(node)
            case ast.Call(ast.Name("where"), [condition, _, _]):
                return _call("where", self._choice(condition), *smooth[1:])
            case ast.Call(ast.Name("floor" | "ceil")):
                self._add(Edge(smooth[0], repeats=True))
                return self._choice(node)
            case ast.BinOp(left, ast.Mod(), right) | ast.Call(ast.Name("mod"), [left, right]):
                dividend, divisor = smooth
                self._add(Edge(_over(dividend, divisor), repeats=True))
                turns = self._choice(_call("floor", _over(left, right)))
                return _minus(dividend, _times(turns, divisor))
            case ast.Call(ast.Name("abs"), [argument]):
                self._add(Edge(smooth[0]))
                sign = _call("where", _less(argument, ast.Constant(0)), ast.Constant(-1), ast.Constant(1))
                return _times(self._choice(sign), smooth[0])
            case ast.Call(ast.Name("min" | "max" as name), terms):
                return self._extremum(name, terms, smooth)
            case ast.Call(ast.Name("atan2")):
                self._add(Edge(smooth[0]))
                return self._angle(node, *smooth)
            case ast.Call(ast.Name(name)):
                self._add_gradual(name, smooth[0])
                return _call(name, *smooth)
            case ast.BinOp(_, op, _):
                if isinstance(op, ast.Div):
                    self._add_lorentzian(smooth[1])
                return ast.BinOp(smooth[0], op, smooth[1])
            case ast.UnaryOp(op):
                return ast.UnaryOp(op, smooth[0])
        return node

    def _extremum(self, name: str, terms: list[ast.expr], smooth: list[ast.expr]) -> ast.expr:
        """The "min" or "max" of terms that have these `smooth` forms, as a choice of each against those before it."""
        best = smooth[0]
        for index in range(1, len(terms)):
            self._add(Edge(_minus(best, smooth[index])))
            so_far = _call(name, *terms[:index])
            best_stays = _less(so_far, terms[index]) if name == "min" else _less(terms[index], so_far)
            best = _call("where", self._choice(best_stays), best, smooth[index])
        return best

    def _angle(self, node: ast.expr, y: ast.expr, x: ast.expr) -> ast.expr:
        """atan2 from the anchor's own direction, so that its jump lies opposite."""
        cos = self._choice(_call("cos", node))
        sin = self._choice(_call("sin", node))
        across = _minus(_times(y, cos), _times(x, sin))
        along = _plus(_times(x, cos), _times(y, sin))
        return _plus(self._choice(node), _call("atan2", across, along))

    def _add_comparison(self, left: ast.expr, right: ast.expr) -> None:
        """A strip written as u² < c or as u v < 0 gets its two sides, which no one smooth level could tell apart."""
        if self._number(left) is not None:
            left, right = right, left
        bound = self._number(right)
        factor, core = self._factored(left)
        power = self._even_power(core)
        if bound is not None and factor and power is not None and bound / factor > 0:
            root = (bound / factor) ** (1 / power.exponent)
            for side in (-root, root):
                self._add(Edge(_minus(power.base, ast.Constant(side))))
        elif bound == 0:
            for level in _factors(core):
                self._add(Edge(level))
        else:
            self._add(Edge(_minus(left, right)))

    def _add_gradual(self, function: str, argument: ast.expr) -> None:
        """Lines along a bell, exp(-c u²), or a rounded step: tanh(u), or exp(u) as in 1 / (1 + exp(u))."""
        bells = self._bells(argument) if function == "exp" else []
        for factor, power in bells:
            scale = (-factor) ** (1 / power.exponent)
            # A higher power falls as far as a square does at these levels.
            levels = np.sign(_BELL_LEVELS) * np.abs(_BELL_LEVELS) ** (2 / power.exponent)
            self._add_lines(scale, power.base, levels.tolist())
        if not bells and function in _STEP_SCALES:
            self._add_lines(_STEP_SCALES[function], argument, _STEP_LEVELS)

    def _bells(self, exponent: ast.expr) -> list[tuple[float, _Power]]:
        """The terms of a sum that are a negative factor times an even power."""
        powers = [(factor, self._even_power(core)) for factor, core in self._summands(exponent)]
        return [(factor, power) for factor, power in powers if factor < 0 and power is not None]

    def _add_lorentzian(self, divisor: ast.expr) -> None:
        """Lines along 1 / (a + b u²)."""
        summands = list(self._summands(divisor))
        offset = sum(factor * (self._number(core) or 0.0) for factor, core in summands)
        for factor, core in summands:
            power = self._even_power(core)
            if factor * offset > 0 and power is not None:
                self._add_lines((factor / offset) ** (1 / power.exponent), power.base, _TAIL_LEVELS)

    def _add_lines(self, scale: float, core: ast.expr, levels: Iterable[float]) -> None:
        """A gradual edge wherever scale · core is one of these levels."""
        scaled = _times(ast.Constant(scale), core)
        for level in levels:
            self._add(Edge(_minus(scaled, ast.Constant(level)), is_gradual=True))

    def _even_power(self, node: ast.expr) -> _Power | None:
        """The node as u², u⁴ and so on, if it is one. u * u counts."""
        match node:
            case ast.BinOp(base, ast.Pow(), right):
                exponent = self._number(right)
                if exponent is not None and exponent > 0 and exponent % 2 == 0:
                    return _Power(base, exponent)
            case ast.BinOp(left, ast.Mult(), right) if ast.dump(left) == ast.dump(right):
                return _Power(left, 2)
        return None

    def _summands(self, node: ast.expr, outer: float = 1.0) -> Iterator[tuple[float, ast.expr]]:
        """The terms of `outer` times a sum, each as a number and what that multiplies."""
        factor, core = self._factored(node)
        factor *= outer
        if isinstance(core, ast.BinOp) and isinstance(core.op, ast.Add | ast.Sub):
            yield from self._summands(core.left, factor)
            yield from self._summands(core.right, factor if isinstance(core.op, ast.Add) else -factor)
        else:
            yield factor, core

    def _number(self, node: ast.expr) -> float | None:
        """The value of a part that holds only numbers and parameters. None for any other."""
        names = {part.id for part in ast.walk(node) if isinstance(part, ast.Name)}
        if any(name in VARIABLES or name in self.choices for name in names):
            return None
        return float(self._expression.evaluate(node, {}))

    def _factored(self, node: ast.expr) -> tuple[float, ast.expr]:
        """A node as a number times the rest, which is its core."""
        match node:
            case ast.UnaryOp(ast.USub(), operand):
                factor, core = self._factored(operand)
                return -factor, core
            case ast.BinOp(left, ast.Mult(), right) if number := self._number(right):
                factor, core = self._factored(left)
                return factor * number, core
            case ast.BinOp(left, ast.Div(), right) if number := self._number(right):
                factor, core = self._factored(left)
                return factor / number, core
            case ast.BinOp(left, ast.Mult(), right) if number := self._number(left):
                factor, core = self._factored(right)
                return number * factor, core
        return 1.0, node


def spatial_parts(node: ast.expr) -> Iterator[ast.expr]:
    """The functions of x and y that a formula switches or scales in time. Those that move keep their t."""
    if not uses(node, "xy"):
        return
    match node:
        case _ if not uses(node, "t"):
            yield node
        case ast.Call(ast.Name("exp"), [exponent]) if _separates(exponent):  # exp(a + b) is exp(a) · exp(b)
            timeless = [term for term in _terms(exponent) if not uses(term, "t")]
            yield _call("exp", reduce(_plus, timeless))
        case ast.BinOp(left, ast.Div(), right) if uses(right, "xy"):
            yield from spatial_parts(left)
            yield _over(ast.Constant(1), right)
        case _ if _is_product(node):
            # The factors that hold no t stay together, since one may confine another.
            timeless = [factor for factor in _factors(node) if not uses(factor, "t")]
            if timeless:
                yield from spatial_parts(reduce(_times, timeless))
            for factor in _factors(node):
                if uses(factor, "t"):
                    yield from spatial_parts(factor)
        case (
            ast.BinOp(_, ast.Add() | ast.Sub() | ast.Div() | ast.BitOr(), _)
            | ast.UnaryOp()
            | ast.BoolOp()
            | ast.Call(ast.Name("where"))
        ):
            for operand in _operands(node):
                yield from spatial_parts(operand)
        case _:
            yield node


def _separates(node: ast.expr) -> bool:
    """Whether it is a sum of which no term depends on both time and position."""
    return not any(uses(term, "t") and uses(term, "xy") for term in _terms(node))


def _terms(node: ast.expr) -> list[ast.expr]:
    """Trees that add up to this one, with signs and constant factors multiplied out."""
    match node:
        case _ if not uses(node, "xy"):  # t - 700 stays whole, since exp(700) alone would overflow
            pass
        case ast.BinOp(left, ast.Add(), right):
            return _terms(left) + _terms(right)
        case ast.BinOp(left, ast.Sub(), right):
            return _terms(left) + _terms(ast.UnaryOp(ast.USub(), right))
        case ast.UnaryOp(ast.USub(), operand):
            return [ast.UnaryOp(ast.USub(), term) for term in _terms(operand)]
        case ast.BinOp(left, ast.Mult() | ast.Div() as operator, right) if not uses(right, "xyt"):
            return [ast.BinOp(term, operator, right) for term in _terms(left)]
        case ast.BinOp(left, ast.Mult(), right) if not uses(left, "xyt"):
            return [_times(left, term) for term in _terms(right)]
    return [node]


def _is_product(node: ast.expr) -> bool:
    return isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult | ast.BitAnd)


def _factors(node: ast.expr) -> list[ast.expr]:
    if not _is_product(node):
        return [node]
    return [factor for operand in _operands(node) for factor in _factors(operand)]


def _operands(node: ast.expr) -> list[ast.expr]:
    if isinstance(node, ast.Call):
        return node.args
    return [child for child in ast.iter_child_nodes(node) if isinstance(child, ast.expr)]


def _call(name: str, *arguments: ast.expr) -> ast.expr:
    return ast.Call(ast.Name(name), list(arguments), [])


def _plus(left: ast.expr, right: ast.expr) -> ast.expr:
    return ast.BinOp(left, ast.Add(), right)


def _minus(left: ast.expr, right: ast.expr) -> ast.expr:
    return ast.BinOp(left, ast.Sub(), right)


def _times(left: ast.expr, right: ast.expr) -> ast.expr:
    return ast.BinOp(left, ast.Mult(), right)


def _over(left: ast.expr, right: ast.expr) -> ast.expr:
    return ast.BinOp(left, ast.Div(), right)


def _less(left: ast.expr, right: ast.expr) -> ast.expr:
    return ast.Compare(left, [ast.Lt()], [right])

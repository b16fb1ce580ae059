"""A formula in x and y as smooth branches, and the edges at which it passes from one to the next."""

import ast
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from femroom.case.formulas.expression import VARIABLES, Expression, uses

# Where a steep function is divided, in its own widths and from the middle outward. Between two such lines a
# Gauss rule integrates it closely, and beyond the last it is constant to ten digits, or no longer steep.
_BELL_LEVELS = (0.0, 1.3, -1.3, 2.7, -2.7, 5.0, -5.0)
_STEP_LEVELS = (0.0, 1.2, -1.2, 4.0, -4.0, 12.0, -12.0)
_TAIL_LEVELS = (0.0, *(sign * 3.0**power for power in range(8) for sign in (1, -1)))


@dataclass(frozen=True, eq=False)
class Edge:
    """The curve on which a smooth `level` is 0, or with `repeats` any whole number."""

    level: ast.expr
    repeats: bool = False
    is_gradual: bool = False
    """The formula is only steep here, and changes while the level does by about 1."""


class Branches:
    """A tree without jumps or kinks that equals a formula around an anchor, up to the nearest edges.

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
        name = f"choice {len(self.choices)}"  # no parameter has a space in its name
        self.choices[name] = node
        return ast.Name(name)

    def _add(self, edge: Edge) -> None:
        if uses(edge.level, "xy"):
            self._edges.setdefault(f"{edge.repeats} {ast.dump(edge.level)}", edge)

    def _rewrite(self, node: ast.expr) -> ast.expr:
        if not uses(node, "xy"):
            return node
        parts = [self._rewrite(operand) for operand in _operands(node)]
        match node:
            case ast.Compare(_, ops, _):
                for op, left, right in zip(ops, parts, parts[1:]):
                    if not isinstance(op, ast.Eq | ast.NotEq):
                        self._add_comparison(left, right)
                return self._choice(node)
            case ast.BoolOp() | ast.UnaryOp(ast.Not()) | ast.BinOp(_, ast.BitAnd() | ast.BitOr(), _):
                return self._choice(node)
            case ast.Call(ast.Name("where"), [condition, _, _]):
                return _call("where", self._choice(condition), *parts[1:])
            case ast.Call(ast.Name("floor" | "ceil")):
                self._add(Edge(parts[0], repeats=True))
                return self._choice(node)
            case ast.BinOp(left, ast.Mod(), right) | ast.Call(ast.Name("mod"), [left, right]):
                self._add(Edge(ast.BinOp(parts[0], ast.Div(), parts[1]), repeats=True))
                turns = self._choice(_call("floor", ast.BinOp(left, ast.Div(), right)))
                return ast.BinOp(parts[0], ast.Sub(), ast.BinOp(turns, ast.Mult(), parts[1]))
            case ast.Call(ast.Name("abs"), [argument]):
                self._add(Edge(parts[0]))
                sign = _call("where", _less(argument, ast.Constant(0)), ast.Constant(-1), ast.Constant(1))
                return ast.BinOp(self._choice(sign), ast.Mult(), parts[0])
            case ast.Call(ast.Name("min" | "max" as name), terms):
                best = parts[0]
                for count in range(1, len(terms)):
                    self._add(Edge(ast.BinOp(best, ast.Sub(), parts[count])))
                    pair = _call(name, *terms[:count]), terms[count]
                    best = _call("where", self._choice(_less(*pair[:: 1 if name == "min" else -1])), best, parts[count])
                return best
            case ast.Call(ast.Name("atan2")):
                self._add(Edge(parts[0]))
                return self._angle(node, *parts)
            case ast.Call(ast.Name(name)):
                self._add_gradual(name, parts[0])
                return _call(name, *parts)
            case ast.BinOp(_, op, _):
                if isinstance(op, ast.Div):
                    self._add_lorentzian(parts[1])
                return ast.BinOp(parts[0], op, parts[1])
            case ast.UnaryOp(op):
                return ast.UnaryOp(op, parts[0])
        return node

    def _angle(self, node: ast.expr, y: ast.expr, x: ast.expr) -> ast.expr:
        """atan2 from the anchor's own direction, so that its jump lies opposite."""
        cos, sin = self._choice(_call("cos", node)), self._choice(_call("sin", node))
        across = ast.BinOp(ast.BinOp(y, ast.Mult(), cos), ast.Sub(), ast.BinOp(x, ast.Mult(), sin))
        along = ast.BinOp(ast.BinOp(x, ast.Mult(), cos), ast.Add(), ast.BinOp(y, ast.Mult(), sin))
        return ast.BinOp(self._choice(node), ast.Add(), _call("atan2", across, along))

    def _add_comparison(self, left: ast.expr, right: ast.expr) -> None:
        """A strip written as u² < c or as u v < 0 gets its two sides, which no one smooth level could tell apart."""
        if self._number(left) is not None:
            left, right = right, left
        bound, (factor, core) = self._number(right), self._factored(left)
        if bound is not None and factor and (power := self._even_power(core)) and bound / factor > 0:
            root = (bound / factor) ** (1 / power[1])
            for side in (-root, root):
                self._add(Edge(ast.BinOp(power[0], ast.Sub(), ast.Constant(side))))
        elif bound == 0:
            for each in _factors(core):
                self._add(Edge(each))
        else:
            self._add(Edge(ast.BinOp(left, ast.Sub(), right)))

    def _add_gradual(self, function: str, argument: ast.expr) -> None:
        """Lines along a bell, exp(-c u²), or a rounded step: tanh(u), or exp(u) as in 1 / (1 + exp(u))."""
        lines = []
        for factor, core in self._summands(argument) if function == "exp" else ():
            if factor < 0 and (power := self._even_power(core)):
                levels = np.sign(_BELL_LEVELS) * np.abs(_BELL_LEVELS) ** (2 / power[1])
                lines += [((-factor) ** (1 / power[1]), power[0], level) for level in levels.tolist()]
        if not lines and function in ("exp", "tanh", "cosh"):
            lines = [(0.5 if function == "exp" else 1.0, argument, level) for level in _STEP_LEVELS]
        for line in lines:
            self._add_line(*line)

    def _add_lorentzian(self, divisor: ast.expr) -> None:
        """Lines along 1 / (a + b u²)."""
        summands = list(self._summands(divisor))
        offset = sum(factor * (self._number(core) or 0.0) for factor, core in summands)
        for factor, core in summands:
            if factor * offset > 0 and (power := self._even_power(core)):
                for level in _TAIL_LEVELS:
                    self._add_line((factor / offset) ** (1 / power[1]), power[0], level)

    def _add_line(self, scale: float, core: ast.expr, level: float) -> None:
        scaled = ast.BinOp(ast.Constant(scale), ast.Mult(), core)
        self._add(Edge(ast.BinOp(scaled, ast.Sub(), ast.Constant(level)), is_gradual=True))

    def _even_power(self, node: ast.expr) -> tuple[ast.expr, float] | None:
        """The base and the exponent."""
        match node:
            case ast.BinOp(base, ast.Pow(), right) if (power := self._number(right)) and power > 0 and power % 2 == 0:
                return base, power
            case ast.BinOp(left, ast.Mult(), right) if ast.dump(left) == ast.dump(right):
                return left, 2
        return None

    def _summands(self, node: ast.expr, outer: float = 1.0) -> Iterator[tuple[float, ast.expr]]:
        factor, core = self._factored(node)
        factor *= outer
        if isinstance(core, ast.BinOp) and isinstance(core.op, ast.Add | ast.Sub):
            yield from self._summands(core.left, factor)
            yield from self._summands(core.right, factor if isinstance(core.op, ast.Add) else -factor)
        else:
            yield factor, core

    def _number(self, node: ast.expr) -> float | None:
        names = {part.id for part in ast.walk(node) if isinstance(part, ast.Name)}
        if any(name in VARIABLES or name in self.choices for name in names):
            return None
        return float(self._expression.evaluate(node, {}))

    def _factored(self, node: ast.expr) -> tuple[float, ast.expr]:
        """A node as a number times the rest."""
        match node:
            case ast.UnaryOp(ast.USub(), operand):
                factor, core = self._factored(operand)
                return -factor, core
            case ast.BinOp(left, ast.Mult() | ast.Div() as op, right) if number := self._number(right):
                factor, core = self._factored(left)
                return factor * number if isinstance(op, ast.Mult) else factor / number, core
            case ast.BinOp(left, ast.Mult(), right) if number := self._number(left):
                factor, core = self._factored(right)
                return number * factor, core
        return 1.0, node


def spatial_parts(node: ast.expr) -> Iterator[ast.expr]:
    """The shapes in space that a formula switches or scales in time. Those that move keep their t."""
    if not uses(node, "xy"):
        return
    match node:
        case _ if not uses(node, "t"):
            yield node
        case ast.Call(ast.Name("exp"), [power]) if not any(uses(t, "t") and uses(t, "xy") for t in _terms(power)):
            still = [term for term in _terms(power) if not uses(term, "t")]
            yield _call("exp", reduce(lambda a, b: ast.BinOp(a, ast.Add(), b), still))
        case ast.BinOp(left, ast.Div(), right) if uses(right, "xy"):
            yield from spatial_parts(left)
            yield ast.BinOp(ast.Constant(1), ast.Div(), right)
        case (
            ast.BinOp(_, ast.Add() | ast.Sub() | ast.Mult() | ast.Div() | ast.BitAnd() | ast.BitOr(), _)
            | ast.UnaryOp()
            | ast.BoolOp()
            | ast.Call(ast.Name("where"))
        ):
            # The factors that hold no t stay together, since one may confine another.
            operands = _factors(node) if _is_product(node) else _operands(node)
            still = [each for each in operands if _is_product(node) and not uses(each, "t")]
            if still:
                yield from spatial_parts(reduce(lambda a, b: ast.BinOp(a, ast.Mult(), b), still))
            for operand in operands:
                if operand not in still:
                    yield from spatial_parts(operand)
        case _:
            yield node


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
            return [ast.BinOp(left, ast.Mult(), term) for term in _terms(right)]
    return [node]


def _is_product(node: ast.expr) -> bool:
    return isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult | ast.BitAnd)


def _factors(node: ast.expr) -> list[ast.expr]:
    return [factor for each in _operands(node) for factor in _factors(each)] if _is_product(node) else [node]


def _operands(node: ast.expr) -> list[ast.expr]:
    if isinstance(node, ast.Call):
        return node.args
    return [child for child in ast.iter_child_nodes(node) if isinstance(child, ast.expr)]


def _call(name: str, *arguments: ast.expr) -> ast.expr:
    return ast.Call(ast.Name(name), list(arguments), [])


def _less(left: ast.expr, right: ast.expr) -> ast.expr:
    return ast.Compare(left, [ast.Lt()], [right])

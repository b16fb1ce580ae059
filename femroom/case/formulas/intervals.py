"""Interval arithmetic on an expression's tree: bounds on its values and its slopes that no sampling could give.

Bounds are not rounded outward, so they hold to rounding. Where a function is undefined, they cover the rest.
"""

import ast
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial, reduce
from itertools import pairwise
from typing import Any

import numpy as np

from femroom.arrays import Floats
from femroom.case.formulas.expression import LARGEST_LITERAL, Expression


@dataclass(frozen=True, slots=True)
class Interval:
    """Arrays of lower and upper bounds, which broadcast against each other."""

    low: Any
    high: Any

    def __add__(self, other: "Interval") -> "Interval":
        return Interval(self.low + other.low, self.high + other.high)

    def __neg__(self) -> "Interval":
        return Interval(-self.high, -self.low)

    def __sub__(self, other: "Interval") -> "Interval":
        return self + -other

    def __mul__(self, other: "Interval") -> "Interval":
        products = [a * b for a in (self.low, self.high) for b in (other.low, other.high)]
        low = reduce(np.fmin, products)
        high = reduce(np.fmax, products)
        # All four are undefined only for 0 times an unbounded number.
        return Interval(np.where(np.isnan(low), 0.0, low), np.where(np.isnan(high), 0.0, high))

    @property
    def width(self) -> Any:
        return self.high - self.low

    @property
    def magnitude(self) -> Any:
        return np.maximum(np.abs(self.low), np.abs(self.high))

    def holds(self, value: Any) -> Any:
        return (self.low <= value) & (value <= self.high)


@dataclass(frozen=True, slots=True)
class Bounds:
    """Bounds on a function over some sets, and on its derivatives there. Across a jump those are infinite."""

    values: Interval
    slopes: Interval
    """With one more axis in front, for the coordinates of the sets."""


def _point(value: Any) -> Interval:
    return Interval(value, value)


_ZERO = _point(np.float64(0))
"""As slopes, this very object marks a constant, whose arithmetic is then skipped."""
_ONE = _point(np.float64(1))
_ALL = Interval(-np.inf, np.inf)


def bounds(expression: Expression, node: ast.expr, variables: Mapping[str, Interval]) -> Interval:
    """Bounds on a part of an expression, while each variable stays within its interval."""
    with np.errstate(all="ignore"):
        names = {name: Bounds(interval, _ZERO) for name, interval in variables.items()}
        return _enclose(node, _constants(expression.constants) | names, lambda found: found).values


def enclose(
    expression: Expression, node: ast.expr, variables: Mapping[str, Bounds], given: Mapping[str, Any], reach: Floats
) -> Bounds:
    """Bounds on a part of an expression over n simplices, with values (n,) and slopes (d, n).

    Each variable has its value (n,) at an anchor in the simplex, and bounds (d, n) on its slopes. `reach`
    (d + 1, d) leads from the anchor to the corners, and `given` holds names that are constant on each simplex.
    The mean value theorem narrows the bounds at each step, so they are exact for linear terms.
    """
    narrowed = partial(_narrowed, reach)
    names = _constants({**expression.constants, **given})
    with np.errstate(all="ignore"):
        for name, variable in variables.items():
            anchor = variable.values.low
            # Row 0 is for the simplex, where narrowing will bound it, and row 1 for the anchor.
            values = Interval(np.stack([anchor - np.inf, anchor]), np.stack([anchor + np.inf, anchor]))
            slopes = Interval(variable.slopes.low[:, None], variable.slopes.high[:, None])
            names[name] = narrowed(Bounds(values, slopes))
        found = _enclose(node, names, narrowed)
    shape = (reach.shape[1], 2, len(anchor))
    return Bounds(_over_simplices(found.values, shape[1:]), _over_simplices(found.slopes, shape))


def _narrowed(reach: Floats, found: Bounds) -> Bounds:
    """Tighter bounds by the mean value theorem: the value at the anchor, plus the slopes times the way to a corner.

    The values are (2, n) and the slopes (d, 2, n), with a row for the simplex and one for its anchor.
    """
    values = found.values
    slopes = found.slopes
    if np.ndim(values.low) < 2 or np.ndim(slopes.low) < 3:  # it is constant on each simplex
        return found
    by_low = slopes.low[:, 0] * reach[..., None]  # (corner, d, n)
    by_high = slopes.high[:, 0] * reach[..., None]
    least_rise = np.minimum(by_low, by_high).sum(axis=1).min(axis=0)
    most_rise = np.maximum(by_low, by_high).sum(axis=1).max(axis=0)
    low = np.fmax(values.low[0], values.low[1] + least_rise)
    high = np.fmin(values.high[0], values.high[1] + most_rise)
    return Bounds(Interval(np.stack([low, values.low[1]]), np.stack([high, values.high[1]])), slopes)


def _over_simplices(interval: Interval, shape: tuple[int, ...]) -> Interval:
    """Without the anchors' row, from bounds that broadcast to this shape (..., 2, n)."""
    low = np.broadcast_to(interval.low, shape)
    high = np.broadcast_to(interval.high, shape)
    return Interval(low[..., 0, :], high[..., 0, :])


def _constants(values: Mapping[str, Any]) -> dict[str, Bounds]:
    return {name: Bounds(_point(np.asarray(value, dtype=float)), _ZERO) for name, value in values.items()}


def _enclose(node: ast.expr, names: Mapping[str, Bounds], narrowed: Callable[[Bounds], Bounds]) -> Bounds:
    """Bounds on a tree, from those on its names. `narrowed` tightens the bounds on each sum and product."""

    def of(part: ast.expr) -> Bounds:
        return _enclose(part, names, narrowed)

    match node:
        case ast.Constant(value=int(value) | float(value)):
            return Bounds(_point(np.float64(value if value < LARGEST_LITERAL else np.inf)), _ZERO)
        case ast.Name(name):
            return names[name]
        case ast.UnaryOp(op, operand):
            found = _OPERATORS[type(op)](of(operand))
        case ast.BinOp(left, ast.Mult(), right) if type(left) is type(right) and ast.dump(left) == ast.dump(right):
            found = _power(of(left), of(ast.Constant(2)))  # which, unlike a product, is never negative
        case ast.BinOp(left, op, right):
            found = _OPERATORS[type(op)](of(left), of(right))
        case ast.BoolOp(op, operands):
            found = reduce(_OPERATORS[type(op)], map(of, operands))
        case ast.Compare(left, ops, others):
            terms = [of(term) for term in (left, *others)]
            differences = [narrowed(_subtract(a, b)).values for a, b in pairwise(terms)]
            found = reduce(_and, [_COMPARISONS[type(op)](each) for op, each in zip(ops, differences)])
        case ast.Call(ast.Name(name), arguments):
            found = _FUNCTIONS[name](*map(of, arguments))
    is_constant = found.slopes is _ZERO and found.values.low is found.values.high
    if is_constant:
        return found
    found = _with_poles(found)
    return narrowed(found) if isinstance(node, ast.BinOp) else found


def _with_poles(found: Bounds) -> Bounds:
    """With no bound in place of an undefined one. Where neither end has one, the function may jump."""
    low = np.where(np.isnan(found.values.low), -np.inf, found.values.low)
    high = np.where(np.isnan(found.values.high), np.inf, found.values.high)
    has_pole = (low == -np.inf) & (high == np.inf)
    return Bounds(Interval(low, high), _jumping(has_pole, found.slopes))


def _choose(condition: Any, first: Interval, second: Interval) -> Interval:
    return Interval(np.where(condition, first.low, second.low), np.where(condition, first.high, second.high))


def _hull(first: Interval, second: Interval) -> Interval:
    """The least interval that holds both."""
    return Interval(np.fmin(first.low, second.low), np.fmax(first.high, second.high))


def _monotone(function: Callable[[Any], Any], u: Interval, start: float = -np.inf, end: float = np.inf) -> Interval:
    """Of a function that only rises or only falls, and is defined from `start` to `end`."""
    at_low = function(np.clip(u.low, start, end))
    at_high = function(np.clip(u.high, start, end))
    return _hull(_point(at_low), _point(at_high))


def _absolute(u: Interval) -> Interval:
    return Interval(np.maximum(np.maximum(u.low, -u.high), 0), u.magnitude)


def _even(function: Callable[[Any], Any], end: float = np.inf) -> Callable[[Interval], Interval]:
    """The interval form of a function that is even, and monotone from 0 to `end`."""
    return lambda u: _monotone(function, _absolute(u), end=end)


_square = _even(np.square)


def _reciprocal(u: Interval) -> Interval:
    low = np.where(u.high == 0, -np.inf, np.divide(1, u.high))
    high = np.where(u.low == 0, np.inf, 1 / u.low)
    return _choose((u.low < 0) & (u.high > 0), _ALL, Interval(low, high))


def _passes(u: Interval, phase: float, period: float) -> Any:
    """Whether the interval holds phase + k · period, for some whole k."""
    return np.floor((u.high - phase) / period) >= np.ceil((u.low - phase) / period)


def _wave(function: Callable[[Any], Any], crest: float) -> Callable[[Interval], Interval]:
    """The interval form of a sine or a cosine, which is 1 at the angle `crest`."""

    def values(u: Interval) -> Interval:
        ends = _monotone(function, u)
        has_trough = _passes(u, crest + np.pi, 2 * np.pi)
        has_crest = _passes(u, crest, 2 * np.pi)
        return Interval(np.where(has_trough, -1.0, ends.low), np.where(has_crest, 1.0, ends.high))

    return values


_sin = _wave(np.sin, np.pi / 2)
_cos = _wave(np.cos, 0.0)


def _tan(u: Interval) -> Interval:
    return _choose(_passes(u, np.pi / 2, np.pi), _ALL, _monotone(np.tan, u))


def _raised(u: Interval, exponent: Any) -> Interval:
    """To a power that is one number in each interval."""
    size = np.abs(exponent)
    base = _choose(size % 2 == 0, _absolute(u), u)
    not_negative = Interval(np.maximum(u.low, 0), np.maximum(u.high, 0))  # where a fractional power is defined
    base = _choose(size % 1 == 0, base, not_negative)
    power = Interval(base.low**size, base.high**size)
    return _choose(exponent < 0, _reciprocal(power), power)


def _chain(values: Interval, derivative: Interval, u: Bounds) -> Bounds:
    """The chain rule: bounds on f(u), from those on the `values` of f and on its `derivative`."""
    return Bounds(values, _scaled(u.slopes, derivative))


def _scaled(slopes: Interval, factor: Interval) -> Interval:
    return _ZERO if slopes is _ZERO else slopes * factor


def _sum(first: Interval, second: Interval) -> Interval:
    if first is _ZERO:
        return second
    if second is _ZERO:
        return first
    return first + second


def _stepped(values: Interval) -> Bounds:
    """Of a function that is constant between its jumps."""
    return Bounds(values, _jumping(values.low != values.high, _ZERO))


def _jumping(jumps: Any, slopes: Interval) -> Interval:
    """The slopes, unbounded wherever the function `jumps`."""
    return _choose(jumps, _ALL, slopes) if np.any(jumps) else slopes


def _add(a: Bounds, b: Bounds) -> Bounds:
    return Bounds(a.values + b.values, _sum(a.slopes, b.slopes))


def _negate(a: Bounds) -> Bounds:
    return Bounds(-a.values, _ZERO if a.slopes is _ZERO else -a.slopes)


def _subtract(a: Bounds, b: Bounds) -> Bounds:
    return _add(a, _negate(b))


def _multiply(a: Bounds, b: Bounds) -> Bounds:
    return Bounds(a.values * b.values, _sum(_scaled(a.slopes, b.values), _scaled(b.slopes, a.values)))


def _divide(a: Bounds, b: Bounds) -> Bounds:
    inverse = _reciprocal(b.values)
    return _multiply(a, _chain(inverse, -_square(inverse), b))


def _power(a: Bounds, b: Bounds) -> Bounds:
    exponent_varies = b.slopes is not _ZERO or np.any(b.values.low != b.values.high)
    if exponent_varies:
        return _FUNCTIONS["exp"](_multiply(b, _FUNCTIONS["log"](a)))
    exponent = b.values.low
    return _chain(_raised(a.values, exponent), b.values * _raised(a.values, exponent - 1), a)


def _mod(a: Bounds, b: Bounds) -> Bounds:
    turns = _FUNCTIONS["floor"](_divide(a, b))
    rest = _subtract(a, _multiply(turns, b))
    within_one_turn = turns.values.width == 0
    return Bounds(_choose(within_one_turn, rest.values, _hull(_ZERO, b.values)), rest.slopes)


def _truth(surely: Any, possibly: Any) -> Bounds:
    """Bounds on a condition, as 0 or 1, from where it `surely` holds and where it `possibly` does."""
    return _stepped(Interval(np.asarray(surely, dtype=float), np.asarray(possibly, dtype=float)))


def _nonzero(u: Interval) -> Bounds:
    return _truth(~u.holds(0), u.magnitude > 0)


def _not(a: Bounds) -> Bounds:
    return _stepped(_ONE - _nonzero(a.values).values)


def _and(a: Bounds, b: Bounds) -> Bounds:
    return _stepped(_nonzero(a.values).values * _nonzero(b.values).values)


def _or(a: Bounds, b: Bounds) -> Bounds:
    return _not(_and(_not(a), _not(b)))


def _where(condition: Bounds, a: Bounds, b: Bounds) -> Bounds:
    truth = _nonzero(condition.values).values
    is_undecided = truth.low != truth.high
    values = _choose(is_undecided, _hull(a.values, b.values), _choose(truth.low > 0, a.values, b.values))
    return Bounds(values, _jumping(is_undecided, _choose(truth.low > 0, a.slopes, b.slopes)))


def _larger(a: Bounds, b: Bounds) -> Bounds:
    values = Interval(np.maximum(a.values.low, b.values.low), np.maximum(a.values.high, b.values.high))
    slopes = _choose(b.values.low > a.values.high, b.slopes, _hull(a.slopes, b.slopes))
    return Bounds(values, _choose(a.values.low > b.values.high, a.slopes, slopes))


def _cosine(along: Interval, across: Interval) -> Interval:
    """Of along / hypot(along, across), which rises with `along`."""
    near = _absolute(across).low
    far = across.magnitude
    low = along.low / np.hypot(along.low, np.where(along.low < 0, near, far))
    high = along.high / np.hypot(along.high, np.where(along.high > 0, near, far))
    return Interval(np.fmax(low, -1), np.fmin(high, 1))


def _hypot(a: Bounds, b: Bounds) -> Bounds:
    first = _absolute(a.values)
    second = _absolute(b.values)
    values = Interval(np.hypot(first.low, second.low), np.hypot(first.high, second.high))
    by_a = _scaled(a.slopes, _cosine(a.values, b.values))
    by_b = _scaled(b.slopes, _cosine(b.values, a.values))
    return Bounds(values, _sum(by_a, by_b))


def _atan2(y: Bounds, x: Bounds) -> Bounds:
    """Its extremes lie at the corners of the box, unless that meets the negative x axis, where it jumps."""
    corners = [np.arctan2(a, b) for a in (y.values.low, y.values.high) for b in (x.values.low, x.values.high)]
    jumps = y.values.holds(0) & (x.values.low <= 0) & (y.values.width + x.values.width > 0)
    values = _choose(jumps, Interval(-np.pi, np.pi), reduce(_hull, map(_point, corners)))
    # dθ = (cos θ dy - sin θ dx) / r
    by_y = _scaled(y.slopes, _cosine(x.values, y.values))
    by_x = _scaled(x.slopes, -_cosine(y.values, x.values))
    slopes = _scaled(_sum(by_y, by_x), _reciprocal(_hypot(x, y).values))
    return Bounds(values, _jumping(jumps, slopes))


def _smooth(
    values: Callable[[Interval], Interval], derivative: Callable[[Interval], Interval]
) -> Callable[[Bounds], Bounds]:
    """The form for `Bounds` of a function with no jumps, from the interval forms of itself and its derivative."""
    return lambda u: _chain(values(u.values), derivative(u.values), u)


def _on(function: Callable[[Any], Any], start: float = -np.inf, end: float = np.inf) -> Callable[[Interval], Interval]:
    """The interval form of a function that is defined and monotone from `start` to `end`."""
    return lambda u: _monotone(function, u, start, end)


_OPERATORS: dict[type[ast.AST], Callable[..., Bounds]] = {
    ast.Add: _add, ast.Sub: _subtract, ast.Mult: _multiply, ast.Div: _divide, ast.Pow: _power, ast.Mod: _mod,
    ast.USub: _negate, ast.UAdd: lambda a: a,
    ast.And: _and, ast.Or: _or, ast.Not: _not, ast.BitAnd: _and, ast.BitOr: _or,
}  # fmt: skip
# Each from the bounds on the left side less the right.
_COMPARISONS: dict[type[ast.AST], Callable[[Interval], Bounds]] = {
    ast.Lt: lambda u: _truth(u.high < 0, u.low < 0),
    ast.LtE: lambda u: _truth(u.high <= 0, u.low <= 0),
    ast.Gt: lambda u: _truth(u.low > 0, u.high > 0),
    ast.GtE: lambda u: _truth(u.low >= 0, u.high >= 0),
    ast.Eq: lambda u: _not(_nonzero(u)),
    ast.NotEq: _nonzero,
}
_FUNCTIONS: dict[str, Callable[..., Bounds]] = {
    "abs": _smooth(_absolute, _on(np.sign)),
    "sqrt": _smooth(_on(np.sqrt, 0), _on(lambda u: 0.5 / np.sqrt(np.abs(u)), 0)),
    "exp": _smooth(_on(np.exp), _on(np.exp)),
    "log": _smooth(_on(np.log, 0), _on(lambda u: 1 / np.abs(u), 0)),
    "log10": _smooth(_on(np.log10, 0), _on(lambda u: 1 / np.abs(u) / np.log(10), 0)),
    "sin": _smooth(_sin, _cos),
    "cos": _smooth(_cos, lambda u: -_sin(u)),
    "tan": _smooth(_tan, lambda u: _ONE + _square(_tan(u))),
    "asin": _smooth(_on(np.arcsin, -1, 1), _even(lambda u: 1 / np.sqrt(1 - u * u), 1)),
    "acos": _smooth(_on(np.arccos, -1, 1), _even(lambda u: -1 / np.sqrt(1 - u * u), 1)),
    "atan": _smooth(_on(np.arctan), _even(lambda u: 1 / (1 + u * u))),
    "sinh": _smooth(_on(np.sinh), _even(np.cosh)),
    "cosh": _smooth(_even(np.cosh), _on(np.sinh)),
    "tanh": _smooth(_on(np.tanh), _even(lambda u: np.cosh(u) ** -2.0)),
    "floor": lambda u: _stepped(_monotone(np.floor, u.values)),
    "ceil": lambda u: _stepped(_monotone(np.ceil, u.values)),
    "min": lambda *terms: _negate(reduce(_larger, map(_negate, terms))),
    "max": lambda *terms: reduce(_larger, terms),
    "mod": _mod,
    "atan2": _atan2,
    "hypot": _hypot,
    "where": _where,
}

"""Arithmetic in strings, interpreted from a whitelisted syntax tree and never passed to `eval`."""

import ast
import keyword
import re
import threading
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from femroom.arrays import Floats
from femroom.case.values import Rule
from femroom.errors import CaseError, error_context, suggest

VARIABLES = ("t", "x", "y")
DECIMAL_COMMA = "a decimal comma is not read. Write the number with a point, as in 0.25"

LARGEST_LITERAL = 1e308
"""A whole number from here on would overflow a float, and counts as infinite."""
_LONGEST_TEXT = 10_000  # characters; bounds the time that parsing takes
_ONE_ARGUMENT: dict[str, Callable[..., Any]] = {
    "abs": np.abs, "sqrt": np.sqrt, "exp": np.exp, "log": np.log, "log10": np.log10,
    "sin": np.sin, "cos": np.cos, "tan": np.tan, "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan,
    "sinh": np.sinh, "cosh": np.cosh, "tanh": np.tanh, "floor": np.floor, "ceil": np.ceil,
}  # fmt: skip
# Each function with its number of arguments; None is two or more.
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int | None]] = {
    **{name: (function, 1) for name, function in _ONE_ARGUMENT.items()},
    "min": (lambda *values: reduce(np.minimum, values), None),
    "max": (lambda *values: reduce(np.maximum, values), None),
    "mod": (np.mod, 2),
    "atan2": (np.arctan2, 2),
    "hypot": (np.hypot, 2),
    "where": (np.where, 3),
}
_OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide, ast.Pow: np.power,
    ast.Mod: np.mod, ast.USub: np.negative, ast.UAdd: np.positive,
    ast.Lt: np.less, ast.LtE: np.less_equal, ast.Gt: np.greater, ast.GtE: np.greater_equal,
    ast.Eq: np.equal, ast.NotEq: np.not_equal,
    ast.And: np.logical_and, ast.Or: np.logical_or, ast.Not: np.logical_not,
    ast.BitAnd: np.logical_and, ast.BitOr: np.logical_or,
}  # fmt: skip
_WORD = re.compile(r"[^\W\d]\w*")
_NUMBER_BEFORE_KEYWORD = re.compile(r"(?<![\w.])[\d.][\d._]*+([eE][-+]?\d+)?[jJ]?(?=and|or|not|i[fns])")
_PARSING = threading.Lock()  # early releases of Python 3.11 and 3.12 fail if two threads build syntax trees at once


class Landmark(NamedTuple):
    """Where the `label` of a `part` changes, the whole may jump, bend or peak: as t > 5 does with the sign of t - 5."""

    part: ast.expr
    label: Callable[[Floats], Floats]
    """From the part's values to whole numbers."""


def _identifier(name: str) -> str:
    """The name as Python's parser can read it: `lambda` is a natural name for a conductivity."""
    name = unicodedata.normalize("NFKC", name)
    return f"{name}__" if keyword.iskeyword(name) and name not in ("and", "or", "not") else name


def names_in(text: str) -> set[str]:
    """The words in a text, found without parsing it. Those of functions are among them."""
    return set(_WORD.findall(text))


def uses(node: ast.AST, variables: str) -> bool:
    """Whether a tree holds any of these variables, each a letter."""
    return any(isinstance(part, ast.Name) and part.id in tuple(variables) for part in ast.walk(node))


def quoted(key: str, text: str) -> str:
    """How a message names an expression."""
    return f'{key} = "{text:.60}"'


@dataclass(frozen=True, eq=False, repr=False)
class Expression:
    """Checked arithmetic, with the values of the parameters that it uses. `place` is its dotted key."""

    text: str
    tree: ast.expr
    constants: dict[str, float]
    variables: frozenset[str]
    rule: Rule
    place: str

    def __call__(self, **variables: Floats | float) -> Floats:
        """Its values, in the shape of the variables, checked against its rule."""
        shape = np.broadcast_shapes(*(np.shape(value) for value in variables.values()))
        values = np.broadcast_to(self.evaluate(self.tree, variables), shape)
        if values.size:
            with error_context(quoted(self.place, self.text), key=self.place):
                self.rule.check(values.min(), values.max())
        return values

    def evaluate(self, node: ast.expr, variables: Mapping[str, Floats | float]) -> Floats:
        """The values of its tree, or of a part of that, unchecked: they may be NaN or infinite."""
        with np.errstate(all="ignore"):
            return _evaluate(node, {**self.constants, **variables})

    def capped(self, added: float, most: float) -> "Expression":
        """min(itself + added, most)."""
        total = ast.BinOp(self.tree, ast.Add(), ast.Constant(added))
        tree = ast.Call(ast.Name("min"), [total, ast.Constant(most)], [])
        return replace(self, tree=tree, text=f"min(({self.text}) + {added!r}, {most!r})")

    def landmarks(self) -> Iterator[Landmark]:
        """The parts that show when it may jump, bend or peak in time, innermost first."""
        for node in reversed(list(ast.walk(self.tree))):
            if uses(node, "t"):
                yield from _landmarks(node)


def parse(text: str, constants: Mapping[str, float], rule: Rule, place: str, max_depth: float) -> Expression:
    """Check the text against the whitelist, the known names and the variables that the rule allows."""
    with error_context(quoted(place, text), key=place):
        tree = _syntax_tree(text, max_depth)
        known = {"pi": np.pi} | {_identifier(name): value for name, value in constants.items()}
        used = {}
        variables = set()
        for name in _names_used(tree, max_depth):
            if name in known:
                used[name] = known[name]
            elif name in VARIABLES and name in rule.variables:
                variables.add(name)
            elif name in VARIABLES:
                allowed = " and ".join(rule.variables) or "parameters"
                raise CaseError(f"this value cannot depend on {name}. It may use only {allowed}.")
            else:
                written = name.removesuffix("__")
                hint = suggest(written, [*constants, "pi", *rule.variables])
                raise CaseError(f'"{written}" is not defined. Add it to [parameters]. {hint}')
    return Expression(text=text, tree=tree, constants=used, variables=frozenset(variables), rule=rule, place=place)


def _too_deep(max_depth: float) -> CaseError:
    return CaseError(f"nested more than {max_depth:g} deep. Use parameters, or raise limits.expression_depth.")


def _as_python(text: str) -> str:
    """Arithmetic as people type it, on one line for Python's parser."""
    source = text.replace("^", "**").replace("−", "-").replace("–", "-")
    source = " ".join(source.split())
    # The parser warns of "1or 2" and of backslashes in quotes, and no thread can silence that for itself alone.
    source = _NUMBER_BEFORE_KEYWORD.sub(r"\g<0> ", source).replace("\\", "?")
    return _WORD.sub(lambda word: _identifier(word[0]), source)


def _syntax_tree(text: str, max_depth: float) -> ast.expr:
    if re.fullmatch(r"\s*[-+]?\d*,\d+([eE][-+]?\d+)?\s*", text):
        raise CaseError(f"{DECIMAL_COMMA}.")
    if len(text) > _LONGEST_TEXT:
        raise CaseError(f"longer than {_LONGEST_TEXT} characters. Use parameters or a table.")
    source = _as_python(text)
    try:
        with _PARSING:
            return ast.parse(source, mode="eval").body
    except (RecursionError, MemoryError):
        raise _too_deep(max_depth) from None
    except (SyntaxError, ValueError) as error:
        if "too many nested" in str(error):
            raise _too_deep(max_depth) from None
        fix = DECIMAL_COMMA if re.search(r"\d,\d", text) else 'Write it as in "2*k + 1", with no unit'
        raise CaseError(f"this is not a number or arithmetic. {fix[0].upper()}{fix[1:]}.") from None


def _names_used(tree: ast.expr, max_depth: float) -> Iterator[str]:
    """The names of the parameters and variables in a tree. Each node is checked against the whitelist on the way."""
    pending = [(tree, 1)]
    while pending:
        node, depth = pending.pop()
        if depth > max_depth:
            raise _too_deep(max_depth)
        pending.extend((child, depth + 1) for child in _checked_operands(node))
        if isinstance(node, ast.Name):
            yield node.id


def _checked_operands(node: ast.expr) -> list[ast.expr]:
    """The operands of a node that is on the whitelist. Raises CaseError for any other."""
    match node:
        case ast.Name():
            return []
        case ast.Constant(value=value) if type(value) in (int, float):
            return []
        case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
            return [operand]
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            return [left, right]
        case ast.BoolOp(_, values):
            return values
        case ast.Compare(left, ops, others) if all(type(op) in _OPERATORS for op in ops):
            return [left, *others]
        case ast.Call(ast.Name(name), arguments, []):
            _check_call(name, len(arguments))
            return arguments
        case ast.Tuple([_, _, *_]):
            raise CaseError(f"{DECIMAL_COMMA}.")
    raise CaseError(
        f"this is not plain arithmetic. Use numbers, parameters, + - * / ** %, comparisons, "
        f"and, or, not, and the functions {', '.join(_FUNCTIONS)}."
    )


def _check_call(name: str, argument_count: int) -> None:
    if name not in _FUNCTIONS:
        raise CaseError(f'there is no function "{name}". {suggest(name, _FUNCTIONS)}')
    _, wanted = _FUNCTIONS[name]
    fits = argument_count >= 2 if wanted is None else argument_count == wanted
    if not fits:
        raise CaseError(
            f"{name} takes {wanted or 'two or more'} argument(s), not {argument_count}. Write decimals with a point."
        )


def _evaluate(node: ast.expr, names: Mapping[str, Any]) -> Floats:
    match node:
        case ast.Constant(value=int(value) | float(value)):
            result: Any = value if value < LARGEST_LITERAL else np.inf
        case ast.Name(name):
            result = names[name]
        case ast.UnaryOp(op, operand):
            result = _OPERATORS[type(op)](_evaluate(operand, names))
        case ast.BinOp(left, op, right):
            result = _OPERATORS[type(op)](_evaluate(left, names), _evaluate(right, names))
        case ast.BoolOp(op, values):
            result = reduce(_OPERATORS[type(op)], [_evaluate(value, names) for value in values])
        case ast.Compare(left, ops, others):
            terms = [_evaluate(term, names) for term in (left, *others)]
            holds = [_OPERATORS[type(op)](a, b) for op, a, b in zip(ops, terms, terms[1:])]
            result = reduce(np.logical_and, holds)
        case ast.Call(ast.Name(name), arguments):
            function, _ = _FUNCTIONS[name]
            result = function(*[_evaluate(argument, names) for argument in arguments])
    return np.asarray(result, dtype=float)


def _landmarks(node: ast.AST) -> Iterator[Landmark]:
    """Those of one node, without those of its operands."""
    match node:
        case ast.BinOp(left, ast.Mod(), right) | ast.Call(ast.Name("mod"), [left, right]):
            yield Landmark(ast.BinOp(left, ast.Div(), right), np.floor)
        case ast.Call(ast.Name("floor" | "ceil"), [argument]):
            yield Landmark(argument, np.floor)
        case ast.Call(ast.Name("sin" | "cos" | "tan"), [argument]):
            yield Landmark(argument, _quarter_turns)
        case ast.Call(ast.Name("min" | "max"), terms):
            for index, term in enumerate(terms):
                for earlier in terms[:index]:
                    yield Landmark(ast.BinOp(term, ast.Sub(), earlier), np.sign)
        case ast.Compare(left, _, others):
            for first, second in pairwise([left, *others]):
                yield Landmark(ast.BinOp(first, ast.Sub(), second), np.sign)
        case ast.BinOp(_, ast.Add() | ast.Sub(), _):  # such as the t - 5 at whose 0 a bell peaks, or abs bends
            yield Landmark(node, np.sign)


def _quarter_turns(angles: Floats) -> Floats:
    return np.floor(angles / (np.pi / 2))

"""The grammar of expressions. Text becomes a tree of plain values; nothing is ever executed."""

import ast
import math
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from downturn.errors import StudyError, suggestion
from downturn.study.limits import MAX_EXPRESSION_DEPTH, MAX_EXPRESSION_LENGTH
from downturn.study.signatures import SIGNATURES, Option, Signature


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Column:
    source: str
    column: str


@dataclass(frozen=True)
class Call:
    """A function or operator on series, with its options filled in."""

    function: str
    operands: tuple["Node", ...]
    options: tuple[tuple[str, Option], ...] = ()


Node = Number | Name | Column | Call

OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
_QUOTED = re.compile(r"""("[^"]*"|'[^']*')""")
# Python reserves words that are fair names here (`lambda`, `yield`), so every name gets a suffix while parsing.
_WORD = re.compile(r"(?<![\w.])[^\W\d]\w*")


@lru_cache(maxsize=4096)
def parse_expression(text: str) -> Node:
    if len(text) > MAX_EXPRESSION_LENGTH:
        raise StudyError(f"the expression is longer than {MAX_EXPRESSION_LENGTH} characters. Split it into series.")
    parts = _QUOTED.split(text.strip().replace("\n", " "))
    if "#" in "".join(parts[::2]):
        raise StudyError(f"cannot read `{text}`: '#' has no meaning in an expression. Remove it.")
    parts[::2] = [_WORD.sub(r"\g<0>_", part).replace("^", "**") for part in parts[::2]]
    parts[1::2] = [part.replace("\\", "\\\\") for part in parts[1::2]]
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse("".join(parts), mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise StudyError(f"cannot read `{text[:200]}`. Check its brackets, commas and quotes.") from None
    return _convert(tree.body, 1)


def _convert(node: ast.expr, depth: int) -> Node:
    if depth > MAX_EXPRESSION_DEPTH:
        raise StudyError(f"the expression is nested more than {MAX_EXPRESSION_DEPTH} deep. Split it into series.")
    match node:
        case ast.Constant(value=int() | float() as value):
            return Number(_finite(value))
        case ast.Name(id=name):
            return Name(name[:-1])
        case ast.Subscript(value=ast.Name(id=source), slice=ast.Constant(value=str() | int() as column)):
            return Column(source[:-1], str(column))
        case ast.Subscript():
            raise StudyError('a column is written as source["column"], with quotes.')
        case ast.UnaryOp(op=ast.UAdd(), operand=operand):
            return _convert(operand, depth + 1)
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            inner = _convert(operand, depth + 1)
            return Number(-inner.value) if isinstance(inner, Number) else Call("*", (Number(-1.0), inner))
        case ast.BinOp(left=left, op=op, right=right) if type(op) in OPERATORS:
            return Call(OPERATORS[type(op)], (_convert(left, depth + 1), _convert(right, depth + 1)))
        case ast.Call(func=ast.Name(id=function)):
            return _bind(function[:-1], node, depth)
    raise StudyError(
        'an expression holds only numbers, series, source["column"], + - * / ** and the documented functions.'
    )


def _finite(value: float) -> float:
    if abs(value) > 1e300 or math.isnan(value):
        raise StudyError("a number in the expression is too large. Rescale it.")
    return float(value)


def _bind(function: str, call: ast.Call, depth: int) -> Call:
    if function not in SIGNATURES:
        raise StudyError(f"unknown function '{function}'. {suggestion(function, SIGNATURES)}")
    signature = SIGNATURES[function]
    if function == "dummy":
        ranges = [_literal(argument) for argument in call.args]
        if call.keywords or not ranges or None in ranges:
            raise StudyError('dummy takes periods or ranges in quotes, as in dummy("2020Q1..2021Q4").')
        return Call(function, (), tuple(("range", str(text)) for text in ranges))
    given = _arguments(function, signature, call)
    operands, options = [], []
    for parameter in signature:
        argument = given.get(parameter.name)
        if argument is None and parameter.required:
            raise StudyError(f"{function} needs `{parameter.name}`. Write {signature.usage(function)}.")
        if parameter.is_series:
            operands += [_convert(argument, depth + 1)] if argument else []
        else:
            value = parameter.checked(function, _literal(argument)) if argument else parameter.default
            options.append((parameter.name, value))
    if function == "clip":
        _require_bounds(*(value for _, value in options))
    return Call(function, tuple(operands), tuple(options))


def _require_bounds(low: Option, high: Option) -> None:
    if low is None and high is None:
        raise StudyError("clip needs `low`, `high` or both. Write clip(x, low, high).")
    if low is not None and high is not None and float(low) > float(high):
        raise StudyError("`low` of clip is above `high`. Swap them.")


def _arguments(function: str, signature: Signature, call: ast.Call) -> dict[str, ast.expr]:
    names = [parameter.name for parameter in signature]
    given = dict(zip(names, call.args, strict=False))
    fits = len(call.args) <= len(names)
    for keyword in call.keywords:
        name = (keyword.arg or "")[:-1]
        fits = fits and name in names and name not in given
        given[name] = keyword.value
    if not fits:
        raise StudyError(f"{function} does not take these arguments. Write {signature.usage(function)}.")
    return given


def _literal(node: ast.expr) -> Option:
    match node:
        case ast.Constant(value=str() as text):
            return text
        case ast.Constant(value=int() | float() as value):
            _finite(value)
            return value
        case ast.UnaryOp(op=ast.USub(), operand=ast.Constant(value=int() | float() as value)):
            _finite(value)
            return -value
        case ast.Name(id=word):
            return {"true": True, "false": False}.get(word[:-1].lower(), word[:-1])
    return None


def walk(node: Node) -> Iterator[Node]:
    """The node and everything below it."""
    yield node
    if isinstance(node, Call):
        for operand in node.operands:
            yield from walk(operand)


def render(node: Node) -> str:
    """A tree as text that means the same, for messages."""
    match node:
        case Number(value):
            return _render_option(value)
        case Name(name):
            return name
        case Column(source, column):
            return f"{source}[{_render_option(column)}]"
    if node.function in OPERATORS.values():
        return f" {node.function} ".join(_render_side(side, node.function) for side in node.operands)
    if node.function == "dummy":
        return f"dummy({', '.join(_render_option(text) for _, text in node.options)})"
    operands, options = iter(node.operands), dict(node.options)
    arguments: list[str] = []
    for position, parameter in enumerate(SIGNATURES[node.function]):
        if parameter.is_series:
            text = render(operand) if (operand := next(operands, None)) else None
        else:
            text = None if options[parameter.name] == parameter.default else _render_option(options[parameter.name])
        if text is not None:
            arguments.append(text if position == len(arguments) else f"{parameter.name}={text}")
    return f"{node.function}({', '.join(arguments)})"


def _render_side(side: Node, operator: str) -> str:
    is_operation = isinstance(side, Call) and side.function in OPERATORS.values()
    is_negative_power = isinstance(side, Number) and side.value < 0 and operator == "**"
    return f"({render(side)})" if is_operation or is_negative_power else render(side)


def _render_option(value: Option) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return f"'{value}'" if '"' in value else f'"{value}"'
    return f"{value:.15g}"

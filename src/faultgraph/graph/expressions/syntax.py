"""The expression language: Python's syntax, parsed against an allow-list and never evaluated."""

import ast
import math
import warnings
from functools import lru_cache

from faultgraph.core.errors import suggest
from faultgraph.graph import limits
from faultgraph.graph.expressions.literals import parse_with_units
from faultgraph.graph.mistakes import Mistake, quote

MANY = limits.BLOCKS
_RESERVED_FUNCTIONS = {
    **dict.fromkeys(["abs", "sqrt", "exp", "log", "sin", "cos", "ceil", "floor", "isnan"], (1, 1)),
    **dict.fromkeys(["argmax", "sum", "any", "all"], (1, 1)),
    "min": (1, MANY),
    "max": (1, MANY),
    "dot": (2, 2),
    "where": (3, 3),
    "previous": (1, 2),
}
FUNCTIONS = {
    **_RESERVED_FUNCTIONS,
    **dict.fromkeys(["sign", "round", "tan", "tanh", "log10"], (1, 1)),
    **dict.fromkeys(["mean", "norm", "argmin", "flatten", "diag", "eye"], (1, 1)),
    **dict.fromkeys(["atan2", "solve"], (2, 2)),
    **dict.fromkeys(["clip", "interp"], (3, 3)),
    "concat": (1, MANY),
}
"""The fewest and most arguments of each function."""

CONSTANTS = {"pi": math.pi, "true": 1.0, "false": 0.0}
WORDS = {*CONSTANTS, "sample"}
RESERVED = frozenset({*_RESERVED_FUNCTIONS, *WORDS})
"""What a graph cannot declare. It never grows: a declared name wins over any later built-in."""

OPERATORS: dict[type[ast.AST], str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.MatMult: "@",
    ast.Div: "/",
    ast.FloorDiv: "//",
    ast.Mod: "%",
    ast.Pow: "**",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
    ast.And: "and",
    ast.Or: "or",
    ast.Not: "not",
    ast.USub: "negative",
    ast.UAdd: "positive",
}
_STRUCTURE = (ast.Name, ast.Load, ast.Attribute, ast.Subscript, ast.Slice, ast.List, ast.Tuple)
_OPERATIONS = (ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare, ast.Call, ast.Constant)
_REFUSED: dict[type[ast.AST], str] = {
    ast.BitXor: "'^' is not allowed. Write ** for a power.",
    ast.BitAnd: "'&' is not allowed. Write `and`.",
    ast.BitOr: "'|' is not allowed. Write `or`.",
    ast.Invert: "'~' is not allowed. Write `not`.",
    ast.IfExp: "`a if condition else b` is not allowed. Write where(condition, a, b).",
    ast.Lambda: "a lambda is not allowed.",
    ast.NamedExpr: "':=' is not allowed. Give the value an entry under `blocks`.",
    ast.JoinedStr: "an f-string is not allowed.",
    ast.keyword: "a keyword argument is not allowed. Give the arguments in order.",
    **dict.fromkeys(
        [ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp],
        "a comprehension is not allowed. Operators already work element by element.",
    ),
}
_TOO_DEEP = f"the expression is nested deeper than the limit of {limits.DEPTH}. Name a part of it."


@lru_cache(maxsize=4096)
def parse(text: str) -> ast.expr:
    """The syntax tree of an expression that uses only what the language allows."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = parse_with_units(text)
    except (RecursionError, MemoryError):
        raise Mistake(_TOO_DEEP) from None
    except (SyntaxError, ValueError) as error:
        reason = getattr(error, "msg", str(error))
        if "too many nested" in reason:
            raise Mistake(_TOO_DEEP) from None
        raise Mistake(f"{quote(text)} is not an expression: {reason}.") from None
    _check(tree, 1)
    return tree


def _check(node: ast.AST, depth: int) -> None:
    if depth > limits.DEPTH and isinstance(node, ast.expr):
        raise Mistake(_TOO_DEEP)
    if not isinstance(node, _STRUCTURE + _OPERATIONS) and type(node) not in OPERATORS:
        fallback = f"{type(node).__name__} is not allowed in an expression."
        raise Mistake(_REFUSED.get(type(node), fallback))
    for child in ast.iter_child_nodes(node):
        _check(child, depth + 1)
    if isinstance(node, ast.Constant) and not isinstance(node.value, int | float | str):
        raise Mistake(f"only numbers and words can be written here; found {quote(node.value)}.")
    if isinstance(node, ast.Attribute) and node.attr.startswith("__"):
        raise Mistake(f"the attribute {quote(node.attr)} is not allowed.")
    if isinstance(node, ast.Call):
        _check_call(node)


def _check_call(call: ast.Call) -> None:
    name = ast.unparse(call.func)
    if name not in FUNCTIONS:
        hint = suggest(name, FUNCTIONS, most=len(FUNCTIONS))
        raise Mistake(f"the function {quote(name)} is not allowed. {hint}")
    fewest, most = FUNCTIONS[name]
    if not fewest <= len(call.args) <= most:
        wanted = (
            f"{fewest}{'' if most == fewest else ' or more' if most == MANY else f' or {most}'}"
        )
        raise Mistake(f"{name}() takes {wanted} argument(s), but is given {len(call.args)}.")

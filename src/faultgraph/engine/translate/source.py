"""The syntax tree of a function, but only if it is that of the code which Python runs."""

import ast
import builtins
import linecache
import warnings
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType, FunctionType
from typing import Any

from faultgraph.engine.translate.arithmetic import OutsideSubset

LIBRARIES = ("numpy", "numba", "scipy", "math", "builtins")


def plain_function(value: Any) -> FunctionType | None:
    """The Python function that a value is or wraps, unless a library provides it."""
    value = getattr(value, "py_func", value)
    is_plain = isinstance(value, FunctionType)
    return value if is_plain and str(value.__module__).partition(".")[0] not in LIBRARIES else None


def definition(function: FunctionType) -> ast.FunctionDef:
    code = function.__code__
    text = "".join(linecache.getlines(code.co_filename, function.__globals__))
    tree = _definitions(text).get((code.co_name, code.co_firstlineno))
    # A notebook compiles each statement alone, which gives other bytecode than a file does.
    if tree is None or not (code in _codes(text, False) or code in _codes(text, True)):
        raise OutsideSubset(
            f"`{code.co_name}`, whose `def` is in no file, or was edited after it was loaded"
        )
    return tree


def outer_value(function: FunctionType, name: str) -> Any:
    """What a name that is not local stands for. Raises KeyError or ValueError if nothing."""
    if name in function.__code__.co_freevars and function.__closure__:
        return function.__closure__[function.__code__.co_freevars.index(name)].cell_contents
    names = function.__globals__
    return names[name] if name in names else vars(builtins)[name]


def codes_in(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_in(constant)


@lru_cache(maxsize=256)
def _parsed(text: str) -> ast.Module:
    try:
        return ast.parse(text)
    except (SyntaxError, ValueError):
        return ast.Module([], [])


@lru_cache(maxsize=256)
def _definitions(text: str) -> dict[tuple[str, int], ast.FunctionDef]:
    found, nodes = {}, list[ast.AST](_parsed(text).body)
    for node in nodes:
        if isinstance(node, ast.FunctionDef):
            found[node.name, min([node.lineno, *(x.lineno for x in node.decorator_list)])] = node
        for part in ("body", "orelse", "finalbody", "handlers"):
            nodes += getattr(node, part, ())
    return found


@lru_cache(maxsize=256)
def _codes(text: str, is_split: bool) -> set[CodeType]:
    whole = _parsed(text)
    trees = [ast.Module([each], []) for each in whole.body] if is_split else [whole]
    try:
        with warnings.catch_warnings(action="ignore"):
            modules = [compile(tree, "", "exec", dont_inherit=True) for tree in trees]
    except SyntaxError:
        return set()
    return {code for module in modules for code in codes_in(module)}

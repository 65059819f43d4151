"""The values of a checked graph file as syntax trees, to tell which signals each one reads."""

import ast
from collections.abc import Iterator
from typing import Any

from faultgraph.graph.expressions import syntax
from faultgraph.graph.mistakes import Mistake


def as_tree(value: Any) -> ast.expr:
    if isinstance(value, list):
        return ast.List([as_tree(item) for item in value], ast.Load())
    try:
        return syntax.parse(value) if isinstance(value, str) else ast.Constant(0)
    except Mistake:  # a choice that is no expression
        return ast.Constant(0)


def is_delay(node: ast.AST) -> bool:
    return isinstance(node, ast.Call) and ast.unparse(node.func) == "previous"


def is_plain(tree: ast.expr) -> bool:
    """Whether an expression is only a wire."""
    while isinstance(tree, ast.Attribute):
        tree = tree.value
    return is_delay(tree) or (isinstance(tree, ast.Name) and tree.id != "sample")


def _is_path(tree: ast.expr) -> bool:
    """Whether it starts from a name, as `(a @ b).T` does not."""
    while isinstance(tree, ast.Attribute | ast.Subscript):
        tree = tree.value
    return isinstance(tree, ast.Name)


def references(tree: ast.expr) -> Iterator[ast.expr]:
    """The names, ports and delays in an expression, from left to right."""
    if isinstance(tree, ast.Name):
        if tree.id != "sample":
            yield tree
    elif (isinstance(tree, ast.Attribute) and _is_path(tree)) or is_delay(tree):
        yield tree
    else:
        for child in tree.args if isinstance(tree, ast.Call) else ast.iter_child_nodes(tree):
            if isinstance(child, ast.expr):
                yield from references(child)


def has_units(tree: ast.expr) -> bool:
    """Whether it holds a duration or a frequency, which says more than the number it comes to."""
    return any(isinstance(node, ast.Name) and not node.id.isidentifier() for node in ast.walk(tree))

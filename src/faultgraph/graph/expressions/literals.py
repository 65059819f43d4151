"""Parses the one thing in an expression that Python does not have: a number with a unit."""

import ast
import re

from faultgraph.core.durations import DURATION, FREQUENCY

_MEASURE = re.compile(
    rf"""("[^"]*"|'[^']*')|(?<![\w.])(?:{DURATION.pattern}|{FREQUENCY.pattern})"""
)


def parse_with_units(text: str) -> ast.expr:
    """Python's tree, in which `30 s` is a name: one that no graph can declare."""
    measures: dict[str, str] = {}

    def stand_in(match: re.Match[str]) -> str:
        name = f"__measure_{len(measures)}"
        measures[name] = match[0]
        return match[1] or name

    tree = ast.parse(_MEASURE.sub(stand_in, " ".join(text.split())), mode="eval").body
    for node in ast.walk(tree) if measures else ():
        if isinstance(node, ast.Name):
            node.id = measures.get(node.id, node.id)
    return tree

"""Traces mistakes back to the params that a caller set, which the file's lines do not show."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from faultgraph.core.errors import GraphError
from faultgraph.graph.build.flatten import Recipe, settle
from faultgraph.graph.expressions.formula import Form
from faultgraph.graph.mistakes import quote


def blame_params(recipe: Recipe, forms: Mapping[str, Form], is_open: bool, message: str) -> str:
    """The message, with the mistakes that one param alone causes told once, under its name."""
    if not recipe.params:
        return message

    def mistakes(params: Mapping[str, Any]) -> set[str]:
        try:
            settle(replace(recipe, params=params), forms, is_open).finish()
        except (GraphError, RecursionError) as error:
            return set(str(error).splitlines())
        return set()

    lines, told, in_file = message.splitlines(), [], mistakes({})
    for name, value in recipe.params.items():
        caused = mistakes({name: value}) - in_file
        if own := [line for line in lines if line in caused]:
            clearest = next((line for line in own if f"but {name} is" in line), own[0])
            told += [f"{recipe.name}: the param {quote(name)} cannot be {quote(value)}:"]
            told += [f"  {clearest}"]
            lines = [line for line in lines if line not in caused]
    return "\n".join(told + lines)

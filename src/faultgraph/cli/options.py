"""The arguments and flags that several commands share, and how their values are read."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from faultgraph.core.errors import UsageError

if TYPE_CHECKING:
    from faultgraph.api.graph import Graph


def count_or_duration(text: str | None) -> Any:
    """A flag's number of samples as a number. A duration, or a mistake, stays text."""
    try:
        return text and (int(text) if text.isdecimal() else float(text))
    except ValueError:
        return text


GraphArgument = Annotated[
    str, typer.Argument(metavar="GRAPH", help="A shipped graph's name, or the path of a YAML file.")
]
DataArgument = Annotated[
    str | None, typer.Argument(metavar="DATA", help="A data file. A scenario takes none.")
]
SetOption = Annotated[
    list[str] | None, typer.Option("--set", metavar="PARAM=VALUE", help="Set a param. Repeatable.")
]
InputOption = Annotated[
    list[str] | None,
    typer.Option(
        "--input",
        metavar="PORT=COLUMN",
        help="The column for an input: a name or #3, or for a vector a list or glob. Repeatable.",
    ),
]
BlocksOption = Annotated[
    list[Path] | None,
    typer.Option(
        "--blocks", metavar="FILE.py", help="A Python file with blocks of your own. Repeatable."
    ),
]
EngineOption = Annotated[str, typer.Option(metavar="auto|compiled|interpreted", help="The engine.")]
SamplesOption = Annotated[
    int | None,
    typer.Option(parser=count_or_duration, metavar="N|DURATION", help="How many samples to take."),
]
SeedOption = Annotated[int, typer.Option(min=0, metavar="S", help="Fixes the random numbers.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]


def pairs(flag: str, items: Sequence[str] | None) -> dict[str, str]:
    """The values of a repeatable NAME=VALUE flag."""
    found = {}
    for item in items or ():
        name, equals, value = item.partition("=")
        if not (equals and name.strip() and value):
            raise UsageError(f"{flag} takes NAME=VALUE, but was given '{item}'.")
        found[name.strip()] = value
    return found


def params(items: Sequence[str] | None) -> dict[str, Any]:
    """The values of `--set`."""
    from faultgraph.graph.read.yaml_text import parse_value

    return {name: parse_value(text) for name, text in pairs("--set", items).items()}


def load_blocks(files: Sequence[Path] | None) -> None:
    from faultgraph.core.block.loading import load_file

    for file in files or ():
        load_file(file)


def load_graph(
    graph: str, settings: Sequence[str] | None = None, blocks: Sequence[Path] | None = None
) -> Graph:
    """The graph that GRAPH, `--set` and `--blocks` describe."""
    from faultgraph.api.graph import Graph

    load_blocks(blocks)
    return Graph.open(graph, params(settings))

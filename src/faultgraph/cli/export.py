from pathlib import Path
from typing import Annotated

import typer

from faultgraph.cli.options import BlocksOption, GraphArgument, SetOption, load_graph, pairs
from faultgraph.core.errors import UsageError


def command(
    graph: GraphArgument,
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="FILE", help="A .c file, with its .h, or an .fmu."),
    ],
    inputs: Annotated[
        list[str] | None,
        typer.Option("--input", metavar="PORT=WIDTH", help="A vector input's width. Repeatable."),
    ] = None,
    state: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Start from this saved state, such as a trained one."),
    ] = None,
    main: Annotated[
        bool, typer.Option("--main", help="Add a program that reads rows and prints alarms.")
    ] = False,
    precision: Annotated[
        str, typer.Option(metavar="double|single", help="Single suits small processors.")
    ] = "double",
    settings: SetOption = None,
    blocks: BlocksOption = None,
) -> None:
    """Write a graph as C for a device, or as an FMU."""
    widths = {}
    for name, width in pairs("--input", inputs).items():
        if not (width.isascii() and width.strip().isdecimal()):
            raise UsageError(f"--input takes PORT=WIDTH, as in {name}=3, but was given '{width}'.")
        widths[name] = int(width)
    written = load_graph(graph, settings, blocks).export(
        output, inputs=widths, state=state, main=main, precision=precision
    )
    print(f"Wrote {' and '.join(written)}.")

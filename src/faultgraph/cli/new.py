import os
import shlex
from pathlib import Path
from typing import Annotated

import typer

from faultgraph.cli.options import BlocksOption, SetOption, load_graph
from faultgraph.core.errors import UsageError


def command(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="The file to write. It gets .yaml if it lacks it.")
    ],
    source: Annotated[
        str, typer.Option("--from", metavar="GRAPH", help="The shipped graph or file to copy.")
    ] = "rls_cusum",
    settings: SetOption = None,
    force: Annotated[bool, typer.Option("--force", help="Replace a file of that name.")] = False,
    blocks: BlocksOption = None,
) -> None:
    """Start a graph of your own, as a copy of a commented one."""
    from faultgraph.graph.read.catalogue import SUFFIXES

    if not name.strip(". ") or name.endswith(("/", os.sep)):
        raise UsageError(f"'{name}' is no name for a file. Try: faultgraph new mine")
    file = name if name.lower().endswith(SUFFIXES) else f"{name}.yaml"
    if os.path.lexists(file) and not force:
        raise UsageError(f"{file} already exists. Choose another name, or add --force.")
    graph = load_graph(source, settings, blocks)
    graph.save(Path(file))
    own = [word for each in blocks or () for word in ("--blocks", str(each))]
    run = ["faultgraph", "run", file, *(["DATA"] if graph.inputs else []), *own]
    print(f"Wrote {file}, a copy of {source}. Edit it, and then: {shlex.join(run)}")

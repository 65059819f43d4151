from pathlib import Path
from typing import Annotated

import typer

from faultgraph.cli.options import BlocksOption, load_blocks


def command(
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write it to this file.")
    ] = None,
    blocks: BlocksOption = None,
) -> None:
    """Print a JSON Schema of graph files, for completion and hover docs in an editor."""
    import json

    from faultgraph.core.files import write
    from faultgraph.graph.describe.schema import schema

    load_blocks(blocks)
    text = json.dumps(schema(), indent=1)
    if output is None:
        print(text)
    else:
        write(output, text + "\n")

"""`faultgraph identify`: the orders and delay of a plant, from a record."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from faultgraph.cli.options import InputOption, JsonOption
from faultgraph.cli.reading import check_apart, read_data, with_reading_flags
from faultgraph.data.options import ReadOptions

Fixed = Annotated[int | None, typer.Option(metavar="N", help="Keep this, and find the rest.")]


@with_reading_flags
def command(
    data: Annotated[
        str, typer.Argument(metavar="DATA", help="A healthy record, or - for standard input.")
    ],
    columns: InputOption = None,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE.yaml", help="Write a chain with the model."),
    ] = None,
    chain: Annotated[
        str, typer.Option("--from", metavar="GRAPH", help="The chain that -o copies.")
    ] = "rls_glr",
    na: Fixed = None,
    nb: Fixed = None,
    delay: Fixed = None,
    max_delay: Annotated[
        int | None, typer.Option(metavar="N", help="The longest delay to try (100).")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE.png", help="Draw the simulation over the data.")
    ] = None,
    as_json: JsonOption = False,
    *,
    reading: ReadOptions,
) -> None:
    """Find the orders and delay of an ARX model of y on u, and show how it fits."""
    from faultgraph.api.identification import identify
    from faultgraph.study.calibrated import check_copy
    from faultgraph.study.identification.identify import INPUTS
    from faultgraph.study.identification.result import arx_chain

    check_apart(data, "-o", output)
    check_apart(data, "--plot", plot)
    graph = arx_chain(chain)
    if output:
        check_copy(output)
    recording = read_data(data, INPUTS, columns, reading)
    found = identify(recording, na=na, nb=nb, delay=delay, max_delay=max_delay)
    print(json.dumps(found.to_dict()) if as_json else found)
    if plot:
        found.plot(plot)
    if output:
        found.save(output, graph)
        print(f"Wrote {output}, a copy of {graph.name} with this model.", file=sys.stderr)

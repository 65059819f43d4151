"""`faultgraph edit`: builds a graph in a browser."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from faultgraph.cli import options
from faultgraph.cli.reading import read_data, reading_flags, with_reading_flags
from faultgraph.cli.view import BrowserOption, PortOption, check_extras, serve
from faultgraph.core.errors import UsageError
from faultgraph.data.options import ReadOptions

if TYPE_CHECKING:
    from faultgraph.data.recording import Recording
    from faultgraph.view.editor.supply import Supply


@with_reading_flags
def command(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="A graph file. If there is none, saving makes it.")
    ],
    data: Annotated[
        str | None, typer.Argument(metavar="DATA", help="A data file, or a scenario.")
    ] = None,
    columns: options.InputOption = None,
    samples: options.SamplesOption = None,
    seed: options.SeedOption = 0,
    engine: options.EngineOption = "auto",
    blocks: options.BlocksOption = None,
    port: PortOption = 0,
    browser: BrowserOption = True,
    *,
    reading: ReadOptions,
) -> None:
    """Build a graph in a browser, while the data run through it."""
    check_extras()
    from faultgraph.engine.choice import check_engine
    from faultgraph.graph.read.catalogue import SUFFIXES, shipped
    from faultgraph.view.editor.saving import OpenFile
    from faultgraph.view.editor.session import EditSession
    from faultgraph.view.editor.supply import Supply

    if file in shipped():
        raise UsageError(
            f"{file} is a shipped graph. Edit a copy: faultgraph new mine --from {file}, "
            "and then faultgraph edit mine.yaml."
        )
    check_engine(engine)
    options.load_blocks(blocks)
    opened, selectors = OpenFile(file), options.pairs("--input", columns)
    if data is None:
        supply = Supply()
    elif data in shipped() or data.lower().endswith(SUFFIXES):
        supply = Supply.of_scenario(options.load_graph(data), samples, seed, selectors)
    else:
        supply = _supply_of_file(data, selectors, reading)
    serve(
        lambda: EditSession(opened, supply, samples=samples, seed=seed, engine=engine),
        f"edits {file}",
        port,
        browser,
    )


def _supply_of_file(path: str, selectors: Mapping[str, str], reading: ReadOptions) -> Supply:
    from faultgraph.data.opening import open_table
    from faultgraph.data.source import Source
    from faultgraph.view.editor.supply import Supply

    if path == "-" or (Path(path).exists() and not Path(path).is_file()):
        raise UsageError(f"{path} is not a file, and the editor reads its data more than once.")

    def read(inputs: Mapping[str, str], chosen: Mapping[str, str]) -> Recording:
        return read_data(path, inputs, [f"{port}={each}" for port, each in chosen.items()], reading)

    def arguments(chosen: Mapping[str, str]) -> list[str]:
        flags = [f"--input={port}={each}" for port, each in chosen.items()]
        return [path, *flags, *reading_flags(reading)]

    kinds = dict.fromkeys(open_table(Source(path), reading).columns.values, "scalar")
    return Supply(path, read, kinds, selectors, arguments)

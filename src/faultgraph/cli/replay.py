"""`faultgraph replay`: a record or a scenario, played to a broker or served over OPC UA."""

import sys
from dataclasses import asdict
from typing import Annotated

import typer

from faultgraph.cli import options
from faultgraph.cli.flags import tell
from faultgraph.cli.reading import with_reading_flags
from faultgraph.core.wording import counted
from faultgraph.data.options import ReadOptions


@with_reading_flags
def command(
    source: Annotated[str, typer.Argument(metavar="FILE", help="A data file, or a scenario.")],
    to: Annotated[
        str, typer.Option(metavar="ADDRESS", help="mqtt://HOST/TOPIC, or opc.tcp://HOST:PORT.")
    ],
    speed: Annotated[
        float | None,
        typer.Option(metavar="N", help="Times faster than its stamps. Default: 500 rows a second."),
    ] = None,
    samples: options.SamplesOption = None,
    seed: options.SeedOption = 0,
    blocks: options.BlocksOption = None,
    *,
    reading: ReadOptions,
) -> None:
    """Play a record or a scenario as if it were a plant."""
    from faultgraph.api.replaying import replay
    from faultgraph.cli.reporter import Reporter

    options.load_blocks(blocks)
    listener, keywords = Reporter("text", sys.stdout, has_files=False), asdict(reading)
    rows = replay(
        source, to, speed=speed, samples=samples, seed=seed, listener=listener, **keywords
    )
    tell(f"Played {counted(rows, 'row')}.")

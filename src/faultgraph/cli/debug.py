"""`faultgraph debug`: the debugger in a terminal."""

import os
import sys
from typing import Annotated

import typer

from faultgraph.cli import options
from faultgraph.cli.reading import read_data, with_reading_flags
from faultgraph.core.errors import UsageError
from faultgraph.data.options import ReadOptions


@with_reading_flags
def command(
    graph: options.GraphArgument,
    data: options.DataArgument = None,
    commands: Annotated[
        list[str] | None,
        typer.Option(
            "-c",
            "--command",
            metavar="COMMANDS",
            help="Run these commands, separated by semicolons, and then leave. Repeatable.",
        ),
    ] = None,
    interactive: Annotated[
        bool,
        typer.Option("-i", "--interactive", help="In a terminal, go on at the prompt after -c."),
    ] = False,
    columns: options.InputOption = None,
    settings: options.SetOption = None,
    samples: options.SamplesOption = None,
    seed: options.SeedOption = 0,
    engine: options.EngineOption = "auto",
    blocks: options.BlocksOption = None,
    *,
    reading: ReadOptions,
) -> None:
    """Step through a run, go back, break, and ask why."""
    from faultgraph.debug.debugger import Debugger
    from faultgraph.debug.terminal.console import Console

    loaded = options.load_graph(graph, settings, blocks)
    if data == "-" and not commands:
        raise UsageError("Standard input cannot bring both data and commands. Give those with -c.")
    recording = read_data(data, loaded.inputs, columns, reading) if data and loaded.inputs else data
    debugger = Debugger(loaded, recording, samples=samples, seed=seed, engine=engine)
    console = Console(debugger)
    console.commands.colour = sys.stdout.isatty() and not os.environ.get("NO_COLOR")
    if commands:
        console.run_script(commands)
    if console.commands.is_finished:
        return
    if sys.stdin.isatty() and (interactive or not commands):
        from faultgraph.debug.terminal.prompt import interact

        console.say(
            f"{loaded.name}: {debugger.samples:,} samples, {len(debugger.schedule)} steps in each, "
            f"{debugger.engine}. `help` lists the commands."
        )
        interact(console)
    elif not commands:
        console.run_script(iter(sys.stdin.readline, ""))

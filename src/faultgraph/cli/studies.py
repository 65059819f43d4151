"""The flags that `evaluate` and `calibrate` share."""

from typing import Annotated

import typer

OnOption = Annotated[
    str | None,
    typer.Option(
        "--on",
        metavar="SCENARIO_OR_FILE",
        help="A scenario's name or path, or a data file. "
        "Leave it out if the graph holds both a plant and its monitor.",
    ),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="PARAM=VALUE",
        help="Set a param of the chain, or else of the scenario; on.PARAM is always the "
        "scenario's. Repeatable.",
    ),
]
AlarmOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="Count only the alarm of this name.")
]
JobsOption = Annotated[
    int | None,
    typer.Option(
        min=1, metavar="N", help="How many processes. By default all cores, if the work is long."
    ),
]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Use the workers of this Dask scheduler.")
]

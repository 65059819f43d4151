"""`faultgraph evaluate`: scores chains on a scenario or a labelled recording."""

import json
import re
import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from faultgraph.cli import options, studies
from faultgraph.cli.flags import as_flags
from faultgraph.cli.reading import with_reading_flags
from faultgraph.core.errors import UsageError
from faultgraph.core.wording import printable
from faultgraph.data.options import ReadOptions


def _span(text: str) -> object:
    return typer.Option(metavar="N|DURATION", help=text)


@with_reading_flags
def command(
    graphs: Annotated[
        list[str], typer.Argument(metavar="GRAPH...", help="The chains: shipped names or paths.")
    ],
    on: studies.OnOption = None,
    runs: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="How many runs of the scenario. By default 200."),
    ] = None,
    sweep: Annotated[
        list[str] | None,
        typer.Option(metavar="PARAM=A,B,C", help="Try each value. Several of these make a grid."),
    ] = None,
    settings: studies.SetOption = None,
    as_json: options.JsonOption = False,
    plot: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.png",
            help="Draw the delay against the false-alarm rate; with named changes and no sweep, "
            "the confusion matrix.",
        ),
    ] = None,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE.html", help="Write the scores and the graphs as one page."),
    ] = None,
    changes: Annotated[
        str | None,
        typer.Option(
            metavar="A,B,C|COLUMN",
            help="For a data file: the samples at which changes start, or a column of labels.",
        ),
    ] = None,
    change_times: Annotated[
        str | None, typer.Option(metavar="A,B,C", help="The same as the data's time stamps.")
    ] = None,
    columns: options.InputOption = None,
    alarm: studies.AlarmOption = None,
    within: Annotated[
        str | None, _span("An alarm at most N samples after a change detects it. By default 30.")
    ] = None,
    settle: Annotated[
        str | None, _span("For N samples from a change on, no alarm is false. By default 50.")
    ] = None,
    warm_up: Annotated[
        str | None, _span("Leave the first N samples out of the MSE. By default 100.")
    ] = None,
    oracle: Annotated[
        bool, typer.Option(help="Add the estimator that is told the true changes.")
    ] = True,
    samples: Annotated[str | None, _span("The length of a run, if not the scenario's.")] = None,
    seed: options.SeedOption = 0,
    jobs: studies.JobsOption = None,
    scheduler: studies.SchedulerOption = None,
    engine: options.EngineOption = "auto",
    blocks: options.BlocksOption = None,
    *,
    reading: ReadOptions,
) -> None:
    """Score chains on a scenario, or on data whose changes are known."""
    from faultgraph.api.studies import evaluate

    if plot:
        from faultgraph.view.plot import check_plot

        check_plot(plot)
    if report:
        from faultgraph.view.report import check_report

        check_report(report)
    options.load_blocks(blocks)
    evaluation = evaluate(
        graphs,
        on,
        runs=runs,
        samples=options.count_or_duration(samples),
        seed=seed,
        params=options.params(settings),
        sweep=_sweep(sweep),
        changes=_changes(changes),
        change_times=None if change_times is None else [*map(str.strip, change_times.split(","))],
        columns=options.pairs("--input", columns),
        reading=vars(reading),
        alarm=alarm,
        within=options.count_or_duration(within),
        settle=options.count_or_duration(settle),
        warm_up=options.count_or_duration(warm_up),
        oracle=oracle,
        engine=engine,
        jobs=jobs,
        scheduler=scheduler,
    )
    print(json.dumps(evaluation.to_dict()) if as_json else printable(as_flags(str(evaluation))))
    if report:
        is_typed = sys.argv[1:2] == ["evaluate"]  # not so if another program calls `main`
        typed = shlex.join(["faultgraph", *sys.argv[1:]]) if is_typed else None
        evaluation.report(report, command=typed)
    if plot:
        evaluation.plot(plot)


def _sweep(items: list[str] | None) -> dict[str, list[Any]]:
    """The values of each `--sweep`. One that is itself a list is written in brackets."""
    from faultgraph.graph.read.yaml_text import parse_value

    grid = {}
    for name, text in options.pairs("--sweep", items).items():
        grid[name] = parse_value(f"[{text}]")
        if not isinstance(grid[name], list):
            raise UsageError(f"--sweep takes values with commas between, but was given '{text}'.")
    return grid


def _changes(text: str | None) -> list[int] | str | None:
    if text is None or not re.fullmatch(r"[-\d, ]*", text):
        return text
    try:
        return [int(part) for part in text.split(",") if part.strip()]
    except ValueError:
        message = f"--changes takes samples, not '{text}'. For dates, use --change-times."
        raise UsageError(message) from None

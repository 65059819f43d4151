"""`faultgraph run`: a graph on files, a pipe or a growing file."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from faultgraph.cli import options
from faultgraph.cli.reading import reading_flags, with_reading_flags
from faultgraph.cli.studies import SchedulerOption
from faultgraph.core.errors import UsageError
from faultgraph.data.options import ReadOptions

if TYPE_CHECKING:
    from faultgraph.runtime.plan import Plan


def _file(*names: str, text: str) -> object:
    return typer.Option(*names, metavar="FILE", help=text)


@with_reading_flags
def command(
    graph: options.GraphArgument,
    data: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="DATA",
            help="Data files, - for standard input, or an mqtt:// or opc.tcp:// address.",
        ),
    ] = None,
    columns: options.InputOption = None,
    settings: options.SetOption = None,
    output: Annotated[
        Path | None,
        _file(
            "-o",
            "--output",
            text="Write the outputs to CSV or Parquet. For several streams: their alarm table, "
            "or with {stream} in the name the outputs of each.",
        ),
    ] = None,
    record: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SIGNAL", help="Write an inner signal too: a path or glob. Repeatable."
        ),
    ] = None,
    alarms: Annotated[Path | None, _file(text="Write the alarms to CSV or Parquet.")] = None,
    episodes: Annotated[
        Path | None, _file(text="Write each alarm with its end to CSV or Parquet.")
    ] = None,
    clears: Annotated[
        bool, typer.Option("--clears", help="Tell the end of each alarm too.")
    ] = False,
    plot: Annotated[Path | None, _file(text="Plot the run, to PNG, SVG or PDF.")] = None,
    report: Annotated[Path | None, _file(text="Write the run as one HTML page.")] = None,
    publish: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Send each alarm to mqtt://HOST/TOPIC.")
    ] = None,
    metrics: Annotated[
        str | None, typer.Option(metavar="[HOST:]PORT", help="Serve metrics for Prometheus.")
    ] = None,
    as_json: options.JsonOption = False,
    jsonl: Annotated[
        bool, typer.Option("--jsonl", help="Print each alarm at once, as a line of JSON.")
    ] = False,
    fail_on_alarm: Annotated[
        bool, typer.Option("--fail-on-alarm", help="Exit with status 1 if an alarm fired.")
    ] = False,
    samples: options.SamplesOption = None,
    seed: options.SeedOption = 0,
    engine: options.EngineOption = "auto",
    blocks: options.BlocksOption = None,
    follow: Annotated[
        bool, typer.Option("--follow", help="Go on reading as the file grows.")
    ] = False,
    state: Annotated[
        Path | None, _file(text="Resume from this file if it exists, and keep it up to date.")
    ] = None,
    checkpoint_every: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="How often the state is saved.")
    ] = 1.0,
    each: Annotated[
        str | None, typer.Option(metavar="COLUMN_GLOB", help="Run each of these columns by itself.")
    ] = None,
    by: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ASSET_COLUMN", help="Run the rows of each asset by themselves. Repeatable."
        ),
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Share the streams among N processes.")
    ] = None,
    scheduler: SchedulerOption = None,
    *,
    reading: ReadOptions,
) -> None:
    """Run a graph on data, and tell its alarms."""
    from faultgraph.api.running import make_plan
    from faultgraph.cli.repeating import CommandRepeat, words

    sinks = {
        "output": output,
        "alarms": alarms,
        "episodes": episodes,
        "plot": plot,
        "report": report,
        "publish": publish,
        "metrics": metrics,
    }
    keywords: dict[str, object] = {
        "engine": engine,
        "seed": seed,
        "samples": samples,
        "record": record,
        "clears": clears or as_json,
    }
    keywords |= {"follow": follow, "state": state, "checkpoint_every": checkpoint_every}
    keywords |= {"each": each, "by": by, "jobs": jobs, "scheduler": scheduler}
    keywords |= {"columns": options.pairs("--input", columns), **sinks}
    plan = make_plan(options.load_graph(graph, settings, blocks), data or [], keywords)
    flags = words({"--set": settings, "--input": columns, "--blocks": blocks})
    flags += words({"--seed": [seed] if seed else [], "--samples": [samples] if samples else []})
    plan.repeat = CommandRepeat(graph, [*flags, *reading_flags(reading)], record or [])
    plan.reading, plan.also_read = reading, blocks or []
    _carry_out(plan, as_json, jsonl, fail_on_alarm)


def _carry_out(plan: "Plan", as_json: bool, jsonl: bool, fail_on_alarm: bool) -> None:
    """Run the plan, and end with the status that tells how it went."""
    from faultgraph.cli.reporter import Reporter
    from faultgraph.runtime.run import Execution

    to_stdout = any(str(each.target) in ("-", "/dev/stdout") for each in plan.outlets.values())
    if as_json + jsonl + to_stdout > 1:
        raise UsageError("Only one of --json, --jsonl and -o - can have standard output.")
    style = "json" if as_json else "jsonl" if jsonl else "text"
    has_files = bool(plan.outlets or plan.state)
    reporter = Reporter(style, sys.stderr if to_stdout else sys.stdout, has_files)
    if "publish" in plan.outlets:
        from faultgraph.runtime.sinks.publish import identified

        reporter.fields = lambda news: identified(news, plan.graph.name)
    execution = Execution(plan, reporter)
    if not plan.outlets.keys() & {"output", "plot", "report"}:
        if plan.record:
            reporter.warn("--record adds columns to the file of -o, and there is none.")
        elif not plan.sources and not plan.graph.document.alarms:
            reporter.note("The signals are not kept. To keep them, add -o data.csv")
    try:
        with reporter.listening():
            summaries = execution.complete()
            reporter.conclude(plan.graph.name, summaries)
    except KeyboardInterrupt:
        raise typer.Exit(128 + reporter.signal) from None
    if any(summary.error for summary in summaries):
        raise typer.Exit(2)
    if reporter.signal and not reporter.is_endless:
        reporter.note("Stopped before the end of the data.")
        raise typer.Exit(128 + reporter.signal)
    if fail_on_alarm and any(summary.alarms for summary in summaries):
        raise typer.Exit(1)

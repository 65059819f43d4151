"""`faultgraph calibrate`: a threshold from a false-alarm target."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from faultgraph.cli import options, studies
from faultgraph.cli.flags import as_flags, tell
from faultgraph.cli.reading import with_reading_flags
from faultgraph.data.options import ReadOptions


@with_reading_flags
def command(
    graph: options.GraphArgument,
    false_alarm_every: Annotated[
        str,
        typer.Option(
            metavar="N|DURATION", help="Between false alarms: samples, or a time like 30d."
        ),
    ],
    on: studies.OnOption = None,
    param: Annotated[str, typer.Option(metavar="NAME", help="The param to set.")] = "threshold",
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE.yaml", help="Write a calibrated copy."),
    ] = None,
    as_json: options.JsonOption = False,
    settings: studies.SetOption = None,
    columns: options.InputOption = None,
    alarm: studies.AlarmOption = None,
    runs: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="How many runs. By default, for 1,000 false alarms."),
    ] = None,
    samples: Annotated[
        Any,
        typer.Option(
            parser=options.count_or_duration,
            metavar="N|DURATION",
            help="The length of each run, or of a data file's healthy start.",
        ),
    ] = None,
    seed: options.SeedOption = 0,
    jobs: studies.JobsOption = None,
    scheduler: studies.SchedulerOption = None,
    engine: options.EngineOption = "auto",
    blocks: options.BlocksOption = None,
    *,
    reading: ReadOptions,
) -> None:
    """Find the threshold that gives one false alarm in N samples."""
    from faultgraph.study.calibrated import check_copy
    from faultgraph.study.calibration import calibrate

    if output:
        check_copy(output)
    options.load_blocks(blocks)
    found = calibrate(
        graph,
        on,
        false_alarm_every=options.count_or_duration(false_alarm_every),
        param=param,
        params=options.params(settings),
        runs=runs,
        samples=samples,
        seed=seed,
        columns=options.pairs("--input", columns),
        reading=vars(reading),
        alarm=alarm,
        engine=engine,
        jobs=jobs,
        scheduler=scheduler,
    )
    print(json.dumps(found.to_dict()) if as_json else as_flags(str(found)))
    for note in found.notes if as_json else ():
        tell(f"warning: {note}")
    if output:
        found.save(output)
        print(f"Wrote {output}.", file=sys.stderr)

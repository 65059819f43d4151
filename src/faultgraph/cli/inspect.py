"""`faultgraph inspect`: what a data file holds, before anything runs."""

import json
import sys
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from faultgraph.cli import options
from faultgraph.cli.flags import as_flags, tell
from faultgraph.cli.reading import with_reading_flags
from faultgraph.core.durations import format_duration
from faultgraph.core.errors import UsageError
from faultgraph.core.wording import counted, one_line, shorten
from faultgraph.data.options import ReadOptions

if TYPE_CHECKING:
    from faultgraph.data.survey import Profile, Survey

TITLES = ("unit", "every", "count", "min", "max", "missing", "")


@with_reading_flags
def command(
    data: Annotated[
        list[str],
        typer.Argument(metavar="DATA", help="A data file, several with --join, - or an address."),
    ],
    as_json: options.JsonOption = False,
    wait: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="How long an address is listened to.")
    ] = 3.0,
    *,
    reading: ReadOptions,
) -> None:
    """Show how a file is read, and what each column or tag holds."""
    from faultgraph.data.opening import open_table
    from faultgraph.data.source import Source
    from faultgraph.data.survey import survey
    from faultgraph.engine.alarms import plain
    from faultgraph.runtime.network.address import scheme_of

    if len(data) > 1 and not reading.join:
        raise UsageError("inspect takes one file. To see several as one table, give --join.")
    if scheme_of(data[0]):
        from faultgraph.cli.reporter import Reporter
        from faultgraph.runtime.network.looking import look_at

        table = look_at(data[0], reading, Reporter("text", sys.stdout, has_files=False), wait)
    else:
        table = open_table([Source(name) for name in data], reading)
    found = survey(table)
    found.description = as_flags(found.description)
    warnings = [as_flags(message) for message in table.findings.take()]
    if as_json:
        print(json.dumps(asdict(found) | {"warnings": warnings}, default=plain))
    else:
        encoding = sys.stdout.encoding or "utf-8"
        print(_as_text(found).encode(encoding, "replace").decode(encoding), flush=True)
    for warning in warnings:
        tell(f"warning: {warning}")


def _as_text(found: "Survey") -> str:
    extent = counted(found.rows, "reading" if found.has_tags else "row")
    if found.start is not None:
        ends = (
            f"{end:.12g}" if isinstance(end, float) else end for end in (found.start, found.end)
        )
        extent += ", from {} to {}".format(*ends)
    rows = [("tag" if found.has_tags else "column", *TITLES), *map(_cells, found.columns)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(
            cell.rjust(width) if 2 <= at < len(TITLES) else cell.ljust(width)
            for at, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]
    return "\n".join([one_line(found.description), one_line(extent), "", *lines])


def _cells(column: "Profile") -> tuple[str, ...]:
    missing = "<0.1%" if 0 < column.missing < 0.001 else f"{100 * column.missing:.3g}%"
    words = f"{column.kind}: {', '.join(column.words)}" if column.words else column.kind
    return (
        one_line(column.name),
        one_line(column.unit or ""),
        format_duration(column.step) if column.step else "",
        f"{column.count:,}",
        *("" if end is None else f"{end:.5g}" for end in (column.min, column.max)),
        missing,
        column.sparkline or shorten(one_line(words), 24),
    )

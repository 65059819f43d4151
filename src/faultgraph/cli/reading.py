"""The flags that say how a data file is read, for every command that reads one."""

from __future__ import annotations

import functools
import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from faultgraph.cli.flags import tell
from faultgraph.cli.options import pairs
from faultgraph.core.errors import UsageError
from faultgraph.data.options import SEPARATOR_NAMES, ReadOptions

if TYPE_CHECKING:
    from faultgraph.data.recording import Recording


def _flag(kind: Any, name: str, metavar: str | None, text: str) -> Any:
    return Annotated[kind | None, typer.Option(name, metavar=metavar, help=text)]


FLAGS = {
    "separator": _flag(
        str, "--separator", "CHAR", "Between cells: a character, tab, space or none."
    ),
    "decimal": _flag(str, "--decimal", ".|,", "The decimal mark."),
    "encoding": _flag(str, "--encoding", "NAME", "The text's encoding, such as cp1252."),
    "skip": _flag(int, "--skip", "N", "How many lines stand above the table."),
    "header": _flag(bool, "--header/--no-header", None, "Whether its first line holds names."),
    "time": _flag(str, "--time", "COLUMN", "The time column, or none."),
    "time_format": _flag(
        str,
        "--time-format",
        "FORMAT",
        "day-first, month-first, unix, unix-ms, spreadsheet, number, or a pattern: %d.%m.%Y.",
    ),
    "missing": _flag(list[str], "--missing", "VALUE", "A value that means missing. Repeatable."),
    "fill_gaps": _flag(bool, "--fill-gaps", None, "Put missing samples into gaps in time."),
    "sheet": _flag(
        str, "--sheet", "NAME", "A workbook's sheet (a name or #2), or an array or channel."
    ),
    "wrapped": _flag(
        bool, "--wrapped/--no-wrapped", None, "Whether it is one signal, several values to a line."
    ),
    "timezone": _flag(str, "--timezone", "NAME", "Of stamps that state none: Europe/Berlin."),
    "wrap": _flag(
        list[str], "--wrap", "PERIOD", "Unwrap angles or counters: 360, or COLUMN=360. Repeatable."
    ),
    "tags": _flag(list[str], "--tags", "COLUMN", "The tags of a long table, or none. Repeatable."),
    "values": _flag(str, "--values", "COLUMN", "The values of a long table."),
    "quality": _flag(str, "--quality", "COLUMN", "The qualities of a long table, or none."),
    "every": _flag(str, "--every", "DURATION", "The step of the common clock, such as 10s."),
    "hold": _flag(list[str], "--hold", "COLUMNS", "Hold these between their readings, or none."),
    "stale": _flag(str, "--stale", "DURATION", "For how long a reading is held at most."),
    "join": _flag(bool, "--join", None, "Several files are one table, by time."),
}


def with_reading_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the reading flags. They reach it together, as its parameter `reading`."""

    @functools.wraps(command)
    def flagged(**arguments: Any) -> None:
        reading = ReadOptions.from_keywords({name: arguments.pop(name, None) for name in FLAGS})
        command(**arguments, reading=reading)

    signature = inspect.signature(command, eval_str=True)
    parameters = [each for each in signature.parameters.values() if each.name != "reading"]
    parameters += [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=flag)
        for name, flag in FLAGS.items()
    ]
    vars(flagged)["__signature__"] = signature.replace(parameters=parameters)
    flagged.__annotations__ = {each.name: each.annotation for each in parameters}
    return flagged


def reading_flags(reading: ReadOptions) -> list[str]:
    """The words of a command line that give these options."""
    words = []
    for name in FLAGS:
        value, flag = getattr(reading, name), name.replace("_", "-")
        if name == "separator":
            value = {mark: word for word, mark in SEPARATOR_NAMES.items()}.get(value, value)
        if value is True or (value is False and getattr(ReadOptions, name) is None):
            words.append(f"--{flag}" if value else f"--no-{flag}")
        elif value is not None and value is not False:
            several = value if isinstance(value, list | tuple) else [value]
            words += [f"--{flag}={each}" for each in several]
    return words


def check_apart(data: str, flag: str, path: Path | None) -> None:
    if path and path.exists() and os.path.exists(data) and path.samefile(data):  # noqa: PTH110
        raise UsageError(f"{flag} {path} would overwrite the data. Choose another name.")


def read_data(
    path: str | os.PathLike[str],
    inputs: Mapping[str, str],
    columns: Sequence[str] | None = None,
    reading: ReadOptions | None = None,
) -> Recording:
    """A whole file, or `-`, bound to inputs as `--input` says. Tells on stderr how it was read."""
    from faultgraph.data.opening import open_table
    from faultgraph.data.reading import whole_recording
    from faultgraph.data.source import Source

    selectors = pairs("--input", columns)
    table = open_table(Source(path), reading)
    recording = whole_recording(table, inputs, selectors, tell)
    for message in table.findings.take():
        tell(f"warning: {message}")
    return recording

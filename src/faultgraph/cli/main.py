"""The `faultgraph` command."""

import atexit
import gc
import importlib
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from faultgraph.cli.console import has_reader_left, prepare_output
from faultgraph.cli.flags import tell
from faultgraph.core.errors import FaultgraphError, FaultgraphWarning
from faultgraph.version import VERSION

COMMANDS = (
    *("run", "replay", "inspect", "check", "new", "graphs", "blocks", "schema"),
    *("draw", "debug", "view", "edit", "identify", "evaluate", "calibrate", "segment", "export"),
)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. A user's mistake is told on standard error, with exit status 2."""
    arguments = sys.argv[1:] if arguments is None else arguments
    # Collecting garbage during the imports and at exit would each take a tenth of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    prepare_output()
    chosen = [name for name in arguments[:1] if name in COMMANDS]
    with warnings.catch_warnings():
        warnings.simplefilter("default", FaultgraphWarning)
        warnings.showwarning = _show_warning
        try:
            application(chosen or COMMANDS)(list(arguments), prog_name="faultgraph")
        except FaultgraphError as error:
            tell(f"error: {error}")
            sys.exit(2)
        except OSError as error:
            if not has_reader_left(error):
                raise
            # Python must not try to flush at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            sys.exit(0)


def application(commands: Sequence[str] = COMMANDS) -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_options)
    for name in commands:
        app.command(name)(importlib.import_module(f"faultgraph.cli.{name}").command)
    return app


def _print_version(is_asked: bool) -> None:
    if is_asked:
        print(f"faultgraph {VERSION}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Block diagrams in YAML for on-line system identification and fault detection."""


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    tell(f"warning: {message}")

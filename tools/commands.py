"""Prints docs/commands.md, from the help of each command."""

import sys

import typer

from faultgraph.cli.main import COMMANDS, application
from faultgraph.cli.reading import FLAGS

INTRODUCTION = """\
# Commands

<!-- Made by tools/commands.py. Edit the commands' help, not this page. -->

`faultgraph COMMAND --help` prints any entry of this page. A mistake gives exit status 2."""
READING = """\
## Reading data

Each overrides a guess at [how a file is read](data.md). In Python it is a keyword of `fg.read`."""


def escaped(text):
    return " ".join(text.split()).replace("|", r"\|")


def table(parameters):
    rows = ["| Argument or flag | Meaning |", "|---|---|"]
    for each in parameters:
        name = each.metavar or each.name.upper()
        is_shown = each.default not in (None, "", (), []) and not isinstance(each.default, bool)
        is_shown = is_shown and "(default)" not in (each.help or "")
        if each.param_type_name == "option":
            name = ", ".join([*each.opts, *each.secondary_opts])
            name += "" if each.is_flag else f" {each.metavar or each.name.upper()}"
        meaning = (each.help or "") + (f" By default {each.default}." if is_shown else "")
        is_required = each.required and each.param_type_name == "option"
        rows.append(f"| `{escaped(name)}` | {escaped(meaning + ' Required.' * is_required)} |")
    return "\n".join(rows)


def page():
    commands = typer.main.get_command(application()).commands
    index = ", ".join(f"[{name}](#{name})" for name in COMMANDS)
    parts = [INTRODUCTION, f"The commands are {index}."]
    for name in COMMANDS:
        parameters = commands[name].params
        own = [each for each in parameters if each.name not in FLAGS]
        parts += [f"## {name}", commands[name].help, table(own)]
        if len(own) < len(parameters):
            parts.append("It also takes the flags for [reading data](#reading-data).")
    parts += [READING, table(each for each in commands["run"].params if each.name in FLAGS)]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    sys.stdout.buffer.write(page().encode())

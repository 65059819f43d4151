"""The commands, flags and Python names that a page mentions in its prose, between backticks."""

import re
import shlex
from functools import cache
from pathlib import Path

import typer

import faultgraph as fg
from faultgraph.cli.main import application

ROOT = Path(__file__).parents[1]
PROGRAM = re.compile(
    r"(\S*/)?(faultgraph|python3?|pip|uv|pytest|mkdocs|ruff|mypy|git|bash|sh|source|sudo|apt|"
    r"systemctl|journalctl|ssh|curl|docker|cc|gcc|cat|dask|mosquitto\w*) -*[\w\"'./]"
)
FLAG = re.compile(r"--[a-z][\w-]*|-[a-z]")
CHOICES = re.compile(r"[a-z_]+(\|[a-z_]+)+")
PLACEHOLDER = re.compile(r"\b[A-Z]{2,}\b|\.\.\.")


@cache
def commands():
    return typer.main.get_command(application()).commands


def spans(prose):
    return [" ".join(span.split()) for span in re.findall(r"`([^`]+)`", prose)]


def check_flags(span, words, takers):
    """One of these commands must take all the flags among the words, and any choices shown."""

    def takes(command):
        known = {flag: each for each in command.params for flag in each.opts + each.secondary_opts}
        for word, value in zip(words, [*words[1:], None], strict=True):
            if FLAG.fullmatch(word) and word != "--help":
                if word not in known:
                    return False
                choices = CHOICES.fullmatch(known[word].metavar or "")
                if choices and value and value not in choices[0].split("|"):
                    return False
        return True

    assert any(map(takes, takers)), f"`{span}` names a flag or a choice that does not exist."


def is_to_be_run(span):
    """Whether it is a whole command of faultgraph. It fails on any other that nothing runs."""
    first = span.split()[0] if span else ""
    for name in re.findall(r"\bfg\.(\w+)", span):
        assert name in fg.__all__, f"`{span}`: there is no fg.{name}."
    if FLAG.fullmatch(first):
        check_flags(span, span.split(), commands().values())
    elif first in commands() and " --" in span:
        check_flags(span, span.split(), [commands()[first]])
    elif first == "faultgraph" and span != first:
        _, name, *words = shlex.split(span)
        if PLACEHOLDER.fullmatch(name):
            return False
        assert name in commands(), f"`{span}`: there is no such command."
        check_flags(span, words or [""], [commands()[name]])
        is_bare = not words and any(each.required for each in commands()[name].params)
        return not is_bare and not PLACEHOLDER.search(span)
    elif PROGRAM.match(span):
        assert is_run_elsewhere(span), f"Nothing runs `{span}`. Put it in a block that is run."
    return False


def is_run_elsewhere(command):
    """The examples' scripts have a test of their own, and the checks build the site."""
    if script := re.fullmatch(r"python (examples/[a-z]\w*\.py)", command):
        return (ROOT / script[1]).exists()
    checks = (ROOT / ".ci" / "run").read_text(encoding="utf-8")
    return command == "mkdocs build" and command in checks

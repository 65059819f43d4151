"""Reads the text after a command."""

import re
from typing import Any

from faultgraph.core.durations import parse_duration
from faultgraph.core.errors import GraphError, UsageError
from faultgraph.debug.debugger import Debugger
from faultgraph.graph.read.yaml_text import parse_value


def whole(text: str) -> int | None:
    """A whole number, which may be written 1e6 or 1_000_000."""
    try:
        return int(value) if (value := float(text)).is_integer() else None
    except ValueError:
        return None


def count(text: str, default: int = 1) -> int:
    found = whole(text) if text else default
    if found is None or found < 0:
        raise UsageError(f"Expected a whole number, 0 or more, but found '{text}'.")
    return found


def span(debugger: Debugger, text: str, direction: int, default: int = 1) -> int:
    """A count of samples, or the count in a duration from here, forwards or backwards."""
    if (seconds := parse_duration(text)) is None:
        return count(text, default)
    watch, here = debugger.watch, max(debugger.sample, 0)
    there = watch.sample_after(watch.elapsed[here] + direction * seconds)
    return abs(there - debugger.sample)


def sample(debugger: Debugger, text: str) -> int:
    """A number, `start`, `end` or a time stamp. One that looks like a number takes `time` first."""
    text = text.strip("'\"")
    if not text:
        raise UsageError("Give a sample number, a time stamp, `start` or `end`.")
    ends = {"start": -1, "end": debugger.samples - 1}
    found = ends.get(text, whole(text))
    if found is None:
        return debugger.sample_at(text.removeprefix("time ").strip())
    if found >= debugger.samples and debugger.data.times is not None:
        known = f"There is no sample {found}: the run has 0 to {debugger.samples - 1}."
        raise UsageError(f"{known} If that is a time stamp, write `time {text}`.")
    return found


def split_off(text: str, word: str) -> tuple[str, str]:
    """The text before and after a word, as in `SIGNAL at SAMPLE`."""
    match = re.fullmatch(rf"(?:(.*)\s)?{word}\s+([\w'\"].*)", text)
    return ((match[1] or "").strip(), match[2]) if match else (text, "")


def expressions(debugger: Debugger, text: str) -> list[str]:
    """Expressions and globs of paths, separated by commas."""
    items, depth = [""], 0
    for character in text:
        depth += (character in "([") - (character in ")]")
        if character == "," and not depth:
            items.append("")
        else:
            items[-1] += character
    found = []
    for item in filter(None, map(str.strip, items)):
        try:
            debugger.labels(item)
            found.append(item)
        except GraphError:
            if not re.fullmatch(r"(\*\.)?[\w.\[\]]*\*?", item) or "*" not in item:
                raise
            found += debugger.flat.matching([item])
    if not found:
        raise UsageError("Name a signal, or give an expression. `signals` lists the paths.")
    return found


def assignment(debugger: Debugger, text: str) -> tuple[str, Any]:
    """`NAME VALUE` or `NAME = VALUE`. The value may be an expression on the signals here."""
    match = re.fullmatch(r"([^\s=]+)(?:\s*=\s*|\s+)([^\s=].*)", text)
    if not match:
        raise UsageError("Write `set NAME VALUE`, as in `set threshold 5`.")
    name, given = match.groups()
    value = float(given) if given in ("nan", "inf", "-inf") else parse_value(given)
    if name in debugger.graph.params and (
        not isinstance(value, str) or value.isidentifier() or parse_duration(value) is not None
    ):
        return name, value
    return name, debugger[given] if isinstance(value, str | list) else value

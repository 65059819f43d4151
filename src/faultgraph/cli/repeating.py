"""The command lines that repeat one stream's run, in a report or in the debugger."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from faultgraph.engine.guard import Creation
from faultgraph.runtime.sink import Origin, Rerun


@dataclass
class CommandRepeat(Rerun):
    graph: str
    flags: list[str]
    record: list[str]

    def explanation(self, creation: Creation, origin: Origin | None) -> str:
        if origin is None:
            return creation.warning
        commands = f"break nan if sample == {creation.sample}; continue; why {creation.signal}"
        return (
            f"{creation.warning} To see how:\n  {self._line('debug', origin, '-i', '-c', commands)}"
        )

    def report(self, origin: Origin | None, engine: str, path: Path) -> str | None:
        flags = words({"--record": self.record, "--engine": [engine], "--report": [path]})
        return None if origin is None else self._line("run", origin, *flags)

    def _line(self, command: str, origin: Origin, *more: str) -> str:
        picked = words({"--input": ["=".join(pair) for pair in origin.columns.items()]})
        line = [self.graph, *origin.sources, *self.flags, *picked, *more]
        return shlex.join(["faultgraph", command, *line])


def words(flags: Mapping[str, Sequence[object] | None]) -> list[str]:
    """Repeatable flags as the words of a command line."""
    return [word for flag in flags for value in flags[flag] or () for word in (flag, str(value))]

"""Feeds commands to a debugger from a script, a pipe or a prompt. No mistake ends the run."""

import re
import sys
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

from faultgraph.core.errors import FaultgraphError, GraphError, UsageError, did_you_mean
from faultgraph.core.wording import printable
from faultgraph.debug.debugger import Debugger
from faultgraph.debug.terminal import screens
from faultgraph.debug.terminal.commands import Commands

REPEATED = ("step", "over", "out", "next", "continue", "back", "unstep", "reverse")
"""The commands that an empty line repeats."""
PLAIN = str.maketrans("│├└┤─", "|+`+-") | dict.fromkeys(range(0x2800, 0x2900), ord("*"))
"""For an output that cannot take the characters for lines and dots."""


class Console:
    def __init__(self, debugger: Debugger) -> None:
        self.debugger = debugger
        self.commands = Commands(debugger, self.enter_pdb)
        self.pending: deque[str] = deque()
        self.repeat = ""

    @property
    def prompt(self) -> str:
        debugger = self.debugger
        is_within = debugger.done < len(debugger.schedule)
        block = f" {debugger.schedule[debugger.done].path}" if is_within else ""
        return f"(fg {debugger.sample if debugger.sample >= 0 else 'start'}{block}) "

    def run_script(self, lines: Iterable[str]) -> None:
        """Run commands, and show each as if it had been typed."""
        for line in lines:
            self.run_line(line, echo=True)
            if self.commands.is_finished:
                return

    def run_line(self, line: str, echo: bool = False) -> None:
        parts = (part.strip() for row in line.splitlines() for part in row.split(";"))
        self.pending.extend(part for part in parts if part and not part.startswith("#"))
        while self.pending and not self.commands.is_finished:
            command = self.pending.popleft()
            if echo:
                self.say(self.prompt + command)
            self.execute(command)

    def execute(self, command: str) -> None:
        word, text = [*command.split(maxsplit=1), ""][:2]
        name = self.commands.name_of(word)
        self.repeat = command if name in REPEATED else ""
        before = self.prompt
        try:
            for line in self.commands.table[name](text) if name else self.guess(command):
                self.say(line if name == "plot" else printable(line))  # A plot has colours.
        except FaultgraphError as error:
            print(printable(f"error: {error}"), file=sys.stderr, flush=True)
            if self.prompt != before:
                self.say(printable(screens.place(self.debugger)))

    def guess(self, command: str) -> Iterable[str]:
        """As in pdb, what is no command is printed."""
        try:
            return list(self.commands.do_print(command))
        except (GraphError, UsageError):
            word, flat = command.split()[0], self.debugger.flat
            if word in flat.signals or word in flat.outputs or not re.fullmatch(r"[\w-]+", word):
                raise
            hint = did_you_mean(word, [*flat.signals, *self.commands.table])
            hint = hint or "`help` lists the commands."
            raise UsageError(f"There is no command or signal '{word}'. {hint}") from None

    def say(self, line: str) -> None:
        try:
            line.encode(sys.stdout.encoding or "utf-8")  # the stream itself may not complain
        except UnicodeEncodeError:
            line = line.translate(PLAIN).encode("ascii", "backslashreplace").decode()
        print(line, flush=True)

    def enter_pdb(self, step: Callable[[], None]) -> None:
        import pdb

        is_typed = sys.stdin.isatty() and not self.pending
        streams: dict[str, Any] = {} if is_typed else {"stdin": self, "stdout": sys.stdout}
        try:
            pdb.Pdb(nosigint=True, readrc=is_typed, **streams).runcall(step)
        except Exception as error:
            raise UsageError(f"The step raised {type(error).__name__}: {error}") from error

    def readline(self) -> str:
        """pdb takes its commands from where ours come."""
        line = f"{self.pending.popleft()}\n" if self.pending else sys.stdin.readline()
        self.say(line.rstrip("\n"))
        return line

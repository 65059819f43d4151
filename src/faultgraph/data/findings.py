"""What was odd about a table, counted in bounded memory and told with its lines."""

import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from faultgraph.core.errors import FaultgraphWarning
from faultgraph.core.wording import first_few

MOST_MESSAGES = 25
FIRST_LINES = 4
MOST_ALIKE = 3
"""If more findings than this are of a word that several columns hold, they are told as one."""


@dataclass
class _Finding:
    advice: str
    routine: bool
    cell: tuple[str, str] | None = None
    count: int = 0
    first_lines: list[int] = field(default_factory=list)
    last_line: int = 0
    told: int | None = None


class Findings:
    """The findings about one source. `unit` is what its places are called: line or row."""

    def __init__(
        self, source: str, unit: str = "line", guesses: Mapping[str, Any] | None = None
    ) -> None:
        self.source = source
        self.unit = unit
        self.guesses = dict(guesses or {})
        """How each doubt was settled. A resumed run is given them, and so reads as before."""
        self._found: dict[str, _Finding] = {}
        self._parts: list[Findings] = []
        self._ignored: list[str] = []

    def of_part(self, source: str) -> "Findings":
        """For one of several joined files. What is found there is told with these."""
        part = Findings(source)
        part.guesses = self.guesses.setdefault(f"file {len(self._parts) + 1}", {})
        self._parts.append(part)
        return part

    def ignore(self, words: str) -> None:
        """Findings with these words have turned out to be nothing odd."""
        self._ignored.append(words)

    def guess(self, doubt: str, answer: Any) -> Any:
        """The answer that an earlier run gave to a doubt, or else this one."""
        return self.guesses.setdefault(doubt, answer)

    def __contains__(self, what: str) -> bool:
        return what in self._found

    def add(
        self,
        what: str,
        lines: Sequence[int] | Any = (),
        advice: str = "",
        routine: bool = False,
        cell: tuple[str, str] | None = None,
    ) -> None:
        """Count `what` once for each line. A routine finding is no cause for a Python warning.

        `cell` is the text and the column, if it is of a cell that is read as missing.
        """
        finding = self._found.setdefault(what, _Finding(advice, routine, cell))
        if len(lines):
            finding.count += len(lines)
            finding.first_lines += map(int, lines[: FIRST_LINES - len(finding.first_lines)])
            finding.last_line = int(lines[-1])

    def take(self, final: bool = True, routine: bool = True) -> list[str]:
        """Messages for what is new, and if `final` also for what has recurred since it was told."""
        due = [
            (what, finding)
            for what, finding in self._found.items()
            if (finding.told is None or (final and finding.told != finding.count))
            and (routine or not finding.routine)
            and not any(words in what for words in self._ignored)
        ]
        for _, finding in due:
            finding.told = finding.count
        due = _with_words_joined(due)
        # A rare fault must not be crowded out by the everyday ones of a wide table.
        if len(due) > MOST_MESSAGES:
            due.sort(key=lambda item: (item[1].routine, item[1].count))
        messages = [self._message(*item) for item in due[:MOST_MESSAGES]]
        if rest := due[MOST_MESSAGES:]:
            places = sum(finding.count for _, finding in rest)
            messages.append(f"{self.source}: {len(rest)} more findings, in {places:,} places.")
        return [*(m for part in self._parts for m in part.take(final, routine)), *messages]

    def warn(self) -> None:
        """Pass the findings on as Python warnings."""
        for message in self.take(routine=False):
            warnings.warn(message, FaultgraphWarning, stacklevel=4)

    def _message(self, what: str, finding: _Finding) -> str:
        places = ", ".join(map(str, finding.first_lines))
        if finding.count > FIRST_LINES:
            places += f"{',' if finding.count == FIRST_LINES + 1 else ' ...'} {finding.last_line}"
        if finding.count == 1:
            what += f" ({self.unit} {places})"
        elif finding.count:
            what += f" ({finding.count:,} times: {self.unit}s {places})"
        return f"{self.source}: {what}. {finding.advice}".rstrip()


def _with_words_joined(due: list[tuple[str, _Finding]]) -> list[tuple[str, _Finding]]:
    """A historian writes the same few words into every column, which is one finding."""
    spread = Counter(finding.cell[0] for _, finding in due if finding.cell)
    alike = {what: each for what, each in due if each.cell and spread[each.cell[0]] > 1}
    if len(alike) <= MOST_ALIKE:
        return due
    parts = alike.values()
    columns = {each.cell[1] for each in parts if each.cell}
    words = [excerpt(word) if word else "empty" for word, count in spread.items() if count > 1]
    whole = _Finding("", all(each.routine for each in parts))
    whole.count = sum(each.count for each in parts)
    whole.first_lines = sorted(line for each in parts for line in each.first_lines)[:FIRST_LINES]
    whole.last_line = max(each.last_line for each in parts)
    what = f"in {len(columns)} columns, a cell is read as missing where it is {first_few(words, 8)}"
    return [(what, whole), *(item for item in due if item[0] not in alike)]


def excerpt(text: str, most: int = 40) -> str:
    """A user's text, quoted, short, and without characters that would drive a terminal."""
    return repr(text if len(text) <= most else text[:most] + "...")

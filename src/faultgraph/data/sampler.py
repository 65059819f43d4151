"""What stands between a table and one stream: it makes the samples, and remembers how."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from faultgraph.data.findings import Findings
from faultgraph.data.options import ReadOptions
from faultgraph.data.recording import Recording
from faultgraph.data.stowing import joined, stow, unstow
from faultgraph.data.time.timeline import Cadence


class Sampler:
    """Takes the pieces of one stream in order. However they are cut, the samples are the same."""

    takes_rows = True
    """Whether each row of a piece is a sample. If not, several are readings of one."""

    def __init__(
        self,
        empty: Recording,
        options: ReadOptions,
        findings: Findings,
        memory: Mapping[str, Any] | None = None,
    ) -> None:
        self.empty = empty
        """No samples, in the form that all will have."""
        self.options, self.findings = options, findings
        memory = memory or {}
        self._cadence = Cadence(
            **{f.name: memory[f.name] for f in fields(Cadence) if f.name in memory}
        )
        self._waiting: tuple[Recording, NDArray[Any]] | None = None
        """The first rows, while it is not known which of their steps are gaps to fill."""
        if waiting := memory.get("waiting"):
            self._waiting = unstow(waiting, empty), np.array(waiting["lines"])

    def preview(self, piece: Recording) -> None:
        """Look at all the rows that are at hand, before they are taken a part at a time."""
        if len(piece):
            rows = joined([self._waiting[0], piece]) if self._waiting else piece
            self._cadence.preview(rows, self.findings, self.options.fill_gaps)

    def take(self, piece: Recording, lines: NDArray[Any]) -> Iterator[Recording]:
        """The samples that a piece completes."""
        if self.options.fill_gaps:
            self.preview(piece)
        if self._waiting:
            piece = joined([self._waiting[0], piece])
            lines, self._waiting = np.concatenate([self._waiting[1], lines]), None
        if self.options.fill_gaps and self._cadence.is_in_doubt:
            self._waiting = piece, lines
        else:
            yield self._cadence.check(piece, lines, self.findings, self.options.fill_gaps)

    def finish(self, keep: bool = False) -> Iterator[Recording]:
        """The last samples. With `keep`, those that are not yet certain stay in the memory."""
        if self._waiting and keep:
            self.findings.add("the first rows wait in the state until more stamps show their step")
        elif self._waiting:
            waiting, self._waiting = self._waiting, None
            yield self._cadence.check(*waiting, self.findings, self.options.fill_gaps)

    def memory(self) -> dict[str, Any]:
        """All that a later run needs to go on from here, as JSON can hold it."""
        memory = asdict(self._cadence)
        if self._waiting:
            memory["waiting"] = stow(self._waiting[0]) | {"lines": self._waiting[1].tolist()}
        return memory

"""What stands between a table and one stream: it makes the samples, and remembers how."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, fields
from typing import Any

from numpy.typing import NDArray

from faultgraph.data.findings import Findings
from faultgraph.data.options import ReadOptions
from faultgraph.data.recording import Recording
from faultgraph.data.time.timeline import Cadence


class Sampler:
    """Takes the pieces of one stream in order. However they are cut, the samples are the same."""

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

    def take(self, piece: Recording, lines: NDArray[Any]) -> Iterator[Recording]:
        """The samples that a piece completes."""
        yield self._cadence.check(piece, lines, self.findings, self.options.fill_gaps)

    def finish(self, keep: bool = False) -> Iterator[Recording]:
        """The last samples. With `keep`, one that still lacks readings stays in the memory."""
        yield from ()

    def memory(self) -> dict[str, Any]:
        """All that a later run needs to go on from here, as JSON can hold it."""
        return asdict(self._cadence)

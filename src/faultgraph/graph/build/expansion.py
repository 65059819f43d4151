"""What is gathered while nested graphs and banks are expanded into instances."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from faultgraph.graph import limits
from faultgraph.graph.build.timing import Pace, Timing
from faultgraph.graph.expressions.terms import Instance, Term
from faultgraph.graph.mistakes import Mistakes, Place, refusal
from faultgraph.graph.read.catalogue import Files
from faultgraph.graph.read.document import Document

DEEPEST_RESOLUTION = 2 * limits.DEPTH
"""Names inside names. Beyond this the work is put off, which bounds Python's stack."""


@dataclass(frozen=True)
class Expectation:
    """A term that must turn out to have so many rows, or with `rows` None to be a scalar."""

    term: Term
    rows: int | None
    place: Place
    subject: str
    inside: str | None = None
    """The path of what the term feeds."""
    guessed_bank: str | None = None


class Expansion:
    def __init__(
        self, files: Files, bank_sizes: Mapping[str, int], inspecting: bool, pace: Pace
    ) -> None:
        self.files = files
        self.bank_sizes = bank_sizes
        """For banks whose size is that of a wire: what the last attempt found."""
        self.inspecting = inspecting
        """Whether expressions may read the inputs and state of blocks, as a debugger's do."""
        self.mistakes = Mistakes()
        self.clock = Instance("sample", "input", Place(""))
        self.timing = Timing(pace, self.clock)
        self.blocks: list[Instance] = []
        self.models: list[tuple[Document, Mapping[str, object], int]] = []
        """The model of each filter, with the params that it is given and its stride."""
        self.expectations: list[Expectation] = []
        self._pending: deque[Callable[[], None]] = deque()
        self._depth = 0
        self._count = 0

    def count(self, blocks: int, place: Place) -> None:
        self._count += blocks
        if self._count > limits.BLOCKS:
            raise refusal(place, f"the graph has more than the limit of {limits.BLOCKS:,} blocks.")

    def later(self, work: Callable[[], None]) -> None:
        self._pending.append(work)

    def resolve_later(self, instance: Instance, resolve: Callable[[], Term]) -> None:
        self.later(lambda: setattr(instance, "term", resolve()))

    def resolve(self, instance: Instance, resolve: Callable[[], Term]) -> Term | None:
        """Give an expression its term, now if the stack allows."""
        if self._depth >= DEEPEST_RESOLUTION:
            self.resolve_later(instance, resolve)
            return None
        self._depth += 1
        try:
            instance.term = resolve()
        finally:
            self._depth -= 1
        return instance.term

    def finish(self) -> None:
        while self._pending:
            self._pending.popleft()()

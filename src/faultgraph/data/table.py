"""An open table of any format and layout, as a run sees it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from faultgraph.data.columns import Choice, Columns, as_tuple, listed
from faultgraph.data.findings import Findings
from faultgraph.data.options import ReadOptions
from faultgraph.data.places import Places
from faultgraph.data.reader import Chunk
from faultgraph.data.recording import Recording
from faultgraph.data.sampler import Sampler


class Table(ABC):
    """It has been looked at but not yet read, and its chunks can be taken once.

    A run chooses columns and checks them. It then gives each stream's `piece` of every chunk to
    that stream's sampler, which makes the samples.
    """

    options: ReadOptions
    findings: Findings
    columns: Columns
    units: dict[str, str]
    by: Sequence[str] = ()
    """The columns that name assets. Their cells are only compared, so they may stay categories."""

    @property
    @abstractmethod
    def description(self) -> str:
        """In one line, how the table is read."""

    @property
    @abstractmethod
    def rows(self) -> int | None:
        """About how many rows its chunks have in all, if the source has an end."""

    @property
    def time_columns(self) -> Sequence[str]:
        return ()

    @property
    def guesses(self) -> dict[str, Any]:
        """What to give `open_table`, so that it reads this source in the same way again."""
        return self.findings.guesses

    def describe(self, choices: Sequence[Choice]) -> str:
        """How the table is read, and which column feeds which input of its streams."""
        bound = []
        for port in choices[0] if choices else ():
            names = list(dict.fromkeys(n for choice in choices for n in as_tuple(choice[port])))
            each = len({choice[port] for choice in choices}) > 1
            if names not in ([port], []):
                bound.append(f"{port} = {'each of ' * each}{listed(names, 4)}")
        return "; ".join([self.description, *bound])

    @abstractmethod
    def check(self, choice: Choice) -> list[str]:
        """The columns that a choice needs, having refused those that cannot feed an input."""

    @abstractmethod
    def chunks(self, numbers: Sequence[str], cells: Iterable[str] = ()) -> Iterator[Chunk]:
        """The data, with the columns `numbers` as floats and the columns `cells` as they are."""

    @abstractmethod
    def no_rows(self, numbers: Sequence[str], cells: Sequence[str] = ()) -> Chunk:
        """A chunk with the columns and types that the others will have."""

    @abstractmethod
    def piece(self, chunk: Chunk, choice: Choice) -> tuple[Recording, Places]:
        """What a chunk holds for one stream's sampler, and the lines of that."""

    @abstractmethod
    def sampler(
        self, choice: Choice, findings: Findings, memory: Mapping[str, Any] | None = None
    ) -> Sampler:
        """For one stream. `memory` is what an earlier sampler of that stream left."""

    def whole(self, numbers: Sequence[str], cells: Sequence[str] = ()) -> Chunk:
        """All the data as one chunk."""
        chunks = [chunk for chunk in self.chunks(numbers, cells) if len(chunk)]
        if len(chunks) < 2:
            return chunks[0] if chunks else self.no_rows(numbers, cells)
        first, stamps = chunks[0], [chunk.stamps for chunk in chunks if chunk.stamps is not None]
        return Chunk(
            np.concatenate([chunk.lines for chunk in chunks]),
            {
                name: np.concatenate([each.numbers[name] for each in chunks])
                for name in first.numbers
            },
            {name: pl.concat([chunk.cells[name] for chunk in chunks]) for name in cells},
            # Whole numbers and dates can only widen, so the last type holds them all.
            pl.concat([part.cast(stamps[-1].dtype) for part in stamps]) if stamps else None,
        )

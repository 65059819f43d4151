"""How far into its data a stream is, in a form that tells whether a file is that same data."""

import zlib
from dataclasses import dataclass

import numpy as np

from faultgraph.core.errors import StateError
from faultgraph.data.recording import Recording

HEAD_ROWS = 64


@dataclass
class Position:
    """Checksums of the rows taken. They do not depend on how the rows were split."""

    file: str = ""
    rows: int = 0
    head: int = 0
    """The checksum of the first `HEAD_ROWS` rows. The next three are those of other spans."""
    whole: int = 0
    all_but_last: int = 0
    first: int = 0
    varies: bool = False
    """Whether the first rows differ. Two files of a machine at rest start alike."""
    varies_at_all: bool = False

    def advance(self, recording: Recording) -> None:
        columns = list(recording.values.values())
        if recording.times is not None:
            stamps = recording.times.stamps.to_physical()
            columns.append(stamps.cast(float, strict=False).to_numpy())
        if not columns or not len(recording):
            self.rows += len(recording)
            return
        rows = np.ascontiguousarray(np.column_stack(columns))
        rows[np.isnan(rows)] = np.inf  # NaN has many spellings in bits.
        for row in rows[: max(0, HEAD_ROWS - self.rows)]:
            self.head = zlib.crc32(row.data, self.head)
            self.first = self.first or self.head
            self.varies |= zlib.crc32(row.data) != self.first
        if not self.varies_at_all:
            self.varies_at_all = zlib.crc32(rows[0].data) != self.first or bool(
                (rows != rows[0]).any()
            )
        self.all_but_last = zlib.crc32(rows[:-1].ravel().data, self.whole)
        self.whole = zlib.crc32(rows[-1].data, self.all_but_last)
        self.rows += len(rows)

    def is_in(self, found: "Position", source: str, allows_half_line: bool) -> bool:
        """Whether a file, whose first rows gave `found`, is the one that this position is in."""
        same_name = self.file == found.file
        if found.rows == self.rows and found.whole == self.whole:
            return same_name or found.varies_at_all
        is_nearly = found.rows == self.rows > 2 and found.all_but_last == self.all_but_last
        if same_name and is_nearly and allows_half_line:
            return True
        if same_name and self.varies and found.head == self.head:
            raise StateError(
                f"{source} starts as it did when the state was saved, but its first {self.rows:,} "
                f"rows have changed since, or are read in another way. To take it all as new "
                f"data give it another name; to start anew, use another state file."
            )
        return False

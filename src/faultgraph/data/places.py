"""Where some rows stand in their source, so that a finding can name them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(slots=True)
class RowNumbers:
    """Indexed as an array is, but not written out: that would add an eighth to a fleet's run."""

    rows: range

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, slice):
            return RowNumbers(self.rows[key])
        if isinstance(key, int | np.integer):
            return self.rows[key]
        key = np.asarray(key)
        at = np.flatnonzero(key) if key.dtype == bool else key.astype(np.int64)
        return self.rows.start + self.rows.step * at

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.arange(self.rows.start, self.rows.stop, self.rows.step, dtype=dtype)


Places = NDArray[Any] | RowNumbers
"""The line of each row, or its number where the source has no lines."""

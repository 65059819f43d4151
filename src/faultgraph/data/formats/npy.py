"""NumPy's NPY and NPZ. A pickle is never loaded."""

from pathlib import Path

import numpy as np

from faultgraph.data.findings import Findings
from faultgraph.data.formats.arrays import from_arrays
from faultgraph.data.options import ReadOptions
from faultgraph.data.reader import File, Reader, readable


def open_file(file: File, options: ReadOptions, findings: Findings) -> Reader:
    loaded = np.load(readable(file), mmap_mode="r" if isinstance(file, Path) else None)
    if isinstance(loaded, np.ndarray):
        return from_arrays({"": loaded}, "NPY", findings)
    with loaded:
        return from_arrays(dict(loaded), "NPZ", findings, options.sheet)

"""Tables that are written in batches, and can go on from a checkpoint."""

from collections.abc import Callable
from pathlib import Path

from faultgraph.core.errors import UsageError
from faultgraph.runtime.writing.base import TableFile, is_device
from faultgraph.runtime.writing.parquet import ParquetOutput
from faultgraph.runtime.writing.text import TextOutput

SUFFIXES = (".csv", ".tsv", ".txt", ".jsonl", ".parquet")


def open_output(path: Path, warn: Callable[[str], None]) -> TableFile:
    """An output in the format that its name ends with."""
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES and not is_device(path):
        raise UsageError(f"Cannot tell the format of {path}. End it with {', '.join(SUFFIXES)}.")
    return (ParquetOutput if suffix == ".parquet" else TextOutput)(path, warn)

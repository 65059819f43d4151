"""Parquet, read a slice at a time."""

import polars as pl

from faultgraph.core.errors import DataError
from faultgraph.data.findings import Findings
from faultgraph.data.formats.slices import Named, from_slices
from faultgraph.data.options import ReadOptions
from faultgraph.data.reader import File, Reader


def open_file(file: File, options: ReadOptions, findings: Findings) -> Reader:
    scan = pl.scan_parquet(file, glob=False, hive_partitioning=False)

    def take(start: int, count: int) -> Named:
        try:
            return [(cells.name, cells) for cells in scan.slice(start, count).collect()]
        except pl.exceptions.PolarsError as error:
            raise DataError(f"{findings.source} is a damaged Parquet file: {error}") from None

    return from_slices(take, scan.select(pl.len()).collect().item(), "Parquet", findings)

"""Tables whose columns have types already: frames, Parquet, NPY, NPZ, MAT and WAV."""

import io
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from faultgraph.core.errors import DataError, suggest
from faultgraph.data.columns import listed
from faultgraph.data.findings import Findings
from faultgraph.data.frames import as_series
from faultgraph.data.options import ReadOptions
from faultgraph.data.reader import LINE, Reader, Types
from faultgraph.data.recording import Times

CELLS_IN_A_BATCH = 1 << 20
SAMPLE_ROWS = 2000
File = Path | bytes
Columns = list[tuple[str, pl.Series]]


def from_slices(
    take: Callable[[int, int], Columns], rows: int, description: str, first_row: int = 0
) -> Reader:
    """A reader over `take(start, count)`, which gives those rows of every column."""

    def batch(start: int, count: int) -> tuple[list[str], pl.DataFrame]:
        columns = [part for name, cells in take(start, count) for part in _flat(name, cells)]
        lines = pl.Series(LINE, np.arange(start, min(start + count, rows)) + first_row)
        cells = [cells.alias(str(at)) for at, (_, cells) in enumerate(columns)]
        return [name for name, _ in columns], pl.DataFrame([*cells, lines])

    names, sample = batch(0, SAMPLE_ROWS)

    def batches(types: Types) -> Iterator[pl.DataFrame]:
        if rows <= SAMPLE_ROWS:
            yield sample
            return
        count = max(SAMPLE_ROWS, CELLS_IN_A_BATCH // max(1, len(names)))
        for start in range(0, rows, count):
            yield batch(start, count)[1]

    return Reader(names, sample, batches, [description], rows <= SAMPLE_ROWS, rows)


def _flat(name: str, cells: pl.Series) -> Columns:
    """A column of vectors as `x[0]`, `x[1]`, ...; categories as text."""
    cells = cells.alias("")
    if isinstance(cells.dtype, pl.List) and cells.list.len().drop_nulls().n_unique() == 1:
        cells = cells.list.to_array(cells.list.len().drop_nulls()[0])
    if isinstance(cells.dtype, pl.Array):
        return [(f"{name}[{at}]", cells.arr.get(at)) for at in range(cells.dtype.size)]
    return [(name, cells.cast(pl.String) if cells.dtype in (pl.Categorical, pl.Enum) else cells)]


def from_frame(frame: Any) -> Reader:
    """A polars frame, a pandas frame or a mapping of arrays."""
    if isinstance(frame, pl.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, pl.DataFrame):
        columns = [(cells.name, cells) for cells in frame.get_columns()]
    else:
        columns = [(str(name), _series(cells)) for name, cells in frame.items()]
    if len({len(cells) for _, cells in columns}) > 1:
        found = ", ".join(f"'{name}' has {len(cells)}" for name, cells in columns[:8])
        raise DataError(f"All columns must have the same number of samples, but {found}.")
    rows = len(columns[0][1]) if columns else 0
    return from_slices(
        lambda start, count: [(name, cells.slice(start, count)) for name, cells in columns],
        rows,
        "a frame",
    )


def _series(cells: Any) -> pl.Series:
    if isinstance(cells, pl.Series):
        return cells
    if hasattr(cells, "iloc"):
        if cells.dtype.kind in "Mm" or hasattr(cells.array, "to_timestamp"):
            return as_series(Times(cells.array))
        if cells.dtype.kind in "biuf":
            plain = isinstance(cells.dtype, np.dtype)
            return pl.Series(cells.to_numpy() if plain else cells.to_numpy(float, na_value=np.nan))
        cells = cells.astype(object).where(cells.notna(), None)
    array = np.asarray(cells)
    if array.dtype.kind in "biufMm":
        return as_series(Times(array.astype(array.dtype.newbyteorder("="), copy=False)))
    if array.dtype.kind == "S":
        array = np.char.decode(array, errors="replace")
    return pl.Series([None if cell is None else str(cell) for cell in array], dtype=pl.String)


def open_parquet(file: File, options: ReadOptions, findings: Findings) -> Reader:
    scan = pl.scan_parquet(file, glob=False, hive_partitioning=False)

    def take(start: int, count: int) -> Columns:
        try:
            return [(cells.name, cells) for cells in scan.slice(start, count).collect()]
        except pl.exceptions.PolarsError as error:
            raise DataError(f"{findings.source} is a damaged Parquet file: {error}") from None

    return from_slices(take, scan.select(pl.len()).collect().item(), "Parquet")


def open_npy(file: File, options: ReadOptions, findings: Findings) -> Reader:
    array = np.load(file, mmap_mode="r") if isinstance(file, Path) else np.load(io.BytesIO(file))
    return _from_arrays({"": array}, "NPY", findings)


def open_npz(file: File, options: ReadOptions, findings: Findings) -> Reader:
    with np.load(_readable(file)) as archive:
        return _from_arrays(dict(archive), "NPZ", findings, options.sheet)


def open_mat(file: File, options: ReadOptions, findings: Findings) -> Reader:
    from scipy.io import loadmat

    try:
        variables = loadmat(_readable(file), simplify_cells=True)
    except NotImplementedError:
        raise DataError(
            f"{findings.source} is a MAT file of version 7.3. In MATLAB, save it again with -v7."
        ) from None
    return _from_arrays(dict(_leaves(variables)), "MAT", findings, options.sheet)


def _leaves(value: Any, name: str = "") -> Iterator[tuple[str, NDArray[Any]]]:
    """The arrays within structs and cell arrays, named as MATLAB would reach them."""
    if isinstance(value, dict):
        for key, part in value.items():
            yield from _leaves(part, f"{name}.{key}" if name else key)
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield name, value
    elif isinstance(value, list | np.ndarray):
        for at, part in enumerate(value.flat if isinstance(value, np.ndarray) else value, 1):
            yield from _leaves(part, f"{name}({at})")


def open_wav(file: File, options: ReadOptions, findings: Findings) -> Reader:
    from scipy.io import wavfile

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            rate, samples = wavfile.read(_readable(file), mmap=isinstance(file, Path))
        except ValueError:  # Neither 24-bit samples nor a file that ends early can be mapped.
            rate, samples = wavfile.read(_readable(file))
    if any("EOF" in str(warning.message) for warning in caught):
        findings.add("the file ends before its header says")
    channels = enumerate(samples.reshape(len(samples), -1).T, 1)
    reader = _from_arrays({f"channel_{at}": part for at, part in channels}, "WAV", findings)
    reader.interval = 1 / rate if rate else None
    return reader


def _readable(file: File) -> Any:
    return file if isinstance(file, Path) else io.BytesIO(file)


def _from_arrays(
    arrays: Mapping[str, NDArray[Any]], kind: str, findings: Findings, wanted: str | None = None
) -> Reader:
    """As columns, the arrays as long as the wanted one, or as most. Time is the longer axis."""
    for name, array in list(arrays.items()):
        if array.dtype.names:
            fields = {f"{name}.{field}".lstrip("."): array[field] for field in array.dtype.names}
            arrays = {key: part for key, part in arrays.items() if key != name} | fields
    usable = {
        name: array.squeeze() if array.size > 1 else array.reshape(array.size)
        for name, array in arrays.items()
        if array.dtype.kind in "biufMmUS" and array.ndim and array.squeeze().ndim <= 2
    }
    if not usable:
        raise DataError(f"{findings.source} holds no vector or matrix of real numbers.")
    lengths: Counter[int] = Counter()
    for array in usable.values():
        for length in set(array.shape):
            lengths[length] += array.size
    rows = max(lengths, key=lambda length: (lengths[length], length))
    if wanted is not None:
        if wanted not in usable:
            raise DataError(f"{findings.source} has no array {wanted!r}. {suggest(wanted, usable)}")
        rows = max(usable[wanted].shape)
    columns: list[tuple[str, NDArray[Any]]] = []
    for name, array in usable.items():
        if array.shape == (rows,):
            columns.append((name, array))
        elif rows in array.shape:
            if len(array) != rows:
                findings.add(
                    f"{f'{name!r}' if name else 'the array'} has the shape {array.shape}, "
                    f"and is read as {rows} samples of {len(array)} signals"
                )
            parts = enumerate(array.T if len(array) == rows else array)
            columns += [(name and f"{name}[{at}]", part) for at, part in parts]
    left = [
        name
        for name, array in arrays.items()
        if array.size > 1 and (name not in usable or rows not in array.shape)
    ]
    if left and wanted is None:
        advice = "--sheet NAME takes the arrays that are as long as that one."
        findings.add(f"left out for not being {rows} real numbers long: {listed(left)}", (), advice)
    return from_slices(
        lambda start, count: [
            (name, _series(part[start : start + count])) for name, part in columns
        ],
        rows,
        kind,
    )

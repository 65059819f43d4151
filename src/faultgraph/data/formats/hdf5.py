"""HDF5, and so NetCDF 4: each dataset is a column, named by its path."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from faultgraph.core.errors import import_extra
from faultgraph.data.findings import Findings
from faultgraph.data.formats.arrays import from_tree
from faultgraph.data.options import ReadOptions
from faultgraph.data.reader import File, Reader, readable

_INTERVALS = ("dt", "sample_interval", "sampling_interval", "wf_increment", "xspacing")
_RATES = ("fs", "rate", "sample_rate", "samplerate", "sampling_rate", "sampling_frequency")
_SECONDS = {"day": 86400, "hour": 3600, "minute": 60, "second": 1, "millisecond": 1e-3}
_SECONDS |= {"microsecond": 1e-6, "nanosecond": 1e-9}


def open_file(file: File, options: ReadOptions, findings: Findings) -> Reader | list[Reader]:
    arrays: dict[str, NDArray[Any]] = {}
    units: dict[str, str] = {}
    intervals: dict[str, float] = {}
    with import_extra("h5py", "hdf5").File(readable(file), "r") as root:
        for path, node in _datasets(root, "", set()):
            if attribute(node.parent, "pandas_type") in ("frame", "frame_table"):
                arrays |= _of_pandas(path, node)
                continue
            units[path] = attribute(node, "units") or attribute(node, "unit") or ""
            arrays[path] = _scaled(node, units[path])
            if node.size > 1 and (interval := _interval(node)):
                intervals[path] = interval
    if len(set(intervals.values())) > 1 and options.sheet is None:
        arrays, units = _on_their_own_clocks(arrays, units, intervals)
    labels = {path: path.removesuffix("/.") for path in arrays}
    found = from_tree(arrays, "HDF5", findings, options.sheet, units, labels)
    if isinstance(found, Reader):
        stated = {intervals.get(re.sub(r"\[\d+\]$", "", name)) for name in found.names}
        found.interval = stated.pop() if len(stated) == 1 else None
    return found


def members(group: Any) -> Iterator[tuple[str, Any]]:
    """What a group holds. Links and storage that lead to other files are not followed."""
    for key in group:
        if type(group.get(key, getlink=True)).__name__ == "HardLink":
            node = group[key]
            if not (getattr(node, "external", None) or getattr(node, "is_virtual", False)):
                yield key, node


def attribute(node: Any, name: str) -> Any:
    """A single number or text, or None."""
    value = np.asarray(node.attrs.get(name))
    item = value.item() if value.size == 1 else None
    if isinstance(item, bytes):
        return item.decode(errors="replace")
    return item if isinstance(item, str | int | float) else None


def _datasets(group: Any, path: str, seen: set[Any]) -> Iterator[tuple[str, Any]]:
    seen.add(group.id)
    for key, node in members(group):
        # PyTables keeps its indexes in groups of their own.
        if hasattr(node, "keys") and node.id not in seen and not key.startswith("_i_"):
            yield from _datasets(node, f"{path}{key}/", seen)
        # NetCDF writes zeros for a dimension that has no values.
        elif getattr(node, "shape", None) and "netCDF dim" not in str(attribute(node, "NAME")):
            yield path + key, node


def _scaled(node: Any, unit: str) -> NDArray[Any]:
    """The values, with what the attributes of the CF conventions say applied."""
    array: NDArray[Any] = node[()]
    if array.dtype == object and all(isinstance(cell, bytes) for cell in array.flat):
        return array.astype("S")
    if array.dtype.kind not in "iuf":
        return array
    marks = [attribute(node, name) for name in ("_FillValue", "missing_value")]
    if (absent := np.isin(array, [mark for mark in marks if isinstance(mark, int | float)])).any():
        array = np.where(absent, np.nan, array)
    factor, offset = attribute(node, "scale_factor"), attribute(node, "add_offset")
    if factor is not None or offset is not None:
        array = array * np.float64(1 if factor is None else factor) + (offset or 0)
    since = re.match(
        r"(\w+?)s? since (\d{4}-\d\d?-\d\d?(?:[ T]\d\d?:\d\d?(?::\d\d?)?)?)", str(unit)
    )
    if since and since[1] in _SECONDS:
        elapsed = np.rint(array * (1e6 * _SECONDS[since[1]])).astype("m8[us]")
        start = re.sub(r"\b\d\b", r"0\g<0>", since[2].replace("T", " "))
        array = np.datetime64(start, "us") + elapsed
    return array


def _interval(node: Any) -> float | None:
    """The seconds between samples, as the dataset or a group around it states them."""
    for name in node.attrs:
        value = attribute(node, name) if name.lower() in (*_INTERVALS, *_RATES) else None
        if isinstance(value, int | float) and value > 0:
            return value if name.lower() in _INTERVALS else 1 / value
    return None if node.name == "/" else _interval(node.parent)


def _on_their_own_clocks(
    arrays: dict[str, NDArray[Any]], units: dict[str, str], intervals: dict[str, float]
) -> tuple[dict[str, NDArray[Any]], dict[str, str]]:
    """Each dataset that states a rate, as a group of itself and its time."""
    for path, interval in intervals.items():
        arrays[f"{path}/."], units[f"{path}/."] = arrays.pop(path), units[path]
        arrays[f"{path}/time"] = np.arange(max(arrays[f"{path}/."].shape)) * interval
    return arrays, units


def _of_pandas(path: str, node: Any) -> dict[str, NDArray[Any]]:
    """pandas keeps a frame's index, and its columns in blocks with their names beside them."""
    group, _, key = path.rpartition("/")
    if node.dtype.names:
        return {f"{group}/{name}": column for name, column in _of_pandas_table(node)}
    kind = str(attribute(node, "kind"))
    if key == "axis1" and kind.startswith("datetime64"):
        return {f"{group}/time": node[()].view(kind if "[" in kind else "M8[ns]")}
    if not key.endswith("_values") or node.ndim != 2:
        return {}
    names = node.parent[key.replace("_values", "_items")][()].astype(str)
    values = node[()].view(attribute(node, "value_type") or node.dtype)
    return {f"{group}/{name}": column for name, column in zip(names, values.T, strict=True)}


def _of_pandas_table(node: Any) -> Iterator[tuple[str, NDArray[Any]]]:
    """The names are pickled, and are picked out of that text without loading it."""
    rows, kind = node[()], str(attribute(node, "index_kind"))
    if kind.startswith("datetime64"):
        yield "time", rows["index"].astype(kind if "[" in kind else "M8[ns]")
    for field in rows.dtype.names[1:]:
        columns = rows[field].reshape(len(rows), -1).T
        names = re.findall(r"(?m)^a?V(.*)$", str(attribute(node, f"{field}_kind")))
        if not str(attribute(node, f"{field}_dtype")).startswith("datetime"):
            yield from zip(
                names or [f"{field}[{at}]" for at in range(len(columns))], columns, strict=True
            )

"""Named arrays as a table: which of them belong together, and along which axis time runs."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from faultgraph.core.errors import DataError, suggest
from faultgraph.core.wording import keyword
from faultgraph.data.columns import listed, names_a_time
from faultgraph.data.findings import Findings
from faultgraph.data.formats.channels import Trend, from_columns, from_trends
from faultgraph.data.reader import Reader

Arrays = Mapping[str, NDArray[Any]]


def from_arrays(arrays: Arrays, kind: str, findings: Findings, wanted: str | None = None) -> Reader:
    """As columns, the arrays as long as the wanted one, or as most. Time is the longer axis."""
    arrays = _with_fields(arrays)
    usable = _usable(arrays)
    if not usable:
        raise DataError(f"{findings.source} holds no vector or matrix of real numbers.")
    lengths: Counter[int] = Counter()
    for array in usable.values():
        for length in set(array.shape):
            lengths[length] += array.size * (array.dtype.kind not in "US")
    clocks = [len(usable[name]) for name in _clocks(usable).values()]
    rows = max(lengths, key=lambda length: (length in clocks, lengths[length], length))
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
    if wanted is None:
        taken = {name for name, array in usable.items() if rows in array.shape}
        _tell_left_out(arrays, taken, f"not being {rows} real numbers long", findings)
    return from_columns(columns, kind, findings)


def from_tree(
    arrays: Arrays,
    kind: str,
    findings: Findings,
    wanted: str | None,
    units: Mapping[str, str] | None = None,
    labels: Mapping[str, str] | None = None,
) -> Reader | list[Reader]:
    """Arrays named by their paths. Each struct or group may have a time of its own.

    `labels` are better names for some of the paths, which then still bind.
    """
    arrays, units, labels = _with_fields(arrays), units or {}, labels or {}
    usable = _usable(arrays)
    clocks = _clocks(usable)
    times = [usable[name] for name in clocks.values()]
    if wanted is not None or all(np.array_equal(times[0], other) for other in times[1:]):
        reader = from_arrays(arrays, kind, findings, wanted)
        paths = [re.split(r"(?=\[\d+\]$)", name) for name in reader.names]
        reader.units = [units.get(path[0], "") for path in paths]
        reader.aliases = [reader.names, [_split(name)[1] for name in reader.names]]
        timed = (at for at, name in enumerate(reader.names) if name in clocks.values())
        reader.time = next((at for at in timed if _split(reader.names[at])[1] != "t"), None)
        reader.names = [labels.get(stem, stem) + "".join(rest) for stem, *rest in paths]
        return reader
    trends = []
    for name, array in usable.items():
        parents = [parent for parent in clocks if name.startswith(parent)]
        time = usable[clocks[max(parents, key=len)]] if parents else None
        if time is not None and len(time) in array.shape and name not in clocks.values():
            values = array if len(array) == len(time) else array.T
            trends.append(Trend(labels.get(name, name), values, time, units.get(name, ""), name))
    taken = {*clocks.values(), *(trend.path for trend in trends)}
    _tell_left_out(arrays, taken, "having no time of their length", findings)
    return from_trends(trends, kind, findings)


def _split(path: str) -> tuple[str, str]:
    """The struct or group of an array, with its last mark, and its own name."""
    cut = max(path.rfind("."), path.rfind("/")) + 1
    return path[:cut], path[cut:]


def _clocks(usable: Arrays) -> dict[str, str]:
    """For each struct or group that has one, the array that tells its time."""
    clocks: dict[str, str] = {}
    for name, array in usable.items():
        parent, own = _split(name)
        is_named = own in ("tout", "timestamps") or names_a_time(own)
        is_vector = array.ndim == 1 and len(array) > 1 and array.dtype.kind in "iufMm"
        if is_named and is_vector and array[0] < array[-1] and np.all(array[1:] >= array[:-1]):
            has_company = any(
                other != name and other.startswith(parent) and len(array) in part.shape
                for other, part in usable.items()
            )
            if has_company:
                clocks.setdefault(parent, name)
    return clocks


def _with_fields(arrays: Arrays) -> Arrays:
    """Each field of a record array as an array of its own."""
    plain = {name: array for name, array in arrays.items() if not array.dtype.names}
    for name, array in arrays.items():
        fields = array.dtype.names or ()
        plain |= {f"{name}.{field}".lstrip("."): array[field] for field in fields}
    return plain


def _usable(arrays: Arrays) -> Arrays:
    return {
        name: array.squeeze() if array.size > 1 else array.reshape(array.size)
        for name, array in arrays.items()
        if array.dtype.kind in "biufMmUS" and array.ndim and array.squeeze().ndim <= 2
    }


def _tell_left_out(arrays: Arrays, taken: set[str], reason: str, findings: Findings) -> None:
    left = [name for name, array in arrays.items() if array.size > 1 and name not in taken]
    if unreal := [name for name in left if arrays[name].dtype.kind == "c"]:
        findings.add(f"left out for being complex: {listed(unreal)}")
    if left := [name for name in left if name not in unreal]:
        advice = f"{keyword('sheet', left[0])} takes the arrays that are as long as that one."
        findings.add(f"left out for {reason}: {listed(left)}", (), advice)

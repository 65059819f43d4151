"""Turn whatever a user passes as data into arrays for a graph's inputs."""

import functools
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from faultgraph.core.errors import DataError, UsageError, check_whole
from faultgraph.core.modes import mode_code
from faultgraph.data.columns import Columns, Selectors, listed, names_a_time, required
from faultgraph.data.options import ReadOptions
from faultgraph.data.recording import Floats, Recording, Times
from faultgraph.graph.blueprint import Blueprint


def bind(
    data: Any,
    inputs: Mapping[str, str],
    columns: Selectors | None = None,
    options: ReadOptions | None = None,
) -> Recording:
    """Bind data to `inputs`, which maps each to "scalar", "vector", "any", "text" or "optional".

    `data` is a mapping of names to arrays, a bare array for a lone input, a pandas or polars
    frame, a result or a path. `columns` says which column feeds an input where the names differ.
    """
    if isinstance(getattr(data, "signals", None), Mapping):  # the result of another run
        source = getattr(data, "data", None)
        data = data.signals
        if isinstance(source, Recording) and source.times is not None and not source.values:
            data = {"time": source.times.stamps} | data  # a scenario with a `sampling_time`
    is_mapping = type(data) is dict or isinstance(data, Mapping)
    if is_mapping and (options is None or options == ReadOptions()):
        return _bind_mapping(data, inputs, columns)
    if isinstance(data, Recording):
        return data
    needed = required(inputs)
    if hasattr(data, "to_frame") and hasattr(data, "iloc") and len(needed) == 1:
        data = data.to_frame(next(iter(needed)))
    if is_mapping or isinstance(data, str | os.PathLike) or hasattr(type(data), "columns"):
        from faultgraph.data.reading import read_recording

        return read_recording(data, inputs, columns, options or ReadOptions())
    if isinstance(data, np.ndarray) and data.dtype.names:
        return bind({name: data[name] for name in data.dtype.names}, inputs, columns, options)
    if len(needed) != 1:
        raise DataError(
            f"The graph has the inputs {listed(list(needed))}, so the data must name them: "
            f"pass a dict of arrays, a frame or a path, not {type(data).__name__}."
        )
    return bind(dict.fromkeys(needed, data), inputs, None, options)


def recording_for(
    graph: Blueprint, data: Any, samples: int | None, columns: Selectors | None
) -> Recording:
    """The data as arrays for a graph's inputs. For a scenario, only a number of rows."""
    check_whole(0, samples=samples)
    if graph.inputs and data is None:
        raise DataError(f"{graph.name} needs data for its inputs: {', '.join(graph.inputs)}.")
    if graph.inputs or isinstance(data, Recording):
        return bind(data, graph.inputs, columns)
    if data is not None and (not isinstance(data, Mapping) or data):
        raise DataError(f"{graph.name} has no inputs, so it takes `samples` and no data.")
    rows = graph.document.samples if samples is None else samples
    if rows is None:
        raise UsageError(
            f"{graph.name} has no inputs and no length. Say how many `samples` to take."
        )
    return Recording({}, rows)


def _bind_mapping(
    data: Mapping[Any, Any], inputs: Mapping[str, str], selectors: Selectors | None
) -> Recording:
    recording = Recording({}, 0)
    if data.keys() != inputs.keys():
        data = {str(name): column for name, column in data.items()}
        time = next((name for name in data if name not in inputs and names_a_time(name)), None)
        if time is not None:
            recording.times, recording.time_name = Times(np.asarray(data[time])), time
    if selectors or not required(inputs).keys() <= data.keys():
        values = [name for name in data if name != recording.time_name]
        picked = {}
        choice = Columns("The data", list(data), values).choose(inputs, selectors)
        for port, chosen in choice.items():
            if not chosen:
                continue
            if isinstance(chosen, str):
                if inputs[port] == "any" and chosen != port and np.ndim(data[chosen]) == 1:
                    recording.labels[port] = (chosen,)
                picked[port] = data[chosen]
                continue
            parts = [_floats(name, data[name], "any") for name in chosen]
            _common_length(dict(zip(chosen, parts, strict=True)))
            picked[port] = np.column_stack(parts)
            if picked[port].shape[1] == len(chosen):
                recording.labels[port] = chosen
        data = picked
    for port, kind in inputs.items():
        if port in data:
            recording.values[port] = _floats(port, data[port], kind.replace("optional", "scalar"))
            _keep_names(recording, port, data[port])
    recording.rows = _common_length(recording.values)
    if len(recording.values) < len(inputs):
        recording.values = {
            port: np.full(recording.rows, np.nan) for port in inputs
        } | recording.values
    if recording.times is not None:
        _common_length({**recording.values, str(recording.time_name): recording.times})
    return recording


def _keep_names(recording: Recording, port: str, given: Any) -> None:
    """A frame names its columns, and a pandas object may carry time in its index."""
    if isinstance(given, np.ndarray):
        return
    names = tuple(getattr(given, "columns", ()))
    if names and recording.values[port].ndim == 2 and all(isinstance(n, str) for n in names):
        recording.labels[port] = names
    if recording.times is None and hasattr(given, "iloc") and given.index.dtype.kind in "Mm":
        recording.times, recording.time_name = Times(given.index), str(given.index.name or "time")


def _floats(name: str, column: Any, kind: str) -> Floats:
    """One input as the engine takes it, copied only if it must be."""
    if kind == "text":
        return _floats(name, _coded(column), "scalar")
    if type(column).__name__ == "MaskedArray":
        column = column.astype(np.float64).filled(np.nan)
    elif getattr(getattr(column, "dtype", None), "kind", "f") in "cMm":
        raise DataError(f"Input '{name}' must hold real numbers, not {column.dtype}.")
    try:
        array: Floats = np.asarray(column, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise DataError(f"Input '{name}' must hold numbers: {error}.") from None
    if array.ndim == 1:
        return array[:, None] if kind == "vector" else array
    if array.ndim == 2 and kind == "scalar" and array.shape[1] == 1:
        return array[:, 0]
    if array.ndim == 2 and kind != "scalar" and array.shape[1]:
        return array
    expected = "(samples,)" if kind == "scalar" else "(samples, width)"
    raise DataError(f"Input '{name}' has the shape {array.shape}, but {expected} is expected.")


def _coded(column: Any) -> Any:
    """Words as their numbers. Floats have been coded already."""
    cells = np.asarray(column)
    if cells.dtype.kind == "f" or cells.ndim != 1:
        return cells
    code = functools.cache(mode_code)
    blanks = ("None", "nan", "<NA>")
    return [
        np.nan if type(c) is not str and str(c) in blanks else code(str(c)) for c in cells.tolist()
    ]


def _common_length(arrays: Mapping[str, Any]) -> int:
    lengths = set(map(len, arrays.values()))
    if len(lengths) > 1:
        found = ", ".join(f"'{name}' has {len(array)}" for name, array in arrays.items())
        raise DataError(f"All inputs must have the same number of samples, but {found}.")
    return lengths.pop() if lengths else 0

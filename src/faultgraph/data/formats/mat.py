"""MATLAB workspaces. Objects, text and complex arrays are never taken for signals."""

import warnings
from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.io import loadmat, matlab

from faultgraph.core.errors import DataError
from faultgraph.data.columns import listed
from faultgraph.data.findings import Findings
from faultgraph.data.formats.arrays import from_tree
from faultgraph.data.options import ReadOptions
from faultgraph.data.reader import File, Reader, readable
from faultgraph.data.sniff.cells import Kind, kind_of

_OBJECTS = (matlab.MatlabOpaque, matlab.MatlabObject, matlab.MatlabFunction)
_ADVICE = "In MATLAB, copy the numbers into plain arrays or a struct, and save those."


def open_file(file: File, options: ReadOptions, findings: Findings) -> Reader | list[Reader]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # scipy gives every object the same name, and says so.
        variables = loadmat(readable(file), simplify_cells=True)
    return from_variables(variables, "MAT", options, findings)


def from_variables(
    variables: dict[str, Any], kind: str, options: ReadOptions, findings: Findings
) -> Reader | list[Reader]:
    """A workspace, with dicts for structs, lists for cell arrays, and None for an object."""
    workspace = _Workspace()
    workspace.walk({k: part for k, part in variables.items() if not k.startswith("__")}, "")
    if workspace.objects:
        what = f"objects such as tables and time series cannot be read: {listed(workspace.objects)}"
        if not any(array.size > 1 for array in workspace.arrays.values()):
            raise DataError(f"{findings.source} holds no plain array, and {what}. {_ADVICE}")
        findings.add(what, (), _ADVICE)
    counts = Counter([*workspace.labels.values(), *workspace.arrays])
    labels = {path: label for path, label in workspace.labels.items() if counts[label] == 1}
    return from_tree(workspace.arrays, kind, findings, options.sheet, labels=labels)


class _Workspace:
    """The arrays within structs and cell arrays, named as MATLAB would reach them."""

    def __init__(self) -> None:
        self.arrays: dict[str, NDArray[Any]] = {}
        self.labels: dict[str, str] = {}
        self.objects: list[str] = []

    def walk(self, value: Any, name: str) -> None:
        if value is None or isinstance(value, _OBJECTS) or hasattr(value, "toarray"):
            self.objects.append(_own_name(value) if name == "None" else name)
        elif isinstance(value, matlab.mat_struct):
            self.walk({key: getattr(value, key) for key in value._fieldnames}, name)
        elif isinstance(value, dict):
            if ".signals" in name and "values" in value:  # Simulink's "structure with time".
                label = value.get("label")
                if isinstance(label, str) and label.strip("<> "):
                    self.labels[f"{name}.values"] = label.strip("<> ")
                value = {"values": value["values"]}
            for key, part in value.items():
                self.walk(part, f"{name}.{key}" if name else key)
        elif isinstance(value, np.ndarray) and value.dtype != object:
            is_text = value.dtype.kind in "US"
            if not is_text or not any(kind_of(str(c).strip()) is Kind.NUMBER for c in value.flat):
                self.arrays[name] = value
        elif isinstance(value, list | np.ndarray):
            for at, part in enumerate(value.flat if isinstance(value, np.ndarray) else value, 1):
                self.walk(part, f"{name}({at})")


def _own_name(opaque: Any) -> str:
    name = opaque.flat[0][0]
    return name.decode(errors="replace") if isinstance(name, bytes) else "an object"

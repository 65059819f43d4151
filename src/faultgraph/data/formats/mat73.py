"""MATLAB workspaces of version 7.3, which are HDF5 files with every array transposed."""

from typing import Any

import numpy as np

from faultgraph.core.errors import import_extra
from faultgraph.data.findings import Findings
from faultgraph.data.formats.hdf5 import attribute, members
from faultgraph.data.formats.mat import from_variables
from faultgraph.data.options import ReadOptions
from faultgraph.data.reader import File, Reader, readable

_PLAIN = ("double", "single", "int", "uint", "logical", "char", "cell", "struct", "canonical")


def open_file(file: File, options: ReadOptions, findings: Findings) -> Reader | list[Reader]:
    with import_extra("h5py", "hdf5").File(readable(file), "r") as root:
        return from_variables(_value(root), "MAT 7.3", options, findings)


def _value(node: Any) -> Any:
    """A variable as scipy gives it for the earlier versions."""
    kind = attribute(node, "MATLAB_class") or "struct"
    is_object = {"MATLAB_object_decode", "MATLAB_sparse"} & set(node.attrs)
    if is_object or not kind.startswith(_PLAIN):
        return None
    if not hasattr(node, "dtype"):
        parts = {key: part for key, part in members(node) if not key.startswith("#")}
        fields = {key: _value(part) for key, part in parts.items()}
        # An array of structs is stored a field at a time, as references that have no class.
        if parts and all(
            isinstance(fields[key], list) and "MATLAB_class" not in part.attrs
            for key, part in parts.items()
        ):
            return [
                dict(zip(fields, row, strict=True)) for row in zip(*fields.values(), strict=True)
            ]
        return fields
    if "MATLAB_empty" in node.attrs:
        return ""
    array = node[()].T
    if array.dtype == object:
        return [_value(node.file[reference]) for reference in array.flat]
    if kind == "char":
        return "".join(map(chr, array.flat))
    if array.dtype.names:
        array = array["real"] + 1j * array["imag"]
    return np.squeeze(array) if array.size != 1 else array.item()

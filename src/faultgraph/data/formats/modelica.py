"""The results of Dymola and OpenModelica: MAT 4 matrices, and a list of the variables in them."""

import re

from scipy.io import loadmat

from faultgraph.data.findings import Findings
from faultgraph.data.formats.arrays import from_arrays
from faultgraph.data.formats.channels import Trend, from_trends
from faultgraph.data.options import ReadOptions
from faultgraph.data.reader import File, Reader, readable

_VARYING = 2
"""The matrix of trajectories. The first holds parameters, which are no signals."""


def open_file(file: File, options: ReadOptions, findings: Findings) -> Reader | list[Reader]:
    matrices = loadmat(readable(file), chars_as_strings=False)
    is_transposed = "binTrans" in map(_text, matrices["Aclass"])
    matrices = {k: m.T if is_transposed else m for k, m in matrices.items() if k[:2] != "__"}
    if "dataInfo" not in matrices:  # Version 1.0 has a name for each column.
        arrays = dict(zip(map(_text, matrices["names"]), matrices["data"].T, strict=True))
        return from_arrays(arrays, "Modelica result", findings)
    data = matrices[f"data_{_VARYING}"].astype(float)
    times = data[:, 0]
    variables = zip(
        matrices["name"], matrices["description"], matrices["dataInfo"].astype(int), strict=True
    )
    trends = []
    for name, description, (matrix, column, *_) in variables:
        if matrix == _VARYING and abs(column) > 1:
            unit = re.search(r"\[([^|:#\]]*)[^\]]*\]$", _text(description))
            # An alias shares the column of another variable, and may be its negative.
            values = data[:, column - 1] if column > 0 else -data[:, -column - 1]
            trends.append(Trend(_text(name), values, times, unit[1] if unit else ""))
    return from_trends(trends, "Modelica result", findings)


def _text(letters: list[str]) -> str:
    return "".join(letters).strip("\0 ")

"""Covariances that a graph gives as a scalar or vector for the diagonal, or as a matrix."""

import numpy as np

from faultgraph.core.block import Array, Block, SettingError, missing


def checked_covariance(block: Block, key: str, size: int, reason: str = "") -> Array:
    """The matrix that a key of any shape stands for. For `setup`. `reason` explains the size."""
    values, shape = np.nan_to_num(getattr(block, key)), block.shape_of(key)
    if shape not in ((0,), (), (size,), (size, size)):
        raise SettingError(
            key,
            f"expected a scalar, a vector of {size} or a {size} x {size} matrix{reason}, "
            f"but its size is {' x '.join(map(str, shape))}.",
        )
    if len(shape) == 2:
        matrix = values.reshape(shape)
    else:
        matrix = np.diag(np.broadcast_to(values if len(values) else 0.0, size))
    rule = "must be symmetric positive semidefinite, but"
    if not np.allclose(matrix, matrix.T, rtol=1e-10, atol=0):
        raise SettingError(key, f"{rule} is not symmetric.")
    eigenvalues = np.linalg.eigvalsh(matrix)
    if eigenvalues[0] < -1e-12 * abs(eigenvalues).max():
        raise SettingError(key, f"{rule} has the eigenvalue {eigenvalues[0]:g}.")
    return np.asarray((matrix + matrix.T) / 2)


def add_covariance(matrix: Array, values: Array) -> None:
    """Add such a key's values to a matrix. Missing ones count as 0. For `step`."""
    size = len(matrix)
    if len(values) == 0:
        return
    for i in range(size):
        if len(values) <= size:
            value = values[i if len(values) == size else 0]
            matrix[i, i] += 0.0 if missing(value) else max(value, 0.0)
        else:
            for j in range(size):
                value = 0.5 * (values[i * size + j] + values[j * size + i])
                matrix[i, j] += 0.0 if missing(value) else value

"""The matrix exponential, for use inside a step, where scipy cannot be called."""

from faultgraph.core.block import Array

TERMS = 16
MOST_SQUARINGS = 200


def exponentiate(matrix: Array, time: float, result: Array, term: Array, product: Array) -> None:
    """result = exp(matrix time), by a Taylor series over a short time, squared again and again."""
    n, size, squarings = len(matrix), 0.0, 0
    for i in range(n):
        for j in range(n):
            size += abs(matrix[i, j])
            result[i, j] = term[i, j] = 1.0 if i == j else 0.0
    while size * time > 0.5 and squarings < MOST_SQUARINGS:
        time *= 0.5
        squarings += 1
    for k in range(1, TERMS):
        _multiply(term, matrix, product)
        for i in range(n):
            for j in range(n):
                term[i, j] = product[i, j] * time / k
                result[i, j] += term[i, j]
    for _ in range(squarings):
        _multiply(result, result, product)
        for i in range(n):
            for j in range(n):
                result[i, j] = product[i, j]


def _multiply(left: Array, right: Array, product: Array) -> None:
    for i in range(len(left)):
        for j in range(len(left)):
            product[i, j] = 0.0
            for k in range(len(left)):
                product[i, j] += left[i, k] * right[k, j]

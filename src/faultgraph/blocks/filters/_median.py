from faultgraph.core.block import Array


def median(values: Array, count: int) -> float:
    """The median of the first `count` values, which it sorts in place."""
    for i in range(1, count):
        value, k = values[i], i
        while k > 0 and values[k - 1] > value:
            values[k] = values[k - 1]
            k -= 1
        values[k] = value
    middle: float = 0.5 * (values[(count - 1) // 2] + values[count // 2])
    return middle

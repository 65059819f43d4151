"""Ends a decay at zero, short of the subnormal numbers, on which processors are slow.

`mean *= 0.98` never reaches zero: rounding holds it at a few units of 5e-324. The processor's own
flush-to-zero mode would make the engines and the exported C give different bits.
"""

from faultgraph.core.block import Array

TINY = 1e-290
"""Far below any signal or its square. An export in single precision makes it 1e-35."""
FLUSH_EVERY = 251
"""Samples. It is a prime, so that a block which steps only at regular times does not miss it."""


def flushed(value: float) -> float:
    return 0.0 if abs(value) < TINY else value


def is_flush_due(sample: int) -> bool:
    """For a block with too many decaying states to flush them at every sample."""
    return sample % FLUSH_EVERY == 0


def flush(values: Array) -> None:
    for i in range(len(values)):
        values[i] = flushed(values[i])


def flush_rows(table: Array) -> None:
    for i in range(len(table)):
        flush(table[i])

"""How many lanes there are."""

from functools import cache

ALIGNMENT = 64
"""Bytes. The widest vector should begin at a multiple of this."""


@cache
def lane_count() -> int:
    """As many as fill the processor's widest vector, and at least 4."""
    import llvmlite.binding as llvm

    return 8 if llvm.get_host_cpu_features().get("avx512f") else 4

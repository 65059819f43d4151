"""The least and the greatest of a long column, and whether it has a NaN, in one pass.

It reads four stripes of the column by turns, which keeps the memory busier than one would. So it
takes under half the time of numpy's two passes.
"""

import ctypes
from collections.abc import Callable
from functools import cache

import numpy as np

from faultgraph.core.block import Array
from faultgraph.engine.channels import address_of
from faultgraph.engine.native.foreign import CompileError
from faultgraph.engine.native.program import Code

STRIPES, WIDTH = 4, 8
_SCAN = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int64, ctypes.c_void_p)
_TEXT = """
define void @scan(ptr noalias %values, i64 %length, ptr noalias %found) nounwind {
entry:
  %highs = getelementptr ROW, ptr %found, i64 1
  %sums = getelementptr ROW, ptr %found, i64 2
  br label %round
round:
  %i = phi i64 [0, %entry], [%next, %again]
  br label %stripe
stripe:
  %j = phi i64 [0, %round], [%other, %stripe]
  %start = mul i64 %j, %length
  %at = add i64 %start, %i
  %place = getelementptr ROW, ptr %values, i64 %at
  %x = load ROW, ptr %place, align 1
  %low = load ROW, ptr %found, align 8
  %is_lower = fcmp olt ROW %x, %low
  %lower = select FLAGS %is_lower, ROW %x, ROW %low
  store ROW %lower, ptr %found, align 8
  %high = load ROW, ptr %highs, align 8
  %is_higher = fcmp ogt ROW %x, %high
  %higher = select FLAGS %is_higher, ROW %x, ROW %high
  store ROW %higher, ptr %highs, align 8
  %sum = load ROW, ptr %sums, align 8
  %more = fadd ROW %sum, %x
  store ROW %more, ptr %sums, align 8
  %other = add i64 %j, 1
  %has_stripes = icmp slt i64 %other, STRIPES
  br i1 %has_stripes, label %stripe, label %again
again:
  %next = add i64 %i, 1
  %has_rows = icmp slt i64 %next, %length
  br i1 %has_rows, label %round, label %done
done:
  ret void
}
"""


def extremes(values: Array) -> Array:
    """A few of the values, the least and the greatest among them, or all if there can be no code.

    They have a NaN if the column has one, and may if its sum is not finite.
    """
    length, linked = len(values) // (STRIPES * WIDTH), _linked()
    if not (linked and length):
        return values
    values = np.ascontiguousarray(values, dtype=np.float64)
    found = np.repeat([np.inf, -np.inf, 0.0], WIDTH).reshape(3, WIDTH)
    linked[0](address_of(values), length, address_of(found))
    (lows, highs, sums), rest = found, values[length * STRIPES * WIDTH :]
    is_seen = lows <= highs
    return np.concatenate([lows[is_seen], highs[is_seen], sums[np.isnan(sums)], rest])


@cache
def _linked() -> tuple[Callable[[int, int, int], None], Code] | None:
    """The function, and the code that must be kept with it."""
    text = _TEXT.replace("STRIPES", str(STRIPES))
    for word, kind in {"ROW": "double", "FLAGS": "i1"}.items():
        text = text.replace(word, f"<{WIDTH} x {kind}>")
    code = Code(text)
    try:
        return _SCAN(code.address_of("scan")), code
    except CompileError:
        return None

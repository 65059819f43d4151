"""Orders a sample's operations so that the processor has other work while it waits for a result.

A processor looks only some dozens of instructions ahead, and LLVM keeps much of the order that it
is given. This is list scheduling by the longest path (Hu, 1961), on a rough model of any of them.
"""

from collections.abc import Iterable

from faultgraph.engine.calm.algebra import Quantity, in_order

# In the time that the processor takes to start one operation.
WAIT, LONG_WAIT = 8, 28
"""For the result of most operations, and of a division or a root."""
WINDOW = 64
"""Operations. Those further ahead would hold their results for too long, in too few registers."""


def scheduled(quantities: Iterable[Quantity]) -> list[Quantity]:
    """Each comes after its operands, which are among them."""
    ordered = in_order(quantities)
    ahead = dict.fromkeys(ordered, 0)
    for each in reversed(ordered):
        ahead[each] += _wait(each)
        for operand in each.operands:
            ahead[operand] = max(ahead[operand], ahead[each])
    ready = {each: 0 for each in ordered if not each.operands}
    waiting, now = [each for each in ordered if each.operands], 0
    while waiting:
        starts = {
            each: max(now, *(ready[operand] for operand in each.operands))
            for each in waiting[:WINDOW]
            if all(operand in ready for operand in each.operands)
        }
        chosen = min(starts, key=lambda each: (starts[each], -ahead[each]))
        waiting.remove(chosen)
        ready[chosen], now = starts[chosen] + _wait(chosen), starts[chosen] + 1
    return list(ready)


def _wait(quantity: Quantity) -> int:
    return LONG_WAIT if quantity.operator in ("/", "sqrt") else WAIT

"""The inner loop of optimal partitioning by least squares.

With C(s, t) the residual sum of squares of one fit to the rows s..t-1, it computes

    best[t] = min over s <= t - min_size of offer[s] + C(s, t).

Splitting never costs: C(s, t) >= C(s, r) + C(r, t). That is used twice, and both uses are exact.

- Pruning (PELT; Killick, Fearnhead and Eckley, 2012): once offer[s] + C(s, r) > offer[r], the
  start s loses to r at every time from r + min_size on.
- Laziness: starts are kept in groups that were last brought up to date at one time r. A group
  follows only its tail C(r, t), and a start is looked at only if its old value plus the tail
  could win. Groups merge like the digits of a binary counter, so there are log n of them.
  One whose trials have cost more than an update would is updated early.

PELT alone takes quadratic time between two changes. With laziness it is about n log n.

A fit is held as a square-root-free QR factor (Gentleman, 1973), so no large sums are subtracted.
Its diagonal holds the weights, and the rest a unit upper triangle followed by the channels of y.
"""

import numpy as np
from numpy.typing import NDArray

from faultgraph.data.recording import Floats
from faultgraph.segment.compiling import Kernel

Integers = NDArray[np.int64]

# Slots of `factors`, `values` and `starts`. Those below GROUPS are the tails of the groups.
GROUPS = 64
LEADER = GROUPS
TRIAL = GROUPS + 1
FIRST_START = GROUPS + 2
# Entries of `progress`.
TIME, DEPTH, END = range(3)
# Columns of `groups`: its first slot, its number of slots, and the trials since its last update.
FIRST, SIZE, LOOKS = range(3)
# A regressor that is this small once the others are removed is rounding, not a new direction.
NEGLIGIBLE = 1e-22


def absorb(factors: Floats, slot: int, row: Floats, weight: float, first: int) -> float:
    """Add a row, which is zero before `first`, to a fit. Return what its cost grows by."""
    width, columns = factors.shape[1], factors.shape[2]
    for i in range(first, width):
        x = row[i]
        before = factors[slot, i, i]
        after = before + weight * x * x
        if after < NEGLIGIBLE:
            continue
        inverse = 1.0 / after
        keep, take = before * inverse, weight * x * inverse
        factors[slot, i, i] = after
        for j in range(i + 1, columns):
            entry = row[j]
            row[j] = entry - x * factors[slot, i, j]
            factors[slot, i, j] = keep * factors[slot, i, j] + take * entry
        weight *= keep
    growth = 0.0
    for j in range(width, columns):
        growth += row[j] * row[j]
    return weight * growth


def extend(factors: Floats, values: Floats, slot: int, rows: Floats, t: int, row: Floats) -> None:
    """Add row t of the record to a fit."""
    for j in range(len(row)):
        row[j] = rows[t, j]
    values[slot] += absorb(factors, slot, row, 1.0, 0)


def join(factors: Floats, values: Floats, slot: int, tail: int, row: Floats) -> None:
    """Add all the rows of a tail to a fit."""
    values[slot] += values[tail]
    for i in range(factors.shape[1]):
        if factors[tail, i, i] > 0.0:
            row[i] = 1.0
            for j in range(i + 1, len(row)):
                row[j] = factors[tail, i, j]
            values[slot] += absorb(factors, slot, row, factors[tail, i, i], i)


def copy(factors: Floats, values: Floats, starts: Integers, source: int, target: int) -> None:
    for i in range(factors.shape[1]):
        for j in range(i, factors.shape[2]):
            factors[target, i, j] = factors[source, i, j]
    values[target] = values[source]
    starts[target] = starts[source]


def begin(factors: Floats, values: Floats, starts: Integers, slot: int, t: int) -> None:
    """An empty fit that starts at row t."""
    for i in range(factors.shape[1]):
        for j in range(i, factors.shape[2]):
            factors[slot, i, j] = 0.0
    values[slot] = 0.0
    starts[slot] = t


def build_heap(heap: Integers, values: Floats, first: int, size: int) -> None:
    """Arrange the slots first..first+size-1 so that no child has a lower value than its parent."""
    base = first - 1
    for node in range(size, 0, -1):
        slot = base + node
        hole = node
        while 2 * hole <= size:
            child = 2 * hole
            if child < size and values[heap[base + child + 1]] < values[heap[base + child]]:
                child += 1
            if values[slot] <= values[heap[base + child]]:
                break
            heap[base + hole] = heap[base + child]
            hole = child
        heap[base + hole] = slot


def advance(
    rows: Floats,
    offer: Floats,
    best: Floats,
    winner: Integers,
    penalty: float,
    min_size: int,
    factors: Floats,
    values: Floats,
    starts: Integers,
    heap: Integers,
    groups: Integers,
    progress: Integers,
    row: Floats,
    budget: int,
) -> None:
    """Go on until the record ends, the slots are full or the budget of fits is spent.

    Group g was last brought up to date at the time starts[g]. Unless the penalty is NaN,
    offer[t] becomes best[t] + penalty.
    """
    t, depth, end = progress[TIME], progress[DEPTH], progress[END]
    while t < len(rows) and end < len(values) and budget > 0:
        # Row t may start a segment. It forms a group with as many others as the counter carries.
        top, carry = depth, t
        while carry & 1:
            top -= 1
            carry >>= 1
        groups[top, FIRST] = groups[top, FIRST] if top < depth else end
        for target in range(top + 1):
            if target < top and groups[target, LOOKS] <= 2 * groups[target, SIZE]:
                continue
            first = end = groups[target, FIRST]
            for group in range(target, depth if target == top else target + 1):
                beaten = offer[starts[group]] if starts[group] + min_size <= t else np.inf
                for slot in range(groups[group, FIRST], groups[group, FIRST] + groups[group, SIZE]):
                    if values[slot] <= beaten:
                        copy(factors, values, starts, slot, end)
                        join(factors, values, end, group, row)
                        end += 1
            if target == top and offer[t] < np.inf:
                begin(factors, values, starts, end, t)
                values[end] = offer[t]
                end += 1
            build_heap(heap, values, first, end - first)
            begin(factors, values, starts, target, t)
            groups[target, SIZE], groups[target, LOOKS] = end - first, 0
            budget -= end - first
        depth = top + 1
        budget -= depth

        # The last winner will most likely win again, and so gives a tight bound to beat.
        extend(factors, values, LEADER, rows, t, row)
        latest = t + 1 - min_size
        for group in range(depth):
            base, size = groups[group, FIRST] - 1, groups[group, SIZE]
            if size == 0:
                continue
            extend(factors, values, group, rows, t, row)
            node = 1 if starts[base + 1] <= latest else 0
            while node:
                if node <= size and values[heap[base + node]] + values[group] < values[LEADER]:
                    slot = heap[base + node]
                    if starts[slot] <= latest and starts[slot] != starts[LEADER]:
                        copy(factors, values, starts, slot, TRIAL)
                        join(factors, values, TRIAL, group, row)
                        if values[TRIAL] < values[LEADER]:
                            copy(factors, values, starts, TRIAL, LEADER)
                        groups[group, LOOKS] += 1
                    budget -= 1
                    node *= 2
                else:
                    # Nothing below can win: go to the next sibling, or to that of an ancestor.
                    while node & 1:
                        node >>= 1
                    node += 1 if node else 0
        t += 1
        best[t] = values[LEADER]
        winner[t] = starts[LEADER]
        if not np.isnan(penalty):
            offer[t] = best[t] + penalty
    progress[TIME], progress[DEPTH], progress[END] = t, depth, end


KERNEL = Kernel(advance, absorb, extend, join, copy, begin, build_heap)

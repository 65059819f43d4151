"""What `why` can tell of any block with the ports `alarm` and `statistic` and a `threshold`."""

import numpy as np

from faultgraph.core.block import Array
from faultgraph.debug.arrays import holds, holds_anywhere
from faultgraph.debug.causes import Cause, value_of
from faultgraph.debug.conditions import compared, names
from faultgraph.debug.expressions import cells, scan
from faultgraph.debug.timeline import Timeline
from faultgraph.engine.guard import wired_inputs
from faultgraph.graph.describe.wiring import threshold_port
from faultgraph.graph.flat import Node, Slot

LOOK_BACK = 200
"""Samples in which to look for a near miss."""


def explain(cause: Cause, node: Node, slot: Slot, timeline: Timeline, briefly: bool) -> None:
    """If a slot is a detector's alarm, add how its statistic stands against its threshold."""
    alarm, port = node.slots.get("alarm"), threshold_port(node)
    if slot.root is not alarm or port is None:
        return
    statistic, threshold = node.slots["statistic"], node.slots[port]
    if threshold.size not in (1, statistic.size):
        return
    sample, flat = cause.sample, timeline.flat_at(0)
    buffer = timeline.after(sample)
    left = statistic.within(buffer)
    right = buffer[threshold.cells].reshape(statistic.shape if threshold.size > 1 else ())
    cause.comparisons = compared(
        "statistic > threshold", left, ">", right, left > right, statistic.labels
    )
    if slot.size == 1 < alarm.size == statistic.size:
        cause.comparisons = [cause.comparisons[slot.offset - alarm.offset]]
    if briefly or holds(buffer[slot.cells]).any():
        return
    cause.state = {
        name: value_of(each.within(buffer)) for name, each in node.stepped("state").items()
    }

    first = max(0, sample + 1 - LOOK_BACK)
    pieces = scan(
        timeline, [cells(flat, s) for s in (alarm, statistic, threshold)], first, sample + 1
    )
    alarms, statistics, thresholds = (
        np.concatenate(rows).reshape(sample + 1 - first, -1)
        for rows in zip(*(values for _, values in pieces), strict=True)
    )
    fired = np.flatnonzero(holds_anywhere(alarms))
    start = int(fired[-1]) + 1 if len(fired) else 0
    hold_off, warm_up = (_setting(node, key, timeline, sample) for key in ("hold_off", "warm_up"))
    lost = [key for key, each in wired_inputs(node).items() if np.isnan(buffer[each.cells]).all()]
    if lost:
        cause.notes.append(f"its input {lost[0]} is missing, so that statistic may be an old one")
    elif len(fired) and 0 < (ago := len(alarms) - start) <= hold_off:
        cause.notes.append(f"its last alarm, at sample {sample - ago}, is within its hold_off")
    elif sample < warm_up:
        cause.notes.append(f"it is still in its warm_up of {warm_up:g} samples")
    elif any(comparison.holds for comparison in cause.comparisons):
        cause.notes.append("it is over its threshold, but its state holds it back")
    elif np.isfinite(gaps := _approaches(thresholds - statistics, start)).any():
        row, element = np.unravel_index(np.nanargmin(gaps[::-1]), gaps.shape)
        if row and gaps[-1 - row, element] > 0:
            label = names(statistic.shape, statistic.labels)[element]
            since = "its last alarm cleared, at " if len(fired) else ""
            cause.notes.append(
                f"nearest since {since}sample {first + start}: "
                f"{statistics[-1 - row, element]:.4g} at sample {sample - row}"
                f"{f' in {label}' if label else ''}, short by {gaps[-1 - row, element]:.4g}"
            )


def _approaches(gaps: Array, start: int) -> Array:
    """How far short it fell from the row `start` on, but NaN while it sinks back from an alarm.

    That tail ends at the first trough in which it is as far from its threshold as it mostly is.
    """
    gaps = gaps[start:].copy()
    for column in gaps.T if start else ():
        if np.isfinite(column).any():
            end = int(np.argmax(column >= np.nanmedian(column)))
            while end + 1 < len(column) and column[end + 1] > column[end]:
                end += 1
            column[:end] = np.nan
    return gaps


def _setting(node: Node, key: str, timeline: Timeline, sample: int) -> float:
    if key in node.slots:
        return float(timeline.after(sample)[node.slots[key].cells].max(initial=0))
    value = node.variants.get(key, 0)
    return 0 if isinstance(value, str) else value

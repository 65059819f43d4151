"""What `why` can tell of an alarm's rules: a delay that is running, a suppression or a latch."""

import numpy as np

from faultgraph.core.block import Array
from faultgraph.core.durations import format_duration
from faultgraph.core.wording import counted
from faultgraph.debug.arrays import holds
from faultgraph.debug.conditions import names
from faultgraph.graph.flat import Node

MOST_ELEMENTS = 3


def rule_notes(rules: Node, buffer: Array) -> list[str]:
    """For each element that does not simply follow its condition, the rule that decides."""
    standing = rules.slots["standing"]
    notes = [
        f"{label}: {note}" if label else note
        for element, label in enumerate(names(standing.shape, standing.labels))
        if (note := _note(rules, buffer, element))
    ]
    return notes[:MOST_ELEMENTS]


def _note(rules: Node, buffer: Array, element: int) -> str | None:
    def read(key: str) -> float:
        slot = rules.slots[key]
        return float(buffer[slot.offset + element % slot.size])

    def is_true(key: str) -> bool:
        return bool(holds(np.array(read(key))))

    def waited(side: str) -> str:
        spans = read(f"{side}_clock") - read("began"), read(f"{side}_delay")
        if rules.variants[f"{side}_in_seconds"]:
            so_far, delay = map(format_duration, spans)
        else:
            so_far, delay = (counted(int(np.ceil(span)), "sample") for span in spans)
        return f"for {so_far} of its {side}_delay of {delay}"

    is_waiting, onset = not np.isnan(read("began")), f"sample {read('onset'):.0f}"
    if not read("active"):
        if is_waiting:
            return f"`when` has held since {onset}, {waited('on')}"
        return "it is clear, but latched until `latch_until` holds" if read("standing") else None
    if is_waiting:
        return f"it has been clear {waited('off')}"
    if not read("standing"):
        return f"`when` turned true at {onset}, but `unless` holds it back"
    if not is_true("when"):
        return "`when` no longer holds, but it stands until `clear` does"
    return f"`when` turned true at {onset}"

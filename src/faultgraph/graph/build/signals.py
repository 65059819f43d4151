"""The table of everything that can be read in a running graph, by dotted path."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from faultgraph.graph.expressions.terms import Index, Port, Term
from faultgraph.graph.flat import Node, Signal, Slot

Source = Term | Slot | list["Source"]

_LAST_COPY = re.compile(r"(.*)\[(\d+)\]([^\[]*)")


def list_signals(
    nodes: Iterable[Node], named: Mapping[str, Source], slot_of: Callable[[Term], Slot]
) -> dict[str, Signal]:
    signals: dict[str, Signal] = {}
    for node in nodes:
        if node.kind == "block":
            fields = node.slots_of("output", "state", "input", "setting", "constant", "noise")
            for slot in list(node.slots_of("output").values())[:1]:
                signals[node.path] = slot.signal
            signals |= {
                f"{node.path}.{name}": slot.signal for name, slot in fields.items() if slot.size
            }
        elif "value" in node.slots and not node.path.startswith(("outputs.", "alarms.")):
            signals.setdefault(node.path, node.slots["value"].signal)
    for path, source in named.items():
        signal = _signal(source, slot_of)
        if signal is not None:
            signals[path] = signal
    _add_banks(signals)
    return signals


def _signal(source: Source, slot_of: Callable[[Term], Slot]) -> Signal | None:
    if isinstance(source, Slot):
        return source.signal
    if isinstance(source, list):
        return _stacked([_signal(item, slot_of) for item in source])
    base: Term = source
    while isinstance(base, Index):
        base = base.base
    return slot_of(source).signal if isinstance(base, Port) else None


def _stacked(rows: list[Signal | None]) -> Signal | None:
    known = [row for row in rows if row is not None]
    if len(known) < len(rows) or len({row.offsets.shape for row in known}) != 1:
        return None
    labels = known[0].labels if known[0].offsets.ndim else ()
    return Signal(np.stack([row.offsets for row in known]), labels)


def _add_banks(signals: dict[str, Signal]) -> None:
    """From `filters[0].theta` and its fellows, `filters.theta`; the innermost banks first."""
    fresh = {path: signal for path, signal in signals.items() if "(" not in path}
    while fresh:
        banks: dict[str, dict[int, Signal]] = defaultdict(dict)
        for path, signal in fresh.items():
            if match := _LAST_COPY.fullmatch(path):
                banks[match[1] + match[3]][int(match[2])] = signal
        stacks = {
            path: _stacked([rows.get(i) for i in range(len(rows))]) for path, rows in banks.items()
        }
        fresh = {path: signal for path, signal in stacks.items() if signal and path not in signals}
        signals |= fresh

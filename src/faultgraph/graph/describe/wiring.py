"""What is compared with what on the way to an alarm, for the debugger and for plots alike."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from faultgraph.graph.expressions.terms import Apply, Fixed, Index, Port, Term
from faultgraph.graph.flat import FlatGraph, Node, Slot

THRESHOLD_PORTS = ("limit", "critical", "threshold")
"""A block that works out its threshold gives the one in use on a port of its own."""
_ORDERINGS = ("<", "<=", ">", ">=")
_CONNECTIVES = ("any", "all", "and", "or", "not", "positive")


class Statistic(NamedTuple):
    """A signal and the threshold that it is held to, each as a path or an expression."""

    signal: str
    threshold: str


def threshold_port(node: Node) -> str | None:
    """For a block with a `statistic`, the port that holds the threshold in use."""
    ports = (port for port in THRESHOLD_PORTS if port in node.slots and node.slots[port].size)
    return next(ports, None) if node.kind == "block" and "statistic" in node.slots else None


def statistics(flat: FlatGraph) -> list[Statistic]:
    """Those of the detectors, then the two sides of each comparison that leads to an alarm."""
    found: dict[object, Statistic] = {}
    for each in [*detectors(flat), *_comparisons(flat)]:
        found.setdefault((identity(each.signal, flat), identity(each.threshold, flat)), each)
    return list(found.values())


def threshold_of(signal: str, flat: FlatGraph) -> str | None:
    """The threshold of a statistic, under whatever name it is asked for."""
    known = [*_blocks(flat, in_banks=False), *statistics(flat)]
    wanted = identity(signal, flat)
    return next((each.threshold for each in known if identity(each.signal, flat) == wanted), None)


def detectors(flat: FlatGraph) -> list[Statistic]:
    """The narrowest first. The copies of a bank count as one."""
    found = dict.fromkeys(_blocks(flat, in_banks=True))
    return sorted(found, key=lambda each: flat.signal(each.signal).offsets.size)


def is_path(text: str, flat: FlatGraph) -> bool:
    return text in flat.outputs or text in flat.signals


def identity(text: str, flat: FlatGraph) -> object:
    """What is the same for all the names of one signal."""
    return flat.signal(text).offsets.tobytes() if is_path(text, flat) else text


def _blocks(flat: FlatGraph, in_banks: bool) -> Iterator[Statistic]:
    for node in flat.nodes:
        if (port := threshold_port(node)) and not (in_banks and _watches_logic(node)):
            whole = ".".join(part.partition("[")[0] for part in node.path.split("."))
            is_stacked = (
                in_banks and {f"{whole}.statistic", f"{whole}.{port}"} <= flat.signals.keys()
            )
            path = whole if is_stacked else node.path
            yield Statistic(f"{path}.statistic", f"{path}.{port}")


def _watches_logic(node: Node) -> bool:
    """A detector on a true-or-false signal only tidies up another's alarms."""
    if "x" not in node.slots:
        return False
    slot = node.slots["x"].root
    term = slot.writer.term if slot.writer else None
    is_logic = isinstance(term, Apply) and term.operator in (*_ORDERINGS, *_CONNECTIVES, "==", "!=")
    return slot.event or is_logic


def _comparisons(flat: FlatGraph) -> Iterator[Statistic]:
    """They are followed back through logic, nested graphs and any block's `when`."""
    seen: set[Node] = set()
    pending: list[tuple[Term | Slot, bool]] = [(tap.when, True) for tap in flat.alarms]
    while pending:
        item, is_top = pending.pop(0)
        match item:
            case Slot() if (writer := item.root.writer) and writer not in seen:
                seen.add(writer)
                if source := writer.term or writer.slots.get("when"):
                    name = writer.path.removesuffix(".held")
                    pending.append((source, "." not in name or name.startswith("alarms.")))
            case Port() | Index(Port()):
                pending.append((flat.slot_of(item), is_top))
            case Apply(operator, operands) if operator in _CONNECTIVES:
                pending += [(operand, is_top) for operand in operands]
            case Apply(operator, sides) if operator in _ORDERINGS:
                signal, limit = reversed(sides) if isinstance(sides[0], Fixed) else sides
                texts = _spelled(signal, flat, is_top), _spelled(limit, flat, is_top)
                if texts[0] and texts[1] and texts[0] not in ("sample", "time()", "clock().time"):
                    yield Statistic(texts[0], texts[1])


def _spelled(term: Term, flat: FlatGraph, is_top: bool) -> str | None:
    """A term in words that mean the same from outside. The text of a nested one does not."""
    if isinstance(term, Fixed):
        is_named = is_top and is_path(term.text, flat)
        if is_named and np.array_equal(flat.initial[flat.signal(term.text).offsets], term.value):
            return term.text
        return repr(term.value.tolist()) if np.isfinite(term.value).all() else None
    if isinstance(term, Port):
        is_meant = is_path(term.text, flat)
        return term.text if is_meant else None
    return term.text if is_top and "()" not in term.text else None

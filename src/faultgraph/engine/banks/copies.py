"""Finds the nodes that can step side by side, and an order in which they do."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from heapq import heappop, heappush

import networkx as nx

from faultgraph.engine.fits import due_slot
from faultgraph.engine.translate.form import FAULT, Routine
from faultgraph.graph.flat import Node, Slot

FEWEST_COPIES = 4
"""Fewer never fill a vector."""
MOST_CELLS = 128
"""In a node. A wider one gains little in lanes, and each `push` would move all of it in and out."""
LEAST_SHARE = 1 / 6
"""Of the cells that steps write. With less in lanes, the time is spent in the wide nodes."""

ENABLE, RESET = "(enable)", "(reset)"
"""Names that no field has."""
_OWN = "output", "state", "scratch"

Column = tuple[Slot, ...]
"""The same field of each copy."""


@dataclass(eq=False)
class Copies:
    """The same node in each copy of a bank."""

    places: list[int]
    nodes: list[Node]
    step: Routine

    @cached_property
    def columns(self) -> dict[str, Column]:
        """What the loop touches for it, with its controls under their own names."""
        each = [_touched(node, self.step) for node in self.nodes]
        return {name: tuple(slots[name] for slots in each) for name in each[0]}

    @cached_property
    def written(self) -> list[str]:
        return [name for name in own_slots(self.nodes[0]) if name in self.columns]


def own_slots(node: Node) -> dict[str, Slot]:
    return node.slots_of(*_OWN)


def used_slots(node: Node) -> list[Slot]:
    return [*node.slots.values(), *filter(None, (node.enable, node.reset))]


def _touched(node: Node, step: Routine) -> dict[str, Slot]:
    slots = {each.name: node.slots[each.name] for each in step.members}
    if node.enable:
        slots |= {name: slot for name, slot in node.slots_of("output").items() if slot.event}
        slots[ENABLE] = node.enable
    if node.reset:
        slots |= node.slots_of("output", "state")
        slots[RESET] = node.reset
    return slots


def schedule(nodes: Sequence[Node], steps: Sequence[Routine | None]) -> list[int | Copies] | None:
    """The places of the nodes that step alone, among the others. None if there are no others."""
    found = list(_like_copies(nodes, steps))
    if not found:
        return None
    flow = _flow(nodes, found)
    # As when a copy reads another at the same sample.
    rings = [each for each in nx.strongly_connected_components(flow) if len(each) > 1]
    tangled = set(nx.nodes_with_selfloops(flow)).union(*rings)
    if tangled:
        found = [each for each in found if each not in tangled]
        flow = _flow(nodes, found)
    share = _cells(node for each in found for node in each.nodes) / max(_cells(nodes), 1)
    return list(_in_order(flow)) if share >= LEAST_SHARE else None


def _cells(nodes: Iterable[Node]) -> int:
    return sum(slot.size for node in nodes for slot in node.stepped(*_OWN).values())


def _like_copies(nodes: Sequence[Node], steps: Sequence[Routine | None]) -> Iterator[Copies]:
    """In a bank within a bank, they are those of the outermost that has enough."""
    left = {
        place: step
        for place, (node, step) in enumerate(zip(nodes, steps, strict=False))
        if "[" in node.path and step and _suits(node, step)
    }
    for depth in range(max((nodes[place].path.count("[") for place in left), default=0)):
        kinds: dict[Hashable, list[tuple[int, int]]] = defaultdict(list)
        for place, step in left.items():
            node = nodes[place]
            for index in list(re.finditer(r"\[(\d+)\]", node.path))[depth:][:1]:
                path = node.path[: index.start()], node.path[index.end() :]
                forms = [(name, x.size, x.event) for name, x in _touched(node, step).items()]
                kinds[path, step, *forms].append((int(index[1]), place))
        for like in kinds.values():
            if len(like) >= FEWEST_COPIES:
                places = [place for _, place in sorted(like)]
                yield Copies(places, [nodes[place] for place in places], left[places[0]])
                for place in places:
                    del left[place]


def _suits(node: Node, step: Routine) -> bool:
    cells = sum(slot.size for slot in _touched(node, step).values())
    return not due_slot(node) and FAULT not in step.written and cells <= MOST_CELLS


def _flow(nodes: Sequence[Node], found: list[Copies]) -> "nx.DiGraph[int | Copies]":
    """What must step before what. Fits keep their order, by which the loop goes on after one."""
    together = {place: each for each in found for place in each.places}
    flow: nx.DiGraph[int | Copies] = nx.DiGraph()
    readers: dict[Slot, set[int | Copies]] = defaultdict(set)
    writers: dict[Slot, set[int | Copies]] = defaultdict(set)
    for place, node in enumerate(nodes):
        unit, own = together.get(place, place), list(own_slots(node).values())
        written = {slot.root for slot in own}
        # The writers of a stack's rows need not wait for each other.
        read = {slot.root for slot in used_slots(node) if not (slot.parent and slot in own)}
        flow.add_node(unit)
        flow.add_edges_from((other, unit) for slot in read for other in writers[slot])
        flow.add_edges_from((other, unit) for slot in written for other in readers[slot])
        for slot in read:
            readers[slot].add(unit)
        for slot in written:
            writers[slot].add(unit)
    nx.add_path(flow, [place for place, node in enumerate(nodes) if due_slot(node)])
    return flow


def _in_order(flow: "nx.DiGraph[int | Copies]") -> Iterator[int | Copies]:
    """Copies follow copies for as long as they can, so that there are few stages."""
    waiting, is_alone = dict(flow.in_degree), True
    ready: dict[bool, list[tuple[int, int | Copies]]] = {True: [], False: []}
    freed = [unit for unit, count in waiting.items() if not count]
    for _ in flow:
        for unit in freed:
            place = unit if isinstance(unit, int) else unit.places[0]
            heappush(ready[isinstance(unit, int)], (place, unit))
        is_alone ^= not ready[is_alone]
        yield (unit := heappop(ready[is_alone])[1])
        for later in flow.successors(unit):
            waiting[later] -= 1
        freed = [later for later in flow.successors(unit) if not waiting[later]]

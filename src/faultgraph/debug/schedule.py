"""The steps of one sample as a user knows them, without the plumbing that the loader adds."""

import re
from functools import cached_property

import numpy as np

from faultgraph.core.block import Array
from faultgraph.core.errors import GraphError, suggest
from faultgraph.graph.flat import FlatGraph, Node, Offsets

_PART = re.compile(r"[.\[]?[^.\[]+")


def is_plumbing(node: Node, blocks: set[str]) -> bool:
    """All but blocks and the expressions that have an entry of their own."""
    if node.kind != "expression":
        return node.kind != "block"
    owner, _, key = node.path.rpartition(".")
    is_section = any(part in ("outputs", "alarms") for part in owner.split("."))
    is_added = key in ("enable", "reset", "spread", "gather")
    return is_section or is_added or owner in blocks or "(" in owner


def is_within(path: str, group: str) -> bool:
    """Whether a path is a group's own, or lies in that nested graph or bank."""
    return not group or path == group or path.startswith((f"{group}.", f"{group}["))


class StepOrder:
    """A place in a sample is the number of steps that are done."""

    def __init__(self, flat: FlatGraph, cells: int) -> None:
        """`cells` is the size of the buffer, which may hold more than the graph's own."""
        self.flat, self.cells = flat, cells
        blocks = {node.path for node in flat.nodes if node.kind == "block"}
        self.numbers = [i for i, node in enumerate(flat.nodes) if not is_plumbing(node, blocks)]
        """For each step, its number among all nodes."""
        self.steps = [flat.nodes[i] for i in self.numbers]

    def __len__(self) -> int:
        return len(self.steps)

    @cached_property
    def writers(self) -> Offsets:
        """For each cell, the number of the last node to write it, or -1 if none does."""
        writers = np.full(self.cells, -1)
        for number, node in enumerate(self.flat.nodes):
            for slot in node.slots_of("output", "state", "scratch").values():
                writers[slot.cells] = number
        return writers

    def splice(self, before: Array, after: Array, done: int) -> Array:
        """The buffer in mid-sample. Each cell is written once a sample, so nothing need run."""
        return np.where(self.writers < self.numbers[done], after, before)

    def place_after(self, node: Node) -> int:
        return sum(number <= self.flat.nodes.index(node) for number in self.numbers)

    def places(self, group: str) -> list[int]:
        """The places just before each step of a block, a nested graph or a bank."""
        found = [i for i, node in enumerate(self.steps) if is_within(node.path, group)]
        if not found:
            raise GraphError(f"There is no block '{group}'. {suggest(group, self.groups)}")
        return found

    @cached_property
    def groups(self) -> list[str]:
        """The path of each step, and of each nested graph and bank."""
        paths = [_PART.findall(node.path) for node in self.steps]
        found = ("".join(parts[: i + 1]) for parts in paths for i in range(len(parts)))
        return list(dict.fromkeys(found))

    def level(self, done: int) -> tuple[str, str]:
        """The nested graph that a place is in, and the entry of that graph which steps next."""
        coming = _PART.findall(self.steps[done].path)
        past = _PART.findall(self.steps[done - 1].path) if done else []
        depth = 0
        while depth < min(len(coming) - 1, len(past)) and past[depth] == coming[depth]:
            depth += 1
        return "".join(coming[:depth]), "".join(coming[: depth + 1])

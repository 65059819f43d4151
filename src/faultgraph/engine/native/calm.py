"""A second loop, for stretches of samples at which nothing happens.

A sample is calm if no value is missing, no `rarely` holds, each block is enabled and none is
reset, no fit is due and no alarm fires. The loop has no code for anything else. So it needs few
jumps and no masks, and an output that nothing reads is worked out only at its end. It takes the
whole stretch, or leaves the buffer as it was.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from faultgraph.core.block.base import is_ours
from faultgraph.engine.channels import fed_slots
from faultgraph.engine.guard import GuardedGraph, Suspect
from faultgraph.engine.native.ir import IrModule
from faultgraph.engine.native.loop import LoopPrinter
from faultgraph.engine.native.sizes import LARGEST_LOCAL, size_of
from faultgraph.engine.translate.arithmetic import OutsideSubset
from faultgraph.engine.translate.form import Routine
from faultgraph.engine.translate.routines import instance_of, translate
from faultgraph.graph.flat import FIRED, FlatGraph, Node, Slot

LARGEST_GRAPH, MOST_CELLS = 2000, 750
"""Statements and operands, and cells. A larger graph gains nothing: its time is arithmetic."""


class CalmPrinter(LoopPrinter):
    """Its function returns `stop` if it has taken the rows, and else `start`."""

    header = "i64 @calm"

    def __init__(self, module: IrModule, flat: FlatGraph, steps: Sequence[Routine | None]) -> None:
        super().__init__(module, flat, steps)
        self.has_fits = False
        self.latest: list[Slot] = []
        """The main output of the latest node, if it has one."""
        self.entry.append(f"%unread = alloca {self.type()}")

    @classmethod
    def text_for(cls, flat: FlatGraph, steps: Sequence[Routine | None]) -> str | None:
        """Of a module, if the graph suits. A user's block might have been edited since `steps`."""
        nodes = flat.plain.nodes if isinstance(flat, GuardedGraph) else flat.nodes
        pairs = zip(nodes, steps, strict=False)
        own = [step for node, step in pairs if step and is_ours(node.block)]
        if len(own) < len(nodes) or len(flat.initial) > MOST_CELLS or size_of(own) > LARGEST_GRAPH:
            return None
        try:
            calm = [translate(instance_of(node), is_calm=True) for node in nodes]
        except OutsideSubset:  # as when only a rare branch gives a name its value
            return None
        return cls(IrModule(len(flat.initial)), flat, calm).module_text()

    def local_slots(self) -> list[Slot]:
        return [slot for slot in self.flat.slots if slot.size and slot.root is slot]

    def admitted(self, value: str) -> str:
        """Inputs are tested with the wires."""
        return value

    def node(self, place: int, node: Node) -> None:
        if node.reset:
            self.stop_if(self.has_any(self.holds(node.reset)))
        if node.enable:
            self.stop_if(self.has_any(self.negated(self.holds(node.enable))))
        super().node(place, replace(node, enable=None, reset=None))
        self.latest = [*node.slots_of("output").values()][:1]

    def stop_if(self, condition: str, place: int = 0, cleared: Slot | None = None) -> None:
        with self.when(condition, is_rare=True):
            # If this way out did not use the latest result, LLVM would put off the work on it
            # until after the test, and the processor could not overlap the two blocks.
            for slot in self.latest:
                for i in range(min(slot.size, LARGEST_LOCAL)):
                    value = self.load(self.offset(self.at(slot), i))
                    self.lines.append(f"store volatile {self.type()} {value}, ptr %unread")
            self.end("ret i64 %start")

    def end_sample(self) -> None:
        """A wire that is usually finite is only added up, and the total is tested at the end."""
        gapped = [each for each in self.suspects if self.is_often_missing(each)]
        self.stop_if(self.has_any(self.is_suspect(gapped)))
        for tap in self.flat.alarms:
            self.stop_if(self.has_any(self.holds(tap.fired)))
        wires = [each.wire for each in self.suspects if each not in gapped]
        totals = {}
        for kind, value in self.sums([*fed_slots(self.flat), *wires]).items():
            cell = self.fresh("%total")
            self.entry += f"{cell} = alloca {kind}", f"store {kind} zeroinitializer, ptr {cell}"
            totals[kind] = self.sum_of(kind, [self.let(f"load {kind}, ptr {cell}"), value])
            self.lines.append(f"store {kind} {totals[kind]}, ptr {cell}")
        self.begin("again")
        self.lines.append("%next = add nsw i64 %row, 1")
        self.end(f"br i1 {self.let('icmp slt i64 %next, %stop')}, label %sample, label %done")
        self.begin("done")
        self.stop_if(self.has_any(self.negated(self.all_finite(totals))))
        self.write_back()
        self.lines.append(f"store double 0.0, ptr {self.offset('%buffer', FIRED)}")
        self.end("ret i64 %stop")

    def is_often_missing(self, suspect: Suspect) -> bool:
        return bool(suspect.excuses or np.isnan(self.flat.initial[suspect.wire.cells]).any())

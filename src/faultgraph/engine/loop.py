"""Writes the inner loop of the compiled engine: the same sample as `Interpreter` takes, in LLVM IR.

Each small slot is copied to a local variable of its own for the length of a call. Nothing can
alias it there, so it can live in registers, and wires and delays cost nothing.

LLVM's time grows as the square of a loop's length, so a large graph calls its steps instead.
"""

from contextlib import ExitStack
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from faultgraph.engine.channels import fed_slots
from faultgraph.engine.fits import due_slot
from faultgraph.engine.steps import Steps
from faultgraph.engine.views import NUMBER, WHOLE
from faultgraph.graph.flat import FIRED, FlatGraph, Node, Slot

LARGEST_LOCAL = 16
"""Elements. A larger slot stays in the buffer."""
MOST_INLINED = 120
"""Steps in all."""
MOST_LOCAL = 2048
"""Elements in all. Beyond this, locals would only be spilled to memory again."""


class LoopWriter:
    def __init__(
        self, flat: FlatGraph, context: Any, builder: Any, buffer: Any, addresses: Any
    ) -> None:
        self.flat = flat
        self.context = context
        self.builder = builder
        self.buffer = buffer
        self.addresses = addresses
        self.locals: dict[Slot, Any] = {}
        self.initial = self.channel(0)
        self.steps = Steps(context, is_inlined=len(flat.nodes) <= MOST_INLINED)

    def write(self, start: Any, stop: Any) -> Any:
        """Take the rows from `start` until `stop` or an alarm. Returns the next row."""
        builder, flat = self.builder, self.flat
        fed, outputs = fed_slots(flat), list(flat.outputs.values())
        feeds = [self.channel(1 + i) for i in range(len(fed))]
        is_recording = cgutils.is_not_null(builder, self.channel(1 + len(fed)))
        self.enter()
        has_fits = any(map(due_slot, flat.nodes))
        paused = builder.load(self.offset(self.buffer, FIRED)) if has_fits else NUMBER(0.0)
        before, body, after = builder.block, *map(builder.append_basic_block, ("sample", "done"))
        builder.branch(body)

        builder.position_at_end(body)
        row = builder.phi(WHOLE)
        row.add_incoming(start, before)
        resumed = builder.phi(NUMBER)
        resumed.add_incoming(paused, before)
        exits = []
        with ExitStack() as part:
            part.enter_context(builder.if_then(builder.fcmp_ordered(">=", resumed, NUMBER(0.0))))
            self.begin(fed, feeds, row)
            for number, node in enumerate(flat.nodes):
                due = due_slot(node)
                if due:
                    builder.store(NUMBER(0.0), self.at(due))
                self.step(node)
                if due:
                    mark = NUMBER(-1.0 - number)
                    with builder.if_then(self.holds(due), likely=False):
                        exits.append((mark, builder.block))
                        builder.branch(after)
                    part.close()
                    part.enter_context(builder.if_then(builder.fcmp_ordered(">=", resumed, mark)))
        with builder.if_then(is_recording):
            for i, slot in enumerate(outputs):
                self.copy(
                    self.row_of(self.channel(1 + len(fed) + i), row, slot), self.at(slot), slot.size
                )
        fired = cgutils.false_bit
        for tap in flat.alarms:
            fired = builder.or_(fired, self.holds(tap.fired))
        following = builder.add(row, WHOLE(1), flags=["nsw"])
        row.add_incoming(following, builder.block)
        resumed.add_incoming(NUMBER(0.0), builder.block)
        exits.append((builder.uitofp(fired, NUMBER), builder.block))
        is_done = builder.or_(fired, builder.icmp_signed(">=", following, stop))
        builder.cbranch(is_done, after, body).set_weights([1, 1000])

        builder.position_at_end(after)
        status = builder.phi(NUMBER)
        for value, block in exits:
            status.add_incoming(value, block)
        self.leave(has_fits)
        builder.store(status, self.offset(self.buffer, FIRED))
        return builder.add(row, WHOLE(1))

    def begin(self, fed: list[Slot], feeds: list[Any], row: Any) -> None:
        builder, clock = self.builder, self.at(self.flat.slots[0])
        builder.store(builder.fadd(builder.load(clock), NUMBER(1.0)), clock)
        for slot, feed in zip(fed, feeds, strict=True):
            self.feed(slot, self.row_of(feed, row, slot))

    def enter(self) -> None:
        used = {slot.root for node in self.flat.nodes for slot in node.slots.values()}
        small = [
            slot for slot in self.flat.slots if slot in used and 0 < slot.size <= LARGEST_LOCAL
        ]
        if not self.steps.is_inlined or sum(slot.size for slot in small) > MOST_LOCAL:
            return
        for slot in small:
            array = cgutils.alloca_once(self.builder, ir.ArrayType(NUMBER, slot.size))
            self.locals[slot] = self.builder.bitcast(array, NUMBER.as_pointer())
            if slot.role != "scratch" or any(map(due_slot, self.flat.nodes)):
                self.copy(self.locals[slot], self.offset(self.buffer, slot.offset), slot.size)

    def leave(self, has_fits: bool) -> None:
        for slot, local in self.locals.items():
            if slot.role != "constant" and (has_fits or slot.role != "scratch"):
                self.copy(self.offset(self.buffer, slot.offset), local, slot.size)

    def feed(self, slot: Slot, source: Any) -> None:
        builder = self.builder
        with cgutils.for_range(builder, WHOLE(slot.size)) as loop:
            value = builder.load(builder.gep(source, [loop.index]))
            size = builder.call(builder.module.declare_intrinsic("llvm.fabs", [NUMBER]), [value])
            is_finite = builder.fcmp_ordered("<", size, NUMBER(float("inf")))
            value = builder.select(is_finite, value, NUMBER(float("nan")))
            builder.store(value, builder.gep(self.at(slot), [loop.index]))

    def step(self, node: Node) -> None:
        builder = self.builder
        if node.reset:
            with builder.if_then(self.holds(node.reset), likely=False):
                for slot in node.slots_of("output", "state").values():
                    self.copy(self.at(slot), self.offset(self.initial, slot.offset), slot.size)
        with ExitStack() as branch:
            if node.enable:
                enabled, disabled = branch.enter_context(builder.if_else(self.holds(node.enable)))
                with disabled:
                    for slot in node.slots_of("output").values():
                        if slot.event:
                            cgutils.memset(builder, self.at(slot), WHOLE(8 * slot.size), 0)
                branch.enter_context(enabled)
            self.steps.write(builder, node, [self.at(slot) for slot in node.slots.values()])

    def at(self, slot: Slot) -> Any:
        if slot.root in self.locals:
            return self.offset(self.locals[slot.root], slot.offset - slot.root.offset)
        return self.offset(self.buffer, slot.offset)

    def offset(self, pointer: Any, elements: int) -> Any:
        return self.builder.gep(pointer, [WHOLE(elements)], inbounds=True) if elements else pointer

    def row_of(self, channel: Any, row: Any, slot: Slot) -> Any:
        return self.builder.gep(channel, [self.builder.mul(row, WHOLE(slot.size))], inbounds=True)

    def channel(self, number: int) -> Any:
        address = self.builder.load(self.offset(self.addresses, number))
        return self.builder.inttoptr(address, NUMBER.as_pointer())

    def holds(self, slot: Slot) -> Any:
        return self.builder.fcmp_ordered("!=", self.builder.load(self.at(slot)), NUMBER(0.0))

    def copy(self, target: Any, source: Any, size: int) -> None:
        if size == 1:
            self.builder.store(self.builder.load(source), target)
        else:
            cgutils.raw_memcpy(self.builder, target, source, WHOLE(size), 8, align=8)

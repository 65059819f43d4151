"""Writes the loop of the compiled engine: the same samples as `Interpreter` takes, in LLVM's text.

Light steps are written in line, on local copies of their small slots. Nothing can alias those, so
they live in registers, and wires and delays cost nothing. LLVM's time grows as the square of a
function's length, so heavy steps are called instead, and like nodes then share one function.

The loop stops within a sample at a step that asks for its fit or fails. It then leaves
`-1 - the node's number` in the cell `FIRED`, and when it finds that there, goes on after the node.
"""

from collections.abc import Sequence
from contextlib import AbstractContextManager, ExitStack

from faultgraph.engine.channels import fed_slots
from faultgraph.engine.fits import due_slot
from faultgraph.engine.guard import GuardedGraph
from faultgraph.engine.native.ir import IrModule, number
from faultgraph.engine.native.printer import symbol_of
from faultgraph.engine.native.sizes import LARGEST_LOCAL, SMALL_GRAPH, is_light, size_of
from faultgraph.engine.native.suspects import SuspectPrinter
from faultgraph.engine.translate.form import FAULT, Routine
from faultgraph.graph.flat import FIRED, FlatGraph, Node, Slot

MOST_INLINED = 120
"""Steps in all."""
MOST_LOCAL = 2048
"""Elements in all. Beyond this, locals would only be spilled to memory again."""
FORMALS = "ptr noalias %buffer, ptr noalias %channels, ptr %foreign, i64 %start, i64 %stop"


class LoopPrinter(SuspectPrinter):
    """`lanes` prints the same loop with a vector in each cell.

    `steps` has one for each node. For a None, the loop calls the next of the foreign steps.
    `order` has the places of the nodes that it takes, if not all in turn.
    """

    row = "%row"

    def __init__(
        self,
        module: IrModule,
        flat: FlatGraph,
        steps: Sequence[Routine | None],
        order: Sequence[int] = (),
    ) -> None:
        super().__init__(module)
        self.flat = flat
        self.steps = steps
        self.own_nodes, self.wires, self.suspects = flat.own_nodes, [], []
        if isinstance(flat, GuardedGraph):
            self.wires, self.suspects = flat.wires, flat.suspects
        self.order = order or range(len(self.own_nodes))
        is_short = len(self.own_nodes) <= MOST_INLINED
        is_small = size_of([step for step in steps[: len(self.own_nodes)] if step]) <= SMALL_GRAPH
        self.inlined = {
            step for step in steps if step and is_short and (is_small or is_light(step))
        }
        self.has_fits = any(map(due_slot, flat.nodes))
        self.locals: dict[Slot, str] = {}
        self.exits: list[tuple[str, str]] = []
        """The status of each way out of the loop, and its block."""
        self.foreign = 0
        self.initial = self.channel(0)

    def module_text(self) -> str:
        self.module.declare("void @llvm.memcpy.p0.p0.i64(ptr, ptr, i64, i1)")
        self.module.declare("void @llvm.memset.p0.i64(ptr, i8, i64, i1)")
        text = self.text()
        return f"{self.module}\n{text}"

    def text(self) -> str:
        """Take the rows from `start` until `stop` or an alarm. Returns the next row."""
        flat, is_recording = self.flat, self.is_recording()
        self.enter()
        stopped = self.load(self.offset("%buffer", FIRED)) if self.has_fits else "0.0"
        self.begin("sample")
        self.lines.append("%row = phi i64 [%start, %entry], [%next, %again]")
        self.lines.append(f"%stopped = phi double [{stopped}, %entry], [0.0, %again]")
        with ExitStack() as part:
            part.enter_context(self.when(self.let("fcmp oge double %stopped, 0.0")))
            clock = self.at(flat.slots[0])
            tick = f"fadd {self.type()} {self.load(clock)}, {self.constant('1.0')}"
            self.store(self.let(tick), clock)
            self.feed_all()
            for place in self.order:
                self.node(place, node := self.own_nodes[place])
                if due := due_slot(node):
                    self.stop_if(self.has_any(self.holds(due)), place)
                    part.close()
                    is_later = self.let(f"fcmp oge double %stopped, {number(-1.0 - place)}")
                    part.enter_context(self.when(is_later))
        with self.when(is_recording):
            self.record_all()
        self.end_sample()
        return self.finished(f"internal i64 @advance({FORMALS}) nounwind noinline")

    def check(self, is_due: str) -> None:
        checks = type(self)(self.module, self.flat, self.steps)
        with checks.only_if("%is_due"):
            for place in range(len(self.own_nodes), len(self.flat.nodes)):
                checks.step(place, self.flat.nodes[place])
        checks.end("ret void")
        flag = self.type("i1")
        formals = f"ptr noalias %buffer, ptr %channels, {flag} %is_due"
        header = f"internal void @checks({formals}) noinline minsize optsize"
        self.module.parts.append(checks.finished(header))
        self.lines.append(f"call void @checks(ptr %buffer, ptr %channels, {flag} {is_due})")

    def end_sample(self) -> None:
        """The checks run outside the loop, where their call costs it no registers."""
        is_suspect, fired = self.is_suspect(self.suspects), "false"
        leaves = self.has_any(is_suspect)
        for tap in self.flat.alarms:
            fired = self.let(f"or i1 {fired}, {self.has_any(self.holds(tap.fired))}")
        self.begin("again")
        self.lines.append("%next = add nsw i64 %row, 1")
        for reason in (fired, self.let("icmp sge i64 %next, %stop")):
            leaves = self.let(f"or i1 {leaves}, {reason}")
        stops = [f"[zeroinitializer, {label}]" for _, label in self.exits]
        self.exits.append((self.let(f"uitofp i1 {fired} to double"), "%again"))
        self.end(f"br i1 {leaves}, label %done, label %sample, !prof !0")
        self.begin("done")
        status = self.let(f"phi double {', '.join(f'[{x}, {at}]' for x, at in self.exits)}")
        is_due = self.let(f"phi {self.type('i1')} {', '.join([*stops, f'[{is_suspect}, %again]'])}")
        self.write_back()
        if self.suspects:
            with self.when(self.has_any(is_due), is_rare=True):
                self.check(is_due)
        self.lines.append(f"store double {status}, ptr {self.offset('%buffer', FIRED)}")
        self.end(f"ret i64 {self.let('add i64 %row, 1')}")

    def enter(self) -> None:
        for slot in self.local_slots():
            self.locals[slot] = self.let(f"alloca [{slot.size} x {self.type()}]")
            if self.outlives_a_call(slot):
                self.copy(self.locals[slot], self.offset("%buffer", slot.offset), slot.size)
        self.lines.append("%fault = alloca double")

    def write_back(self) -> None:
        checked = {wire.root for wire in self.wires}
        for slot, local in self.locals.items():
            if slot.role != "constant" and (self.outlives_a_call(slot) or slot in checked):
                self.copy(self.offset("%buffer", slot.offset), local, slot.size)

    def local_slots(self) -> list[Slot]:
        inside: set[Slot] = set()
        outside: set[Slot] = set()
        for place in self.order:
            node, step = self.own_nodes[place], self.steps[place]
            names = [each.name for each in step.members] if step else node.slots
            (inside if step in self.inlined else outside).update(node.slots[n].root for n in names)
        inside -= outside
        small = [
            each for each in self.flat.slots if each in inside and 0 < each.size <= LARGEST_LOCAL
        ]
        return small if sum(slot.size for slot in small) <= MOST_LOCAL else []

    def outlives_a_call(self, slot: Slot) -> bool:
        """Scratch does only if a fit may read it, or come between its writer and its reader."""
        if slot.role != "scratch":
            return True
        return bool(due_slot(slot.writer)) if slot.writer else self.has_fits

    def is_recording(self) -> str:
        return self.let(f"icmp ne ptr {self.channel(1 + len(fed_slots(self.flat)))}, null")

    def feed_all(self) -> None:
        for channel, slot in enumerate(fed_slots(self.flat), 1):
            self.feed(channel, slot)

    def record_all(self) -> None:
        for channel, slot in enumerate(self.flat.outputs.values(), 1 + len(fed_slots(self.flat))):
            self.record(channel, slot)

    def feed(self, channel: int, slot: Slot) -> None:
        with self.counting(slot.size) as index:
            value = self.admitted(self.read(channel, slot, index))
            self.store(value, self.offset(self.at(slot), index))

    def admitted(self, value: str) -> str:
        return self.select(self.is_finite(value), value, self.constant(number(float("nan"))))

    def read(self, channel: int, slot: Slot, index: str) -> str:
        return self.load(self.offset(self.row_of(self.channel(channel), slot), index))

    def record(self, channel: int, slot: Slot) -> None:
        self.copy(self.row_of(self.channel(channel), slot), self.at(slot), slot.size)

    def node(self, place: int, node: Node) -> None:
        if due := due_slot(node):
            self.store("zeroinitializer", self.at(due))
        if node.reset:
            with self.only_if(self.holds(node.reset), is_rare=True):
                for slot in node.slots_of("output", "state").values():
                    self.fill(slot, self.offset(self.initial, slot.offset))
        if not node.enable:
            self.step(place, node)
            return
        is_enabled = self.holds(node.enable)
        with self.only_if(is_enabled):
            self.step(place, node)
        with self.only_if(self.negated(is_enabled)):
            for slot in node.slots_of("output").values():
                if slot.event:
                    self.fill(slot, None)

    def only_if(self, flag: str, is_rare: bool = False) -> AbstractContextManager[None]:
        return self.when(flag, is_rare)

    def fill(self, slot: Slot, source: str | None) -> None:
        """With zeros, if there is no source."""
        if source:
            self.copy(self.at(slot), source, slot.size)
        else:
            self.lines.append(
                f"call void @llvm.memset.p0.i64(ptr align 8 {self.at(slot)}, i8 0, "
                f"i64 {8 * slot.size}, i1 false)"
            )

    def step(self, place: int, node: Node) -> None:
        step = self.steps[place]
        if can_fail := step is None or FAULT in step.written:
            self.lines.append("store double 0.0, ptr %fault")
        if step is None:
            function, offsets = (
                self.load(self.offset("%foreign", 2 * self.foreign + i, "ptr"), "ptr")
                for i in (0, 1)
            )
            self.foreign += 1
            self.store(self.let(f"call double {function}(ptr %buffer, ptr {offsets})"), "%fault")
        else:
            pointers = [self.at(node.slots[each.name]) for each in step.members]
            pointers += ["%fault"] * len(step.parameters)
            self.call(node, step, [f"ptr {pointer}" for pointer in pointers])
        if can_fail:
            fault = self.let("load double, ptr %fault")
            self.stop_if(self.let(f"fcmp one double {fault}, 0.0"), place, due_slot(node))

    def call(self, node: Node, step: Routine, arguments: list[str]) -> None:
        symbol = symbol_of(self.module, step, step in self.inlined)
        self.lines.append(f"call void {symbol}({', '.join(arguments)})")

    def stop_if(self, condition: str, place: int, cleared: Slot | None = None) -> None:
        with self.when(condition, is_rare=True):
            if cleared:
                self.store("zeroinitializer", self.at(cleared))
            self.exits.append((number(-1.0 - place), f"%{self.label}"))
            self.end("br label %done")

    def at(self, slot: Slot) -> str:
        if slot.root in self.locals:
            return self.offset(self.locals[slot.root], slot.offset - slot.root.offset)
        return self.offset("%buffer", slot.offset)

    def row_of(self, channel: str, slot: Slot) -> str:
        return self.offset(channel, self.let(f"mul nsw i64 {self.row}, {slot.size}"), "double")

    def channel(self, place: int) -> str:
        return self.load(self.offset("%channels", place, "ptr"), "ptr")

    def holds(self, slot: Slot) -> str:
        return self.is_true(self.load(self.at(slot)))

    def is_true(self, value: str) -> str:
        return self.let(f"fcmp one {self.type()} {value}, zeroinitializer")

    def has_any(self, flag: str) -> str:
        return flag

    def copy(self, target: str, source: str, size: int) -> None:
        if size == 1:
            self.store(self.load(source), target)
        elif size:
            self.lines.append(
                f"call void @llvm.memcpy.p0.p0.i64(ptr align 8 {target}, ptr align 8 {source}, "
                f"i64 {8 * size * self.width}, i1 false)"
            )

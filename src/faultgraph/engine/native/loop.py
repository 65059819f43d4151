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
from faultgraph.engine.native.ir import IrFunction, IrModule, number
from faultgraph.engine.native.printer import symbol_of
from faultgraph.engine.native.sizes import fit_in_line, is_light
from faultgraph.engine.translate.form import FAULT, Routine
from faultgraph.graph.flat import FIRED, FlatGraph, Node, Slot

LARGEST_LOCAL = 16
"""Elements. A larger slot stays in the buffer."""
ROW = 4
"""Elements that the guard adds at once."""
MOST_INLINED = 120
"""Steps in all."""
MOST_LOCAL = 2048
"""Elements in all. Beyond this, locals would only be spilled to memory again."""

# `drive` is that of the interpreter. Its table has the fields of `DriveTable`, in their order.
_DRIVE = """
define internal void @gather(ptr %buffer, ptr %offsets, i64 %width, ptr %rows, i64 %row) noinline {
entry:
  %first = mul i64 %row, %width
  %targets = getelementptr CELL, ptr %rows, i64 %first
  br label %cell
cell:
  %i = phi i64 [0, %entry], [%next, %cell]
  %place = getelementptr i64, ptr %offsets, i64 %i
  %offset = load i64, ptr %place
  %source = getelementptr CELL, ptr %buffer, i64 %offset
  %target = getelementptr CELL, ptr %targets, i64 %i
  %value = load CELL, ptr %source
  store CELL %value, ptr %target, align 8
  %next = add i64 %i, 1
  %more = icmp slt i64 %next, %width
  br i1 %more, label %cell, label %done, !llvm.loop !1
done:
  ret void
}
!1 = distinct !{!1, !{!"llvm.loop.disable_nonforced"}}

define internal CELL @total(ptr %cells, i64 %size) alwaysinline {
entry:
  br label %cell
cell:
  %i = phi i64 [0, %entry], [%next, %cell]
  %sum = phi CELL [zeroinitializer, %entry], [%more, %cell]
  %place = getelementptr inbounds CELL, ptr %cells, i64 %i
  %value = load CELL, ptr %place
  %more = fadd reassoc nsz CELL %sum, %value
  %next = add nsw i64 %i, 1
  %goes_on = icmp slt i64 %next, %size
  br i1 %goes_on, label %cell, label %done
done:
  ret CELL %more
}

%table = type {ptr, ptr, ptr, ptr, i64, ptr, ptr, i64, ptr, i64}
define i64 @drive(ptr %address, i64 %start, i64 %stop) nounwind {
entry:
  %table = load %table, ptr %address
  %buffer = extractvalue %table %table, 0
  %channels = extractvalue %table %table, 1
  %foreign = extractvalue %table %table, 2
  %probes = extractvalue %table %table, 3
  %probe_count = extractvalue %table %table, 4
  %probed = extractvalue %table %table, 5
  %watched = extractvalue %table %table, 6
  %watched_count = extractvalue %table %table, 7
  %events = extractvalue %table %table, 8
  %most = extractvalue %table %table, 9
  %status = getelementptr CELL, ptr %buffer, i64 FIRED
  %is_probing = icmp ne i64 %probe_count, 0
  br label %test
test:
  %row = phi i64 [%start, %entry], [%next, %look], [%next, %alarm]
  %count = phi i64 [0, %entry], [%count, %look], [%more, %alarm]
  %has_rows = icmp slt i64 %row, %stop
  %has_room = icmp slt i64 %count, %most
  %goes_on = and i1 %has_rows, %has_room
  br i1 %goes_on, label %take, label %done
take:
  %following = add i64 %row, 1
  %until = select i1 %is_probing, i64 %following, i64 %stop
  %next = call i64 @advance(ptr %buffer, ptr %channels, ptr %foreign, i64 %row, i64 %until)
  %fired = load double, ptr %status
  %has_stopped = fcmp olt double %fired, 0.0
  br i1 %has_stopped, label %done, label %taken
taken:
  br i1 %is_probing, label %probe, label %look
probe:
  call void @gather(ptr %buffer, ptr %probes, i64 %probe_count, ptr %probed, i64 %row)
  br label %look
look:
  %has_fired = fcmp ogt double %fired, 0.0
  br i1 %has_fired, label %alarm, label %test
alarm:
  call void @gather(ptr %buffer, ptr %watched, i64 %watched_count, ptr %events, i64 %count)
  %more = add i64 %count, 1
  br label %test
done:
  ret i64 %count
}
""".replace("FIRED", str(FIRED))


def loop_text(flat: FlatGraph, steps: Sequence[Routine | None]) -> str:
    """`steps` has one for each node. For a None, the loop calls the next of the foreign steps."""
    return LoopPrinter(IrModule(len(flat.initial)), flat, steps).module_text()


class LoopPrinter(IrFunction):
    """`lanes` prints the same loop with a vector in each cell."""

    def __init__(self, module: IrModule, flat: FlatGraph, steps: Sequence[Routine | None]) -> None:
        super().__init__(module)
        self.flat = flat
        self.steps = steps
        self.own_nodes, self.wires, self.suspects = flat.nodes, [], []
        if isinstance(flat, GuardedGraph):
            self.own_nodes, self.wires, self.suspects = flat.plain.nodes, flat.wires, flat.suspects
        is_short = len(self.own_nodes) <= MOST_INLINED
        is_small = fit_in_line([step for step in steps[: len(self.own_nodes)] if step])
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
        advance = self.text()
        return f"{self.module}\n{advance}{_DRIVE.replace('CELL', self.type())}"

    def text(self) -> str:
        """Take the rows from `start` until `stop` or an alarm. Returns the next row."""
        flat, fed = self.flat, fed_slots(self.flat)
        is_recording = self.let(f"icmp ne ptr {self.channel(1 + len(fed))}, null")
        self.enter()
        stopped = self.load(self.offset("%buffer", FIRED)) if self.has_fits else "0.0"
        self.begin("sample")
        self.lines.append("%row = phi i64 [%start, %entry], [%next, %again]")
        self.lines.append(f"%stopped = phi double [{stopped}, %entry], [0.0, %again]")
        with ExitStack() as part:
            part.enter_context(self.when(self.let("fcmp oge double %stopped, 0.0")))
            clock = self.at(flat.slots[0])
            self.store(self.added(self.load(clock), self.constant("1.0")), clock)
            for channel, slot in enumerate(fed, 1):
                self.feed(channel, slot)
            for place, node in enumerate(self.own_nodes):
                self.node(place, node)
                if due := due_slot(node):
                    self.stop_if(self.holds(due), place)
                    part.close()
                    is_later = self.let(f"fcmp oge double %stopped, {number(-1.0 - place)}")
                    part.enter_context(self.when(is_later))
        with self.when(is_recording):
            for channel, slot in enumerate(flat.outputs.values(), 1 + len(fed)):
                self.record(channel, slot)
        self.end_sample()
        arguments = (
            "ptr noalias %buffer, ptr noalias %channels, ptr %foreign, i64 %start, i64 %stop"
        )
        return self.finished(f"internal i64 @advance({arguments}) nounwind noinline")

    def is_suspect(self) -> str:
        """Whether the checks must run."""
        flags, summed = [], []
        for wire, blame, excuses in self.suspects:
            if blame == "own":
                is_lost = self.negated(self.are_finite([wire]))
                flags.append(
                    self.let(f"and {self.type('i1')} {is_lost}, {self.are_finite(excuses)}")
                )
            elif blame == "infinity" and wire.size <= LARGEST_LOCAL:
                cells = (self.offset(self.at(wire), i) for i in range(wire.size))
                flags += [self.is_infinite(self.load(cell)) for cell in cells]
            else:
                summed.append(wire)
        found = self.negated(self.are_finite(summed))
        for flag in flags:
            found = self.let(f"or {self.type('i1')} {found}, {flag}")
        return found

    def are_finite(self, wires: Sequence[Slot]) -> str:
        """One sum tells."""
        terms: dict[int, list[str]] = {1: []}
        for wire in wires:
            if wire.size > LARGEST_LOCAL:
                scan = f"call {self.type()} @total(ptr {self.at(wire)}, i64 {wire.size})"
                terms[1].append(self.let(scan))
                continue
            whole = wire.size - wire.size % ROW if self.width == 1 else 0
            for i in range(0, whole, ROW):
                row = f"load <{ROW} x double>, ptr {self.offset(self.at(wire), i)}, align 8"
                terms.setdefault(ROW, []).append(self.let(row))
            terms[1] += [self.load(self.offset(self.at(wire), i)) for i in range(whole, wire.size)]
        is_finite = self.is_finite(self.sum_of(terms[1]))
        if ROW in terms:
            with self.as_vector(ROW):
                flags = self.is_finite(self.sum_of(terms[ROW]))
            bits = self.let(f"bitcast <{ROW} x i1> {flags} to i{ROW}")
            is_finite = self.let(f"and i1 {is_finite}, {self.let(f'icmp eq i{ROW} {bits}, -1')}")
        return is_finite

    def sum_of(self, terms: list[str]) -> str:
        while len(terms) > 1:
            terms.append(self.added(terms.pop(0), terms.pop(0)))
        return terms[0] if terms else "zeroinitializer"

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
        is_suspect, fired = self.is_suspect(), "false"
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
        checked = {wire.root for wire in self.wires}
        for slot, local in self.locals.items():
            if slot.role != "constant" and (self.outlives_a_call(slot) or slot in checked):
                self.copy(self.offset("%buffer", slot.offset), local, slot.size)
        if self.suspects:
            with self.when(self.has_any(is_due), is_rare=True):
                self.check(is_due)
        self.lines.append(f"store double {status}, ptr {self.offset('%buffer', FIRED)}")
        self.end(f"ret i64 {self.let('add i64 %row, 1')}")

    def enter(self) -> None:
        inside: set[Slot] = set()
        outside: set[Slot] = set()
        for node, step in zip(self.own_nodes, self.steps, strict=False):
            names = [each.name for each in step.members] if step else node.slots
            (inside if step in self.inlined else outside).update(node.slots[n].root for n in names)
        inside -= outside
        small = [
            each for each in self.flat.slots if each in inside and 0 < each.size <= LARGEST_LOCAL
        ]
        for slot in small if sum(slot.size for slot in small) <= MOST_LOCAL else ():
            self.locals[slot] = self.let(f"alloca [{slot.size} x {self.type()}]")
            if self.outlives_a_call(slot):
                self.copy(self.locals[slot], self.offset("%buffer", slot.offset), slot.size)
        self.lines.append(f"%fault = alloca {self.type()}")
        self.store("zeroinitializer", "%fault")

    def outlives_a_call(self, slot: Slot) -> bool:
        """Scratch does only if a fit may read it, or come between its writer and its reader."""
        if slot.role != "scratch":
            return True
        return bool(due_slot(slot.writer)) if slot.writer else self.has_fits

    def feed(self, channel: int, slot: Slot) -> None:
        with self.counting(slot.size) as index:
            value, missing = self.read(channel, slot, index), self.constant(number(float("nan")))
            value = self.select(self.is_finite(value), value, missing)
            self.store(value, self.offset(self.at(slot), index))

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
        if step is None or FAULT in step.written:
            self.stop_if(self.is_true(self.load("%fault")), place, due_slot(node))

    def call(self, node: Node, step: Routine, arguments: list[str]) -> None:
        symbol = symbol_of(self.module, step, step in self.inlined)
        self.lines.append(f"call void {symbol}({', '.join(arguments)})")

    def stop_if(self, condition: str, place: int, cleared: Slot | None = None) -> None:
        with self.when(self.has_any(condition), is_rare=True):
            if cleared:
                self.store("zeroinitializer", self.at(cleared))
            self.exits.append((number(-1.0 - place), f"%{self.label}"))
            self.end("br label %done")

    def at(self, slot: Slot) -> str:
        if slot.root in self.locals:
            return self.offset(self.locals[slot.root], slot.offset - slot.root.offset)
        return self.offset("%buffer", slot.offset)

    def row_of(self, channel: str, slot: Slot) -> str:
        return self.offset(channel, self.let(f"mul nsw i64 %row, {slot.size}"), "double")

    def channel(self, place: int) -> str:
        return self.load(self.offset("%channels", place, "ptr"), "ptr")

    def holds(self, slot: Slot) -> str:
        return self.is_true(self.load(self.at(slot)))

    def is_true(self, value: str) -> str:
        return self.let(f"fcmp one {self.type()} {value}, zeroinitializer")

    def has_any(self, flag: str) -> str:
        return flag

    def added(self, first: str, second: str) -> str:
        return self.let(f"fadd {self.type()} {first}, {second}")

    def copy(self, target: str, source: str, size: int) -> None:
        if size == 1:
            self.store(self.load(source), target)
        elif size:
            self.lines.append(
                f"call void @llvm.memcpy.p0.p0.i64(ptr align 8 {target}, ptr align 8 {source}, "
                f"i64 {8 * size * self.width}, i1 false)"
            )

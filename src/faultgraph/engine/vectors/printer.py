"""Prints a routine for several lanes at once, with its branches and loops as masks.

Each lane takes the very operations that the scalar printer gives it, in their order, and so gets
the same bits. Unless code is harmless, it only runs while its mask has a lane.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from math import inf

from faultgraph.engine.native.ir import INSTRUCTIONS, TYPES, IrModule
from faultgraph.engine.native.printer import RoutinePrinter
from faultgraph.engine.native.sizes import is_light, size_in_line
from faultgraph.engine.translate.arithmetic import ZERO, bounds, convert
from faultgraph.engine.translate.form import (
    FAULT,
    NUMBER,
    WHOLE,
    Address,
    ArrayParameter,
    Assign,
    Branch,
    Call,
    Conditional,
    Count,
    Invoke,
    Jump,
    Load,
    Lookup,
    Member,
    Memory,
    Operation,
    Repeat,
    Return,
    Routine,
    Scalar,
    Statement,
    Typed,
    Variable,
    Write,
    inputs,
    parts,
    statements,
)
from faultgraph.engine.translate.functions import OF_ONE, OF_TWO
from faultgraph.engine.vectors.divergence import Divergence, exits
from faultgraph.engine.vectors.masks import ALL, MaskedFunction

MOST_UNSKIPPED = 24
"""Statements and operands. A jump around less would cost more than it saves."""
FEWEST_TWICE = 60
"""The same, unrolled. More is worth a second copy without masks."""
_SLOW = {*OF_ONE, *OF_TWO} - {*INSTRUCTIONS}


def lanes_symbol(
    module: IrModule,
    lanes: int,
    routine: Routine,
    is_inlined: bool,
    sizes: Mapping[str, int],
    divergence: Divergence,
    is_whole: bool,
) -> str:
    """It takes what the scalar routine does, and then a mask. `sizes` are those of the members."""

    def write() -> str:
        printer = LanePrinter(module, lanes, sizes, divergence)
        printer.mask = ALL if is_whole else "%mask"
        return printer.text(routine, is_inlined)

    varying = tuple(each.name in divergence.varying for each in routine.parameters)
    return module.define((routine, varying, is_whole), routine.name, write)


class LanePrinter(MaskedFunction, RoutinePrinter):
    def __init__(
        self, module: IrModule, lanes: int, sizes: Mapping[str, int], divergence: Divergence
    ) -> None:
        super().__init__(module)
        self.width = self.lanes = lanes
        self.sizes, self.divergence, self.varies = sizes, divergence, divergence.varies
        self.staying: list[str] = []
        """Cells with the lanes that have not left: the routine, then each loop and its round."""
        self.results: list[str] = []
        self.spare = self.local("double")

    def formals(self, routine: Routine) -> list[str]:
        return [*super().formals(routine), f"{self.type('i1')} %mask"]

    def formal(self, parameter: Variable | ArrayParameter) -> str:
        with self.in_width(parameter.name in self.divergence.varying):
            return super().formal(parameter)

    def body(self, routine: Routine) -> None:
        kinds = [TYPES[each.kind] for each in routine.results]
        self.results = [self.local(kind) for kind in kinds]
        for cell, kind in zip(self.results, kinds, strict=True):
            self.store("poison", cell, kind)
        with self.scope():
            self.block(routine.body)
        pairs = zip(routine.results, self.results, strict=True)
        self.leave([(each.kind, self.load(cell, TYPES[each.kind])) for each, cell in pairs])

    @contextmanager
    def scope(self) -> Iterator[str]:
        """Something that lanes may leave early."""
        self.staying.append(cell := self.local("i1"))
        self.store(self.mask, cell, "i1")
        yield cell
        self.staying.pop()

    def block(self, body: Sequence[Statement]) -> None:
        with self.in_width(True):
            for place, each in enumerate(body, 1):
                self.statement(each)
                if body[place:] and any(exits([each])):
                    self.part(self.load(self.staying[-1], "i1"), body[place:])
                    break

    def part(self, flag: str, body: Sequence[Statement]) -> None:
        """For those of the present lanes in which a flag holds."""
        is_skipped = self.is_skipped(body)
        if is_skipped and self.mask == ALL and size_in_line(body) > FEWEST_TWICE:
            self.twice(flag, lambda: self.block(body))
        elif body:
            with self.under(self.among(flag), is_skipped):
                self.block(body)

    def statement(self, statement: Statement) -> None:
        match statement:
            case Assign(variable):
                with self.in_width(self.varies(variable)):
                    super().statement(statement)
            case Write(memory) if memory == FAULT:
                self.give_up(self.mask)
            case Write(memory, index, value) if self.varies(Address(memory, index)):
                self.scatter(self.value(value), self.places(Address(memory, index)))
            case Write(memory, index, value):
                self.put(self.value(value), self.plain(Address(memory, index)))
            case Jump(word):
                self.depart(self.staying[-2 if word == "break" else -1 :])
            case Return(values):
                for value, cell in zip(values, self.results, strict=True):
                    self.put(self.value(value), cell, TYPES[value.kind])
                self.depart(self.staying)
            case _:
                super().statement(statement)

    def depart(self, scopes: Sequence[str]) -> None:
        for cell in scopes:
            self.put("zeroinitializer", cell, "i1")

    def assign(self, statement: Statement, variable: Variable, value: str) -> None:
        write = self.put if self.divergence.is_masked(statement, variable) else self.store
        write(value, self.cell(variable), TYPES[variable.kind])

    def branch(self, branch: Branch) -> None:
        if branch.gives_up:
            self.give_up(self.among(self.value(branch.condition)))
        elif self.varies(branch.condition):
            self.part(flag := self.value(branch.condition), branch.then)
            self.part(self.negated(flag), branch.otherwise)
        else:
            with self.in_width(False):
                super().branch(branch)

    def give_up(self, mask: str) -> None:
        """All lanes do, if one of these must. So `FAULT` is one plain number."""
        with self.when(self.has_any(mask), is_rare=True):
            self.lines.append(f"store double 1.0, ptr {self.pointer(FAULT)}")
            self.end("ret void" if self.returned == "void" else f"ret {self.returned} poison")

    def conditional(self, value: Conditional) -> str:
        if self.width == 1:
            return super().conditional(value)
        flag, kind, sides = self.value(value.condition), TYPES[value.kind], []
        for holds, side in ((flag, value.then), (self.negated(flag), value.otherwise)):
            self.store("poison", cell := self.local(kind), kind)
            with self.under(self.among(holds), self.is_skipped([Return((side,))])):
                self.store(self.value(side), cell, kind)
            sides.append(self.load(cell, kind))
        return self.select(flag, sides[0], sides[1], kind)

    def count(self, loop: Count) -> None:
        is_ragged = self.varies(*inputs(loop))
        self.divergence.enter(loop)
        if not is_ragged:
            with self.scope(), self.in_width(False):
                super().count(loop)
            return
        is_wide, stop = self.varies(loop.counter), self.value(loop.stop)
        with self.in_width(is_wide):
            self.store(self.value(loop.start), cell := self.local("i64"), "i64")

        def goes_on() -> str:
            with self.in_width(is_wide):
                self.counters[loop.counter.name] = count = self.load(cell, "i64")
                later = self.let(f"add {self.type('i64')} {count}, {self.value(loop.stride)}")
                self.store(later, cell, "i64")
            test = f"icmp {'slt' if loop.is_rising else 'sgt'} {self.type('i64')}"
            return self.let(f"{test} {self.value(loop.counter)}, {stop}")

        self.ragged(goes_on, loop.body)

    def repeat(self, loop: Repeat) -> None:
        self.ragged(lambda: self.value(loop.condition), loop.body)

    def ragged(self, goes_on: Callable[[], str], body: Sequence[Statement]) -> None:
        """A loop that runs until its last lane is done."""
        again, after = self.fresh("again"), self.fresh("after")
        with self.scope() as looping:
            self.begin(again)
            with self.while_any(self.load(looping, "i1"), after):
                self.store(mask := self.among(goes_on()), looping, "i1")
            with self.while_any(mask, after), self.scope():
                self.block(body)
            self.end(f"br label %{again}")
            self.begin(after)

    def loop_body(self, body: Sequence[Statement], again: str, after: str) -> None:
        with self.in_width(True), ExitStack() as part:
            if any(exits(body)):
                part.enter_context(self.while_any(self.load(self.staying[-1], "i1"), after))
                part.enter_context(self.scope())
            self.block(body)

    @contextmanager
    def while_any(self, mask: str, after: str) -> Iterator[None]:
        body = self.fresh("body")
        self.end(f"br i1 {self.has_any(mask)}, label %{body}, label %{after}")
        self.begin(body)
        with self.under(mask, is_skipped=False):
            yield

    def plain(self, value: Typed) -> str:
        with self.in_width(False):
            return self.value(value)

    def value(self, value: Typed) -> str:
        if self.width == 1:
            return super().value(value)
        match value:
            case Address(memory, index):
                return self.addresses(memory, index)
            case Load(memory, index) if self.varies(Address(memory, index)):
                return self.gather(self.places(Address(memory, index)))
            case Load(memory, index) if memory != FAULT:
                return self.load(self.plain(Address(memory, index)))
            case Operation("convert", (Conditional(flag, then, otherwise),), Scalar.NUMBER):
                sides = convert(then, NUMBER), convert(otherwise, NUMBER)
                return self.value(Conditional(flag, *sides, NUMBER))
            case Operation("convert", (Operation("convert", (Load() as inner,)),), Scalar.NUMBER):
                # Adding 0 turns -0 into 0.
                whole = self.libm("trunc", self.value(inner))
                return self.let(f"fadd {self.type()} {whole}, zeroinitializer")
        if self.varies(value):
            return super().value(value)
        return self.splat(self.plain(value), TYPES[value.kind])

    def pointer(self, memory: Memory) -> str:
        if isinstance(memory, Lookup):
            values = tuple(value for value in memory.values for _ in range(self.lanes))
            memory = replace(memory, values=values)
        return super().pointer(memory)

    def addresses(self, memory: Memory, index: Typed) -> str:
        """A pointer for each lane, to its own number."""
        start, wholes = self.pointer(memory), self.type("i64")
        if not self.varies(Address(memory, ZERO)):
            lanes = ", ".join(f"i64 {lane}" for lane in range(self.lanes))
            start = self.let(f"getelementptr double, ptr {start}, {wholes} <{lanes}>")
        step = f"{wholes} {self.value(index)}"
        return self.let(f"getelementptr {self.cell_type}, {self.type('ptr')} {start}, {step}")

    def places(self, address: Address) -> list[str]:
        """The same, with a spare cell for the other lanes, whose index may be anything."""
        spare = self.splat(self.spare, "ptr")
        return self.apart(self.select(self.mask, self.value(address), spare, "ptr"), "ptr")

    def operate(self, value: Operation, operands: list[str]) -> str:
        if self.width > 1 and _is_whole_division(value) and self.varies(value.operands[1]):
            operands[1] = self.select(self.mask, operands[1], self.constant("1", "i64"), "i64")
        return super().operate(value, operands)

    def converted(self, value: str, source: Scalar, target: Scalar) -> str:
        """AVX2 converts only 32 bits at once. Each half is exact, so the sum is rounded once."""
        if self.width == 1 or source != WHOLE:
            return super().converted(value, source, target)
        wholes, halves, numbers = self.type("i64"), self.type("i32"), self.type()
        high = self.let(f"lshr {wholes} {value}, splat (i64 32)")
        high, low = (self.let(f"trunc {wholes} {each} to {halves}") for each in (high, value))
        high = self.let(f"sitofp {halves} {high} to {numbers}")
        low = self.let(f"uitofp {halves} {low} to {numbers}")
        high = self.let(f"fmul {numbers} {high}, splat (double {2.0**32})")
        return self.let(f"fadd {numbers} {high}, {low}")

    def call(self, routine: Routine, arguments: Sequence[Typed]) -> str:
        if self.width == 1:
            return super().call(routine, arguments)
        pairs = list(zip(routine.parameters, arguments, strict=True))
        inner = Divergence(routine, (each.name for each, given in pairs if self.varies(given)))
        texts = [f"ptr {self.pointer(member)}" for member in routine.members]
        for each, given in pairs:
            with self.in_width(each.name in inner.varying):
                texts.append(self.typed(given))
        texts.append(f"{self.type('i1')} {self.mask}")
        symbol = lanes_symbol(
            self.module, self.lanes, routine, is_light(routine), self.sizes, inner, self.mask == ALL
        )
        return self.called(routine, symbol, ", ".join(texts))

    def is_skipped(self, body: Sequence[Statement]) -> bool:
        return self.cost(body) > MOST_UNSKIPPED

    def cost(self, body: Sequence[Statement]) -> float:
        """Of running it for no lane. It is infinite if that could hang, trap or reach too far."""
        cost = 0.0
        for each in statements(body):
            for item in (each, *parts(inputs(each))):
                cost += 1
                match item:
                    case Count() | Repeat() | Invoke():
                        return inf
                    case Operation(name) if name in _SLOW or _is_whole_division(item):
                        return inf
                    case Operation("/" | "sqrt"):
                        cost += MOST_UNSKIPPED / 2
                    case Load(memory, index) | Write(memory, index):
                        size = self.sizes[memory.name] if isinstance(memory, Member) else 0
                        if not 0 <= bounds(index)[0] <= bounds(index)[1] < size:
                            return inf
                    case Call(routine):
                        cost += self.cost(routine.body)
        return cost


def _is_whole_division(value: Operation) -> bool:
    return value.operator in ("/", "%") and value.kind == WHOLE

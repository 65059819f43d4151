"""Prints routines of the typed form as LLVM's text."""

import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from faultgraph.engine.native.sizes import is_light, is_long
from faultgraph.engine.translate.arithmetic import ZERO, bounds
from faultgraph.engine.translate.form import (
    FAULT,
    FLAG,
    NUMBER,
    WHOLE,
    Address,
    Assign,
    Branch,
    Call,
    Conditional,
    Count,
    Invoke,
    Jump,
    Literal,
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
)

TYPES = {FLAG: "i1", WHOLE: "i64", NUMBER: "double"}
_OF_NUMBERS = {
    "+": "fadd",
    "-": "fsub",
    "*": "fmul",
    "/": "fdiv",
    "==": "fcmp oeq",
    "!=": "fcmp une",
    "<": "fcmp olt",
    "<=": "fcmp ole",
    ">": "fcmp ogt",
    ">=": "fcmp oge",
}
_OF_WHOLES = {
    "+": "add",
    "-": "sub",
    "*": "mul",
    "/": "sdiv",
    "%": "srem",
    "<<": "shl",
    ">>": "ashr",
    "&": "and",
    "|": "or",
    "^": "xor",
    "==": "icmp eq",
    "!=": "icmp ne",
    "<": "icmp slt",
    "<=": "icmp sle",
    ">": "icmp sgt",
    ">=": "icmp sge",
}
_INSTRUCTIONS = ("sqrt", "fabs", "floor", "ceil", "trunc", "rint", "copysign")
"""What the processor does exactly. The rest is left to libm."""


def number(value: float) -> str:
    return f"0x{struct.pack('>d', value).hex()}"


class IrFunction:
    """The text of one function. A name from Python is always quoted, behind a prefix of ours."""

    def __init__(self, module: "IrModule") -> None:
        self.module = module
        self.entry: list[str] = []
        self.lines: list[str] = []
        self.label = "entry"
        self.is_open = True
        self._count = 0

    def finished(self, header: str) -> str:
        return "\n".join([f"define {header} {{\nentry:", *self.entry, *self.lines, "}"])

    def fresh(self, prefix: str) -> str:
        self._count += 1
        return f"{prefix}{self._count}"

    def let(self, instruction: str) -> str:
        name = self.fresh("%t")
        self.lines.append(f"{name} = {instruction}")
        return name

    def end(self, instruction: str) -> None:
        if self.is_open:
            self.lines.append(instruction)
        self.is_open = False

    def begin(self, label: str) -> None:
        """Start a block, to which the present one leads if it is still open."""
        self.end(f"br label %{label}")
        self.lines.append(f"{label}:")
        self.label, self.is_open = label, True

    @contextmanager
    def when(self, condition: str, is_rare: bool = False) -> Iterator[None]:
        then, after = self.fresh("then"), self.fresh("after")
        self.end(f"br i1 {condition}, label %{then}, label %{after}{', !prof !0' * is_rare}")
        self.begin(then)
        yield
        self.begin(after)

    def offset(self, pointer: str, index: str | int, kind: str = "double") -> str:
        if index in (0, "0"):
            return pointer
        return self.let(f"getelementptr inbounds {kind}, ptr {pointer}, i64 {index}")

    def load(self, pointer: str, kind: str = "double") -> str:
        return self.let(f"load {kind}, ptr {pointer}")

    def store(self, value: str, pointer: str, kind: str = "double") -> None:
        self.lines.append(f"store {kind} {value}, ptr {pointer}")

    def libm(self, name: str, *operands: str) -> str:
        symbol = f"llvm.{name}.f64" if name in _INSTRUCTIONS else name
        kinds = ", ".join(["double"] * len(operands))
        self.module.declare(f"double @{symbol}({kinds}) nounwind willreturn memory(none)")
        return self.let(f"call double @{symbol}({', '.join(f'double {x}' for x in operands)})")

    def is_finite(self, value: str) -> str:
        return self.let(f"fcmp olt double {self.libm('fabs', value)}, {number(float('inf'))}")


class IrModule:
    def __init__(self, cells: int) -> None:
        self.cells = cells
        self.parts = [
            '!0 = !{!"branch_weights", i32 1, i32 1000}',
            '!2 = distinct !{!2, !{!"llvm.loop.unroll.runtime.disable"}}',
            '!3 = distinct !{!3, !{!"llvm.loop.unroll.disable"}}',
        ]
        self._declared: set[str] = set()
        self._symbols: dict[Routine | Lookup | str, str] = {}

    def __str__(self) -> str:
        return "\n".join(self.parts)

    def declare(self, declaration: str) -> None:
        if declaration not in self._declared:
            self._declared.add(declaration)
            self.parts.append(f"declare {declaration}")

    def lookup(self, table: Lookup) -> str:
        if table not in self._symbols:
            self._symbols[table] = symbol = f"@table.{len(self._symbols)}"
            values = ", ".join(f"double {number(value)}" for value in table.values)
            self.parts.append(
                f"{symbol} = private constant [{len(table.values)} x double] [{values}]"
            )
        return self._symbols[table]

    def routine(self, routine: Routine, is_inlined: bool) -> str:
        """Its symbol. It takes a pointer for each of its members, and then its parameters."""
        if routine not in self._symbols:
            text = _RoutinePrinter(self).text(routine, is_inlined)
            if text not in self._symbols:
                self._symbols[text] = f'@"{routine.name}.{len(self._symbols)}"'
                self.parts.append(text.replace("@NAME", self._symbols[text], 1))
            self._symbols[routine] = self._symbols[text]
        return self._symbols[routine]


def _result_type(routine: Routine) -> str:
    kinds = [TYPES[each.kind] for each in routine.results]
    return f"{{{', '.join(kinds)}}}" if len(kinds) > 1 else kinds[0] if kinds else "void"


class _RoutinePrinter(IrFunction):
    def __init__(self, module: IrModule) -> None:
        super().__init__(module)
        self.cells: set[str] = set()
        self.counters: dict[str, str] = {}
        """Variables that never change where they are read, and so need no cell."""
        self.loops: list[dict[str, str]] = []

    def text(self, routine: Routine, is_inlined: bool) -> str:
        attributes = "alwaysinline" if is_inlined else "noinline"
        attributes += " cold minsize optsize" * routine.is_seldom
        # A field that is written shares no cell with another, but may with an array that is given.
        arrays = [each for each in routine.parameters if not isinstance(each, Variable)]
        unshared = not is_inlined and arrays in ([], [FAULT])
        self.result_type = _result_type(routine)
        formals = [f"ptr {'noalias ' * unshared}{self.pointer(each)}" for each in routine.members]
        for each in routine.parameters:
            if isinstance(each, Variable):
                formals.append(f'{TYPES[each.kind]} %"given.{each.name}"')
                self.store(f'%"given.{each.name}"', self.cell(each), TYPES[each.kind])
            else:
                formals.append(f"ptr {self.pointer(each)}")
        self.block(routine.body)
        self.end("unreachable" if routine.results else "ret void")
        return self.finished(
            f"internal {self.result_type} @NAME({', '.join(formals)}) nounwind {attributes}"
        )

    def cell(self, variable: Variable) -> str:
        name, kind = f'%"local.{variable.name}"', TYPES[variable.kind]
        if name not in self.cells:
            self.cells.add(name)
            self.entry += f"{name} = alloca {kind}", f"store {kind} zeroinitializer, ptr {name}"
        return name

    def pointer(self, memory: Memory) -> str:
        if isinstance(memory, Lookup):
            return self.module.lookup(memory)
        return f'%"{"self" if isinstance(memory, Member) else "array"}.{memory.name}"'

    def block(self, body: Sequence[Statement]) -> None:
        for each in body:
            if not self.is_open:
                return
            match each:
                case Assign(variable, value):
                    self.store(self.value(value), self.cell(variable), TYPES[variable.kind])
                case Write(memory, index, value):
                    self.store(self.value(value), self.value(Address(memory, index)))
                case Invoke():
                    self.invoke(each)
                case Branch():
                    self.branch(each)
                case Count():
                    self.count(each)
                case Repeat():
                    self.repeat(each)
                case Jump(word):
                    self.end(f"br label %{self.loops[-1][word]}")
                case Return(values):
                    self.leave(values)

    def invoke(self, call: Invoke) -> None:
        result = self.call(call.routine, call.arguments)
        for place, variable in enumerate(call.results):
            value = result
            if len(call.results) > 1:
                value = self.let(f"extractvalue {_result_type(call.routine)} {result}, {place}")
            self.store(value, self.cell(variable), TYPES[variable.kind])

    def leave(self, values: Sequence[Typed]) -> None:
        result = self.value(values[0]) if len(values) == 1 else "poison" if values else ""
        for place, value in enumerate(values if len(values) > 1 else ()):
            result = self.let(
                f"insertvalue {self.result_type} {result}, {self.typed(value)}, {place}"
            )
        self.end(f"ret {self.result_type} {result}")

    def branch(self, branch: Branch) -> None:
        then, otherwise, after = map(self.fresh, ("then", "else", "after"))
        target = otherwise if branch.otherwise else after
        self.end(f"br i1 {self.value(branch.condition)}, label %{then}, label %{target}")
        self.begin(then)
        self.block(branch.then)
        if branch.otherwise:
            self.end(f"br label %{after}")
            self.begin(otherwise)
            self.block(branch.otherwise)
        self.begin(after)

    def count(self, loop: Count) -> None:
        body, again, after, counter = map(self.fresh, ("body", "again", "after", "%count"))
        start, stop, stride = map(self.value, (loop.start, loop.stop, loop.stride))
        test, before = "icmp slt" if loop.is_rising else "icmp sgt", self.label
        self.end(f"br i1 {self.let(f'{test} i64 {start}, {stop}')}, label %{body}, label %{after}")
        self.begin(body)
        self.lines.append(f"{counter} = phi i64 [{start}, %{before}], [{counter}.next, %{again}]")
        self.counters[loop.counter.name] = counter
        self.loop_body(loop.body, again, after)
        self.begin(again)
        self.lines.append(f"{counter}.next = add nsw i64 {counter}, {stride}")
        goes_on = self.let(f"{test} i64 {counter}.next, {stop}")
        advice = f", !llvm.loop !{3 if is_long(loop, self.module.cells) else 2}"
        self.end(f"br i1 {goes_on}, label %{body}, label %{after}{advice}")
        self.begin(after)

    def repeat(self, loop: Repeat) -> None:
        again, body, after = map(self.fresh, ("again", "body", "after"))
        self.begin(again)
        self.end(f"br i1 {self.value(loop.condition)}, label %{body}, label %{after}")
        self.begin(body)
        self.loop_body(loop.body, again, after)
        self.end(f"br label %{again}")
        self.begin(after)

    def loop_body(self, body: Sequence[Statement], again: str, after: str) -> None:
        self.loops.append({"continue": again, "break": after})
        self.block(body)
        self.loops.pop()

    def typed(self, value: Typed) -> str:
        return f"{'ptr' if isinstance(value, Address) else TYPES[value.kind]} {self.value(value)}"

    def value(self, value: Typed) -> str:
        match value:
            case Literal():
                return number(value.value) if value.kind == NUMBER else str(value.value).lower()
            case Variable():
                return self.counters.get(value.name) or self.load(
                    self.cell(value), TYPES[value.kind]
                )
            case Load():
                return self.load(self.offset(self.pointer(value.memory), self.value(value.index)))
            case Operation():
                return self.operation(value)
            case Address():
                return self.offset(self.pointer(value.memory), self.value(value.index))
            case Conditional():
                return self.conditional(value)
            case Call():
                return self.call(value.routine, value.arguments)

    def call(self, routine: Routine, arguments: Sequence[Typed]) -> str:
        given = [*(Address(member, ZERO) for member in routine.members), *arguments]
        text = ", ".join(map(self.typed, given))
        symbol = self.module.routine(routine, is_light(routine))
        call = f"call {_result_type(routine)} {symbol}({text})"
        if routine.results:
            return self.let(call)
        self.lines.append(call)
        return ""

    def conditional(self, value: Conditional) -> str:
        condition, sides = self.value(value.condition), (value.then, value.otherwise)
        if all(isinstance(side, Literal | Variable) for side in sides):
            return self.let(f"select i1 {condition}, {', '.join(map(self.typed, sides))}")
        then, otherwise, after = map(self.fresh, ("then", "else", "after"))
        self.end(f"br i1 {condition}, label %{then}, label %{otherwise}")
        sources = []
        for label, side in zip((then, otherwise), sides, strict=True):
            self.begin(label)
            sources.append(f"[{self.value(side)}, %{self.label}]")
            self.end(f"br label %{after}")
        self.begin(after)
        return self.let(f"phi {TYPES[value.kind]} {', '.join(sources)}")

    def operation(self, value: Operation) -> str:
        name, source = value.operator, value.operands[0].kind
        operands = [self.value(each) for each in value.operands]
        first, kind, both = operands[0], TYPES[source], ", ".join(operands)
        table = _OF_NUMBERS if source == NUMBER else _OF_WHOLES
        if name in table:
            is_small = source == WHOLE and max(map(abs, bounds(value))) < 2**62
            flags = " nsw" * (is_small and name in ("+", "-", "*"))
            return self.let(f"{table[name]}{flags} {kind} {both}")
        match name:
            case "min" | "max":
                second = operands[1]
                wins = self.let(f"{table['<' if name == 'min' else '>']} {kind} {second}, {first}")
                return self.let(f"select i1 {wins}, {kind} {second}, {kind} {first}")
            case "convert":
                return self.converted(first, source, value.kind)
            case "negative":
                return self.let(
                    f"fneg double {first}" if source == NUMBER else f"sub i64 0, {first}"
                )
            case "not":
                return self.let(f"xor i1 {first}, true")
            case "isnan":
                return self.let(f"fcmp uno double {first}, 0.0")
            case "isfinite":
                return self.is_finite(first)
            case "before":
                return self.let(f"icmp ult ptr {both}")
        return self.libm("fabs" if name == "abs" else name, *operands)

    def converted(self, value: str, source: Scalar, target: Scalar) -> str:
        if source == NUMBER:  # NaN gives some number, and not undefined behaviour
            return self.let(f"freeze i64 {self.let(f'fptosi double {value} to i64')}")
        how = "zext" if target == WHOLE else "uitofp" if source == FLAG else "sitofp"
        return self.let(f"{how} {TYPES[source]} {value} to {TYPES[target]}")
